//! A straight street through the counted junctions, for whoever has nothing but the counts.

use std::collections::BTreeSet;

use super::phasing::{self, Approach, Signal};
use super::{
    Bound, CountOptions, CountedJunction, JunctionCount, MOVEMENTS, StreetName, crossing, slot,
};
use crate::api::street::document::{
    Assumption, Bay, Direction, JunctionDocument, RoadDocument, StreetDocument, TurnDocument,
    VERSION,
};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{named, rounded};

const SPACING_M: f64 = 300.0;
const LEG_M: f64 = 200.0;
const BAY_M: f64 = 50.0;
/// The flow for which one more lane is assumed, along the street and across it.
const LANE_VPH: [f64; 2] = [600.0, 400.0];
/// A side street gets a bay for a turn of this flow.
const BAY_VPH: f64 = 100.0;

fn flow(junction: &CountedJunction, is_meant: impl Fn(Bound, Direction) -> bool) -> f64 {
    junction
        .turns
        .iter()
        .filter(|turn| is_meant(turn.approach, turn.movement))
        .map(|turn| turn.flow_vph)
        .sum()
}

fn street_on(count: &JunctionCount, bound: Bound) -> Option<&str> {
    count.streets[bound as usize].as_deref().or(count.streets[bound.opposite() as usize].as_deref())
}

/// "W Main St" runs on as "E Main St".
fn is_same(a: &str, b: &str) -> bool {
    StreetName::new(a).core == StreetName::new(b).core
}

/// Whether the street runs east or north, and its name.
fn axis<'a>(
    counts: &'a [JunctionCount],
    junctions: &[CountedJunction],
    warnings: &mut Warnings,
) -> (Bound, Option<&'a str>) {
    let along = |bound: Bound| -> f64 {
        junctions
            .iter()
            .map(|own| flow(own, |approach, _| approach == bound || approach == bound.opposite()))
            .sum()
    };
    let axes = if along(Bound::North) > along(Bound::East) {
        [Bound::North, Bound::East]
    } else {
        [Bound::East, Bound::North]
    };
    for bound in axes {
        let shares = |name: &&str| {
            counts.iter().all(|count| street_on(count, bound).is_some_and(|own| is_same(own, name)))
        };
        if let Some(name) = street_on(&counts[0], bound).filter(shares) {
            return (bound, Some(name));
        }
    }
    let is_shared = |name: &&str| {
        counts.iter().all(|count| crossing(&count.name).iter().any(|own| is_same(own, name)))
    };
    let name = crossing(&counts[0].name).into_iter().find(is_shared).filter(|_| counts.len() > 1);
    if counts.len() > 1 {
        let doubt = match name {
            Some(name) => format!("The sheets do not say which way {name} runs."),
            None => "The sheets name no street that all the junctions share, so they may not be neighbours.".into(),
        };
        let message = format!(
            "{doubt} The corridor was laid {}-{}, as most traffic goes. If that is wrong, give a street.",
            axes[0].opposite().compass(),
            axes[0].compass()
        );
        warnings.add(WarningCode::CorridorAssumed, message);
    }
    (axes[0], name)
}

/// How far the counts are from balancing, if each junction lies `onward` of the one before.
fn mismatch(junctions: &[CountedJunction], onward: Bound) -> f64 {
    let road = |from: &CountedJunction, to: &CountedJunction, bound: Bound| {
        (flow(from, |approach, movement| approach.after(movement) == bound) * from.peak_hour_factor
            - flow(to, |approach, _| approach == bound) * to.peak_hour_factor)
            .abs()
    };
    junctions
        .windows(2)
        .map(|pair| road(&pair[0], &pair[1], onward) + road(&pair[1], &pair[0], onward.opposite()))
        .sum()
}

/// Its first junctions are the counted ones, in order. The flows are put on it later.
pub fn build(
    counts: &[JunctionCount],
    junctions: &[CountedJunction],
    options: &CountOptions,
    warnings: &mut Warnings,
) -> StreetDocument {
    let (axis, name) = axis(counts, junctions, warnings);
    let onward = if options.reverse == Some(true) { axis.opposite() } else { axis };
    let spacing_m = options.spacing_m.unwrap_or(SPACING_M);
    let across =
        if options.left_hand_traffic == Some(true) { Direction::Right } else { Direction::Left };
    let crosses = |movement: Direction| movement == across || movement == Direction::UTurn;
    let is_main = |bound: Bound| bound == axis || bound == axis.opposite();
    let lanes_for = |junction: &CountedJunction, bound: Bound| {
        let own = flow(junction, |approach, movement| approach == bound && !crosses(movement));
        ((own / LANE_VPH[usize::from(!is_main(bound))]).ceil() as usize).clamp(1, 4)
    };
    let main_lanes = junctions
        .iter()
        .flat_map(|own| [lanes_for(own, axis), lanes_for(own, axis.opposite())])
        .max()
        .unwrap_or(1);

    let ids = ids(counts);
    let moved = |[x, y]: [f64; 2], bound: Bound, metres: f64| {
        let [east, north] = [[0.0, 1.0], [1.0, 0.0], [0.0, -1.0], [-1.0, 0.0]][bound as usize];
        [x + east * metres, y + north * metres]
    };
    let point = |id: String, name: Option<String>, [x, y]: [f64; 2]| JunctionDocument {
        id,
        name,
        x_m: Some(x),
        y_m: Some(y),
    };
    let position = |at: usize| moved([0.0; 2], onward, at as f64 * spacing_m);
    let mut document = StreetDocument {
        version: VERSION,
        name: name.map(str::to_owned),
        left_hand_traffic: options.left_hand_traffic.filter(|&is| is),
        junctions: counts
            .iter()
            .enumerate()
            .map(|(at, count)| point(ids[at].clone(), Some(count.name.clone()), position(at)))
            .collect(),
        ..StreetDocument::default()
    };
    let mut signals = Vec::new();
    for (at, (count, junction)) in counts.iter().zip(junctions).enumerate() {
        let mut neighbour = |side: Bound| {
            let next = if side == onward {
                ids.get(at + 1)
            } else {
                ids.get(at.wrapping_sub(1)).filter(|_| side == onward.opposite())
            };
            next.cloned().unwrap_or_else(|| {
                let id = format!("{} {}", ids[at], side.compass());
                if document.junctions.iter().all(|known| known.id != id) {
                    document.junctions.push(point(
                        id.clone(),
                        None,
                        moved(position(at), side, LEG_M),
                    ));
                }
                id
            })
        };
        // Sheets have columns of zeros for the legs and turns that a junction lacks.
        let is_driven = |bound: Bound, movement: Direction| {
            count
                .intervals
                .values()
                .any(|own| own[slot(bound, movement)].is_some_and(|own| own.all > 0.0))
        };
        let approaches = Bound::ALL.map(|bound| {
            let has_turn = is_driven(bound, across) || is_driven(bound, Direction::UTurn);
            let has_rest = MOVEMENTS
                .into_iter()
                .any(|movement| !crosses(movement) && is_driven(bound, movement));
            (has_turn || has_rest).then(|| Approach {
                lanes: if is_main(bound) { main_lanes } else { lanes_for(junction, bound) },
                ahead_vph: flow(junction, |approach, movement| {
                    approach == bound && !crosses(movement)
                }),
                across_vph: has_turn.then(|| {
                    flow(junction, |approach, movement| approach == bound && crosses(movement))
                }),
            })
        });
        let signal = Signal::new(approaches, axis);
        for (bound, approach) in
            Bound::ALL.into_iter().filter_map(|bound| Some((bound, approaches[bound as usize]?)))
        {
            let has_bay = approach
                .across_vph
                .is_some_and(|own| is_main(bound) || own >= BAY_VPH || signal.has_arrow(bound));
            let turns = MOVEMENTS.into_iter().filter(|&movement| is_driven(bound, movement)).map(
                |movement| {
                    let (protected, permitted) = signal.phases_of(bound, crosses(movement));
                    TurnDocument {
                        to: Some(neighbour(bound.after(movement))),
                        direction: Some(movement),
                        protected,
                        permitted,
                        ..TurnDocument::default()
                    }
                },
            );
            let turns = turns.collect();
            let side_street = || {
                crossing(&count.name)
                    .into_iter()
                    .find(|own| name.is_some_and(|name| !is_same(own, name)))
            };
            let street = count.streets[bound as usize].as_deref().or(street_on(count, bound));
            document.roads.push(RoadDocument {
                id: Some(format!("{}-{}", ids[at], named(bound))),
                name: street
                    .or_else(|| if is_main(bound) { name } else { side_street() })
                    .map(str::to_owned),
                from: neighbour(bound.opposite()),
                to: ids[at].clone(),
                lanes: Some(approach.lanes + usize::from(has_bay)),
                bays: Vec::from_iter(
                    has_bay.then_some(Bay {
                        lane: approach.lanes,
                        length_m: BAY_M.min(spacing_m / 2.0),
                    }),
                ),
                turns,
                ..RoadDocument::default()
            });
        }
        signals.push(signal);
    }
    let cycle_s = phasing::cycle_s(&signals);
    document.controllers = signals
        .iter()
        .zip(ids)
        .zip(counts)
        .map(|((signal, id), count)| signal.controller(id, &count.name, cycle_s))
        .collect();

    if counts.len() > 1 {
        let [given, other] = [onward, onward.opposite()].map(|bound| mismatch(junctions, bound));
        let remedy = if 2.0 * other + 20.0 < given {
            "The counts balance much better the other way round: change the option reverse."
        } else {
            "The option reverse turns that round."
        };
        warnings.add(
            WarningCode::CorridorAssumed,
            format!(
                "The junctions were placed in the sheets' order, from {} to {}. {remedy}",
                onward.opposite().compass(),
                onward.compass()
            ),
        );
    }
    let mut assume = |message: String| {
        warnings.add(WarningCode::CorridorAssumed, &message);
        document.assumptions.push(Assumption(message));
    };
    if counts.len() > 1 && options.spacing_m.is_none() {
        assume(format!(
            "The junctions were placed {} m apart. Offsets depend on it: enter the true distances.",
            rounded(spacing_m)
        ));
    }
    let side = named(across);
    assume(format!(
        "The speed limit was taken as 50 km/h. Lanes were guessed from the volumes: {main_lanes} each way along the street, and one for each {} veh/h across it, with bays for {side} turns on the street and for busy ones across it. Enter the true speeds and lanes.",
        LANE_VPH[1]
    ));
    assume(format!(
        "Each junction was given a fixed-time signal with a cycle of {cycle_s} s and no offset, 4 s of yellow and 2 s of all-red, and time to walk across. A {side} turn goes through gaps unless its traffic calls for an arrow. This is not the timing in force: enter that before you quote a gain."
    ));
    document
}

/// The sheets' own, if all have one. No id may be that of another's leg.
fn ids(counts: &[JunctionCount]) -> Vec<String> {
    let own: Vec<String> = counts
        .iter()
        .filter_map(|count| count.id.clone())
        .filter(|id| !id.is_empty() && !id.contains([' ', '-']))
        .collect();
    if own.iter().collect::<BTreeSet<_>>().len() == counts.len() {
        own
    } else {
        (1..=counts.len()).map(|number| number.to_string()).collect()
    }
}
