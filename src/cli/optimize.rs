//! `platoon optimize`: read a file, search each network in it, and write the file back retimed.

use std::path::Path;
use std::process::Command;

use super::files::Output;
use super::flags::OptimizeArguments as Arguments;
use super::input::Input;
use super::progress::{search_bar, show_search};
use super::{Failure, print, report};
use crate::api::network::{NetworkAnswer, NetworkDocument, Optimization, Progress, Watch};
use crate::api::street::exchange::NewOffsets;
use crate::api::warning::WarningCode;
use crate::api::{self, Draft, Problem};
use crate::formats::document;
use crate::formats::street::Source;
use crate::formats::sumo::Scenario;

struct Retimed {
    file: Vec<u8>,
    report: String,
    has_offsets: bool,
    has_gain: bool,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let input = Input::read(&arguments.input)?;
    let sumo_path = input
        .is_sumo()
        .then(|| arguments.output.as_deref().unwrap_or(Path::new("tlsOffsets.add.xml")));
    let output = sumo_path.or(arguments.output.as_deref()).map(Output::check).transpose()?;
    output.iter().filter(|_| input.is_sumo()).try_for_each(|output| input.keep_from(output))?;

    let retimed = input
        .json()
        .map_or_else(|| retime_groups(&input, arguments), |json| retime_document(json, arguments));
    let Retimed { file, report, has_offsets, has_gain } =
        retimed.map_err(|problem| input.blame(&problem))?;
    output
        .filter(|_| has_offsets || !input.is_sumo())
        .map(|output| output.write(&file))
        .transpose()?;
    print(&report)?;
    if !has_offsets {
        return Err("no offset was changed, for the reason above.".into());
    }
    if has_gain {
        print(
            "\nThe gain is the profile model's estimate. platoon retime checks a plan on single vehicles, and can change cycle and splits too.\n",
        )?;
    }
    let Some(path) = sumo_path else { return Ok(()) };
    print(&format!("\nLoad {} in SUMO as the last additional file.\n", path.display()))?;
    if arguments.evaluate {
        input.with_source(|source| {
            if let Source::Sumo(scenario) = source { simulate(scenario, path) } else { Ok(()) }
        })
    } else {
        Ok(())
    }
}

fn retime_document(original: &[u8], arguments: &Arguments) -> Result<Retimed, Problem> {
    let (document, answer) = search(api::read(original)?, arguments)?;
    let mut report = report::before_and_after(&document, &answer, arguments.verbose);
    if arguments.input.reading.is_used() {
        report += "Warning: The flags for reading UTDF and SUMO files do not apply to a network document.\n";
    }
    Ok(Retimed {
        file: document::retime(original, &answer.signals)?,
        report,
        has_offsets: true,
        has_gain: true,
    })
}

/// Searches every imported group.
fn retime_groups(input: &Input, arguments: &Arguments) -> Result<Retimed, Problem> {
    let imported = input.import()?;
    let searched = imported.networks.iter().map(|network| search(Draft::of(network)?, arguments));
    let mut searched: Vec<(NetworkDocument, NetworkAnswer)> = searched.collect::<Result<_, _>>()?;
    let mut offsets = NewOffsets::default();
    searched
        .iter()
        .flat_map(|(_, answer)| &answer.signals)
        .for_each(|signal| offsets.set(&signal.id, signal.offset_s));
    let mut exported = input.export(&offsets)?;

    let mut report = String::new();
    if let Some([before_s, after_s]) = worse_for_vehicles(input, &searched, &exported.file) {
        let in_force = searched.drain(..).flat_map(|(document, _)| document.signals);
        in_force.for_each(|signal| offsets.set(&signal.id, signal.offset_s));
        exported = input.export(&offsets)?;
        report = format!(
            "The offsets in force are kept, and written. Under the profile model's best, simulated vehicles would lose {after_s:.1} s each instead of {before_s:.1} s.\n\n"
        );
    }
    let has_gain = !searched.is_empty();
    for (document, mut answer) in searched {
        // As written: a signal on a half cycle has its offset within that.
        answer.signals.iter_mut().for_each(|signal| {
            signal.offset_s = exported.offsets.get(&signal.id).unwrap_or(signal.offset_s)
        });
        report += &(report::before_and_after(&document, &answer, arguments.verbose) + "\n");
    }
    report += "About the file\n";
    report.extend(imported.period.map(|period| super::street::period(period) + "\n"));
    report += &report::warnings(&imported.warnings, arguments.verbose);
    Ok(Retimed {
        file: exported.file,
        report,
        has_offsets: !imported.networks.is_empty(),
        has_gain,
    })
}

/// For SUMO, the loss before and after, if it clearly grows. The profile model lets a platoon's
/// head run ahead on a long link, and SUMO's drivers do not.
fn worse_for_vehicles(
    input: &Input,
    searched: &[(NetworkDocument, NetworkAnswer)],
    plan: &[u8],
) -> Option<[f64; 2]> {
    /// Beyond this, the runs would take longer than the search.
    const MOST_SIGNALS: usize = 50;
    let signals: usize = searched.iter().map(|(_, answer)| answer.signals.len()).sum();
    // Over capacity, one turn's queue decides the loss, and the runs are no better a guide.
    let mut warnings = searched.iter().flat_map(|(_, answer)| &answer.warnings);
    let is_overloaded = warnings.any(|warning| warning.code == WarningCode::OverCapacity);
    if is_overloaded || !(1..=MOST_SIGNALS).contains(&signals) {
        return None;
    }
    let (before, after) = (input.simulated_loss_s(None)?, input.simulated_loss_s(Some(plan))?);
    (after.low > before.high).then_some([before.mean, after.mean])
}

/// Runs one search, with a progress bar if standard error is a terminal.
fn search(
    mut draft: Draft<NetworkDocument>,
    arguments: &Arguments,
) -> Result<(NetworkDocument, NetworkAnswer), Problem> {
    draft.override_search(arguments.search.options());
    let optimization = Optimization::prepare(draft)?;

    let bar = search_bar();
    let show = |progress: Progress| {
        show_search(
            &bar,
            progress.fraction_done,
            format!("best index so far {:.1}", progress.performance_index),
        );
    };
    let (answer, checked) =
        optimization.run(Watch { stop: None, on_progress: (!bar.is_hidden()).then_some(&show) });
    bar.finish_and_clear();
    Ok((checked.document, answer))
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
