//! Unpacks gzip within a limit.

use std::borrow::Cow;
use std::io::Read;

use crate::api::{Code, Problem, limits};

/// What a packed file of this size may unpack to, if that is no more than `most`.
pub fn room_to_unpack(packed_bytes: usize, most: usize) -> usize {
    most.min(limits::GZIP_RATIO * packed_bytes + (1 << 20))
}

/// `file`, unpacked if it is gzip; `None` if that is over `most` bytes, or packed too well to be data.
pub fn gunzip(file: &[u8], most: usize) -> Result<Option<Cow<'_, [u8]>>, Problem> {
    if !file.starts_with(&[0x1f, 0x8b]) {
        return Ok((file.len() <= most).then_some(file.into()));
    }
    let most = room_to_unpack(file.len(), most);
    let mut unpacked = Vec::new();
    let mut reader = flate2::read::MultiGzDecoder::new(file).take(most as u64 + 1);
    reader.read_to_end(&mut unpacked).map_err(|error| {
        let detail =
            format!("The gzip data is damaged or cut short: {error}. Pack the file again.");
        Problem::new(Code::UnreadableBody, detail)
    })?;
    Ok((unpacked.len() <= most).then_some(unpacked.into()))
}
