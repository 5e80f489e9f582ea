//! Gives a request its place in the lane of heavy work, or in that of light work.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use super::Shared;
pub use super::lane::Heavy;
use crate::api::{Cancel, Problem};

/// Work on a body up to this size may cost less than handing it to another thread.
pub const SMALL_BYTES: usize = 2048;
/// Light work on a larger body than this is heavy.
const LIGHT_BYTES: usize = 2 << 20;

/// Work that is usually quick. It has a lane of its own, so that it never waits behind a search.
pub struct Light(Arc<Shared>);

impl FromRequestParts<Arc<Shared>> for Heavy {
    type Rejection = Problem;

    async fn from_request_parts(_: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Problem> {
        shared.heavy.admit(shared.settings.deadline)
    }
}

impl FromRequestParts<Arc<Shared>> for Light {
    type Rejection = Problem;

    async fn from_request_parts(_: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Problem> {
        Ok(Self(Arc::clone(shared)))
    }
}

impl Light {
    pub async fn run<T: Send + 'static>(
        self,
        body_bytes: usize,
        job: impl FnOnce(&Cancel) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let lane = if body_bytes > LIGHT_BYTES { &self.0.heavy } else { &self.0.light };
        lane.admit(self.0.settings.deadline)?.run(job).await
    }

    /// For a job whose cost follows its body's size.
    pub async fn run_sized<T: Send + 'static>(
        self,
        body_bytes: usize,
        job: impl FnOnce(&Cancel) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        if body_bytes <= SMALL_BYTES {
            job(&Cancel::default())
        } else {
            self.run(body_bytes, job).await
        }
    }
}
