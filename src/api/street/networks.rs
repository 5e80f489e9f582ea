//! A street's plan in force, as one network document for each coordinated group.

use super::CheckedStreet;
use crate::api::greens::Green;
use crate::api::network::{Checked, Link, NetworkDocument, Signal, Source};
use crate::api::street::exchange::{Converted, ImportKind, Imported};
use crate::api::travel_time::TravelTime;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Draft, Problem, limits, rounded, tidy};
use crate::model::control::{Control, Group};
use crate::model::network::Green as Rate;
use crate::model::street::{Behaviour, Fidelity, GroupLink, LoadedStreet, Origin, step_s};

impl CheckedStreet {
    pub fn into_converted(self) -> Converted {
        let warnings = self.named(self.warnings_with_conflicts());
        Converted { street: Some(self.document), files: Vec::new(), warnings }
    }

    pub fn into_imported(self, kind: Option<ImportKind>) -> Result<Imported, Problem> {
        if kind != Some(ImportKind::Street) {
            return self.into_networks();
        }
        Ok(Imported {
            networks: Vec::new(),
            period: self.document.period,
            warnings: self.named(self.warnings_with_conflicts()),
            street: Some(self.document),
        })
    }

    pub fn into_networks(self) -> Result<Imported, Problem> {
        let mut warnings = self.warnings_with_conflicts();
        let (networks, period) = (self.networks(&mut warnings)?, self.document.period);
        Ok(Imported { networks, street: None, period, warnings: warnings.finish() })
    }

    /// Largest first.
    pub(super) fn networks(
        &self,
        warnings: &mut Warnings,
    ) -> Result<Vec<NetworkDocument>, Problem> {
        let street = &self.street;
        // In SUMO, cycles of 90 and 120 s meet again every 360 s, and their offsets still matter.
        let most_repeats = if street.behaviour == Behaviour::Sumo { 4 } else { 2 };
        let groups = street.groups(&street.in_force, most_repeats);
        warn_of_assumptions(street, warnings);
        let mut networks = Vec::new();
        for group in &groups {
            if let &[alone] = group.controllers.as_slice() {
                let message = format!(
                    "No traffic joins it to a signal on its cycle of {} s, so it was left out and keeps its offset. retime gives neighbours a common cycle.",
                    rounded(group.cycle_s)
                );
                warnings.add_for(
                    WarningCode::NoNeighbourOnCycle,
                    About::Signal,
                    &street.controllers[alone].id,
                    message,
                );
            } else {
                networks.push(network(street, group, warnings));
            }
        }
        networks.retain(|network| !network.links.is_empty());
        networks.sort_by_cached_key(|network| std::cmp::Reverse(network.signals.len()));
        for (place, network) in networks.iter_mut().enumerate() {
            network.name = Some(format!("Group {}", place + 1));
            Draft::of(network).and_then(Checked::new).map_err(|problem| blame(problem, network))?;
        }
        if networks.is_empty() {
            warnings.add(
                WarningCode::NothingToCoordinate,
                format!("There are no offsets to set. {}", why_nothing(street, &groups)),
            );
        }
        Ok(networks)
    }
}

fn warn_of_assumptions(street: &LoadedStreet, warnings: &mut Warnings) {
    for (controller, timing) in street.controllers.iter().zip(&street.in_force.timings) {
        match timing.control {
            Control::Actuated => {
                let message = "It is actuated and has no cycle, so it has no offset to set and was left out. retime gives it a plan.";
                warnings.add_for(WarningCode::RunsFree, About::Signal, &controller.id, message);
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

pub(super) fn why_nothing(street: &LoadedStreet, groups: &[Group]) -> String {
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

fn network(street: &LoadedStreet, group: &Group, warnings: &mut Warnings) -> NetworkDocument {
    let cycle_s = group.cycle_s;
    let step_s = step_s(cycle_s, limits::CYCLE_STEPS).unwrap_or_else(|| {
        let message = format!(
            "No step of whole tenths suits the {} s cycle. Offsets are rounded when written, which may change the index a little.",
            rounded(cycle_s),
        );
        warnings.add(WarningCode::OffsetsRounded, message);
        cycle_s / cycle_s.round().min(limits::CYCLE_STEPS as f64)
    });
    let signal = |&place: &usize| {
        let (controller, timing) = (&street.controllers[place], &street.in_force.timings[place]);
        if cycle_s > 1.5 * timing.cycle_s {
            let message = "It runs a shorter cycle, several times in its group's.";
            warnings.add_for(WarningCode::ShorterCycle, About::Signal, &controller.id, message);
        }
        let (id, name) = (controller.id.clone(), controller.name.clone());
        Signal { id, name, offset_s: timing.offset_s, fixed: controller.locks.offset }
    };
    let signals = group.controllers.iter().map(signal).collect();
    let built = street.group_links(&street.in_force, group, Fidelity::Stated);
    for &lane_group in &built.left_out {
        let message = "It has traffic but no effective green, so it was left out.";
        warnings.add_for(
            WarningCode::NotServed,
            About::LaneGroup,
            &street.lane_groups[lane_group].id,
            message,
        );
    }
    let links = built
        .links
        .iter()
        .map(|built_link| link(street, built_link, &built.links, cycle_s))
        .collect();
    NetworkDocument { cycle_s, step_s: Some(step_s), signals, links, ..NetworkDocument::default() }
}

/// In round numbers, as a person would write it.
fn link(street: &LoadedStreet, link: &GroupLink, all: &[GroupLink], cycle_s: f64) -> Link {
    let group = &street.lane_groups[link.lane_group];
    let rates_vph = link.greens.iter().map(|green| green.saturation_flow_vph.round());
    let saturation_flow_vph = rates_vph.fold(group.stated.saturation_vph.unwrap_or(0.0), f64::max);
    let green = |green: &Rate| Green {
        start_s: tidy(green.start_s) % cycle_s,
        duration_s: tidy(tidy(green.start_s + green.duration_s) - tidy(green.start_s)),
        saturation_flow_vph: Some(green.saturation_flow_vph.round())
            .filter(|&rate_vph| rate_vph != saturation_flow_vph.round()),
    };
    let source = |origin: &Origin| {
        let mean_s = tidy(origin.mean_s).clamp(0.1, 3600.0);
        let sd_s = tidy(origin.sd_s.min(0.9 * mean_s));
        Source {
            link: street.lane_groups[all[origin.group].lane_group].id.clone(),
            flow_vph: tidy(origin.flow_vph),
            travel_time: Some(TravelTime {
                mean_s: Some(mean_s),
                sd_s: Some(sd_s),
                samples_s: None,
            }),
            ..Source::default()
        }
    };
    Link {
        feeder: false,
        id: group.id.clone(),
        name: group.name.clone(),
        signal: street.controllers[group.controller].id.clone(),
        flow_vph: tidy(group.flow_vph),
        saturation_flow_vph,
        greens: link.greens.iter().map(green).collect(),
        length_m: group.length_m.map(tidy),
        storage_veh: group.storage_veh.map(tidy),
        weight: None,
        sources: link.origins.iter().map(source).filter(|source| source.flow_vph > 0.0).collect(),
    }
}
