//! Answers as CSV, with the same column names as their JSON fields.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::api::calibrate::Calibration;
use crate::api::disperse::Dispersed;
use crate::api::link::LinkAnswer;
use crate::api::network::NetworkAnswer;

/// An answer that is, or holds, a table.
pub trait Table {
    /// One JSON object for each row. Its scalar fields are the columns.
    fn rows(&self) -> impl Iterator<Item = Value>;

    fn to_csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for (index, row) in self.rows().enumerate() {
            let cells = || {
                row.as_object()
                    .into_iter()
                    .flatten()
                    .filter_map(|(name, value)| Some((name, cell(value)?)))
            };
            // Writing to memory fails only on rows of unequal length, which one type cannot give.
            if index == 0 {
                let _ = writer.write_record(cells().map(|(name, _)| name));
            }
            let _ = writer.write_record(cells().map(|(_, text)| text));
        }
        writer.into_inner().unwrap_or_default()
    }
}

fn cell(value: &Value) -> Option<String> {
    match value {
        // A spreadsheet would run such a name as a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            Some(format!("'{text}"))
        }
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Null => Some(String::new()),
        Value::Array(_) | Value::Object(_) => None,
    }
}

impl Table for Calibration {
    fn rows(&self) -> impl Iterator<Item = Value> {
        std::iter::once(json!({
            "alpha": self.alpha,
            "beta": self.beta,
            "smoothing_factor": self.smoothing_factor,
            "lag_s": self.lag_s,
            "step_s": self.step_s,
            "mean_s": self.travel_time.mean_s,
            "sd_s": self.travel_time.sd_s,
            "transyt_alpha": self.transyt.alpha,
            "transyt_travel_time_s": self.transyt.travel_time_s,
        }))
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
            let mut row = json!({"id": link.id, "signal": link.signal, "offset_s": offsets.get(link.signal.as_str())});
            if let (Value::Object(row), Value::Object(measures)) = (&mut row, json!(link.stop_line)) {
                row.extend(measures);
row.insert("spillback_veh".into(), json!(link.spillback_veh));
row.insert("spillback_charge".into(), json!(link.spillback_charge));
            }
            row
        })
    }
}
