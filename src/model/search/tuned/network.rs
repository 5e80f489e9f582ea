//! A part of a network, laid out for the tuned evaluator.
//!
//! Each link's clock is turned so that its longest red comes first. Departures are then
//! stored, and queues discharged, only over the steps that follow.

use std::collections::HashMap;
use std::ops::Range;

use fearless_simd::Level;

use crate::model::dispersion::Spread;
use crate::model::network::{self, Evaluation, LinkId, LinkMeasures, Network};
use crate::model::search::Criterion;
use crate::model::search::part::{Neighbour, Part};

pub struct TunedNetwork {
    pub part: Part,
    pub level: Level,
    pub(super) links: Vec<TunedLink>,
    /// For each edge, the links with a feed along it.
    pub(super) links_on_edge: Vec<Vec<usize>>,
    /// Every link's departures under the posted offsets.
    pub(super) posted_departures: Vec<f32>,
}

pub(super) struct TunedLink {
    /// Steps of the leading red.
    pub red_steps: usize,
    /// Vehicles that could leave in each step after it.
    pub step_capacity_veh: Vec<f32>,
    /// Its place among all links' departures.
    pub departures: Range<usize>,
    /// Arrivals here are already cut down to capacity, and the weights raised to match.
    pub even_arrivals: f32,
    pub feeds: Vec<Feed>,
    /// The links that it feeds, each with the share of its departures that goes there.
    pub downstream: Vec<(usize, f32)>,
    /// The cost of a vehicle queued for a step, and of a stop.
    pub queue_cost: f32,
    pub stop_cost: f32,
    /// The cost of an arrival in each step; empty if there is none.
    pub arrival_costs: Vec<f32>,
    /// `None` if the link can never be full, or that costs nothing.
    pub storage: Option<Storage>,
}

#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub vehicles: f32,
    /// The steps that a full link takes to discharge: whole, and the rest.
    pub emptying: (usize, f32),
    /// Of one vehicle too many.
    pub cost: f32,
}

pub(super) struct Feed {
    /// Seen from the link's own node; `None` if no shift changes this feed.
    pub edge: Option<Neighbour>,
    /// Whole steps from leaving, on the upstream signal's clock, to the first arrival on the link's, as posted.
    pub transit: usize,
    /// Where each step's departures go, before the transit: the first step and the shares from there.
    /// Empty unless travel time depends on the step.
    pub scatter: Vec<(usize, Vec<f32>)>,
    pub filter: Filter,
    pub sources: Vec<Source>,
}

pub(super) struct Source {
    pub link: usize,
    pub share: f32,
    /// The step of the upstream signal's clock at which the link's stored departures start.
    pub first_step: usize,
}

/// A kernel with the fraction of its transit worked in.
pub(super) enum Filter {
    /// `out[t] = taps · (x[t], x[t−1], z[t−2])`, where `z[t] = x[t] + decay · z[t−1]`.
    /// `history · x` is the repeating `z[−2]`.
    Recursive {
        taps: [f32; 3],
        decay: f32,
        history: Vec<f32>,
    },
    Taps(Vec<f32>),
}

impl TunedNetwork {
    /// `posted` is the plain evaluation of the posted offsets. It gives each link's degree of
    /// saturation, which no offset changes.
    pub fn new(network: &Network, part: Part, posted: &Evaluation, criterion: Criterion) -> Self {
        let steps = part.steps;
        let place: HashMap<LinkId, usize> =
            part.links.iter().enumerate().map(|(place, &id)| (id, place)).collect();
        let red = |&id: &LinkId| longest_red(&network.link(id).stop_line.step_capacity_veh);
        let reds: Vec<Range<usize>> = part.links.iter().map(red).collect();
        let mut links = Vec::with_capacity(part.links.len());
        let mut links_on_edge = vec![Vec::new(); part.edges.len()];
        let mut posted_departures = Vec::new();

        for (index, (&id, red)) in part.links.iter().zip(&reds).enumerate() {
            let link = network.link(id);
            let turned = |profile: &[f64], from: usize| -> Vec<f32> {
                (from..steps).map(|step| profile[(red.start + step) % steps] as f32).collect()
            };
            let overload = posted.links[id.0].degree_of_saturation.max(1.0);
            let feed = |feed: &network::Feed| {
                let clock_change_s =
                    posted.offsets_s[feed.signal.0] - posted.offsets_s[link.signal.0];
                let transit = feed.kernel.lag_steps + clock_change_s / network.cycle.step_s
                    - red.start as f64;
                let transit = transit.rem_euclid(steps as f64);
                let source = |source: &network::Source| Source {
                    link: place[&source.link],
                    share: flushed(network.share(source) / overload),
                    first_step: reds[place[&source.link]].end % steps,
                };
                Feed {
                    edge: part.edge_between(link.signal, feed.signal),
                    transit: transit as usize % steps,
                    scatter: scatter(&feed.kernel.spread, steps),
                    filter: Filter::new(&feed.kernel.spread, transit.fract(), steps),
                    sources: feed.sources.iter().map(source).collect(),
                }
            };
            let feeds: Vec<Feed> = link.feeds.iter().map(feed).collect();
            for seen in feeds.iter().filter_map(|feed| feed.edge) {
                if links_on_edge[seen.edge].last() != Some(&index) {
                    links_on_edge[seen.edge].push(index);
                }
            }

            let first = posted_departures.len();
            posted_departures.extend(turned(posted.departures(id), red.len()));
            let weight = link.weight * overload;
            let (index_weight, arrival_costs) = if criterion == Criterion::ArrivalsOnGreen {
                let green_shares = link.stop_line.green_shares(network.cycle);
                let costs: Vec<f64> =
                    green_shares.iter().map(|green| weight * (1.0 - green)).collect();
                (0.0, turned(&costs, 0))
            } else {
                (weight, Vec::new())
            };
            let storage =
                Storage::new(network, link, &posted.links[id.0]).filter(|_| index_weight > 0.0);
            links.push(TunedLink {
                storage,
                red_steps: red.len(),
                step_capacity_veh: turned(&link.stop_line.step_capacity_veh, red.len()),
                departures: first..posted_departures.len(),
                even_arrivals: flushed(network.per_step(link.even_flow_vph()) / overload),
                feeds,
                downstream: Vec::new(),
                queue_cost: (index_weight / steps as f64) as f32,
                stop_cost: (index_weight * network.costs.stop_penalty_s / network.cycle.length_s())
                    as f32,
                arrival_costs,
            });
        }
        for (index, &id) in part.links.iter().enumerate() {
            for source in network.link(id).sources() {
                links[place[&source.link]].downstream.push((index, network.share(source) as f32));
            }
        }
        Self { part, level: Level::new(), links, links_on_edge, posted_departures }
    }

    /// The work of visiting every link that has a feed once, in the unit of `Scorer::work`.
    pub fn sweep_work(&self) -> u64 {
        self.links.iter().filter(|link| !link.feeds.is_empty()).map(TunedLink::work).sum()
    }
}

impl TunedLink {
    /// What one visit costs, in steps of a link with one recursive feed. Such a link counts 16:
    /// 8 for its feed and 8 for its queue.
    pub fn work(&self) -> u64 {
        let passes = |feed: &Feed| match &feed.filter {
            Filter::Recursive { .. } => 8 + feed.sources.len() / 8,
            Filter::Taps(taps) => {
                let scattered: usize = feed.scatter.iter().map(|(_, shares)| shares.len()).sum();
                4 + taps.len() + scattered / feed.scatter.len().max(1) + feed.sources.len() / 8
            }
        };
        let steps = self.red_steps + self.step_capacity_veh.len();
        let queue = if self.storage.is_some() { 11 } else { 8 };
        (steps * (queue + self.feeds.iter().map(passes).sum::<usize>()) / 16) as u64 + 1
    }
}

impl Storage {
    fn new(network: &Network, link: &network::Link, measures: &LinkMeasures) -> Option<Self> {
        let (storage, steps) = (link.storage?, network.cycle.steps as f64);
        let served_veh = steps * network.per_step(measures.arrivals_vph.min(measures.capacity_vph));
        // A link that holds a whole cycle's traffic never fills.
        (served_veh > storage.vehicles).then(|| Self {
            vehicles: storage.vehicles as f32,
            emptying: (storage.emptying_steps as usize, storage.emptying_steps.fract() as f32),
            cost: link.weight as f32,
        })
    }
}

impl Filter {
    fn new(spread: &Spread, late: f64, steps: usize) -> Self {
        let early = 1.0 - late;
        match *spread {
            Spread::Geometric { first, smoothing } => {
                let (decay, tail) = (1.0 - smoothing, (1.0 - first) * smoothing);
                let taps =
                    [early * first, late * first + early * tail, tail * (late + early * decay)];
                let lap_share = 1.0 - decay.powi(steps as i32);
                let age = |step: usize| ((2 * steps - 2 - step) % steps) as i32;
                let history =
                    (0..steps).map(|step| flushed(decay.powi(age(step)) / lap_share)).collect();
                Self::Recursive { taps: taps.map(flushed), decay: flushed(decay), history }
            }
            Spread::Table(ref shares) => {
                let mut taps = vec![0.0; (shares.len() + 1).min(steps)];
                for (step, share) in shares.iter().enumerate() {
                    taps[step] += early * share;
                    taps[(step + 1) % steps] += late * share;
                }
                Self::Taps(taps.into_iter().map(flushed).collect())
            }
            Spread::ByDeparture(_) => Self::new(&Spread::Table([1.0].into()), late, steps),
        }
    }
}

fn scatter(spread: &Spread, steps: usize) -> Vec<(usize, Vec<f32>)> {
    let Spread::ByDeparture(departures) = spread else { return Vec::new() };
    let scatter = departures.iter().enumerate().map(|(step, departure)| {
        let shares = departure.shares.iter().copied().map(flushed).collect();
        ((step + departure.first_step) % steps, shares)
    });
    scatter.collect()
}

/// As `f32`, without the tiny values whose products some processors multiply slowly.
fn flushed(value: f64) -> f32 {
    const TINY: f64 = 1e-10;
    if value < TINY { 0.0 } else { value as f32 }
}

/// The longest run of steps in which no vehicle can leave. It may reach past the cycle's end.
fn longest_red(capacity: &[f64]) -> Range<usize> {
    let (mut longest, mut start) = (0..0, 0);
    for step in 0..2 * capacity.len() {
        if capacity[step % capacity.len()] > 0.0 {
            start = step + 1;
        } else if step + 1 - start > longest.len() {
            longest = start..step + 1;
        }
    }
    longest
}
