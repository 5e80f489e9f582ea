//! From turning counts to their peak hour, and to a street that carries it.

mod answer;
mod corridor;
mod matching;
mod names;
mod peak;
mod placing;

use std::collections::BTreeMap;
use std::fmt::Display;

pub use answer::{
    BareDirections, CountImbalance, CountOptions, CountedJunction, CountedTurn, ImportedCounts,
    PeakHour,
};
pub use names::{StreetName, crossing, words};

use super::CheckedStreet;
use super::corridor::MOVEMENTS;
use super::document::Direction;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Cancel, Draft, Problem};
pub use crate::model::corridor::Bound;
pub use crate::model::peak_hour::DAY_MIN;

/// Four movements on each of four approaches.
pub const SLOTS: usize = 16;

/// What some count sheets hold.
pub struct Counts {
    pub junctions: Vec<JunctionCount>,
    pub totals_checked: usize,
    pub warnings: Warnings,
}

pub struct JunctionCount {
    pub id: Option<String>,
    pub name: String,
    /// By approach.
    pub streets: [Option<String>; 4],
    /// It divides an hour.
    pub interval_min: u32,
    /// By the minute of the day at which each starts, and then by [`slot`].
    pub intervals: BTreeMap<u32, [Option<Vehicles>; SLOTS]>,
    /// Likewise: a number for the day, and how it is written.
    pub dates: BTreeMap<u32, (i64, String)>,
    pub has_classes: bool,
}

#[derive(Clone, Copy)]
pub struct Vehicles {
    pub all: f64,
    pub heavy: f64,
}

pub fn slot(approach: Bound, movement: Direction) -> usize {
    4 * approach as usize + MOVEMENTS.iter().position(|&known| known == movement).unwrap_or(0)
}

pub fn clock(minute: u32) -> String {
    format!("{:02}:{:02}", minute / 60, minute % 60)
}

/// The first few, for a message.
pub fn listed(items: &[impl Display]) -> String {
    const NAMED: usize = 8;
    let named: Vec<String> = items.iter().take(NAMED).map(ToString::to_string).collect();
    let rest = items.len() - named.len();
    named.join(", ") + &if rest > 0 { format!(" and {rest} more") } else { String::new() }
}

/// Puts the peak hour on `street`, or without one, on a corridor that is made for it.
pub fn import(
    counts: Counts,
    street: Option<CheckedStreet>,
    options: &CountOptions,
    cancel: &Cancel,
) -> Result<ImportedCounts, Problem> {
    let Counts { junctions: counts, totals_checked, mut warnings } = counts;
    let (peak_hour, mut junctions) = peak::find(&counts, options.hours.as_deref(), &mut warnings)?;
    // These follow from the flows, which are about to change.
    let of_flows = [WarningCode::UnbalancedVolumes, WarningCode::NoVolumes, WarningCode::NotServed];
    let mut earlier = Vec::new();
    let (street, places) = match street {
        Some(street) => {
            if options.spacing_m.is_some()
                || options.reverse == Some(true)
                || options.left_hand_traffic == Some(true)
            {
                let message = "The spacing, the order and the side of the road are the given street's. Those options were not used.";
                warnings.add(WarningCode::OptionNotUsed, message);
            }
            earlier = street.named(street.warnings_with_conflicts());
            earlier.retain(|warning| !of_flows.contains(&warning.code));
            let places = matching::junctions(&counts, &street.street, &mut warnings);
            (street, places)
        }
        None => {
            let document = corridor::build(&counts, &junctions, options, &mut warnings);
            let street = CheckedStreet::new(Draft::of(&document)?, Warnings::default(), cancel)?;
            (street, (0..counts.len()).map(Some).collect())
        }
    };
    let (document, imbalances) =
        placing::place(street, &counts, &places, &mut junctions, &mut warnings);
    let street = CheckedStreet::new(Draft::imported(document), Warnings::default(), cancel)?;
    let mut unserved = street.named(street.warnings.clone());
    unserved.retain(|warning| warning.code == WarningCode::NotServed);
    let warnings = warnings.finish().into_iter().chain(unserved).chain(earlier).collect();
    Ok(ImportedCounts {
        street: street.document,
        peak_hour,
        junctions,
        imbalances,
        totals_checked,
        warnings,
    })
}
