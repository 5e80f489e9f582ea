//! A studied plan as a network document.
//!
//! Traffic that no detector counted upstream leaves from *feeders*: links that only shape arrivals.

use std::collections::{BTreeMap, BTreeSet};

use super::{Arrivals, LoggedStreet};
use crate::api::dispersion::{Dispersion, DispersionModel};
use crate::api::greens::{Green, Window};
use crate::api::network::{Link, NetworkDocument, Signal, Source};
use crate::api::progression::NO_TIME_S;
use crate::api::tidy;
use crate::api::travel_time::TravelTime;
use crate::model::SECONDS_PER_HOUR;
use crate::model::coordination::{Fitted, SIDE_SATURATION, Studied};

/// As many as a link may have.
const MOST_GREENS: usize = 32;

impl LoggedStreet<'_> {
    /// In whole steps, so that a profile on its own clock is the log's, turned.
    pub(super) fn offset_steps(&self, signal: usize) -> usize {
        let member = self.plan.members.iter().position(|member| member.signal == signal);
        let offset_s = member.map_or(0.0, |member| self.study.offsets_s[member]);
        (offset_s / self.study.cycle.step_s).round() as usize % self.study.cycle.steps
    }

    fn offset_s(&self, signal: usize) -> f64 {
        self.study.cycle.wrap_s(self.offset_steps(signal) as f64 * self.study.cycle.step_s)
    }

    /// The signals whose offsets matter to some counted traffic.
    pub(super) fn tied(&self) -> BTreeSet<usize> {
        let ends = |approach: &Studied| match Arrivals::of(approach) {
            Arrivals::Even => [None; 2],
            _ => [Some(approach.signal), approach.moves_with()],
        };
        self.study.approaches.iter().flat_map(ends).flatten().collect()
    }

    /// The approaches that have a link, in the network's order.
    pub(super) fn linked(&self) -> impl Iterator<Item = &Studied> {
        let tied = self.tied();
        self.study.approaches.iter().filter(move |approach| tied.contains(&approach.signal))
    }

    /// The id of the signal that stands for all those which are not moved.
    fn outside(&self) -> String {
        let names = (0..).map(|more| "outside".to_owned() + &"*".repeat(more));
        names.into_iter().find(|name| !self.signals.ids.contains(name)).unwrap_or_default()
    }

    fn effective(&self, signal: usize, greens: &[Window]) -> Vec<Green> {
        /// Keeps rounding from making neighbours overlap.
        const APART_S: f64 = 0.002;
        let (cycle, [opens_s, closes_s]) = (self.study.cycle, self.study.discharge.later_s());
        let green = |(place, window): (usize, &Window)| {
            let room_s = cycle.length_s()
                - cycle.wrap_s(window.start_s - greens[(place + 1) % greens.len()].start_s);
            Green {
                start_s: tidy(cycle.wrap_s(window.start_s + opens_s - self.offset_s(signal))),
                duration_s: tidy((window.duration_s + closes_s - opens_s).min(room_s - APART_S))
                    .max(0.01),
                saturation_flow_vph: None,
            }
        };
        greens.iter().enumerate().map(green).collect()
    }

    /// `None` if no approach is fed by another signal of the plan.
    pub(super) fn network(&self) -> Option<NetworkDocument> {
        let is_between = |approach: &Studied| {
            matches!(Arrivals::of(approach), Arrivals::Fitted | Arrivals::Logged)
        };
        self.study.approaches.iter().find(|approach| is_between(approach))?;
        let (mut links, mut feeders) = (Vec::new(), Vec::new());
        for approach in self.linked() {
            let sources = match (approach.fitted(), Arrivals::of(approach)) {
                (Some((from, fitted)), _) => {
                    let main = self.signals.name(from.0, from.1);
                    self.fitted_sources(approach, (from.0, main), fitted, &mut feeders)
                }
                (None, Arrivals::Even) => Vec::new(),
                (None, _) => Vec::from_iter(self.logged_source(approach, &mut feeders)),
            };
            links.push(Link {
                id: self.name(approach),
                signal: self.signals.ids[approach.signal].clone(),
                flow_vph: tidy(self.flow_vph(approach)).min(1e5),
                saturation_flow_vph: approach.saturation_vph.round(),
                greens: self.effective(approach.signal, &approach.greens),
                sources,
                ..Link::default()
            });
        }
        links.append(&mut feeders);
        cap_sources(&mut links);
        let signal = |signal: usize| Signal {
            id: self.signals.ids[signal].clone(),
            offset_s: self.offset_s(signal),
            ..Signal::default()
        };
        let outside = Signal {
            id: self.outside(),
            name: Some("Signals that are not moved".into()),
            offset_s: 0.0,
            fixed: true,
        };
        let outside = links.iter().any(|link| link.signal == outside.id).then_some(outside);
        Some(NetworkDocument {
            cycle_s: self.study.cycle.length_s(),
            step_s: Some(self.study.cycle.step_s),
            signals: self.tied().into_iter().map(signal).chain(outside).collect(),
            links,
            ..NetworkDocument::default()
        })
    }

    fn fitted_sources(
        &self,
        approach: &Studied,
        (from, main): (usize, String),
        Fitted { fit, main_vph, sides }: &Fitted,
        feeders: &mut Vec<Link>,
    ) -> Vec<Source> {
        let source = |link: String, flow_vph: f64| Source {
            link,
            flow_vph: tidy(flow_vph),
            travel_time: Some(TravelTime {
                mean_s: Some(tidy(fit.travel.mean_s)),
                sd_s: Some(tidy(fit.travel.sd_s)),
                samples_s: None,
            }),
            dispersion: Some(Dispersion {
                model: Some(DispersionModel::LognormalTime),
                ..Dispersion::default()
            }),
            passages: None,
        };
        let mut sources = vec![source(main, *main_vph)];
        for side in sides.iter().filter(|side| !side.greens.is_empty()) {
            let id = format!("{} to {}", self.signals.name(from, side.head), self.name(approach));
            let greens = self.effective(from, &side.greens);
            let green_s: f64 = greens.iter().map(|green| green.duration_s).sum();
            let saturation_vph =
                side.flow_vph * self.study.cycle.length_s() / green_s / SIDE_SATURATION;
            sources.push(source(id.clone(), side.flow_vph));
            feeders.push(Link {
                id,
                signal: self.signals.ids[from].clone(),
                flow_vph: tidy(side.flow_vph),
                saturation_flow_vph: tidy(saturation_vph).clamp(1.0, 1e5),
                greens,
                feeder: true,
                ..Link::default()
            });
        }
        sources
    }

    /// A feeder that always has a queue, and so sends the logged flow in each of its greens.
    fn logged_source(&self, approach: &Studied, feeders: &mut Vec<Link>) -> Option<Source> {
        let (cycle, from) = (self.study.cycle, approach.moves_with());
        let mut arrivals = approach.arrivals.clone();
        arrivals.rotate_left(from.map_or(0, |signal| self.offset_steps(signal)));
        let each = cycle.steps.div_ceil(MOST_GREENS);
        let green = |(place, steps): (usize, &[f64])| {
            let duration_s = steps.len() as f64 * cycle.step_s;
            let flow_vph = tidy(steps.iter().sum::<f64>() / duration_s * SECONDS_PER_HOUR).min(1e5);
            let start_s = (place * each) as f64 * cycle.step_s;
            (flow_vph >= 1.0).then_some(Green {
                start_s,
                duration_s,
                saturation_flow_vph: Some(flow_vph),
            })
        };
        let greens: Vec<Green> = arrivals.chunks(each).enumerate().filter_map(green).collect();
        let saturation_flow_vph = greens.first()?.saturation_flow_vph?;
        let (id, flow_vph) =
            (format!("logged at {}", self.name(approach)), tidy(self.flow_vph(approach)).min(1e5));
        feeders.push(Link {
            id: id.clone(),
            signal: from.map_or_else(|| self.outside(), |signal| self.signals.ids[signal].clone()),
            flow_vph,
            saturation_flow_vph,
            greens,
            feeder: true,
            ..Link::default()
        });
        Some(Source {
            link: id,
            flow_vph,
            travel_time: Some(TravelTime { mean_s: Some(NO_TIME_S), ..TravelTime::default() }),
            dispersion: Some(Dispersion {
                model: Some(DispersionModel::None),
                ..Dispersion::default()
            }),
            passages: None,
        })
    }
}

/// A fit may take more from a link than its detectors counted, or bring more than arrived.
fn cap_sources(links: &mut [Link]) {
    let mut taken_vph = BTreeMap::<String, f64>::new();
    for source in links.iter().flat_map(|link| &link.sources) {
        *taken_vph.entry(source.link.clone()).or_default() += source.flow_vph;
    }
    let share =
        |link: &Link| Some((link.id.clone(), (link.flow_vph / taken_vph.get(&link.id)?).min(1.0)));
    let shares: BTreeMap<String, f64> = links.iter().filter_map(share).collect();
    for link in links {
        link.sources.iter_mut().for_each(|source| source.flow_vph *= shares[&source.link]);
        let brought_vph: f64 = link.sources.iter().map(|source| source.flow_vph).sum();
        let share = (link.flow_vph / brought_vph).min(1.0);
        link.sources.iter_mut().for_each(|source| source.flow_vph = tidy(source.flow_vph * share));
    }
}
