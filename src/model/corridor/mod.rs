//! Lanes and safe signals for a straight street of which nothing is known but its traffic.
//!
//! The *main street* passes every junction. A *leg* is any other road of a junction, and an
//! *across* turn is one that crosses oncoming traffic.

mod phasing;

pub use phasing::{ALL_RED_S, Phase};
use phasing::{Load, Signal};

use super::street::IntervalRules;

const LEAST_YELLOW_S: f64 = 4.0;
const LEG_M: f64 = 200.0;
const BAY_M: f64 = 50.0;
/// The flow for which one more lane is assumed.
const MAIN_LANE_VPH: f64 = 600.0;
pub const SIDE_LANE_VPH: f64 = 400.0;
/// A side street gets a bay for a turn of this flow.
const BAY_VPH: f64 = 100.0;

/// The way that traffic is heading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    North,
    East,
    South,
    West,
}

/// As the driver sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Movement {
    Left,
    Through,
    Right,
    UTurn,
}

impl Movement {
    pub const ALL: [Self; 4] = [Self::Left, Self::Through, Self::Right, Self::UTurn];
}

impl Bound {
    /// Clockwise.
    pub const ALL: [Self; 4] = [Self::North, Self::East, Self::South, Self::West];

    pub fn opposite(self) -> Self {
        self.after(Movement::UTurn)
    }

    pub fn after(self, movement: Movement) -> Self {
        let quarters = [3, 0, 1, 2][movement as usize];
        Self::ALL[(self as usize + quarters) % 4]
    }

    pub fn is_along(self, other: Self) -> bool {
        self == other || self == other.opposite()
    }

    pub fn compass(self) -> &'static str {
        ["north", "east", "south", "west"][self as usize]
    }

    pub fn letters(self) -> &'static str {
        ["NB", "EB", "SB", "WB"][self as usize]
    }

    fn moved(self, [x, y]: [f64; 2], metres: f64) -> [f64; 2] {
        let [east, north] = [[0.0, 1.0], [1.0, 0.0], [0.0, -1.0], [-1.0, 0.0]][self as usize];
        [x + east * metres, y + north * metres]
    }
}

/// The movements that one junction has, each with its approach and its flow in veh/h.
#[derive(Clone)]
pub struct Flows(pub Vec<(Bound, Movement, f64)>);

impl Flows {
    /// `None` if it has no such movement.
    pub fn sum(&self, is_meant: impl Fn(Bound, Movement) -> bool) -> Option<f64> {
        let meant = self.0.iter().filter(|&&(bound, movement, _)| is_meant(bound, movement));
        meant.map(|&(.., flow_vph)| flow_vph).reduce(|sum, flow_vph| sum + flow_vph)
    }
}

pub struct Corridor {
    /// From each junction to the next.
    pub onward: Bound,
    pub spacing_m: f64,
    /// `Left`, or `Right` where traffic keeps to the left.
    pub across: Movement,
    /// Each way. The default follows from the flows.
    pub main_lanes: Option<usize>,
    /// Where it is known.
    pub main_speed_mps: Option<f64>,
    pub junctions: Vec<Flows>,
}

pub struct Layout {
    pub main_lanes: usize,
    pub cycle_s: f64,
    pub yellow_s: f64,
    /// Each one's approaches, and its signal's phases.
    pub junctions: Vec<(Vec<Approach>, Vec<Phase>)>,
}

pub struct Approach {
    pub bound: Bound,
    /// Without the bay, which is for the across turn.
    pub lanes: usize,
    pub bay_m: Option<f64>,
    pub turns: Vec<Turn>,
}

pub struct Turn {
    pub movement: Movement,
    /// NEMA's number.
    pub phase: usize,
    /// Or else it goes through gaps.
    pub is_protected: bool,
}

impl Corridor {
    pub fn position_m(&self, junction: usize) -> [f64; 2] {
        self.onward.moved([0.0; 2], junction as f64 * self.spacing_m)
    }

    /// The next junction to that side, or `None` for a leg.
    pub fn neighbour(&self, junction: usize, side: Bound) -> Option<usize> {
        let next = if side == self.onward { junction + 1 } else { junction.checked_sub(1)? };
        (side.is_along(self.onward) && next < self.junctions.len()).then_some(next)
    }

    pub fn leg_end_m(&self, junction: usize, side: Bound) -> [f64; 2] {
        side.moved(self.position_m(junction), LEG_M)
    }

    pub fn lay_out(&self) -> Layout {
        let main_ways = [self.onward, self.onward.opposite()];
        let needs = |flows| main_ways.map(|bound| self.lanes_for(flows, bound, MAIN_LANE_VPH));
        let main_lanes =
            self.main_lanes.or_else(|| self.junctions.iter().flat_map(needs).max()).unwrap_or(1);
        let needed_s =
            IntervalRules::UNITED_STATES.needed_yellow_s(self.main_speed_mps.unwrap_or(0.0), 0.0);
        let yellow_s = needed_s.ceil().max(LEAST_YELLOW_S);
        let signal = |flows| {
            Signal::new(
                Bound::ALL.map(|bound| self.load(flows, bound, main_lanes)),
                self.onward,
                yellow_s,
            )
        };
        let signals: Vec<Signal> = self.junctions.iter().map(signal).collect();
        let cycle_s = phasing::cycle_s(&signals);
        let junction = |(flows, signal): (&Flows, &Signal)| {
            let approaches = Bound::ALL.iter().filter_map(|&way| self.approach(flows, signal, way));
            (approaches.collect(), signal.phases(cycle_s))
        };
        let junctions = self.junctions.iter().zip(&signals).map(junction).collect();
        Layout { main_lanes, cycle_s, yellow_s, junctions }
    }

    fn crosses(&self, movement: Movement) -> bool {
        movement == self.across || movement == Movement::UTurn
    }

    fn flow(&self, flows: &Flows, bound: Bound, is_across: bool) -> Option<f64> {
        flows.sum(|approach, movement| approach == bound && self.crosses(movement) == is_across)
    }

    fn lanes_for(&self, flows: &Flows, bound: Bound, lane_vph: f64) -> usize {
        let ahead_vph = self.flow(flows, bound, false).unwrap_or(0.0);
        ((ahead_vph / lane_vph).ceil() as usize).clamp(1, 4)
    }

    fn load(&self, flows: &Flows, bound: Bound, main_lanes: usize) -> Option<Load> {
        let [ahead_vph, across_vph] = [false, true].map(|across| self.flow(flows, bound, across));
        let lanes = match bound.is_along(self.onward) {
            true => main_lanes,
            false => self.lanes_for(flows, bound, SIDE_LANE_VPH),
        };
        let load = Load { lanes, ahead_vph: ahead_vph.unwrap_or(0.0), across_vph };
        ahead_vph.or(across_vph).map(|_| load)
    }

    fn approach(&self, flows: &Flows, signal: &Signal, bound: Bound) -> Option<Approach> {
        let Load { lanes, across_vph, .. } = signal.load(bound)?;
        let has_bay = across_vph.is_some_and(|flow_vph| {
            bound.is_along(self.onward) || flow_vph >= BAY_VPH || signal.has_arrow(bound)
        });
        let turn = |&(_, movement, _): &(Bound, Movement, f64)| {
            let (phase, is_protected) = signal.phase_of(bound, self.crosses(movement));
            Turn { movement, phase, is_protected }
        };
        let turns = flows.0.iter().filter(|(approach, ..)| *approach == bound).map(turn).collect();
        let bay_m = has_bay.then_some(BAY_M.min(self.spacing_m / 2.0));
        Some(Approach { bound, lanes, bay_m, turns })
    }
}
