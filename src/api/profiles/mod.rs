//! The best fit to observed upstream and downstream profiles, and a ranking of the models.

mod answer;
mod check;
mod fitting;

use serde::Deserialize;
use utoipa::ToSchema;

use super::disperse::{StepCount, StepFlow};
use super::greens::Green;
use super::read::{Faults, request};
use super::stream::Stream;
use super::table::{FromTable, table_options};
use super::travel_time::{TravelTime, Trip};
use super::warning::Warnings;
use super::{Cancel, Draft, Problem};
pub use answer::{Fit, Method, ProfilesAnswer, SiteFits};

/// Profiles observed at the same time, on one clock, at a stop line and further down the road.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ProfilesRequest {
    /// The length of each step, in seconds.
    #[schema(minimum = 0.01, maximum = 3600, default = 1)]
    pub step_s: Option<f64>,
    /// Departures from the upstream stop line. Give this or `counts_veh`.
    #[schema(min_items = 4, max_items = 1200)]
    pub flow_vph: Option<Vec<StepFlow>>,
    /// The same as vehicles in each step.
    #[schema(min_items = 4, max_items = 1200)]
    pub counts_veh: Option<Vec<StepCount>>,
    /// Whether the profiles are one cycle that repeats. If not, the road starts empty and no offset is judged.
    #[schema(default = true)]
    pub cyclic: Option<bool>,
    /// The points downstream.
    #[schema(min_items = 1, max_items = 20)]
    pub sites: Vec<Site>,
    /// The greens of a signal at each site, by which offsets are judged. The default is half of the cycle.
    #[schema(min_items = 1, max_items = 32)]
    pub greens: Option<Vec<Green>>,
    /// That signal's, in veh/h. The default gives a v/c of 0.8.
    #[schema(minimum = 1, maximum = 100000)]
    pub saturation_flow_vph: Option<f64>,
    /// The seconds of delay that one stop is worth.
    #[schema(minimum = 0, maximum = 1000, default = 4)]
    pub stop_penalty_s: Option<f64>,
    /// A rough speed in km/h. With a site's length, it tells how many whole cycles the trip takes.
    #[schema(minimum = 1, maximum = 300, default = 50)]
    pub speed_kmh: Option<f64>,
    pub stream: Option<Stream>,
    /// The lanes, each like `stream`, that share the flow. With `stream` and lengths, `kinematic_wave` is ranked too.
    #[schema(minimum = 1, maximum = 20, default = 1)]
    pub lanes: Option<u32>,
}
request!(ProfilesRequest);

/// What was observed at one point downstream. Without `travel_time` or `passages`, the mean travel
/// time comes from the profiles.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Site {
    /// For people to read.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// Arrivals. Give this or `counts_veh`.
    #[schema(min_items = 4, max_items = 1200)]
    pub flow_vph: Option<Vec<StepFlow>>,
    /// The same as vehicles in each step.
    #[schema(min_items = 4, max_items = 1200)]
    pub counts_veh: Option<Vec<StepCount>>,
    /// From the upstream stop line, in metres.
    #[schema(minimum = 1, maximum = 100000)]
    pub length_m: Option<f64>,
    /// A travel time that is right to within half a cycle, in seconds.
    #[schema(minimum = 0.01, maximum = 3600)]
    pub rough_travel_time_s: Option<f64>,
    pub travel_time: Option<TravelTime>,
    /// Single vehicles' trips. With them, `empirical` and `platoon_position` are ranked too.
    #[schema(min_items = 2, max_items = 500000)]
    pub passages: Option<Vec<Trip>>,
}

table_options! {
    /// How to fit to a table. Its rows are steps; or with `cycle_s`, vehicles with their times at each point.
    ProfilesOptions {
        /// The length of each step, in seconds. The default is that of the time column, or 2 with `cycle_s`.
        #[schema(minimum = 0.01, maximum = 3600)]
        pub step_s: Option<f64>,
        /// The upstream signal's cycle, in seconds, onto which passage times are folded.
        #[schema(minimum = 1, maximum = 3600)]
        pub cycle_s: Option<f64>,
        /// Whether the profiles are one cycle that repeats.
        #[schema(default = true)]
        pub cyclic: Option<bool>,
        /// The column of each step's time, by its heading or its number from 1.
        pub time_column: Option<String>,
        /// The upstream column. The default is the nearest, or the first. The others are the sites.
        pub upstream_column: Option<String>,
        /// The sites' columns, with commas between them, where some others are not sites.
        pub site_columns: Option<String>,
        /// The green of a signal at each site, in seconds. The default is half of the cycle.
        #[schema(minimum = 0.01, maximum = 3600)]
        pub green_s: Option<f64>,
        /// That signal's, in veh/h. The default gives a v/c of 0.8.
        #[schema(minimum = 1, maximum = 100000)]
        pub saturation_flow_vph: Option<f64>,
        /// A rough speed in km/h. With a distance in a heading, it tells how many whole cycles the trip takes.
        #[schema(minimum = 1, maximum = 300, default = 50)]
        pub speed_kmh: Option<f64>,
    }
}

pub fn fit(draft: Draft<ProfilesRequest>, stop: &Cancel) -> Result<ProfilesAnswer, Problem> {
    fitting::fit(check::study(draft, Warnings::default())?, stop)
}

/// The table's reader has held its values to the request's bounds.
pub fn fit_table(
    table: FromTable<ProfilesRequest>,
    stop: &Cancel,
) -> Result<ProfilesAnswer, Problem> {
    let study =
        check::study(Draft { request: table.data, faults: Faults::default() }, table.warnings);
    Ok(ProfilesAnswer {
        table: Some(table.report),
        ..fitting::fit(study.map_err(Problem::without_pointers)?, stop)?
    })
}
