//! Walks the elements of an XML file, within limits, and words its faults.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::File;
use crate::api::problem::Fault;
use crate::api::{Cancel, Code, Problem, limits, quoted};
use crate::formats::packed::gunzip;
use crate::formats::text::Text;

const DEEPEST: usize = 32;
const MOST_ATTRIBUTES: usize = 200;
/// Simulation times: about three years.
pub const TIME_S: RangeInclusive<f64> = -1e8..=1e8;

/// Holds the limit on inflated bytes, which all of a scenario's files share.
pub struct Inflater {
    spare_bytes: usize,
    stop: Cancel,
}

impl Inflater {
    pub fn new(stop: &Cancel) -> Self {
        Self { spare_bytes: limits::SUMO_BYTES, stop: stop.clone() }
    }

    pub fn open<'a>(&mut self, file: File<'a>) -> Result<Document<'a>, Problem> {
        let unpacked =
            gunzip(file.bytes, self.spare_bytes).map_err(|problem| problem.in_file(file.name))?;
        let Some(bytes) = unpacked else {
            let (mebibytes, ratio) = (limits::SUMO_BYTES >> 20, limits::GZIP_RATIO);
            let detail = format!(
                "Unpacked, the files may hold {mebibytes} MiB together, and each {ratio} times its packed size. Cut the scenario down."
            );
            return Err(Problem::new(Code::BodyTooLarge, detail).in_file(file.name));
        };
        self.spare_bytes -= bytes.len();
        if matches!(bytes, Cow::Owned(_)) {
            check_packing(&bytes, file.bytes.len())
                .map_err(|problem| problem.in_file(file.name))?;
        }
        let text = match bytes {
            Cow::Owned(bytes) if is_utf8(&bytes) => {
                String::from_utf8(bytes).unwrap_or_default().into()
            }
            Cow::Borrowed(bytes) if is_utf8(bytes) => String::from_utf8_lossy(bytes),
            bytes => decode(&bytes).map_err(|problem| problem.in_file(file.name))?.into(),
        };
        Ok(Document { name: file.name, text, stop: self.stop.clone() })
    }
}

/// Real elements differ, and so take some bytes each however well they are packed.
fn check_packing(unpacked: &[u8], packed_bytes: usize) -> Result<(), Problem> {
    let most = limits::SUMO_PACKED_ELEMENTS + packed_bytes;
    let mut opening =
        memchr::memchr_iter(b'<', unpacked).filter(|&at| unpacked.get(at + 1) != Some(&b'/'));
    if opening.nth(most).is_none() {
        return Ok(());
    }
    let detail = format!(
        "Unpacked, this holds more than {most} elements, the limit for its packed size. Send it unpacked, or cut it down."
    );
    Err(Problem::new(Code::LimitExceeded, detail))
}

/// A number, or a time as hours:minutes:seconds with or without days.
pub fn parse_time(text: &str) -> Option<f64> {
    let parts = text.rsplit(':').zip([1.0, 60.0, 3600.0, 86400.0, f64::NAN]);
    parts
        .map(|(part, unit)| Some(part.trim().parse::<f64>().ok()? * unit))
        .sum::<Option<f64>>()
        .filter(|number| number.is_finite())
}

pub fn is_true(text: &str) -> bool {
    ["true", "1", "yes", "on", "x", "t"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

fn is_utf8(bytes: &[u8]) -> bool {
    std::str::from_utf8(bytes).is_ok() && !bytes.iter().take(4).any(|&byte| byte == 0)
}

/// Ids go back into the output, so a declared encoding comes before a guessed one.
fn decode(bytes: &[u8]) -> Result<String, Problem> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = head.split_once("encoding=").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    let declared = label.and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
    match declared.filter(|&encoding| encoding.output_encoding() != encoding_rs::UTF_8) {
        Some(encoding) => Ok(encoding.decode(bytes).0.into_owned()),
        None => Text::new(bytes).map(|text| text.decode(&text.bytes).into_owned()),
    }
}

pub struct Document<'a> {
    pub name: &'a str,
    text: Cow<'a, str>,
    stop: Cancel,
}

pub enum Visit<'e> {
    Open(&'e Element<'e>),
    /// The element's name, and where it ends.
    Close(&'e str, Spot<'e>),
}

pub struct Element<'e> {
    pub name: &'e str,
    /// The root's is 0.
    pub depth: usize,
    pub spot: Spot<'e>,
    attributes: Vec<(&'e str, Cow<'e, str>)>,
}

/// A place in a file, to blame.
#[derive(Clone, Copy)]
pub struct Spot<'e> {
    document: &'e Document<'e>,
    position: usize,
}

impl Document<'_> {
    /// Refuses a file with over `most` of the `tags`, less the `exceptions`, without parsing it.
    pub fn check_count(
        &self,
        what: &str,
        tags: &[&str],
        exceptions: &[&str],
        most: usize,
    ) -> Result<(), Problem> {
        let count = |texts: &[&str]| -> usize {
            texts
                .iter()
                .map(|text| memchr::memmem::find_iter(self.text.as_bytes(), text).count())
                .sum()
        };
        match count(tags).checked_sub(most) {
            Some(excess) if excess > count(exceptions) => {
                Err(Spot { document: self, position: 0 }.over_limit(what, most))
            }
            _ => Ok(()),
        }
    }

    pub fn walk(&self, mut visit: impl FnMut(Visit) -> Result<(), Problem>) -> Result<(), Problem> {
        let mut reader = Reader::from_str(&self.text);
        let (mut depth, mut elements) = (0, 0);
        loop {
            self.stop.check()?;
            let spot = Spot { document: self, position: reader.buffer_position() as usize };
            let unreadable = |detail: String| spot.problem(Code::UnreadableBody, None, detail);
            let event = reader.read_event().map_err(|error| {
                unreadable(format!(
                    "This is not well-formed XML: {error}. Check that the file is whole."
                ))
            })?;
            match &event {
                Event::Start(_) if depth == DEEPEST => {
                    return Err(unreadable(format!(
                        "Elements nest more than {DEEPEST} deep, which no SUMO file does."
                    )));
                }
                Event::Start(tag) | Event::Empty(tag) => {
                    let element = Element::new(tag, depth, spot).map_err(unreadable)?;
                    if element.name == "include" {
                        return Err(spot.fault("An <include> is not followed. Remove it, and give the file that it names as well."));
                    }
                    visit(Visit::Open(&element))?;
                    elements += 1;
                    match event {
                        Event::Start(_) => depth += 1,
                        _ => visit(Visit::Close(element.name, spot))?,
                    }
                }
                Event::End(tag) => {
                    depth -= 1;
                    visit(Visit::Close(tag.name().0, spot))?;
                }
                Event::DocType(declared) if declared.contains("ENTITY") => {
                    return Err(unreadable("Entities are not expanded. Remove the DOCTYPE, and write their values out.".into()));
                }
                Event::Eof if elements == 0 => {
                    return Err(unreadable(
                        "This is not XML. Give a SUMO file, plain or gzipped.".into(),
                    ));
                }
                Event::Eof if depth > 0 => {
                    return Err(unreadable(
                        "The file ends before its elements are closed. Check that it is whole."
                            .into(),
                    ));
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }
}

impl Spot<'_> {
    fn problem(&self, code: Code, attribute: Option<&str>, detail: String) -> Problem {
        let before = self.document.text.bytes().take(self.position);
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        Problem::listing(code, vec![Fault::in_file(line, attribute, detail)], 0)
            .in_file(self.document.name)
    }

    pub fn fault(&self, detail: impl Into<String>) -> Problem {
        self.problem(Code::InvalidRequest, None, detail.into())
    }

    pub fn over_limit(&self, what: &str, most: usize) -> Problem {
        self.problem(
            Code::LimitExceeded,
            None,
            format!("There are more than {most} {what}. Cut the scenario down."),
        )
    }
}

impl<'e> Element<'e> {
    fn new(tag: &'e BytesStart, depth: usize, spot: Spot<'e>) -> Result<Self, String> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().take(MOST_ATTRIBUTES + 1) {
            let attribute =
                attribute.map_err(|error| format!("This is not well-formed XML: {error}."))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            attributes.push((
                attribute.key.0,
                value.map_err(|error| format!("This is not well-formed XML: {error}."))?,
            ));
        }
        if attributes.len() > MOST_ATTRIBUTES {
            return Err(format!(
                "An element has more than {MOST_ATTRIBUTES} attributes, which none of SUMO's does."
            ));
        }
        Ok(Self { name: tag.name().0, depth, spot, attributes })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(key, _)| *key == name)
            .map(|(_, value)| value.trim())
            .filter(|value| !value.is_empty())
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|(name, value)| (*name, value.as_ref()))
    }

    pub fn fault(&self, attribute: &str, detail: impl Into<String>) -> Problem {
        self.spot.problem(Code::InvalidRequest, Some(attribute), detail.into())
    }

    pub fn require(&self, name: &str) -> Result<&str, Problem> {
        self.get(name)
            .ok_or_else(|| self.fault(name, format!("This <{}> has no {name}. Add it.", self.name)))
    }

    pub fn number(&self, name: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, Problem> {
        let Some(text) = self.get(name) else { return Ok(None) };
        let number = parse_time(text);
        let wrong = || {
            self.fault(
                name,
                format!(
                    "Use a number from {} to {}, not {}.",
                    range.start(),
                    range.end(),
                    quoted(text)
                ),
            )
        };
        number.filter(|number| range.contains(number)).map(Some).ok_or_else(wrong)
    }

    pub fn require_number(&self, name: &str, range: RangeInclusive<f64>) -> Result<f64, Problem> {
        self.require(name)?;
        Ok(self.number(name, range)?.unwrap_or_default())
    }
}
