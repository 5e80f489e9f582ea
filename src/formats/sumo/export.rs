//! Writes offsets or whole programs as an additional file, to be loaded after those that it retimes.

use std::fmt::Write;

use indexmap::IndexMap;
use quick_xml::escape::escape;

use super::Scenario;
use super::controllers::Signal;
use super::import::{Reading, Running};
use super::programs::{Program, Programs};
use crate::api::street::TimingSheet;
use crate::api::street::document::{Control, Period};
use crate::api::street::exchange::{NewOffsets, SumoOptions};
use crate::api::{Cancel, Problem, tidy};
use crate::formats::Exported;

const OPENING: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<additional>\n";
const CLOSING: &str = "</additional>\n";

/// The route files are read only where a timetable makes the period matter.
pub fn export(
    scenario: Scenario,
    options: SumoOptions,
    offsets: &NewOffsets,
    cancel: &Cancel,
) -> Result<Exported, Problem> {
    let mut reading = Reading::new(Scenario { routes: &[], ..scenario }, options, cancel)?;
    let begin_s = reading.programs.begin_s;
    let mut period = Period { begin_s, end_s: options.end_s.unwrap_or(begin_s + 1.0) };
    if reading.programs.has_timetables() && !scenario.routes.is_empty() {
        reading = Reading::new(scenario, options, cancel)?;
        period = reading.take_routes(options)?.1;
    }
    let signals = reading.signals(period);
    offsets.check_ids(signals.keys().map(String::as_str))?;

    let (mut text, mut written) = (String::from(OPENING), NewOffsets::default());
    for (signal, offset_s) in
        signals.iter().filter_map(|(id, signal)| Some((signal, offsets.get(id)?)))
    {
        let (program, controller) = (&signal.program, &signal.controller);
        let cycle_s: f64 = controller.phases.iter().map(|phase| phase.split_s).sum();
        let offset_s = if controller.program.is_some() {
            tidy(offset_s.rem_euclid(cycle_s)) % cycle_s
        } else {
            tidy(offset_s)
        };
        written.set(&program.signal, offset_s);
        // SUMO keeps to a new offset only in a static program whose phases run in their order.
        let has_windows = program.phases.iter().any(|own| own.seconds("earliestEnd").is_some());
        if program.kind == "static"
            && !has_windows
            && signal.places.iter().copied().eq(0..program.phases.len())
        {
            let (signal, id) = (escape(&program.signal), escape(&program.id));
            text += &format!(
                "    <tlLogic id=\"{signal}\" programID=\"{id}\" offset=\"{offset_s}\"/>\n"
            );
        } else {
            let is_fixed = controller.control.is_none();
            write_program(
                &mut text,
                Program { offset_s, ..repeating(signal, is_fixed) },
                &reading.programs,
            );
        }
    }
    Ok(Exported { file: (text + CLOSING).into(), offsets: written })
}

/// The sheets are those of the street that was imported with `running`.
pub fn write_plan(running: &Running, timings: &[TimingSheet]) -> Vec<u8> {
    let mut text = String::from(OPENING);
    for (timing, signal) in
        timings.iter().filter_map(|timing| Some((timing, running.signals.get(&timing.id)?)))
    {
        let is_plain =
            signal.program.kind == "static" && running.programs.timetable(&timing.id).is_none();
        if is_plain || timing.changes.is_any() {
            write_program(&mut text, retimed(signal, timing), &running.programs);
        }
    }
    (text + CLOSING).into()
}

/// The program's phases that repeat, in the order in which they run.
fn repeating(signal: &Signal, is_fixed: bool) -> Program {
    let mut program = signal.program.clone();
    if signal.controller.program.is_some() {
        program.phases =
            signal.places.iter().map(|&place| signal.program.phases[place].clone()).collect();
        program.phases.iter_mut().for_each(|phase| drop(phase.attributes.shift_remove("next")));
        if is_fixed {
            (program.kind, program.parameters) = ("static".into(), IndexMap::new());
            // Even a static program would hold its first phase until its earliest end.
            for phase in &mut program.phases {
                phase
                    .attributes
                    .retain(|name, _| !["earliestEnd", "latestEnd"].contains(&name.as_str()));
            }
        }
    }
    program
}

fn retimed(signal: &Signal, timing: &TimingSheet) -> Program {
    let mut program = Program {
        offset_s: timing.offset_s,
        ..repeating(signal, timing.control == Control::FixedTime)
    };
    let mut parameters = Vec::new();
    for (step, (&place, own)) in signal.places.iter().zip(&signal.controller.phases).enumerate() {
        let Some(new) = timing.phases.iter().find(|phase| phase.id == own.id) else { continue };
        if signal.controller.program.is_none() {
            program.phases[place].attributes.insert(
                "maxDur".into(),
                tidy(new.split_s - new.yellow_s - new.all_red_s).to_string(),
            );
            continue;
        }
        let phase = &mut program.phases[step];
        phase.duration_s = new.split_s;
        for (name, old_s, new_s) in [
            ("minDur", own.min_green_s, new.min_green_s),
            ("maxDur", own.max_green_s, new.max_green_s),
        ] {
            phase.attributes.extend(
                new_s
                    .filter(|_| timing.control == Control::Actuated || new_s != old_s)
                    .map(|time_s| (name.to_owned(), time_s.to_string())),
            );
        }
        if timing.control == Control::Actuated && new.passage_s != own.passage_s.unwrap_or(3.0) {
            parameters.push(("max-gap", new.passage_s.to_string()));
        }
    }
    if signal.controller.program.is_none() && timing.control != Control::Actuated {
        let names = |ids: Vec<&str>| ids.join(",");
        parameters.extend([
            ("coordinate-mode", "true".into()),
            ("total-cycle-length", timing.cycle_s.to_string()),
        ]);
        parameters.extend((timing.control == Control::FixedTime).then(|| {
            ("maxRecall", names(timing.phases.iter().map(|phase| phase.id.as_str()).collect()))
        }));
    }
    program.parameters.extend(parameters.into_iter().map(|(key, value)| (key.to_owned(), value)));
    program
}

/// Under a name of its own, since SUMO lets no program be defined twice.
fn write_program(text: &mut String, program: Program, known: &Programs) {
    let is_taken = |id: &String| {
        known.loaded.get(&program.signal).into_iter().flatten().any(|other| other.id == *id)
    };
    let names = std::iter::once("platoon".to_owned())
        .chain((2..).map(|number| format!("platoon-{number}")));
    let (signal, id) =
        (escape(&program.signal), names.into_iter().find(|id| !is_taken(id)).unwrap_or_default());
    let _ = writeln!(
        text,
        "    <tlLogic id=\"{signal}\" type=\"{}\" programID=\"{id}\" offset=\"{}\">",
        escape(&program.kind),
        program.offset_s
    );
    for phase in &program.phases {
        let others: String = phase
            .attributes
            .iter()
            .map(|(name, value)| format!(" {name}=\"{}\"", escape(value)))
            .collect();
        let _ = writeln!(
            text,
            "        <phase duration=\"{}\" state=\"{}\"{others}/>",
            phase.duration_s, phase.state
        );
    }
    for (key, value) in &program.parameters {
        let _ =
            writeln!(text, "        <param key=\"{}\" value=\"{}\"/>", escape(key), escape(value));
    }
    *text += "    </tlLogic>\n";
    // A second timetable names the new program. It switches a millisecond later, to have the last word.
    let Some(timetable) = known.timetable(&program.signal) else { return };
    let new = |old: &str| if old == program.id { id.clone() } else { escape(old).into_owned() };
    let period =
        timetable.period_s.map(|period_s| format!(" period=\"{period_s}\"")).unwrap_or_default();
    let _ = writeln!(
        text,
        "    <WAUT id=\"{id}-{signal}\" refTime=\"{}\" startProg=\"{}\"{period}>",
        timetable.reference_s,
        new(&timetable.first)
    );
    for (time_s, to) in &timetable.switches {
        let time_s = tidy(time_s + 1e-3);
        let _ = writeln!(text, "        <wautSwitch time=\"{time_s}\" to=\"{}\"/>", new(to));
    }
    let _ = writeln!(
        text,
        "    </WAUT>\n    <wautJunction wautID=\"{id}-{signal}\" junctionID=\"{signal}\"/>"
    );
}
