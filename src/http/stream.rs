//! The routes about a lane's fundamental diagram.

use axum::response::Response;

use super::answer::Accept;
use super::body::{JsonBody, JsonOrTable};
use super::form::Upload;
use super::job::{Heavy, Light};
use super::openapi::{example, example_file};
use super::problem::Refusals;
use crate::api::stream::curve::{self, CurveRequest, StreamCurve};
use crate::api::stream::fit::{self, FitOptions, FitRequest, StreamFit};
use crate::api::stream::simulators::{self, SimulatorParameters, SimulatorRequest};
use crate::api::{self, Problem};
use crate::formats::field;

/// Fit a fundamental diagram to detector readings
///
/// Finds the curve with the least orthogonal distance to the readings (Van Aerde and Rakha 1995),
/// for Van Aerde's model and six others. Readings from dead or stuck detectors are set aside.
///
/// The body is JSON, or a table (CSV, text or xlsx) with its options in the query.
#[utoipa::path(post, path = "/v1/stream/fit", tag = "stream", params(FitOptions),
    request_body(content(
        (FitRequest = "application/json", example = json!({
            "speed_kmh": [98, 96, 93, 89, 80, 62, 41, 27, 15, 6],
            "flow_vph": [310, 820, 1400, 1850, 2150, 2080, 1800, 1490, 1020, 520]})),
        (Upload = "application/octet-stream", example = json!(example_file!("loops.csv"))))),
    responses(
        (status = 200, description = "The diagram; as CSV, one row for each model; as SVG, the three plots with the readings.",
            content((StreamFit = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn fit_stream(
    accept: Accept,
    job: Heavy,
    body: JsonOrTable<FitOptions>,
) -> Result<Response, Problem> {
    job.run(move |stop| {
        let answer = match body {
            JsonOrTable::Json(body) => fit::fit(api::read(&body)?, stop)?,
            JsonOrTable::Table(file, options) => {
                fit::fit_table(field::detectors::read(&file, &options)?, &options, stop)?
            }
        };
        Ok(accept.json_csv_or_svg(&answer))
    })
    .await
}

/// Tabulate a fundamental diagram
///
/// Speed, flow, density, spacing and wave speed along the curve and at chosen states, and the shock
/// between two of them.
#[utoipa::path(post, path = "/v1/stream/curve", tag = "stream",
    request_body(content = CurveRequest, example = json!(example!("curve.json"))),
    responses(
        (status = 200, description = "The states; as CSV, one row for each point; as SVG, the three plots.",
            content((StreamCurve = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn tabulate_stream(
    accept: Accept,
    job: Light,
    JsonBody(body): JsonBody,
) -> Result<Response, Problem> {
    job.run(body.len(), move |_| Ok(accept.json_csv_or_svg(&curve::curve(api::read(&body)?)?)))
        .await
}

/// Turn a diagram into simulator parameters
///
/// Car-following parameters for CORSIM, VISSIM, Aimsun, Paramics and INTEGRATION (Rakha and Gao 2008),
/// and a `vType` for SUMO, each with what that model cannot reproduce.
#[utoipa::path(post, path = "/v1/stream/simulator-parameters", tag = "stream",
    request_body(content = SimulatorRequest, example = json!(example!("stream.json"))),
    responses(
        (status = 200, description = "The parameters; as CSV, one row for each field of each dialog.",
            content((SimulatorParameters = "application/json"), (String = "text/csv"))),
        Refusals,
    ))]
pub async fn simulator_parameters(
    accept: Accept,
    job: Light,
    JsonBody(body): JsonBody,
) -> Result<Response, Problem> {
    job.run_sized(body.len(), move |_| {
        Ok(accept.json_or_csv(&simulators::parameters(api::read(&body)?)?))
    })
    .await
}
