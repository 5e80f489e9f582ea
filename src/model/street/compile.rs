//! From a street and a plan to the profile model's network of one group.

use super::Street;
use super::capacity::{Discharge, Fidelity};
use super::lane_groups::{LaneGroup, Origin};
use crate::model::control::{Group, Plan};
use crate::model::dispersion::{Formulation, Kernel, LagRule, Robertson, TravelTime};
use crate::model::network::{
    Costs, Cycle, Feed, Green, Link, LinkId, Network, Signal, SignalId, Source, StopLine, Storage,
};

/// The delay that one stop is worth.
pub const STOP_PENALTY_S: f64 = 4.0;

/// A group's network. Random delay is left out of it, since actuation changes that.
pub struct CompiledGroup {
    pub network: Network,
    /// The lane group of each link.
    pub lane_groups: Vec<usize>,
}

/// The step nearest a second that divides the cycle and is whole tenths, as offsets in files are.
pub fn step_s(cycle_s: f64, most_steps: usize) -> Option<f64> {
    let tenths = (cycle_s * 10.0).round() as usize;
    let fits = |step: &usize| tenths.is_multiple_of(*step) && tenths / step <= most_steps;
    let step = (1..=20).filter(fits).min_by_key(|step| step.abs_diff(10))?;
    ((cycle_s * 10.0 - tenths as f64).abs() < 1e-6).then_some(step as f64 / 10.0)
}

impl Discharge {
    /// Its greens, as often as its own cycle fits into a longer one.
    pub fn repeated(&self, own_cycle_s: f64, cycle_s: f64) -> Vec<Green> {
        let later = |repeat: usize, green: &Green| Green {
            start_s: green.start_s.rem_euclid(own_cycle_s) + repeat as f64 * own_cycle_s,
            ..*green
        };
        let repeats = ((cycle_s / own_cycle_s).round() as usize).max(1);
        (0..repeats)
            .flat_map(|repeat| self.greens.iter().map(move |green| later(repeat, green)))
            .collect()
    }

    /// A lane group that never moves still gets a trickle, so that its delay is huge and not infinite.
    pub fn stop_line(&self, own_cycle_s: f64, cycle: Cycle) -> StopLine {
        let mut greens = self.repeated(own_cycle_s, cycle.length_s());
        if greens.is_empty() {
            greens.push(Green {
                start_s: 0.0,
                duration_s: cycle.length_s(),
                saturation_flow_vph: 1.0,
            });
        }
        StopLine::new(greens, cycle)
    }
}

impl Cycle {
    /// In steps of about a second.
    pub fn of(cycle_s: f64) -> Self {
        let steps = (cycle_s.round() as usize).clamp(1, 1200);
        Self { steps, step_s: cycle_s / steps as f64 }
    }
}

impl Origin {
    fn kernel(&self, cycle: Cycle) -> Kernel {
        let travel = TravelTime { mean_s: self.mean_s.max(0.1), sd_s: self.sd_s };
        let kernel = match Robertson::calibrate(travel, cycle.step_s) {
            Ok(recurrence) => {
                recurrence.kernel(Formulation::Equivalent, LagRule::Interpolated, cycle.step_s)
            }
            Err(_) => Kernel::rigid(travel.mean_s / cycle.step_s),
        };
        kernel.folded(cycle.steps)
    }
}

impl Street {
    /// The origins of each of `members` that lie among them, with `group` as a place in `members`.
    /// Where a road forks at a junction without counts, both branches claim the same traffic, and share it.
    pub fn origins_within(&self, members: &[usize]) -> Vec<Vec<Origin>> {
        let places: std::collections::HashMap<usize, usize> =
            members.iter().enumerate().map(|(place, &group)| (group, place)).collect();
        let within = |group: &LaneGroup| -> Vec<Origin> {
            let origins = group.origins.iter().filter(|origin| origin.flow_vph > 0.0);
            origins
                .filter_map(|origin| Some(Origin { group: *places.get(&origin.group)?, ..*origin }))
                .collect()
        };
        let mut all: Vec<Vec<Origin>> =
            members.iter().map(|&group| within(&self.lane_groups[group])).collect();
        let mut claimed_vph = vec![0.0; members.len()];
        all.iter().flatten().for_each(|origin| claimed_vph[origin.group] += origin.flow_vph);
        for origin in all.iter_mut().flatten() {
            origin.flow_vph *= (self.lane_groups[members[origin.group]].flow_vph
                / claimed_vph[origin.group])
                .min(1.0);
        }
        all
    }

    /// A controller without a cycle is a group by itself, on its mean cycle.
    pub fn compile(&self, plan: &Plan, group: &Group) -> CompiledGroup {
        let states: Vec<_> = group
            .controllers
            .iter()
            .map(|&place| self.signal_state(place, &plan.timings[place], Fidelity::Modelled))
            .collect();
        let cycle = Cycle::of(if let [only] = states.as_slice() {
            only.schedule.cycle_s
        } else {
            group.cycle_s
        });
        let members: Vec<usize> =
            group.controllers.iter().flat_map(|&place| self.groups_of(place)).collect();
        let signal_of = |member: usize| {
            SignalId(
                group
                    .controllers
                    .partition_point(|&place| place < self.lane_groups[member].controller),
            )
        };
        let link = |(&member, origins): (&usize, Vec<Origin>)| {
            let (own, signal) = (&self.lane_groups[member], signal_of(member));
            let stop_line =
                states[signal.0].discharge(own).stop_line(states[signal.0].schedule.cycle_s, cycle);
            let alike = |a: &Origin, b: &Origin| {
                a.mean_s == b.mean_s && signal_of(members[a.group]) == signal_of(members[b.group])
            };
            let feed = |origins: &[Origin]| Feed {
                signal: signal_of(members[origins[0].group]),
                kernel: origins[0].kernel(cycle),
                travel_time_s: origins[0].mean_s,
                sources: origins
                    .iter()
                    .map(|origin| Source { link: LinkId(origin.group), flow_vph: origin.flow_vph })
                    .collect(),
            };
            let storage = own.storage_veh.map(|vehicles| Storage::new(vehicles, &stop_line, cycle));
            Link {
                signal,
                flow_vph: own.flow_vph,
                weight: 1.0,
                stop_line,
                storage,
                feeds: origins.chunk_by(alike).map(feed).collect(),
            }
        };
        let signal = |&place: &usize| Signal {
            offset_s: plan.timings[place].offset_s,
            fixed: self.controllers[place].locks.offset,
        };
        let network = Network {
            cycle,
            costs: Costs { stop_penalty_s: STOP_PENALTY_S, random_delay_period_s: None },
            signals: group.controllers.iter().map(signal).collect(),
            links: members.iter().zip(self.origins_within(&members)).map(link).collect(),
        };
        CompiledGroup { network, lane_groups: members }
    }
}
