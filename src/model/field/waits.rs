//! The running time of trips that end at a stop line, where some of them waited.
//!
//! A vehicle that leaves after the queue has gone shows its running time. Of any other it is known
//! only that it came between the start of the red and then. Dropping those would bias the rest, so
//! both kinds go into a lognormal likelihood, as exact and as interval-censored times.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc;

use super::timing::{TimingsByPeriod, timing_at};
use super::{quantile, sorted, thinned};
use crate::model::dispersion::{TravelTime, Trip};
use crate::model::minimise::minimise;

const MOST_TRIPS: usize = 3000;
/// The trips that stop on the way or are matched wrongly, as a share for each second of travel time.
const STRAYS_A_SECOND: f64 = 0.01 / 300.0;
/// The moments of the green at which the queue may be gone.
const QUEUES: u32 = 14;

/// While a queue lasts, each second more that is censored lowers the estimate by about half a
/// second. A moving platoon, whose head started from rest, lowers it by less than this.
const PLATOONS_FALL: f64 = 0.2;

/// The mean and the log of the deviation of the logarithm of running time.
type Point = [f64; 2];

#[derive(Clone, Copy)]
struct Exit {
    time_s: f64,
    since_green_s: f64,
    red_s: f64,
}

#[derive(Clone, Copy)]
struct Estimate {
    point: Point,
    variances: [f64; 2],
    queue_s: f64,
}

pub struct Separation {
    pub running: TravelTime,
    /// Of the logarithms of the mean and the deviation.
    pub standard_errors: [f64; 2],
    /// How long after the start of green the queue is taken to be gone.
    pub queue_s: f64,
    /// The queue may never be gone, so that the running time is shorter still.
    pub is_partial: bool,
    /// By trip: it left later than that, and is no stray.
    pub is_free: Vec<bool>,
    /// By trip: given when it entered, it was very likely to be free.
    pub was_due_free: Vec<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unseparated {
    NoTiming,
    NoWaits,
    TooFewFree,
    QueuesOutlastGreen,
}

impl Exit {
    /// The running times with which it would have left by `queue_s` after this green began.
    fn window_s(self, queue_s: f64) -> [f64; 2] {
        let to_green_s = self.time_s - self.since_green_s;
        [to_green_s - self.red_s, to_green_s + queue_s]
    }

    /// Under the lognormal, and as a stray.
    fn likelihoods(self, point: Point, queue_s: f64) -> [f64; 2] {
        if self.since_green_s < queue_s {
            let [from_s, to_s] = self.window_s(queue_s);
            return [below(point, to_s) - below(point, from_s), STRAYS_A_SECOND * (to_s - from_s)];
        }
        let (spread, score) = (point[1].exp(), score(point, self.time_s));
        [(-score * score / 2.0).exp() / (self.time_s * spread * (2.0 * PI).sqrt()), STRAYS_A_SECOND]
    }

    fn is_stray(self, estimate: &Estimate) -> bool {
        let [usual, stray] = self.likelihoods(estimate.point, estimate.queue_s);
        stray > usual
    }
}

fn score([centre, log_spread]: Point, time_s: f64) -> f64 {
    (time_s.max(1e-9).ln() - centre) / log_spread.exp()
}

fn below(point: Point, time_s: f64) -> f64 {
    erfc(-score(point, time_s) / SQRT_2) / 2.0
}

/// `None` if the likelihood has no clear peak.
fn estimate(trips: &[Exit], queue_s: f64, starts: &[Point]) -> Option<Estimate> {
    const PROBES: Point = [0.005, 0.05];
    let cost = |point: &[f64]| -> f64 {
        let of_trip =
            |trip: &Exit| trip.likelihoods([point[0], point[1]], queue_s).iter().sum::<f64>().ln();
        -trips.iter().map(of_trip).sum::<f64>()
    };
    let start = starts.iter().min_by(|a, b| cost(&a[..]).total_cmp(&cost(&b[..])))?;
    let (best, least) = minimise(cost, start, &[0.05, 0.3], 0.01);
    let at = |along: f64, across: f64| {
        cost(&[best[0] + along * PROBES[0], best[1] + across * PROBES[1]])
    };
    let (along, across) =
        (at(1.0, 0.0) + at(-1.0, 0.0) - 2.0 * least, at(0.0, 1.0) + at(0.0, -1.0) - 2.0 * least);
    let mixed = (at(1.0, 1.0) + at(-1.0, -1.0) - at(1.0, -1.0) - at(-1.0, 1.0)) / 4.0;
    let determinant =
        Some(along * across - mixed * mixed).filter(|&value| value > 1e-12 && along > 0.0)?;
    let variances =
        [across * PROBES[0].powi(2) / determinant, along * PROBES[1].powi(2) / determinant];
    Some(Estimate { point: [best[0], best[1]], variances, queue_s })
}

impl Estimate {
    /// The seconds by which the median falls, for each second more of queue that `later` censors.
    fn fall_to(&self, later: &Self) -> f64 {
        (self.point[0].exp() - later.point[0].exp()) / (later.queue_s - self.queue_s).max(1e-9)
    }

    /// Whether `later` is no shorter or narrower than chance (Hausman 1978) or a platoon's slower head explains.
    fn agrees_with(&self, later: &Self) -> bool {
        const SCORE: f64 = 2.0;
        const NEGLIGIBLE: Point = [0.005, 0.1];
        let [is_as_long, is_as_wide] = [0, 1].map(|part| {
            let chance = SCORE * (later.variances[part] - self.variances[part]).max(0.0).sqrt();
            self.point[part] - later.point[part] <= chance + NEGLIGIBLE[part]
        });
        is_as_wide && (is_as_long || self.fall_to(later) <= PLATOONS_FALL)
    }
}

/// Of estimates by ever longer queues, the first that no later one contradicts (Lepski 1990), and
/// one more for safety. `None` if they fall to the last.
fn after_the_queue(estimates: &[Estimate]) -> Option<&Estimate> {
    let is_gone =
        |&place: &usize| estimates[place..].iter().all(|later| estimates[place].agrees_with(later));
    let [first, best, .., last] = &estimates[(0..estimates.len()).find(is_gone)?..] else {
        return None;
    };
    (first.fall_to(last).abs() <= PLATOONS_FALL && best.fall_to(last) <= 2.0 * PLATOONS_FALL)
        .then_some(best)
}

pub fn separate(passages: &[Trip], schedule: &TimingsByPeriod) -> Result<Separation, Unseparated> {
    const FEWEST_FREE: usize = 15;
    const CLEAR_FALL: f64 = 0.12;
    let trip = |passage: &Trip| {
        let exit_s = passage.departure_s + passage.travel_time_s;
        let timing = timing_at(schedule, exit_s)?;
        Some(Exit {
            time_s: passage.travel_time_s,
            since_green_s: timing.since_green_s(exit_s),
            red_s: timing.red_s(),
        })
    };
    let all: Vec<Option<Exit>> = passages.iter().map(trip).collect();
    let timed: Vec<Exit> = all.iter().flatten().copied().collect();
    if 2 * timed.len() < all.len() {
        return Err(Unseparated::NoTiming);
    }
    let trips: Vec<Exit> = thinned(&timed, MOST_TRIPS).collect();
    let (times_s, leaving_s) = (
        sorted(trips.iter().map(|trip| trip.time_s)),
        sorted(trips.iter().map(|trip| trip.since_green_s)),
    );
    let starts: Vec<Point> = [0.02, 0.1, 0.25, 0.5]
        .into_iter()
        .flat_map(|share| {
            [-2.5, -1.5].map(|log_spread| [quantile(&times_s, share).ln(), log_spread])
        })
        .collect();
    let last = leaving_s.len().checked_sub(FEWEST_FREE).filter(|&last| leaving_s[last] > 0.0);
    let longest_s = leaving_s[last.ok_or(Unseparated::TooFewFree)?];
    let queues_s = (0..QUEUES).map(|place| longest_s * f64::from(place) / f64::from(QUEUES));
    let estimates: Vec<Estimate> =
        queues_s.filter_map(|queue_s| estimate(&trips, queue_s, &starts)).collect();
    let strays = |other: &Estimate| trips.iter().filter(|trip| trip.is_stray(other)).count();
    // With too short a queue, long waits may pass for strays and leave the estimate as it is.
    let most_strays = estimates.iter().map(strays).min().unwrap_or(0) + 2 + trips.len() / 100;
    let first = estimates.iter().position(|other| strays(other) <= most_strays).unwrap_or(0);
    let (best, is_partial) = match (after_the_queue(&estimates[first..]), estimates.as_slice()) {
        (Some(best), _) => (best, false),
        (None, [first, .., last]) if first.point[0] - last.point[0] > CLEAR_FALL => (last, true),
        (None, _) => return Err(Unseparated::TooFewFree),
    };
    // A few long waits change no estimate, since they pass for strays.
    let is_as_good = |other: Estimate| {
        other.point[0] - best.point[0] < 0.02
            && other.point[1] - best.point[1] < 0.15
            && strays(&other) <= strays(best) + 2 + trips.len() / 200
    };
    if estimate(&trips, f64::MIN, &starts).is_some_and(is_as_good) {
        return Err(Unseparated::NoWaits);
    }
    if 8 * strays(best) > trips.len() {
        return Err(Unseparated::QueuesOutlastGreen);
    }
    Ok(Separation { is_partial, ..best.separation(&all, passages, schedule) })
}

impl Estimate {
    fn separation(
        &self,
        trips: &[Option<Exit>],
        passages: &[Trip],
        schedule: &TimingsByPeriod,
    ) -> Separation {
        /// Running times within this many deviations must all be free.
        const REACH: f64 = 1.5;
        let ([centre, log_spread], queue_s) = (self.point, self.queue_s);
        let variance = (2.0 * log_spread).exp();
        let mean_s = (centre + variance / 2.0).exp();
        let is_free = |trip: &Option<Exit>| {
            trip.is_some_and(|trip| trip.since_green_s >= queue_s && !trip.is_stray(self))
        };
        let is_due = |passage: &Trip| {
            let [early_s, late_s] = [-REACH, REACH]
                .map(|side| passage.departure_s + (centre + side * variance.sqrt()).exp());
            timing_at(schedule, early_s).is_some_and(|timing| {
                let since_green_s = timing.since_green_s(early_s);
                since_green_s >= queue_s && since_green_s + late_s - early_s <= timing.green_s
            })
        };
        let of_mean = self.variances[0] + variance * variance * self.variances[1];
        Separation {
            running: TravelTime { mean_s, sd_s: mean_s * variance.exp_m1().sqrt() },
            standard_errors: [of_mean.sqrt(), (of_mean + self.variances[1]).sqrt()],
            queue_s,
            is_partial: false,
            is_free: trips.iter().map(is_free).collect(),
            was_due_free: passages.iter().map(is_due).collect(),
        }
    }
}
