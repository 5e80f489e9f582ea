//! Demand as routes: each turn's flow, and the traffic from one stop line to the next.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::lane_groups::{LaneGroup, Origin, Stream};
use super::{Behaviour, CARS, LoadedStreet, Route, VehicleType};
use crate::model::SECONDS_PER_HOUR;

/// Traffic from one stop line to the next. All but the flow are sums weighted by it.
#[derive(Debug, Clone, Copy, Default)]
struct Hop {
    flow_vph: f64,
    time_s: f64,
    /// Of that time, what was measured, and its variance.
    measured_s: f64,
    measured_variance: f64,
    length_m: f64,
    /// Lane length on the way, before the road that ends at the stop line.
    lanes_before_m: f64,
}

impl Hop {
    fn add(&mut self, other: &Self, times: f64) {
        self.flow_vph += times * other.flow_vph;
        self.time_s += times * other.time_s;
        self.measured_s += times * other.measured_s;
        self.measured_variance += times * other.measured_variance;
        self.length_m += times * other.length_m;
        self.lanes_before_m += times * other.lanes_before_m;
    }

    fn sum<'a>(hops: impl Iterator<Item = &'a Self>) -> Self {
        let mut sum = Self::default();
        hops.for_each(|hop| sum.add(hop, 1.0));
        sum
    }

    fn mean_s(&self) -> f64 {
        self.time_s / self.flow_vph
    }
}

#[derive(Default)]
struct Loading {
    /// The flow at signals, by the turns that it may choose between.
    streams: IndexMap<Vec<usize>, f64>,
    /// By the places of their two streams.
    hops: BTreeMap<[usize; 2], Hop>,
    turn_flows_vph: Vec<f64>,
    measured: Vec<Option<[f64; 2]>>,
}

impl LoadedStreet {
    pub fn route_flow_vph(&self, route: &Route) -> f64 {
        route.departures.count_within(&self.period_s) * SECONDS_PER_HOUR / self.duration_s()
    }

    /// The turns that a class takes: a bus keeps to the bus lane, and a car stays out of it.
    pub fn preferred_turns(&self, from: usize, to: usize, class: usize) -> Vec<usize> {
        let rank = |turn: usize| {
            let is_reserved =
                self.turns[turn].lanes.and(self.roads[from].lanes_for(CARS)).is_empty();
            (
                self.admits(turn, class),
                self.is_served(&self.turns[turn]),
                if self.transit.has(class) { is_reserved } else { self.admits(turn, CARS) },
            )
        };
        let best = self.turns_between(from, to).map(rank).max();
        self.turns_between(from, to).filter(|&turn| Some(rank(turn)) == best).collect()
    }

    /// The mean of some types, by their weights, with the class of the first.
    fn mean_vehicle(&self, mix: &[(usize, f64)]) -> VehicleType {
        let total: f64 = mix.iter().map(|(_, weight)| weight).sum();
        if total <= 0.0 {
            return self.vehicle_types[0].clone();
        }
        let mean = |of: fn(&VehicleType) -> f64| {
            mix.iter().map(|&(kind, weight)| of(&self.vehicle_types[kind]) * weight / total).sum()
        };
        VehicleType {
            length_m: mean(|kind| kind.length_m),
            min_gap_m: mean(|kind| kind.min_gap_m),
            time_gap_s: mean(|kind| kind.time_gap_s),
            max_speed_mps: 1.0 / mean(|kind| 1.0 / kind.max_speed_mps),
            speed_factor: mean(|kind| kind.speed_factor),
            acceleration_mps2: mean(|kind| kind.acceleration_mps2),
            imperfection: mean(|kind| kind.imperfection),
            ..self.vehicle_types[mix[0].0].clone()
        }
    }

    pub(super) fn load_routes(&mut self) {
        let measured = (0..self.roads.len()).map(|road| self.measured_travel(road)).collect();
        let mut loading =
            Loading { turn_flows_vph: vec![0.0; self.turns.len()], measured, ..Loading::default() };
        let mut fleet: Vec<(usize, f64)> =
            (0..self.vehicle_types.len()).map(|kind| (kind, 0.0)).collect();
        for route in &self.routes {
            let flow_vph = self.route_flow_vph(route);
            if flow_vph > 0.0 {
                route.mix.iter().for_each(|&(kind, share)| fleet[kind].1 += share * flow_vph);
                self.drive(route, flow_vph, &mut loading);
            }
        }
        self.usual_vehicle = self.mean_vehicle(&fleet);
        let (mut groups, group_of) = self.group_streams(&loading);
        let mut hops = vec![BTreeMap::<usize, Hop>::new(); groups.len()];
        for (&[from, to], hop) in &loading.hops {
            hops[group_of[to]].entry(group_of[from]).or_default().add(hop, 1.0);
        }
        let mut road_flows_vph = vec![0.0; self.roads.len()];
        for group in &groups {
            road_flows_vph[group.road] += group.flow_vph;
            group.uses.iter().for_each(|used| loading.turn_flows_vph[used.turn] += used.flow_vph);
        }
        for (place, hops) in hops.iter().enumerate().filter(|(_, hops)| !hops.is_empty()) {
            let origins = self.origins(hops, &groups);
            let (group, all) = (&mut groups[place], Hop::sum(hops.values()));
            // Its own lanes, and of the roads before them the share that it has of the flow.
            let before_m =
                all.lanes_before_m / all.flow_vph * group.flow_vph / road_flows_vph[group.road];
            let road = &self.roads[group.road];
            let lanes_m: f64 = group
                .lanes
                .iter()
                .map(|lane| road.lanes[lane].bay_m.unwrap_or(road.length_m))
                .sum();
            group.storage_veh =
                Some(((lanes_m + before_m) / group.spacing_m).clamp(1.0, 100_000.0));
            (group.length_m, group.origins) = (Some(all.length_m / all.flow_vph), origins);
        }
        for (count, flow_vph) in self.counts.iter_mut().zip(loading.turn_flows_vph) {
            count.flow_vph = flow_vph;
        }
        self.lane_groups = groups;
    }

    /// The lane groups, and the place among them of each stream's.
    fn group_streams(&self, loading: &Loading) -> (Vec<LaneGroup>, Vec<usize>) {
        let mut by_road: BTreeMap<[usize; 2], (Vec<usize>, Vec<Stream>)> = BTreeMap::new();
        for (place, (turns, &flow_vph)) in loading.streams.iter().enumerate() {
            let first = &self.turns[turns[0]];
            let choices = turns.iter().flat_map(|&turn| {
                self.turns[turn].all_lanes().iter().map(move |lane| (turn, lane))
            });
            let (places, streams) = by_road
                .entry([first.head.map_or(0, |head| head.controller), first.from])
                .or_default();
            places.push(place);
            streams.push(Stream { choices: choices.collect(), flow_vph });
        }
        let (mut groups, mut group_of) = (Vec::new(), vec![0; loading.streams.len()]);
        for ([_, road], (places, streams)) in by_road {
            for (group, members) in self.form_groups(road, &streams) {
                members.iter().for_each(|&member| group_of[places[member]] = groups.len());
                groups.push(group);
            }
        }
        (groups, group_of)
    }

    fn drive(&self, route: &Route, flow_vph: f64, loading: &mut Loading) {
        let vehicle = self.mean_vehicle(&route.mix);
        let mut since: Option<(usize, Hop)> = None;
        let mut speed_mps = f64::INFINITY;
        let mut pass =
            |length_m: f64, limit_mps: f64, lanes: usize, since: &mut Option<(usize, Hop)>| {
                // A vehicle at its own top speed has no slower driver to keep to, and only dawdles.
                let cruise_mps = (self.platoon_speed_factor() * vehicle.speed_factor * limit_mps)
                    .min(0.93 * vehicle.max_speed_mps);
                // Speeding up after a turn loses (Δv)²/2av.
                let gain_mps =
                    (cruise_mps - std::mem::replace(&mut speed_mps, cruise_mps)).max(0.0);
                let lost_m = if self.behaviour == Behaviour::Sumo {
                    gain_mps * gain_mps / (2.0 * vehicle.mean_acceleration_mps2())
                } else {
                    0.0
                };
                let time_s = (length_m + lost_m) / cruise_mps;
                if let Some((_, hop)) = since {
                    hop.time_s += time_s;
                    hop.length_m += length_m;
                    hop.lanes_before_m += length_m * lanes as f64;
                }
                time_s
            };
        let mut halts_s = BTreeMap::<usize, f64>::new();
        route.halts.iter().for_each(|&(road, halt_s)| *halts_s.entry(road).or_default() += halt_s);
        for pair in route.roads.windows(2) {
            let mut turns = self.preferred_turns(pair[0], pair[1], vehicle.class);
            let (road, turn, ways) = (&self.roads[pair[0]], &self.turns[turns[0]], turns.len());
            let is_signalled = turn.head.is_some();
            let lanes = if is_signalled { 0 } else { road.lanes_for(CARS).len().max(1) };
            let assumed_s = pass(road.length_m, road.speed_mps, lanes, &mut since);
            if let Some(((_, hop), [mean_s, variance])) =
                since.as_mut().zip(loading.measured[pair[0]])
            {
                hop.time_s += mean_s - assumed_s;
                hop.measured_s += mean_s;
                hop.measured_variance += variance;
            }
            if let Some(((_, hop), halt_s)) = since.as_mut().zip(halts_s.remove(&pair[0])) {
                // A halt lasts as long for all, so it adds no spread.
                let lost_s = halt_s + vehicle.stopping_loss_s(road.speed_mps);
                (hop.time_s, hop.measured_s) = (hop.time_s + lost_s, hop.measured_s + lost_s);
            }
            if is_signalled {
                turns.retain(|&other| {
                    self.turns[other].head.map(|head| head.controller)
                        == turn.head.map(|head| head.controller)
                });
                let entry = loading.streams.entry(turns);
                let stream = entry.index();
                *entry.or_default() += flow_vph;
                if let Some((from, hop)) =
                    since.replace((stream, Hop { flow_vph: 1.0, ..Hop::default() }))
                {
                    loading.hops.entry([from, stream]).or_default().add(&hop, flow_vph);
                }
            } else {
                turns
                    .iter()
                    .for_each(|&turn| loading.turn_flows_vph[turn] += flow_vph / ways as f64);
            }
            if turn.length_m > 0.0 {
                // A queue may not stand in the signal that it comes from.
                pass(
                    turn.length_m,
                    turn.speed_mps,
                    if is_signalled { 0 } else { ways },
                    &mut since,
                );
            }
        }
    }

    /// Traffic from one signal with nearly one travel time gets their mean, and is dispersed as one.
    fn origins(&self, hops: &BTreeMap<usize, Hop>, groups: &[LaneGroup]) -> Vec<Origin> {
        let mut hops: Vec<(usize, Hop)> = hops.iter().map(|(&from, &hop)| (from, hop)).collect();
        let signal = |from: usize| groups[from].controller;
        hops.sort_by(|a, b| {
            signal(a.0).cmp(&signal(b.0)).then(a.1.mean_s().total_cmp(&b.1.mean_s()))
        });
        let (mut origins, mut rest, spread) =
            (Vec::new(), hops.as_slice(), self.travel_time_spread());
        while let Some(&(first, fastest)) = rest.first() {
            let is_alike = |(from, hop): &&(usize, Hop)| {
                signal(*from) == signal(first) && hop.mean_s() <= fastest.mean_s() * (1.0 + spread)
            };
            let (together, others) = rest.split_at(rest.iter().take_while(is_alike).count().max(1));
            let all = Hop::sum(together.iter().map(|(_, hop)| hop));
            let assumed_s = (all.time_s - all.measured_s) / all.flow_vph;
            let (mean_s, sd_s) = (
                all.mean_s(),
                (spread * assumed_s).hypot((all.measured_variance / all.flow_vph).sqrt()),
            );
            origins.extend(together.iter().map(|&(group, hop)| Origin {
                group,
                flow_vph: hop.flow_vph,
                mean_s,
                sd_s,
            }));
            rest = others;
        }
        origins
    }
}
