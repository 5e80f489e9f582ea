//! A street in one period: what both models, the search and the safety checker work on.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::{Demand, Imbalance, LaneGroup, Route, Street, TurnCount, VehicleType};
use crate::model::control::{Locks, Plan, Schedule};

/// It reads as its [`Street`] too, which all periods share.
#[derive(Debug, Clone)]
pub struct LoadedStreet {
    street: Arc<Street>,
    /// When the demand that counts departs.
    pub period_s: Range<f64>,
    /// The plan that runs as the period begins.
    pub in_force: Plan,
    /// By turn: as counted, or as the routes add up.
    pub counts: Vec<TurnCount>,
    /// Empty where the demand is counts.
    pub routes: Vec<Arc<Route>>,
    /// The mean of those that drive.
    pub usual_vehicle: VehicleType,
    /// By controller, and then by road.
    pub lane_groups: Vec<LaneGroup>,
    /// The turns whose traffic never has a green, with the flow that was left out.
    pub unserved: Vec<(usize, f64)>,
    pub imbalances: Vec<Imbalance>,
}

impl Deref for LoadedStreet {
    type Target = Street;

    fn deref(&self) -> &Street {
        &self.street
    }
}

impl LoadedStreet {
    /// Works out the period's flows, its lane groups and what feeds them.
    pub fn new(
        street: Arc<Street>,
        demand: &Demand,
        schedule: &Schedule,
        period_s: Range<f64>,
    ) -> Self {
        let departs = |route: &&Arc<Route>| route.departures.count_within(&period_s) > 0.0;
        let mut loaded = Self {
            in_force: schedule.plan_at(period_s.start).clone(),
            counts: demand.counts_within(&period_s, street.turns.len()),
            routes: demand.routes.iter().filter(departs).cloned().collect(),
            usual_vehicle: street.vehicle_types[0].clone(),
            lane_groups: Vec::new(),
            unserved: Vec::new(),
            imbalances: Vec::new(),
            street,
            period_s,
        };
        loaded.leave_out_unserved();
        if loaded.routes.is_empty() {
            loaded.load_counts()
        } else {
            loaded.load_routes()
        }
        loaded
    }

    /// For this period alone.
    pub fn set_locks(&mut self, controller: usize, locks: Locks) {
        Arc::make_mut(&mut self.street).controllers[controller].locks = locks;
    }

    pub fn duration_s(&self) -> f64 {
        self.period_s.end - self.period_s.start
    }

    /// The places in [`Self::lane_groups`] of one controller's.
    pub fn groups_of(&self, controller: usize) -> Range<usize> {
        self.lane_groups.partition_point(|group| group.controller < controller)
            ..self.lane_groups.partition_point(|group| group.controller <= controller)
    }

    pub fn has_traffic(&self, controller: usize) -> bool {
        !self.groups_of(controller).is_empty()
    }
}
