//! An actuated program, as in SUMO: every phase in turn, each green stretched while vehicles come.

use super::cabinet::{Cabinet, switched_heads};
use crate::model::control::{Aspect, Controller, Timing};

/// Every cycle takes some time, even if all its minimums are 0.
const LEAST_CYCLE_S: f32 = 0.5;

struct Stage {
    green_s: [f32; 2],
    passage_s: f32,
    end_window_s: Option<[f64; 2]>,
}

pub struct Program {
    stages: Vec<Stage>,
    phase: usize,
    started_s: f32,
    /// It ends between these, and is next looked at then.
    ends_s: [f32; 2],
    due_s: f32,
    cycle_s: f64,
    clock_s: f64,
}

impl Program {
    pub fn new(controller: &Controller, timing: &Timing, clock_s: f64) -> Self {
        let stage = |phase: usize| Stage {
            green_s: controller.green_range_s(timing, phase).map(|time_s| time_s as f32),
            passage_s: timing.phases[phase].passage_s as f32,
            end_window_s: controller.phases[phase].end_window_s.filter(|_| timing.has_cycle()),
        };
        let stages: Vec<Stage> = (0..controller.phases.len()).map(stage).collect();
        let due_s = if timing.has_cycle() { -clock_s as f32 } else { 0.0 };
        Self {
            phase: stages.len() - 1,
            stages,
            started_s: due_s,
            ends_s: [due_s; 2],
            due_s,
            cycle_s: timing.cycle_s,
            clock_s,
        }
    }

    pub fn advance(&mut self, horizon_s: f32, cabinet: &mut Cabinet) -> f32 {
        while self.due_s < horizon_s {
            let time_s = self.due_s;
            let passage_s = self.stages[self.phase].passage_s;
            if time_s < self.ends_s[1]
                && let until_s = cabinet.last_seen_s(self.phase, time_s) + passage_s
                && until_s > time_s
            {
                // SUMO decides once a second.
                self.due_s = (time_s + (until_s - time_s).ceil()).min(self.ends_s[1]);
            } else {
                self.start_next(time_s, cabinet);
            }
        }
        self.due_s
    }

    fn start_next(&mut self, time_s: f32, cabinet: &mut Cabinet) {
        cabinet.count_green(self.phase, time_s - self.started_s);
        (self.phase, self.started_s) = ((self.phase + 1) % self.stages.len(), time_s);
        let stage = &self.stages[self.phase];
        self.ends_s = stage.green_s.map(|green_s| time_s + green_s);
        if let Some([earliest_s, latest_s]) = stage.end_window_s {
            let from_now_s = |within_s: f64| {
                (within_s - self.clock_s - f64::from(time_s)).rem_euclid(self.cycle_s) as f32
            };
            let latest_s =
                if latest_s <= self.cycle_s { time_s + from_now_s(latest_s) } else { f32::MAX };
            let earliest_s = Some(time_s + from_now_s(earliest_s))
                .filter(|&end_s| earliest_s > 0.0 && end_s <= latest_s);
            self.ends_s[0] = self.ends_s[0].max(earliest_s.unwrap_or(time_s));
            self.ends_s[1] = self.ends_s[1].min(latest_s).max(self.ends_s[0]);
        }
        if self.phase == 0 {
            cabinet.count_cycle();
            self.ends_s = self.ends_s.map(|end_s| end_s.max(time_s + LEAST_CYCLE_S));
        }
        self.due_s = self.ends_s[0];
        for (place, head) in switched_heads(cabinet.controller) {
            match head.aspect_in(self.phase) {
                Aspect::Red => {
                    let is_yellow = head.yellow.contains(&self.phase);
                    let yellow_s = if is_yellow { stage.green_s[0].into() } else { 0.0 };
                    cabinet.close(place, time_s, yellow_s, yellow_s);
                }
                aspect => cabinet.show(place, aspect, time_s, self.due_s),
            }
        }
    }
}
