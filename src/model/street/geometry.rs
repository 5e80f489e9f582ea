//! What follows from where the roads lie: which way a turn goes, and whom it crosses.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use super::{Direction, Street, Turn};
use crate::model::control::safety::Conflict;

/// How far one turns from `heading` to `onward`, both in radians: from -180 to 180.
pub(super) fn leftward_degrees(heading: f64, onward: f64) -> f64 {
    ((onward - heading + PI).rem_euclid(TAU) - PI).to_degrees()
}

impl Street {
    /// The angle from east, anticlockwise, at which `other` lies from `junction`.
    pub(super) fn angle(&self, junction: usize, other: usize) -> Option<f64> {
        let ([x, y], [other_x, other_y]) =
            (self.junctions[junction].position_m?, self.junctions[other].position_m?);
        let east = if self.is_mirrored { x - other_x } else { other_x - x };
        Some((other_y - y).atan2(east))
    }

    pub fn direction_between(&self, from: usize, to: usize) -> Option<Direction> {
        let (from, to) = (&self.roads[from], &self.roads[to]);
        if from.from == to.to {
            return Some(Direction::UTurn);
        }
        let onward = self.angle(to.from, to.to)?;
        Some(match leftward_degrees(self.angle(from.from, from.to)?, onward) {
            ..-40.0 => Direction::Right,
            40.0.. => Direction::Left,
            _ => Direction::Through,
        })
    }

    /// Where a turn enters and leaves a circle round its junction. Traffic keeps to the right.
    fn chord(&self, turn: usize) -> Option<[f64; 2]> {
        const ASIDE: f64 = 1e-4;
        let (from, to) = (&self.roads[self.turns[turn].from], &self.roads[self.turns[turn].to]);
        Some([self.angle(from.to, from.from)? + ASIDE, self.angle(to.from, to.to)? - ASIDE])
    }

    /// Two turns of one junction cross, or enter the same road.
    pub fn paths_meet(&self, a: usize, b: usize) -> bool {
        let (first, second) = (&self.turns[a], &self.turns[b]);
        if first.from == second.from || first.to == second.to {
            return first.from != second.from;
        }
        self.chord(a).zip(self.chord(b)).is_some_and(|([start, end], other)| {
            let [one, two] =
                other.map(|angle| (angle - start).rem_euclid(TAU) < (end - start).rem_euclid(TAU));
            one != two
        })
    }

    /// Fills in every turn's conflicts. A turn for which `is_stated` is false also gets its right
    /// of way: a road without a sign goes first, then through traffic, right turns and left turns.
    pub fn find_conflicts(&mut self, is_stated: &[bool]) {
        let mut by_junction = vec![Vec::new(); self.junctions.len()];
        for (place, turn) in self.turns.iter().enumerate() {
            by_junction[self.roads[turn.from].to].push(place);
        }
        let rank = |street: &Self, turn: usize| {
            let turn = &street.turns[turn];
            (turn.head.is_some() || street.roads[turn.from].sign.is_none(), turn.direction)
        };
        for turns in &by_junction {
            for &turn in turns {
                let stated = |other: usize| {
                    self.turns[turn].yields_to.contains(&other)
                        || self.turns[other].yields_to.contains(&turn)
                };
                let meets = |&other: &usize| {
                    if is_stated[turn] && is_stated[other] {
                        stated(other)
                    } else {
                        self.paths_meet(turn, other)
                    }
                };
                self.turns[turn].conflicts = turns.iter().copied().filter(meets).collect();
            }
            for &turn in turns {
                if is_stated[turn] {
                    self.turns[turn].yields_on_red = self.turns[turn].yields_to.clone();
                    continue;
                }
                // Equals with no signal, as at an all-way stop, wait for whoever is there first.
                let goes_first = |&other: &usize| match self.turns[turn].head {
                    Some(_) => rank(self, other) > rank(self, turn),
                    None => rank(self, other) >= rank(self, turn),
                };
                let conflicts = self.turns[turn].conflicts.clone();
                self.turns[turn].yields_to = conflicts.iter().copied().filter(goes_first).collect();
                self.turns[turn].yields_on_red = conflicts;
            }
        }
    }

    /// By controller, for the safety checker.
    pub fn signal_conflicts(&self) -> Vec<Vec<Conflict>> {
        let mut all = vec![Vec::new(); self.controllers.len()];
        for (place, turn) in self.turns.iter().enumerate() {
            let Some(head) = turn.head else { continue };
            for &other_place in &turn.conflicts {
                let other = &self.turns[other_place];
                let Some(other_head) = other.head.filter(|id| id.controller == head.controller)
                else {
                    continue;
                };
                let merges = turn.to == other.to;
                let has_room =
                    turn.lanes.len() + other.lanes.len() <= turn.to_lanes.or(other.to_lanes).len();
                let directions = [turn.direction, other.direction];
                let is_u_turn_and_right =
                    [Direction::UTurn, Direction::Right].iter().all(|one| directions.contains(one));
                all[head.controller].push(Conflict {
                    turns: [place, other_place],
                    heads: [head.head, other_head.head],
                    yields: [
                        turn.yields_to.contains(&other_place),
                        other.yields_to.contains(&place),
                    ],
                    is_turning: directions.map(|direction| direction != Direction::Through),
                    is_across_oncoming: turn.crosses_oncoming()
                        && other.direction == Direction::Through,
                    is_from_the_side: !merges && self.comes_from_the_side(other_place, turn),
                    is_tolerable: turn.from == other.from
                        || (merges && (has_room || is_u_turn_and_right))
                        || (!merges && self.are_opposing_lefts(turn, other)),
                });
            }
        }
        all
    }

    /// The cosine of the angle between two turns' approaches: 1 if they head one way, -1 if opposed.
    fn alignment(&self, a: &Turn, b: &Turn) -> Option<f64> {
        let heading =
            |turn: &Turn| self.angle(self.roads[turn.from].from, self.roads[turn.from].to);
        Some((heading(a)? - heading(b)?).cos())
    }

    /// Angles alone mislead where a road bends before the junction, so the side street must also cross
    /// the through traffic beside `turn`. A right turn crosses only at junctions of five legs or more.
    fn comes_from_the_side(&self, other: usize, turn: &Turn) -> bool {
        let beside = self.turns[self.roads[turn.from].turns.clone()].iter();
        let mut through = beside.filter(|beside| beside.direction == Direction::Through);
        turn.direction != Direction::Right
            && self.alignment(turn, &self.turns[other]).is_some_and(|cosine| cosine.abs() < 0.5)
            && through.all(|through| through.conflicts.contains(&other))
    }

    /// Such turns are meant to run together, though in a tight junction their paths touch.
    fn are_opposing_lefts(&self, a: &Turn, b: &Turn) -> bool {
        let are_opposed = self.alignment(a, b).is_some_and(|cosine| cosine < -FRAC_1_SQRT_2);
        are_opposed && a.crosses_oncoming() && b.crosses_oncoming()
    }

    /// Whether the positions that tell whom a turn crosses are there.
    pub fn is_placed(&self, turn: usize) -> bool {
        self.chord(turn).is_some()
    }
}
