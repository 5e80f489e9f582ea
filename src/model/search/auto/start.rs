//! A good plan to start from, by annealing on pair tables.
//!
//! Tables measured under a poor plan misjudge the platoons of a good one, so annealing and
//! measuring take turns. Each new table is averaged with the last, which keeps the plan from
//! settling too early on the platoons that it happens to make.

use super::block::Terrain;
use super::chance::Chance;
use super::table_anneal::{Cooling, anneal};
use crate::model::parallel;
use crate::model::search::run::Run;
use crate::model::search::tables::{PairTable, measure_all};
use crate::model::search::tuned::{LANES, Scorer, TunedNetwork};

const CHAINS: usize = 4;
const MOST_TURNS: usize = 12;
const COOLING: Cooling = Cooling { hot: 0.8, cold: 0.05, sweeps: 40 };
/// The last turn starts this much cooler than the first.
const LAST_HEAT: f32 = 0.55;
/// What annealing the tables and settling the result cost, as sweeps of the true model.
const TURN_SWEEPS: usize = 20;

pub struct Start<'a> {
    /// No worse than the posted plan.
    pub scorer: Scorer<'a>,
    /// The mean of the chains' last tables, which favours no one plan.
    pub tables: Vec<PairTable>,
    /// The work done.
    pub sweeps: f64,
}

/// `None` if the run was stopped; the best plan until then has been published.
pub fn find<'a>(
    model: &'a TunedNetwork,
    most_sweeps: f64,
    chance: &mut Chance,
    run: &Run,
) -> Option<Start<'a>> {
    let part = &model.part;
    let sweeps_a_turn = (CHAINS * (part.steps / LANES + TURN_SWEEPS)) as f64;
    let turns = ((most_sweeps / sweeps_a_turn) as usize).clamp(1, MOST_TURNS);
    let mut scorer = Scorer::new(model);
    let posted_tables = measure_all(&scorer, run)?;

    let chances: Vec<Chance> = (0..CHAINS).map(|_| chance.fork()).collect();
    let chains = parallel::map(CHAINS, &|chain| {
        let (mut scorer, mut tables) = (scorer.fork(), posted_tables.clone());
        let (mut best, mut chance) = (scorer.snapshot(), chances[chain].clone());
        for turn in 0..turns {
            if turn > 0 {
                let Some(fresh) = measure_all(&scorer, run) else { break };
                for (old, new) in tables.iter_mut().zip(&fresh) {
                    *old = PairTable::mean([&*old, new].into_iter());
                }
            }
            let mut gaps = scorer.gaps().to_vec();
            let heat = 1.0 - (1.0 - LAST_HEAT) * turn as f32 / turns as f32;
            let terrain = Terrain { model, neighbours: &part.neighbours, tables: &tables };
            let cooling = Cooling { hot: heat * COOLING.hot, ..COOLING };
            anneal(terrain, &mut gaps, cooling, &mut chance, run);
            scorer.adopt(&gaps);
            scorer.improves(&mut best);
        }
        (best, tables)
    });
    let (best, _) = chains.iter().min_by(|a, b| a.0.cost.total_cmp(&b.0.cost))?;
    run.publish(part, &best.gaps, 0.0);
    scorer.adopt(&best.gaps);
    let mean = |edge: usize| PairTable::mean(chains.iter().map(|(_, tables)| &tables[edge]));
    let tables = (0..part.edges.len()).map(mean).collect();
    Some(Start { scorer, tables, sweeps: turns as f64 * sweeps_a_turn })
}
