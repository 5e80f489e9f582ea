//! Dispersing one flow profile along one link.

mod parameters;
mod profile;
mod upstream;
mod wave;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::dispersion::Dispersion;
use super::read::{Place, request};
use super::travel_time::{TravelTime, Trip};
use super::warning::{Warning, Warnings};
use super::{Draft, Problem};
pub use parameters::Parameters;
pub(super) use profile::Profile;
pub use profile::{StepCount, StepFlow};
pub use upstream::Speed;
pub(super) use upstream::Upstream;

/// Declares a request that starts with an upstream profile and its link. serde's `flatten` would
/// give a schema that nothing satisfies.
macro_rules! profile_request {
    ($(#[$doc:meta])* $name:ident { $($rest:tt)* }) => {
        $(#[$doc])*
        #[derive(Debug, Deserialize, ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            /// The length of each step of the profile, in seconds.
            #[schema(minimum = 0.01, maximum = 3600, default = 1)]
            pub step_s: Option<f64>,
            /// Departures from the upstream stop line. Give this or `counts_veh`.
            #[schema(min_items = 1, max_items = 100000)]
            pub flow_vph: Option<Vec<StepFlow>>,
            /// The same as vehicles in each step.
            #[schema(min_items = 1, max_items = 100000)]
            pub counts_veh: Option<Vec<StepCount>>,
            /// Whether the profile repeats. If not, the road starts empty.
            #[schema(default = true)]
            pub cyclic: Option<bool>,
            pub travel_time: Option<TravelTime>,
            /// Single vehicles' trips, in place of `travel_time`. `platoon_position` needs them.
            #[schema(min_items = 2, max_items = 500000)]
            pub passages: Option<Vec<Trip>>,
            /// The link's length, in metres. `speed` and `stream` need it.
            #[schema(minimum = 1, maximum = 100000)]
            pub length_m: Option<f64>,
            pub speed: Option<Speed>,
            pub stream: Option<$crate::api::stream::Stream>,
            /// For `kinematic_wave`: the lanes, each like `stream`, that share the flow.
            #[schema(minimum = 1, maximum = 20, default = 1)]
            pub lanes: Option<u32>,
            pub dispersion: Option<Dispersion>,
            $($rest)*
        }
        request!($name);

        impl $name {
            fn upstream(&self) -> Upstream<'_> {
                Upstream {
                    step_s: self.step_s.unwrap_or(1.0),
                    flow_vph: self.flow_vph.as_deref(),
                    counts_veh: self.counts_veh.as_deref(),
                    travel_time: self.travel_time.as_ref(),
                    passages: self.passages.as_deref(),
                    length_m: self.length_m,
                    speed: self.speed,
                    stream: self.stream,
                    lanes: self.lanes,
                    dispersion: self.dispersion.unwrap_or_default(),
                }
            }
        }
    };
}
pub(super) use profile_request;

profile_request! {
    /// An upstream profile and a link. Give `travel_time` or `passages`, for a speed model `length_m` and `speed`,
    /// or for `kinematic_wave` `length_m` and `stream`.
    DisperseRequest {}
}

/// The profile at the downstream end, under the name that it was posted with.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct Dispersed {
    /// The length of each step, in seconds.
    pub step_s: f64,
    /// Whether this is the repeating steady state.
    pub cyclic: bool,
    /// Arrivals in each step, in vehicles an hour.
    #[schema(nullable = false)]
    pub flow_vph: Option<Vec<f64>>,
    /// Vehicles arriving in each step.
    #[schema(nullable = false)]
    pub counts_veh: Option<Vec<f64>>,
    pub parameters: Parameters,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    /// As posted, for the picture.
    #[serde(skip)]
    pub upstream: Vec<f64>,
}

/// Whether a short profile takes only microseconds. Long travel times in short steps do not.
pub fn is_quick(Draft { request, .. }: &Draft<DisperseRequest>) -> bool {
    const MOST_STEPS: f64 = 400.0;
    let Some(&TravelTime { mean_s: Some(mean_s), sd_s, .. }) = request.travel_time.as_ref() else {
        return false;
    };
    let span_steps = (mean_s + 10.0 * sd_s.unwrap_or(0.0)) / request.step_s.unwrap_or(1.0);
    span_steps <= MOST_STEPS && request.stream.is_none()
}

pub fn disperse(draft: Draft<DisperseRequest>) -> Result<Dispersed, Problem> {
    let Draft { request, mut faults } = draft;
    let mut warnings = Warnings::default();
    let (upstream, cyclic) = (request.upstream(), request.cyclic.unwrap_or(true));
    let profile = Profile::check(upstream.flow_vph, upstream.counts_veh, &Place::ROOT, &mut faults);
    let carried = upstream.carry(profile.as_ref(), cyclic, &mut faults, &mut warnings);
    let (profile, (arrivals, parameters)) = faults.accept(profile.zip(carried))?;
    let (flow_vph, counts_veh) =
        if profile.is_counts { (None, Some(arrivals)) } else { (Some(arrivals), None) };
    Ok(Dispersed {
        step_s: upstream.step_s,
        cyclic,
        flow_vph,
        counts_veh,
        parameters,
        warnings: warnings.finish(),
        upstream: profile.values,
    })
}
