//! Travel time that depends on when in the cycle a vehicle leaves.
//!
//! The head of a platoon has an open road and its tail has not, which the classical models ignore
//! (Farzaneh 2005). Here each departure step gets a lognormal travel time of its own, from the
//! passages that left near it. The constants were chosen on simulated traffic.

use super::kernel::Departure;
use super::{Kernel, Shape, Spread, TravelTime, Unrepresentable};

/// The deviation of the Gaussian weights with 2,000 passages. It goes as their count to the −1/5.
const WIDTH_S: f64 = 2.0;
/// How many passages the pooled mean, and the pooled variance, count for at every step.
const PRIOR_FOR_MEAN: f64 = 2.0;
const PRIOR_FOR_VARIANCE: f64 = 20.0;
/// The evidence, as a squared z-score, at which position gets half of its say.
const EVEN_EVIDENCE: f64 = 2.0;
/// The spans of all steps' distributions together.
const MOST_SHARES: usize = 2_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trip {
    pub departure_s: f64,
    pub travel_time_s: f64,
}

/// Weight, and the weighted sums of a travel time's excess over the pooled mean and of its square.
type Sums = [f64; 3];

pub struct ByPosition {
    pooled: TravelTime,
    /// Round the cycle, in cells much narrower than the weights.
    near: Vec<Sums>,
    /// From 0, which is the pooled model, to 1: how well position predicts passages left out.
    pub weight: f64,
}

impl ByPosition {
    /// From two or more passages.
    pub fn fit(passages: &[Trip], cycle_s: f64) -> Self {
        let times_s: Vec<f64> = passages.iter().map(|passage| passage.travel_time_s).collect();
        let (pooled, count) = (TravelTime::from_samples(&times_s), passages.len() as f64);
        let width_s = (WIDTH_S * (2000.0 / count).powf(0.2)).max(1.0);
        let cells = ((8.0 * cycle_s / width_s).ceil() as usize).clamp(1, 4000);
        let placed = passages.iter().map(|passage| {
            let cell =
                (passage.departure_s.rem_euclid(cycle_s) / cycle_s * cells as f64 + 1e-9) as usize;
            (cell % cells, passage.travel_time_s - pooled.mean_s)
        });
        let mut by_cell = vec![[0.0; 3]; cells];
        for (cell, excess) in placed.clone() {
            add(&mut by_cell[cell], [1.0, excess, excess * excess], 1.0);
        }
        let near = smoothed(&by_cell, width_s / cycle_s * cells as f64);

        let (mut agreement, mut predicted_squares) = (0.0, 0.0);
        for (cell, excess) in placed {
            let predicted = (near[cell][1] - excess) / (near[cell][0] - 1.0 + PRIOR_FOR_MEAN);
            agreement += predicted * excess;
            predicted_squares += predicted * predicted;
        }
        let evidence =
            agreement.max(0.0).powi(2) / (predicted_squares * pooled.sd_s.powi(2)).max(1e-300);
        Self { pooled, near, weight: evidence / (evidence + EVEN_EVIDENCE) }
    }

    /// The travel time of those who leave in one of `steps`.
    fn travel_time(&self, step: usize, steps: usize) -> TravelTime {
        let cells = self.near.len();
        let within = &self.near[step * cells / steps..((step + 1) * cells).div_ceil(steps)];
        let mut sums = [0.0; 3];
        within.iter().for_each(|&cell| add(&mut sums, cell, 1.0 / within.len() as f64));
        let ([weight, excess, squares], pooled_variance) = (sums, self.pooled.sd_s.powi(2));
        let shift = excess / (weight + PRIOR_FOR_MEAN);
        let scatter = (squares - shift * excess).max(0.0);
        let variance =
            (scatter + PRIOR_FOR_VARIANCE * pooled_variance) / (weight + PRIOR_FOR_VARIANCE);
        TravelTime {
            mean_s: self.pooled.mean_s + self.weight * shift,
            sd_s: (pooled_variance + self.weight * (variance - pooled_variance)).sqrt(),
        }
    }

    /// For a cycle of `steps`.
    pub fn kernel(&self, steps: usize, step_s: f64) -> Result<Kernel, Unrepresentable> {
        let most = (MOST_SHARES / steps).min(super::MAX_TAIL_STEPS);
        let departure = |step: usize| {
            let kernel = Shape::LognormalTime.kernel(self.travel_time(step, steps), step_s)?;
            match kernel.cost_per_step() {
                span if span > most => {
                    Err(Unrepresentable::TailTooLong { steps: span as f64, most })
                }
                _ => Ok(Departure::of(&kernel)),
            }
        };
        let spread = Spread::ByDeparture((0..steps).map(departure).collect::<Result<_, _>>()?);
        Ok(Kernel { lag_steps: 0.0, spread })
    }
}

fn add(total: &mut Sums, sums: Sums, weight: f64) {
    total.iter_mut().zip(sums).for_each(|(total, sum)| *total += weight * sum);
}

fn smoothed(by_cell: &[Sums], width_cells: f64) -> Vec<Sums> {
    let cells = by_cell.len();
    let reach = ((4.0 * width_cells) as usize).min((cells - 1) / 2);
    let weights: Vec<f64> = (0..=2 * reach)
        .map(|place| (-0.5 * ((place as f64 - reach as f64) / width_cells).powi(2)).exp())
        .collect();
    let mut near = vec![[0.0; 3]; cells];
    for (cell, &sums) in by_cell.iter().enumerate().filter(|(_, sums)| sums[0] > 0.0) {
        for (place, &weight) in weights.iter().enumerate() {
            add(&mut near[(cell + cells + place - reach) % cells], sums, weight);
        }
    }
    near
}
