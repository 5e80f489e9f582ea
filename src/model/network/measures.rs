//! What engineers read off a stop line: delay, stops, progression and level of service.

use super::{Costs, Cycle, StopLine};
use crate::model::SECONDS_PER_HOUR;
use crate::model::delay::{self, LevelOfService, PRETIMED_FACTOR};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LinkMeasures {
    /// Weighted.
    pub performance_index: f64,
    /// Less than the link's flow where an overloaded link upstream holds some back.
    pub arrivals_vph: f64,
    pub uniform_delay_veh_h_per_h: f64,
    pub random_delay_veh_h_per_h: f64,
    pub stops_per_h: f64,
    pub capacity_vph: f64,
    pub degree_of_saturation: f64,
    pub longest_queue_veh: f64,
    /// Vehicles in a cycle that find the link full, and what the index charges for them.
    pub spillback_veh: f64,
    pub spillback_charge: f64,
    /// P, the share of arrivals.
    pub arrivals_on_green: f64,
    /// P·C/g.
    pub platoon_ratio: f64,
}

impl LinkMeasures {
    /// `arrivals` are the vehicles in each step of the stop line's own clock.
    pub fn new(
        stop_line: &StopLine,
        arrivals: &[f64],
        weight: f64,
        cycle: Cycle,
        costs: Costs,
    ) -> Self {
        let discharge = stop_line.discharge(arrivals, |_, _, _| {});
        let cycles_per_h = SECONDS_PER_HOUR / cycle.length_s();
        let arrivals_vph = discharge.arrivals_veh * cycles_per_h;
        let capacity_vph = stop_line.capacity_veh * cycles_per_h;
        let random_delay_s = costs.random_delay_period_s.map_or(0.0, |period_s| {
            delay::random_delay_s(
                discharge.degree_of_saturation,
                capacity_vph,
                PRETIMED_FACTOR,
                period_s,
            )
        });
        let random_delay_veh_h_per_h = random_delay_s * arrivals_vph / SECONDS_PER_HOUR;
        let stops_per_h = discharge.stops_veh * cycles_per_h;

        let green_shares = stop_line.green_shares(cycle);
        let green_ratio = green_shares.iter().sum::<f64>() / cycle.steps as f64;
        let on_green_veh: f64 =
            arrivals.iter().zip(&green_shares).map(|(a, share)| a * share).sum();
        // With no traffic, report what a vehicle arriving at random would meet.
        let arrivals_on_green = if discharge.arrivals_veh > 0.0 {
            on_green_veh / discharge.arrivals_veh
        } else {
            green_ratio
        };

        let stop_cost = costs.stop_penalty_s * stops_per_h / SECONDS_PER_HOUR;
        Self {
            performance_index: weight
                * (discharge.mean_queue_veh + random_delay_veh_h_per_h + stop_cost),
            arrivals_vph,
            uniform_delay_veh_h_per_h: discharge.mean_queue_veh,
            random_delay_veh_h_per_h,
            stops_per_h,
            capacity_vph,
            degree_of_saturation: discharge.degree_of_saturation,
            longest_queue_veh: discharge.longest_queue_veh,
            spillback_veh: 0.0,
            spillback_charge: 0.0,
            arrivals_on_green: arrivals_on_green.min(1.0),
            platoon_ratio: arrivals_on_green / green_ratio,
        }
    }

    pub fn with_spillback(self, spillback_veh: f64, weight: f64) -> Self {
        let spillback_charge = weight * spillback_veh;
        Self {
            performance_index: self.performance_index + spillback_charge,
            spillback_veh,
            spillback_charge,
            ..self
        }
    }

    pub fn delay_veh_h_per_h(&self) -> f64 {
        self.uniform_delay_veh_h_per_h + self.random_delay_veh_h_per_h
    }

    /// A delay in veh-h/h as seconds for each arriving vehicle.
    pub fn per_vehicle_s(&self, delay_veh_h_per_h: f64) -> f64 {
        if self.arrivals_vph > 0.0 {
            delay_veh_h_per_h / self.arrivals_vph * SECONDS_PER_HOUR
        } else {
            0.0
        }
    }

    pub fn is_overloaded(&self) -> bool {
        delay::is_overloaded(self.degree_of_saturation)
    }

    pub fn arrival_type(&self) -> u8 {
        delay::arrival_type(self.platoon_ratio)
    }

    pub fn level_of_service(&self) -> LevelOfService {
        let delay_s = self.per_vehicle_s(self.delay_veh_h_per_h());
        LevelOfService::of_lane_group(delay_s, self.degree_of_saturation)
    }
}

/// Sums over links. Only the index and its spillback charge are weighted.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Totals {
    pub performance_index: f64,
    pub delay_veh_h_per_h: f64,
    pub stops_per_h: f64,
    pub arrivals_vph: f64,
    pub arrivals_on_green_vph: f64,
    pub spillback_charge: f64,
}

impl Totals {
    pub fn of(links: &[LinkMeasures]) -> Self {
        let sum = |measure: fn(&LinkMeasures) -> f64| {
            links.iter().fold(0.0, |sum, link| sum + measure(link))
        };
        Self {
            performance_index: sum(|link| link.performance_index),
            delay_veh_h_per_h: sum(LinkMeasures::delay_veh_h_per_h),
            stops_per_h: sum(|link| link.stops_per_h),
            spillback_charge: sum(|link| link.spillback_charge),
            arrivals_vph: sum(|link| link.arrivals_vph),
            arrivals_on_green_vph: sum(|link| link.arrivals_vph * link.arrivals_on_green),
        }
    }

    pub fn arrivals_on_green(&self) -> f64 {
        if self.arrivals_vph > 0.0 { self.arrivals_on_green_vph / self.arrivals_vph } else { 0.0 }
    }
}
