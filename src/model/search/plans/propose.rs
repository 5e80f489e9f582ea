//! The profile model's proposals: a plan for each cycle worth trying.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::freedom::Freedom;
use super::splits::local_indices;
use super::{CyclePoint, MOST_LIFT, Retiming};
use crate::model::control::{Plan, Timing};
use crate::model::search::Effort;

/// Even, so that half of each is whole seconds too.
const CYCLES_S: [f64; 23] = [
    20.0, 24.0, 30.0, 36.0, 40.0, 44.0, 50.0, 56.0, 60.0, 66.0, 72.0, 80.0, 90.0, 100.0, 110.0,
    120.0, 130.0, 140.0, 150.0, 170.0, 190.0, 210.0, 240.0,
];
/// A signal runs half the cycle where that saves this share of its own index, since it also
/// cuts every other platoon.
const HALF_CYCLE_GAIN: f64 = 0.15;
/// The share of the progress that the proposals take, when the vehicle model follows.
pub const PROPOSING: f64 = 0.15;

pub struct Proposal {
    pub plan: Plan,
    pub performance_index: f64,
    /// Where it has a common cycle.
    pub point: Option<CyclePoint>,
}

impl Retiming<'_> {
    fn candidate_cycles_s(&self) -> Vec<f64> {
        let movable = || self.freedoms.iter().filter(|freedom| freedom.may_change_cycle);
        let step = self.request.resolution;
        let shortest_s = |freedom: &Freedom| step.up(freedom.cycles_s()[0]);
        let Some(quickest_s) = movable().map(shortest_s).reduce(f64::min) else {
            return Vec::new();
        };
        let longest_s =
            movable().map(|freedom| step.down(freedom.cycles_s()[1])).fold(0.0, f64::max);
        let [least_s, most_s] = step.within([
            self.cycles_s[0].max(quickest_s.min(self.cycles_s[1])),
            self.cycles_s[1].min(longest_s),
        ]);
        let usual = CYCLES_S.into_iter().step_by(
            1 + usize::from(self.request.effort == Effort::Quick)
                + usize::from(self.has_many_signals()),
        );
        // A locked signal can be coordinated only on its own cycle, and all only on one that the slowest can run.
        let held = self.freedoms.iter().filter(|freedom| {
            !freedom.may_change_cycle
                && freedom.before.has_cycle()
                && self.street.has_traffic(freedom.place)
        });
        let slowest_s = movable().map(shortest_s).fold(least_s, f64::max);
        let lifted_s = |cycle_s: f64| {
            let reach_s = ((1.0 + MOST_LIFT) * cycle_s).min(most_s);
            let needs_s = movable().filter(|freedom| freedom.before.has_cycle()).map(shortest_s);
            needs_s.filter(|&needed_s| needed_s <= reach_s).fold(cycle_s, f64::max)
        };
        let mut cycles_s: Vec<f64> = usual
            .map(|cycle_s| lifted_s(step.nearest(cycle_s)))
            .chain(
                held.map(|freedom| freedom.before.cycle_s)
                    .filter(|&held_s| step.fits(held_s))
                    .take(8),
            )
            .chain([least_s, slowest_s, most_s])
            .collect();
        cycles_s.retain(|cycle_s| (least_s.min(most_s)..=most_s).contains(cycle_s));
        cycles_s.sort_by(f64::total_cmp);
        cycles_s.dedup();
        cycles_s
    }

    /// A controller's best timing at a cycle when its traffic comes evenly, and its index.
    fn isolated(&self, freedom: &Freedom, cycle_s: f64) -> Option<(Timing, f64)> {
        // Many proposals ask for the same: as a half cycle, or as the nearest that it can run.
        let known = self.isolated.lock().map_or_else(
            |_| Arc::default(),
            |mut all| Arc::clone(all.entry((freedom.place, cycle_s.to_bits())).or_default()),
        );
        known.get_or_init(|| self.search_isolated(freedom, cycle_s)).clone()
    }

    fn search_isolated(&self, freedom: &Freedom, cycle_s: f64) -> Option<(Timing, f64)> {
        let cost = |timing: &Timing| {
            local_indices(self.street, freedom.place, timing, None).iter().sum::<f64>()
        };
        let by_flow =
            freedom.may_change_splits.then(|| freedom.by_flow(self.street, cycle_s)).flatten();
        let starts = [freedom.rescaled(freedom.cyclic_start.as_ref()?, cycle_s), by_flow]
            .into_iter()
            .flatten();
        let (start, index) = starts
            .map(|timing| (cost(&timing), timing))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(index, timing)| (timing, index))?;
        Some(if self.should_stop() { (start, index) } else { freedom.descend(start, false, &cost) })
    }

    /// On the cycle or half of it, or else on the nearest that it can run.
    pub(super) fn timing_at(&self, freedom: &Freedom, cycle_s: Option<f64>) -> Timing {
        let Some(cycle_s) = cycle_s.filter(|_| freedom.may_change_cycle) else {
            let is_resplit = freedom.may_change_splits && freedom.start.has_cycle();
            let resplit =
                is_resplit.then(|| self.isolated(freedom, freedom.start.cycle_s)).flatten();
            return resplit.map_or_else(|| freedom.start.clone(), |(timing, _)| timing);
        };
        let step = freedom.step;
        let half = (step.fits(cycle_s / 2.0) && cycle_s / 2.0 >= self.cycles_s[0])
            .then(|| self.isolated(freedom, cycle_s / 2.0))
            .flatten();
        let best = match (self.isolated(freedom, cycle_s), half) {
            (Some(whole), Some(half)) => {
                Some(if half.1 < (1.0 - HALF_CYCLE_GAIN) * whole.1 { half } else { whole })
            }
            (whole, half) => whole.or(half),
        };
        let nearest = || {
            let [least_s, most_s] = step.within([
                freedom.cycles_s()[0].max(self.cycles_s[0]),
                freedom.cycles_s()[1].min(self.cycles_s[1]),
            ]);
            let between_s = [1.2 * least_s, 2.0 * cycle_s, freedom.start.cycle_s];
            let others_s = between_s.map(|other_s| step.nearest(other_s));
            (others_s.into_iter().chain([least_s, most_s]))
                .filter(|other_s| (least_s..=most_s).contains(other_s))
                .filter_map(|other_s| self.isolated(freedom, other_s))
                .min_by(|a, b| a.1.total_cmp(&b.1))
        };
        best.or_else(nearest).map_or_else(|| freedom.start.clone(), |(timing, _)| timing)
    }

    fn proposal(&self, cycle_s: Option<f64>) -> Proposal {
        let timings = self.freedoms.par_iter().map(|freedom| {
            let mut timing = self.timing_at(freedom, cycle_s);
            if timing.cycle_s != freedom.before.cycle_s {
                let offset_s = timing.offset_s.round();
                freedom.set_offset(&mut timing, offset_s);
            }
            timing
        });
        let mut plan = Plan { timings: timings.collect() };
        self.set_rough_offsets(&mut plan);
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
        let done = AtomicUsize::new(0);
        let one = |(place, &cycle_s): (usize, &Option<f64>)| {
            // Even when cut short, there is one plan within the bounds.
            let proposal = (!self.should_stop() || place == 0 || place + 1 == cycles_s.len())
                .then(|| self.proposal(cycle_s));
            (self.watch.report)(
                (done.fetch_add(1, Relaxed) + 1) as f64 / cycles_s.len() as f64
                    * if is_final { 0.6 } else { PROPOSING },
                None,
            );
            proposal
        };
        let mut proposals: Vec<Proposal> =
            cycles_s.par_iter().enumerate().filter_map(one).collect();
        let mut plan = self.start();
        self.set_offsets(&mut plan, self.request.effort.min(Effort::Standard));
        proposals.insert(1, Proposal { performance_index: self.index(&plan), plan, point: None });
        let within = proposals.iter().filter(|proposal| self.keeps_bounds(&proposal.plan)).count();
        proposals.retain(|proposal| within == 0 || self.keeps_bounds(&proposal.plan));
        proposals
    }

    pub(super) fn best_by_profile(&self, proposals: &[Proposal]) -> Plan {
        let mut ranked: Vec<&Proposal> = proposals.iter().collect();
        ranked.sort_by(|a, b| a.performance_index.total_cmp(&b.performance_index));
        let mut plans: Vec<Plan> = ranked
            .iter()
            .take(if self.has_many_signals() { 1 } else { 2 })
            .map(|proposal| proposal.plan.clone())
            .collect();
        plans.extend(self.cut(proposals, None));
        // A small street is worth every whole cycle near the best.
        let reach = if self.freedoms.len() <= 3 { 9 } else { 0 };
        let best_s =
            ranked.iter().find_map(|proposal| proposal.point).map(|point| point.cycle_s.round());
        let near_s = best_s
            .into_iter()
            .flat_map(|best_s| (-reach..=reach).map(move |by_s| best_s + f64::from(by_s)));
        let near_s: Vec<f64> = near_s
            .filter(|cycle_s| {
                reach > 0
                    && (self.cycles_s[0]..=self.cycles_s[1]).contains(cycle_s)
                    && self.request.resolution.fits(*cycle_s)
                    && !self.should_stop()
            })
            .collect();
        plans.par_extend(near_s.par_iter().map(|&cycle_s| self.proposal(Some(cycle_s)).plan));
        let polished: Vec<(Plan, f64)> = plans
            .into_par_iter()
            .map(|plan| self.polish(plan, if self.has_many_signals() { 2 } else { 3 }))
            .collect();
        let mut best = polished
            .into_iter()
            .filter(|(plan, _)| self.keeps_bounds(plan))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or_else(|| ranked[0].plan.clone(), |(plan, _)| plan);
        self.set_offsets(&mut best, self.request.effort);
        let kept = self.kept();
        if self.keeps_bounds(&kept) && self.index(&kept) <= self.index(&best) { kept } else { best }
    }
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
