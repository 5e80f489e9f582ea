//! From a posted road to one that can be run, within the limits.

use super::request::{Pattern, RoadRequest, SpeedDistribution};
use crate::api::read::{Faults, Place};
use crate::api::simulate::models::FollowingFormulation;
use crate::api::simulate::{check_size, check_work, steps_in};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{limits, rounded};
use crate::model::SECONDS_PER_HOUR;
use crate::model::following::Engine;
use crate::model::following::road::{
    Bottleneck, Demand, Road, SideStreet, Signal, Variability, Wanted,
};
use crate::model::{KMH_PER_MPS, sort_by_number};

const PROFILE_STEPS: std::ops::RangeInclusive<f64> = 4.0..=400.0;
const DRAWN_S: f64 = 240.0;

impl RoadRequest {
    /// A road that `is_drawn` has trajectories.
    pub(in crate::api::simulate) fn check(
        &self,
        is_drawn: bool,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<(Engine, Road)> {
        let engine = self.road_drivers().engine(None, faults, warnings);
        let (signals, detectors, profile_steps) =
            (self.signals(faults), self.detectors(faults), self.profile_steps(faults));
        let (side_streets, bottleneck) = (self.side_streets(faults), self.bottleneck(faults));
        let closes_gaps = self.closes_gaps.unwrap_or(true);
        if !closes_gaps && self.formulation.is_none_or(|form| form == FollowingFormulation::Speed) {
            warnings.add(WarningCode::UnusedField, "closes_gaps applies to the molecular and fluid formulations only. It was not used.");
        }
        let engine = Engine { closes_gaps, ..engine.filter(|_| faults.is_empty())? };
        let (step_s, duration_s) = (engine.rule.step_s, self.duration_s.unwrap_or(900.0));
        let warm_up =
            (self.warm_up_s.unwrap_or((2.0 * self.length_m / engine.rule.free_speed).ceil())
                / step_s)
                .round() as usize;
        let steps = warm_up + steps_in(duration_s, step_s);
        let growth_vph =
            self.final_flow_vph.map_or(0.0, |last| last - self.flow_vph) / (steps as f64 * step_s);
        let mut road = Road {
            length: self.length_m,
            lanes: self.lanes.unwrap_or(1) as usize,
            changes_lanes: self.lane_changes.unwrap_or(true),
            warm_up,
            steps,
            seed: self.seed.unwrap_or(0),
            demand: Demand { growth: growth_vph / SECONDS_PER_HOUR, ..self.demand(self.flow_vph) },
            variability: Variability {
                deviation: self.speed_variation.unwrap_or(0.0),
                is_lognormal: self.speed_distribution == Some(SpeedDistribution::Lognormal),
            },
            signals,
            side_streets,
            bottleneck,
            detectors,
            wanted: Wanted {
                interval_s: self.interval_s.unwrap_or(60.0),
                profile_steps,
                passages: self.passages.unwrap_or(true) && !is_drawn,
                totals: true,
                samples: 0,
                steps_per_sample: 1,
            },
        };
        self.check_sizes(&engine, &mut road, is_drawn, faults);
        Some((engine, road))
    }

    /// Also settles how trajectories are sampled.
    fn check_sizes(&self, engine: &Engine, road: &mut Road, is_drawn: bool, faults: &mut Faults) {
        let (rule, lanes) = (&engine.rule, road.lanes as f64);
        let (run_s, measured_s) =
            (road.steps as f64 * rule.step_s, (road.steps - road.warm_up) as f64 * rule.step_s);
        let joining: f64 = road.side_streets.iter().map(|street| street.entering.rate).sum();
        let rate = road.demand.rate.max(road.demand.rate + road.demand.growth * run_s) + joining;
        // Any road may jam. An empty step still costs what its lanes, signals and streets do.
        let vehicles =
            (lanes * (road.length / rule.jam_spacing + 1.0)).min(1.1 * rate * run_s + 20.0);
        let fixtures = (road.lanes + road.signals.len() + road.side_streets.len()) as f64;
        check_work(
            vehicles + fixtures,
            road.steps as f64,
            "duration_s",
            "Shorten the run or the road, or use a longer time_step_s.",
            faults,
        );
        let detectors = road.detectors.len() as f64;
        let bins = detectors * (measured_s / road.wanted.interval_s).floor();
        check_size(
            bins,
            limits::DETECTOR_BINS,
            "bins",
            "interval_s",
            "Use a longer interval, or fewer detectors.",
            faults,
        );
        if road.wanted.passages {
            let passages = detectors
                * (rate * measured_s + vehicles).min(
                    1.5 * lanes * measured_s * rule.diagram.stream.capacity / SECONDS_PER_HOUR,
                );
            check_size(
                passages,
                limits::SIMULATED_PASSAGES,
                "passages",
                "passages",
                "Set passages to false, shorten the run, or use fewer detectors.",
                faults,
            );
        }
        let tracked_s = self
            .trajectories_s
            .filter(|&time_s| time_s > 0.0)
            .unwrap_or(if is_drawn { DRAWN_S } else { 0.0 })
            .min(measured_s);
        let fitting_s = if is_drawn {
            1.1 * vehicles * tracked_s / limits::TRAJECTORY_SAMPLES as f64
        } else {
            0.0
        };
        road.wanted.steps_per_sample =
            steps_in(self.sample_step_s.unwrap_or(fitting_s.ceil().max(1.0)), rule.step_s);
        road.wanted.samples = (tracked_s / (road.wanted.steps_per_sample as f64 * rule.step_s)
            - 1e-9)
            .ceil() as usize;
        let remedy = "Shorten it, or use a longer sample_step_s.";
        check_size(
            vehicles * road.wanted.samples as f64,
            limits::TRAJECTORY_SAMPLES,
            "samples",
            "trajectories_s",
            remedy,
            faults,
        );
    }

    fn demand(&self, flow_vph: f64) -> Demand {
        Demand {
            rate: flow_vph / SECONDS_PER_HOUR,
            growth: 0.0,
            is_random: self.arrivals != Some(Pattern::Even),
        }
    }

    fn check_on_road(&self, position_m: f64, place: &Place, faults: &mut Faults) {
        if position_m >= self.length_m && faults.is_sound(&Place::ROOT.field("length_m")) {
            faults.add(
                place,
                format!(
                    "This is not before the road's end. Use less than {} m, or lengthen the road.",
                    rounded(self.length_m)
                ),
            );
        }
    }

    fn signals(&self, faults: &mut Faults) -> Vec<Signal> {
        let (root, start_delay_s) = (Place::ROOT, self.start_delay_s.unwrap_or(3.0));
        let (list, mut signals) = (root.field("signals"), Vec::<Signal>::new());
        for (index, posted) in self.signals.iter().flatten().enumerate() {
            let Some(cycle_s) = self.cycle_s else {
                faults.add(&root.field("cycle_s"), "Signals need a cycle. Add cycle_s.");
                break;
            };
            let (here, amber_s) = (list.item(index), posted.amber_s.unwrap_or(3.0));
            self.check_on_road(posted.position_m, &here.field("position_m"), faults);
            if signals.iter().any(|other| other.position == posted.position_m) {
                faults.add(
                    &here.field("position_m"),
                    "Another signal stands here. Move one, or remove it.",
                );
            }
            if posted.green_s + amber_s > cycle_s {
                faults.add(
                    &here.field("green_s"),
                    format!(
                        "With its amber this is longer than the cycle. Use {} s or less.",
                        rounded(cycle_s - amber_s)
                    ),
                );
            } else if posted.green_s <= start_delay_s {
                faults.add(
                    &here.field("green_s"),
                    format!(
                        "No queue would move in this green. Use more than start_delay_s, {} s.",
                        rounded(start_delay_s)
                    ),
                );
            }
            let offset_s = posted.offset_s.unwrap_or(0.0).rem_euclid(cycle_s);
            signals.push(Signal {
                position: posted.position_m,
                cycle_s,
                offset_s,
                green_s: posted.green_s,
                amber_s,
                start_delay_s,
            });
        }
        sort_by_number(&mut signals, |signal| signal.position);
        signals
    }

    fn profile_steps(&self, faults: &mut Faults) -> usize {
        let cycle_s = self.cycle_s.unwrap_or(0.0);
        let Some(steps) =
            self.step_s.filter(|_| self.cycle_s.is_some()).map(|step_s| cycle_s / step_s)
        else {
            return (cycle_s / 2.0).round().clamp(*PROFILE_STEPS.start(), *PROFILE_STEPS.end())
                as usize;
        };
        if (steps - steps.round()).abs() > 1e-6 || !PROFILE_STEPS.contains(&steps.round()) {
            let nearest =
                cycle_s / steps.round().clamp(*PROFILE_STEPS.start(), *PROFILE_STEPS.end());
            faults.add(
                &Place::ROOT.field("step_s"),
                format!("The cycle must be a whole number of steps, from 4 to 400. Use {nearest}."),
            );
        }
        steps.round() as usize
    }

    fn detectors(&self, faults: &mut Faults) -> Vec<f64> {
        let Some(posted) = &self.detectors_m else {
            let apart = (self.length_m / 21.0).max(200.0).min(self.length_m / 2.0).ceil();
            return (1..=20)
                .map(|count| f64::from(count) * apart)
                .filter(|&position| position < self.length_m)
                .collect();
        };
        for (index, position) in
            posted.iter().enumerate().filter(|(_, position)| position.0 > self.length_m)
        {
            self.check_on_road(position.0, &Place::ROOT.field("detectors_m").item(index), faults);
        }
        let mut positions: Vec<f64> = posted.iter().map(|position| position.0).collect();
        positions.sort_by(f64::total_cmp);
        positions.dedup();
        positions
    }

    fn side_streets(&self, faults: &mut Faults) -> Vec<SideStreet> {
        let streets = self.side_streets.iter().flatten().enumerate().map(|(index, street)| {
            self.check_on_road(
                street.position_m,
                &Place::ROOT.field("side_streets").item(index).field("position_m"),
                faults,
            );
            SideStreet {
                position: street.position_m,
                entering: self.demand(street.entering_vph.unwrap_or(0.0)),
                leaving_share: street.leaving_share.unwrap_or(0.0),
            }
        });
        streets.collect()
    }

    fn bottleneck(&self, faults: &mut Faults) -> Option<Bottleneck> {
        let posted = self.bottleneck?;
        self.check_on_road(
            posted.position_m,
            &Place::ROOT.field("bottleneck").field("position_m"),
            faults,
        );
        Some(Bottleneck {
            from: posted.position_m,
            to: posted.position_m + posted.length_m.unwrap_or(0.0),
            start_s: posted.start_s.unwrap_or(0.0),
            speeds: [posted.speed_kmh, posted.final_speed_kmh.unwrap_or(posted.speed_kmh)]
                .map(|speed| speed / KMH_PER_MPS),
        })
    }
}
