//! Blocks: connected sets of nodes that shift together, so that only the edges on the cut change.

use super::chance::Chance;
use crate::model::search::part::{Neighbour, Shift};
use crate::model::search::tables::{PairTable, mean_depth};
use crate::model::search::tuned::TunedNetwork;

/// An edge holds its ends together by at least this share of its depth.
const LEAST_HOLD: f32 = 0.2;

/// A graph to grow blocks in, and what each of its edges costs.
#[derive(Clone, Copy)]
pub struct Terrain<'a> {
    pub model: &'a TunedNetwork,
    pub neighbours: &'a [Vec<Neighbour>],
    pub tables: &'a [PairTable],
}

impl Terrain<'_> {
    /// The scale of costs here, and so of temperatures.
    pub fn mean_depth(&self) -> f32 {
        mean_depth(self.neighbours.iter().flatten().map(|next| &self.tables[next.edge]))
    }
}

pub struct Block {
    members: Vec<usize>,
    inside: Vec<bool>,
    /// Each node just outside, and how strongly the block holds it.
    frontier: Vec<(usize, f32)>,
    /// By the pair tables, the cut's cost after each shift.
    pub costs: Vec<f32>,
}

impl Block {
    pub fn new(terrain: Terrain) -> Self {
        Self {
            members: Vec::new(),
            inside: vec![false; terrain.neighbours.len()],
            frontier: Vec::new(),
            costs: vec![0.0; terrain.model.part.steps],
        }
    }

    pub fn size(&self) -> usize {
        self.members.len()
    }

    #[inline(always)]
    pub fn start(&mut self, node: usize, terrain: Terrain, gaps: &[Shift]) {
        self.truncate(0);
        self.frontier.clear();
        self.costs.fill(0.0);
        self.add(node, terrain, gaps);
    }

    /// Adds the neighbour that would lose most by staying behind, give or take chance.
    /// Returns false if the block would become the whole graph.
    #[inline(always)]
    pub fn grow(&mut self, terrain: Terrain, gaps: &[Shift], chance: &mut Chance) -> bool {
        if self.members.len() + 1 >= self.inside.len() {
            return false;
        }
        let newest = self.members[self.members.len() - 1];
        for next in terrain.neighbours[newest].iter().filter(|next| !self.inside[next.node]) {
            let table = &terrain.tables[next.edge];
            let saved = table.depth() - table.costs()[usize::from(gaps[next.edge])];
            let hold = saved.max(LEAST_HOLD * table.depth()) * chance.fraction();
            match self.frontier.iter_mut().find(|(node, _)| *node == next.node) {
                Some((_, held)) => *held += hold,
                None => self.frontier.push((next.node, hold)),
            }
        }
        let places = 0..self.frontier.len();
        let Some(place) = places.max_by(|&a, &b| self.frontier[a].1.total_cmp(&self.frontier[b].1))
        else {
            return false;
        };
        let (node, _) = self.frontier.swap_remove(place);
        self.add(node, terrain, gaps);
        true
    }

    #[inline(always)]
    fn add(&mut self, node: usize, terrain: Terrain, gaps: &[Shift]) {
        self.members.push(node);
        self.inside[node] = true;
        for &next in &terrain.neighbours[node] {
            // An edge to a member leaves the cut; the member had added it from its own end.
            let joins = self.inside[next.node];
            let seen = Neighbour { widens: next.widens != joins, ..next };
            let sign = if joins { -1.0 } else { 1.0 };
            let costs = terrain.tables[next.edge].after_shift(gaps[next.edge], seen);
            for (sum, cost) in self.costs.iter_mut().zip(costs) {
                *sum += sign * cost;
            }
        }
    }

    /// Goes back to the first `size` members. `costs` and growing then hold no more.
    pub fn truncate(&mut self, size: usize) {
        self.members.drain(size..).for_each(|node| self.inside[node] = false);
    }

    /// The edges that leave the block, seen from inside.
    pub fn cut<'a>(&'a self, terrain: Terrain<'a>) -> impl Iterator<Item = Neighbour> + 'a {
        let edges = self.members.iter().flat_map(move |&node| &terrain.neighbours[node]);
        edges.filter(|next| !self.inside[next.node]).copied()
    }

    pub fn shift(&self, terrain: Terrain, gaps: &mut [Shift], by: Shift) {
        self.cut(terrain).for_each(|seen| {
            gaps[seen.edge] = terrain.model.part.gap_after(gaps[seen.edge], seen, by)
        });
    }
}

/// The lowest of cost − temperature · noise, and the first place at which it lies.
#[inline(always)]
pub fn lowest_with_noise(costs: &[f32], noise: &[f32], temperature: f32) -> (f32, usize) {
    // Ordered as integers, with the place in the last bits, so that one vector minimum finds both.
    const PLACE: i32 = (1 << 11) - 1;
    let mut lowest = i32::MAX;
    for (place, (cost, noise)) in costs.iter().zip(noise).enumerate() {
        let bits = (cost - temperature * noise).to_bits() as i32;
        let ordered = bits ^ ((bits >> 31) & i32::MAX);
        lowest = lowest.min((ordered & !PLACE) | place as i32);
    }
    let place = (lowest & PLACE) as usize;
    (costs[place] - temperature * noise[place], place)
}
