//! Calibration from two readers' lists of ids and times.

use serde::Serialize;
use utoipa::ToSchema;

use super::survey::{self, CalibrateAnswer, MatchOptions, Survey, SurveyedTrip, period_name};
use super::waits::Treatment;
use crate::api::table::{FromTable, TableReport};
use crate::api::travel_time::Trip;
use crate::api::warning::WarningCode;
use crate::api::{Cancel, Code, Problem, limits, tidy};
pub use crate::model::field::matching::Sighting;
use crate::model::field::matching::Visits;

const DAY_S: f64 = 86_400.0;

/// A calibration from matched ids. It holds none of them.
#[derive(Debug, Serialize, ToSchema)]
pub struct MatchedCalibration {
    pub calibration: CalibrateAnswer,
    /// The trips that were matched.
    pub matches: usize,
    /// The vehicles that passed upstream and downstream. Sightings of one id within a minute are one.
    pub vehicles: [usize; 2],
    pub upstream: TableReport,
    pub downstream: TableReport,
}

pub fn calibrate(
    [upstream, downstream]: [FromTable<Vec<Sighting>>; 2],
    options: &MatchOptions,
    stop: &Cancel,
) -> Result<MatchedCalibration, Problem> {
    let mut warnings = crate::api::warning::Warnings::default();
    warnings.absorb(upstream.warnings, "Upstream: ");
    warnings.absorb(downstream.warnings, "Downstream: ");
    let (entries, exits) = (Visits::new(&upstream.data), Visits::new(&downstream.data));
    let longest_s = options.longest_s.unwrap_or(600.0);
    let (pairs, back) =
        (entries.trips_to(&exits, longest_s), exits.trips_to(&entries, longest_s).len());
    let (vehicles, matches) = ([entries.count(), exits.count()], pairs.len());
    if matches < 2 || 10 * matches < back || 20 * matches < vehicles[0].min(vehicles[1]) {
        let remedy = match back > matches {
            true => format!(
                "{back} go the other way, so the two lists may be swapped, or a clock is wrong"
            ),
            false => {
                "Check that both lists write ids alike and cover the same time, and see longest_s"
                    .into()
            }
        };
        let message = format!(
            "Only {matches} of {} vehicles upstream are seen downstream within {longest_s} s. {remedy}.",
            vehicles[0]
        );
        if matches < 2 {
            return Err(Problem::new(Code::InvalidRequest, message));
        }
        warnings.add(WarningCode::FewMatches, message);
    }
    if entries.nameless + exits.nameless > 0 {
        let message = format!(
            "{} rows upstream and {} downstream have an id that comes too often for one vehicle, as that of an unread plate does. They were not matched.",
            entries.nameless, exits.nameless
        );
        warnings.add(WarningCode::RowsSkipped, message);
    }
    if options.passages == Some(true) && matches > limits::LISTED_VEHICLES {
        let detail = format!(
            "{matches} trips are more than the {} that can be listed. Remove passages.",
            limits::LISTED_VEHICLES
        );
        return Err(Problem::at(Code::LimitExceeded, "/passages", detail));
    }
    let midnight_s = (pairs[0][0].time_s / DAY_S).floor() * DAY_S;
    let mut groups = indexmap::IndexMap::<Option<String>, Vec<SurveyedTrip>>::new();
    for [entry, exit] in pairs {
        let (departure_s, travel_time_s) =
            (tidy(entry.time_s - midnight_s), tidy(exit.time_s - entry.time_s).max(0.01));
        let period = options
            .period_s
            .map(|period_s| period_name((departure_s * 1e6) as i64, period_s.into()));
        groups
            .entry(period)
            .or_default()
            .push(SurveyedTrip { line: exit.line, passage: Trip { departure_s, travel_time_s } });
    }
    let mut asked = options.of_survey();
    // Readers are mostly at stop lines, so doubt is always worth a warning.
    asked.waits = asked.waits.or(options.filter.is_none().then_some(Treatment::Separate));
    let data: Survey = groups.into_iter().collect();
    let calibration = survey::calibrate(
        FromTable { data, report: downstream.report.clone(), warnings },
        &asked,
        stop,
    )?;
    Ok(MatchedCalibration {
        calibration,
        matches,
        vehicles,
        upstream: upstream.report,
        downstream: downstream.report,
    })
}
