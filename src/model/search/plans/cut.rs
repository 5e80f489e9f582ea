//! Cutting a street into groups with cycles of their own.
//!
//! Each proposal shows what every controller costs at its cycle, and what coordination saves between
//! every pair. Neighbours are joined, the best first, while that saving outweighs a worse cycle.

use std::collections::BTreeMap;

use super::Retiming;
use super::propose::Proposal;
use super::splits::local_indices;
use crate::model::control::Plan;
use crate::model::search::{Effort, Observer};

/// Two groups stay apart only if that saves this share of the smaller's cost.
const WORTH_A_CUT: f64 = 0.04;

struct Part {
    controllers: Vec<usize>,
    /// By proposal.
    costs: Vec<f64>,
}

/// By pair of parts, the lower first, and by proposal.
type Savings = BTreeMap<[usize; 2], Vec<f64>>;

impl Retiming<'_> {
    /// `simulated` is the vehicle model's cost, by proposal and controller, in the unit of the index.
    /// `None` if one common cycle is best.
    pub(super) fn cut(
        &self,
        proposals: &[Proposal],
        simulated: Option<&dyn Fn(usize, usize) -> f64>,
    ) -> Option<Plan> {
        let street = self.street;
        let common: Vec<usize> =
            (0..proposals.len()).filter(|&place| proposals[place].point.is_some()).collect();
        if common.len() < 2 || self.should_stop() {
            return None;
        }
        let zeros = || vec![0.0; common.len()];
        let alone = |place: usize| Part { controllers: vec![place], costs: zeros() };
        let mut parts: Vec<Part> = (0..self.signals.len()).map(alone).collect();
        let mut savings = Savings::new();
        for (column, &proposal) in common.iter().enumerate() {
            let plan = &proposals[proposal].plan;
            let measured = street.measure(plan).lane_groups;
            for (place, part) in parts.iter_mut().enumerate() {
                let isolated = local_indices(street, place, &plan.timings[place], None);
                for (member, isolated) in street.groups_of(place).zip(isolated) {
                    let joined = measured[member].map_or(0.0, |group| group.performance_index());
                    part.costs[column] += if simulated.is_none() { joined } else { 0.0 };
                    let origins = &street.lane_groups[member].origins;
                    let fed_vph: f64 = origins.iter().map(|origin| origin.flow_vph).sum();
                    for origin in origins {
                        let other = street.lane_groups[origin.group].controller;
                        if other != place {
                            let saving = (isolated - joined) * origin.flow_vph / fed_vph.max(1e-9);
                            let pair = [other.min(place), other.max(place)];
                            savings.entry(pair).or_insert_with(zeros)[column] += saving;
                            part.costs[column] += saving;
                        }
                    }
                }
                part.costs[column] += simulated.map_or(0.0, |cost| cost(proposal, place));
            }
        }
        while join_best(&mut parts, &mut savings).is_some() {}
        parts.retain(|part| part.controllers.iter().any(|&place| street.has_traffic(place)));
        let (mut plan, mut used) = (self.start(), Vec::new());
        for Part { controllers, costs } in parts {
            let best = (0..common.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]))?;
            for place in controllers {
                plan.timings[place] = proposals[common[best]].plan.timings[place].clone();
            }
            used.push(best);
        }
        used.dedup();
        (used.len() > 1).then(|| self.with_offsets(plan, Effort::Quick))
    }
}

/// Joins the two parts that gain most by it, if any do.
fn join_best(parts: &mut [Part], savings: &mut Savings) -> Option<()> {
    let gain = |(&pair, saving): (&[usize; 2], &Vec<f64>)| {
        let [a, b] = pair.map(|part| &parts[part].costs);
        let [first, second] = [a, b].map(|costs| costs.iter().copied().fold(f64::MAX, f64::min));
        let joined = (0..a.len()).map(|at| a[at] + b[at] - saving[at]).fold(f64::MAX, f64::min);
        (pair, first + second + WORTH_A_CUT * first.min(second).abs() - joined)
    };
    let gains = savings.iter().map(gain).filter(|(_, gain)| *gain > 0.0);
    let ([a, b], _) = gains.max_by(|x, y| x.1.total_cmp(&y.1))?;
    let [kept, joining] = parts.get_disjoint_mut([a, b]).ok()?;
    kept.controllers.append(&mut joining.controllers);
    for (column, saving) in savings.remove(&[a, b])?.into_iter().enumerate() {
        kept.costs[column] += joining.costs[column] - saving;
    }
    for (pair, saving) in Vec::from_iter(savings.extract_if(.., |pair, _| pair.contains(&b))) {
        let (other, zeros) = (pair[0] + pair[1] - b, vec![0.0; saving.len()]);
        let joint = savings.entry([other.min(a), other.max(a)]).or_insert(zeros);
        joint.iter_mut().zip(saving).for_each(|(sum, saving)| *sum += saving);
    }
    Some(())
}
