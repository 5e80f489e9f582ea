//! The vehicle model's part: several plans are improved side by side, and the worse drop out.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::allowance::Allowance;
use super::evolve::PAIRS;
use super::judge::{Judge, Verdict, mean_loss_s};
use super::propose::{PROPOSING, Proposal};
use super::{Retiming, flips};
use crate::model::SECONDS_PER_HOUR;
use crate::model::control::Plan;
use crate::model::search::Effort;
use crate::model::vehicles::Layout;

/// The best plan is also tried at these multiples of its cycle.
const OTHER_CYCLES: [f64; 4] = [0.87, 1.15, 0.75, 1.35];

impl Retiming<'_> {
    /// Returns the best plan, how it compares with the plan in force, and the runs that it took.
    pub(super) fn race(&self, layout: &Layout, proposals: &mut [Proposal]) -> (Plan, Verdict, u64) {
        let signals =
            (0..self.freedoms.len()).filter(|&place| self.street.has_traffic(place)).count();
        let allowance = Allowance::new(self.request.effort, layout, signals);
        let runs = allowance.runs;
        let mut judge = Judge::new(
            layout,
            self.request.seed,
            allowance.share_of_period,
            (runs / 60.0) as usize,
        );
        let mut field = self.starts(&mut judge, proposals, &allowance);
        let spent = judge.runs.load(Relaxed) as f64;
        let generations =
            |share: f64, plans: usize| ((share * runs) as usize / (2 * PAIRS * plans)).max(1);
        let mut best_s = None;
        for (round, (share, spreads_s)) in
            [(0.25, [3.0, 2.0]), (0.3, [2.5, 1.5]), (0.15, [2.0, 1.2]), (0.2, [1.5, 0.8])]
                .into_iter()
                .enumerate()
        {
            let tick = |judge: &Judge| {
                (self.watch.report)(
                    PROPOSING
                        + (0.99 - PROPOSING)
                            * ((judge.runs.load(Relaxed) as f64 - spent) / runs).min(1.0),
                    best_s,
                )
            };
            let improved: Vec<Plan> = field
                .iter()
                .map(|plan| {
                    self.evolve(&mut judge, plan, generations(share, field.len()), spreads_s, &tick)
                })
                .collect();
            // The last round must beat what it started from.
            field.truncate(usize::from(round == 3));
            field.extend(improved);
            let (ranked, loss_s) =
                self.rank(&mut judge, field, allowance.draws * if round < 2 { 2 } else { 4 });
            (field, best_s) = (ranked, Some(loss_s));
            field.truncate(if round == 1 && allowance.other_cycles > 0 { 2 } else { 1 });
            match round {
                _ if self.should_stop() => break,
                0 => field.extend(self.at_other_cycles(&field[0], allowance.other_cycles)),
                2 => {
                    field[0] = self.flip(
                        &mut judge,
                        field[0].clone(),
                        (0.05 * runs) as usize / (2 * flips::DRAWS),
                    )
                }
                _ => {}
            }
        }
        let (mut best, kept) = (field.swap_remove(0), self.kept());
        let seeds = if self.should_stop() { 4 } else { allowance.verdict_seeds };
        // Where the plan in force must be mended, no more changes than that unless it clearly gains.
        if kept != self.before
            && self.keeps_bounds(&kept)
            && !judge.verdict(&kept, &best, seeds).is_clear()
        {
            best = kept;
        }
        let verdict = judge.verdict(&self.before, &best, seeds);
        (best, verdict, judge.runs.into_inner())
    }

    /// The best first, with its loss.
    fn rank(&self, judge: &mut Judge, plans: Vec<Plan>, draws: usize) -> (Vec<Plan>, f64) {
        let outcomes = judge
            .compare(&plans.iter().collect::<Vec<_>>(), if self.should_stop() { 1 } else { draws });
        let mut ranked: Vec<(f64, Plan)> =
            outcomes.iter().map(|own| mean_loss_s(own)).zip(plans).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let loss_s = ranked[0].0;
        (ranked.into_iter().map(|(_, plan)| plan).collect(), loss_s)
    }

    /// The proposals that the vehicle model likes best, the cut that it suggests, and the plan in force.
    fn starts(
        &self,
        judge: &mut Judge,
        proposals: &mut [Proposal],
        allowance: &Allowance,
    ) -> Vec<Plan> {
        let outcomes = judge.compare(
            &proposals.iter().map(|proposal| &proposal.plan).collect::<Vec<_>>(),
            if self.should_stop() { 1 } else { allowance.draws },
        );
        let losses_s: Vec<f64> = outcomes.iter().map(|own| mean_loss_s(own)).collect();
        proposals.iter_mut().zip(&losses_s).for_each(|(proposal, &loss_s)| {
            proposal.point.iter_mut().for_each(|point| point.loss_s = Some(loss_s))
        });
        let by_zone = |own: &Vec<crate::model::vehicles::Outcome>| -> Vec<f64> {
            let zone_s = |zone: usize| {
                own.iter().map(|outcome| outcome.zone_losses_s[zone]).sum::<f64>()
                    / own.len() as f64
            };
            (0..self.freedoms.len())
                .map(|zone| zone_s(zone) / SECONDS_PER_HOUR / judge.hours)
                .collect()
        };
        let mut order: Vec<usize> = (0..proposals.len()).collect();
        order.sort_by(|&a, &b| losses_s[a].total_cmp(&losses_s[b]));
        let mut plans: Vec<Plan> = order
            .iter()
            .take(allowance.proposals)
            .map(|&place| proposals[place].plan.clone())
            .collect();
        plans.extend(
            self.cut(proposals, Some(&outcomes.iter().map(by_zone).collect::<Vec<_>>()))
                .filter(|plan| self.keeps_bounds(plan)),
        );
        if self.has_many_signals() || self.freedoms.iter().any(|freedom| !freedom.swaps.is_empty())
        {
            let polished: Vec<Plan> =
                plans.par_iter().map(|plan| self.polish(plan.clone(), 2).0).collect();
            let count = plans.len();
            plans =
                self.rank(judge, plans.into_iter().chain(polished).collect(), allowance.draws).0;
            plans.truncate(count);
        }
        plans.extend(Some(self.start()).filter(|plan| self.keeps_bounds(plan)));
        let mut distinct: Vec<Plan> = Vec::new();
        plans
            .into_iter()
            .for_each(|plan| distinct.extend((!distinct.contains(&plan)).then_some(plan)));
        distinct
    }

    /// With the same shares of the cycle, and new offsets.
    fn at_other_cycles(&self, plan: &Plan, count: usize) -> Vec<Plan> {
        let groups = self.street.groups(plan, 2);
        let at = |&factor: &f64| {
            let mut other = plan.clone();
            for group in groups.iter().filter(|group| {
                group.controllers.iter().all(|&place| self.freedoms[place].may_change_cycle)
            }) {
                // So that half of it is whole steps too.
                let step = self.request.resolution;
                let cycle_s = 2.0 * step.nearest((group.cycle_s * factor / 2.0).round());
                let rescaled = |&place: &usize| {
                    let own_s = cycle_s * plan.timings[place].cycle_s / group.cycle_s;
                    let at = |own_s: f64| {
                        self.freedoms[place]
                            .rescaled(&plan.timings[place], own_s)
                            .filter(|_| (self.cycles_s[0]..=self.cycles_s[1]).contains(&own_s))
                    };
                    at(step.nearest(own_s.round())).or_else(|| at(cycle_s))
                };
                let timings: Option<Vec<_>> = group.controllers.iter().map(rescaled).collect();
                group
                    .controllers
                    .iter()
                    .zip(timings.into_iter().flatten())
                    .for_each(|(&place, timing)| other.timings[place] = timing);
            }
            (other != *plan).then(|| {
                self.set_offsets(&mut other, self.request.effort.min(Effort::Standard));
                other
            })
        };
        OTHER_CYCLES[..count.min(OTHER_CYCLES.len())].par_iter().filter_map(at).collect()
    }
}
