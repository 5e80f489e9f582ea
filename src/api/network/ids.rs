//! Looking up the ids that one part of a document gives to another.

use std::collections::HashMap;

use crate::api::read::{Faults, Place};
use crate::api::{nearest, quoted};

/// The ids of one of the document's lists, with their places in it.
pub(super) struct Ids<'a> {
    kind: &'static str,
    ids: Vec<&'a str>,
    places: HashMap<&'a str, usize>,
    /// False if the list or an id in it was unreadable, when a failed look-up proves nothing.
    complete: bool,
    /// Guessing reads every id, so only the first few faults get a guess.
    guesses_left: std::cell::Cell<usize>,
}

impl<'a> Ids<'a> {
    pub fn new(
        kind: &'static str,
        ids: impl Iterator<Item = &'a String>,
        faults: &mut Faults,
    ) -> Self {
        let ids: Vec<&str> = ids.map(String::as_str).collect();
        let list = format!("{kind}s");
        let mut places = HashMap::with_capacity(ids.len());
        for (index, &id) in ids.iter().enumerate() {
            let first = *places.entry(id).or_insert(index);
            if first != index {
                let detail = format!(
                    "The id {} is already used by /{list}/{first}. Give each {kind} its own.",
                    quoted(id)
                );
                faults.add(&Place::ROOT.field(&list).item(index).field("id"), detail);
            }
        }
        let complete = !ids.is_empty() && !places.contains_key("");
        let characters: usize = ids.iter().map(|id| id.len()).sum();
        Self { kind, ids, places, complete, guesses_left: (200_000 / characters.max(1)).into() }
    }

    pub fn find(&self, id: &str, place: &Place, faults: &mut Faults) -> Option<usize> {
        let found = self.places.get(id).copied().filter(|_| !id.is_empty());
        if found.is_none() && self.complete {
            let guesses_left = self.guesses_left.replace(self.guesses_left.get().saturating_sub(1));
            let guess = (guesses_left > 0).then(|| nearest(id, self.ids.iter().copied())).flatten();
            let remedy = match guess {
                Some(guess) => format!("Did you mean {}?", quoted(guess)),
                None => format!("Add it to /{}s, or use an id from there.", self.kind),
            };
            faults.add(place, format!("There is no {} {}. {remedy}", self.kind, quoted(id)));
        }
        found
    }
}
