//! A Parquet file as tabbed text: its columns' names on the first line, and then a line for each row.

mod pages;
mod values;

use std::sync::Arc;

use bytes::Bytes;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::too_large;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Code, Problem, limits, quoted};
use crate::formats::cells::push_cell;
use pages::{Pages, Room};

/// Enough for as many levels of nesting as there may be columns.
const STACK_BYTES: usize = 32 << 20;

pub fn is_parquet(file: &[u8]) -> bool {
    // In text, the letters could start a heading.
    (file.starts_with(b"PAR1") || file.starts_with(b"PARE"))
        && file.iter().take(64).any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
}

fn unreadable(cause: impl std::fmt::Display) -> Problem {
    let cause: String = cause.to_string().chars().take(200).collect();
    let detail = format!(
        "This cannot be read as Parquet: {cause}. Write it again with the writer's default settings, or export CSV."
    );
    Problem::new(Code::UnreadableBody, detail)
}

/// `room` is the most that its pages, and its text, may hold.
pub fn as_text(file: Vec<u8>, room: usize, warnings: &mut Warnings) -> Result<String, Problem> {
    check_footer(&file)?;
    let read = || {
        let file = Bytes::from(file);
        let index = ParquetMetaDataReader::new().parse_and_finish(&file).map_err(unreadable)?;
        rows_as_text(Arc::new(file), &index, room, warnings)
    };
    // A thread of its own has room for the crate's recursion, and contains its panics on damaged files.
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, read);
        let thread = thread.map_err(|_| {
            Problem::new(Code::Busy, "No thread is free to read the file. Try again.")
        })?;
        thread.join().unwrap_or_else(|_| Err(unreadable("it is damaged")))
    })
}

/// The crate follows nested columns by recursion, so they are counted first. In Thrift's compact
/// form the footer opens with a version, and then the length of their list.
fn check_footer(file: &[u8]) -> Result<(), Problem> {
    let footer = file.strip_suffix(b"PAR1").and_then(|rest| {
        let (rest, length) = rest.split_last_chunk()?;
        rest.get(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?..)
    });
    let footer = footer.ok_or_else(|| unreadable("it is cut short or encrypted"))?;
    let fields = match *footer {
        [0x15, ..0x80, 0x19, 0xfc, few @ ..0x80, ..] => usize::from(few),
        [0x15, ..0x80, 0x19, 0xfc, low, high, ..] => {
            usize::from(low & 0x7f) | usize::from(high) << 7
        }
        [0x15, ..0x80, 0x19, short @ ..0xf0, ..] => usize::from(short >> 4),
        _ => return Err(unreadable("its footer is damaged")),
    };
    if fields > limits::TABLE_COLUMNS + 1
        || footer.len() > limits::PARQUET_FOOTER_BYTES
        || fields * footer.len() > limits::PARQUET_FOOTER_COPIES
    {
        let detail = format!(
            "A Parquet file may have {} columns, and a footer of {} MiB, or less if it has many columns. Write fewer columns, or larger row groups.",
            limits::TABLE_COLUMNS,
            limits::PARQUET_FOOTER_BYTES >> 20
        );
        return Err(Problem::new(Code::LimitExceeded, detail));
    }
    Ok(())
}

fn rows_as_text(
    file: Arc<Bytes>,
    index: &ParquetMetaData,
    room: usize,
    warnings: &mut Warnings,
) -> Result<String, Problem> {
    let schema = index.file_metadata().schema_descr();
    let (flat, lists): (Vec<usize>, Vec<usize>) =
        (0..schema.num_columns()).partition(|&column| schema.column(column).max_rep_level() == 0);
    let name = |column: usize| schema.column(column).path().string();
    if let Some(&column) = lists.first() {
        let message = format!(
            "The column {} holds lists, and was not read. If it matters, give each item a row.",
            quoted(&name(column))
        );
        warnings.add(WarningCode::ColumnNotRead, message);
    }
    let rows_of = |rows: i64| usize::try_from(rows).unwrap_or(usize::MAX);
    let rows = (index.row_groups().iter())
        .fold(0_usize, |rows, group| rows.saturating_add(rows_of(group.num_rows())));
    if rows > limits::EVENT_ROWS {
        let detail = format!("The table has more than {} rows. Split it.", limits::EVENT_ROWS);
        return Err(Problem::new(Code::LimitExceeded, detail));
    }
    // A cell takes a digit and a separator, or is as much work as if it did.
    if 2 * rows * flat.len() > room {
        return Err(too_large());
    }
    let (mut text, unpacked) = (String::new(), Room::new(room));
    let end = |place: usize| if place + 1 == flat.len() { '\n' } else { '\t' };
    for (place, &column) in flat.iter().enumerate() {
        push_cell(&mut text, &name(column));
        text.push(end(place));
    }
    let refusal = |cause| if unpacked.is_spent() { too_large() } else { unreadable(cause) };
    for group in index.row_groups().iter().filter(|_| !flat.is_empty()) {
        let rows = rows_of(group.num_rows());
        let open = |&column: &usize| {
            let pages = Pages::new(file.clone(), group.column(column), rows, unpacked.clone())?;
            Ok(values::writer(schema.column(column), pages))
        };
        let mut columns = flat.iter().map(open).collect::<Result<Vec<_>, _>>().map_err(refusal)?;
        for _ in 0..rows {
            for (place, write_cell) in columns.iter_mut().enumerate() {
                write_cell(&mut text).map_err(refusal)?;
                text.push(end(place));
            }
            if text.len() > room {
                return Err(too_large());
            }
        }
    }
    Ok(text)
}
