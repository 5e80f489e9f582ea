//! Who meets whom in a junction: where a turn looks for opposing vehicles, and whom it holds up.

use super::Builder;
use crate::model::street::Turn;
use crate::model::vehicles::NONE;
use crate::model::vehicles::drivers::Gap;

/// No driver looks back over more sections than this. Chosen.
const DEEPEST: u8 = 3;
/// However short a lane is, one vehicle can stand in it.
const LEAST_STANDING_M: f32 = 0.1;

/// How a turn gives way.
#[derive(Default)]
pub struct Yielding {
    pub gap: Gap,
    pub opposing: Box<[OpposingLane]>,
}

/// One lane that may hold vehicles to wait for.
#[derive(Clone, Copy)]
pub struct OpposingLane {
    pub lane: u32,
    /// The sections between it and the junction, and the time that they take.
    pub depth: u8,
    pub away_s: f32,
    /// The opposing connector, its head, and the section and road that it joins.
    pub connector: u32,
    pub head: u32,
    pub turn: (u32, u32),
    /// Both want the same road, so the opposing vehicle goes first even while it waits for space.
    pub merges: bool,
}

impl Builder<'_> {
    pub(super) fn add_conflicts(&mut self) {
        let street = self.layout.street;
        let mut of_turn = vec![Vec::new(); street.turns.len()];
        for (place, connector) in self.layout.connectors.iter().enumerate() {
            if connector.turn != NONE {
                of_turn[connector.turn as usize].push(place as u32);
            }
        }
        let connectors_of = |turns: &[usize]| -> Vec<u32> {
            turns.iter().flat_map(|&turn| &of_turn[turn]).copied().collect()
        };
        for place in 0..self.layout.connectors.len() {
            let connector = &self.layout.connectors[place];
            let Some(turn) = street.turns.get(connector.turn as usize) else { continue };
            let rolling =
                self.opposing(turn, connectors_of(&turn.yields_to), connector.rolling.gap);
            let after_stop =
                self.opposing(turn, connectors_of(&turn.yields_on_red), connector.after_stop.gap);
            let mut crossed = Vec::new();
            if self.layout.drivers.habits().holds_up_crossed && !turn.yields_to.is_empty() {
                let lane_of = |foe: u32| self.layout.connectors[foe as usize].lane;
                crossed.extend(connectors_of(&turn.conflicts).into_iter().map(lane_of));
                crossed.retain(|&lane| lane != connector.lane);
                crossed.sort_unstable();
                crossed.dedup();
            }
            let connector = &mut self.layout.connectors[place];
            (connector.rolling, connector.after_stop) = (rolling, after_stop);
            connector.crossed = crossed.into();
        }
    }

    fn opposing(&self, turn: &Turn, foes: Vec<u32>, gap: Gap) -> Yielding {
        let mut found = Vec::new();
        for connector in foes {
            let foe = &self.layout.connectors[connector as usize];
            let next_road = self.layout.street.turns[foe.turn as usize].to;
            let nearest = OpposingLane {
                lane: foe.lane,
                depth: 0,
                away_s: 0.0,
                connector,
                head: foe.head,
                turn: (self.layout.lanes[foe.lane as usize].section, next_road as u32),
                merges: next_road == turn.to,
            };
            self.look_back(nearest, gap.ahead_s, &mut found);
        }
        Yielding { gap, opposing: found.into() }
    }

    /// Adds a lane, and those behind it if it is too short to hold all who are within the gap.
    fn look_back(&self, from: OpposingLane, ahead_s: f32, found: &mut Vec<OpposingLane>) {
        found.push(from);
        let (street, lane) = (self.layout.street, &self.layout.lanes[from.lane as usize]);
        let speed_mps = street.roads[lane.road as usize].speed_mps as f32;
        let away_s = from.away_s + lane.length_m / speed_mps;
        let is_in_sight = away_s < ahead_s && from.depth < DEEPEST;
        for &feeder in self.feeders[lane.section as usize].iter().filter(|_| is_in_sight) {
            let feeder = &self.layout.connectors[feeder as usize];
            // One that must first give way is not known to be coming.
            let turn = street.turns.get(feeder.turn as usize);
            let yields = feeder.head == NONE && turn.is_some_and(|turn| !turn.yields_to.is_empty());
            let away_s = away_s + feeder.path.length_m / speed_mps;
            let behind = OpposingLane { lane: feeder.lane, depth: from.depth + 1, away_s, ..from };
            let key = |opposing: &OpposingLane| (opposing.lane, opposing.depth, opposing.turn);
            if !yields && !found.iter().any(|known| key(known) == key(&behind)) {
                self.look_back(behind, ahead_s, found);
            }
        }
    }

    pub(super) fn add_junction_lengths(&mut self) {
        let (street, connectors) = (self.layout.street, &self.layout.connectors);
        let keeps_clear = self.layout.drivers.habits().keeps_junction_clear;
        let kept_clear_m = if keeps_clear { street.usual_vehicle.spacing_m() as f32 } else { 0.0 };
        for lane in self.layout.lanes.iter_mut().filter(|lane| !lane.is_inside) {
            let feeders = self.feeders[lane.section as usize].iter();
            let feeders = feeders.map(|&feeder| &connectors[feeder as usize]);
            lane.junction_m =
                feeders.clone().map(|feeder| feeder.path.length_m).fold(0.0, f32::max);
            let mut turns = feeders.filter_map(|feeder| street.turns.get(feeder.turn as usize));
            lane.standing_m = match turns.all(|turn| turn.conflicts.is_empty()) {
                true => lane.length_m + lane.junction_m,
                false => (lane.length_m - kept_clear_m).max(LEAST_STANDING_M),
            };
        }
    }
}
