//! Numbers and durations, however they are spelt.

use std::collections::BTreeSet;

use super::unit::Unit;
use crate::api::table::Decimal;

/// A table's decimal mark. It decides only what `1,234` and `1.234` mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mark {
    Point,
    Comma,
    /// No cell shows it. A point is then taken as decimal.
    Unknown,
    /// No cell shows it, and a column mixes such as `1.500` and `700`.
    Doubtful,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoNumber {
    Unreadable,
    /// `1,234` or `1.234`, and nothing to decide by.
    Ambiguous,
}

impl From<Decimal> for Mark {
    fn from(decimal: Decimal) -> Self {
        if decimal == Decimal::Comma { Self::Comma } else { Self::Point }
    }
}

impl Mark {
    pub fn shown_by(rows: &[Vec<String>], delimiter: u8) -> Self {
        let (mut points, mut commas) = (0, 0);
        let (mut doubtful_points, mut hundreds) = (BTreeSet::new(), BTreeSet::new());
        for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
            match (parse(cell, Self::Point), parse(cell, Self::Comma), cell.rfind(['.', ','])) {
                (Ok(one), Ok(other), Some(at)) if one == other => {
                    // A mark that comes twice groups thousands.
                    let mark = &cell[at..=at];
                    if (mark == ".") == (cell.matches(mark).count() == 1) {
                        points += 1
                    } else {
                        commas += 1
                    }
                }
                (Ok(_), Ok(_), Some(_)) if cell.contains('.') => _ = doubtful_points.insert(column),
                (Ok((100.0..1000.0, _)), _, None) => _ = hundreds.insert(column),
                _ => {}
            }
        }
        match (points, commas) {
            (0, 0) if delimiter != b',' && !doubtful_points.is_disjoint(&hundreds) => {
                Self::Doubtful
            }
            (0, 0) if delimiter == b';' && doubtful_points.is_empty() => Self::Comma,
            (0, 0) => Self::Unknown,
            _ if commas > points => Self::Comma,
            _ => Self::Point,
        }
    }
}

/// A finite number, and the unit typed beside it.
pub fn parse(cell: &str, mark: Mark) -> Result<(f64, Option<Unit>), NoNumber> {
    const LONGEST: usize = 64;
    if matches!(mark, Mark::Point | Mark::Unknown)
        && let Ok(plain) = cell.parse::<f64>()
    {
        return if plain.is_finite() { Ok((plain, None)) } else { Err(NoNumber::Unreadable) };
    }
    if cell.len() <= LONGEST && cell.contains(FULL_WIDTH) {
        let narrow = |letter: char| {
            if FULL_WIDTH(letter) { char::from((u32::from(letter) - 0xfee0) as u8) } else { letter }
        };
        return parse(&cell.chars().map(narrow).collect::<String>(), mark);
    }
    let end = cell.rfind(|letter: char| letter.is_ascii_digit()).filter(|_| cell.len() <= LONGEST);
    let (digits, rest) = cell.split_at(end.ok_or(NoNumber::Unreadable)? + 1);
    let unit = match rest.trim() {
        "" | "." => None,
        name => Some(Unit::named(name).ok_or(NoNumber::Unreadable)?),
    };
    let digits = digits.replace('\u{2212}', "-");
    let unsigned = digits.trim_start_matches(['-', '+']);
    let decimal = match unsigned.rfind(['.', ',']) {
        Some(at) if are_thousands(unsigned) => {
            match (&unsigned[at..=at], unsigned.matches(['.', ',']).count(), mark) {
                (last, 2.., _) if unsigned.matches(last).count() > 1 => None,
                (_, 2.., _) | (".", _, Mark::Point | Mark::Unknown) | (",", _, Mark::Comma) => {
                    Some(at)
                }
                (_, _, Mark::Unknown | Mark::Doubtful) => return Err(NoNumber::Ambiguous),
                _ => None,
            }
        }
        last => last,
    };
    let (whole, fraction) =
        decimal.map_or((unsigned, ""), |at| (&unsigned[..at], &unsigned[at + 1..]));
    let repeats_mark = decimal.is_some_and(|at| whole.contains(&unsigned[at..=at]));
    if repeats_mark || (whole.contains(GROUPING) && !are_thousands(whole)) {
        return Err(NoNumber::Unreadable);
    }
    let (sign, point) =
        (&digits[..digits.len() - unsigned.len()], if decimal.is_some() { "." } else { "" });
    let number = format!("{sign}{}{point}{fraction}", whole.replace(GROUPING, "")).parse::<f64>();
    number
        .ok()
        .filter(|number| number.is_finite())
        .map(|number| (number, unit))
        .ok_or(NoNumber::Unreadable)
}

/// One with no unit beside it. A mark at its end, as in `4,`, has no decimals after it.
pub fn plain_number(cell: &str, mark: Mark) -> Option<f64> {
    let (number, unit) = parse(cell.trim_end_matches(','), mark).ok()?;
    unit.is_none().then_some(number)
}

/// Whether a cell says that there is no value, in a column that cannot be negative.
pub fn is_placeholder(cell: &str) -> bool {
    const WORDS: &[&str] = &[
        "",
        "-",
        "--",
        "---",
        ".",
        "?",
        "nan",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nat",
        "null",
        "none",
        "nil",
        "\\n",
        "missing",
        "unmatched",
        "no match",
        "not matched",
        "no data",
    ];
    let whole = cell.split_once(['.', ',']).map_or(cell, |(whole, fraction)| {
        if fraction.bytes().all(|digit| digit == b'0' || digit == b'9') { whole } else { cell }
    });
    let is_nines = |digits: &str| !digits.is_empty() && digits.bytes().all(|digit| digit == b'9');
    WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
        || whole
            .strip_prefix(['-', '\u{2212}'])
            .is_some_and(|digits| digits == "1" || is_nines(digits))
}

/// What an East Asian keyboard types in place of ASCII.
const FULL_WIDTH: fn(char) -> bool = |letter| ('\u{ff01}'..='\u{ff5e}').contains(&letter);
const GROUPING: [char; 7] = ['.', ',', ' ', '\'', '\u{a0}', '\u{202f}', '\u{2019}'];

/// Whether the digits could be a whole number in groups of three.
fn are_thousands(digits: &str) -> bool {
    let mut groups = digits.split(GROUPING);
    let first = groups.next().unwrap_or_default();
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Seconds from `1:05.2` or `0:01:05,2`.
pub fn duration_s(cell: &str) -> Option<f64> {
    let (larger, seconds) = cell.rsplit_once(':')?;
    let (hours, minutes) =
        larger.split_once(':').map_or((None, larger), |(hours, minutes)| (Some(hours), minutes));
    let minutes = minutes.parse::<u32>().ok().filter(|&minutes| minutes < 60 || hours.is_none())?;
    let minutes = u64::from(hours.map_or(Some(0), |hours| hours.parse::<u32>().ok())?) * 60
        + u64::from(minutes);
    let (whole, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
    let whole = whole.parse::<u8>().ok().filter(|&whole| whole < 60)?;
    fraction.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    // Through text, so that 1:05.2 is the very number that 65.2 is.
    format!("{}.{fraction}", minutes * 60 + u64::from(whole)).parse().ok()
}
