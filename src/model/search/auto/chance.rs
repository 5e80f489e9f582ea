//! The search's random numbers.

use std::sync::LazyLock;

use rand::seq::SliceRandom;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const NOISE_VALUES: usize = 8192;

/// Gumbel quantiles in a fixed random order. Taking the lowest of cost − temperature · noise picks
/// each candidate with its Boltzmann probability, and needs no exponential.
static NOISE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let quantile = |rank: usize| -(-((rank as f64 + 0.5) / NOISE_VALUES as f64).ln()).ln() as f32;
    let mut noise: Vec<f32> = (0..NOISE_VALUES).map(quantile).collect();
    noise.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
    noise
});

/// A named generator, so that a seed keeps its meaning when dependencies change.
#[derive(Clone)]
pub struct Chance(ChaCha8Rng);

impl Chance {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A generator for a job, which may then run on any thread at any time.
    pub fn fork(&mut self) -> Self {
        Self::new(self.0.next_u64())
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u32) as usize
    }

    /// In [0, 1).
    pub fn fraction(&mut self) -> f32 {
        self.0.random()
    }

    /// From 2 up, with each doubling about as likely as the last.
    pub fn size_up_to(&mut self, largest: usize) -> usize {
        let octave = 1 << self.below(largest.next_power_of_two().ilog2().max(1) as usize);
        octave + 1 + self.below(octave)
    }

    pub fn shuffled(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..count).collect();
        order.shuffle(&mut self.0);
        order
    }

    pub fn noise(&mut self, count: usize) -> &'static [f32] {
        &NOISE[self.below(NOISE_VALUES - count)..][..count]
    }
}
