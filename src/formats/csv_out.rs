//! Answers as CSV, with the same column names as their JSON fields.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::api::calibrate::matches::MatchedCalibration;
use crate::api::calibrate::survey::CalibrateAnswer;
use crate::api::disperse::Dispersed;
use crate::api::link::LinkAnswer;
use crate::api::network::NetworkAnswer;
use crate::api::platoons::Platoons;
use crate::api::profiles::ProfilesAnswer;
use crate::api::progression::Progression;
use crate::api::progression::comparison::{Change, Comparison};
use crate::api::progression::offsets::{ImportedLog, LogOffsets};
use crate::api::sensitivity::Sensitivity;
use crate::api::simulate::discharge::Discharge;
use crate::api::simulate::following::Following;
use crate::api::simulate::road::RoadAnswer;
use crate::api::simulate::variability::VariabilityAnswer;
use crate::api::stream;
use crate::api::stream::curve::StreamCurve;
use crate::api::stream::fit::StreamFit;
use crate::api::stream::simulators::SimulatorParameters;

/// An answer that is, or holds, a table.
pub trait Table {
    /// One JSON object for each row. Its scalar fields are the columns.
    fn rows(&self) -> impl Iterator<Item = Value>;

    fn to_csv(&self) -> Vec<u8> {
        write(&mut self.rows())
    }
}

fn write(rows: &mut dyn Iterator<Item = Value>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, row) in rows.enumerate() {
        let fields = row.as_object().into_iter().flatten();
        let (names, cells): (Vec<&String>, Vec<String>) =
            fields.filter_map(|(name, value)| Some((name, cell(value)?))).unzip();
        // Writing to memory fails only on rows of unequal length, which one type cannot give.
        if index == 0 {
            let _ = writer.write_record(names);
        }
        let _ = writer.write_record(cells);
    }
    writer.into_inner().unwrap_or_default()
}

fn cell(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(without_formulas(text)),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Null => Some(String::new()),
        Value::Array(_) | Value::Object(_) => None,
    }
}

impl Table for crate::api::street::StreetEvaluation {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.junctions.iter().flat_map(|junction| {
            junction.approaches.iter().flat_map(|approach| {
                approach.lane_groups.iter().map(|group| {
                    let place = json!({"junction": junction.id, "approach": approach.id});
                    joined(joined(place, json!(group)), json!({"bay_m": group.bay_m}))
                })
            })
        })
    }
}

/// A spreadsheet runs a cell that starts with a sign. It may split at another separator than ours,
/// and then pays no heed to our quotes, so a cell may start after any of them.
fn without_formulas(text: &str) -> String {
    const SEPARATORS: [char; 6] = [',', ';', '\t', '|', '\n', '\r'];
    const SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let is_padding = |letter: char| letter.is_whitespace() || letter.is_control() || letter == '"';
    let pieces = text.split_inclusive(SEPARATORS).flat_map(|piece| {
        [if piece.trim_start_matches(is_padding).starts_with(SIGNS) { "'" } else { "" }, piece]
    });
    pieces.collect()
}

/// `row` with the fields of `more` after its own.
fn joined(mut row: Value, more: Value) -> Value {
    if let (Value::Object(row), Value::Object(more)) = (&mut row, more) {
        row.extend(more);
    }
    row
}

/// These fields of `item`. One that it lacks is an empty cell.
fn picked(item: impl serde::Serialize, fields: &[&str]) -> Value {
    let item = json!(item);
    fields.iter().map(|&field| (field, item[field].clone())).collect()
}

impl Table for CalibrateAnswer {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.calibrations().iter().map(|found| {
            let row = json!({
                "alpha": found.alpha,
                "beta": found.beta,
                "smoothing_factor": found.smoothing_factor,
                "lag_s": found.lag_s,
                "step_s": found.step_s,
                "mean_s": found.travel_time.mean_s,
                "sd_s": found.travel_time.sd_s,
                "transyt_alpha": found.transyt.alpha,
                "transyt_travel_time_s": found.transyt.travel_time_s,
            });
            let sampled = found.samples.as_ref().map(|samples| {
                let ([alpha_low, alpha_high], [beta_low, beta_high]) = (samples.confidence.alpha, samples.confidence.beta);
                json!({"count": found.travel_time.count, "dropped_count": samples.dropped_count,
                    "alpha_low": alpha_low, "alpha_high": alpha_high, "beta_low": beta_low, "beta_high": beta_high})
            });
            let group = found.group.as_ref().map_or(json!({}), |group| json!({"group": group}));
            joined(joined(group, row), sampled.unwrap_or_default())
        })
    }
}

impl Table for MatchedCalibration {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.calibration.rows()
    }
}

impl Table for ImportedLog {
    fn rows(&self) -> impl Iterator<Item = Value> {
        const FIELDS: &[&str] =
            &["id", "cycles", "flow_vph", "green_s", "arrivals_on_green", "arrivals"];
        self.approaches.iter().map(|approach| {
            let parts = [
                json!({"upstream": approach.upstream.as_ref().map(|upstream| &upstream.signal)}),
                picked(&approach.upstream, &["stated", "confidence"]),
                picked(&approach.fit, &["mean_s", "sd_s", "alpha", "beta", "r_squared"]),
                json!({"reason": approach.reason}),
            ];
            parts.into_iter().fold(picked(approach, FIELDS), joined)
        })
    }
}

impl Table for LogOffsets {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.moves.iter().map(|row| json!(row))
    }
}

impl Table for Comparison {
    fn rows(&self) -> impl Iterator<Item = Value> {
        let columns = |name: &str, Change { before, after, change, .. }: Change| -> Value {
            let values = [
                ("before", before.value),
                ("after", after.value),
                ("change", change.value),
                ("change_low", change.low),
                ("change_high", change.high),
            ];
            values.into_iter().map(|(part, value)| (format!("{name}_{part}"), value)).collect()
        };
        self.approaches.iter().map(move |approach| {
            let row = json!({"signal": approach.signal, "phase": approach.phase, "overlap": approach.overlap});
            let row = joined(row, columns("arrivals_on_green", approach.arrivals_on_green));
            joined(row, columns("platoon_ratio", approach.platoon_ratio))
        })
    }
}

impl Table for ProfilesAnswer {
    fn rows(&self) -> impl Iterator<Item = Value> {
        const FIELDS: &[&str] = &[
            "model",
            "method",
            "alpha",
            "beta",
            "mean_s",
            "sd_s",
            "fit_error",
            "r_squared",
            "offset_s",
            "offset_error_s",
            "extra_index",
        ];
        self.sites.iter().flat_map(|site| {
            site.methods
                .iter()
                .chain(&site.models)
                .map(|fit| joined(json!({"site": site.name}), picked(fit, FIELDS)))
        })
    }
}

impl Table for Sensitivity {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.sweep.iter().map(|factors| json!(factors))
    }
}

impl Table for Platoons {
    fn rows(&self) -> impl Iterator<Item = Value> {
        const FIELDS: &[&str] =
            &["lane", "start_s", "end_s", "size_veh", "mean_headway_s", "mean_speed_kmh", "gap_s"];
        self.platoons.iter().map(|platoon| picked(platoon, FIELDS))
    }
}

impl Table for Progression {
    fn rows(&self) -> impl Iterator<Item = Value> {
        let has_overlaps = self.bins.iter().any(|bin| bin.overlap);
        self.bins.iter().map(move |bin| {
            joined(json!(bin), json!(has_overlaps.then(|| json!({"overlap": bin.overlap}))))
        })
    }
}

impl Table for Dispersed {
    fn rows(&self) -> impl Iterator<Item = Value> {
        let name = if self.counts_veh.is_some() { "counts_veh" } else { "flow_vph" };
        let values = self.counts_veh.iter().chain(&self.flow_vph).flatten();
        values.enumerate().map(move |(step, value)| json!({"time_s": (step as f64 * self.step_s * 1e9).round() / 1e9, name: value}))
    }
}

impl Table for LinkAnswer {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.curve.iter().map(|point| json!(point))
    }
}

impl Table for NetworkAnswer {
    fn rows(&self) -> impl Iterator<Item = Value> {
        let offsets: HashMap<&str, f64> =
            self.signals.iter().map(|signal| (signal.id.as_str(), signal.offset_s)).collect();
        self.links.iter().map(move |link| {
            let place = json!({"id": link.id, "signal": link.signal, "offset_s": offsets.get(link.signal.as_str())});
            let spillback = json!({"spillback_veh": link.spillback_veh, "spillback_charge": link.spillback_charge, "fuel_l_per_h": link.fuel_l_per_h});
            joined(joined(place, json!(link.stop_line)), spillback)
        })
    }
}

impl Table for StreamFit {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.models.iter().map(|ranked| {
            joined(picked(ranked, &["model", "error"]), picked(ranked.stream, &stream::FIELDS))
        })
    }
}

impl Table for StreamCurve {
    fn rows(&self) -> impl Iterator<Item = Value> {
        const FIELDS: &[&str] =
            &["density_vpkm", "speed_kmh", "flow_vph", "spacing_m", "wave_speed_kmh"];
        self.points.iter().map(|state| picked(state, FIELDS))
    }
}

impl Table for SimulatorParameters {
    fn rows(&self) -> impl Iterator<Item = Value> {
        self.guides().into_iter().flat_map(|guide| {
            guide
                .dialog
                .iter()
                .map(|entry| joined(json!({"simulator": guide.simulator}), json!(entry)))
        })
    }
}

impl Table for VariabilityAnswer {
    fn rows(&self) -> impl Iterator<Item = Value> {
        let rows = [
            ("entered", self.stream, self.speed_variation),
            ("observed", self.observed, self.observed_speed_variation),
        ];
        rows.into_iter().map(|(name, lane, variation)| {
            joined(
                json!({"values": name, "speed_variation": variation, "reached": self.reached}),
                picked(lane, &stream::FIELDS),
            )
        })
    }
}

impl Table for Following {
    fn rows(&self) -> impl Iterator<Item = Value> {
        [&self.leader].into_iter().chain(&self.followers).enumerate().flat_map(move |(vehicle, motion)| {
            self.time_s.iter().enumerate().map(move |(sample, time_s)| {
                json!({"vehicle": vehicle, "time_s": time_s, "position_m": motion.position_m[sample], "speed_kmh": motion.speed_kmh[sample],
                    "spacing_m": motion.spacing_m.get(sample), "acceleration_mps2": motion.acceleration_mps2[sample]})
            })
        })
    }
}

impl Table for Discharge {
    fn rows(&self) -> impl Iterator<Item = Value> {
        let downstream = self.detectors.iter().map(|point| (point.position_m, &point.crossings));
        [(0.0, &self.stop_line)].into_iter().chain(downstream).flat_map(|(position_m, crossings)| {
            crossings.crossing_times_s.iter().enumerate().map(move |(index, time_s)| {
                let headway_s = index.checked_sub(1).map(|ahead| crossings.headways_s[ahead]);
                json!({"position_m": position_m, "vehicle": index + 1, "crossing_time_s": time_s, "headway_s": headway_s, "speed_kmh": crossings.speeds_kmh[index]})
            })
        })
    }
}

impl Table for RoadAnswer {
    fn rows(&self) -> impl Iterator<Item = Value> {
        const FIELDS: &[&str] = &["start_s", "flow_vph", "speed_kmh", "density_vpkm"];
        self.detectors.iter().flat_map(|detector| {
            detector
                .bins
                .iter()
                .map(|bin| joined(json!({"position_m": detector.position_m}), picked(bin, FIELDS)))
        })
    }
}
