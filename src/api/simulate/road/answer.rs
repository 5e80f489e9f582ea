//! What a simulated road showed.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::simulate::FollowingModel;
use crate::api::stream::Stream;
use crate::api::travel_time::{Statistics, TravelTime, Trip};
use crate::api::warning::Warning;

/// The measures, from the end of the warm-up. Each `…_request` can be posted as it is.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct RoadAnswer {
    pub model: FollowingModel,
    /// The steady state that `parameters` come to, if any were given.
    #[schema(nullable = false)]
    pub stream: Option<Stream>,
    /// For each vehicle that entered, in seconds: the time on the road beyond that at its own free speed.
    pub delay_s: f64,
    /// The same in vehicle-hours an hour.
    pub delay_veh_h_per_h: f64,
    /// The mean wait to get onto the road, in seconds. It is no part of the delay.
    pub entry_wait_s: f64,
    /// For each vehicle: all its drops in speed over its free speed, so that partial stops count.
    pub stops_per_veh: f64,
    /// The same in stops an hour.
    pub stops_per_h: f64,
    /// Distance over time, in km/h.
    pub mean_speed_kmh: f64,
    /// The distance that all vehicles drove, in km.
    pub travel_veh_km: f64,
    /// The petrol that they used, in litres, if each were a saloon (VT-CPFM).
    pub fuel_l: f64,
    /// The same in litres for 100 km.
    pub fuel_l_per_100km: f64,
    /// From that fuel, in kg.
    pub co2_kg: f64,
    /// How many there were.
    pub lane_changes: usize,
    /// The time that was measured, in seconds.
    pub duration_s: f64,
    /// The time before it, in seconds.
    pub warm_up_s: f64,
    /// Vehicles times steps in the measured time: the work that was done.
    pub vehicle_steps: u64,
    pub vehicles: VehicleCounts,
    /// In the order of their positions.
    pub signals: Vec<SignalResult>,
    /// In the order of their positions.
    pub detectors: Vec<DetectorResult>,
    #[schema(nullable = false)]
    pub fit_request: Option<SimulatedReadings>,
    /// If they were asked for, in the order in which they appear.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub trajectories: Vec<SimulatedTrajectory>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub drawn: Drawn,
}

#[derive(Debug)]
pub struct Drawn {
    pub length_m: f64,
    pub window_s: std::ops::Range<f64>,
    pub signals: Vec<crate::model::following::road::Signal>,
    pub bottleneck_m: Option<f64>,
}

/// Over the whole run, warm-up included. Those that entered have exited, turned off or are on the road.
#[derive(Debug, Serialize, ToSchema)]
pub struct VehicleCounts {
    /// At the start or from a side street.
    pub entered: usize,
    /// At the road's end.
    pub exited: usize,
    /// Into a side street.
    pub turned_off: usize,
    /// When the run ended.
    pub on_road: usize,
    /// Those that had come by then, but found no gap to enter by.
    pub waiting: usize,
}

/// One stop line.
#[derive(Debug, Serialize, ToSchema)]
pub struct SignalResult {
    /// In metres.
    pub position_m: f64,
    /// What crossed it, in veh/h.
    pub flow_vph: f64,
    /// The vehicles that could not stop, and crossed on red.
    pub crossed_on_red: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub profiles_request: Option<SimulatedProfiles>,
}

/// For /v1/calibrate/profiles: the mean cycle at a stop line and at the detectors up to the next,
/// all on its clock. It is there if they saw platoons.
#[derive(Debug, Serialize, ToSchema)]
pub struct SimulatedProfiles {
    /// In seconds.
    pub step_s: f64,
    /// Departures, in veh/h.
    pub flow_vph: Vec<f64>,
    /// The detectors.
    pub sites: Vec<SimulatedSite>,
}

/// The mean cycle at a detector.
#[derive(Debug, Serialize, ToSchema)]
pub struct SimulatedSite {
    /// From the stop line, in metres.
    pub length_m: f64,
    /// Arrivals, in veh/h.
    pub flow_vph: Vec<f64>,
    pub travel_time: TravelTime,
}

/// One detector. Flows are for all lanes together, except in `bins`.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct DetectorResult {
    /// In metres.
    pub position_m: f64,
    /// Where its travel times start: the nearest stop line upstream, or else the road's start.
    pub from_m: f64,
    /// In veh/h.
    pub flow_vph: f64,
    /// The harmonic mean, in km/h, if any vehicle passed.
    #[schema(nullable = false)]
    pub speed_kmh: Option<f64>,
    #[schema(nullable = false)]
    pub travel_time: Option<Statistics>,
    /// Each whole interval.
    pub bins: Vec<DetectorBin>,
    #[schema(nullable = false)]
    pub calibrate_request: Option<SimulatedPassages>,
}

/// One interval at a detector, as the mean of its lanes.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct DetectorBin {
    /// In seconds from the start of the warm-up.
    pub start_s: f64,
    /// In veh/h for one lane.
    pub flow_vph: f64,
    /// The harmonic mean, in km/h, if any vehicle passed.
    #[schema(nullable = false)]
    pub speed_kmh: Option<f64>,
    /// Flow over speed, in veh/km for one lane.
    #[schema(nullable = false)]
    pub density_vpkm: Option<f64>,
}

/// For /v1/calibrate.
#[derive(Debug, Serialize, ToSchema)]
pub struct SimulatedPassages {
    /// The trips from `from_m`, with departures on that signal's clock. They include any wait in a queue.
    pub passages: Vec<Trip>,
}

/// For /v1/stream/fit: every detector's bins that saw a vehicle, if there are eight or more.
#[derive(Debug, Default, Serialize, ToSchema)]
pub struct SimulatedReadings {
    /// In veh/h for one lane.
    pub flow_vph: Vec<f64>,
    /// In km/h.
    pub speed_kmh: Vec<f64>,
}

/// One vehicle, at equal steps of time.
#[derive(Debug, Serialize, ToSchema)]
pub struct SimulatedTrajectory {
    /// Of its first sample, in seconds from the start of the warm-up.
    pub start_s: f64,
    /// Between its samples, in seconds.
    pub step_s: f64,
    /// Of its front bumper, in metres.
    pub position_m: Vec<f64>,
    /// In km/h.
    pub speed_kmh: Vec<f64>,
    /// From 1, at the kerb.
    pub lane: Vec<u32>,
}
