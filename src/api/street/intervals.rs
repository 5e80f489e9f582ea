//! Yellow, all-red and pedestrian times: what is set, and what is needed.

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::warning::WarningCode;
use crate::api::{KMH_PER_MPS, mirror, rounded, tidy};
use crate::model::control::Controller;
use crate::model::street as model;

/// One interval of a phase, beside what the rules of the United States ask for. No plan changes it.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct IntervalCheck {
    /// The phase's id. In a program, that of the last phase of the green.
    pub phase: String,
    pub interval: Interval,
    /// What the controller has, in seconds.
    pub set_s: f64,
    /// What the rule asks for, if it can be worked out.
    #[schema(nullable = false)]
    pub needed_s: Option<f64>,
    pub verdict: IntervalVerdict,
    /// Whether it ends a green that only turning traffic has. Many agencies time that for a lower speed.
    pub for_turn: bool,
    /// The speed that the need rests on.
    #[schema(nullable = false)]
    pub speed_kmh: Option<f64>,
    /// The distance to clear or to walk, in metres.
    #[schema(nullable = false)]
    pub distance_m: Option<f64>,
    /// Whether that distance was estimated from lanes.
    #[schema(nullable = false)]
    pub distance_estimated: Option<bool>,
}

/// `pedestrian_clearance` is the flashing don't-walk with the yellow and all-red.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SignalInterval)]
pub enum Interval {
    Yellow,
    AllRed,
    Walk,
    PedestrianClearance,
}
mirror!(model::Interval => Interval: Yellow, AllRed, Walk, PedestrianClearance);

/// `low` is a walk of 4 to 7 s, which suits only a crossing with few pedestrians. `long` is a yellow
/// over 6 s. `unknown` is a crossing whose length cannot be told.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum IntervalVerdict {
    Enough,
    Short,
    Low,
    Long,
    Unknown,
}
mirror!(model::Adequacy => IntervalVerdict: Enough, Short, Low, Long, Unknown);

impl Interval {
    pub const ALL: [Self; 4] = [Self::Yellow, Self::AllRed, Self::Walk, Self::PedestrianClearance];

    pub fn name(self) -> &'static str {
        match self {
            Self::Yellow => "Yellow",
            Self::AllRed => "All-red",
            Self::Walk => "Walk",
            Self::PedestrianClearance => "Pedestrian clearance",
        }
    }
}

impl IntervalVerdict {
    /// What a table says beside an interval that deserves a look.
    fn remark(self) -> Option<&'static str> {
        match self {
            Self::Enough => None,
            Self::Short => Some("short"),
            Self::Low => Some("low"),
            Self::Long => Some("long"),
            Self::Unknown => Some("not checked"),
        }
    }
}

impl IntervalCheck {
    pub(super) fn of(controller: &Controller, check: &model::IntervalCheck) -> Self {
        Self {
            phase: controller.phases[check.phase].id.clone(),
            interval: check.interval.into(),
            set_s: tidy(check.set_s),
            needed_s: check.needed_s,
            verdict: check.adequacy.into(),
            for_turn: check.is_for_turn,
            speed_kmh: check.speed_mps.map(|speed_mps| tidy(speed_mps * KMH_PER_MPS)),
            distance_m: check.distance.map(|distance| tidy(distance.length_m)),
            distance_estimated: check.distance.map(|distance| distance.is_estimated),
        }
    }

    /// Of one phase's, such as `yellow short, walk low`.
    pub fn remarks(checks: &[Self]) -> String {
        let remark = |check: &Self| {
            let turn = if check.for_turn { "turn's " } else { "" };
            Some(format!(
                "{turn}{} {}",
                check.interval.name().to_lowercase(),
                check.verdict.remark()?
            ))
        };
        Vec::from_iter(checks.iter().filter_map(remark)).join(", ")
    }

    pub(super) fn warning(&self) -> Option<(WarningCode, String)> {
        let (phase, set, needed) = (&self.phase, rounded(self.set_s), rounded(self.needed_s?));
        let width = match self.distance_estimated {
            Some(true) => " for a width that was estimated from lanes",
            _ => "",
        };
        let (code, said) = match (self.verdict, self.interval) {
            (IntervalVerdict::Enough | IntervalVerdict::Unknown, _) => return None,
            (IntervalVerdict::Long, _) => {
                (WarningCode::LongYellow, format!("a yellow of {set} s, where 6 s is the most"))
            }
            (IntervalVerdict::Low, _) => (
                WarningCode::LowWalk,
                format!("a walk of {set} s, and needs {needed} s unless few people cross"),
            ),
            (_, Interval::Yellow) if self.for_turn => (
                WarningCode::ShortTurnYellow,
                format!(
                    "a yellow of {set} s for a turn, and needs {needed} s at its speed limit, though many agencies time a turn for less"
                ),
            ),
            (_, Interval::Yellow) => (
                WarningCode::ShortYellow,
                format!("a yellow of {set} s, and needs {needed} s at its speed limit"),
            ),
            (_, Interval::AllRed) => (
                WarningCode::ShortAllRed,
                format!("an all-red of {set} s, and needs {needed} s{width}"),
            ),
            (_, Interval::Walk) => {
                (WarningCode::ShortWalk, format!("a walk of {set} s, and needs {needed} s"))
            }
            (_, Interval::PedestrianClearance) => (
                WarningCode::ShortPedestrianClearance,
                format!(
                    "{set} s from the end of its walk to the next green, and needs {needed} s{width}"
                ),
            ),
        };
        Some((
            code,
            format!("Phase {phase} has {said}. No plan changes it, so review it yourself."),
        ))
    }
}
