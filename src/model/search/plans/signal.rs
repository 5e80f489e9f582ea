//! One controller as a retiming sees it: what may change, and the safe timings that a search starts from.

use super::bounds::Bounds;
use super::resolution::Resolution;
use super::{Impossible, Request};
use crate::model::control::safety::{Checker, Conflict};
use crate::model::control::{
    Control, Controller, ReferencePoint, SAME_S, Timing, USUAL_MIN_GREEN_S, whole_ms,
};
use crate::model::street::{Direction, LoadedStreet};

/// In mending a timing, every order of this many pairs of phases is tried.
const MOST_SWAPS: usize = 6;
/// Minimums that overrun a cycle by less than this still fit it.
const ROUNDING_S: f64 = 0.01;

pub struct RetimableSignal<'a> {
    pub place: usize,
    pub controller: &'a Controller,
    /// The timing in force, as fixed-time if that was asked for and can be made safe.
    pub before: Timing,
    /// `before`, or if that may not stay, the nearest timing that may.
    pub kept: Timing,
    /// `kept` in whole steps; and the same with a cycle, if it can have one.
    pub start: Timing,
    pub cyclic_start: Option<Timing>,
    pub may_change_offset: bool,
    pub may_change_splits: bool,
    pub may_change_cycle: bool,
    /// It is an actuated program, whose shortest and longest greens are what is tuned.
    pub tunes_actuation: bool,
    /// It would have got another control, under which a hazard that it has today may not stay.
    pub must_keep_control: bool,
    /// The pairs of phases that may lead or lag.
    pub swaps: Vec<[usize; 2]>,
    pub step: Resolution,
    /// What the control of `before` requires, unrounded.
    required: Bounds,
    /// Of new splits: without a cycle, and with one.
    bounds: [Bounds; 2],
    checker: Checker<'a>,
}

impl<'a> RetimableSignal<'a> {
    pub fn new(
        street: &'a LoadedStreet,
        place: usize,
        conflicts: &'a [Conflict],
        request: &Request,
    ) -> Result<Self, Impossible> {
        let controller = &street.controllers[place];
        let (locks, control) = (controller.locks, street.in_force.timings[place].control);
        let becomes_fixed = request.is_fixed_time
            && control != Control::FixedTime
            && !(locks.offset && locks.splits);
        if becomes_fixed {
            let mut signal = Self::under(Control::FixedTime, street, place, conflicts, request)?;
            if signal.find_starts() {
                return Ok(signal);
            }
        }
        let mut signal = Self::under(control, street, place, conflicts, request)?;
        if !signal.find_starts() {
            // No split that may change mends it, so all stay, and the answer names the hazard.
            (signal.may_change_splits, signal.may_change_cycle) = (false, false);
            signal.find_starts();
        }
        signal.must_keep_control |= becomes_fixed;
        Ok(signal)
    }

    fn under(
        control: Control,
        street: &'a LoadedStreet,
        place: usize,
        conflicts: &'a [Conflict],
        request: &Request,
    ) -> Result<Self, Impossible> {
        let (controller, changes, step) =
            (&street.controllers[place], request.changes, request.resolution);
        let in_force = &street.in_force.timings[place];
        let (locks, before) = (controller.locks, Timing { control, ..in_force.clone() });
        let is_actuated_program = controller.is_program && control == Control::Actuated;
        let is_open = street.has_traffic(place) && !locks.splits;
        let is_resplit = (changes.splits || changes.cycle) && is_open && !is_actuated_program;
        let checker = Checker::new(controller, in_force, conflicts, request.usual_green_s());
        let asked_s = request.min_green_s.filter(|_| is_resplit);
        let required = Bounds::new(controller, &checker, control, asked_s);
        let holds_cycle = !changes.cycle && before.has_cycle();
        let longest_s =
            if holds_cycle { before.cycle_s } else { request.max_cycle_s.unwrap_or(f64::MAX) };
        let bounds = match control {
            Control::Actuated => [
                required.rounded(controller, step, f64::MAX),
                Bounds::new(controller, &checker, Control::Coordinated, asked_s)
                    .rounded(controller, step, longest_s),
            ],
            _ => [(); 2].map(|()| required.rounded(controller, step, longest_s)),
        };
        let is_resplit = is_resplit && required.is_possible;
        let nearest_cycle_s = bounds[1].cycles_s[0];
        let overruns = holds_cycle && nearest_cycle_s > before.cycle_s + ROUNDING_S;
        if is_resplit && asked_s.is_some() && overruns {
            return Err(Impossible { controller: place, nearest_cycle_s });
        }
        let mut signal = Self {
            place,
            controller,
            kept: before.clone(),
            start: before.clone(),
            cyclic_start: None,
            before,
            may_change_offset: changes.offsets && street.has_traffic(place) && !locks.offset,
            may_change_splits: changes.splits && is_resplit,
            may_change_cycle: changes.cycle && is_resplit,
            tunes_actuation: changes.splits && is_open && is_actuated_program,
            must_keep_control: false,
            swaps: Vec::new(),
            step,
            required,
            bounds,
            checker,
        };
        if changes.order && is_open && !locks.order && !controller.is_program {
            signal.swaps = signal.left_turn_pairs(street);
        }
        Ok(signal)
    }

    /// Returns whether any timing under the control of `before` is safe.
    fn find_starts(&mut self) -> bool {
        let kept = Some(self.before.clone()).filter(|timing| self.accepts(timing));
        let Some(kept) = kept.or_else(|| self.nearest_safe(&self.before)) else { return false };
        self.start = self.nearest_safe(&kept).unwrap_or_else(|| kept.clone());
        self.cyclic_start = match kept.has_cycle() {
            true => Some(self.start.clone()),
            false if self.may_change_cycle => {
                self.nearest_safe(&Timing { control: Control::Coordinated, ..kept.clone() })
            }
            false => None,
        };
        self.kept = kept;
        self.must_keep_control = self.may_change_cycle && self.cyclic_start.is_none();
        let [shortest_s, longest_s] = self.cycles_s();
        self.may_change_cycle &= self.cyclic_start.is_some() && shortest_s < longest_s;
        true
    }

    /// `like` within its bounds and in whole steps, with lead and lag swapped only if they must be.
    fn nearest_safe(&self, like: &Timing) -> Option<Timing> {
        let swaps = &self.swaps[..self.swaps.len().min(MOST_SWAPS)];
        let mut choices: Vec<u32> = (0..1 << swaps.len()).collect();
        choices.sort_by_key(|choice| choice.count_ones());
        let [least_s, most_s] = self.bounds(like).cycles_s;
        let cycle_s = match self.may_change_cycle {
            true => self.step.nearest(like.cycle_s).max(self.step.up(least_s)).min(most_s),
            false => like.cycle_s,
        };
        choices.into_iter().find_map(|choice| {
            let chosen = swaps.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1);
            let mut timing =
                chosen.fold(like.clone(), |timing, (_, &pair)| self.reordered(&timing, pair));
            if self.may_change_splits || self.may_change_cycle {
                let wanted_s: Vec<f64> = like.splits_s().collect();
                timing = self.fit(&timing, &wanted_s, like.has_cycle().then_some(cycle_s))?;
            }
            (self.is_safe(&timing) && (choice == 0 || self.has_clear_reference(&timing)))
                .then_some(timing)
        })
    }

    pub fn is_safe(&self, timing: &Timing) -> bool {
        self.checker.check(timing).is_ok()
    }

    /// It is safe, and where splits may change, none is under what it must have.
    pub fn accepts(&self, timing: &Timing) -> bool {
        let is_resplit = self.may_change_splits || self.may_change_cycle;
        (!is_resplit || self.required.has_least_splits(timing)) && self.is_safe(timing)
    }

    /// Whether the timing in force must change for safety, and not only for a green that was asked for.
    pub fn needs_mending(&self) -> bool {
        let control = self.before.control;
        let is_short = |(place, split_s): (usize, f64)| {
            split_s < self.checker.least_split_s(control, place) - SAME_S
        };
        self.kept != self.before
            && (!self.is_safe(&self.before) || self.before.splits_s().enumerate().any(is_short))
    }

    pub fn bounds(&self, timing: &Timing) -> &Bounds {
        &self.bounds[usize::from(timing.has_cycle())]
    }

    /// The least and greatest cycle that it can run.
    pub fn cycles_s(&self) -> [f64; 2] {
        self.bounds[1].cycles_s
    }

    /// A left-turn phase and the one other phase of its ring and barrier, where no turn runs in both.
    fn left_turn_pairs(&self, street: &LoadedStreet) -> Vec<[usize; 2]> {
        let groups = &street.lane_groups[street.groups_of(self.place)];
        let turns = || {
            let all = groups.iter().flat_map(|group| street.roads[group.road].turns.clone());
            all.map(|turn| &street.turns[turn])
                .filter_map(|turn| Some((turn.direction, street.head(turn.head?))))
        };
        let is_left = |phase: usize| {
            let served =
                || turns().filter(|(_, head)| head.green_phases().any(|green| green == phase));
            served().any(|(direction, _)| direction == Direction::Left)
                && served().all(|(direction, _)| direction != Direction::Through)
        };
        let rings = self.controller.sequence(&self.before.order).into_iter().flatten();
        let may_swap = |&[a, b]: &[usize; 2]| {
            is_left(a) != is_left(b)
                && !(self.controller.is_held(a) || self.controller.is_held(b))
                && !turns()
                    .any(|(_, head)| head.protected.contains(&a) && head.protected.contains(&b))
        };
        rings.filter_map(|ring| ring.try_into().ok()).filter(may_swap).collect()
    }

    /// `timing` with a pair's lead and lag swapped, and its barriers where they were.
    fn reordered(&self, timing: &Timing, pair: [usize; 2]) -> Timing {
        let mut new = timing.clone();
        let [first, second] =
            pair.map(|phase| timing.order.iter().position(|&other| other == phase).unwrap_or(0));
        new.order.swap(first, second);
        if self.may_change_offset {
            let first_start_s = |timing: &Timing| {
                let spans = self.controller.phase_times(timing).spans;
                spans.iter().map(|span| span.start_s).fold(f64::MAX, f64::min)
            };
            let offset_s = timing.offset_s + first_start_s(timing) - first_start_s(&new);
            self.set_offset(&mut new, offset_s);
        }
        new
    }

    /// `None` if that is not safe.
    pub fn swapped(&self, timing: &Timing, pair: [usize; 2]) -> Option<Timing> {
        Some(self.reordered(timing, pair))
            .filter(|new| self.is_safe(new) && self.has_clear_reference(new))
    }

    /// An offset to the end of two phases is ambiguous unless they end together.
    fn has_clear_reference(&self, timing: &Timing) -> bool {
        let spans = self.controller.phase_times(timing).spans;
        let phases = &self.controller.reference_phases;
        let ends_too =
            |&phase: &usize| (spans[phase].end_s - spans[phases[0]].end_s).abs() < SAME_S;
        self.controller.reference_point != ReferencePoint::End || phases.iter().all(ends_too)
    }

    /// Within the cycle, and in whole steps. A locked offset only wraps.
    pub fn set_offset(&self, timing: &mut Timing, offset_s: f64) {
        let cycle_s = timing.cycle_s;
        let wrapped_s = |offset_s: f64| whole_ms(offset_s.rem_euclid(cycle_s)) % cycle_s;
        let nearest_s = self.step.nearest(offset_s.rem_euclid(cycle_s));
        timing.offset_s = match self.may_change_offset {
            true => wrapped_s(if nearest_s < cycle_s { nearest_s } else { 0.0 }),
            false if cycle_s == self.before.cycle_s => self.before.offset_s,
            false => wrapped_s(self.before.offset_s),
        };
    }
}

impl Request {
    /// The shortest green of a phase that has no minimum of its own.
    pub fn usual_green_s(&self) -> f64 {
        self.min_green_s.unwrap_or(USUAL_MIN_GREEN_S).min(USUAL_MIN_GREEN_S)
    }
}
