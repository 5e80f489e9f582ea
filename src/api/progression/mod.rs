//! Arrivals on green, platoon ratios and cyclic profiles from controller event logs.

mod answer;
pub mod comparison;
mod findings;
pub mod offsets;
mod options;
mod period;
mod signals;

use std::collections::{BTreeMap, BTreeSet};

use super::dispersion::{Dispersion, DispersionModel};
use super::greens::Green;
use super::table::TableReport;
use super::travel_time::TravelTime;
use super::warning::{About, WarningCode, Warnings};
use super::{Cancel, Code, Problem, limits, quoted};
use crate::model::delay::arrival_type;
pub use crate::model::progression::clocks::QUARTER_US;
use crate::model::progression::cycles::{Plans, Profile};
use crate::model::progression::{self as model, Log, clocks};
pub use crate::model::progression::{DAY_US, Detector, Event, Kind, Meaning, SECOND_US};
pub use answer::{Approach, Head, Progression, local_time};
use answer::{Bin, CyclicProfile, ObservedLink};
use findings::Findings;
pub use options::{ComparisonOptions, LogNetworkOptions, ProgressionOptions};

/// By the table's signal and head, the signal that feeds it and perhaps the head there.
pub type Feeders = BTreeMap<(String, Head), (String, Option<Head>)>;

/// The least that a link may take. Logged arrivals are already at the stop line.
const NO_TIME_S: f64 = 0.01;

/// The two files, read.
pub struct Logs {
    /// In the order of their first events, each with its events in the file's order.
    pub signals: Vec<(String, Vec<Event>)>,
    /// The advance detectors of each signal.
    pub detectors: BTreeMap<String, Vec<Detector>>,
    pub feeders: Feeders,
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

impl Logs {
    /// Some of its signals, in quotes for a message.
    fn named_signals(&self) -> String {
        Vec::from_iter(self.signals.iter().take(12).map(|(id, _)| quoted(id))).join(", ")
    }

    /// Takes the wanted signals in order of their ids, each with its events and its detectors.
    fn take_signals(
        &mut self,
        is_wanted: &dyn Fn(&str) -> bool,
    ) -> Vec<(String, Vec<Event>, Vec<Detector>)> {
        self.signals.retain(|(id, _)| is_wanted(id));
        self.signals.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
        let complete = |(id, events): (String, _)| {
            let detectors = row_of(&self.detectors, &id).map_or(Vec::new(), |row| row.1.clone());
            (id, events, detectors)
        };
        self.signals.drain(..).map(complete).collect()
    }
}

pub fn progression(
    mut logs: Logs,
    options: &ProgressionOptions,
    stop: &Cancel,
) -> Result<Progression, Problem> {
    let bin_s = options.bin_s.unwrap_or(900);
    if 86_400 % bin_s != 0 {
        return Err(Problem::at(
            Code::InvalidRequest,
            "/bin_s",
            format!("Bins of {bin_s} s do not divide a day. Use one such as 300, 900 or 3600."),
        ));
    }
    let bin_us = i64::from(bin_s) * SECOND_US;
    let (logged, wanted) = (logs.named_signals(), options.signal.as_deref().map(str::trim));
    let signals = logs.take_signals(&|id| wanted.is_none_or(|wanted| is_same_id(wanted, id)));
    let (mut findings, mut all_runs) = (Findings::new(logs.warnings), Vec::new());
    for (signal, events, mut detectors) in signals {
        detectors
            .retain(|detector| options.phase.is_none_or(|phase| phase == detector.head.number));
        if !detectors.is_empty() {
            stop.check()?;
            let runs = clocks::runs(events);
            findings.of_clock(&signal, &runs);
            let has_zones = runs.iter().any(|run| run[0].zone != runs[0][0].zone);
            all_runs.extend(runs.into_iter().map(|events| Run {
                signal: signal.clone(),
                zone: events[0].zone.filter(|_| has_zones),
                log: Log::new(events, bin_us),
                detectors: detectors.clone(),
            }));
        } else if options.phase.is_none() {
            findings.warnings.add_for(
                WarningCode::NoAdvanceDetectors,
                About::Signal,
                signal,
                "It has no Advance detector in the table, so it is left out.",
            );
        }
    }
    if all_runs.is_empty() {
        return Err(findings.nothing_counted(&logged));
    }
    findings::check_usable(&all_runs)?;
    check_size(&all_runs, bin_us)?;

    let (mut bins, mut profiles, mut approaches) = (Vec::new(), Vec::new(), Vec::new());
    for run in all_runs {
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
            for (start_us, bin) in
                approach.bins(bin_us).into_iter().filter(|(_, bin)| bin.arrivals > 0)
            {
                bins.push((start_us - ahead_us, measured(start_us, &run, head, bin)));
            }
            let folded = plans.profiles(&approach, options.step_s.unwrap_or(1.0));
            findings.of_flow(&run, head, &approach, saturation_flow_vph, !folded.is_empty());
            let cyclic = |profile| cyclic(profile, &run, head, saturation_flow_vph);
            profiles.extend(folded.into_iter().map(cyclic));
            approaches.push((run.signal.clone(), head, approach));
        }
    }
    bins.sort_by_cached_key(|&(start_us, _)| start_us);
    Ok(Progression {
        bin_s,
        bins: bins.into_iter().map(|(_, bin)| bin).collect(),
        profiles,
        left_out: findings.left_out,
        vendor_codes: logs.vendor_codes,
        events: logs.events_report,
        detectors: logs.detectors_report,
        warnings: findings.warnings.finish(),
        approaches,
    })
}

/// What the detector table has for one of the log's signals, with its own spelling of the id.
pub fn row_of<'a, T>(table: &'a BTreeMap<String, T>, signal: &str) -> Option<(&'a String, &'a T)> {
    table.get_key_value(signal).or_else(|| table.iter().find(|(id, _)| is_same_id(id, signal)))
}

/// A spreadsheet drops leading zeros.
fn is_same_id(a: &str, b: &str) -> bool {
    a.trim_start_matches('0') == b.trim_start_matches('0')
}

fn check_size(logs: &[Run], bin_us: i64) -> Result<(), Problem> {
    let (mut approaches, mut bins) = (0, 0);
    for Run { log, detectors, .. } in logs {
        let phases = BTreeSet::from_iter(detectors.iter().map(|detector| detector.head)).len();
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
    let (arrivals_on_green, platoon_ratio) = (bin.arrivals_on_green(), bin.platoon_ratio());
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
            greens: greens.into_iter().map(Green::from).collect(),
            saturation_flow_vph,
        },
    }
}
