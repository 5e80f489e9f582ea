//! What a detector table's words mean: the kinds of detector, and the names of phases and overlaps.

/// The later of two wins, where a cell lists several.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Function {
    /// At or past the stop line, or not for motor traffic.
    Other,
    Unknown,
    /// Set back, but for speed or presence. It sees the vehicles that a counter sees.
    AdvanceOther,
    /// It counts the vehicles that arrive.
    Advance,
}

const SET_BACK: &str = "adv setback upstream arrival midblock";
const NOT_COUNTING: &str = "speed presence queue occupancy";
const NOT_ARRIVING: &str = "bike bicycle cyclist ped bus transit rail tram exit depart downstream \
    warning preempt spare unused disabled nonadv notadv";
const AT_THE_LINE: &str = "stopbar stopline limitline lanebylane yellow red call basic turn none \
    passage demand";

fn letters(text: &str) -> String {
    text.to_lowercase().chars().filter(|letter| letter.is_alphabetic()).collect()
}

fn holds(letters: &str, words: &str) -> bool {
    words.split(' ').any(|word| letters.contains(word))
}

/// Whether a kind of lane or detector is for something else than arriving motor traffic.
pub fn is_other_traffic(cell: &str) -> bool {
    holds(&letters(cell), NOT_ARRIVING)
}

impl Function {
    pub fn of(cell: &str) -> Self {
        let one = |name: &str| {
            let letters = letters(name);
            let has = |words: &str| holds(&letters, words);
            match letters.as_str() {
                // ATSPM's abbreviations.
                "ac" => Self::Advance,
                "as" | "ap" => Self::AdvanceOther,
                "llc" | "lls" | "sbp" | "yra" => Self::Other,
                _ if has(NOT_ARRIVING) => Self::Other,
                _ if has(SET_BACK) && has(NOT_COUNTING) && !has("count") => Self::AdvanceOther,
                _ if has(SET_BACK) => Self::Advance,
                _ if has(NOT_COUNTING) || has(AT_THE_LINE) || name.trim().is_empty() => Self::Other,
                _ => Self::Unknown,
            }
        };
        cell.split([',', ';', '|', '/', '+', '&']).map(one).max().unwrap_or(Self::Other)
    }
}

/// `B` is overlap 2.
pub fn overlap_number(name: &str) -> Option<u32> {
    match name.as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => {
            Some(u32::from(letter.to_ascii_lowercase() - b'a') + 1)
        }
        _ => name.parse().ok(),
    }
}

/// The number in `OLB`, `OL-2`, `Overlap B` or `B`.
pub fn named_overlap(cell: &str) -> Option<u32> {
    let cell = cell.to_lowercase();
    let rest = ["overlap", "ovl", "ol"].iter().find_map(|word| cell.strip_prefix(word));
    let lone = Some(cell.as_str()).filter(|cell| matches!(cell.as_bytes(), [b'a'..=b'p']));
    overlap_number(rest.or(lone)?.trim_start_matches([' ', '-', '_', '.', '#']))
}

/// The number in `Phase 2`, `Ph2`, `P2` or `Ø2`.
pub fn named_phase(cell: &str) -> Option<u32> {
    let cell = cell.to_lowercase();
    let rest = ["phase", "ph", "p", "ø", "φ"].iter().find_map(|word| cell.strip_prefix(word))?;
    rest.trim_start_matches([' ', '-', '_', '.', '#']).parse().ok()
}

pub fn truth(cell: &str) -> Option<bool> {
    match cell.to_lowercase().as_str() {
        "1" | "1.0" | "-1" | "true" | "yes" | "y" | "x" | "overlap" | "ol" => Some(true),
        "" | "0" | "0.0" | "-" | "false" | "no" | "n" | "null" | "none" | "phase" => Some(false),
        _ => None,
    }
}
