//! A street, as an engineer knows it, and the profile model's view of it.
//!
//! - A *road* is one direction between two junctions. Its lanes are numbered from the kerb, at the
//!   stop line. A *bay* is a lane that exists only near the stop line.
//! - A *turn* leads from some lanes of one road to another road. Going straight on is a turn too.
//! - A *lane group* is lanes of one road that queue together at a signal.
//! - *Demand* is a count on each turn in slices of time, or *routes*. It is no part of the street.
//! - A *loaded street* is a street in one period, with that period's traffic and plan in force.
//!
//! Left and right are those of right-hand traffic. A street with left-hand traffic is mirrored.

mod balance;
mod behaviour;
mod capacity;
mod compile;
mod counts;
mod demand;
mod geometry;
mod grouping;
mod intervals;
mod lane_groups;
mod loaded;
mod loading;
mod measures;
mod period;
mod routing;
mod saturation;
mod sections;
mod unserved;

use std::ops::Range;

pub use behaviour::{Behaviour, GapAcceptance};
pub use capacity::Fidelity;
pub use compile::{GroupLink, step_s};
pub use counts::Imbalance;
pub use demand::{Demand, Departures, Route, Slice, TurnCount};
pub use intervals::{Adequacy, Interval, IntervalCheck, IntervalRules};
pub use lane_groups::{LaneGroup, Origin, StatedGroup};
pub use loaded::LoadedStreet;
pub use measures::{GroupMeasures, StreetMeasures, Summary};
pub use period::choose_period;
pub use routing::{Router, Trip};
pub use saturation::USUAL_LANE_M;
pub use sections::Section;

use super::control::{Controller, Head};
use super::dispersion::Kernel;

/// A set of lanes of one road, or of vehicle classes, by their numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set(pub u64);

impl Set {
    pub const ALL: Self = Self(u64::MAX);

    pub fn of(members: impl IntoIterator<Item = usize>) -> Self {
        Self(members.into_iter().fold(0, |set, member| set | 1 << member))
    }

    pub fn has(self, member: usize) -> bool {
        self.0 >> member & 1 == 1
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..64 - self.0.leading_zeros() as usize).filter(move |&member| self.has(member))
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The class of ordinary cars.
pub const CARS: usize = 0;

#[derive(Debug, Clone)]
pub struct Junction {
    pub id: String,
    pub name: Option<String>,
    pub position_m: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lane {
    pub bay_m: Option<f64>,
    pub classes: Set,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    Yield,
    Stop,
}

/// What the Highway Capacity Manual adjusts saturation flow for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conditions {
    pub base_flow_vph: f64,
    pub lane_width_m: f64,
    pub heavy_share: f64,
    pub grade: f64,
    pub is_central: bool,
    pub buses_per_h: f64,
    pub parking_per_h: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Road {
    pub id: String,
    pub name: Option<String>,
    pub from: usize,
    pub to: usize,
    pub length_m: f64,
    pub speed_mps: f64,
    pub lanes: Vec<Lane>,
    /// The whole street's, from kerb to kerb at the stop line, where it is known.
    pub width_m: Option<f64>,
    pub median_m: f64,
    pub turns: Range<usize>,
    pub sign: Option<Sign>,
    /// Measured, in steps of a second, in place of what the speed gives.
    pub travel: Option<Kernel>,
    /// The share of its counted traffic that joins along it.
    pub joining_share: f64,
    pub stated_groups: Vec<StatedGroup>,
}

/// In the order of their right of way, least first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Direction {
    UTurn,
    Left,
    Right,
    Through,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct HeadId {
    pub controller: usize,
    pub head: usize,
}

#[derive(Debug, Clone)]
pub struct Turn {
    pub id: String,
    pub from: usize,
    pub to: usize,
    pub direction: Direction,
    pub lanes: Set,
    /// A neighbouring group's lanes that it may use too, and the share of its flow that does.
    pub shared_lanes: Set,
    pub in_shared_lanes: f64,
    pub to_lanes: Set,
    pub classes: Set,
    /// Across the junction.
    pub length_m: f64,
    pub speed_mps: f64,
    /// How far into the junction it may wait for a gap.
    pub waiting_m: f64,
    pub conditions: Conditions,
    pub head: Option<HeadId>,
    /// Turns that cross it or merge with it, and those of them that it gives way to.
    pub conflicts: Vec<usize>,
    pub yields_to: Vec<usize>,
    pub yields_on_red: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct VehicleType {
    pub id: String,
    pub class: usize,
    pub length_m: f64,
    /// The gap that it keeps when standing, and when moving.
    pub min_gap_m: f64,
    pub time_gap_s: f64,
    pub max_speed_mps: f64,
    /// Its drivers' wanted speed as a share of the limit: the mean, and the deviation.
    pub speed_factor: f64,
    pub speed_deviation: f64,
    pub acceleration_mps2: f64,
    pub deceleration_mps2: f64,
    /// How much its drivers dawdle, from 0 to 1 (Krauß 1998).
    pub imperfection: f64,
}

/// What stays the same all day.
#[derive(Debug, Clone)]
pub struct Street {
    pub behaviour: Behaviour,
    pub is_mirrored: bool,
    /// The mean speed as a share of the limit, where it was asked for.
    pub speed_factor: Option<f64>,
    /// The deviation of travel time as a share of its mean, where it was asked for.
    pub spread: Option<f64>,
    pub junctions: Vec<Junction>,
    pub roads: Vec<Road>,
    pub turns: Vec<Turn>,
    pub controllers: Vec<Controller>,
    /// At least one. Counted traffic is of the first.
    pub vehicle_types: Vec<VehicleType>,
    /// The classes that prefer a lane that is closed to cars.
    pub transit: Set,
}

impl VehicleType {
    /// The road that it takes in a queue.
    pub fn spacing_m(&self) -> f64 {
        self.length_m + self.min_gap_m
    }
}

impl Turn {
    pub fn all_lanes(&self) -> Set {
        self.lanes.or(self.shared_lanes)
    }

    pub fn crosses_oncoming(&self) -> bool {
        self.direction <= Direction::Left
    }
}

impl Road {
    /// The lanes that run its whole length.
    pub fn full_lanes(&self) -> Set {
        Set::of((0..self.lanes.len()).filter(|&lane| self.lanes[lane].bay_m.is_none()))
    }

    pub fn lanes_for(&self, class: usize) -> Set {
        Set::of((0..self.lanes.len()).filter(|&lane| self.lanes[lane].classes.has(class)))
    }
}

impl Street {
    pub fn head(&self, id: HeadId) -> &Head {
        &self.controllers[id.controller].heads[id.head]
    }

    pub fn turns_between(&self, from: usize, to: usize) -> impl Iterator<Item = usize> + Clone {
        self.roads[from].turns.clone().filter(move |&turn| self.turns[turn].to == to)
    }

    /// By road, the turns that lead onto it.
    pub fn turns_onto(&self) -> Vec<Vec<usize>> {
        let mut onto = vec![Vec::new(); self.roads.len()];
        self.turns.iter().enumerate().for_each(|(place, turn)| onto[turn.to].push(place));
        onto
    }

    /// The turn that carries a road's traffic on where nothing was counted.
    pub fn straight_on(&self, road: usize) -> Option<usize> {
        let turns = self.roads[road]
            .turns
            .clone()
            .filter(|&turn| self.turns[turn].direction != Direction::UTurn);
        let is_only = turns.clone().count() == 1;
        turns.into_iter().find(|&turn| is_only || self.turns[turn].direction == Direction::Through)
    }

    pub fn admits(&self, turn: usize, class: usize) -> bool {
        let turn = &self.turns[turn];
        turn.classes.has(class)
            && turn
                .all_lanes()
                .iter()
                .any(|lane| self.roads[turn.from].lanes[lane].classes.has(class))
            && turn.to_lanes.iter().any(|lane| self.roads[turn.to].lanes[lane].classes.has(class))
    }

    /// It has a green at some time, or no signal.
    fn is_served(&self, turn: &Turn) -> bool {
        turn.head.is_none_or(|head| self.head(head).is_ever_green())
    }
}
