//! `[Lanes]`: a node's movements, and the lane groups that they form.

use std::ops::RangeInclusive;

use super::sheet::Section::Lanes;
use super::sheet::Sheet;

pub const DIRECTIONS: [&str; 8] = ["NB", "SB", "EB", "WB", "NE", "NW", "SE", "SW"];
/// From left to right.
const TURNS: [&str; 6] = ["U", "L2", "L", "T", "R", "R2"];
const FLOW_VPH: RangeInclusive<f64> = 0.0..=50_000.0;
/// Synchro's own, where a file has none.
const USUAL_LOST_TIME_S: f64 = 4.0;

/// The movements from one direction, from left to right.
pub struct Approach {
    pub direction: &'static str,
    pub movements: Vec<Movement>,
    /// The share of its flow that joins between intersections.
    pub midblock: f64,
}

pub struct Movement {
    pub column: String,
    pub destination: Option<String>,
    pub flow_vph: f64,
    lanes: f64,
    /// Whether the turns to its left, and to its right, may use its lanes.
    shares: [bool; 2],
    /// The share of its flow that uses a neighbour's shared lane although it has its own.
    in_shared_lane: f64,
    /// What Synchro worked out for its lane group.
    group_flow_vph: Option<f64>,
}

pub struct LaneGroup {
    pub column: String,
    pub flow_vph: f64,
    /// Its flow to each next node.
    pub onward: Vec<(String, f64)>,
    pub lanes: f64,
    /// A turn bay's lanes and their length, in the file's unit.
    pub bay: Option<(f64, f64)>,
    pub protected: Vec<i32>,
    pub permitted: Vec<i32>,
    pub lost_s: f64,
    pub saturation_flow_vph: f64,
    /// Where it differs from the protected rate.
    pub permitted_flow_vph: Option<f64>,
}

struct Columns<'s> {
    sheet: &'s Sheet<'s>,
    node: &'s str,
}

impl Columns<'_> {
    fn number(&self, record: &str, column: &str, range: RangeInclusive<f64>) -> Option<f64> {
        self.sheet.cell(Lanes, self.node, record, column)?.number(range)
    }

    fn phases(&self, kind: &str, column: &str) -> Vec<i32> {
        let phase = |slot: usize| self.number(&format!("{kind}{slot}"), column, -1.0..=999.0);
        (1..=4).filter_map(phase).map(|phase| phase as i32).filter(|&phase| phase != 0).collect()
    }
}

/// The columns that hold a volume but name no movement.
pub fn unknown_columns<'s>(sheet: &'s Sheet, node: &str) -> Vec<&'s str> {
    let is_movement = |column: &str| {
        column.split_at_checked(2).is_some_and(|(direction, turn)| {
            DIRECTIONS.contains(&direction) && TURNS.contains(&turn)
        })
    };
    let volumes = sheet.row(Lanes, node, "Volume").into_iter().flat_map(|row| row.cells());
    volumes
        .filter(|cell| !is_movement(cell.column) && cell.text() != "0")
        .map(|cell| cell.column)
        .collect()
}

pub fn approaches(sheet: &Sheet, node: &str) -> Vec<Approach> {
    let columns = Columns { sheet, node };
    let present: Vec<&str> = ["Lanes", "Volume"]
        .iter()
        .flat_map(|record| sheet.row(Lanes, node, record))
        .flat_map(|row| row.cells())
        .map(|cell| cell.column)
        .collect();
    let movement = |column: String| {
        let number = |record: &str, range| columns.number(record, &column, range);
        let growth = number("Growth", 0.0..=10_000.0).unwrap_or(100.0) / 100.0;
        let volume_vph = number("Volume", FLOW_VPH).unwrap_or(0.0);
        let peak_hour_factor = if volume_vph > 0.0 { number("PHF", 0.1..=1.0) } else { None };
        let shared = number("Shared", 0.0..=3.0).unwrap_or(0.0) as u8;
        Movement {
            destination: sheet.cell(Lanes, node, "Dest Node", &column).map(|cell| cell.node()),
            flow_vph: volume_vph * growth / peak_hour_factor.unwrap_or(1.0),
            lanes: number("Lanes", 0.0..=20.0).unwrap_or(0.0),
            shares: [shared & 1 != 0, shared & 2 != 0],
            in_shared_lane: number("Traffic in shared lane", 0.0..=100.0).unwrap_or(0.0) / 100.0,
            group_flow_vph: number("Lane Group Flow", FLOW_VPH),
            column,
        }
    };
    let approach = |direction: &'static str| {
        let names = TURNS
            .iter()
            .map(|turn| format!("{direction}{turn}"))
            .filter(|name| present.contains(&name.as_str()));
        let movements: Vec<Movement> = names.map(movement).collect();
        let midblock = movements
            .iter()
            .find_map(|movement| columns.number("Midblock", &movement.column, 0.0..=100.0));
        (!movements.is_empty()).then(|| Approach {
            direction,
            movements,
            midblock: midblock.unwrap_or(0.0) / 100.0,
        })
    };
    DIRECTIONS.into_iter().filter_map(approach).collect()
}

impl Movement {
    pub fn is_through(&self) -> bool {
        self.column.ends_with('T')
    }
}

impl Approach {
    pub fn flow_vph(&self) -> f64 {
        self.movements.iter().map(|movement| movement.flow_vph).sum()
    }

    /// The nearest movement with lanes on either side of `place` that shares them towards it.
    fn sharing_neighbour(&self, place: usize) -> Option<usize> {
        let has_lanes = |other: &usize| self.movements[*other].lanes > 0.0;
        let left = (0..place).rfind(has_lanes).filter(|&left| self.movements[left].shares[1]);
        let right = (place + 1..self.movements.len())
            .find(has_lanes)
            .filter(|&right| self.movements[right].shares[0]);
        [left, right].into_iter().flatten().max_by_key(|&other| self.movements[other].is_through())
    }

    /// Each movement's flow, as (the lane group that it uses, the movement, the flow).
    fn assign(&self) -> Vec<(usize, usize, f64)> {
        let mut uses = Vec::new();
        for (place, movement) in
            self.movements.iter().enumerate().filter(|(_, movement)| movement.flow_vph > 0.0)
        {
            let neighbour = self.sharing_neighbour(place);
            if movement.lanes == 0.0 {
                // A U-turn takes the left-turn lane without any flag saying so.
                let with_lanes =
                    (0..self.movements.len()).filter(|&other| self.movements[other].lanes > 0.0);
                let nearest = with_lanes.min_by_key(|other| other.abs_diff(place));
                uses.push((neighbour.or(nearest).unwrap_or(place), place, movement.flow_vph));
                continue;
            }
            let shared_vph = neighbour.map_or(0.0, |_| movement.flow_vph * movement.in_shared_lane);
            uses.push((place, place, movement.flow_vph - shared_vph));
            uses.extend(
                neighbour
                    .filter(|_| shared_vph > 0.0)
                    .map(|neighbour| (neighbour, place, shared_vph)),
            );
        }
        uses
    }

    /// The lane groups that carry traffic.
    pub fn lane_groups(&self, sheet: &Sheet, node: &str) -> Vec<LaneGroup> {
        let (columns, uses) = (Columns { sheet, node }, self.assign());
        // Synchro balances lanes in ways that a file need not record, so its flows stand unless
        // the volumes have been edited since.
        let stated_vph: f64 = self
            .movements
            .iter()
            .filter(|movement| movement.lanes > 0.0)
            .filter_map(|movement| movement.group_flow_vph)
            .sum();
        let is_current = (stated_vph - self.flow_vph()).abs() <= 0.5 * self.movements.len() as f64;

        let group = |(place, host): (usize, &Movement)| {
            let users = || {
                uses.iter()
                    .filter(|used| used.0 == place)
                    .map(|&(_, user, flow_vph)| (&self.movements[user], flow_vph))
            };
            let assigned_vph: f64 = users().map(|(_, flow_vph)| flow_vph).sum();
            let flow_vph = host.group_flow_vph.filter(|_| is_current).unwrap_or(assigned_vph);
            let number = |record: &str, range| columns.number(record, &host.column, range);
            let phases = |movement: &Movement| {
                (
                    columns.phases("Phase", &movement.column),
                    columns.phases("PermPhase", &movement.column),
                )
            };
            let is_served = |(protected, permitted): &(Vec<i32>, Vec<i32>)| {
                !protected.is_empty() || !permitted.is_empty()
            };
            let (mut protected, mut permitted) = [host]
                .into_iter()
                .chain(users().map(|(user, _)| user))
                .map(phases)
                .find(is_served)
                .unwrap_or_default();
            // A turn that must yield slows the lane that it shares to the permitted rate.
            for (guest_protected, guest_permitted) in
                users().filter(|(user, _)| user.lanes == 0.0).map(|(user, _)| phases(user))
            {
                permitted.extend(protected.extract_if(.., |phase| {
                    guest_permitted.contains(phase) && !guest_protected.contains(phase)
                }));
            }
            let permitted_vph = number("SatFlowPerm", FLOW_VPH);
            let saturation_flow_vph = number("SatFlow", FLOW_VPH)
                .filter(|&flow_vph| flow_vph >= 1.0)
                .or(permitted_vph)
                .unwrap_or(0.0);
            let onward = users().filter_map(|(user, part_vph)| {
                Some((user.destination.clone()?, part_vph * flow_vph / assigned_vph))
            });
            let bay_length = number("Storage", 0.0..=100_000.0)
                .filter(|&length| length > 0.0 && !host.is_through());
            (flow_vph > 0.0).then(|| LaneGroup {
                column: host.column.clone(),
                flow_vph,
                onward: onward.filter(|(_, flow_vph)| *flow_vph > 0.0).collect(),
                lanes: host.lanes,
                bay: bay_length.map(|length| {
                    (number("StLanes", 0.0..=20.0).unwrap_or(host.lanes).min(host.lanes), length)
                }),
                protected,
                permitted,
                lost_s: number("LostTime", -10.0..=100.0).unwrap_or(USUAL_LOST_TIME_S).max(0.0),
                saturation_flow_vph,
                permitted_flow_vph: permitted_vph
                    .filter(|&flow_vph| flow_vph != saturation_flow_vph),
            })
        };
        self.movements.iter().enumerate().filter_map(group).collect()
    }
}
