//! What to key into each controller.

use super::{Case, Cell, Study, Table};
use crate::api::cells;
use crate::api::street::document::{Control, Reserved};
use crate::api::street::{PhaseSheet, TimingSheet};
use crate::model::control::Head;

pub struct SignalSheet {
    /// Its controller's, as on the map.
    pub number: String,
    pub name: String,
    pub timing: TimingSheet,
    /// Those phases of a program that are a yellow or an all-red.
    pub yellow_phases: Vec<String>,
    pub settings: Table,
    pub phases: Table,
    /// Overlaps, other settings, and what the safety checker found.
    pub remarks: Table,
    pub intervals: Table,
    pub lane_groups: Table,
}

fn control(control: Control) -> &'static str {
    match control {
        Control::FixedTime => "Fixed-time",
        Control::Actuated => "Actuated, free",
        Control::Coordinated => "Coordinated, actuated",
    }
}

fn filled(text: Option<impl Into<String>>) -> Cell {
    text.map(Into::into).filter(|text| !text.is_empty()).map_or(Cell::Empty, Cell::Text)
}

fn remarks(sheet: &TimingSheet) -> Table {
    let findings = sheet.findings.iter();
    let findings = findings
        .map(|finding| (if finding.fault { "Fault" } else { "Caution" }, finding.message.clone()));
    let row = |(kind, text): (&str, String)| vec![Cell::text(kind), Cell::Text(text)];
    Table::new(
        "Remarks",
        cells(["Kind", "Text"]),
        findings.chain(sheet.labelled_remarks()).map(row).collect(),
    )
}

impl Study<'_> {
    pub(super) fn signals(&self) -> Vec<SignalSheet> {
        let results: Vec<_> = self.cases.iter().map(Case::lane_groups).collect();
        let sheet = |(place, timing): (usize, &TimingSheet)| SignalSheet {
            number: self.names.numbers[place].clone(),
            name: self.names.controllers[place].clone(),
            timing: timing.clone(),
            yellow_phases: self.yellow_phases(place),
            settings: self.settings(place),
            phases: self.phases(place),
            remarks: remarks(timing),
            intervals: self.intervals(timing),
            lane_groups: self.lane_groups(place, &results),
        };
        self.sheets.iter().enumerate().map(sheet).collect()
    }

    fn yellow_phases(&self, place: usize) -> Vec<String> {
        let controller = &self.names.street.controllers[place];
        let heads = || controller.heads.iter();
        let is_yellow = |&phase: &usize| {
            heads().any(|head| head.yellow.contains(&phase))
                || !heads().any(|head| head.shows(phase))
        };
        let phases = (0..controller.phases.len()).filter(|_| controller.is_program);
        phases.filter(is_yellow).map(|phase| controller.phases[phase].id.clone()).collect()
    }

    fn settings(&self, place: usize) -> Table {
        let sheets = [&self.cases[0].evaluation.controllers[place], &self.sheets[place]];
        let row = |(case, sheet): (&Case, &TimingSheet)| {
            let in_cycle =
                |cell: Cell| if sheet.control == Control::Actuated { Cell::Empty } else { cell };
            vec![
                Cell::text(case.name),
                Cell::text(&sheet.id),
                Cell::text(control(sheet.control)),
                in_cycle(Cell::exact(sheet.cycle_s)),
                in_cycle(Cell::exact(sheet.offset_s)),
                in_cycle(Cell::text(sheet.reference_in_words())),
                Cell::text(sheet.sequence_in_words()),
                filled(Some(sheet.coordinated_phases.join(", "))),
                filled(sheet.force_off.map(|mode| mode.name())),
            ]
        };
        let headings = cells([
            "Plan",
            "Controller",
            "Control",
            "Cycle (s)",
            "Offset (s)",
            "Offset refers to",
            "Order in each ring",
            "Coordinated phases",
            "Force-offs",
        ]);
        Table::new("Controllers", headings, self.cases.iter().zip(sheets).map(row).collect())
    }

    fn phases(&self, place: usize) -> Table {
        let (street, sheet) = (self.names.street, &self.sheets[place]);
        let controller = &street.controllers[place];
        let heads = street.turns.iter().enumerate().filter_map(|(index, turn)| {
            let head = turn.head.filter(|head| head.controller == place)?;
            Some((index, street.head(head)))
        });
        let heads: Vec<(usize, &Head)> = heads.collect();
        let is_by_phase = sheet.forces_off_by_phase();
        let row = |phase: &PhaseSheet| {
            let index =
                controller.phases.iter().position(|known| known.id == phase.id).unwrap_or(0);
            let served = |of: fn(&Head) -> &[usize]| {
                let turns = heads.iter().filter(|(_, head)| of(head).contains(&index));
                self.names.movements(&Vec::from_iter(turns.map(|(turn, _)| *turn)))
            };
            let others = match phase.reserved_for {
                Some(Reserved::Hold) => "Hold",
                _ if controller.is_for_pedestrians(index) => "Pedestrians",
                _ => "",
            };
            let mut protected = vec![others.to_owned(), served(|head| &head.protected)];
            protected.retain(|text| !text.is_empty());
            let set = |time_s: Option<f64>| {
                time_s.filter(|&time_s| time_s > 0.0).map_or(Cell::Empty, Cell::exact)
            };
            let mut row = vec![Cell::text(&phase.id)];
            row.extend(
                [protected.join(", "), served(|head| &head.permitted), served(|head| &head.yellow)]
                    .map(|text| filled(Some(text))),
            );
            let splits_s = [phase.split_before_s, phase.split_s];
            row.extend(
                splits_s[2 - self.cases.len()..].iter().map(|&split_s| Cell::exact(split_s)),
            );
            let fixed_s = [phase.yellow_s, phase.all_red_s, phase.walk_s, phase.dont_walk_s];
            row.extend(fixed_s.map(Some).map(set));
            let passage_s = phase.longest_green_s.map(|_| phase.passage_s);
            row.extend(
                [phase.min_green_s, phase.longest_green_s.or(phase.max_green_s), passage_s]
                    .map(set),
            );
            row.extend([
                filled(
                    (sheet.is_actuated() && !controller.is_program).then(|| phase.recall.name()),
                ),
                phase.force_off_s.map_or(Cell::Empty, Cell::exact),
                filled(phase.force_off.filter(|_| is_by_phase).map(|mode| mode.name())),
            ]);
            row
        };
        let times = cells([
            "Yellow",
            "All-red",
            "Walk",
            "Flashing don't-walk",
            "Min. green",
            "Max. green",
            "Passage",
            "Recall",
            "Force-off at",
            "Force-off",
        ]);
        let headings = [
            cells(["Phase", "Protected", "Permitted", "Shown yellow"]),
            self.each("Split (s)"),
            times,
        ]
        .concat();
        Table::new("Phases", headings, sheet.phases.iter().map(row).collect())
    }
}
