//! Every sheet of a file as plain cells, for a reader whose tables have no single row of headings.

use super::{decode, is_xml, separator, unpack, workbook};
use crate::api::table::Separator;
use crate::api::warning::Warnings;
use crate::api::{Code, Problem, limits};
use crate::formats::cells::{Line, Rows, unescaped};
use crate::formats::packed::room_to_unpack;

pub struct Sheet {
    /// Text has none.
    pub name: Option<String>,
    /// Those that are not blank.
    pub rows: Vec<Line>,
}

pub fn sheets(file: &[u8], most_sheets: usize, most_cells: usize) -> Result<Vec<Sheet>, Problem> {
    let (bytes, mut room) = (unpack(file)?, most_cells);
    let mut sheet = |name: Option<String>, text: &str, delimiter: u8| {
        let rows = lines(text, delimiter, &mut room).ok_or_else(|| {
            let detail = format!(
                "The file has more than {most_cells} cells, or {} columns. Split it.",
                limits::TABLE_COLUMNS
            );
            Problem::new(Code::LimitExceeded, detail)
        })?;
        Ok(Sheet { name, rows })
    };
    if workbook::is_workbook(&bytes) {
        let room = room_to_unpack(file.len(), limits::TABLE_BYTES);
        let texts = workbook::all_as_text(&bytes, room, most_sheets)?;
        return texts.into_iter().map(|(name, text)| sheet(Some(name), &text, b'\t')).collect();
    }
    let text = decode(bytes)?;
    if is_xml(&text) || text.starts_with("%PDF") {
        let detail = "This is PDF, XML or HTML, which is no table. Get it as CSV or xlsx.";
        return Err(Problem::new(Code::UnreadableBody, detail));
    }
    // These tables are wide, so a title such as "15 Minute Counts" cannot make decimals of the commas.
    let count = |signs: &[u8]| text.bytes().filter(|byte| signs.contains(byte)).count();
    let given = (count(b",") > 2 * count(b";\t|")
        && text.lines().any(|line| line.matches(',').count() >= 2))
    .then_some(Separator::Comma);
    let split = separator::split(text, given, &mut Warnings::default());
    Ok(vec![sheet(None, &split.text, split.delimiter)?])
}

/// `None` if it is too wide, or has more cells than there is `room` for.
fn lines(text: &str, delimiter: u8, room: &mut usize) -> Option<Vec<Line>> {
    const LONGEST: usize = 200;
    let (mut rows, mut places) = (Rows::new(text.as_bytes(), 0, delimiter), Vec::new());
    let mut lines = Vec::new();
    while let Some(number) = rows.next_into(&mut places, limits::TABLE_COLUMNS + 1) {
        *room = room.checked_sub(places.len()).filter(|_| places.len() <= limits::TABLE_COLUMNS)?;
        let cells = places.drain(..).map(|place| {
            let cell = unescaped(text, place);
            // A spreadsheet keeps leading zeros as ="0700".
            let bare = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
            let cell = bare.unwrap_or(&cell).trim();
            cell[..cell.floor_char_boundary(LONGEST)].replace(char::is_whitespace, " ")
        });
        let line = Line { number, cells: cells.collect() };
        if line.filled().next().is_some() {
            lines.push(line);
        }
    }
    Some(lines)
}
