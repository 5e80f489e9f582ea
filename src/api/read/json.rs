//! Parses JSON within a limit on its values, and notices a field that is given twice.

use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::map::Entry;
use serde_json::{Map, Value};

use super::{Faults, Place};
use crate::api::{Code, Problem, limits, quoted};

pub fn without_byte_order_mark(body: &[u8]) -> &[u8] {
    body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body)
}

pub fn parse(body: &[u8], faults: &mut Faults) -> Result<Value, Problem> {
    let body = without_byte_order_mark(body);
    let unreadable = |detail: String| Problem::new(Code::UnreadableBody, detail);
    if body.trim_ascii().is_empty() {
        return Err(unreadable(
            "There is nothing to read. Send a JSON object; /docs has an example.".into(),
        ));
    }
    if body.iter().take(4).any(|&byte| byte == 0) {
        return Err(unreadable("The text is UTF-16 or binary. Save it as UTF-8 JSON.".into()));
    }
    let mut values = 0;
    let mut parser = serde_json::Deserializer::from_slice(body);
    let parsed =
        Builder { place: &Place::ROOT, values: &mut values, faults }.deserialize(&mut parser);
    parsed.and_then(|value| parser.end().map(|()| value)).map_err(|error| {
        if values > limits::JSON_VALUES {
            let most = limits::JSON_VALUES;
            Problem::new(
                Code::BodyTooLarge,
                format!("The JSON holds more than {most} values. Split the request."),
            )
        } else if std::str::from_utf8(body).is_err() {
            unreadable(format!("The text is not UTF-8: {error}. Save it as UTF-8."))
        } else {
            unreadable(format!(
                "This is not valid JSON: {error}. Mend the text at or just before that place."
            ))
        }
    })
}

struct Builder<'a> {
    place: &'a Place<'a>,
    values: &'a mut usize,
    faults: &'a mut Faults,
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        *self.values += 1;
        if *self.values > limits::JSON_VALUES {
            return Err(de::Error::custom("too many values"));
        }
        parser.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($visit:ident: $scalar:ty),+) => {
        $(fn $visit<E>(self, value: $scalar) -> Result<Value, E> {
            Ok(value.into())
        })+
    };
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        loop {
            let place = &self.place.item(items.len());
            match source.next_element_seed(Builder {
                place,
                values: self.values,
                faults: self.faults,
            })? {
                Some(item) => items.push(item),
                None => return Ok(items.into()),
            }
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut fields = Map::new();
        while let Some(name) = source.next_key::<String>()? {
            let place = &self.place.field(&name);
            let value = source.next_value_seed(Builder {
                place,
                values: self.values,
                faults: self.faults,
            })?;
            match fields.entry(name) {
                Entry::Vacant(entry) => {
                    entry.insert(value);
                }
                Entry::Occupied(mut entry) => {
                    let name = entry.key();
                    let fault = format!("The field {} is given twice. Remove one.", quoted(name));
                    self.faults.add(&self.place.field(name), fault);
                    entry.insert(value);
                }
            }
        }
        Ok(fields.into())
    }
}
