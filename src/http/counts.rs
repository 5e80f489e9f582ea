//! The routes that make a street: from count sheets, or from nothing.

use axum::response::Response;

use super::answer::json;
use super::body::{JsonBody, Options};
use super::form::{Form, Upload, form};
use super::job::{Heavy, Light};
use super::openapi::{example, example_file};
use super::problem::Refusals;
use crate::api::street::corridor::{self, CorridorRequest};
use crate::api::street::counts::{CountOptions, ImportedCounts};
use crate::api::street::document::StreetDocument;
use crate::api::{self, Problem};
use crate::formats;

form! {
    /// Turning counts, and perhaps the street to put them on.
    CountSheets {
        /// Count sheets as xlsx or CSV. Without `street`, give them in their order along the street.
        counts: Vec<Upload>,
        /// A street document or a UTDF file.
        #[schema(required = false)]
        street: Upload,
    }
}

/// Read turning counts
///
/// Finds the peak hour and its factor, and the roads on which neighbouring junctions do not
/// balance. The volumes are put on the given street, or on a corridor that is made for them.
#[utoipa::path(post, path = "/v1/import/counts", tag = "files", params(CountOptions),
    request_body(content = CountSheets, content_type = "multipart/form-data",
        example = json!({"counts": [example_file!("counts-oak.csv"), example_file!("counts-elm.csv")]})),
    responses((status = 200, description = "The peak hour's volumes, and a street that carries them.", body = ImportedCounts), Refusals))]
pub async fn import_counts(
    Options(options): Options<CountOptions>,
    job: Heavy,
    form: Form,
) -> Result<Response, Problem> {
    form.allow_only(CountSheets::PARTS)?;
    job.run(move |cancel| {
        let street = form.optional("street")?;
        let answer = formats::counts::import(&form.some("counts")?, street, &options, cancel)?;
        Ok(json(&answer))
    })
    .await
}

/// Make an empty corridor
///
/// Lays out and phases a straight street as for count sheets, with no traffic yet. Its
/// `assumptions` say what was guessed.
#[utoipa::path(post, path = "/v1/street/corridor", tag = "street",
    request_body(content = CorridorRequest, example = json!(example!("empty-corridor.json"))),
    responses((status = 200, description = "The street.", body = StreetDocument), Refusals))]
pub async fn make_corridor(job: Light, JsonBody(body): JsonBody) -> Result<Response, Problem> {
    job.run(body.len(), move |_| Ok(json(&corridor::empty(api::read(&body)?)?))).await
}
