//! A controller event log, and the table that says which detector serves which phase.

mod columns;
mod detectors;
mod econolite;
mod log;
mod xml;

use crate::api::progression::{Logs, ProgressionOptions};
use crate::api::table::TableReport;
use crate::api::{Code, Problem};
use crate::formats::File;
use crate::formats::table::Role;

const SIGNAL: Role = Role {
    name: "signal",
    exactly: &[
        "device",
        "location",
        "intersection",
        "controller",
        "int",
        "intid",
        "site",
        "siteid",
        "tssid",
        "asset",
        "assetid",
        "junction",
        "junctionid",
        "intersectionnumber",
        "controllernumber",
        "locationnumber",
        "devicenumber",
    ],
    mentions: &[
        "signal",
        "signalid",
        "deviceid",
        "locationid",
        "locationidentifier",
        "intersectionid",
        "controllerid",
    ],
};

/// What a file with no column of signals calls its one signal.
const ONLY_SIGNAL: &str = "1";

pub fn read(events: File, detectors: File, options: &ProgressionOptions) -> Result<Logs, Problem> {
    let table = detectors::read(detectors.bytes, options)
        .map_err(|problem| problem.in_file(detectors.name))?;
    let log = log::read(events, options).map_err(|problem| problem.in_file(events.name))?;
    let (log::Events { mut signals, own_id, vendor_codes }, mut by_signal) = (log.data, table.data);
    // Where either file leaves out the signal, the other may name only one.
    let names_signals =
        |report: &TableReport| report.columns.iter().any(|column| column.role.ends_with("signal"));
    let chosen = options.signal.clone().or(own_id);
    match (names_signals(&log.report), names_signals(&table.report), signals.as_mut_slice()) {
        (true, true, _) => {}
        (true, false, [(signal, _)]) => {
            by_signal =
                by_signal.into_values().map(|detectors| (signal.clone(), detectors)).collect()
        }
        (false, false, [(signal, _)]) => {
            *signal = chosen.unwrap_or_else(|| ONLY_SIGNAL.into());
            by_signal =
                by_signal.into_values().map(|detectors| (signal.clone(), detectors)).collect()
        }
        (false, true, [(signal, _)]) if by_signal.len() <= 1 || chosen.is_some() => {
            *signal = chosen
                .filter(|_| by_signal.len() > 1)
                .or(by_signal.keys().next().cloned())
                .unwrap_or_default();
        }
        _ => {
            let detail = "One file has several signals, and the other no column of signals. Name that column as signal_column or detector_signal_column; for a log of one signal, give its id as signal.";
            return Err(Problem::new(Code::InvalidRequest, detail));
        }
    }
    let mut warnings = log.warnings;
    warnings.absorb(table.warnings, "In the detector table: ");
    Ok(Logs {
        signals,
        detectors: by_signal,
        vendor_codes,
        events_report: log.report,
        detectors_report: table.report,
        warnings,
    })
}
