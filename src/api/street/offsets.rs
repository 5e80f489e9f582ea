//! The best offsets for a street: the profile model proposes them, and simulated vehicles must agree.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::document::Period;
use super::exchange::ReadingOptions;
use super::simulate::{USUAL_SEEDS, lay_out};
use super::{CheckedStreet, SimulatedGain};
use crate::api::network::{
    NetworkAnswer, NetworkDocument, Objective, OnProgress, Optimization, SearchOptions,
    SignalOffset,
};
use crate::api::read::request;
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Cancel, Code, Draft, Problem};
pub use crate::model::search::plans::LEAST_CLEAR_GAIN;
use crate::model::search::plans::Verdict;

/// Beyond this, the runs would take longer than the search.
const MOST_SIMULATED_SIGNALS: usize = 50;

/// How to read a street for its offsets alone.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OffsetReading {
    /// The deviation of travel time, as a share of its mean.
    #[schema(minimum = 0, maximum = 0.9)]
    travel_time_spread: Option<f64>,
    /// The mean speed, as a share of the limit.
    #[schema(minimum = 0.1, maximum = 2)]
    speed_factor: Option<f64>,
    /// UTDF: whether a controller with `Lock Timings` keeps its offset. A `Master` always does.
    #[schema(default = false)]
    keep_locked: Option<bool>,
    /// Count only the demand from this time on, in seconds.
    #[schema(minimum = 0, maximum = 100000000)]
    begin_s: Option<f64>,
    /// Count only the demand before this time.
    #[schema(minimum = 0, maximum = 100000000)]
    end_s: Option<f64>,
}
request!(OffsetReading);

impl From<OffsetReading> for ReadingOptions {
    fn from(reading: OffsetReading) -> Self {
        let OffsetReading { travel_time_spread, speed_factor, keep_locked, begin_s, end_s } =
            reading;
        Self {
            travel_time_spread,
            speed_factor,
            keep_locked,
            begin_s,
            end_s,
            check_intervals: None,
        }
    }
}

/// New offsets for a street, whose cycles and splits stay.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct StreetOffsets {
    /// The offsets to run, for each signal that is in a group. With no group, a warning says why.
    pub signals: Vec<SignalOffset>,
    /// Whether they are those in force, because simulated vehicles gained nothing clear by the best found.
    pub kept_offsets_in_force: bool,
    #[schema(nullable = false)]
    pub simulated: Option<SimulatedGain>,
    /// The coordinated groups, largest first.
    pub groups: Vec<SearchedGroup>,
    #[schema(nullable = false)]
    pub period: Option<Period>,
    /// What was assumed, left out or not checked.
    pub warnings: Vec<Warning>,
}

/// A group's `network` under the offsets in force, and the profile model's `best` for it.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SearchedGroup {
    pub network: NetworkDocument,
    pub best: NetworkAnswer,
}

impl StreetOffsets {
    /// For an answer that is only the file, and so cannot say why nothing changed.
    pub fn require_offsets(&self) -> Result<(), Problem> {
        let why =
            self.warnings.iter().find(|warning| warning.code == WarningCode::NothingToCoordinate);
        why.map_or(Ok(()), |why| Err(Problem::new(Code::InvalidRequest, why.message.clone())))
    }
}

impl SearchedGroup {
    /// The options that are set replace the document's own.
    pub fn search(
        mut draft: Draft<NetworkDocument>,
        options: SearchOptions,
        cancel: &Cancel,
        on_progress: OnProgress,
    ) -> Result<Self, Problem> {
        draft.override_search(options);
        let (best, checked) = Optimization::prepare(draft)?.run(cancel, on_progress);
        Ok(Self { network: checked.document, best })
    }
}

impl CheckedStreet {
    pub fn optimize(
        &self,
        options: SearchOptions,
        cancel: &Cancel,
        on_progress: OnProgress,
    ) -> Result<StreetOffsets, Problem> {
        let mut warnings = self.warnings_with_conflicts();
        let search = |network: &NetworkDocument| {
            SearchedGroup::search(Draft::of(network)?, options, cancel, on_progress)
        };
        let groups: Vec<SearchedGroup> =
            self.networks(&mut warnings)?.iter().map(search).collect::<Result<_, _>>()?;
        let mut signals: Vec<SignalOffset> =
            groups.iter().flat_map(|group| group.best.signals.iter().cloned()).collect();
        let verdict = self.try_on_vehicles(&groups, &signals, cancel, &mut warnings)?;
        // Whoever asks for a band or for arrivals on green has chosen to pay for it.
        let seeks_less_loss = options.objective.unwrap_or_default() == Objective::PerformanceIndex;
        let is_kept = seeks_less_loss && verdict.as_ref().is_some_and(|verdict| !verdict.is_clear);
        if is_kept {
            let in_force = groups.iter().flat_map(|group| &group.network.signals);
            signals
                .iter_mut()
                .zip(in_force)
                .for_each(|(signal, old)| signal.offset_s = old.offset_s);
        }
        Ok(StreetOffsets {
            signals,
            kept_offsets_in_force: is_kept,
            simulated: verdict.as_ref().map(SimulatedGain::of),
            groups,
            period: self.document.period,
            warnings: self.named(warnings),
        })
    }

    /// The profile model sees no blocking, and lets a platoon's head run ahead on a long link.
    fn try_on_vehicles(
        &self,
        groups: &[SearchedGroup],
        signals: &[SignalOffset],
        cancel: &Cancel,
        warnings: &mut Warnings,
    ) -> Result<Option<Verdict>, Problem> {
        if signals.is_empty() {
            return Ok(None);
        }
        let (street, mut of_groups) =
            (&self.street, groups.iter().flat_map(|group| &group.best.warnings));
        let layout = if of_groups.any(|warning| warning.code == WarningCode::OverCapacity) {
            // One turn's queue then decides the loss, and the runs are no better a guide.
            Err("a lane group is over capacity".into())
        } else if signals.len() > MOST_SIMULATED_SIGNALS {
            Err(format!("there are more than {MOST_SIMULATED_SIGNALS} signals"))
        } else {
            lay_out(street, 2 * USUAL_SEEDS)
                .map_err(|_| String::from("the traffic is too much to simulate"))
        };
        let layout = match layout {
            Ok(layout) => layout,
            Err(reason) => {
                let message = format!(
                    "The offsets were not tried on simulated vehicles, because {reason}. Their gain is the profile model's estimate, and traffic may even lose by them. retime, changing only offsets, searches on simulated vehicles."
                );
                warnings.add(WarningCode::OffsetsNotSimulated, message);
                return Ok(None);
            }
        };
        let mut plan = street.in_force.clone();
        for (controller, timing) in street.controllers.iter().zip(&mut plan.timings) {
            let moved = signals.iter().find(|signal| signal.id == controller.id);
            timing.offset_s = moved.map_or(timing.offset_s, |signal| signal.offset_s);
        }
        cancel.check()?;
        Ok(Some(Verdict::on_fresh_traffic(&layout, [&street.in_force, &plan], USUAL_SEEDS)))
    }
}
