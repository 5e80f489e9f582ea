//! One run in detail: where each vehicle was, and what each signal showed.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use crate::api::tidy;
use crate::model::street::LoadedStreet;
use crate::model::vehicles::{HeadLog, ShownGreen, Trajectory};

/// One vehicle's way through the street.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct VehicleTrajectory {
    /// Its type's id.
    pub vehicle_type: String,
    /// It moves steadily from one to the next.
    pub points: Vec<TrajectoryPoint>,
}

/// Where a vehicle is at a time.
#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = StreetTrajectoryPoint)]
pub struct TrajectoryPoint {
    /// The road's id.
    pub road: String,
    /// The lane's number, from the kerb.
    pub lane: usize,
    /// On the common clock, in seconds.
    pub time_s: f64,
    /// From the road's start.
    pub position_m: f64,
}

/// A display that some turns share.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SignalHead {
    /// Its controller's id.
    pub controller: String,
    /// The ids of its turns.
    pub turns: Vec<String>,
    /// Protected or permitted, in order, and cut to the time of the trajectories. Between them it is red.
    pub greens: Vec<HeadGreen>,
}

/// One green and its yellow, on the common clock.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct HeadGreen {
    /// In seconds.
    pub start_s: f64,
    /// When the yellow starts.
    pub end_s: f64,
    /// When the red starts.
    pub yellow_end_s: f64,
}

pub(super) fn trajectory(street: &LoadedStreet, driven: Trajectory) -> VehicleTrajectory {
    let point = |(road, lane, time_s, position_m): (usize, usize, f64, f64)| TrajectoryPoint {
        road: street.roads[road].id.clone(),
        lane,
        time_s: tidy(street.period_s.start + time_s),
        position_m: tidy(position_m),
    };
    VehicleTrajectory {
        vehicle_type: street.vehicle_types[driven.kind].id.clone(),
        points: driven.points.into_iter().map(point).collect(),
    }
}

/// `logs` is by controller and head. A turn that always has its way has no head.
pub(super) fn signal_heads(street: &LoadedStreet, logs: &[Vec<HeadLog>]) -> Vec<SignalHead> {
    let mut turns: BTreeMap<(usize, usize), Vec<String>> = BTreeMap::new();
    for (turn, id) in street.turns.iter().filter_map(|turn| Some((turn, turn.head?))) {
        if street.controllers[id.controller].heads[id.head].always.is_none() {
            turns.entry((id.controller, id.head)).or_default().push(turn.id.clone());
        }
    }
    let clock_s = |time_s: f32| tidy(street.period_s.start + f64::from(time_s));
    let green = |shown: ShownGreen| HeadGreen {
        start_s: clock_s(shown.start_s),
        end_s: clock_s(shown.end_s),
        yellow_end_s: clock_s(shown.yellow_end_s),
    };
    let head = |((controller, head), turns): ((usize, usize), _)| SignalHead {
        controller: street.controllers[controller].id.clone(),
        turns,
        greens: logs[controller][head].greens().map(green).collect(),
    };
    turns.into_iter().map(head).collect()
}
