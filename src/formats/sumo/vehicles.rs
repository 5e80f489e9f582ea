//! Vehicle types, and the classes that lanes allow.

use std::collections::HashMap;

use super::xml::{Element, Visit};
use crate::api::Problem;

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
    const ALL: Self = Self(u64::MAX);

    fn named(names: &str) -> Self {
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

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn admit(self, vehicle: Self) -> bool {
        self.0 & vehicle.0 != 0 || vehicle == Self::ALL
    }

    pub fn is_motor_traffic(self) -> bool {
        self.0 & ((1 << MOTOR_CLASSES) - 1) != 0
    }

    /// Whether a vehicle of this class prefers a lane that is closed to cars.
    pub fn seeks_reserved_lanes(self) -> bool {
        !Self::PASSENGER.admit(self)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct VehicleType {
    pub class: Classes,
    /// Its length and the gap that it keeps when standing.
    pub spacing_m: f64,
    /// The time gap that it keeps when moving (tau).
    pub time_gap_s: f64,
}

impl VehicleType {
    pub const CAR: Self = Self { class: Classes::PASSENGER, spacing_m: 7.5, time_gap_s: 1.0 };

    fn read(element: &Element) -> Result<Self, Problem> {
        let name = element.get("vClass").unwrap_or("passenger");
        let usual_length_m = match name {
            "bus" => 12.0,
            "coach" => 14.0,
            "delivery" | "emergency" => 6.5,
            "truck" => 7.1,
            "trailer" => 16.5,
            "motorcycle" | "moped" => 2.2,
            _ => 5.0,
        };
        let length_m = element.number("length", 0.0..=2000.0)?.unwrap_or(usual_length_m);
        Ok(Self {
            class: Some(Classes::named(name))
                .filter(|class| class.0 != 0)
                .unwrap_or(Classes::PASSENGER),
            spacing_m: (length_m + element.number("minGap", 0.0..=1000.0)?.unwrap_or(2.5)).max(1.0),
            time_gap_s: element.number("tau", 0.0..=100.0)?.unwrap_or(1.0),
        })
    }

    /// The weighted mean of `types`, with the class of the heaviest.
    pub fn mean(types: impl Iterator<Item = (Self, f64)> + Clone) -> Self {
        let total: f64 = types.clone().map(|(_, weight)| weight).sum();
        let mean = |of: fn(&Self) -> f64| {
            types.clone().map(|(kind, weight)| of(&kind) * weight / total).sum()
        };
        match types.clone().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| total > 0.0) {
            Some((heaviest, _)) => Self {
                spacing_m: mean(|kind| kind.spacing_m),
                time_gap_s: mean(|kind| kind.time_gap_s),
                ..heaviest
            },
            None => Self::CAR,
        }
    }
}

/// Types by id. A distribution stands for the mean of its members.
#[derive(Default)]
pub struct VehicleTypes {
    named: HashMap<String, (VehicleType, f64)>,
    distribution: Option<(String, Vec<(VehicleType, f64)>)>,
}

impl VehicleTypes {
    pub fn get(&self, id: &str) -> Option<VehicleType> {
        self.named.get(id).map(|(kind, _)| *kind).or_else(|| match id {
            "DEFAULT_VEHTYPE" | "DEFAULT_TAXITYPE" => Some(VehicleType::CAR),
            "DEFAULT_BIKETYPE" => {
                Some(VehicleType { class: Classes::named("bicycle"), ..VehicleType::CAR })
            }
            "DEFAULT_RAILTYPE" => {
                Some(VehicleType { class: Classes::named("rail"), ..VehicleType::CAR })
            }
            _ => None,
        })
    }

    pub fn visit(&mut self, visit: &Visit) -> Result<(), Problem> {
        match *visit {
            Visit::Open(element) if element.name == "vType" => {
                let member = (
                    VehicleType::read(element)?,
                    element.number("probability", 0.0..=1e9)?.unwrap_or(1.0),
                );
                self.distribution.iter_mut().for_each(|(_, members)| members.push(member));
                self.named.extend(element.get("id").map(|id| (id.to_owned(), member)));
            }
            Visit::Open(element) if element.name == "vTypeDistribution" => {
                let mut weights = element
                    .get("probabilities")
                    .unwrap_or_default()
                    .split_whitespace()
                    .map(|text| text.parse().ok());
                let listed =
                    element.get("vTypes").unwrap_or_default().split_whitespace().filter_map(|id| {
                        let given =
                            weights.next().flatten().filter(|weight| (0.0..=1e9).contains(weight));
                        self.named.get(id).map(|&(kind, weight)| (kind, given.unwrap_or(weight)))
                    });
                self.distribution = Some((element.require("id")?.to_owned(), listed.collect()));
            }
            Visit::Close("vTypeDistribution", _) => {
                let mean = |(id, members): (String, Vec<_>)| {
                    (id, (VehicleType::mean(members.into_iter()), 1.0))
                };
                self.named.extend(self.distribution.take().map(mean));
            }
            _ => {}
        }
        Ok(())
    }
}
