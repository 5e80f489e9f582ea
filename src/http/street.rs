//! The routes about a whole street. Each takes a street document, a UTDF file or a SUMO scenario.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::response::Response;

use super::Shared;
use super::answer::{Accept, EVENTS, FILE, JSON, json};
use super::body::{Options, RawBody, Received, media_type, query_pairs};
use super::exchange::{SumoImport, download, with_scenario};
use super::form::{Form, Upload};
use super::job::Heavy;
use super::openapi::{example, example_file};
use super::problem::Refusals;
use super::progress;
use crate::api::network::SearchOptions;
use crate::api::street::document::StreetDocument;
use crate::api::street::exchange::{ConvertOptions, Converted, ReadingOptions, Target};
use crate::api::street::offsets::{OffsetReading, StreetOffsets};
use crate::api::street::{RetimeOptions, Retiming, SimulateOptions, Simulation, StreetEvaluation};
use crate::api::{self, Cancel, Problem};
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
    fn with_source<T>(&self, job: impl FnOnce(Source) -> Result<T, Problem>) -> Result<T, Problem> {
        match self {
            Self::File(file) => job(Source::File(file)),
            Self::Sumo(form) => with_scenario(form, true, |scenario| job(Source::Sumo(scenario))),
        }
    }

    fn open<T>(
        &self,
        options: ReadingOptions,
        cancel: &Cancel,
        job: impl FnOnce(Opened) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        self.with_source(|source| job(source.open(options, cancel)?))
    }
}

/// A query's options for reading the street, and its others.
pub struct StreetOptions<T, Reading = ReadingOptions>(pub Reading, pub T);

impl<S: Send + Sync, T: api::Request, Reading: api::Request> FromRequestParts<S>
    for StreetOptions<T, Reading>
{
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let is_of_reading = |(name, _): &(String, String)| Reading::shape().field(name).is_some();
        let (reading, others) = query_pairs(&parts.uri)?.into_iter().partition(is_of_reading);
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
        body.open(reading, cancel, |opened| Ok(json(&opened.street.simulate(options, cancel)?)))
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
        body.with_source(|source| {
            let mut opened = source.open(reading, cancel)?;
            let answer = opened.street.retime(&options, cancel, &|_| {})?;
            Ok(if wanted == FILE {
                download(FILE, source.retimed_name(true), opened.with_plan(&answer.controllers)?)
            } else {
                json(&answer)
            })
        })
    };
    job.run(retime).await
}

/// Find the best offsets for a street
///
/// Searches each coordinated group, and changes nothing but offsets. If simulated vehicles gain nothing
/// clear by them, the offsets in force are kept.
///
/// With `Accept: application/octet-stream` the answer is the retimed file: the same kind as was sent,
/// or for SUMO an additional file. It carries no warnings, and a street with no offsets to set is refused.
#[utoipa::path(post, path = "/v1/street/optimize", tag = "street", params(SearchOptions, OffsetReading),
    request_body(content(
        (StreetDocument = "application/json", example = json!(example!("street.json"))),
        (Upload = "application/octet-stream", example = json!(example_file!("three-signals.utdf.csv"))),
        (SumoImport = "multipart/form-data"))),
    responses((status = 200, description = "The offsets, with before and after.",
        content((StreetOffsets = "application/json"), (Upload = "application/octet-stream"))), Refusals))]
pub async fn optimize_street(
    accept: Accept,
    StreetOptions(reading, options): StreetOptions<SearchOptions, OffsetReading>,
    job: Heavy,
    body: StreetBody,
) -> Result<Response, Problem> {
    job.run(move |cancel| {
        body.with_source(|source| {
            let (answer, file) = source.optimize(reading.into(), options, cancel, None)?;
            Ok(match accept.choose(&[JSON, FILE]) {
                FILE => answer
                    .require_offsets()
                    .map(|()| download(FILE, source.retimed_name(false), file))?,
                _ => json(&answer),
            })
        })
    })
    .await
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
    job.run(move |cancel| Ok(json(&body.open(reading, cancel, convert)?))).await
}
