//! The search for whole plans: cycle, splits, phase order and offsets.
//!
//! 1. The profile model proposes a plan for each of some cycles, and one that cuts the street into
//!    groups with cycles of their own.
//! 2. The vehicle model picks the most promising, and improves them in rounds that keep the best.
//! 3. It compares the winner with the plan in force on traffic that the search has not seen.
//!
//! Work is counted and not timed, every draw has its own seed, and results are merged in a fixed
//! order. So neither the number of threads nor their timing changes the plan.
//!
//! A constant that names no source was chosen.

mod allowance;
mod bounds;
mod cut;
mod evolve;
mod fit;
mod flips;
mod judge;
mod objective;
mod offsets;
mod propose;
mod race;
mod resolution;
mod settings;
mod signal;
mod splits;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

pub use judge::{LEAST_CLEAR_GAIN, Verdict};
pub use resolution::Resolution;

use super::{Effort, Observer};
use crate::model::control::safety::Conflict;
use crate::model::control::{Control, Group, Plan, Timing};
use crate::model::street::LoadedStreet;
use crate::model::vehicles::Layout;
use signal::RetimableSignal;

const USUAL_CYCLES_S: [f64; 2] = [30.0, 150.0];
/// A longer cycle in force does not widen the usual bounds any further.
const LONGEST_USUAL_S: f64 = 240.0;

/// A common cycle grows by up to this share to suit a signal's minimums, rather than leave it out.
const MOST_LIFT: f64 = 0.05;
/// A group's signals run its cycle, or half of it.
const MOST_REPEATS: u64 = 2;
/// A street of no more signals is searched more closely, and one of more than that less so.
const FEW_SIGNALS: usize = 3;
const MANY_SIGNALS: usize = 60;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Changes {
    pub offsets: bool,
    pub splits: bool,
    pub cycle: bool,
    pub order: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub changes: Changes,
    pub is_fixed_time: bool,
    pub min_cycle_s: Option<f64>,
    pub max_cycle_s: Option<f64>,
    pub min_green_s: Option<f64>,
    pub resolution: Resolution,
    pub effort: Effort,
    pub seed: u64,
}

/// A signal that cannot run any cycle within the bounds, and the nearest that it could.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Impossible {
    pub controller: usize,
    pub nearest_cycle_s: f64,
}

/// The best plan that the profile model found at one cycle.
#[derive(Debug, Clone, Copy)]
pub struct CyclePoint {
    pub cycle_s: f64,
    pub performance_index: f64,
    pub loss_s: Option<f64>,
    /// The controllers that run half of it.
    pub half_cycles: usize,
}

#[derive(Debug, Clone)]
pub struct Retimed {
    /// The plan in force as it was scored, which may be as fixed-time.
    pub before: Plan,
    /// `before`, unless the gain is clear, or that breaks a bound or must be mended.
    pub after: Plan,
    pub curve: Vec<CyclePoint>,
    /// Of the best plan found, whether or not it was taken.
    pub verdict: Option<Verdict>,
    pub breaks_bounds: bool,
    /// The controllers whose timing in force was not safe to keep.
    pub mended: Vec<usize>,
    /// Those that keep their control, since no timing under the other is safe.
    pub control_kept: Vec<usize>,
    pub simulated_runs: u64,
    pub was_interrupted: bool,
}

/// Both are called from any thread. Once `should_stop` is true it must stay so.
#[derive(Clone, Copy)]
pub struct Listener<'a> {
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
    /// With the share that is done, and the best cost so far.
    pub report: &'a (dyn Fn(f64, Option<f64>) + Sync),
}

/// A request that some plan can meet.
pub struct Retiming<'a> {
    street: &'a LoadedStreet,
    request: Request,
    /// By controller.
    signals: Vec<RetimableSignal<'a>>,
    cycles_s: [f64; 2],
    before: Plan,
    listener: Listener<'a>,
    was_interrupted: AtomicBool,
    /// By controller and the bits of a cycle.
    isolated: Mutex<HashMap<(usize, u64), Isolated>>,
}

/// A controller's best timing by itself and its index, worked out once.
type Isolated = Arc<OnceLock<Option<(Timing, f64)>>>;

impl<'a> Retiming<'a> {
    /// `conflicts` are by controller.
    pub fn new(
        street: &'a LoadedStreet,
        conflicts: &'a [Vec<Conflict>],
        request: Request,
        listener: Listener<'a>,
    ) -> Result<Self, Impossible> {
        let signal =
            |place: usize| RetimableSignal::new(street, place, &conflicts[place], &request);
        let mut signals: Vec<RetimableSignal> =
            (0..conflicts.len()).map(signal).collect::<Result<_, _>>()?;
        let before = Plan { timings: signals.iter().map(|signal| signal.before.clone()).collect() };
        keep_groups_together(street.groups(&before, MOST_REPEATS), &mut signals, &request);
        let movable = || signals.iter().filter(|signal| signal.may_change_cycle);
        let needed_s = movable()
            .map(|signal| signal.cycles_s()[0].max(signal.start.cycle_s.min(LONGEST_USUAL_S)));
        let usual_most_s =
            needed_s.fold(USUAL_CYCLES_S[1], f64::max).max(request.min_cycle_s.unwrap_or(0.0));
        let most_s = request.max_cycle_s.unwrap_or(usual_most_s);
        let least_s = request.min_cycle_s.unwrap_or(USUAL_CYCLES_S[0].min(most_s));
        // One that runs free can stay so.
        let bound = || movable().filter(|signal| signal.before.has_cycle());
        let slowest = bound().max_by(|a, b| a.cycles_s()[0].total_cmp(&b.cycles_s()[0]));
        if let Some(signal) = slowest.filter(|signal| signal.cycles_s()[0] > most_s) {
            return Err(Impossible {
                controller: signal.place,
                nearest_cycle_s: signal.cycles_s()[0],
            });
        }
        let asked_s = request.min_cycle_s.unwrap_or(f64::MIN);
        if let Some(signal) = bound().find(|signal| signal.cycles_s()[1] < asked_s) {
            return Err(Impossible {
                controller: signal.place,
                nearest_cycle_s: signal.cycles_s()[1],
            });
        }
        Ok(Self {
            street,
            request,
            signals,
            cycles_s: [least_s, most_s],
            before,
            listener,
            was_interrupted: AtomicBool::new(false),
            isolated: Mutex::default(),
        })
    }

    /// Without a layout, the profile model alone decides.
    pub fn run(self, layout: Option<&Layout>) -> Retimed {
        let breaks_bounds = !self.keeps_bounds(&self.before);
        let mut proposals = self.propose(layout.is_none());
        let (best, verdict, simulated_runs) = match layout {
            Some(layout) => {
                let (best, verdict, runs) = self.race(layout, &mut proposals);
                (best, Some(verdict), runs)
            }
            None => (self.best_by_profile(&proposals), None, 0),
        };
        let is_taken = breaks_bounds || verdict.as_ref().is_none_or(|verdict| verdict.is_clear);
        let places = |is_so: fn(&RetimableSignal) -> bool| {
            (0..self.signals.len()).filter(|&place| is_so(&self.signals[place])).collect()
        };
        Retimed {
            mended: places(|signal| signal.needs_mending()),
            control_kept: places(|signal| signal.must_keep_control),
            after: if is_taken { best } else { self.before.clone() },
            curve: propose::curve(&proposals),
            verdict,
            breaks_bounds,
            simulated_runs,
            was_interrupted: self.was_interrupted.into_inner(),
            before: self.before,
        }
    }

    /// The plan in force, mended where it must be.
    fn kept(&self) -> Plan {
        Plan { timings: self.signals.iter().map(|signal| signal.kept.clone()).collect() }
    }

    /// That plan in whole steps.
    fn start(&self) -> Plan {
        Plan { timings: self.signals.iter().map(|signal| signal.start.clone()).collect() }
    }

    /// Whether a plan is safe, and has the cycles and greens that were asked for. The usual bounds only guide the search.
    fn keeps_bounds(&self, plan: &Plan) -> bool {
        let [least_s, most_s] =
            [self.request.min_cycle_s.unwrap_or(0.0), self.request.max_cycle_s.unwrap_or(f64::MAX)];
        self.signals.iter().zip(&plan.timings).all(|(signal, timing)| {
            let is_bounded = signal.may_change_cycle && timing.control != Control::Actuated;
            (!is_bounded || (least_s..=most_s).contains(&timing.cycle_s)) && signal.accepts(timing)
        })
    }

    fn may_try(&self, cycle_s: f64) -> bool {
        (self.cycles_s[0]..=self.cycles_s[1]).contains(&cycle_s)
    }

    fn groups(&self, plan: &Plan) -> Vec<Group> {
        self.street.groups(plan, MOST_REPEATS)
    }

    /// Those within which offsets matter.
    fn coordinated_groups(&self, plan: &Plan) -> Vec<Group> {
        let groups = self.street.evaluated_groups(plan).into_iter();
        groups.filter(|group| group.controllers.len() > 1).collect()
    }

    fn has_few_signals(&self) -> bool {
        self.signals.len() <= FEW_SIGNALS
    }

    fn has_many_signals(&self) -> bool {
        self.signals.len() > MANY_SIGNALS && self.request.effort != Effort::Thorough
    }
}

impl Observer for Retiming<'_> {
    fn should_stop(&self) -> bool {
        if (self.listener.should_stop)() {
            self.was_interrupted.store(true, Relaxed);
        }
        self.was_interrupted.load(Relaxed)
    }
}

/// Where minimums that round up lengthen one signal's cycle a little, its whole group starts on that cycle.
fn keep_groups_together(groups: Vec<Group>, signals: &mut [RetimableSignal], request: &Request) {
    for group in groups {
        let repeats = |signal: &RetimableSignal| (group.cycle_s / signal.before.cycle_s).round();
        let members = || group.controllers.iter().map(|&place| &signals[place]);
        let most_s =
            ((1.0 + MOST_LIFT) * group.cycle_s).min(request.max_cycle_s.unwrap_or(f64::MAX));
        let needs_s = members().map(|signal| repeats(signal) * signal.start.cycle_s);
        let needed_s = needs_s.filter(|&needed_s| needed_s <= most_s).fold(0.0, f64::max);
        let most_repeats = members().map(repeats).fold(1.0, f64::max);
        let common_s = most_repeats * request.resolution.up(needed_s / most_repeats);
        if common_s > most_s || members().any(|signal| !signal.may_change_cycle) {
            continue;
        }
        for place in group.controllers {
            let signal = &mut signals[place];
            if let Some(start) = signal.rescaled(&signal.start, common_s / repeats(signal)) {
                (signal.cyclic_start, signal.start) = (Some(start.clone()), start);
            }
        }
    }
}
