//! Fastest paths at the speed limits (Dijkstra 1959), as SUMO routes a trip on an empty network.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{CARS, Street};

const NOWHERE: usize = usize::MAX;
/// SUMO's routers add this for a turn that gives way without a signal.
const GIVING_WAY_MS: u64 = 1500;

/// Places to pass, each any of some roads, and the class of vehicle that passes them.
pub type Trip<'a> = (&'a [Vec<usize>], usize);

/// Searches from one set of roads at a time, only as far as it is asked to. Asking for several
/// paths from one origin in a row continues the same search.
pub struct Router<'n> {
    street: &'n Street,
    origin: (Vec<usize>, usize),
    /// For each road that is settled: the time to its end in milliseconds, and the road before.
    settled: Vec<Option<(u64, usize)>>,
    touched: Vec<usize>,
    waiting: BinaryHeap<Reverse<(u64, usize, usize)>>,
    /// Roads settled by all searches.
    pub work: usize,
    /// Past this work, no path is found.
    budget: usize,
}

impl<'n> Router<'n> {
    pub fn new(street: &'n Street, budget: usize) -> Self {
        let settled = vec![None; street.roads.len()];
        Self {
            street,
            origin: (Vec::new(), CARS),
            settled,
            touched: Vec::new(),
            waiting: BinaryHeap::new(),
            work: 0,
            budget,
        }
    }

    /// The `work` that these trips will take, from a sample of their origins. They are sorted by origin.
    pub fn estimate_work(street: &'n Street, trips: &[Trip], most_work: usize) -> usize {
        const SAMPLED_WORK: usize = 1_000_000;
        const SAMPLED_ORIGINS: usize = 200;
        let legs: usize = trips.iter().map(|(places, _)| places.len() - 1).sum();
        if legs * street.roads.len() <= most_work {
            return legs * street.roads.len();
        }
        let origins: Vec<_> = trips.chunk_by(|a, b| (&a.0[0], a.1) == (&b.0[0], b.1)).collect();
        let (mut router, mut sampled) = (Self::new(street, 2 * SAMPLED_WORK), 0);
        while sampled < SAMPLED_ORIGINS && router.work < SAMPLED_WORK {
            // Steps of the golden ratio are spread evenly, wherever they stop.
            let share = (sampled as f64 * 0.618_034).fract();
            for &(places, class) in origins[(share * origins.len() as f64) as usize] {
                router.path(places, class);
            }
            sampled += 1;
        }
        router.work / sampled * origins.len()
    }

    /// The roads of the fastest path through `places`, each of which is any of some roads.
    pub fn path(&mut self, places: &[Vec<usize>], class: usize) -> Option<Vec<usize>> {
        let mut path: Vec<usize> = Vec::new();
        for targets in &places[1..] {
            let from = path.pop().map_or_else(|| places[0].clone(), |last| vec![last]);
            path.extend(self.leg(from, targets, class)?);
        }
        Some(path)
    }

    fn leg(&mut self, from: Vec<usize>, targets: &[usize], class: usize) -> Option<Vec<usize>> {
        if self.work > self.budget {
            return None;
        }
        if self.origin.0 != from || self.origin.1 != class {
            self.touched.drain(..).for_each(|road| self.settled[road] = None);
            self.waiting =
                from.iter().map(|&road| Reverse((self.road_ms(road), road, NOWHERE))).collect();
            self.origin = (from, class);
        }
        let reached = targets.iter().filter_map(|&road| Some((self.settled[road]?.0, road))).min();
        let end = reached.map(|(_, road)| road).or_else(|| {
            std::iter::from_fn(|| self.settle_next()).find(|road| targets.contains(road))
        })?;
        let before = |&road: &usize| {
            self.settled[road].map(|(_, before)| before).filter(|&before| before != NOWHERE)
        };
        let mut roads: Vec<usize> = std::iter::successors(Some(end), before).collect();
        roads.reverse();
        Some(roads)
    }

    fn settle_next(&mut self) -> Option<usize> {
        let Reverse((time_ms, road, before)) = std::iter::from_fn(|| self.waiting.pop())
            .find(|next| self.settled[next.0.1].is_none())?;
        self.settled[road] = Some((time_ms, before));
        self.touched.push(road);
        self.work += 1;
        for place in self.street.roads[road].turns.clone() {
            let turn = &self.street.turns[place];
            if self.settled[turn.to].is_none() && self.street.admits(place, self.origin.1) {
                let gives_way = turn.head.is_none() && !turn.yields_to.is_empty();
                let across_ms = (1e3 * turn.length_m / turn.speed_mps) as u64
                    + if gives_way { GIVING_WAY_MS } else { 0 };
                self.waiting.push(Reverse((
                    time_ms + across_ms + self.road_ms(turn.to),
                    turn.to,
                    road,
                )));
            }
        }
        Some(road)
    }

    fn road_ms(&self, road: usize) -> u64 {
        let road = &self.street.roads[road];
        (1e3 * road.length_m / road.speed_mps) as u64
    }
}
