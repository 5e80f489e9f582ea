//! What the safety checker finds at one controller, in words.

use serde::Serialize;
use utoipa::ToSchema;

use super::names::Names;
use super::{Interval, IntervalCheck};
use crate::api::warning::WarningCode;
use crate::api::{rounded, tidy};
use crate::model::control::safety::{Conflict, Exposure, Hazard};
use crate::model::control::{Control, Controller, Timing};

/// Something that is wrong with a controller's timing, or with the phases that it is made of.
#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
pub struct SafetyFinding {
    pub code: WarningCode,
    /// Whether the timing must not be used until this is corrected. Otherwise it deserves a look.
    pub fault: bool,
    /// What was found, and what to do about it.
    pub message: String,
    /// The ids of the phases that it concerns.
    pub phases: Vec<String>,
    /// And those of the turns.
    pub turns: Vec<String>,
}

/// One controller under one timing.
pub(super) struct Subject<'a> {
    pub names: &'a Names<'a>,
    pub controller: &'a Controller,
    pub conflicts: &'a [Conflict],
    pub timing: &'a Timing,
}

fn seconds(time_s: f64) -> String {
    rounded((tidy(time_s) * 100.0).round() / 100.0)
}

impl Subject<'_> {
    fn finding(
        &self,
        code: WarningCode,
        phases: &[usize],
        turns: &[usize],
        message: String,
    ) -> SafetyFinding {
        let mut phases: Vec<String> = phases.iter().map(|&phase| self.id(phase).into()).collect();
        phases.dedup();
        let turns = turns.iter().map(|&turn| self.names.street.turns[turn].id.clone()).collect();
        let cautions =
            [WarningCode::ShortSplit, WarningCode::WalkBesideTraffic, WarningCode::AcrossSideGreen];
        SafetyFinding { code, fault: !cautions.contains(&code), message, phases, turns }
    }

    fn id(&self, phase: usize) -> &str {
        &self.controller.phases[phase].id
    }

    pub fn unserved(&self, turn: usize, flow_vph: f64) -> SafetyFinding {
        let name = self.names.movement_at(turn);
        let message = format!("{name} has {flow_vph:.0} veh/h but never a green. Give it a phase.");
        self.finding(WarningCode::NotServed, &[], &[turn], message)
    }

    pub fn missing_yellow(&self, check: &IntervalCheck) -> Option<SafetyFinding> {
        let phase = self.controller.phases.iter().position(|phase| phase.id == check.phase)?;
        (check.interval == Interval::Yellow && check.set_s == 0.0).then(|| {
            let message =
                format!("Phase {} ends a green with no yellow. Give it one.", check.phase);
            self.finding(WarningCode::ShortYellow, &[phase], &[], message)
        })
    }

    pub fn rings_not_run(&self) -> SafetyFinding {
        let message = "SUMO would not run its rings as this sheet says. Correct its program, as the warning tells.";
        self.finding(WarningCode::RingsNotRun, &[], &[], message.into())
    }

    /// `None` for backing up, which a setting on the timing sheet prevents.
    pub fn describe(&self, hazard: Hazard) -> Option<SafetyFinding> {
        let split = |phase: usize| seconds(self.timing.phases[phase].split_s);
        let short =
            |phase: usize, message| self.finding(WarningCode::ShortSplit, &[phase], &[], message);
        Some(match hazard {
            Hazard::Together { conflict, phases, exposure } => {
                self.together(conflict, phases, exposure)
            }
            Hazard::YellowTrap { exposure: Exposure::BackingUp, .. } => return None,
            Hazard::YellowTrap { conflict, phase, exposure } => {
                self.trap(conflict, phase, exposure)
            }
            Hazard::AcrossSideGreen { conflict, phase, gives_way } => {
                self.across(conflict, phase, gives_way)
            }
            Hazard::WalkBesideTraffic { walk, vehicles } => {
                let message = format!(
                    "Phase {} is for pedestrians, and traffic can have green in phase {} meanwhile. No file tells which crosswalk it serves. Check that this traffic does not cross it.",
                    self.id(walk),
                    self.id(vehicles)
                );
                self.finding(WarningCode::WalkBesideTraffic, &[walk, vehicles], &[], message)
            }
            Hazard::WalkExposed { walk, vehicles } => {
                let message = format!(
                    "Phase {} is for pedestrians alone, but under some calls phase {} stays green beside it. Give it a barrier of its own.",
                    self.id(walk),
                    self.id(vehicles)
                );
                self.finding(WarningCode::WalkExposed, &[walk, vehicles], &[], message)
            }
            Hazard::WalkCut { phase, needed_s } => {
                let outcome = match self.timing.control {
                    Control::FixedTime => "pedestrians are cut short in every cycle",
                    Control::Coordinated => "the signal cannot keep its cycle",
                    Control::Actuated => "the green runs past its maximum",
                };
                let message = format!(
                    "Phase {} needs {} s for its walk and clearance, which may be served in every cycle. Its split is {} s, so {outcome}. Lengthen the split.",
                    self.id(phase),
                    seconds(needed_s),
                    split(phase)
                );
                let finding = self.finding(WarningCode::WalkDoesNotFit, &[phase], &[], message);
                SafetyFinding { fault: self.timing.has_cycle(), ..finding }
            }
            Hazard::WalkOverruns { phase, needed_s } => short(
                phase,
                format!(
                    "Phase {} has a split of {} s, and needs {} s when a pedestrian calls it. The signal then falls out of step. Lengthen it if that is often.",
                    self.id(phase),
                    split(phase),
                    seconds(needed_s)
                ),
            ),
            Hazard::ShortSplit { phase, needed_s } => short(
                phase,
                format!(
                    "Phase {} has a split of {} s, under its minimum of {} s. Check that this is meant.",
                    self.id(phase),
                    split(phase),
                    seconds(needed_s)
                ),
            ),
            Hazard::ShortCrossing { phase, green_s, needed_s } => short(
                phase,
                format!(
                    "A crossing has {} s of green from phase {} on, and takes {} s to walk. Check that its clearance makes up for that.",
                    seconds(green_s),
                    self.id(phase),
                    seconds(needed_s)
                ),
            ),
        })
    }

    fn together(&self, conflict: usize, phases: [usize; 2], exposure: Exposure) -> SafetyFinding {
        let turns = self.conflicts[conflict].turns;
        let [first, second] = turns.map(|turn| self.names.movement_at(turn));
        let [exit, other_exit] = turns.map(|turn| self.names.street.turns[turn].to);
        let meet = if exit == other_exit { "merge" } else { "cross" };
        let [a, b] = phases.map(|phase| self.id(phase));
        let when = match exposure {
            _ if a == b => format!("are green together in phase {a}"),
            Exposure::Programmed => format!("are green together in phases {a} and {b}"),
            Exposure::Briefly => format!("for a moment run together, in phases {a} and {b}"),
            _ => format!("under some calls are green together, in phases {a} and {b}"),
        };
        let message = format!(
            "{first} and {second} {meet}, and {when}, with neither giving way. Correct their phases."
        );
        self.finding(WarningCode::ConflictingGreens, &phases, &turns, message)
    }

    fn across(&self, conflict: usize, phase: usize, gives_way: bool) -> SafetyFinding {
        let turns = self.conflicts[conflict].turns;
        let ([first, side], id) = (turns.map(|turn| self.names.movement_at(turn)), self.id(phase));
        let (code, message) = match gives_way {
            true => (
                WarningCode::AcrossSideGreen,
                format!(
                    "{first} may go through gaps in {side}, which crosses it from the side and has green in phase {id}. Check that this is meant."
                ),
            ),
            false => (
                WarningCode::ConflictingGreens,
                format!(
                    "{first} is never stopped, and crosses {side}, which has green in phase {id}. Give it a phase."
                ),
            ),
        };
        self.finding(code, &[phase], &turns, message)
    }

    fn trap(&self, conflict: usize, phase: usize, exposure: Exposure) -> SafetyFinding {
        let turns = self.conflicts[conflict].turns;
        let [turning, oncoming] = turns.map(|turn| self.names.movement_at(turn));
        let when = match exposure {
            Exposure::Programmed => "",
            Exposure::Briefly => " for up to 2 s",
            _ => " under some calls",
        };
        let message = format!(
            "{turning} sees yellow at the end of phase {}{when}, while {oncoming} keeps its green: a yellow trap, unless it has a flashing arrow. Let the arrows lead, or protect the turn.",
            self.id(phase)
        );
        let finding = self.finding(WarningCode::YellowTrap, &[phase], &turns, message);
        SafetyFinding { fault: exposure != Exposure::Briefly, ..finding }
    }
}
