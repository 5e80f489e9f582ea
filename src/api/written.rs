//! Answers as JSON. All goes through [`json`], since each other way to write a type compiles its
//! writing once more.

use serde::Serialize;
use serde_json::Value;

pub fn json(answer: &impl Serialize) -> Vec<u8> {
    let mut json = Vec::with_capacity(1024);
    // Only a map whose keys are not text can fail, and no answer has one.
    let _ = serde_json::to_writer(&mut json, answer);
    json
}

pub fn value(answer: &impl Serialize) -> Value {
    parsed(&json(answer))
}

/// Indented, with a last line break.
pub fn pretty(answer: &impl Serialize) -> String {
    format!("{:#}\n", value(answer))
}

fn parsed(json: &[u8]) -> Value {
    serde_json::from_slice(json).unwrap_or_default()
}
