//! Cutting a street into groups with cycles of their own.
//!
//! Each proposal shows what every controller costs at its cycle, and what coordination saves between
//! every pair. Neighbours are joined, the best first, while that saving outweighs a worse cycle.

use std::collections::BTreeMap;

use super::Retiming;
use super::propose::Proposal;
use super::splits::local_indices;
use crate::model::control::Plan;
use crate::model::search::Effort;

/// Two groups stay apart only if that saves this share of the smaller's cost.
const WORTH_A_CUT: f64 = 0.04;

struct Part {
    controllers: Vec<usize>,
    /// By proposal.
    costs: Vec<f64>,
}

fn least(costs: impl Iterator<Item = f64>) -> f64 {
    costs.fold(f64::MAX, f64::min)
}

impl Retiming<'_> {
    /// `losses` are the vehicle model's, by proposal and controller, in the unit of the index.
    /// `None` if one common cycle is best.
    pub(super) fn cut(&self, proposals: &[Proposal], losses: Option<&[Vec<f64>]>) -> Option<Plan> {
        let (street, common): (_, Vec<usize>) = (
            self.street,
            (0..proposals.len()).filter(|&place| proposals[place].point.is_some()).collect(),
        );
        if common.len() < 2 || self.should_stop() {
            return None;
        }
        let mut parts: Vec<Part> = (0..self.freedoms.len())
            .map(|place| Part { controllers: vec![place], costs: vec![0.0; common.len()] })
            .collect();
        let mut savings: BTreeMap<[usize; 2], Vec<f64>> = BTreeMap::new();
        for (column, &proposal) in common.iter().enumerate() {
            let plan = &proposals[proposal].plan;
            let measured = street.measure(plan).lane_groups;
            for (place, part) in parts.iter_mut().enumerate() {
                for (member, alone) in street.groups_of(place).zip(local_indices(
                    street,
                    place,
                    &plan.timings[place],
                    None,
                )) {
                    let (origins, joined) = (
                        &street.lane_groups[member].origins,
                        measured[member].map_or(0.0, |own| own.performance_index()),
                    );
                    let fed_vph: f64 = origins.iter().map(|origin| origin.flow_vph).sum();
                    part.costs[column] += if losses.is_none() { joined } else { 0.0 };
                    for origin in origins
                        .iter()
                        .filter(|origin| street.lane_groups[origin.group].controller != place)
                    {
                        let (other, saving) = (
                            street.lane_groups[origin.group].controller,
                            (alone - joined) * origin.flow_vph / fed_vph.max(1e-9),
                        );
                        savings
                            .entry([other.min(place), other.max(place)])
                            .or_insert_with(|| vec![0.0; common.len()])[column] += saving;
                        part.costs[column] += saving;
                    }
                }
                part.costs[column] += losses.map_or(0.0, |losses| losses[proposal][place]);
            }
        }
        join(&mut parts, savings);
        let (mut plan, mut used) = (self.start(), Vec::new());
        for part in parts
            .iter()
            .filter(|part| part.controllers.iter().any(|&place| street.has_traffic(place)))
        {
            let best =
                (0..common.len()).min_by(|&a, &b| part.costs[a].total_cmp(&part.costs[b]))?;
            part.controllers.iter().for_each(|&place| {
                plan.timings[place] = proposals[common[best]].plan.timings[place].clone()
            });
            used.push(best);
        }
        used.dedup();
        (used.len() > 1).then(|| {
            self.set_offsets(&mut plan, Effort::Quick);
            plan
        })
    }
}

fn join(parts: &mut [Part], mut savings: BTreeMap<[usize; 2], Vec<f64>>) {
    loop {
        let gain = |(&[a, b], saving): (&[usize; 2], &Vec<f64>)| {
            let [first, second] = [a, b].map(|part| least(parts[part].costs.iter().copied()));
            let joined =
                least((0..saving.len()).map(|column| {
                    parts[a].costs[column] + parts[b].costs[column] - saving[column]
                }));
            ([a, b], first + second + WORTH_A_CUT * first.min(second).abs() - joined)
        };
        let Some(([a, b], _)) = savings
            .iter()
            .map(gain)
            .filter(|(_, gain)| *gain > 0.0)
            .max_by(|x, y| x.1.total_cmp(&y.1))
        else {
            return;
        };
        let (saving, controllers) = (
            savings.remove(&[a, b]).unwrap_or_default(),
            std::mem::take(&mut parts[b].controllers),
        );
        parts[a].controllers.extend(controllers);
        saving
            .iter()
            .enumerate()
            .for_each(|(column, saving)| parts[a].costs[column] += parts[b].costs[column] - saving);
        let moved: Vec<_> = savings.extract_if(.., |pair, _| pair.contains(&b)).collect();
        for (pair, saving) in moved {
            let other = pair[0] + pair[1] - b;
            let joint = savings
                .entry([other.min(a), other.max(a)])
                .or_insert_with(|| vec![0.0; saving.len()]);
            joint.iter_mut().zip(saving).for_each(|(sum, own)| *sum += own);
        }
    }
}
