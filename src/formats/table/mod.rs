//! The one reader of tables: CSV, TSV, spaced text, xlsx and Parquet, as people save them.
//!
//! A file becomes delimited UTF-8 text, in which the headings and the first row of data are
//! found. A route then names the [`Role`]s that it needs, and reads the rows one at a time.

mod clock;
mod columns;
mod heading;
mod joints;
mod layout;
mod moment;
mod number;
mod parquet;
mod records;
mod row;
mod separator;
mod sheets;
mod summary;
mod unit;
mod unread;
mod workbook;

use std::borrow::Cow;

use super::packed::gunzip;
use super::text::Text;

use crate::api::table::{ColumnUsed, DateOrder, Reading};
use crate::api::warning::Warnings;
use crate::api::{Code, Problem, limits, without_byte_order_mark};
pub use clock::Clock;
pub use columns::{Column, Role};
use heading::Heading;
use joints::Joint;
use layout::Layout;
pub use moment::{DAY_US, moment, split_date, time_us, zone_us};
pub use number::{Mark, is_placeholder, plain_number};
pub use records::Sequel;
pub use row::{Row, Skip};
pub use sheets::{Sheet, sheets};
use summary::Summaries;
pub use unit::{Quantity, Unit};

/// A maker's own kind of text, rewritten as a table.
pub struct Rewritten {
    pub text: String,
    pub delimiter: u8,
    /// The maker's, which holds unless the user gives another.
    pub date_order: DateOrder,
}

pub struct Table<'a> {
    text: Cow<'a, str>,
    delimiter: u8,
    /// Whether the text was one row of numbers, and has been turned into a column.
    turned: bool,
    layout: Layout,
    /// The columns that are made of several. Their headings come after the file's own.
    joints: Vec<Joint>,
    summaries: Summaries,
    mark: Mark,
    date_order: Option<DateOrder>,
    used: Vec<ColumnUsed>,
    pub warnings: Warnings,
}

impl<'a> Table<'a> {
    /// `roles` are the columns that the route knows, whose names help to find the headings.
    pub fn open(file: &'a [u8], reading: &Reading, roles: &[&Role]) -> Result<Self, Problem> {
        Self::open_rewriting(file, reading, roles, &mut |text| match is_xml(text) {
            true => Err(Problem::new(
                Code::UnreadableBody,
                "This is XML or HTML, which is no table. Save it as CSV or xlsx.",
            )),
            false => Ok(None),
        })
    }

    /// The same, for a route that knows some kinds of text which are not yet tables.
    pub fn open_rewriting(
        file: &'a [u8],
        reading: &Reading,
        roles: &[&Role],
        rewrite: &mut dyn FnMut(&str) -> Result<Option<Rewritten>, Problem>,
    ) -> Result<Self, Problem> {
        let (mut warnings, mut date_order) = (Warnings::default(), reading.date_order);
        let room = super::packed::room_to_unpack(file.len(), limits::TABLE_BYTES);
        let (text, delimiter, turned, mark) = match unpack(file)? {
            bytes if workbook::is_workbook(&bytes) => {
                let text = workbook::as_text(&bytes, room, reading, roles, &mut warnings)?;
                (text.into(), b'\t', false, Some(Mark::Point))
            }
            bytes if parquet::is_parquet(&bytes) => {
                let text = parquet::as_text(bytes.into_owned(), room, &mut warnings)?;
                (text.into(), b'\t', false, Some(Mark::Point))
            }
            bytes => {
                let text = decode(bytes)?;
                if let Some(rewritten) = rewrite(&text)? {
                    date_order.get_or_insert(rewritten.date_order);
                    (rewritten.text.into(), rewritten.delimiter, false, None)
                } else {
                    let split = separator::split(text, reading.separator, &mut warnings);
                    (split.text, split.delimiter, split.turned, None)
                }
            }
        };
        let mut layout = Layout::find(&text, delimiter, roles)?;

        let mark = mark.or(reading.decimal.map(Mark::from));
        let mark = mark.unwrap_or_else(|| Mark::shown_by(&layout.sample, delimiter));
        let summaries = Summaries::new(&layout);
        let joints = joints::add_to(&mut layout);
        Ok(Self {
            text,
            delimiter,
            turned,
            layout,
            joints,
            summaries,
            mark,
            date_order,
            used: Vec::new(),
            warnings,
        })
    }

    pub fn has_headings(&self) -> bool {
        self.layout.has_headings
    }

    /// The number of the file's own columns.
    fn file_columns(&self) -> usize {
        self.layout.headings.len() - self.joints.len()
    }

    fn heading(&self, column: usize) -> &Heading {
        &self.layout.headings[column]
    }
}

pub fn is_xml(text: &str) -> bool {
    let tag = text.trim_start().strip_prefix('<').unwrap_or_default();
    tag.starts_with(['?', '!'])
        || (tag.starts_with(char::is_alphabetic) && text.trim_end().ends_with('>'))
}

fn unpack(file: &[u8]) -> Result<Cow<'_, [u8]>, Problem> {
    gunzip(file, limits::TABLE_BYTES)?.ok_or_else(too_large)
}

pub fn too_large() -> Problem {
    let (mebibytes, ratio) = (limits::TABLE_BYTES >> 20, limits::GZIP_RATIO);
    let detail = format!(
        "Unpacked, a table may hold {mebibytes} MiB, and {ratio} times its packed size. Split it, or send just the rows and columns that are needed as CSV."
    );
    Problem::new(Code::BodyTooLarge, detail)
}

fn decode(bytes: Cow<'_, [u8]>) -> Result<Cow<'_, str>, Problem> {
    let is_plain = !bytes.iter().take(4).any(|&byte| byte == 0);
    if let (Cow::Borrowed(file), true) = (&bytes, is_plain)
        && let Ok(text) = std::str::from_utf8(without_byte_order_mark(file))
    {
        return Ok(text.into());
    }
    let text = Text::new(&bytes)?;
    Ok(text.decode(&text.bytes[text.start()..]).into_owned().into())
}
