//! From several controllers' logs to a network, and to the move to make at each controller.

mod answer;
mod doubts;
mod moves;
mod network;

use super::period::{self, Choice};
use super::signals::{Counter, Signals};
use super::{DAY_US, LogNetworkOptions, Logs, SECOND_US, local_time};
use crate::api::calibrate::samples::Confidence;
use crate::api::network::SearchOptions;
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Cancel, Code, Draft, Problem, limits};
use crate::model::SECONDS_PER_HOUR;
use crate::model::coordination::{
    Counted, Discharge, Fitted, Plan, Studied, Study, Timetable, Unfit,
};
use crate::model::progression::HOUR_US;
use crate::model::progression::spans::total_us;
pub use answer::{
    Arrivals, ImportedLog, LinkFit, LogOffsets, LoggedApproach, LoggedDischarge, Prediction,
    TimingPlan, UpstreamSignal,
};

/// One plan, studied.
struct LoggedStreet<'a> {
    signals: &'a Signals,
    plan: &'a Plan,
    study: Study,
    /// As given or assumed.
    lane_vph: f64,
}

pub fn import(
    logs: Logs,
    options: &LogNetworkOptions,
    stop: &Cancel,
) -> Result<ImportedLog, Problem> {
    let (signals, timetable) = timed(logs, options, stop)?;
    study(&signals, &timetable, options, stop).map(|(imported, _)| imported)
}

pub fn optimize(
    logs: Logs,
    options: &LogNetworkOptions,
    search: SearchOptions,
    stop: &Cancel,
) -> Result<LogOffsets, Problem> {
    let (signals, timetable) = timed(logs, options, stop)?;
    let (mut imported, street) = study(&signals, &timetable, options, stop)?;
    let (network, street) =
        imported.networks.pop().zip(street).ok_or_else(|| imported.refusal())?;
    let mut draft = Draft::of(&network)?;
    draft.override_search(search);
    moves::find(imported, draft, &street, stop)
}

impl ImportedLog {
    /// Why it has no network.
    pub fn refusal(&self) -> Problem {
        use WarningCode::{NoAdvanceDetectors, NotInPlan, NothingToCoordinate};
        let with =
            |code: WarningCode| self.warnings.iter().filter(move |warning| warning.code == code);
        let reasons = [NothingToCoordinate, NotInPlan, NoAdvanceDetectors];
        let reasons: Vec<&str> =
            reasons.into_iter().flat_map(with).map(|warning| &*warning.message).collect();
        Problem::new(Code::InvalidRequest, reasons.join(" "))
    }
}

fn timed(
    logs: Logs,
    options: &LogNetworkOptions,
    stop: &Cancel,
) -> Result<(Signals, Timetable), Problem> {
    let choice = Choice::new(options.hours.as_deref(), options.dates.as_deref())?;
    let signals = Signals::new(logs, options.signals.as_deref(), stop)?;
    let timetable = Timetable::new(&signals.heads, &signals.during(&choice)?);
    Ok((signals, timetable))
}

fn study<'a>(
    signals: &'a Signals,
    timetable: &'a Timetable,
    options: &LogNetworkOptions,
    stop: &Cancel,
) -> Result<(ImportedLog, Option<LoggedStreet<'a>>), Problem> {
    let plans: Vec<TimingPlan> = (1..)
        .zip(&timetable.plans)
        .map(|(number, plan)| TimingPlan::new(number, plan, signals))
        .collect();
    let mut warnings = signals.warnings.clone();
    let number = choose(&plans, options.plan, &mut warnings)?;
    let plan = number.map(|number| &timetable.plans[number - 1]);
    doubts::of_timetable(signals, timetable, plan, &mut warnings);
    let street = plan.map(|plan| LoggedStreet::new(signals, plan, options, stop)).transpose()?;
    let network = street.as_ref().and_then(|street| {
        let network = street.network();
        street.doubt(network.as_ref(), &mut warnings);
        network
    });
    let approaches = street
        .iter()
        .flat_map(|street| street.study.approaches.iter().map(|approach| street.logged(approach)));
    let [events, detectors] = signals.reports.clone();
    let imported = ImportedLog {
        networks: Vec::from_iter(network),
        plans,
        plan: number,
        discharge: street.as_ref().map(LoggedStreet::discharge),
        approaches: approaches.collect(),
        events,
        detectors,
        warnings: warnings.finish(),
    };
    Ok((imported, street))
}

fn choose(
    plans: &[TimingPlan],
    asked: Option<usize>,
    warnings: &mut Warnings,
) -> Result<Option<usize>, Problem> {
    const LISTED: usize = 12;
    let listed =
        || plans.iter().take(LISTED).map(TimingPlan::summary).collect::<Vec<_>>().join("; ");
    if asked.is_some_and(|number| number > plans.len()) && !plans.is_empty() {
        let detail = format!("There is no such plan. The log has {}.", listed());
        return Err(Problem::at(Code::InvalidRequest, "/plan", detail));
    }
    let weight = |plan: &TimingPlan| plan.logged_h * plan.signals.len() as f64;
    let longest = plans.iter().rev().max_by(|a, b| weight(a).total_cmp(&weight(b)));
    let Some(longest) = longest else { return Ok(None) };
    if asked.is_none() && plans.len() > 1 {
        let message = format!(
            "The log has {}. Plan {} ran longest, and was taken; choose another with plan or hours.",
            listed(),
            longest.number
        );
        warnings.add(WarningCode::OtherPlans, message);
    }
    Ok(asked.or(Some(longest.number)))
}

impl TimingPlan {
    fn new(number: usize, plan: &Plan, signals: &Signals) -> Self {
        let date = |day: i64| local_time(day * DAY_US).split('T').take(1).collect();
        Self {
            number,
            cycle_s: plan.cycle_us as f64 / SECOND_US as f64,
            hours: period::hours(&plan.spans),
            dates: period::days(&plan.spans).into_iter().map(date).collect(),
            logged_h: total_us(&plan.spans) as f64 / HOUR_US as f64,
            signals: plan.members.iter().map(|member| signals.ids[member.signal].clone()).collect(),
        }
    }

    pub fn summary(&self) -> String {
        format!("plan {}, {} s, {}", self.number, self.cycle_s, self.hours.join(" and "))
    }
}

impl<'a> LoggedStreet<'a> {
    fn new(
        signals: &'a Signals,
        plan: &'a Plan,
        options: &LogNetworkOptions,
        stop: &Cancel,
    ) -> Result<Self, Problem> {
        let lane_vph = options.saturation_flow_vph.unwrap_or(1800.0);
        let counted = |&Counter { signal, head, weight, ref fed_by, .. }: &Counter| {
            let lanes = signals.heads[signal][&head].effective_lanes * weight;
            let saturation_vph = (lane_vph * lanes).min(5e4);
            // A signal that is not in the log is in no plan either.
            let place = |id: &str| signals.place_of(id).unwrap_or(usize::MAX);
            let fed_by = fed_by.as_ref().map(|(id, head)| (place(id), *head));
            Counted {
                signal,
                head,
                weight,
                saturation_vph,
                fed_by: fed_by.filter(|(from, _)| *from != signal),
            }
        };
        let is_in = |counter: &&Counter| plan.member(counter.signal).is_some();
        let counted: Vec<Counted> = signals.counters.iter().filter(is_in).map(counted).collect();
        if counted.len() > limits::COORDINATED_APPROACHES {
            let detail = format!(
                "The plan has {} approaches, and the limit is {}. Choose one corridor's signals.",
                counted.len(),
                limits::COORDINATED_APPROACHES
            );
            return Err(Problem::at(Code::LimitExceeded, "/signals", detail));
        }
        let study = Study::new(
            &signals.heads,
            plan,
            &counted,
            options.saturation_flow_vph.is_some(),
            &|| stop.is_requested(),
        );
        stop.check().map(|()| Self { signals, plan, study, lane_vph })
    }

    fn discharge(&self) -> LoggedDischarge {
        let Discharge { start_up_s, used_yellow_s, saturation_factor } = self.study.discharge;
        LoggedDischarge {
            start_up_s,
            used_yellow_s,
            saturation_flow_vph: (saturation_factor * self.lane_vph).round(),
        }
    }

    fn name(&self, approach: &Studied) -> String {
        self.signals.name(approach.signal, approach.head)
    }

    fn counter(&self, approach: &Studied) -> Option<&Counter> {
        let mut counters = self.signals.counters.iter();
        counters.find(|counter| (counter.signal, counter.head) == (approach.signal, approach.head))
    }

    fn flow_vph(&self, approach: &Studied) -> f64 {
        approach.arrivals.iter().sum::<f64>() * SECONDS_PER_HOUR / self.study.cycle.length_s()
    }

    fn reason(&self, approach: &Studied) -> Option<&'static str> {
        Some(match approach.upstream.as_ref().map(|upstream| upstream.fit.as_ref()) {
            Some(Ok(_)) => return None,
            None if approach.has_platoons => {
                "Its platoons follow the departures of no counted approach in this plan."
            }
            None => {
                "Its arrivals have no clear platoons, and follow no counted approach's departures."
            }
            Some(Err(Unfit::NotInPlan)) => {
                "The signal upstream is not in the log, or does not run this plan."
            }
            Some(Err(Unfit::NotCounted)) => {
                "The approach upstream has no working advance detector, so its departures are not known."
            }
            Some(Err(Unfit::TooFewCycles)) => "Too few cycles are logged at both ends.",
            Some(Err(Unfit::NoResemblance)) => {
                "Its arrivals do not follow the departures upstream by more than chance."
            }
            Some(Err(Unfit::Vague)) => "The log leaves its travel time too uncertain.",
        })
    }

    fn logged(&self, approach: &Studied) -> LoggedApproach {
        let (cycle, flow_vph) = (self.study.cycle, self.flow_vph(approach));
        let upstream = approach.upstream.as_ref().and_then(|upstream| {
            let id = self.signals.ids.get(upstream.signal);
            let id = id.or(self.counter(approach)?.fed_by.as_ref().map(|(id, _)| id))?;
            Some(UpstreamSignal {
                signal: id.clone(),
                approach: upstream.head.map(|head| format!("{id} {head}")),
                stated: upstream.evidence.is_stated,
                confidence: upstream.evidence.confidence,
            })
        });
        let fit = |Fitted { fit, main_vph, .. }: &Fitted| {
            let mean = approach.arrivals.iter().sum::<f64>() / cycle.steps as f64;
            let squares = |of: &dyn Fn(usize) -> f64| -> f64 {
                (0..cycle.steps).map(|step| (approach.arrivals[step] - of(step)).powi(2)).sum()
            };
            LinkFit {
                mean_s: fit.travel.mean_s,
                sd_s: fit.travel.sd_s,
                alpha: fit.robertson.alpha,
                beta: fit.robertson.beta,
                confidence: Confidence::from(fit.intervals),
                main_share: (main_vph / flow_vph).min(1.0),
                r_squared: 1.0 - squares(&|step| fit.fitted[step]) / squares(&|_| mean).max(1e-12),
                fitted_vph: cycle.hourly(fit.fitted.clone()),
            }
        };
        LoggedApproach {
            id: self.name(approach),
            cycles: approach.cycles,
            flow_vph,
            green_s: approach.green.iter().sum::<f64>() * cycle.step_s,
            arrivals_on_green: approach.on_green(0) / approach.arrivals.iter().sum::<f64>(),
            arrivals: Arrivals::of(approach),
            upstream,
            fit: approach.fitted().map(|(_, fitted)| fit(fitted)),
            reason: self.reason(approach).map(str::to_owned),
            logged_vph: cycle.hourly(approach.arrivals.clone()),
            green: approach.green.clone(),
        }
    }
}

impl Arrivals {
    fn of(approach: &Studied) -> Self {
        match (approach.fitted(), approach.has_platoons, approach.moves_with()) {
            (Some(_), ..) => Self::Fitted,
            (None, true, Some(_)) => Self::Logged,
            (None, true, None) => Self::LoggedFixed,
            (None, false, _) => Self::Even,
        }
    }
}
