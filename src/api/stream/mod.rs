//! A lane's fundamental diagram, as requests post it and answers give it.

pub mod curve;
pub mod fit;
pub mod readings;
pub mod simulators;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::read::{Faults, Place};
use super::warning::{WarningCode, Warnings};
use super::{mirror, named, rounded};
use crate::model::stream::{self as model, Diagram, Family};

pub const FIELDS: [&str; 4] =
    ["free_speed_kmh", "speed_at_capacity_kmh", "capacity_vph", "jam_density_vpkm"];

pub(super) const JAM_DENSITIES: std::ops::RangeInclusive<f64> = 5.0..=3000.0;

/// One lane. `van_aerde` and `gipps` take all four numbers, and `pipes` all but the speed at capacity.
/// `greenshields` takes the free speed and jam density, and `greenberg` the speed at capacity and
/// jam density; for either, the capacity can stand in for the jam density. `underwood` and `northwestern` take the free speed and capacity, and never jam.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Stream {
    pub model: Option<StreamModel>,
    /// The speed on an empty road (uf), in km/h.
    #[schema(minimum = 5, maximum = 300)]
    pub free_speed_kmh: Option<f64>,
    /// The speed at the highest flow (uc), in km/h. For `van_aerde`, from half the free speed to all of it.
    #[schema(minimum = 1, maximum = 300)]
    pub speed_at_capacity_kmh: Option<f64>,
    /// The highest steady flow (qc), in veh/h.
    #[schema(minimum = 1, maximum = 400000)]
    pub capacity_vph: Option<f64>,
    /// The density of a standing queue (kj), in veh/km.
    #[schema(minimum = 5, maximum = 3000)]
    pub jam_density_vpkm: Option<f64>,
}

/// A steady-state model. The default is `van_aerde`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum StreamModel {
    #[default]
    VanAerde,
    Pipes,
    Greenshields,
    Greenberg,
    Underwood,
    Northwestern,
    Gipps,
}
mirror!(StreamModel => Family: VanAerde, Pipes, Greenshields, Greenberg, Underwood, Northwestern, Gipps);
mirror!(Family => StreamModel: VanAerde, Pipes, Greenshields, Greenberg, Underwood, Northwestern, Gipps);

impl From<&Diagram> for Stream {
    fn from(diagram: &Diagram) -> Self {
        let [free, critical, capacity, jam] = diagram.stream.numbers();
        let is_uncapped =
            diagram.family == Family::Greenberg && free >= Diagram::GREENBERG_TOP * critical;
        Self {
            model: Some(diagram.family.into()).filter(|&model| model != StreamModel::VanAerde),
            free_speed_kmh: (!is_uncapped).then_some(free),
            speed_at_capacity_kmh: Some(critical),
            capacity_vph: Some(capacity),
            jam_density_vpkm: finite(jam),
        }
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Stream {
    fn numbers(&self) -> [Option<f64>; 4] {
        [self.free_speed_kmh, self.speed_at_capacity_kmh, self.capacity_vph, self.jam_density_vpkm]
    }

    /// The diagram of its own model.
    pub(super) fn check(
        &self,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Diagram> {
        self.check_as(self.model.unwrap_or_default().into(), place, faults, warnings)
    }

    pub(super) fn check_as(
        &self,
        family: Family,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Diagram> {
        self.check_within(family, family.least_speed_share(), place, faults, warnings)
    }

    /// `least_share` bounds the speed at capacity, as a share of the free speed.
    pub(super) fn check_within(
        &self,
        family: Family,
        least_share: f64,
        place: &Place,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Diagram> {
        let (name, mut given) = (named(StreamModel::from(family)), self.numbers());
        match (family, given) {
            (Family::VanAerde | Family::Gipps, [Some(free), None, ..]) => {
                given[1] = Some(free);
                warnings.add(WarningCode::FlatTopAssumed, "There is no speed_at_capacity_kmh, so it was taken as the free speed. On most roads it is 70 to 90 % of that.");
            }
            (Family::Greenberg, [None, Some(critical), ..]) => {
                given[0] = Some(Diagram::GREENBERG_TOP * critical)
            }
            _ => {}
        }
        let known = |given: [Option<f64>; 4]| {
            model::Stream::from(given.map(|number| number.unwrap_or(f64::NAN)))
        };
        if given[2].is_some() && given[3].is_none() {
            given[3] = family.jam_density_for(known(given));
            if let Some(jam) =
                given[3].filter(|jam| jam.is_finite() && !JAM_DENSITIES.contains(jam))
            {
                let detail = format!(
                    "This capacity would mean a jam density of {jam:.1} veh/km, which is not from 5 to 3000. Give the capacity of one lane."
                );
                faults.add(&place.field(FIELDS[2]), detail);
            }
        }
        for number in (0..4).filter(|&number| {
            family.takes()[number]
                && given[number].is_none()
                && (number != 1 || given[0].is_some() || family == Family::Greenberg)
        }) {
            faults.add(
                &place.field(FIELDS[number]),
                format!("The model {name} needs {}. Add it.", FIELDS[number]),
            );
        }
        if !faults.is_sound(place) {
            return None;
        }
        let stream = known(given);
        if let Some((number, detail)) = broken_bound(family, least_share, stream) {
            faults.add(&place.field(FIELDS[number]), detail);
            return None;
        }
        let diagram = Diagram::new(family, stream);
        self.warn_of_unused(&name, &diagram, warnings);
        Some(diagram)
    }

    /// Of each number that the model `name` does not show in its `diagram`.
    pub(super) fn warn_of_unused(&self, name: &str, diagram: &Diagram, warnings: &mut Warnings) {
        for ((field, given), shown) in
            FIELDS.iter().zip(self.numbers()).zip(diagram.stream.numbers())
        {
            if let Some(given) = given.filter(|given| (shown / given - 1.0).abs() > 0.005) {
                let shows =
                    finite(shown).map_or("has none".into(), |shown| format!("gives {shown:.1}"));
                let mut message = format!(
                    "The model {name} cannot take {field} {}: with the other numbers it {shows}.",
                    rounded(given)
                );
                if *field == FIELDS[2]
                    && self.jam_density_vpkm.is_some()
                    && diagram.family.jam_density_for(diagram.stream).is_some()
                {
                    message += " To keep the capacity, leave out jam_density_vpkm.";
                }
                warnings.add(WarningCode::StreamValueNotUsed, message);
            }
        }
    }
}

/// A bound for a message, rounded to the side on which it holds.
fn at_most(bound: f64) -> String {
    rounded((bound * 100.0 + 1e-9).floor() / 100.0)
}

fn at_least(bound: f64) -> String {
    rounded((bound * 100.0 - 1e-9).ceil() / 100.0)
}

/// The number that makes `stream` impossible for `family`, and what to do about it.
fn broken_bound(
    family: Family,
    least_share: f64,
    stream: model::Stream,
) -> Option<(usize, String)> {
    let [free, critical, capacity, jam] = stream.numbers();
    let (least, given) = (least_share * free, rounded(critical));
    if family.takes()[1] && critical > free {
        let detail = format!(
            "The speed at capacity, {given} km/h, is above the free speed (uc ≤ uf). The nearest valid value is {}.",
            at_most(free)
        );
        return Some((1, detail));
    }
    if family.takes()[1] && critical < least {
        let detail = format!(
            "The speed at capacity, {given} km/h, is under half of the free speed (uc ≥ uf/2). The nearest valid value is {}.",
            at_least(least)
        );
        return Some((1, detail));
    }
    let most = family.greatest_capacity(stream);
    let bound = match family {
        Family::VanAerde => "kj·uf·uc/(2uf − uc)",
        Family::Gipps if critical < free => "kj·uc/2",
        _ => "kj·uf",
    };
    (capacity > most * (1.0 + 1e-12)).then(|| {
        let detail = format!(
            "A capacity of {} veh/h is more than these speeds and this jam density allow (qc ≤ {bound}). The nearest valid value is {}; or raise jam_density_vpkm to {}.",
            rounded(capacity), at_most(most), at_least(jam * capacity / most),
        );
        (2, detail)
    })
}
