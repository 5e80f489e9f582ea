//! Robertson's (1969) recurrence, its calibration, and the Highway Capacity Manual's variant.

use super::{Kernel, Spread, TravelTime, Unrepresentable};

/// How the recurrence is carried to steps longer than a second (Rakha and Farzaneh 2005).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Formulation {
    Equivalent,
    SecondBySecond,
    Interval,
    YuVanAerde,
}

impl Formulation {
    /// The step at which α, β and F are worked out.
    pub fn parameter_step_s(self, step_s: f64) -> f64 {
        if self == Self::Equivalent { step_s } else { 1.0 }
    }

    /// These two add up one-second shares, so a step must hold a whole number of them.
    pub fn needs_whole_seconds(self) -> bool {
        matches!(self, Self::SecondBySecond | Self::Interval)
    }
}

/// What happens to a lag that is not a whole number of steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LagRule {
    Interpolated,
    Rounded,
}

/// The parameters of the recurrence on one link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Robertson {
    /// Platoon dispersion factor, α.
    pub alpha: f64,
    /// Travel time factor, β.
    pub beta: f64,
    /// F, at the step for which the parameters were worked out.
    pub smoothing_factor: f64,
    /// β·Tₐ.
    pub lag_s: f64,
}

impl Robertson {
    /// TRANSYT fixes β at this value.
    pub const TRANSYT_BETA: f64 = 0.8;
    /// The α that goes with it by custom.
    pub const TRANSYT_ALPHA: f64 = 0.35;

    /// Matches the mean and variance of travel time (Rakha and Farzaneh 2005).
    pub fn calibrate(travel: TravelTime, step_s: f64) -> Result<Self, Unrepresentable> {
        let TravelTime { mean_s, sd_s } = travel;
        let root = step_s.hypot(2.0 * sd_s);
        let beta = 1.0 - (root - step_s) / (2.0 * mean_s);
        if beta <= 0.0 {
            let largest_sd_s = (mean_s * (mean_s + step_s)).sqrt();
            return Err(Unrepresentable::DeviationTooLarge { largest_sd_s });
        }
        Ok(Self {
            alpha: (1.0 - beta) / beta,
            beta,
            smoothing_factor: 2.0 * step_s / (step_s + root),
            lag_s: beta * mean_s,
        })
    }

    pub fn from_factors(alpha: f64, beta: f64, mean_s: f64, step_s: f64) -> Self {
        let lag_s = beta * mean_s;
        Self { alpha, beta, smoothing_factor: 1.0 / (1.0 + alpha * lag_s / step_s), lag_s }
    }

    /// The mean time after the lag that F comes to, α·β·Tₐ.
    pub fn tail_s(smoothing_factor: f64, step_s: f64) -> f64 {
        step_s * (1.0 - smoothing_factor) / smoothing_factor
    }

    /// From the lag and the mean time after it. With no lag, α is not finite.
    pub fn from_lag(lag_s: f64, tail_s: f64, mean_s: f64, step_s: f64) -> Self {
        let smoothing_factor = step_s / (step_s + tail_s);
        Self { alpha: tail_s / lag_s, beta: lag_s / mean_s, smoothing_factor, lag_s }
    }

    /// The Highway Capacity Manual's (2010) F and lag, with the α and β that amount to them.
    pub fn hcm(mean_s: f64, step_s: f64) -> Self {
        // The regression gives a negative lag under a third of a second of travel.
        const SHORTEST_LAG_S: f64 = 1e-6;
        let travel_steps = mean_s / step_s;
        let tail_steps = 0.138 * travel_steps + 0.315 / step_s;
        let lag_s = ((travel_steps - (1.0 + tail_steps) + 1.25) * step_s).max(SHORTEST_LAG_S);
        Self {
            alpha: tail_steps * step_s / lag_s,
            beta: lag_s / mean_s,
            smoothing_factor: 1.0 / (1.0 + tail_steps),
            lag_s,
        }
    }

    /// The travel time that gives this lag and F in TRANSYT, with α unchanged.
    pub fn transyt_travel_time_s(&self) -> f64 {
        self.lag_s / Self::TRANSYT_BETA
    }

    /// The lag that [`Self::kernel`] works with. A rounded one is in the steps that the recurrence runs at.
    pub fn used_lag_s(&self, formulation: Formulation, rule: LagRule, step_s: f64) -> f64 {
        let unit_s = if formulation == Formulation::SecondBySecond { 1.0 } else { step_s };
        if rule == LagRule::Rounded { (self.lag_s / unit_s).round() * unit_s } else { self.lag_s }
    }

    pub fn kernel(&self, formulation: Formulation, rule: LagRule, step_s: f64) -> Kernel {
        let factor = self.smoothing_factor;
        let per_step = 1.0 - (1.0 - factor).powf(step_s);
        let smoothing = match formulation {
            Formulation::SecondBySecond if step_s > 1.0 => {
                return summed(
                    factor,
                    per_step,
                    self.used_lag_s(formulation, rule, step_s),
                    step_s,
                );
            }
            Formulation::Interval => per_step,
            _ => factor,
        };
        let lag_steps = self.lag_s / step_s;
        Kernel {
            lag_steps: if rule == LagRule::Rounded { lag_steps.round() } else { lag_steps },
            spread: Spread::Geometric { first: smoothing, smoothing },
        }
    }
}

/// The recurrence at 1 s, lag included, summed over steps (Farzaneh 2005, equation 4.13).
///
/// From its third step on, that decays by `smoothing`. So does a geometric spread that is shared
/// between two lags, and the two are equal once their first shares and their means are.
fn summed(factor: f64, smoothing: f64, lag_s: f64, step_s: f64) -> Kernel {
    let (whole_steps, late_s) = (lag_s.div_euclid(step_s), lag_s.rem_euclid(step_s));
    let first_share: f64 = (0..step_s as i32)
        .map(|k| {
            factor * (1.0 - factor).powi(k) * (1.0 - (late_s + f64::from(k)) / step_s).max(0.0)
        })
        .sum();
    let mean_steps = (late_s + (1.0 - factor) / factor) / step_s;
    // The share e with the earlier lag has 1 − e + (1 − first_share/e)/smoothing = mean_steps.
    let half = (1.0 + 1.0 / smoothing - mean_steps) / 2.0;
    let early = (half + (half * half - first_share / smoothing).max(0.0).sqrt()).min(1.0);
    Kernel {
        lag_steps: whole_steps + (1.0 - early),
        spread: Spread::Geometric { first: (first_share / early).min(1.0), smoothing },
    }
}
