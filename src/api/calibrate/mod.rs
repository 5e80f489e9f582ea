//! Robertson's parameters from travel times.

mod distributions;
pub mod matches;
pub mod samples;
pub mod survey;
pub mod waits;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::dispersion::Formulation;
use super::held_out::HeldOut;
use super::read::{Faults, Place, request};
use super::table::TableReport;
use super::travel_time::{Statistics, Travel, TravelTime, Trip};
use super::warning::{Warning, Warnings};
use super::{Draft, Problem};
use crate::model::dispersion::{self as model, Robertson};
use crate::model::field::waits::Separation;
use samples::{Filter, Samples, Screening};

/// Travel times on one link, as `travel_time` or `passages`, and the step at which the parameters
/// will be used.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CalibrateRequest {
    pub travel_time: Option<TravelTime>,
    /// Single vehicles' trips, in place of `travel_time`.
    #[schema(min_items = 2, max_items = 500000)]
    pub passages: Option<Vec<Trip>>,
    /// The time step (n), in seconds.
    #[schema(minimum = 0.001, maximum = 3600, default = 1)]
    pub step_s: Option<f64>,
    pub formulation: Option<Formulation>,
    pub filter: Option<Filter>,
}
request!(CalibrateRequest);

/// The parameters that give the travel times' mean and variance.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct Calibration {
    /// Which group of a survey this is.
    #[schema(nullable = false)]
    pub group: Option<String>,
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
    #[schema(nullable = false)]
    pub samples: Option<Samples>,
    #[schema(nullable = false)]
    pub waits: Option<waits::Waits>,
    /// The dispersion models by how well they predict trips that they were not made from, the best
    /// first. It needs a table with 60 or more entries, and their cycle, found or given.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub held_out: Vec<HeldOut>,
    /// A table's trips, if they were asked for. `platoon_position` takes them as they are.
    #[schema(nullable = false)]
    pub passages: Option<Vec<Trip>>,
    #[schema(nullable = false)]
    pub table: Option<TableReport>,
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
    let travel = Travel::check(
        request.travel_time.as_ref(),
        request.passages.as_deref(),
        &Place::ROOT,
        &mut faults,
        &mut warnings,
    );
    let method = Method::check(
        request.step_s,
        request.formulation,
        request.filter,
        &mut faults,
        &mut warnings,
    );
    let calibration = travel
        .zip(method)
        .and_then(|(travel, method)| method.calibrate(travel, &[], &mut faults, &mut warnings));
    Ok(Calibration { warnings: warnings.finish(), ..faults.accept(calibration)? })
}

/// How to calibrate.
#[derive(Clone, Copy)]
struct Method {
    step_s: f64,
    parameter_step_s: f64,
    formulation: Formulation,
    filter: Filter,
}

impl Method {
    fn check(
        step_s: Option<f64>,
        formulation: Option<Formulation>,
        filter: Option<Filter>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        let step_s =
            faults.is_sound(&Place::ROOT.field("step_s")).then_some(step_s.unwrap_or(1.0))?;
        let formulation = formulation.unwrap_or_default();
        let checked =
            formulation.check(step_s, &Place::ROOT.field("formulation"), faults, warnings)?;
        Some(Self {
            step_s,
            parameter_step_s: checked.parameter_step_s(step_s),
            formulation,
            filter: filter.unwrap_or_default(),
        })
    }

    /// From a running time that was estimated, and the times and lines of the trips behind it.
    fn calibrate_running(
        self,
        found: &Separation,
        times_s: &[f64],
        lines: &[usize],
        faults: &mut Faults,
    ) -> Option<Calibration> {
        let statistics = Statistics { count: Some(times_s.len()), ..found.running.into() };
        let method = Self { filter: Filter::None, ..self };
        let calibration =
            method.calibrate(statistics.into(), &[], faults, &mut Warnings::default())?;
        let confidence = waits::confidence(found, self.parameter_step_s);
        Some(Calibration {
            samples: Samples::of_free(times_s, lines, &found.is_free, confidence),
            ..calibration
        })
    }

    /// `lines` has each sample's, if they came from a file.
    fn calibrate(
        self,
        mut travel: Travel,
        lines: &[usize],
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Calibration> {
        let screening = (!travel.samples_s.is_empty())
            .then(|| Screening::new(&travel.samples_s, self.filter, lines, warnings));
        match &screening {
            Some(screening) => {
                let kept = model::TravelTime::from_samples(&screening.kept_s);
                travel.statistics =
                    Statistics { count: Some(screening.kept_s.len()), ..kept.into() };
            }
            None if self.filter != Filter::None => faults.add(
                &Place::ROOT.field("filter"),
                "A filter needs the samples themselves. Give samples_s, or remove filter.",
            ),
            None => {}
        }
        let calibrate = |travel| Ok((travel, Robertson::calibrate(travel, self.parameter_step_s)?));
        let (moments, found) = travel.build(&Place::ROOT, faults, calibrate)?;
        Some(Calibration {
            group: None,
            alpha: found.alpha,
            beta: found.beta,
            smoothing_factor: found.smoothing_factor,
            lag_s: found.lag_s,
            step_s: self.step_s,
            formulation: self.formulation,
            travel_time: travel.statistics,
            transyt: TransytInputs {
                alpha: found.alpha,
                travel_time_s: found.transyt_travel_time_s(),
                note: "Lag and F come out right in TRANSYT; its total travel time does not.",
            },
            samples: screening.map(|screening| {
                screening.describe(&travel.samples_s, moments, found, self.parameter_step_s)
            }),
            waits: None,
            held_out: Vec::new(),
            passages: None,
            table: None,
            warnings: Vec::new(),
        })
    }
}
