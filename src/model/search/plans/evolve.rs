//! Improves a plan's splits, offsets and actuated settings on the vehicle model.
//!
//! It is an evolution strategy with mirrored pairs (Salimans and others 2017). Every controller is
//! shaken at once, but each is moved by the loss in its own neighbourhood, so a large street needs
//! no more runs than a small one.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::Retiming;
use super::freedom::Freedom;
use super::judge::Judge;
use crate::model::control::{Plan, Timing};

pub const PAIRS: usize = 8;
/// The plan that is returned is the mean of this share of the last generations.
const AVERAGED: f64 = 0.3;
/// A program's passage time may grow to this. It never shrinks: a short one ends a green in the
/// middle of a queue, between two drivers who dawdle, and the vehicle model does not see that.
const LONGEST_PASSAGE_S: f64 = 5.0;

/// One number that may move: its value, its bounds, and how far it is shaken for each second of spread.
#[derive(Clone, Copy)]
struct Setting {
    value: f64,
    bounds: [f64; 2],
    scale: f64,
}

impl Freedom<'_> {
    /// The middle of its longest phase, on its own clock. Splits move about this point, so that
    /// changing them leaves the main green where it is.
    fn anchor_s(&self, timing: &Timing, like: &Timing) -> f64 {
        let longest = (0..like.phases.len())
            .max_by(|&a, &b| like.phases[a].split_s.total_cmp(&like.phases[b].split_s))
            .unwrap_or(0);
        let span = self.controller.phase_times(timing).spans[longest];
        (span.start_s + span.end_s) / 2.0
    }

    fn settings(&self, timing: &Timing, is_coordinated: bool) -> Vec<Setting> {
        let mut settings = Vec::new();
        if self.tunes_actuation {
            for (phase, [least_s, most_s]) in self.actuated_phases() {
                let [shortest_s, longest_s] = self.controller.green_range_s(timing, phase);
                let bounds = [least_s, most_s.min(least_s.max(200.0))];
                settings.extend(
                    [(shortest_s, 0.7), (longest_s.min(bounds[1]), 2.0)]
                        .map(|(value, scale)| Setting { value, bounds, scale }),
                );
            }
            let green =
                self.controller.phases.iter().position(|phase| !phase.is_fixed).unwrap_or(0);
            let (value, given_s) =
                (timing.phases[green].passage_s, self.before.phases[green].passage_s);
            settings.push(Setting {
                value,
                bounds: [given_s, LONGEST_PASSAGE_S.max(given_s)],
                scale: 0.15,
            });
        }
        for (phase, &bounds) in timing
            .phases
            .iter()
            .zip(&self.bounds(timing).splits_s)
            .filter(|_| self.may_change_splits)
        {
            settings.push(Setting {
                value: phase.split_s,
                bounds,
                scale: (phase.split_s / 25.0).sqrt().clamp(0.5, 1.5),
            });
        }
        if is_coordinated && self.may_change_offset && timing.has_cycle() {
            settings.push(Setting {
                value: timing.offset_s + self.anchor_s(timing, timing),
                bounds: [f64::MIN, f64::MAX],
                scale: 1.5,
            });
        }
        settings
    }

    /// With the bounds that they were given.
    fn actuated_phases(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        let is_stated = |&phase: &usize| {
            self.before.phases[phase]
                .min_green_s
                .and(self.before.phases[phase].max_green_s)
                .is_some()
                && !self.controller.is_held(phase)
        };
        let ranges = (0..self.before.phases.len())
            .filter(is_stated)
            .map(|phase| (phase, self.controller.green_range_s(&self.before, phase)));
        ranges.filter(|(_, [least_s, most_s])| least_s < most_s)
    }

    /// `None` where the splits would be unsafe.
    fn with_settings(&self, like: &Timing, values: &[f64]) -> Option<Timing> {
        let (mut timing, mut rest) = (like.clone(), values);
        if self.tunes_actuation {
            for ((phase, [least_s, most_s]), pair) in self.actuated_phases().zip(values.chunks(2)) {
                // It keeps some play, and so stays actuated.
                let shortest_s = pair[0].round().min(most_s - 1.0).max(least_s);
                let longest_s = pair[1].round().max(shortest_s + 1.0).min(most_s);
                let own = &mut timing.phases[phase];
                (own.min_green_s, own.max_green_s) = (Some(shortest_s), Some(longest_s));
            }
            let passage_s = (values[values.len() - 1] * 10.0).round() / 10.0;
            let unfixed = timing
                .phases
                .iter_mut()
                .zip(&self.controller.phases)
                .filter(|(_, phase)| !phase.is_fixed);
            unfixed.for_each(|(own, _)| own.passage_s = passage_s);
            return self.is_safe(&timing).then_some(timing);
        }
        if self.may_change_splits {
            let (splits_s, others) = values.split_at(like.phases.len());
            (timing, rest) =
                (self.fit(like, splits_s, like.has_cycle().then_some(like.cycle_s))?, others);
        }
        if let [middle_s] = rest {
            // By whole seconds from where it was.
            let offset_s =
                like.offset_s + (middle_s - self.anchor_s(&timing, like) - like.offset_s).round();
            self.set_offset(&mut timing, offset_s);
        }
        Some(timing)
    }
}

impl Retiming<'_> {
    /// The spread, in seconds, narrows from the first to the second. `tick` is called after each generation.
    pub(super) fn evolve(
        &self,
        judge: &mut Judge,
        start: &Plan,
        generations: usize,
        [wide_s, narrow_s]: [f64; 2],
        tick: &dyn Fn(&Judge),
    ) -> Plan {
        let mut is_coordinated = vec![false; self.freedoms.len()];
        for group in
            self.street.evaluated_groups(start).iter().filter(|group| group.controllers.len() > 1)
        {
            group.controllers.iter().for_each(|&place| is_coordinated[place] = true);
        }
        let mut settings: Vec<Vec<Setting>> = self
            .freedoms
            .iter()
            .map(|freedom| {
                freedom.settings(&start.timings[freedom.place], is_coordinated[freedom.place])
            })
            .collect();
        if settings.iter().all(Vec::is_empty) {
            return start.clone();
        }
        let (mut sums, mut summed): (Vec<Vec<f64>>, f64) =
            (settings.iter().map(|own| vec![0.0; own.len()]).collect(), 0.0);
        let mut centre = start.clone();
        for generation in (0..generations).take_while(|_| !self.should_stop()) {
            let share = generation as f64 / generations as f64;
            let (spread_s, first) =
                (wide_s * (narrow_s / wide_s).powf(share), judge.take_draws(PAIRS));
            let tried: Vec<_> = (first..first + PAIRS)
                .into_par_iter()
                .map(|draw| self.try_pair(judge, start, &centre, &settings, spread_s, draw))
                .collect();
            for (place, own) in settings.iter_mut().enumerate().filter(|(_, own)| !own.is_empty()) {
                let gains: Vec<f64> = tried.iter().map(|(_, gains)| gains[place]).collect();
                let mut moved = own.clone();
                for ((shakes, _), &gain) in
                    tried.iter().zip(&gains).filter(|(_, gain)| **gain != 0.0)
                {
                    // By rank, so that one jam does not outweigh all else.
                    let weight = gain.signum()
                        * gains.iter().filter(|other| other.abs() <= gain.abs()).count() as f64
                        / (PAIRS * PAIRS) as f64;
                    moved
                        .iter_mut()
                        .zip(&shakes[place])
                        .for_each(|(setting, shake)| setting.value += weight * shake);
                }
                moved.iter_mut().for_each(|setting| {
                    setting.value = setting.value.clamp(setting.bounds[0], setting.bounds[1])
                });
                let values: Vec<f64> = moved.iter().map(|setting| setting.value).collect();
                if let Some(timing) =
                    self.freedoms[place].with_settings(&start.timings[place], &values)
                {
                    // Splits that drift together change nothing, so they are drawn back to what they give.
                    for (setting, split_s) in moved
                        .iter_mut()
                        .zip(timing.splits_s())
                        .filter(|_| self.freedoms[place].may_change_splits)
                    {
                        let play_s = 1.5 * self.request.resolution.0.max(1.0);
                        setting.value = setting.value.clamp(split_s - play_s, split_s + play_s);
                    }
                    (centre.timings[place], *own) = (timing, moved);
                }
            }
            if share >= 1.0 - AVERAGED {
                sums.iter_mut()
                    .flatten()
                    .zip(settings.iter().flatten())
                    .for_each(|(sum, setting)| *sum += setting.value);
                summed += 1.0;
            }
            tick(judge);
        }
        let means: Vec<Vec<f64>> =
            sums.iter().map(|own| own.iter().map(|sum| sum / summed).collect()).collect();
        if summed > 0.0 { self.plan_of(start, &centre, &means) } else { centre }
    }

    /// A controller whose values are unsafe keeps its timing in `fallback`.
    fn plan_of(&self, like: &Plan, fallback: &Plan, values: &[Vec<f64>]) -> Plan {
        let timing = |(freedom, values): (&Freedom, &Vec<f64>)| {
            let moved = (!values.is_empty())
                .then(|| freedom.with_settings(&like.timings[freedom.place], values))
                .flatten();
            moved.unwrap_or_else(|| fallback.timings[freedom.place].clone())
        };
        Plan { timings: self.freedoms.iter().zip(values).map(timing).collect() }
    }

    /// The shake of each setting, and by controller what it gains over its mirror image.
    fn try_pair(
        &self,
        judge: &Judge,
        like: &Plan,
        centre: &Plan,
        settings: &[Vec<Setting>],
        spread_s: f64,
        draw: usize,
    ) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut random = ChaCha8Rng::seed_from_u64(!super::judge::mixed(self.request.seed, draw));
        let mut shake =
            |setting: &Setting| spread_s * setting.scale * random.sample::<f64, _>(StandardNormal);
        let shakes: Vec<Vec<f64>> =
            settings.iter().map(|own| own.iter().map(&mut shake).collect()).collect();
        let [with, against] = [1.0, -1.0].map(|side| {
            let value = |(setting, shake): (&Setting, &f64)| {
                (setting.value + side * shake).clamp(setting.bounds[0], setting.bounds[1])
            };
            let values: Vec<Vec<f64>> = settings
                .iter()
                .zip(&shakes)
                .map(|(own, shakes)| own.iter().zip(shakes).map(value).collect())
                .collect();
            judge.run(&self.plan_of(like, centre, &values), draw)
        });
        (
            shakes,
            (0..settings.len())
                .map(|place| judge.local_loss_s(place, &against) - judge.local_loss_s(place, &with))
                .collect(),
        )
    }
}
