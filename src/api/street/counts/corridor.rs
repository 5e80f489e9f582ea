//! A straight street through the counted junctions, for whoever has nothing but the counts.

use std::collections::BTreeSet;

use super::{
    Bound, CountOptions, CountedJunction, JunctionCount, SLOTS, StreetName, crossing, slot,
};
use crate::api::street::corridor::{MOVEMENTS, SPACING_M, Site, assumed_timing, document};
use crate::api::street::document::{Assumption, StreetDocument};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{named, rounded};
use crate::model::corridor::{Corridor, Flows, Movement, SIDE_LANE_VPH};

/// Sheets have columns of zeros for the legs and turns that a junction lacks.
fn flows((count, junction): (&JunctionCount, &CountedJunction)) -> Flows {
    let is_driven = |&at: &usize| {
        count.intervals.values().any(|cells| cells[at].is_some_and(|vehicles| vehicles.all > 0.0))
    };
    let flow = |at: usize| {
        let turn = junction.turns.iter().find(|turn| slot(turn.approach, turn.movement) == at);
        (Bound::ALL[at / 4], Movement::ALL[at % 4], turn.map_or(0.0, |turn| turn.flow_vph))
    };
    Flows((0..SLOTS).filter(is_driven).map(flow).collect())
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
    junctions: &[Flows],
    warnings: &mut Warnings,
) -> (Bound, Option<&'a str>) {
    let along = |bound: Bound| -> f64 {
        junctions.iter().filter_map(|flows| flows.sum(|approach, _| approach.is_along(bound))).sum()
    };
    let axes = if along(Bound::North) > along(Bound::East) {
        [Bound::North, Bound::East]
    } else {
        [Bound::East, Bound::North]
    };
    for bound in axes {
        let shares = |name: &&str| {
            counts
                .iter()
                .all(|count| street_on(count, bound).is_some_and(|street| is_same(street, name)))
        };
        if let Some(name) = street_on(&counts[0], bound).filter(shares) {
            return (bound, Some(name));
        }
    }
    let is_shared = |name: &&str| {
        counts.iter().all(|count| crossing(&count.name).iter().any(|street| is_same(street, name)))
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
fn mismatch(flows: &[Flows], junctions: &[CountedJunction], onward: Bound) -> f64 {
    let road = |from: usize, to: usize, bound: Bound| {
        let leaving = flows[from].sum(|approach, movement| approach.after(movement) == bound);
        let arriving = flows[to].sum(|approach, _| approach == bound);
        let volume = |flow_vph: Option<f64>, at: usize| {
            flow_vph.unwrap_or(0.0) * junctions[at].peak_hour_factor
        };
        (volume(leaving, from) - volume(arriving, to)).abs()
    };
    (1..flows.len()).map(|at| road(at - 1, at, onward) + road(at, at - 1, onward.opposite())).sum()
}

/// `main` is the name of the street that runs along `axis`.
fn site<'a>(id: String, count: &'a JunctionCount, axis: Bound, main: Option<&'a str>) -> Site<'a> {
    let mut streets = crossing(&count.name).into_iter();
    let side = streets.find(|street| main.is_some_and(|main| !is_same(street, main)));
    let street =
        |bound: Bound| street_on(count, bound).or(if bound.is_along(axis) { main } else { side });
    Site { id, name: count.name.clone(), streets: Bound::ALL.map(street) }
}

/// Its first junctions are the counted ones, in order. The flows are put on it later.
pub fn build(
    counts: &[JunctionCount],
    junctions: &[CountedJunction],
    options: &CountOptions,
    warnings: &mut Warnings,
) -> StreetDocument {
    let flows: Vec<Flows> = counts.iter().zip(junctions).map(flows).collect();
    let (axis, name) = axis(counts, &flows, warnings);
    let onward = if options.reverse == Some(true) { axis.opposite() } else { axis };
    let spacing_m = options.spacing_m.unwrap_or(SPACING_M);
    let keeps_left = options.left_hand_traffic == Some(true);
    let across = if keeps_left { Movement::Right } else { Movement::Left };
    let corridor = Corridor {
        onward,
        spacing_m,
        across,
        main_lanes: None,
        main_speed_mps: None,
        junctions: flows,
    };
    let layout = corridor.lay_out();
    let sites = ids(counts).into_iter().zip(counts).map(|(id, count)| site(id, count, axis, name));
    let mut street = document(&corridor, &layout, &Vec::from_iter(sites), None);
    street.name = name.map(str::to_owned);
    // A later sheet finds its junction by this name, whatever its streets are then called.
    for (junction, count) in street.junctions.iter_mut().zip(counts) {
        junction.name = Some(count.name.clone());
    }

    if counts.len() > 1 {
        let [given, other] = [onward, onward.opposite()]
            .map(|bound| mismatch(&corridor.junctions, junctions, bound));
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
        street.assumptions.push(Assumption(message));
    };
    if counts.len() > 1 && options.spacing_m.is_none() {
        assume(format!(
            "The junctions were placed {} m apart. Offsets depend on it: enter the true distances.",
            rounded(spacing_m)
        ));
    }
    assume(format!(
        "The speed limit was taken as 50 km/h. Lanes were guessed from the volumes: {} each way along the street, and one for each {SIDE_LANE_VPH} veh/h across it, with bays for {} turns on the street and for busy ones across it. Enter the true speeds and lanes.",
        layout.main_lanes,
        named(MOVEMENTS[across as usize])
    ));
    assume(assumed_timing(&corridor, &layout));
    street
}

/// The sheets' own, if all have one. No id may be that of another's leg.
fn ids(counts: &[JunctionCount]) -> Vec<String> {
    let stated: Vec<String> = counts
        .iter()
        .filter_map(|count| count.id.clone())
        .filter(|id| !id.is_empty() && !id.contains([' ', '-']))
        .collect();
    if stated.iter().collect::<BTreeSet<_>>().len() == counts.len() {
        stated
    } else {
        (1..=counts.len()).map(|number| number.to_string()).collect()
    }
}
