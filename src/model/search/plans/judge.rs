//! Scores plans on the vehicle model.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::model::control::Plan;
use crate::model::vehicles::{Draw, Engine, Estimate, Layout, Outcome, Traffic};

/// A plan with a movement near capacity looks good on one day and fails on the next, so some
/// draws have more demand than was stated.
const SCALES: [f64; 4] = [1.0, 1.04, 1.0, 1.08];
/// All the search's traffic together holds no more passages than this.
const POOL_PASSAGES: f64 = 1.2e7;
/// No model is trusted to a smaller share of the loss than this.
const LEAST_CLEAR_GAIN: f64 = 0.02;
/// What a controller answers for of the loss at those one and two signals away.
const NEIGHBOUR_WEIGHTS: [f64; 2] = [1.0, 0.3];

/// Two plans on the same traffic, which the search has not seen. Each is a mean loss in seconds.
#[derive(Debug, Clone, Default)]
pub struct Verdict {
    pub before: Estimate,
    pub after: Estimate,
    pub gain: Estimate,
    pub seeds: usize,
    /// Those on which the new plan lost less.
    pub wins: usize,
    /// The roads on which the new plan ran into gridlock.
    pub gridlocks: Vec<usize>,
}

impl Verdict {
    /// One jam under the plan in force widens the interval, so a sign test at 95 % will do too.
    pub fn is_clear(&self) -> bool {
        let seeds = self.seeds as f64;
        let wins_mostly = self.wins as f64 >= (seeds + 1.0) / 2.0 + 0.98 * seeds.sqrt();
        self.gain.mean > LEAST_CLEAR_GAIN * self.before.mean
            && (self.gain.mean > self.gain.margin || wins_mostly)
    }
}

pub struct Judge<'a> {
    layout: &'a Layout<'a>,
    seed: u64,
    pool: Vec<Traffic>,
    /// By controller, the zones that it answers for, with their weights.
    neighbourhoods: Vec<Vec<(usize, f64)>>,
    next_traffic: usize,
    pub runs: AtomicU64,
    /// The length of the demand in the pool's traffic.
    pub hours: f64,
}

thread_local! {
    static ENGINE: RefCell<Engine> = RefCell::default();
}

impl<'a> Judge<'a> {
    pub fn new(layout: &'a Layout, seed: u64, share_of_period: f64, most_draws: usize) -> Self {
        let street = layout.street();
        let draws = ((POOL_PASSAGES / (layout.size()[1] * share_of_period)) as usize)
            .min(most_draws)
            .max(2 * SCALES.len());
        let draw = |place: usize| Draw {
            seed: mixed(seed, 2 * place),
            scale: SCALES[place % SCALES.len()],
            is_shaken: true,
            share_of_period,
        };
        let mut beside = vec![Vec::new(); street.controllers.len()];
        for [a, b] in street.neighbours().into_keys() {
            beside[a].push(b);
            beside[b].push(a);
        }
        let neighbourhood = |place: usize| {
            let far = beside[place]
                .iter()
                .flat_map(|&near| &beside[near])
                .map(|&far| (far, NEIGHBOUR_WEIGHTS[1]));
            let near = beside[place].iter().map(|&near| (near, NEIGHBOUR_WEIGHTS[0]));
            far.chain(near)
                .chain([(place, 1.0)])
                .collect::<std::collections::BTreeMap<_, _>>()
                .into_iter()
                .collect()
        };
        Self {
            layout,
            seed,
            pool: (0..draws)
                .into_par_iter()
                .map(|place| Traffic::draw(layout, draw(place)))
                .collect(),
            neighbourhoods: (0..street.controllers.len()).map(neighbourhood).collect(),
            next_traffic: 0,
            runs: AtomicU64::new(0),
            hours: street.duration_s() * share_of_period / crate::model::SECONDS_PER_HOUR,
        }
    }

    /// The first of the next `count` draws.
    pub fn take_draws(&mut self, count: usize) -> usize {
        self.next_traffic += count;
        self.next_traffic - count
    }

    pub fn run(&self, plan: &Plan, draw: usize) -> Outcome {
        self.run_on(plan, &self.pool[draw % self.pool.len()])
    }

    fn run_on(&self, plan: &Plan, traffic: &Traffic) -> Outcome {
        self.runs.fetch_add(1, Relaxed);
        ENGINE.with_borrow_mut(|engine| engine.run(self.layout, traffic, plan))
    }

    /// By plan and draw. All plans get the same draws.
    pub fn compare(&mut self, plans: &[&Plan], draws: usize) -> Vec<Vec<Outcome>> {
        let (first, draws) = (self.take_draws(draws), draws.min(self.pool.len()));
        plans
            .par_iter()
            .map(|plan| {
                (first..first + draws).into_par_iter().map(|draw| self.run(plan, draw)).collect()
            })
            .collect()
    }

    /// The loss that a controller answers for.
    pub fn local_loss_s(&self, controller: usize, outcome: &Outcome) -> f64 {
        self.neighbourhoods[controller]
            .iter()
            .map(|&(zone, weight)| weight * outcome.zone_losses_s[zone])
            .sum()
    }

    pub fn are_neighbours(&self, a: usize, b: usize) -> bool {
        self.neighbourhoods[a]
            .iter()
            .any(|&(zone, weight)| zone == b && weight == NEIGHBOUR_WEIGHTS[0])
    }

    /// On the demand as it was stated.
    pub fn verdict(&mut self, before: &Plan, after: &Plan, seeds: usize) -> Verdict {
        self.pool.clear();
        let both = |place: usize| {
            let traffic = Traffic::draw(self.layout, Draw::plain(mixed(self.seed, 2 * place + 1)));
            [before, after].map(|plan| self.run_on(plan, &traffic))
        };
        let outcomes: Vec<[Outcome; 2]> = (0..seeds).into_par_iter().map(both).collect();
        let [before, after] =
            [0, 1].map(|side| Estimate::of(outcomes.iter().map(|pair| pair[side].mean_loss_s())));
        let gain = Estimate::of(
            outcomes.iter().map(|[before, after]| before.mean_loss_s() - after.mean_loss_s()),
        );
        Verdict {
            before,
            after,
            gain,
            seeds,
            wins: outcomes
                .iter()
                .filter(|[before, after]| after.loss_s() < before.loss_s())
                .count(),
            gridlocks: outcomes.into_iter().flat_map(|[_, after]| after.gridlocks).collect(),
        }
    }
}

/// The search takes the even places and the verdict the odd, so they share no draw.
pub fn mixed(seed: u64, place: usize) -> u64 {
    seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(1 << 32).wrapping_add(place as u64)
}

pub fn mean_loss_s(outcomes: &[Outcome]) -> f64 {
    outcomes.iter().map(Outcome::mean_loss_s).sum::<f64>() / outcomes.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_clear(gains_s: [f64; 6]) -> bool {
        let wins = gains_s.iter().filter(|&&gain_s| gain_s > 0.0).count();
        let (before, gain) = (Estimate { mean: 35.0, margin: 0.0 }, Estimate::of(gains_s));
        Verdict { before, gain, seeds: 6, wins, ..Verdict::default() }.is_clear()
    }

    #[test]
    fn a_gain_is_clear_if_it_comes_on_every_seed_and_is_not_tiny() {
        assert!(is_clear([4.0, 5.0, 4.0, 4.0, 5.0, 50.0]));
        assert!(!is_clear([4.0, -5.0, 4.0, -4.0, 5.0, 50.0]));
        assert!(!is_clear([0.5; 6]));
    }
}
