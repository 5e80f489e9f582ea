//! Where detectors lie, and which phases they call.

use super::Layout;
use crate::model::street::LoadedStreet;
use crate::model::vehicles::NONE;

/// Its place and length are in seconds at the speed limit.
#[derive(Clone, Copy, Default)]
pub struct Detector {
    /// From its downstream end to the stop line.
    pub setback_s: f32,
    pub length_s: f32,
    /// This many stand between it and the line, and are not seen when they start.
    pub unseen: u8,
}

impl Detector {
    /// A presence loop, for a ring-and-barrier controller. Chosen.
    const STOP_LINE: Self = Self { setback_s: 0.0, length_s: 1.0, unseen: 0 };
    /// SUMO's default place for an actuated program.
    const SET_BACK: Self = Self { setback_s: 2.0, length_s: 0.0, unseen: 3 };

    /// How long before the stop line it first sees a vehicle.
    pub fn reach_s(&self) -> f32 {
        self.setback_s + self.length_s
    }

    /// On a lane that is shorter than the setback, it lies at the lane's start.
    fn within(self, street: &LoadedStreet, road: usize, length_m: f64) -> Self {
        let travel_s = (length_m / street.roads[road].speed_mps) as f32;
        Self {
            setback_s: self.setback_s - (self.setback_s - travel_s).max(0.0),
            unseen: self.unseen.min((length_m / street.usual_vehicle.spacing_m()) as u8),
            ..self
        }
    }
}

impl Layout<'_> {
    /// A lane calls the phases that protect one of its turns, or else those that permit one. In a
    /// program it extends only a phase that frees all its turns, as in SUMO.
    pub(super) fn add_detectors(&mut self) {
        let street = self.street;
        let phases = street.controllers.iter().map(|controller| controller.phases.len());
        self.calling_lanes = phases.map(|count| vec![Vec::new(); count]).collect();
        let mut heads_by_lane = vec![Vec::new(); self.lanes.len()];
        for connector in self.connectors.iter().filter(|connector| connector.head != NONE) {
            let head = street.turns[connector.turn as usize].head;
            heads_by_lane[connector.lane as usize].extend(head);
            self.head_lanes[connector.head as usize].push(connector.lane);
        }
        for (place, (lane, heads)) in self.lanes.iter_mut().zip(&heads_by_lane).enumerate() {
            let (road, section) = self.sections[lane.section as usize];
            let is_only_lane = street.roads[road].lanes.len() == 1;
            let frees = |phase: &usize| {
                heads.iter().map(|&id| street.head(id)).all(|head| {
                    let may_permit = head.protected.is_empty() || is_only_lane;
                    head.protected.contains(phase) || (may_permit && head.permitted.contains(phase))
                })
            };
            for (id, head) in heads.iter().map(|&id| (id, street.head(id))) {
                let (detector, phases) = match street.controllers[id.controller].is_program {
                    true => (Detector::SET_BACK, head.green_phases().filter(frees).collect()),
                    false if head.protected.is_empty() => {
                        (Detector::STOP_LINE, head.permitted.clone())
                    }
                    false => (Detector::STOP_LINE, head.protected.clone()),
                };
                lane.detector = detector.within(street, road, section.length_m);
                for phase in phases {
                    self.calling_lanes[id.controller][phase].push(place as u32);
                }
            }
        }
        for lanes in self.calling_lanes.iter_mut().flatten().chain(&mut self.head_lanes) {
            lanes.sort_unstable();
            lanes.dedup();
        }
    }
}
