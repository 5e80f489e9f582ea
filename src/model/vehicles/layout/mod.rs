//! A street as lanes, links and steps. Only what some traffic uses is laid out.

mod demand;
mod steps;
mod watches;

use std::collections::HashMap;
use std::ops::Range;

pub use demand::{Leg, Origin};
pub use watches::Watch;

use super::NONE;
use super::drivers::Gap;
use crate::model::street::{Behaviour, LoadedStreet, Section};

#[derive(Debug, Clone, Copy)]
pub struct LaneSpec {
    pub road: u32,
    /// Its number on the road, and its section's place in [`Layout::sections`].
    pub number: u8,
    pub section: u32,
    pub length_m: f32,
    /// At the speed limit; and the usual vehicles that fit into it, up to 255.
    pub travel_s: f32,
    pub places: u8,
    /// Moving vehicles may also be in the junction before it.
    pub junction_m: f32,
    /// One more may join a standing queue that is shorter than this.
    pub standing_m: f32,
    /// The start-up wave's time from its end to its entrance.
    pub wave_s: f32,
    pub allows_passing: bool,
    /// It is the place inside a junction where a turn waits for its gap.
    pub is_inside: bool,
}

#[derive(Debug, Clone)]
pub struct Link {
    pub lane: u32,
    pub turn: u32,
    pub head: u32,
    pub inside: u32,
    /// The lowest and highest number of the lanes that it leads into.
    pub arrives_in: [u8; 2],
    pub length_m: f32,
    pub speed_mps: f32,
    pub headway_s: f32,
    pub must_stop: bool,
    /// With a green or no signal, and after stopping.
    pub gaps: [Gap; 2],
    pub watches: [Range<u32>; 2],
    /// If it gives way, the lanes whose traffic it crosses or joins.
    pub crosses: Range<u32>,
}

/// A lane that a step may use, the link by which it then leaves, and how badly that suits its way.
#[derive(Debug, Clone, Copy)]
pub struct Choice {
    pub lane: u32,
    pub link: u32,
    pub number: u8,
    pub penalty_veh: f32,
}

#[derive(Debug, Clone)]
pub struct Step {
    pub section: u32,
    /// Empty where the vehicle leaves the street.
    pub choices: Range<u32>,
    pub length_m: f32,
    pub lane_change_veh: f32,
    /// The road that it turns onto at its end, if it ends at a junction.
    pub next_road: u32,
    pub is_signalled: bool,
}

pub struct Layout<'a> {
    pub(super) street: &'a LoadedStreet,
    /// Each with its road.
    pub(super) sections: Vec<(usize, Section)>,
    pub(super) lanes: Vec<LaneSpec>,
    pub(super) links: Vec<Link>,
    pub(super) choices: Vec<Choice>,
    pub(super) steps: Vec<Step>,
    pub(super) legs: Vec<Leg>,
    pub(super) origins: Vec<Origin>,
    /// The sections at which vehicles enter.
    pub(super) entrances: Vec<u32>,
    pub(super) watches: Vec<Watch>,
    pub(super) crossed: Vec<u32>,
    /// By controller, the place of its first head among all; and last, their number.
    pub(super) first_heads: Vec<usize>,
    /// By head, the lanes that it stops.
    pub(super) head_lanes: Vec<Vec<u32>>,
    /// By controller and phase, the lanes that call and extend it.
    pub(super) detectors: Vec<Vec<Vec<u32>>>,
    /// By road. Roads that lead to no controller are in a last zone of their own.
    pub(super) zones: Vec<usize>,
    /// By road, its shares of vehicles that have arrived, second by second from a first time.
    pub(super) travel: Vec<Option<(f32, Vec<f32>)>>,
}

/// What is needed only while the layout grows.
struct Builder<'a> {
    layout: Layout<'a>,
    /// By road.
    sections: Vec<Option<Range<u32>>>,
    /// By section and lane number; by lane and turn; and by section, what follows, and class.
    lanes: HashMap<(u32, usize), u32>,
    links: HashMap<[u32; 2], u32>,
    steps: HashMap<(u32, u32, u32, usize), u32>,
    /// By section, the links that lead into it.
    feeders: Vec<Vec<u32>>,
}

impl<'a> Layout<'a> {
    pub fn new(street: &'a LoadedStreet) -> Self {
        let mut first_heads = vec![0];
        street.controllers.iter().for_each(|controller| {
            first_heads.push(first_heads[first_heads.len() - 1] + controller.heads.len())
        });
        let layout = Self {
            street,
            sections: Vec::new(),
            lanes: Vec::new(),
            links: Vec::new(),
            choices: Vec::new(),
            steps: Vec::new(),
            legs: Vec::new(),
            origins: Vec::new(),
            entrances: Vec::new(),
            watches: Vec::new(),
            crossed: Vec::new(),
            head_lanes: vec![Vec::new(); first_heads[street.controllers.len()]],
            first_heads,
            detectors: Vec::new(),
            zones: Vec::new(),
            travel: (0..street.roads.len()).map(|road| arrived_shares(street, road)).collect(),
        };
        let mut builder = Builder {
            layout,
            sections: vec![None; street.roads.len()],
            lanes: HashMap::new(),
            links: HashMap::new(),
            steps: HashMap::new(),
            feeders: Vec::new(),
        };
        builder.add_demand();
        builder.add_watches();
        let mut layout = builder.layout;
        layout.add_detectors();
        layout.add_zones();
        layout
    }

    pub fn street(&self) -> &'a LoadedStreet {
        self.street
    }

    pub(super) fn is_kinematic(&self) -> bool {
        self.street.behaviour == Behaviour::Sumo
    }

    /// A lane calls the phases that protect one of its turns, or else those that permit one. In a
    /// program it extends only a phase that frees all its turns, as in SUMO.
    fn add_detectors(&mut self) {
        let street = self.street;
        self.detectors = street
            .controllers
            .iter()
            .map(|controller| vec![Vec::new(); controller.phases.len()])
            .collect();
        let mut by_lane = vec![Vec::new(); self.lanes.len()];
        for link in self.links.iter().filter(|link| link.head != NONE) {
            by_lane[link.lane as usize].extend(street.turns[link.turn as usize].head);
            self.head_lanes[link.head as usize].push(link.lane);
        }
        for (lane, heads) in by_lane.iter().enumerate() {
            let is_only_lane = street.roads[self.lanes[lane].road as usize].lanes.len() == 1;
            for &id in heads {
                let head = street.head(id);
                let frees = |phase: &usize| {
                    heads.iter().map(|&other| street.head(other)).all(|other| {
                        other.protected.contains(phase)
                            || (other.permitted.contains(phase)
                                && (other.protected.is_empty() || is_only_lane))
                    })
                };
                let phases: Vec<usize> = match street.controllers[id.controller].is_program {
                    true => head.green_phases().filter(frees).collect(),
                    false if head.protected.is_empty() => head.permitted.clone(),
                    false => head.protected.clone(),
                };
                phases
                    .into_iter()
                    .for_each(|phase| self.detectors[id.controller][phase].push(lane as u32));
            }
        }
        for lanes in self.detectors.iter_mut().flatten().chain(&mut self.head_lanes) {
            lanes.sort_unstable();
            lanes.dedup();
        }
    }

    fn add_zones(&mut self) {
        let (street, outside) = (self.street, self.street.controllers.len());
        self.zones = vec![outside; street.roads.len()];
        let (mut upstream, mut waiting) =
            (vec![Vec::new(); street.roads.len()], std::collections::VecDeque::new());
        for turn in self
            .links
            .iter()
            .filter(|link| link.turn != NONE)
            .map(|link| &street.turns[link.turn as usize])
        {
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
    let kernel = street.roads[road].travel.as_ref()?;
    let unlagged =
        crate::model::dispersion::Kernel { lag_steps: 0.0, spread: kernel.spread.clone() };
    let mut arrived = 0.0;
    let shares = unlagged.disperse_open(&[1.0]).into_iter().map(|share| {
        arrived += share;
        arrived as f32
    });
    Some((kernel.lag_steps as f32, shares.collect()))
}
