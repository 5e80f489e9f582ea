//! A fixed-time signal, and what a driver does about it.

use crate::model::SECONDS_PER_HOUR;

#[derive(Debug, Clone, Copy)]
pub struct Signal {
    pub position: f64,
    pub cycle_s: f64,
    /// When its green starts.
    pub offset_s: f64,
    pub green_s: f64,
    pub amber_s: f64,
    pub start_delay_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Light {
    /// Green, but a driver who stands has not yet moved.
    Starting,
    Green,
    Amber {
        left_s: f64,
    },
    Red,
}

impl Signal {
    /// The time on its own clock, within the cycle.
    pub fn phase_s(&self, time_s: f64) -> f64 {
        (time_s - self.offset_s).rem_euclid(self.cycle_s)
    }

    /// The flows that `counts` in each step of the cycle come to. The time need not be whole cycles.
    pub fn mean_cycle_vph(
        &self,
        counts: &[f64],
        start_s: f64,
        end_s: f64,
    ) -> impl Iterator<Item = f64> {
        let step_s = self.cycle_s / counts.len() as f64;
        counts.iter().enumerate().map(move |(step, count)| {
            let seen_by = |time_s: f64| {
                (time_s - self.offset_s).div_euclid(self.cycle_s) * step_s
                    + (self.phase_s(time_s) - step as f64 * step_s).clamp(0.0, step_s)
            };
            count * SECONDS_PER_HOUR / (seen_by(end_s) - seen_by(start_s))
        })
    }

    /// At most, within any `time_s`: its greens, and the time in which they can be used.
    pub fn greens_in(&self, time_s: f64) -> (f64, f64) {
        let (cycles, open_s) = ((time_s / self.cycle_s).floor(), self.green_s + self.amber_s);
        (cycles + 2.0, cycles * open_s + (time_s - cycles * self.cycle_s).min(open_s))
    }

    pub(super) fn light(&self, time_s: f64) -> Light {
        match self.phase_s(time_s + 1e-9) {
            phase_s if phase_s < self.start_delay_s => Light::Starting,
            phase_s if phase_s < self.green_s => Light::Green,
            phase_s if phase_s < self.green_s + self.amber_s => {
                Light::Amber { left_s: self.green_s + self.amber_s - phase_s }
            }
            _ => Light::Red,
        }
    }
}

impl Light {
    /// Whether a driver at `distance` from the line stops. One who `was_stopping` keeps to it.
    pub fn stops(self, distance: f64, speed: f64, braking: f64, was_stopping: bool) -> bool {
        const STANDING: f64 = 0.5;
        let can_stop =
            || was_stopping || speed < STANDING || speed * speed <= 2.0 * distance * braking;
        match self {
            Self::Green => false,
            Self::Starting => was_stopping && speed < STANDING,
            Self::Amber { left_s } => was_stopping || (distance > speed * left_s && can_stop()),
            Self::Red => can_stop(),
        }
    }
}
