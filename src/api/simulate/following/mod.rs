//! Followers behind a posted leader, and their error against an observed one.

mod posted;

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::drivers::simulation_request;
use super::{
    FollowingModel, check_size, check_work, steps_in, tidy, warn_if_above_capacity,
    warn_of_forced_braking,
};
use crate::api::read::{Faults, Place};
use crate::api::stream::Stream;
use crate::api::warning::{Warning, Warnings};
use crate::api::{Cancel, Draft, Problem, limits, rounded};
use crate::model::following::Engine;
use crate::model::following::follow::{Followed, Platoon, State, Trajectory};
use crate::model::{KMH_PER_MPS, SECONDS_PER_HOUR};
use posted::{Leader, ObservedFollower};

simulation_request! {
    /// A leader, and the drivers behind it in one lane.
    FollowingRequest {
        pub leader: Leader,
        /// How many follow.
        #[schema(minimum = 1, maximum = 1000, default = 1)]
        pub followers: Option<u32>,
        pub observed: Option<ObservedFollower>,
        /// Each follower's speed at the start, in km/h. The default is the observed one's, or the leader's.
        #[schema(minimum = 0, maximum = 400)]
        pub initial_speed_kmh: Option<f64>,
        /// Each follower's spacing at the start, in metres. The default is the observed one's, or the steady state.
        #[schema(minimum = 0.1, maximum = 100000)]
        pub initial_spacing_m: Option<f64>,
        /// The time between the answer's samples, in seconds, rounded to whole steps. The default is every step.
        #[schema(minimum = 0.01, maximum = 3600)]
        pub sample_step_s: Option<f64>,
    }
}

/// How each vehicle moved. All lists run along `time_s`.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct Following {
    pub model: FollowingModel,
    /// The steady state that `parameters` come to, if any were given.
    #[schema(nullable = false)]
    pub stream: Option<Stream>,
    #[schema(nullable = false)]
    pub error: Option<FollowingError>,
    /// In seconds, on the leader's clock.
    pub time_s: Vec<f64>,
    pub leader: Motion,
    /// The nearest first.
    pub followers: Vec<Motion>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub observed: Observed,
}

/// One vehicle at each sample.
#[derive(Debug, Serialize, ToSchema)]
pub struct Motion {
    /// Of its front bumper, in metres.
    pub position_m: Vec<f64>,
    /// In km/h.
    pub speed_kmh: Vec<f64>,
    /// To the front bumper of the vehicle ahead, in metres. The leader has none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub spacing_m: Vec<f64>,
    /// Over the step before, in m/s².
    pub acceleration_mps2: Vec<f64>,
}

/// The first follower against the observed one, as root mean squares over the leader's times.
#[derive(Debug, Serialize, ToSchema)]
pub struct FollowingError {
    /// In km/h.
    pub speed_rmse_kmh: f64,
    /// In metres, if positions or spacings were observed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub spacing_rmse_m: Option<f64>,
}

/// The observed follower. A list that is not known is empty.
#[derive(Debug, Default)]
pub struct Observed {
    pub time_s: Vec<f64>,
    pub speed_kmh: Vec<f64>,
    pub spacing_m: Vec<f64>,
}

impl FollowingRequest {
    fn platoon<'a>(
        &self,
        engine: &Engine,
        leader: &'a Trajectory,
        observed: &Observed,
        faults: &mut Faults,
    ) -> Platoon<'a> {
        let (rule, followers) = (&engine.rule, self.followers.unwrap_or(1) as usize);
        let steps = ((leader.times_s[leader.times_s.len() - 1] - leader.times_s[0]) / rule.step_s
            - 1e-6)
            .ceil()
            .max(1.0);
        let steps_per_sample =
            self.sample_step_s.map_or(1, |sample_s| steps_in(sample_s, rule.step_s));
        check_work(
            followers as f64,
            steps,
            "followers",
            "Use fewer, or a shorter trajectory.",
            faults,
        );
        let samples = (followers + 1) as f64 * steps / steps_per_sample as f64;
        check_size(
            samples,
            limits::TRAJECTORY_SAMPLES,
            "samples",
            "sample_step_s",
            "Sample less often, or use fewer followers.",
            faults,
        );
        if self.initial_spacing_m.is_some_and(|spacing| spacing < rule.jam_spacing - 1e-9) {
            let detail = format!(
                "The vehicles would start closer than in a jam. Use {} m or more.",
                rounded((rule.jam_spacing * 100.0).ceil() / 100.0)
            );
            faults.add(&Place::ROOT.field("initial_spacing_m"), detail);
        }
        let given = self.initial_speed_kmh.or(observed.speed_kmh.first().copied());
        let speed = given
            .map_or(leader.speeds[0].min(rule.free_speed), |speed_kmh| speed_kmh / KMH_PER_MPS);
        // A free speed that is only approached has no spacing of its own.
        let steady =
            Some(rule.steady_spacing(speed.min(rule.free_speed))).filter(|&spacing| spacing < 1e4);
        let spacing = self.initial_spacing_m.or(observed.spacing_m.first().copied()).or(steady);
        let spacing = spacing.unwrap_or_else(|| rule.steady_spacing(0.99 * rule.free_speed));
        Platoon { leader, followers, spacing, speed, steps: steps as usize, steps_per_sample }
    }
}

pub fn following(draft: Draft<FollowingRequest>, cancel: &Cancel) -> Result<Following, Problem> {
    let Draft { request, mut faults } = draft;
    let (root, drivers, mut warnings) = (Place::ROOT, request.drivers(1.0), Warnings::default());
    let engine =
        drivers.engine(Some(request.followers.unwrap_or(1) as usize), &mut faults, &mut warnings);
    let leader = request.leader.check(&root.field("leader"), &mut faults, &mut warnings);
    let observed = request.observed.as_ref().zip(leader.as_ref());
    let observed = observed
        .and_then(|(observed, leader)| observed.check(leader, &root.field("observed"), &mut faults))
        .unwrap_or_default();
    let platoon = engine
        .as_ref()
        .zip(leader.as_ref())
        .map(|(engine, leader)| (engine, request.platoon(engine, leader, &observed, &mut faults)));
    let (engine, platoon) = faults.accept(platoon)?;
    let followed = platoon.run(engine, &|| cancel.is_requested()).ok_or_else(Cancel::problem)?;
    warn_of_forced_braking(followed.forced_steps, &mut warnings);
    let flow_vph = followed.final_flow() * SECONDS_PER_HOUR;
    warn_if_above_capacity(flow_vph, "The followers' flow at the end", &engine.rule, &mut warnings);
    let (samples, sample_s) =
        (&followed.samples, platoon.steps_per_sample as f64 * engine.rule.step_s);
    Ok(Following {
        model: drivers.model(),
        stream: drivers.resulting_stream(engine),
        error: request
            .observed
            .as_ref()
            .map(|_| FollowingError::new(&followed, platoon.leader, &observed)),
        time_s: (0..samples[0].len())
            .map(|sample| tidy(platoon.leader.times_s[0] + sample as f64 * sample_s))
            .collect(),
        leader: Motion::new(&[], &samples[0]),
        followers: samples.windows(2).map(|pair| Motion::new(&pair[0], &pair[1])).collect(),
        warnings: warnings.finish(),
        observed,
    })
}

impl Motion {
    fn new(ahead: &[State], follower: &[State]) -> Self {
        let list =
            |value: fn(&State) -> f64| follower.iter().map(|state| tidy(value(state))).collect();
        Self {
            position_m: list(|state| state.position),
            speed_kmh: list(|state| state.speed * KMH_PER_MPS),
            spacing_m: ahead
                .iter()
                .zip(follower)
                .map(|(ahead, follower)| tidy(ahead.position - follower.position))
                .collect(),
            acceleration_mps2: list(|state| state.acceleration),
        }
    }
}

impl FollowingError {
    fn new(followed: &Followed, leader: &Trajectory, observed: &Observed) -> Self {
        let rmse = |seen: &[f64], simulated: &dyn Fn(usize) -> f64| {
            (seen
                .iter()
                .enumerate()
                .map(|(knot, seen)| (simulated(knot) - seen).powi(2))
                .sum::<f64>()
                / seen.len() as f64)
                .sqrt()
        };
        Self {
            speed_rmse_kmh: rmse(&observed.speed_kmh, &|knot| {
                followed.at_knots[knot].1 * KMH_PER_MPS
            }),
            spacing_rmse_m: (!observed.spacing_m.is_empty()).then(|| {
                rmse(&observed.spacing_m, &|knot| {
                    leader.positions[knot] - followed.at_knots[knot].0
                })
            }),
        }
    }
}
