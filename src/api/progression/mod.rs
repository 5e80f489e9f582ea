//! Arrivals on green, platoon ratios and cyclic profiles from controller event logs.

mod answer;
mod findings;

use std::collections::BTreeMap;

use super::dispersion::{Dispersion, DispersionModel};
use super::greens::Green;
use super::table::{TableReport, Units, table_options};
use super::travel_time::TravelTime;
use super::warning::{WarningCode, Warnings};
use super::{Cancel, Code, Problem, limits, quoted};
use crate::model::network::arrival_type;
pub use crate::model::progression::clocks::QUARTER_US;
use crate::model::progression::cycles::{Plans, Profile};
use crate::model::progression::{self as model, Log, clocks};
pub use crate::model::progression::{DAY_US, Detector, Event, Meaning, SECOND_US};
pub use answer::{Approach, Head, Progression, local_time};
use answer::{Bin, CyclicProfile, ObservedLink};
use findings::Findings;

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
        /// The lanes that each advance detector covers, where its row does not say.
        #[schema(minimum = 1, maximum = 8, default = 1)]
        #[param(minimum = 1, maximum = 8, default = 1)]
        pub lanes: Option<u32>,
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
        /// Its column of the lanes that each detector covers.
        pub lanes_column: Option<String>,
        /// Its column that says which phases are overlaps, or gives the overlap.
        pub overlap_column: Option<String>,
    }
}

/// The two files, read.
pub struct Logs {
    /// In the order of their first events, each with its events in the file's order.
    pub signals: Vec<(String, Vec<Event>)>,
    /// The advance detectors of each signal.
    pub detectors: BTreeMap<String, Vec<Detector>>,
    pub vendor_codes: Vec<u32>,
    pub events_report: TableReport,
    pub detectors_report: TableReport,
    pub warnings: Warnings,
}

/// One signal while its clock was not changed.
struct Run {
    signal: String,
    log: Log,
    detectors: Vec<Detector>,
    /// In quarter hours ahead of UTC, if the signal's log has several zones.
    zone: Option<i8>,
}

impl Run {
    fn time(&self, time_us: i64) -> String {
        let zone = self.zone.map(|quarters| {
            let (sign, minutes) =
                (if quarters < 0 { '-' } else { '+' }, 15 * i32::from(quarters).abs());
            format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60)
        });
        local_time(time_us) + &zone.unwrap_or_default()
    }
}

pub fn progression(
    logs: Logs,
    options: &ProgressionOptions,
    stop: &Cancel,
) -> Result<Progression, Problem> {
    let Logs { mut signals, detectors, vendor_codes, events_report, detectors_report, warnings } =
        logs;
    let mut findings = Findings::new(warnings);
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
        detectors
            .retain(|detector| options.phase.is_none_or(|phase| phase == detector.head.number));
        if !detectors.is_empty() {
            stop.check()?;
            let runs = clocks::runs(events);
            findings.of_clock(&signal, &runs);
            let has_zones = runs.iter().any(|run| run[0].zone != runs[0][0].zone);
            logs.extend(runs.into_iter().map(|events| Run {
                signal: signal.clone(),
                zone: events[0].zone.filter(|_| has_zones),
                log: Log::new(events, bin_us),
                detectors: detectors.clone(),
            }));
        } else if options.phase.is_none() {
            findings.warnings.add_for(
                WarningCode::NoAdvanceDetectors,
                "Signal",
                signal,
                "It has no Advance detector in the table, so it is left out.",
            );
        }
    }
    if logs.is_empty() {
        let doubts = findings.warnings.finish().into_iter().filter(|warning| {
            [WarningCode::UnknownDetectorFunction, WarningCode::NoAdvanceCounter]
                .contains(&warning.code)
        });
        let doubts: Vec<String> = doubts.map(|warning| format!(" {}", warning.message)).collect();
        let detail = format!(
            "No signal and phase asked for has both events and an Advance detector. The log's signals are {}. Check that the detector table uses the same ids, and has Advance in its column of functions.{}",
            logged.join(", "),
            doubts.concat()
        );
        return Err(Problem::new(Code::InvalidRequest, detail));
    }
    findings::check_usable(&logs)?;
    check_size(&logs, bin_us)?;

    let mut answer = Progression {
        bin_s,
        bins: Vec::new(),
        profiles: Vec::new(),
        left_out: Vec::new(),
        vendor_codes,
        events: events_report,
        detectors: detectors_report,
        warnings: Vec::new(),
        approaches: Vec::new(),
    };
    let mut bins = Vec::new();
    for run in logs {
        let plans = options.cycle_s.map_or_else(
            || Plans::shown_by(&run.log),
            |cycle_s| Plans::given((cycle_s * 1e6).round() as i64),
        );
        findings.of_log(&run);
        if run.log.stretches().is_empty() {
            continue;
        }
        for (head, approach) in run.log.approaches(&run.detectors) {
            stop.check()?;
            let saturation_flow_vph = (options.saturation_flow_vph.unwrap_or(1800.0)
                * f64::from(approach.lanes))
            .min(1e5);
            if !findings.of_approach(&run, head, &approach) {
                continue;
            }
            let ahead_us = i64::from(run.zone.unwrap_or(0)) * QUARTER_US;
            let own = approach.bins(bin_us).into_iter().filter(|(_, bin)| bin.arrivals > 0);
            bins.extend(
                own.map(|(start_us, bin)| {
                    (start_us - ahead_us, measured(start_us, &run, head, bin))
                }),
            );
            let profiles = plans.profiles(&approach, options.step_s.unwrap_or(1.0));
            findings.of_flow(&run, head, &approach, saturation_flow_vph, !profiles.is_empty());
            answer.profiles.extend(
                profiles
                    .into_iter()
                    .map(|profile| cyclic(profile, &run, head, saturation_flow_vph)),
            );
            answer.approaches.push((run.signal.clone(), head, approach));
        }
    }
    bins.sort_by_key(|&(start_us, _)| start_us);
    Ok(Progression {
        bins: bins.into_iter().map(|(_, bin)| bin).collect(),
        left_out: findings.left_out,
        warnings: findings.warnings.finish(),
        ..answer
    })
}

/// A spreadsheet drops leading zeros.
fn is_same_id(a: &str, b: &str) -> bool {
    a.trim_start_matches('0') == b.trim_start_matches('0')
}

fn check_size(logs: &[Run], bin_us: i64) -> Result<(), Problem> {
    let (mut approaches, mut bins) = (0, 0);
    for Run { log, detectors, .. } in logs {
        let phases = detectors
            .iter()
            .map(|detector| detector.head)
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

fn measured(start_us: i64, run: &Run, head: Head, bin: model::Bin) -> Bin {
    let seconds = |time_us: i64| (time_us as f64 / 1e3).round() / 1e3;
    let arrivals_on_green = bin.on_green as f64 / bin.arrivals as f64;
    let platoon_ratio = arrivals_on_green * bin.logged_us as f64 / bin.green_us.max(1) as f64;
    Bin {
        start: run.time(start_us),
        signal: run.signal.clone(),
        phase: head.number,
        overlap: head.is_overlap,
        arrivals: bin.arrivals,
        arrivals_on_green,
        green_s: seconds(bin.green_us),
        logged_s: seconds(bin.logged_us),
        platoon_ratio,
        arrival_type: arrival_type(platoon_ratio),
    }
}

fn cyclic(profile: Profile, run: &Run, head: Head, saturation_flow_vph: f64) -> CyclicProfile {
    /// The least that a link may take. These arrivals are already at the stop line.
    const NO_TIME_S: f64 = 0.01;
    let Profile { cycle, cycles_used, span_us, arrivals, greens } = profile;
    CyclicProfile {
        signal: run.signal.clone(),
        phase: head.number,
        overlap: head.is_overlap,
        cycle_s: (cycle.length_s() * 1e6).round() / 1e6,
        cycles: cycles_used,
        start: run.time(span_us.start),
        end: run.time(span_us.end),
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
