//! Pure computation: no HTTP, serialisation, file, clock or environment.
//!
//! Callers pass checked values; nothing here validates twice.

pub mod control;
pub mod coordination;
pub mod corridor;
pub mod delay;
pub mod dispersion;
pub mod field;
pub mod following;
pub mod fuel;
mod minimise;
pub mod network;
pub mod parallel;
pub mod peak_hour;
pub mod progression;
pub mod search;
pub mod sensitivity;
pub mod stream;
pub mod street;
pub mod vehicles;

pub const SECONDS_PER_HOUR: f64 = 3600.0;
pub const KMH_PER_MPS: f64 = 3.6;
pub const KM_PER_MILE: f64 = 1.609_344;

/// A stable sort by [`f64::total_cmp`]. All callers share one compiled sort, that of the keys, where
/// `sort_by` would compile one for each.
pub fn sort_by_number<T>(items: &mut [T], number: impl Fn(&T) -> f64) {
    items.sort_by_cached_key(|item| {
        let bits = number(item).to_bits().cast_signed();
        if bits < 0 { bits ^ i64::MAX } else { bits }
    });
}

/// `max` and `min` in one instruction each, for a simulation's inner loop. NaN gives the bound.
trait Bounded: PartialOrd + Sized {
    #[inline(always)]
    fn at_least(self, bound: Self) -> Self {
        if self > bound { self } else { bound }
    }

    #[inline(always)]
    fn at_most(self, bound: Self) -> Self {
        if self < bound { self } else { bound }
    }
}

impl Bounded for f32 {}
impl Bounded for f64 {}

#[cfg(test)]
pub mod testing;
