//! The document's routes, posted or found, and their bands in an answer.

use std::borrow::Cow;

use serde::Serialize;
use utoipa::ToSchema;

use super::NetworkDocument;
use super::ids::Ids;
use crate::api::read::{Faults, Place};
use crate::api::{Code, Problem, limits, quoted, shortened};
use crate::model::network::{LinkId, Network, Path, Route, RouteFinder, SignalId};

#[derive(Clone)]
pub struct NamedRoute {
    pub id: String,
    pub name: String,
    pub route: Route,
}

/// A route and its green bands: the longest stretches of the cycle in which a vehicle, at the mean
/// travel times, meets green at every signal. Queues are not counted.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct RouteResult {
    /// As posted; routes that were found are `route-1`, `route-2` and so on, heaviest first.
    pub id: String,
    /// For people to read: a posted route's id, or else the name of its middle link and its ends.
    pub name: String,
    /// Link ids in the order of travel.
    pub links: Vec<String>,
    /// The heaviest way back through the same signals; empty on a one-way street.
    pub reverse_links: Vec<String>,
    /// The band along `links`, in seconds.
    pub band_s: f64,
    /// The band along `reverse_links`, in seconds; 0 if there are none.
    pub reverse_band_s: f64,
    /// Their sum, in seconds.
    pub two_way_band_s: f64,
}

impl RouteResult {
    pub(super) fn new(
        named: &NamedRoute,
        document: &NetworkDocument,
        network: &Network,
        offsets_s: &[f64],
    ) -> Self {
        let ids =
            |path: &Path| path.links.iter().map(|link| document.links[link.0].id.clone()).collect();
        // Sums of tenths would otherwise read 12.299999999999997.
        let tidy = |time_s: f64| (time_s * 1e6).round() / 1e6;
        let band_s = |path: &Path| tidy(network.band(path, offsets_s).width_s);
        let Route { forward, reverse } = &named.route;
        let (band_s, reverse_band_s) = (band_s(forward), reverse.as_ref().map_or(0.0, band_s));
        Self {
            id: named.id.clone(),
            name: named.name.clone(),
            links: ids(forward),
            reverse_links: reverse.as_ref().map(ids).unwrap_or_default(),
            band_s,
            reverse_band_s,
            two_way_band_s: tidy(band_s + reverse_band_s),
        }
    }
}

/// The links of each posted route.
pub(super) fn check_routes(
    document: &NetworkDocument,
    link_ids: &Ids,
    faults: &mut Faults,
) -> Vec<Vec<LinkId>> {
    Ids::new("route", document.routes.iter().map(|route| &route.id), faults);
    let list = Place::ROOT.field("routes");
    let mut routes = Vec::new();
    for (index, route) in document.routes.iter().enumerate() {
        let here = list.item(index);
        let places = here.field("links");
        let mut links: Vec<Option<usize>> = Vec::new();
        for (step, id) in route.links.iter().enumerate() {
            let link = link_ids.find(id, &places.item(step), faults);
            if let (Some(&Some(before)), Some(link)) = (links.last(), link) {
                let from = &document.links[before].id;
                let is_fed = document.links[link]
                    .sources
                    .iter()
                    .any(|source| source.link == *from && source.flow_vph > 0.0);
                if !is_fed
                    && faults.is_sound(&Place::ROOT.field("links").item(link).field("sources"))
                {
                    faults.add(&places.item(step), not_fed(from, id));
                }
            }
            links.push(link);
        }
        routes.push(links.into_iter().flatten().map(LinkId).collect());
    }
    routes
}

fn describe(document: &NetworkDocument, route: &Route) -> String {
    let links = &route.forward.links;
    let link = |place: usize| &document.links[links[place].0];
    let street =
        link(links.len() / 2).name.as_ref().map_or("From".into(), |name| format!("{name},"));
    format!(
        "{street} {} to {}",
        shortened(&link(0).signal),
        shortened(&link(links.len() - 1).signal)
    )
}

fn not_fed(from: &str, to: &str) -> String {
    format!(
        "No traffic goes from {} to {}. List one direction's links in the order of travel, each a source of the next.",
        quoted(from),
        quoted(to),
    )
}

/// The network in which routes are found.
fn without_feeders<'a>(document: &NetworkDocument, network: &'a Network) -> Cow<'a, Network> {
    let mut counted = Cow::Borrowed(network);
    if document.links.iter().any(|link| link.feeder) {
        for feed in counted.to_mut().links.iter_mut().flat_map(|link| &mut link.feeds) {
            feed.sources.retain(|source| !document.links[source.link.0].feeder);
        }
    }
    counted
}

fn finder<'a>(document: &'a NetworkDocument, network: &'a Network) -> RouteFinder<'a> {
    network.route_finder(document.links.iter().map(|link| link.name.as_deref()).collect())
}

/// The main way through the signals that `ids` lists, with commas between.
pub(super) fn route_through(
    document: &NetworkDocument,
    network: &Network,
    ids: &[&str],
) -> Result<NamedRoute, Problem> {
    let refuse = |detail: String| Problem::at(Code::InvalidRequest, "/signals", detail);
    if !(2..=limits::DRAWN_SIGNALS).contains(&ids.len()) {
        let most = limits::DRAWN_SIGNALS;
        return Err(refuse(format!(
            "List 2 to {most} signals in the order of travel, with commas between."
        )));
    }
    let known = || document.signals.iter().map(|signal| signal.id.as_str());
    let find = |&id: &&str| {
        known().position(|other| other == id).map(SignalId).ok_or_else(|| {
            let some: Vec<String> = known().take(12).map(quoted).collect();
            refuse(format!(
                "This network has no signal {}. Use its own, such as {}.",
                quoted(id),
                some.join(", ")
            ))
        })
    };
    let signals: Vec<SignalId> = ids.iter().map(find).collect::<Result<_, _>>()?;
    let counted = without_feeders(document, network);
    let finder = finder(document, &counted);
    let path = finder.path_through(&signals, &[]).map_err(|step| {
        let [from, to] = [step.max(1) - 1, step.max(1)].map(|place| quoted(ids[place]));
        refuse(format!("No traffic goes this way from {from} to {to}. List every signal on the way, in the order of travel."))
    })?;
    let route = finder.route(path);
    Ok(NamedRoute { id: ids.join(","), name: describe(document, &route), route })
}

pub(super) fn name_routes(
    document: &NetworkDocument,
    network: &Network,
    posted: Vec<Vec<LinkId>>,
) -> Result<Vec<NamedRoute>, Problem> {
    let counted = without_feeders(document, network);
    let finder = finder(document, &counted);
    if posted.is_empty() {
        let name = |(index, route): (usize, Route)| NamedRoute {
            id: format!("route-{}", index + 1),
            name: describe(document, &route),
            route,
        };
        return Ok(finder.heaviest_routes().into_iter().enumerate().map(name).collect());
    }
    let name = |(index, links): (usize, Vec<LinkId>)| {
        let route = &document.routes[index];
        // Only a source that was scaled to nothing, because its link has no flow, fails here.
        let path = network.path(links).map_err(|step| {
            let detail = not_fed(&route.links[step - 1], &route.links[step]);
            Problem::at(Code::InvalidRequest, format!("/routes/{index}/links/{step}"), detail)
        })?;
        Ok(NamedRoute { id: route.id.clone(), name: route.id.clone(), route: finder.route(path) })
    };
    posted.into_iter().enumerate().map(name).collect()
}
