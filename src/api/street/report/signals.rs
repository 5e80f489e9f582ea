//! What a plan does at each signal, and what to key into its controller.

use std::collections::HashMap;

use super::{Case, Cell, Study, Table};
use crate::api::shortened;
use crate::api::street::document::{Control, ReferencePoint};
use crate::api::street::evaluate::{JunctionResult, LaneGroupResult};
use crate::api::street::{PhaseSheet, TimingSheet};
use crate::model::control::Head;

pub struct SignalSheet {
    /// As on the map.
    pub number: usize,
    pub name: String,
    pub timing: TimingSheet,
    /// Those phases of a program that are a yellow or an all-red.
    pub yellow_phases: Vec<String>,
    pub settings: Table,
    pub phases: Table,
    pub lane_groups: Table,
}

/// In metres east and north.
pub struct StreetMap {
    /// Each with its street's name.
    pub roads: Vec<([[f64; 2]; 2], Option<String>)>,
    pub signals: Vec<MapSignal>,
}

pub struct MapSignal {
    pub number: usize,
    pub position_m: [f64; 2],
    /// The level of service under each plan.
    pub levels: Vec<&'static str>,
}

fn control(control: Control) -> &'static str {
    match control {
        Control::FixedTime => "Fixed-time",
        Control::Actuated => "Actuated",
        Control::Coordinated => "Coordinated, actuated",
    }
}

fn reference(sheet: &TimingSheet) -> String {
    let point = match (sheet.reference_point, sheet.reference_phases.len()) {
        (ReferencePoint::End, _) => "End",
        (ReferencePoint::FirstYellow, 1) => "Start of yellow",
        (ReferencePoint::FirstYellow, _) => "Start of the first yellow",
        (_, 1) => "Start of green",
        (ReferencePoint::FirstGreen, _) => "Start of the first green",
        (ReferencePoint::LastGreen, _) => "Start of the last green",
    };
    format!("{point} of phase {}", sheet.reference_phases.join(" and "))
}

fn texts<const COUNT: usize>(texts: [&str; COUNT]) -> Vec<String> {
    texts.map(Into::into).into()
}

impl Case {
    fn lane_groups(&self) -> HashMap<&str, &LaneGroupResult> {
        let approaches = self.evaluation.junctions.iter().flat_map(|own| &own.approaches);
        approaches.flat_map(|own| &own.lane_groups).map(|own| (&*own.id, own)).collect()
    }
}

impl Study<'_> {
    fn junction_place(&self, id: &str) -> usize {
        self.names.street.junctions.iter().position(|own| own.id == id).unwrap_or(0)
    }

    pub(super) fn junction_name(&self, id: &str) -> &str {
        &self.names.junctions[self.junction_place(id)]
    }

    /// Each with its controller's number, under every plan.
    fn results(&self) -> impl Iterator<Item = (usize, Vec<&JunctionResult>)> {
        self.cases[0].evaluation.junctions.iter().filter_map(|first| {
            let is_same =
                |own: &&JunctionResult| own.id == first.id && own.controller == first.controller;
            let each = self.cases.iter().map(|case| case.evaluation.junctions.iter().find(is_same));
            let place = self.sheets.iter().position(|own| own.id == first.controller)?;
            Some((place + 1, each.collect::<Option<_>>()?))
        })
    }

    pub(super) fn junctions(&self) -> Table {
        let row = |(number, results): (usize, Vec<&JunctionResult>)| {
            let figures = || results.iter().map(|own| own.figures);
            let cycle = |case: &Case| match &case.evaluation.controllers[number - 1] {
                own if own.control == Control::Actuated => Cell::text("free"),
                own => Cell::exact(own.cycle_s),
            };
            let mut row = vec![
                Cell::Number(number as f64, 0),
                Cell::text(self.junction_name(&results[0].id)),
            ];
            row.push(Cell::Number(results[0].figures.flow_vph, 0));
            row.extend(self.cases.iter().map(cycle));
            row.extend(figures().map(|own| Cell::Number(own.volume_to_capacity, 2)));
            row.extend(figures().map(|own| Cell::Number(own.control_delay_s, 1)));
            row.extend(figures().map(|own| Cell::text(own.level_of_service)));
            row
        };
        let measures =
            ["Cycle (s)", "Highest v/c", "Delay (s)", "LOS"].map(|own| self.each(own)).concat();
        Table::new(
            "Junctions",
            [texts(["No.", "Junction", "Flow (veh/h)"]), measures].concat(),
            self.results().map(row).collect(),
        )
    }

    pub(super) fn map(&self) -> StreetMap {
        let street = self.names.street;
        let at = |junction: usize| street.junctions[junction].position_m;
        let signal = |(number, results): (usize, Vec<&JunctionResult>)| {
            let levels = results.iter().map(|own| own.figures.level_of_service).collect();
            Some(MapSignal { number, position_m: at(self.junction_place(&results[0].id))?, levels })
        };
        let roads = street
            .roads
            .iter()
            .filter_map(|road| Some(([at(road.from)?, at(road.to)?], road.name.clone())));
        StreetMap { roads: roads.collect(), signals: self.results().filter_map(signal).collect() }
    }

    pub(super) fn signals(&self) -> Vec<SignalSheet> {
        let results: Vec<_> = self.cases.iter().map(Case::lane_groups).collect();
        let sheet = |(place, timing): (usize, &TimingSheet)| SignalSheet {
            number: place + 1,
            name: self.names.controllers[place].clone(),
            timing: timing.clone(),
            yellow_phases: self.yellow_phases(place),
            settings: self.settings(place),
            phases: self.phases(place),
            lane_groups: self.lane_groups(place, &results),
        };
        self.sheets.iter().enumerate().map(sheet).collect()
    }

    fn yellow_phases(&self, place: usize) -> Vec<String> {
        let controller = &self.names.street.controllers[place];
        let any = |phase: usize, of: fn(&Head) -> &[usize]| {
            controller.heads.iter().any(|head| of(head).contains(&phase))
        };
        let is_yellow = |&phase: &usize| {
            any(phase, |head| &head.yellow)
                || !(any(phase, |head| &head.protected) || any(phase, |head| &head.permitted))
        };
        let phases = (0..controller.phases.len()).filter(|_| controller.is_program);
        phases.filter(is_yellow).map(|phase| controller.phases[phase].id.clone()).collect()
    }

    fn settings(&self, place: usize) -> Table {
        let sheets = [&self.cases[0].evaluation.controllers[place], &self.sheets[place]];
        let row = |(case, sheet): (&Case, &TimingSheet)| {
            let in_cycle =
                |cell: Cell| if sheet.control == Control::Actuated { Cell::Empty } else { cell };
            let rings = sheet
                .phases
                .iter()
                .map(|phase| phase.ring)
                .collect::<std::collections::BTreeSet<_>>();
            let order = |ring: usize| {
                sheet
                    .phases
                    .iter()
                    .filter(|own| own.ring == ring)
                    .map(|own| &*own.id)
                    .collect::<Vec<_>>()
                    .join(" ")
            };
            vec![
                Cell::text(case.name),
                Cell::text(shortened(&sheet.id)),
                Cell::text(control(sheet.control)),
                in_cycle(Cell::exact(sheet.cycle_s)),
                in_cycle(Cell::exact(sheet.offset_s)),
                in_cycle(Cell::text(reference(sheet))),
                Cell::text(rings.into_iter().map(order).collect::<Vec<_>>().join(" / ")),
            ]
        };
        let headings = texts([
            "Plan",
            "Controller",
            "Control",
            "Cycle (s)",
            "Offset (s)",
            "Offset refers to",
            "Order in each ring",
        ]);
        Table::new("Controllers", headings, self.cases.iter().zip(sheets).map(row).collect())
    }

    fn phases(&self, place: usize) -> Table {
        let (street, sheet) = (self.names.street, &self.sheets[place]);
        let controller = &street.controllers[place];
        let heads = street.turns.iter().enumerate().filter_map(|(turn, own)| {
            own.head
                .filter(|head| head.controller == place)
                .map(|head| (turn, &controller.heads[head.head]))
        });
        let heads: Vec<(usize, &Head)> = heads.collect();
        let row = |phase: &PhaseSheet| {
            let own = controller.phases.iter().position(|own| own.id == phase.id).unwrap_or(0);
            let served = |of: fn(&Head) -> &[usize]| {
                let turns: Vec<usize> = heads
                    .iter()
                    .filter(|(_, head)| of(head).contains(&own))
                    .map(|(turn, _)| *turn)
                    .collect();
                if turns.is_empty() {
                    Cell::Empty
                } else {
                    Cell::text(self.names.movements(&turns))
                }
            };
            let set = |time_s: Option<f64>| {
                time_s.filter(|&time_s| time_s > 0.0).map_or(Cell::Empty, Cell::exact)
            };
            let is_actuated = sheet.control != Control::FixedTime
                && (!controller.is_program || phase.max_green_s.is_some());
            let mut row = vec![
                Cell::text(&phase.id),
                served(|head| &head.protected),
                served(|head| &head.permitted),
                served(|head| &head.yellow),
            ];
            row.extend(
                [phase.split_before_s, phase.split_s][2 - self.cases.len()..]
                    .iter()
                    .map(|&own| Cell::exact(own)),
            );
            row.extend(
                [phase.yellow_s, phase.all_red_s, phase.walk_s, phase.dont_walk_s]
                    .map(|own| set(Some(own))),
            );
            row.extend(
                [phase.min_green_s, phase.max_green_s, is_actuated.then_some(phase.passage_s)]
                    .map(set),
            );
            row
        };
        let times = texts([
            "Yellow",
            "All-red",
            "Walk",
            "Don't walk",
            "Min. green",
            "Max. green",
            "Passage",
        ]);
        let headings = [
            texts(["Phase", "Protected", "Permitted", "Shown yellow"]),
            self.each("Split (s)"),
            times,
        ]
        .concat();
        Table::new("Phases", headings, sheet.phases.iter().map(row).collect())
    }

    fn lane_groups(&self, place: usize, results: &[HashMap<&str, &LaneGroupResult>]) -> Table {
        let ((unit, scale), groups) = (self.units.length(), &self.names.street.lane_groups);
        let row = |index: usize| {
            let each: Vec<&LaneGroupResult> = results
                .iter()
                .map(|own| own.get(&*groups[index].id).copied())
                .collect::<Option<_>>()?;
            let mut row = vec![
                Cell::text(self.names.lane_group(index)),
                Cell::Number(each[0].lanes as f64, 0),
                Cell::Number(each[0].figures.flow_vph, 0),
            ];
            row.extend(each.iter().map(|own| Cell::Number(own.figures.volume_to_capacity, 2)));
            row.extend(each.iter().map(|own| Cell::Number(own.figures.control_delay_s, 1)));
            row.extend(each.iter().map(|own| Cell::text(own.figures.level_of_service)));
            row.extend(each.iter().map(|own| Cell::Number(scale * own.queue_95_m, 0)));
            row.push(each[0].bay_m.map_or(Cell::Empty, |bay_m| Cell::Number(scale * bay_m, 0)));
            Some(row)
        };
        let measures = ["v/c", "Delay (s)", "LOS", &format!("95 % queue ({unit})")]
            .map(|own| self.each(own))
            .concat();
        let headings = [
            texts(["Lane group", "Lanes", "Flow (veh/h)"]),
            measures,
            vec![format!("Bay ({unit})")],
        ]
        .concat();
        let rows =
            (0..groups.len()).filter(|&index| groups[index].controller == place).filter_map(row);
        Table::new("Lane groups", headings, rows.collect())
    }
}
