//! Calibration from a table of trips, as a whole or group by group.

use serde::Serialize;
use utoipa::ToSchema;

use super::samples::Filter;
use super::waits::{Signal, Treatment};
use super::{Calibration, Method};
use crate::api::dispersion::Formulation;
use crate::api::read::Faults;
use crate::api::table::{FromTable, TableReport, table_options};
use crate::api::travel_time::{Travel, Trip};
use crate::api::warning::{About, Warning, WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem, held_out};
use crate::model::dispersion as model;
use crate::model::field::sorted;
use crate::model::field::timing::platoon_cycle_s;

/// Declares a query that says how to calibrate from trips, with its own options of where they are.
macro_rules! trip_options {
    ($(#[$doc:meta])* $name:ident { $($fields:tt)* }) => {
        table_options! {
            $(#[$doc])*
            $name {
                /// The time step (n), in seconds.
                #[schema(minimum = 0.001, maximum = 3600, default = 1)]
                pub step_s: Option<f64>,
                /// Robertson's formulation.
                pub formulation: Option<Formulation>,
                /// Which samples to drop.
                pub filter: Option<Filter>,
                $($fields)*
                /// Calibrates apart the trips that enter in each period of this many seconds of the day.
                #[schema(minimum = 60, maximum = 86400)]
                pub period_s: Option<u32>,
                /// Whether the answer lists the trips, ready for `platoon_position`. It needs entry times.
                #[schema(default = false)]
                pub passages: Option<bool>,
                /// What to do about waits at the downstream signal.
                pub waits: Option<Treatment>,
                /// The signals' cycle, in seconds. The default is found from the trips.
                #[schema(minimum = 20, maximum = 400)]
                pub cycle_s: Option<f64>,
                /// When a downstream green starts, in seconds after midnight on the readers' clock.
                #[schema(minimum = 0, maximum = 86400)]
                pub green_start_s: Option<f64>,
                /// How long it lasts, without the yellow, in seconds.
                #[schema(minimum = 1, maximum = 400)]
                pub green_s: Option<f64>,
            }
        }
    };
}

trip_options! {
    /// How to calibrate from a table.
    SurveyOptions {
        /// The column of travel times, by its heading or its number from 1.
        pub travel_time_column: Option<String>,
        /// The column of times at the upstream point.
        pub entry_column: Option<String>,
        /// The column of times at the downstream point.
        pub exit_column: Option<String>,
        /// The column of dates, where the times have none.
        pub date_column: Option<String>,
        /// Columns, with commas between them. Each set of their values is calibrated apart.
        pub group_by: Option<String>,
    }
}

trip_options! {
    /// How to match two lists, and to calibrate from their trips. The reader's options apply to both.
    MatchOptions {
        /// The column of plates or addresses, by its heading or its number from 1.
        pub id_column: Option<String>,
        /// The column of times.
        pub time_column: Option<String>,
        /// The column of dates, where the times have none.
        pub date_column: Option<String>,
        /// The longest trip, in seconds. A later sighting is no match.
        #[schema(minimum = 1, maximum = 3600, default = 600)]
        pub longest_s: Option<f64>,
    }
}

impl MatchOptions {
    pub(super) fn of_survey(&self) -> SurveyOptions {
        let &Self {
            step_s,
            formulation,
            filter,
            passages,
            waits,
            cycle_s,
            green_start_s,
            green_s,
            ..
        } = self;
        SurveyOptions {
            step_s,
            formulation,
            filter,
            passages,
            waits,
            cycle_s,
            green_start_s,
            green_s,
            ..Default::default()
        }
    }
}

impl SurveyOptions {
    /// Whether a table with a column of travel times must also have the times of entry.
    pub fn needs_entries(&self) -> bool {
        self.period_s.is_some()
            || self.passages == Some(true)
            || self.cycle_s.is_some()
            || self.waits == Some(Treatment::Separate)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct SurveyedTrip {
    pub line: usize,
    pub passage: Trip,
}

/// Each group's name and trips. An ungrouped survey has one, without a name.
pub type Survey = Vec<(Option<String>, Vec<SurveyedTrip>)>;

/// One calibration, or if a table was grouped, one for each group.
#[derive(Debug, Serialize, ToSchema)]
#[serde(untagged)]
pub enum CalibrateAnswer {
    One(Box<Calibration>),
    Grouped(GroupedCalibration),
}

/// A survey, group by group.
#[derive(Debug, Serialize, ToSchema)]
pub struct GroupedCalibration {
    /// In the order of their first rows. Each has its own warnings.
    pub groups: Vec<Calibration>,
    pub table: TableReport,
    /// What deserves a look in the table as a whole.
    pub warnings: Vec<Warning>,
}

impl CalibrateAnswer {
    pub fn calibrations(&self) -> &[Calibration] {
        match self {
            Self::One(calibration) => std::slice::from_ref(calibration),
            Self::Grouped(grouped) => &grouped.groups,
        }
    }
}

pub fn calibrate(
    survey: FromTable<Survey>,
    options: &SurveyOptions,
    stop: &Cancel,
) -> Result<CalibrateAnswer, Problem> {
    let FromTable { data: survey, report, mut warnings } = survey;
    let mut faults = Faults::default();
    let method = Method::check(
        options.step_s,
        options.formulation,
        options.filter,
        &mut faults,
        &mut warnings,
    );
    let method = faults.accept(method)?;
    let treatment = options.waits.unwrap_or_default();
    let mut signal =
        Signal::new(treatment, options.cycle_s, [options.green_start_s, options.green_s])?;
    if method.filter != Filter::None && signal.treatment == Treatment::Auto {
        signal.treatment = Treatment::Keep;
    }
    let method = (method, signal);
    let (mut groups, mut refusal) = (Vec::new(), None);
    for (group, trips) in survey {
        stop.check()?;
        let Some(name) = &group else {
            let calibration = calibrate_trips(&trips, method, options, warnings)?;
            return Ok(CalibrateAnswer::One(Box::new(Calibration {
                table: Some(report),
                ..calibration
            })));
        };
        match calibrate_trips(&trips, method, options, Warnings::default()) {
            Ok(calibration) => groups.push(Calibration { group, ..calibration }),
            Err(problem) => {
                let code = if trips.len() < 2 {
                    WarningCode::GroupTooSmall
                } else {
                    WarningCode::GroupTooScattered
                };
                warnings.add_for(
                    code,
                    About::Group,
                    name,
                    format!("Not calibrated. {}", problem.detail),
                );
                refusal = Some(Problem::at(
                    Code::InvalidRequest,
                    "/group_by",
                    format!("No group can be calibrated. {}", problem.detail),
                ));
            }
        }
    }
    match refusal {
        Some(refusal) if groups.is_empty() => Err(refusal),
        _ => Ok(CalibrateAnswer::Grouped(GroupedCalibration {
            groups,
            table: report,
            warnings: warnings.finish(),
        })),
    }
}

fn calibrate_trips(
    trips: &[SurveyedTrip],
    (method, signal): (Method, Signal),
    options: &SurveyOptions,
    mut warnings: Warnings,
) -> Result<Calibration, Problem> {
    if trips.len() < 2 {
        return Err(Problem::new(
            Code::InvalidRequest,
            "One travel time has no deviation. Give two or more.",
        ));
    }
    let timed: Vec<model::Trip> = trips.iter().map(|trip| trip.passage.into()).collect();
    let have_entries = timed.iter().any(|trip| trip.departure_s != timed[0].departure_s);
    let (times_s, lines): (Vec<f64>, Vec<usize>) =
        trips.iter().map(|trip| (trip.passage.travel_time_s, trip.line)).unzip();
    let mut faults = Faults::default();
    let separated = signal.separate(&timed, have_entries, &mut warnings);
    // A trip is judged by when it entered and not by how it fared, or position would seem to tell.
    let (calibration, is_used, is_judged) = if let Some((found, waits)) = separated {
        let running = method.calibrate_running(&found, &times_s, &lines, &mut faults);
        let calibration = running.map(|running| Calibration { waits: Some(waits), ..running });
        let is_judged =
            found.is_free.iter().zip(&found.was_due_free).map(|(free, due)| free & due).collect();
        (calibration, found.is_free, is_judged)
    } else {
        let travel = Travel::sampled(times_s, &mut warnings);
        let calibration = method.calibrate(travel, &lines, &mut faults, &mut warnings);
        let samples = calibration.as_ref().and_then(|found| found.samples.as_ref());
        let used = samples.map_or(0.0..=0.0, |samples| samples.shortest_s..=samples.longest_s);
        let is_used: Vec<bool> =
            timed.iter().map(|trip| used.contains(&trip.travel_time_s)).collect();
        (calibration, is_used.clone(), is_used)
    };
    let calibration = faults.accept(calibration).map_err(Problem::without_pointers)?;
    let entering = || platoon_cycle_s(&sorted(timed.iter().map(|trip| trip.departure_s)));
    let cycle_s = signal.cycle_s.or_else(entering).filter(|_| have_entries);
    let on_day = |trip: model::Trip| model::Trip {
        departure_s: trip.departure_s.rem_euclid(86_400.0),
        ..trip
    };
    let judged: Vec<model::Trip> = kept(&timed, &is_judged).map(on_day).collect();
    let listed = || kept(trips, &is_used).map(|trip| trip.passage).collect();
    Ok(Calibration {
        held_out: cycle_s.map_or(Vec::new(), |cycle_s| held_out::ranking(&judged, cycle_s)),
        passages: (options.passages == Some(true)).then(listed),
        warnings: warnings.finish(),
        ..calibration
    })
}

fn kept<T: Copy>(all: &[T], is_kept: &[bool]) -> impl Iterator<Item = T> {
    all.iter().zip(is_kept).filter(|(_, is_kept)| **is_kept).map(|(item, _)| *item)
}

/// Such as `07:00 to 08:00`.
pub fn period_name(entry_us: i64, period_s: i64) -> String {
    let start_s =
        entry_us.rem_euclid(crate::api::progression::DAY_US) / 1_000_000 / period_s * period_s;
    let clock = |time_s: i64| match time_s % 60 {
        0 => format!("{:02}:{:02}", time_s / 3600, time_s / 60 % 60),
        second => format!("{:02}:{:02}:{second:02}", time_s / 3600, time_s / 60 % 60),
    };
    format!("{} to {}", clock(start_s), clock((start_s + period_s).min(86_400)))
}
