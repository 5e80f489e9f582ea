//! A log as MaxTime serves it: an `Event` element for each, with its fields as attributes or children.

use std::fmt::Display;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::api::table::DateOrder;
use crate::api::{Code, Problem, limits};
use crate::formats::cells::push_cell;
use crate::formats::table::{Rewritten, too_large};

const DEEPEST: usize = 32;
const MOST_FIELDS: usize = 32;

/// The table that is being made.
#[derive(Default)]
struct Rows {
    names: Vec<String>,
    /// Of the event that is open, one for each name.
    cells: Vec<String>,
    text: String,
    /// The last that `text` holds, after a first for the names.
    line: usize,
}

impl Rows {
    fn cell(&mut self, name: &str) -> Result<&mut String, String> {
        let place = self.names.iter().position(|known| known == name).unwrap_or(self.names.len());
        if place == MOST_FIELDS {
            return Err(format!("its events have more than {MOST_FIELDS} fields"));
        }
        if place == self.names.len() {
            self.names.push(name.to_owned());
            self.cells.push(String::new());
        }
        Ok(&mut self.cells[place])
    }

    /// Each row keeps its event's line, unless events share lines.
    fn end_row(&mut self, line: usize) {
        let next = line.max(self.line + 1);
        self.text.extend(std::iter::repeat_n('\n', next - std::mem::replace(&mut self.line, next)));
        let filled =
            self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        for (place, cell) in self.cells[..filled].iter_mut().enumerate() {
            self.text.push_str(if place > 0 { "\t" } else { "" });
            push_cell(&mut self.text, cell.trim());
            cell.clear();
        }
    }
}

fn attributes(
    tag: &BytesStart,
    mut take: impl FnMut(&str, &str) -> Result<(), String>,
) -> Result<(), String> {
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| error.to_string())?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0);
        take(attribute.key.local_name().as_ref(), &value.map_err(|error| error.to_string())?)?;
    }
    Ok(())
}

fn names_a_signal(name: &str) -> bool {
    let name = name.to_lowercase();
    let kinds = ["signal", "device", "controller", "intersection", "location"];
    kinds.contains(&name.trim_end_matches("id").trim_end_matches('_'))
}

struct Walk {
    rows: Rows,
    depth: usize,
    /// The depth of the event that is open, and its line.
    event: Option<(usize, usize)>,
    /// The child of it that is open.
    field: Option<String>,
    /// What an element around the events last called their signal.
    signal: Option<String>,
}

impl Walk {
    fn open(&mut self, tag: &BytesStart, line: usize) -> Result<(), String> {
        const LONGEST_ID: usize = 200;
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("its elements nest more than {DEEPEST} deep"));
        }
        let name = tag.local_name();
        if self.event.is_some() {
            self.field = Some(name.as_ref().to_owned());
            return Ok(());
        }
        if !name.as_ref().eq_ignore_ascii_case("event") {
            return attributes(tag, |name, value| {
                if names_a_signal(name) {
                    self.signal = Some(value[..value.floor_char_boundary(LONGEST_ID)].to_owned());
                }
                Ok(())
            });
        }
        self.event = Some((self.depth, line));
        if let Some(signal) = &self.signal {
            self.rows.cell("Signal")?.clone_from(signal);
        }
        attributes(tag, |name, value| self.rows.cell(name).map(|cell| value.clone_into(cell)))
    }

    fn close(&mut self) {
        self.field = None;
        if let Some((_, line)) = self.event.take_if(|(depth, _)| *depth == self.depth) {
            self.rows.end_row(line);
        }
        self.depth -= 1;
    }

    fn text(&mut self, text: &str) -> Result<(), String> {
        self.field.as_ref().map_or(Ok(()), |name| self.rows.cell(name).map(|cell| *cell += text))
    }
}

pub fn as_table(text: &str) -> Result<Rewritten, Problem> {
    let unreadable = |line: usize, cause: &dyn Display| {
        let cause: String = cause.to_string().chars().take(200).collect();
        let detail = format!(
            "This XML cannot be read as an event log: {cause}. Fetch it again, or export CSV."
        );
        Problem::on_line(Code::UnreadableBody, line, None, detail)
    };
    let rows = Rows { line: 1, ..Rows::default() };
    let mut walk = Walk { rows, depth: 0, event: None, field: None, signal: None };
    let (mut reader, mut line, mut counted) = (Reader::from_str(text), 1, 0);
    loop {
        let position = (reader.buffer_position() as usize).min(text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted..position]).count();
        counted = position;
        let step = match reader.read_event().map_err(|error| unreadable(line, &error))? {
            Event::Start(tag) => walk.open(&tag, line),
            Event::Empty(tag) => walk.open(&tag, line).map(|()| walk.close()),
            Event::End(_) => {
                walk.close();
                Ok(())
            }
            Event::Text(content) => walk.text(&content),
            Event::CData(content) => walk.text(&content),
            Event::GeneralRef(name) => walk.text(&format!("&{};", &*name)),
            Event::Eof if walk.depth > 0 => Err("it ends before its elements are closed".into()),
            Event::Eof if walk.rows.names.is_empty() => {
                Err("it has no Event element with fields".into())
            }
            Event::Eof => break,
            _ => Ok(()),
        };
        step.map_err(|cause| unreadable(line, &cause))?;
        if walk.rows.text.len() > limits::TABLE_BYTES {
            return Err(too_large());
        }
    }
    let mut table = String::new();
    for name in &walk.rows.names {
        push_cell(&mut table, name);
        table.push('\t');
    }
    walk.rows.text.insert_str(0, &table);
    Ok(Rewritten { text: walk.rows.text, delimiter: b'\t', date_order: DateOrder::MonthFirst })
}
