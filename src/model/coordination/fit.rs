//! Fits the mean and deviation of travel time to one link, step by step through the log.
//!
//! The arrivals are taken as shares of some *streams* that leave the signal before, all dispersed
//! alike, and an even rest. Least squares gives the shares for each mean and deviation.
//!
//! Robertson's own distribution starts at its peak. Fitted to a bell, it comes out too wide and too
//! late. Several of his recurrences in a row give a skewed bell, and are nearly as quick.

use super::series::Grid;
use crate::model::dispersion::{Robertson, TravelTime};
use crate::model::field::fit::Recurrence;
use crate::model::field::samples::{Intervals, jackknife_variance, reach};
use crate::model::minimise::minimise;

const RECURRENCES: usize = 4;
/// Wider times would leave no lag.
const WIDEST: f64 = 0.45;
/// The intervals come from leaving out each of this many blocks of cycles (Künsch 1989).
const BLOCKS: usize = 12;
/// The mean and the deviation are probed this far either way. A lag between two
/// steps is shared out, which ripples the error; whole steps pass over that. A flat error needs a wider one.
const PROBES_S: [f64; 3] = [1.0, 2.0, 3.0];

#[derive(Debug, Clone)]
pub struct Fit {
    pub travel: TravelTime,
    pub robertson: Robertson,
    pub intervals: Intervals,
    /// The vehicles in a mean step that come from each stream.
    pub from_streams: Vec<f64>,
    /// The mean cycle of arrivals that the fit gives.
    pub fitted: Vec<f64>,
}

/// The arrivals at one approach, against what may have led to them.
pub struct Regression<'a> {
    pub grid: &'a Grid,
    pub streams: Vec<Vec<f64>>,
    pub arrivals: &'a [f32],
    /// By cycle: the arrivals are known, and so are the departures that led to them.
    pub is_used: Vec<bool>,
}

/// The sums of products among the streams, a constant, and last the arrivals.
#[derive(Clone)]
struct Products(Vec<Vec<f64>>);

impl Products {
    fn sum<'a>(all: impl Iterator<Item = &'a Self>) -> Self {
        let add = |mut sum: Self, other: Self| {
            let pairs = sum.0.iter_mut().flatten().zip(other.0.iter().flatten());
            pairs.for_each(|(sum, other)| *sum += other);
            sum
        };
        all.cloned().reduce(add).unwrap_or(Self(Vec::new()))
    }

    /// The best shares that are not negative, and the squared error that they leave.
    fn solve(&self) -> (Vec<f64>, f64) {
        const SWEEPS: usize = 300;
        let (products, last) = (&self.0, self.0.len() - 1);
        let mut shares = vec![0.0; last];
        let explained = |shares: &[f64], row: usize| -> f64 {
            shares.iter().zip(&products[row]).map(|(share, product)| share * product).sum()
        };
        for row in (0..last).cycle().take(SWEEPS * last) {
            let more =
                (products[row][last] - explained(&shares, row)) / products[row][row].max(1e-12);
            shares[row] = (shares[row] + more).max(0.0);
        }
        let gained =
            |row: usize| shares[row] * (2.0 * products[row][last] - explained(&shares, row));
        let error = products[last][last] - (0..last).map(gained).sum::<f64>();
        (shares, error)
    }
}

impl Regression<'_> {
    fn travel([mean_s, sd_s]: [f64; 2]) -> TravelTime {
        let mean_s = mean_s.max(1.0);
        TravelTime { mean_s, sd_s: sd_s.abs().min(WIDEST * mean_s) }
    }

    fn dispersed(&self, point: [f64; 2]) -> Vec<Vec<f64>> {
        let (TravelTime { mean_s, sd_s }, step_s, steps) =
            (Self::travel(point), self.grid.cycle.step_s, self.grid.len());
        // Each has the variance tail × (tail + 1).
        let tail = (0.25 + (sd_s / step_s).powi(2) / RECURRENCES as f64).sqrt() - 0.5;
        let lag = (mean_s / step_s - RECURRENCES as f64 * tail).max(0.0);
        let [first, later] = [lag, 0.0].map(|lag| Recurrence { lag, tail }.kernel());
        let disperse = |stream: &Vec<f64>| {
            (1..RECURRENCES).fold(first.disperse_within(stream, steps), |flow, _| {
                later.disperse_within(&flow, steps)
            })
        };
        let streams = self.streams.iter().map(disperse);
        streams.chain([vec![1.0; steps]]).collect()
    }

    /// By block.
    fn products(&self, point: [f64; 2]) -> Vec<Products> {
        let (mut columns, steps) = (self.dispersed(point), self.grid.cycle.steps);
        columns.push(self.arrivals.iter().map(|&count| count.into()).collect());
        let used: Vec<usize> =
            (0..self.is_used.len()).filter(|&cycle| self.is_used[cycle]).collect();
        let block = |cycles: &[usize]| {
            let mut sums = vec![vec![0.0; columns.len()]; columns.len()];
            for (row, column) in
                (0..columns.len()).flat_map(|row| (0..=row).map(move |to| (row, to)))
            {
                let of_cycle = |cycle: &usize| -> f64 {
                    let [one, other] =
                        [row, column].map(|at| &columns[at][cycle * steps..][..steps]);
                    one.iter().zip(other).map(|(one, other)| one * other).sum()
                };
                sums[row][column] = cycles.iter().map(of_cycle).sum();
                sums[column][row] = sums[row][column];
            }
            Products(sums)
        };
        used.chunks(used.len().div_ceil(BLOCKS)).map(block).collect()
    }

    fn error(&self, point: &[f64]) -> f64 {
        Products::sum(self.products([point[0], point[1].abs()]).iter()).solve().1
    }

    /// The best mean and deviation near `start`, and their squared error.
    pub fn polish(&self, start: [f64; 2], tolerance: f64) -> ([f64; 2], f64) {
        let (best, error) = minimise(|point| self.error(point), &start, &[2.0, 1.5], tolerance);
        ([best[0], best[1].abs()], error)
    }

    /// A start for that, from a mean travel time that is right to within `doubt_s`.
    pub fn scan(&self, rough_s: f64, doubt_s: f64) -> [f64; 2] {
        const USUAL_SPREAD: f64 = 0.15;
        let start = |third: i32| {
            let mean_s = (rough_s + f64::from(third) * doubt_s / 3.0).max(2.0);
            let point = [mean_s, USUAL_SPREAD * mean_s];
            (self.error(&point), point)
        };
        (-2..=3)
            .map(start)
            .fold(start(-3), |best, next| if next.0 < best.0 { next } else { best })
            .1
    }

    /// `None` if the error has no clear least.
    pub fn fit(&self, rough_s: f64, doubt_s: f64) -> Option<Fit> {
        let travel = Self::travel(self.polish(self.scan(rough_s, doubt_s), 0.02).0);
        let point = [travel.mean_s, travel.sd_s];

        let (shares, _) = Products::sum(self.products(point).iter()).solve();
        let parts: Vec<Vec<f64>> = (self.dispersed(point).iter().zip(&shares))
            .map(|(stream, share)| {
                self.grid.fold(stream, &self.is_used).into_iter().map(|flow| share * flow).collect()
            })
            .collect();
        let steps = self.grid.cycle.steps;
        let from_streams = parts[..self.streams.len()].iter();
        Some(Fit {
            travel,
            robertson: Robertson::calibrate(travel, self.grid.cycle.step_s).ok()?,
            intervals: PROBES_S.into_iter().find_map(|probe_s| self.intervals(point, probe_s))?,
            from_streams: from_streams
                .map(|part| part.iter().sum::<f64>() / steps as f64)
                .collect(),
            fitted: (0..steps).map(|step| parts.iter().map(|part| part[step]).sum()).collect(),
        })
    }

    /// Each block's leaving out moves the best point by one of Newton's steps.
    fn intervals(&self, [mean_s, sd_s]: [f64; 2], probe_s: f64) -> Option<Intervals> {
        let probe = |along: f64, across: f64| {
            self.products([mean_s + along * probe_s, sd_s.max(probe_s) + across * probe_s])
        };
        let probes =
            [-1.0, 0.0, 1.0].map(|along| [-1.0, 0.0, 1.0].map(|across| probe(along, across)));
        let errors = |left_out: usize| {
            probes.each_ref().map(|row| {
                row.each_ref().map(|blocks| {
                    let others = blocks.iter().enumerate().filter(|(place, _)| *place != left_out);
                    Products::sum(others.map(|(_, block)| block)).solve().1
                })
            })
        };
        let (all, blocks) = (errors(usize::MAX), probes[0][0].len());
        let (along, across) =
            (all[0][1] + all[2][1] - 2.0 * all[1][1], all[1][0] + all[1][2] - 2.0 * all[1][1]);
        let mixed = (all[0][0] + all[2][2] - all[0][2] - all[2][0]) / 4.0;
        // Without any spread, the least error lies on an edge, and only the mean can move.
        let is_on_edge = sd_s < probe_s && along * across <= mixed * mixed;
        let (across, mixed) = if is_on_edge { (1e12, 0.0) } else { (across, mixed) };
        let determinant =
            Some(along * across - mixed * mixed).filter(|&value| value > 0.0 && along > 0.0)?;
        let moved = |left_out: usize| {
            let near = errors(left_out);
            let slopes = [(near[2][1] - near[0][1]) / 2.0, (near[1][2] - near[1][0]) / 2.0];
            [mixed * slopes[1] - across * slopes[0], mixed * slopes[0] - along * slopes[1]]
                .map(|step| step * probe_s / determinant)
        };
        let moves: Vec<[f64; 2]> = (0..blocks).map(moved).collect();
        let around = |value: f64, part: usize| {
            let moves: Vec<f64> = moves.iter().map(|moved| moved[part]).collect();
            let half = reach(blocks as f64 - 1.0) * jackknife_variance(&moves).sqrt();
            [value - half, value + half].map(|bound| bound.max(0.0))
        };
        let sds_s = if is_on_edge { [0.0, probe_s] } else { around(sd_s, 1) };
        Some(Intervals::from_times(mean_s, around(mean_s, 0), sds_s, self.grid.cycle.step_s))
    }
}
