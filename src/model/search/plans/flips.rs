//! The choices that are no matter of degree: lead or lag, a whole or a half cycle, coordinated or free.

use super::Retiming;
use super::judge::Judge;
use super::signal::RetimableSignal;
use crate::model::control::{Control, Plan, Timing};
use crate::model::search::Observer;
use crate::model::vehicles::Estimate;

const DRAWS: usize = 8;
/// A flip is kept if its gain is above this share of its 95 % interval's half width.
const CLEAR_ENOUGH: f64 = 0.5;

#[derive(Clone, Copy)]
enum Flip {
    Swap([usize; 2]),
    /// To this cycle, with its offset later by this share of it.
    Cycle(f64, f64),
    RunFree,
}

impl Retiming<'_> {
    fn flips(&self, signal: &RetimableSignal, timing: &Timing, group_cycle_s: f64) -> Vec<Flip> {
        let mut flips: Vec<Flip> = signal.swaps.iter().map(|&pair| Flip::Swap(pair)).collect();
        if signal.may_change_cycle && timing.has_cycle() {
            let half_s = group_cycle_s / 2.0;
            let runs_half = 1.5 * timing.cycle_s < group_cycle_s;
            let least_s = self.cycles_s[0].max(signal.cycles_s()[0]);
            if runs_half || (signal.step.fits(half_s) && half_s >= least_s) {
                let cycle_s = if runs_half { group_cycle_s } else { half_s };
                flips.extend([0.0, 0.5].map(|share| Flip::Cycle(cycle_s, share)));
            }
            flips.extend((signal.start.control == Control::Actuated).then_some(Flip::RunFree));
        }
        flips
    }

    fn flipped(signal: &RetimableSignal, timing: &Timing, flip: Flip) -> Option<Timing> {
        match flip {
            Flip::Swap(pair) => signal.swapped(timing, pair),
            Flip::RunFree => Some(signal.start.clone()),
            Flip::Cycle(cycle_s, share) => {
                let is_new = timing.cycle_s != cycle_s && timing.has_cycle();
                let mut new = is_new.then(|| signal.rescaled(timing, cycle_s))??;
                signal.set_offset(&mut new, timing.offset_s + (share * cycle_s).round());
                Some(new)
            }
        }
    }

    /// Tries flips at many controllers at once, none beside another, and keeps those that clearly gain.
    pub(super) fn flip(&self, judge: &mut Judge, plan: &mut Plan, runs: f64) {
        let mut waiting: Vec<Vec<Flip>> = vec![Vec::new(); self.signals.len()];
        for group in self.groups(plan) {
            for &place in &group.controllers {
                waiting[place] =
                    self.flips(&self.signals[place], &plan.timings[place], group.cycle_s);
            }
        }
        for round in (0..runs as usize / (2 * DRAWS)).take_while(|_| !self.should_stop()) {
            let (mut tried, mut chosen): (Plan, Vec<usize>) = (plan.clone(), Vec::new());
            for place in (0..waiting.len()).map(|place| (place + round) % self.signals.len()) {
                let flipped =
                    |flip| Self::flipped(&self.signals[place], &plan.timings[place], flip);
                if !chosen.iter().any(|&other| judge.objective.are_neighbours(place, other))
                    && let Some(timing) =
                        std::iter::from_fn(|| waiting[place].pop()).find_map(flipped)
                {
                    tried.timings[place] = timing;
                    chosen.push(place);
                }
            }
            if chosen.is_empty() {
                break;
            }
            let scores = judge.compare(&[plan, &tried], DRAWS);
            for place in chosen {
                let gain_s = |(old, new)| judge.objective.local_gain_s(place, old, new);
                let gain = Estimate::of(scores[0].iter().zip(&scores[1]).map(gain_s));
                if gain.mean > CLEAR_ENOUGH * gain.margin {
                    plan.timings[place] = tried.timings[place].clone();
                }
            }
        }
    }
}
