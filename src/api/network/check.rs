//! From a network document to the model's network, or to all that is wrong with it.

use super::feeds::{FeedBuilder, balance};
use super::ids::Ids;
use super::routes::{NamedRoute, check_routes, name_routes};
use super::{NetworkDocument, Objective};
use crate::api::greens::{check_greens, check_steps, costs};
use crate::api::read::{Faults, Place};
use crate::api::warning::Warnings;
use crate::api::{Draft, Problem, limits, rounded};
use crate::model::network::{self as model, Cycle, Network, SignalId, StopLine, Storage};

/// A document without faults, and its network. Their signals and links are in the same order.
pub struct Checked {
    pub document: NetworkDocument,
    pub network: Network,
    pub routes: Vec<NamedRoute>,
    pub(super) warnings: Warnings,
}

impl Checked {
    pub fn new(draft: Draft<NetworkDocument>) -> Result<Self, Problem> {
        let Draft { request: document, mut faults } = draft;
        let mut warnings = Warnings::default();
        let cycle = check_cycle(&document, &mut faults);
        check_size(&document, cycle.map_or(1, |cycle| cycle.steps), &mut faults);
        if faults.exceeds_a_limit() {
            return Err(faults.into_problem());
        }
        let signal_ids =
            Ids::new("signal", document.signals.iter().map(|signal| &signal.id), &mut faults);
        let link_ids = Ids::new("link", document.links.iter().map(|link| &link.id), &mut faults);
        let list = Place::ROOT.field("links");
        let signal_of: Vec<SignalId> = (document.links.iter().enumerate())
            .map(|(index, link)| {
                signal_ids.find(&link.signal, &list.item(index).field("signal"), &mut faults)
            })
            .map(|signal| SignalId(signal.unwrap_or(0)))
            .collect();
        let sources = balance(&document, &link_ids, &mut faults);

        let cycle_s = faults.is_sound(&Place::ROOT.field("cycle_s")).then_some(document.cycle_s);
        let mut builder =
            FeedBuilder::new(&document, &signal_of, cycle, &mut faults, &mut warnings);
        let mut parts = Vec::with_capacity(document.links.len());
        for (index, (link, sources)) in document.links.iter().zip(&sources).enumerate() {
            let place = list.item(index);
            warnings.concerning(Some(&link.id));
            for source in &link.sources {
                source
                    .dispersion
                    .or(document.dispersion)
                    .unwrap_or_default()
                    .warn_if_long(link.length_m, &mut warnings);
            }
            let greens = check_greens(
                &link.greens,
                link.saturation_flow_vph,
                cycle_s,
                &place.field("greens"),
                &mut faults,
            );
            parts.push((
                greens,
                builder.feeds(link, sources, &place.field("sources"), &mut faults, &mut warnings),
            ));
        }
        warnings.concerning(None);
        let posted_routes = check_routes(&document, &link_ids, &mut faults);
        let cycle = faults.accept(cycle)?;

        let links = (document.links.iter().zip(signal_of).zip(parts)).map(
            |((link, signal), (greens, feeds))| {
                let stop_line = StopLine::new(greens, cycle);
                model::Link {
                    signal,
                    flow_vph: link.flow_vph,
                    weight: if link.feeder { 0.0 } else { link.weight.unwrap_or(1.0) },
                    storage: link
                        .storage_veh
                        .map(|vehicles| Storage::new(vehicles, &stop_line, cycle)),
                    stop_line,
                    feeds,
                }
            },
        );
        let signals = document
            .signals
            .iter()
            .map(|signal| model::Signal { offset_s: signal.offset_s, fixed: signal.fixed });
        let network = Network {
            cycle,
            costs: costs(document.stop_penalty_s, document.random_delay, document.period_s),
            signals: signals.collect(),
            links: links.collect(),
        };
        let routes = name_routes(&document, &network, posted_routes)?;
        Ok(Self { document, network, routes, warnings })
    }

    pub(super) fn objective(&self) -> Objective {
        self.document.search.and_then(|search| search.objective).unwrap_or_default()
    }
}

fn check_cycle(document: &NetworkDocument, faults: &mut Faults) -> Option<Cycle> {
    let place = Place::ROOT.field("step_s");
    if !faults.is_sound(&place) || !faults.is_sound(&Place::ROOT.field("cycle_s")) {
        return None;
    }
    let (cycle_s, step_s) = (document.cycle_s, document.step_s.unwrap_or(1.0));
    let steps = (cycle_s / step_s).round().max(1.0);
    if (steps * step_s - cycle_s).abs() > model::Green::TOUCH_S {
        let detail = format!(
            "A cycle of {} s is not a whole number of {} s steps. Use a cycle of {} s, or a step that divides it, such as {} s.",
            rounded(cycle_s),
            rounded(step_s),
            rounded(steps * step_s),
            cycle_s / steps,
        );
        faults.add(&Place::ROOT.field("cycle_s"), detail);
        return None;
    }
    check_steps(Cycle { steps: steps as usize, step_s }, &place, faults)
}

fn check_size(document: &NetworkDocument, steps: usize, faults: &mut Faults) {
    let links = document.links.len();
    let sources = document.links.iter().map(|link| link.sources.len()).sum();
    let profiled_links = if document.profiles == Some(true) { links } else { 0 };
    for (field, count, what, most) in [
        ("links", links, "links", limits::LINK_STEPS),
        ("links", sources, "sources", limits::SOURCE_STEPS),
        ("profiles", profiled_links, "links with profiles", limits::PROFILE_STEPS),
    ] {
        if count * steps > most {
            let detail = format!(
                "{count} {what} times {steps} steps is more than the limit of {most}. Use a longer step, or split the network."
            );
            faults.add_over_limit(&Place::ROOT.field(field), detail);
        }
    }
}
