//! A search as server-sent events.

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

use super::job::{self, Presence};
use crate::api::network::Optimization;

/// `progress` events, and then one `result`. The search stops when the stream is dropped.
pub fn stream(optimization: Optimization) -> Response {
    const BUFFERED_EVENTS: usize = 8;
    let (sender, events) = tokio::sync::mpsc::channel(BUFFERED_EVENTS);
    let presence = Presence::default();
    let (search, progress_sender) = (presence.search(optimization), sender.clone());
    let result = job::run(move || {
        // A client that reads slowly misses some progress, and does not hold up the search.
        let report = |progress| {
            drop(progress_sender.try_send(Event::default().event("progress").json_data(progress)))
        };
        Ok(Event::default().event("result").json_data(search(Some(&report)).0))
    });
    tokio::spawn(async move {
        let last = result
            .await
            .unwrap_or_else(|problem| Event::default().event("error").json_data(problem));
        drop(sender.send(last).await);
    });
    let events = ReceiverStream::new(events).map(move |event| {
        let _held_by_the_stream = &presence;
        event
    });
    // nginx would otherwise hold the events back until the last.
    ([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default()))
        .into_response()
}
