//! The road network (`.net.xml`), and what additional files place on it.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::budget::{Budget, cost_of};
use super::vehicles::Classes;
use super::xml::{Element, TIME_S, is_true};
use crate::api::{Problem, limits, quoted};

const MOST_LANES: usize = 64;
const REBUILD: &str = "Build the network again with netconvert.";
/// Each is an element, and the attribute by which a `<stop>` names one.
pub const STOPPING_PLACES: [&str; 5] =
    ["busStop", "trainStop", "containerStop", "parkingArea", "chargingStation"];

#[derive(Default)]
pub struct Net {
    pub is_left_hand: bool,
    pub edges: IndexMap<String, Edge>,
    pub connections: Vec<Connection>,
    pub junctions: IndexMap<String, Junction>,
    /// Each with its signal's id, its place in that signal's states, and its length.
    pub crossings: Vec<(String, usize, f64)>,
    /// The edge of each bus stop, parking area and the like.
    pub stopping_places: HashMap<String, usize>,
    /// The limit for cars on edges of a type.
    pub restrictions: HashMap<String, f64>,
    /// Some restriction is for another class.
    pub has_other_restrictions: bool,
    pub speed_signs: Vec<SpeedSign>,
    reading: Reading,
}

#[derive(Default)]
pub struct Junction {
    pub position_m: Option<[f64; 2]>,
    pub name: Option<String>,
    /// The edges that leave it, and those that reach it.
    pub edges: [Vec<usize>; 2],
}

pub struct Edge {
    pub street: String,
    pub kind: String,
    pub ends: [usize; 2],
    pub lanes: Vec<Lane>,
    pub connections: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Lane {
    pub length_m: f64,
    pub speed_mps: f64,
    pub allowed: Classes,
}

pub struct Connection {
    pub from: usize,
    pub to: usize,
    pub from_lane: usize,
    pub to_lane: usize,
    pub allowed: Classes,
    /// SUMO's letters for its direction, and for its right of way without a signal.
    pub direction: u8,
    pub state: u8,
    /// Its signal's id, and its place in that signal's states.
    pub head: Option<(String, usize)>,
    /// The internal lanes that carry it across the junction. It may wait at the end of all but the last.
    pub across: Vec<Lane>,
    pub yields_to: Vec<usize>,
    via: Option<String>,
}

pub struct SpeedSign {
    /// Each is an edge and one of its lanes.
    pub lanes: Vec<[usize; 2]>,
    /// Times and speeds. A negative speed lifts the limit.
    pub steps: Vec<[f64; 2]>,
}

#[derive(Default)]
struct Reading {
    /// Whether the lanes being read belong to an edge inside a junction, or to a crossing.
    is_internal: bool,
    edge_type: String,
    internal_lanes: HashMap<String, Lane>,
    /// The internal lane that follows one, where a turn waits inside the junction.
    next_internal: HashMap<String, String>,
    /// Each junction's incoming lanes, and for each of its connections whom it yields to.
    requests: Vec<(String, Vec<String>)>,
    leaving_lane: HashMap<String, Vec<usize>>,
}

impl Net {
    pub fn edge(&self, id: &str) -> Option<usize> {
        self.edges.get_index_of(id)
    }

    pub fn edge_id(&self, edge: usize) -> &str {
        self.edges.get_index(edge).map_or("", |(id, _)| id)
    }

    /// The edge and the lane of an id such as `main_0`.
    pub fn lane(&self, id: &str) -> Option<[usize; 2]> {
        let (edge, lane) = id.rsplit_once('_')?;
        let edge = self.edge(edge)?;
        Some([edge, lane.parse().ok().filter(|&lane| lane < self.edges[edge].lanes.len())?])
    }

    pub fn open_in_net(&mut self, element: &Element) -> Result<(), Problem> {
        match (element.name, element.depth) {
            ("net", 0) => self.is_left_hand = element.get("lefthand").is_some_and(is_true),
            (other, 0) => return Err(element.spot.fault(format!("This holds <{other}>, and a network starts with <net>. Give the .net.xml file here."))),
            ("edge", 1) => self.add_edge(element)?,
            ("lane", 2) => self.add_lane(element)?,
            ("connection", 1) => self.add_connection(element)?,
            ("junction", 1) if element.get("type") != Some("internal") => {
                let position_m = element.number("x", -1e9..=1e9)?.zip(element.number("y", -1e9..=1e9)?).map(<[f64; 2]>::from);
                if let Some(junction) = element.get("id").and_then(|id| self.junctions.get_mut(id)) {
                    (junction.position_m, junction.name) = (position_m, element.get("name").and_then(crate::formats::label));
                }
                self.reading.requests.push((element.get("incLanes").unwrap_or_default().to_owned(), Vec::new()));
            }
            ("request", 2) => {
                let response = element.get("response").unwrap_or_default();
                self.reading.requests.last_mut().into_iter().for_each(|(_, responses)| responses.push(response.to_owned()));
            }
            _ => self.open_in_any(element)?,
        }
        Ok(())
    }

    pub fn open_in_any(&mut self, element: &Element) -> Result<(), Problem> {
        match element.name {
            "type" => element.get("id").unwrap_or_default().clone_into(&mut self.reading.edge_type),
            "restriction" if element.get("vClass") == Some("passenger") => {
                self.restrictions.insert(
                    self.reading.edge_type.clone(),
                    element.require_number("speed", 0.0..=1e5)?,
                );
            }
            "restriction" => {
                self.has_other_restrictions |=
                    Classes::named(element.get("vClass").unwrap_or_default()).is_motor_traffic()
            }
            name if STOPPING_PLACES.contains(&name) => {
                let edge = element.get("lane").and_then(|lane| self.lane(lane));
                self.stopping_places.extend(
                    element.get("id").zip(edge).map(|(id, [edge, _])| (id.to_owned(), edge)),
                );
            }
            "variableSpeedSign" => {
                let lanes = element.list("lanes").filter_map(|lane| self.lane(lane)).collect();
                self.speed_signs.push(SpeedSign { lanes, steps: Vec::new() });
            }
            "step" => {
                let step = [
                    element.require_number("time", TIME_S)?,
                    element.number("speed", -1e5..=1e5)?.unwrap_or(-1.0),
                ];
                self.speed_signs.last_mut().into_iter().for_each(|sign| sign.steps.push(step));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_edge(&mut self, element: &Element) -> Result<(), Problem> {
        let (id, place) = (element.require("id")?, self.edges.len());
        self.reading.is_internal =
            matches!(element.get("function"), Some("internal" | "crossing" | "walkingarea"));
        if self.reading.is_internal {
            return Ok(());
        }
        if place == limits::SUMO_EDGES {
            return Err(element.spot.over_limit("edges", limits::SUMO_EDGES));
        }
        let ends = [(0, "from"), (1, "to")].map(|(side, end)| {
            let entry = self
                .junctions
                .entry(element.get(end).map_or_else(|| format!("{id} {end}"), str::to_owned));
            let junction = entry.index();
            entry.or_default().edges[side].push(place);
            junction
        });
        let [street, kind] =
            ["name", "type"].map(|name| element.get(name).unwrap_or_default().to_owned());
        let edge = Edge { street, kind, ends, lanes: Vec::new(), connections: Vec::new() };
        if self.edges.insert(id.to_owned(), edge).is_some() {
            let detail = format!("The edge {} is defined twice. {REBUILD}", quoted(id));
            return Err(element.fault("id", detail));
        }
        Ok(())
    }

    fn add_lane(&mut self, element: &Element) -> Result<(), Problem> {
        let lane = Lane {
            length_m: element.require_number("length", 0.0..=1e7)?,
            speed_mps: element.require_number("speed", 0.0..=1e5)?.max(0.1),
            allowed: Classes::allowed_on(element),
        };
        match self.edges.last_mut().filter(|_| !self.reading.is_internal) {
            Some((_, edge)) if edge.lanes.len() == MOST_LANES => {
                return Err(element.spot.over_limit("lanes on one edge", MOST_LANES));
            }
            Some((_, edge)) => edge.lanes.push(lane),
            None => {
                self.reading.internal_lanes.insert(element.require("id")?.to_owned(), lane);
            }
        }
        Ok(())
    }

    /// The edge and the lane that two attributes of a connection name.
    fn connected_lane(
        &self,
        element: &Element,
        end: &str,
        lane: &str,
    ) -> Result<(usize, usize), Problem> {
        let id = element.require(end)?;
        let unknown = || element.fault(end, format!("There is no edge {}. {REBUILD}", quoted(id)));
        let edge = self.edge(id).ok_or_else(unknown)?;
        let last = self.edges[edge].lanes.len() as f64 - 1.0;
        Ok((edge, element.require_number(lane, 0.0..=last)? as usize))
    }

    fn add_connection(&mut self, element: &Element) -> Result<(), Problem> {
        let (from_id, to_id) = (element.require("from")?, element.require("to")?);
        let via = element.get("via").map(str::to_owned);
        let from_lane_id = format!("{from_id}_{}", element.require("fromLane")?);
        let index = element.number("linkIndex", -1.0..=1e5)?.filter(|&index| index >= 0.0);
        let head = element.get("tl").map(str::to_owned).zip(index.map(|index| index as usize));
        if from_id.starts_with(':') || to_id.starts_with(':') {
            let lanes = &self.reading.internal_lanes;
            let walked_m = || {
                [from_id, to_id]
                    .iter()
                    .filter(|id| id.rsplit('_').next().is_some_and(|kind| kind.starts_with('c')))
                    .find_map(|id| Some(lanes.get(&format!("{id}_0"))?.length_m))
            };
            self.crossings
                .extend(head.and_then(|(signal, index)| Some((signal, index, walked_m()?))));
            self.reading.next_internal.extend(via.map(|via| (from_lane_id, via)));
            return Ok(());
        }
        let (from, from_lane) = self.connected_lane(element, "from", "fromLane")?;
        let (to, to_lane) = self.connected_lane(element, "to", "toLane")?;
        if self.edges[from].connections.len() == limits::JUNCTION_TURNS {
            return Err(element
                .spot
                .over_limit("connections from one edge", limits::JUNCTION_TURNS));
        }
        self.reading.leaving_lane.entry(from_lane_id).or_default().push(self.connections.len());
        self.edges[from].connections.push(self.connections.len());
        let letter =
            |name: &str, usual: u8| element.get(name).map_or(usual, |text| text.as_bytes()[0]);
        self.connections.push(Connection {
            from,
            to,
            from_lane,
            to_lane,
            allowed: Classes::allowed_on(element),
            direction: letter("dir", b's'),
            state: letter("state", b'M'),
            head,
            across: Vec::new(),
            yields_to: Vec::new(),
            via,
        });
        Ok(())
    }

    /// Joins up what the net's elements say of each other.
    pub fn finish(&mut self, budget: &mut Budget) -> Result<(), Problem> {
        const MOST_INTERNAL_LANES: usize = 4;
        let mut reading = std::mem::take(&mut self.reading);
        for connection in &mut self.connections {
            let lanes = std::iter::successors(connection.via.as_ref(), |lane| {
                reading.next_internal.get(*lane)
            });
            connection.across = lanes
                .take(MOST_INTERNAL_LANES)
                .filter_map(|lane| reading.internal_lanes.get(lane).copied())
                .collect();
        }
        for (incoming, responses) in &reading.requests {
            // A junction numbers its connections lane by lane, and writes their bits from the right.
            let numbered: Vec<usize> = incoming
                .split_whitespace()
                .filter_map(|lane| reading.leaving_lane.remove(lane))
                .flatten()
                .collect();
            for (&connection, response) in numbered.iter().zip(responses) {
                let foes = response
                    .bytes()
                    .rev()
                    .zip(&numbered)
                    .take(limits::JUNCTION_TURNS)
                    .filter(|(bit, _)| *bit == b'1');
                let foes: Vec<usize> = foes.map(|(_, &foe)| foe).collect();
                let ends = foes.iter().map(|&foe| &self.connections[foe]);
                let ids = ends.flat_map(|foe| [foe.from, foe.to]).map(|edge| self.edge_id(edge));
                budget.spend(ids.map(cost_of).sum())?;
                self.connections[connection].yields_to = foes;
            }
        }
        Ok(())
    }
}
