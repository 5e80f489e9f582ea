//! Demand, from route and additional files: vehicles, trips and flows, and where they go.
//!
//! Whatever has an id is held once and referred to, so that reading costs no more than the bytes.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::{IndexMap, IndexSet};

use super::departures::Departures;
use super::net::{Net, STOPPING_PLACES};
use super::xml::{Element, Spot, TIME_S, Visit};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Problem, limits, quoted};

/// Any one of some edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Area {
    Edge(usize),
    /// By their places in [`Demand::districts`] and [`Net::junctions`].
    District(usize),
    Junction(usize),
}

/// An edge, and the milliseconds that a vehicle halts on it.
pub type Halt = (usize, u64);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Way {
    Route {
        edges: Vec<usize>,
        laps: usize,
        halts: Vec<Halt>,
    },
    /// Areas to pass by the fastest path.
    Trip(Vec<Area>),
}

/// Ways by their places in [`Demand::ways`], with the bits of their weights.
type Choice = Vec<(usize, u64)>;

/// What vehicles share that differ only in when they depart.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Journey {
    /// Their places in [`Demand::choices`] and [`Demand::type_ids`].
    pub choice: usize,
    pub vehicle_type: usize,
    pub halts: Vec<Halt>,
    pub starts_from_rest: bool,
    /// The first and last of its route's edges that it drives.
    pub edges: [usize; 2],
}

#[derive(Default)]
pub struct Demand {
    pub ways: IndexSet<Way>,
    pub choices: IndexSet<Choice>,
    /// Each with the speed factor that its vehicles state, in hundredths.
    pub type_ids: IndexSet<(String, Option<u16>)>,
    pub journeys: IndexMap<Journey, Vec<Departures>>,
    /// The edges on which trips leave each district, and those on which they reach it.
    pub districts: IndexMap<String, [IndexSet<usize>; 2]>,
    /// The first vehicle whose way is unknown, to blame if no other is left.
    pub not_understood: Option<Problem>,
    /// Whether anything departs outside the simulation's own time.
    pub has_unsimulated: bool,
    simulated_s: Range<f64>,
    usual_s: (f64, Option<f64>),
    count: usize,
    /// The latest departure in the route file being read. Additional files need no order.
    latest_s: Option<f64>,
    /// Each id's place in `choices`.
    named: HashMap<String, usize>,
    interval: [Option<f64>; 2],
    distribution: Option<(Option<String>, Choice)>,
    route: Option<(Option<String>, Way, f64)>,
    vehicle: Option<Vehicle>,
}

struct Vehicle {
    id: String,
    departures: Option<Departures>,
    has_way: bool,
    /// Of a trip or a flow: its two ends, and what lies between.
    places: Option<([Option<Area>; 2], Vec<Area>)>,
    journey: Journey,
}

impl Demand {
    /// `usual_s` is the begin and end of a flow that states none.
    pub fn new(simulated_s: Range<f64>, usual_s: (f64, Option<f64>)) -> Self {
        Self { simulated_s, usual_s, ..Self::default() }
    }

    pub fn begin_route_file(&mut self) {
        self.latest_s = Some(f64::MIN);
    }

    pub fn visit(
        &mut self,
        visit: &Visit,
        net: &Net,
        warnings: &mut Warnings,
    ) -> Result<(), Problem> {
        match *visit {
            Visit::Open(element) if element.name == "stop" => {
                self.add_halt(element, net, warnings)?
            }
            Visit::Open(element) => self.open(element, net)?,
            Visit::Close("interval", _) => self.interval = [None; 2],
            Visit::Close("route", _) => {
                if let Some((id, way, weight)) = self.route.take() {
                    let way = self.ways.insert_full(way).0;
                    if let Some((_, choice)) = &mut self.distribution {
                        choice.push((way, weight.to_bits()));
                    }
                    self.deliver(id, vec![(way, 1f64.to_bits())]);
                }
            }
            Visit::Close("routeDistribution", _) => {
                if let Some((id, choice)) = self.distribution.take() {
                    self.deliver(id, choice);
                }
            }
            Visit::Close("vehicle" | "trip" | "flow", spot) => {
                self.close_vehicle(spot, warnings)?
            }
            Visit::Close(..) => {}
        }
        Ok(())
    }

    fn open(&mut self, element: &Element, net: &Net) -> Result<(), Problem> {
        match element.name {
            "interval" => {
                self.interval = [element.number("begin", TIME_S)?, element.number("end", TIME_S)?]
            }
            "taz" => {
                let edges: IndexSet<usize> = edges(element, "edges", net)?.into_iter().collect();
                self.districts.insert(element.require("id")?.to_owned(), [edges.clone(), edges]);
            }
            "tazSource" | "tazSink" => {
                let edges = edges(element, "id", net)?;
                if let Some((_, sides)) = self.districts.last_mut() {
                    sides[usize::from(element.name == "tazSink")].extend(edges);
                }
            }
            "route" => self.open_route(element, net)?,
            "routeDistribution" => {
                let (mut weights, mut choice) = (element.list("probabilities"), Vec::new());
                for id in element.list("routes") {
                    let weight = weights.next().map_or(Ok(1.0), str::parse::<f64>).ok();
                    let Some(weight @ 0.0..=1e12) = weight else {
                        let detail = "Give one number, 0 or more, for each route.";
                        return Err(element.fault("probabilities", detail));
                    };
                    choice
                        .extend(weighed(&self.choices[self.named(id, element, "routes")?], weight));
                }
                self.distribution = Some((element.get("id").map(str::to_owned), choice));
            }
            "vehicle" | "trip" | "flow" => self.open_vehicle(element, net)?,
            _ => {}
        }
        Ok(())
    }

    fn open_route(&mut self, element: &Element, net: &Net) -> Result<(), Problem> {
        let weight = element.number("probability", 0.0..=1e12)?.unwrap_or(1.0);
        if let Some(id) = element.get("refId") {
            let choice = self.named(id, element, "refId")?;
            match (&mut self.distribution, &mut self.vehicle) {
                (Some((_, members)), _) => members.extend(weighed(&self.choices[choice], weight)),
                (None, Some(vehicle)) => (vehicle.journey.choice, vehicle.has_way) = (choice, true),
                (None, None) => {}
            }
            return Ok(());
        }
        element.require("edges")?;
        let laps = 1 + element.number("repeat", 0.0..=1e9)?.unwrap_or(0.0) as usize;
        let way = Way::Route { edges: edges(element, "edges", net)?, laps, halts: Vec::new() };
        self.route = Some((element.get("id").map(str::to_owned), way, weight));
        Ok(())
    }

    fn open_vehicle(&mut self, element: &Element, net: &Net) -> Result<(), Problem> {
        let choice = element.get("route").map(|id| self.named(id, element, "route")).transpose()?;
        // A routed vehicle often keeps the districts that it was made from, without their file.
        let is_trip = choice.is_none() && element.name != "vehicle";
        let places = is_trip.then(|| self.places(element, net)).transpose()?;
        let type_id = element.get("type").unwrap_or("DEFAULT_VEHTYPE").to_owned();
        let speed_factor = element
            .number("speedFactor", 0.0..=1e4)?
            .map(|factor| (100.0 * factor).round().clamp(5.0, 1000.0) as u16);
        let index = |name: &str| element.get(name).and_then(|text| text.parse().ok());
        let journey = Journey {
            choice: choice.unwrap_or(0),
            vehicle_type: self.type_ids.insert_full((type_id, speed_factor)).0,
            halts: Vec::new(),
            starts_from_rest: element
                .get("departSpeed")
                .and_then(|text| text.parse().ok())
                .is_some_and(|speed_mps: f64| speed_mps < 2.0),
            edges: [index("departEdge").unwrap_or(0), index("arrivalEdge").unwrap_or(usize::MAX)],
        };
        let departures = Departures::read(
            element,
            (self.interval[0].unwrap_or(self.usual_s.0), self.interval[1].or(self.usual_s.1)),
        )?;
        self.vehicle = Some(Vehicle {
            id: element.get("id").unwrap_or_default().to_owned(),
            departures,
            has_way: choice.is_some(),
            places,
            journey,
        });
        Ok(())
    }

    /// A vehicle that parks leaves its lane free, so it is only a place to pass.
    fn add_halt(
        &mut self,
        element: &Element,
        net: &Net,
        warnings: &mut Warnings,
    ) -> Result<(), Problem> {
        let stopping_place = STOPPING_PLACES
            .iter()
            .find_map(|kind| net.stopping_places.get(element.get(kind)?).copied());
        let edge = element
            .get("lane")
            .and_then(|id| Some(net.lane(id)?[0]))
            .or(element.get("edge").and_then(|id| net.edge(id)))
            .or(stopping_place);
        if edge.is_none() {
            warnings.add(WarningCode::DemandNotCounted, "Some stops lie at a place that is in none of the files, and were not counted. Give the additional file that has it.");
        }
        let is_parked = element.get("parking").is_some_and(super::xml::is_true)
            || element.get("parkingArea").is_some();
        let duration_s = element
            .number("duration", -1.0..=1e8)?
            .filter(|_| !is_parked)
            .unwrap_or(0.0)
            .clamp(0.0, 3600.0);
        let halts = match (&mut self.route, &mut self.vehicle) {
            (Some((_, Way::Route { halts, .. }, _)), _)
            | (_, Some(Vehicle { journey: Journey { halts, .. }, .. })) => halts,
            _ => return Ok(()),
        };
        halts.extend(
            edge.filter(|_| halts.len() < 500).map(|edge| (edge, (duration_s * 1e3) as u64)),
        );
        Ok(())
    }

    fn named(&self, id: &str, element: &Element, attribute: &str) -> Result<usize, Problem> {
        self.named.get(id).copied().ok_or_else(|| element.undefined(attribute, "route", id))
    }

    /// Hands a route or a distribution to the vehicle that encloses it, and names it for later.
    fn deliver(&mut self, id: Option<String>, mut choice: Choice) {
        choice.retain(|&(_, weight)| f64::from_bits(weight) > 0.0);
        let choice = self.choices.insert_full(choice).0;
        if let Some(vehicle) = self.vehicle.as_mut().filter(|_| self.distribution.is_none()) {
            (vehicle.journey.choice, vehicle.has_way) = (choice, true);
        }
        self.named.extend(id.map(|id| (id, choice)));
    }

    /// The two ends that a trip names, and the areas between.
    fn places(
        &self,
        element: &Element,
        net: &Net,
    ) -> Result<([Option<Area>; 2], Vec<Area>), Problem> {
        let area = |attribute: &str, id: &str| {
            let district = self.districts.get_index_of(id).filter(|_| attribute.ends_with("Taz"));
            let junction = net.junctions.get_index_of(id).map(Area::Junction);
            district.map(Area::District).or(junction).ok_or_else(|| {
                let remedy = "Give the network or the additional file that has it.";
                element.fault(attribute, format!("{} is not defined. {remedy}", quoted(id)))
            })
        };
        let end = |name: &str| match edges(element, name, net)?.first() {
            Some(&edge) => Ok(Some(Area::Edge(edge))),
            None => ["Taz", "Junction"]
                .iter()
                .map(|kind| format!("{name}{kind}"))
                .find_map(|attribute| Some(area(&attribute, element.get(&attribute)?)))
                .transpose(),
        };
        let mut between: Vec<Area> =
            edges(element, "via", net)?.into_iter().map(Area::Edge).collect();
        for id in element.list("viaJunctions") {
            between.push(area("viaJunctions", id)?);
        }
        Ok(([end("from")?, end("to")?], between))
    }

    /// SUMO reads a route file as the simulation runs, and drops what should have left already.
    fn check_order(&mut self, id: &str, departures: Departures, warnings: &mut Warnings) {
        let (Departures::At { time_s, .. } | Departures::Flow { begin_s: time_s, .. }) = departures;
        match &mut self.latest_s {
            Some(latest_s) if time_s < *latest_s => {
                let message = "It departs before one above it in its file. It was counted, as were any more like it, but SUMO drops them. Sort the file with SUMO's sort_routes.py.";
                warnings.add_for(WarningCode::UnsortedDepartures, About::Vehicle, id, message);
                self.latest_s = None;
            }
            Some(latest_s) => *latest_s = time_s,
            None => {}
        }
    }

    fn close_vehicle(&mut self, spot: Spot, warnings: &mut Warnings) -> Result<(), Problem> {
        let Some(Vehicle { id, departures, mut has_way, places, mut journey }) =
            self.vehicle.take()
        else {
            return Ok(());
        };
        // A trip that lacks an end has it at its first or last stop.
        let stop = |halt: Option<&Halt>| halt.map(|&(edge, _)| Area::Edge(edge));
        if let Some(([from, to], between)) = places.filter(|_| !has_way)
            && let Some((from, to)) =
                from.or(stop(journey.halts.first())).zip(to.or(stop(journey.halts.last())))
        {
            let way = self.ways.insert_full(Way::Trip([&[from], &between[..], &[to]].concat())).0;
            journey.choice = self.choices.insert_full(vec![(way, 1f64.to_bits())]).0;
            has_way = true;
        }
        departures.into_iter().for_each(|departures| self.check_order(&id, departures, warnings));
        self.count += 1;
        if self.count > limits::SUMO_JOURNEYS {
            return Err(spot.over_limit("vehicles and flows", limits::SUMO_JOURNEYS));
        }
        if !has_way || self.choices[journey.choice].is_empty() {
            let detail = "has neither a route nor both ends as edges, junctions or districts";
            let remedy = "Route the demand with duarouter or jtrrouter first.";
            self.not_understood
                .get_or_insert_with(|| spot.fault(format!("{} {detail}. {remedy}", quoted(&id))));
            warnings.add_for(
                WarningCode::NoRoute,
                About::Vehicle,
                id,
                format!("It {detail}, so it was not counted. {remedy}"),
            );
            return Ok(());
        }
        match departures.map(|departures| departures.within(&self.simulated_s)) {
            Some(Some(departures)) => self.journeys.entry(journey).or_default().push(departures),
            Some(None) => self.has_unsimulated = true,
            None => warnings.add_for(
                WarningCode::TriggeredDeparture,
                About::Vehicle,
                id,
                "It departs when something else triggers it, so it was not counted.",
            ),
        }
        Ok(())
    }
}

/// A route that a distribution refers to, as one of its members.
fn weighed(route: &Choice, weight: f64) -> Option<(usize, u64)> {
    route.first().map(|&(way, _)| (way, weight.to_bits()))
}

fn edges(element: &Element, attribute: &str, net: &Net) -> Result<Vec<usize>, Problem> {
    let unknown = |id: &str| {
        let remedy = "Give the network that this demand was made for.";
        element.fault(attribute, format!("The network has no edge {}. {remedy}", quoted(id)))
    };
    let ids = element.list(attribute).filter(|id| !id.starts_with(':'));
    ids.map(|id| net.edge(id).ok_or_else(|| unknown(id))).collect()
}
