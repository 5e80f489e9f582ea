//! Pairs the sightings of vehicles at two readers.

use std::collections::HashMap;

use crate::model::sort_by_number;

/// A reader hears a waiting device again and again. Sightings this close together are one visit.
const SAME_VISIT_S: f64 = 60.0;

#[derive(Debug, Clone)]
pub struct Sighting {
    pub id: String,
    pub time_s: f64,
    pub line: usize,
}

/// By id, the last sighting of each visit, which is nearest to when the vehicle crossed the stop line.
pub struct Visits<'a> {
    by_id: HashMap<&'a str, Vec<&'a Sighting>>,
    /// The sightings of ids that come too often to be one vehicle's, such as that of an unread plate.
    pub nameless: usize,
}

impl<'a> Visits<'a> {
    pub fn new(sightings: &'a [Sighting]) -> Self {
        const MOST_SIGHTINGS: usize = 40;
        let mut by_id = HashMap::<&str, Vec<&Sighting>>::new();
        sightings.iter().for_each(|one| by_id.entry(&one.id).or_default().push(one));
        let most = MOST_SIGHTINGS.max(sightings.len() / 50);
        let nameless =
            by_id.extract_if(|_, seen| seen.len() > most).map(|(_, seen)| seen.len()).sum();
        for seen in by_id.values_mut() {
            sort_by_number(seen, |sighting| sighting.time_s);
            let visits = seen.chunk_by(|a, b| b.time_s - a.time_s <= SAME_VISIT_S);
            *seen = visits.map(|visit| visit[visit.len() - 1]).collect();
        }
        Self { by_id, nameless }
    }

    pub fn count(&self) -> usize {
        self.by_id.values().map(Vec::len).sum()
    }

    /// Each visit downstream with the last one here before it, in order of time here.
    pub fn trips_to(&self, downstream: &Self, longest_s: f64) -> Vec<[&'a Sighting; 2]> {
        let mut trips = Vec::new();
        for (id, exits) in &downstream.by_id {
            let mut entries = self.by_id.get(id).map_or(&[][..], Vec::as_slice);
            for &exit in exits {
                let (before, after) =
                    entries.split_at(entries.partition_point(|entry| entry.time_s < exit.time_s));
                let entry = before.last().filter(|entry| exit.time_s - entry.time_s <= longest_s);
                trips.extend(entry.map(|&entry| [entry, exit]));
                entries = after;
            }
        }
        trips.sort_by(|a, b| a[0].time_s.total_cmp(&b[0].time_s).then(a[0].line.cmp(&b[0].line)));
        trips
    }
}
