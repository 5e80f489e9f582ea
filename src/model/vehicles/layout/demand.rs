//! Where vehicles enter, and the legs that their ways are made of.
//!
//! A route is one leg. Counted traffic picks each turn by the counts, one junction ahead, so that it
//! can get into lane. Where counts do not balance, vehicles leave or join at a road's start.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Builder, Layout};
use crate::model::street::{Departures, Route};

/// A smaller flow is what rounding leaves of counts that balance.
const LEAST_VPH: f64 = 1e-6;

#[derive(Debug, Clone, Default)]
pub struct Leg {
    pub steps: Vec<u32>,
    /// What may follow, with shares that add up to 1.
    pub next: Vec<(u32, f32)>,
}

#[derive(Debug, Clone)]
pub struct Origin {
    /// Its place in the layout's entrances.
    pub entrance: u32,
    pub legs: Vec<(u32, f32)>,
    /// Its place among the street's routes, or else its flow.
    pub route: Option<usize>,
    pub counted: Departures,
    /// The roads that one of its vehicles passes, on average.
    pub mean_steps: f64,
}

impl Layout<'_> {
    pub fn departures<'s>(&'s self, origin: &'s Origin) -> &'s Departures {
        origin.route.map_or(&origin.counted, |route| &self.street.routes[route].departures)
    }

    /// The vehicles and the traversals of a plain draw, on average.
    pub fn size(&self) -> [f64; 2] {
        let count = |origin: &Origin| self.departures(origin).count_within(&self.street.period_s);
        [
            self.origins.iter().map(count).sum(),
            self.origins.iter().map(|origin| count(origin) * origin.mean_steps).sum(),
        ]
    }
}

impl Builder<'_> {
    pub(super) fn add_demand(&mut self) {
        let mut entrances = HashMap::new();
        let origins = if self.layout.street.routes.is_empty() {
            self.counted_origins()
        } else {
            self.routed_origins()
        };
        for mut origin in origins {
            let first = self.layout.legs[origin.legs[0].0 as usize].steps[0];
            let section = self.layout.steps[first as usize].section;
            origin.entrance = *entrances.entry(section).or_insert_with(|| {
                self.layout.entrances.push(section);
                self.layout.entrances.len() as u32 - 1
            });
            self.layout.origins.push(origin);
        }
    }

    fn routed_origins(&mut self) -> Vec<Origin> {
        let street = self.layout.street;
        let origin = |(place, route): (usize, &Arc<Route>)| {
            let (class, last) =
                (street.vehicle_types[route.mix[0].0].class, route.roads[route.roads.len() - 1]);
            let is_outlet = route.roads.len() > 1
                && street.roads[last].turns.clone().all(|turn| street.counts[turn].flow_vph == 0.0);
            let outlet_m = if is_outlet { street.roads[last].length_m } else { 0.0 };
            let mut steps = vec![self.exit_step(last, outlet_m)];
            if !is_outlet {
                steps.extend(self.steps_along(last, &[], class, steps[0]));
            }
            for pair in route.roads.windows(2).rev() {
                let turns = street.preferred_turns(pair[0], pair[1], class);
                steps.extend(self.steps_along(pair[0], &turns, class, steps[steps.len() - 1]));
            }
            steps.reverse();
            let (legs, mean_steps) =
                (vec![(self.layout.legs.len() as u32, 1.0)], steps.len() as f64);
            self.layout.legs.push(Leg { steps, next: Vec::new() });
            Origin {
                entrance: 0,
                legs,
                route: Some(place),
                counted: Departures::Listed { times_s: Vec::new(), share: 0.0 },
                mean_steps,
            }
        };
        street.routes.iter().enumerate().map(origin).collect()
    }

    fn counted_origins(&mut self) -> Vec<Origin> {
        let street = self.layout.street;
        let flows = street.balanced_flows();
        // What a vehicle that enters a road does at its end, if it does not leave on the way.
        let onward = |road: usize| -> Vec<(Option<usize>, f32)> {
            let staying = flows.staying[road] as f32;
            let turns = flows
                .turn_shares(street, road)
                .map(|(turn, share)| (Some(turn), staying * share as f32));
            turns.chain([(None, 1.0 - staying)]).filter(|(_, share)| *share > 0.0).collect()
        };
        let used = (0..street.roads.len()).flat_map(|road| flows.turn_shares(street, road));
        let mut legs_of: HashMap<usize, Vec<(u32, f32)>> = HashMap::new();
        let mut following = Vec::new();
        let class = street.vehicle_types[0].class;
        for (turn, _) in used {
            let (from, to) = (street.turns[turn].from, street.turns[turn].to);
            for (then, share) in onward(to) {
                let outlet_m =
                    if flows.staying[to] == 0.0 { street.roads[to].length_m } else { 0.0 };
                let exit = self.exit_step(to, outlet_m);
                let ahead = then.map_or(exit, |then| {
                    let beyond = self.exit_step(street.turns[then].to, 0.0);
                    self.steps_along(to, &[then], class, beyond).pop().unwrap_or(exit)
                });
                let mut steps = self.steps_along(from, &[turn], class, ahead);
                steps.reverse();
                steps.extend(then.is_none().then_some(exit));
                legs_of.entry(turn).or_default().push((self.layout.legs.len() as u32, share));
                self.layout.legs.push(Leg { steps, next: Vec::new() });
                following.push(then);
            }
        }
        for (leg, then) in self.layout.legs.iter_mut().zip(following) {
            leg.next = then.and_then(|then| legs_of.get(&then).cloned()).unwrap_or_default();
        }
        let joining_vph: f64 = flows.joining_vph.iter().sum();
        let passing_vph: f64 = (0..street.roads.len())
            .map(|road| flows.leaving_vph[road] * street.roads[road].sections().len() as f64)
            .sum();
        let origin = |road: usize| {
            let of_turn = |(turn, share): (usize, f64)| {
                legs_of[&turn].iter().map(move |&(leg, onward)| (leg, onward * share as f32))
            };
            let flow_vph = flows.joining_vph[road];
            let (begin_s, end_s) = (street.period_s.start, street.period_s.end);
            Origin {
                entrance: 0,
                legs: flows.turn_shares(street, road).flat_map(of_turn).collect(),
                route: None,
                counted: Departures::Flow { flow_vph, begin_s, end_s, is_random: true },
                mean_steps: 1.0 + passing_vph / joining_vph,
            }
        };
        (0..street.roads.len())
            .filter(|&road| flows.joining_vph[road] > LEAST_VPH)
            .map(origin)
            .collect()
    }
}
