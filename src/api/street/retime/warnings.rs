//! What deserves a look in a new plan.

use super::{RetimeOptions, words};
use crate::api::rounded;
use crate::api::street::document::Control;
use crate::api::street::simulate::warn_of_gridlock;
use crate::api::street::{CheckedStreet, TimingSheet};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::model::search::plans::{Resolution, Retimed};

impl CheckedStreet {
    pub(super) fn warn(&self, retimed: &Retimed, options: &RetimeOptions, warnings: &mut Warnings) {
        let is_kept = retimed.after == retimed.before;
        if retimed.was_interrupted {
            warnings.add(WarningCode::TimeLimit, "The search was cut short. This is the best plan so far, and another run may differ.");
        }
        if is_kept {
            warnings.add(WarningCode::PlanKept, "No plan was clearly better than the one in force, so that is kept. Allow more to change, or search with more effort.");
        }
        match &retimed.verdict {
            Some(verdict) if retimed.breaks_bounds && !verdict.is_clear => {
                warnings.add(WarningCode::NoClearGain, "The plan in force breaks a minimum, or a bound that was asked for. The new one keeps them, but is not clearly better.");
            }
            Some(verdict) => warn_of_gridlock(&self.street, verdict.gridlocks.iter().copied().filter(|_| !is_kept), warnings),
            None => warnings.add(WarningCode::ModelEstimate, "The gain is the profile model's estimate. That model cannot see blocking, and tends to too short a cycle. The judge vehicles checks a plan on single vehicles."),
        }
        let changes = |word: &str| {
            options.change.is_none() || words(&options.change).any(|asked| asked == word)
        };
        if (options.min_cycle_s.or(options.max_cycle_s).is_some() && !changes("cycle"))
            || (options.min_green_s.is_some() && !changes("splits") && !changes("cycle"))
        {
            warnings.add(WarningCode::OptionNotUsed, "A bound on the cycle or the greens was given, but change does not let them move, so it was not used.");
        }
        let is_bounded = options.min_cycle_s.or(options.max_cycle_s).is_some() && changes("cycle");
        let bounds_s = options.min_cycle_s.unwrap_or(0.0)..=options.max_cycle_s.unwrap_or(f64::MAX);
        for (controller, timing) in self.street.controllers.iter().zip(&retimed.after.timings) {
            if is_bounded && timing.has_cycle() && !bounds_s.contains(&timing.cycle_s) {
                let message = "Its cycle stays outside the bounds, because it is locked, has no traffic, or could not change safely.";
                warnings.add_for(
                    WarningCode::CycleOutOfBounds,
                    About::Signal,
                    &controller.id,
                    message,
                );
            }
        }
    }

    /// Where safety, and not the gain, decided.
    pub(super) fn warn_of_safe_choices(&self, retimed: &Retimed, warnings: &mut Warnings) {
        let mut warn = |places: &[usize], code: WarningCode, message: &str| {
            for &place in places {
                warnings.add_for(code, About::Signal, &self.street.controllers[place].id, message);
            }
        };
        warn(
            &retimed.mended,
            WarningCode::PlanMended,
            "Its timing in force could not stay, whatever the gain. A split was too short for a walk that is served in every cycle, or a short split or yellow trap could not be kept under a new control. Compare its splits and sequence on the timing sheet.",
        );
        warn(
            &retimed.control_kept,
            WarningCode::ControlKept,
            "It keeps its kind of control, since under another it would fail the safety checks. Correct the conflict, yellow trap or short split that it has today, or let its splits, cycle and order change.",
        );
    }
}

pub(super) fn warn_of_fractions(sheets: &[TimingSheet], step: Resolution, warnings: &mut Warnings) {
    for sheet in sheets {
        let splits = sheet.phases.iter().filter(|phase| phase.split_s != phase.split_before_s);
        let has_cycle = sheet.control != Control::Actuated;
        let mut new_s = (splits.map(|phase| phase.split_s))
            .chain((has_cycle && sheet.changes.cycle).then_some(sheet.cycle_s))
            .chain((has_cycle && sheet.changes.offset).then_some(sheet.offset_s));
        if let Some(time_s) = new_s.find(|&time_s| !step.fits(time_s)) {
            let message = format!(
                "A new time of {} s is no multiple of {} s, because a bound, a lock, or a cycle or phase that must stay leaves no room to round it. Check that the controller takes it.",
                rounded(time_s),
                rounded(step.0)
            );
            warnings.add_for(WarningCode::FractionalTimes, About::Signal, &sheet.id, message);
        }
    }
}
