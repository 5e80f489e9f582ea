//! Writes timings into a UTDF file, and changes no byte but those of the cells that carry them.

use std::ops::Range;

use super::sheet::Section::{Phases, Timeplans};
use super::sheet::{Cell, Row, Sheet};
use super::timing::{Signal, TIME_S};
use crate::api::street::document::{Control, Recall};
use crate::api::street::exchange::NewOffsets;
use crate::api::street::{PhaseSheet, TimingSheet};
use crate::api::warning::Warnings;
use crate::api::{Code, Problem, tidy};
use crate::formats::{Exported, among, splice, wrap_s};

/// These rows are on the common clock. The `Local` ones are not, and stay when an offset moves.
const CLOCK_ROWS: [&str; 4] = ["Start", "End", "Yield", "Yield170"];

/// The rows of `[Phases]` that a new plan changes.
const PLAN_ROWS: &str =
    "brp maxgreen actgreen start end yield yield170 localstart localyield localyield170";

struct Editor<'s> {
    sheet: &'s Sheet<'s>,
    edits: Vec<(Range<usize>, Vec<u8>)>,
}

pub fn export(file: &[u8], offsets: &NewOffsets) -> Result<Exported, Problem> {
    let sheet = Sheet::read(file)?;
    offsets.check_ids(sheet.nodes(Timeplans))?;
    let (mut editor, mut written) =
        (Editor { sheet: &sheet, edits: Vec::new() }, NewOffsets::default());
    for (id, wanted_s) in sheet.nodes(Timeplans).filter_map(|id| Some((id, offsets.get(id)?))) {
        written.set(id, editor.move_offset(id, &editor.signal(id)?, wanted_s));
    }
    Ok(Exported { file: editor.finish()?, offsets: written })
}

/// The sheets are those of this file's street.
pub fn write_plan(file: &[u8], timings: &[TimingSheet]) -> Result<Vec<u8>, Problem> {
    let sheet = Sheet::read(file)?;
    let mut editor = Editor { sheet: &sheet, edits: Vec::new() };
    for timing in timings {
        let signal = editor.signal(&timing.id)?;
        if timing.changes.is_offset_only() {
            editor.move_offset(&timing.id, &signal, timing.offset_s);
        } else {
            editor.rewrite(timing, &signal);
        }
    }
    editor.finish()
}

impl Editor<'_> {
    fn finish(self) -> Result<Vec<u8>, Problem> {
        self.sheet.finish()?;
        Ok(self.sheet.text.save(splice(&self.sheet.text.bytes, self.edits)))
    }

    fn signal(&self, id: &str) -> Result<Signal, Problem> {
        let signal = Signal::read(self.sheet, id, &mut Warnings::default());
        self.sheet.finish()?;
        let detail = format!(
            "The signal {id} has no timing in the file, so it cannot be moved. Leave it out."
        );
        signal.ok_or_else(|| Problem::at(Code::InvalidRequest, "/offsets", detail))
    }

    /// Gives each filled cell of a row the value that `new` has for it, if that differs.
    fn set(&mut self, row: Row, new: &dyn Fn(&Cell, f64) -> Option<f64>) {
        for cell in row.cells() {
            let Some(old) = cell.number(TIME_S) else { continue };
            if let Some(new) = new(&cell, old).map(tidy).filter(|&new| new != old) {
                self.edits.push((cell.span.clone(), spell(new, &cell, self.sheet)));
            }
        }
    }

    /// By whole tenths. Returns the offset as written.
    fn move_offset(&mut self, id: &str, signal: &Signal, wanted_s: f64) -> f64 {
        let (controller, sheet) = (&signal.controller, self.sheet);
        let cycle_s = controller
            .cycle_s
            .unwrap_or_else(|| tidy(controller.phases.iter().map(|phase| phase.split_s).sum()));
        let posted_s = controller.offset_s.unwrap_or(0.0);
        let by_s = wrap_s(
            ((wanted_s.rem_euclid(cycle_s) - posted_s).rem_euclid(cycle_s) * 10.0).round() / 10.0,
            cycle_s,
        );
        let offset_s = wrap_s(posted_s + by_s, cycle_s);
        if by_s != 0.0 || signal.has_stale_offset {
            for row in sheet.rows(Timeplans, id).filter(|row| row.is("Offset")) {
                self.set(row, &|_, _| Some(offset_s));
            }
        }
        let moves = |row: &Row| by_s != 0.0 && CLOCK_ROWS.iter().any(|record| row.is(record));
        for row in sheet.rows(Phases, id).filter(moves) {
            self.set(row, &|_, time_s| Some(wrap_s(time_s + by_s, cycle_s)));
        }
        offset_s
    }

    fn rewrite(&mut self, timing: &TimingSheet, signal: &Signal) {
        let sheet = self.sheet;
        let control = match timing.control {
            Control::FixedTime => Some(0.0),
            Control::Coordinated => Some(3.0),
            Control::Actuated => None,
        };
        for row in sheet.rows(Timeplans, &timing.id) {
            let values = [
                ("Control Type", control),
                ("Cycle Length", Some(timing.cycle_s)),
                ("Offset", Some(timing.offset_s)),
            ];
            if let Some((_, value)) = values.into_iter().find(|(record, _)| row.is(record)) {
                self.set(row, &|_, _| value);
            }
        }
        for row in sheet.rows(Phases, &timing.id) {
            let record = row.record().to_ascii_lowercase();
            let phase = |cell: &Cell| {
                timing.phases.iter().find(|phase| cell.column.strip_prefix('D') == Some(&phase.id))
            };
            if among(&record, PLAN_ROWS) {
                self.set(row, &|cell, _| match record.as_str() {
                    "brp" => place(row, timing, phase(cell)?),
                    record => Some(time_s(record, timing, phase(cell)?, signal)),
                });
            }
        }
    }
}

/// The phases of one ring and barrier take, in their new order, the places that they had.
fn place(row: Row, timing: &TimingSheet, phase: &PhaseSheet) -> Option<f64> {
    let is_beside =
        |other: &&PhaseSheet| (other.barrier, other.ring) == (phase.barrier, phase.ring);
    let beside = || timing.phases.iter().filter(is_beside);
    let mut places: Vec<f64> =
        beside().filter_map(|other| row.cell(&format!("D{}", other.id))?.number(TIME_S)).collect();
    places.sort_by(f64::total_cmp);
    places.get(beside().position(|other| other.id == phase.id)?).copied()
}

fn time_s(record: &str, timing: &TimingSheet, phase: &PhaseSheet, signal: &Signal) -> f64 {
    let recall =
        signal.controller.phases.iter().find(|old| old.id == phase.id).and_then(|old| old.recall);
    let is_coordinated =
        timing.control == Control::Coordinated && timing.reference_phases.contains(&phase.id);
    let rests_in_walk =
        is_coordinated || matches!(recall, Some(Recall::Pedestrian | Recall::Maximum));
    let yield_s = phase.end_s - phase.yellow_s - phase.all_red_s;
    let local_s = match record.trim_start_matches("local") {
        "maxgreen" => return phase.split_s - phase.yellow_s - phase.all_red_s,
        "actgreen" => return (phase.mean_green_s * 10.0).round() / 10.0,
        "start" => phase.start_s,
        "end" => phase.end_s,
        "yield170" if rests_in_walk => yield_s - phase.dont_walk_s,
        _ => yield_s,
    };
    wrap_s(
        local_s + if record.starts_with("local") { 0.0 } else { timing.offset_s },
        timing.cycle_s,
    )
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
