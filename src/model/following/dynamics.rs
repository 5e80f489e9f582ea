//! What a vehicle can do (Rakha and Lucic 2002).

use crate::model::{Bounded, KMH_PER_MPS};

const GRAVITY: f64 = 9.8066;
const DRIVELINE_EFFICIENCY: f64 = 0.94;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Body {
    pub power_kw: f64,
    pub mass_kg: f64,
    /// Of the mass, on the driven axle.
    pub axle_share: f64,
    pub frontal_area_m2: f64,
    pub drag_coefficient: f64,
    pub rolling_coefficient: f64,
}

impl Body {
    pub const CAR: Self = Self {
        power_kw: 98.0,
        mass_kg: 1497.0,
        axle_share: 0.65,
        frontal_area_m2: 1.9,
        drag_coefficient: 0.30,
        rolling_coefficient: 1.25,
    };
    pub const TRUCK: Self = Self {
        power_kw: 336.0,
        mass_kg: 44_806.0,
        axle_share: 0.37,
        frontal_area_m2: 9.0,
        drag_coefficient: 0.78,
        rolling_coefficient: 1.25,
    };
}

#[derive(Debug, Clone, Copy)]
pub struct Surface {
    /// Rise over run.
    pub grade: f64,
    pub altitude_m: f64,
    /// μ.
    pub friction: f64,
}

impl Surface {
    /// The hardest braking, in m/s², with brakes that use all the grip.
    pub fn braking(self) -> f64 {
        self.friction * GRAVITY
    }
}

/// One body on one road, with its forces in newtons.
#[derive(Debug, Clone, Copy)]
pub struct Dynamics {
    mass_kg: f64,
    /// γ.
    effort: f64,
    power_w: f64,
    grip_n: f64,
    /// A heavy vehicle has its full power only from this speed in km/h, for shifting gears.
    full_power_kmh: f64,
    /// Of 1, the speed and its square.
    resistance: [f64; 3],
}

impl Dynamics {
    pub fn new(body: Body, road: Surface, effort: f64) -> Self {
        let (weight_n, kg_per_kw) = (GRAVITY * body.mass_kg, body.mass_kg / body.power_kw);
        let rolling = weight_n * body.rolling_coefficient / 1000.0;
        let air = 0.047_285
            * body.drag_coefficient
            * (1.0 - 8.5e-5 * road.altitude_m)
            * body.frontal_area_m2;
        Self {
            mass_kg: body.mass_kg,
            effort,
            power_w: 1000.0 * DRIVELINE_EFFICIENCY * body.power_kw,
            grip_n: weight_n * body.axle_share * road.friction,
            full_power_kmh: if kg_per_kw < 30.0 {
                0.0
            } else {
                (1164.0 * kg_per_kw.powf(-0.75)).max(1.0)
            },
            resistance: [
                4.575 * rolling + weight_n * road.grade,
                0.0328 * rolling * KMH_PER_MPS,
                air * KMH_PER_MPS * KMH_PER_MPS,
            ],
        }
    }

    #[inline]
    pub fn resistance_n(&self, speed: f64) -> f64 {
        self.resistance[0] + (self.resistance[1] + self.resistance[2] * speed) * speed
    }

    /// The most that its driver will accelerate, in m/s². Effort does not soften a loss of speed.
    #[inline]
    pub fn acceleration(&self, speed: f64) -> f64 {
        let (kmh, full) = (speed * KMH_PER_MPS, self.full_power_kmh);
        let share = if kmh < full { (1.0 + kmh * (1.0 - 1.0 / full)) / full } else { 1.0 };
        let surplus =
            (share * self.power_w / speed).at_most(self.grip_n) - self.resistance_n(speed);
        surplus.at_most(self.effort * surplus) / self.mass_kg
    }

    /// The speed at which it stops gaining, from rest.
    pub fn top_speed(&self) -> f64 {
        const STEP: f64 = 0.05;
        let gaining = (0..2000).take_while(|&step| self.acceleration(f64::from(step) * STEP) > 0.0);
        f64::from(gaining.last().unwrap_or(0)) * STEP
    }
}
