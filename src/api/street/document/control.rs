//! Controllers, with their timing in force.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::mirror;
use crate::model::control as model;

/// One signal controller.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Controller)]
pub struct ControllerDocument {
    /// Unique among controllers.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// For people to read, such as the crossing streets.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// The junctions that it runs. The default is the one with its id.
    #[schema(max_items = 200)]
    pub junctions: Option<Vec<String>>,
    pub control: Option<Control>,
    /// Whether it is a list of states as in SUMO: one ring, in which each yellow is a phase.
    #[schema(default = false)]
    pub program: Option<bool>,
    /// In seconds. If given, it must be what the splits add up to.
    #[schema(minimum = 1, maximum = 20000000)]
    pub cycle_s: Option<f64>,
    /// The time of its reference point on the common clock, in seconds.
    #[schema(minimum = -100000000, maximum = 100000000, default = 0)]
    pub offset_s: Option<f64>,
    /// The phases that the offset refers to, and that are coordinated. The default is the first.
    #[schema(max_items = 8)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reference_phases: Vec<String>,
    pub reference_point: Option<ReferencePoint>,
    /// What a retiming must leave alone.
    #[schema(max_items = 3)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub locks: Vec<Lock>,
    /// Those of one ring and barrier run in the order of this list.
    #[schema(min_items = 1, max_items = 200)]
    pub phases: Vec<PhaseDocument>,
    /// A program's pedestrian crossings.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub crossings: Vec<CrossingDocument>,
}

/// `fixed_time` is the default. `actuated` greens follow the traffic, with no cycle. `coordinated`
/// ones follow it within a cycle, and the reference phases get the time that is left.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ControlType)]
pub enum Control {
    #[default]
    FixedTime,
    Actuated,
    Coordinated,
}
mirror!(Control => model::Control: FixedTime, Actuated, Coordinated);
mirror!(model::Control => Control: FixedTime, Actuated, Coordinated);

/// The start of the earlier reference green (the default) or of the later, the start of the earlier
/// yellow, or the end of the all-red.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ReferencePoint {
    #[default]
    FirstGreen,
    LastGreen,
    FirstYellow,
    End,
}
mirror!(ReferencePoint => model::ReferencePoint: FirstGreen, LastGreen, FirstYellow, End);
mirror!(model::ReferencePoint => ReferencePoint: FirstGreen, LastGreen, FirstYellow, End);

/// `splits` also holds the cycle and the order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Lock {
    Offset,
    Splits,
    Order,
}

/// What an actuated phase is given when no vehicle calls it. The default is `none`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Recall {
    #[default]
    None,
    Minimum,
    Pedestrian,
    Maximum,
}
mirror!(Recall => model::Recall: None, Minimum, Pedestrian, Maximum);
mirror!(model::Recall => Recall: None, Minimum, Pedestrian, Maximum);

/// A phase for `pedestrians`, or a `hold`, as for a tram. A retiming keeps its length, and lets it
/// overlap no vehicle phase more than now. So it does with any phase that serves no vehicle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ReservedFor)]
pub enum Reserved {
    Pedestrians,
    Hold,
}
mirror!(Reserved => model::Reserved: Pedestrians, Hold);
mirror!(model::Reserved => Reserved: Pedestrians, Hold);

/// A green, with the yellow and all-red that end it. Times are in seconds.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Phase)]
pub struct PhaseDocument {
    /// Unique in its controller, such as "2".
    #[schema(min_length = 1, max_length = 200)]
    pub id: String,
    /// Rings run side by side.
    #[schema(minimum = 1, maximum = 9, default = 1)]
    pub ring: Option<usize>,
    /// All rings pass from one barrier to the next together.
    #[schema(minimum = 1, maximum = 9, default = 1)]
    pub barrier: Option<usize>,
    /// Green, yellow and all-red together. For an actuated phase in a ring, at its longest.
    #[schema(minimum = 0, maximum = 100000)]
    pub split_s: f64,
    /// The default is 3, or 0 in a program.
    #[schema(minimum = 0, maximum = 3600)]
    pub yellow_s: Option<f64>,
    /// The default is 1, or 0 in a program.
    #[schema(minimum = 0, maximum = 3600)]
    pub all_red_s: Option<f64>,
    /// The shortest green. Without it, a retiming keeps its own `min_green_s`.
    #[schema(minimum = 0, maximum = 100000)]
    pub min_green_s: Option<f64>,
    /// The longest green of a program's phase.
    #[schema(minimum = 0, maximum = 100000)]
    pub max_green_s: Option<f64>,
    /// The shortest split. The minimum green and the pedestrian times hold even if it is lower.
    #[schema(minimum = 0, maximum = 3600)]
    pub min_split_s: Option<f64>,
    /// The gap between vehicles that ends an actuated green.
    #[schema(minimum = 0, maximum = 3600, default = 3)]
    pub passage_s: Option<f64>,
    pub recall: Option<Recall>,
    /// The pedestrians' walk.
    #[schema(minimum = 0, maximum = 3600, default = 0)]
    pub walk_s: Option<f64>,
    /// Their flashing don't-walk.
    #[schema(minimum = 0, maximum = 3600, default = 0)]
    pub dont_walk_s: Option<f64>,
    /// How often in an hour they call it.
    #[schema(minimum = 0, maximum = 100000, default = 0)]
    pub pedestrian_calls_per_h: Option<f64>,
    /// Whether, under coordination, it may use the time that earlier phases left (a fixed force-off).
    #[schema(default = false)]
    pub inhibit_max: Option<bool>,
    /// Whether its length never changes, as a program's yellow does not.
    #[schema(default = false)]
    pub fixed: Option<bool>,
    pub reserved_for: Option<Reserved>,
    /// In a coordinated program, the earliest end of its green, from the reference point.
    #[schema(minimum = 0, maximum = 100000)]
    pub earliest_end_s: Option<f64>,
    /// Likewise, the latest.
    #[schema(minimum = 0, maximum = 100000)]
    pub latest_end_s: Option<f64>,
}

/// A crossing keeps a green long enough to walk it at 1.2 m/s, or what it had.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = PedestrianCrossing)]
pub struct CrossingDocument {
    /// In metres.
    #[schema(minimum = 0, maximum = 10000)]
    pub length_m: f64,
    /// The phases that give it green.
    #[schema(max_items = 200)]
    pub phases: Vec<String>,
}
