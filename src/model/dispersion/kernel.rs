//! Applying a kernel to a profile, round a cycle or on an empty road.

use std::sync::Arc;

use super::{MAX_TAIL_STEPS, Unrepresentable};

/// The share of vehicles left on the road at which an open-ended profile stops.
const NEGLIGIBLE_TAIL: f64 = 1e-9;

/// A travel-time distribution in steps.
#[derive(Debug, Clone, PartialEq)]
pub struct Kernel {
    /// A lag of j + f steps gives 1 − f of the flow the lag j, and f of it j + 1.
    pub lag_steps: f64,
    pub spread: Spread,
}

/// The shares that arrive 0, 1, 2 … steps after the lag. They add up to 1.
#[derive(Debug, Clone, PartialEq)]
pub enum Spread {
    /// `first` arrives at once; of the rest, `smoothing` of what is left arrives in each step.
    Geometric {
        first: f64,
        smoothing: f64,
    },
    Table(Arc<[f64]>),
    /// A table for each step of the profile that is dispersed.
    ByDeparture(Arc<[Departure]>),
}

/// The shares of one step's departures that arrive `first_step`, and each further step, later.
#[derive(Debug, Clone, PartialEq)]
pub struct Departure {
    pub first_step: usize,
    pub shares: Vec<f64>,
    /// From before any folding.
    mean_steps: f64,
}

impl Departure {
    pub(super) fn of(kernel: &Kernel) -> Self {
        let shares = Kernel { lag_steps: kernel.lag_steps.fract(), spread: kernel.spread.clone() }
            .disperse_open(&[1.0]);
        Self { first_step: kernel.lag_steps as usize, shares, mean_steps: kernel.mean_steps() }
    }
}

impl Kernel {
    /// No dispersion: every vehicle takes the same time.
    pub fn rigid(lag_steps: f64) -> Self {
        Self { lag_steps, spread: Spread::Geometric { first: 1.0, smoothing: 1.0 } }
    }

    /// The observed travel times themselves (Denney 1989), each shared between its two nearest steps.
    pub fn empirical(samples_s: &[f64], step_s: f64) -> Result<Self, Unrepresentable> {
        let times = || samples_s.iter().map(|time_s| time_s / step_s);
        let lag_steps = times().fold(f64::MAX, f64::min).floor();
        let steps = times().fold(0.0, f64::max).floor() - lag_steps + 2.0;
        if steps > MAX_TAIL_STEPS as f64 {
            return Err(Unrepresentable::TailTooLong { steps, most: MAX_TAIL_STEPS });
        }
        let mut shares = vec![0.0; steps as usize];
        for time in times().map(|time| time - lag_steps) {
            shares[time as usize] += (1.0 - time.fract()) / samples_s.len() as f64;
            shares[time as usize + 1] += time.fract() / samples_s.len() as f64;
        }
        Ok(Self { lag_steps, spread: Spread::Table(shares.into()) })
    }

    /// The mean travel time of these departures.
    pub fn mean_steps_of(&self, departures: &[f64]) -> f64 {
        let total: f64 = departures.iter().sum();
        match &self.spread {
            Spread::ByDeparture(steps) if total > 0.0 => steps
                .iter()
                .zip(departures)
                .map(|(step, flow)| step.mean_steps * flow / total)
                .sum(),
            _ => self.mean_steps(),
        }
    }

    /// The mean travel time of an even flow.
    pub fn mean_steps(&self) -> f64 {
        self.lag_steps
            + match &self.spread {
                Spread::Geometric { first, smoothing } => (1.0 - first) / smoothing,
                Spread::Table(shares) => {
                    shares.iter().enumerate().map(|(step, share)| step as f64 * share).sum()
                }
                Spread::ByDeparture(steps) => {
                    steps.iter().map(|step| step.mean_steps).sum::<f64>() / steps.len() as f64
                }
            }
    }

    /// How far the times of `other` are from these, in steps: the area between the two cumulative
    /// distributions, and the largest gap between them.
    pub fn distance(&self, other: &Self) -> (f64, f64) {
        let start = self.lag_steps.min(other.lag_steps).floor();
        let [own, others] = [self, other].map(|kernel| {
            Self { lag_steps: kernel.lag_steps - start, ..kernel.clone() }.disperse_open(&[1.0])
        });
        let (mut gap, mut area, mut largest) = (0.0_f64, 0.0, 0.0_f64);
        for step in 0..own.len().max(others.len()) {
            gap += own.get(step).unwrap_or(&0.0) - others.get(step).unwrap_or(&0.0);
            (area, largest) = (area + gap.abs(), largest.max(gap.abs()));
        }
        (area, largest)
    }

    /// The steps after the lag within which all but a negligible share arrives.
    pub fn tail_steps(&self) -> f64 {
        match &self.spread {
            Spread::Geometric { smoothing, .. } => {
                (NEGLIGIBLE_TAIL.ln() / (-smoothing).ln_1p()).ceil() + 2.0
            }
            Spread::Table(shares) => shares.len() as f64,
            Spread::ByDeparture(steps) => {
                steps.iter().map(|step| step.first_step + step.shares.len()).max().unwrap_or(0)
                    as f64
            }
        }
    }

    /// Multiplications that one step of a profile costs.
    pub fn cost_per_step(&self) -> usize {
        match &self.spread {
            Spread::Geometric { .. } => 1,
            Spread::Table(shares) => shares.len(),
            Spread::ByDeparture(steps) => self.stored_shares().div_ceil(steps.len()),
        }
    }

    pub fn stored_shares(&self) -> usize {
        match &self.spread {
            Spread::ByDeparture(steps) => steps.iter().map(|step| step.shares.len()).sum(),
            _ => self.cost_per_step(),
        }
    }

    /// The same kernel for profiles that repeat every `steps`: a table is wrapped onto the cycle.
    pub fn folded(self, steps: usize) -> Self {
        let fold = |shares: &[f64]| {
            let mut folded = vec![0.0; steps.min(shares.len())];
            for (step, share) in shares.iter().enumerate() {
                folded[step % steps] += share;
            }
            folded
        };
        match &self.spread {
            Spread::Table(shares) if shares.len() > steps => {
                Self { spread: Spread::Table(fold(shares).into()), ..self }
            }
            Spread::ByDeparture(departures) => {
                let folded =
                    departures.iter().map(|step| Departure { shares: fold(&step.shares), ..*step });
                Self { spread: Spread::ByDeparture(folded.collect()), ..self }
            }
            _ => self,
        }
    }

    /// The repeating arrivals that repeating `departures` give.
    pub fn disperse_cyclic(&self, departures: &[f64]) -> Vec<f64> {
        let mut arrivals = vec![0.0; departures.len()];
        self.add_cyclic(departures, 0.0, &mut vec![0.0; departures.len()], &mut arrivals);
        arrivals
    }

    /// Adds the repeating arrivals, `later_steps` later, to `arrivals`. All slices are one cycle long.
    pub fn add_cyclic(
        &self,
        departures: &[f64],
        later_steps: f64,
        scratch: &mut [f64],
        arrivals: &mut [f64],
    ) {
        self.spread.apply_cyclic(departures, scratch);
        let lag = (self.lag_steps + later_steps).rem_euclid(departures.len() as f64);
        add_rotated(arrivals, scratch, lag as usize, 1.0 - lag.fract());
        add_rotated(arrivals, scratch, lag as usize + 1, lag.fract());
    }

    /// The first `steps` of the arrivals on a road that starts empty.
    pub fn disperse_within(&self, departures: &[f64], steps: usize) -> Vec<f64> {
        let mut arrivals =
            self.lagged(&self.spread.apply_open(departures, steps.min(self.tail_steps() as usize)));
        arrivals.resize(steps, 0.0);
        arrivals
    }

    fn lagged(&self, spread: &[f64]) -> Vec<f64> {
        let (whole, fraction) = (self.lag_steps as usize, self.lag_steps.fract());
        let mut arrivals = vec![0.0; whole + spread.len() + 1];
        for (step, flow) in spread.iter().enumerate() {
            arrivals[whole + step] += (1.0 - fraction) * flow;
            arrivals[whole + step + 1] += fraction * flow;
        }
        arrivals
    }

    /// The arrivals on a road that starts empty, until the tail is negligible.
    /// The last step takes what remains, so that no vehicle is lost.
    pub fn disperse_open(&self, departures: &[f64]) -> Vec<f64> {
        let mut arrivals =
            self.lagged(&self.spread.apply_open(departures, self.tail_steps() as usize));
        let negligible = NEGLIGIBLE_TAIL * departures.iter().sum::<f64>();
        while arrivals.len() > departures.len() && arrivals[arrivals.len() - 1] <= negligible {
            let last = arrivals.len() - 1;
            if arrivals[last] > 0.0 && arrivals[last - 1] == 0.0 {
                break;
            }
            arrivals[last - 1] += arrivals[last];
            arrivals.truncate(last);
        }
        arrivals
    }
}

impl Spread {
    fn apply_cyclic(&self, departures: &[f64], arrivals: &mut [f64]) {
        match *self {
            Self::Geometric { first, smoothing } => {
                let advance = |level: f64, flow: &f64| smoothing * flow + (1.0 - smoothing) * level;
                // One lap from zero ends at (1 − (1 − F)^N) of the repeating level.
                let lap_share = -(departures.len() as f64 * (-smoothing).ln_1p()).exp_m1();
                let mut level = departures.iter().fold(0.0, advance) / lap_share;
                for (arrival, flow) in arrivals.iter_mut().zip(departures) {
                    *arrival = first * flow + (1.0 - first) * level;
                    level = advance(level, flow);
                }
            }
            Self::Table(ref shares) => {
                arrivals.fill(0.0);
                for (step, &share) in shares.iter().enumerate() {
                    add_rotated(arrivals, departures, step, share);
                }
            }
            Self::ByDeparture(ref steps) => {
                arrivals.fill(0.0);
                for (step, (departure, flow)) in steps.iter().zip(departures).enumerate() {
                    for (later, share) in departure.shares.iter().enumerate() {
                        arrivals[(step + departure.first_step + later) % departures.len()] +=
                            share * flow;
                    }
                }
            }
        }
    }

    fn apply_open(&self, departures: &[f64], tail_steps: usize) -> Vec<f64> {
        let mut arrivals = vec![0.0; departures.len() + tail_steps];
        match *self {
            Self::Geometric { first, smoothing } => {
                let mut level = 0.0;
                for (step, arrival) in arrivals.iter_mut().enumerate() {
                    let flow = departures.get(step).copied().unwrap_or(0.0);
                    *arrival = first * flow + (1.0 - first) * level;
                    level = smoothing * flow + (1.0 - smoothing) * level;
                }
                arrivals.push((1.0 - first) * level / smoothing);
            }
            Self::Table(ref shares) => {
                for (step, flow) in departures.iter().enumerate() {
                    for (arrival, share) in arrivals[step..].iter_mut().zip(shares.iter()) {
                        *arrival += share * flow;
                    }
                }
            }
            Self::ByDeparture(ref steps) => {
                for (step, (departure, flow)) in steps.iter().zip(departures).enumerate() {
                    for (arrival, share) in
                        arrivals.iter_mut().skip(step + departure.first_step).zip(&departure.shares)
                    {
                        *arrival += share * flow;
                    }
                }
            }
        }
        arrivals
    }
}

/// `target[t] += share · profile[t − by]`, round the cycle.
fn add_rotated(target: &mut [f64], profile: &[f64], by: usize, share: f64) {
    let by = by % profile.len();
    let (unwrapped, wrapped) = profile.split_at(profile.len() - by);
    let (start, rest) = target.split_at_mut(by);
    for (part, flows) in [(start, wrapped), (rest, unwrapped)] {
        for (sum, flow) in part.iter_mut().zip(flows) {
            *sum += share * flow;
        }
    }
}
