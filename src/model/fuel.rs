//! Petrol and CO₂. The constants are from secondary sources.

use super::KM_PER_MILE;

pub const CO2_KG_PER_L: f64 = 2.31;

/// TRANSYT-7F's litres, for this much travel, delay and stopping at a cruise speed.
pub fn transyt_l(cruise_kmh: f64, vehicle_km: f64, delay_h: f64, stops: f64) -> f64 {
    const L_PER_GALLON: f64 = 3.785_411_784;
    let mph = cruise_kmh / KM_PER_MILE;
    let per_mile = 0.075_283 - 0.001_589_2 * mph + 0.000_015_066 * mph * mph;
    L_PER_GALLON
        * (per_mile * vehicle_km / KM_PER_MILE
            + 0.7329 * delay_h
            + 0.000_006_141_1 * mph * mph * stops)
}

#[cfg(test)]
mod tests {
    use crate::model::testing::assert_close;

    #[test]
    fn transyts_published_example() {
        assert_close(
            super::transyt_l(48.28032, 1609.344, 10.0, 500.0) / 3.785_411_784,
            51.259,
            5e-4,
        );
    }
}
