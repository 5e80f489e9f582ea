//! A one-way street of fixed-time signals, simulated vehicle by vehicle, and the log that it leaves.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp, LogNormal};
use serde_json::Value;

use crate::client::*;

pub const GREEN_S: f64 = 40.0;
/// From each advance detector to its stop line.
const SETBACK_S: f64 = 10.0;

/// Its time of day, signal, code and parameter.
pub type Row = (f64, usize, u32, u32);

#[derive(Clone)]
pub struct Street {
    pub cycle_s: f64,
    /// The signals are numbered from 1.
    pub offsets_s: Vec<f64>,
    /// The mean running time to each signal after the first. Its deviation is a tenth of that.
    pub links_s: Vec<f64>,
    pub during_s: [f64; 2],
    pub seed: u64,
}

impl Default for Street {
    fn default() -> Self {
        let (offsets_s, links_s) = (vec![10.0, 0.0, 65.0, 30.0], vec![32.0, 47.0, 24.0]);
        Self { cycle_s: 80.0, offsets_s, links_s, during_s: [28_800.0, 32_400.0], seed: 1 }
    }
}

/// What passed one signal, as each vehicle's number and time.
pub struct Passed {
    pub arrivals: Vec<(usize, f64)>,
    pub departures: Vec<(usize, f64)>,
}

impl Street {
    /// A vehicle leaves 2 s after the one ahead, from 3 s after the start of green until 2 s into the yellow.
    fn serve(&self, offset_s: f64, arrivals: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let leave = |free_s: &mut f64, &(vehicle, arrival_s): &(usize, f64)| {
            let due_s = arrival_s.max(*free_s);
            let wait_s = match (due_s - offset_s).rem_euclid(self.cycle_s) {
                early_s if early_s < 3.0 => 3.0 - early_s,
                late_s if late_s > GREEN_S + 2.0 => self.cycle_s + 3.0 - late_s,
                _ => 0.0,
            };
            *free_s = due_s + wait_s + 2.0;
            Some((vehicle, due_s + wait_s))
        };
        arrivals.iter().scan(0.0, leave).collect()
    }

    /// 500 veh/h enter. At each signal a tenth leave, and 60 veh/h join during its red.
    pub fn traffic(&self) -> Vec<Passed> {
        let (mut chance, mut vehicles) = (ChaCha8Rng::seed_from_u64(self.seed), 0..);
        let mut random = |flow_vph: f64, chance: &mut ChaCha8Rng| -> Vec<(usize, f64)> {
            let gaps = Exp::new(flow_vph / 3600.0).unwrap();
            let times_s = std::iter::successors(Some(self.during_s[0]), |time_s| {
                Some(time_s + gaps.sample(chance))
            });
            times_s
                .take_while(|&time_s| time_s < self.during_s[1])
                .map(|time_s| (vehicles.next().unwrap(), time_s))
                .collect()
        };
        let (mut arrivals, mut passed) = (random(500.0, &mut chance), Vec::new());
        for (place, &offset_s) in self.offsets_s.iter().enumerate() {
            let mut departures = self.serve(offset_s, &arrivals);
            let is_red = |&(_, time_s): &(usize, f64)| {
                (time_s - offset_s).rem_euclid(self.cycle_s) > GREEN_S + 6.0
            };
            departures.extend(random(140.0, &mut chance).into_iter().filter(is_red));
            let running =
                LogNormal::from_mean_cv(*self.links_s.get(place).unwrap_or(&1.0), 0.1).unwrap();
            let mut next: Vec<_> = departures
                .iter()
                .map(|&(vehicle, time_s)| (vehicle, time_s + running.sample(&mut chance)))
                .collect();
            next.retain(|_| chance.random_bool(0.9));
            next.sort_by(|a, b| a.1.total_cmp(&b.1));
            passed.push(Passed { arrivals: std::mem::replace(&mut arrivals, next), departures });
        }
        passed
    }

    /// Phase 2 is the street's, with the channels 1 and 2 taking turns. Phase 4 is the side street's.
    pub fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        for (signal, (passed, offset_s)) in (1..).zip(self.traffic().iter().zip(&self.offsets_s)) {
            rows.extend(
                passed
                    .arrivals
                    .iter()
                    .zip([1, 2].into_iter().cycle())
                    .map(|(own, channel)| (own.1 - SETBACK_S, signal, 82, channel)),
            );
            let (side_s, cycle_s) = (GREEN_S + 5.0, self.cycle_s);
            let changes = [
                (0.0, 1, 2),
                (GREEN_S, 8, 2),
                (GREEN_S + 4.0, 10, 2),
                (side_s, 1, 4),
                (cycle_s - 5.0, 8, 4),
                (cycle_s - 1.0, 10, 4),
            ];
            for lap in (self.during_s[0] / cycle_s) as i32 - 1..=(self.during_s[1] / cycle_s) as i32
            {
                rows.extend(changes.map(|(at_s, code, phase)| {
                    (f64::from(lap) * cycle_s + offset_s + at_s, signal, code, phase)
                }));
            }
        }
        rows.retain(|row| (self.during_s[0]..self.during_s[1]).contains(&row.0));
        rows
    }

    /// The share of all arrivals that come on green, and their mean wait.
    pub fn outcome(&self) -> [f64; 2] {
        let (mut count, mut on_green, mut wait_s) = (0.0, 0.0, 0.0);
        for (passed, offset_s) in self.traffic().iter().zip(&self.offsets_s) {
            for (came, left) in passed.arrivals.iter().zip(&passed.departures) {
                on_green += f64::from((came.1 - offset_s).rem_euclid(self.cycle_s) < GREEN_S);
                (count, wait_s) = (count + 1.0, wait_s + left.1 - came.1);
            }
        }
        [on_green / count, wait_s / count]
    }
}

/// From 13 May 2024 on.
pub fn moment(time_s: f64) -> String {
    let tenths = (time_s * 10.0).round() as u64;
    let (day, hour, minute) = (13 + tenths / 864_000, tenths / 36_000 % 24, tenths / 600 % 60);
    format!("2024-05-{day} {hour:02}:{minute:02}:{:02}.{}", tenths / 10 % 60, tenths % 10)
}

pub fn log(rows: &[Row]) -> String {
    let mut rows = rows.to_vec();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let line = |&(time_s, signal, code, parameter): &Row| {
        format!("{},{signal},{code},{parameter}\n", moment(time_s))
    };
    "TimeStamp,DeviceId,EventId,Parameter\n".to_owned() + &rows.iter().map(line).collect::<String>()
}

/// Each signal with the cells for what feeds it, such as `1,2`, or `,` for nothing.
pub fn detectors(signals: &[(usize, &str)]) -> String {
    let rows = signals.iter().flat_map(|(signal, fed_by)| {
        [1, 2].map(|channel| format!("{signal},{channel},2,Advance,{SETBACK_S},{fed_by}\n"))
    });
    "Signal,Channel,Phase,Function,Travel time (s),Upstream signal,Upstream phase\n".to_owned()
        + &rows.collect::<String>()
}

pub const UNSTATED: [(usize, &str); 4] = [(1, ","), (2, ","), (3, ","), (4, ",")];

/// The two channels share one lane's saturation flow.
pub fn post_log(path: &str, rows: &[Row], signals: &[(usize, &str)]) -> Reply {
    let path =
        format!("{path}{}saturation_flow_vph=900", if path.contains('?') { '&' } else { '?' });
    post_form(
        &path,
        &[("events", log(rows).as_bytes()), ("detectors", detectors(signals).as_bytes())],
    )
}

pub fn field(list: &Value, name: &str) -> Vec<f64> {
    items(list).iter().map(|own| number(&own[name])).collect()
}
