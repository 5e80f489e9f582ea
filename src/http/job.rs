//! Runs computation off the async threads, and tells it when its client has left.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::api::Problem;
use crate::api::network::{Checked, NetworkAnswer, Optimization, Progress, StopReason, Watch};

/// Sets its flag when dropped. hyper drops a request's future, or its answer's stream, when the
/// connection closes.
#[derive(Default)]
pub struct Presence(Arc<AtomicBool>);

impl Presence {
    /// The search as a job that ends early once this is dropped.
    pub fn search(
        &self,
        optimization: Optimization,
    ) -> impl FnOnce(Option<&(dyn Fn(Progress) + Sync)>) -> (NetworkAnswer, Checked) + use<> {
        let gone = Arc::clone(&self.0);
        move |on_progress| {
            let (answer, checked) = optimization.run(Watch { cancelled: Some(&gone), on_progress });
            if gone.load(Relaxed)
                && answer.search.is_some_and(|search| search.stop_reason == StopReason::TimeLimit)
            {
                tracing::info!("the client left, so its search was stopped");
            }
            (answer, checked)
        }
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

pub async fn run<T: Send + 'static>(
    job: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    tokio::task::spawn_blocking(job).await.map_err(|_| super::problem::defect())?
}

/// Runs a job whose cost follows its body's size: a small one costs less than the hand-over.
pub async fn run_sized<T: Send + 'static>(
    body_bytes: usize,
    job: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    const SMALL_BYTES: usize = 4096;
    if body_bytes <= SMALL_BYTES { job() } else { run(job).await }
}
