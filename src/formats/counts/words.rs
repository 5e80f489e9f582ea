//! What counting firms call approaches, movements and classes of vehicle.

use crate::api::street::counts::{Bound, words};
use crate::api::street::document::Direction;
use crate::formats::among;
use crate::formats::table::{Mark, plain_number};

pub fn mentions(text: &str, list: &str) -> bool {
    words(text).iter().any(|word| among(word, list))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Compass {
    /// "Northbound", or "From South", which is the same.
    Travelling(Bound),
    /// "North", which may be either the leg or the way that traffic goes.
    Bare(Bound),
}

fn point(word: &str) -> Option<Bound> {
    let names = ["n north northern", "e east eastern", "s south southern", "w west western"];
    names.iter().position(|names| among(word, names)).map(|place| Bound::ALL[place])
}

/// Takes the words that name an approach out of `words`. A street's name may stand beside them,
/// and may itself hold a direction, as "I-5 NB Ramp" does.
pub fn take_approach(words: &mut Vec<String>) -> Option<Compass> {
    let word = |at: usize| words.get(at).map_or("", String::as_str);
    // As in "north east bound".
    let is_diagonal = |at: usize| {
        at > 0
            && among(word(at - 1), "north south")
            && among(word(at), "east west eastbound westbound")
    };
    let spelt = (0..words.len()).rev().filter(|&at| !is_diagonal(at)).find_map(|at| {
        if let Some(bound) = word(at).strip_suffix("bound").and_then(point) {
            return Some((at..at + 1, bound));
        }
        let side = point(word(at)).filter(|_| !is_diagonal(at + 1))?;
        match (at.checked_sub(1).map(word), word(at + 1)) {
            (_, "bound" | "b") => Some((at..at + 2, side)),
            (Some("from"), _) => Some((at - 1..at + 1, side.opposite())),
            (_, "leg" | "approach" | "arm") => Some((at..at + 2, side.opposite())),
            _ => None,
        }
    });
    let short = || {
        [words.len().checked_sub(1)?, 0]
            .into_iter()
            .find_map(|at| Some((at..at + 1, word(at).strip_suffix('b').and_then(point)?)))
    };
    if let Some((place, bound)) = spelt.or_else(short) {
        words.drain(place);
        return Some(Compass::Travelling(bound));
    }
    let bare = point(word(0)).filter(|_| words.len() == 1)?;
    words.clear();
    Some(Compass::Bare(bare))
}

/// A cell of the row of approaches, and the street that it names, if any.
pub fn approach(cell: &str) -> Option<(Compass, Option<String>)> {
    let mut rest = words(cell);
    let bracketed = || {
        let (street, side) = cell.strip_suffix(')')?.rsplit_once('(')?;
        Some((Compass::Bare(point(&side.trim().to_lowercase())?), Some(street.trim().to_owned())))
    };
    let Some(compass) = take_approach(&mut rest) else { return bracketed() };
    rest.retain(|word| !among(word, "approach traffic leg"));
    // The name keeps its own spelling: from its first word to its last.
    let spelt: Vec<&str> = cell.split(|letter: char| !letter.is_alphanumeric()).collect();
    let find = |word: &String| {
        spelt.iter().filter(|piece| piece.to_lowercase() == *word).collect::<Vec<_>>()
    };
    let offset = |word: &str| word.as_ptr() as usize - cell.as_ptr() as usize;
    let street = || {
        let (first, last) = (*find(rest.first()?).first()?, *find(rest.last()?).last()?);
        cell.get(offset(first)..offset(last) + last.len()).map(str::to_owned)
    };
    Some((compass, street()))
}

/// The heading of a column of one movement.
#[derive(Clone)]
pub struct Movement {
    pub direction: Direction,
    /// Where the heading itself says, as "NBL" does.
    pub approach: Option<Compass>,
    pub class: Option<Class>,
    /// What sets it apart from the plain movement, to which it is added: "on red", or "hard".
    pub variant: String,
}

fn direction(word: &str) -> Option<Direction> {
    Some(match word {
        "l" | "lt" | "left" | "lefts" => Direction::Left,
        "t" | "th" | "thr" | "thru" | "through" | "straight" | "ahead" => Direction::Through,
        "r" | "rt" | "right" | "rights" => Direction::Right,
        "u" | "ut" | "uturn" | "uturns" => Direction::UTurn,
        _ => return None,
    })
}

pub fn movement(cell: &str) -> Option<Movement> {
    if cell.len() > 60 || !cell.starts_with(char::is_alphabetic) || cell.contains('%') {
        return None;
    }
    let mut rest = words(cell);
    // NBL, NBLeft and NBL2; and NL, which does not say "bound".
    let (mut approach, first) = (None, rest.first()?.clone());
    let stem = first.strip_suffix('2').unwrap_or(&first);
    if let Some((side, turn)) = stem.split_at_checked(1)
        && let Some(bound) = point(side)
    {
        let is_bound = turn.starts_with('b');
        let turn = turn.strip_prefix('b').unwrap_or(turn);
        if direction(turn).is_some() && (is_bound || turn.len() == 1) {
            approach =
                Some(if is_bound { Compass::Travelling(bound) } else { Compass::Bare(bound) });
            rest[0] = turn.to_owned();
            rest.extend((stem != first).then(|| "2".to_owned()));
        } else if rest.len() > 1 && point(&first).is_some() && direction(&rest[1]).is_some() {
            approach = Some(Compass::Bare(bound));
            rest.remove(0);
        }
    }
    let approach = approach.or_else(|| take_approach(&mut rest));
    if cell.ends_with("R*") || rest.iter().any(|word| among(word, "rtor ror")) {
        rest = vec!["right".into(), "red".into()];
    }
    let at = rest.iter().position(|word| direction(word).is_some())?;
    let turn = direction(&rest.remove(at))?;
    rest.retain(|word| {
        !among(word, "turn turns turning on veh volume vol count movement approach")
            && direction(word) != Some(turn)
    });
    let variant: Vec<String> =
        rest.extract_if(.., |word| among(word, "red hard bear slight sharp 2")).collect();
    let class = if rest.is_empty() { None } else { Some(class_of(&rest)?) };
    Some(Movement { direction: turn, approach, class, variant: variant.join(" ") })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    All,
    Light,
    Heavy,
    /// Bicycles and people on foot.
    Unmotorised,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class {
    pub kind: Kind,
    /// Tells buses from trucks. It is empty for all vehicles.
    pub name: String,
}

impl Class {
    pub const ALL: Self = Self { kind: Kind::All, name: String::new() };
}

pub const UNMOTORISED: &str = "ped peds pedestrian pedestrians bike bikes bicycle bicycles cyclist cyclists cycles pcl crosswalk crosswalks xwalk scooters";

fn kind(word: &str) -> Option<Kind> {
    [
        ("all total totals combined", Kind::All),
        ("car cars light lights passenger auto autos motorcycle motorcycles mcl lgv lv pv van vans taxi taxis unshifted", Kind::Light),
        ("truck trucks heavy heavies hv ht hgv hgvs ogv ogv1 ogv2 psv bus buses busses coaches articulated medium mediums semis lorries duals", Kind::Heavy),
        (UNMOTORISED, Kind::Unmotorised),
    ]
    .into_iter()
    .find_map(|(names, kind)| among(word, names).then_some(kind))
}

fn is_filler(word: &str) -> bool {
    const FILLERS: &str = "vehicle vehicles veh class classes groups group printed and on road only count counts volume volumes summary summaries breakdown traffic turning movement movements motor am pm peak two three four six hour min minute data";
    among(word, FILLERS) || word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The class that these words name, if they say nothing else.
pub fn class_of(words: &[String]) -> Option<Class> {
    let is_detail = |word: &str| among(word, "single unit goods axle duty school pedal");
    let telling: Vec<&str> =
        words.iter().map(String::as_str).filter(|word| !is_filler(word)).collect();
    let kinds: Vec<Kind> = telling
        .iter()
        .filter(|word| !is_detail(word))
        .map(|word| kind(word))
        .collect::<Option<_>>()?;
    let has = |kind: Kind| kinds.contains(&kind);
    let is_pickup =
        telling.windows(2).any(|pair| pair[0] == "light" && pair[1].starts_with("truck"));
    let kind = match (has(Kind::Light), has(Kind::Heavy) && !is_pickup) {
        (true, true) => Kind::All,
        (true, false) => Kind::Light,
        (false, true) => Kind::Heavy,
        _ => *kinds.iter().max()?,
    };
    // "2 axle" and "3 axle" trucks are two classes.
    let has_axles = telling.contains(&"axle");
    let name = words.iter().filter(|word| {
        (!is_filler(word) && self::kind(word) != Some(Kind::All)) || (has_axles && word.len() == 1)
    });
    let name = name.map(String::as_str).collect::<Vec<_>>().join(" ");
    Some(if kind == Kind::All { Class::ALL } else { Class { kind, name } })
}

pub fn class(cell: &str) -> Option<Class> {
    class_of(&words(cell)).filter(|_| !cell.contains('%'))
}

/// The name of a sheet or a file, such as "Oak St - Trucks PM": what is left, and its class.
pub fn split_name(name: &str) -> (String, Option<Class>) {
    let is_break = |letter: char| !letter.is_alphanumeric();
    let starts = [0].into_iter().chain(name.match_indices(is_break).map(|(at, _)| at));
    let is_period = |tail: &str| {
        let said = words(tail);
        said.iter().any(|word| among(word, "am pm md midday noon"))
            && said.iter().all(|word| among(word, "am pm md midday noon peak period count counts"))
    };
    for at in starts {
        // The number of "Route 9 Trucks" belongs to the street.
        let is_number =
            at > 0 && name[at..].trim_start_matches(is_break).starts_with(char::is_numeric);
        let class = class(&name[at..]);
        if !is_number && (class.is_some() || is_period(&name[at..])) {
            return (name[..at].to_owned(), class);
        }
    }
    (name.to_owned(), None)
}

/// A whole number as people write it, or one with decimals.
pub fn number(cell: &str) -> Option<f64> {
    let is_unsigned = cell.starts_with(|first: char| first.is_ascii_digit());
    is_unsigned.then(|| plain_number(cell, Mark::Point))?
}
