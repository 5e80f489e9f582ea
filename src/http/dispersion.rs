//! The routes about one link.

use axum::response::Response;

use super::answer::Accept;
use super::body::JsonBody;
use super::job;
use super::openapi::example;
use super::problem::Refusals;
use crate::api::calibrate::{CalibrateRequest, Calibration};
use crate::api::disperse::{DisperseRequest, Dispersed};
use crate::api::link::{LinkAnswer, LinkRequest};
use crate::api::{self, Problem};

/// Calibrate α and β from travel times
///
/// Finds the parameters of Robertson's dispersion model that give the travel times' mean and
/// variance at any time step (Rakha and Farzaneh 2005), and the values to enter in TRANSYT.
#[utoipa::path(post, path = "/v1/calibrate", tag = "link",
    request_body(content = CalibrateRequest, example = json!(example!("calibrate.json"))),
    responses(
        (status = 200, description = "The parameters; as CSV, one row.",
            content((Calibration = "application/json"), (String = "text/csv"))),
        Refusals,
    ))]
pub async fn calibrate(accept: Accept, JsonBody(body): JsonBody) -> Result<Response, Problem> {
    job::run_sized(body.len(), move || {
        Ok(accept.json_or_csv(&api::calibrate::calibrate(api::read(&body)?)?))
    })
    .await
}

/// Disperse a flow profile
///
/// Carries the departures from one stop line to the next, as the repeating steady state or on a
/// road that starts empty. Every model keeps every vehicle.
#[utoipa::path(post, path = "/v1/disperse", tag = "link",
    request_body(content = DisperseRequest, example = json!(example!("disperse.json"))),
    responses(
        (status = 200, description = "The arrivals; as CSV, one row for each step; as SVG, both profiles.",
            content((Dispersed = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn disperse(accept: Accept, JsonBody(body): JsonBody) -> Result<Response, Problem> {
    job::run(move || Ok(accept.json_csv_or_svg(&api::disperse::disperse(api::read(&body)?)?))).await
}

/// Find the best offset on one link
///
/// Disperses one cycle of upstream departures, and scores the downstream stop line at every
/// whole-step offset.
#[utoipa::path(post, path = "/v1/link/optimize", tag = "link",
    request_body(content = LinkRequest, example = json!(example!("link.json"))),
    responses(
        (status = 200, description = "The best offset and the whole curve; as CSV, one row for each offset; as SVG, the profiles, the stop line and the curve.",
            content((LinkAnswer = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn optimize_link(accept: Accept, JsonBody(body): JsonBody) -> Result<Response, Problem> {
    job::run(move || Ok(accept.json_csv_or_svg(&api::link::optimize_link(api::read(&body)?)?)))
        .await
}
