//! Puts the volumes on a street's turns, and finds the roads whose ends disagree.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{CountImbalance, CountedJunction, CountedTurn, JunctionCount, listed, matching};
use crate::api::street::CheckedStreet;
use crate::api::street::document::{Direction, StreetDocument};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{named, tidy};
use crate::model::street::{self as model, LoadedStreet, Street};

/// Two counts of a road balance if they are within this share of the larger, or this many vehicles.
const TOLERANCE: (f64, f64) = (0.1, 20.0);
/// The bends that a road between two junctions may have.
const BENDS: usize = 50;

/// What was counted on one of the street's turns.
#[derive(Default)]
struct Load {
    volume_veh: f64,
    flow_vph: f64,
    heavy_veh: Option<f64>,
}

/// As the driver sees it. The model mirrors left-hand traffic.
fn direction(street: &Street, turn: usize) -> Direction {
    match (street.turns[turn].direction, street.is_mirrored) {
        (model::Direction::UTurn, _) => Direction::UTurn,
        (model::Direction::Through, _) => Direction::Through,
        (model::Direction::Left, false) | (model::Direction::Right, true) => Direction::Left,
        _ => Direction::Right,
    }
}

fn label(turn: &CountedTurn) -> String {
    format!(
        "{} {} ({:.0} vehicles)",
        turn.approach.letters(),
        named(turn.movement).replace("u_", "U-"),
        turn.volume_veh
    )
}

/// `places` are those of the counts' junctions in the street.
pub fn place(
    checked: CheckedStreet,
    counts: &[JunctionCount],
    places: &[Option<usize>],
    junctions: &mut [CountedJunction],
    warnings: &mut Warnings,
) -> (StreetDocument, Vec<CountImbalance>) {
    let CheckedStreet { mut document, street, .. } = checked;
    let mut arriving: HashMap<usize, Vec<usize>> =
        places.iter().flatten().map(|&at| (at, Vec::new())).collect();
    for (at, road) in street.roads.iter().enumerate().filter(|(_, road)| !road.turns.is_empty()) {
        arriving.entry(road.to).and_modify(|roads| roads.push(at));
    }
    let mut loads = BTreeMap::new();
    for (number, ((count, place), junction)) in
        counts.iter().zip(places).zip(&mut *junctions).enumerate()
    {
        junction.matched = place.is_some();
        junction.id = place.map_or_else(
            || format!("unmatched count {}", number + 1),
            |at| street.junctions[at].id.clone(),
        );
        if let Some(at) = place {
            load(&street, &arriving[at], count, junction, &mut loads, warnings);
        }
    }
    for (&turn, load) in &loads {
        let from = street.turns[turn].from;
        let road = &mut document.roads[from];
        // Another program's flows for its groups were those of the old counts.
        road.lane_groups.iter_mut().for_each(|group| group.flow_vph = None);
        let counted = &mut road.turns[turn - street.roads[from].turns.start];
        counted.flow_vph = Some(tidy(load.flow_vph));
        if let Some(heavy_veh) = load.heavy_veh.filter(|_| load.volume_veh > 0.0) {
            counted.conditions.get_or_insert_default().heavy_share =
                Some(tidy(heavy_veh / load.volume_veh).min(1.0));
            if road.lane_groups.iter().any(|group| group.saturation_flow_vph.is_some()) {
                let message = "The street states saturation flows, which were kept. The counted shares of heavy vehicles do not change those.";
                warnings.add(WarningCode::CountsAssumed, message);
            }
        }
    }
    if !loads.is_empty() && !document.routes.is_empty() {
        (document.routes, document.period) = (Vec::new(), None);
        let message = "The street's demand was routes, which cannot stand beside counts. They were removed, so only counted turns have traffic.";
        warnings.add(WarningCode::CountsAssumed, message);
    }
    let signalled = street.turns.iter().filter(|turn| turn.head.is_some());
    let signalled = signalled.map(|turn| street.roads[turn.from].to);
    let uncounted: BTreeSet<usize> = signalled.filter(|at| !arriving.contains_key(at)).collect();
    if !uncounted.is_empty() {
        let names = uncounted
            .iter()
            .map(|&at| street.junctions[at].name.as_ref().unwrap_or(&street.junctions[at].id));
        let message = format!(
            "These signals have no count, and keep any volumes that they had: {}.",
            listed(&Vec::from_iter(names))
        );
        warnings.add(WarningCode::CountNotMatched, message);
    }
    let counted =
        places.iter().zip(&*junctions).filter_map(|(place, junction)| Some(((*place)?, junction)));
    let imbalances = imbalances(&street, &loads, &counted.collect());
    if !imbalances.is_empty() {
        let roads = imbalances.iter().map(|road| {
            format!(
                "{:.0} leave {} and {:.0} reach {}",
                road.leaving_vph, road.from_name, road.arriving_vph, road.to_name
            )
        });
        let message = format!(
            "In the peak hour, {}. The counts were left as they are. Check them, and whether a street or a car park lies between.",
            listed(&Vec::from_iter(roads))
        );
        warnings.add(WarningCode::UnbalancedVolumes, message);
    }
    (document, imbalances)
}

/// `roads` are those into the junction.
fn load(
    street: &LoadedStreet,
    roads: &[usize],
    count: &JunctionCount,
    junction: &mut CountedJunction,
    loads: &mut BTreeMap<usize, Load>,
    warnings: &mut Warnings,
) {
    let approaches = matching::approaches(street, roads, count);
    let across = if street.is_mirrored { Direction::Right } else { Direction::Left };
    let (mut lost, mut joined, mut shared) = (Vec::new(), Vec::new(), Vec::new());
    for counted in &mut junction.turns {
        let all = approaches[counted.approach as usize]
            .map_or(0..0, |road| street.roads[road].turns.clone());
        let going = |way: Direction| {
            Vec::from_iter(all.clone().filter(|&turn| direction(street, turn) == way))
        };
        let (mut turns, has_traffic) = (going(counted.movement), counted.volume_veh > 0.0);
        if turns.is_empty() && counted.movement == Direction::UTurn && has_traffic {
            turns = going(across);
            joined.extend(turns.first().map(|_| label(counted)));
        }
        lost.extend((has_traffic && turns.is_empty()).then(|| label(counted)));
        shared.extend((has_traffic && turns.len() > 1).then(|| label(counted)));
        let before_vph: f64 = turns.iter().map(|&turn| street.counts[turn].flow_vph).sum();
        for &turn in &turns {
            let share = if before_vph > 0.0 {
                street.counts[turn].flow_vph / before_vph
            } else {
                1.0 / turns.len() as f64
            };
            let load = loads.entry(turn).or_default();
            load.volume_veh += share * counted.volume_veh;
            load.flow_vph += share * counted.flow_vph;
            if count.has_classes {
                *load.heavy_veh.get_or_insert(0.0) +=
                    share * counted.volume_veh * counted.heavy_share;
            } else {
                counted.heavy_share = street.turns[turn].conditions.heavy_share;
            }
        }
    }
    let turns = roads.iter().flat_map(|&road| street.roads[road].turns.clone());
    let kept =
        turns.filter(|turn| !loads.contains_key(turn) && street.counts[*turn].flow_vph > 0.0);
    let kept = kept.map(|turn| street.turns[turn].id.clone()).collect();
    for (code, items, what) in [
        (
            WarningCode::CountNotMatched,
            lost,
            "The street has no road or turn in the direction of these counts, so they were not used. Add the turns, or check the junctions' positions",
        ),
        (WarningCode::CountNotMatched, kept, "These turns have no count, and keep their volumes"),
        (
            WarningCode::CountsAssumed,
            joined,
            "The street has no U-turn for these, so they were added to the turn beside them",
        ),
        (
            WarningCode::CountsAssumed,
            shared,
            "The street has several turns for each of these, which share it as they did before",
        ),
    ] {
        if !items.is_empty() {
            warnings.add(code, format!("{}: {what}: {}.", count.name, listed(&items)));
        }
    }
}

fn imbalances(
    street: &LoadedStreet,
    loads: &BTreeMap<usize, Load>,
    counted: &HashMap<usize, &CountedJunction>,
) -> Vec<CountImbalance> {
    // By road. It is unknown if a turn with old traffic has no count.
    let (mut leaving, mut arriving) = (BTreeMap::new(), BTreeMap::new());
    for (at, turn) in street
        .turns
        .iter()
        .enumerate()
        .filter(|(_, turn)| counted.contains_key(&street.roads[turn.from].to))
    {
        let volume = loads
            .get(&at)
            .map(|load| load.volume_veh)
            .or((street.counts[at].flow_vph == 0.0).then_some(0.0));
        for sum in [
            leaving.entry(turn.to).or_insert(Some(0.0)),
            arriving.entry(turn.from).or_insert(Some(0.0)),
        ] {
            *sum = sum.zip(volume).map(|(sum, volume)| sum + volume);
        }
    }
    let imbalance = |first: usize| {
        let from = counted.get(&street.roads[first].from)?;
        let onward = |&road: &usize| {
            let road = &street.roads[road];
            (road.turns.len() == 1 && !counted.contains_key(&road.to))
                .then(|| street.turns[road.turns.start].to)
        };
        let last = std::iter::successors(Some(first), onward).take(BENDS).last()?;
        let to = counted.get(&street.roads[last].to)?;
        let sum = |sums: &BTreeMap<usize, Option<f64>>, road| {
            sums.get(&road).copied().unwrap_or(Some(0.0)).map(tidy)
        };
        let (leaving_vph, arriving_vph) = (sum(&leaving, first)?, sum(&arriving, last)?);
        let allowed = (TOLERANCE.0 * leaving_vph.max(arriving_vph)).max(TOLERANCE.1);
        ((leaving_vph - arriving_vph).abs() > allowed).then(|| CountImbalance {
            from: from.id.clone(),
            to: to.id.clone(),
            from_name: from.name.clone(),
            to_name: to.name.clone(),
            leaving_vph,
            arriving_vph,
        })
    };
    (0..street.roads.len()).filter_map(imbalance).collect()
}
