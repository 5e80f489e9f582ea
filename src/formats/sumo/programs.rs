//! Signal programs (`tlLogic`), and which of them runs when (`WAUT`).

use std::collections::HashMap;

use indexmap::IndexMap;

use super::budget::{Budget, cost_of};
use super::xml::{Element, Spot, TIME_S, Visit, is_true, parse_time};
use crate::api::{Problem, limits, quoted};

const MOST_PHASES: usize = 200;
const LETTERS: &str = "ruyYgGoOs";

#[derive(Clone)]
pub struct Program {
    pub signal: String,
    pub id: String,
    pub kind: String,
    pub offset_s: f64,
    pub phases: Vec<Phase>,
    pub parameters: IndexMap<String, String>,
    /// It has conditions, assignments or functions.
    pub has_rules: bool,
}

#[derive(Clone)]
pub struct Phase {
    pub duration_s: f64,
    /// One letter for each signal head.
    pub state: String,
    /// All but those two, as they were written.
    pub attributes: IndexMap<String, String>,
}

/// A timetable of programs.
#[derive(Clone, Default)]
pub struct Timetable {
    pub first: String,
    pub reference_s: f64,
    pub period_s: Option<f64>,
    /// From the reference time.
    pub switches: Vec<(f64, String)>,
}

#[derive(Default)]
pub struct Programs {
    /// Each signal's programs as loaded. Without a timetable, the last one runs.
    pub loaded: IndexMap<String, Vec<Program>>,
    timetables: IndexMap<String, Timetable>,
    /// By signal.
    timetable_ids: HashMap<String, String>,
    reading: Option<Program>,
    /// When the simulation begins.
    pub begin_s: f64,
}

impl Phase {
    pub fn seconds(&self, name: &str) -> Option<f64> {
        parse_time(self.attributes.get(name)?)
            .filter(|time_s| *time_s >= 0.0)
            .map(|time_s| time_s.min(1e5))
    }

    /// The places of the phases that may follow it, as they were written.
    pub fn next(&self) -> impl Iterator<Item = &str> {
        self.attributes.get("next").into_iter().flat_map(|next| next.split_whitespace())
    }

    pub fn letter(&self, head: usize) -> u8 {
        self.state.as_bytes().get(head).copied().unwrap_or(b'r')
    }
}

impl Program {
    fn is_off(&self) -> bool {
        self.id == "off" || self.kind == "off"
    }
    pub fn parameter(&self, key: &str) -> Option<&str> {
        self.parameters.get(key).map(|value| value.trim())
    }

    pub fn seconds(&self, key: &str) -> Option<f64> {
        parse_time(self.parameter(key)?).filter(|time_s| (0.0..=3600.0).contains(time_s))
    }

    /// Whether some phase has a time of this name.
    pub fn states(&self, name: &str) -> bool {
        self.phases.iter().any(|phase| phase.seconds(name).is_some())
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.parameter(key).is_some_and(is_true)
    }
}

impl Timetable {
    /// In a simulation that begins at `begin_s`.
    fn program_at(&self, time_s: f64, begin_s: f64) -> &str {
        let within =
            |time_s: f64| self.period_s.map_or(time_s, |period_s| time_s.rem_euclid(period_s));
        let switches = self.switches.iter().map(|(at_s, to)| (within(self.reference_s + at_s), to));
        let latest = |before_s: f64| {
            switches
                .clone()
                .filter(|(at_s, _)| *at_s <= before_s)
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let last = latest(f64::MAX);
        // SUMO repeats a timetable only if one of its first round's switches is still to come.
        let is_spent = last.is_some_and(|(at_s, _)| at_s <= begin_s);
        let current = latest(within(time_s)).filter(|_| !is_spent);
        current
            .or(last.filter(|_| is_spent || time_s > within(time_s)))
            .map_or(&self.first, |(_, to)| to)
    }
}

impl Programs {
    pub fn timetable(&self, signal: &str) -> Option<&Timetable> {
        self.timetables.get(self.timetable_ids.get(signal)?)
    }

    pub fn has_timetables(&self) -> bool {
        !self.timetable_ids.is_empty()
    }

    /// A phase is held in several forms, and each signal is written with a copy of its timetable.
    pub fn count(&self, budget: &mut Budget) -> Result<(), Problem> {
        const PHASE_COST: usize = 16;
        let phases: usize =
            self.loaded.values().flatten().map(|program| program.phases.len()).sum();
        budget.spend(PHASE_COST * phases)?;
        self.timetable_ids.keys().filter_map(|signal| self.timetable(signal)).try_for_each(
            |timetable| {
                let ids = timetable.switches.iter().map(|(_, to)| to).chain([&timetable.first]);
                budget.spend(ids.map(|id| 2 * cost_of(id)).sum())
            },
        )
    }

    /// `None` for a signal that is switched off.
    pub fn running(&self, signal: &str, time_s: f64) -> Option<&Program> {
        let programs = self.loaded.get(signal)?;
        let wanted =
            self.timetable(signal).map(|timetable| timetable.program_at(time_s, self.begin_s));
        let named = programs.iter().rfind(|program| Some(program.id.as_str()) == wanted);
        let running = named.or(programs.last());
        running.filter(|program| wanted != Some("off") && !program.is_off())
    }

    pub fn visit(&mut self, visit: &Visit) -> Result<(), Problem> {
        match *visit {
            Visit::Open(element) => self.open(element),
            Visit::Close("tlLogic", spot) => {
                self.reading.take().map_or(Ok(()), |program| self.load(program, spot))
            }
            Visit::Close(..) => Ok(()),
        }
    }

    fn open(&mut self, element: &Element) -> Result<(), Problem> {
        match (element.name, &mut self.reading) {
            ("tlLogic", _) => {
                let offset_s = match element.get("offset") {
                    Some("begin") => self.begin_s,
                    _ => element.number("offset", TIME_S)?.unwrap_or(0.0),
                };
                self.reading = Some(Program {
                    signal: element.require("id")?.to_owned(),
                    id: element.get("programID").unwrap_or("<unknown>").to_owned(),
                    kind: element.get("type").unwrap_or("static").to_owned(),
                    offset_s,
                    phases: Vec::new(),
                    parameters: IndexMap::new(),
                    has_rules: false,
                });
            }
            ("phase", Some(program)) if program.phases.len() == MOST_PHASES => {
                return Err(element.spot.over_limit("phases in one program", MOST_PHASES));
            }
            ("phase", Some(program)) => program.phases.push(phase(element)?),
            ("param", Some(program)) => drop(program.parameters.insert(
                element.require("key")?.to_owned(),
                element.get("value").unwrap_or_default().to_owned(),
            )),
            ("condition" | "assignment" | "function", Some(program)) => program.has_rules = true,
            ("WAUT", _) => {
                let timetable = Timetable {
                    first: element.require("startProg")?.to_owned(),
                    reference_s: element.number("refTime", TIME_S)?.unwrap_or(0.0),
                    period_s: element
                        .number("period", 0.0..=1e8)?
                        .filter(|&period_s| period_s > 0.0),
                    switches: Vec::new(),
                };
                self.timetables.insert(element.require("id")?.to_owned(), timetable);
            }
            ("wautSwitch", _) => {
                let switch =
                    (element.require_number("time", TIME_S)?, element.require("to")?.to_owned());
                match self.timetables.last_mut() {
                    Some((_, timetable)) if timetable.switches.len() == 1000 => {
                        return Err(element.spot.over_limit("switches in one WAUT", 1000));
                    }
                    Some((_, timetable)) => timetable.switches.push(switch),
                    None => {}
                }
            }
            ("wautJunction", _) => drop(self.timetable_ids.insert(
                element.require("junctionID")?.to_owned(),
                element.require("wautID")?.to_owned(),
            )),
            _ => {}
        }
        Ok(())
    }

    fn load(&mut self, program: Program, spot: Spot) -> Result<(), Problem> {
        let entry = self.loaded.entry(program.signal.clone());
        if entry.index() == limits::SUMO_SIGNALS {
            return Err(spot.over_limit("signals", limits::SUMO_SIGNALS));
        }
        let programs = entry.or_default();
        if programs.len() == limits::SUMO_PROGRAMS {
            return Err(spot.over_limit("programs of one signal", limits::SUMO_PROGRAMS));
        }
        if !program.phases.is_empty() || program.is_off() {
            programs.push(program);
            return Ok(());
        }
        // Without phases it sets the offset and parameters of a program that is already loaded.
        let (signal, id) = (quoted(&program.signal), quoted(&program.id));
        let known = programs.iter_mut().rfind(|known| known.id == program.id);
        let known = known.ok_or_else(|| spot.fault(format!("The signal {signal} has no program {id} with phases. Give the file that defines it first.")))?;
        known.offset_s = program.offset_s;
        known.parameters.extend(program.parameters);
        Ok(())
    }
}

fn phase(element: &Element) -> Result<Phase, Problem> {
    let state = element.require("state")?;
    if let Some(letter) = state.chars().find(|&letter| !LETTERS.contains(letter)) {
        let detail = format!("SUMO has no state {letter:?}. Use r, u, y, Y, g, G, o, O or s.");
        return Err(element.fault("state", detail));
    }
    let others = element.attributes().filter(|(name, _)| !["duration", "state"].contains(name));
    Ok(Phase {
        duration_s: element.require_number("duration", 0.0..=1e8)?,
        state: state.to_owned(),
        attributes: others.map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
    })
}
