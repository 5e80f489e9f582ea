//! Delay and level of service at a signal, for a network's links and a street's lane groups alike.

use super::SECONDS_PER_HOUR;

/// The delay that one stop is worth, unless a request says otherwise.
pub const STOP_PENALTY_S: f64 = 4.0;
/// The analysis period of random and overflow delay (Highway Capacity Manual 2010).
pub const ANALYSIS_PERIOD_S: f64 = 900.0;
/// The incremental delay factor k of a green that does not follow the traffic.
pub const PRETIMED_FACTOR: f64 = 0.5;
/// Keeps a value that lies on a bound, but for rounding, in the lower class.
const ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LevelOfService {
    A,
    B,
    C,
    D,
    E,
    F,
}

impl LevelOfService {
    /// Of an approach or a junction, by its delay for each vehicle (Highway Capacity Manual 2010).
    pub fn of(delay_s: f64) -> Self {
        [Self::A, Self::B, Self::C, Self::D, Self::E, Self::F]
            [bounds_passed(delay_s, [10.0, 20.0, 35.0, 55.0, 80.0])]
    }

    /// One that is overloaded is at F, whatever its delay.
    pub fn of_lane_group(delay_s: f64, volume_to_capacity: f64) -> Self {
        if is_overloaded(volume_to_capacity) { Self::F } else { Self::of(delay_s) }
    }
}

pub fn is_overloaded(volume_to_capacity: f64) -> bool {
    volume_to_capacity > 1.0 + ROUNDING
}

/// The Highway Capacity Manual's (2000), 1 to 6.
pub fn arrival_type(platoon_ratio: f64) -> u8 {
    1 + bounds_passed(platoon_ratio, [0.50, 0.85, 1.15, 1.50, 2.00]) as u8
}

fn bounds_passed(value: f64, bounds: [f64; 5]) -> usize {
    bounds.iter().filter(|&bound| value > bound + ROUNDING).count()
}

/// Random and overflow delay for each vehicle at an isolated signal, with the incremental delay
/// `factor` k (Highway Capacity Manual 2010).
pub fn random_delay_s(
    volume_to_capacity: f64,
    capacity_vph: f64,
    factor: f64,
    period_s: f64,
) -> f64 {
    let period_h = period_s / SECONDS_PER_HOUR;
    let excess = volume_to_capacity - 1.0;
    let randomness = 8.0 * factor * volume_to_capacity / (capacity_vph * period_h);
    900.0 * period_h * (excess + (excess * excess + randomness).sqrt())
}

/// The factor k of an actuated green, which stretches to meet a surge until it reaches its maximum.
/// `volume_to_available` is the flow over the capacity at that maximum (Highway Capacity Manual
/// 2010, equations 18-41 and 18-42).
pub fn actuated_factor(passage_s: f64, volume_to_available: f64) -> f64 {
    let least = (-0.375 + passage_s * (0.354 + passage_s * (-0.0910 + 0.00889 * passage_s)))
        .clamp(0.04, PRETIMED_FACTOR);
    ((1.0 - 2.0 * least) * (volume_to_available - 0.5) + least).clamp(least, PRETIMED_FACTOR)
}
