//! A laid-out corridor as a street document, and the request for one with no traffic yet.

use serde::Deserialize;
use utoipa::ToSchema;

use super::document::{
    Assumption, Bay, ControllerDocument, Direction, JunctionDocument, PhaseDocument, RoadDocument,
    StreetDocument, TurnDocument, VERSION,
};
use crate::api::read::request;
use crate::api::{Draft, KMH_PER_MPS, Problem, named};
use crate::model::corridor::{ALL_RED_S, Bound, Corridor, Flows, Layout, Movement, Phase, Turn};

/// In the order of the model's `Movement`.
pub(super) const MOVEMENTS: [Direction; 4] =
    [Direction::Left, Direction::Through, Direction::Right, Direction::UTurn];
/// Between junctions, unless it is given.
pub(super) const SPACING_M: f64 = 300.0;

/// A straight main street from west to east, with a signal at each cross street.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CorridorRequest {
    /// The main street's name.
    #[schema(min_length = 1, max_length = 90)]
    name: String,
    /// Their names, from the west.
    #[schema(min_items = 1, max_items = 200)]
    cross_streets: Vec<CrossStreet>,
    /// The distance between them, in metres.
    #[schema(minimum = 30, maximum = 15000, default = 300)]
    spacing_m: Option<f64>,
    /// The main street's speed limit.
    #[schema(minimum = 5, maximum = 210, default = 50)]
    speed_kmh: Option<f64>,
    /// Its lanes each way, without bays.
    #[schema(minimum = 1, maximum = 6, default = 1)]
    lanes: Option<usize>,
}
request!(CorridorRequest);

/// A street's name.
#[derive(Debug, Deserialize, ToSchema)]
#[schema(min_length = 1, max_length = 90)]
struct CrossStreet(String);

/// What one junction is called.
pub(super) struct Site<'a> {
    pub id: String,
    pub name: String,
    /// By approach.
    pub streets: [Option<&'a str>; 4],
}

/// Every junction has four legs, and every turn but the U-turn.
pub fn empty(draft: Draft<CorridorRequest>) -> Result<StreetDocument, Problem> {
    let request = draft.faults.accept(Some(draft.request))?;
    let turns = [Movement::Left, Movement::Through, Movement::Right];
    let flows = Bound::ALL.map(|bound| turns.map(|movement| (bound, movement, 0.0)));
    let corridor = Corridor {
        onward: Bound::East,
        spacing_m: request.spacing_m.unwrap_or(SPACING_M),
        across: Movement::Left,
        main_lanes: request.lanes,
        main_speed_mps: request.speed_kmh.map(|speed_kmh| speed_kmh / KMH_PER_MPS),
        junctions: vec![Flows(flows.concat()); request.cross_streets.len()],
    };
    let main = &*request.name;
    let sites = (1..).zip(&request.cross_streets).map(|(number, CrossStreet(cross))| Site {
        id: number.to_string(),
        name: format!("{main} & {cross}"),
        streets: [cross, main, cross, main].map(Some),
    });
    let layout = corridor.lay_out();
    let mut street = document(&corridor, &layout, &Vec::from_iter(sites), request.speed_kmh);
    street.name = Some(main.into());
    let lanes = "Each cross street was given one lane each way and 50 km/h, and the main street a bay for its left turns. Enter the true speeds and lanes.";
    street.assumptions = [lanes.into(), assumed_timing(&corridor, &layout)].map(Assumption).into();
    Ok(street)
}

pub(super) fn assumed_timing(corridor: &Corridor, layout: &Layout) -> String {
    format!(
        "Each junction was given a fixed-time signal with a cycle of {} s and no offset, {} s of yellow and {ALL_RED_S} s of all-red, and time to walk across. A {} turn goes through gaps unless its traffic calls for an arrow. This is not the timing in force: enter that before you quote a gain.",
        layout.cycle_s,
        layout.yellow_s,
        named(MOVEMENTS[corridor.across as usize])
    )
}

/// Its first junctions are the sites, in order. Its turns have no flows.
pub(super) fn document(
    corridor: &Corridor,
    layout: &Layout,
    sites: &[Site],
    main_speed_kmh: Option<f64>,
) -> StreetDocument {
    let point =
        |id, [x, y]: [f64; 2]| JunctionDocument { id, name: None, x_m: Some(x), y_m: Some(y) };
    let centre = |(at, site): (usize, &Site)| point(site.id.clone(), corridor.position_m(at));
    let mut street = StreetDocument {
        version: VERSION,
        left_hand_traffic: (corridor.across == Movement::Right).then_some(true),
        junctions: sites.iter().enumerate().map(centre).collect(),
        ..StreetDocument::default()
    };
    for (at, (site, (approaches, phases))) in sites.iter().zip(&layout.junctions).enumerate() {
        let mut end = |side: Bound| match corridor.neighbour(at, side) {
            Some(next) => sites[next].id.clone(),
            None => {
                let id = format!("{} {}", site.id, side.compass());
                if street.junctions.iter().all(|known| known.id != id) {
                    street.junctions.push(point(id.clone(), corridor.leg_end_m(at, side)));
                }
                id
            }
        };
        for approach in approaches {
            let (bound, lanes) = (approach.bound, approach.lanes);
            let turns = approach.turns.iter();
            let turns = turns.map(|each| turn(each, end(bound.after(each.movement)))).collect();
            street.roads.push(RoadDocument {
                id: Some(format!("{}-{}", site.id, bound.letters())),
                name: site.streets[bound as usize].map(str::to_owned),
                from: end(bound.opposite()),
                to: site.id.clone(),
                speed_kmh: main_speed_kmh.filter(|_| bound.is_along(corridor.onward)),
                lanes: Some(lanes + usize::from(approach.bay_m.is_some())),
                bays: Vec::from_iter(approach.bay_m.map(|length_m| Bay { lane: lanes, length_m })),
                turns,
                ..RoadDocument::default()
            });
        }
        street.controllers.push(ControllerDocument {
            id: site.id.clone(),
            name: Some(site.name.clone()),
            offset_s: Some(0.0),
            reference_phases: vec!["2".into(), "6".into()],
            phases: phases.iter().map(|each| phase(each, layout.yellow_s)).collect(),
            ..ControllerDocument::default()
        });
    }
    street
}

fn turn(turn: &Turn, to: String) -> TurnDocument {
    let mut document = TurnDocument { to: Some(to), ..TurnDocument::default() };
    document.direction = Some(MOVEMENTS[turn.movement as usize]);
    let phases = if turn.is_protected { &mut document.protected } else { &mut document.permitted };
    phases.push(turn.phase.to_string());
    document
}

fn phase(phase: &Phase, yellow_s: f64) -> PhaseDocument {
    let (walk_s, dont_walk_s) = phase.pedestrians_s.unzip();
    PhaseDocument {
        id: phase.number.to_string(),
        ring: Some(phase.ring + 1),
        barrier: Some(phase.barrier + 1),
        split_s: phase.split_s,
        yellow_s: Some(yellow_s),
        all_red_s: Some(ALL_RED_S),
        min_green_s: Some(phase.min_green_s),
        walk_s,
        dont_walk_s,
        ..PhaseDocument::default()
    }
}
