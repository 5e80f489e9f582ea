//! A search as server-sent events.

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tracing::Instrument;

use super::job::Heavy;
use crate::api::written::json;
use crate::api::{Cancel, Problem};

type JsonSearch =
    Box<dyn FnOnce(&Cancel, &(dyn Fn(Vec<u8>) + Sync)) -> Result<Vec<u8>, Problem> + Send>;

/// `progress` events, and then one `result`. The search stops when the stream is dropped. The
/// answer starts with the first event, so that a refusal still gets its own status.
pub async fn stream<P: Serialize, A: Serialize>(
    job: Heavy,
    search: impl FnOnce(&Cancel, &(dyn Fn(P) + Sync)) -> Result<A, Problem> + Send + 'static,
) -> Result<Response, Problem> {
    let search = move |stop: &Cancel, report: &(dyn Fn(Vec<u8>) + Sync)| {
        search(stop, &|progress| report(json(&progress))).map(|answer| json(&answer))
    };
    stream_json(job, Box::new(search)).await
}

async fn stream_json(job: Heavy, search: JsonSearch) -> Result<Response, Problem> {
    const BUFFERED_EVENTS: usize = 8;
    let (sender, mut events) = mpsc::channel(BUFFERED_EVENTS);
    let progress_sender = sender.clone();
    let result = job.run(move |stop| {
        // A client that reads slowly misses some progress, and does not hold up the search.
        let report = |progress| drop(progress_sender.try_send(Ok(event("progress", progress))));
        Ok(event("result", search(stop, &report)?))
    });
    let finish = async move {
        tokio::select! {
            last = result => drop(sender.send(last).await),
            () = sender.closed() => {}
        }
    };
    tokio::spawn(finish.in_current_span());
    let first = events.recv().await.ok_or_else(super::lane::defect)??;
    let rest = ReceiverStream::new(events)
        .map(|next| next.unwrap_or_else(|problem| event("error", json(&problem))));
    let events = Sse::new(tokio_stream::once(first).chain(rest)).keep_alive(KeepAlive::default());
    // nginx would otherwise hold the events back until the last.
    Ok(([("x-accel-buffering", "no")], events).into_response())
}

fn event(name: &str, json: Vec<u8>) -> Result<Event, std::convert::Infallible> {
    Ok(Event::default().event(name).data(String::from_utf8_lossy(&json)))
}
