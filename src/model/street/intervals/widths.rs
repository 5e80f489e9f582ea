//! How wide a junction's legs are. A *leg* is the roads to and from one neighbouring junction.

use std::collections::BTreeMap;

use crate::model::street::geometry::leftward_degrees;
use crate::model::street::{Set, Street, Turn, USUAL_LANE_M};

/// A leg lies to one side of an approach if it is at least this far from straight on and straight back.
const ASIDE_DEGREES: f64 = 30.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Distance {
    pub length_m: f64,
    /// From lanes and a median, which leaves out parking, cycle lanes and rounded corners.
    pub is_estimated: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Kerb,
    Far,
}

#[derive(Default)]
struct Leg {
    stated_m: Option<f64>,
    inbound_m: f64,
    outbound_m: f64,
}

pub struct Legs<'a> {
    street: &'a Street,
    /// By a signal's junction and its neighbour.
    legs: BTreeMap<[usize; 2], Leg>,
}

impl Distance {
    pub fn longest(all: impl Iterator<Item = Self>) -> Option<Self> {
        all.max_by(|a, b| a.length_m.total_cmp(&b.length_m))
    }
}

impl<'a> Legs<'a> {
    pub fn new(street: &'a Street) -> Self {
        let mut legs = BTreeMap::<[usize; 2], Leg>::new();
        for road in &street.roads {
            let turns = &street.turns[road.turns.clone()];
            let Some(first) = turns.iter().find(|turn| turn.head.is_some()) else { continue };
            let lane_m = |lane: usize| {
                let user = turns.iter().find(|turn| turn.lanes.has(lane));
                user.unwrap_or(first).conditions.lane_width_m
            };
            let leg = legs.entry([road.to, road.from]).or_default();
            let driven = (0..road.lanes.len()).filter(|&lane| !road.lanes[lane].classes.is_empty());
            leg.inbound_m += driven.map(lane_m).sum::<f64>() + road.median_m;
            leg.stated_m = leg.stated_m.or(road.width_m);
            // A road's lanes are counted at its far end, so an exit has those that one movement needs.
            for turn in turns {
                let abreast = turns.iter().filter(|other| other.to == turn.to);
                let lanes = abreast.fold(Set::default(), |lanes, other| lanes.or(other.lanes));
                let exit = legs.entry([road.to, street.roads[turn.to].to]).or_default();
                exit.outbound_m = exit.outbound_m.max(USUAL_LANE_M * lanes.len() as f64);
            }
        }
        Self { street, legs }
    }

    /// The legs of a turn's junction, each with its neighbour.
    fn at(&self, turn: &Turn) -> impl Iterator<Item = (usize, Distance)> {
        let junction = self.street.roads[turn.from].to;
        self.legs.range([junction, 0]..[junction + 1, 0]).map(|(&[_, neighbour], leg)| {
            let length_m = leg.stated_m.unwrap_or(leg.inbound_m + leg.outbound_m);
            (neighbour, Distance { length_m, is_estimated: leg.stated_m.is_none() })
        })
    }

    /// The leg that a pedestrian crosses who walks beside a turn's approach.
    pub fn beside(&self, turn: &Turn, side: Side) -> Option<Distance> {
        let (street, road) = (self.street, &self.street.roads[turn.from]);
        let heading = street.angle(road.from, road.to)?;
        let ahead = street.turns[road.turns.clone()]
            .iter()
            .find(|other| other.direction == super::Direction::Through)
            .map(|through| street.roads[through.to].to);
        let is_on_side = |&(neighbour, _): &(usize, Distance)| {
            street.angle(road.to, neighbour).is_some_and(|angle| {
                let leftward = leftward_degrees(heading, angle);
                let aside = if side == Side::Far { leftward } else { -leftward };
                Some(neighbour) != ahead && (ASIDE_DEGREES..=180.0 - ASIDE_DEGREES).contains(&aside)
            })
        };
        Distance::longest(self.at(turn).filter(is_on_side).map(|(_, width)| width))
    }

    /// What a vehicle must clear: its stated path, or else the street that it crosses.
    pub fn across(&self, turn: &Turn) -> Option<Distance> {
        if turn.length_m > 0.0 {
            return Some(Distance { length_m: turn.length_m, is_estimated: false });
        }
        Distance::longest(
            [Side::Kerb, Side::Far].into_iter().filter_map(|side| self.beside(turn, side)),
        )
    }

    pub fn widest(&self, turn: &Turn) -> Option<Distance> {
        Distance::longest(self.at(turn).map(|(_, width)| width))
    }
}
