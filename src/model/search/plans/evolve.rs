//! Improves a plan's splits, offsets and actuated settings on the vehicle model.
//!
//! It is an evolution strategy with mirrored pairs (Salimans and others 2017). Every controller is
//! shaken at once, but each is moved by the cost in its own neighbourhood, so a large street needs
//! no more runs than a small one.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Retiming;
use super::judge::{Judge, mixed};
use super::settings::Setting;
use crate::model::control::Plan;
use crate::model::parallel;
use crate::model::search::Observer;

const PAIRS: usize = 8;
/// The plan that is returned is the mean of this share of the last generations.
const AVERAGED: f64 = 0.3;
/// Splits that drift together change nothing, so they stay within this many steps of what they give.
const DRIFT_STEPS: f64 = 1.5;

/// A shake and its mirror image. Both lists are by controller.
struct Pair {
    shakes: Vec<Vec<f64>>,
    /// What the shake gains over its image.
    gains_s: Vec<f64>,
}

impl Retiming<'_> {
    /// The spread, in seconds, narrows from the first to the second. `tick` is called after each generation.
    pub(super) fn evolve(
        &self,
        judge: &mut Judge,
        start: &Plan,
        runs: usize,
        [wide_s, narrow_s]: [f64; 2],
        tick: &dyn Fn(&Judge),
    ) -> Plan {
        let groups = self.coordinated_groups(start);
        let of_signal = |place: usize| {
            let is_coordinated = groups.iter().any(|group| group.controllers.contains(&place));
            self.signals[place].settings(&start.timings[place], is_coordinated)
        };
        let mut settings: Vec<Vec<Setting>> = (0..self.signals.len()).map(of_signal).collect();
        if settings.iter().all(Vec::is_empty) {
            return start.clone();
        }
        let mut sums: Vec<Vec<f64>> = settings.iter().map(|all| vec![0.0; all.len()]).collect();
        let (generations, mut centre, mut summed) =
            ((runs / (2 * PAIRS)).max(1), start.clone(), 0.0);
        for generation in (0..generations).take_while(|_| !self.should_stop()) {
            let share = generation as f64 / generations as f64;
            let (spread_s, first) =
                (wide_s * (narrow_s / wide_s).powf(share), judge.take_draws(PAIRS));
            let pairs = parallel::map(PAIRS, &|pair| {
                self.try_pair(judge, [start, &centre], &settings, spread_s, first + pair)
            });
            for (place, signal) in self.signals.iter().enumerate() {
                let mut moved = leaning(&settings[place], place, &pairs);
                let values: Vec<f64> = moved.iter().map(|setting| setting.value).collect();
                let Some(timing) = signal.with_settings(&start.timings[place], &values) else {
                    continue;
                };
                let drift_s = DRIFT_STEPS * self.request.resolution.0.max(1.0);
                let splits_s = timing.splits_s().filter(|_| signal.may_change_splits);
                for (setting, split_s) in moved.iter_mut().zip(splits_s) {
                    setting.value = setting.value.clamp(split_s - drift_s, split_s + drift_s);
                }
                (centre.timings[place], settings[place]) = (timing, moved);
            }
            if share >= 1.0 - AVERAGED {
                let both = sums.iter_mut().flatten().zip(settings.iter().flatten());
                both.for_each(|(sum, setting)| *sum += setting.value);
                summed += 1.0;
            }
            tick(judge);
        }
        let means = |place: usize| sums[place].iter().map(|sum| sum / summed).collect();
        if summed > 0.0 { self.plan_of([start, &centre], &means) } else { centre }
    }

    /// `start` with each controller's `values`. One whose values are unsafe has its timing in `centre`.
    fn plan_of(&self, [start, centre]: [&Plan; 2], values: &dyn Fn(usize) -> Vec<f64>) -> Plan {
        let timing = |place: usize| {
            let moved = self.signals[place].with_settings(&start.timings[place], &values(place));
            moved.unwrap_or_else(|| centre.timings[place].clone())
        };
        Plan { timings: (0..self.signals.len()).map(timing).collect() }
    }

    fn try_pair(
        &self,
        judge: &Judge,
        start_and_centre: [&Plan; 2],
        settings: &[Vec<Setting>],
        spread_s: f64,
        draw: usize,
    ) -> Pair {
        let mut random = ChaCha8Rng::seed_from_u64(!mixed(self.request.seed, draw));
        let mut shake =
            |setting: &Setting| spread_s * setting.scale * random.sample::<f64, _>(StandardNormal);
        let shakes: Vec<Vec<f64>> =
            settings.iter().map(|all| all.iter().map(&mut shake).collect()).collect();
        let [with, against] = [1.0, -1.0].map(|side| {
            let values = |place: usize| {
                let both = settings[place].iter().zip(&shakes[place]);
                both.map(|(setting, shake)| setting.bounded(setting.value + side * shake)).collect()
            };
            judge.score(&self.plan_of(start_and_centre, &values), draw)
        });
        let gain_s = |place: usize| judge.objective.local_gain_s(place, &against, &with);
        Pair { shakes, gains_s: (0..settings.len()).map(gain_s).collect() }
    }
}

/// One controller's settings, moved towards the shakes that gained there.
fn leaning(settings: &[Setting], place: usize, pairs: &[Pair]) -> Vec<Setting> {
    let mut moved = settings.to_vec();
    for pair in pairs.iter().filter(|pair| pair.gains_s[place] != 0.0) {
        // By rank, so that one jam does not outweigh all else.
        let gain_s = pair.gains_s[place];
        let rank = pairs.iter().filter(|other| other.gains_s[place].abs() <= gain_s.abs()).count();
        let weight = gain_s.signum() * rank as f64 / (PAIRS * PAIRS) as f64;
        for (setting, shake) in moved.iter_mut().zip(&pair.shakes[place]) {
            setting.value += weight * shake;
        }
    }
    moved.iter_mut().for_each(|setting| setting.value = setting.bounded(setting.value));
    moved
}
