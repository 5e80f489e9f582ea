//! Every signal's greens and arrivals on one local clock, for the routes that look across signals or days.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::findings::{Findings, check_usable};
use super::period::Choice;
use super::{
    Approach, Detector, Event, Head, Logs, Run, SECOND_US, is_same_id, local_time, row_of,
};
use crate::api::table::TableReport;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem, quoted};
use crate::model::coordination::Signal;
use crate::model::progression::spans::{Span, merged, total_us};
use crate::model::progression::{Cause, Log, clocks};

/// An approach whose arrivals can be measured.
pub struct Counter {
    pub signal: usize,
    pub head: Head,
    /// All its lanes over those whose detectors work.
    pub weight: f64,
    /// From its nearest detector to the stop line.
    pub setback_s: f64,
    /// What the table says feeds it.
    pub fed_by: Option<(String, Option<Head>)>,
}

pub struct Signals {
    pub ids: Vec<String>,
    pub heads: Vec<Signal>,
    pub counters: Vec<Counter>,
    /// When any was logged.
    logged: Vec<Span>,
    pub reports: [TableReport; 2],
    pub warnings: Warnings,
}

/// One signal, before anything is said of it.
struct Worked {
    run: Run,
    /// The end of the first run of its clock, if it has several.
    clock_change_us: Option<i64>,
    heads: Signal,
    /// Its approaches with a channel that is mostly silent, counted without it, and their weights.
    mended: BTreeMap<Head, (Approach, f64)>,
}

fn lanes<'a>(detectors: impl Iterator<Item = &'a Detector>) -> f64 {
    detectors.map(|detector| f64::from(detector.lanes.unwrap_or(1))).sum()
}

fn work(signal: String, events: Vec<Event>, detectors: Vec<Detector>) -> Worked {
    const BIN_US: i64 = 900 * SECOND_US;
    let runs = clocks::runs(events);
    let clock_change_us = runs[0].last().filter(|_| runs.len() > 1).map(|event| event.time_us);
    let mut log = Log::new(clocks::joined(runs), BIN_US);
    let heads = log.approaches_beside(&log.heads, &detectors);
    let is_live = |detector: &&Detector| {
        let omissions = heads[&detector.head].omissions.iter();
        let silences = omissions.filter(|omitted| omitted.cause == Cause::Silent(detector.channel));
        2 * silences.map(|omitted| omitted.span.end - omitted.span.start).sum::<i64>()
            <= total_us(log.stretches())
    };
    let (live, dead): (Vec<Detector>, Vec<Detector>) = detectors.iter().partition(is_live);
    let ailing: BTreeSet<Head> = dead.iter().map(|detector| detector.head).collect();
    let others: Vec<Detector> =
        live.into_iter().filter(|detector| ailing.contains(&detector.head)).collect();
    let weighed = |(head, approach): (Head, Approach)| {
        let [all, working] = [&detectors, &others]
            .map(|some| lanes(some.iter().filter(|detector| detector.head == head)));
        (head, (approach, all / working))
    };
    let mended = log.approaches(&others).into_iter().map(weighed).collect();
    log.forget_events();
    Worked { run: Run { signal, log, detectors, zone: None }, clock_change_us, heads, mended }
}

impl Signals {
    /// `wanted` lists some of them, with commas between.
    pub fn new(mut logs: Logs, wanted: Option<&str>, stop: &Cancel) -> Result<Self, Problem> {
        let logged = logs.named_signals();
        let wanted: Vec<&str> =
            wanted.iter().flat_map(|ids| ids.split(',')).map(str::trim).collect();
        let is_logged = |id: &str| logs.signals.iter().any(|(known, _)| is_same_id(id, known));
        if let Some(id) = wanted.iter().find(|id| !is_logged(id)) {
            let detail =
                format!("The log has no signal {}. Its signals include {logged}.", quoted(id));
            return Err(Problem::at(Code::InvalidRequest, "/signals", detail));
        }
        let is_wanted =
            |id: &str| wanted.is_empty() || wanted.iter().any(|one| is_same_id(one, id));
        let worked = logs
            .take_signals(&is_wanted)
            .into_par_iter()
            .map(|(id, events, detectors)| stop.check().map(|()| work(id, events, detectors)));
        let worked: Vec<Worked> = worked.collect::<Result<_, _>>()?;
        let mut findings = Findings::new(logs.warnings);
        if worked.iter().all(|signal| signal.run.detectors.is_empty()) {
            return Err(findings.nothing_counted(&logged));
        }
        let (mut runs, mut all_heads, mut counters) = (Vec::new(), Vec::new(), Vec::new());
        for (signal, Worked { run, clock_change_us, mut heads, mut mended }) in
            worked.into_iter().enumerate()
        {
            findings.of_log(&run);
            if let Some(time_us) = clock_change_us {
                let message = format!(
                    "Its clock changes after {}. Of times that come twice, only one pass is used. If these are two signals, give signal_column.",
                    local_time(time_us)
                );
                findings.warnings.add_for(
                    WarningCode::ClockChange,
                    About::Signal,
                    &run.signal,
                    message,
                );
            }
            if run.detectors.is_empty() {
                let message =
                    "It has no Advance detector in the table, so its arrivals are not known.";
                findings.warnings.add_for(
                    WarningCode::NoAdvanceDetectors,
                    About::Signal,
                    &run.signal,
                    message,
                );
            }
            for (&head, approach) in &mut heads {
                let advance = run.detectors.iter().filter(|detector| detector.head == head);
                let Some(setback_us) = advance.map(|detector| detector.travel_us).min() else {
                    continue;
                };
                if !findings.of_approach(&run, head, approach) {
                    continue;
                }
                let weight = mended.remove(&head).map_or(1.0, |(without_dead, weight)| {
                    *approach = without_dead;
                    weight
                });
                let row = row_of(&logs.detectors, &run.signal).map(|(id, _)| (id.clone(), head));
                let fed_by = row.and_then(|row| logs.feeders.get(&row)).cloned();
                let setback_s = setback_us as f64 / SECOND_US as f64;
                counters.push(Counter { signal, head, weight, setback_s, fed_by });
            }
            all_heads.push(heads);
            runs.push(run);
        }
        check_usable(&runs)?;
        Ok(Self {
            logged: merged(runs.iter().flat_map(|run| run.log.stretches()).cloned().collect()),
            ids: runs.into_iter().map(|run| run.signal).collect(),
            heads: all_heads,
            counters,
            reports: [logs.events_report, logs.detectors_report],
            warnings: findings.warnings,
        })
    }

    pub fn place_of(&self, id: &str) -> Option<usize> {
        let exact = self.ids.iter().position(|known| known == id);
        exact.or_else(|| self.ids.iter().position(|known| is_same_id(known, id)))
    }

    /// Such as `101 phase 2`.
    pub fn name(&self, signal: usize, head: Head) -> String {
        format!("{} {head}", self.ids[signal])
    }

    /// The logged times that were chosen. There are some.
    pub fn during(&self, choice: &Choice) -> Result<Vec<Span>, Problem> {
        Some(choice.of(&self.logged)).filter(|spans| !spans.is_empty()).ok_or_else(|| {
            let detail = format!("The log has nothing at those hours and dates. {}", self.extent());
            Problem::at(Code::InvalidRequest, "/hours", detail)
        })
    }

    pub fn extent(&self) -> String {
        let (first, last) = (&self.logged[0], &self.logged[self.logged.len() - 1]);
        format!("It runs from {} to {}.", local_time(first.start), local_time(last.end))
    }
}
