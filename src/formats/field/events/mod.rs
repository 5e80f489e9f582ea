//! A controller event log, and the table that says which detector serves which phase.

mod columns;
mod detectors;
mod econolite;
mod log;
mod pieces;
mod xml;

use std::collections::BTreeSet;
use std::io::BufRead;

use super::Groups;
use crate::api::progression::{Detector, Event, Kind, Logs, ProgressionOptions, row_of};
use crate::api::table::{FromTable, TableReport};
use crate::api::warning::Warnings;
use crate::api::{Code, Problem, limits};
use crate::formats::File;
use crate::formats::table::{Role, Sequel};
use detectors::Detectors;

const SIGNAL: Role = Role {
    name: "signal",
    exactly: "device location intersection controller int intid site siteid tssid asset assetid \
        junction junctionid intersectionnumber controllernumber locationnumber devicenumber",
    mentions: "signal signalid deviceid locationid locationidentifier intersectionid controllerid",
};

/// What a file with no column of signals calls its one signal.
const ONLY_SIGNAL: &str = "1";

/// For measuring progression: every event of one log.
pub fn read(events: File, detectors: File, options: &ProgressionOptions) -> Result<Logs, Problem> {
    let mut gathered = Gathering::start(detectors, options, false)?;
    gathered.add(events)?;
    gathered.finish()
}

/// Logs that are being read, one file after another.
pub struct Gathering<'a> {
    options: &'a ProgressionOptions,
    table: FromTable<Detectors>,
    /// Then the table's upstream columns are read, and only advance detectors' pulses are kept.
    is_for_offsets: bool,
    signals: Groups<Event>,
    kept: usize,
    vendor_codes: BTreeSet<u32>,
    report: Option<TableReport>,
    warnings: Warnings,
}

fn names_signals(report: &TableReport) -> bool {
    report.columns.iter().any(|column| ["signal", "detector_signal"].contains(&column.role))
}

fn signal_unclear() -> Problem {
    let detail = "One file has several signals, and the other no column of signals. Name that column as signal_column or detector_signal_column; for a log of one signal, give its id as signal.";
    Problem::new(Code::InvalidRequest, detail)
}

impl<'a> Gathering<'a> {
    /// For offsets and comparisons, which may need weeks of events.
    pub fn new(detectors: File, options: &'a ProgressionOptions) -> Result<Self, Problem> {
        Self::start(detectors, options, true)
    }

    fn start(
        detectors: File,
        options: &'a ProgressionOptions,
        is_for_offsets: bool,
    ) -> Result<Self, Problem> {
        let table = detectors::read(detectors.bytes, options, is_for_offsets)
            .map_err(|problem| problem.in_file(detectors.name))?;
        Ok(Self {
            options,
            table,
            is_for_offsets,
            signals: Groups::new(),
            kept: 0,
            vendor_codes: BTreeSet::new(),
            report: None,
            warnings: Warnings::default(),
        })
    }

    pub fn add(&mut self, events: File) -> Result<(), Problem> {
        self.add_pieces(events, &mut std::iter::empty(), limits::EVENT_ROWS)
    }

    /// A log of any length, of which little is held at a time.
    pub fn add_stream(&mut self, name: &str, stream: impl BufRead) -> Result<(), Problem> {
        let (head, mut sequel) = pieces::open(stream).map_err(|problem| problem.in_file(name))?;
        self.add_pieces(File { name, bytes: &head }, &mut sequel, usize::MAX / 4)
    }

    fn add_pieces(
        &mut self,
        events: File,
        sequel: Sequel,
        most_rows: usize,
    ) -> Result<(), Problem> {
        let by_signal = &self.table.data.by_signal;
        let channels = |detectors: &mut dyn Iterator<Item = &Detector>| -> BTreeSet<u32> {
            detectors.map(|detector| detector.channel).collect()
        };
        let any_signals = channels(&mut by_signal.values().flatten());
        let thin = |signal: &str, events: &mut Vec<Event>| {
            if self.is_for_offsets {
                let row = row_of(by_signal, signal).filter(|_| signal != ONLY_SIGNAL);
                let listed = row.map(|(_, detectors)| channels(&mut detectors.iter()));
                let advance = listed.as_ref().unwrap_or(&any_signals);
                events.retain(|event| {
                    event.kind != Kind::DetectorOn || advance.contains(&event.parameter)
                });
            }
            self.kept += events.len();
            (self.kept <= limits::KEPT_EVENTS).then_some(()).ok_or_else(|| {
                let detail = format!(
                    "The logs have more than {} changes of colour and pulses of advance detectors. Give fewer days or signals.",
                    limits::KEPT_EVENTS
                );
                Problem::new(Code::LimitExceeded, detail)
            })
        };
        let log = log::read(events, sequel, self.options, most_rows, thin)
            .map_err(|problem| problem.in_file(events.name))?;
        let log::Events { mut signals, stated_id, vendor_codes } = log.data;
        // Where either file leaves out the signal, the other may name only one.
        let chosen = self.options.signal.clone().or(stated_id);
        match (
            names_signals(&log.report),
            names_signals(&self.table.report),
            signals.as_mut_slice(),
        ) {
            (true, ..) => {}
            (false, false, [(signal, _)]) => *signal = chosen.unwrap_or_else(|| ONLY_SIGNAL.into()),
            (false, true, [(signal, _)]) if by_signal.len() <= 1 || chosen.is_some() => {
                *signal = chosen
                    .filter(|_| by_signal.len() > 1)
                    .or(by_signal.keys().next().cloned())
                    .unwrap_or_default();
            }
            _ => return Err(signal_unclear()),
        }
        for (signal, mut events) in signals {
            match self.signals.of(&signal) {
                known if known.is_empty() => *known = events,
                known => known.append(&mut events),
            }
        }
        self.vendor_codes.extend(vendor_codes);
        match &mut self.report {
            None => (self.report, self.warnings) = (Some(log.report), log.warnings),
            Some(report) => {
                report.rows += log.report.rows;
                report.skipped_count += log.report.skipped_count;
                self.warnings.absorb(log.warnings, &format!("In {}: ", events.name));
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Logs, Problem> {
        let no_log = || Problem::new(Code::InvalidRequest, "There is no log. Give one.");
        let events_report = self.report.ok_or_else(no_log)?;
        let signals = self.signals.finish("signals")?;
        let Detectors { mut by_signal, feeders } = self.table.data;
        if !names_signals(&self.table.report) {
            let [(signal, _)] = signals.as_slice() else { return Err(signal_unclear()) };
            by_signal =
                by_signal.into_values().map(|detectors| (signal.clone(), detectors)).collect();
        }
        self.warnings.absorb(self.table.warnings, "In the detector table: ");
        Ok(Logs {
            signals,
            detectors: by_signal,
            feeders,
            vendor_codes: self.vendor_codes.into_iter().collect(),
            events_report,
            detectors_report: self.table.report,
            warnings: self.warnings,
        })
    }
}
