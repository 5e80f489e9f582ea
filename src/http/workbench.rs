//! The workbench's files, embedded in the binary.

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;

macro_rules! files {
    ($route:literal from $directory:literal: $($name:literal),+ $(,)?) => {
        [$((concat!($route, $name), include_str!(concat!($directory, $name)))),+]
    };
}

pub fn pages<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let modules = files!["/web/" from "../web/":
        "api.js",
        "builder.js",
        "calibration.js",
        "corridor.js",
        "diagram.js",
        "dom.js",
        "field.js",
        "files.js",
        "icon.svg",
        "links.js",
        "logs.js",
        "main.js",
        "measurements.js",
        "offsets.js",
        "optimise.js",
        "plan.js",
        "signals.js",
        "storage.js",
        "stream.js",
        "street/bands.js",
        "street/comparison.js",
        "street/count-options.js",
        "street/counts.js",
        "street/explain.js",
        "street/exports.js",
        "street/figures.js",
        "street/grid-text.js",
        "street/grid.js",
        "street/junction-figures.js",
        "street/junction-lanes.js",
        "street/junction-movements.js",
        "street/junction-nearby.js",
        "street/junction-phases.js",
        "street/junction-safety.js",
        "street/junction-settings.js",
        "street/junction-site.js",
        "street/junction.css",
        "street/junction.js",
        "street/links.js",
        "street/listing.js",
        "street/manage.js",
        "street/map-geometry.js",
        "street/map-grades.js",
        "street/map-labels.js",
        "street/map-layout.js",
        "street/map-markers.js",
        "street/map-roads.js",
        "street/map-route.js",
        "street/map-view.js",
        "street/map.css",
        "street/map.js",
        "street/names.js",
        "street/open.js",
        "street/pages.js",
        "street/panel.js",
        "street/playback-paint.js",
        "street/playback-run.js",
        "street/playback-side.js",
        "street/playback-signals.js",
        "street/playback-tracks.js",
        "street/playback.js",
        "street/project-file.js",
        "street/project.js",
        "street/retime.js",
        "street/ring-moves.js",
        "street/ring-safety.js",
        "street/ring-times.js",
        "street/ring-windows.js",
        "street/ring.js",
        "street/roads.js",
        "street/safety.js",
        "street/start.js",
        "street/store.js",
        "street/street.css",
        "street/svg.js",
        "street/time-space.js",
        "street/units.js",
        "style.css",
        "summary.js",
        "token.js",
        "upload.js",
    ];
    let examples = files!["/web/examples/" from "../../examples/":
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
