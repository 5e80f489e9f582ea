//! A timing as a list of numbers that can be shaken: greens and passage time, or splits and offset.

use super::signal::RetimableSignal;
use crate::model::control::Timing;

/// A program's passage time may grow to this. It never shrinks: a short one ends a green in the
/// middle of a queue, between two drivers who dawdle, and the vehicle model does not see that.
const LONGEST_PASSAGE_S: f64 = 5.0;
/// A program's longest green is sought up to this.
const LONGEST_GREEN_S: f64 = 200.0;
/// How far each kind of setting is shaken for a second of spread.
const MIN_GREEN_SCALE: f64 = 0.7;
const MAX_GREEN_SCALE: f64 = 2.0;
const PASSAGE_SCALE: f64 = 0.15;
const OFFSET_SCALE: f64 = 1.5;
/// A split's is the root of its share of a usual split, within these.
const SPLIT_SCALES: [f64; 2] = [0.5, 1.5];
const USUAL_SPLIT_S: f64 = 25.0;

#[derive(Clone, Copy)]
pub struct Setting {
    pub value: f64,
    bounds: [f64; 2],
    pub scale: f64,
}

impl Setting {
    pub fn bounded(&self, value: f64) -> f64 {
        value.clamp(self.bounds[0], self.bounds[1])
    }
}

impl RetimableSignal<'_> {
    /// The middle of the longest phase of `like`, on the clock of `timing`. Splits move about this
    /// point, so that changing them leaves the main green where it is.
    fn anchor_s(&self, timing: &Timing, like: &Timing) -> f64 {
        let longest = like.splits_s().enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let span = self.controller.phase_times(timing).spans[longest.map_or(0, |(phase, _)| phase)];
        (span.start_s + span.end_s) / 2.0
    }

    pub fn settings(&self, timing: &Timing, is_coordinated: bool) -> Vec<Setting> {
        let mut settings = Vec::new();
        let mut add = |value, bounds, scale| settings.push(Setting { value, bounds, scale });
        if self.tunes_actuation {
            for (phase, [least_s, most_s]) in self.actuated_phases() {
                let [shortest_s, longest_s] = self.controller.green_range_s(timing, phase);
                let most_s = most_s.min(least_s.max(LONGEST_GREEN_S));
                add(shortest_s, [least_s, most_s], MIN_GREEN_SCALE);
                add(longest_s.min(most_s), [least_s, most_s], MAX_GREEN_SCALE);
            }
            let green =
                self.controller.phases.iter().position(|phase| !phase.is_fixed).unwrap_or(0);
            let given_s = self.before.phases[green].passage_s;
            let bounds_s = [given_s, LONGEST_PASSAGE_S.max(given_s)];
            add(timing.phases[green].passage_s, bounds_s, PASSAGE_SCALE);
        }
        if self.may_change_splits {
            for (split_s, &bounds_s) in timing.splits_s().zip(&self.bounds(timing).splits_s) {
                let scale = (split_s / USUAL_SPLIT_S).sqrt();
                add(split_s, bounds_s, scale.clamp(SPLIT_SCALES[0], SPLIT_SCALES[1]));
            }
        }
        if is_coordinated && self.may_change_offset && timing.has_cycle() {
            let middle_s = timing.offset_s + self.anchor_s(timing, timing);
            add(middle_s, [f64::MIN, f64::MAX], OFFSET_SCALE);
        }
        settings
    }

    /// With the bounds that they were given.
    fn actuated_phases(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.before.phases.iter().enumerate().filter_map(|(phase, given)| {
            given.min_green_s.and(given.max_green_s)?;
            let range_s = self.controller.green_range_s(&self.before, phase);
            (range_s[0] < range_s[1] && !self.controller.is_held(phase)).then_some((phase, range_s))
        })
    }

    /// `None` where nothing may move, or the result would be unsafe.
    pub fn with_settings(&self, like: &Timing, mut values: &[f64]) -> Option<Timing> {
        let (last, mut timing) = (*values.last()?, like.clone());
        if self.tunes_actuation {
            for ((phase, [least_s, most_s]), pair) in self.actuated_phases().zip(values.chunks(2)) {
                // It keeps some play, and so stays actuated.
                let shortest_s = pair[0].round().min(most_s - 1.0).max(least_s);
                let longest_s = pair[1].round().max(shortest_s + 1.0).min(most_s);
                timing.phases[phase].min_green_s = Some(shortest_s);
                timing.phases[phase].max_green_s = Some(longest_s);
            }
            for (set, phase) in timing.phases.iter_mut().zip(&self.controller.phases) {
                if !phase.is_fixed {
                    set.passage_s = (last * 10.0).round() / 10.0;
                }
            }
            return self.is_safe(&timing).then_some(timing);
        }
        if self.may_change_splits {
            let splits_s = values.split_off(..like.phases.len())?;
            timing = self.fit(like, splits_s, like.has_cycle().then_some(like.cycle_s))?;
        }
        if let [middle_s] = values {
            // By whole seconds from where it was.
            let by_s = (middle_s - self.anchor_s(&timing, like) - like.offset_s).round();
            self.set_offset(&mut timing, like.offset_s + by_s);
        }
        Some(timing)
    }
}
