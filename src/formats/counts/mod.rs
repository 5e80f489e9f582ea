//! Turning counts, as counting firms deliver them.
//!
//! `tables` finds each sheet's tables by their `headings` and `titles`. `sites` sorts their rows by
//! junction, and `merge` makes one count of each junction's classes and periods.

mod approaches;
mod headings;
mod merge;
mod sites;
mod tables;
mod times;
mod titles;
mod totals;
mod words;

use super::cells::Line;
use super::street::Source;
use super::table::{self, Sheet};
use super::{File, among};
use crate::api::problem::Fault;
use crate::api::street::counts::{self, CountOptions, Counts, ImportedCounts, listed};
use crate::api::street::exchange::ReadingOptions;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem, limits, quoted};
use sites::Sites;
use tables::Found;
use titles::Titles;

/// A column as a spreadsheet calls it.
fn letter(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letter(column / 26 - 1)) }
}

fn fault(row: &Line, column: usize, detail: String) -> Problem {
    let fault = Fault::in_file(row.number, Some(&format!("column {}", letter(column))), detail);
    Problem::listing(Code::InvalidRequest, vec![Fault { column: Some(letter(column)), ..fault }], 0)
}

fn over_limit(most: usize, what: &str) -> Problem {
    Problem::new(
        Code::LimitExceeded,
        format!("The counts have more than {most} {what}. Send fewer at a time."),
    )
}

/// Puts the counts in `files` on the `street`, which is a street document or a UTDF file.
pub fn import(
    files: &[File],
    street: Option<File>,
    options: &CountOptions,
    cancel: &Cancel,
) -> Result<ImportedCounts, Problem> {
    let open = |file: File| {
        let opened = Source::File(file.bytes).open(ReadingOptions::default(), cancel);
        opened.map(|opened| opened.street).map_err(|problem| problem.in_file(file.name))
    };
    counts::import(read(files, options, cancel)?, street.map(open).transpose()?, options, cancel)
}

fn read(files: &[File], options: &CountOptions, cancel: &Cancel) -> Result<Counts, Problem> {
    let (mut sites, mut warnings) = (Sites::default(), Warnings::default());
    let (mut sheet_count, mut totals_checked) = (0, 0);
    let unwanted = options.skip_sheets.iter().flat_map(|list| list.split(','));
    let mut unwanted: Vec<(&str, bool)> = unwanted.map(|name| (name.trim(), false)).collect();
    for file in files {
        let sheets = table::sheets(file.bytes, limits::COUNT_SHEETS, limits::COUNT_CELLS)
            .map_err(|problem| problem.in_file(file.name))?;
        sheet_count += sheets.len();
        if sheet_count > limits::COUNT_SHEETS {
            return Err(over_limit(limits::COUNT_SHEETS, "sheets"));
        }
        let (mut passed_over, mut has_counts, mut untimed) = (Vec::new(), false, None);
        sites.start_file();
        for sheet in sheets.iter().filter(|sheet| !sheet.rows.is_empty()) {
            cancel.check()?;
            let name = sheet.name.as_deref().unwrap_or_default();
            let is_named = |skip: &str| !name.is_empty() && skip.eq_ignore_ascii_case(name.trim());
            if let Some((_, is_found)) = unwanted.iter_mut().find(|(skip, _)| is_named(skip)) {
                *is_found = true;
                continue;
            }
            let place = match &sheet.name {
                Some(name) => format!("{}, sheet {}", file.name, quoted(name)),
                None => file.name.to_owned(),
            };
            let (names, said) = named(file.name, sheet);
            let found = tables::find(&sheet.rows, &said, options.directions)
                .map_err(|problem| problem.in_file(&place))?;
            if found.tables.is_empty() {
                untimed = untimed.or(found.skipped.first().copied());
                passed_over.push(quoted(name));
                continue;
            }
            has_counts = true;
            totals_checked += found.totals.agreeing;
            warn(&found, &place, &mut warnings);
            sites.add_sheet(found.tables, &place, names, &mut warnings)?;
        }
        if !has_counts {
            let detail = "No turning counts were found. They need a row for each interval, with its time first, and a column for each movement: headed NBL, NBT and so on, or Left, Thru and Right under Northbound or From South.";
            let hint = untimed.map(|line| {
                format!(
                    " Line {line} has numbers, but no time before them or no such headings above."
                )
            });
            let detail = detail.to_owned() + &hint.unwrap_or_default();
            return Err(Problem::new(Code::InvalidRequest, detail).in_file(file.name));
        }
        if !passed_over.is_empty() {
            let message = format!(
                "{}: No turning counts were found in the sheets {}.",
                file.name,
                listed(&passed_over)
            );
            warnings.add(WarningCode::OtherSheets, message);
        }
    }
    for (name, _) in unwanted.iter().filter(|(_, is_found)| !is_found).take(10) {
        warnings.add(
            WarningCode::OptionNotUsed,
            format!("There is no sheet {} to skip.", quoted(name)),
        );
    }
    let junctions = merge::all(sites, options.date.as_deref(), &mut warnings, cancel)?;
    Ok(Counts { junctions, totals_checked, warnings })
}

/// What the sheet and the file would call a junction that has no title, and what else their names say.
fn named(file: &str, sheet: &Sheet) -> ([String; 2], Titles) {
    let file = file.rsplit(['/', '\\']).next().unwrap_or(file).trim_end_matches(".gz");
    let file = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let sheet = sheet.name.as_deref().unwrap_or_default();
    let [(mut name, class), (stem, file_class)] = [sheet, file].map(words::split_name);
    let generic =
        name.trim_end_matches(|last: char| last.is_numeric() || last == ' ').to_lowercase();
    if among(&generic, "sheet data counts count tmc summary report") {
        name.clear();
    }
    let is_afternoon = titles::half(sheet).or(titles::half(file));
    ([name, stem], Titles { class: class.or(file_class), is_afternoon, ..Titles::default() })
}

fn warn(found: &Found, place: &str, warnings: &mut Warnings) {
    if let Some(first) = &found.totals.first {
        let message = format!(
            "{place}: {} of the sheet's totals differ from its counts: {first}. The counts were used. Check them, and that every column has its heading.",
            found.totals.differing
        );
        warnings.add(WarningCode::TotalsDiffer, message);
    }
    if !found.skipped.is_empty() {
        let message = format!(
            "{place}: These lines hold numbers, but have no time or no headings of movements, and were not read: {}.",
            listed(&found.skipped)
        );
        warnings.add(WarningCode::RowsSkipped, message);
    }
    if !found.unread.is_empty() {
        let message = format!(
            "{place}: These columns hold numbers and were not read: {}. If one is a movement, head it Left, Thru, Right or U-Turn.",
            found.unread.join(", ")
        );
        warnings.add(WarningCode::ColumnNotRead, message);
    }
    if found.has_unmotorised {
        warn_of_unmotorised(warnings);
    }
    let mut columns = found.tables.iter().flat_map(|table| &table.headings.counted);
    if columns.any(|counted| !counted.variant.is_empty()) {
        let message = format!(
            "{place}: Turns on red, and hard or slight turns, were added to the plain turns of their side."
        );
        warnings.add(WarningCode::CountsAssumed, message);
    }
}

fn warn_of_unmotorised(warnings: &mut Warnings) {
    let message = "Pedestrians and bicycles were counted, but are not in the volumes. Where many cross, enter them on the turns that wait for them.";
    warnings.add(WarningCode::ColumnNotRead, message);
}
