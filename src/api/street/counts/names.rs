//! Street names, as they are spelt in one file and another.

/// In lower case.
pub fn words(text: &str) -> Vec<String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// The streets in a junction's name, such as "Main St & Oak St".
pub fn crossing(name: &str) -> Vec<&str> {
    const JOINTS: [&str; 9] = ["&", "@", " at ", " At ", " AT ", " and ", " AND ", " -- ", "/"];
    let joint = JOINTS.into_iter().find(|joint| name.contains(joint)).unwrap_or("&");
    name.split(joint).map(str::trim).filter(|street| !street.is_empty()).collect()
}

const KINDS: [&[&str]; 12] = [
    &["st", "street"],
    &["ave", "av", "avenue"],
    &["rd", "road"],
    &["blvd", "boulevard"],
    &["dr", "drive"],
    &["ln", "lane"],
    &["hwy", "highway"],
    &["pkwy", "parkway"],
    &["pl", "place"],
    &["ct", "court"],
    &["way", "wy"],
    &["ter", "terrace"],
];
const SIDES: [&[&str]; 4] = [&["n", "north"], &["e", "east"], &["s", "south"], &["w", "west"]];

/// "N Main Street" as its side, its core and its kind.
#[derive(Clone, PartialEq)]
pub struct StreetName {
    side: Option<usize>,
    pub(super) core: String,
    kind: Option<usize>,
}

impl StreetName {
    pub fn new(name: &str) -> Self {
        let mut words = words(name);
        let find = |lists: &[&[&str]], words: &[String], at: usize| {
            lists.iter().position(|list| words.len() > 1 && list.contains(&words[at].as_str()))
        };
        let kind = find(&KINDS, &words, words.len().saturating_sub(1));
        words.truncate(words.len() - usize::from(kind.is_some()));
        let side = find(&SIDES, &words, 0);
        Self { side, core: words[usize::from(side.is_some())..].concat(), kind }
    }

    pub fn has_kind(&self) -> bool {
        self.kind.is_some()
    }

    /// "Main" may be "Main St", but "5th St" is not "5th Ave".
    pub(super) fn may_be(&self, other: &Self) -> bool {
        let agree = |a: Option<usize>, b: Option<usize>| a.zip(b).is_none_or(|(a, b)| a == b);
        self.core == other.core && agree(self.kind, other.kind) && agree(self.side, other.side)
    }
}
