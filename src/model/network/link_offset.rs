//! The best offset of one stop line for a known arrival profile, by trying every step.

use super::{Costs, Cycle, LinkMeasures, Profiles, StopLine};

#[derive(Debug, Clone)]
pub struct LinkCurve {
    /// Element k is the stop line with its greens k steps later.
    pub by_offset: Vec<LinkMeasures>,
    /// The earliest of the offsets with the lowest index.
    pub best_step: usize,
    /// At the best offset, on the stop line's own clock.
    pub profiles: Profiles,
}

impl LinkCurve {
    /// `arrivals` are the vehicles in each step of the common clock.
    pub fn new(stop_line: &StopLine, arrivals: &[f64], cycle: Cycle, costs: Costs) -> Self {
        const TIE: f64 = 1e-12;
        let on_own_clock = |offset: usize| [&arrivals[offset..], &arrivals[..offset]].concat();
        let by_offset: Vec<LinkMeasures> = (0..cycle.steps)
            .map(|offset| LinkMeasures::new(stop_line, &on_own_clock(offset), 1.0, cycle, costs))
            .collect();
        let index = |offset: usize| by_offset[offset].performance_index;
        let best_step = (1..cycle.steps).fold(0, |best, offset| {
            if index(offset) < index(best) * (1.0 - TIE) { offset } else { best }
        });
        let profiles = Profiles::new(stop_line, on_own_clock(best_step));
        Self { by_offset, best_step, profiles }
    }

    /// The index to expect when the two signals are not coordinated: the curve's mean.
    pub fn uncoordinated_index(&self) -> f64 {
        let sum: f64 = self.by_offset.iter().map(|measures| measures.performance_index).sum();
        sum / self.by_offset.len() as f64
    }
}
