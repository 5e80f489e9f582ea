//! A road as it is posted.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::simulate::discharge::DetectorPosition;
use crate::api::simulate::drivers::{Drivers, simulation_request};

/// `random` (the default) is a Poisson stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ArrivalPattern)]
pub enum Pattern {
    Random,
    Even,
}

/// Of drivers' speed factors, cut off at three deviations. The default is `normal`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SpeedDistribution {
    Normal,
    Lognormal,
}

/// A fixed-time signal across all lanes. Its cycle starts with its green.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RoadSignal {
    /// Of its stop line, in metres.
    #[schema(minimum = 1, maximum = 50000)]
    pub position_m: f64,
    /// As displayed, in seconds.
    #[schema(minimum = 1, maximum = 3600)]
    pub green_s: f64,
    /// In seconds. The rest of the cycle is red.
    #[schema(minimum = 0, maximum = 30, default = 3)]
    pub amber_s: Option<f64>,
    /// When its cycle starts on the common clock, in seconds.
    #[schema(minimum = -100000, maximum = 100000, default = 0)]
    pub offset_s: Option<f64>,
}

/// A street that adds traffic to the kerb lane, or takes some from all lanes.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SideStreet {
    /// In metres.
    #[schema(minimum = 1, maximum = 50000)]
    pub position_m: f64,
    /// What wants to turn in, in veh/h. Each vehicle waits for a safe gap.
    #[schema(minimum = 0, maximum = 3600, default = 0)]
    pub entering_vph: Option<f64>,
    /// The share of passing vehicles that turn off, without slowing the others.
    #[schema(minimum = 0, maximum = 1, default = 0)]
    pub leaving_share: Option<f64>,
}

/// A place that every vehicle must pass slowly.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Bottleneck {
    /// Where it starts, in metres.
    #[schema(minimum = 1, maximum = 50000)]
    pub position_m: f64,
    /// The highest speed through it, in km/h.
    #[schema(minimum = 1, maximum = 300)]
    pub speed_kmh: f64,
    /// In metres. At 0 it is a point, whose capacity depends on how vehicles pull away.
    #[schema(minimum = 0, maximum = 50000, default = 0)]
    pub length_m: Option<f64>,
    /// When it appears, in seconds from the start of the warm-up.
    #[schema(minimum = 0, maximum = 1000000, default = 0)]
    pub start_s: Option<f64>,
    /// Its speed at the end of the run, in km/h, if that is to change evenly.
    #[schema(minimum = 1, maximum = 300)]
    pub final_speed_kmh: Option<f64>,
}

simulation_request! {
    /// A one-way road and its traffic. Positions are from its start, and `stream` is one of its lanes.
    RoadRequest {
        /// In metres.
        #[schema(minimum = 20, maximum = 50000)]
        pub length_m: f64,
        /// Side by side.
        #[schema(minimum = 1, maximum = 8, default = 1)]
        pub lanes: Option<u32>,
        /// Demand at the road's start, for all lanes together, in veh/h. What cannot enter waits.
        #[schema(minimum = 0, maximum = 60000)]
        pub flow_vph: f64,
        /// The demand at the end of the run, in veh/h, if it is to change evenly.
        #[schema(minimum = 0, maximum = 60000)]
        pub final_flow_vph: Option<f64>,
        pub arrivals: Option<Pattern>,
        /// The time that is measured, in seconds.
        #[schema(minimum = 1, maximum = 604800, default = 900)]
        pub duration_s: Option<f64>,
        /// The time before that, in seconds. The default is two trips at the free speed.
        #[schema(minimum = 0, maximum = 86400)]
        pub warm_up_s: Option<f64>,
        /// The same seed gives the same answer.
        #[schema(minimum = 0, maximum = 9007199254740991_u64, default = 0)]
        pub seed: Option<u64>,
        /// The coefficient of variation of drivers' speeds: 0.1 is 10 %.
        #[schema(minimum = 0, maximum = 0.3, default = 0)]
        pub speed_variation: Option<f64>,
        pub speed_distribution: Option<SpeedDistribution>,
        /// Whether drivers move to a faster lane.
        #[schema(default = true)]
        pub lane_changes: Option<bool>,
        /// Whether `molecular` and `fluid` drivers with a gap to spare keep at least the steady-state speed.
        /// If not, they are as Pasumarthy (2004) has them, and stop as far from a red light as they first see it.
        #[schema(default = true)]
        pub closes_gaps: Option<bool>,
        /// The signals' common cycle, in seconds.
        #[schema(minimum = 8, maximum = 3600)]
        pub cycle_s: Option<f64>,
        /// They need `cycle_s`.
        #[schema(max_items = 32)]
        pub signals: Option<Vec<RoadSignal>>,
        /// From a green until a standing driver moves, in seconds.
        #[schema(minimum = 0, maximum = 30, default = 3)]
        pub start_delay_s: Option<f64>,
        /// Between the signals.
        #[schema(max_items = 32)]
        pub side_streets: Option<Vec<SideStreet>>,
        pub bottleneck: Option<Bottleneck>,
        /// Where detectors lie across all lanes. The default is every 200 m, or further apart to make 20.
        #[schema(max_items = 20)]
        pub detectors_m: Option<Vec<DetectorPosition>>,
        /// The detectors' counting interval, in seconds.
        #[schema(minimum = 5, maximum = 86400, default = 60)]
        pub interval_s: Option<f64>,
        /// The step of the cyclic profiles, in seconds. The cycle is 4 to 400 of them. The default is about 2.
        #[schema(minimum = 0.1, maximum = 900)]
        pub step_s: Option<f64>,
        /// Whether to list each vehicle's trip to each detector.
        #[schema(default = true)]
        pub passages: Option<bool>,
        /// For how long after the warm-up trajectories are returned, in seconds. A picture has 240 by default.
        #[schema(minimum = 0, maximum = 86400, default = 0)]
        pub trajectories_s: Option<f64>,
        /// The time between their samples, in seconds, rounded to whole steps.
        #[schema(minimum = 0.01, maximum = 3600, default = 1)]
        pub sample_step_s: Option<f64>,
    }
}

impl RoadRequest {
    /// Snare and Rakha (2003) found that drivers use about this much of their acceleration.
    pub(super) fn road_drivers(&self) -> Drivers<'_> {
        self.drivers(0.65)
    }
}
