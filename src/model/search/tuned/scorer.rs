//! Scores changes to a plan by following them downstream until they fade.

use fearless_simd::{dispatch, f32x16, prelude::*};

use super::lanes::{self, Row};
use super::network::{Feed, TunedNetwork};
use super::{LANES, PerLane};
use crate::model::search::part::{Neighbour, Shift};

/// A `fade` that follows every change that `f32` can tell from its own rounding.
pub const EXACT: f32 = 2e-5;

/// Ends a change that circles a loop without fading.
const MAX_SWEEPS: usize = 40;
const UNSET: u32 = u32::MAX;

/// A current plan with its profiles, and buffers to try candidates beside it.
pub struct Scorer<'a> {
    model: &'a TunedNetwork,
    gaps: Vec<Shift>,
    departures: Vec<f32>,
    costs: Vec<f32>,
    trial: Trial,
    buffers: Buffers,
    /// Steps of links visited so far, each for all lanes.
    pub work: u64,
    /// Candidate plans scored so far.
    pub evaluations: u64,
}

/// A plan to come back to.
pub struct Snapshot {
    pub cost: f64,
    pub gaps: Vec<Shift>,
}

/// The candidates last scored, as differences from the current plan.
#[derive(Default)]
struct Trial {
    gaps: Vec<(usize, PerLane<Shift>)>,
    place_of_edge: Vec<u32>,
    visits: Vec<Visit>,
    place_of_link: Vec<u32>,
    /// The visited links' departures. It is longer than `rows_used`, to save clearing it.
    rows: Vec<Row>,
    rows_used: usize,
    /// Vehicles that would reach each link in another step than at its last visit.
    unseen: Vec<f32>,
    disturbed: Vec<usize>,
    /// One bit for each link that waits for a visit.
    waiting: Vec<u64>,
}

struct Visit {
    link: usize,
    first_row: usize,
    cost: PerLane<f32>,
}

struct Buffers {
    unchanged: Vec<f32>,
    leaving: Vec<Row>,
    spare: Vec<Row>,
    arrivals: Vec<Row>,
}

impl<'a> Scorer<'a> {
    /// Starts at the posted plan.
    pub fn new(model: &'a TunedNetwork) -> Self {
        let (gaps, costs) = (vec![0; model.part.edges.len()], vec![0.0; model.links.len()]);
        let mut scorer = Self::holding(model, gaps, model.posted_departures.clone(), costs);
        scorer.settle();
        scorer
    }

    /// A copy of the current plan, with its counts at zero.
    pub fn fork(&self) -> Self {
        Self::holding(self.model, self.gaps.clone(), self.departures.clone(), self.costs.clone())
    }

    fn holding(
        model: &'a TunedNetwork,
        gaps: Vec<Shift>,
        departures: Vec<f32>,
        costs: Vec<f32>,
    ) -> Self {
        let links = model.links.len();
        let trial = Trial {
            place_of_edge: vec![UNSET; gaps.len()],
            place_of_link: vec![UNSET; links],
            unseen: vec![0.0; links],
            waiting: vec![0; links.div_ceil(64)],
            ..Trial::default()
        };
        let rows = vec![Row::default(); model.part.steps];
        let unchanged = vec![0.0; model.part.steps];
        let buffers =
            Buffers { unchanged, leaving: rows.clone(), spare: rows.clone(), arrivals: rows };
        Self { model, gaps, departures, costs, trial, buffers, work: 0, evaluations: 0 }
    }

    pub fn model(&self) -> &'a TunedNetwork {
        self.model
    }

    pub fn gaps(&self) -> &[Shift] {
        &self.gaps
    }

    /// The current plan, with the part of the criterion that offsets can change.
    pub fn snapshot(&self) -> Snapshot {
        let cost = self.costs.iter().map(|&cost| f64::from(cost)).sum();
        Snapshot { cost, gaps: self.gaps.clone() }
    }

    /// Puts the current plan in the place of `best`, if it costs less.
    pub fn improves(&self, best: &mut Snapshot) -> bool {
        let now = self.snapshot();
        let is_better = now.cost < best.cost;
        if is_better {
            *best = now;
        }
        is_better
    }

    /// The change in cost of each lane's candidate, which gives some edges other gaps.
    /// A change is followed to the next link while more than `fade` vehicles a cycle carry it.
    pub fn score(
        &mut self,
        gaps: impl IntoIterator<Item = (usize, PerLane<Shift>)>,
        fade: f32,
    ) -> PerLane<f32> {
        self.trial.clear();
        for (edge, gaps) in gaps {
            self.trial.place_of_edge[edge] = self.trial.gaps.len() as u32;
            self.trial.gaps.push((edge, gaps));
            self.model.links_on_edge[edge].iter().for_each(|&link| self.trial.wake(link));
        }
        self.evaluations += LANES as u64;
        dispatch!(self.model.level, simd => self.propagate(simd, fade))
    }

    /// Scores shifting a block by each lane's steps. `cut` is its edges, seen from inside.
    pub fn score_block(
        &mut self,
        cut: &[Neighbour],
        by: PerLane<Shift>,
        fade: f32,
    ) -> PerLane<f32> {
        let part = &self.model.part;
        let gaps_after =
            |seen: Neighbour| by.map(|by| part.gap_after(self.gaps[seen.edge], seen, by));
        let moved: Vec<_> = cut.iter().map(|&seen| (seen.edge, gaps_after(seen))).collect();
        self.score(moved, fade)
    }

    /// Makes a lane of the last score the current plan.
    pub fn commit(&mut self, lane: usize) {
        for (edge, gaps) in &self.trial.gaps {
            self.gaps[*edge] = gaps[lane];
        }
        for visit in &self.trial.visits {
            self.costs[visit.link] = visit.cost[lane];
            let departures = &mut self.departures[self.model.links[visit.link].departures.clone()];
            for (departure, row) in departures.iter_mut().zip(&self.trial.rows[visit.first_row..]) {
                *departure = row.0[lane];
            }
        }
    }

    /// Makes `gaps` the current plan, exactly.
    pub fn adopt(&mut self, gaps: &[Shift]) {
        self.gaps.copy_from_slice(gaps);
        self.settle();
    }

    /// Works every link out afresh, which removes what faded changes left behind.
    fn settle(&mut self) {
        let links = self.model.links.iter();
        let mut stale: Vec<bool> = links.map(|link| !link.feeds.is_empty()).collect();
        // One link at a time, so that a large network never holds all its links in lanes.
        for _ in 0..MAX_SWEEPS {
            for link in 0..stale.len() {
                if std::mem::take(&mut stale[link]) {
                    self.trial.clear();
                    let moved = dispatch!(self.model.level, simd => self.visit(simd, link));
                    self.commit(0);
                    for &(next, share) in &self.model.links[link].downstream {
                        stale[next] |= moved * share > EXACT;
                    }
                }
            }
            if !stale.contains(&true) {
                break;
            }
        }
    }

    #[inline(always)]
    fn propagate<S: Simd>(&mut self, simd: S, fade: f32) -> PerLane<f32> {
        let (mut from, mut sweeps) = (0, 0);
        while sweeps < MAX_SWEEPS {
            let Some(link) = self.trial.next_waiting(from) else {
                if from == 0 {
                    break;
                }
                (from, sweeps) = (0, sweeps + 1);
                continue;
            };
            from = link + 1;
            self.trial.unseen[link] = 0.0;
            let moved = self.visit(simd, link);
            for &(next, share) in &self.model.links[link].downstream {
                self.trial.disturbed.push(next);
                self.trial.unseen[next] += moved * share;
                if self.trial.unseen[next] > fade {
                    self.trial.wake(next);
                }
            }
        }
        let mut change = f32x16::splat(simd, 0.0);
        for visit in &self.trial.visits {
            change += f32x16::load_array(simd, visit.cost) - self.costs[visit.link];
        }
        change.to_array()
    }

    /// Works one link out in every lane. Returns the most vehicles that leave in another step.
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, index: usize) -> f32 {
        let link = &self.model.links[index];
        self.work += link.work();
        self.buffers.arrivals.fill(Row([link.even_arrivals; LANES]));
        for feed in &link.feeds {
            self.gather_leaving(simd, feed);
            if !feed.scatter.is_empty() {
                let Buffers { leaving, spare, .. } = &mut self.buffers;
                lanes::scatter(simd, &feed.scatter, leaving, spare);
            }
            let transit = self.align(simd, feed);
            let Buffers { leaving, arrivals, .. } = &mut self.buffers;
            lanes::disperse(simd, &feed.filter, leaving, transit, arrivals);
        }
        let place = self.trial.visit_of(index, &self.departures[link.departures.clone()]);
        let visit = &mut self.trial.visits[place];
        let rows = &mut self.trial.rows[visit.first_row..][..link.step_capacity_veh.len()];
        let [cost, moved] = lanes::discharge(simd, link, &self.buffers.arrivals, rows);
        visit.cost = cost.to_array();
        moved.reduce_max()
    }

    /// Sums a feed's sources into `leaving`, on the upstream signal's clock.
    #[inline(always)]
    fn gather_leaving<S: Simd>(&mut self, simd: S, feed: &Feed) {
        // A trickle keeps the decaying tail clear of subnormal numbers, which are slow.
        const TRICKLE: f32 = 1e-15;
        let Buffers { unchanged, leaving, .. } = &mut self.buffers;
        let visit = |link: usize| self.trial.visits.get(self.trial.place_of_link[link] as usize);
        unchanged.fill(TRICKLE);
        for source in feed.sources.iter().filter(|source| visit(source.link).is_none()) {
            let profile = &self.departures[self.model.links[source.link].departures.clone()];
            let [first, wrapped] = lanes::starting_at(unchanged, source.first_step);
            let (early, late) = profile.split_at(first.len().min(profile.len()));
            for (sums, flows) in [(first, early), (wrapped, late)] {
                for (sum, flow) in sums.iter_mut().zip(flows) {
                    *sum += source.share * flow;
                }
            }
        }
        for (row, &flow) in leaving.iter_mut().zip(unchanged.iter()) {
            f32x16::splat(simd, flow).store_array(&mut row.0);
        }
        for source in &feed.sources {
            if let Some(visit) = visit(source.link) {
                let profile = &self.trial.rows[visit.first_row..]
                    [..self.model.links[source.link].step_capacity_veh.len()];
                lanes::add_scaled(simd, leaving, source.first_step, profile, source.share);
            }
        }
    }

    /// Turns each lane of `leaving` until one transit serves them all, and returns that transit.
    #[inline(always)]
    fn align<S: Simd>(&mut self, simd: S, feed: &Feed) -> usize {
        let Some(seen) = feed.edge else { return feed.transit };
        let part = &self.model.part;
        // The later the link's own node runs, the earlier on its clock the platoon comes.
        let transit_at = |gap: Shift| part.gap_after(feed.transit as Shift, seen, part.negate(gap));
        let Some((_, gaps)) = self.trial.gaps.get(self.trial.place_of_edge[seen.edge] as usize)
        else {
            return transit_at(self.gaps[seen.edge]).into();
        };
        let mut transits = *gaps;
        for transit in &mut transits {
            *transit = transit_at(*transit);
        }
        // Counting from the earliest lane near the first keeps small differences small.
        let opposite = part.add(transits[0], part.steps.div_ceil(2) as Shift);
        let nearest = transits
            .iter()
            .fold(Shift::MAX, |least, &transit| least.min(part.subtract(transit, opposite)));
        let common = part.add(opposite, nearest);
        for transit in &mut transits {
            *transit = part.subtract(*transit, common);
        }
        lanes::rotate_lanes(simd, &mut self.buffers.leaving, &mut self.buffers.spare, transits);
        common.into()
    }
}

impl Trial {
    fn clear(&mut self) {
        self.gaps.drain(..).for_each(|(edge, _)| self.place_of_edge[edge] = UNSET);
        self.visits.drain(..).for_each(|visit| self.place_of_link[visit.link] = UNSET);
        for link in self.disturbed.drain(..) {
            self.unseen[link] = 0.0;
            self.waiting[link / 64] = 0;
        }
        self.rows_used = 0;
    }

    fn wake(&mut self, link: usize) {
        self.waiting[link / 64] |= 1 << (link % 64);
    }

    /// Takes the first waiting link at or after `from`.
    #[inline(always)]
    fn next_waiting(&mut self, from: usize) -> Option<usize> {
        let mut mask = u64::MAX << (from % 64);
        for (word, bits) in self.waiting.iter_mut().enumerate().skip(from / 64) {
            if *bits & mask != 0 {
                let bit = (*bits & mask).trailing_zeros();
                *bits &= !(1 << bit);
                return Some(word * 64 + bit as usize);
            }
            mask = u64::MAX;
        }
        None
    }

    /// The place of a link's visit. Its first starts every lane from `current` departures.
    #[inline(always)]
    fn visit_of(&mut self, link: usize, current: &[f32]) -> usize {
        if self.place_of_link[link] == UNSET {
            self.place_of_link[link] = self.visits.len() as u32;
            let first_row = self.rows_used;
            self.rows_used += current.len();
            if self.rows.len() < self.rows_used {
                self.rows.resize(self.rows_used, Row::default());
            }
            for (row, &flow) in self.rows[first_row..].iter_mut().zip(current) {
                row.0 = [flow; LANES];
            }
            self.visits.push(Visit { link, first_row, cost: [0.0; LANES] });
        }
        self.place_of_link[link] as usize
    }
}
