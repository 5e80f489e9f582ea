//! The settings on a timing sheet that no plan changes, but that decide how it runs.

use std::collections::BTreeSet;

use serde::Serialize;
use utoipa::ToSchema;

use super::document::{Control, Recall, ReferencePoint};
use super::names::Names;
use super::{PhaseSheet, TimingSheet};
use crate::model::control::{Aspect, USUAL_MIN_GREEN_S};
use crate::model::street::{Direction, Street};

/// Under coordination, a `fixed` force-off stays at its point in the cycle, so a phase may use the
/// time that earlier ones left. A `floating` one ends the phase after its own split. A controller
/// that has both is `by_phase`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ForceOff {
    Fixed,
    Floating,
    ByPhase,
}

/// A movement whose green is driven by several phases, or by another movement's phase.
#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
pub struct Overlap {
    /// The movement, such as `NB right`. No file holds the cabinet's letter for it.
    pub name: String,
    /// The ids of its turns.
    pub turns: Vec<String>,
    /// The phases in which it has the right of way.
    pub protected: Vec<String>,
    /// Those in which it goes through gaps.
    pub permitted: Vec<String>,
}

impl ForceOff {
    pub(super) fn of_all(phases: &[PhaseSheet]) -> Option<Self> {
        let modes = phases.iter().filter_map(|phase| phase.force_off);
        modes.reduce(|all, mode| if all == mode { all } else { Self::ByPhase })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed => "Fixed",
            Self::Floating => "Floating",
            Self::ByPhase => "By phase",
        }
    }
}

impl Recall {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "None",
            Self::Minimum => "Min",
            Self::Pedestrian => "Ped",
            Self::Maximum => "Max",
        }
    }
}

impl Overlap {
    /// Such as `NB right: 1, and permitted in 8`.
    pub fn in_words(&self) -> String {
        let [protected, permitted] = [&self.protected, &self.permitted].map(|ids| ids.join(" + "));
        match (protected.is_empty(), permitted.is_empty()) {
            (_, true) => format!("{}: {protected}", self.name),
            (true, _) => format!("{}: permitted in {permitted}", self.name),
            _ => format!("{}: {protected}, and permitted in {permitted}", self.name),
        }
    }
}

impl TimingSheet {
    /// Such as `Start of the first green of phases 2 and 6`.
    pub fn reference_in_words(&self) -> String {
        let point = match (self.reference_point, self.reference_phases.len()) {
            (ReferencePoint::End, _) => "End of all-red",
            (ReferencePoint::FirstYellow, 1) => "Start of yellow",
            (ReferencePoint::FirstYellow, _) => "Start of the first yellow",
            (_, 1) => "Start of green",
            (ReferencePoint::FirstGreen, _) => "Start of the first green",
            (ReferencePoint::LastGreen, _) => "Start of the last green",
        };
        let plural = if self.reference_phases.len() > 1 { "s" } else { "" };
        format!("{point} of phase{plural} {}", self.reference_phases.join(" and "))
    }

    /// Each ring's phases in order, with a bar at each barrier, such as `1 2 | 3 4 / 6 5 | 7 8`.
    pub fn sequence_in_words(&self) -> String {
        let rings: BTreeSet<usize> = self.phases.iter().map(|phase| phase.ring).collect();
        let of_ring = |ring: usize| {
            let barriers = self.phases.chunk_by(|a, b| a.barrier == b.barrier).map(|phases| {
                let ids = phases.iter().filter(|phase| phase.ring == ring).map(|phase| &*phase.id);
                Some(Vec::from_iter(ids).join(" "))
                    .filter(|ids| !ids.is_empty())
                    .unwrap_or("–".into())
            });
            Vec::from_iter(barriers).join(" | ")
        };
        Vec::from_iter(rings.into_iter().map(of_ring)).join(" / ")
    }

    /// What a technician sets beside the tables, each with its label.
    pub(super) fn labelled_remarks(&self) -> Vec<(&'static str, String)> {
        let mut remarks: Vec<_> =
            self.overlaps.iter().map(|overlap| ("Overlap", overlap.in_words())).collect();
        if !self.back_up_prevention.is_empty() {
            let text = format!(
                "phase {} must not return to a leading arrow without crossing the barrier, or a left turn is trapped",
                self.back_up_prevention.join(" or ")
            );
            remarks.push(("Back-up prevention", text));
        }
        let is_open = |phase: &&PhaseSheet| {
            phase.longest_green_s.is_some() && phase.min_green_s.or(phase.max_green_s).is_none()
        };
        let open = Vec::from_iter(self.phases.iter().filter(is_open).map(|phase| &*phase.id));
        if !open.is_empty() {
            let text =
                format!("not given for {}, so {USUAL_MIN_GREEN_S} s was taken", open.join(", "));
            remarks.push(("Minimum green", text));
        }
        remarks
    }

    /// Whether its phases differ in their kind of force-off.
    pub fn forces_off_by_phase(&self) -> bool {
        self.force_off == Some(ForceOff::ByPhase)
    }

    pub fn is_actuated(&self) -> bool {
        self.control != Control::FixedTime
    }
}

/// By controller. A program has none, since each of its states names every head.
pub(super) fn overlaps(street: &Street, names: &Names) -> Vec<Vec<Overlap>> {
    let mut all: Vec<Vec<Overlap>> = vec![Vec::new(); street.controllers.len()];
    for (place, turn) in street.turns.iter().enumerate() {
        let Some(id) = turn.head else { continue };
        let (controller, head) = (&street.controllers[id.controller], street.head(id));
        // A right turn's arrow that runs while the rest of its approach is stopped.
        let others = street.turns[street.roads[turn.from].turns.clone()].iter();
        let others = others.filter(|other| other.direction != Direction::Right);
        let others = others.filter_map(|other| other.head).map(|id| street.head(id));
        let borrows = |&phase: &usize| {
            turn.direction == Direction::Right
                && others.clone().any(|other| other.is_ever_green())
                && others.clone().all(|other| other.aspect_in(phase) == Aspect::Red)
        };
        let is_overlap = head.protected.len() > 1
            || head.permitted.len() > 1
            || head.protected.iter().any(borrows);
        if controller.is_program || !is_overlap {
            continue;
        }
        let ids = |phases: &[usize]| {
            phases.iter().map(|&phase| controller.phases[phase].id.clone()).collect()
        };
        let (name, protected, permitted) =
            (names.movement_at(place), ids(&head.protected), ids(&head.permitted));
        let is_same = |known: &&mut Overlap| {
            known.name == name && known.protected == protected && known.permitted == permitted
        };
        match all[id.controller].iter_mut().find(is_same) {
            Some(known) => known.turns.push(turn.id.clone()),
            None => all[id.controller].push(Overlap {
                name,
                turns: vec![turn.id.clone()],
                protected,
                permitted,
            }),
        }
    }
    all
}
