//! Tells which approach feeds which.
//!
//! On a common cycle, every mean profile resembles every other at some shift. What tells is the
//! *surprise*: when more than usual leave one signal, more than usual soon reach the next.

use statrs::distribution::{ContinuousCDF, Normal};

use super::series::{Grid, count};
use crate::model::field::{quantile, sorted};
use crate::model::sort_by_number;

const BINS: usize = 16;
/// No platoon holds together for longer.
const LONGEST_S: f64 = 240.0;
/// Demand that changes over more cycles than this, either way, changes everywhere at once.
const TREND_CYCLES: usize = 4;

/// Vehicles more than usual, in [`BINS`] bins of each cycle.
pub struct Surprise {
    values: Vec<f32>,
    /// By bin, the sum of its squares.
    squares: [f64; BINS],
    cycles: usize,
}

/// How well one candidate's departures foretell some arrivals.
#[derive(Debug, Clone, Copy)]
pub struct Clue {
    pub candidate: usize,
    /// How much later the arrivals follow best: the travel time, to within a bin or so.
    pub travel_s: f64,
    /// In standard errors.
    pub strength: f64,
    /// One less the chance that unrelated traffic would show as much, at some shift of some candidate.
    pub confidence: f64,
}

impl Surprise {
    pub fn new(grid: &Grid, by_step: &[f32], is_known: &[bool]) -> Self {
        let steps = grid.cycle.steps;
        let mut binned = vec![[0.0_f32; BINS]; is_known.len()];
        for (place, value) in
            by_step.iter().enumerate().filter(|(place, _)| is_known[place / steps])
        {
            binned[place / steps][place % steps * BINS / steps] += value;
        }
        let cycles = count(is_known);
        let usual: [f32; BINS] = std::array::from_fn(|bin| {
            binned.iter().map(|cycle| cycle[bin]).sum::<f32>() / cycles.max(1) as f32
        });
        let (mut values, mut squares) = (vec![0.0; binned.len() * BINS], [0.0; BINS]);
        for cycle in (0..binned.len()).filter(|&cycle| is_known[cycle]) {
            let near =
                cycle.saturating_sub(TREND_CYCLES)..binned.len().min(cycle + TREND_CYCLES + 1);
            let level = binned[near.clone()].iter().flatten().sum::<f32>()
                / (count(&is_known[near]) as f32 * usual.iter().sum::<f32>()).max(1e-6);
            for bin in 0..BINS {
                values[cycle * BINS + bin] = binned[cycle][bin] - level * usual[bin];
                squares[bin] += f64::from(values[cycle * BINS + bin]).powi(2);
            }
        }
        Self { values, squares, cycles }
    }

    /// The sum of its products with what comes `shift` bins later, and that sum's variance by chance.
    fn with(&self, later: &Self, shift: isize) -> [f64; 2] {
        let skip = |values: &'_ [f32], by: isize| (by.max(0) as usize).min(values.len());
        let (one, other) = (
            &self.values[skip(&self.values, -shift)..],
            &later.values[skip(&later.values, shift)..],
        );
        let mut sums = [0.0_f32; 8];
        for (one, other) in one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0) {
            sums = std::array::from_fn(|lane| sums[lane] + one[lane] * other[lane]);
        }
        let later_bin = |bin: usize| (bin as isize + shift).rem_euclid(BINS as isize) as usize;
        let variance: f64 =
            (0..BINS).map(|bin| self.squares[bin] * later.squares[later_bin(bin)]).sum();
        [sums.iter().sum::<f32>().into(), variance / self.cycles.max(later.cycles).max(1) as f64]
    }
}

/// Each candidate at its best shift, the strongest first.
pub fn clues(grid: &Grid, arrivals: &Surprise, candidates: &[(usize, &Surprise)]) -> Vec<Clue> {
    let bin_s = bin_s(grid);
    let reach = (LONGEST_S / bin_s).ceil() as isize;
    // Travel times vary, so each shift is taken with half of its neighbours.
    let scores = |departures: &Surprise| -> Vec<f64> {
        let sums: Vec<[f64; 2]> =
            (-reach - 1..=reach + 1).map(|shift| departures.with(arrivals, shift)).collect();
        let score = |near: &[[f64; 2]]| {
            (near[1][0] + (near[0][0] + near[2][0]) / 2.0)
                / (near[1][1] + (near[0][1] + near[2][1]) / 4.0).sqrt().max(1e-9)
        };
        sums.windows(3).map(score).collect()
    };
    let scores: Vec<Vec<f64>> =
        candidates.iter().map(|(_, departures)| scores(departures)).collect();
    if scores.is_empty() {
        return Vec::new();
    }
    // Most shifts of most candidates show only chance, which bunched traffic makes larger.
    let sizes = sorted(scores.iter().flatten().map(|score| score.abs()));
    let chance = (1.4826 * quantile(&sizes, 0.5)).max(1.0);
    let tries = (candidates.len() * reach as usize) as f64 / 2.0;
    let clue = |(&(candidate, _), scores): (&(usize, &Surprise), &Vec<f64>)| {
        let forwards = scores[reach as usize..].iter().enumerate();
        let (shift, score) = forwards.max_by(|a, b| a.1.total_cmp(b.1)).unwrap_or((0, &0.0));
        let strength = score / chance;
        let confidence = Normal::standard().cdf(strength).powf(tries);
        Clue { candidate, travel_s: shift as f64 * bin_s, strength, confidence }
    };
    let mut clues: Vec<Clue> = candidates.iter().zip(&scores).map(clue).collect();
    sort_by_number(&mut clues, |clue| -clue.strength);
    clues
}

/// A signal further up the street foretells the arrivals too, but later and less well.
pub fn nearest(clues: &[Clue], least_confidence: f64, bin_s: f64) -> Option<Clue> {
    const RIVAL: f64 = 0.7;
    let best = clues.first().filter(|best| best.confidence >= least_confidence)?;
    let is_nearer = |clue: &&Clue| {
        clue.confidence >= least_confidence
            && clue.strength >= RIVAL * best.strength
            && clue.travel_s < best.travel_s - 1.5 * bin_s
    };
    Some(*clues.iter().find(is_nearer).unwrap_or(best))
}

pub fn bin_s(grid: &Grid) -> f64 {
    grid.cycle.length_s() / BINS as f64
}
