//! Synchro's Universal Traffic Data Format, version 8, as one combined CSV file.
//!
//! - A *node* is an intersection, a bend or an end of a road; its id is the INTID.
//! - An *approach* is the road that arrives at a node from one direction, such as NB.
//! - A *movement* is a turn from an approach, such as NBL.

mod conflicts;
mod export;
mod import;
mod lanes;
mod nodes;
mod sheet;
mod timing;
mod vocabulary;

pub use export::{export, write_plan};
pub use import::{import, is_in_feet};
