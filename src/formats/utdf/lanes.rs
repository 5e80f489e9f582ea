//! `[Lanes]`: an approach's movements, as lanes, turns and lane groups.

use std::ops::{Range, RangeInclusive};

use super::nodes::DIRECTIONS;
use super::sheet::Section::{Lanes, Links};
use super::sheet::{Cell, Sheet};
use super::timing::Signal;
use crate::api::street::document::{
    Bay, Conditions, Direction, LaneGroupDocument, RoadDocument, Sign, TurnDocument,
};
use crate::api::tidy;
use crate::formats::label;

/// From left to right, with the degrees by which each turns.
const TURNS: [(&str, f64); 6] =
    [("U", 180.0), ("L2", -135.0), ("L", -90.0), ("T", 0.0), ("R", 90.0), ("R2", 135.0)];
const FLOW_VPH: RangeInclusive<f64> = 0.0..=50_000.0;
const FREE: i32 = -1;
const USUAL_LANE_M: f64 = 3.658;

/// The movements from one direction, from left to right.
pub struct Approach<'s> {
    sheet: &'s Sheet<'s>,
    node: &'s str,
    direction: &'static str,
    unit_m: f64,
    pub movements: Vec<Movement>,
}

pub struct Movement {
    pub column: String,
    pub degrees: f64,
    pub destination: Option<String>,
    pub flow_vph: f64,
    /// Its own, numbered from the kerb.
    lanes: Range<usize>,
    /// Whether the turns to its left, and to its right, may use its lanes.
    shares: [bool; 2],
    protected: Vec<i32>,
    permitted: Vec<i32>,
}

pub fn is_movement(column: &str) -> bool {
    column.split_at_checked(2).is_some_and(|(direction, turn)| {
        DIRECTIONS.iter().any(|known| known.0 == direction)
            && TURNS.iter().any(|known| known.0 == turn)
    })
}

impl Movement {
    /// Synchro has a column for every turn that the drawing allows, used or not.
    pub fn exists(&self) -> bool {
        !self.lanes.is_empty() || self.flow_vph > 0.0 || self.is_served() || self.degrees == 0.0
    }

    pub fn phases(&self) -> impl Iterator<Item = i32> {
        self.protected.iter().chain(&self.permitted).copied().filter(|&phase| phase != FREE)
    }

    fn is_served(&self) -> bool {
        !self.protected.is_empty() || !self.permitted.is_empty()
    }

    fn direction(&self) -> Direction {
        match self.degrees {
            180.0 => Direction::UTurn,
            0.0 => Direction::Through,
            ..0.0 => Direction::Left,
            _ => Direction::Right,
        }
    }
}

impl<'s> Approach<'s> {
    pub fn read(sheet: &'s Sheet, node: &'s str, direction: &'static str, unit_m: f64) -> Self {
        let mut approach = Self { sheet, node, direction, unit_m, movements: Vec::new() };
        let mut taken = 0;
        for (turn, degrees) in TURNS.into_iter().rev() {
            let column = format!("{direction}{turn}");
            if approach.cell("Lanes", &column).or(approach.cell("Volume", &column)).is_none() {
                continue;
            }
            let number = |record: &str, range| approach.number(record, &column, range);
            let growth = number("Growth", 0.0..=10_000.0)
                .map(|percent| percent / 100.0)
                // Synchro writes this one as a factor.
                .or_else(|| sheet.setting("growth", 0.0..=10.0))
                .unwrap_or(1.0);
            let volume_vph = number("Volume", FLOW_VPH).unwrap_or(0.0);
            let peak_hour_factor = (volume_vph > 0.0)
                .then(|| number("PHF", 0.1..=1.0).or_else(|| sheet.setting("PHF", 0.1..=1.0)))
                .flatten();
            let shared = number("Shared", 0.0..=3.0).unwrap_or(0.0) as u8;
            let phases = |kind: &str| {
                (1..=4)
                    .filter_map(|slot| number(&format!("{kind}{slot}"), -1.0..=999.0))
                    .map(|phase| phase as i32)
                    .filter(|&phase| phase != 0)
                    .collect()
            };
            let lanes = taken..taken + number("Lanes", 0.0..=10.0).unwrap_or(0.0) as usize;
            taken = lanes.end;
            let movement = Movement {
                degrees,
                destination: approach
                    .cell("Dest Node", &column)
                    .map(|cell| cell.node())
                    .filter(|next| !["", "0", node].contains(&next.as_str())),
                flow_vph: (volume_vph * growth / peak_hour_factor.unwrap_or(1.0)).min(1e5),
                lanes,
                shares: [shared & 1 != 0, shared & 2 != 0],
                protected: phases("Phase"),
                permitted: phases("PermPhase"),
                column,
            };
            approach.movements.insert(0, movement);
        }
        approach
    }

    fn cell(&self, record: &str, column: &str) -> Option<Cell<'s>> {
        self.sheet.cell(Lanes, self.node, record, column)
    }

    fn number(&self, record: &str, column: &str, range: RangeInclusive<f64>) -> Option<f64> {
        self.cell(record, column)?.number(range)
    }

    pub fn link_number(&self, record: &str, range: RangeInclusive<f64>) -> Option<f64> {
        self.sheet.cell(Links, self.node, record, self.direction)?.number(range)
    }

    /// A value that the file gives in one column for the whole approach.
    fn any_number(&self, record: &str, range: RangeInclusive<f64>) -> Option<f64> {
        self.movements
            .iter()
            .find_map(|movement| self.number(record, &movement.column, range.clone()))
    }

    pub fn flow_vph(&self) -> f64 {
        self.movements.iter().map(|movement| movement.flow_vph).sum()
    }

    /// Synchro rounds each movement's flow to a whole vehicle.
    pub fn has_stale_group_flows(&self) -> bool {
        let stated = self
            .movements
            .iter()
            .filter_map(|movement| self.number("Lane Group Flow", &movement.column, FLOW_VPH));
        let stated_vph: f64 = stated.sum();
        stated_vph > 0.0 && (stated_vph - self.flow_vph()).abs() > self.movements.len() as f64
    }

    pub fn lanes(&self) -> usize {
        self.movements.iter().map(|movement| movement.lanes.len()).sum()
    }

    /// The nearest movement with lanes on either side of `place` that shares them towards it.
    fn sharing_neighbour(&self, place: usize) -> Option<usize> {
        let has_lanes = |other: &usize| !self.movements[*other].lanes.is_empty();
        let left = (0..place).rfind(has_lanes).filter(|&left| self.movements[left].shares[1]);
        let right = (place + 1..self.movements.len())
            .find(has_lanes)
            .filter(|&right| self.movements[right].shares[0]);
        [left, right]
            .into_iter()
            .flatten()
            .max_by_key(|&other| self.movements[other].degrees == 0.0)
    }

    /// The lane of `host` that lies towards `guest`.
    fn nearest_lane(&self, host: usize, guest: usize) -> usize {
        let lanes = &self.movements[host].lanes;
        if guest < host { lanes.end - 1 } else { lanes.start }
    }

    /// Adds the bays, lane groups, sign and conditions.
    pub fn describe(&self, road: &mut RoadDocument) {
        for movement in self.movements.iter().filter(|movement| !movement.lanes.is_empty()) {
            let number = |record: &str, range| self.number(record, &movement.column, range);
            if let Some(length) = number("Storage", 0.0..=100_000.0)
                .filter(|&length| length >= 1.0 && movement.degrees != 0.0)
            {
                let count = number("StLanes", 0.0..=20.0)
                    .map_or(usize::MAX, |count| count as usize)
                    .min(movement.lanes.len());
                let first = if movement.direction() == Direction::Right {
                    movement.lanes.start
                } else {
                    movement.lanes.end - count
                };
                road.bays.extend(
                    (first..first + count)
                        .map(|lane| Bay { lane, length_m: tidy(length * self.unit_m) }),
                );
            }
            let permitted_vph = number("SatFlowPerm", FLOW_VPH);
            let saturation_flow_vph = [number("SatFlow", FLOW_VPH), permitted_vph]
                .into_iter()
                .flatten()
                .find(|&flow_vph| flow_vph >= 1.0);
            let street = road.name.as_deref().unwrap_or_default();
            let name = format!("{street} {}", movement.column.trim_end_matches('T'));
            road.lane_groups.push(LaneGroupDocument {
                id: Some(format!("{}-{}", self.node, movement.column)),
                name: label(name.trim()),
                lanes: movement.lanes.clone().collect(),
                saturation_flow_vph,
                permitted_flow_vph: permitted_vph
                    .filter(|&flow_vph| Some(flow_vph) != saturation_flow_vph),
                on_red_flow_vph: number("SatFlowRTOR", FLOW_VPH).filter(|&flow_vph| flow_vph > 0.0),
                flow_vph: number("Lane Group Flow", FLOW_VPH),
            });
        }
        road.median_m = self.median_m();
        road.joining_share = self
            .any_number("Midblock", 0.0..=100.0)
            .filter(|&share| share > 0.0)
            .map(|share| share / 100.0);
        road.sign = match self.any_number("SignControl", 0.0..=9.0) {
            Some(1.0) => Some(Sign::Stop),
            Some(2.0..) => Some(Sign::Yield),
            _ => road.sign,
        };
        let usual = |record: &str, range| self.sheet.setting(record, range);
        let grade =
            self.any_number("Grade", -30.0..=30.0).or(self.link_number("Grade", -30.0..=30.0));
        let mut district =
            self.sheet.row(Lanes, self.node, "CBD").into_iter().flat_map(|row| row.cells());
        let conditions = Conditions {
            base_flow_vph: usual("DefFlow", 100.0..=5000.0).filter(|&flow_vph| flow_vph != 1900.0),
            heavy_share: usual("HV", 0.0..=100.0).filter(|&share| share != 0.02 && share <= 1.0),
            grade: grade.filter(|&grade| grade != 0.0).map(|grade| grade / 100.0),
            central: district.any(|cell| cell.is_on()).then_some(true),
            ..Conditions::default()
        };
        road.conditions = Some(conditions)
            .filter(|stated| *stated != Conditions::default() && !self.movements.is_empty());
    }

    /// Synchro's `Median` includes the left-turn lanes.
    fn median_m(&self) -> Option<f64> {
        let cell = self.sheet.cell(Links, self.node, "Median", self.direction)?;
        let lefts = self
            .movements
            .iter()
            .filter(|movement| movement.degrees < 0.0 || movement.degrees == 180.0);
        let lanes_m = lefts.map(|movement| {
            let width = self.number("Width", &movement.column, 0.0..=100.0);
            movement.lanes.len() as f64 * width.map_or(USUAL_LANE_M, |width| width * self.unit_m)
        });
        let spare_m = tidy(cell.parse()? * self.unit_m - lanes_m.sum::<f64>());
        (self.lanes() > 0 && (0.1..=300.0).contains(&spare_m)).then_some(spare_m)
    }

    fn conditions(&self, column: &str, road: Conditions) -> Option<Conditions> {
        let number = |record: &str, range| self.number(record, column, range);
        let has_parking = self
            .cell("Parking", column)
            .is_none_or(|cell| cell.text() != "0" && !cell.text().eq_ignore_ascii_case("false"));
        let conditions = Conditions {
            base_flow_vph: number("IdealFlow", 0.0..=5000.0).filter(|&flow_vph| {
                flow_vph >= 100.0 && flow_vph != road.base_flow_vph.unwrap_or(1900.0)
            }),
            lane_width_m: number("Width", 0.0..=100.0)
                .map(|width| tidy(width * self.unit_m))
                .filter(|width_m| (1.0..=10.0).contains(width_m) && *width_m != USUAL_LANE_M),
            heavy_share: number("HeavyVehicles", 0.0..=100.0)
                .map(|share| share / 100.0)
                .filter(|&share| share != road.heavy_share.unwrap_or(0.02)),
            buses_per_h: number("BusStops", 0.0..=250.0).filter(|&count| count > 0.0),
            parking_per_h: number("ParkingManeuvers", -1.0..=180.0)
                .filter(|&count| count > 0.0 && has_parking),
            ..Conditions::default()
        };
        Some(conditions).filter(|stated| *stated != Conditions::default())
    }

    /// All but where it leads. `signal` is its node's controller.
    pub fn turn(&self, place: usize, road: &RoadDocument, signal: Option<&Signal>) -> TurnDocument {
        let (movement, neighbour) = (&self.movements[place], self.sharing_neighbour(place));
        let number = |record: &str, range| self.number(record, &movement.column, range);
        // A U-turn takes the left-turn lane without any flag saying so.
        let nearest = (0..self.movements.len())
            .filter(|&other| !self.movements[other].lanes.is_empty())
            .min_by_key(|other| other.abs_diff(place));
        let host =
            if movement.lanes.is_empty() { neighbour.or(nearest).unwrap_or(place) } else { place };
        let shared = neighbour
            .filter(|_| host == place)
            .map(|neighbour| self.nearest_lane(neighbour, place));
        let mut turn = TurnDocument {
            id: Some(format!("{}-{}", self.node, movement.column)),
            direction: Some(movement.direction()),
            flow_vph: Some(movement.flow_vph).filter(|&flow_vph| flow_vph > 0.0),
            lanes: match host == place {
                true => Some(movement.lanes.clone().collect())
                    .filter(|lanes: &Vec<usize>| !lanes.is_empty()),
                false => Some(vec![self.nearest_lane(host, place)]),
            },
            shared_lanes: Vec::from_iter(shared),
            in_shared_lanes: shared
                .and(number("Traffic in shared lane", 0.0..=100.0))
                .map(|share| share / 100.0),
            pedestrians_per_h: number("Peds", 0.0..=100_000.0).filter(|&count| count > 0.0),
            conditions: self.conditions(&movement.column, road.conditions.unwrap_or_default()),
            ..TurnDocument::default()
        };
        // Synchro lists a through movement even where no lane allows one, as at a ramp. It borrows no green.
        let is_real =
            host == place || neighbour.is_some() || movement.flow_vph > 0.0 || movement.is_served();
        signal.filter(|_| is_real).inspect(|signal| self.add_head(&mut turn, place, host, signal));
        turn
    }

    fn add_head(&self, turn: &mut TurnDocument, place: usize, host: usize, signal: &Signal) {
        let (movement, owner) = (&self.movements[place], &self.movements[host]);
        let sharers = self.movements.iter().filter(|other| other.lanes.is_empty() && host == place);
        let served = [movement, owner]
            .into_iter()
            .chain(sharers)
            .find(|other| other.is_served())
            .unwrap_or(movement);
        let (mut protected, mut permitted) = (served.protected.clone(), served.permitted.clone());
        // A left turn that borrows the through phase has no arrow.
        if !movement.is_served() && movement.degrees < 0.0 && served.degrees == 0.0 {
            permitted.append(&mut protected);
        }
        let is_right = movement.direction() == Direction::Right;
        let channel = self
            .number("Right Channeled", &movement.column, 0.0..=9.0)
            .filter(|_| is_right)
            .unwrap_or(0.0);
        if protected.contains(&FREE) || permitted.contains(&FREE) {
            (turn.free, turn.yields_to) = (Some(true), Some(Vec::new()));
            return;
        }
        (turn.protected, turn.permitted) = (signal.ids(&protected), signal.ids(&permitted));
        let may_turn_on_red = self.cell("Allow RTOR", &movement.column).map(|cell| cell.is_on());
        let has_rate = self
            .number("SatFlowRTOR", &owner.column, FLOW_VPH)
            .is_some_and(|flow_vph| flow_vph > 0.0);
        // A slip lane under a yield or stop sign goes on red whatever the flag says.
        turn.on_red = (is_right
            && (may_turn_on_red.unwrap_or(has_rate) || (1.0..4.0).contains(&channel)))
        .then_some(true);
        let adjusted = || {
            let phase = *served.protected.iter().chain(&served.permitted).next()?;
            let clearance_s = signal.clearance_s(phase)?;
            Some(clearance_s + self.number("Lost Time Adjust", &owner.column, -20.0..=100.0)?)
        };
        turn.lost_time_s = self
            .number("LostTime", &owner.column, -10.0..=100.0)
            .or_else(adjusted)
            .map(|lost_s| tidy(lost_s).clamp(0.0, 100.0));
    }
}
