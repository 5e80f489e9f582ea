//! When each phase runs within a cycle.

use super::{Controller, ReferencePoint, Timing};

/// One phase on its controller's own clock. The first barrier may start before 0.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Span {
    pub start_s: f64,
    pub green_end_s: f64,
    pub yellow_end_s: f64,
    pub end_s: f64,
    /// The share of cycles in which it runs. The times are means over all cycles.
    pub served: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct PhaseTimes {
    pub cycle_s: f64,
    /// By phase.
    pub spans: Vec<Span>,
}

impl Span {
    pub fn length_s(&self) -> f64 {
        self.end_s - self.start_s
    }

    pub fn green_s(&self) -> f64 {
        self.green_end_s - self.start_s
    }
}

impl PhaseTimes {
    pub(super) fn shift(&mut self, by_s: f64) {
        for span in &mut self.spans {
            span.start_s += by_s;
            span.green_end_s += by_s;
            span.yellow_end_s += by_s;
            span.end_s += by_s;
        }
    }
}

impl Controller {
    /// Every phase at its full split.
    pub fn phase_times(&self, timing: &Timing) -> PhaseTimes {
        let mut times = self
            .lay_out(&self.sequence(&timing.order), |phase| (timing.phases[phase].split_s, 1.0));
        times.shift(-self.reference_s(&times));
        times
    }

    /// From the first barrier's start. `length` gives a phase's split, and how often it is served.
    /// A shorter ring's last phase stays green until the barrier.
    pub(super) fn lay_out(
        &self,
        sequence: &[Vec<Vec<usize>>],
        length: impl Fn(usize) -> (f64, f64),
    ) -> PhaseTimes {
        let (mut spans, mut barrier_s) = (vec![Span::default(); self.phases.len()], 0.0);
        for rings in sequence {
            let ring_s = |ring: &Vec<usize>| ring.iter().map(|&phase| length(phase).0).sum::<f64>();
            let next_barrier_s = barrier_s + rings.iter().map(ring_s).fold(0.0, f64::max);
            for ring in rings {
                let mut start_s = barrier_s;
                for &phase in ring {
                    let (split_s, served) = length(phase);
                    let end_s = if ring.last() == Some(&phase) {
                        next_barrier_s
                    } else {
                        start_s + split_s
                    };
                    let before_end = |time_s: f64| (end_s - served * time_s).max(start_s);
                    spans[phase] = Span {
                        start_s,
                        green_end_s: before_end(self.phases[phase].clearance_s()),
                        yellow_end_s: before_end(self.phases[phase].all_red_s),
                        end_s,
                        served,
                    };
                    start_s = end_s;
                }
            }
            barrier_s = next_barrier_s;
        }
        PhaseTimes { cycle_s: barrier_s, spans }
    }

    fn reference_s(&self, times: &PhaseTimes) -> f64 {
        let spans = self.reference_phases.iter().map(|&phase| times.spans[phase]);
        match self.reference_point {
            ReferencePoint::FirstGreen => spans.map(|span| span.start_s).fold(f64::MAX, f64::min),
            ReferencePoint::LastGreen => spans.map(|span| span.start_s).fold(f64::MIN, f64::max),
            ReferencePoint::FirstYellow => {
                spans.map(|span| span.green_end_s).fold(f64::MAX, f64::min)
            }
            ReferencePoint::End => spans.map(|span| span.end_s).fold(f64::MAX, f64::min),
        }
    }
}
