//! The workbench's files, embedded in the binary.

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;

macro_rules! examples {
    ($($name:literal),+ $(,)?) => {
        [$((concat!("/web/examples/", $name), include_str!(concat!("../../examples/", $name)))),+]
    };
}

pub fn pages<S: Clone + Send + Sync + 'static>() -> Router<S> {
    // build.rs lists every script, style sheet and picture in src/web.
    let modules = include!(concat!(env!("OUT_DIR"), "/workbench.rs"));
    let examples = examples![
        "corridor-detectors.csv",
        "corridor-events.csv",
        "counts-ash.csv",
        "counts-elm.csv",
        "counts-oak.csv",
        "detectors.csv",
        "events.csv",
        "loops.csv",
        "passages.csv",
        "profiles.csv",
        "street.json",
        "survey.csv",
        "three-signals.utdf.csv",
    ];
    let entrances = [
        ("/", include_str!("../web/index.html")),
        ("/web/example.json", include_str!("../../examples/corridor.json")),
    ];
    modules.into_iter().chain(examples).chain(entrances).fold(
        Router::new(),
        |router, (path, text)| {
            let media_type = match path.rsplit('.').next() {
                Some("js") => "text/javascript; charset=utf-8",
                Some("css") => "text/css; charset=utf-8",
                Some("svg") => super::answer::SVG,
                Some("csv") => super::answer::CSV,
                Some("json") => super::answer::JSON,
                _ => "text/html; charset=utf-8",
            };
            let headers = [
                (CONTENT_TYPE, media_type),
                (
                    CONTENT_SECURITY_POLICY,
                    "default-src 'self'; base-uri 'none'; form-action 'none'",
                ),
                (X_CONTENT_TYPE_OPTIONS, "nosniff"),
                // Modules of two releases must never mix.
                (CACHE_CONTROL, "no-cache"),
            ];
            router.route(path, get(async move || (headers, text)))
        },
    )
}
