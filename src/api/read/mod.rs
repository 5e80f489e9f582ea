//! From bytes to a request, keeping every fault on the way.
//!
//! serde stops at the first fault, so the JSON is first held against the type's own schema. That
//! pass mends what it reports, so that the request's other checks can run and report too.

mod faults;
mod json;
mod schema;
mod shape;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Code, Problem};
pub use faults::{Faults, Place};
pub use json::{parse as parse_json, without_byte_order_mark};
pub use schema::TypeSchema;
pub use shape::{Field, Shape};

/// A type that can be posted, or given as a query.
pub trait Request: DeserializeOwned {
    fn shape() -> &'static Shape;
}

macro_rules! request {
    ($request:ty) => {
        impl $crate::api::Request for $request {
            fn shape() -> &'static $crate::api::read::Shape {
                static SHAPE: std::sync::LazyLock<$crate::api::read::Shape> =
                    std::sync::LazyLock::new(|| {
                        $crate::api::read::TypeSchema::of::<$request>().shape()
                    });
                &SHAPE
            }
        }

        impl utoipa::IntoParams for $request {
            fn into_params(
                _: impl Fn() -> Option<utoipa::openapi::path::ParameterIn>,
            ) -> Vec<utoipa::openapi::path::Parameter> {
                $crate::api::read::TypeSchema::of::<Self>().parameters()
            }
        }
    };
}
pub(crate) use request;

/// A request that has been read but not yet accepted. Where `faults` has an entry, `request`
/// holds a stand-in that is within the schema's bounds.
pub struct Draft<T> {
    pub(super) request: T,
    pub(super) faults: Faults,
}

pub fn read<T: Request>(body: &[u8]) -> Result<Draft<T>, Problem> {
    let mut faults = Faults::default();
    let value = json::parse(body, &mut faults)?;
    Draft::from_value(value, faults)
}

/// Reads the options of a query, whose values are JSON without the quotes.
pub fn read_options<T: Request>(pairs: Vec<(String, String)>) -> Result<T, Problem> {
    let (options, faults) = options_as_json(T::shape(), pairs);
    let Draft { request, faults } = Draft::from_value(options, faults)?;
    faults.accept(Some(request))
}

fn options_as_json(shape: &Shape, pairs: Vec<(String, String)>) -> (Value, Faults) {
    let (mut options, mut faults) = (serde_json::Map::new(), Faults::default());
    for (name, text) in pairs {
        let is_text = matches!(shape.field(&name), Some(Shape::Text { .. }));
        let parsed = serde_json::from_str(&text.to_lowercase()).ok().filter(|_| !is_text);
        if options.insert(name.clone(), parsed.unwrap_or(Value::String(text))).is_some() {
            faults.add(&Place::ROOT.field(&name), "This option is given twice. Remove one.");
        }
    }
    (options.into(), faults)
}

impl<T: Request> Draft<T> {
    /// Holds a request that was built in code to the same bounds as a posted one.
    pub fn of(request: &T) -> Result<Self, Problem>
    where
        T: serde::Serialize,
    {
        Self::from_value(super::written::value(request), Faults::default())
    }

    /// For what an importer has built from values that it has bounded itself.
    pub fn imported(request: T) -> Self {
        Self { request, faults: Faults::default() }
    }

    fn from_value(mut value: Value, faults: Faults) -> Result<Self, Problem> {
        let faults = conform(T::shape(), &mut value, faults)?;
        match serde_json::from_value(value) {
            Ok(request) => Ok(Self { request, faults }),
            Err(error) => Err(misfit(&error, faults)),
        }
    }
}

fn conform(shape: &Shape, value: &mut Value, mut faults: Faults) -> Result<Faults, Problem> {
    if !value.is_object() {
        let detail = "The body must be a JSON object, between { and }; /docs has an example.";
        return Err(Problem::new(Code::InvalidRequest, detail));
    }
    shape.conform(value, &Place::ROOT, &mut faults);
    if faults.exceeds_a_limit() { Err(faults.into_problem()) } else { Ok(faults) }
}

fn misfit(error: &serde_json::Error, mut faults: Faults) -> Problem {
    faults.add(&Place::ROOT, format!("The request does not fit its schema: {error}."));
    faults.into_problem()
}
