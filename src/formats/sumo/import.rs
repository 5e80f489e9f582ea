//! From a SUMO scenario to one network for each coordinated group.

use std::collections::{BTreeMap, HashMap};

use super::Scenario;
use super::demand::Demand;
use super::discharge::Junction;
use super::lane_groups::{LaneGroup, lane_groups};
use super::net::Net;
use super::period;
use super::programs::{Program, Programs};
use super::traffic::{Hop, Roads, Traffic};
use super::vehicles::{VehicleType, VehicleTypes};
use super::xml::Inflater;
use crate::api::exchange::{DEFAULT_SPREAD, Imported, SumoOptions};
use crate::api::network::{Link, Signal, Source};
use crate::api::warning::Warnings;
use crate::api::{Cancel, Code, Problem, limits, rounded};
use crate::formats::groups::{Controller, into_networks, label, source, tidy};

/// Platoons in SUMO keep to their slowest driver, and every driver dawdles.
const DEFAULT_SPEED_FACTOR: f64 = 0.85;
/// Cycles of 90 and 120 s meet again every 360 s, and their offsets still matter.
const MOST_REPEATS: u64 = 4;

pub fn import(
    scenario: Scenario,
    options: SumoOptions,
    stop: &Cancel,
) -> Result<Imported, Problem> {
    let (mut inflater, mut warnings) = (Inflater::new(stop), Warnings::default());
    let (mut programs, mut types, mut demand) =
        (Programs::default(), VehicleTypes::default(), Demand::default());
    let net = Net::read(&inflater.open(scenario.net)?, &mut programs)?;
    for &file in scenario.additional.iter().chain(scenario.routes) {
        let document = inflater.open(file)?;
        document.check_count(
            "vehicles and flows",
            &["<vehicle ", "<trip ", "<flow "],
            &[],
            limits::SUMO_JOURNEYS,
        )?;
        document.walk(|visit| {
            programs.visit(&visit)?;
            types.visit(&visit)?;
            demand.visit(&visit, &net, &mut warnings)
        })?;
    }
    if demand.journeys.is_empty() {
        let detail = "The files hold no <vehicle>, <trip> or <flow> with a departure time. Give the scenario's route files.";
        return Err(demand
            .not_understood
            .unwrap_or_else(|| Problem::new(Code::InvalidRequest, detail)));
    }
    if programs.are_switched {
        warnings.add(
            "programs_switched",
            "A WAUT switches programs by time of day. Only each signal's last program was read.",
        );
    }

    let known_type = |id: &String| {
        types.get(id).unwrap_or_else(|| {
            warnings.add_for("unknown_vehicle_type", "Type", id, "This type is in none of the files, so it was taken as a car. Give the file that has it.");
            VehicleType::CAR
        })
    };
    let types: Vec<VehicleType> = demand.type_ids.iter().map(known_type).collect();
    let (period, is_peak) = period::choose(
        demand.journeys.iter().map(|journey| &journey.departures),
        options.begin_s,
        options.end_s,
    );
    if is_peak {
        let message = format!(
            "The demand spans more than two hours, so its busiest was used: {} to {} s. begin_s and end_s choose another.",
            period.start, period.end
        );
        warnings.add("peak_hour", message);
    }
    let speed_factor = options.speed_factor.unwrap_or(DEFAULT_SPEED_FACTOR);
    let spread = options.travel_time_spread.unwrap_or(DEFAULT_SPREAD);
    let message = format!(
        "Traffic was taken to drive at {} % of the speed limit, with travel times that deviate by {} % of their mean.",
        rounded(100.0 * speed_factor),
        rounded(100.0 * spread),
    );
    warnings.add("assumed_spread", message);

    let traffic = Traffic::load(
        Roads { net: &net, programs: &programs, speed_factor },
        &demand,
        &types,
        &period,
        &mut warnings,
        stop,
    )?;
    let groups = lane_groups(&net, &traffic);
    let builder = Builder::new(&net, &traffic, &groups, spread);
    let controllers = programs
        .running()
        .enumerate()
        .filter_map(|(signal, program)| builder.controller(signal, program, &mut warnings))
        .collect();
    into_networks(controllers, MOST_REPEATS, warnings)
}

struct Builder<'a> {
    net: &'a Net,
    groups: &'a [LaneGroup],
    vehicle: VehicleType,
    spread: f64,
    /// The traffic into each lane group from each one upstream.
    hops: Vec<BTreeMap<usize, Hop>>,
}

impl<'a> Builder<'a> {
    fn new(net: &'a Net, traffic: &Traffic, groups: &'a [LaneGroup], spread: f64) -> Self {
        let group_of: HashMap<usize, usize> = groups
            .iter()
            .enumerate()
            .flat_map(|(place, group)| group.streams.iter().map(move |&stream| (stream, place)))
            .collect();
        let mut hops = vec![BTreeMap::<usize, Hop>::new(); groups.len()];
        for ([from, to], hop) in &traffic.hops {
            hops[group_of[to]].entry(group_of[from]).or_default().add(hop, 1.0);
        }
        Self { net, groups, vehicle: traffic.vehicle, spread, hops }
    }

    fn controller(
        &self,
        signal: usize,
        program: &Program,
        warnings: &mut Warnings,
    ) -> Option<Controller> {
        let places = self.groups.partition_point(|group| group.signal < signal)
            ..self.groups.partition_point(|group| group.signal <= signal);
        if !program.is_fixed {
            let message = "Its program is actuated, off or otherwise without a fixed cycle, so it was left out. Make it static to coordinate it.";
            warnings.add_for("runs_free", "Signal", &program.signal, message);
            return None;
        }
        if places.is_empty() {
            warnings.add_for(
                "no_volumes",
                "Signal",
                &program.signal,
                "No motor traffic passes it, so it was left out and keeps its offset.",
            );
            return None;
        }
        let groups = &self.groups[places.clone()];
        let junction = Junction::new(self.net, program, groups, self.vehicle);
        let mut streets: Vec<&str> = groups
            .iter()
            .map(|group| self.net.edges[group.edge].street.as_str())
            .filter(|street| !street.is_empty())
            .collect();
        streets.sort_unstable();
        streets.dedup();
        Some(Controller {
            signal: Signal {
                id: program.signal.clone(),
                name: label(&streets.join(" & ")),
                offset_s: program.offset_s,
                fixed: false,
            },
            cycle_s: tidy(program.cycle_s()),
            links: places
                .filter_map(|place| self.link(place, &program.signal, &junction, warnings))
                .collect(),
        })
    }

    /// The edge and its lanes, as in `main_0+1`.
    fn link_id(&self, place: usize) -> String {
        let group = &self.groups[place];
        let lanes: Vec<String> = group.lanes.iter().map(usize::to_string).collect();
        format!("{}_{}", self.net.edges[group.edge].id, lanes.join("+"))
    }

    fn link(
        &self,
        place: usize,
        signal: &str,
        junction: &Junction,
        warnings: &mut Warnings,
    ) -> Option<Link> {
        let (group, hops) = (&self.groups[place], &self.hops[place]);
        let (saturation_flow_vph, greens) = junction.greens(group);
        if greens.is_empty() {
            warnings.add_for(
                "not_served",
                "Link",
                self.link_id(place),
                "It has traffic but never a green, so it was left out.",
            );
            return None;
        }
        let fed = Some(Hop::sum(hops.values())).filter(|all| all.flow_vph > 0.0);
        Some(Link {
            id: self.link_id(place),
            name: label(&self.net.edges[group.edge].street),
            signal: signal.to_owned(),
            flow_vph: tidy(group.flow_vph),
            saturation_flow_vph,
            greens,
            length_m: fed.map(|all| tidy(all.mean_length_m())),
            storage_veh: fed.map(|all| self.storage_veh(place, all.mean_lanes_before_m())),
            weight: None,
            sources: self.sources(hops),
        })
    }

    /// Traffic from one signal with nearly one travel time gets their mean, and is dispersed as one.
    fn sources(&self, hops: &BTreeMap<usize, Hop>) -> Vec<Source> {
        let mut hops: Vec<(usize, Hop)> = hops.iter().map(|(&from, &hop)| (from, hop)).collect();
        let signal = |from: usize| self.groups[from].signal;
        hops.sort_by(|a, b| {
            signal(a.0).cmp(&signal(b.0)).then(a.1.mean_time_s().total_cmp(&b.1.mean_time_s()))
        });
        let mut sources = Vec::new();
        let mut rest = hops.as_slice();
        while let Some(&(first, fastest)) = rest.first() {
            let slowest_s = fastest.mean_time_s() * (1.0 + self.spread);
            let alike = rest
                .iter()
                .take_while(|(from, hop)| {
                    signal(*from) == signal(first) && hop.mean_time_s() <= slowest_s
                })
                .count();
            let (together, others) = rest.split_at(alike.max(1));
            let mean_s = Hop::sum(together.iter().map(|(_, hop)| hop)).mean_time_s();
            sources.extend(
                together.iter().map(|(from, hop)| {
                    source(self.link_id(*from), hop.flow_vph, mean_s, self.spread)
                }),
            );
            rest = others;
        }
        sources
    }

    /// Its own lanes, and of the road before them the share that its flow has of the edge's.
    fn storage_veh(&self, place: usize, lanes_before_m: f64) -> f64 {
        let group = &self.groups[place];
        let is_beside = |other: &&LaneGroup| other.edge == group.edge;
        let beside = self.groups[..place]
            .iter()
            .rev()
            .take_while(is_beside)
            .chain(self.groups[place..].iter().take_while(is_beside));
        let share = group.flow_vph / beside.map(|other| other.flow_vph).sum::<f64>();
        let own_m = group.lanes.len() as f64 * self.net.edges[group.edge].main_lane().length_m;
        tidy((own_m + share * lanes_before_m) / self.vehicle.spacing_m).clamp(1.0, 100_000.0)
    }
}
