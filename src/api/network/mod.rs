//! The network document, and the two things to ask of it: score this plan, or find the best.

mod answer;
mod check;
pub mod diagram;
mod document;
mod feeds;
mod fuel;
mod ids;
mod routes;
mod search;

pub use answer::{LinkProfiles, NetworkAnswer, SignalOffset, StopLineResult, Totals};
pub use check::Checked;
pub use document::{Link, NetworkDocument, Signal, Source};
pub use search::{
    Effort, Objective, OnProgress, Optimization, Progress, SearchOptions, StopReason,
};

use super::{Draft, Problem};

pub fn evaluate(draft: Draft<NetworkDocument>) -> Result<NetworkAnswer, Problem> {
    let checked = Checked::new(draft)?;
    let evaluation = checked.network.evaluate(&checked.network.offsets_s());
    Ok(NetworkAnswer::new(&checked, &evaluation))
}
