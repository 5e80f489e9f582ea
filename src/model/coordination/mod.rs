//! What several controllers' logs say of the street between them, under one timing plan.
//!
//! Profiles here lie on the log's clock: the time of day, modulo the cycle.

mod discharge;
mod fit;
mod pivot;
mod series;
mod sources;
mod timetable;
mod trace;

use std::collections::BTreeMap;

use rayon::prelude::*;

pub use pivot::link_pivot;
pub use series::Discharge;
pub use sources::{Fitted, SIDE_SATURATION, Unfit, Upstream};
pub use timetable::{FEWEST_CYCLES, Plan, Timetable};

use super::network::{Cycle, Window};
use super::progression::spans::common;
use super::progression::{Approach, Head};
use series::{Grid, Series};
use sources::Trace;
use trace::Surprise;

use crate::model::parallel;

/// Every head that turns green. Those without advance detectors have no arrivals.
pub type Signal = BTreeMap<Head, Approach>;

/// An approach with advance detectors, and what the user says of it.
#[derive(Debug, Clone, Copy)]
pub struct Counted {
    pub signal: usize,
    pub head: Head,
    /// The vehicles that each arrival stands for: more than 1 where a lane's detector is dead.
    pub weight: f64,
    pub saturation_vph: f64,
    /// The signal that feeds it, and perhaps the phase there.
    pub fed_by: Option<(usize, Option<Head>)>,
}

/// An approach's mean cycle, and where its traffic comes from.
#[derive(Debug, Clone)]
pub struct Studied {
    pub signal: usize,
    pub head: Head,
    pub saturation_vph: f64,
    pub cycles: usize,
    /// By step: its vehicles, and the share of cycles in which it is green.
    pub arrivals: Vec<f64>,
    pub green: Vec<f64>,
    pub greens: Vec<Window>,
    /// Whether its arrivals follow the cycle by more than chance.
    pub has_platoons: bool,
    pub upstream: Option<Upstream>,
}

impl Studied {
    /// With the signal and the head that send its main platoon.
    pub fn fitted(&self) -> Option<((usize, Head), &Fitted)> {
        let upstream = self.upstream.as_ref()?;
        Some(((upstream.signal, upstream.head?), upstream.fit.as_ref().ok()?))
    }

    /// The signal of its plan that sends its traffic.
    pub fn moves_with(&self) -> Option<usize> {
        let upstream = self.upstream.as_ref()?;
        (!matches!(upstream.fit, Err(Unfit::NotInPlan))).then_some(upstream.signal)
    }
}

pub struct Study {
    pub cycle: Cycle,
    /// Those that were counted in enough of the plan's cycles, in the order given.
    pub approaches: Vec<Studied>,
    /// By member, the mean start of its main green.
    pub offsets_s: Vec<f64>,
    pub discharge: Discharge,
}

struct Stream {
    counted: Counted,
    series: Series,
    arriving: Surprise,
    leaving: Surprise,
}

/// What finding and fitting a link may look at.
struct Scene<'a> {
    signals: &'a [Signal],
    plan: &'a Plan,
    grid: Grid,
    discharge: Discharge,
    streams: Vec<Stream>,
}

impl Study {
    /// Once `should_stop` says so, the rest are not looked into.
    pub fn new(
        signals: &[Signal],
        plan: &Plan,
        counted: &[Counted],
        is_saturation_given: bool,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Self {
        let grid = Grid::new(plan);
        let stream =
            |&counted: &Counted| {
                let member = plan.member(counted.signal)?;
                let approach = &signals[counted.signal][&counted.head];
                let is_known = grid.covered_by(&common(&member.spans, &approach.complete));
                let arrivals = grid.arrivals(approach, counted.weight);
                let departures =
                    grid.departures(approach, &arrivals, counted.saturation_vph, Discharge::USUAL);
                let series = Series { is_known, arrivals };
                let [arriving, leaving] = [&series.arrivals, &departures]
                    .map(|by_step| Surprise::new(&grid, by_step, &series.is_known));
                let is_served =
                    grid.fold(&departures, &series.is_known).iter().any(|&flow| flow > 0.0);
                (series::count(&series.is_known) >= FEWEST_CYCLES / 2 && is_served)
                    .then_some(Stream { counted, series, arriving, leaving })
            };
        let streams = parallel::each(counted, &stream).into_iter().flatten().collect();
        let mut scene = Scene { signals, plan, grid, discharge: Discharge::USUAL, streams };
        let trace = |stream| (!should_stop()).then(|| scene.trace(stream)).flatten();
        let traces: Vec<Option<Trace>> = parallel::each(&scene.streams, &trace);
        scene.discharge = scene.best_discharge(&traces, is_saturation_given);
        let study = |(stream, trace): (&Stream, Option<Trace>)| {
            scene.study(stream, trace.filter(|_| !should_stop()))
        };
        Self {
            discharge: scene.discharge,
            cycle: scene.grid.cycle,
            approaches: scene.streams.par_iter().zip(traces).map(study).collect(),
            offsets_s: (0..plan.members.len()).map(|member| scene.offset_s(member)).collect(),
        }
    }
}

impl Scene<'_> {
    fn mean_green(&self, signal: usize, head: Head, is_known: &[bool]) -> Vec<f64> {
        self.grid.fold(&self.grid.green(&self.signals[signal][&head], [0.0; 2]), is_known)
    }

    fn departures(&self, stream: &Stream, discharge: Discharge) -> Vec<f32> {
        let Counted { signal, head, saturation_vph, .. } = stream.counted;
        self.grid.departures(
            &self.signals[signal][&head],
            &stream.series.arrivals,
            saturation_vph,
            discharge,
        )
    }

    fn study(&self, stream: &Stream, trace: Option<Trace>) -> Studied {
        let (Counted { signal, head, saturation_vph, .. }, series) =
            (stream.counted, &stream.series);
        let green = self.mean_green(signal, head, &series.is_known);
        let (arrivals, cycles) =
            (self.grid.fold(&series.arrivals, &series.is_known), series::count(&series.is_known));
        Studied {
            signal,
            head,
            saturation_vph: saturation_vph * self.discharge.saturation_factor,
            cycles,
            has_platoons: has_platoons(&arrivals, cycles as f64 / stream.counted.weight),
            arrivals,
            greens: series::mean_greens(&green, self.grid.cycle),
            green,
            upstream: trace.map(|trace| self.upstream(stream, trace)),
        }
    }

    /// Phase 2 is the main street's by custom. Without it, the first that has detectors stands in.
    fn offset_s(&self, member: usize) -> f64 {
        let member = &self.plan.members[member];
        let is_known = self.grid.covered_by(&member.spans);
        let mut heads: Vec<(&Head, &Approach)> = self.signals[member.signal].iter().collect();
        heads.sort_by_key(|(head, approach)| {
            (head.is_overlap, head.number != 2, approach.arrivals_us.is_empty())
        });
        let first_green = |(&head, _): (&Head, &Approach)| {
            let green = self.mean_green(member.signal, head, &is_known);
            let greens = series::mean_greens(&green, self.grid.cycle).into_iter();
            greens.map(|green| green.start_s).reduce(f64::min)
        };
        heads.into_iter().find_map(first_green).unwrap_or(0.0)
    }
}

/// By the first two harmonics of the mean of `cycles` (Rayleigh 1919): they must be far beyond
/// chance, and large enough to matter.
fn has_platoons(arrivals: &[f64], cycles: f64) -> bool {
    /// Chance exceeds it about once in 20,000.
    const LEAST_POWER: f64 = 12.5;
    const LEAST_SWING: f64 = 0.15;
    let total: f64 = arrivals.iter().sum();
    let power = |harmonic: f64| {
        let turn = harmonic * std::f64::consts::TAU / arrivals.len() as f64;
        let part = |wave: fn(f64) -> f64| -> f64 {
            arrivals.iter().enumerate().map(|(step, flow)| flow * wave(turn * step as f64)).sum()
        };
        (part(f64::cos).powi(2) + part(f64::sin).powi(2)) / (total * total).max(1e-12)
    };
    let power = power(1.0) + power(2.0);
    power * total * cycles > LEAST_POWER && power.sqrt() > LEAST_SWING
}
