//! When vehicles depart, and the period over which their flow is averaged.

use std::ops::Range;

use super::xml::{Element, TIME_S};
use crate::api::Problem;

const HOUR_S: f64 = 3600.0;
/// A flow with no end runs this long in SUMO.
const DAY_S: f64 = 86_400.0;
/// Demand that spans more than this is taken to vary through the day.
const LONGEST_STEADY_S: f64 = 2.0 * HOUR_S + 60.0;
/// A few vehicles in a few seconds are a queue, not a flow.
const SHORTEST_PERIOD_S: f64 = 60.0;

/// Vehicles spread evenly over a stretch of time, or at one moment.
#[derive(Debug, Clone, Copy)]
pub struct Departures {
    pub count: f64,
    pub begin_s: f64,
    pub end_s: f64,
}

impl Departures {
    /// `None` for a vehicle that waits for a person or another event. `interval` is the begin and
    /// end of an enclosing `<interval>`.
    pub fn read(element: &Element, interval: [Option<f64>; 2]) -> Result<Option<Self>, Problem> {
        let start = if element.name == "flow" { "begin" } else { "depart" };
        let begin_s = match element.get(start) {
            Some("triggered" | "containerTriggered" | "split") => return Ok(None),
            Some("begin" | "now") => 0.0,
            _ if element.name == "flow" => {
                element.number(start, TIME_S)?.or(interval[0]).unwrap_or(0.0)
            }
            _ => element.require_number(start, TIME_S)?,
        };
        if element.name != "flow" {
            return Ok(Some(Self { count: 1.0, begin_s, end_s: begin_s }));
        }
        let stated_end_s = element.number("end", begin_s..=*TIME_S.end())?.or(interval[1]);
        let end_s = stated_end_s.unwrap_or(begin_s + DAY_S).max(begin_s);
        let (count, end_s) =
            match (element.number("number", 0.0..=1e9)?, rate_per_s(element)?) {
                (Some(count), Some(rate)) if rate > 0.0 && stated_end_s.is_none() => {
                    (count, (begin_s + count / rate).min(*TIME_S.end()))
                }
                (Some(count), _) => (count, end_s),
                (None, Some(rate)) => (rate * (end_s - begin_s), end_s),
                (None, None) => return Err(element.spot.fault(
                    "This flow has no size. Give it vehsPerHour, period, probability or number.",
                )),
            };
        Ok(Some(Self { count, begin_s, end_s }))
    }

    pub fn count_within(&self, period: &Range<f64>) -> f64 {
        if self.end_s == self.begin_s {
            return if period.contains(&self.begin_s) { self.count } else { 0.0 };
        }
        let overlap_s = self.end_s.min(period.end) - self.begin_s.max(period.start);
        self.count * overlap_s.max(0.0) / (self.end_s - self.begin_s)
    }
}

fn rate_per_s(element: &Element) -> Result<Option<f64>, Problem> {
    if let Some(rate) =
        element.get("period").and_then(|text| text.strip_prefix("exp(")?.strip_suffix(')'))
    {
        let rate = rate.trim().parse().ok().filter(|rate| (0.0..=1e3).contains(rate));
        return rate
            .map(Some)
            .ok_or_else(|| element.fault("period", "Use exp(X), with X the vehicles a second."));
    }
    let hourly =
        element.number("vehsPerHour", 0.0..=1e6)?.or(element.number("perHour", 0.0..=1e6)?);
    let period_s = element.number("period", 1e-3..=1e8)?;
    Ok(hourly
        .map(|flow_vph| flow_vph / HOUR_S)
        .or(period_s.map(f64::recip))
        .or(element.number("probability", 0.0..=1.0)?))
}

/// The period to time the signals for, and whether it is the busiest hour of a longer one.
pub fn choose<'a>(
    all: impl Iterator<Item = &'a Departures> + Clone,
    begin_s: Option<f64>,
    end_s: Option<f64>,
) -> (Range<f64>, bool) {
    let first_s = all.clone().map(|departures| departures.begin_s).fold(f64::INFINITY, f64::min);
    // A single vehicle at the very end must still fall inside.
    let last = |departures: &Departures| departures.end_s.max(departures.begin_s + 1e-3);
    let last_s = all.clone().map(last).fold(first_s + SHORTEST_PERIOD_S, f64::max);
    if begin_s.is_some() || end_s.is_some() || last_s - first_s <= LONGEST_STEADY_S {
        return (begin_s.unwrap_or(first_s)..end_s.unwrap_or(last_s), false);
    }

    const BIN_S: f64 = HOUR_S / 4.0;
    let origin_s = (first_s / BIN_S).floor() * BIN_S;
    let bin_of = |time_s: f64| ((time_s - origin_s) / BIN_S) as usize;
    // A flow is a rate that starts at its begin, and the opposite rate that starts at its end.
    let mut bins = vec![0.0; bin_of(last_s) + 2];
    let mut rate_changes = bins.clone();
    for &Departures { count, begin_s, end_s } in all {
        if end_s - begin_s < 1.0 {
            bins[bin_of(begin_s)] += count;
            continue;
        }
        for (time_s, rate) in
            [(begin_s, count / (end_s - begin_s)), (end_s, -count / (end_s - begin_s))]
        {
            bins[bin_of(time_s)] += rate * (BIN_S - (time_s - origin_s) % BIN_S);
            rate_changes[bin_of(time_s) + 1] += rate;
        }
    }
    let mut rate = 0.0;
    for (bin, change) in bins.iter_mut().zip(rate_changes) {
        rate += change;
        *bin += rate * BIN_S;
    }
    let hours = bins.windows(4).map(|hour| (hour.iter().sum::<f64>() * 1e3).round()).enumerate();
    let begin_s = origin_s
        + BIN_S * hours.min_by(|a, b| b.1.total_cmp(&a.1)).map_or(0, |(bin, _)| bin) as f64;
    (begin_s..begin_s + HOUR_S, true)
}
