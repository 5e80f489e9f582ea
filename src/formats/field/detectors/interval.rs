//! The time over which a detector's vehicles were counted.

use super::columns::INTERVAL;
use crate::api::stream::readings::flow_of;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Code, Problem, quoted, rounded};
use crate::formats::table::{Column, Quantity, Table};

/// The middle one of the steps between times, if it could be a counting interval.
pub fn usual_step_s(mut times_us: Vec<i64>) -> Option<f64> {
    times_us.sort_unstable();
    times_us.dedup();
    let mut steps_us: Vec<i64> = times_us.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps_us.sort_unstable();
    Some((*steps_us.get(steps_us.len() / 2)? as f64 / 1e6).round())
        .filter(|step_s| (10.0..=3600.0).contains(step_s))
}

/// The interval that a column such as `Interval (min)` gives for every row.
pub fn stated_interval_s(table: &mut Table) -> Option<f64> {
    let column = *table.likeliest(&INTERVAL).first()?;
    let interval_s = table.sample_numbers(column).first()? * column.unit_of(Quantity::Time)?.factor;
    if !table.varying(vec![column]).is_empty() {
        // Rising numbers are the intervals' starts.
        if table.holds_labels(Column { unit: None, ..column }) {
            table.name_unread(
                &[column],
                "All counts were taken to cover the same time. Send the rows of each length apart.",
            );
        }
        return None;
    }
    (1.0..=86_400.0)
        .contains(&interval_s)
        .then(|| table.take(INTERVAL.name, column))
        .map(|()| interval_s)
}

/// A column of flows whose heading does not say what time they are for.
pub struct BareFlow {
    name: String,
    says_count: bool,
    /// As in `Volume (15 min)`, which may yet hold hourly rates.
    interval_s: Option<f64>,
    /// Its first cells.
    numbers: Vec<f64>,
}

impl BareFlow {
    pub fn new(table: &Table, column: Column) -> Self {
        let says_count = column.unit_of(Quantity::Count).is_some()
            || table.mentions(column, "count counts anzahl");
        Self {
            name: quoted(&table.name(column)),
            says_count,
            interval_s: table.interval_s(column).filter(|&span_s| span_s >= 1.0),
            numbers: table.sample_numbers(column),
        }
    }

    /// What turns its cells into veh/h. `high` is one of its highest for a lane.
    pub fn factor(
        &self,
        interval_s: Option<f64>,
        step_s: Option<f64>,
        high: f64,
        warnings: &mut Warnings,
    ) -> Result<f64, Problem> {
        const BUSIEST_LANE_VPH: f64 = 2800.0;
        const QUIETEST_PEAK_VPH: f64 = 250.0;
        let (name, is_small) = (&self.name, high < QUIETEST_PEAK_VPH);
        match (interval_s, self.interval_s.or(step_s)) {
            (Some(interval_s), _) => Ok(flow_of(1.0, interval_s)),
            (None, Some(step_s))
                if self.says_count || is_small || flow_of(high, step_s) < BUSIEST_LANE_VPH =>
            {
                let message = format!(
                    "{name} was read as vehicles in each {} s, as its heading or the times show. If that is wrong, give interval_s; 3600 means veh/h.",
                    rounded(step_s)
                );
                warnings.add(WarningCode::IntervalAssumed, message);
                Ok(flow_of(1.0, step_s))
            }
            (None, None) if self.says_count => {
                let detail = format!(
                    "{name} holds counts, and nothing shows the time that they cover. Add interval_s, such as 300; 3600 means veh/h."
                );
                Err(Problem::at(Code::InvalidRequest, "/interval_s", detail))
            }
            (None, step_s) => {
                if self.may_be_counts(step_s, high) {
                    let message = format!(
                        "{name} names no unit, and was read as veh/h of one lane. If it holds counts, or the sum of several lanes, add interval_s{} and lanes; interval_s=3600 means veh/h.",
                        step_s.map(|step_s| format!("={}", rounded(step_s))).unwrap_or_default()
                    );
                    warnings.add(WarningCode::HourlyFlowAssumed, message);
                }
                Ok(1.0)
            }
        }
    }

    /// Counts are whole. Hourly rates made from them are multiples of the intervals in an hour.
    fn may_be_counts(&self, step_s: Option<f64>, high: f64) -> bool {
        const LOW_PEAK_VPH: f64 = 1200.0;
        let are_multiples =
            |of: f64| self.numbers.iter().all(|number| number % of == 0.0 || *number < 0.0);
        are_multiples(1.0)
            && step_s
                .map_or(high < LOW_PEAK_VPH, |step_s| !are_multiples((3600.0 / step_s).round()))
    }
}
