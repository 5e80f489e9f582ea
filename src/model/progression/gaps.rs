//! Tells a hole in a log from a signal that rests on a quiet night. Events are in order.

use std::collections::BTreeMap;

use super::cycles::IN_STEP;
use super::{Event, Head, Kind, SECOND_US};

/// A controller that logs nothing for this long was not being logged.
const SILENCE_US: i64 = 900 * SECOND_US;
/// No shorter silence is looked at.
pub const SHORTEST_US: i64 = 30 * SECOND_US;

pub struct Gaps<'a> {
    events: &'a [Event],
    /// Those of the phase that has most.
    yellows_us: Vec<i64>,
    actuations_us: Vec<i64>,
}

/// How the signal ran on either side of a silence.
struct Pace {
    cycle_us: i64,
    is_steady: bool,
    actuations_a_cycle: f64,
}

impl<'a> Gaps<'a> {
    pub fn new(events: &'a [Event]) -> Self {
        let of_kind = |kind: Kind| events.iter().filter(move |event| event.kind == kind);
        let mut yellows = BTreeMap::<Head, Vec<i64>>::new();
        of_kind(Kind::Yellow)
            .for_each(|event| yellows.entry(event.head()).or_default().push(event.time_us));
        Self {
            events,
            yellows_us: yellows.into_values().max_by_key(Vec::len).unwrap_or_default(),
            actuations_us: of_kind(Kind::DetectorOn).map(|event| event.time_us).collect(),
        }
    }

    fn span_us(&self, first: usize, last: usize) -> i64 {
        self.events[last.min(self.events.len() - 1)].time_us - self.events[first].time_us
    }

    fn pace(&self, time_us: i64) -> Option<Pace> {
        const LAPS: usize = 5;
        let (before, after) =
            self.yellows_us.split_at(self.yellows_us.partition_point(|&at_us| at_us < time_us));
        let laps = || before.windows(2).rev().take(LAPS).chain(after.windows(2).take(LAPS));
        let mut lengths_us: Vec<i64> = laps().map(|lap| lap[1] - lap[0]).collect();
        lengths_us.sort_unstable();
        let cycle_us = lengths_us[lengths_us.len().checked_sub(2)?.div_ceil(2)].max(1);
        let in_step = || {
            laps().filter(|lap| ((lap[1] - lap[0]) as f64 / cycle_us as f64 - 1.0).abs() <= IN_STEP)
        };
        let until = |time_us: i64| self.actuations_us.partition_point(|&at_us| at_us < time_us);
        let actuations: usize = in_step().map(|lap| until(lap[1]) - until(lap[0])).sum();
        Some(Pace {
            cycle_us,
            is_steady: 3 * in_step().count() >= 2 * lengths_us.len(),
            actuations_a_cycle: actuations as f64 / in_step().count().max(1) as f64,
        })
    }

    /// The silences that end within `reach_us` of the one before `place`, nearest first on each side.
    fn silences_around(&self, place: usize, reach_us: i64) -> impl Iterator<Item = i64> {
        const MOST: usize = 1000;
        let before = (1..place).rev().take_while(move |&at| self.span_us(at, place - 1) < reach_us);
        let after = (place + 1..self.events.len())
            .take_while(move |&at| self.span_us(place, at - 1) < reach_us);
        before.take(MOST).chain(after.take(MOST)).map(|at| self.span_us(at - 1, at))
    }

    /// If the silence before `place` is a gap, how much of it is the ordinary wait between events.
    pub fn before(&self, place: usize) -> Option<i64> {
        let silence_us = self.span_us(place - 1, place);
        if silence_us < SHORTEST_US {
            return None;
        }
        let pace = self.pace(self.events[place].time_us);
        let is_gap = silence_us >= SILENCE_US
            || self.outlasts_its_neighbours(place, silence_us)
            || pace.as_ref().is_some_and(|pace| self.breaks(pace, place, silence_us));
        // Taking out whole cycles keeps the shares of green and red as they were.
        let spare_us = |pace: Pace| {
            let spare_us = silence_us % pace.cycle_us;
            let is_ordinary = |usual_us: i64| spare_us <= usual_us + SECOND_US;
            (pace.is_steady
                && silence_us > pace.cycle_us
                && self.silences_around(place, pace.cycle_us).any(is_ordinary))
            .then_some(spare_us)
        };
        is_gap.then(|| pace.and_then(spare_us).unwrap_or(0))
    }

    /// Three minutes that outlast a hundred events on either side. A quiet night has no such contrast.
    fn outlasts_its_neighbours(&self, place: usize, silence_us: i64) -> bool {
        const AROUND: usize = 100;
        silence_us >= 180 * SECOND_US
            && self.events.len() > 2 * AROUND
            && silence_us > self.span_us(place.saturating_sub(AROUND), place - 1)
            && silence_us > self.span_us(place, place + AROUND)
    }

    /// The less regular the signal, the more vehicles must be missing to show a hole.
    fn breaks(&self, pace: &Pace, place: usize, silence_us: i64) -> bool {
        let cycles = silence_us as f64 / pace.cycle_us as f64;
        let missing = cycles * pace.actuations_a_cycle;
        match (cycles > 1.0 + IN_STEP, pace.is_steady) {
            (true, true) => missing >= 5.0 || cycles > 4.0,
            (true, false) => missing >= 30.0,
            (false, _) => {
                let is_dwarfed = |usual_us: i64| 3 * usual_us < silence_us;
                missing >= 50.0 && self.silences_around(place, 2 * pace.cycle_us).all(is_dwarfed)
            }
        }
    }
}
