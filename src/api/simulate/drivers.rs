//! The model, the vehicles and the surface, which every simulation takes.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::models::{FollowingFormulation, FollowingModel, ModelChoice};
use super::parameters::FollowingParameters;
use crate::api::read::{Faults, Place};
use crate::api::rounded;
use crate::api::stream::{Stream, StreamModel};
use crate::api::warning::{WarningCode, Warnings};
use crate::model::following::{
    self as model, Behaviour, Body, Class, Dynamics, Engine, Fleet, Surface,
};

/// `car` (the default) has 98 kW and 1,497 kg. `truck` has 336 kW and 44,806 kg.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = VehiclePreset)]
pub enum Preset {
    Car,
    Truck,
}

/// A vehicle's place in the line, from 1.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[schema(minimum = 1, maximum = 10000000)]
pub struct VehicleNumber(pub u32);

/// One kind of vehicle: a preset, with any of its values replaced. With neither `share` nor
/// `positions`, it is all the vehicles that are left.
#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct VehicleClass {
    pub preset: Option<Preset>,
    /// Its share of the vehicles, from 0 to 1. On a road they come at random, and otherwise evenly.
    #[schema(minimum = 0, maximum = 1)]
    pub share: Option<f64>,
    /// The vehicles that are of this kind.
    #[schema(max_items = 10000)]
    pub positions: Option<Vec<VehicleNumber>>,
    /// In kW.
    #[schema(minimum = 1, maximum = 2000)]
    pub power_kw: Option<f64>,
    /// In kg.
    #[schema(minimum = 100, maximum = 200000)]
    pub mass_kg: Option<f64>,
    /// The share of its mass on the driven axle.
    #[schema(minimum = 0.1, maximum = 1)]
    pub axle_share: Option<f64>,
    /// In m².
    #[schema(minimum = 0.3, maximum = 20)]
    pub frontal_area_m2: Option<f64>,
    /// Cd.
    #[schema(minimum = 0.1, maximum = 2)]
    pub drag_coefficient: Option<f64>,
    /// What it takes up in a queue beyond the stream's jam spacing, in metres. Both presets have none.
    #[schema(minimum = 0, maximum = 50)]
    pub extra_length_m: Option<f64>,
}

/// Declares a request that starts with a stream and its drivers.
macro_rules! simulation_request {
    ($(#[$doc:meta])* $name:ident { $($rest:tt)* }) => {
        $(#[$doc])*
        #[serde_with::skip_serializing_none]
        #[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            pub stream: $crate::api::stream::Stream,
            $($rest)*
            pub model: Option<$crate::api::simulate::models::FollowingModel>,
            pub formulation: Option<$crate::api::simulate::models::FollowingFormulation>,
            pub parameters: Option<$crate::api::simulate::parameters::FollowingParameters>,
            /// How late the `molecular` and `fluid` formulations see the difference in speed, in seconds.
            #[schema(minimum = 0, maximum = 3, default = 0)]
            pub reaction_time_s: Option<f64>,
            /// The kinds of vehicle. The rest are cars.
            #[schema(max_items = 20)]
            pub mix: Option<Vec<$crate::api::simulate::drivers::VehicleClass>>,
            /// γ, the share of full acceleration that drivers use. The default is 1, and on a road 0.65.
            #[schema(minimum = 0.1, maximum = 1)]
            pub acceleration_factor: Option<f64>,
            /// Rise over run: 0.04 is a 4 % upgrade.
            #[schema(minimum = -0.2, maximum = 0.2, default = 0)]
            pub grade: Option<f64>,
            /// Above sea level, in metres.
            #[schema(minimum = -500, maximum = 5000, default = 0)]
            pub altitude_m: Option<f64>,
            /// μ, between tyre and road.
            #[schema(minimum = 0.25, maximum = 1.2, default = 0.6)]
            pub tyre_friction: Option<f64>,
            /// The simulation's step, in seconds.
            #[schema(minimum = 0.01, maximum = 1, default = 0.1)]
            pub time_step_s: Option<f64>,
        }
        $crate::api::read::request!($name);

        impl $name {
            fn drivers(&self, usual_effort: f64) -> $crate::api::simulate::drivers::Drivers<'_> {
                $crate::api::simulate::drivers::Drivers {
                    stream: self.stream,
                    model: self.model,
                    formulation: self.formulation,
                    parameters: self.parameters.as_ref(),
                    reaction_time_s: self.reaction_time_s,
                    mix: self.mix.as_deref().unwrap_or_default(),
                    effort: self.acceleration_factor.unwrap_or(usual_effort),
                    surface: $crate::model::following::Surface {
                        grade: self.grade.unwrap_or(0.0),
                        altitude_m: self.altitude_m.unwrap_or(0.0),
                        friction: self.tyre_friction.unwrap_or(0.6),
                    },
                    step_s: self.time_step_s.unwrap_or(0.1),
                }
            }
        }
    };
}
pub(super) use simulation_request;

pub(super) struct Drivers<'a> {
    pub stream: Stream,
    pub model: Option<FollowingModel>,
    pub formulation: Option<FollowingFormulation>,
    pub parameters: Option<&'a FollowingParameters>,
    pub reaction_time_s: Option<f64>,
    pub mix: &'a [VehicleClass],
    pub effort: f64,
    pub surface: Surface,
    pub step_s: f64,
}

impl Drivers<'_> {
    pub fn model(&self) -> FollowingModel {
        self.model.unwrap_or(match self.stream.model {
            Some(StreamModel::Pipes) => FollowingModel::Pipes,
            Some(StreamModel::Greenshields) => FollowingModel::Greenshields,
            Some(StreamModel::Greenberg) => FollowingModel::Greenberg,
            Some(StreamModel::Gipps) => FollowingModel::Gipps,
            _ => FollowingModel::VanAerde,
        })
    }

    /// What an answer says of the steady state, where that was not posted but follows from `parameters`.
    pub fn resulting_stream(&self, engine: &Engine) -> Option<Stream> {
        self.parameters.map(|_| (&engine.rule.diagram).into())
    }

    /// `vehicles` is how many there are, where that is known.
    pub fn engine(
        &self,
        vehicles: Option<usize>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Engine> {
        if self.model.is_none()
            && matches!(self.stream.model, Some(StreamModel::Underwood | StreamModel::Northwestern))
        {
            faults.add(
                &Place::ROOT.field("stream").field("model"),
                "This model never jams, so its drivers would never stop. Use van_aerde.",
            );
        }
        let choice = ModelChoice {
            model: self.model(),
            formulation: self.formulation.unwrap_or(FollowingFormulation::Speed),
            stream: self.stream,
            own: self.parameters.copied().unwrap_or_default(),
        };
        let (rule, fleet) =
            (choice.rule(self.step_s, faults, warnings), self.fleet(vehicles, faults));
        let is_late = matches!(
            rule?.behaviour,
            Behaviour::Stream(model::Formulation::Molecular | model::Formulation::Fluid)
        );
        if self.reaction_time_s.is_some() && !is_late {
            warnings.add(WarningCode::UnusedField, "reaction_time_s applies to the molecular and fluid formulations only. It was not used.");
        }
        if self
            .mix
            .iter()
            .any(|class| class.preset == Some(Preset::Truck) && class.extra_length_m.is_none())
        {
            warnings.add(WarningCode::TruckLengthNotGiven, "Trucks are slow here, but are no longer than cars, so they cost less capacity than real ones. Give extra_length_m, such as 12.");
        }
        let reaction_steps = if is_late {
            (self.reaction_time_s.unwrap_or(0.0) / self.step_s).round() as usize
        } else {
            0
        };
        Some(Engine {
            rule: rule?,
            fleet: fleet?,
            surface: self.surface,
            reaction_steps,
            closes_gaps: false,
        })
    }

    fn fleet(&self, vehicles: Option<usize>, faults: &mut Faults) -> Option<Fleet> {
        const CRAWL: f64 = 1.0;
        let (root, car) = (Place::ROOT, VehicleClass::default());
        let list = root.field("mix");
        let is_rest = |class: &VehicleClass| class.share.is_none() && class.positions.is_none();
        let rest = 1.0 - self.mix.iter().filter_map(|class| class.share).sum::<f64>();
        if rest < -1e-9 {
            faults.add(
                &list,
                format!("The shares add up to {}. Lower them to 1 or less.", rounded(1.0 - rest)),
            );
        }
        let (mut classes, mut taken) = (Vec::new(), std::collections::BTreeSet::new());
        for (index, posted) in self
            .mix
            .iter()
            .chain(self.mix.iter().all(|class| !is_rest(class)).then_some(&car))
            .enumerate()
        {
            let here = list.item(index);
            if is_rest(posted) && self.mix[..index].iter().any(is_rest) {
                faults.add(&here, "Only one kind can be all the vehicles that are left. Give this one a share or positions.");
            }
            let mut positions: Vec<usize> =
                posted.positions.iter().flatten().map(|number| number.0 as usize).collect();
            for (place, &number) in positions.iter().enumerate() {
                let detail = match vehicles {
                    Some(most) if number > most => {
                        format!("There is no vehicle {number}. Use 1 to {most}.")
                    }
                    _ if !taken.insert(number) => {
                        format!("Vehicle {number} is listed twice. Remove one.")
                    }
                    _ => continue,
                };
                faults.add(&here.field("positions").item(place), detail);
            }
            positions.sort_unstable();
            let dynamics = Dynamics::new(posted.body(), self.surface, self.effort);
            let top_speed = dynamics.top_speed();
            if top_speed < CRAWL {
                faults.add(&root.field("grade"), "A vehicle of the mix cannot climb this grade. Lower it, or give the vehicle more power, grip or weight on its axle.");
            }
            let share = if is_rest(posted) { rest.max(0.0) } else { posted.share.unwrap_or(0.0) };
            classes.push(Class {
                dynamics,
                top_speed,
                extra_length: posted.extra_length_m.unwrap_or(0.0),
                share,
                positions,
            });
        }
        faults.is_empty().then_some(Fleet(classes))
    }
}

impl VehicleClass {
    fn body(&self) -> Body {
        let preset = if self.preset == Some(Preset::Truck) { Body::TRUCK } else { Body::CAR };
        Body {
            power_kw: self.power_kw.unwrap_or(preset.power_kw),
            mass_kg: self.mass_kg.unwrap_or(preset.mass_kg),
            axle_share: self.axle_share.unwrap_or(preset.axle_share),
            frontal_area_m2: self.frontal_area_m2.unwrap_or(preset.frontal_area_m2),
            drag_coefficient: self.drag_coefficient.unwrap_or(preset.drag_coefficient),
            ..preset
        }
    }

    pub(super) fn is_car(&self) -> bool {
        self.body() == Body::CAR
    }
}
