//! The inputs with which varied drivers show a wanted diagram: simulate, fit, adjust, and repeat.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::road::request::{Bottleneck, SpeedDistribution};
use super::road::{Measured, RoadRequest};
use super::{FollowingModel, tidy};
use crate::api::read::{Place, request};
use crate::api::simulate::discharge::DetectorPosition;
use crate::api::stream::Stream;
use crate::api::warning::{Warning, Warnings};
use crate::api::{Cancel, Draft, Problem};
use crate::model::KMH_PER_MPS;
use crate::model::stream::fit::Fitter;
use crate::model::stream::{self as model, Diagram, Family};

const ROUNDS: u64 = 6;
/// Of the free speed and the capacity. Another run may be about as far off again.
const TOLERANCE: f64 = 0.015;
/// The deviation between runs that checks are lengthened for, and the most that `reached` allows.
/// The first is cautious, since a few pairs of runs tell the deviation only roughly.
const WANTED_SCATTER: f64 = 0.005;
const WIDEST_SCATTER: f64 = 0.0125;
const WIDEST_VARIATION: f64 = 0.3;
/// The test road's demand reaches the capacity at this share of the run.
const FREE_SHARE: f64 = 0.4;

/// `flexible` (the default) is a simulator with Van Aerde's model. `flat_topped` is one whose drivers
/// keep the free speed up to capacity, as in VISSIM, CORSIM, Paramics and SUMO.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SimulatorKind)]
pub enum Kind {
    Flexible,
    FlatTopped,
}

/// The diagram that detectors should see. For `flat_topped`, with neither variation given, the
/// variation that gives the speed at capacity is found too.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct VariabilityRequest {
    pub stream: Stream,
    pub simulator: Option<Kind>,
    /// The coefficient of variation of drivers' speeds that will be entered: 0.1 is 10 %.
    #[schema(minimum = 0, maximum = 0.3)]
    pub speed_variation: Option<f64>,
    /// In its place, the one that detectors should see below capacity. Traffic narrows the spread.
    #[schema(minimum = 0.01, maximum = 0.3)]
    pub observed_speed_variation: Option<f64>,
    pub speed_distribution: Option<SpeedDistribution>,
    /// Of the simulated road. With more, slow drivers are more easily passed.
    #[schema(minimum = 1, maximum = 6, default = 2)]
    pub lanes: Option<u32>,
    /// The same seed gives the same answer.
    #[schema(minimum = 0, maximum = 4294967295_u64, default = 0)]
    pub seed: Option<u64>,
}
request!(VariabilityRequest);

/// What to enter, and what that showed on seeds that the search did not use.
#[derive(Debug, Serialize, ToSchema)]
pub struct VariabilityAnswer {
    /// Whether `observed` has the wanted free speed and capacity within 1.5 %, and runs of
    /// `road_request` agree well enough to show it.
    pub reached: bool,
    pub stream: Stream,
    /// The coefficient of variation to enter with `stream`.
    pub speed_variation: f64,
    pub observed: Stream,
    /// That of the speeds at a detector within an interval, below capacity.
    pub observed_speed_variation: f64,
    pub road_request: RoadRequest,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// A diagram and the spread of speeds: what is entered, or what is seen.
#[derive(Clone, Copy)]
struct Traffic {
    stream: model::Stream,
    variation: f64,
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

struct Search<'a> {
    request: &'a VariabilityRequest,
    wanted: model::Stream,
    family: Family,
    stop: &'a Cancel,
    scatter: Scatter,
    /// Of the runs, as a multiple of a round's.
    length: f64,
}

impl Search<'_> {
    fn lanes(&self) -> u32 {
        self.request.lanes.unwrap_or(2)
    }

    /// Demand rises from nothing to far over capacity, and then a bottleneck slows to a crawl, so that
    /// the detectors see the whole diagram. It is a minute's drive to them, on any road.
    fn road(&self, entered: Traffic, run: u64) -> RoadRequest {
        let (wanted, lanes) = (self.wanted, self.lanes());
        // One lane has fewer vehicles, and no passing to even out its drivers.
        let hours = if lanes == 1 { 6.0 } else { 2.0 } * self.length;
        let minute_m = (60.0 * wanted.free_speed / KMH_PER_MPS).round();
        let stream = entered.stream.numbers().map(tidy).into();
        RoadRequest {
            stream: Stream { model: None, ..(&Diagram::new(self.family, stream)).into() },
            model: Some(if self.family == Family::Pipes {
                FollowingModel::Pipes
            } else {
                FollowingModel::VanAerde
            }),
            length_m: (1.5 * minute_m).round(),
            lanes: Some(lanes),
            final_flow_vph: Some((f64::from(lanes) * wanted.capacity / FREE_SHARE).round()),
            duration_s: Some(3600.0 * hours),
            warm_up_s: Some(0.0),
            seed: Some(1000 * self.request.seed.unwrap_or(0) + run),
            speed_variation: Some(tidy(entered.variation)),
            speed_distribution: self.request.speed_distribution,
            bottleneck: Some(Bottleneck {
                position_m: (1.2 * minute_m).round(),
                speed_kmh: tidy(wanted.speed_at_capacity),
                length_m: Some((0.3 * minute_m).round()),
                start_s: Some(0.6 * 3600.0 * hours),
                final_speed_kmh: Some(2.0),
            }),
            detectors_m: Some(
                [0.6, 0.8, 1.0].map(|share| DetectorPosition((share * minute_m).round())).into(),
            ),
            passages: Some(false),
            time_step_s: Some(0.2),
            ..RoadRequest::default()
        }
    }

    /// What one run shows, fitted as /v1/stream/fit would.
    fn observe_once(&self, entered: Traffic, run: u64) -> Result<Traffic, Problem> {
        let mut unheeded = Warnings::default();
        let measured =
            Measured::run(Draft::of(&self.road(entered, run))?, false, &mut unheeded, self.stop)
                .map_err(Problem::without_pointers)?;
        let readings = measured.sound_readings()?;
        let (mut squares, mut freedoms) = (0.0, 0.0);
        for bins in measured.outcome.detectors.iter().map(|detector| &detector.bins) {
            for (speeds, deviation) in bins[..(0.8 * FREE_SHARE * bins.len() as f64) as usize]
                .iter()
                .filter_map(|spot| Some((spot.speeds, spot.speeds.deviation()?)))
            {
                squares += (speeds.count - 1) as f64 * (deviation / speeds.mean).powi(2);
                freedoms += (speeds.count - 1) as f64;
            }
        }
        let stream = Fitter::new(&readings, false).fit(Family::VanAerde, [None; 4]).diagram.stream;
        Ok(Traffic { stream, variation: (squares / freedoms.max(1.0)).sqrt() })
    }

    /// The mean of two runs, on seeds that no other round has.
    fn observe(&mut self, entered: Traffic, round: u64) -> Result<Traffic, Problem> {
        let run = |run: u64| self.observe_once(entered, 2 * round + run);
        let (first, second) = rayon::join(|| run(0), || run(1));
        let seen = [first?, second?];
        self.scatter.add(seen, self.length);
        let mean = |value: &dyn Fn(&Traffic) -> f64| seen.iter().map(value).sum::<f64>() / 2.0;
        Ok(Traffic {
            stream: [0, 1, 2, 3].map(|number| mean(&|seen| seen.stream.numbers()[number])).into(),
            variation: mean(&|seen| seen.variation),
        })
    }

    /// Moves each input by `gain` of its own output's miss, and keeps the whole valid.
    fn adjusted(&self, entered: Traffic, seen: Traffic, gain: f64) -> Traffic {
        let (wanted, bend) =
            (self.wanted, |stream: model::Stream| stream.speed_at_capacity / stream.free_speed);
        let scaled = |input: f64, wanted: f64, seen: f64| {
            (input * (wanted / seen).powf(gain)).clamp(wanted / 2.0, 2.0 * wanted)
        };
        let too_flat = gain * (bend(seen.stream) - bend(wanted));
        let variation = match (self.request.speed_variation, self.request.observed_speed_variation)
        {
            (Some(given), _) => given,
            (_, Some(observed)) => {
                entered.variation * (observed / seen.variation.max(1e-3)).powf(gain)
            }
            _ => entered.variation + 0.6 * too_flat,
        };
        let free_speed =
            scaled(entered.stream.free_speed, wanted.free_speed, seen.stream.free_speed)
                .clamp(5.0, 300.0);
        let share = if self.family == Family::Pipes {
            1.0
        } else {
            (bend(entered.stream) - 0.7 * too_flat).clamp(0.501, 1.0)
        };
        let mut stream =
            model::Stream { free_speed, speed_at_capacity: share * free_speed, ..wanted };
        stream.capacity = scaled(entered.stream.capacity, wanted.capacity, seen.stream.capacity)
            .min(0.95 * self.family.greatest_capacity(stream));
        Traffic { stream, variation: variation.clamp(0.0, WIDEST_VARIATION) }
    }

    fn miss(&self, seen: Traffic, number: usize) -> f64 {
        seen.stream.numbers()[number] / self.wanted.numbers()[number] - 1.0
    }

    /// Of the free speed and the capacity.
    fn worst_miss(&self, seen: Traffic) -> f64 {
        self.miss(seen, 0).abs().max(self.miss(seen, 2).abs())
    }

    /// The inputs, and what they show on fresh seeds. A check that is not well within the tolerance
    /// serves as one more round, since it is the least noisy.
    fn checked(&mut self, mut entered: Traffic) -> Result<(Traffic, Traffic), Problem> {
        const MORE_ROUNDS: u64 = 2;
        self.length = self.scatter.check_length(self.lanes());
        let mut seen = self.observe(entered, ROUNDS)?;
        for check in 1..=MORE_ROUNDS {
            if self.worst_miss(seen) > TOLERANCE / 2.0 {
                entered = self.adjusted(entered, seen, 0.6);
                seen = self.observe(entered, ROUNDS + check)?;
            }
        }
        Ok((entered, seen))
    }

    fn answer(mut self, mut warnings: Warnings) -> Result<VariabilityAnswer, Problem> {
        let variation =
            self.request.speed_variation.or(self.request.observed_speed_variation).unwrap_or(0.1);
        let start = Traffic { stream: self.wanted, variation };
        let mut entered = self.adjusted(start, start, 0.0);

        for round in 0..ROUNDS {
            // Shrinking steps average the runs' noise away (Robbins and Monro 1951).
            let gain = if round < 3 { 1.0 } else { 1.5 / (round - 1) as f64 };
            let seen = self.observe(entered, round)?;
            entered = self.adjusted(entered, seen, gain);
        }
        let (entered, seen) = self.checked(entered)?;
        let miss = |number: usize| self.miss(seen, number);
        let scatter = self.scatter.deviation(self.length);
        let reached = self.worst_miss(seen) <= TOLERANCE && scatter <= WIDEST_SCATTER;
        if !reached {
            let verdict = if self.worst_miss(seen) <= 2.0 * TOLERANCE {
                "These inputs are near the wanted diagram, but too near the runs' noise to be sure of it"
            } else {
                "The wanted diagram cannot be reached with these drivers"
            };
            let remedy =
                match self.request.speed_variation.or(self.request.observed_speed_variation) {
                    Some(_) => "Lower the variation",
                    None => "Raise speed_at_capacity_kmh",
                };
            let message = format!(
                "{verdict}: the free speed is off by {:+.1} % and the capacity by {:+.1} %, and runs scatter by {:.1} %. {remedy}, or add lanes.",
                100.0 * miss(0),
                100.0 * miss(2),
                100.0 * scatter
            );
            warnings.add("not_reached", message);
        }
        if miss(1).abs() > 0.05 {
            let remedy = if self.family == Family::Pipes {
                "In a flat-topped model only the variation sets it."
            } else {
                "The variation alone bends the curve that much."
            };
            warnings.add(
                "speed_at_capacity_not_kept",
                format!(
                    "Detectors see a speed at capacity of {:.1} km/h, not {:.1}. {remedy}",
                    seen.stream.speed_at_capacity, self.wanted.speed_at_capacity
                ),
            );
        }
        if self
            .request
            .observed_speed_variation
            .is_some_and(|wanted| (seen.variation / wanted - 1.0).abs() > 0.1)
        {
            warnings.add("variation_not_reached", format!("Detectors see a variation of {:.3}, with {:.3} entered. Traffic narrows the spread too much for more.", seen.variation, entered.variation));
        }
        let road_request = self.road(entered, 999);
        Ok(VariabilityAnswer {
            reached,
            stream: road_request.stream,
            speed_variation: tidy(entered.variation),
            observed: (&Diagram::new(Family::VanAerde, seen.stream)).into(),
            observed_speed_variation: seen.variation,
            road_request,
            warnings: warnings.finish(),
        })
    }
}

pub fn variability(
    draft: Draft<VariabilityRequest>,
    stop: &Cancel,
) -> Result<VariabilityAnswer, Problem> {
    let Draft { request, mut faults } = draft;
    let (root, mut warnings) = (Place::ROOT, Warnings::default());
    let (place, family) = (
        root.field("stream"),
        if request.simulator == Some(Kind::FlatTopped) { Family::Pipes } else { Family::VanAerde },
    );
    let wanted = request
        .stream
        .check_as(Family::VanAerde, &place, &mut faults, &mut warnings)
        .map(|diagram| diagram.stream);
    if wanted.is_some_and(|wanted| {
        !(20.0..=200.0).contains(&wanted.free_speed)
            || !(500.0..=3600.0).contains(&wanted.capacity)
            || !(50.0..=250.0).contains(&wanted.jam_density)
    }) {
        faults.add_over_limit(&place, "This is simulated as one real lane. Use 20 to 200 km/h, 500 to 3600 veh/h, and 50 to 250 veh/km.");
    }
    match (request.speed_variation, request.observed_speed_variation) {
        (Some(_), Some(_)) => faults.add(
            &root.field("observed_speed_variation"),
            "One variation follows from the other. Keep one.",
        ),
        (None, None) if family == Family::VanAerde => {
            faults.add(&root.field("speed_variation"), "A flexible model can show the diagram with any variation. Add speed_variation, such as 0.1, or observed_speed_variation.");
        }
        _ => {}
    }
    let (wanted, scatter) = (faults.accept(wanted)?, Scatter::default());
    Search { request: &request, wanted, family, stop, scatter, length: 1.0 }.answer(warnings)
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
