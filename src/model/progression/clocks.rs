//! Cuts a signal's events where its clock was changed, so that an hour that comes twice is not
//! read as one.

use std::collections::BTreeSet;

use super::{Event, Head, Kind, SECOND_US};

/// More changes than this are disorder, and no work of a clock's.
const MOST_CHANGES: usize = 8;
pub const QUARTER_US: i64 = 900 * SECOND_US;

/// The runs of events that share a clock, earliest first. `events` are in the file's order.
pub fn runs(mut events: Vec<Event>) -> Vec<Vec<Event>> {
    let starts = if events.windows(2).any(|pair| pair[0].zone != pair[1].zone) {
        zone_changes(&mut events)
    } else {
        steps_back(&mut events)
    };
    let mut runs: Vec<_> = starts.iter().rev().map(|&start| events.split_off(start)).collect();
    runs.push(events);
    runs.reverse();
    runs
}

/// The runs as one log on the local clock. Of times that come twice, the longer run's are kept.
pub fn joined(mut runs: Vec<Vec<Event>>) -> Vec<Event> {
    runs.sort_by_cached_key(|run| std::cmp::Reverse(run.len()));
    let (mut events, mut taken) = (Vec::new(), Vec::<std::ops::RangeInclusive<i64>>::new());
    for mut run in runs {
        run.retain(|event| !taken.iter().any(|span| span.contains(&event.time_us)));
        let times_us = || run.iter().map(|event| event.time_us);
        taken.extend(times_us().min().zip(times_us().max()).map(|(first, last)| first..=last));
        if events.is_empty() { events = run } else { events.append(&mut run) }
    }
    events
}

fn zone_changes(events: &mut [Event]) -> Vec<usize> {
    let known = events.iter().find_map(|event| event.zone);
    events.iter_mut().for_each(|event| event.zone = event.zone.or(known));
    let ahead_us = |zone: Option<i8>| i64::from(zone.unwrap_or(0)) * QUARTER_US;
    events.sort_by_key(|event| event.time_us - ahead_us(event.zone));
    let changes = (1..events.len()).filter(|&place| events[place].zone != events[place - 1].zone);
    let changes: Vec<usize> = changes.take(MOST_CHANGES + 1).collect();
    if changes.len() <= MOST_CHANGES {
        return changes;
    }
    // One clock, written in several zones.
    for event in events {
        event.time_us += ahead_us(known) - ahead_us(event.zone);
        event.zone = known;
    }
    Vec::new()
}

/// Where a log that is in order starts again, and tells another story of the same minutes. Files
/// that were joined, or sorted by code, step back too, but do not contradict themselves.
fn steps_back(events: &mut [Event]) -> Vec<usize> {
    const SHORTEST_US: i64 = 5 * SECOND_US;
    const EVENTS_OF_RUN: usize = 10;
    let count = |events: &[Event], sign: i64| {
        events
            .windows(2)
            .filter(|pair| (pair[1].time_us - pair[0].time_us).signum() == sign)
            .count()
    };
    if count(events, -1) > count(events, 1) {
        events.reverse();
    }
    let steps = (1..events.len())
        .filter(|&place| events[place - 1].time_us - events[place].time_us > SHORTEST_US);
    let edges: Vec<usize> = [0].into_iter().chain(steps).chain([events.len()]).collect();
    if (edges.len() - 1) * EVENTS_OF_RUN > events.len() {
        return Vec::new();
    }
    let is_change = |edge: &&[usize]| {
        let near = &events[edge[1] - 1..=edge[1]];
        let runs = [&events[edge[0]..edge[1]], &events[edge[1]..edge[2]]];
        let has_greens = |run: &&[Event]| run.iter().any(|event| event.kind == Kind::Green);
        (near.iter().any(|event| event.kind == Kind::ClockSet) && runs.iter().all(has_greens))
            || disagree(runs[0], runs[1])
    };
    let changes: Vec<usize> = edges.windows(3).filter(is_change).map(|edge| edge[1]).collect();
    if changes.len() <= MOST_CHANGES { changes } else { Vec::new() }
}

/// Whether, over the time that both cover, most greens of the same phases start at other moments.
fn disagree(earlier: &[Event], later: &[Event]) -> bool {
    let shared = earlier[0].time_us.max(later[0].time_us)
        ..=earlier[earlier.len() - 1].time_us.min(later[later.len() - 1].time_us);
    let greens = |events: &[Event]| -> BTreeSet<(Head, i64)> {
        let greens = events.iter().filter(|event| event.kind == Kind::Green);
        let greens = greens.filter(|event| shared.contains(&event.time_us));
        greens.map(|event| (event.head(), event.time_us)).collect()
    };
    let (one, other) = (greens(earlier), greens(later));
    let has_head = |head: Head| one.range((head, i64::MIN)..=(head, i64::MAX)).next().is_some();
    let compared = || other.iter().filter(|(head, _)| has_head(*head));
    let is_same = |events: &[Event], others: &[Event]| {
        let actuations = |events: &[Event]| -> BTreeSet<(u32, i64)> {
            let on = events.iter().filter(|event| event.kind == Kind::DetectorOn);
            let on = on.filter(|event| shared.contains(&event.time_us));
            on.map(|event| (event.parameter, event.time_us)).collect()
        };
        let (one, other) = (actuations(events), actuations(others));
        2 * one.intersection(&other).count() >= one.len().min(other.len())
    };
    // A cycle that divides the hour repeats its greens, and only the traffic differs.
    compared().next().is_some()
        && (2 * compared().filter(|green| one.contains(green)).count() < compared().count()
            || !is_same(earlier, later))
}
