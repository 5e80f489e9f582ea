//! Files that users bring or take away: bytes to `api` types, and back.

pub mod csv_out;
pub mod document;

use std::ops::Range;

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
