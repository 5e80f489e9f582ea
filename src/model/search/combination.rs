//! The Road Research Laboratory's combination method (Hillier 1966; Allsop 1968).
//!
//! With departures frozen, the cost is a sum of pair tables. A node with one neighbour takes its
//! best gap, and a node with two becomes one table between them, which is exact on trees and
//! series-parallel networks. Where every node has three or more, the pair that stands to gain
//! least is left out. The tables are then measured again under the new plan, while that helps.

use std::collections::{BTreeMap, BTreeSet};

use super::part::{Part, Shift};
use super::run::Run;
use super::tables::{PairTable, measure_all};
use super::tuned::{Scorer, TunedNetwork, lowest_lane};
use crate::model::sort_by_number;

const MAX_ROUNDS: usize = 6;

/// Returns how many pairs the first round left out.
pub fn search(model: &TunedNetwork, run: &Run) -> usize {
    let part = &model.part;
    let mut scorer = Scorer::new(model);
    let mut best = scorer.snapshot();
    let mut left_out = None;
    for round in 0..MAX_ROUNDS {
        let solved = measure_all(&scorer, run).and_then(|tables| solve(part, &tables, run));
        let Some((shifts, dropped)) = solved else { break };
        left_out.get_or_insert(dropped);
        scorer.adopt(&part.gaps(&shifts));
        if !scorer.improves(&mut best) && round > 0 {
            break;
        }
        run.publish(part, &best.gaps, 1.0 / MAX_ROUNDS as f64);
    }
    left_out.unwrap_or(0)
}

/// The shifts with the lowest sum of `tables`, and how many pairs were left out to get them.
fn solve(part: &Part, tables: &[PairTable], run: &Run) -> Option<(Vec<Shift>, usize)> {
    let mut graph = Graph { steps: part.steps, pairs: vec![BTreeMap::new(); part.nodes.len()] };
    for (&[first, second], table) in part.edges.iter().zip(tables) {
        graph.join(first, second, table.costs());
    }
    let mut remaining: BTreeSet<usize> = (0..part.nodes.len()).collect();
    let mut removed = Vec::new();
    let mut left_out = 0;
    while let Some(node) = remaining.iter().copied().min_by_key(|&node| graph.pairs[node].len()) {
        if run.should_stop() {
            return None;
        }
        let mut pairs = graph.remove(node);
        sort_by_number(&mut pairs, |pair| -f64::from(pair.1.depth()));
        left_out += pairs.len().saturating_sub(2);
        if let [(first, to_first), (second, to_second), ..] = pairs.as_slice() {
            graph.join(*first, *second, &in_series(to_first.costs(), to_second.costs()));
        }
        remaining.remove(&node);
        removed.push((node, pairs));
    }

    // Each node, last removed first, takes its best shift given all the neighbours it had then.
    let mut shifts = vec![0; part.nodes.len()];
    for (node, pairs) in removed.iter().rev() {
        let cost_at = |shift: Shift| -> f32 {
            let gap = |other: usize| usize::from(part.subtract(shifts[other], shift));
            pairs.iter().map(|(other, table)| table.costs()[gap(*other)]).sum()
        };
        shifts[*node] =
            lowest_lane(&(0..part.steps as Shift).map(cost_at).collect::<Vec<_>>()) as Shift;
    }
    Some((shifts, left_out))
}

/// `pairs[a][b]` is the cost against b's shift less a's.
struct Graph {
    steps: usize,
    pairs: Vec<BTreeMap<usize, Vec<f32>>>,
}

impl Graph {
    /// Adds a table, in parallel with any that the pair already has.
    fn join(&mut self, from: usize, to: usize, costs: &[f32]) {
        let steps = self.steps;
        for (a, b, direction) in [(from, to, 1), (to, from, steps - 1)] {
            let sums = self.pairs[a].entry(b).or_insert_with(|| vec![0.0; steps]);
            sums.iter_mut()
                .enumerate()
                .for_each(|(gap, sum)| *sum += costs[gap * direction % steps]);
        }
    }

    fn remove(&mut self, node: usize) -> Vec<(usize, PairTable)> {
        let pairs = std::mem::take(&mut self.pairs[node]);
        for other in pairs.keys() {
            self.pairs[*other].remove(&node);
        }
        pairs.into_iter().map(|(other, costs)| (other, PairTable::new(&costs))).collect()
    }
}

/// The lowest cost through a middle node, against the second end's shift less the first's.
fn in_series(to_first: &[f32], to_second: &[f32]) -> Vec<f32> {
    let two_laps = [to_second, to_second].concat();
    let mut lowest = vec![f32::INFINITY; to_first.len()];
    for (gap, first_cost) in to_first.iter().enumerate() {
        for (lowest, second_cost) in lowest.iter_mut().zip(&two_laps[gap..]) {
            *lowest = lowest.min(first_cost + second_cost);
        }
    }
    lowest
}
