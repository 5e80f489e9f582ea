//! The choice of a car-following model, and the rule that its stream and its own parameters come to.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::parameters::FollowingParameters;
use crate::api::read::{Faults, Place};
use crate::api::stream::{JAM_DENSITIES, Stream};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{mirror, named, rounded};
use crate::model::KMH_PER_MPS;
use crate::model::following::{self as model, Behaviour, Rule};
use crate::model::stream::simulators::{Gipps, Wiedemann74};
use crate::model::stream::{self, Diagram, Family, Hyperbola};

/// The default is the stream's own model. `pitt`, `wiedemann_74`, `wiedemann_99` and `fritzsche` are
/// Gao's (2008) reduced forms, and not the simulators' own logic. `cellular_automaton` has steps
/// of 1 s, and takes only the stream's free speed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FollowingModel {
    VanAerde,
    Pipes,
    Greenshields,
    Greenberg,
    Gipps,
    Pitt,
    #[serde(rename = "wiedemann_74")]
    Wiedemann74,
    #[serde(rename = "wiedemann_99")]
    Wiedemann99,
    Fritzsche,
    CellularAutomaton,
}

/// For `van_aerde`, `pipes`, `greenshields` and `greenberg`. With `speed`, the default, a driver takes
/// the steady-state speed for the spacing. The other two accelerate with the difference in speed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FollowingFormulation {
    Speed,
    Molecular,
    Fluid,
}
mirror!(FollowingFormulation => model::Formulation: Speed, Molecular, Fluid);

impl FollowingModel {
    fn family(self) -> Family {
        match self {
            Self::VanAerde => Family::VanAerde,
            Self::Greenshields => Family::Greenshields,
            Self::Greenberg => Family::Greenberg,
            Self::Gipps => Family::Gipps,
            _ => Family::Pipes,
        }
    }

    /// Its parameters: those that set its steady state, and the others.
    fn takes(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::VanAerde => [&["c1_km", "c2_km2_per_h", "c3_h"], &[]],
            Self::Pipes => [&["jam_spacing_m", "sensitivity_s"], &[]],
            Self::Greenshields => [&["c2_km2_per_h"], &[]],
            Self::Greenberg => [&["jam_spacing_m"], &[]],
            Self::Gipps => [
                &["jam_spacing_m", "clearance_m", "reaction_time_s", "deceleration_mps2"],
                &["leader_deceleration_mps2", "acceleration_mps2", "vehicle_length_m"],
            ],
            Self::Pitt => [&["jam_spacing_m", "sensitivity_s"], &["closing_factor"]],
            Self::Wiedemann74 => {
                [&["standstill_distance_m", "bx", "bx_add", "bx_mult"], &["ex", "vehicle_length_m"]]
            }
            Self::Wiedemann99 => {
                [&["cc0_m", "cc1_s"], &["cc8_mps2", "cc9_mps2", "vehicle_length_m"]]
            }
            Self::Fritzsche => [&["a0_m", "desired_gap_s"], &["risky_gap_s"]],
            Self::CellularAutomaton => [&[], &["cell_m"]],
        }
    }
}

pub(super) struct ModelChoice {
    pub model: FollowingModel,
    pub formulation: FollowingFormulation,
    pub stream: Stream,
    pub own: FollowingParameters,
}

fn refuse(field: &str, detail: impl Into<String>, faults: &mut Faults) {
    faults.add(&Place::ROOT.field("parameters").field(field), detail);
}

impl ModelChoice {
    pub fn rule(&self, step_s: f64, faults: &mut Faults, warnings: &mut Warnings) -> Option<Rule> {
        let (root, name) = (Place::ROOT, named(self.model));
        let (place, family) = (root.field("stream"), self.model.family());
        let sets_steady_state = self.check_names(faults);
        if self.stream.free_speed_kmh.is_none() {
            let detail = match family {
                Family::Greenberg => {
                    "Greenberg's speed has no bound of its own. Add free_speed_kmh.".into()
                }
                _ => format!("The model {name} needs free_speed_kmh. Add it."),
            };
            faults.add(&place.field("free_speed_kmh"), detail);
        }
        let rule = if self.model == FollowingModel::CellularAutomaton {
            Rule::automaton(
                self.stream.free_speed_kmh? / KMH_PER_MPS,
                self.own.cell_m.unwrap_or(7.5),
            )
        } else if sets_steady_state {
            let whole = self.stream.check_within(
                family,
                0.0,
                &place,
                &mut Faults::default(),
                &mut Warnings::default(),
            );
            let whole = whole.map(|diagram| diagram.stream);
            let is_sound = faults.is_sound(&place) && faults.is_sound(&root.field("parameters"));
            let diagram =
                self.own_diagram(self.stream.free_speed_kmh.filter(|_| is_sound)?, whole, faults)?;
            self.stream.warn_of_unused(&name, &diagram, warnings);
            Rule::new(self.behaviour(diagram.stream, whole, faults)?, diagram, step_s)
        } else {
            let diagram = self.stream.check_within(family, 0.0, &place, faults, warnings)?;
            Rule::new(
                self.behaviour(diagram.stream, Some(diagram.stream), faults)?,
                diagram,
                step_s,
            )
        };
        if self.formulation != FollowingFormulation::Speed
            && !matches!(rule.behaviour, Behaviour::Stream(_))
        {
            let detail = format!(
                "The model {name} has only one form. Remove formulation, or use van_aerde, pipes, greenshields or greenberg."
            );
            faults.add(&root.field("formulation"), detail);
        }
        self.warn(&rule, warnings);
        Some(rule)
    }

    /// Refuses other models' parameters. Returns whether any of this one's set its steady state.
    fn check_names(&self, faults: &mut Faults) -> bool {
        let ([steady, others], given, own) = (self.model.takes(), self.own.names(), &self.own);
        let all = [steady, others].concat();
        for name in given.iter().filter(|name| !all.contains(&name.as_str())) {
            let detail = format!(
                "The model {} takes only {}. Remove {name}, or change model.",
                named(self.model),
                all.join(", ")
            );
            refuse(name, detail, faults);
        }
        if own.clearance_m.is_some() && own.jam_spacing_m.is_some() {
            refuse("clearance_m", "This sets jam_spacing_m. Keep one of them.", faults);
        }
        if own.vehicle_length_m.is_some() && self.queue_gap_m().is_none() {
            refuse(
                "vehicle_length_m",
                format!(
                    "This is only added to a gap in a queue. Give that too, as {}, or remove it.",
                    self.jam_field()
                ),
                faults,
            );
        }
        match (own.bx, own.bx_add, own.bx_mult) {
            (_, Some(_), None) => refuse("bx_mult", "bx_add needs bx_mult. Add it.", faults),
            (_, None, Some(_)) => refuse("bx_add", "bx_mult needs bx_add. Add it.", faults),
            (Some(bx), Some(add), Some(mult)) if ((add + mult / 2.0) / bx - 1.0).abs() > 0.005 => {
                refuse("bx", "This is not bx_add + bx_mult/2. Remove it, or those two.", faults)
            }
            _ => {}
        }
        given.iter().any(|name| steady.contains(&name.as_str()))
    }

    fn queue_gap_m(&self) -> Option<f64> {
        self.own.clearance_m.or(self.own.standstill_distance_m).or(self.own.cc0_m)
    }

    fn jam_field(&self) -> &'static str {
        match self.model {
            FollowingModel::Gipps if self.own.jam_spacing_m.is_none() => "clearance_m",
            model => model.takes()[0].first().copied().unwrap_or("cell_m"),
        }
    }

    /// A parameter as it was given, or else as the stream gives it.
    fn needed(
        &self,
        field: &str,
        given: Option<f64>,
        derived: Option<f64>,
        faults: &mut Faults,
    ) -> Option<f64> {
        if given.or(derived).is_none() {
            let detail = format!(
                "The model {} needs {field}. Add it, or give a whole and valid stream for it to follow from.",
                named(self.model)
            );
            refuse(field, detail, faults);
        }
        given.or(derived)
    }

    fn jam_spacing_m(&self, faults: &mut Faults) -> Option<f64> {
        let own = &self.own;
        let with_length =
            self.queue_gap_m().map(|gap_m| gap_m + own.vehicle_length_m.unwrap_or(4.5));
        let derived = self.stream.jam_density_vpkm.map(|density| 1000.0 / density);
        self.needed(
            self.jam_field(),
            own.jam_spacing_m.or(own.a0_m).or(with_length),
            derived,
            faults,
        )
    }

    /// The steady state of the parameters. `whole` is the stream, if it has all that the model needs.
    fn own_diagram(
        &self,
        free: f64,
        whole: Option<stream::Stream>,
        faults: &mut Faults,
    ) -> Option<Diagram> {
        let own = &self.own;
        let stream = match self.model {
            FollowingModel::VanAerde | FollowingModel::Greenshields => {
                self.hyperbolic(free, whole, faults)?
            }
            FollowingModel::Greenberg => {
                let jam_density_vpkm = Some(1000.0 / own.jam_spacing_m?);
                let (place, unheeded) = (Place::ROOT.field("stream"), &mut Warnings::default());
                return Stream { jam_density_vpkm, ..self.stream }.check_as(
                    Family::Greenberg,
                    &place,
                    faults,
                    unheeded,
                );
            }
            FollowingModel::Gipps => {
                let (jam_m, gipps) = (self.jam_spacing_m(faults), self.gipps(whole, faults)?);
                let diagram = gipps.diagram(free, jam_m?);
                if diagram.is_none() {
                    refuse(
                        "deceleration_mps2",
                        "Drivers who brake so much harder than they expect the leader to would follow more closely the faster they go. Lower it, or raise leader_deceleration_mps2 or reaction_time_s.",
                        faults,
                    );
                }
                return diagram;
            }
            _ => {
                let bx = own.bx.or(own.bx_add.zip(own.bx_mult).map(|(add, mult)| add + mult / 2.0));
                let of_bx = bx.map(|bx| Wiedemann74 { bx, ex: self.ex(whole) }.gap_s(free));
                let given = own.sensitivity_s.or(own.cc1_s).or(own.desired_gap_s).or(of_bx);
                let (jam_m, derived) =
                    (self.jam_spacing_m(faults), whole.map(stream::Stream::sensitivity_s));
                let gap_s = self.needed(self.model.takes()[0][1], given, derived, faults)?;
                stream::Stream::with_time_gap(free, jam_m?, gap_s)
            }
        };
        Some(Diagram::new(self.model.family(), stream))
    }

    fn hyperbolic(
        &self,
        free: f64,
        whole: Option<stream::Stream>,
        faults: &mut Faults,
    ) -> Option<stream::Stream> {
        let (own, derived) = (&self.own, whole.map(Hyperbola::of));
        let (c1, c2, c3) = match self.model {
            FollowingModel::Greenshields => (Some(0.0), own.c2_km2_per_h, Some(0.0)),
            _ => (
                self.needed("c1_km", own.c1_km, derived.map(|found| found.c1), faults),
                self.needed(
                    "c2_km2_per_h",
                    own.c2_km2_per_h,
                    derived.map(|found| found.c2),
                    faults,
                ),
                self.needed("c3_h", own.c3_h, derived.map(|found| found.c3), faults),
            ),
        };
        let hyperbola = Hyperbola { c1: c1?, c2: c2?, c3: c3? };
        let stream = hyperbola.stream(free);
        if !JAM_DENSITIES.contains(&stream.jam_density) || stream.speed_at_capacity < 1.0 {
            let detail = format!(
                "These constants describe no lane: the spacing at rest, c1 + c2/uf, is {} m. It must be from 0.34 to 200 m, with a speed at capacity of 1 km/h or more. Check that they are in km and hours.",
                rounded(stream.jam_spacing_m())
            );
            refuse("c2_km2_per_h", detail, faults);
            return None;
        }
        let least = -hyperbola.c2 / (free * free);
        if hyperbola.c3 < least {
            refuse(
                "c3_h",
                format!(
                    "Spacing would shrink as traffic starts (c3 ≥ −c2/uf²). Use more than {least:e}."
                ),
                faults,
            );
            return None;
        }
        Some(stream)
    }

    fn gipps(&self, whole: Option<stream::Stream>, faults: &mut Faults) -> Option<Gipps> {
        let own = &self.own;
        let alike = own.deceleration_mps2.filter(|_| whole.is_none());
        let leader_braking = own.leader_deceleration_mps2.or(alike).unwrap_or(3.0);
        let derived = whole.map(|stream| Gipps::of(stream, leader_braking));
        let reaction_s = self.needed(
            "reaction_time_s",
            own.reaction_time_s,
            derived.map(|found| found.reaction_s),
            faults,
        );
        let braking = self.needed(
            "deceleration_mps2",
            own.deceleration_mps2,
            derived.map(|found| found.braking),
            faults,
        );
        Some(Gipps { reaction_s: reaction_s?, braking: braking?, leader_braking })
    }

    /// Gao (2008) takes the greatest following distance as twice the least, and EX as about that.
    fn ex(&self, whole: Option<stream::Stream>) -> f64 {
        const RATIO: f64 = 2.0;
        let possible = whole.filter(|&stream| RATIO < Wiedemann74::greatest_ratio(stream));
        self.own.ex.or(possible.map(|stream| Wiedemann74::of(stream, RATIO).ex)).unwrap_or(RATIO)
    }

    /// `steady` is the steady state that the drivers will have.
    fn behaviour(
        &self,
        steady: stream::Stream,
        whole: Option<stream::Stream>,
        faults: &mut Faults,
    ) -> Option<Behaviour> {
        let own = &self.own;
        Some(match self.model {
            FollowingModel::Gipps => {
                Behaviour::Gipps(self.gipps(whole, faults)?, own.acceleration_mps2.unwrap_or(1.7))
            }
            FollowingModel::Pitt => Behaviour::Pitt { closing: own.closing_factor.unwrap_or(0.1) },
            FollowingModel::Wiedemann74 => Behaviour::Wiedemann74 { ex: self.ex(whole) },
            FollowingModel::Wiedemann99 => Behaviour::Wiedemann99 {
                cc8: own.cc8_mps2.unwrap_or(3.5),
                cc9: own.cc9_mps2.unwrap_or(1.5),
            },
            FollowingModel::Fritzsche => {
                let desired_s = steady.sensitivity_s();
                if own.risky_gap_s.is_some_and(|risky_s| risky_s > desired_s + 1e-6) {
                    refuse(
                        "risky_gap_s",
                        format!(
                            "This is longer than the desired gap. Use at most {} s.",
                            rounded(desired_s)
                        ),
                        faults,
                    );
                }
                Behaviour::Fritzsche { risky_gap_s: own.risky_gap_s.unwrap_or(desired_s) }
            }
            _ => Behaviour::Stream(self.formulation.into()),
        })
    }

    fn warn(&self, rule: &Rule, warnings: &mut Warnings) {
        let [free, critical, capacity, _] = rule.diagram.stream.numbers();
        if critical < rule.diagram.family.least_speed_share() * free * (1.0 - 1e-9) {
            let message = format!(
                "The speed at capacity, {} km/h, is under half of the free speed. Drivers can follow that curve, but Van Aerde's model is not meant for it, and the other routes refuse it.",
                rounded(critical)
            );
            warnings.add(WarningCode::SpeedAtCapacityLow, message);
        }
        match rule.behaviour {
            Behaviour::Stream(_) | Behaviour::Gipps(..) => {}
            Behaviour::Automaton => {
                let message = format!(
                    "The automaton has its own steps of 1 s and cells of {} m, which give {} km/h and {capacity:.0} veh/h. It knows no vehicle dynamics or grade.",
                    rounded(rule.jam_spacing), rounded(free),
                );
                warnings.add(WarningCode::CellularAutomaton, message);
            }
            _ => warnings.add(WarningCode::ReducedModel, format!("{} is Gao's (2008) reduced form. It has that simulator's steady state, but not its thresholds of perception.", named(self.model))),
        }
    }
}
