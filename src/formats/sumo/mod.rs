//! SUMO's network, route and additional files.
//!
//! - An *edge* is one direction of a road between two junctions.
//! - A *connection* leads from one lane to another across a junction, under one signal head.
//! - A *movement* is all the connections from one edge to another.
//! - A *stream* is the traffic that makes a signalled movement, on the lanes that it may use.

mod demand;
mod discharge;
mod export;
mod import;
mod lane_groups;
mod net;
mod period;
mod programs;
mod routing;
mod traffic;
mod vehicles;
mod xml;

pub use export::export;
pub use import::import;

use super::File;

/// Each file may be gzipped.
#[derive(Clone, Copy)]
pub struct Scenario<'a> {
    pub net: File<'a>,
    pub routes: &'a [File<'a>],
    /// In the order in which SUMO would load them: the last program of a signal is the one that runs.
    pub additional: &'a [File<'a>],
}
