//! The car-following models: from the spacing and two speeds, the speed that a driver wishes for.

use crate::model::stream::simulators::Gipps;
use crate::model::stream::{Diagram, Family, Hyperbola, Stream};
use crate::model::{KMH_PER_MPS, SECONDS_PER_HOUR};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Formulation {
    /// The steady-state speed for the spacing.
    Speed,
    /// An acceleration in proportion to the difference in speed.
    Molecular,
    /// The same, with the proportion that the conservation law gives.
    Fluid,
}

#[derive(Debug, Clone, Copy)]
pub enum Behaviour {
    Stream(Formulation),
    /// With the driver's greatest acceleration.
    Gipps(Gipps, f64),
    /// These four are Gao's (2008) reductions, and not the simulators' own logic. `closing` is his b, in s/m.
    Pitt {
        closing: f64,
    },
    /// A driver follows anywhere between the steady-state gap, SDX, and 1/`ex` of it, ABX.
    Wiedemann74 {
        ex: f64,
    },
    /// With the acceleration at rest, and at 80 km/h.
    Wiedemann99 {
        cc8: f64,
        cc9: f64,
    },
    /// A driver follows anywhere between the steady-state gap and the risky one.
    Fritzsche {
        risky_gap_s: f64,
    },
    /// TRANSIMS's (Nagel and Schreckenberg 1992), without the random slowing. A cell is the jam spacing.
    Automaton,
}

/// What a driver sees.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sight {
    pub spacing: f64,
    pub speed: f64,
    pub leader_speed: f64,
    /// The leader's speed less the driver's own, as it was a reaction time ago.
    pub difference: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Rule {
    pub behaviour: Behaviour,
    pub diagram: Diagram,
    pub step_s: f64,
    pub free_speed: f64,
    pub jam_spacing: f64,
    /// The time gap of a flat-topped model.
    gap_s: f64,
    /// Whether a step is so long against the shortest time gap that speeds would oscillate.
    is_stiff: bool,
}

impl Rule {
    pub fn new(behaviour: Behaviour, diagram: Diagram, step_s: f64) -> Self {
        let (free_speed, gap_s) =
            (diagram.stream.free_speed / KMH_PER_MPS, diagram.stream.sensitivity_s().max(1e-6));
        let shortest_gap_s = match behaviour {
            Behaviour::Wiedemann74 { .. } => gap_s / 2.0,
            _ => SECONDS_PER_HOUR / diagram.sensitivity(0.0),
        };
        Self {
            behaviour,
            diagram,
            step_s,
            free_speed,
            jam_spacing: diagram.stream.jam_spacing_m(),
            gap_s,
            is_stiff: step_s > 0.4 * shortest_gap_s,
        }
    }

    /// Its steps are 1 s, and its top speed is the whole cells nearest to `free_speed`.
    pub fn automaton(free_speed: f64, cell: f64) -> Self {
        let free_speed = (free_speed / cell).round().max(1.0) * cell;
        let diagram =
            Diagram::new(Family::Pipes, Stream::with_time_gap(free_speed * KMH_PER_MPS, cell, 1.0));
        Self {
            free_speed,
            jam_spacing: cell,
            gap_s: 1.0,
            ..Self::new(Behaviour::Automaton, diagram, 1.0)
        }
    }

    pub(super) fn in_cells(&self, speed: f64) -> f64 {
        (speed / self.jam_spacing).round().max(1.0) * self.jam_spacing
    }

    #[inline]
    pub fn is_cellular(&self) -> bool {
        matches!(self.behaviour, Behaviour::Automaton)
    }

    pub fn speed_at_capacity(&self) -> f64 {
        if self.is_cellular() {
            self.free_speed
        } else {
            self.diagram.stream.speed_at_capacity / KMH_PER_MPS
        }
    }

    #[inline(always)]
    pub fn steady_speed(&self, spacing: f64) -> f64 {
        let linear = || (spacing - self.jam_spacing).max(0.0) / self.gap_s;
        match self.behaviour {
            Behaviour::Stream(_) | Behaviour::Gipps(..) => {
                self.diagram.speed_at_spacing(spacing * 1e-3) * (1.0 / KMH_PER_MPS)
            }
            Behaviour::Wiedemann74 { .. } => {
                (linear().powi(2) / self.free_speed).min(self.free_speed)
            }
            _ => linear().min(self.free_speed),
        }
    }

    pub fn steady_spacing(&self, speed: f64) -> f64 {
        match self.behaviour {
            Behaviour::Stream(_) | Behaviour::Gipps(..) => {
                1000.0 * self.diagram.spacing_at_speed(speed * KMH_PER_MPS)
            }
            Behaviour::Wiedemann74 { .. } => {
                self.jam_spacing + self.gap_s * (speed * self.free_speed).sqrt()
            }
            _ => self.jam_spacing + self.gap_s * speed,
        }
    }

    /// The steady-state speed. If stiff, it allows for what the change of speed does to the spacing.
    #[inline(always)]
    pub(super) fn settling_speed(&self, Sight { spacing, speed, .. }: Sight) -> f64 {
        if self.is_stiff { self.implicit_speed(spacing, speed) } else { self.steady_speed(spacing) }
    }

    /// The speed that is steady at the spacing which a step at that speed leaves.
    #[inline(always)]
    fn implicit_speed(&self, spacing: f64, speed: f64) -> f64 {
        let (reach_km, step_h) =
            (1e-3 * (spacing + speed * self.step_s), self.step_s / SECONDS_PER_HOUR);
        if matches!(self.behaviour, Behaviour::Stream(_))
            && let Some(speed_kmh) = self.diagram.speed_after_driving(reach_km, step_h)
        {
            return speed_kmh * (1.0 / KMH_PER_MPS);
        }
        self.bisected_speed(spacing, speed)
    }

    fn bisected_speed(&self, spacing: f64, speed: f64) -> f64 {
        let steady = self.steady_speed(spacing);
        let (mut low, mut high) = (steady.min(speed), steady.max(speed));
        for _ in 0..16 {
            let middle = (low + high) / 2.0;
            *(if self.steady_speed(spacing + (speed - middle) * self.step_s) > middle {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        if steady < speed { low } else { high }
    }

    /// The speed for the end of the step. It may be negative, or above the free speed.
    pub(super) fn wish(&self, sight: Sight) -> f64 {
        let Sight { spacing, speed, leader_speed, difference } = sight;
        match self.behaviour {
            Behaviour::Stream(Formulation::Speed) => self.settling_speed(sight),
            Behaviour::Wiedemann74 { ex } => {
                let (bx, gap) = (self.gap_s * self.free_speed.sqrt() / ex, self.gap_to_use(sight));
                let root = 2.0 * gap / (bx + (bx * bx + 4.0 * self.step_s * gap).sqrt());
                self.within_band(sight, root * root)
            }
            Behaviour::Fritzsche { risky_gap_s } => {
                self.within_band(sight, self.gap_to_use(sight) / (risky_gap_s + self.step_s))
            }
            Behaviour::Stream(formulation) => {
                // The implicit step: the difference that counts is the one after it, so none overshoots.
                speed
                    + difference
                        / (1.0 + 1.0 / (self.gain(formulation, spacing, speed) * self.step_s))
            }
            Behaviour::Pitt { closing: b } => {
                // The closing speed is that after the step. With the one before it, speeds oscillate.
                let spare = ((spacing - self.jam_spacing) / self.gap_s - leader_speed).max(0.0);
                let closing =
                    (2.0 * spare / (1.0 + (1.0 + 4.0 * b * spare).sqrt())).min(self.free_speed);
                self.settling_speed(Sight {
                    spacing: spacing - b * self.gap_s * closing * closing,
                    ..sight
                })
            }
            Behaviour::Wiedemann99 { cc8, cc9 } => {
                let acceleration = cc8 + (cc9 - cc8) * (speed * KMH_PER_MPS / 80.0).min(1.0);
                self.settling_speed(sight).min(speed + acceleration * self.step_s)
            }
            Behaviour::Gipps(gipps, acceleration) => self.gipps(gipps, acceleration, sight),
            Behaviour::Automaton => {
                let cell = self.jam_spacing;
                // All vehicles move at once, so the leader counts where it was.
                let empty = (spacing + speed - leader_speed) / cell - 1.0;
                ((empty + 1e-9).floor() * cell).min(((speed / cell + 1e-9).floor() + 1.0) * cell)
            }
        }
    }

    /// The gap before the driver's own move, which that move and the gap after it share.
    fn gap_to_use(&self, sight: Sight) -> f64 {
        (sight.spacing + sight.speed * self.step_s - self.jam_spacing).max(0.0)
    }

    /// The leader's speed, as long as that is no slower than the steady state, and no faster than
    /// the least following distance allows.
    fn within_band(&self, sight: Sight, fastest: f64) -> f64 {
        self.settling_speed(sight).max(sight.leader_speed.min(fastest))
    }

    /// The acceleration for each m/s of difference, in 1/s.
    fn gain(&self, formulation: Formulation, spacing: f64, speed: f64) -> f64 {
        let (stream, h, u) = (
            self.diagram.stream,
            spacing * 1e-3,
            (speed * KMH_PER_MPS).min(self.diagram.stream.free_speed),
        );
        let per_hour = match self.diagram.family {
            Family::Greenshields => stream.free_speed / (stream.jam_density * h * h),
            Family::Greenberg => stream.speed_at_capacity / h,
            Family::VanAerde if formulation == Formulation::Molecular && u < stream.free_speed => {
                let Hyperbola { c1, c3, .. } = Hyperbola::of(stream);
                (stream.free_speed - u) / (c3 * (stream.free_speed - 2.0 * u) - c1 + h).max(0.0)
            }
            _ => self.diagram.sensitivity(u),
        };
        match per_hour / SECONDS_PER_HOUR {
            sensitivity if formulation == Formulation::Fluid => {
                spacing * sensitivity * sensitivity / speed.max(1e-3)
            }
            sensitivity => sensitivity,
        }
    }

    /// Gipps gives the speed a reaction time ahead. Each step goes its share of the way there.
    fn gipps(
        &self,
        Gipps { reaction_s, braking, leader_braking }: Gipps,
        acceleration: f64,
        sight: Sight,
    ) -> f64 {
        let Sight { spacing, speed, leader_speed, .. } = sight;
        let share = speed / self.free_speed;
        let free =
            speed + 2.5 * acceleration * self.step_s * (1.0 - share) * (0.025 + share).sqrt();
        let stopping = 2.0 * (spacing - self.jam_spacing) - speed * reaction_s
            + leader_speed * leader_speed / leader_braking;
        let safe = ((braking * reaction_s).powi(2) + braking * stopping).max(0.0).sqrt()
            - braking * reaction_s;
        free.min(speed + (safe - speed) * (self.step_s / reaction_s).min(1.0))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::testing::{assert_close, seeded};

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_implicit_speed_is_the_one_that_a_scan_finds(
            family in prop::sample::select(vec![
                Family::VanAerde, Family::Pipes, Family::Greenshields, Family::Gipps, Family::Greenberg,
            ]),
            bend in 0.55..1.0,
            fullness in 0.3..0.99,
            step_s in 0.05..1.0,
            spacing in 5.0..80.0,
            speed in 0.0..20.0,
        ) {
            let mut stream = Stream::from([72.0, 72.0 * bend, 0.0, 125.0]);
            stream.capacity = fullness * family.greatest_capacity(stream).min(9000.0);
            let diagram = Diagram::new(family, stream);
            let rule = Rule::new(Behaviour::Stream(Formulation::Speed), diagram, step_s);
            let scanned = (0..=20_001)
                .map(|mm_per_s| f64::from(mm_per_s) / 1000.0)
                .find(|&next| rule.steady_speed(spacing + (speed - next) * step_s) <= next);
            assert_close(rule.implicit_speed(spacing, speed), scanned.unwrap(), 0.0015);
        }
    }
}
