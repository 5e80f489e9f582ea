//! The dispersion model `kinematic_wave`, which needs a road and not a travel time.

use super::parameters::Parameters;
use super::profile::Profile;
use crate::api::dispersion::DispersionModel;
use crate::api::limits;
use crate::api::read::{Faults, Place};
use crate::api::stream::Stream;
use crate::api::travel_time::Statistics;
use crate::api::warning::{WarningCode, Warnings};
use crate::model::SECONDS_PER_HOUR;
use crate::model::stream::Wave;

pub struct WaveLink {
    pub step_s: f64,
    pub length_m: Option<f64>,
    pub stream: Option<Stream>,
    pub lanes: Option<u32>,
    pub has_travel_times: bool,
}

impl WaveLink {
    /// The arrivals, in the profile's own unit.
    pub fn carry(
        &self,
        profile: Option<&Profile>,
        cyclic: bool,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<(Vec<f64>, Parameters)> {
        let (root, step_s) = (Place::ROOT, self.step_s);
        if self.length_m.is_none() {
            faults.add(
                &root.field("length_m"),
                "kinematic_wave needs the link's length. Add length_m.",
            );
        }
        if self.stream.is_none() {
            faults.add(&root.field("stream"), "kinematic_wave needs one lane's diagram. Add stream, as /v1/stream/fit gives it, and lanes if there are several.");
        }
        if self.has_travel_times {
            warnings.add(WarningCode::TravelTimeNotUsed, "kinematic_wave takes its travel times from stream and length_m, so those given were not used.");
        }
        let diagram = self.stream?.check(&root.field("stream"), faults, warnings)?;
        let (profile, lanes) =
            (profile.filter(|_| faults.is_empty())?, f64::from(self.lanes.unwrap_or(1)));
        let (wave, departures) =
            (Wave::new(diagram, self.length_m?, lanes, step_s), profile.vehicles(step_s));
        let (hourly, mean) =
            (SECONDS_PER_HOUR / step_s, departures.iter().sum::<f64>() / departures.len() as f64);
        let capacity_vph = wave.capacity() * hourly;
        if cyclic && !wave.can_repeat(&departures) {
            let detail = format!(
                "The mean flow, {:.0} veh/h, is not under the link's capacity of {capacity_vph:.0} veh/h, so its queue would never repeat. Give the number of lanes, or lower the flow.",
                mean * hourly
            );
            faults.add(&root.field(profile.field()), detail);
            return None;
        }
        let steps = wave.open_steps(&departures);
        if steps > limits::OPEN_STEPS as f64 {
            let detail = format!(
                "The traffic would take {steps:.0} steps to pass, and the limit is {}. Use a longer step.",
                limits::OPEN_STEPS
            );
            faults.add_over_limit(&root.field("step_s"), detail);
            return None;
        }
        if departures.iter().any(|&flow| flow > wave.capacity() * 1.001) {
            let message = format!(
                "The flow is at times above the link's capacity of {capacity_vph:.0} veh/h. The excess waits at its start. Check lanes."
            );
            warnings.add(WarningCode::FlowAboveCapacity, message);
        }
        let carried =
            if cyclic { wave.carry_cyclic(&departures) } else { wave.carry_open(&departures) };
        let (mean_s, unit) =
            (carried.mean_steps * step_s, if profile.is_counts { 1.0 } else { hourly });
        let parameters = Parameters {
            model: DispersionModel::KinematicWave,
            travel_time: Statistics { mean_s, sd_s: None, count: None },
            modelled_mean_s: mean_s,
            alpha: None,
            beta: None,
            smoothing_factor: None,
            lag_s: None,
        };
        Some((carried.arrivals.iter().map(|vehicles| vehicles * unit).collect(), parameters))
    }
}
