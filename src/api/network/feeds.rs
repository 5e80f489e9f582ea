//! A link's sources: checking that their flows add up, and grouping them into feeds.

use std::collections::HashMap;

use super::ids::Ids;
use super::{Link, NetworkDocument};
use crate::api::dispersion::Disperser;
use crate::api::read::{Faults, Place};
use crate::api::travel_time::{Statistics, Travel};
use crate::api::warning::Warnings;
use crate::api::{limits, quoted, rounded};
use crate::model::dispersion::Kernel;
use crate::model::network::{Cycle, Feed, LinkId, SignalId, Source};

/// Flows are often rounded to whole vehicles, each by up to this much.
const ROUNDING_VPH: f64 = 0.5;

/// Each link's sources, `None` where the upstream link is unknown. Sources that exceed the flow at
/// either end by no more than rounding are scaled down to fit.
pub fn balance(
    document: &NetworkDocument,
    ids: &Ids,
    faults: &mut Faults,
) -> Vec<Vec<Option<Source>>> {
    let list = Place::ROOT.field("links");
    let links = &document.links;
    let (mut arriving, mut leaving) =
        (vec![Sum::default(); links.len()], vec![Sum::default(); links.len()]);
    let mut sources: Vec<Vec<Option<Source>>> = vec![Vec::new(); links.len()];
    for (index, link) in links.iter().enumerate() {
        for (place, source) in link.sources.iter().enumerate() {
            let upstream = ids.find(
                &source.link,
                &list.item(index).field("sources").item(place).field("link"),
                faults,
            );
            arriving[index].add(source.flow_vph);
            upstream.iter().for_each(|&upstream| leaving[upstream].add(source.flow_vph));
            sources[index].push(
                upstream
                    .map(|upstream| Source { link: LinkId(upstream), flow_vph: source.flow_vph }),
            );
        }
    }
    for (index, link) in links.iter().enumerate() {
        let here = list.item(index);
        if !faults.is_sound(&here.field("flow_vph")) {
            continue;
        }
        let flow = || rounded(link.flow_vph);
        if arriving[index].exceeds(link.flow_vph) {
            let detail = format!(
                "The sources add up to {} veh/h, more than the link's {} veh/h. Lower them, or raise its flow_vph.",
                rounded(arriving[index].flow_vph),
                flow(),
            );
            faults.add(&here.field("sources"), detail);
        }
        if leaving[index].exceeds(link.flow_vph) {
            let detail = format!(
                "Sources elsewhere take {} veh/h from {}, which carries only {} veh/h. Lower them, or raise this flow.",
                rounded(leaving[index].flow_vph),
                quoted(&link.id),
                flow(),
            );
            faults.add(&here.field("flow_vph"), detail);
        }
    }
    for (index, sources) in sources.iter_mut().enumerate() {
        for Source { link: LinkId(upstream), flow_vph } in sources.iter_mut().flatten() {
            *flow_vph *= arriving[index]
                .fit(links[index].flow_vph)
                .min(leaving[*upstream].fit(links[*upstream].flow_vph));
        }
    }
    sources
}

#[derive(Clone, Copy, Default)]
struct Sum {
    flow_vph: f64,
    terms: usize,
}

impl Sum {
    fn add(&mut self, flow_vph: f64) {
        *self = Self { flow_vph: self.flow_vph + flow_vph, terms: self.terms + 1 };
    }

    fn exceeds(&self, flow_vph: f64) -> bool {
        self.flow_vph > flow_vph + ROUNDING_VPH * (self.terms + 1) as f64
    }

    fn fit(&self, flow_vph: f64) -> f64 {
        if self.flow_vph > flow_vph { flow_vph / self.flow_vph } else { 1.0 }
    }
}

/// Builds feeds link after link, within the limits on a network's dispersion work.
pub struct FeedBuilder<'a> {
    signal_of: &'a [SignalId],
    step_s: f64,
    steps: usize,
    network_disperser: Option<Disperser>,
    distribution_steps: usize,
    convolution_work: usize,
}

impl<'a> FeedBuilder<'a> {
    pub fn new(
        document: &NetworkDocument,
        signal_of: &'a [SignalId],
        cycle: Option<Cycle>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Self {
        let step_s = document.step_s.unwrap_or(1.0);
        let dispersion = document.dispersion.unwrap_or_default();
        Self {
            signal_of,
            step_s,
            steps: cycle.map_or(1, |cycle| cycle.steps),
            network_disperser: dispersion.check_linear(
                step_s,
                &Place::ROOT.field("dispersion"),
                faults,
                warnings,
            ),
            distribution_steps: 0,
            convolution_work: 0,
        }
    }

    /// Sources from one signal with one travel time share a feed, and so one pass of dispersion.
    pub fn feeds(
        &mut self,
        link: &Link,
        sources: &[Option<Source>],
        list: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Vec<Feed> {
        let mut feeds: Vec<Feed> = Vec::new();
        let mut known = HashMap::new();
        for (index, (posted, source)) in link.sources.iter().zip(sources).enumerate() {
            if faults.exceeds_a_limit() {
                break;
            }
            let here = list.item(index);
            let disperser = match posted.dispersion {
                Some(own) => {
                    own.check_linear(self.step_s, &here.field("dispersion"), faults, warnings)
                }
                None => self.network_disperser,
            };
            let (stated, passages) = (posted.travel_time.as_ref(), posted.passages.as_deref());
            let travel = disperser
                .and_then(|disperser| disperser.implied_travel())
                .filter(|_| stated.is_none() && passages.is_none())
                .or_else(|| Travel::check(stated, passages, &here, faults, warnings));
            let Some((travel, disperser)) = travel.zip(disperser) else { continue };
            let signal = source.map_or(SignalId(0), |source| self.signal_of[source.link.0]);
            let Statistics { mean_s, sd_s, .. } = travel.statistics;
            let key = (signal, mean_s.to_bits(), sd_s.map(f64::to_bits));
            let is_alike = |other: &super::Source| {
                (&other.dispersion, &other.travel_time, &other.passages)
                    == (&posted.dispersion, &posted.travel_time, &posted.passages)
            };
            let feed = match known.get(&key).filter(|&&(first, _)| is_alike(first)) {
                Some(&(_, feed)) => feed,
                None => {
                    let Some((kernel, _)) =
                        disperser.kernel(&travel, self.steps, &here, faults, warnings)
                    else {
                        continue;
                    };
                    let kernel = self.fold(kernel, faults);
                    known.insert(key, (posted, feeds.len()));
                    feeds.push(Feed { signal, kernel, travel_time_s: mean_s, sources: Vec::new() });
                    feeds.len() - 1
                }
            };
            feeds[feed].sources.extend(source.filter(|source| source.flow_vph > 0.0));
        }
        feeds.retain(|feed| !feed.sources.is_empty());
        feeds
    }

    fn fold(&mut self, kernel: Kernel, faults: &mut Faults) -> Kernel {
        self.distribution_steps += kernel.stored_shares();
        let kernel = kernel.folded(self.steps);
        self.convolution_work += kernel.cost_per_step() * self.steps;
        if self.distribution_steps > limits::DISTRIBUTION_STEPS
            || self.convolution_work > limits::CONVOLUTION_WORK
        {
            let detail = format!(
                "The travel-time distributions are too much work: together they may span {} steps, and \
                 their spans within the cycle times its steps may come to {}. Use a longer step, or the model robertson.",
                limits::DISTRIBUTION_STEPS,
                limits::CONVOLUTION_WORK,
            );
            faults.add_over_limit(&Place::ROOT.field("step_s"), detail);
        }
        kernel
    }
}
