//! Text in whatever encoding it was saved in, editable without disturbing a byte.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::api::{Code, Problem};

/// A file as bytes in which digits, separators and line ends are ASCII.
pub struct Text<'a> {
    /// The file itself, or if it was UTF-16, the same as UTF-8. A byte-order mark stays in it.
    pub bytes: Cow<'a, [u8]>,
    saved_as: &'static Encoding,
}

impl<'a> Text<'a> {
    pub fn new(file: &'a [u8]) -> Result<Self, Problem> {
        let unreadable = |detail: &str| Err(Problem::new(Code::UnreadableBody, detail));
        let saved_as = match file {
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return unreadable(
                    "This is a workbook or another packed file. Save or export it as text.",
                );
            }
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
                return unreadable("This is UTF-32 or a binary file. Save it as UTF-8.");
            }
            [0xFF, 0xFE, ..] | [_, 0, ..] => UTF_16LE,
            [0xFE, 0xFF, ..] | [0, _, ..] => UTF_16BE,
            _ if std::str::from_utf8(file).is_ok() => UTF_8,
            _ => guess_code_page(file),
        };
        if !is_wide(saved_as) {
            return Ok(Self { bytes: file.into(), saved_as });
        }
        match saved_as.decode_without_bom_handling_and_without_replacement(file) {
            Some(text) => Ok(Self { bytes: text.into_owned().into_bytes().into(), saved_as }),
            None => unreadable(
                "This starts as UTF-16 but is damaged or cut short. Save it again, as UTF-8.",
            ),
        }
    }

    /// The name of its encoding, unless that is UTF-8.
    pub fn other_encoding(&self) -> Option<&'static str> {
        (self.saved_as != UTF_8).then(|| self.saved_as.name())
    }

    /// Where the text starts, after any byte-order mark.
    pub fn start(&self) -> usize {
        self.bytes.len() - crate::api::without_byte_order_mark(&self.bytes).len()
    }

    pub fn decode<'b>(&self, piece: &'b [u8]) -> Cow<'b, str> {
        let encoding = if is_wide(self.saved_as) { UTF_8 } else { self.saved_as };
        encoding.decode_without_bom_handling(piece).0
    }

    /// An edited copy of `bytes`, in the encoding that the file came in.
    pub fn save(&self, edited: Vec<u8>) -> Vec<u8> {
        if !is_wide(self.saved_as) {
            return edited;
        }
        let order = if self.saved_as == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        String::from_utf8_lossy(&edited).encode_utf16().flat_map(order).collect()
    }
}

fn is_wide(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

/// A wrong guess misspells names, and nothing else.
fn guess_code_page(file: &[u8]) -> &'static Encoding {
    const LINES_READ: usize = 2000;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in
        file.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(LINES_READ)
    {
        detector.feed(&line[..line.len().min(4096)], false);
    }
    detector.guess(None, Utf8Detection::Deny)
}
