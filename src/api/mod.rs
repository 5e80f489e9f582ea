//! Requests and answers: their types, their checks, and the call into `model`.
//!
//! The handlers and the command line both come through here. Bounds on single values stand on the
//! types, from where they reach the OpenAPI document and [`read`]; the rest are in [`limits`].

pub mod calibrate;
mod cancel;
pub mod disperse;
mod dispersion;

pub mod greens;
mod held_out;
pub mod limits;
pub mod link;
pub mod network;
pub mod platoons;
pub mod problem;
pub mod profiles;
pub mod progression;
mod read;
pub mod sensitivity;
pub mod simulate;
pub mod stream;
pub mod street;
pub mod table;
pub mod travel_time;
pub mod warning;
pub mod written;

pub use cancel::Cancel;
pub use problem::{Code, Problem};
pub use read::{Draft, Field, Request, Shape, read, read_options, without_byte_order_mark};

pub use crate::model::{KM_PER_MILE, KMH_PER_MPS, sort_by_number};

/// A number for a message: at most four decimals, and no trailing zeros.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        size if size >= 1e12 || (size < 1e-4 && size > 0.0) => format!("{value:e}"),
        _ => ((value * 1e4).round() / 1e4).to_string(),
    }
}

/// Such as `1 signal` or `2 signals`.
pub fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// Such as `a, b and more`.
pub fn first_few(mut names: impl Iterator<Item = String>, most: usize) -> String {
    let named: Vec<String> = names.by_ref().take(most).collect();
    named.join(", ") + if names.next().is_some() { " and more" } else { "" }
}

/// A user's text for a message: in quotes, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A row of a table.
pub fn cells<const N: usize>(texts: [&str; N]) -> Vec<String> {
    texts.map(str::to_owned).into()
}

/// What a string enum's value is called in JSON.
pub fn named(value: impl serde::Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}

/// An id for a table or a title. SUMO names a joined junction after every node in it.
pub fn shortened(id: &str) -> String {
    const LONGEST: usize = 32;
    id.char_indices()
        .nth(LONGEST)
        .map_or_else(|| id.to_owned(), |(end, _)| format!("{}…", &id[..end]))
}

/// The known name that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(80).flat_map(char::to_lowercase).collect();
    let likeness = |known: &str| {
        let known = known.to_lowercase();
        let edits = strsim::normalized_damerau_levenshtein(&name, &known);
        // A name that only lacks its unit is as good as a match.
        if known.strip_prefix(&name).is_some_and(|unit| unit.starts_with('_')) {
            edits.max(0.9)
        } else {
            edits
        }
    };
    let scored = known.into_iter().map(|known| (likeness(known), known));
    scored
        .filter(|(likeness, _)| *likeness >= 0.5)
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, known)| known)
}

/// Declares a request's string enum as the mirror of one in `model`.
macro_rules! mirror {
    ($from:ty => $to:ty: $($variant:ident),+) => {
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                match value {
                    $(<$from>::$variant => Self::$variant,)+
                }
            }
        }
    };
}
pub(crate) use mirror;

/// Keeps a number in a document readable: no file is more exact than this.
pub fn tidy(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}
