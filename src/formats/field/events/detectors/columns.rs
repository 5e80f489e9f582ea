//! Which columns of a detector table hold what, and what a row's cells say.

use super::words::{named_overlap, named_phase, overlap_number, truth};
use crate::api::Problem;
use crate::api::progression::{Head, ProgressionOptions};
use crate::api::table::Units;
use crate::api::warning::WarningCode;
use crate::formats::among;
use crate::formats::field::events::SIGNAL;
use crate::formats::field::{LANES, SPEED, with_unit};
use crate::formats::table::{Column, Quantity, Role, Row, Skip, Table, Unit, is_placeholder};

const CHANNEL: Role = Role {
    name: "channel",
    exactly: "parameter param detector det detchannel detectorchannel ch",
    mentions: "channel",
};
const PHASE: Role =
    Role { name: "phase", exactly: "protectedphasenumber protectedphase", mentions: "phase" };
const OVERLAP: Role = Role {
    name: "overlap",
    exactly: "isprotectedphaseoverlap isoverlap ol ovl phasetype",
    mentions: "overlap",
};
const FUNCTION: Role = Role {
    name: "function",
    exactly: "type use kind purpose detection",
    mentions: "function detectiontype detectiontypes detectortype dettype",
};
const SETBACK: Role = Role {
    name: "setback",
    exactly: "",
    mentions: "setback distance dist fromstopbar tostopbar fromstopline tostopline",
};
/// With a unit of length, these are the setback too.
const POSITION: Role = Role { name: "position", exactly: "location position offset", mentions: "" };
const TRAVEL_TIME: Role =
    Role { name: "travel_time", exactly: "timetostopbar timetostopline", mentions: "traveltime" };
const LANE_KIND: Role = Role { name: "lane_type", exactly: "lanetype mode", mentions: "" };
const LANE: Role = Role { name: "lane", exactly: "lane lanenumber laneno laneid", mentions: "" };
const UPSTREAM_SIGNAL: Role = Role {
    name: "upstream_signal",
    exactly: "upstream upstreamid fedby",
    mentions: "upstreamsignal upstreamdevice upstreamdeviceid upstreamintersection \
        upstreamcontroller upstreamlocation",
};
const UPSTREAM_PHASE: Role =
    Role { name: "upstream_phase", exactly: "", mentions: "upstreamphase upstreamoverlap" };
/// Settings that are about something else, though their headings mention a role.
const ASIDE: Role =
    Role { name: "aside", exactly: "", mentions: "permissive perm filter upstream ped" };
/// What changes which vehicles count, or when.
const SETTING: Role = Role {
    name: "setting",
    exactly: "active enabled inuse",
    mentions: "permissive perm latency delay offset disabled removed retired",
};
/// What only describes a detector.
const DESCRIPTION: Role = Role {
    name: "description",
    exactly: "name detid detectorid detectorname channelname",
    mentions: "lane direction approach movement street upstream date added filter length width \
        hardware technology ped ip decision",
};

pub const ROLES: [&Role; 4] = [&SIGNAL, &CHANNEL, &PHASE, &FUNCTION];

pub struct Columns {
    pub signal: Option<Column>,
    pub channel: Column,
    phase: Column,
    /// With whether it says yes or no, and does not give the overlap's number.
    overlap: Option<(Column, bool)>,
    /// Whether the only column of phases is headed as one of overlaps.
    are_all_overlaps: bool,
    pub function: Option<Column>,
    pub lane_kind: Option<Column>,
    pub lane: Option<Column>,
    pub lanes: Option<Column>,
    setback: Option<(Column, Unit)>,
    speed: Option<(Column, Unit)>,
    travel_time: Option<Column>,
    /// The signal that feeds the approach, and the phase there.
    upstream: [Option<Column>; 2],
}

/// Like [`Table::find`], among the filled columns that are not about something else.
fn find(table: &mut Table, role: &Role, chose: &Option<String>) -> Result<Option<Column>, Problem> {
    let mut fitting = table.likeliest(role);
    fitting.retain(|&column| !table.fits(column, &ASIDE) && table.is_filled(column));
    match (chose, fitting.as_slice()) {
        (None, []) => Ok(None),
        (None, &[column]) => {
            table.take(role.name, column);
            Ok(Some(column))
        }
        _ => table.find(role, chose.as_deref()),
    }
}

/// The only column whose unit, more than its words, shows that it plays the role.
fn find_by_unit(table: &mut Table, role: &Role, quantity: Quantity) -> Option<Column> {
    let mut columns = table.unread();
    columns.retain(|&column| {
        column.unit_of(quantity).is_some()
            && !table.fits(column, &ASIDE)
            && (quantity == Quantity::Speed || table.fits(column, &POSITION))
    });
    let &[only] = columns.as_slice() else { return None };
    table.take(role.name, only);
    Some(only)
}

impl Columns {
    pub fn find(
        table: &mut Table,
        options: &ProgressionOptions,
        reads_feeders: bool,
    ) -> Result<Self, Problem> {
        let upstream = [&UPSTREAM_SIGNAL, &UPSTREAM_PHASE].map(|role| {
            let column = table.likeliest(role).first().copied().filter(|_| reads_feeders)?;
            table.take(role.name, column);
            Some(column)
        });
        // `Location (ft)` is a setback.
        let are_lengths = table
            .likeliest(&SIGNAL)
            .iter()
            .all(|column| column.unit_of(Quantity::Length).is_some());
        let signal = match options.detector_signal_column.as_deref() {
            None if are_lengths => None,
            chose => table.find(&Role { name: "detector_signal", ..SIGNAL }, chose)?,
        };
        // Its heading may mention the phase, and it may be the only column of either.
        let overlap = match table.likeliest(&PHASE).as_slice() {
            [] => None,
            &[only] if table.fits(only, &OVERLAP) && options.overlap_column.is_none() => None,
            _ => find(table, &OVERLAP, &options.overlap_column)?,
        };
        let are_all_overlaps = options.phase_column.is_none() && table.likeliest(&PHASE).is_empty();
        let phases = if are_all_overlaps { Role { exactly: "overlap", ..PHASE } } else { PHASE };
        let [channel, phase] = table.require_all([
            (&CHANNEL, options.channel_column.as_deref()),
            (&phases, options.phase_column.as_deref()),
        ])?;
        let overlap =
            overlap.map(|column| (column, table.samples(column).all(|cell| truth(cell).is_some())));
        let function = table.find(&FUNCTION, options.function_column.as_deref())?;
        if function.is_none() {
            table.warnings.add(WarningCode::AllDetectorsAdvance, "No column gives the detectors' function, so all count as Advance. Name one as function_column.");
        }
        let travel_time = find(table, &TRAVEL_TIME, &None)?;
        let setback = find(table, &SETBACK, &options.setback_column)?;
        let setback = setback.or_else(|| find_by_unit(table, &SETBACK, Quantity::Length));
        let speed = find(table, &SPEED, &options.speed_column)?;
        let speed = speed.or_else(|| find_by_unit(table, &SPEED, Quantity::Speed));
        // Feet go with mph, so one heading's unit settles the other's.
        let named = [(setback, Quantity::Length), (speed, Quantity::Speed)]
            .into_iter()
            .find_map(|(column, quantity)| column?.unit_of(quantity));
        let units =
            options.units.or(named.map(|unit| if unit.is_us { Units::Us } else { Units::Metric }));
        let columns = Self {
            signal,
            channel,
            phase,
            overlap,
            are_all_overlaps,
            function,
            travel_time,
            upstream,
            setback: with_unit(table, setback, units, [Unit::METRES, Unit::FEET])?,
            speed: with_unit(table, speed, units, [Unit::KMH, Unit::MPH])?,
            lanes: find(table, &LANES, &options.lanes_column)?,
            lane_kind: find(table, &LANE_KIND, &None)?,
            lane: table.likeliest(&LANE).first().copied(),
        };
        name_unread(table, signal.is_some());
        Ok(columns)
    }

    pub fn head(&self, row: &Row) -> Result<Head, Skip> {
        let overlap = |number: u32| Head { is_overlap: true, number };
        let phase = row.text(self.phase);
        let mut is_overlap = self.are_all_overlaps;
        if let Some((column, is_flag)) = self.overlap {
            let cell = row.text(column);
            match truth(cell) {
                Some(false) => {}
                Some(true) if is_flag && !phase.is_empty() => is_overlap = true,
                _ => {
                    let number = named_overlap(cell).or(overlap_number(cell));
                    return number.map_or_else(|| row.whole(column), Ok).map(overlap);
                }
            }
        }
        head_in(row, self.phase, is_overlap)
    }

    /// The signal that feeds it, and perhaps the phase there.
    pub fn feeder(&self, row: &Row) -> Result<Option<(String, Option<Head>)>, Skip> {
        let is_filled = |&column: &Column| {
            truth(row.text(column)) != Some(false) && !is_placeholder(row.text(column))
        };
        let [Some(signal), phase] = self.upstream.map(|column| column.filter(is_filled)) else {
            return Ok(None);
        };
        let head = phase.map(|column| head_in(row, column, false)).transpose()?;
        Ok(Some((row.label(signal)?.into_owned(), head)))
    }

    /// From the detector to the stop line; `None` if nothing gives its setback.
    pub fn travel_s(
        &self,
        row: &Row,
        options: &ProgressionOptions,
    ) -> Result<Option<Travel>, Skip> {
        let given = |measure: Option<(Column, Unit)>, range| {
            let filled = measure.filter(|&(column, _)| !is_placeholder(row.text(column)));
            filled.map(|(column, unit)| row.measure(column, unit, range)).transpose()
        };
        let travel_time = self.travel_time.map(|column| (column, column.time_unit()));
        if let Some(time_s) = given(travel_time, 0.0..=600.0)? {
            return Ok(Some(Travel::Seconds(time_s)));
        }
        let speed_kmh = given(self.speed, 0.0..=200.0)?
            .filter(|&speed_kmh| speed_kmh >= 1.0)
            .or(options.speed_kmh);
        let setback_m = given(self.setback, 0.0..=1000.0)?.or(options.setback_m);
        Ok(setback_m.map(|setback_m| match speed_kmh {
            Some(speed_kmh) => Travel::Seconds(3.6 * setback_m / speed_kmh),
            None if setback_m == 0.0 => Travel::Seconds(0.0),
            None => Travel::LacksSpeed,
        }))
    }
}

/// A plain number is a phase's, unless it `is_overlap`.
fn head_in(row: &Row, column: Column, is_overlap: bool) -> Result<Head, Skip> {
    let cell = row.text(column);
    if let Some(number) = named_overlap(cell) {
        return Ok(Head { is_overlap: true, number });
    }
    Ok(Head { is_overlap, number: named_phase(cell).map_or_else(|| row.whole(column), Ok)? })
}

pub enum Travel {
    Seconds(f64),
    LacksSpeed,
}

/// Names the settings that are in use, numbers of unknown meaning, and what may be the signal.
fn name_unread(table: &mut Table, has_signals: bool) {
    let mut columns = table.name_marks();
    columns.retain(|&column| {
        let is_set =
            table.samples(column).any(|cell| truth(cell) != Some(false) && !is_placeholder(cell));
        if among(&table.key(column), SETTING.exactly) {
            return table.samples(column).any(|cell| truth(cell) != Some(true));
        }
        let is_unknown = !table.fits(column, &DESCRIPTION)
            && (table.holds_values(column)
                || (table.distinct(column) > 1 && (!has_signals || table.holds_labels(column))));
        is_set && (is_unknown || table.fits(column, &SETTING))
    });
    table.name_unread(
        &columns,
        "If one gives the signal, setback, speed, lanes or overlap, name it as detector_signal_column, setback_column, speed_column, lanes_column or overlap_column. Remove detectors that are out of use.",
    );
}
