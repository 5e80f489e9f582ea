//! Farzaneh's (2005) comparison: every distribution has the surveyed mean and deviation, and nothing is fitted.

use super::answer::{Fit, SiteFits, Standing, standings};
use super::check::Observed;
use crate::api::dispersion::DispersionModel;
use crate::api::travel_time::Statistics;
use crate::model::dispersion::TravelTime;

/// Empty unless the site has a deviation. `score` takes a prediction, with its mean and deviation in steps.
pub(super) fn fits(
    site: &Observed,
    step_s: f64,
    score: impl Fn(DispersionModel, &[f64], f64, Option<f64>) -> Fit,
) -> Vec<Fit> {
    let surveyed = site.travel.as_ref().map(|travel| travel.statistics);
    let Some(Statistics { mean_s, sd_s: Some(sd_s), .. }) = surveyed else { return Vec::new() };
    DispersionModel::with_moments(TravelTime { mean_s, sd_s }, step_s)
        .map(|(model, kernel)| {
            score(model, &site.observation.predict(&kernel), mean_s / step_s, Some(sd_s / step_s))
        })
        .collect()
}

pub(super) fn ranking(sites: &[SiteFits]) -> Vec<Standing> {
    let mut ranking = standings(sites, |site| &site.by_moments);
    ranking.sort_by(|a, b| a.fit_error.total_cmp(&b.fit_error));
    ranking
}
