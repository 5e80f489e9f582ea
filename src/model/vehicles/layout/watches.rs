//! Where a turn that gives way looks for opposing vehicles.

use std::collections::HashMap;

use super::Builder;
use crate::model::vehicles::NONE;

/// No driver looks back over more sections than this.
const DEEPEST: u8 = 3;

/// One lane that may hold vehicles to wait for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Watch {
    pub lane: u32,
    /// The sections between it and the junction, and the time that they take.
    pub depth: u8,
    pub lead_s: f32,
    /// The opposing link, its head, and its section and next road.
    pub link: u32,
    pub head: u32,
    pub section: u32,
    pub next_road: u32,
    /// Both want the same road, so the opposing vehicle goes first even while it waits for space.
    pub merges: bool,
}

impl Builder<'_> {
    pub(super) fn add_watches(&mut self) {
        let street = self.layout.street;
        let mut links_of: HashMap<usize, Vec<u32>> = HashMap::new();
        for (place, link) in
            self.layout.links.iter().enumerate().filter(|(_, link)| link.turn != NONE)
        {
            links_of.entry(link.turn as usize).or_default().push(place as u32);
        }
        for place in 0..self.layout.links.len() {
            let link = self.layout.links[place].clone();
            let Some(turn) = street.turns.get(link.turn as usize) else { continue };
            for (kind, foes) in [&turn.yields_to, &turn.yields_on_red].into_iter().enumerate() {
                let mut watches = Vec::new();
                for &foe in foes.iter().filter_map(|foe| links_of.get(foe)).flatten() {
                    let own = &self.layout.links[foe as usize];
                    let (section, next_road) = (
                        self.layout.lanes[own.lane as usize].section,
                        street.turns[own.turn as usize].to,
                    );
                    let watch = Watch {
                        lane: own.lane,
                        depth: 0,
                        lead_s: 0.0,
                        link: foe,
                        head: own.head,
                        section,
                        next_road: next_road as u32,
                        merges: next_road == turn.to,
                    };
                    watches.push(watch);
                    self.look_back(watch, section, link.gaps[kind].ahead_s, &mut watches);
                }
                let first = self.layout.watches.len() as u32;
                self.layout.watches.extend(watches);
                self.layout.links[place].watches[kind] = first..self.layout.watches.len() as u32;
            }
            // Elsewhere, lost times and follow-up times already hold this.
            if self.layout.is_kinematic() && !turn.yields_to.is_empty() {
                let foes = turn.conflicts.iter().filter_map(|foe| links_of.get(foe)).flatten();
                let mut lanes: Vec<u32> =
                    foes.map(|&foe| self.layout.links[foe as usize].lane).collect();
                lanes.retain(|&lane| lane != link.lane);
                lanes.sort_unstable();
                lanes.dedup();
                let first = self.layout.crossed.len() as u32;
                self.layout.crossed.extend(lanes);
                self.layout.links[place].crosses = first..self.layout.crossed.len() as u32;
            }
        }
        self.add_junction_lengths();
    }

    /// Past a section too short to hold all who are within the critical gap.
    fn look_back(&self, from: Watch, section: u32, ahead_s: f32, watches: &mut Vec<Watch>) {
        let (road, own) = self.layout.sections[section as usize];
        let speed_mps = self.layout.street.roads[road].speed_mps as f32;
        let lead_s = from.lead_s + own.length_m as f32 / speed_mps;
        for feeder in self.feeders[section as usize]
            .iter()
            .filter(|_| lead_s < ahead_s && from.depth < DEEPEST)
        {
            let feeder = &self.layout.links[*feeder as usize];
            // One that must first give way is not known to be coming.
            let turn = self.layout.street.turns.get(feeder.turn as usize);
            if feeder.head == NONE && turn.is_some_and(|turn| !turn.yields_to.is_empty()) {
                continue;
            }
            let watch = Watch {
                lane: feeder.lane,
                depth: from.depth + 1,
                lead_s: lead_s + feeder.length_m / speed_mps,
                ..from
            };
            let is_same = |known: &Watch| {
                (known.lane, known.depth, known.section, known.next_road)
                    == (watch.lane, watch.depth, watch.section, watch.next_road)
            };
            if !watches.iter().any(is_same) {
                watches.push(watch);
                self.look_back(
                    watch,
                    self.layout.lanes[feeder.lane as usize].section,
                    ahead_s,
                    watches,
                );
            }
        }
    }

    fn add_junction_lengths(&mut self) {
        // SUMO's drivers keep a junction clear: the whole vehicle must fit beyond it.
        let kept_clear_m = match self.layout.is_kinematic() {
            true => self.layout.street.usual_vehicle.spacing_m() as f32,
            false => 0.0,
        };
        for lane in self.layout.lanes.iter_mut().filter(|lane| !lane.is_inside) {
            let feeders = self.feeders[lane.section as usize]
                .iter()
                .map(|&link| &self.layout.links[link as usize]);
            lane.junction_m = feeders.clone().map(|link| link.length_m).fold(0.0, f32::max);
            let is_in_nobodys_way = feeders
                .filter_map(|link| self.layout.street.turns.get(link.turn as usize))
                .all(|turn| turn.conflicts.is_empty());
            lane.standing_m = match is_in_nobodys_way {
                true => lane.length_m + lane.junction_m,
                false => (lane.length_m - kept_clear_m).max(0.1),
            };
        }
    }
}
