//! Controllers and their phases.

use super::{Builder, Ids};
use crate::api::read::{Faults, Place};
use crate::api::rounded;
use crate::api::street::document::{ControllerDocument, Lock, PhaseDocument};
use crate::model::control::{
    Controller, Crossing, Locks, Phase, PhaseTiming, SAME_S, Timing, whole_ms,
};

impl Builder<'_> {
    pub(super) fn add_controllers(&mut self) {
        let (list, mut ids) = (Place::ROOT.field("controllers"), Ids::new("controller"));
        for (index, document) in self.document.controllers.iter().enumerate() {
            ids.add(&document.id, index, &list.item(index).field("id"), &mut self.faults);
            let (controller, timing) = controller(document, &list.item(index), &mut self.faults);
            self.street.controllers.push(controller);
            self.timings.push(timing);
        }
    }
}

pub(super) fn phase_ids(document: &ControllerDocument, place: &Place, faults: &mut Faults) -> Ids {
    let mut ids = Ids::new("phase");
    for (index, phase) in document.phases.iter().enumerate() {
        ids.add(&phase.id, index, &place.field("phases").item(index).field("id"), faults);
    }
    ids
}

fn controller(
    document: &ControllerDocument,
    place: &Place,
    faults: &mut Faults,
) -> (Controller, Timing) {
    let (ids, is_program) = (phase_ids(document, place, faults), document.program == Some(true));
    let list = place.field("phases");
    let (phases, timings): (Vec<Phase>, Vec<PhaseTiming>) = document
        .phases
        .iter()
        .enumerate()
        .map(|(index, listed)| phase(listed, is_program, &list.item(index), faults))
        .unzip();
    let mut reference_phases =
        ids.find_all(&document.reference_phases, &place.field("reference_phases"), faults);
    if reference_phases.is_empty() {
        reference_phases.push(0);
    }
    if reference_phases
        .iter()
        .any(|&phase| phases[phase].barrier != phases[reference_phases[0]].barrier)
    {
        faults.add(
            &place.field("reference_phases"),
            "These phases lie in different barriers. Name phases that run together.",
        );
    }
    let crossings = place.field("crossings");
    let crossings = document.crossings.iter().enumerate().map(|(index, crossing)| Crossing {
        length_m: crossing.length_m,
        phases: ids.find_all(&crossing.phases, &crossings.item(index).field("phases"), faults),
    });
    let locked = |lock: Lock| document.locks.contains(&lock);
    let mut timing = Timing {
        control: document.control.unwrap_or_default().into(),
        cycle_s: 0.0,
        offset_s: document.offset_s.unwrap_or(0.0),
        order: (0..phases.len()).collect(),
        phases: timings,
    };
    let controller = Controller {
        id: document.id.clone(),
        name: document.name.clone(),
        heads: Vec::new(),
        crossings: crossings.collect(),
        is_program,
        reference_phases,
        reference_point: document.reference_point.unwrap_or_default().into(),
        locks: Locks {
            offset: locked(Lock::Offset),
            splits: locked(Lock::Splits),
            order: locked(Lock::Order),
        },
        phases,
    };
    let cycle_s = whole_ms(controller.phase_times(&timing).cycle_s);
    timing.cycle_s = cycle_s;
    if cycle_s < 1.0 {
        faults.add(&list, "The splits add up to less than a second. Give each phase its split_s.");
    } else if document.cycle_s.is_some_and(|stated_s| (stated_s - cycle_s).abs() > SAME_S) {
        let detail = format!(
            "The splits add up to {} s, taking the longest ring in each barrier. Mend them or the cycle, or leave cycle_s out.",
            rounded(cycle_s)
        );
        faults.add(&place.field("cycle_s"), detail);
    }
    if !is_program && !document.crossings.is_empty() {
        faults.add(
            &place.field("crossings"),
            "Only a program has crossings. Give the phases walk_s and dont_walk_s instead.",
        );
    }
    (controller, timing)
}

fn phase(
    document: &PhaseDocument,
    is_program: bool,
    place: &Place,
    faults: &mut Faults,
) -> (Phase, PhaseTiming) {
    let [yellow_s, all_red_s] = if is_program { [0.0; 2] } else { [3.0, 1.0] };
    let has_window = document.earliest_end_s.is_some() || document.latest_end_s.is_some();
    let phase = Phase {
        id: document.id.clone(),
        ring: document.ring.unwrap_or(1),
        barrier: document.barrier.unwrap_or(1),
        yellow_s: document.yellow_s.unwrap_or(yellow_s),
        all_red_s: document.all_red_s.unwrap_or(all_red_s),
        walk_s: document.walk_s.unwrap_or(0.0),
        dont_walk_s: document.dont_walk_s.unwrap_or(0.0),
        pedestrian_calls_per_h: document.pedestrian_calls_per_h.unwrap_or(0.0),
        recall: document.recall.unwrap_or_default().into(),
        min_split_s: document.min_split_s,
        inhibits_max: document.inhibit_max == Some(true),
        is_fixed: document.fixed == Some(true),
        reserved_for: document.reserved_for.map(Into::into),
        end_window_s: has_window.then(|| {
            [document.earliest_end_s.unwrap_or(0.0), document.latest_end_s.unwrap_or(f64::MAX)]
        }),
    };
    if document.split_s < phase.clearance_s() - SAME_S {
        let detail = format!(
            "The split is shorter than its yellow and all-red, {} s. It must include them.",
            rounded(phase.clearance_s())
        );
        faults.add(&place.field("split_s"), detail);
    }
    if is_program && ((phase.ring, phase.barrier) != (1, 1) || phase.clearance_s() > 0.0) {
        faults.add(place, "A program has one ring and one barrier, and its yellows are phases of their own. Remove ring, barrier, yellow_s and all_red_s.");
    }
    if !is_program && (document.max_green_s.is_some() || has_window) {
        faults.add(place, "max_green_s, earliest_end_s and latest_end_s belong to a program. In a ring, split_s holds the longest green.");
    }
    let timing = PhaseTiming {
        split_s: document.split_s,
        min_green_s: document.min_green_s,
        max_green_s: document.max_green_s,
        passage_s: document.passage_s.unwrap_or(3.0),
    };
    (phase, timing)
}
