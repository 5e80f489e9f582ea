//! Finds the cycles on which a signal ran, and folds an approach's arrivals onto each.
//!
//! Actuation moves a phase's yellow about, and a transition stretches whole cycles. But wherever
//! three yellows in a row are the same whole number of seconds apart, that is the plan's cycle.

use std::collections::BTreeMap;
use std::ops::Range;

use super::spans::holding;
use super::{Approach, DAY_US, Head, Kind, Log, SECOND_US};
use crate::model::network::{Cycle, Window, merge_windows};

const CYCLES_S: Range<i64> = 20..400;
/// Controllers log tenths of a second.
const JITTER_US: i64 = SECOND_US / 10;
/// A plan must show this often, and a profile hold this many cycles.
const FEWEST: usize = 3;
/// A cycle is in step if it is this near the plan's, in length and in when it ends.
pub(super) const IN_STEP: f64 = 0.15;

/// The times at which a plan showed itself, in order, each with its cycle.
pub struct Plans(Vec<(i64, i64)>);

/// An approach's mean cycle. Its clock is the time of day, modulo the cycle.
#[derive(Debug)]
pub struct Profile {
    pub cycle: Cycle,
    pub cycles_used: usize,
    pub span_us: Range<i64>,
    /// Vehicles in each step.
    pub arrivals: Vec<f64>,
    /// Where it is green in most cycles.
    pub greens: Vec<Window>,
}

impl Plans {
    pub fn given(cycle_us: i64) -> Self {
        Self(vec![(0, cycle_us)])
    }

    pub fn shown_by(log: &Log) -> Self {
        let (mut yellows, mut shown) = (BTreeMap::<Head, [i64; 2]>::new(), Vec::new());
        for event in log.events.iter().filter(|event| event.kind == Kind::Yellow) {
            let now_us = event.time_us;
            let earlier = yellows.entry(event.head()).or_insert([now_us; 2]);
            let [before_last, last] = std::mem::replace(earlier, [earlier[1], now_us]);
            let cycle_s = (now_us - last + SECOND_US / 2) / SECOND_US;
            let is_cycle = |gap_us: i64| (gap_us - cycle_s * SECOND_US).abs() <= JITTER_US;
            if CYCLES_S.contains(&cycle_s)
                && is_cycle(now_us - last)
                && is_cycle(last - before_last)
            {
                shown.push((now_us, cycle_s * SECOND_US));
            }
        }
        let mut counts = BTreeMap::<i64, usize>::new();
        shown.iter().for_each(|&(_, cycle_us)| *counts.entry(cycle_us).or_default() += 1);
        // In a long log, a free-running signal repeats itself now and then by chance.
        let least = FEWEST.max(shown.len() / 25);
        shown.retain(|(_, cycle_us)| counts[cycle_us] >= least);
        Self(shown)
    }

    fn cycle_near(&self, time_us: i64) -> Option<i64> {
        let later = self.0.partition_point(|&(shown_us, _)| shown_us < time_us);
        let around = self.0[later.saturating_sub(1)..].iter().take(2);
        around.min_by_key(|(shown_us, _)| (shown_us - time_us).abs()).map(|&(_, cycle_us)| cycle_us)
    }

    /// One for each plan in which the approach kept step, with steps as near `step_s` as divide its cycle.
    pub fn profiles(&self, approach: &Approach, step_s: f64) -> Vec<Profile> {
        let mut by_plan = BTreeMap::<i64, Vec<Range<i64>>>::new();
        for pair in approach.greens.windows(2) {
            let lap = pair[0].end_us..pair[1].end_us;
            if holding(&approach.complete, lap.start).is_none_or(|span| span.end <= lap.end) {
                continue;
            }
            let in_step = |&cycle_us: &i64| {
                ((lap.end - lap.start) as f64 / cycle_us as f64 - 1.0).abs() <= IN_STEP
            };
            if let Some(cycle_us) = self.cycle_near(lap.end).filter(in_step) {
                by_plan.entry(cycle_us).or_default().push(lap);
            }
        }
        by_plan
            .into_iter()
            .filter_map(|(cycle_us, laps)| fold(approach, laps, cycle_us, step_s))
            .collect()
    }
}

fn fold(
    approach: &Approach,
    mut laps: Vec<Range<i64>>,
    cycle_us: i64,
    step_s: f64,
) -> Option<Profile> {
    let cycle_s = cycle_us as f64 / SECOND_US as f64;
    let steps = (cycle_s / step_s).round().max(1.0) as usize;
    let cycle = Cycle { steps, step_s: cycle_s / steps as f64 };
    let place = |time_us: i64| time_us.rem_euclid(DAY_US) % cycle_us;
    let step_at = |time_us: i64| (place(time_us) * steps as i64 / cycle_us) as usize;

    // The same cycle may have run with other offsets; keep the laps of the commonest.
    let mut endings = vec![0; steps];
    laps.iter().for_each(|lap| endings[step_at(lap.end)] += 1);
    let is_near = |one: usize, other: usize| {
        one.abs_diff(other).min(steps - one.abs_diff(other)) as f64 <= IN_STEP * steps as f64
    };
    let company = |step: usize| {
        (0..steps).filter(|&other| is_near(step, other)).map(|other| endings[other]).sum::<usize>()
    };
    let usual = (0..steps)
        .filter(|&step| endings[step] > 0)
        .max_by_key(|&step| (company(step), endings[step]))?;
    laps.retain(|lap| is_near(step_at(lap.end), usual));
    if laps.len() < FEWEST {
        return None;
    }

    let (mut arrivals, mut seen, mut green) =
        (vec![0.0; steps], vec![0.0; steps], vec![0.0; steps]);
    let step_us = (cycle_us as f64 / steps as f64).round() as i64;
    for lap in &laps {
        for &time_us in approach.arrivals_in(lap) {
            arrivals[step_at(time_us)] += 1.0;
        }
        let first_middle = lap.start + (step_us / 2 - place(lap.start)).rem_euclid(step_us);
        for middle_us in (first_middle..lap.end).step_by(step_us as usize) {
            seen[step_at(middle_us)] += 1.0;
            green[step_at(middle_us)] += f64::from(approach.is_green(middle_us));
        }
    }
    for (arrivals, &seen) in arrivals.iter_mut().zip(&seen) {
        *arrivals /= f64::max(seen, 1.0);
    }
    let mostly_green = (0..steps).filter(|&step| 2.0 * green[step] > seen[step]);
    let greens = merge_windows(
        mostly_green
            .map(|step| Window { start_s: step as f64 * cycle.step_s, duration_s: cycle.step_s }),
        cycle_s,
    );
    let span_us = laps[0].start..laps[laps.len() - 1].end;
    (!greens.is_empty()).then_some(Profile {
        cycle,
        cycles_used: laps.len(),
        span_us,
        arrivals,
        greens,
    })
}
