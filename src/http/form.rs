//! Multipart forms.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::multipart::MultipartError;
use axum::extract::{FromRequest, Multipart, Request};
use utoipa::ToSchema;

use super::Shared;
use super::body::{Received, media_type, receive, unreadable};
use crate::api::{Code, Problem, limits, quoted};
use crate::formats::File;

/// The bytes of a file. A table or a UTDF file may also be sent as `text/csv`.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary, content_media_type = "application/octet-stream")]
#[expect(dead_code, reason = "only the OpenAPI document reads this")]
pub struct Upload(Vec<u8>);

/// Declares the parts of a form once, for the specification and for the check of a request.
macro_rules! form {
    ($(#[$doc:meta])* $name:ident { $($(#[$part_doc:meta])* $part:ident: $kind:ty,)+ }) => {
        $(#[$doc])*
        #[derive(utoipa::ToSchema)]
        #[expect(dead_code, reason = "only the OpenAPI document reads the fields")]
        pub struct $name { $($(#[$part_doc])* $part: $kind,)+ }

        impl $name {
            pub const PARTS: &[&str] = &[$(stringify!($part)),+];
        }
    };
}
pub(super) use form;

/// A form of at most `BYTES`: each part's name, the name of its file, and its bytes.
pub struct Form<const BYTES: usize = { limits::BODY_BYTES }> {
    parts: Vec<(String, String, Bytes)>,
    _room: Received,
}

impl<const BYTES: usize> FromRequest<Arc<Shared>> for Form<BYTES> {
    type Rejection = Problem;

    async fn from_request(request: Request, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let wrong_type = || {
            Problem::new(
                Code::UnsupportedMediaType,
                "This route takes multipart/form-data, as curl sends with -F name=@file.",
            )
        };
        if media_type(request.headers()) != "multipart/form-data" {
            return Err(wrong_type());
        }
        let (head, body) = request.into_parts();
        let mut room = receive(&head.headers, body, BYTES, shared).await?;
        let whole = Request::from_parts(head, Body::from(room.take()));
        let mut multipart =
            Multipart::from_request(whole, shared).await.map_err(|_| wrong_type())?;
        let refuse = |error: MultipartError| unreadable(&error.body_text());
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
        Ok(Self { parts, _room: room })
    }
}

impl<const BYTES: usize> Form<BYTES> {
    pub fn allow_only(&self, known: &[&str]) -> Result<(), Problem> {
        let Some((name, ..)) = self.parts.iter().find(|(name, ..)| !known.contains(&name.as_str()))
        else {
            return Ok(());
        };
        let detail =
            format!("There is no part {}. The parts are {}.", quoted(name), known.join(", "));
        Err(Problem::new(Code::InvalidRequest, detail))
    }

    /// The parts of this name. A browser sends an empty one for a file that was not chosen.
    pub fn all(&self, name: &str) -> Vec<File<'_>> {
        let named = self.parts.iter().filter(|(part, _, bytes)| part == name && !bytes.is_empty());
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

    pub fn optional(&self, name: &str) -> Result<Option<File<'_>>, Problem> {
        self.all(name).first().map(|_| self.one(name)).transpose()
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
