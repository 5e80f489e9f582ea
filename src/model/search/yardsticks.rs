//! What the benchmarks and tests hold the search against. The product calls none of it.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::part::{Part, Shift};
use super::tuned::{EXACT, LANES, Scorer, TunedNetwork};
use super::{Criterion, Search, hill_climb};
use crate::model::network::Network;
use crate::model::parallel;

/// Candidate plans in one call of the tuned evaluator.
pub const CANDIDATES: usize = LANES;

impl Search {
    /// Uses the narrowest vectors that the target has, instead of this processor's widest.
    pub fn with_narrowest_vectors(mut self) -> Self {
        self.models.iter_mut().for_each(|model| model.level = fearless_simd::Level::baseline());
        self
    }
}

/// The tuned evaluator on a network's largest part.
pub struct Tuned(TunedNetwork);

impl Tuned {
    pub fn new(network: &Network, criterion: Criterion) -> Option<Self> {
        let posted = network.evaluate(&network.offsets_s());
        Some(Self(TunedNetwork::new(network, Part::split(network).pop()?, &posted, criterion)))
    }

    /// A function from candidates, each the steps by which every signal moves from the posted
    /// plan, to their changes in cost. It follows changes as far as `f32` can.
    pub fn scorer(&self) -> impl FnMut(&[Vec<Shift>; LANES]) -> [f32; LANES] {
        let (part, mut scorer) = (&self.0.part, Scorer::new(&self.0));
        move |candidates| {
            let gaps = |&[first, second]: &[usize; 2]| {
                let shift = |lane: usize, node: usize| candidates[lane][part.nodes[node][0].0];
                std::array::from_fn(|lane| part.subtract(shift(lane, second), shift(lane, first)))
            };
            let edges = part.edges.iter().map(gaps).enumerate();
            scorer.score(edges.filter(|(_, gaps)| *gaps != [0; LANES]), EXACT)
        }
    }
}

/// The lowest index that hill climbs from random plans reach, on the tuned evaluator and all
/// threads, until `should_stop` is true of the share of signals in the parts begun so far.
pub fn hill_climb_with_restarts(
    network: &Network,
    should_stop: &(dyn Fn(f64) -> bool + Sync),
) -> f64 {
    let posted = network.evaluate(&network.offsets_s());
    let mut offsets_s = posted.offsets_s.clone();
    let parts = Part::split(network);
    let (nodes, mut begun): (usize, usize) = (parts.iter().map(|part| part.nodes.len()).sum(), 0);
    for part in parts {
        begun += part.nodes.len();
        let stop = || should_stop(begun as f64 / nodes as f64);
        let model = TunedNetwork::new(network, part, &posted, Criterion::PerformanceIndex);
        let part = &model.part;
        let restart = |thread: usize| {
            let mut random = ChaCha8Rng::seed_from_u64(thread as u64);
            let mut scorer = Scorer::new(&model);
            let mut best = scorer.snapshot();
            // One thread climbs from the posted plan first, and always to the top.
            let mut from_posted = thread == 0;
            while from_posted || !stop() {
                if !from_posted {
                    let shift = |_| random.random_range(0..part.steps as Shift);
                    scorer.adopt(&part.gaps(&Vec::from_iter(part.nodes.iter().map(shift))));
                }
                hill_climb::climb(&mut scorer, &|| !from_posted && stop());
                from_posted = false;
                scorer.improves(&mut best);
            }
            best
        };
        let found = parallel::map(rayon::current_num_threads(), &restart);
        if let Some(best) = found.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)) {
            part.apply(&best.gaps, network.cycle, &posted.offsets_s, &mut offsets_s);
        }
    }
    network.evaluate(&offsets_s).totals.performance_index
}
