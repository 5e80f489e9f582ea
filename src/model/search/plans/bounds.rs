//! The least and greatest split of each phase, under one kind of control.

use super::resolution::Resolution;
use crate::model::control::safety::Checker;
use crate::model::control::{Control, Controller, SAME_S, Timing, whole_ms};

/// Stands for no bound on a split.
const UNBOUNDED_S: f64 = 3600.0;
/// A split that the search cuts keeps at least this much green.
const SHORTEST_GREEN_S: f64 = 1.0;
/// What adding splits may leave.
const ROUNDING_S: f64 = 1e-6;

#[derive(Clone)]
pub struct Bounds {
    /// By phase, the least and greatest split; and likewise of the cycle.
    pub splits_s: Vec<[f64; 2]>,
    pub cycles_s: [f64; 2],
    /// Whether the rings can meet at every barrier.
    pub is_possible: bool,
}

impl Bounds {
    /// `asked_s` is a shortest green that holds for every phase that may change.
    pub fn new(
        controller: &Controller,
        checker: &Checker,
        control: Control,
        asked_s: Option<f64>,
    ) -> Self {
        let of_phase = |place: usize, rests: bool| {
            let (phase, set) = (&controller.phases[place], checker.in_force.phases[place]);
            if phase.is_fixed {
                return [set.split_s; 2];
            }
            if let Some(splits_s) = checker.held_splits_s(control, place) {
                return [splits_s[usize::from(rests)]; 2];
            }
            let most_s =
                set.max_green_s.map_or(UNBOUNDED_S, |green_s| green_s + phase.clearance_s());
            let most_s = most_s.max(set.split_s);
            let floor_s = (phase.clearance_s() + SHORTEST_GREEN_S).min(set.split_s);
            let asked_s =
                asked_s.map_or(0.0, |green_s| (green_s + phase.clearance_s()).min(most_s));
            [checker.least_split_s(control, place).max(floor_s).max(asked_s), most_s]
        };
        let with = |rests: bool| {
            let mut splits_s: Vec<[f64; 2]> =
                (0..controller.phases.len()).map(|place| of_phase(place, rests)).collect();
            pin_beside_held(controller, checker.in_force, &mut splits_s);
            leave_time_to_cross(controller, checker.in_force, control, &mut splits_s);
            Self::of(controller, splits_s)
        };
        // A held phase of a ring that is short today is given the time that it already rests.
        Some(with(false)).filter(|bounds| bounds.is_possible).unwrap_or_else(|| with(true))
    }

    fn of(controller: &Controller, splits_s: Vec<[f64; 2]>) -> Self {
        let mut bounds = Self { splits_s, cycles_s: [0.0; 2], is_possible: true };
        let listed: Vec<usize> = (0..controller.phases.len()).collect();
        let barriers = bounds.barriers_s(&controller.sequence(&listed));
        bounds.cycles_s =
            [0, 1].map(|end| whole_ms(barriers.iter().map(|bounds_s| bounds_s[end]).sum()));
        let mut all = barriers.iter().chain(&bounds.splits_s);
        bounds.is_possible = all.all(|[least_s, most_s]| *least_s <= most_s + ROUNDING_S);
        bounds
    }

    /// With minimums rounded up, unless the cycle would then be above `longest_s`.
    pub fn rounded(&self, controller: &Controller, step: Resolution, longest_s: f64) -> Self {
        let splits_s = self.splits_s.iter().map(|&bounds_s| step.within(bounds_s)).collect();
        let rounded = Self::of(controller, splits_s);
        let fits = rounded.cycles_s[0] <= longest_s.max(self.cycles_s[0]);
        let is_refused = self.cycles_s[0] > longest_s;
        if rounded.is_possible && (fits || is_refused) { rounded } else { self.clone() }
    }

    pub fn barriers_s(&self, sequence: &[Vec<Vec<usize>>]) -> Vec<[f64; 2]> {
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

    pub fn is_adjustable(&self, phase: usize) -> bool {
        self.splits_s[phase][0] < self.splits_s[phase][1]
    }

    pub fn has_least_splits(&self, timing: &Timing) -> bool {
        let mut splits_s = timing.splits_s().zip(&self.splits_s);
        splits_s.all(|(split_s, [least_s, _])| split_s >= least_s - ROUNDING_S)
    }
}

/// A phase that runs wholly beside a held one could change only by moving another's overlap with it.
fn pin_beside_held(controller: &Controller, old: &Timing, splits_s: &mut [[f64; 2]]) {
    let spans = controller.phase_times(old).spans;
    let keeps_length = |held: usize, splits_s: &[[f64; 2]]| {
        controller.is_held(held) && (splits_s[held][0] - spans[held].length_s()).abs() < SAME_S
    };
    for phase in 0..spans.len() {
        let covers = |held: usize| {
            held != phase
                && spans[held].start_s <= spans[phase].start_s + SAME_S
                && spans[phase].end_s <= spans[held].end_s + SAME_S
                && keeps_length(held, splits_s)
        };
        let length_s = whole_ms(spans[phase].length_s());
        let [least_s, most_s] = splits_s[phase];
        if !controller.is_program
            && (least_s..=most_s).contains(&length_s)
            && (0..spans.len()).any(covers)
        {
            splits_s[phase] = [length_s; 2];
        }
    }
}

/// Each phase of a crossing's green keeps the same share of what it could give up.
fn leave_time_to_cross(
    controller: &Controller,
    old: &Timing,
    control: Control,
    splits_s: &mut [[f64; 2]],
) {
    for crossing in &controller.crossings {
        for run in controller.green_runs(&crossing.phases) {
            let given_s = |&phase: &usize| splits_s[phase][0].max(old.phases[phase].split_s);
            let given_s: Vec<f64> = run.iter().map(given_s).collect();
            let least_s: f64 = run.iter().map(|&phase| splits_s[phase][0]).sum();
            let all_given_s: f64 = given_s.iter().sum();
            let kept = (crossing.walking_s() - least_s) / (all_given_s - least_s).max(1e-9);
            for (&phase, given_s) in run.iter().zip(given_s) {
                let least_s = &mut splits_s[phase][0];
                let raised_s = *least_s + kept.clamp(0.0, 1.0) * (given_s - *least_s);
                *least_s = (raised_s - 1e-9).ceil().clamp(*least_s, given_s);
            }
            // A green that is too short today may stay so only under the same control.
            let mut missing_s =
                if control == old.control { 0.0 } else { crossing.walking_s() - all_given_s };
            for &phase in &run {
                let [least_s, most_s] = &mut splits_s[phase];
                let added_s = missing_s.ceil().min(*most_s - *least_s).max(0.0);
                (*least_s, missing_s) = (*least_s + added_s, missing_s - added_s);
            }
        }
    }
}
