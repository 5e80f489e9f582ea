//! Queues that outgrow their link.
//!
//! A link is full once the vehicles that have entered it exceed, by its storage, those that had
//! left when the start-up wave now at its entrance set out (Newell 1993). On a triangular
//! fundamental diagram, driving the link and that wave's way back together take storage over
//! saturation flow. So the link must store its queue plus the arrivals of that much time to come.
//!
//! A vehicle that finds it full loses its green upstream, and so waits about a cycle. One such
//! vehicle in every cycle is therefore charged 1 veh-h/h.

use super::{Cycle, LinkMeasures, StopLine};
use crate::model::SECONDS_PER_HOUR;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Storage {
    pub vehicles: f64,
    /// The steps that a full link takes to discharge.
    pub emptying_steps: f64,
}

impl Storage {
    pub fn new(vehicles: f64, stop_line: &StopLine, cycle: Cycle) -> Self {
        let fastest_vph =
            stop_line.greens.iter().map(|green| green.saturation_flow_vph).fold(0.0, f64::max);
        Self { vehicles, emptying_steps: vehicles / fastest_vph * SECONDS_PER_HOUR / cycle.step_s }
    }

    /// The vehicles in a cycle that find the link full. Overflow from earlier cycles is not counted.
    pub fn spillback_veh(
        &self,
        stop_line: &StopLine,
        arrivals: &[f64],
        measures: &LinkMeasures,
    ) -> f64 {
        let served = 1.0 / measures.degree_of_saturation.max(1.0);
        let arriving = |step: usize| served * arrivals[step % arrivals.len()];
        let (laps, whole) = (
            self.emptying_steps as usize / arrivals.len(),
            self.emptying_steps as usize % arrivals.len(),
        );
        let mut coming = laps as f64 * served * arrivals.iter().sum::<f64>()
            + (0..whole).map(arriving).sum::<f64>();
        let mut most_veh = 0.0_f64;
        stop_line.discharge(arrivals, |step, _, queued| {
            coming += arriving(step + whole) - arriving(step);
            most_veh = most_veh
                .max(queued + coming + self.emptying_steps.fract() * arriving(step + whole + 1));
        });
        if most_veh > self.vehicles + 1e-9 { most_veh - self.vehicles } else { 0.0 }
    }
}
