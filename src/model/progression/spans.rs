//! Sets of times, each as spans that are in order and apart.

use std::ops::Range;

pub type Span = Range<i64>;

/// Any spans as a set.
pub fn merged(mut spans: Vec<Span>) -> Vec<Span> {
    spans.retain(|span| !span.is_empty());
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    spans
}

/// The parts of `span` that are in the set.
pub fn within(set: &[Span], span: Span) -> impl Iterator<Item = Span> {
    let first = set.partition_point(|other| other.end <= span.start);
    let touching = set[first..].iter().take_while(move |other| other.start < span.end);
    touching.map(move |other| other.start.max(span.start)..other.end.min(span.end))
}

pub fn common(one: &[Span], other: &[Span]) -> Vec<Span> {
    one.iter().flat_map(|span| within(other, span.clone())).collect()
}

pub fn without(set: &[Span], holes: &[Span]) -> Vec<Span> {
    let starts = [i64::MIN].into_iter().chain(holes.iter().map(|hole| hole.end));
    let ends = holes.iter().map(|hole| hole.start).chain([i64::MAX]);
    common(set, &starts.zip(ends).map(|(start, end)| start..end).collect::<Vec<_>>())
}

pub fn total_us(set: &[Span]) -> i64 {
    set.iter().map(|span| span.end - span.start).sum()
}

pub fn holding(set: &[Span], time_us: i64) -> Option<&Span> {
    set.get(set.partition_point(|span| span.end <= time_us)).filter(|span| span.start <= time_us)
}

/// A clock that runs only during a set.
pub struct Stopwatch<'a> {
    set: &'a [Span],
    /// Its reading at the start of each span.
    readings_us: Vec<i64>,
}

impl<'a> Stopwatch<'a> {
    pub fn new(set: &'a [Span]) -> Self {
        let before =
            |sum: &mut i64, span: &Span| Some(std::mem::replace(sum, *sum + span.end - span.start));
        Self { set, readings_us: set.iter().scan(0, before).collect() }
    }

    fn reading_us(&self, time_us: i64) -> i64 {
        let begun = self.set.partition_point(|span| span.start <= time_us);
        begun.checked_sub(1).map_or(0, |last| {
            self.readings_us[last] + time_us.min(self.set[last].end) - self.set[last].start
        })
    }

    /// From its first start to its last stop.
    pub fn whole(&self) -> Span {
        self.set.first().zip(self.set.last()).map_or(0..0, |(first, last)| first.start..last.end)
    }

    pub fn during_us(&self, span: &Span) -> i64 {
        self.reading_us(span.end) - self.reading_us(span.start)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::testing::seeded;

    fn any_spans() -> impl Strategy<Value = Vec<Span>> {
        prop::collection::vec((0..50i64, 0..9i64).prop_map(|(at, long)| at..at + long), 0..8)
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn sets_hold_what_testing_each_moment_shows(one in any_spans(), other in any_spans()) {
            let has = |spans: &[Span], time: i64| spans.iter().any(|span| span.contains(&time));
            let (set, holes) = (merged(one.clone()), merged(other.clone()));
            for time in 0..60 {
                prop_assert_eq!(holding(&common(&set, &holes), time).is_some(), has(&one, time) && has(&other, time));
                prop_assert_eq!(holding(&without(&set, &holes), time).is_some(), has(&one, time) && !has(&other, time));
                prop_assert_eq!(Stopwatch::new(&set).during_us(&(0..time)), (0..time).filter(|&time| has(&one, time)).count() as i64);
            }
        }
    }
}
