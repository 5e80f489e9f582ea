//! Arrivals on green, platoon ratios and cyclic profiles from controller event logs.

mod answer;

use std::collections::BTreeMap;

use super::dispersion::{Dispersion, DispersionModel};
use super::greens::Green;
use super::table::{TableReport, Units, table_options};
use super::travel_time::TravelTime;
use super::warning::Warnings;
use super::{Cancel, Code, Problem, limits, quoted};
use crate::model::network::arrival_type;
use crate::model::progression::cycles::{Plans, Profile};
use crate::model::progression::{self as model, Log};
pub use crate::model::progression::{DAY_US, Detector, Event, Kind, SECOND_US};
pub use answer::{Approach, Progression, local_time};
use answer::{Bin, CyclicProfile, ObservedLink};

table_options! {
    /// How to read an event log. The reader's options apply to both files.
    ProgressionOptions {
        /// The length of each bin, in seconds. It must divide a day.
        #[schema(minimum = 60, maximum = 86400, default = 900)]
        #[param(minimum = 60, maximum = 86400, default = 900)]
        pub bin_s: Option<u32>,
        /// Only this signal.
        pub signal: Option<String>,
        /// Only this phase.
        #[schema(minimum = 1, maximum = 255)]
        #[param(minimum = 1, maximum = 255)]
        pub phase: Option<u32>,
        /// The cycle of the profiles, in seconds. The default is each one that the log shows.
        #[schema(minimum = 20, maximum = 400)]
        #[param(minimum = 20, maximum = 400)]
        pub cycle_s: Option<f64>,
        /// The profiles' step, in seconds, or the nearest that divides the cycle.
        #[schema(minimum = 0.5, maximum = 10, default = 1)]
        #[param(minimum = 0.5, maximum = 10, default = 1)]
        pub step_s: Option<f64>,
        /// For each lane, in veh/h.
        #[schema(minimum = 100, maximum = 3000, default = 1800)]
        #[param(minimum = 100, maximum = 3000, default = 1800)]
        pub saturation_flow_vph: Option<f64>,
        /// From an advance detector to the stop line, where its row gives none, in metres.
        #[schema(minimum = 0, maximum = 1000, default = 0)]
        #[param(minimum = 0, maximum = 1000, default = 0)]
        pub setback_m: Option<f64>,
        /// The approach speed over the setback, where a detector's row gives none, in km/h.
        #[schema(minimum = 5, maximum = 200)]
        #[param(minimum = 5, maximum = 200)]
        pub speed_kmh: Option<f64>,
        /// The units of setbacks and speeds whose headings name none.
        #[param(inline)]
        pub units: Option<Units>,
        /// The log's column of times, by its heading or its number from 1.
        pub time_column: Option<String>,
        /// Its column of dates, where the times have none.
        pub date_column: Option<String>,
        /// Its column of signals.
        pub signal_column: Option<String>,
        /// Its column of event codes.
        pub event_column: Option<String>,
        /// Its column of parameters.
        pub parameter_column: Option<String>,
        /// The detector table's column of signals.
        pub detector_signal_column: Option<String>,
        /// Its column of channels.
        pub channel_column: Option<String>,
        /// Its column of phases.
        pub phase_column: Option<String>,
        /// Its column that says which detectors are `Advance`.
        pub function_column: Option<String>,
        /// Its column of setbacks.
        pub setback_column: Option<String>,
        /// Its column of speeds.
        pub speed_column: Option<String>,
    }
}

/// The two files, read.
pub struct Logs {
    /// In the order of their first events.
    pub signals: Vec<(String, Vec<Event>)>,
    /// The advance detectors of each signal.
    pub detectors: BTreeMap<String, Vec<Detector>>,
    pub events_report: TableReport,
    pub detectors_report: TableReport,
    pub warnings: Warnings,
}

pub fn progression(
    logs: Logs,
    options: &ProgressionOptions,
    stop: &Cancel,
) -> Result<Progression, Problem> {
    let Logs { mut signals, detectors, events_report, detectors_report, mut warnings } = logs;
    let bin_s = options.bin_s.unwrap_or(900);
    if 86_400 % bin_s != 0 {
        return Err(Problem::at(
            Code::InvalidRequest,
            "/bin_s",
            format!("Bins of {bin_s} s do not divide a day. Use one such as 300, 900 or 3600."),
        ));
    }
    let bin_us = i64::from(bin_s) * SECOND_US;
    let logged: Vec<String> = signals.iter().take(12).map(|(signal, _)| quoted(signal)).collect();
    signals.retain(|(signal, _)| {
        options.signal.as_ref().is_none_or(|wanted| is_same_id(wanted.trim(), signal))
    });
    signals.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
    let mut logs = Vec::new();
    for (signal, events) in signals {
        let alike = || {
            detectors.iter().find(|(id, _)| is_same_id(id, &signal)).map(|(_, detectors)| detectors)
        };
        let mut detectors = detectors.get(&signal).or_else(alike).cloned().unwrap_or_default();
        detectors.retain(|detector| options.phase.is_none_or(|phase| phase == detector.phase));
        if !detectors.is_empty() {
            logs.push((signal, Log::new(events, bin_us), detectors));
        } else if options.phase.is_none() {
            warnings.add_for(
                "no_advance_detectors",
                "Signal",
                signal,
                "It has no Advance detector in the table, so it is left out.",
            );
        }
    }
    if logs.is_empty() {
        let detail = format!(
            "No signal and phase asked for has both events and an Advance detector. The log's signals are {}. Check that the detector table uses the same ids, and has Advance in its column of functions.",
            logged.join(", ")
        );
        return Err(Problem::new(Code::InvalidRequest, detail));
    }
    check_size(&logs, bin_us)?;

    let mut answer = Progression {
        bin_s,
        bins: Vec::new(),
        profiles: Vec::new(),
        events: events_report,
        detectors: detectors_report,
        warnings: Vec::new(),
        approaches: Vec::new(),
    };
    for (signal, log, detectors) in logs {
        let plans = options.cycle_s.map_or_else(
            || Plans::shown_by(&log),
            |cycle_s| Plans::given((cycle_s * 1e6).round() as i64),
        );
        if log.gaps() > 0 {
            let message = format!(
                "Its log falls silent {} times. Nothing is assumed across a gap, and logged_s leaves it out.",
                log.gaps()
            );
            warnings.add_for("log_gaps", "Signal", &signal, message);
        }
        if log.duplicates > 0 {
            warnings.add_for(
                "duplicate_events",
                "Signal",
                &signal,
                format!(
                    "{} phase and detector events were repeated exactly, and count once.",
                    log.duplicates
                ),
            );
        }
        for (phase, approach) in log.approaches(&detectors) {
            stop.check()?;
            let subject = format!("{signal} phase {phase}");
            if !is_usable(&approach, &subject, &mut warnings) {
                continue;
            }
            let bins = log.bins(&approach, bin_us).into_iter().filter(|(_, bin)| bin.arrivals > 0);
            answer.bins.extend(bins.map(|(start_us, bin)| measured(start_us, &signal, phase, bin)));
            let profiles = plans.profiles(&approach, options.step_s.unwrap_or(1.0));
            if profiles.is_empty() {
                warnings.add_for("no_steady_cycle", "Signal", subject, "It has no cyclic profile, because the log shows no steady cycle. If it had one, give cycle_s.");
            }
            let saturation_flow_vph =
                (options.saturation_flow_vph.unwrap_or(1800.0) * approach.channels as f64).min(1e5);
            answer.profiles.extend(
                profiles
                    .into_iter()
                    .map(|profile| cyclic(profile, &signal, phase, saturation_flow_vph)),
            );
            answer.approaches.push((signal.clone(), phase, approach));
        }
    }
    answer.bins.sort_by(|a, b| a.start.cmp(&b.start));
    Ok(Progression { warnings: warnings.finish(), ..answer })
}

/// A spreadsheet drops leading zeros.
fn is_same_id(a: &str, b: &str) -> bool {
    a.trim_start_matches('0') == b.trim_start_matches('0')
}

fn check_size(logs: &[(String, Log, Vec<Detector>)], bin_us: i64) -> Result<(), Problem> {
    let (mut approaches, mut bins) = (0, 0);
    for (_, log, detectors) in logs {
        let phases = detectors
            .iter()
            .map(|detector| detector.phase)
            .collect::<std::collections::BTreeSet<_>>()
            .len();
        approaches += phases;
        bins += phases * log.bin_count(bin_us.min(900 * SECOND_US));
    }
    let (most_approaches, most_bins) = (limits::APPROACHES, limits::PROGRESSION_BINS);
    if approaches <= most_approaches && bins <= most_bins {
        return Ok(());
    }
    let detail = format!(
        "{approaches} approaches with {bins} bins in all are past the limits of {most_approaches} and {most_bins}. Choose one signal, or split the log."
    );
    Err(Problem::new(Code::LimitExceeded, detail))
}

fn is_usable(approach: &Approach, subject: &str, warnings: &mut Warnings) -> bool {
    if approach.greens.is_empty() {
        warnings.add_for(
            "no_greens",
            "Signal",
            subject,
            "The log shows no green, so it is left out.",
        );
    } else if approach.arrivals_us.is_empty() {
        warnings.add_for(
            "no_arrivals",
            "Signal",
            subject,
            "Its advance detectors never came on, so it is left out. Check their channels.",
        );
    } else if approach.broken_greens > 0 {
        let message = format!(
            "The log lacks the start or the yellow of {} of its greens. One with no start counts as red; one with no yellow lasts until the phase's next yellow or red.",
            approach.broken_greens
        );
        warnings.add_for("missing_events", "Signal", subject, message);
    }
    !approach.greens.is_empty() && !approach.arrivals_us.is_empty()
}

fn measured(start_us: i64, signal: &str, phase: u32, bin: model::Bin) -> Bin {
    let seconds = |time_us: i64| (time_us as f64 / 1e3).round() / 1e3;
    let arrivals_on_green = bin.on_green as f64 / bin.arrivals as f64;
    let platoon_ratio = arrivals_on_green * bin.logged_us as f64 / bin.green_us.max(1) as f64;
    Bin {
        start: local_time(start_us),
        signal: signal.to_owned(),
        phase,
        arrivals: bin.arrivals,
        arrivals_on_green,
        green_s: seconds(bin.green_us),
        logged_s: seconds(bin.logged_us),
        platoon_ratio,
        arrival_type: arrival_type(platoon_ratio),
    }
}

fn cyclic(profile: Profile, signal: &str, phase: u32, saturation_flow_vph: f64) -> CyclicProfile {
    /// The least that a link may take. These arrivals are already at the stop line.
    const NO_TIME_S: f64 = 0.01;
    let Profile { cycle, cycles_used, span_us, arrivals, greens } = profile;
    CyclicProfile {
        signal: signal.to_owned(),
        phase,
        cycle_s: (cycle.length_s() * 1e6).round() / 1e6,
        cycles: cycles_used,
        start: local_time(span_us.start),
        end: local_time(span_us.end),
        link: ObservedLink {
            step_s: cycle.step_s,
            flow_vph: cycle.hourly(arrivals),
            travel_time: TravelTime { mean_s: Some(NO_TIME_S), ..TravelTime::default() },
            dispersion: Dispersion { model: Some(DispersionModel::None), ..Dispersion::default() },
            greens: greens
                .iter()
                .map(|green| Green {
                    start_s: green.start_s,
                    duration_s: green.duration_s,
                    saturation_flow_vph: None,
                })
                .collect(),
            saturation_flow_vph,
        },
    }
}
