//! A street from any kind of file, and the same kind of file back.

use super::sumo::{self, Running, Scenario};
use super::{Exported, document, utdf};
use crate::api::street::document::StreetDocument;
use crate::api::street::exchange::{NewOffsets, ReadingOptions};
use crate::api::street::{CheckedStreet, TimingSheet};
use crate::api::warning::Warnings;
use crate::api::{self, Cancel, Code, Problem};

#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// A street document or a UTDF file.
    File(&'a [u8]),
    Sumo(Scenario<'a>),
}

enum Origin<'a> {
    Document(&'a [u8]),
    Utdf(&'a [u8]),
    Sumo(Box<Running>),
}

pub struct Opened<'a> {
    pub street: CheckedStreet,
    origin: Origin<'a>,
}

/// Tells a street document from the other JSON documents, without parsing it.
pub fn is_street_document(json: &[u8]) -> bool {
    memchr::memmem::find(json, b"\"junctions\"").is_some()
        && memchr::memmem::find(json, b"\"roads\"").is_some()
}

pub fn document_text(document: &StreetDocument) -> Vec<u8> {
    let mut text = serde_json::to_vec_pretty(document).unwrap_or_default();
    text.push(b'\n');
    text
}

impl<'a> Source<'a> {
    pub fn open(self, options: ReadingOptions, cancel: &Cancel) -> Result<Opened<'a>, Problem> {
        let (mut street, origin) = match self {
            Self::Sumo(scenario) => sumo::import(scenario, options.sumo(), cancel)
                .map(|(street, running)| (street, Origin::Sumo(Box::new(running))))?,
            Self::File(file) if file.trim_ascii().is_empty() => {
                let detail =
                    "This is empty. Give a UTDF file, a street document or a SUMO scenario.";
                return Err(Problem::new(Code::UnreadableBody, detail));
            }
            Self::File(file) if document::is_json(file) || is_street_document(file) => {
                if !is_street_document(file) && memchr::memmem::find(file, b"\"signals\"").is_some()
                {
                    let detail = "This is a network document, which has greens but no phases, so only its offsets can be set. Use optimize, or give a street document, a UTDF file or a SUMO scenario.";
                    return Err(Problem::new(Code::InvalidRequest, detail));
                }
                let mut draft = api::read::<StreetDocument>(file)?;
                draft.override_reading(options);
                (CheckedStreet::new(draft, Warnings::default(), cancel)?, Origin::Document(file))
            }
            Self::File(file) if file.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<') => {
                let detail = "This is XML. A SUMO scenario comes as its net and routes, or as its .sumocfg: with -n and -r or -c, or as the parts of a form.";
                return Err(Problem::new(Code::UnreadableBody, detail));
            }
            Self::File(file) => {
                let keep_locked = options.keep_locked.or(Some(true));
                (
                    utdf::import(file, ReadingOptions { keep_locked, ..options }.utdf(), cancel)?,
                    Origin::Utdf(file),
                )
            }
        };
        let is_utdf = matches!(origin, Origin::Utdf(_));
        if (options.keep_locked == Some(true) && !is_utdf)
            || (options.begin_s.or(options.end_s).is_some() && is_utdf)
        {
            street.warn_of_unused("keep_locked applies only to UTDF, and begin_s and end_s to all but UTDF. They were not used.");
        }
        Ok(Opened { street, origin })
    }

    /// The same kind of file, in which only offsets have moved.
    pub fn with_offsets(
        self,
        options: ReadingOptions,
        offsets: &NewOffsets,
        cancel: &Cancel,
    ) -> Result<Exported, Problem> {
        match self {
            Self::Sumo(scenario) => sumo::export(scenario, options.sumo(), offsets, cancel),
            Self::File(file) if document::is_json(file) => {
                let mut document = self.open(ReadingOptions::default(), cancel)?.street.document;
                for controller in &mut document.controllers {
                    controller.offset_s = offsets.get(&controller.id).or(controller.offset_s);
                }
                Ok(Exported { file: document_text(&document), offsets: offsets.clone() })
            }
            Self::File(file) => utdf::export(file, offsets),
        }
    }
}

impl Opened<'_> {
    /// For SUMO, an additional file with whole programs.
    pub fn with_plan(&self, timings: &[TimingSheet]) -> Result<Vec<u8>, Problem> {
        match &self.origin {
            Origin::Document(file) if !timings.iter().any(|timing| timing.changes.is_any()) => {
                Ok(file.to_vec())
            }
            Origin::Document(_) => Ok(document_text(&self.street.document_with(timings))),
            Origin::Utdf(file) => utdf::write_plan(file, timings),
            Origin::Sumo(running) => Ok(sumo::write_plan(running, timings)),
        }
    }

    /// A name and a media type for that file.
    pub fn kind(&self) -> [&'static str; 2] {
        match self.origin {
            Origin::Document(_) => ["retimed.json", "application/json"],
            Origin::Utdf(_) => ["retimed.csv", "text/csv"],
            Origin::Sumo(_) => ["plan.add.xml", "application/xml"],
        }
    }
}
