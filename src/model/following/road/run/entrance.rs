//! How vehicles come onto the road: at its start, and from side streets.

use super::Run;
use crate::model::following::engine::{Obstacle, Vehicle};
use crate::model::following::road::demand::Arrivals;
use crate::model::following::road::lanes::{Lanes, Traveller};
use crate::model::following::road::signal::Light;

/// Of a vehicle that turns in from a side street, in m/s.
const TURNING_SPEED: f64 = 5.5;

impl Run<'_> {
    /// The next at an entrance, if it has come, at a speed that suits its vehicle and the next signal.
    fn newcomer(&self, arrivals: &Arrivals, position: f64) -> Option<Vehicle> {
        let (engine, arrival) = (
            self.engine,
            Some(arrivals.next)
                .filter(|next| next.time_s <= self.time_s + self.engine.rule.step_s)?,
        );
        let mut vehicle = Vehicle::new(
            position,
            0.0,
            engine.fleet.draw(arrivals.entered + 1, arrival.chance),
            arrival.factor,
        );
        let closed = self.road.signals.iter().zip(&self.lights).find(|(signal, light)| {
            signal.position >= position && matches!(light, Light::Red | Light::Amber { .. })
        });
        vehicle.speed = engine.free_speed(&vehicle);
        if !engine.rule.is_cellular() {
            let line =
                closed.map_or(Obstacle::NONE, |(signal, _)| Obstacle::standing(signal.position));
            vehicle.speed = vehicle
                .speed
                .min(line.safe_speed(position))
                .min(engine.fleet.0[vehicle.class].top_speed);
        }
        Some(vehicle)
    }

    /// `entrance` is where the vehicle came in; it may already be a little further on.
    fn admit(
        &mut self,
        vehicle: Vehicle,
        entrance: f64,
        departure_s: f64,
        arrivals: &mut Arrivals,
    ) -> Traveller {
        self.outcome.entered += 1;
        if self.is_measured {
            self.outcome.measured_entries += 1;
            self.outcome.entry_wait_s += (self.time_s - arrivals.next.time_s).max(0.0);
        }
        arrivals.entered += 1;
        arrivals.draw();
        Traveller {
            vehicle,
            next_signal: self.road.signals.partition_point(|signal| signal.position <= entrance),
            next_mark: self.marks.partition_point(|mark| mark.0 <= entrance),
            stopping: 0,
            departure_s,
            changed_s: f64::NEG_INFINITY,
            track: None,
        }
    }

    /// Lets one vehicle onto the road's start, in the lane with the longest gap, if it can follow there
    /// at its speed at capacity or at its leader's. So an entrance can deliver the capacity.
    pub(super) fn enter(&mut self, lanes: &mut Lanes, arrivals: &mut Arrivals) -> bool {
        let (engine, rule, now_s) =
            (self.engine, &self.engine.rule, self.time_s + self.engine.rule.step_s);
        let Some(mut vehicle) = self.newcomer(arrivals, 0.0) else { return false };
        let gap = |lane: usize| {
            let ahead = lanes.ahead_of(engine, lane, lanes.0[lane].len());
            let needed = rule
                .steady_spacing((ahead.speed / vehicle.factor).min(rule.speed_at_capacity()))
                - rule.jam_spacing;
            (ahead.limit - needed, lane, ahead)
        };
        let best = (0..lanes.0.len()).rev().map(gap).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((spare, lane, ahead)) = best.filter(|best| best.0 >= 0.0) else { return false };
        // It came between two steps, and has moved on since.
        let lead = vehicle.speed * (now_s - arrivals.next.time_s).min(rule.step_s);
        vehicle.position =
            if rule.is_cellular() { 0.0 } else { spare.min(lead).min(self.marks[0].0) };
        if !rule.is_cellular() {
            vehicle.speed = vehicle.speed.min(engine.allowed_speed(&vehicle, ahead));
        }
        let usual = (vehicle.factor * rule.speed_at_capacity())
            .min(engine.fleet.0[vehicle.class].top_speed);
        self.outcome.slow_entries += usize::from(self.is_measured && vehicle.speed < 0.7 * usual);
        let departure_s = now_s - (vehicle.position / vehicle.speed).min(rule.step_s);
        lanes.0[lane].push_back(self.admit(vehicle, 0.0, departure_s, arrivals));
        true
    }

    pub(super) fn turn_in(&mut self, lanes: &mut Lanes, position: f64, arrivals: &mut Arrivals) {
        let Some(mut vehicle) = self.newcomer(arrivals, position) else { return };
        let (index, ahead) = lanes.place(self.engine, 0, position);
        vehicle.speed =
            vehicle.speed.min(TURNING_SPEED).min(self.engine.allowed_speed(&vehicle, ahead));
        if lanes.has_gap(self.engine, 0, index, &vehicle) {
            lanes.0[0].insert(index, self.admit(vehicle, position, f64::NAN, arrivals));
        }
    }
}
