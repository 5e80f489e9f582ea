//! Request bodies.

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};

use crate::api::{Code, Problem, limits, quoted};

/// A body of any type, within the limit on size.
pub struct RawBody(pub Bytes);

/// A body that is to be read as JSON.
pub struct JsonBody(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for RawBody {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self, Problem> {
        check_declared_size(request.headers())?;
        let body = Bytes::from_request(request, state).await;
        body.map(Self).map_err(|rejection| unreadable(rejection.status(), &rejection.body_text()))
    }
}

impl<S: Send + Sync> FromRequest<S> for JsonBody {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self, Problem> {
        // curl and browsers send the last three when they are not told a type.
        const TAKEN: [&str; 5] = [
            "",
            "application/json",
            "application/x-www-form-urlencoded",
            "application/octet-stream",
            "text/plain",
        ];
        let media_type = media_type(request.headers());
        if !TAKEN.contains(&media_type.as_str()) && !media_type.ends_with("+json") {
            let detail = format!(
                "This route reads JSON, not {}. Send it as application/json.",
                quoted(&media_type)
            );
            return Err(Problem::new(Code::UnsupportedMediaType, detail));
        }
        RawBody::from_request(request, state).await.map(|body| Self(body.0))
    }
}

fn media_type(headers: &HeaderMap) -> String {
    let header =
        headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    header.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

fn check_declared_size(headers: &HeaderMap) -> Result<(), Problem> {
    let declared =
        headers.get(CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse::<usize>().ok());
    if declared.is_some_and(|bytes| bytes > limits::BODY_BYTES) { Err(too_large()) } else { Ok(()) }
}

fn unreadable(status: StatusCode, cause: &str) -> Problem {
    if status == StatusCode::PAYLOAD_TOO_LARGE {
        return too_large();
    }
    Problem::new(
        Code::UnreadableBody,
        format!(
            "{cause}. Check that the body is whole, and matches its Content-Type and Content-Encoding."
        ),
    )
}

fn too_large() -> Problem {
    let most = limits::BODY_BYTES >> 20;
    Problem::new(
        Code::BodyTooLarge,
        format!("The body is over the limit of {most} MiB. Split the request."),
    )
}
