//! The hour to time for, and each junction's volumes in it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{
    Bound, CountedJunction, CountedTurn, JunctionCount, MOVEMENTS, PeakHour, SLOTS, clock, listed,
};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Code, Problem, limits, quoted, tidy};
use crate::model::peak_hour::{DAY_MIN, Series, factor, peak};

/// What the street's models take where nothing else is known.
const USUAL_HEAVY_SHARE: f64 = 0.02;

/// Times of day, in minutes. One that runs past midnight ends after [`DAY_MIN`].
fn windows(hours: &str) -> Result<Vec<Range<u32>>, Problem> {
    let minute = |text: &str| {
        let (hour, minute) = text.trim().split_once(':').unwrap_or((text.trim(), "0"));
        let (hour, minute) =
            (u32::from(hour.parse::<u8>().ok()?), u32::from(minute.parse::<u8>().ok()?));
        Some(60 * hour + minute).filter(|&of_day| minute < 60 && of_day <= DAY_MIN)
    };
    let window = |text: &str| {
        let ends = text.split_once(['-', '–']).and_then(|(from, to)| minute(from).zip(minute(to)));
        let (from, to) = ends.filter(|(from, to)| from != to).ok_or_else(|| {
            let detail = format!(
                "{} is no span of hours. Write it on the 24-hour clock, as 07:00-09:00.",
                quoted(text)
            );
            Problem::at(Code::InvalidRequest, "/hours", detail)
        })?;
        Ok(from..if to < from { to + DAY_MIN } else { to })
    };
    hours.split(',').map(window).collect()
}

fn spans_text(spans: &[Range<u32>]) -> String {
    listed(&Vec::from_iter(
        spans.iter().map(|span| format!("{}-{}", clock(span.start), clock(span.end))),
    ))
}

fn hour(all: &[Series], start: u32) -> PeakHour {
    PeakHour {
        start: clock(start),
        end: clock((start + 59) % DAY_MIN + 1),
        factor: tidy(factor(all, start)),
        volume_veh: tidy(all.iter().filter_map(|series| series.volume(start)).sum()),
    }
}

pub fn find(
    counts: &[JunctionCount],
    hours: Option<&str>,
    warnings: &mut Warnings,
) -> Result<(PeakHour, Vec<CountedJunction>), Problem> {
    let windows = hours.filter(|hours| !hours.trim().is_empty()).map(windows).transpose()?;
    let is_wanted = |span: Range<u32>| {
        let holds = |window: &Range<u32>| {
            [0, DAY_MIN]
                .iter()
                .any(|day| window.start <= span.start + day && span.end + day <= window.end)
        };
        windows.as_ref().is_none_or(|windows| windows.iter().any(holds))
    };
    let series = |count: &JunctionCount| Series {
        interval_min: count.interval_min,
        vehicles: count
            .intervals
            .iter()
            .map(|(&at, cells)| (at, cells.iter().flatten().map(|cell| cell.all).sum()))
            .collect(),
    };
    let all: Vec<Series> = counts.iter().map(series).collect();
    // The junctions that share their times are named together.
    let covered = |is_wanted: &dyn Fn(Range<u32>) -> bool| {
        let mut groups: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for (count, series) in counts.iter().zip(&all) {
            groups.entry(spans_text(&series.spans(is_wanted))).or_default().push(&count.name);
        }
        let is_one = groups.len() == 1;
        let group = |(spans, names): (String, Vec<&str>)| {
            if is_one { spans } else { format!("{spans} ({})", listed(&names)) }
        };
        groups.into_iter().map(group).collect::<Vec<_>>()
    };
    let Some(start) = peak(&all, is_wanted) else {
        let within = hours
            .filter(|_| windows.is_some())
            .map(|hours| format!(" within {hours}"))
            .unwrap_or_default();
        let detail = format!(
            "No whole hour{within} was counted at every junction. The counts cover {}. Choose other hours, fill the gaps, or leave a junction out.",
            listed(&covered(&|_| true))
        );
        return Err(Problem::new(Code::InvalidRequest, detail));
    };
    let (peak_hour, groups) = (hour(&all, start), covered(&is_wanted));
    if groups.len() > 1 || all[0].spans(is_wanted).len() > 1 {
        let message = format!(
            "The counts cover {}. Of the whole hours that every junction has, {}-{} is the busiest. Choose another period with the option hours.",
            listed(&groups),
            peak_hour.start,
            peak_hour.end
        );
        warnings.add(WarningCode::OtherPeriods, message);
    }
    let days: BTreeMap<i64, &String> = counts
        .iter()
        .filter_map(|count| count.dates.get(&start))
        .map(|(key, text)| (*key, text))
        .collect();
    if days.len() > 1 {
        let message = format!(
            "The junctions were counted on different days ({}), and were taken as one day's. Expect them to balance less well.",
            listed(&Vec::from_iter(days.values()))
        );
        warnings.add(WarningCode::CountsAssumed, message);
    }
    let mut assume = |applies: fn(&JunctionCount) -> bool, remark: &str| {
        let names =
            Vec::from_iter(counts.iter().filter(|count| applies(count)).map(|count| &count.name));
        if !names.is_empty() {
            warnings.add(WarningCode::CountsAssumed, format!("{}: {remark}", listed(&names)));
        }
    };
    let even = "The intervals do not make up 15 minutes, so traffic was taken as even within each. The true peak hour factor may be lower.";
    assume(|count| !15_u32.is_multiple_of(count.interval_min), even);
    let heavy = "Heavy vehicles are not given by movement and interval. Their share is the street's own, or else 2 %.";
    assume(|count| !count.has_classes, heavy);
    let junctions = counts.iter().zip(all.chunks(1)).map(|(count, alone)| {
        junction(count, alone, start, peak(alone, is_wanted).unwrap_or(start))
    });
    Ok((peak_hour, junctions.collect::<Result<_, _>>()?))
}

/// `alone` has only its series.
fn junction(
    count: &JunctionCount,
    alone: &[Series],
    start: u32,
    own_start: u32,
) -> Result<CountedJunction, Problem> {
    let factor = factor(alone, start);
    let turn = |slot: usize| {
        let counted = alone[0].intervals(start).filter_map(|at| count.intervals.get(&at)?[slot]);
        let (all, heavy) =
            counted.map(|cell| (cell.all, cell.heavy)).reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        Some(CountedTurn {
            approach: Bound::ALL[slot / 4],
            movement: MOVEMENTS[slot % 4],
            volume_veh: tidy(all),
            flow_vph: (10.0 * all / factor).round() / 10.0,
            heavy_share: match count.has_classes {
                true if all > 0.0 => tidy(heavy / all),
                true => 0.0,
                false => USUAL_HEAVY_SHARE,
            },
        })
    };
    let turns: Vec<CountedTurn> = (0..SLOTS).filter_map(turn).collect();
    if let Some(turn) = turns.iter().find(|turn| turn.flow_vph > limits::COUNTED_VEHICLES) {
        let detail = format!(
            "{}: A {}bound movement comes to {:.0} veh/h, and the limit is {}. Check that the cells hold the vehicles of each interval.",
            count.name,
            turn.approach.compass(),
            turn.flow_vph,
            limits::COUNTED_VEHICLES
        );
        return Err(Problem::new(Code::InvalidRequest, detail));
    }
    Ok(CountedJunction {
        id: String::new(),
        name: count.name.clone(),
        matched: false,
        date: count.dates.get(&start).map(|(_, text)| text.clone()),
        interval_min: count.interval_min,
        classes_counted: count.has_classes,
        volume_veh: tidy(alone[0].volume(start).unwrap_or(0.0)),
        peak_hour_factor: tidy(factor),
        own_peak_hour: hour(alone, own_start),
        turns,
    })
}
