//! A plan's time as whole cycles of equal steps, and what one approach did in each step.

use super::timetable::Plan;
use crate::model::SECONDS_PER_HOUR;
use crate::model::field::thinned;
use crate::model::network::{Cycle, Window};
use crate::model::progression::spans::{Span, holding};
use crate::model::progression::{Approach, DAY_US, SECOND_US};

/// More would narrow no interval that matters. They are taken in even blocks through the plan's time.
const MOST_CYCLES: usize = 400;
const BLOCK_CYCLES: usize = 40;

/// How queues leave the stop lines.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Discharge {
    /// From the start of green until a queue flows in full.
    pub start_up_s: f64,
    /// How far into the yellow a vehicle may be due, and still pass.
    pub used_yellow_s: f64,
    /// Multiplies each approach's assumed saturation flow.
    pub saturation_factor: f64,
}

impl Discharge {
    /// The Highway Capacity Manual's (2010).
    pub const USUAL: Self = Self { start_up_s: 2.0, used_yellow_s: 2.0, saturation_factor: 1.0 };

    /// How much later than a green's start and end traffic starts and stops.
    pub fn later_s(self) -> [f64; 2] {
        [self.start_up_s, self.used_yellow_s]
    }
}

pub struct Grid {
    pub cycle: Cycle,
    cycle_us: i64,
    /// Of each cycle. `None` stands between cycles that do not follow each other.
    starts_us: Vec<Option<i64>>,
}

/// By step of the grid. Its steps mean nothing in a cycle that is not known.
pub struct Series {
    pub is_known: Vec<bool>,
    pub arrivals: Vec<f32>,
}

impl Grid {
    pub fn new(plan: &Plan) -> Self {
        let (cycle_us, cycle_s) = (plan.cycle_us, plan.cycle_us as f64 / SECOND_US as f64);
        let mut all_us = Vec::new();
        for span in &plan.spans {
            let mut start_us = span.start;
            loop {
                start_us += (-start_us.rem_euclid(DAY_US)).rem_euclid(cycle_us);
                if start_us + cycle_us > span.end {
                    break;
                }
                all_us.push(start_us);
                start_us += cycle_us;
            }
        }
        let blocks: Vec<&[i64]> = all_us.chunks(BLOCK_CYCLES).collect();
        let mut starts_us: Vec<Option<i64>> = Vec::new();
        for &start_us in thinned(&blocks, MOST_CYCLES / BLOCK_CYCLES).flatten() {
            if starts_us.last().is_some_and(|&last| last != Some(start_us - cycle_us)) {
                starts_us.push(None);
            }
            starts_us.push(Some(start_us));
        }
        let steps = cycle_s.round() as usize;
        Self { cycle: Cycle { steps, step_s: cycle_s / steps as f64 }, cycle_us, starts_us }
    }

    pub fn len(&self) -> usize {
        self.starts_us.len() * self.cycle.steps
    }

    /// By cycle, whether it lies within a set of times.
    pub fn covered_by(&self, spans: &[Span]) -> Vec<bool> {
        let covers = |start_us: i64| {
            holding(spans, start_us).is_some_and(|span| start_us + self.cycle_us <= span.end)
        };
        self.starts_us.iter().map(|start_us| start_us.is_some_and(covers)).collect()
    }

    fn cycles(&self) -> impl Iterator<Item = (usize, i64)> {
        let firsts = (0..).step_by(self.cycle.steps).zip(&self.starts_us);
        firsts.filter_map(|(first, start_us)| Some((first, (*start_us)?)))
    }

    /// The share of each step that is green, with every green's start and end `later_s` later.
    pub fn green(&self, approach: &Approach, later_s: [f64; 2]) -> Vec<f32> {
        let (mut shares, steps) = (vec![0.0; self.len()], self.cycle.steps as f64);
        let [opens_us, closes_us] = later_s.map(|later_s| (later_s * SECOND_US as f64) as i64);
        for (first, start_us) in self.cycles() {
            let place = |time_us: i64| {
                ((time_us - start_us) as f64 / self.cycle_us as f64 * steps).clamp(0.0, steps)
            };
            let earlier =
                approach.greens.partition_point(|green| green.end_us + closes_us <= start_us);
            let greens = approach.greens[earlier..].iter();
            for green in
                greens.take_while(|green| green.start_us + opens_us < start_us + self.cycle_us)
            {
                let (from, to) =
                    (place(green.start_us + opens_us), place(green.end_us + closes_us));
                let to = to.max(from);
                for step in from as usize..to.ceil() as usize {
                    shares[first + step] +=
                        (to.min(step as f64 + 1.0) - from.max(step as f64)) as f32;
                }
            }
        }
        shares
    }

    /// Each arrival stands for `weight` vehicles.
    pub fn arrivals(&self, approach: &Approach, weight: f64) -> Vec<f32> {
        let mut arrivals = vec![0.0; self.len()];
        for (first, start_us) in self.cycles() {
            for time_us in approach.arrivals_in(&(start_us..start_us + self.cycle_us)) {
                let step = (time_us - start_us) * self.cycle.steps as i64 / self.cycle_us;
                arrivals[first + step as usize] += weight as f32;
            }
        }
        arrivals
    }

    pub fn departures(
        &self,
        approach: &Approach,
        arrivals: &[f32],
        saturation_vph: f64,
        discharge: Discharge,
    ) -> Vec<f32> {
        let capacity =
            discharge.saturation_factor * saturation_vph / SECONDS_PER_HOUR * self.cycle.step_s;
        self.served(arrivals, &self.green(approach, discharge.later_s()), capacity)
    }

    /// What leaves a queue that may discharge `capacity` in a green step.
    pub fn served(&self, arrivals: &[f32], green: &[f32], capacity: f64) -> Vec<f32> {
        // A capacity that is taken too low must not build a queue that no detector saw.
        let longest = 2.0 * capacity as f32 * self.cycle.steps as f32 * mean(green);
        let mut queue = 0.0_f32;
        let step = |(arriving, green): (&f32, &f32)| {
            let leaving = (queue + arriving).min(green * capacity as f32);
            queue = (queue + arriving - leaving).min(longest);
            leaving
        };
        arrivals.iter().zip(green).map(step).collect()
    }

    /// The mean of the known cycles.
    pub fn fold<T: Copy + Into<f64>>(&self, values: &[T], is_known: &[bool]) -> Vec<f64> {
        let (mut sums, known) = (vec![0.0; self.cycle.steps], count(is_known).max(1) as f64);
        for (cycle, _) in values.chunks(self.cycle.steps).zip(is_known).filter(|(_, known)| **known)
        {
            sums.iter_mut().zip(cycle).for_each(|(sum, &value)| *sum += value.into() / known);
        }
        sums
    }
}

pub fn count(is_known: &[bool]) -> usize {
    is_known.iter().filter(|&&known| known).count()
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len().max(1) as f32
}

/// From the share of cycles in which each step is green, each green's mean start and length.
pub fn mean_greens(shares: &[f64], cycle: Cycle) -> Vec<Window> {
    const MOST: usize = 4;
    let (steps, highest) = (cycle.steps, shares.iter().copied().fold(0.0, f64::max));
    let is_usual = |step: usize| 2.0 * shares[step % steps] >= highest;
    let Some(red) = (0..steps).find(|&step| !is_usual(step)) else {
        let duration_s = shares.iter().sum::<f64>() * cycle.step_s;
        return Vec::from_iter((highest > 0.0).then_some(Window { start_s: 0.0, duration_s }));
    };
    let places: Vec<usize> = (red + steps..red + 2 * steps).collect();
    let mut arcs: Vec<&[usize]> = places
        .chunk_by(|&a, &b| is_usual(a) == is_usual(b))
        .filter(|arc| is_usual(arc[0]))
        .collect();
    arcs.sort_by_cached_key(|arc| std::cmp::Reverse(arc.len()));
    arcs.truncate(MOST);
    arcs.sort();
    let ends = |place: usize| (arcs[place][0], arcs[place][0] + arcs[place].len());
    let green_s = |from: usize, to: usize| {
        (from..to).map(|step| shares[step % steps]).sum::<f64>() * cycle.step_s
    };
    let window = |place: usize| {
        let ((from, to), last) = (ends(place), arcs.len() - 1);
        let before = if place == 0 { ends(last).1 - steps } else { ends(place - 1).1 };
        let after = if place == last { ends(0).0 + steps } else { ends(place + 1).0 };
        let middle = (from + to) / 2;
        let (early_s, late_s) =
            (green_s((before + from) / 2, middle), green_s(middle, (to + after) / 2));
        let start_s = cycle.wrap_s(middle as f64 * cycle.step_s - early_s);
        Window { start_s, duration_s: early_s + late_s }
    };
    (0..arcs.len()).map(window).collect()
}
