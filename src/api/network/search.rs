//! Asking for the best offsets, and watching the search.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::{Checked, NetworkAnswer, NetworkDocument, SignalOffset};
use crate::api::read::request;
use crate::api::warning::{About, WarningCode};
use crate::api::{Cancel, Code, Draft, Problem, limits, mirror, quoted};
use crate::model::network::Evaluation;
use crate::model::search::{self as model, Ending, Observer, Outcome, Search, TooManyPlans};

/// How to search. Evaluating checks these, and otherwise ignores them.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SearchOptions {
    pub method: Option<Method>,
    pub objective: Option<Objective>,
    pub effort: Option<Effort>,
    /// Chooses the random numbers of `auto`. The same request always gives the same answer.
    #[schema(minimum = 0, maximum = 18446744073709551615u64, default = 0)]
    pub seed: Option<u64>,
    /// Return the best plan so far after this many seconds for each network. An answer cut short may not repeat.
    #[schema(minimum = 0.001, maximum = 3600)]
    pub time_limit_s: Option<f64>,
}
request!(SearchOptions);

/// `auto` (the default) finds the best plans. `hill_climb` is TRANSYT's search, and `combination`
/// the Road Research Laboratory's. `exhaustive` tries every plan, on up to about five signals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SearchMethod)]
pub enum Method {
    #[default]
    Auto,
    HillClimb,
    Combination,
    Exhaustive,
}
mirror!(Method => model::Method: Auto, HillClimb, Combination, Exhaustive);

/// The lowest `performance_index` (the default), the most `arrivals_on_green` weighted by link, or
/// the largest `bandwidth`: the sum over routes and directions of band times mean flow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    #[default]
    PerformanceIndex,
    ArrivalsOnGreen,
    Bandwidth,
}
mirror!(Objective => model::Criterion: PerformanceIndex, ArrivalsOnGreen, Bandwidth);

/// How much work `auto` does; `standard` is the default. It is counted in work, not in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Effort {
    Quick,
    #[default]
    Standard,
    Thorough,
}
mirror!(Effort => model::Effort: Quick, Standard, Thorough);

/// What the search did.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct SearchReport {
    pub method: Method,
    pub objective: Objective,
    pub effort: Effort,
    /// The seed that was used.
    pub seed: u64,
    /// Candidate plans scored.
    pub evaluations: u64,
    pub stop_reason: StopReason,
}

/// `optimal`: no plan of whole-step moves is better, and that is proved. `converged`: the method's
/// own moves find nothing better. `effort_spent`: more effort might find a better plan.
/// `time_limit`: this is the best plan found in `time_limit_s`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum StopReason {
    Optimal,
    Converged,
    EffortSpent,
    TimeLimit,
}

/// The best plan so far, during a search.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Progress {
    /// Roughly how much of the search is done, from 0 to 1.
    pub fraction_done: f64,
    /// The plan's performance index, in veh-h/h.
    pub performance_index: f64,
    /// Its offsets.
    pub signals: Vec<SignalOffset>,
}

/// Called first with the posted plan, and then a few times a second.
pub type OnProgress<'a> = Option<&'a (dyn Fn(Progress) + Sync)>;

impl Draft<NetworkDocument> {
    /// Puts the options that are set in place of the document's. They must be within their bounds.
    pub fn override_search(&mut self, options: SearchOptions) {
        let posted = self.request.search.unwrap_or_default();
        self.request.search = Some(SearchOptions {
            method: options.method.or(posted.method),
            objective: options.objective.or(posted.objective),
            effort: options.effort.or(posted.effort),
            seed: options.seed.or(posted.seed),
            time_limit_s: options.time_limit_s.or(posted.time_limit_s),
        });
    }
}

/// A search that has been accepted, and cannot fail any more.
pub struct Optimization {
    checked: Checked,
    search: Search,
    started: Instant,
}

impl Optimization {
    pub fn prepare(draft: Draft<NetworkDocument>) -> Result<Self, Problem> {
        let started = Instant::now();
        let checked = Checked::new(draft)?;
        if checked.objective() == Objective::Bandwidth {
            check_band_work(&checked)?;
        }
        let asked = checked.document.search.unwrap_or_default();
        let options = model::Options {
            method: asked.method.unwrap_or_default().into(),
            criterion: checked.objective().into(),
            effort: asked.effort.unwrap_or_default().into(),
            seed: asked.seed.unwrap_or(0),
        };
        let search = Search::prepare(&checked.network, options).map_err(|TooManyPlans { signals, most_signals }| {
            let detail = format!(
                "A connected group of {signals} signals has too many plans to try them all; the limit here is \
                 {most_signals} signals, with the fixed ones counting as one. Use the method auto, or a longer step."
            );
            Problem::at(Code::LimitExceeded, "/search/method", detail)
        })?;
        Ok(Self { checked, search, started })
    }

    pub fn checked(&self) -> &Checked {
        &self.checked
    }

    /// Returns the answer, and the network that it is about.
    pub fn run(self, stop: &Cancel, on_progress: OnProgress) -> (NetworkAnswer, Checked) {
        let Self { mut checked, search, started } = self;
        let asked = checked.document.search.unwrap_or_default();
        let reporter = Reporter {
            checked: &checked,
            stop,
            on_progress,
            deadline: asked.time_limit_s.map(|limit_s| started + Duration::from_secs_f64(limit_s)),
            // Each report costs a plain evaluation, as preparing did.
            interval: (10 * started.elapsed()).max(Duration::from_millis(100)),
            last_report: Mutex::new(Instant::now()),
        };
        reporter.progress(0.0, search.posted());
        let routes: Vec<_> = checked.routes.iter().map(|named| named.route.clone()).collect();
        let outcome = search.run(&checked.network, &routes, &reporter);

        let report = SearchReport {
            method: asked.method.unwrap_or_default(),
            objective: checked.objective(),
            effort: asked.effort.unwrap_or_default(),
            seed: asked.seed.unwrap_or(0),
            evaluations: outcome.evaluations,
            stop_reason: match outcome.ending {
                Ending::Optimal => StopReason::Optimal,
                Ending::Converged => StopReason::Converged,
                Ending::EffortSpent => StopReason::EffortSpent,
                Ending::Interrupted => StopReason::TimeLimit,
            },
        };
        warn(&mut checked, report, &outcome);
        let answer = NetworkAnswer::new(&checked, &outcome.best);
        (
            NetworkAnswer {
                baseline: Some(checked.totals(&outcome.posted)),
                search: Some(report),
                ..answer
            },
            checked,
        )
    }
}

fn warn(checked: &mut Checked, report: SearchReport, outcome: &Outcome) {
    let (warnings, pairs_left_out) = (&mut checked.warnings, outcome.pairs_left_out);
    if report.stop_reason == StopReason::TimeLimit {
        warnings.add(WarningCode::TimeLimit, "The search stopped at time_limit_s. This is the best plan so far, and another run may differ.");
    }
    if pairs_left_out > 0 {
        let message = format!(
            "The network is not series-parallel, so combination left out the {pairs_left_out} pairs of signals \
             that gain least from coordination. The method auto weighs them all."
        );
        warnings.add(WarningCode::NotSeriesParallel, message);
    }
    if report.objective == Objective::Bandwidth && report.method != Method::Auto {
        warnings.add(WarningCode::MethodNotUsed, "The objective bandwidth has a search of its own, which was used instead of the method asked for.");
    }
    for named in checked.routes.iter().filter(|_| report.objective == Objective::Bandwidth) {
        if named
            .route
            .paths()
            .any(|path| checked.network.band(path, &outcome.best.offsets_s).width_s == 0.0)
        {
            let message = "One direction has no band, because any would cost heavier traffic more. \
                           Try another cycle, or the objective performance_index.";
            warnings.add_for(WarningCode::OneWayBand, About::Route, &named.id, message);
        }
    }
    if checked
        .network
        .links
        .iter()
        .all(|link| link.feeds.iter().all(|feed| feed.signal == link.signal))
    {
        warnings.add(WarningCode::NothingToCoordinate, "No link has a source at another signal, so offsets change nothing. Add sources to the links.");
    }
}

fn check_band_work(checked: &Checked) -> Result<(), Problem> {
    let network = &checked.network;
    let most = (limits::BAND_WORK / network.cycle.steps).isqrt();
    for named in &checked.routes {
        let greens = named
            .route
            .paths()
            .map(|path| path.links.iter().map(|&id| network.link(id).stop_line.greens.len()).sum());
        if let Some(greens) = greens.max().filter(|&greens: &usize| greens > most) {
            let detail = format!(
                "The route {} has {greens} greens in one direction, and the limit at this step is {most}. Post shorter routes.",
                quoted(&named.id),
            );
            return Err(Problem::at(Code::LimitExceeded, "/search/objective", detail));
        }
    }
    Ok(())
}

struct Reporter<'a> {
    checked: &'a Checked,
    stop: &'a Cancel,
    on_progress: OnProgress<'a>,
    deadline: Option<Instant>,
    interval: Duration,
    last_report: Mutex<Instant>,
}

impl Observer for Reporter<'_> {
    fn should_stop(&self) -> bool {
        self.stop.is_requested() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn wants_progress(&self) -> bool {
        let mut last_report = self.last_report.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = self.on_progress.is_some() && last_report.elapsed() >= self.interval;
        if is_due {
            *last_report = Instant::now();
        }
        is_due
    }

    fn progress(&self, fraction_done: f64, best: &Evaluation) {
        if let Some(report) = self.on_progress {
            let signals = self.checked.signal_offsets(best);
            report(Progress {
                fraction_done,
                performance_index: best.totals.performance_index,
                signals,
            });
        }
    }
}
