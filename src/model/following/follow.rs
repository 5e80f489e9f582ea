//! Followers behind a leader whose trajectory is given.

use super::engine::{Obstacle, Vehicle};
use super::{Abandon, Engine};

/// A position and a speed at each of some rising times, and a smooth curve through them.
#[derive(Debug, Clone)]
pub struct Trajectory {
    pub times_s: Vec<f64>,
    pub positions: Vec<f64>,
    pub speeds: Vec<f64>,
}

impl Trajectory {
    /// With an even acceleration between the times, from position 0.
    pub fn from_speeds(times_s: Vec<f64>, speeds: Vec<f64>) -> Self {
        let mut positions = vec![0.0];
        for (time_s, speed) in times_s.windows(2).zip(speeds.windows(2)) {
            positions.push(
                positions[positions.len() - 1]
                    + (time_s[1] - time_s[0]) * (speed[0] + speed[1]) / 2.0,
            );
        }
        Self { times_s, positions, speeds }
    }

    /// Speeds, given or not, are kept to those with which the curve never turns back (Fritsch and Carlson 1980).
    pub fn from_positions(times_s: Vec<f64>, positions: Vec<f64>, speeds: Option<&[f64]>) -> Self {
        let last = times_s.len() - 1;
        let slope = |from: usize, to: usize| {
            (positions[to] - positions[from]) / (times_s[to] - times_s[from])
        };
        let speed = |knot: usize| {
            let (before, after) = (knot.clamp(1, last), (knot + 1).min(last));
            let most = 3.0 * slope(before - 1, before).min(slope(after - 1, after));
            speeds.map_or(slope(before - 1, after), |speeds| speeds[knot]).min(most).max(0.0)
        };
        Self { speeds: (0..=last).map(speed).collect(), times_s, positions }
    }

    /// The position and the speed. After the last time, the speed stays as it is.
    pub fn at(&self, time_s: f64) -> (f64, f64) {
        let after = self.times_s.partition_point(|&knot_s| knot_s <= time_s).max(1);
        let (start, speed, since_s) =
            (self.positions[after - 1], self.speeds[after - 1], time_s - self.times_s[after - 1]);
        let Some(end_s) = self.times_s.get(after) else { return (start + speed * since_s, speed) };
        let span_s = end_s - self.times_s[after - 1];
        let (share, mean) = (since_s / span_s, (self.positions[after] - start) / span_s);
        let (square, cube) = (
            3.0 * mean - 2.0 * speed - self.speeds[after],
            speed + self.speeds[after] - 2.0 * mean,
        );
        (
            start + since_s * (speed + share * (square + share * cube)),
            (speed + share * (2.0 * square + 3.0 * share * cube)).max(0.0),
        )
    }
}

pub struct Platoon<'a> {
    pub leader: &'a Trajectory,
    pub followers: usize,
    /// Of each follower at the start. Behind a longer vehicle, the spacing is that much more.
    pub spacing: f64,
    pub speed: f64,
    pub steps: usize,
    pub steps_per_sample: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct State {
    pub position: f64,
    pub speed: f64,
    pub acceleration: f64,
}

pub struct Followed {
    /// The leader's samples, and then each follower's.
    pub samples: Vec<Vec<State>>,
    /// The first follower's position and speed at each of the leader's own times.
    pub at_knots: Vec<(f64, f64)>,
    pub forced_steps: usize,
}

impl Platoon<'_> {
    pub fn run(&self, engine: &Engine, abandon: Abandon) -> Option<Followed> {
        let (step_s, times_s) = (engine.rule.step_s, &self.leader.times_s);
        let mut position = self.leader.positions[0] - self.spacing;
        let place = |class| {
            let vehicle = Vehicle::new(position, self.speed, class, 1.0);
            position -= self.spacing + engine.fleet.0[class].extra_length;
            vehicle
        };
        let mut followers: Vec<Vehicle> =
            engine.fleet.in_turn().take(self.followers).map(place).collect();
        let mut led = (self.leader.positions[0], self.leader.speeds[0]);
        let starts = [led]
            .into_iter()
            .chain(followers.iter().map(|vehicle| (vehicle.position, vehicle.speed)));
        let mut result = Followed {
            samples: starts
                .map(|(position, speed)| vec![State { position, speed, acceleration: 0.0 }])
                .collect(),
            at_knots: Vec::new(),
            forced_steps: 0,
        };
        for step in 1..=self.steps {
            if step % 256 == 0 && abandon() {
                return None;
            }
            let (time_s, is_sampled, old_speed) =
                (times_s[0] + step as f64 * step_s, step % self.steps_per_sample == 0, led.1);
            led = self.leader.at(time_s);
            let state = |position, speed, old_speed: f64| State {
                position,
                speed,
                acceleration: (speed - old_speed) / step_s,
            };
            result.samples[0].extend(is_sampled.then(|| state(led.0, led.1, old_speed)));
            let mut ahead = Obstacle { limit: led.0 - engine.rule.jam_spacing, speed: led.1 };
            for (index, vehicle) in followers.iter_mut().enumerate() {
                let wish = engine.follow(vehicle, ahead);
                let moved = engine.advance(vehicle, wish, ahead.limit);
                ahead = engine.behind(vehicle);
                result.forced_steps += usize::from(moved.is_forced);
                result.samples[index + 1]
                    .extend(is_sampled.then(|| state(moved.to, moved.new_speed, moved.old_speed)));
                while index == 0
                    && let Some(knot_s) = times_s
                        .get(result.at_knots.len())
                        .filter(|&&knot_s| knot_s <= time_s || step == self.steps)
                {
                    let early = (time_s - knot_s) / step_s;
                    result.at_knots.push((
                        moved.to - early * (moved.to - moved.from),
                        moved.new_speed - early * (moved.new_speed - moved.old_speed),
                    ));
                }
            }
        }
        Some(result)
    }
}

impl Followed {
    /// The followers' speed over their spacing at the last sample, in vehicles a second.
    pub fn final_flow(&self) -> f64 {
        let states: Vec<&State> =
            self.samples.iter().filter_map(|samples| samples.last()).collect();
        let speeds: f64 = states[1..].iter().map(|state| state.speed).sum();
        speeds / (states[0].position - states[states.len() - 1].position)
    }
}
