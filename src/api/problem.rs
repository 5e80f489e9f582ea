//! Errors, as RFC 9457 problem details.

use std::fmt;

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

/// The kind of an error. These names are stable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ProblemCode)]
pub enum Code {
    UnreadableBody,
    Unauthorized,
    NotFound,
    MethodNotAllowed,
    RequestTimeout,
    BodyTooLarge,
    UnsupportedMediaType,
    InvalidRequest,
    LimitExceeded,
    InternalError,
    Busy,
    DeadlineExceeded,
}

impl Code {
    /// The HTTP status and its name.
    fn status(self) -> (u16, &'static str) {
        match self {
            Self::UnreadableBody => (400, "Bad Request"),
            Self::Unauthorized => (401, "Unauthorized"),
            Self::NotFound => (404, "Not Found"),
            Self::MethodNotAllowed => (405, "Method Not Allowed"),
            Self::RequestTimeout => (408, "Request Timeout"),
            Self::BodyTooLarge => (413, "Content Too Large"),
            Self::UnsupportedMediaType => (415, "Unsupported Media Type"),
            Self::InvalidRequest | Self::LimitExceeded => (422, "Unprocessable Content"),
            Self::InternalError => (500, "Internal Server Error"),
            Self::Busy | Self::DeadlineExceeded => (503, "Service Unavailable"),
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
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Fault {
    /// A JSON pointer (RFC 6901) into the request; empty for the request as a whole.
    pub pointer: String,
    /// The file that it is in, where there are several.
    #[schema(nullable = false)]
    pub file: Option<String>,
    /// Its line in a file, from 1.
    #[schema(nullable = false)]
    pub line: Option<usize>,
    /// The name of its column or attribute in a file.
    #[schema(nullable = false)]
    pub column: Option<String>,
    /// What is wrong, and how to mend it.
    pub detail: String,
}

impl Fault {
    pub fn new(pointer: impl Into<String>, detail: impl Into<String>) -> Self {
        Self {
            pointer: pointer.into(),
            file: None,
            line: None,
            column: None,
            detail: detail.into(),
        }
    }

    pub fn in_file(line: usize, column: Option<&str>, detail: String) -> Self {
        let place = column.map(|column| format!(", {column}")).unwrap_or_default();
        Self {
            line: Some(line),
            column: column.map(str::to_owned),
            ..Self::new("", format!("Line {line}{place}: {detail}"))
        }
    }
}

impl Problem {
    /// One fault with the request as a whole.
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self::at(code, "", detail)
    }

    pub fn at(code: Code, pointer: impl Into<String>, detail: impl Into<String>) -> Self {
        Self::listing(code, vec![Fault::new(pointer, detail)], 0)
    }

    /// One fault on a line of a file.
    pub fn on_line(code: Code, line: usize, column: Option<&str>, detail: String) -> Self {
        Self::listing(code, vec![Fault::in_file(line, column, detail)], 0)
    }

    /// Says which of several files the faults are in.
    pub fn in_file(mut self, name: &str) -> Self {
        self.errors.iter_mut().for_each(|fault| fault.file = Some(name.to_owned()));
        self
    }

    /// For faults in a request that was built from a file, where the user wrote no such JSON.
    pub fn without_pointers(mut self) -> Self {
        self.errors.iter_mut().for_each(|fault| fault.pointer.clear());
        self
    }

    pub fn listing(code: Code, errors: Vec<Fault>, unlisted: usize) -> Self {
        let (status, title) = code.status();
        let detail = match (errors.as_slice(), unlisted) {
            ([only], 0) => only.detail.clone(),
            (_, 0) => format!("There are {} faults.", errors.len()),
            _ => format!(
                "There are {} faults; the first {} are listed.",
                errors.len() + unlisted,
                errors.len()
            ),
        };
        Self { kind: "about:blank", title, status, code, detail, errors }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |fault: &Fault| {
            let places =
                fault.file.iter().chain([&fault.pointer]).filter(|place| !place.is_empty());
            places.chain([&fault.detail]).cloned().collect::<Vec<_>>().join(": ")
        };
        if let [only] = self.errors.as_slice() {
            return out.write_str(&line(only));
        }
        out.write_str(&self.detail)?;
        self.errors.iter().try_for_each(|fault| write!(out, "\n  {}", line(fault)))
    }
}
