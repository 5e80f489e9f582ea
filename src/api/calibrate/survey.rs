//! Calibration from a table of trips, as a whole or group by group.

use serde::Serialize;
use utoipa::ToSchema;

use super::samples::{Filter, Origin};
use super::{Calibration, Method};
use crate::api::dispersion::Formulation;
use crate::api::read::Faults;
use crate::api::table::{FromTable, TableReport, table_options};
use crate::api::travel_time::{Passage, Travel};
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem};

table_options! {
    /// How to calibrate from a table.
    SurveyOptions {
        /// The time step (n), in seconds.
        #[schema(minimum = 0.001, maximum = 3600, default = 1)]
        #[param(minimum = 0.001, maximum = 3600, default = 1)]
        pub step_s: Option<f64>,
        /// Robertson's formulation.
        #[param(inline)]
        pub formulation: Option<Formulation>,
        /// Which samples to drop.
        #[param(inline)]
        pub filter: Option<Filter>,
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
        /// Calibrates apart the trips that enter in each period of this many seconds of the day.
        #[schema(minimum = 60, maximum = 86400)]
        #[param(minimum = 60, maximum = 86400)]
        pub period_s: Option<u32>,
        /// Whether the answer lists the trips, ready for `platoon_position`. It needs entry times.
        #[schema(default = false)]
        #[param(default = false)]
        pub passages: Option<bool>,
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Trip {
    pub line: usize,
    pub passage: Passage,
}

/// Each group's name and trips. An ungrouped survey has one, without a name.
pub type Survey = Vec<(Option<String>, Vec<Trip>)>;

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
                    "Group",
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
    trips: &[Trip],
    method: Method,
    options: &SurveyOptions,
    mut warnings: Warnings,
) -> Result<Calibration, Problem> {
    if trips.len() < 2 {
        return Err(Problem::new(
            Code::InvalidRequest,
            "One travel time has no deviation. Give two or more.",
        ));
    }
    let travel = Travel::sampled(
        trips.iter().map(|trip| trip.passage.travel_time_s).collect(),
        &mut warnings,
    );
    let mut faults = Faults::default();
    let calibration = method.calibrate(
        travel,
        |index| Origin::Line(trips[index].line),
        &mut faults,
        &mut warnings,
    );
    let calibration = faults.accept(calibration).map_err(Problem::without_pointers)?;
    let used = calibration
        .samples
        .as_ref()
        .map_or(0.0..=0.0, |samples| samples.shortest_s..=samples.longest_s);
    let passages = || {
        trips
            .iter()
            .map(|trip| trip.passage)
            .filter(|passage| used.contains(&passage.travel_time_s))
            .collect()
    };
    Ok(Calibration {
        passages: (options.passages == Some(true)).then(passages),
        warnings: warnings.finish(),
        ..calibration
    })
}
