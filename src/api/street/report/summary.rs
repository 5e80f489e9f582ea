//! What a plan does for the street as a whole.

use super::{Case, Cell, Study, Table};
use crate::api::street::{Estimate, SafetySummary, SimulateOptions, Simulation, StreetTotals};
use crate::api::warning::Warning;
use crate::api::{Cancel, Problem, counted};
use crate::model::vehicles as model;

pub(super) const SEEDS: u64 = 10;
/// Far from any that a search is likely to have used.
const FIRST_SEED: u64 = 7_000_000_001;

/// By case and seed; or why there are none.
pub(super) struct Runs(Result<Vec<Vec<Simulation>>, String>);

impl Runs {
    /// The mean in each case, and if there are two, the change seed by seed.
    fn measure(&self, of: fn(&Simulation) -> f64) -> Option<(Vec<f64>, Option<Estimate>)> {
        let cases = self.0.as_ref().ok()?;
        let means =
            cases.iter().map(|runs| model::Estimate::of(runs.iter().map(of)).mean).collect();
        let change = |after: &Vec<Simulation>| {
            model::Estimate::of(
                after.iter().zip(&cases[0]).map(|(after, before)| of(after) - of(before)),
            )
            .into()
        };
        Some((means, cases.get(1).map(change)))
    }

    /// Under the last plan.
    pub fn warnings(&self) -> impl Iterator<Item = &Warning> {
        self.0.iter().filter_map(|cases| cases.last()).flatten().flat_map(|run| &run.warnings)
    }
}

impl Study<'_> {
    pub(super) fn simulate(&self, cancel: &Cancel) -> Result<Runs, Problem> {
        use rayon::prelude::*;
        let of_case = |case: &Case| {
            let options = |seed: u64| SimulateOptions {
                seeds: Some(1),
                seed: Some(FIRST_SEED + seed),
                ..Default::default()
            };
            (0..SEEDS)
                .into_par_iter()
                .map(|seed| case.checked.simulate(options(seed), cancel))
                .collect()
        };
        let runs: Result<_, Problem> = self.cases.iter().map(of_case).collect();
        cancel.check().map(|()| Runs(runs.map_err(|problem| problem.detail)))
    }

    pub(super) fn findings(
        &self,
        runs: &Runs,
        was_given_plan: bool,
        safety: &SafetySummary,
    ) -> Vec<String> {
        let signals = counted(self.sheets.len(), "signal");
        let changed = self.sheets.iter().filter(|sheet| sheet.changes.is_any()).count();
        let opening = match (self.cases.len(), was_given_plan) {
            (1, false) => format!("This report describes the plan in force at {signals}."),
            (1, true) => format!("The plan that was given is the one in force, at all {signals}."),
            _ => format!("The new plan changes the timing at {changed} of {signals}."),
        };
        let loss = match (runs.measure(|run| run.loss_s.mean), &runs.0) {
            (Some((means, Some(change))), _) => {
                let verdict = match change {
                    Estimate { high: ..0.0, .. } => format!(
                        "a gain of {:.1} s or {:.0} % (95 % interval {:.1} to {:.1} s)",
                        -change.mean,
                        -100.0 * change.mean / means[0],
                        -change.high,
                        -change.low
                    ),
                    _ if change.low > 0.0 => format!(
                        "which is worse by {:.1} s (95 % interval {:.1} to {:.1} s)",
                        change.mean, change.low, change.high
                    ),
                    _ => "which is no clear change".into(),
                };
                format!(
                    "In simulation, each vehicle loses {:.1} s on its trip instead of {:.1} s, {verdict}.",
                    means[1], means[0]
                )
            }
            (Some((means, None)), _) => {
                format!("In simulation, each vehicle loses {:.1} s on its trip.", means[0])
            }
            (None, failed) => format!(
                "The street could not be simulated. {}",
                failed.as_ref().err().map_or("", String::as_str)
            ),
        };
        let worst = self
            .last()
            .evaluation
            .junctions
            .iter()
            .max_by(|a, b| a.figures.control_delay_s.total_cmp(&b.figures.control_delay_s));
        let worst = worst.map(|own| {
            let (delay_s, level) = (own.figures.control_delay_s, own.figures.level_of_service);
            format!("The longest delay is at {}: {delay_s:.0} s for each vehicle, which is level of service {level}.", self.junction_name(&own.id))
        });
        let over =
            Some(self.last().evaluation.totals.overloaded_lane_groups).filter(|&count| count > 0);
        let over = over.map(|count| {
            format!(
                "Demand is above capacity in {}; the warnings name them.",
                counted(count, "lane group")
            )
        });
        [opening, safety.verdict.clone(), loss].into_iter().chain(worst).chain(over).collect()
    }

    pub(super) fn totals(&self, runs: &Runs) -> Table {
        let row = |name: &str, decimals: usize, values: Vec<f64>, change: Option<Estimate>| {
            let number = |value: f64| Cell::Number(value, decimals);
            let mut row = vec![Cell::text(name)];
            row.extend(values.iter().map(|&value| number(value)));
            if let &[before, after] = values.as_slice() {
                row.push(number(after - before));
                row.push(if before > 0.0 {
                    Cell::Number(100.0 * (after / before - 1.0), 0)
                } else {
                    Cell::Empty
                });
                row.extend(
                    change
                        .map_or([Cell::Empty, Cell::Empty], |own| [own.low, own.high].map(number)),
                );
            }
            row
        };
        let simulated = |name: &str, decimals: usize, of: fn(&Simulation) -> f64| {
            runs.measure(of).map(|(means, change)| row(name, decimals, means, change))
        };
        let modelled = |name: &str, decimals: usize, of: fn(StreetTotals) -> f64| {
            Some(row(
                name,
                decimals,
                self.cases.iter().map(|case| of(case.evaluation.totals)).collect(),
                None,
            ))
        };
        let rows = [
            simulated("Time lost on each trip, simulated (s)", 1, |run| run.loss_s.mean),
            simulated("Time lost by all, simulated (vehicle-hours an hour)", 1, |run| {
                run.delay_veh_h_per_h.mean
            }),
            simulated("Stops on each trip, simulated", 2, |run| run.stops.mean),
            modelled("Control delay at each signal (s)", 1, |own| own.control_delay_s),
            modelled("Lane groups above capacity", 0, |own| own.overloaded_lane_groups as f64),
        ];
        let changes = ["Change", "Change (%)", "95 % interval, from", "to"]
            .into_iter()
            .filter(|_| self.cases.len() > 1);
        let headings =
            ["Measure"].into_iter().chain(self.cases.iter().map(|case| case.name)).chain(changes);
        Table::new(
            "Summary",
            headings.map(Into::into).collect(),
            rows.into_iter().flatten().collect(),
        )
    }
}
