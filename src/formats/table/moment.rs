//! A date or a time, however it is spelt. It is local: a time zone is passed over.

pub use crate::api::progression::DAY_US;
use crate::api::progression::SECOND_US;
use crate::api::table::DateOrder;

pub const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

#[derive(Debug, Clone, Copy)]
pub struct Moment {
    /// Microseconds since 1970 if it has a date, and otherwise since the clock's own zero.
    pub us: i64,
    pub has_date: bool,
}

impl Moment {
    /// The start of its day, or the clock's own zero.
    pub fn midnight_us(self) -> i64 {
        if self.has_date { self.us - self.us.rem_euclid(DAY_US) } else { 0 }
    }
}

/// The zones whose names mean one thing where such files are made, and their hours ahead of UTC.
const ZONES: [(&str, i64); 13] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("CET", 1),
    ("CEST", 2),
    ("EDT", -4),
    ("EST", -5),
    ("CDT", -5),
    ("CST", -6),
    ("MDT", -6),
    ("MST", -7),
    ("PDT", -7),
    ("PST", -8),
];

/// How far ahead of UTC a time says that it is.
pub fn zone_us(cell: &str) -> Option<i64> {
    let time = &cell[cell.find(':')?..];
    if time.ends_with(|last: char| last.is_ascii_uppercase()) {
        let name = time.rsplit(|letter: char| !letter.is_ascii_uppercase()).next()?;
        return ZONES.iter().find(|zone| zone.0 == name).map(|zone| zone.1 * 3600 * SECOND_US);
    }
    let (sign, zone) = time[time.bytes().rposition(|byte| b"+-".contains(&byte))?..].split_at(1);
    let zone = i64::from(zone.replace(':', "").parse::<u16>().ok()?)
        * if zone.len() > 2 { 1 } else { 100 };
    Some((zone / 100 * 60 + zone % 100) * 60 * if sign == "+" { SECOND_US } else { -SECOND_US })
}

pub fn is_moment(cell: &str) -> bool {
    ORDERS.iter().any(|&order| moment(cell, order, false).is_some())
}

pub fn moment(cell: &str, order: DateOrder, date_is_apart: bool) -> Option<Moment> {
    let Some((date, rest)) = split_date(cell) else {
        return Some(Moment { us: time_us(cell, date_is_apart)?, has_date: false });
    };
    let [day, month, year] = match date.parts {
        [month, day, year] if date.order_is_open && order == DateOrder::MonthFirst => {
            [day, month, year]
        }
        parts => parts,
    };
    let year =
        i16::try_from(if year < 100 { year + if year < 70 { 2000 } else { 1900 } } else { year })
            .ok()?;
    let date =
        jiff::civil::Date::new(year, i8::try_from(month).ok()?, i8::try_from(day).ok()?).ok()?;
    let midnight_s = date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs();
    let rest = rest.trim_start_matches([' ', 'T', ',', '_']);
    let time_us = if rest.is_empty() { 0 } else { time_us(rest, true)? };
    (1900..2200)
        .contains(&year)
        .then_some(Moment { us: midnight_s * SECOND_US + time_us, has_date: true })
}

/// `20240514`, `202405140800` or `20240514080004.5`.
pub fn compact_moment(cell: &str) -> Option<Moment> {
    let (whole, fraction) = cell.split_at(cell.find(['.', ',']).unwrap_or(cell.len()));
    if !(matches!(whole.len(), 8 | 12 | 14)
        && whole.starts_with("20")
        && whole.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return None;
    }
    let part = |at: usize| whole.get(at..at + 2).unwrap_or("00");
    let [month, day, hour, minute, second] = [4, 6, 8, 10, 12].map(part);
    let spelt = format!("{}-{month}-{day} {hour}:{minute}:{second}{fraction}", &whole[..4]);
    moment(&spelt, DateOrder::DayFirst, false)
}

pub struct Date {
    /// Day, month and year, unless the first two may be the other way round.
    pub parts: [u32; 3],
    pub order_is_open: bool,
}

/// The date that a cell starts with, and what follows it.
pub fn split_date(cell: &str) -> Option<(Date, &str)> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let (mut rest, mut parts, mut named, mut joint) = (cell, [0; 3], None, ' ');
    for (place, part) in parts.iter_mut().enumerate() {
        if place > 0 {
            joint =
                rest.chars().next().filter(|joint| ['-', '/', '.', ' ', ','].contains(joint))?;
            rest = rest[1..].trim_start_matches([' ', ',']);
        }
        if let Some(read) = digits(rest) {
            (*part, rest) = read;
            continue;
        }
        let start = rest.get(..3).filter(|_| place < 2 && named.is_none())?;
        *part = 1 + MONTHS.iter().position(|month| start.eq_ignore_ascii_case(month))? as u32;
        rest = rest.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
        named = Some(place);
    }
    if named.is_none() && [' ', ','].contains(&joint) {
        return None;
    }
    let [first, second, third] = parts;
    let (parts, order_is_open) = match named {
        Some(0) => ([second, first, third], false),
        _ if first > 31 => ([third, second, first], false),
        // Wherever dates have dots, the day comes first.
        _ => (parts, named.is_none() && joint != '.'),
    };
    Some((Date { parts, order_is_open }, rest))
}

pub fn digits(text: &str) -> Option<(u32, &str)> {
    let length = text.bytes().take_while(u8::is_ascii_digit).count();
    let value =
        || text.bytes().take(length).fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
    (1..=9).contains(&length).then(|| (value(), &text[length..]))
}

/// `16:00:05.2`, `4:00 PM` or `16:00:05+02:00`. With no date beside it, `4:05` is a stopwatch's.
pub fn time_us(text: &str, has_date: bool) -> Option<i64> {
    let (first, rest) = digits(text)?;
    let (second, rest) = digits(rest.strip_prefix(':')?)?;
    let (third, rest) = rest
        .strip_prefix(':')
        .and_then(digits)
        .map_or((None, rest), |(third, rest)| (Some(third), rest));
    let (fraction_us, rest) = match rest.strip_prefix(['.', ',']) {
        Some(rest) => {
            let (fraction, rest) =
                rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
            let places = fraction.bytes().zip([100_000, 10_000, 1000, 100, 10, 1]);
            (Some(places.map(|(digit, worth)| i64::from(digit - b'0') * worth).sum::<i64>()), rest)
        }
        None => (None, rest),
    };
    let rest = rest.trim_start();
    let half = ["am", "pm", "a.m.", "p.m."].iter().position(|half| rest.eq_ignore_ascii_case(half));
    let is_zone = |rest: &str| {
        rest.is_empty()
            || ZONES.iter().any(|zone| zone.0 == rest)
            || (rest.starts_with(['+', '-']) && rest.len() <= 6 && digits(&rest[1..]).is_some())
    };
    let (hours, minutes, seconds) = match third {
        Some(seconds) => (first, second, seconds),
        None if fraction_us.is_none() && (has_date || half.is_some()) => (first, second, 0),
        None if has_date => return None,
        None => (first / 60, first % 60, second),
    };
    let hours = match half {
        Some(half) if (1..=12).contains(&hours) => hours % 12 + 12 * (half as u32 % 2),
        None if is_zone(rest) => hours,
        _ => return None,
    };
    (hours < 1000 && minutes < 60 && seconds < 60).then(|| {
        i64::from((hours * 60 + minutes) * 60 + seconds) * SECOND_US + fraction_us.unwrap_or(0)
    })
}
