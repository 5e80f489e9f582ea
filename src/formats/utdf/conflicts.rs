//! What a file states twice, and names where the two differ.

use std::collections::HashMap;
use std::fmt::Arguments;

use super::nodes::{DIRECTIONS, Map};
use super::sheet::Section::{Lanes, Links, Network, Nodes, Phases, Timeplans};
use super::sheet::{Cell, LINK_COPIES, Row, Sheet};
use super::timing::apart_s;
use crate::api::limits;
use crate::api::warning::{WarningCode, Warnings};

/// Three cells, each rounded to a tenth.
const ROUNDING_S: f64 = 0.21;

pub fn warn_of_conflicts(sheet: &Sheet, map: &Map, warnings: &mut Warnings) {
    // Each kind is one warning, in the words of its first.
    let kinds = [repeated(sheet), link_copies(sheet), destinations(sheet, map), yields(sheet)];
    for conflicts in kinds {
        let Some((_, first)) = conflicts.first() else { continue };
        let mut lines: Vec<String> = conflicts.iter().map(|(line, _)| line.to_string()).collect();
        lines.dedup();
        let others = match &lines[1..] {
            [] => String::new(),
            others if others.len() > 5 => {
                format!(" Likewise lines {} and more.", others[..5].join(", "))
            }
            others => format!(" Likewise line {}.", others.join(", ")),
        };
        warnings.add(WarningCode::CellsConflict, format!("Line {}: {first}{others}", lines[0]));
    }
}

/// Each is a line, and what is wrong there.
type Conflicts = Vec<(usize, String)>;

fn note(conflicts: &mut Conflicts, cell: &Cell, detail: Arguments) {
    if conflicts.len() < limits::LISTED_FAULTS {
        conflicts.push((cell.line(), detail.to_string()));
    }
}

fn repeated(sheet: &Sheet) -> Conflicts {
    let mut conflicts = Vec::new();
    for section in [Network, Nodes, Links, Lanes, Timeplans, Phases] {
        for node in sheet.nodes(section) {
            let mut earlier: HashMap<String, Row> = HashMap::new();
            for row in sheet.rows(section, node).filter(|row| row.cells().next().is_some()) {
                let Some(before) = earlier.insert(row.record().to_ascii_lowercase(), row) else {
                    continue;
                };
                let is_lost =
                    |old: &Cell| row.cell(old.column).is_none_or(|new| new.differs_from(old));
                if let Some(lost) = before.cells().find(is_lost) {
                    let detail = format_args!(
                        "A later row of [{section:?}] repeats this one with another {}, and was read instead. Remove one.",
                        lost.column
                    );
                    note(&mut conflicts, &lost, detail);
                }
            }
        }
    }
    conflicts
}

fn link_copies(sheet: &Sheet) -> Conflicts {
    let mut conflicts = Vec::new();
    for node in sheet.nodes(Lanes) {
        // A time counts only where it is starred, and some programs get the others wrong.
        for [record, copy] in LINK_COPIES.into_iter().filter(|[record, _]| *record != "Time") {
            for (direction, _) in DIRECTIONS {
                let Some(original) = sheet.cell(Links, node, record, direction) else { continue };
                let mut copies = sheet.link_copies(node, record, direction);
                if let Some(cell) =
                    copies.find(|cell| cell.text() != "0" && cell.differs_from(&original))
                {
                    let (column, line) = (cell.column, original.line());
                    let detail = format_args!(
                        "{copy} of {column} is not the {record} that [Links] has on line {line}, which was read. Make them the same."
                    );
                    note(&mut conflicts, &cell, detail);
                }
            }
        }
    }
    conflicts
}

/// A node with no approaches may be the end of a one-way road, if the file knows it.
fn destinations(sheet: &Sheet, map: &Map) -> Conflicts {
    let mut conflicts = Vec::new();
    for node in sheet.nodes(Lanes) {
        let Some(row) = sheet.row(Lanes, node, "Dest Node") else { continue };
        let volumes = sheet.row(Lanes, node, "Volume");
        let is_used =
            |cell: &Cell| volumes.and_then(|row| row.cell(cell.column)?.parse()) > Some(0.0);
        for cell in row.cells().filter(is_used) {
            let next = cell.node();
            let is_joined = map.leads(&next, node) || map.leads(node, &next);
            let is_known = next == "0"
                || map.nodes.contains_key(&next)
                || (!sheet.has(Nodes) && next.parse::<u32>().is_ok());
            if !is_joined && (!map.legs(&next).is_empty() || !is_known) {
                let detail = format_args!(
                    "No link joins this node to the Dest Node of {}, so that traffic was taken to leave the street. Correct it, or the Up ID there.",
                    cell.column
                );
                note(&mut conflicts, &cell, detail);
            }
        }
    }
    conflicts
}

fn yields(sheet: &Sheet) -> Conflicts {
    let mut conflicts = Vec::new();
    for node in sheet.nodes(Phases) {
        let cycle = sheet.value(Timeplans, node, "Cycle Length").and_then(|cell| cell.parse());
        let Some((row, cycle_s)) = sheet.row(Phases, node, "Yield").zip(cycle) else { continue };
        let others = ["End", "Yellow", "AllRed"].map(|record| sheet.row(Phases, node, record));
        for cell in row.cells() {
            let times_s = others.map(|row| row?.cell(cell.column)?.parse());
            let ([Some(end_s), Some(yellow_s), Some(red_s)], Some(yield_s)) =
                (times_s, cell.parse())
            else {
                continue;
            };
            if apart_s(end_s - yellow_s - red_s, yield_s, cycle_s) > ROUNDING_S {
                let detail = format_args!(
                    "Yield of {} is not its End less Yellow and AllRed, which were read. Make them agree.",
                    cell.column
                );
                note(&mut conflicts, &cell, detail);
            }
        }
    }
    conflicts
}
