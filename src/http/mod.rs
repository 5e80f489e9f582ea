//! The HTTP service. A handler reads the body, calls one function of `api`, and writes the answer.

mod answer;
mod body;
mod dispersion;
mod exchange;
mod job;
mod network;
mod openapi;
mod problem;
mod progress;
mod server;
mod status;
mod workbench;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::middleware::map_response;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{DefaultPredicate, Predicate, SizeAbove};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::decompression::RequestDecompressionLayer;
use tower_http::trace::{DefaultMakeSpan, DefaultOnResponse, TraceLayer};
use tracing::Level;
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::api::limits;
pub use openapi::specification;
pub use server::serve;

fn documented_routes() -> OpenApiRouter {
    OpenApiRouter::with_openapi(openapi::Introduction::openapi())
        .routes(routes!(dispersion::calibrate))
        .routes(routes!(dispersion::disperse))
        .routes(routes!(dispersion::optimize_link))
        .routes(routes!(network::evaluate_network))
        .routes(routes!(network::optimize_network))
        .routes(routes!(network::draw_network))
        .routes(routes!(exchange::import_utdf))
        .routes(routes!(exchange::export_utdf))
        .routes(routes!(exchange::import_sumo))
        .routes(routes!(exchange::export_sumo))
        .routes(routes!(status::health))
        .routes(routes!(status::openapi))
}

/// The whole service, with its limits, compression and request tracing.
pub fn router() -> Router {
    const SMALLEST_COMPRESSED_BYTES: u16 = 1024;
    let compression = CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(
        DefaultPredicate::new().and(SizeAbove::new(SMALLEST_COMPRESSED_BYTES.into())),
    );
    let trace = TraceLayer::new_for_http()
        .make_span_with(DefaultMakeSpan::new().level(Level::INFO))
        .on_response(DefaultOnResponse::new().level(Level::INFO));
    Router::from(documented_routes())
        .merge(openapi::reference_page())
        .merge(workbench::pages())
        .fallback(problem::not_found)
        .method_not_allowed_fallback(problem::method_not_allowed)
        .layer(DefaultBodyLimit::max(limits::BODY_BYTES))
        .layer(RequestDecompressionLayer::new())
        .layer(map_response(problem::for_bare_refusal))
        .layer(CatchPanicLayer::custom(problem::for_panic))
        .layer(compression)
        .layer(trace)
}
