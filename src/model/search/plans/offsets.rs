//! Offsets for a plan's groups, and splits and order once platoons have their places.

use rayon::prelude::*;

use super::Retiming;
use super::splits::{Arrivals, local_indices};
use crate::model::control::Plan;
use crate::model::network::LinkId;
use crate::model::search::{Effort, Method, Objective, Observer, Options, Search};

/// On a street of no more signals, each move is scored on all of it.
const FEW_SIGNALS: usize = 3;
/// On one of more, fewer cycles are proposed, and less carefully.
const MANY_SIGNALS: usize = 60;

impl Observer for Retiming<'_> {
    fn should_stop(&self) -> bool {
        Retiming::should_stop(self)
    }
}

impl Retiming<'_> {
    pub(super) fn index(&self, plan: &Plan) -> f64 {
        self.street.measure(plan).total().performance_index
    }

    pub(super) fn has_many_signals(&self) -> bool {
        self.freedoms.len() > MANY_SIGNALS && self.request.effort != Effort::Thorough
    }

    /// Good enough to compare cycles by. On a large street, luck evens out.
    pub(super) fn set_rough_offsets(&self, plan: &mut Plan) {
        self.search_offsets(
            plan,
            if self.has_many_signals() { Method::HillClimb } else { Method::Auto },
            Effort::Quick,
        );
    }

    pub(super) fn set_offsets(&self, plan: &mut Plan, effort: Effort) {
        self.search_offsets(plan, Method::Auto, effort);
    }

    fn search_offsets(&self, plan: &mut Plan, method: Method, effort: Effort) {
        let options = Options {
            method,
            objective: Objective::PerformanceIndex,
            effort,
            seed: self.request.seed,
        };
        for group in self
            .street
            .evaluated_groups(plan)
            .iter()
            .filter(|group| group.controllers.len() > 1 && self.request.changes.offsets)
        {
            let network = self.street.compile(plan, group).network;
            let Some(Ok(search)) =
                (!network.links.is_empty()).then(|| Search::prepare(&network, options))
            else {
                continue;
            };
            for (&place, offset_s) in
                group.controllers.iter().zip(search.run(&network, &[], self).best.offsets_s)
            {
                self.freedoms[place].set_offset(&mut plan.timings[place], offset_s);
            }
        }
    }

    /// Rounds of splits and order under the platoons that arrive, and then of offsets, while they gain.
    pub(super) fn polish(&self, mut plan: Plan, rounds: usize) -> (Plan, f64) {
        let mut index = self.index(&plan);
        for _ in (0..rounds).take_while(|_| !self.should_stop()) {
            let mut moved = if self.freedoms.len() <= FEW_SIGNALS {
                self.descend_on_all(&plan)
            } else {
                self.descend_locally(&plan)
            };
            if moved == plan {
                break;
            }
            self.set_offsets(&mut moved, Effort::Quick);
            let own = self.index(&moved);
            if own >= index {
                break;
            }
            (plan, index) = (moved, own);
        }
        (plan, index)
    }

    fn descend_on_all(&self, plan: &Plan) -> Plan {
        let mut plan = plan.clone();
        for freedom in self.freedoms.iter().filter(|freedom| self.street.has_traffic(freedom.place))
        {
            let cost = |timing: &crate::model::control::Timing| {
                let mut tried = plan.clone();
                tried.timings[freedom.place] = timing.clone();
                self.index(&tried)
            };
            if plan.timings[freedom.place].has_cycle() {
                plan.timings[freedom.place] =
                    freedom.descend(plan.timings[freedom.place].clone(), true, &cost).0;
            }
        }
        plan
    }

    fn descend_locally(&self, plan: &Plan) -> Plan {
        let mut moved = plan.clone();
        for group in self.street.groups(plan, 2) {
            let compiled = self.street.compile(plan, &group);
            if compiled.lane_groups.is_empty() {
                continue;
            }
            let (network, offsets_s) = (&compiled.network, compiled.network.offsets_s());
            let evaluation = network.evaluate(&offsets_s);
            let descend = |(&place, offset_s): (&usize, &f64)| {
                let profile = |member: usize| {
                    let mut own = evaluation
                        .profiles(
                            network,
                            LinkId(compiled.lane_groups.binary_search(&member).ok()?),
                        )
                        .arrivals;
                    own.rotate_right(
                        (offset_s / network.cycle.step_s).round() as usize % network.cycle.steps,
                    );
                    Some(own)
                };
                let arrivals = Arrivals {
                    cycle: network.cycle,
                    profiles: self.street.groups_of(place).map(profile).collect(),
                };
                let cost = |timing: &_| {
                    local_indices(self.street, place, timing, Some(&arrivals)).iter().sum()
                };
                let start = plan.timings[place].clone();
                if self.should_stop() {
                    start
                } else {
                    self.freedoms[place].descend(start, true, &cost).0
                }
            };
            let timings: Vec<_> =
                group.controllers.par_iter().zip(&offsets_s).map(descend).collect();
            group
                .controllers
                .iter()
                .zip(timings)
                .for_each(|(&place, timing)| moved.timings[place] = timing);
        }
        moved
    }
}
