//! The table that says which detectors count the arrivals of which phase.

mod columns;
mod words;

use std::collections::{BTreeMap, BTreeSet};

use super::ONLY_SIGNAL;
use crate::api::progression::{Detector, Feeders, Head, ProgressionOptions};
use crate::api::table::FromTable;
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Code, Problem, first_few, limits, quoted};
use crate::formats::table::{Column, Skip, Table, Unit, is_placeholder};
use columns::{Columns, ROLES, Travel};
use words::{Function, is_other_traffic};

/// More would multiply a log's arrivals without bound.
const PHASES_OF_CHANNEL: usize = 4;

pub struct Detectors {
    pub by_signal: BTreeMap<String, Vec<Detector>>,
    pub feeders: Feeders,
}

/// What the rows leave in doubt, by signal and head.
#[derive(Default)]
struct Doubts {
    unknown_functions: BTreeSet<String>,
    without_counter: BTreeSet<(String, Head)>,
    /// The time from each lane's first detector to the stop line, in seconds.
    lanes: BTreeMap<(String, Head, String), f64>,
    in_series: BTreeSet<(String, Head)>,
    fed_twice: BTreeSet<(String, Head)>,
    without_setback: Option<usize>,
    has_setbacks: bool,
    without_speed: Option<usize>,
}

pub fn read(
    file: &[u8],
    options: &ProgressionOptions,
    reads_feeders: bool,
) -> Result<FromTable<Detectors>, Problem> {
    /// Detectors side by side are nearer to each other than this.
    const ABREAST_S: f64 = 1.0;
    let mut table = Table::open(file, &options.reading(), &ROLES)?;
    let columns = Columns::find(&mut table, options, reads_feeders)?;
    let mut by_channel = BTreeMap::<(String, u32), Vec<Detector>>::new();
    let (mut doubts, mut feeders) = (Doubts::default(), Feeders::new());
    let (report, mut warnings) = table.read(limits::DETECTORS, &mut |row| {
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
        let (name, feeder) = (name()?.into_owned(), columns.feeder(row)?);
        let known = by_channel.entry((name.clone(), detector.channel)).or_default();
        let refuse = |reason: String| Err(Skip::new(Some(columns.channel), reason));
        if known.iter().any(|known| known.head == detector.head) {
            return refuse("An earlier row gives this channel to this phase.".into());
        }
        if known.len() == PHASES_OF_CHANNEL {
            return refuse(format!("A channel may serve {PHASES_OF_CHANNEL} phases at most."));
        }
        known.push(detector);
        if let Some(feeder) = feeder {
            let known = feeders.entry((name.clone(), detector.head)).or_insert(feeder.clone());
            if known.0 != feeder.0
                || feeder.1.is_some_and(|head| *known.1.get_or_insert(head) != head)
            {
                doubts.fed_twice.insert((name.clone(), detector.head));
            }
        }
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
    let mut data = Detectors { by_signal: BTreeMap::new(), feeders };
    for ((signal, _), detectors) in by_channel {
        for detector in &detectors {
            doubts.without_counter.remove(&(signal.clone(), detector.head));
        }
        data.by_signal.entry(signal).or_default().extend(detectors);
    }
    doubts.warn(columns.signal.is_some(), &mut warnings);
    Ok(FromTable { data, report, warnings })
}

impl Doubts {
    fn warn(self, has_signals: bool, warnings: &mut Warnings) {
        let listed = |names: Vec<String>| {
            (!names.is_empty()).then(|| first_few(names.into_iter(), Warning::NAMED_SUBJECTS))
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
            warnings.add(WarningCode::UnknownDetectorFunction, message);
        }
        if let Some(names) = approaches(self.without_counter) {
            let message = format!(
                "The only advance detectors of {names} are for speed or presence, and were left out. Write Advance for those that count each vehicle."
            );
            warnings.add(WarningCode::NoAdvanceCounter, message);
        }
        if let Some(names) = approaches(self.in_series) {
            let message = format!(
                "The advance detectors of {names} have different setbacks, so a vehicle may count at each. Keep one for each lane, or add a column Lane."
            );
            warnings.add(WarningCode::DetectorsInSeries, message);
        }
        if let Some(names) = approaches(self.fed_twice) {
            let message = format!(
                "The rows of {names} name different upstream signals or phases, and the first was taken. Make them agree."
            );
            warnings.add(WarningCode::UpstreamDoubtful, message);
        }
        if let Some(line) = self.without_setback.filter(|_| self.has_setbacks) {
            let message = format!(
                "The detector on line {line} has no setback, though others have, so its vehicles count as at the stop line. Fill it in, or add setback_m."
            );
            warnings.add(WarningCode::SetbackMissing, message);
        }
    }
}
