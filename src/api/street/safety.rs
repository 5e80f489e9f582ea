//! What was checked about a plan's safety, what was not, and what was found.

use serde::Serialize;
use utoipa::ToSchema;

use super::document::{Behaviour, Control};
use super::findings::Subject;
use super::intervals::{Interval, IntervalVerdict};
use super::names::Names;
use super::{CheckedStreet, TimingSheet};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{counted, rounded};
use crate::model::control::USUAL_MIN_GREEN_S;
use crate::model::control::safety::{Checker, Hazard, Rule};

/// NTCIP 1202 holds a cycle in one byte.
const LONGEST_KEYED_CYCLE_S: f64 = 255.0;

/// What the safety checks say of a plan. Each timing sheet has its own `findings` and `intervals`.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SafetySummary {
    /// What was found, in a few sentences.
    pub verdict: String,
    /// The ids of the signals whose timing must not be used until a fault is corrected.
    pub faulty_signals: Vec<String>,
    /// How many yellows, all-reds, walks and pedestrian clearances fall short of the rules.
    pub short_intervals: usize,
    /// What was checked, in words.
    pub checked: Vec<String>,
    /// What was not.
    pub not_checked: Vec<String>,
}

impl CheckedStreet {
    /// By controller. `usual_green_s` is the minimum of a phase that has none.
    pub(super) fn checkers(&self, usual_green_s: f64) -> Vec<Checker<'_>> {
        let (controllers, timings) = (&self.street.controllers, &self.street.in_force.timings);
        let checker = |place: usize| {
            Checker::new(
                &controllers[place],
                &timings[place],
                &self.conflicts[place],
                usual_green_s,
            )
        };
        (0..controllers.len()).map(checker).collect()
    }

    pub(super) fn checks_intervals(&self) -> bool {
        self.document.check_intervals.unwrap_or(self.document.behaviour != Some(Behaviour::Sumo))
    }

    /// The warnings of reading the street, and the conflicts of its plan in force. They are for an
    /// answer without timing sheets, which name those.
    pub(super) fn warnings_with_conflicts(&self) -> Warnings {
        let (street, names) = (&self.street, std::cell::OnceCell::new());
        let mut warnings = self.warnings.clone();
        for (place, checker) in self.checkers(USUAL_MIN_GREEN_S).iter().enumerate() {
            let (controller, conflicts) = (&street.controllers[place], &self.conflicts[place]);
            let (timing, hazards) = (checker.in_force, checker.hazards(checker.in_force));
            let finding = hazards.into_iter().find_map(|hazard| {
                let is_conflict = matches!(
                    hazard,
                    Hazard::Together { .. } | Hazard::AcrossSideGreen { gives_way: false, .. }
                );
                is_conflict.then(|| {
                    let names = names.get_or_init(|| Names::new(street));
                    Subject { names, controller, conflicts, timing }.describe(hazard)
                })?
            });
            if let Some(finding) = finding {
                warnings.add_for(finding.code, About::Signal, &controller.id, finding.message);
            }
        }
        warnings
    }

    pub(super) fn safety_summary(&self, sheets: &[TimingSheet]) -> SafetySummary {
        let faulty = sheets.iter().filter(|sheet| sheet.faults().next().is_some());
        let faulty_signals: Vec<String> = faulty.map(|sheet| sheet.id.clone()).collect();
        let intervals = || sheets.iter().flat_map(|sheet| &sheet.intervals);
        let short_intervals =
            intervals().filter(|check| check.verdict == IntervalVerdict::Short).count();
        let faults = match faulty_signals.len() {
            0 if sheets.is_empty() => "Nothing was checked.".into(),
            0 => "The checks of phases and splits found no fault.".into(),
            count => format!(
                "The checks found faults at {}, where this plan must not be used until they are corrected.{}",
                counted(count, "signal"),
                if sheets.iter().any(|sheet| sheet.changes.is_any()) {
                    " The plan in force has them too."
                } else {
                    ""
                }
            ),
        };
        let shortfalls = match (intervals().count(), short_intervals) {
            (0, _) => "Yellow, all-red and pedestrian times were not checked.".into(),
            (all, 0) => format!("None of {all} yellow, all-red and pedestrian times is short."),
            (all, short) => format!(
                "Of {all} yellow, all-red and pedestrian times, {short} {} short of the rules.",
                if short == 1 { "falls" } else { "fall" }
            ),
        };
        let left_out = match self.untimed_signals().len() {
            0 => String::new(),
            count => format!(" The checks leave out {} with no timing.", counted(count, "signal")),
        };
        SafetySummary {
            verdict: format!("{faults}{left_out} {shortfalls}"),
            faulty_signals,
            short_intervals,
            checked: self.checked(sheets),
            not_checked: self.not_checked(sheets),
        }
    }

    fn untimed_signals(&self) -> Vec<&str> {
        let codes = [WarningCode::NoTiming, WarningCode::NoTimingPlan];
        codes.into_iter().flat_map(|code| self.warnings.subjects(code)).collect()
    }

    fn checked(&self, sheets: &[TimingSheet]) -> Vec<String> {
        let has_rings = self.street.controllers.iter().any(|controller| !controller.is_program);
        let is_new = sheets.iter().any(|sheet| sheet.changes.is_any());
        let lines = [
            (
                true,
                "Movements that cross, and are green together with neither giving way; and traffic that has no phase.",
            ),
            (has_rings, "Yellow traps, also where an actuated phase is skipped or ends early."),
            (true, "Each split against its minimum, and against its pedestrian times."),
            (
                is_new,
                "That the new plan adds no conflict or trap, changes no yellow, all-red or pedestrian time, and keeps the length of each phase that serves no vehicle.",
            ),
            (
                sheets.iter().any(|sheet| !sheet.intervals.is_empty()),
                "Yellow, all-red, walk and pedestrian clearance, by the rules of the United States and at the speed limits.",
            ),
        ];
        lines.into_iter().filter(|(applies, _)| *applies).map(|(_, line)| line.into()).collect()
    }

    fn not_checked(&self, sheets: &[TimingSheet]) -> Vec<String> {
        let street = &self.street;
        let at = |count: usize, text: &str| {
            (count > 0).then(|| format!("{text}, at {}.", counted(count, "signal")))
        };
        let signals = |is_so: &dyn Fn(&TimingSheet) -> bool| {
            sheets.iter().filter(|sheet| is_so(sheet)).count()
        };
        let mut is_unplaced = vec![false; sheets.len()];
        for (place, turn) in street.turns.iter().enumerate() {
            if let Some(head) =
                turn.head.filter(|_| turn.conflicts.is_empty() && !street.is_placed(place))
            {
                is_unplaced[head.controller] = true;
            }
        }
        let has_no_walk = street.controllers.iter().filter(|controller| {
            controller.crossings.is_empty()
                && controller.phases.iter().all(|phase| phase.pedestrian_green_s() == 0.0)
        });
        let programs = street.controllers.iter().filter(|controller| controller.is_program);
        let has_unknown = |sheet: &TimingSheet| {
            sheet.intervals.iter().any(|check| check.verdict == IntervalVerdict::Unknown)
        };
        let is_estimated = |sheet: &TimingSheet| {
            sheet.intervals.iter().any(|check| check.distance_estimated == Some(true))
        };
        let has_no_yellow = |sheet: &TimingSheet| {
            sheet.intervals.iter().all(|check| check.interval != Interval::Yellow)
        };
        let untimed = self.untimed_signals();
        let lines = [
            (!untimed.is_empty()).then(|| format!("Signals whose timing could not be read: {}.", untimed.join(", "))),
            at(is_unplaced.iter().filter(|&&is_so| is_so).count(), "Which movements cross, where junctions have no positions"),
            at(programs.count(), "Yellow traps within a program of fixed states, whose order no plan changes"),
            at(signals(&has_no_yellow), "Whether yellow and all-red are long enough"),
            at(has_no_walk.count(), "Pedestrians, where the file has no times for them"),
            at(signals(&has_unknown), "Pedestrian clearance, where the crossing's length cannot be told"),
            at(signals(&is_estimated), "True widths, which were estimated from lanes and are often greater"),
            at(signals(&|sheet| !sheet.back_up_prevention.is_empty()), "That back-up prevention is set, as the timing sheet asks"),
            Some("Whether the file matches the street and the cabinet; measured speeds, and the longer all-red that slow turns need; turns across crosswalks; cyclists; preemption; and the change from the old plan to the new.".into()),
        ];
        lines.into_iter().flatten().collect()
    }
}

pub(super) fn warn_of_findings(sheets: &[TimingSheet], warnings: &mut Warnings) {
    let named_in_reading = [WarningCode::NotServed, WarningCode::RingsNotRun];
    for is_fault in [true, false] {
        for sheet in sheets {
            let findings =
                sheet.findings.iter().filter(|finding| !named_in_reading.contains(&finding.code));
            for finding in findings.filter(|finding| finding.fault == is_fault) {
                warnings.add_for(finding.code, About::Signal, &sheet.id, &finding.message);
            }
        }
    }
    for sheet in sheets {
        for (code, message) in sheet.intervals.iter().filter_map(|check| check.warning()) {
            warnings.add_for(code, About::Signal, &sheet.id, message);
        }
        if sheet.control != Control::Actuated && sheet.cycle_s > LONGEST_KEYED_CYCLE_S {
            let message = format!(
                "Its cycle of {} s is over 255 s, the most that many controllers take. Check that this one does.",
                rounded(sheet.cycle_s)
            );
            warnings.add_for(WarningCode::LongCycle, About::Signal, &sheet.id, message);
        }
    }
}

/// What a plan that breaks the rule does, and the remedy.
pub(super) fn broken(rule: Rule) -> &'static str {
    match rule {
        Rule::Whole => "it must give each phase once.",
        Rule::Locked => "it changes what is locked. Keep that, or remove the lock.",
        Rule::ShortSplit => {
            "a split is shorter than its minimum, or than its walk and clearance. Lengthen it. One that is short today may stay so, and no shorter, only under the same control, and only if its walk is not served in every cycle."
        }
        Rule::GreenBounds => {
            "a fixed phase changes, or a green or its passage time leaves the bounds that it was given. Keep within them."
        }
        Rule::HeldPhase => {
            "a phase that is for pedestrians, or serves no vehicle, changes its length or its place. Keep both."
        }
        Rule::HeldOverlap => {
            "a phase that is for pedestrians, or serves no vehicle, would overlap a vehicle phase more than it does now. Let the phases before it end together."
        }
        Rule::RingsMeet => {
            "its rings do not meet at a barrier. Make each ring's splits there add up to the same."
        }
        Rule::Cycle => "its splits do not add up to its cycle. Mend one or the other.",
        Rule::GroupCycle => "it runs neither its group's cycle nor half of it.",
        Rule::ProgramOrder => "a program's phases must stay in their order.",
        Rule::Crossing => "a crossing's green is too short to walk it. Lengthen its phases.",
        Rule::Conflict => {
            "two movements that cross could be green together. Keep their phases apart. If they meet today, correct that before the control changes."
        }
        Rule::YellowTrap => {
            "a permitted left turn could see yellow while oncoming traffic keeps its green. Keep the lead and lag as they are. If that trap is there today, remove it before the control changes."
        }
    }
}
