//! A street from any kind of file, and the same kind of file back.

use super::sumo::{self, Running, Scenario};
use super::{Exported, File, document, utdf};
use crate::api::network::diagram::Units;
use crate::api::network::{OnProgress, SearchOptions};
use crate::api::street::document::StreetDocument;
use crate::api::street::exchange::{NewOffsets, ReadingOptions};
use crate::api::street::offsets::StreetOffsets;
use crate::api::street::report::{Report, ReportOptions};
use crate::api::street::{CheckedStreet, NewPlan, TimingSheet};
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
                    let detail = "This is a network document, which has greens but no phases, so only its offsets can be set. Use optimize (over HTTP, /v1/network/optimize), or give a street document, a UTDF file or a SUMO scenario.";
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
        let stated = &mut street.document.check_intervals;
        *stated = options.check_intervals.or(*stated);
        let is_utdf = matches!(origin, Origin::Utdf(_));
        if (options.keep_locked == Some(true) && !is_utdf)
            || (options.begin_s.or(options.end_s).is_some() && is_utdf)
        {
            street.warn_of_unused("keep_locked applies only to UTDF, and begin_s and end_s to all but UTDF. They were not used.");
        }
        Ok(Opened { street, origin })
    }

    /// From JSON, or from what retiming this kind of file writes.
    fn read_plan(
        self,
        plan: File,
        options: ReadingOptions,
        cancel: &Cancel,
    ) -> Result<NewPlan, Problem> {
        let open = |source: Source| {
            let mut document = source.open(options, cancel)?.street.document;
            // In a street, what is left out has its default. In a plan, it would stay as it is.
            for controller in &mut document.controllers {
                controller.offset_s.get_or_insert(0.0);
                controller.control.get_or_insert_default();
            }
            NewPlan::read(&document_text(&document))
        };
        match self {
            _ if is_street_document(plan.bytes) => open(Source::File(plan.bytes)),
            _ if document::is_json(plan.bytes) => NewPlan::read(plan.bytes),
            Self::File(_) => open(Source::File(plan.bytes)),
            Self::Sumo(scenario) => {
                let additional = [scenario.additional, &[plan]].concat();
                open(Source::Sumo(Scenario { additional: &additional, ..scenario }))
            }
        }
    }

    pub fn report(
        self,
        reading: ReadingOptions,
        plan: Option<File>,
        notes: Vec<String>,
        options: &ReportOptions,
        cancel: &Cancel,
    ) -> Result<Report, Problem> {
        let Opened { street, origin } = self.open(reading, cancel)?;
        let read = |plan: File| {
            self.read_plan(plan, reading, cancel).map_err(|problem| problem.in_file(plan.name))
        };
        let file_units =
            matches!(origin, Origin::Utdf(file) if utdf::is_in_feet(file)).then_some(Units::Us);
        let options = ReportOptions { units: options.units.or(file_units), ..options.clone() };
        street.report(plan.map(read).transpose()?.as_ref(), notes, &options, cancel)
    }

    /// For its offsets alone, which `Lock Timings` holds only if asked to.
    pub fn open_for_offsets(
        self,
        options: ReadingOptions,
        cancel: &Cancel,
    ) -> Result<CheckedStreet, Problem> {
        let keep_locked = options.keep_locked.or(Some(false));
        Ok(self.open(ReadingOptions { keep_locked, ..options }, cancel)?.street)
    }

    /// The best offsets, and the file with them.
    pub fn optimize(
        self,
        reading: ReadingOptions,
        options: SearchOptions,
        cancel: &Cancel,
        on_progress: OnProgress,
    ) -> Result<(StreetOffsets, Vec<u8>), Problem> {
        let mut answer =
            self.open_for_offsets(reading, cancel)?.optimize(options, cancel, on_progress)?;
        let mut offsets = NewOffsets::default();
        answer.signals.iter().for_each(|signal| offsets.set(&signal.id, signal.offset_s));
        let Exported { file, offsets } = self.with_offsets(reading, &offsets, cancel)?;
        // As written: a signal on a half cycle has its offset within that.
        let taken = answer.groups.iter_mut().filter(|_| !answer.kept_offsets_in_force);
        for signal in taken.flat_map(|group| &mut group.best.signals).chain(&mut answer.signals) {
            signal.offset_s = offsets.get(&signal.id).unwrap_or(signal.offset_s);
        }
        Ok((answer, file))
    }

    /// What the file is called once it has new offsets, or a new plan.
    pub fn retimed_name(self, has_plan: bool) -> &'static str {
        match self {
            Self::Sumo(_) if has_plan => "plan.add.xml",
            Self::Sumo(_) => "tlsOffsets.add.xml",
            Self::File(file) if document::is_json(file) => "retimed.json",
            Self::File(_) => "retimed.csv",
        }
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
}
