//! A signal's cycle and red, from the times at which vehicles crossed its stop line.

use std::f64::consts::TAU;

use super::thinned;

const DAY_S: f64 = 86_400.0;
/// In half seconds. Controllers keep to whole ones, or run half of such a cycle.
const HALF_CYCLES: std::ops::RangeInclusive<u32> = 60..=480;
/// The red is where vehicles come less than this many times as often as on average.
const SPARSER: f64 = 8.0;
/// Over fewer cycles, the reds of a signal that runs free may line up by chance.
const FEWEST_CYCLES: f64 = 15.0;

/// Platoons that keep no cycle give less.
const LEAST_POWER: f64 = 0.08;

/// On the time of day, modulo the cycle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timing {
    pub cycle_s: f64,
    pub green_start_s: f64,
    /// With the yellow.
    pub green_s: f64,
}

/// The timing from one moment on, where there is one.
pub type TimingsByPeriod = Vec<(f64, Option<Timing>)>;

impl Timing {
    /// Less than 0 during the red.
    pub fn since_green_s(self, time_s: f64) -> f64 {
        let red_s = self.red_s();
        (time_s.rem_euclid(DAY_S) - self.green_start_s + red_s).rem_euclid(self.cycle_s) - red_s
    }

    pub fn red_s(self) -> f64 {
        self.cycle_s - self.green_s
    }
}

fn times_of_day_s(in_order_s: &[f64]) -> Vec<f64> {
    const MOST: usize = 2000;
    thinned(in_order_s, MOST).map(|time_s| time_s.rem_euclid(DAY_S)).collect()
}

/// Those of which the times span enough.
fn usual_cycles_s(in_order_s: &[f64]) -> impl Iterator<Item = f64> {
    let span_s =
        in_order_s.last().zip(in_order_s.first()).map_or(0.0, |(last, first)| last - first);
    HALF_CYCLES
        .map(|halves| f64::from(halves) / 2.0)
        .filter(move |own_s| FEWEST_CYCLES * own_s <= span_s)
}

/// The emptiest arc of one cycle, with its share of the cycle less [`SPARSER`] times that of the vehicles.
fn emptiest(times_s: &[f64], cycle_s: f64) -> (f64, Timing) {
    let bins = cycle_s.round() as usize;
    let mut worth = vec![1.0 / bins as f64; bins];
    for time_s in times_s {
        worth[((time_s / cycle_s).fract() * bins as f64) as usize % bins] -=
            SPARSER / times_s.len() as f64;
    }
    let (mut best, mut first, mut sum) = ((0.0, 0, 0), 0, 0.0);
    for (place, own) in worth.iter().chain(&worth).enumerate() {
        (first, sum) = if sum > 0.0 { (first, sum + own) } else { (place, *own) };
        if sum > best.0 {
            best = (sum, first, place + 1);
        }
    }
    let (score, first, end) = best;
    let seconds = |count: usize| count as f64 * cycle_s / bins as f64;
    (
        score,
        Timing {
            cycle_s,
            green_start_s: seconds(end % bins),
            green_s: cycle_s - seconds(end - first),
        },
    )
}

/// One timing for all of `in_order_s`, with its score, if it is beyond chance.
fn scored(in_order_s: &[f64], cycle_s: Option<f64>) -> Option<(f64, Timing)> {
    const LEAST_SCORE: f64 = 0.12;
    /// Even traffic leaves an arc empty where this many were due about once in a thousand scans.
    const LEAST_MISSING: f64 = 18.0;
    let times_s = times_of_day_s(in_order_s);
    let usual_s = usual_cycles_s(in_order_s).filter(|_| cycle_s.is_none());
    let best = usual_s
        .chain(cycle_s)
        .map(|cycle_s| emptiest(&times_s, cycle_s))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let (score, timing) =
        best.filter(|(score, _)| *score >= LEAST_SCORE.max(LEAST_MISSING / times_s.len() as f64))?;
    // A queue and a platoon half a cycle apart look like half the cycle, but one of them is larger.
    let doubled_s = 2.0 * timing.cycle_s;
    let is_half = cycle_s.is_none() && powers(&times_s, doubled_s)[0] > LEAST_POWER;
    Some(if is_half { emptiest(&times_s, doubled_s) } else { (score, timing) })
}

/// Of the first two harmonics of a cycle, each from 0 to 1.
fn powers(times_s: &[f64], cycle_s: f64) -> [f64; 2] {
    let mut sums = [0.0; 4];
    for (sin, cos) in times_s.iter().map(|time_s| (TAU * (time_s / cycle_s).fract()).sin_cos()) {
        let waves = [sin, cos, 2.0 * sin * cos, cos * cos - sin * sin];
        sums = std::array::from_fn(|part| sums[part] + waves[part]);
    }
    [0, 2].map(|first| (sums[first].hypot(sums[first + 1]) / times_s.len() as f64).powi(2))
}

/// The cycle on which vehicles come in platoons, by the power of its first two harmonics (Rayleigh 1919).
pub fn platoon_cycle_s(in_order_s: &[f64]) -> Option<f64> {
    /// Few vehicles give a power of 1 over their count by chance.
    const LEAST_COUNT: f64 = 30.0;
    let times_s = times_of_day_s(in_order_s);
    let power = |cycle_s: f64| (powers(&times_s, cycle_s).iter().sum::<f64>(), cycle_s);
    let (power, cycle_s) =
        usual_cycles_s(in_order_s).map(power).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (power >= LEAST_POWER.max(LEAST_COUNT / times_s.len() as f64)).then_some(cycle_s)
}

/// Where plans change, the times are halved until each part has its own.
pub fn schedule(in_order_s: &[f64], cycle_s: Option<f64>) -> TimingsByPeriod {
    const HALVINGS: u32 = 5;
    halved(in_order_s, cycle_s, HALVINGS).1
}

fn halved(in_order_s: &[f64], cycle_s: Option<f64>, halvings: u32) -> (f64, TimingsByPeriod) {
    const FEWEST: usize = 120;
    /// Fewer times leave a somewhat longer arc empty by chance.
    const CLEARLY: f64 = 1.15;
    let whole = scored(in_order_s, cycle_s);
    let score = whole.map_or(0.0, |(score, _)| score);
    if halvings > 0 && in_order_s.len() >= 2 * FEWEST {
        let halves: [&[f64]; 2] = in_order_s.split_at(in_order_s.len() / 2).into();
        let [early, late] = halves.map(|half_s| halved(half_s, cycle_s, halvings - 1));
        let apart = (early.0 + late.0) / 2.0;
        if apart > CLEARLY * score {
            return (apart, [early.1, late.1].concat());
        }
    }
    (score, vec![(in_order_s[0], whole.map(|(_, timing)| timing))])
}

pub fn timing_at(schedule: &TimingsByPeriod, time_s: f64) -> Option<Timing> {
    schedule[schedule.partition_point(|(from_s, _)| *from_s <= time_s).max(1) - 1].1
}
