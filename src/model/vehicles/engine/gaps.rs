//! Gap acceptance: when a turn that gives way can go. The constants were chosen.

use super::{First, GRIDLOCK_S, Run};
use crate::model::Bounded;
use crate::model::control::Aspect;
use crate::model::vehicles::drivers::Gap;
use crate::model::vehicles::lanes::{Slot, Wait};
use crate::model::vehicles::layout::OpposingLane;
use crate::model::vehicles::{NONE, QUEUE_HEADWAY_S};

/// Braking to a halt and looking, at a stop sign or before a turn on red.
const STOPPING_S: f32 = 2.5;
/// An actuated signal may change at any time, so a waiting driver looks again this soon.
const LOOK_AGAIN_S: f32 = 1.5;
/// After this long a driver takes ever shorter gaps, and after twice as long forces one.
const PATIENCE_S: f32 = 90.0;
/// After this long a driver is let into a standing queue, by one who holds back for that long.
const COURTESY_S: f32 = 60.0;
const HOLDING_BACK_S: f32 = 1.0;
/// One that finds the junction full follows the vehicle in it this much later.
const MOVING_UP_S: f32 = 0.5;
/// A lane that still waits this long after its green began is not coming.
const STARTING_S: f32 = 2.0;
/// Until an opposing vehicle has really passed, it is still to come.
const JUST_AFTER_S: f32 = 0.01;

impl Run<'_> {
    /// Whether it may cross now.
    #[inline(always)]
    pub(super) fn accept_gap(&mut self, first: &mut First, aspect: Aspect) -> bool {
        let First { lane, slot, connector, time_s, .. } = *first;
        let may_wait_inside = connector.inside != NONE && !self.lanes[lane].is_inside;
        if may_wait_inside && self.lanes[connector.inside].count() > 0 {
            self.wait_inside(*first);
            return false;
        }
        let stops = aspect == Aspect::StopFirst;
        if stops {
            first.speed_mps = 0.0;
            if time_s < slot.arrives_s + STOPPING_S {
                self.hold(lane, Wait::Not, slot.arrives_s + STOPPING_S);
                return false;
            }
        } else if aspect == Aspect::Protected || connector.rolling.opposing.is_empty() {
            return true;
        }
        let waited_s = time_s - first.unheld_s;
        let Some((wait, until_s)) = self.next_gap(slot.connector, stops, time_s, waited_s) else {
            return true;
        };
        // One that waits long for a gap may in truth wait for space, and so be part of a gridlock.
        if waited_s > GRIDLOCK_S / 2.0 && self.is_blocked(*first) {
            return false;
        }
        if wait == Wait::Gap && !stops && may_wait_inside {
            self.wait_inside(*first);
        } else {
            self.hold(lane, wait, until_s);
        }
        false
    }

    /// A permitted turn waits in the junction, where there is space, and so frees its lane.
    fn wait_inside(&mut self, first: First) {
        let First { lane, time_s, speed_mps, .. } = first;
        let inside = first.connector.inside;
        if self.lanes.full_until(inside, time_s).is_some() {
            let ahead = &self.lanes[inside];
            let leaves_s = ahead.held_s.at_least(ahead.free_s).at_least(time_s);
            return self.hold(lane, Wait::Gap, leaves_s + MOVING_UP_S);
        }
        self.leave(&*self.layout.drivers, first, 0.0);
        // Those behind see it stand.
        self.lanes[lane].is_standing = true;
        self.join(inside, Slot { arrives_s: time_s, speed_mps, ..first.slot }, time_s);
    }

    /// One that has long waited to join a standing queue gets the next space, which comes at `until_s`.
    pub(super) fn claim_space(&mut self, first: &First, until_s: f32) {
        if first.time_s - first.unheld_s <= COURTESY_S {
            return;
        }
        for opposing in &first.connector.rolling.opposing {
            let lane = &mut self.lanes[opposing.lane];
            if opposing.depth == 0 && opposing.merges && lane.wait == Wait::Space {
                lane.held_s = lane.held_s.at_least(until_s + HOLDING_BACK_S);
            }
        }
    }

    /// `None` if the connector can be crossed at `time_s`. Otherwise whether it waits for a gap or
    /// only follows up, and when to look again.
    #[inline(always)]
    fn next_gap(&self, place: u32, stops: bool, time_s: f32, waited_s: f32) -> Option<(Wait, f32)> {
        let connector = &self.layout.connectors[place as usize];
        let yielding = if stops { &connector.after_stop } else { &connector.rolling };
        let patience = (2.0 - waited_s / PATIENCE_S).clamp(0.0, 1.0);
        let gap = Gap { ahead_s: yielding.gap.ahead_s * patience, ..yielding.gap };
        let (mut until_s, mut is_opposed) = (time_s, stops || connector.head == NONE);
        // Its own red may end at any time.
        let mut changes_s = if stops && connector.head != NONE { time_s } else { f32::MAX };
        for opposing in &yielding.opposing {
            if opposing.depth == 0 {
                let crossed_s = self.crossed_s[opposing.connector as usize];
                until_s = until_s.at_least(crossed_s + gap.behind_s);
            }
            let mut green_s = [f32::MIN, f32::MAX];
            if let Some(head) = self.signals.heads.get(opposing.head as usize) {
                green_s = [head.opens_s, head.closes_s()];
                if green_s[1] < time_s {
                    continue;
                }
                changes_s = changes_s.at_most(head.sure_until_s.at_most(green_s[1]));
            }
            is_opposed = true;
            until_s = self.end_of_platoon(opposing, until_s, gap, green_s, waited_s > COURTESY_S);
        }
        if until_s > time_s {
            // Those that it waits for may come to a stand before they pass.
            let until_s = until_s.at_most(time_s + 2.0 * LOOK_AGAIN_S);
            return Some((Wait::Gap, until_s.at_most(changes_s.at_least(time_s) + LOOK_AGAIN_S)));
        }
        let follow_up_s = self.crossed_s[place as usize] + gap.follow_up_s;
        (is_opposed && follow_up_s > time_s).then_some((Wait::Not, follow_up_s))
    }

    /// The first time from `from_s` on that one lane leaves the gap.
    #[inline(always)]
    fn end_of_platoon(
        &self,
        opposing: &OpposingLane,
        mut from_s: f32,
        gap: Gap,
        [opens_s, closes_s]: [f32; 2],
        is_let_in: bool,
    ) -> f32 {
        let lane = &self.lanes[opposing.lane];
        // One that itself waits is not coming, so no two turns can wait for each other.
        let is_stuck = match lane.wait {
            Wait::Not => false,
            Wait::Green => opposing.depth > 0 || opens_s < from_s - STARTING_S,
            Wait::Gap => true,
            Wait::Space => !opposing.merges || is_let_in,
        };
        if is_stuck {
            return from_s;
        }
        let mut passes_s = (lane.free_s.at_least(lane.held_s) + opposing.away_s).at_least(opens_s);
        if lane.wait == Wait::Space {
            passes_s = passes_s.at_most(from_s);
        }
        for slot in self.lanes.vehicles(lane) {
            passes_s = passes_s.at_least(slot.arrives_s + opposing.away_s);
            if passes_s >= from_s + gap.ahead_s || passes_s > closes_s {
                break;
            }
            if self.comes_this_way(slot, opposing) {
                from_s = from_s.at_least(passes_s + gap.behind_s) + JUST_AFTER_S;
            }
            passes_s += QUEUE_HEADWAY_S;
        }
        from_s
    }

    #[inline(always)]
    fn comes_this_way(&self, slot: &Slot, opposing: &OpposingLane) -> bool {
        if opposing.depth == 0 {
            return slot.connector == opposing.connector;
        }
        let there = self.traffic.traversals.get(slot.traversal as usize + opposing.depth as usize);
        let step = there.map(|traversal| &self.layout.steps[traversal.step as usize]);
        step.is_some_and(|step| (step.section, step.next_road) == opposing.turn)
    }
}
