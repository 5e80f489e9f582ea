//! The profile model's proposals: a plan for each cycle worth trying.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::signal::RetimableSignal;
use super::splits::local_indices;
use super::{CyclePoint, MOST_LIFT, Retiming};
use crate::model::control::{Plan, Timing};
use crate::model::parallel;
use crate::model::search::{Effort, Method, Observer};
use crate::model::sort_by_number;

/// Even, so that half of each is whole seconds too.
const CYCLES_S: [f64; 23] = [
    20.0, 24.0, 30.0, 36.0, 40.0, 44.0, 50.0, 56.0, 60.0, 66.0, 72.0, 80.0, 90.0, 100.0, 110.0,
    120.0, 130.0, 140.0, 150.0, 170.0, 190.0, 210.0, 240.0,
];
/// A signal runs half the cycle where that saves this share of its own index, since it also
/// cuts every other platoon.
const HALF_CYCLE_GAIN: f64 = 0.15;
/// The share of the progress that the proposals take, when the vehicle model follows and when it does not.
pub const PROPOSING: f64 = 0.15;
const PROPOSING_ALONE: f64 = 0.6;
/// The cycles of up to this many locked signals are proposed too.
const MOST_LOCKED: usize = 8;
/// A signal that cannot run the common cycle also tries this multiple of its shortest.
const ROOMY: f64 = 1.2;
/// A small street is worth every whole cycle within this of the best.
const NEAR_S: i32 = 9;

pub struct Proposal {
    pub plan: Plan,
    pub performance_index: f64,
    /// Where it has a common cycle.
    pub point: Option<CyclePoint>,
}

impl Retiming<'_> {
    fn candidate_cycles_s(&self) -> Vec<f64> {
        let movable = || self.signals.iter().filter(|signal| signal.may_change_cycle);
        let step = self.request.resolution;
        let shortest_s = |signal: &RetimableSignal| step.up(signal.cycles_s()[0]);
        let Some(quickest_s) = movable().map(shortest_s).reduce(f64::min) else {
            return Vec::new();
        };
        let longest_s = movable().map(|signal| step.down(signal.cycles_s()[1])).fold(0.0, f64::max);
        let [least_s, most_s] = step.within([
            self.cycles_s[0].max(quickest_s.min(self.cycles_s[1])),
            self.cycles_s[1].min(longest_s),
        ]);
        let is_quick = self.request.effort == Effort::Quick;
        let stride = 1 + usize::from(is_quick) + usize::from(self.has_many_signals());
        // A locked signal can be coordinated only on its own cycle, and all only on one that the slowest can run.
        let locked_s = (self.signals.iter())
            .filter(|signal| !signal.may_change_cycle && signal.before.has_cycle())
            .filter(|signal| self.street.has_traffic(signal.place))
            .map(|signal| signal.before.cycle_s);
        let slowest_s = movable().map(shortest_s).fold(least_s, f64::max);
        let lifted_s = |cycle_s: f64| {
            let reach_s = ((1.0 + MOST_LIFT) * cycle_s).min(most_s);
            let needs_s = movable().filter(|signal| signal.before.has_cycle()).map(shortest_s);
            needs_s.filter(|&needed_s| needed_s <= reach_s).fold(cycle_s, f64::max)
        };
        let mut cycles_s: Vec<f64> = (CYCLES_S.into_iter().step_by(stride))
            .map(|cycle_s| lifted_s(step.nearest(cycle_s)))
            .chain(locked_s.filter(|&cycle_s| step.fits(cycle_s)).take(MOST_LOCKED))
            .chain([least_s, slowest_s, most_s])
            .collect();
        cycles_s.retain(|cycle_s| (least_s.min(most_s)..=most_s).contains(cycle_s));
        cycles_s.sort_by(f64::total_cmp);
        cycles_s.dedup();
        cycles_s
    }

    /// A controller's best timing at a cycle when its traffic comes evenly, and its index.
    fn isolated(&self, signal: &RetimableSignal, cycle_s: f64) -> Option<(Timing, f64)> {
        // Many proposals ask for the same: as a half cycle, or as the nearest that it can run.
        let known = self.isolated.lock().map_or_else(
            |_| Arc::default(),
            |mut all| Arc::clone(all.entry((signal.place, cycle_s.to_bits())).or_default()),
        );
        known.get_or_init(|| self.search_isolated(signal, cycle_s)).clone()
    }

    fn search_isolated(&self, signal: &RetimableSignal, cycle_s: f64) -> Option<(Timing, f64)> {
        let cost = |timing: &_| local_indices(self.street, signal.place, timing, None).iter().sum();
        let by_flow = signal.by_flow(self.street, cycle_s);
        let starts = [signal.rescaled(signal.cyclic_start.as_ref()?, cycle_s), by_flow];
        let (start, index) =
            least(starts.into_iter().flatten().map(|start| (start.clone(), cost(&start))))?;
        Some(if self.should_stop() { (start, index) } else { signal.descend(start, false, &cost) })
    }

    /// On the cycle or half of it, or else on the nearest that it can run.
    fn timing_at(&self, signal: &RetimableSignal, cycle_s: Option<f64>) -> Timing {
        let Some(cycle_s) = cycle_s.filter(|_| signal.may_change_cycle) else {
            let is_resplit = signal.may_change_splits && signal.start.has_cycle();
            let resplit = is_resplit.then(|| self.isolated(signal, signal.start.cycle_s)).flatten();
            return resplit.map_or_else(|| signal.start.clone(), |(timing, _)| timing);
        };
        let step = signal.step;
        let half = (step.fits(cycle_s / 2.0) && cycle_s / 2.0 >= self.cycles_s[0])
            .then(|| self.isolated(signal, cycle_s / 2.0))
            .flatten();
        let best = match (self.isolated(signal, cycle_s), half) {
            (Some(whole), Some(half)) => {
                Some(if half.1 < (1.0 - HALF_CYCLE_GAIN) * whole.1 { half } else { whole })
            }
            (whole, half) => whole.or(half),
        };
        let nearest = || {
            let [least_s, most_s] = step.within([
                signal.cycles_s()[0].max(self.cycles_s[0]),
                signal.cycles_s()[1].min(self.cycles_s[1]),
            ]);
            let between_s = [ROOMY * least_s, 2.0 * cycle_s, signal.start.cycle_s];
            let others_s = between_s.map(|other_s| step.nearest(other_s));
            let others_s = others_s.into_iter().chain([least_s, most_s]);
            let within_s = others_s.filter(|other_s| (least_s..=most_s).contains(other_s));
            least(within_s.filter_map(|other_s| self.isolated(signal, other_s)))
        };
        best.or_else(nearest).map_or_else(|| signal.start.clone(), |(timing, _)| timing)
    }

    fn proposal(&self, cycle_s: Option<f64>) -> Proposal {
        let timings = parallel::map(self.signals.len(), &|place| {
            let signal = &self.signals[place];
            let mut timing = self.timing_at(signal, cycle_s);
            if timing.cycle_s != signal.before.cycle_s {
                let offset_s = timing.offset_s.round();
                signal.set_offset(&mut timing, offset_s);
            }
            timing
        });
        // Good enough to compare cycles by. On a large street, luck evens out.
        let method = if self.has_many_signals() { Method::HillClimb } else { Method::Auto };
        let plan = self.with_offsets_by(Plan { timings }, method, Effort::Quick);
        let performance_index = self.index(&plan);
        let point = |cycle_s: f64| {
            let half_cycles = running(&plan, cycle_s / 2.0);
            CyclePoint { cycle_s, performance_index, loss_s: None, half_cycles }
        };
        Proposal { point: cycle_s.map(point), plan, performance_index }
    }

    /// The first keeps the cycles in force, and the second the splits too.
    pub(super) fn propose(&self, is_final: bool) -> Vec<Proposal> {
        let cycles_s: Vec<Option<f64>> =
            [None].into_iter().chain(self.candidate_cycles_s().into_iter().map(Some)).collect();
        let (done, count) = (AtomicUsize::new(0), cycles_s.len());
        let proposals = parallel::map(count, &|place| {
            // Even when cut short, there is one plan within the bounds.
            let is_wanted = !self.should_stop() || place == 0 || place + 1 == count;
            let proposal = is_wanted.then(|| self.proposal(cycles_s[place]));
            let share = (done.fetch_add(1, Relaxed) + 1) as f64 / count as f64;
            (self.listener.report)(
                share * if is_final { PROPOSING_ALONE } else { PROPOSING },
                None,
            );
            proposal
        });
        let mut proposals: Vec<Proposal> = proposals.into_iter().flatten().collect();
        let plan = self.with_offsets(self.start(), self.request.effort.min(Effort::Standard));
        proposals.insert(1, Proposal { performance_index: self.index(&plan), plan, point: None });
        if proposals.iter().any(|proposal| self.keeps_bounds(&proposal.plan)) {
            proposals.retain(|proposal| self.keeps_bounds(&proposal.plan));
        }
        proposals
    }

    pub(super) fn best_by_profile(&self, proposals: &[Proposal]) -> Plan {
        let with_care = !self.has_many_signals();
        let mut ranked: Vec<&Proposal> = proposals.iter().collect();
        sort_by_number(&mut ranked, |proposal| proposal.performance_index);
        let leading = ranked.iter().take(1 + usize::from(with_care));
        let mut plans: Vec<Plan> = leading.map(|proposal| proposal.plan.clone()).collect();
        plans.extend(self.cut(proposals, None));
        let point = ranked.iter().find_map(|proposal| proposal.point);
        if let Some(best) = point.filter(|_| self.has_few_signals() && !self.should_stop()) {
            let near_s: Vec<f64> = (-NEAR_S..=NEAR_S)
                .map(|by_s| best.cycle_s.round() + f64::from(by_s))
                .filter(|&cycle_s| self.may_try(cycle_s) && self.request.resolution.fits(cycle_s))
                .collect();
            plans.extend(parallel::map(near_s.len(), &|at| self.proposal(Some(near_s[at])).plan));
        }
        let polished = parallel::map(plans.len(), &|place| self.polish(&plans[place], with_care));
        let best = least(polished.into_iter().filter(|(plan, _)| self.keeps_bounds(plan)));
        let best = best.map_or_else(|| ranked[0].plan.clone(), |(plan, _)| plan);
        let (best, kept) = (self.with_offsets(best, self.request.effort), self.kept());
        if self.keeps_bounds(&kept) && self.index(&kept) <= self.index(&best) { kept } else { best }
    }
}

/// The first with the lowest index.
fn least<T>(indexed: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    indexed.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// How many controllers run this cycle.
fn running(plan: &Plan, cycle_s: f64) -> usize {
    plan.timings.iter().filter(|timing| timing.has_cycle() && timing.cycle_s == cycle_s).count()
}

/// The best proposal at each cycle. One in which all run half of the cycle stands at that half.
pub(super) fn curve(proposals: &[Proposal]) -> Vec<CyclePoint> {
    let point = |proposal: &Proposal| {
        let point = proposal.point?;
        Some(if point.half_cycles > 0 && running(&proposal.plan, point.cycle_s) == 0 {
            CyclePoint { cycle_s: point.cycle_s / 2.0, half_cycles: 0, ..point }
        } else {
            point
        })
    };
    let score = |point: &CyclePoint| point.loss_s.unwrap_or(point.performance_index);
    let mut points: Vec<CyclePoint> = proposals.iter().filter_map(point).collect();
    points.sort_by(|a, b| a.cycle_s.total_cmp(&b.cycle_s).then(score(a).total_cmp(&score(b))));
    points.dedup_by_key(|point| point.cycle_s);
    points
}
