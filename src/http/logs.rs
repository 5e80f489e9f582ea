//! The routes that take controllers' event logs.

use axum::response::Response;
use serde::Serialize;
use serde_json::{Value, json};

use super::answer::Accept;
use super::body::Options;
use super::form::{Form, Upload, form};
use super::job::Heavy;
use super::openapi::example_file;
use super::problem::Refusals;
use crate::api::progression::comparison::{self, Comparison};
use crate::api::progression::offsets::{self, ImportedLog, LogOffsets};
use crate::api::progression::{
    ComparisonOptions, LogNetworkOptions, Logs, Progression, ProgressionOptions,
};
use crate::api::{self, Cancel, Problem, limits};
use crate::formats::csv_out::Table;
use crate::formats::field;
use crate::formats::field::events::Gathering;
use crate::render::Picture;

type LogForm = Form<{ limits::TABLE_BYTES }>;

form! {
    /// A controller event log and its detectors. Each is CSV, text, xlsx or Parquet, and may be gzipped.
    EventLog {
        /// Rows of time, signal, event code and parameter, in the Indiana enumerations; or MaxTime's XML.
        events: Upload,
        /// Rows of signal, channel, phase and function, and perhaps overlap, lanes, setback, speed, and the upstream signal and phase.
        detectors: Upload,
    }
}

/// Measure progression from a controller's log
///
/// Arrivals on green, platoon ratio and arrival type in each bin, for each phase that has `Advance`
/// detectors, and its mean cycle of arrivals as a body for /v1/link/optimize. The form may hold 128 MiB.
#[utoipa::path(post, path = "/v1/progression", tag = "field", params(ProgressionOptions),
    request_body(content = EventLog, content_type = "multipart/form-data",
        example = json!({"events": example_file!("events.csv"), "detectors": example_file!("detectors.csv")})),
    responses(
        (status = 200, description = "The measures; as CSV, one row for each bin; as SVG, the Purdue coordination diagram of the first 12 approaches.",
            content((Progression = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn measure_progression(
    accept: Accept,
    Options(options): Options<ProgressionOptions>,
    job: Heavy,
    form: LogForm,
) -> Result<Response, Problem> {
    form.allow_only(EventLog::PARTS)?;
    job.run(move |stop| {
        let logs = field::events::read(form.one("events")?, form.one("detectors")?, &options)?;
        drop(form);
        Ok(accept.json_csv_or_svg(&api::progression::progression(logs, &options, stop)?))
    })
    .await
}

fn gather(form: &LogForm, part: &str, options: &ProgressionOptions) -> Result<Logs, Problem> {
    let events = form.one(part)?;
    let mut gathering = Gathering::new(form.one("detectors")?, options)?;
    gathering.add(events)?;
    gathering.finish()
}

async fn study<T: Serialize + Table + Picture + 'static>(
    accept: Accept,
    options: LogNetworkOptions,
    job: Heavy,
    form: LogForm,
    answer: fn(Logs, &LogNetworkOptions, &Cancel) -> Result<T, Problem>,
) -> Result<Response, Problem> {
    form.allow_only(EventLog::PARTS)?;
    job.run(move |stop| {
        let logs = gather(&form, "events", &options.of_files())?;
        drop(form);
        Ok(accept.json_csv_or_svg(&answer(logs, &options, stop)?))
    })
    .await
}

fn corridor() -> Value {
    json!({"events": example_file!("corridor-events.csv"), "detectors": example_file!("corridor-detectors.csv")})
}

/// Make a network from controllers' logs
///
/// Finds the timing plans in the log. For one of them it takes the cycle, offsets, mean greens and
/// flows, finds which signal feeds which, and fits each link's travel time, α and β. The form may hold 128 MiB.
#[utoipa::path(post, path = "/v1/import/events", tag = "files", params(LogNetworkOptions),
    request_body(content = EventLog, content_type = "multipart/form-data", example = json!(corridor())),
    responses(
        (status = 200, description = "The network; as CSV, one row for each approach; as SVG, the logged and fitted arrivals of the first 40.",
            content((ImportedLog = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn import_events(
    accept: Accept,
    Options(options): Options<LogNetworkOptions>,
    job: Heavy,
    form: LogForm,
) -> Result<Response, Problem> {
    study(accept, options, job, form, offsets::import).await
}

/// Find new offsets from controllers' logs
///
/// Makes the network of /v1/import/events, and answers with the move to make at each controller and
/// the arrivals on green and delay that it predicts. Link Pivot's moves stand beside them.
#[utoipa::path(post, path = "/v1/progression/optimize", tag = "field", params(LogNetworkOptions),
    request_body(content = EventLog, content_type = "multipart/form-data", example = json!(corridor())),
    responses(
        (status = 200, description = "The moves; as CSV, one row for each signal; as SVG, the logged and fitted arrivals of the first 40 approaches.",
            content((LogOffsets = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn optimize_from_logs(
    accept: Accept,
    Options(options): Options<LogNetworkOptions>,
    job: Heavy,
    form: LogForm,
) -> Result<Response, Problem> {
    study(accept, options, job, form, |logs, options, stop| {
        offsets::optimize(logs, options, Default::default(), stop)
    })
    .await
}

form! {
    /// Event logs from before and after a change, and their detectors, as for /v1/progression.
    TwoEventLogs {
        /// The log from before the change; or with `change_at`, from both sides of it.
        events: Upload,
        /// The log from after it.
        #[schema(required = false)]
        after: Upload,
        /// The detector table of both.
        detectors: Upload,
    }
}

/// Compare progression before and after a change
///
/// Each approach's arrivals on green and platoon ratio in two periods, and their change, with 95 % intervals.
#[utoipa::path(post, path = "/v1/progression/compare", tag = "field", params(ComparisonOptions),
    request_body(content = TwoEventLogs, content_type = "multipart/form-data",
        example = json!({"events": example_file!("events.csv"), "after": example_file!("events-after.csv"), "detectors": example_file!("detectors.csv")})),
    responses(
        (status = 200, description = "The changes; as CSV, one row for each approach; as SVG, the Purdue diagrams of the first 12, side by side.",
            content((Comparison = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn compare_periods(
    accept: Accept,
    Options(options): Options<ComparisonOptions>,
    job: Heavy,
    form: LogForm,
) -> Result<Response, Problem> {
    form.allow_only(TwoEventLogs::PARTS)?;
    job.run(move |stop| {
        let read = |part: &str| gather(&form, part, &options.of_files());
        let (before, after) =
            (read("events")?, form.all("after").first().map(|_| read("after")).transpose()?);
        drop(form);
        Ok(accept.json_csv_or_svg(&comparison::compare(before, after, &options, stop)?))
    })
    .await
}
