//! Moves the vehicles.

use std::hint::{black_box, select_unpredictable};

use super::NONE;
use super::drivers::{STOPPING_S, TO_REST_S};
use super::lanes::{Lanes, Slot, Wait};
use super::layout::Layout;
use super::motion::{drive_on, move_off};
use super::record::Record;
use super::signals::Signals;
use super::traffic::Traffic;
use super::wheel::Wheel;
use crate::model::Bounded;
use crate::model::control::{Aspect, Plan};

/// Lanes that have waited on each other in a ring for this long are in gridlock.
const GRIDLOCK_S: f32 = 120.0;
/// What a vehicle that is lifted out of a gridlock is charged. SUMO lifts one after this long.
const LIFTED_S: f32 = 300.0;
/// After the demand has ended, the street has this long to clear.
const CLEARING_S: f32 = 7200.0;
/// A street with more lanes outgrows the processor's cache.
const CACHED_LANES: u32 = 1000;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcome {
    pub vehicles: usize,
    /// Still on the street, or waiting to enter, when the run ended.
    pub unfinished: usize,
    /// The road of each vehicle that was lifted out of a gridlock.
    pub gridlocks: Vec<usize>,
    /// Of all vehicles together, and by zone.
    pub loss_s: f64,
    pub zone_losses_s: Vec<f64>,
    pub wait_to_enter_s: f64,
}

impl Outcome {
    pub fn mean_loss_s(&self) -> f64 {
        self.loss_s / self.vehicles.max(1) as f64
    }
}

struct Entrance {
    next: u32,
    held_s: f32,
    wait_s: f32,
}

/// Keeps its memory from one run to the next.
#[derive(Default)]
pub struct Engine {
    lanes: Lanes,
    wheel: Wheel,
    due: Vec<u32>,
}

/// One plan under one traffic.
pub(super) struct Run<'a> {
    pub layout: &'a Layout<'a>,
    pub traffic: &'a Traffic,
    pub lanes: &'a mut Lanes,
    wheel: &'a mut Wheel,
    pub signals: Signals,
    entrances: Vec<Entrance>,
    /// By link, when the last vehicle crossed.
    pub crossed_s: Vec<f32>,
    is_kinematic: bool,
    remaining: usize,
    gridlocks: Vec<usize>,
    record: Option<&'a mut Record>,
}

impl Engine {
    pub fn run(&mut self, layout: &Layout, traffic: &Traffic, plan: &Plan) -> Outcome {
        self.run_recording(layout, traffic, plan, None, &|| false)
    }

    /// Once `should_stop` says so, the rest count as unfinished.
    pub fn run_recording(
        &mut self,
        layout: &Layout,
        traffic: &Traffic,
        plan: &Plan,
        mut record: Option<&mut Record>,
        should_stop: &dyn Fn() -> bool,
    ) -> Outcome {
        let shortest_m = layout
            .street
            .vehicle_types
            .iter()
            .map(|kind| kind.spacing_m() as f32)
            .fold(f32::MAX, f32::min);
        self.lanes.reset(&layout.lanes, shortest_m);
        let (controllers, lanes) = (plan.timings.len() as u32, layout.lanes.len() as u32);
        self.wheel.reset((controllers + lanes) as usize + layout.entrances.len());
        let entrances = traffic.first_vehicles[..layout.entrances.len()]
            .iter()
            .map(|&next| Entrance { next, held_s: 0.0, wait_s: 0.0 });
        let mut run = Run {
            layout,
            traffic,
            lanes: &mut self.lanes,
            wheel: &mut self.wheel,
            signals: Signals::new(
                layout,
                plan,
                traffic.seed,
                record.as_mut().map(|own| std::mem::take(&mut own.signals)).unwrap_or_default(),
            ),
            entrances: entrances.collect(),
            crossed_s: vec![f32::MIN; layout.links.len()],
            is_kinematic: layout.is_kinematic(),
            remaining: traffic.vehicles.len(),
            gridlocks: Vec::new(),
            record,
        };
        (lanes..lanes + controllers + layout.entrances.len() as u32)
            .for_each(|member| run.wheel.wake(member, 0.0));
        let mut next_look_s = 0.0;
        while run.remaining > 0 && run.wheel.horizon_s < traffic.duration_s + CLEARING_S {
            if run.wheel.horizon_s >= next_look_s {
                if should_stop() {
                    break;
                }
                next_look_s += 300.0;
            }
            run.wheel.advance(&mut self.due);
            if lanes > CACHED_LANES {
                run.fetch(&self.due);
            }
            // From the last member down, so that signals change before the lanes look at them.
            for &member in self.due.iter().rev() {
                match member {
                    lane if lane < lanes => run.move_first(lane),
                    _ if member < lanes + controllers => run.change_signal(member, member - lanes),
                    _ => run.enter(member, member - lanes - controllers),
                }
            }
        }
        run.finish()
    }
}

impl Run<'_> {
    /// Reads what the first vehicles of these lanes will need, so that the waits for memory overlap.
    fn fetch(&self, due: &[u32]) {
        let lanes = || due.iter().filter_map(|&lane| self.lanes.lanes.get(lane as usize));
        let slots = || lanes().map(|lane| self.lanes.front(lane));
        black_box(slots().fold(0, |all, slot| all ^ slot.passage));
        let steps =
            || slots().filter_map(|slot| self.traffic.passages.get(slot.passage as usize + 1));
        black_box(steps().fold(0, |all, passage| all ^ passage.step));
        black_box(
            slots()
                .filter_map(|slot| self.layout.links.get(slot.link as usize))
                .fold(0, |all, link| all ^ link.head),
        );
        black_box(
            steps().fold(0, |all, passage| {
                all ^ self.layout.steps[passage.step as usize].choices.start
            }),
        );
    }

    fn change_signal(&mut self, member: u32, controller: u32) {
        let next_s = self.signals.advance(
            controller as usize,
            self.wheel.horizon_s,
            self.layout,
            self.lanes,
        );
        for head in self.signals.opened.drain(..) {
            for &lane in &self.layout.head_lanes[head as usize] {
                if self.lanes.lanes[lane as usize].wait == Wait::Green {
                    self.wheel.wake(lane, 0.0);
                }
            }
        }
        self.wheel.wake(member, next_s);
    }

    fn enter(&mut self, member: u32, entrance: u32) {
        let end = self.traffic.first_vehicles[entrance as usize + 1];
        while self.entrances[entrance as usize].next < end {
            let Entrance { next, held_s, .. } = self.entrances[entrance as usize];
            let vehicle = &self.traffic.vehicles[next as usize];
            let time_s = vehicle.departure_s.at_least(held_s);
            if time_s >= self.wheel.horizon_s {
                return self.wheel.wake(member, time_s);
            }
            let passage = self.traffic.passages[vehicle.first_passage as usize];
            let step = &self.layout.steps[passage.step as usize];
            let held_s = match self.choose_lane(step, None, time_s) {
                Err((_, until_s)) => until_s.at_least(self.wheel.horizon_s),
                Ok(choice) => {
                    let from_rest_s = if vehicle.starts_from_rest && self.is_kinematic {
                        passage.speed_mps / (2.0 * vehicle.acceleration_mps2)
                    } else {
                        0.0
                    };
                    let own = &mut self.entrances[entrance as usize];
                    own.next += 1;
                    own.wait_s += time_s - vehicle.departure_s;
                    self.lanes.lanes[choice.lane as usize].loss_s += from_rest_s;
                    let ready_s = time_s + passage.travel_s + from_rest_s;
                    let (speed_mps, spacing_m) = (passage.speed_mps, vehicle.spacing_m);
                    self.place(
                        choice.lane,
                        Slot {
                            ready_s,
                            speed_mps,
                            spacing_m,
                            lag: vehicle.lag,
                            vehicle: next,
                            passage: vehicle.first_passage,
                            link: choice.link,
                        },
                        time_s,
                    );
                    time_s
                }
            };
            self.entrances[entrance as usize].held_s = held_s;
        }
    }

    #[inline(always)]
    fn place(&mut self, lane: u32, slot: Slot, time_s: f32) {
        if let Some(record) = &mut self.record {
            record.enter(lane, &slot, time_s, self.lanes.lanes[lane as usize].is_inside);
        }
        if self.lanes.push(lane, slot, time_s) {
            self.wheel.wake(lane, slot.ready_s.at_least(self.lanes.lanes[lane as usize].free_s));
        }
    }

    #[inline(always)]
    fn hold(&mut self, lane: u32, wait: Wait, until_s: f32) {
        let own = &mut self.lanes.lanes[lane as usize];
        own.wait_for(wait);
        own.held_s = until_s;
        self.wheel.wake(lane, until_s);
    }

    /// Lets a lane's first vehicle go, or finds out when to try again.
    #[inline(always)]
    fn move_first(&mut self, lane: u32) {
        let own = &self.lanes.lanes[lane as usize];
        let Some(slot) = self.lanes.first(own) else { return };
        let (link, vehicle) =
            (&self.layout.links[slot.link as usize], &self.traffic.vehicles[slot.vehicle as usize]);
        let unheld_s = slot.ready_s.at_least(own.free_s);
        let mut time_s = unheld_s.at_least(own.held_s);
        if time_s >= self.wheel.horizon_s {
            return self.wheel.wake(lane, time_s);
        }
        let mut speed_mps = slot.speed_mps;
        if self.is_kinematic {
            let follows = own.free_s > slot.ready_s - 1.0;
            speed_mps = speed_mps
                .at_most(link.speed_mps * vehicle.eagerness)
                .at_most(select_unpredictable(follows, own.free_mps, f32::MAX));
        }
        let mut aspect = if link.must_stop { Aspect::StopFirst } else { Aspect::Permitted };
        if link.head != NONE && !own.is_inside {
            let head = &self.signals.heads[link.head as usize];
            let first_s = if self.is_kinematic {
                head.opens_s
            } else {
                head.opens_s + 0.5 * link.headway_s * slot.lag
            };
            let braking_s = if self.is_kinematic {
                select_unpredictable(time_s == unheld_s, speed_mps, 0.0)
                    / (2.0 * vehicle.deceleration_mps2)
            } else {
                0.0
            };
            aspect = head.aspect_at(time_s.at_least(first_s), braking_s);
            if aspect == Aspect::Red {
                return self.lanes.lanes[lane as usize].wait_for(Wait::Green);
            }
            if first_s >= self.wheel.horizon_s && aspect == head.aspect {
                return self.hold(lane, Wait::Not, first_s);
            }
            time_s = if aspect == head.aspect { time_s.at_least(first_s) } else { time_s };
        }
        speed_mps *= (1.0 - (time_s - unheld_s) / TO_REST_S).at_least(0.0);
        let has_waiting_ahead = link.inside != NONE
            && !own.is_inside
            && self.lanes.lanes[link.inside as usize].count() > 0;
        if has_waiting_ahead {
            return self.wait_inside(lane, slot, time_s, speed_mps);
        }
        if aspect != Aspect::Protected {
            let kind = usize::from(aspect == Aspect::StopFirst);
            if kind == 1 {
                speed_mps = 0.0;
                if time_s < slot.ready_s + STOPPING_S {
                    return self.hold(lane, Wait::Not, slot.ready_s + STOPPING_S);
                }
            }
            if (kind == 1 || !link.watches[0].is_empty())
                && let Some((until_s, is_opposed)) =
                    self.next_gap(slot.link, kind, time_s, time_s - unheld_s)
            {
                if time_s - unheld_s > GRIDLOCK_S / 2.0 && self.is_blocked(lane, slot, time_s) {
                    return;
                }
                let own = &self.lanes.lanes[lane as usize];
                return match is_opposed && kind == 0 && link.inside != NONE && !own.is_inside {
                    true => self.wait_inside(lane, slot, time_s, speed_mps),
                    false => {
                        self.hold(lane, if is_opposed { Wait::Gap } else { Wait::Not }, until_s)
                    }
                };
            }
        }
        self.cross(lane, slot, time_s, speed_mps);
    }

    /// One that waits long for a gap may in truth wait for space, and so be part of a gridlock.
    #[cold]
    fn is_blocked(&mut self, lane: u32, slot: Slot, time_s: f32) -> bool {
        let step =
            &self.layout.steps[self.traffic.passages[slot.passage as usize + 1].step as usize];
        let full = (!step.choices.is_empty())
            .then(|| self.choose_lane(step, None, time_s).err())
            .flatten();
        full.inspect(|&(blocker, until_s)| self.block(lane, slot, blocker, time_s, until_s))
            .is_some()
    }

    /// A permitted turn waits in the junction, where there is space, and so frees its lane.
    fn wait_inside(&mut self, lane: u32, slot: Slot, time_s: f32, speed_mps: f32) {
        let link = &self.layout.links[slot.link as usize];
        if self.lanes.full_until(link.inside, time_s).is_some() {
            let ahead = &self.lanes.lanes[link.inside as usize];
            return self.hold(
                lane,
                Wait::Gap,
                ahead.held_s.at_least(ahead.free_s).at_least(time_s) + 0.5,
            );
        }
        self.leave(lane, slot, time_s, speed_mps, 0.0);
        // Those behind see it stand.
        self.lanes.lanes[lane as usize].is_standing = true;
        self.place(link.inside, Slot { ready_s: time_s, speed_mps, ..slot }, time_s);
    }

    #[inline(always)]
    fn cross(&mut self, lane: u32, slot: Slot, time_s: f32, speed_mps: f32) {
        let (link, vehicle) =
            (&self.layout.links[slot.link as usize], &self.traffic.vehicles[slot.vehicle as usize]);
        let next = self.traffic.passages[slot.passage as usize + 1];
        let step = &self.layout.steps[next.step as usize];
        let choice = match step.choices.is_empty() {
            true => None,
            false => match self.choose_lane(step, Some(link), time_s) {
                Ok(choice) => Some(choice),
                Err((blocker, until_s)) => return self.block(lane, slot, blocker, time_s, until_s),
            },
        };
        let (across_s, lost_s, arrival_mps) = match self.is_kinematic {
            true => {
                drive_on(vehicle, link, slot.speed_mps, speed_mps, step.length_m, next.speed_mps)
            }
            false => (link.length_m / next.speed_mps, 0.0, next.speed_mps),
        };
        self.crossed_s[slot.link as usize] = time_s;
        if !link.crosses.is_empty() {
            self.occupy_junction(link, time_s + move_off(vehicle, speed_mps, f32::MAX).0);
        }
        self.leave(lane, slot, time_s, speed_mps, lost_s);
        let Some(choice) = choice else { return self.remaining -= 1 };
        let ready_s = time_s + across_s + lost_s + next.travel_s;
        self.place(
            choice.lane,
            Slot {
                ready_s,
                speed_mps: arrival_mps,
                passage: slot.passage + 1,
                link: choice.link,
                ..slot
            },
            time_s,
        );
    }

    #[inline(always)]
    fn leave(&mut self, lane: u32, slot: Slot, time_s: f32, speed_mps: f32, lost_s: f32) {
        let (link, vehicle) =
            (&self.layout.links[slot.link as usize], &self.traffic.vehicles[slot.vehicle as usize]);
        let next_ready_s = self.lanes.pop(lane, time_s);
        let own = &mut self.lanes.lanes[lane as usize];
        own.loss_s += time_s - slot.ready_s + lost_s;
        let was_queued = time_s > slot.ready_s + TO_REST_S;
        let starters = select_unpredictable(was_queued, own.starters.saturating_add(1), u8::MAX);
        own.starters = select_unpredictable(speed_mps == 0.0, 1, starters);
        own.free_s = time_s
            + if self.is_kinematic {
                // The next vehicle repeats this one's path, a lag later and a spacing behind (Newell 2002).
                let top_mps = self.traffic.passages[slot.passage as usize]
                    .speed_mps
                    .at_most(link.speed_mps * vehicle.eagerness);
                let (moving_s, free_mps) = move_off(vehicle, speed_mps, top_mps);
                own.free_mps = free_mps;
                slot.lag + moving_s
            } else {
                link.headway_s * slot.lag
            };
        if let Some(ready_s) = next_ready_s {
            self.wheel.wake(lane, ready_s.at_least(own.free_s));
        }
        if let Some(record) = &mut self.record {
            record.leave(&slot, time_s, lost_s);
        }
    }

    #[cold]
    fn block(&mut self, lane: u32, slot: Slot, blocker: u32, time_s: f32, until_s: f32) {
        self.lanes.lanes[lane as usize].blocker = blocker;
        self.hold(lane, Wait::Space, until_s);
        let waited_s = time_s - slot.ready_s.at_least(self.lanes.lanes[lane as usize].free_s);
        self.claim_space(slot.link, waited_s, until_s);
        if let Some(record) = &mut self.record {
            record.block(blocker, time_s, until_s);
        }
        let lanes = &self.lanes.lanes;
        if time_s - lanes[lane as usize].last_exit_s.at_least(slot.ready_s) < GRIDLOCK_S {
            return;
        }
        let waits_for = |&other: &u32| {
            Some(&lanes[other as usize])
                .filter(|other| other.wait == Wait::Space)
                .map(|other| other.blocker)
        };
        if std::iter::successors(Some(blocker), waits_for).take(1000).any(|other| other == lane) {
            self.gridlocks.push(self.layout.lanes[lane as usize].road as usize);
            self.leave(lane, slot, time_s, 0.0, LIFTED_S);
            self.remaining -= 1;
        }
    }

    fn finish(self) -> Outcome {
        let (layout, end_s) = (self.layout, self.wheel.horizon_s);
        let mut zone_losses_s = vec![0.0; layout.street.controllers.len() + 1];
        for (lane, spec) in self.lanes.lanes.iter().zip(&layout.lanes) {
            let unfinished_s: f32 =
                self.lanes.vehicles(lane).map(|slot| (end_s - slot.ready_s).at_least(0.0)).sum();
            zone_losses_s[layout.zones[spec.road as usize]] +=
                f64::from(lane.loss_s + unfinished_s);
        }
        let mut wait_to_enter_s = 0.0;
        for ((entrance, &section), &end) in
            self.entrances.iter().zip(&layout.entrances).zip(&self.traffic.first_vehicles[1..])
        {
            let outside = self.traffic.vehicles[entrance.next as usize..end as usize].iter();
            let wait_s = f64::from(
                entrance.wait_s
                    + outside
                        .map(|vehicle| (end_s - vehicle.departure_s).at_least(0.0))
                        .sum::<f32>(),
            );
            zone_losses_s[layout.zones[layout.sections[section as usize].0]] += wait_s;
            wait_to_enter_s += wait_s;
        }
        if let Some(record) = self.record {
            record.signals = self.signals.record;
        }
        let loss_s = zone_losses_s.iter().sum::<f64>() + self.traffic.dawdling_s;
        Outcome {
            vehicles: self.traffic.vehicles.len(),
            unfinished: self.remaining,
            gridlocks: self.gridlocks,
            loss_s,
            zone_losses_s,
            wait_to_enter_s,
        }
    }
}
