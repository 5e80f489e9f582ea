//! The choices that are no matter of degree: lead or lag, a whole or a half cycle, coordinated or free.

use super::Retiming;
use super::freedom::Freedom;
use super::judge::Judge;
use crate::model::control::{Control, Plan, Timing};
use crate::model::vehicles::Estimate;

pub const DRAWS: usize = 8;

#[derive(Clone, Copy)]
enum Flip {
    Swap([usize; 2]),
    /// To this cycle, with its offset later by this share of it.
    Cycle(f64, f64),
    RunFree,
}

impl Retiming<'_> {
    fn flips(&self, freedom: &Freedom, timing: &Timing, group_cycle_s: f64) -> Vec<Flip> {
        let mut flips: Vec<Flip> = freedom.swaps.iter().map(|&pair| Flip::Swap(pair)).collect();
        if freedom.may_change_cycle && timing.has_cycle() {
            if 1.5 * timing.cycle_s < group_cycle_s {
                flips.extend([0.0, 0.5].map(|share| Flip::Cycle(group_cycle_s, share)));
            } else if freedom.step.fits(group_cycle_s / 2.0)
                && group_cycle_s / 2.0 >= self.cycles_s[0].max(freedom.cycles_s()[0])
            {
                flips.extend([0.0, 0.5].map(|share| Flip::Cycle(group_cycle_s / 2.0, share)));
            }
            flips.extend((freedom.start.control == Control::Actuated).then_some(Flip::RunFree));
        }
        flips
    }

    fn flipped(freedom: &Freedom, timing: &Timing, flip: Flip) -> Option<Timing> {
        match flip {
            Flip::Swap(pair) => freedom.swapped(timing, pair),
            Flip::RunFree => Some(freedom.start.clone()),
            Flip::Cycle(cycle_s, share) => {
                let is_new = timing.cycle_s != cycle_s && timing.has_cycle();
                let mut new = is_new.then(|| freedom.rescaled(timing, cycle_s))??;
                freedom.set_offset(&mut new, timing.offset_s + (share * cycle_s).round());
                Some(new)
            }
        }
    }

    /// Tries flips at many controllers at once, none beside another, and keeps those that clearly gain.
    pub(super) fn flip(&self, judge: &mut Judge, mut plan: Plan, most_rounds: usize) -> Plan {
        let mut waiting: Vec<Vec<Flip>> = vec![Vec::new(); self.freedoms.len()];
        for group in self.street.groups(&plan, 2) {
            group.controllers.iter().for_each(|&place| {
                waiting[place] =
                    self.flips(&self.freedoms[place], &plan.timings[place], group.cycle_s)
            });
        }
        for round in (0..most_rounds).take_while(|_| !self.should_stop()) {
            let (mut tried, mut chosen): (Plan, Vec<usize>) = (plan.clone(), Vec::new());
            for place in (0..waiting.len()).map(|place| (place + round) % self.freedoms.len()) {
                if chosen.iter().any(|&other| judge.are_neighbours(place, other)) {
                    continue;
                }
                let mut flips = std::iter::from_fn(|| waiting[place].pop());
                if let Some(timing) = flips.find_map(|flip| {
                    Self::flipped(&self.freedoms[place], &plan.timings[place], flip)
                }) {
                    tried.timings[place] = timing;
                    chosen.push(place);
                }
            }
            if chosen.is_empty() {
                break;
            }
            let outcomes = judge.compare(&[&plan, &tried], DRAWS);
            for place in chosen {
                let gain = Estimate::of(outcomes[0].iter().zip(&outcomes[1]).map(|(old, new)| {
                    judge.local_loss_s(place, old) - judge.local_loss_s(place, new)
                }));
                if gain.mean > gain.margin / 2.0 {
                    plan.timings[place] = tried.timings[place].clone();
                }
            }
        }
        plan
    }
}
