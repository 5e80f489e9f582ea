//! The route that takes count sheets.

use axum::response::Response;

use super::answer::json;
use super::body::Options;
use super::form::{Form, Upload, form};
use super::job::Heavy;
use super::openapi::example_file;
use super::problem::Refusals;
use crate::api::Problem;
use crate::api::street::counts::{CountOptions, ImportedCounts};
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
