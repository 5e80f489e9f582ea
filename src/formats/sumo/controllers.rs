//! A program as a controller.

use super::nema;
use super::programs::{Phase, Program};
use super::vocabulary::warn_of_unmodelled;
use crate::api::street::document::{
    Control, ControllerDocument, CrossingDocument, Lock, PhaseDocument, TurnDocument,
};
use crate::api::tidy;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::formats::among;

/// SUMO's own, where an actuated program states none.
pub const USUAL_GAP_S: f64 = 3.0;
const LONGEST_S: f64 = 3600.0;
/// They change only what SUMO shows or writes, or are honoured.
const KNOWN_PARAMETERS: &str = "fixForceOff max-gap coordinated cycleTime show-detectors file \
    freq ring1 ring2 barrierPhases barrier2Phases coordinatePhases coordinate-mode \
    total-cycle-length minRecall maxRecall controllerType whetherOutputState ignore-errors";

/// The program that a signal runs in the period, and its controller.
pub struct Signal {
    pub program: Program,
    pub controller: ControllerDocument,
    /// For each of the controller's phases, its place in the program.
    pub places: Vec<usize>,
}

impl Signal {
    /// `None`, with the reason in `warnings`, for a program that is no timing at all.
    pub fn new(program: &Program, begin_s: f64, warnings: &mut Warnings) -> Option<Self> {
        let mut unmodelled = |what: &str| {
            warn_of_unmodelled(format!("{what} of signal {}", program.signal), warnings)
        };
        if program.kind != "static" {
            let unknown = |(key, value): &(&String, &String)| {
                !among(key, KNOWN_PARAMETERS)
                    && (key.as_str(), value.parse()) != ("detector-gap", Ok(2.0))
            };
            for (key, _) in program.parameters.iter().filter(unknown).take(20) {
                unmodelled(&format!("the parameter {key}"));
            }
        }
        if !["static", "actuated", "NEMA"].contains(&program.kind.as_str()) {
            unmodelled(&format!("the type {}", program.kind));
        }
        let signal = if program.kind == "NEMA" {
            nema::read(program).map(|nema::DualRing { controller, places, doubt }| {
                if let Some(doubt) = doubt {
                    warnings.add_for(
                        WarningCode::RingsNotRun,
                        About::Signal,
                        &program.signal,
                        doubt,
                    );
                }
                Self { program: program.clone(), controller, places }
            })
        } else {
            Some(Self::staged(program, begin_s, &mut unmodelled))
        };
        let signal = signal.filter(|signal| {
            signal.controller.phases.iter().map(|phase| phase.split_s).sum::<f64>() >= 1.0
        });
        if signal.is_none() {
            let cause = "Its program has no phases that last, or no rings";
            warn_of_untimed(&program.signal, cause, warnings);
        }
        signal
    }

    fn staged(program: &Program, begin_s: f64, unmodelled: &mut dyn FnMut(&str)) -> Self {
        let is_responsive = program.kind != "static";
        let has_windows = program.is_set("coordinated") && program.states("earliestEnd");
        let (places, offset_s) = cycle_of(program, begin_s, is_responsive && !has_windows);
        let gap_s = program.seconds("max-gap").unwrap_or(USUAL_GAP_S);
        let phases = places
            .iter()
            .map(|&place| phase(place, &program.phases[place], is_responsive.then_some(gap_s)));
        let mut controller = ControllerDocument {
            id: program.signal.clone(),
            program: Some(true),
            offset_s: Some(offset_s),
            phases: phases.collect(),
            ..ControllerDocument::default()
        };
        let varies = |phase: &PhaseDocument| phase.min_green_s < phase.max_green_s;
        let cycle_s: f64 = controller.phases.iter().map(|phase| phase.split_s).sum();
        let stated_cycle_s = program.seconds("cycleTime").filter(|_| program.is_set("coordinated"));
        if is_responsive && controller.phases.iter().any(varies) {
            controller.control = Some(Control::Actuated);
            if has_windows {
                let cycle_s = stated_cycle_s.unwrap_or(cycle_s);
                coordinate(&mut controller, program, &places, cycle_s);
                if !holds_cycle(&controller.phases, cycle_s) {
                    unmodelled("a cycle that earliestEnd and maxDur may not hold");
                }
            }
        }
        let is_bounded =
            program.states("earliestEnd") || (is_responsive && program.states("latestEnd"));
        if is_bounded && controller.control != Some(Control::Coordinated) {
            unmodelled("earliestEnd or latestEnd without coordination");
        }
        let branches = |phase: &Phase| phase.next().count() > 1;
        if is_responsive && (program.has_rules || program.phases.iter().any(branches)) {
            unmodelled("the choice between next phases");
            controller.locks = vec![Lock::Offset, Lock::Splits];
        }
        if cycle_s > LONGEST_S && controller.control.is_none() {
            unmodelled("a cycle of over an hour");
            controller.phases.iter_mut().for_each(|phase| phase.fixed = Some(true));
            (controller.control, controller.locks) =
                (Some(Control::Actuated), vec![Lock::Offset, Lock::Splits]);
        }
        Self { program: program.clone(), controller, places }
    }

    fn phases_showing(&self, head: usize, letters: &[u8]) -> Vec<String> {
        let shows = |place: usize| letters.contains(&self.program.phases[place].letter(head));
        let phases = self.places.iter().zip(&self.controller.phases);
        phases.filter(|(place, _)| shows(**place)).map(|(_, phase)| phase.id.clone()).collect()
    }

    pub fn add_head(&self, head: usize, turn: &mut TurnDocument) {
        (turn.protected, turn.permitted) =
            (self.phases_showing(head, b"GO"), self.phases_showing(head, b"go"));
        if self.controller.program.is_some() {
            (turn.stop_first, turn.yellow) =
                (self.phases_showing(head, b"s"), self.phases_showing(head, b"yY"));
        } else {
            turn.on_red = (!self.phases_showing(head, b"s").is_empty()).then_some(true);
        }
    }

    pub fn add_crossing(&mut self, head: usize, length_m: f64) {
        if self.controller.crossings.len() == 200 {
            return;
        }
        let (phases, length_m) = (self.phases_showing(head, b"Gg"), length_m.min(1e4));
        if self.controller.program.is_some() {
            return self.controller.crossings.push(CrossingDocument { length_m, phases });
        }
        for phase in self.controller.phases.iter_mut().filter(|phase| phases.contains(&phase.id)) {
            phase.dont_walk_s =
                Some(tidy(length_m / 1.2).min(LONGEST_S).max(phase.dont_walk_s.unwrap_or(0.0)));
        }
    }
}

pub fn warn_of_untimed(signal: &str, cause: &str, warnings: &mut Warnings) {
    let message = format!("{cause}, so traffic was taken to pass it by its rights of way.");
    warnings.add_for(WarningCode::NoTiming, About::Signal, signal, message);
}

/// `gap_s` is given where the program responds to traffic.
fn phase(place: usize, phase: &Phase, gap_s: Option<f64>) -> PhaseDocument {
    let (split_s, least_s, most_s) =
        (phase.duration_s.min(1e5), phase.seconds("minDur"), phase.seconds("maxDur"));
    let is_change = phase.state.contains(['y', 'Y', 'u']) || !phase.state.contains(['g', 'G']);
    // To an actuated program, a missing minDur is the duration, and a missing maxDur after a minDur is no limit.
    let (min_green_s, max_green_s) = match (gap_s, least_s, most_s) {
        (Some(_), Some(_), None) => (least_s, Some(LONGEST_S)),
        (Some(_), None, Some(_)) => (Some(split_s), most_s),
        _ => (least_s, most_s),
    };
    PhaseDocument {
        id: place.to_string(),
        split_s,
        min_green_s,
        max_green_s,
        passage_s: gap_s.filter(|&gap_s| gap_s != USUAL_GAP_S),
        fixed: is_change.then_some(true),
        ..PhaseDocument::default()
    }
}

/// The phases that repeat, following each `next`, and the offset of the first of them. With
/// `starts_afresh`, as a responsive program does, the phase that the offset falls in starts at `begin_s`.
fn cycle_of(program: &Program, begin_s: f64, starts_afresh: bool) -> (Vec<usize>, f64) {
    let (phases, count) = (&program.phases, program.phases.len());
    let next = |place: usize| {
        let stated = phases[place].next().next().and_then(|next| next.parse().ok());
        stated.filter(|&next| next < count).unwrap_or((place + 1) % count)
    };
    let total_s: f64 = phases.iter().map(|phase| phase.duration_s).sum();
    let is_in_order = (0..count).all(|place| next(place) == (place + 1) % count);
    if (is_in_order && !starts_afresh) || total_s <= 0.0 {
        return ((0..count).collect(), program.offset_s);
    }
    // SUMO finds its first phase as if there were no `next`.
    let (mut place, mut start_s) = (0, begin_s - (begin_s - program.offset_s).rem_euclid(total_s));
    while place + 1 < count && start_s + phases[place].duration_s <= begin_s {
        (place, start_s) = (place + 1, start_s + phases[place].duration_s);
    }
    if starts_afresh {
        start_s = begin_s;
    }
    let mut visited: Vec<(usize, f64)> = Vec::new();
    while !visited.iter().any(|&(known, _)| known == place) {
        visited.push((place, start_s));
        (place, start_s) = (next(place), start_s + phases[place].duration_s);
    }
    visited.drain(..visited.iter().position(|&(known, _)| known == place).unwrap_or(0));
    let cycle_s = start_s - visited[0].1;
    let lowest = (0..visited.len()).min_by_key(|&step| visited[step].0).unwrap_or(0);
    visited.rotate_left(lowest);
    (
        visited.iter().map(|&(place, _)| place).collect(),
        tidy(visited[0].1.rem_euclid(cycle_s.max(1.0))),
    )
}

/// Whether the windows keep the cycle even when every phase is as short as it can be.
fn holds_cycle(phases: &[PhaseDocument], cycle_s: f64) -> bool {
    let mut is_filled = false;
    for (place, phase) in phases.iter().enumerate() {
        let Some(earliest_s) = phase.earliest_end_s else { continue };
        let start_s = (place + 1..place + phases.len()).fold(earliest_s, |start_s, step| {
            let (other, round_s) =
                (&phases[step % phases.len()], cycle_s * (step / phases.len()) as f64);
            let end_s = start_s + other.min_green_s.unwrap_or(other.split_s);
            other.earliest_end_s.map_or(end_s, |earliest_s| end_s.max(round_s + earliest_s))
        });
        // A phase that starts in the cycle before waits only if its window has some width.
        if start_s < cycle_s && phase.latest_end_s <= Some(earliest_s) {
            return false;
        }
        is_filled |= earliest_s + cycle_s - start_s <= phase.max_green_s.unwrap_or(phase.split_s);
    }
    is_filled
}

/// Gives the phases their windows, and splits that end within them and fill the cycle.
fn coordinate(
    controller: &mut ControllerDocument,
    program: &Program,
    places: &[usize],
    cycle_s: f64,
) {
    let mut start_s = 0.0;
    for (phase, &place) in controller.phases.iter_mut().zip(places) {
        phase.earliest_end_s = program.phases[place].seconds("earliestEnd");
        phase.latest_end_s = program.phases[place].seconds("latestEnd");
        let end_s = (start_s + phase.split_s)
            .max(phase.earliest_end_s.unwrap_or(0.0))
            .min(phase.latest_end_s.unwrap_or(f64::MAX));
        phase.split_s = if end_s > start_s { tidy(end_s - start_s) } else { phase.split_s };
        start_s += phase.split_s;
    }
    let longest = controller.phases.iter_mut().max_by(|a, b| a.split_s.total_cmp(&b.split_s));
    longest
        .into_iter()
        .for_each(|phase| phase.split_s = tidy(phase.split_s + cycle_s - start_s).max(1.0));
    (controller.control, controller.locks) = (Some(Control::Coordinated), vec![Lock::Splits]);
}
