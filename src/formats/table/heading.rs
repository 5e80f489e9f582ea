//! A column's heading, as its words and its unit.

use super::number::{Mark, parse};
use super::unit::{Quantity, Unit};

/// Words that may stand beside a unit, as in `speed_mph_avg` and `(decimal minutes)`.
const ASIDES: [&str; 7] = ["avg", "average", "mean", "median", "decimal", "dec", "dezimal"];

#[derive(Debug, Clone)]
pub struct Heading {
    /// As it stands in the file.
    pub text: String,
    /// In lower case, without the unit. `TravelTime`, `travel_time` and `Travel time` are alike.
    pub words: Vec<String>,
    pub unit: Option<Unit>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let (name, bracketed) = text.split_once(['(', '[']).unwrap_or((text, ""));
        let is_aside = |word: &String| ASIDES.contains(&word.to_lowercase().as_str());
        let bare = |text: &str| {
            let pieces = text
                .split([' ', ',', ')', ']'])
                .map(|piece| piece.trim_end_matches('.').to_owned());
            Unit::named(&pieces.filter(|piece| !is_aside(piece)).collect::<String>())
        };
        let mut words = words(name);
        // The whole heading may be a unit, as `km/h` is.
        let mut unit = bare(bracketed).or_else(|| bare(name).filter(|_| name.trim().len() > 2));
        if unit.is_some() && bracketed.is_empty() {
            words.retain(|word| !is_aside(word));
        }
        if unit.is_none() {
            // The longest ending that is a unit, as in `flow_veh_per_h`.
            let end = words.iter().rposition(|word| !is_aside(word)).map_or(0, |last| last + 1);
            let ending = (end.saturating_sub(5).max(1)..end)
                .find_map(|first| Some((first, Unit::named(&words[first..end].concat())?)));
            if let Some((first, named)) = ending {
                unit = Some(named);
                words.truncate(first);
            }
        }
        // No unit of speed is an ordinary word too, so it counts wherever it stands.
        let of_speed =
            |word: &str| Unit::named(word).filter(|unit| unit.quantity == Quantity::Speed);
        let unit =
            unit.or_else(|| text.split([' ', '_', ',', '(', ')', '[', ']']).find_map(of_speed));
        Self { text: text.to_owned(), words, unit }
    }

    pub fn key(&self) -> String {
        self.words.concat()
    }

    /// Whether it spells any of `names`, which are set apart by spaces.
    pub fn mentions(&self, names: &str) -> bool {
        names.split_ascii_whitespace().any(|name| self.spells(name))
    }

    /// Whether some of its words in a row spell `name`.
    fn spells(&self, name: &str) -> bool {
        // In capitals, `AvgSpeed` is one word.
        let follows = |word: &String| {
            word.strip_suffix(name)
                .is_some_and(|start| ASIDES.contains(&start) || ["agg", "total"].contains(&start))
        };
        let starts_at = |first: usize| {
            let mut rest = name;
            let mut ends = self.words[first..].iter().map_while(|word| {
                rest = rest.strip_prefix(word.as_str())?;
                Some(rest.is_empty())
            });
            ends.any(|is_whole| is_whole)
        };
        self.words.iter().any(follows) || (0..self.words.len()).any(starts_at)
    }

    /// The first number in it with a unit of this quantity, as in `15-min volume` or `time_at_200m_s`.
    pub fn amount_of(&self, quantity: Quantity) -> Option<f64> {
        let text = self.text.to_lowercase().replace(['\u{a0}', '\u{202f}'], " ");
        let is_numeral = |letter: char| letter.is_ascii_digit() || ".,' ".contains(letter);
        let mut rest = text.as_str();
        loop {
            let (before, from) = rest.split_at(rest.find(|letter: char| letter.is_ascii_digit())?);
            let (number, after) = from.split_at(from.find(|letter| !is_numeral(letter))?);
            rest = after;
            let name = after
                .trim_start_matches(['_', '-'])
                .split(|letter: char| !letter.is_alphabetic())
                .next()?;
            let Some(unit) = Unit::named(name).filter(|unit| unit.quantity == quantity) else {
                continue;
            };
            // `1 300 m` is one number, but `Site 1 300 m` is two.
            let is_numbered =
                before.trim_end().ends_with(char::is_alphabetic) && !before.ends_with("at ");
            let number =
                if is_numbered { number.split_whitespace().last()? } else { number.trim() };
            // A mark before three digits is for decimals in kilometres, and for thousands in metres.
            let mark = if number.contains(',') == (unit.factor >= 1000.0) {
                Mark::Comma
            } else {
                Mark::Point
            };
            return Some(parse(number, mark).ok()?.0 * unit.factor);
        }
    }
}

pub fn words(name: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut previous = ' ';
    for letter in name.chars() {
        let starts_word =
            !previous.is_alphanumeric() || (previous.is_lowercase() && letter.is_uppercase());
        match words.last_mut() {
            _ if !letter.is_alphanumeric() && letter != '%' => {}
            Some(word) if !starts_word && letter != '%' => word.extend(letter.to_lowercase()),
            _ => words.push(letter.to_lowercase().collect()),
        }
        previous = letter;
    }
    words
}
