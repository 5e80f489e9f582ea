//! Demand, from route and additional files: vehicles, trips and flows, and where they go.

use std::collections::HashMap;

use super::net::Net;
use super::period::Departures;
use super::xml::{Element, Spot, TIME_S, Visit};
use crate::api::warning::Warnings;
use crate::api::{Problem, limits, quoted};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Way {
    Route(Vec<usize>),
    /// Places to pass by the fastest path; each is any of some edges.
    Trip(Vec<Vec<usize>>),
}

/// Ways by their places in [`Demand::ways`], with weights.
type Choice = Vec<(usize, f64)>;

pub struct Journey {
    pub way: usize,
    /// Its place in [`Demand::type_ids`].
    pub vehicle_type: usize,
    pub departures: Departures,
}

#[derive(Default)]
pub struct Demand {
    pub ways: indexmap::IndexSet<Way>,
    pub type_ids: indexmap::IndexSet<String>,
    pub journeys: Vec<Journey>,
    /// The first vehicle whose way is unknown, to blame if no other is left.
    pub not_understood: Option<Problem>,
    named: HashMap<String, Choice>,
    /// The edges on which trips leave each district, and those on which they reach it.
    districts: HashMap<String, [Vec<usize>; 2]>,
    district: String,
    interval: [Option<f64>; 2],
    distribution: Option<Distribution>,
    vehicle: Option<Vehicle>,
    /// How deep the walk is inside something that is not motor traffic.
    skipped_depth: usize,
}

struct Distribution {
    id: Option<String>,
    choice: Choice,
}

struct Vehicle {
    id: String,
    vehicle_type: usize,
    departures: Option<Departures>,
    choice: Choice,
}

impl Demand {
    pub fn visit(
        &mut self,
        visit: &Visit,
        net: &Net,
        warnings: &mut Warnings,
    ) -> Result<(), Problem> {
        match *visit {
            Visit::Open(_) if self.skipped_depth > 0 => self.skipped_depth += 1,
            Visit::Close(..) if self.skipped_depth > 0 => self.skipped_depth -= 1,
            Visit::Open(element) => self.open(element, net, warnings)?,
            Visit::Close("interval", _) => self.interval = [None; 2],
            Visit::Close("routeDistribution", _) => self
                .distribution
                .take()
                .into_iter()
                .for_each(|Distribution { id, choice }| self.deliver(id, choice)),
            Visit::Close("vehicle" | "trip" | "flow", spot) => {
                self.close_vehicle(spot, warnings)?
            }
            Visit::Close(..) => {}
        }
        Ok(())
    }

    fn open(
        &mut self,
        element: &Element,
        net: &Net,
        warnings: &mut Warnings,
    ) -> Result<(), Problem> {
        match element.name {
            "person" | "personFlow" | "container" | "containerFlow" | "calibrator" | "rerouter" => {
                warnings.add(
                    "demand_not_counted",
                    format!("The effect of <{}> on traffic is not counted.", element.name),
                );
                self.skipped_depth = 1;
            }
            "interval" => {
                self.interval = [element.number("begin", TIME_S)?, element.number("end", TIME_S)?]
            }
            "taz" => {
                let edges = edges(element, "edges", net)?;
                self.district = element.require("id")?.to_owned();
                self.districts.insert(self.district.clone(), [edges.clone(), edges]);
            }
            "tazSource" | "tazSink" => {
                let sides = self.districts.entry(self.district.clone()).or_default();
                sides[usize::from(element.name == "tazSink")].extend(edges(element, "id", net)?);
            }
            "route" => {
                let mut choice = match element.get("refId") {
                    Some(id) => self.named(id, element, "refId")?,
                    None => vec![(self.ways.insert_full(route(element, net)?).0, 1.0)],
                };
                if let Some(weight) = element.number("probability", 0.0..=1e12)? {
                    choice.iter_mut().for_each(|(_, share)| *share = weight);
                }
                self.deliver(element.get("id").map(str::to_owned), choice);
            }
            "routeDistribution" => {
                let mut weights =
                    element.get("probabilities").unwrap_or_default().split_whitespace();
                let mut choice = Vec::new();
                for id in element.get("routes").unwrap_or_default().split_whitespace() {
                    let weight = weights.next().map_or(Some(1.0), |text| {
                        text.parse().ok().filter(|weight| (0.0..=1e12).contains(weight))
                    });
                    let weight = weight.ok_or_else(|| {
                        element
                            .fault("probabilities", "Give one number, 0 or more, for each route.")
                    })?;
                    choice.extend(
                        self.named(id, element, "routes")?
                            .into_iter()
                            .take(1)
                            .map(|(way, _)| (way, weight)),
                    );
                }
                self.distribution =
                    Some(Distribution { id: element.get("id").map(str::to_owned), choice });
            }
            "vehicle" | "trip" | "flow" => {
                let choice = match element.get("route") {
                    Some(id) => self.named(id, element, "route")?,
                    None => Vec::from_iter(
                        self.trip(element, net)?.map(|trip| (self.ways.insert_full(trip).0, 1.0)),
                    ),
                };
                let type_id = element.get("type").unwrap_or("DEFAULT_VEHTYPE");
                self.vehicle = Some(Vehicle {
                    id: element.get("id").unwrap_or_default().to_owned(),
                    vehicle_type: self
                        .type_ids
                        .get_index_of(type_id)
                        .unwrap_or_else(|| self.type_ids.insert_full(type_id.to_owned()).0),
                    departures: Departures::read(element, self.interval)?,
                    choice,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn named(&self, id: &str, element: &Element, attribute: &str) -> Result<Choice, Problem> {
        let unknown = || {
            element.fault(
                attribute,
                format!(
                    "There is no route {} before this place. Give the file that defines it first.",
                    quoted(id)
                ),
            )
        };
        self.named.get(id).cloned().ok_or_else(unknown)
    }

    /// Hands a route or a distribution to whatever encloses it, and names it for later.
    fn deliver(&mut self, id: Option<String>, choice: Choice) {
        match (&mut self.distribution, &mut self.vehicle) {
            (Some(distribution), _) => distribution.choice.extend(choice.first()),
            (None, Some(vehicle)) => vehicle.choice.clone_from(&choice),
            (None, None) => {}
        }
        self.named.extend(id.map(|id| (id, choice)));
    }

    /// The places that a vehicle names, if it names both its ends.
    fn trip(&self, element: &Element, net: &Net) -> Result<Option<Way>, Problem> {
        let areas = |attribute: &str,
                     known: &HashMap<String, [Vec<usize>; 2]>,
                     side: usize|
         -> Result<Vec<Vec<usize>>, Problem> {
            let unknown = |id: &str| {
                element.fault(
                    attribute,
                    format!(
                        "{} is not defined. Give the network or the additional file that has it.",
                        quoted(id)
                    ),
                )
            };
            let ids = element.get(attribute).unwrap_or_default().split_whitespace();
            ids.map(|id| {
                known
                    .get(id)
                    .or(net.junctions.get(id))
                    .map(|sides| sides[side].clone())
                    .ok_or_else(|| unknown(id))
            })
            .collect()
        };
        let end = |name: &str, side: usize| match edges(element, name, net)? {
            edge if !edge.is_empty() => Ok(vec![edge]),
            _ if element.get(&format!("{name}Taz")).is_some() => {
                areas(&format!("{name}Taz"), &self.districts, side)
            }
            _ => areas(&format!("{name}Junction"), &net.junctions, side),
        };
        // A routed vehicle often keeps the districts that it was made from, without their file.
        if element.name == "vehicle" {
            return Ok(None);
        }
        let (from, to) = (end("from", 0)?, end("to", 1)?);
        let via = edges(element, "via", net)?.into_iter().map(|edge| vec![edge]).chain(areas(
            "viaJunctions",
            &net.junctions,
            1,
        )?);
        Ok((!from.is_empty() && !to.is_empty())
            .then(|| Way::Trip(from.into_iter().chain(via).chain(to).collect())))
    }

    fn close_vehicle(&mut self, spot: Spot, warnings: &mut Warnings) -> Result<(), Problem> {
        let Some(Vehicle { id, vehicle_type, departures, choice }) = self.vehicle.take() else {
            return Ok(());
        };
        let total: f64 = choice.iter().map(|(_, weight)| weight).sum();
        if total == 0.0 {
            let detail = "has neither a route nor both ends as edges, junctions or districts";
            let remedy = "Route the demand with duarouter or jtrrouter first.";
            self.not_understood
                .get_or_insert_with(|| spot.fault(format!("{} {detail}. {remedy}", quoted(&id))));
            warnings.add_for(
                "no_route",
                "Vehicle",
                id,
                format!("It {detail}, so it was not counted. {remedy}"),
            );
            return Ok(());
        }
        let Some(departures) = departures else {
            warnings.add_for(
                "triggered_departure",
                "Vehicle",
                id,
                "It departs when something else triggers it, so it was not counted.",
            );
            return Ok(());
        };
        if self.journeys.len() + choice.len() > limits::SUMO_JOURNEYS {
            return Err(spot.over_limit(
                "vehicles and flows, counting each route of a distribution",
                limits::SUMO_JOURNEYS,
            ));
        }
        let journey = |(way, weight): (usize, f64)| Journey {
            way,
            vehicle_type,
            departures: Departures { count: departures.count * weight / total, ..departures },
        };
        self.journeys.extend(choice.into_iter().map(journey));
        Ok(())
    }
}

fn edges(element: &Element, attribute: &str, net: &Net) -> Result<Vec<usize>, Problem> {
    let unknown = |id: &str| {
        element.fault(
            attribute,
            format!(
                "The network has no edge {}. Give the network that this demand was made for.",
                quoted(id)
            ),
        )
    };
    let ids = element
        .get(attribute)
        .unwrap_or_default()
        .split_whitespace()
        .filter(|id| !id.starts_with(':'));
    ids.map(|id| net.edge(id).ok_or_else(|| unknown(id))).collect()
}

fn route(element: &Element, net: &Net) -> Result<Way, Problem> {
    element.require("edges")?;
    let edges = edges(element, "edges", net)?;
    // SUMO completes a route with gaps when it has a router, so such a route is a trip.
    let is_whole = edges.windows(2).all(|pair| net.movement(pair[0], pair[1]).is_some());
    Ok(if is_whole {
        Way::Route(edges)
    } else {
        Way::Trip(edges.into_iter().map(|edge| vec![edge]).collect())
    })
}
