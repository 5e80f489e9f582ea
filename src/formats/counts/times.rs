//! The time and the date of an interval.

use crate::api::street::counts::DAY_MIN;
use crate::api::table::DateOrder;
use crate::formats::table::{DAY_US, moment, split_date, time_us};

const NOON_MIN: u32 = DAY_MIN / 2;

#[derive(Clone)]
pub struct Date {
    /// Tells dates apart, whichever way round their days and months are.
    pub key: i64,
    pub text: String,
}

/// The date that a cell starts with, and what follows it.
pub fn date(cell: &str) -> Option<(Date, &str)> {
    let after_weekday = || {
        let (first, rest) = cell.split_once([',', ' '])?;
        first.to_lowercase().ends_with("day").then(|| rest.trim_start())
    };
    let cell = after_weekday().unwrap_or(cell);
    let rest = split_date(cell)?.1;
    let text = &cell[..cell.len() - rest.len()];
    let orders = [DateOrder::MonthFirst, DateOrder::DayFirst];
    let key = orders.into_iter().find_map(|order| moment(text, order, false))?.us / DAY_US;
    Some((Date { key, text: text.to_owned() }, rest.trim_start_matches([' ', 'T', ','])))
}

#[derive(Clone)]
pub struct Time {
    pub minute: u32,
    /// Where the cell gives both ends.
    pub length_min: Option<u32>,
    /// Whether AM or PM, or a date, came with it.
    pub is_certain: bool,
    pub date: Option<Date>,
}

/// `is_expected` in a column of times, where `715` and a share of a day are times too.
fn clock(text: &str, is_expected: bool) -> Option<(u32, bool)> {
    let text = text.trim();
    let lower = text.to_lowercase();
    let has_half = lower.ends_with("am") || lower.ends_with("pm") || lower.ends_with(".m.");
    let whole = text.strip_suffix(".0").unwrap_or(text);
    let spelt = if text.contains(':') {
        text.to_owned()
    } else if !is_expected {
        return None;
    } else if let Some(number) = whole.parse::<u32>().ok().filter(|_| whole.len() <= 4) {
        format!("{}:{:02}", number / 100, number % 100)
    } else if text.starts_with("0.") && text.len() != 4 {
        return Some((
            (text.parse::<f64>().ok()?.min(1.0) * 1440.0).round() as u32 % DAY_MIN,
            true,
        ));
    } else {
        let (hour, rest) = lower.split_once(['.', 'h'])?;
        rest.get(..2)?.parse::<u32>().ok()?;
        format!("{hour}:{rest}")
    };
    let minute = (time_us(&spelt, true)? + 30_000_000) / 60_000_000;
    (minute < 2 * i64::from(DAY_MIN)).then_some((minute as u32 % DAY_MIN, has_half))
}

pub fn time(cell: &str, is_expected: bool) -> Option<Time> {
    let (date, text) = date(cell).map_or((None, cell), |(date, rest)| (Some(date), rest));
    let is_dated = date.is_some();
    let ends = text.split_once(" to ").or_else(|| text.split_once(['-', '–', '—']));
    let range = ends.and_then(|(from, to)| clock(from, is_expected).zip(clock(to, is_expected)));
    if let Some(((from, from_has_half), (to, to_has_half))) = range {
        let length = (to + DAY_MIN - from) % NOON_MIN;
        // As in 7:00-7:14.
        let length_min = length + u32::from(length % 5 == 4);
        // After a date, the second part may be a time zone.
        if length_min > 0 && (!is_dated || length_min <= 60) {
            let minute = if to_has_half { (to + DAY_MIN - length) % DAY_MIN } else { from };
            let is_certain = is_dated || from_has_half || to_has_half;
            return Some(Time { minute, length_min: Some(length_min), is_certain, date });
        }
    }
    let (minute, has_half) = clock(text, is_expected && !is_dated)?;
    Some(Time { minute, length_min: None, is_certain: is_dated || has_half, date })
}

/// Puts one run of times without AM or PM on the 24-hour clock. Says whether that took a guess.
pub fn settle(times: &mut [&mut Time], is_afternoon: bool) -> bool {
    let is_open = |time: &Time| !time.is_certain && (60..NOON_MIN).contains(&time.minute);
    let shows_24_hours =
        |time: &Time| !time.is_certain && !(60..NOON_MIN + 60).contains(&time.minute);
    if times.iter().any(|time| shows_24_hours(time)) {
        return false;
    }
    let (mut seen, mut last, mut guessed) = ([false; DAY_MIN as usize], None, false);
    for time in times {
        let later = time.minute + NOON_MIN;
        if is_open(time) {
            // A time that comes again is a summary's, unless the count has run on to it.
            let runs_on = last.is_some_and(|last| {
                time.minute + 120 <= last
                    && later >= last
                    && (!seen[time.minute as usize] || later <= last + 60)
            });
            // A count that is called PM may start before noon.
            let is_told =
                is_afternoon && (time.minute < 600 || last.is_some_and(|last| last > NOON_MIN));
            guessed |= runs_on && !is_told;
            time.minute = if runs_on || is_told { later } else { time.minute };
        }
        seen[time.minute as usize] = true;
        last = Some(time.minute);
    }
    guessed
}
