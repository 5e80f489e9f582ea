//! SUMO's dual-ring programs, whose phases are named by their NEMA numbers.
//!
//! A ring has four slots, of which a 0 is empty. The first two lie on one *side* of the barrier, and
//! the last two on the other. A phase may stand in both rings.

use super::programs::Program;
use crate::api::street::document::{
    Control, ControllerDocument, Lock, PhaseDocument, Recall, ReferencePoint,
};
use crate::api::{rounded, tidy};

/// SUMO's own, where a coordinated program states none.
const USUAL_CYCLE_S: f64 = 60.0;

pub struct DualRing {
    pub controller: ControllerDocument,
    /// For each of the controller's phases, its place in the program.
    pub places: Vec<usize>,
    /// Why SUMO would not run it as its rings say.
    pub doubt: Option<String>,
}

/// The phases of one side, by ring.
type Side = [Vec<u32>; 2];

/// SUMO takes each digit of a list for a phase, whatever stands between them.
fn digits(program: &Program, key: &str) -> Vec<u32> {
    program
        .parameter(key)
        .unwrap_or_default()
        .chars()
        .filter_map(|digit| digit.to_digit(10))
        .collect()
}

fn place_of(program: &Program, number: u32) -> Option<usize> {
    let mut names = program.phases.iter().map(|phase| phase.attributes.get("name"));
    names.position(|name| name.is_some_and(|name| name.trim().parse() == Ok(number)))
}

/// The main street's side comes first.
fn sides(program: &Program, main: &[u32]) -> [Side; 2] {
    let mut sides: [Side; 2] = Default::default();
    for (ring, key) in ["ring1", "ring2"].into_iter().enumerate() {
        let (slots, mut seen) = (digits(program, key), Vec::new());
        // SUMO refuses a ring of two slots, whose writer meant one for each side.
        let width = if slots.len() > 2 { 2 } else { 1 };
        for (slot, &number) in slots.iter().enumerate() {
            if number > 0 && !seen.contains(&number) && place_of(program, number).is_some() {
                sides[(slot / width).min(1)][ring].push(number);
                seen.push(number);
            }
        }
    }
    if main.first().is_some_and(|number| sides[1][0].contains(number)) {
        sides.reverse();
    }
    sides
}

/// A phase that both rings hold makes them meet before and after it, so it is a barrier of its own.
fn barriers([first, second]: &Side) -> Vec<Side> {
    if first == second {
        return vec![[first.clone(), Vec::new()]];
    }
    let Some(&shared) = first.iter().find(|number| second.contains(number)) else {
        return vec![[first.clone(), second.clone()]];
    };
    let part = |part: usize| {
        [first, second].map(|ring| {
            ring.split(|&number| number == shared).nth(part).unwrap_or_default().to_vec()
        })
    };
    let parts = [part(0), [vec![shared], Vec::new()], part(1)];
    parts.into_iter().filter(|rings| rings.iter().any(|ring| !ring.is_empty())).collect()
}

fn phase(program: &Program, number: u32, place: usize) -> PhaseDocument {
    let seconds =
        |attribute: &str| program.phases[place].seconds(attribute).map(|time_s| time_s.min(3600.0));
    let (yellow_s, all_red_s) = (seconds("yellow").unwrap_or(0.0), seconds("red").unwrap_or(0.0));
    let green_s = seconds("maxDur").unwrap_or(program.phases[place].duration_s.min(3600.0));
    let recall = match program.parameter("minRecall") {
        _ if digits(program, "maxRecall").contains(&number) => Some(Recall::Maximum),
        Some(_) if !digits(program, "minRecall").contains(&number) => None,
        _ => Some(Recall::Minimum),
    };
    PhaseDocument {
        id: number.to_string(),
        split_s: tidy(green_s + yellow_s + all_red_s),
        yellow_s: Some(yellow_s),
        all_red_s: Some(all_red_s),
        min_green_s: seconds("minDur"),
        passage_s: seconds("vehext"),
        recall,
        inhibit_max: program.is_set("fixForceOff").then_some(true),
        ..PhaseDocument::default()
    }
}

/// `None` if its rings name no phase.
pub fn read(program: &Program) -> Option<DualRing> {
    let has_coordinated = program.parameter("coordinatePhases").is_some();
    let main_key = if has_coordinated { "coordinatePhases" } else { "barrier2Phases" };
    let main = digits(program, main_key);
    let sides = sides(program, &main);
    let mut slots: Vec<(usize, usize, u32)> = Vec::new();
    for (barrier, rings) in sides.iter().flat_map(barriers).enumerate() {
        for (ring, numbers) in rings.into_iter().enumerate() {
            slots.extend(numbers.into_iter().map(|number| (ring, barrier, number)));
        }
    }
    slots.sort_by_key(|&(ring, barrier, _)| (ring, barrier));
    let (mut phases, mut places): (Vec<PhaseDocument>, _) = (Vec::new(), Vec::new());
    for (ring, barrier, number) in slots {
        if let Some(place) = place_of(program, number).filter(|place| !places.contains(place)) {
            let (ring, barrier) = (Some(ring + 1), Some(barrier + 1));
            phases.push(PhaseDocument { ring, barrier, ..phase(program, number, place) });
            places.push(place);
        }
    }
    let references =
        phases.iter().filter(|phase| main.iter().any(|number| number.to_string() == phase.id));
    let main_barrier = references.clone().next().and_then(|phase| phase.barrier);
    let references = references.filter(|phase| phase.barrier == main_barrier).take(8);
    let is_type_170 = program.parameter("controllerType").is_some_and(|kind| kind.contains("170"));
    let is_fixed = phases.iter().all(|phase| phase.recall == Some(Recall::Maximum));
    // SUMO coordinates only rings of one length, which a phase beside a shared one rules out.
    let is_lopsided = sides.iter().any(|[first, second]| {
        first.len() != second.len() && first.iter().any(|number| second.contains(number))
    });
    let doubt = doubt(program, &sides, main_key).or(is_lopsided.then(|| {
        "One ring has a phase more beside a phase that both hold, so SUMO cannot coordinate it, and it keeps its timing.".into()
    }));
    let controller = ControllerDocument {
        id: program.signal.clone(),
        control: Some(match program.is_set("coordinate-mode") {
            true if is_fixed => Control::FixedTime,
            true => Control::Coordinated,
            false => Control::Actuated,
        }),
        offset_s: Some(program.offset_s),
        reference_phases: references.map(|phase| phase.id.clone()).collect(),
        reference_point: Some(if is_type_170 {
            // Observed in SUMO 1.28: the offset is the end of the all-red.
            ReferencePoint::End
        } else {
            ReferencePoint::FirstGreen
        }),
        locks: if is_lopsided { vec![Lock::Offset, Lock::Splits] } else { vec![Lock::Order] },
        phases,
        ..ControllerDocument::default()
    };
    (!places.is_empty()).then_some(DualRing { controller, places, doubt })
}

fn doubt(program: &Program, sides: &[Side; 2], main_key: &str) -> Option<String> {
    for ring in 0..2 {
        let key = ["ring1", "ring2"][ring];
        if !(3..=4).contains(&digits(program, key).len()) {
            return Some(format!(
                "SUMO needs four slots in {key}, two on each side of the barrier. Fill the empty ones with 0."
            ));
        }
        for (side, named_in) in sides.iter().zip([main_key, "barrierPhases"]) {
            let (named, last) = (digits(program, named_in).get(ring).copied(), side[ring].last());
            match last {
                None => {
                    return Some(format!(
                        "SUMO refuses it, since {key} has no phase on one side of the barrier. Put the other ring's there too."
                    ));
                }
                Some(last) if named != Some(*last) => {
                    return Some(format!(
                        "{named_in} does not name phase {last}, which ends its side of {key}. It was read as its rings say, but SUMO may never serve that phase, or may refuse the program. Name it there."
                    ));
                }
                Some(_) => {}
            }
        }
    }
    let split_s = |&number: &u32| Some(phase(program, number, place_of(program, number)?).split_s);
    let sums_s = sides
        .each_ref()
        .map(|side| side.each_ref().map(|ring| tidy(ring.iter().filter_map(split_s).sum())));
    let mut keys = ["total-cycle-length", "cycle-length", "cycleTime"].into_iter();
    let cycle_s = keys.find_map(|key| program.seconds(key)).unwrap_or(USUAL_CYCLE_S);
    let is_whole = sums_s.iter().all(|[first_s, second_s]| first_s == second_s)
        && tidy(sums_s[0][0] + sums_s[1][0]) == tidy(cycle_s);
    (program.is_set("coordinate-mode") && !is_whole).then(|| {
        format!(
            "Its rings do not meet at both barriers and fill its cycle of {} s, which SUMO requires under coordination. The phases' own times were read.",
            rounded(cycle_s)
        )
    })
}
