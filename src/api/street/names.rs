//! What to call a street's parts: by street names and compass points, and by id only for want of those.

use std::cell::LazyCell;
use std::collections::HashMap;

use super::CheckedStreet;
use crate::api::shortened;
use crate::api::warning::{About, Subject, Warning, Warnings};
use crate::model::street::{Direction, LoadedStreet, Road};

pub struct Names<'a> {
    pub street: &'a LoadedStreet,
    pub junctions: Vec<String>,
    pub controllers: Vec<String>,
    /// By controller, its id, cut short only if it is long and no other's then looks the same.
    pub numbers: Vec<String>,
    /// By controller, whether it runs more than one junction.
    runs_several: Vec<bool>,
    /// By junction, the names of the roads into it.
    streets: Vec<Vec<&'a str>>,
}

/// SUMO names a joined junction after every node in it.
fn abridged(id: &str) -> String {
    const KEPT: usize = 8;
    let letters: Vec<char> = id.chars().collect();
    match letters.len().checked_sub(KEPT).filter(|&tail| tail > KEPT + 1) {
        Some(tail) => letters[..KEPT].iter().chain(&['…']).chain(&letters[tail..]).collect(),
        None => id.into(),
    }
}

fn numbers(street: &LoadedStreet) -> Vec<String> {
    let mut uses = HashMap::<String, usize>::new();
    street
        .controllers
        .iter()
        .for_each(|controller| *uses.entry(abridged(&controller.id)).or_default() += 1);
    let number =
        |id: &String| Some(abridged(id)).filter(|short| uses[short] == 1).unwrap_or(id.clone());
    street.controllers.iter().map(|controller| number(&controller.id)).collect()
}

/// The first two that differ, such as `Main St & Oak St`.
fn crossing(streets: &[&str]) -> Option<String> {
    let first = streets.first()?;
    let other = streets.iter().find(|street| *street != first);
    Some(other.map_or((*first).into(), |other| format!("{first} & {other}")))
}

impl<'a> Names<'a> {
    pub fn new(street: &'a LoadedStreet) -> Self {
        let mut streets = vec![Vec::new(); street.junctions.len()];
        street.roads.iter().for_each(|road| streets[road.to].extend(road.name.as_deref()));
        let (numbers, count) = (numbers(street), street.controllers.len());
        let (mut runs, mut runs_several) = (vec![None; count], vec![false; count]);
        for turn in &street.turns {
            let (Some(head), junction) = (turn.head, street.roads[turn.from].to) else { continue };
            runs_several[head.controller] |=
                *runs[head.controller].get_or_insert(junction) != junction;
        }
        let mut junctions: Vec<Option<String>> =
            street.junctions.iter().map(|junction| junction.name.clone()).collect();
        let mut controllers = Vec::new();
        for (place, (controller, junction)) in street.controllers.iter().zip(runs).enumerate() {
            let found = junction.and_then(|junction| {
                junctions[junction].clone().or_else(|| crossing(&streets[junction]))
            });
            let plain = || format!("Signal {}", numbers[place]);
            controllers.push(controller.name.clone().or(found).unwrap_or_else(plain));
            junction.inspect(|&junction| {
                _ = junctions[junction].get_or_insert_with(|| controllers[place].clone())
            });
        }
        let named = |(place, name): (usize, Option<String>)| {
            name.or_else(|| crossing(&streets[place]))
                .unwrap_or_else(|| shortened(&street.junctions[place].id))
        };
        Self {
            street,
            junctions: junctions.into_iter().enumerate().map(named).collect(),
            controllers,
            numbers,
            runs_several,
            streets,
        }
    }

    /// Such as `EB`.
    fn bound(&self, road: usize) -> Option<&'static str> {
        const BOUNDS: [&str; 8] = ["EB", "NB", "WB", "SB", "NE", "NW", "SW", "SE"];
        let road = &self.street.roads[road];
        // A Synchro file's own word ends the id.
        let stated = road.id.strip_prefix(&self.street.junctions[road.to].id);
        let stated = stated.and_then(|rest| rest.strip_prefix('-'));
        if let Some(bound) = BOUNDS.into_iter().find(|&bound| stated == Some(bound)) {
            return Some(bound);
        }
        let [from, to] = [road.from, road.to].map(|end| self.street.junctions[end].position_m);
        let (from, to) = from.zip(to).filter(|(from, to)| from != to)?;
        let turns = (to[1] - from[1]).atan2(to[0] - from[0]) / std::f64::consts::TAU;
        // A street is called by a main point unless it runs near a diagonal.
        let quarters = 4.0 * turns.rem_euclid(1.0);
        Some(match (quarters.fract() - 0.5).abs() < 0.17 {
            true => BOUNDS[4 + quarters as usize % 4],
            false => BOUNDS[quarters.round() as usize % 4],
        })
    }

    /// Such as `Main St EB`.
    pub fn approach(&self, road: usize) -> String {
        let Road { name, from, .. } = &self.street.roads[road];
        match (name, self.bound(road)) {
            (Some(name), Some(bound)) => format!("{name} {bound}"),
            (None, Some(bound)) => bound.into(),
            (_, None) => format!("From {}", self.junctions[*from]),
        }
    }

    fn directions(&self, turns: impl Iterator<Item = usize>) -> String {
        let directions: Vec<Direction> =
            turns.map(|turn| self.street.turns[turn].direction).collect();
        let [across, kerbward] =
            if self.street.is_mirrored { ["right", "left"] } else { ["left", "right"] };
        let words = [
            (Direction::UTurn, "U-turn"),
            (Direction::Left, across),
            (Direction::Through, "through"),
            (Direction::Right, kerbward),
        ];
        let words = words.iter().filter(|(direction, _)| directions.contains(direction));
        Vec::from_iter(words.map(|(_, word)| *word)).join("/")
    }

    /// Such as `Main St EB left/through`.
    pub fn lane_group(&self, place: usize) -> String {
        let group = &self.street.lane_groups[place];
        let directions = self.directions(group.uses.iter().map(|used| used.turn));
        format!("{} {directions}", self.approach(group.road))
    }

    /// Such as `EB left/through, WB through`, of turns in order.
    pub fn movements(&self, turns: &[usize]) -> String {
        let from = |turn: &usize| self.street.turns[*turn].from;
        let of_road = |turns: &[usize]| {
            let road = from(&turns[0]);
            let bound = self.bound(road).map_or_else(|| self.approach(road), str::to_owned);
            format!("{bound} {}", self.directions(turns.iter().copied()))
        };
        turns.chunk_by(|a, b| from(a) == from(b)).map(of_road).collect::<Vec<_>>().join(", ")
    }

    /// Such as `EB left`, with its junction's id where its controller runs several.
    pub fn movement_at(&self, turn: usize) -> String {
        let (name, turn) = (self.movements(&[turn]), &self.street.turns[turn]);
        match turn.head.is_some_and(|head| self.runs_several[head.controller]) {
            true => {
                let junction = &self.street.junctions[self.street.roads[turn.from].to];
                format!("{name} at {}", abridged(&junction.id))
            }
            false => name,
        }
    }

    /// Such as `Main St & Oak St (12)`.
    pub fn signal(&self, place: usize) -> String {
        self.with_number(&self.controllers[place], place)
    }

    /// `name` with its controller's number, unless that is all that it says.
    pub fn with_number(&self, name: &str, place: usize) -> String {
        let number = &self.numbers[place];
        match name.strip_prefix("Signal ") == Some(number) {
            true => name.into(),
            false => format!("{name} ({number})"),
        }
    }

    /// Of a part of the street, by its place among those of its kind.
    fn part(&self, kind: About, place: usize) -> String {
        let street = self.street;
        let (name, road) = match kind {
            About::Signal => return self.signal(place),
            About::Movement => (self.movements(&[place]), street.turns[place].from),
            About::LaneGroup => (self.lane_group(place), street.lane_groups[place].road),
            _ => (self.approach(place), place),
        };
        let at = street.roads[road].to;
        match &*self.junctions[at] {
            // One street's name would be the same at every junction along it.
            only if self.streets[at].contains(&only) => {
                format!("{name} at {only} ({})", street.junctions[at].id)
            }
            junction => format!("{name} at {junction}"),
        }
    }
}

/// By id, for the kinds that are parts of a street.
fn places(street: &LoadedStreet, kind: About) -> HashMap<&str, usize> {
    match kind {
        About::Signal => street.controllers.iter().map(|signal| &*signal.id).zip(0..).collect(),
        About::Movement => street.turns.iter().map(|turn| &*turn.id).zip(0..).collect(),
        About::LaneGroup => street.lane_groups.iter().map(|group| &*group.id).zip(0..).collect(),
        About::Road | About::Approach | About::Link => {
            street.roads.iter().map(|road| &*road.id).zip(0..).collect()
        }
        _ => HashMap::new(),
    }
}

impl CheckedStreet {
    /// Each subject that is part of this street gets its name here.
    pub(super) fn named(&self, warnings: Warnings) -> Vec<Warning> {
        let mut warnings = warnings.finish();
        let (names, mut by_kind) = (LazyCell::new(|| Names::new(&self.street)), HashMap::new());
        for Subject { kind, id, name } in warnings.iter_mut().flat_map(|warning| &mut warning.about)
        {
            let known = by_kind.entry(*kind).or_insert_with(|| places(&self.street, *kind));
            if let Some(&place) = known.get(&**id) {
                *name = names.part(*kind, place);
            }
        }
        warnings
    }
}
