//! The widest two-way band through one corridor, exactly (after Morgan and Little 1964).
//!
//! Fix when each direction's band starts. Then every block of signals chooses its shift alone,
//! and only a few of its shifts are worth choosing: those that open a green just before one of
//! the two starts. A band that is as early as it can be starts when some green does, so the
//! starts to try are finite as well.

use crate::model::network::{Cycle, Green, Window, open_after};

/// Signals that shift together, with the greens of each stop line in each direction.
#[derive(Debug, Clone, Default)]
pub struct Block {
    pub greens: [Vec<Vec<Window>>; 2],
}

/// One shift of a block, and how long each direction's band could last under it.
#[derive(Clone, Copy)]
struct Choice {
    shift: usize,
    open_s: [f64; 2],
}

/// Each block's shift for the largest `weights · bands`, or `None` if told to stop.
/// `tried` counts the pairs of starts.
pub fn widest(
    blocks: &[Block],
    weights: [f64; 2],
    cycle: Cycle,
    tried: &mut u64,
    should_stop: &dyn Fn() -> bool,
) -> Option<Vec<usize>> {
    let steps = cycle.steps;
    let mut best = (-1.0, vec![0; blocks.len()]);
    let reverse: Vec<Vec<Openings>> = starts_within_step(blocks, 1, cycle)
        .map(|start_s| openings(blocks, 1, start_s, cycle))
        .collect();
    let mut choices = vec![Vec::new(); blocks.len()];
    // Shifting everything together changes nothing, so the forward band may start in step 0.
    for start_s in starts_within_step(blocks, 0, cycle) {
        let forward = openings(blocks, 0, start_s, cycle);
        for reverse in &reverse {
            if should_stop() {
                return None;
            }
            for later in 0..steps {
                *tried += 1;
                let worth = |open_s: [f64; 2]| weights[0] * open_s[0] + weights[1] * open_s[1];
                // No plan is better than the worst block's best choice.
                let promising = choices.iter_mut().enumerate().all(|(block, choices)| {
                    let (forward, reverse) = (&forward[block], &reverse[block]);
                    let choice = |shift: usize| {
                        let reverse_s = reverse.open_s[(shift + steps - later) % steps];
                        Choice { shift, open_s: [forward.open_s[shift], reverse_s] }
                    };
                    let reverse_peaks = reverse.peaks.iter().map(|peak| (peak + later) % steps);
                    choices.clear();
                    choices.extend(forward.peaks.iter().copied().chain(reverse_peaks).map(choice));
                    choices.iter().any(|choice| worth(choice.open_s) > best.0)
                });
                if promising {
                    improve(&choices, worth, &mut best);
                }
            }
        }
    }
    Some(best.1)
}

/// Tries each forward width on offer, giving every block the choice that then leaves most in reverse.
fn improve(choices: &[Vec<Choice>], worth: impl Fn([f64; 2]) -> f64, best: &mut (f64, Vec<usize>)) {
    let mut least_forward_s = 0.0;
    loop {
        let pick = |choices: &Vec<Choice>| {
            let wide_enough = choices.iter().filter(|choice| choice.open_s[0] >= least_forward_s);
            let order =
                |a: &Choice, b: &Choice, way: usize| a.open_s[way].total_cmp(&b.open_s[way]);
            wide_enough.copied().max_by(|a, b| order(a, b, 1).then(order(a, b, 0)))
        };
        let Some(picked) = choices.iter().map(pick).collect::<Option<Vec<Choice>>>() else {
            return;
        };
        let band_s = |way: usize| {
            picked.iter().map(|choice| choice.open_s[way]).fold(f64::INFINITY, f64::min)
        };
        let bands_s = [band_s(0), band_s(1)];
        if worth(bands_s) > best.0 {
            *best = (worth(bands_s), picked.iter().map(|choice| choice.shift).collect());
        }
        least_forward_s = bands_s[0] + Green::TOUCH_S / 100.0;
    }
}

/// How long a block lets a band last from one start, under each of its shifts.
struct Openings {
    open_s: Vec<f64>,
    /// The shifts past which one more step would shorten the band.
    peaks: Vec<usize>,
}

fn openings(blocks: &[Block], way: usize, start_s: f64, cycle: Cycle) -> Vec<Openings> {
    let cycle_s = cycle.length_s();
    let of_block = |block: &Block| {
        let open_at = |shift: usize| {
            let local_s = start_s - shift as f64 * cycle.step_s;
            let open_s =
                block.greens[way].iter().map(|greens| open_after(greens, local_s, cycle_s));
            open_s.fold(cycle_s, f64::min)
        };
        let open_s: Vec<f64> = (0..cycle.steps).map(open_at).collect();
        let is_peak = |&shift: &usize| open_s[(shift + 1) % cycle.steps] < open_s[shift];
        let mut peaks: Vec<usize> = (0..cycle.steps).filter(is_peak).collect();
        if peaks.is_empty() {
            peaks.push(0);
        }
        Openings { open_s, peaks }
    };
    blocks.iter().map(of_block).collect()
}

/// The distinct moments within a step at which a green of one direction can open.
fn starts_within_step(blocks: &[Block], way: usize, cycle: Cycle) -> impl Iterator<Item = f64> {
    let windows = blocks.iter().flat_map(|block| block.greens[way].iter().flatten());
    let mut starts_s: Vec<f64> =
        windows.map(|window| window.start_s.rem_euclid(cycle.step_s)).collect();
    starts_s.push(0.0);
    starts_s.sort_by(f64::total_cmp);
    starts_s.dedup_by(|a, b| *a - *b < 1e-9);
    starts_s.into_iter()
}
