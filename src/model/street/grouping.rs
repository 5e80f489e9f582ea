//! Which controllers of a plan are coordinated with each other.

use std::collections::BTreeMap;

use super::LoadedStreet;
use crate::model::control::{Group, Plan};

/// Cycles that differ by less than this are one cycle that a file has rounded two ways.
const ROUNDING_S: f64 = 0.05;

#[derive(Default)]
struct Growing {
    members: Vec<usize>,
    shortest_ms: u64,
    common_ms: u64,
}

impl LoadedStreet {
    /// The traffic between each pair of controllers, both ways together. The lower comes first.
    pub fn neighbours(&self) -> BTreeMap<[usize; 2], f64> {
        let mut flows = BTreeMap::new();
        for group in &self.lane_groups {
            for origin in group.origins.iter().filter(|origin| origin.flow_vph > 0.0) {
                let (from, to) = (self.lane_groups[origin.group].controller, group.controller);
                if from != to {
                    *flows.entry([from.min(to), from.max(to)]).or_default() += origin.flow_vph;
                }
            }
        }
        flows
    }

    /// Neighbours join a group while its common cycle holds at most `most_repeats` of its shortest.
    /// Every controller with a cycle and traffic is in one, if only by itself.
    pub fn groups(&self, plan: &Plan, most_repeats: u64) -> Vec<Group> {
        let is_timed = |place: usize| plan.timings[place].has_cycle() && self.has_traffic(place);
        let cycle_ms = |place: usize| {
            let cycle_s = plan.timings[place].cycle_s;
            (1e3 * if (cycle_s - cycle_s.round()).abs() < ROUNDING_S {
                cycle_s.round()
            } else {
                cycle_s
            })
            .round() as u64
        };
        let mut pairs: Vec<_> = self
            .neighbours()
            .into_iter()
            .filter(|(pair, _)| pair.iter().all(|&place| is_timed(place)))
            .collect();
        // Equal cycles join first, and then the heaviest traffic decides.
        let differ = |[first, second]: [usize; 2]| cycle_ms(first) != cycle_ms(second);
        pairs.sort_by(|a, b| differ(a.0).cmp(&differ(b.0)).then(b.1.total_cmp(&a.1)));

        let alone = |place: usize| Growing {
            members: Vec::from_iter(is_timed(place).then_some(place)),
            shortest_ms: cycle_ms(place),
            common_ms: cycle_ms(place),
        };
        let mut groups: Vec<Growing> = (0..self.controllers.len()).map(alone).collect();
        let mut group_of: Vec<usize> = (0..self.controllers.len()).collect();
        for (pair, _) in pairs {
            let mut pair = pair.map(|place| group_of[place]);
            pair.sort_by_key(|&group| groups[group].members.len());
            let [smaller, larger] = pair;
            let (a, b) = (&groups[smaller], &groups[larger]);
            let (shortest_ms, common_ms) =
                (a.shortest_ms.min(b.shortest_ms), num_integer::lcm(a.common_ms, b.common_ms));
            if smaller != larger
                && common_ms <= most_repeats * shortest_ms
                && common_ms <= 3_600_000
            {
                let joining = std::mem::take(&mut groups[smaller]).members;
                joining.iter().for_each(|&place| group_of[place] = larger);
                groups[larger].members.extend(joining);
                (groups[larger].shortest_ms, groups[larger].common_ms) = (shortest_ms, common_ms);
            }
        }
        groups.retain(|group| !group.members.is_empty());
        groups.iter_mut().for_each(|group| group.members.sort_unstable());
        groups.sort_by_cached_key(|group| group.members[0]);
        groups
            .into_iter()
            .map(|group| Group {
                cycle_s: group.common_ms as f64 / 1e3,
                controllers: group.members,
            })
            .collect()
    }
}
