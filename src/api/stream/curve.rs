//! A diagram's states, their waves, and the shock between two of them.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::{Stream, at_most, finite};
use crate::api::read::{Faults, Place, request};
use crate::api::warning::{Warning, Warnings};
use crate::api::{Draft, Problem, rounded};
use crate::model::stream::{Diagram, Hyperbola};

/// A diagram, and what to read off it.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CurveRequest {
    pub stream: Stream,
    /// How many states to list, at equal steps of density. That at capacity is added.
    #[schema(minimum = 2, maximum = 10000, default = 101)]
    pub points: Option<u32>,
    /// Further states to look up.
    #[schema(max_items = 10000)]
    pub states: Option<Vec<StateQuery>>,
    pub shock: Option<ShockQuery>,
}
request!(CurveRequest);

/// A state, by one of its density, speed and flow.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct StateQuery {
    /// In veh/km.
    #[schema(minimum = 0, maximum = 3000)]
    pub density_vpkm: Option<f64>,
    /// In km/h.
    #[schema(minimum = 0, maximum = 300)]
    pub speed_kmh: Option<f64>,
    /// In veh/h.
    #[schema(minimum = 0, maximum = 400000)]
    pub flow_vph: Option<f64>,
    /// Whether that flow runs in a queue, and not freely.
    #[schema(default = false)]
    pub congested: Option<bool>,
}

/// Two states that meet.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ShockQuery {
    pub upstream: StateQuery,
    pub downstream: StateQuery,
}

/// A diagram. A wave speed is left out where it is infinite, or there is no jam.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct StreamCurve {
    pub stream: Stream,
    /// In veh/km.
    pub density_at_capacity_vpkm: f64,
    /// How fast the start of movement runs back through a standing queue, in km/h. It is negative.
    #[schema(nullable = false)]
    pub jam_wave_speed_kmh: Option<f64>,
    #[schema(nullable = false)]
    pub constants: Option<Constants>,
    #[schema(nullable = false)]
    pub shock: Option<Shock>,
    /// Those that were asked for.
    pub states: Vec<State>,
    /// From the empty road to the jam.
    pub points: Vec<State>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub outline: Outline,
}

/// A curve for a picture, as densities and speeds.
pub type Outline = Vec<(f64, f64)>;

pub(super) fn outline(diagram: &Diagram) -> Outline {
    diagram.outline(80)
}

/// Of Van Aerde's spacing in km, h = c1 + c3·u + c2/(uf − u), with u in km/h.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = VanAerdeConstants)]
pub struct Constants {
    /// In km.
    pub c1_km: f64,
    /// In km²/h.
    pub c2_km2_per_h: f64,
    /// In hours.
    pub c3_h: f64,
}

impl Constants {
    pub(super) fn of(stream: crate::model::stream::Stream) -> Self {
        let Hyperbola { c1, c2, c3 } = Hyperbola::of(stream);
        Self { c1_km: c1, c2_km2_per_h: c2, c3_h: c3 }
    }
}

/// One steady state.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(as = StreamState)]
pub struct State {
    /// In veh/km.
    pub density_vpkm: f64,
    /// In km/h.
    pub speed_kmh: f64,
    /// In veh/h.
    pub flow_vph: f64,
    /// From one front bumper to the next, in metres. An empty road has none.
    #[schema(nullable = false)]
    pub spacing_m: Option<f64>,
    /// The speed of a small disturbance, dq/dk, in km/h. A negative one runs against the traffic.
    #[schema(nullable = false)]
    pub wave_speed_kmh: Option<f64>,
}

/// The boundary between two states.
#[derive(Debug, Serialize, ToSchema)]
pub struct Shock {
    /// The change in flow over the change in density, in km/h. A negative one runs against the traffic.
    pub speed_kmh: f64,
    /// Whether it stays sharp. If not, it opens into a fan between the two states' wave speeds.
    pub is_sharp: bool,
    pub upstream: State,
    pub downstream: State,
}

impl State {
    fn new(diagram: &Diagram, density: f64) -> Self {
        Self {
            density_vpkm: density,
            speed_kmh: diagram.speed(density),
            flow_vph: diagram.flow(density),
            spacing_m: finite(1000.0 / density),
            wave_speed_kmh: finite(diagram.wave_speed(density)),
        }
    }
}

impl StateQuery {
    fn check(self, diagram: &Diagram, place: &Place, faults: &mut Faults) -> Option<State> {
        let stream = diagram.stream;
        let (field, value, most, density) = match (self.density_vpkm, self.speed_kmh, self.flow_vph)
        {
            (Some(density), None, None) => ("density_vpkm", density, stream.jam_density, density),
            (None, Some(speed), None) => {
                ("speed_kmh", speed, stream.free_speed, 1.0 / diagram.spacing_at_speed(speed))
            }
            (None, None, Some(flow)) => {
                let density = match self.congested {
                    Some(true) => diagram.congested_density(flow),
                    _ if flow == 0.0 => 0.0,
                    _ => diagram.free_density(flow),
                };
                ("flow_vph", flow, stream.capacity, density)
            }
            _ => {
                faults.add(place, "A state is set by one number. Give one of density_vpkm, speed_kmh and flow_vph.");
                return None;
            }
        };
        if value > most * (1.0 + 1e-12) {
            let detail = format!(
                "This diagram never reaches {}. The nearest valid value is {}.",
                rounded(value),
                at_most(most)
            );
            faults.add(&place.field(field), detail);
        } else if !density.is_finite() {
            faults
                .add(&place.field(field), "This model never comes to a stop. Use a speed above 0.");
        }
        faults.is_sound(place).then(|| State::new(diagram, density.min(stream.jam_density)))
    }
}

impl ShockQuery {
    fn check(self, diagram: &Diagram, place: &Place, faults: &mut Faults) -> Option<Shock> {
        let upstream = self.upstream.check(diagram, &place.field("upstream"), faults);
        let (downstream, upstream) =
            (self.downstream.check(diagram, &place.field("downstream"), faults)?, upstream?);
        let denser = downstream.density_vpkm - upstream.density_vpkm;
        if denser.abs() < 1e-9 {
            faults.add(
                place,
                "The two states are the same, so nothing lies between them. Change one.",
            );
            return None;
        }
        let (speed_kmh, is_sharp) = diagram.shock(upstream.density_vpkm, downstream.density_vpkm);
        Some(Shock { speed_kmh, is_sharp, upstream, downstream })
    }
}

pub fn curve(draft: Draft<CurveRequest>) -> Result<StreamCurve, Problem> {
    let Draft { request, mut faults } = draft;
    let (root, mut warnings) = (Place::ROOT, Warnings::default());
    let checked =
        request.stream.check(&root.field("stream"), &mut faults, &mut warnings).map(|diagram| {
            let asked = request.states.iter().flatten().enumerate();
            let states = asked
                .filter_map(|(index, state)| {
                    state.check(&diagram, &root.field("states").item(index), &mut faults)
                })
                .collect();
            (
                diagram,
                states,
                request
                    .shock
                    .and_then(|shock| shock.check(&diagram, &root.field("shock"), &mut faults)),
            )
        });
    let (diagram, states, shock) = faults.accept(checked)?;
    let (critical, steps) =
        (diagram.stream.density_at_capacity(), request.points.unwrap_or(101) - 1);
    let mut densities: Vec<f64> = (0..=steps)
        .map(|step| diagram.last_density() * (f64::from(step) / f64::from(steps)))
        .collect();
    densities.retain(|density| (density - critical).abs() > 1e-9);
    densities.insert(densities.partition_point(|&density| density < critical), critical);
    Ok(StreamCurve {
        stream: (&diagram).into(),
        density_at_capacity_vpkm: critical,
        jam_wave_speed_kmh: finite(diagram.stream.jam_density)
            .and_then(|jam| finite(diagram.wave_speed(jam))),
        constants: diagram.is_hyperbolic().then(|| Constants::of(diagram.stream)),
        shock,
        states,
        points: densities.into_iter().map(|density| State::new(&diagram, density)).collect(),
        warnings: warnings.finish(),
        outline: outline(&diagram),
    })
}
