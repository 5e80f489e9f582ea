//! The busiest hour of some junctions' counts, and its peak hour factor.

use std::collections::BTreeMap;
use std::ops::Range;

pub const DAY_MIN: u32 = 1440;

/// One junction's vehicles, by the minute of the day at which each interval starts.
pub struct Series {
    /// It divides an hour.
    pub interval_min: u32,
    pub vehicles: BTreeMap<u32, f64>,
}

impl Series {
    /// The starts of an hour's intervals. An hour may run past midnight.
    pub fn intervals(&self, start_min: u32) -> impl Iterator<Item = u32> + use<> {
        (start_min..start_min + 60).step_by(self.interval_min as usize).map(|at| at % DAY_MIN)
    }

    /// `None` unless the whole hour was counted.
    pub fn volume(&self, start_min: u32) -> Option<f64> {
        self.intervals(start_min).map(|at| self.vehicles.get(&at)).sum()
    }

    /// The unbroken stretches of the count, among the intervals that `is_wanted`.
    pub fn spans(&self, is_wanted: impl Fn(Range<u32>) -> bool) -> Vec<Range<u32>> {
        let mut spans: Vec<Range<u32>> = Vec::new();
        for &at in self.vehicles.keys().filter(|&&at| is_wanted(at..at + self.interval_min)) {
            match spans.last_mut() {
                Some(last) if last.end == at => last.end += self.interval_min,
                _ => spans.push(at..at + self.interval_min),
            }
        }
        spans
    }
}

/// The start of the hour with most vehicles, of those that all counted. The earliest wins a tie.
pub fn peak(all: &[Series], is_wanted: impl Fn(Range<u32>) -> bool) -> Option<u32> {
    let starts = all.first()?.vehicles.keys().filter(|&&at| is_wanted(at..at + 60));
    let hours = starts.filter_map(|&at| {
        Some((at, all.iter().map(|series| series.volume(at)).sum::<Option<f64>>()?))
    });
    hours.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(at, _)| at)
}

/// The hour's vehicles over four times those of its busiest 15 minutes. It is 1 with no traffic.
pub fn factor(all: &[Series], start_min: u32) -> f64 {
    let mut by_minute = [0.0; 60];
    for series in all {
        let minutes = by_minute.chunks_mut(series.interval_min as usize);
        for (minutes, at) in minutes.zip(series.intervals(start_min)) {
            let rate = series.vehicles.get(&at).unwrap_or(&0.0) / f64::from(series.interval_min);
            minutes.iter_mut().for_each(|minute| *minute += rate);
        }
    }
    let busiest = by_minute.windows(15).map(|quarter| quarter.iter().sum()).fold(0.0, f64::max);
    if busiest > 0.0 { (by_minute.iter().sum::<f64>() / (4.0 * busiest)).min(1.0) } else { 1.0 }
}
