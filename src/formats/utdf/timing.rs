//! `[Timeplans]` and `[Phases]`: controllers, and the greens that their phases give a lane group.

use std::collections::HashMap;

use super::sheet::Section::{Phases, Timeplans};
use super::sheet::{Cell, Sheet};
use crate::api::greens::{Green, Window, merge_windows};
use crate::api::warning::Warnings;
use crate::formats::groups::tidy;

/// The part of a lane group's lost time that lies at the start of its green.
const START_UP_S: f64 = 2.0;
pub const TIME_S: std::ops::RangeInclusive<f64> = -3600.0..=7200.0;

/// A controller that runs a fixed cycle.
pub struct Plan {
    pub id: String,
    /// Every intersection that it runs.
    pub nodes: Vec<String>,
    pub cycle_s: f64,
    pub offset_s: f64,
    pub is_master: bool,
    pub is_locked: bool,
    pub is_actuated: bool,
    /// Each phase's split, on a clock that starts at the offset.
    phases: HashMap<i32, Window>,
}

/// The intersections that a controller runs.
pub fn nodes_of(sheet: &Sheet, id: &str) -> Vec<String> {
    let shared = (0..)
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

pub fn cycle_s(sheet: &Sheet, id: &str) -> Option<f64> {
    sheet
        .value(Timeplans, id, "Cycle Length")?
        .number(0.0..=3600.0)
        .filter(|&cycle_s| cycle_s >= 1.0)
}

impl Plan {
    /// `None`, with the reason in `warnings`, for a controller that cannot be coordinated.
    pub fn read(sheet: &Sheet, id: &str, warnings: &mut Warnings) -> Option<Self> {
        let value = |record: &str| sheet.value(Timeplans, id, record);
        let control = value("Control Type").and_then(|cell| cell.number(0.0..=9.0));
        if control.is_some_and(|control| control != 0.0 && control != 3.0) {
            warnings.add_for("runs_free", "Signal", id, "It is neither pretimed nor coordinated, so it has no fixed cycle and was left out.");
            return None;
        }
        let offset_s = value("Offset").and_then(|cell| cell.number(TIME_S));
        let plan =
            control.zip(cycle_s(sheet, id)).zip(offset_s).map(|((control, cycle_s), offset_s)| {
                Self {
                    id: id.to_owned(),
                    nodes: nodes_of(sheet, id),
                    cycle_s,
                    offset_s,
                    is_master: value("Master").is_some_and(|cell| cell.is_on()),
                    is_locked: value("Lock Timings").is_some_and(|cell| cell.is_on()),
                    is_actuated: control == 3.0,
                    phases: read_phases(sheet, id, cycle_s, offset_s),
                }
            });
        let plan = plan.filter(|plan| !plan.phases.is_empty());
        if plan.is_none() {
            warnings.add_for(
                "no_timing",
                "Signal",
                id,
                "Its control type, cycle, offset or phase times are blank, so it was left out.",
            );
        }
        plan
    }

    /// The effective greens of a lane group. Phases that follow each other lose time only once.
    pub fn greens(
        &self,
        protected: &[i32],
        permitted: &[i32],
        lost_s: f64,
        permitted_vph: Option<f64>,
    ) -> Vec<Green> {
        const FREE: i32 = -1;
        let cycle_s = self.cycle_s;
        if protected.contains(&FREE) || permitted.contains(&FREE) {
            return vec![Green { start_s: 0.0, duration_s: cycle_s, saturation_flow_vph: None }];
        }
        let splits = |phases: &[i32]| -> Vec<Window> {
            phases.iter().filter_map(|phase| self.phases.get(phase).copied()).collect()
        };
        let effective = |window: Window| match window.duration_s >= cycle_s - 1e-6 {
            true => window,
            false => Window {
                start_s: window.start_s + START_UP_S.min(lost_s),
                duration_s: window.duration_s - lost_s,
            },
        };
        let full_rate = merge_windows(splits(protected), cycle_s);
        let mut greens = Vec::new();
        for window in merge_windows([splits(protected), splits(permitted)].concat(), cycle_s)
            .into_iter()
            .map(effective)
        {
            // Cut where a protected phase starts or ends, since the saturation flow changes there.
            let changes = full_rate
                .iter()
                .flat_map(|split| [split.start_s, split.start_s + split.duration_s]);
            let mut cuts_s: Vec<f64> =
                changes.map(|time_s| tidy((time_s - window.start_s).rem_euclid(cycle_s))).collect();
            cuts_s.retain(|&cut_s| cut_s < window.duration_s && permitted_vph.is_some());
            cuts_s.extend([0.0, tidy(window.duration_s).max(0.0)]);
            cuts_s.sort_by(f64::total_cmp);
            for piece in cuts_s.windows(2).filter(|piece| piece[1] - piece[0] >= 0.05) {
                let middle_s = window.start_s + (piece[0] + piece[1]) / 2.0;
                let is_protected =
                    full_rate.iter().any(|split| split.open_after(middle_s, cycle_s) > 0.0);
                greens.push(Green {
                    start_s: tidy((window.start_s + piece[0]).rem_euclid(cycle_s)),
                    duration_s: tidy(piece[1] - piece[0]),
                    saturation_flow_vph: permitted_vph.filter(|_| !is_protected),
                });
            }
        }
        greens.retain(|green| green.saturation_flow_vph.is_none_or(|flow_vph| flow_vph >= 1.0));
        greens
    }
}

fn read_phases(sheet: &Sheet, id: &str, cycle_s: f64, offset_s: f64) -> HashMap<i32, Window> {
    let split = |start: Cell| {
        let time_s = |record: &str| sheet.cell(Phases, id, record, start.column)?.number(TIME_S);
        let (phase, start_s) =
            (start.column.strip_prefix('D')?.parse().ok()?, start.number(TIME_S)?);
        let since_start_s = |time_s: f64| tidy((time_s - start_s).rem_euclid(cycle_s)) % cycle_s;
        let mut duration_s = since_start_s(time_s("End")?);
        // A phase that ends where it starts is either unused or the whole cycle.
        if duration_s == 0.0
            && time_s("MaxGreen").or(time_s("Yield").map(since_start_s))? > cycle_s / 2.0
        {
            duration_s = cycle_s;
        }
        (duration_s > 0.0).then(|| {
            (
                phase,
                Window {
                    start_s: tidy((start_s - offset_s).rem_euclid(cycle_s)) % cycle_s,
                    duration_s,
                },
            )
        })
    };
    sheet
        .row(Phases, id, "Start")
        .into_iter()
        .flat_map(|row| row.cells())
        .filter_map(split)
        .collect()
}
