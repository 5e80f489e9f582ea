//! The inputs with which varied drivers show a wanted diagram (Farzaneh 2005, chapter 7):
//! simulate, fit, adjust, and repeat.

use crate::model::stream::fit::Fitter;
use crate::model::stream::screen::Reading;
use crate::model::stream::{Family, Stream};

const ROUNDS: u64 = 6;
/// Of the free speed and the capacity. Another run may be about as far off again.
const TOLERANCE: f64 = 0.015;
/// The deviation between runs that checks are lengthened for, and the most that `reached` allows.
/// The first is cautious, since a few pairs of runs tell the deviation only roughly.
const WANTED_SCATTER: f64 = 0.005;
const WIDEST_SCATTER: f64 = 0.0125;
const WIDEST_VARIATION: f64 = 0.3;

/// A diagram and the spread of speeds: what is entered, or what is seen.
#[derive(Clone, Copy)]
pub struct Traffic {
    pub stream: Stream,
    pub variation: f64,
}

impl Traffic {
    pub fn fitted(readings: &[Reading], variation: f64) -> Self {
        let fitted = Fitter::new(readings, false).fit(Family::VanAerde, [None; 4]);
        Self { stream: fitted.diagram.stream, variation }
    }
}

/// How far runs of the same inputs differ in free speed or capacity, as a share of it.
#[derive(Default)]
struct Scatter {
    /// Each scaled to runs of length 1, since a variance falls as the run grows.
    variances: [f64; 2],
    pairs: f64,
}

impl Scatter {
    fn add(&mut self, pair: [Traffic; 2], length: f64) {
        let [first, second] = pair.map(|seen| [seen.stream.free_speed, seen.stream.capacity]);
        for (variance, (a, b)) in self.variances.iter_mut().zip(first.into_iter().zip(second)) {
            *variance += length * 2.0 * ((a - b) / (a + b)).powi(2);
        }
        self.pairs += 1.0;
    }

    fn deviation(&self, length: f64) -> f64 {
        (self.variances[0].max(self.variances[1]) / self.pairs / length).sqrt()
    }

    /// As a multiple of a round's runs. It is the shortest where even the longest would be far too noisy.
    fn check_length(&self, lanes: u32) -> f64 {
        // The longest keeps the fastest and densest road within the limit on work.
        let (shortest, longest) = (3.0, f64::from(36 / lanes.max(3)));
        if self.deviation(longest) > 1.5 * WIDEST_SCATTER {
            return shortest;
        }
        (self.deviation(1.0) / WANTED_SCATTER).powi(2).ceil().clamp(shortest, longest)
    }
}

/// What is known of the drivers' coefficient of variation.
#[derive(Clone, Copy)]
pub enum Variation {
    Entered(f64),
    Observed(f64),
    /// It is to set the speed at capacity.
    Free,
}

pub struct Goal {
    pub wanted: Stream,
    /// Of the simulator.
    pub family: Family,
    pub variation: Variation,
    pub lanes: u32,
}

pub struct Found {
    pub entered: Traffic,
    /// On seeds that the search did not use.
    pub seen: Traffic,
    /// The deviation between runs of `length`.
    pub scatter: f64,
    pub length: f64,
    pub reached: bool,
}

/// What one run shows of these inputs, given its number and its length.
pub type Observe<'a, E> = &'a (dyn Fn(Traffic, u64, f64) -> Result<Traffic, E> + Sync);

impl Goal {
    pub fn search<E: Send>(&self, run: Observe<E>) -> Result<Found, E> {
        const MORE_ROUNDS: u64 = 2;
        let variation = match self.variation {
            Variation::Entered(variation) | Variation::Observed(variation) => variation,
            Variation::Free => 0.1,
        };
        let (start, mut scatter) = (Traffic { stream: self.wanted, variation }, Scatter::default());
        let mut entered = self.adjusted(start, start, 0.0);
        for round in 0..ROUNDS {
            // Shrinking steps average the runs' noise away (Robbins and Monro 1951).
            // The first steps are whole, and only have to come near.
            let (gain, length) =
                if round < 3 { (1.0, 0.5) } else { (1.5 / (round - 1) as f64, 1.0) };
            entered =
                self.adjusted(entered, observe(run, entered, round, length, &mut scatter)?, gain);
        }
        // A check that is not well within the tolerance serves as one more round.
        let length = scatter.check_length(self.lanes);
        let mut seen = observe(run, entered, ROUNDS, length, &mut scatter)?;
        for check in 1..=MORE_ROUNDS {
            if self.worst_miss(seen) > TOLERANCE / 2.0 {
                entered = self.adjusted(entered, seen, 0.6);
                seen = observe(run, entered, ROUNDS + check, length, &mut scatter)?;
            }
        }
        let scatter = scatter.deviation(length);
        let reached = self.worst_miss(seen) <= TOLERANCE && scatter <= WIDEST_SCATTER;
        Ok(Found { entered, seen, scatter, length, reached })
    }

    /// Whether noise could account for the miss.
    pub fn is_near(&self, seen: Traffic) -> bool {
        self.worst_miss(seen) <= 2.0 * TOLERANCE
    }

    /// Moves each input by `gain` of its own output's miss, and keeps the whole valid.
    fn adjusted(&self, entered: Traffic, seen: Traffic, gain: f64) -> Traffic {
        let (wanted, bend) =
            (self.wanted, |stream: Stream| stream.speed_at_capacity / stream.free_speed);
        let scaled = |input: f64, wanted: f64, seen: f64| {
            (input * (wanted / seen).powf(gain)).clamp(wanted / 2.0, 2.0 * wanted)
        };
        let too_flat = gain * (bend(seen.stream) - bend(wanted));
        let variation = match self.variation {
            Variation::Entered(given) => given,
            Variation::Observed(observed) => {
                entered.variation * (observed / seen.variation.max(1e-3)).powf(gain)
            }
            Variation::Free => entered.variation + 0.6 * too_flat,
        };
        let free_speed =
            scaled(entered.stream.free_speed, wanted.free_speed, seen.stream.free_speed)
                .clamp(5.0, 300.0);
        let share = if self.family == Family::Pipes {
            1.0
        } else {
            (bend(entered.stream) - 0.7 * too_flat).clamp(0.501, 1.0)
        };
        let mut stream = Stream { free_speed, speed_at_capacity: share * free_speed, ..wanted };
        stream.capacity = scaled(entered.stream.capacity, wanted.capacity, seen.stream.capacity)
            .min(0.95 * self.family.greatest_capacity(stream));
        Traffic { stream, variation: variation.clamp(0.0, WIDEST_VARIATION) }
    }

    /// Of one of [`Stream::numbers`], as a share of the wanted one.
    pub fn miss(&self, seen: Traffic, number: usize) -> f64 {
        seen.stream.numbers()[number] / self.wanted.numbers()[number] - 1.0
    }

    /// Of the free speed and the capacity.
    fn worst_miss(&self, seen: Traffic) -> f64 {
        self.miss(seen, 0).abs().max(self.miss(seen, 2).abs())
    }
}

/// The mean of two runs, on seeds that no other round has.
fn observe<E: Send>(
    run: Observe<E>,
    entered: Traffic,
    round: u64,
    length: f64,
    scatter: &mut Scatter,
) -> Result<Traffic, E> {
    let (first, second) =
        rayon::join(|| run(entered, 2 * round, length), || run(entered, 2 * round + 1, length));
    let seen = [first?, second?];
    scatter.add(seen, length);
    let mean = |value: &dyn Fn(&Traffic) -> f64| seen.iter().map(value).sum::<f64>() / 2.0;
    Ok(Traffic {
        stream: [0, 1, 2, 3].map(|number| mean(&|seen| seen.stream.numbers()[number])).into(),
        variation: mean(&|seen| seen.variation),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::assert_close;

    fn scatter(free_speeds: [f64; 2], length: f64) -> Scatter {
        let seen = |speed| Traffic { stream: [speed, 60.0, 2000.0, 120.0].into(), variation: 0.1 };
        let mut scatter = Scatter::default();
        scatter.add(free_speeds.map(seen), length);
        scatter
    }

    #[test]
    fn scatter_is_the_sample_deviation_and_halves_in_runs_four_times_as_long() {
        let scatter = scatter([99.0, 101.0], 3.0);
        assert_close(scatter.deviation(3.0), 2.0_f64.sqrt() / 100.0, 1e-12);
        assert_close(scatter.deviation(12.0), 2.0_f64.sqrt() / 200.0, 1e-12);
    }

    #[test]
    fn checks_grow_with_the_scatter_while_that_can_help() {
        let length =
            |away: f64, lanes| scatter([100.0 - away, 100.0 + away], 1.0).check_length(lanes);
        // At 0.9 the deviation is 1.27 %, which 6.5 times the length brings to 0.5 %.
        assert_eq!([0.1, 0.9, 2.0, 10.0].map(|away| length(away, 2)), [3.0, 7.0, 12.0, 3.0]);
        assert_eq!(length(2.0, 6), 6.0);
    }
}
