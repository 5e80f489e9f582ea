//! A car-following model's own parameters, as its authors publish them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Each model takes only its own, under the names that /v1/stream/simulator-parameters gives them. What
/// is left out follows from `stream`. With all that set the steady state, `stream` needs only its free speed.
#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FollowingParameters {
    /// `van_aerde`: c1 of the spacing c1 + c3·u + c2/(uf − u), in km.
    #[schema(minimum = -10, maximum = 0.2)]
    pub c1_km: Option<f64>,
    /// `van_aerde` and `greenshields`: c2, in km²/h.
    #[schema(minimum = 0, maximum = 1000)]
    pub c2_km2_per_h: Option<f64>,
    /// `van_aerde`: c3, in hours.
    #[schema(minimum = -1, maximum = 0.1)]
    pub c3_h: Option<f64>,
    /// `pipes`, `greenberg`, `pitt` and `gipps`: from one front bumper to the next in a queue, in metres.
    #[schema(minimum = 0.5, maximum = 200)]
    pub jam_spacing_m: Option<f64>,
    /// `pipes` and `pitt`: the time gap, in seconds.
    #[schema(minimum = 0.05, maximum = 30)]
    pub sensitivity_s: Option<f64>,
    /// `pitt`: b, which adds a gap while closing, in s/m. The default is 0.1.
    #[schema(minimum = 0, maximum = 10)]
    pub closing_factor: Option<f64>,
    /// `gipps`: T, in seconds.
    #[schema(minimum = 0.05, maximum = 10)]
    pub reaction_time_s: Option<f64>,
    /// `gipps`: the greatest acceleration a, in m/s². The default is 1.7.
    #[schema(minimum = 0.1, maximum = 10)]
    pub acceleration_mps2: Option<f64>,
    /// `gipps`: the hardest braking b, in m/s².
    #[schema(minimum = 0.1, maximum = 10)]
    pub deceleration_mps2: Option<f64>,
    /// `gipps`: b′, the braking that is expected of the leader, in m/s². The default is 3, or b without a whole stream.
    #[schema(minimum = 0.1, maximum = 10)]
    pub leader_deceleration_mps2: Option<f64>,
    /// `gipps`: the gap in a queue, in metres, in place of `jam_spacing_m`.
    #[schema(minimum = 0, maximum = 150)]
    pub clearance_m: Option<f64>,
    /// What a gap in a queue is added to, in metres. The default is 4.5.
    #[schema(minimum = 0.5, maximum = 50)]
    pub vehicle_length_m: Option<f64>,
    /// `wiedemann_74`: the gap in a queue, in metres.
    #[schema(minimum = 0, maximum = 150)]
    pub standstill_distance_m: Option<f64>,
    /// `wiedemann_74`: BX. The least following distance is BX·√u more than in a queue, in metres and m/s.
    #[schema(minimum = 0.05, maximum = 100)]
    pub bx: Option<f64>,
    /// `wiedemann_74`: with `bx_mult`, in place of BX = BXadd + BXmult/2.
    #[schema(minimum = 0.05, maximum = 50)]
    pub bx_add: Option<f64>,
    /// `wiedemann_74`: BXmult.
    #[schema(minimum = 0, maximum = 100)]
    pub bx_mult: Option<f64>,
    /// `wiedemann_74`: EX. The greatest following distance has BX·EX for BX. Without a whole stream the default is 2.
    #[schema(minimum = 1, maximum = 1000)]
    pub ex: Option<f64>,
    /// `wiedemann_99`: the gap in a queue, in metres.
    #[schema(minimum = 0, maximum = 150)]
    pub cc0_m: Option<f64>,
    /// `wiedemann_99`: the time gap, in seconds.
    #[schema(minimum = 0.05, maximum = 30)]
    pub cc1_s: Option<f64>,
    /// `wiedemann_99`: the acceleration from rest, in m/s². The default is 3.5.
    #[schema(minimum = 0.1, maximum = 10)]
    pub cc8_mps2: Option<f64>,
    /// `wiedemann_99`: that at 80 km/h, in m/s². The default is 1.5.
    #[schema(minimum = 0.1, maximum = 10)]
    pub cc9_mps2: Option<f64>,
    /// `fritzsche`: the spacing in a queue, in metres.
    #[schema(minimum = 0.5, maximum = 200)]
    pub a0_m: Option<f64>,
    /// `fritzsche`: the desired time gap, in seconds.
    #[schema(minimum = 0.05, maximum = 30)]
    pub desired_gap_s: Option<f64>,
    /// `fritzsche`: the shortest time gap, in seconds. The default is the desired one.
    #[schema(minimum = 0, maximum = 30)]
    pub risky_gap_s: Option<f64>,
    /// `cellular_automaton`: a cell's length, in metres. The default is 7.5.
    #[schema(minimum = 0.5, maximum = 50)]
    pub cell_m: Option<f64>,
}

impl FollowingParameters {
    /// The names of those that were given.
    pub(super) fn names(&self) -> Vec<String> {
        crate::api::written::value(self)
            .as_object()
            .map(|given| given.keys().cloned().collect())
            .unwrap_or_default()
    }
}
