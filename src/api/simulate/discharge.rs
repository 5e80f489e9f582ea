//! A queue's discharge: headways, saturation flow and start-up lost time.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::drivers::simulation_request;
use super::{FollowingModel, check_work, steps_in, warn_if_above_capacity};
use crate::api::read::{Faults, Place};
use crate::api::stream::Stream;
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Cancel, Code, Draft, Problem};
use crate::model::KMH_PER_MPS;
use crate::model::following::Engine;
use crate::model::following::discharge::{Queue, Saturation, headways_s};

const DRAWN_VEHICLES: usize = 60;

/// In metres along the road.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[schema(minimum = 0.1, maximum = 50000)]
pub struct DetectorPosition(pub f64);

simulation_request! {
    /// A queue at jam spacing, with its first vehicle on the stop line, when the light turns green.
    DischargeRequest {
        /// How many stand in it.
        #[schema(minimum = 2, maximum = 2000, default = 21)]
        pub vehicles: Option<u32>,
        /// From the green until the first driver moves, in seconds.
        #[schema(minimum = 0, maximum = 30, default = 3)]
        pub start_delay_s: Option<f64>,
        /// Where else headways are measured, past the stop line. The default is 50 and 200 m.
        #[schema(max_items = 20)]
        pub detectors_m: Option<Vec<DetectorPosition>>,
        /// A vehicle, from 1, that leaves for a turn bay and is not counted.
        #[schema(minimum = 1, maximum = 2000)]
        pub turning_vehicle: Option<u32>,
        /// How far it moves before it is out of the lane, in metres. The default is the jam spacing.
        #[schema(minimum = 0, maximum = 500)]
        pub turn_after_m: Option<f64>,
    }
}

/// How the queue crossed the stop line, and the points beyond.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct Discharge {
    pub model: FollowingModel,
    /// The steady state that `parameters` come to, if any were given.
    #[schema(nullable = false)]
    pub stream: Option<Stream>,
    /// The fourth vehicle's crossing time, less four saturation headways, in seconds.
    #[schema(nullable = false)]
    pub start_up_lost_time_s: Option<f64>,
    #[serde(flatten)]
    pub stop_line: Crossings,
    /// The nearest first.
    pub detectors: Vec<DownstreamCrossings>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub drawn: Drawn,
}

#[derive(Debug)]
pub struct Drawn {
    /// The first vehicles' times and positions.
    pub tracks: Vec<Vec<(f64, f64)>>,
    pub capacity_headway_s: f64,
}

/// The vehicles at one point, in their order.
#[derive(Debug, Serialize, ToSchema)]
pub struct Crossings {
    /// From the mean headway after the fourth vehicle, in veh/h. It needs five vehicles.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub saturation_flow_vph: Option<f64>,
    /// Between successive vehicles, in seconds. There is one fewer than there are vehicles.
    pub headways_s: Vec<f64>,
    /// When each front bumper crossed, in seconds from the green.
    pub crossing_times_s: Vec<f64>,
    /// Each one's speed then, in km/h.
    pub speeds_kmh: Vec<f64>,
}

/// The same past the stop line.
#[derive(Debug, Serialize, ToSchema)]
pub struct DownstreamCrossings {
    /// From the stop line, in metres.
    pub position_m: f64,
    #[serde(flatten)]
    pub crossings: Crossings,
}

impl Crossings {
    fn new(passages: &[(f64, f64)], delay_s: f64) -> Self {
        Self {
            saturation_flow_vph: Saturation::of(passages).map(|found| found.flow_vph),
            headways_s: headways_s(passages),
            crossing_times_s: passages.iter().map(|passage| delay_s + passage.0).collect(),
            speeds_kmh: passages.iter().map(|passage| passage.1 * KMH_PER_MPS).collect(),
        }
    }
}

impl DischargeRequest {
    fn queue(&self, engine: &Engine, vehicles: usize, faults: &mut Faults) -> Queue {
        let rule = &engine.rule;
        let posted = self
            .detectors_m
            .as_ref()
            .map_or(vec![50.0, 200.0], |points| points.iter().map(|point| point.0).collect());
        let mut points = [vec![0.0], posted].concat();
        points.sort_by(f64::total_cmp);
        points.dedup();
        let turner = self
            .turning_vehicle
            .map(|number| (number as usize - 1, self.turn_after_m.unwrap_or(rule.jam_spacing)));
        if turner.is_some_and(|(index, _)| index >= vehicles) {
            faults.add(
                &Place::ROOT.field("turning_vehicle"),
                format!("There is no such vehicle. Use 1 to {vehicles}."),
            );
        }
        let longest_s = Queue::longest_s(engine, vehicles, points[points.len() - 1]);
        check_work(
            vehicles as f64,
            longest_s / rule.step_s,
            "vehicles",
            "Use fewer, or a longer time_step_s.",
            faults,
        );
        let steps_per_sample = steps_in(longest_s / 4000.0, rule.step_s);
        Queue {
            vehicles,
            points,
            turner,
            most_steps: steps_in(longest_s, rule.step_s),
            tracked: (DRAWN_VEHICLES, steps_per_sample),
        }
    }
}

pub fn discharge(draft: Draft<DischargeRequest>, cancel: &Cancel) -> Result<Discharge, Problem> {
    let Draft { request, mut faults } = draft;
    let (drivers, vehicles, mut warnings) =
        (request.drivers(1.0), request.vehicles.unwrap_or(21) as usize, Warnings::default());
    let engine = drivers.engine(Some(vehicles), &mut faults, &mut warnings);
    let queue = engine.as_ref().map(|engine| request.queue(engine, vehicles, &mut faults));
    let (engine, queue) = faults.accept(engine.zip(queue))?;
    let discharged = queue.run(&engine, &|| cancel.is_requested()).ok_or_else(Cancel::problem)?;
    let (rule, delay_s) = (&engine.rule, request.start_delay_s.unwrap_or(3.0));
    if discharged
        .passages
        .iter()
        .any(|passed| passed.len() < vehicles - usize::from(queue.turner.is_some()))
    {
        let detail = format!(
            "The queue had not cleared after {:.0} s. Use the speed formulation, a shorter reaction_time_s, or stronger vehicles.",
            queue.most_steps as f64 * rule.step_s
        );
        return Err(Problem::new(Code::LimitExceeded, detail));
    }
    let stop_line = Crossings::new(&discharged.passages[0], delay_s);
    if stop_line.saturation_flow_vph.is_none() {
        warnings.add(
            WarningCode::FewSamples,
            "Saturation flow and lost time need five vehicles or more.",
        );
    }
    let flows = discharged.passages.iter().filter_map(|passages| Saturation::of(passages));
    let highest_vph = flows.map(|found| found.flow_vph).fold(0.0, f64::max);
    warn_if_above_capacity(highest_vph, "The highest saturation flow", rule, &mut warnings);
    let downstream = queue.points.iter().zip(&discharged.passages).skip(1);
    let sample_s = queue.tracked.1 as f64 * rule.step_s;
    let timed = |(sample, &position): (usize, &f64)| (delay_s + sample as f64 * sample_s, position);
    let tracks = discharged.tracks.iter().map(|track| {
        [(0.0, track.positions[0])]
            .into_iter()
            .chain(track.positions.iter().enumerate().map(timed))
            .collect()
    });
    Ok(Discharge {
        model: drivers.model(),
        stream: drivers.resulting_stream(&engine),
        start_up_lost_time_s: Saturation::of(&discharged.passages[0])
            .map(|found| found.lost_time_s(delay_s)),
        stop_line,
        detectors: downstream
            .map(|(&position_m, passages)| DownstreamCrossings {
                position_m,
                crossings: Crossings::new(passages, delay_s),
            })
            .collect(),
        warnings: warnings.finish(),
        drawn: Drawn {
            tracks: tracks.collect(),
            capacity_headway_s: rule.steady_spacing(rule.speed_at_capacity())
                / rule.speed_at_capacity(),
        },
    })
}
