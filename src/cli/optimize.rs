//! `platoon optimize`: read a file, search each network in it, and write the file back retimed.

use std::path::Path;
use std::process::Command;

use super::files::Output;
use super::flags::OptimizeArguments as Arguments;
use super::input::Input;
use super::progress::{search_bar, show_search};
use super::{Failure, print, report};
use crate::api::network::{OnProgress, Progress};
use crate::api::street::SimulatedGain;
use crate::api::street::offsets::{LEAST_CLEAR_GAIN, SearchedGroup, StreetOffsets};
use crate::api::warning::{Warning, WarningCode};
use crate::api::written::pretty;
use crate::api::{self, Cancel, Problem};
use crate::formats::document;
use crate::formats::street::Source;
use crate::formats::sumo::Scenario;

const ONLY_AN_ESTIMATE: &str = "\nThe gain is the profile model's estimate. platoon retime checks a plan on single vehicles, and can change cycle and splits too.\n";

struct Retimed {
    file: Vec<u8>,
    /// Tables, or JSON.
    text: String,
    has_offsets: bool,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let input = Input::read(&arguments.input)?;
    let sumo_path = input
        .is_sumo()
        .then(|| arguments.output.as_deref().unwrap_or(Path::new("tlsOffsets.add.xml")));
    let output = sumo_path.or(arguments.output.as_deref()).map(Output::check).transpose()?;
    output.iter().filter(|_| input.is_sumo()).try_for_each(|output| input.keep_from(output))?;

    let bar = search_bar();
    let show = |Progress { fraction_done, performance_index, .. }| {
        show_search(&bar, fraction_done, format!("best index so far {performance_index:.1}"));
    };
    let show: OnProgress = (!bar.is_hidden()).then_some(&show);
    let retimed = match input.json() {
        Some(json) => retime_network(json, arguments, show),
        None => retime_street(&input, arguments, show),
    };
    bar.finish_and_clear();
    let Retimed { file, text, has_offsets } = retimed.map_err(|problem| input.blame(&problem))?;
    output
        .filter(|_| has_offsets || !input.is_sumo())
        .map(|output| output.write(&file))
        .transpose()?;
    print(&text)?;
    if !has_offsets {
        return Err("no offset was changed, for the reason above.".into());
    }
    let Some(path) = sumo_path.filter(|_| !arguments.json) else { return Ok(()) };
    print(&format!("\nLoad {} in SUMO as the last additional file.\n", path.display()))?;
    input.with_source(|source| match source {
        Source::Sumo(scenario) if arguments.evaluate => simulate(scenario, path),
        _ => Ok(()),
    })
}

fn retime_network(
    json: &[u8],
    arguments: &Arguments,
    show: OnProgress,
) -> Result<Retimed, Problem> {
    let (draft, options) = (api::read(json)?, arguments.search.0);
    let SearchedGroup { network, best } =
        SearchedGroup::search(draft, options, &Cancel::default(), show)?;
    let unused =
        "Warning: The flags for reading UTDF and SUMO files do not apply to a network document.\n";
    let unused = if arguments.input.reading.is_used() { unused } else { "" };
    let text = if arguments.json {
        eprint!("{unused}");
        pretty(&best)
    } else {
        report::before_and_after(&network, &best, arguments.verbose) + unused + ONLY_AN_ESTIMATE
    };
    Ok(Retimed { file: document::retime(json, &best.signals)?, text, has_offsets: true })
}

fn retime_street(
    input: &Input,
    arguments: &Arguments,
    show: OnProgress,
) -> Result<Retimed, Problem> {
    let (answer, file) = input.with_source(|source| {
        source.optimize(input.options(), arguments.search.0, &Cancel::default(), show)
    })?;
    let text = if arguments.json { pretty(&answer) } else { tables(&answer, arguments.verbose) };
    Ok(Retimed { file, text, has_offsets: !answer.groups.is_empty() })
}

fn tables(answer: &StreetOffsets, in_full: bool) -> String {
    let group = |SearchedGroup { network, best }: &SearchedGroup| match (
        answer.kept_offsets_in_force,
        in_full,
    ) {
        (true, false) if best.warnings.is_empty() => String::new(),
        (true, false) => format!(
            "{}, under the offsets that were not taken\n{}\n",
            network.name.as_deref().unwrap_or_default(),
            report::warnings(&best.warnings, false)
        ),
        (true, true) => format!("Not taken: {}\n", report::before_and_after(network, best, true)),
        (false, _) => report::before_and_after(network, best, in_full) + "\n",
    };
    let (untried, of_file): (Vec<Warning>, Vec<Warning>) = answer
        .warnings
        .iter()
        .cloned()
        .partition(|warning| warning.code == WarningCode::OffsetsNotSimulated);
    let mut text: String = answer.groups.iter().map(group).collect();
    text.extend(answer.simulated.map(|simulated| verdict(simulated, answer.kept_offsets_in_force)));
    text.extend(untried.iter().map(|warning| format!("Warning: {}\n\n", warning.message)));
    text += "About the file\n";
    text.extend(answer.period.map(|period| super::street::period(period) + "\n"));
    text + &report::warnings(&of_file, in_full)
}

fn verdict(
    SimulatedGain { before_loss_s, after_loss_s, gain_s, .. }: SimulatedGain,
    is_kept: bool,
) -> String {
    let losses = format!(
        "{:.1} s each instead of {:.1} s (95 %: a gain of {:.1} to {:.1} s)",
        after_loss_s.mean, before_loss_s.mean, gain_s.low, gain_s.high
    );
    if !is_kept {
        return format!("Under the new offsets, simulated vehicles lose {losses}.\n\n");
    }
    let reason = match (gain_s.low, gain_s.high) == (0.0, 0.0) {
        true => "The search found none that are better.".into(),
        false => format!(
            "Under the best found, simulated vehicles would lose {losses}. New offsets must save over {:.0} % of the loss, and beyond chance.",
            100.0 * LEAST_CLEAR_GAIN
        ),
    };
    format!(
        "The offsets in force are kept. {reason} platoon retime can change cycle and splits too.\n\n"
    )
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
        .args(scenario.config.iter().flat_map(|config| ["-c", config.name]))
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
