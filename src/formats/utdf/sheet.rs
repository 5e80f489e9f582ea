//! A UTDF file as sections of rows, and typed reading of its cells.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use crate::api::problem::Fault;
use crate::api::{Code, Problem, limits};
use crate::formats::cells::Rows;
use crate::formats::out_of_range;
use crate::formats::table::{Mark, plain_number};
use crate::formats::text::Text;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Section {
    Network,
    Nodes,
    Links,
    Lanes,
    Timeplans,
    Phases,
}
use Section::{Lanes, Links, Network, Nodes, Phases, Timeplans};

const SECTIONS: [Section; 6] = [Network, Nodes, Links, Lanes, Timeplans, Phases];
/// Records of `[Links]`, and what `[Lanes]` calls them.
pub const LINK_COPIES: [[&str; 2]; 4] =
    [["Up ID", "Up Node"], ["Distance", "Distance"], ["Speed", "Speed"], ["Time", "TravelTime"]];
const MOST_COLUMNS: usize = 200;

pub struct Sheet<'a> {
    pub text: Text<'a>,
    pub delimiter: u8,
    pub has_decimal_commas: bool,
    /// Lines with a value under no heading, as when a row has slipped.
    pub stray_lines: Vec<usize>,
    pub unknown_sections: Vec<String>,
    /// Each header's column names, in upper case.
    headers: Vec<Vec<String>>,
    rows: Vec<StoredRow>,
    cells: Vec<Range<u32>>,
    /// The rows of each node, by section. `[Network]` has one node, with no name.
    by_node: HashMap<(Section, String), Vec<usize>>,
    nodes: HashMap<Section, Vec<String>>,
    faults: RefCell<Vec<Fault>>,
}

struct StoredRow {
    line: usize,
    header: usize,
    cells: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct Row<'s> {
    sheet: &'s Sheet<'s>,
    stored: &'s StoredRow,
}

/// A cell that is not blank.
#[derive(Clone)]
pub struct Cell<'s> {
    row: Row<'s>,
    pub column: &'s str,
    /// In the text's bytes, after any star.
    pub span: Range<usize>,
    /// Synchro stars a value that the user typed over its own.
    pub is_starred: bool,
}

impl<'a> Sheet<'a> {
    pub fn read(file: &'a [u8]) -> Result<Self, Problem> {
        let text = Text::new(file)?;
        let delimiter = find_delimiter(&text.bytes)?;
        let mut sheet = Self {
            text,
            delimiter,
            has_decimal_commas: false,
            stray_lines: Vec::new(),
            unknown_sections: Vec::new(),
            headers: Vec::new(),
            rows: Vec::new(),
            cells: Vec::new(),
            by_node: HashMap::new(),
            nodes: HashMap::new(),
            faults: RefCell::default(),
        };
        sheet.split()?;
        sheet.has_decimal_commas = sheet.count_decimals(b',') > sheet.count_decimals(b'.');
        sheet.check_kind()?;
        Ok(sheet)
    }

    fn split(&mut self) -> Result<(), Problem> {
        let bytes: &[u8] = &self.text.bytes;
        let (mut rows, mut cells) =
            (Rows::new(bytes, self.text.start(), self.delimiter), Vec::new());
        let (mut section, mut has_header) = (None, false);
        while let Some(line) = rows.next_into(&mut cells, MOST_COLUMNS) {
            let text = |column: usize| {
                cells
                    .get(column)
                    .map_or(Cow::Borrowed(""), |cell| self.text.decode(&bytes[cell.clone()]))
            };
            let first = text(0);
            if let Some(name) = first
                .trim_start_matches('\u{feff}')
                .strip_prefix('[')
                .and_then(|rest| rest.strip_suffix(']'))
            {
                section = SECTIONS
                    .into_iter()
                    .find(|section| format!("{section:?}").eq_ignore_ascii_case(name));
                if section.is_none() && self.unknown_sections.len() < SECTIONS.len() {
                    self.unknown_sections.push(name.chars().take(60).collect());
                }
                has_header = false;
                continue;
            }
            let Some(section) = section.filter(|_| cells.len() > 1) else { continue };
            if first.eq_ignore_ascii_case("RECORDNAME") || first.eq_ignore_ascii_case("INTID") {
                if self.headers.len() == limits::UTDF_HEADERS {
                    let detail = format!(
                        "There are more than {} rows of headings. Export one network, with each section once.",
                        limits::UTDF_HEADERS
                    );
                    return Err(Problem::on_line(Code::LimitExceeded, line, None, detail));
                }
                self.headers.push(
                    (0..cells.len()).map(|column| text(column).to_ascii_uppercase()).collect(),
                );
                self.nodes.entry(section).or_default();
                has_header = true;
            } else if has_header {
                let header = self.headers.len() - 1;
                let node = self.headers[header]
                    .iter()
                    .position(|name| name == "INTID")
                    .map(|column| node_id(&text(column)));
                let node = node.unwrap_or_default();
                let known = self.by_node.entry((section, node.clone())).or_default();
                if known.is_empty() {
                    self.nodes.entry(section).or_default().push(node);
                }
                known.push(self.rows.len());
                let is_stray = |(column, cell): (usize, &Range<usize>)| {
                    !cell.is_empty()
                        && self.headers[header].get(column).is_none_or(String::is_empty)
                };
                self.stray_lines.extend(cells.iter().enumerate().any(is_stray).then_some(line));
                let first_cell = self.cells.len();
                let headed = cells.iter().take(self.headers[header].len());
                self.cells.extend(headed.map(|cell| cell.start as u32..cell.end as u32));
                self.rows.push(StoredRow { line, header, cells: first_cell..self.cells.len() });
                if known.len() > limits::UTDF_ROWS_OF_NODE
                    || self.nodes[&section].len() > limits::UTDF_NODES
                {
                    let (nodes, rows) = (limits::UTDF_NODES, limits::UTDF_ROWS_OF_NODE);
                    let detail = format!(
                        "[{section:?}] is over the limit of {nodes} nodes, or of {rows} rows for one node. Split the file."
                    );
                    return Err(Problem::on_line(Code::LimitExceeded, line, None, detail));
                }
            }
        }
        Ok(())
    }

    /// Cells such as 4.5 that can only be decimals; 1.500 might be a thousand and a half.
    fn count_decimals(&self, mark: u8) -> usize {
        let is_decimal =
            |cell: &&Range<u32>| match self.text.bytes[cell.start as usize..cell.end as usize] {
                [.., whole, point, a] | [.., whole, point, a, _] if point == mark => {
                    whole.is_ascii_digit() && a.is_ascii_digit()
                }
                _ => false,
            };
        self.cells.iter().filter(is_decimal).count()
    }

    fn check_kind(&self) -> Result<(), Problem> {
        let version = self.value(Network, "", "UTDFVERSION");
        if let Some(version) = version.as_ref().filter(|version| version.parse() != Some(8.0)) {
            version.fault(&format!(
                "This is UTDF version {}, and only version 8 is read. Export it again as UTDF 8.",
                version.text()
            ));
            return self.finish();
        }
        let missing =
            [Links, Lanes, Timeplans, Phases].into_iter().filter(|&section| !self.has(section));
        let has_up_nodes =
            || self.nodes(Lanes).any(|node| self.row(Lanes, node, "Up Node").is_some());
        let missing = missing.filter(|&section| section != Links || !has_up_nodes());
        for section in missing {
            let detail = format!(
                "The section [{section:?}] is missing, or has no header row. Export all sections from Synchro as one combined file."
            );
            self.faults.borrow_mut().push(Fault::new("", detail));
        }
        self.finish()
    }

    /// The faults of the cells read so far, in the order of their lines.
    pub fn finish(&self) -> Result<(), Problem> {
        let mut faults = self.faults.take();
        faults.sort_by_key(|fault| (fault.line, fault.column.clone()));
        faults.dedup_by(|a, b| a.detail == b.detail);
        if faults.is_empty() {
            Ok(())
        } else {
            Err(Problem::listing(Code::InvalidRequest, faults, 0))
        }
    }

    pub fn has(&self, section: Section) -> bool {
        self.nodes.contains_key(&section)
    }

    /// The nodes that a section has rows for, in the file's order.
    pub fn nodes(&self, section: Section) -> impl Iterator<Item = &str> {
        self.nodes.get(&section).into_iter().flatten().map(String::as_str)
    }

    pub fn rows(
        &self,
        section: Section,
        node: &str,
    ) -> impl DoubleEndedIterator<Item = Row<'_>> + use<'_, 'a> {
        let rows = self.by_node.get(&(section, node.to_owned())).into_iter().flatten();
        rows.map(|&row| Row { sheet: self, stored: &self.rows[row] })
    }

    /// Where a section is repeated, the later row counts.
    pub fn row(&self, section: Section, node: &str, record: &str) -> Option<Row<'_>> {
        self.rows(section, node).rfind(|row| row.is(record))
    }

    pub fn cell(
        &self,
        section: Section,
        node: &str,
        record: &str,
        column: &str,
    ) -> Option<Cell<'_>> {
        self.row(section, node, record)?.cell(column)
    }

    /// The cells of `[Lanes]` that repeat a record of `[Links]` for an approach's movements.
    pub fn link_copies<'s>(
        &'s self,
        node: &str,
        record: &str,
        direction: &'s str,
    ) -> impl Iterator<Item = Cell<'s>> + use<'s, 'a> {
        let copy = LINK_COPIES.iter().find(|[original, _]| *original == record);
        let cells =
            copy.and_then(|[_, copy]| self.row(Lanes, node, copy)).into_iter().flat_map(Row::cells);
        cells.filter(move |cell| cell.column.starts_with(direction))
    }

    /// A cell of `[Links]`, or where that is blank, its copy in `[Lanes]`.
    pub fn link_cell<'s>(
        &'s self,
        node: &str,
        record: &str,
        direction: &'s str,
    ) -> Option<Cell<'s>> {
        self.cell(Links, node, record, direction)
            .or_else(|| self.link_copies(node, record, direction).next())
    }

    /// The nodes that have approaches, in the file's order.
    pub fn approached_nodes(&self) -> impl Iterator<Item = &str> {
        let others = self.nodes(Links).filter(|node| self.rows(Lanes, node).next().is_none());
        self.nodes(Lanes).chain(others).filter(|node| !node.is_empty())
    }

    /// The one value of a row of `[Network]` or `[Timeplans]`.
    pub fn value(&self, section: Section, node: &str, record: &str) -> Option<Cell<'_>> {
        self.cell(section, node, record, "DATA")
    }

    /// A number in `[Network]`.
    pub fn setting(&self, record: &str, range: RangeInclusive<f64>) -> Option<f64> {
        self.value(Network, "", record)?.number(range)
    }

    pub fn is_metric(&self) -> bool {
        self.value(Network, "", "Metric").is_some_and(|cell| cell.is_on())
    }
}

impl<'s> Row<'s> {
    fn spans(self) -> &'s [Range<u32>] {
        &self.sheet.cells[self.stored.cells.clone()]
    }

    pub fn record(self) -> String {
        let (name, text) = (&self.spans()[0], &self.sheet.text);
        text.decode(&text.bytes[name.start as usize..name.end as usize]).chars().take(60).collect()
    }

    pub fn is(self, record: &str) -> bool {
        let name = &self.spans()[0];
        self.sheet.text.bytes[name.start as usize..name.end as usize]
            .eq_ignore_ascii_case(record.as_bytes())
    }

    /// The filled cells after the record's name and node.
    pub fn cells(self) -> impl Iterator<Item = Cell<'s>> {
        let columns = self.sheet.headers[self.stored.header].iter().zip(self.spans());
        columns
            .filter(|(column, span)| {
                !span.is_empty() && !["RECORDNAME", "INTID", ""].contains(&column.as_str())
            })
            .map(move |(column, span)| {
                let is_starred = self.sheet.text.bytes[span.start as usize] == b'*';
                Cell {
                    row: self,
                    column,
                    span: span.start as usize + usize::from(is_starred)..span.end as usize,
                    is_starred,
                }
            })
    }

    pub fn cell(self, column: &str) -> Option<Cell<'s>> {
        self.cells().find(|cell| cell.column == column)
    }
}

impl Cell<'_> {
    pub fn text(&self) -> String {
        let text = &self.row.sheet.text;
        text.decode(&text.bytes[self.span.clone()]).trim().replace("\"\"", "\"")
    }

    pub fn node(&self) -> String {
        node_id(&self.text())
    }

    /// As numbers if both are, and else as text.
    pub fn differs_from(&self, other: &Self) -> bool {
        match self.parse().zip(other.parse()) {
            Some((one, other)) => one != other,
            None => self.text() != other.text(),
        }
    }

    pub fn line(&self) -> usize {
        self.row.stored.line
    }

    /// Unlike [`Self::number`], it records no fault.
    pub fn parse(&self) -> Option<f64> {
        let mark = if self.row.sheet.has_decimal_commas { Mark::Comma } else { Mark::Point };
        plain_number(&self.text(), mark)
    }

    /// The number here. Anything else is recorded as a fault, and gives `None`.
    pub fn number(&self, range: RangeInclusive<f64>) -> Option<f64> {
        let number = self.parse().filter(|number| range.contains(number));
        if number.is_none() {
            self.fault(&out_of_range(&self.text(), &range));
        }
        number
    }

    pub fn is_on(&self) -> bool {
        self.text().eq_ignore_ascii_case("true")
            || (!self.text().eq_ignore_ascii_case("false")
                && self.number(-1.0..=1.0).is_some_and(|flag| flag != 0.0))
    }

    pub fn fault(&self, detail: &str) {
        let mut faults = self.row.sheet.faults.borrow_mut();
        if faults.len() < limits::LISTED_FAULTS {
            let detail = format!("{}: {detail}", self.row.record());
            faults.push(Fault::in_file(self.line(), Some(self.column), detail));
        }
    }
}

/// A spreadsheet may have turned the node 12 into 12.0, or 1.2E+01.
fn node_id(text: &str) -> String {
    let has_exponent = text.contains("E+") || text.contains("e+");
    let number = has_exponent.then(|| text.trim().replace(',', ".").parse::<f64>().ok()).flatten();
    if let Some(number) = number.filter(|number| number.fract() == 0.0 && *number < 1e15) {
        return number.to_string();
    }
    let whole = text
        .split_once(['.', ','])
        .filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0') && fraction.len() < 3);
    whole.map_or(text, |(whole, _)| whole).trim().to_owned()
}

/// What follows the first header's first word.
fn find_delimiter(bytes: &[u8]) -> Result<u8, Problem> {
    let word = b"RECORDNAME";
    let after = bytes
        .windows(word.len())
        .position(|window| window.eq_ignore_ascii_case(word))
        .map(|start| &bytes[start + word.len()..]);
    let delimiter = after
        .and_then(|rest| rest.iter().find(|byte| !b"\" ".contains(byte)))
        .filter(|byte| b",;\t|".contains(byte));
    delimiter.copied().ok_or_else(|| {
        let detail = "This is not a UTDF file: it has no RECORDNAME header. Export all sections from Synchro as one combined CSV file. If it holds turning counts, read it with `platoon counts` or /v1/import/counts.";
        Problem::new(Code::UnreadableBody, detail)
    })
}
