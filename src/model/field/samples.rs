//! How far a sample of travel times can be trusted: intervals, goodness of fit and outliers.

use std::ops::RangeInclusive;

use statrs::distribution::{Continuous, ContinuousCDF, Gamma, LogNormal, Normal, StudentsT};

use super::{quantile, sorted, thinned};
use crate::model::dispersion::{Robertson, TravelTime};

pub const CONFIDENCE: f64 = 0.95;
/// Shapes are judged on this many samples at most; with more, every test rejects every shape.
pub const JUDGED_SAMPLES: usize = 5000;

/// How many standard errors an interval reaches to either side, by Student's t.
pub fn reach(freedom: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom).map_or(0.0, |t| t.inverse_cdf((1.0 + CONFIDENCE) / 2.0))
}

/// The jackknife's variance of an estimate, from its values with each batch left out in turn.
pub fn jackknife_variance(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let centre = values.iter().sum::<f64>() / count;
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() * (count - 1.0) / count
}

/// Each as its lower and upper bound.
#[derive(Debug, Clone, Copy)]
pub struct Intervals {
    pub mean_s: [f64; 2],
    pub sd_s: [f64; 2],
    pub alpha: [f64; 2],
    pub beta: [f64; 2],
}

impl Intervals {
    /// α and β follow the deviation's interval, which is much the wider.
    pub fn from_times(best_mean_s: f64, mean_s: [f64; 2], sd_s: [f64; 2], step_s: f64) -> Self {
        const LEAST_BETA: f64 = 0.01;
        let beta = |sd_s: f64| {
            Robertson::calibrate(TravelTime { mean_s: best_mean_s, sd_s }, step_s)
                .map_or(LEAST_BETA, |found| found.beta)
        };
        let beta = [beta(sd_s[1]), beta(sd_s[0])];
        Self { mean_s, sd_s, alpha: [beta[1], beta[0]].map(|beta| 1.0 / beta - 1.0), beta }
    }
}

/// Student's interval for the mean, and the delta method on ln σ and ln α. It takes in the sample's
/// skewness and kurtosis, as Bonett (2006) does, since travel times are seldom normal.
pub fn intervals(
    samples_s: &[f64],
    travel: TravelTime,
    found: Robertson,
    step_s: f64,
) -> Intervals {
    let (TravelTime { mean_s, sd_s }, count) = (travel, samples_s.len() as f64);
    let reach = reach(count - 1.0);
    let moment = |power: i32| {
        samples_s
            .iter()
            .map(|time_s| ((time_s - mean_s) / sd_s.max(1e-12)).powi(power))
            .sum::<f64>()
            / count
    };
    // A small sample seldom shows its tails, so it is given at least a normal one's.
    let kurtosis = (moment(4) / moment(2).powi(2)).max(3.0);
    let variation = sd_s / mean_s;
    let of_sd = (kurtosis - (count - 3.0) / count) / (4.0 * (count - 1.0));
    let (of_mean, together) =
        (variation * variation / count, moment(3) * variation / (2.0 * count));
    let slope = 1.0 + step_s / step_s.hypot(2.0 * sd_s);
    let of_alpha =
        (slope * slope * of_sd - 2.0 * slope * together + of_mean).max(0.0) / found.beta.powi(2);
    let around = |value: f64, variance: f64| {
        [-1.0, 1.0].map(|side| value * (side * (reach * variance.sqrt()).min(10.0)).exp())
    };
    let alpha = around(found.alpha, of_alpha);
    Intervals {
        mean_s: [-1.0, 1.0].map(|side| (mean_s + side * reach * sd_s / count.sqrt()).max(0.0)),
        sd_s: around(sd_s, of_sd),
        alpha,
        beta: [alpha[1], alpha[0]].map(|alpha| 1.0 / (1.0 + alpha)),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Normal,
    Lognormal,
    Gamma,
}

/// The member of a family that has a travel time's mean and deviation.
pub enum Member {
    Normal(Normal),
    Lognormal(LogNormal),
    Gamma(Gamma),
}

impl Member {
    /// `None` if the times do not vary.
    pub fn new(family: Family, travel: TravelTime) -> Option<Self> {
        let TravelTime { mean_s, sd_s } = travel;
        let variation = Some(sd_s / mean_s).filter(|&variation| variation > 1e-9)?;
        let (log_variance, shape) = (variation.powi(2).ln_1p(), variation.powi(-2));
        match family {
            Family::Lognormal => {
                LogNormal::new(mean_s.ln() - log_variance / 2.0, log_variance.sqrt())
                    .ok()
                    .map(Self::Lognormal)
            }
            // A narrower gamma is as good as normal, and its incomplete function converges slowly.
            Family::Gamma if variation > 3e-3 => {
                Gamma::new(shape, shape / mean_s).ok().map(Self::Gamma)
            }
            _ => Normal::new(mean_s, sd_s).ok().map(Self::Normal),
        }
    }

    pub fn density(&self, time_s: f64) -> f64 {
        match self {
            Self::Normal(normal) => normal.pdf(time_s),
            Self::Lognormal(lognormal) => lognormal.pdf(time_s),
            Self::Gamma(gamma) => gamma.ln_pdf(time_s).exp(),
        }
    }

    fn below(&self, time_s: f64) -> f64 {
        match self {
            Self::Normal(normal) => normal.cdf(time_s),
            Self::Lognormal(lognormal) => lognormal.cdf(time_s),
            Self::Gamma(gamma) => gamma.cdf(time_s),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Goodness {
    /// Kolmogorov and Smirnov's D.
    pub largest_gap: f64,
    /// Anderson and Darling's A².
    pub anderson_darling: f64,
    pub p_value: f64,
}

/// `None` with too few samples for the test, or none that differ.
pub fn goodness(samples_s: &[f64], family: Family) -> Option<Goodness> {
    const FEWEST: usize = 8;
    let judged =
        Some(sorted(thinned(samples_s, JUDGED_SAMPLES))).filter(|judged| judged.len() >= FEWEST)?;
    let (member, count) =
        (Member::new(family, TravelTime::from_samples(&judged))?, judged.len() as f64);
    let (mut largest_gap, mut sum) = (0.0_f64, 0.0);
    for (rank, &time_s) in judged.iter().enumerate() {
        let (rank, below) = (rank as f64, member.below(time_s).clamp(1e-15, 1.0 - 1e-15));
        largest_gap = largest_gap.max(below - rank / count).max((rank + 1.0) / count - below);
        sum += (2.0 * rank + 1.0) * below.ln() + (2.0 * (count - rank) - 1.0) * (-below).ln_1p();
    }
    let anderson_darling = -count - sum / count;
    // D'Agostino and Stephens (1986), for two estimated parameters. It turns upwards past 150.
    let p_value =
        match (anderson_darling * (1.0 + 0.75 / count + 2.25 / (count * count))).min(150.0) {
            a @ 0.6.. => (1.2937 - 5.709 * a + 0.0186 * a * a).exp(),
            a @ 0.34.. => (0.9177 - 4.279 * a - 1.38 * a * a).exp(),
            a @ 0.2.. => 1.0 - (-8.318 + 42.796 * a - 59.938 * a * a).exp(),
            a => 1.0 - (-13.436 + 101.14 * a - 223.73 * a * a).exp(),
        };
    Some(Goodness { largest_gap, anderson_darling, p_value })
}

/// The times that are no outliers: Iglewicz and Hoaglin's (1993) modified z-score of 3.5, on
/// logarithms, since a travel time's natural tail is to the right.
pub fn usual_range(samples_s: &[f64]) -> RangeInclusive<f64> {
    const SCORE: f64 = 3.5;
    /// A stopwatch's rounding can hide nearly all the spread of a small sample.
    const LEAST_SPREAD: f64 = 0.05;
    let logs = sorted(samples_s.iter().map(|time_s| time_s.ln()));
    let median = quantile(&logs, 0.5);
    let deviations = sorted(logs.iter().map(|log| (log - median).abs()));
    let reach = SCORE * (1.4826 * quantile(&deviations, 0.5)).max(LEAST_SPREAD);
    (median - reach).exp()..=(median + reach).exp()
}
