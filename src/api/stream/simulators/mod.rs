//! From a lane's diagram to the car-following parameters of seven simulators.

mod answer;

use serde::Deserialize;
use utoipa::ToSchema;

use super::curve::Constants;
use super::{Stream, at_least, at_most};
use crate::api::read::{Faults, Place, request};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Draft, KM_PER_MILE, Problem, rounded};
use crate::model::KMH_PER_MPS;
use crate::model::stream::simulators::{Gipps, Wiedemann74};
use crate::model::stream::{self as model, Family};
pub use answer::SimulatorParameters;
use answer::{Aimsun, Corsim, Entry, Guide, Integration, Paramics, Sumo, VissimW74, VissimW99};

/// A lane, and the few choices that its diagram leaves open.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SimulatorRequest {
    pub stream: Stream,
    /// The mean length of the simulated vehicles, in metres.
    #[schema(minimum = 0.1, maximum = 50, default = 4.5)]
    pub vehicle_length_m: Option<f64>,
    /// For Wiedemann 74: the greatest following distance over the least, SDX/ABX.
    #[schema(minimum = 1.5, maximum = 2.5, default = 2)]
    pub following_ratio: Option<f64>,
    /// For Gipps: the braking that a driver expects of the leader, b′, in m/s².
    #[schema(minimum = 0.5, maximum = 10, default = 3)]
    pub leader_deceleration_mps2: Option<f64>,
    /// For Fritzsche's risky gap: the highest flow that was seen, in veh/h. The default is the capacity.
    #[schema(minimum = 1, maximum = 400000)]
    pub highest_flow_vph: Option<f64>,
}
request!(SimulatorRequest);

/// The request without faults.
struct Lane {
    stream: model::Stream,
    vehicle_length_m: f64,
    ratio: f64,
    leader_braking: f64,
    highest_flow: f64,
}

pub fn parameters(draft: Draft<SimulatorRequest>) -> Result<SimulatorParameters, Problem> {
    let Draft { request, mut faults } = draft;
    let mut warnings = Warnings::default();
    let diagram = request.stream.check(&Place::ROOT.field("stream"), &mut faults, &mut warnings);
    let lane = diagram.map(|diagram| Lane {
        stream: diagram.stream,
        vehicle_length_m: request.vehicle_length_m.unwrap_or(4.5),
        ratio: request.following_ratio.unwrap_or(2.0),
        leader_braking: request.leader_deceleration_mps2.unwrap_or(3.0),
        highest_flow: request.highest_flow_vph.unwrap_or(diagram.stream.capacity),
    });
    lane.iter().for_each(|lane| lane.check(&request.stream, &mut faults));
    let (diagram, lane) = faults.accept(diagram.zip(lane))?;
    if lane.stream.speed_at_capacity < 0.99 * lane.stream.free_speed {
        let message = "Only aimsun and integration can show a speed at capacity below the free speed. The others keep the free speed, capacity and jam density; /v1/stream/speed-variability finds the spread of drivers that makes up for it.";
        warnings.add(WarningCode::SpeedAtCapacityNotKept, message);
    }
    Ok(SimulatorParameters {
        stream: (&diagram).into(),
        corsim: lane.corsim(),
        vissim_w99: lane.wiedemann_99(),
        vissim_w74: lane.wiedemann_74(),
        aimsun: lane.aimsun(&mut warnings),
        paramics: lane.paramics(),
        integration: lane.integration(),
        sumo: lane.sumo(),
        warnings: warnings.finish(),
    })
}

fn guide<const N: usize>(
    simulator: &'static str,
    dialog: [(&'static str, f64, &'static str); N],
    limitations: impl IntoIterator<Item = String>,
) -> Guide {
    let dialog = dialog.map(|(name, value, unit)| Entry { name, value, unit }).into();
    Guide { simulator, dialog, limitations: limitations.into_iter().collect() }
}

impl Lane {
    /// Refuses what would need a negative gap or time.
    fn check(&self, posted: &Stream, faults: &mut Faults) {
        let (root, stream) = (Place::ROOT, self.stream);
        let held = root.field("stream");
        if posted.free_speed_kmh.is_none() || stream.jam_density.is_infinite() {
            return faults.add(&held.field("model"), "A simulator needs a free speed and a jam density, and this model lacks one. Use van_aerde.");
        }
        if self.gap_m() < 0.0 {
            let detail = format!(
                "Vehicles of {} m would overlap in the jam (length ≤ 1000/kj). The nearest valid value is {}; or lower jam_density_vpkm to {}. The stream must be that of one lane.",
                rounded(self.vehicle_length_m),
                at_most(stream.jam_spacing_m()),
                at_most(1000.0 / self.vehicle_length_m),
            );
            faults.add(&root.field("vehicle_length_m"), detail);
        }
        let at_jam_spacing = stream.jam_density * stream.free_speed;
        if self.ratio >= Wiedemann74::greatest_ratio(stream) {
            let detail = format!(
                "Wiedemann 74 would need a negative distance for this capacity (qc < kj·uf/following_ratio). The nearest valid value is {}; or lower following_ratio.",
                at_most(at_jam_spacing / self.ratio - 0.01),
            );
            faults.add(&held.field("capacity_vph"), detail);
        }
        let (broken, nearest) = match self.highest_flow {
            flow if flow < stream.capacity => ("is under the capacity", at_least(stream.capacity)),
            flow if flow > at_jam_spacing * (1.0 + 1e-9) => {
                ("would need a negative gap (it must be at most kj·uf)", at_most(at_jam_spacing))
            }
            _ => return,
        };
        faults.add(
            &root.field("highest_flow_vph"),
            format!("The highest flow {broken}. The nearest valid value is {nearest}."),
        );
    }

    fn gap_m(&self) -> f64 {
        self.stream.jam_spacing_m() - self.vehicle_length_m
    }

    /// What a model cannot show if its drivers keep the free speed up to capacity, and then `others`.
    fn flat_top(&self, others: &[&str]) -> Vec<String> {
        let model::Stream { free_speed, speed_at_capacity, .. } = self.stream;
        let lost = (speed_at_capacity < 0.99 * free_speed).then(|| {
            format!("It reaches capacity at the free speed, {free_speed:.1} km/h, and cannot show {speed_at_capacity:.1} km/h there.")
        });
        lost.into_iter().chain(others.iter().map(|&other| other.to_owned())).collect()
    }

    fn corsim(&self) -> Corsim {
        const FOOT_M: f64 = 0.3048;
        let sensitivity_s = self.stream.sensitivity_s();
        let dialog = [
            ("Car-following sensitivity factor", sensitivity_s, "s"),
            ("Pitt car-following constant", self.gap_m() / FOOT_M, "ft"),
            ("Free-flow speed", self.stream.free_speed / KM_PER_MILE, "mph"),
        ];
        let limitations = self.flat_top(&[
            "This is for freeways. The street model, NETSIM, has a fixed sensitivity.",
            "CORSIM has a sensitivity for each of ten driver types. Make this their mean.",
        ]);
        Corsim {
            sensitivity_s,
            jam_spacing_m: self.stream.jam_spacing_m(),
            guide: guide("CORSIM (Pitt)", dialog, limitations),
        }
    }

    fn wiedemann_99(&self) -> VissimW99 {
        let (cc0_m, cc1_s) = (self.gap_m(), self.stream.sensitivity_s());
        let dialog = [
            ("CC0 Standstill distance", cc0_m, "m"),
            ("CC1 Gap time distribution", cc1_s, "s"),
            ("Desired speed", self.stream.free_speed, "km/h"),
        ];
        let limitations = self.flat_top(&[
            "Followers drift up to CC2 further back, 4 m by default, which lowers the capacity.",
        ]);
        VissimW99 { cc0_m, cc1_s, guide: guide("VISSIM (Wiedemann 99)", dialog, limitations) }
    }

    fn wiedemann_74(&self) -> VissimW74 {
        let Wiedemann74 { bx, ex } = Wiedemann74::of(self.stream, self.ratio);
        let [bx_add, bx_mult] = [2.0, 3.0].map(|default| bx * default / 3.5);
        let dialog = [
            ("Average standstill distance", self.gap_m(), "m"),
            ("Additive part of safety distance", bx_add, ""),
            ("Multiplicative part of safety distance", bx_mult, ""),
            ("Desired speed", self.stream.free_speed, "km/h"),
        ];
        let limitations = self.flat_top(&[
            "Spacing grows with the root of speed, so congested flows come out lower than a straight line to the jam.",
            "The capacity holds at the greatest following distance. EX is not in the dialog, so confirm it with a run.",
        ]);
        VissimW74 {
            standstill_distance_m: self.gap_m(),
            bx,
            ex,
            bx_add,
            bx_mult,
            guide: guide("VISSIM (Wiedemann 74)", dialog, limitations),
        }
    }

    fn aimsun(&self, warnings: &mut Warnings) -> Aimsun {
        let most = Family::Gipps.greatest_capacity(self.stream);
        let is_possible = self.stream.capacity < most;
        let gipps = Gipps::of(
            if is_possible { self.stream } else { self.stream.flat_topped() },
            self.leader_braking,
        );
        let mut limitations = vec![
            "Speed stays at the free speed in light traffic, and falls only near capacity."
                .to_owned(),
        ];
        if !is_possible {
            let message = format!(
                "At this speed at capacity, Gipps's model would need a negative reaction time for more than {} veh/h (qc < kj·uc/2). Its parameters are for a flat top instead.",
                at_most(most)
            );
            limitations = self.flat_top(&[&message]);
            warnings.add(WarningCode::GippsFlatTopped, message);
        }
        limitations
            .push("Aimsun needs the reaction time to be a multiple of its simulation step.".into());
        let dialog = [
            ("Reaction Time", gipps.reaction_s, "s"),
            ("Normal Deceleration", gipps.braking, "m/s²"),
            ("Sensitivity Factor", gipps.leader_braking / gipps.braking, ""),
            ("Clearance", self.gap_m(), "m"),
            ("Max Desired Speed", self.stream.free_speed, "km/h"),
        ];
        Aimsun {
            reaction_time_s: gipps.reaction_s,
            deceleration_mps2: gipps.braking,
            leader_deceleration_mps2: gipps.leader_braking,
            clearance_m: self.gap_m(),
            guide: guide("Aimsun (Gipps)", dialog, limitations),
        }
    }

    fn paramics(&self) -> Paramics {
        let desired_gap_s = self.stream.sensitivity_s();
        let dialog = [
            ("Mean target headway", desired_gap_s, "s"),
            ("Minimum gap", self.gap_m(), "m"),
            ("Link speed", self.stream.free_speed, "km/h"),
        ];
        let limitations = self.flat_top(&["These are for Fritzsche's published model, on which Paramics's own is based. The risky gap is not in the dialog."]);
        Paramics {
            a0_m: self.stream.jam_spacing_m(),
            desired_gap_s,
            risky_gap_s: model::Stream { capacity: self.highest_flow, ..self.stream }
                .sensitivity_s()
                .max(0.0),
            guide: guide("Paramics (Fritzsche)", dialog, limitations),
        }
    }

    fn integration(&self) -> Integration {
        let [free, critical, capacity, jam] = self.stream.numbers();
        let stream = model::Stream { speed_at_capacity: critical.max(free / 2.0), ..self.stream };
        let dialog = [
            ("Free-flow speed", free, "km/h"),
            ("Speed-at-capacity", stream.speed_at_capacity, "km/h"),
            ("Saturation flow rate", capacity, "veh/h"),
            ("Jam density", jam, "veh/km"),
        ];
        let raised = (stream != self.stream)
            .then(|| "It cannot show a speed at capacity under half of the free speed.".to_owned());
        Integration {
            constants: Constants::of(stream),
            guide: guide("INTEGRATION (Van Aerde)", dialog, raised),
        }
    }

    fn sumo(&self) -> Sumo {
        let (tau_s, length_m, min_gap_m) =
            (self.stream.sensitivity_s(), self.vehicle_length_m, self.gap_m());
        let dialog = [
            ("tau", tau_s, "s"),
            ("length", length_m, "m"),
            ("minGap", min_gap_m, "m"),
            ("maxSpeed", self.stream.free_speed / KMH_PER_MPS, "m/s"),
            ("sigma", 0.0, ""),
            ("speedDev", 0.0, ""),
        ];
        let attributes: String = dialog
            .iter()
            .map(|(name, value, _)| format!(" {name}=\"{}\"", rounded(*value)))
            .collect();
        let step = format!(
            "The lane's speed limit must be at least maxSpeed, and --step-length at most tau: {} s.",
            at_most(tau_s)
        );
        let limitations =
            self.flat_top(&[&step, "Any sigma or speedDev above 0 lowers the capacity."]);
        let vtype = format!("<vType id=\"platoon\" carFollowModel=\"Krauss\"{attributes}/>");
        Sumo {
            tau_s,
            length_m,
            min_gap_m,
            vtype,
            guide: guide("SUMO (Krauss)", dialog, limitations),
        }
    }
}
