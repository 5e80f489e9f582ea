//! Finds the parts of a signal's log that say nothing true of its progression. Events are in order.

use std::collections::BTreeMap;

use super::spans::{Span, merged};
use super::{Event, HOUR_US, Head, Kind, MINUTE_US, SECOND_US};

/// The minutes in which every time is a whole minute, as a spreadsheet leaves them.
pub fn without_seconds(events: &[Event]) -> Vec<Span> {
    const FEWEST: usize = 12;
    let is_whole = |event: &Event| event.time_us % MINUTE_US == 0;
    let runs = events.chunk_by(|one, other| is_whole(one) && is_whole(other));
    let spans = runs.filter_map(|run| {
        let (first_us, last_us) = (run[0].time_us, run[run.len() - 1].time_us);
        let is_all = run.len() == events.len() && run.len() > 2;
        (is_all || (run.len() >= FEWEST && last_us > first_us))
            .then_some(first_us..last_us + MINUTE_US)
    });
    merged(spans.collect())
}

/// From the start of flash or a power failure to its end, or to the next green if that is sooner.
pub fn outages(events: &[Event]) -> Vec<Span> {
    let (mut spans, mut since_us) = (Vec::new(), None);
    for event in events {
        match event.kind {
            Kind::Outage => _ = since_us.get_or_insert(event.time_us),
            Kind::OutageEnd | Kind::Green => {
                spans.extend(since_us.take().map(|since_us| since_us..event.time_us))
            }
            _ => {}
        }
    }
    spans.extend(since_us.zip(events.last()).map(|(since_us, last)| since_us..last.time_us + 1));
    merged(spans)
}

/// The hours in which a phase has as many yellows as greens, so that nothing is missing, but not in
/// turn. Two logs were sorted into one.
pub fn tangled_hours(events: &[Event]) -> Vec<Span> {
    const FEWEST: usize = 4;
    #[derive(Default)]
    struct Turns {
        last: Option<Kind>,
        greens: usize,
        yellows: usize,
        out_of_turn: usize,
    }
    let hour = |event: &Event| event.time_us.div_euclid(HOUR_US);
    let is_tangled = |events: &&[Event]| {
        let mut heads = BTreeMap::<Head, Turns>::new();
        let is_colour = |event: &&Event| {
            !event.is_overlap && matches!(event.kind, Kind::Green | Kind::Yellow | Kind::Red)
        };
        for event in events.iter().filter(is_colour) {
            let turns = heads.entry(event.head()).or_default();
            turns.greens += usize::from(event.kind == Kind::Green);
            turns.yellows += usize::from(event.kind == Kind::Yellow);
            turns.out_of_turn += usize::from(is_out_of_turn(turns.last, event.kind));
            turns.last = Some(event.kind);
        }
        heads.values().any(|turns| {
            turns.out_of_turn >= FEWEST.max(turns.greens / 2)
                && 4 * turns.greens.abs_diff(turns.yellows) <= turns.out_of_turn
        })
    };
    let hours = events.chunk_by(|one, other| hour(one) == hour(other)).filter(is_tangled);
    merged(
        hours.map(|events| hour(&events[0])).map(|at| at * HOUR_US..(at + 1) * HOUR_US).collect(),
    )
}

pub fn is_out_of_turn(last: Option<Kind>, next: Kind) -> bool {
    matches!(
        (last, next),
        (Some(Kind::Green), Kind::Green | Kind::Red | Kind::Off)
            | (Some(Kind::Yellow | Kind::Red | Kind::Off), Kind::Yellow)
    )
}

/// Lets the end of a green or a yellow stand for the start of the next colour, where that is missing.
pub fn fill_in_colours(events: &mut Vec<Event>) {
    const SAME_US: i64 = 2 * SECOND_US;
    let follows = |kind: Kind| match kind {
        Kind::GreenEnd => Some(Kind::Yellow),
        Kind::YellowEnd => Some(Kind::Red),
        _ => None,
    };
    let mut logged = BTreeMap::<(Head, Kind), Vec<i64>>::new();
    for event in events.iter().filter(|event| matches!(event.kind, Kind::Yellow | Kind::Red)) {
        logged.entry((event.head(), event.kind)).or_default().push(event.time_us);
    }
    events.retain_mut(|event| {
        let Some(next) = follows(event.kind) else { return true };
        event.kind = next;
        logged.get(&(event.head(), next)).is_none_or(|times_us| {
            let near = times_us.partition_point(|&time_us| time_us < event.time_us - SAME_US);
            times_us.get(near).is_none_or(|&time_us| time_us > event.time_us + SAME_US)
        })
    });
}
