//! What may change at one controller, and between which bounds.

use super::Request;
use super::hazards::Hazards;
use crate::model::control::safety::Conflict;
use crate::model::control::{
    Control, Controller, ReferencePoint, SAME_S, Timing, USUAL_MIN_GREEN_S, WALKING_MPS,
};
use crate::model::street::{Direction, Street};

/// Stands for no bound on a split.
const UNBOUNDED_S: f64 = 3600.0;

pub struct Freedom<'a> {
    pub place: usize,
    pub controller: &'a Controller,
    /// The timing in force, as fixed-time if that was asked for.
    pub before: Timing,
    pub may_change_offset: bool,
    pub may_change_splits: bool,
    pub may_change_cycle: bool,
    /// It is an actuated program, whose shortest and longest greens are what is tuned.
    pub tunes_actuation: bool,
    /// By phase, the least and greatest split; and likewise of the cycle.
    pub splits_s: Vec<[f64; 2]>,
    pub cycles_s: [f64; 2],
    /// The pairs of phases that may lead or lag.
    pub swaps: Vec<[usize; 2]>,
    pub hazards: Hazards,
}

impl<'a> Freedom<'a> {
    pub fn new(
        street: &'a Street,
        place: usize,
        conflicts: &[Conflict],
        request: &Request,
    ) -> Self {
        let (controller, changes) = (&street.controllers[place], request.changes);
        let (locks, mut before) = (controller.locks, controller.in_force.clone());
        if request.is_fixed_time && !(locks.offset && locks.splits) {
            before.control = Control::FixedTime;
        }
        let is_actuated_program = controller.is_program && before.control == Control::Actuated;
        let is_open = street.has_traffic(place) && !locks.splits;
        let mut freedom = Self {
            place,
            controller,
            may_change_offset: changes.offsets && street.has_traffic(place) && !locks.offset,
            may_change_splits: changes.splits && is_open && !is_actuated_program,
            may_change_cycle: changes.cycle && is_open && !is_actuated_program,
            tunes_actuation: changes.splits && is_open && is_actuated_program,
            splits_s: Vec::new(),
            cycles_s: [0.0; 2],
            swaps: Vec::new(),
            hazards: Hazards::new(controller, conflicts),
            before,
        };
        freedom.splits_s = freedom.split_bounds(
            request.min_green_s,
            freedom.may_change_splits || freedom.may_change_cycle,
        );
        let barriers = freedom.barrier_bounds_s(&controller.sequence(&freedom.before.order));
        freedom.cycles_s = [0, 1].map(|end| {
            (barriers.iter().map(|bounds_s| bounds_s[end]).sum::<f64>() * 1e3).round() / 1e3
        });
        if barriers.iter().any(|[least_s, most_s]| least_s > most_s)
            || freedom.cycles_s[0] >= freedom.cycles_s[1]
        {
            (freedom.may_change_splits, freedom.may_change_cycle) = (false, false);
        }
        if changes.order && is_open && !locks.order && !controller.is_program {
            freedom.swaps = freedom.left_turn_pairs(street);
        }
        freedom
    }

    /// A minimum that was asked for holds for every green. Otherwise none need be longer than it is now.
    fn split_bounds(&self, asked_s: Option<f64>, is_changing: bool) -> Vec<[f64; 2]> {
        let controller = self.controller;
        let serves_traffic = |phase: usize| {
            controller.heads.iter().any(|head| head.green_phases().any(|own| own == phase))
        };
        let bounds = |(place, (phase, set)): (
            usize,
            (&crate::model::control::Phase, &crate::model::control::PhaseTiming),
        )| {
            let beside = (0..controller.phases.len())
                .filter(|&other| controller.phases[other].barrier == phase.barrier);
            // What a hold for trams or a phase for walkers alone needs is not in the counts.
            let is_unknown = if controller.is_program {
                !serves_traffic(place)
                    && controller.crossings.iter().all(|crossing| !crossing.phases.contains(&place))
            } else {
                !beside.into_iter().any(serves_traffic)
            };
            if phase.is_fixed || (is_unknown && phase.pedestrian_green_s() == 0.0) {
                return [set.split_s; 2];
            }
            let green_s = set
                .min_green_s
                .or(asked_s)
                .unwrap_or(USUAL_MIN_GREEN_S)
                .max(phase.pedestrian_green_s());
            let least_s = phase.min_split_s.unwrap_or(0.0).max(
                phase.clearance_s()
                    + if phase.min_split_s.is_some() {
                        set.min_green_s.unwrap_or(1.0)
                    } else {
                        green_s
                    },
            );
            let most_s = set
                .max_green_s
                .map_or(UNBOUNDED_S, |most_s| most_s + phase.clearance_s())
                .max(set.split_s);
            let asked_s = asked_s
                .filter(|_| is_changing)
                .map_or(0.0, |green_s| green_s + phase.clearance_s());
            [least_s.max(1.0).min(set.split_s).max(asked_s.min(most_s)), most_s]
        };
        let mut all: Vec<[f64; 2]> =
            controller.phases.iter().zip(&self.before.phases).enumerate().map(bounds).collect();
        for (run, needed_s) in self.crossing_runs() {
            let [least_s, given_s] = [
                run.iter().map(|&phase| all[phase][0]).sum::<f64>(),
                run.iter().map(|&phase| all[phase][0].max(self.before.phases[phase].split_s)).sum(),
            ];
            // Each phase of the run keeps the same share of what it could give up.
            let kept = ((needed_s - least_s) / (given_s - least_s).max(1e-9)).clamp(0.0, 1.0);
            for phase in run {
                let split_s = self.before.phases[phase].split_s.max(all[phase][0]);
                all[phase][0] = (all[phase][0] + kept * (split_s - all[phase][0]) - 1e-9)
                    .ceil()
                    .clamp(all[phase][0], split_s);
            }
        }
        all
    }

    /// Each unbroken green of a crossing, and the time to walk it.
    fn crossing_runs(&self) -> Vec<(Vec<usize>, f64)> {
        let mut runs = Vec::new();
        for crossing in &self.controller.crossings {
            let mut order = self.before.order.clone();
            let Some(red) = order.iter().position(|phase| !crossing.phases.contains(phase)) else {
                continue;
            };
            order.rotate_left(red);
            let greens =
                order.split(|phase| !crossing.phases.contains(phase)).filter(|run| !run.is_empty());
            runs.extend(greens.map(|run| (run.to_vec(), crossing.length_m / WALKING_MPS)));
        }
        runs
    }

    pub fn barrier_bounds_s(&self, sequence: &[Vec<Vec<usize>>]) -> Vec<[f64; 2]> {
        let ring_s = |ring: &Vec<usize>, end: usize| {
            ring.iter().map(|&phase| self.splits_s[phase][end]).sum::<f64>()
        };
        let barrier = |rings: &Vec<Vec<usize>>| {
            rings.iter().fold([0.0, f64::MAX], |[least_s, most_s], ring| {
                [ring_s(ring, 0).max(least_s), ring_s(ring, 1).min(most_s)]
            })
        };
        sequence.iter().map(barrier).collect()
    }

    /// A left-turn phase and the one other phase of its ring and barrier, where no turn runs in both.
    fn left_turn_pairs(&self, street: &Street) -> Vec<[usize; 2]> {
        let roads: std::collections::BTreeSet<usize> = street.lane_groups
            [street.groups_of(self.place)]
        .iter()
        .map(|group| group.road)
        .collect();
        let turns = || {
            roads
                .iter()
                .flat_map(|&road| &street.turns[street.roads[road].turns.clone()])
                .filter_map(|turn| Some((turn.direction, street.head(turn.head?))))
        };
        let is_left = |phase: usize| {
            let served = || turns().filter(|(_, head)| head.green_phases().any(|own| own == phase));
            served().any(|(direction, _)| direction == Direction::Left)
                && served().all(|(direction, _)| direction != Direction::Through)
        };
        let rings = self.controller.sequence(&self.before.order).into_iter().flatten();
        let pairs = rings.filter_map(|ring| <[usize; 2]>::try_from(ring).ok());
        pairs
            .filter(|pair| {
                is_left(pair[0]) != is_left(pair[1])
                    && !turns()
                        .any(|(_, head)| pair.iter().all(|phase| head.protected.contains(phase)))
            })
            .collect()
    }

    pub fn is_adjustable(&self, phase: usize) -> bool {
        self.splits_s[phase][0] < self.splits_s[phase][1]
    }

    pub fn has_least_splits(&self, timing: &Timing) -> bool {
        !(self.may_change_splits || self.may_change_cycle)
            || timing
                .splits_s()
                .zip(&self.splits_s)
                .all(|(split_s, [least_s, _])| split_s >= least_s - 1e-6)
    }

    /// How it is controlled once it has a cycle.
    pub fn cyclic_control(&self) -> Control {
        if self.before.control == Control::Actuated {
            Control::Coordinated
        } else {
            self.before.control
        }
    }

    /// `timing` with a pair's lead and lag swapped and its barriers where they were, if that is safe.
    pub fn swapped(&self, timing: &Timing, pair: [usize; 2]) -> Option<Timing> {
        let mut new = timing.clone();
        let [first, second] =
            pair.map(|phase| timing.order.iter().position(|&own| own == phase).unwrap_or(0));
        new.order.swap(first, second);
        if self.may_change_offset {
            let first_start_s = |timing: &Timing| {
                self.controller
                    .schedule(timing)
                    .spans
                    .iter()
                    .map(|span| span.start_s)
                    .fold(f64::MAX, f64::min)
            };
            let offset_s = timing.offset_s + first_start_s(timing) - first_start_s(&new);
            self.set_offset(&mut new, offset_s);
        }
        (self.hazards.allow(self.controller, &new) && self.has_clear_reference(&new)).then_some(new)
    }

    /// An offset to the end of two phases is ambiguous unless they end together.
    fn has_clear_reference(&self, timing: &Timing) -> bool {
        let (spans, phases) =
            (self.controller.schedule(timing).spans, &self.controller.reference_phases);
        self.controller.reference_point != ReferencePoint::End
            || phases
                .iter()
                .all(|&phase| (spans[phase].end_s - spans[phases[0]].end_s).abs() < SAME_S)
    }

    /// Within the cycle, and in tenths of a second. A locked offset only wraps.
    pub fn set_offset(&self, timing: &mut Timing, offset_s: f64) {
        let wanted_s = if self.may_change_offset {
            (offset_s.rem_euclid(timing.cycle_s) * 10.0).round() / 10.0
        } else {
            self.before.offset_s
        };
        let is_as_before = !self.may_change_offset && timing.cycle_s == self.before.cycle_s;
        timing.offset_s = if is_as_before {
            wanted_s
        } else {
            (wanted_s.rem_euclid(timing.cycle_s) * 1e3).round() / 1e3 % timing.cycle_s
        };
    }
}
