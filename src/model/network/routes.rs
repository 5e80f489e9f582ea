//! Routes through the network and their green bands.
//!
//! A *band* is the longest stretch of the cycle in which a vehicle can pass the first stop
//! line and, at the mean travel times, meet green at every other.

use std::collections::{HashMap, HashSet};

use super::{LinkId, Network, SignalId, Window};
use crate::model::sort_by_number;

/// How many routes are found when none is posted.
const MAX_FOUND_ROUTES: usize = 50;
/// A found route goes on only where this share of the flow, on one side or the other, does.
const THROUGH_SHARE: f64 = 0.5;

/// How much more traffic counts, in choosing a way, where it stays on one street, and where it comes
/// from a signal or goes on to one. A busy ramp or side street is still not the main street.
const SAME_STREET: f64 = 4.0;
const GOING_ON: f64 = 2.0;

/// Links in one direction of travel, each fed by the one before.
#[derive(Debug, Clone, PartialEq)]
pub struct Path {
    pub links: Vec<LinkId>,
    /// The travel time from the first stop line to each.
    pub times_s: Vec<f64>,
    /// The mean of the links' flows, which weights the band.
    pub flow_vph: f64,
}

/// A path, and the one back through the same signals if the street is two-way.
#[derive(Debug, Clone, PartialEq)]
pub struct Route {
    pub forward: Path,
    pub reverse: Option<Path>,
}

impl Route {
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(&self.forward).chain(&self.reverse)
    }
}

/// The one or two directions of a street.
pub struct Corridor<'a> {
    pub paths: Vec<&'a Path>,
}

impl Corridor<'_> {
    /// Each direction's band times its flow.
    pub fn worth(&self, network: &Network, offsets_s: &[f64]) -> f64 {
        self.paths.iter().map(|path| path.flow_vph * network.band(path, offsets_s).width_s).sum()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Band {
    /// When the band passes the path's first stop line, on the common clock.
    pub start_s: f64,
    pub width_s: f64,
}

impl Band {
    /// The longest stretch that lies in one window of green at every stop line.
    pub fn through(stop_lines: &[Vec<Window>], cycle_s: f64) -> Self {
        let mut widest = Self::default();
        // A band that is as early as it can be starts where some window does.
        for &Window { start_s, .. } in stop_lines.iter().flatten() {
            let mut width_s = cycle_s;
            for greens in stop_lines {
                width_s = width_s.min(open_after(greens, start_s, cycle_s));
                if width_s <= widest.width_s {
                    break;
                }
            }
            if width_s > widest.width_s {
                widest = Self { start_s: start_s.rem_euclid(cycle_s), width_s };
            }
        }
        widest
    }
}

/// How long a stop line stays green from `time_s`.
pub fn open_after(greens: &[Window], time_s: f64, cycle_s: f64) -> f64 {
    greens.iter().map(|window| window.open_after(time_s, cycle_s)).fold(0.0, f64::max)
}

impl Network {
    /// The flow and the travel time from `from` to `to`, if the one feeds the other.
    pub fn connection(&self, from: LinkId, to: LinkId) -> Option<(f64, f64)> {
        let feeds = self.link(to).feeds.iter();
        feeds
            .flat_map(|feed| feed.sources.iter().map(move |source| (source, feed.travel_time_s)))
            .filter(|(source, _)| source.link == from)
            .map(|(source, travel_time_s)| (source.flow_vph, travel_time_s))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The path along `links`, or the place of the first link that the one before does not feed.
    pub fn path(&self, links: Vec<LinkId>) -> Result<Path, usize> {
        let mut times_s = vec![0.0];
        for (place, pair) in links.windows(2).enumerate() {
            let (_, travel_time_s) = self.connection(pair[0], pair[1]).ok_or(place + 1)?;
            times_s.push(times_s[place] + travel_time_s);
        }
        let flow_vph =
            links.iter().map(|&id| self.link(id).flow_vph).sum::<f64>() / links.len() as f64;
        Ok(Path { links, times_s, flow_vph })
    }

    /// Each link's greens, as the times at which to pass the first stop line in order to meet them.
    pub fn greens_along(&self, path: &Path, offsets_s: &[f64]) -> Vec<Vec<Window>> {
        let greens = |(&id, time_s): (&LinkId, &f64)| {
            let link = self.link(id);
            let mut windows = link.stop_line.windows(self.cycle);
            windows
                .iter_mut()
                .for_each(|window| window.start_s += offsets_s[link.signal.0] - time_s);
            windows
        };
        path.links.iter().zip(&path.times_s).map(greens).collect()
    }

    pub fn band(&self, path: &Path, offsets_s: &[f64]) -> Band {
        Band::through(&self.greens_along(path, offsets_s), self.cycle.length_s())
    }

    /// Heaviest first. A direction that two routes name counts once.
    pub fn corridors<'a>(&self, routes: &'a [Route]) -> Vec<Corridor<'a>> {
        let mut seen = HashSet::new();
        let mut corridors: Vec<Corridor> = routes
            .iter()
            .map(|route| Corridor {
                paths: route.paths().filter(|path| seen.insert(&path.links)).collect(),
            })
            .filter(|corridor| !corridor.paths.is_empty())
            .collect();
        let flow_vph = |corridor: &Corridor| -> f64 {
            corridor
                .paths
                .iter()
                .flat_map(|path| &path.links)
                .map(|&id| self.link(id).flow_vph)
                .sum()
        };
        sort_by_number(&mut corridors, |corridor| -flow_vph(corridor));
        corridors
    }

    /// The sum over routes and directions of band times flow.
    pub fn weighted_band(&self, routes: &[Route], offsets_s: &[f64]) -> f64 {
        self.corridors(routes).iter().map(|corridor| corridor.worth(self, offsets_s)).sum()
    }

    /// `names` are those of the links, in their order.
    pub fn route_finder<'a>(&'a self, names: Vec<Option<&'a str>>) -> RouteFinder<'a> {
        RouteFinder { network: self, downstream: self.downstream(), names }
    }
}

pub struct RouteFinder<'a> {
    network: &'a Network,
    downstream: Vec<Vec<(LinkId, f64)>>,
    names: Vec<Option<&'a str>>,
}

impl RouteFinder<'_> {
    fn signal(&self, id: LinkId) -> SignalId {
        self.network.link(id).signal
    }

    fn street_factor(&self, from: LinkId, to: LinkId) -> f64 {
        let is_same = self.names[from.0].is_some() && self.names[from.0] == self.names[to.0];
        if is_same { SAME_STREET } else { 1.0 }
    }

    /// How much the traffic between two links counts towards the main street.
    fn weight(&self, from: LinkId, to: LinkId, flow_vph: f64) -> f64 {
        let is_third =
            |id: LinkId| ![from, to].iter().any(|&end| self.signal(end) == self.signal(id));
        let comes = self.network.link(from).sources().any(|source| is_third(source.link));
        let goes = self.downstream[to.0].iter().any(|&(next, _)| is_third(next));
        flow_vph * self.street_factor(from, to) * GOING_ON.powi(i32::from(comes) + i32::from(goes))
    }

    /// Pairs `forward` with the heaviest path back through the same signals.
    pub fn route(&self, forward: Path) -> Route {
        let signals: Vec<SignalId> =
            forward.links.iter().rev().map(|&id| self.signal(id)).collect();
        let reverse = self.path_through(&signals, &forward.links).ok();
        Route { forward, reverse }
    }

    /// The heaviest path through `signals` that avoids some links, or the place of the first
    /// signal that no traffic reaches from the one before.
    pub fn path_through(&self, signals: &[SignalId], avoided: &[LinkId]) -> Result<Path, usize> {
        let at = |signal: SignalId, id: LinkId| self.signal(id) == signal && !avoided.contains(&id);
        // Layer k holds the links at the k-th signal that a path reaches: its flow so far, and
        // its last link's place in the layer before.
        let starts = (0..self.names.len()).map(LinkId).filter(|&id| at(signals[0], id));
        let mut layers = vec![starts.map(|id| (id, 0.0, 0)).collect::<Vec<_>>()];
        for (before, &signal) in signals[1..].iter().enumerate() {
            let mut layer: Vec<(LinkId, f64, usize)> = Vec::new();
            let mut places = HashMap::new();
            for (place, &(id, total_vph, _)) in layers[before].iter().enumerate() {
                for &(next, flow_vph) in
                    self.downstream[id.0].iter().filter(|(next, _)| at(signal, *next))
                {
                    let reached =
                        (next, total_vph + flow_vph * self.street_factor(id, next), place);
                    let known = *places.entry(next).or_insert(layer.len());
                    match layer.get_mut(known) {
                        Some(best) if best.1 >= reached.1 => {}
                        Some(best) => *best = reached,
                        None => layer.push(reached),
                    }
                }
            }
            if layer.is_empty() {
                return Err(before + 1);
            }
            layers.push(layer);
        }
        let ends = layers[layers.len() - 1].iter().enumerate();
        let (mut place, _) = ends.max_by(|a, b| a.1.1.total_cmp(&b.1.1)).ok_or(0_usize)?;
        let mut links = Vec::new();
        for layer in layers.iter().rev() {
            links.push(layer[place].0);
            place = layer[place].2;
        }
        links.reverse();
        self.network.path(links)
    }

    /// The streets that carry most traffic from signal to signal, heaviest first.
    /// No two share the stretch between a pair of signals.
    pub fn heaviest_routes(&self) -> Vec<Route> {
        let mut connections: Vec<(LinkId, LinkId, f64)> = Vec::new();
        for (from, onward) in self.downstream.iter().enumerate() {
            connections.extend(onward.iter().map(|&(to, flow_vph)| (LinkId(from), to, flow_vph)));
        }
        sort_by_number(&mut connections, |connection| -connection.2);
        let mut between: HashMap<_, Vec<_>> = HashMap::new();
        for &(from, to, flow_vph) in &connections {
            between
                .entry((self.signal(from), self.signal(to)))
                .or_default()
                .push((from, to, flow_vph));
        }

        let mut taken = HashSet::new();
        let mut paths = Vec::new();
        for (from, to, _) in connections {
            let (first, second) = (self.signal(from), self.signal(to));
            if first == second || !taken.insert((first.min(second), first.max(second))) {
                continue;
            }
            let Some((from, to, _)) = self.main_of(&between[&(first, second)]) else { continue };
            let mut visited = HashSet::from([first, second]);
            let mut links = self.follow(from, false, &mut visited, &mut taken);
            links.reverse();
            links.extend(self.follow(to, true, &mut visited, &mut taken));
            paths.extend(self.network.path(links));
        }
        let traffic = |path: &Path| path.flow_vph * (path.links.len() - 1) as f64;
        sort_by_number(&mut paths, |path| -traffic(path));
        paths.into_iter().take(MAX_FOUND_ROUTES).map(|path| self.route(path)).collect()
    }

    /// Of some connections, each with its flow, the one that the main street makes.
    fn main_of(&self, connections: &[(LinkId, LinkId, f64)]) -> Option<(LinkId, LinkId, f64)> {
        let weighed = connections.iter().map(|&way| (self.weight(way.0, way.1, way.2), way));
        weighed.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, connection)| connection)
    }

    /// The links met by following the main street from `start`, which comes first.
    fn follow(
        &self,
        start: LinkId,
        is_downstream: bool,
        visited: &mut HashSet<SignalId>,
        taken: &mut HashSet<(SignalId, SignalId)>,
    ) -> Vec<LinkId> {
        let mut links = vec![start];
        loop {
            let last = links[links.len() - 1];
            let connections: Vec<_> = match is_downstream {
                true => self.downstream[last.0]
                    .iter()
                    .map(|&(to, flow_vph)| (last, to, flow_vph))
                    .collect(),
                false => self
                    .network
                    .link(last)
                    .sources()
                    .map(|source| (source.link, last, source.flow_vph))
                    .collect(),
            };
            let Some((from, to, flow_vph)) = self.main_of(&connections) else { return links };
            let next = if is_downstream { to } else { from };
            let (here, there) = (self.network.link(last), self.network.link(next));
            let stretch = (here.signal.min(there.signal), here.signal.max(there.signal));
            let is_through = flow_vph * self.street_factor(from, to)
                >= THROUGH_SHARE * here.flow_vph.min(there.flow_vph);
            // One controller may run several stop lines in a row, as at an interchange.
            let is_new = if here.signal == there.signal {
                !links.contains(&next)
            } else {
                !visited.contains(&there.signal) && !taken.contains(&stretch)
            };
            if !is_through || !is_new {
                return links;
            }
            visited.insert(there.signal);
            taken.insert(stretch);
            links.push(next);
        }
    }
}
