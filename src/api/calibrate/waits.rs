//! Takes the waits at the downstream signal out of a survey, or says that they may be in it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::samples::Confidence;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Code, Problem};
use crate::model::dispersion::{TravelTime, Trip};
use crate::model::field::samples::Intervals;
use crate::model::field::sorted;
use crate::model::field::timing::{self, Timing, TimingsByPeriod};
use crate::model::field::waits::{Separation, Unseparated, separate};

/// A green is used this far into its yellow, in seconds.
const YELLOW_S: f64 = 4.0;

/// What to do about waits at the downstream signal. `auto` (the default) separates them where the
/// trips have times of entry and exit, no `filter` is set, and the exits show a signal at which some
/// waited. `separate` says that the exits are at a stop line. `keep` takes the times as they are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = WaitTreatment)]
pub enum Treatment {
    #[default]
    Auto,
    Separate,
    Keep,
}

/// How running time was told from waiting. The answer's `travel_time`, α and β are the running time's.
#[derive(Debug, Serialize, ToSchema)]
pub struct Waits {
    /// The mean of the trips as they were timed, in seconds.
    pub trip_mean_s: f64,
    /// Their deviation, in seconds.
    pub trip_sd_s: f64,
    /// Those that left after the queue had gone. `samples` describes them.
    pub free_count: usize,
    /// How long after the start of green that is taken to be, in seconds.
    pub queue_s: f64,
    /// The downstream signal's, in order of time; several where its plan changed.
    pub timings: Vec<SignalTiming>,
}

/// When vehicles leave a stop line, on the time of day modulo the cycle.
#[derive(Debug, Serialize, ToSchema)]
pub struct SignalTiming {
    /// In seconds.
    pub cycle_s: f64,
    /// In seconds.
    pub green_start_s: f64,
    /// With the yellow, in seconds. If it was found from the exits, only the part that traffic uses.
    pub green_s: f64,
    /// Whether it was given. If not, it was found from the exits.
    pub given: bool,
}

/// What the user says of the downstream signal.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub treatment: Treatment,
    pub cycle_s: Option<f64>,
    timing: Option<Timing>,
}

impl Signal {
    pub fn new(
        treatment: Treatment,
        cycle_s: Option<f64>,
        green: [Option<f64>; 2],
    ) -> Result<Self, Problem> {
        let refuse = |detail: &str| Err(Problem::at(Code::InvalidRequest, "/green_s", detail));
        let timing = match (cycle_s, green) {
            (_, [None, None]) => None,
            (Some(cycle_s), [Some(_), Some(green_s)]) if green_s + YELLOW_S >= cycle_s => {
                return refuse("The green and 4 s of yellow leave no red. Shorten green_s.");
            }
            (Some(cycle_s), [Some(start_s), Some(green_s)]) => Some(Timing {
                cycle_s,
                green_start_s: start_s.rem_euclid(cycle_s),
                green_s: green_s + YELLOW_S,
            }),
            _ => {
                return refuse(
                    "A timing needs cycle_s, green_start_s and green_s. Give all three, or cycle_s alone.",
                );
            }
        };
        let treatment = match treatment {
            Treatment::Auto if timing.is_some() => Treatment::Separate,
            Treatment::Keep if timing.is_some() => {
                return refuse("With waits=keep, no timing is used. Remove one of them.");
            }
            treatment => treatment,
        };
        Ok(Self { treatment, cycle_s, timing })
    }

    /// The timing that was given, unless the exits contradict it.
    fn schedule(self, exits_s: &[f64], warnings: &mut Warnings) -> (TimingsByPeriod, bool) {
        let Some(given) = self.timing else {
            return (timing::schedule(exits_s, self.cycle_s), false);
        };
        let on_red = exits_s.iter().filter(|&&exit_s| given.since_green_s(exit_s) < -1.0).count();
        if 6 * on_red <= exits_s.len() {
            return (vec![(exits_s[0], Some(given))], true);
        }
        let message = format!(
            "{on_red} of {} trips end during the red that was given, so the timing was looked for in the exits instead. Check green_start_s, and the readers' clocks.",
            exits_s.len()
        );
        warnings.add(WarningCode::OptionNotUsed, message);
        (timing::schedule(exits_s, None), false)
    }

    /// `passages` are two or more. They `have_entries` if their departures mean anything.
    pub fn separate(
        self,
        passages: &[Trip],
        have_entries: bool,
        warnings: &mut Warnings,
    ) -> Option<(Separation, Waits)> {
        /// Running times seldom vary by more than this share of their mean.
        const WIDEST: f64 = 0.3;
        if self.treatment == Treatment::Keep {
            return None;
        }
        let times_s: Vec<f64> = passages.iter().map(|trip| trip.travel_time_s).collect();
        let TravelTime { mean_s, sd_s } = TravelTime::from_samples(&times_s);
        let exits_s = sorted(passages.iter().map(|trip| trip.departure_s + trip.travel_time_s));
        let (schedule, given) = match have_entries {
            true => self.schedule(&exits_s, warnings),
            false => (vec![(0.0, None)], false),
        };
        let is_suspect = self.treatment == Treatment::Separate || sd_s > WIDEST * mean_s;
        let reason = match separate(passages, &schedule) {
            Ok(found) => {
                let (code, outcome) = match found.is_partial {
                    false => {
                        (WarningCode::WaitsSeparated, "α and β are for the running time alone")
                    }
                    true => (
                        WarningCode::WaitsNotSeparated,
                        "The queue lasts to the end of the green, so they were taken out only in part; survey a lighter period. α and β are for a running time that is probably too long",
                    ),
                };
                let message = format!(
                    "The trips include waits at the downstream signal, and take {mean_s:.1} ± {sd_s:.1} s. {outcome}, {:.1} ± {:.1} s. To take the times as they are, add waits=keep.",
                    found.running.mean_s, found.running.sd_s
                );
                let free_count = found.is_free.iter().filter(|&&is_free| is_free).count();
                let caution = match 3 * free_count < 2 * passages.len() {
                    true => format!(
                        " The deviation rests on the {free_count} of {} trips that passed freely, and is too small if they are one end of a platoon.",
                        passages.len()
                    ),
                    false => String::new(),
                };
                warnings.add(code, message + &caution);
                let timing = |Timing { cycle_s, green_start_s, green_s }| SignalTiming {
                    cycle_s,
                    green_start_s,
                    green_s,
                    given,
                };
                let waits = Waits {
                    trip_mean_s: mean_s,
                    trip_sd_s: sd_s,
                    free_count,
                    queue_s: found.queue_s,
                    timings: schedule
                        .into_iter()
                        .filter_map(|(_, found)| found.map(timing))
                        .collect(),
                };
                return Some((found, waits));
            }
            Err(_) if !is_suspect => return None,
            Err(Unseparated::NoTiming) if !have_entries => {
                "the trips have no times of entry. Give those, with waits=separate"
            }
            Err(Unseparated::NoTiming) => {
                "the exits show no steady cycle. Give cycle_s, green_start_s and green_s, or more trips"
            }
            Err(Unseparated::NoWaits) => {
                "trips that leave early in the green are no longer than the others. Either none waited, or all did"
            }
            Err(Unseparated::TooFewFree) => {
                "too few trips pass after the queue has gone. Survey a lighter period, or upstream of the queue"
            }
            Err(Unseparated::QueuesOutlastGreen) => {
                "many trips seem to miss a green or to stop on the way. Survey a lighter period"
            }
        };
        let message = format!(
            "If the trips end at a stop line, they include waits, which are not dispersion and widen α. These could not be separated, because {reason}."
        );
        warnings.add(WarningCode::WaitsNotSeparated, message);
        None
    }
}

/// Of the running time, and of the parameters that it gives at this step.
pub(super) fn confidence(found: &Separation, step_s: f64) -> Confidence {
    const REACH: f64 = 1.96;
    let around =
        |value: f64, error: f64| [-REACH, REACH].map(|side| value * (side * error).min(10.0).exp());
    let TravelTime { mean_s, sd_s } = found.running;
    let [of_mean, of_sd] = found.standard_errors;
    Intervals::from_times(mean_s, around(mean_s, of_mean), around(sd_s, of_sd), step_s).into()
}
