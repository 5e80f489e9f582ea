//! Annealing on pair tables alone. A move costs about a hundredth of one on the true model.

use fearless_simd::dispatch;

use super::block::{Block, Terrain, lowest_with_noise};
use super::chance::Chance;
use crate::model::search::part::Shift;
use crate::model::search::run::Run;

/// The share of moves that shift a block, and its largest size.
const BLOCK_MOVES: f32 = 0.3;
const LARGEST_BLOCK: usize = 24;
/// The last sweeps take the best shift, without noise.
const QUENCH_SWEEPS: usize = 2;

/// Temperatures are in the terrain's mean table depth.
#[derive(Clone, Copy)]
pub struct Cooling {
    pub hot: f32,
    pub cold: f32,
    pub sweeps: usize,
}

/// Each move draws a shift for one node or block from all shifts, by their Boltzmann weights.
pub fn anneal(
    terrain: Terrain,
    gaps: &mut [Shift],
    cooling: Cooling,
    chance: &mut Chance,
    run: &Run,
) {
    let (nodes, steps) = (terrain.neighbours.len(), terrain.model.part.steps);
    let mut block = Block::new(terrain);
    let factor = f64::from(cooling.cold / cooling.hot).powf(1.0 / cooling.sweeps as f64) as f32;
    let mut temperature = cooling.hot * terrain.mean_depth();
    for sweeps_left in (0..cooling.sweeps).rev().take_while(|_| !run.should_stop()) {
        temperature *= if sweeps_left < QUENCH_SWEEPS { 0.0 } else { factor };
        dispatch!(terrain.model.level, _simd => for node in 0..nodes {
            block.start(node, terrain, gaps);
            if chance.fraction() < BLOCK_MOVES {
                let size = chance.size_up_to(LARGEST_BLOCK.min(nodes));
                while block.size() < size && block.grow(terrain, gaps, chance) {}
            }
            let (_, by) = lowest_with_noise(&block.costs, chance.noise(steps), temperature);
            if by != 0 {
                block.shift(terrain, gaps, by as Shift);
            }
        });
    }
}
