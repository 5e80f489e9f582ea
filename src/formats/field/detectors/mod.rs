//! A detector's table: any two of flow, speed and density, for one lane, several, or their sum.

mod columns;
mod interval;

use super::{DATE, DIRECTION, Groups, LANES, PLACE, SPEED, TIME};
use crate::api::stream::fit::{Detectors, FitOptions};
use crate::api::stream::readings::{Reading, Series, density_of};
use crate::api::table::FromTable;
use crate::api::warning::WarningCode;
use crate::api::{Problem, limits};
use crate::formats::table::{Column, Quantity, Row, Skip, Table, Unit, is_placeholder};
use columns::{DENSITY, DETECTOR, FLOW, Lane, OCCUPANCY, is_per_lane, is_us, lane_columns};
use interval::{BareFlow, stated_interval_s, usual_step_s};

/// A row's cells for one lane. Those of flow and occupancy are not yet in any unit.
#[derive(Clone, Copy)]
struct Cells {
    line: usize,
    values: [f64; 4],
    lanes: f64,
}

pub fn read(file: &[u8], options: &FitOptions) -> Result<FromTable<Detectors>, Problem> {
    let reading = options.reading();
    let mut table = Table::open(file, &reading, &[&SPEED, &FLOW, &DENSITY, &OCCUPANCY, &TIME])?;
    let lane_count = table.likeliest(&LANES).first().copied().filter(|_| options.lanes.is_none());
    lane_count.inspect(|&column| table.take(LANES.name, column));
    // PeMS counts a point for each lane and five minutes, which makes twelve in an hourly row.
    let is_hourly = |&column: &Column| {
        table.key(column) == "lanepoints"
            && table.sample_numbers(column).iter().all(|points| points % 12.0 == 0.0)
    };
    let points_a_lane = if lane_count.as_ref().is_some_and(is_hourly) { 12.0 } else { 1.0 };
    let lane_unit = Unit::metric(Quantity::Count, 1.0 / points_a_lane);
    let interval_s = options.interval_s.or_else(|| stated_interval_s(&mut table));
    let lanes = lane_columns(&mut table, options)?;
    let summed = options.lanes.unwrap_or(1);
    let naming = naming(&mut table);
    naming.iter().for_each(|&column| table.take(DETECTOR.name, column));
    let lane_name = naming.iter().copied().find(|&column| table.mentions(column, "lane"));
    let (mut first_lane, mut is_by_lane) = (None, lanes.len() > 1);
    let lane_count = lane_count.filter(|_| !is_by_lane);
    let is_us = is_us(&mut table, &lanes, options.units);
    let [speed_unit, density_unit] =
        if is_us { [Unit::MPH, Unit::VPMI] } else { [Unit::KMH, Unit::VPKM] };
    let units = |lane: &Lane| {
        let usual = [speed_unit, Unit::VPH, density_unit, Unit::metric(Quantity::Share, 1.0)];
        let named = |role: usize| {
            lane[role]?
                .unit
                .filter(|unit| [usual[role].quantity, Quantity::Count].contains(&unit.quantity))
        };
        [0, 1, 2, 3].map(|role| named(role).unwrap_or(usual[role]))
    };
    let units: Vec<[Unit; 4]> = lanes.iter().map(units).collect();
    let flow = lanes[0][1]
        .filter(|column| column.unit_of(Quantity::Flow).is_none())
        .map(|column| BareFlow::new(&table, column));
    let clock = match (&flow, interval_s, &options.time_column) {
        (Some(_), None, None) => {
            [table.likeliest(&TIME), table.likeliest(&DATE)].concat().first().copied()
        }
        (_, _, Some(name)) => Some(table.named(name, "/time_column")?),
        _ => None,
    };
    let clock = clock.map(|column| table.step_clock(column));
    clock.iter().for_each(|clock| table.take(TIME.name, clock.column));
    table.name_marks();
    let is_summed =
        [1, 2].map(|role| lanes[0][role].is_some_and(|column| !is_per_lane(&table.name(column))));

    let (mut groups, mut times_us, mut name) = (Groups::new(), Vec::new(), String::new());
    let most_rows = limits::TABLE_ROWS.min(limits::READINGS / lanes.len());
    let (report, mut warnings) = table.read(most_rows, &mut |row| {
        let count = lane_count
            .map_or(Ok(summed.into()), |column| row.measure(column, lane_unit, 1.0..=20.0))?;
        if let Some(lane) = lane_name.map(|column| row.text(column)) {
            is_by_lane |= first_lane.get_or_insert_with(|| lane.to_owned()) != lane;
        }
        name.clear();
        naming.iter().for_each(|&column| name.extend([row.text(column), "\t"]));
        let group: &mut Vec<Cells> = groups.of(&name);
        let before = group.len();
        for (lane, units) in lanes.iter().zip(&units) {
            let mut values = [0.0; 4];
            for (role, column) in lane.iter().enumerate() {
                let Some(column) = *column else { continue };
                values[role] =
                    value(row, column, units[role]).inspect_err(|_| group.truncate(before))?;
            }
            group.push(Cells { line: row.line, values, lanes: count });
        }
        if let Some(clock) = clock.as_ref().filter(|_| times_us.len() < 20_000) {
            times_us.extend(clock.read(row).ok().map(|moment| moment.us));
        }
        Ok(())
    })?;

    let mut groups: Vec<Vec<Cells>> =
        groups.finish("detectors")?.into_iter().map(|(_, cells)| cells).collect();
    if is_by_lane {
        groups.iter_mut().flatten().for_each(|cells| cells.lanes = 1.0);
        if summed > 1 {
            warnings.add(
                WarningCode::UnusedField,
                "The table gives each lane apart, so its flows were not divided by lanes.",
            );
        }
    }
    let high = |role: usize| {
        let a_lane = |cells: &Cells| cells.values[role] / if role == 1 { cells.lanes } else { 1.0 };
        nearly_largest(groups.iter().flatten().map(a_lane))
    };
    let per_flow = flow.map_or(Ok(1.0), |flow| {
        flow.factor(interval_s, usual_step_s(times_us), high(1), &mut warnings)
    })?;
    let per_share =
        density_of(if high(3) > 1.0 { 0.01 } else { 1.0 }, options.vehicle_length_m.unwrap_or(1.0));
    let series = |(cells, index): (&Vec<Cells>, usize)| {
        let reading = |cells: &Cells| {
            let [speed, flow, density, share] =
                [0, 1, 2, 3].map(|role| lanes[index][role].map(|_| cells.values[role]));
            let [flow_lanes, density_lanes] =
                is_summed.map(|is_summed| if is_summed { cells.lanes } else { 1.0 });
            let density = density
                .map(|density| density / density_lanes)
                .or(share.map(|share| share * per_share));
            let flow = flow.map(|flow| flow * per_flow / flow_lanes);
            (cells.line, Reading::completed(speed, flow, density))
        };
        let (places, readings) = cells.iter().skip(index).step_by(lanes.len()).map(reading).unzip();
        Series { places, readings }
    };
    let series = groups
        .iter()
        .flat_map(|cells| (0..lanes.len()).map(move |index| (cells, index)))
        .map(series)
        .collect();
    Ok(FromTable { data: Detectors { series, is_us }, report, warnings })
}

/// The columns that tell one series of readings from another. Only lanes are sure to share a diagram.
fn naming(table: &mut Table) -> Vec<Column> {
    let mut columns = table.likeliest(&DETECTOR);
    let is_place = |&column: &Column| {
        (table.fits(column, &PLACE) || table.fits(column, &DIRECTION)) && table.holds_labels(column)
    };
    let places: Vec<Column> = table.unread().into_iter().filter(is_place).collect();
    let mut places = table.varying(places);
    columns.retain(|column| !places.contains(column));
    columns.extend(&places);
    places.retain(|&column| !table.mentions(column, "lane loop detector det"));
    if !places.is_empty() {
        let message = format!(
            "Readings that differ in {} were pooled into one diagram. If those roads differ, send the rows of each apart.",
            table.names(&places)
        );
        table.warnings.add(WarningCode::GroupsPooled, message);
    }
    columns
}

/// NaN where the detector gave nothing.
fn value(row: &Row, column: Column, unit: Unit) -> Result<f64, Skip> {
    row.measure(column, unit, -1e9..=1e9)
        .or_else(|skip| if is_placeholder(row.text(column)) { Ok(f64::NAN) } else { Err(skip) })
}

/// What a twentieth of the values exceed, so that a spike does not decide a unit.
fn nearly_largest(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|&value| value > 0.0).collect();
    let place = values.len() * 19 / 20;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(place, f64::total_cmp).1 }
}
