//! The street document. Users save these, so a field once released keeps its name and meaning.

mod control;
mod demand;
mod roads;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

pub use control::{
    Control, ControllerDocument, CrossingDocument, Lock, PhaseDocument, Recall, ReferencePoint,
    Reserved,
};
pub use demand::{Halt, Period, RouteDocument, TypeShare, VehicleTypeDocument};
pub use roads::{
    Bay, Conditions, Direction, LaneGroupDocument, ReservedLane, RoadDocument, Sign, TurnDocument,
};

use crate::api::read::request;

pub const VERSION: u32 = 1;

/// Junctions, roads, controllers with the plan in force, and demand.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct StreetDocument {
    /// The version of this format.
    #[schema(minimum = 1, maximum = 1)]
    pub version: u32,
    /// A title for people to read.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// What was guessed in making this street. Every answer and report warns of each, until you remove it.
    #[schema(max_items = 100)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub assumptions: Vec<Assumption>,
    pub behaviour: Option<Behaviour>,
    /// Whether traffic keeps to the left.
    #[schema(default = false)]
    pub left_hand_traffic: Option<bool>,
    /// The mean speed of a platoon, as a share of the limit. The default is 1, or 0.85 for `sumo`.
    #[schema(minimum = 0.1, maximum = 2)]
    pub speed_factor: Option<f64>,
    /// The deviation of travel time as a share of its mean, on roads with none of their own. The default is 0.15.
    #[schema(minimum = 0, maximum = 0.9)]
    pub travel_time_spread: Option<f64>,
    /// The shortest gap that a permitted left turn takes, in seconds.
    #[schema(minimum = 1, maximum = 20, default = 4.5)]
    pub critical_gap_s: Option<f64>,
    /// The time between permitted left turns through one gap, in seconds.
    #[schema(minimum = 1, maximum = 20, default = 2.5)]
    pub follow_up_s: Option<f64>,
    /// Whether to hold yellow, all-red and pedestrian times to the rules of the United States. The
    /// default is true, or false for `sumo`.
    pub check_intervals: Option<bool>,
    pub period: Option<Period>,
    /// Where roads meet or end.
    #[schema(min_items = 2, max_items = 1000000)]
    pub junctions: Vec<JunctionDocument>,
    /// One for each direction. A road by which traffic only leaves the street may be left out.
    #[schema(min_items = 1, max_items = 500000)]
    pub roads: Vec<RoadDocument>,
    /// The signal controllers, each with its timing in force.
    #[schema(max_items = 20000)]
    #[serde(default)]
    pub controllers: Vec<ControllerDocument>,
    /// Counted traffic, and a route that names no type, are of the first. The default is a car.
    #[schema(max_items = 100000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vehicle_types: Vec<VehicleTypeDocument>,
    /// Demand as routes, in place of counts on the turns.
    #[schema(max_items = 1000000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<RouteDocument>,
}
request!(StreetDocument);

/// A sentence or two, for people to read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(min_length = 1, max_length = 1000)]
pub struct Assumption(pub String);

/// `highway_capacity_manual` (the default): lanes have saturation flows and lost times. `sumo`:
/// discharge follows from the vehicle types, as it does in that simulator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = DriverBehaviour)]
pub enum Behaviour {
    #[default]
    HighwayCapacityManual,
    Sumo,
}

/// An intersection, a bend, or the end of a road.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Junction)]
pub struct JunctionDocument {
    /// Unique among junctions.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// For people to read.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// Metres east. Positions give the default lengths, directions and rights of way.
    #[schema(minimum = -1000000000, maximum = 1000000000)]
    pub x_m: Option<f64>,
    /// Metres north.
    #[schema(minimum = -1000000000, maximum = 1000000000)]
    pub y_m: Option<f64>,
}
