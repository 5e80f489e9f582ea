//! Simulated street networks, as network documents.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

/// A lattice of two-phase signals; one row is a corridor.
#[derive(Clone, Copy)]
pub struct Streets {
    pub rows: usize,
    pub columns: usize,
    pub cycle_s: u32,
    /// The share of blocks that are left out.
    pub gaps: f64,
    /// Lets greens, offsets and flows be awkward: fractional, wrapped, split and overloaded.
    pub awkward: bool,
}

pub fn grid(rows: usize, columns: usize, cycle_s: u32) -> Streets {
    Streets { rows, columns, cycle_s, gaps: 0.0, awkward: false }
}

pub fn corridor(signals: usize, cycle_s: u32) -> Streets {
    grid(1, signals, cycle_s)
}

/// Each direction's name, and the row and column from which it comes.
const WAYS: [(&str, isize, isize); 4] = [("eb", 0, -1), ("wb", 0, 1), ("nb", 1, 0), ("sb", -1, 0)];

impl Streets {
    pub fn awkward(self) -> Self {
        Self { awkward: true, ..self }
    }

    pub fn with_gaps(self, gaps: f64) -> Self {
        Self { gaps, ..self }
    }

    pub fn document(self, seed: u64) -> Value {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let Self { rows, columns, .. } = self;
        let mut draw = |count: usize, low: f64, high: f64| -> Vec<f64> {
            (0..count).map(|_| random.random_range(low..high)).collect()
        };
        let count = rows * columns;
        let street_flows = draw(2 * (rows + columns), 0.55, 1.0);
        let (block_times_s, block_chances) =
            (draw(2 * count, 14.0, 52.0), draw(2 * count, 0.0, 1.0));
        let (splits, offsets) = (draw(count, 0.42, 0.58), draw(count, 0.0, 1.0));
        let (noise, spreads) = (draw(4 * count, 0.94, 1.06), draw(4 * count, 0.08, 0.2));

        let cycle_s = f64::from(self.cycle_s);
        let name = |signal: usize| format!("r{}c{}", signal / columns, signal % columns);
        let lanes = |way: usize| if rows == 1 && way < 2 { 2.0 } else { 1.0 };
        let flow_vph = |signal: usize, way: usize| {
            let street = if way < 2 { signal / columns } else { rows + signal % columns };
            let peak_vph = if self.awkward { 850.0 } else { 600.0 };
            (peak_vph * lanes(way) * street_flows[2 * street + way % 2] * noise[4 * signal + way])
                .round()
        };
        let link = |signal: usize, way: usize| {
            let (direction, row_step, column_step) = WAYS[way];
            let row = (signal / columns).checked_add_signed(row_step).filter(|&row| row < rows);
            let column = (signal % columns)
                .checked_add_signed(column_step)
                .filter(|&column| column < columns);
            let mut link = json!({
                "id": format!("{}-{direction}", name(signal)),
                "signal": name(signal),
                "flow_vph": flow_vph(signal, way),
                "saturation_flow_vph": 1800.0 * lanes(way),
                "greens": self.greens(splits[signal], offsets[signal], way),
            });
            let Some(from) = row.zip(column).map(|(row, column)| row * columns + column) else {
                return link;
            };
            let block = 2 * from.min(signal) + way / 2;
            if block_chances[block] >= self.gaps {
                let mean_s = (10.0 * block_times_s[block]).round() / 10.0;
                let source = |from_way: usize, share: f64| {
                    json!({
                        "link": format!("{}-{}", name(from), WAYS[from_way].0),
                        "flow_vph": (share * flow_vph(from, from_way).min(flow_vph(signal, way))).floor(),
                        "travel_time": {"mean_s": mean_s, "sd_s": (10.0 * mean_s * spreads[4 * signal + way]).round() / 10.0},
                    })
                };
                let across = 2 - way / 2 * 2;
                link["length_m"] = json!((mean_s * 12.0).round());
                link["sources"] =
                    json!([source(way, 0.82), source(across, 0.08), source(across + 1, 0.08)]);
            }
            link
        };
        let signal = |signal: usize| {
            let offset_s = offsets[signal] * cycle_s;
            json!({"id": name(signal), "offset_s": if self.awkward { offset_s } else { offset_s.floor() }})
        };
        json!({
            "cycle_s": cycle_s,
            "signals": (0..count).map(signal).collect::<Vec<_>>(),
            "links": (0..4 * count).map(|index| link(index / 4, index % 4)).collect::<Vec<_>>(),
        })
    }

    fn greens(self, split: f64, chance: f64, way: usize) -> Value {
        let cycle_s = f64::from(self.cycle_s);
        let (start, share) = if way < 2 { (0.0, split) } else { (split, 1.0 - split) };
        let (start_s, duration_s) = (start * cycle_s, (share - 0.05) * cycle_s);
        if !self.awkward {
            return json!([{"start_s": start_s.round(), "duration_s": duration_s.round()}]);
        }
        let start_s = (start_s + 7.0 * chance * cycle_s) % cycle_s;
        if way.is_multiple_of(2) {
            return json!([{"start_s": start_s, "duration_s": duration_s}]);
        }
        let second_s = (start_s + 0.7 * duration_s) % cycle_s;
        json!([
            {"start_s": start_s, "duration_s": duration_s * if chance < 0.5 { 0.7 } else { 0.6 }},
            {"start_s": second_s, "duration_s": 0.3 * duration_s, "saturation_flow_vph": 1200},
        ])
    }
}
