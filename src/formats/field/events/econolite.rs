//! The text that Econolite's translator makes of a controller's log: no headings, and before each
//! file's events, lines about the controller.

use std::collections::BTreeSet;

use crate::api::table::DateOrder;
use crate::api::{Code, Problem, limits};
use crate::formats::File;
use crate::formats::cells::lines;
use crate::formats::table::{Rewritten, too_large};

const SEPARATORS: [char; 3] = [',', ';', '\t'];
const INTERSECTION: &str = "intersection #";
const REMARKS: [&str; 6] = [
    "version #",
    INTERSECTION,
    "ip address",
    "mac address",
    "controller data log",
    "phases in use",
];

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split(SEPARATORS).map(|cell| cell.trim_matches([' ', '"']))
}

/// For a line about the controller, what it tells and its first value. The line may have a time.
fn remark(line: &str) -> Option<(&'static str, &str)> {
    if !line.bytes().any(|byte| byte.is_ascii_alphabetic()) {
        return None;
    }
    // A decimal comma makes two cells of the time.
    cells(line).take(3).enumerate().find_map(|(place, cell)| {
        let starts = |label: &&str| {
            cell.get(..label.len()).is_some_and(|start| start.eq_ignore_ascii_case(label))
        };
        let is_file = cell.rsplit_once('.').is_some_and(|(_, kind)| {
            ["dat", "datz"].iter().any(|known| kind.eq_ignore_ascii_case(known))
        });
        let label = REMARKS.into_iter().find(starts).or(is_file.then_some("file"))?;
        let value =
            cell.split_once(':').map(|(_, value)| value.trim()).filter(|value| !value.is_empty());
        Some((label, value.or(cells(line).nth(place + 1)).unwrap_or_default()))
    })
}

/// The events alone, each on the line that it had; `None` for any other text. Where the files of
/// several intersections were joined, each row gains its id; a single one goes to `stated_id`.
pub fn as_table(text: &str, stated_id: &mut Option<String>) -> Result<Option<Rewritten>, Problem> {
    const HEAD: usize = 12;
    const LONGEST_ID: usize = 40;
    let is_heading = |line: &str| line.len() < 200 && line.to_lowercase().contains("param");
    let head =
        || lines(&text[..text.floor_char_boundary(1 << 14)]).filter(|line| !line.trim().is_empty());
    let is_row = |line: &str, sign: char| {
        let cells = line.split(sign).map(|cell| cell.trim_matches([' ', '"']));
        let cells: Vec<&str> = cells.filter(|cell| !cell.is_empty()).collect();
        cells.len() == 3 && cells[1..].iter().all(|cell| cell.parse::<f64>().is_ok())
    };
    let delimiter = head().find_map(|line| SEPARATORS.into_iter().find(|&sign| is_row(line, sign)));
    let (Some(delimiter), 2..) = (delimiter, head().take(HEAD).filter_map(remark).count()) else {
        return Ok(None);
    };
    fn id(line: &str) -> Option<&str> {
        let (_, id) = remark(line).filter(|(label, _)| *label == INTERSECTION)?;
        Some(&id[..id.floor_char_boundary(LONGEST_ID)])
    }
    let mut ids = BTreeSet::new();
    let is_several = lines(text).filter_map(id).any(|id| ids.insert(id) && ids.len() > 1);
    *stated_id = ids.first().filter(|id| !is_several && !id.is_empty()).map(|&id| id.to_owned());

    let (mut table, mut signal) = (String::with_capacity(text.len()), "");
    let mut headings = Some(["Time", "Event", "Parameter", "Intersection"]);
    for line in lines(text) {
        let row = line.trim_end_matches([delimiter, ' ']);
        let is_plain = !row.bytes().any(|byte| byte.is_ascii_alphabetic());
        if !is_plain && (remark(line).is_some() || is_heading(line)) {
            signal = id(line).unwrap_or(signal);
            if let Some(headings) = headings.take() {
                table += &headings[..3 + usize::from(is_several)].join(&delimiter.to_string());
            }
        } else if !row.is_empty() {
            table += row;
            if is_several {
                table.push(delimiter);
                table += signal;
            }
        }
        table.push('\n');
        if table.len() > limits::TABLE_BYTES {
            return Err(too_large());
        }
    }
    Ok(Some(Rewritten {
        text: table,
        delimiter: delimiter as u8,
        date_order: DateOrder::MonthFirst,
    }))
}

/// The true reason, where a file that cannot be read is the controller's own.
pub fn blame_binary(file: File, problem: Problem) -> Problem {
    let name = file.name.to_lowercase();
    let is_binary = file.bytes.iter().take(4096).any(|&byte| byte < b'\t');
    if !(is_binary && (name.ends_with(".dat") || name.ends_with(".datz"))) {
        return problem;
    }
    let detail = "This is a controller's binary log. Turn it into CSV with its maker's translator.";
    Problem::new(Code::UnreadableBody, detail)
}
