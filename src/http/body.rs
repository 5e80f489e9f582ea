//! What a request carries: its body, its form or its options.

use axum::body::Bytes;
use axum::extract::multipart::MultipartError;
use axum::extract::{FromRequest, FromRequestParts, Multipart, Query, Request};
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};

use crate::api::{self, Code, Problem, limits, quoted};
use crate::formats::File;

/// A body of any type, within the limit on size.
pub struct RawBody(pub Bytes);

/// A body that is to be read as JSON.
pub struct JsonBody(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for RawBody {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self, Problem> {
        if media_type(request.headers()).starts_with("multipart/") {
            return Err(Problem::new(
                Code::UnsupportedMediaType,
                "This route takes the file itself as the body, as curl sends with --data-binary @file.",
            ));
        }
        check_declared_size(request.headers())?;
        let body = Bytes::from_request(request, state).await;
        body.map(Self).map_err(|rejection| unreadable(rejection.status(), &rejection.body_text()))
    }
}

impl<S: Send + Sync> FromRequest<S> for JsonBody {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self, Problem> {
        // curl and browsers send the last three when they are not told a type.
        const TAKEN: [&str; 5] = [
            "",
            "application/json",
            "application/x-www-form-urlencoded",
            "application/octet-stream",
            "text/plain",
        ];
        let media_type = media_type(request.headers());
        if !TAKEN.contains(&media_type.as_str()) && !media_type.ends_with("+json") {
            let detail = format!(
                "This route reads JSON, not {}. Send it as application/json.",
                quoted(&media_type)
            );
            return Err(Problem::new(Code::UnsupportedMediaType, detail));
        }
        RawBody::from_request(request, state).await.map(|body| Self(body.0))
    }
}

fn media_type(headers: &HeaderMap) -> String {
    let header =
        headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    header.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

fn check_declared_size(headers: &HeaderMap) -> Result<(), Problem> {
    let declared =
        headers.get(CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse::<usize>().ok());
    if declared.is_some_and(|bytes| bytes > limits::BODY_BYTES) { Err(too_large()) } else { Ok(()) }
}

fn unreadable(status: StatusCode, cause: &str) -> Problem {
    if status == StatusCode::PAYLOAD_TOO_LARGE {
        return too_large();
    }
    Problem::new(
        Code::UnreadableBody,
        format!(
            "{cause}. Check that the body is whole, and matches its Content-Type and Content-Encoding."
        ),
    )
}

fn too_large() -> Problem {
    let most = limits::BODY_BYTES >> 20;
    Problem::new(
        Code::BodyTooLarge,
        format!("The body is over the limit of {most} MiB. Split the request."),
    )
}

/// Options in the query, checked as a JSON body would be.
pub struct Options<T>(pub T);

impl<S: Send + Sync, T: api::Request> FromRequestParts<S> for Options<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let pairs = Query::try_from_uri(&parts.uri)
            .map_err(|rejection| Problem::new(Code::UnreadableBody, rejection.body_text()))?;
        api::read_options(pairs.0).map(Self)
    }
}

/// A multipart form: each part's name, the name of its file, and its bytes.
pub struct Form(Vec<(String, String, Bytes)>);

impl<S: Send + Sync> FromRequest<S> for Form {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self, Problem> {
        check_declared_size(request.headers())?;
        let mut multipart = Multipart::from_request(request, state).await.map_err(|_| {
            Problem::new(
                Code::UnsupportedMediaType,
                "This route takes multipart/form-data, as curl sends with -F name=@file.",
            )
        })?;
        let refuse = |error: MultipartError| unreadable(error.status(), &error.body_text());
        let mut parts = Vec::new();
        while let Some(part) = multipart.next_field().await.map_err(refuse)? {
            if parts.len() == limits::FORM_PARTS {
                return Err(Problem::new(
                    Code::BodyTooLarge,
                    format!(
                        "The form has more than {} parts. Join some files.",
                        limits::FORM_PARTS
                    ),
                ));
            }
            let name = part.name().unwrap_or_default().to_owned();
            let file_name = part
                .file_name()
                .filter(|name| !name.is_empty())
                .unwrap_or(&name)
                .chars()
                .take(200)
                .collect();
            parts.push((name, file_name, part.bytes().await.map_err(refuse)?));
        }
        Ok(Self(parts))
    }
}

impl Form {
    pub fn allow_only(&self, known: &[&str]) -> Result<(), Problem> {
        let Some((name, ..)) = self.0.iter().find(|(name, ..)| !known.contains(&name.as_str()))
        else {
            return Ok(());
        };
        let detail =
            format!("There is no part {}. The parts are {}.", quoted(name), known.join(", "));
        Err(Problem::new(Code::InvalidRequest, detail))
    }

    /// The parts of this name. A browser sends an empty one for a file that was not chosen.
    pub fn all(&self, name: &str) -> Vec<File<'_>> {
        let named = self.0.iter().filter(|(part, _, bytes)| part == name && !bytes.is_empty());
        named.map(|(_, name, bytes)| File { name, bytes }).collect()
    }

    pub fn some(&self, name: &str) -> Result<Vec<File<'_>>, Problem> {
        let missing = || {
            Problem::at(
                Code::InvalidRequest,
                format!("/{name}"),
                format!("The part \"{name}\" is missing or empty. Add it."),
            )
        };
        Some(self.all(name)).filter(|files| !files.is_empty()).ok_or_else(missing)
    }

    pub fn one(&self, name: &str) -> Result<File<'_>, Problem> {
        match self.some(name)?.as_slice() {
            &[file] => Ok(file),
            _ => Err(Problem::at(
                Code::InvalidRequest,
                format!("/{name}"),
                format!("The part \"{name}\" is given twice. Keep one."),
            )),
        }
    }
}
