//! Makes one column of a date, a time or a duration that stands in several, such as `Hour`, `Min`
//! and `Sec`.

use std::fmt::Write;

use super::heading::{Heading, words};
use super::layout::Layout;
use super::moment::{is_moment, split_date};
use super::number::{Mark, parse};

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Year,
    Month,
    Day,
    Date,
    /// A time of day, perhaps with its date.
    Time,
    Hour,
    Minute,
    Second,
    /// Of a second, with this many digits.
    Fraction(usize),
    /// AM or PM.
    Half,
}

/// The parts, in the order in which they are written, each with its column.
pub struct Joint(Vec<(Part, usize)>);

fn part_called(word: &str) -> Option<Part> {
    Some(match word {
        "year" | "yr" | "yyyy" | "yy" | "jahr" => Part::Year,
        "month" | "mon" | "monat" => Part::Month,
        "day" | "dd" | "tag" => Part::Day,
        "date" => Part::Date,
        "time" | "timestamp" | "datetime" => Part::Time,
        "h" | "hh" | "hr" | "hrs" | "hour" | "hours" | "stunde" => Part::Hour,
        "m" | "mm" | "mn" | "min" | "mins" | "minute" | "minutes" => Part::Minute,
        "s" | "ss" | "sec" | "secs" | "second" | "seconds" | "sekunde" => Part::Second,
        "tenth" | "tenths" | "deciseconds" => Part::Fraction(1),
        "hundredth" | "hundredths" | "centiseconds" => Part::Fraction(2),
        "ms" | "msec" | "millis" | "millisec" | "millisecond" | "milliseconds" => Part::Fraction(3),
        "microsecond" | "microseconds" => Part::Fraction(6),
        "ampm" => Part::Half,
        _ => return None,
    })
}

fn is_general(word: &str) -> bool {
    part_called(word) == Some(Part::Time)
}

/// The part that a heading names, and its other words, which say what it is a part of.
fn named(heading: &str) -> Option<(Part, Vec<String>)> {
    let spelt = words(heading).join(" ").replace("am pm", "ampm").replace("time stamp", "time");
    let mut words: Vec<String> = spelt.split(' ').map(String::from).collect();
    let ends = [words.len() - 1, 0].into_iter().filter(|&at| part_called(&words[at]).is_some());
    let at = ends.min_by_key(|&at| is_general(&words[at]))?;
    let part = part_called(&words.remove(at))?;
    if matches!(part, Part::Fraction(_) | Part::Half) {
        words.retain(|word| !is_general(word));
    }
    Some((part, words))
}

/// Such as `Milliseconds`, with no word for what it is a part of.
pub fn is_fraction(heading: &str) -> bool {
    matches!(named(heading), Some((Part::Fraction(_), owner)) if owner.is_empty())
}

pub fn leads_a_time(heading: &str) -> bool {
    named(heading).is_some_and(|(part, _)| matches!(part, Part::Hour | Part::Minute))
}

/// Finds the joints, and gives each a heading and sample cells after the file's own.
pub fn add_to(layout: &mut Layout) -> Vec<Joint> {
    /// Each costs time on every row.
    const MOST: usize = 24;
    let named: Vec<_> = layout.headings.iter().map(|heading| named(&heading.text)).collect();
    let (mut found, mut first) = (Vec::new(), 0);
    while first < named.len() && found.len() < MOST {
        let Some((lead, owner)) = &named[first] else {
            first += 1;
            continue;
        };
        // In `Entry hour, Min, Sec` the first heading speaks for all.
        let run = named[first..].iter().zip(first..).map_while(|(named, column)| {
            let (part, whose) = named.as_ref()?;
            (whose == owner || (whose.is_empty() && *lead != Part::Minute))
                .then_some((*part, column))
        });
        let mut run: Vec<(Part, usize)> = run.take(9).collect();
        let clock = [Part::Hour, Part::Minute, Part::Second];
        let in_order = clock.map(|part| run.iter().take(3).find(|other| other.0 == part).copied());
        if let [Some(hour), Some(minute), Some(second)] = in_order {
            run[..3].copy_from_slice(&[hour, minute, second]);
        }
        let joint = Joint::leading(&run, !owner.is_empty(), layout);
        first += joint.0.len().max(1);
        found.extend((joint.0.len() > 1).then_some((joint, owner)));
    }
    for (joint, owner) in &found {
        let texts = joint.columns().into_iter().map(|column| layout.headings[column].text.as_str());
        let text = texts.collect::<Vec<_>>().join(" + ");
        let is_date =
            joint.0.iter().all(|(part, _)| matches!(part, Part::Year | Part::Month | Part::Day));
        let kind = if is_date { "date" } else { "time" };
        let words = owner.iter().filter(|word| !is_general(word)).cloned().chain([kind.into()]);
        for row in &mut layout.sample {
            let mut whole = String::new();
            joint.write(|column| row.get(column).map_or("", String::as_str), &mut whole);
            row.resize(layout.headings.len(), String::new());
            row.push(whole);
        }
        layout.valued.push(layout.headings.len());
        layout.headings.push(Heading { text, words: words.collect(), unit: None });
    }
    found.into_iter().map(|(joint, _)| joint).collect()
}

impl Joint {
    /// As many of the columns as make one moment or duration, from the first on.
    fn leading(run: &[(Part, usize)], has_owner: bool, layout: &Layout) -> Self {
        let most = |column: usize, test: &dyn Fn(&str) -> bool| {
            let cells = || layout.samples(column).filter(|cell| !cell.starts_with('-'));
            5 * cells().filter(|cell| test(cell)).count() > 4 * cells().count()
        };
        let below = |column: usize, end: f64, is_whole: bool| {
            most(column, &|cell| {
                parse(&cell.replace(',', "."), Mark::Point).is_ok_and(|(number, _)| {
                    (0.0..end).contains(&number) && !(is_whole && number.fract() > 0.0)
                })
            })
        };
        let colons = |column: usize, count: usize| {
            most(column, &|cell| {
                cell.matches(':').count() == count
                    && cell.rsplit(':').next().is_some_and(|last| last.parse::<u8>().is_ok())
            })
        };
        let mut parts: Vec<(Part, usize)> = Vec::new();
        // Between a year and a day, `MM` is the month.
        let calendar =
            [[Part::Year; 2], [Part::Month, Part::Minute], [Part::Day; 2]].map(|names| {
                run.iter()
                    .take(3)
                    .find(|(part, _)| names.contains(part))
                    .map(|&(_, at)| (names[0], at))
            });
        if let [Some(year), Some(month), Some(day)] = calendar
            && below(month.1, 13.0, true)
            && below(day.1, 32.0, true)
        {
            parts = vec![year, month, day];
        }
        for &(part, column) in &run[parts.len()..] {
            let last = parts.last().copied();
            let fits = match (last, part) {
                // A plain `Date` serves every time in the row, so it stays apart.
                (None, Part::Date) => {
                    has_owner
                        && most(column, &|cell| {
                            split_date(cell).is_some_and(|(_, rest)| rest.is_empty())
                        })
                }
                (None, Part::Time) => most(column, &|cell| cell.contains(':') && is_moment(cell)),
                (Some((Part::Date | Part::Day, _)), Part::Time) => {
                    most(column, &|cell| is_moment(cell) && split_date(cell).is_none())
                }
                (None | Some((Part::Date | Part::Day, _)), Part::Hour) => below(column, 48.0, true),
                (None, Part::Minute) => below(column, 1e4, true),
                (Some((Part::Hour, _)), Part::Minute) => below(column, 60.0, true),
                (Some((Part::Minute, _)), Part::Second) => below(column, 60.0, false),
                // Beside `8:05`, `Seconds` may as well be a travel time; only its singular is a part.
                (Some((Part::Time, time)), Part::Second) => {
                    !layout.headings[column].text.to_lowercase().ends_with(['s', ')'])
                        && colons(time, 1)
                        && below(column, 60.0, false)
                }
                (Some((before @ (Part::Second | Part::Time), at)), Part::Fraction(digits)) => {
                    below(column, 10f64.powi(digits as i32), true)
                        && if before == Part::Time { colons(at, 2) } else { below(at, 60.0, true) }
                }
                (
                    Some((Part::Time | Part::Minute | Part::Second | Part::Fraction(_), _)),
                    Part::Half,
                ) => true,
                _ => false,
            };
            if !fits {
                break;
            }
            parts.push((part, column));
        }
        Self(parts)
    }

    pub fn columns(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = self.0.iter().map(|&(_, column)| column).collect();
        columns.sort_unstable();
        columns
    }

    /// Spells a row's parts as one cell, which is empty if they all are.
    pub fn write<'a>(&self, cell: impl Fn(usize) -> &'a str, whole: &mut String) {
        whole.clear();
        let first = cell(self.0[0].1);
        if self.0.iter().all(|&(_, column)| cell(column) == first) && super::is_placeholder(first) {
            return whole.push_str(first);
        }
        let has = |wanted: Part| self.0.iter().any(|&(part, _)| part == wanted);
        for (place, &(part, column)) in self.0.iter().enumerate() {
            let text = cell(column);
            let is_plain = text.bytes().all(|byte| byte.is_ascii_digit());
            let number = (!is_plain).then(|| parse(text, Mark::Point).ok()).flatten();
            let respelt =
                number.filter(|_| !text.contains(',')).map(|(number, _)| number.to_string());
            let text = respelt.as_deref().unwrap_or(text);
            let space = if place > 0 { " " } else { "" };
            // Writing to a string cannot fail.
            let _ = match part {
                Part::Year if text.len() == 2 => write!(whole, "20{text}"),
                Part::Month | Part::Day => write!(whole, "-{text}"),
                Part::Year | Part::Date | Part::Time | Part::Half => write!(whole, "{space}{text}"),
                Part::Hour if has(Part::Minute) => write!(whole, "{space}{text}"),
                Part::Hour => write!(whole, "{space}{text}:00:00"),
                Part::Minute if place == 0 => write!(whole, "{text}"),
                Part::Minute if !has(Part::Second) => write!(whole, ":{text:0>2}:00"),
                Part::Minute | Part::Second => write!(whole, ":{text:0>2}"),
                Part::Fraction(digits) => write!(whole, ".{text:0>digits$}"),
            };
        }
    }
}
