//! Runs a road, step by step.

mod entrance;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::demand::{Arrivals, chance};
use super::lanes::{Lanes, Traveller};
use super::signal::Light;
use super::{Outcome, Road};
use crate::model::following::engine::{Move, Obstacle, Vehicle};
use crate::model::following::saloon::Saloon;
use crate::model::following::{Abandon, Engine, Track};
use crate::model::sort_by_number;

/// A driver heeds a signal from this far, or from ten seconds away if that is further.
const SIGHT: f64 = 150.0;

/// What happens at a position, in the order that holds where several share one.
#[derive(Clone, Copy)]
enum Mark {
    Detector(usize),
    StopLine(usize),
    SideStreet(usize),
    End,
}

struct Run<'a> {
    road: &'a Road,
    engine: &'a Engine,
    marks: Vec<(f64, Mark)>,
    saloon: Saloon,
    turns: ChaCha8Rng,
    outcome: Outcome,
    /// Of the step that is being made.
    time_s: f64,
    is_measured: bool,
    lights: Vec<Light>,
    bottleneck_speed: f64,
}

impl Road {
    pub fn run(&self, engine: &Engine, abandon: Abandon) -> Option<Outcome> {
        let step_s = engine.rule.step_s;
        let (mut run, end_s) = (Run::new(self, engine), self.steps as f64 * step_s);
        let demands =
            [self.demand].into_iter().chain(self.side_streets.iter().map(|street| street.entering));
        let mut entrances: Vec<Arrivals> = demands
            .zip(1..)
            .map(|(demand, stream)| {
                Arrivals::new(demand, self.variability, chance(self.seed, stream))
            })
            .collect();
        let mut lanes = Lanes((0..self.lanes).map(|_| Default::default()).collect());
        let steps_per_look = (1.0 / step_s).round().max(1.0) as usize;
        for step in 0..self.steps {
            if step % 256 == 0 && abandon() {
                return None;
            }
            run.set_clock(step, end_s);
            if let Some(since) = step
                .checked_sub(self.warm_up)
                .filter(|since| since % self.wanted.steps_per_sample == 0)
            {
                run.sample(&mut lanes, since / self.wanted.steps_per_sample);
            }
            if self.changes_lanes && self.lanes > 1 && step % steps_per_look == 0 {
                run.outcome.lane_changes +=
                    lanes.change(engine, run.time_s) * usize::from(run.is_measured);
            }
            for lane in &mut lanes.0 {
                let mut ahead = Obstacle::NONE;
                lane.retain_mut(|traveller| run.drive(traveller, &mut ahead));
            }
            if let Some(since) = step.checked_sub(self.warm_up) {
                run.outcome.delay_so_far_s[4 * since / (self.steps - self.warm_up)] =
                    run.outcome.delay_s;
            }
            while run.enter(&mut lanes, &mut entrances[0]) {}
            for (street, arrivals) in self.side_streets.iter().zip(&mut entrances[1..]) {
                run.turn_in(&mut lanes, street.position, arrivals);
            }
        }
        Some(Outcome {
            on_road: lanes.0.iter().map(|lane| lane.len()).sum(),
            waiting: entrances.into_iter().map(|arrivals| arrivals.waiting(end_s)).sum(),
            ..run.outcome
        })
    }
}

impl<'a> Run<'a> {
    fn new(road: &'a Road, engine: &'a Engine) -> Self {
        let detectors = road
            .detectors
            .iter()
            .enumerate()
            .map(|(index, &position)| (position, Mark::Detector(index)));
        let signals = road
            .signals
            .iter()
            .enumerate()
            .map(|(index, signal)| (signal.position, Mark::StopLine(index)));
        let streets = road
            .side_streets
            .iter()
            .enumerate()
            .map(|(index, street)| (street.position, Mark::SideStreet(index)));
        let mut marks: Vec<_> =
            detectors.chain(signals).chain(streets).chain([(road.length, Mark::End)]).collect();
        sort_by_number(&mut marks, |mark| mark.0);
        Self {
            road,
            engine,
            marks,
            saloon: Saloon::on(engine.surface),
            turns: chance(road.seed, 0),
            outcome: Outcome::new(road, (road.steps - road.warm_up) as f64 * engine.rule.step_s),
            time_s: 0.0,
            is_measured: false,
            lights: vec![Light::Green; road.signals.len()],
            bottleneck_speed: f64::INFINITY,
        }
    }

    fn set_clock(&mut self, step: usize, end_s: f64) {
        (self.time_s, self.is_measured) =
            (step as f64 * self.engine.rule.step_s, step >= self.road.warm_up);
        for (light, signal) in self.lights.iter_mut().zip(&self.road.signals) {
            *light = signal.light(self.time_s);
        }
        if let Some(bottleneck) =
            self.road.bottleneck.filter(|bottleneck| self.time_s >= bottleneck.start_s)
        {
            let [first, last] = bottleneck.speeds;
            self.bottleneck_speed = first
                + (last - first) * (self.time_s - bottleneck.start_s)
                    / (end_s - bottleneck.start_s);
        }
    }

    fn sample(&mut self, lanes: &mut Lanes, sample: usize) {
        let tracks = &mut self.outcome.tracks;
        for (lane, number) in
            lanes.0.iter_mut().zip(1..).filter(|_| sample < self.road.wanted.samples)
        {
            for Traveller { vehicle, track, .. } in lane {
                let index = *track.get_or_insert_with(|| {
                    tracks.push(Track { first_sample: sample, ..Track::default() });
                    tracks.len() - 1
                });
                tracks[index].positions.push(vehicle.position);
                tracks[index].speeds.push(vehicle.speed);
                tracks[index].lanes.push(number);
            }
        }
    }

    /// The stop line that the driver means to stop at.
    #[inline]
    fn red_light(&self, traveller: &mut Traveller) -> Option<Obstacle> {
        let Vehicle { position, speed, .. } = traveller.vehicle;
        for index in traveller.next_signal..self.lights.len() {
            let (line, bit) = (self.road.signals[index].position, 1 << index);
            if line - position > SIGHT.max(10.0 * speed) {
                break;
            }
            if self.lights[index].stops(
                line - position,
                speed,
                self.engine.hardest_braking(),
                traveller.stopping & bit != 0,
            ) {
                traveller.stopping |= bit;
                return Some(Obstacle::standing(line));
            }
            traveller.stopping &= !bit;
        }
        None
    }

    /// Moves one vehicle, and makes it what is `ahead` of the next. Returns whether it stays on the road.
    #[inline(always)]
    fn drive(&mut self, traveller: &mut Traveller, ahead: &mut Obstacle) -> bool {
        let (engine, red_light) = (self.engine, self.red_light(traveller));
        let vehicle = &mut traveller.vehicle;
        let (mut wish, mut limit) = (engine.follow(vehicle, *ahead), ahead.limit);
        if let Some(line) = red_light {
            (wish, limit) =
                (wish.min(engine.wish(vehicle, line, -vehicle.speed)), limit.min(line.limit));
        }
        if let Some(bottleneck) = self
            .road
            .bottleneck
            .filter(|bottleneck| vehicle.position <= bottleneck.to && wish > self.bottleneck_speed)
        {
            let slowed = engine.avoiding(
                vehicle,
                Obstacle { limit: bottleneck.from, speed: self.bottleneck_speed },
                wish,
            );
            wish = if vehicle.position < bottleneck.from {
                slowed.max(self.bottleneck_speed)
            } else {
                self.bottleneck_speed
            };
        }
        let moved = engine.advance(vehicle, wish, limit);
        *ahead = engine.behind(vehicle);
        self.outcome.forced_steps += usize::from(moved.is_forced);
        if self.is_measured && self.road.wanted.totals {
            self.measure(moved, engine.free_speed(vehicle));
        }
        while moved.to > self.marks[traveller.next_mark].0 {
            if !self.pass(traveller, moved) {
                return false;
            }
            traveller.next_mark += 1;
        }
        true
    }

    fn measure(&mut self, moved: Move, free_speed: f64) {
        let (outcome, step_s, pace) =
            (&mut self.outcome, self.engine.rule.step_s, 1.0 / free_speed);
        let (distance, gain) = (moved.to - moved.from, moved.new_speed - moved.old_speed);
        outcome.distance += distance;
        outcome.time_s += step_s;
        outcome.delay_s += (step_s - distance * pace).max(0.0);
        outcome.stops += (-gain).max(0.0) * pace;
        outcome.fuel_l += step_s * self.saloon.rate(moved.old_speed + gain / 2.0, gain / step_s);
    }

    /// Records the passing of the next mark. Returns whether the vehicle stays on the road.
    fn pass(&mut self, traveller: &mut Traveller, moved: Move) -> bool {
        let ((position, mark), road, step_s) =
            (self.marks[traveller.next_mark], self.road, self.engine.rule.step_s);
        let (share, speed) = moved.passing(position);
        let time_s = self.time_s + share * step_s;
        let count = |profile: &mut [f64], signal: usize| {
            let step = road.signals[signal].phase_s(time_s + 1e-9) / road.signals[signal].cycle_s
                * profile.len() as f64;
            profile[(step as usize).min(profile.len() - 1)] += 1.0;
        };
        match mark {
            Mark::StopLine(index) => {
                (traveller.next_signal, traveller.departure_s) = (index + 1, time_s);
                if self.is_measured {
                    count(&mut self.outcome.stop_lines[index].profile, index);
                    self.outcome.stop_lines[index].on_red +=
                        usize::from(self.lights[index] == Light::Red);
                }
            }
            Mark::Detector(index) if self.is_measured => {
                let detector = &mut self.outcome.detectors[index];
                let bin = (time_s - road.warm_up as f64 * step_s) / road.wanted.interval_s;
                detector
                    .bins
                    .get_mut(bin as usize)
                    .into_iter()
                    .chain([&mut detector.all])
                    .for_each(|spot| spot.add(speed));
                detector.signal.inspect(|&signal| count(&mut detector.profile, signal));
                let travel_s = time_s - traveller.departure_s;
                // The bounds are those of a travel time that can be posted.
                if (0.01..=3600.0).contains(&travel_s) {
                    let zero_s =
                        detector.signal.map_or(0.0, |signal| road.signals[signal].offset_s);
                    detector.travel_times.add(travel_s);
                    detector.passages.extend(
                        road.wanted.passages.then_some((traveller.departure_s - zero_s, travel_s)),
                    );
                }
            }
            Mark::SideStreet(index)
                if self.turns.random::<f64>() < road.side_streets[index].leaving_share =>
            {
                self.outcome.turned_off += 1;
                return false;
            }
            Mark::End => {
                self.outcome.exited += 1;
                return false;
            }
            Mark::Detector(_) | Mark::SideStreet(_) => {}
        }
        true
    }
}
