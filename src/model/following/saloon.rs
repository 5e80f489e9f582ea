//! One vehicle's petrol, second by second. The constants are from secondary sources.

use super::{Body, Dynamics, Surface};

/// VT-CPFM (Rakha and others 2011), for a petrol saloon of 1,453 kg.
#[derive(Debug, Clone, Copy)]
pub struct Saloon(Dynamics);

impl Saloon {
    const MASS_KG: f64 = 1453.0;

    pub fn on(road: Surface) -> Self {
        let body = Body {
            mass_kg: Self::MASS_KG,
            frontal_area_m2: 2.32,
            rolling_coefficient: 1.75,
            ..Body::CAR
        };
        Self(Dynamics::new(body, road, 1.0))
    }

    /// Litres a second, at a speed in m/s and an acceleration in m/s².
    #[inline]
    pub fn rate(&self, speed: f64, acceleration: f64) -> f64 {
        const EFFICIENCY: f64 = 0.92;
        let force_n = 1.04 * Self::MASS_KG * acceleration + self.0.resistance_n(speed);
        let power_kw = (force_n * speed * (1.0 / (1000.0 * EFFICIENCY))).max(0.0);
        4.7738e-4 + (5.363e-5 + 1e-6 * power_kw) * power_kw
    }
}
