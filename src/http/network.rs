//! The routes about a network.

use axum::response::Response;

use super::answer::{Accept, CSV, EVENTS, JSON, SVG, XML_TEXT, chosen, svg};
use super::body::{JsonBody, Options};
use super::job::{Heavy, Light};
use super::openapi::example;
use super::problem::Refusals;
use super::progress;
use crate::api::network::diagram::{DiagramOptions, Subject, diagram};
use crate::api::network::{NetworkAnswer, NetworkDocument, Optimization};
use crate::api::{self, Problem};
use crate::render::Picture;

/// Score the posted offsets
///
/// Delay, stops, queues, progression and green bands, for the network and for each link.
#[utoipa::path(post, path = "/v1/network/evaluate", tag = "network", params(DiagramOptions),
    request_body(content = NetworkDocument, example = json!(example!("two-signals.json"))),
    responses(
        (status = 200, description = "How the plan performs; as CSV, one row for each link; as SVG, its diagram, which the query chooses.",
            content((NetworkAnswer = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn evaluate_network(
    accept: Accept,
    Options(options): Options<DiagramOptions>,
    job: Light,
    JsonBody(body): JsonBody,
) -> Result<Response, Problem> {
    if accept.wants_picture() {
        return draw_network(accept, Options(options), job, JsonBody(body)).await;
    }
    job.run(
        body.len(),
        move |_| Ok(accept.json_or_csv(&api::network::evaluate(api::read(&body)?)?)),
    )
    .await
}

/// Find the best offsets
///
/// Moves signals by whole steps, and never returns a plan that is worse by the objective than the
/// posted one. In each connected group with no `fixed` signal, the first keeps its offset.
///
/// With `Accept: text/event-stream` the answer is a series of `progress` events, each a
/// `Progress`, and then one `result` event with the usual JSON. The search stops if the client leaves.
#[utoipa::path(post, path = "/v1/network/optimize", tag = "network", params(DiagramOptions),
    request_body(content = NetworkDocument, example = json!(example!("corridor.json"))),
    responses(
        (status = 200, description = "The best plan found, with `baseline` and `search`; as CSV, one row for each link; as SVG, its diagram, which the query chooses.",
            content((NetworkAnswer = "application/json"), (String = "text/csv"), (String = "image/svg+xml"), (String = "text/event-stream"))),
        Refusals,
    ))]
pub async fn optimize_network(
    accept: Accept,
    Options(options): Options<DiagramOptions>,
    job: Heavy,
    JsonBody(body): JsonBody,
) -> Result<Response, Problem> {
    let prepare = move || Optimization::prepare(api::read(&body)?);
    let wanted = accept.choose(&[JSON, CSV, SVG, EVENTS]);
    if wanted == EVENTS {
        return progress::stream(job, move |stop, report| Ok(prepare()?.run(stop, Some(report)).0))
            .await;
    }
    job.run(move |stop| {
        let optimization = prepare()?;
        let subject = (wanted == SVG)
            .then(|| Subject::choose(optimization.checked(), &options))
            .transpose()?;
        let (answer, checked) = optimization.run(stop, None);
        let offsets_s: Vec<f64> = answer.signals.iter().map(|signal| signal.offset_s).collect();
        Ok(subject.map_or_else(
            || accept.json_or_csv(&answer),
            |subject| svg(&subject.draw(&checked, &offsets_s)),
        ))
    })
    .await
}

/// Draw the posted offsets
///
/// The time-space diagram of a route: each direction's greens and band, with the dispersed platoons
/// and the queues behind them. Signals are to scale, or spaced by travel time if a link has no length.
#[utoipa::path(post, path = "/v1/network/diagram", tag = "network", params(DiagramOptions),
    request_body(content = NetworkDocument, example = json!(example!("corridor.json"))),
    responses((status = 200, description = "The picture, as SVG under either type.",
        content((String = "image/svg+xml"), (String = "text/xml"))), Refusals))]
pub async fn draw_network(
    accept: Accept,
    Options(options): Options<DiagramOptions>,
    job: Light,
    JsonBody(body): JsonBody,
) -> Result<Response, Problem> {
    let media_type = accept.choose(&[SVG, XML_TEXT]);
    job.run(body.len(), move |_| {
        Ok(chosen(media_type, diagram(api::read(&body)?, &options)?.to_svg()))
    })
    .await
}
