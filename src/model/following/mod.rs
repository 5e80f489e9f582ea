//! Car following (Pasumarthy 2004; Gao 2008). Lengths are in metres, and speeds in m/s.
//!
//! - A vehicle's *position* is that of its front bumper, and *spacing* runs from one front to the next.
//! - A [`Rule`] gives the speed that a driver wishes for. [`Dynamics`] and the need to stop in time
//!   lower it. The [`Engine`] puts these together, and moves one vehicle by one step.
//! - [`follow`], [`discharge`] and [`road`] are three scenes for that engine. Each moves its front
//!   vehicle first, and returns `None` if told to stop.

pub mod discharge;
mod dynamics;
mod engine;
mod fleet;
pub mod follow;
pub mod road;
mod rule;
pub mod saloon;
pub mod variability;

pub use dynamics::{Body, Dynamics, Surface};
pub use engine::Engine;
pub use fleet::{Class, Fleet};
pub use rule::{Behaviour, Formulation, Rule};

/// Asked now and then whether the answer is still wanted.
pub type Abandon<'a> = &'a (dyn Fn() -> bool + Sync);

/// Where one vehicle was at equal steps of time.
#[derive(Debug, Clone, Default)]
pub struct Track {
    pub first_sample: usize,
    pub positions: Vec<f64>,
    pub speeds: Vec<f64>,
    pub lanes: Vec<u8>,
}
