//! The times of day and the dates that a user chooses, and how to say when something ran.

use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime, Time};

use crate::api::{Code, Problem, quoted};
use crate::model::progression::spans::{Span, common, merged, within};
use crate::model::progression::{DAY_US, MINUTE_US};

pub struct Choice {
    /// Within one day.
    hours: Vec<Span>,
    /// As days since 1970. Without any, every day.
    dates: Vec<RangeInclusive<i64>>,
}

fn since_1970_us(moment: DateTime) -> i64 {
    moment.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_micros() as i64
}

fn time_of_day_us(text: &str) -> Option<i64> {
    let (hour, minute) = text.trim().split_once(':').unwrap_or((text.trim(), "0"));
    let (hour, minute) =
        (i64::from(hour.parse::<u8>().ok()?), i64::from(minute.parse::<u8>().ok()?));
    Some((60 * hour + minute) * MINUTE_US).filter(|&time_us| minute < 60 && time_us <= DAY_US)
}

fn day(text: &str) -> Option<i64> {
    let date: Date = text.trim().parse().ok()?;
    Some(since_1970_us(date.to_datetime(Time::midnight())) / DAY_US)
}

fn refusal(option: &str, text: &str, example: &str) -> Problem {
    let detail = format!("{} cannot be read. Write it as {example}.", quoted(text));
    Problem::at(Code::InvalidRequest, format!("/{option}"), detail)
}

pub fn moment_us(option: &str, text: &str) -> Result<i64, Problem> {
    let moment = text.trim().parse().or(Err(refusal(option, text, "2024-05-14T12:00")))?;
    Ok(since_1970_us(moment))
}

impl Choice {
    pub fn new(hours: Option<&str>, dates: Option<&str>) -> Result<Self, Problem> {
        let mut spans = Vec::new();
        for text in hours.unwrap_or("0-24").split(',') {
            let ends = text
                .split_once('-')
                .and_then(|(from, to)| time_of_day_us(from).zip(time_of_day_us(to)));
            match ends.filter(|(from_us, to_us)| from_us != to_us) {
                Some((from_us, to_us)) if from_us < to_us => spans.push(from_us..to_us),
                Some((from_us, to_us)) => spans.extend([from_us..DAY_US, 0..to_us]),
                None => return Err(refusal("hours", text, "07:00-09:30")),
            }
        }
        let range = |text: &str| {
            let (first, last) = text.split_once('/').unwrap_or((text, text));
            let days = day(first).zip(day(last)).map(|(first, last)| first..=last);
            days.filter(|days| !days.is_empty())
                .ok_or_else(|| refusal("dates", text, "2024-05-14, or as 2024-05-13/2024-05-17"))
        };
        let dates = dates.into_iter().flat_map(|dates| dates.split(',')).map(range);
        Ok(Self { hours: merged(spans), dates: dates.collect::<Result<_, _>>()? })
    }

    /// The chosen part of a set of times.
    pub fn of(&self, times: &[Span]) -> Vec<Span> {
        let is_chosen =
            |day: &i64| self.dates.is_empty() || self.dates.iter().any(|days| days.contains(day));
        let on_day = |day: i64| {
            self.hours.iter().map(move |span| day * DAY_US + span.start..day * DAY_US + span.end)
        };
        common(times, &merged(days(times).into_iter().filter(is_chosen).flat_map(on_day).collect()))
    }
}

/// Those that a set of times reaches into, as days since 1970.
pub fn days(times: &[Span]) -> Vec<i64> {
    let of_span = |span: &Span| span.start.div_euclid(DAY_US)..=(span.end - 1).div_euclid(DAY_US);
    let mut days: Vec<i64> = times.iter().flat_map(of_span).collect();
    days.dedup();
    days
}

/// The times of day that a set of times holds on any day.
pub fn times_of_day(times: &[Span]) -> Vec<Span> {
    let on_day = |day: i64| {
        let midnight_us = day * DAY_US;
        within(times, midnight_us..midnight_us + DAY_US)
            .map(move |span| span.start - midnight_us..span.end - midnight_us)
    };
    merged(days(times).into_iter().flat_map(on_day).collect())
}

/// Such as `07:00-09:30`. A break of a few cycles is passed over.
pub fn hours(times: &[Span]) -> Vec<String> {
    const BREAK_US: i64 = 15 * MINUTE_US;
    let bridged = times_of_day(times).into_iter().map(|span| span.start..span.end + BREAK_US);
    let clock = |minutes: i64| format!("{:02}:{:02}", minutes / 60, minutes % 60);
    let named = |span: Span| {
        let end = (span.end - BREAK_US + MINUTE_US - 1) / MINUTE_US;
        format!("{}-{}", clock(span.start / MINUTE_US), clock(end))
    };
    merged(bridged.collect()).into_iter().map(named).collect()
}
