//! A street laid out lane by lane, with its signals as lists of states and one draw of its
//! vehicles, for a simulator that needs all that spelled out.

use std::collections::BTreeMap;

use super::CheckedStreet;
use super::document::{Direction, VehicleTypeDocument};
use super::simulate::lay_out;
use crate::api::warning::{About, Warning, WarningCode};
use crate::api::{Code, Problem};
use crate::model::control::{Control, GreenRun, SAME_S};
use crate::model::street::{self as model, Behaviour, LoadedStreet, Section, Sign};
use crate::model::vehicles::{Draw, Traffic};

pub struct Scene {
    pub is_left_hand: bool,
    /// The street's junctions, and then the places where bays begin.
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub programs: Vec<Program>,
    pub vehicle_types: Vec<VehicleTypeDocument>,
    /// By departure.
    pub vehicles: Vec<Vehicle>,
    pub begin_s: f64,
    pub warnings: Vec<Warning>,
}

pub struct Node {
    pub id: String,
    pub position_m: [f64; 2],
    /// By edge, and then by lane.
    pub connections: Vec<Connection>,
}

/// One section of a road.
pub struct Edge {
    pub id: String,
    pub name: Option<String>,
    pub ends: [usize; 2],
    pub length_m: f64,
    pub speed_mps: f64,
    /// From the kerb. Each has the classes that it is kept for, if it is.
    pub lanes: Vec<Option<Vec<String>>>,
}

pub struct Connection {
    /// Each is an edge and a lane.
    pub from: [usize; 2],
    pub to: [usize; 2],
    pub direction: Direction,
    /// Where the roads' lengths leave it out.
    pub length_m: Option<f64>,
    pub speed_mps: f64,
    pub waits_inside: bool,
    pub must_stop: bool,
    /// Its program, and its place in that program's states.
    pub head: Option<[usize; 2]>,
    /// Places among its node's connections.
    pub conflicts: Vec<usize>,
    pub yields_to: Vec<usize>,
    turn: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Light {
    Red,
    Yellow,
    StopFirst,
    Permitted,
    Protected,
}

pub struct Program {
    pub id: String,
    pub offset_s: f64,
    pub stages: Vec<(f64, Vec<Light>)>,
}

pub struct Vehicle {
    pub departure_s: f64,
    pub kind: usize,
    pub edges: Vec<usize>,
    /// It turns off near the start of its last edge.
    pub leaves_early: bool,
}

struct Builder<'a> {
    street: &'a LoadedStreet,
    scene: Scene,
    /// By road, its first edge and its sections.
    roads: Vec<(usize, Vec<Section>)>,
    /// By controller, the turn of each place in its states.
    heads: Vec<Vec<usize>>,
}

impl CheckedStreet {
    pub fn scene(&self) -> Result<Scene, Problem> {
        let (street, mut warnings) = (&self.street, self.warnings_with_conflicts());
        let node = |junction: &model::Junction| {
            let unplaced = || {
                Problem::new(
                    Code::InvalidRequest,
                    format!(
                        "The junction {} has no position, and SUMO needs one. Give it x_m and y_m.",
                        crate::api::quoted(&junction.id)
                    ),
                )
            };
            Ok(Node {
                id: junction.id.clone(),
                position_m: junction.position_m.ok_or_else(unplaced)?,
                connections: Vec::new(),
            })
        };
        let timed = street.controllers.iter().zip(&street.in_force.timings);
        for (controller, _) in timed.filter(|(_, timing)| timing.control != Control::FixedTime) {
            warnings.add_for(WarningCode::WrittenAsFixedTime, About::Signal, &controller.id, "It is actuated, and was written as a fixed-time program with every phase at its full split.");
        }
        let scene = Scene {
            is_left_hand: street.is_mirrored,
            nodes: street.junctions.iter().map(node).collect::<Result<_, Problem>>()?,
            edges: Vec::new(),
            programs: Vec::new(),
            vehicle_types: Some(self.document.vehicle_types.clone())
                .filter(|all| !all.is_empty())
                .unwrap_or(vec![VehicleTypeDocument {
                    id: "car".into(),
                    ..VehicleTypeDocument::default()
                }]),
            vehicles: Vec::new(),
            begin_s: street.period_s.start,
            warnings: warnings.finish(),
        };
        let mut builder = Builder {
            street,
            scene,
            roads: Vec::new(),
            heads: vec![Vec::new(); street.controllers.len()],
        };
        (0..street.roads.len())
            .for_each(|road| builder.add_road(road, self.document.roads.get(road)));
        (0..street.roads.len()).for_each(|road| builder.add_turns(road));
        builder
            .scene
            .nodes
            .iter_mut()
            .for_each(|node| add_conflicts(street, &mut node.connections));
        builder.scene.programs =
            (0..street.controllers.len()).map(|controller| builder.program(controller)).collect();
        let layout = lay_out(street, 1)?;
        for (departure_s, kind, way, leaves_early) in
            Traffic::draw(&layout, Draw::plain(0)).ways(&layout)
        {
            let edge = |(road, start_m): (usize, f64)| {
                builder.roads[road].0
                    + builder.roads[road].1.partition_point(|section| section.start_m < start_m)
            };
            let mut edges: Vec<usize> = way.into_iter().map(edge).collect();
            let is_past_its_end = edges[..edges.len() - 1].contains(&edges[edges.len() - 1])
                && leaves_early
                && !street.routes.is_empty();
            edges.truncate(edges.len() - usize::from(is_past_its_end));
            builder.scene.vehicles.push(Vehicle {
                departure_s: street.period_s.start + departure_s,
                kind,
                edges,
                leaves_early: leaves_early && !is_past_its_end,
            });
        }
        builder.scene.vehicles.sort_by(|a, b| a.departure_s.total_cmp(&b.departure_s));
        Ok(builder.scene)
    }
}

fn place_of(section: &Section, lane: usize) -> usize {
    section.lanes.iter().take_while(|&other| other < section.lane_towards(lane)).count()
}

impl Builder<'_> {
    fn add_road(&mut self, place: usize, document: Option<&super::document::RoadDocument>) {
        let (road, scene) = (&self.street.roads[place], &mut self.scene);
        let (sections, [from_m, to_m]) = (
            road.sections(),
            [road.from, road.to].map(|junction| scene.nodes[junction].position_m),
        );
        let speed_mps = self
            .street
            .measured_travel(place)
            .map_or(road.speed_mps, |[mean_s, _]| road.length_m / mean_s.max(0.1));
        let reserved = |lane: usize| {
            Some(
                document?
                    .reserved_lanes
                    .iter()
                    .rfind(|reserved| reserved.lane == lane)?
                    .classes
                    .clone(),
            )
        };
        let (first, mut start) = (scene.edges.len(), road.from);
        for (index, section) in sections.iter().enumerate() {
            let (edge, mut end) = (scene.edges.len(), road.to);
            if let Some(next) = sections.get(index + 1) {
                let onward = |(to, lane): (usize, usize)| {
                    Connection::plain([edge, place_of(section, lane)], [edge + 1, to], speed_mps)
                };
                let position_m = [0, 1].map(|axis| {
                    from_m[axis] + (to_m[axis] - from_m[axis]) * next.start_m / road.length_m
                });
                end = scene.nodes.len();
                scene.nodes.push(Node {
                    id: format!("{}#{index}", road.id),
                    position_m,
                    connections: next.lanes.iter().enumerate().map(onward).collect(),
                });
            }
            let id = if index + 1 == sections.len() {
                road.id.clone()
            } else {
                format!("{}#{index}", road.id)
            };
            let lanes = section.lanes.iter().map(reserved).collect();
            scene.edges.push(Edge {
                id,
                name: road.name.clone(),
                ends: [std::mem::replace(&mut start, end), end],
                length_m: section.length_m,
                speed_mps,
                lanes,
            });
        }
        self.roads.push((first, sections));
    }

    fn add_turns(&mut self, road: usize) {
        let (street, (first, sections)) = (self.street, &self.roads[road]);
        let mut connections = Vec::new();
        for (place, turn) in
            street.roads[road].turns.clone().map(|place| (place, &street.turns[place]))
        {
            let (next_edge, next) = (self.roads[turn.to].0, &self.roads[turn.to].1[0]);
            let mut lanes: Vec<usize> = turn.all_lanes().iter().collect();
            let mut targets: Vec<usize> =
                turn.to_lanes.iter().map(|lane| place_of(next, lane)).collect();
            targets.dedup();
            if turn.crosses_oncoming() {
                lanes.reverse();
                targets.reverse();
            }
            for (index, lane) in lanes.into_iter().enumerate() {
                let head = turn.head.map(|head| {
                    self.heads[head.controller].push(place);
                    [head.controller, self.heads[head.controller].len() - 1]
                });
                let direction =
                    [Direction::UTurn, Direction::Left, Direction::Right, Direction::Through]
                        [turn.direction as usize];
                connections.push(Connection {
                    direction: match direction {
                        Direction::Left if street.is_mirrored => Direction::Right,
                        Direction::Right if street.is_mirrored => Direction::Left,
                        other => other,
                    },
                    length_m: (turn.length_m > 0.0).then_some(turn.length_m),
                    waits_inside: turn.waiting_m > 0.0
                        && turn.head.is_some_and(|head| !street.head(head).permitted.is_empty()),
                    must_stop: street.roads[road].sign == Some(Sign::Stop),
                    head,
                    turn: Some(place),
                    ..Connection::plain(
                        [first + sections.len() - 1, lane],
                        [next_edge, targets[index.min(targets.len() - 1)]],
                        self.turning_speed_mps(turn),
                    )
                });
            }
        }
        connections.sort_by_key(|connection| connection.from);
        self.scene.nodes[street.roads[road].to].connections.extend(connections);
    }

    /// In SUMO a turn's saturation flow follows from its speed, so it gets the speed that gives the manual's.
    fn turning_speed_mps(&self, turn: &model::Turn) -> f64 {
        const THROUGH_MPS: f64 = 14.0;
        let factor = match turn.direction {
            _ if self.street.behaviour == Behaviour::Sumo => return turn.speed_mps,
            model::Direction::Through => return turn.speed_mps,
            model::Direction::Right => 0.85,
            _ => 0.95,
        };
        let car = &self.street.usual_vehicle;
        let standing_s = car.time_gap_s + car.dawdle_s();
        turn.speed_mps.min(
            car.spacing_m() / ((standing_s + car.spacing_m() / THROUGH_MPS) / factor - standing_s),
        )
    }

    /// Changes fall on whole seconds, as SUMO's steps do.
    fn program(&self, place: usize) -> Program {
        let (street, controller) = (self.street, &self.street.controllers[place]);
        let times = controller.phase_times(&street.in_force.timings[place]);
        let cycle_s = times.cycle_s;
        let runs: Vec<Vec<GreenRun>> =
            controller.heads.iter().map(|head| head.runs(&times)).collect();
        let changes_s = runs.iter().flatten().flat_map(|run| {
            run.aspects
                .iter()
                .map(|(start_s, _)| *start_s)
                .chain([run.green_end_s, run.yellow_end_s])
        });
        let mut cuts_s: Vec<f64> = changes_s
            .map(|time_s| (time_s + SAME_S).rem_euclid(cycle_s).round())
            .filter(|&time_s| time_s < cycle_s - 0.5)
            .chain([0.0, cycle_s])
            .collect();
        cuts_s.sort_by(f64::total_cmp);
        cuts_s.dedup();
        let light = |turn: usize, time_s: f64| {
            let Some(id) = street.turns[turn].head.filter(|head| head.controller == place) else {
                return Light::Protected;
            };
            let within = |run: &GreenRun| run.start_s + (time_s - run.start_s).rem_euclid(cycle_s);
            match runs[id.head].iter().find(|run| run.is_endless || within(run) < run.yellow_end_s)
            {
                Some(run) if !run.is_endless && within(run) >= run.green_end_s => Light::Yellow,
                Some(run) => [Light::Red, Light::StopFirst, Light::Permitted, Light::Protected]
                    [run.aspect_at(within(run)) as usize],
                None if street.head(id).turns_on_red => Light::StopFirst,
                None if street.head(id).is_ever_green() => Light::Red,
                None => Light::Permitted,
            }
        };
        let stage = |cut_s: &[f64]| {
            let time_s = cut_s[0] + 0.499 - SAME_S;
            // SUMO's drivers creep up to a permitted green, even if nobody can come.
            let is_opposed = |turn: usize| {
                street.turns[turn]
                    .yields_to
                    .iter()
                    .any(|&foe| ![Light::Red, Light::StopFirst].contains(&light(foe, time_s)))
            };
            let shown = |&turn: &usize| match light(turn, time_s) {
                Light::Permitted if street.behaviour != Behaviour::Sumo && !is_opposed(turn) => {
                    Light::Protected
                }
                other => other,
            };
            (crate::api::tidy(cut_s[1] - cut_s[0]), self.heads[place].iter().map(shown).collect())
        };
        Program {
            id: controller.id.clone(),
            offset_s: street.in_force.timings[place].offset_s.round(),
            stages: cuts_s.windows(2).map(stage).collect(),
        }
    }
}

impl Connection {
    fn plain(from: [usize; 2], to: [usize; 2], speed_mps: f64) -> Self {
        let (conflicts, yields_to) = (Vec::new(), Vec::new());
        Self {
            from,
            to,
            direction: Direction::Through,
            length_m: None,
            speed_mps,
            waits_inside: false,
            must_stop: false,
            head: None,
            conflicts,
            yields_to,
            turn: None,
        }
    }

    /// It only leads from one section of a road to the next.
    pub fn is_within_road(&self) -> bool {
        self.turn.is_none()
    }
}

fn add_conflicts(street: &LoadedStreet, connections: &mut [Connection]) {
    let mut found: BTreeMap<usize, [Vec<usize>; 2]> = BTreeMap::new();
    for (place, ours) in connections.iter().enumerate() {
        for (other, theirs) in connections.iter().enumerate().filter(|&(other, _)| other != place) {
            let Some((turn, foe)) = ours.turn.zip(theirs.turn) else { continue };
            let is_narrowing = ours.from[0] == theirs.from[0] && ours.to == theirs.to;
            // Opposite turns into the two sides of a wide road do not meet.
            let are_abreast = ours.to[0] == theirs.to[0]
                && ours.to != theirs.to
                && ![ours.direction, theirs.direction].contains(&Direction::Through);
            if is_narrowing || (street.turns[turn].conflicts.contains(&foe) && !are_abreast) {
                let yields = |turn: usize, foe: usize| street.turns[turn].yields_to.contains(&foe);
                let turns_on_red =
                    street.turns[turn].head.is_some_and(|head| street.head(head).turns_on_red);
                let gives_way = match (yields(turn, foe), yields(foe, turn)) {
                    _ if is_narrowing => place > other,
                    (true, true) => ours.head.is_some() || place > other,
                    (we_yield, they_yield) => we_yield || (turns_on_red && !they_yield),
                };
                let [conflicts, yields_to] = found.entry(place).or_default();
                conflicts.push(other);
                yields_to.extend(gives_way.then_some(other));
            }
        }
    }
    for (place, [conflicts, yields_to]) in found {
        (connections[place].conflicts, connections[place].yields_to) = (conflicts, yields_to);
    }
}
