//! The kinds of driver. Each is one type, with all in which it differs from the others.

mod hcm;
mod sumo;

pub use hcm::Hcm;
pub use sumo::Sumo;

use crate::model::Bounded;
use crate::model::control::Head;
use crate::model::street::{Behaviour, Turn, VehicleType};

/// Between vehicles where no signal sets a saturation flow. Chosen: 2,000 veh/h.
pub const USUAL_HEADWAY_S: f64 = 1.8;

pub fn of(behaviour: Behaviour) -> Box<dyn Drivers> {
    match behaviour {
        Behaviour::Hcm(permitted) => Box::new(Hcm(permitted)),
        Behaviour::Sumo => Box::new(Sumo),
    }
}

/// The defaults are of drivers who change speed at once, and have none of the habits.
pub trait Drivers: Sync {
    fn habits(&self) -> Habits {
        Habits::default()
    }

    /// The time by which each vehicle of a queue starts after the one before.
    fn start_delay_s(&self, kind: &VehicleType, limit_mps: f64) -> f64;

    /// The mean of [`Vehicle::reaction`].
    fn reaction(&self, kind: &VehicleType) -> f32;

    /// With a green or no signal, and after stopping. It `merges` if all that it gives way to joins its road.
    fn gaps(&self, turn: &Turn, control: TurnControl, merges: bool) -> [Gap; 2];

    fn turning_mps(&self, _: &Turn, _: TurnControl) -> f32 {
        f32::MAX
    }

    /// From a green's start until traffic can start.
    fn start_up_s(&self, head: &Head) -> f32;

    /// From a green's end until all stop who can, and until nobody passes.
    fn run_on_s(&self, head: &Head, yellow_s: f64, clearance_s: f64) -> [f32; 2];

    /// When a queue's first vehicle crosses the line, if traffic can start at `opens_s`.
    fn first_crossing_s(&self, opens_s: f32, path: &Path, reaction: f32) -> f32;

    /// What it loses by entering the street from rest.
    fn starting_loss_s(&self, _: &Vehicle, _cruise_mps: f32) -> f32 {
        0.0
    }

    /// Its speed at the line if nothing stops it, where the one ahead allows `following_mps`.
    fn approach_mps(&self, _: &Vehicle, _: &Path, arrival_mps: f32, _following_mps: f32) -> f32 {
        arrival_mps
    }

    /// How far into a yellow it is too near to stop.
    fn braking_s(&self, _: &Vehicle, _speed_mps: f32) -> f32 {
        0.0
    }

    /// The headway behind one that crosses the line, and the speed of one that follows so closely.
    fn headway(&self, vehicle: &Vehicle, path: &Path, reaction: f32, at: Speeds) -> (f32, f32);

    /// Across a junction and along the next section, whose length and cruising speed are `next`.
    fn drive_on(&self, vehicle: &Vehicle, path: &Path, at: Speeds, next: (f32, f32)) -> Onward;
}

#[derive(Clone, Copy, Default)]
pub struct Habits {
    /// Each keeps a speed of its own, and cannot pass. Otherwise travel times are drawn.
    pub keeps_speed: bool,
    /// It joins a standing queue only if the whole vehicle fits beyond the junction.
    pub keeps_junction_clear: bool,
    /// It waits inside a junction without a signal or sign, too.
    pub waits_inside_unsignalled: bool,
    /// After giving way it holds up those that it crosses. Otherwise follow-up times hold that.
    pub holds_up_crossed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TurnControl {
    Signal,
    Sign,
    /// Only the right of way.
    Priority,
}

/// The gap that a vehicle needs where it gives way.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    /// The next opposing vehicle must be this far off, and the last this long gone.
    pub ahead_s: f32,
    pub behind_s: f32,
    pub follow_up_s: f32,
}

/// From a lane's end to the next section.
#[derive(Default)]
pub struct Path {
    pub length_m: f32,
    pub speed_mps: f32,
    /// At its saturation flow.
    pub headway_s: f32,
}

/// One vehicle's in one lane: as it cruised, as it reached the queue, and as it crosses the line.
#[derive(Clone, Copy)]
pub struct Speeds {
    pub cruise_mps: f32,
    pub arrival_mps: f32,
    pub crossing_mps: f32,
}

pub struct Onward {
    /// The time across at the allowed speed, and the time lost beside that.
    pub across_s: f32,
    pub lost_s: f32,
    /// At the next section's end.
    pub arrival_mps: f32,
}

pub struct Vehicle {
    /// From the period's start.
    pub departure_s: f32,
    pub first_traversal: u32,
    pub kind: u32,
    pub spacing_m: f32,
    /// How slowly the next vehicle follows it. Each kind of driver has its own unit for this.
    pub reaction: f32,
    pub acceleration_mps2: f32,
    pub deceleration_mps2: f32,
    /// Its wanted speed as a share of the limit.
    pub eagerness: f32,
    pub class: u8,
    pub starts_from_rest: bool,
}

impl Vehicle {
    #[inline(always)]
    fn speed_after_mps(&self, from_mps: f32, over_m: f32, top_mps: f32) -> f32 {
        (from_mps * from_mps + 2.0 * self.acceleration_mps2 * over_m).sqrt().at_most(top_mps)
    }

    /// The time to move on by its spacing from `speed_mps`, and its speed then.
    #[inline(always)]
    pub fn move_off(&self, speed_mps: f32, top_mps: f32) -> (f32, f32) {
        let reached_mps = self.speed_after_mps(speed_mps, self.spacing_m, top_mps);
        (2.0 * self.spacing_m / (speed_mps + reached_mps), reached_mps)
    }
}
