//! From a street document to a street that the models can trust.

mod controllers;
mod demand;
mod roads;
mod turns;

use std::collections::HashMap;

pub use demand::period_of;

use super::document::{Behaviour, Period, StreetDocument};
use crate::api::read::{Faults, Place};
use crate::api::street::exchange::ReadingOptions;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Cancel, Draft, Problem, nearest, quoted};
use crate::model::control::safety::Conflict;
use crate::model::control::{Plan, Schedule, Timing};
use crate::model::street::{
    self as model, GapAcceptance, Junction, LoadedStreet, Set, Street, TurnCount,
};

/// A street that has been accepted, with the document that it came from.
pub struct CheckedStreet {
    pub document: StreetDocument,
    pub(super) street: LoadedStreet,
    /// By controller.
    pub(super) conflicts: Vec<Vec<Conflict>>,
    pub(super) warnings: Warnings,
}

/// The places of one kind of thing, by id.
struct Ids {
    kind: &'static str,
    places: HashMap<String, usize>,
}

impl Ids {
    fn new(kind: &'static str) -> Self {
        Self { kind, places: HashMap::new() }
    }

    fn add(&mut self, id: &str, index: usize, place: &Place, faults: &mut Faults) {
        if *self.places.entry(id.to_owned()).or_insert(index) != index {
            faults.add(
                place,
                format!("Another {} has the id {}. Give each its own.", self.kind, quoted(id)),
            );
        }
    }

    fn get(&self, id: &str) -> Option<usize> {
        self.places.get(id).copied()
    }

    fn find(&self, id: &str, place: &Place, faults: &mut Faults) -> Option<usize> {
        if self.get(id).is_none() && !faults.is_full() {
            let mut known: Vec<&str> = self.places.keys().map(String::as_str).collect();
            known.retain(|_| self.places.len() <= 2000);
            known.sort_unstable();
            let guess = nearest(id, known).map(|id| format!(" Did you mean {}?", quoted(id)));
            let remedy = guess.unwrap_or(" Add it, or use another id.".into());
            faults.add(place, format!("There is no {} {}.{remedy}", self.kind, quoted(id)));
        }
        self.get(id)
    }

    fn find_all(&self, ids: &[String], place: &Place, faults: &mut Faults) -> Vec<usize> {
        ids.iter()
            .enumerate()
            .filter_map(|(index, id)| self.find(id, &place.item(index), faults))
            .collect()
    }
}

struct Builder<'a> {
    document: &'a StreetDocument,
    street: Street,
    /// By turn.
    counts: Vec<TurnCount>,
    /// By controller.
    timings: Vec<Timing>,
    faults: Faults,
    warnings: Warnings,
    junctions: Ids,
    roads: Ids,
    classes: Vec<String>,
}

impl CheckedStreet {
    /// `warnings` are those of reading the file, if it came from one.
    pub fn new(
        draft: Draft<StreetDocument>,
        mut warnings: Warnings,
        cancel: &Cancel,
    ) -> Result<Self, Problem> {
        let Draft { request: document, faults } = draft;
        // Ids tie everything together, so a stand-in would only cause further faults.
        if !faults.is_empty() {
            return Err(faults.into_problem());
        }
        for assumption in &document.assumptions {
            warnings.add(WarningCode::CorridorAssumed, &assumption.0);
        }
        let mut builder = Builder::new(&document, warnings);
        builder.add_junctions();
        builder.add_vehicle_types();
        builder.add_controllers();
        builder.add_roads();
        if builder.faults.is_empty() {
            builder.add_turns();
        }
        builder.stop_at_faults()?;
        let (demand, period_s) = builder.demand(cancel)?;
        let Builder { street, timings, mut warnings, .. } = builder;
        let schedule = Schedule::all_day(Plan { timings });
        let street = LoadedStreet::new(street.into(), &demand, &schedule, period_s);
        warn_of_loading(&street, &mut warnings);
        Ok(Self { document, conflicts: street.signal_conflicts(), street, warnings })
    }

    pub fn into_model(self) -> LoadedStreet {
        self.street
    }

    pub fn warn_of_unused(&mut self, message: &str) {
        self.warnings.add(WarningCode::OptionNotUsed, message);
    }
}

impl Draft<StreetDocument> {
    /// Puts the options that are set in place of the document's.
    pub fn override_reading(&mut self, options: ReadingOptions) {
        let document = &mut self.request;
        document.travel_time_spread = options.travel_time_spread.or(document.travel_time_spread);
        document.speed_factor = options.speed_factor.or(document.speed_factor);
        if options.begin_s.or(options.end_s).is_some() {
            let usual = document.period.or_else(|| {
                period_of(
                    &document.routes,
                    options.begin_s,
                    options.end_s,
                    &mut Warnings::default(),
                )
            });
            let begin_s = options.begin_s.or(usual.map(|period| period.begin_s)).unwrap_or(0.0);
            document.period = Some(Period {
                begin_s,
                end_s: options
                    .end_s
                    .or(usual.map(|period| period.end_s))
                    .unwrap_or(begin_s + 3600.0),
            });
        }
    }
}

fn warn_of_loading(street: &LoadedStreet, warnings: &mut Warnings) {
    for &model::Imbalance { road, sent_vph, arriving_vph } in &street.imbalances {
        let message = format!(
            "The signal upstream sends {sent_vph:.0} veh/h, and {arriving_vph:.0} arrive. A surplus is taken to \
             turn off on the way, and a shortfall to arrive evenly."
        );
        warnings.add_for(
            WarningCode::UnbalancedVolumes,
            About::Approach,
            &street.roads[road].id,
            message,
        );
    }
    for &(turn, flow_vph) in &street.unserved {
        let message = format!(
            "It has {flow_vph:.0} veh/h but never a green, so that traffic was left out of all figures \
             and of any new plan. Give it a phase."
        );
        warnings.add_for(WarningCode::NotServed, About::Movement, &street.turns[turn].id, message);
    }
    for (_, controller) in
        street.controllers.iter().enumerate().filter(|&(place, _)| !street.has_traffic(place))
    {
        let message = "It has no traffic of its own, so it keeps its timing. If it lies between retimed signals, \
                       give it counts, or set its cycle and offset to suit them.";
        warnings.add_for(WarningCode::NoVolumes, About::Signal, &controller.id, message);
    }
}

impl<'a> Builder<'a> {
    fn new(document: &'a StreetDocument, warnings: Warnings) -> Self {
        let gaps = GapAcceptance {
            critical_s: document.critical_gap_s.unwrap_or(GapAcceptance::PERMITTED.critical_s),
            follow_up_s: document.follow_up_s.unwrap_or(GapAcceptance::PERMITTED.follow_up_s),
        };
        let street = Street {
            behaviour: match document.behaviour.unwrap_or_default() {
                Behaviour::HighwayCapacityManual => model::Behaviour::Hcm(gaps),
                Behaviour::Sumo => model::Behaviour::Sumo,
            },
            is_mirrored: document.left_hand_traffic == Some(true),
            speed_factor: document.speed_factor,
            spread: document.travel_time_spread,
            junctions: Vec::new(),
            roads: Vec::new(),
            turns: Vec::new(),
            controllers: Vec::new(),
            vehicle_types: Vec::new(),
            transit: Set::default(),
        };
        let (junctions, roads) = (Ids::new("junction"), Ids::new("road"));
        Self {
            document,
            street,
            counts: Vec::new(),
            timings: Vec::new(),
            faults: Faults::default(),
            warnings,
            junctions,
            roads,
            classes: vec!["passenger".into()],
        }
    }

    fn stop_at_faults(&mut self) -> Result<(), Problem> {
        std::mem::take(&mut self.faults).accept(Some(()))
    }

    fn add_junctions(&mut self) {
        let list = Place::ROOT.field("junctions");
        for (index, junction) in self.document.junctions.iter().enumerate() {
            self.junctions.add(
                &junction.id,
                index,
                &list.item(index).field("id"),
                &mut self.faults,
            );
            if junction.x_m.is_some() != junction.y_m.is_some() {
                self.faults
                    .add(&list.item(index), "A position needs both x_m and y_m. Add the other.");
            }
            let position_m = junction.x_m.zip(junction.y_m).map(<[f64; 2]>::from);
            self.street.junctions.push(Junction {
                id: junction.id.clone(),
                name: junction.name.clone(),
                position_m,
            });
        }
    }

    /// Classes that no vehicle type has are of no effect.
    fn class_set(&self, names: &[String]) -> Set {
        Set::of(names.iter().filter_map(|name| self.classes.iter().position(|class| class == name)))
    }
}

fn lane_set(lanes: &[usize], count: usize, place: &Place, faults: &mut Faults) -> Set {
    if let Some(lane) = lanes.iter().find(|&&lane| lane >= count) {
        faults.add(place, format!("There is no lane {lane}: the road's lanes are 0 to {}, from the kerb. Raise its lanes, or use one of those.", count - 1));
    }
    Set::of(lanes.iter().map(|&lane| lane.min(count - 1)))
}
