//! Tells whether travel times fall into two humps, as when some include a wait at the signal.

use super::samples::JUDGED_SAMPLES;
use super::{quantile, sorted, thinned};
use crate::model::sort_by_number;

#[derive(Debug, Clone, Copy)]
pub struct Humps {
    pub peaks_s: [f64; 2],
    /// The rarest time between them.
    pub valley_s: f64,
}

/// One normal part of a mixture of logarithms.
#[derive(Clone, Copy)]
struct Part {
    share: f64,
    mean: f64,
    variance: f64,
}

impl Part {
    fn of(logs: &[f64], weight: impl Fn(usize) -> f64, least_variance: f64) -> Self {
        let sum = |value: &dyn Fn(f64) -> f64| {
            (0..logs.len()).map(|at| weight(at) * value(logs[at])).sum::<f64>()
        };
        let total = sum(&|_| 1.0).max(1e-300);
        let mean = sum(&|log| log) / total;
        let variance = (sum(&|log| (log - mean).powi(2)) / total).max(least_variance);
        Self { share: total / logs.len() as f64, mean, variance }
    }

    /// Short of a constant factor.
    fn density(&self, log: f64) -> f64 {
        (self.share * (-0.5 * (log - self.mean).powi(2) / self.variance).exp()
            / self.variance.sqrt())
        .max(1e-300)
    }
}

/// Two lognormal parts must beat one by 10 in Schwarz's (1978) criterion, each must hold a tenth of
/// the samples, and the density must dip between them.
pub fn find(samples_s: &[f64]) -> Option<Humps> {
    const FEWEST: usize = 20;
    const ROUNDS: usize = 40;
    let logs = Some(sorted(thinned(samples_s, JUDGED_SAMPLES).map(f64::ln)))
        .filter(|logs| logs.len() >= FEWEST)?;
    // Times rounded to whole seconds must not become a hump each.
    let finest =
        logs.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).reduce(f64::min)?;
    let least_variance = finest.clamp(0.02, 0.1).powi(2);
    let likelihood = |parts: &[Part]| {
        logs.iter()
            .map(|&log| parts.iter().map(|part| part.density(log)).sum::<f64>().ln())
            .sum::<f64>()
    };
    let mixture = |first_share: f64| {
        let cut = quantile(&logs, first_share);
        let mut slow: Vec<f64> = logs.iter().map(|&log| f64::from(log > cut)).collect();
        let mut parts = [Part { share: 0.0, mean: 0.0, variance: 1.0 }; 2];
        for _ in 0..ROUNDS {
            parts = [
                Part::of(&logs, |at| 1.0 - slow[at], least_variance),
                Part::of(&logs, |at| slow[at], least_variance),
            ];
            for (slow, &log) in slow.iter_mut().zip(&logs) {
                let [first, second] = parts.map(|part| part.density(log));
                *slow = second / (first + second);
            }
        }
        (likelihood(&parts), parts)
    };
    let (best, mut parts) =
        [0.25, 0.5, 0.8].map(mixture).into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    sort_by_number(&mut parts, |part| part.mean);
    let gain = 2.0 * (best - likelihood(&[Part::of(&logs, |_| 1.0, least_variance)]))
        - 3.0 * (logs.len() as f64).ln();
    let density = |log: f64| parts[0].density(log) + parts[1].density(log);
    let between = (0..=100)
        .map(|step| parts[0].mean + (parts[1].mean - parts[0].mean) * f64::from(step) / 100.0);
    let valley = between.min_by(|&a, &b| density(a).total_cmp(&density(b)))?;
    let stands_out = |part: &Part| part.share >= 0.1 && density(valley) < 0.85 * density(part.mean);
    (gain > 10.0 && parts.iter().all(stands_out))
        .then(|| Humps { peaks_s: parts.map(|part| part.mean.exp()), valley_s: valley.exp() })
}
