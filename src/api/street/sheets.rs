//! Timing sheets: what a technician keys into each controller. Only a checked plan becomes any.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::cabinet::{ForceOff, Overlap, overlaps};
use super::document::{Control, Recall, ReferencePoint, Reserved};
use super::findings::{SafetyFinding, Subject};
use super::names::Names;
use super::safety::broken;
use super::{CheckedStreet, IntervalCheck};
use crate::api::warning::WarningCode;
use crate::api::{Code, Problem, limits, quoted, tidy};
use crate::model::control::safety::{self, Checker, Exposure, Hazard, Violation};
use crate::model::control::{Group, PhaseTimes, Plan, Timing};
use crate::model::street::{Fidelity, IntervalRules};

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
    /// Under coordination, the phases that get the time that others leave.
    pub coordinated_phases: Vec<String>,
    #[schema(nullable = false)]
    pub force_off: Option<ForceOff>,
    /// The movements that need an overlap.
    pub overlaps: Vec<Overlap>,
    /// If the side street is skipped, these phases must not return to a leading arrow, since that
    /// would trap a left turn. Controllers call the setting back-up prevention.
    pub back_up_prevention: Vec<String>,
    /// Those two settings and any assumed minimum green, in words for a technician.
    pub remarks: Vec<String>,
    /// What the safety checker found. A new plan has only such faults as the plan in force has too.
    pub findings: Vec<SafetyFinding>,
    /// Each phase's yellow, all-red and pedestrian times, beside what they need.
    pub intervals: Vec<IntervalCheck>,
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
    pub recall: Recall,
    /// The maximum green to key in, if it is actuated: in a ring, its split less yellow and all-red.
    #[schema(nullable = false)]
    pub longest_green_s: Option<f64>,
    #[schema(nullable = false)]
    pub force_off: Option<ForceOff>,
    /// Under coordination, when its green ends at the latest, from the reference point.
    #[schema(nullable = false)]
    pub force_off_s: Option<f64>,
    #[schema(nullable = false)]
    pub reserved_for: Option<Reserved>,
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

impl TimingSheet {
    pub fn faults(&self) -> impl Iterator<Item = &SafetyFinding> {
        self.findings.iter().filter(|finding| finding.fault)
    }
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
    /// The sheets of a plan that passes the safety checker. `usual_green_s` is the minimum of a phase
    /// that has none.
    pub(super) fn sheets(
        &self,
        plan: &Plan,
        groups: &[Group],
        usual_green_s: f64,
    ) -> Result<Vec<TimingSheet>, Problem> {
        let (street, checkers) = (&self.street, self.checkers(usual_green_s));
        safety::check(&checkers, plan, groups).map_err(|Violation { controller, rule }| {
            let detail = format!(
                "The plan is not safe to run at the signal {}: {}",
                quoted(&street.controllers[controller].id),
                broken(rule)
            );
            Problem::at(Code::InvalidRequest, "/plan", detail)
        })?;
        let names = Names::new(street);
        let mut overlaps = overlaps(street, &names).into_iter();
        let intervals =
            self.checks_intervals().then(|| street.intervals(&IntervalRules::UNITED_STATES));
        let sheet = |(place, timing): (usize, &Timing)| {
            let mut sheet = self.sheet(place, timing);
            sheet.overlaps = overlaps.next().unwrap_or_default();
            let checks = intervals.iter().flat_map(|all| &all[place]);
            sheet.intervals =
                checks.map(|check| IntervalCheck::of(&street.controllers[place], check)).collect();
            self.add_findings(&mut sheet, place, timing, &checkers[place], &names);
            let remarks = sheet.labelled_remarks().into_iter();
            sheet.remarks = remarks.map(|(label, text)| format!("{label}: {text}")).collect();
            sheet
        };
        Ok(plan.timings.iter().enumerate().map(sheet).collect())
    }

    fn add_findings(
        &self,
        sheet: &mut TimingSheet,
        place: usize,
        timing: &Timing,
        checker: &Checker,
        names: &Names,
    ) {
        let (street, controller) = (&self.street, &self.street.controllers[place]);
        let subject = Subject { names, controller, conflicts: &self.conflicts[place], timing };
        for &(turn, flow_vph) in &street.unserved {
            if street.turns[turn].head.is_some_and(|head| head.controller == place) {
                sheet.findings.push(subject.unserved(turn, flow_vph));
            }
        }
        if self.warnings.subjects(WarningCode::RingsNotRun).any(|id| id == controller.id) {
            sheet.findings.push(subject.rings_not_run());
        }
        let missing = sheet.intervals.iter().filter_map(|check| subject.missing_yellow(check));
        sheet.findings.extend(missing.take(limits::LISTED_FAULTS));
        for hazard in checker.hazards(timing) {
            if let Hazard::YellowTrap { phase, exposure: Exposure::BackingUp, .. } = hazard {
                sheet.back_up_prevention.push(controller.phases[phase].id.clone());
            }
            // SUMO has a turn for each lane.
            let is_new = |new: &SafetyFinding| {
                sheet.findings.iter().all(|known| known.message != new.message)
            };
            if sheet.findings.len() < limits::LISTED_FAULTS {
                let finding = subject.describe(hazard).filter(is_new);
                sheet.findings.extend(finding);
            }
        }
        sheet.back_up_prevention.sort();
        sheet.back_up_prevention.dedup();
    }

    fn sheet(&self, place: usize, timing: &Timing) -> TimingSheet {
        let controller = &self.street.controllers[place];
        let (old, programmed) =
            (&self.street.in_force.timings[place], controller.phase_times(timing));
        let mean = self.street.signal_state(place, timing, Fidelity::Modelled).times;
        let sequence = controller.sequence(&timing.order);
        let phase = |&phase: &usize| self.phase_sheet(place, timing, phase, [&programmed, &mean]);
        let phases: Vec<PhaseSheet> = sequence.iter().flatten().flatten().map(phase).collect();
        let id = |&phase: &usize| controller.phases[phase].id.clone();
        let references = || controller.reference_phases.iter();
        TimingSheet {
            id: controller.id.clone(),
            name: controller.name.clone(),
            control: timing.control.into(),
            cycle_s: timing.cycle_s,
            offset_s: timing.offset_s,
            reference_point: controller.reference_point.into(),
            reference_phases: references().map(id).collect(),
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
            coordinated_phases: references()
                .filter(|&&phase| controller.is_coordinated_phase(timing, phase))
                .map(id)
                .collect(),
            force_off: ForceOff::of_all(&phases),
            phases,
            overlaps: Vec::new(),
            back_up_prevention: Vec::new(),
            remarks: Vec::new(),
            findings: Vec::new(),
            intervals: Vec::new(),
        }
    }

    fn phase_sheet(
        &self,
        place: usize,
        timing: &Timing,
        phase: usize,
        [programmed, mean]: [&PhaseTimes; 2],
    ) -> PhaseSheet {
        let controller = &self.street.controllers[place];
        let (fixed, set, span) =
            (&controller.phases[phase], timing.phases[phase], programmed.spans[phase]);
        let in_cycle_s = |time_s: f64| tidy(tidy(time_s).rem_euclid(timing.cycle_s));
        let (control, is_ring) = (Control::from(timing.control), !controller.is_program);
        let is_forced_off = control == Control::Coordinated && is_ring;
        let longest_green_s =
            if is_ring { Some(tidy(set.split_s - fixed.clearance_s())) } else { set.max_green_s };
        PhaseSheet {
            id: fixed.id.clone(),
            barrier: fixed.barrier,
            ring: fixed.ring,
            split_s: tidy(set.split_s),
            split_before_s: tidy(self.street.in_force.timings[place].phases[phase].split_s),
            start_s: in_cycle_s(span.start_s),
            end_s: in_cycle_s(span.end_s),
            yellow_s: fixed.yellow_s,
            all_red_s: fixed.all_red_s,
            walk_s: fixed.walk_s,
            dont_walk_s: fixed.dont_walk_s,
            min_green_s: set.min_green_s,
            max_green_s: set.max_green_s,
            passage_s: set.passage_s,
            mean_green_s: tidy(mean.spans[phase].green_s()),
            recall: fixed.recall.into(),
            longest_green_s: longest_green_s.filter(|_| control != Control::FixedTime),
            force_off: (is_forced_off && !controller.is_coordinated_phase(timing, phase))
                .then_some(if fixed.inhibits_max { ForceOff::Fixed } else { ForceOff::Floating }),
            force_off_s: is_forced_off.then(|| in_cycle_s(span.green_end_s)),
            reserved_for: fixed.reserved_for.map(Into::into),
        }
    }
}
