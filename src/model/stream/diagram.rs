//! The steady-state models.

use std::f64::consts::E;

use super::{Family, Stream, bisect};
use crate::model::Bounded;

#[derive(Debug, Clone, Copy)]
pub struct Diagram {
    pub family: Family,
    /// The four numbers that this curve really shows.
    pub stream: Stream,
    form: Form,
}

/// Van Aerde's (1995) h = c1 + c3·u + c2/(uf − u).
#[derive(Debug, Clone, Copy)]
pub struct Hyperbola {
    pub c1: f64,
    pub c2: f64,
    pub c3: f64,
}

impl Hyperbola {
    pub fn of(stream: Stream) -> Self {
        let [free, critical, capacity, jam] = stream.numbers();
        let m = free / (jam * critical * critical);
        Self {
            c1: m * (2.0 * critical - free),
            c2: m * (free - critical).powi(2),
            c3: 1.0 / capacity - m,
        }
    }

    /// The inverse of [`Self::of`]. The spacing must be positive at rest, and grow from there.
    pub fn stream(self, free_speed: f64) -> Stream {
        let jam_spacing = self.c1 + self.c2 / free_speed;
        let critical = free_speed / (1.0 + (self.c2 / (free_speed * jam_spacing)).sqrt());
        let capacity = 1.0 / (self.c3 + free_speed * jam_spacing / (critical * critical));
        [free_speed, critical, capacity, 1.0 / jam_spacing].into()
    }
}

#[derive(Debug, Clone, Copy)]
enum Form {
    /// Also Pipes's (1953) and Greenshields's (1935), which are its two ends.
    Hyperbolic(Hyperbola),
    /// Gipps's (1981) h = 1/kj + linear·u + square·u², up to the free speed.
    Parabolic { linear: f64, square: f64 },
    /// Greenberg's (1959) u = uc·ln(kj/k), up to the free speed.
    Logarithmic,
    /// u = uf·exp(−(k/kc)ⁿ/n): Underwood's (1961) with n = 1, and Drake's (1967) with n = 2.
    Exponential { power: f64 },
}

impl Diagram {
    /// Greenberg's speed has no bound of its own. This many times uc is reached at k = kj/2981.
    pub const GREENBERG_TOP: f64 = 8.0;

    /// From the numbers that `family` takes, which must be within its bounds. Greenberg's also uses
    /// the free speed, as a cap.
    pub fn new(family: Family, given: Stream) -> Self {
        let [free, critical, capacity, jam] = given.numbers();
        let exponential = |power: f64| {
            let numbers = [free, free * (-1.0 / power).exp(), capacity, f64::INFINITY];
            (numbers.into(), Form::Exponential { power })
        };
        let hyperbolic = |stream: Stream| (stream, Form::Hyperbolic(Hyperbola::of(stream)));
        let (stream, form) = match family {
            Family::Gipps if critical < free => {
                let linear = (1.0 / capacity - 2.0 / (jam * critical)).max(0.0);
                (given, Form::Parabolic { linear, square: 1.0 / (jam * critical * critical) })
            }
            Family::VanAerde => hyperbolic(given),
            Family::Pipes | Family::Gipps => hyperbolic(given.flat_topped()),
            Family::Greenshields => hyperbolic([free, free / 2.0, jam * free / 4.0, jam].into()),
            Family::Greenberg => {
                (Stream { capacity: critical * jam / E, ..given }, Form::Logarithmic)
            }
            Family::Underwood => exponential(1.0),
            Family::Northwestern => exponential(2.0),
        };
        Self { family, stream, form }
    }

    /// Gipps's, from its own terms. Spacing must grow with speed up to the free speed.
    pub(super) fn parabolic(free: f64, jam: f64, linear: f64, square: f64) -> Self {
        let critical = (1.0 / (jam * square.max(0.0)).sqrt()).min(free);
        let capacity = critical / (1.0 / jam + (linear + square * critical) * critical);
        Self {
            family: Family::Gipps,
            stream: [free, critical, capacity, jam].into(),
            form: Form::Parabolic { linear, square },
        }
    }

    pub fn is_hyperbolic(&self) -> bool {
        matches!(self.form, Form::Hyperbolic(_))
    }

    #[inline(always)]
    pub fn speed_at_spacing(&self, spacing: f64) -> f64 {
        self.speed_on(self.form, spacing)
    }

    /// The speed u that is steady at `spacing` less u·`hours`. On a hyperbola, `hours` just adds to c3.
    #[inline(always)]
    pub fn speed_after_driving(&self, spacing: f64, hours: f64) -> Option<f64> {
        let Form::Hyperbolic(hyperbola) = self.form else { return None };
        Some(self.speed_on(
            Form::Hyperbolic(Hyperbola { c3: hyperbola.c3 + hours, ..hyperbola }),
            spacing,
        ))
    }

    #[inline(always)]
    fn speed_on(&self, form: Form, spacing: f64) -> f64 {
        let Stream { free_speed, jam_density, .. } = self.stream;
        if spacing * jam_density <= 1.0 {
            return 0.0;
        }
        if spacing == f64::INFINITY {
            return free_speed;
        }
        // Each root is in the form that survives a vanishing or negative leading term.
        let speed = match form {
            Form::Hyperbolic(Hyperbola { c1, c2, c3 }) => {
                let (gap, at_free_speed) = (spacing - c1, c3 * free_speed);
                let root = ((gap - at_free_speed).powi(2) + 4.0 * c2 * c3).at_least(0.0).sqrt();
                2.0 * (gap * free_speed - c2) / (gap + at_free_speed + root)
            }
            Form::Parabolic { linear, square } => {
                let gap = spacing - 1.0 / jam_density;
                2.0 * gap / (linear + (linear * linear + 4.0 * square * gap).max(0.0).sqrt())
            }
            Form::Logarithmic => self.stream.speed_at_capacity * (spacing * jam_density).ln(),
            Form::Exponential { power } => {
                let load = 1.0 / (spacing * self.stream.density_at_capacity());
                free_speed * (-load.powf(power) / power).exp()
            }
        };
        speed.at_least(0.0).at_most(free_speed)
    }

    /// The least spacing that allows `speed`. Infinite at a free speed that is only approached.
    pub fn spacing_at_speed(&self, speed: f64) -> f64 {
        let Stream { free_speed, speed_at_capacity, jam_density, .. } = self.stream;
        match self.form {
            Form::Hyperbolic(Hyperbola { c1, c2, c3 }) => {
                c1 + c3 * speed + if c2 > 0.0 { c2 / (free_speed - speed).max(0.0) } else { 0.0 }
            }
            Form::Parabolic { linear, square } => {
                1.0 / jam_density + (linear + square * speed) * speed
            }
            Form::Logarithmic => (speed / speed_at_capacity).exp() / jam_density,
            Form::Exponential { power } => {
                let load = (power * (free_speed / speed).ln().max(0.0)).powf(1.0 / power);
                1.0 / (load * self.stream.density_at_capacity())
            }
        }
    }

    /// du/dh on the part of the curve below the free speed, in 1/h.
    pub fn sensitivity(&self, speed: f64) -> f64 {
        let Stream { free_speed, speed_at_capacity, .. } = self.stream;
        match self.form {
            Form::Hyperbolic(Hyperbola { c2, c3, .. }) => {
                let bend = if c2 > 0.0 { c2 / (free_speed - speed).powi(2) } else { 0.0 };
                1.0 / (c3 + bend).max(0.0)
            }
            Form::Parabolic { linear, square } => 1.0 / (linear + 2.0 * square * speed),
            Form::Logarithmic => speed_at_capacity / self.spacing_at_speed(speed),
            Form::Exponential { power } => {
                speed * power * (free_speed / speed).ln() / self.spacing_at_speed(speed)
            }
        }
    }

    pub fn speed(&self, density: f64) -> f64 {
        self.speed_at_spacing(1.0 / density)
    }

    pub fn flow(&self, density: f64) -> f64 {
        density * self.speed(density)
    }

    /// dq/dk, in km/h. At a corner it is the slope on the side of the empty road.
    pub fn wave_speed(&self, density: f64) -> f64 {
        let (speed, free_speed) = (self.speed(density), self.stream.free_speed);
        match self.form {
            _ if speed >= free_speed * (1.0 - 1e-13) => free_speed,
            Form::Exponential { power } => {
                speed * (1.0 - (density / self.stream.density_at_capacity()).powf(power))
            }
            _ => speed - self.sensitivity(speed) / density,
        }
    }

    /// The speed of the boundary between two densities, in km/h, and whether it stays sharp.
    pub fn shock(&self, upstream: f64, downstream: f64) -> (f64, bool) {
        let speed = (self.flow(downstream) - self.flow(upstream)) / (downstream - upstream);
        (speed, self.wave_speed(upstream) >= self.wave_speed(downstream) - 1e-9)
    }

    /// The density at which `flow` runs freely. Above capacity, that at capacity.
    pub fn free_density(&self, flow: f64) -> f64 {
        bisect(0.0, self.stream.density_at_capacity(), |density| self.flow(density) >= flow)
    }

    /// The density at which `flow` runs in a queue.
    pub fn congested_density(&self, flow: f64) -> f64 {
        let critical = self.stream.density_at_capacity();
        let densest = self.stream.jam_density.min(1000.0 * critical);
        bisect(critical, densest, |density| self.flow(density) <= flow)
    }

    /// The jam density, or where a curve that never jams has all but stopped.
    pub fn last_density(&self) -> f64 {
        match self.form {
            Form::Exponential { .. } => 1.0 / self.spacing_at_speed(1e-3 * self.stream.free_speed),
            _ => self.stream.jam_density,
        }
    }

    /// `(density, speed)` from the empty road to the jam, in 2·`half` pieces that are shortest
    /// where the curve bends most. One point is at capacity, and one where a flat top ends.
    pub fn outline(&self, half: usize) -> Vec<(f64, f64)> {
        let Stream { free_speed, speed_at_capacity, .. } = self.stream;
        let (critical, last) = (self.stream.density_at_capacity(), self.last_density());
        let ease = |place: usize, pieces: usize| {
            let share = place as f64 / pieces as f64;
            share * share * (3.0 - 2.0 * share)
        };
        let by_speed = |speed: f64| (1.0 / self.spacing_at_speed(speed), speed);
        let by_density = |density: f64| (density, self.speed(density));
        let free = (1..half).map(|place| match self.form {
            Form::Parabolic { .. } | Form::Logarithmic => {
                let share = (place - 1) as f64 / (half - 1) as f64;
                by_speed(free_speed + share * (speed_at_capacity - free_speed))
            }
            _ => by_density(critical * ease(place, half)),
        });
        let congested = (1..=half).map(|place| match self.form {
            Form::Exponential { .. } => {
                by_density(critical + (last - critical) * (place as f64 / half as f64).powi(2))
            }
            _ => by_speed(speed_at_capacity * (1.0 - ease(place, half))),
        });
        let at_capacity = [(critical, speed_at_capacity)];
        [(0.0, free_speed)].into_iter().chain(free).chain(at_capacity).chain(congested).collect()
    }
}
