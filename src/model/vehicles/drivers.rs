//! The model's constants, each from the literature or from one small experiment.
//!
//! `checks/sumo_constants.py` reruns SUMO's experiments: a standing queue, a permitted turn, a
//! minor road and a roundabout. None was fitted to a whole scenario.

use crate::model::control::Aspect;
use crate::model::street::{Behaviour, Direction, GapAcceptance, Sign, VehicleType};

/// Between vehicles where no signal sets a saturation flow.
pub const MANUAL_HEADWAY_S: f64 = 1.8;
/// Headways vary evenly by this share either way, so that a green's capacity is no whole number.
pub const HEADWAY_SPREAD: f32 = 0.15;
/// Braking to a halt and looking, at a stop sign or before a turn on red.
pub const STOPPING_S: f32 = 2.5;
/// A vehicle held for this long has come to rest.
pub const TO_REST_S: f32 = 2.0;
/// SUMO's drivers see who is coming only from 4.5 m before the line, and approach ready to stop.
pub const SUMO_YIELDING_MPS: f64 = 6.4;
/// From the green to the first vehicle's crossing of the line.
pub const SUMO_REACTION_S: f32 = 0.3;
/// What full imperfection adds to the lag of each vehicle in a starting queue.
const SUMO_DAWDLING_LAG_S: f64 = 0.6;
/// The gap ahead and the follow-up time of SUMO's drivers: from a minor road into the major one and
/// across it, and at a permitted turn.
const SUMO_MERGING_S: [f32; 2] = [6.5, 2.75];
const SUMO_CROSSING_S: [f32; 2] = [4.0, 0.0];
const SUMO_PERMITTED_S: [f32; 2] = [5.2, 2.3];
/// They go this long after an opposing vehicle.
const SUMO_BEHIND_S: f32 = 1.0;
/// What a lane change just before it is needed costs, in vehicles of queue, and the distance over
/// which that fades to a third.
pub const LANE_CHANGE_VEH: f64 = 20.0;
pub const LANE_CHANGE_M: f64 = 100.0;

/// How a vehicle gives way.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gap {
    /// The next opposing vehicle must be this far off, and the last this long gone.
    pub ahead_s: f32,
    pub behind_s: f32,
    pub follow_up_s: f32,
}

/// How detectors see a vehicle: from this long before the stop line, until this long before it.
#[derive(Debug, Clone, Copy)]
pub struct Detection {
    pub from_s: f32,
    pub until_s: f32,
    /// This many stand between it and the line, and are not seen when they start.
    pub unseen: u8,
}

impl Detection {
    /// A presence loop at the stop line.
    pub const STOP_LINE: Self = Self { from_s: 1.0, until_s: 0.0, unseen: 0 };
    /// SUMO's default for an actuated program.
    pub const SET_BACK: Self = Self { from_s: 2.0, until_s: 2.0, unseen: 3 };

    /// On a lane that is shorter than the setback, the detector lies at the lane's start.
    pub fn within(self, travel_s: f32, places: u8) -> Self {
        let lacking_s = (self.until_s - travel_s).max(0.0);
        Self {
            from_s: self.from_s - lacking_s,
            until_s: self.until_s - lacking_s,
            unseen: self.unseen.min(places),
        }
    }
}

impl Gap {
    fn of(gaps: GapAcceptance) -> Self {
        Self {
            ahead_s: gaps.critical_s as f32,
            behind_s: 0.0,
            follow_up_s: gaps.follow_up_s as f32,
        }
    }

    /// For a turn that has a green or no signal, and for one that must stop first.
    pub fn both(
        behaviour: Behaviour,
        direction: Direction,
        sign: Option<Sign>,
        is_signalled: bool,
        merges: bool,
    ) -> [Self; 2] {
        let from_stop = if direction == Direction::Right {
            GapAcceptance::RIGHT_FROM_STOP
        } else {
            GapAcceptance::ACROSS_FROM_STOP
        };
        match behaviour {
            Behaviour::Manual(_) if sign.is_some() => [Self::of(from_stop); 2],
            Behaviour::Manual(permitted) => [Self::of(permitted), Self::of(from_stop)],
            Behaviour::Sumo => {
                let [ahead_s, follow_up_s] = match (sign.is_some() || !is_signalled, merges) {
                    (true, true) => SUMO_MERGING_S,
                    (true, false) => SUMO_CROSSING_S,
                    (false, _) => SUMO_PERMITTED_S,
                };
                let rolling = Self { ahead_s, behind_s: SUMO_BEHIND_S, follow_up_s };
                [
                    rolling,
                    Self {
                        follow_up_s: behaviour.gap_acceptance(Aspect::StopFirst).follow_up_s as f32,
                        ..rolling
                    },
                ]
            }
        }
    }
}

impl VehicleType {
    /// The time by which each vehicle of a queue starts after the one before.
    pub(super) fn start_lag_s(&self, behaviour: Behaviour, speed_mps: f64) -> f64 {
        match behaviour {
            Behaviour::Sumo => self.time_gap_s + self.imperfection * SUMO_DAWDLING_LAG_S,
            Behaviour::Manual(_) => (MANUAL_HEADWAY_S - self.spacing_m() / speed_mps).max(0.3),
        }
    }

    /// What dawdling takes off its speed, on average (Krauß 1998).
    pub(super) fn dawdle_mps(&self) -> f64 {
        self.imperfection * self.acceleration_mps2 / 2.0
    }
}
