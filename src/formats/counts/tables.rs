//! Walks down a sheet, and finds its tables of counts.

use std::rc::Rc;

use super::headings::{Headings, Other, Role, class_in, movements_in};
use super::times::{self, Time};
use super::titles::{self, Titles};
use super::totals::Totals;
use super::words::{self, Class, mentions, number};
use super::{fault, letter};
use crate::api::street::counts::BareDirections;
use crate::api::{Problem, limits, quoted};
use crate::formats::among;
use crate::formats::cells::Line;

/// Rows under the same headings and titles.
pub struct Table {
    pub headings: Rc<Headings>,
    pub titles: Titles,
    pub rows: Vec<Interval>,
}

pub struct Interval {
    pub line: usize,
    pub time: Time,
    /// Whether the time is that of its end.
    pub is_end: bool,
    /// From columns of its own: its junction's id and name, and its class.
    pub place: [Option<String>; 2],
    pub class: Option<Class>,
    /// For each column of counts.
    pub counts: Vec<Cell>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cell {
    Count(f64),
    Blank,
    /// Such as `*`, for a movement that the junction lacks.
    Struck,
}

impl Cell {
    fn read(row: &Line, column: usize) -> Result<Self, Problem> {
        let (cell, most) = (row.cell(column), limits::COUNTED_VEHICLES);
        match (cell, number(cell)) {
            (_, Some(count)) if count <= most => Ok(Self::Count(count)),
            ("*" | "-" | "--" | "–" | "—" | "x" | "X", _) => Ok(Self::Struck),
            _ if cell.is_empty() || among(&cell.to_lowercase(), "n/a na") => Ok(Self::Blank),
            _ => {
                let remedy = format!("Write a number from 0 to {most}, or remove the row.");
                Err(fault(
                    row,
                    column,
                    format!("{} is no count of vehicles. {remedy}", quoted(cell)),
                ))
            }
        }
    }
    pub fn count(self) -> Option<f64> {
        if let Self::Count(count) = self { Some(count) } else { None }
    }
}

#[derive(Default)]
pub struct Found {
    pub tables: Vec<Table>,
    pub totals: Totals,
    /// The lines that seem to hold counts, and were not read.
    pub skipped: Vec<usize>,
    /// The headings of columns that hold numbers, and were not read.
    pub unread: Vec<String>,
    pub has_unmotorised: bool,
}

/// `sheet` is what the names of the sheet and the file say.
pub fn find(rows: &[Line], sheet: &Titles, bare: Option<BareDirections>) -> Result<Found, Problem> {
    let (mut found, mut titles) = (Found::default(), sheet.clone());
    let mut current: Option<Rc<Headings>> = None;
    // The first row since the last one of numbers, and the next row to look at.
    let (mut from, mut at, mut is_new) = (0, 0, false);
    while let Some(row) = rows.get(at) {
        at += 1;
        if let Some(headings) = Headings::find(rows, from, at - 1, bare)? {
            let said =
                read_titles(&rows[from..=headings.bottom], headings.top - from, headings.first());
            found.totals.restart(&headings, &said);
            titles = said.following(&titles, sheet);
            (from, at, is_new) = (headings.bottom + 1, headings.bottom + 1, true);
            current = Some(Rc::new(headings));
            continue;
        }
        let Some(headings) = current.clone() else {
            let has_time = row.filled().take(3).any(|(_, cell)| times::time(cell, false).is_some());
            if has_time && row.filled().filter(|(_, cell)| number(cell).is_some()).count() >= 3 {
                found.skipped.push(row.number);
            }
            continue;
        };
        let cells = || headings.counted.iter().map(|counted| row.cell(counted.column));
        let numbers = cells().filter(|cell| number(cell).is_some()).count();
        let last = found.tables.last().and_then(|table| table.rows.last()).filter(|_| !is_new);
        let time = time_of(row, &headings, last);
        if numbers == 0
            || (time.is_none() && 2 * numbers < cells().filter(|cell| !cell.is_empty()).count())
        {
            // The headings of some other table end this one.
            if time.is_none()
                && cells().filter(|cell| cell.contains(char::is_alphabetic)).count() >= 3
            {
                current = None;
            }
            continue;
        }
        let label = label(row, &headings);
        let is_longer = |time: &Time| {
            time.length_min
                .zip(last)
                .is_some_and(|(length, last)| length > last.time.length_min.unwrap_or(59))
        };
        let is_total = mentions(&label, "total totals subtotal sum hourly")
            || time.as_ref().is_some_and(|(time, _)| is_longer(time));
        let is_derived = label.contains('%')
            || mentions(&label, "phf factor percent average mean lanes app approach");
        let is_peak =
            mentions(&label, "peak pk") && (time.is_none() || mentions(&label, "hour hr"));
        let is_over_movements = || rows.get(at).is_some_and(|next| movements_in(next).len() >= 2);
        match time {
            Some((time, is_end)) if !is_total && !is_derived && !is_peak => {
                let said = read_titles(&rows[from..at - 1], at - 1 - from, 0);
                let interval = interval(row, &headings, time, is_end, last)?;
                if said.says_something() {
                    found.totals.restart(&headings, &said);
                    (titles, is_new) = (said.following(&titles, sheet), true);
                }
                if std::mem::take(&mut is_new) {
                    found.tables.push(Table {
                        headings: headings.clone(),
                        titles: titles.clone(),
                        rows: Vec::new(),
                    });
                }
                found.add(&headings, row, interval);
            }
            _ if is_derived || is_peak => {}
            // With several classes or junctions in a table, a total may be of any of them.
            _ if is_total
                && headings.others.iter().any(|other| headings.sorts_rows(other.column)) => {}
            _ if is_total => found.totals.add_total(&headings, row),
            _ if words::class(&label).is_some() => {}
            // A title such as "INTID, 7", or the lanes that stand over the next headings.
            _ if numbers < 2 || (label.is_empty() && is_over_movements()) => continue,
            _ => found.skipped.push(row.number),
        }
        from = at;
    }
    Ok(found)
}

/// From `rows[top]` on they are headings, of which only the cells before column `first` can be titles.
fn read_titles(rows: &[Line], top: usize, first: usize) -> Titles {
    const NEAR_ROWS: usize = 4;
    let mut titles = Titles::default();
    for (at, row) in rows.iter().enumerate() {
        let cells = row.filled().filter(|&(column, _)| at < top || column < first);
        let cells: Vec<&str> = cells.map(|(_, cell)| cell).collect();
        if at < top {
            titles.read(&cells, at + NEAR_ROWS >= top);
        } else {
            // One by one, since "Location" and "Time" are here two headings, not a key and its value.
            cells.iter().for_each(|cell| titles.read(&[cell], true));
        }
    }
    titles
}

/// The words before a row's counts, but for its junction and class.
fn label(row: &Line, headings: &Headings) -> String {
    let cells = row
        .filled()
        .filter(|&(column, _)| column < headings.first() && !headings.sorts_rows(column));
    cells.map(|(_, cell)| cell).collect::<Vec<_>>().join(" ")
}

/// A row's time, and whether it is that of the interval's end.
fn time_of(row: &Line, headings: &Headings, last: Option<&Interval>) -> Option<(Time, bool)> {
    let leading = || headings.others.iter().filter(|other| other.column < headings.first());
    let times = leading().filter_map(|&Other { column, role, .. }| match role {
        Role::Time { is_end } => Some((false, times::time(row.cell(column), true)?, is_end)),
        Role::Unknown | Role::Derived => Some((true, times::time(row.cell(column), false)?, false)),
        _ => None,
    });
    let Some((_, mut time, is_end)) = times
        .min_by_key(|(is_unheaded, time, is_end)| (*is_unheaded, time.date.is_some(), *is_end))
    else {
        // One time may be merged down over its classes.
        let has_class =
            headings.column(Role::Class).is_some_and(|column| !row.cell(column).is_empty());
        return last
            .filter(|_| has_class && label(row, headings).is_empty())
            .map(|last| (last.time.clone(), last.is_end));
    };
    if let Some(half) = leading()
        .map(|other| row.cell(other.column).to_lowercase())
        .find(|cell| among(cell, "am pm"))
        && !time.is_certain
        && (half == "pm" && time.minute < 600 || half == "am" && time.minute < 720)
    {
        (time.minute, time.is_certain) =
            (time.minute + if half == "pm" { 720 } else { 0 }, half == "pm");
    }
    let dated = leading().filter(|other| matches!(other.role, Role::Date | Role::Unknown));
    let date =
        dated.filter_map(|other| times::date(row.cell(other.column))).map(|(date, _)| date).next();
    time.date = time.date.or(date).or_else(|| last?.time.date.clone());
    let is_end = is_end && time.length_min.is_none();
    Some((time, is_end))
}

fn interval(
    row: &Line,
    headings: &Headings,
    time: Time,
    is_end: bool,
    last: Option<&Interval>,
) -> Result<Interval, Problem> {
    let filled = |role: Role| headings.column(role).filter(|&column| !row.cell(column).is_empty());
    let class = match filled(Role::Class) {
        Some(column) => Some(class_in(row.cell(column), row, column)?),
        None => last.and_then(|last| last.class.clone()),
    };
    let place =
        match [Role::Id, Role::Junction].map(|role| Some(titles::id(row.cell(filled(role)?)))) {
            [None, None] => last.map(|last| last.place.clone()).unwrap_or_default(),
            place => place,
        };
    let counts = headings.counted.iter().map(|counted| Cell::read(row, counted.column));
    let counts = counts.collect::<Result<_, _>>()?;
    Ok(Interval { line: row.number, time, is_end, place, class, counts })
}

impl Found {
    fn add(&mut self, headings: &Headings, row: &Line, interval: Interval) {
        const NAMED: usize = 8;
        let counts = interval.counts.iter().map(|cell| cell.count().unwrap_or(0.0)).collect();
        self.totals.add_interval(headings, row, interval.time.minute, counts);
        let holds_count = |column: usize| number(row.cell(column)).is_some_and(|count| count > 0.0);
        let width = headings.others.len() + headings.counted.len();
        let mut unread: Vec<String> =
            (width..row.cells.len()).filter(|&column| holds_count(column)).map(letter).collect();
        for Other { column, role, heading } in
            headings.others.iter().filter(|other| holds_count(other.column))
        {
            self.has_unmotorised |= *role == Role::Unmotorised;
            if *role == Role::Unknown && (*column > headings.first() || !heading.is_empty()) {
                unread.push(format!("{} ({})", letter(*column), quoted(heading)));
            }
        }
        for name in unread {
            if self.unread.len() < NAMED && !self.unread.contains(&name) {
                self.unread.push(name);
            }
        }
        if let Some(table) = self.tables.last_mut() {
            table.rows.push(interval);
        }
    }
}
