//! A lane's first vehicle: the steps by which it leaves, and the first of them, the signal.

use std::hint::select_unpredictable;

use super::{First, Run};
use crate::model::Bounded;
use crate::model::control::Aspect;
use crate::model::vehicles::NONE;
use crate::model::vehicles::drivers::{Drivers, Speeds};
use crate::model::vehicles::lanes::{Slot, Wait};

/// A vehicle held for this long has come to rest. Chosen.
const TO_REST_S: f32 = 2.0;
/// One that arrives within this of a headway after the one before has to keep to its speed. Chosen.
const FOLLOWING_S: f32 = 1.0;

impl<'a> Run<'a> {
    /// Lets a lane's first vehicle go. A step that holds it back also sees that it tries again.
    #[inline(always)]
    pub(super) fn move_first(&mut self, drivers: &impl Drivers, lane: u32) {
        let Some(mut first) = self.first_due(drivers, lane) else { return };
        let Some(aspect) = self.obey_signal(drivers, &mut first) else { return };
        first.speed_mps *= (1.0 - (first.time_s - first.unheld_s) / TO_REST_S).at_least(0.0);
        if self.accept_gap(&mut first, aspect) {
            self.take_space(drivers, first);
        }
    }

    /// The first vehicle, once it has arrived and a headway has passed since the one before.
    #[inline(always)]
    fn first_due(&mut self, drivers: &impl Drivers, lane: u32) -> Option<First<'a>> {
        let queue = &self.lanes[lane];
        let slot = self.lanes.first(queue)?;
        let unheld_s = slot.arrives_s.at_least(queue.free_s);
        let time_s = unheld_s.at_least(queue.held_s);
        if time_s >= self.wheel.horizon_s {
            self.wheel.wake(lane, time_s);
            return None;
        }
        let connector = &self.layout.connectors[slot.connector as usize];
        let vehicle = &self.traffic.vehicles[slot.vehicle as usize];
        let follows = queue.free_s > slot.arrives_s - FOLLOWING_S;
        let most_mps = select_unpredictable(follows, queue.free_mps, f32::MAX);
        let speed_mps = drivers.approach_mps(vehicle, &connector.path, slot.speed_mps, most_mps);
        Some(First { lane, slot, vehicle, connector, unheld_s, time_s, speed_mps })
    }

    /// What it may do at the line, or `None` if it waits for a green.
    #[inline(always)]
    fn obey_signal(&mut self, drivers: &impl Drivers, first: &mut First) -> Option<Aspect> {
        let First { lane, connector, time_s, .. } = *first;
        if connector.head == NONE || self.lanes[lane].is_inside {
            return Some(if connector.must_stop { Aspect::StopFirst } else { Aspect::Permitted });
        }
        let head = &self.signals.heads[connector.head as usize];
        let starts_s = drivers.first_crossing_s(head.opens_s, &connector.path, first.slot.reaction);
        let rolling_mps = select_unpredictable(time_s == first.unheld_s, first.speed_mps, 0.0);
        let braking_s = drivers.braking_s(first.vehicle, rolling_mps);
        let aspect = head.aspect_at(time_s.at_least(starts_s), braking_s);
        if aspect == Aspect::Red {
            self.lanes[lane].wait_for(Wait::Green);
            return None;
        }
        // A turn on red does not wait for the green's start.
        if aspect == head.aspect {
            if starts_s >= self.wheel.horizon_s {
                self.hold(lane, Wait::Not, starts_s);
                return None;
            }
            first.time_s = time_s.at_least(starts_s);
        }
        Some(aspect)
    }

    #[inline(always)]
    pub(super) fn hold(&mut self, lane: u32, wait: Wait, until_s: f32) {
        let queue = &mut self.lanes[lane];
        queue.wait_for(wait);
        queue.held_s = until_s;
        self.wheel.wake(lane, until_s);
    }

    #[inline(always)]
    pub(super) fn speeds(&self, first: &First) -> Speeds {
        let cruise_mps = self.traffic.traversals[first.slot.traversal as usize].speed_mps;
        Speeds { cruise_mps, arrival_mps: first.slot.speed_mps, crossing_mps: first.speed_mps }
    }

    /// Takes it out of its lane, and wakes the next vehicle a headway later.
    #[inline(always)]
    pub(super) fn leave(&mut self, drivers: &(impl Drivers + ?Sized), first: First, lost_s: f32) {
        let First { lane, slot, vehicle, connector, time_s, .. } = first;
        let (headway_s, following_mps) =
            drivers.headway(vehicle, &connector.path, slot.reaction, self.speeds(&first));
        let next_arrives_s = self.lanes.pop(lane, time_s);
        let queue = &mut self.lanes[lane];
        queue.loss_s += time_s - slot.arrives_s + lost_s;
        let was_queued = time_s > slot.arrives_s + TO_REST_S;
        let starters = select_unpredictable(was_queued, queue.starters.saturating_add(1), u8::MAX);
        queue.starters = select_unpredictable(first.speed_mps == 0.0, 1, starters);
        (queue.free_s, queue.free_mps) = (time_s + headway_s, following_mps);
        if let Some(arrives_s) = next_arrives_s {
            self.wheel.wake(lane, arrives_s.at_least(queue.free_s));
        }
    }

    /// Counts a traversal that has ended.
    #[inline(always)]
    pub(super) fn tally(&mut self, slot: &Slot, left_s: f32, lost_s: f32) {
        let Some(approach) = self.approaches.get_mut(slot.vehicle as usize) else { return };
        let waited_s = self.tallies.add(approach, left_s, lost_s);
        if let Some(record) = &mut self.record {
            record.leave(slot, left_s, lost_s);
            if let Some(waited_s) = waited_s {
                record.queue(approach.lane_group, left_s - waited_s, left_s);
            }
        }
    }
}
