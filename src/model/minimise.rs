//! Local minimisation without derivatives. The one place that calls `basin`.

use std::convert::Infallible;

use basin::{CostFunction, Executor, NelderMead, SimplexProgress};

use crate::model::sort_by_number;

/// Behind a reference, so that the solver is compiled once.
struct Cost<'a>(&'a dyn Fn(&[f64]) -> f64);

impl CostFunction for Cost<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Infallible> {
        let cost = self.0(point);
        Ok(if cost.is_finite() { cost } else { 1e300 })
    }
}

/// Nelder and Mead's (1965) search from `start`, whose first moves are `steps`, until the simplex
/// is `tolerance` of them wide. Returns the best point, never worse than `start`, and its cost.
pub fn minimise(
    cost: impl Fn(&[f64]) -> f64,
    start: &[f64],
    steps: &[f64],
    tolerance: f64,
) -> (Vec<f64>, f64) {
    const MOST_ITERATIONS: u64 = 150;
    let place = |moves: &[f64]| -> Vec<f64> {
        (0..start.len()).map(|axis| start[axis] + moves[axis] * steps[axis]).collect()
    };
    let corner =
        |corner: usize| (0..start.len()).map(|axis| f64::from(axis + 1 == corner)).collect();
    let mut best = corner(0);
    if !start.is_empty() {
        let solver = NelderMead::new()
            .with_absolute_simplex_size_tolerance(tolerance)
            .with_absolute_simplex_cost_tolerance(None)
            .with_relative_simplex_cost_tolerance(None);
        let simplex = SimplexProgress::from_simplex((0..=start.len()).map(corner).collect());
        let of_moves = |moves: &[f64]| cost(&place(moves));
        let Ok(found) = Executor::new(Cost(&of_moves), solver, simplex)
            .max_iter(MOST_ITERATIONS * start.len() as u64)
            .run();
        best = found.param().clone();
    }
    let point = place(&best);
    let lowest = cost(&point);
    (point, lowest)
}

/// The best few of a scan's `(cost, point)`s, each polished; returns the best of those.
pub fn polish_best(
    mut scan: Vec<(f64, Vec<f64>)>,
    tries: usize,
    polish: impl Fn(&[f64]) -> (Vec<f64>, f64),
) -> Option<(Vec<f64>, f64)> {
    scan.retain(|(cost, _)| cost.is_finite());
    sort_by_number(&mut scan, |&(cost, _)| cost);
    scan.iter().take(tries).map(|(_, point)| polish(point)).min_by(|a, b| a.1.total_cmp(&b.1))
}
