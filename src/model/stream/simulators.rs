//! Car-following parameters that give a lane's steady state (Rakha and Gao 2008).

use super::{Diagram, Stream};
use crate::model::{KMH_PER_MPS, SECONDS_PER_HOUR};

/// In steady state the spacing is the jam spacing plus BX·EX·√u metres, with u in m/s.
pub struct Wiedemann74 {
    pub bx: f64,
    pub ex: f64,
}

impl Wiedemann74 {
    /// `ratio` is SDX/ABX, and must be under [`Self::greatest_ratio`].
    pub fn of(stream: Stream, ratio: f64) -> Self {
        let (jams, root_speed) =
            (Self::greatest_ratio(stream), (stream.free_speed / KMH_PER_MPS).sqrt());
        Self {
            bx: stream.jam_spacing_m() * (jams / ratio - 1.0) / root_speed,
            ex: (jams - 1.0) / (jams / ratio - 1.0),
        }
    }

    /// The time gap at the free speed, in km/h, and so at capacity.
    pub fn gap_s(&self, free_speed: f64) -> f64 {
        self.bx * self.ex / (free_speed / KMH_PER_MPS).sqrt()
    }

    /// The spacing at capacity, in jam spacings.
    pub fn greatest_ratio(stream: Stream) -> f64 {
        stream.jam_density * stream.free_speed / stream.capacity
    }
}

/// Gipps's (1981) T, b and b′, in seconds and m/s².
#[derive(Debug, Clone, Copy)]
pub struct Gipps {
    pub reaction_s: f64,
    pub braking: f64,
    pub leader_braking: f64,
}

impl Gipps {
    /// The steady state (Wilson 2001), unless spacing would shrink before the free speed, in km/h.
    pub fn diagram(self, free_speed: f64, jam_spacing_m: f64) -> Option<Diagram> {
        let linear = 1.5 * self.reaction_s / SECONDS_PER_HOUR;
        let square =
            (1.0 / self.braking - 1.0 / self.leader_braking) / (2000.0 * KMH_PER_MPS.powi(2));
        (linear + 2.0 * square * free_speed > 0.0)
            .then(|| Diagram::parabolic(free_speed, 1000.0 / jam_spacing_m, linear, square))
    }

    /// The capacity must be within the bound of Gipps's diagram.
    pub fn of(stream: Stream, leader_braking: f64) -> Self {
        let [free, critical, capacity, jam] = stream.numbers();
        if critical >= free {
            return Self {
                reaction_s: stream.sensitivity_s() / 1.5,
                braking: leader_braking,
                leader_braking,
            };
        }
        Self {
            reaction_s: 2400.0 * (1.0 / capacity - 2.0 / (jam * critical)),
            braking: 1.0 / (1.0 / leader_braking + 25_920.0 / (jam * critical * critical)),
            leader_braking,
        }
    }
}
