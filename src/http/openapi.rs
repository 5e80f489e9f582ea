//! The OpenAPI document, generated from the types and handlers, and the page that shows it.

use std::sync::LazyLock;

use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::api::network::Progress;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Platoon",
        description = "Retimes traffic signals: cycles, splits, phase order and offsets, from a Synchro export, \
            a SUMO scenario, count sheets or controller logs.\n\n\
            A quantity's name ends in its unit. A profile is a list of equal steps from time 0. \
            A signal's offset is when its own cycle starts on the common clock, and its greens are \
            effective greens on its own clock. Errors are RFC 9457 problems that list every fault.",
    ),
    tags(
        (name = "street", description = "Whole plans: evaluate, simulate and retime a street."),
        (name = "network", description = "Score offsets, or find the best ones."),
        (name = "link", description = "Dispersion and offsets between two signals."),
        (name = "field", description = "Calibration and progression from surveys, counts and controller logs."),
        (name = "files", description = "Synchro and SUMO files, in and out."),
        (name = "stream", description = "A lane's speed, flow and density, and simulator parameters from them."),
        (name = "simulate", description = "Car following: a platoon, a queue and a road."),
        (name = "service", description = "The service itself."),
    ),
    components(schemas(Progress, crate::api::street::RetimeProgress, crate::api::Problem)),
)]
struct Introduction;

/// A request from `examples/`, which the tests run.
macro_rules! example {
    ($file:literal) => {
        serde_json::from_str::<serde_json::Value>(include_str!(concat!("../../examples/", $file)))
            .unwrap_or_default()
    };
}
pub(super) use example;

/// The text of a file in `examples/`.
macro_rules! example_file {
    ($file:literal) => {
        include_str!(concat!("../../examples/", $file))
    };
}
pub(super) use example_file;

pub fn document() -> &'static utoipa::openapi::OpenApi {
    static DOCUMENT: LazyLock<utoipa::openapi::OpenApi> = LazyLock::new(|| {
        let mut document =
            Introduction::openapi().merge_from(super::guarded_routes().into_openapi());
        let bearer = Http::builder()
            .scheme(HttpAuthScheme::Bearer)
            .description(Some("Needed only if the service was started with a token."));
        document
            .components
            .get_or_insert_default()
            .add_security_scheme("token", SecurityScheme::Http(bearer.build()));
        for operation in document
            .paths
            .paths
            .values_mut()
            .flat_map(|item| item.get.iter_mut().chain(&mut item.post))
        {
            operation.security = Some(vec![
                SecurityRequirement::default(),
                SecurityRequirement::new("token", [""; 0]),
            ]);
        }
        document.merge_from(super::open_routes().into_openapi())
    });
    &DOCUMENT
}

/// The document as JSON text.
pub fn specification() -> &'static str {
    static TEXT: LazyLock<String> =
        LazyLock::new(|| format!("{:#}\n", serde_json::json!(document())));
    &TEXT
}

pub fn reference_page() -> SwaggerUi {
    // The default validator badge would send the specification's address to another host.
    SwaggerUi::new("/docs")
        .config(Config::from("../openapi.json").validator_url("none").use_base_layout())
}
