//! What a calibration says about its samples, and the filters that drop some.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{first_few, limits, mirror, rounded, sort_by_number};
use crate::model::dispersion::{Robertson, TravelTime};
use crate::model::field::samples::{self as model, Member};
use crate::model::field::{humps, quantile, sorted};

/// Which samples to drop. `none` (the default) drops nothing. `outliers` drops those whose logarithm
/// is over 3.5 robust deviations from the median. `slow_hump` first drops the slower of two humps.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SampleFilter)]
pub enum Filter {
    #[default]
    None,
    Outliers,
    SlowHump,
}

/// The samples that were used.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = SampleReport)]
pub struct Samples {
    /// In seconds.
    pub shortest_s: f64,
    /// In seconds.
    pub median_s: f64,
    /// In seconds.
    pub longest_s: f64,
    pub confidence: Confidence,
    /// The best first. Empty with fewer than 8 samples, none that differ, or `waits`.
    pub goodness_of_fit: Vec<Goodness>,
    /// The dispersion models that can have this mean and deviation, the nearest first. Empty when `goodness_of_fit` is.
    pub distributions: Vec<super::distributions::RankedDistribution>,
    /// How many the filter dropped; or with `waits`, how many may have waited.
    pub dropped_count: usize,
    /// Those, up to the first 1,000.
    pub dropped: Vec<Dropped>,
    pub histogram: Histogram,
}

/// Intervals, each as its lower and upper bound.
#[derive(Debug, Serialize, ToSchema)]
pub struct Confidence {
    /// The share of such intervals that hold the true value.
    pub level: f64,
    /// Of the mean, in seconds.
    pub mean_s: [f64; 2],
    /// Of the deviation, in seconds.
    pub sd_s: [f64; 2],
    /// Of α.
    pub alpha: [f64; 2],
    /// Of β.
    pub beta: [f64; 2],
}

impl From<model::Intervals> for Confidence {
    fn from(model::Intervals { mean_s, sd_s, alpha, beta }: model::Intervals) -> Self {
        Self { level: model::CONFIDENCE, mean_s, sd_s, alpha, beta }
    }
}

/// A family of distributions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    Normal,
    Lognormal,
    Gamma,
}
mirror!(Distribution => model::Family: Normal, Lognormal, Gamma);

/// How well a distribution with the samples' mean and deviation fits them.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = GoodnessOfFit)]
pub struct Goodness {
    pub distribution: Distribution,
    /// The largest gap between the two cumulative distributions.
    pub kolmogorov_smirnov: f64,
    /// A², which weighs the tails more.
    pub anderson_darling: f64,
    /// Of A², approximately. Under 0.05, the distribution does not fit.
    pub p_value: f64,
}

/// A sample that the filter dropped.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = DroppedSample)]
pub struct Dropped {
    /// Its place in the posted list, from 0.
    #[schema(nullable = false)]
    pub index: Option<usize>,
    /// Its line in the file.
    #[schema(nullable = false)]
    pub line: Option<usize>,
    /// In seconds.
    pub travel_time_s: f64,
}

/// The samples in equal classes. Any beyond the last class are in none.
#[derive(Debug, Serialize, ToSchema)]
pub struct Histogram {
    /// Where the first class starts, in seconds.
    pub start_s: f64,
    /// Of each class, in seconds.
    pub width_s: f64,
    /// The samples used.
    pub counts: Vec<usize>,
    /// The samples dropped.
    pub dropped_counts: Vec<usize>,
}

impl Dropped {
    /// `lines` has each sample's, or is empty if they were posted as a list.
    fn new(index: usize, samples_s: &[f64], lines: &[usize]) -> Self {
        let line = lines.get(index).copied();
        Self { index: line.is_none().then_some(index), line, travel_time_s: samples_s[index] }
    }

    fn in_words(&self) -> String {
        let place = if self.line.is_some() { "line" } else { "index" };
        format!(
            "{} s ({place} {})",
            rounded(self.travel_time_s),
            self.line.or(self.index).unwrap_or(0)
        )
    }
}

/// Samples after the filter.
pub(super) struct Screening {
    pub kept_s: Vec<f64>,
    dropped: Vec<Dropped>,
}

impl Screening {
    pub fn new(
        samples_s: &[f64],
        filter: Filter,
        lines: &[usize],
        warnings: &mut Warnings,
    ) -> Self {
        let (humps, mut slowest_s) = (humps::find(samples_s), f64::MAX);
        match humps {
            Some(humps) if filter == Filter::SlowHump => slowest_s = humps.valley_s,
            Some(humps::Humps { peaks_s: [fast_s, slow_s], .. }) => warnings.add(WarningCode::TwoHumps, format!(
                "The times have two humps, near {fast_s:.0} s and {slow_s:.0} s. If the slower includes a wait at the signal, which is not dispersion, \
                 use the filter slow_hump. If they are two links or periods, calibrate each apart."
            )),
            None => {}
        }
        let candidates_s: Vec<f64> =
            samples_s.iter().copied().filter(|&time_s| time_s <= slowest_s).collect();
        let usual = model::usual_range(&candidates_s);
        let is_usual = |time_s: &f64| usual.contains(time_s) && *time_s <= slowest_s;
        let odd = (0..samples_s.len()).filter(|&index| !is_usual(&samples_s[index]));
        let odd: Vec<Dropped> = odd.map(|index| Dropped::new(index, samples_s, lines)).collect();
        let (count, from_s, to_s) = (samples_s.len(), usual.start(), usual.end().min(slowest_s));
        let outside = format!(
            "{} of {count} samples lie outside {from_s:.1} to {to_s:.1} s: {}",
            odd.len(),
            first_few(odd.iter().map(Dropped::in_words), Warning::NAMED_SUBJECTS)
        );
        if filter != Filter::None && !odd.is_empty() && count - odd.len() >= 2 {
            warnings.add(WarningCode::SamplesDropped, format!("{outside}. They were dropped."));
            return Self {
                kept_s: samples_s.iter().copied().filter(is_usual).collect(),
                dropped: odd,
            };
        }
        if !odd.is_empty() && humps.is_none() {
            warnings.add(WarningCode::Outliers, format!("{outside}. They were kept, and widen α. If they are stops or slips, use the filter outliers."));
        }
        if samples_s.iter().all(|time_s| time_s % 60.0 == 0.0) {
            warnings.add(WarningCode::WholeMinutes, "Every time is a whole number of minutes. A spreadsheet reads 0:28 as 28 minutes; type 28, or 0:00:28.");
        }
        Self { kept_s: samples_s.to_vec(), dropped: Vec::new() }
    }

    pub fn describe(
        self,
        all_s: &[f64],
        travel: TravelTime,
        found: Robertson,
        step_s: f64,
    ) -> Samples {
        let in_order_s = sorted(self.kept_s.iter().copied());
        let goodness = |distribution: Distribution| {
            let fit = model::goodness(&self.kept_s, distribution.into())?;
            Some(Goodness {
                distribution,
                kolmogorov_smirnov: fit.largest_gap,
                anderson_darling: fit.anderson_darling,
                p_value: fit.p_value,
            })
        };
        let mut goodness_of_fit: Vec<Goodness> =
            Distribution::ALL.into_iter().filter_map(goodness).collect();
        sort_by_number(&mut goodness_of_fit, |fit| fit.anderson_darling);
        let confidence = model::intervals(&self.kept_s, travel, found, step_s).into();
        let distributions = super::distributions::ranking(&in_order_s, travel, step_s);
        let samples = Samples::unjudged(all_s, &in_order_s, self.dropped, confidence);
        Samples { goodness_of_fit, distributions, ..samples }
    }
}

impl Samples {
    fn unjudged(
        all_s: &[f64],
        in_order_s: &[f64],
        mut dropped: Vec<Dropped>,
        confidence: Confidence,
    ) -> Self {
        let (dropped_count, histogram) =
            (dropped.len(), Histogram::new(all_s, in_order_s, &dropped));
        dropped.truncate(limits::LISTED_FAULTS);
        Self {
            shortest_s: in_order_s[0],
            median_s: quantile(in_order_s, 0.5),
            longest_s: quantile(in_order_s, 1.0),
            confidence,
            goodness_of_fit: Vec::new(),
            distributions: Vec::new(),
            dropped_count,
            dropped,
            histogram,
        }
    }

    /// Of the trips that were free of any wait. They are no fair sample of the running time, so
    /// their shape is not judged.
    pub(super) fn of_free(
        all_s: &[f64],
        lines: &[usize],
        is_free: &[bool],
        confidence: Confidence,
    ) -> Option<Self> {
        let (free, waited): (Vec<usize>, Vec<usize>) =
            (0..all_s.len()).partition(|&at| is_free[at]);
        let free_s = sorted(free.into_iter().map(|index| all_s[index]));
        let dropped = waited.into_iter().map(|index| Dropped::new(index, all_s, lines)).collect();
        (!free_s.is_empty()).then(|| Self::unjudged(all_s, &free_s, dropped, confidence))
    }
}

impl Histogram {
    fn new(all_s: &[f64], kept_in_order_s: &[f64], dropped: &[Dropped]) -> Self {
        const MOST_CLASSES: usize = 80;
        let at = |share: f64| quantile(kept_in_order_s, share);
        // Freedman and Diaconis (1981), rounded, and no finer than the times were recorded.
        let finest_s = if all_s.iter().all(|time_s| time_s.fract() == 0.0) { 1.0 } else { 0.1 };
        let wanted_s = (2.0 * (at(0.75) - at(0.25)) / (kept_in_order_s.len() as f64).cbrt())
            .max((at(0.99) - at(0.0)) / 50.0)
            .max(finest_s);
        let power = 10f64.powf(wanted_s.log10().floor());
        let width_s = [5.0, 2.0, 1.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&width_s| width_s <= wanted_s)
            .unwrap_or(power);
        let shortest_s =
            all_s.iter().copied().fold(f64::MAX, f64::min).max(at(0.0) - 10.0 * width_s);
        let first = (shortest_s / width_s + 1e-9).floor();
        let class = |time_s: f64| {
            Some((time_s / width_s + 1e-9).floor() - first)
                .filter(|class| (0.0..MOST_CLASSES as f64).contains(class))
                .map(|class| class as usize)
        };
        let classes = all_s.iter().filter_map(|&time_s| class(time_s)).max().unwrap_or(0) + 1;
        let count = |times_s: &mut dyn Iterator<Item = f64>| {
            let mut counts = vec![0; classes];
            times_s.filter_map(class).for_each(|class| counts[class] += 1);
            counts
        };
        Self {
            start_s: (first * width_s * 1e9).round() / 1e9,
            width_s,
            counts: count(&mut kept_in_order_s.iter().copied()),
            dropped_counts: count(&mut dropped.iter().map(|sample| sample.travel_time_s)),
        }
    }
}

impl Distribution {
    pub const ALL: [Self; 3] = [Self::Normal, Self::Lognormal, Self::Gamma];

    /// The density of its member with this mean and deviation; `None` if that has no spread.
    pub fn density(self, mean_s: f64, sd_s: f64) -> Option<impl Fn(f64) -> f64> {
        Member::new(self.into(), TravelTime { mean_s, sd_s })
            .map(|member| move |time_s| member.density(time_s))
    }
}
