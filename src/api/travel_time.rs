//! Travel times, as statistics or as samples.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::read::{Faults, Place};
use super::rounded;
use super::warning::Warnings;
use crate::model::dispersion::{self, MAX_TAIL_STEPS, Unrepresentable};

/// Below this many samples the deviation is uncertain by more than about a quarter.
const FEW_SAMPLES: usize = 30;

/// The time from one stop line to the next: either `mean_s` with `sd_s`, or `samples_s`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TravelTime {
    /// Mean travel time (Tₐ), in seconds.
    #[schema(minimum = 0.01, maximum = 3600)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_s: Option<f64>,
    /// Standard deviation (σ), in seconds. Not needed with `alpha`, `friction`, `hcm` or `none`.
    #[schema(minimum = 0, maximum = 3600)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sd_s: Option<f64>,
    /// Observed travel times, without any wait at the downstream signal.
    #[schema(min_items = 2, max_items = 1000000)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples_s: Option<Vec<Sample>>,
}

/// One vehicle's travel time, in seconds.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[schema(as = TravelTimeSample, minimum = 0.01, maximum = 3600)]
pub struct Sample(pub f64);

/// The travel time that was used.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(as = TravelTimeStatistics)]
pub struct Statistics {
    /// Mean, in seconds.
    pub mean_s: f64,
    /// Standard deviation, in seconds; absent if none was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub sd_s: Option<f64>,
    /// How many samples they come from, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub count: Option<usize>,
}

impl TravelTime {
    pub(super) fn statistics(
        &self,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Statistics> {
        if !faults.is_sound(place) {
            return None;
        }
        match self {
            Self { mean_s: Some(mean_s), sd_s, samples_s: None } => {
                return Some(Statistics { mean_s: *mean_s, sd_s: *sd_s, count: None });
            }
            Self { mean_s: None, sd_s: None, samples_s: Some(samples) } => {
                let count = samples.len();
                if count < FEW_SAMPLES {
                    let message = format!(
                        "{count} samples give only a rough deviation. Collect {FEW_SAMPLES} or more."
                    );
                    warnings.add("few_samples", message);
                }
                let samples_s: Vec<f64> = samples.iter().map(|sample| sample.0).collect();
                let travel = dispersion::TravelTime::from_samples(&samples_s);
                return Some(Statistics { count: Some(count), ..travel.into() });
            }
            Self { samples_s: Some(_), .. } => {
                faults.add(place, "Both samples and their statistics are given. Keep either samples_s, or mean_s with sd_s.");
            }
            Self { .. } => faults.add(
                &place.field("mean_s"),
                "The mean is missing. Give mean_s with sd_s, or samples_s.",
            ),
        }
        None
    }
}

impl From<dispersion::TravelTime> for Statistics {
    fn from(travel: dispersion::TravelTime) -> Self {
        Self { mean_s: travel.mean_s, sd_s: Some(travel.sd_s), count: None }
    }
}

impl Statistics {
    /// Builds something that needs the deviation, and reports at `place` why it cannot be built.
    pub(super) fn build<T>(
        &self,
        place: &Place,
        faults: &mut Faults,
        build: impl FnOnce(dispersion::TravelTime) -> Result<T, Unrepresentable>,
    ) -> Option<T> {
        let place = place.field(if self.count.is_some() { "samples_s" } else { "sd_s" });
        let Some(sd_s) = self.sd_s else {
            faults.add(&place, "The deviation is missing. Add sd_s; where it was not measured, 15 % of the mean is usual.");
            return None;
        };
        let refusal = match build(dispersion::TravelTime { mean_s: self.mean_s, sd_s }) {
            Ok(built) => return Some(built),
            Err(refusal) => refusal,
        };
        report(refusal, self.mean_s, &place, faults);
        None
    }
}

pub(super) fn report(refusal: Unrepresentable, mean_s: f64, place: &Place, faults: &mut Faults) {
    match refusal {
        Unrepresentable::DeviationTooLarge { largest_sd_s } => faults.add(
            place,
            format!(
                "The deviation is too large for this model: with a mean of {} s it must be under {} s. \
                 Remove outliers and any wait at the signal from the survey, or use the model lognormal_time.",
                rounded(mean_s),
                rounded(largest_sd_s),
            ),
        ),
        Unrepresentable::TailTooLong { steps } => faults.add_over_limit(
            place,
            format!(
                "These travel times span {} steps, and the limit is {MAX_TAIL_STEPS}. Use a longer step or a smaller deviation.",
                rounded(steps),
            ),
        ),
    }
}

/// Farzaneh (2005): beyond this length every classical model spreads a platoon too much.
pub(super) fn warn_if_long(length_m: Option<f64>, warnings: &mut Warnings) {
    const LONG_LINK_M: f64 = 800.0;
    if let Some(length_m) = length_m.filter(|&length_m| length_m > LONG_LINK_M) {
        let message = format!(
            "The link is {length_m:.0} m long. Beyond {LONG_LINK_M} m the models spread a platoon too much, \
             so coordination may be worth more than they show."
        );
        warnings.add("long_link", message);
    }
}
