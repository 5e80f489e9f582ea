//! The tuned evaluator: the same model as the plain one, in `f32`, for [`LANES`] candidate plans
//! at once, visiting only the links that a change reaches.
//!
//! The number of lanes is fixed and no operation is fused or reordered, so every vector width
//! gives the same bits.

mod lanes;
mod network;
mod scorer;

pub use network::TunedNetwork;
pub use scorer::{EXACT, Scorer};

/// Candidate plans scored together.
pub const LANES: usize = 16;

/// One value for each candidate.
pub type PerLane<T> = [T; LANES];

/// The first of the lanes with the lowest value.
pub fn lowest_lane(values: &[f32]) -> usize {
    (1..values.len()).fold(0, |best, lane| if values[lane] < values[best] { lane } else { best })
}
