//! Holds JSON against the schema that the OpenAPI document publishes, so the two cannot differ.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::{Faults, Place};
use crate::api::{nearest, quoted, rounded};

/// The part of JSON Schema that requests use.
pub enum Shape {
    Boolean,
    Number { whole: bool, least: f64, most: f64 },
    Text { least: usize, most: usize },
    Choice(Vec<String>),
    Array { item: Box<Shape>, least: usize, most: usize },
    Object(Vec<Field>),
}

pub struct Field {
    pub name: String,
    /// Its own, or else that of its type.
    pub description: String,
    required: bool,
    /// Null if it has none.
    pub default: Value,
    pub shape: Shape,
}

/// The schema itself, then what it is when not null, and then what that refers to.
fn meanings<'a>(
    schema: &'a Value,
    components: &'a HashMap<String, Value>,
) -> impl Iterator<Item = &'a Value> {
    std::iter::successors(Some(schema), |schema| match schema["$ref"].as_str() {
        Some(path) => components.get(path.rsplit('/').next()?),
        None => schema["oneOf"].as_array()?.iter().find(|option| option["type"] != "null"),
    })
}

impl Shape {
    pub(super) fn new(schema: &Value, components: &HashMap<String, Value>) -> Self {
        let schema = meanings(schema, components).last().unwrap_or(schema);
        let inner = |schema: &Value| Self::new(schema, components);
        let list = |key: &str| schema[key].as_array().into_iter().flatten();
        let count = |key: &str, default: usize| {
            schema[key].as_u64().map_or(default, |count| count as usize)
        };
        match list("type").next().unwrap_or(&schema["type"]).as_str() {
            Some("boolean") => Self::Boolean,
            Some(kind @ ("number" | "integer")) => Self::Number {
                whole: kind == "integer",
                least: schema["minimum"].as_f64().unwrap_or(f64::MIN),
                most: schema["maximum"].as_f64().unwrap_or(f64::MAX),
            },
            Some("string") if schema["enum"].is_array() => {
                Self::Choice(list("enum").filter_map(Value::as_str).map(str::to_owned).collect())
            }
            Some("string") => {
                Self::Text { least: count("minLength", 0), most: count("maxLength", usize::MAX) }
            }
            Some("array") => Self::Array {
                item: Box::new(inner(&schema["items"])),
                least: count("minItems", 0),
                most: count("maxItems", usize::MAX),
            },
            _ => {
                let field = |(name, schema): (&String, &Value)| Field {
                    name: name.clone(),
                    description: meanings(schema, components)
                        .find_map(|meant| meant["description"].as_str())
                        .unwrap_or_default()
                        .to_owned(),
                    required: list("required").any(|required| required == name),
                    default: schema["default"].clone(),
                    shape: inner(schema),
                };
                Self::Object(
                    schema["properties"].as_object().into_iter().flatten().map(field).collect(),
                )
            }
        }
    }

    /// Reports where `value` departs from this shape, and puts a stand-in there.
    pub fn conform(&self, value: &mut Value, place: &Place, faults: &mut Faults) {
        let fault = match (self, &mut *value) {
            (Self::Boolean, Value::Bool(_)) => return,
            (&Self::Number { whole, least, most }, Value::Number(number)) => {
                let size = number.as_f64().unwrap_or(f64::NAN);
                if (least..=most).contains(&size) && (!whole || size.fract() == 0.0) {
                    if whole && number.is_f64() {
                        *value = (size as u64).into();
                    }
                    return;
                }
                format!("{} is out of range. Use {}.", rounded(size), self.wanted())
            }
            (Self::Text { least, most }, Value::String(text)) => match text.chars().count() {
                length if (least..=most).contains(&&length) => return,
                length => format!("This has {length} characters. Use {least} to {most}."),
            },
            (Self::Choice(choices), Value::String(text)) if choices.contains(text) => return,
            (Self::Choice(choices), Value::String(text)) => {
                let guess = did_you_mean(nearest(text, choices.iter().map(String::as_str)));
                format!("{} is not known here.{guess} Use {}.", quoted(text), self.wanted())
            }
            (Self::Array { most, .. }, Value::Array(items)) if items.len() > *most => {
                let detail = format!(
                    "There are {} items, and the limit is {most}. Send fewer.",
                    items.len()
                );
                return faults.add_over_limit(place, detail);
            }
            (Self::Array { least, .. }, Value::Array(items)) if items.len() < *least => {
                format!("This list has {} items. Give at least {least}.", items.len())
            }
            (Self::Array { item, .. }, Value::Array(items)) => {
                for (index, value) in items.iter_mut().enumerate() {
                    item.conform(value, &place.item(index), faults);
                }
                return;
            }
            (Self::Object(fields), Value::Object(given)) => {
                return conform_fields(fields, given, place, faults);
            }
            (_, other) => format!("This is {}. Use {}.", describe(other), self.wanted()),
        };
        faults.add(place, fault);
        *value = self.stand_in();
    }

    pub fn fields(&self) -> &[Field] {
        if let Self::Object(fields) = self { fields } else { &[] }
    }

    pub fn field(&self, name: &str) -> Option<&Self> {
        self.fields().iter().find(|field| field.name == name).map(|field| &field.shape)
    }

    fn wanted(&self) -> String {
        match self {
            Self::Boolean => "true or false".into(),
            Self::Number { least, .. } if *least == f64::MIN => "a number".into(),
            Self::Number { whole, least, most } => {
                let kind = if *whole { "whole number" } else { "number" };
                format!("a {kind} from {least} to {most}")
            }
            Self::Text { .. } => "text in double quotes".into(),
            Self::Choice(choices) => format!("one of {}", choices.join(", ")),
            Self::Array { .. } => "a list between [ and ]".into(),
            Self::Object(fields) => format!("an object with the fields {}", names(fields)),
        }
    }

    fn stand_in(&self) -> Value {
        match self {
            Self::Boolean => false.into(),
            Self::Number { whole: true, least, .. } => (*least as u64).into(),
            Self::Number { least, .. } => least.max(0.0).into(),
            Self::Text { .. } => "".into(),
            Self::Choice(choices) => choices[0].as_str().into(),
            Self::Array { .. } => json!([]),
            Self::Object(fields) => {
                let required = fields.iter().filter(|field| field.required);
                required.map(|field| (field.name.clone(), field.shape.stand_in())).collect()
            }
        }
    }
}

fn conform_fields(
    fields: &[Field],
    given: &mut Map<String, Value>,
    place: &Place,
    faults: &mut Faults,
) {
    let is_known = |name: &String| fields.iter().any(|field| field.name == *name);
    if !given.keys().all(is_known) {
        let (known, unknown): (Vec<_>, Vec<_>) =
            std::mem::take(given).into_iter().partition(|(name, _)| is_known(name));
        given.extend(known);
        for (name, value) in unknown {
            if faults.is_full() {
                faults.add(place, "");
                continue;
            }
            let meant = nearest(&name, fields.iter().map(|field| field.name.as_str()));
            let remedy = match meant {
                Some(_) => did_you_mean(meant),
                None => format!(" Remove it, or use one of {}.", names(fields)),
            };
            faults
                .add(&place.field(&name), format!("There is no field {}.{remedy}", quoted(&name)));
            // Reading it under its right name spares a second fault for the missing field.
            if let Some(meant) = meant {
                given.entry(meant).or_insert(value);
            }
        }
    }
    for Field { name, required, default, shape, .. } in fields {
        // Only known fields are left, and they are so few that comparing beats hashing.
        match given.iter_mut().find_map(|(key, value)| (key == name).then_some(value)) {
            // Generated clients spell out every default, which must not count as a choice.
            Some(value) if !required && (value.is_null() || is_same(value, default)) => {
                drop(given.remove(name))
            }
            Some(value) => shape.conform(value, &place.field(name), faults),
            None if *required => {
                faults.add(
                    &place.field(name),
                    format!("The field \"{name}\" is missing. Add it, as {}.", shape.wanted()),
                );
                given.insert(name.clone(), shape.stand_in());
            }
            None => {}
        }
    }
}

/// As JSON has it, where 1 and 1.0 are one number.
fn is_same(a: &Value, b: &Value) -> bool {
    a == b || (a.is_number() && a.as_f64() == b.as_f64())
}

fn names(fields: &[Field]) -> String {
    fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(", ")
}

fn did_you_mean(name: Option<&str>) -> String {
    name.map(|name| format!(" Did you mean \"{name}\"?")).unwrap_or_default()
}

fn describe(value: &Value) -> String {
    match value {
        Value::String(text) => format!("the text {}", quoted(text)),
        Value::Number(number) => format!("the number {number}"),
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "an object".into(),
        Value::Null | Value::Bool(_) => value.to_string(),
    }
}
