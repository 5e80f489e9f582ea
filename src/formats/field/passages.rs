//! The vehicles that passed one point: their times, and perhaps their speeds and lanes.

use super::{DATE, DIRECTION, Groups, PLACE, SPEED, TIME, with_unit};
use crate::api::platoons::{Lanes, PlatoonsOptions, Vehicle};
use crate::api::table::FromTable;
use crate::api::warning::WarningCode;
use crate::api::{Code, Problem, limits};
use crate::formats::table::{Clock, Column, Role, Skip, Table, Unit};

const LANE: Role = Role { name: "lane", exactly: "spur voie carril", mentions: "lane" };

/// What shows that a row is not one vehicle.
const NOT_ONE: Role = Role {
    name: "count",
    exactly: "vehicles state event eventid eventcode onoff",
    mentions: "volume flow count counts",
};
/// What describes a vehicle, or its time, and not where it passed.
const TRAIT: Role = Role {
    name: "trait",
    exactly: "veh turn movement cycle platoon phase weather",
    mentions: "vehicle class type category axle axles length weight colour color plate gap \
        headway occupancy speed time make model",
};
const HEADWAY: Role =
    Role { name: "headway", exactly: "", mentions: "headway headways zeitlücke" };

/// What gives a vehicle's time.
enum Timing {
    Clock(Clock),
    /// The time since the one before it in its lane.
    Headway(Column),
}

fn timing(table: &mut Table, options: &PlatoonsOptions) -> Result<Timing, Problem> {
    let date = table.find(&DATE, options.date_column.as_deref())?;
    let headways = table.likeliest(&HEADWAY);
    let has_times = table.likeliest(&TIME).iter().any(|column| !headways.contains(column));
    if options.time_column.is_none() && !has_times && !headways.is_empty() {
        return table.require(&HEADWAY, None).map(Timing::Headway);
    }
    let time =
        match (table.find(&TIME, options.time_column.as_deref())?, table.measurements().as_slice())
        {
            (Some(time), _) if headways.contains(&time) => return Ok(Timing::Headway(time)),
            (Some(time), _) => time,
            (None, &[only]) => {
                table.take(TIME.name, only);
                only
            }
            _ => date.ok_or_else(|| table.missing(&TIME, ""))?,
        };
    table.clock(time, date, false).map(Timing::Clock)
}

/// The columns that part the vehicles into streams, beside the lane: places, and then directions.
fn streams(table: &mut Table) -> Vec<Column> {
    let mut others = table.name_marks();
    // A compass bearing or a distance is no name.
    let is_name = |&column: &Column| {
        table.is_filled(column)
            && column.unit.is_none()
            && !table.fits(column, &TRAIT)
            && (table.distinct(column) <= 4
                || table.holds_labels(column)
                || !table.holds_values(column))
    };
    let of_role = |role: &Role| -> Vec<Column> {
        others.iter().copied().filter(|&column| table.fits(column, role)).filter(is_name).collect()
    };
    let directions = of_role(&DIRECTION);
    let mut places = table.varying(of_role(&PLACE));
    places.retain(|column| !directions.contains(column));
    others.retain(|column| !places.contains(column) && !directions.contains(column));
    let is_count = |&column: &Column| {
        table.fits(column, &NOT_ONE)
            && !table.mentions(column, "axle")
            && table.distinct(column) > 1
            && !table.counts_up(column)
    };
    let (counts, mut unknown): (Vec<Column>, Vec<Column>) = others.into_iter().partition(is_count);
    unknown.retain(|&column| {
        table.fits(column, &DIRECTION)
            || (table.holds_labels(column) && !table.fits(column, &TRAIT))
    });
    places.iter().for_each(|&column| table.take(PLACE.name, column));
    directions.iter().for_each(|&column| table.take(DIRECTION.name, column));
    table.name_unread(&counts, "Each row was taken for one vehicle. Platoons cannot be found in counts, so give a row for each vehicle that passed.");
    table.name_varying(unknown,
        "Vehicles that differ only there were taken for one stream. If they are not, head the column Direction or Site, or give it as lane_column.",
    );
    [places, directions].concat()
}

/// A list of clock times in which every time is a whole minute has lost its seconds.
fn check_seconds(lanes: &Groups<(i64, Option<f64>)>) -> Result<(), Problem> {
    const FEWEST: usize = 5;
    let times_us = || lanes.0.values().flatten().map(|&(time_us, _)| time_us);
    if times_us().count() < FEWEST || times_us().any(|time_us| time_us % 60_000_000 != 0) {
        return Ok(());
    }
    let detail = "The times have no seconds, so they show no headways. A spreadsheet drops them when it saves a file again; use the original. Counts by interval cannot show platoons.";
    Err(Problem::new(Code::InvalidRequest, detail))
}

pub fn read(file: &[u8], options: &PlatoonsOptions) -> Result<FromTable<Lanes>, Problem> {
    let reading = options.reading();
    let mut table = Table::open(file, &reading, &[&TIME, &SPEED, &LANE, &HEADWAY])?;
    let speed = table.find(&SPEED, options.speed_column.as_deref())?;
    let speed = with_unit(&table, speed, options.units, [Unit::KMH, Unit::MPH])?;
    let lane = table.find(&LANE, options.lane_column.as_deref())?;
    let timing = timing(&mut table, options)?;
    let streams = streams(&mut table);
    let is_clock = matches!(&timing, Timing::Clock(clock) if table.samples(clock.column).any(|cell| cell.contains(':')));

    let (mut lanes, mut first_midnight_us) = (Groups::new(), None::<i64>);
    let mut unreadable_lines = Vec::new();
    let (report, mut warnings) =
        table.read(limits::TABLE_ROWS, &mut |row| {
            // A vehicle without a speed still belongs to its platoon.
            let measured = speed.filter(|&(column, _)| !row.text(column).is_empty());
            let speed_kmh =
                measured.and_then(|(column, unit)| row.measure(column, unit, 0.0..=400.0).ok());
            // Counters write these where they measured none.
            let speed_kmh = speed_kmh.filter(|&speed_kmh| {
                speed_kmh > 0.0
                    && measured.is_some_and(|(column, _)| row.whole(column).ok() != Some(255))
            });
            unreadable_lines
                .extend((measured.is_some() && speed_kmh.is_none()).then_some(row.line));
            let time_us = match &timing {
                Timing::Clock(clock) => {
                    let moment = clock.read_onward(row)?;
                    let midnight_us = moment.has_date.then(|| moment.midnight_us());
                    first_midnight_us = first_midnight_us.into_iter().chain(midnight_us).min();
                    Some(moment.us)
                }
                // The first vehicle has none.
                &Timing::Headway(column) if row.text(column).is_empty() => None,
                &Timing::Headway(column) => {
                    Some((1e6 * row.measure(column, column.time_unit(), 0.0..=86_400.0)?).round()
                        as i64)
                }
            };
            let names = streams.iter().chain(&lane).map(|&column| row.label(column));
            let passing: &mut Vec<(i64, _)> =
                lanes.of(&names.collect::<Result<Vec<_>, _>>()?.join(" "));
            let time_us = match (&timing, passing.last()) {
                (&Timing::Headway(column), Some((last_us, _))) => {
                    last_us + time_us.ok_or_else(|| Skip::of(row, column, "a headway"))?
                }
                _ => time_us.unwrap_or(0),
            };
            passing.push((time_us, speed_kmh));
            Ok(())
        })?;
    if let Some(line) = unreadable_lines.first() {
        let message = format!(
            "A speed is 0, 255 or no number up to 400 km/h on line {line} ({} in all). Such a vehicle counts without one.",
            unreadable_lines.len()
        );
        warnings.add(WarningCode::SpeedsNotRead, message);
    }
    if is_clock || first_midnight_us.is_some() {
        check_seconds(&lanes)?;
    }
    let zero_us = first_midnight_us.unwrap_or(0);
    let vehicle = |(time_us, speed_kmh): (i64, _)| Vehicle {
        time_s: (time_us - zero_us) as f64 / 1e6,
        speed_kmh,
    };
    let is_named = lane.is_some() || !streams.is_empty();
    let data = (lanes.finish("lanes")?.into_iter()).map(|(name, passing)| {
        (is_named.then_some(name), passing.into_iter().map(vehicle).collect())
    });
    Ok(FromTable { data: data.collect(), report, warnings })
}
