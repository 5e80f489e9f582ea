//! Speeding up and braking, for vehicles that state how they do.

use std::hint::select_unpredictable;

use super::layout::Link;
use super::traffic::Vehicle;
use crate::model::Bounded;

/// The time to move on by its own spacing from `speed_mps`, and its speed then.
#[inline(always)]
pub fn move_off(vehicle: &Vehicle, speed_mps: f32, top_mps: f32) -> (f32, f32) {
    let reached_mps = (speed_mps * speed_mps + 2.0 * vehicle.acceleration_mps2 * vehicle.spacing_m)
        .sqrt()
        .at_most(top_mps);
    (2.0 * vehicle.spacing_m / (speed_mps + reached_mps), reached_mps)
}

/// Across a junction and along the next section, from `speed_mps` at the line. Returns the time
/// across at the allowed speed, the time lost beside that, and the speed at the section's end.
#[inline(always)]
pub fn drive_on(
    vehicle: &Vehicle,
    link: &Link,
    approach_mps: f32,
    speed_mps: f32,
    length_m: f32,
    cruise_mps: f32,
) -> (f32, f32, f32) {
    let turning_mps = cruise_mps.at_most(link.speed_mps * vehicle.eagerness);
    let across_s = link.length_m / turning_mps;
    let speed_up = |from_mps: f32, top_mps: f32, over_m: f32| {
        let reached_mps = (from_mps * from_mps + 2.0 * vehicle.acceleration_mps2 * over_m)
            .sqrt()
            .at_most(top_mps);
        let gained_mps = (reached_mps - from_mps).at_least(0.0);
        (
            gained_mps / vehicle.acceleration_mps2
                * (1.0 - (from_mps + reached_mps) / (2.0 * top_mps)),
            reached_mps,
        )
    };
    let (turning_s, turned_mps) =
        speed_up(speed_mps.at_most(turning_mps), turning_mps, link.length_m);
    let (onward_s, arrival_mps) = speed_up(turned_mps, cruise_mps, length_m);
    // One that rolls through has braked for the turn. For one that stopped, that time was part of its wait.
    let rolls = (speed_mps >= turning_mps) & (speed_mps < cruise_mps);
    let slowed_mps = select_unpredictable(rolls, (approach_mps - turning_mps).at_least(0.0), 0.0);
    (
        across_s,
        turning_s
            + onward_s
            + slowed_mps * slowed_mps
                / (2.0 * vehicle.deceleration_mps2 * approach_mps.at_least(1.0)),
        arrival_mps,
    )
}
