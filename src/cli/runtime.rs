//! Runs the service until it ends, and no longer.

use super::Failure;

pub fn run_and_leave(serving: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let runtime =
        tokio::runtime::Runtime::new().map_err(|error| format!("cannot start: {error}"))?;
    let served = runtime.block_on(serving);
    // Dropping it would wait, past the grace, for work that cannot be interrupted.
    runtime.shutdown_background();
    served
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;
    use std::time::Duration;

    use super::*;

    #[test]
    fn work_that_cannot_be_interrupted_is_not_waited_for() {
        let ((started, has_started), (release, held)) = (channel(), channel::<()>());
        let (ended, has_ended) = channel();
        let served = run_and_leave(async {
            tokio::task::spawn_blocking(move || {
                started.send(()).unwrap();
                // The limit only keeps a failure from hanging.
                let _ = held.recv_timeout(Duration::from_secs(60));
                ended.send(())
            });
            has_started.recv().map_err(|error| error.to_string())
        });
        assert!(served.is_ok() && has_ended.try_recv().is_err());
        drop(release);
    }
}
