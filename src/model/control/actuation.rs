//! The mean greens of an actuated controller, under Poisson arrivals.
//!
//! A phase is skipped if nothing has called it. Otherwise its green serves the queue and waits one
//! passage time, within its bounds. Under coordination, the time that it saves goes to the
//! coordinated phases, which end as programmed and start early. A phase with a fixed force-off may
//! use that time first.

use super::{Control, Controller, PhaseTimes, Recall, Timing};
use crate::model::SECONDS_PER_HOUR;

const START_UP_S: f64 = 2.0;
/// The last vehicle takes about this long to leave the detector.
const OCCUPANCY_S: f64 = 1.0;

/// The traffic that a phase must serve.
#[derive(Debug, Clone, Copy, Default)]
pub struct PhaseDemand {
    /// On all the lanes that call it.
    pub calling_vph: f64,
    /// On the lane that takes longest to clear, and that lane's saturation flow.
    pub lane_vph: f64,
    pub saturation_vph: f64,
}

#[derive(Clone, Copy)]
struct Service {
    /// Over all cycles, with the clearance.
    split_s: f64,
    served: f64,
}

impl Controller {
    /// The mean cycle, on the clock of the programmed one.
    pub fn mean_phase_times(&self, timing: &Timing, demands: &[PhaseDemand]) -> PhaseTimes {
        if timing.control == Control::FixedTime || (self.is_program && timing.has_cycle()) {
            return self.phase_times(timing);
        }
        let sequence = self.sequence(&timing.order);
        let mut services: Vec<Service> =
            timing.splits_s().map(|split_s| Service { split_s, served: 1.0 }).collect();
        let mut cycle_s = timing.cycle_s;
        let rounds = if timing.has_cycle() { 2 } else { 12 };
        for _ in 0..rounds {
            self.in_turn(timing, &sequence, |phase, spare_s| {
                let before = services[phase];
                services[phase] =
                    self.service(timing, phase, demands[phase], [cycle_s, spare_s], before);
                services[phase].split_s
            });
            if !timing.has_cycle() {
                cycle_s = self
                    .lay_out(&sequence, |phase| (services[phase].split_s, 1.0))
                    .cycle_s
                    .max(1.0);
            }
        }
        for ring in sequence
            .iter()
            .filter(|rings| rings.len() > 1)
            .flat_map(|rings| rings.iter().map(move |ring| (rings, ring)))
        {
            // A ring's last phase shows whenever the other ring is served (dual entry).
            let (rings, ring) = ring;
            let served =
                rings.iter().flatten().map(|&phase| services[phase].served).fold(0.0, f64::max);
            ring.last().into_iter().for_each(|&last| services[last].served = served);
        }
        if timing.has_cycle() {
            return self.with_early_return(timing, &sequence, services);
        }
        let mut times =
            self.lay_out(&sequence, |phase| (services[phase].split_s, services[phase].served));
        times.cycle_s = times.cycle_s.max(1.0);
        times
    }

    /// Serves each phase, from the coordinated phases' end on. `serve` is given the time by which the
    /// phase starts early, and returns the split that it takes.
    fn in_turn(
        &self,
        timing: &Timing,
        sequence: &[Vec<Vec<usize>>],
        mut serve: impl FnMut(usize, f64) -> f64,
    ) {
        let is_coordinated = |phase: &usize| self.is_coordinated_phase(timing, *phase);
        let main = sequence.iter().position(|rings| rings.iter().flatten().any(is_coordinated));
        let lagging_from = |ring: &[usize]| {
            ring.iter().rposition(is_coordinated).map_or(ring.len(), |last| last + 1)
        };
        let (first, count) = (main.unwrap_or(0), sequence.len());
        let mut early_s = 0.0;
        for step in 0..=count {
            let mut rings_early_s = f64::MAX;
            for ring in &sequence[(first + step) % count] {
                let phases = match step {
                    0 => &ring[lagging_from(ring)..],
                    _ if step == count => &ring[..lagging_from(ring)],
                    _ => ring,
                };
                let ring_early_s = phases.iter().fold(early_s, |early_s: f64, &phase| {
                    early_s + timing.phases[phase].split_s - serve(phase, early_s.max(0.0))
                });
                rings_early_s = rings_early_s.min(ring_early_s);
            }
            early_s = rings_early_s;
        }
    }

    fn with_early_return(
        &self,
        timing: &Timing,
        sequence: &[Vec<Vec<usize>>],
        mut services: Vec<Service>,
    ) -> PhaseTimes {
        let programmed = self.phase_times(timing);
        let is_coordinated = |phase: &usize| self.reference_phases.contains(phase);
        let holds_reference = |rings: &&Vec<Vec<usize>>| rings.iter().flatten().any(is_coordinated);
        let ring_s = |ring: &[usize], services: &[Service]| {
            ring.iter().map(|&phase| services[phase].split_s).sum::<f64>()
        };
        let others = sequence.iter().filter(|rings| !holds_reference(rings));
        let others_s: f64 = others
            .map(|rings| rings.iter().map(|ring| ring_s(ring, &services)).fold(0.0, f64::max))
            .sum();
        let main_rings = || sequence.iter().filter(holds_reference).flatten();
        // The coordinated phases yield on time, and what lags behind them ends when every ring is done.
        let spare_s = |ring: &[usize], services: &[Service]| {
            let lagging = ring.iter().skip_while(|phase| !is_coordinated(phase)).skip(1);
            lagging
                .map(|&phase| timing.phases[phase].split_s - services[phase].split_s)
                .sum::<f64>()
        };
        let saved_s = main_rings().map(|ring| spare_s(ring, &services)).fold(f64::MAX, f64::min);
        for ring in main_rings() {
            let Some(place) = ring.iter().position(is_coordinated) else { continue };
            let kept = 1.0 - saved_s / spare_s(ring, &services).max(1e-9);
            for &lagging in &ring[place + 1..] {
                services[lagging].split_s +=
                    kept * (timing.phases[lagging].split_s - services[lagging].split_s);
            }
            services[ring[place]] = Service { split_s: 0.0, served: 1.0 };
            services[ring[place]].split_s =
                (programmed.cycle_s - others_s - ring_s(ring, &services)).max(0.0);
        }
        let mut mean =
            self.lay_out(sequence, |phase| (services[phase].split_s, services[phase].served));
        let reference = self.reference_phases[0];
        mean.shift(programmed.spans[reference].end_s - mean.spans[reference].end_s);
        mean.cycle_s = programmed.cycle_s;
        mean
    }

    fn service(
        &self,
        timing: &Timing,
        phase: usize,
        demand: PhaseDemand,
        [cycle_s, spare_s]: [f64; 2],
        before: Service,
    ) -> Service {
        let fixed = &self.phases[phase];
        let [least_s, mut most_s] = self.green_range_s(timing, phase);
        if self.takes_spare_time(timing, phase) {
            most_s += spare_s;
        }
        let is_always_served = self.is_program || fixed.is_fixed || fixed.recall != Recall::None;
        if self.is_coordinated_phase(timing, phase) || (is_always_served && least_s >= most_s) {
            return Service { split_s: most_s + fixed.clearance_s(), served: 1.0 };
        }
        let green_before_s = before.split_s - before.served * fixed.clearance_s();
        let red_h = (cycle_s - green_before_s).max(0.0) / SECONDS_PER_HOUR;
        let walked = match fixed.pedestrian_green_s() > 0.0 {
            true => -(-fixed.pedestrian_calls_per_h * cycle_s / SECONDS_PER_HOUR).exp_m1(),
            false => 0.0,
        };
        let uncalled = if is_always_served { 0.0 } else { (-demand.calling_vph * red_h).exp() };

        // Vehicles that come while the queue clears join it.
        let clearing_s = SECONDS_PER_HOUR / (demand.saturation_vph - demand.lane_vph).max(1.0);
        let gap_s = timing.phases[phase].passage_s + OCCUPANCY_S;
        let green_s =
            |queued: f64| (START_UP_S + queued * clearing_s + gap_s).clamp(least_s, most_s);
        let walk_s = fixed.pedestrian_green_s();
        let with_walkers = |green_s: f64| walked * green_s.max(walk_s) + (1.0 - walked) * green_s;
        let mean_queued = demand.lane_vph * red_h;
        let (mut chance, mut left, mut mean_s, mut queued) = ((-mean_queued).exp(), 1.0, 0.0, 0.0);
        while green_s(queued) < most_s && left > 1e-6 && queued < 500.0 {
            mean_s += chance * with_walkers(green_s(queued));
            left -= chance;
            queued += 1.0;
            chance *= mean_queued / queued;
        }
        mean_s += left.max(0.0) * with_walkers(most_s);
        let skipped = uncalled * (1.0 - walked);
        let served = 1.0 - skipped;
        Service {
            split_s: (mean_s - skipped * green_s(0.0)).max(0.0) + served * fixed.clearance_s(),
            served,
        }
    }
}
