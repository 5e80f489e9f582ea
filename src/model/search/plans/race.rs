//! The vehicle model's part: several plans are improved side by side, and the worse drop out.

use super::Retiming;
use super::allowance::Allowance;
use super::judge::{Judge, Verdict, means_s};
use super::objective::{Objective, Score};
use super::propose::{PROPOSING, Proposal};
use crate::model::control::{Plan, Timing};
use crate::model::search::{Effort, Observer};
use crate::model::vehicles::Layout;
use crate::model::{SECONDS_PER_HOUR, parallel, sort_by_number};

/// Every plan of the field is improved, the results are ranked, and the best goes on.
struct Round {
    /// Of the runs that the effort allows.
    share: f64,
    /// How far timings are shaken, at its start and at its end.
    spreads_s: [f64; 2],
    /// The ranking takes this many times the usual draws.
    care: usize,
    /// The plan that it started from is ranked too.
    must_gain: bool,
    then: Then,
}

enum Then {
    TryOtherCycles,
    /// Where other cycles were tried, the second best goes on too.
    KeepRunnerUp,
    /// With this share of the runs.
    TryFlips(f64),
    Finish,
}

const CHOOSE_START: Round = Round {
    share: 0.25,
    spreads_s: [3.0, 2.0],
    care: 2,
    must_gain: false,
    then: Then::TryOtherCycles,
};
const CHOOSE_CYCLE: Round =
    Round { share: 0.3, spreads_s: [2.5, 1.5], then: Then::KeepRunnerUp, ..CHOOSE_START };
const CHOOSE_WINNER: Round = Round {
    share: 0.15,
    spreads_s: [2.0, 1.2],
    care: 4,
    must_gain: false,
    then: Then::TryFlips(0.05),
};
const FINE_TUNE: Round =
    Round { share: 0.2, spreads_s: [1.5, 0.8], care: 4, must_gain: true, then: Then::Finish };

/// The best plan is also tried at these multiples of its cycle.
const OTHER_CYCLES: [f64; 4] = [0.87, 1.15, 0.75, 1.35];
/// The share of the progress at which the verdict begins.
const RACED: f64 = 0.99;

impl Retiming<'_> {
    /// Returns the best plan, how it compares with the plan in force, and the runs that it took.
    pub(super) fn race(&self, layout: &Layout, proposals: &mut [Proposal]) -> (Plan, Verdict, u64) {
        let allowance = Allowance::new(self.request.effort, layout);
        let objective = Objective::new(self.signals.len(), self.street.neighbours().into_keys());
        let judge = &mut Judge::new(layout, objective, self.request.seed, &allowance);
        let mut field = self.starts(judge, proposals, &allowance);
        let (spent, mut best_s) = (judge.runs(), None);
        for round in [CHOOSE_START, CHOOSE_CYCLE, CHOOSE_WINNER, FINE_TUNE] {
            let tick = |judge: &Judge| {
                let done = ((judge.runs() - spent) as f64 / allowance.runs).min(1.0);
                (self.listener.report)(PROPOSING + (RACED - PROPOSING) * done, best_s)
            };
            let runs = (round.share * allowance.runs) as usize / field.len();
            let evolve = |plan| self.evolve(judge, plan, runs, round.spreads_s, &tick);
            let improved: Vec<Plan> = field.iter().map(evolve).collect();
            field.truncate(usize::from(round.must_gain));
            field.extend(improved);
            best_s = Some(self.rank(judge, &mut field, allowance.draws * round.care));
            let has_two = matches!(round.then, Then::KeepRunnerUp) && allowance.other_cycles > 0;
            field.truncate(1 + usize::from(has_two));
            match round.then {
                _ if self.should_stop() => break,
                Then::TryOtherCycles => field.extend(self.at_other_cycles(&field[0], &allowance)),
                Then::TryFlips(share) => self.flip(judge, &mut field[0], share * allowance.runs),
                Then::KeepRunnerUp | Then::Finish => {}
            }
        }
        let (mut best, kept) = (field.swap_remove(0), self.kept());
        let seeds =
            if self.should_stop() { Allowance::LEAST_SEEDS } else { allowance.verdict_seeds };
        // Where the plan in force must be mended, no more changes than that unless it clearly gains.
        let is_mended = kept != self.before && self.keeps_bounds(&kept);
        if is_mended && !judge.verdict(&kept, &best, seeds).is_clear {
            best = kept;
        }
        let verdict = judge.verdict(&self.before, &best, seeds);
        (best, verdict, judge.runs())
    }

    /// Puts the best first, and returns its loss.
    fn rank(&self, judge: &mut Judge, plans: &mut Vec<Plan>, draws: usize) -> f64 {
        let draws = if self.should_stop() { 1 } else { draws };
        let scores = judge.compare(&Vec::from_iter(plans.iter()), draws);
        let mut ranked: Vec<((f64, f64), Plan)> =
            scores.iter().map(|scores| means_s(scores)).zip(plans.drain(..)).collect();
        sort_by_number(&mut ranked, |&((cost_s, _), _)| cost_s);
        let (_, loss_s) = ranked[0].0;
        plans.extend(ranked.into_iter().map(|(_, plan)| plan));
        loss_s
    }

    /// The proposals that the vehicle model likes best, the cut that it suggests, and the plan in force.
    fn starts(&self, judge: &mut Judge, all: &mut [Proposal], allowance: &Allowance) -> Vec<Plan> {
        let draws = if self.should_stop() { 1 } else { allowance.draws };
        let scores =
            judge.compare(&Vec::from_iter(all.iter().map(|proposal| &proposal.plan)), draws);
        let (costs_s, losses_s): (Vec<f64>, Vec<f64>) =
            scores.iter().map(|scores| means_s(scores)).unzip();
        for (proposal, loss_s) in all.iter_mut().zip(losses_s) {
            proposal.point.iter_mut().for_each(|point| point.loss_s = Some(loss_s));
        }
        let hours = self.street.duration_s() * allowance.share_of_period / SECONDS_PER_HOUR;
        let zone_index = |proposal: usize, zone: usize| {
            let scores: &[Score] = &scores[proposal];
            let total_s: f64 = scores.iter().map(|score| score.zone_costs_s[zone]).sum();
            total_s / scores.len() as f64 / SECONDS_PER_HOUR / hours
        };
        let mut order: Vec<usize> = (0..all.len()).collect();
        sort_by_number(&mut order, |&place| costs_s[place]);
        order.truncate(allowance.proposals);
        let mut plans: Vec<Plan> = order.iter().map(|&place| all[place].plan.clone()).collect();
        plans.extend(self.cut(all, Some(&zone_index)).filter(|plan| self.keeps_bounds(plan)));
        if self.has_many_signals() || self.signals.iter().any(|signal| !signal.swaps.is_empty()) {
            let count = plans.len();
            plans.extend(parallel::map(count, &|place| self.polish(&plans[place], false).0));
            self.rank(judge, &mut plans, allowance.draws);
            plans.truncate(count);
        }
        plans.extend(Some(self.start()).filter(|plan| self.keeps_bounds(plan)));
        let is_new = |&place: &usize| !plans[..place].contains(&plans[place]);
        (0..plans.len()).filter(is_new).map(|place| plans[place].clone()).collect()
    }

    /// With the same shares of the cycle, and new offsets.
    fn at_other_cycles(&self, plan: &Plan, allowance: &Allowance) -> Vec<Plan> {
        let (mut groups, step) = (self.groups(plan), self.request.resolution);
        let may_change = |&place: &usize| self.signals[place].may_change_cycle;
        groups.retain(|group| group.controllers.iter().all(may_change));
        let at = |multiple: usize| {
            let mut other = plan.clone();
            for group in &groups {
                // So that half of it is whole steps too.
                let half_s = step.nearest((group.cycle_s * OTHER_CYCLES[multiple] / 2.0).round());
                let rescaled = |&place: &usize| {
                    let timing = &plan.timings[place];
                    let scaled_s = 2.0 * half_s * timing.cycle_s / group.cycle_s;
                    let cycles_s = [step.nearest(scaled_s.round()), 2.0 * half_s].into_iter();
                    let mut cycles_s = cycles_s.filter(|&cycle_s| self.may_try(cycle_s));
                    cycles_s.find_map(|cycle_s| self.signals[place].rescaled(timing, cycle_s))
                };
                let timings: Option<Vec<Timing>> = group.controllers.iter().map(rescaled).collect();
                for (&place, timing) in group.controllers.iter().zip(timings.unwrap_or_default()) {
                    other.timings[place] = timing;
                }
            }
            (other != *plan)
                .then(|| self.with_offsets(other, self.request.effort.min(Effort::Standard)))
        };
        let count = allowance.other_cycles.min(OTHER_CYCLES.len());
        parallel::map(count, &at).into_iter().flatten().collect()
    }
}
