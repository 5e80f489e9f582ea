//! `platoon optimize`: read a file, search each network in it, and write the file back retimed.

use std::path::{Path, PathBuf};
use std::process::Command;

use indicatif::{ProgressBar, ProgressStyle};

use super::files::{self, Output};
use super::flags::Arguments;
use super::{Failure, print, report};
use crate::api::exchange::{Imported, NewOffsets, SumoOptions, UtdfOptions};
use crate::api::network::{NetworkAnswer, NetworkDocument, Optimization, Progress, Watch};
use crate::api::{self, Draft, Problem, limits};
use crate::formats::sumo::{self, Scenario};
use crate::formats::{Exported, File, document, utdf};

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let (Some(path), None) = (&arguments.file, &arguments.sumo.net_file) else {
        return retime_sumo(arguments);
    };
    let original = files::read(path, limits::BODY_BYTES)?;
    let output = arguments.output.as_deref().map(Output::check).transpose()?;
    let retimed = if document::is_json(&original) {
        retime_document(&original, arguments)
    } else {
        retime_utdf(&original, arguments)
    };
    let (file, report) = retimed.map_err(|problem| format!("{}: {problem}", path.display()))?;
    output.map(|output| output.write(&file)).transpose()?;
    print(&report)
}

fn retime_document(original: &[u8], arguments: &Arguments) -> Result<(Vec<u8>, String), Problem> {
    let (document, answer) = search(api::read(original)?, arguments)?;
    let mut report = report::before_and_after(&document, &answer, arguments.verbose);
    if arguments.reading.is_used() {
        report += "Warning: The flags for reading UTDF and SUMO files do not apply to a network document.\n";
    }
    Ok((document::retime(original, &answer.signals)?, report))
}

fn retime_utdf(original: &[u8], arguments: &Arguments) -> Result<(Vec<u8>, String), Problem> {
    let flags = &arguments.reading;
    let options = UtdfOptions {
        travel_time_spread: flags.travel_time_spread,
        speed_factor: flags.speed_factor,
        keep_locked: Some(flags.keep_locked),
    };
    retime_groups(utdf::import(original, options)?, arguments, |offsets| {
        utdf::export(original, offsets)
    })
}

fn retime_sumo(arguments: &Arguments) -> Result<(), Failure> {
    let (flags, reading) = (&arguments.sumo, &arguments.reading);
    let paths = || flags.net_file.iter().chain(&flags.additional_file).chain(&flags.route_file);
    let read =
        |path: &PathBuf| Ok((path.display().to_string(), files::read(path, limits::SUMO_BYTES)?));
    let contents: Vec<(String, Vec<u8>)> = paths().map(read).collect::<Result<_, Failure>>()?;
    let files: Vec<File> = contents.iter().map(|(name, bytes)| File { name, bytes }).collect();
    let (additional, routes) = files[1..].split_at(flags.additional_file.len());
    let scenario = Scenario { net: files[0], routes, additional };

    let output_path = arguments.output.as_deref().unwrap_or(Path::new("tlsOffsets.add.xml"));
    let output = Output::check(output_path)?;
    if let Some(input) = paths().find(|input| output.is(input)) {
        return Err(format!(
            "{} is an input, and the output holds only offsets. Name another file with -o.",
            input.display()
        ));
    }
    let options = SumoOptions {
        travel_time_spread: reading.travel_time_spread,
        speed_factor: reading.speed_factor,
        begin_s: flags.begin_s,
        end_s: flags.end_s,
    };
    let (file, report) = sumo::import(scenario, options)
        .and_then(|imported| {
            retime_groups(imported, arguments, |offsets| sumo::export(scenario, offsets))
        })
        .map_err(|problem| problem.to_string())?;
    output.write(&file)?;
    print(&format!(
        "{report}\nLoad {} in SUMO as the last additional file.\n",
        output_path.display()
    ))?;
    if flags.evaluate { simulate(scenario, output_path) } else { Ok(()) }
}

/// Searches every imported group. Returns the file to write, and the report.
fn retime_groups(
    imported: Imported,
    arguments: &Arguments,
    export: impl FnOnce(&NewOffsets) -> Result<Exported, Problem>,
) -> Result<(Vec<u8>, String), Problem> {
    let searched = imported.networks.iter().map(|network| search(Draft::of(network)?, arguments));
    let searched: Vec<(NetworkDocument, NetworkAnswer)> = searched.collect::<Result<_, _>>()?;
    let mut offsets = NewOffsets::default();
    searched
        .iter()
        .flat_map(|(_, answer)| &answer.signals)
        .for_each(|signal| offsets.set(&signal.id, signal.offset_s));
    let exported = export(&offsets)?;

    let mut report = String::new();
    for (document, mut answer) in searched {
        // As written: a signal on a half cycle has its offset within that.
        answer.signals.iter_mut().for_each(|signal| {
            signal.offset_s = exported.offsets.get(&signal.id).unwrap_or(signal.offset_s)
        });
        report += &(report::before_and_after(&document, &answer, arguments.verbose) + "\n");
    }
    Ok((
        exported.file,
        report + "About the file\n" + &report::warnings(&imported.warnings, arguments.verbose),
    ))
}

/// Runs one search, with a progress bar if standard error is a terminal.
fn search(
    mut draft: Draft<NetworkDocument>,
    arguments: &Arguments,
) -> Result<(NetworkDocument, NetworkAnswer), Problem> {
    const TICKS: f64 = 1000.0;
    draft.override_search(arguments.search.options());
    let optimization = Optimization::prepare(draft)?;
    let document = optimization.document().clone();
    let style = ProgressStyle::with_template("Searching {bar:30} {percent:>3} %  {msg}");
    let bar = ProgressBar::new(TICKS as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let show = |progress: Progress| {
        bar.set_position((progress.fraction_done * TICKS) as u64);
        bar.set_message(format!("best index so far {:.1}", progress.performance_index));
    };
    let answer = optimization
        .run(Watch { cancelled: None, on_progress: (!bar.is_hidden()).then_some(&show) });
    bar.finish_and_clear();
    Ok((document, answer))
}

fn simulate(scenario: Scenario, offsets: &Path) -> Result<(), Failure> {
    let in_home =
        std::env::var_os("SUMO_HOME").map(|home| Path::new(&home).join("bin").join("sumo"));
    let program = in_home
        .filter(|path| path.with_extension(std::env::consts::EXE_EXTENSION).exists())
        .unwrap_or_else(|| "sumo".into());
    let offsets = offsets.display().to_string();
    let routes: Vec<&str> = scenario.routes.iter().map(|file| file.name).collect();
    let additional: Vec<&str> =
        scenario.additional.iter().map(|file| file.name).chain([offsets.as_str()]).collect();
    let status = Command::new(program)
        .args(["-n", scenario.net.name, "-r", &routes.join(","), "-a", &additional.join(",")])
        .args(["--verbose", "--no-step-log", "--duration-log.statistics"])
        .status()
        .map_err(|error| format!("the offsets are written, but sumo cannot be run: {error}. Put it on PATH, or set SUMO_HOME."))?;
    if status.success() {
        Ok(())
    } else {
        Err(format!("the offsets are written, but sumo ended with {status}"))
    }
}
