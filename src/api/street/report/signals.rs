//! What a plan does at each signal.

use std::collections::HashMap;

use super::table::texts;
use super::{Case, Cell, Study, Table};
use crate::api::street::document::Control;
use crate::api::street::evaluate::{JunctionResult, LaneGroupResult};

/// In metres east and north.
pub struct StreetMap {
    /// Each with its street's name.
    pub roads: Vec<([[f64; 2]; 2], Option<String>)>,
    pub signals: Vec<MapSignal>,
}

pub struct MapSignal {
    /// Its controller's own.
    pub number: String,
    pub position_m: [f64; 2],
    /// The level of service under each plan.
    pub levels: Vec<&'static str>,
}

impl Case {
    pub(super) fn lane_groups(&self) -> HashMap<&str, &LaneGroupResult> {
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

    /// Each with its controller's place, under every plan.
    fn results(&self) -> impl Iterator<Item = (usize, Vec<&JunctionResult>)> {
        self.cases[0].evaluation.junctions.iter().filter_map(|first| {
            let is_same =
                |own: &&JunctionResult| own.id == first.id && own.controller == first.controller;
            let each = self.cases.iter().map(|case| case.evaluation.junctions.iter().find(is_same));
            let place = self.sheets.iter().position(|own| own.id == first.controller)?;
            Some((place, each.collect::<Option<_>>()?))
        })
    }

    pub(super) fn junctions(&self) -> Table {
        let row = |(place, results): (usize, Vec<&JunctionResult>)| {
            let figures = || results.iter().map(|own| own.figures);
            let cycle = |case: &Case| match &case.evaluation.controllers[place] {
                own if own.control == Control::Actuated => Cell::text("free"),
                own => Cell::exact(own.cycle_s),
            };
            let mut row = vec![
                Cell::id(&self.names.numbers[place]),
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
        let signal = |(place, results): (usize, Vec<&JunctionResult>)| {
            let levels = results.iter().map(|own| own.figures.level_of_service).collect();
            let number = self.names.numbers[place].clone();
            Some(MapSignal { number, position_m: at(self.junction_place(&results[0].id))?, levels })
        };
        let roads = street
            .roads
            .iter()
            .filter_map(|road| Some(([at(road.from)?, at(road.to)?], road.name.clone())));
        StreetMap { roads: roads.collect(), signals: self.results().filter_map(signal).collect() }
    }

    pub(super) fn lane_groups(
        &self,
        place: usize,
        results: &[HashMap<&str, &LaneGroupResult>],
    ) -> Table {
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
