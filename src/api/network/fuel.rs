//! A plan's fuel, by TRANSYT-7F's model.

use super::{Checked, Totals};
use crate::model::KMH_PER_MPS;
use crate::model::fuel::{CO2_KG_PER_L, transyt_l};
use crate::model::network::Evaluation;

/// The model's curve is not to be trusted outside these cruise speeds, in km/h.
const CRUISE_KMH: (f64, f64) = (10.0, 100.0);

impl Checked {
    /// A link's length over its sources' mean travel time, in km/h, if it has both.
    fn cruise_speeds(&self) -> impl Iterator<Item = Option<f64>> {
        self.document.links.iter().zip(&self.network.links).map(|(posted, link)| {
            let trips = link.feeds.iter().flat_map(|feed| {
                feed.sources.iter().map(|source| (source.flow_vph, feed.travel_time_s))
            });
            let (flow, time_s) = trips.fold((0.0, 0.0), |(flows, times), (flow, time_s)| {
                (flows + flow, times + flow * time_s)
            });
            let length_m = posted.length_m.filter(|&length_m| length_m > 0.0 && flow > 0.0)?;
            Some((KMH_PER_MPS * length_m * flow / time_s).clamp(CRUISE_KMH.0, CRUISE_KMH.1))
        })
    }

    /// Each link's litres an hour, if any link has a length. One without a length has only what its
    /// delay and stops cost, and one without a speed takes the mean of the others'.
    pub(super) fn fuel(&self, evaluation: &Evaluation) -> Option<Vec<f64>> {
        const TOWN_KMH: f64 = 50.0;
        let links = &self.document.links;
        links.iter().find_map(|link| link.length_m)?;
        let known: Vec<f64> = self.cruise_speeds().flatten().collect();
        let usual = if known.is_empty() {
            TOWN_KMH
        } else {
            known.iter().sum::<f64>() / known.len() as f64
        };
        let litres = links.iter().zip(&evaluation.links).zip(self.cruise_speeds()).map(
            |((link, measures), cruise)| {
                let vehicle_km = measures.arrivals_vph * link.length_m.unwrap_or(0.0) / 1000.0;
                transyt_l(
                    cruise.unwrap_or(usual),
                    vehicle_km,
                    measures.delay_veh_h_per_h(),
                    measures.stops_per_h,
                )
            },
        );
        Some(litres.collect())
    }

    pub(super) fn totals(&self, evaluation: &Evaluation) -> Totals {
        let is_counted = |&index: &usize| !self.document.links[index].feeder;
        let counted = || (0..evaluation.links.len()).filter(is_counted);
        let measures: Vec<_> = counted().map(|index| evaluation.links[index]).collect();
        let totals = crate::model::network::Totals::of(&measures);
        let fuel_l_per_h =
            self.fuel(evaluation).map(|litres| counted().map(|index| litres[index]).sum::<f64>());
        Totals {
            performance_index: totals.performance_index,
            delay_veh_h_per_h: totals.delay_veh_h_per_h,
            stops_per_h: totals.stops_per_h,
            spillback_charge: totals.spillback_charge,
            arrivals_on_green: totals.arrivals_on_green(),
            fuel_l_per_h,
            co2_kg_per_h: fuel_l_per_h.map(|litres| litres * CO2_KG_PER_L),
        }
    }
}
