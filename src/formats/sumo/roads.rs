//! Edges as roads, and each connection as a turn.

use super::net::{Connection, Edge, Lane, Net};
use super::vehicles::Classes;
use crate::api::street::document::{
    Direction, JunctionDocument, ReservedLane, RoadDocument, Sign, TurnDocument,
};
use crate::api::{KMH_PER_MPS, tidy};
use crate::formats::label;

fn kmh(speed_mps: f64) -> Option<f64> {
    Some(((speed_mps * KMH_PER_MPS * 1e6).round() / 1e6).clamp(0.3, 500.0))
}

impl Net {
    /// Sets the limits that types and signs give at a time.
    pub fn apply_speed_limits(&mut self, time_s: f64) {
        for edge in self.edges.values_mut() {
            if let Some(&speed_mps) = self.restrictions.get(&edge.kind) {
                edge.lanes.iter_mut().for_each(|lane| lane.speed_mps = speed_mps.max(0.1));
            }
        }
        for sign in &self.speed_signs {
            let shown = sign.steps.iter().rfind(|[from_s, _]| *from_s <= time_s);
            let Some(&[_, speed_mps @ (0.0..)]) = shown else { continue };
            for &[edge, lane] in &sign.lanes {
                self.edges[edge].lanes[lane].speed_mps = speed_mps.max(0.1);
            }
        }
    }

    pub fn junction_documents(&self) -> Vec<JunctionDocument> {
        let junction = |(id, junction): (&String, &super::net::Junction)| {
            let [x_m, y_m] =
                [0, 1].map(|axis| junction.position_m.map(|position_m| position_m[axis]));
            JunctionDocument { id: id.clone(), name: junction.name.clone(), x_m, y_m }
        };
        self.junctions.iter().map(junction).collect()
    }

    pub fn junction_id(&self, junction: usize) -> String {
        self.junctions.get_index(junction).map(|(id, _)| id.clone()).unwrap_or_default()
    }

    fn turn_id(&self, connection: &Connection) -> String {
        format!(
            "{}_{}>{}_{}",
            self.edge_id(connection.from),
            connection.from_lane,
            self.edge_id(connection.to),
            connection.to_lane
        )
    }

    /// Footways, cycleways and tracks carry nothing that is counted.
    fn is_driven(&self, connection: &Connection) -> bool {
        let lanes = [
            self.edges[connection.from].lanes[connection.from_lane],
            self.edges[connection.to].lanes[connection.to_lane],
        ];
        lanes.iter().all(|lane| lane.allowed.is_motor_traffic())
    }

    /// The driven connections that have a head, each with its signal's id.
    pub fn signalled(&self) -> impl Iterator<Item = (&Connection, &String)> {
        let driven = self.connections.iter().filter(|connection| self.is_driven(connection));
        driven.filter_map(|connection| Some((connection, &connection.head.as_ref()?.0)))
    }

    /// Those of the connections at these places that are driven.
    fn driven<'a>(&'a self, places: &'a [usize]) -> impl Iterator<Item = &'a Connection> {
        let connections = places.iter().map(|&place| &self.connections[place]);
        connections.filter(|connection| self.is_driven(connection))
    }

    /// `classes` are those that drive, by name. `add_head` gives a turn its signal.
    pub fn road_documents(
        &self,
        classes: &[(String, Classes)],
        mut add_head: impl FnMut(&Connection, &mut TurnDocument),
    ) -> Vec<RoadDocument> {
        let admitted = |allowed: Classes| {
            let admits = |(_, class): &&(String, Classes)| {
                allowed.is_motor_traffic() && allowed.admit(*class)
            };
            let names: Vec<String> =
                classes.iter().filter(admits).map(|(name, _)| name.clone()).collect();
            Some(names).filter(|names| names.len() < classes.len())
        };
        let road = |(id, edge): (&String, &Edge)| {
            let connections = || self.driven(&edge.connections);
            let mut turn = |connection: &Connection| {
                let mut turn =
                    TurnDocument { classes: admitted(connection.allowed), ..self.turn(connection) };
                add_head(connection, &mut turn);
                turn
            };
            let reserved = |(lane, stated): (usize, &Lane)| {
                Some(ReservedLane { lane, classes: admitted(stated.allowed)? })
            };
            let (length_m, speed_mps) = main_lanes(edge);
            RoadDocument {
                id: Some(id.clone()),
                name: label(&edge.street),
                from: self.junction_id(edge.ends[0]),
                to: self.junction_id(edge.ends[1]),
                length_m: Some(length_m.clamp(0.1, 1e5)),
                speed_kmh: kmh(speed_mps),
                lanes: Some(edge.lanes.len().max(1)),
                reserved_lanes: edge.lanes.iter().enumerate().filter_map(reserved).collect(),
                sign: connections()
                    .any(|connection| b"sw".contains(&connection.state))
                    .then_some(Sign::Stop),
                turns: connections().map(&mut turn).collect(),
                ..RoadDocument::default()
            }
        };
        self.edges.iter().map(road).collect()
    }

    fn turn(&self, connection: &Connection) -> TurnDocument {
        let length_m: f64 = connection.across.iter().map(|lane| lane.length_m).sum();
        let time_s: f64 = connection.across.iter().map(|lane| lane.length_m / lane.speed_mps).sum();
        // A zipper's streams take turns, and a major road gives way to nobody.
        let gives_way = connection.head.is_some() || !b"MZ".contains(&connection.state);
        let foes = self.driven(&connection.yields_to).filter(|_| gives_way);
        TurnDocument {
            id: Some(self.turn_id(connection)),
            to_road: Some(self.edge_id(connection.to).to_owned()),
            direction: Some(match connection.direction {
                b't' | b'T' => Direction::UTurn,
                b'l' | b'L' => Direction::Left,
                b'r' | b'R' => Direction::Right,
                _ => Direction::Through,
            }),
            lanes: Some(vec![connection.from_lane]),
            to_lanes: Some(vec![connection.to_lane]),
            length_m: (length_m > 0.0).then(|| tidy(length_m).min(1e4)),
            speed_kmh: kmh(length_m / time_s).filter(|_| length_m > 0.0),
            waiting_m: (connection.across.len() > 1)
                .then(|| connection.across[0].length_m.min(1e4)),
            yields_to: Some(foes.map(|foe| self.turn_id(foe)).collect()),
            ..TurnDocument::default()
        }
    }
}

/// The length and mean limit of the lanes that cars may use, or else of all.
fn main_lanes(edge: &Edge) -> (f64, f64) {
    let takes_cars = |lane: &Lane| lane.allowed.admit(Classes::PASSENGER);
    let has_cars = edge.lanes.iter().any(takes_cars);
    let lanes: Vec<&Lane> =
        edge.lanes.iter().filter(|lane| !has_cars || takes_cars(lane)).collect();
    let speed_mps =
        lanes.iter().map(|lane| lane.speed_mps).sum::<f64>() / lanes.len().max(1) as f64;
    (lanes.first().map_or(0.0, |lane| lane.length_m), speed_mps)
}
