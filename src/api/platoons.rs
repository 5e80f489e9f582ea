//! Platoons in a list of passage times.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::read::{Place, request};
use super::table::{FromTable, TableReport, Units, table_options};
use super::warning::{Warning, WarningCode, Warnings};
use super::{Code, Draft, Problem, limits};
use crate::model::field::platoons::runs;

/// When a vehicle passed, in seconds on any clock.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[schema(minimum = -10000000000.0, maximum = 10000000000.0)]
pub struct PassageTime(f64);

/// A vehicle's speed, in km/h.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[schema(minimum = 0, maximum = 400)]
pub struct SpotSpeed(f64);

/// The vehicles that passed one point in one lane, in any order.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PlatoonsRequest {
    /// One for each vehicle.
    #[schema(min_items = 1, max_items = 1000000)]
    pub times_s: Vec<PassageTime>,
    /// Their speeds, in the same order.
    #[schema(max_items = 1000000)]
    pub speeds_kmh: Option<Vec<SpotSpeed>>,
    /// The longest headway within a platoon, in seconds.
    #[schema(minimum = 0.1, maximum = 60, default = 2.1)]
    pub critical_headway_s: Option<f64>,
    /// The fewest vehicles that count as a platoon.
    #[schema(minimum = 1, maximum = 1000, default = 2)]
    pub least_size_veh: Option<usize>,
}
request!(PlatoonsRequest);

table_options! {
    /// How to find platoons in a table.
    PlatoonsOptions {
        /// The longest headway within a platoon, in seconds.
        #[schema(minimum = 0.1, maximum = 60, default = 2.1)]
        pub critical_headway_s: Option<f64>,
        /// The fewest vehicles that count as a platoon.
        #[schema(minimum = 1, maximum = 1000, default = 2)]
        pub least_size_veh: Option<usize>,
        /// The column of passage times, by its heading or its number from 1.
        pub time_column: Option<String>,
        /// The column of dates, where the times have none.
        pub date_column: Option<String>,
        /// The column of speeds.
        pub speed_column: Option<String>,
        /// The column of lanes. Each lane has its own platoons, in each direction and at each site that other columns give.
        pub lane_column: Option<String>,
        /// The unit of speeds whose heading names none.
        pub units: Option<Units>,
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Vehicle {
    pub time_s: f64,
    pub speed_kmh: Option<f64>,
}

/// Each lane's name, if lanes are told apart, and its vehicles.
pub type Lanes = Vec<(Option<String>, Vec<Vehicle>)>;

/// The platoons, and what they amount to.
#[derive(Debug, Serialize, ToSchema)]
pub struct Platoons {
    /// In seconds.
    pub critical_headway_s: f64,
    /// All that passed.
    pub vehicles: usize,
    /// The share of them that is in a platoon.
    pub share_in_platoons: f64,
    /// Vehicles in a platoon, on average; 0 if there is none.
    pub mean_size_veh: f64,
    /// Lane by lane, in order of time.
    pub platoons: Vec<Platoon>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub table: Option<TableReport>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// A run of vehicles whose headways are at most the critical one.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct Platoon {
    /// Its lane, if the table has lanes.
    #[schema(nullable = false)]
    pub lane: Option<String>,
    /// When its first vehicle passed, in seconds. Clock times count from the first day's midnight.
    pub start_s: f64,
    /// When its last did.
    pub end_s: f64,
    /// Its vehicles.
    pub size_veh: usize,
    /// In seconds; absent for a lone vehicle.
    #[schema(nullable = false)]
    pub mean_headway_s: Option<f64>,
    /// Of the vehicles that have a speed, in km/h.
    #[schema(nullable = false)]
    pub mean_speed_kmh: Option<f64>,
    /// From its last vehicle to the next platoon's first, in seconds; absent for a lane's last.
    #[schema(nullable = false)]
    pub gap_s: Option<f64>,
}

pub fn platoons(draft: Draft<PlatoonsRequest>) -> Result<Platoons, Problem> {
    let Draft { request, mut faults } = draft;
    let (times, speeds) = (&request.times_s, request.speeds_kmh.as_deref());
    if let Some(speeds) = speeds.filter(|speeds| {
        speeds.len() != times.len() && faults.is_sound(&Place::ROOT.field("times_s"))
    }) {
        let detail = format!(
            "There are {} speeds for {} times. Give one for each.",
            speeds.len(),
            times.len()
        );
        faults.add(&Place::ROOT.field("speeds_kmh"), detail);
    }
    faults.accept(Some(()))?;
    let vehicle = |index: usize| Vehicle {
        time_s: times[index].0,
        speed_kmh: speeds.map(|speeds| speeds[index].0),
    };
    find(
        vec![(None, (0..times.len()).map(vehicle).collect())],
        request.critical_headway_s,
        request.least_size_veh,
        Warnings::default(),
    )
}

pub fn platoons_in_table(
    table: FromTable<Lanes>,
    options: &PlatoonsOptions,
) -> Result<Platoons, Problem> {
    let found =
        find(table.data, options.critical_headway_s, options.least_size_veh, table.warnings)?;
    Ok(Platoons { table: Some(table.report), ..found })
}

fn find(
    lanes: Lanes,
    critical_s: Option<f64>,
    least_size: Option<usize>,
    mut warnings: Warnings,
) -> Result<Platoons, Problem> {
    /// No two vehicles in one lane pass closer than this.
    const IMPOSSIBLE_S: f64 = 0.4;
    let (critical_headway_s, least_size) = (critical_s.unwrap_or(2.1), least_size.unwrap_or(2));
    let to_microsecond = |time_s: f64| (time_s * 1e6).round() / 1e6;
    let (mut platoons, mut vehicles, mut abreast) = (Vec::new(), 0, 0);
    for (lane, mut passing) in lanes {
        passing.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let times_s: Vec<f64> = passing.iter().map(|vehicle| vehicle.time_s).collect();
        vehicles += times_s.len();
        abreast += times_s.windows(2).filter(|pair| pair[1] - pair[0] < IMPOSSIBLE_S).count();
        let runs: Vec<_> =
            runs(&times_s, critical_headway_s).filter(|run| run.len() >= least_size).collect();
        if platoons.len() + runs.len() > limits::LISTED_VEHICLES {
            let detail = format!(
                "There are more than {} platoons. Split the list, or raise least_size_veh.",
                limits::LISTED_VEHICLES
            );
            return Err(Problem::new(Code::LimitExceeded, detail));
        }
        for (index, run) in runs.iter().enumerate() {
            let (start_s, end_s) = (times_s[run.start], times_s[run.end - 1]);
            let speeds = || passing[run.clone()].iter().filter_map(|vehicle| vehicle.speed_kmh);
            platoons.push(Platoon {
                lane: lane.clone(),
                start_s,
                end_s,
                size_veh: run.len(),
                mean_headway_s: (run.len() > 1)
                    .then(|| to_microsecond((end_s - start_s) / (run.len() - 1) as f64)),
                mean_speed_kmh: speeds()
                    .next()
                    .map(|_| speeds().sum::<f64>() / speeds().count() as f64),
                gap_s: runs.get(index + 1).map(|next| to_microsecond(times_s[next.start] - end_s)),
            });
        }
    }
    if 20 * abreast > vehicles {
        let message = format!(
            "{abreast} of {vehicles} headways are under {IMPOSSIBLE_S} s, so these seem to be several lanes together. A lane column gives each its own platoons."
        );
        warnings.add(WarningCode::LanesMixed, message);
    }
    let in_platoons = platoons.iter().map(|platoon| platoon.size_veh).sum::<usize>() as f64;
    Ok(Platoons {
        critical_headway_s,
        vehicles,
        share_in_platoons: in_platoons / vehicles as f64,
        mean_size_veh: in_platoons / platoons.len().max(1) as f64,
        platoons,
        table: None,
        warnings: warnings.finish(),
    })
}
