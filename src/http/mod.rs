//! The HTTP service. A handler reads the body, calls one function of `api`, and writes the answer.

mod access;
mod answer;
mod body;
mod connection;
mod counts;
mod dispersion;
mod exchange;
mod field;
mod form;
mod job;
mod lane;
mod logs;
mod metrics;
mod network;
mod observe;
mod openapi;
mod problem;
mod progress;
mod report;
mod server;
mod settings;
mod simulate;
mod status;
mod stream;
mod street;
mod workbench;

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::middleware::{from_fn_with_state, map_response};
use tokio::sync::Semaphore;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{DefaultPredicate, Predicate, SizeAbove};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::decompression::RequestDecompressionLayer;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::api::limits;
pub use access::Token;
use lane::Lane;
pub use openapi::specification;
pub use server::serve;
pub use settings::Settings;

/// What all requests to one service share.
pub struct Shared {
    settings: Settings,
    heavy: Lane,
    light: Lane,
    /// One permit for each byte of the bodies that are held.
    body_room: Arc<Semaphore>,
    metrics: metrics::Metrics,
}

impl Shared {
    fn new(settings: Settings) -> Arc<Self> {
        const LIGHT_QUEUE: usize = 1024;
        Arc::new(Self {
            heavy: Lane::new(settings.workers, settings.queue),
            light: Lane::new(2 * settings.workers, LIGHT_QUEUE),
            body_room: Arc::new(Semaphore::new(limits::HELD_BYTES)),
            metrics: metrics::Metrics::new(),
            settings,
        })
    }
}

/// Each route is made by a function of its own, since one huge function is slow to compile.
macro_rules! router_of {
    ($($module:ident::$handler:ident),+ $(,)?) => {
        [$((|| routes!($module::$handler)) as fn() -> _),+]
            .into_iter()
            .fold(OpenApiRouter::new(), |router, route| router.routes(route()))
    };
}

/// Those that need the token, if there is one.
fn guarded_routes() -> OpenApiRouter<Arc<Shared>> {
    router_of![
        field::calibrate,
        field::calibrate_matches,
        field::calibrate_profiles,
        field::find_platoons,
        logs::measure_progression,
        logs::optimize_from_logs,
        logs::compare_periods,
        dispersion::disperse,
        dispersion::optimize_link,
        dispersion::sweep_link,
        network::evaluate_network,
        network::optimize_network,
        network::draw_network,
        street::evaluate_street,
        street::simulate_street,
        street::retime_street,
        street::optimize_street,
        street::convert_street,
        counts::make_corridor,
        report::report_street,
        exchange::import_utdf,
        exchange::export_utdf,
        exchange::import_sumo,
        exchange::export_sumo,
        logs::import_events,
        counts::import_counts,
        stream::fit_stream,
        stream::tabulate_stream,
        stream::simulator_parameters,
        simulate::speed_variability,
        simulate::simulate_following,
        simulate::simulate_discharge,
        simulate::simulate_road,
        status::metrics,
    ]
}

fn open_routes() -> OpenApiRouter<Arc<Shared>> {
    router_of![status::health, status::openapi]
}

/// The whole service, with its default settings: no token, and no other origins.
pub fn router() -> Router {
    router_with(Settings::default())
}

fn router_with(settings: Settings) -> Router {
    const SMALLEST_COMPRESSED_BYTES: u16 = 1024;
    let compression = CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(
        DefaultPredicate::new().and(SizeAbove::new(SMALLEST_COMPRESSED_BYTES.into())),
    );
    let shared = Shared::new(settings);
    let mut guarded = Router::from(guarded_routes());
    if let Some(token) = shared.settings.token.clone() {
        guarded = guarded.route_layer(from_fn_with_state(token, access::require));
    }
    // One stack is one boxed service for each request, where each `layer` would add another.
    let layers = (
        from_fn_with_state(Arc::clone(&shared), observe::observe),
        compression,
        CatchPanicLayer::custom(problem::for_panic),
        map_response(problem::for_bare_refusal),
        RequestDecompressionLayer::new(),
        // `body::receive` holds each route to its own limit, which is this or less.
        DefaultBodyLimit::max(limits::TABLE_BYTES),
    );
    let router = guarded
        .merge(open_routes())
        .merge(openapi::reference_page())
        .merge(workbench::pages())
        .fallback(problem::not_found)
        .method_not_allowed_fallback(problem::method_not_allowed)
        .layer(layers);
    match shared.settings.cors_origins.as_slice() {
        [] => router,
        origins => router.layer(access::cors(origins)),
    }
    .with_state(shared)
}
