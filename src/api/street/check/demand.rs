//! Vehicle types, routes and the period.

use std::ops::Range;
use std::sync::Arc;

use super::{Builder, Ids};
use crate::api::read::Place;
use crate::api::street::document::{Period, RouteDocument, VehicleTypeDocument};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Cancel, Code, KMH_PER_MPS, Problem, limits, rounded};
use crate::model::street::{
    Demand, Departures, Route, Router, Set, Slice, Trip, VehicleType, choose_period,
};

const MOST_CLASSES: usize = 64;
const TRANSIT: [&str; 4] = ["bus", "coach", "taxi", "hov"];

fn departures(route: &RouteDocument) -> Departures {
    let begin_s = route.begin_s.unwrap_or(0.0);
    match route.flow_vph {
        Some(flow_vph) => Departures::Flow {
            flow_vph,
            begin_s,
            end_s: route.end_s.unwrap_or(begin_s + 3600.0),
            is_random: route.evenly != Some(true),
        },
        None => Departures::Listed {
            times_s: route.departures_s.clone(),
            share: route.share.unwrap_or(1.0),
        },
    }
}

/// The period to time these routes for, keeping an end that is given. `None` if nothing departs.
pub fn period_of(
    routes: &[RouteDocument],
    begin_s: Option<f64>,
    end_s: Option<f64>,
    warnings: &mut Warnings,
) -> Option<Period> {
    let all: Vec<Departures> = routes.iter().map(departures).collect();
    let chosen = choose_period(&all.iter().collect::<Vec<_>>(), begin_s, end_s)?;
    let period = Period { begin_s: chosen.period_s.start, end_s: chosen.period_s.end };
    let used = format!(
        "{:.0} to {:.0} s. begin_s and end_s choose another period.",
        period.begin_s, period.end_s
    );
    if chosen.is_peak {
        warnings.add(
            WarningCode::PeakHour,
            format!("The demand spans more than two hours, so its busiest was used: {used}"),
        );
    } else if chosen.left_out >= 0.5 && begin_s.or(end_s).is_none() {
        let message = format!(
            "Departures well before or after the rest were not counted ({:.0} in all). The period is {used}",
            chosen.left_out
        );
        warnings.add(WarningCode::DemandOutsidePeriod, message);
    }
    Some(period)
}

impl Builder<'_> {
    pub(super) fn add_vehicle_types(&mut self) {
        let car = [VehicleTypeDocument { id: "car".into(), ..VehicleTypeDocument::default() }];
        let listed = if self.document.vehicle_types.is_empty() {
            &car[..]
        } else {
            &self.document.vehicle_types
        };
        for (index, kind) in listed.iter().enumerate() {
            let name = kind.class.as_deref().unwrap_or("passenger");
            let class =
                self.classes.iter().position(|class| class == name).unwrap_or(self.classes.len());
            if class == MOST_CLASSES {
                let detail = format!("There are more than {MOST_CLASSES} classes. Join some.");
                return self
                    .faults
                    .add_over_limit(&Place::ROOT.field("vehicle_types").item(index), detail);
            }
            self.classes.extend((class == self.classes.len()).then(|| name.to_owned()));
            self.street.transit =
                self.street.transit.or(Set::of(TRANSIT.contains(&name).then_some(class)));
            self.street.vehicle_types.push(VehicleType {
                id: kind.id.clone(),
                class,
                length_m: kind.length_m.unwrap_or(5.0),
                min_gap_m: kind.min_gap_m.unwrap_or(2.5),
                time_gap_s: kind.time_gap_s.unwrap_or(1.0),
                max_speed_mps: kind.max_speed_kmh.unwrap_or(200.0) / KMH_PER_MPS,
                speed_factor: kind.speed_factor.unwrap_or(1.0),
                speed_deviation: kind.speed_deviation.unwrap_or(0.1),
                acceleration_mps2: kind.acceleration_mps2.unwrap_or(2.6),
                deceleration_mps2: kind.deceleration_mps2.unwrap_or(4.5),
                imperfection: kind.imperfection.unwrap_or(0.5),
            });
        }
    }

    /// With the period that the signals are timed for. A document's counts are one slice, which fills it.
    pub(super) fn demand(&mut self, cancel: &Cancel) -> Result<(Demand, Range<f64>), Problem> {
        let (list, document) = (Place::ROOT.field("routes"), self.document);
        let mut types = Ids::new("vehicle type");
        for (index, kind) in document.vehicle_types.iter().enumerate() {
            types.add(
                &kind.id,
                index,
                &Place::ROOT.field("vehicle_types").item(index).field("id"),
                &mut self.faults,
            );
        }
        if !document.routes.is_empty() && self.counts.iter().any(|count| count.flow_vph > 0.0) {
            self.faults
                .add(&list, "The demand is given both as routes and as counts on turns. Keep one.");
        }
        let read = document
            .routes
            .iter()
            .enumerate()
            .map(|(index, route)| self.route(route, &types, &list.item(index)));
        let mut routes: Vec<(Route, Vec<Vec<usize>>)> = read.collect();
        self.stop_at_faults()?;
        let period =
            document.period.or_else(|| period_of(&document.routes, None, None, &mut self.warnings));
        let period_s = period.map_or(0.0..3600.0, |period| period.begin_s..period.end_s);
        let (begin_s, end_s) = (rounded(period_s.start), rounded(period_s.end));
        routes.retain(|(route, _)| route.departures.count_within(&period_s) > 0.0);
        if routes.is_empty() && !document.routes.is_empty() {
            let detail = format!(
                "No motor vehicle departs between {begin_s} and {end_s} s. Choose another period, or other demand."
            );
            return Err(Problem::at(Code::InvalidRequest, "/period", detail));
        }
        if period_s.is_empty() {
            return Err(Problem::at(
                Code::InvalidRequest,
                "/period",
                "The period ends before it begins. Make end_s the later.",
            ));
        }
        let routes = self.find_paths(routes, cancel)?;
        let slice = Slice { period_s: period_s.clone(), counts: std::mem::take(&mut self.counts) };
        Ok((Demand { slices: vec![slice], routes }, period_s))
    }

    /// With the places that it must pass, if its roads are still to be found.
    fn route(
        &mut self,
        document: &RouteDocument,
        types: &Ids,
        place: &Place,
    ) -> (Route, Vec<Vec<usize>>) {
        let faults = &mut self.faults;
        let [from, roads, to] =
            [(&document.from, "from"), (&document.roads, "roads"), (&document.to, "to")]
                .map(|(ids, field)| self.roads.find_all(ids, &place.field(field), faults));
        let via = document.via.iter().enumerate();
        let via: Vec<Vec<usize>> = via
            .map(|(index, ids)| self.roads.find_all(ids, &place.field("via").item(index), faults))
            .collect();
        if document.roads.is_empty() && (document.from.is_empty() || document.to.is_empty()) {
            faults.add(place, "The route has no way. Give roads, or both from and to.");
        }
        if document.flow_vph.is_some() != document.departures_s.is_empty() {
            faults.add(place, "Give either flow_vph or departures_s.");
        }
        if document.end_s.is_some_and(|end_s| end_s <= document.begin_s.unwrap_or(0.0)) {
            faults.add(
                &place.field("end_s"),
                "The flow ends before it begins. Make end_s the later.",
            );
        }
        if document.departures_s.iter().any(|time_s| time_s.abs() > 2e8) {
            faults.add(&place.field("departures_s"), "A departure is out of range. Use seconds from the start of the simulation, up to 200000000.");
        }
        let total: f64 = document.vehicles.iter().map(|share| share.weight).sum();
        let shares = document.vehicles.iter().enumerate();
        let mut mix: Vec<(usize, f64)> = shares
            .filter_map(|(index, share)| {
                Some((
                    types.find(
                        &share.id,
                        &place.field("vehicles").item(index).field("id"),
                        faults,
                    )?,
                    share.weight / total,
                ))
            })
            .collect();
        mix.extend(mix.is_empty().then_some((0, 1.0)));
        let class = |&(kind, _): &(usize, f64)| self.street.vehicle_types[kind].class;
        if mix.iter().any(|share| class(share) != class(&mix[0])) {
            faults.add(&place.field("vehicles"), "These types are of several classes, which may need different lanes. Give each class a route of its own.");
        }
        let halts = document.halts.iter().enumerate();
        let halts = halts.filter_map(|(index, halt)| {
            Some((
                self.roads.find(
                    &halt.road,
                    &place.field("halts").item(index).field("road"),
                    faults,
                )?,
                halt.duration_s,
            ))
        });
        let mut route = Route {
            roads,
            mix,
            departures: departures(document),
            halts: halts.collect(),
            starts_from_rest: document.from_rest == Some(true),
        };
        let is_joined =
            |pair: &[usize]| self.street.turns_between(pair[0], pair[1]).next().is_some();
        if from.is_empty()
            && via.is_empty()
            && to.is_empty()
            && route.roads.windows(2).all(is_joined)
        {
            return (route, Vec::new());
        }
        let between = std::mem::take(&mut route.roads).into_iter().map(|road| vec![road]);
        (
            route,
            [from]
                .into_iter()
                .chain(between)
                .chain(via)
                .chain([to])
                .filter(|roads| !roads.is_empty())
                .collect(),
        )
    }

    fn find_paths(
        &mut self,
        mut routes: Vec<(Route, Vec<Vec<usize>>)>,
        cancel: &Cancel,
    ) -> Result<Vec<Arc<Route>>, Problem> {
        let street = &self.street;
        let class = |route: &Route| street.vehicle_types[route.mix[0].0].class;
        // Trips from one origin share a search.
        routes.sort_by(|a, b| (class(&a.0), a.1.first()).cmp(&(class(&b.0), b.1.first())));
        let trips: Vec<Trip> = routes
            .iter()
            .filter(|(_, places)| !places.is_empty())
            .map(|(route, places)| (places.as_slice(), class(route)))
            .collect();
        check_routing(Router::estimate_work(street, &trips, limits::ROUTING_WORK), 0)?;
        let (mut router, mut found, mut roads) =
            (Router::new(street, 2 * limits::ROUTING_WORK), Vec::new(), 0);
        let is_asked = !routes.is_empty();
        for (mut route, places) in routes {
            cancel.check()?;
            if let Some((first, last)) = places.first().zip(places.last()) {
                route.roads = router.path(&places, class(&route)).unwrap_or_default();
                if route.roads.is_empty() {
                    let trip =
                        format!("{} to {}", street.roads[first[0]].id, street.roads[last[0]].id);
                    self.warnings.add_for(
                        WarningCode::NoPath,
                        About::Trip,
                        trip,
                        "No road joins these ends, so the trip was not counted.",
                    );
                }
            }
            roads += route.roads.len();
            // In case the sample was misleading.
            check_routing(router.work.div_ceil(2), roads)?;
            found.extend((!route.roads.is_empty()).then(|| Arc::new(route)));
        }
        if is_asked && found.is_empty() {
            return Err(Problem::new(
                Code::InvalidRequest,
                "No road joins the ends of any trip. Give the network that this demand was made for.",
            ));
        }
        Ok(found)
    }
}

fn check_routing(work: usize, roads: usize) -> Result<(), Problem> {
    let detail = if work > limits::ROUTING_WORK {
        format!(
            "Routing the trips would visit more than {} roads. Route them with duarouter first.",
            limits::ROUTING_WORK
        )
    } else if roads > limits::ROUTE_ROADS {
        format!(
            "The routes pass more than {} roads together. Cut the scenario down.",
            limits::ROUTE_ROADS
        )
    } else {
        return Ok(());
    };
    Err(Problem::new(Code::LimitExceeded, detail))
}
