//! The network document. Users save these, so a field once released keeps its name and meaning.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::SearchOptions;
use crate::api::dispersion::Dispersion;
use crate::api::greens::Green;
use crate::api::read::request;
use crate::api::travel_time::{TravelTime, Trip};

/// Signals on one common cycle, and the traffic between them.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NetworkDocument {
    /// A title for people to read.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// The common cycle, in seconds: a whole number of steps, and at most 1,200 of them.
    #[schema(minimum = 1, maximum = 3600)]
    pub cycle_s: f64,
    /// The time step, in seconds. The search moves signals by whole steps.
    #[schema(minimum = 0.05, maximum = 60, default = 1)]
    pub step_s: Option<f64>,
    /// The seconds of delay that one stop is worth.
    #[schema(minimum = 0, maximum = 1000, default = 4)]
    pub stop_penalty_s: Option<f64>,
    /// Whether to add random and overflow delay to the deterministic queue's.
    #[schema(default = true)]
    pub random_delay: Option<bool>,
    /// The analysis period of random and overflow delay, in seconds.
    #[schema(minimum = 1, maximum = 86400, default = 900)]
    pub period_s: Option<f64>,
    pub dispersion: Option<Dispersion>,
    /// Whether the answer holds each link's arrival, departure and queue profiles.
    #[schema(default = false)]
    pub profiles: Option<bool>,
    /// The controllers.
    #[schema(min_items = 1, max_items = 5000)]
    pub signals: Vec<Signal>,
    /// The lane groups at their stop lines.
    #[schema(min_items = 1, max_items = 50000)]
    pub links: Vec<Link>,
    /// The streets whose green bands are reported. If there are none, the heaviest are found.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<Route>,
    pub search: Option<SearchOptions>,
}
request!(NetworkDocument);

/// One controller, with one offset.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Signal {
    /// Unique among signals.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// For people to read, such as the crossing streets.
    #[schema(max_length = 200)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// When its own cycle starts on the common clock, in seconds. A larger offset makes its
    /// greens later. Any number is taken modulo the cycle.
    #[serde(default)]
    #[schema(default = 0)]
    pub offset_s: f64,
    /// Whether the search must leave this offset alone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(default = false)]
    pub fixed: bool,
}

/// One lane group at a stop line.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Link {
    /// Unique among links.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// For people to read, such as the street.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// The id of the signal at its stop line.
    #[schema(min_length = 1, max_length = 2000)]
    pub signal: String,
    /// Demand, in veh/h. What its sources do not account for arrives evenly.
    #[schema(minimum = 0, maximum = 100000)]
    pub flow_vph: f64,
    /// Discharge from a standing queue, for all its lanes together, in veh/h.
    #[schema(minimum = 1, maximum = 100000)]
    pub saturation_flow_vph: f64,
    /// They may touch, but not overlap.
    #[schema(min_items = 1, max_items = 32)]
    pub greens: Vec<Green>,
    /// The distance from the upstream stop line, in metres.
    #[schema(minimum = 0, maximum = 100000)]
    pub length_m: Option<f64>,
    /// Multiplies this link's part of the performance index.
    #[schema(minimum = 0, maximum = 10000, default = 1)]
    pub weight: Option<f64>,
    /// The vehicles that its lanes hold. A queue that outgrows them is charged for.
    #[schema(minimum = 0.1, maximum = 1000000)]
    pub storage_veh: Option<f64>,
    /// Whether it only shapes the arrivals of other links, as traffic that was not counted does. It
    /// is in no total, warning or route that is found, and its weight is 0.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(default = false)]
    pub feeder: bool,
    /// The upstream links whose traffic comes here.
    #[schema(max_items = 200)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Source>,
}

/// Traffic from an upstream link. Its own `dispersion` replaces the network's as a whole.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Source {
    /// The id of the upstream link.
    #[schema(min_length = 1, max_length = 2000)]
    pub link: String,
    /// The part of its flow that comes here, in veh/h.
    #[schema(minimum = 0, maximum = 100000)]
    pub flow_vph: f64,
    pub travel_time: Option<TravelTime>,
    /// Single vehicles' trips, in place of `travel_time`. Departures are on the upstream signal's own clock.
    #[schema(min_items = 2, max_items = 500000)]
    pub passages: Option<Vec<Trip>>,
    pub dispersion: Option<Dispersion>,
}

/// A way through several signals.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Route {
    /// Unique among routes.
    #[schema(min_length = 1, max_length = 2000)]
    pub id: String,
    /// Link ids in the order of travel; each is a source of the next. The heaviest way back
    /// through the same signals is found, and gives the reverse band.
    #[schema(min_items = 2, max_items = 5000)]
    pub links: Vec<String>,
}
