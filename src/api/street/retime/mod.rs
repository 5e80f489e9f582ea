//! Asking for a whole new plan.

mod warnings;

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::document::{Control, Period};
use super::evaluate::{Figures, StreetTotals, warn_of_overload};
use super::safety::warn_of_findings;
use super::simulate::{Estimate, lay_out};
use super::{CheckedStreet, SafetySummary, TimingSheet};
use crate::api::network::{Effort, StopReason};
use crate::api::read::{Faults, Place};
use crate::api::warning::Warning;
use crate::api::{Cancel, Code, Problem, limits, nearest, quoted, rounded, tidy};
use crate::model::control::{Group, Locks};
use crate::model::search::plans::{self, Changes, Impossible, Listener, Resolution, Retimed};
use crate::model::street::StreetMeasures;
use warnings::warn_of_fractions;

pub const CHANGES: [&str; 4] = ["offsets", "splits", "cycle", "order"];

/// What a retiming may change, and how hard it searches.
#[derive(Debug, Clone, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RetimeOptions {
    /// Any of `offsets`, `splits`, `cycle` and `order`, with commas between. Without it, all may change.
    #[schema(min_length = 1, max_length = 200)]
    pub change: Option<String>,
    /// The ids of controllers that must stay as they are, with commas between.
    #[schema(min_length = 1, max_length = 60000)]
    pub lock: Option<String>,
    /// Whether to score and write every signal as fixed-time. Otherwise actuated ones stay actuated.
    #[schema(default = false)]
    pub fixed_time: Option<bool>,
    /// The shortest cycle, half cycles included, in seconds. Without it, the search starts at 30.
    #[schema(minimum = 10, maximum = 600)]
    pub min_cycle_s: Option<f64>,
    /// The longest cycle. Without it, the search ends at 150, or at the longest in force.
    #[schema(minimum = 10, maximum = 600)]
    pub max_cycle_s: Option<f64>,
    /// The shortest green. Without it, 5 s holds where a phase has no minimum of its own.
    #[schema(minimum = 1, maximum = 120)]
    pub min_green_s: Option<f64>,
    /// New splits, offsets and cycles are multiples of this many seconds. Minimums round up.
    #[schema(minimum = 0.1, maximum = 5, default = 1)]
    pub resolution_s: Option<f64>,
    pub judge: Option<Judge>,
    /// How much work the search does. The default is `standard`.
    pub effort: Option<Effort>,
    /// Chooses the random numbers. The same request always gives the same plan.
    #[schema(minimum = 0, maximum = 18446744073709551615u64, default = 0)]
    pub seed: Option<u64>,
    /// Take the best plan so far after this many seconds. An answer cut short may not repeat.
    #[schema(minimum = 0.001, maximum = 3600)]
    pub time_limit_s: Option<f64>,
}
crate::api::read::request!(RetimeOptions);

/// Which model decides. `vehicles`, the default, sees blocking. `profile` is faster, and tends to too short a cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Judge {
    #[default]
    Vehicles,
    Profile,
}

/// How far a retiming is.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct RetimeProgress {
    /// Roughly, from 0 to 1.
    pub fraction_done: f64,
    /// The best plan's loss for each vehicle so far, once the vehicle model has scored one.
    #[schema(nullable = false)]
    pub loss_s: Option<f64>,
}

/// A new plan, and how it compares with the plan in force.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Retiming {
    /// Whether no plan was clearly better, so that `controllers` is the plan in force.
    pub kept_plan_in_force: bool,
    pub period: Period,
    #[schema(nullable = false)]
    pub simulated: Option<SimulatedGain>,
    /// The profile model's figures for the plan in force.
    pub before: StreetTotals,
    /// And for the new one.
    pub after: StreetTotals,
    /// The profile model's proposal at each common cycle, before the vehicle model improved any.
    pub cycle_curve: Vec<CyclePoint>,
    /// The controllers that share a cycle in the new plan, the largest first.
    pub groups: Vec<CoordinatedGroup>,
    /// The profile model's figures at each controller that has traffic.
    pub signals: Vec<SignalComparison>,
    /// The new plan.
    pub controllers: Vec<TimingSheet>,
    pub safety: SafetySummary,
    pub search: RetimeReport,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// The vehicle model's loss for each vehicle, in seconds, on traffic that the search has not seen.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct SimulatedGain {
    /// Under the plan in force.
    pub before_loss_s: Estimate,
    /// Under the best plan found, whether or not it was taken.
    pub after_loss_s: Estimate,
    /// The first less the second, seed by seed.
    pub gain_s: Estimate,
    /// The runs of each.
    pub seeds: usize,
}

impl SimulatedGain {
    pub(super) fn of(verdict: &plans::Verdict) -> Self {
        Self {
            before_loss_s: verdict.before.into(),
            after_loss_s: verdict.after.into(),
            gain_s: verdict.gain.into(),
            seeds: verdict.seeds,
        }
    }
}

/// One point of the curve of loss against cycle.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct CyclePoint {
    /// In seconds.
    pub cycle_s: f64,
    /// The profile model's, in veh-h/h.
    pub performance_index: f64,
    /// The vehicle model's for each vehicle, on the search's slightly heavier traffic.
    #[schema(nullable = false)]
    pub loss_s: Option<f64>,
    /// How many signals run half of this cycle.
    pub half_cycles: usize,
}

/// Neighbours that run one cycle, or half of it.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct CoordinatedGroup {
    /// In seconds.
    pub cycle_s: f64,
    /// Their ids.
    pub controllers: Vec<String>,
}

/// One controller before and after.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SignalComparison {
    /// The controller's id.
    pub id: String,
    pub control_before: Control,
    /// Its cycle in force, in seconds.
    pub cycle_before_s: f64,
    /// Its offset in force.
    pub offset_before_s: f64,
    /// Under the plan in force.
    pub before: Figures,
    /// Under the new plan.
    pub after: Figures,
}

/// What the search did.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct RetimeReport {
    pub judge: Judge,
    pub effort: Effort,
    /// The seed that was used.
    pub seed: u64,
    /// Runs of the vehicle model.
    pub simulated_runs: u64,
    pub stop_reason: StopReason,
}

fn words(list: &Option<String>) -> impl Iterator<Item = &str> + Clone {
    list.iter().flat_map(|list| list.split(',')).map(str::trim).filter(|word| !word.is_empty())
}

impl CheckedStreet {
    /// When `cancel` is requested, it answers soon with the best plan so far.
    pub fn retime(
        &mut self,
        options: &RetimeOptions,
        cancel: &Cancel,
        on_progress: &(dyn Fn(RetimeProgress) + Sync),
    ) -> Result<Retiming, Problem> {
        let deadline =
            options.time_limit_s.map(|limit_s| Instant::now() + Duration::from_secs_f64(limit_s));
        let request = self.request(options)?;
        let (street, judge) = (&self.street, options.judge.unwrap_or_default());
        let layout = (judge == Judge::Vehicles).then(|| lay_out(street, 100)).transpose()?;
        let should_stop =
            || cancel.is_requested() || deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let report = |fraction_done: f64, loss_s: Option<f64>| {
            on_progress(RetimeProgress { fraction_done, loss_s })
        };
        let retiming = plans::Retiming::new(
            street,
            &self.conflicts,
            request,
            Listener { should_stop: &should_stop, report: &report },
        );
        let retiming = retiming.map_err(|impossible| self.refusal(impossible, &request))?;
        report(0.0, None);
        self.answer(retiming.run(layout.as_ref()), &request, options)
    }

    fn request(&mut self, options: &RetimeOptions) -> Result<plans::Request, Problem> {
        let mut faults = Faults::default();
        if let Some(word) = words(&options.change)
            .find(|word| !CHANGES.contains(word))
            .or(options.change.as_deref().filter(|_| words(&options.change).next().is_none()))
        {
            faults.add(
                &Place::ROOT.field("change"),
                format!(
                    "{} is not known here. Use any of {}, with commas between.",
                    quoted(word),
                    CHANGES.join(", ")
                ),
            );
        }
        if options
            .min_cycle_s
            .zip(options.max_cycle_s)
            .is_some_and(|(least_s, most_s)| least_s > most_s)
        {
            faults.add(
                &Place::ROOT.field("max_cycle_s"),
                "The longest cycle is shorter than the shortest. Swap them.",
            );
        }
        let resolution = Resolution(options.resolution_s.unwrap_or(1.0));
        if !Resolution(0.1).fits(resolution.0) {
            let detail =
                "Controllers count in tenths of a second. Use a multiple of 0.1, such as 1.";
            faults.add(&Place::ROOT.field("resolution_s"), detail);
        }
        for id in words(&options.lock) {
            let controllers = &self.street.controllers;
            match controllers.iter().position(|controller| controller.id == id) {
                Some(place) => {
                    self.street.set_locks(place, Locks { offset: true, splits: true, order: true })
                }
                None => {
                    let guess =
                        nearest(id, controllers.iter().map(|controller| controller.id.as_str()))
                            .map(|id| format!(" Did you mean {}?", quoted(id)));
                    faults.add(
                        &Place::ROOT.field("lock"),
                        format!(
                            "There is no signal {} to lock.{}",
                            quoted(id),
                            guess.unwrap_or(" Use the ids that evaluate lists.".into())
                        ),
                    );
                }
            }
        }
        let busy = (0..self.street.controllers.len())
            .filter(|&place| self.street.has_traffic(place))
            .count();
        if busy > limits::RETIMED_SIGNALS {
            faults.add_over_limit(
                &Place::ROOT,
                format!(
                    "{busy} signals have traffic, and one retiming takes {}. Split the street.",
                    limits::RETIMED_SIGNALS
                ),
            );
        } else if busy == 0 {
            faults.add(
                &Place::ROOT,
                format!(
                    "There is nothing to retime. {}",
                    super::networks::why_nothing(&self.street, &[])
                ),
            );
        }
        let [offsets, splits, cycle, order] = CHANGES.map(|change| {
            options.change.is_none() || words(&options.change).any(|word| word == change)
        });
        faults.accept(Some(plans::Request {
            changes: Changes { offsets, splits, cycle, order },
            is_fixed_time: options.fixed_time == Some(true),
            min_cycle_s: options.min_cycle_s,
            max_cycle_s: options.max_cycle_s,
            min_green_s: options.min_green_s,
            resolution,
            effort: options.effort.unwrap_or_default().into(),
            seed: options.seed.unwrap_or(0),
        }))
    }

    fn refusal(
        &self,
        Impossible { controller, nearest_cycle_s }: Impossible,
        request: &plans::Request,
    ) -> Problem {
        let (id, cycle) =
            (quoted(&self.street.controllers[controller].id), rounded(nearest_cycle_s));
        let (pointer, detail) = match request
            .min_cycle_s
            .filter(|&least_s| least_s > nearest_cycle_s && request.changes.cycle)
        {
            Some(_) => (
                "/min_cycle_s",
                format!(
                    "The longest greens of the signal {id} allow a cycle of at most {cycle} s. Lower min_cycle_s to that, or lock the signal."
                ),
            ),
            None if request.changes.cycle => (
                "/max_cycle_s",
                format!(
                    "The minimum splits of the signal {id} need a cycle of at least {cycle} s. Raise max_cycle_s to that, or lock the signal."
                ),
            ),
            None => (
                "/min_green_s",
                format!(
                    "The minimum splits of the signal {id} need a cycle of at least {cycle} s. Let the cycle change, or lower min_green_s."
                ),
            ),
        };
        Problem::at(Code::InvalidRequest, pointer, detail)
    }

    fn answer(
        &self,
        retimed: Retimed,
        request: &plans::Request,
        options: &RetimeOptions,
    ) -> Result<Retiming, Problem> {
        let (street, mut warnings) = (&self.street, self.warnings.clone());
        let mut groups = street.groups(&retimed.after, 2);
        groups.sort_by_cached_key(|group| std::cmp::Reverse(group.controllers.len()));
        let is_new = |group: &&Group| {
            group.controllers.iter().all(|&place| {
                retimed.after.timings[place].cycle_s != retimed.before.timings[place].cycle_s
            })
        };
        let new_groups: Vec<Group> = groups.iter().filter(is_new).cloned().collect();
        let controllers = self
            .sheets(&retimed.after, &new_groups, request.usual_green_s())
            .map_err(|problem| {
                Problem::new(
                    Code::InternalError,
                    format!(
                        "{} This is a defect in Platoon, and no plan was written.",
                        problem.detail
                    ),
                )
            })?;
        let [before, after] = [&retimed.before, &retimed.after].map(|plan| street.measure(plan));
        self.warn(&retimed, options, &mut warnings);
        warn_of_overload(street, &after, &mut warnings);
        warn_of_findings(&controllers, &mut warnings);
        self.warn_of_safe_choices(&retimed, &mut warnings);
        warn_of_fractions(&controllers, request.resolution, &mut warnings);
        let compare = |place: usize| {
            let figures = |measures: &StreetMeasures| {
                Figures::of(measures.lane_groups[street.groups_of(place)].iter().flatten(), false)
            };
            let old = &retimed.before.timings[place];
            SignalComparison {
                id: street.controllers[place].id.clone(),
                control_before: old.control.into(),
                cycle_before_s: old.cycle_s,
                offset_before_s: old.offset_s,
                before: figures(&before),
                after: figures(&after),
            }
        };
        let named = |group: Group| CoordinatedGroup {
            // A group's own cycle is rounded, to let a file's 59.98 s and 60 s run together.
            cycle_s: (group.controllers.iter().map(|&place| retimed.after.timings[place].cycle_s))
                .fold(0.0, f64::max),
            controllers: group
                .controllers
                .iter()
                .map(|&place| street.controllers[place].id.clone())
                .collect(),
        };
        let point = |point: &plans::CyclePoint| CyclePoint {
            cycle_s: point.cycle_s,
            performance_index: tidy(point.performance_index),
            loss_s: point.loss_s.map(tidy),
            half_cycles: point.half_cycles,
        };
        Ok(Retiming {
            kept_plan_in_force: retimed.after == retimed.before,
            period: self.period(),
            simulated: retimed.verdict.as_ref().map(SimulatedGain::of),
            before: StreetTotals::of(&before),
            after: StreetTotals::of(&after),
            cycle_curve: retimed.curve.iter().map(point).collect(),
            groups: groups.into_iter().map(named).collect(),
            signals: (0..street.controllers.len())
                .filter(|&place| street.has_traffic(place))
                .map(compare)
                .collect(),
            safety: self.safety_summary(&controllers),
            controllers,
            search: RetimeReport {
                judge: options.judge.unwrap_or_default(),
                effort: options.effort.unwrap_or_default(),
                seed: options.seed.unwrap_or(0),
                simulated_runs: retimed.simulated_runs,
                stop_reason: if retimed.was_interrupted {
                    StopReason::TimeLimit
                } else {
                    StopReason::EffortSpent
                },
            },
            warnings: self.named(warnings),
        })
    }
}
