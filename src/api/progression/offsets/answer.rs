//! What logs say of a street, and the moves to make.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::calibrate::samples::Confidence;
use crate::api::network::NetworkDocument;
use crate::api::table::TableReport;
use crate::api::warning::Warning;

/// A network made from controllers' logs.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct ImportedLog {
    /// That of the chosen plan, ready to post; none if nothing can be coordinated. Its offsets lie on
    /// the log's clock, so a new offset less the old is the move to make.
    pub networks: Vec<NetworkDocument>,
    /// The timing plans in the log, by the time of day at which each first runs.
    pub plans: Vec<TimingPlan>,
    /// The number of the one that was taken.
    #[schema(nullable = false)]
    pub plan: Option<usize>,
    #[schema(nullable = false)]
    pub discharge: Option<LoggedDischarge>,
    /// Its approaches, in order of signal and phase.
    pub approaches: Vec<LoggedApproach>,
    pub events: TableReport,
    pub detectors: TableReport,
    /// What was assumed or left out, and why.
    pub warnings: Vec<Warning>,
}

/// Signals that kept step on one cycle with the same offsets.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct TimingPlan {
    /// From 1. It is Platoon's own, and not the controller's pattern number.
    pub number: usize,
    /// In seconds.
    pub cycle_s: f64,
    /// The times of day at which it ran, such as `07:00-09:30`.
    pub hours: Vec<String>,
    /// The dates on which it ran.
    pub dates: Vec<String>,
    /// How long it ran in all, in hours.
    pub logged_h: f64,
    /// The ids of those that ran it, on its cycle or on half of it.
    pub signals: Vec<String>,
}

/// How queues leave the stop lines: the values for all of them that make the links fit best. With
/// fewer than three fitted links both times are 2 s.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct LoggedDischarge {
    /// From the start of green until a queue flows in full, in seconds.
    pub start_up_s: f64,
    /// How far into the yellow a vehicle may be due at the stop line and still pass, in seconds.
    pub used_yellow_s: f64,
    /// For each lane, in veh/h. It is not fitted if the option gives another value than its default.
    pub saturation_flow_vph: f64,
}

/// An approach's mean cycle, and where its traffic comes from.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct LoggedApproach {
    /// Its link in the network, such as `101 phase 2`.
    pub id: String,
    /// The cycles that it is the mean of.
    pub cycles: usize,
    /// In veh/h.
    pub flow_vph: f64,
    /// The mean green in a cycle, in seconds.
    pub green_s: f64,
    /// The share that came between the start of green and the start of yellow.
    pub arrivals_on_green: f64,
    pub arrivals: Arrivals,
    #[schema(nullable = false)]
    pub upstream: Option<UpstreamSignal>,
    #[schema(nullable = false)]
    pub fit: Option<LinkFit>,
    /// Why there is no fit.
    #[schema(nullable = false)]
    pub reason: Option<String>,
    /// Arrivals at the stop line in each step, on the log's clock, in veh/h.
    pub logged_vph: Vec<f64>,
    /// The share of cycles in which each step is green.
    pub green: Vec<f64>,
}

/// How the network gives an approach its arrivals. `fitted`: by dispersing the departures upstream.
/// `logged`: as logged, and moving with the signal upstream. `logged_fixed`: as logged, from a signal
/// that does not move. `even`: without platoons.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ArrivalModel)]
pub enum Arrivals {
    Fitted,
    Logged,
    LoggedFixed,
    Even,
}

/// The signal that feeds an approach.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct UpstreamSignal {
    /// Its id in the log.
    pub signal: String,
    /// Its approach that sends the main platoon, such as `101 phase 2`.
    #[schema(nullable = false)]
    pub approach: Option<String>,
    /// Whether the detector table names it. If not, it was inferred.
    pub stated: bool,
    /// One less the chance that unrelated traffic would follow its departures as closely.
    #[schema(nullable = false)]
    pub confidence: Option<f64>,
}

/// The travel time that best turns the departures upstream into the arrivals here, and the α and β
/// that have its mean and deviation.
#[derive(Debug, Serialize, ToSchema)]
pub struct LinkFit {
    /// The mean travel time from stop line to stop line, in seconds.
    pub mean_s: f64,
    /// Its deviation, in seconds.
    pub sd_s: f64,
    /// Platoon dispersion factor, α.
    pub alpha: f64,
    /// Travel time factor, β.
    pub beta: f64,
    pub confidence: Confidence,
    /// The share of the arrivals that come from the main approach upstream.
    pub main_share: f64,
    /// The share of the mean cycle's variance that the fit explains.
    pub r_squared: f64,
    /// The arrivals that it gives in each step, in veh/h.
    pub fitted_vph: Vec<f64>,
}

/// New offsets from controllers' logs.
#[derive(Debug, Serialize, ToSchema)]
pub struct LogOffsets {
    /// One for each signal that can be coordinated.
    pub moves: Vec<Move>,
    pub predicted: Predictions,
    /// The same for each approach, in order of signal and phase.
    pub approaches: Vec<PredictedApproach>,
    pub network: NetworkDocument,
    /// The number of the plan that this is for.
    pub plan: usize,
    /// The timing plans in the log.
    pub plans: Vec<TimingPlan>,
    pub discharge: LoggedDischarge,
    /// Each approach as logged, with its fit, in the order of `approaches`.
    pub logged: Vec<LoggedApproach>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// What to change at one controller.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = OffsetMove)]
pub struct Move {
    /// Its id in the log.
    pub signal: String,
    /// Add this to the controller's offset, in seconds. More than 0 makes its greens later.
    pub move_s: f64,
    /// Link Pivot's answer, likewise.
    pub link_pivot_move_s: f64,
    /// When its main green starts now, in seconds: the time of day, modulo the cycle.
    pub offset_s: f64,
    /// When it will.
    pub new_offset_s: f64,
}

/// The profile model's figures under three sets of offsets.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct Predictions {
    pub now: Prediction,
    pub moved: Prediction,
    pub link_pivot: Prediction,
}

/// What the profile model predicts.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct Prediction {
    /// The share that comes between the start of green and the start of yellow.
    pub arrivals_on_green: f64,
    /// For each vehicle at each stop line, in seconds.
    pub delay_s: f64,
    /// In veh-h/h.
    pub delay_veh_h_per_h: f64,
    /// Stops an hour.
    pub stops_per_h: f64,
}

/// One approach under three sets of offsets.
#[derive(Debug, Serialize, ToSchema)]
pub struct PredictedApproach {
    /// Its link in the network, such as `101 phase 2`.
    pub id: String,
    #[serde(flatten)]
    pub predicted: Predictions,
}
