//! A street as lanes, connectors and steps. Only what some traffic uses is laid out.

mod conflicts;
mod demand;
mod detectors;
mod steps;

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

pub use conflicts::{OpposingLane, Yielding};
pub use demand::{Leg, Origin};
pub use detectors::Detector;

use super::drivers::{self, Drivers, Path};
use crate::model::street::{LoadedStreet, Section, VehicleType};

/// A lane has room for this many beyond its length: those that are only partly in it.
pub const SPARE_PLACES: u32 = 3;

#[derive(Clone, Copy, Default)]
pub struct LaneSpec {
    pub road: u32,
    /// Its number on the road, and its section's place in [`Layout::sections`].
    pub number: u8,
    pub section: u32,
    pub length_m: f32,
    /// Moving vehicles may also be in the junction before it.
    pub junction_m: f32,
    /// One more may join a standing queue that is shorter than this.
    pub standing_m: f32,
    /// The start-up wave's time from its end to its entrance.
    pub wave_s: f32,
    pub allows_passing: bool,
    /// It is the place inside a junction where a turn waits for its gap.
    pub is_inside: bool,
    /// It counts only where some phase listens to the lane.
    pub detector: Detector,
}

#[derive(Default)]
pub struct Connector {
    pub lane: u32,
    pub turn: u32,
    pub head: u32,
    /// The lane inside the junction, in which it waits for a gap.
    pub inside: u32,
    /// The lowest and highest number of the lanes that it leads into.
    pub arrives_in: [u8; 2],
    pub path: Path,
    pub must_stop: bool,
    /// With a green or no signal, and after stopping.
    pub rolling: Yielding,
    pub after_stop: Yielding,
    /// The lanes whose traffic it holds up as it crosses.
    pub crossed: Box<[u32]>,
}

/// A lane that a step may use, the connector by which it then leaves, and how badly that suits its way.
#[derive(Clone, Copy)]
pub struct Choice {
    pub lane: u32,
    pub connector: u32,
    pub number: u8,
    pub penalty_veh: f32,
    /// Where the step ends at a signal. A lane that is in none has the place after the last.
    pub lane_group: u32,
}

#[derive(Default)]
pub struct Step {
    pub section: u32,
    pub choices: Box<[Choice]>,
    pub length_m: f32,
    pub lane_change_veh: f32,
    /// The road that it turns onto at its end, if it ends at a junction.
    pub next_road: u32,
    pub is_signalled: bool,
}

pub struct Layout<'a> {
    pub(super) street: &'a LoadedStreet,
    pub(super) drivers: Box<dyn Drivers>,
    /// Each with its road.
    pub(super) sections: Vec<(usize, Section)>,
    pub(super) lanes: Vec<LaneSpec>,
    pub(super) connectors: Vec<Connector>,
    pub(super) steps: Vec<Step>,
    pub(super) legs: Vec<Leg>,
    pub(super) origins: Vec<Origin>,
    /// The sections at which vehicles enter.
    pub(super) entrances: Vec<u32>,
    /// By controller, the place of its first head among all; and last, their number.
    pub(super) first_heads: Vec<usize>,
    /// By head, the lanes that it stops.
    pub(super) head_lanes: Vec<Vec<u32>>,
    /// By controller and phase, the lanes whose detectors call and extend it.
    pub(super) calling_lanes: Vec<Vec<Vec<u32>>>,
    /// By road. Roads that lead to no controller are in a last zone of their own.
    pub(super) zones: Vec<usize>,
    /// By road, its shares of vehicles that have arrived, second by second from a first time.
    pub(super) travel: Vec<Option<(f32, Vec<f32>)>>,
    /// Travel times are drawn by their spread, which already holds what being unable to pass does.
    pub(super) is_dispersed: bool,
}

/// What is needed only while the layout grows.
struct Builder<'a> {
    layout: Layout<'a>,
    /// By road.
    sections: Vec<Option<Range<u32>>>,
    /// By section and lane number; by lane and turn; and by section, what follows, and class.
    lanes: HashMap<(u32, usize), u32>,
    connectors: HashMap<[u32; 2], u32>,
    steps: HashMap<(u32, u32, u32, usize), u32>,
    /// By road and lane number.
    lane_groups: HashMap<(usize, usize), usize>,
    /// By section, the connectors that lead into it.
    feeders: Vec<Vec<u32>>,
}

impl Step {
    /// The vehicle leaves the street here.
    pub fn is_exit(&self) -> bool {
        self.choices.is_empty()
    }
}

impl<'a> Layout<'a> {
    pub fn new(street: &'a LoadedStreet) -> Self {
        let (drivers, mut first_heads) = (drivers::of(street.behaviour), vec![0]);
        for (place, controller) in street.controllers.iter().enumerate() {
            first_heads.push(first_heads[place] + controller.heads.len());
        }
        let layout = Self {
            street,
            is_dispersed: !drivers.habits().keeps_speed || street.spread.is_some(),
            drivers,
            sections: Vec::new(),
            lanes: Vec::new(),
            connectors: Vec::new(),
            steps: Vec::new(),
            legs: Vec::new(),
            origins: Vec::new(),
            entrances: Vec::new(),
            head_lanes: vec![Vec::new(); first_heads[street.controllers.len()]],
            first_heads,
            calling_lanes: Vec::new(),
            zones: vec![street.controllers.len(); street.roads.len()],
            travel: (0..street.roads.len()).map(|road| arrived_shares(street, road)).collect(),
        };
        let mut builder = Builder {
            layout,
            sections: vec![None; street.roads.len()],
            lanes: HashMap::new(),
            connectors: HashMap::new(),
            steps: HashMap::new(),
            lane_groups: HashMap::new(),
            feeders: Vec::new(),
        };
        for (place, group) in street.lane_groups.iter().enumerate() {
            builder.lane_groups.extend(group.lanes.iter().map(|lane| ((group.road, lane), place)));
        }
        builder.add_demand();
        builder.add_conflicts();
        builder.add_junction_lengths();
        builder.layout.add_detectors();
        builder.layout.add_zones();
        builder.layout
    }

    pub fn street(&self) -> &'a LoadedStreet {
        self.street
    }

    pub(super) fn shortest_spacing_m(&self) -> f64 {
        self.street.vehicle_types.iter().map(VehicleType::spacing_m).fold(f64::MAX, f64::min)
    }

    /// The vehicles that all its lanes could hold.
    pub fn places(&self) -> f64 {
        let shortest_m = self.shortest_spacing_m();
        let lengths_m = self.lanes.iter().map(|lane| f64::from(lane.length_m + lane.junction_m));
        lengths_m.map(|length_m| length_m / shortest_m + f64::from(SPARE_PLACES)).sum()
    }

    fn add_zones(&mut self) {
        let (street, outside) = (self.street, self.street.controllers.len());
        let (mut upstream, mut waiting) = (vec![Vec::new(); street.roads.len()], VecDeque::new());
        for connector in &self.connectors {
            let Some(turn) = street.turns.get(connector.turn as usize) else { continue };
            upstream[turn.to].push(turn.from);
            if let Some(head) = turn.head.filter(|head| street.has_traffic(head.controller)) {
                self.zones[turn.from] = head.controller;
                waiting.push_back(turn.from);
            }
        }
        while let Some(road) = waiting.pop_front() {
            for &before in &upstream[road] {
                if self.zones[before] == outside {
                    self.zones[before] = self.zones[road];
                    waiting.push_back(before);
                }
            }
        }
    }
}

fn arrived_shares(street: &LoadedStreet, road: usize) -> Option<(f32, Vec<f32>)> {
    let (first_s, shares) = street.measured_shares(road)?;
    let arrived = shares.into_iter().scan(0.0, |arrived, share| {
        *arrived += share;
        Some(*arrived as f32)
    });
    Some((first_s as f32, arrived.collect()))
}
