//! A ring-and-barrier controller that runs a street document's timing under given calls, in tenths of a
//! second, and shows colours. It shares no code with the product.
#![cfg(unix)]

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::client::*;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Light {
    Green,
    /// With the phase that comes next in its ring, if any.
    Yellow(Option<usize>),
    AllRed(Option<usize>),
}

struct Phase {
    split: i64,
    yellow: i64,
    all_red: i64,
    min_green: i64,
    /// The walk with its flashing don't-walk.
    walk: i64,
    recall: String,
    is_coordinated: bool,
    has_fixed_force_off: bool,
    /// The programmed end of its green, from the first barrier's start.
    force_off: i64,
    /// The chances that a vehicle and a pedestrian have called it, and that its green is extended.
    chances: [f64; 3],
}

#[derive(Clone, Copy)]
pub struct Showing {
    pub phase: usize,
    pub light: Light,
    since: i64,
    /// When its pedestrians have crossed, and when it would end if nothing held it.
    walks_until: i64,
    done_at: i64,
    min_green_until: i64,
}

pub struct Cabinet {
    phases: Vec<Phase>,
    /// By barrier and ring. The first barrier holds the coordinated phases.
    barriers: Vec<Vec<Vec<usize>>>,
    control: String,
    cycle: i64,
    cycle_start: i64,
    barrier: usize,
    /// By ring.
    pub showing: Vec<Showing>,
    /// By ring, while the rings cross a barrier: the phase that comes first beyond it.
    crossing: Option<Vec<usize>>,
    pub time: i64,
    /// The phases whose walk or minimum green was cut short.
    pub cut: Vec<usize>,
    random: ChaCha8Rng,
}

fn tenths(value: &Value) -> i64 {
    (value.as_f64().unwrap_or(0.0) * 10.0).round() as i64
}

impl Cabinet {
    pub fn new(controller: &Value, mut random: ChaCha8Rng) -> Self {
        let control = controller["control"].as_str().unwrap().to_owned();
        let (mut phases, mut barriers) = (Vec::new(), vec![vec![Vec::new(); 2]; 2]);
        for (place, phase) in items(&controller["phases"]).iter().enumerate() {
            let [barrier, ring] =
                ["barrier", "ring"].map(|key| phase[key].as_u64().unwrap_or(1) as usize - 1);
            barriers[barrier][ring].push(place);
            phases.push(Phase {
                split: tenths(&phase["split_s"]),
                yellow: tenths(&phase["yellow_s"]),
                all_red: tenths(&phase["all_red_s"]),
                min_green: tenths(&phase["min_green_s"]),
                walk: tenths(&phase["walk_s"]) + tenths(&phase["dont_walk_s"]),
                recall: phase["recall"].as_str().unwrap().into(),
                is_coordinated: control == "coordinated"
                    && items(&controller["reference_phases"]).contains(&phase["id"]),
                has_fixed_force_off: phase["inhibit_max"] == true,
                force_off: 0,
                chances: [(); 3].map(|()| [0.0, 0.5, 0.5, 1.0][random.random_range(0..4)]),
            });
        }
        let mut cycle = 0;
        for rings in &barriers {
            let start = cycle;
            for ring in rings {
                let mut end = start;
                for &place in ring {
                    let phase = &mut phases[place];
                    end += phase.split;
                    phase.force_off = end - phase.yellow - phase.all_red;
                }
                cycle = cycle.max(end);
            }
        }
        let mut cabinet = Self {
            phases,
            barriers,
            control,
            cycle,
            cycle_start: 0,
            barrier: 0,
            showing: Vec::new(),
            crossing: None,
            time: 0,
            cut: Vec::new(),
            random,
        };
        let firsts = cabinet.firsts(0);
        cabinet.showing = firsts.into_iter().map(|phase| cabinet.start(phase)).collect();
        cabinet
    }

    fn is_called(&mut self, place: usize) -> bool {
        let phase = &self.phases[place];
        self.control == "fixed_time"
            || phase.is_coordinated
            || phase.recall != "none"
            || self.random.random_bool(phase.chances[0])
    }

    /// A ring with no call shows its last phase. So no barrier is skipped, as under back-up prevention.
    fn firsts(&mut self, barrier: usize) -> Vec<usize> {
        let rings = self.barriers[barrier].clone();
        let first = |ring: Vec<usize>| {
            ring.iter()
                .copied()
                .find(|&phase| self.is_called(phase))
                .unwrap_or(ring[ring.len() - 1])
        };
        rings.into_iter().map(first).collect()
    }

    /// A walk that is called by button holds the green. One that is served in every cycle gets only
    /// what the plan gives it.
    fn start(&mut self, place: usize) -> Showing {
        let (phase, time) = (&self.phases[place], self.time);
        let is_fixed_time = self.control == "fixed_time";
        let always_walks = is_fixed_time
            || phase.is_coordinated
            || ["pedestrian", "maximum"].contains(&&*phase.recall);
        let is_pushed = !always_walks && self.random.random_bool(phase.chances[1]);
        let green = phase.split - phase.yellow - phase.all_red;
        let force_off = self.cycle_start + phase.force_off;
        let latest = match self.control.as_str() {
            "actuated" => time + green,
            _ if phase.is_coordinated
                || (phase.has_fixed_force_off && phase.recall != "maximum") =>
            {
                force_off
            }
            _ => force_off.min(time + green),
        };
        let runs_out = is_fixed_time
            || phase.is_coordinated
            || phase.recall == "maximum"
            || self.random.random_bool(phase.chances[2]);
        let walk = if always_walks || is_pushed { phase.walk } else { 0 };
        let gap_out = time
            + walk.max(phase.min_green)
            + self.random.random_range(0..2) * self.random.random_range(0..100);
        let mut done_at = if runs_out { latest } else { gap_out.min(latest) };
        // Lateness that a button caused is no fault of the plan's.
        done_at = done_at.max(time + green.min(walk.max(phase.min_green)));
        if is_pushed {
            done_at = done_at.max(time + walk);
        }
        Showing {
            phase: place,
            light: Light::Green,
            since: time,
            walks_until: time + walk,
            done_at,
            min_green_until: time + phase.min_green,
        }
    }

    fn end_green(&mut self, ring: usize, next: Option<usize>) {
        let showing = &mut self.showing[ring];
        if self.time < showing.walks_until.max(showing.min_green_until) {
            self.cut.push(showing.phase);
        }
        (showing.light, showing.since) = (Light::Yellow(next), self.time);
    }

    pub fn is_walking(&self, showing: &Showing) -> bool {
        self.time < showing.walks_until
    }

    pub fn tick(&mut self) {
        self.time += 1;
        let mut at_barrier = 0;
        for ring in 0..self.showing.len() {
            let Showing { phase, light, since, done_at, .. } = self.showing[ring];
            let (yellow, all_red) = (self.phases[phase].yellow, self.phases[phase].all_red);
            match light {
                Light::Green if self.time >= done_at => {
                    let order = self.barriers[self.barrier][ring].clone();
                    let mut later = order.into_iter().skip_while(|&other| other != phase).skip(1);
                    // A resting phase looks for a late call now and then.
                    let looks = (self.time - done_at) % 70 == 0;
                    match later.find(|&next| looks && self.is_called(next)) {
                        Some(next) => self.end_green(ring, Some(next)),
                        None => at_barrier += 1,
                    }
                }
                Light::Yellow(next) if self.time >= since + yellow => {
                    (self.showing[ring].light, self.showing[ring].since) =
                        (Light::AllRed(next), self.time)
                }
                Light::AllRed(Some(next)) if self.time >= since + all_red => {
                    self.showing[ring] = self.start(next)
                }
                _ => {}
            }
        }
        if at_barrier == self.showing.len() {
            self.barrier = (self.barrier + 1) % self.barriers.len();
            self.crossing = Some(self.firsts(self.barrier));
            (0..at_barrier).for_each(|ring| self.end_green(ring, None));
        }
        let is_clear = |showing: &Showing| {
            showing.light == Light::AllRed(None)
                && self.time >= showing.since + self.phases[showing.phase].all_red
        };
        if self.showing.iter().all(is_clear)
            && let Some(firsts) = self.crossing.take()
        {
            self.cycle_start += if self.barrier == 0 { self.cycle } else { 0 };
            self.showing = firsts.into_iter().map(|phase| self.start(phase)).collect();
        }
    }
}
