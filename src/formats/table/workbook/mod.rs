//! The sheets of an xlsx workbook as tabbed text, each row on the line of its own number.

mod parts;

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::layout::{Layout, SAMPLE_ROWS};
use super::{Role, too_large};
use crate::api::table::Reading;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Code, Problem, quoted};
use crate::formats::cells::push_cell;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

const OLD_OFFICE: &[u8] = &[0xD0, 0xCF, 0x11, 0xE0];
/// The rows of an Excel sheet.
const SHEET_ROWS: u32 = 1 << 20;

pub fn is_workbook(file: &[u8]) -> bool {
    file.starts_with(b"PK\x03\x04") || file.starts_with(OLD_OFFICE)
}

fn unreadable(cause: impl std::fmt::Display) -> Problem {
    let cause: String = cause.to_string().chars().take(200).collect();
    Problem::new(
        Code::UnreadableBody,
        format!("This cannot be read as an xlsx workbook: {cause}. Save it again, as xlsx or CSV."),
    )
}

/// `room` is the most that its parts, and its text, may hold.
pub fn as_text(
    file: &[u8],
    room: usize,
    reading: &Reading,
    roles: &[&Role],
    warnings: &mut Warnings,
) -> Result<String, Problem> {
    with_workbook(file, room, |workbook| {
        let sheet = choose_sheet(workbook, reading.sheet.as_deref(), room, roles, warnings)?;
        sheet_text(workbook, &sheet, SHEET_ROWS, room)
    })
}

/// The name and text of every sheet of cells. `room` is for all of them together.
pub fn all_as_text(
    file: &[u8],
    mut room: usize,
    most_sheets: usize,
) -> Result<Vec<(String, String)>, Problem> {
    with_workbook(file, room, |workbook| {
        let sheets =
            workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
        if names.len() > most_sheets {
            let detail = format!("The workbook has more than {most_sheets} sheets. Split it.");
            return Err(Problem::new(Code::LimitExceeded, detail));
        }
        let read = |name: String| {
            let text = sheet_text(workbook, &name, SHEET_ROWS, room)?;
            room -= text.len();
            Ok((name.chars().take(100).collect(), text))
        };
        names.into_iter().map(read).collect()
    })
}

fn with_workbook<T>(
    file: &[u8],
    room: usize,
    read: impl FnOnce(&mut Workbook) -> Result<T, Problem>,
) -> Result<T, Problem> {
    if file.starts_with(OLD_OFFICE) {
        return Err(unreadable("it is in the old xls format, or has a password"));
    }
    parts::check(file, room)?;
    // calamine indexes and subtracts unchecked on some damaged files.
    let read = std::panic::AssertUnwindSafe(|| {
        read(&mut Xlsx::new(Cursor::new(file)).map_err(unreadable)?)
    });
    std::panic::catch_unwind(read).unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

/// The sheet that the user chose, or else the first of those with the most known headings.
fn choose_sheet(
    workbook: &mut Workbook,
    chose: Option<&str>,
    room: usize,
    roles: &[&Role],
    warnings: &mut Warnings,
) -> Result<String, Problem> {
    const SHEETS_TRIED: usize = 30;
    let names = workbook.sheet_names();
    let listed = |names: &[String]| {
        names.iter().take(SHEETS_TRIED).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
    };
    if let Some(chose) = chose {
        let named =
            names.iter().find(|name| name.trim().to_lowercase() == chose.trim().to_lowercase());
        let sheet = named.or_else(|| names.get(chose.parse::<usize>().ok()?.checked_sub(1)?));
        let detail = format!("There is no sheet {}. Use one of {}.", quoted(chose), listed(&names));
        return sheet.cloned().ok_or_else(|| Problem::at(Code::InvalidRequest, "/sheet", detail));
    }
    let mut fitness = |name: &String| {
        let head = sheet_text(workbook, name, SAMPLE_ROWS as u32, room).ok()?;
        let Layout { headings, sample, valued, .. } = Layout::find(&head, b'\t', roles).ok()?;
        let is_known = |role: &&&Role| headings.iter().any(|heading| role.likeness(heading) > 0);
        (sample.len() > 1 && !valued.is_empty()).then(|| roles.iter().filter(is_known).count())
    };
    let tables: Vec<(usize, &String)> =
        names.iter().take(SHEETS_TRIED).filter_map(|name| Some((fitness(name)?, name))).collect();
    let best =
        tables.iter().min_by_key(|(known, _)| std::cmp::Reverse(*known)).map(|&(_, name)| name);
    let sheet = best.or(names.first()).ok_or_else(|| unreadable("it has no sheet"))?;
    let others = tables.iter().map(|&(_, name)| name).chain(names.iter().skip(SHEETS_TRIED));
    let others: Vec<String> = others.filter(|&name| name != sheet).cloned().collect();
    if !others.is_empty() {
        warnings.add(
            WarningCode::OtherSheets,
            format!(
                "Only the sheet {} was read, and not {}. Choose another with the option sheet.",
                quoted(sheet),
                listed(&others)
            ),
        );
    }
    Ok(sheet.clone())
}

fn sheet_text(
    workbook: &mut Workbook,
    sheet: &str,
    most_rows: u32,
    room: usize,
) -> Result<String, Problem> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let (mut text, mut at) = (String::new(), (0, 0));
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        if *cell.get_value() == DataRef::Empty {
            continue;
        }
        if row >= most_rows && most_rows < SHEET_ROWS {
            break;
        }
        if (row, column) < at || row >= SHEET_ROWS || column >= 1 << 14 {
            return Err(unreadable("its cells are out of order or out of range"));
        }
        text.extend(std::iter::repeat_n('\n', (row - at.0) as usize));
        let tabs = column - if row == at.0 { at.1 } else { 0 };
        text.extend(std::iter::repeat_n('\t', tabs as usize));
        at = (row, column);
        write_cell(&mut text, cell.get_value());
        if text.len() > room {
            return Err(too_large());
        }
    }
    Ok(text)
}

fn write_cell(text: &mut String, value: &DataRef) {
    // Writing to a string cannot fail.
    let _ = match value {
        DataRef::Int(number) => write!(text, "{number}"),
        DataRef::Float(number) => write!(text, "{number:?}"),
        DataRef::SharedString(words) => return push_cell(text, words),
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
            return push_cell(text, words);
        }
        DataRef::Bool(truth) => write!(text, "{truth}"),
        DataRef::Error(error) => write!(text, "{error}"),
        DataRef::DateTime(time) if time.is_duration() || !(2.0..3e6).contains(&time.as_f64()) => {
            let ms = (time.as_f64().abs() * 86_400e3).round() as u64;
            let sign = if time.as_f64() < 0.0 { "-" } else { "" };
            let (hour, minute, second) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
            write!(text, "{sign}{hour}:{minute:02}:{second:02}.{:03}", ms % 1000)
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, ms) = time.to_ymd_hms_milli();
            write!(text, "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{ms:03}")
        }
        DataRef::Empty => Ok(()),
    };
}
