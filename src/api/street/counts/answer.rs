//! The query and the answer of /v1/import/counts.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use crate::api::read::request;
use crate::api::street::document::{Direction, StreetDocument};
use crate::api::warning::Warning;
use crate::model::corridor::Bound;

/// How to read count sheets.
#[derive(Debug, Clone, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CountOptions {
    /// Look for the peak hour only at these times of day, such as `07:00-09:00`.
    #[schema(max_length = 200)]
    pub hours: Option<String>,
    /// The day to take where a junction was counted on several, as the sheets write it.
    #[schema(max_length = 200)]
    pub date: Option<String>,
    /// What a heading such as "North" means.
    pub directions: Option<BareDirections>,
    /// The names of sheets to leave out, with commas between.
    #[schema(max_length = 2000)]
    pub skip_sheets: Option<String>,
    /// Without a street: the distance between junctions, in metres. The default is 300.
    #[schema(minimum = 30, maximum = 5000)]
    pub spacing_m: Option<f64>,
    /// Without a street: whether the sheets run from east to west, or from north to south.
    #[schema(default = false)]
    pub reverse: Option<bool>,
    /// Without a street: whether traffic keeps to the left.
    #[schema(default = false)]
    pub left_hand_traffic: Option<bool>,
}
request!(CountOptions);

/// `from`: "North" is the leg that traffic comes from. `towards`: it is northbound traffic.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BareDirections {
    From,
    Towards,
}

/// The way that traffic is heading as it arrives: `NB` comes from the south.
#[derive(Serialize, ToSchema)]
#[serde(remote = "Bound")]
enum CountedApproach {
    #[serde(rename = "NB")]
    North,
    #[serde(rename = "EB")]
    East,
    #[serde(rename = "SB")]
    South,
    #[serde(rename = "WB")]
    West,
}

/// The peak hour of some count sheets, and a street that carries it.
#[derive(Debug, Serialize, ToSchema)]
pub struct ImportedCounts {
    pub street: StreetDocument,
    pub peak_hour: PeakHour,
    /// In the sheets' order.
    pub junctions: Vec<CountedJunction>,
    /// The roads between counted junctions whose two counts differ by over 10 % and 20 vehicles.
    pub imbalances: Vec<CountImbalance>,
    /// How many of the sheets' own totals agree with what was read.
    pub totals_checked: usize,
    /// What was assumed or left out.
    pub warnings: Vec<Warning>,
}

/// The 60 minutes with the most vehicles.
#[derive(Debug, Serialize, ToSchema)]
pub struct PeakHour {
    /// Such as `07:30`.
    pub start: String,
    /// An hour later.
    pub end: String,
    /// Its vehicles, over four times those of its busiest 15 minutes.
    pub factor: f64,
    /// The vehicles that entered, summed over the junctions.
    pub volume_veh: f64,
}

/// One junction in the peak hour of all.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct CountedJunction {
    /// Its id in `street`; or if it is not `matched`, one that the street lacks.
    pub id: String,
    /// As its sheet calls it.
    pub name: String,
    /// Whether it was found in `street`.
    pub matched: bool,
    /// The day of the count, as its sheet writes it.
    #[schema(nullable = false)]
    pub date: Option<String>,
    /// The length of its intervals, in minutes.
    pub interval_min: u32,
    /// Whether heavy vehicles were counted apart.
    pub classes_counted: bool,
    /// The vehicles that entered it.
    pub volume_veh: f64,
    /// Its own factor in that hour.
    pub peak_hour_factor: f64,
    pub own_peak_hour: PeakHour,
    /// Every movement that has a column.
    pub turns: Vec<CountedTurn>,
}

/// One movement in the peak hour.
#[derive(Debug, Serialize, ToSchema)]
pub struct CountedTurn {
    #[serde(with = "CountedApproach")]
    #[schema(value_type = CountedApproach)]
    pub approach: Bound,
    pub movement: Direction,
    /// The motor vehicles counted.
    pub volume_veh: f64,
    /// That over its junction's peak hour factor: the rate to time for, in veh/h.
    pub flow_vph: f64,
    /// The share of trucks and buses. Unless `classes_counted`, it is the street's, or 0.02.
    pub heavy_share: f64,
}

/// A road whose two ends counted different volumes in the peak hour.
#[derive(Debug, Serialize, ToSchema)]
pub struct CountImbalance {
    /// The id of the junction upstream.
    pub from: String,
    /// The id of the one downstream.
    pub to: String,
    /// The name of the first.
    pub from_name: String,
    /// The name of the second.
    pub to_name: String,
    /// The vehicles that left the first for the second in the hour, with no peak hour factor.
    pub leaving_vph: f64,
    /// Those that the second counted from there.
    pub arriving_vph: f64,
}
