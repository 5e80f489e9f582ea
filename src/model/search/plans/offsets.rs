//! Offsets for a plan's groups, and splits and order once platoons have their places.

use super::Retiming;
use super::splits::{Arrivals, local_indices};
use crate::model::control::{Plan, Timing};
use crate::model::network::LinkId;
use crate::model::parallel;
use crate::model::search::{Criterion, Effort, Method, Observer, Options, Search};

/// A plan is polished for up to this many rounds, and for one more with care.
const POLISH_ROUNDS: usize = 2;

impl Retiming<'_> {
    pub(super) fn index(&self, plan: &Plan) -> f64 {
        self.street.measure(plan).total().performance_index
    }

    pub(super) fn with_offsets(&self, plan: Plan, effort: Effort) -> Plan {
        self.with_offsets_by(plan, Method::Auto, effort)
    }

    pub(super) fn with_offsets_by(&self, mut plan: Plan, method: Method, effort: Effort) -> Plan {
        let criterion = Criterion::PerformanceIndex;
        let options = Options { method, criterion, effort, seed: self.request.seed };
        for group in self.coordinated_groups(&plan).iter().filter(|_| self.request.changes.offsets)
        {
            let network = self.street.compile(&plan, group).network;
            if !network.links.is_empty()
                && let Ok(search) = Search::prepare(&network, options)
            {
                let offsets_s = search.run(&network, &[], self).best.offsets_s;
                for (&place, offset_s) in group.controllers.iter().zip(offsets_s) {
                    self.signals[place].set_offset(&mut plan.timings[place], offset_s);
                }
            }
        }
        plan
    }

    /// Rounds of splits and order under the platoons that arrive, and then of offsets, while they gain.
    pub(super) fn polish(&self, plan: &Plan, with_care: bool) -> (Plan, f64) {
        let (mut plan, mut index) = (plan.clone(), self.index(plan));
        for _ in (0..POLISH_ROUNDS + usize::from(with_care)).take_while(|_| !self.should_stop()) {
            let moved = match self.has_few_signals() {
                true => self.descend_on_all(plan.clone()),
                false => self.descend_locally(&plan),
            };
            if moved == plan {
                break;
            }
            let moved = self.with_offsets(moved, Effort::Quick);
            let moved_index = self.index(&moved);
            if moved_index >= index {
                break;
            }
            (plan, index) = (moved, moved_index);
        }
        (plan, index)
    }

    /// Each move is scored on the whole street.
    fn descend_on_all(&self, mut plan: Plan) -> Plan {
        for (place, signal) in self.signals.iter().enumerate() {
            let cost = |timing: &Timing| {
                let mut tried = plan.clone();
                tried.timings[place] = timing.clone();
                self.index(&tried)
            };
            if self.street.has_traffic(place) && plan.timings[place].has_cycle() {
                plan.timings[place] = signal.descend(plan.timings[place].clone(), true, &cost).0;
            }
        }
        plan
    }

    /// Each move is scored at its signal, under the arrivals of `plan`.
    fn descend_locally(&self, plan: &Plan) -> Plan {
        let mut moved = plan.clone();
        for group in self.groups(plan) {
            let compiled = self.street.compile(plan, &group);
            if compiled.lane_groups.is_empty() {
                continue;
            }
            let (network, offsets_s) = (&compiled.network, compiled.network.offsets_s());
            let (evaluation, cycle) = (network.evaluate(&offsets_s), network.cycle);
            let timings = parallel::map(group.controllers.len(), &|member| {
                let place = group.controllers[member];
                let start = plan.timings[place].clone();
                if self.should_stop() {
                    return start;
                }
                let offset_steps = (offsets_s[member] / cycle.step_s).round() as usize;
                let profile = |lane_group: usize| {
                    let link = LinkId(compiled.lane_groups.binary_search(&lane_group).ok()?);
                    let mut profile = evaluation.profiles(network, link).arrivals;
                    profile.rotate_right(offset_steps % cycle.steps);
                    Some(profile)
                };
                let profiles = self.street.groups_of(place).map(profile).collect();
                let arrivals = Some(&Arrivals { cycle, profiles });
                let cost =
                    |timing: &_| local_indices(self.street, place, timing, arrivals).iter().sum();
                self.signals[place].descend(start, true, &cost).0
            });
            for (&place, timing) in group.controllers.iter().zip(timings) {
                moved.timings[place] = timing;
            }
        }
        moved
    }
}
