//! Writes new offsets into a network document, and leaves every other byte as the user wrote it.

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::api::network::SignalOffset;
use crate::api::{Code, Problem, without_byte_order_mark};

#[derive(Deserialize)]
struct Outline<'a> {
    #[serde(borrow)]
    signals: Vec<SignalText<'a>>,
}

#[derive(Deserialize)]
struct SignalText<'a> {
    #[serde(borrow)]
    id: &'a RawValue,
    #[serde(borrow, default, deserialize_with = "even_if_null")]
    offset_s: Option<&'a RawValue>,
    fixed: Option<bool>,
}

fn even_if_null<'de, D: serde::Deserializer<'de>>(
    parser: D,
) -> Result<Option<&'de RawValue>, D::Error> {
    <&RawValue>::deserialize(parser).map(Some)
}

/// Tells a document from a UTDF file, which starts with `[Network]`. Zeros and high bytes are
/// passed over, so that JSON in the wrong encoding gets the message about that.
pub fn is_json(file: &[u8]) -> bool {
    file.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
}

/// `offsets` are in the order of the document's signals.
pub fn retime(original: &[u8], offsets: &[SignalOffset]) -> Result<Vec<u8>, Problem> {
    let outline: Outline =
        serde_json::from_slice(without_byte_order_mark(original)).map_err(|error| {
            Problem::new(Code::UnreadableBody, format!("This is not a network document: {error}."))
        })?;
    let span = |value: &RawValue| {
        let start = value.get().as_ptr() as usize - original.as_ptr() as usize;
        start..start + value.get().len()
    };
    let edit = |(signal, &SignalOffset { offset_s, .. }): (&SignalText, &SignalOffset)| match signal
        .offset_s
    {
        _ if signal.fixed == Some(true) => None,
        Some(posted) if posted.get().parse() == Ok(offset_s) => None,
        Some(posted) => Some((span(posted), offset_s.to_string().into_bytes())),
        None => {
            let end = span(signal.id).end;
            Some((end..end, format!(", \"offset_s\": {offset_s}").into_bytes()))
        }
    };
    Ok(super::splice(original, outline.signals.iter().zip(offsets).filter_map(edit).collect()))
}
