//! How much work an effort allows on a street, and how widely the search can then afford to look.

use crate::model::search::Effort;
use crate::model::vehicles::Layout;

/// Counted demand is steady, so on a street with this many traversals, this long shows as much as an hour.
const MANY_TRAVERSALS: f64 = 5e4;
const STEADY_S: f64 = 1200.0;
/// The traversals that one run of the vehicle model may stand for, on average over the search.
const TRAVERSALS_PER_RUN: f64 = 1e5;
/// With fewer runs for each, plans are not improved enough to be told apart.
const RUNS_PER_START: f64 = 1000.0;
/// A street that outgrows the processor's cache takes about this many times as long for each traversal.
const UNCACHED: f64 = 3.0;
/// A street of fewer signals gets fewer runs.
const FULL_SIGNALS: f64 = 4.0;

pub struct Allowance {
    pub runs: f64,
    /// The share of the period that a run of the search simulates.
    pub share_of_period: f64,
    /// How many of the profile model's proposals are improved, and at how many other cycles the best is.
    pub proposals: usize,
    pub other_cycles: usize,
    /// The draws of traffic in a comparison, and in the verdict.
    pub draws: usize,
    pub verdict_seeds: usize,
}

impl Allowance {
    pub const LEAST_SEEDS: usize = 4;

    pub fn new(effort: Effort, layout: &Layout) -> Self {
        let (most_runs, starts, draws, verdict_seeds): (f64, usize, usize, usize) = match effort {
            Effort::Quick => (1200.0, 2, 2, 6),
            Effort::Standard => (12_000.0, 4, 6, 16),
            Effort::Thorough => (60_000.0, 6, 12, 32),
        };
        let (street, [_, traversals]) = (layout.street(), layout.size());
        let share_of_period = match street.routes.is_empty() && traversals > MANY_TRAVERSALS {
            true => (STEADY_S / street.duration_s()).min(1.0),
            false => 1.0,
        };
        let size = (traversals * share_of_period / TRAVERSALS_PER_RUN).max(1.0);
        let afforded = 1.0 / (size * size.sqrt().min(UNCACHED));
        let signals = (0..street.controllers.len()).filter(|&at| street.has_traffic(at)).count();
        let runs = most_runs * afforded.min((signals as f64 + 1.0) / (FULL_SIGNALS + 1.0));
        let is_narrow = afforded < 1.0 && runs < RUNS_PER_START * starts as f64;
        // A large street has many vehicles, so few draws tell its plans apart.
        let fewer = |count: usize, least: usize| ((count as f64 / size.sqrt()) as usize).max(least);
        Self {
            runs,
            share_of_period,
            proposals: if is_narrow { 1 } else { starts - 1 },
            other_cycles: if is_narrow { 0 } else { starts },
            draws: fewer(draws, 1),
            verdict_seeds: fewer(verdict_seeds, Self::LEAST_SEEDS),
        }
    }
}
