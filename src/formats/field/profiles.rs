//! Profiles at several points: counted step by step, or folded from each vehicle's passage times.

use super::survey::between;
use super::{GROUP, TIME};
use crate::api::disperse::StepCount;
use crate::api::greens::Green;
use crate::api::profiles::{ProfilesOptions, ProfilesRequest, Site};
use crate::api::table::{FromTable, SkippedRow, TableReport};
use crate::api::travel_time::Trip;
use crate::api::warning::Warnings;
use crate::api::{Code, Problem, limits, quoted, rounded, sort_by_number};
use crate::formats::among;
use crate::formats::table::{Column, Quantity, Role, Table, Unit};

const UPSTREAM: Role = Role {
    name: "upstream",
    exactly: "up in",
    mentions: "upstream departure departures stopline entry",
};
const STEP_TIME: Role = Role {
    name: "time",
    exactly: "t time from start starttime cycletime second seconds zeit",
    mentions: "",
};
const STEPS: std::ops::RangeInclusive<usize> = 4..=limits::CYCLE_STEPS;
const MOST_SITES: usize = 20;

/// A profile for each point, the upstream one first, in vehicles.
struct Counted {
    step_s: f64,
    profiles: Vec<Vec<f64>>,
    /// For each site, if the rows were vehicles.
    passages: Vec<Vec<Trip>>,
    report: TableReport,
    warnings: Warnings,
}

fn refuse(pointer: &str, detail: impl Into<String>) -> Problem {
    Problem::at(Code::InvalidRequest, pointer, detail)
}

pub fn read(file: &[u8], options: &ProfilesOptions) -> Result<FromTable<ProfilesRequest>, Problem> {
    let reading = options.reading();
    let mut table = Table::open(file, &reading, &[&STEP_TIME, &UPSTREAM, &TIME])?;
    let time = match options.cycle_s {
        None => table.find(&STEP_TIME, options.time_column.as_deref())?,
        Some(_) => None,
    };
    let points = points(&mut table, options)?;
    table.name_marks();
    let mut groups = table.unread();
    groups.retain(|&column| table.fits(column, &GROUP) && table.holds_labels(column));
    table.name_varying(
        groups,
        "All rows were taken for one link's. Send those of each link, direction or period apart.",
    );
    let start_m = table.distance_m(points[0]).unwrap_or(0.0);
    let site = |&column: &Column| Site {
        name: Some(table.name(column)),
        length_m: table
            .distance_m(column)
            .map(|distance_m| distance_m - start_m)
            .filter(|length_m| (1.0..=1e5).contains(length_m)),
        ..Site::default()
    };
    let mut sites: Vec<Site> = points[1..].iter().map(site).collect();
    let Counted { step_s, profiles, passages, report, warnings } = match options.cycle_s {
        Some(cycle_s) => fold_passages(table, &points, cycle_s, options.step_s)?,
        None => read_steps(table, &points, time, options.step_s)?,
    };
    let flows = |counts: &[f64]| Some(counts.iter().map(|&count| StepCount(count)).collect());
    let mut passages = passages.into_iter();
    for (site, profile) in sites.iter_mut().zip(&profiles[1..]) {
        (site.counts_veh, site.passages) = (flows(profile), passages.next());
    }
    let data = ProfilesRequest {
        step_s: Some(step_s),
        counts_veh: flows(&profiles[0]),
        cyclic: options.cyclic,
        sites,
        greens: options
            .green_s
            .map(|duration_s| vec![Green { start_s: 0.0, duration_s, saturation_flow_vph: None }]),
        saturation_flow_vph: options.saturation_flow_vph,
        speed_kmh: options.speed_kmh,
        ..ProfilesRequest::default()
    };
    Ok(FromTable { data, report, warnings })
}

/// The upstream column, and then the sites', nearest first if all give a distance.
fn points(table: &mut Table, options: &ProfilesOptions) -> Result<Vec<Column>, Problem> {
    let upstream = table.find(&UPSTREAM, options.upstream_column.as_deref())?;
    let mut others = candidates(table, options);
    let mut points = match &options.site_columns {
        Some(names) => names
            .split(',')
            .take(MOST_SITES + 2)
            .map(|name| table.named(name, "/site_columns"))
            .collect::<Result<_, _>>()?,
        None => others.clone(),
    };
    others.retain(|column| options.site_columns.is_none() || !points.contains(column));
    for columns in [&mut points, &mut others] {
        if columns.iter().all(|&column| table.distance_m(column).is_some()) {
            sort_by_number(columns, |&column| table.distance_m(column).unwrap_or(0.0));
        }
    }
    let first = upstream.or(others.first().copied()).ok_or_else(|| table.missing(&UPSTREAM, ""))?;
    if upstream.is_none() {
        table.take(UPSTREAM.name, first);
    }
    points.retain(|&column| column != first);
    points.insert(0, first);
    if !(2..=MOST_SITES + 1).contains(&points.len()) {
        let detail = format!(
            "Beside the upstream column {} there are {} columns of numbers. Give 1 to {MOST_SITES} sites, and name them in site_columns.",
            quoted(&table.name(points[0])),
            points.len() - 1
        );
        return Err(refuse("/site_columns", detail));
    }
    points[1..].iter().for_each(|&column| table.take("site", column));
    Ok(points)
}

/// The columns that could be points. Among counts, a step's end and a total are not; nor among times, a speed.
fn candidates(table: &Table, options: &ProfilesOptions) -> Vec<Column> {
    let is_point = |&column: &Column| match column.unit.map(|unit| unit.quantity) {
        Some(Quantity::Speed | Quantity::Share) => false,
        _ if options.cycle_s.is_some() => true,
        Some(Quantity::Time) => false,
        _ => !among(&table.key(column), "end to endtime total sum interval bin"),
    };
    let all = table.measurements();
    let points: Vec<Column> = all.iter().copied().filter(is_point).collect();
    // With none left, the table is of the other kind, and is refused as that.
    if points.is_empty() { all } else { points }
}

fn read_steps(
    table: Table,
    points: &[Column],
    time: Option<Column>,
    step_s: Option<f64>,
) -> Result<Counted, Problem> {
    let is_time = |&column: &Column| {
        column.unit_of(Quantity::Time).is_some() || table.mentions(column, "time")
    };
    if points.iter().all(is_time) {
        let detail = "These columns hold the times at which vehicles passed. Give the upstream signal's cycle as cycle_s.";
        return Err(refuse("/cycle_s", detail));
    }
    let clock = time.map(|column| table.clock(column, None, false)).transpose()?;
    // The unit only scales the index, so one that a single heading names serves for all.
    let flow_unit = |&column: &Column| {
        column.unit_of(Quantity::Flow).or(table.mentions(column, "flow").then_some(Unit::VPH))
    };
    let shared = points.iter().find_map(flow_unit);
    let unit = |column: &Column| flow_unit(column).or(column.unit_of(Quantity::Count)).or(shared);
    let units: Vec<Unit> =
        points.iter().map(|column| unit(column).unwrap_or(Unit::VEHICLES)).collect();
    let (mut rows, mut times_us, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    let (report, warnings) = table.read(*STEPS.end(), &mut |row| {
        let values =
            points.iter().zip(&units).map(|(&column, &unit)| row.measure(column, unit, 0.0..=1e5));
        let values = values.collect::<Result<Vec<f64>, _>>()?;
        if let Some(clock) = &clock {
            times_us.push(clock.read_onward(row)?.us);
        }
        rows.push(values);
        lines.push(row.line);
        Ok(())
    })?;
    // Without one of its steps, a profile would be another cycle.
    let is_step = |skipped: &&SkippedRow| {
        skipped.column.is_some()
            && skipped.line + 1 >= lines[0]
            && skipped.line <= lines[lines.len() - 1] + 1
    };
    if let Some(row) = report.skipped.iter().find(is_step) {
        let detail =
            format!("{} A profile needs every step; put 0 where nothing passed.", row.reason);
        return Err(Problem::on_line(
            Code::InvalidRequest,
            row.line,
            row.column.as_deref(),
            detail,
        ));
    }
    if !STEPS.contains(&rows.len()) {
        return Err(refuse(
            "",
            format!("The table has {} steps. Give at least {}.", rows.len(), STEPS.start()),
        ));
    }
    let step_s = step_s.map_or_else(|| even_step_s(&times_us, &lines), Ok)?;
    let profile = |(point, unit): (usize, &Unit)| {
        let to_vehicles = if unit.quantity == Quantity::Flow { step_s / 3600.0 } else { 1.0 };
        rows.iter().map(|row| row[point] * to_vehicles).collect()
    };
    Ok(Counted {
        step_s,
        profiles: units.iter().enumerate().map(profile).collect(),
        passages: Vec::new(),
        report,
        warnings,
    })
}

fn even_step_s(times_us: &[i64], lines: &[usize]) -> Result<f64, Problem> {
    let [first_us, second_us, ..] = times_us else {
        return Err(refuse(
            "/step_s",
            "No column gives each step's time. Add step_s, or name one as time_column.",
        ));
    };
    let step_us = second_us - first_us;
    let is_uneven = |pair: &[i64]| {
        (pair[1] - pair[0] - step_us).abs() > step_us / 20
            || !(10_000..=3_600_000_000).contains(&step_us)
    };
    match times_us.windows(2).position(is_uneven) {
        Some(row) => Err(refuse(
            "/step_s",
            format!(
                "The times do not rise in equal steps at line {}. Give one row for each step, in order.",
                lines[row + 1]
            ),
        )),
        None => Ok(step_us as f64 / 1e6),
    }
}

fn fold_passages(
    table: Table,
    points: &[Column],
    cycle_s: f64,
    step_s: Option<f64>,
) -> Result<Counted, Problem> {
    let steps = (cycle_s / step_s.unwrap_or(2.0)).round() as usize;
    if !STEPS.contains(&steps)
        || step_s.is_some_and(|step_s| (steps as f64 * step_s - cycle_s).abs() > 1e-6)
    {
        let detail = format!(
            "The step must divide the {} s cycle into {} to {} steps. Change step_s.",
            rounded(cycle_s),
            STEPS.start(),
            STEPS.end()
        );
        return Err(refuse("/step_s", detail));
    }
    let clocks = points
        .iter()
        .map(|&column| table.clock(column, None, false))
        .collect::<Result<Vec<_>, _>>()?;
    let (mut passages, mut midnight_us) = (vec![Vec::new(); points.len() - 1], None);
    let (report, warnings) = table.read(limits::TABLE_ROWS / points.len(), &mut |row| {
        let left = clocks[0].read_onward(row)?;
        let times_s = clocks[1..]
            .iter()
            .map(|clock| between(row, &clocks[0], clock))
            .collect::<Result<Vec<f64>, _>>()?;
        let zero_us = *midnight_us.get_or_insert(left.midnight_us());
        let departure_s = (left.us - zero_us) as f64 / 1e6;
        passages
            .iter_mut()
            .zip(times_s)
            .for_each(|(site, travel_time_s)| site.push(Trip { departure_s, travel_time_s }));
        Ok(())
    })?;
    if report.rows < 2 {
        return Err(refuse("", "One vehicle makes no profile. Give a row for each that passed."));
    }
    let step_s = cycle_s / steps as f64;
    let cycle_of = |passage: &Trip| (passage.departure_s / cycle_s).floor() as i64;
    let cycles =
        passages[0].iter().map(cycle_of).collect::<std::collections::HashSet<_>>().len() as f64;
    let folded = |site: &[Trip], travelled: f64| {
        let mut counts = vec![0.0; steps];
        for passage in site {
            let time_s =
                (passage.departure_s + travelled * passage.travel_time_s).rem_euclid(cycle_s);
            counts[(time_s / step_s + 1e-9) as usize % steps] += 1.0;
        }
        counts.iter().map(|count| count / cycles).collect()
    };
    let profiles = [folded(&passages[0], 0.0)]
        .into_iter()
        .chain(passages.iter().map(|site| folded(site, 1.0)))
        .collect();
    Ok(Counted { step_s, profiles, passages, report, warnings })
}
