//! The car-following models: from the spacing and two speeds, the speed that a driver wishes for.

use crate::model::stream::simulators::Gipps;
use crate::model::stream::{Diagram, Family, Hyperbola};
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
    Gipps(Gipps),
    /// These four are Gao's (2008) reductions, and not the simulators' own logic.
    Pitt,
    Wiedemann74,
    Wiedemann99,
    Fritzsche,
    /// TRANSIMS's (Nagel and Schreckenberg 1992), without the random slowing.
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
    pub const CELL: f64 = 7.5;

    /// The automaton has its own step and jam spacing.
    pub fn new(behaviour: Behaviour, diagram: Diagram, step_s: f64) -> Self {
        let (free_speed, gap_s) =
            (diagram.stream.free_speed / KMH_PER_MPS, diagram.stream.sensitivity_s().max(1e-6));
        let shortest_gap_s = match behaviour {
            Behaviour::Wiedemann74 => gap_s / 2.0,
            _ => SECONDS_PER_HOUR / diagram.sensitivity(0.0),
        };
        let rule = Self {
            behaviour,
            diagram,
            step_s,
            free_speed,
            jam_spacing: diagram.stream.jam_spacing_m(),
            gap_s,
            is_stiff: step_s > 0.4 * shortest_gap_s,
        };
        match behaviour {
            Behaviour::Automaton => Self {
                step_s: 1.0,
                free_speed: Self::in_cells(free_speed),
                jam_spacing: Self::CELL,
                gap_s: 1.0,
                ..rule
            },
            _ => rule,
        }
    }

    pub(super) fn in_cells(speed: f64) -> f64 {
        (speed / Self::CELL).round().max(1.0) * Self::CELL
    }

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

    #[inline]
    pub fn steady_speed(&self, spacing: f64) -> f64 {
        let linear = || (spacing - self.jam_spacing).max(0.0) / self.gap_s;
        match self.behaviour {
            Behaviour::Stream(_) | Behaviour::Gipps(_) => {
                self.diagram.speed_at_spacing(spacing * 1e-3) * (1.0 / KMH_PER_MPS)
            }
            Behaviour::Wiedemann74 => (linear().powi(2) / self.free_speed).min(self.free_speed),
            _ => linear().min(self.free_speed),
        }
    }

    pub fn steady_spacing(&self, speed: f64) -> f64 {
        match self.behaviour {
            Behaviour::Stream(_) | Behaviour::Gipps(_) => {
                1000.0 * self.diagram.spacing_at_speed(speed * KMH_PER_MPS)
            }
            Behaviour::Wiedemann74 => {
                self.jam_spacing + self.gap_s * (speed * self.free_speed).sqrt()
            }
            _ => self.jam_spacing + self.gap_s * speed,
        }
    }

    /// The steady-state speed. If stiff, it allows for what the change of speed does to the spacing.
    #[inline]
    pub(super) fn settling_speed(&self, Sight { spacing, speed, .. }: Sight) -> f64 {
        if self.is_stiff { self.implicit_speed(spacing, speed) } else { self.steady_speed(spacing) }
    }

    /// The speed that is steady at the spacing which a step at that speed leaves.
    fn implicit_speed(&self, spacing: f64, speed: f64) -> f64 {
        let (reach_km, step_h) =
            (1e-3 * (spacing + speed * self.step_s), self.step_s / SECONDS_PER_HOUR);
        if matches!(self.behaviour, Behaviour::Stream(_))
            && let Some(speed_kmh) = self.diagram.speed_after_driving(reach_km, step_h)
        {
            return speed_kmh * (1.0 / KMH_PER_MPS);
        }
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
    #[inline]
    pub(super) fn wish(&self, sight: Sight) -> f64 {
        let Sight { spacing, speed, leader_speed, difference } = sight;
        match self.behaviour {
            // The risky gap is never longer than the desired one, so that Fritzsche's is Pipes's.
            Behaviour::Stream(Formulation::Speed)
            | Behaviour::Wiedemann74
            | Behaviour::Fritzsche => self.settling_speed(sight),
            Behaviour::Stream(formulation) => {
                // The implicit step: the difference that counts is the one after it, so none overshoots.
                speed
                    + difference
                        / (1.0 + 1.0 / (self.gain(formulation, spacing, speed) * self.step_s))
            }
            Behaviour::Pitt => {
                const B: f64 = 0.1;
                // The closing speed is that after the step. With the one before it, speeds oscillate.
                let spare = ((spacing - self.jam_spacing) / self.gap_s - leader_speed).max(0.0);
                let closing =
                    (((1.0 + 4.0 * B * spare).sqrt() - 1.0) / (2.0 * B)).min(self.free_speed);
                self.settling_speed(Sight {
                    spacing: spacing - B * self.gap_s * closing * closing,
                    ..sight
                })
            }
            Behaviour::Wiedemann99 => {
                const CC8: f64 = 3.5;
                const CC9: f64 = 1.5;
                let acceleration = CC8 + (CC9 - CC8) * (speed * KMH_PER_MPS / 80.0).min(1.0);
                self.settling_speed(sight).min(speed + acceleration * self.step_s)
            }
            Behaviour::Gipps(gipps) => self.gipps(gipps, sight),
            Behaviour::Automaton => {
                // All vehicles move at once, so the leader counts where it was.
                let empty = (spacing + speed - leader_speed) / Self::CELL - 1.0;
                ((empty + 1e-9).floor() * Self::CELL)
                    .min(((speed / Self::CELL + 1e-9).floor() + 1.0) * Self::CELL)
            }
        }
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
    fn gipps(&self, Gipps { reaction_s, braking, leader_braking }: Gipps, sight: Sight) -> f64 {
        const ACCELERATION: f64 = 1.7;
        let Sight { spacing, speed, leader_speed, .. } = sight;
        let share = speed / self.free_speed;
        let free =
            speed + 2.5 * ACCELERATION * self.step_s * (1.0 - share) * (0.025 + share).sqrt();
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
    use crate::model::stream::Stream;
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
