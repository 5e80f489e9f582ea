//! A lane's steady state: how speed, flow and density go together.
//!
//! - Speed u is in km/h, flow q in veh/h and density k in veh/km, and q = k·u.
//! - *Spacing* h = 1/k is the distance from one front bumper to the next, in km.
//! - A *diagram* is one model's curve through these, from an empty road to a jam.

mod diagram;
pub mod fit;
pub mod screen;
pub mod simulators;
mod wave;

pub use diagram::{Diagram, Hyperbola};
pub use wave::Wave;

/// The four numbers that describe a lane.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stream {
    /// uf.
    pub free_speed: f64,
    /// uc.
    pub speed_at_capacity: f64,
    /// qc.
    pub capacity: f64,
    /// kj. Infinite in a diagram that never jams.
    pub jam_density: f64,
}

impl From<[f64; 4]> for Stream {
    fn from([free_speed, speed_at_capacity, capacity, jam_density]: [f64; 4]) -> Self {
        Self { free_speed, speed_at_capacity, capacity, jam_density }
    }
}

impl Stream {
    /// The flat-topped stream whose spacing is the jam spacing, in metres, plus a time gap.
    pub fn with_time_gap(free_speed: f64, jam_spacing_m: f64, gap_s: f64) -> Self {
        let headway_s = gap_s + jam_spacing_m * super::KMH_PER_MPS / free_speed;
        [free_speed, free_speed, super::SECONDS_PER_HOUR / headway_s, 1000.0 / jam_spacing_m].into()
    }

    /// In the order of the fields.
    pub fn numbers(self) -> [f64; 4] {
        [self.free_speed, self.speed_at_capacity, self.capacity, self.jam_density]
    }

    pub fn density_at_capacity(self) -> f64 {
        self.capacity / self.speed_at_capacity
    }

    pub fn jam_spacing_m(self) -> f64 {
        1000.0 / self.jam_density
    }

    /// The same with the speed at capacity raised to the free speed.
    pub fn flat_topped(self) -> Self {
        Self { speed_at_capacity: self.free_speed, ..self }
    }

    /// The time gap, in seconds, at which the flat-topped diagram has this capacity.
    pub fn sensitivity_s(self) -> f64 {
        super::SECONDS_PER_HOUR * (1.0 / self.capacity - 1.0 / (self.jam_density * self.free_speed))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    VanAerde,
    Pipes,
    Greenshields,
    Greenberg,
    Underwood,
    Northwestern,
    Gipps,
}

impl Family {
    /// Which of [`Stream::numbers`] set its curve. The others follow from them.
    pub fn takes(self) -> [bool; 4] {
        match self {
            Self::VanAerde | Self::Gipps => [true; 4],
            Self::Pipes => [true, false, true, true],
            Self::Greenshields => [true, false, false, true],
            Self::Greenberg => [false, true, false, true],
            Self::Underwood | Self::Northwestern => [true, false, true, false],
        }
    }

    /// The jam density that goes with a capacity, where the one sets the other (Pasumarthy 2004, equation 3-43).
    pub fn jam_density_for(self, stream: Stream) -> Option<f64> {
        match self {
            Self::Greenshields => Some(4.0 * stream.capacity / stream.free_speed),
            Self::Greenberg => {
                Some(std::f64::consts::E * stream.capacity / stream.speed_at_capacity)
            }
            _ => None,
        }
    }

    /// The least speed at capacity, as a share of the free speed.
    pub fn least_speed_share(self) -> f64 {
        if self == Self::VanAerde { 0.5 } else { 0.0 }
    }

    /// Above this, spacing would have to shrink as traffic starts from a jam.
    pub fn greatest_capacity(self, stream: Stream) -> f64 {
        let Stream { free_speed, speed_at_capacity, jam_density, .. } = stream;
        match self {
            Self::VanAerde => {
                jam_density * free_speed * speed_at_capacity
                    / (2.0 * free_speed - speed_at_capacity)
            }
            Self::Gipps if speed_at_capacity < free_speed => jam_density * speed_at_capacity / 2.0,
            Self::Gipps | Self::Pipes => jam_density * free_speed,
            _ => f64::INFINITY,
        }
    }
}

/// The first point in `low..high` at which `is_past` holds, where it holds from there on.
fn bisect(mut low: f64, mut high: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..52 {
        let middle = (low + high) / 2.0;
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
