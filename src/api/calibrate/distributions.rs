//! The dispersion models that have a survey's mean and deviation, ranked by its samples (Farzaneh 2005).

use serde::Serialize;
use utoipa::ToSchema;

use crate::api::dispersion::DispersionModel;
use crate::api::sort_by_number;
use crate::model::dispersion::{Kernel, TravelTime};

/// How near a model with the samples' mean and deviation comes to the samples themselves.
#[derive(Debug, Serialize, ToSchema)]
pub struct RankedDistribution {
    pub model: DispersionModel,
    /// How far its arrivals would have to move, on average, to be the samples', in seconds.
    pub distance_s: f64,
    /// The largest gap between the shares that have arrived by any step.
    pub largest_gap: f64,
}

/// The nearest first. The times are shared between steps, as dispersion shares them.
pub(super) fn ranking(
    in_order_s: &[f64],
    travel: TravelTime,
    step_s: f64,
) -> Vec<RankedDistribution> {
    const FEWEST: usize = 8;
    /// Finer steps than this many to the deviation would only add work.
    const FINEST: f64 = 20.0;
    let step_s = step_s.max(travel.sd_s / FINEST);
    let varies = in_order_s.len() >= FEWEST && in_order_s.first() != in_order_s.last();
    let Some(observed) = Kernel::empirical(in_order_s, step_s).ok().filter(|_| varies) else {
        return Vec::new();
    };
    let rank = |(model, kernel): (DispersionModel, Kernel)| {
        let (steps, largest_gap) = kernel.distance(&observed);
        RankedDistribution { model, distance_s: steps * step_s, largest_gap }
    };
    let mut ranking: Vec<_> = DispersionModel::with_moments(travel, step_s).map(rank).collect();
    sort_by_number(&mut ranking, |ranked| ranked.distance_s);
    ranking
}
