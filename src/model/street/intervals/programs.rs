//! The intervals of a program, in which each is some phases of its own.

use super::{Distance, IntervalCheck, Survey};
use crate::model::control::{Controller, Head};
use crate::model::street::Behaviour;

/// The phases that follow `last`, once round.
fn after(controller: &Controller, last: usize) -> impl Iterator<Item = usize> + Clone {
    let count = controller.phases.len();
    (1..count).map(move |step| (last + step) % count)
}

fn turns_green(controller: &Controller, head: &Head, phase: usize) -> bool {
    let count = controller.phases.len();
    head.shows(phase) && !head.shows((phase + count - 1) % count)
}

impl Survey<'_> {
    /// Each stands at the last phase of the green that it ends.
    pub(super) fn of_program(&self) -> Vec<IntervalCheck> {
        let (street, mut checks) = (self.street, Vec::new());
        let controller = &street.controllers[self.controller];
        // A timing that fits no rings is read as stages, which keep no record of their yellows.
        let has_yellows = controller.heads.iter().any(|head| !head.yellow.is_empty());
        if !has_yellows && street.behaviour != Behaviour::Sumo {
            return checks;
        }
        let length_s = |phases: &[usize]| {
            controller.shortest_s(&street.in_force.timings[self.controller], phases)
        };
        for turn in self.turns {
            let Some(head) = turn.head.map(|head| street.head(head)) else { continue };
            let foes = turn.conflicts.iter().filter_map(|&foe| street.turns[foe].head);
            let foes = foes.filter(|foe| foe.controller == self.controller);
            let is_quiet = |&phase: &usize| {
                !foes.clone().any(|foe| turns_green(controller, street.head(foe), phase))
            };
            for run in controller.green_runs(&[&head.protected[..], &head.permitted].concat()) {
                let last = run[run.len() - 1];
                let later = after(controller, last);
                let yellow: Vec<usize> =
                    later.clone().take_while(|phase| head.yellow.contains(phase)).collect();
                let red: Vec<usize> = later.skip(yellow.len()).take_while(is_quiet).collect();
                checks.extend(self.vehicle_checks(turn, last, [length_s(&yellow), length_s(&red)]));
            }
        }
        for crossing in &controller.crossings {
            let is_quiet = |&phase: &usize| {
                !controller.heads.iter().any(|head| turns_green(controller, head, phase))
            };
            let distance = Distance { length_m: crossing.length_m, is_estimated: false };
            for run in controller.green_runs(&crossing.phases) {
                let last = run[run.len() - 1];
                let clearance: Vec<usize> = after(controller, last).take_while(is_quiet).collect();
                checks.push(self.rules.walk(last, length_s(&run)));
                checks.push(self.rules.clearance(last, length_s(&clearance), Some(distance)));
            }
        }
        checks
    }
}
