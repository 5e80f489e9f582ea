//! A standing queue that is released. Its first vehicle stands on the stop line, at position 0.

use super::engine::{Obstacle, Vehicle};
use super::{Abandon, Engine, Track};
use crate::model::SECONDS_PER_HOUR;

/// The vehicles whose headways count as the start, by the Highway Capacity Manual's method.
const STARTING_VEHICLES: usize = 4;

pub struct Queue {
    pub vehicles: usize,
    /// Rising positions at which passages are timed.
    pub points: Vec<f64>,
    /// A vehicle's index, and how far it moves before it leaves the lane.
    pub turner: Option<(usize, f64)>,
    pub most_steps: usize,
    /// How many vehicles' tracks to keep, and the steps between their samples.
    pub tracked: (usize, usize),
}

pub struct Discharged {
    /// At each point, the time from the first movement and the speed of each vehicle but the turner.
    /// They are fewer if the steps ran out.
    pub passages: Vec<Vec<(f64, f64)>>,
    pub tracks: Vec<Track>,
}

/// Between successive passages of one point.
pub fn headways_s(passages: &[(f64, f64)]) -> Vec<f64> {
    passages.windows(2).map(|pair| pair[1].0 - pair[0].0).collect()
}

/// The flow after the start.
pub struct Saturation {
    pub flow_vph: f64,
    /// When the last of the starting vehicles passed.
    started_s: f64,
}

impl Saturation {
    /// `None` if no vehicle follows the starting ones.
    pub fn of(passages: &[(f64, f64)]) -> Option<Self> {
        let rest = passages.get(STARTING_VEHICLES - 1..).filter(|rest| rest.len() > 1)?;
        let total_s: f64 = headways_s(rest).iter().sum();
        Some(Self {
            flow_vph: SECONDS_PER_HOUR * (rest.len() - 1) as f64 / total_s,
            started_s: rest[0].0,
        })
    }

    /// Start-up lost time, where the first driver moved `delay_s` after the green.
    pub fn lost_time_s(&self, delay_s: f64) -> f64 {
        delay_s + self.started_s - STARTING_VEHICLES as f64 * SECONDS_PER_HOUR / self.flow_vph
    }
}

impl Queue {
    /// A generous time for the slowest class to lead the whole queue past `position`.
    pub fn longest_s(engine: &Engine, vehicles: usize, position: f64) -> f64 {
        let (rule, classes) = (&engine.rule, &engine.fleet.0);
        let speed =
            classes.iter().map(|class| class.top_speed).fold(rule.speed_at_capacity(), f64::min);
        let spacing = rule.steady_spacing(speed)
            + classes.iter().map(|class| class.extra_length).fold(0.0, f64::max);
        600.0 + 3.0 * (vehicles as f64 * spacing + position) / speed
    }

    pub fn run(&self, engine: &Engine, abandon: Abandon) -> Option<Discharged> {
        let mut position = 0.0;
        let place = |(index, class)| {
            let vehicle = Vehicle::new(position, 0.0, class, 1.0);
            position -= engine.jam_spacing(class);
            (index, vehicle, 0)
        };
        let mut queue: Vec<(usize, Vehicle, usize)> =
            engine.fleet.in_turn().take(self.vehicles).enumerate().map(place).collect();
        let mut turner =
            self.turner.map(|(index, distance)| (index, queue[index].1.position + distance));
        if let Some((index, _)) = turner {
            queue[index].2 = self.points.len();
        }
        let through = self.vehicles - usize::from(turner.is_some());
        let mut result = Discharged {
            passages: vec![Vec::new(); self.points.len()],
            tracks: vec![Track::default(); self.tracked.0.min(self.vehicles)],
        };
        for step in 0..self.most_steps {
            if step % 256 == 0 && abandon() {
                return None;
            }
            if result.passages.last().is_none_or(|last| last.len() == through) {
                break;
            }
            let mut ahead = Obstacle::NONE;
            for (index, vehicle, point) in &mut queue {
                if let Some(track) = result.tracks.get_mut(*index).filter(|_| {
                    step % self.tracked.1 == 0 && (*point < self.points.len() || turner.is_some())
                }) {
                    track.positions.push(vehicle.position);
                }
                let wish = engine.follow(vehicle, ahead);
                let moved = engine.advance(vehicle, wish, ahead.limit);
                ahead = engine.behind(vehicle);
                while let Some(&at) = self.points.get(*point).filter(|&&at| moved.to > at) {
                    let (share, speed) = moved.passing(at);
                    result.passages[*point]
                        .push(((step as f64 + share) * engine.rule.step_s, speed));
                    *point += 1;
                }
            }
            if let Some((index, _)) =
                turner.take_if(|&mut (index, bay)| queue[index].1.position >= bay)
            {
                queue.remove(index);
            }
        }
        Some(result)
    }
}
