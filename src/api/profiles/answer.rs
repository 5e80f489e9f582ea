//! How each method and model fares against the observed profiles.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::dispersion::DispersionModel;
use crate::api::held_out::HeldOut;
use crate::api::table::TableReport;
use crate::api::travel_time::Statistics;
use crate::api::warning::Warning;

/// Farzaneh's (2005) ways to calibrate Robertson's model. `m1` fits the mean and deviation of travel
/// time. `m2` is the closed form. `m3` fits α and β, and `m4` α alone with β 0.8. `m5` is the
/// textbook's 0.35 and 0.8. `m6` and `m7` are `m3` and `m4` with one set of values for all sites.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = CalibrationMethod)]
pub enum Method {
    M1,
    M2,
    M3,
    M4,
    M5,
    M6,
    M7,
}

/// The fits.
#[derive(Debug, Serialize, ToSchema)]
pub struct ProfilesAnswer {
    /// The length of each step, in seconds.
    pub step_s: f64,
    /// The models that ran at every site, the best fit first.
    pub ranking: Vec<Standing>,
    /// Likewise the methods, in their own order.
    pub methods: Vec<Standing>,
    /// The distributions with each site's surveyed mean and deviation, the best first. Empty unless all have them.
    pub ranking_by_moments: Vec<Standing>,
    /// In the posted order.
    pub sites: Vec<SiteFits>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub table: Option<TableReport>,
    /// What deserves a look, and which models could not run.
    pub warnings: Vec<Warning>,
}

/// A model or a method over all sites.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct Standing {
    pub model: DispersionModel,
    #[schema(nullable = false)]
    pub method: Option<Method>,
    /// The root of the sites' mean squared `fit_error`.
    pub fit_error: f64,
    /// The mean size of the sites' offset errors, in seconds.
    #[schema(nullable = false)]
    pub offset_error_s: Option<f64>,
    /// The sum of the sites' extra indices, in veh-h/h.
    #[schema(nullable = false)]
    pub extra_index: Option<f64>,
}

/// The fits at one site.
#[derive(Debug, Serialize, ToSchema)]
pub struct SiteFits {
    /// As posted, or else its length or its number.
    pub name: String,
    pub travel_time: Statistics,
    /// Robertson's model by each method.
    pub methods: Vec<Fit>,
    /// Each model with its own best parameters, the best fit first.
    pub models: Vec<Fit>,
    /// With 60 or more passages over several cycles: the models by how well they predict passages
    /// that they were not made from, the best first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub held_out: Vec<HeldOut>,
    #[serde(skip)]
    pub by_moments: Vec<Fit>,
    /// The departures that were dispersed, in veh/h.
    pub upstream_vph: Vec<f64>,
    /// The arrivals that were fitted, in veh/h.
    pub observed_vph: Vec<f64>,
}

/// One prediction of a site's arrivals. Offsets are judged only if the profiles are cyclic.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = ProfileFit)]
pub struct Fit {
    pub model: DispersionModel,
    #[schema(nullable = false)]
    pub method: Option<Method>,
    /// Robertson's α, at this step.
    #[schema(nullable = false)]
    pub alpha: Option<f64>,
    /// Robertson's β, as a share of this fit's `mean_s`.
    #[schema(nullable = false)]
    pub beta: Option<f64>,
    /// The mean travel time to post with this model, or with this α and β, in seconds.
    pub mean_s: f64,
    /// The deviation to post with it, in seconds, where the model takes one.
    #[schema(nullable = false)]
    pub sd_s: Option<f64>,
    /// The root mean square difference from the arrivals, as a share of their mean.
    pub fit_error: f64,
    /// The share of the arrivals' variance that it explains.
    pub r_squared: f64,
    /// The best offset for the predicted arrivals, in seconds.
    #[schema(nullable = false)]
    pub offset_s: Option<f64>,
    /// That less the best for the observed ones, the short way round, in seconds.
    #[schema(nullable = false)]
    pub offset_error_s: Option<f64>,
    /// What its offset costs on the observed arrivals over their best, in veh-h/h.
    #[schema(nullable = false)]
    pub extra_index: Option<f64>,
    /// The predicted arrivals, in veh/h.
    pub flow_vph: Vec<f64>,
}

/// Those of the first site's fits that every site has.
pub(super) fn standings(sites: &[SiteFits], fits: fn(&SiteFits) -> &[Fit]) -> Vec<Standing> {
    let standing = |first: &Fit| {
        let alike = sites.iter().map(|site| {
            fits(site).iter().find(|fit| (fit.model, fit.method) == (first.model, first.method))
        });
        let (alike, count) = (alike.collect::<Option<Vec<&Fit>>>()?, sites.len() as f64);
        Some(Standing {
            model: first.model,
            method: first.method,
            fit_error: (alike.iter().map(|fit| fit.fit_error.powi(2)).sum::<f64>() / count).sqrt(),
            offset_error_s: alike.iter().map(|fit| Some(fit.offset_error_s?.abs() / count)).sum(),
            extra_index: alike.iter().map(|fit| fit.extra_index).sum(),
        })
    };
    fits(&sites[0]).iter().filter_map(standing).collect()
}
