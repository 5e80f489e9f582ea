//! Writes new offsets into a UTDF file, and changes no byte but those of the cells that carry one.

use super::sheet::Section::{Phases, Timeplans};
use super::sheet::{Cell, Sheet};
use super::timing::{TIME_S, cycle_s};
use crate::api::exchange::NewOffsets;
use crate::api::{Code, Problem};
use crate::formats::groups::tidy;
use crate::formats::{Exported, splice};

/// These rows are on the common clock. The `Local` ones are not, and stay.
const CLOCK_ROWS: [&str; 4] = ["Start", "End", "Yield", "Yield170"];

pub fn export(file: &[u8], offsets: &NewOffsets) -> Result<Exported, Problem> {
    let sheet = Sheet::read(file)?;
    offsets.check_ids(sheet.nodes(Timeplans))?;
    let (mut edits, mut written) = (Vec::new(), NewOffsets::default());
    for (id, wanted_s) in sheet.nodes(Timeplans).filter_map(|id| Some((id, offsets.get(id)?))) {
        let posted_s = sheet.value(Timeplans, id, "Offset").and_then(|cell| cell.number(TIME_S));
        let Some((cycle_s, posted_s)) = cycle_s(&sheet, id).zip(posted_s) else {
            sheet.finish()?;
            let detail = format!(
                "The signal {id} has no cycle or no offset in the file, so it cannot be moved. Leave it out."
            );
            return Err(Problem::at(Code::InvalidRequest, "/offsets", detail));
        };
        let wrap_s = |time_s: f64| tidy(time_s.rem_euclid(cycle_s)) % cycle_s;
        let by_s = wrap_s(
            ((wanted_s.rem_euclid(cycle_s) - posted_s).rem_euclid(cycle_s) * 10.0).round() / 10.0,
        );
        written.set(id, wrap_s(posted_s + by_s));
        if by_s == 0.0 {
            continue;
        }
        let offset_rows = sheet.rows(Timeplans, id).filter(|row| row.is("Offset"));
        let clock_rows =
            sheet.rows(Phases, id).filter(|row| CLOCK_ROWS.iter().any(|record| row.is(record)));
        for cell in offset_rows.chain(clock_rows).flat_map(|row| row.cells()) {
            edits
                .extend(cell.number(TIME_S).map(|time_s| {
                    (cell.span.clone(), spell(wrap_s(time_s + by_s), &cell, &sheet))
                }));
        }
    }
    sheet.finish()?;
    Ok(Exported { file: sheet.text.save(splice(&sheet.text.bytes, edits)), offsets: written })
}

/// A time as this cell would have it: with the file's decimal mark, and as 75.0 if it read 70.0.
fn spell(time_s: f64, cell: &Cell, sheet: &Sheet) -> Vec<u8> {
    let old = cell.text();
    let zeros = old
        .split_once(['.', ','])
        .map(|(_, decimals)| decimals)
        .filter(|decimals| decimals.ends_with('0'));
    let (padded, shortest) =
        (format!("{time_s:.*}", zeros.map_or(0, str::len).min(9)), time_s.to_string());
    let new = if padded.len() > shortest.len() && padded.parse() == Ok(time_s) {
        padded
    } else {
        shortest
    };
    if !sheet.has_decimal_commas || !new.contains('.') {
        return new.into();
    }
    let is_quoted = sheet.text.bytes.get(cell.span.end) == Some(&b'"');
    let quote = if sheet.delimiter == b',' && !is_quoted { "\"" } else { "" };
    format!("{quote}{}{quote}", new.replace('.', ",")).into()
}
