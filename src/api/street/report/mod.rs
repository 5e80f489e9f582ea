//! A retiming as a client or a technician takes it: in words, tables and pictures, by street name.

mod basis;
mod routes;
mod safety;
mod sheets;
mod signals;
mod summary;
mod table;

use serde::Deserialize;
use utoipa::ToSchema;

use super::document::StreetDocument;
use super::names::Names;
use super::{CheckedStreet, NewPlan, SafetySummary, StreetEvaluation, TimingSheet};
use crate::api::network::diagram::Units;
use crate::api::warning::Warnings;
use crate::api::{Cancel, Code, Draft, Problem, cells, limits};
pub use basis::Note;
pub use routes::RouteDiagrams;
pub use sheets::SignalSheet;
pub use signals::{MapSignal, StreetMap};
pub use table::{Cell, Table};

/// How to write a report.
#[derive(Debug, Clone, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReportOptions {
    /// The default is the street's name.
    #[schema(max_length = 200)]
    pub title: Option<String>,
    /// The default is a UTDF file's own, and otherwise `metric`.
    pub units: Option<Units>,
    pub format: Option<Format>,
}
crate::api::read::request!(ReportOptions);

/// One `html` page (the default), or its tables as an `xlsx` workbook.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ReportFormat)]
pub enum Format {
    #[default]
    Html,
    Xlsx,
}

pub struct Report {
    pub title: String,
    pub units: Units,
    /// Whether there is a new plan beside the one in force.
    pub compares: bool,
    /// In sentences.
    pub findings: Vec<String>,
    pub safety: SafetySummary,
    /// Each with its signal's name.
    pub faults: Vec<String>,
    /// How many intervals of each kind fall short.
    pub shortfalls: Table,
    pub totals: Table,
    pub junctions: Table,
    pub map: StreetMap,
    pub routes: Vec<RouteDiagrams>,
    pub signals: Vec<SignalSheet>,
    /// The roads between signals, and whether their travel times were measured.
    pub links: Table,
    pub assumptions: Vec<String>,
    pub warnings: Vec<Note>,
}

/// The street under one plan.
struct Case {
    name: &'static str,
    checked: CheckedStreet,
    evaluation: StreetEvaluation,
}

/// What every part of a report draws on.
struct Study<'a> {
    /// The plan in force, and then the new one if there is one.
    cases: &'a [Case],
    /// Those of the last case, with what changed.
    sheets: &'a [TimingSheet],
    names: Names<'a>,
    units: Units,
}

impl Study<'_> {
    fn last(&self) -> &Case {
        &self.cases[self.cases.len() - 1]
    }

    /// A heading for each case.
    fn each(&self, heading: &str) -> Vec<String> {
        match self.cases {
            [_] => vec![heading.into()],
            _ => self
                .cases
                .iter()
                .map(|case| format!("{heading}, {}", case.name.to_lowercase()))
                .collect(),
        }
    }
}

fn reopened(document: StreetDocument, cancel: &Cancel) -> Result<CheckedStreet, Problem> {
    CheckedStreet::new(Draft::imported(document), Warnings::default(), cancel)
}

/// Remarks to print among the warnings: a JSON list of texts.
pub fn read_notes(json: &[u8]) -> Result<Vec<String>, Problem> {
    const LONGEST: usize = 5000;
    let notes = serde_json::from_slice::<Vec<String>>(json).ok();
    notes
        .filter(|list| {
            list.len() <= limits::LISTED_FAULTS && list.iter().all(|note| note.len() <= LONGEST)
        })
        .ok_or_else(|| {
            let detail = format!(
                "Give the notes as a JSON list of up to {} texts, each of up to {LONGEST} bytes.",
                limits::LISTED_FAULTS
            );
            Problem::at(Code::InvalidRequest, "/notes", detail)
        })
}

impl CheckedStreet {
    /// Every figure is worked out here, and `plan` must pass the safety checker.
    pub fn report(
        self,
        plan: Option<&NewPlan>,
        notes: Vec<String>,
        options: &ReportOptions,
        cancel: &Cancel,
    ) -> Result<Report, Problem> {
        if self.street.controllers.len() > limits::RETIMED_SIGNALS {
            let detail = format!(
                "A report may hold {} signals. Report on a part of the street.",
                limits::RETIMED_SIGNALS
            );
            return Err(Problem::new(Code::LimitExceeded, detail));
        }
        let new_sheets = plan.map(|plan| self.check_plan(plan)).transpose()?;
        let changed = new_sheets.filter(|sheets| sheets.iter().any(|sheet| sheet.changes.is_any()));
        let after = changed
            .as_ref()
            .map(|sheets| reopened(self.document_with(sheets), cancel))
            .transpose()?;
        let title = options
            .title
            .clone()
            .or(self.document.name.clone())
            .filter(|title| !title.trim().is_empty());
        let first = (if after.is_some() { "Before" } else { "In force" }, self);
        let case = |(name, checked): (_, Self)| {
            Ok(Case { name, evaluation: checked.evaluate()?, checked })
        };
        let cases = [first].into_iter().chain(after.map(|checked| ("After", checked))).map(case);
        let cases: Vec<Case> = cases.collect::<Result<_, Problem>>()?;
        let study = Study {
            cases: &cases,
            sheets: changed.as_deref().unwrap_or(&cases[0].evaluation.controllers),
            names: Names::new(&cases[0].checked.street),
            units: options.units.unwrap_or_default(),
        };
        let runs = study.simulate(cancel)?;
        let safety = cases[0].checked.safety_summary(study.sheets);
        let notes = notes.into_iter().map(|text| Note { text, likewise: Vec::new() });
        Ok(Report {
            title: title.unwrap_or("Signal timing report".into()),
            units: study.units,
            compares: cases.len() > 1,
            findings: study.findings(&runs, plan.is_some(), &safety),
            safety,
            faults: study.faults(),
            shortfalls: study.shortfalls(),
            totals: study.totals(&runs),
            junctions: study.junctions(),
            map: study.map(),
            routes: study.routes(cancel)?,
            signals: study.signals(),
            links: study.links(),
            assumptions: study.assumptions(),
            warnings: notes.chain(study.warnings(runs.warnings())).collect(),
        })
    }
}

impl Report {
    /// For a workbook. Those of all signals are joined into one.
    pub fn tables(&self) -> Vec<Table> {
        let joined = |of: fn(&SignalSheet) -> &Table| {
            let labelled = self.signals.iter().map(|signal| {
                ([Cell::text(&signal.name), Cell::id(&signal.timing.id)], of(signal))
            });
            Table::joined(["Signal", "No."], labelled)
        };
        let row = |kind: &str, text: &String| vec![Cell::text(kind), Cell::text(text)];
        let mut notes: Vec<_> = self.findings.iter().map(|text| row("Finding", text)).collect();
        notes.extend(self.faults.iter().map(|text| row("Fault", text)));
        notes.extend(self.safety.checked.iter().map(|text| row("Checked", text)));
        notes.extend(self.safety.not_checked.iter().map(|text| row("Not checked", text)));
        notes.extend(self.assumptions.iter().map(|text| row("Assumption", text)));
        for note in &self.warnings {
            notes.push(row("Warning", &note.text));
            notes.extend(note.likewise.iter().map(|place| row("Likewise", place)));
        }
        let notes = Table::new("Notes", cells(["Kind", "Text"]), notes);
        let by_signal = [
            joined(|signal| &signal.settings),
            joined(|signal| &signal.phases),
            joined(|signal| &signal.lane_groups),
        ];
        let tables = [self.totals.clone(), self.junctions.clone()].into_iter().chain(by_signal);
        let later = [
            self.links.clone(),
            notes,
            joined(|signal| &signal.intervals),
            joined(|signal| &signal.remarks),
        ];
        tables.chain(later).filter(|table| !table.rows.is_empty()).collect()
    }
}
