//! The routes that learn from field data. Most take either JSON or a table.

use axum::response::Response;

use super::answer::Accept;
use super::body::{JsonOrTable, Options};
use super::form::{Form, Upload, form};
use super::job::{Heavy, Light};
use super::openapi::{example, example_file};
use super::problem::Refusals;
use crate::api::calibrate::CalibrateRequest;
use crate::api::calibrate::matches::{self, MatchedCalibration};
use crate::api::calibrate::survey::{self, CalibrateAnswer, MatchOptions, SurveyOptions};
use crate::api::platoons::{Platoons, PlatoonsOptions, PlatoonsRequest};
use crate::api::profiles::{ProfilesAnswer, ProfilesOptions, ProfilesRequest};
use crate::api::{self, Problem};
use crate::formats::field;

/// Calibrate α and β from travel times
///
/// Finds the parameters of Robertson's dispersion model that give the travel times' mean and
/// variance at any time step (Rakha and Farzaneh 2005), and the values to enter in TRANSYT.
///
/// The body is JSON, or a table (CSV, text, xlsx or Parquet) of travel times or of entry and exit times, with
/// its options in the query. Samples also get confidence intervals and tests of their shape. Where a
/// table's trips end at a stop line, the waits there are separated from the running time.
#[utoipa::path(post, path = "/v1/calibrate", tag = "link", params(SurveyOptions),
    request_body(content(
        (CalibrateRequest = "application/json", example = json!(example!("calibrate.json"))),
        (Upload = "application/octet-stream", example = json!(example_file!("survey.csv"))))),
    responses(
        (status = 200, description = "The parameters; as CSV, one row for each group; as SVG, the histogram with the fitted distributions.",
            content((CalibrateAnswer = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn calibrate(
    accept: Accept,
    job: Light,
    body: JsonOrTable<SurveyOptions>,
) -> Result<Response, Problem> {
    job.run_sized(body.weight(), move |stop| {
        let answer = match body {
            JsonOrTable::Json(body) => {
                CalibrateAnswer::One(Box::new(api::calibrate::calibrate(api::read(&body)?)?))
            }
            JsonOrTable::Table(file, options) => {
                survey::calibrate(field::survey::read(&file, &options)?, &options, stop)?
            }
        };
        Ok(accept.json_csv_or_svg(&answer))
    })
    .await
}

form! {
    /// Two readers' lists, each with a column of ids and one of times. Each is CSV, text, xlsx or Parquet.
    Sightings {
        /// From the start of the link.
        upstream: Upload,
        /// From its end.
        downstream: Upload,
    }
}

/// Calibrate α and β from plates or Bluetooth
///
/// Matches the ids in two lists, separates the waits at the downstream signal from the running
/// time, and calibrates as /v1/calibrate does.
#[utoipa::path(post, path = "/v1/calibrate/matches", tag = "field", params(MatchOptions),
    request_body(content = Sightings, content_type = "multipart/form-data",
        example = json!({"upstream": example_file!("plates-upstream.csv"), "downstream": example_file!("plates-downstream.csv")})),
    responses(
        (status = 200, description = "The parameters; as CSV, one row for each period; as SVG, the histogram with the fitted distributions.",
            content((MatchedCalibration = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn calibrate_matches(
    accept: Accept,
    Options(options): Options<MatchOptions>,
    job: Heavy,
    form: Form,
) -> Result<Response, Problem> {
    form.allow_only(Sightings::PARTS)?;
    job.run(move |stop| {
        let lists =
            field::sightings::read([form.one("upstream")?, form.one("downstream")?], &options)?;
        Ok(accept.json_csv_or_svg(&matches::calibrate(lists, &options, stop)?))
    })
    .await
}

/// Fit dispersion to observed profiles
///
/// Calibrates Robertson's model by each of Farzaneh's (2005) seven methods, fits every other model
/// too, and judges each by its fit, its offset, and what that offset costs on the observed arrivals.
///
/// The body is JSON, or a table with a column for each point: either one row for each step, or with
/// `cycle_s`, one row for each vehicle with the times at which it passed.
#[utoipa::path(post, path = "/v1/calibrate/profiles", tag = "field", params(ProfilesOptions),
    request_body(content(
        (ProfilesRequest = "application/json", example = json!(example!("profiles.json"))),
        (Upload = "application/octet-stream", example = json!(example_file!("profiles.csv"))))),
    responses(
        (status = 200, description = "The fits; as CSV, one row for each at each site; as SVG, each site's profile with the best of them.",
            content((ProfilesAnswer = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn calibrate_profiles(
    accept: Accept,
    job: Heavy,
    body: JsonOrTable<ProfilesOptions>,
) -> Result<Response, Problem> {
    job.run(move |stop| {
        let answer = match body {
            JsonOrTable::Json(body) => api::profiles::fit(api::read(&body)?, stop)?,
            JsonOrTable::Table(file, options) => {
                api::profiles::fit_table(field::profiles::read(&file, &options)?, stop)?
            }
        };
        Ok(accept.json_csv_or_svg(&answer))
    })
    .await
}

/// Find the platoons in passage times
///
/// A platoon is a run of vehicles whose headways are at most the critical one. The body is JSON, or
/// a table with a column of times and perhaps of speeds and lanes.
#[utoipa::path(post, path = "/v1/platoons", tag = "field", params(PlatoonsOptions),
    request_body(content(
        (PlatoonsRequest = "application/json", example = json!({"times_s": [0, 1.9, 3.7, 12, 20.5, 22.4]})),
        (Upload = "application/octet-stream", example = json!("Time,Speed (km/h)\n08:00:01.0,48\n08:00:02.9,47\n08:00:11.4,55\n")))),
    responses(
        (status = 200, description = "The platoons; as CSV, one row for each; as SVG, their sizes.",
            content((Platoons = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        Refusals,
    ))]
pub async fn find_platoons(
    accept: Accept,
    job: Light,
    body: JsonOrTable<PlatoonsOptions>,
) -> Result<Response, Problem> {
    job.run_sized(body.weight(), move |_| {
        let answer = match body {
            JsonOrTable::Json(body) => api::platoons::platoons(api::read(&body)?)?,
            JsonOrTable::Table(file, options) => {
                api::platoons::platoons_in_table(field::passages::read(&file, &options)?, &options)?
            }
        };
        Ok(accept.json_csv_or_svg(&answer))
    })
    .await
}
