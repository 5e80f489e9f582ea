//! The best offset between two signals, from the upstream one's departures.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::disperse::{Parameters, Profile, Speed, StepCount, StepFlow, Upstream, profile_request};
use super::dispersion::Dispersion;
use super::greens::{Green, check_greens, check_steps, costs};
use super::network::diagram::StopLineCycle;
use super::network::{LinkProfiles, StopLineResult};
use super::read::{Faults, Place, request};
use super::travel_time::{TravelTime, Trip};
use super::warning::{Warning, Warnings};
use super::{Draft, Problem, rounded};
use crate::model::field::judge::Judge;
use crate::model::network::{Costs, Cycle, StopLine};

/// Declares a request that starts with an upstream profile, its link and the downstream stop line.
macro_rules! link_request {
    ($(#[$doc:meta])* $name:ident { $($rest:tt)* }) => {
        profile_request! {
            $(#[$doc])*
            $name {
                /// The downstream greens, on the downstream signal's own clock.
                #[schema(min_items = 1, max_items = 32)]
                pub greens: Vec<Green>,
                /// Discharge from a standing queue, for all lanes together, in veh/h.
                #[schema(minimum = 1, maximum = 100000)]
                pub saturation_flow_vph: f64,
                /// The seconds of delay that one stop is worth.
                #[schema(minimum = 0, maximum = 1000, default = 4)]
                pub stop_penalty_s: Option<f64>,
                /// Whether to add random and overflow delay to the deterministic queue's.
                #[schema(default = true)]
                pub random_delay: Option<bool>,
                /// The analysis period of random and overflow delay, in seconds.
                #[schema(minimum = 1, maximum = 86400, default = 900)]
                pub period_s: Option<f64>,
                $($rest)*
            }
        }

        impl $name {
            fn link(&self) -> PostedLink<'_> {
                PostedLink {
                    upstream: self.upstream(),
                    cyclic: self.cyclic,
                    greens: &self.greens,
                    saturation_flow_vph: self.saturation_flow_vph,
                    costs: costs(self.stop_penalty_s, self.random_delay, self.period_s),
                }
            }
        }
    };
}
pub(super) use link_request;

link_request! {
    /// One cycle of upstream departures, the link, and the downstream stop line. The profile's
    /// length is the cycle, of at most 1,200 steps.
    LinkRequest {}
}

pub(super) struct PostedLink<'a> {
    pub upstream: Upstream<'a>,
    pub cyclic: Option<bool>,
    pub greens: &'a [Green],
    pub saturation_flow_vph: f64,
    pub costs: Costs,
}

/// A link without faults. Its profiles are in vehicles.
pub(super) struct CheckedLink {
    pub departures: Vec<f64>,
    pub arrivals: Vec<f64>,
    pub judge: Judge,
    pub parameters: Parameters,
}

impl PostedLink<'_> {
    pub fn check(&self, faults: &mut Faults, warnings: &mut Warnings) -> Option<CheckedLink> {
        let (upstream, root) = (&self.upstream, Place::ROOT);
        if self.cyclic == Some(false) {
            faults.add(
                &root.field("cyclic"),
                "An offset needs a repeating profile. Remove cyclic, and post one whole cycle.",
            );
        }
        let profile = Profile::check(upstream.flow_vph, upstream.counts_veh, &root, faults)
            .filter(|profile| !profile.values.is_empty());
        let cycle = profile.as_ref().filter(|_| faults.is_sound(&root.field("step_s"))).and_then(
            |profile| {
                let cycle = Cycle { steps: profile.values.len(), step_s: upstream.step_s };
                check_steps(cycle, &root.field(profile.field()), faults)
            },
        );
        let greens = check_greens(
            self.greens,
            self.saturation_flow_vph,
            cycle.map(Cycle::length_s),
            &root.field("greens"),
            faults,
        );
        let (arrivals, parameters) = upstream.carry(profile.as_ref(), true, faults, warnings)?;
        let (cycle, profile) = (cycle?, profile?);
        Some(CheckedLink {
            departures: profile.vehicles(cycle.step_s),
            arrivals: Profile { values: arrivals, ..profile }.vehicles(cycle.step_s),
            judge: Judge { stop_line: StopLine::new(greens, cycle), cycle, costs: self.costs },
            parameters,
        })
    }
}

/// The best offset, and the stop line under it.
#[derive(Serialize, ToSchema)]
pub struct LinkAnswer {
    /// When the downstream signal's cycle should start, in seconds on the posted profile's clock.
    pub offset_s: f64,
    /// The cycle, in seconds.
    pub cycle_s: f64,
    #[serde(flatten)]
    pub stop_line: StopLineResult,
    /// The curve's mean: the index to expect without coordination.
    pub uncoordinated_index: f64,
    /// Every whole-step offset.
    pub curve: Vec<CurvePoint>,
    pub profiles: LinkProfiles,
    pub parameters: Parameters,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub drawn: Drawn,
}

/// What the picture shows besides. The two profiles are on the posted one's clock.
pub struct Drawn {
    pub upstream_vph: Vec<f64>,
    pub downstream_vph: Vec<f64>,
    pub stop_line: StopLineCycle,
}

/// The stop line under one offset.
#[derive(Debug, Serialize, ToSchema)]
pub struct CurvePoint {
    /// In seconds.
    pub offset_s: f64,
    /// Delay plus the penalty for stops, in veh-h/h.
    pub performance_index: f64,
    /// Vehicle-hours of delay an hour.
    pub delay_veh_h_per_h: f64,
    /// Stops an hour.
    pub stops_per_h: f64,
    /// The share of vehicles that arrive on green.
    pub arrivals_on_green: f64,
}

pub fn optimize_link(draft: Draft<LinkRequest>) -> Result<LinkAnswer, Problem> {
    let Draft { request, mut faults } = draft;
    let mut warnings = Warnings::default();
    let checked = request.link().check(&mut faults, &mut warnings);
    let CheckedLink { departures, arrivals, judge, parameters } = faults.accept(checked)?;
    let (curve, cycle) = (judge.curve(&arrivals), judge.cycle);
    let offset_s = |step: usize| cycle.wrap_s(step as f64 * cycle.step_s);
    let points = curve.by_offset.iter().enumerate().map(|(step, measures)| CurvePoint {
        offset_s: offset_s(step),
        performance_index: measures.performance_index,
        delay_veh_h_per_h: measures.delay_veh_h_per_h(),
        stops_per_h: measures.stops_per_h,
        arrivals_on_green: measures.arrivals_on_green,
    });
    let best = StopLineCycle {
        title: format!("Best offset: {} s", rounded(offset_s(curve.best_step))),
        step_s: cycle.step_s,
        greens: judge.stop_line.windows(cycle),
        profiles: LinkProfiles::new(curve.profiles.clone(), cycle),
        result: StopLineResult::new(&curve.by_offset[curve.best_step], &mut warnings),
        storage_veh: None,
    };
    Ok(LinkAnswer {
        offset_s: offset_s(curve.best_step),
        cycle_s: cycle.length_s(),
        stop_line: best.result.clone(),
        uncoordinated_index: curve.uncoordinated_index(),
        curve: points.collect(),
        profiles: best.profiles.clone(),
        parameters,
        warnings: warnings.finish(),
        drawn: Drawn {
            upstream_vph: cycle.hourly(departures),
            downstream_vph: cycle.hourly(arrivals),
            stop_line: best,
        },
    })
}
