//! What makes one simulated plan better than another: the least mean loss.
//!
//! The search sees an outcome only as its [`Score`], so a rule that is added here steers every
//! comparison. [`Outcome::tallies`] has what a rule may weigh by lane group, class and stops.

use std::collections::BTreeMap;

use crate::model::vehicles::Outcome;

/// What a controller answers for of the cost at those one and two signals away.
const NEAR_WEIGHT: f64 = 1.0;
const FAR_WEIGHT: f64 = 0.3;

pub struct Objective {
    /// By controller, the zones that it answers for, with their weights.
    neighbourhoods: Vec<BTreeMap<usize, f64>>,
}

/// One run's cost. Less is better.
pub struct Score {
    /// For each vehicle.
    pub cost_s: f64,
    /// Of all vehicles together.
    pub zone_costs_s: Vec<f64>,
    /// The plain mean, which answers report whatever the cost is.
    pub loss_s: f64,
}

impl Objective {
    /// The mean loss needs none, and runs are faster without them.
    pub const READS_TALLIES: bool = false;

    /// `neighbours` are the pairs of controllers that exchange traffic.
    pub fn new(controllers: usize, neighbours: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut beside = vec![Vec::new(); controllers];
        for [a, b] in neighbours {
            beside[a].push(b);
            beside[b].push(a);
        }
        let neighbourhood = |place: usize| {
            let far = beside[place].iter().flat_map(|&near| &beside[near]);
            let mut weights: BTreeMap<usize, f64> = far.map(|&far| (far, FAR_WEIGHT)).collect();
            weights.extend(beside[place].iter().chain([&place]).map(|&near| (near, NEAR_WEIGHT)));
            weights
        };
        Self { neighbourhoods: (0..controllers).map(neighbourhood).collect() }
    }

    pub fn score(&self, outcome: &Outcome) -> Score {
        let zone_costs_s = outcome.zone_losses_s.clone();
        let total_s = zone_costs_s.iter().sum::<f64>() + outcome.dawdling_s;
        let vehicles = outcome.vehicles.max(1) as f64;
        Score { cost_s: total_s / vehicles, zone_costs_s, loss_s: outcome.loss_s() / vehicles }
    }

    /// What `new` saves over `old` of the cost that a controller answers for.
    pub fn local_gain_s(&self, controller: usize, old: &Score, new: &Score) -> f64 {
        let cost_s = |score: &Score| -> f64 {
            let zones = self.neighbourhoods[controller].iter();
            zones.map(|(&zone, weight)| weight * score.zone_costs_s[zone]).sum()
        };
        cost_s(old) - cost_s(new)
    }

    /// Whether a change at either counts in full at the other.
    pub fn are_neighbours(&self, a: usize, b: usize) -> bool {
        self.neighbourhoods[a].get(&b) == Some(&NEAR_WEIGHT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_controller_answers_for_its_neighbours_and_less_for_theirs() {
        let corridor = Objective::new(4, [[0, 1], [1, 2], [2, 3]]);
        let [old, new] = [[100.0, 200.0, 300.0, 400.0, 50.0], [90.0, 220.0, 200.0, 400.0, 10.0]]
            .map(|losses_s| Outcome { zone_losses_s: losses_s.into(), ..Outcome::default() })
            .map(|outcome| corridor.score(&Outcome { vehicles: 50, dawdling_s: 30.0, ..outcome }));
        assert_eq!([old.cost_s, new.cost_s], [1080.0 / 50.0, 950.0 / 50.0]);
        // 10 − 20 + 0.3 · 100, and 0.3 · −20 + 100 + 0.
        assert_eq!([0, 3].map(|place| corridor.local_gain_s(place, &old, &new)), [20.0, 94.0]);
        assert_eq!([1, 2].map(|other| corridor.are_neighbours(0, other)), [true, false]);
    }
}
