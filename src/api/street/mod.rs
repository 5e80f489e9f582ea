//! The street document, and what to ask of it: evaluate, simulate, retime or convert.

mod cabinet;
mod check;
pub mod corridor;
pub mod counts;
pub mod document;
mod evaluate;
pub mod exchange;
mod findings;
mod intervals;
mod names;
mod networks;
pub mod offsets;
mod plan;
mod playback;
pub mod report;
mod retime;
mod safety;
pub mod scene;
mod sheets;
mod simulate;

pub use check::{CheckedStreet, period_of};
pub use evaluate::{Figures, StreetEvaluation, StreetTotals};
pub use intervals::{Interval, IntervalCheck};
pub use plan::NewPlan;
pub use retime::{CHANGES, RetimeOptions, RetimeProgress, Retiming, SimulatedGain};
pub use safety::SafetySummary;
pub use sheets::{PhaseSheet, TimingSheet};
pub use simulate::{Estimate, SimulateOptions, Simulation};
