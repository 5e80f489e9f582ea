//! From a UTDF file to a street document.

use std::collections::{HashMap, HashSet};

use super::conflicts::warn_of_conflicts;
use super::lanes::{Approach, Movement};
use super::nodes::{ASSUMED_M, DIRECTIONS, Kind, Leg, METRES_PER_FOOT, Map};
use super::sheet::Section::{Links, Network, Nodes, Timeplans};
use super::sheet::Sheet;
use super::timing::{Signal, nodes_of};
use super::vocabulary::warn_of_unread;
use crate::api::street::CheckedStreet;
use crate::api::street::document::{
    Direction, Lock, RoadDocument, Sign, StreetDocument, TurnDocument, VERSION, VehicleTypeDocument,
};
use crate::api::street::exchange::UtdfOptions;
use crate::api::travel_time::TravelTime;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Cancel, Draft, KMH_PER_MPS, Problem, tidy};
use crate::formats::label;

/// 30 mph, Synchro's own where a link has no speed.
const USUAL_KMH: f64 = 48.28;
const ASSUMED_LINK: &str = "Its lanes, length or speed are blank, and were assumed. Fill them in.";

pub fn is_in_feet(file: &[u8]) -> bool {
    Sheet::read(file).is_ok_and(|sheet| !sheet.is_metric())
}

pub fn import(
    file: &[u8],
    options: UtdfOptions,
    cancel: &Cancel,
) -> Result<CheckedStreet, Problem> {
    let sheet = Sheet::read(file)?;
    let mut reader = Reader {
        sheet: &sheet,
        map: Map::read(&sheet),
        signals: Vec::new(),
        signal_at: HashMap::new(),
        warnings: Warnings::default(),
    };
    warn_of_unread(&sheet, &mut reader.warnings);
    warn_of_conflicts(&sheet, &reader.map, &mut reader.warnings);
    if sheet.value(Network, "", "Metric").is_none() {
        reader.warnings.add(WarningCode::UnitsAssumed, "The file does not state its units, so feet and mph were taken. For metres and km/h, add Metric,1 to [Network].");
    }
    reader.read_signals(options.keep_locked == Some(true));
    let mut roads = Vec::new();
    for node in sheet.approached_nodes() {
        cancel.check()?;
        roads.extend(
            DIRECTIONS
                .into_iter()
                .filter_map(|(direction, bearing)| reader.road(node, direction, bearing)),
        );
    }
    drop_turns_against_one_way(&mut roads, &reader.map);

    let Reader { map, signals, warnings, .. } = reader;
    let spacing_m = sheet
        .setting("vehLength", 1.0..=200.0)
        .map_or(25.0 * METRES_PER_FOOT, |length| length * map.unit_m)
        .max(1.5);
    let car = VehicleTypeDocument {
        id: "car".into(),
        length_m: Some(tidy(spacing_m * 2.0 / 3.0)),
        min_gap_m: Some(tidy(spacing_m / 3.0)),
        ..VehicleTypeDocument::default()
    };
    let document = StreetDocument {
        version: VERSION,
        speed_factor: options.speed_factor,
        travel_time_spread: options.travel_time_spread,
        critical_gap_s: sheet.setting("criticalgap", 1.0..=20.0),
        follow_up_s: sheet.setting("followuptime", 1.0..=20.0),
        junctions: map.into_junctions(),
        roads,
        controllers: signals.into_iter().map(|signal| signal.controller).collect(),
        vehicle_types: vec![car],
        ..StreetDocument::default()
    };
    sheet.finish()?;
    CheckedStreet::new(Draft::imported(document), warnings, cancel)
        .map_err(Problem::without_pointers)
}

/// An unused column may lead onto a link that has no lanes.
fn drop_turns_against_one_way(roads: &mut [RoadDocument], map: &Map) {
    let open: HashSet<[String; 2]> =
        roads.iter().map(|road| [road.from.clone(), road.to.clone()]).collect();
    for road in roads {
        let from = road.to.clone();
        let is_closed =
            |next: &str| map.leads(&from, next) && !open.contains(&[from.clone(), next.to_owned()]);
        road.turns
            .retain(|turn| turn.flow_vph.is_some() || !turn.to.as_deref().is_some_and(is_closed));
    }
}

struct Reader<'s> {
    sheet: &'s Sheet<'s>,
    map: Map<'s>,
    signals: Vec<Signal>,
    /// By node, the place of its controller.
    signal_at: HashMap<String, usize>,
    warnings: Warnings,
}

impl<'s> Reader<'s> {
    fn read_signals(&mut self, keep_locked: bool) {
        let sheet = self.sheet;
        let is_signal = |node: &str| match sheet.has(Nodes) {
            true => self.map.kind(node) == Some(Kind::Signal),
            false => self.map.nodes.contains_key(node),
        };
        // A controller that runs several nodes has the first claim on them.
        let mut claims: Vec<(&str, Vec<String>)> =
            sheet.nodes(Timeplans).map(|id| (id, nodes_of(sheet, id))).collect();
        let (mut order, mut controlled): (Vec<usize>, _) =
            ((0..claims.len()).collect(), HashSet::new());
        order.sort_by_cached_key(|&place| claims[place].1.len() == 1);
        order.into_iter().for_each(|place| {
            claims[place].1.retain(|node| is_signal(node) && controlled.insert(node.clone()))
        });
        for (id, nodes) in claims {
            if nodes.is_empty() {
                self.warnings.add_for(
                    WarningCode::UnusedTiming,
                    About::Signal,
                    id,
                    "This timing plan runs no signal of its own in [Nodes], so it was left out.",
                );
                continue;
            }
            let Some(mut signal) = Signal::read(sheet, id, &mut self.warnings) else { continue };
            let is_on =
                |record: &str| sheet.value(Timeplans, id, record).is_some_and(|cell| cell.is_on());
            let locks = &mut signal.controller.locks;
            if is_on("Lock Timings") && keep_locked {
                *locks = vec![Lock::Offset, Lock::Splits];
            } else if is_on("Master") {
                locks.push(Lock::Offset);
            }
            if is_on("Lock Timings") && !keep_locked {
                self.warnings.add_for(WarningCode::LockIgnored, About::Signal, id, "Lock Timings is set, but its timing may change. The option keep_locked holds it.");
            }
            nodes.iter().for_each(|node| signal.reserve_phases(sheet, node));
            signal.controller.name = self.crossing_streets(&nodes);
            self.signal_at.extend(nodes.iter().map(|node| (node.clone(), self.signals.len())));
            signal.controller.junctions = Some(nodes).filter(|nodes| *nodes != [id]);
            self.signals.push(signal);
        }
        for node in self.map.nodes.keys().filter(|node| !controlled.contains(*node)) {
            if self.map.kind(node) == Some(Kind::Signal) {
                let message =
                    "It has no block in [Timeplans], so traffic was taken to pass it freely.";
                self.warnings.add_for(WarningCode::NoTimingPlan, About::Signal, node, message);
            }
        }
    }

    fn warn(&mut self, code: WarningCode, road: &RoadDocument, message: &str) {
        self.warnings.add_for(code, About::Approach, road.id.clone().unwrap_or_default(), message);
    }

    fn street(&self, node: &str, direction: &str) -> Option<String> {
        label(&self.sheet.cell(Links, node, "Name", direction)?.text())
    }

    fn crossing_streets(&self, nodes: &[String]) -> Option<String> {
        let mut streets: Vec<String> = Vec::new();
        for street in nodes.iter().flat_map(|node| {
            DIRECTIONS.iter().filter_map(|(direction, _)| self.street(node, direction))
        }) {
            if !streets.iter().any(|known| known.eq_ignore_ascii_case(&street)) {
                streets.push(street);
            }
        }
        label(&streets.join(" & "))
    }

    fn road(
        &mut self,
        node: &'s str,
        direction: &'static str,
        bearing: f64,
    ) -> Option<RoadDocument> {
        let approach = Approach::read(self.sheet, node, direction, self.map.unit_m);
        let id = format!("{node}-{direction}");
        let (is_counted, up) = (approach.flow_vph() > 0.0, self.map.up(node, direction));
        let link_lanes = approach.link_number("Lanes", 0.0..=60.0);
        let lanes = Some(approach.lanes())
            .filter(|&lanes| lanes > 0)
            .or(link_lanes.map(|lanes| lanes as usize));
        if !is_counted && (up.is_none() || lanes == Some(0)) {
            return None;
        }
        let from = up.map(|up| up.node()).unwrap_or_else(|| {
            let message = "It has no Up ID in [Links], so its traffic was taken to arrive evenly.";
            self.warnings.add_for(WarningCode::NoLink, About::Approach, &id, message);
            format!("{id} start")
        });
        self.map.place(&from, node, bearing + 180.0, ASSUMED_M);
        if is_counted && self.signal_at.contains_key(node) {
            self.map.check_upstream(node, direction);
        }
        if is_counted && approach.lanes() == 0 {
            self.warnings.add_for(WarningCode::AssumedLink, About::Approach, &id, ASSUMED_LINK);
        }
        // A bend that states no lanes must not narrow the road.
        let lanes = Some(lanes.unwrap_or(if is_counted { 1 } else { 3 }).max(1));
        let mut road = RoadDocument {
            id: Some(id),
            name: self.street(node, direction),
            from,
            to: node.to_owned(),
            lanes,
            ..RoadDocument::default()
        };
        self.add_travel(&mut road, direction, is_counted);
        if self.map.kind(node) == Some(Kind::Roundabout) {
            self.warnings.add_for(
                WarningCode::NotModelled,
                About::Roundabout,
                node,
                "It can change the answer, and is modelled only as a junction where all give way.",
            );
            road.sign = Some(Sign::Yield);
        }
        if approach.has_stale_group_flows() {
            let message = "Its Lane Group Flow is not what its Volume, PHF and Growth give. The volumes were read.";
            self.warn(WarningCode::CellsConflict, &road, message);
        }
        approach.describe(&mut road);
        self.add_turns(&mut road, &approach, bearing);
        Some(road)
    }

    fn add_travel(&mut self, road: &mut RoadDocument, direction: &'static str, is_counted: bool) {
        let cell = |record: &str| self.sheet.link_cell(&road.to, record, direction);
        let length_m = self.map.stated_length_m(&road.to, direction);
        let speed_kmh = cell("Speed")
            .and_then(|cell| cell.number(0.0..=300.0))
            .filter(|&speed| speed >= 1.0)
            .map(|speed| speed * self.map.unit_kmh);
        // Some other programs export a wrong Time, so it counts only if a user typed it.
        let stated = cell("Time")
            .filter(|time| time.is_starred || length_m.is_none() || speed_kmh.is_none());
        let mean_s =
            stated.and_then(|time| time.number(0.0..=3600.0)).filter(|&time_s| time_s >= 0.1);
        if is_counted
            && mean_s.is_none()
            && length_m.and(speed_kmh).is_none()
            && self.map.up(&road.to, direction).is_some()
        {
            self.warn(WarningCode::AssumedLink, road, ASSUMED_LINK);
        }
        let speed_kmh = speed_kmh.unwrap_or(USUAL_KMH);
        let driven_m = mean_s.map(|time_s| (time_s * speed_kmh / KMH_PER_MPS).clamp(0.1, 1e5));
        road.length_m = Some(tidy(
            length_m
                .or(driven_m)
                .or(self.map.distance_m(&road.from, &road.to))
                .unwrap_or(ASSUMED_M),
        ));
        road.speed_kmh = Some((speed_kmh * 1e6).round() / 1e6);
        road.travel_time = mean_s.map(|_| TravelTime { mean_s, ..TravelTime::default() });
    }

    fn add_turns(&mut self, road: &mut RoadDocument, approach: &Approach, bearing: f64) {
        let node = road.to.clone();
        let is_untimed =
            self.map.kind(&node) == Some(Kind::Signal) && !self.signal_at.contains_key(&node);
        for (place, movement) in
            approach.movements.iter().enumerate().filter(|(_, movement)| movement.exists())
        {
            let Some(to) = self.destination(&node, bearing, movement) else { continue };
            let signal = self.signal_at.get(&node).map(|&place| &self.signals[place]);
            let mut turn = TurnDocument { to: Some(to), ..approach.turn(place, road, signal) };
            if let Some(phase) = signal
                .and_then(|signal| movement.phases().find(|&phase| signal.lacks(phase)))
                .filter(|_| movement.flow_vph > 0.0)
            {
                let message = format!(
                    "It names phase {phase}, which has no times in [Phases] and was not counted."
                );
                self.warnings.add_for(
                    WarningCode::UnknownPhase,
                    About::Movement,
                    format!("{node}-{}", movement.column),
                    message,
                );
            }
            if is_untimed {
                turn.yields_to = Some(Vec::new());
            }
            road.turns.push(turn);
        }
        if signal_lacks_saturation(road) && self.signal_at.contains_key(&node) {
            let message = "Its SatFlow is blank, so it was estimated from its lanes by the Highway Capacity Manual.";
            self.warn(WarningCode::EstimatedSaturationFlow, road, message);
        }
        if road.turns.is_empty() && self.map.kind(&node) != Some(Kind::External) {
            // With no movements, take the only other road, or else the one that runs straight on.
            let mut others = self.map.legs(&node);
            others.retain(|leg| leg.up != road.from);
            let is_onward =
                |leg: &&Leg| others.len() == 1 || (leg.bearing - bearing).abs() == 180.0;
            let onward = others.iter().find(is_onward).map(|leg| leg.up.clone());
            let free = self.signal_at.contains_key(&node).then_some(true);
            let turn = |to| TurnDocument {
                to: Some(to),
                direction: Some(Direction::Through),
                free,
                yields_to: Some(Vec::new()),
                ..TurnDocument::default()
            };
            road.turns.extend(onward.or_else(|| self.one_way_onward(&node, &road.from)).map(turn));
        }
    }

    /// Past a bend of a one-way road, only the next node names the link.
    fn one_way_onward(&self, node: &str, from: &str) -> Option<String> {
        let is_bend = self.map.kind(node) == Some(Kind::Bend);
        self.map.downstream.get(node)?.iter().find(|next| is_bend && *next != from).cloned()
    }

    /// Without a `Dest Node`, the leg that lies nearest to where the turn points.
    fn destination(&mut self, node: &str, bearing: f64, movement: &Movement) -> Option<String> {
        let heading = bearing + movement.degrees;
        let off =
            |leg: &Leg| ((leg.bearing + 180.0 - heading + 180.0).rem_euclid(360.0) - 180.0).abs();
        let nearest = || {
            let near = self.map.legs(node).into_iter().filter(|leg| off(leg) <= 45.0);
            near.min_by(|a, b| off(a).total_cmp(&off(b)))
        };
        let exit =
            (movement.flow_vph > 0.0).then(|| format!("{node} exit {}", heading.rem_euclid(360.0)));
        let to = movement.destination.clone().or_else(|| nearest().map(|leg| leg.up)).or(exit)?;
        self.map.place(&to, node, heading, ASSUMED_M);
        Some(to)
    }
}

fn signal_lacks_saturation(road: &RoadDocument) -> bool {
    let is_used = |lanes: &[usize]| {
        road.turns.iter().any(|turn| {
            turn.flow_vph.is_some() && turn.lanes.iter().flatten().any(|lane| lanes.contains(lane))
        })
    };
    road.lane_groups
        .iter()
        .any(|group| group.saturation_flow_vph.is_none() && is_used(&group.lanes))
}
