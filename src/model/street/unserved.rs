//! Traffic that never has a green. No timing tells when it goes, so both models leave it out at that junction.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{LoadedStreet, Route};

impl LoadedStreet {
    pub(super) fn leave_out_unserved(&mut self) {
        let mut flows_vph = BTreeMap::<usize, f64>::new();
        for place in (0..self.turns.len()).filter(|_| self.routes.is_empty()) {
            if self.counts[place].flow_vph > 0.0 && !self.is_served(&self.turns[place]) {
                flows_vph.insert(place, self.counts[place].flow_vph);
            }
        }
        flows_vph.keys().for_each(|&turn| self.counts[turn].flow_vph = 0.0);
        if !self.turns.iter().all(|turn| self.is_served(turn)) {
            let routes = std::mem::take(&mut self.routes).into_iter();
            self.routes =
                routes.flat_map(|route| self.served_parts(route, &mut flows_vph)).collect();
        }
        self.unserved = flows_vph.into_iter().filter(|&(_, flow_vph)| flow_vph > 0.0).collect();
    }

    /// A route ends before such a turn and starts again after it, so that other signals keep its traffic.
    fn served_parts(
        &self,
        route: Arc<Route>,
        flows_vph: &mut BTreeMap<usize, f64>,
    ) -> Vec<Arc<Route>> {
        let class = self.vehicle_types[route.mix[0].0].class;
        let is_open = |&from: &usize, &to: &usize| {
            let turn = self.preferred_turns(from, to, class)[0];
            let is_served = self.is_served(&self.turns[turn]);
            if !is_served {
                *flows_vph.entry(turn).or_default() += self.route_flow_vph(&route);
            }
            is_served
        };
        let parts: Vec<&[usize]> = route.roads.chunk_by(is_open).collect();
        if parts.len() == 1 {
            return vec![route];
        }
        let part = |roads: &[usize]| {
            Arc::new(Route {
                roads: roads.to_vec(),
                halts: route
                    .halts
                    .iter()
                    .copied()
                    .filter(|(road, _)| roads.contains(road))
                    .collect(),
                mix: route.mix.clone(),
                departures: route.departures.clone(),
                starts_from_rest: route.starts_from_rest,
            })
        };
        // What is left of a trip on one road passes no junction.
        let passing = parts.iter().filter(|roads| roads.len() > 1);
        let kept: Vec<_> = passing.map(|roads| part(roads)).collect();
        if kept.is_empty() { vec![part(parts[0])] } else { kept }
    }
}
