//! The bandwidth criterion: the sum over routes and directions of band times flow.
//!
//! Corridors are solved exactly, heaviest first, and each then moves as one block. That is
//! optimal unless corridors close a loop. What freedom the bands leave goes to the index.

mod corridor;

use super::Ending;
use super::part::{Part, Shift, components};
use super::run::Run;
use super::tuned::{LANES, Scorer, TunedNetwork, lowest_lane};
use crate::model::network::{Corridor, Network};
use corridor::Block;

/// The most passes over all blocks.
const MAX_PASSES: usize = 4;
const FADE: f32 = 2e-3;
const TIE: f64 = 1e-6;
/// A smaller gain in the index is rounding.
const LEAST_GAIN: f32 = 1e-4;

pub fn search(model: &TunedNetwork, run: &Run) -> Ending {
    let (network, part) = (run.network, &model.part);
    let mut streets = Vec::new();
    for corridor in network.corridors(run.routes) {
        let links = corridor.paths.iter().flat_map(|path| &path.links);
        let mut nodes: Vec<usize> =
            links.filter_map(|&id| part.node_of(network.link(id).signal)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        if nodes.len() > 1 {
            streets.push((corridor, nodes));
        }
    }
    let shifts = vec![0; part.nodes.len()];
    let mut alignment = Alignment { network, part, streets, shifts };
    let all: Vec<usize> = (0..alignment.streets.len()).collect();
    let posted = (alignment.worth(&all), alignment.shifts.clone());

    let mut closes_a_loop = false;
    for street in 0..all.len() {
        closes_a_loop |= alignment.solve(street, &all[..street], run);
    }
    if alignment.worth(&all) < posted.0 {
        alignment.shifts = posted.1;
    }
    let mut scorer = Scorer::new(model);
    scorer.adopt(&part.gaps(&alignment.shifts));
    run.publish(part, scorer.gaps(), 0.5);
    for _ in 0..MAX_PASSES {
        if !alignment.refine(&mut scorer, run) {
            break;
        }
        run.publish(part, scorer.gaps(), 0.5 / MAX_PASSES as f64);
    }
    run.count(&mut scorer);
    if closes_a_loop { Ending::Converged } else { Ending::Optimal }
}

/// The shifts of one part's signals, while its corridors' bands are lined up.
struct Alignment<'a> {
    network: &'a Network,
    part: &'a Part,
    /// Each corridor of this part, with its nodes.
    streets: Vec<(Corridor<'a>, Vec<usize>)>,
    shifts: Vec<Shift>,
}

impl Alignment<'_> {
    fn offsets_s(&self) -> Vec<f64> {
        let mut offsets_s = self.network.offsets_s();
        for (signals, &shift) in self.part.nodes.iter().zip(&self.shifts) {
            signals.iter().for_each(|signal| {
                offsets_s[signal.0] += f64::from(shift) * self.network.cycle.step_s
            });
        }
        offsets_s
    }

    fn worth(&self, streets: &[usize]) -> f64 {
        let offsets_s = self.offsets_s();
        streets.iter().map(|&street| self.streets[street].0.worth(self.network, &offsets_s)).sum()
    }

    /// Each node's block when the `held` streets are rigid, and the number of blocks.
    fn blocks(&self, held: &[usize]) -> (Vec<usize>, usize) {
        let pairs = held.iter().flat_map(|&street| self.streets[street].1.array_windows());
        components(self.shifts.len(), pairs.copied())
    }

    /// Gives `street` its widest bands without disturbing those of `held`.
    /// Returns whether they tie two of its nodes together.
    fn solve(&mut self, street: usize, held: &[usize], run: &Run) -> bool {
        let (block_of, _) = self.blocks(held);
        let (corridor, nodes) = &self.streets[street];
        let mut met: Vec<usize> = nodes.iter().map(|&node| block_of[node]).collect();
        met.sort_unstable();
        met.dedup();
        let place_of = |node: usize| met.binary_search(&block_of[node]).ok();

        let offsets_s = self.offsets_s();
        let mut blocks = vec![Block::default(); met.len()];
        let mut weights = [0.0; 2];
        for (way, path) in corridor.paths.iter().enumerate() {
            weights[way] = path.flow_vph;
            let greens = self.network.greens_along(path, &offsets_s);
            for (&id, greens) in path.links.iter().zip(greens) {
                let node = self.part.node_of(self.network.link(id).signal);
                if let Some(place) = node.and_then(place_of) {
                    blocks[place].greens[way].push(greens);
                }
            }
        }
        let (mut tried, should_stop) = (0, || run.should_stop());
        let moves =
            corridor::widest(&blocks, weights, self.network.cycle, &mut tried, &should_stop);
        for (node, shift) in self.shifts.iter_mut().enumerate() {
            let by = moves.as_ref().zip(place_of(node)).map_or(0, |(moves, place)| moves[place]);
            *shift = self.part.add(*shift, by as Shift);
        }
        run.add_evaluations(tried);
        met.len() < nodes.len()
    }

    /// Moves each node, and each set of joined streets, to its best shift: by the bands first,
    /// and then by the index. Returns whether anything moved.
    fn refine(&mut self, scorer: &mut Scorer, run: &Run) -> bool {
        let (block_of, count) = self.blocks(&(0..self.streets.len()).collect::<Vec<_>>());
        let mut blocks = vec![Vec::new(); count];
        block_of.iter().enumerate().for_each(|(node, &block)| blocks[block].push(node));
        blocks.retain(|block| block.len() > 1);
        blocks.extend(self.streets.iter().map(|(_, nodes)| nodes.clone()));
        blocks.extend((0..self.shifts.len()).map(|node| vec![node]));
        let blocks = blocks.iter().take_while(|_| !run.should_stop());
        blocks.filter(|block| self.move_block(block, scorer)).count() > 0
    }

    fn move_block(&mut self, block: &[usize], scorer: &mut Scorer) -> bool {
        let part = self.part;
        let inside = |node: &usize| block.binary_search(node).is_ok();
        let edges = block.iter().flat_map(|&node| &part.neighbours[node]);
        let cut: Vec<_> = edges.filter(|next| !inside(&next.node)).copied().collect();
        let is_cut = |nodes: &Vec<usize>| nodes.iter().any(inside) && !nodes.iter().all(inside);
        let streets: Vec<usize> =
            (0..self.streets.len()).filter(|&street| is_cut(&self.streets[street].1)).collect();

        let mut worths = Vec::with_capacity(part.steps);
        for _ in 0..part.steps {
            worths.push(if streets.is_empty() { 0.0 } else { self.worth(&streets) });
            self.shift(block, 1);
        }
        let widest = worths.iter().copied().fold(0.0, f64::max);
        let is_widest = |&by: &Shift| worths[usize::from(by)] >= widest - TIE;
        let allowed: Vec<Shift> = (0..part.steps as Shift).filter(is_widest).collect();
        if allowed == [0] {
            return false;
        }
        let mut changes = Vec::new();
        for shifts in allowed.chunks(LANES - 1) {
            let by = std::array::from_fn(|lane| shifts.get(lane).copied().unwrap_or(0));
            let change = scorer.score_block(&cut, by, FADE);
            changes.extend(change[..shifts.len()].iter().map(|moved| moved - change[LANES - 1]));
        }
        let place = lowest_lane(&changes);
        if allowed[0] == 0 && changes[place] > -LEAST_GAIN {
            return false;
        }
        scorer.score_block(&cut, [allowed[place]; LANES], FADE);
        scorer.commit(0);
        self.shift(block, allowed[place]);
        true
    }

    fn shift(&mut self, block: &[usize], by: Shift) {
        block.iter().for_each(|&node| self.shifts[node] = self.part.add(self.shifts[node], by));
    }
}
