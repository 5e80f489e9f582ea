//! SUMO's drivers, who speed up and brake as their types state. Their reaction is in seconds.
//!
//! The constants come from the experiments of `checks/sumo_constants.py`: a standing queue, a
//! permitted turn, a minor road and a roundabout. None was fitted to a whole scenario.

use std::hint::select_unpredictable;

use super::{Drivers, Gap, Habits, Onward, Path, Speeds, TurnControl, Vehicle};
use crate::model::Bounded;
use crate::model::control::Head;
use crate::model::street::{GapAcceptance, Turn, VehicleType};

/// They see who is coming only from 4.5 m before the line, and approach ready to stop.
const YIELDING_MPS: f64 = 6.4;
/// From the green to the first vehicle's crossing of the line.
const START_UP_S: f32 = 0.3;
/// What full imperfection adds to the reaction of each vehicle in a starting queue.
const DAWDLING_S: f64 = 0.6;
/// From a minor road into the major one and across it, and at a permitted turn.
const MERGING: Gap = Gap { ahead_s: 6.5, behind_s: 1.0, follow_up_s: 2.75 };
const CROSSING: Gap = Gap { ahead_s: 4.0, behind_s: 1.0, follow_up_s: 0.0 };
const PERMITTED: Gap = Gap { ahead_s: 5.2, behind_s: 1.0, follow_up_s: 2.3 };

pub struct Sumo;

impl Drivers for Sumo {
    fn habits(&self) -> Habits {
        Habits {
            keeps_speed: true,
            keeps_junction_clear: true,
            waits_inside_unsignalled: true,
            holds_up_crossed: true,
        }
    }

    fn start_delay_s(&self, kind: &VehicleType, _limit_mps: f64) -> f64 {
        kind.time_gap_s + kind.imperfection * DAWDLING_S
    }

    fn reaction(&self, kind: &VehicleType) -> f32 {
        self.start_delay_s(kind, 0.0) as f32
    }

    fn gaps(&self, _: &Turn, control: TurnControl, merges: bool) -> [Gap; 2] {
        let rolling = match control {
            TurnControl::Signal => PERMITTED,
            _ if merges => MERGING,
            _ => CROSSING,
        };
        [rolling, Gap { follow_up_s: GapAcceptance::SUMO_FROM_STOP.follow_up_s as f32, ..rolling }]
    }

    fn turning_mps(&self, turn: &Turn, control: TurnControl) -> f32 {
        let gives_way = control != TurnControl::Signal && !turn.yields_to.is_empty();
        turn.speed_mps.min(if gives_way { YIELDING_MPS } else { f64::MAX }) as f32
    }

    fn start_up_s(&self, _: &Head) -> f32 {
        START_UP_S
    }

    fn run_on_s(&self, _: &Head, yellow_s: f64, _clearance_s: f64) -> [f32; 2] {
        [0.0, yellow_s as f32]
    }

    #[inline(always)]
    fn first_crossing_s(&self, opens_s: f32, _: &Path, _reaction: f32) -> f32 {
        opens_s
    }

    fn starting_loss_s(&self, vehicle: &Vehicle, cruise_mps: f32) -> f32 {
        cruise_mps / (2.0 * vehicle.acceleration_mps2)
    }

    #[inline(always)]
    fn approach_mps(&self, vehicle: &Vehicle, path: &Path, speed_mps: f32, most_mps: f32) -> f32 {
        speed_mps.at_most(path.speed_mps * vehicle.eagerness).at_most(most_mps)
    }

    #[inline(always)]
    fn braking_s(&self, vehicle: &Vehicle, speed_mps: f32) -> f32 {
        speed_mps / (2.0 * vehicle.deceleration_mps2)
    }

    /// The next vehicle repeats this one's path, a reaction later and a spacing behind (Newell 2002).
    #[inline(always)]
    fn headway(&self, vehicle: &Vehicle, path: &Path, reaction: f32, at: Speeds) -> (f32, f32) {
        let top_mps = at.cruise_mps.at_most(path.speed_mps * vehicle.eagerness);
        let (moving_s, following_mps) = vehicle.move_off(at.crossing_mps, top_mps);
        (reaction + moving_s, following_mps)
    }

    #[inline(always)]
    fn drive_on(&self, vehicle: &Vehicle, path: &Path, at: Speeds, next: (f32, f32)) -> Onward {
        let (length_m, cruise_mps) = next;
        let turning_mps = cruise_mps.at_most(path.speed_mps * vehicle.eagerness);
        let speed_up = |from_mps: f32, top_mps: f32, over_m: f32| {
            let reached_mps = vehicle.speed_after_mps(from_mps, over_m, top_mps);
            let time_s = (reached_mps - from_mps).at_least(0.0) / vehicle.acceleration_mps2;
            (time_s * (1.0 - (from_mps + reached_mps) / (2.0 * top_mps)), reached_mps)
        };
        let (turning_s, turned_mps) =
            speed_up(at.crossing_mps.at_most(turning_mps), turning_mps, path.length_m);
        let (onward_s, arrival_mps) = speed_up(turned_mps, cruise_mps, length_m);
        // One that rolls through has braked for the turn. For one that stopped, that time was part of its wait.
        let rolls = (at.crossing_mps >= turning_mps) & (at.crossing_mps < cruise_mps);
        let slowed_mps =
            select_unpredictable(rolls, (at.arrival_mps - turning_mps).at_least(0.0), 0.0);
        let braking_s = slowed_mps * slowed_mps
            / (2.0 * vehicle.deceleration_mps2 * at.arrival_mps.at_least(1.0));
        let lost_s = turning_s + onward_s + braking_s;
        Onward { across_s: path.length_m / turning_mps, lost_s, arrival_mps }
    }
}
