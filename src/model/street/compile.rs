//! From a street and a plan to the profile model's network of one group.

use super::LoadedStreet;
use super::capacity::{Discharge, Fidelity};
use super::lane_groups::{LaneGroup, Origin};
use crate::model::control::{Group, Plan};
use crate::model::delay::STOP_PENALTY_S;
use crate::model::dispersion::{Formulation, Kernel, LagRule, Robertson, TravelTime};
use crate::model::network::{
    Costs, Cycle, Feed, Green, Link, LinkId, Network, Signal, SignalId, Source, StopLine, Storage,
};

/// Leaves space in a network document for a group's cycle to hold a signal's own several times.
const MOST_STATED_GREENS: usize = 8;
const SHORTEST_STATED_GREEN_S: f64 = 0.05;

/// A group's lane groups as links, from which both its network and its network document are made.
pub struct GroupLinks {
    pub cycle_s: f64,
    pub links: Vec<GroupLink>,
    /// The lane groups that have no effective green as stated, and so no link.
    pub left_out: Vec<usize>,
}

pub struct GroupLink {
    pub lane_group: usize,
    /// A place in the group.
    pub signal: SignalId,
    /// Throughout the group's cycle.
    pub greens: Vec<Green>,
    /// Each `group` is a place among the links.
    pub origins: Vec<Origin>,
}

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
    fn repeated(&self, signal_cycle_s: f64, cycle_s: f64) -> Vec<Green> {
        let later = |repeat: usize, green: &Green| Green {
            start_s: green.start_s.rem_euclid(signal_cycle_s) + repeat as f64 * signal_cycle_s,
            ..*green
        };
        let repeats = ((cycle_s / signal_cycle_s).round() as usize).max(1);
        (0..repeats)
            .flat_map(|repeat| self.greens.iter().map(move |green| later(repeat, green)))
            .collect()
    }

    /// Few enough for a document, with the same capacity.
    fn simplify(&mut self, signal_cycle_s: f64) {
        self.greens.retain(|green| green.duration_s >= SHORTEST_STATED_GREEN_S);
        while self.greens.len() > MOST_STATED_GREENS && merge_shortest(&mut self.greens) {}
        for green in &mut self.greens {
            green.duration_s = green.duration_s.min(signal_cycle_s);
        }
    }

    pub fn stop_line(&self, signal_cycle_s: f64, cycle: Cycle) -> StopLine {
        stop_line(self.repeated(signal_cycle_s, cycle.length_s()), cycle)
    }
}

/// A lane group that never moves still gets a trickle, so that its delay is huge and not infinite.
fn stop_line(mut greens: Vec<Green>, cycle: Cycle) -> StopLine {
    if greens.is_empty() {
        greens.push(Green { start_s: 0.0, duration_s: cycle.length_s(), saturation_flow_vph: 1.0 });
    }
    StopLine::new(greens, cycle)
}

/// Joins the touching pair with the shortest green in it, and keeps its capacity.
fn merge_shortest(greens: &mut Vec<Green>) -> bool {
    let shortest_s = |&place: &usize| greens[place - 1].duration_s.min(greens[place].duration_s);
    let touches = |&place: &usize| {
        (greens[place - 1].start_s + greens[place - 1].duration_s - greens[place].start_s).abs()
            < Green::TOUCH_S
    };
    let Some(place) =
        (1..greens.len()).filter(touches).min_by(|a, b| shortest_s(a).total_cmp(&shortest_s(b)))
    else {
        return false;
    };
    let later = greens.remove(place);
    let earlier = &mut greens[place - 1];
    let joint_capacity = earlier.duration_s * earlier.saturation_flow_vph
        + later.duration_s * later.saturation_flow_vph;
    earlier.duration_s += later.duration_s;
    earlier.saturation_flow_vph = joint_capacity / earlier.duration_s;
    true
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

impl LoadedStreet {
    /// The origins of each of `members` that lie among them, with `group` as a place in `members`.
    /// Where a road forks at a junction without counts, both branches claim the same traffic, and share it.
    fn origins_within(&self, members: &[usize]) -> Vec<Vec<Origin>> {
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
    pub fn group_links(&self, plan: &Plan, group: &Group, fidelity: Fidelity) -> GroupLinks {
        let (mut cycle_s, mut links, mut left_out) = (group.cycle_s, Vec::new(), Vec::new());
        for (signal, &controller) in group.controllers.iter().enumerate() {
            let state = self.signal_state(controller, &plan.timings[controller], fidelity);
            let mut signal_cycle_s = state.times.cycle_s;
            if group.controllers.len() == 1 {
                cycle_s = signal_cycle_s;
            }
            if fidelity == Fidelity::Stated {
                // A document's greens must not overlap, though a file has rounded the cycle.
                signal_cycle_s = cycle_s / (cycle_s / signal_cycle_s).round();
            }
            for lane_group in self.groups_of(controller) {
                let mut discharge = state.discharge(&self.lane_groups[lane_group]);
                if fidelity == Fidelity::Stated {
                    discharge.simplify(signal_cycle_s);
                    if discharge.greens.is_empty() {
                        left_out.push(lane_group);
                        continue;
                    }
                }
                let (signal, greens) =
                    (SignalId(signal), discharge.repeated(signal_cycle_s, cycle_s));
                links.push(GroupLink { lane_group, signal, greens, origins: Vec::new() });
            }
        }
        let members: Vec<usize> = links.iter().map(|link| link.lane_group).collect();
        for (link, origins) in links.iter_mut().zip(self.origins_within(&members)) {
            link.origins = origins;
        }
        GroupLinks { cycle_s, links, left_out }
    }

    pub fn compile(&self, plan: &Plan, group: &Group) -> CompiledGroup {
        let GroupLinks { cycle_s, links, .. } = self.group_links(plan, group, Fidelity::Modelled);
        let cycle = Cycle::of(cycle_s);
        let (lane_groups, signals): (Vec<usize>, Vec<SignalId>) =
            links.iter().map(|link| (link.lane_group, link.signal)).unzip();
        let alike =
            |a: &Origin, b: &Origin| a.mean_s == b.mean_s && signals[a.group] == signals[b.group];
        let source =
            |origin: &Origin| Source { link: LinkId(origin.group), flow_vph: origin.flow_vph };
        let feed = |origins: &[Origin]| Feed {
            signal: signals[origins[0].group],
            kernel: origins[0].kernel(cycle),
            travel_time_s: origins[0].mean_s,
            sources: origins.iter().map(source).collect(),
        };
        let link = |GroupLink { lane_group, signal, greens, origins }| {
            let LaneGroup { flow_vph, storage_veh, .. } = self.lane_groups[lane_group];
            let stop_line = stop_line(greens, cycle);
            let storage = storage_veh.map(|vehicles| Storage::new(vehicles, &stop_line, cycle));
            let feeds = origins.chunk_by(alike).map(feed).collect();
            Link { signal, flow_vph, weight: 1.0, stop_line, storage, feeds }
        };
        let signal = |&place: &usize| Signal {
            offset_s: plan.timings[place].offset_s,
            fixed: self.controllers[place].locks.offset,
        };
        let network = Network {
            cycle,
            costs: Costs { stop_penalty_s: STOP_PENALTY_S, random_delay_period_s: None },
            signals: group.controllers.iter().map(signal).collect(),
            links: links.into_iter().map(link).collect(),
        };
        CompiledGroup { network, lane_groups }
    }
}
