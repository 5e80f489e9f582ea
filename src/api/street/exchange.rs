//! What importing and exporting other programs' files take and give.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::document::{Period, StreetDocument};
use crate::api::network::NetworkDocument;
use crate::api::read::{Faults, Place, parse_json, request};
use crate::api::warning::Warning;
use crate::api::{Code, Problem, nearest, quoted};

/// How to read a UTDF file.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UtdfOptions {
    /// The deviation of travel time, as a share of its mean.
    #[schema(minimum = 0, maximum = 0.9, default = 0.15)]
    pub travel_time_spread: Option<f64>,
    /// The mean speed, as a share of each link's `Speed`.
    #[schema(minimum = 0.1, maximum = 2, default = 1)]
    pub speed_factor: Option<f64>,
    /// Whether a controller with `Lock Timings` keeps its offset. A `Master` always does.
    #[schema(default = false)]
    pub keep_locked: Option<bool>,
    pub to: Option<ImportKind>,
}
request!(UtdfOptions);

/// How to read a SUMO scenario.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SumoOptions {
    /// The deviation of travel time, as a share of its mean.
    #[schema(minimum = 0, maximum = 0.9, default = 0.15)]
    pub travel_time_spread: Option<f64>,
    /// The mean speed, as a share of the limit.
    #[schema(minimum = 0.1, maximum = 2, default = 0.85)]
    pub speed_factor: Option<f64>,
    /// Count only the demand from this simulation time on, in seconds. With neither end given,
    /// all of it counts but for thin ends, or the busiest hour if it spans more than two.
    #[schema(minimum = 0, maximum = 100000000)]
    pub begin_s: Option<f64>,
    /// Count only the demand before this simulation time, in seconds.
    #[schema(minimum = 0, maximum = 100000000)]
    pub end_s: Option<f64>,
    pub to: Option<ImportKind>,
}
request!(SumoOptions);

/// What an import gives: `networks` (the default), whose offsets can be optimised, or the whole `street`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ImportKind {
    #[default]
    Networks,
    Street,
}

/// How to read a street, whatever its kind of file.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReadingOptions {
    /// The deviation of travel time, as a share of its mean.
    #[schema(minimum = 0, maximum = 0.9)]
    pub travel_time_spread: Option<f64>,
    /// The mean speed, as a share of the limit.
    #[schema(minimum = 0.1, maximum = 2)]
    pub speed_factor: Option<f64>,
    /// UTDF: whether a controller with `Lock Timings` stays as it is.
    #[schema(default = true)]
    pub keep_locked: Option<bool>,
    /// Count only the demand from this time on, in seconds.
    #[schema(minimum = 0, maximum = 100000000)]
    pub begin_s: Option<f64>,
    /// Count only the demand before this time.
    #[schema(minimum = 0, maximum = 100000000)]
    pub end_s: Option<f64>,
    /// Whether to hold yellow, all-red and pedestrian times to the rules of the United States. The
    /// default is true, or false for a SUMO scenario.
    pub check_intervals: Option<bool>,
}
request!(ReadingOptions);

impl ReadingOptions {
    pub fn utdf(self) -> UtdfOptions {
        let Self { travel_time_spread, speed_factor, keep_locked, .. } = self;
        UtdfOptions { travel_time_spread, speed_factor, keep_locked, to: None }
    }

    pub fn sumo(self) -> SumoOptions {
        let Self { travel_time_spread, speed_factor, begin_s, end_s, .. } = self;
        SumoOptions { travel_time_spread, speed_factor, begin_s, end_s, to: None }
    }
}

/// What to convert a street to.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ConvertOptions {
    pub to: Option<Target>,
}
request!(ConvertOptions);

/// A `street` document (the default), or a `sumo` scenario.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ConversionTarget)]
pub enum Target {
    #[default]
    Street,
    Sumo,
}

/// A street in another form.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Converted {
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub street: Option<StreetDocument>,
    /// A SUMO scenario's network, routes and configuration.
    pub files: Vec<ScenarioFile>,
    /// What was assumed or left out, and why.
    pub warnings: Vec<Warning>,
}

/// One file of a scenario.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct ScenarioFile {
    /// The name by which the others refer to it.
    pub name: String,
    /// Its XML.
    pub text: String,
}

/// What a file holds.
#[skip_serializing_none]
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Imported {
    /// One for each coordinated group, largest first. Each is ready to post. With `to=street` there are none.
    pub networks: Vec<NetworkDocument>,
    #[schema(nullable = false)]
    pub street: Option<StreetDocument>,
    #[schema(nullable = false)]
    pub period: Option<Period>,
    /// What was assumed or left out, and why.
    pub warnings: Vec<Warning>,
}

/// Offsets to write into a file, by signal id.
#[derive(Debug, Clone, Default)]
pub struct NewOffsets(BTreeMap<String, f64>);

impl NewOffsets {
    pub fn get(&self, id: &str) -> Option<f64> {
        self.0.get(id).copied()
    }

    pub fn set(&mut self, id: &str, offset_s: f64) {
        self.0.insert(id.to_owned(), offset_s);
    }

    /// Adds the `signals` of an answer or a network document, of a list of them, or of an
    /// import's `networks`. Their other fields are not looked at.
    pub fn read(&mut self, json: &[u8]) -> Result<(), Problem> {
        let mut faults = Faults::default();
        let value = parse_json(json, &mut faults)?;
        self.collect(&value, &Place::ROOT, &mut faults);
        faults.accept(Some(()))
    }

    fn collect(&mut self, value: &Value, place: &Place, faults: &mut Faults) {
        if let Value::Array(items) = value {
            return items
                .iter()
                .enumerate()
                .for_each(|(index, item)| self.collect(item, &place.item(index), faults));
        }
        if let Some(list) = ["networks", "signals"].into_iter().find(|list| value[list].is_array())
        {
            return self.collect(&value[list], &place.field(list), faults);
        }
        let Some((id, offset_s)) = value["id"].as_str().zip(value["offset_s"].as_f64()) else {
            let detail = r#"Give an optimised answer, or {"signals": [{"id": "1", "offset_s": 20}]}, with each id as text and each offset as a number."#;
            return faults.add(place, detail);
        };
        if self.0.insert(id.to_owned(), offset_s).is_some_and(|earlier_s| earlier_s != offset_s) {
            faults.add(place, format!("The signal {} is given two offsets. Keep one.", quoted(id)));
        }
    }

    /// Refuses offsets for signals that the file does not have.
    pub fn check_ids<'a>(&self, known: impl Iterator<Item = &'a str>) -> Result<(), Problem> {
        let known: std::collections::BTreeSet<&str> = known.collect();
        let unknown: Vec<&String> =
            self.0.keys().filter(|id| !known.contains(id.as_str())).collect();
        let Some(first) = unknown.first() else { return Ok(()) };
        let guess = nearest(first, known.iter().copied().take(1000))
            .map(|id| format!(" Did you mean {}?", quoted(id)));
        let detail = format!(
            "The file has no signal {} to retime{}.{} Use the ids that importing this file gives.",
            quoted(first),
            if unknown.len() > 1 {
                format!(", nor {} of the others", unknown.len() - 1)
            } else {
                String::new()
            },
            guess.unwrap_or_default(),
        );
        Err(Problem::at(Code::InvalidRequest, "/offsets", detail))
    }
}
