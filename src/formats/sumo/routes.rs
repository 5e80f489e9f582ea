//! The demand as a street's routes, with every reference written out.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::budget::{Budget, cost_of};
use super::demand::{Area, Demand, Journey, Way};
use super::departures::Departures;
use super::net::Net;
use super::vehicles::{Classes, Mix, VehicleTypes};
use crate::api::street::document::{Halt, RouteDocument, TypeShare, VehicleTypeDocument};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Problem, limits};

/// What a route costs to hold, beside its roads, as so many roads. A departure costs an eighth of one.
const ROUTE_COST: usize = 12;

pub struct Routes {
    pub routes: Vec<RouteDocument>,
    pub vehicle_types: Vec<VehicleTypeDocument>,
    /// Those that drive, and cars.
    pub classes: Vec<(String, Classes)>,
}

/// The members of a mix that are of one class, and how many vehicles of it one departure stands for.
struct Fleet {
    vehicles: Vec<TypeShare>,
    share: f64,
}

impl Demand {
    pub fn into_routes(
        self,
        net: &Net,
        mut types: VehicleTypes,
        scale: f64,
        mut budget: Budget,
        warnings: &mut Warnings,
    ) -> Result<Routes, Problem> {
        let (mut used, mut fleets) = (IndexSet::new(), Vec::new());
        for (id, hundredths) in &self.type_ids {
            let mut mix: Mix = types.mix(id).cloned().unwrap_or_else(|| {
                warnings.add_for(WarningCode::UnknownVehicleType, About::VehicleType, id, "This type is in none of the files, so it was taken as a car. Give the file that has it.");
                types.mix("DEFAULT_VEHTYPE").cloned().unwrap_or_default()
            });
            let ids = mix.iter().map(|&(kind, _)| cost_of(&types.all[kind].document.id));
            budget.spend(ids.sum::<usize>() * if hundredths.is_some() { ROUTE_COST } else { 1 })?;
            if let Some(hundredths) = *hundredths {
                mix = types.with_speed_factor(&mix, f64::from(hundredths) / 100.0);
            }
            fleets.push(split_by_class(&mix, &types, scale, &mut used, warnings));
        }
        for (journey, departures) in &self.journeys {
            let is_flow = |one: &&Departures| !matches!(one, Departures::At { count: 1.0, .. });
            let flows = departures.iter().filter(is_flow).count();
            for (fleet, way, _) in self.branches(journey, &fleets) {
                let each = ROUTE_COST
                    + fleet.vehicles.iter().map(|share| cost_of(&share.id)).sum::<usize>()
                    + halts_cost(&journey.halts, net)
                    + self.size(way, net);
                budget.spend(each.saturating_mul(flows + usize::from(flows < departures.len())))?;
                budget.spend(departures.len() / 8)?;
            }
        }
        let mut routes = Vec::new();
        for (journey, departures) in &self.journeys {
            let weights =
                self.choices[journey.choice].iter().map(|&(_, bits)| f64::from_bits(bits));
            let total: f64 = weights.sum();
            for (fleet, way, weight) in self.branches(journey, &fleets) {
                let vehicles = fleet.vehicles.clone();
                let route = RouteDocument { vehicles, ..self.route(way, journey, net) };
                if route.roads.is_empty() && (route.from.is_empty() || route.to.is_empty()) {
                    warnings.add(WarningCode::NoPath, "Some trips start or end in a district or junction with no edge, or on no edge at all, and were not counted.");
                } else {
                    add_departures(&route, departures, fleet.share * weight / total, &mut routes);
                }
            }
        }
        let mut classes = vec![("passenger".to_owned(), Classes::PASSENGER)];
        for kind in used.iter().map(|&kind| &types.all[kind]) {
            let named = kind.document.class.clone().map(|name| (name, kind.class));
            classes.extend(named.filter(|class| !classes.contains(class)));
        }
        let mut vehicle_types: Vec<_> =
            used.iter().map(|&kind| types.all[kind].document.clone()).collect();
        let mut ids = std::collections::HashSet::new();
        vehicle_types.retain(|kind| ids.insert(kind.id.clone()));
        Ok(Routes { routes, vehicle_types, classes })
    }

    /// Each of a journey's fleets on each of its ways, with that way's weight.
    fn branches<'a>(
        &'a self,
        journey: &Journey,
        fleets: &'a [Vec<Fleet>],
    ) -> impl Iterator<Item = (&'a Fleet, &'a Way, f64)> {
        let choice = &self.choices[journey.choice];
        fleets[journey.vehicle_type].iter().flat_map(move |fleet| {
            choice.iter().map(move |&(way, bits)| (fleet, &self.ways[way], f64::from_bits(bits)))
        })
    }

    fn edges_of(&self, area: Area, side: usize, net: &Net) -> Vec<usize> {
        match area {
            Area::Edge(edge) => vec![edge],
            Area::District(district) => self.districts[district][side].iter().copied().collect(),
            Area::Junction(junction) => net.junctions[junction].edges[side].clone(),
        }
    }

    fn size(&self, way: &Way, net: &Net) -> usize {
        let cost = |edges: &[usize]| edges.iter().map(|&edge| edge_cost(edge, net)).sum::<usize>();
        match way {
            Way::Route { edges, laps, halts } => {
                cost(edges).saturating_mul(*laps).min(usize::MAX / 4) + halts_cost(halts, net)
            }
            Way::Trip(areas) => {
                let side = |place: usize| usize::from(place > 0);
                let edges = |(place, &area): (usize, &Area)| self.edges_of(area, side(place), net);
                // Counting stops early, since it costs as much as what it counts.
                let mut sizes = areas.iter().enumerate().map(|area| 1 + cost(&edges(area)));
                let add = |sum: usize, size: usize| {
                    Some(sum + size).filter(|&sum| sum <= limits::ROUTE_ROADS)
                };
                sizes.try_fold(0, add).unwrap_or(usize::MAX / 4)
            }
        }
    }

    fn route(&self, way: &Way, journey: &Journey, net: &Net) -> RouteDocument {
        let ids = |edges: &[usize]| -> Vec<String> {
            edges.iter().map(|&edge| net.edge_id(edge).to_owned()).collect()
        };
        let mut route = RouteDocument {
            from_rest: journey.starts_from_rest.then_some(true),
            ..RouteDocument::default()
        };
        let mut halts = journey.halts.clone();
        match way {
            Way::Route { edges, laps, halts: on_route } => {
                let mut edges = edges.repeat(*laps);
                edges.dedup();
                edges.truncate(journey.edges[1].saturating_add(1));
                route.roads = ids(edges.get(journey.edges[0]..).unwrap_or_default());
                halts.extend(on_route);
            }
            Way::Trip(areas) => {
                let (between, last) = (&areas[1..areas.len() - 1], areas[areas.len() - 1]);
                (route.from, route.to) =
                    (ids(&self.edges_of(areas[0], 0, net)), ids(&self.edges_of(last, 1, net)));
                route.via = between.iter().map(|&area| ids(&self.edges_of(area, 1, net))).collect();
                // A trip is routed by way of its stops.
                route.via.extend(
                    halts.iter().filter(|_| between.is_empty()).map(|&(edge, _)| ids(&[edge])),
                );
            }
        }
        let halt = |(edge, duration_ms): (usize, u64)| Halt {
            road: net.edge_id(edge).to_owned(),
            duration_s: duration_ms as f64 / 1e3,
        };
        halts.retain(|&(_, duration_ms)| duration_ms > 0);
        RouteDocument { halts: halts.into_iter().map(halt).collect(), ..route }
    }
}

/// Each time that a route passes an edge, all its connections are looked through.
fn edge_cost(edge: usize, net: &Net) -> usize {
    cost_of(net.edge_id(edge)) + net.edges[edge].connections.len() / 12
}

fn halts_cost(halts: &[(usize, u64)], net: &Net) -> usize {
    halts.iter().map(|&(edge, _)| edge_cost(edge, net)).sum()
}

fn split_by_class(
    mix: &Mix,
    types: &VehicleTypes,
    scale: f64,
    used: &mut IndexSet<usize>,
    warnings: &mut Warnings,
) -> Vec<Fleet> {
    let total: f64 = mix.iter().map(|(_, weight)| weight).sum();
    let mut fleets: BTreeMap<Classes, Fleet> = BTreeMap::new();
    for &(place, weight) in mix {
        let (kind, share) = (&types.all[place], scale * types.all[place].scale * weight / total);
        if !kind.class.is_motor_traffic() {
            warnings
                .add(WarningCode::DemandNotCounted, "Bicycles, trams and trains are not counted.");
        } else if share >= 1e-9 {
            used.insert(place);
            let fleet =
                fleets.entry(kind.class).or_insert(Fleet { vehicles: Vec::new(), share: 0.0 });
            fleet.vehicles.push(TypeShare { id: kind.document.id.clone(), weight: share });
            fleet.share += share;
        }
    }
    fleets.into_values().collect()
}

fn add_departures(
    route: &RouteDocument,
    departures: &[Departures],
    share: f64,
    routes: &mut Vec<RouteDocument>,
) {
    let listed = |departures_s: Vec<f64>, share: f64| RouteDocument {
        departures_s,
        share: Some(share.min(1e9)).filter(|&share| (share - 1.0).abs() > 1e-12),
        ..route.clone()
    };
    let mut singles_s = Vec::new();
    for &departures in departures {
        match departures {
            Departures::At { time_s, count: 1.0 } => singles_s.push(time_s),
            Departures::At { time_s, count } => routes.push(listed(vec![time_s], share * count)),
            Departures::Flow { flow_vph, begin_s, end_s, is_random } => {
                routes.push(RouteDocument {
                    flow_vph: Some((share * flow_vph).min(1e9)),
                    begin_s: Some(begin_s),
                    end_s: Some(end_s),
                    // A share of an even flow is drawn at random.
                    evenly: (!is_random && share > 0.999).then_some(true),
                    ..route.clone()
                })
            }
        }
    }
    routes.extend((!singles_s.is_empty()).then(|| listed(singles_s, share)));
}
