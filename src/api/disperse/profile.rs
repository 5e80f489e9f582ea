//! A posted profile, as flows or as counts.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::api::read::{Faults, Place};
use crate::model::SECONDS_PER_HOUR;

/// Flow during one step, in vehicles an hour.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[schema(minimum = 0, maximum = 100000)]
pub struct StepFlow(pub f64);

/// Vehicles in one step.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[schema(minimum = 0, maximum = 100000)]
pub struct StepCount(pub f64);

/// A profile in the unit that it was posted in.
pub(in crate::api) struct Profile {
    pub values: Vec<f64>,
    pub is_counts: bool,
}

impl Profile {
    pub fn field(&self) -> &'static str {
        if self.is_counts { "counts_veh" } else { "flow_vph" }
    }

    pub fn vehicles(&self, step_s: f64) -> Vec<f64> {
        let scale = if self.is_counts { 1.0 } else { step_s / SECONDS_PER_HOUR };
        self.values.iter().map(|value| value * scale).collect()
    }

    /// From the two fields of `holder`.
    pub fn check(
        flow_vph: Option<&[StepFlow]>,
        counts_veh: Option<&[StepCount]>,
        holder: &Place,
        faults: &mut Faults,
    ) -> Option<Self> {
        let (field, detail) = match (flow_vph, counts_veh) {
            (Some(flows), None) => {
                return Some(Profile {
                    values: flows.iter().map(|flow| flow.0).collect(),
                    is_counts: false,
                });
            }
            (None, Some(counts)) => {
                return Some(Profile {
                    values: counts.iter().map(|count| count.0).collect(),
                    is_counts: true,
                });
            }
            (None, None) => (
                "flow_vph",
                "There is no profile. Give flow_vph or counts_veh, with one number for each step.",
            ),
            (Some(_), Some(_)) => {
                ("counts_veh", "There are two profiles. Keep either flow_vph or counts_veh.")
            }
        };
        faults.add(&holder.field(field), detail);
        None
    }
}
