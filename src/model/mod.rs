//! Pure computation: no HTTP, serialisation, file, clock or environment.
//!
//! Callers pass checked values; nothing here validates twice.

pub mod control;
pub mod dispersion;
pub mod field;
pub mod following;
pub mod fuel;
mod minimise;
pub mod network;
pub mod progression;
pub mod search;
pub mod sensitivity;
pub mod stream;
pub mod street;
pub mod vehicles;

pub const SECONDS_PER_HOUR: f64 = 3600.0;
pub const KMH_PER_MPS: f64 = 3.6;
pub const KM_PER_MILE: f64 = 1.609_344;

/// `f64::min` in one instruction, for a simulation's inner loop. It is `bound` if either is NaN.
#[inline(always)]
fn lesser(value: f64, bound: f64) -> f64 {
    if value < bound { value } else { bound }
}

/// Likewise `f64::max`.
#[inline(always)]
fn greater(value: f64, bound: f64) -> f64 {
    if value > bound { value } else { bound }
}

#[cfg(test)]
pub mod testing;
