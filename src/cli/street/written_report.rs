//! `platoon report`.

use std::path::PathBuf;

use super::flags::IntervalFlags;
use crate::api::network::diagram::Units;
use crate::api::street::report::ReportOptions;
use crate::api::{Cancel, limits};
use crate::cli::files::{self, Output};
use crate::cli::flags::{InputFlags, choice};
use crate::cli::input::Input;
use crate::cli::{Failure, print};
use crate::formats::{File, xlsx_out};

#[derive(clap::Args)]
pub struct ReportArguments {
    /// The new plan: the file that retime wrote, or its JSON answer [default: describe the plan in force]
    #[arg(long, value_name = "RETIMED")]
    plan: Option<PathBuf>,
    /// The page to write; or with .xlsx, its tables. Repeat it for both
    #[arg(
        short,
        long = "output-file",
        alias = "output",
        value_name = "OUT",
        default_value = "report.html"
    )]
    output: Vec<PathBuf>,
    /// The report's title [default: the street's name]
    #[arg(long)]
    title: Option<String>,
    /// The units of length and speed [default: a UTDF file's own, or else metric]
    #[arg(long, value_parser = choice::<Units>())]
    units: Option<Units>,
    #[command(flatten)]
    intervals: IntervalFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn write_report(arguments: &ReportArguments) -> Result<(), Failure> {
    let input =
        Input::read(&arguments.input)?.checking_intervals(arguments.intervals.check_intervals);
    let mut outputs = Vec::new();
    for path in &arguments.output {
        let ending = path.extension().map(|own| own.to_string_lossy().to_lowercase());
        if matches!(ending.as_deref(), Some("pdf" | "csv" | "xls" | "docx")) {
            return Err(format!(
                "cannot write {}. Name a .html or a .xlsx file; a browser prints the page as a PDF.",
                path.display()
            ));
        }
        let output = Output::check(path)?;
        input.keep_from(&output).and(output.keep(arguments.plan.as_deref().into_iter()))?;
        outputs.push((output, ending.as_deref() == Some("xlsx")));
    }
    let read = |path: &PathBuf| {
        files::read(path, limits::BODY_BYTES).map(|bytes| (path.display().to_string(), bytes))
    };
    let plan = arguments.plan.as_ref().map(read).transpose()?;
    let plan = plan.as_ref().map(|(name, bytes)| File { name, bytes });
    let options =
        ReportOptions { title: arguments.title.clone(), units: arguments.units, format: None };
    let reading = input.options();
    let report = input.with_source(|source| {
        source.report(reading, plan, Vec::new(), &options, &Cancel::default())
    });
    let report = report.map_err(|problem| input.blame(&problem))?;
    for (output, is_workbook) in outputs {
        let bytes = if is_workbook {
            xlsx_out::workbook(&report.tables())
        } else {
            Ok(report.to_html().into())
        };
        output.write(&bytes.map_err(|problem| problem.to_string())?)?;
    }
    let written: String =
        arguments.output.iter().map(|path| format!("Wrote {}.\n", path.display())).collect();
    let faults = super::sheets::faults(report.faults.iter().cloned(), false);
    print(&format!(
        "{}\n{faults}{written}",
        crate::cli::report::printable(&report.findings.join(" "))
    ))
}
