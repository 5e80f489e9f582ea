//! The period to time the signals for, chosen from where the demand is.

use std::ops::Range;

use super::Departures;
use crate::model::SECONDS_PER_HOUR as HOUR_S;

/// Demand that spans more than this is taken to vary through the day.
const LONGEST_STEADY_S: f64 = 2.0 * HOUR_S + 60.0;
/// A few vehicles in a few seconds are a queue, not a flow.
const SHORTEST_PERIOD_S: f64 = 60.0;
/// An end of the demand with less than this share of its usual rate is left out.
const THIN: f64 = 0.25;

#[derive(Debug, Clone, PartialEq)]
pub struct ChosenPeriod {
    pub period_s: Range<f64>,
    /// It is the busiest hour of a longer demand.
    pub is_peak: bool,
    /// The vehicles that depart outside it.
    pub left_out: f64,
}

impl Departures {
    /// Each is a count, spread evenly from a begin to an end.
    fn batches(&self) -> impl Iterator<Item = (f64, f64, f64)> + Clone {
        let (listed, share, flow) = match *self {
            Self::Listed { ref times_s, share } => (times_s.as_slice(), share, None),
            Self::Flow { flow_vph, begin_s, end_s, .. } => {
                (&[][..], 0.0, Some((flow_vph * (end_s - begin_s) / HOUR_S, begin_s, end_s)))
            }
        };
        listed
            .iter()
            .map(move |&time_s| (share, time_s, time_s))
            .chain(flow)
            .filter(|(count, ..)| *count > 0.0)
    }

    pub fn count_within(&self, period_s: &Range<f64>) -> f64 {
        let within = |(count, begin_s, end_s): (f64, f64, f64)| match end_s > begin_s {
            true => {
                count * (end_s.min(period_s.end) - begin_s.max(period_s.start)).max(0.0)
                    / (end_s - begin_s)
            }
            false => count * f64::from(period_s.contains(&begin_s)),
        };
        self.batches().map(within).sum()
    }
}

/// `None` if nothing departs. An end that is given is kept.
pub fn choose_period(
    all: &[&Departures],
    begin_s: Option<f64>,
    end_s: Option<f64>,
) -> Option<ChosenPeriod> {
    let batches = all.iter().flat_map(|departures| departures.batches());
    let whole = span(batches.clone(), &(f64::MIN..f64::MAX))?;
    let (period_s, is_peak) = if begin_s.is_some() || end_s.is_some() {
        (begin_s.unwrap_or(whole.start)..end_s.unwrap_or(whole.end), false)
    } else {
        let busy = span(batches.clone(), &without_thin_ends(batches.clone(), &whole))?;
        match busy.end - busy.start > LONGEST_STEADY_S {
            true => (busiest_hour(batches.clone(), &whole), true),
            false => (busy, false),
        }
    };
    let inside: f64 = all.iter().map(|departures| departures.count_within(&period_s)).sum();
    let left_out = batches.map(|(count, ..)| count).sum::<f64>() - inside;
    Some(ChosenPeriod { period_s, is_peak, left_out })
}

/// From the first departure within `limits` to the last.
fn span(batches: impl Iterator<Item = (f64, f64, f64)>, limits: &Range<f64>) -> Option<Range<f64>> {
    // A single vehicle at the very end must still fall inside.
    let spans = batches.map(|(_, begin_s, end_s)| {
        (begin_s.max(limits.start), end_s.max(begin_s + 1e-3).min(limits.end))
    });
    let (first_s, last_s) = spans
        .filter(|(begin_s, end_s)| end_s > begin_s)
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    Some(first_s..last_s.max(first_s + SHORTEST_PERIOD_S))
}

fn bins(
    batches: impl Iterator<Item = (f64, f64, f64)>,
    origin_s: f64,
    end_s: f64,
    bin_s: f64,
) -> Vec<f64> {
    let bin_of = |time_s: f64| ((time_s - origin_s) / bin_s) as usize;
    // A flow is a rate that starts at its begin, and the opposite rate that starts at its end.
    let mut bins = vec![0.0; bin_of(end_s) + 2];
    let mut rate_changes = bins.clone();
    for (count, begin_s, end_s) in batches {
        if end_s - begin_s < 1.0 {
            bins[bin_of(begin_s)] += count;
            continue;
        }
        for (time_s, rate) in
            [(begin_s, count / (end_s - begin_s)), (end_s, -count / (end_s - begin_s))]
        {
            bins[bin_of(time_s)] += rate * (bin_s - (time_s - origin_s) % bin_s);
            rate_changes[bin_of(time_s) + 1] += rate;
        }
    }
    let mut rate = 0.0;
    for (bin, change) in bins.iter_mut().zip(rate_changes) {
        rate += change;
        *bin += rate * bin_s;
    }
    bins
}

/// The stretch that gains most over a thin rate, so that a stray late trip does not stretch the period.
fn without_thin_ends(
    batches: impl Iterator<Item = (f64, f64, f64)>,
    whole: &Range<f64>,
) -> Range<f64> {
    const BIN_S: f64 = 300.0;
    let bins = bins(batches, whole.start, whole.end, BIN_S);
    // The rate that the mean vehicle meets.
    let usual = bins.iter().map(|count| count * count).sum::<f64>() / bins.iter().sum::<f64>();
    let (mut best, mut first, mut gain) = ((0.0, 0..bins.len()), 0, 0.0);
    for (bin, count) in bins.iter().enumerate() {
        if gain <= 0.0 {
            (first, gain) = (bin, 0.0);
        }
        gain += count - THIN * usual;
        if gain > best.0 {
            best = (gain, first..bin + 1);
        }
    }
    // A bin that the demand only just reaches into is no thin end.
    let time_s = |bin: usize| whole.start + bin as f64 * BIN_S;
    let end_s = time_s(best.1.end);
    time_s(best.1.start)..if whole.end - end_s <= BIN_S { whole.end } else { end_s }
}

fn busiest_hour(batches: impl Iterator<Item = (f64, f64, f64)>, whole: &Range<f64>) -> Range<f64> {
    const BIN_S: f64 = HOUR_S / 4.0;
    let origin_s = (whole.start / BIN_S).floor() * BIN_S;
    let bins = bins(batches, origin_s, whole.end, BIN_S);
    let hours = bins.windows(4).map(|hour| (hour.iter().sum::<f64>() * 1e3).round()).enumerate();
    let begin_s = origin_s
        + BIN_S * hours.min_by(|a, b| b.1.total_cmp(&a.1)).map_or(0, |(bin, _)| bin) as f64;
    begin_s..begin_s + HOUR_S
}
