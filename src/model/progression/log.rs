//! One signal's events on one clock, with what they cover.

use std::collections::{BTreeMap, BTreeSet};

use super::gaps::{Gaps, SHORTEST_US};
use super::spans::{Span, holding, merged, within};
use super::{Approach, Cause, Channel, Detector, Event, Head, Kind, Omission, SECOND_US, screen};

/// A stretch that starts or ends this near a bin's edge is taken to reach it.
const NEAR_EDGE_US: i64 = 30 * SECOND_US;

pub struct Log {
    /// Of phases, overlaps and detectors: in order, and each once.
    pub(super) events: Vec<Event>,
    /// What each stretch covers.
    stretches: Vec<Span>,
    /// Where the events of each end.
    ends: Vec<usize>,
    /// What the controller says of itself and its detectors.
    pub notices: Vec<Event>,
    pub omissions: Vec<Omission>,
    pub duplicates: usize,
    /// Those that turn green.
    pub heads: BTreeSet<Head>,
}

impl Log {
    pub fn new(mut events: Vec<Event>, bin_us: i64) -> Self {
        events.sort();
        let flattened = screen::without_seconds(&events);
        events.retain(|event| holding(&flattened, event.time_us).is_none());
        let duplicates = remove_repeats(&mut events);
        screen::fill_in_colours(&mut events);
        let cuts = [
            (Cause::SecondsLost, flattened),
            (Cause::Outage, screen::outages(&events)),
            (Cause::Tangled, screen::tangled_hours(&events)),
        ];
        let omissions: Vec<Omission> = (cuts.into_iter())
            .flat_map(|(cause, spans)| spans.into_iter().map(move |span| Omission { span, cause }))
            .collect();
        let cuts = merged(omissions.iter().map(|omission| omission.span.clone()).collect());
        let notices = events.extract_if(.., |event| event.kind > Kind::DetectorOn).collect();
        events.retain(|event| holding(&cuts, event.time_us).is_none());
        let heads =
            events.iter().filter(|event| event.kind == Kind::Green).map(Event::head).collect();
        let mut log = Self {
            events,
            stretches: Vec::new(),
            ends: Vec::new(),
            notices,
            omissions,
            duplicates,
            heads,
        };
        log.find_stretches(&cuts, bin_us);
        log
    }

    fn find_stretches(&mut self, cuts: &[Span], bin_us: i64) {
        let (Some(first), Some(last)) = (self.events.first(), self.events.last()) else { return };
        // An edge goes to a cut that is near, or else to a bin's edge that is.
        let start_at = |time_us: i64, least_us: i64| {
            let cut = within(cuts, time_us - SHORTEST_US..time_us).last().map(|cut| cut.end);
            let edge = Some(time_us - time_us.rem_euclid(bin_us));
            let edge = edge.filter(|edge_us| time_us - edge_us <= NEAR_EDGE_US);
            cut.or(edge).unwrap_or(time_us).max(least_us)
        };
        let end_at = |time_us: i64, most_us: i64| {
            let cut = within(cuts, time_us..time_us + SHORTEST_US).next().map(|cut| cut.start);
            let edge = Some(time_us + (-time_us).rem_euclid(bin_us));
            let edge = edge.filter(|edge_us| edge_us - time_us <= NEAR_EDGE_US);
            cut.or(edge).unwrap_or(time_us).min(most_us)
        };
        let (gaps, mut start_us) = (Gaps::new(&self.events), start_at(first.time_us, i64::MIN));
        for place in 1..self.events.len() {
            let (from_us, to_us) = (self.events[place - 1].time_us + 1, self.events[place].time_us);
            let is_cut = from_us < to_us && within(cuts, from_us..to_us).next().is_some();
            let Some(spare_us) = (if is_cut { Some(0) } else { gaps.before(place) }) else {
                continue;
            };
            let hole = match spare_us {
                0 => {
                    let end_us = end_at(from_us, to_us);
                    end_us..start_at(to_us, end_us)
                }
                _ => from_us + (spare_us - 1) / 2..to_us - spare_us / 2,
            };
            self.stretches.push(std::mem::replace(&mut start_us, hole.end)..hole.start);
            self.ends.push(place);
            if !is_cut {
                self.omissions.push(Omission { span: hole, cause: Cause::Gap });
            }
        }
        self.stretches.push(start_us..end_at(last.time_us + 1, i64::MAX));
        self.ends.push(self.events.len());
    }

    /// Frees its events, after which it has no more approaches to give.
    pub fn forget_events(&mut self) {
        (self.events, self.ends) = (Vec::new(), Vec::new());
    }

    /// In order and apart.
    pub fn stretches(&self) -> &[Span] {
        &self.stretches
    }

    /// The bins that the log reaches into, or a few more.
    pub fn bin_count(&self, bin_us: i64) -> usize {
        self.stretches.iter().map(|span| ((span.end - span.start) / bin_us) as usize + 2).sum()
    }

    /// The approach of each head that has a detector.
    pub fn approaches(&self, detectors: &[Detector]) -> BTreeMap<Head, Approach> {
        self.approaches_beside(&BTreeSet::new(), detectors)
    }

    /// The same, and the greens of `others`.
    pub fn approaches_beside(
        &self,
        others: &BTreeSet<Head>,
        detectors: &[Detector],
    ) -> BTreeMap<Head, Approach> {
        let mut channels: Vec<Channel> = detectors
            .iter()
            .map(|&detector| Channel { detector, arrivals_us: Vec::new() })
            .collect();
        let mut approaches: BTreeMap<Head, Approach> =
            others.iter().map(|&head| (head, Approach::default())).collect();
        let mut on_channel = BTreeMap::<u32, Vec<usize>>::new();
        for (index, detector) in detectors.iter().enumerate() {
            approaches.entry(detector.head).or_default();
            on_channel.entry(detector.channel).or_default().push(index);
        }
        let mut first = 0;
        for (span, &end) in self.stretches.iter().zip(&self.ends) {
            let mut last_kinds = BTreeMap::new();
            for event in &self.events[std::mem::replace(&mut first, end)..end] {
                if event.kind == Kind::DetectorOn {
                    for &index in on_channel.get(&event.parameter).into_iter().flatten() {
                        // One that reaches the stop line after the log's end meets an unknown signal.
                        let arrival_us = Some(event.time_us + detectors[index].travel_us)
                            .filter(|time_us| span.contains(time_us));
                        channels[index].arrivals_us.extend(arrival_us);
                    }
                } else if let Some(approach) = approaches.get_mut(&event.head()) {
                    approach.change(last_kinds.insert(event.head(), event.kind), event, span);
                }
            }
        }
        let mut of_head = BTreeMap::<Head, Vec<Channel>>::new();
        for channel in channels {
            of_head.entry(channel.detector.head).or_default().push(channel);
        }
        for (head, channels) in of_head {
            approaches.entry(head).or_default().count(channels, &self.stretches);
        }
        approaches
    }
}

/// Returns how many it removed. With whole seconds, two vehicles may well share a time.
fn remove_repeats(events: &mut Vec<Event>) -> usize {
    let count = events.len();
    let may_share = events.iter().all(|event| event.time_us % SECOND_US == 0)
        && !events.windows(2).any(|pair| pair[0] == pair[1] && pair[0].kind == Kind::Green)
        && events.windows(2).filter(|pair| pair[0] == pair[1]).nth(2).is_some();
    // Several codes mean these, so that a repeat of one is none in the file.
    let is_several = |event: &Event| event.kind == Kind::Off || event.kind > Kind::DetectorOn;
    let mut merged = 0;
    events.dedup_by(|later, earlier| {
        merged += usize::from(later == earlier && is_several(later));
        later == earlier && !(may_share && later.kind == Kind::DetectorOn)
    });
    count - events.len() - merged
}
