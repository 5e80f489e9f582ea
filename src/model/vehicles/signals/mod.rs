//! Controllers as they run, and what each head shows.

mod cabinet;
mod fixed;
mod head_log;
mod program;
mod rings;

use super::lanes::Lanes;
use super::layout::Layout;
use crate::model::Bounded;
use crate::model::control::{Aspect, Control, Controller, Head, Plan, Timing};
use cabinet::Cabinet;
use fixed::Fixed;
pub use head_log::{HeadLog, ShownGreen};
use program::Program;
use rings::Rings;

/// Those who give way reckon with opposing vehicles this far into their yellow. Chosen.
const RECKONED_YELLOW_S: f32 = 1.0;
/// The changes that set the signals at a run's start, until this time, are not counted.
const SETTING_S: f32 = 1.0;

#[derive(Debug, Clone, Copy)]
pub struct HeadState {
    /// Of its present or last green, and of its red.
    pub aspect: Aspect,
    on_red: Aspect,
    /// Traffic can start then.
    pub opens_s: f32,
    /// All traffic must stop then; one that is too near to brake may still pass until the second.
    ends_s: f32,
    yellow_ends_s: f32,
    /// The green does not end before this.
    pub sure_until_s: f32,
    start_up_s: f32,
}

/// How long a phase was green in all, and how often.
#[derive(Debug, Clone, Copy, Default)]
pub struct Greens {
    pub total_s: f64,
    pub served: f64,
    pub cycles: f64,
}

/// What is kept of the signals in a run that is recorded. Otherwise both are empty.
#[derive(Default)]
pub struct SignalRecord {
    /// By controller and phase, while the demand lasts.
    pub greens: Vec<Vec<Greens>>,
    /// By controller and head, if a window of time was asked for.
    pub heads: Vec<Vec<HeadLog>>,
}

impl SignalRecord {
    pub fn new(controllers: &[Controller], window_s: Option<[f64; 2]>) -> Self {
        let greens = |controller: &Controller| vec![Greens::default(); controller.phases.len()];
        let logs =
            |controller: &Controller| Some(vec![HeadLog::new(window_s?); controller.heads.len()]);
        Self {
            greens: controllers.iter().map(greens).collect(),
            heads: controllers.iter().filter_map(logs).collect(),
        }
    }
}

enum Runner {
    Fixed(Fixed),
    Program(Program),
    Rings(Box<Rings>),
}

pub struct Signals {
    pub heads: Vec<HeadState>,
    /// Heads that have turned green since this was last emptied.
    pub opened: Vec<u32>,
    runners: Vec<Runner>,
    pub record: SignalRecord,
}

impl HeadState {
    /// `braking_s` is how far into the yellow this vehicle would be unable to stop.
    #[inline]
    pub fn aspect_at(&self, time_s: f32, braking_s: f32) -> Aspect {
        if time_s <= (self.ends_s + braking_s).at_most(self.yellow_ends_s) {
            self.aspect
        } else {
            self.on_red
        }
    }

    /// The last time at which anything may pass.
    #[inline]
    pub fn closes_s(&self) -> f32 {
        (self.ends_s + RECKONED_YELLOW_S).at_most(self.yellow_ends_s)
    }

    fn is_green(&self) -> bool {
        self.ends_s == f32::MAX
    }

    fn new(head: &Head, start_up_s: f32) -> Self {
        let ends_s = if head.always.is_some() { f32::MAX } else { f32::MIN };
        Self {
            aspect: head.always.unwrap_or(Aspect::Red),
            on_red: if head.turns_on_red { Aspect::StopFirst } else { Aspect::Red },
            opens_s: f32::MIN,
            ends_s,
            yellow_ends_s: ends_s,
            sure_until_s: ends_s,
            start_up_s,
        }
    }
}

impl Signals {
    pub fn new(layout: &Layout, plan: &Plan, seed: u64, record: SignalRecord) -> Self {
        let street = layout.street;
        let runner = |(place, (controller, timing)): (usize, (&Controller, &Timing))| {
            // The time on its own clock at which the run begins.
            let clock_s = (street.period_s.start - timing.offset_s).rem_euclid(timing.cycle_s);
            let seed = seed ^ (place as u64) << 40;
            match timing.control {
                Control::FixedTime => {
                    Runner::Fixed(Fixed::new(controller, timing, street.behaviour, clock_s))
                }
                _ if controller.is_program => {
                    Runner::Program(Program::new(controller, timing, clock_s))
                }
                _ => Runner::Rings(Box::new(Rings::new(controller, timing, clock_s, seed))),
            }
        };
        let heads = street.controllers.iter().flat_map(|controller| &controller.heads);
        Self {
            heads: heads
                .map(|head| HeadState::new(head, layout.drivers.start_up_s(head)))
                .collect(),
            opened: Vec::new(),
            runners: street.controllers.iter().zip(&plan.timings).enumerate().map(runner).collect(),
            record,
        }
    }

    /// Makes the changes that are due before `horizon_s`, and returns the time of the next.
    pub fn advance(
        &mut self,
        controller: usize,
        horizon_s: f32,
        layout: &Layout,
        lanes: &Lanes,
    ) -> f32 {
        let (street, first_head) = (layout.street, layout.first_heads[controller]);
        let is_counted = horizon_s > SETTING_S && f64::from(horizon_s) < street.duration_s();
        let mut cabinet = Cabinet {
            controller: &street.controllers[controller],
            first_head,
            heads: &mut self.heads[first_head..layout.first_heads[controller + 1]],
            opened: &mut self.opened,
            greens: self
                .record
                .greens
                .get_mut(controller)
                .filter(|_| is_counted)
                .map_or(&mut [], |all| all),
            logs: self.record.heads.get_mut(controller).map_or(&mut [], |all| all),
            calling_lanes: &layout.calling_lanes[controller],
            layout,
            lanes,
        };
        match &mut self.runners[controller] {
            Runner::Fixed(runner) => runner.advance(horizon_s, &mut cabinet),
            Runner::Program(runner) => runner.advance(horizon_s, &mut cabinet),
            Runner::Rings(runner) => runner.advance(horizon_s, &mut cabinet),
        }
    }
}
