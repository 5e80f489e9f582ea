//! What a running controller is wired to: its heads and its detectors.

use super::{Greens, HeadLog, HeadState};
use crate::model::Bounded;
use crate::model::control::{Aspect, Controller, Head};
use crate::model::vehicles::QUEUE_HEADWAY_S;
use crate::model::vehicles::lanes::{Lanes, Slot, Wait};
use crate::model::vehicles::layout::Layout;

pub struct Cabinet<'a> {
    pub controller: &'a Controller,
    pub first_head: usize,
    pub heads: &'a mut [HeadState],
    pub opened: &'a mut Vec<u32>,
    /// Both are empty unless they are recorded.
    pub greens: &'a mut [Greens],
    pub logs: &'a mut [HeadLog],
    /// By phase.
    pub calling_lanes: &'a [Vec<u32>],
    pub layout: &'a Layout<'a>,
    pub lanes: &'a Lanes,
}

/// The heads that change with the phases, and their places.
pub fn switched_heads(controller: &Controller) -> impl Iterator<Item = (usize, &Head)> {
    controller.heads.iter().enumerate().filter(|(_, head)| head.always.is_none())
}

impl Cabinet<'_> {
    /// Starts a green, or changes its aspect.
    pub fn show(&mut self, head: usize, aspect: Aspect, time_s: f32, sure_until_s: f32) {
        let state = &mut self.heads[head];
        if !state.is_green() {
            state.opens_s = time_s + state.start_up_s;
            self.opened.push((self.first_head + head) as u32);
            if let Some(log) = self.logs.get_mut(head) {
                log.open(time_s);
            }
        }
        let (ends_s, yellow_ends_s) = (f32::MAX, f32::MAX);
        *state = HeadState { aspect, ends_s, yellow_ends_s, sure_until_s, ..*state };
    }

    /// Ends a green.
    pub fn close(&mut self, head: usize, time_s: f32, yellow_s: f64, clearance_s: f64) {
        let state = &mut self.heads[head];
        if state.is_green() {
            if let Some(log) = self.logs.get_mut(head) {
                log.close(time_s, yellow_s as f32);
            }
            let head = &self.controller.heads[head];
            let run_on_s = self.layout.drivers.run_on_s(head, yellow_s, clearance_s);
            [state.ends_s, state.yellow_ends_s] = run_on_s.map(|run_on_s| time_s + run_on_s);
            state.sure_until_s = state.ends_s;
        }
    }

    pub fn count_green(&mut self, phase: usize, green_s: f32) {
        if let Some(greens) = self.greens.get_mut(phase) {
            greens.total_s += f64::from(green_s);
            greens.served += 1.0;
        }
    }

    pub fn count_cycle(&mut self) {
        self.greens.iter_mut().for_each(|greens| greens.cycles += 1.0);
    }

    pub fn is_called(&self, phase: usize, time_s: f32) -> bool {
        self.calling_lanes[phase].iter().any(|&lane| {
            self.lanes.first(&self.lanes[lane]).is_some_and(|slot| {
                slot.arrives_s <= time_s + self.layout.lanes[lane as usize].detector.reach_s()
            })
        })
    }

    /// When a phase's detectors last saw a vehicle, or will stop seeing the one that is on them.
    pub fn last_seen_s(&self, phase: usize, time_s: f32) -> f32 {
        let of_lane = |&lane: &u32| {
            let (detector, lane) = (self.layout.lanes[lane as usize].detector, &self.lanes[lane]);
            let reached_s = time_s + detector.reach_s();
            let (mut starters, mut passes_s) = (lane.starters, lane.free_s.at_least(time_s));
            let mut seen_s = if starters > detector.unseen { lane.last_exit_s } else { f32::MIN };
            if matches!(lane.wait, Wait::Gap | Wait::Space) {
                // A standing queue is seen only if it reaches back to the detector.
                let over = self.lanes.vehicles(lane).nth(detector.unseen.into());
                let stands = over.is_some_and(|slot| slot.arrives_s <= reached_s);
                return if stands { time_s } else { seen_s - detector.setback_s };
            }
            for &Slot { arrives_s, .. } in self.lanes.vehicles(lane) {
                let is_queued = arrives_s <= time_s;
                passes_s = passes_s.at_least(arrives_s);
                starters = starters.saturating_add(1);
                if starters > detector.unseen || !is_queued {
                    if passes_s > reached_s {
                        // A queue that is still moving off covers the detector.
                        seen_s = if is_queued { time_s + detector.setback_s } else { seen_s };
                        break;
                    }
                    seen_s = passes_s;
                }
                passes_s += QUEUE_HEADWAY_S;
            }
            seen_s - detector.setback_s
        };
        self.calling_lanes[phase].iter().map(of_lane).fold(f32::MIN, f32::max)
    }
}
