//! A simulated road, and its measures in the forms that other routes take.

mod answer;
mod check;
pub(super) mod request;

use super::{tidy, warn_if_above_capacity, warn_of_forced_braking};
use crate::api::stream::readings::{Reading, Series, screened};
use crate::api::travel_time::{Statistics, TravelTime, Trip};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Cancel, Draft, Problem};
use crate::model::KMH_PER_MPS;
use crate::model::SECONDS_PER_HOUR;
use crate::model::following::road::{Detector, Outcome, Road, Signal};
use crate::model::following::{Engine, Track};
use crate::model::fuel::CO2_KG_PER_L;
pub use answer::RoadAnswer;
use answer::*;
pub use request::RoadRequest;

/// A road that has been run.
pub(super) struct Measured {
    pub road: Road,
    pub outcome: Outcome,
    engine: Engine,
}

/// What a road is run for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Answer,
    Picture,
    /// Only the detectors' readings.
    Readings,
}

impl Measured {
    pub fn run(
        draft: Draft<RoadRequest>,
        purpose: Purpose,
        warnings: &mut Warnings,
        cancel: &Cancel,
    ) -> Result<Self, Problem> {
        let Draft { request, mut faults } = draft;
        let checked = request.check(purpose == Purpose::Picture, &mut faults, warnings);
        let (engine, mut road) = faults.accept(checked)?;
        road.wanted.totals = purpose != Purpose::Readings;
        let outcome = road.run(&engine, &|| cancel.is_requested()).ok_or_else(Cancel::problem)?;
        Ok(Self { road, outcome, engine })
    }

    fn window_s(&self) -> [f64; 2] {
        [self.road.warm_up, self.road.steps]
            .map(|steps| tidy(steps as f64 * self.engine.rule.step_s))
    }

    fn hourly(&self, amount: f64) -> f64 {
        amount * SECONDS_PER_HOUR / (self.window_s()[1] - self.window_s()[0])
    }

    fn bins(&self, detector: &Detector) -> Vec<DetectorBin> {
        let interval_s = self.road.wanted.interval_s;
        let bins = detector.bins.iter().enumerate().map(|(bin, spot)| {
            let flow_vph =
                spot.speeds.count as f64 * SECONDS_PER_HOUR / (interval_s * self.road.lanes as f64);
            let speed_kmh = spot.space_mean_speed().map(|speed| speed * KMH_PER_MPS);
            DetectorBin {
                start_s: tidy(self.window_s()[0] + bin as f64 * interval_s),
                flow_vph: tidy(flow_vph),
                speed_kmh: speed_kmh.map(tidy),
                density_vpkm: speed_kmh.map(|speed_kmh| tidy(flow_vph / speed_kmh)),
            }
        });
        bins.collect()
    }

    /// Those that /v1/stream/fit would use. A steady stream of equal drivers looks stuck to it.
    pub fn sound_readings(&self) -> Result<Vec<Reading>, Problem> {
        let readings: Vec<Reading> = self
            .readings()
            .map(|(flow, speed)| Reading::completed(Some(speed), Some(flow), None))
            .collect();
        let series = Series { places: vec![0; readings.len()], readings };
        Ok(screened(vec![series], "bin", &mut Warnings::default())?.0)
    }

    fn warn_of_queues(&self, warnings: &mut Warnings) {
        const GROWTH_VEH_A_LANE: f64 = 8.0;
        let (outcome, [start_s, end_s]) = (&self.outcome, self.window_s());
        let queues = outcome.queues_veh(end_s - start_s);
        if outcome.waiting > 10.max(outcome.entered / 100) {
            let message = format!(
                "{} vehicles were still waiting to enter at the end, and their wait is in no measure. Demand is over capacity.",
                outcome.waiting
            );
            warnings.add(WarningCode::OverCapacity, message);
        } else if queues.is_sorted()
            && queues[3] - queues[0] > GROWTH_VEH_A_LANE * self.road.lanes as f64
        {
            let message = format!(
                "Queues grew throughout, from {:.0} vehicles to {:.0}. Demand is over capacity, so the delay depends on duration_s.",
                queues[0], queues[3]
            );
            warnings.add(WarningCode::OverCapacity, message);
        }
        let has_obstacle = !self.road.signals.is_empty() || self.road.bottleneck.is_some();
        if has_obstacle && 20 * outcome.slow_entries > outcome.measured_entries {
            let message = format!(
                "A queue or a red light slowed {} vehicles before they entered, and those stops and that delay and fuel are left out. Give the road a longer approach.",
                outcome.slow_entries
            );
            warnings.add(WarningCode::QueueAtEntrance, message);
        }
    }

    fn readings(&self) -> impl Iterator<Item = (f64, f64)> {
        let bins = self.outcome.detectors.iter().flat_map(|detector| self.bins(detector));
        bins.filter_map(|bin| Some((bin.flow_vph, bin.speed_kmh?)))
    }

    fn detector(&self, detector: &Detector, position_m: f64) -> DetectorResult {
        let trips = detector.travel_times;
        let passage = |&(departure_s, travel_s): &(f64, f64)| Trip {
            departure_s: tidy(departure_s),
            travel_time_s: tidy(travel_s),
        };
        DetectorResult {
            position_m,
            from_m: detector.signal.map_or(0.0, |signal| self.road.signals[signal].position),
            flow_vph: self.hourly(detector.all.speeds.count as f64),
            speed_kmh: detector.all.space_mean_speed().map(|speed| speed * KMH_PER_MPS),
            travel_time: (trips.count > 0).then(|| Statistics {
                mean_s: trips.mean,
                sd_s: trips.deviation(),
                count: Some(trips.count),
            }),
            bins: self.bins(detector),
            calibrate_request: (detector.passages.len() > 1).then(|| SimulatedPassages {
                passages: detector.passages.iter().map(passage).collect(),
            }),
        }
    }

    /// The mean cycle in veh/h, if it has a shape.
    fn profile(&self, counts: &[f64], signal: &Signal) -> Option<Vec<f64>> {
        let [start_s, end_s] = self.window_s();
        let flows: Vec<f64> = signal.mean_cycle_vph(counts, start_s, end_s).map(tidy).collect();
        (end_s - start_s >= signal.cycle_s
            && flows.iter().any(|flow| (flow - flows[0]).abs() > 0.1))
        .then_some(flows)
    }

    fn profiles(&self, index: usize) -> Option<SimulatedProfiles> {
        let (signal, detectors) =
            (&self.road.signals[index], self.outcome.detectors.iter().zip(&self.road.detectors));
        let sites = detectors.filter(|(detector, _)| detector.signal == Some(index)).filter_map(
            |(detector, position)| {
                Some(SimulatedSite {
                    length_m: Some(position - signal.position)
                        .filter(|&length_m| length_m >= 1.0)?,
                    flow_vph: self.profile(&detector.profile, signal)?,
                    travel_time: TravelTime {
                        mean_s: Some(detector.travel_times.mean),
                        sd_s: Some(detector.travel_times.deviation()?),
                        samples_s: None,
                    },
                })
            },
        );
        let flow_vph = self.profile(&self.outcome.stop_lines[index].profile, signal)?;
        Some(SimulatedProfiles {
            step_s: signal.cycle_s / flow_vph.len() as f64,
            flow_vph,
            sites: sites.collect(),
        })
        .filter(|profiles| !profiles.sites.is_empty())
    }

    fn sample_s(&self) -> f64 {
        self.road.wanted.steps_per_sample as f64 * self.engine.rule.step_s
    }

    fn trajectory(&self, track: &Track) -> SimulatedTrajectory {
        SimulatedTrajectory {
            start_s: tidy(self.window_s()[0] + track.first_sample as f64 * self.sample_s()),
            step_s: tidy(self.sample_s()),
            position_m: track.positions.iter().copied().map(tidy).collect(),
            speed_kmh: track.speeds.iter().map(|speed| tidy(speed * KMH_PER_MPS)).collect(),
            lane: track.lanes.iter().copied().map(u32::from).collect(),
        }
    }
}

pub fn road(
    draft: Draft<RoadRequest>,
    is_drawn: bool,
    cancel: &Cancel,
) -> Result<RoadAnswer, Problem> {
    let (request, mut warnings) = (draft.request.clone(), Warnings::default());
    let (drivers, purpose) =
        (request.road_drivers(), if is_drawn { Purpose::Picture } else { Purpose::Answer });
    let (model, is_all_cars) = (drivers.model(), drivers.mix.iter().all(|class| class.is_car()));
    let measured = Measured::run(draft, purpose, &mut warnings, cancel)?;
    let (Measured { road, outcome, engine }, [start_s, end_s]) = (&measured, measured.window_s());
    warn_of_forced_braking(outcome.forced_steps, &mut warnings);
    if !is_all_cars {
        warnings.add(WarningCode::FuelOfSaloons, "Fuel and CO₂ are those of petrol saloons that move as these vehicles do. A truck's are several times more.");
    }
    measured.warn_of_queues(&mut warnings);
    let highest_vph = outcome.highest_flow(road, end_s - start_s) * SECONDS_PER_HOUR;
    warn_if_above_capacity(
        highest_vph,
        "The highest flow at a detector or on green",
        &engine.rule,
        &mut warnings,
    );
    let over = |amount: f64, base: f64| if base > 0.0 { amount / base } else { 0.0 };
    let (entries, (flow_vph, speed_kmh)) =
        (outcome.measured_entries as f64, measured.readings().unzip());
    let signals =
        road.signals.iter().zip(&outcome.stop_lines).enumerate().map(|(index, (signal, line))| {
            SignalResult {
                position_m: signal.position,
                flow_vph: measured.hourly(line.profile.iter().sum()),
                crossed_on_red: line.on_red,
                profiles_request: measured.profiles(index),
            }
        });
    Ok(RoadAnswer {
        model,
        stream: drivers.resulting_stream(engine),
        delay_s: over(outcome.delay_s, entries),
        delay_veh_h_per_h: measured.hourly(outcome.delay_s) / SECONDS_PER_HOUR,
        entry_wait_s: over(outcome.entry_wait_s, entries),
        stops_per_veh: over(outcome.stops, entries),
        stops_per_h: measured.hourly(outcome.stops),
        mean_speed_kmh: over(outcome.distance, outcome.time_s) * KMH_PER_MPS,
        travel_veh_km: outcome.distance / 1000.0,
        fuel_l: outcome.fuel_l,
        fuel_l_per_100km: over(outcome.fuel_l, outcome.distance / 1e5),
        co2_kg: outcome.fuel_l * CO2_KG_PER_L,
        lane_changes: outcome.lane_changes,
        duration_s: tidy(end_s - start_s),
        warm_up_s: start_s,
        vehicle_steps: (outcome.time_s / engine.rule.step_s).round() as u64,
        vehicles: VehicleCounts {
            entered: outcome.entered,
            exited: outcome.exited,
            turned_off: outcome.turned_off,
            on_road: outcome.on_road,
            waiting: outcome.waiting,
        },
        signals: signals.collect(),
        detectors: outcome
            .detectors
            .iter()
            .zip(&road.detectors)
            .map(|(detector, &position)| measured.detector(detector, position))
            .collect(),
        fit_request: Some(SimulatedReadings { flow_vph, speed_kmh })
            .filter(|_| measured.sound_readings().is_ok()),
        trajectories: outcome.tracks.iter().map(|track| measured.trajectory(track)).collect(),
        warnings: warnings.finish(),
        drawn: Drawn {
            length_m: road.length,
            window_s: start_s..start_s + road.wanted.samples as f64 * measured.sample_s(),
            signals: road.signals.clone(),
            bottleneck_m: road.bottleneck.map(|bottleneck| bottleneck.from),
        },
    })
}
