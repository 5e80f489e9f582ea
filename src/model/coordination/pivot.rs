//! Link Pivot (Day and Bullock 2011): for each pair of signals in turn, the shift of the logged
//! arrivals against the logged greens that puts most on green.

use std::collections::BTreeMap;

use super::Studied;
use crate::model::sort_by_number;

pub struct Pivot {
    /// By signal, in steps.
    pub moves: BTreeMap<usize, usize>,
    /// The lightest pairs, which close a loop and so cannot have their own best shift.
    pub pairs_left_out: usize,
}

impl Studied {
    /// Its logged arrivals on green in a cycle, if its greens came `later` steps later against them.
    pub fn on_green(&self, later: usize) -> f64 {
        let greens = self.green.iter().cycle().skip(self.green.len() - later % self.green.len());
        self.arrivals.iter().zip(greens).map(|(arriving, green)| arriving * green).sum()
    }
}

/// The first signal of each chain stays where it is.
pub fn link_pivot(approaches: &[Studied], steps: usize) -> Pivot {
    let mut pairs = BTreeMap::<[usize; 2], Vec<&Studied>>::new();
    for approach in approaches {
        if let Some(from) = approach.moves_with() {
            let pair = [from.min(approach.signal), from.max(approach.signal)];
            pairs.entry(pair).or_default().push(approach);
        }
    }
    let flow =
        |between: &[&Studied]| between.iter().flat_map(|approach| &approach.arrivals).sum::<f64>();
    let mut pairs: Vec<_> = pairs.into_iter().collect();
    sort_by_number(&mut pairs, |(_, between)| -flow(between));
    let mut moves = BTreeMap::new();
    for first in approaches.iter().map(|approach| approach.signal) {
        moves.entry(first).or_insert(0);
        while let Some(place) =
            pairs.iter().position(|([a, b], _)| moves.contains_key(a) != moves.contains_key(b))
        {
            let ([a, b], between) = pairs.remove(place);
            let (settled, next) = if moves.contains_key(&a) { (a, b) } else { (b, a) };
            let on_green = |shift: usize| -> f64 {
                let later = |approach: &Studied| {
                    if approach.signal == next { shift } else { steps - shift }
                };
                between.iter().map(|approach| approach.on_green(later(approach))).sum()
            };
            let best = (0..steps).rev().max_by(|&a, &b| on_green(a).total_cmp(&on_green(b)));
            moves.insert(next, (moves[&settled] + best.unwrap_or(0)) % steps);
        }
    }
    Pivot { moves, pairs_left_out: pairs.len() }
}
