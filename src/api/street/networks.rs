//! A street's plan in force, as one network document for each coordinated group.

use super::CheckedStreet;
use crate::api::greens::Green;
use crate::api::network::{Checked, Link, NetworkDocument, Signal, Source};
use crate::api::street::exchange::{Converted, ImportKind, Imported};
use crate::api::travel_time::TravelTime;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Draft, Problem, limits, rounded, tidy};
use crate::model::control::{Control, Group};
use crate::model::network::Green as Rate;
use crate::model::street::{Behaviour, Fidelity, LaneGroup, Origin, SignalState, Street, step_s};

/// Leaves space for a group's cycle to hold a signal's own several times.
const MOST_GREENS: usize = 8;

impl CheckedStreet {
    pub fn into_converted(self) -> Converted {
        Converted {
            street: Some(self.document),
            files: Vec::new(),
            warnings: self.warnings.finish(),
        }
    }

    pub fn into_imported(self, kind: Option<ImportKind>) -> Result<Imported, Problem> {
        if kind != Some(ImportKind::Street) {
            return self.into_networks();
        }
        Ok(Imported {
            networks: Vec::new(),
            period: self.document.period,
            street: Some(self.document),
            warnings: self.warnings.finish(),
        })
    }

    pub fn into_networks(self) -> Result<Imported, Problem> {
        let Self { street, mut warnings, document, .. } = self;
        // In SUMO, cycles of 90 and 120 s meet again every 360 s, and their offsets still matter.
        let most_repeats = if street.behaviour == Behaviour::Sumo { 4 } else { 2 };
        let groups = street.groups(&street.plan_in_force(), most_repeats);
        warn_of_assumptions(&street, &mut warnings);
        let mut networks = Vec::new();
        for group in &groups {
            if let &[alone] = group.controllers.as_slice() {
                let message = format!(
                    "No traffic joins it to a signal on its cycle of {} s, so it was left out and keeps its offset. retime gives neighbours a common cycle.",
                    rounded(group.cycle_s)
                );
                warnings.add_for(
                    WarningCode::NoNeighbourOnCycle,
                    "Signal",
                    &street.controllers[alone].id,
                    message,
                );
            } else {
                networks.push(network(&street, group, &mut warnings));
            }
        }
        networks.retain(|network| !network.links.is_empty());
        networks.sort_by_key(|network| std::cmp::Reverse(network.signals.len()));
        for (place, network) in networks.iter_mut().enumerate() {
            network.name = Some(format!("Group {}", place + 1));
            Draft::of(network).and_then(Checked::new).map_err(|problem| blame(problem, network))?;
        }
        if networks.is_empty() {
            warnings.add(
                WarningCode::NothingToCoordinate,
                format!("There are no offsets to set. {}", why_nothing(&street, &groups)),
            );
        }
        Ok(Imported {
            networks,
            street: None,
            period: document.period,
            warnings: warnings.finish(),
        })
    }
}

fn warn_of_assumptions(street: &Street, warnings: &mut Warnings) {
    for controller in &street.controllers {
        match controller.in_force.control {
            Control::Actuated => {
                let message = "It is actuated and has no cycle, so it has no offset to set and was left out. retime gives it a plan.";
                warnings.add_for(WarningCode::RunsFree, "Signal", &controller.id, message);
            }
            Control::Coordinated => warnings.add(
                WarningCode::ProgrammedSplits,
                "Actuated phases were taken at their programmed splits. The main street gets more green whenever they end early.",
            ),
            Control::FixedTime => {}
        }
    }
    let message = format!(
        "Where no travel time was measured, traffic was taken to drive at {} % of the speed limit, with travel times that deviate by {} % of their mean.",
        rounded(100.0 * street.platoon_speed_factor()),
        rounded(100.0 * street.travel_time_spread()),
    );
    warnings.add(WarningCode::AssumedSpread, message);
}

pub(super) fn why_nothing(street: &Street, groups: &[Group]) -> String {
    let busy = (0..street.controllers.len()).filter(|&place| street.has_traffic(place)).count();
    if street.controllers.is_empty() {
        "The file has no signal with a timing. Add the timing plans or programs.".into()
    } else if busy == 0 && street.unserved.is_empty() {
        "No traffic passes any signal. Add volumes, or demand that passes the signals.".into()
    } else if busy == 0 {
        "No movement with traffic ever has a green. Give each its phase.".into()
    } else if street.neighbours().is_empty() {
        "No traffic goes from one signal to another. retime can still set each one's cycle and splits.".into()
    } else if groups.len() < 2 && groups.len() < busy {
        let which = if groups.is_empty() { "The signals" } else { "All signals but one" };
        format!(
            "{which} are actuated, and have no cycle. retime tunes them, and with --fixed-time (fixed_time over HTTP) gives them a common cycle."
        )
    } else if groups.iter().any(|group| group.controllers.len() > 1) {
        "The signals that share a cycle have no effective green. Check their lost times and saturation flows.".into()
    } else {
        let mut cycles_s: Vec<f64> = groups.iter().map(|group| group.cycle_s).collect();
        cycles_s.sort_by(f64::total_cmp);
        cycles_s.dedup();
        let cycles: Vec<String> =
            cycles_s.iter().take(12).map(|&cycle_s| rounded(cycle_s)).collect();
        format!(
            "No two neighbouring signals share a cycle: they run {} s, or free. retime gives them a common one.",
            cycles.join(", ")
        )
    }
}

/// The user never saw the document, so a pointer into it is told as the link that it means.
fn blame(mut problem: Problem, network: &NetworkDocument) -> Problem {
    for fault in &mut problem.errors {
        let pointer = std::mem::take(&mut fault.pointer);
        let link = pointer
            .strip_prefix("/links/")
            .and_then(|rest| network.links.get(rest.split('/').next()?.parse::<usize>().ok()?));
        let place =
            link.map_or("a group of signals".into(), |link| format!("the lane group {}", link.id));
        let field = pointer.rsplit('/').next().unwrap_or_default();
        fault.detail = format!("The file gives {place} impossible {field}. {}", fault.detail);
    }
    Problem::listing(problem.code, problem.errors, 0)
}

fn network(street: &Street, group: &Group, warnings: &mut Warnings) -> NetworkDocument {
    let cycle_s = group.cycle_s;
    let step_s = step_s(cycle_s, limits::CYCLE_STEPS).unwrap_or_else(|| {
        let message = format!(
            "No step of whole tenths suits the {} s cycle. Offsets are rounded when written, which may change the index a little.",
            rounded(cycle_s),
        );
        warnings.add(WarningCode::OffsetsRounded, message);
        cycle_s / cycle_s.round().min(limits::CYCLE_STEPS as f64)
    });
    let mut network =
        NetworkDocument { cycle_s, step_s: Some(step_s), ..NetworkDocument::default() };
    let mut members = Vec::new();
    for &place in &group.controllers {
        let controller = &street.controllers[place];
        if cycle_s > 1.5 * controller.in_force.cycle_s {
            warnings.add_for(
                WarningCode::ShorterCycle,
                "Signal",
                &controller.id,
                "It runs a shorter cycle, several times in its group's.",
            );
        }
        let state = street.signal_state(place, &controller.in_force, Fidelity::Stated);
        for member in street.groups_of(place) {
            let own = &street.lane_groups[member];
            let Some(link) = link(own, &controller.id, &state, cycle_s) else {
                warnings.add_for(
                    WarningCode::NotServed,
                    "Lane group",
                    &own.id,
                    "It has traffic but no effective green, so it was left out.",
                );
                continue;
            };
            members.push(member);
            network.links.push(link);
        }
        let (id, name) = (controller.id.clone(), controller.name.clone());
        network.signals.push(Signal {
            id,
            name,
            offset_s: controller.in_force.offset_s,
            fixed: controller.locks.offset,
        });
    }
    for (link, origins) in network.links.iter_mut().zip(street.origins_within(&members)) {
        let source = |origin: &Origin| {
            let mean_s = tidy(origin.mean_s).clamp(0.1, 3600.0);
            let travel_time = TravelTime {
                mean_s: Some(mean_s),
                sd_s: Some(tidy(origin.sd_s.min(0.9 * mean_s))),
                samples_s: None,
            };
            let link = street.lane_groups[members[origin.group]].id.clone();
            Source {
                link,
                flow_vph: tidy(origin.flow_vph),
                travel_time: Some(travel_time),
                ..Source::default()
            }
        };
        link.sources = origins.iter().map(source).filter(|source| source.flow_vph > 0.0).collect();
    }
    network
}

fn link(group: &LaneGroup, signal: &str, state: &SignalState, cycle_s: f64) -> Option<Link> {
    let mut discharge = state.discharge(group);
    discharge.greens.retain(|green| green.duration_s >= 0.05);
    while discharge.greens.len() > MOST_GREENS && merge_shortest(&mut discharge.greens) {}
    let highest_vph =
        discharge.greens.iter().map(|green| green.saturation_flow_vph.round()).reduce(f64::max)?;
    let saturation_flow_vph = group.stated.saturation_vph.unwrap_or(0.0).max(highest_vph);
    let own_cycle_s = cycle_s / (cycle_s / state.schedule.cycle_s).round();
    let green = |green: Rate| Green {
        start_s: tidy(green.start_s) % cycle_s,
        duration_s: tidy(
            tidy(green.start_s + green.duration_s.min(own_cycle_s)) - tidy(green.start_s),
        ),
        saturation_flow_vph: Some(green.saturation_flow_vph.round())
            .filter(|&rate_vph| rate_vph != saturation_flow_vph.round()),
    };
    Some(Link {
        feeder: false,
        id: group.id.clone(),
        name: group.name.clone(),
        signal: signal.to_owned(),
        flow_vph: tidy(group.flow_vph),
        saturation_flow_vph,
        greens: discharge.repeated(own_cycle_s, cycle_s).into_iter().map(green).collect(),
        length_m: group.length_m.map(tidy),
        storage_veh: group.storage_veh.map(tidy),
        weight: None,
        sources: Vec::new(),
    })
}

/// Joins the touching pair with the shortest green in it, and keeps its capacity.
fn merge_shortest(greens: &mut Vec<Rate>) -> bool {
    let shortest_s = |&place: &usize| greens[place - 1].duration_s.min(greens[place].duration_s);
    let touches = |&place: &usize| {
        (greens[place - 1].start_s + greens[place - 1].duration_s - greens[place].start_s).abs()
            < Rate::TOUCH_S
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
