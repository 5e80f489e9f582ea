//! The plain evaluator. Every figure that an answer reports comes from here.

use super::{LinkId, LinkMeasures, Network, Totals};

/// A link has settled once a visit moves less than this share of its capacity.
const SETTLED: f64 = 1e-11;
const MAX_SWEEPS: usize = 300;

/// The repeating state of a network under one set of offsets.
#[derive(Debug, Clone)]
pub struct Evaluation {
    pub offsets_s: Vec<f64>,
    pub links: Vec<LinkMeasures>,
    pub totals: Totals,
    /// False if traffic that circles a loop was still changing at the last sweep.
    pub converged: bool,
    /// Vehicles leaving in each step, link after link.
    departures: Vec<f64>,
}

/// One link's profiles on its signal's own clock, in vehicles.
#[derive(Debug, Clone)]
pub struct Profiles {
    pub arrivals: Vec<f64>,
    pub departures: Vec<f64>,
    /// At the end of each step.
    pub queue: Vec<f64>,
}

impl Profiles {
    pub(super) fn new(stop_line: &super::StopLine, arrivals: Vec<f64>) -> Self {
        let (mut departures, mut queue) = (Vec::new(), Vec::new());
        stop_line.discharge(&arrivals, |_, leaving, queued| {
            departures.push(leaving);
            queue.push(queued);
        });
        Self { arrivals, departures, queue }
    }
}

impl Evaluation {
    pub fn departures(&self, id: LinkId) -> &[f64] {
        let steps = self.departures.len() / self.links.len();
        &self.departures[id.0 * steps..][..steps]
    }

    pub fn profiles(&self, network: &Network, id: LinkId) -> Profiles {
        let mut gatherer = Gatherer::new(network, &self.offsets_s);
        let arrivals = gatherer.arrivals(id, &self.departures).to_vec();
        Profiles::new(&network.link(id).stop_line, arrivals)
    }
}

impl Network {
    pub fn evaluate(&self, offsets_s: &[f64]) -> Evaluation {
        let steps = self.cycle.steps;
        let mut departures = vec![0.0; self.links.len() * steps];
        for (link, profile) in self.links.iter().zip(departures.chunks_mut(steps)) {
            let even = vec![self.per_step(link.flow_vph); steps];
            link.stop_line.discharge(&even, |step, leaving, _| profile[step] = leaving);
        }

        let (order, downstream) = (self.flow_order(), self.downstream());
        let mut gatherer = Gatherer::new(self, offsets_s);
        let mut stale: Vec<bool> = self.links.iter().map(|link| !link.feeds.is_empty()).collect();
        for _ in 0..MAX_SWEEPS {
            for &id in &order {
                if !std::mem::take(&mut stale[id.0]) {
                    continue;
                }
                let stop_line = &self.link(id).stop_line;
                let arrivals = gatherer.arrivals(id, &departures);
                let profile = &mut departures[id.0 * steps..][..steps];
                let mut moved_veh = 0.0;
                stop_line.discharge(arrivals, |step, leaving, _| {
                    moved_veh += (leaving - std::mem::replace(&mut profile[step], leaving)).abs();
                });
                if moved_veh > SETTLED * stop_line.capacity_veh {
                    downstream[id.0].iter().for_each(|(next, _)| stale[next.0] = true);
                }
            }
            if !stale.contains(&true) {
                break;
            }
        }

        let measure = |(index, link): (usize, &super::Link)| {
            let arrivals = gatherer.arrivals(LinkId(index), &departures);
            let measures =
                LinkMeasures::new(&link.stop_line, arrivals, link.weight, self.cycle, self.costs);
            let spillback_veh = link
                .storage
                .map_or(0.0, |storage| storage.spillback_veh(&link.stop_line, arrivals, &measures));
            measures.with_spillback(spillback_veh, link.weight)
        };
        let links: Vec<_> = self.links.iter().enumerate().map(measure).collect();
        Evaluation {
            offsets_s: offsets_s.to_vec(),
            totals: Totals::of(&links),
            links,
            converged: !stale.contains(&true),
            departures,
        }
    }
}

/// Collects a link's arrivals from its upstream links' departures.
struct Gatherer<'a> {
    network: &'a Network,
    offsets_s: &'a [f64],
    leaving: Vec<f64>,
    scratch: Vec<f64>,
    arrivals: Vec<f64>,
}

impl<'a> Gatherer<'a> {
    fn new(network: &'a Network, offsets_s: &'a [f64]) -> Self {
        let profile = vec![0.0; network.cycle.steps];
        Self {
            network,
            offsets_s,
            leaving: profile.clone(),
            scratch: profile.clone(),
            arrivals: profile,
        }
    }

    fn arrivals(&mut self, id: LinkId, departures: &[f64]) -> &[f64] {
        let (network, link) = (self.network, self.network.link(id));
        let steps = network.cycle.steps;
        self.arrivals.fill(network.per_step(link.even_flow_vph()));
        for feed in &link.feeds {
            self.leaving.fill(0.0);
            for source in &feed.sources {
                let share = network.share(source);
                let upstream = &departures[source.link.0 * steps..][..steps];
                self.leaving.iter_mut().zip(upstream).for_each(|(sum, flow)| *sum += share * flow);
            }
            let clock_change_s = self.offsets_s[feed.signal.0] - self.offsets_s[link.signal.0];
            let later_steps = clock_change_s / network.cycle.step_s;
            feed.kernel.add_cyclic(
                &self.leaving,
                later_steps,
                &mut self.scratch,
                &mut self.arrivals,
            );
        }
        &self.arrivals
    }
}
