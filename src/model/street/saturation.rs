//! Saturation flow, where none is stated.

use super::lane_groups::LaneGroup;
use super::{Behaviour, Conditions, Direction, LoadedStreet};
use crate::model::SECONDS_PER_HOUR;

/// 12 ft.
pub const USUAL_LANE_M: f64 = 3.6576;

impl Conditions {
    /// The Highway Capacity Manual's (2000) factors that do not depend on turns.
    fn lane_flow_vph(&self, lanes: f64) -> f64 {
        let width = 1.0 + (self.lane_width_m - USUAL_LANE_M) / 9.144;
        let parking = self
            .parking_per_h
            .map_or(1.0, |count| (lanes - 0.1 - 18.0 * count / SECONDS_PER_HOUR) / lanes);
        let buses = (lanes - 14.4 * self.buses_per_h / SECONDS_PER_HOUR) / lanes;
        let area = if self.is_central { 0.9 } else { 1.0 };
        self.base_flow_vph * width / (1.0 + self.heavy_share)
            * (1.0 - self.grade / 2.0)
            * parking.max(0.05)
            * buses.max(0.05)
            * area
    }
}

/// The share of its green that a turn does not lose to people crossing. They walk in about a third
/// of the cycle (Highway Capacity Manual 2000, with more lanes to turn into than from).
fn pedestrian_factor(pedestrians_per_h: f64) -> f64 {
    1.0 - 0.6 * (3.0 * pedestrians_per_h / 2000.0).min(0.9)
}

impl LoadedStreet {
    /// For a whole lane group, when it need not give way (Highway Capacity Manual 2000).
    pub fn estimated_saturation_vph(&self, group: &LaneGroup) -> f64 {
        let (lanes, lead) = (group.lanes.len(), &self.turns[group.lead]);
        let share = |wanted: &dyn Fn(usize) -> f64| {
            let weighted = group.uses.iter().map(|used| used.flow_vph * wanted(used.turn));
            weighted.sum::<f64>() / group.flow_vph.max(f64::MIN_POSITIVE)
        };
        let is_right = |turn: usize| self.turns[turn].direction == Direction::Right;
        let left = share(&|turn| f64::from(self.turns[turn].crosses_oncoming()));
        let right = share(&|turn| f64::from(is_right(turn)));
        let walkers = share(&|turn| {
            if is_right(turn) {
                pedestrian_factor(self.counts[turn].pedestrians_per_h)
            } else {
                1.0
            }
        });
        let is_only_lane = lanes == self.roads[group.road].lanes.len() && lanes == 1;
        let turns = (1.0 - 0.05 * left)
            * (1.0 - if is_only_lane && right < 1.0 { 0.135 } else { 0.15 } * right);
        let lane_use = match (lead.direction, lanes) {
            (_, 1) => 1.0,
            (Direction::Through, 2) => 0.952,
            (Direction::Through, 3) => 0.908,
            (Direction::Through, _) => 0.86,
            (Direction::Right, _) => 0.885,
            _ => 0.971,
        };
        lanes as f64 * lead.conditions.lane_flow_vph(lanes as f64) * lane_use * turns * walkers
    }

    /// Between vehicles of a discharging queue in one lane.
    pub(super) fn headway_s(&self, group: &LaneGroup, turn: usize) -> f64 {
        if self.behaviour != Behaviour::Sumo || group.stated.saturation_vph.is_some() {
            return SECONDS_PER_HOUR * group.lanes.len() as f64 / group.saturation_vph;
        }
        // A discharging queue is still well short of a high speed limit at the stop line.
        let limit_mps = self.roads[group.road].speed_mps.min(self.turns[turn].speed_mps).min(14.0);
        let vehicle = &self.usual_vehicle;
        vehicle.time_gap_s
            + vehicle.dawdle_s()
            + vehicle.spacing_m() / vehicle.wanted_speed_mps(limit_mps)
    }
}
