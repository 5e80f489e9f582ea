//! Roads and their lanes.

use super::{Builder, lane_set};
use crate::api::KMH_PER_MPS;
use crate::api::read::Place;
use crate::api::street::document::{RoadDocument, Sign};
use crate::api::travel_time::{Statistics, Travel};
use crate::model::dispersion::Kernel;
use crate::model::street::{self as model, Lane, Road, Set, StatedGroup};

impl Builder<'_> {
    pub(super) fn add_roads(&mut self) {
        let list = Place::ROOT.field("roads");
        for (index, document) in self.document.roads.iter().enumerate() {
            let id =
                document.id.clone().unwrap_or_else(|| format!("{}-{}", document.from, document.to));
            self.roads.add(&id, index, &list.item(index), &mut self.faults);
            let road = self.road(id, document, &list.item(index));
            self.street.roads.push(road);
        }
    }

    pub(super) fn distance_m(&self, from: usize, to: usize) -> Option<f64> {
        let ([x, y], [to_x, to_y]) =
            (self.street.junctions[from].position_m?, self.street.junctions[to].position_m?);
        Some((to_x - x).hypot(to_y - y))
    }

    fn road(&mut self, id: String, document: &RoadDocument, place: &Place) -> Road {
        let from = self.junctions.find(&document.from, &place.field("from"), &mut self.faults);
        let to = self.junctions.find(&document.to, &place.field("to"), &mut self.faults);
        let distance_m = from.zip(to).map_or(Some(1.0), |(from, to)| self.distance_m(from, to));
        let length_m = document.length_m.or(distance_m.filter(|length_m| (0.1..=1e5).contains(length_m))).unwrap_or_else(|| {
            self.faults.add(&place.field("length_m"), "The road has no length. Add length_m, or place its junctions 0.1 m to 100 km apart.");
            1.0
        });
        let count = document.lanes.unwrap_or(1);
        let mut lanes = vec![Lane { bay_m: None, classes: Set::ALL }; count];
        for (index, bay) in document.bays.iter().enumerate() {
            let listed = lane_set(
                &[bay.lane],
                count,
                &place.field("bays").item(index).field("lane"),
                &mut self.faults,
            );
            listed.iter().for_each(|lane| lanes[lane].bay_m = Some(bay.length_m));
        }
        for (index, reserved) in document.reserved_lanes.iter().enumerate() {
            let listed = lane_set(
                &[reserved.lane],
                count,
                &place.field("reserved_lanes").item(index).field("lane"),
                &mut self.faults,
            );
            listed.iter().for_each(|lane| lanes[lane].classes = self.class_set(&reserved.classes));
        }
        let speed_mps = document.speed_kmh.unwrap_or(50.0) / KMH_PER_MPS;
        Road {
            travel: self.travel(&id, document, length_m / speed_mps, place),
            stated_groups: self.stated_groups(document, count, place),
            id,
            name: document.name.clone(),
            from: from.unwrap_or(0),
            to: to.unwrap_or(0),
            length_m,
            speed_mps,
            lanes,
            width_m: document.width_m,
            median_m: document.median_m.unwrap_or(0.0),
            turns: 0..0,
            sign: document.sign.map(|sign| {
                if sign == Sign::Stop { model::Sign::Stop } else { model::Sign::Yield }
            }),
            joining_share: document.joining_share.unwrap_or(0.0),
        }
    }

    fn stated_groups(
        &mut self,
        document: &RoadDocument,
        count: usize,
        place: &Place,
    ) -> Vec<StatedGroup> {
        let (list, mut taken, mut groups) =
            (place.field("lane_groups"), Set::default(), Vec::new());
        for (index, group) in document.lane_groups.iter().enumerate() {
            let lanes =
                lane_set(&group.lanes, count, &list.item(index).field("lanes"), &mut self.faults);
            if !taken.and(lanes).is_empty() {
                self.faults.add(
                    &list.item(index).field("lanes"),
                    "One of these lanes is in an earlier group. Keep it in one.",
                );
            }
            taken = taken.or(lanes);
            groups.push(StatedGroup {
                id: group.id.clone(),
                name: group.name.clone(),
                lanes,
                saturation_vph: group.saturation_flow_vph,
                permitted_vph: group.permitted_flow_vph,
                on_red_vph: group.on_red_flow_vph,
                flow_vph: group.flow_vph,
            });
        }
        groups
    }

    /// A road's own travel times, in steps of a second. What it leaves out is assumed as elsewhere.
    fn travel(
        &mut self,
        id: &str,
        document: &RoadDocument,
        at_limit_s: f64,
        place: &Place,
    ) -> Option<Kernel> {
        if document.travel_time.is_none() && document.dispersion.is_none() {
            return None;
        }
        let (faults, warnings) = (&mut self.faults, &mut self.warnings);
        warnings.concerning(Some(id));
        let mut travel = match &document.travel_time {
            Some(time) => Travel::check(Some(time), None, place, faults, warnings),
            None => Some(
                Statistics {
                    mean_s: (at_limit_s / self.street.platoon_speed_factor()).min(3600.0),
                    sd_s: None,
                    count: None,
                }
                .into(),
            ),
        };
        let dispersion = document.dispersion.unwrap_or_default();
        if let Some(travel) =
            travel.as_mut().filter(|_| dispersion.alpha.is_none() && dispersion.friction.is_none())
        {
            travel
                .statistics
                .sd_s
                .get_or_insert(self.street.travel_time_spread() * travel.statistics.mean_s);
        }
        let disperser = dispersion.check_linear(1.0, &place.field("dispersion"), faults, warnings);
        let kernel = disperser
            .zip(travel)
            .and_then(|(disperser, travel)| disperser.kernel(&travel, 1, place, faults, warnings));
        warnings.concerning(None);
        let kernel = kernel?.0;
        if kernel.tail_steps() > 20_000.0 {
            faults.add_over_limit(
                &place.field("dispersion"),
                "These travel times spread over hours. Use a smaller deviation or alpha.",
            );
        }
        Some(kernel)
    }
}
