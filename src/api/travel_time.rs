//! Travel times, as statistics, samples or passages.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::read::{Faults, Place};
use super::rounded;
use super::warning::{WarningCode, Warnings};
use crate::model::dispersion::{self, Unrepresentable};

/// Below this many samples the deviation is uncertain by more than about a quarter.
const FEW_SAMPLES: usize = 30;

/// The time from one stop line to the next: either `mean_s` with `sd_s`, or `samples_s`.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TravelTime {
    /// Mean travel time (Tₐ), in seconds.
    #[schema(minimum = 0.01, maximum = 3600)]
    pub mean_s: Option<f64>,
    /// Standard deviation (σ), in seconds. Not needed with `alpha`, `friction`, `smoothing_factor`, `lag_s`, `hcm` or `none`.
    #[schema(minimum = 0, maximum = 3600)]
    pub sd_s: Option<f64>,
    /// Observed travel times, without any wait at the downstream signal.
    #[schema(min_items = 2, max_items = 1000000)]
    pub samples_s: Option<Vec<Sample>>,
}

/// One vehicle's travel time, in seconds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = TravelTimeSample, minimum = 0.01, maximum = 3600)]
pub struct Sample(pub f64);

/// The travel time that was used.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(as = TravelTimeStatistics)]
pub struct Statistics {
    /// Mean, in seconds.
    pub mean_s: f64,
    /// Standard deviation, in seconds; absent if none was given.
    #[schema(nullable = false)]
    pub sd_s: Option<f64>,
    /// How many samples they come from, if any.
    #[schema(nullable = false)]
    pub count: Option<usize>,
}

/// One vehicle's trip from the upstream stop line.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Passage)]
pub struct Trip {
    /// When it left, in seconds on the upstream signal's clock. It is taken modulo the cycle.
    #[schema(minimum = -10000000000.0, maximum = 10000000000.0)]
    pub departure_s: f64,
    /// In seconds, without any wait at the downstream signal.
    #[schema(minimum = 0.01, maximum = 3600)]
    pub travel_time_s: f64,
}

/// Travel times that have been checked, from the `travel_time` or the `passages` of one object.
#[derive(Debug, Clone)]
pub(super) struct Travel {
    pub statistics: Statistics,
    /// Each is empty unless it was given.
    pub samples_s: Vec<f64>,
    pub passages: Vec<dispersion::Trip>,
}

impl Travel {
    /// `holder` is the object that has the two fields.
    pub fn check(
        travel_time: Option<&TravelTime>,
        passages: Option<&[Trip]>,
        holder: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        let (place, list) = (holder.field("travel_time"), holder.field("passages"));
        if !faults.is_sound(&place) || !faults.is_sound(&list) {
            return None;
        }
        match (travel_time, passages) {
            (Some(TravelTime { mean_s: Some(mean_s), sd_s, samples_s: None }), None) => {
                return Some(Statistics { mean_s: *mean_s, sd_s: *sd_s, count: None }.into());
            }
            (Some(TravelTime { mean_s: None, sd_s: None, samples_s: Some(samples) }), None) => {
                return Some(Self::sampled(samples.iter().map(|sample| sample.0).collect(), warnings));
            }
            (None, Some(passages)) => {
                let samples_s = passages.iter().map(|passage| passage.travel_time_s).collect();
                let passages = passages.iter().map(|&passage| passage.into());
                return Some(Self { passages: passages.collect(), ..Self::sampled(samples_s, warnings) });
            }
            (Some(_), Some(_)) => faults.add(&list, "Both travel_time and passages are given. Keep one."),
            (None, None) => faults.add(&place, "The travel time is missing. Add travel_time, with mean_s and sd_s or with samples_s."),
            (Some(TravelTime { samples_s: Some(_), .. }), None) => {
                faults.add(&place, "Both samples and their statistics are given. Keep either samples_s, or mean_s with sd_s.");
            }
            (Some(_), None) => faults.add(&place.field("mean_s"), "The mean is missing. Give mean_s with sd_s, or samples_s."),
        }
        None
    }

    /// From two or more samples.
    pub fn sampled(samples_s: Vec<f64>, warnings: &mut Warnings) -> Self {
        let count = samples_s.len();
        if count < FEW_SAMPLES {
            warnings.add(
                WarningCode::FewSamples,
                format!(
                    "{count} samples give only a rough deviation. Collect {FEW_SAMPLES} or more."
                ),
            );
        }
        let statistics = Statistics {
            count: Some(count),
            ..dispersion::TravelTime::from_samples(&samples_s).into()
        };
        Self { statistics, samples_s, passages: Vec::new() }
    }

    /// Builds something that needs the deviation, and reports within `holder` why it cannot be built.
    pub fn build<T>(
        &self,
        holder: &Place,
        faults: &mut Faults,
        build: impl FnOnce(dispersion::TravelTime) -> Result<T, Unrepresentable>,
    ) -> Option<T> {
        let Statistics { mean_s, sd_s, count } = self.statistics;
        let object = holder.field("travel_time");
        let place = match count {
            None => object.field("sd_s"),
            Some(_) if self.passages.is_empty() => object.field("samples_s"),
            Some(_) => holder.field("passages"),
        };
        let Some(sd_s) = sd_s else {
            faults.add(&place, "The deviation is missing. Add sd_s; where it was not measured, 15 % of the mean is usual.");
            return None;
        };
        build(dispersion::TravelTime { mean_s, sd_s })
            .map_err(|refusal| report(refusal, mean_s, &place, faults))
            .ok()
    }
}

impl From<Trip> for dispersion::Trip {
    fn from(Trip { departure_s, travel_time_s }: Trip) -> Self {
        Self { departure_s, travel_time_s }
    }
}

impl From<Statistics> for Travel {
    fn from(statistics: Statistics) -> Self {
        Self { statistics, samples_s: Vec::new(), passages: Vec::new() }
    }
}

impl From<dispersion::TravelTime> for Statistics {
    fn from(travel: dispersion::TravelTime) -> Self {
        Self { mean_s: travel.mean_s, sd_s: Some(travel.sd_s), count: None }
    }
}

pub(super) fn report(refusal: Unrepresentable, mean_s: f64, place: &Place, faults: &mut Faults) {
    match refusal {
        Unrepresentable::DeviationTooLarge { largest_sd_s } => faults.add(
            place,
            format!(
                "The deviation is too large for this model: with a mean of {} s it must be under {} s. \
                 Remove outliers and any wait at the signal from the survey, as the filter of /v1/calibrate does, or use the model lognormal_time.",
                rounded(mean_s),
                rounded(largest_sd_s),
            ),
        ),
        Unrepresentable::TailTooLong { steps, most } => faults.add_over_limit(
            place,
            format!(
                "These travel times span {} steps, and the limit is {most}. Use a longer step or a smaller deviation.",
                rounded(steps),
            ),
        ),
    }
}
