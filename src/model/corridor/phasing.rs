//! A safe signal for a junction of which only the volumes are known, with NEMA's phase numbers.

use super::Bound;

pub const ALL_RED_S: f64 = 2.0;
const WALK_S: f64 = 7.0;
const MIN_ARROW_S: f64 = 5.0;
const MIN_THROUGH_S: f64 = 10.0;
/// The time to walk across a lane of 3.6 m, at 1.2 m/s.
const LANE_WALK_S: f64 = 3.0;

/// The traffic of one approach.
#[derive(Clone, Copy)]
pub struct Load {
    /// Without a bay.
    pub lanes: usize,
    pub ahead_vph: f64,
    /// Of the turns across oncoming traffic, if it has any.
    pub across_vph: Option<f64>,
}

pub struct Signal {
    loads: [Option<Load>; 4],
    /// The approaches of phases 2 and 6, and of 4 and 8.
    pairs: [[Bound; 2]; 2],
    yellow_s: f64,
}

/// Its ring and barrier count from 0.
pub struct Phase {
    pub number: usize,
    pub ring: usize,
    pub barrier: usize,
    pub split_s: f64,
    pub min_green_s: f64,
    /// The walk and the flashing don't-walk. An arrow has none.
    pub pedestrians_s: Option<(f64, f64)>,
}

/// The arrows of a street, or its through phases.
struct Stage {
    barrier: usize,
    /// The flow in its busiest lane.
    lane_vph: f64,
    /// `None` for arrows.
    dont_walk_s: Option<f64>,
    split_s: f64,
}

impl Signal {
    pub fn new(loads: [Option<Load>; 4], main: Bound, yellow_s: f64) -> Self {
        let mut pairs = [[Bound::East, Bound::West], [Bound::North, Bound::South]];
        pairs.rotate_left(usize::from(main.is_along(Bound::North)));
        Self { loads, pairs, yellow_s }
    }

    pub fn load(&self, bound: Bound) -> Option<Load> {
        self.loads[bound as usize]
    }

    /// By the Highway Capacity Manual's planning rule. Both sides of a street get arrows or neither,
    /// and an arrow's turn never goes through gaps, so that no order of phases makes a yellow trap.
    pub fn has_arrow(&self, bound: Bound) -> bool {
        let needs = |bound: Bound| {
            let (across_vph, oncoming) =
                (self.load(bound)?.across_vph?, self.load(bound.opposite())?);
            let most_product = [50e3, 90e3, 110e3][oncoming.lanes.min(3) - 1];
            Some(across_vph > 240.0 || across_vph * oncoming.ahead_vph > most_product)
        };
        needs(bound).is_some()
            && [bound, bound.opposite()].into_iter().any(|bound| needs(bound) == Some(true))
    }

    /// Its number, and whether the turn has the right of way in it.
    pub fn phase_of(&self, bound: Bound, is_across: bool) -> (usize, bool) {
        let place = self.pairs.as_flattened().iter().position(|&way| way == bound).unwrap_or(0);
        match is_across && self.load(bound.opposite()).is_some() {
            true if self.has_arrow(bound) => ([5, 1, 7, 3][place], true),
            is_opposed => ([2, 6, 4, 8][place], !is_opposed),
        }
    }

    /// Each with its shortest split.
    fn stages(&self) -> Vec<Stage> {
        let mut stages = Vec::new();
        for (barrier, pair) in self.pairs.into_iter().enumerate() {
            let busiest = |flow: &dyn Fn(Load) -> f64| {
                pair.into_iter().filter_map(|bound| self.load(bound)).map(flow).fold(0.0, f64::max)
            };
            let has_arrows = pair.into_iter().any(|bound| self.has_arrow(bound));
            if has_arrows {
                let lane_vph = busiest(&|load| load.across_vph.unwrap_or(0.0));
                let split_s = MIN_ARROW_S + self.yellow_s + ALL_RED_S;
                stages.push(Stage { barrier, lane_vph, dont_walk_s: None, split_s });
            }
            let in_gaps = |load: Load| load.across_vph.filter(|_| !has_arrows).unwrap_or(0.0);
            // With no side street, its phase is that of a crossing.
            let lane_vph = busiest(&|load| (load.ahead_vph + in_gaps(load)) / load.lanes as f64);
            let lanes = |bound: Bound| self.load(bound).map_or(1, |load| load.lanes);
            let crossed: usize = self.pairs[1 - barrier].into_iter().map(lanes).sum();
            let dont_walk_s = (crossed + 1) as f64 * LANE_WALK_S;
            let split_s = WALK_S + dont_walk_s + self.yellow_s + ALL_RED_S;
            stages.push(Stage { barrier, lane_vph, dont_walk_s: Some(dont_walk_s), split_s });
        }
        stages
    }

    /// By ring, in the order in which they run.
    pub fn phases(&self, cycle_s: f64) -> Vec<Phase> {
        let mut stages = self.stages();
        let spare_s = cycle_s - stages.iter().map(|stage| stage.split_s).sum::<f64>();
        // Each spare second goes to the fullest stage.
        for _ in 0..spare_s as usize {
            let load = |stage: &Stage| stage.lane_vph / (stage.split_s - self.yellow_s - ALL_RED_S);
            if let Some(fullest) = stages.iter_mut().min_by(|a, b| load(b).total_cmp(&load(a))) {
                fullest.split_s += 1.0;
            }
        }
        let mut phases = Vec::new();
        for ring in 0..2 {
            let mut unused_s = 0.0;
            for &Stage { barrier, dont_walk_s, split_s, .. } in &stages {
                let is_arrow = dont_walk_s.is_none();
                // A ring holds the arrow that crosses its own through traffic.
                if is_arrow && !self.has_arrow(self.pairs[barrier][1 - ring]) {
                    unused_s = split_s;
                    continue;
                }
                phases.push(Phase {
                    number: 4 * ring + 2 * barrier + 2 - usize::from(is_arrow),
                    ring,
                    barrier,
                    split_s: split_s + std::mem::take(&mut unused_s),
                    min_green_s: if is_arrow { MIN_ARROW_S } else { MIN_THROUGH_S },
                    pedestrians_s: dont_walk_s.map(|dont_walk_s| (WALK_S, dont_walk_s)),
                });
            }
        }
        phases
    }
}

/// One for all: 90 s, or what leaves each signal 20 s beyond its shortest splits.
pub fn cycle_s(signals: &[Signal]) -> f64 {
    let shortest = |signal: &Signal| signal.stages().iter().map(|stage| stage.split_s).sum::<f64>();
    signals
        .iter()
        .map(|signal| ((shortest(signal) + 20.0) / 10.0).ceil() * 10.0)
        .fold(90.0, f64::max)
}
