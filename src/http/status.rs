//! The routes about the service itself.

use axum::Json;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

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
pub async fn health() -> Json<Health> {
    Json(HEALTHY)
}

/// Get this specification
#[utoipa::path(get, path = "/openapi.json", tag = "service",
    responses((status = 200, description = "The OpenAPI document.", body = Object, example = json!({"openapi": "3.1.0"}))))]
pub async fn openapi() -> impl IntoResponse {
    ([(CONTENT_TYPE, super::answer::JSON)], super::specification())
}
