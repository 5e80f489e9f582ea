//! The one shape in which both evaluating and optimising answer.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::routes::RouteResult;
use super::search::SearchReport;
use super::{Checked, Link};
use crate::api::mirror;
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::model::network::{Cycle, Evaluation, LinkId, LinkMeasures, Profiles};

const NOTICEABLE_SPILLBACK_VEH: f64 = 1.0;

/// A plan and how it performs.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct NetworkAnswer {
    #[serde(flatten)]
    pub totals: Totals,
    #[schema(nullable = false)]
    pub baseline: Option<Totals>,
    #[schema(nullable = false)]
    pub search: Option<SearchReport>,
    /// In the order posted.
    pub signals: Vec<SignalOffset>,
    /// The routes posted, or else the heaviest.
    pub routes: Vec<RouteResult>,
    /// In the order posted.
    pub links: Vec<LinkResult>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// Sums over all links. As `baseline`, they are those of the posted offsets.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct Totals {
    /// Weighted delay, plus the penalty for stops and the spillback charge, in veh-h/h. Lower is better.
    pub performance_index: f64,
    /// Vehicle-hours of delay an hour.
    pub delay_veh_h_per_h: f64,
    /// Stops an hour.
    pub stops_per_h: f64,
    /// The part of the index that is charged for queues that outgrow their `storage_veh`.
    pub spillback_charge: f64,
    /// The share of all arrivals that come on green, from 0 to 1.
    pub arrivals_on_green: f64,
    /// Petrol in litres an hour, by TRANSYT-7F's model, if any link has a `length_m`.
    #[schema(nullable = false)]
    pub fuel_l_per_h: Option<f64>,
    /// CO₂ from that fuel, in kg an hour.
    #[schema(nullable = false)]
    pub co2_kg_per_h: Option<f64>,
}

/// One signal's offset.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SignalOffset {
    /// As posted.
    pub id: String,
    /// In seconds, from 0 up to the cycle.
    pub offset_s: f64,
}

/// How one link performs.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct LinkResult {
    /// As posted.
    pub id: String,
    /// The id of its signal.
    pub signal: String,
    #[serde(flatten)]
    pub stop_line: StopLineResult,
    /// For a link with `storage_veh`: the vehicles in a cycle that find it full.
    #[schema(nullable = false)]
    pub spillback_veh: Option<f64>,
    /// What its index includes for them, in veh-h/h.
    #[schema(nullable = false)]
    pub spillback_charge: Option<f64>,
    /// Its part of the network's fuel, in litres an hour. Without a `length_m`, only that of delay and stops.
    #[schema(nullable = false)]
    pub fuel_l_per_h: Option<f64>,
    #[schema(nullable = false)]
    pub profiles: Option<LinkProfiles>,
}

/// The queue at one stop line, and the progression into it.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct StopLineResult {
    /// Weighted delay plus the penalty for stops, in veh-h/h.
    pub performance_index: f64,
    /// Vehicle-hours of delay an hour.
    pub delay_veh_h_per_h: f64,
    /// Delay for each vehicle, in seconds: uniform plus random.
    pub delay_s: f64,
    /// The repeating queue's delay for each vehicle, in seconds.
    pub uniform_delay_s: f64,
    /// Random and overflow delay for each vehicle, in seconds.
    pub random_delay_s: f64,
    /// Stops an hour.
    pub stops_per_h: f64,
    /// In veh/h. Less than the link's flow where an overloaded link upstream holds some back.
    pub arriving_flow_vph: f64,
    /// In veh/h.
    pub capacity_vph: f64,
    /// Arrivals over capacity (X, or v/c).
    pub degree_of_saturation: f64,
    /// The most vehicles queued at once, without overflow from earlier cycles.
    pub longest_queue_veh: f64,
    /// The share of vehicles that arrive on green (P), from 0 to 1.
    pub arrivals_on_green: f64,
    /// P·C/g: 1 for random arrivals, and more for good progression.
    pub platoon_ratio: f64,
    /// From 1 (a dense platoon on red) to 6 (a dense platoon on green).
    #[schema(minimum = 1, maximum = 6)]
    pub arrival_type: u8,
    pub level_of_service: LevelOfService,
}

/// A to E end at 10, 20, 35, 55 and 80 s of delay for each vehicle. Over capacity is F.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub enum LevelOfService {
    A,
    B,
    C,
    D,
    E,
    F,
}
mirror!(crate::model::delay::LevelOfService => LevelOfService: A, B, C, D, E, F);

/// One cycle at a stop line, step by step on its own signal's clock.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct LinkProfiles {
    /// In veh/h.
    pub arrivals_vph: Vec<f64>,
    /// In veh/h.
    pub departures_vph: Vec<f64>,
    /// Vehicles queued at the end of each step.
    pub queue_veh: Vec<f64>,
}

impl NetworkAnswer {
    pub fn new(checked: &Checked, evaluation: &Evaluation) -> Self {
        let Checked { document, network, routes, warnings } = checked;
        let mut warnings = warnings.clone();
        if !evaluation.converged {
            let message = "Traffic that circles a loop had not settled, so the figures are approximate. \
                           Check for links that feed each other with all their flow and no dispersion.";
            warnings.add(WarningCode::NotConverged, message);
        }
        let fuel = checked.fuel(evaluation);
        let link_result = |(index, (link, measures)): (usize, (&Link, &LinkMeasures))| {
            let mut unsaid = Warnings::default();
            let warnings = if link.feeder { &mut unsaid } else { &mut warnings };
            warnings.concerning(Some(&link.id));
            if measures.spillback_veh >= NOTICEABLE_SPILLBACK_VEH {
                let message = format!(
                    "The queue outgrows its storage by {:.1} vehicles, and blocks the lane or the junction behind it.",
                    measures.spillback_veh
                );
                warnings.add(WarningCode::Spillback, message);
            }
            let profiles =
                || LinkProfiles::new(evaluation.profiles(network, LinkId(index)), network.cycle);
            LinkResult {
                id: link.id.clone(),
                signal: link.signal.clone(),
                stop_line: StopLineResult::new(measures, warnings),
                spillback_veh: link.storage_veh.map(|_| measures.spillback_veh),
                spillback_charge: link.storage_veh.map(|_| measures.spillback_charge),
                fuel_l_per_h: fuel.as_ref().map(|litres| litres[index]),
                profiles: (document.profiles == Some(true)).then(profiles),
            }
        };
        let links = document.links.iter().zip(&evaluation.links).enumerate().map(link_result);
        Self {
            totals: checked.totals(evaluation),
            baseline: None,
            search: None,
            signals: checked.signal_offsets(evaluation),
            routes: routes
                .iter()
                .map(|route| RouteResult::new(route, document, network, &evaluation.offsets_s))
                .collect(),
            links: links.collect(),
            warnings: warnings.finish(),
        }
    }
}

impl Checked {
    pub(super) fn signal_offsets(&self, evaluation: &Evaluation) -> Vec<SignalOffset> {
        let signals = self.document.signals.iter().zip(&evaluation.offsets_s);
        signals
            .map(|(signal, &offset_s)| SignalOffset { id: signal.id.clone(), offset_s })
            .collect()
    }
}

impl StopLineResult {
    pub(in crate::api) fn new(measures: &LinkMeasures, warnings: &mut Warnings) -> Self {
        if measures.is_overloaded() {
            let message = format!(
                "Demand is {:.2} times capacity, so the queue grows from cycle to cycle. No offset cures that; it needs more green.",
                measures.degree_of_saturation,
            );
            warnings.add(WarningCode::OverCapacity, message);
        }
        Self {
            performance_index: measures.performance_index,
            delay_veh_h_per_h: measures.delay_veh_h_per_h(),
            delay_s: measures.per_vehicle_s(measures.delay_veh_h_per_h()),
            uniform_delay_s: measures.per_vehicle_s(measures.uniform_delay_veh_h_per_h),
            random_delay_s: measures.per_vehicle_s(measures.random_delay_veh_h_per_h),
            stops_per_h: measures.stops_per_h,
            arriving_flow_vph: measures.arrivals_vph,
            capacity_vph: measures.capacity_vph,
            degree_of_saturation: measures.degree_of_saturation,
            longest_queue_veh: measures.longest_queue_veh,
            arrivals_on_green: measures.arrivals_on_green,
            platoon_ratio: measures.platoon_ratio,
            arrival_type: measures.arrival_type(),
            level_of_service: measures.level_of_service().into(),
        }
    }
}

impl LinkProfiles {
    pub(in crate::api) fn new(profiles: Profiles, cycle: Cycle) -> Self {
        Self {
            arrivals_vph: cycle.hourly(profiles.arrivals),
            departures_vph: cycle.hourly(profiles.departures),
            queue_veh: profiles.queue,
        }
    }
}
