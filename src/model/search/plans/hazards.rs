//! The greens that the search must keep apart, so that what it finds will pass the safety checker.

use crate::model::control::safety::Conflict;
use crate::model::control::{Control, Controller, Schedule, Timing};

const TOUCH_S: f64 = 0.011;

#[derive(Default)]
pub struct Hazards {
    /// Phases whose turns meet with neither giving way, and that do not run together now.
    apart: Vec<[usize; 2]>,
    /// The heads of a permitted left turn and of its oncoming traffic, where there is no yellow trap now.
    untrapped: Vec<[usize; 2]>,
}

fn together(schedule: &Schedule, [a, b]: [usize; 2]) -> bool {
    let (a, b) = (schedule.spans[a], schedule.spans[b]);
    a.end_s.min(b.end_s) - a.start_s.max(b.start_s) > TOUCH_S
}

fn has_trap(
    controller: &Controller,
    timing: &Timing,
    schedule: &Schedule,
    [turning, oncoming]: [usize; 2],
) -> bool {
    let (turning, oncoming) = (&controller.heads[turning], &controller.heads[oncoming]);
    turning.permitted.iter().any(|&phase| {
        let end_s = schedule.spans[phase].end_s;
        let runs_on = |other: usize| {
            (schedule.spans[other].start_s..schedule.spans[other].end_s)
                .contains(&(end_s + TOUCH_S))
        };
        let same_ring = |&other: &usize| {
            (controller.phases[other].barrier, controller.phases[other].ring)
                == (controller.phases[phase].barrier, controller.phases[phase].ring)
        };
        let has_follower = timing.order.iter().copied().rfind(same_ring) != Some(phase);
        let is_open_ended = has_follower && timing.control != Control::FixedTime;
        let mut beside = oncoming
            .green_phases()
            .filter(|&other| other != phase && together(schedule, [phase, other]));
        !turning.green_phases().any(runs_on) && beside.any(|other| is_open_ended || runs_on(other))
    })
}

impl Hazards {
    pub fn new(controller: &Controller, conflicts: &[Conflict]) -> Self {
        let (mut hazards, schedule) = (Self::default(), controller.schedule(&controller.in_force));
        let yields_in = |head: usize, other: usize, phase: usize| {
            !controller.heads[head].protected.contains(&phase)
                && conflicts
                    .iter()
                    .any(|known| known.yields && [known.head, known.other] == [head, other])
        };
        for &Conflict { head, other, yields, is_across_oncoming } in
            conflicts.iter().filter(|_| !controller.is_program)
        {
            for own in controller.heads[head].green_phases() {
                let unguarded = controller.heads[other].green_phases().filter(|&theirs| {
                    !(yields && yields_in(head, other, own) || yields_in(other, head, theirs))
                });
                hazards.apart.extend(
                    unguarded
                        .map(|theirs| [own, theirs])
                        .filter(|&pair| !together(&schedule, pair)),
                );
            }
            if yields
                && is_across_oncoming
                && !controller.heads[head].permitted.is_empty()
                && !has_trap(controller, &controller.in_force, &schedule, [head, other])
            {
                hazards.untrapped.push([head, other]);
            }
        }
        let can_meet = |&[a, b]: &[usize; 2]| {
            controller.phases[a].barrier == controller.phases[b].barrier
                && controller.phases[a].ring != controller.phases[b].ring
        };
        hazards.apart.retain(can_meet);
        hazards
    }

    pub fn allow(&self, controller: &Controller, timing: &Timing) -> bool {
        if self.apart.is_empty() && self.untrapped.is_empty() {
            return true;
        }
        let schedule = controller.schedule(timing);
        !self.apart.iter().any(|&pair| together(&schedule, pair))
            && !self.untrapped.iter().any(|&heads| has_trap(controller, timing, &schedule, heads))
    }
}
