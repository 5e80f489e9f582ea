//! The routes about a whole street. Each takes a street document, a UTDF file or a SUMO scenario.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, Query, Request};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use super::Shared;
use super::answer::{Accept, EVENTS, FILE, JSON};
use super::body::{Options, RawBody, Received, media_type};
use super::exchange::{SumoImport, download, with_scenario};
use super::form::{Form, Upload};
use super::job::Heavy;
use super::openapi::{example, example_file};
use super::problem::Refusals;
use super::progress;
use crate::api::street::document::StreetDocument;
use crate::api::street::exchange::{ConvertOptions, Converted, ReadingOptions, Target};
use crate::api::street::{RetimeOptions, Retiming, SimulateOptions, Simulation, StreetEvaluation};
use crate::api::{self, Cancel, Code, Problem};
use crate::formats::street::{Opened, Source};
use crate::formats::sumo;

pub enum StreetBody {
    File(Received),
    Sumo(Form),
}

impl FromRequest<Arc<Shared>> for StreetBody {
    type Rejection = Problem;

    async fn from_request(request: Request, shared: &Arc<Shared>) -> Result<Self, Problem> {
        if !media_type(request.headers()).starts_with("multipart/") {
            return RawBody::from_request(request, shared).await.map(|body| Self::File(body.0));
        }
        let form = Form::from_request(request, shared).await?;
        form.allow_only(SumoImport::PARTS)?;
        Ok(Self::Sumo(form))
    }
}

impl StreetBody {
    fn open<T>(
        &self,
        options: ReadingOptions,
        cancel: &Cancel,
        job: impl FnOnce(Opened) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        match self {
            Self::File(file) => job(Source::File(file).open(options, cancel)?),
            Self::Sumo(form) => with_scenario(form, true, |scenario| {
                job(Source::Sumo(scenario).open(options, cancel)?)
            }),
        }
    }
}

/// A query's options for reading the street, and its others.
pub struct StreetOptions<T>(pub ReadingOptions, pub T);

impl<S: Send + Sync, T: api::Request> FromRequestParts<S> for StreetOptions<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let unreadable = |_| {
            Problem::new(
                Code::InvalidRequest,
                "The query cannot be read. Write it as name=value, with & between.",
            )
        };
        let Query(pairs) =
            Query::<Vec<(String, String)>>::try_from_uri(&parts.uri).map_err(unreadable)?;
        let (reading, others) =
            pairs.into_iter().partition(|(name, _)| ReadingOptions::NAMES.contains(&name.as_str()));
        Ok(Self(api::read_options(reading)?, api::read_options(others)?))
    }
}

/// Evaluate a street's plan
///
/// Capacity, v/c, control delay, queues and level of service, for each lane group, approach and junction.
#[utoipa::path(post, path = "/v1/street/evaluate", tag = "street", params(ReadingOptions),
    request_body(content(
        (StreetDocument = "application/json", example = json!(example!("street.json"))),
        (Upload = "application/octet-stream", example = json!(example_file!("three-signals.utdf.csv"))),
        (SumoImport = "multipart/form-data"))),
    responses((status = 200, description = "The profile model's figures; as CSV, one row for each lane group.",
        content((StreetEvaluation = "application/json"), (String = "text/csv"))), Refusals))]
pub async fn evaluate_street(
    accept: Accept,
    Options(reading): Options<ReadingOptions>,
    job: Heavy,
    body: StreetBody,
) -> Result<Response, Problem> {
    job.run(move |cancel| {
        body.open(reading, cancel, |opened| Ok(accept.json_or_csv(&opened.street.evaluate()?)))
    })
    .await
}

/// Simulate a street's plan
///
/// Runs single vehicles through the street under several seeds, and gives delay, stops, queues,
/// blocking and mean greens, each with its interval.
#[utoipa::path(post, path = "/v1/street/simulate", tag = "street", params(SimulateOptions, ReadingOptions),
    request_body(content(
        (StreetDocument = "application/json", example = json!(example!("street.json"))),
        (Upload = "application/octet-stream", example = json!(example_file!("three-signals.utdf.csv"))),
        (SumoImport = "multipart/form-data"))),
    responses((status = 200, description = "The vehicle model's figures.", body = Simulation), Refusals))]
pub async fn simulate_street(
    StreetOptions(reading, options): StreetOptions<SimulateOptions>,
    job: Heavy,
    body: StreetBody,
) -> Result<Response, Problem> {
    job.run(move |cancel| {
        body.open(reading, cancel, |opened| {
            Ok(Json(opened.street.simulate(options, cancel)?).into_response())
        })
    })
    .await
}

/// Find a whole plan
///
/// Chooses cycles, splits, lead or lag, and offsets. `safety` says what the safety checker found. If
/// the plan is not clearly better than the plan in force, that one is kept.
///
/// With `Accept: application/octet-stream` the answer is the retimed file: the same kind as was sent,
/// or for SUMO an additional file. With `Accept: text/event-stream` it is a series of `progress` events,
/// each a `RetimeProgress`, and then one `result` event. The search stops if the client leaves.
#[utoipa::path(post, path = "/v1/street/retime", tag = "street", params(RetimeOptions, ReadingOptions),
    request_body(content(
        (StreetDocument = "application/json", example = json!(example!("junction.json"))),
        (Upload = "application/octet-stream"),
        (SumoImport = "multipart/form-data"))),
    responses((status = 200, description = "The plan, with before and after.",
        content((Retiming = "application/json"), (Upload = "application/octet-stream"), (String = "text/event-stream"))), Refusals))]
pub async fn retime_street(
    accept: Accept,
    StreetOptions(reading, options): StreetOptions<RetimeOptions>,
    job: Heavy,
    body: StreetBody,
) -> Result<Response, Problem> {
    let wanted = accept.choose(&[JSON, FILE, EVENTS]);
    if wanted == EVENTS {
        return progress::stream(job, move |cancel, report| {
            body.open(reading, cancel, |mut opened| opened.street.retime(&options, cancel, report))
        })
        .await;
    }
    let retime = move |cancel: &Cancel| {
        body.open(reading, cancel, |mut opened| {
            let answer = opened.street.retime(&options, cancel, &|_| {})?;
            Ok(if wanted == FILE {
                download(FILE, opened.retimed_name(), opened.with_plan(&answer.controllers)?)
            } else {
                Json(answer).into_response()
            })
        })
    };
    job.run(retime).await
}

/// Convert a street
///
/// Gives a street document, or the files of a scenario that SUMO runs.
#[utoipa::path(post, path = "/v1/street/convert", tag = "street", params(ConvertOptions, ReadingOptions),
    request_body(content(
        (StreetDocument = "application/json", example = json!(example!("junction.json"))),
        (Upload = "application/octet-stream", example = json!(example_file!("three-signals.utdf.csv"))),
        (SumoImport = "multipart/form-data"))),
    responses((status = 200, description = "The street, or the files.", body = Converted), Refusals))]
pub async fn convert_street(
    StreetOptions(reading, options): StreetOptions<ConvertOptions>,
    job: Heavy,
    body: StreetBody,
) -> Result<Response, Problem> {
    let convert = move |opened: Opened| {
        Ok(match options.to.unwrap_or_default() {
            Target::Street => opened.street.into_converted(),
            Target::Sumo => sumo::write_scenario(opened.street.scene()?, "street"),
        })
    };
    job.run(move |cancel| Ok(Json(body.open(reading, cancel, convert)?).into_response())).await
}
