//! Cuts a log that may be too long to hold into pieces of whole lines.

use std::io::{self, BufRead, BufReader, Read};

use crate::api::{Code, Problem, limits};

const PIECE_BYTES: usize = 32 << 20;
/// No row of a log is longer.
const LINE_BYTES: usize = 1 << 20;

/// As much as a table may hold, unpacked, and the pieces after that.
pub fn open<'a>(
    mut stream: impl BufRead + 'a,
) -> Result<(Vec<u8>, impl Iterator<Item = Result<String, Problem>> + 'a), Problem> {
    let is_packed = stream.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]);
    let mut stream: Box<dyn BufRead> = match is_packed {
        true => Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(stream))),
        false => Box::new(stream),
    };
    let head = piece(&mut stream, limits::TABLE_BYTES - LINE_BYTES)?;
    let text = |bytes: Vec<u8>| {
        String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    };
    let sequel = std::iter::from_fn(move || match piece(&mut stream, PIECE_BYTES) {
        Ok(bytes) if bytes.is_empty() => None,
        read => Some(read.map(text)),
    });
    Ok((head, sequel))
}

/// `least` bytes, and on to the end of that line.
fn piece(stream: &mut impl BufRead, least: usize) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    stream.take(least as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    let rest = stream.take(LINE_BYTES as u64).read_until(b'\n', &mut bytes).map_err(unreadable)?;
    if rest == LINE_BYTES {
        return Err(crate::formats::table::too_large());
    }
    Ok(bytes)
}

fn unreadable(error: io::Error) -> Problem {
    let detail = format!("It cannot be read to its end: {error}. If it is gzipped, pack it again.");
    Problem::new(Code::UnreadableBody, detail)
}
