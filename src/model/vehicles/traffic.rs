//! One draw of vehicles: when each departs, who drives it, its way, and its travel times.
//!
//! Plans that are compared get the same traffic, so that only the plans differ.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::drivers::HEADWAY_SPREAD;
use super::layout::{Layout, Origin};
use crate::model::SECONDS_PER_HOUR;
use crate::model::street::{Behaviour, Departures, VehicleType};

/// Counted traffic that circles is taken out after this many junctions.
const MOST_LEGS: usize = 400;
/// A shaken draw moves all listed departures together by up to this, and each by up to that.
const SHIFT_S: f64 = 180.0;
const JITTER_S: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub struct Draw {
    pub seed: u64,
    /// Multiplies the demand.
    pub scale: f64,
    /// Listed and evenly spaced departures are moved, so that no plan can fit their exact times.
    pub is_shaken: bool,
    /// The share of the period that is drawn, from its start.
    pub share_of_period: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Vehicle {
    /// From the period's start.
    pub departure_s: f32,
    pub first_passage: u32,
    pub kind: u32,
    pub spacing_m: f32,
    /// Its lag behind the vehicle ahead, or under the manual's behaviour the factor on a link's headway.
    pub lag: f32,
    pub acceleration_mps2: f32,
    pub deceleration_mps2: f32,
    /// Its wanted speed as a share of the limit.
    pub eagerness: f32,
    pub starts_from_rest: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Passage {
    pub step: u32,
    pub travel_s: f32,
    pub speed_mps: f32,
}

pub struct Traffic {
    pub(super) seed: u64,
    /// By entrance, and then by departure.
    pub(super) vehicles: Vec<Vehicle>,
    /// By entrance, its first vehicle; and last, their number.
    pub(super) first_vehicles: Vec<u32>,
    pub(super) passages: Vec<Passage>,
    /// What dawdling costs them all, whatever the plan.
    pub(super) dawdling_s: f64,
    pub(super) duration_s: f32,
}

impl Draw {
    /// The demand as it is stated.
    pub fn plain(seed: u64) -> Self {
        Self { seed, scale: 1.0, is_shaken: false, share_of_period: 1.0 }
    }
}

fn pick<T: Copy>(shares: &[(T, f32)], random: &mut ChaCha8Rng) -> Option<T> {
    let mut left = if shares.len() > 1 { random.random::<f32>() } else { 0.0 };
    let chosen = shares.iter().find(|(_, share)| {
        left -= share;
        left < 0.0
    });
    chosen.or(shares.last()).map(|(item, _)| *item)
}

impl Layout<'_> {
    fn departures<'s>(&'s self, origin: &'s Origin) -> &'s Departures {
        origin.route.map_or(&origin.counted, |route| &self.street.routes[route].departures)
    }

    /// The vehicles that all its lanes could hold.
    pub fn places(&self) -> f64 {
        let shortest_m =
            self.street.vehicle_types.iter().map(VehicleType::spacing_m).fold(f64::MAX, f64::min);
        self.lanes
            .iter()
            .map(|lane| f64::from(lane.length_m + lane.junction_m) / shortest_m + 3.0)
            .sum()
    }

    /// The vehicles and the passages of a plain draw, on average.
    pub fn size(&self) -> [f64; 2] {
        let count = |origin: &Origin| self.departures(origin).count_within(&self.street.period_s);
        [
            self.origins.iter().map(count).sum(),
            self.origins.iter().map(|origin| count(origin) * origin.mean_steps).sum(),
        ]
    }
}

impl Traffic {
    pub fn draw(layout: &Layout, draw: Draw) -> Self {
        let (period_s, mut random) =
            (&layout.street.period_s, ChaCha8Rng::seed_from_u64(draw.seed));
        let duration_s = (period_s.end - period_s.start) * draw.share_of_period;
        let shift_s = if draw.is_shaken { SHIFT_S * random.random::<f64>() } else { 0.0 };
        let mut departures: Vec<(u32, f32, u32)> = Vec::new();
        for (place, origin) in layout.origins.iter().enumerate() {
            let mut depart =
                |time_s: f64| departures.push((origin.entrance, time_s as f32, place as u32));
            draw_departures(
                layout.departures(origin),
                period_s.start..period_s.start + duration_s,
                draw,
                shift_s,
                &mut random,
                &mut depart,
            );
        }
        departures.sort_unstable_by_key(|&(entrance, time_s, origin)| {
            (entrance, time_s.to_bits(), origin)
        });
        let first_vehicles = (0..=layout.entrances.len() as u32)
            .map(|entrance| departures.partition_point(|own| own.0 < entrance) as u32);
        let mut traffic = Self {
            seed: draw.seed,
            first_vehicles: first_vehicles.collect(),
            vehicles: Vec::with_capacity(departures.len()),
            passages: Vec::new(),
            dawdling_s: 0.0,
            duration_s: (duration_s + shift_s) as f32,
        };
        for (_, departure_s, origin) in departures {
            traffic.add_vehicle(layout, &layout.origins[origin as usize], departure_s, &mut random);
        }
        traffic
    }

    pub fn passages(&self) -> usize {
        self.passages.len()
    }

    /// For each vehicle: its departure, its type, the road and start of each section that it enters,
    /// and whether it leaves as it enters the last.
    pub fn ways(
        &self,
        layout: &Layout,
    ) -> impl Iterator<Item = (f64, usize, Vec<(usize, f64)>, bool)> {
        self.vehicles.iter().map(|vehicle| {
            let rest = &self.passages[vehicle.first_passage as usize..];
            let step = |passage: &Passage| &layout.steps[passage.step as usize];
            let last =
                rest.iter().position(|passage| step(passage).choices.is_empty()).unwrap_or(0);
            let way = rest[..=last]
                .iter()
                .map(|passage| layout.sections[step(passage).section as usize])
                .map(|(road, section)| (road, section.start_m));
            (
                vehicle.departure_s.into(),
                vehicle.kind as usize,
                way.collect(),
                step(&rest[last]).length_m == 0.0,
            )
        })
    }

    fn add_vehicle(
        &mut self,
        layout: &Layout,
        origin: &Origin,
        departure_s: f32,
        random: &mut ChaCha8Rng,
    ) {
        let street = layout.street;
        let route = origin.route.map(|route| &street.routes[route]);
        let mut left =
            route.filter(|route| route.mix.len() > 1).map_or(0.0, |_| random.random::<f64>());
        let drawn = route.and_then(|route| {
            let chosen = route.mix.iter().find(|(_, share)| {
                left -= share;
                left < 0.0
            });
            chosen.or(route.mix.last())
        });
        let place = drawn.map_or(0, |(kind, _)| *kind);
        let (kind, is_sumo) = (&street.vehicle_types[place], street.behaviour == Behaviour::Sumo);
        let deviation = if is_sumo && street.spread.is_none() {
            kind.speed_deviation * random.sample::<f64, _>(StandardNormal)
        } else {
            0.0
        };
        let eagerness =
            (kind.speed_factor + deviation).clamp(0.2 * kind.speed_factor, 2.0 * kind.speed_factor);
        let pace = 1.0 + HEADWAY_SPREAD * (2.0 * random.random::<f32>() - 1.0);
        self.vehicles.push(Vehicle {
            departure_s,
            first_passage: self.passages.len() as u32,
            kind: place as u32,
            spacing_m: kind.spacing_m() as f32,
            lag: pace * if is_sumo { kind.start_lag_s(street.behaviour, 0.0) as f32 } else { 1.0 },
            acceleration_mps2: kind.mean_acceleration_mps2() as f32,
            deceleration_mps2: kind.deceleration_mps2 as f32,
            eagerness: eagerness as f32,
            starts_from_rest: route.is_some_and(|route| route.starts_from_rest),
        });
        let mut driver = Driver {
            kind,
            eagerness,
            halts: route.map_or(&[], |route| &route.halts),
            slowness: None,
            measured: None,
        };
        let mut next = pick(&origin.legs, random);
        for _ in 0..MOST_LEGS {
            let Some(leg) = next.map(|leg| &layout.legs[leg as usize]) else { return };
            leg.steps.iter().for_each(|&step| self.add_passage(layout, step, &mut driver, random));
            next = pick(&leg.next, random);
        }
        let exit = layout.steps.iter().position(|step| step.choices.is_empty()).unwrap_or(0);
        self.passages.push(Passage { step: exit as u32, travel_s: 0.0, speed_mps: 1.0 });
    }

    fn add_passage(
        &mut self,
        layout: &Layout,
        step: u32,
        driver: &mut Driver,
        random: &mut ChaCha8Rng,
    ) {
        let (street, own) = (layout.street, &layout.steps[step as usize]);
        let (place, section) = layout.sections[own.section as usize];
        let (road, length_m) = (&street.roads[place], f64::from(own.length_m));
        let wanted_mps = (driver.eagerness * road.speed_mps).min(driver.kind.max_speed_mps);
        let speed_mps = if let Some((first_s, arrived)) = &layout.travel[place] {
            if section.start_m == 0.0 {
                let (share, within) = (random.random::<f32>(), random.random::<f32>() - 0.5);
                driver.measured = Some(
                    first_s + arrived.partition_point(|&so_far| so_far < share) as f32 + within,
                );
            }
            road.length_m / f64::from(driver.measured.unwrap_or(*first_s).max(0.1))
        } else if street.behaviour != Behaviour::Sumo || street.spread.is_some() {
            // Robertson's (1969) recurrence is a lag and an exponential tail, drawn once from signal to signal.
            let slowness = *driver.slowness.get_or_insert_with(|| {
                1.0 + street.travel_time_spread() * (random.sample::<f64, _>(Exp1) - 1.0)
            });
            (street.platoon_speed_factor() * driver.eagerness * road.speed_mps)
                .min(driver.kind.max_speed_mps)
                / slowness
        } else {
            let speed_mps = street
                .speed_factor
                .map_or((wanted_mps - driver.kind.dawdle_mps()).max(wanted_mps / 2.0), |factor| {
                    factor * wanted_mps
                });
            self.dawdling_s += length_m * (1.0 / speed_mps - 1.0 / wanted_mps).max(0.0);
            speed_mps
        };
        if own.is_signalled {
            driver.slowness = None;
        }
        let halted_s: f64 = driver
            .halts
            .iter()
            .filter(|(road, _)| *road == place && section.start_m == 0.0)
            .map(|(_, time_s)| time_s)
            .sum();
        self.passages.push(Passage {
            step,
            travel_s: (length_m / speed_mps + halted_s) as f32,
            speed_mps: speed_mps as f32,
        });
    }
}

struct Driver<'a> {
    kind: &'a VehicleType,
    eagerness: f64,
    halts: &'a [(usize, f64)],
    /// Its travel time as a share of the mean, until the next signal.
    slowness: Option<f64>,
    /// Its time along the present road, where that was measured.
    measured: Option<f32>,
}

/// Gives `depart` the times from the period's start.
fn draw_departures(
    departures: &Departures,
    period_s: std::ops::Range<f64>,
    draw: Draw,
    shift_s: f64,
    random: &mut ChaCha8Rng,
    depart: &mut impl FnMut(f64),
) {
    let mut planned = |time_s: f64, random: &mut ChaCha8Rng| {
        let jitter_s = if draw.is_shaken { JITTER_S * (random.random::<f64>() - 0.5) } else { 0.0 };
        depart((time_s - period_s.start + shift_s + jitter_s).max(0.0));
    };
    match *departures {
        Departures::Listed { ref times_s, share } => {
            let each = share * draw.scale;
            for &time_s in times_s.iter().filter(|time_s| period_s.contains(time_s)) {
                let count = each as usize
                    + usize::from(each.fract() > 0.0 && random.random::<f64>() < each.fract());
                (0..count).for_each(|_| planned(time_s, random));
            }
        }
        Departures::Flow { flow_vph, begin_s, end_s, is_random } => {
            let headway_s = SECONDS_PER_HOUR / (flow_vph * draw.scale);
            let first_s = begin_s.max(period_s.start);
            let gap_s = |random: &mut ChaCha8Rng| {
                if is_random { headway_s * random.sample::<f64, _>(Exp1) } else { headway_s }
            };
            let mut time_s = first_s
                + if is_random { gap_s(random) } else { (begin_s - first_s).rem_euclid(headway_s) };
            while time_s < end_s.min(period_s.end) - 1e-6 {
                planned(time_s, random);
                time_s += gap_s(random);
            }
        }
    }
}
