//! From a SUMO scenario to a street document.

use std::collections::{BTreeSet, HashMap};

use indexmap::IndexMap;

use super::budget::Budget;
use super::controllers::{Signal, warn_of_untimed};
use super::demand::Demand;
use super::net::{Connection, Net};
use super::programs::Programs;
use super::routes::Routes;
use super::vehicles::VehicleTypes;
use super::vocabulary::{Vocabulary, warn_of_unmodelled};
use super::xml::{Inflater, Visit};
use super::{Config, Scenario};
use crate::api::street::document::{Behaviour, Period, StreetDocument, TurnDocument, VERSION};
use crate::api::street::exchange::SumoOptions;
use crate::api::street::{CheckedStreet, period_of};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Cancel, Code, Draft, Problem, limits};
use crate::formats::label;

/// The programs that run in the period, which a new plan replaces.
pub struct Running {
    pub(super) programs: Programs,
    pub(super) signals: IndexMap<String, Signal>,
}

/// All that the files hold.
pub(super) struct Reading {
    net: Net,
    pub programs: Programs,
    types: VehicleTypes,
    demand: Demand,
    config: Config,
    /// For the net, and for the demand.
    budgets: [Budget; 2],
    warnings: Warnings,
}

impl Reading {
    pub fn new(scenario: Scenario, options: SumoOptions, cancel: &Cancel) -> Result<Self, Problem> {
        let mut config = scenario.config.map(Config::read).transpose()?.unwrap_or_default();
        let (mut inflater, mut vocabulary, mut warnings) =
            (Inflater::new(cancel), Vocabulary::default(), std::mem::take(&mut config.warnings));
        // A period that is asked for replaces the configuration's.
        let simulated_s = match options.begin_s.or(options.end_s) {
            Some(_) => f64::MIN..f64::MAX,
            None => config.begin_s.unwrap_or(f64::MIN)..config.end_s.unwrap_or(f64::MAX),
        };
        let (mut net, mut programs, mut types) =
            (Net::default(), Programs::default(), VehicleTypes::default());
        programs.begin_s = config.begin_s.or(options.begin_s).unwrap_or(0.0);
        let mut demand =
            Demand::new(simulated_s, (programs.begin_s, config.end_s.or(options.end_s)));
        let mut budgets = [Budget::for_net(scenario), Budget::for_demand(scenario)];

        let document = inflater.open(scenario.net)?;
        document.check_count("edges", &["<edge "], &["function="], limits::SUMO_EDGES)?;
        document.walk(&mut |visit| {
            if !vocabulary.admit(&visit, &mut warnings) {
                return Ok(());
            }
            programs.visit(&visit)?;
            match visit {
                Visit::Open(element) if element.name.starts_with("taz") && element.depth > 0 => {
                    demand.visit(&visit, &net, &mut warnings)
                }
                Visit::Open(element) => net.open_in_net(element),
                Visit::Close(..) => Ok(()),
            }
        })?;
        drop(document);
        net.finish(&mut budgets[0])?;
        for (place, &file) in scenario.additional.iter().chain(scenario.routes).enumerate() {
            if place >= scenario.additional.len() {
                demand.begin_route_file();
            }
            let document = inflater.open(file)?;
            document.check_count(
                "vehicles and flows",
                &["<vehicle ", "<trip ", "<flow "],
                &[],
                limits::SUMO_JOURNEYS,
            )?;
            document.walk(&mut |visit| {
                if !vocabulary.admit(&visit, &mut warnings) {
                    return Ok(());
                }
                if let Visit::Open(element) = visit {
                    net.open_in_any(element)?;
                }
                programs.visit(&visit)?;
                types.visit(&visit)?;
                demand.visit(&visit, &net, &mut warnings)
            })?;
        }
        programs.count(&mut budgets[0])?;
        Ok(Self { net, programs, types, demand, config, budgets, warnings })
    }

    pub fn take_routes(&mut self, options: SumoOptions) -> Result<(Routes, Period), Problem> {
        let demand = std::mem::take(&mut self.demand);
        if demand.journeys.is_empty() {
            let detail = if demand.has_unsimulated {
                "No vehicle departs between the configuration's begin and end. Mend those, or choose the period with begin_s and end_s."
            } else {
                "The files hold no <vehicle>, <trip> or <flow> with a departure time. Give the scenario's route files."
            };
            return Err(demand
                .not_understood
                .unwrap_or(Problem::new(Code::InvalidRequest, detail)));
        }
        let routes = demand.into_routes(
            &self.net,
            std::mem::take(&mut self.types),
            self.config.scale.unwrap_or(1.0),
            self.budgets[1],
            &mut self.warnings,
        )?;
        let none = || {
            Problem::new(
                Code::InvalidRequest,
                "No motor vehicle departs: the demand is all bicycles, rail, or flows of size 0. Give route files with cars.",
            )
        };
        let period = period_of(&routes.routes, options.begin_s, options.end_s, &mut self.warnings)
            .ok_or_else(none)?;
        Ok((routes, period))
    }

    /// The signals as they run in the middle of the period.
    pub fn signals(&mut self, period: Period) -> IndexMap<String, Signal> {
        let mut signals = IndexMap::new();
        for id in self.programs.loaded.keys().filter(|_| !self.config.are_signals_off) {
            let running = |time_s: f64| self.programs.running(id, time_s);
            let Some(program) = running((period.begin_s + period.end_s) / 2.0) else {
                warn_of_untimed(id, "It is switched off", &mut self.warnings);
                continue;
            };
            let mut minutes = (0..=60).map(|step| {
                period.begin_s + (period.end_s - 1.0 - period.begin_s) * f64::from(step) / 60.0
            });
            if minutes.any(|time_s| running(time_s).is_none_or(|other| other.id != program.id)) {
                let message = format!(
                    "A WAUT switches its program within the period. Only {}, which runs in the middle of it, was read. begin_s and end_s choose another period.",
                    program.id
                );
                self.warnings.add_for(WarningCode::ProgramsSwitched, About::Signal, id, message);
            }
            signals.extend(
                Signal::new(program, self.programs.begin_s, &mut self.warnings)
                    .map(|signal| (id.clone(), signal)),
            );
        }
        signals
    }

    /// Counts what each turn will list, and names the signals that have heads but no program.
    fn check_heads(
        &mut self,
        signals: &IndexMap<String, Signal>,
        classes: usize,
    ) -> Result<(), Problem> {
        let lanes: usize = self.net.edges.values().map(|edge| edge.lanes.len()).sum();
        self.budgets[0].spend((lanes + self.net.connections.len()) * classes)?;
        let mut missing = BTreeSet::new();
        for (_, id) in self.net.signalled() {
            self.budgets[0].spend(signals.get(id).map_or(0, |signal| signal.places.len()))?;
            missing.extend((!self.programs.loaded.contains_key(id)).then_some(id));
        }
        for id in missing {
            let cause = "No file has a program for it, as for a level crossing";
            warn_of_untimed(id, cause, &mut self.warnings);
        }
        Ok(())
    }

    /// Gives each controller its junctions, its name and its crossings. Returns each junction's controller.
    fn place_signals(&self, signals: &mut IndexMap<String, Signal>) -> HashMap<usize, usize> {
        let (mut controller_at, mut streets) =
            (HashMap::new(), vec![BTreeSet::new(); signals.len()]);
        signals.values_mut().for_each(|signal| signal.controller.junctions = Some(Vec::new()));
        for (connection, id) in self.net.signalled() {
            let Some((place, _, signal)) = signals.get_full_mut(id) else { continue };
            let edge = &self.net.edges[connection.from];
            streets[place].extend(Some(edge.street.as_str()).filter(|street| !street.is_empty()));
            if let Some(junctions) =
                signal.controller.junctions.as_mut().filter(|junctions| junctions.len() < 200)
            {
                controller_at.entry(edge.ends[1]).or_insert_with(|| {
                    junctions.push(self.net.junction_id(edge.ends[1]));
                    place
                });
            }
        }
        for (signal, streets) in signals.values_mut().zip(streets) {
            signal.controller.name = label(&Vec::from_iter(streets).join(" & "));
        }
        for (id, head, length_m) in &self.net.crossings {
            if let Some(signal) = signals.get_mut(id) {
                signal.add_crossing(*head, *length_m);
            }
        }
        controller_at
    }
}

pub fn import(
    scenario: Scenario,
    options: SumoOptions,
    cancel: &Cancel,
) -> Result<(CheckedStreet, Running), Problem> {
    let mut reading = Reading::new(scenario, options, cancel)?;
    let (Routes { routes, vehicle_types, classes }, period) = reading.take_routes(options)?;
    let mut signals = reading.signals(period);
    reading.check_heads(&signals, classes.len())?;
    let controller_at = reading.place_signals(&mut signals);
    let Reading { mut net, programs, mut warnings, .. } = reading;
    net.apply_speed_limits((period.begin_s + period.end_s) / 2.0);
    if net.has_other_restrictions && classes.len() > 1 {
        warn_of_unmodelled("<restriction> for other classes than passenger", &mut warnings);
    }
    let mut steps = net.speed_signs.iter().flat_map(|sign| &sign.steps);
    if steps.any(|[time_s, _]| *time_s > period.begin_s && *time_s < period.end_s) {
        warn_of_unmodelled("<variableSpeedSign> that changes within the period", &mut warnings);
    }
    let add_head = |connection: &Connection, turn: &mut TurnDocument| {
        let usual = controller_at.get(&net.edges[connection.from].ends[1]).copied();
        match connection.head.as_ref().and_then(|(id, head)| Some((signals.get_full(id)?, *head))) {
            Some(((place, id, signal), head)) => {
                turn.controller = (usual != Some(place)).then(|| id.clone());
                signal.add_head(head, turn);
            }
            None => turn.free = usual.map(|_| true),
        }
        if connection.state == b'O' && turn.controller.is_none() && usual.is_none() {
            turn.yields_to = Some(Vec::new());
        }
    };
    let document = StreetDocument {
        version: VERSION,
        behaviour: Some(Behaviour::Sumo),
        left_hand_traffic: net.is_left_hand.then_some(true),
        speed_factor: options.speed_factor,
        travel_time_spread: options.travel_time_spread,
        period: Some(period),
        junctions: net.junction_documents(),
        roads: net.road_documents(&classes, add_head),
        controllers: signals.values().map(|signal| signal.controller.clone()).collect(),
        vehicle_types,
        routes,
        ..StreetDocument::default()
    };
    drop(net);
    let street = CheckedStreet::new(Draft::imported(document), warnings, cancel)
        .map_err(Problem::without_pointers)?;
    Ok((street, Running { programs, signals }))
}
