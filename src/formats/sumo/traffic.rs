//! Loads the demand onto the network: each stream's flow, and the traffic from one to the next.

use std::collections::BTreeMap;
use std::ops::Range;

use super::demand::{Demand, Way};
use super::net::{Lane, Movement, Net};
use super::programs::Programs;
use super::routing::Router;
use super::vehicles::{Classes, VehicleType};
use crate::api::warning::Warnings;
use crate::api::{Cancel, Code, Problem, limits};

/// A car's mean acceleration in SUMO: its 2.6 m/s² less a quarter for the driver's dawdling.
const ACCELERATION_MPS2: f64 = 1.95;

/// The traffic that makes one movement under a signal.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Stream {
    /// Its place among the running programs.
    pub signal: usize,
    pub edge: usize,
    /// The connections that it uses.
    pub connections: Vec<usize>,
}

/// Traffic from one stop line to the next. All but the flow are sums weighted by it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hop {
    pub flow_vph: f64,
    time_s: f64,
    length_m: f64,
    /// Lane length on the way, before the edge that ends at the stop line.
    lanes_before_m: f64,
}

impl Hop {
    pub fn add(&mut self, other: &Self, times: f64) {
        self.flow_vph += times * other.flow_vph;
        self.time_s += times * other.time_s;
        self.length_m += times * other.length_m;
        self.lanes_before_m += times * other.lanes_before_m;
    }

    pub fn sum<'a>(hops: impl Iterator<Item = &'a Self>) -> Self {
        let mut sum = Self::default();
        hops.for_each(|hop| sum.add(hop, 1.0));
        sum
    }

    pub fn mean_time_s(&self) -> f64 {
        self.time_s / self.flow_vph
    }

    pub fn mean_length_m(&self) -> f64 {
        self.length_m / self.flow_vph
    }

    pub fn mean_lanes_before_m(&self) -> f64 {
        self.lanes_before_m / self.flow_vph
    }
}

pub struct Traffic {
    pub streams: indexmap::IndexMap<Stream, f64>,
    /// By the places of their two streams.
    pub hops: BTreeMap<[usize; 2], Hop>,
    /// The mean of all that were counted.
    pub vehicle: VehicleType,
}

/// What the traffic drives on, and how fast.
#[derive(Clone, Copy)]
pub struct Roads<'a> {
    pub net: &'a Net,
    pub programs: &'a Programs,
    pub speed_factor: f64,
}

impl Traffic {
    /// `types` are those of the demand's type ids.
    pub fn load(
        roads: Roads,
        demand: &Demand,
        types: &[VehicleType],
        period: &Range<f64>,
        warnings: &mut Warnings,
        stop: &Cancel,
    ) -> Result<Self, Problem> {
        let mut flows: BTreeMap<(usize, Classes), f64> = BTreeMap::new();
        let mut counts = vec![0.0; types.len()];
        for journey in &demand.journeys {
            let (class, count) =
                (types[journey.vehicle_type].class, journey.departures.count_within(period));
            if !class.is_motor_traffic() {
                warnings.add("demand_not_counted", "Bicycles, trams and trains are not counted.");
            } else if count > 0.0 {
                *flows.entry((journey.way, class)).or_default() +=
                    count * 3600.0 / (period.end - period.start);
                counts[journey.vehicle_type] += count;
            }
        }
        let mut flows: Vec<_> = flows
            .into_iter()
            .map(|((way, class), flow_vph)| (&demand.ways[way], class, flow_vph))
            .collect();
        // Trips from one origin share a search.
        flows.sort_by_key(|&(way, class, _)| {
            (class, if let Way::Trip(places) = way { places.first() } else { None })
        });

        let trips: Vec<_> = flows
            .iter()
            .filter_map(|&(way, class, _)| {
                if let Way::Trip(places) = way { Some((places.as_slice(), class)) } else { None }
            })
            .collect();
        check_routing(Router::estimate_work(roads.net, &trips))?;

        let vehicle = VehicleType::mean(types.iter().copied().zip(counts));
        let mut traffic =
            Self { streams: indexmap::IndexMap::default(), hops: BTreeMap::new(), vehicle };
        let (mut router, mut routed) = (Router::new(roads.net, 2 * limits::ROUTING_WORK), 0);
        for &(way, class, flow_vph) in &flows {
            stop.check()?;
            match way {
                Way::Route(edges) => traffic.drive(roads, edges, class, flow_vph),
                Way::Trip(places) => {
                    let path = router.path(places, class);
                    // In case the sample was misleading.
                    check_routing(router.work.div_ceil(2))?;
                    let Some(edges) = path else {
                        let end = |place: Option<&Vec<usize>>| {
                            place
                                .and_then(|edges| edges.first())
                                .map_or("nowhere", |&edge| &roads.net.edges[edge].id)
                        };
                        let trip = format!("{} to {}", end(places.first()), end(places.last()));
                        warnings.add_for(
                            "no_path",
                            "Trip",
                            trip,
                            "No road joins these ends, so the trip was not counted.",
                        );
                        continue;
                    };
                    traffic.drive(roads, &edges, class, flow_vph);
                }
            }
            routed += 1;
        }
        if routed == 0 {
            let detail = match flows.is_empty() {
                true => format!("No motor vehicle departs between {} and {} s. Choose another period, or other demand.", period.start, period.end),
                false => "No road joins the ends of any trip. Give the network that this demand was made for.".into(),
            };
            return Err(Problem::new(Code::InvalidRequest, detail));
        }
        Ok(traffic)
    }

    fn drive(&mut self, roads: Roads, edges: &[usize], class: Classes, flow_vph: f64) {
        let net = roads.net;
        let mut since: Option<(usize, Hop)> = None;
        let mut speed_mps = f64::INFINITY;
        for pair in edges.windows(2) {
            let Some(movement) = net.movement(pair[0], pair[1]) else { continue };
            let edge = &net.edges[pair[0]];
            let connections = usable(net, pair[0], movement, class);
            let crossing = &net.connections[connections[0]];
            let mut pass = |lane: Lane, lanes: usize, since: &mut Option<(usize, Hop)>| {
                let cruise_mps = roads.speed_factor * lane.speed_mps;
                // Speeding up after a turn loses (Δv)²/2av.
                let gain_mps =
                    (cruise_mps - std::mem::replace(&mut speed_mps, cruise_mps)).max(0.0);
                if let Some((_, hop)) = since {
                    hop.time_s += (lane.length_m + gain_mps * gain_mps / (2.0 * ACCELERATION_MPS2))
                        / cruise_mps;
                    hop.length_m += lane.length_m;
                    hop.lanes_before_m += lane.length_m * lanes as f64;
                }
            };
            let signal =
                crossing.head.as_ref().and_then(|(signal, _)| roads.programs.place(signal));
            let Some(signal) = signal else {
                let lanes = edge
                    .lanes
                    .iter()
                    .filter(|lane| lane.allowed.admit(Classes::PASSENGER))
                    .count()
                    .max(1);
                pass(edge.main_lane(), lanes, &mut since);
                crossing.across.iter().for_each(|&lane| pass(lane, connections.len(), &mut since));
                continue;
            };
            pass(edge.main_lane(), 0, &mut since);
            let entry = self.streams.entry(Stream { signal, edge: pair[0], connections });
            let stream = entry.index();
            *entry.or_default() += flow_vph;
            if let Some((from, hop)) =
                since.replace((stream, Hop { flow_vph: 1.0, ..Hop::default() }))
            {
                self.hops.entry([from, stream]).or_default().add(&hop, flow_vph);
            }
            // A queue may not stand in the junction that it comes from.
            crossing.across.iter().for_each(|&lane| pass(lane, 0, &mut since));
        }
    }
}

/// The connections that a class takes: a bus keeps to the bus lane, and a car stays out of it.
fn usable(net: &Net, edge: usize, movement: &Movement, class: Classes) -> Vec<usize> {
    let is_reserved = |connection: usize| {
        !net.edges[edge].lanes[net.connections[connection].from_lane]
            .allowed
            .admit(Classes::PASSENGER)
    };
    let rank = |connection: usize| {
        let allowed = net.connections[connection].allowed;
        let is_preferred = if class.seeks_reserved_lanes() {
            is_reserved(connection)
        } else {
            allowed.admit(Classes::PASSENGER)
        };
        (allowed.admit(class), allowed.is_motor_traffic(), is_preferred)
    };
    let best = movement.connections.iter().map(|&connection| rank(connection)).max();
    movement
        .connections
        .iter()
        .copied()
        .filter(|&connection| Some(rank(connection)) == best)
        .collect()
}

fn check_routing(work: usize) -> Result<(), Problem> {
    if work <= limits::ROUTING_WORK {
        return Ok(());
    }
    let detail = format!(
        "Routing the trips would visit more than {} edges. Route them with duarouter first.",
        limits::ROUTING_WORK
    );
    Err(Problem::new(Code::LimitExceeded, detail))
}
