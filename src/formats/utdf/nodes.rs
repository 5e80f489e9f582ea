//! `[Network]`, `[Nodes]` and `[Links]`: units, positions, and which node leads to which.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::sheet::Section::Nodes;
use super::sheet::{Cell, Sheet};
use crate::api::street::document::JunctionDocument;
use crate::api::{KM_PER_MILE, tidy};
use crate::formats::label;
use crate::formats::table::Unit;

pub const METRES_PER_FOOT: f64 = Unit::FEET.factor;
/// With the compass bearing of travel.
pub const DIRECTIONS: [(&str, f64); 8] = [
    ("NB", 0.0),
    ("SB", 180.0),
    ("EB", 90.0),
    ("WB", 270.0),
    ("NE", 45.0),
    ("NW", 315.0),
    ("SE", 135.0),
    ("SW", 225.0),
];
/// The length of a road that the file does not describe.
pub const ASSUMED_M: f64 = 150.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Signal,
    External,
    Bend,
    Unsignalised,
    Roundabout,
}

#[derive(Default)]
pub struct Node {
    /// `None` where `[Nodes]` does not say.
    pub kind: Option<Kind>,
    name: Option<String>,
    position_m: Option<[f64; 2]>,
}

/// A link as it arrives at a node.
pub struct Leg {
    direction: &'static str,
    pub bearing: f64,
    /// The node that it comes from.
    pub up: String,
}

pub struct Map<'s> {
    sheet: &'s Sheet<'s>,
    pub nodes: IndexMap<String, Node>,
    /// By node, those whose links come from it.
    pub downstream: HashMap<String, Vec<String>>,
    /// The file's units of length and speed.
    pub unit_m: f64,
    pub unit_kmh: f64,
}

impl<'s> Map<'s> {
    pub fn read(sheet: &'s Sheet) -> Self {
        let (unit_m, unit_kmh) =
            if sheet.is_metric() { (1.0, 1.0) } else { (METRES_PER_FOOT, KM_PER_MILE) };
        let node = |id: &str| {
            let row = sheet.rows(Nodes, id).next_back()?;
            let kinds =
                [Kind::Signal, Kind::External, Kind::Bend, Kind::Unsignalised, Kind::Roundabout];
            let metres = |column: &str| Some(row.cell(column)?.number(-1e9..=1e9)? * unit_m);
            let node = Node {
                kind: row
                    .cell("TYPE")
                    .and_then(|cell| cell.number(0.0..=4.0))
                    .map(|kind| kinds[kind as usize]),
                name: row.cell("DESCRIPTION").and_then(|cell| label(&cell.text())),
                position_m: metres("X").zip(metres("Y")).map(<[f64; 2]>::from),
            };
            (!id.is_empty()).then(|| (id.to_owned(), node))
        };
        let mut map = Self {
            sheet,
            nodes: sheet.nodes(Nodes).filter_map(node).collect(),
            downstream: HashMap::new(),
            unit_m,
            unit_kmh,
        };
        map.place_by_links();
        map
    }

    pub fn kind(&self, node: &str) -> Option<Kind> {
        self.nodes.get(node)?.kind
    }

    pub fn up(&self, node: &str, direction: &'static str) -> Option<Cell<'s>> {
        self.sheet
            .link_cell(node, "Up ID", direction)
            .filter(|up| !["0", "", node].contains(&up.node().as_str()))
    }

    pub fn legs(&self, node: &str) -> Vec<Leg> {
        let leg = |(direction, bearing)| {
            Some(Leg { direction, bearing, up: self.up(node, direction)?.node() })
        };
        DIRECTIONS.into_iter().filter_map(leg).collect()
    }

    /// Whether a link runs from one node to the other.
    pub fn leads(&self, from: &str, to: &str) -> bool {
        self.legs(to).iter().any(|leg| leg.up == from)
    }

    pub fn stated_length_m(&self, node: &str, direction: &str) -> Option<f64> {
        let length = self.sheet.link_cell(node, "Distance", direction)?.number(0.0..=300_000.0)?;
        Some((length * self.unit_m).min(1e5)).filter(|&length_m| length_m >= 0.1)
    }

    pub fn distance_m(&self, from: &str, to: &str) -> Option<f64> {
        let ([x, y], [to_x, to_y]) =
            (self.nodes.get(from)?.position_m?, self.nodes.get(to)?.position_m?);
        Some((to_x - x).hypot(to_y - y)).filter(|length_m| (1.0..=1e5).contains(length_m))
    }

    /// Makes sure that `id` is a node with a position, if need be at a bearing from `known`.
    pub fn place(&mut self, id: &str, known: &str, bearing: f64, distance_m: f64) {
        let [x, y] = self.nodes.get(known).and_then(|node| node.position_m).unwrap_or_default();
        let (east, north) = bearing.to_radians().sin_cos();
        for (id, position_m) in
            [(known, [x, y]), (id, [x + distance_m * east, y + distance_m * north])]
        {
            let node = self.nodes.entry(id.to_owned()).or_default();
            node.position_m.get_or_insert(position_m.map(|metres| metres.clamp(-1e9, 1e9)));
        }
    }

    /// Nodes without coordinates get them from the directions and lengths of their links.
    fn place_by_links(&mut self) {
        let mut seen = HashSet::new();
        for first in self.sheet.approached_nodes() {
            let mut waiting = vec![first.to_owned()];
            while let Some(node) = waiting.pop() {
                if !seen.insert(node.clone()) {
                    continue;
                }
                for Leg { direction, bearing, up } in self.legs(&node) {
                    let length_m = self.stated_length_m(&node, direction).unwrap_or(ASSUMED_M);
                    self.place(&up, &node, bearing + 180.0, length_m);
                    self.downstream.entry(up.clone()).or_default().push(node.clone());
                    waiting.push(up);
                }
            }
        }
    }

    /// Records a fault where an approach of a signal comes from nowhere, or from a loop of bends.
    pub fn check_upstream(&self, node: &str, direction: &'static str) {
        const MOST_BENDS: usize = 200;
        let (mut next, mut up, mut bends) = (node.to_owned(), self.up(node, direction), Vec::new());
        while let Some(cell) = up.filter(|_| bends.len() < MOST_BENDS) {
            let from = cell.node();
            if self.sheet.has(Nodes) && self.sheet.rows(Nodes, &from).next().is_none() {
                return cell.fault(&format!(
                    "The node {from} is not in [Nodes]. Add it, or export the whole network again."
                ));
            }
            if let Some(first) = bends.iter().position(|bend| *bend == from) {
                return cell.fault(&format!(
                    "The bends {} form a loop that no road enters. Mend their Up ID.",
                    bends[first..].join(", ")
                ));
            }
            let onward = self.legs(&from).into_iter().find(|leg| leg.up != next);
            let is_bend = self.kind(&from) == Some(Kind::Bend);
            up = onward.filter(|_| is_bend).and_then(|leg| self.up(&from, leg.direction));
            bends.push(from.clone());
            next = from;
        }
    }

    pub fn into_junctions(self) -> Vec<JunctionDocument> {
        let junction = |(id, node): (String, Node)| {
            let [x_m, y_m] =
                [0, 1].map(|axis| node.position_m.map(|position_m| tidy(position_m[axis])));
            JunctionDocument { id, name: node.name, x_m, y_m }
        };
        self.nodes.into_iter().map(junction).collect()
    }
}
