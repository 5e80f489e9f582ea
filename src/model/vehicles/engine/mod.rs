//! One run: wakes each signal, entrance and lane when its time has come.

mod gaps;
mod moving;
mod space;

use std::hint::black_box;
use std::mem::take;

use super::NONE;
use super::drivers::{Drivers, Hcm, Sumo, Vehicle};
use super::lanes::{Lanes, Slot, Wait};
use super::layout::{Connector, Layout};
use super::outcome::{Approach, Outcome, Tallies};
use super::record::Record;
use super::signals::Signals;
use super::traffic::Traffic;
use super::wheel::Wheel;
use crate::model::Bounded;
use crate::model::control::Plan;
use crate::model::street::Behaviour;

/// Lanes that have waited on each other in a ring for this long are in gridlock. Chosen.
const GRIDLOCK_S: f32 = 120.0;
/// After the demand has ended, the street has this long to clear. Chosen.
const CLEARING_S: f32 = 7200.0;
/// A run asks whether to stop after each such stretch of simulated time.
const ASKING_S: f32 = 300.0;
/// A street with more lanes outgrows the processor's cache.
const CACHED_LANES: u32 = 1000;

/// Keeps its memory from one run to the next.
#[derive(Default)]
pub struct Engine {
    /// Whether a run without a record has [`Outcome::tallies`] too. They slow a city's by a tenth.
    pub keeps_tallies: bool,
    lanes: Lanes,
    wheel: Wheel,
}

/// One plan under one traffic. The wheel's members are the lanes, the controllers and the entrances.
struct Run<'a> {
    layout: &'a Layout<'a>,
    traffic: &'a Traffic,
    lanes: Lanes,
    wheel: Wheel,
    signals: Signals,
    entrances: Vec<Entrance>,
    /// By connector, when the last vehicle crossed.
    crossed_s: Vec<f32>,
    /// By lane, the one whose space it last waited for.
    blockers: Vec<u32>,
    /// By vehicle, or empty if no tallies are kept.
    approaches: Vec<Approach>,
    tallies: Tallies,
    /// Until the run ends, all who have not arrived are unfinished.
    outcome: Outcome,
    record: Option<&'a mut Record>,
}

struct Entrance {
    /// The vehicles that are still to enter.
    outside: std::ops::Range<u32>,
    held_s: f32,
    wait_s: f32,
}

/// A lane's first vehicle, as it tries to leave.
#[derive(Clone, Copy)]
struct First<'a> {
    lane: u32,
    slot: Slot,
    vehicle: &'a Vehicle,
    connector: &'a Connector,
    /// When it would leave if only the vehicle before held it up.
    unheld_s: f32,
    /// When it leaves and how fast, by the steps so far.
    time_s: f32,
    speed_mps: f32,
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
        let (street, vehicles) = (layout.street, traffic.vehicles.len());
        let members = layout.lanes.len() + plan.timings.len() + layout.entrances.len();
        self.lanes.reset(&layout.lanes, layout.shortest_spacing_m() as f32);
        self.wheel.reset(members);
        (layout.lanes.len()..members).for_each(|member| self.wheel.wake(member as u32, 0.0));
        let entrance =
            |ends: &[u32]| Entrance { outside: ends[0]..ends[1], held_s: 0.0, wait_s: 0.0 };
        let shown = record.as_mut().map(|record| take(&mut record.signals)).unwrap_or_default();
        let classes = street.vehicle_types.iter().fold(0, |most, kind| kind.class.max(most)) + 1;
        let is_tallied = self.keeps_tallies || record.is_some();
        let mut run = Run {
            layout,
            traffic,
            lanes: take(&mut self.lanes),
            wheel: take(&mut self.wheel),
            signals: Signals::new(layout, plan, traffic.seed, shown),
            entrances: traffic.first_vehicles.windows(2).map(entrance).collect(),
            crossed_s: vec![f32::MIN; layout.connectors.len()],
            blockers: vec![NONE; layout.lanes.len()],
            approaches: vec![Approach::default(); if is_tallied { vehicles } else { 0 }],
            tallies: Tallies::new(street.lane_groups.len(), classes),
            outcome: Outcome {
                vehicles,
                unfinished: vehicles,
                zone_losses_s: vec![0.0; street.controllers.len() + 1],
                dawdling_s: traffic.dawdling_s,
                ..Outcome::default()
            },
            record,
        };
        // The inner loop is compiled once for each kind of driver.
        match street.behaviour {
            Behaviour::Hcm(permitted) => run.until_clear(&Hcm(permitted), should_stop),
            Behaviour::Sumo => run.until_clear(&Sumo, should_stop),
        }
        run.finish();
        (self.lanes, self.wheel) = (run.lanes, run.wheel);
        Outcome { tallies: is_tallied.then_some(run.tallies), ..run.outcome }
    }
}

impl Run<'_> {
    fn until_clear(&mut self, drivers: &impl Drivers, should_stop: &dyn Fn() -> bool) {
        let lanes = self.layout.lanes.len() as u32;
        let first_entrance = lanes + self.layout.street.controllers.len() as u32;
        let (end_s, mut ask_s, mut due) = (self.traffic.duration_s + CLEARING_S, 0.0, Vec::new());
        while self.outcome.unfinished > 0 && self.wheel.horizon_s < end_s {
            if self.wheel.horizon_s >= ask_s {
                if should_stop() {
                    break;
                }
                ask_s += ASKING_S;
            }
            self.wheel.advance();
            if lanes > CACHED_LANES {
                self.prefetch(&mut due);
            }
            // From the last member down, so that signals change before the lanes look at them.
            for word in (0..self.wheel.words).rev() {
                for member in self.wheel.take_due(word) {
                    match member {
                        lane if lane < lanes => self.move_first(drivers, lane),
                        _ if member < first_entrance => self.change_signal(member, member - lanes),
                        _ => self.enter(member, (member - first_entrance) as usize),
                    }
                }
            }
        }
    }

    /// Reads what the first vehicles of the due lanes will need, so that the waits for memory overlap.
    fn prefetch(&self, due: &mut Vec<u32>) {
        due.clear();
        self.wheel.due().for_each(|member| due.push(member));
        let Self { layout, traffic, lanes, .. } = self;
        let slots = || due.iter().filter_map(|&lane| lanes.front(lane));
        let next =
            || slots().filter_map(|slot| traffic.traversals.get(slot.traversal as usize + 1));
        let connectors = slots().filter_map(|slot| layout.connectors.get(slot.connector as usize));
        let approaches = slots().filter_map(|slot| self.approaches.get(slot.vehicle as usize));
        black_box(slots().fold(0, |all, slot| all ^ slot.traversal));
        black_box(next().fold(0, |all, next| all ^ next.step));
        black_box(connectors.fold(0, |all, connector| all ^ connector.head));
        if !self.approaches.is_empty() {
            black_box(approaches.fold(0, |all, approach| all ^ approach.lane_group));
        }
        black_box(next().fold(0, |all, next| all ^ layout.steps[next.step as usize].choices.len()));
    }

    #[inline(always)]
    fn change_signal(&mut self, member: u32, controller: u32) {
        let Self { layout, lanes, wheel, signals, .. } = self;
        let next_s = signals.advance(controller as usize, wheel.horizon_s, layout, lanes);
        for head in signals.opened.drain(..) {
            for &lane in &layout.head_lanes[head as usize] {
                if lanes[lane].wait == Wait::Green {
                    wheel.wake(lane, 0.0);
                }
            }
        }
        wheel.wake(member, next_s);
    }

    /// Adds up the losses. Those who have not arrived are charged until now.
    fn finish(&mut self) {
        let (layout, traffic, end_s) = (self.layout, self.traffic, self.wheel.horizon_s);
        let since_s = |time_s: f32| (end_s - time_s).at_least(0.0);
        let mut past_the_line: Vec<Slot> = Vec::new();
        for (lane, spec) in self.lanes.all.iter().zip(&layout.lanes) {
            let slots = || self.lanes.vehicles(lane);
            let loss_s = lane.loss_s + slots().map(|slot| since_s(slot.arrives_s)).sum::<f32>();
            self.outcome.zone_losses_s[layout.zones[spec.road as usize]] += f64::from(loss_s);
            past_the_line.extend(slots().filter(|_| lane.is_inside));
        }
        for (entrance, &section) in self.entrances.iter().zip(&layout.entrances) {
            let waiting_s = |vehicle: u32| since_s(traffic.vehicles[vehicle as usize].departure_s);
            let wait_s = entrance.wait_s + entrance.outside.clone().map(waiting_s).sum::<f32>();
            let zone = layout.zones[layout.sections[section as usize].0];
            self.outcome.zone_losses_s[zone] += f64::from(wait_s);
            self.outcome.wait_to_enter_s += f64::from(wait_s);
        }
        past_the_line.iter().for_each(|slot| self.tally(slot, slot.arrives_s, 0.0));
        self.approaches.iter().for_each(|approach| self.tallies.end_trip(approach));
        if let Some(record) = &mut self.record {
            record.signals = take(&mut self.signals.record);
        }
    }
}
