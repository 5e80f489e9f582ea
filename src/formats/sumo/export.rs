//! Writes offsets or whole programs as an additional file, to be loaded after those that it retimes.

use indexmap::IndexMap;

use super::Scenario;
use super::controllers::{Signal, USUAL_GAP_S};
use super::import::{Reading, Running};
use super::programs::{Phase, Program, Programs};
use super::writer::{Tag, Xml};
use crate::api::street::TimingSheet;
use crate::api::street::document::{Control, Period};
use crate::api::street::exchange::{NewOffsets, SumoOptions};
use crate::api::{Cancel, Problem, tidy};
use crate::formats::{Exported, among, wrap_s};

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

    let mut written = NewOffsets::default();
    let text = Xml::document(Tag::new("additional"), |xml| {
        for (id, signal) in &signals {
            let Some(wanted_s) = offsets.get(id) else { continue };
            written.set(id, write_offset(xml, signal, wanted_s, &reading.programs));
        }
    });
    Ok(Exported { file: text.into(), offsets: written })
}

/// Returns the offset as written.
fn write_offset(xml: &mut Xml, signal: &Signal, wanted_s: f64, known: &Programs) -> f64 {
    let (program, controller) = (&signal.program, &signal.controller);
    let cycle_s: f64 = controller.phases.iter().map(|phase| phase.split_s).sum();
    let offset_s =
        if controller.program.is_some() { wrap_s(wanted_s, cycle_s) } else { tidy(wanted_s) };
    // SUMO keeps to a new offset only in a static program whose phases run in their order.
    let is_in_order = signal.places.iter().copied().eq(0..program.phases.len());
    if program.kind == "static" && !program.states("earliestEnd") && is_in_order {
        let tag = Tag::new("tlLogic").with("id", &program.signal);
        xml.leaf(tag.with("programID", &program.id).with("offset", offset_s));
    } else {
        let is_fixed = controller.control.is_none();
        write_program(xml, Program { offset_s, ..repeating(signal, is_fixed) }, known);
    }
    offset_s
}

/// The sheets are those of the street that was imported with `running`.
pub fn write_plan(running: &Running, timings: &[TimingSheet]) -> Vec<u8> {
    let text = Xml::document(Tag::new("additional"), |xml| {
        for timing in timings {
            let Some(signal) = running.signals.get(&timing.id) else { continue };
            let is_plain =
                signal.program.kind == "static" && running.programs.timetable(&timing.id).is_none();
            if is_plain || timing.changes.is_any() {
                write_program(xml, retimed(signal, timing), &running.programs);
            }
        }
    });
    text.into()
}

/// The program's phases that repeat, in the order in which they run.
fn repeating(signal: &Signal, is_fixed: bool) -> Program {
    let mut program = signal.program.clone();
    if signal.controller.program.is_some() {
        program.phases =
            signal.places.iter().map(|&place| signal.program.phases[place].clone()).collect();
        // Even a static program would hold its first phase until its earliest end.
        let dropped = if is_fixed { "next earliestEnd latestEnd" } else { "next" };
        for phase in &mut program.phases {
            phase.attributes.retain(|name, _| !among(name, dropped));
        }
        if is_fixed {
            (program.kind, program.parameters) = ("static".into(), IndexMap::new());
        }
    }
    program
}

fn retimed(signal: &Signal, timing: &TimingSheet) -> Program {
    let mut program = Program {
        offset_s: timing.offset_s,
        ..repeating(signal, timing.control == Control::FixedTime)
    };
    let (mut parameters, is_actuated) = (Vec::new(), timing.control == Control::Actuated);
    for (step, (&place, old)) in signal.places.iter().zip(&signal.controller.phases).enumerate() {
        let Some(new) = timing.phases.iter().find(|phase| phase.id == old.id) else { continue };
        if signal.controller.program.is_none() {
            let green_s = tidy(new.split_s - new.yellow_s - new.all_red_s);
            program.phases[place].attributes.insert("maxDur".into(), green_s.to_string());
            continue;
        }
        let phase = &mut program.phases[step];
        phase.duration_s = new.split_s;
        for (name, old_s, new_s) in [
            ("minDur", old.min_green_s, new.min_green_s),
            ("maxDur", old.max_green_s, new.max_green_s),
        ] {
            if let Some(time_s) = new_s.filter(|_| is_actuated || new_s != old_s) {
                phase.attributes.insert(name.to_owned(), time_s.to_string());
            }
        }
        if is_actuated && new.passage_s != old.passage_s.unwrap_or(USUAL_GAP_S) {
            parameters.push(("max-gap", new.passage_s.to_string()));
        }
    }
    if signal.controller.program.is_none() && !is_actuated {
        parameters.push(("coordinate-mode", "true".into()));
        parameters.push(("total-cycle-length", timing.cycle_s.to_string()));
        if timing.control == Control::FixedTime {
            let ids: Vec<&str> = timing.phases.iter().map(|phase| phase.id.as_str()).collect();
            parameters.push(("maxRecall", ids.join(",")));
        }
    }
    program.parameters.extend(parameters.into_iter().map(|(key, value)| (key.to_owned(), value)));
    program
}

/// Under a name of its own, since SUMO lets no program be defined twice.
fn write_program(xml: &mut Xml, program: Program, known: &Programs) {
    let is_taken = |id: &String| {
        known.loaded.get(&program.signal).into_iter().flatten().any(|other| other.id == *id)
    };
    let names = std::iter::once("platoon".to_owned())
        .chain((2..).map(|number| format!("platoon-{number}")));
    let id = names.into_iter().find(|id| !is_taken(id)).unwrap_or_default();
    let tag = Tag::new("tlLogic").with("id", &program.signal).with("type", &program.kind);
    xml.parent(tag.with("programID", &id).with("offset", program.offset_s), |xml| {
        for Phase { duration_s, state, attributes } in &program.phases {
            let tag = Tag::new("phase").with("duration", duration_s).with("state", state);
            xml.leaf(attributes.iter().fold(tag, |tag, (name, value)| tag.with(name, value)));
        }
        for (key, value) in &program.parameters {
            xml.leaf(Tag::new("param").with("key", key).with("value", value));
        }
    });
    // A second timetable names the new program. It switches a millisecond later, to have the last word.
    let Some(timetable) = known.timetable(&program.signal) else { return };
    let new = |old: &str| if old == program.id { id.clone() } else { old.to_owned() };
    let name = format!("{id}-{}", program.signal);
    let tag = Tag::new("WAUT").with("id", &name).with("refTime", timetable.reference_s);
    let tag = tag.with("startProg", new(&timetable.first)).with_some("period", timetable.period_s);
    xml.parent(tag, |xml| {
        for (time_s, to) in &timetable.switches {
            xml.leaf(Tag::new("wautSwitch").with("time", tidy(time_s + 1e-3)).with("to", new(to)));
        }
    });
    xml.leaf(Tag::new("wautJunction").with("wautID", name).with("junctionID", &program.signal));
}
