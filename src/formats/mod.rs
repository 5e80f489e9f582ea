//! Files that users bring or take away: bytes to `api` types, and back.

mod cells;
pub mod counts;
pub mod csv_out;
pub mod document;
pub mod field;
mod packed;
pub mod street;
pub mod sumo;
mod table;
pub mod text;
pub mod utdf;
pub mod xlsx_out;

use std::ops::{Range, RangeInclusive};

use crate::api::street::exchange::NewOffsets;
use crate::api::{quoted, tidy};

/// A file as the user gave it, and the name to call it by in a message.
#[derive(Clone, Copy)]
pub struct File<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

/// A retimed file, and the offsets as they stand in it.
pub struct Exported {
    pub file: Vec<u8>,
    pub offsets: NewOffsets,
}

/// Whether `word` is in a list that is set apart by spaces.
fn among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known == word)
}

/// A name cut to the length that a document takes.
fn label(name: &str) -> Option<String> {
    (!name.is_empty()).then(|| name.chars().take(200).collect())
}

fn out_of_range(text: &str, range: &RangeInclusive<f64>) -> String {
    format!("Use a number from {} to {}, not {}.", range.start(), range.end(), quoted(text))
}

/// A time within the cycle, as a file holds it. Rounding never makes it the whole cycle.
fn wrap_s(time_s: f64, cycle_s: f64) -> f64 {
    tidy(time_s.rem_euclid(cycle_s)) % cycle_s
}

/// `original` with each range replaced. The ranges do not overlap.
fn splice(original: &[u8], mut edits: Vec<(Range<usize>, Vec<u8>)>) -> Vec<u8> {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut edited, mut copied) = (Vec::with_capacity(original.len()), 0);
    for (range, replacement) in edits {
        edited.extend_from_slice(&original[copied..range.start]);
        edited.extend(replacement);
        copied = range.end;
    }
    edited.extend_from_slice(&original[copied..]);
    edited
}
