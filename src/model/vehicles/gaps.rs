//! Gap acceptance: when a turn that gives way can go.

use super::NONE;
use super::engine::Run;
use super::lanes::Wait;
use super::layout::{Link, Watch};
use crate::model::Bounded;

/// Taken between opposing vehicles that are still queued.
const QUEUE_HEADWAY_S: f32 = 2.0;
/// An actuated signal may change at any time, so a waiting driver looks again this soon.
const LOOK_AGAIN_S: f32 = 1.5;

/// After this long a driver takes ever shorter gaps, and after twice as long forces one.
const PATIENCE_S: f32 = 90.0;
/// After this long a driver is let into a standing queue.
const COURTESY_S: f32 = 60.0;

impl Run<'_> {
    /// One that has long waited to join a standing queue gets the next space, which comes at `until_s`.
    pub(super) fn claim_space(&mut self, link: u32, waited_s: f32, until_s: f32) {
        let watches = self.layout.links[link as usize].watches[0].clone();
        for watch in &self.layout.watches[watches.start as usize..watches.end as usize] {
            let lane = &mut self.lanes.lanes[watch.lane as usize];
            if waited_s > COURTESY_S && watch.depth == 0 && watch.merges && lane.wait == Wait::Space
            {
                lane.held_s = lane.held_s.at_least(until_s + 1.0);
            }
        }
    }

    /// A turn that gave way is slow, and those that it crosses wait until it is out of their way.
    pub(super) fn occupy_junction(&mut self, link: &Link, clear_s: f32) {
        for &lane in &self.layout.crossed[link.crosses.start as usize..link.crosses.end as usize] {
            let own = &mut self.lanes.lanes[lane as usize];
            own.held_s = own.held_s.at_least(clear_s);
        }
    }

    /// `None` if the link can be crossed at `time_s`. Otherwise when to look again, and whether
    /// opposing traffic is the cause. `kind` is 1 after stopping.
    pub(super) fn next_gap(
        &self,
        place: u32,
        kind: usize,
        time_s: f32,
        waited_s: f32,
    ) -> Option<(f32, bool)> {
        let link = &self.layout.links[place as usize];
        let (mut gap, watches) = (link.gaps[kind], &link.watches[kind]);
        gap.ahead_s *= (2.0 - waited_s / PATIENCE_S).clamp(0.0, 1.0);
        let (mut until_s, mut changes_s, mut is_opposed) =
            (time_s, f32::MAX, kind == 1 || link.head == NONE);
        for watch in &self.layout.watches[watches.start as usize..watches.end as usize] {
            if watch.depth == 0 {
                until_s = until_s.at_least(self.crossed_s[watch.link as usize] + gap.behind_s);
            }
            let (mut opens_s, mut closes_s) = (f32::MIN, f32::MAX);
            if let Some(head) = self.signals.heads.get(watch.head as usize) {
                (opens_s, closes_s) = (head.opens_s, head.closes_s());
                if closes_s < time_s {
                    continue;
                }
                changes_s = changes_s.at_most(head.sure_until_s.at_most(closes_s));
            }
            is_opposed = true;
            until_s = self.end_of_platoon(
                watch,
                until_s,
                gap.ahead_s,
                gap.behind_s,
                [opens_s, closes_s],
                waited_s > COURTESY_S,
            );
        }
        if until_s > time_s {
            let own_change_s = self
                .signals
                .heads
                .get(link.head as usize)
                .filter(|_| kind == 1)
                .map_or(f32::MAX, |_| time_s);
            // Those that it waits for may come to a stand before they pass.
            let until_s = until_s.at_most(time_s + 2.0 * LOOK_AGAIN_S);
            return Some((
                until_s.at_most(changes_s.at_most(own_change_s).at_least(time_s) + LOOK_AGAIN_S),
                true,
            ));
        }
        let follow_up_s = self.crossed_s[place as usize] + gap.follow_up_s;
        (is_opposed && follow_up_s > time_s).then_some((follow_up_s, false))
    }

    /// The first time from `from_s` on that no vehicle of one lane is within `ahead_s`.
    #[inline]
    fn end_of_platoon(
        &self,
        watch: &Watch,
        mut from_s: f32,
        ahead_s: f32,
        behind_s: f32,
        [opens_s, closes_s]: [f32; 2],
        is_let_in: bool,
    ) -> f32 {
        let lane = &self.lanes.lanes[watch.lane as usize];
        // One that itself waits is not coming, so no two turns can wait for each other.
        let is_stuck = match lane.wait {
            Wait::Not => false,
            Wait::Green => watch.depth > 0 || opens_s < from_s - 2.0,
            Wait::Gap => true,
            Wait::Space => !watch.merges || is_let_in,
        };
        if is_stuck {
            return from_s;
        }
        let mut passes_s = (lane.free_s.at_least(lane.held_s) + watch.lead_s).at_least(opens_s);
        if lane.wait == Wait::Space {
            passes_s = passes_s.at_most(from_s);
        }
        for slot in self.lanes.vehicles(lane) {
            passes_s = passes_s.at_least(slot.ready_s + watch.lead_s);
            if passes_s >= from_s + ahead_s || passes_s > closes_s {
                break;
            }
            let is_opposing = match watch.depth {
                0 => slot.link == watch.link,
                depth => self
                    .traffic
                    .passages
                    .get(slot.passage as usize + usize::from(depth))
                    .is_some_and(|passage| {
                        let step = &self.layout.steps[passage.step as usize];
                        (step.section, step.next_road) == (watch.section, watch.next_road)
                    }),
            };
            if is_opposing {
                // Until it has really passed, it is still to come.
                from_s = from_s.at_least(passes_s + behind_s) + 0.01;
            }
            passes_s += QUEUE_HEADWAY_S;
        }
        from_s
    }
}
