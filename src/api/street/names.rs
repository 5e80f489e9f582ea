//! What to call a street's parts: by street names and compass points, and by id only for want of those.

use std::collections::HashMap;

use crate::api::shortened;
use crate::api::warning::{About, Warning};
use crate::model::street::{Direction, LoadedStreet};

pub struct Names<'a> {
    pub street: &'a LoadedStreet,
    pub junctions: Vec<String>,
    pub controllers: Vec<String>,
    /// By controller, its id, cut short only if it is long and no other's then looks the same.
    pub numbers: Vec<String>,
    /// By controller, whether it runs more than one junction.
    runs_several: Vec<bool>,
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
    Some(
        streets
            .iter()
            .find(|own| *own != first)
            .map_or((*first).into(), |other| format!("{first} & {other}")),
    )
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
            street.junctions.iter().map(|own| own.name.clone()).collect();
        let mut controllers = Vec::new();
        for (place, (own, junction)) in street.controllers.iter().zip(runs).enumerate() {
            let found = junction.and_then(|junction| {
                junctions[junction].clone().or_else(|| crossing(&streets[junction]))
            });
            let plain = || format!("Signal {}", numbers[place]);
            controllers.push(own.name.clone().or(found).unwrap_or_else(plain));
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
        }
    }

    /// Such as `EB`.
    fn bound(&self, road: usize) -> Option<&'static str> {
        const BOUNDS: [&str; 8] = ["EB", "NB", "WB", "SB", "NE", "NW", "SW", "SE"];
        let road = &self.street.roads[road];
        // A Synchro file's own word ends the id.
        let stated = road
            .id
            .rsplit_once('-')
            .filter(|(junction, _)| *junction == self.street.junctions[road.to].id);
        if let Some(bound) =
            BOUNDS.into_iter().find(|own| stated.is_some_and(|(_, bound)| bound == *own))
        {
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
        let own = &self.street.roads[road];
        match (&own.name, self.bound(road)) {
            (Some(name), Some(bound)) => format!("{name} {bound}"),
            (None, Some(bound)) => bound.into(),
            (_, None) => format!("From {}", self.junctions[own.from]),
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
        let words: Vec<&str> = words
            .iter()
            .filter(|(own, _)| directions.contains(own))
            .map(|(_, word)| *word)
            .collect();
        words.join("/")
    }

    /// Such as `Main St EB left/through`.
    pub fn lane_group(&self, place: usize) -> String {
        let group = &self.street.lane_groups[place];
        format!(
            "{} {}",
            self.approach(group.road),
            self.directions(group.uses.iter().map(|own| own.turn))
        )
    }

    /// Such as `EB left/through, WB through`, of turns in order.
    pub fn movements(&self, turns: &[usize]) -> String {
        let from = |turn: &usize| self.street.turns[*turn].from;
        let of_road = |own: &[usize]| {
            let bound = self
                .bound(from(&own[0]))
                .map_or_else(|| self.approach(from(&own[0])), str::to_owned);
            format!("{bound} {}", self.directions(own.iter().copied()))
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

    /// By id, the names of the street's parts of one kind.
    fn by_id(&self, kind: About) -> HashMap<&str, String> {
        let street = self.street;
        let at = |name: String, road: usize| {
            format!("{name} at {}", self.junctions[street.roads[road].to])
        };
        match kind {
            About::Signal => (street.controllers.iter().enumerate())
                .map(|(place, controller)| (&*controller.id, self.signal(place)))
                .collect(),
            About::Road | About::Approach => (street.roads.iter().enumerate())
                .map(|(place, road)| (&*road.id, at(self.approach(place), place)))
                .collect(),
            About::LaneGroup | About::Link => (street.lane_groups.iter().enumerate())
                .map(|(place, group)| (&*group.id, at(self.lane_group(place), group.road)))
                .collect(),
            About::Movement => (street.turns.iter().enumerate())
                .map(|(place, turn)| (&*turn.id, at(self.movements(&[place]), turn.from)))
                .collect(),
            _ => HashMap::new(),
        }
    }

    pub fn in_words(&self, warning: &Warning) -> Note {
        let mut by_kind = HashMap::new();
        let mut names = warning.about.iter().map(|subject| {
            let known = by_kind.entry(subject.kind).or_insert_with(|| self.by_id(subject.kind));
            known.get(&*subject.id).cloned().unwrap_or_else(|| subject.to_string())
        });
        match names.next().zip(warning.remark.as_ref()) {
            Some((first, remark)) => {
                Note { text: format!("{first}: {remark}"), likewise: names.collect() }
            }
            None => warning.message.clone().into(),
        }
    }
}

/// A warning, with the other places that it concerns.
pub struct Note {
    pub text: String,
    pub likewise: Vec<String>,
}

impl From<String> for Note {
    fn from(text: String) -> Self {
        Self { text, likewise: Vec::new() }
    }
}
