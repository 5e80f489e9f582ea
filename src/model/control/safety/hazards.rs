//! Which greens must stay apart, and what is wrong with a timing.

use std::collections::BTreeMap;

use super::windows::{Exposure, Running};
use super::{Checker, Rule, TOLERANCE_S, require};
use crate::model::control::{Control, Controller, Timing};

/// Two turns of one controller that cross or merge. Each pair is listed both ways round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Conflict {
    pub turns: [usize; 2],
    pub heads: [usize; 2],
    /// Whether each, when it is only permitted, gives way to the other.
    pub yields: [bool; 2],
    /// Whether each leaves the straight way. A driver who turns without an arrow expects to give way.
    pub is_turning: [bool; 2],
    /// The first crosses the second as oncoming traffic, and may be caught waiting when its green ends.
    pub is_across_oncoming: bool,
    /// The first goes straight or left, and the second crosses it from the side street.
    pub is_from_the_side: bool,
    /// They are meant to run together: they share an approach, or merge into lanes enough for both, or
    /// are opposing left turns, or a U-turn gives way to a right turn.
    pub is_tolerable: bool,
}

/// `conflict` is a place in the controller's conflicts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Hazard {
    /// Neither turn gives way.
    Together {
        conflict: usize,
        phases: [usize; 2],
        exposure: Exposure,
    },
    YellowTrap {
        conflict: usize,
        phase: usize,
        exposure: Exposure,
    },
    /// The first turn may go across the protected green of the second, which is in `phase`: it has no
    /// head, or goes on red, or is permitted then.
    AcrossSideGreen {
        conflict: usize,
        phase: usize,
        gives_way: bool,
    },
    /// A walk of its own runs with some traffic. No file tells whether that crosses it.
    WalkBesideTraffic {
        walk: usize,
        vehicles: usize,
    },
    /// A walk that stops all traffic at the programmed times can meet a vehicle phase under some calls.
    WalkExposed {
        walk: usize,
        vehicles: usize,
    },
    /// A walk that is served in every cycle does not fit its split.
    WalkCut {
        phase: usize,
        needed_s: f64,
    },
    /// A walk that must be called outlasts its split, so the controller falls out of step.
    WalkOverruns {
        phase: usize,
        needed_s: f64,
    },
    ShortSplit {
        phase: usize,
        needed_s: f64,
    },
    /// `phase` is the first of a crossing's unbroken green.
    ShortCrossing {
        phase: usize,
        green_s: f64,
        needed_s: f64,
    },
}

/// How exposed something is in force, and so may stay; and how much under a new control.
#[derive(Clone, Copy)]
struct Allowed {
    under_same_control: Exposure,
    under_new_control: Exposure,
}

/// What a controller's conflicts ask of its phases.
pub struct Guards {
    pairs: BTreeMap<[usize; 2], Allowed>,
    /// By the heads of a turn and of its oncoming traffic, and the phase that permits the turn.
    traps: BTreeMap<([usize; 2], usize), Allowed>,
}

impl Conflict {
    /// The phases in which neither is known to give way, and whether it is a fault if they meet.
    fn unguarded(&self, controller: &Controller) -> impl Iterator<Item = ([usize; 2], bool)> {
        let heads = self.heads.map(|head| &controller.heads[head]);
        let pairs = heads[0]
            .green_phases()
            .flat_map(move |first| heads[1].green_phases().map(move |second| [first, second]));
        pairs.filter_map(move |phases| {
            let is_unprotected = |side: usize| !heads[side].protected.contains(&phases[side]);
            let either = |is_so: [bool; 2]| (0..2).any(|side| is_so[side] && is_unprotected(side));
            (!either(self.yields))
                .then_some((phases, !self.is_tolerable && !either(self.is_turning)))
        })
    }

    /// The phases whose end can trap the first turn. A program's states never change, and are not judged.
    fn permitted_phases<'a>(&self, controller: &'a Controller) -> &'a [usize] {
        match self.yields[0] && self.is_across_oncoming && !controller.is_program {
            true => &controller.heads[self.heads[0]].permitted,
            false => &[],
        }
    }
}

impl Allowed {
    fn admits(self, exposure: Exposure, keeps_control: bool) -> bool {
        exposure <= if keeps_control { self.under_same_control } else { self.under_new_control }
    }
}

impl Guards {
    pub fn new(controller: &Controller, conflicts: &[Conflict], in_force: &Running) -> Self {
        let mut guards = Self { pairs: BTreeMap::new(), traps: BTreeMap::new() };
        for conflict in conflicts {
            for ([a, b], is_fault) in conflict.unguarded(controller) {
                if a == b || in_force.are_side_by_side(a, b) {
                    let now = in_force.meeting(a, b);
                    let allowed = Allowed { under_same_control: now, under_new_control: now };
                    let allowed = guards.pairs.entry([a.min(b), a.max(b)]).or_insert(allowed);
                    if is_fault {
                        allowed.under_new_control = Exposure::Never;
                    }
                }
            }
            for &phase in conflict.permitted_phases(controller) {
                guards.traps.entry((conflict.heads, phase)).or_insert_with(|| {
                    let now =
                        in_force.trap(conflict.heads.map(|head| &controller.heads[head]), phase);
                    // Backing up is stopped by a setting that no file holds and no plan changes.
                    let under_new_control = now.min(Exposure::BackingUp);
                    Allowed { under_same_control: now, under_new_control }
                });
            }
        }
        guards
    }
}

impl Checker<'_> {
    pub(super) fn check_greens(&self, running: &Running, keeps_control: bool) -> Result<(), Rule> {
        let controller = self.controller;
        for (&[a, b], allowed) in &self.guards.pairs {
            require(allowed.admits(running.meeting(a, b), keeps_control), Rule::Conflict)?;
        }
        for (&(heads, phase), allowed) in &self.guards.traps {
            let exposure = running.trap(heads.map(|head| &controller.heads[head]), phase);
            require(allowed.admits(exposure, keeps_control), Rule::YellowTrap)?;
        }
        for held in (0..self.is_held.len()).filter(|&phase| self.is_held[phase]) {
            let grown_s = (running.length_s(held) - self.running_now.length_s(held)).max(0.0);
            for vehicles in self.vehicle_phases_beside(held) {
                let most_s = self.running_now.overlap_s(held, vehicles) + grown_s + TOLERANCE_S;
                let gains_none = running.overlap_s(held, vehicles) <= most_s
                    && running.meeting(held, vehicles) <= self.running_now.meeting(held, vehicles);
                require(gains_none, Rule::HeldOverlap)?;
            }
        }
        Ok(())
    }

    fn vehicle_phases_beside(&self, phase: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.is_held.len()).filter(move |&other| {
            self.running_now.are_side_by_side(phase, other)
                && self.controller.serves_vehicles(other)
        })
    }

    /// What is wrong with a timing in itself, whatever is in force.
    pub fn hazards(&self, timing: &Timing) -> Vec<Hazard> {
        let (controller, mut hazards) = (self.controller, Vec::new());
        let running = Running::new(controller, timing);
        for (place, conflict) in self.conflicts.iter().enumerate() {
            let faults = conflict.unguarded(controller).filter(|&(_, is_fault)| is_fault);
            let worst =
                faults.map(|(phases, _)| (running.meeting(phases[0], phases[1]), phases)).max();
            if let Some((exposure, phases)) = worst
                && exposure > Exposure::Never
                && conflict.turns[0] < conflict.turns[1]
            {
                hazards.push(Hazard::Together { conflict: place, phases, exposure });
            }
            let heads = conflict.heads.map(|head| &controller.heads[head]);
            let phases = conflict.permitted_phases(controller).iter();
            if let Some((exposure, phase)) =
                phases.map(|&phase| (running.trap(heads, phase), phase)).max()
                && exposure > Exposure::Never
            {
                hazards.push(Hazard::YellowTrap { conflict: place, phase, exposure });
            }
            hazards.extend(self.across_side_green(&running, place));
        }
        for phase in 0..controller.phases.len() {
            hazards.extend(self.exposed_walk(&running, phase));
            hazards.extend(self.short_split(timing, &running, phase));
        }
        for crossing in &controller.crossings {
            for run in controller.green_runs(&crossing.phases) {
                let (green_s, needed_s) =
                    (controller.shortest_s(timing, &run), crossing.walking_s());
                if green_s < needed_s - TOLERANCE_S {
                    hazards.push(Hazard::ShortCrossing { phase: run[0], green_s, needed_s });
                }
            }
        }
        hazards
    }

    fn across_side_green(&self, running: &Running, place: usize) -> Option<Hazard> {
        let (controller, conflict) = (self.controller, self.conflicts[place]);
        let [head, side] = conflict.heads.map(|head| &controller.heads[head]);
        let is_permitted_with = |phase: usize| {
            let meets = |&other: &usize| running.meeting(other, phase) == Exposure::Programmed;
            conflict.is_turning[0] && head.permitted.iter().any(meets)
        };
        let goes_with = |&&phase: &&usize| {
            head.always.is_some() || head.turns_on_red || is_permitted_with(phase)
        };
        let &phase = side.protected.iter().find(goes_with)?;
        let gives_way = head.always.is_none() || conflict.is_turning[0] || conflict.yields[0];
        // A program's rights of way are stated, and outside the United States such turns are usual.
        let is_usual = gives_way && (controller.is_program || conflict.is_turning[1]);
        (conflict.is_from_the_side && !is_usual).then_some(Hazard::AcrossSideGreen {
            conflict: place,
            phase,
            gives_way,
        })
    }

    fn exposed_walk(&self, running: &Running, walk: usize) -> Option<Hazard> {
        let controller = self.controller;
        if !controller.is_for_pedestrians(walk) {
            return None;
        }
        let beside = self
            .vehicle_phases_beside(walk)
            .chain(controller.serves_vehicles(walk).then_some(walk));
        match beside.map(|other| (running.meeting(walk, other), other)).max()? {
            (Exposure::Never, _) => None,
            (Exposure::ByCalls, vehicles) if !controller.leads_a_walk(walk) => {
                Some(Hazard::WalkExposed { walk, vehicles })
            }
            (_, vehicles) => Some(Hazard::WalkBesideTraffic { walk, vehicles }),
        }
    }

    fn short_split(&self, timing: &Timing, running: &Running, phase: usize) -> Option<Hazard> {
        let settings = &self.controller.phases[phase];
        let split_s = match timing.control {
            Control::FixedTime => running.length_s(phase),
            _ => timing.phases[phase].split_s,
        } + TOLERANCE_S;
        let walk_s = settings.pedestrian_green_s() + settings.clearance_s();
        let is_overrun = settings.pedestrian_green_s() > 0.0 && split_s < walk_s;
        let needed_s = self.minimum_split_s(phase, 0.0);
        if is_overrun && self.controller.always_walks(timing.control, phase) {
            Some(Hazard::WalkCut { phase, needed_s: walk_s })
        } else if is_overrun && timing.has_cycle() {
            Some(Hazard::WalkOverruns { phase, needed_s: walk_s })
        } else {
            (split_s < needed_s).then_some(Hazard::ShortSplit { phase, needed_s })
        }
    }
}
