//! From a UTDF file to one network for each coordinated group.

use std::collections::{HashMap, HashSet};

use super::lanes::{Approach, LaneGroup, approaches, unknown_columns};
use super::roads::{Roads, Way};
use super::sheet::Section::{Lanes, Links, Nodes, Timeplans};
use super::sheet::Sheet;
use super::timing::{Plan, nodes_of};
use crate::api::exchange::{DEFAULT_SPREAD, Imported, UtdfOptions};
use crate::api::network::{Link, Signal};
use crate::api::warning::Warnings;
use crate::api::{Problem, rounded};
use crate::formats::groups::{Controller, into_networks, label, source, tidy};

/// A signal may run its group's cycle, or half of it.
const MOST_REPEATS: u64 = 2;
/// Volumes that differ by more than this share between two signals are worth a warning.
const IMBALANCE: f64 = 0.1;

pub fn import(file: &[u8], options: UtdfOptions) -> Result<Imported, Problem> {
    let sheet = Sheet::read(file)?;
    let mut warnings = Warnings::default();
    let approaches: HashMap<&str, Vec<Approach>> =
        sheet.nodes(Lanes).map(|node| (node, approaches(&sheet, node))).collect();
    warn_of_unread_cells(&sheet, &approaches, &mut warnings);
    let has_volumes = |node: &str| {
        approaches.get(node).into_iter().flatten().any(|approach| approach.flow_vph() > 0.0)
    };
    let signals: Vec<&str> =
        sheet.nodes(Nodes).filter(|node| Roads::node_type(&sheet, node) == Some(0)).collect();
    let plans = read_plans(&sheet, &signals, &has_volumes, &mut warnings);
    let counted = signals.into_iter().filter(|node| has_volumes(node)).collect();
    let roads = Roads::new(&sheet, &approaches, counted, options.speed_factor.unwrap_or(1.0));

    let groups: HashMap<&str, Vec<(&Approach, Vec<LaneGroup>)>> =
        (plans.iter().flat_map(|plan| &plan.nodes))
            .filter_map(|node| approaches.get_key_value(node.as_str()))
            .map(|(&node, approaches)| {
                (
                    node,
                    approaches
                        .iter()
                        .map(|approach| (approach, approach.lane_groups(&sheet, node)))
                        .collect(),
                )
            })
            .collect();
    let spread = options.travel_time_spread.unwrap_or(DEFAULT_SPREAD);
    let builder =
        Builder { roads, groups, spread, keep_locked: options.keep_locked.unwrap_or(false) };
    let controllers: Vec<Controller> =
        plans.iter().map(|plan| builder.controller(plan, &mut warnings)).collect();
    sheet.finish()?;

    let message = format!(
        "UTDF has no spread of travel times, so their deviation was taken as {} % of their mean.",
        rounded(100.0 * spread)
    );
    warnings.add("assumed_spread", message);
    into_networks(controllers, MOST_REPEATS, warnings)
}

fn warn_of_unread_cells(
    sheet: &Sheet,
    approaches: &HashMap<&str, Vec<Approach>>,
    warnings: &mut Warnings,
) {
    for line in &sheet.stray_lines {
        warnings.add_for("unread_cells", "Line", line.to_string(), "It has a value under no heading, which was not read. Check that its cells have not slipped.");
    }
    for node in sheet.nodes(Lanes) {
        for column in unknown_columns(sheet, node) {
            warnings.add_for(
                "unknown_movement",
                "Column",
                format!("{node}-{column}"),
                "It has a volume but names no movement, so it was not read.",
            );
        }
        let is_cut_off = |approach: &&Approach| {
            approach.flow_vph() > 0.0
                && sheet.cell(Links, node, "Up ID", approach.direction).is_none()
        };
        for approach in approaches[node].iter().filter(is_cut_off) {
            warnings.add_for(
                "no_link",
                "Approach",
                format!("{node}-{}", approach.direction),
                "It has no Up ID in [Links], so its traffic was taken to arrive evenly.",
            );
        }
    }
}

/// The controllers that can be coordinated. Every other signal gets a warning with the reason.
fn read_plans(
    sheet: &Sheet,
    signals: &[&str],
    has_volumes: &dyn Fn(&str) -> bool,
    warnings: &mut Warnings,
) -> Vec<Plan> {
    let is_signal: HashSet<&str> = signals.iter().copied().collect();
    let (mut plans, mut controlled) = (Vec::new(), HashSet::new());
    // A controller that runs several nodes has the first claim on them.
    let mut ids: Vec<(usize, &str)> = sheet.nodes(Timeplans).enumerate().collect();
    ids.sort_by_cached_key(|(_, id)| nodes_of(sheet, id).len() == 1);
    for (place, id) in ids {
        let mut nodes = nodes_of(sheet, id);
        nodes.retain(|node| is_signal.contains(node.as_str()) && controlled.insert(node.clone()));
        if nodes.is_empty() {
            warnings.add_for(
                "unused_timing",
                "Signal",
                id,
                "This timing plan runs no signal of its own in [Nodes], so it was left out.",
            );
        } else if let Some(mut plan) = Plan::read(sheet, id, warnings) {
            if nodes.iter().any(|node| has_volumes(node)) {
                plan.nodes = nodes;
                plans.push((place, plan));
            } else {
                let message = "It has no volumes, so it was left out and keeps its offset. Platoons are taken to pass \
                               it freely; if it lies between retimed signals, set its offset to suit them.";
                warnings.add_for("no_volumes", "Signal", id, message);
            }
        }
    }
    for node in signals.iter().filter(|&&node| !controlled.contains(node)) {
        warnings.add_for(
            "no_timing_plan",
            "Signal",
            *node,
            "It has no block in [Timeplans], so it was left out.",
        );
    }
    plans.sort_by_key(|(place, _)| *place);
    plans.into_iter().map(|(_, plan)| plan).collect()
}

struct Builder<'s> {
    roads: Roads<'s>,
    /// The lane groups of every node that a usable controller runs.
    groups: HashMap<&'s str, Vec<(&'s Approach, Vec<LaneGroup>)>>,
    spread: f64,
    keep_locked: bool,
}

impl Builder<'_> {
    fn controller(&self, plan: &Plan, warnings: &mut Warnings) -> Controller {
        let (mut links, mut streets) = (Vec::new(), Vec::new());
        for node in &plan.nodes {
            for (approach, groups) in self.groups.get(node.as_str()).into_iter().flatten() {
                links.extend(self.links(plan, node, approach, groups, warnings));
                let street = self.roads.street(node, approach.direction);
                if !street.is_empty()
                    && !streets.iter().any(|known: &String| known.eq_ignore_ascii_case(&street))
                {
                    streets.push(street);
                }
            }
        }
        if plan.is_actuated {
            let message = "Actuated phases were taken at their programmed splits. The main street gets more green whenever they end early.";
            warnings.add("programmed_splits", message);
        }
        if plan.is_locked && !self.keep_locked && !plan.is_master {
            warnings.add_for(
                "lock_ignored",
                "Signal",
                &plan.id,
                "Lock Timings is set, but its offset may move. The option keep_locked holds it.",
            );
        }
        let fixed = plan.is_master || (plan.is_locked && self.keep_locked);
        let signal = Signal {
            id: plan.id.clone(),
            name: label(&streets.join(" & ")),
            offset_s: plan.offset_s,
            fixed,
        };
        Controller { signal, cycle_s: plan.cycle_s, links }
    }

    fn links(
        &self,
        plan: &Plan,
        node: &str,
        approach: &Approach,
        groups: &[LaneGroup],
        warnings: &mut Warnings,
    ) -> Vec<Link> {
        let way = self.roads.way_to(node, approach.direction);
        let feeders = way.as_ref().map(|way| self.feeders(way)).unwrap_or_default();
        let arriving_vph: f64 = groups.iter().map(|group| group.flow_vph).sum();
        let (sent_vph, expected_vph) = (
            feeders.iter().map(|feeder| feeder.1).sum::<f64>(),
            arriving_vph * (1.0 - approach.midblock),
        );
        if !feeders.is_empty()
            && (sent_vph - expected_vph).abs() > IMBALANCE * sent_vph.max(expected_vph)
        {
            let message = format!(
                "The signal upstream sends {sent_vph:.0} veh/h, and {expected_vph:.0} arrive. A surplus is taken to \
                 turn off on the way, and a shortfall to arrive evenly."
            );
            warnings.add_for(
                "unbalanced_volumes",
                "Approach",
                format!("{node}-{}", approach.direction),
                message,
            );
        }

        let link = |group: &LaneGroup| {
            let id = format!("{node}-{}", group.column);
            let greens = plan.greens(
                &group.protected,
                &group.permitted,
                group.lost_s,
                group.permitted_flow_vph,
            );
            if greens.is_empty() || group.saturation_flow_vph < 1.0 {
                warnings.add_for(
                    "not_served",
                    "Link",
                    id,
                    "It has traffic but no phase, lane or saturation flow, so it was left out.",
                );
                return None;
            }
            let share = (expected_vph / sent_vph).min(1.0) * group.flow_vph / arriving_vph;
            let sources = way.iter().flat_map(|way| {
                feeders.iter().map(move |(from, flow_vph)| {
                    source(from.clone(), flow_vph * share, way.time_s, self.spread)
                })
            });
            let length_m = way.as_ref().map(|way| way.length_m).filter(|&length_m| length_m > 0.0);
            Some(Link {
                id,
                name: label(
                    format!(
                        "{} {}",
                        self.roads.street(node, approach.direction),
                        group.column.trim_end_matches('T')
                    )
                    .trim(),
                ),
                signal: plan.id.clone(),
                flow_vph: tidy(group.flow_vph),
                saturation_flow_vph: group.saturation_flow_vph,
                greens,
                length_m: length_m.map(tidy),
                storage_veh: self.storage_veh(group, length_m),
                weight: None,
                sources: sources.collect(),
            })
        };
        groups.iter().filter_map(link).collect()
    }

    /// The upstream lane groups that send traffic along `way`, and how much of it arrives.
    fn feeders(&self, way: &Way) -> Vec<(String, f64)> {
        let groups = self
            .groups
            .get(way.signal.as_str())
            .into_iter()
            .flatten()
            .flat_map(|(_, groups)| groups);
        let sent = |group: &LaneGroup| {
            group
                .onward
                .iter()
                .filter(|(next, _)| *next == way.first_node)
                .map(|(_, flow_vph)| flow_vph)
                .sum::<f64>()
        };
        groups
            .map(|group| (format!("{}-{}", way.signal, group.column), way.share * sent(group)))
            .filter(|(_, flow_vph)| *flow_vph > 0.0)
            .collect()
    }

    /// Only a queue that can reach another signal, or leave its bay, has a limit.
    fn storage_veh(&self, group: &LaneGroup, length_m: Option<f64>) -> Option<f64> {
        let (bay_lanes, bay_m) =
            group.bay.map_or((0.0, 0.0), |(lanes, length)| (lanes, length * self.roads.unit_m));
        let full_lanes_m =
            if group.lanes > bay_lanes { (group.lanes - bay_lanes) * length_m? } else { 0.0 };
        Some(tidy((bay_lanes * bay_m + full_lanes_m) / self.roads.vehicle_m).max(1.0))
    }
}
