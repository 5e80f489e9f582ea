//! Finds where an approach's detectors, or its own events, cannot be believed.

use super::spans::{Span, Stopwatch, merged};
use super::{Approach, Channel, Green, SECOND_US};

/// A queue stands on a detector, and a colour lasts, for a cycle or two at most.
const SHORTEST_US: i64 = 300 * SECOND_US;
/// As many as show what the traffic is.
const VEHICLES: usize = 20;

/// Where the channel is quiet for minutes, and for longer than twenty vehicles took on either side.
/// Random arrivals do that once in a million headways.
pub fn silences(channel: &Channel, watch: &Stopwatch) -> Vec<Span> {
    let (times_us, whole) = (&channel.arrivals_us, watch.whole());
    let pace_us = |side: &[i64]| {
        let headways = side.len().checked_sub(1).filter(|&headways| headways > 0)?;
        Some(watch.during_us(&(side[0]..side[headways])) / headways as i64 * VEHICLES as i64)
    };
    let silence = |place: usize| {
        let span = place.checked_sub(1).map_or(whole.start, |before| times_us[before] + 1)
            ..times_us.get(place).copied().unwrap_or(whole.end);
        if span.end - span.start < SHORTEST_US {
            return None;
        }
        let sides = [
            &times_us[place.saturating_sub(VEHICLES + 1)..place],
            &times_us[place..times_us.len().min(place + VEHICLES + 1)],
        ];
        let usual_us = sides.into_iter().filter_map(pace_us).max().unwrap_or(0);
        let is_known = times_us.is_empty() || sides.iter().any(|side| side.len() > VEHICLES);
        (is_known && watch.during_us(&span) > usual_us.max(SHORTEST_US)).then_some(span)
    };
    (0..=times_us.len()).filter_map(silence).collect()
}

/// Where it comes on faster than three lanes of traffic could make it, or its own lanes if more.
pub fn chatter(channel: &Channel) -> Vec<Span> {
    /// Actuations, and the least time that they take: bunches are denser than a minute's flow.
    const FASTEST: [(usize, f64); 3] = [(10, 2.5), (30, 13.0), (100, 60.0)];
    let lanes = f64::from(channel.detector.lanes.unwrap_or(1).max(3)) / 3.0;
    let mut spans: Vec<Span> = Vec::new();
    for (count, least_s) in FASTEST {
        let least_us = (least_s / lanes * SECOND_US as f64) as i64;
        for run in channel.arrivals_us.windows(count + 1) {
            match spans.last_mut() {
                _ if run[count] - run[0] >= least_us => {}
                Some(last) if last.contains(&run[0]) => last.end = last.end.max(run[count] + 1),
                _ => spans.push(run[0]..run[count] + 1),
            }
        }
    }
    merged(spans)
}

/// Out to the yellows on either side, since a part of a cycle would bias the share on green.
pub fn whole_cycles(span: Span, greens: &[Green]) -> Span {
    let before = greens.partition_point(|green| green.end_us <= span.start);
    let after = greens.partition_point(|green| green.end_us < span.end);
    before.checked_sub(1).map_or(span.start, |last| greens[last].end_us)
        ..greens.get(after).map_or(span.end, |green| green.end_us)
}

/// Whether a third of its headways are under a second, which one lane does not give.
pub fn is_crowded(channel: &Channel) -> bool {
    const FEWEST: usize = 30;
    let times_us = &channel.arrivals_us;
    let short = times_us.windows(2).filter(|pair| pair[1] - pair[0] < SECOND_US).count();
    channel.detector.lanes.is_none() && times_us.len() >= FEWEST && 3 * short > times_us.len()
}

/// Two channels of which one sees nearly every vehicle of the other, at the same moment.
pub fn twins(channels: &[Channel]) -> Option<[u32; 2]> {
    const MOST_CHANNELS: usize = 12;
    const TRIED: std::ops::RangeInclusive<usize> = 20..=500;
    const SAME_US: i64 = SECOND_US / 5;
    let channels = &channels[..channels.len().min(MOST_CHANNELS)];
    let is_seen_by = |one: &Channel, other: &Channel| {
        let tried = &one.arrivals_us[..one.arrivals_us.len().min(*TRIED.end())];
        let is_seen = |&&time_us: &&i64| {
            let near = other.arrivals_us.partition_point(|&at_us| at_us < time_us - SAME_US);
            other.arrivals_us.get(near).is_some_and(|&at_us| at_us <= time_us + SAME_US)
        };
        TRIED.contains(&tried.len()) && 5 * tried.iter().filter(is_seen).count() >= 4 * tried.len()
    };
    let mut pairs = (0..channels.len()).flat_map(|later| (0..later).map(move |one| [one, later]));
    pairs
        .find(|&[one, other]| is_seen_by(&channels[one], &channels[other]))
        .map(|pair| pair.map(|index| channels[index].detector.channel))
}

/// Colours that last for minutes, and many cycles, while traffic keeps coming.
pub struct Stalls {
    pub reds: Vec<Span>,
    pub greens: Vec<Span>,
}

pub fn stalls(approach: &Approach, logged: &[Span]) -> Stalls {
    const CYCLES: i64 = 4;
    let (greens, arrivals_us) = (&approach.greens, &approach.arrivals_us);
    let mut laps_us: Vec<i64> =
        greens.windows(2).map(|pair| pair[1].start_us - pair[0].start_us).collect();
    laps_us.sort_unstable();
    let (Some(lap_us), Some(first), Some(last)) =
        (laps_us.get(laps_us.len() / 2), logged.first(), logged.last())
    else {
        return Stalls { reds: Vec::new(), greens: Vec::new() };
    };
    let watch = Stopwatch::new(logged);
    let mean_rate = arrivals_us.len() as f64 / watch.during_us(&(first.start..last.end)) as f64;
    // At night a signal does rest, but then its traffic is light.
    let is_stall = |span: &Span| {
        let (during_us, vehicles) = (watch.during_us(span), approach.arrivals_in(span).len());
        during_us > SHORTEST_US.max(CYCLES * lap_us)
            && vehicles >= VEHICLES
            && vehicles as f64 / during_us as f64 >= mean_rate / 2.0
    };
    let starts = [first.start].into_iter().chain(greens.iter().map(|green| green.end_us));
    let ends = greens.iter().map(|green| green.start_us).chain([last.end]);
    Stalls {
        reds: starts.zip(ends).map(|(start, end)| start..end).filter(is_stall).collect(),
        greens: greens.iter().map(Green::span).filter(is_stall).collect(),
    }
}
