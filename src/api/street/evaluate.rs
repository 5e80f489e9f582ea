//! The profile model's figures for the plan in force.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::document::Period;
use super::safety::warn_of_findings;
use super::{CheckedStreet, SafetySummary, TimingSheet};
use crate::api::warning::{About, Warning, WarningCode, Warnings};
use crate::api::{Problem, tidy};
use crate::model::control::USUAL_MIN_GREEN_S;
use crate::model::delay::LevelOfService;
use crate::model::street::{GroupMeasures, LoadedStreet, StreetMeasures, Summary};

/// How a street performs, by the Highway Capacity Manual's measures.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct StreetEvaluation {
    #[serde(flatten)]
    pub totals: StreetTotals,
    pub period: Period,
    /// Each signalised junction that has traffic.
    pub junctions: Vec<JunctionResult>,
    /// The timing in force, with the mean greens.
    pub controllers: Vec<TimingSheet>,
    pub safety: SafetySummary,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// Sums over all the lane groups at signals.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct StreetTotals {
    /// Delay, 4 s for each stop, and a charge for queues that outgrow their lanes, in veh-h/h.
    pub performance_index: f64,
    /// Control delay, in veh-h/h.
    pub delay_veh_h_per_h: f64,
    /// Stops an hour.
    pub stops_per_h: f64,
    /// The mean control delay at one signal, in seconds.
    pub control_delay_s: f64,
    /// The lane groups whose flow is above their capacity.
    pub overloaded_lane_groups: usize,
}

/// The figures of a lane group, an approach or a junction. Ratios and queues are the worst lane group's.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(as = SignalFigures)]
pub struct Figures {
    /// In veh/h.
    pub flow_vph: f64,
    /// In veh/h, with the mean greens.
    pub capacity_vph: f64,
    /// Flow over capacity (v/c).
    pub volume_to_capacity: f64,
    /// Seconds for each vehicle.
    pub control_delay_s: f64,
    /// A to F, by control delay. A lane group above capacity is at F.
    pub level_of_service: &'static str,
    /// The back of the queue in one lane in the mean cycle, in vehicles.
    pub queue_mean_veh: f64,
    /// The one that one cycle in twenty exceeds.
    pub queue_95_veh: f64,
}

/// A signalised junction.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct JunctionResult {
    /// The junction's id.
    pub id: String,
    /// Its name, or its controller's.
    #[schema(nullable = false)]
    pub name: Option<String>,
    /// Its controller's id.
    pub controller: String,
    #[serde(flatten)]
    pub figures: Figures,
    /// The roads that reach it.
    pub approaches: Vec<ApproachResult>,
}

/// One road at a signal.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct ApproachResult {
    /// The road's id.
    pub id: String,
    /// Its name, if it has one.
    #[schema(nullable = false)]
    pub name: Option<String>,
    #[serde(flatten)]
    pub figures: Figures,
    /// Those that carry traffic.
    pub lane_groups: Vec<LaneGroupResult>,
}

/// Lanes that queue together.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct LaneGroupResult {
    /// The lane group's id.
    pub id: String,
    /// How many lanes it has.
    pub lanes: usize,
    #[serde(flatten)]
    pub figures: Figures,
    /// The one that was used, for all its lanes, in veh/h.
    pub saturation_flow_vph: f64,
    /// What the Highway Capacity Manual's factors give.
    pub estimated_saturation_flow_vph: f64,
    /// Its mean effective green in a cycle, in seconds.
    pub effective_green_s: f64,
    /// The part of the delay that the repeating queue causes, with platoons as they arrive.
    pub uniform_delay_s: f64,
    /// The part from random surges and overflow, over 15 minutes.
    pub random_delay_s: f64,
    /// The 95th-percentile queue, in metres.
    pub queue_95_m: f64,
    /// The length of its bay, if all its lanes are bays.
    #[schema(nullable = false)]
    pub bay_m: Option<f64>,
}

impl StreetTotals {
    pub(super) fn of(measures: &StreetMeasures) -> Self {
        let total = measures.total();
        Self {
            performance_index: total.performance_index,
            delay_veh_h_per_h: total.delay_veh_h_per_h,
            stops_per_h: total.stops_per_h,
            control_delay_s: total.control_delay_s(),
            overloaded_lane_groups: measures
                .lane_groups
                .iter()
                .flatten()
                .filter(|group| group.is_overloaded())
                .count(),
        }
    }
}

impl Figures {
    pub(super) fn of<'a>(
        groups: impl IntoIterator<Item = &'a GroupMeasures>,
        is_lane_group: bool,
    ) -> Self {
        let sum = Summary::of(groups);
        let level = match is_lane_group {
            true => LevelOfService::of_lane_group(sum.control_delay_s(), sum.volume_to_capacity),
            false => LevelOfService::of(sum.control_delay_s()),
        };
        Self {
            flow_vph: tidy(sum.flow_vph),
            capacity_vph: tidy(sum.capacity_vph),
            volume_to_capacity: tidy(sum.volume_to_capacity),
            control_delay_s: tidy(sum.control_delay_s()),
            level_of_service: ["A", "B", "C", "D", "E", "F"][level as usize],
            queue_mean_veh: tidy(sum.queue_veh),
            queue_95_veh: tidy(sum.queue_95_veh()),
        }
    }
}

impl CheckedStreet {
    pub(super) fn period(&self) -> Period {
        Period { begin_s: self.street.period_s.start, end_s: self.street.period_s.end }
    }

    pub fn evaluate(&self) -> Result<StreetEvaluation, Problem> {
        let (plan, mut warnings) = (self.street.in_force.clone(), self.warnings.clone());
        let measures = self.street.measure(&plan);
        warn_of_overload(&self.street, &measures, &mut warnings);
        let controllers = self.sheets(&plan, &[], USUAL_MIN_GREEN_S)?;
        warn_of_findings(&controllers, &mut warnings);
        Ok(StreetEvaluation {
            totals: StreetTotals::of(&measures),
            period: self.period(),
            junctions: junctions(&self.street, &measures),
            safety: self.safety_summary(&controllers),
            controllers,
            warnings: self.named(warnings),
        })
    }
}

pub(super) fn warn_of_overload(
    street: &LoadedStreet,
    measures: &StreetMeasures,
    warnings: &mut Warnings,
) {
    for (group, measured) in street.lane_groups.iter().zip(&measures.lane_groups) {
        if let Some(measured) = measured.filter(GroupMeasures::is_overloaded) {
            let message = format!(
                "Its flow is {:.2} times its capacity, so its queue grows for as long as that lasts.",
                measured.flow_vph / measured.capacity_vph
            );
            warnings.add_for(WarningCode::OverCapacity, About::LaneGroup, &group.id, message);
        }
    }
}

fn junctions(street: &LoadedStreet, measures: &StreetMeasures) -> Vec<JunctionResult> {
    type ByRoad = BTreeMap<usize, Vec<(usize, GroupMeasures)>>;
    let mut places: BTreeMap<[usize; 2], ByRoad> = BTreeMap::new();
    for (place, (group, measured)) in
        street.lane_groups.iter().zip(&measures.lane_groups).enumerate()
    {
        measured.inspect(|&measured| {
            places
                .entry([group.controller, street.roads[group.road].to])
                .or_default()
                .entry(group.road)
                .or_default()
                .push((place, measured))
        });
    }
    let approach = |(&road, groups): (&usize, &Vec<(usize, GroupMeasures)>)| ApproachResult {
        id: street.roads[road].id.clone(),
        name: street.roads[road].name.clone(),
        figures: Figures::of(groups.iter().map(|(_, measured)| measured), false),
        lane_groups: groups
            .iter()
            .map(|(place, measured)| lane_group(street, *place, measured))
            .collect(),
    };
    let junction =
        |([controller, junction], roads): ([usize; 2], BTreeMap<_, Vec<_>>)| JunctionResult {
            id: street.junctions[junction].id.clone(),
            name: street.junctions[junction]
                .name
                .clone()
                .or_else(|| street.controllers[controller].name.clone()),
            controller: street.controllers[controller].id.clone(),
            figures: Figures::of(roads.values().flatten().map(|(_, measured)| measured), false),
            approaches: roads.iter().map(approach).collect(),
        };
    places.into_iter().map(junction).collect()
}

fn lane_group(street: &LoadedStreet, place: usize, measured: &GroupMeasures) -> LaneGroupResult {
    let (group, figures) = (&street.lane_groups[place], Figures::of([measured], true));
    let bays_m: Option<Vec<f64>> =
        group.lanes.iter().map(|lane| street.roads[group.road].lanes[lane].bay_m).collect();
    LaneGroupResult {
        id: group.id.clone(),
        lanes: group.lanes.len(),
        figures,
        saturation_flow_vph: tidy(group.saturation_vph),
        estimated_saturation_flow_vph: tidy(street.estimated_saturation_vph(group)),
        effective_green_s: tidy(measured.green_s),
        uniform_delay_s: tidy(measured.uniform_delay_s),
        random_delay_s: tidy(measured.random_delay_s),
        queue_95_m: tidy(figures.queue_95_veh * group.spacing_m),
        bay_m: bays_m.and_then(|bays_m| bays_m.into_iter().reduce(f64::max)),
    }
}
