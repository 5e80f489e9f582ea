//! The step in which a controller takes its splits, offset and cycle.

use crate::model::control::whole_ms;

/// No sum of splits strays further than this from what it should be.
const NOISE_S: f64 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resolution(pub f64);

impl Resolution {
    fn steps_s(self, steps: f64) -> f64 {
        whole_ms(steps * self.0)
    }

    pub fn nearest(self, time_s: f64) -> f64 {
        self.steps_s((time_s / self.0).round())
    }

    pub fn up(self, time_s: f64) -> f64 {
        self.steps_s(((time_s - NOISE_S) / self.0).ceil())
    }

    pub fn down(self, time_s: f64) -> f64 {
        self.steps_s(((time_s + NOISE_S) / self.0).floor())
    }

    pub fn fits(self, time_s: f64) -> bool {
        (self.nearest(time_s) - time_s).abs() < NOISE_S
    }

    /// The bounds moved inwards to whole steps, if any step lies between them.
    pub fn within(self, [least_s, most_s]: [f64; 2]) -> [f64; 2] {
        let inner_s = [self.up(least_s), self.down(most_s)];
        if inner_s[0] <= inner_s[1] { inner_s } else { [least_s, most_s] }
    }
}
