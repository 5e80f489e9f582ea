//! Detector readings, from JSON or a table, to those that can be fitted.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Code, Problem, first_few, limits, mirror, rounded};
use crate::model::SECONDS_PER_HOUR;
use crate::model::field::{quantile, sorted, thinned};
pub use crate::model::stream::screen::Reading;
use crate::model::stream::screen::{self, Flaw};

/// Fewer readings than this cannot tell four parameters apart.
const FEWEST_READINGS: usize = 8;

/// One detector's readings of one lane, in their order, and the line or index of each.
#[derive(Debug, Default)]
pub struct Series {
    pub places: Vec<usize>,
    pub readings: Vec<Reading>,
}

pub fn flow_of(count: f64, interval_s: f64) -> f64 {
    count * SECONDS_PER_HOUR / interval_s
}

/// `share` of the time, the detector is under a vehicle.
pub fn density_of(share: f64, vehicle_length_m: f64) -> f64 {
    1000.0 * share / vehicle_length_m
}

/// `missing`: a value is empty or negative. `dead`: the speed is 0. `no_vehicles`: there is a speed but
/// no traffic. `stuck`: six or more readings in a row are the same. `implausible`: a value is beyond any road's.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SetAsideReason)]
pub enum Reason {
    Missing,
    Dead,
    NoVehicles,
    Stuck,
    Implausible,
}
mirror!(Flaw => Reason: Missing, Dead, NoVehicles, Stuck, Implausible);

/// Readings that were not fitted.
#[derive(Debug, Serialize, ToSchema)]
pub struct SetAside {
    pub reason: Reason,
    /// How many.
    pub count: usize,
    /// The first 1,000: their lines in a table, from 1, or their indices in JSON, from 0.
    pub rows: Vec<usize>,
}

/// The sound readings, and an account of the others. `row` is the word for a place.
pub fn screened(
    series: Vec<Series>,
    row: &str,
    warnings: &mut Warnings,
) -> Result<(Vec<Reading>, Vec<SetAside>), Problem> {
    let (places, readings): (Vec<_>, Vec<_>) =
        series.into_iter().map(|one| (one.places, one.readings)).unzip();
    let (mut sound, mut flawed) = (Vec::new(), BTreeMap::<Flaw, Vec<usize>>::new());
    let flaws = screen::flaws(&readings).into_iter().flatten();
    for ((reading, place), flaw) in
        readings.into_iter().flatten().zip(places.into_iter().flatten()).zip(flaws)
    {
        match flaw {
            Some(flaw) => flawed.entry(flaw).or_default().push(place),
            None => sound.push(reading),
        }
    }
    let (mut set_aside, mut sentences) = (Vec::new(), String::new());
    for (flaw, mut rows) in flawed {
        let count = rows.len();
        rows.sort_unstable();
        rows.dedup();
        rows.truncate(limits::LISTED_FAULTS);
        let why = match flaw {
            Flaw::Missing => "with an empty or negative value",
            Flaw::Dead => "with a speed of 0, as from a dead detector",
            Flaw::NoVehicles => "with no vehicles",
            Flaw::Stuck => "that repeat, as from a stuck detector",
            Flaw::Implausible => "beyond what a road can show",
        };
        let first = first_few(rows.iter().map(usize::to_string), Warning::NAMED_SUBJECTS / 2);
        sentences += &format!(" Set aside: {count} {why} ({row} {first}).");
        set_aside.push(SetAside { reason: flaw.into(), count, rows });
    }
    if sound.len() < FEWEST_READINGS {
        let detail = format!(
            "Only {} readings can be used.{sentences} Give at least {FEWEST_READINGS}, and check the columns and their units.",
            sound.len()
        );
        return Err(Problem::new(Code::InvalidRequest, detail));
    }
    if !set_aside.is_empty() {
        warnings.add(WarningCode::ReadingsSetAside, sentences.trim_start());
    }
    let ratios =
        thinned(&sound, 2000).map(|reading| reading.flow / (reading.speed * reading.density));
    let ratio = quantile(&sorted(ratios), 0.5);
    if !(0.8..1.25).contains(&ratio) {
        let message = format!(
            "Flow should be speed times density, but is typically {} times that, so no curve can fit well. Check the units, the interval, the lanes and the vehicle length.",
            rounded((ratio * 1000.0).round() / 1000.0)
        );
        warnings.add(WarningCode::ReadingsInconsistent, message);
    }
    Ok((sound, set_aside))
}
