//! Moves one vehicle by one step.

use std::collections::VecDeque;

use super::rule::{Behaviour, Formulation, Rule, Sight};
use super::{Fleet, Surface};
use crate::model::Bounded;

/// Braking starts once this rate, in m/s², is needed. Pasumarthy's limit holds whenever a driver is
/// closing, and so keeps one who has fallen behind from ever catching up.
const COMFORTABLE_BRAKING: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct Engine {
    pub rule: Rule,
    pub fleet: Fleet,
    pub surface: Surface,
    /// By which the difference in speed is seen late.
    pub reaction_steps: usize,
    /// Whether a driver with a longer gap than the leader's speed needs keeps at least the steady-state
    /// speed. Without this, the acceleration formulations stop as far from a red light as they first see it.
    pub closes_gaps: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Vehicle {
    pub position: f64,
    pub speed: f64,
    pub class: usize,
    /// This driver's speed at any spacing, over the model's.
    pub factor: f64,
    differences: VecDeque<f64>,
}

impl Vehicle {
    pub fn new(position: f64, speed: f64, class: usize, factor: f64) -> Self {
        Self { position, speed, class, factor, differences: VecDeque::new() }
    }
}

/// A leader, or a red light.
#[derive(Debug, Clone, Copy)]
pub(super) struct Obstacle {
    /// The follower's position at jam spacing, which it never passes.
    pub limit: f64,
    pub speed: f64,
}

impl Obstacle {
    pub const NONE: Self = Self { limit: f64::INFINITY, speed: 0.0 };

    pub fn standing(limit: f64) -> Self {
        Self { limit, speed: 0.0 }
    }

    /// The speed from which comfortable braking is enough.
    #[inline]
    pub fn safe_speed(self, position: f64) -> f64 {
        (self.speed * self.speed
            + 2.0 * COMFORTABLE_BRAKING * (self.limit - position).at_least(0.0))
        .sqrt()
    }
}

/// How a vehicle moved in a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Move {
    pub from: f64,
    pub to: f64,
    pub old_speed: f64,
    pub new_speed: f64,
    /// Whether it had to brake harder than its tyres allow.
    pub is_forced: bool,
}

impl Move {
    /// The share of the step at which it passed `position`, and its speed then.
    pub fn passing(self, position: f64) -> (f64, f64) {
        let share = ((position - self.from) / (self.to - self.from)).clamp(0.0, 1.0);
        (share, self.old_speed + share * (self.new_speed - self.old_speed))
    }
}

impl Engine {
    #[inline]
    pub(super) fn behind(&self, leader: &Vehicle) -> Obstacle {
        Obstacle { limit: leader.position - self.jam_spacing(leader.class), speed: leader.speed }
    }

    /// Behind a vehicle of this class.
    #[inline]
    pub fn jam_spacing(&self, class: usize) -> f64 {
        self.rule.jam_spacing + self.fleet.0[class].extra_length
    }

    #[inline]
    pub(super) fn free_speed(&self, vehicle: &Vehicle) -> f64 {
        let speed = vehicle.factor * self.rule.free_speed;
        if self.rule.is_cellular() { self.rule.in_cells(speed) } else { speed }
    }

    #[inline]
    pub(super) fn hardest_braking(&self) -> f64 {
        if self.rule.is_cellular() { f64::INFINITY } else { self.surface.braking() }
    }

    /// The speed that could be held behind `ahead`, with both as they now stand.
    #[inline]
    pub(super) fn allowed_speed(&self, vehicle: &Vehicle, ahead: Obstacle) -> f64 {
        let steady = self.rule.steady_speed(ahead.limit - vehicle.position + self.rule.jam_spacing);
        (vehicle.factor * steady).at_most(ahead.safe_speed(vehicle.position))
    }

    /// The wish behind a leader that has already made this step.
    #[inline(always)]
    pub(super) fn follow(&self, vehicle: &mut Vehicle, leader: Obstacle) -> f64 {
        let mut difference = leader.speed - vehicle.speed;
        if self.reaction_steps > 0 {
            vehicle.differences.push_back(if leader.limit.is_finite() { difference } else { 0.0 });
            let is_due = vehicle.differences.len() > self.reaction_steps;
            difference = vehicle.differences.pop_front_if(|_| is_due).unwrap_or(0.0);
        }
        self.wish(vehicle, leader, difference)
    }

    #[inline(always)]
    pub(super) fn wish(&self, vehicle: &Vehicle, ahead: Obstacle, difference: f64) -> f64 {
        let (rule, gap) = (&self.rule, ahead.limit - vehicle.position);
        // The spacing if the driver kept the same speed. Without this projection, speeds oscillate.
        let spacing = gap - vehicle.speed * rule.step_s + rule.jam_spacing;
        if rule.is_cellular() {
            return rule.wish(Sight {
                spacing,
                speed: vehicle.speed,
                leader_speed: ahead.speed,
                difference,
            });
        }
        let scale = 1.0 / vehicle.factor;
        let sight = Sight {
            spacing,
            speed: scale * vehicle.speed,
            leader_speed: scale * ahead.speed,
            difference: scale * difference,
        };
        let accelerates = matches!(
            rule.behaviour,
            Behaviour::Stream(Formulation::Molecular | Formulation::Fluid)
        );
        let settles = matches!(rule.behaviour, Behaviour::Stream(Formulation::Speed));
        let wish = if settles || accelerates && gap.is_infinite() {
            rule.settling_speed(sight)
        } else if accelerates && self.closes_gaps && rule.steady_speed(spacing) > sight.leader_speed
        {
            rule.wish(sight).max(rule.settling_speed(sight))
        } else {
            rule.wish(sight)
        };
        let wish = vehicle.factor * wish;
        self.avoiding(vehicle, ahead, wish)
    }

    /// `wish`, or less if the driver would otherwise have to brake harder than is comfortable.
    #[inline(always)]
    pub(super) fn avoiding(&self, vehicle: &Vehicle, ahead: Obstacle, wish: f64) -> f64 {
        let (speed, step_s, gap) =
            (vehicle.speed, self.rule.step_s, ahead.limit - vehicle.position);
        let (eased, safe_square) = (
            COMFORTABLE_BRAKING * step_s,
            ahead.speed * ahead.speed + 2.0 * COMFORTABLE_BRAKING * gap,
        );
        if wish * (wish + 2.0 * eased) <= safe_square {
            return wish;
        }
        let comfortable = (eased * eased + safe_square).max(0.0).sqrt() - eased;
        let needed = (speed * speed - ahead.speed * ahead.speed) / (2.0 * gap.max(1e-9));
        wish.min(comfortable.max(speed - needed.max(0.0) * step_s))
    }

    /// Takes the vehicle as near to `wish` as it can come, and never past `limit` or backwards.
    #[inline(always)]
    pub(super) fn advance(&self, vehicle: &mut Vehicle, wish: f64, limit: f64) -> Move {
        let (from, old_speed, step_s) = (vehicle.position, vehicle.speed, self.rule.step_s);
        let (wish, slowest) = (
            wish.at_most(self.free_speed(vehicle)),
            (old_speed - self.hardest_braking() * step_s).at_least(0.0),
        );
        let fastest = if self.rule.is_cellular() {
            f64::INFINITY
        } else {
            old_speed + self.fleet.0[vehicle.class].dynamics.acceleration(old_speed) * step_s
        };
        let mut speed = wish.at_most(fastest).at_least(slowest);
        let mut to = from + speed * step_s;
        if to > limit {
            to = limit.max(from);
            speed = speed.min((to - from) / step_s);
        }
        (vehicle.position, vehicle.speed) = (to, speed);
        Move { from, to, old_speed, new_speed: speed, is_forced: speed < slowest - 0.1 }
    }
}
