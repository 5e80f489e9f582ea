//! The route that writes a report.

use axum::response::Response;

use super::answer::{Accept, FILE};
use super::exchange::{download, with_scenario};
use super::form::{Form, Upload, form};
use super::job::Heavy;
use super::openapi::example_file;
use super::problem::Refusals;
use super::street::StreetOptions;
use crate::api::street::exchange::ReadingOptions;
use crate::api::street::report::{Format, ReportOptions, read_notes};
use crate::api::{Cancel, Code, Problem};
use crate::formats::street::Source;
use crate::formats::xlsx_out;

form! {
    /// A street under the plan in force, as `file` or as a SUMO scenario, and perhaps a new plan.
    ReportForm {
        /// A street document or a UTDF file.
        #[schema(required = false)]
        file: Upload,
        /// In its place, a SUMO network.
        #[schema(required = false)]
        net: Upload,
        /// Its demand.
        #[schema(required = false)]
        routes: Vec<Upload>,
        /// Its additional files.
        #[schema(required = false)]
        additional: Vec<Upload>,
        /// Its `.sumocfg`.
        #[schema(required = false)]
        config: Upload,
        /// The new plan: the answer of /v1/street/retime, or the file that it gives. It must pass the safety checker.
        #[schema(required = false)]
        plan: Upload,
        /// A JSON list of remarks to print among the warnings.
        #[schema(required = false)]
        notes: String,
    }
}

fn write(
    form: &Form,
    reading: ReadingOptions,
    options: &ReportOptions,
    accept: &Accept,
    cancel: &Cancel,
) -> Result<Response, Problem> {
    let (plan, notes) = (
        form.optional("plan")?,
        form.optional("notes")?.map(|file| read_notes(file.bytes)).transpose()?,
    );
    let report =
        |source: Source| source.report(reading, plan, notes.unwrap_or_default(), options, cancel);
    let is_sumo =
        ["net", "routes", "additional", "config"].iter().any(|name| !form.all(name).is_empty());
    let report = match (is_sumo, form.optional("file")?) {
        (true, None) => with_scenario(form, true, |scenario| report(Source::Sumo(scenario)))?,
        (false, Some(file)) => report(Source::File(file.bytes))?,
        _ => {
            return Err(Problem::at(
                Code::InvalidRequest,
                "/file",
                "Give the street either as file, or as SUMO's net and routes.",
            ));
        }
    };
    let (media_type, name, file) = match options.format.unwrap_or_default() {
        Format::Html => ("text/html; charset=utf-8", "report.html", report.to_html().into()),
        Format::Xlsx => {
            (xlsx_out::MEDIA_TYPE, "report.xlsx", xlsx_out::workbook(&report.tables())?)
        }
    };
    Ok(download(accept.choose(&[media_type, FILE]), name, file))
}

/// Write a report
///
/// A summary, the map, before and after at every junction, time-space diagrams, timing sheets, and
/// every assumption and warning. Without a `plan`, it describes the plan in force.
#[utoipa::path(post, path = "/v1/street/report", tag = "street", params(ReportOptions, ReadingOptions),
    request_body(content = ReportForm, content_type = "multipart/form-data", example = json!({"file": example_file!("junction.json")})),
    responses(
        (status = 200, description = "One HTML page that needs no other file; or its tables as a workbook.",
            content((Upload = "application/octet-stream"), (String = "text/html"), (Upload = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"))),
        Refusals,
    ))]
pub async fn report_street(
    accept: Accept,
    StreetOptions(reading, options): StreetOptions<ReportOptions>,
    job: Heavy,
    form: Form,
) -> Result<Response, Problem> {
    form.allow_only(ReportForm::PARTS)?;
    job.run(move |cancel| write(&form, reading, &options, &accept, cancel)).await
}
