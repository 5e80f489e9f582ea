//! The inputs with which varied drivers show a wanted diagram: simulate, fit, adjust, and repeat.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::road::request::{Bottleneck, SpeedDistribution};
use super::road::{Measured, Purpose, RoadRequest};
use super::{FollowingModel, tidy};
use crate::api::read::{Place, request};
use crate::api::simulate::discharge::DetectorPosition;
use crate::api::stream::Stream;
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Cancel, Draft, Problem};
use crate::model::KMH_PER_MPS;
use crate::model::following::variability::{Found, Goal, Traffic, Variation};
use crate::model::stream::{self as model, Diagram, Family};

/// The lowest speed at capacity, over the free speed, that Farzaneh (2005) got from a flat top.
const LEAST_SHARE: f64 = 0.8;
/// The test road's demand reaches the capacity at this share of the run.
const FREE_SHARE: f64 = 0.4;

/// `flexible` (the default) is a simulator with Van Aerde's model. `flat_topped` is one whose drivers
/// keep the free speed up to capacity, as in VISSIM, CORSIM, Paramics and SUMO.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SimulatorKind)]
pub enum Kind {
    Flexible,
    FlatTopped,
}

/// The diagram that detectors should see. For `flat_topped`, with neither variation given, the
/// variation that gives the speed at capacity is found too.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct VariabilityRequest {
    pub stream: Stream,
    pub simulator: Option<Kind>,
    /// The coefficient of variation of drivers' speeds that will be entered: 0.1 is 10 %.
    #[schema(minimum = 0, maximum = 0.3)]
    pub speed_variation: Option<f64>,
    /// In its place, the one that detectors should see below capacity. Traffic narrows the spread.
    #[schema(minimum = 0.01, maximum = 0.3)]
    pub observed_speed_variation: Option<f64>,
    pub speed_distribution: Option<SpeedDistribution>,
    /// Of the simulated road. With more, slow drivers are more easily passed.
    #[schema(minimum = 1, maximum = 6, default = 2)]
    pub lanes: Option<u32>,
    /// The same seed gives the same answer.
    #[schema(minimum = 0, maximum = 4294967295_u64, default = 0)]
    pub seed: Option<u64>,
}
request!(VariabilityRequest);

/// What to enter, and what that showed on seeds that the search did not use.
#[derive(Debug, Serialize, ToSchema)]
pub struct VariabilityAnswer {
    /// Whether `observed` has the wanted free speed and capacity within 1.5 %, and runs of
    /// `road_request` agree well enough to show it.
    pub reached: bool,
    pub stream: Stream,
    /// The coefficient of variation to enter with `stream`.
    pub speed_variation: f64,
    pub observed: Stream,
    /// That of the speeds at a detector within an interval, below capacity.
    pub observed_speed_variation: f64,
    pub road_request: RoadRequest,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

struct TestRoad<'a> {
    request: &'a VariabilityRequest,
    wanted: model::Stream,
    family: Family,
    cancel: &'a Cancel,
}

impl TestRoad<'_> {
    fn lanes(&self) -> u32 {
        self.request.lanes.unwrap_or(2)
    }

    /// Demand rises from nothing to far over capacity, and then a bottleneck slows to a crawl, so that
    /// the detectors see the whole diagram. It is a minute's drive to them, on any road.
    fn road(&self, entered: Traffic, run: u64, length: f64) -> RoadRequest {
        let (wanted, lanes) = (self.wanted, self.lanes());
        // One lane has fewer vehicles, and no passing to even out its drivers.
        let hours = if lanes == 1 { 6.0 } else { 2.0 } * length;
        let minute_m = (60.0 * wanted.free_speed / KMH_PER_MPS).round();
        let stream = entered.stream.numbers().map(tidy).into();
        RoadRequest {
            stream: Stream { model: None, ..(&Diagram::new(self.family, stream)).into() },
            model: Some(if self.family == Family::Pipes {
                FollowingModel::Pipes
            } else {
                FollowingModel::VanAerde
            }),
            length_m: (1.3 * minute_m).round(),
            lanes: Some(lanes),
            final_flow_vph: Some((f64::from(lanes) * wanted.capacity / FREE_SHARE).round()),
            duration_s: Some(3600.0 * hours),
            warm_up_s: Some(0.0),
            seed: Some(1000 * self.request.seed.unwrap_or(0) + run),
            speed_variation: Some(tidy(entered.variation)),
            speed_distribution: self.request.speed_distribution,
            bottleneck: Some(Bottleneck {
                position_m: (1.2 * minute_m).round(),
                speed_kmh: tidy(wanted.speed_at_capacity),
                length_m: Some((0.1 * minute_m).round()),
                start_s: Some(0.6 * 3600.0 * hours),
                final_speed_kmh: Some(2.0),
            }),
            detectors_m: Some(
                [0.6, 0.8, 1.0].map(|share| DetectorPosition((share * minute_m).round())).into(),
            ),
            passages: Some(false),
            // The implicit step keeps the steady state, so shorter steps show the same diagram.
            time_step_s: Some(1.0),
            ..RoadRequest::default()
        }
    }

    /// What one run shows, fitted as /v1/stream/fit would.
    fn observe(&self, entered: Traffic, run: u64, length: f64) -> Result<Traffic, Problem> {
        let mut unheeded = Warnings::default();
        let measured = Measured::run(
            Draft::of(&self.road(entered, run, length))?,
            Purpose::Readings,
            &mut unheeded,
            self.cancel,
        )
        .map_err(Problem::without_pointers)?;
        let readings = measured.sound_readings()?;
        let variation = measured.outcome.speed_variation(0.8 * FREE_SHARE);
        Ok(Traffic::fitted(&readings, variation))
    }

    fn answer(self, mut warnings: Warnings) -> Result<VariabilityAnswer, Problem> {
        let variation = match (self.request.speed_variation, self.request.observed_speed_variation)
        {
            (Some(entered), _) => Variation::Entered(entered),
            (_, Some(observed)) => Variation::Observed(observed),
            _ => Variation::Free,
        };
        let goal =
            Goal { wanted: self.wanted, family: self.family, variation, lanes: self.lanes() };
        let Found { entered, seen, scatter, length, reached } =
            goal.search(&|entered, run, length| self.observe(entered, run, length))?;
        let miss = |number: usize| goal.miss(seen, number);
        if !reached {
            let verdict = if goal.is_near(seen) {
                "These inputs are near the wanted diagram, but too near the runs' noise to be sure of it"
            } else {
                "The wanted diagram cannot be reached with these drivers"
            };
            let remedy =
                match self.request.speed_variation.or(self.request.observed_speed_variation) {
                    Some(_) => "Lower the variation",
                    None => "Raise speed_at_capacity_kmh",
                };
            let message = format!(
                "{verdict}: the free speed is off by {:+.1} % and the capacity by {:+.1} %, and runs scatter by {:.1} %. {remedy}, or add lanes.",
                100.0 * miss(0),
                100.0 * miss(2),
                100.0 * scatter
            );
            warnings.add(WarningCode::NotReached, message);
        }
        if miss(1).abs() > 0.05 {
            let remedy = if self.family == Family::Pipes {
                "In a flat-topped model only the variation sets it."
            } else {
                "The variation alone bends the curve that much."
            };
            warnings.add(
                WarningCode::SpeedAtCapacityNotKept,
                format!(
                    "Detectors see a speed at capacity of {:.1} km/h, not {:.1}. {remedy}",
                    seen.stream.speed_at_capacity, self.wanted.speed_at_capacity
                ),
            );
        }
        if self
            .request
            .observed_speed_variation
            .is_some_and(|wanted| (seen.variation / wanted - 1.0).abs() > 0.1)
        {
            warnings.add(WarningCode::VariationNotReached, format!("Detectors see a variation of {:.3}, with {:.3} entered. Traffic narrows the spread too much for more.", seen.variation, entered.variation));
        }
        let share = seen.stream.speed_at_capacity / seen.stream.free_speed;
        if self.family == Family::Pipes && share < LEAST_SHARE {
            let message = format!(
                "Detectors see a speed at capacity of {share:.2} of the free speed, because the slowest drivers hold up the rest. Farzaneh (2005) got no less than {LEAST_SHARE} from INTEGRATION with a flat top, so confirm it with a run of your own simulator."
            );
            warnings.add(WarningCode::SpeedAtCapacityDependsOnSimulator, message);
        }
        let road_request = self.road(entered, 999, length);
        Ok(VariabilityAnswer {
            reached,
            stream: road_request.stream,
            speed_variation: tidy(entered.variation),
            observed: (&Diagram::new(Family::VanAerde, seen.stream)).into(),
            observed_speed_variation: seen.variation,
            road_request,
            warnings: warnings.finish(),
        })
    }
}

pub fn variability(
    draft: Draft<VariabilityRequest>,
    cancel: &Cancel,
) -> Result<VariabilityAnswer, Problem> {
    let Draft { request, mut faults } = draft;
    let (root, mut warnings) = (Place::ROOT, Warnings::default());
    let (place, family) = (
        root.field("stream"),
        if request.simulator == Some(Kind::FlatTopped) { Family::Pipes } else { Family::VanAerde },
    );
    let wanted = request
        .stream
        .check_as(Family::VanAerde, &place, &mut faults, &mut warnings)
        .map(|diagram| diagram.stream);
    if wanted.is_some_and(|wanted| {
        !(20.0..=200.0).contains(&wanted.free_speed)
            || !(500.0..=3600.0).contains(&wanted.capacity)
            || !(50.0..=250.0).contains(&wanted.jam_density)
    }) {
        faults.add_over_limit(&place, "This is simulated as one real lane. Use 20 to 200 km/h, 500 to 3600 veh/h, and 50 to 250 veh/km.");
    }
    match (request.speed_variation, request.observed_speed_variation) {
        (Some(_), Some(_)) => faults.add(
            &root.field("observed_speed_variation"),
            "One variation follows from the other. Keep one.",
        ),
        (None, None) if family == Family::VanAerde => {
            faults.add(&root.field("speed_variation"), "A flexible model can show the diagram with any variation. Add speed_variation, such as 0.1, or observed_speed_variation.");
        }
        _ => {}
    }
    let wanted = faults.accept(wanted)?;
    TestRoad { request: &request, wanted, family, cancel }.answer(warnings)
}
