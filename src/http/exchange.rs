//! The routes that read and write other programs' files.

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

use super::answer::{Accept, XML_TEXT, json};
use super::body::{Options, RawBody};
use super::form::{Form, Upload, form};
use super::job::Heavy;
use super::problem::Refusals;
use crate::api::Code;
use crate::api::street::NewPlan;
use crate::api::street::exchange::{
    Imported, NewOffsets, ReadingOptions, SumoOptions, UtdfOptions,
};
use crate::api::{Cancel, Problem};
use crate::formats::street::Source;
use crate::formats::sumo::Scenario;
use crate::formats::text::Text;
use crate::formats::{sumo, utdf};

form! {
    /// A UTDF file and its new offsets.
    UtdfExport {
        /// The file that was imported.
        file: Upload,
        /// JSON with `signals`, each with `id` and `offset_s`: an optimised answer will do. Give a list of them, or repeat the part, for several groups.
        #[schema(required = false)]
        offsets: String,
        /// In place of `offsets`, a whole plan: the answer of /v1/street/retime, or a street document. It must pass the safety checker.
        #[schema(required = false)]
        plan: String,
    }
}

form! {
    /// A SUMO scenario. Each file may be gzipped.
    SumoImport {
        /// The `.net.xml` file.
        net: Upload,
        /// Files with vehicles, trips or flows.
        routes: Vec<Upload>,
        /// Files with signal programs, vehicle types or districts, in the order that SUMO loads them.
        #[schema(required = false)]
        additional: Vec<Upload>,
        /// The `.sumocfg`, for its begin, end and scale. The files that it names must be sent too.
        #[schema(required = false)]
        config: Upload,
    }
}

form! {
    /// A SUMO network, its programs and their new offsets.
    SumoExport {
        /// The `.net.xml` file.
        net: Upload,
        /// The additional files that were imported, since they may hold the programs that run.
        #[schema(required = false)]
        additional: Vec<Upload>,
        /// Needed for a `plan`, and where a `WAUT` makes the period decide which program runs.
        #[schema(required = false)]
        routes: Vec<Upload>,
        /// JSON with `signals`, each with `id` and `offset_s`: an optimised answer will do. Give a list of them, or repeat the part, for several groups.
        #[schema(required = false)]
        offsets: String,
        /// In place of `offsets`, a whole plan: the answer of /v1/street/retime, or a street document. It needs `routes`, and must pass the safety checker.
        #[schema(required = false)]
        plan: String,
        /// The `.sumocfg`, for its begin, end and scale.
        #[schema(required = false)]
        config: Upload,
    }
}

const UTDF: &str = include_str!("../../examples/three-signals.utdf.csv");
const NET: &str = include_str!("../../examples/sumo/two-signals.net.xml");
const ROUTES: &str = include_str!("../../examples/sumo/two-signals.rou.xml");

/// Read a Synchro UTDF file
///
/// Takes a combined UTDF 8 CSV file as the body, in any encoding, and gives one network for each
/// coordinated group. A signal's id is its INTID, and its offset is in its own reference.
#[utoipa::path(post, path = "/v1/import/utdf", tag = "files", params(UtdfOptions),
    request_body(content = Upload, content_type = "application/octet-stream", example = json!(UTDF)),
    responses((status = 200, description = "The networks, and what was assumed or left out.", body = Imported), Refusals))]
pub async fn import_utdf(
    Options(options): Options<UtdfOptions>,
    job: Heavy,
    RawBody(file): RawBody,
) -> Result<Response, Problem> {
    job.run(move |cancel| {
        Ok(json(&utdf::import(&file, options, cancel)?.into_imported(options.to)?))
    })
    .await
}

/// Write offsets or a plan into a Synchro UTDF file
///
/// Changes only the cells that carry the timing. Offsets move by whole tenths of a second. With a `plan`,
/// `file` may be a street document instead, which comes back with that plan in force.
#[utoipa::path(post, path = "/v1/export/utdf", tag = "files",
    request_body(content = UtdfExport, content_type = "multipart/form-data",
        example = json!({"file": UTDF, "offsets": r#"{"signals": [{"id": "2", "offset_s": 31}]}"#})),
    responses((status = 200, description = "The file, in the encoding that it came in.", body = String, content_type = "text/csv"), Refusals))]
pub async fn export_utdf(job: Heavy, form: Form) -> Result<Response, Problem> {
    form.allow_only(UtdfExport::PARTS)?;
    job.run(move |cancel| {
        let original = Source::File(form.one("file")?.bytes);
        let file = export(original, ReadingOptions::default(), &form, cancel)?;
        // A client that decodes the answer would otherwise take it for UTF-8, and spoil its names.
        let media_type = match Text::new(&file)?.other_encoding() {
            Some(name) => format!("text/csv; charset={name}"),
            None => "text/csv".into(),
        };
        Ok(download(&media_type, "retimed.csv", file))
    })
    .await
}

/// Read a SUMO scenario
///
/// Gives one network for each coordinated group. A signal's id is that of its `tlLogic`.
#[utoipa::path(post, path = "/v1/import/sumo", tag = "files", params(SumoOptions),
    request_body(content = SumoImport, content_type = "multipart/form-data", example = json!({"net": NET, "routes": [ROUTES]})),
    responses((status = 200, description = "The networks, and what was assumed or left out.", body = Imported), Refusals))]
pub async fn import_sumo(
    Options(options): Options<SumoOptions>,
    job: Heavy,
    form: Form,
) -> Result<Response, Problem> {
    form.allow_only(SumoImport::PARTS)?;
    job.run(move |cancel| {
        let (street, _) =
            with_scenario(&form, true, |scenario| sumo::import(scenario, options, cancel))?;
        Ok(json(&street.into_imported(options.to)?))
    })
    .await
}

/// Write offsets or a plan for SUMO
///
/// Gives an additional file, to be loaded after any that define the programs.
#[utoipa::path(post, path = "/v1/export/sumo", tag = "files", params(ReadingOptions),
    request_body(content = SumoExport, content_type = "multipart/form-data",
        example = json!({"net": NET, "offsets": r#"{"signals": [{"id": "B", "offset_s": 31}]}"#})),
    responses((status = 200, description = "The additional file.",
        content((String = "application/xml"), (String = "text/xml"))), Refusals))]
pub async fn export_sumo(
    accept: Accept,
    Options(options): Options<ReadingOptions>,
    job: Heavy,
    form: Form,
) -> Result<Response, Problem> {
    form.allow_only(SumoExport::PARTS)?;
    let has_plan = !form.all("plan").is_empty();
    let media_type = accept.choose(&["application/xml", XML_TEXT]);
    job.run(move |cancel| {
        with_scenario(&form, has_plan, |scenario| {
            let source = Source::Sumo(scenario);
            let file = export(source, options, &form, cancel)?;
            Ok(download(media_type, source.retimed_name(has_plan), file))
        })
    })
    .await
}

pub fn with_scenario<T>(
    form: &Form,
    needs_routes: bool,
    job: impl FnOnce(Scenario) -> Result<T, Problem>,
) -> Result<T, Problem> {
    let (net, config) = (form.one("net")?, form.optional("config")?);
    let routes = if needs_routes { form.some("routes")? } else { form.all("routes") };
    job(Scenario { net, routes: &routes, additional: &form.all("additional"), config })
}

fn export(
    source: Source,
    options: ReadingOptions,
    form: &Form,
    cancel: &Cancel,
) -> Result<Vec<u8>, Problem> {
    if form.all("plan").is_empty() {
        let mut offsets = NewOffsets::default();
        for part in form.some("offsets")? {
            offsets.read(part.bytes).map_err(|problem| problem.in_file(part.name))?;
        }
        return Ok(source.with_offsets(options, &offsets, cancel)?.file);
    }
    if !form.all("offsets").is_empty() {
        return Err(Problem::at(
            Code::InvalidRequest,
            "/offsets",
            "Both offsets and a plan are given. Keep one.",
        ));
    }
    let (plan, opened) = (NewPlan::read(form.one("plan")?.bytes)?, source.open(options, cancel)?);
    opened.with_plan(&opened.street.check_plan(&plan)?)
}

pub fn download(media_type: &str, name: &str, file: Vec<u8>) -> Response {
    (
        [(CONTENT_TYPE, media_type)],
        [(CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))],
        file,
    )
        .into_response()
}
