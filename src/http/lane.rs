//! Admits work, runs it off the async threads, and stops it when its answer is no longer wanted.
//!
//! A request takes a *place* in a lane before its body is read, or is refused at once. It then waits
//! for one of the lane's *workers*. Both are held by the job itself, until it has really ended.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use crate::api::{Cancel, Code, Problem};

#[derive(Clone)]
pub struct Lane {
    places: Arc<Semaphore>,
    workers: Arc<Semaphore>,
    size: [usize; 2],
}

pub struct Load {
    pub running: usize,
    /// For a worker, or still arriving.
    pub waiting: usize,
}

impl Lane {
    pub fn new(workers: usize, queue: usize) -> Self {
        let size = [workers, workers + queue];
        Self {
            workers: Arc::new(Semaphore::new(size[0])),
            places: Arc::new(Semaphore::new(size[1])),
            size,
        }
    }

    pub fn load(&self) -> Load {
        let running = self.size[0] - self.workers.available_permits();
        Load {
            running,
            waiting: (self.size[1] - self.places.available_permits()).saturating_sub(running),
        }
    }

    pub fn admit(&self, deadline: Duration) -> Result<Heavy, Problem> {
        let place = Arc::clone(&self.places).try_acquire_owned().map_err(|_| busy())?;
        Ok(Heavy { place, workers: Arc::clone(&self.workers), deadline: Instant::now() + deadline })
    }
}

pub fn busy() -> Problem {
    Problem::new(
        Code::Busy,
        "The service has as much work as it can hold. Try again after the seconds in Retry-After.",
    )
}

pub fn defect() -> Problem {
    Problem::new(
        Code::InternalError,
        "Platoon failed on this request. Please report it, with the request.",
    )
}

/// A place in the lane of searches, fits, simulations and imports.
pub struct Heavy {
    place: OwnedSemaphorePermit,
    workers: Arc<Semaphore>,
    deadline: Instant,
}

/// Boxed, so that tokio's machinery is compiled once and not for each route.
type Job<T> = Box<dyn FnOnce(&Cancel) -> Result<T, Problem> + Send>;

/// Stops its job when dropped. hyper drops a request's future when the connection closes.
struct Presence(Option<Cancel>);

impl Drop for Presence {
    fn drop(&mut self) {
        if let Some(stop) = &self.0 {
            stop.request();
            tracing::info!("the client left, so its work was stopped");
        }
    }
}

impl Heavy {
    /// At the deadline the job is told to stop, and answers with what it has or with a problem.
    pub fn run<T: Send + 'static>(
        self,
        job: impl FnOnce(&Cancel) -> Result<T, Problem> + Send + 'static,
    ) -> impl Future<Output = Result<T, Problem>> {
        self.run_boxed(Box::new(job))
    }

    async fn run_boxed<T: Send + 'static>(self, job: Job<T>) -> Result<T, Problem> {
        let Self { place, workers, deadline } = self;
        let worker = timeout_at(deadline, workers.acquire_owned()).await.map_err(|_| busy())?;
        let stop = Cancel::default();
        let (mut presence, watched, span) =
            (Presence(Some(stop.clone())), stop.clone(), tracing::Span::current());
        let mut running = tokio::task::spawn_blocking(move || {
            let _held = (place, worker, span.enter());
            job(&watched)
        });
        let ended = match timeout_at(deadline, &mut running).await {
            Ok(ended) => ended,
            Err(_) => {
                stop.request();
                running.await
            }
        };
        presence.0.take();
        ended.map_err(|_| defect())?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[tokio::test]
    async fn a_panic_fails_its_own_request_and_frees_its_worker() {
        let lane = Lane::new(1, 0);
        let failed = lane.admit(HOUR).unwrap().run::<()>(|_| panic!("a defect")).await;
        assert_eq!(failed.unwrap_err().status, 500);
        assert_eq!(lane.admit(HOUR).unwrap().run(|_| Ok(7)).await.unwrap(), 7);
    }
}
