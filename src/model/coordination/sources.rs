//! Finds the signal that feeds an approach, and fits the link from it.

use super::fit::{Fit, Regression};
use super::series::{self, Discharge};
use super::timetable::FEWEST_CYCLES;
use super::trace::{self, Clue};
use super::{Scene, Stream};
use crate::model::network::Window;
use crate::model::progression::Head;
use crate::model::{SECONDS_PER_HOUR, sort_by_number};

/// To name a signal that the user did not, and to fit a link from one that the user did.
const SURE_TO_INFER: f64 = 0.99;
const SURE_TO_FIT: f64 = 0.95;
/// A travel time whose interval is a larger share of it is of no use for offsets.
const WIDEST_INTERVAL: f64 = 0.4;
/// The degree of saturation that is assumed where no detector counts a phase's traffic.
pub const SIDE_SATURATION: f64 = 0.7;
const MOST_SIDE_STREAMS: usize = 4;

#[derive(Debug, Clone)]
pub struct Upstream {
    pub signal: usize,
    pub head: Option<Head>,
    pub evidence: Evidence,
    pub fit: Result<Fitted, Unfit>,
}

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub is_stated: bool,
    /// That the arrivals follow these departures; see [`Clue::confidence`].
    pub confidence: Option<f64>,
    /// Another signal whose departures they follow nearly as well, or better.
    pub rival: Option<usize>,
}

#[derive(Debug, Clone)]
pub struct Fitted {
    pub fit: Fit,
    pub main_vph: f64,
    pub sides: Vec<SideStream>,
}

/// Traffic that turns in during another phase.
#[derive(Debug, Clone)]
pub struct SideStream {
    pub head: Head,
    pub greens: Vec<Window>,
    pub flow_vph: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unfit {
    NotInPlan,
    NotCounted,
    TooFewCycles,
    NoResemblance,
    Vague,
}

/// Where an approach's traffic comes from, before its link is fitted.
pub(super) struct Trace {
    signal: usize,
    head: Option<Head>,
    evidence: Evidence,
    pub clue: Result<Clue, Unfit>,
}

impl Scene<'_> {
    fn clues(&self, to: &Stream, is_candidate: impl Fn(&Stream) -> bool) -> Vec<Clue> {
        let candidates: Vec<_> = (self.streams.iter().enumerate())
            .filter(|(_, from)| from.counted.signal != to.counted.signal && is_candidate(from))
            .map(|(place, from)| (place, &from.leaving))
            .collect();
        trace::clues(&self.grid, &to.arriving, &candidates)
    }

    fn signal_of(&self, clue: &Clue) -> usize {
        self.streams[clue.candidate].counted.signal
    }

    /// The likeliest of all, and another signal that is nearly as likely.
    fn infer(&self, to: &Stream) -> Option<(Clue, Option<usize>)> {
        const NEARLY: f64 = 0.85;
        let clues = self.clues(to, |_| true);
        let best = trace::nearest(&clues, SURE_TO_INFER, trace::bin_s(&self.grid))?;
        let is_further_up = |clue: &Clue| {
            let is_rival = |from: &Stream| std::ptr::eq(from, &self.streams[clue.candidate]);
            let between = self.clues(&self.streams[best.candidate], is_rival);
            clue.travel_s > best.travel_s
                && between.first().is_some_and(|clue| clue.confidence >= SURE_TO_FIT)
        };
        let rival = clues.iter().find(|clue| {
            self.signal_of(clue) != self.signal_of(&best)
                && clue.strength >= NEARLY * best.strength
                && !is_further_up(clue)
        });
        Some((best, rival.map(|clue| self.signal_of(clue))))
    }

    pub(super) fn trace(&self, to: &Stream) -> Option<Trace> {
        let Some((signal, head)) = to.counted.fed_by else {
            let (clue, rival) = self.infer(to)?;
            let evidence = Evidence { is_stated: false, confidence: Some(clue.confidence), rival };
            return Some(Trace {
                signal: self.signal_of(&clue),
                head: None,
                evidence,
                clue: Ok(clue),
            });
        };
        let is_named = |from: &Stream| {
            from.counted.signal == signal && head.is_none_or(|head| head == from.counted.head)
        };
        let best = self.clues(to, is_named).first().copied();
        let clue = match best {
            _ if self.plan.member(signal).is_none() => Err(Unfit::NotInPlan),
            None => Err(Unfit::NotCounted),
            Some(clue) if clue.confidence < SURE_TO_FIT => Err(Unfit::NoResemblance),
            Some(clue) => Ok(clue),
        };
        let is_doubted = matches!(clue, Err(Unfit::NoResemblance));
        let rival =
            is_doubted.then(|| self.infer(to)).flatten().map(|(clue, _)| self.signal_of(&clue));
        let evidence =
            Evidence { is_stated: true, confidence: best.map(|clue| clue.confidence), rival };
        Some(Trace { signal, head, evidence, clue })
    }

    pub(super) fn upstream(&self, to: &Stream, trace: Trace) -> Upstream {
        let Trace { signal, head, evidence, clue } = trace;
        let head = clue.map_or(head, |clue| Some(self.streams[clue.candidate].counted.head));
        Upstream { signal, head, evidence, fit: clue.and_then(|clue| self.fit(to, clue)) }
    }

    /// Each phase whose green is mostly apart from the main one's and the others', with its departures.
    fn side_streams(&self, from: &Stream, discharge: Discharge) -> Vec<(Head, Vec<f64>)> {
        let (signal, is_known) = (from.counted.signal, &from.series.is_known);
        let mut heads: Vec<(Head, Vec<f64>)> = (self.signals[signal].keys())
            .map(|&head| (head, self.mean_green(signal, head, is_known)))
            .collect();
        let total = |green: &[f64]| green.iter().sum::<f64>();
        sort_by_number(&mut heads, |(_, green)| -total(green));
        let (mut taken, mut sides) =
            (self.mean_green(signal, from.counted.head, is_known), Vec::new());
        for (head, green) in heads {
            let shared: f64 =
                green.iter().zip(&taken).map(|(share, taken)| share.min(*taken)).sum();
            if 2.0 * shared < total(&green)
                && total(&green) >= 2.0
                && sides.len() < MOST_SIDE_STREAMS
            {
                taken.iter_mut().zip(&green).for_each(|(taken, share)| *taken += share);
                let capacity = green.len() as f64 / total(&green) / SIDE_SATURATION;
                let open = self.grid.green(&self.signals[signal][&head], discharge.later_s());
                let leaving = self.grid.served(&vec![1.0; open.len()], &open, capacity);
                sides.push((head, leaving.into_iter().map(f64::from).collect()));
            }
        }
        sides
    }

    /// How far a clue's travel time may be from the mean.
    pub(super) fn doubt_s(&self) -> f64 {
        1.5 * trace::bin_s(&self.grid)
    }

    /// With the heads of its streams after the first.
    pub(super) fn regression<'a>(
        &'a self,
        to: &'a Stream,
        clue: Clue,
        discharge: Discharge,
    ) -> Result<(Regression<'a>, Vec<Head>), Unfit> {
        let (from, cycle) = (&self.streams[clue.candidate], self.grid.cycle);
        let earlier = (1.5 * (clue.travel_s + self.doubt_s()) / cycle.length_s()).ceil() as usize;
        let is_led = |place: usize| {
            place >= earlier
                && from.series.is_known[place - earlier..=place].iter().all(|&known| known)
        };
        let cycles = to.series.is_known.iter().enumerate();
        let is_used: Vec<bool> = cycles.map(|(place, &known)| known && is_led(place)).collect();
        if series::count(&is_used) < FEWEST_CYCLES {
            return Err(Unfit::TooFewCycles);
        }
        let (heads, sides): (Vec<Head>, Vec<Vec<f64>>) =
            self.side_streams(from, discharge).into_iter().unzip();
        let main = self.departures(from, discharge).into_iter().map(f64::from).collect();
        let streams = [main].into_iter().chain(sides).collect();
        Ok((
            Regression { grid: &self.grid, streams, arrivals: &to.series.arrivals, is_used },
            heads,
        ))
    }

    fn fit(&self, to: &Stream, clue: Clue) -> Result<Fitted, Unfit> {
        let (from, cycle) = (&self.streams[clue.candidate], self.grid.cycle);
        let (regression, heads) = self.regression(to, clue, self.discharge)?;
        let is_clear = |fit: &Fit| {
            let [low_s, high_s] = fit.intervals.mean_s;
            high_s - low_s <= WIDEST_INTERVAL * fit.travel.mean_s && fit.from_streams[0] > 0.0
        };
        let fit =
            regression.fit(clue.travel_s, self.doubt_s()).filter(is_clear).ok_or(Unfit::Vague)?;
        let hourly = |per_step: f64| per_step / cycle.step_s * SECONDS_PER_HOUR;
        let side = |(head, &per_step): (Head, &f64)| {
            let green = self.mean_green(from.counted.signal, head, &from.series.is_known);
            SideStream {
                head,
                greens: series::mean_greens(&green, cycle),
                flow_vph: hourly(per_step),
            }
        };
        let sides = heads.into_iter().zip(&fit.from_streams[1..]).map(side);
        let sides = sides.filter(|side| side.flow_vph >= 1.0).collect();
        Ok(Fitted { main_vph: hourly(fit.from_streams[0]), sides, fit })
    }
}
