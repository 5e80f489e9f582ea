//! A travel-time survey: a column of durations, or the times of entry and exit.

mod doubts;

use super::{DATE, GROUP, Groups};
use crate::api::calibrate::survey::{Survey, SurveyOptions, SurveyedTrip, period_name};
use crate::api::table::FromTable;
use crate::api::travel_time::Trip;
use crate::api::warning::WarningCode;
use crate::api::{Code, Problem, limits, rounded};
use crate::formats::table::{
    Clock, Column, DAY_US, Role, Row, Skip, Table, is_placeholder, zone_us,
};
use doubts::{Pooling, doubt_seconds, doubt_trips};

const TRAVEL_TIME: Role = Role {
    name: "travel_time",
    exactly: "tt travel seconds secs sec sample samples",
    mentions: "traveltime traveltimes journeytime triptime runtime runningtime duration elapsed \
        fahrzeit reisezeit reistijd parcours",
};
const ENTRY: Role = Role {
    name: "entry",
    exactly: "in t1 t0 time1 timea up",
    mentions: "entry enter entered start begin depart departure upstream timein intime firstseen",
};
const EXIT: Role = Role {
    name: "exit",
    exactly: "out t2 time2 timeb down",
    mentions: "exit exited end finish arrive arrival downstream timeout outtime lastseen",
};

const SECONDS: std::ops::RangeInclusive<f64> = 0.01..=3600.0;

/// Where a row's travel time comes from.
enum Timing {
    Duration(Column),
    Between(Box<[Clock; 2]>),
}

pub fn read(file: &[u8], options: &SurveyOptions) -> Result<FromTable<Survey>, Problem> {
    let reading = options.reading();
    let mut table = Table::open(file, &reading, &[&TRAVEL_TIME, &ENTRY, &EXIT, &GROUP])?;
    let names = options.group_by.iter().flat_map(|names| names.split(','));
    let grouping = names.take(limits::TABLE_COLUMNS).map(|name| table.named(name, "/group_by"));
    let grouping: Vec<Column> = grouping.collect::<Result<_, _>>()?;
    grouping.iter().for_each(|&column| table.take("group", column));
    let (entry, timing) = timing(&mut table, options)?;
    let is_grouped = !grouping.is_empty() || options.period_s.is_some();
    let mut pooling = Pooling::new(&mut table);
    let mut nines_are_times = true;
    if let Timing::Duration(column) = timing {
        doubt_seconds(&mut table, column);
        doubt_trips(&mut table, column, entry.as_ref().map(|clock| clock.column));
        nines_are_times =
            table.sample_numbers(column).iter().any(|number| (500.0..999.0).contains(number));
    }

    let (mut groups, mut first_midnight_us) = (Groups::new(), None);
    let (mut labels, mut is_filled_down) = (vec![String::new(); grouping.len()], false);
    let most_rows =
        if options.passages == Some(true) { limits::LISTED_VEHICLES } else { limits::TABLE_ROWS };
    let (report, mut warnings) = table.read(most_rows, &mut |row| {
        // Merged cells, and a report's layout, name a group only in its first row.
        for (label, &column) in labels.iter_mut().zip(&grouping) {
            if row.text(column).is_empty() && !label.is_empty() {
                is_filled_down = true;
            } else {
                *label = row.label(column)?.split_whitespace().collect::<Vec<_>>().join(" ");
            }
        }
        let entered = entry.as_ref().map(|clock| clock.read_onward(row)).transpose()?;
        let travel_time_s = match &timing {
            Timing::Between(clocks) => between(row, &clocks[0], &clocks[1])?,
            &Timing::Duration(column) => duration(row, column, nines_are_times)?,
        };
        let entry_us = entered
            .map_or(0, |moment| moment.us - *first_midnight_us.get_or_insert(moment.midnight_us()));
        let mut names = labels.clone();
        names.extend(options.period_s.map(|period_s| period_name(entry_us, period_s.into())));
        let passage = Trip { departure_s: entry_us as f64 / 1e6, travel_time_s };
        let group = groups.place_of(&names.join(", "));
        groups.0[group].push(SurveyedTrip { line: row.line, passage });
        pooling.count(row, group, travel_time_s);
        Ok(())
    })?;
    pooling.warn(options.group_by.as_deref(), &mut warnings);
    if is_filled_down {
        warnings.add(WarningCode::GroupsFilledDown, "Rows with an empty cell in group_by were put in the group above them, as merged cells mean.");
    }
    let data = groups
        .finish("groups")?
        .into_iter()
        .map(|(name, trips)| (is_grouped.then_some(name), trips));
    Ok(FromTable { data: data.collect(), report, warnings })
}

/// The entry times, if they are needed, and what gives the travel time.
fn timing(table: &mut Table, options: &SurveyOptions) -> Result<(Option<Clock>, Timing), Problem> {
    let (chose, chose_entry) =
        (options.travel_time_column.as_deref(), options.entry_column.as_deref());
    let mut duration = if options.exit_column.is_some() && chose.is_none() {
        None
    } else {
        table.find(&TRAVEL_TIME, chose)?
    };
    let has_pair = options.exit_column.is_some()
        || !(table.likeliest(&ENTRY).is_empty() && chose_entry.is_none()
            || table.likeliest(&EXIT).is_empty());
    if duration.is_none() && !has_pair {
        let mut columns = table.measurements();
        if columns.len() > 1 {
            columns.retain(|&column| {
                table.holds_durations(column)
                    && (column.unit.is_some() || table.mentions(column, "time"))
            });
        }
        let &[only] = columns.as_slice() else {
            return Err(table.missing(&TRAVEL_TIME, ", or two as entry_column and exit_column"));
        };
        if !table.holds_durations(only) {
            return Err(table.missing(&TRAVEL_TIME, ""));
        }
        table.take(TRAVEL_TIME.name, only);
        duration = Some(only);
    }
    if let Some(column) = duration.filter(|_| !options.needs_entries()) {
        return Ok((None, Timing::Duration(column)));
    }
    let entry = match table.find(&ENTRY, chose_entry)? {
        Some(entry) => entry,
        None => table.require(&Role { name: ENTRY.name, ..super::TIME }, None)?,
    };
    // Only a list of departures needs their dates.
    let date = if options.passages == Some(true) {
        table.find(&DATE, options.date_column.as_deref())?
    } else {
        None
    };
    if let Some(column) = duration {
        return Ok((Some(table.clock(entry, date, false)?), Timing::Duration(column)));
    }
    let exit = table.require(&EXIT, options.exit_column.as_deref())?;
    if exit == entry {
        let detail = "The entry and the exit are the same column. Choose two.";
        return Err(Problem::at(Code::InvalidRequest, "/exit_column", detail));
    }
    let (entry, exit) = (table.clock(entry, date, false)?, table.clock(exit, date, false)?);
    Ok((Some(entry.clone()), Timing::Between(Box::new([entry, exit]))))
}

/// A trip that was not matched is written as -1, 0, 999 or the like.
fn duration(row: &Row, column: Column, nines_are_times: bool) -> Result<f64, Skip> {
    let text = row.text(column);
    let whole = text.split(['.', ',']).next().unwrap_or(text);
    let is_nines = whole.len() >= 3
        && text.bytes().all(|byte| b"90.,".contains(&byte))
        && whole.bytes().all(|byte| byte == b'9');
    match row.measure(column, column.time_unit(), SECONDS) {
        Ok(_) if is_nines && !nines_are_times => Err(Skip::absent(row, column)),
        Err(skip) if is_nines || is_zero(text) || is_placeholder(text) => Err(skip.into_absence()),
        read => read,
    }
}

fn is_zero(cell: &str) -> bool {
    cell.bytes().all(|byte| b"0:.,".contains(&byte))
}

/// The seconds from one clock's cell to another's.
pub(super) fn between(row: &Row, entry: &Clock, exit: &Clock) -> Result<f64, Skip> {
    let (entered, left) = (entry.read(row)?, exit.read(row)?);
    let zones_us = zone_us(row.text(entry.column)).zip(zone_us(row.text(exit.column)));
    let mut elapsed_us =
        left.us - entered.us + zones_us.map_or(0, |(first, second)| first - second);
    // A time of day without its own date may have passed midnight.
    if !(entry.dates_itself(entered) && exit.dates_itself(left)) && elapsed_us < -DAY_US / 2 {
        elapsed_us = elapsed_us.rem_euclid(DAY_US);
    }
    match elapsed_us as f64 / 1e6 {
        elapsed_s if SECONDS.contains(&elapsed_s) => Ok(elapsed_s),
        _ if is_zero(row.text(exit.column)) => Err(Skip::absent(row, exit.column)),
        elapsed_s => Err(Skip::new(
            Some(exit.column),
            format!("The trip takes {} s, which is not between 0.01 and 3600.", rounded(elapsed_s)),
        )),
    }
}
