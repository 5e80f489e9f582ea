//! The search for whole plans: cycle, splits, phase order and offsets.
//!
//! 1. The profile model proposes a plan for each of some cycles, and one that cuts the street into
//!    groups with cycles of their own.
//! 2. The vehicle model picks the most promising, and improves them in rounds that keep the best.
//! 3. It compares the winner with the plan in force on traffic that the search has not seen.
//!
//! Work is counted and not timed, every draw has its own seed, and results are merged in a fixed
//! order. So neither the number of threads nor their timing changes the plan.

mod allowance;
mod bounds;
mod cut;
mod evolve;
mod fit;
mod flips;
mod freedom;
mod judge;
mod offsets;
mod propose;
mod race;
mod resolution;
mod splits;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

pub use judge::Verdict;
pub use resolution::Resolution;

use super::Effort;
use crate::model::control::safety::Conflict;
use crate::model::control::{Control, Plan, Timing};
use crate::model::street::LoadedStreet;
use crate::model::vehicles::Layout;
use freedom::Freedom;

const USUAL_CYCLES_S: [f64; 2] = [30.0, 150.0];
/// A longer cycle in force does not widen the usual bounds any further.
const LONGEST_USUAL_S: f64 = 240.0;

/// A common cycle grows by up to this share to suit a signal's minimums, rather than leave it out.
const MOST_LIFT: f64 = 0.05;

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
pub struct Watch<'a> {
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
    /// With the share that is done, and the best loss so far.
    pub report: &'a (dyn Fn(f64, Option<f64>) + Sync),
}

/// A request that some plan can meet.
pub struct Retiming<'a> {
    street: &'a LoadedStreet,
    request: Request,
    /// By controller.
    freedoms: Vec<Freedom<'a>>,
    cycles_s: [f64; 2],
    before: Plan,
    watch: Watch<'a>,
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
        watch: Watch<'a>,
    ) -> Result<Self, Impossible> {
        let freedom = |place: usize| Freedom::new(street, place, &conflicts[place], &request);
        let mut freedoms: Vec<Freedom> =
            (0..conflicts.len()).map(freedom).collect::<Result<_, _>>()?;
        keep_groups_together(street, &mut freedoms, &request);
        let movable = || freedoms.iter().filter(|freedom| freedom.may_change_cycle);
        let needed_s = movable()
            .map(|freedom| freedom.cycles_s()[0].max(freedom.start.cycle_s.min(LONGEST_USUAL_S)));
        let usual_most_s =
            needed_s.fold(USUAL_CYCLES_S[1], f64::max).max(request.min_cycle_s.unwrap_or(0.0));
        let most_s = request.max_cycle_s.unwrap_or(usual_most_s);
        let least_s = request.min_cycle_s.unwrap_or(USUAL_CYCLES_S[0].min(most_s));
        // One that runs free can stay so.
        let bound = || movable().filter(|freedom| freedom.before.has_cycle());
        let too_long = bound()
            .filter(|freedom| freedom.cycles_s()[0] > most_s)
            .max_by(|a, b| a.cycles_s()[0].total_cmp(&b.cycles_s()[0]));
        let too_short = bound()
            .find(|freedom| request.min_cycle_s.is_some() && freedom.cycles_s()[1] < least_s);
        if let Some((freedom, end)) = too_long.zip(Some(0)).or(too_short.zip(Some(1))) {
            return Err(Impossible {
                controller: freedom.place,
                nearest_cycle_s: freedom.cycles_s()[end],
            });
        }
        let before =
            Plan { timings: freedoms.iter().map(|freedom| freedom.before.clone()).collect() };
        Ok(Self {
            street,
            request,
            freedoms,
            cycles_s: [least_s, most_s],
            before,
            watch,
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
        let is_taken = breaks_bounds || verdict.as_ref().is_none_or(Verdict::is_clear);
        let places = |is_so: fn(&Freedom) -> bool| {
            self.freedoms
                .iter()
                .filter(|freedom| is_so(freedom))
                .map(|freedom| freedom.place)
                .collect()
        };
        Retimed {
            mended: places(|freedom| freedom.needs_mending()),
            control_kept: places(|freedom| freedom.must_keep_control),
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
        Plan { timings: self.freedoms.iter().map(|freedom| freedom.kept.clone()).collect() }
    }

    /// That plan in whole steps.
    fn start(&self) -> Plan {
        Plan { timings: self.freedoms.iter().map(|freedom| freedom.start.clone()).collect() }
    }

    /// Whether a plan is safe, and has the cycles and greens that were asked for. The usual bounds only guide the search.
    fn keeps_bounds(&self, plan: &Plan) -> bool {
        let [least_s, most_s] =
            [self.request.min_cycle_s.unwrap_or(0.0), self.request.max_cycle_s.unwrap_or(f64::MAX)];
        self.freedoms.iter().zip(&plan.timings).all(|(freedom, timing)| {
            let is_bounded = freedom.may_change_cycle && timing.control != Control::Actuated;
            (!is_bounded || (least_s..=most_s).contains(&timing.cycle_s)) && freedom.accepts(timing)
        })
    }

    fn should_stop(&self) -> bool {
        if (self.watch.should_stop)() {
            self.was_interrupted.store(true, Relaxed);
        }
        self.was_interrupted.load(Relaxed)
    }
}

/// Where minimums that round up lengthen one signal's cycle a little, its whole group starts on that cycle.
fn keep_groups_together(street: &LoadedStreet, freedoms: &mut [Freedom], request: &Request) {
    let before = Plan { timings: freedoms.iter().map(|freedom| freedom.before.clone()).collect() };
    for group in street.groups(&before, 2) {
        let repeats = |place: usize| (group.cycle_s / before.timings[place].cycle_s).round();
        let members = || group.controllers.iter().copied();
        let most_s =
            ((1.0 + MOST_LIFT) * group.cycle_s).min(request.max_cycle_s.unwrap_or(f64::MAX));
        let needs_s = members().map(|place| repeats(place) * freedoms[place].start.cycle_s);
        let needed_s = needs_s.filter(|&needed_s| needed_s <= most_s).fold(0.0, f64::max);
        let most_repeats = members().map(repeats).fold(1.0, f64::max);
        let common_s = most_repeats * request.resolution.up(needed_s / most_repeats);
        if common_s > most_s || members().any(|place| !freedoms[place].may_change_cycle) {
            continue;
        }
        for place in members() {
            let freedom = &mut freedoms[place];
            if let Some(start) = freedom.rescaled(&freedom.start, common_s / repeats(place)) {
                (freedom.cyclic_start, freedom.start) = (Some(start.clone()), start);
            }
        }
    }
}
