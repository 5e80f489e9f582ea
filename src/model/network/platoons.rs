//! Where a platoon is in time and space between two stop lines, for drawing it.
//!
//! The n-th vehicle to leave is taken to be the n-th to arrive, so the two cumulative profiles
//! pair every stretch of departures with a stretch of arrivals.

use super::{Evaluation, LinkId, Network};

/// Some vehicles that travel together. Times are on the common clock, and do not wrap.
#[derive(Debug, Clone, Copy)]
pub struct PlatoonPart {
    pub leave_s: [f64; 2],
    pub arrive_s: [f64; 2],
    pub vehicles: f64,
}

impl Network {
    /// One cycle of the traffic that reaches `to` together with that from `from`, turns included.
    pub fn platoon(
        &self,
        evaluation: &Evaluation,
        from: LinkId,
        to: LinkId,
        most_slices: usize,
    ) -> Vec<PlatoonPart> {
        let (steps, step_s) = (self.cycle.steps, self.cycle.step_s);
        let feeds = &self.link(to).feeds;
        let Some(feed) =
            feeds.iter().find(|feed| feed.sources.iter().any(|source| source.link == from))
        else {
            return Vec::new();
        };
        let leaving_at = |step: usize| {
            feed.sources
                .iter()
                .map(|source| self.share(source) * evaluation.departures(source.link)[step])
                .sum()
        };
        let leaving: Vec<f64> = (0..steps).map(leaving_at).collect();
        let (left, arrived) =
            (cumulative(&leaving), cumulative(&feed.kernel.disperse_cyclic(&leaving)));
        let total = left[steps];
        if total < 1e-9 {
            return Vec::new();
        }
        // Folding a kernel drops whole cycles from its mean.
        let folded_steps = feed.kernel.mean_steps_of(&leaving);
        let mean_steps = folded_steps
            + ((feed.travel_time_s / step_s - folded_steps) / steps as f64).round() * steps as f64;
        // Little's law gives the vehicles already on the road at time 0.
        let mean_lead: f64 =
            (0..steps).map(|step| left[step] - arrived[step]).sum::<f64>() / steps as f64;
        let on_road = total * mean_steps / steps as f64 - mean_lead;
        let arrival_step = |vehicle: f64| {
            let (laps, count) =
                (((vehicle + on_road) / total).floor(), (vehicle + on_road).rem_euclid(total));
            let step = arrived.partition_point(|&sum| sum <= count).clamp(1, steps) - 1;
            let within = (count - arrived[step]) / (arrived[step + 1] - arrived[step]).max(1e-12);
            laps * steps as f64 + step as f64 + within.min(1.0)
        };

        let time_s = |step: f64| evaluation.offsets_s[feed.signal.0] + step * step_s;
        let width = steps.div_ceil(most_slices);
        let slice = |first: usize| {
            let end = (first + width).min(steps);
            let vehicles = left[end] - left[first];
            // The very first and last of a platoon lie in tails too thin to see.
            let trim = (0.004 * total).min(vehicles / 4.0);
            let (before, after) =
                (leaving[(first + steps - 1) % steps] == 0.0, leaving[end % steps] == 0.0);
            let counts =
                [left[first] + trim * f64::from(before), left[end] - trim * f64::from(after)];
            (vehicles > 1e-4 * total).then(|| PlatoonPart {
                leave_s: [first, end].map(|step| time_s(step as f64)),
                arrive_s: counts.map(|count| time_s(arrival_step(count))),
                vehicles,
            })
        };
        (0..steps).step_by(width).filter_map(slice).collect()
    }
}

/// The sums before each step, and after the last.
fn cumulative(profile: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let sums = profile.iter().map(|flow| {
        sum += flow;
        sum
    });
    std::iter::once(0.0).chain(sums).collect()
}
