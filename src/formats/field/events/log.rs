//! The rows of an event log, as each signal's events in the file's order.

use std::collections::BTreeSet;

use super::columns::{self, Columns, ROLES};
use super::{ONLY_SIGNAL, econolite, xml};
use crate::api::progression::{Event, Meaning, ProgressionOptions, QUARTER_US};
use crate::api::table::FromTable;
use crate::api::warning::WarningCode;
use crate::api::{Code, Problem};
use crate::formats::File;
use crate::formats::field::Groups;
use crate::formats::table::{Clock, Row, Sequel, Skip, Table, is_xml, zone_us};

/// Of the codes that mean nothing known, this many are listed.
const LISTED_CODES: usize = 100;

pub struct Events {
    pub signals: Vec<(String, Vec<Event>)>,
    /// What a log of one signal calls it, outside its rows.
    pub stated_id: Option<String>,
    pub vendor_codes: Vec<u32>,
}

/// What has been read of one part of the file.
#[derive(Clone)]
struct Part {
    clock: Clock,
    signals: Groups<Event>,
    reserved: BTreeSet<u32>,
    vendors: BTreeSet<u32>,
}

/// `thin` may drop some of a signal's events as they come.
pub fn read(
    file: File,
    sequel: Sequel,
    options: &ProgressionOptions,
    most_rows: usize,
    mut thin: impl FnMut(&str, &mut Vec<Event>) -> Result<(), Problem>,
) -> Result<FromTable<Events>, Problem> {
    let mut stated_id = None;
    let rewrite = &mut |text: &str| match is_xml(text) {
        true => xml::as_table(text).map(Some),
        false => econolite::as_table(text, &mut stated_id),
    };
    let mut table = Table::open_rewriting(file.bytes, &options.reading(), &ROLES, rewrite)
        .map_err(|problem| econolite::blame_binary(file, problem))?;
    let columns = columns::find(&mut table, options)
        .map_err(|problem| econolite::blame_binary(file, problem))?;
    let part = Part {
        clock: table.clock(columns.time, columns.date, true)?,
        signals: Groups::new(),
        reserved: BTreeSet::new(),
        vendors: BTreeSet::new(),
    };
    let (mut signals, mut reserved, mut vendors) =
        (Groups::new(), BTreeSet::new(), BTreeSet::new());
    let keep = |mut part: Part| {
        for (name, mut events) in part.signals.0 {
            thin(&name, &mut events)?;
            signals.of(&name).append(&mut events);
        }
        reserved.append(&mut part.reserved);
        vendors.append(&mut part.vendors);
        Ok(())
    };
    let take = |part: &mut Part, row: &Row| part.take(row, &columns);
    let (report, mut warnings) = table.read_in_parts(most_rows, part, take, keep, sequel)?;
    let signals = signals.finish("signals")?;
    if signals.is_empty() {
        let cause = report.skipped.first().map_or("Check event_column.".into(), |row| {
            format!("Line {}: {}", row.line, row.reason)
        });
        return Err(Problem::new(
            Code::InvalidRequest,
            format!("The log has no usable event 1, 8, 10 or 82. {cause}"),
        ));
    }
    if !reserved.is_empty() {
        let codes: Vec<String> = reserved.iter().map(u32::to_string).collect();
        let message = format!(
            "The Indiana enumerations give no meaning to the codes {}, so they were passed over. Check that the log uses those enumerations.",
            codes.join(", ")
        );
        warnings.add(WarningCode::UnknownEvents, message);
    }
    let vendor_codes = vendors.into_iter().take(LISTED_CODES).collect();
    Ok(FromTable { data: Events { signals, stated_id, vendor_codes }, report, warnings })
}

impl Part {
    fn take(&mut self, row: &Row, columns: &Columns) -> Result<(), Skip> {
        let code = row.whole(columns.code)?;
        let (kind, is_overlap) = match Meaning::of(code, || row.whole(columns.parameter))? {
            Meaning::Phase(kind) | Meaning::Other(kind) => (kind, false),
            Meaning::Overlap(kind) => (kind, true),
            Meaning::Harmless => return Ok(()),
            Meaning::Reserved => {
                self.reserved.insert(code);
                return Ok(());
            }
            Meaning::Vendors => {
                self.vendors.extend((self.vendors.len() < LISTED_CODES).then_some(code));
                return Ok(());
            }
        };
        let moment = self.clock.read(row)?;
        if !moment.has_date {
            return Err(Skip::of(
                row,
                columns.time,
                "a date and time. A spreadsheet drops the date and hour when it saves a log again, so use the original",
            ));
        }
        let time = row.text(columns.time);
        // Unix time is UTC.
        let is_unix = || time.len() >= 9 && !time.contains(':') && time.starts_with('1');
        let zone = zone_us(time).and_then(|zone_us| i8::try_from(zone_us / QUARTER_US).ok());
        let event = Event {
            time_us: moment.us,
            kind,
            is_overlap,
            parameter: row.whole(columns.parameter)?,
            zone: zone.or_else(|| is_unix().then_some(0)),
        };
        let signal = columns.signal.map_or(Ok(ONLY_SIGNAL.into()), |column| row.label(column))?;
        self.signals.of(&signal).push(event);
        Ok(())
    }
}
