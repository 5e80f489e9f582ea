//! Lane groups: the lanes of one edge that streams share, and how the streams spread over them.

use std::collections::{BTreeMap, BTreeSet};

use super::net::Net;
use super::traffic::Traffic;

pub struct LaneGroup {
    pub signal: usize,
    pub edge: usize,
    pub lanes: BTreeSet<usize>,
    /// Their places in the traffic.
    pub streams: Vec<usize>,
    pub flow_vph: f64,
    /// The flow on each connection in use.
    pub connections: BTreeMap<usize, f64>,
}

/// In the order of their signals, edges and lanes.
pub fn lane_groups(net: &Net, traffic: &Traffic) -> Vec<LaneGroup> {
    let mut by_edge: BTreeMap<[usize; 2], Vec<LaneGroup>> = BTreeMap::new();
    for (place, (stream, &flow_vph)) in traffic.streams.iter().enumerate() {
        let lanes = stream
            .connections
            .iter()
            .map(|&connection| net.connections[connection].from_lane)
            .collect();
        let mut group = LaneGroup {
            signal: stream.signal,
            edge: stream.edge,
            lanes,
            streams: vec![place],
            flow_vph,
            connections: BTreeMap::new(),
        };
        let groups = by_edge.entry([stream.signal, stream.edge]).or_default();
        let sharing: Vec<LaneGroup> =
            groups.extract_if(.., |other| !other.lanes.is_disjoint(&group.lanes)).collect();
        for other in sharing {
            group.lanes.extend(other.lanes);
            group.streams.extend(other.streams);
            group.flow_vph += other.flow_vph;
        }
        groups.push(group);
    }
    let mut groups: Vec<LaneGroup> = by_edge.into_values().flatten().collect();
    groups.sort_by_key(|group| (group.signal, group.edge, group.lanes.first().copied()));
    for group in &mut groups {
        group.connections = spread(net, traffic, &group.streams);
    }
    groups
}

/// Drivers choose the emptier lane, until those that they may use carry the same flow.
fn spread(net: &Net, traffic: &Traffic, streams: &[usize]) -> BTreeMap<usize, f64> {
    const ROUNDS: usize = 30;
    let streams: Vec<_> =
        streams.iter().filter_map(|&place| traffic.streams.get_index(place)).collect();
    let mut weights: Vec<Vec<f64>> =
        streams.iter().map(|(stream, _)| vec![1.0; stream.connections.len()]).collect();
    let mut flows = BTreeMap::new();
    for _ in 0..ROUNDS {
        let mut loads: BTreeMap<usize, f64> = BTreeMap::new();
        flows.clear();
        for ((stream, flow_vph), weights) in streams.iter().zip(&mut weights) {
            let total: f64 = weights.iter().sum();
            for (&connection, weight) in stream.connections.iter().zip(weights) {
                *weight *= *flow_vph / total;
                *flows.entry(connection).or_default() += *weight;
                *loads.entry(net.connections[connection].from_lane).or_default() += *weight;
            }
        }
        for ((stream, _), weights) in streams.iter().zip(&mut weights) {
            for (&connection, weight) in stream.connections.iter().zip(weights) {
                *weight /= loads[&net.connections[connection].from_lane].max(f64::MIN_POSITIVE);
            }
        }
    }
    flows
}
