//! Platoon retimes traffic signals: cycles, splits, phase order and offsets.
//!
//! The stable interfaces are the HTTP API and the command line. This library exposes only the
//! two ways in: [`router`] to mount the service in another axum application, and [`run`].

mod api;
mod cli;
mod formats;
mod http;
mod model;
mod render;

pub use cli::run;
pub use http::router;

/// What the benchmarks measure. It is no part of the public interface, and changes freely.
#[doc(hidden)]
pub mod unstable {
    pub use crate::model::network::Network;
    pub use crate::model::search::{
        Criterion, Effort, Method, Options, Search, Unobserved, yardsticks,
    };

    pub use crate::model::vehicles::{Draw, Engine, Layout, Traffic};

    /// From a street document.
    pub fn street_from_json(document: &[u8]) -> Result<crate::model::street::LoadedStreet, String> {
        let source = crate::formats::street::Source::File(document);
        let opened = source
            .open(Default::default(), &Default::default())
            .map_err(|problem| problem.to_string())?;
        Ok(opened.street.into_model())
    }

    pub fn network_from_json(document: &[u8]) -> Result<Network, String> {
        crate::api::read(document)
            .and_then(crate::api::network::Checked::new)
            .map(|checked| checked.network)
            .map_err(|problem| problem.to_string())
    }
}
