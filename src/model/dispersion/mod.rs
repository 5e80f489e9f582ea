//! Platoon dispersion: how the flow that leaves one stop line arrives at the next.
//!
//! - A *profile* is flow in equal time steps.
//! - A *kernel* is the share of one step's departures that arrives each number of steps later.
//!   Every model here comes down to one, or to one for each step of the cycle.
//! - The *lag* is the time before the first vehicles arrive.

mod distribution;
mod kernel;
mod position;
mod robertson;
#[cfg(test)]
mod tests;

pub use distribution::Shape;
pub use kernel::{Kernel, Spread};
pub use position::{ByPosition, Trip};
pub use robertson::{Formulation, LagRule, Robertson};

/// Mean (Tₐ) and standard deviation (σ) of the time from one stop line to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TravelTime {
    pub mean_s: f64,
    pub sd_s: f64,
}

impl TravelTime {
    /// The sample mean and the deviation with n − 1 degrees of freedom, from two or more samples.
    pub fn from_samples(samples_s: &[f64]) -> Self {
        use statrs::statistics::Statistics;
        Self { mean_s: samples_s.mean(), sd_s: samples_s.std_dev() }
    }
}

/// Why a model cannot represent a travel time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unrepresentable {
    /// The model has no member with so large a deviation.
    DeviationTooLarge { largest_sd_s: f64 },
    /// The travel times span more than `most` steps.
    TailTooLong { steps: f64, most: usize },
}

/// The most steps over which one kernel may spread its arrivals.
const MAX_TAIL_STEPS: usize = 100_000;
