//! What would make a survey's spread something other than one link's dispersion.

use std::collections::HashMap;

use crate::api::warning::{WarningCode, Warnings};
use crate::api::{quoted, rounded};
use crate::formats::field::{GROUP, SPEED};
use crate::formats::table::{Column, Role, Row, Table};

const STATISTIC: &str = "mean average avg median percentile mittlere mittelwert";
/// Columns that only a summary of several trips has.
const SUMMARY: Role = Role {
    name: "summary",
    exactly: "samples matches trips vehicles count volume tmc tmccode",
    mentions: "intervalstart intervalend binstart samplesize samplecount numsamples numbersamples \
        numberofsamples nsamples matchcount stddev stdev standarddeviation datadensity \
        confidencescore",
};
/// A link's ends, where they hold names and not times.
const END: Role =
    Role { name: "end", exactly: "start end", mentions: "upstream downstream entry exit" };
/// What follows from a trip's time, and so is bound to go with it.
const OUTCOME: Role = Role {
    name: "outcome",
    exactly: "los",
    mentions: "stop stops stopped delay time timestamp rank",
};

/// No link takes so few seconds, so a column without a unit may be in minutes.
pub fn doubt_seconds(table: &mut Table, column: Column) {
    const SHORTEST_S: f64 = 4.0;
    let mut numbers = table.sample_numbers(column);
    let others = table.samples(column).filter(|cell| cell.contains(':')).count();
    numbers.retain(|&number| number > 0.0);
    let short = numbers.iter().filter(|&&number| number < SHORTEST_S).count();
    if column.unit.is_none() && 2 * short > numbers.len() + others {
        let message = format!(
            "{} names no unit, and was read as seconds, which makes these trips very short. If it is in minutes, end its heading with (min).",
            quoted(&table.name(column))
        );
        table.warnings.add(WarningCode::UnitsAssumed, message);
    }
}

/// Probe and Bluetooth systems report the mean of each interval, which varies far less than trips do.
pub fn doubt_trips(table: &mut Table, durations: Column, entry: Option<Column>) {
    let name = |column: Column| quoted(&table.name(column));
    let others = || table.unread().into_iter().chain(entry);
    let heading = table.name(durations).to_lowercase();
    let says_so = STATISTIC.split(' ').any(|word| heading.contains(word));
    let grid = |column: Column| {
        let minutes = rounded(table.grid_step_s(column)? / 60.0);
        Some(format!("{} steps by {minutes} min", name(column)))
    };
    let summary = || others().find(|&column| table.fits(column, &SUMMARY));
    let sign = (says_so.then(|| format!("the heading is {}", name(durations))))
        .or_else(|| others().find_map(grid))
        .or_else(|| summary().map(|column| format!("there is a column {}", name(column))));
    if let Some(sign) = sign {
        let message = format!(
            "The rows seem to be interval means and not single trips, since {sign}. The spread of means is not platoon dispersion, so only the mean travel time holds. For α, use the trips of single vehicles."
        );
        table.warnings.add(WarningCode::IntervalMeans, message);
    }
}

/// A column that may tell apart trips which are being calibrated together.
struct Suspect {
    column: Column,
    name: String,
    /// Its heading says so. Otherwise the travel times must show it.
    is_known: bool,
    /// For each group, its values, each with its trips' count, sum and sum of squares.
    groups: HashMap<usize, Vec<(String, [f64; 3])>>,
    is_varied: bool,
}

pub struct Pooling(Vec<Suspect>);

impl Pooling {
    pub fn new(table: &mut Table) -> Self {
        const MOST: usize = 10;
        let others = table.name_marks();
        let suspect = |column: Column| {
            let is_label = table.holds_labels(column) && !table.fits(column, &OUTCOME);
            let is_time =
                table.samples(column).any(|cell| cell.contains(':')) && table.holds_values(column);
            let is_known = (table.fits(column, &GROUP) || (is_label && table.fits(column, &END)))
                && !is_time
                && column.unit.is_none()
                && (is_label || !table.holds_values(column) || GROUP.names(&table.key(column)));
            let may_matter = !table.fits(column, &SPEED) && !is_time;
            (may_matter && (is_known || is_label)).then(|| Suspect {
                column,
                name: table.name(column),
                is_known,
                groups: HashMap::new(),
                is_varied: false,
            })
        };
        let mut suspects: Vec<Suspect> = others.into_iter().filter_map(suspect).collect();
        suspects.sort_by_cached_key(|suspect| !suspect.is_known);
        suspects.truncate(MOST);
        Self(suspects)
    }

    pub fn count(&mut self, row: &Row, group: usize, time_s: f64) {
        const MOST_VALUES: usize = 24;
        for suspect in self.0.iter_mut().filter(|suspect| !(suspect.is_known && suspect.is_varied))
        {
            let Ok(label) = row.label(suspect.column) else { continue };
            let values = suspect.groups.entry(group).or_default();
            let place = values.iter().position(|(known, _)| known.eq_ignore_ascii_case(&label));
            let place = place.unwrap_or(values.len());
            if place == values.len() && place < MOST_VALUES {
                values.push((label.into_owned(), [0.0; 3]));
            }
            suspect.is_varied |= place > 0;
            if let Some((_, [count, sum, squares])) = values.get_mut(place) {
                (*count, *sum, *squares) =
                    (*count + 1.0, *sum + time_s, *squares + time_s * time_s);
            }
        }
    }

    pub fn warn(self, grouped_by: Option<&str>, warnings: &mut Warnings) {
        let matters = |suspect: &Suspect| {
            suspect.is_varied
                && (suspect.is_known || suspect.groups.values().any(|values| differ(values)))
        };
        let names: Vec<String> =
            self.0.into_iter().filter(matters).map(|suspect| suspect.name).collect();
        if names.is_empty() {
            return;
        }
        let all: Vec<&str> =
            grouped_by.into_iter().chain(names.iter().map(String::as_str)).collect();
        let message = format!(
            "Trips that differ in {} were pooled, which widens α. To calibrate each apart, add group_by={}.",
            names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "),
            all.join(",")
        );
        warnings.add(WarningCode::GroupsPooled, message);
    }
}

/// By analysis of variance: whether the values explain a fifth of the variance, and more than chance.
fn differ(values: &[(String, [f64; 3])]) -> bool {
    /// Chance exceeds it about once in a thousand, given a few dozen trips.
    const LEAST_F: f64 = 12.0;
    let total = |part: usize| values.iter().map(|(_, sums)| sums[part]).sum::<f64>();
    let (count, of_mean) = (total(0), total(1).powi(2) / total(0));
    let between =
        values.iter().map(|(_, [count, sum, _])| sum * sum / count).sum::<f64>() - of_mean;
    let (all, groups) = (total(2) - of_mean, values.len() as f64);
    count >= 2.0 * groups
        && groups > 1.0
        && 5.0 * between > all.max(1e-6 * count)
        && between * (count - groups) > LEAST_F * (all - between) * (groups - 1.0)
}
