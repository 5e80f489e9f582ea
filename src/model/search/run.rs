//! What every method shares while a search runs: the best plan so far, the counts, and the observer.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::part::{Part, Shift};
use super::tuned::Scorer;
use super::{Ending, Objective, Observer, Outcome};
use crate::model::network::{Evaluation, Network, Route};

/// What makes one plan better than another.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub network: &'a Network,
    pub routes: &'a [Route],
    pub objective: Objective,
}

impl Goal<'_> {
    /// By the plain evaluator's figures. The index settles a tie.
    fn prefers(&self, plan: &Evaluation, other: &Evaluation) -> bool {
        const TIE: f64 = 1e-9;
        let merit = |plan: &Evaluation| match self.objective {
            Objective::PerformanceIndex => 0.0,
            Objective::ArrivalsOnGreen => {
                let links = self.network.links.iter().zip(&plan.links);
                links
                    .map(|(link, measures)| {
                        link.weight * measures.arrivals_vph * measures.arrivals_on_green
                    })
                    .sum()
            }
            Objective::Bandwidth => self.network.weighted_band(self.routes, &plan.offsets_s),
        };
        let (merit, other_merit) = (merit(plan), merit(other));
        if (merit - other_merit).abs() > TIE * other_merit.max(1.0) {
            return merit > other_merit;
        }
        plan.totals.performance_index < other.totals.performance_index * (1.0 - TIE)
    }
}

pub struct Run<'a> {
    goal: Goal<'a>,
    observer: &'a dyn Observer,
    posted: Evaluation,
    best_offsets_s: Mutex<Vec<f64>>,
    evaluations: AtomicU64,
    /// In millionths of a signal.
    done: AtomicU64,
    interrupted: AtomicBool,
}

impl<'a> Run<'a> {
    pub fn new(goal: Goal<'a>, posted: Evaluation, observer: &'a dyn Observer) -> Self {
        Self {
            goal,
            observer,
            best_offsets_s: Mutex::new(posted.offsets_s.clone()),
            posted,
            evaluations: AtomicU64::new(0),
            done: AtomicU64::new(0),
            interrupted: AtomicBool::new(false),
        }
    }

    /// Whoever gets `true` must cut its work short, for the answer will say that it did.
    pub fn should_stop(&self) -> bool {
        if self.observer.should_stop() {
            self.interrupted.store(true, Relaxed);
        }
        self.interrupted.load(Relaxed)
    }

    /// Moves a scorer's count of candidates into the run's.
    pub fn count(&self, scorer: &mut Scorer) {
        self.add_evaluations(std::mem::take(&mut scorer.evaluations));
    }

    pub fn add_evaluations(&self, evaluations: u64) {
        self.evaluations.fetch_add(evaluations, Relaxed);
    }

    /// Records a part's best plan so far, and that a further share of its search is done.
    pub fn publish(&self, part: &Part, gaps: &[Shift], share_done: f64) {
        let network = self.goal.network;
        let mut offsets_s = self.best_offsets_s.lock().unwrap_or_else(PoisonError::into_inner);
        part.apply(gaps, network.cycle, &self.posted.offsets_s, &mut offsets_s);
        let signals_done = share_done * part.nodes.len() as f64;
        self.done.fetch_add((signals_done * 1e6) as u64, Relaxed);
        if self.observer.wants_progress() {
            let fraction = self.done.load(Relaxed) as f64 / 1e6 / network.signals.len() as f64;
            let plan = network.evaluate(&offsets_s);
            let best = if self.goal.prefers(&plan, &self.posted) { &plan } else { &self.posted };
            self.observer.progress(fraction.min(1.0), best);
        }
    }

    /// Re-scores the best plan with the plain evaluator, and keeps the posted one unless it is better.
    pub fn finish(self, ending: Ending) -> Outcome {
        let offsets_s = self.best_offsets_s.into_inner().unwrap_or_else(PoisonError::into_inner);
        let found = self.goal.network.evaluate(&offsets_s);
        Outcome {
            best: if self.goal.prefers(&found, &self.posted) { found } else { self.posted.clone() },
            posted: self.posted,
            ending: if self.interrupted.into_inner() { Ending::Interrupted } else { ending },
            evaluations: self.evaluations.into_inner(),
            pairs_left_out: 0,
        }
    }
}
