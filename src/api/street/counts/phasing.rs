//! A safe signal for a junction of which only the volumes are known, with NEMA's phase numbers.

use super::Bound;
use crate::api::street::document::{ControllerDocument, PhaseDocument};

const YELLOW_S: f64 = 4.0;
const ALL_RED_S: f64 = 2.0;
const WALK_S: f64 = 7.0;
/// The shortest green of an arrow, and of a through phase.
const MIN_GREEN_S: [f64; 2] = [5.0, 10.0];
/// The time to walk across a lane of 3.6 m, at 1.2 m/s.
const LANE_WALK_S: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct Approach {
    /// Without a bay.
    pub lanes: usize,
    pub ahead_vph: f64,
    /// Of the turns across oncoming traffic, if it has any.
    pub across_vph: Option<f64>,
}

pub struct Signal {
    approaches: [Option<Approach>; 4],
    /// The approaches of phases 2 and 6, and of 4 and 8.
    pairs: [[Bound; 2]; 2],
}

/// The arrows of a street, or its through phases.
struct Stage {
    barrier: usize,
    is_arrow: bool,
    /// The flow in its busiest lane.
    lane_vph: f64,
    dont_walk_s: f64,
    split_s: f64,
}

impl Signal {
    pub fn new(approaches: [Option<Approach>; 4], axis: Bound) -> Self {
        let side = if axis == Bound::East { Bound::North } else { Bound::East };
        Self { approaches, pairs: [axis, side].map(|bound| [bound, bound.opposite()]) }
    }

    fn approach(&self, bound: Bound) -> Option<Approach> {
        self.approaches[bound as usize]
    }

    /// By the Highway Capacity Manual's planning rule. Both sides of a street get arrows or neither,
    /// and an arrow's turn never goes through gaps, so that no order of phases makes a yellow trap.
    pub fn has_arrow(&self, bound: Bound) -> bool {
        let needs = |bound: Bound| {
            let (own, oncoming) =
                (self.approach(bound)?.across_vph?, self.approach(bound.opposite())?);
            Some(
                own > 240.0
                    || own * oncoming.ahead_vph > [50e3, 90e3, 110e3][oncoming.lanes.min(3) - 1],
            )
        };
        needs(bound).is_some()
            && [bound, bound.opposite()].into_iter().any(|bound| needs(bound) == Some(true))
    }

    /// Its protected phases, and its permitted ones.
    pub fn phases_of(&self, bound: Bound, is_across: bool) -> (Vec<String>, Vec<String>) {
        let place = self.pairs.as_flattened().iter().position(|&own| own == bound).unwrap_or(0);
        let [through, arrow] =
            [[2, 6, 4, 8], [5, 1, 7, 3]].map(|numbers| vec![numbers[place].to_string()]);
        match is_across && self.approach(bound.opposite()).is_some() {
            true if self.has_arrow(bound) => (arrow, Vec::new()),
            true => (Vec::new(), through),
            false => (through, Vec::new()),
        }
    }

    /// Each with its shortest split.
    fn stages(&self) -> Vec<Stage> {
        let mut stages = Vec::new();
        for (barrier, pair) in self.pairs.into_iter().enumerate() {
            let busiest = |flow: &dyn Fn(Approach) -> f64| {
                pair.into_iter().filter_map(|bound| self.approach(bound)).map(flow).reduce(f64::max)
            };
            let has_arrows = pair.into_iter().any(|bound| self.has_arrow(bound));
            if has_arrows {
                let lane_vph = busiest(&|own| own.across_vph.unwrap_or(0.0)).unwrap_or(0.0);
                stages.push(Stage {
                    barrier,
                    is_arrow: true,
                    lane_vph,
                    dont_walk_s: 0.0,
                    split_s: MIN_GREEN_S[0] + YELLOW_S + ALL_RED_S,
                });
            }
            let in_gaps = |own: Approach| own.across_vph.filter(|_| !has_arrows).unwrap_or(0.0);
            // With no side street, its phase is that of a crossing.
            let lane_vph =
                busiest(&|own| (own.ahead_vph + in_gaps(own)) / own.lanes as f64).unwrap_or(0.0);
            let crossed: usize = self.pairs[1 - barrier]
                .into_iter()
                .map(|bound| self.approach(bound).map_or(1, |own| own.lanes))
                .sum();
            let dont_walk_s = (crossed + 1) as f64 * LANE_WALK_S;
            stages.push(Stage {
                barrier,
                is_arrow: false,
                lane_vph,
                dont_walk_s,
                split_s: WALK_S + dont_walk_s + YELLOW_S + ALL_RED_S,
            });
        }
        stages
    }

    pub fn controller(&self, id: String, name: &str, cycle_s: f64) -> ControllerDocument {
        let mut stages = self.stages();
        let spare_s = cycle_s - stages.iter().map(|stage| stage.split_s).sum::<f64>();
        // Each spare second goes to the fullest stage.
        for _ in 0..spare_s as usize {
            let load = |stage: &Stage| stage.lane_vph / (stage.split_s - YELLOW_S - ALL_RED_S);
            if let Some(fullest) = stages.iter_mut().min_by(|a, b| load(b).total_cmp(&load(a))) {
                fullest.split_s += 1.0;
            }
        }
        let mut phases = Vec::new();
        for ring in 0..2 {
            let mut unused_s = 0.0;
            for stage in &stages {
                // A ring holds the arrow that crosses its own through traffic.
                if stage.is_arrow && !self.has_arrow(self.pairs[stage.barrier][1 - ring]) {
                    unused_s = stage.split_s;
                    continue;
                }
                let walks = |seconds: f64| (!stage.is_arrow).then_some(seconds);
                phases.push(PhaseDocument {
                    id: (4 * ring + 2 * stage.barrier + 2 - usize::from(stage.is_arrow))
                        .to_string(),
                    ring: Some(ring + 1),
                    barrier: Some(stage.barrier + 1),
                    split_s: stage.split_s + std::mem::take(&mut unused_s),
                    yellow_s: Some(YELLOW_S),
                    all_red_s: Some(ALL_RED_S),
                    min_green_s: Some(MIN_GREEN_S[usize::from(!stage.is_arrow)]),
                    walk_s: walks(WALK_S),
                    dont_walk_s: walks(stage.dont_walk_s),
                    ..PhaseDocument::default()
                });
            }
        }
        ControllerDocument {
            id,
            name: Some(name.to_owned()),
            offset_s: Some(0.0),
            reference_phases: vec!["2".into(), "6".into()],
            phases,
            ..ControllerDocument::default()
        }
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
