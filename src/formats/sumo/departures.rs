//! When a vehicle, trip or flow departs.

use std::ops::Range;

use super::xml::{Element, TIME_S};
use crate::api::Problem;

const HOUR_S: f64 = 3600.0;
/// A flow with no end runs this long in SUMO.
const DAY_S: f64 = 86_400.0;

#[derive(Debug, Clone, Copy)]
pub enum Departures {
    /// This many at one moment.
    At {
        time_s: f64,
        count: f64,
    },
    Flow {
        flow_vph: f64,
        begin_s: f64,
        end_s: f64,
        is_random: bool,
    },
}

impl Departures {
    /// `None` for a vehicle that waits for a person or another event. `usual_s` is the begin and
    /// end that a flow has if it states none: its `<interval>`'s, or the simulation's.
    pub fn read(element: &Element, usual_s: (f64, Option<f64>)) -> Result<Option<Self>, Problem> {
        let start = if element.name == "flow" { "begin" } else { "depart" };
        let begin_s = match element.get(start) {
            Some("triggered" | "containerTriggered" | "split") => return Ok(None),
            Some("begin" | "now") => usual_s.0,
            _ if element.name == "flow" => element.number(start, TIME_S)?.unwrap_or(usual_s.0),
            _ => element.require_number(start, TIME_S)?,
        };
        if element.name != "flow" {
            return Ok(Some(Self::At { time_s: begin_s, count: 1.0 }));
        }
        let stated_end_s = element.number("end", TIME_S)?;
        if element.get("begin").is_some() && stated_end_s.is_some_and(|end_s| end_s < begin_s) {
            return Err(element.fault("end", "The flow ends before it begins. Make end the later."));
        }
        let end_s = stated_end_s.or(usual_s.1).unwrap_or(begin_s + DAY_S).max(begin_s);
        let (count, end_s) =
            match (element.number("number", 0.0..=1e9)?, rate_per_s(element)?) {
                (Some(count), Some(rate)) if rate > 0.0 && stated_end_s.is_none() => {
                    (count, (begin_s + count / rate).min(*TIME_S.end()))
                }
                (Some(count), _) => (count, end_s),
                (None, Some(rate)) => (rate * (end_s - begin_s), end_s),
                (None, None) => return Err(element.spot.fault(
                    "This flow has no size. Give it vehsPerHour, period, probability or number.",
                )),
            };
        let is_random = element.get("probability").is_some()
            || element.get("period").is_some_and(|text| text.starts_with("exp("));
        Ok(Some(match end_s - begin_s >= 1.0 {
            true => Self::Flow {
                flow_vph: count * HOUR_S / (end_s - begin_s),
                begin_s,
                end_s,
                is_random,
            },
            false => Self::At { time_s: begin_s, count },
        }))
    }

    /// The part that the simulation runs.
    pub fn within(self, simulated_s: &Range<f64>) -> Option<Self> {
        match self {
            Self::At { time_s, .. } => simulated_s.contains(&time_s).then_some(self),
            Self::Flow { flow_vph, begin_s, end_s, is_random } => {
                let (begin_s, end_s) = (begin_s.max(simulated_s.start), end_s.min(simulated_s.end));
                (end_s > begin_s).then_some(Self::Flow { flow_vph, begin_s, end_s, is_random })
            }
        }
    }
}

fn rate_per_s(element: &Element) -> Result<Option<f64>, Problem> {
    if let Some(rate) =
        element.get("period").and_then(|text| text.strip_prefix("exp(")?.strip_suffix(')'))
    {
        let rate = rate.trim().parse().ok().filter(|rate| (0.0..=1e3).contains(rate));
        return rate
            .map(Some)
            .ok_or_else(|| element.fault("period", "Use exp(X), with X the vehicles a second."));
    }
    let hourly =
        element.number("vehsPerHour", 0.0..=1e6)?.or(element.number("perHour", 0.0..=1e6)?);
    let period_s = element.number("period", 1e-3..=1e8)?;
    Ok(hourly
        .map(|flow_vph| flow_vph / HOUR_S)
        .or(period_s.map(f64::recip))
        .or(element.number("probability", 0.0..=1.0)?))
}
