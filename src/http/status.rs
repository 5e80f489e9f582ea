//! The routes about the service itself.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::Shared;
use super::answer::Accept;
use crate::api::Problem;

/// A sign of life.
#[derive(Serialize, ToSchema)]
pub struct Health {
    /// Always `ok`.
    status: &'static str,
    /// Platoon's version.
    version: &'static str,
}

const HEALTHY: Health = Health { status: "ok", version: env!("CARGO_PKG_VERSION") };

/// Check that the service is up
#[utoipa::path(get, path = "/healthz", tag = "service",
    responses((status = 200, description = "It is.", body = Health, example = json!(HEALTHY))))]
pub async fn health() -> axum::response::Response {
    super::answer::json(&HEALTHY)
}

/// Get this specification
#[utoipa::path(get, path = "/openapi.json", tag = "service",
    responses((status = 200, description = "The OpenAPI document.", body = Object, example = json!({"openapi": "3.1.0"}))))]
pub async fn openapi() -> impl IntoResponse {
    ([(CONTENT_TYPE, super::answer::JSON)], super::specification())
}

/// Get the metrics, for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "service",
    responses(
        (status = 200, description = "Requests by route and status, their durations, the jobs in each lane, and memory.",
            content((String = "text/plain"), (String = "application/openmetrics-text"))),
        (status = 401, description = "The service has a token, and this is not it.", body = Problem, content_type = "application/problem+json")))]
pub async fn metrics(
    accept: Accept,
    State(shared): State<Arc<Shared>>,
) -> Result<impl IntoResponse, Problem> {
    let text = super::metrics::text(&shared).map_err(|_| super::lane::defect())?;
    let (media_type, text) = match accept.choose(&["text/plain", "application/openmetrics-text"]) {
        "text/plain" => {
            ("text/plain; version=0.0.4; charset=utf-8", super::metrics::in_older_format(&text))
        }
        _ => ("application/openmetrics-text; version=1.0.0; charset=utf-8", text),
    };
    Ok(([(CONTENT_TYPE, media_type)], text))
}
