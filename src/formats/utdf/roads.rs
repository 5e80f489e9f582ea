//! `[Nodes]` and `[Links]`: following an approach upstream to the signal that feeds it.

use std::collections::{HashMap, HashSet};

use super::lanes::Approach;
use super::sheet::Section::{Links, Network, Nodes};
use super::sheet::{Cell, Sheet};

const METRES_PER_FOOT: f64 = 0.3048;
const METRES_PER_MILE: f64 = 1609.344;
/// No platoon survives more nodes than this without a signal.
const MOST_NODES_PASSED: usize = 200;

/// The file's roads, in metres and seconds.
pub struct Roads<'s> {
    sheet: &'s Sheet<'s>,
    approaches: &'s HashMap<&'s str, Vec<Approach>>,
    /// Signals with volumes: a walk ends at these, and passes any other.
    signals: HashSet<&'s str>,
    /// The file's unit of length.
    pub unit_m: f64,
    speed_unit_mps: f64,
    /// The road that one queued vehicle takes.
    pub vehicle_m: f64,
}

/// The way from a signal to an approach.
pub struct Way {
    pub signal: String,
    /// The node that traffic heads for as it leaves the signal.
    pub first_node: String,
    pub length_m: f64,
    pub time_s: f64,
    /// The share of that traffic that has not turned off on the way.
    pub share: f64,
}

impl<'s> Roads<'s> {
    pub fn new(
        sheet: &'s Sheet,
        approaches: &'s HashMap<&'s str, Vec<Approach>>,
        signals: HashSet<&'s str>,
        speed_factor: f64,
    ) -> Self {
        let is_metric = sheet.value(Network, "", "Metric").is_some_and(|cell| cell.is_on());
        let (unit_m, distance_unit_m) =
            if is_metric { (1.0, 1000.0) } else { (METRES_PER_FOOT, METRES_PER_MILE) };
        let vehicle =
            sheet.value(Network, "", "vehLength").and_then(|cell| cell.number(1.0..=200.0));
        let vehicle_m = vehicle.map_or(25.0 * METRES_PER_FOOT, |length| length * unit_m);
        Self {
            sheet,
            approaches,
            signals,
            unit_m,
            speed_unit_mps: speed_factor * distance_unit_m / 3600.0,
            vehicle_m,
        }
    }

    pub fn street(&self, node: &str, direction: &str) -> String {
        self.sheet.cell(Links, node, "Name", direction).map(|cell| cell.text()).unwrap_or_default()
    }

    pub fn node_type(sheet: &Sheet, node: &str) -> Option<u8> {
        Some(sheet.rows(Nodes, node).next_back()?.cell("TYPE")?.number(0.0..=9.0)? as u8)
    }

    /// `None` where the road comes from outside the network.
    pub fn way_to(&self, node: &str, direction: &str) -> Option<Way> {
        const EXTERNAL: u8 = 1;
        const BEND: u8 = 2;
        let mut way = Way {
            signal: String::new(),
            first_node: node.to_owned(),
            length_m: 0.0,
            time_s: 0.0,
            share: 1.0,
        };
        let mut direction = direction.to_owned();
        let mut passed: Vec<(String, u8)> = Vec::new();
        let mut legs = Vec::new();
        while passed.len() < MOST_NODES_PASSED {
            let up = self.sheet.cell(Links, &way.first_node, "Up ID", &direction)?;
            let from = up.node();
            let Some(kind) = Self::node_type(self.sheet, &from) else {
                up.fault(&format!(
                    "The node {from} is not in [Nodes]. Add it, or export the whole network again."
                ));
                return None;
            };
            legs.push((way.first_node.clone(), up.clone()));
            if self.signals.contains(from.as_str()) {
                for (node, up) in &legs {
                    let (length_m, time_s) = self.leg(node, up)?;
                    (way.length_m, way.time_s) = (way.length_m + length_m, way.time_s + time_s);
                }
                return Some(Way { signal: from, ..way });
            }
            if let Some(first) = passed.iter().position(|(node, _)| *node == from) {
                if passed[first..].iter().all(|(_, kind)| *kind == BEND) {
                    let nodes: Vec<&str> =
                        passed[first..].iter().map(|(node, _)| node.as_str()).collect();
                    up.fault(&format!(
                        "The bends {} form a loop that no road enters. Mend their Up ID.",
                        nodes.join(", ")
                    ));
                }
                return None;
            }
            let (entering, share) =
                self.way_through(&from, &way.first_node).filter(|_| kind != EXTERNAL)?;
            passed.push((from.clone(), kind));
            (direction, way.first_node, way.share) = (entering, from, way.share * share);
        }
        None
    }

    /// The length and travel time of the link that arrives at `node` in `up`'s column.
    fn leg(&self, node: &str, up: &Cell) -> Option<(f64, f64)> {
        let cell = |record: &str| self.sheet.cell(Links, node, record, up.column);
        let length_m = cell("Distance")
            .and_then(|cell| cell.number(0.0..=300_000.0))
            .map(|length| length * self.unit_m);
        let speed =
            cell("Speed").and_then(|cell| cell.number(0.0..=300.0)).filter(|&speed| speed > 0.0);
        let driven_s =
            length_m.zip(speed).map(|(length_m, speed)| length_m / (speed * self.speed_unit_mps));
        // Some other programs export a wrong Time, so it counts only if a user typed it.
        let stated = cell("Time").filter(|time| time.is_starred || driven_s.is_none());
        let time_s = stated.map_or(driven_s, |time| time.number(0.0..=3600.0));
        if time_s.is_none() && cell("Time").is_none() {
            up.fault("This link has neither a Distance with a Speed, nor a Time. Fill them in.");
        }
        Some((length_m.unwrap_or(0.0), time_s?))
    }

    /// The approach of `node` that most traffic for `next` comes by, and the share of it that does.
    fn way_through(&self, node: &str, next: &str) -> Option<(String, f64)> {
        let approaches = self.approaches.get(node).into_iter().flatten();
        let movements = approaches.flat_map(|approach| {
            approach.movements.iter().map(move |movement| (approach, movement))
        });
        let heaviest = movements
            .filter(|(_, movement)| {
                movement.destination.as_deref() == Some(next)
                    && (movement.is_through() || movement.flow_vph > 0.0)
            })
            .max_by(|a, b| a.1.flow_vph.total_cmp(&b.1.flow_vph));
        if let Some((approach, movement)) = heaviest {
            let share = if approach.flow_vph() > 0.0 {
                movement.flow_vph / approach.flow_vph()
            } else {
                1.0
            };
            return Some((approach.direction.to_owned(), share));
        }
        // With no movements, take the only other road, or else the one that runs straight on.
        let others: Vec<Cell> =
            self.sheet.row(Links, node, "Up ID")?.cells().filter(|up| up.node() != next).collect();
        let heading =
            self.sheet.row(Links, next, "Up ID")?.cells().find(|up| up.node() == node)?.column;
        let entering = others.iter().find(|up| others.len() == 1 || up.column == heading)?;
        Some((entering.column.to_owned(), 1.0))
    }
}
