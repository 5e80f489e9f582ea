//! Problems as responses, also for the refusals that the framework makes by itself.

use std::any::Any;

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use utoipa::IntoResponses;

use super::lane::defect;
use crate::api::{Code, Problem, nearest, quoted, written};

const PROBLEM_JSON: &str = "application/problem+json";

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let advice = match status {
            StatusCode::SERVICE_UNAVAILABLE => Some([(RETRY_AFTER, "5")]),
            StatusCode::UNAUTHORIZED => Some([(WWW_AUTHENTICATE, "Bearer")]),
            _ => None,
        };
        (status, advice, [(CONTENT_TYPE, PROBLEM_JSON)], written::json(&self)).into_response()
    }
}

/// The errors of every operation that takes a body.
#[derive(IntoResponses)]
#[expect(dead_code, reason = "only the OpenAPI document reads this")]
pub enum Refusals {
    /// The body cannot be read (`unreadable_body`).
    #[response(status = 400, content_type = "application/problem+json")]
    Unreadable(Problem),
    /// The service has a token, and this is not it (`unauthorized`).
    #[response(status = 401, content_type = "application/problem+json")]
    Unauthorized(Problem),
    /// The body came too slowly (`request_timeout`).
    #[response(status = 408, content_type = "application/problem+json")]
    TooSlow(Problem),
    /// The body is over 32 MiB, or holds too many values (`body_too_large`).
    #[response(status = 413, content_type = "application/problem+json")]
    TooLarge(Problem),
    /// The content type or encoding is not one that this route reads (`unsupported_media_type`).
    #[response(status = 415, content_type = "application/problem+json")]
    WrongType(Problem),
    /// The body is readable but invalid (`invalid_request`), or asks for too much work (`limit_exceeded`).
    #[response(status = 422, content_type = "application/problem+json", example = json!(Problem::at(
        Code::InvalidRequest, "/travel_time/mean", "There is no field \"mean\". Did you mean \"mean_s\"?"
    )))]
    Invalid(Problem),
    /// A defect in Platoon (`internal_error`). No input should cause this.
    #[response(status = 500, content_type = "application/problem+json")]
    Defect(Problem),
    /// The queue is full (`busy`), or the work outlasted the service's deadline (`deadline_exceeded`).
    #[response(status = 503, content_type = "application/problem+json",
        headers(("Retry-After" = u32, description = "The seconds to wait before trying again.")))]
    Busy(Problem),
}

pub async fn not_found(uri: Uri) -> Problem {
    let routes = super::openapi::document().paths.paths.keys().map(String::as_str);
    let guess = nearest(uri.path(), routes)
        .map(|route| format!(" Did you mean {route}?"))
        .unwrap_or_default();
    Problem::new(
        Code::NotFound,
        format!("There is no route {}.{guess} /docs lists them all.", quoted(uri.path())),
    )
}

pub async fn method_not_allowed(method: Method, uri: Uri) -> Problem {
    let allowed = if uri.path().starts_with("/v1/") { "POST" } else { "GET" };
    Problem::new(
        Code::MethodNotAllowed,
        format!("{} does not take {method}. Use {allowed}.", uri.path()),
    )
}

/// The decompression layer and the reference page refuse with an empty body.
pub async fn for_bare_refusal<B>(response: Response<B>) -> Response
where
    Response<B>: IntoResponse,
{
    let response = response.into_response();
    match response.status() {
        _ if response.headers().contains_key(CONTENT_TYPE) => response,
        StatusCode::UNSUPPORTED_MEDIA_TYPE => {
            let detail = "This Content-Encoding is not supported. Send the body plain, or as gzip.";
            Problem::new(Code::UnsupportedMediaType, detail).into_response()
        }
        StatusCode::NOT_FOUND => {
            Problem::new(Code::NotFound, "There is no such page. /docs lists the routes.")
                .into_response()
        }
        _ => response,
    }
}

pub fn for_panic(_: Box<dyn Any + Send>) -> Response {
    defect().into_response()
}
