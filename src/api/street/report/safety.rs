//! What the safety checks found, for the first page and for each timing sheet.

use super::{Cell, Study, Table};
use crate::api::cells;
use crate::api::street::intervals::IntervalVerdict;
use crate::api::street::{Interval, IntervalCheck, TimingSheet};

impl Study<'_> {
    pub(super) fn faults(&self) -> Vec<String> {
        let of_signal = |(place, sheet): (usize, &TimingSheet)| {
            Vec::from_iter(
                sheet
                    .faults()
                    .map(|fault| format!("{}: {}", self.names.signal(place), fault.message)),
            )
        };
        self.sheets.iter().enumerate().flat_map(of_signal).collect()
    }

    /// For each kind of interval, how many fall short, and the one that does so by most.
    pub(super) fn shortfalls(&self) -> Table {
        let row = |(name, interval, for_turn): (&str, Interval, Option<bool>)| {
            let checks = self.sheets.iter().enumerate().flat_map(|(place, sheet)| {
                let checks = sheet.intervals.iter().filter(move |check| {
                    check.interval == interval
                        && for_turn.is_none_or(|is_so| is_so == check.for_turn)
                });
                checks.filter_map(move |check| Some((place, check, check.needed_s?)))
            });
            let short =
                checks.clone().filter(|(_, check, _)| check.verdict == IntervalVerdict::Short);
            let worst =
                short.clone().max_by(|a, b| (a.2 - a.1.set_s).total_cmp(&(b.2 - b.1.set_s)));
            let mut row = vec![Cell::text(name)];
            row.extend(
                [checks.clone().count(), short.count()].map(|count| Cell::Number(count as f64, 0)),
            );
            row.extend(worst.map_or(
                [Cell::Empty, Cell::Empty, Cell::Empty],
                |(place, check, needed_s)| {
                    let name = format!("{}, phase {}", self.names.signal(place), check.phase);
                    [Cell::Text(name), Cell::exact(check.set_s), Cell::Number(needed_s, 1)]
                },
            ));
            checks.clone().next().map(|_| row)
        };
        let headings =
            cells(["Interval", "Checked", "Short", "Furthest short", "Set (s)", "Needed (s)"]);
        let yellows =
            [("Yellow, through traffic", false), ("Yellow, turns at the speed limit", true)];
        let yellows = yellows.map(|(name, for_turn)| (name, Interval::Yellow, Some(for_turn)));
        let others = Interval::ALL[1..].iter().map(|&interval| (interval.name(), interval, None));
        Table::new(
            "Shortfalls",
            headings,
            yellows.into_iter().chain(others).filter_map(row).collect(),
        )
    }

    /// One row for each phase.
    pub(super) fn intervals(&self, sheet: &TimingSheet) -> Table {
        let (unit, scale) = self.units.length();
        let (speed_unit, per_kmh) = self.units.speed();
        let row = |checks: &[IntervalCheck]| {
            let of = |interval: Interval| checks.iter().find(|check| check.interval == interval);
            let number = |value: Option<f64>, decimals| {
                value.map_or(Cell::Empty, |value| Cell::Number(value, decimals))
            };
            let distance = |interval: Interval| match of(interval) {
                Some(&IntervalCheck { distance_m: Some(length_m), distance_estimated, .. }) => {
                    let mark = if distance_estimated == Some(true) { "≈" } else { "" };
                    Cell::Text(format!("{mark}{:.0}", scale * length_m))
                }
                _ => Cell::Empty,
            };
            let speed = of(Interval::Yellow).and_then(|check| check.speed_kmh);
            let mut row =
                vec![Cell::text(&checks[0].phase), number(speed.map(|kmh| kmh * per_kmh), 0)];
            row.extend([Interval::AllRed, Interval::PedestrianClearance].map(distance));
            for check in Interval::ALL.map(of) {
                row.push(check.map_or(Cell::Empty, |check| Cell::exact(check.set_s)));
                row.push(number(check.and_then(|check| check.needed_s), 1));
            }
            row.push(
                Some(IntervalCheck::remarks(checks))
                    .filter(|text| !text.is_empty())
                    .map_or(Cell::Empty, Cell::Text),
            );
            row
        };
        let mut headings = cells([
            "Phase",
            &format!("Speed ({speed_unit})"),
            &format!("Width ({unit})"),
            &format!("Crossing ({unit})"),
        ]);
        for interval in Interval::ALL {
            headings.extend(["set", "needed"].map(|side| format!("{}, {side}", interval.name())));
        }
        headings.push("To review".into());
        let mut phases: Vec<_> = sheet.intervals.chunk_by(|a, b| a.phase == b.phase).collect();
        phases.sort_by_key(|checks| {
            sheet.phases.iter().position(|phase| phase.id == checks[0].phase)
        });
        Table::new("Intervals", headings, phases.into_iter().map(row).collect())
    }
}
