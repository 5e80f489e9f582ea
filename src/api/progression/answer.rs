//! Progression, bin by bin and over the cycle.

use serde::Serialize;
use utoipa::ToSchema;

use crate::api::dispersion::Dispersion;
use crate::api::greens::Green;
use crate::api::table::TableReport;
use crate::api::travel_time::TravelTime;
use crate::api::warning::{Warning, WarningCode};
pub use crate::model::progression::{Approach, Head};

/// What the log shows of each approach: a phase with its advance detectors.
#[derive(Debug, Serialize, ToSchema)]
pub struct Progression {
    /// The length of each bin, in seconds.
    pub bin_s: u32,
    /// In order of time, signal and phase. A bin without arrivals is left out.
    pub bins: Vec<Bin>,
    /// One for each approach and cycle length on which its signal kept step.
    pub profiles: Vec<CyclicProfile>,
    /// The times that were not measured, up to the first 1,000.
    pub left_out: Vec<LeftOut>,
    /// The log's codes above 255, up to 100 of them. They are its maker's own, and were passed over.
    pub vendor_codes: Vec<u32>,
    pub events: TableReport,
    pub detectors: TableReport,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    /// Each with its signal and phase, for the picture.
    #[serde(skip)]
    pub approaches: Vec<(String, Head, Approach)>,
}

/// One approach during one bin.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = ProgressionBin)]
pub struct Bin {
    /// On the log's clock, in ISO 8601; with its zone, if the log has several.
    pub start: String,
    /// The signal's id in the log.
    pub signal: String,
    /// The phase's number.
    pub phase: u32,
    /// Actuations of its advance detectors.
    pub arrivals: usize,
    /// The share of them that came between the start of green and the start of yellow.
    pub arrivals_on_green: f64,
    /// In seconds.
    pub green_s: f64,
    /// The part of the bin that the log covers, in seconds.
    pub logged_s: f64,
    /// `arrivals_on_green` over the share of the logged time that was green; 0 if none was.
    pub platoon_ratio: f64,
    /// The Highway Capacity Manual's, 1 to 6.
    pub arrival_type: u8,
    /// Present if `phase` is the number of an overlap.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub overlap: bool,
}

/// A time of which the log, or a part of it, tells nothing true.
#[derive(Debug, Serialize, ToSchema)]
pub struct LeftOut {
    /// The signal, its approach or its channel, as in a warning's `subjects`.
    pub subject: String,
    /// On the log's clock, in ISO 8601.
    pub start: String,
    /// Likewise.
    pub end: String,
    /// The code of the warning that says why.
    pub reason: WarningCode,
}

/// An approach's mean cycle under one plan.
#[derive(Debug, Serialize, ToSchema)]
pub struct CyclicProfile {
    /// The signal's id in the log.
    pub signal: String,
    /// The phase's number.
    pub phase: u32,
    /// Present if `phase` is the number of an overlap.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub overlap: bool,
    /// In seconds.
    pub cycle_s: f64,
    /// The cycles that it is the mean of. Those in transition are left out.
    pub cycles: usize,
    /// When the first of them began, in local time.
    pub start: String,
    /// When the last ended.
    pub end: String,
    pub link: ObservedLink,
}

/// A body for /v1/link/optimize, whose `offset_s` is then how much later the signal should run.
/// Its clock is the time of day, modulo the cycle.
#[derive(Debug, Serialize, ToSchema)]
pub struct ObservedLink {
    /// In seconds.
    pub step_s: f64,
    /// Arrivals at the stop line, in veh/h.
    pub flow_vph: Vec<f64>,
    pub travel_time: TravelTime,
    pub dispersion: Dispersion,
    /// Where the phase is green in most cycles.
    pub greens: Vec<Green>,
    /// Assumed, for the lanes that the advance detectors cover, in veh/h.
    pub saturation_flow_vph: f64,
}

/// In ISO 8601, to the second.
pub fn local_time(time_us: i64) -> String {
    let moment = jiff::Timestamp::from_second(time_us.div_euclid(1_000_000)).unwrap_or_default();
    jiff::tz::Offset::UTC.to_datetime(moment).to_string()
}
