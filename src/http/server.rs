//! Accepts connections until told to stop, and then lets running requests finish.

use std::time::Duration;

use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;

const HEADER_TIMEOUT: Duration = Duration::from_secs(30);
const SHUTDOWN_GRACE: Duration = Duration::from_secs(60);

/// Serves through hyper itself, because `axum::serve` lets a half-sent header wait for ever.
pub async fn serve(listener: TcpListener, stop: impl Future<Output = ()>) {
    let service = TowerToHyperService::new(super::router());
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
    let connections = GracefulShutdown::new();
    let mut stop = std::pin::pin!(stop);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        match accepted {
            Ok((stream, _)) => {
                // Progress events are small, and should not wait to fill a packet.
                drop(stream.set_nodelay(true));
                tokio::spawn(
                    connections.watch(http.serve_connection(TokioIo::new(stream), service.clone())),
                );
            }
            Err(error) => {
                // Usually too many open files; trying again at once would spin.
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    tracing::info!("stopping once running requests have finished");
    if tokio::time::timeout(SHUTDOWN_GRACE, connections.shutdown()).await.is_err() {
        tracing::warn!("some requests were still running, and were cut off");
    }
}
