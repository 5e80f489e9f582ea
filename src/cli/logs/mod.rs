//! The commands that take controller logs.

mod report;

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::files::{self, Output};
use super::flags::{LogChoice, LogFlags, OptimizeArguments};
use super::{Failure, print, progress};
use crate::api::progression::{
    ComparisonOptions, LogNetworkOptions, Logs, ProgressionOptions, comparison, offsets,
};
use crate::api::written::pretty;
use crate::api::{self, Cancel, Problem, Request, limits};
use crate::formats::{self, field::events::Gathering};
use crate::render::Picture;

#[derive(clap::Args)]
pub struct CompareArguments {
    /// The logs from before the change; or with --change-at, from both sides of it
    #[arg(long, value_name = "LOG", num_args = 1.., required = true)]
    events: Vec<PathBuf>,
    /// The logs from after it
    #[arg(long, value_name = "LOG", num_args = 1.., required_unless_present = "change_at", conflicts_with = "change_at")]
    after: Vec<PathBuf>,
    /// When the change was made, such as 2024-05-14T12:00
    #[arg(long, value_name = "TIME")]
    change_at: Option<String>,
    /// The table of the detectors
    #[arg(long, value_name = "TABLE")]
    detectors: PathBuf,
    /// Draw the Purdue diagrams here, side by side
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT.svg")]
    output: Option<PathBuf>,
    /// Print the answer of /v1/progression/compare instead of a table
    #[arg(long)]
    json: bool,
    /// Name every signal that a warning concerns
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    choice: LogChoice,
}

impl LogChoice {
    /// As a route's query, with one more option.
    fn options<T: Request>(&self, another: (&str, Option<String>)) -> Result<T, Failure> {
        let flags = [("hours", self.hours.clone()), ("dates", self.dates.clone()), another];
        let flags = flags.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
        api::read_options(flags.chain(self.with.clone()).collect()).map_err(failure)
    }
}

/// A route's options have no flags of their own.
fn failure(problem: Problem) -> Failure {
    let text = problem.to_string();
    let names_option = ["_column", "_kmh", "_order", "units="].iter().any(|end| text.contains(end));
    if names_option { format!("{text}\nGive such an option as --with NAME=VALUE.") } else { text }
}

impl LogFlags {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.events.iter().chain(&self.detectors)
    }

    pub fn study<T>(
        &self,
        job: impl FnOnce(Logs, &LogNetworkOptions, &Cancel) -> Result<T, Problem>,
    ) -> Result<T, Failure> {
        let options: LogNetworkOptions =
            self.choice.options(("plan", self.plan.map(|plan| plan.to_string())))?;
        let detectors =
            self.detectors.as_deref().ok_or("give the detector table with --detectors.")?;
        let logs = read(&self.events, detectors, &options.of_files())?;
        working("Fitting the links", || job(logs, &options, &Cancel::default()))
    }
}

/// With a progress bar if standard error is a terminal.
fn read(
    paths: &[PathBuf],
    detectors: &Path,
    options: &ProgressionOptions,
) -> Result<Logs, Failure> {
    let (name, bytes) =
        (detectors.display().to_string(), files::read(detectors, limits::TABLE_BYTES)?);
    let mut gathering =
        Gathering::new(formats::File { name: &name, bytes: &bytes }, options).map_err(failure)?;
    let cannot_read = |path: &Path, error| format!("cannot read {}: {error}", path.display());
    let size = |path: &PathBuf| {
        path.metadata().map(|file| file.len()).map_err(|error| cannot_read(path, error))
    };
    let bar = progress::bar("Reading", paths.iter().map(size).sum::<Result<_, _>>()?, "bytes");
    for path in paths {
        let file = File::open(path).map_err(|error| cannot_read(path, error))?;
        let stream = BufReader::with_capacity(1 << 20, bar.wrap_read(file));
        gathering.add_stream(&path.display().to_string(), stream).map_err(failure)?;
    }
    gathering.finish().map_err(failure)
}

fn working<T>(doing: &'static str, job: impl FnOnce() -> Result<T, Problem>) -> Result<T, Failure> {
    let spinner = ProgressBar::new_spinner().with_message(doing);
    spinner.enable_steady_tick(std::time::Duration::from_millis(120));
    let outcome = job();
    spinner.finish_and_clear();
    outcome.map_err(failure)
}

/// One that can be written, and is none of the inputs.
pub fn output<'a>(
    path: Option<&Path>,
    inputs: impl Iterator<Item = &'a PathBuf>,
) -> Result<Option<Output>, Failure> {
    let output = path.map(Output::check).transpose()?;
    output.as_ref().map(|output| output.keep(inputs.map(PathBuf::as_path))).transpose()?;
    Ok(output)
}

pub fn optimize(arguments: &OptimizeArguments) -> Result<(), Failure> {
    let [network, fits] = [&arguments.output, &arguments.fits]
        .map(|path| output(path.as_deref(), arguments.logs.paths()));
    let (network, fits, search) = (network?, fits?, arguments.search.0);
    let answer = arguments
        .logs
        .study(|logs, options, stop| offsets::optimize(logs, options, search, stop))?;
    network.map(|output| output.write(pretty(&answer.network).as_bytes())).transpose()?;
    fits.map(|output| output.write(answer.to_svg().as_bytes())).transpose()?;
    print(&if arguments.json { pretty(&answer) } else { report::moves(&answer, arguments.verbose) })
}

pub fn compare(arguments: &CompareArguments) -> Result<(), Failure> {
    let CompareArguments { events, after, detectors, .. } = arguments;
    let picture =
        output(arguments.output.as_deref(), events.iter().chain(after).chain([detectors]))?;
    let options: ComparisonOptions =
        arguments.choice.options(("change_at", arguments.change_at.clone()))?;
    let read = |paths: &[PathBuf]| read(paths, detectors, &options.of_files());
    let (before, after) = (read(events)?, (!after.is_empty()).then(|| read(after)).transpose()?);
    let answer =
        working("Comparing", || comparison::compare(before, after, &options, &Cancel::default()))?;
    picture.map(|output| output.write(answer.to_svg().as_bytes())).transpose()?;
    print(&if arguments.json {
        pretty(&answer)
    } else {
        report::comparison(&answer, arguments.verbose)
    })
}
