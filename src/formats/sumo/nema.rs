//! SUMO's dual-ring programs, whose phases are named by their NEMA numbers.

use super::programs::Program;
use crate::api::street::document::{
    Control, ControllerDocument, Lock, PhaseDocument, Recall, ReferencePoint,
};
use crate::api::tidy;

/// With the place in the program of each of its phases. `None` if its rings name no phase.
pub fn read(program: &Program) -> Option<(ControllerDocument, Vec<usize>)> {
    let list = |key: &str| -> Vec<&str> {
        program
            .parameter(key)
            .unwrap_or_default()
            .split(',')
            .map(str::trim)
            .filter(|name| !["", "0"].contains(name))
            .collect()
    };
    let main = if list("coordinatePhases").is_empty() {
        list("barrier2Phases")
    } else {
        list("coordinatePhases")
    };
    let (side, always) = (list("barrierPhases"), list("maxRecall"));
    let recall = |name: &str| match program.parameter("minRecall") {
        _ if always.contains(&name) => Some(Recall::Maximum),
        Some(_) if !list("minRecall").contains(&name) => None,
        _ => Some(Recall::Minimum),
    };
    let (mut phases, mut places): (Vec<PhaseDocument>, _) = (Vec::new(), Vec::new());
    for (ring, key) in [(1, "ring1"), (2, "ring2")] {
        let mut names = list(key);
        // The main street's barrier comes first, and begins after the side street's last phase.
        let first = names
            .iter()
            .rposition(|name| side.contains(name))
            .map_or(0, |last| (last + 1) % names.len());
        names.rotate_left(first);
        let mut barrier = 1;
        for name in names {
            let place = program
                .phases
                .iter()
                .position(|phase| phase.attributes.get("name").is_some_and(|own| own == name));
            if let Some(place) = place.filter(|place| !places.contains(place)) {
                let seconds = |attribute: &str| {
                    program.phases[place].seconds(attribute).map(|time_s| time_s.min(3600.0))
                };
                let (yellow_s, all_red_s) =
                    (seconds("yellow").unwrap_or(0.0), seconds("red").unwrap_or(0.0));
                let green_s =
                    seconds("maxDur").unwrap_or(program.phases[place].duration_s.min(3600.0));
                places.push(place);
                phases.push(PhaseDocument {
                    id: name.to_owned(),
                    ring: Some(ring),
                    barrier: Some(barrier),
                    split_s: tidy(green_s + yellow_s + all_red_s),
                    yellow_s: Some(yellow_s),
                    all_red_s: Some(all_red_s),
                    min_green_s: seconds("minDur"),
                    passage_s: seconds("vehext"),
                    recall: recall(name),
                    inhibit_max: program.is_set("fixForceOff").then_some(true),
                    ..PhaseDocument::default()
                });
            }
            barrier = if main.contains(&name) { 2 } else { barrier };
        }
    }
    let is_reference =
        |phase: &&PhaseDocument| main.contains(&phase.id.as_str()) && phase.barrier == Some(1);
    let is_type_170 = program.parameter("controllerType").is_some_and(|kind| kind.contains("170"));
    let is_fixed = phases.iter().all(|phase| phase.recall == Some(Recall::Maximum));
    let controller = ControllerDocument {
        id: program.signal.clone(),
        control: Some(match program.is_set("coordinate-mode") {
            true if is_fixed => Control::FixedTime,
            true => Control::Coordinated,
            false => Control::Actuated,
        }),
        offset_s: Some(program.offset_s),
        reference_phases: phases
            .iter()
            .filter(is_reference)
            .take(8)
            .map(|phase| phase.id.clone())
            .collect(),
        reference_point: Some(if is_type_170 {
            // Observed in SUMO 1.28: the offset is the end of the all-red.
            ReferencePoint::End
        } else {
            ReferencePoint::FirstGreen
        }),
        locks: vec![Lock::Order],
        phases,
        ..ControllerDocument::default()
    };
    (!places.is_empty()).then_some((controller, places))
}
