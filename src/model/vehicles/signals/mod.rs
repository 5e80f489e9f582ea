//! Controllers as they run, and what each head shows.

mod fixed;
mod head_log;
mod program;
mod rings;

use super::drivers::{Detection, SUMO_REACTION_S};
use super::lanes::{Lanes, Wait};
use super::layout::{LaneSpec, Layout};
use crate::model::Bounded;
use crate::model::control::{Aspect, Control, Controller, Head, Plan, Timing};
use crate::model::street::Behaviour;
pub use head_log::{HeadLog, ShownGreen};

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
        let logs = |own: &Controller| Some(vec![HeadLog::new(window_s?); own.heads.len()]);
        Self {
            greens: controllers
                .iter()
                .map(|own| vec![Greens::default(); own.phases.len()])
                .collect(),
            heads: controllers.iter().filter_map(logs).collect(),
        }
    }
}

enum Runner {
    Fixed(fixed::Fixed),
    Program(program::Program),
    Rings(Box<rings::Rings>),
}

pub struct Signals {
    pub heads: Vec<HeadState>,
    /// Heads that have turned green since this was last emptied.
    pub opened: Vec<u32>,
    runners: Vec<Runner>,
    pub record: SignalRecord,
}

/// What a runner may see and change of its own controller.
struct Panel<'a> {
    controller: &'a Controller,
    behaviour: Behaviour,
    first_head: usize,
    heads: &'a mut [HeadState],
    opened: &'a mut Vec<u32>,
    greens: Option<&'a mut Vec<Greens>>,
    logs: Option<&'a mut Vec<HeadLog>>,
    detectors: &'a [Vec<u32>],
    specs: &'a [LaneSpec],
    lanes: &'a Lanes,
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
        (self.ends_s + 1.0).at_most(self.yellow_ends_s)
    }

    fn is_green(&self) -> bool {
        self.ends_s == f32::MAX
    }

    fn new(head: &Head, behaviour: Behaviour) -> Self {
        let ends_s = if head.always.is_some() { f32::MAX } else { f32::MIN };
        Self {
            aspect: head.always.unwrap_or(Aspect::Red),
            on_red: if head.turns_on_red { Aspect::StopFirst } else { Aspect::Red },
            opens_s: f32::MIN,
            ends_s,
            yellow_ends_s: ends_s,
            sure_until_s: ends_s,
            start_up_s: if behaviour == Behaviour::Sumo {
                SUMO_REACTION_S
            } else {
                behaviour.start_up_s(head) as f32
            },
        }
    }
}

impl Signals {
    pub fn new(layout: &Layout, plan: &Plan, seed: u64, record: SignalRecord) -> Self {
        let street = layout.street;
        let runner = |(place, (controller, timing)): (usize, (&Controller, &Timing))| {
            // The time on its own clock at which the run begins.
            let clock_s = (street.period_s.start - timing.offset_s).rem_euclid(timing.cycle_s);
            match (timing.control, controller.is_program) {
                (Control::FixedTime, _) => {
                    Runner::Fixed(fixed::Fixed::new(controller, timing, street.behaviour, clock_s))
                }
                (_, true) => Runner::Program(program::Program::new(controller, timing, clock_s)),
                (_, false) => Runner::Rings(Box::new(rings::Rings::new(
                    controller,
                    timing,
                    clock_s,
                    seed ^ (place as u64) << 40,
                ))),
            }
        };
        let heads = street.controllers.iter().flat_map(|controller| &controller.heads);
        Self {
            heads: heads.map(|head| HeadState::new(head, street.behaviour)).collect(),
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
        let is_counted = horizon_s > 1.0 && f64::from(horizon_s) < street.duration_s();
        let mut panel = Panel {
            controller: &street.controllers[controller],
            behaviour: street.behaviour,
            first_head,
            heads: &mut self.heads[first_head..layout.first_heads[controller + 1]],
            opened: &mut self.opened,
            greens: self.record.greens.get_mut(controller).filter(|_| is_counted),
            logs: self.record.heads.get_mut(controller),
            detectors: &layout.detectors[controller],
            specs: &layout.lanes,
            lanes,
        };
        match &mut self.runners[controller] {
            Runner::Fixed(runner) => runner.advance(horizon_s, &mut panel),
            Runner::Program(runner) => runner.advance(horizon_s, &mut panel),
            Runner::Rings(runner) => runner.advance(horizon_s, &mut panel),
        }
    }
}

impl Panel<'_> {
    /// Starts a green, or changes its aspect.
    fn show(&mut self, head: usize, aspect: Aspect, time_s: f32, sure_until_s: f32) {
        let own = &mut self.heads[head];
        if !own.is_green() {
            own.opens_s = time_s + own.start_up_s;
            self.opened.push((self.first_head + head) as u32);
            if let Some(logs) = &mut self.logs {
                logs[head].open(time_s);
            }
        }
        (own.aspect, own.ends_s, own.yellow_ends_s, own.sure_until_s) =
            (aspect, f32::MAX, f32::MAX, sure_until_s);
    }

    /// Ends a green. Under the manual's behaviour, traffic goes on for what its lost time leaves.
    fn close(&mut self, head: usize, time_s: f32, yellow_s: f64, clearance_s: f64) {
        let own = &mut self.heads[head];
        if own.is_green() {
            if let Some(logs) = &mut self.logs {
                logs[head].close(time_s, yellow_s as f32);
            }
            own.ends_s = time_s;
            own.yellow_ends_s = time_s + yellow_s as f32;
            if self.behaviour != Behaviour::Sumo {
                own.ends_s +=
                    self.behaviour.end_gain_s(&self.controller.heads[head], yellow_s, clearance_s)
                        as f32;
                own.yellow_ends_s = own.ends_s;
            }
            own.sure_until_s = own.ends_s;
        }
    }

    fn count_green(&mut self, phase: usize, green_s: f32) {
        if let Some(greens) = &mut self.greens {
            greens[phase].total_s += f64::from(green_s);
            greens[phase].served += 1.0;
        }
    }

    fn count_cycle(&mut self) {
        self.greens
            .iter_mut()
            .flat_map(|greens| greens.iter_mut())
            .for_each(|greens| greens.cycles += 1.0);
    }

    fn is_called(&self, phase: usize, time_s: f32) -> bool {
        let is_waiting = |&lane: &u32| {
            self.lanes
                .first(&self.lanes.lanes[lane as usize])
                .is_some_and(|slot| slot.ready_s <= time_s + Detection::STOP_LINE.from_s)
        };
        self.detectors[phase].iter().any(is_waiting)
    }

    /// When a phase's detectors last saw a vehicle, or will stop seeing the one that is on them.
    fn last_seen_s(&self, phase: usize, time_s: f32, detection: Detection) -> f32 {
        const HEADWAY_S: f32 = 2.0;
        let of_lane = |&lane: &u32| {
            let spec = &self.specs[lane as usize];
            let detection = detection.within(spec.travel_s, spec.places);
            let lane = &self.lanes.lanes[lane as usize];
            let (mut starters, mut passes_s) = (lane.starters, lane.free_s.at_least(time_s));
            let mut seen_s = if starters > detection.unseen { lane.last_exit_s } else { f32::MIN };
            if matches!(lane.wait, Wait::Gap | Wait::Space) {
                // A standing queue is seen only if it reaches back to the detector.
                let stands = self
                    .lanes
                    .vehicles(lane)
                    .nth(detection.unseen.into())
                    .is_some_and(|slot| slot.ready_s <= time_s + detection.from_s);
                return if stands { time_s } else { seen_s - detection.until_s };
            }
            for slot in self.lanes.vehicles(lane) {
                let is_queued = slot.ready_s <= time_s;
                passes_s = passes_s.at_least(slot.ready_s);
                starters = starters.saturating_add(1);
                if starters > detection.unseen || !is_queued {
                    if passes_s > time_s + detection.from_s {
                        // A queue that is still moving off covers the detector.
                        seen_s = if is_queued { time_s + detection.until_s } else { seen_s };
                        break;
                    }
                    seen_s = passes_s;
                }
                passes_s += HEADWAY_S;
            }
            seen_s - detection.until_s
        };
        self.detectors[phase].iter().map(of_lane).fold(f32::MIN, f32::max)
    }
}
