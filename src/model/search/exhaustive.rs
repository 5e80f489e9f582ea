//! Tries every plan of whole-step moves.

use super::part::Shift;
use super::run::Run;
use super::tuned::{EXACT, LANES, PerLane, Scorer, TunedNetwork, lowest_lane};
use super::{Ending, TooManyPlans};
use crate::model::parallel;

/// About half a minute on one core.
const MAX_WORK: f64 = 1.5e9;
/// Batches of lanes in one thread's task, and tasks between two reports of progress.
const TASK_BATCHES: u64 = 64;
const ROUND_TASKS: u64 = 32;

/// About what [`search`] costs, in the unit of `Scorer::work`.
pub fn work(model: &TunedNetwork) -> f64 {
    work_with(model, model.part.nodes.len())
}

fn work_with(model: &TunedNetwork, nodes: usize) -> f64 {
    let plans = (model.part.steps as f64).powi(nodes as i32 - 1);
    let work_per_node = model.sweep_work() as f64 / model.part.nodes.len() as f64;
    (plans / LANES as f64).ceil() * work_per_node * nodes as f64
}

pub fn check_size(models: &[TunedNetwork]) -> Result<(), TooManyPlans> {
    let mut spare_work = MAX_WORK;
    for model in models {
        let signals = model.part.nodes.len();
        if work(model) > spare_work {
            let most_signals =
                (2..signals).take_while(|&fewer| work_with(model, fewer) <= spare_work).last();
            return Err(TooManyPlans { signals, most_signals: most_signals.unwrap_or(1) });
        }
        spare_work -= work(model);
    }
    Ok(())
}

pub fn search(model: &TunedNetwork, run: &Run) -> Ending {
    let (part, steps) = (&model.part, model.part.steps as u64);
    let plans = steps.pow(part.nodes.len() as u32 - 1);
    // A plan's number has one digit for each node after the first.
    let gaps_of = |plan: u64| {
        let digit =
            |node: u32| if node == 0 { 0 } else { (plan / steps.pow(node - 1) % steps) as Shift };
        part.gaps(&(0..part.nodes.len() as u32).map(digit).collect::<Vec<_>>())
    };
    let posted = Scorer::new(model);
    let task = |task: u64| {
        let (mut scorer, mut best) = (posted.fork(), (f32::INFINITY, 0));
        let batches =
            (task * TASK_BATCHES..(task + 1) * TASK_BATCHES).map(|batch| batch * LANES as u64);
        for first in batches.take_while(|&first| first < plans && !run.should_stop()) {
            let numbers: PerLane<u64> =
                std::array::from_fn(|lane| (first + lane as u64).min(plans - 1));
            let gaps = numbers.map(gaps_of);
            let changed = (0..part.edges.len())
                .map(|edge| (edge, std::array::from_fn(|lane| gaps[lane][edge])))
                .filter(|(edge, lanes): &(usize, PerLane<Shift>)| {
                    lanes.iter().any(|&gap| gap != scorer.gaps()[*edge])
                });
            let change = scorer.score(changed.collect::<Vec<_>>(), EXACT);
            let lane = lowest_lane(&change);
            if change[lane] < best.0 {
                best = (change[lane], numbers[lane]);
            }
            run.add_evaluations((plans - first).min(LANES as u64));
        }
        best
    };

    let tasks = plans.div_ceil(TASK_BATCHES * LANES as u64);
    let mut best = (0.0, 0);
    for first in (0..tasks).step_by(ROUND_TASKS as usize).take_while(|_| !run.should_stop()) {
        let count = ROUND_TASKS.min(tasks - first) as usize;
        let found = parallel::map(count, &|place| task(first + place as u64));
        best = found.iter().fold(best, |best, &next| if next.0 < best.0 { next } else { best });
        run.publish(part, &gaps_of(best.1), found.len() as f64 / tasks as f64);
    }
    Ending::Optimal
}
