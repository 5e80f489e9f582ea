//! The vehicle model's figures for the plan in force.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::CheckedStreet;
use super::document::Period;
use super::playback::{SignalHead, VehicleTrajectory, signal_heads, trajectory};
use crate::api::warning::{About, Warning, WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem, limits, tidy};
use crate::model::control::{Control, Plan};
use crate::model::street::LoadedStreet;
use crate::model::vehicles::{
    self as model, Draw, Engine, Layout, Outcome, Record, Tally, Traffic,
};
use crate::model::{SECONDS_PER_HOUR, parallel, sort_by_number};

pub(super) const USUAL_SEEDS: usize = 10;

/// How to simulate.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SimulateOptions {
    /// How many runs, each with its own traffic.
    #[schema(minimum = 1, maximum = 1000, default = 10)]
    pub seeds: Option<usize>,
    /// The first run's seed. The same request always gives the same answer.
    #[schema(minimum = 0, maximum = 18446744073709551615u64, default = 0)]
    pub seed: Option<u64>,
    /// Whether every signal runs its splits as fixed-time.
    #[schema(default = false)]
    pub fixed_time: Option<bool>,
    /// Give the first run's trajectories for this many seconds.
    #[schema(minimum = 1, maximum = 86400)]
    pub trajectories_s: Option<f64>,
    /// They start this many seconds into the period.
    #[schema(minimum = 0, maximum = 200000, default = 0)]
    pub trajectories_from_s: Option<f64>,
}
crate::api::read::request!(SimulateOptions);

/// A mean over seeds, and its 95 % interval.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct Estimate {
    /// Over the seeds.
    pub mean: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
}

/// What single vehicles meet on a street.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = StreetSimulation)]
pub struct Simulation {
    /// The runs that were made.
    pub seeds: usize,
    pub period: Period,
    /// Those that depart in the period. Each run goes on until all have arrived.
    pub vehicles: Estimate,
    /// For each vehicle: its time beyond driving at its wanted speed, and its wait to enter.
    pub loss_s: Estimate,
    /// The part of that spent waiting to enter.
    pub wait_to_enter_s: Estimate,
    /// The loss of all, in veh-h/h.
    pub delay_veh_h_per_h: Estimate,
    /// For each vehicle, the signals and junctions at which it lost 4 s or more.
    pub stops: Estimate,
    /// Vehicles that had not arrived two hours after the period.
    pub unfinished: Estimate,
    /// Each lane group at a signal.
    pub lane_groups: Vec<SimulatedLaneGroup>,
    /// Each lane that was full while a vehicle waited to enter it, the longest first.
    pub blocking: Vec<Blocking>,
    /// The greens that ran.
    pub controllers: Vec<SimulatedController>,
    /// If they were asked for.
    #[schema(nullable = false)]
    pub trajectories: Option<Vec<VehicleTrajectory>>,
    /// With trajectories, what the signals showed meanwhile.
    #[schema(nullable = false)]
    pub signal_heads: Option<Vec<SignalHead>>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// One lane group's vehicles.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SimulatedLaneGroup {
    /// The lane group's id.
    pub id: String,
    /// Its controller's.
    pub controller: String,
    /// What passed its stop line, in veh/h of the period.
    pub flow_vph: Estimate,
    /// For each vehicle, since the signal before.
    pub delay_s: Estimate,
    /// The share that stopped.
    pub stops: Estimate,
    /// The queue in one lane that is exceeded a twentieth of the time, in vehicles.
    pub queue_95_veh: Estimate,
    /// The longest.
    pub longest_queue_veh: Estimate,
}

/// A lane whose queue held up the traffic behind it.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Blocking {
    /// Its road's id.
    pub road: String,
    /// Its number, from the kerb.
    pub lane: usize,
    /// Whether it is a turn bay, which then overflows.
    pub bay: bool,
    /// For how many seconds of a run.
    pub time_s: Estimate,
}

/// One controller as it ran.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SimulatedController {
    /// The controller's id.
    pub id: String,
    /// In seconds.
    pub mean_cycle_s: f64,
    /// In the document's order.
    pub phases: Vec<SimulatedPhase>,
}

/// One phase as it ran.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SimulatedPhase {
    /// The phase's id.
    pub id: String,
    /// Over all cycles, a skipped one counting as 0.
    pub mean_green_s: f64,
    /// The same, with its interval.
    pub green_s: Estimate,
    /// The share of cycles in which it ran.
    pub served: f64,
}

struct RunResult {
    outcome: Outcome,
    /// By lane group, with its longest and its 95th-percentile queue.
    lane_groups: Vec<(Tally, [f64; 2])>,
    stops: f64,
    blocking: BTreeMap<(usize, usize), f64>,
    /// By controller and phase: the mean green, how often it was served, and the mean cycle.
    greens: Vec<Vec<[f64; 3]>>,
    trajectories: Option<Vec<model::Trajectory>>,
    signal_heads: Option<Vec<SignalHead>>,
}

impl From<model::Estimate> for Estimate {
    fn from(model::Estimate { mean, margin }: model::Estimate) -> Self {
        Self { mean: tidy(mean), low: tidy(mean - margin), high: tidy(mean + margin) }
    }
}

/// Of a quantity that is never negative.
fn estimate(runs: &[RunResult], of: impl Fn(&RunResult) -> f64) -> Estimate {
    let estimate = Estimate::from(model::Estimate::of(runs.iter().map(of)));
    Estimate { low: estimate.low.max(0.0), ..estimate }
}

/// Refuses a street that is too much to run `runs` times.
pub(super) fn lay_out(street: &LoadedStreet, runs: usize) -> Result<Layout<'_>, Problem> {
    let refuse = |detail: String| Err(Problem::new(Code::LimitExceeded, detail));
    let hours = street.duration_s() / SECONDS_PER_HOUR;
    if hours > limits::STREET_HOURS as f64 {
        return refuse(format!(
            "The period is {hours:.0} hours long, and the limit is {}. Choose a shorter one.",
            limits::STREET_HOURS
        ));
    }
    let layout = Layout::new(street);
    let [vehicles, traversals] = layout.size();
    if vehicles == 0.0 {
        return Err(Problem::new(
            Code::InvalidRequest,
            "The street has no traffic. Give its turns counts, or add routes.",
        ));
    }
    if vehicles > limits::STREET_VEHICLES as f64
        || traversals > limits::STREET_TRAVERSALS as f64
        || layout.places() > limits::STREET_TRAVERSALS as f64
    {
        let (most, passed) = (limits::STREET_VEHICLES, limits::STREET_TRAVERSALS);
        return refuse(format!(
            "A run would have {vehicles:.0} vehicles on {traversals:.0} roads together. The limits are {most} and {passed}, and as many places in the lanes. Choose a shorter period, or a part of the street."
        ));
    }
    // Every signal and lane is looked at now and then, with or without traffic.
    let work = (traversals
        + hours * (2000.0 + 300.0 * street.controllers.len() as f64 + street.roads.len() as f64))
        * runs as f64;
    if work > limits::STREET_WORK as f64 {
        return refuse(format!(
            "{runs} runs would pass {work:.0} roads together, and the limit is {}. Ask for fewer seeds.",
            limits::STREET_WORK
        ));
    }
    Ok(layout)
}

pub(super) fn warn_of_gridlock(
    street: &LoadedStreet,
    roads: impl Iterator<Item = usize>,
    warnings: &mut Warnings,
) {
    for road in roads.collect::<std::collections::BTreeSet<_>>() {
        let message = "Its queue was part of a gridlock, a ring of full lanes that wait for each other. A vehicle was lifted out and charged 300 s. Shorten the cycle there, or hold traffic back outside the ring.";
        warnings.add_for(WarningCode::Gridlock, About::Road, &street.roads[road].id, message);
    }
}

impl CheckedStreet {
    pub fn simulate(
        &self,
        options: SimulateOptions,
        cancel: &Cancel,
    ) -> Result<Simulation, Problem> {
        let (street, seeds) = (&self.street, options.seeds.unwrap_or(USUAL_SEEDS));
        let (layout, mut plan) = (lay_out(street, seeds)?, street.in_force.clone());
        plan.timings
            .iter_mut()
            .filter(|_| options.fixed_time == Some(true))
            .for_each(|timing| timing.control = Control::FixedTime);
        let duration_s = street.duration_s();
        let window_s = options.trajectories_s.map(|length_s| {
            [0.0, length_s].map(|end_s| end_s + options.trajectories_from_s.unwrap_or(0.0))
        });
        if options.trajectories_s.is_some_and(|length_s| {
            points_in(&layout, &plan, length_s) > limits::TRAJECTORY_SAMPLES as f64
        }) {
            let detail = format!(
                "The trajectories would have more than {} points. Ask for fewer seconds of them.",
                limits::TRAJECTORY_SAMPLES
            );
            return Err(Problem::at(Code::LimitExceeded, "/trajectories_s", detail));
        }
        let one = |place: usize| {
            let seed = options.seed.unwrap_or(0).wrapping_add(place as u64);
            let window_s = window_s.filter(|_| place == 0);
            (!cancel.is_requested()).then(|| run(&layout, &plan, seed, window_s, cancel))
        };
        let mut runs: Vec<RunResult> = parallel::map(seeds, &one).into_iter().flatten().collect();
        cancel.check()?;

        let mut warnings = self.warnings_with_conflicts();
        warn_of_gridlock(
            street,
            runs.iter().flat_map(|run| run.outcome.gridlocks.iter().copied()),
            &mut warnings,
        );
        if runs.iter().any(|run| run.outcome.unfinished > 0) {
            warnings.add(WarningCode::VehiclesUnfinished, "Some vehicles had not arrived two hours after the period, and their loss is counted only until then. The demand is far above capacity, or a turn never gets a gap.");
        }
        let each = |of: fn(&RunResult) -> f64| {
            estimate(&runs, |run| of(run) / run.outcome.vehicles.max(1) as f64)
        };
        Ok(Simulation {
            seeds,
            period: self.period(),
            vehicles: estimate(&runs, |run| run.outcome.vehicles as f64),
            loss_s: each(|run| run.outcome.loss_s()),
            wait_to_enter_s: each(|run| run.outcome.wait_to_enter_s),
            delay_veh_h_per_h: estimate(&runs, |run| run.outcome.loss_s() / duration_s),
            stops: each(|run| run.stops),
            unfinished: estimate(&runs, |run| run.outcome.unfinished as f64),
            lane_groups: (0..street.lane_groups.len())
                .map(|place| lane_group(street, place, &runs, duration_s))
                .collect(),
            blocking: blocking(street, &runs),
            controllers: (0..street.controllers.len())
                .map(|place| controller(street, place, &runs))
                .collect(),
            trajectories: runs[0]
                .trajectories
                .take()
                .map(|all| all.into_iter().map(|way| trajectory(street, way)).collect()),
            signal_heads: runs[0].signal_heads.take(),
            warnings: self.named(warnings),
        })
    }
}

/// About how many points and greens the trajectories of this many seconds have.
fn points_in(layout: &Layout, plan: &Plan, length_s: f64) -> f64 {
    let street = layout.street();
    let duration_s = street.duration_s();
    let controllers = street.controllers.iter().zip(&plan.timings);
    let greens_a_second: f64 =
        controllers.map(|(signal, timing)| signal.heads.len() as f64 / timing.cycle_s).sum();
    3.0 * layout.size()[1] * ((length_s + 300.0) / duration_s).min(1.0)
        + greens_a_second * length_s.min(duration_s)
}

fn run(
    layout: &Layout,
    plan: &Plan,
    seed: u64,
    window_s: Option<[f64; 2]>,
    cancel: &Cancel,
) -> RunResult {
    let (street, traffic) = (layout.street(), Traffic::draw(layout, Draw::plain(seed)));
    let mut record = Record::new(layout, &traffic, window_s);
    let mut outcome =
        Engine::default()
            .run_recording(layout, &traffic, plan, Some(&mut record), &|| cancel.is_requested());
    // Taken out, so that many seeds do not each hold every class.
    let tallies = outcome.tallies.take().expect("a recorded run has tallies");
    let queues = (0..).map(|group| record.queues_veh(layout, &traffic, group));
    let greens = street.controllers.iter().zip(&plan.timings).enumerate().map(
        |(place, (controller, timing))| {
            let (programmed, duration_s) = (controller.phase_times(timing), street.duration_s());
            let green = |phase: usize| {
                record.mean_green(place, phase, duration_s).unwrap_or([
                    programmed.spans[phase].green_s(),
                    1.0,
                    timing.cycle_s,
                ])
            };
            (0..controller.phases.len())
                .map(green)
                .map(|[green_s, served, cycle_s]| {
                    [green_s, served, if timing.has_cycle() { timing.cycle_s } else { cycle_s }]
                })
                .collect()
        },
    );
    RunResult {
        outcome,
        lane_groups: tallies.lane_groups().map(Tally::sum).zip(queues).collect(),
        stops: tallies.stops().into(),
        blocking: record.blocking_s(layout),
        greens: greens.collect(),
        trajectories: window_s.map(|window_s| record.trajectories(layout, &traffic, window_s)),
        signal_heads: window_s.map(|_| signal_heads(street, &record.into_head_logs())),
    }
}

fn lane_group(
    street: &LoadedStreet,
    place: usize,
    runs: &[RunResult],
    duration_s: f64,
) -> SimulatedLaneGroup {
    let of = |of: &dyn Fn(Tally) -> f64| estimate(runs, |run| of(run.lane_groups[place].0));
    let queue = |which: usize| estimate(runs, |run| run.lane_groups[place].1[which]);
    SimulatedLaneGroup {
        id: street.lane_groups[place].id.clone(),
        controller: street.controllers[street.lane_groups[place].controller].id.clone(),
        flow_vph: of(&|tally| f64::from(tally.vehicles) * SECONDS_PER_HOUR / duration_s),
        delay_s: of(&|tally| tally.loss_s / f64::from(tally.vehicles.max(1))),
        stops: of(&|tally| f64::from(tally.stops) / f64::from(tally.vehicles.max(1))),
        queue_95_veh: queue(1),
        longest_queue_veh: queue(0),
    }
}

fn blocking(street: &LoadedStreet, runs: &[RunResult]) -> Vec<Blocking> {
    let lanes: std::collections::BTreeSet<_> =
        runs.iter().flat_map(|run| run.blocking.keys()).collect();
    let blocked = |key @ &(road, lane): &(usize, usize)| Blocking {
        road: street.roads[road].id.clone(),
        lane,
        bay: street.roads[road].lanes[lane].bay_m.is_some(),
        time_s: estimate(runs, |run| run.blocking.get(key).copied().unwrap_or(0.0)),
    };
    let mut all: Vec<Blocking> = lanes.into_iter().map(blocked).collect();
    sort_by_number(&mut all, |blocking| -blocking.time_s.mean);
    all
}

fn controller(street: &LoadedStreet, place: usize, runs: &[RunResult]) -> SimulatedController {
    let controller = &street.controllers[place];
    let of = |phase: usize, figure: usize| estimate(runs, |run| run.greens[place][phase][figure]);
    let phase = |phase: usize| SimulatedPhase {
        id: controller.phases[phase].id.clone(),
        mean_green_s: of(phase, 0).mean,
        green_s: of(phase, 0),
        served: of(phase, 1).mean,
    };
    SimulatedController {
        id: controller.id.clone(),
        mean_cycle_s: of(0, 2).mean,
        phases: (0..controller.phases.len()).map(phase).collect(),
    }
}
