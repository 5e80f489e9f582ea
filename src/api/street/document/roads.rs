//! Roads, their lanes and their turns.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::dispersion::Dispersion;
use crate::api::travel_time::TravelTime;

/// One direction between two junctions. Its lanes are numbered at the stop line, from 0 at the kerb.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = StreetRoad)]
pub struct RoadDocument {
    /// Unique among roads. The default is `from`, a hyphen and `to`.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: Option<String>,
    /// The street's name.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// The junction where it starts.
    #[schema(min_length = 1, max_length = 2000)]
    pub from: String,
    /// The junction at its stop line.
    #[schema(min_length = 1, max_length = 2000)]
    pub to: String,
    /// In metres. The default is the distance between its junctions.
    #[schema(minimum = 0.1, maximum = 100000)]
    pub length_m: Option<f64>,
    /// The speed limit.
    #[schema(minimum = 0.3, maximum = 500, default = 50)]
    pub speed_kmh: Option<f64>,
    /// At the stop line, bays included.
    #[schema(minimum = 1, maximum = 64, default = 1)]
    pub lanes: Option<usize>,
    /// The whole street's width at the stop line, from kerb to kerb, in metres. All-red and pedestrian
    /// clearance are checked against it. The default is estimated from the lanes and the median.
    #[schema(minimum = 1, maximum = 300)]
    pub width_m: Option<f64>,
    /// The width of the median there, beside the lanes, in metres.
    #[schema(minimum = 0, maximum = 300, default = 0)]
    pub median_m: Option<f64>,
    /// The lanes that begin near the stop line.
    #[schema(max_items = 64)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bays: Vec<Bay>,
    /// The lanes that only some vehicles may use.
    #[schema(max_items = 64)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reserved_lanes: Vec<ReservedLane>,
    pub sign: Option<Sign>,
    pub travel_time: Option<TravelTime>,
    pub dispersion: Option<Dispersion>,
    /// The share of its counted traffic that joins along it.
    #[schema(minimum = 0, maximum = 1, default = 0)]
    pub joining_share: Option<f64>,
    pub conditions: Option<Conditions>,
    /// Where its traffic goes.
    #[schema(max_items = 256)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub turns: Vec<TurnDocument>,
    /// Lanes that queue together. By default, those that one turn may choose between.
    #[schema(max_items = 64)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lane_groups: Vec<LaneGroupDocument>,
}

/// A lane that begins near the stop line.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Bay {
    /// Its number.
    #[schema(minimum = 0, maximum = 63)]
    pub lane: usize,
    /// The metres of queue that it holds.
    #[schema(minimum = 0.1, maximum = 100000)]
    pub length_m: f64,
}

/// A lane that only some vehicles may use.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReservedLane {
    /// Its number.
    #[schema(minimum = 0, maximum = 63)]
    pub lane: usize,
    /// The classes that may, such as `bus`. A footway has none.
    #[schema(max_items = 64)]
    pub classes: Vec<String>,
}

/// The sign at the end of a road that has no signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sign {
    Yield,
    Stop,
}

/// What saturation flow is estimated from. A turn's own fields replace its road's.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = LaneConditions)]
pub struct Conditions {
    /// An ideal lane's saturation flow, in veh/h. The default is 1,900.
    #[schema(minimum = 100, maximum = 5000)]
    pub base_flow_vph: Option<f64>,
    /// The default is 3.66 m.
    #[schema(minimum = 1, maximum = 10)]
    pub lane_width_m: Option<f64>,
    /// The share of heavy vehicles. The default is 0.02.
    #[schema(minimum = 0, maximum = 1)]
    pub heavy_share: Option<f64>,
    /// Rise over run, uphill positive.
    #[schema(minimum = -0.3, maximum = 0.3)]
    pub grade: Option<f64>,
    /// Whether it lies in a central business district.
    pub central: Option<bool>,
    /// Buses that stop in the lane, each hour.
    #[schema(minimum = 0, maximum = 250)]
    pub buses_per_h: Option<f64>,
    /// Parking manoeuvres each hour, where there is parking beside the lane.
    #[schema(minimum = 0, maximum = 180)]
    pub parking_per_h: Option<f64>,
}

/// As the driver sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = TurnDirection)]
pub enum Direction {
    UTurn,
    Left,
    Through,
    Right,
}

/// A movement from the end of a road. Going straight on is one too.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Turn)]
pub struct TurnDocument {
    /// Unique among turns. The default is its road's id, `>` and `to` or `to_road`.
    #[schema(min_length = 1, max_length = 4100)]
    pub id: Option<String>,
    /// The next junction. If no road leads there, traffic leaves the street.
    #[schema(min_length = 1, max_length = 2000)]
    pub to: Option<String>,
    /// The next road, in place of `to`.
    #[schema(min_length = 1, max_length = 2000)]
    pub to_road: Option<String>,
    pub direction: Option<Direction>,
    /// The count, as a rate in the period to be timed, in veh/h.
    #[schema(minimum = 0, maximum = 100000)]
    pub flow_vph: Option<f64>,
    /// Its lanes. By default through traffic has those that are no bay, and a turn has the bays on
    /// its side, or else the outermost lane.
    #[schema(min_items = 1, max_items = 64)]
    pub lanes: Option<Vec<usize>>,
    /// Lanes of a neighbouring group that it may use too.
    #[schema(max_items = 64)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shared_lanes: Vec<usize>,
    /// The share of its flow that does.
    #[schema(minimum = 0, maximum = 1, default = 0)]
    pub in_shared_lanes: Option<f64>,
    /// The lanes that it enters. By default, any.
    #[schema(min_items = 1, max_items = 64)]
    pub to_lanes: Option<Vec<usize>>,
    /// The classes that may make it. By default, all that its lanes admit.
    #[schema(max_items = 64)]
    pub classes: Option<Vec<String>>,
    /// Its path across the junction, in metres, if the roads' lengths leave that out.
    #[schema(minimum = 0, maximum = 10000, default = 0)]
    pub length_m: Option<f64>,
    /// On that path. The default is its road's.
    #[schema(minimum = 0.3, maximum = 500)]
    pub speed_kmh: Option<f64>,
    /// How far into the junction it may wait for a gap, in metres. By default a left turn has two places.
    #[schema(minimum = 0, maximum = 10000)]
    pub waiting_m: Option<f64>,
    /// People who cross its path each hour.
    #[schema(minimum = 0, maximum = 100000, default = 0)]
    pub pedestrians_per_h: Option<f64>,
    pub conditions: Option<Conditions>,
    /// Its controller, if that is not its junction's.
    #[schema(min_length = 1, max_length = 2000)]
    pub controller: Option<String>,
    /// The phases in which it has the right of way.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub protected: Vec<String>,
    /// The phases in which it may go through gaps.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub permitted: Vec<String>,
    /// The phases in which it must stop, and may then go through a gap.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stop_first: Vec<String>,
    /// The phases of a program that show it yellow.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yellow: Vec<String>,
    /// Whether it passes the signal without a head, as in a slip lane.
    #[schema(default = false)]
    pub free: Option<bool>,
    /// Whether it may turn on red, after stopping.
    #[schema(default = false)]
    pub on_red: Option<bool>,
    /// The seconds of each green, yellow and all-red that traffic does not use. The default is the yellow and all-red.
    #[schema(minimum = 0, maximum = 100)]
    pub lost_time_s: Option<f64>,
    /// The ids of the turns that it gives way to. By default they follow from positions and signs.
    #[schema(max_items = 256)]
    pub yields_to: Option<Vec<String>>,
}

/// Lanes of one road that queue together at a signal.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = LaneGroup)]
pub struct LaneGroupDocument {
    /// Its name in answers. The default is its road's id, `_` and its lanes.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: Option<String>,
    /// For people to read.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// Their numbers.
    #[schema(min_items = 1, max_items = 64)]
    pub lanes: Vec<usize>,
    /// For all its lanes together, in veh/h. The default is estimated.
    #[schema(minimum = 1, maximum = 100000)]
    pub saturation_flow_vph: Option<f64>,
    /// Another program's rate while permitted. It holds for the plan in force, so only networks use it.
    #[schema(minimum = 0, maximum = 100000)]
    pub permitted_flow_vph: Option<f64>,
    /// Likewise, its rate on red.
    #[schema(minimum = 0, maximum = 100000)]
    pub on_red_flow_vph: Option<f64>,
    /// Another program's flow for it. It is used while its road's groups add up to the counts.
    #[schema(minimum = 0, maximum = 100000)]
    pub flow_vph: Option<f64>,
}
