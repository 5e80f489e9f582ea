//! Robertson's parameters from travel times.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::dispersion::Formulation;
use super::read::{Place, request};
use super::travel_time::{Statistics, TravelTime};
use super::warning::{Warning, Warnings};
use super::{Draft, Problem};
use crate::model::dispersion::Robertson;

/// Travel times on one link, and the step at which the parameters will be used.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CalibrateRequest {
    pub travel_time: TravelTime,
    /// The time step (n), in seconds.
    #[schema(minimum = 0.001, maximum = 3600, default = 1)]
    pub step_s: Option<f64>,
    pub formulation: Option<Formulation>,
}
request!(CalibrateRequest);

/// The parameters that give the travel times' mean and variance.
#[derive(Debug, Serialize, ToSchema)]
pub struct Calibration {
    /// Platoon dispersion factor, α.
    pub alpha: f64,
    /// Travel time factor, β.
    pub beta: f64,
    /// F: at `step_s` for the `equivalent` formulation, and at 1 s for the others.
    pub smoothing_factor: f64,
    /// β·Tₐ: the time until the first vehicles arrive, in seconds.
    pub lag_s: f64,
    /// The time step, in seconds.
    pub step_s: f64,
    pub formulation: Formulation,
    pub travel_time: Statistics,
    pub transyt: TransytInputs,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// What to enter in TRANSYT, whose β is fixed at 0.8, to get the same lag and F. Unless the
/// formulation is `equivalent`, these are for 1 s steps.
#[derive(Debug, Serialize, ToSchema)]
pub struct TransytInputs {
    /// Platoon dispersion factor, α.
    pub alpha: f64,
    /// 1.25·β·Tₐ, in seconds.
    pub travel_time_s: f64,
    /// What this does to TRANSYT's other results.
    pub note: &'static str,
}

pub fn calibrate(draft: Draft<CalibrateRequest>) -> Result<Calibration, Problem> {
    let Draft { request, mut faults } = draft;
    let mut warnings = Warnings::default();
    let (step_s, formulation) =
        (request.step_s.unwrap_or(1.0), request.formulation.unwrap_or_default());
    let place = Place::ROOT.field("travel_time");
    let travel_time = request.travel_time.statistics(&place, &mut faults, &mut warnings);
    let checked = faults.is_sound(&Place::ROOT.field("step_s")).then(|| {
        formulation.check(step_s, &Place::ROOT.field("formulation"), &mut faults, &mut warnings)
    });
    let calibrated = travel_time.zip(checked.flatten()).and_then(|(statistics, formulation)| {
        let calibrate = |travel| Robertson::calibrate(travel, formulation.parameter_step_s(step_s));
        Some((statistics, statistics.build(&place, &mut faults, calibrate)?))
    });
    let (travel_time, found) = faults.accept(calibrated)?;
    Ok(Calibration {
        alpha: found.alpha,
        beta: found.beta,
        smoothing_factor: found.smoothing_factor,
        lag_s: found.lag_s,
        step_s,
        formulation,
        travel_time,
        transyt: TransytInputs {
            alpha: found.alpha,
            travel_time_s: found.transyt_travel_time_s(),
            note: "Lag and F come out right in TRANSYT; its total travel time does not.",
        },
        warnings: warnings.finish(),
    })
}
