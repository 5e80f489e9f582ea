//! Demand as routes, and the vehicles that drive them.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

/// The departures that count. By default, an hour of counts, or where the routes' demand is: all
/// of it but for thin ends, or its busiest hour if it spans more than two.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = DemandPeriod)]
pub struct Period {
    /// On the common clock, in seconds.
    #[schema(minimum = -100000000, maximum = 200000000)]
    pub begin_s: f64,
    /// Later than `begin_s`.
    #[schema(minimum = -100000000, maximum = 200000000)]
    pub end_s: f64,
}

/// A kind of vehicle. All but its length, gap, class and top speed matter only under `sumo`.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = StreetVehicleType)]
pub struct VehicleTypeDocument {
    /// Unique among types.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// What reserved lanes call it.
    #[schema(min_length = 1, max_length = 200, default = "passenger")]
    pub class: Option<String>,
    /// In metres.
    #[schema(minimum = 1, maximum = 2000, default = 5)]
    pub length_m: Option<f64>,
    /// The gap that it keeps when standing, in metres.
    #[schema(minimum = 0, maximum = 1000, default = 2.5)]
    pub min_gap_m: Option<f64>,
    /// The gap that it keeps when moving, in seconds.
    #[schema(minimum = 0.05, maximum = 100, default = 1)]
    pub time_gap_s: Option<f64>,
    /// Its top speed.
    #[schema(minimum = 0.3, maximum = 2000, default = 200)]
    pub max_speed_kmh: Option<f64>,
    /// Its drivers' mean wanted speed, as a share of the limit.
    #[schema(minimum = 0.05, maximum = 10, default = 1)]
    pub speed_factor: Option<f64>,
    /// The deviation of that share.
    #[schema(minimum = 0, maximum = 10, default = 0.1)]
    pub speed_deviation: Option<f64>,
    /// In m/s².
    #[schema(minimum = 0.05, maximum = 100, default = 2.6)]
    pub acceleration_mps2: Option<f64>,
    /// In m/s².
    #[schema(minimum = 0.05, maximum = 100, default = 4.5)]
    pub deceleration_mps2: Option<f64>,
    /// How much its drivers dawdle: SUMO's sigma.
    #[schema(minimum = 0, maximum = 1, default = 0.5)]
    pub imperfection: Option<f64>,
}

/// Vehicles that go one way. Give `roads`, or `from` and `to`; and `flow_vph` or `departures_s`.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = VehicleRoute)]
pub struct RouteDocument {
    /// Road ids in the order of travel. Gaps are filled by the fastest path.
    #[schema(max_items = 100000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub roads: Vec<String>,
    /// The trip starts on whichever of these roads is fastest, and then passes `roads`.
    #[schema(max_items = 100000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub from: Vec<String>,
    /// After `roads`, it passes any one road of each of these lists.
    #[schema(max_items = 100000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub via: Vec<Vec<String>>,
    /// It ends on whichever of these it reaches first.
    #[schema(max_items = 100000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub to: Vec<String>,
    /// The types that drive it, all of one class.
    #[schema(max_items = 10000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vehicles: Vec<TypeShare>,
    /// A steady flow, in veh/h.
    #[schema(minimum = 0, maximum = 1000000000)]
    pub flow_vph: Option<f64>,
    /// When it starts, in seconds.
    #[schema(minimum = -100000000, maximum = 200000000, default = 0)]
    pub begin_s: Option<f64>,
    /// When it ends. The default is an hour later.
    #[schema(minimum = -100000000, maximum = 200000000)]
    pub end_s: Option<f64>,
    /// Whether its vehicles are evenly spaced, and not at random.
    #[schema(default = false)]
    pub evenly: Option<bool>,
    /// Single departures, in seconds.
    #[schema(max_items = 5000000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub departures_s: Vec<f64>,
    /// How many vehicles each of those stands for.
    #[schema(minimum = 0, maximum = 1000000000, default = 1)]
    pub share: Option<f64>,
    /// Whether vehicles enter standing, and not at speed.
    #[schema(default = false)]
    pub from_rest: Option<bool>,
    /// Where it halts in its lane, as a bus does.
    #[schema(max_items = 1000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub halts: Vec<Halt>,
}

/// A vehicle type, and its weight in a mix.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TypeShare {
    /// The type's id.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// Weights need not add up to 1.
    #[schema(minimum = 0.000000001, maximum = 1000000000000.0)]
    pub weight: f64,
}

/// A halt on a route.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Halt {
    /// The road's id.
    #[schema(min_length = 1, max_length = 2000)]
    pub road: String,
    /// In seconds.
    #[schema(minimum = 0, maximum = 3600)]
    pub duration_s: f64,
}
