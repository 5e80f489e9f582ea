//! Space in the next lane: choosing one, joining it, and waiting while all are full.

use super::{First, GRIDLOCK_S, Run};
use crate::model::Bounded;
use crate::model::vehicles::drivers::Drivers;
use crate::model::vehicles::lanes::{Slot, Wait};
use crate::model::vehicles::layout::{Choice, Connector, Step};

/// What a vehicle that is lifted out of a gridlock is charged. SUMO lifts one after this long.
const LIFTED_S: f32 = 300.0;
/// No ring of lanes is followed further than this.
const LONGEST_RING: usize = 1000;
/// Where its lane is full, a driver takes one that suits its way worse by up to this queue. Chosen.
const DETOUR_VEH: f32 = 3.0;

/// The best of some lanes that are all full, and when to look again.
type Full = (u32, f32);

impl Run<'_> {
    /// Lets vehicles into the street, while they are due and find space.
    #[inline(always)]
    pub(super) fn enter(&mut self, member: u32, entrance: usize) {
        while let Some(next) = self.entrances[entrance].outside.clone().next() {
            let vehicle = &self.traffic.vehicles[next as usize];
            let time_s = vehicle.departure_s.at_least(self.entrances[entrance].held_s);
            if time_s >= self.wheel.horizon_s {
                return self.wheel.wake(member, time_s);
            }
            let traversal = self.traffic.traversals[vehicle.first_traversal as usize];
            let chosen =
                self.choose_lane(&self.layout.steps[traversal.step as usize], None, time_s);
            let entrance = &mut self.entrances[entrance];
            entrance.held_s =
                chosen.map_or_else(|full| full.1.at_least(self.wheel.horizon_s), |_| time_s);
            let Ok(choice) = chosen else { continue };
            entrance.outside.start += 1;
            entrance.wait_s += time_s - vehicle.departure_s;
            let lost_s = match vehicle.starts_from_rest {
                true => self.layout.drivers.starting_loss_s(vehicle, traversal.speed_mps),
                false => 0.0,
            };
            self.lanes[choice.lane].loss_s += lost_s;
            if let Some(approach) = self.approaches.get_mut(next as usize) {
                approach.class = vehicle.class;
            }
            let slot = Slot {
                arrives_s: time_s + traversal.travel_s + lost_s,
                speed_mps: traversal.speed_mps,
                spacing_m: vehicle.spacing_m,
                reaction: vehicle.reaction,
                vehicle: next,
                traversal: vehicle.first_traversal,
                ..Slot::default()
            };
            self.begin_traversal(choice, slot, time_s);
        }
    }

    /// Moves it across the junction into a lane with space, or out of the street.
    #[inline(always)]
    pub(super) fn take_space(&mut self, drivers: &impl Drivers, first: First) {
        let First { slot, vehicle, connector, time_s, .. } = first;
        let next = self.traffic.traversals[slot.traversal as usize + 1];
        let step = &self.layout.steps[next.step as usize];
        let choice = match step.is_exit() {
            true => None,
            false => match self.choose_lane(step, Some(connector), time_s) {
                Ok(choice) => Some(choice),
                Err(full) => return self.block(first, full),
            },
        };
        let ahead = (step.length_m, next.speed_mps);
        let onward = drivers.drive_on(vehicle, &connector.path, self.speeds(&first), ahead);
        self.crossed_s[slot.connector as usize] = time_s;
        // A turn that gave way is slow, and those that it crosses wait until it is out of their way.
        for &lane in &connector.crossed {
            let clear_s = time_s + vehicle.move_off(first.speed_mps, f32::MAX).0;
            self.lanes[lane].held_s = self.lanes[lane].held_s.at_least(clear_s);
        }
        self.leave(drivers, first, onward.lost_s);
        self.tally(&slot, time_s, onward.lost_s);
        let Some(choice) = choice else { return self.outcome.unfinished -= 1 };
        let arrives_s = time_s + onward.across_s + onward.lost_s + next.travel_s;
        let (speed_mps, traversal) = (onward.arrival_mps, slot.traversal + 1);
        self.begin_traversal(choice, Slot { arrives_s, speed_mps, traversal, ..slot }, time_s);
    }

    /// The lane with the shortest queue, counting lane changes as queue.
    #[inline(always)]
    fn choose_lane(
        &mut self,
        step: &Step,
        from: Option<&Connector>,
        time_s: f32,
    ) -> Result<Choice, Full> {
        if let [only] = *step.choices {
            let until_s = self.lanes.full_until(only.lane, time_s);
            return until_s.map_or(Ok(only), |until_s| Err((only.lane, until_s)));
        }
        // Costs are positive, so their bits are in their order, and the lowest can hold the place.
        const PLACE: u32 = 0xFFF;
        let ranked = |(place, choice): (usize, &Choice)| {
            let changes = from.map_or(0.0, |connector| connector.changes_to(choice.number));
            let queue_veh = self.lanes[choice.lane].count() as f32;
            let cost_veh = queue_veh + choice.penalty_veh + step.lane_change_veh * changes;
            cost_veh.to_bits() & !PLACE | place as u32
        };
        let lowest = step.choices.iter().enumerate().map(ranked).fold(u32::MAX, u32::min);
        let best = step.choices[(lowest & PLACE) as usize];
        let Some(mut until_s) = self.lanes.full_until(best.lane, time_s) else { return Ok(best) };
        let worst_veh = best.penalty_veh + DETOUR_VEH;
        for choice in step.choices.iter().filter(|choice| choice.penalty_veh <= worst_veh) {
            match self.lanes.full_until(choice.lane, time_s) {
                Some(full_s) => until_s = until_s.at_most(full_s),
                None => return Ok(*choice),
            }
        }
        Err((best.lane, until_s))
    }

    #[inline(always)]
    fn begin_traversal(&mut self, choice: Choice, slot: Slot, time_s: f32) {
        if let Some(approach) = self.approaches.get_mut(slot.vehicle as usize) {
            (approach.lane_group, approach.arrives_s) = (choice.lane_group, slot.arrives_s);
        }
        if let Some(record) = &mut self.record {
            record.enter(choice.lane, &slot, time_s);
        }
        self.join(choice.lane, Slot { connector: choice.connector, ..slot }, time_s);
    }

    #[inline(always)]
    pub(super) fn join(&mut self, lane: u32, slot: Slot, time_s: f32) {
        if self.lanes.push(lane, slot, time_s) {
            self.wheel.wake(lane, slot.arrives_s.at_least(self.lanes[lane].free_s));
        }
    }

    /// If all lanes ahead are full, it now waits for space.
    #[cold]
    pub(super) fn is_blocked(&mut self, first: First) -> bool {
        let next = self.traffic.traversals[first.slot.traversal as usize + 1];
        let step = &self.layout.steps[next.step as usize];
        !step.is_exit()
            && (self.choose_lane(step, None, first.time_s))
                .inspect_err(|&full| self.block(first, full))
                .is_err()
    }

    /// It waits for space, or is lifted out if its lane waits in a ring that has long stood still.
    #[cold]
    fn block(&mut self, first: First, (blocker, until_s): Full) {
        let First { lane, slot, time_s, .. } = first;
        self.blockers[lane as usize] = blocker;
        self.hold(lane, Wait::Space, until_s);
        self.claim_space(&first, until_s);
        if let Some(record) = &mut self.record {
            record.block(blocker, time_s, until_s);
        }
        let stood_s = time_s - self.lanes[lane].last_exit_s.at_least(slot.arrives_s);
        let waits_for = |&other: &u32| {
            (self.lanes[other].wait == Wait::Space).then(|| self.blockers[other as usize])
        };
        let mut ring = std::iter::successors(Some(blocker), waits_for).take(LONGEST_RING);
        if stood_s >= GRIDLOCK_S && ring.any(|other| other == lane) {
            self.leave(&*self.layout.drivers, First { speed_mps: 0.0, ..first }, LIFTED_S);
            self.tally(&slot, time_s, LIFTED_S);
            self.outcome.gridlocks.push(self.layout.lanes[lane as usize].road as usize);
            self.outcome.unfinished -= 1;
        }
    }
}
