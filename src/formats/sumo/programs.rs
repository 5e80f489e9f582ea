//! Signal programs (`tlLogic`), from the net and from additional files.

use std::collections::HashMap;

use super::xml::{Element, TIME_S, Visit};
use crate::api::{Problem, quoted};

const MOST_PHASES: usize = 200;

pub struct Program {
    pub signal: String,
    pub id: String,
    pub offset_s: f64,
    pub phases: Vec<Phase>,
    /// Whether its phases always last as long, and come in their order.
    pub is_fixed: bool,
}

pub struct Phase {
    pub duration_s: f64,
    /// One letter for each signal head.
    pub state: Vec<u8>,
}

impl Program {
    pub fn cycle_s(&self) -> f64 {
        self.phases.iter().map(|phase| phase.duration_s).sum()
    }

    /// The phase that shows at any time on the program's own clock.
    pub fn phase_at(&self, time_s: f64) -> &Phase {
        let mut left_s = time_s.rem_euclid(self.cycle_s());
        let showing = self.phases.iter().find(|phase| {
            left_s -= phase.duration_s;
            left_s < 0.0
        });
        showing.unwrap_or(&self.phases[0])
    }
}

#[derive(Default)]
pub struct Programs {
    /// Each signal's programs as loaded. The last one runs.
    loaded: Vec<Vec<Program>>,
    places: HashMap<String, usize>,
    reading: Option<Reading>,
    /// Whether a `WAUT` switches programs by time of day.
    pub are_switched: bool,
}

struct Reading {
    program: Program,
    is_static: bool,
    next_phases: Vec<Option<String>>,
}

impl Programs {
    pub fn running(&self) -> impl Iterator<Item = &Program> {
        self.loaded.iter().filter_map(|programs| programs.last())
    }

    /// A signal's place in [`Self::running`].
    pub fn place(&self, signal: &str) -> Option<usize> {
        self.places.get(signal).copied()
    }

    pub fn visit(&mut self, visit: &Visit) -> Result<(), Problem> {
        match *visit {
            Visit::Open(element) if element.name == "tlLogic" => {
                self.reading = Some(Reading::new(element)?)
            }
            Visit::Open(element) if element.name == "WAUT" => self.are_switched = true,
            Visit::Open(element) if element.name == "phase" => {
                self.reading.iter_mut().try_for_each(|reading| reading.add_phase(element))?
            }
            Visit::Close("tlLogic", spot) => {
                let Some(program) = self.reading.take().map(Reading::finish) else { return Ok(()) };
                self.load(program).map_err(|detail| spot.fault(detail))?;
            }
            _ => {}
        }
        Ok(())
    }

    fn load(&mut self, program: Program) -> Result<(), String> {
        if program.phases.is_empty() {
            // Without phases it sets the offset of a program that is already loaded.
            let programs = self.place(&program.signal).map(|place| &mut self.loaded[place]);
            let known = programs.into_iter().flatten().rfind(|known| known.id == program.id);
            match known {
                Some(known) => known.offset_s = program.offset_s,
                None if program.id == "off" => self.push(Program { is_fixed: false, ..program }),
                None => {
                    let (signal, id) = (quoted(&program.signal), quoted(&program.id));
                    return Err(format!(
                        "The signal {signal} has no program {id} with phases. Give the file that defines it first."
                    ));
                }
            }
        } else {
            self.push(program);
        }
        Ok(())
    }

    fn push(&mut self, program: Program) {
        let place = *self.places.entry(program.signal.clone()).or_insert(self.loaded.len());
        self.loaded.resize_with(self.loaded.len().max(place + 1), Vec::new);
        self.loaded[place].push(program);
    }
}

impl Reading {
    fn new(element: &Element) -> Result<Self, Problem> {
        let kind = element.get("type").unwrap_or("static");
        // "begin" stands for the simulation's begin time, which is 0 unless a configuration says otherwise.
        let offset_s = if element.get("offset") == Some("begin") {
            None
        } else {
            element.number("offset", TIME_S)?
        };
        let program = Program {
            signal: element.require("id")?.to_owned(),
            id: element.get("programID").unwrap_or("<unknown>").to_owned(),
            offset_s: offset_s.unwrap_or(0.0),
            phases: Vec::new(),
            is_fixed: ["static", "actuated", "delay_based"].contains(&kind),
        };
        Ok(Self { program, is_static: kind == "static", next_phases: Vec::new() })
    }

    fn add_phase(&mut self, element: &Element) -> Result<(), Problem> {
        if self.program.phases.len() == MOST_PHASES {
            return Err(element.spot.over_limit("phases in one program", MOST_PHASES));
        }
        let duration_s = element.require_number("duration", 0.0..=1e8)?;
        let varies =
            |bound: &str| element.get(bound).is_some_and(|text| text.parse() != Ok(duration_s));
        self.program.is_fixed &= self.is_static || !(varies("minDur") || varies("maxDur"));
        self.program.phases.push(Phase { duration_s, state: element.require("state")?.into() });
        self.next_phases.push(element.get("next").map(str::to_owned));
        Ok(())
    }

    fn finish(self) -> Program {
        let Self { mut program, next_phases, .. } = self;
        let in_order = |(place, next): (usize, &Option<String>)| {
            next.as_ref().is_none_or(|next| next.parse() == Ok((place + 1) % next_phases.len()))
        };
        program.is_fixed &= next_phases.iter().enumerate().all(in_order)
            && (1.0..=3600.0).contains(&program.cycle_s());
        program
    }
}
