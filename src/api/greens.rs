//! Greens and cycles, as links and networks post them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::read::{Faults, Place};
use super::{limits, rounded};
use crate::model::delay::{ANALYSIS_PERIOD_S, STOP_PENALTY_S};
pub use crate::model::network::Window;
use crate::model::network::{self as model, Costs, Cycle};

/// An effective green, on its signal's own clock. It may wrap past the end of the cycle.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Green {
    /// Seconds from the start of the signal's cycle.
    #[schema(minimum = 0, maximum = 3600)]
    pub start_s: f64,
    /// Seconds; at most the cycle.
    #[schema(minimum = 0.01, maximum = 3600)]
    pub duration_s: f64,
    /// Replaces the link's saturation flow during this green, as for a permitted turn. In veh/h.
    #[schema(minimum = 1, maximum = 100000)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saturation_flow_vph: Option<f64>,
}

impl From<Window> for Green {
    fn from(Window { start_s, duration_s }: Window) -> Self {
        Self { start_s, duration_s, saturation_flow_vph: None }
    }
}

/// The model's greens. With no `cycle_s` to hold them against, nothing is checked.
pub(super) fn check_greens(
    greens: &[Green],
    saturation_flow_vph: f64,
    cycle_s: Option<f64>,
    place: &Place,
    faults: &mut Faults,
) -> Vec<model::Green> {
    let to_model = |green: &Green| model::Green {
        start_s: green.start_s,
        duration_s: green.duration_s,
        saturation_flow_vph: green.saturation_flow_vph.unwrap_or(saturation_flow_vph),
    };
    let greens: Vec<model::Green> = greens.iter().map(to_model).collect();
    let Some(cycle_s) = cycle_s else { return greens };
    for (index, green) in greens.iter().enumerate() {
        let here = place.item(index);
        if green.duration_s > cycle_s + model::Green::TOUCH_S {
            let (duration, cycle) = (rounded(green.duration_s), rounded(cycle_s));
            let detail = format!(
                "This green lasts {duration} s, longer than the {cycle} s cycle. Shorten it to {cycle} s or less."
            );
            faults.add(&here.field("duration_s"), detail);
        }
        let overlaps = |&earlier: &usize| {
            let other = &greens[earlier];
            (other.covers_start_of(green, cycle_s) || green.covers_start_of(other, cycle_s))
                && faults.is_sound(&here)
                && faults.is_sound(&place.item(earlier))
        };
        if let Some(earlier) = (0..index).find(overlaps) {
            let (start, duration) =
                (rounded(greens[earlier].start_s), rounded(greens[earlier].duration_s));
            faults.add(&here, format!("This green overlaps the one that starts at {start} s and lasts {duration} s. Shorten one, or merge them."));
        }
    }
    greens
}

/// Whether a cycle is within the limit on steps.
pub(super) fn check_steps(cycle: Cycle, place: &Place, faults: &mut Faults) -> Option<Cycle> {
    let (steps, most) = (cycle.steps, limits::CYCLE_STEPS);
    if steps > most {
        let least_s = rounded(cycle.length_s() / most as f64);
        faults.add_over_limit(place, format!("The cycle has {steps} steps, and the limit is {most}. Use steps of {least_s} s or more."));
    }
    (steps <= most).then_some(cycle)
}

pub(super) fn costs(
    stop_penalty_s: Option<f64>,
    random_delay: Option<bool>,
    period_s: Option<f64>,
) -> Costs {
    Costs {
        stop_penalty_s: stop_penalty_s.unwrap_or(STOP_PENALTY_S),
        random_delay_period_s: random_delay
            .unwrap_or(true)
            .then(|| period_s.unwrap_or(ANALYSIS_PERIOD_S)),
    }
}
