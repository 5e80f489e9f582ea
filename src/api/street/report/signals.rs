//! What a plan does at each signal.

use std::collections::HashMap;

use super::{Case, Cell, Study, Table};
use crate::api::cells;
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
        let approaches = self.evaluation.junctions.iter().flat_map(|junction| &junction.approaches);
        approaches.flat_map(|road| &road.lane_groups).map(|group| (&*group.id, group)).collect()
    }
}

impl Study<'_> {
    fn junction_place(&self, id: &str) -> usize {
        self.names.street.junctions.iter().position(|junction| junction.id == id).unwrap_or(0)
    }

    pub(super) fn junction_name(&self, id: &str) -> &str {
        &self.names.junctions[self.junction_place(id)]
    }

    /// Each with its controller's place, under every plan.
    fn results(&self) -> impl Iterator<Item = (usize, Vec<&JunctionResult>)> {
        self.cases[0].evaluation.junctions.iter().filter_map(|first| {
            let is_same = |junction: &&JunctionResult| {
                junction.id == first.id && junction.controller == first.controller
            };
            let each = self.cases.iter().map(|case| case.evaluation.junctions.iter().find(is_same));
            let place = self.sheets.iter().position(|sheet| sheet.id == first.controller)?;
            Some((place, each.collect::<Option<_>>()?))
        })
    }

    pub(super) fn junctions(&self) -> Table {
        let row = |(place, results): (usize, Vec<&JunctionResult>)| {
            let figures = || results.iter().map(|result| result.figures);
            let cycle = |case: &Case| match &case.evaluation.controllers[place] {
                sheet if sheet.control == Control::Actuated => Cell::text("free"),
                sheet => Cell::exact(sheet.cycle_s),
            };
            let mut row = vec![
                Cell::id(&self.names.numbers[place]),
                Cell::text(self.junction_name(&results[0].id)),
            ];
            row.push(Cell::Number(results[0].figures.flow_vph, 0));
            row.extend(self.cases.iter().map(cycle));
            row.extend(figures().map(|case| Cell::Number(case.volume_to_capacity, 2)));
            row.extend(figures().map(|case| Cell::Number(case.control_delay_s, 1)));
            row.extend(figures().map(|case| Cell::text(case.level_of_service)));
            row
        };
        let measures = ["Cycle (s)", "Highest v/c", "Delay (s)", "LOS"]
            .map(|heading| self.each(heading))
            .concat();
        Table::new(
            "Junctions",
            [cells(["No.", "Junction", "Flow (veh/h)"]), measures].concat(),
            self.results().map(row).collect(),
        )
    }

    pub(super) fn map(&self) -> StreetMap {
        let street = self.names.street;
        let at = |junction: usize| street.junctions[junction].position_m;
        let signal = |(place, results): (usize, Vec<&JunctionResult>)| {
            let levels = results.iter().map(|result| result.figures.level_of_service).collect();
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
                .map(|by_id| by_id.get(&*groups[index].id).copied())
                .collect::<Option<_>>()?;
            let mut row = vec![
                Cell::text(self.names.lane_group(index)),
                Cell::Number(each[0].lanes as f64, 0),
                Cell::Number(each[0].figures.flow_vph, 0),
            ];
            row.extend(each.iter().map(|group| Cell::Number(group.figures.volume_to_capacity, 2)));
            row.extend(each.iter().map(|group| Cell::Number(group.figures.control_delay_s, 1)));
            row.extend(each.iter().map(|group| Cell::text(group.figures.level_of_service)));
            row.extend(each.iter().map(|group| Cell::Number(scale * group.queue_95_m, 0)));
            row.push(each[0].bay_m.map_or(Cell::Empty, |bay_m| Cell::Number(scale * bay_m, 0)));
            Some(row)
        };
        let measures = ["v/c", "Delay (s)", "LOS", &format!("95 % queue ({unit})")]
            .map(|heading| self.each(heading))
            .concat();
        let headings = [
            cells(["Lane group", "Lanes", "Flow (veh/h)"]),
            measures,
            vec![format!("Bay ({unit})")],
        ]
        .concat();
        let rows =
            (0..groups.len()).filter(|&index| groups[index].controller == place).filter_map(row);
        Table::new("Lane groups", headings, rows.collect())
    }
}
