//! What an answer says of the dispersion behind it.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::dispersion::DispersionModel;
use crate::api::travel_time::Statistics;

/// The dispersion that was used. α, β, F and the lag are there for `robertson` and `hcm`.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = DispersionParameters)]
pub struct Parameters {
    pub model: DispersionModel,
    pub travel_time: Statistics,
    /// The mean travel time that the model gives, in seconds.
    pub modelled_mean_s: f64,
    /// Platoon dispersion factor, α.
    #[schema(nullable = false)]
    pub alpha: Option<f64>,
    /// Travel time factor, β.
    #[schema(nullable = false)]
    pub beta: Option<f64>,
    /// F.
    #[schema(nullable = false)]
    pub smoothing_factor: Option<f64>,
    /// The lag after any rounding, in seconds.
    #[schema(nullable = false)]
    pub lag_s: Option<f64>,
}
