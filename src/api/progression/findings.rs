//! Words what a log leaves out or leaves in doubt.

use std::collections::BTreeSet;

use super::answer::LeftOut;
use super::{Approach, Head, Run, local_time};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Code, Problem, limits};
use crate::model::progression::{Cause, DAY_US, Event, HOUR_US, Kind, Omission};

const SECONDS_LOST: &str = "times have no seconds, as when a spreadsheet has saved the log again";
const TANGLED: &str = "greens and yellows come out of turn, as when two logs are sorted into one: two signals, or both passes of the hour in which the clocks go back";
const UNTANGLE: &str =
    "Name the column of signals as signal_column, or export the times with their zone.";

pub struct Findings {
    pub warnings: Warnings,
    pub left_out: Vec<LeftOut>,
}

/// Refuses logs of which nothing is left, with the reason.
pub fn check_usable(runs: &[Run]) -> Result<(), Problem> {
    if runs.iter().any(|run| !run.log.stretches().is_empty()) {
        return Ok(());
    }
    let causes = runs.iter().flat_map(|run| &run.log.omissions).map(|omission| omission.cause);
    let detail = match causes.max() {
        Some(Cause::SecondsLost) => format!("The {SECONDS_LOST}. Use the original file."),
        Some(Cause::Tangled) => format!("The {TANGLED}. {UNTANGLE}"),
        Some(_) => {
            "The signal was in flash or without power throughout. Send another period.".into()
        }
        None => "The log has no phase or detector events. Export the codes 1, 8, 10 and 82.".into(),
    };
    Err(Problem::new(Code::InvalidRequest, detail))
}

/// From 01:00 to 02:00 on November's first Sunday, which North American clocks run through twice.
fn is_repeated_hour(time_us: i64) -> bool {
    let is_sunday = time_us.div_euclid(DAY_US).rem_euclid(7) == 3;
    is_sunday
        && time_us.rem_euclid(DAY_US) / HOUR_US == 1
        && ("11-01"..="11-07").contains(&local_time(time_us).get(5..10).unwrap_or_default())
}

impl Findings {
    pub fn new(warnings: Warnings) -> Self {
        Self { warnings, left_out: Vec::new() }
    }

    /// The refusal of a log, with these signals in quotes, in which no arrival can be counted.
    pub fn nothing_counted(self, logged: &str) -> Problem {
        let doubts = self.warnings.finish().into_iter().filter(|warning| {
            [WarningCode::UnknownDetectorFunction, WarningCode::NoAdvanceCounter]
                .contains(&warning.code)
        });
        let doubts: Vec<String> = doubts.map(|warning| format!(" {}", warning.message)).collect();
        let detail = format!(
            "No signal and phase asked for has both events and an Advance detector. The log's signals are {logged}. Check that the detector table uses the same ids, and has Advance in its column of functions.{}",
            doubts.concat()
        );
        Problem::new(Code::InvalidRequest, detail)
    }

    /// About an approach or a channel.
    fn warn(&mut self, code: WarningCode, subject: &str, message: impl Into<String>) {
        self.warnings.add_for(code, About::SignalPart, subject, message);
    }

    pub fn of_clock(&mut self, signal: &str, runs: &[Vec<Event>]) {
        let message = match runs {
            [before, after, ..] => format!(
                "Its clock changes after {}, and goes on from {}. The times before and after are measured apart, so a bin may come twice.{}",
                local_time(before[before.len() - 1].time_us),
                local_time(after[0].time_us),
                if before[0].zone == after[0].zone { " If these are two signals, give signal_column." } else { "" }
            ),
            [only] if only.iter().any(|event| event.zone.is_none() && is_repeated_hour(event.time_us)) => {
                "It covers 01:00 to 02:00 on the night when North American clocks go back. If that hour came twice, its bins mix both; export the times with their zone.".into()
            }
            _ => return,
        };
        self.warnings.add_for(WarningCode::ClockChange, About::Signal, signal, message);
    }

    pub fn of_log(&mut self, run: &Run) {
        let Run { signal, log, detectors, .. } = run;
        self.omit(run, signal, &log.omissions);
        if log.duplicates > 0 {
            let message = format!(
                "{} phase and detector events were repeated exactly, and count once.",
                log.duplicates
            );
            self.warnings.add_for(WarningCode::DuplicateEvents, About::Signal, signal, message);
        }
        let first = |kind: Kind| log.notices.iter().find(|event| event.kind == kind);
        if let Some(event) = first(Kind::ClockSet) {
            let message = format!(
                "Its clock was corrected by {} s at {}. Cycles before and after lie on different clocks, so measure them apart if the profile matters.",
                event.parameter,
                run.time(event.time_us)
            );
            self.warnings.add_for(WarningCode::ClockCorrected, About::Signal, signal, message);
        }
        if let Some(event) = first(Kind::Interruption) {
            let message = format!(
                "Preemption, manual control or stop time overrode its plan, first at {}. The bins count those cycles as they ran.",
                run.time(event.time_us)
            );
            self.warnings.add_for(WarningCode::PlanInterrupted, About::Signal, signal, message);
        }
        let mut channels: BTreeSet<u32> =
            detectors.iter().map(|detector| detector.channel).collect();
        for event in log.notices.iter().filter(|event| event.kind == Kind::DetectorFault) {
            if channels.remove(&event.parameter) {
                let message = format!(
                    "The controller reports a fault in this detector, first at {}. Its actuations still count, so check it.",
                    run.time(event.time_us)
                );
                let subject = format!("{signal} channel {}", event.parameter);
                self.warn(WarningCode::DetectorFault, &subject, message);
            }
        }
    }

    fn omit(&mut self, run: &Run, subject: &str, omissions: &[Omission]) {
        for alike in omissions.chunk_by(|one, other| one.cause == other.cause) {
            let Omission { span, cause } = &alike[0];
            let subject = match cause {
                Cause::Silent(channel) | Cause::Chatter(channel) => {
                    format!("{} channel {channel}", run.signal)
                }
                _ => subject.to_owned(),
            };
            let more = match alike.len() - 1 {
                0 => String::new(),
                others => format!(", and {others} more times"),
            };
            let when = format!("from {} to {}{more}", run.time(span.start), run.time(span.end));
            let (reason, message) = match cause {
                Cause::Gap => (
                    WarningCode::LogGaps,
                    format!(
                        "Its log falls silent {when}. Nothing is assumed across a gap, and logged_s leaves it out."
                    ),
                ),
                Cause::Outage => (
                    WarningCode::SignalOutage,
                    format!("It was in flash or without power {when}. That time is left out."),
                ),
                Cause::SecondsLost => (
                    WarningCode::SecondsLost,
                    format!(
                        "Its {SECONDS_LOST}, {when}. That time is left out; use the original file."
                    ),
                ),
                Cause::Tangled => (
                    WarningCode::EventsOutOfTurn,
                    format!("Its {TANGLED}. The time {when} is left out. {UNTANGLE}"),
                ),
                Cause::Silent(_) => (
                    WarningCode::DetectorSilent,
                    format!(
                        "It is silent {when}, so it may be dead or stuck on. The approach is measured by its other channels then, or not at all. Check the detector."
                    ),
                ),
                Cause::Chatter(_) => (
                    WarningCode::DetectorChatter,
                    format!(
                        "It chatters, at a rate that traffic cannot reach, in the cycles {when}. They are left out. Check the detector; if it covers over three lanes, give lanes."
                    ),
                ),
                Cause::NoGreen => (
                    WarningCode::GreensMissing,
                    format!(
                        "The log has no green {when}, though vehicles keep coming. That time is left out. Check that the phase's events were exported."
                    ),
                ),
            };
            let room = limits::LISTED_FAULTS - self.left_out.len();
            self.left_out.extend(alike.iter().take(room).map(|omission| LeftOut {
                subject: subject.clone(),
                start: run.time(omission.span.start),
                end: run.time(omission.span.end),
                reason,
            }));
            self.warn(reason, &subject, message);
        }
    }

    /// Returns whether it can be measured.
    pub fn of_approach(&mut self, run: &Run, head: Head, approach: &Approach) -> bool {
        let subject = format!("{} {head}", run.signal);
        if approach.greens.is_empty() {
            let other = Head { is_overlap: !head.is_overlap, ..head };
            let hint = match run.log.heads.contains(&other) {
                true => format!(
                    " It does show {other}; if that is meant, say so in a column Overlap of the detector table."
                ),
                false => String::new(),
            };
            let message = format!("The log shows no green, so it is left out.{hint}");
            self.warn(WarningCode::NoGreens, &subject, message);
            return false;
        }
        self.omit(run, &subject, &approach.omissions);
        if approach.arrivals_us.is_empty() {
            if approach.omissions.is_empty() {
                let message =
                    "Its advance detectors never came on, so it is left out. Check their channels.";
                self.warn(WarningCode::NoArrivals, &subject, message);
            }
            return false;
        }
        if approach.broken_greens > 0 {
            let message = format!(
                "The log lacks the start or the yellow of {} of its greens. One with no start counts as red; one with no yellow lasts until the phase's next yellow or red.",
                approach.broken_greens
            );
            self.warn(WarningCode::MissingEvents, &subject, message);
        }
        if let Some(span) = approach.long_greens.first() {
            let message = format!(
                "It stays green from {} to {}, in ordinary traffic, and all that counts as green. If the signal did not rest, its events are missing; leave that time out.",
                run.time(span.start),
                run.time(span.end)
            );
            self.warn(WarningCode::LongGreen, &subject, message);
        }
        if let Some([one, other]) = approach.twin_channels {
            let message = format!(
                "Channels {one} and {other} come on together, so each vehicle seems to count twice. Keep one of them as Advance."
            );
            self.warn(WarningCode::VehiclesCountedTwice, &subject, message);
        }
        true
    }

    pub fn of_flow(
        &mut self,
        run: &Run,
        head: Head,
        approach: &Approach,
        saturation_flow_vph: f64,
        has_profile: bool,
    ) {
        /// A queue cannot grow for long, so more than this means that the capacity is wrong.
        const FULLEST: f64 = 1.2;
        const FEWEST: usize = 30;
        let subject = format!("{} {head}", run.signal);
        let fullness = 3600.0 * approach.arrivals_a_green_second() / saturation_flow_vph;
        let sign = if fullness > FULLEST && approach.arrivals_us.len() >= FEWEST {
            Some(format!(
                "Its arrivals are {fullness:.1} times what {saturation_flow_vph:.0} veh/h could clear in its greens"
            ))
        } else {
            approach.crowded_channel.map(|channel| {
                format!("A third of the headways on channel {channel} are under a second")
            })
        };
        if let Some(sign) = sign {
            let message = format!(
                "{sign}, so a channel seems to cover several lanes, or to count vehicles twice. Give each detector's lanes in a column Lanes, or add lanes."
            );
            self.warn(WarningCode::ChannelCoversLanes, &subject, message);
        }
        if !has_profile {
            self.warn(WarningCode::NoSteadyCycle, &subject, "It has no cyclic profile, because the log shows no steady cycle. If it had one, give cycle_s.");
        }
    }
}
