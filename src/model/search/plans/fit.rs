//! From wanted splits to ones that a controller can run: within bounds, meeting at the barriers,
//! filling the cycle, and in whole steps wherever the bounds allow.

use super::signal::RetimableSignal;
use crate::model::control::Timing;

fn ms(time_s: f64) -> i64 {
    (time_s * 1e3).round() as i64
}

impl RetimableSignal<'_> {
    /// `like` with new splits. Without a cycle, each barrier is as long as its rings want on average.
    /// `None` if the bounds do not allow the cycle, or the result would be unsafe.
    pub fn fit(&self, like: &Timing, wanted_s: &[f64], cycle_s: Option<f64>) -> Option<Timing> {
        let sequence = self.controller.sequence(&like.order);
        let (bounds, step_ms) = (self.bounds(like), ms(self.step.0));
        let (bounds_s, splits_s) = (bounds.barriers_s(&sequence), &bounds.splits_s);
        let wanted = |phase: usize| wanted_s[phase].min(splits_s[phase][1]).max(splits_s[phase][0]);
        let barrier_s = |rings: &Vec<Vec<usize>>| {
            rings.iter().flatten().map(|&phase| wanted(phase)).sum::<f64>() / rings.len() as f64
        };
        let barriers_s: Vec<f64> = sequence.iter().map(barrier_s).collect();
        let cycle_s = cycle_s.unwrap_or_else(|| {
            let [least_s, most_s] = bounds.cycles_s;
            self.step.nearest(barriers_s.iter().sum()).max(least_s).min(most_s)
        });
        let mut timing = Timing { cycle_s, ..like.clone() };
        let lengths_ms = share_out(ms(cycle_s), &barriers_s, &bounds_s, step_ms)?;
        for (rings, length_ms) in sequence.iter().zip(lengths_ms) {
            for ring in rings {
                let (wanted_s, bounds_s): (Vec<f64>, Vec<[f64; 2]>) =
                    ring.iter().map(|&phase| (wanted(phase), splits_s[phase])).unzip();
                let splits_ms = share_out(length_ms, &wanted_s, &bounds_s, step_ms)?;
                for (&phase, split_ms) in ring.iter().zip(splits_ms) {
                    let before_s = self.before.phases[phase].split_s;
                    timing.phases[phase].split_s =
                        if split_ms == ms(before_s) { before_s } else { split_ms as f64 / 1e3 };
                }
            }
        }
        self.set_offset(&mut timing, like.offset_s);
        self.is_safe(&timing).then_some(timing)
    }

    /// `timing`, which has a cycle, at another, with what its splits have above their clearances in the same shares.
    pub fn rescaled(&self, timing: &Timing, cycle_s: f64) -> Option<Timing> {
        if cycle_s == timing.cycle_s {
            return Some(timing.clone());
        }
        let split_s = |phase: usize| timing.phases[phase].split_s;
        let lost_s = |phase: usize| match self.bounds(timing).is_adjustable(phase) {
            true => self.controller.phases[phase].clearance_s(),
            false => split_s(phase),
        };
        let sequence = self.controller.sequence(&timing.order);
        let all_lost_s: f64 =
            sequence.iter().flat_map(|rings| &rings[0]).map(|&phase| lost_s(phase)).sum();
        let factor = (cycle_s - all_lost_s).max(0.0) / (timing.cycle_s - all_lost_s).max(1.0);
        let wanted_s = |phase: usize| lost_s(phase) + factor * (split_s(phase) - lost_s(phase));
        self.fit(timing, &Vec::from_iter((0..timing.phases.len()).map(wanted_s)), Some(cycle_s))
    }
}

/// Parts of `total_ms`, each within its bounds and as near in proportion to what it wants as they allow.
fn share_out(
    total_ms: i64,
    wanted_s: &[f64],
    bounds_s: &[[f64; 2]],
    step_ms: i64,
) -> Option<Vec<i64>> {
    let bounds: Vec<[i64; 2]> = bounds_s.iter().map(|bounds_s| bounds_s.map(ms)).collect();
    let sum_ms = |end: usize| bounds.iter().map(|bounds| bounds[end]).sum::<i64>();
    if !(sum_ms(0)..=sum_ms(1)).contains(&total_ms) || bounds.iter().any(|ends| ends[0] > ends[1]) {
        return None;
    }
    let clamp =
        |part: usize, value: f64| value.clamp(bounds[part][0] as f64, bounds[part][1] as f64);
    let mut exact: Vec<f64> =
        wanted_s.iter().enumerate().map(|(part, wanted_s)| clamp(part, wanted_s * 1e3)).collect();
    for _ in 0..exact.len() {
        let missing = total_ms as f64 - exact.iter().sum::<f64>();
        let weight = |part: usize, value: f64| {
            if clamp(part, value + missing.signum()) == value { 0.0 } else { value.max(1.0) }
        };
        let weights: f64 = exact.iter().enumerate().map(|(part, &value)| weight(part, value)).sum();
        if missing.abs() < 1.0 || weights == 0.0 {
            break;
        }
        exact.iter_mut().enumerate().for_each(|(part, value)| {
            *value = clamp(part, *value + missing * weight(part, *value) / weights)
        });
    }
    let whole = |part: usize| {
        let nearest = (exact[part] / step_ms as f64).round() as i64 * step_ms;
        let is_within = |value: &i64| (bounds[part][0]..=bounds[part][1]).contains(value);
        let within = [nearest, nearest + step_ms, nearest - step_ms].into_iter().find(is_within);
        within.unwrap_or(exact[part].round() as i64)
    };
    let mut parts: Vec<i64> = (0..exact.len()).map(whole).collect();
    loop {
        let missing = total_ms - parts.iter().sum::<i64>();
        if missing == 0 {
            return Some(parts);
        }
        let step = missing.clamp(-step_ms, step_ms);
        let possible = |part: usize| {
            (parts[part] + step).clamp(bounds[part][0], bounds[part][1]) - parts[part]
        };
        // A whole step goes to the part that rounding wronged most.
        let claim = |&part: &usize| {
            (possible(part).abs(), ((exact[part] - parts[part] as f64) as i64) * step.signum())
        };
        let part = (0..parts.len()).max_by_key(claim)?;
        parts[part] += possible(part);
    }
}
