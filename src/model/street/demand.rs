//! Who travels where, and when.

use std::ops::Range;
use std::sync::Arc;

#[derive(Debug, Clone, Default)]
pub struct Demand {
    pub slices: Vec<Slice>,
    /// They carry their own times. Where there are any, the slices count pedestrians alone.
    pub routes: Vec<Arc<Route>>,
}

/// Steady traffic during some time.
#[derive(Debug, Clone)]
pub struct Slice {
    pub period_s: Range<f64>,
    /// By turn.
    pub counts: Vec<TurnCount>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TurnCount {
    pub flow_vph: f64,
    /// Those whom it gives way to.
    pub pedestrians_per_h: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Departures {
    /// Each happens `share` times.
    Listed {
        times_s: Vec<f64>,
        share: f64,
    },
    Flow {
        flow_vph: f64,
        begin_s: f64,
        end_s: f64,
        is_random: bool,
    },
}

#[derive(Debug, Clone)]
pub struct Route {
    pub roads: Vec<usize>,
    /// Vehicle types of one class, with shares that add up to 1.
    pub mix: Vec<(usize, f64)>,
    pub departures: Departures,
    /// Halts, such as a bus makes: the road, and the seconds.
    pub halts: Vec<(usize, f64)>,
    pub starts_from_rest: bool,
}

impl Demand {
    /// By turn, the mean over `period_s`. Time that no slice covers has no traffic.
    pub(super) fn counts_within(&self, period_s: &Range<f64>, turns: usize) -> Vec<TurnCount> {
        let mut means = vec![TurnCount::default(); turns];
        for Slice { period_s: slice_s, counts } in &self.slices {
            let shared_s = slice_s.end.min(period_s.end) - slice_s.start.max(period_s.start);
            let share = shared_s.max(0.0) / (period_s.end - period_s.start);
            for (mean, count) in means.iter_mut().zip(counts) {
                mean.flow_vph += share * count.flow_vph;
                mean.pedestrians_per_h += share * count.pedestrians_per_h;
            }
        }
        means
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_has_the_vehicles_of_the_slices_that_it_covers() {
        let slice = |period_s: Range<f64>, flow_vph: f64| Slice {
            period_s,
            counts: vec![TurnCount { flow_vph, pedestrians_per_h: flow_vph / 10.0 }],
        };
        let slices = vec![slice(0.0..900.0, 400.0), slice(900.0..3600.0, 800.0)];
        let mean = |period_s| {
            Demand { slices: slices.clone(), ..Demand::default() }.counts_within(&period_s, 1)[0]
        };
        // 100 vehicles in the first quarter, and 600 in the rest of the hour.
        assert_eq!(mean(0.0..3600.0), TurnCount { flow_vph: 700.0, pedestrians_per_h: 70.0 });
        assert_eq!(mean(450.0..1350.0).flow_vph, 600.0);
        assert_eq!(mean(1800.0..5400.0).flow_vph, 400.0);
    }
}
