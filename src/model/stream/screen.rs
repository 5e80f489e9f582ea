//! Tells a detector's faults from traffic.

use super::Stream;
use crate::model::field::{quantile, sorted, thinned};

/// One interval in one lane.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub speed: f64,
    pub flow: f64,
    pub density: f64,
}

impl Reading {
    /// From any two. One that should be there but is not is NaN.
    pub fn completed(speed: Option<f64>, flow: Option<f64>, density: Option<f64>) -> Self {
        let over = |flow: Option<f64>, other: Option<f64>| match (flow, other) {
            (Some(flow), Some(other)) if other != 0.0 => flow / other,
            _ => 0.0,
        };
        Self {
            speed: speed.unwrap_or_else(|| over(flow, density)),
            flow: flow.unwrap_or_else(|| speed.unwrap_or(0.0) * density.unwrap_or(0.0)),
            density: density.unwrap_or_else(|| over(flow, speed)),
        }
    }

    pub fn numbers(self) -> [f64; 3] {
        [self.speed, self.flow, self.density]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Missing,
    Dead,
    NoVehicles,
    Stuck,
    Implausible,
}

/// Traffic does not repeat itself to the last digit so many times running.
pub const STUCK_READINGS: usize = 6;

/// What is wrong with each reading of each detector. A detector's readings are in their order.
pub fn flaws(detectors: &[Vec<Reading>]) -> Vec<Vec<Option<Flaw>>> {
    let mut flaws: Vec<_> = detectors.iter().map(|readings| own_flaws(readings)).collect();
    let all = detectors.iter().flatten().zip(flaws.iter().flatten());
    let sound: Vec<&Reading> =
        all.filter(|(_, flaw)| flaw.is_none()).map(|(reading, _)| reading).collect();
    if sound.is_empty() {
        return flaws;
    }
    // One spike would set the scale of the whole fit. A value must stand out, and also be beyond
    // what roads show, since true congestion is rare too.
    let high =
        |value: fn(&Reading) -> f64| quantile(&sorted(thinned(&sound, 4096).map(value)), 0.95);
    let (high_speed, high_flow) = (high(|reading| reading.speed), high(|reading| reading.flow));
    let lanes = (high_flow / 1800.0).max(1.0);
    let most = [(1.5 * high_speed).clamp(160.0, 250.0), 3400.0 * lanes, 260.0 * lanes];
    for (reading, flaw) in detectors.iter().flatten().zip(flaws.iter_mut().flatten()) {
        if flaw.is_none() && reading.numbers().iter().zip(most).any(|(&value, most)| value > most) {
            *flaw = Some(Flaw::Implausible);
        }
    }
    flaws
}

fn own_flaws(readings: &[Reading]) -> Vec<Option<Flaw>> {
    const MANY_RUNS: usize = 20;
    let runs = || readings.chunk_by(|a, b| a == b);
    let (long, short): (Vec<usize>, Vec<usize>) =
        runs().map(<[_]>::len).partition(|&length| length >= STUCK_READINGS);
    // A table that holds each value for some rows has been resampled, and is not stuck.
    let is_resampled = long.len() >= MANY_RUNS && long.len() > 4 * short.len();
    let flaw = |run: &[Reading]| match run[0] {
        reading if !reading.numbers().iter().all(|&value| value >= 0.0) => Some(Flaw::Missing),
        Reading { speed: 0.0, .. } => Some(Flaw::Dead),
        Reading { flow: 0.0, .. } | Reading { density: 0.0, .. } => Some(Flaw::NoVehicles),
        _ => (run.len() >= STUCK_READINGS && !is_resampled).then_some(Flaw::Stuck),
    };
    runs().flat_map(|run| std::iter::repeat_n(flaw(run), run.len())).collect()
}

/// Which ends of a diagram the readings show.
pub struct Coverage {
    pub is_congested: bool,
    pub is_light: bool,
}

impl Coverage {
    /// `stream` is what was fitted to them.
    pub fn of(readings: &[Reading], stream: Stream) -> Self {
        let share = |value: fn(&Reading) -> f64, share| {
            quantile(&sorted(thinned(readings, 4096).map(|reading| value(&reading))), share)
        };
        let (fast, busy) =
            (share(|reading| reading.speed, 0.9), share(|reading| reading.flow, 0.95));
        let count = |holds: &dyn Fn(&Reading) -> bool| {
            readings.iter().filter(|reading| holds(reading)).count()
        };
        let enough = (readings.len() / 500).clamp(2, 30);
        // Slow and dense, as a queue is. Slow and light is a stray vehicle at night.
        let is_congested =
            count(&|reading| reading.speed < 0.5 * fast && reading.density > 1.5 * busy / fast)
                >= enough;
        let is_light =
            count(&|reading| reading.density < 0.6 * stream.density_at_capacity()) >= enough;
        Self { is_congested, is_light }
    }
}
