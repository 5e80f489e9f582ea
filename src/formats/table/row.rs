//! One row of a table, and why it may be skipped.

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

use super::number::{NoNumber, duration_s, parse};
use super::summary::has_letter_at_an_end;
use super::{Column, Quantity, Table, Unit};
use crate::api::table::SkippedRow;
use crate::api::{Code, Problem, quoted, rounded};
use crate::formats::cells::unescaped;

pub struct Row<'a> {
    pub(super) table: &'a Table<'a>,
    /// The part of the table's text that is being read.
    pub(super) text: &'a str,
    /// From 1, within that part.
    pub line: usize,
    pub(super) cells: &'a [Range<usize>],
    /// The cells of the table's joints.
    pub(super) joined: &'a [String],
}

/// Why a row is not used.
pub struct Skip {
    column: Option<Column>,
    reason: String,
    /// Skipping every such row would bias the rest, so the table is refused.
    pub(super) is_ambiguity: bool,
    /// The row says that it has no value, so many such rows are no sign of a wrong column.
    pub(super) is_absence: bool,
}

impl Skip {
    pub fn new(column: Option<Column>, reason: impl Into<String>) -> Self {
        Self { column, reason: reason.into(), is_ambiguity: false, is_absence: false }
    }

    pub fn absent(row: &Row, column: Column) -> Self {
        let reason = match row.text(column) {
            "" => "The cell is empty.".into(),
            text => format!("{} stands for no value.", quoted(text)),
        };
        Self::new(Some(column), reason).into_absence()
    }

    pub fn into_absence(self) -> Self {
        Self { is_absence: true, ..self }
    }

    /// The cell is not what is `wanted`.
    pub fn of(row: &Row, column: Column, wanted: &str) -> Self {
        match row.text(column) {
            "" => Self::new(Some(column), "The cell is empty."),
            text => Self::new(Some(column), format!("{} is not {wanted}.", quoted(text))),
        }
    }

    pub(super) fn reported(self, table: &Table, line: usize) -> SkippedRow {
        let (line, reason) = match table.turned {
            true => (1, format!("Value {line} of the row: {}", self.reason)),
            false => (line, self.reason),
        };
        SkippedRow { line, column: self.column.map(|column| table.name(column)), reason }
    }

    pub(super) fn into_problem(self, table: &Table, line: usize) -> Problem {
        let SkippedRow { line, column, reason } = self.reported(table, line);
        Problem::on_line(Code::InvalidRequest, line, column.as_deref(), reason)
    }
}

impl Row<'_> {
    pub fn text(&self, column: Column) -> &str {
        if let Some(joint) = column.index.checked_sub(self.table.file_columns()) {
            return &self.joined[joint];
        }
        let text = self.cells.get(column.index).map_or("", |cell| &self.text[cell.clone()]);
        // ASCII padding is already gone, and trimming is slow.
        if text.is_ascii() { text } else { text.trim() }
    }

    /// A name or an id. A spreadsheet's `12.0` or `1.2E+01` is `12`.
    pub fn label(&self, column: Column) -> Result<Cow<'_, str>, Skip> {
        const LONGEST: usize = 200;
        let text = self.text(column);
        if text.is_empty() || text.len() > LONGEST {
            return Err(Skip::of(self, column, "a name of up to 200 characters"));
        }
        if let Some(cell) = self.cells.get(column.index).filter(|_| text.contains('"')) {
            return Ok(unescaped(self.text, cell.clone()));
        }
        if text.len() > 4
            && text.contains("E+")
            && let Ok(whole) = self.whole(column)
        {
            return Ok(whole.to_string().into());
        }
        let whole = text.strip_suffix('0').and_then(|text| text.strip_suffix(['.', ',']));
        Ok(whole.filter(|whole| whole.parse::<u64>().is_ok()).unwrap_or(text).into())
    }

    /// A code or a channel.
    pub fn whole(&self, column: Column) -> Result<u32, Skip> {
        if let Ok(whole) = self.text(column).parse() {
            return Ok(whole);
        }
        match parse(self.text(column), self.table.mark) {
            Ok((number, _)) if f64::from(number as u32) == number => Ok(number as u32),
            _ => Err(Skip::of(self, column, "a whole number")),
        }
    }

    /// A quantity in its own unit, from a cell that is in `unit` unless it names another.
    pub fn measure(
        &self,
        column: Column,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Result<f64, Skip> {
        let text = self.text(column);
        let value = match parse(text, self.table.mark) {
            Ok((number, None)) => number * unit.factor,
            Ok((number, Some(typed))) if typed.quantity == unit.quantity => number * typed.factor,
            Err(NoNumber::Ambiguous) => {
                let reason = format!(
                    "The mark in {} may be for decimals or thousands. Add decimal=comma or decimal=point.",
                    quoted(text)
                );
                return Err(Skip { is_ambiguity: true, ..Skip::new(Some(column), reason) });
            }
            _ if unit.quantity == Quantity::Time => duration_s(text)
                .ok_or_else(|| Skip::of(self, column, "a duration. Use 65.2 or 1:05.2"))?,
            _ => return Err(Skip::of(self, column, "a number")),
        };
        if range.contains(&value) {
            return Ok(value);
        }
        let [least, most] = [range.start(), range.end()].map(|bound| rounded(bound / unit.factor));
        Err(Skip::of(self, column, &format!("between {least} and {most}")))
    }

    pub(super) fn is_code_fence(&self) -> bool {
        self.text.as_bytes()[self.cells[0].clone()].starts_with(b"```")
    }

    /// Whether a quoted cell runs over lines that look like rows, as after a stray quote.
    pub(super) fn holds_rows(&self) -> bool {
        let (delimiter, width) = (self.table.delimiter, self.table.layout.width);
        let is_row = |line: &str| {
            line.bytes().any(|byte| byte.is_ascii_digit())
                && line.bytes().filter(|&byte| byte == delimiter).count() + 1 >= width
        };
        let (first, last) = (self.cells[0].start, self.cells[self.cells.len() - 1].end);
        self.text[first..last].split('\n').all(is_row)
    }

    /// Skips what is no record: a total, or a row that a stray comma has shifted.
    pub(super) fn check(&self) -> Result<(), Skip> {
        let cells = self.cells.iter().map(|cell| &self.text[cell.clone()]);
        let may_be_label =
            |cell: &Range<usize>| has_letter_at_an_end(&self.text.as_bytes()[cell.clone()]);
        if self.cells.iter().any(may_be_label)
            && let Some(label) = self.table.summaries.label(cells)
        {
            let reason =
                format!("It is a row of {}, not a record.", quoted(label.trim_end_matches(':')));
            return Err(Skip::new(None, reason));
        }
        let width = self.table.layout.width;
        if self.cells.len() > width && self.table.delimiter == b',' {
            let reason = format!(
                "It has {} cells, and the table has {width} columns. Put a cell that holds a comma in quotes.",
                self.cells.len()
            );
            return Err(Skip::new(None, reason));
        }
        Ok(())
    }
}
