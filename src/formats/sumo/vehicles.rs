//! Vehicle types, and the classes that lanes allow.

use std::collections::HashMap;

use super::xml::{Element, Visit};
use crate::api::street::document::VehicleTypeDocument;
use crate::api::{KMH_PER_MPS, Problem, quoted, tidy};

const CLASSES: [&str; 33] = [
    "passenger",
    "private",
    "emergency",
    "authority",
    "army",
    "vip",
    "hov",
    "taxi",
    "bus",
    "coach",
    "delivery",
    "truck",
    "trailer",
    "motorcycle",
    "moped",
    "evehicle",
    "custom1",
    "custom2",
    // From here on they do not queue with motor traffic.
    "bicycle",
    "scooter",
    "pedestrian",
    "wheelchair",
    "tram",
    "rail_urban",
    "rail",
    "rail_electric",
    "rail_fast",
    "subway",
    "ship",
    "container",
    "cable_car",
    "aircraft",
    "drone",
];
const MOTOR_CLASSES: usize = 18;

/// A set of vehicle classes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Classes(u64);

impl Classes {
    pub const PASSENGER: Self = Self(1);
    /// As a vehicle's class, this is `ignoring`: it may use any lane.
    pub const ALL: Self = Self(u64::MAX);

    pub fn named(names: &str) -> Self {
        let one = |name: &str| match CLASSES.iter().position(|class| *class == name) {
            _ if name == "all" || name == "ignoring" => u64::MAX,
            _ if name == "public_transport" => Self::named("bus").0,
            place => place.map_or(0, |place| 1 << place),
        };
        Self(names.split_whitespace().map(one).fold(0, |set, class| set | class))
    }

    pub fn allowed_on(element: &Element) -> Self {
        // A lane that names `ignoring` means that class alone, which needs no leave.
        let listed = |attribute: &str| {
            element.get(attribute).map(|names| Self::named(&names.replace("ignoring", "")))
        };
        listed("allow").or(listed("disallow").map(|barred| Self(!barred.0))).unwrap_or(Self::ALL)
    }

    pub fn admit(self, vehicle: Self) -> bool {
        self.0 & vehicle.0 != 0 || vehicle == Self::ALL
    }

    pub fn is_motor_traffic(self) -> bool {
        self.0 & ((1 << MOTOR_CLASSES) - 1) != 0
    }
}

/// The name, if SUMO knows it, or else that of a class for which it has no other use.
pub fn class_name(name: &str) -> &str {
    if CLASSES[..MOTOR_CLASSES].contains(&name) || name == "ignoring" { name } else { "custom1" }
}

/// Types by their places in [`VehicleTypes::all`], with weights.
pub type Mix = Vec<(usize, f64)>;

pub struct VehicleType {
    pub document: VehicleTypeDocument,
    pub class: Classes,
    /// It multiplies the demand of this type.
    pub scale: f64,
    probability: f64,
}

#[derive(Default)]
pub struct VehicleTypes {
    pub all: Vec<VehicleType>,
    named: HashMap<String, Mix>,
    distribution: Option<(String, Mix)>,
}

impl VehicleType {
    /// SUMO's defaults for a class.
    fn usual(id: &str, class: &str) -> Self {
        let known = Some(Classes::named(class)).filter(|class| class.0 != 0);
        let [length_m, acceleration_mps2, deceleration_mps2, max_speed_kmh, speed_deviation] =
            match class {
                "bus" | "public_transport" => [12.0, 1.2, 4.0, 100.0, 0.0],
                "coach" => [14.0, 2.0, 4.0, 100.0, 0.05],
                "delivery" => [6.5, 2.6, 4.5, 200.0, 0.05],
                "emergency" => [6.5, 2.6, 4.5, 200.0, 0.0],
                "truck" => [7.1, 1.3, 4.0, 130.0, 0.05],
                "trailer" => [16.5, 1.1, 4.0, 130.0, 0.05],
                "motorcycle" => [2.2, 6.0, 10.0, 200.0, 0.1],
                "moped" => [2.1, 1.1, 7.0, 45.0, 0.1],
                "taxi" => [5.0, 2.6, 4.5, 200.0, 0.05],
                _ => [5.0, 2.6, 4.5, 200.0, 0.1],
            }
            .map(Some);
        let class = known
            .map(|_| class.replace("public_transport", "bus"))
            .filter(|class| class != "passenger" && !class.contains(' '));
        let set = class.as_deref().map_or(Classes::PASSENGER, Classes::named);
        let document = VehicleTypeDocument {
            id: id.to_owned(),
            class,
            length_m,
            acceleration_mps2,
            deceleration_mps2,
            max_speed_kmh,
            speed_deviation,
            ..VehicleTypeDocument::default()
        };
        Self { document, class: set, scale: 1.0, probability: 1.0 }
    }

    /// Takes what a `vType`, or a car-following element inside it, states.
    fn read(&mut self, element: &Element) -> Result<(), Problem> {
        let kind = &mut self.document;
        let numbers = [
            (&mut kind.length_m, "length", 1.0, 2000.0),
            (&mut kind.min_gap_m, "minGap", 0.0, 1000.0),
            (&mut kind.time_gap_s, "tau", 0.05, 100.0),
            (&mut kind.acceleration_mps2, "accel", 0.05, 100.0),
            (&mut kind.deceleration_mps2, "decel", 0.05, 100.0),
            (&mut kind.imperfection, "sigma", 0.0, 1.0),
        ];
        for (field, name, least, most) in numbers {
            *field =
                element.number(name, 0.0..=1e4)?.map(|value| value.clamp(least, most)).or(*field);
        }
        let (top_mps, desired_mps) =
            (element.number("maxSpeed", 0.0..=1e5)?, element.number("desiredMaxSpeed", 0.0..=1e5)?);
        if let Some(text) = element.get("speedFactor") {
            let inside = text.split_once('(').map_or(text, |(_, rest)| rest.trim_end_matches(')'));
            let numbers: Option<Vec<f64>> = inside
                .split(',')
                .map(|part| part.trim().parse().ok().filter(|value: &f64| value.is_finite()))
                .collect();
            let Some(numbers) = numbers else {
                let wanted = "Use a number, or normc(mean,deviation,least,most)";
                return Err(
                    element.fault("speedFactor", format!("{wanted}, not {}.", quoted(text)))
                );
            };
            kind.speed_factor = Some(numbers[0].clamp(0.05, 10.0));
            kind.speed_deviation =
                numbers.get(1).map(|deviation| deviation.clamp(0.0, 10.0)).or(kind.speed_deviation);
        }
        kind.speed_deviation = element.number("speedDev", 0.0..=10.0)?.or(kind.speed_deviation);
        // The speed factor applies to a desired speed too, and a platoon keeps to its slower drivers.
        let slower =
            kind.speed_factor.unwrap_or(1.0) - kind.speed_deviation.unwrap_or(0.0).min(0.2);
        let desired_mps = desired_mps.map(|speed_mps| speed_mps * slower.max(0.05));
        kind.max_speed_kmh = (top_mps.into_iter().chain(desired_mps).reduce(f64::min))
            .map(|speed_mps| tidy(speed_mps * KMH_PER_MPS).clamp(0.3, 2000.0))
            .or(kind.max_speed_kmh);
        self.scale = element.number("scale", 0.0..=1e4)?.unwrap_or(self.scale);
        self.probability = element.number("probability", 0.0..=1e9)?.unwrap_or(self.probability);
        Ok(())
    }
}

impl VehicleTypes {
    /// `None` for a type that no file defines.
    pub fn mix(&mut self, id: &str) -> Option<&Mix> {
        let class = match id {
            "DEFAULT_VEHTYPE" => Some("passenger"),
            "DEFAULT_TAXITYPE" => Some("taxi"),
            "DEFAULT_BIKETYPE" => Some("bicycle"),
            "DEFAULT_RAILTYPE" => Some("rail"),
            _ => None,
        };
        if let Some(class) = class.filter(|_| !self.named.contains_key(id)) {
            self.add(VehicleType::usual(id, class));
        }
        self.named.get(id)
    }

    /// The same mix, with drivers who all want this share of the limit.
    pub fn with_speed_factor(&mut self, mix: &Mix, factor: f64) -> Mix {
        let mut variant = |&(place, weight): &(usize, f64)| {
            let kind = &self.all[place];
            let document = VehicleTypeDocument {
                id: format!("{} at {factor}", kind.document.id),
                speed_factor: Some(factor),
                speed_deviation: Some(0.0),
                ..kind.document.clone()
            };
            self.all.push(VehicleType { document, ..*kind });
            (self.all.len() - 1, weight)
        };
        mix.iter().map(&mut variant).collect()
    }

    fn add(&mut self, kind: VehicleType) {
        self.named.insert(kind.document.id.clone(), vec![(self.all.len(), 1.0)]);
        self.all.push(kind);
    }

    fn single(&mut self, id: &str, element: &Element, attribute: &str) -> Result<usize, Problem> {
        let only = self.mix(id).filter(|mix| mix.len() == 1);
        only.map(|mix| mix[0].0).ok_or_else(|| element.undefined(attribute, "vType", id))
    }

    pub fn visit(&mut self, visit: &Visit) -> Result<(), Problem> {
        match *visit {
            Visit::Open(element) if element.name == "vType" => {
                let id = element
                    .get("id")
                    .map_or_else(|| format!("type {}", self.all.len()), str::to_owned);
                let mut kind =
                    VehicleType::usual(&id, element.get("vClass").unwrap_or("passenger"));
                if let Some(other) = element.get("refId") {
                    let other = self.single(other, element, "refId")?;
                    let other = &self.all[other];
                    kind = VehicleType {
                        document: VehicleTypeDocument { id, ..other.document.clone() },
                        ..*other
                    };
                }
                kind.read(element)?;
                self.distribution
                    .iter_mut()
                    .for_each(|(_, members)| members.push((self.all.len(), kind.probability)));
                self.add(kind);
            }
            Visit::Open(element) if element.name.starts_with("carFollowing-") => {
                self.all.last_mut().map_or(Ok(()), |kind| kind.read(element))?
            }
            Visit::Open(element) if element.name == "vTypeDistribution" => {
                let mut weights = element.list("probabilities").map(|text| text.parse().ok());
                let mut members = Vec::new();
                for id in element.list("vTypes") {
                    let kind = self.single(id, element, "vTypes")?;
                    let given =
                        weights.next().flatten().filter(|weight| (0.0..=1e9).contains(weight));
                    members.push((kind, given.unwrap_or(self.all[kind].probability)));
                }
                self.distribution = Some((element.require("id")?.to_owned(), members));
            }
            Visit::Close("vTypeDistribution", _) => self.named.extend(self.distribution.take()),
            _ => {}
        }
        Ok(())
    }
}
