//! Scores plans on the vehicle model.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::allowance::Allowance;
use super::objective::{Objective, Score};
use crate::model::control::Plan;
use crate::model::parallel;
use crate::model::vehicles::{Draw, Engine, Estimate, Layout, Outcome, Traffic};

/// A plan with a movement near capacity looks good on one day and fails on the next, so some
/// draws have more demand than was stated.
const SCALES: [f64; 4] = [1.0, 1.04, 1.0, 1.08];
/// All the search's traffic together holds no more traversals than this.
const POOL_TRAVERSALS: f64 = 1.2e7;
/// Otherwise each draw serves about this many runs.
const RUNS_PER_DRAW: f64 = 60.0;
/// No model is trusted to a smaller share of the cost than this.
pub const LEAST_CLEAR_GAIN: f64 = 0.02;
/// The normal distribution's 97.5 % point.
const Z_95: f64 = 1.96;

/// Two plans on the same traffic, which the search has not seen. Each estimate is of a [`Score::loss_s`].
#[derive(Debug, Clone, Default)]
pub struct Verdict {
    pub before: Estimate,
    pub after: Estimate,
    pub gain: Estimate,
    pub seeds: usize,
    /// Whether the new plan clearly costs less.
    pub is_clear: bool,
    /// The roads on which the new plan ran into gridlock.
    pub gridlocks: Vec<usize>,
}

impl Verdict {
    /// Of two plans that no search on this model has chosen.
    pub fn on_fresh_traffic(layout: &Layout, [before, after]: [&Plan; 2], seeds: usize) -> Self {
        let street = layout.street();
        let objective = Objective::new(street.controllers.len(), street.neighbours().into_keys());
        let (pool, runs) = (Vec::new(), AtomicU64::new(0));
        Judge { objective, layout, seed: 0, pool, next_draw: 0, runs }.verdict(before, after, seeds)
    }
}

/// `costs_s` are the old and the new plan's, by seed. One jam under the plan in force widens the
/// interval, so a sign test at 95 % will do too.
fn is_clear(costs_s: &[[f64; 2]]) -> bool {
    let before = Estimate::of(costs_s.iter().map(|[old_s, _]| *old_s));
    let gain = Estimate::of(costs_s.iter().map(|[old_s, new_s]| old_s - new_s));
    let (seeds, wins) =
        (costs_s.len() as f64, costs_s.iter().filter(|[old_s, new_s]| new_s < old_s).count());
    let wins_mostly = wins as f64 >= (seeds + 1.0) / 2.0 + Z_95 / 2.0 * seeds.sqrt();
    gain.mean > LEAST_CLEAR_GAIN * before.mean && (gain.mean > gain.margin || wins_mostly)
}

pub struct Judge<'a> {
    pub objective: Objective,
    layout: &'a Layout<'a>,
    seed: u64,
    pool: Vec<Traffic>,
    next_draw: usize,
    runs: AtomicU64,
}

thread_local! {
    static ENGINE: RefCell<Engine> = RefCell::default();
}

impl<'a> Judge<'a> {
    pub fn new(layout: &'a Layout, objective: Objective, seed: u64, allowance: &Allowance) -> Self {
        let share_of_period = allowance.share_of_period;
        let fitting = POOL_TRAVERSALS / (layout.size()[1] * share_of_period);
        let draws = (fitting.min(allowance.runs / RUNS_PER_DRAW) as usize).max(2 * SCALES.len());
        let pool = parallel::map(draws, &|place| {
            let (seed, scale) = (mixed(seed, 2 * place), SCALES[place % SCALES.len()]);
            Traffic::draw(layout, Draw { seed, scale, is_shaken: true, share_of_period })
        });
        Self { objective, layout, seed, pool, next_draw: 0, runs: AtomicU64::new(0) }
    }

    pub fn runs(&self) -> u64 {
        self.runs.load(Relaxed)
    }

    /// The first of the next `count` draws.
    pub fn take_draws(&mut self, count: usize) -> usize {
        self.next_draw += count;
        self.next_draw - count
    }

    fn run(&self, plan: &Plan, traffic: &Traffic) -> Outcome {
        self.runs.fetch_add(1, Relaxed);
        ENGINE.with_borrow_mut(|engine| {
            engine.keeps_tallies = Objective::READS_TALLIES;
            engine.run(self.layout, traffic, plan)
        })
    }

    pub fn score(&self, plan: &Plan, draw: usize) -> Score {
        self.objective.score(&self.run(plan, &self.pool[draw % self.pool.len()]))
    }

    /// By plan and draw. All plans get the same draws.
    pub fn compare(&mut self, plans: &[&Plan], draws: usize) -> Vec<Vec<Score>> {
        let (first, draws) = (self.take_draws(draws), draws.min(self.pool.len()));
        parallel::map(plans.len(), &|plan| {
            parallel::map(draws, &|draw| self.score(plans[plan], first + draw))
        })
    }

    /// On the demand as it was stated.
    pub fn verdict(&mut self, before: &Plan, after: &Plan, seeds: usize) -> Verdict {
        self.pool.clear();
        let runs = parallel::map(seeds, &|place| {
            let traffic = Traffic::draw(self.layout, Draw::plain(mixed(self.seed, 2 * place + 1)));
            let [old, new] = [before, after].map(|plan| self.run(plan, &traffic));
            ([&old, &new].map(|outcome| self.objective.score(outcome)), new.gridlocks)
        });
        let each = |of: fn(&Score) -> f64| {
            Vec::from_iter(runs.iter().map(|(scores, _)| scores.each_ref().map(of)))
        };
        let losses_s = each(|score| score.loss_s);
        Verdict {
            before: Estimate::of(losses_s.iter().map(|[old_s, _]| *old_s)),
            after: Estimate::of(losses_s.iter().map(|[_, new_s]| *new_s)),
            gain: Estimate::of(losses_s.iter().map(|[old_s, new_s]| old_s - new_s)),
            seeds,
            is_clear: is_clear(&each(|score| score.cost_s)),
            gridlocks: runs.into_iter().flat_map(|(_, roads)| roads).collect(),
        }
    }
}

/// The search takes the even places and the verdict the odd, so they share no draw.
pub fn mixed(seed: u64, place: usize) -> u64 {
    seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(1 << 32).wrapping_add(place as u64)
}

/// The mean cost, and the mean loss.
pub fn means_s(scores: &[Score]) -> (f64, f64) {
    let mean = |of: fn(&Score) -> f64| scores.iter().map(of).sum::<f64>() / scores.len() as f64;
    (mean(|score| score.cost_s), mean(|score| score.loss_s))
}

#[cfg(test)]
mod tests {
    fn is_clear(gains_s: [f64; 6]) -> bool {
        super::is_clear(&gains_s.map(|gain_s| [60.0, 60.0 - gain_s]))
    }

    #[test]
    fn a_gain_is_clear_if_it_comes_on_every_seed_and_is_not_tiny() {
        assert!(is_clear([4.0, 5.0, 4.0, 4.0, 5.0, 50.0]));
        assert!(!is_clear([4.0, -5.0, 4.0, -4.0, 5.0, 50.0]));
        assert!(!is_clear([0.5; 6]));
    }
}
