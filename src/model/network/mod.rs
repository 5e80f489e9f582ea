//! The cyclic flow profile model of a signal network (Robertson 1969), in plain `f64`.
//!
//! - A *link* is one lane group at a stop line. Its profiles lie on its own signal's clock.
//! - A signal's *offset* is the time on the common clock at which its own cycle starts.
//! - A link's *capacity* in a step is the number of vehicles that could leave in it.
//! - A *feed* is the traffic that reaches a link from one upstream signal with one travel time.

mod evaluate;
mod greens;
mod link_offset;
mod measures;
mod order;
mod platoons;
mod queue;
mod routes;
mod spillback;
#[cfg(test)]
mod tests;

pub use evaluate::{Evaluation, Profiles};
pub use greens::{Green, Window, merge_windows};
pub use link_offset::LinkCurve;
pub use measures::{LinkMeasures, Totals};
pub use platoons::PlatoonPart;
pub use queue::StopLine;
pub use routes::{Band, Corridor, Path, Route, RouteFinder, open_after};

pub use spillback::Storage;

use super::dispersion::Kernel;

/// A signal's place in [`Network::signals`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SignalId(pub usize);

/// A link's place in [`Network::links`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub usize);

/// The common cycle, a whole number of steps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    pub steps: usize,
    pub step_s: f64,
}

impl Cycle {
    pub fn length_s(self) -> f64 {
        self.steps as f64 * self.step_s
    }

    /// A profile of vehicles in each step, as vehicles an hour.
    pub fn hourly(self, vehicles: Vec<f64>) -> Vec<f64> {
        vehicles.into_iter().map(|count| count * super::SECONDS_PER_HOUR / self.step_s).collect()
    }

    /// The same moment in [0, cycle), to the nanosecond, so that 0.1 + 0.2 reads as 0.3.
    pub fn wrap_s(self, time_s: f64) -> f64 {
        let to_nanosecond = |time_s: f64| (time_s * 1e9).round() / 1e9;
        let wrapped = to_nanosecond(time_s.rem_euclid(self.length_s()));
        if wrapped > 0.0 && wrapped < to_nanosecond(self.length_s()) { wrapped } else { 0.0 }
    }
}

/// What the performance index charges for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Costs {
    /// The delay that one stop is worth.
    pub stop_penalty_s: f64,
    /// The analysis period of random and overflow delay; `None` leaves that delay out.
    pub random_delay_period_s: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Signal {
    pub offset_s: f64,
    pub fixed: bool,
}

#[derive(Debug, Clone)]
pub struct Link {
    pub signal: SignalId,
    pub flow_vph: f64,
    pub weight: f64,
    pub stop_line: StopLine,
    pub storage: Option<Storage>,
    pub feeds: Vec<Feed>,
}

#[derive(Debug, Clone)]
pub struct Feed {
    pub signal: SignalId,
    /// Folded onto the cycle.
    pub kernel: Kernel,
    /// The time that a green band takes along this feed.
    pub travel_time_s: f64,
    pub sources: Vec<Source>,
}

/// The part of an upstream link's flow that comes this way. It is more than zero.
#[derive(Debug, Clone, Copy)]
pub struct Source {
    pub link: LinkId,
    pub flow_vph: f64,
}

impl Link {
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.feeds.iter().flat_map(|feed| &feed.sources)
    }

    /// The flow that no source accounts for, which arrives evenly.
    pub fn even_flow_vph(&self) -> f64 {
        (self.flow_vph - self.sources().map(|source| source.flow_vph).sum::<f64>()).max(0.0)
    }
}

#[derive(Debug, Clone)]
pub struct Network {
    pub cycle: Cycle,
    pub costs: Costs,
    pub signals: Vec<Signal>,
    pub links: Vec<Link>,
}

impl Network {
    pub fn link(&self, id: LinkId) -> &Link {
        &self.links[id.0]
    }

    pub fn offsets_s(&self) -> Vec<f64> {
        self.signals.iter().map(|signal| self.cycle.wrap_s(signal.offset_s)).collect()
    }

    /// The share of its upstream link's departures that a source takes.
    pub fn share(&self, source: &Source) -> f64 {
        source.flow_vph / self.link(source.link).flow_vph
    }

    /// The vehicles in one step at a steady flow.
    pub fn per_step(&self, flow_vph: f64) -> f64 {
        flow_vph * self.cycle.step_s / super::SECONDS_PER_HOUR
    }
}
