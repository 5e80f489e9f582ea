//! Progression as a signal controller's own log shows it.
//!
//! - An *approach* is one phase or overlap of one signal, with the advance detectors that count
//!   its arrivals.
//! - A *stretch* is a part of the log with no gap in it. Nothing is assumed across a gap.
//! - Times are microseconds on the controller's local clock.

pub mod clocks;
pub mod compare;
pub mod cycles;
mod event;
mod gaps;
mod health;
mod log;
mod screen;
pub mod spans;

use std::collections::BTreeMap;

pub use event::{Event, Head, Kind, Meaning};
pub use log::Log;
use spans::{Span, Stopwatch, common, holding, merged, within, without};

pub const SECOND_US: i64 = 1_000_000;
pub const MINUTE_US: i64 = 60 * SECOND_US;
pub const HOUR_US: i64 = 60 * MINUTE_US;
pub const DAY_US: i64 = 86_400 * SECOND_US;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Detector {
    pub channel: u32,
    pub head: Head,
    /// From the detector to the stop line.
    pub travel_us: i64,
    /// Those that it covers, if the user said.
    pub lanes: Option<u32>,
}

/// A detector, and when its vehicles reach the stop line, in order.
struct Channel {
    detector: Detector,
    arrivals_us: Vec<i64>,
}

/// A time of which the log, or a part of it, tells nothing true.
#[derive(Debug, Clone, PartialEq)]
pub struct Omission {
    pub span: Span,
    pub cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Gap,
    Outage,
    SecondsLost,
    /// Two logs were sorted into one.
    Tangled,
    /// Of this channel. The approach's other channels still count.
    Silent(u32),
    Chatter(u32),
    /// The approach stays red while its traffic keeps coming.
    NoGreen,
}

#[derive(Debug, Default)]
pub struct Approach {
    /// At the stop line, in order.
    pub arrivals_us: Vec<i64>,
    pub greens: Vec<Green>,
    /// Greens of which the log lacks the start or the yellow.
    pub broken_greens: usize,
    /// Those of its channels that ever came on.
    pub lanes: u32,
    /// Its arrivals over those of its busiest lane, which is the one that queues longest.
    pub effective_lanes: f64,
    /// When it is measured.
    pub logged: Vec<Span>,
    /// The same, less the times when one of several channels is silent.
    pub complete: Vec<Span>,
    pub omissions: Vec<Omission>,
    /// Greens that last for many cycles of ordinary traffic.
    pub long_greens: Vec<Span>,
    /// A channel with more vehicles close together than one lane has.
    pub crowded_channel: Option<u32>,
    /// Two channels that see the same vehicles.
    pub twin_channels: Option<[u32; 2]>,
}

#[derive(Debug, Clone, Copy)]
pub struct Green {
    pub start_us: i64,
    pub end_us: i64,
    /// When its yellow ends; `None` if the log does not show that.
    pub red_us: Option<i64>,
}

impl Green {
    fn span(&self) -> Span {
        self.start_us..self.end_us
    }
}

/// One approach during one bin.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bin {
    pub arrivals: usize,
    pub on_green: usize,
    pub green_us: i64,
    /// The part of the bin that the log covers.
    pub logged_us: i64,
}

impl Approach {
    /// A green runs to the end of its stretch until an event ends it.
    fn change(&mut self, last: Option<Kind>, event: &Event, span: &Span) {
        let now_us = event.time_us;
        let from = |start_us: i64| Green { start_us, end_us: span.end, red_us: None };
        match (last, event.kind) {
            // An overlap may go dark without a yellow.
            (_, Kind::Off) if event.is_overlap => {}
            (last, next) if screen::is_out_of_turn(last, next) => self.broken_greens += 1,
            (_, Kind::Green) => self.greens.push(from(now_us)),
            // A log that opens during green shows it only by its first yellow.
            (None, Kind::Yellow) => self.greens.push(from(span.start)),
            _ => {}
        }
        let Some(green) = self.greens.last_mut().filter(|green| green.start_us >= span.start)
        else {
            return;
        };
        if event.kind != Kind::Green {
            green.end_us = green.end_us.min(now_us);
        }
        if event.kind == Kind::Red {
            green.red_us.get_or_insert(now_us);
        }
    }

    /// Takes the arrivals of its channels, at the times when they can be believed.
    fn count(&mut self, mut channels: Vec<Channel>, stretches: &[Span]) {
        let (mut all_silent, mut any_silent, mut spoilt) =
            (stretches.to_vec(), Vec::new(), Vec::new());
        let watch = Stopwatch::new(stretches);
        let is_dead = channels.iter().all(|channel| channel.arrivals_us.is_empty());
        for channel in channels.iter().filter(|_| !is_dead) {
            let number = channel.detector.channel;
            let silences = health::silences(channel, &watch);
            self.omit(&silences, Cause::Silent(number));
            if channel.arrivals_us.is_empty() {
                continue;
            }
            self.lanes += channel.detector.lanes.unwrap_or(1);
            all_silent = common(&all_silent, &silences);
            any_silent.extend(silences);
            let bursts = health::chatter(channel).into_iter();
            let bursts =
                merged(bursts.map(|span| health::whole_cycles(span, &self.greens)).collect());
            self.omit(&bursts, Cause::Chatter(number));
            spoilt.extend(bursts);
        }
        self.logged = without(stretches, &merged([all_silent, spoilt].concat()));
        for channel in &mut channels {
            channel.arrivals_us.retain(|&time_us| holding(&self.logged, time_us).is_some());
        }
        let crowded = channels.iter().find(|channel| health::is_crowded(channel));
        self.crowded_channel = crowded.map(|channel| channel.detector.channel);
        self.twin_channels = health::twins(&channels);
        let a_lane = |channel: &Channel| {
            channel.arrivals_us.len() as f64 / f64::from(channel.detector.lanes.unwrap_or(1))
        };
        let busiest = channels.iter().map(a_lane).fold(1.0, f64::max);
        self.arrivals_us = channels.into_iter().flat_map(|channel| channel.arrivals_us).collect();
        self.effective_lanes = (self.arrivals_us.len() as f64 / busiest).max(1.0);
        self.arrivals_us.sort();

        let stalls = health::stalls(self, &self.logged);
        self.omit(&stalls.reds, Cause::NoGreen);
        self.long_greens = stalls.greens;
        self.logged = without(&self.logged, &stalls.reds);
        self.arrivals_us.retain(|&time_us| holding(&stalls.reds, time_us).is_none());
        self.complete = without(&self.logged, &merged(any_silent));
    }

    fn omit(&mut self, spans: &[Span], cause: Cause) {
        self.omissions.extend(spans.iter().map(|span| Omission { span: span.clone(), cause }));
    }

    /// Counting the start of each yellow as green, as drivers do.
    pub fn arrivals_a_green_second(&self) -> f64 {
        const USED_YELLOW_US: i64 = 2 * SECOND_US;
        let open = self.greens.iter().map(|green| green.start_us..green.end_us + USED_YELLOW_US);
        let open_us: i64 = open
            .flat_map(|span| within(&self.logged, span))
            .map(|span| span.end - span.start)
            .sum();
        self.arrivals_us.len() as f64 * SECOND_US as f64 / open_us.max(1) as f64
    }

    pub fn arrivals_in(&self, span: &Span) -> &[i64] {
        let later =
            &self.arrivals_us[self.arrivals_us.partition_point(|&at_us| at_us < span.start)..];
        &later[..later.partition_point(|&at_us| at_us < span.end)]
    }

    pub fn is_green(&self, time_us: i64) -> bool {
        let later = self.greens.partition_point(|green| green.start_us <= time_us);
        later > 0 && time_us < self.greens[later - 1].end_us
    }

    /// By their starts.
    pub fn bins(&self, bin_us: i64) -> BTreeMap<i64, Bin> {
        let mut bins = BTreeMap::<i64, Bin>::new();
        let start_of = |time_us: i64| time_us - time_us.rem_euclid(bin_us);
        let mut share_out = |span: Span, total: fn(&mut Bin) -> &mut i64| {
            for start in (start_of(span.start)..span.end).step_by(bin_us as usize) {
                *total(bins.entry(start).or_default()) +=
                    span.end.min(start + bin_us) - span.start.max(start);
            }
        };
        self.logged.iter().for_each(|span| share_out(span.clone(), |bin| &mut bin.logged_us));
        (self.greens.iter())
            .flat_map(|green| within(&self.logged, green.span()))
            .for_each(|span| share_out(span, |bin| &mut bin.green_us));
        for &time_us in &self.arrivals_us {
            let bin = bins.entry(start_of(time_us)).or_default();
            bin.arrivals += 1;
            bin.on_green += usize::from(self.is_green(time_us));
        }
        bins
    }
}
