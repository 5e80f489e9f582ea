//! What a request carries: its body or its options.

use std::ops::Deref;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequest, FromRequestParts, Query, Request};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::request::Parts;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, timeout_at};

use super::Shared;
use crate::api::{self, Code, Problem, limits, quoted};

/// Each of these bytes that arrives buys its sender another second, up to the client timeout.
const SLOWEST_BYTES_A_SECOND: f64 = 2048.0;
/// A body this small needs no share of the memory that is set aside for bodies.
const UNCOUNTED_BYTES: usize = 64 << 10;

const GZIP: [u8; 2] = [0x1f, 0x8b];

/// A body's bytes. They count against the memory for bodies until this is dropped.
pub struct Received {
    bytes: Vec<u8>,
    room: Option<OwnedSemaphorePermit>,
}

impl Received {
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    fn extend(&mut self, piece: &[u8], shared: &Shared) -> Result<(), Problem> {
        if self.bytes.len() + piece.len() > UNCOUNTED_BYTES {
            let more = u32::try_from(piece.len())
                .ok()
                .and_then(|bytes| Arc::clone(&shared.body_room).try_acquire_many_owned(bytes).ok());
            match (&mut self.room, more.ok_or_else(super::lane::busy)?) {
                (Some(room), more) => room.merge(more),
                (room, more) => *room = Some(more),
            }
        }
        self.bytes.extend_from_slice(piece);
        Ok(())
    }
}

impl Deref for Received {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Reads a body of at most `most` bytes, once inflated, from a sender who keeps sending.
pub async fn receive(
    headers: &HeaderMap,
    mut body: Body,
    most: usize,
    shared: &Shared,
) -> Result<Received, Problem> {
    let too_large = || {
        Problem::new(
            Code::BodyTooLarge,
            format!("The body is over the limit of {} MiB. Split the request.", most >> 20),
        )
    };
    let declared =
        headers.get(CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse::<usize>().ok());
    if declared.is_some_and(|bytes| bytes > most) {
        return Err(too_large());
    }
    let (mut received, patience) =
        (Received { bytes: Vec::new(), room: None }, shared.settings.client_timeout);
    let mut due = Instant::now() + patience;
    loop {
        let next =
            std::future::poll_fn(|context| std::pin::Pin::new(&mut body).poll_frame(context));
        let frame = timeout_at(due, next).await.map_err(|_| {
            Problem::new(
                Code::RequestTimeout,
                "The body stopped coming, or came too slowly. Send it again.",
            )
        })?;
        let Some(frame) = frame else { return Ok(received) };
        let piece =
            frame.map_err(|error| unreadable(&error.to_string()))?.into_data().unwrap_or_default();
        if received.len() + piece.len() > most {
            return Err(too_large());
        }
        received.extend(&piece, shared)?;
        if body.is_end_stream() {
            return Ok(received);
        }
        due = (due
            + std::time::Duration::from_secs_f64(piece.len() as f64 / SLOWEST_BYTES_A_SECOND))
        .min(Instant::now() + patience);
    }
}

pub fn unreadable(cause: &str) -> Problem {
    Problem::new(
        Code::UnreadableBody,
        format!(
            "The body cannot be read: {cause}. Check that it is whole, and matches its Content-Type and Content-Encoding."
        ),
    )
}

pub fn media_type(headers: &HeaderMap) -> String {
    let header =
        headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    header.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

/// What curl and browsers send when they are not told a type.
fn is_untyped(media_type: &str) -> bool {
    ["", "application/x-www-form-urlencoded", "application/octet-stream", "text/plain"]
        .contains(&media_type)
}

fn is_json(media_type: &str) -> bool {
    media_type == "application/json" || media_type.ends_with("+json")
}

fn wrong_type(media_type: &str, reads: &str, remedy: &str) -> Problem {
    Problem::new(
        Code::UnsupportedMediaType,
        format!("This route reads {reads}, not {}. Send it as {remedy}.", quoted(media_type)),
    )
}

/// A body of any type, within the limit on size.
pub struct RawBody(pub Received);

impl FromRequest<Arc<Shared>> for RawBody {
    type Rejection = Problem;

    async fn from_request(request: Request, shared: &Arc<Shared>) -> Result<Self, Problem> {
        if media_type(request.headers()).starts_with("multipart/") {
            return Err(Problem::new(
                Code::UnsupportedMediaType,
                "This route takes the file itself as the body, as curl sends with --data-binary @file.",
            ));
        }
        let (head, body) = request.into_parts();
        receive(&head.headers, body, limits::BODY_BYTES, shared).await.map(Self)
    }
}

/// A body that is to be read as JSON.
pub struct JsonBody(pub Received);

impl FromRequest<Arc<Shared>> for JsonBody {
    type Rejection = Problem;

    async fn from_request(request: Request, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let media_type = media_type(request.headers());
        if !is_untyped(&media_type) && !is_json(&media_type) {
            return Err(wrong_type(&media_type, "JSON", "application/json"));
        }
        RawBody::from_request(request, shared).await.map(|body| Self(body.0))
    }
}

/// JSON, or a table with its options. Unless its type is JSON, the bytes tell which, since a file's type is often wrong.
pub enum JsonOrTable<T> {
    Json(Received),
    Table(Received, T),
}

impl<T> JsonOrTable<T> {
    /// What reading it costs, in bytes. A packed table may unpack to any size.
    pub fn weight(&self) -> usize {
        const USUAL_RATIO: usize = 20;
        match self {
            Self::Table(file, _)
                if [&b"PK"[..], b"PAR1", &GZIP].iter().any(|mark| file.starts_with(mark)) =>
            {
                (USUAL_RATIO * file.len()).max(UNCOUNTED_BYTES)
            }
            Self::Json(body) | Self::Table(body, _) => body.len(),
        }
    }
}

impl<T: api::Request + Default + PartialEq + Send> FromRequest<Arc<Shared>> for JsonOrTable<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let media_type = media_type(request.headers());
        let is_table = ["text/", "csv", "excel", "spreadsheet", "zip", "parquet"]
            .iter()
            .any(|part| media_type.contains(part));
        if !(is_table
            || is_untyped(&media_type)
            || is_json(&media_type)
            || media_type.starts_with("multipart/"))
        {
            return Err(wrong_type(
                &media_type,
                "JSON or a table",
                "application/json, text/csv or application/octet-stream",
            ));
        }
        let options = request.uri().query().map(|_| api::read_options(query_pairs(request.uri())?));
        let RawBody(body) = RawBody::from_request(request, shared).await?;
        // This passes over a byte-order mark, and UTF-16's zeros.
        let first = body.iter().find(|&&byte| byte.is_ascii_graphic() || byte == GZIP[0]);
        let is_json = is_json(&media_type) || matches!(first, Some(b'{' | b'[') | None);
        match (is_json, options) {
            (true, Some(Ok(options))) if options != T::default() && !body.is_empty() => {
                Err(Problem::new(
                    Code::InvalidRequest,
                    "The query's options are for a table. With JSON, give them as its fields.",
                ))
            }
            (true, _) => Ok(Self::Json(body)),
            (_, options) => Ok(Self::Table(body, options.transpose()?.unwrap_or_default())),
        }
    }
}

pub fn query_pairs(uri: &axum::http::Uri) -> Result<Vec<(String, String)>, Problem> {
    let pairs = Query::try_from_uri(uri).map(|Query(pairs)| pairs);
    pairs.map_err(|rejection| Problem::new(Code::UnreadableBody, rejection.body_text()))
}

/// Options in the query, checked as a JSON body would be.
pub struct Options<T>(pub T);

impl<S: Send + Sync, T: api::Request> FromRequestParts<S> for Options<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        api::read_options(query_pairs(&parts.uri)?).map(Self)
    }
}
