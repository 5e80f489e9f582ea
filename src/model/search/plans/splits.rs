//! The profile model's search at one controller: time from one phase to another, and lead or lag.

use super::signal::RetimableSignal;
use crate::model::control::Timing;
use crate::model::network::{Costs, Cycle, LinkMeasures, Storage};
use crate::model::street::{GroupMeasures, LoadedStreet};
use crate::model::{SECONDS_PER_HOUR, sort_by_number};

const STEPS_S: [f64; 3] = [6.0, 2.0, 1.0];
const MOST_SWEEPS: usize = 12;
/// A smaller share of the cost is no gain.
const LEAST_GAIN: f64 = 1e-6;
/// Splits by flow share out this much of the cycle as green, and count a phase with no flow at this ratio.
const GREEN_SHARE: f64 = 0.8;
const LEAST_RATIO: f64 = 1e-3;

/// What reaches a controller's lane groups in each step of its group's cycle, on the common clock.
pub struct Arrivals {
    pub cycle: Cycle,
    pub profiles: Vec<Option<Vec<f64>>>,
}

/// The index of each of a controller's lane groups. Without `arrivals`, traffic comes evenly.
pub fn local_indices(
    street: &LoadedStreet,
    controller: usize,
    timing: &Timing,
    arrivals: Option<&Arrivals>,
) -> Vec<f64> {
    let service = street.service(controller, timing);
    let cycle_s = service.times.cycle_s;
    let cycle = arrivals.map_or_else(|| Cycle::of(cycle_s), |arrivals| arrivals.cycle);
    let costs = Costs { stop_penalty_s: 0.0, random_delay_period_s: None };
    let groups = &street.lane_groups[street.groups_of(controller)];
    let offset_steps = (timing.offset_s / cycle.step_s).round().rem_euclid(cycle.steps as f64);
    let index = |place: usize| {
        let (group, served) = (&groups[place], &service.lane_groups[place]);
        let even = || vec![group.flow_vph * cycle.step_s / SECONDS_PER_HOUR; cycle.steps];
        let mut profile = arrivals.and_then(|all| all.profiles[place].clone()).unwrap_or_else(even);
        profile.rotate_left(offset_steps as usize);
        let stop_line = served.0.stop_line(cycle_s, cycle);
        let queue = LinkMeasures::new(&stop_line, &profile, 1.0, cycle, costs);
        let spillback_veh = group.storage_veh.map_or(0.0, |vehicles| {
            Storage::new(vehicles, &stop_line, cycle).spillback_veh(&stop_line, &profile, &queue)
        });
        GroupMeasures::new(group, served, &queue.with_spillback(spillback_veh, 1.0), cycle_s)
            .performance_index()
    };
    (0..groups.len()).map(index).collect()
}

impl RetimableSignal<'_> {
    /// Splits in proportion to flow over saturation flow (Webster 1958).
    pub fn by_flow(&self, street: &LoadedStreet, cycle_s: f64) -> Option<Timing> {
        let like = self.cyclic_start.as_ref().filter(|_| self.may_change_splits)?;
        let demands = street.phase_demands(self.place);
        let ratio = |phase: usize| demands[phase].lane_vph / demands[phase].saturation_vph.max(1.0);
        let sequence = self.controller.sequence(&like.order);
        let ring_ratio = |ring: &Vec<usize>| ring.iter().map(|&phase| ratio(phase)).sum::<f64>();
        let critical = |rings: &Vec<_>| rings.iter().map(ring_ratio).fold(LEAST_RATIO, f64::max);
        let all_critical: f64 = sequence.iter().map(critical).sum();
        let mut wanted_s = vec![0.0; demands.len()];
        for rings in &sequence {
            let green_s = GREEN_SHARE * cycle_s * critical(rings) / all_critical;
            for ring in rings {
                let all = ring_ratio(ring) + LEAST_RATIO * ring.len() as f64;
                for &phase in ring {
                    let share_s = green_s * (ratio(phase) + LEAST_RATIO) / all;
                    wanted_s[phase] = self.controller.phases[phase].clearance_s() + share_s;
                }
            }
        }
        self.fit(like, &wanted_s, Some(cycle_s))
    }

    /// Each is the phases that gain a step, and those that lose it.
    fn transfers(&self, timing: &Timing) -> Vec<[Vec<usize>; 2]> {
        let (mut sequence, bounds) = (self.controller.sequence(&timing.order), self.bounds(timing));
        let spare_s = |phase: usize| timing.phases[phase].split_s - bounds.splits_s[phase][0];
        // In each ring, the phases that can change, those with most to spare first.
        for ring in sequence.iter_mut().flatten() {
            ring.retain(|&phase| bounds.is_adjustable(phase));
            sort_by_number(ring, |&phase| -spare_s(phase));
        }
        let mut transfers = Vec::new();
        for ring in sequence.iter().flatten() {
            // In a long program, time passes by way of the two longest phases.
            for (place, &a) in ring.iter().enumerate().take(2) {
                for &b in &ring[place + 1..] {
                    transfers.extend([[vec![a], vec![b]], [vec![b], vec![a]]]);
                }
            }
        }
        let ends = |barrier: usize, end: fn(&[usize]) -> Option<&usize>| -> Vec<usize> {
            sequence[barrier].iter().filter_map(|ring| end(ring)).copied().collect()
        };
        for taker in 0..sequence.len() {
            let [longest, shortest] = [<[_]>::first, <[_]>::last].map(|end| ends(taker, end));
            for giver in (0..sequence.len()).filter(|&giver| giver != taker) {
                let givers = ends(giver, <[_]>::first);
                transfers.push([longest.clone(), givers.clone()]);
                transfers.extend((shortest != longest).then(|| [shortest.clone(), givers]));
            }
        }
        transfers
    }

    /// Takes every move that lowers `cost`. Where platoons arrive, `is_placed`, the offset moves too.
    pub fn descend(
        &self,
        start: Timing,
        is_placed: bool,
        cost: &dyn Fn(&Timing) -> f64,
    ) -> (Timing, f64) {
        let (mut least, mut best) = (cost(&start), start);
        let moves_offset = is_placed && self.may_change_offset;
        for (size, step_s) in STEPS_S.into_iter().enumerate().skip(usize::from(is_placed)) {
            let step_s = self.step.up(step_s);
            for _ in 0..MOST_SWEEPS {
                let before = least;
                let mut offer = |timing: Option<Timing>, shifts_s: &[f64], best: &mut Timing| {
                    let Some(timing) = timing else { return };
                    for shift_s in if moves_offset { shifts_s } else { &shifts_s[..1] } {
                        let mut shifted = timing.clone();
                        self.set_offset(&mut shifted, timing.offset_s + shift_s);
                        let found = if shifted == *best { least } else { cost(&shifted) };
                        if found < least * (1.0 - LEAST_GAIN) {
                            (*best, least) = (shifted, found);
                        }
                    }
                };
                let transfers = self.transfers(&best).into_iter();
                for [takers, givers] in transfers.filter(|_| self.may_change_splits) {
                    let mut wanted_s: Vec<f64> = best.splits_s().collect();
                    takers.iter().for_each(|&phase| wanted_s[phase] += step_s);
                    givers.iter().for_each(|&phase| wanted_s[phase] -= step_s);
                    let moved = self.fit(&best, &wanted_s, Some(best.cycle_s));
                    let moved = moved.filter(|moved| moved.phases != best.phases);
                    offer(moved, &[0.0, -step_s, step_s], &mut best);
                }
                for &pair in self.swaps.iter().filter(|_| is_placed && size == 1) {
                    let by_s =
                        best.phases[pair[0]].split_s.min(best.phases[pair[1]].split_s).round();
                    offer(self.swapped(&best, pair), &[0.0, -by_s, by_s], &mut best);
                }
                offer(Some(best.clone()).filter(|_| moves_offset), &[-step_s, step_s], &mut best);
                if least == before {
                    break;
                }
            }
        }
        (best, least)
    }
}
