//! Car-following simulations, and the fields that set up their drivers.

pub mod discharge;
mod drivers;
pub mod following;
mod models;
mod parameters;
pub mod road;
pub mod variability;

pub use models::FollowingModel;

use super::limits;
use super::read::{Faults, Place};
use super::warning::{WarningCode, Warnings};
use crate::model::following::{Behaviour, Formulation, Rule};

/// To a thousandth, which is finer than any model here is right, and keeps answers short.
fn tidy(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

/// `steps` are those of the whole run.
fn check_work(vehicles: f64, steps: f64, field: &str, remedy: &str, faults: &mut Faults) {
    if vehicles * steps > limits::VEHICLE_STEPS as f64 {
        let detail = format!(
            "Up to {vehicles:.0} vehicles times {steps:.0} steps is more than the limit of {}. {remedy}",
            limits::VEHICLE_STEPS
        );
        faults.add_over_limit(&Place::ROOT.field(field), detail);
    }
}

/// `called` is what there are `count` of.
fn check_size(
    count: f64,
    most: usize,
    called: &str,
    field: &str,
    remedy: &str,
    faults: &mut Faults,
) {
    if count > most as f64 {
        let detail =
            format!("The answer could hold {count:.0} {called}, and the limit is {most}. {remedy}");
        faults.add_over_limit(&Place::ROOT.field(field), detail);
    }
}

/// The whole steps that are nearest to `time_s`, and at least one.
fn steps_in(time_s: f64, step_s: f64) -> usize {
    (time_s / step_s).round().max(1.0) as usize
}

fn warn_of_forced_braking(steps: usize, warnings: &mut Warnings) {
    if steps > 0 {
        let message = format!(
            "In {steps} steps a driver would have run into the vehicle ahead or past a stop line, and was slowed harder than tyres allow."
        );
        warnings.add(WarningCode::ForcedBraking, message);
    }
}

/// `flow_vph` is the highest that was measured in a lane, and `called` is what that was.
fn warn_if_above_capacity(flow_vph: f64, called: &str, rule: &Rule, warnings: &mut Warnings) {
    /// A queue's first vehicles pass a point a little closer together than steady traffic can.
    const SLACK: f64 = 1.05;
    let capacity_vph = rule.diagram.stream.capacity;
    if flow_vph <= SLACK * capacity_vph {
        return;
    }
    let cause = match rule.behaviour {
        Behaviour::Stream(Formulation::Molecular | Formulation::Fluid) => {
            "This formulation does not return to the steady-state spacing. Use the formulation speed for a flow that the stream can carry."
        }
        Behaviour::Wiedemann74 { .. } | Behaviour::Fritzsche { .. } => {
            "The capacity is that of the greatest following distance, and these drivers also follow at less."
        }
        _ => {
            "Steady traffic of average drivers cannot keep that up. Use more vehicles or a longer run."
        }
    };
    let message = format!(
        "{called} is {flow_vph:.0} veh/h in one lane, which is above the stream's capacity of {capacity_vph:.0} veh/h. {cause}"
    );
    warnings.add(WarningCode::AboveStreamCapacity, message);
}
