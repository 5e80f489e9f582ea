//! The vehicles in their lanes, and how one gets into a lane.

use std::collections::VecDeque;

use crate::model::following::Engine;
use crate::model::following::engine::{Obstacle, Vehicle};

/// A driver changes lane for this much more speed, in m/s, and will cost another this much.
const WORTHWHILE: f64 = 0.5;
const IMPOSITION: f64 = 1.0;
const REST_S: f64 = 4.0;

pub(super) struct Traveller {
    pub vehicle: Vehicle,
    pub next_signal: usize,
    pub next_mark: usize,
    /// A bit for each signal that it has decided to stop at.
    pub stopping: u32,
    /// When it crossed the last stop line, or the road's start. NaN if it has joined since.
    pub departure_s: f64,
    pub changed_s: f64,
    pub track: Option<usize>,
}

/// Each lane's front vehicle is first. Lane 0 is at the kerb.
pub(super) struct Lanes(pub Vec<VecDeque<Traveller>>);

impl Lanes {
    /// Where in `lane` a vehicle at `position` belongs, and what would be ahead of it.
    pub fn place(&self, engine: &Engine, lane: usize, position: f64) -> (usize, Obstacle) {
        let index = self.0[lane].partition_point(|other| other.vehicle.position > position);
        (index, self.ahead_of(engine, lane, index))
    }

    #[inline]
    pub fn ahead_of(&self, engine: &Engine, lane: usize, index: usize) -> Obstacle {
        index
            .checked_sub(1)
            .map_or(Obstacle::NONE, |leader| engine.behind(&self.0[lane][leader].vehicle))
    }

    /// Whether neither `vehicle` nor the one behind would have to slow much, with it at `index`.
    pub fn has_gap(&self, engine: &Engine, lane: usize, index: usize, vehicle: &Vehicle) -> bool {
        let can_follow = |follower: &Vehicle, ahead: Obstacle| {
            ahead.limit >= follower.position
                && engine.allowed_speed(follower, ahead) >= follower.speed - IMPOSITION
        };
        can_follow(vehicle, self.ahead_of(engine, lane, index))
            && self.0[lane]
                .get(index)
                .is_none_or(|follower| can_follow(&follower.vehicle, engine.behind(vehicle)))
    }

    /// Moves each driver who would be faster in a neighbouring lane, and returns how many.
    pub fn change(&mut self, engine: &Engine, time_s: f64) -> usize {
        let mut changes = 0;
        for lane in 0..self.0.len() {
            let (mut index, mut beside) = (0, [0; 2]);
            while index < self.0[lane].len() {
                let moved = self
                    .better_lane(engine, lane, index, &mut beside, time_s)
                    .and_then(|place| Some((place, self.0[lane].remove(index)?)));
                match moved {
                    Some(((other, place), traveller)) => {
                        self.0[other].insert(place, Traveller { changed_s: time_s, ..traveller });
                        changes += 1;
                    }
                    None => index += 1,
                }
            }
        }
        changes
    }

    /// `beside` holds the places in the two neighbouring lanes, which only grow along this one.
    #[inline]
    fn better_lane(
        &self,
        engine: &Engine,
        lane: usize,
        index: usize,
        beside: &mut [usize; 2],
        time_s: f64,
    ) -> Option<(usize, usize)> {
        let Traveller { vehicle, changed_s, .. } = &self.0[lane][index];
        if time_s < changed_s + REST_S {
            return None;
        }
        let (own, mut to_beat, mut best) = (self.ahead_of(engine, lane, index), None, None);
        for (other, place) in [lane + 1, lane.wrapping_sub(1)].into_iter().zip(beside) {
            let Some(others) = self.0.get(other) else { continue };
            while others.get(*place).is_some_and(|next| next.vehicle.position > vehicle.position) {
                *place += 1;
            }
            // Most lanes can be ruled out without working out a speed.
            let ahead = self.ahead_of(engine, other, *place);
            let is_no_better = ahead.limit <= own.limit && ahead.speed <= own.speed;
            let behind = others.get(*place).map_or(f64::MIN, |next| next.vehicle.position);
            if is_no_better
                | (ahead.limit < vehicle.position)
                | (engine.behind(vehicle).limit < behind)
            {
                continue;
            }
            let to_beat =
                to_beat.get_or_insert_with(|| engine.allowed_speed(vehicle, own) + WORTHWHILE);
            let speed = engine.allowed_speed(vehicle, ahead);
            if speed > *to_beat
                && *to_beat < engine.free_speed(vehicle)
                && self.has_gap(engine, other, *place, vehicle)
            {
                (*to_beat, best) = (speed, Some((other, *place)));
            }
        }
        best
    }
}
