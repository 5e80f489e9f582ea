//! How drivers use a green and a gap: as the Highway Capacity Manual has it, or as SUMO's do.

use super::{Street, VehicleType};
use crate::model::control::{Aspect, GreenRun, Head};
use crate::model::dispersion::Kernel;

/// The deviation of travel time, as a share of its mean, where nothing better is known. Chosen.
const USUAL_SPREAD: f64 = 0.15;
/// In SUMO a platoon keeps to its slowest driver, at this share of what its drivers want. Chosen.
const SUMO_PLATOON_SPEED: f64 = 0.85;
/// What full imperfection adds to each headway. Measured on SUMO's queues: 0.42 s at its default of 0.5.
const DAWDLING_S: f64 = 0.84;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Behaviour {
    /// The Highway Capacity Manual's: lanes have saturation flows and lost times. The gaps are
    /// those of a permitted left turn.
    Hcm(GapAcceptance),
    /// Vehicles have lengths, time gaps and accelerations.
    Sumo,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GapAcceptance {
    pub critical_s: f64,
    pub follow_up_s: f64,
}

impl GapAcceptance {
    /// Highway Capacity Manual (2010), chapters 31 and 19.
    pub const PERMITTED: Self = Self { critical_s: 4.5, follow_up_s: 2.5 };
    pub const RIGHT_FROM_STOP: Self = Self { critical_s: 6.2, follow_up_s: 3.3 };
    pub const ACROSS_FROM_STOP: Self = Self { critical_s: 6.8, follow_up_s: 3.8 };
    /// Measured on a standing queue of SUMO's default cars under the state `s`.
    pub const SUMO_FROM_STOP: Self = Self { critical_s: 6.5, follow_up_s: 6.3 };

    /// The mean time between turns through random opposing traffic (Harders 1968).
    pub fn headway_s(self, opposing_per_s: f64) -> f64 {
        if opposing_per_s < 1e-6 {
            return self.follow_up_s;
        }
        -(-opposing_per_s * self.follow_up_s).exp_m1() * (opposing_per_s * self.critical_s).exp()
            / opposing_per_s
    }
}

impl Behaviour {
    /// The Highway Capacity Manual's (2010) start-up lost time, and its extension of the green.
    const HCM_START_UP_S: f64 = 2.0;
    /// Measured on a standing queue of SUMO's default cars: the effective green starts this long
    /// after the green, and ends this far into the yellow.
    const SUMO_START_UP_S: f64 = 1.5;
    const SUMO_END_GAIN_S: f64 = 1.0;

    pub fn gap_acceptance(self, aspect: Aspect) -> GapAcceptance {
        match (self, aspect) {
            (Self::Hcm(_), Aspect::StopFirst) => GapAcceptance::RIGHT_FROM_STOP,
            (Self::Hcm(gaps), _) => gaps,
            (Self::Sumo, Aspect::StopFirst) => GapAcceptance::SUMO_FROM_STOP,
            (Self::Sumo, _) => GapAcceptance::PERMITTED,
        }
    }

    pub fn start_up_s(self, head: &Head) -> f64 {
        match self {
            Self::Hcm(_) => head.lost_s.unwrap_or(f64::MAX).min(Self::HCM_START_UP_S),
            Self::Sumo => Self::SUMO_START_UP_S,
        }
    }

    /// How long traffic still flows after a green's end. It is negative where more is lost.
    pub fn end_gain_s(self, head: &Head, yellow_s: f64, clearance_s: f64) -> f64 {
        match (self, head.lost_s) {
            (Self::Hcm(_), Some(lost_s)) => clearance_s - lost_s + self.start_up_s(head),
            (Self::Hcm(_), None) => clearance_s.min(Self::HCM_START_UP_S),
            (Self::Sumo, _) => yellow_s.min(Self::SUMO_END_GAIN_S),
        }
    }

    /// The start and end of the part of a run that traffic uses at its full rate.
    pub fn effective_green_s(self, head: &Head, run: &GreenRun) -> [f64; 2] {
        if run.is_endless {
            return [run.start_s, run.end_s];
        }
        let [first, last] = run.served.map(|served| served.max(1e-9));
        let after_green = |time_s: f64| (time_s - run.green_end_s) / last;
        let gain_s = self.end_gain_s(head, after_green(run.yellow_end_s), after_green(run.end_s));
        [run.start_s + first * self.start_up_s(head), run.green_end_s + last * gain_s]
    }
}

impl VehicleType {
    /// What dawdling adds to each headway.
    pub fn dawdle_s(&self) -> f64 {
        DAWDLING_S * self.imperfection
    }

    /// What dawdling takes off its speed, on average (Krauß 1998).
    pub fn dawdle_mps(&self) -> f64 {
        self.imperfection * self.acceleration_mps2 / 2.0
    }

    /// Dawdling takes half of the imperfection off the acceleration, on average.
    pub fn mean_acceleration_mps2(&self) -> f64 {
        self.acceleration_mps2 * (1.0 - self.imperfection / 2.0)
    }

    /// What braking to a halt and speeding up again take, beyond driving on.
    pub fn stopping_loss_s(&self, limit_mps: f64) -> f64 {
        self.wanted_speed_mps(limit_mps) / 2.0
            * (1.0 / self.deceleration_mps2 + 1.0 / self.mean_acceleration_mps2())
    }

    pub fn wanted_speed_mps(&self, limit_mps: f64) -> f64 {
        (self.speed_factor * limit_mps).min(self.max_speed_mps)
    }
}

impl Street {
    /// A platoon's speed, as a share of what its drivers want.
    pub fn platoon_speed_factor(&self) -> f64 {
        let usual = if self.behaviour == Behaviour::Sumo { SUMO_PLATOON_SPEED } else { 1.0 };
        self.speed_factor.unwrap_or(usual)
    }

    pub fn travel_time_spread(&self) -> f64 {
        self.spread.unwrap_or(USUAL_SPREAD)
    }

    /// If the time along a road was measured: a first time, and the shares that arrive in each second from it.
    pub fn measured_shares(&self, road: usize) -> Option<(f64, Vec<f64>)> {
        let Kernel { lag_steps, spread } = self.roads[road].travel.clone()?;
        Some((lag_steps, Kernel { lag_steps: 0.0, spread }.disperse_open(&[1.0])))
    }

    /// The mean and variance of that time.
    pub fn measured_travel(&self, road: usize) -> Option<[f64; 2]> {
        let mean_s = self.roads[road].travel.as_ref()?.mean_steps();
        let (first_s, shares) = self.measured_shares(road)?;
        let spread =
            |(step, share): (usize, &f64)| share * (step as f64 + first_s - mean_s).powi(2);
        Some([mean_s, shares.iter().enumerate().map(spread).sum()])
    }
}
