//! The Highway Capacity Manual's drivers. Saturation flows and lost times hold their speeding up
//! and braking. Their reaction is a factor on the saturation headway.

use super::{Drivers, Gap, Onward, Path, Speeds, TurnControl, USUAL_HEADWAY_S, Vehicle};
use crate::model::control::Head;
use crate::model::street::{Behaviour, Direction, GapAcceptance, Turn, VehicleType};

/// On a slow road, the headway leaves less than this. Chosen.
const LEAST_START_DELAY_S: f64 = 0.3;

/// With the gaps of a permitted left turn.
pub struct Hcm(pub GapAcceptance);

impl Drivers for Hcm {
    fn start_delay_s(&self, kind: &VehicleType, limit_mps: f64) -> f64 {
        (USUAL_HEADWAY_S - kind.spacing_m() / limit_mps).max(LEAST_START_DELAY_S)
    }

    fn reaction(&self, _: &VehicleType) -> f32 {
        1.0
    }

    fn gaps(&self, turn: &Turn, control: TurnControl, _merges: bool) -> [Gap; 2] {
        let from_stop = match turn.direction {
            Direction::Right => GapAcceptance::RIGHT_FROM_STOP,
            _ => GapAcceptance::ACROSS_FROM_STOP,
        };
        let rolling = if control == TurnControl::Sign { from_stop } else { self.0 };
        [rolling, from_stop].map(|gaps| Gap {
            ahead_s: gaps.critical_s as f32,
            behind_s: 0.0,
            follow_up_s: gaps.follow_up_s as f32,
        })
    }

    fn start_up_s(&self, head: &Head) -> f32 {
        Behaviour::Hcm(self.0).start_up_s(head) as f32
    }

    /// Traffic goes on for what its lost time leaves.
    fn run_on_s(&self, head: &Head, yellow_s: f64, clearance_s: f64) -> [f32; 2] {
        [Behaviour::Hcm(self.0).end_gain_s(head, yellow_s, clearance_s) as f32; 2]
    }

    /// Each vehicle crosses in the middle of its headway.
    #[inline(always)]
    fn first_crossing_s(&self, opens_s: f32, path: &Path, reaction: f32) -> f32 {
        opens_s + 0.5 * path.headway_s * reaction
    }

    #[inline(always)]
    fn headway(&self, _: &Vehicle, path: &Path, reaction: f32, _: Speeds) -> (f32, f32) {
        (path.headway_s * reaction, f32::MAX)
    }

    #[inline(always)]
    fn drive_on(&self, _: &Vehicle, path: &Path, _: Speeds, (_, cruise_mps): (f32, f32)) -> Onward {
        Onward { across_s: path.length_m / cruise_mps, lost_s: 0.0, arrival_mps: cruise_mps }
    }
}
