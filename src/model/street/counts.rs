//! Demand as turning counts: lane groups, and the signal upstream that feeds each.

use super::lane_groups::{LaneGroup, Origin, Stream};
use super::{LoadedStreet, Set};

/// Counts that differ by more than this share between two signals are worth a warning.
const IMBALANCE: f64 = 0.1;
/// No platoon survives more junctions than this without a signal.
const MOST_JUNCTIONS_PASSED: usize = 200;

#[derive(Debug, Clone, Copy)]
pub struct Imbalance {
    pub road: usize,
    pub sent_vph: f64,
    pub arriving_vph: f64,
}

/// The way from a signal to a road's stop line.
struct Way {
    first_road: usize,
    length_m: f64,
    mean_s: f64,
    sd_s: f64,
    /// The share of the traffic that enters it and does not turn off.
    share: f64,
}

impl LoadedStreet {
    pub fn counted_vph(&self, road: usize) -> f64 {
        self.roads[road].turns.clone().map(|turn| self.counts[turn].flow_vph).sum()
    }

    pub(super) fn load_counts(&mut self) {
        let mut groups: Vec<LaneGroup> =
            (0..self.roads.len()).flat_map(|road| self.counted_groups(road)).collect();
        groups.sort_by_cached_key(|group| group.controller);
        let mut by_road = vec![Vec::new(); self.roads.len()];
        let mut is_counted_signal = vec![false; self.junctions.len()];
        for (place, group) in groups.iter().enumerate() {
            by_road[group.road].push(place);
            is_counted_signal[self.roads[group.road].to] = true;
        }
        let onto = self.turns_onto();
        for (road, on_road) in by_road.iter().enumerate().filter(|(_, on_road)| !on_road.is_empty())
        {
            let way = self.way_to(road, &onto, &is_counted_signal);
            let mut feeders: Vec<(usize, f64)> = Vec::new();
            if let Some(way) = &way {
                let mut upstream: Vec<usize> = onto[way.first_road]
                    .iter()
                    .flat_map(|&turn| &by_road[self.turns[turn].from])
                    .copied()
                    .collect();
                upstream.sort_unstable();
                upstream.dedup();
                let sent_vph = |group: &LaneGroup| {
                    let onward =
                        group.uses.iter().filter(|used| self.turns[used.turn].to == way.first_road);
                    way.share * onward.map(|used| used.flow_vph).sum::<f64>()
                };
                feeders.extend(
                    upstream
                        .into_iter()
                        .map(|group| (group, sent_vph(&groups[group])))
                        .filter(|feeder| feeder.1 > 0.0),
                );
            }
            let sent_vph: f64 = feeders.iter().map(|feeder| feeder.1).sum();
            let all_vph: f64 = on_road.iter().map(|&group| groups[group].flow_vph).sum();
            let arriving_vph = all_vph * (1.0 - self.roads[road].joining_share);
            if !feeders.is_empty()
                && (sent_vph - arriving_vph).abs() > IMBALANCE * sent_vph.max(arriving_vph)
            {
                self.imbalances.push(Imbalance { road, sent_vph, arriving_vph });
            }
            for &place in on_road {
                let group = &mut groups[place];
                let share = (arriving_vph / sent_vph).min(1.0) * group.flow_vph / all_vph;
                group.length_m =
                    way.as_ref().map(|way| way.length_m).filter(|&length_m| length_m > 0.0);
                group.storage_veh = self.storage_veh(group);
                for (&(from, flow_vph), &Way { mean_s, sd_s, .. }) in
                    feeders.iter().zip(way.iter().cycle())
                {
                    group.origins.push(Origin {
                        group: from,
                        flow_vph: flow_vph * share,
                        mean_s,
                        sd_s,
                    });
                }
            }
        }
        self.lane_groups = groups;
    }

    fn counted_groups(&self, road: usize) -> Vec<LaneGroup> {
        let mut streams = Vec::new();
        for place in self.roads[road].turns.clone().filter(|&turn| self.turns[turn].head.is_some())
        {
            let turn = &self.turns[place];
            let shared = if turn.shared_lanes.is_empty() { 0.0 } else { turn.in_shared_lanes };
            let stream = |(lanes, share): (Set, f64)| Stream {
                choices: lanes.iter().map(|lane| (place, lane)).collect(),
                flow_vph: share * self.counts[place].flow_vph,
            };
            streams.extend(
                [(turn.lanes, 1.0 - shared), (turn.shared_lanes, shared)]
                    .map(stream)
                    .into_iter()
                    .filter(|stream| stream.flow_vph > 0.0),
            );
        }
        let formed = self.form_groups(road, &streams);
        let mut groups: Vec<LaneGroup> = formed.into_iter().map(|(group, _)| group).collect();
        // Synchro balances lanes in ways that a file need not record, so its flows stand unless
        // the counts have been edited since.
        let stated_vph: f64 =
            self.roads[road].stated_groups.iter().filter_map(|group| group.flow_vph).sum();
        if (stated_vph - self.counted_vph(road)).abs() <= 0.5 * self.roads[road].turns.len() as f64
        {
            for group in &mut groups {
                let Some(flow_vph) = group.stated.flow_vph.filter(|&flow_vph| flow_vph > 0.0)
                else {
                    continue;
                };
                group.uses.iter_mut().for_each(|used| used.flow_vph *= flow_vph / group.flow_vph);
                group.flow_vph = flow_vph;
            }
        }
        groups
    }

    /// `None` where the road comes from outside. Signals without counts are passed.
    fn way_to(
        &self,
        last_road: usize,
        onto: &[Vec<usize>],
        is_counted_signal: &[bool],
    ) -> Option<Way> {
        let mut way =
            Way { first_road: last_road, length_m: 0.0, mean_s: 0.0, sd_s: 0.0, share: 1.0 };
        let (mut assumed_s, mut measured_variance) = (0.0, 0.0);
        for _ in 0..MOST_JUNCTIONS_PASSED {
            let road = &self.roads[way.first_road];
            way.length_m += road.length_m;
            match self.measured_travel(way.first_road) {
                Some([mean_s, variance]) => {
                    (way.mean_s, measured_variance) =
                        (way.mean_s + mean_s, measured_variance + variance)
                }
                None => assumed_s += road.length_m / (road.speed_mps * self.platoon_speed_factor()),
            }
            if is_counted_signal[road.from] {
                let sd_s =
                    (self.travel_time_spread() * assumed_s).hypot(f64::sqrt(measured_variance));
                return Some(Way { mean_s: way.mean_s + assumed_s, sd_s, ..way });
            }
            let carries = |&&turn: &&usize| {
                self.counts[turn].flow_vph > 0.0
                    || self.straight_on(self.turns[turn].from) == Some(turn)
            };
            let turns = onto[way.first_road].iter().filter(carries);
            let (from, flow_vph) = turns
                .map(|&turn| (self.turns[turn].from, self.counts[turn].flow_vph))
                .max_by(|a, b| a.1.total_cmp(&b.1))?;
            let counted_vph = self.counted_vph(from);
            way.share *= if counted_vph > 0.0 { flow_vph / counted_vph } else { 1.0 };
            way.first_road = from;
        }
        None
    }

    /// Only a queue that can reach another signal, or leave its bay, has a limit.
    fn storage_veh(&self, group: &LaneGroup) -> Option<f64> {
        let lane_m = |lane: usize| self.roads[group.road].lanes[lane].bay_m.or(group.length_m);
        Some((group.lanes.iter().map(lane_m).sum::<Option<f64>>()? / group.spacing_m).max(1.0))
    }
}
