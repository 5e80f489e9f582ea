//! The repeating queue at one stop line.

use super::{Cycle, Green, Window, merge_windows};
use crate::model::SECONDS_PER_HOUR;

/// A queue shorter than this, in vehicles, has cleared.
const EMPTY_VEH: f64 = 1e-9;

/// A lane group's greens, laid on the steps of the cycle.
#[derive(Debug, Clone)]
pub struct StopLine {
    pub greens: Vec<Green>,
    /// Vehicles that could leave in each step.
    pub step_capacity_veh: Vec<f64>,
    /// Vehicles that could leave in a cycle.
    pub capacity_veh: f64,
}

/// One cycle of the repeating queue. Overload is already counted in the delay and stops.
#[derive(Debug, Clone, Copy, Default)]
pub struct Discharge {
    /// X: arrivals over capacity.
    pub degree_of_saturation: f64,
    pub arrivals_veh: f64,
    /// The queue's mean, which is the uniform delay in veh-h/h.
    pub mean_queue_veh: f64,
    pub stops_veh: f64,
    pub longest_queue_veh: f64,
}

impl StopLine {
    pub fn new(greens: Vec<Green>, cycle: Cycle) -> Self {
        let mut capacity = vec![0.0; cycle.steps];
        for green in &greens {
            for (step, seconds) in green.seconds_by_step(cycle) {
                capacity[step] += green.saturation_flow_vph * seconds / SECONDS_PER_HOUR;
            }
        }
        Self { greens, capacity_veh: capacity.iter().sum(), step_capacity_veh: capacity }
    }

    /// The share of each step that is green.
    pub fn green_shares(&self, cycle: Cycle) -> Vec<f64> {
        let mut shares = vec![0.0; cycle.steps];
        for (step, seconds) in self.greens.iter().flat_map(|green| green.seconds_by_step(cycle)) {
            shares[step] += seconds / cycle.step_s;
        }
        shares
    }

    /// The unbroken stretches of green.
    pub fn windows(&self, cycle: Cycle) -> Vec<Window> {
        let window =
            |green: &Green| Window { start_s: green.start_s, duration_s: green.duration_s };
        merge_windows(self.greens.iter().map(window), cycle.length_s())
    }

    /// Runs the queue, and gives `record` each step, its departures and the queue at its end.
    /// An overloaded stop line serves only the share of its arrivals that fits.
    pub fn discharge(
        &self,
        arrivals: &[f64],
        mut record: impl FnMut(usize, f64, f64),
    ) -> Discharge {
        let arrivals_veh: f64 = arrivals.iter().sum();
        let degree_of_saturation = arrivals_veh / self.capacity_veh;
        let overload = degree_of_saturation.max(1.0);
        let served = 1.0 / overload;
        let steps =
            || arrivals.iter().map(|arriving| arriving * served).zip(&self.step_capacity_veh);

        // One lap from empty reaches the repeating queue.
        let mut queue = steps()
            .fold(0.0, |queue: f64, (arriving, capacity)| (queue + (arriving - capacity)).max(0.0));
        let (mut queue_sum, mut stops, mut longest) = (0.0, 0.0, 0.0_f64);
        for (step, (arriving, &capacity)) in steps().enumerate() {
            let excess = queue + (arriving - capacity);
            if excess > EMPTY_VEH {
                queue_sum += (queue + excess) / 2.0;
                stops += arriving;
                record(step, capacity, excess);
                longest = longest.max(excess);
                queue = excess;
                continue;
            }
            if queue > EMPTY_VEH {
                let until_clear = (queue / (capacity - arriving)).min(1.0);
                queue_sum += queue * until_clear / 2.0;
                stops += arriving * until_clear;
            }
            record(step, capacity.min(queue + arriving), 0.0);
            queue = 0.0;
        }
        Discharge {
            degree_of_saturation,
            arrivals_veh,
            mean_queue_veh: overload * queue_sum / arrivals.len() as f64,
            stops_veh: overload * stops,
            longest_queue_veh: longest,
        }
    }
}
