//! Writes an answer in the form that the client asked for.

use std::convert::Infallible;

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::HeaderValue;
use axum::http::header::{ACCEPT, CONTENT_TYPE, VARY};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::api::written;
use crate::formats::csv_out::Table;
use crate::render::Picture;

pub const JSON: &str = "application/json";
pub const CSV: &str = "text/csv";
pub const SVG: &str = "image/svg+xml";
/// A second name for SVG and other XML, since generated clients read only text, JSON and bytes.
pub const XML_TEXT: &str = "text/xml";
/// A second name for any file, for the same reason.
pub const FILE: &str = "application/octet-stream";
pub const EVENTS: &str = "text/event-stream";

/// The request's `Accept` header.
pub struct Accept(String);

impl<S: Send + Sync> FromRequestParts<S> for Accept {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let values = parts.headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok());
        Ok(Self(values.collect::<Vec<_>>().join(",").to_ascii_lowercase()))
    }
}

impl Accept {
    /// The type on offer that the client names with the highest quality, or else the first.
    pub fn choose(&self, offered: &[&'static str]) -> &'static str {
        if self.0.is_empty() {
            return offered[0];
        }
        let named = self.0.split(',').filter_map(|entry| {
            let mut parts = entry.split(';').map(str::trim);
            let name = parts.next()?;
            let quality =
                parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0_f32);
            offered
                .iter()
                .find(|&&offer| offer == name && quality > 0.0)
                .map(|&offer| (quality, offer))
        });
        named.min_by(|a, b| b.0.total_cmp(&a.0)).map_or(offered[0], |(_, offer)| offer)
    }

    pub fn wants_picture(&self) -> bool {
        self.choose(&[JSON, CSV, SVG]) == SVG
    }

    pub fn json_csv_or_svg(&self, answer: &(impl Serialize + Table + Picture)) -> Response {
        if self.wants_picture() { svg(answer) } else { self.json_or_csv(answer) }
    }

    pub fn json_or_csv(&self, answer: &(impl Serialize + Table)) -> Response {
        if self.choose(&[JSON, CSV]) == CSV {
            return chosen("text/csv; charset=utf-8", answer.to_csv());
        }
        chosen(JSON, written::json(answer))
    }
}

pub fn json(answer: &impl Serialize) -> Response {
    ([(CONTENT_TYPE, JSON)], written::json(answer)).into_response()
}

/// An answer whose type depends on `Accept`.
pub fn chosen(media_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    response.headers_mut().insert(VARY, HeaderValue::from_static("accept"));
    response
}

pub fn svg(picture: &impl Picture) -> Response {
    chosen(SVG, picture.to_svg())
}
