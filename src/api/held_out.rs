//! Which dispersion model predicts trips that it was not made from.

use serde::Serialize;
use utoipa::ToSchema;

use super::dispersion::DispersionModel;
use crate::model::dispersion::{ByPosition, Kernel, TravelTime, Trip};
use crate::model::sort_by_number;

/// The fewest in each half.
const FEWEST: usize = 30;
const STEP_S: f64 = 2.0;

/// A model that is made from the trips of every other cycle, and judged on the rest; and the reverse.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct HeldOut {
    pub model: DispersionModel,
    /// The root mean square difference from their arrivals over the cycle, in steps of 2 s, as a share of their mean.
    pub fit_error: f64,
    /// That over the error of `robertson`, if it could run. Within a tenth of 1, they are about as good.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub against_robertson: Option<f64>,
}

/// Each model's squared error on `judged`.
fn errors(made_from: &[Trip], judged: &[Trip], cycle_s: f64) -> Vec<(DispersionModel, f64)> {
    let steps = (cycle_s / STEP_S).round().max(2.0) as usize;
    let step_s = cycle_s / steps as f64;
    let profile = |time_s: fn(&Trip) -> f64| {
        let mut shares = vec![0.0; steps];
        for place in judged.iter().map(|trip| (time_s(trip) / step_s).rem_euclid(steps as f64)) {
            shares[place as usize % steps] += steps as f64 / judged.len() as f64;
        }
        shares
    };
    let (departures, arrivals) =
        (profile(|trip| trip.departure_s), profile(|trip| trip.departure_s + trip.travel_time_s));
    let times_s: Vec<f64> = made_from.iter().map(|trip| trip.travel_time_s).collect();
    let others = [
        (DispersionModel::Empirical, Kernel::empirical(&times_s, step_s)),
        (
            DispersionModel::PlatoonPosition,
            ByPosition::fit(made_from, cycle_s).kernel(steps, step_s),
        ),
    ];
    let others = others.into_iter().filter_map(|(model, kernel)| Some((model, kernel.ok()?)));
    let error = |(model, kernel): (DispersionModel, Kernel)| {
        let predicted = kernel.folded(steps).disperse_cyclic(&departures);
        let squares =
            predicted.iter().zip(&arrivals).map(|(predicted, seen)| (predicted - seen).powi(2));
        (model, squares.sum::<f64>() / steps as f64)
    };
    DispersionModel::with_moments(TravelTime::from_samples(&times_s), step_s)
        .chain(others)
        .map(error)
        .collect()
}

/// The best first. Empty with too few passages.
pub(super) fn ranking(passages: &[Trip], cycle_s: f64) -> Vec<HeldOut> {
    let is_even = |trip: &&Trip| (trip.departure_s / cycle_s).floor().rem_euclid(2.0) == 0.0;
    let (even, odd): (Vec<Trip>, Vec<Trip>) = passages.iter().partition(is_even);
    if even.len().min(odd.len()) < FEWEST {
        return Vec::new();
    }
    let (there, back) = (errors(&even, &odd, cycle_s), errors(&odd, &even, cycle_s));
    let error_of = |model: DispersionModel| {
        let [there, back] =
            [&there, &back].map(|errors| errors.iter().find(|error| error.0 == model));
        Some(((there?.1 + back?.1) / 2.0).sqrt())
    };
    let robertsons = error_of(DispersionModel::Robertson).filter(|&error| error > 0.0);
    let rank = |&(model, _): &(DispersionModel, f64)| {
        let fit_error = error_of(model)?;
        Some(HeldOut {
            model,
            fit_error,
            against_robertson: robertsons.map(|error| fit_error / error),
        })
    };
    let mut ranking: Vec<HeldOut> = there.iter().filter_map(rank).collect();
    sort_by_number(&mut ranking, |fit| fit.fit_error);
    ranking
}
