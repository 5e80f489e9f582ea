//! A one-way road of several lanes, with signals, side streets, a bottleneck and detectors.
//!
//! Only the vehicles on the road are held. Those that wait to enter are a count.

mod demand;
mod lanes;
mod record;
mod run;
mod signal;

pub use demand::{Demand, Variability};
pub use record::{Detector, Outcome};
pub use signal::Signal;

#[derive(Debug, Clone)]
pub struct Road {
    pub length: f64,
    pub lanes: usize,
    pub changes_lanes: bool,
    /// Measures start after the warm-up. Both are in steps.
    pub warm_up: usize,
    pub steps: usize,
    pub seed: u64,
    pub demand: Demand,
    pub variability: Variability,
    /// In the order of their positions, as are the detectors.
    pub signals: Vec<Signal>,
    pub side_streets: Vec<SideStreet>,
    pub bottleneck: Option<Bottleneck>,
    pub detectors: Vec<f64>,
    pub wanted: Wanted,
}

#[derive(Debug, Clone, Copy)]
pub struct SideStreet {
    pub position: f64,
    pub entering: Demand,
    pub leaving_share: f64,
}

/// A stretch, or a point, that is passed at no more than a speed.
#[derive(Debug, Clone, Copy)]
pub struct Bottleneck {
    pub from: f64,
    pub to: f64,
    pub start_s: f64,
    /// At its start and at the end of the run. It changes evenly between them.
    pub speeds: [f64; 2],
}

/// What is to be recorded.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    pub interval_s: f64,
    /// In a cycle.
    pub profile_steps: usize,
    pub passages: bool,
    /// Distance, delay, stops and fuel.
    pub totals: bool,
    /// Of tracks, after the warm-up.
    pub samples: usize,
    pub steps_per_sample: usize,
}
