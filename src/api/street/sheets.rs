//! Timing sheets: what a technician keys into each controller. Only a checked plan becomes any.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::CheckedStreet;
use super::document::{Control, ReferencePoint};
use crate::api::{Code, Problem, quoted, tidy};
use crate::model::control::safety::{self, Rule, Violation};
use crate::model::control::{Group, Plan, Timing, USUAL_MIN_GREEN_S};
use crate::model::street::Fidelity;

/// One controller's timing. Times are in seconds.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct TimingSheet {
    /// The controller's id.
    pub id: String,
    /// Its name, if it has one.
    #[schema(nullable = false)]
    pub name: Option<String>,
    pub control: Control,
    /// For an actuated controller, what its splits add up to.
    pub cycle_s: f64,
    /// The time of its reference point on the common clock.
    pub offset_s: f64,
    pub reference_point: ReferencePoint,
    /// The phases that the offset refers to.
    pub reference_phases: Vec<String>,
    /// By barrier and ring, in the order in which they run.
    pub phases: Vec<PhaseSheet>,
    pub changes: TimingChanges,
}

/// One phase of a timing sheet. Times are in seconds.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct PhaseSheet {
    /// The phase's id.
    pub id: String,
    /// Its barrier.
    pub barrier: usize,
    /// Its ring.
    pub ring: usize,
    /// Green, yellow and all-red together.
    pub split_s: f64,
    /// The split in force.
    pub split_before_s: f64,
    /// The start of its green, from the reference point.
    pub start_s: f64,
    /// The end of its all-red, likewise.
    pub end_s: f64,
    /// Its yellow, which never changes.
    pub yellow_s: f64,
    /// Its all-red, which never changes.
    pub all_red_s: f64,
    /// The pedestrians' walk, which never changes.
    pub walk_s: f64,
    /// Their flashing don't-walk, which never changes.
    pub dont_walk_s: f64,
    /// Its shortest green, if it has one.
    #[schema(nullable = false)]
    pub min_green_s: Option<f64>,
    /// The longest green of a program's phase.
    #[schema(nullable = false)]
    pub max_green_s: Option<f64>,
    /// The gap that ends it, if it is actuated.
    pub passage_s: f64,
    /// The profile model's mean green over all cycles, a skipped one counting as 0.
    pub mean_green_s: f64,
}

/// What differs from the timing in force.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct TimingChanges {
    /// The kind of control.
    pub control: bool,
    /// The cycle.
    pub cycle: bool,
    /// The splits, or a program's actuated settings.
    pub splits: bool,
    /// Lead and lag.
    pub order: bool,
    /// The offset.
    pub offset: bool,
}

impl TimingChanges {
    pub fn is_offset_only(self) -> bool {
        !(self.control || self.cycle || self.splits || self.order)
    }

    pub fn is_any(self) -> bool {
        self.offset || !self.is_offset_only()
    }
}

impl CheckedStreet {
    /// The sheets of a plan that passes the safety checker.
    pub(super) fn sheets(
        &self,
        plan: &Plan,
        groups: &[Group],
        min_green_s: Option<f64>,
    ) -> Result<Vec<TimingSheet>, Problem> {
        let street = &self.street;
        let least_s = min_green_s.unwrap_or(USUAL_MIN_GREEN_S).min(USUAL_MIN_GREEN_S);
        safety::check(&street.controllers, &street.head_conflicts(), plan, groups, least_s)
            .map_err(|Violation { controller, rule }| {
                let detail = format!(
                    "The plan is not safe to run at the signal {}: {}",
                    quoted(&street.controllers[controller].id),
                    broken(rule)
                );
                Problem::at(Code::InvalidRequest, "/plan", detail)
            })?;
        Ok(plan
            .timings
            .iter()
            .enumerate()
            .map(|(place, timing)| self.sheet(place, timing))
            .collect())
    }

    fn sheet(&self, place: usize, timing: &Timing) -> TimingSheet {
        let controller = &self.street.controllers[place];
        let (old, programmed) = (&controller.in_force, controller.schedule(timing));
        let mean = self.street.signal_state(place, timing, Fidelity::Modelled).schedule;
        let phase = |phase: usize| {
            let (fixed, set) = (&controller.phases[phase], timing.phases[phase]);
            PhaseSheet {
                id: fixed.id.clone(),
                barrier: fixed.barrier,
                ring: fixed.ring,
                split_s: tidy(set.split_s),
                split_before_s: tidy(old.phases[phase].split_s),
                start_s: tidy(tidy(programmed.spans[phase].start_s).rem_euclid(timing.cycle_s)),
                end_s: tidy(tidy(programmed.spans[phase].end_s).rem_euclid(timing.cycle_s)),
                yellow_s: fixed.yellow_s,
                all_red_s: fixed.all_red_s,
                walk_s: fixed.walk_s,
                dont_walk_s: fixed.dont_walk_s,
                min_green_s: set.min_green_s,
                max_green_s: set.max_green_s,
                passage_s: set.passage_s,
                mean_green_s: tidy(mean.spans[phase].green_s()),
            }
        };
        let sequence = controller.sequence(&timing.order);
        TimingSheet {
            id: controller.id.clone(),
            name: controller.name.clone(),
            control: timing.control.into(),
            cycle_s: timing.cycle_s,
            offset_s: timing.offset_s,
            reference_point: controller.reference_point.into(),
            reference_phases: controller
                .reference_phases
                .iter()
                .map(|&phase| controller.phases[phase].id.clone())
                .collect(),
            phases: sequence.iter().flatten().flatten().copied().map(phase).collect(),
            changes: TimingChanges {
                control: timing.control != old.control,
                cycle: timing.cycle_s != old.cycle_s,
                splits: timing.phases != old.phases,
                order: sequence != controller.sequence(&old.order),
                offset: tidy((timing.offset_s - old.offset_s).rem_euclid(timing.cycle_s))
                    % timing.cycle_s
                    != 0.0
                    || timing.cycle_s != old.cycle_s,
            },
        }
    }
}

fn broken(rule: Rule) -> &'static str {
    match rule {
        Rule::Whole => "it must give each phase once.",
        Rule::Locked => "it changes what is locked. Keep that, or remove the lock.",
        Rule::ShortSplit => {
            "a split is shorter than both its minimum and what it has now. Lengthen it."
        }
        Rule::GreenBounds => {
            "a fixed phase changes, or a green or its passage time leaves the bounds that it was given. Keep within them."
        }
        Rule::RingsMeet => {
            "its rings do not meet at a barrier. Make each ring's splits there add up to the same."
        }
        Rule::Cycle => "its splits do not add up to its cycle. Mend one or the other.",
        Rule::GroupCycle => "it runs neither its group's cycle nor half of it.",
        Rule::ProgramOrder => "a program's phases must stay in their order.",
        Rule::Crossing => "a crossing's green becomes too short to walk it. Lengthen its phases.",
        Rule::NewConflict => {
            "two movements that cross would be green together. Keep their phases apart, as they are now."
        }
        Rule::YellowTrap => {
            "a permitted left turn would see yellow while oncoming traffic keeps its green. Keep the lead and lag as they are."
        }
    }
}
