//! `platoon evaluate`, `simulate`, `retime` and `convert`.

mod flags;
mod report;
mod sheets;
mod written_report;

pub use report::period;
pub use written_report::{ReportArguments, write_report};

use std::path::{Path, PathBuf};

pub use flags::{ConvertArguments, EvaluateArguments, RetimeArguments, SimulateArguments};

use super::files::Output;
use super::input::Input;
use super::options::with_flags;
use super::progress::{search_bar, show_search};
use super::report::warnings;
use super::{Failure, print};
use crate::api::street::exchange::Target;
use crate::api::street::{RetimeOptions, RetimeProgress};
use crate::api::{Cancel, Request};
use crate::formats::street::document_text;
use crate::formats::sumo;

fn answer<T: serde::Serialize>(
    flags: &flags::AnswerFlags,
    answer: &T,
    text: impl FnOnce(&T, bool) -> String,
) -> Result<(), Failure> {
    print(&if flags.json {
        crate::api::written::pretty(answer)
    } else {
        text(answer, flags.verbose)
    })
}

pub fn evaluate(arguments: &EvaluateArguments) -> Result<(), Failure> {
    let input =
        Input::read(&arguments.input)?.checking_intervals(arguments.intervals.check_intervals);
    let evaluation = input.with_street(|opened| opened.street.evaluate())?;
    answer(&arguments.answer, &evaluation, report::evaluation)
}

pub fn simulate(arguments: &SimulateArguments) -> Result<(), Failure> {
    let simulation = Input::read(&arguments.input)?
        .with_street(|opened| opened.street.simulate(arguments.options.0, &Cancel::default()))?;
    answer(&arguments.answer, &simulation, report::simulation)
}

pub fn retime(arguments: &RetimeArguments) -> Result<(), Failure> {
    let input =
        Input::read(&arguments.input)?.checking_intervals(arguments.intervals.check_intervals);
    let output = arguments.output.as_deref().map(Output::check).transpose()?;
    output.iter().filter(|_| input.is_sumo()).try_for_each(|output| input.keep_from(output))?;
    let bar = search_bar();
    let show = |progress: RetimeProgress| {
        let best = progress
            .loss_s
            .map(|loss_s| format!("best loss so far {loss_s:.1} s; "))
            .unwrap_or_default();
        show_search(&bar, progress.fraction_done, best + "Ctrl-C takes the best so far");
    };
    let retimed = input.with_street(|mut opened| {
        let retiming = opened.street.retime(&arguments.options.0, &cancel_on_interrupt(), &show)?;
        Ok((opened.with_plan(&retiming.controllers)?, retiming))
    });
    bar.finish_and_clear();
    let (file, retiming) =
        retimed.map_err(|failure| with_flags(failure, RetimeOptions::shape()))?;
    output.iter().try_for_each(|output| output.write(&file))?;
    answer(&arguments.answer, &retiming, report::retiming)?;
    match (&arguments.output, arguments.answer.json) {
        (_, true) => Ok(()),
        (Some(path), _) if input.is_sumo() => {
            print(&format!("\nLoad {} in SUMO as the last additional file.\n", path.display()))
        }
        (Some(path), _) => print(&format!("\nWrote {}.\n", path.display())),
        (None, _) => print("\nNothing was written. Name a file with -o.\n"),
    }
}

/// The first Ctrl-C ends the search, and a second the process.
fn cancel_on_interrupt() -> Cancel {
    const INTERRUPTED: i32 = 130;
    let cancel = Cancel::default();
    let watched = cancel.clone();
    std::thread::spawn(move || {
        let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_all().build() else {
            return;
        };
        if runtime.block_on(tokio::signal::ctrl_c()).is_ok() {
            watched.request();
            let _ = runtime.block_on(tokio::signal::ctrl_c());
            std::process::exit(INTERRUPTED);
        }
    });
    cancel
}

pub fn convert(arguments: &ConvertArguments) -> Result<(), Failure> {
    let (input, path) = (Input::read(&arguments.input)?, arguments.output.as_path());
    let is_config = path.extension().is_some_and(|ending| ending == "sumocfg");
    let stem = path
        .file_stem()
        .filter(|_| is_config)
        .map_or("street".into(), |stem| stem.to_string_lossy());
    let converted = input.with_street(|opened| match arguments.to {
        Target::Street => Ok(opened.street.into_converted()),
        Target::Sumo => Ok(sumo::write_scenario(opened.street.scene()?, &stem)),
    })?;
    let directory = if is_config { path.parent().unwrap_or(Path::new("")) } else { path };
    let mut files: Vec<(PathBuf, Vec<u8>)> = converted
        .files
        .into_iter()
        .map(|file| (directory.join(file.name), file.text.into()))
        .collect();
    if !files.is_empty() && !is_config {
        std::fs::create_dir_all(path).map_err(|error| {
            format!(
                "cannot make the directory {}: {}. Name a directory or a .sumocfg file.",
                path.display(),
                error.kind()
            )
        })?;
    }
    files.extend(converted.street.map(|street| (path.to_owned(), document_text(&street))));
    let outputs: Vec<Output> =
        files.iter().map(|(path, _)| Output::check(path)).collect::<Result<_, _>>()?;
    outputs.iter().try_for_each(|output| input.keep_from(output))?;
    outputs.iter().zip(&files).try_for_each(|(output, (_, bytes))| output.write(bytes))?;
    let written: String =
        files.iter().map(|(path, _)| format!("Wrote {}.\n", path.display())).collect();
    print(&(warnings(&converted.warnings, arguments.verbose) + &written))
}
