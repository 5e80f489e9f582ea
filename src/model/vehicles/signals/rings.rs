//! An actuated ring-and-barrier controller, free or coordinated.
//!
//! A green *gaps out* when no vehicle has come for its passage time, *maxes out* at its longest
//! green, and under coordination is *forced off* where its split ends. A phase that nothing has
//! called is skipped. The coordinated phases *yield* once a cycle, if another phase is called then.
//! No force-off cuts a minimum green or a walk: the phases after it start late instead.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::cabinet::{Cabinet, switched_heads};
use crate::model::SECONDS_PER_HOUR;
use crate::model::control::{Aspect, Controller, Recall, SAME_S, Timing};

/// A controller with nothing to do looks for calls this often, and a busy one no oftener than that. Chosen.
const LOOK_AGAIN_S: f32 = 1.0;
const LEAST_STEP_S: f32 = 0.05;

#[derive(Clone, Copy)]
struct Settings {
    green_s: [f32; 2],
    passage_s: f32,
    unbroken_s: f32,
    /// Where its green ends under coordination, from the main barrier's programmed start.
    force_off_s: Option<f64>,
    is_coordinated: bool,
    takes_spare_time: bool,
    next_walker_s: f32,
}

#[derive(Clone, Copy)]
enum State {
    /// Its green ends between the two times. Once done, it stays green until something else can run.
    Green { started_s: f32, ends_s: [f32; 2], is_done: bool },
    /// The phase's green starts then.
    Coming(f32),
}

#[derive(Clone, Copy)]
struct Ring {
    /// Its place in the barrier, and the phase.
    position: usize,
    phase: usize,
    state: State,
}

pub struct Rings {
    sequence: Vec<Vec<Vec<usize>>>,
    settings: Vec<Settings>,
    barrier: usize,
    rings: Vec<Ring>,
    /// The barrier that holds the reference phases, at which cycles are counted.
    main_barrier: usize,
    cycle_s: f64,
    /// The main barrier's programmed start, in the cycle that is being served.
    cycle_start_s: f64,
    due_s: f32,
    random: ChaCha8Rng,
}

impl Rings {
    pub fn new(controller: &Controller, timing: &Timing, clock_s: f64, seed: u64) -> Self {
        let (sequence, times) =
            (controller.sequence(&timing.order), controller.phase_times(timing));
        let is_main = |rings: &Vec<Vec<usize>>| {
            rings.iter().flatten().any(|phase| controller.reference_phases.contains(phase))
        };
        let barrier = sequence.iter().position(is_main).unwrap_or(0);
        // It starts where its main barrier last began.
        let began_s = times.spans[sequence[barrier][0][0]].start_s;
        let cycle_start_s = -(clock_s - began_s).rem_euclid(timing.cycle_s);
        let due_s = if timing.has_cycle() { cycle_start_s as f32 } else { 0.0 };
        let force_off_s = |phase: usize| {
            let span = times.spans[phase];
            let wraps = span.start_s < began_s - SAME_S;
            span.green_end_s - began_s + if wraps { timing.cycle_s } else { 0.0 }
        };
        let settings = |phase: usize| Settings {
            green_s: controller.green_range_s(timing, phase).map(|time_s| time_s as f32),
            passage_s: timing.phases[phase].passage_s as f32,
            unbroken_s: controller.unbroken_green_s(timing, phase) as f32,
            force_off_s: timing.has_cycle().then(|| force_off_s(phase)),
            is_coordinated: controller.is_coordinated_phase(timing, phase),
            takes_spare_time: controller.takes_spare_time(timing, phase),
            next_walker_s: f32::MAX,
        };
        let coming =
            |ring: &Vec<usize>| Ring { position: 0, phase: ring[0], state: State::Coming(due_s) };
        let mut runner = Self {
            settings: (0..controller.phases.len()).map(settings).collect(),
            rings: sequence[barrier].iter().map(coming).collect(),
            sequence,
            barrier,
            main_barrier: barrier,
            cycle_s: timing.cycle_s,
            cycle_start_s,
            due_s,
            random: ChaCha8Rng::seed_from_u64(seed),
        };
        (0..controller.phases.len()).for_each(|phase| runner.draw_walker(controller, phase, 0.0));
        runner
    }

    fn draw_walker(&mut self, controller: &Controller, phase: usize, after_s: f32) {
        let calls_per_h = controller.phases[phase].pedestrian_calls_per_h;
        if calls_per_h > 0.0 && controller.phases[phase].pedestrian_green_s() > 0.0 {
            let later_s = self.random.sample::<f64, _>(Exp1) * SECONDS_PER_HOUR / calls_per_h;
            self.settings[phase].next_walker_s = after_s + later_s as f32;
        }
    }

    pub fn advance(&mut self, horizon_s: f32, cabinet: &mut Cabinet) -> f32 {
        while self.due_s < horizon_s {
            let time_s = self.due_s;
            self.due_s = f32::MAX;
            let mut has_changed = false;
            for ring in 0..self.rings.len() {
                has_changed |= self.time_ring(ring, time_s, cabinet);
            }
            let is_done = |ring: &Ring| matches!(ring.state, State::Green { is_done: true, .. });
            if self.rings.iter().all(is_done) {
                has_changed |= self.cross_barrier(time_s, cabinet);
            }
            if has_changed {
                self.show(time_s, cabinet);
            }
            self.due_s = self.due_s.max(time_s + LEAST_STEP_S);
        }
        self.due_s
    }

    fn is_called(&self, phase: usize, time_s: f32, cabinet: &Cabinet) -> bool {
        let (settings, fixed) = (&self.settings[phase], &cabinet.controller.phases[phase]);
        settings.is_coordinated
            || fixed.recall != Recall::None
            || fixed.is_fixed
            || settings.next_walker_s <= time_s
            || cabinet.is_called(phase, time_s)
    }

    /// Returns whether a green began or ended.
    fn time_ring(&mut self, place: usize, time_s: f32, cabinet: &mut Cabinet) -> bool {
        let Ring { position, phase, state } = self.rings[place];
        let (started_s, ends_s) = match state {
            State::Coming(start_s) if start_s > time_s => {
                self.due_s = self.due_s.min(start_s);
                return false;
            }
            State::Coming(_) => {
                self.start_green(place, time_s, cabinet.controller);
                return true;
            }
            State::Green { is_done: true, .. } => return false,
            State::Green { started_s, ends_s, .. } => (started_s, ends_s),
        };
        let gap_ends_s = || cabinet.last_seen_s(phase, time_s) + self.settings[phase].passage_s;
        let until_s = if time_s < ends_s[0] || time_s >= ends_s[1] {
            ends_s[0]
        } else {
            gap_ends_s().min(ends_s[1])
        };
        if until_s > time_s {
            self.due_s = self.due_s.min(until_s);
            return false;
        }
        self.rings[place].state = State::Green { started_s, ends_s, is_done: true };
        let ring = &self.sequence[self.barrier][place];
        let Some(next) =
            (position + 1..ring.len()).find(|&next| self.is_called(ring[next], time_s, cabinet))
        else {
            return false;
        };
        let start_s = time_s + cabinet.controller.phases[phase].clearance_s() as f32;
        cabinet.count_green(phase, time_s - started_s);
        self.rings[place] =
            Ring { position: next, phase: ring[next], state: State::Coming(start_s) };
        self.close_heads_of(phase, time_s, cabinet);
        self.due_s = self.due_s.min(start_s);
        true
    }

    fn start_green(&mut self, place: usize, time_s: f32, controller: &Controller) {
        let phase = self.rings[place].phase;
        let (settings, fixed) = (self.settings[phase], &controller.phases[phase]);
        let mut ends_s = settings.green_s.map(|green_s| time_s + green_s);
        if let Some(force_off_s) = settings.force_off_s {
            let forced_s = (self.cycle_start_s + force_off_s) as f32;
            ends_s = match (settings.is_coordinated, settings.takes_spare_time) {
                (true, _) => [forced_s; 2],
                (_, true) => [ends_s[0].min(forced_s), forced_s],
                _ => ends_s.map(|end_s| end_s.min(forced_s)),
            };
        }
        let mut unbroken_s = settings.unbroken_s;
        if settings.next_walker_s <= time_s {
            unbroken_s = unbroken_s.max(fixed.pedestrian_green_s() as f32);
            self.draw_walker(controller, phase, time_s);
        }
        let ends_s = ends_s.map(|end_s| end_s.max(time_s + unbroken_s));
        self.rings[place].state = State::Green { started_s: time_s, ends_s, is_done: false };
        self.due_s = self.due_s.min(ends_s[0]);
    }

    /// Every ring is done. Returns whether anything else is called.
    fn cross_barrier(&mut self, time_s: f32, cabinet: &mut Cabinet) -> bool {
        let count = self.sequence.len();
        let is_waiting = |&phase: &usize| {
            self.rings.iter().all(|ring| ring.phase != phase)
                && self.is_called(phase, time_s, cabinet)
        };
        let next = (1..=count)
            .map(|later| (self.barrier + later) % count)
            .find(|&barrier| self.sequence[barrier].iter().flatten().any(is_waiting));
        let is_cyclic = self.settings[0].force_off_s.is_some();
        if self.barrier == self.main_barrier && (is_cyclic || next.is_some()) {
            cabinet.count_cycle();
        }
        let Some(next) = next.or(is_cyclic.then_some(self.barrier)) else {
            self.due_s = time_s + LOOK_AGAIN_S;
            return false;
        };
        // A ring with no call shows its last phase (dual entry).
        let first_called = |ring: &Vec<usize>| {
            let called = ring.iter().position(|&phase| self.is_called(phase, time_s, cabinet));
            let position = called.unwrap_or(ring.len() - 1);
            Ring { position, phase: ring[position], state: State::Coming(time_s) }
        };
        let coming = self.sequence[next].iter().map(first_called).collect();
        let ending = std::mem::replace(&mut self.rings, coming);
        let clearance_s = ending
            .iter()
            .filter(|ended| self.rings.iter().all(|ring| ring.phase != ended.phase))
            .map(|ended| cabinet.controller.phases[ended.phase].clearance_s())
            .fold(0.0, f64::max);
        let start_s = time_s + clearance_s as f32;
        self.rings.iter_mut().for_each(|ring| ring.state = State::Coming(start_s));
        (self.barrier, self.due_s) = (next, start_s);
        if next == self.main_barrier {
            // One that is a whole cycle late drops that cycle.
            let cycles = ((f64::from(time_s) - self.cycle_start_s) / self.cycle_s).floor();
            self.cycle_start_s += cycles.max(1.0) * self.cycle_s;
        }
        for ring in &ending {
            let State::Green { started_s, .. } = ring.state else { continue };
            cabinet.count_green(ring.phase, time_s - started_s);
            match self.rings.iter().position(|coming| coming.phase == ring.phase) {
                Some(place) => self.start_green(place, time_s, cabinet.controller),
                None => self.close_heads_of(ring.phase, time_s, cabinet),
            }
        }
        true
    }

    /// A head that a present or coming phase serves too stays green through the change.
    fn close_heads_of(&self, phase: usize, time_s: f32, cabinet: &mut Cabinet) {
        let (controller, fixed) = (cabinet.controller, &cabinet.controller.phases[phase]);
        for (place, head) in controller.heads.iter().enumerate() {
            let is_red = |phase: usize| head.aspect_in(phase) == Aspect::Red;
            if !is_red(phase) && self.rings.iter().all(|ring| is_red(ring.phase)) {
                cabinet.close(place, time_s, fixed.yellow_s, fixed.clearance_s());
            }
        }
    }

    fn show(&self, time_s: f32, cabinet: &mut Cabinet) {
        for (place, head) in switched_heads(cabinet.controller) {
            let showing = self.rings.iter().filter_map(|ring| match ring.state {
                State::Green { ends_s, .. } => Some((head.aspect_in(ring.phase), ends_s[0])),
                State::Coming(_) => None,
            });
            let best = showing.max_by_key(|(aspect, _)| *aspect);
            if let Some((aspect, sure_until_s)) = best.filter(|best| best.0 != Aspect::Red) {
                cabinet.show(place, aspect, time_s, sure_until_s);
            }
        }
    }
}
