//! Is a survey worth it? What the offset from a wrong α and β costs on one link.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::disperse::{Parameters, Speed, StepCount, StepFlow, Upstream, profile_request};
use super::dispersion::Dispersion;
use super::greens::{Green, costs};
use super::link::{CheckedLink, PostedLink, link_request};
use super::read::{Place, request};
use super::travel_time::{TravelTime, Trip};
use super::warning::{Warning, Warnings};
use super::{Cancel, Draft, Problem, limits};
use crate::model::dispersion::Robertson;
use crate::model::parallel;
use crate::model::sensitivity::Sweep;

/// A dispersion factor α.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[schema(minimum = 0, maximum = 100)]
pub struct Alpha(f64);

/// A travel time factor β.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[schema(minimum = 0.01, maximum = 2)]
pub struct Beta(f64);

link_request! {
    /// A link as /v1/link/optimize takes it, whose own dispersion stands for the truth.
    SensitivityRequest {
        /// The values of α to sweep. The default is 0 to 0.6, by 0.05.
        #[schema(min_items = 1, max_items = 60)]
        pub alphas: Option<Vec<Alpha>>,
        /// The values of β to sweep. The default is 0.5 to 1, by 0.05.
        #[schema(min_items = 1, max_items = 60)]
        pub betas: Option<Vec<Beta>>,
    }
}

/// What it costs not to know the link's dispersion.
#[derive(Debug, Serialize, ToSchema)]
pub struct Sensitivity {
    /// The best offset under the posted dispersion, in seconds.
    pub offset_s: f64,
    /// Its index, in veh-h/h.
    pub performance_index: f64,
    /// The index to expect without coordination.
    pub uncoordinated_index: f64,
    pub textbook: Factors,
    /// The swept α, rising.
    pub alphas: Vec<f64>,
    /// The swept β, rising.
    pub betas: Vec<f64>,
    /// Every β with the first α, then with the next.
    pub sweep: Vec<Factors>,
    pub parameters: Parameters,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// One α and β. The textbook's are 0.35 and 0.8.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = SweptFactors)]
pub struct Factors {
    /// Platoon dispersion factor, α.
    pub alpha: f64,
    /// Travel time factor, β.
    pub beta: f64,
    /// The best offset under them, in seconds.
    pub offset_s: f64,
    /// That less the link's best offset, the short way round, in seconds.
    pub offset_error_s: f64,
    /// What their offset costs on the posted link over its best, in veh-h/h.
    pub extra_index: f64,
    /// That as a share of the best index.
    pub extra_share: f64,
    /// What the textbook's offset would cost if these were the truth, in veh-h/h.
    pub textbook_extra_index: f64,
    /// That as a share of the best index then.
    pub textbook_extra_share: f64,
}

fn axis(posted: Option<Vec<f64>>, twentieths: std::ops::RangeInclusive<u8>) -> Vec<f64> {
    let mut values =
        posted.unwrap_or_else(|| twentieths.map(|count| f64::from(count) / 20.0).collect());
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

pub fn sensitivity(
    draft: Draft<SensitivityRequest>,
    cancel: &Cancel,
) -> Result<Sensitivity, Problem> {
    let Draft { request, mut faults } = draft;
    let mut warnings = Warnings::default();
    let alphas = axis(
        request.alphas.as_ref().map(|alphas| alphas.iter().map(|alpha| alpha.0).collect()),
        0..=12,
    );
    let betas = axis(
        request.betas.as_ref().map(|betas| betas.iter().map(|beta| beta.0).collect()),
        10..=20,
    );
    let checked = request.link().check(&mut faults, &mut warnings);
    let (pairs, steps) =
        (alphas.len() * betas.len(), checked.as_ref().map_or(0, |link| link.judge.cycle.steps));
    if pairs * steps * steps > limits::SWEEP_WORK {
        let detail = format!(
            "{pairs} pairs times {steps} steps squared is more than the limit of {}. Sweep fewer values, or use a longer step.",
            limits::SWEEP_WORK
        );
        faults.add_over_limit(&Place::ROOT.field("alphas"), detail);
    }
    let CheckedLink { departures, arrivals, judge, parameters } = faults.accept(checked)?;

    let link = Sweep::new(&judge, &departures, &arrivals, parameters.travel_time.mean_s);
    let truth = &link.truth;
    let factors = |alpha: f64, beta: f64| {
        cancel.check()?;
        let (assumed, were_true) = link.verdicts(alpha, beta);
        Ok(Factors {
            alpha,
            beta,
            offset_s: assumed.offset_s,
            offset_error_s: assumed.offset_error_s,
            extra_index: assumed.extra_index,
            extra_share: assumed.extra_share,
            textbook_extra_index: were_true.extra_index,
            textbook_extra_share: were_true.extra_share,
        })
    };
    let sweep = parallel::map(pairs, &|pair| {
        factors(alphas[pair / betas.len()], betas[pair % betas.len()])
    });
    Ok(Sensitivity {
        offset_s: judge.verdict(truth.best_step, truth).offset_s,
        performance_index: truth.by_offset[truth.best_step].performance_index,
        uncoordinated_index: truth.uncoordinated_index(),
        textbook: factors(Robertson::TRANSYT_ALPHA, Robertson::TRANSYT_BETA)?,
        sweep: sweep.into_iter().collect::<Result<_, Problem>>()?,
        alphas,
        betas,
        parameters,
        warnings: warnings.finish(),
    })
}
