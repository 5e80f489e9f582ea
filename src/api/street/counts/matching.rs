//! Finds the counted junctions and approaches in a street.

use std::collections::{BTreeSet, HashMap};

use super::{Bound, JunctionCount, StreetName, crossing, listed, words};
use crate::api::warning::{WarningCode, Warnings};
use crate::model::sort_by_number;
use crate::model::street::Street;

/// For each count, the place of its junction: by its id, or else by its streets or its name.
pub fn junctions(
    counts: &[JunctionCount],
    street: &Street,
    warnings: &mut Warnings,
) -> Vec<Option<usize>> {
    let ids: HashMap<&str, usize> = street
        .junctions
        .iter()
        .enumerate()
        .map(|(at, junction)| (junction.id.as_str(), at))
        .collect();
    let (mut by_title, mut by_street) =
        (HashMap::<_, BTreeSet<usize>>::new(), HashMap::<_, Vec<_>>::new());
    let mut add = |at: usize, name: &str| {
        let name = StreetName::new(name);
        by_street.entry(name.core.clone()).or_default().push((at, name));
    };
    let junctions = street.junctions.iter().map(|junction| (&junction.id, &junction.name));
    let signals = street.controllers.iter().map(|signal| (&signal.id, &signal.name));
    for (id, title) in junctions.chain(signals) {
        let (Some(&at), Some(title)) = (ids.get(&**id), title) else { continue };
        by_title.entry(words(title)).or_default().insert(at);
        crossing(title).into_iter().for_each(|name| add(at, name));
    }
    for road in &street.roads {
        road.name.iter().for_each(|name| add(road.to, name));
    }
    let on = |name: &StreetName| -> BTreeSet<usize> {
        let known = by_street.get(&name.core).into_iter().flatten();
        known.filter(|(_, other)| other.may_be(name)).map(|&(at, _)| at).collect()
    };
    let at_both = |a: &str, b: &str| match [a, b].map(StreetName::new) {
        [a, b] if a == b => BTreeSet::new(),
        [a, b] => &on(&a) & &on(&b),
    };

    let mut places: Vec<Option<usize>> = Vec::new();
    for count in counts {
        let by_id = |id: &str| BTreeSet::from_iter(ids.get(id).copied());
        let along = |axis: usize| {
            [axis, axis + 2].into_iter().filter_map(|at| count.streets[at].as_deref())
        };
        let headed = along(0).flat_map(|a| along(1).flat_map(|b| at_both(a, b)));
        let titled =
            if let [a, b] = crossing(&count.name)[..] { at_both(a, b) } else { BTreeSet::new() };
        let tries = [
            count.id.as_deref().map(by_id).unwrap_or_default(),
            by_title.get(&words(&count.name)).cloned().unwrap_or_default(),
            headed.collect(),
            titled,
            by_id(&count.name),
        ]
        .map(Vec::from_iter);
        if let ([by_id], Some(by_name)) =
            (&tries[0][..], tries[1..4].iter().find(|found| !found.is_empty()))
            && !by_name.contains(by_id)
        {
            let [by_id, by_name] = [by_id, &by_name[0]].map(|&at| &street.junctions[at].id);
            let message = format!(
                "{}: Its id is that of the junction {by_id}, but its streets are those of {by_name}. The id was followed. Check it.",
                count.name
            );
            warnings.add(WarningCode::CountsAssumed, message);
        }
        let found = tries.into_iter().find(|found| !found.is_empty()).unwrap_or_default();
        let doubt = match found[..] {
            [at] if !places.contains(&Some(at)) => {
                places.push(Some(at));
                continue;
            }
            [at] => format!("An earlier sheet is also of the junction {}", street.junctions[at].id),
            [] => "The street has no junction with this id or these street names".into(),
            _ => format!(
                "It could be any of the junctions {}",
                listed(&Vec::from_iter(found.iter().map(|&at| &street.junctions[at].id)))
            ),
        };
        let message = format!(
            "{}: {doubt}, so its counts were not used. Name its streets as the street does, or add a title row \"INTID\" with its junction's id.",
            count.name
        );
        warnings.add(WarningCode::CountNotMatched, message);
        places.push(None);
    }
    places
}

/// Degrees clockwise from north. A road from a UTDF file says in its id what its engineer calls it.
fn bearing(street: &Street, road: usize) -> Option<f64> {
    let road = &street.roads[road];
    let is_stated =
        |bound: &Bound| road.id == format!("{}-{}", street.junctions[road.to].id, bound.letters());
    if let Some(bound) = Bound::ALL.into_iter().find(is_stated) {
        return Some(90.0 * f64::from(bound as u8));
    }
    let ([x, y], [to_x, to_y]) =
        (street.junctions[road.from].position_m?, street.junctions[road.to].position_m?);
    Some((to_x - x).atan2(to_y - y).to_degrees())
}

/// By approach, which of the `roads` into a junction it is. A road that lies between two
/// directions is taken only if its name settles it.
pub fn approaches(street: &Street, roads: &[usize], count: &JunctionCount) -> [Option<usize>; 4] {
    const NEAR_DEGREES: f64 = 35.0;
    const NAMED_DEGREES: f64 = 70.0;
    let counted = count.streets.each_ref().map(|name| name.as_deref().map(StreetName::new));
    let is_called = |road: usize, name: &Option<StreetName>| {
        Some(StreetName::new(street.roads[road].name.as_deref()?).may_be(name.as_ref()?))
    };
    let mut pairs = Vec::new();
    for (at, name) in counted.iter().enumerate() {
        let is_known = roads.iter().any(|&road| is_called(road, name) == Some(true));
        for &road in roads {
            let Some(bearing) = bearing(street, road) else { continue };
            let off = ((bearing - 90.0 * at as f64 + 180.0).rem_euclid(360.0) - 180.0).abs();
            let is_counted = || counted.iter().any(|other| is_called(road, other) == Some(true));
            match is_called(road, name) {
                Some(true) if off <= NAMED_DEGREES => pairs.push((off, at, road)),
                // The sheet puts this approach on the other street.
                Some(false) if is_known && is_counted() => {}
                _ if off <= NEAR_DEGREES => pairs.push((off + NAMED_DEGREES, at, road)),
                _ => {}
            }
        }
    }
    sort_by_number(&mut pairs, |pair| pair.0);
    let mut found = [None; 4];
    for (_, at, road) in pairs {
        if found[at].is_none() && !found.contains(&Some(road)) {
            found[at] = Some(road);
        }
    }
    found
}
