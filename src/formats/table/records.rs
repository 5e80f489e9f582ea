//! Walks a table's rows of data, and keeps account of those that are skipped.

use std::borrow::Cow;

use rayon::prelude::*;

use super::{Row, Skip, Table};
use crate::api::problem::Fault;
use crate::api::table::{SkippedRow, TableReport};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Code, Problem, limits};
use crate::formats::cells::Rows;

/// The rest of a file that is too long to hold, in pieces of whole lines.
pub type Sequel<'a> = &'a mut dyn Iterator<Item = Result<String, Problem>>;

/// What became of the rows in one part of the text.
#[derive(Default)]
struct Tally {
    lines: usize,
    rows: usize,
    skipped_count: usize,
    /// Those of them that say that they have no value.
    absent: usize,
    /// The first and last line of the first quoted cell that seems to hold rows.
    swallowing: Option<[usize; 2]>,
    /// The first of them, each with its line in the part.
    skipped: Vec<(usize, Skip)>,
}

impl Table<'_> {
    /// Calls `visit` with each row after the headings, until it says no.
    pub(super) fn scan(&self, visit: &mut dyn FnMut(&Row) -> bool) {
        self.scan_part(&self.text, self.layout.last_heading_line, |row, _| visit(row));
    }

    /// `visit` also gets the row's last line. Returns the lines read.
    fn scan_part(
        &self,
        text: &str,
        headed: usize,
        mut visit: impl FnMut(&Row, usize) -> bool,
    ) -> usize {
        let (mut rows, mut cells) = (Rows::new(text.as_bytes(), 0, self.delimiter), Vec::new());
        let mut joined = vec![String::new(); self.joints.len()];
        while let Some(line) = rows.next_into(&mut cells, limits::TABLE_COLUMNS + 1) {
            if line <= headed || cells.is_empty() {
                continue;
            }
            let cell = |index: usize| cells.get(index).map_or("", |cell| &text[cell.clone()]);
            for (joint, whole) in self.joints.iter().zip(&mut joined) {
                joint.write(cell, whole);
            }
            let row = Row { table: self, text, line, cells: &cells, joined: &joined };
            if !visit(&row, rows.lines()) {
                break;
            }
        }
        rows.lines()
    }

    /// Gives `take` every row of data. Those that it skips are reported; if they are most of the
    /// table, it is refused.
    pub fn read(
        self,
        most_rows: usize,
        take: &mut dyn FnMut(&Row) -> Result<(), Skip>,
    ) -> Result<(TableReport, Warnings), Problem> {
        self.check_length(most_rows)?;
        let tally = self.tally(&self.text, self.layout.last_heading_line, most_rows, take);
        self.report(vec![tally], most_rows)
    }

    /// The same on all cores, for rows that do not depend on each other. Each part of the text
    /// gets a copy of `state`, and `keep` gets them back in order.
    pub fn read_in_parts<S: Clone + Send>(
        self,
        most_rows: usize,
        state: S,
        take: impl Fn(&mut S, &Row) -> Result<(), Skip> + Sync,
        mut keep: impl FnMut(S) -> Result<(), Problem>,
        sequel: Sequel,
    ) -> Result<(TableReport, Warnings), Problem> {
        self.check_length(most_rows)?;
        let (mut tallies, mut headed) = (Vec::new(), self.layout.last_heading_line);
        let later = sequel.map(|piece| match self.text {
            Cow::Borrowed(_) => piece.map(Cow::Owned),
            Cow::Owned(_) => Err(not_plain()),
        });
        for piece in [Ok(Cow::Borrowed(&*self.text))].into_iter().chain(later) {
            let headed = std::mem::take(&mut headed);
            for (tally, state) in self.tally_in_parts(&piece?, headed, most_rows, &state, &take) {
                tallies.push(tally);
                keep(state)?;
            }
            if tallies.last().is_some_and(Tally::is_hopeless) {
                break;
            }
        }
        self.report(tallies, most_rows)
    }

    fn tally_in_parts<S: Clone + Send>(
        &self,
        mut rest: &str,
        mut headed: usize,
        most_rows: usize,
        state: &S,
        take: &(impl Fn(&mut S, &Row) -> Result<(), Skip> + Sync),
    ) -> Vec<(Tally, S)> {
        const PART_BYTES: usize = 4 << 20;
        let mut parts = Vec::new();
        while !rest.is_empty() {
            // A line end within quotes is no place to cut.
            let beyond = rest.as_bytes().iter().skip(PART_BYTES).position(|&byte| byte == b'\n');
            let is_whole = |&end: &usize| {
                !rest[..end].contains('"') || rest[..end].matches('"').count().is_multiple_of(2)
            };
            let end = beyond
                .map(|beyond| PART_BYTES + beyond + 1)
                .filter(is_whole)
                .filter(|_| headed < 1000)
                .unwrap_or(rest.len());
            parts.push((&rest[..end], std::mem::take(&mut headed), state.clone()));
            rest = &rest[end..];
        }
        let read = |(text, headed, mut state): (&str, usize, S)| {
            (self.tally(text, headed, most_rows, &mut |row| take(&mut state, row)), state)
        };
        parts.into_par_iter().map(read).collect()
    }

    /// Refuses at once what has too many lines with numbers, or far too many of any kind.
    fn check_length(&self, most_rows: usize) -> Result<(), Problem> {
        const HEADING_LINES: usize = 1000;
        let (text, most) =
            (self.text.as_bytes(), most_rows.max(limits::TABLE_ROWS) + HEADING_LINES);
        let lines = memchr::memchr_iter(b'\n', text).count();
        let has_digit = |&end: &usize| {
            let mut line = text[end + 1..].iter().take_while(|&&byte| byte != b'\n');
            line.any(u8::is_ascii_digit)
        };
        let mut numbered = memchr::memchr_iter(b'\n', text).filter(has_digit);
        if lines > 2 * most || (lines > most && numbered.nth(most).is_some()) {
            return Err(too_long(most_rows));
        }
        Ok(())
    }

    fn tally(
        &self,
        text: &str,
        headed: usize,
        most_rows: usize,
        take: &mut dyn FnMut(&Row) -> Result<(), Skip>,
    ) -> Tally {
        let mut tally = Tally::default();
        tally.lines = self.scan_part(text, headed, |row, last_line| {
            if last_line > row.line && row.holds_rows() {
                tally.swallowing.get_or_insert([row.line, last_line]);
            }
            if row.is_code_fence() {
                return true;
            }
            let Err(skip) = row.check().and_then(|()| take(row)) else {
                tally.rows += 1;
                return tally.rows <= most_rows;
            };
            let is_ambiguity = skip.is_ambiguity;
            tally.skipped_count += 1;
            tally.absent += usize::from(skip.is_absence);
            if tally.skipped.len() < limits::LISTED_FAULTS || is_ambiguity {
                tally.skipped.push((row.line, skip));
            }
            !is_ambiguity && !tally.is_hopeless()
        });
        tally
    }

    fn report(
        mut self,
        tallies: Vec<Tally>,
        most_rows: usize,
    ) -> Result<(TableReport, Warnings), Problem> {
        let above = |&line: &usize| SkippedRow {
            line,
            column: None,
            reason: "It stands above the headings.".into(),
        };
        let mut skipped: Vec<SkippedRow> = self.layout.data_above.iter().map(above).collect();
        let (mut rows, mut skipped_count, mut lines, mut gave_up) = (0, skipped.len(), 0, false);
        let mut absent = 0;
        for tally in tallies {
            absent += tally.absent;
            if let Some([first, last]) = tally.swallowing.map(|span| span.map(|line| lines + line))
            {
                let message = format!(
                    "A quote that opens on line {first} closes on line {last}, which makes one row of them. If it is a stray, remove it."
                );
                self.warnings.add(WarningCode::QuoteSpansRows, message);
            }
            gave_up = tally.is_hopeless();
            for (line, skip) in tally.skipped {
                if skip.is_ambiguity {
                    return Err(skip.into_problem(&self, lines + line));
                }
                skipped.push(skip.reported(&self, lines + line));
            }
            (rows, skipped_count, lines) =
                (rows + tally.rows, skipped_count + tally.skipped_count, lines + tally.lines);
            if gave_up {
                break;
            }
        }
        skipped.truncate(limits::LISTED_FAULTS);
        if rows > most_rows {
            return Err(too_long(most_rows));
        }
        if gave_up || skipped_count - absent > rows.max(2) || rows == 0 {
            return Err(mostly_unreadable(rows, skipped, skipped_count));
        }
        let report = TableReport { rows, columns: self.used, skipped_count, skipped };
        report.warn(&mut self.warnings);
        Ok((report, self.warnings))
    }
}

impl Tally {
    /// So many faults mean the wrong column, and wording each is slow.
    fn is_hopeless(&self) -> bool {
        self.skipped_count - self.absent > limits::SKIPPED_ROWS + self.rows
    }
}

fn not_plain() -> Problem {
    let detail = format!(
        "A file of over {} MiB must be CSV in UTF-8, plain or gzipped. Save it so, or split it.",
        limits::TABLE_BYTES >> 20
    );
    Problem::new(Code::BodyTooLarge, detail)
}

fn too_long(most_rows: usize) -> Problem {
    Problem::new(
        Code::LimitExceeded,
        format!("The table has more than {most_rows} rows. Split it."),
    )
}

fn mostly_unreadable(rows: usize, skipped: Vec<SkippedRow>, count: usize) -> Problem {
    if count == 0 {
        return Problem::new(
            Code::InvalidRequest,
            "The table has headings but no rows. Add the data.",
        );
    }
    let unlisted = count - skipped.len();
    let fault = |row: SkippedRow| Fault::in_file(row.line, row.column.as_deref(), row.reason);
    let mut problem =
        Problem::listing(Code::InvalidRequest, skipped.into_iter().map(fault).collect(), unlisted);
    problem.detail = format!(
        "Too few rows can be read: {rows}, against {count} that cannot. {} Mend them, or name another column in the query.",
        problem.errors[0].detail
    );
    problem
}
