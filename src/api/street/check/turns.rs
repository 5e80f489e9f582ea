//! Turns: where they lead, their lanes, their heads and whom they give way to.

use std::collections::HashMap;

use super::controllers::phase_ids;
use super::{Builder, Ids, lane_set};
use crate::api::read::Place;
use crate::api::street::document::{self, RoadDocument, TurnDocument};
use crate::api::{KMH_PER_MPS, limits, quoted};
use crate::model::control::{Aspect, Head};
use crate::model::street::{
    Behaviour, Conditions, Direction, HeadId, Lane, Road, Set, Turn, TurnCount,
};

/// The length of an exit whose far end has no position.
const EXIT_M: f64 = 100.0;

/// What a turn's fields refer to.
struct Names {
    controllers: Ids,
    phases: Vec<Ids>,
    /// By junction.
    controller_at: Vec<Option<usize>>,
    /// By junction, the most lanes that any road brings to it.
    widest: Vec<usize>,
    /// By their two junctions.
    roads: HashMap<[usize; 2], usize>,
}

impl Builder<'_> {
    pub(super) fn add_turns(&mut self) {
        let (list, mut names, mut ids) =
            (Place::ROOT.field("roads"), self.names(), Ids::new("turn"));
        let (mut documents, mut at_junction) = (Vec::new(), vec![0; self.street.junctions.len()]);
        for (road, document) in self.document.roads.iter().enumerate() {
            let (first, road_place) = (self.street.turns.len(), list.item(road));
            at_junction[self.street.roads[road].to] += document.turns.len();
            if at_junction[self.street.roads[road].to] > limits::JUNCTION_TURNS {
                let detail = format!(
                    "The junction {} has more than {} turns. Split it.",
                    quoted(&document.to),
                    limits::JUNCTION_TURNS
                );
                return self.faults.add_over_limit(&road_place.field("turns"), detail);
            }
            for (index, turn) in document.turns.iter().enumerate() {
                let turns = road_place.field("turns");
                let Some(built) = self.turn(road, document, turn, &mut names, &turns.item(index))
                else {
                    continue;
                };
                ids.add(&built.id, self.street.turns.len(), &turns.item(index), &mut self.faults);
                self.street.turns.push(built);
                self.counts.push(TurnCount {
                    flow_vph: turn.flow_vph.unwrap_or(0.0),
                    pedestrians_per_h: turn.pedestrians_per_h.unwrap_or(0.0),
                });
                documents.push((road, index, turn));
            }
            self.street.roads[road].turns = first..self.street.turns.len();
        }
        for (turn, &(road, index, document)) in documents.iter().enumerate() {
            let stated = document.yields_to.as_deref().unwrap_or_default();
            self.street.turns[turn].yields_to = ids.find_all(
                stated,
                &list.item(road).field("turns").item(index).field("yields_to"),
                &mut self.faults,
            );
        }
        self.street.find_conflicts(
            &documents.iter().map(|(.., turn)| turn.yields_to.is_some()).collect::<Vec<_>>(),
        );
    }

    fn names(&mut self) -> Names {
        let mut names = Names {
            controllers: Ids::new("controller"),
            phases: Vec::new(),
            controller_at: vec![None; self.street.junctions.len()],
            widest: vec![1; self.street.junctions.len()],
            roads: self
                .street
                .roads
                .iter()
                .enumerate()
                .rev()
                .map(|(place, road)| ([road.from, road.to], place))
                .collect(),
        };
        for road in &self.street.roads {
            names.widest[road.to] = names.widest[road.to].max(road.full_lanes().len());
        }
        let list = Place::ROOT.field("controllers");
        for (index, controller) in self.document.controllers.iter().enumerate() {
            let place = list.item(index);
            names.controllers.add(&controller.id, index, &place, &mut self.faults);
            names.phases.push(phase_ids(controller, &place, &mut self.faults));
            let junctions = match &controller.junctions {
                Some(ids) => {
                    self.junctions.find_all(ids, &place.field("junctions"), &mut self.faults)
                }
                None => Vec::from_iter(self.junctions.find(
                    &controller.id,
                    &place.field("id"),
                    &mut self.faults,
                )),
            };
            for junction in junctions {
                if names.controller_at[junction].replace(index).is_some_and(|other| other != index)
                {
                    let detail = format!(
                        "Another controller runs the junction {}. Keep it in one.",
                        quoted(&self.street.junctions[junction].id)
                    );
                    self.faults.add(&place.field("junctions"), detail);
                }
            }
        }
        names
    }

    fn turn(
        &mut self,
        from: usize,
        road: &RoadDocument,
        document: &TurnDocument,
        names: &mut Names,
        place: &Place,
    ) -> Option<Turn> {
        let to = self.next_road(from, document, names, place)?;
        let direction = self.direction(from, to, document, place)?;
        let [count, next_count] = [from, to].map(|road| self.street.roads[road].lanes.len());
        let mut lanes = |lanes: &[usize], count: usize, field: &str| {
            lane_set(lanes, count, &place.field(field), &mut self.faults)
        };
        let approach = &self.street.roads[from];
        let two_places_m = 2.0 * self.street.vehicle_types[0].spacing_m() - 1.0;
        let waits_inside = direction <= Direction::Left && self.street.behaviour != Behaviour::Sumo;
        let next = document.to.as_deref().or(document.to_road.as_deref()).unwrap_or_default();
        Some(Turn {
            id: document.id.clone().unwrap_or_else(|| format!("{}>{next}", approach.id)),
            from,
            to,
            direction,
            lanes: document.lanes.as_ref().map_or_else(
                || usual_lanes(approach, direction),
                |given| lanes(given, count, "lanes"),
            ),
            shared_lanes: lanes(&document.shared_lanes, count, "shared_lanes"),
            in_shared_lanes: document.in_shared_lanes.unwrap_or(0.0),
            to_lanes: document
                .to_lanes
                .as_ref()
                .map_or(Set::of(0..next_count), |given| lanes(given, next_count, "to_lanes")),
            classes: document.classes.as_ref().map_or(Set::ALL, |classes| self.class_set(classes)),
            length_m: document.length_m.unwrap_or(0.0),
            speed_mps: document
                .speed_kmh
                .map_or(approach.speed_mps, |speed_kmh| speed_kmh / KMH_PER_MPS),
            waiting_m: document.waiting_m.unwrap_or(if waits_inside { two_places_m } else { 0.0 }),
            conditions: conditions(
                document.conditions.unwrap_or_default(),
                road.conditions.unwrap_or_default(),
            ),
            head: self.head(from, document, names, place),
            conflicts: Vec::new(),
            yields_to: Vec::new(),
            yields_on_red: Vec::new(),
        })
    }

    fn next_road(
        &mut self,
        from: usize,
        document: &TurnDocument,
        names: &mut Names,
        place: &Place,
    ) -> Option<usize> {
        let junction = self.street.roads[from].to;
        match (&document.to, &document.to_road) {
            (Some(to), None) => {
                let to = self.junctions.find(to, &place.field("to"), &mut self.faults)?;
                let exit = || self.add_exit(from, to, names.widest[junction]);
                Some(*names.roads.entry([junction, to]).or_insert_with(exit))
            }
            (None, Some(id)) => {
                let road = self.roads.find(id, &place.field("to_road"), &mut self.faults)?;
                let start = self.street.roads[road].from;
                if start != junction && self.distance_m(start, junction).is_some() {
                    self.faults.add(
                        &place.field("to_road"),
                        format!(
                            "The road {} does not start where this one ends. Name one that does.",
                            quoted(id)
                        ),
                    );
                }
                Some(road)
            }
            _ => {
                self.faults.add(
                    place,
                    "Say where the turn leads, with either to (a junction) or to_road.",
                );
                None
            }
        }
    }

    /// A road out of the street, as wide as any that feeds it.
    fn add_exit(&mut self, feeder: usize, to: usize, lanes: usize) -> usize {
        let from = self.street.roads[feeder].to;
        let id = format!("{}-{}", self.street.junctions[from].id, self.street.junctions[to].id);
        let id = if self.roads.get(&id).is_some() { id + "-exit" } else { id };
        self.roads.add(&id, self.street.roads.len(), &Place::ROOT.field("roads"), &mut self.faults);
        self.street.roads.push(Road {
            id,
            name: None,
            from,
            to,
            length_m: self.distance_m(from, to).unwrap_or(EXIT_M).clamp(EXIT_M / 4.0, 1e5),
            speed_mps: self.street.roads[feeder].speed_mps,
            lanes: vec![Lane { bay_m: None, classes: Set::ALL }; lanes],
            width_m: None,
            median_m: 0.0,
            turns: 0..0,
            sign: None,
            travel: None,
            joining_share: 0.0,
            stated_groups: Vec::new(),
        });
        self.street.roads.len() - 1
    }

    fn direction(
        &mut self,
        from: usize,
        to: usize,
        document: &TurnDocument,
        place: &Place,
    ) -> Option<Direction> {
        let stated =
            document.direction.map(|direction| match (direction, self.street.is_mirrored) {
                (document::Direction::UTurn, _) => Direction::UTurn,
                (document::Direction::Through, _) => Direction::Through,
                (document::Direction::Left, false) | (document::Direction::Right, true) => {
                    Direction::Left
                }
                _ => Direction::Right,
            });
        let placed = self.street.direction_between(from, to);
        let gives_way = !document.permitted.is_empty() || self.street.roads[from].sign.is_some();
        if placed.is_none() && gives_way && document.yields_to.is_none() {
            self.faults.add(&place.field("yields_to"), "Whom this turn gives way to cannot be worked out. Give its junctions x_m and y_m, or add yields_to.");
        }
        if stated.or(placed).is_none() {
            self.faults.add(&place.field("direction"), "The turn's direction cannot be worked out. Give its junctions x_m and y_m, or add direction.");
        }
        stated.or(placed)
    }

    fn head(
        &mut self,
        from: usize,
        document: &TurnDocument,
        names: &Names,
        place: &Place,
    ) -> Option<HeadId> {
        let lists = [
            (&document.protected, "protected"),
            (&document.permitted, "permitted"),
            (&document.stop_first, "stop_first"),
            (&document.yellow, "yellow"),
        ];
        let controller = match &document.controller {
            Some(id) => names.controllers.find(id, &place.field("controller"), &mut self.faults),
            None => names.controller_at[self.street.roads[from].to],
        };
        let Some(controller) = controller else {
            if let Some((_, field)) = lists.iter().find(|(phases, _)| !phases.is_empty()) {
                self.faults.add(&place.field(field), "No controller runs this junction. Add one with the junction's id, or list the junction in one.");
            }
            return None;
        };
        let [protected, permitted, stop_first, yellow] = lists.map(|(ids, field)| {
            names.phases[controller].find_all(ids, &place.field(field), &mut self.faults)
        });
        let gives_way = document.yields_to.as_ref().is_none_or(|foes| !foes.is_empty());
        let always = (document.free == Some(true)).then_some(if gives_way {
            Aspect::Permitted
        } else {
            Aspect::Protected
        });
        let head = Head {
            protected,
            permitted,
            stop_first,
            yellow,
            always,
            turns_on_red: document.on_red == Some(true),
            lost_s: document.lost_time_s,
        };
        let heads = &mut self.street.controllers[controller].heads;
        let known = heads.iter().position(|known| *known == head);
        heads.extend(known.is_none().then_some(head));
        Some(HeadId { controller, head: known.unwrap_or(heads.len() - 1) })
    }
}

fn usual_lanes(road: &Road, direction: Direction) -> Set {
    let (all, full) = (0..road.lanes.len(), road.full_lanes());
    let is_bay = |&lane: &usize| !full.has(lane) && !full.is_empty();
    let (bays, outermost) = match direction {
        Direction::Through => return if full.is_empty() { Set::of(all) } else { full },
        Direction::Right => (Set::of(all.take_while(is_bay)), 0),
        Direction::Left | Direction::UTurn => {
            (Set::of(all.rev().take_while(is_bay)), road.lanes.len() - 1)
        }
    };
    if bays.is_empty() { Set::of([outermost]) } else { bays }
}

fn conditions(turn: document::Conditions, road: document::Conditions) -> Conditions {
    Conditions {
        base_flow_vph: turn.base_flow_vph.or(road.base_flow_vph).unwrap_or(1900.0),
        lane_width_m: turn
            .lane_width_m
            .or(road.lane_width_m)
            .unwrap_or(crate::model::street::USUAL_LANE_M),
        heavy_share: turn.heavy_share.or(road.heavy_share).unwrap_or(0.02),
        grade: turn.grade.or(road.grade).unwrap_or(0.0),
        is_central: turn.central.or(road.central).unwrap_or(false),
        buses_per_h: turn.buses_per_h.or(road.buses_per_h).unwrap_or(0.0),
        parking_per_h: turn.parking_per_h.or(road.parking_per_h),
    }
}
