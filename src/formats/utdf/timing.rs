//! `[Timeplans]` and `[Phases]`: controllers.
//!
//! The file states a timing twice: as `MaxGreen` with `BRP`, and as `Start` and `End`. Where the two
//! differ, the second is read. Times that fit no rings become a program, of which only the offset moves.

use std::collections::BTreeMap;

use super::sheet::Section::{Lanes, Phases, Timeplans};
use super::sheet::Sheet;
use crate::api::street::document::{
    Control, ControllerDocument, Lock, PhaseDocument, Recall, ReferencePoint, Reserved,
};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{rounded, tidy};
use crate::formats::wrap_s;

pub const TIME_S: std::ops::RangeInclusive<f64> = -3600.0..=7200.0;
/// Each cell is rounded to a tenth.
const ROUNDING_S: f64 = 0.151;
const MOST_PHASES: usize = 64;

/// A controller, and what its phase numbers became.
pub struct Signal {
    pub controller: ControllerDocument,
    phases: BTreeMap<i32, Vec<String>>,
    /// Its `Offset` cell does not agree with its phases.
    pub has_stale_offset: bool,
}

#[derive(Clone)]
struct Column {
    number: i32,
    phase: PhaseDocument,
    position: usize,
    /// From `MaxGreen`.
    stated_split_s: Option<f64>,
    /// Its start on the common clock, and its length.
    shown_s: Option<[f64; 2]>,
    lacks_clearance: bool,
}

/// The intersections that a controller runs.
pub fn nodes_of(sheet: &Sheet, id: &str) -> Vec<String> {
    let shared = (0..200)
        .map_while(|place| sheet.value(Timeplans, id, &format!("Node {place}")))
        .map(|cell| cell.node());
    let mut nodes = vec![id.to_owned()];
    for node in shared.filter(|node| node != "0") {
        if !nodes.contains(&node) {
            nodes.push(node);
        }
    }
    nodes
}

/// The short way round the cycle.
pub fn apart_s(a_s: f64, b_s: f64, cycle_s: f64) -> f64 {
    let later_s = (a_s - b_s).rem_euclid(cycle_s);
    later_s.min(cycle_s - later_s)
}

fn clearance_s(phase: &PhaseDocument) -> Option<f64> {
    Some(phase.yellow_s? + phase.all_red_s?)
}

impl Signal {
    pub fn ids(&self, numbers: &[i32]) -> Vec<String> {
        numbers.iter().filter_map(|number| self.phases.get(number)).flatten().cloned().collect()
    }

    pub fn lacks(&self, number: i32) -> bool {
        !self.phases.contains_key(&number)
    }

    pub fn clearance_s(&self, number: i32) -> Option<f64> {
        clearance_s(self.controller.phases.iter().find(|phase| phase.id == number.to_string())?)
    }

    /// Marks the phases that a node names in its columns `PED` and `HOLD`.
    pub fn reserve_phases(&mut self, sheet: &Sheet, node: &str) {
        for (column, reserved) in [("HOLD", Reserved::Hold), ("PED", Reserved::Pedestrians)] {
            let records =
                (1..=4).flat_map(|slot| ["Phase", "PermPhase"].map(|kind| format!("{kind}{slot}")));
            let numbers = records.filter_map(|record| {
                sheet.cell(Lanes, node, &record, column)?.number(-1.0..=999.0)
            });
            let ids = self.ids(&Vec::from_iter(numbers.map(|number| number as i32)));
            let named = self.controller.phases.iter_mut().filter(|phase| ids.contains(&phase.id));
            named.for_each(|phase| phase.reserved_for = Some(reserved));
        }
    }

    /// `None`, with the reason in `warnings`, for a controller without a timing.
    pub fn read(sheet: &Sheet, id: &str, warnings: &mut Warnings) -> Option<Self> {
        let number = |record: &str, range| sheet.value(Timeplans, id, record)?.number(range);
        let control = number("Control Type", 0.0..=9.0).map(|kind| match kind {
            0.0 => Control::FixedTime,
            3.0 => Control::Coordinated,
            _ => Control::Actuated,
        });
        let cycle_s = number("Cycle Length", 0.0..=3600.0).filter(|&cycle_s| cycle_s >= 1.0);
        let columns = read_columns(sheet, id, cycle_s);
        if let Some(Column { phase, .. }) = columns.iter().find(|column| column.lacks_clearance) {
            let [yellow, all_red] =
                [phase.yellow_s, phase.all_red_s].map(|time_s| rounded(time_s.unwrap_or(0.0)));
            let message = format!(
                "Yellow or AllRed is blank for phase {}, so {yellow} s and {all_red} s were taken. Fill them in before any timing is keyed in.",
                phase.id
            );
            warnings.add_for(WarningCode::ClearanceAssumed, About::Signal, id, message);
        }
        let signal = control.filter(|_| !columns.is_empty()).and_then(|control| {
            let mut signal = Self::arrange(sheet, id, columns, cycle_s, warnings)?;
            signal.controller.control = Some(match control {
                Control::Coordinated if signal.controller.program.is_some() => Control::FixedTime,
                control => control,
            });
            Some(signal)
        });
        if signal.is_none() {
            warnings.add_for(WarningCode::NoTiming, About::Signal, id, "Its control type, cycle or phase times are blank, so it was left out. Fill them in. Start and End are needed too if Referenced To is not 0 to 3.");
        }
        signal
    }

    fn arrange(
        sheet: &Sheet,
        id: &str,
        columns: Vec<Column>,
        cycle_s: Option<f64>,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        let number = |record: &str, range| sheet.value(Timeplans, id, record)?.number(range);
        let stated_offset_s = number("Offset", TIME_S);
        let mut controller = ControllerDocument {
            id: id.to_owned(),
            offset_s: stated_offset_s,
            ..ControllerDocument::default()
        };
        let points = [
            ReferencePoint::LastGreen,
            ReferencePoint::FirstYellow,
            ReferencePoint::End,
            ReferencePoint::FirstGreen,
        ];
        let referenced_to = number("Referenced To", 0.0..=99.0);
        let point = points.get(referenced_to.unwrap_or(3.0) as usize).copied();
        let reference = number("Reference Phase", 0.0..=9999.0).unwrap_or(206.0) as i32;
        let is_shown = columns.iter().any(|column| column.shown_s.is_some());
        let as_stated = in_rings(&columns, |column| column.stated_split_s, false)
            .filter(|rings| !is_shown || fits(rings, cycle_s));
        if as_stated.is_none() && columns.iter().any(|column| column.stated_split_s.is_some()) {
            let message = "Its MaxGreen and BRP do not give its Start, End and Cycle Length. Start and End were read. Export it again to be sure.";
            warnings.add_for(WarningCode::TimingConflict, About::Signal, id, message);
        }
        let shown: Vec<Column> =
            columns.into_iter().filter(|column| column.shown_s.is_some()).collect();
        let as_shown = || {
            in_rings(&shown, |column| column.shown_s.map(|shown_s| shown_s[1]), true)
                .filter(|rings| fits(rings, cycle_s))
        };
        let Some((rings, point)) = as_stated.or_else(as_shown).zip(point) else {
            let message = "Its phase times or its reference fit no rings and barriers, so only its offset can be retimed.";
            let signal = as_program(controller, &shown, cycle_s?, stated_offset_s?)?;
            warnings.add_for(WarningCode::OffsetOnly, About::Signal, id, message);
            return Some(signal);
        };

        let mut references: Vec<&Column> = rings
            .iter()
            .filter(|column| [reference / 100, reference % 100].contains(&column.number))
            .collect();
        references.extend(references.is_empty().then(|| &rings[0]));
        let barrier = references[0].phase.barrier;
        references.retain(|column| column.phase.barrier == barrier);
        let (starts_s, total_s) = starts_s(&rings);
        let shown_offset_s = is_shown
            .then(|| reference_s(&rings, &starts_s, &references, point).rem_euclid(total_s));
        let mut has_stale_offset = false;
        if let Some(shown_s) = shown_offset_s.filter(|&shown_s| {
            stated_offset_s.is_none_or(|stated_s| apart_s(stated_s, shown_s, total_s) > ROUNDING_S)
        }) {
            (controller.offset_s, has_stale_offset) = (Some(tidy(shown_s)), true);
            if let Some(stated_s) = stated_offset_s {
                let message = format!(
                    "Its Offset is {} s, but its phases' Start and End put it at {} s, which was read. If Offset is right, clear Start and End, or move them by the difference.",
                    rounded(stated_s),
                    rounded(shown_s)
                );
                warnings.add_for(WarningCode::OffsetConflict, About::Signal, id, message);
            }
        }
        if cycle_s.is_some_and(|cycle_s| (cycle_s - total_s).abs() > ROUNDING_S) {
            let message = format!(
                "Its splits add up to {} s, which is not its Cycle Length. The splits were read.",
                rounded(total_s)
            );
            warnings.add_for(WarningCode::TimingConflict, About::Signal, id, message);
        }
        controller.reference_phases =
            references.iter().map(|column| column.phase.id.clone()).collect();
        (controller.reference_point, controller.cycle_s) = (Some(point), Some(tidy(total_s)));
        // Without these cells, a new order could not be written back.
        controller.locks.extend(sheet.row(Phases, id, "BRP").is_none().then_some(Lock::Order));
        let phases =
            rings.iter().map(|column| (column.number, vec![column.phase.id.clone()])).collect();
        controller.phases = rings.into_iter().map(|column| column.phase).collect();
        Some(Self { controller, phases, has_stale_offset })
    }
}

fn read_columns(sheet: &Sheet, id: &str, cycle_s: Option<f64>) -> Vec<Column> {
    let filled = ["MaxGreen", "Start"]
        .into_iter()
        .flat_map(|record| sheet.row(Phases, id, record))
        .flat_map(|row| row.cells());
    let number = |name: &str| name.strip_prefix('D')?.parse().ok().filter(|&number| number > 0);
    let names: BTreeMap<i32, &str> =
        filled.filter_map(|cell| Some((number(cell.column)?, cell.column))).collect();
    let column = |(number, name): (i32, &str)| {
        let value = |record: &str, range| sheet.cell(Phases, id, record, name)?.number(range);
        let seconds = |record: &str| value(record, 0.0..=3600.0);
        let usual = |record: &str| sheet.setting(record, 0.0..=60.0);
        let (yellow_s, all_red_s) = (
            seconds("Yellow").or(usual("yellowTime")).unwrap_or(3.0),
            seconds("AllRed").or(usual("allRedTime")).unwrap_or(1.0),
        );
        let shown_s = (|| {
            let (start_s, cycle_s) = (value("Start", TIME_S)?, cycle_s?);
            let since_start_s = |time_s: f64| wrap_s(time_s - start_s, cycle_s);
            let length_s = since_start_s(value("End", TIME_S)?);
            // A phase that ends where it starts is either unused or the whole cycle.
            let is_whole = length_s == 0.0
                && seconds("MaxGreen").or(value("Yield", TIME_S).map(since_start_s))?
                    > cycle_s / 2.0;
            Some([start_s, if is_whole { cycle_s } else { length_s }])
                .filter(|shown_s| shown_s[1] > 0.0)
        })();
        let stated_split_s = seconds("MaxGreen")
            .filter(|&green_s| green_s > 0.0 || shown_s.is_some())
            .map(|green_s| tidy(green_s + yellow_s + all_red_s));
        // Without BRP, the numbers are those of NEMA's standard dual ring.
        let index = number as usize - 1;
        let (barrier, ring) = (index % 4 / 2 + index / 8 % 4 * 2 + 1, index % 8 / 4 + 1);
        let usual_place = 100 * barrier + 10 * ring + index % 2 + 1;
        let place = value("BRP", 0.0..=999.0)
            .map(|place| place as usize)
            .filter(|place| place / 100 > 0 && place / 10 % 10 > 0)
            .unwrap_or(usual_place);
        let recalls =
            [None, Some(Recall::Minimum), Some(Recall::Pedestrian), Some(Recall::Maximum)];
        let phase = PhaseDocument {
            id: number.to_string(),
            barrier: Some(place / 100),
            ring: Some(place / 10 % 10),
            yellow_s: Some(yellow_s),
            all_red_s: Some(all_red_s),
            min_green_s: seconds("MinGreen"),
            min_split_s: seconds("MinSplit"),
            passage_s: seconds("VehExt"),
            recall: value("Recall", 0.0..=9.0).and_then(|recall| recalls[(recall as usize).min(3)]),
            inhibit_max: sheet
                .cell(Phases, id, "InhibitMax", name)
                .is_some_and(|cell| cell.is_on())
                .then_some(true),
            walk_s: seconds("Walk"),
            dont_walk_s: seconds("DontWalk"),
            pedestrian_calls_per_h: value("PedCalls", 0.0..=100_000.0).filter(|&calls| calls > 0.0),
            ..PhaseDocument::default()
        };
        (shown_s.is_some() || stated_split_s.is_some()).then_some(Column {
            number,
            phase,
            position: place % 10,
            stated_split_s,
            shown_s,
            lacks_clearance: seconds("Yellow").and(seconds("AllRed")).is_none(),
        })
    };
    names.into_iter().take(MOST_PHASES).filter_map(column).collect()
}

/// The columns with their splits, by barrier, ring and position. With `by_start`, a phase that
/// starts as another of its ring ends comes after it, whatever their positions.
fn in_rings(
    columns: &[Column],
    split_s: fn(&Column) -> Option<f64>,
    by_start: bool,
) -> Option<Vec<Column>> {
    let mut sorted = columns.to_vec();
    for column in &mut sorted {
        let clearance_s = clearance_s(&column.phase);
        column.phase.split_s = split_s(column).filter(|&split_s| Some(split_s) >= clearance_s)?;
    }
    sorted.sort_by_key(|column| (column.phase.barrier, column.phase.ring, column.position));
    let cycle_s = starts_s(&sorted).1;
    for ring in sorted
        .chunk_by_mut(|a, b| (a.phase.barrier, a.phase.ring) == (b.phase.barrier, b.phase.ring))
        .filter(|_| by_start)
    {
        let follows = |later: &Column, earlier: &Column| {
            later.shown_s.zip(earlier.shown_s).is_some_and(|([start_s, _], [from_s, length_s])| {
                apart_s(start_s, from_s + length_s, cycle_s) <= ROUNDING_S
            })
        };
        if let [first, second] = ring
            && !follows(second, first)
        {
            ring.swap(0, 1);
        }
    }
    (cycle_s >= 1.0).then_some(sorted)
}

/// Each start, from the first barrier's, and the cycle.
fn starts_s(rings: &[Column]) -> (Vec<f64>, f64) {
    let (mut starts_s, mut barrier_s) = (Vec::new(), 0.0);
    for barrier in rings.chunk_by(|a, b| a.phase.barrier == b.phase.barrier) {
        let from_s = barrier_s;
        for ring in barrier.chunk_by(|a, b| a.phase.ring == b.phase.ring) {
            let end_s = ring.iter().fold(from_s, |start_s, column| {
                starts_s.push(start_s);
                start_s + column.phase.split_s
            });
            barrier_s = end_s.max(barrier_s);
        }
    }
    (starts_s, barrier_s)
}

/// Whether the splits give the starts and the cycle that the file shows.
fn fits(rings: &[Column], cycle_s: Option<f64>) -> bool {
    let (starts_s, total_s) = starts_s(rings);
    let origins_s: Option<Vec<f64>> = rings
        .iter()
        .zip(starts_s)
        .map(|(column, start_s)| Some(column.shown_s?[0] - start_s))
        .collect();
    cycle_s.is_some_and(|cycle_s| (cycle_s - total_s).abs() <= ROUNDING_S)
        && origins_s.is_some_and(|origins_s| {
            origins_s.iter().all(|&origin_s| apart_s(origin_s, origins_s[0], total_s) <= ROUNDING_S)
        })
}

/// The time of the reference point on the common clock.
fn reference_s(
    rings: &[Column],
    starts_s: &[f64],
    references: &[&Column],
    point: ReferencePoint,
) -> f64 {
    let origin_s = rings[0].shown_s.unwrap_or_default()[0];
    let time_s = |column: &&Column| {
        let start_s = origin_s
            + starts_s[rings.iter().position(|other| other.number == column.number).unwrap_or(0)];
        let end_s = start_s + column.shown_s.unwrap_or_default()[1];
        match point {
            ReferencePoint::FirstGreen | ReferencePoint::LastGreen => start_s,
            ReferencePoint::FirstYellow => {
                end_s - column.phase.yellow_s.unwrap_or(0.0) - column.phase.all_red_s.unwrap_or(0.0)
            }
            ReferencePoint::End => end_s,
        }
    };
    references
        .iter()
        .map(time_s)
        .reduce(if point == ReferencePoint::LastGreen { f64::max } else { f64::min })
        .unwrap_or(origin_s)
}

/// The cycle from the offset on, cut wherever a phase starts or ends.
fn as_program(
    mut controller: ControllerDocument,
    shown: &[Column],
    cycle_s: f64,
    offset_s: f64,
) -> Option<Signal> {
    let local_s = |time_s: f64| wrap_s(time_s - offset_s, cycle_s);
    let spans: Vec<(i32, [f64; 2])> =
        shown.iter().filter_map(|column| Some((column.number, column.shown_s?))).collect();
    let mut cuts_s: Vec<f64> = spans
        .iter()
        .flat_map(|(_, [start_s, length_s])| [local_s(*start_s), local_s(start_s + length_s)])
        .chain([0.0, cycle_s])
        .collect();
    cuts_s.sort_by(f64::total_cmp);
    cuts_s.dedup();
    let mut phases: BTreeMap<i32, Vec<String>> = BTreeMap::new();
    for (place, cut_s) in cuts_s.windows(2).enumerate() {
        let id = format!("stage {}", place + 1);
        let showing = spans.iter().filter(|(_, [start_s, length_s])| {
            ((cut_s[0] + cut_s[1]) / 2.0 - local_s(*start_s)).rem_euclid(cycle_s) < *length_s
        });
        showing.for_each(|(number, _)| phases.entry(*number).or_default().push(id.clone()));
        controller.phases.push(PhaseDocument {
            id,
            split_s: tidy(cut_s[1] - cut_s[0]),
            fixed: Some(true),
            ..PhaseDocument::default()
        });
    }
    (controller.program, controller.locks) = (Some(true), vec![Lock::Splits]);
    (!spans.is_empty()).then_some(Signal { controller, phases, has_stale_offset: false })
}
