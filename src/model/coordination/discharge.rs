//! Finds how queues leave the stop lines, from how well the links then fit.
//!
//! No detector sees a departure. But a platoon is partly a queue and partly vehicles that did not
//! stop, and the start-up time moves only the first part.

use super::series::Discharge;
use super::sources::Trace;
use super::trace::Clue;
use super::{Scene, Stream};
use crate::model::parallel;
use crate::model::sort_by_number;

/// One link can be fitted to anything, and more than the clearest dozen add only time.
const LINKS: std::ops::RangeInclusive<usize> = 3..=12;
const START_UPS_S: [f64; 6] = [-1.0, 0.0, 1.0, 2.0, 3.0, 4.0];
const USED_YELLOWS_S: [f64; 6] = [-2.0, -0.5, 1.0, 2.5, 4.0, 5.5];
const SATURATION_FACTORS: [f64; 5] = [0.8, 0.9, 1.0, 1.1, 1.2];

/// Where the parabola through the least cost and its neighbours is least. `values` are evenly spaced.
fn least(values: &[f64], cost: impl Fn(f64) -> f64) -> f64 {
    let costs: Vec<f64> = values.iter().map(|&value| cost(value)).collect();
    let best = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
    let Some(&[before, lowest, after]) = costs.get(best.wrapping_sub(1)..best + 2) else {
        return values[best];
    };
    let steps = (before - after) / (2.0 * (before + after - 2.0 * lowest)).max(1e-12);
    ((values[best] + steps * (values[1] - values[0])) * 100.0).round() / 100.0
}

impl Scene<'_> {
    pub(super) fn best_discharge(
        &self,
        traces: &[Option<Trace>],
        is_saturation_given: bool,
    ) -> Discharge {
        const TOLERANCE: f64 = 0.1;
        let led = |(to, trace): (_, &Option<Trace>)| Some((to, trace.as_ref()?.clue.ok()?));
        let mut clues: Vec<(&Stream, Clue)> =
            self.streams.iter().zip(traces).filter_map(led).collect();
        sort_by_number(&mut clues, |(_, clue)| -clue.strength);
        clues.truncate(*LINKS.end());
        let start = |(to, clue)| {
            let (regression, _) = self.regression(to, clue, Discharge::USUAL).ok()?;
            let start = regression.scan(clue.travel_s, self.doubt_s());
            Some((to, clue, regression.polish(start, TOLERANCE).0))
        };
        let links: Vec<_> =
            parallel::each(&clues, &|&clue| start(clue)).into_iter().flatten().collect();
        if !LINKS.contains(&links.len()) {
            return Discharge::USUAL;
        }
        let cost = |discharge: Discharge| {
            let errors = parallel::each(&links, &|&(to, clue, start)| {
                let (regression, _) = self.regression(to, clue, discharge).ok()?;
                Some(regression.polish(start, TOLERANCE).1.max(1e-12).ln())
            });
            errors.iter().flatten().sum()
        };
        let start_up_s = |rest: Discharge| {
            least(&START_UPS_S, |start_up_s| cost(Discharge { start_up_s, ..rest }))
        };
        let used_yellow_s = least(&USED_YELLOWS_S, |used_yellow_s| {
            cost(Discharge { used_yellow_s, ..Discharge::USUAL })
        });
        let mut best = Discharge { used_yellow_s, ..Discharge::USUAL };
        best.start_up_s = start_up_s(best);
        if !is_saturation_given {
            best.saturation_factor = least(&SATURATION_FACTORS, |saturation_factor| {
                cost(Discharge { saturation_factor, ..best })
            });
            best.start_up_s = start_up_s(best);
        }
        best
    }
}
