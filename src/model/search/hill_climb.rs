//! TRANSYT's hill climb (Robertson 1969): one signal at a time, in steps of several sizes.

use super::Ending;
use super::part::Shift;
use super::run::Run;
use super::tuned::{LANES, PerLane, Scorer, TunedNetwork};

/// Shares of the cycle; 0 stands for a single step.
const STRIDES: [f64; 7] = [0.15, 0.40, 0.15, 0.40, 0.15, 0.0, 0.0];
/// Close enough to the plain evaluator that the climb takes the same path but for near ties.
const FADE: f32 = 2e-3;
/// A smaller gain is rounding.
const LEAST_GAIN: f32 = 1e-5;
/// Lane 0 stays put; this many lanes go on in each direction.
const REACH: usize = (LANES - 1) / 2;

pub fn search(model: &TunedNetwork, run: &Run) -> Ending {
    let mut scorer = Scorer::new(model);
    for stride in STRIDES {
        pass(&mut scorer, stride, &|| run.should_stop());
        run.publish(&model.part, scorer.gaps(), 1.0 / STRIDES.len() as f64);
    }
    run.count(&mut scorer);
    Ending::Converged
}

/// The whole climb, from the scorer's current plan.
pub fn climb(scorer: &mut Scorer, should_stop: &dyn Fn() -> bool) {
    STRIDES.into_iter().for_each(|stride| pass(scorer, stride, should_stop));
}

fn pass(scorer: &mut Scorer, share_of_cycle: f64, should_stop: &dyn Fn() -> bool) {
    let part = &scorer.model().part;
    let stride = ((share_of_cycle * part.steps as f64).round() as i64).max(1);
    let by: PerLane<Shift> = std::array::from_fn(|lane| {
        let strides = if lane <= REACH { lane as i64 } else { REACH as i64 - lane as i64 };
        part.wrap(strides * stride)
    });
    for cut in part.neighbours.iter().take_while(|_| !should_stop()) {
        // A walk that uses up its lanes goes on, but never further than round the cycle.
        for _ in 0..part.steps.div_ceil(REACH) {
            let change = scorer.score_block(cut, by, FADE);
            let walk = |first: usize| {
                let helps = |from: usize, to: usize| change[to] < change[from] - LEAST_GAIN;
                let lanes = first..first + REACH;
                lanes.take_while(|&to| helps(if to == first { 0 } else { to - 1 }, to)).last()
            };
            let Some(lane) = walk(1).or_else(|| walk(1 + REACH)) else { break };
            scorer.commit(lane);
            if lane % REACH != 0 {
                break;
            }
        }
    }
}
