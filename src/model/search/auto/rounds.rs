//! Improves a plan in rounds: parallel jobs each rework some regions, and their gains are merged.

use super::block::Terrain;
use super::chance::Chance;
use super::region::Region;
use super::start::Start;
use super::table_anneal::{self, Cooling};
use super::true_anneal::{self, Annealing};
use crate::model::parallel;
use crate::model::search::part::Shift;
use crate::model::search::run::Run;
use crate::model::search::tables::{FROZEN, PairTable};
use crate::model::search::tuned::{LANES, Scorer};
use crate::model::sort_by_number;

const LARGEST_REGION: usize = 32;
/// A round has a job for so many nodes, which leaves most regions apart. They come in batches.
const NODES_PER_JOB: usize = 12;
const BATCH_JOBS: usize = 4;
const MOST_JOBS: usize = 64;
/// The work of reworking a region, as visits of each of its links.
const REGION_SWEEPS: f64 = 70.0;

/// Most regions are first given new offsets from the pair tables, to leave their old optimum.
const SHAKEN_SHARE: f32 = 0.8;
const SHAKE: Cooling = Cooling { hot: 2.0, cold: 0.4, sweeps: 16 };
const AFTER_SHAKE: Annealing = Annealing { hot: 0.8, fade: [4.0, 0.9], block_moves: 0.25 };
const REHEAT: Annealing = Annealing { hot: 0.5, fade: [2.5, 0.6], block_moves: 0.6 };
/// The last rounds only descend, with finer scores.
const POLISH_SHARE: f32 = 0.1;
const POLISH: Annealing = Annealing { hot: 0.0, fade: [0.3, 0.03], block_moves: 0.6 };

/// How finely a result is scored before it is kept, and the least gain that is not rounding.
const CHECK_FADE: f32 = 0.005;
const LEAST_GAIN: f32 = 2e-5;

/// Steps to add to the gaps of some edges. It comes from shifting nodes, so any plan can take it.
type Patch = Vec<(usize, Shift)>;

pub struct Improver<'a> {
    scorer: Scorer<'a>,
    /// As measured at the start. Fresh ones would lead a shaken region back to where it was.
    tables: Vec<PairTable>,
    chance: Chance,
    /// Nodes that have not yet been the centre of a job.
    centres: Vec<usize>,
    jobs: usize,
    /// What reworking a region may take for each of its nodes.
    node_work: f64,
    pub rounds: usize,
    pub rounds_done: usize,
    /// Of its part's whole search.
    share: f64,
}

impl<'a> Improver<'a> {
    pub fn new(start: Start<'a>, sweeps: f64, share: f64, chance: Chance) -> Self {
        let nodes = start.scorer.model().part.nodes.len();
        let jobs =
            (nodes / NODES_PER_JOB).next_multiple_of(BATCH_JOBS).clamp(BATCH_JOBS, MOST_JOBS);
        let sweeps_a_round =
            REGION_SWEEPS * (jobs * LARGEST_REGION.min(nodes)) as f64 / nodes as f64;
        let rounds = ((sweeps / sweeps_a_round).round() as usize).max(2);
        let (Start { scorer, tables, .. }, centres) = (start, Vec::new());
        let node_work = REGION_SWEEPS * scorer.model().sweep_work() as f64 / nodes as f64;
        Self { scorer, tables, chance, centres, jobs, node_work, rounds, rounds_done: 0, share }
    }

    pub fn round(&mut self, run: &Run) {
        self.rounds_done += 1;
        let mut jobs = Vec::with_capacity(self.jobs);
        while jobs.len() < self.jobs {
            match self.centres.pop() {
                Some(centre) => jobs.push((centre, self.chance.fork())),
                None => self.centres = self.chance.shuffled(self.scorer.model().part.nodes.len()),
            }
        }
        let mut found = parallel::map(jobs.len(), &|job| self.job(jobs[job].clone(), run));
        // Where regions overlap, the job that gained most has its way.
        sort_by_number(&mut found, |plan| -f64::from(plan.0));
        for patch in found.iter().flat_map(|(_, patches)| patches) {
            keep_if_better(&mut self.scorer, patch);
        }
        run.count(&mut self.scorer);
        run.publish(&self.scorer.model().part, self.scorer.gaps(), self.share / self.rounds as f64);
    }

    /// Reworks regions until one largest region's work is done. Returns the gain and its patches.
    fn job(&self, (mut centre, mut chance): (usize, Chance), run: &Run) -> (f32, Vec<Patch>) {
        let part = &self.scorer.model().part;
        let nodes = part.nodes.len();
        let mut plan = self.scorer.fork();
        let (mut gain, mut patches) = (0.0, Vec::new());
        let mut nodes_left = LARGEST_REGION.min(nodes);
        while nodes_left >= 2 && !run.should_stop() {
            let region = Region::around(part, centre, nodes_left, &self.tables, &mut chance);
            let mut trial = plan.fork();
            self.rework(&mut trial, &region, &mut chance, run);
            let moved =
                |&edge: &usize| (edge, part.subtract(trial.gaps()[edge], plan.gaps()[edge]));
            let patch: Patch = region.edges.iter().map(moved).filter(|&(_, by)| by != 0).collect();
            if let Some(gained) = keep_if_better(&mut plan, &patch) {
                gain += gained;
                patches.push(patch);
            }
            run.count(&mut trial);
            (nodes_left, centre) = (nodes_left - region.size, chance.below(nodes));
        }
        run.count(&mut plan);
        (gain, patches)
    }

    fn rework(&self, scorer: &mut Scorer, region: &Region, chance: &mut Chance, run: &Run) {
        let (model, neighbours) = (self.scorer.model(), region.neighbours.as_slice());
        let mut tables = vec![PairTable::default(); self.tables.len()];
        let polish_rounds = ((POLISH_SHARE * self.rounds as f32).round() as usize).max(1);
        let annealing = if self.rounds - self.rounds_done < polish_rounds {
            POLISH
        } else if chance.fraction() < SHAKEN_SHARE {
            // Random weights let each shake favour other streets.
            for &edge in &region.edges {
                tables[edge] = self.tables[edge].scaled(chance.fraction());
            }
            let (terrain, mut gaps) =
                (Terrain { model, neighbours, tables: &tables }, scorer.gaps().to_vec());
            table_anneal::anneal(terrain, &mut gaps, SHAKE, chance, run);
            let shaken = region.edges.iter().map(|&edge| (edge, [gaps[edge]; LANES]));
            scorer.score(shaken, AFTER_SHAKE.fade[1]);
            scorer.commit(0);
            AFTER_SHAKE
        } else {
            REHEAT
        };

        for &edge in &region.edges {
            tables[edge] = PairTable::measure(scorer, edge, FROZEN);
        }
        let terrain = Terrain { model, neighbours, tables: &tables };
        let work = (self.node_work * region.size as f64) as u64;
        true_anneal::anneal(terrain, scorer, annealing, work, chance);
    }
}

/// Applies `patch` if that lowers the cost, and returns by how much.
fn keep_if_better(scorer: &mut Scorer, patch: &Patch) -> Option<f32> {
    let part = &scorer.model().part;
    let without_and_with = |&(edge, by): &(usize, Shift)| {
        let gap = scorer.gaps()[edge];
        (edge, std::array::from_fn(|lane| if lane == 0 { gap } else { part.add(gap, by) }))
    };
    let change = scorer.score(patch.iter().map(without_and_with).collect::<Vec<_>>(), CHECK_FADE);
    let gain = change[0] - change[1];
    (gain > LEAST_GAIN).then(|| {
        scorer.commit(1);
        gain
    })
}
