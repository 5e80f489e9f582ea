//! The profile model's search at one controller: time from one phase to another, and lead or lag.

use super::freedom::Freedom;
use crate::model::control::Timing;
use crate::model::network::{Costs, Cycle, LinkMeasures, Storage};
use crate::model::street::{GroupMeasures, LoadedStreet};

const STEPS_S: [f64; 3] = [6.0, 2.0, 1.0];
const MOST_SWEEPS: usize = 12;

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
    let own_s = service.times.cycle_s;
    let cycle = arrivals.map_or_else(|| Cycle::of(own_s), |arrivals| arrivals.cycle);
    let costs = Costs { stop_penalty_s: 0.0, random_delay_period_s: None };
    let index = |(place, (group, served)): (
        usize,
        (&crate::model::street::LaneGroup, &(crate::model::street::Discharge, f64)),
    )| {
        let mut profile = match arrivals.and_then(|arrivals| arrivals.profiles[place].clone()) {
            Some(profile) => profile,
            None => {
                vec![group.flow_vph * cycle.step_s / crate::model::SECONDS_PER_HOUR; cycle.steps]
            }
        };
        profile.rotate_left(
            (timing.offset_s / cycle.step_s).round().rem_euclid(cycle.steps as f64) as usize,
        );
        let stop_line = served.0.stop_line(own_s, cycle);
        let queue = LinkMeasures::new(&stop_line, &profile, 1.0, cycle, costs);
        let spillback_veh = group.storage_veh.map_or(0.0, |vehicles| {
            Storage::new(vehicles, &stop_line, cycle).spillback_veh(&stop_line, &profile, &queue)
        });
        GroupMeasures::new(group, served, &queue.with_spillback(spillback_veh, 1.0), own_s)
            .performance_index()
    };
    street.lane_groups[street.groups_of(controller)]
        .iter()
        .zip(&service.lane_groups)
        .enumerate()
        .map(index)
        .collect()
}

impl Freedom<'_> {
    /// Splits in proportion to flow over saturation flow (Webster 1958).
    pub fn by_flow(&self, street: &LoadedStreet, cycle_s: f64) -> Option<Timing> {
        let (like, demands) = (self.cyclic_start.as_ref()?, street.phase_demands(self.place));
        let ratio = |phase: usize| demands[phase].lane_vph / demands[phase].saturation_vph.max(1.0);
        let sequence = self.controller.sequence(&like.order);
        let ring_ratio = |ring: &Vec<usize>| ring.iter().map(|&phase| ratio(phase)).sum::<f64>();
        let critical: Vec<f64> = sequence
            .iter()
            .map(|rings| rings.iter().map(ring_ratio).fold(1e-3, f64::max))
            .collect();
        let mut wanted_s = vec![0.0; demands.len()];
        for (rings, own) in sequence.iter().zip(&critical) {
            let green_s = 0.8 * cycle_s * own / critical.iter().sum::<f64>();
            for (ring, &phase) in
                rings.iter().flat_map(|ring| ring.iter().map(move |phase| (ring, phase)))
            {
                wanted_s[phase] = self.controller.phases[phase].clearance_s()
                    + green_s * (ratio(phase) + 1e-3)
                        / (ring_ratio(ring) + 1e-3 * ring.len() as f64);
            }
        }
        self.fit(like, &wanted_s, Some(cycle_s))
    }

    /// Each is the phases that gain a step, and those that lose it.
    fn transfers(&self, timing: &Timing) -> Vec<[Vec<usize>; 2]> {
        let (sequence, bounds) = (self.controller.sequence(&timing.order), self.bounds(timing));
        let adjustable = |ring: &Vec<usize>| -> Vec<usize> {
            let mut phases: Vec<usize> =
                ring.iter().copied().filter(|&phase| bounds.is_adjustable(phase)).collect();
            phases.sort_by(|&a, &b| {
                (timing.phases[b].split_s - bounds.splits_s[b][0])
                    .total_cmp(&(timing.phases[a].split_s - bounds.splits_s[a][0]))
            });
            phases
        };
        let mut transfers = Vec::new();
        for phases in sequence.iter().flatten().map(adjustable) {
            // In a long program, time passes by way of the two longest phases.
            for (place, &a) in phases.iter().enumerate().take(2) {
                transfers.extend(
                    phases[place + 1..]
                        .iter()
                        .flat_map(|&b| [[vec![a], vec![b]], [vec![b], vec![a]]]),
                );
            }
        }
        let ends = |rings: &Vec<Vec<usize>>, is_longest: bool| -> Vec<usize> {
            rings
                .iter()
                .map(adjustable)
                .filter_map(|phases| {
                    if is_longest { phases.first().copied() } else { phases.last().copied() }
                })
                .collect()
        };
        for (taker, giver) in sequence
            .iter()
            .flat_map(|a| sequence.iter().map(move |b| (a, b)))
            .filter(|(a, b)| a != b)
        {
            let both = [true, false].map(|is_longest| [ends(taker, is_longest), ends(giver, true)]);
            let distinct = 1 + usize::from(both[0] != both[1]);
            transfers.extend(both.into_iter().take(distinct));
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
                    for (mut timing, shift_s) in timing
                        .iter()
                        .cloned()
                        .cycle()
                        .zip(shifts_s)
                        .take(if moves_offset { usize::MAX } else { 1 })
                    {
                        let offset_s = timing.offset_s + shift_s;
                        self.set_offset(&mut timing, offset_s);
                        let own = if timing == *best { least } else { cost(&timing) };
                        if own < least * (1.0 - 1e-6) {
                            (*best, least) = (timing, own);
                        }
                    }
                };
                for [takers, givers] in
                    self.transfers(&best).into_iter().filter(|_| self.may_change_splits)
                {
                    let mut wanted_s: Vec<f64> = best.splits_s().collect();
                    takers.iter().for_each(|&phase| wanted_s[phase] += step_s);
                    givers.iter().for_each(|&phase| wanted_s[phase] -= step_s);
                    let moved = self
                        .fit(&best, &wanted_s, Some(best.cycle_s))
                        .filter(|moved| moved.phases != best.phases);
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
