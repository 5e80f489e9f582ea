//! The safety checker. Every plan passes it before it is answered or written.
//!
//! It judges a timing as it will run, under any calls, and uses none of the search's code. A timing
//! holds no yellow, all-red or pedestrian time, so no plan can change those.
//!
//! A street may have *hazards* today that no timing mends, such as two crossing movements in one
//! phase. A plan may keep those, no worse, while the control stays the same, and [`Checker::hazards`]
//! names them. It may add none.

mod hazards;
mod splits;
#[cfg(test)]
mod tests;
mod windows;

pub use hazards::{Conflict, Hazard};
pub use windows::Exposure;

use super::{Control, Controller, Group, Plan, Timing};
use hazards::Guards;
use windows::Running;

const TOLERANCE_S: f64 = 0.011;
/// Cycles within a tenth of a second are one cycle, which a file has rounded two ways.
const SAME_CYCLE_S: f64 = 0.1 + TOLERANCE_S;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// Each phase is there once, and every time is a number.
    Whole,
    Locked,
    ShortSplit,
    /// A fixed phase keeps its length, and a green keeps within the bounds that it was given.
    GreenBounds,
    /// A phase for pedestrians alone, or a hold, keeps its length and its place.
    HeldPhase,
    /// It also overlaps no vehicle phase more than it does now.
    HeldOverlap,
    RingsMeet,
    Cycle,
    GroupCycle,
    ProgramOrder,
    Crossing,
    Conflict,
    YellowTrap,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Violation {
    pub controller: usize,
    pub rule: Rule,
}

/// The rules for one controller.
pub struct Checker<'a> {
    controller: &'a Controller,
    conflicts: &'a [Conflict],
    /// Where a phase has no minimum of its own.
    min_green_s: f64,
    pub in_force: &'a Timing,
    running_now: Running<'a>,
    /// By phase, whether it keeps its length.
    is_held: Vec<bool>,
    guards: Guards,
}

/// `checkers` are by controller.
pub fn check(checkers: &[Checker], plan: &Plan, groups: &[Group]) -> Result<(), Violation> {
    if plan.timings.len() != checkers.len() {
        return Err(Violation { controller: 0, rule: Rule::Whole });
    }
    for (controller, (checker, timing)) in checkers.iter().zip(&plan.timings).enumerate() {
        checker.check(timing).map_err(|rule| Violation { controller, rule })?;
    }
    for group in groups {
        for &controller in &group.controllers {
            let timing = &plan.timings[controller];
            let fills = |times: f64| (times * timing.cycle_s - group.cycle_s).abs() <= SAME_CYCLE_S;
            if !(fills(1.0) || fills(2.0)) || timing.control == Control::Actuated {
                return Err(Violation { controller, rule: Rule::GroupCycle });
            }
        }
    }
    Ok(())
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= TOLERANCE_S
}

fn require(holds: bool, rule: Rule) -> Result<(), Rule> {
    if holds { Ok(()) } else { Err(rule) }
}

impl<'a> Checker<'a> {
    pub fn new(
        controller: &'a Controller,
        in_force: &'a Timing,
        conflicts: &'a [Conflict],
        min_green_s: f64,
    ) -> Self {
        let running_now = Running::new(controller, in_force);
        let is_held: Vec<bool> =
            (0..controller.phases.len()).map(|phase| controller.is_held(phase)).collect();
        let guards = Guards::new(controller, conflicts, &running_now);
        Self { controller, conflicts, min_green_s, in_force, running_now, is_held, guards }
    }

    pub fn check(&self, new: &Timing) -> Result<(), Rule> {
        let controller = self.controller;
        let (old, count) = (self.in_force, controller.phases.len());
        let is_whole = new.phases.len() == count
            && new.order.len() == count
            && (0..count).all(|phase| new.order.contains(&phase))
            && new.splits_s().chain([new.cycle_s, new.offset_s]).all(f64::is_finite);
        require(is_whole, Rule::Whole)?;
        let keeps_splits = new.phases == old.phases && same(new.cycle_s, old.cycle_s);
        let locks = controller.locks;
        let moved_s =
            (new.offset_s - old.offset_s + TOLERANCE_S).rem_euclid(new.cycle_s) - TOLERANCE_S;
        require(!locks.offset || same(moved_s, 0.0), Rule::Locked)?;
        require(!locks.splits || keeps_splits, Rule::Locked)?;
        require(!(locks.splits || locks.order) || new.order == old.order, Rule::Locked)?;
        require(!controller.is_program || new.order == old.order, Rule::ProgramOrder)?;

        let keeps_control = new.control == old.control;
        let is_untouched = keeps_splits && keeps_control;
        if is_untouched && new.order == old.order {
            return Ok(());
        }
        let running = Running::new(controller, new);
        if !is_untouched {
            (0..count).try_for_each(|phase| self.check_split(new, phase))?;
            require(running.rings_meet, Rule::RingsMeet)?;
            require(same(running.cycle_s, new.cycle_s), Rule::Cycle)?;
            self.check_crossings(new)?;
        }
        self.check_held_places(new)?;
        self.check_greens(&running, keeps_control)
    }
}
