//! SUMO's network, route, additional and configuration files.
//!
//! - An *edge* is one direction of a road between two junctions.
//! - A *connection* leads from one lane to another across a junction, under one signal head.
//! - A *program* is a `tlLogic`.

mod budget;
mod config;
mod controllers;
mod demand;
mod departures;
mod export;
mod import;
mod nema;
mod net;
mod programs;
mod roads;
mod routes;
mod scenario;
mod vehicles;
mod vocabulary;
mod writer;
mod xml;

pub use config::Config;
pub use export::{export, write_plan};
pub use import::{Running, import};
pub use scenario::write_scenario;

use super::File;

/// Each file may be gzipped.
#[derive(Clone, Copy)]
pub struct Scenario<'a> {
    pub net: File<'a>,
    pub routes: &'a [File<'a>],
    /// In the order in which SUMO would load them: the last program of a signal is the one that runs.
    pub additional: &'a [File<'a>],
    /// Its options count. The files that it names are the caller's to find.
    pub config: Option<File<'a>>,
}
