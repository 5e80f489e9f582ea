//! The orthogonal fit of a diagram to detector readings (Van Aerde and Rakha 1995).
//!
//! Speed, flow and density are scaled by their largest readings, and the error is the mean squared
//! distance to the nearest point of the curve. It has local minima, so the search starts from many
//! places on a coarse summary of the readings, and polishes on a fine one. Only the error that is
//! reported needs every reading.

mod cloud;
mod curve;
mod space;

use super::screen::Reading;
use super::{Diagram, Family, Stream};
use crate::model::field::{quantile, sorted, thinned};
use crate::model::minimise::minimise;
use cloud::{Cloud, Point};
use curve::Curve;
pub use space::Pins;
use space::Space;

use crate::model::parallel;
use crate::model::sort_by_number;

/// Points that stand for the readings, and segments that stand for the curve.
const COARSE: (usize, usize) = (160, 24);
const FINE: (usize, usize) = (1500, 128);
const FINEST: (usize, usize) = (6000, 192);
const FINAL_SEGMENTS: usize = 384;
/// The cost of leaving the valid parameters. It only has to point the way back.
const OUTSIDE: f64 = 1e-4;

pub struct Fitter {
    cloud: Cloud,
    coarse: Vec<Point>,
    fine: Vec<Point>,
    /// A first guess, from the readings' quantiles.
    rough: Stream,
}

#[derive(Debug, Clone, Copy)]
pub struct Fitted {
    pub diagram: Diagram,
    pub error: f64,
}

impl Fitter {
    /// Every reading is positive.
    pub fn new(readings: &[Reading], by_density: bool) -> Self {
        let cloud = Cloud::new(readings, by_density);
        let high = |axis: usize, share| {
            quantile(&sorted(thinned(readings, 2000).map(|reading| reading.numbers()[axis])), share)
        };
        let (speed, flow) = (high(0, 0.9), high(1, 0.97));
        let rough = [speed, speed, flow, cloud.scale[2].max(4.0 * flow / speed)].into();
        Self { coarse: cloud.condensed(COARSE.0), fine: cloud.condensed(FINE.0), cloud, rough }
    }

    fn coarse_cost(&self, space: Space, point: &[f64]) -> f64 {
        let (diagram, outside) = space.diagram(point);
        Curve::new(&diagram, self.cloud.scale, COARSE.1).error(&self.coarse) + OUTSIDE * outside
    }

    fn descend(&self, space: Space, start: Stream) -> (Vec<f64>, f64) {
        let start = space.point(start);
        minimise(|point| self.coarse_cost(space, point), &start, &vec![0.1; start.len()], 0.02)
    }

    fn polish(
        &self,
        space: Space,
        start: Vec<f64>,
        points: &[Point],
        segments: usize,
        first_step: f64,
    ) -> (Vec<f64>, f64) {
        let curve_at = |point: &[f64]| {
            let (diagram, outside) = space.diagram(point);
            (Curve::new(&diagram, self.cloud.scale, segments), OUTSIDE * outside)
        };
        let mut best = (start, f64::INFINITY);
        // Each round finds the nearest segments afresh. A restart also frees a flattened simplex.
        for step in [first_step].into_iter().chain([0.004; 7]) {
            let feet: Vec<usize> = curve_at(&best.0).0.feet(points).map(|foot| foot.1).collect();
            let cost = |point: &[f64]| {
                let (curve, outside) = curve_at(point);
                curve.error_near(points, &feet) + outside
            };
            let (before, steps) = (best.1, vec![step; best.0.len()]);
            best = minimise(cost, &best.0, &steps, 0.02);
            if best.1 > before * (1.0 - 2e-5) {
                break;
            }
        }
        best
    }

    /// If the pins contradict each other, the diagram is the nearest that is valid.
    pub fn fit(&self, family: Family, pins: Pins) -> Fitted {
        let found = self.search(family, pins);
        if family != Family::Gipps || pins[1].is_some() {
            return found;
        }
        // With equal braking rates Gipps's curve jumps to Pipes's, so no search comes upon it.
        let flat = self.search(Family::Pipes, pins);
        let diagram = Diagram::new(family, flat.diagram.stream);
        if flat.error < found.error { Fitted { diagram, ..flat } } else { found }
    }

    fn search(&self, family: Family, pins: Pins) -> Fitted {
        const RIVALS: usize = 3;
        let space = Space { family, pins };
        let [speed, _, flow, density] = self.rough.numbers();
        let mut starts: Vec<Stream> = Vec::new();
        for share in [0.55, 0.75, 0.92] {
            for (faster, fuller, denser) in [(1.0, 0.9, 0.8), (1.1, 1.0, 1.6)] {
                starts
                    .push([faster * speed, share * speed, fuller * flow, denser * density].into());
            }
        }
        if !space.moves(1) {
            starts.truncate(2);
        }
        let mut found: Vec<_> = parallel::each(&starts, &|&start| self.descend(space, start));
        sort_by_number(&mut found, |&(_, cost)| cost);
        // The coarse summary cannot tell minima of nearly the same depth apart.
        let (near, mut rivals) = (1.05 * found[0].1, Vec::<Vec<f64>>::new());
        for (point, _) in found.into_iter().filter(|found| found.1 <= near) {
            let differs =
                |rival: &Vec<f64>| rival.iter().zip(&point).any(|(a, b)| (a - b).abs() > 0.04);
            if rivals.len() < RIVALS && rivals.iter().all(differs) {
                rivals.push(point);
            }
        }
        let polished = parallel::each(&rivals, &|rival| {
            self.polish(space, rival.clone(), &self.fine, FINE.1, 0.02)
        });
        let best = polished.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        self.score(space.diagram(&best.0).0)
    }

    /// The last digits, for the one model whose numbers will be used.
    pub fn refine(&self, fitted: &Fitted, pins: Pins) -> Fitted {
        let space = Space { family: fitted.diagram.family, pins };
        let start = space.point(fitted.diagram.stream);
        let (best, _) = self.polish(space, start, &self.cloud.condensed(FINEST.0), FINEST.1, 0.004);
        Some(self.score(space.diagram(&best).0))
            .filter(|refined| refined.error < fitted.error)
            .unwrap_or(*fitted)
    }

    fn score(&self, diagram: Diagram) -> Fitted {
        let curve = Curve::new(&diagram, self.cloud.scale, FINAL_SEGMENTS);
        // Summed in order, so that the result is the same on any number of threads.
        let parts: Vec<f64> =
            parallel::each(&Vec::from_iter(self.cloud.points.chunks(4096)), &|points| {
                curve.error(points)
            });
        Fitted { diagram, error: parts.iter().sum() }
    }

    /// Which numbers could be far off with hardly a worse fit, once the others adjust to it.
    pub fn undetermined(&self, fitted: &Fitted, pins: Pins) -> [bool; 4] {
        const FAR: [f64; 4] = [1.15, 1.3, 1.15, 1.3];
        let (stream, space) =
            (fitted.diagram.stream, Space { family: fitted.diagram.family, pins });
        let least = self.descend(space, stream).1;
        // Successive readings are far from independent, so many count for no more than 800.
        let noticeable = fitted.error.max(1e-7) * (4.0 / self.cloud.points.len() as f64).max(0.005);
        let is_loose = |number: usize| {
            [FAR[number], 1.0 / FAR[number]].iter().any(|factor| {
                let mut moved = space;
                moved.pins[number] = Some(stream.numbers()[number] * factor);
                self.descend(moved, stream).1 - least < noticeable
            })
        };
        let loose: Vec<bool> = parallel::map(4, &|number| space.moves(number) && is_loose(number));
        [0, 1, 2, 3].map(|number| loose[number])
    }
}
