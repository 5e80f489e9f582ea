//! Finds what separates a text's cells. Spaced text, and a single row, are rewritten with tabs.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::layout::{SAMPLE_ROWS, head, is_value};
use super::unit::Unit;
use crate::api::limits;
use crate::api::table::Separator;
use crate::api::warning::{WarningCode, Warnings};
use crate::formats::cells::{LONGEST_QUOTED, lines};

pub struct Split<'a> {
    pub text: Cow<'a, str>,
    pub delimiter: u8,
    pub turned: bool,
}

pub fn split<'a>(
    text: Cow<'a, str>,
    given: Option<Separator>,
    warnings: &mut Warnings,
) -> Split<'a> {
    let delimiter = match given {
        Some(Separator::Comma) => Some(b','),
        Some(Separator::Semicolon) => Some(b';'),
        Some(Separator::Tab) => Some(b'\t'),
        Some(Separator::Space) => None,
        None => declared(&text).or_else(|| detect(&text, warnings)),
    };
    if let Some(column) = as_column(&text, delimiter) {
        return Split { text: column.into(), delimiter: b'\t', turned: true };
    }
    match delimiter {
        Some(delimiter) => Split { text, delimiter, turned: false },
        None => Split { text: from_spaced(text), delimiter: b'\t', turned: false },
    }
}

/// Excel's `sep=;` line.
fn declared(text: &str) -> Option<u8> {
    let rest = text.trim_start_matches('"').strip_prefix("sep=")?;
    rest.bytes().next().filter(|byte| b",;\t|".contains(byte))
}

fn detect(text: &str, warnings: &mut Warnings) -> Option<u8> {
    let bare = outside_quotes(sample(text));
    let mut judged: Vec<&str> = sample_lines(&bare).collect();
    let is_data = |line: &&str| has_digit(line) && !line.starts_with("# ");
    if judged.iter().any(is_data) {
        judged.retain(is_data);
    }
    let found = b"\t;|,".iter().copied().find(|&delimiter| {
        2 * judged.iter().filter(|line| line.as_bytes().contains(&delimiter)).count() > judged.len()
    })?;
    if found != b',' {
        return Some(if is_mere_text(found, &bare) { b',' } else { found });
    }
    (!commas_are_decimal(&bare, warnings)).then_some(found)
}

/// The text, with nothing in a quoted cell that could separate cells or rows.
fn outside_quotes(text: &str) -> String {
    const EDGES: [char; 7] = [',', ';', '\t', '|', '\n', '\r', ' '];
    let (mut bare, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('"') {
        bare += before;
        let opens = bare.is_empty() || bare.ends_with(EDGES);
        let end = closing_quote(after).filter(|&end| {
            opens && after[end + 1..].chars().next().is_none_or(|next| EDGES.contains(&next))
        });
        bare.push('"');
        rest = after;
        if let Some(end) = end {
            bare += &after[..=end].replace(EDGES, "_");
            rest = &after[end + 1..];
        }
    }
    bare + rest
}

fn closing_quote(cell: &str) -> Option<usize> {
    const MOST_QUOTES: usize = 200;
    let mut quotes = cell.match_indices('"').map(|(at, _)| at).take(MOST_QUOTES).peekable();
    while let Some(at) = quotes.next() {
        if quotes.next_if_eq(&(at + 1)).is_none() {
            return (at < LONGEST_QUOTED).then_some(at);
        }
    }
    None
}

/// Whether `sign` is only a letter of some names: the headings lack it, and commas fit every row.
fn is_mere_text(sign: u8, text: &str) -> bool {
    let lines: Vec<&str> = sample_lines(text).collect();
    let first = lines.iter().position(|line| line.as_bytes().contains(&sign)).unwrap_or(0);
    let commas = |line: &str| line.matches(',').count();
    let has_words = |line: &str| line.split(char::from(sign)).any(|cell| !is_value(cell.trim()));
    sign != b'\t'
        && first > 0
        && commas(lines[first - 1]) > 0
        && has_words(lines[first])
        && lines[first..].iter().all(|line| commas(line) == commas(lines[first - 1]))
}

fn has_digit(line: &str) -> bool {
    line.bytes().any(|byte| byte.is_ascii_digit())
}

/// Whether the commas belong to the numbers, as in a column of `28,4` or a spaced table of such.
fn commas_are_decimal(text: &str, warnings: &mut Warnings) -> bool {
    let numeric = |line: &&str| {
        line.split_whitespace()
            .next()
            .is_some_and(|word| is_value(word) || is_value(&word.replace(',', "")))
    };
    let lines: Vec<&str> = sample_lines(text).collect();
    let Some(first) = lines.iter().position(numeric) else { return false };
    let is_decimal = |word: &str| {
        !word.ends_with(',')
            && word.matches(',').count() <= 1
            && !(word.contains(',') && word.contains('.'))
            && (!word.contains(',') || is_value(word))
    };
    let data: Vec<&str> = lines[first..].iter().copied().filter(numeric).collect();
    if !data.iter().all(|line| line.split_whitespace().all(is_decimal)) {
        return false;
    }
    if first > 0 {
        // "Travel time, s" is one heading, but "Min,Sec" is two, as is "Time,ms" over times of day.
        let cells = head(lines[first - 1], b',').swap_remove(0).cells;
        let is_part = !lines[first - 1].contains(", ") && lines[first].contains(':');
        return cells.iter().skip(1).all(|cell| Unit::named(cell).is_some())
            && (cells.len() < 2 || !(is_part || super::joints::leads_a_time(&cells[0])));
    }
    let before_comma = |line: &&str| line.trim().split_once(',')?.0.parse::<i64>().ok();
    let Some(leads) = data.iter().map(before_comma).collect::<Option<Vec<_>>>() else {
        return true;
    };
    let are_row_numbers =
        leads.len() > 2 && leads.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    if !are_row_numbers {
        let message = "The file has no headings, and its commas were read as decimal marks. If they separate columns, add separator=comma.";
        warnings.add(WarningCode::AssumedDecimalComma, message);
    }
    !are_row_numbers
}

/// A text that is one row of numbers, as a column of them.
fn as_column(text: &str, delimiter: Option<u8>) -> Option<String> {
    let line = text.trim();
    if line.contains(['\n', '\r']) {
        return None;
    }
    let separates =
        |letter: char| delimiter.map_or(letter.is_whitespace(), |byte| letter == char::from(byte));
    let cells = || line.split(separates).map(str::trim).filter(|cell| !cell.is_empty());
    (cells().take(SAMPLE_ROWS).filter(|cell| is_value(cell)).count() > 1)
        .then(|| cells().fold(String::new(), |column, cell| column + cell + "\n"))
}

fn sample(text: &str) -> &str {
    const SAMPLE_BYTES: usize = 1 << 18;
    let start = text.trim_start();
    &start[..start.floor_char_boundary(SAMPLE_BYTES)]
}

fn sample_lines(text: &str) -> impl Iterator<Item = &str> {
    lines(sample(text)).filter(|line| !line.trim().is_empty()).take(SAMPLE_ROWS)
}

/// Rewrites columns that stand apart by spaces. A single column stays as it is.
fn from_spaced(text: Cow<'_, str>) -> Cow<'_, str> {
    let mut widths = BTreeMap::new();
    for line in sample_lines(&text).filter(|line| has_digit(line)) {
        *widths.entry(words(line).len()).or_insert(0) += 1;
    }
    let width = widths.into_iter().max_by_key(|&(_, count)| count).map_or(1, |(width, _)| width);
    if width == 1 {
        return text;
    }
    let mut tabbed = String::with_capacity(text.len());
    for line in lines(&text) {
        let mut cells = words(line);
        if cells.len() > width {
            // Names may hold single spaces where the columns are set further apart.
            let wide = || line.split("  ").map(str::trim).filter(|cell| !cell.is_empty());
            if wide().count() <= width {
                cells = wide().collect();
            }
        }
        tabbed += &cells.join("\t");
        tabbed.push('\n');
    }
    tabbed.into()
}

/// A line's words. A unit stays with what it follows, a time with its date, and quoted text whole.
fn words(line: &str) -> Vec<&str> {
    let mut spans: Vec<(usize, usize)> = Vec::new();
    let mut in_quotes = false;
    for word in line.split_whitespace().take(4 * limits::TABLE_COLUMNS) {
        let start = word.as_ptr() as usize - line.as_ptr() as usize;
        let joins = |before: &str| {
            let is_date = before.len() <= 10 && before.matches(['-', '/', '.']).count() == 2;
            in_quotes
                || word.starts_with(['(', '['])
                || (is_date && word.contains(':'))
                || ["am", "pm"].iter().any(|half| word.eq_ignore_ascii_case(half))
                || (before.ends_with(|last: char| last.is_ascii_digit())
                    && Unit::named(word).is_some())
        };
        match spans.last_mut() {
            Some(last) if joins(&line[last.0..last.1]) => last.1 = start + word.len(),
            _ => spans.push((start, start + word.len())),
        }
        in_quotes ^= word.matches('"').count() % 2 == 1;
    }
    spans.into_iter().map(|(start, end)| &line[start..end]).collect()
}
