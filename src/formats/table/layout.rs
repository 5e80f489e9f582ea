//! Finds a table's headings among its titles, notes and units.

use super::columns::Role;
use super::heading::Heading;
use super::moment::is_moment;
use super::number::{Mark, duration_s, parse};
use super::unit::Unit;
use crate::api::{Code, Problem, limits};
use crate::formats::cells::{Line, Rows, unescaped};

/// The rows from which the layout is judged, and those among which the headings may be.
pub const SAMPLE_ROWS: usize = 300;
const HEADING_ROWS: usize = 60;

pub struct Layout {
    /// One for each column. Without a row of headings, their text is empty.
    pub headings: Vec<Heading>,
    pub has_headings: bool,
    /// The cells of a sound row: those with headings, or as many as most rows have.
    pub width: usize,
    /// 0 if the data start at once.
    pub last_heading_line: usize,
    /// Lines above the headings that look like data.
    pub data_above: Vec<usize>,
    /// The first rows of data.
    pub sample: Vec<Vec<String>>,
    /// The columns that mostly hold numbers, dates or times.
    pub valued: Vec<usize>,
}

/// The first rows that hold anything.
pub fn head(text: &str, delimiter: u8) -> Vec<Line> {
    const LONGEST_CELL: usize = 200;
    let (mut rows, mut cells, mut head) =
        (Rows::new(text.as_bytes(), 0, delimiter), Vec::new(), Vec::new());
    while head.len() < SAMPLE_ROWS
        && let Some(line) = rows.next_into(&mut cells, limits::TABLE_COLUMNS + 1)
    {
        let owned = |cell: &std::ops::Range<usize>| {
            unescaped(text, cell.clone()).trim().chars().take(LONGEST_CELL).collect()
        };
        if !cells.is_empty() {
            head.push(Line { number: line, cells: cells.iter().map(owned).collect() });
        }
    }
    if head.is_empty() {
        head.push(Line { number: 1, cells: Vec::new() });
    }
    head
}

/// Whether a cell is a number, a duration, a date or a time.
pub fn is_value(cell: &str) -> bool {
    parse(cell, Mark::Point).is_ok() || duration_s(cell).is_some() || is_moment(cell)
}

fn is_units(row: &[String]) -> bool {
    let is_unit = |cell: &&String| {
        *cell == "-" || cell.starts_with(['(', '[']) || Unit::named(cell).is_some()
    };
    let filled = || row.iter().filter(|cell| !cell.is_empty());
    2 * filled().filter(is_unit).count() >= filled().count()
        && !row.iter().any(|cell| is_value(cell))
}

/// Such as `30*`: no value, but no heading or title either.
fn is_spoilt_data(row: &[String]) -> bool {
    let letters = || row.iter().flat_map(|cell| cell.chars());
    letters().any(|letter| letter.is_ascii_digit()) && !letters().any(char::is_alphabetic)
}

impl Layout {
    /// The filled cells among a column's first.
    pub fn samples(&self, column: usize) -> impl Iterator<Item = &str> {
        let cells = self.sample.iter().filter_map(move |row| row.get(column));
        cells.map(String::as_str).filter(|cell| !cell.is_empty())
    }
    pub fn find(text: &str, delimiter: u8, roles: &[&Role]) -> Result<Self, Problem> {
        let rows = head(text, delimiter);
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        if width > limits::TABLE_COLUMNS {
            let detail = format!(
                "The table has more than {} columns. Remove some, and put each record on its own row.",
                limits::TABLE_COLUMNS
            );
            return Err(Problem::new(Code::LimitExceeded, detail));
        }
        let values: Vec<Vec<bool>> =
            rows.iter().map(|row| row.cells.iter().map(|cell| is_value(cell)).collect()).collect();
        let holds_value = |row: usize, column: usize| values[row].get(column) == Some(&true);
        let count = |column: usize| (0..rows.len()).filter(|&row| holds_value(row, column)).count();
        let most = (0..width).map(count).max().unwrap_or(0);
        let valued: Vec<usize> = (0..width).filter(|&column| 2 * count(column) > most).collect();
        let known = |row: usize| {
            let headings: Vec<Heading> =
                rows[row].cells.iter().map(|text| Heading::new(text)).collect();
            roles
                .iter()
                .filter_map(|role| headings.iter().map(|heading| role.likeness(heading)).max())
                .sum::<usize>()
        };
        if valued.is_empty() && !(0..rows.len().min(HEADING_ROWS)).any(|row| known(row) > 0) {
            return Err(no_table(text));
        }

        let is_data = |row: usize| {
            valued.iter().any(|&column| holds_value(row, column))
                && valued
                    .iter()
                    .all(|&column| holds_value(row, column) || rows[row].cell(column).is_empty())
        };
        let first_data = (0..rows.len()).find(|&row| is_data(row)).unwrap_or(rows.len());
        let rank = |row: usize| {
            let cells = &rows[row].cells;
            let (known, leads) = (known(row), row < first_data);
            let is_text = valued.iter().all(|&column| !holds_value(row, column));
            let spanned =
                valued.iter().filter(|&&column| !rows[row].cell(column).is_empty()).count();
            let is_title = cells[0].starts_with("```")
                || cells[0].starts_with("sep=")
                || 2 * spanned < valued.len();
            let may_head = !is_data(row)
                && !is_title
                && !is_spoilt_data(cells)
                && (is_text || known > 0 && (leads || 2 * spanned > valued.len() + 1))
                && (leads || known > 0);
            let nearness = if leads { row } else { HEADING_ROWS - row };
            may_head.then(|| ((known, !is_units(cells), leads, nearness), row))
        };
        let heading_row =
            (0..rows.len().min(HEADING_ROWS)).filter_map(rank).max().map(|(_, row)| row);

        let mut lengths: Vec<usize> =
            rows.iter().skip(first_data).map(|row| row.cells.len()).collect();
        lengths.sort_unstable();
        let usual = lengths.get(lengths.len() / 2).copied().unwrap_or(0);
        let Some(row) = heading_row else {
            let titles = (0..first_data)
                .take_while(|&row| {
                    !values[row].contains(&true) && !is_spoilt_data(&rows[row].cells)
                })
                .count();
            return Ok(Self {
                headings: vec![Heading::new(""); width],
                has_headings: false,
                width: usual,
                last_heading_line: titles.checked_sub(1).map_or(0, |row| rows[row].number),
                data_above: Vec::new(),
                sample: rows.into_iter().skip(titles).map(|row| row.cells).collect(),
                valued,
            });
        };
        let units = rows.get(row + 1).filter(|below| is_units(&below.cells));
        let heading = |column: usize| {
            let heading = Heading::new(rows[row].cell(column));
            let below = units.and_then(|units| Unit::named(units.cell(column)));
            Heading { unit: heading.unit.or(below), ..heading }
        };
        let last = row + usize::from(units.is_some());
        Ok(Self {
            headings: (0..width).map(heading).collect(),
            has_headings: true,
            width: usual.max(rows[row].cells.len()),
            last_heading_line: rows[last].number,
            data_above: (0..row).filter(|&row| is_data(row)).map(|row| rows[row].number).collect(),
            sample: rows.iter().skip(last + 1).map(|row| row.cells.clone()).collect(),
            valued,
        })
    }
}

fn no_table(text: &str) -> Problem {
    let detail = if text.trim().is_empty() {
        "There is nothing to read. Send a table as CSV, text, xlsx or Parquet."
    } else {
        "This holds no column of numbers. Send a table as CSV, text, xlsx or Parquet. With curl, use --data-binary @file, since -d joins the lines."
    };
    Problem::new(Code::UnreadableBody, detail)
}
