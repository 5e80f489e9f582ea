//! The routes that read and write other programs' files.

use axum::Json;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

use super::body::{Options, RawBody};
use super::form::{Form, Upload, form};
use super::job::Heavy;
use super::problem::Refusals;
use crate::api::exchange::{Imported, NewOffsets, SumoOptions, UtdfOptions};
use crate::api::{Cancel, Problem};
use crate::formats::sumo::Scenario;
use crate::formats::{sumo, utdf};

form! {
    /// A UTDF file and its new offsets.
    UtdfExport {
        /// The file that was imported.
        file: Upload,
        /// JSON with `signals`, each with `id` and `offset_s`: an optimised answer will do. Give a list of them, or repeat the part, for several groups.
        offsets: String,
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
        /// Not needed, but allowed so that the import's form can be sent again.
        #[schema(required = false)]
        routes: Vec<Upload>,
        /// JSON with `signals`, each with `id` and `offset_s`: an optimised answer will do. Give a list of them, or repeat the part, for several groups.
        offsets: String,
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
    request_body(content((String = "text/csv", example = json!(UTDF)), (Upload = "application/octet-stream", example = json!(UTDF)))),
    responses((status = 200, description = "The networks, and what was assumed or left out.", body = Imported), Refusals))]
pub async fn import_utdf(
    Options(options): Options<UtdfOptions>,
    job: Heavy,
    RawBody(file): RawBody,
) -> Result<Response, Problem> {
    job.run(move |_| Ok(Json(utdf::import(&file, options)?).into_response())).await
}

/// Write offsets into a Synchro UTDF file
///
/// Changes only the cells that carry an offset, by whole tenths of a second.
#[utoipa::path(post, path = "/v1/export/utdf", tag = "files",
    request_body(content = UtdfExport, content_type = "multipart/form-data",
        example = json!({"file": UTDF, "offsets": r#"{"signals": [{"id": "2", "offset_s": 31}]}"#})),
    responses((status = 200, description = "The file, in the encoding that it came in.", body = String, content_type = "text/csv"), Refusals))]
pub async fn export_utdf(job: Heavy, form: Form) -> Result<Response, Problem> {
    form.allow_only(UtdfExport::PARTS)?;
    let exported =
        job.run(move |_| utdf::export(form.one("file")?.bytes, &offsets(&form)?)).await?;
    Ok(download("text/csv", "retimed.csv", exported.file))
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
    job.run(move |stop| {
        let scenario = Scenario {
            net: form.one("net")?,
            routes: &form.some("routes")?,
            additional: &form.all("additional"),
        };
        Ok(Json(sumo::import(scenario, options, stop)?).into_response())
    })
    .await
}

/// Write offsets for SUMO
///
/// Gives an additional file, to be loaded after any that define the programs.
#[utoipa::path(post, path = "/v1/export/sumo", tag = "files",
    request_body(content = SumoExport, content_type = "multipart/form-data",
        example = json!({"net": NET, "offsets": r#"{"signals": [{"id": "B", "offset_s": 31}]}"#})),
    responses((status = 200, description = "The additional file.", body = String, content_type = "application/xml"), Refusals))]
pub async fn export_sumo(job: Heavy, form: Form) -> Result<Response, Problem> {
    form.allow_only(SumoExport::PARTS)?;
    let export = move |stop: &Cancel| {
        sumo::export(
            Scenario { net: form.one("net")?, routes: &[], additional: &form.all("additional") },
            &offsets(&form)?,
            stop,
        )
    };
    Ok(download("application/xml", "tlsOffsets.add.xml", job.run(export).await?.file))
}

fn offsets(form: &Form) -> Result<NewOffsets, Problem> {
    let mut offsets = NewOffsets::default();
    for part in form.some("offsets")? {
        offsets.read(part.bytes).map_err(|problem| problem.in_file(part.name))?;
    }
    Ok(offsets)
}

fn download(media_type: &'static str, name: &str, file: Vec<u8>) -> Response {
    (
        [(CONTENT_TYPE, media_type)],
        [(CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))],
        file,
    )
        .into_response()
}
