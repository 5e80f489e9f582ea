//! Errors, as RFC 9457 problem details.

use std::fmt;

use serde::Serialize;
use utoipa::ToSchema;

/// The kind of an error. These names are stable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ProblemCode)]
pub enum Code {
    UnreadableBody,
    NotFound,
    MethodNotAllowed,
    BodyTooLarge,
    UnsupportedMediaType,
    InvalidRequest,
    LimitExceeded,
    InternalError,
}

impl Code {
    /// The HTTP status and its name.
    fn status(self) -> (u16, &'static str) {
        match self {
            Self::UnreadableBody => (400, "Bad Request"),
            Self::NotFound => (404, "Not Found"),
            Self::MethodNotAllowed => (405, "Method Not Allowed"),
            Self::BodyTooLarge => (413, "Content Too Large"),
            Self::UnsupportedMediaType => (415, "Unsupported Media Type"),
            Self::InvalidRequest | Self::LimitExceeded => (422, "Unprocessable Content"),
            Self::InternalError => (500, "Internal Server Error"),
        }
    }
}

/// Why a request was refused (RFC 9457).
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Problem {
    /// Always `about:blank`; `code` tells problems apart.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// The name of the HTTP status.
    pub title: &'static str,
    /// The HTTP status.
    pub status: u16,
    pub code: Code,
    /// The fault, or how many there are.
    pub detail: String,
    /// Every fault, up to the first 1,000.
    pub errors: Vec<Fault>,
}

/// One thing to mend.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Fault {
    /// A JSON pointer (RFC 6901) into the request; empty for the request as a whole.
    pub pointer: String,
    /// What is wrong, and how to mend it.
    pub detail: String,
}

impl Problem {
    /// One fault with the request as a whole.
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self::at(code, "", detail)
    }

    pub fn at(code: Code, pointer: impl Into<String>, detail: impl Into<String>) -> Self {
        Self::listing(code, vec![Fault { pointer: pointer.into(), detail: detail.into() }], 0)
    }

    pub fn listing(code: Code, errors: Vec<Fault>, unlisted: usize) -> Self {
        let (status, title) = code.status();
        let detail = match (errors.as_slice(), unlisted) {
            ([only], 0) => only.detail.clone(),
            (_, 0) => format!("The request has {} faults.", errors.len()),
            _ => format!(
                "The request has {} faults; the first {} are listed.",
                errors.len() + unlisted,
                errors.len()
            ),
        };
        Self { kind: "about:blank", title, status, code, detail, errors }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |fault: &Fault| match fault.pointer.as_str() {
            "" => fault.detail.clone(),
            pointer => format!("{pointer}: {}", fault.detail),
        };
        if let [only] = self.errors.as_slice() {
            return out.write_str(&line(only));
        }
        out.write_str(&self.detail)?;
        self.errors.iter().try_for_each(|fault| write!(out, "\n  {}", line(fault)))
    }
}
