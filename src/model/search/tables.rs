//! Pair tables: each edge's cost against its gap, with every other gap held where it is.

use rayon::prelude::*;

use super::part::{Neighbour, Shift};
use super::run::Run;
use super::tuned::{LANES, Scorer};

/// A `fade` that freezes departures: only the links on the edge itself are worked out.
pub const FROZEN: f32 = f32::INFINITY;

/// Every edge's table with departures frozen, or `None` if the run was stopped.
pub fn measure_all(plan: &Scorer, run: &Run) -> Option<Vec<PairTable>> {
    const EDGES_A_TASK: usize = 32;
    let measure = |scorer: &mut Scorer, edge: usize| {
        let table = (!run.should_stop()).then(|| PairTable::measure(scorer, edge, FROZEN));
        run.count(scorer);
        table
    };
    (0..plan.gaps().len())
        .into_par_iter()
        .with_min_len(EDGES_A_TASK)
        .map_init(|| plan.fork(), measure)
        .collect()
}

pub fn mean_depth<'a>(tables: impl Iterator<Item = &'a PairTable>) -> f32 {
    let (sum, count) = tables.fold((0.0, 0), |(sum, count), table| (sum + table.depth, count + 1));
    sum / count as f32
}

/// One edge's cost at each gap, with its lowest at zero.
#[derive(Debug, Clone, Default)]
pub struct PairTable {
    /// Two cycles upwards and two downwards, so that any rotation of either is one slice.
    laps: Vec<f32>,
    depth: f32,
}

impl PairTable {
    pub fn new(costs: &[f32]) -> Self {
        let lowest = costs.iter().copied().fold(f32::INFINITY, f32::min);
        let upwards = costs.iter().chain(costs).map(|cost| cost - lowest);
        let depth = upwards.clone().sum::<f32>() / (2 * costs.len()) as f32;
        Self { laps: upwards.clone().chain(upwards.rev()).collect(), depth }
    }

    pub fn measure(scorer: &mut Scorer, edge: usize, fade: f32) -> Self {
        let steps = scorer.model().part.steps;
        let mut costs = Vec::with_capacity(steps + LANES);
        for first in (0..steps).step_by(LANES) {
            let gaps = std::array::from_fn(|lane| ((first + lane) % steps) as Shift);
            costs.extend(scorer.score([(edge, gaps)], fade));
        }
        Self::new(&costs[..steps])
    }

    pub fn mean<'a>(tables: impl ExactSizeIterator<Item = &'a Self>) -> Self {
        let (share, mut sums) = (1.0 / tables.len() as f32, Vec::new());
        for table in tables {
            sums.resize(table.costs().len(), 0.0);
            sums.iter_mut().zip(table.costs()).for_each(|(sum, cost)| *sum += share * cost);
        }
        Self::new(&sums)
    }

    pub fn scaled(&self, factor: f32) -> Self {
        Self {
            laps: self.laps.iter().map(|cost| cost * factor).collect(),
            depth: self.depth * factor,
        }
    }

    pub fn costs(&self) -> &[f32] {
        &self.laps[..self.laps.len() / 4]
    }

    /// What the edge stands to gain from coordination: its mean cost over its lowest.
    pub fn depth(&self) -> f32 {
        self.depth
    }

    /// The cost after shifting the end that sees the edge by 0, 1, 2 … steps from `gap`.
    #[inline(always)]
    pub fn after_shift(&self, gap: Shift, seen: Neighbour) -> &[f32] {
        let (steps, gap) = (self.laps.len() / 4, usize::from(gap));
        let start = if seen.widens { gap } else { 3 * steps - 1 - gap };
        &self.laps[start..][..steps]
    }
}
