//! One draw of vehicles: when each departs, who drives it, its way, and its travel times.
//!
//! Plans that are compared get the same traffic, so that only the plans differ.

use std::ops::SubAssign;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, StandardNormal, StandardUniform};

use super::drivers::Vehicle;
use super::layout::{Layout, Origin};
use crate::model::SECONDS_PER_HOUR;
use crate::model::street::{Departures, VehicleType};

/// Counted traffic that circles is taken out after this many junctions.
const MOST_LEGS: usize = 400;
/// A shaken draw moves all listed departures together by up to this, and each by up to that. Chosen.
const SHIFT_S: f64 = 180.0;
const JITTER_S: f64 = 10.0;
/// Reactions vary evenly by this share either way, so that a green's capacity is no whole number. Chosen.
const REACTION_SPREAD: f32 = 0.15;
/// The least and most that a driver's eagerness can be, as shares of its type's mean. Chosen.
const EAGERNESS: [f64; 2] = [0.2, 2.0];
/// No measured travel time is shorter.
const LEAST_TRAVEL_S: f32 = 0.1;
/// A departure within this of a flow's end is at its end, and so left out.
const ROUNDING_S: f64 = 1e-6;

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
pub struct Traversal {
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
    pub(super) traversals: Vec<Traversal>,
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

/// One of some items, by their shares. A single item takes no random number.
fn pick<T: Copy, Share>(shares: &[(T, Share)], random: &mut ChaCha8Rng) -> Option<T>
where
    Share: Copy + Default + PartialOrd + SubAssign,
    StandardUniform: Distribution<Share>,
{
    let mut left = if shares.len() > 1 { random.random() } else { Share::default() };
    let chosen = shares.iter().find(|&&(_, share)| {
        left -= share;
        left < Share::default()
    });
    chosen.or(shares.last()).map(|(item, _)| *item)
}

impl Traffic {
    pub fn draw(layout: &Layout, draw: Draw) -> Self {
        let (period_s, random) =
            (&layout.street.period_s, &mut ChaCha8Rng::seed_from_u64(draw.seed));
        let duration_s = (period_s.end - period_s.start) * draw.share_of_period;
        let shift_s = if draw.is_shaken { SHIFT_S * random.random::<f64>() } else { 0.0 };
        // Times are positive, so their bits are in their order.
        let mut departures: Vec<(u32, u32, u32)> = Vec::new();
        for (place, origin) in layout.origins.iter().enumerate() {
            let mut depart = |time_s: f64, random: &mut ChaCha8Rng| {
                let jitter_s =
                    if draw.is_shaken { JITTER_S * (random.random::<f64>() - 0.5) } else { 0.0 };
                let time_s = (time_s - period_s.start + shift_s + jitter_s).max(0.0) as f32;
                departures.push((origin.entrance, time_s.to_bits(), place as u32));
            };
            let drawn_s = period_s.start..period_s.start + duration_s;
            draw_departures(layout.departures(origin), drawn_s, draw.scale, random, &mut depart);
        }
        departures.sort_unstable();
        let first_vehicles = (0..=layout.entrances.len() as u32)
            .map(|entrance| departures.partition_point(|departure| departure.0 < entrance) as u32);
        let mut traffic = Self {
            seed: draw.seed,
            first_vehicles: first_vehicles.collect(),
            vehicles: Vec::with_capacity(departures.len()),
            traversals: Vec::new(),
            dawdling_s: 0.0,
            duration_s: (duration_s + shift_s) as f32,
        };
        for (_, time, origin) in departures {
            let origin = &layout.origins[origin as usize];
            traffic.add_vehicle(layout, origin, f32::from_bits(time), random);
        }
        traffic
    }

    pub fn traversals(&self) -> usize {
        self.traversals.len()
    }

    /// For each vehicle: its departure, its type, the road and start of each section that it enters,
    /// and whether it leaves as it enters the last.
    pub fn ways(
        &self,
        layout: &Layout,
    ) -> impl Iterator<Item = (f64, usize, Vec<(usize, f64)>, bool)> {
        self.vehicles.iter().map(|vehicle| {
            let mut way = Vec::new();
            let rest = self.traversals[vehicle.first_traversal as usize..].iter();
            let exit = rest.map(|traversal| &layout.steps[traversal.step as usize]).find(|step| {
                let (road, section) = layout.sections[step.section as usize];
                way.push((road, section.start_m));
                step.is_exit()
            });
            let leaves_at_once = exit.is_some_and(|step| step.length_m == 0.0);
            (vehicle.departure_s.into(), vehicle.kind as usize, way, leaves_at_once)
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
        let place = route.and_then(|route| pick(&route.mix, random)).unwrap_or(0);
        let kind = &street.vehicle_types[place];
        let deviation = if layout.is_dispersed { 0.0 } else { random.sample(StandardNormal) };
        let [least, most] = EAGERNESS.map(|share| share * kind.speed_factor);
        let eagerness = (kind.speed_factor + kind.speed_deviation * deviation).clamp(least, most);
        let pace = 1.0 + REACTION_SPREAD * (2.0 * random.random::<f32>() - 1.0);
        self.vehicles.push(Vehicle {
            departure_s,
            first_traversal: self.traversals.len() as u32,
            kind: place as u32,
            spacing_m: kind.spacing_m() as f32,
            class: kind.class as u8,
            reaction: pace * layout.drivers.reaction(kind),
            acceleration_mps2: kind.mean_acceleration_mps2() as f32,
            deceleration_mps2: kind.deceleration_mps2 as f32,
            eagerness: eagerness as f32,
            starts_from_rest: route.is_some_and(|route| route.starts_from_rest),
        });
        let halts = route.map_or(&[][..], |route| &route.halts);
        let mut driver = Driver { kind, eagerness, halts, slowness: None, measured_s: None };
        let mut next = pick(&origin.legs, random);
        for _ in 0..MOST_LEGS {
            let Some(leg) = next.map(|leg| &layout.legs[leg as usize]) else { return };
            leg.steps
                .iter()
                .for_each(|&step| self.add_traversal(layout, step, &mut driver, random));
            next = pick(&leg.next, random);
        }
        let exit = layout.steps.iter().position(|step| step.is_exit()).unwrap_or(0);
        self.traversals.push(Traversal { step: exit as u32, travel_s: 0.0, speed_mps: 1.0 });
    }

    fn add_traversal(
        &mut self,
        layout: &Layout,
        step: u32,
        driver: &mut Driver,
        random: &mut ChaCha8Rng,
    ) {
        let (street, stretch) = (layout.street, &layout.steps[step as usize]);
        let (place, section) = layout.sections[stretch.section as usize];
        let (road, length_m) = (&street.roads[place], f64::from(stretch.length_m));
        let begins_road = section.start_m == 0.0;
        let speed_mps = if let Some((first_s, arrived)) = &layout.travel[place] {
            if begins_road {
                let (share, within_s) = (random.random::<f32>(), random.random::<f32>() - 0.5);
                let later_s = arrived.partition_point(|&so_far| so_far < share) as f32;
                driver.measured_s = Some(first_s + later_s + within_s);
            }
            road.length_m / f64::from(driver.measured_s.unwrap_or(*first_s).max(LEAST_TRAVEL_S))
        } else if layout.is_dispersed {
            // Robertson's (1969) recurrence is a least time and an exponential tail, drawn once from signal to signal.
            let slowness = *driver.slowness.get_or_insert_with(|| {
                1.0 + street.travel_time_spread() * (random.sample::<f64, _>(Exp1) - 1.0)
            });
            let mean_mps = street.platoon_speed_factor() * driver.eagerness * road.speed_mps;
            mean_mps.min(driver.kind.max_speed_mps) / slowness
        } else {
            let wanted_mps = (driver.eagerness * road.speed_mps).min(driver.kind.max_speed_mps);
            let dawdling_mps = (wanted_mps - driver.kind.dawdle_mps()).max(wanted_mps / 2.0);
            let speed_mps = street.speed_factor.map_or(dawdling_mps, |factor| factor * wanted_mps);
            self.dawdling_s += length_m * (1.0 / speed_mps - 1.0 / wanted_mps).max(0.0);
            speed_mps
        };
        if stretch.is_signalled {
            driver.slowness = None;
        }
        let halts = driver.halts.iter().filter(|(road, _)| *road == place && begins_road);
        let travel_s = length_m / speed_mps + halts.map(|(_, time_s)| time_s).sum::<f64>();
        self.traversals.push(Traversal {
            step,
            travel_s: travel_s as f32,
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
    measured_s: Option<f32>,
}

fn draw_departures(
    departures: &Departures,
    period_s: std::ops::Range<f64>,
    scale: f64,
    random: &mut ChaCha8Rng,
    depart: &mut impl FnMut(f64, &mut ChaCha8Rng),
) {
    match *departures {
        Departures::Listed { ref times_s, share } => {
            let each = share * scale;
            for &time_s in times_s.iter().filter(|time_s| period_s.contains(time_s)) {
                let count = each as usize
                    + usize::from(each.fract() > 0.0 && random.random::<f64>() < each.fract());
                (0..count).for_each(|_| depart(time_s, random));
            }
        }
        Departures::Flow { flow_vph, begin_s, end_s, is_random } => {
            let headway_s = SECONDS_PER_HOUR / (flow_vph * scale);
            let first_s = begin_s.max(period_s.start);
            let gap_s = |random: &mut ChaCha8Rng| {
                if is_random { headway_s * random.sample::<f64, _>(Exp1) } else { headway_s }
            };
            let mut time_s = first_s
                + if is_random { gap_s(random) } else { (begin_s - first_s).rem_euclid(headway_s) };
            while time_s < end_s.min(period_s.end) - ROUNDING_S {
                depart(time_s, random);
                time_s += gap_s(random);
            }
        }
    }
}
