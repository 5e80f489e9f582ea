//! What a report's figures rest on: the assumptions, the measurements, and the warnings.

use super::summary::SEEDS;
use super::{Cell, Study, Table};
use crate::api::street::document::{Behaviour, RoadDocument};
use crate::api::warning::Warning;
use crate::api::{KMH_PER_MPS, cells, rounded};

/// A warning, with the other places that it concerns.
pub struct Note {
    pub text: String,
    pub likewise: Vec<String>,
}

impl Note {
    fn of(warning: &Warning) -> Self {
        let mut names = warning.about.iter().map(|subject| subject.name.clone());
        let text = match names.next().zip(warning.remark.as_ref()) {
            Some((first, remark)) => format!("{first}: {remark}"),
            None => warning.message.clone(),
        };
        Self { text, likewise: names.collect() }
    }
}

impl Study<'_> {
    /// The roads that were measured, and those that join two signals.
    pub(super) fn links(&self) -> Table {
        let (street, document) = (self.names.street, &self.cases[0].checked.document);
        let mut has_signal = vec![false; street.junctions.len()];
        street
            .turns
            .iter()
            .filter(|turn| turn.head.is_some())
            .for_each(|turn| has_signal[street.roads[turn.from].to] = true);
        let (unit, scale) = self.units.length();
        let (speed_unit, speed_scale) = self.units.speed();
        let row = |(place, posted): (usize, &RoadDocument)| {
            let (road, travel) = (&street.roads[place], posted.travel_time.as_ref());
            let is_measured = travel.is_some() || posted.dispersion.is_some();
            let assumed_s = road.length_m / road.speed_mps / street.platoon_speed_factor();
            let mean_s = road.travel.as_ref().map_or(assumed_s, |kernel| kernel.mean_steps());
            let alpha = posted
                .dispersion
                .and_then(|factors| factors.alpha)
                .map(|alpha| format!(", α {}", rounded(alpha)));
            let sd =
                travel.and_then(|times| times.sd_s).map(|sd_s| format!(", deviation {sd_s:.1} s"));
            let source = if is_measured {
                format!("measured{}", alpha.or(sd).unwrap_or_default())
            } else {
                "assumed".into()
            };
            (is_measured || has_signal[road.from] && has_signal[road.to]).then(|| {
                vec![
                    Cell::text(self.names.approach(place)),
                    Cell::text(&self.names.junctions[road.to]),
                    Cell::Number(scale * road.length_m, 0),
                    Cell::Number(speed_scale * KMH_PER_MPS * road.speed_mps, 0),
                    Cell::Number(mean_s, 1),
                    Cell::text(source),
                ]
            })
        };
        let headings = [
            "Road",
            "To",
            &format!("Length ({unit})"),
            &format!("Limit ({speed_unit})"),
            "Travel time (s)",
            "Source",
        ];
        let rows = document.roads.iter().enumerate().filter_map(row);
        Table::new("Links", cells(headings), rows.collect())
    }

    pub(super) fn assumptions(&self) -> Vec<String> {
        let (street, document) = (self.names.street, &self.cases[0].checked.document);
        let minutes = rounded((street.duration_s() / 60.0).round());
        let demand = match document.routes.is_empty() {
            true => "the turning counts, as steady rates, with vehicles that enter at random",
            false => "the trips and flows that were given",
        };
        let given =
            street.lane_groups.iter().filter(|group| group.stated.saturation_vph.is_some()).count();
        let discharge = match document.behaviour.unwrap_or_default() {
            Behaviour::Sumo => {
                "Drivers behave as SUMO's do, so saturation flows follow from the vehicle types."
                    .into()
            }
            Behaviour::HighwayCapacityManual => format!(
                "Saturation flows were given for {given} of {} lane groups. Any others are estimated with the factors of the Highway Capacity Manual (2010).",
                street.lane_groups.len()
            ),
        };
        vec![
            format!("Demand is {demand}, for {minutes} minutes. It is the same under every plan: nobody changes route."),
            discharge,
            format!(
                "Where a travel time is assumed, traffic drives at {} % of the speed limit, and times deviate by {} % of their mean.",
                rounded(100.0 * street.platoon_speed_factor()),
                rounded(100.0 * street.travel_time_spread())
            ),
            format!("Simulated figures are the means of {SEEDS} runs of single vehicles, with the same traffic under each plan. Time lost includes the wait to enter the street. The interval covers the chance in traffic, and not errors in the counts or the model. There is no overtaking, and no pedestrians on the move."),
            "Control delay, queues, v/c (flow over capacity) and LOS (level of service) follow the Highway Capacity Manual (2010), with platoons that disperse between signals. They do not see one queue block another, as the simulation does, so the two can disagree.".into(),
            "No plan changes a yellow, an all-red or a pedestrian time. The engineer who is responsible for a plan must still review it, and watch it on the street.".into(),
        ]
    }

    /// Those of reading the street, and of the last plan.
    pub(super) fn warnings<'a>(
        &'a self,
        simulated: impl Iterator<Item = &'a Warning>,
    ) -> Vec<Note> {
        let checked = &self.cases[0].checked;
        let of_reading = checked.named(checked.warnings.clone());
        let mut said: Vec<&Warning> = of_reading.iter().collect();
        for warning in self.last().evaluation.warnings.iter().chain(simulated) {
            if said.iter().all(|known| known.code != warning.code) {
                said.push(warning);
            }
        }
        said.into_iter().map(Note::of).collect()
    }
}
