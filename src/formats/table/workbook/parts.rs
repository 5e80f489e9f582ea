//! Measures a workbook's parts before they are parsed, since a small file may cost much.

use std::collections::{HashMap, HashSet};
use std::io::{Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::unreadable;
use crate::api::{Code, Problem, limits};
use crate::formats::packed::room_to_unpack;
use crate::formats::table::too_large;

type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

fn too_many(what: &str) -> Problem {
    let detail = format!("The workbook has {what}. Save the one sheet as CSV.");
    Problem::new(Code::LimitExceeded, detail)
}

/// A part's name without its folders, whose case and slashes differ between writers.
fn last_names(path: &str, count: usize) -> String {
    path.to_lowercase().rsplit(['/', '\\']).take(count).collect::<Vec<_>>().join("/")
}

/// Unpacks every part once, since the sizes that an archive declares may be false.
pub fn check(file: &[u8], room: usize) -> Result<(), Problem> {
    let mut archive = Archive::new(Cursor::new(file)).map_err(unreadable)?;
    if archive.decompressed_size().is_some_and(|declared| declared > room as u128) {
        return Err(too_large());
    }
    let (mut spare, mut texts, mut chunk) = (room, 0, vec![0; 1 << 16]);
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(unreadable)?;
        let name = last_names(&String::from_utf8_lossy(part.name_raw()), 1);
        // So that a picture beside it gains a part no room.
        let mut own = room_to_unpack((part.compressed_size() as usize).min(file.len()), spare);
        if part.size() > own as u64 {
            return Err(too_large());
        }
        while let read @ 1.. = part.read(&mut chunk).map_err(unreadable)? {
            own = own.checked_sub(read).ok_or_else(too_large)?;
            spare -= read;
            if name.ends_with("sharedstrings.xml") {
                let count = |tag: &str| memchr::memmem::find_iter(&chunk[..read], tag).count();
                // Under a prefix, an element that is not empty counts twice.
                texts += count("<si") + count(":si");
            }
            if texts > limits::WORKBOOK_TEXTS {
                return Err(too_many(&format!("more than {} texts", limits::WORKBOOK_TEXTS)));
            }
        }
        names.push(name);
    }
    Index::default().check(&mut archive, &names)
}

/// What the parts that list sheets and styles hold.
#[derive(Default)]
struct Index {
    bytes: usize,
    elements: usize,
    longest: usize,
    styles: usize,
    /// The relationship that each sheet names, and the parts that those name.
    sheets: Vec<String>,
    targets: HashMap<String, String>,
}

impl Index {
    fn check(mut self, archive: &mut Archive, names: &[String]) -> Result<(), Problem> {
        let having = |is_wanted: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..names.len()).filter(|&index| is_wanted(&names[index])).collect()
        };
        // The package's own relationships say what the list of sheets is called.
        for index in having(&|name| name == ".rels") {
            self.read(archive, index)?;
        }
        let mut listing: HashSet<String> =
            self.targets.drain().map(|(_, target)| last_names(&target, 1)).collect();
        listing.retain(|name| !name.starts_with("thumbnail") || name.ends_with("xml"));
        listing.extend(["workbook.xml", "styles.xml", "theme1.xml"].map(String::from));
        for index in having(&|name| listing.contains(name.trim_end_matches(".rels"))) {
            self.read(archive, index)?;
        }
        if (self.styles + self.sheets.len()) * self.longest > limits::WORKBOOK_INDEX_COPIES {
            return Err(too_many("too many sheets or styles, or too long ones"));
        }
        let mut parts = HashSet::new();
        let mut targets = self.sheets.iter().filter_map(|id| self.targets.get(id));
        if !targets.all(|target| parts.insert(last_names(target, 2))) {
            return Err(unreadable("several of its sheets are the same part"));
        }
        Ok(())
    }

    fn read(&mut self, archive: &mut Archive, index: usize) -> Result<(), Problem> {
        let (most, mut bytes) = (limits::WORKBOOK_INDEX_BYTES, Vec::new());
        let part = archive.by_index(index).map_err(unreadable)?;
        self.bytes += part.take(most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if self.bytes > most {
            return Err(too_many(&format!("over {} MiB of sheet names and styles", most >> 20)));
        }
        let text = String::from_utf8_lossy(&bytes);
        let mut reader = Reader::from_str(&text);
        reader.config_mut().check_end_names = false;
        loop {
            match reader.read_event().map_err(unreadable)? {
                Event::Start(tag) | Event::Empty(tag) => self.count(&tag),
                Event::Eof => return Ok(()),
                _ => {}
            }
            if self.elements > limits::WORKBOOK_INDEX_ELEMENTS {
                return Err(too_many("too many sheets, names or styles"));
            }
        }
    }

    fn count(&mut self, tag: &BytesStart) {
        let attribute = |name: &str| {
            let mut attributes = tag.attributes();
            let mut attributes = attributes.with_checks(false).map_while(Result::ok);
            let found = attributes.find(|found| found.key.local_name().as_ref() == name)?;
            Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
        };
        self.elements += 1;
        self.longest = self.longest.max(tag.len());
        match tag.local_name().as_ref() {
            "xf" => self.styles += 1,
            "sheet" => self.sheets.push(attribute("id").unwrap_or_default()),
            "Relationship" => self.targets.extend(attribute("Id").zip(attribute("Target"))),
            _ => {}
        }
    }
}
