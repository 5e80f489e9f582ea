//! The default search.
//!
//! 1. A part small enough is searched exhaustively.
//! 2. Otherwise annealing on pair tables, which is cheap, gives the plan its large-scale shape.
//! 3. Then, round after round, patches of it are shaken up and annealed on the true model, and
//!    whatever gains is kept.
//!
//! Jobs have their own random numbers and a fixed amount of work, and their results are merged in
//! a fixed order. So neither the number of threads nor their timing changes the answer.

mod block;
mod chance;
mod region;
mod rounds;
mod start;
mod table_anneal;
mod true_anneal;

use super::part::Part;
use super::run::Run;
use super::tuned::TunedNetwork;
use super::{Effort, Ending, Options, exhaustive};
use chance::Chance;
use rounds::Improver;

/// What an effort allows. Work is in the unit of `Scorer::work`.
struct Allowance {
    /// Visits of every link.
    sweeps: f64,
    /// Caps the sweeps on a very large network.
    most_work: f64,
    /// The most by which a small mesh multiplies them.
    most_boost: f64,
    /// A part that takes no more than this to search exhaustively gets that.
    proof_work: f64,
}

impl Allowance {
    fn of(effort: Effort) -> Self {
        let (sweeps, most_work, most_boost, proof_work) = match effort {
            Effort::Quick => (600.0, 4e8, 1.0, 1e6),
            Effort::Standard => (4400.0, 4e9, 3.0, 1.2e7),
            Effort::Thorough => (24000.0, 4e10, 2.0, 2e8),
        };
        Self { sweeps, most_work, most_boost, proof_work }
    }

    /// A mesh of streets has a few good plans that lie far apart, and finding the best takes many
    /// shakes. In a large part the luck of its regions evens out, but a small one has only one.
    fn boost(&self, part: &Part) -> f64 {
        const REGION_NODES: f64 = 25.0;
        const LOOPS_PER_BOOST: f64 = 3.0;
        const UNBOOSTED: f64 = 2.0;
        let loops = (part.edges.len() + 1 - part.nodes.len()) as f64;
        let for_loops = (loops / LOOPS_PER_BOOST - UNBOOSTED).min(self.most_boost);
        (for_loops * (REGION_NODES / part.nodes.len() as f64).min(1.0)).max(1.0)
    }
}

/// The most of a part's sweeps that go to its start.
const START_SHARE: f64 = 0.3;
/// The parts take turns this often, so that a time limit finds them all equally far on.
const TURNS: usize = 50;

pub fn search(models: &[TunedNetwork], options: Options, run: &Run) -> Ending {
    let allowance = Allowance::of(options.effort);
    let sweep_work: u64 = models.iter().map(TunedNetwork::sweep_work).sum();
    let most_sweeps = allowance.most_work / sweep_work as f64;
    let mut chance = Chance::new(options.seed);

    // Many small parts share the allowance for proofs, beyond what annealing them would cost.
    let mut spare_work = allowance.proof_work;
    let mut improvers = Vec::new();
    for model in models.iter().take_while(|_| !run.should_stop()) {
        let sweeps = (allowance.sweeps * allowance.boost(&model.part)).min(most_sweeps);
        let extra_work = (exhaustive::work(model) - sweeps * model.sweep_work() as f64).max(0.0);
        if extra_work <= spare_work {
            spare_work -= extra_work;
            exhaustive::search(model, run);
        } else if let Some(start) = start::find(model, START_SHARE * sweeps, &mut chance, run) {
            run.publish(&model.part, start.scorer.gaps(), start.sweeps.min(sweeps) / sweeps);
            let sweeps_left = (sweeps - start.sweeps).max(0.0);
            improvers.push(Improver::new(start, sweeps_left, sweeps_left / sweeps, chance.fork()));
        }
    }
    for turn in 1..=TURNS {
        for improver in &mut improvers {
            while improver.rounds_done * TURNS < turn * improver.rounds && !run.should_stop() {
                improver.round(run);
            }
        }
    }
    if improvers.is_empty() { Ending::Optimal } else { Ending::EffortSpent }
}
