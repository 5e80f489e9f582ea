//! The figures that an engineer signs: capacity, delay, queues and level of service.

use super::capacity::{Discharge, Fidelity};
use super::{LaneGroup, LoadedStreet};
use crate::model::SECONDS_PER_HOUR;
use crate::model::control::{Control, Group, PhaseTimes, Plan, Timing};
use crate::model::delay::{self, ANALYSIS_PERIOD_S, PRETIMED_FACTOR, STOP_PENALTY_S};
use crate::model::network::LinkMeasures;

/// Cycles of 90 and 120 s meet again every 360 s, and their offsets still matter.
const MOST_REPEATS: u64 = 4;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct GroupMeasures {
    pub flow_vph: f64,
    pub capacity_vph: f64,
    pub green_s: f64,
    /// For each vehicle.
    pub uniform_delay_s: f64,
    pub random_delay_s: f64,
    pub stop_share: f64,
    /// The back of the queue in one lane, in the mean cycle.
    pub queue_veh: f64,
    pub spillback_veh: f64,
}

/// Sums over some lane groups.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Summary {
    pub flow_vph: f64,
    pub capacity_vph: f64,
    pub delay_veh_h_per_h: f64,
    pub stops_per_h: f64,
    pub performance_index: f64,
    /// Those of the worst lane group.
    pub volume_to_capacity: f64,
    pub queue_veh: f64,
}

#[derive(Debug, Clone)]
pub struct StreetMeasures {
    /// By lane group. One that never has a green has none.
    pub lane_groups: Vec<Option<GroupMeasures>>,
}

/// One controller's stop lines under one timing, before any traffic arrives.
pub struct Service {
    pub times: PhaseTimes,
    /// For each of its lane groups, with the incremental delay factor k.
    pub lane_groups: Vec<(Discharge, f64)>,
}

impl GroupMeasures {
    /// `queue` is the profile model's repeating queue, on a cycle of `cycle_s`.
    pub fn new(
        group: &LaneGroup,
        (discharge, factor): &(Discharge, f64),
        queue: &LinkMeasures,
        cycle_s: f64,
    ) -> Self {
        let (flow_vph, capacity_vph) = (group.flow_vph, discharge.capacity_vph.max(1.0));
        let random_delay_s = delay::random_delay_s(
            flow_vph / capacity_vph,
            capacity_vph,
            *factor,
            ANALYSIS_PERIOD_S,
        );
        let stop_share = (queue.stops_per_h / queue.arrivals_vph.max(1e-9)).min(1.0);
        // Highway Capacity Manual (2010): those who stop in a cycle, and those left from earlier ones.
        let queued =
            stop_share * flow_vph.min(capacity_vph) * cycle_s + capacity_vph * random_delay_s;
        Self {
            flow_vph,
            capacity_vph,
            green_s: discharge.green_s,
            uniform_delay_s: queue.per_vehicle_s(queue.uniform_delay_veh_h_per_h),
            random_delay_s,
            stop_share,
            queue_veh: queued / SECONDS_PER_HOUR / group.lanes.len() as f64,
            spillback_veh: queue.spillback_veh,
        }
    }

    pub fn is_overloaded(&self) -> bool {
        delay::is_overloaded(self.flow_vph / self.capacity_vph)
    }

    pub fn control_delay_s(&self) -> f64 {
        self.uniform_delay_s + self.random_delay_s
    }

    pub fn performance_index(&self) -> f64 {
        self.flow_vph * (self.control_delay_s() + STOP_PENALTY_S * self.stop_share)
            / SECONDS_PER_HOUR
            + self.spillback_veh
    }
}

impl Summary {
    pub fn of<'a>(groups: impl IntoIterator<Item = &'a GroupMeasures>) -> Self {
        groups.into_iter().fold(Self::default(), |sum, group| Self {
            flow_vph: sum.flow_vph + group.flow_vph,
            capacity_vph: sum.capacity_vph + group.capacity_vph,
            delay_veh_h_per_h: sum.delay_veh_h_per_h
                + group.flow_vph * group.control_delay_s() / SECONDS_PER_HOUR,
            stops_per_h: sum.stops_per_h + group.flow_vph * group.stop_share,
            performance_index: sum.performance_index + group.performance_index(),
            volume_to_capacity: sum.volume_to_capacity.max(group.flow_vph / group.capacity_vph),
            queue_veh: sum.queue_veh.max(group.queue_veh),
        })
    }

    pub fn control_delay_s(&self) -> f64 {
        self.delay_veh_h_per_h * SECONDS_PER_HOUR / self.flow_vph.max(1e-9)
    }

    /// The queue that one cycle in twenty exceeds (Highway Capacity Manual 2010).
    pub fn queue_95_veh(&self) -> f64 {
        (self.queue_veh + 1.64 * self.queue_veh.sqrt()).min(1.8 * self.queue_veh)
    }
}

impl StreetMeasures {
    pub fn total(&self) -> Summary {
        Summary::of(self.lane_groups.iter().flatten())
    }
}

impl LoadedStreet {
    pub fn service(&self, controller: usize, timing: &Timing) -> Service {
        let state = self.signal_state(controller, timing, Fidelity::Modelled);
        let settings = &self.controllers[controller];
        let lane_group = |group: &LaneGroup| {
            let discharge = state.discharge(group);
            let phases = self.turns[group.lead]
                .head
                .into_iter()
                .flat_map(|head| self.head(head).green_phases());
            let follows_traffic = |&phase: &usize| {
                timing.control != Control::FixedTime
                    && !settings.is_coordinated_phase(timing, phase)
            };
            let Some(first) = phases
                .clone()
                .next()
                .filter(|_| phases.clone().all(|phase| follows_traffic(&phase)))
            else {
                return (discharge, PRETIMED_FACTOR);
            };
            let mean_s: f64 = phases.clone().map(|phase| state.times.spans[phase].green_s()).sum();
            let most_s: f64 = phases.map(|phase| settings.green_range_s(timing, phase)[1]).sum();
            let available_vph = discharge.capacity_vph * (most_s / mean_s.max(0.1)).max(1.0);
            let load = group.flow_vph / available_vph.max(1.0);
            (discharge, delay::actuated_factor(timing.phases[first].passage_s, load))
        };
        let lane_groups =
            self.lane_groups[self.groups_of(controller)].iter().map(lane_group).collect();
        Service { times: state.times, lane_groups }
    }

    /// The plan's groups, and each controller without a cycle by itself.
    pub fn evaluated_groups(&self, plan: &Plan) -> Vec<Group> {
        let free = (0..self.controllers.len())
            .filter(|&place| !plan.timings[place].has_cycle() && self.has_traffic(place));
        let alone =
            |place: usize| Group { cycle_s: plan.timings[place].cycle_s, controllers: vec![place] };
        self.groups(plan, MOST_REPEATS).into_iter().chain(free.map(alone)).collect()
    }

    pub fn measure(&self, plan: &Plan) -> StreetMeasures {
        let services: Vec<Service> = plan
            .timings
            .iter()
            .enumerate()
            .map(|(place, timing)| self.service(place, timing))
            .collect();
        let mut lane_groups = vec![None; self.lane_groups.len()];
        for group in self.evaluated_groups(plan) {
            let compiled = self.compile(plan, &group);
            if compiled.lane_groups.is_empty() {
                continue;
            }
            let evaluation = compiled.network.evaluate(&compiled.network.offsets_s());
            for (&member, queue) in compiled.lane_groups.iter().zip(&evaluation.links) {
                let lane_group = &self.lane_groups[member];
                let service = &services[lane_group.controller];
                let served =
                    &service.lane_groups[member - self.groups_of(lane_group.controller).start];
                lane_groups[member] =
                    Some(GroupMeasures::new(lane_group, served, queue, service.times.cycle_s));
            }
        }
        StreetMeasures { lane_groups }
    }
}
