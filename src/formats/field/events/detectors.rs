//! The table that says which detectors count the arrivals of which phase.

use std::collections::{BTreeMap, BTreeSet};

use super::functions::{
    Function, is_other_traffic, named_overlap, named_phase, overlap_number, truth,
};
use super::{ONLY_SIGNAL, SIGNAL};
use crate::api::progression::{Detector, Head, ProgressionOptions};
use crate::api::table::{FromTable, Units};
use crate::api::warning::{Warning, Warnings};
use crate::api::{Code, Problem, limits, quoted};
use crate::formats::field::{LANES, SPEED, unit_of};
use crate::formats::table::{Column, Quantity, Role, Row, Skip, Table, Unit, is_placeholder};

const CHANNEL: Role = Role {
    name: "channel",
    exactly: &["parameter", "param", "detector", "det", "detchannel", "detectorchannel", "ch"],
    mentions: &["channel"],
};
const PHASE: Role = Role {
    name: "phase",
    exactly: &["protectedphasenumber", "protectedphase"],
    mentions: &["phase"],
};
const OVERLAP: Role = Role {
    name: "overlap",
    exactly: &["isprotectedphaseoverlap", "isoverlap", "ol", "ovl", "phasetype"],
    mentions: &["overlap"],
};
const FUNCTION: Role = Role {
    name: "function",
    exactly: &["type", "use", "kind", "purpose", "detection"],
    mentions: &["function", "detectiontype", "detectiontypes", "detectortype", "dettype"],
};
const SETBACK: Role = Role {
    name: "setback",
    exactly: &[],
    mentions: &[
        "setback",
        "distance",
        "dist",
        "fromstopbar",
        "tostopbar",
        "fromstopline",
        "tostopline",
    ],
};
const TRAVEL_TIME: Role = Role {
    name: "travel_time",
    exactly: &["timetostopbar", "timetostopline"],
    mentions: &["traveltime"],
};
const LANE_KIND: Role = Role { name: "lane_type", exactly: &["lanetype", "mode"], mentions: &[] };
const LANE: Role =
    Role { name: "lane", exactly: &["lane", "lanenumber", "laneno", "laneid"], mentions: &[] };
/// Settings that are about something else, though their headings mention a role.
const ASIDE: Role = Role {
    name: "aside",
    exactly: &[],
    mentions: &["permissive", "perm", "filter", "upstream", "ped"],
};
/// What changes which vehicles count, or when.
const SETTING: Role = Role {
    name: "setting",
    exactly: &["active", "enabled", "inuse"],
    mentions: &[
        "permissive",
        "perm",
        "latency",
        "delay",
        "offset",
        "disabled",
        "removed",
        "retired",
    ],
};
/// What only describes a detector.
const DESCRIPTION: Role = Role {
    name: "description",
    exactly: &["name", "detid", "detectorid", "detectorname", "channelname", "length", "width"],
    mentions: &[
        "lane",
        "direction",
        "approach",
        "movement",
        "street",
        "upstream",
        "date",
        "added",
        "filter",
        "hardware",
        "technology",
        "ped",
        "ip",
        "decision",
    ],
};

/// More would multiply a log's arrivals without bound.
const PHASES_OF_CHANNEL: usize = 4;

type Detectors = BTreeMap<String, Vec<Detector>>;

struct Columns {
    signal: Option<Column>,
    channel: Column,
    phase: Column,
    /// With whether it says yes or no, and does not give the overlap's number.
    overlap: Option<(Column, bool)>,
    /// Whether the only column of phases is headed as one of overlaps.
    are_all_overlaps: bool,
    function: Option<Column>,
    lane_kind: Option<Column>,
    lane: Option<Column>,
    lanes: Option<Column>,
    setback: Option<(Column, Unit)>,
    speed: Option<(Column, Unit)>,
    travel_time: Option<Column>,
}

/// Like [`Table::find`], among the filled columns that are not about something else.
fn find(table: &mut Table, role: &Role, chose: &Option<String>) -> Result<Option<Column>, Problem> {
    let likeliest = table.likeliest(role);
    let mut fitting = likeliest.clone();
    fitting.retain(|&column| !table.fits(column, &ASIDE) && table.samples(column).next().is_some());
    match (chose, fitting.as_slice()) {
        (None, []) => Ok(None),
        (None, &[column]) => {
            table.take(role.name, column);
            Ok(Some(column))
        }
        _ => table.find(role, chose.as_deref()),
    }
}

impl Columns {
    fn find(table: &mut Table, options: &ProgressionOptions) -> Result<Self, Problem> {
        let signal = table.find(
            &Role { name: "detector_signal", ..SIGNAL },
            options.detector_signal_column.as_deref(),
        )?;
        // Its heading may mention the phase, and it may be the only column of either.
        let overlap = match table.likeliest(&PHASE).as_slice() {
            [] => None,
            &[only] if table.fits(only, &OVERLAP) && options.overlap_column.is_none() => None,
            _ => find(table, &OVERLAP, &options.overlap_column)?,
        };
        let are_all_overlaps = options.phase_column.is_none() && table.likeliest(&PHASE).is_empty();
        let phases = if are_all_overlaps { Role { exactly: &["overlap"], ..PHASE } } else { PHASE };
        let [channel, phase] = table.require_all([
            (&CHANNEL, options.channel_column.as_deref()),
            (&phases, options.phase_column.as_deref()),
        ])?;
        let overlap =
            overlap.map(|column| (column, table.samples(column).all(|cell| truth(cell).is_some())));
        let function = table.find(&FUNCTION, options.function_column.as_deref())?;
        if function.is_none() {
            table.warnings.add("all_detectors_advance", "No column gives the detectors' function, so all count as Advance. Name one as function_column.");
        }
        let travel_time = find(table, &TRAVEL_TIME, &None)?;
        let setback = find(table, &SETBACK, &options.setback_column)?;
        let speed = find(table, &SPEED, &options.speed_column)?;
        // Feet go with mph, so one heading's unit settles the other's.
        let named = [(setback, Quantity::Length), (speed, Quantity::Speed)]
            .into_iter()
            .find_map(|(column, quantity)| column?.unit_of(quantity));
        let units =
            options.units.or(named.map(|unit| if unit.is_us { Units::Us } else { Units::Metric }));
        let measured = |column: Option<Column>, choice: [Unit; 2]| {
            column.map(|column| Ok((column, unit_of(table, column, units, choice)?))).transpose()
        };
        let (setback, speed) = (
            measured(setback, [Unit::METRES, Unit::FEET]),
            measured(speed, [Unit::KMH, Unit::MPH]),
        );
        let columns = Self {
            signal,
            channel,
            phase,
            overlap,
            are_all_overlaps,
            function,
            travel_time,
            setback: setback?,
            speed: speed?,
            lanes: find(table, &LANES, &options.lanes_column)?,
            lane_kind: find(table, &LANE_KIND, &None)?,
            lane: table.likeliest(&LANE).first().copied(),
        };
        name_unread(table, signal.is_some());
        Ok(columns)
    }

    fn head(&self, row: &Row) -> Result<Head, Skip> {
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
        if let Some(number) = named_overlap(phase) {
            return Ok(overlap(number));
        }
        Ok(Head {
            is_overlap,
            number: named_phase(phase).map_or_else(|| row.whole(self.phase), Ok)?,
        })
    }

    /// From the detector to the stop line; `None` if nothing gives its setback.
    fn travel_s(&self, row: &Row, options: &ProgressionOptions) -> Result<Option<Travel>, Skip> {
        let given = |measure: Option<(Column, Unit)>, range| {
            let filled = measure.filter(|&(column, _)| !is_placeholder(row.text(column)));
            filled.map(|(column, unit)| row.measure(column, unit, range)).transpose()
        };
        let in_time =
            |column: Column| (column, column.unit_of(Quantity::Time).unwrap_or(Unit::SECONDS));
        if let Some(time_s) = given(self.travel_time.map(in_time), 0.0..=600.0)? {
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

enum Travel {
    Seconds(f64),
    LacksSpeed,
}

/// Names the settings that are in use, numbers of unknown meaning, and what may be the signal.
fn name_unread(table: &mut Table, has_signals: bool) {
    let marks = table.name_marks();
    let mut columns = table.unread();
    columns.retain(|&column| {
        let is_set =
            table.samples(column).any(|cell| truth(cell) != Some(false) && !is_placeholder(cell));
        let is_unknown = !table.fits(column, &DESCRIPTION)
            && (table.holds_values(column)
                || (table.distinct(column) > 1 && (!has_signals || table.holds_labels(column))));
        let is_setting = table.fits(column, &SETTING) && {
            let is_switch = SETTING.exactly.contains(&table.key(column).as_str());
            if is_switch {
                table.samples(column).any(|cell| truth(cell) != Some(true))
            } else {
                is_set
            }
        };
        !marks.contains(&column)
            && (is_setting || (is_unknown && is_set && !table.fits(column, &SETTING)))
    });
    table.name_unread(
        &columns,
        "If one gives the signal, setback, speed, lanes or overlap, name it as detector_signal_column, setback_column, speed_column, lanes_column or overlap_column. Remove detectors that are out of use.",
    );
}

/// What the rows leave in doubt, by signal and head.
#[derive(Default)]
struct Doubts {
    unknown_functions: BTreeSet<String>,
    without_counter: BTreeSet<(String, Head)>,
    /// The time from each lane's first detector to the stop line, in seconds.
    lanes: BTreeMap<(String, Head, String), f64>,
    in_series: BTreeSet<(String, Head)>,
    without_setback: Option<usize>,
    has_setbacks: bool,
    without_speed: Option<usize>,
}

pub fn read(file: &[u8], options: &ProgressionOptions) -> Result<FromTable<Detectors>, Problem> {
    /// Detectors side by side are nearer to each other than this.
    const ABREAST_S: f64 = 1.0;
    let mut table = Table::open(file, &options.reading(), &[&SIGNAL, &CHANNEL, &PHASE, &FUNCTION])?;
    let columns = Columns::find(&mut table, options)?;
    let mut by_channel = BTreeMap::<(String, u32), Vec<Detector>>::new();
    let mut doubts = Doubts::default();
    let (report, mut warnings) = table.read(limits::DETECTORS, |row| {
        let cell = |column: Option<Column>| column.map(|column| row.text(column));
        let name = || columns.signal.map_or(Ok(ONLY_SIGNAL.into()), |column| row.label(column));
        match cell(columns.function).map_or(Function::Advance, Function::of) {
            _ if cell(columns.lane_kind).is_some_and(is_other_traffic) => return Ok(()),
            Function::Advance => {}
            function => {
                if function == Function::Unknown {
                    doubts.unknown_functions.extend(cell(columns.function).map(quoted));
                } else if let (Function::AdvanceOther, Ok(name), Ok(head)) =
                    (function, name(), columns.head(row))
                {
                    doubts.without_counter.insert((name.into_owned(), head));
                }
                return Ok(());
            }
        }
        let (travel, mut travel_s) = (columns.travel_s(row, options)?, 0.0);
        match travel {
            Some(Travel::Seconds(time_s)) => {
                (travel_s, doubts.has_setbacks) = (time_s, doubts.has_setbacks || time_s > 0.0)
            }
            Some(Travel::LacksSpeed) => _ = doubts.without_speed.get_or_insert(row.line),
            None => _ = doubts.without_setback.get_or_insert(row.line),
        }
        let lanes = columns.lanes.filter(|&column| !is_placeholder(row.text(column)));
        let lanes =
            lanes.map(|column| row.measure(column, Unit::VEHICLES, 1.0..=8.0)).transpose()?;
        let detector = Detector {
            channel: row.whole(columns.channel)?,
            head: columns.head(row)?,
            travel_us: (1e6 * travel_s).round() as i64,
            lanes: lanes.map(|lanes| lanes.round() as u32).or(options.lanes),
        };
        let name = name()?.into_owned();
        let known = by_channel.entry((name.clone(), detector.channel)).or_default();
        let refuse = |reason: String| Err(Skip::new(Some(columns.channel), reason));
        if known.iter().any(|known| known.head == detector.head) {
            return refuse("An earlier row gives this channel to this phase.".into());
        }
        if known.len() == PHASES_OF_CHANNEL {
            return refuse(format!("A channel may serve {PHASES_OF_CHANNEL} phases at most."));
        }
        known.push(detector);
        let lane = (name.clone(), detector.head, quoted(cell(columns.lane).unwrap_or_default()));
        if travel_s > 0.0
            && (*doubts.lanes.entry(lane).or_insert(travel_s) - travel_s).abs() > ABREAST_S
        {
            doubts.in_series.insert((name, detector.head));
        }
        Ok(())
    })?;
    if let Some(line) = doubts.without_speed {
        let detail = format!(
            "The detector on line {line} has a setback but no speed. Add speed_kmh, or a column of speeds."
        );
        return Err(Problem::at(Code::InvalidRequest, "/speed_kmh", detail));
    }
    let mut data = Detectors::new();
    for ((signal, _), detectors) in by_channel {
        for detector in &detectors {
            doubts.without_counter.remove(&(signal.clone(), detector.head));
        }
        data.entry(signal).or_default().extend(detectors);
    }
    doubts.warn(columns.signal.is_some(), &mut warnings);
    Ok(FromTable { data, report, warnings })
}

impl Doubts {
    fn warn(self, has_signals: bool, warnings: &mut Warnings) {
        let listed = |names: Vec<String>| {
            let more = if names.len() > Warning::NAMED_SUBJECTS { " and more" } else { "" };
            let first = &names[..names.len().min(Warning::NAMED_SUBJECTS)];
            (!names.is_empty()).then(|| first.join(", ") + more)
        };
        let approaches = |heads: BTreeSet<(String, Head)>| {
            let name = |(signal, head): (String, Head)| match has_signals {
                true => format!("{head} of signal {signal}"),
                false => head.to_string(),
            };
            listed(heads.into_iter().map(name).collect())
        };
        if let Some(names) = listed(self.unknown_functions.into_iter().collect()) {
            let message = format!(
                "These functions are not known, and their detectors were left out: {names}. Write Advance for those that count arrivals."
            );
            warnings.add("unknown_detector_function", message);
        }
        if let Some(names) = approaches(self.without_counter) {
            let message = format!(
                "The only advance detectors of {names} are for speed or presence, and were left out. Write Advance for those that count each vehicle."
            );
            warnings.add("no_advance_counter", message);
        }
        if let Some(names) = approaches(self.in_series) {
            let message = format!(
                "The advance detectors of {names} have different setbacks, so a vehicle may count at each. Keep one for each lane, or add a column Lane."
            );
            warnings.add("detectors_in_series", message);
        }
        if let Some(line) = self.without_setback.filter(|_| self.has_setbacks) {
            let message = format!(
                "The detector on line {line} has no setback, though others have, so its vehicles count as at the stop line. Fill it in, or add setback_m."
            );
            warnings.add("setback_missing", message);
        }
    }
}
