//! Fixed-time control: the same changes in every cycle.

use super::cabinet::{Cabinet, switched_heads};
use crate::model::control::{Aspect, Controller, Timing};
use crate::model::street::Behaviour;

/// The length of a green that never ends.
const ENDLESS_S: f64 = 1e9;

#[derive(Clone, Copy)]
enum Change {
    /// With the time until its green ends.
    Show(Aspect, f32),
    /// With how long before the green's end it is made, the yellow, and that with the all-red.
    Close(f32, f64, f64),
}

pub struct Fixed {
    /// By their time within the cycle, each with its head.
    changes: Vec<(f64, usize, Change)>,
    next: usize,
    cycle_s: f64,
    cycle_start_s: f64,
}

impl Fixed {
    pub fn new(
        controller: &Controller,
        timing: &Timing,
        behaviour: Behaviour,
        clock_s: f64,
    ) -> Self {
        let times = controller.phase_times(timing);
        let mut changes = Vec::new();
        for (place, head) in switched_heads(controller) {
            for run in head.runs(&times) {
                let mut add = |time_s: f64, change| {
                    changes.push((time_s.rem_euclid(times.cycle_s), place, change))
                };
                // Where more is lost than the yellow and all-red, traffic stops before the green ends.
                let ends_s = if run.is_endless {
                    f64::MAX
                } else {
                    behaviour.effective_green_s(head, &run)[1].min(run.green_end_s)
                };
                for &(time_s, aspect) in run.aspects.iter().filter(|(time_s, _)| *time_s < ends_s) {
                    add(time_s, Change::Show(aspect, (ends_s - time_s).min(ENDLESS_S) as f32));
                }
                if !run.is_endless {
                    let [yellow_s, clearance_s] =
                        [run.yellow_end_s, run.end_s].map(|end_s| end_s - run.green_end_s);
                    let early_s = (run.green_end_s - ends_s) as f32;
                    add(ends_s, Change::Close(early_s, yellow_s, clearance_s));
                }
            }
        }
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        // One whole cycle runs before the start, to set every head.
        let cycle_s = times.cycle_s;
        Self { changes, next: 0, cycle_s, cycle_start_s: -clock_s - cycle_s }
    }

    pub fn advance(&mut self, horizon_s: f32, cabinet: &mut Cabinet) -> f32 {
        while let Some(&(within_s, head, change)) = self.changes.get(self.next) {
            let time_s = (self.cycle_start_s + within_s) as f32;
            if time_s >= horizon_s {
                return time_s;
            }
            match change {
                Change::Show(aspect, for_s) => cabinet.show(head, aspect, time_s, time_s + for_s),
                Change::Close(early_s, yellow_s, clearance_s) => {
                    cabinet.close(head, time_s + early_s, yellow_s, clearance_s)
                }
            }
            self.next += 1;
            if self.next == self.changes.len() {
                (self.next, self.cycle_start_s) = (0, self.cycle_start_s + self.cycle_s);
            }
        }
        f32::MAX
    }
}
