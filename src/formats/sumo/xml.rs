//! Walks the elements of an XML file, within limits, and words its faults.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::File;
use crate::api::{Cancel, Code, Problem, limits, quoted};
use crate::formats::out_of_range;
use crate::formats::packed::gunzip;
use crate::formats::text::Text;

const MALFORMED: &str = "This is not well-formed XML";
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
        let text = self.text(file.bytes).map_err(|problem| problem.in_file(file.name))?;
        Ok(Document { name: file.name, text, stop: self.stop.clone() })
    }

    fn text<'a>(&mut self, file: &'a [u8]) -> Result<Cow<'a, str>, Problem> {
        let Some(bytes) = gunzip(file, self.spare_bytes)? else {
            let (mebibytes, ratio) = (limits::SUMO_BYTES >> 20, limits::GZIP_RATIO);
            let detail = format!(
                "Unpacked, the files may hold {mebibytes} MiB together, and each {ratio} times its packed size. Cut the scenario down."
            );
            return Err(Problem::new(Code::BodyTooLarge, detail));
        };
        self.spare_bytes -= bytes.len();
        if matches!(bytes, Cow::Owned(_)) {
            check_packing(&bytes, file.len())?;
        }
        Ok(match bytes {
            bytes if !is_utf8(&bytes) => decode(&bytes)?.into(),
            Cow::Owned(bytes) => String::from_utf8(bytes).unwrap_or_default().into(),
            Cow::Borrowed(bytes) => String::from_utf8_lossy(bytes),
        })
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
        let found = |text: &&str| memchr::memmem::find_iter(self.text.as_bytes(), text).count();
        let count = |texts: &[&str]| texts.iter().map(found).sum::<usize>();
        match count(tags).checked_sub(most) {
            Some(excess) if excess > count(exceptions) => {
                Err(Spot { document: self, position: 0 }.over_limit(what, most))
            }
            _ => Ok(()),
        }
    }

    pub fn walk(&self, visit: &mut dyn FnMut(Visit) -> Result<(), Problem>) -> Result<(), Problem> {
        let mut reader = Reader::from_str(&self.text);
        let (mut depth, mut elements) = (0, 0);
        loop {
            self.stop.check()?;
            let spot = Spot { document: self, position: reader.buffer_position() as usize };
            let unreadable = |detail: &str| spot.problem(Code::UnreadableBody, None, detail.into());
            let event = reader.read_event().map_err(|error| {
                unreadable(&format!("{MALFORMED}: {error}. Check that the file is whole."))
            })?;
            match &event {
                Event::Start(_) if depth == DEEPEST => {
                    return Err(unreadable(&format!(
                        "Elements nest more than {DEEPEST} deep, which no SUMO file does."
                    )));
                }
                Event::Start(tag) | Event::Empty(tag) => {
                    let element = Element::new(tag, depth, spot).map_err(|why| unreadable(&why))?;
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
                    return Err(unreadable(
                        "Entities are not expanded. Remove the DOCTYPE, and write their values out.",
                    ));
                }
                Event::Eof if elements == 0 => {
                    return Err(unreadable("This is not XML. Give a SUMO file, plain or gzipped."));
                }
                Event::Eof if depth > 0 => {
                    return Err(unreadable(
                        "The file ends before its elements are closed. Check that it is whole.",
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
        Problem::on_line(code, line, attribute, detail).in_file(self.document.name)
    }

    pub fn fault(&self, detail: impl Into<String>) -> Problem {
        self.problem(Code::InvalidRequest, None, detail.into())
    }

    pub fn over_limit(&self, what: &str, most: usize) -> Problem {
        let detail = format!("There are more than {most} {what}. Cut the scenario down.");
        self.problem(Code::LimitExceeded, None, detail)
    }
}

impl<'e> Element<'e> {
    fn new(tag: &'e BytesStart, depth: usize, spot: Spot<'e>) -> Result<Self, String> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().take(MOST_ATTRIBUTES + 1) {
            let attribute = attribute.map_err(|error| format!("{MALFORMED}: {error}."))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|error| format!("{MALFORMED}: {error}."))?;
            attributes.push((attribute.key.0, value));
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

    /// The items of an attribute that lists some, with spaces between.
    pub fn list(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.get(name).unwrap_or_default().split_whitespace()
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|(name, value)| (*name, value.as_ref()))
    }

    pub fn fault(&self, attribute: &str, detail: impl Into<String>) -> Problem {
        self.spot.problem(Code::InvalidRequest, Some(attribute), detail.into())
    }

    /// The attribute names a `kind` of thing that no earlier element defines.
    pub fn undefined(&self, attribute: &str, kind: &str, id: &str) -> Problem {
        let remedy = "Give the file that defines it first.";
        self.fault(
            attribute,
            format!("There is no {kind} {} before this place. {remedy}", quoted(id)),
        )
    }

    pub fn require(&self, name: &str) -> Result<&str, Problem> {
        self.get(name)
            .ok_or_else(|| self.fault(name, format!("This <{}> has no {name}. Add it.", self.name)))
    }

    pub fn number(&self, name: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, Problem> {
        let Some(text) = self.get(name) else { return Ok(None) };
        let number = parse_time(text).filter(|number| range.contains(number));
        number.map(Some).ok_or_else(|| self.fault(name, out_of_range(text, &range)))
    }

    pub fn require_number(&self, name: &str, range: RangeInclusive<f64>) -> Result<f64, Problem> {
        self.require(name)?;
        Ok(self.number(name, range)?.unwrap_or_default())
    }
}
