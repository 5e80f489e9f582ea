//! How long each phase must last, and which must stay as they are.

use super::{Checker, Rule, TOLERANCE_S, require, same};
use crate::model::control::{Control, Crossing, Timing, WALKING_MPS};

impl Checker<'_> {
    /// What a phase needs, whatever it has now. `usual_green_s` stands in where it states no minimum
    /// of any kind. An agency's minimum split only ever adds to that.
    pub(super) fn minimum_split_s(&self, place: usize, usual_green_s: f64) -> f64 {
        let phase = &self.controller.phases[place];
        let walk_s = phase.pedestrian_green_s();
        if phase.is_fixed {
            return walk_s + phase.clearance_s();
        }
        let is_open = phase.min_split_s.is_none() && !self.is_held[place];
        let green_s = self.in_force.phases[place].min_green_s;
        let green_s = green_s.unwrap_or(if is_open { usual_green_s } else { 0.0 });
        (green_s.max(walk_s) + phase.clearance_s()).max(phase.min_split_s.unwrap_or(0.0))
    }

    /// Many real controllers run a split under its minimum. It may stay so, under the same control,
    /// unless its walk is served in every cycle.
    fn may_stay_short(&self, control: Control, place: usize) -> bool {
        control == self.in_force.control && !self.controller.always_walks(control, place)
    }

    /// The shortest split that passes, in a timing whose splits or control are new.
    pub fn least_split_s(&self, control: Control, place: usize) -> f64 {
        let minimum_s = self.minimum_split_s(place, self.min_green_s);
        match self.may_stay_short(control, place) {
            true => minimum_s.min(self.in_force.phases[place].split_s),
            false => minimum_s,
        }
    }

    /// The splits that a held phase may have: its own, or what it lasts where its ring is the
    /// shorter. One that is under its minimum gets that, in whole seconds.
    pub fn held_splits_s(&self, control: Control, place: usize) -> Option<[f64; 2]> {
        let least_s = self.least_split_s(control, place);
        let kept = |split_s: f64| match split_s < least_s - TOLERANCE_S {
            true => (least_s - TOLERANCE_S).ceil(),
            false => split_s,
        };
        let split_s = self.in_force.phases[place].split_s;
        self.is_held[place].then(|| [split_s, self.running_now.length_s(place)].map(kept))
    }

    pub(super) fn check_split(&self, timing: &Timing, place: usize) -> Result<(), Rule> {
        let controller = self.controller;
        let (phase, old, new) =
            (&controller.phases[place], self.in_force.phases[place], timing.phases[place]);
        require(!phase.is_fixed || new == old, Rule::GreenBounds)?;
        let least_s = self.least_split_s(timing.control, place);
        require(new.split_s >= least_s - TOLERANCE_S, Rule::ShortSplit)?;
        let keeps_bounds = (new.min_green_s, new.max_green_s) == (old.min_green_s, old.max_green_s);
        if let Some(splits_s) = self.held_splits_s(timing.control, place) {
            let is_mended = (least_s - TOLERANCE_S..splits_s[0]).contains(&new.split_s)
                && new.split_s > old.split_s;
            let is_kept = splits_s.into_iter().any(|split_s| same(split_s, new.split_s));
            require((is_kept || is_mended) && keeps_bounds, Rule::HeldPhase)?;
        }
        let most_s = old.max_green_s.map_or(f64::MAX, |green_s| green_s + phase.clearance_s());
        require(new.split_s <= most_s.max(old.split_s) + TOLERANCE_S, Rule::GreenBounds)?;
        let narrows = match (old.min_green_s, new.min_green_s, old.max_green_s, new.max_green_s) {
            (Some(old_min), Some(new_min), Some(old_max), Some(new_max)) => {
                controller.is_program
                    && old_min <= new_min
                    && new_min <= new_max
                    && new_max <= old_max
            }
            _ => false,
        };
        let keeps_passage = controller.is_program || new.passage_s == old.passage_s;
        require((keeps_bounds || narrows) && keeps_passage, Rule::GreenBounds)
    }

    /// A held phase has the same neighbours in its ring, so a leading pedestrian interval still leads.
    pub(super) fn check_held_places(&self, timing: &Timing) -> Result<(), Rule> {
        let (controller, old) = (self.controller, self.in_force);
        if timing.order == old.order {
            return Ok(());
        }
        let rings = |order: &[usize]| controller.sequence(order).into_iter().flatten();
        let is_kept = |(old, new): (Vec<usize>, Vec<usize>)| {
            let mut held = (0..old.len()).filter(|&position| self.is_held[old[position]]);
            held.all(|position| {
                let near = position..(position + 2).min(old.len());
                old[near.clone()] == new[near]
            })
        };
        require(rings(&old.order).zip(rings(&timing.order)).all(is_kept), Rule::HeldPhase)
    }

    /// Each unbroken green of a crossing lets a walker cross. Under the same control it may instead
    /// be as long as it was.
    pub(super) fn check_crossings(&self, new: &Timing) -> Result<(), Rule> {
        let old = self.in_force;
        for crossing in &self.controller.crossings {
            for run in self.controller.green_runs(&crossing.phases) {
                let mut needed_s = crossing.walking_s();
                if new.control == old.control {
                    needed_s = needed_s.min(self.controller.shortest_s(old, &run));
                }
                let green_s = self.controller.shortest_s(new, &run);
                require(green_s >= needed_s - TOLERANCE_S, Rule::Crossing)?;
            }
        }
        Ok(())
    }
}

impl Crossing {
    pub fn walking_s(&self) -> f64 {
        self.length_m / WALKING_MPS
    }
}
