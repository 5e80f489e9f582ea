//! Tells a row of totals or means from a record.

use super::layout::Layout;

const STATISTICS: &[&str] = &[
    "total",
    "totals",
    "subtotal",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "minimum",
    "max",
    "maximum",
    "count",
    "stdev",
    "stddev",
    "std",
    "dev",
    "deviation",
    "sd",
    "variance",
    "percentile",
    "summe",
    "gesamt",
    "mittel",
    "mittelwert",
    "durchschnitt",
    "standardabweichung",
    "moyenne",
    "somme",
    "promedio",
    "suma",
    "totaal",
    "gemiddelde",
];
/// Words that may stand beside one. Any other makes a name of it, as in `Mean St to Oak St`.
const QUALIFIERS: &[&str] = &[
    "grand", "overall", "sub", "st", "standard", "sample", "travel", "time", "speed", "of", "all",
    "runs", "s", "sec", "seconds",
];
/// A spreadsheet's subtotals are a group's name and one of these.
const SUBTOTALS: &[&str] = &["total", "average", "ergebnis"];

fn is_among(list: &[&str], word: &str) -> bool {
    list.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// A quick test that every label passes, and most cells of a long table do not.
pub fn has_letter_at_an_end(cell: &[u8]) -> bool {
    cell.first().is_some_and(u8::is_ascii_alphabetic)
        || cell.last().is_some_and(u8::is_ascii_alphabetic)
}

/// Among numbers or times, any mention of a statistic is a label.
fn is_label(cell: &str, among_values: bool) -> bool {
    if !has_letter_at_an_end(cell.as_bytes()) {
        return false;
    }
    let words =
        || cell.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    // After a number, `min` is minutes.
    let is_measure =
        cell.starts_with(|letter: char| letter.is_ascii_digit()) && !cell.ends_with("ile");
    let names_one = !is_measure && words().any(|word| is_among(STATISTICS, word));
    if among_values {
        return names_one || cell.eq_ignore_ascii_case("n");
    }
    let belongs = |word: &str| {
        is_among(STATISTICS, word) || is_among(QUALIFIERS, word) || word.ends_with("5th")
    };
    (names_one && words().all(belongs))
        || words().next_back().is_some_and(|word| is_among(SUBTOTALS, word))
}

/// What a label would stand among, in each column.
pub struct Summaries(Vec<Holds>);

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Values,
    Names,
    /// Such as `Station total` in every row.
    NamesLikeLabels,
}

impl Summaries {
    pub fn new(layout: &Layout) -> Self {
        let holds = |column: usize| {
            let labels = layout.samples(column).filter(|cell| is_label(cell, false));
            if layout.valued.contains(&column) {
                Holds::Values
            } else if 4 * labels.count() > 3 * layout.sample.len() {
                Holds::NamesLikeLabels
            } else {
                Holds::Names
            }
        };
        Self((0..layout.headings.len()).map(holds).collect())
    }

    /// The cell that makes a row a summary: its first, or one that stands in place of a number.
    pub fn label<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Option<&'a str> {
        let filled = cells.zip(&self.0).filter(|(cell, _)| !cell.is_empty());
        filled.enumerate().find_map(|(place, (cell, holds))| {
            match holds {
                Holds::Values => is_label(cell, true),
                Holds::Names => place == 0 && is_label(cell, false),
                Holds::NamesLikeLabels => false,
            }
            .then_some(cell)
        })
    }
}
