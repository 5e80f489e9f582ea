//! Carrying an upstream profile along its link, by whichever model was asked for.

use serde::Deserialize;
use utoipa::ToSchema;

use super::parameters::Parameters;
use super::profile::{Profile, StepCount, StepFlow};
use super::wave::WaveLink;
use crate::api::dispersion::{Disperser, Dispersion, DispersionModel};
use crate::api::read::{Faults, Place};
use crate::api::stream::Stream;
use crate::api::travel_time::{self, Statistics, Travel, TravelTime, Trip};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{limits, rounded};
use crate::model::KMH_PER_MPS;
use crate::model::dispersion::Kernel;

/// The speeds of single vehicles over the whole link.
#[derive(Debug, Clone, Copy, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Speed {
    /// Mean, in km/h.
    #[schema(minimum = 1, maximum = 300)]
    pub mean_kmh: f64,
    /// Standard deviation, in km/h. At most the mean.
    #[schema(minimum = 0, maximum = 300)]
    pub sd_kmh: f64,
}

fn check_work(profile: &Profile, kernel: &Kernel, cyclic: bool, faults: &mut Faults) {
    let (steps, place) = (profile.values.len(), Place::ROOT.field("step_s"));
    let answer_steps = steps as f64 + kernel.lag_steps + kernel.tail_steps();
    if !cyclic && answer_steps > limits::OPEN_STEPS as f64 {
        let most = limits::OPEN_STEPS;
        let detail = format!(
            "With its tail the answer would have {answer_steps:.0} steps, and the limit is {most}. Use a longer step."
        );
        faults.add_over_limit(&place, detail);
    }
    let (span, most) = (kernel.cost_per_step(), limits::CONVOLUTION_WORK);
    if steps * span > most {
        let detail = format!(
            "{steps} steps times travel times that span {span} is more than the limit of {most}. Use a longer step."
        );
        faults.add_over_limit(&place, detail);
    }
}

/// The fields that describe an upstream profile and its link.
pub(in crate::api) struct Upstream<'a> {
    pub step_s: f64,
    pub flow_vph: Option<&'a [StepFlow]>,
    pub counts_veh: Option<&'a [StepCount]>,
    pub travel_time: Option<&'a TravelTime>,
    pub passages: Option<&'a [Trip]>,
    pub length_m: Option<f64>,
    pub speed: Option<Speed>,
    pub stream: Option<Stream>,
    pub lanes: Option<u32>,
    pub dispersion: Dispersion,
}

impl Upstream<'_> {
    /// The arrivals, in the profile's own unit. With any fault in the request, it only checks.
    pub fn carry(
        &self,
        profile: Option<&Profile>,
        cyclic: bool,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<(Vec<f64>, Parameters)> {
        let disperser =
            self.dispersion.check(self.step_s, &Place::ROOT.field("dispersion"), faults, warnings);
        self.dispersion.warn_if_long(self.length_m, warnings);
        if self.dispersion.model == Some(DispersionModel::KinematicWave) {
            let link = WaveLink {
                step_s: self.step_s,
                length_m: self.length_m,
                stream: self.stream,
                lanes: self.lanes,
                has_travel_times: self.travel_time.is_some()
                    || self.passages.is_some()
                    || self.speed.is_some(),
            };
            return link.carry(profile, cyclic, faults, warnings);
        }
        if self.stream.is_some() || self.lanes.is_some() {
            warnings.add(
                WarningCode::UnusedDispersionField,
                "stream and lanes apply to the model kinematic_wave only. They were not used.",
            );
        }
        let (kernel, parameters) = self.kernel(disperser, profile, faults, warnings)?;
        check_work(profile?, &kernel, cyclic, faults);
        let values = &profile.filter(|_| faults.is_empty())?.values;
        let arrivals = if cyclic {
            kernel.folded(values.len()).disperse_cyclic(values)
        } else {
            kernel.disperse_open(values)
        };
        Some((arrivals, parameters))
    }

    fn kernel(
        &self,
        disperser: Option<Disperser>,
        profile: Option<&Profile>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<(Kernel, Parameters)> {
        let (root, values) = (Place::ROOT, profile.map_or(&[][..], |profile| &profile.values));
        let is_stated = self.travel_time.is_some() || self.passages.is_some();
        let implied = disperser
            .and_then(|found| found.implied_travel())
            .filter(|_| !is_stated && self.speed.is_none());
        let (kernel, travel_time, recurrence) = match (is_stated || implied.is_some(), self.speed) {
            (true, None) => {
                let travel = implied.or_else(|| {
                    Travel::check(self.travel_time, self.passages, &root, faults, warnings)
                })?;
                let (kernel, recurrence) =
                    disperser?.kernel(&travel, values.len().max(1), &root, faults, warnings)?;
                (kernel, travel.statistics, recurrence)
            }
            (false, Some(speed)) => {
                let (kernel, travel) = self.kernel_from_speed(speed, disperser?.model, faults)?;
                (kernel, travel, None)
            }
            (false, None) => {
                faults.add(&root.field("travel_time"), "The travel time is missing. Give travel_time or passages, or dispersion.smoothing_factor with lag_s, or for a speed model length_m and speed.");
                return None;
            }
            (true, Some(_)) => {
                faults
                    .add(&root.field("speed"), "Both travel times and speed are given. Keep one.");
                return None;
            }
        };
        let parameters = Parameters {
            model: disperser?.model,
            travel_time,
            modelled_mean_s: kernel.mean_steps_of(values) * self.step_s,
            alpha: recurrence.map(|found| found.alpha).filter(|alpha| alpha.is_finite()),
            beta: recurrence.map(|found| found.beta).filter(|beta| beta.is_finite()),
            smoothing_factor: recurrence.map(|found| found.smoothing_factor),
            lag_s: recurrence.zip(disperser).map(|(found, disperser)| disperser.used_lag_s(found)),
        };
        Some((kernel, parameters))
    }

    fn kernel_from_speed(
        &self,
        speed: Speed,
        model: DispersionModel,
        faults: &mut Faults,
    ) -> Option<(Kernel, Statistics)> {
        let (place, length_place) = (Place::ROOT.field("speed"), Place::ROOT.field("length_m"));
        let shape = model.shape().filter(|shape| shape.describes_speed());
        if self.length_m.is_none() {
            faults
                .add(&length_place, "A speed gives no travel time without a length. Add length_m.");
        }
        if shape.is_none() {
            let detail = "Only a speed model takes speed. Set dispersion.model to normal_speed, lognormal_speed or uniform_speed, or give travel_time.";
            faults.add(&place, detail);
        }
        if faults.is_sound(&place) && speed.sd_kmh > speed.mean_kmh {
            let detail = format!(
                "The deviation is larger than the mean. Use at most {} km/h.",
                rounded(speed.mean_kmh)
            );
            faults.add(&place.field("sd_kmh"), detail);
        }
        if !faults.is_sound(&place) || !faults.is_sound(&length_place) {
            return None;
        }
        let time_s = self.length_m? / (speed.mean_kmh / KMH_PER_MPS);
        let built = shape?.kernel_from_speed(time_s, speed.sd_kmh / speed.mean_kmh, self.step_s);
        let built = built.map_err(|refusal| travel_time::report(refusal, time_s, &place, faults));
        built.ok().map(|(kernel, travel)| (kernel, travel.into()))
    }
}
