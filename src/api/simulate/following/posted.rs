//! The trajectories that are posted: the leader's, and an observed follower's.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Observed;
use crate::api::read::{Faults, Place};
use crate::api::rounded;
use crate::api::warning::{WarningCode, Warnings};
use crate::model::KMH_PER_MPS;
use crate::model::following::follow::Trajectory;

/// A time in seconds, or a position or a spacing in metres.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[schema(minimum = -10000000000.0, maximum = 10000000000.0)]
pub struct Coordinate(pub f64);

/// In km/h.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[schema(minimum = 0, maximum = 400)]
pub struct SpotSpeed(pub f64);

/// The leader's trajectory, as its speeds, its positions or both. A smooth curve joins them.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Leader {
    /// The time between its values, in seconds, unless `time_s` is given.
    #[schema(minimum = 0.001, maximum = 3600, default = 1)]
    pub step_s: Option<f64>,
    /// The time of each value, rising, in seconds.
    #[schema(min_items = 2, max_items = 200000)]
    pub time_s: Option<Vec<Coordinate>>,
    /// In km/h. With these alone, it starts at position 0.
    #[schema(min_items = 2, max_items = 200000)]
    pub speed_kmh: Option<Vec<SpotSpeed>>,
    /// Of its front bumper, in metres.
    #[schema(min_items = 2, max_items = 200000)]
    pub position_m: Option<Vec<Coordinate>>,
}

/// The vehicle that really followed, at each of the leader's times. It sets how the followers start.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ObservedFollower {
    /// In km/h.
    #[schema(min_items = 2, max_items = 200000)]
    pub speed_kmh: Option<Vec<SpotSpeed>>,
    /// Of its front bumper, in metres. Give this or `spacing_m`.
    #[schema(min_items = 2, max_items = 200000)]
    pub position_m: Option<Vec<Coordinate>>,
    /// From its front bumper to the leader's, in metres.
    #[schema(min_items = 2, max_items = 200000)]
    pub spacing_m: Option<Vec<Coordinate>>,
}

fn values(list: &Option<Vec<Coordinate>>) -> Option<Vec<f64>> {
    Some(list.as_ref()?.iter().map(|value| value.0).collect())
}

fn speeds(list: &Option<Vec<SpotSpeed>>) -> Option<Vec<f64>> {
    Some(list.as_ref()?.iter().map(|speed| speed.0 / KMH_PER_MPS).collect())
}

fn check_lengths(
    lists: &[(&str, &Option<Vec<f64>>)],
    count: usize,
    holder: &Place,
    faults: &mut Faults,
) {
    for (field, length) in lists
        .iter()
        .filter_map(|(field, list)| Some((field, list.as_ref()?.len())))
        .filter(|list| list.1 != count)
    {
        faults.add(&holder.field(field), format!("This list has {length} values, and the leader has {count}. Give one for each of its times."));
    }
}

impl Leader {
    pub(super) fn check(
        &self,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Trajectory> {
        const FASTEST: f64 = 400.0 / KMH_PER_MPS;
        let (times_s, positions, speeds) =
            (values(&self.time_s), values(&self.position_m), speeds(&self.speed_kmh));
        let Some(count) = positions.as_ref().or(speeds.as_ref()).map(Vec::len) else {
            faults.add(place, "The leader has no trajectory. Give speed_kmh or position_m, with step_s or time_s.");
            return None;
        };
        if self.step_s.is_some() && times_s.is_some() {
            faults.add(&place.field("step_s"), "Both step_s and time_s are given. Keep one.");
        }
        check_lengths(&[("time_s", &times_s), ("speed_kmh", &speeds)], count, place, faults);
        let times_s = times_s.unwrap_or_else(|| {
            (0..count).map(|knot| knot as f64 * self.step_s.unwrap_or(1.0)).collect()
        });
        if let Some(before) = times_s.windows(2).position(|pair| pair[1] < pair[0] + 1e-6) {
            faults.add(
                &place.field("time_s").item(before + 1),
                "This time is not after the one before. Sort the values, and remove any repeats.",
            );
        }
        if !faults.is_sound(place) {
            return None;
        }
        let Some(positions) = positions else {
            return Some(Trajectory::from_speeds(times_s, speeds?));
        };
        let speed = |knot: usize| {
            (positions[knot] - positions[knot - 1]) / (times_s[knot] - times_s[knot - 1])
        };
        if let Some(knot) = (1..count).find(|&knot| !(0.0..=FASTEST).contains(&speed(knot))) {
            let detail = format!(
                "To get here the leader would drive at {} km/h, which is not between 0 and 400. Smooth the positions, or give speed_kmh alone.",
                rounded(speed(knot) * KMH_PER_MPS)
            );
            faults.add(&place.field("position_m").item(knot), detail);
            return None;
        }
        if let Some(speeds) = &speeds {
            let driven =
                Trajectory::from_speeds(times_s.clone(), speeds.clone()).positions[count - 1];
            let moved = positions[count - 1] - positions[0];
            if (driven - moved).abs() > 0.2 * moved.max(driven) + 5.0 {
                let message = format!(
                    "The leader's speeds cover {driven:.0} m, and its positions {moved:.0} m. Check that they are in km/h and metres."
                );
                warnings.add(WarningCode::LeaderInconsistent, message);
            }
        }
        Some(Trajectory::from_positions(times_s, positions, speeds.as_deref()))
    }
}

impl ObservedFollower {
    pub(super) fn check(
        &self,
        leader: &Trajectory,
        place: &Place,
        faults: &mut Faults,
    ) -> Option<Observed> {
        let (positions, spacings, speeds) =
            (values(&self.position_m), values(&self.spacing_m), speeds(&self.speed_kmh));
        check_lengths(
            &[("position_m", &positions), ("spacing_m", &spacings), ("speed_kmh", &speeds)],
            leader.times_s.len(),
            place,
            faults,
        );
        let behind = |list: &[f64]| -> Vec<f64> {
            leader.positions.iter().zip(list).map(|(led, value)| led - value).collect()
        };
        let (field, spacing_m) = match (positions, spacings) {
            (Some(positions), None) => ("position_m", behind(&positions)),
            (None, Some(spacings)) => ("spacing_m", spacings),
            (None, None) if speeds.is_some() => ("speed_kmh", Vec::new()),
            _ => {
                faults.add(place, "Give speed_kmh, or one of position_m and spacing_m, or the speeds with one of those.");
                return None;
            }
        };
        if let Some(knot) = spacing_m.iter().position(|&spacing| spacing <= 0.0) {
            faults.add(&place.field(field).item(knot), "Here the follower is not behind the leader. Give both on one axis; a leader with only speeds starts at 0.");
        }
        faults.is_sound(place).then(|| {
            let speeds = speeds.unwrap_or_else(|| {
                Trajectory::from_positions(leader.times_s.clone(), behind(&spacing_m), None).speeds
            });
            Observed {
                time_s: leader.times_s.clone(),
                speed_kmh: speeds.iter().map(|speed| speed * KMH_PER_MPS).collect(),
                spacing_m,
            }
        })
    }
}
