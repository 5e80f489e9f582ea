//! An approach's progression over a period, with intervals, and its change from another period.
//!
//! Cycles that follow each other are alike, and so are those of one day. The intervals therefore
//! come from leaving out *batches*: whole days where there are enough, or else runs of cycles.

use super::spans::{Span, common, holding, total_us, within};
use super::{Approach, Bin, DAY_US, Green};
use crate::model::field::samples::{jackknife_variance, reach};

const FEWEST_DAYS: usize = 4;
const MOST_BATCHES: usize = 15;
const FEWEST_BATCHES: usize = 3;

#[derive(Debug, Clone, Copy)]
pub struct Measure {
    pub value: f64,
    variance: f64,
    freedom: f64,
}

pub struct Period {
    pub total: Bin,
    pub arrivals_on_green: Measure,
    pub platoon_ratio: Measure,
    pub is_by_day: bool,
}

impl Measure {
    pub fn interval(self) -> [f64; 2] {
        [-1.0, 1.0].map(|side| self.value + side * reach(self.freedom) * self.variance.sqrt())
    }

    /// With Welch's (1947) degrees of freedom.
    pub fn since(self, before: Self) -> Self {
        let variance = self.variance + before.variance;
        let spread = |measure: Self| measure.variance.powi(2) / measure.freedom;
        let freedom = (variance.powi(2) / (spread(self) + spread(before)).max(1e-300)).max(1.0);
        Self { value: self.value - before.value, variance, freedom }
    }
}

impl Bin {
    pub fn arrivals_on_green(self) -> f64 {
        self.on_green as f64 / self.arrivals.max(1) as f64
    }

    pub fn platoon_ratio(self) -> f64 {
        self.arrivals_on_green() * self.logged_us as f64 / self.green_us.max(1) as f64
    }

    fn sum<'a>(bins: impl Iterator<Item = &'a Self>) -> Self {
        bins.fold(Self::default(), |sum, bin| Self {
            arrivals: sum.arrivals + bin.arrivals,
            on_green: sum.on_green + bin.on_green,
            green_us: sum.green_us + bin.green_us,
            logged_us: sum.logged_us + bin.logged_us,
        })
    }
}

impl Approach {
    /// Only what it did at these times.
    pub fn during(&self, spans: &[Span]) -> Self {
        let is_in = |time_us: &i64| holding(spans, *time_us).is_some();
        let reaches_in = |green: &Green| within(spans, green.span()).next().is_some();
        Self {
            arrivals_us: self.arrivals_us.iter().copied().filter(is_in).collect(),
            greens: self.greens.iter().copied().filter(reaches_in).collect(),
            logged: common(&self.logged, spans),
            ..Self::default()
        }
    }

    fn tally(&self, span: Span) -> Bin {
        let logged: Vec<Span> = within(&self.logged, span.clone()).collect();
        let arrivals_us = self.arrivals_in(&span);
        let greens = self.greens.iter().flat_map(|green| within(&logged, green.span()));
        Bin {
            arrivals: arrivals_us.len(),
            on_green: arrivals_us.iter().filter(|&&at_us| self.is_green(at_us)).count(),
            green_us: greens.map(|green| green.end - green.start).sum(),
            logged_us: total_us(&logged),
        }
    }

    /// `None` with too few cycles for an interval.
    pub fn period(&self) -> Option<Period> {
        let mut days: Vec<i64> =
            self.arrivals_us.iter().map(|at_us| at_us.div_euclid(DAY_US)).collect();
        days.dedup();
        let is_by_day = days.len() >= FEWEST_DAYS;
        let starts_us: Vec<i64> = match is_by_day {
            true => days.iter().map(|day| day * DAY_US).collect(),
            false => self.greens.iter().map(|green| green.start_us).collect(),
        };
        let each = starts_us.len().div_ceil(MOST_BATCHES).max(if is_by_day { 1 } else { 2 });
        let inner_us = starts_us.chunks_exact(each).skip(1).map(|batch| batch[0]);
        let edges_us: Vec<i64> = [i64::MIN].into_iter().chain(inner_us).chain([i64::MAX]).collect();
        let batches: Vec<Bin> =
            edges_us.windows(2).map(|pair| self.tally(pair[0]..pair[1])).collect();
        let (total, count) = (Bin::sum(batches.iter()), batches.len() as f64);
        let measure = |of: fn(Bin) -> f64| {
            let without = |left_out: usize| {
                of(Bin::sum(batches[..left_out].iter().chain(&batches[left_out + 1..])))
            };
            let values: Vec<f64> = (0..batches.len()).map(without).collect();
            Measure {
                value: of(total),
                variance: jackknife_variance(&values),
                freedom: count - 1.0,
            }
        };
        (batches.iter().filter(|batch| batch.arrivals > 0).count() >= FEWEST_BATCHES).then(|| {
            Period {
                total,
                arrivals_on_green: measure(Bin::arrivals_on_green),
                platoon_ratio: measure(Bin::platoon_ratio),
                is_by_day,
            }
        })
    }
}
