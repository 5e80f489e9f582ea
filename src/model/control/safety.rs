//! The safety checker. Every plan passes it before it is answered or written.
//!
//! It shares no code with the search, and works out every time anew from the splits. A timing holds
//! no yellow, all-red or pedestrian time, so no plan can change those.

use super::{Control, Controller, Group, Plan, Timing};

const TOLERANCE_S: f64 = 0.011;
const WALKING_MPS: f64 = 1.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// Each phase is there once, and every time is a number.
    Whole,
    Locked,
    ShortSplit,
    /// A fixed phase keeps its length, and a green keeps within the bounds that it was given.
    GreenBounds,
    RingsMeet,
    Cycle,
    GroupCycle,
    ProgramOrder,
    Crossing,
    NewConflict,
    YellowTrap,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Violation {
    pub controller: usize,
    pub rule: Rule,
}

/// Two heads of one controller whose turns cross or merge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Conflict {
    pub head: usize,
    pub other: usize,
    /// `head` has a turn that gives way to one of `other`'s.
    pub yields: bool,
    /// That turn crosses oncoming traffic, and may be caught waiting when its green ends.
    pub is_across_oncoming: bool,
}

/// `conflicts` are by controller. `min_green_s` applies where a phase has no minimum of its own.
pub fn check(
    controllers: &[Controller],
    conflicts: &[Vec<Conflict>],
    plan: &Plan,
    groups: &[Group],
    min_green_s: f64,
) -> Result<(), Violation> {
    if plan.timings.len() != controllers.len() {
        return Err(Violation { controller: 0, rule: Rule::Whole });
    }
    for (place, (controller, timing)) in controllers.iter().zip(&plan.timings).enumerate() {
        check_timing(controller, &conflicts[place], timing, min_green_s)
            .map_err(|rule| Violation { controller: place, rule })?;
    }
    for group in groups {
        for &controller in &group.controllers {
            let timing = &plan.timings[controller];
            let fits =
                same(timing.cycle_s, group.cycle_s) || same(2.0 * timing.cycle_s, group.cycle_s);
            if !fits || timing.control == Control::Actuated {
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

fn check_timing(
    controller: &Controller,
    conflicts: &[Conflict],
    new: &Timing,
    min_green_s: f64,
) -> Result<(), Rule> {
    let (old, count) = (&controller.in_force, controller.phases.len());
    let is_whole = new.phases.len() == count
        && new.order.len() == count
        && (0..count).all(|phase| new.order.contains(&phase))
        && new.splits_s().chain([new.cycle_s, new.offset_s]).all(f64::is_finite);
    require(is_whole, Rule::Whole)?;
    let keeps_splits = new.phases == old.phases && same(new.cycle_s, old.cycle_s);
    let locks = controller.locks;
    let moved_s = (new.offset_s - old.offset_s + TOLERANCE_S).rem_euclid(new.cycle_s) - TOLERANCE_S;
    require(!locks.offset || same(moved_s, 0.0), Rule::Locked)?;
    require(!locks.splits || keeps_splits, Rule::Locked)?;
    require(!(locks.splits || locks.order) || new.order == old.order, Rule::Locked)?;
    require(!controller.is_program || new.order == old.order, Rule::ProgramOrder)?;
    (0..count).try_for_each(|phase| check_phase(controller, new, phase, min_green_s))?;

    let (before, after) = (Times::of(controller, old), Times::of(controller, new));
    require(after.rings_meet || keeps_splits, Rule::RingsMeet)?;
    require(same(after.cycle_s, new.cycle_s) || keeps_splits, Rule::Cycle)?;
    check_crossings(controller, new)?;
    // A program shows the same states in the same order, so its conflicts cannot change.
    for conflict in conflicts.iter().filter(|_| !controller.is_program) {
        let (head, other) = (&controller.heads[conflict.head], &controller.heads[conflict.other]);
        let other_yields = conflicts
            .iter()
            .any(|back| back.yields && (back.head, back.other) == (conflict.other, conflict.head));
        for (own, theirs) in head
            .green_phases()
            .flat_map(|own| other.green_phases().map(move |theirs| (own, theirs)))
        {
            let gives_way = (conflict.yields && !head.protected.contains(&own))
                || (other_yields && !other.protected.contains(&theirs));
            require(
                gives_way || !after.overlap(own, theirs) || before.overlap(own, theirs),
                Rule::NewConflict,
            )?;
        }
        let is_new_trap =
            after.traps(controller, conflict, new) && !before.traps(controller, conflict, old);
        require(!is_new_trap, Rule::YellowTrap)?;
    }
    Ok(())
}

fn check_phase(
    controller: &Controller,
    timing: &Timing,
    place: usize,
    min_green_s: f64,
) -> Result<(), Rule> {
    let (phase, old, new) =
        (&controller.phases[place], controller.in_force.phases[place], timing.phases[place]);
    require(!phase.is_fixed || new == old, Rule::GreenBounds)?;
    let clearance_s = phase.yellow_s + phase.all_red_s;
    let least_green_s = old.min_green_s.unwrap_or(min_green_s);
    let implied_s = least_green_s.max(phase.walk_s + phase.dont_walk_s) + clearance_s;
    let least_s = phase.min_split_s.unwrap_or(implied_s).min(old.split_s);
    require(new.split_s >= least_s - TOLERANCE_S, Rule::ShortSplit)?;
    let most_s = old.max_green_s.map_or(f64::MAX, |most_s| (most_s + clearance_s).max(old.split_s));
    require(new.split_s <= most_s + TOLERANCE_S, Rule::GreenBounds)?;
    let within = match (old.min_green_s, new.min_green_s, old.max_green_s, new.max_green_s) {
        (Some(old_min), Some(new_min), Some(old_max), Some(new_max)) => {
            (new_min, new_max) == (old_min, old_max)
                || (old_min <= new_min && new_min <= new_max && new_max <= old_max)
        }
        (old_min, new_min, old_max, new_max) => (old_min, old_max) == (new_min, new_max),
    };
    require(within && (controller.is_program || new.passage_s == old.passage_s), Rule::GreenBounds)
}

/// Each unbroken green of a crossing, at its shortest, lets a walker cross or is as long as it was.
fn check_crossings(controller: &Controller, new: &Timing) -> Result<(), Rule> {
    let count = controller.phases.len();
    let shortest_s = |timing: &Timing, phase: usize| match timing.phases[phase].min_green_s {
        Some(least_s)
            if timing.control != Control::FixedTime && !controller.phases[phase].is_fixed =>
        {
            least_s
        }
        _ => timing.phases[phase].split_s,
    };
    for crossing in &controller.crossings {
        let is_green = |phase: &usize| crossing.phases.contains(phase);
        for first in
            (0..count).filter(|phase| is_green(phase) && !is_green(&((phase + count - 1) % count)))
        {
            let run = || (first..first + count).map(|phase| phase % count).take_while(is_green);
            let green_s =
                |timing: &Timing| run().map(|phase| shortest_s(timing, phase)).sum::<f64>();
            let needed_s = (crossing.length_m / WALKING_MPS).min(green_s(&controller.in_force));
            require(green_s(new) >= needed_s - TOLERANCE_S, Rule::Crossing)?;
        }
    }
    Ok(())
}

/// Starts and ends, from the first barrier.
struct Times {
    starts_s: Vec<f64>,
    ends_s: Vec<f64>,
    is_last: Vec<bool>,
    cycle_s: f64,
    rings_meet: bool,
}

impl Times {
    fn of(controller: &Controller, timing: &Timing) -> Self {
        let phases = &controller.phases;
        let (starts_s, ends_s) = (vec![0.0; phases.len()], vec![0.0; phases.len()]);
        let mut times = Self {
            starts_s,
            ends_s,
            is_last: vec![false; phases.len()],
            cycle_s: 0.0,
            rings_meet: true,
        };
        let barriers: std::collections::BTreeSet<usize> =
            phases.iter().map(|phase| phase.barrier).collect();
        for barrier in barriers {
            let mut lasts = std::collections::BTreeMap::new();
            for &phase in timing.order.iter().filter(|&&phase| phases[phase].barrier == barrier) {
                let before = lasts.insert(phases[phase].ring, phase);
                times.starts_s[phase] = before.map_or(times.cycle_s, |before| times.ends_s[before]);
                times.ends_s[phase] = times.starts_s[phase] + timing.phases[phase].split_s;
            }
            times.cycle_s = lasts.values().map(|&last| times.ends_s[last]).fold(0.0, f64::max);
            for &last in lasts.values() {
                times.rings_meet &= same(times.ends_s[last], times.cycle_s);
                (times.ends_s[last], times.is_last[last]) = (times.cycle_s, true);
            }
        }
        times
    }

    fn overlap(&self, a: usize, b: usize) -> bool {
        self.starts_s[a].max(self.starts_s[b]) < self.ends_s[a].min(self.ends_s[b]) - TOLERANCE_S
    }

    /// Whether a permitted turn's green can end while oncoming traffic's goes on. Its driver, seeing
    /// yellow, takes that traffic to be stopping too.
    fn traps(&self, controller: &Controller, conflict: &Conflict, timing: &Timing) -> bool {
        let (head, other) = (&controller.heads[conflict.head], &controller.heads[conflict.other]);
        let is_trapped_after = |&own: &usize| {
            let end_s = self.ends_s[own];
            let goes_on = |phase: usize| {
                self.starts_s[phase] <= end_s + TOLERANCE_S
                    && self.ends_s[phase] > end_s + TOLERANCE_S
            };
            // Under actuation, a phase that is not its ring's last may end at any time.
            let may_end_early = timing.control != Control::FixedTime && !self.is_last[own];
            let outlasts = |theirs: usize| {
                theirs != own && self.overlap(own, theirs) && (goes_on(theirs) || may_end_early)
            };
            !head.green_phases().any(goes_on) && other.green_phases().any(outlasts)
        };
        conflict.yields
            && conflict.is_across_oncoming
            && head.permitted.iter().any(is_trapped_after)
    }
}
