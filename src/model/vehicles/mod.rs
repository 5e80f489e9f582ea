//! The vehicle model: single vehicles on a whole street, from one event to the next.
//!
//! A lane is a queue. Its first vehicle leaves at the latest of: its arrival at the lane's end; a
//! headway after the one before; the green; a gap in the traffic that it gives way to; and space in
//! the next lane, which reaches that lane's entrance only with the start-up wave (Newell 1993).
//!
//! - The *layout* is all that no plan and no seed changes.
//! - A *connector* leads from the end of one lane to the next section of road.
//! - A *step* is a section on somebody's way, with the lanes that suit what lies ahead.
//! - *Traffic* is one draw of vehicles. A *traversal* is one of them on one step.
//! - A vehicle's *loss* is the time beyond driving at its wanted speed, with its wait to enter.
//! - A *zone* is the roads that lead to one controller.

mod drivers;
mod engine;
mod lanes;
mod layout;
mod outcome;
mod record;
mod signals;
mod statistics;
mod traffic;
mod trajectories;
mod wheel;

pub use engine::Engine;
pub use layout::Layout;
pub use outcome::{Outcome, Tally};
pub use record::Record;
pub use signals::{HeadLog, ShownGreen};
pub use statistics::Estimate;
pub use traffic::{Draw, Traffic};
pub use trajectories::Trajectory;

/// No lane, connector, head or turn.
const NONE: u32 = u32::MAX;
/// Between queued vehicles, where drivers and detectors look ahead. Chosen.
const QUEUE_HEADWAY_S: f32 = 2.0;
