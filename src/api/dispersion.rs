//! The choice of a dispersion model, and the kernel that it comes to.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::read::{Faults, Place};
use super::travel_time::{Statistics, Travel};
use super::warning::{WarningCode, Warnings};
use super::{limits, mirror, rounded};
use crate::model::dispersion::{self as model, ByPosition, Kernel, Robertson, Shape};

/// How a platoon spreads on its way to the next stop line.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Dispersion {
    pub model: Option<DispersionModel>,
    pub formulation: Option<Formulation>,
    pub lag: Option<LagRule>,
    /// Robertson's dispersion factor α, used instead of `sd_s`.
    #[schema(minimum = 0, maximum = 100)]
    pub alpha: Option<f64>,
    /// Robertson's travel time factor β. It needs `alpha`, and is 0.8 if only that is given.
    #[schema(minimum = 0.01, maximum = 2)]
    pub beta: Option<f64>,
    pub friction: Option<Friction>,
    /// Robertson's F, in place of α and β: at `step_s` for `equivalent`, and at 1 s for the other
    /// formulations. Alone, it takes the lag that keeps the mean travel time.
    #[schema(minimum = 0.0001, maximum = 1)]
    pub smoothing_factor: Option<f64>,
    /// The time until the first vehicles arrive, β·Tₐ, in seconds. Alone, it takes the F that keeps
    /// the mean travel time. With `smoothing_factor`, no travel time is needed.
    #[schema(minimum = 0, maximum = 3600)]
    pub lag_s: Option<f64>,
}

/// `robertson` (the default) and `hcm` are recurrences. The `_time` and `_speed` models give that
/// quantity the named distribution; `normal_speed` is Pacey's. `empirical` uses the samples
/// themselves. `platoon_position` gives each departure step its own travel time, from `passages`.
/// `kinematic_wave` carries the flow along a link with a `stream` and a `length_m`, outside networks.
/// `none` moves the platoon unchanged.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DispersionModel {
    #[default]
    Robertson,
    Hcm,
    NormalTime,
    LognormalTime,
    UniformTime,
    GammaTime,
    NormalSpeed,
    LognormalSpeed,
    UniformSpeed,
    Empirical,
    PlatoonPosition,
    KinematicWave,
    None,
}

/// How Robertson's recurrence is carried to steps longer than a second. The default is
/// `equivalent`. `second_by_second` and `interval` need a step of whole seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Formulation {
    #[default]
    Equivalent,
    SecondBySecond,
    Interval,
    YuVanAerde,
}
mirror!(Formulation => model::Formulation: Equivalent, SecondBySecond, Interval, YuVanAerde);

/// `interpolated` (the default) shares a lag between two steps and keeps the mean travel time.
/// `rounded` is what TRANSYT does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum LagRule {
    #[default]
    Interpolated,
    Rounded,
}
mirror!(LagRule => model::LagRule: Interpolated, Rounded);

/// TRANSYT's presets, used instead of `sd_s`: α is 0.25, 0.35 or 0.50, and β is 0.8.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Friction {
    Low,
    Moderate,
    Heavy,
}

impl DispersionModel {
    /// Each distribution that can have this mean and deviation, with its kernel.
    pub(super) fn with_moments(
        travel: model::TravelTime,
        step_s: f64,
    ) -> impl Iterator<Item = (Self, Kernel)> {
        let kernel = move |named: Self| match named.shape() {
            Some(shape) => shape.kernel(travel, step_s),
            _ => Robertson::calibrate(travel, step_s).map(|found| {
                found.kernel(model::Formulation::Equivalent, model::LagRule::Interpolated, step_s)
            }),
        };
        [
            Self::Robertson,
            Self::LognormalTime,
            Self::NormalTime,
            Self::GammaTime,
            Self::UniformTime,
            Self::NormalSpeed,
            Self::LognormalSpeed,
            Self::UniformSpeed,
        ]
        .into_iter()
        .filter_map(move |named| Some((named, kernel(named).ok()?)))
    }

    pub(super) fn shape(self) -> Option<Shape> {
        Some(match self {
            Self::NormalTime => Shape::NormalTime,
            Self::LognormalTime => Shape::LognormalTime,
            Self::UniformTime => Shape::UniformTime,
            Self::GammaTime => Shape::GammaTime,
            Self::NormalSpeed => Shape::NormalSpeed,
            Self::LognormalSpeed => Shape::LognormalSpeed,
            Self::UniformSpeed => Shape::UniformSpeed,
            _ => return None,
        })
    }
}

impl Formulation {
    /// The model's formulation, if it suits the step.
    pub(super) fn check(
        self,
        step_s: f64,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<model::Formulation> {
        let formulation = model::Formulation::from(self);
        if formulation.needs_whole_seconds() && step_s.fract() != 0.0 {
            let detail = format!(
                "This formulation needs a step of whole seconds, and step_s is {}. Change the step, or use equivalent.",
                rounded(step_s),
            );
            faults.add(place, detail);
            return None;
        }
        if self == Self::YuVanAerde && step_s != 1.0 {
            let message = "yu_van_aerde is right only at 1 s steps, and over-disperses at longer ones. Use equivalent unless you are comparing them.";
            warnings.add(WarningCode::FormulationBiased, message);
        }
        Some(formulation)
    }
}

/// What stands in for the travel time's deviation.
#[derive(Debug, Clone, Copy)]
enum Given {
    Factors {
        alpha: f64,
        beta: f64,
    },
    /// One or both: the lag, and the mean time after it that F comes to.
    Times {
        lag_s: Option<f64>,
        tail_s: Option<f64>,
    },
}

/// A [`Dispersion`] whose fields agree with each other and with the step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Disperser {
    pub model: DispersionModel,
    formulation: model::Formulation,
    lag: model::LagRule,
    given: Option<Given>,
    step_s: f64,
}

impl Dispersion {
    /// Farzaneh (2005): beyond this length every classical model spreads a platoon too much.
    pub(super) fn warn_if_long(&self, length_m: Option<f64>, warnings: &mut Warnings) {
        const LONG_LINK_M: f64 = 800.0;
        let is_classical = !matches!(
            self.model,
            Some(DispersionModel::PlatoonPosition | DispersionModel::KinematicWave)
        );
        if let Some(length_m) = length_m.filter(|&length_m| length_m > LONG_LINK_M && is_classical)
        {
            let message = format!(
                "The link is {length_m:.0} m long. Beyond {LONG_LINK_M} m this model spreads a platoon too much, \
                 so coordination may be worth more than it shows. platoon_position is made for such links."
            );
            warnings.add(WarningCode::LongLink, message);
        }
    }

    /// The same for a network, whose search needs every link to be a convolution.
    pub(super) fn check_linear(
        &self,
        step_s: f64,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Disperser> {
        if self.model == Some(DispersionModel::KinematicWave) {
            let detail = "kinematic_wave cannot be used in a network: its waves depend on the sum of all sources' flows, and a network disperses each source alone. Use it in /v1/link/optimize, or use platoon_position or robertson here.";
            faults.add(&place.field("model"), detail);
        }
        self.check(step_s, place, faults, warnings)
    }

    pub(super) fn check(
        &self,
        step_s: f64,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Disperser> {
        if !faults.is_sound(place) || !faults.is_sound(&Place::ROOT.field("step_s")) {
            return None;
        }
        let model = self.model.unwrap_or_default();
        let lag = self.lag.unwrap_or_default().into();
        if model != DispersionModel::Robertson {
            let used = Self {
                model: self.model,
                lag: self.lag.filter(|_| model == DispersionModel::Hcm),
                ..Self::default()
            };
            if *self != used {
                let message = "formulation, alpha, beta, friction, smoothing_factor and lag_s apply to robertson only, and lag to robertson and hcm. They were not used.";
                warnings.add(WarningCode::UnusedDispersionField, message);
            }
            return Some(Disperser {
                model,
                formulation: model::Formulation::Equivalent,
                lag,
                given: None,
                step_s,
            });
        }
        let formulation = self.formulation.unwrap_or_default().check(
            step_s,
            &place.field("formulation"),
            faults,
            warnings,
        );
        let factors = match (self.alpha, self.beta, self.friction) {
            (None, None, None) => None,
            (Some(alpha), beta, None) => Some((alpha, beta.unwrap_or(Robertson::TRANSYT_BETA))),
            (None, None, Some(Friction::Low)) => Some((0.25, Robertson::TRANSYT_BETA)),
            (None, None, Some(Friction::Moderate)) => {
                Some((Robertson::TRANSYT_ALPHA, Robertson::TRANSYT_BETA))
            }
            (None, None, Some(Friction::Heavy)) => Some((0.50, Robertson::TRANSYT_BETA)),
            (None, Some(_), None) => {
                faults.add(&place.field("alpha"), "beta is given without alpha. Add alpha, or remove beta to calibrate both from sd_s.");
                return None;
            }
            (_, _, Some(_)) => {
                faults.add(
                    &place.field("friction"),
                    "friction sets alpha and beta. Give either friction, or alpha and beta.",
                );
                return None;
            }
        };
        let given = match (self.smoothing_factor, self.lag_s, factors) {
            (None, None, _) => factors.map(|(alpha, beta)| Given::Factors { alpha, beta }),
            (factor, lag_s, None) => {
                let at_s = formulation?.parameter_step_s(step_s);
                Some(Given::Times {
                    lag_s,
                    tail_s: factor.map(|factor| Robertson::tail_s(factor, at_s)),
                })
            }
            (factor, ..) => {
                faults.add(
                    &place.field(if factor.is_some() { "smoothing_factor" } else { "lag_s" }),
                    "F and the lag follow from alpha and beta, or from friction. Give either those, or smoothing_factor and lag_s.",
                );
                return None;
            }
        };
        Some(Disperser { model, formulation: formulation?, lag, given, step_s })
    }
}

impl Disperser {
    /// The travel time that a given F and lag amount to, for a link that states none.
    pub fn implied_travel(&self) -> Option<Travel> {
        let Given::Times { lag_s, tail_s } = self.given? else { return None };
        Some(Statistics { mean_s: lag_s? + tail_s?, sd_s: None, count: None }.into())
    }

    pub fn used_lag_s(&self, recurrence: Robertson) -> f64 {
        recurrence.used_lag_s(self.formulation, self.lag, self.step_s)
    }

    /// The kernel of the travel times in `holder`, for a profile of `steps`, and its recurrence if
    /// it has one.
    pub fn kernel(
        &self,
        travel: &Travel,
        steps: usize,
        holder: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<(Kernel, Option<Robertson>)> {
        let (step_s, mean_s) = (self.step_s, travel.statistics.mean_s);
        let parameter_step_s = self.formulation.parameter_step_s(step_s);
        let recurrence = match (self.model, self.given) {
            (DispersionModel::Hcm, _) => Some(Robertson::hcm(mean_s, step_s)),
            (DispersionModel::Robertson, Some(Given::Factors { alpha, beta })) => {
                Some(Robertson::from_factors(alpha, beta, mean_s, parameter_step_s))
            }
            (DispersionModel::Robertson, Some(Given::Times { lag_s, tail_s })) => {
                let lag_s = lag_s.unwrap_or(mean_s - tail_s.unwrap_or(0.0));
                let tail_s = tail_s.unwrap_or(mean_s - lag_s);
                if lag_s.min(tail_s) < 0.0 {
                    let detail = format!(
                        "The mean travel time of {} s is shorter than the {} s that smoothing_factor or lag_s alone comes to. Raise the factor, shorten the lag, or give both.",
                        rounded(mean_s),
                        rounded(lag_s.max(tail_s)),
                    );
                    faults.add(&holder.field("travel_time"), detail);
                    return None;
                }
                Some(Robertson::from_lag(lag_s, tail_s, mean_s, parameter_step_s))
            }
            (DispersionModel::Robertson, None) => {
                Some(travel.build(holder, faults, |travel| {
                    Robertson::calibrate(travel, parameter_step_s)
                })?)
            }
            _ => None,
        };
        let kernel = match (recurrence, self.model.shape(), self.model) {
            (Some(recurrence), ..) => recurrence.kernel(self.formulation, self.lag, step_s),
            (_, Some(shape), _) => {
                travel.build(holder, faults, |travel| shape.kernel(travel, step_s))?
            }
            (.., DispersionModel::PlatoonPosition) => {
                return Some((self.by_position(travel, steps, holder, faults, warnings)?, None));
            }
            (.., DispersionModel::Empirical) if travel.samples_s.is_empty() => {
                faults.add(&holder.field("travel_time"), "empirical needs the travel times themselves. Give samples_s, or use another model.");
                return None;
            }
            (.., DispersionModel::Empirical) => {
                travel.build(holder, faults, |_| Kernel::empirical(&travel.samples_s, step_s))?
            }
            _ => Kernel::rigid(mean_s / step_s),
        };
        self.compare(&kernel, travel, warnings);
        Some((kernel, recurrence))
    }

    fn by_position(
        &self,
        travel: &Travel,
        steps: usize,
        holder: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Kernel> {
        if travel.passages.is_empty() {
            let detail = "platoon_position needs to know when each vehicle left. Give passages, each with departure_s and travel_time_s, in place of travel_time; or use another model.";
            faults.add(&holder.field("passages"), detail);
            return None;
        }
        if steps > limits::CYCLE_STEPS {
            let detail = format!(
                "platoon_position takes the profile as one cycle, of at most {} steps, and this has {steps}. Use a longer step.",
                limits::CYCLE_STEPS
            );
            faults.add_over_limit(&Place::ROOT.field("step_s"), detail);
            return None;
        }
        let fitted = ByPosition::fit(&travel.passages, steps as f64 * self.step_s);
        if fitted.weight < 0.5 {
            let message = "The passages show little effect of departure time, so the result is close to lognormal_time. Check that they come from this cycle length, or collect more.";
            warnings.add(WarningCode::WeakPositionEffect, message);
        }
        travel.build(holder, faults, |_| fitted.kernel(steps, self.step_s))
    }

    /// Warns where a kernel, not yet folded, departs from the travel time that it was made for.
    fn compare(&self, kernel: &Kernel, travel: &Travel, warnings: &mut Warnings) {
        const TOLERANCE: f64 = 0.01;
        if !travel.passages.is_empty() {
            warnings.add(
                WarningCode::DeparturesNotUsed,
                "Only the model platoon_position uses the passages' departure times.",
            );
        }
        let travel = travel.statistics;
        if self.given.is_some() && travel.sd_s.is_some() {
            warnings.add(
                WarningCode::DeviationNotUsed,
                "alpha and beta, friction, smoothing_factor or lag_s were used instead of the travel time's deviation.",
            );
        }
        let mean_s = kernel.mean_steps() * self.step_s;
        if (mean_s - travel.mean_s).abs() <= TOLERANCE * travel.mean_s
            || self.model == DispersionModel::Hcm
        {
            return;
        }
        let cause = match self.given {
            Some(Given::Times { lag_s: Some(lag_s), tail_s: Some(tail_s) })
                if (lag_s + tail_s - travel.mean_s).abs() > TOLERANCE * travel.mean_s =>
            {
                "smoothing_factor and lag_s together set it; either alone would keep it".into()
            }
            Some(Given::Factors { alpha, beta })
                if (beta * (1.0 + alpha) - 1.0).abs() > TOLERANCE =>
            {
                format!("β(1 + α) is not 1; β = {} would keep it", rounded(1.0 / (1.0 + alpha)))
            }
            _ if self.model == DispersionModel::Robertson => {
                "the rounded lag or the formulation moves it".into()
            }
            _ => "negative times were cut off; lognormal_time has none".into(),
        };
        let message = format!(
            "The mean travel time comes out as {mean_s:.1} s, not {:.1} s, because {cause}.",
            travel.mean_s
        );
        warnings.add(WarningCode::MeanTravelTimeNotKept, message);
    }
}
