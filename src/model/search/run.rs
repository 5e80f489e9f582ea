//! What every method shares while a search runs: the best plan so far, the counts, and the observer.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::part::{Part, Shift};
use super::tuned::Scorer;
use super::{Criterion, Ending, Observer, Outcome};
use crate::model::network::{Evaluation, Network, Route};

/// Figures within this share of each other are equal.
const TIE: f64 = 1e-9;
/// Progress is counted in these parts of a signal.
const PARTS: f64 = 1e6;

pub struct Run<'a> {
    pub network: &'a Network,
    pub routes: &'a [Route],
    criterion: Criterion,
    observer: &'a dyn Observer,
    posted: Evaluation,
    best_offsets_s: Mutex<Vec<f64>>,
    evaluations: AtomicU64,
    done: AtomicU64,
    interrupted: AtomicBool,
}

impl<'a> Run<'a> {
    pub fn new(
        network: &'a Network,
        routes: &'a [Route],
        criterion: Criterion,
        posted: Evaluation,
        observer: &'a dyn Observer,
    ) -> Self {
        Self {
            network,
            routes,
            criterion,
            observer,
            best_offsets_s: Mutex::new(posted.offsets_s.clone()),
            posted,
            evaluations: AtomicU64::new(0),
            done: AtomicU64::new(0),
            interrupted: AtomicBool::new(false),
        }
    }

    /// By the plain evaluator's figures. The index settles a tie.
    fn beats_posted(&self, plan: &Evaluation) -> bool {
        let merit = |plan: &Evaluation| match self.criterion {
            Criterion::PerformanceIndex => 0.0,
            Criterion::ArrivalsOnGreen => (self.network.links.iter().zip(&plan.links))
                .map(|(link, found)| link.weight * found.arrivals_vph * found.arrivals_on_green)
                .sum(),
            Criterion::Bandwidth => self.network.weighted_band(self.routes, &plan.offsets_s),
        };
        let (merit, posted_merit) = (merit(plan), merit(&self.posted));
        if (merit - posted_merit).abs() > TIE * posted_merit.max(1.0) {
            return merit > posted_merit;
        }
        plan.totals.performance_index < self.posted.totals.performance_index * (1.0 - TIE)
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
        let network = self.network;
        let mut offsets_s = self.best_offsets_s.lock().unwrap_or_else(PoisonError::into_inner);
        part.apply(gaps, network.cycle, &self.posted.offsets_s, &mut offsets_s);
        let signals_done = share_done * part.nodes.len() as f64;
        self.done.fetch_add((signals_done * PARTS) as u64, Relaxed);
        if self.observer.wants_progress() {
            let fraction = self.done.load(Relaxed) as f64 / PARTS / network.signals.len() as f64;
            let plan = network.evaluate(&offsets_s);
            let best = if self.beats_posted(&plan) { &plan } else { &self.posted };
            self.observer.progress(fraction.min(1.0), best);
        }
    }

    /// Re-scores the best plan with the plain evaluator, and keeps the posted one unless it is better.
    pub fn finish(self, ending: Ending) -> Outcome {
        let offsets_s = self.best_offsets_s.lock().unwrap_or_else(PoisonError::into_inner);
        let found = self.network.evaluate(&offsets_s);
        Outcome {
            best: if self.beats_posted(&found) { found } else { self.posted.clone() },
            posted: self.posted,
            ending: if self.interrupted.into_inner() { Ending::Interrupted } else { ending },
            evaluations: self.evaluations.into_inner(),
            pairs_left_out: 0,
        }
    }
}
