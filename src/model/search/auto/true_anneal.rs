//! Annealing on the true model. The pair tables only suggest which blocks and shifts to try.

use fearless_simd::dispatch;

use super::block::{Block, Terrain, lowest_with_noise};
use super::chance::Chance;
use crate::model::search::part::Shift;
use crate::model::search::tuned::{LANES, PerLane, Scorer, lowest_lane};

const STAGES: u64 = 8;
const LARGEST_BLOCK: usize = 16;
/// The first lanes of every move. Lane 0 stays put, and is what the others are measured against.
const NEAR: [i64; 7] = [0, 1, -1, 2, -2, 4, -4];
const NEAR_REACH: usize = 4;
/// The other lanes keep this many steps clear of each other.
const FAR_CLEARANCE: usize = 2;
/// The cost that keeps a shift from being chosen.
const RULED_OUT: f32 = 1e30;
/// The noise on suggestions at any temperature, in depths, or the same wrong one would come every time.
const LEAST_DOUBT: f32 = 0.05;

/// The temperature, in mean table depths, falls from `hot` to zero. A hot move needs only a rough
/// score, so `fade` falls with it.
#[derive(Clone, Copy)]
pub struct Annealing {
    pub hot: f32,
    pub fade: [f32; 2],
    /// The share of moves that shift a block.
    pub block_moves: f32,
}

/// Runs until the scorer has done `work` in all.
pub fn anneal(
    terrain: Terrain,
    scorer: &mut Scorer,
    annealing: Annealing,
    work: u64,
    chance: &mut Chance,
) {
    let mut mover = Mover { terrain, block: Block::new(terrain), costs: Vec::new() };
    let (depth, begun) = (terrain.mean_depth(), scorer.work);
    let mut nodes = chance.shuffled(terrain.neighbours.len()).into_iter().cycle();
    for stage in 0..STAGES {
        let heat = 1.0 - stage as f32 / (STAGES - 1) as f32;
        let temperature = depth * annealing.hot * heat * heat;
        let fade = annealing.fade[1] + (annealing.fade[0] - annealing.fade[1]) * heat;
        while scorer.work < begun + work.saturating_sub(begun) * (stage + 1) / STAGES {
            let (node, grows) =
                (nodes.next().unwrap_or(0), chance.fraction() < annealing.block_moves);
            let doubt = 2.0 * temperature + LEAST_DOUBT * depth;
            let by = dispatch!(terrain.model.level, _simd => {
                mover.choose_block(node, grows, scorer.gaps(), temperature, chance);
                mover.choose_shifts(doubt, chance)
            });
            let change =
                scorer.score_block(&mover.block.cut(terrain).collect::<Vec<_>>(), by, fade);
            let noise = chance.noise(LANES);
            scorer.commit(lowest_lane(&std::array::from_fn::<_, LANES, _>(|lane| {
                change[lane] - temperature * noise[lane]
            })));
        }
    }
}

struct Mover<'a> {
    terrain: Terrain<'a>,
    block: Block,
    /// By the tables, the cost of each shift of the chosen block.
    costs: Vec<f32>,
}

impl Mover<'_> {
    /// Grows a block from `node`, and keeps the size at which a far shift looks best.
    #[inline(always)]
    fn choose_block(
        &mut self,
        node: usize,
        grows: bool,
        gaps: &[Shift],
        temperature: f32,
        chance: &mut Chance,
    ) {
        let Self { terrain, block, costs } = self;
        block.start(node, *terrain, gaps);
        costs.clone_from(&block.costs);
        if !grows {
            return;
        }
        let (steps, largest) = (costs.len(), LARGEST_BLOCK.min(terrain.neighbours.len()));
        let size = chance.size_up_to(largest).max(chance.size_up_to(largest));
        let near = NEAR_REACH.min(steps / 2);
        let mut best = (f32::INFINITY, 1);
        while block.size() < size && block.grow(*terrain, gaps, chance) {
            let far = &block.costs[near..steps + 1 - near.max(1)];
            let (lowest, _) = lowest_with_noise(far, chance.noise(steps), temperature);
            if lowest - block.costs[0] < best.0 {
                best = (lowest - block.costs[0], block.size());
                costs.clone_from(&block.costs);
            }
        }
        block.truncate(best.1);
    }

    /// The near shifts, and the far ones that the tables like best.
    #[inline(always)]
    fn choose_shifts(&mut self, doubt: f32, chance: &mut Chance) -> PerLane<Shift> {
        let (part, noise) = (&self.terrain.model.part, chance.noise(self.costs.len()));
        let rule_out = |costs: &mut [f32], around: usize, reach: usize| {
            (-(reach as i64)..=reach as i64)
                .for_each(|by| costs[usize::from(part.wrap(around as i64 + by))] = RULED_OUT);
        };
        let mut shifts = [0; LANES];
        for (shift, by) in shifts.iter_mut().zip(NEAR) {
            *shift = part.wrap(by);
        }
        rule_out(&mut self.costs, 0, NEAR_REACH);
        for shift in &mut shifts[NEAR.len()..] {
            let (_, by) = lowest_with_noise(&self.costs, noise, doubt);
            rule_out(&mut self.costs, by, FAR_CLEARANCE);
            *shift = by as Shift;
        }
        shifts
    }
}
