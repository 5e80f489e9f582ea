//! Words what cannot be coordinated, and what may make the moves wrong.

use super::{Arrivals, LoggedStreet};
use crate::api::network::NetworkDocument;
use crate::api::progression::SECOND_US;
use crate::api::progression::signals::Signals;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::model::coordination::{Plan, Studied, Timetable};

/// The signals that the plan, if there is one, does not hold.
pub(super) fn of_timetable(
    signals: &Signals,
    timetable: &Timetable,
    plan: Option<&Plan>,
    warnings: &mut Warnings,
) {
    const NAMED: usize = 12;
    let seconds = |time_us: i64| time_us as f64 / SECOND_US as f64;
    let is_out = |&signal: &usize| plan.and_then(|plan| plan.member(signal)).is_none();
    let runs = |signal: usize| match timetable.usual_cycles_us[signal] {
        Some((cycle_us, _)) if plan.is_some_and(|plan| plan.cycle_us == cycle_us) => {
            format!("{} runs this cycle only at other times", signals.ids[signal])
        }
        Some((cycle_us, _)) => {
            format!("{} runs a cycle of {} s", signals.ids[signal], seconds(cycle_us))
        }
        None => format!("{} keeps no steady cycle", signals.ids[signal]),
    };
    let out: Vec<String> = (0..signals.ids.len()).filter(is_out).map(runs).collect();
    let more =
        if out.len() > NAMED { format!("; and {} more", out.len() - NAMED) } else { String::new() };
    let listed = out[..out.len().min(NAMED)].join("; ") + &more;
    match plan {
        None => warnings.add(WarningCode::NothingToCoordinate, format!(
            "No two signals keep step on one cycle at the same time, so offsets mean nothing: signal {listed}. Give a period in which they are coordinated, or put them on a common cycle first."
        )),
        Some(plan) if !out.is_empty() => warnings.add(WarningCode::NotInPlan, format!(
            "Offsets cannot coordinate signals that do not run this plan's {} s cycle, so these are left out: signal {listed}.",
            seconds(plan.cycle_us)
        )),
        Some(_) => {}
    }
}

impl LoggedStreet<'_> {
    pub(super) fn doubt(&self, network: Option<&NetworkDocument>, warnings: &mut Warnings) {
        for approach in &self.study.approaches {
            self.doubt_source(approach, warnings);
            self.doubt_clocks(approach, warnings);
        }
        if network.is_none() {
            let named = self.plan.members.iter().take(12);
            let ids: Vec<&str> = named.map(|member| &*self.signals.ids[member.signal]).collect();
            let message = format!(
                "The signals {} share a cycle of {} s, but no platoon could be followed from one to another. If they are neighbours, add Upstream signal and Upstream phase to the detector table, or give a longer log.",
                ids.join(", "),
                self.study.cycle.length_s()
            );
            return warnings.add(WarningCode::NothingToCoordinate, message);
        }
        let tied = self.tied();
        for member in self.plan.members.iter().filter(|member| !tied.contains(&member.signal)) {
            let message = "No platoon could be followed to it or from it, so it is left out, and keeps its offset.";
            warnings.add_for(
                WarningCode::SignalNotTied,
                About::Signal,
                &self.signals.ids[member.signal],
                message,
            );
        }
        self.linked().for_each(|approach| self.doubt_detectors(approach, warnings));
        let is_studied = |signal, head| {
            self.study.approaches.iter().any(|one| (one.signal, one.head) == (signal, head))
        };
        for counter in self.signals.counters.iter().filter(|counter| tied.contains(&counter.signal))
        {
            if !is_studied(counter.signal, counter.head) {
                let message = "It was counted in too few of this plan's cycles, so it is left out.";
                warnings.add_for(
                    WarningCode::NoArrivals,
                    About::SignalPart,
                    self.signals.name(counter.signal, counter.head),
                    message,
                );
            }
        }
    }

    fn doubt_source(&self, approach: &Studied, warnings: &mut Warnings) {
        let (name, reason) = (self.name(approach), self.reason(approach).unwrap_or_default());
        let mut warn = |code: WarningCode, message: String| {
            warnings.add_for(code, About::SignalPart, &name, message)
        };
        let outcome = match (&approach.upstream, Arrivals::of(approach)) {
            (_, Arrivals::Fitted) | (None, Arrivals::Even) => None,
            (None, _) => Some(
                "They are taken as logged, and as staying where they are. If they come from a signal that is moved, name it in a column Upstream signal.",
            ),
            (_, Arrivals::Even) => {
                Some("Its logged arrivals have no clear platoons, and are taken as even.")
            }
            _ => Some("Its logged arrivals are used, which keep their shape when a signal moves."),
        };
        if let Some(outcome) = outcome {
            let is_fed = approach.upstream.is_some();
            let code = if is_fed { WarningCode::LinkNotFitted } else { WarningCode::SourceUnknown };
            warn(code, format!("{reason} {outcome}"));
        }
        let Some(upstream) = &approach.upstream else { return };
        if let Some(rival) = upstream.evidence.rival.map(|signal| &self.signals.ids[signal]) {
            let message = match upstream.evidence.is_stated {
                true => format!(
                    "Its arrivals follow the departures of signal {rival}, and not those of the table's upstream signal. Check the table."
                ),
                false => format!(
                    "It was taken to be fed by signal {}, but signal {rival} fits nearly as well. Name the right one in a column Upstream signal.",
                    self.signals.ids[upstream.signal]
                ),
            };
            warn(WarningCode::UpstreamDoubtful, message);
        }
    }

    /// A clock that is ahead adds to the travel time to its signal what it takes from the way back.
    fn doubt_clocks(&self, approach: &Studied, warnings: &mut Warnings) {
        /// The two directions of a street seldom differ by more.
        const UNLIKE_S: f64 = 4.0;
        const UNLIKE_SHARE: f64 = 0.1;
        let Some(((from, _), there)) = approach.fitted() else { return };
        let upstream = self.study.approaches.iter().filter(|other| other.signal == from);
        let back = upstream.filter_map(Studied::fitted);
        for (_, back) in back.filter(|((signal, _), _)| *signal == approach.signal) {
            let (there_s, back_s) = (there.fit.travel.mean_s, back.fit.travel.mean_s);
            let is_clear = there.fit.intervals.mean_s[0] > back.fit.intervals.mean_s[1];
            if is_clear && there_s - back_s > UNLIKE_S.max(UNLIKE_SHARE * back_s) {
                let [from, to] = [from, approach.signal].map(|signal| &self.signals.ids[signal]);
                let message = format!(
                    "The way there takes {there_s:.1} s and the way back {back_s:.1} s. The clock of {to} may be {:.1} s ahead of that of {from}, or a setback may be wrong. If it is a clock, the moves hold for as long as it is not set right, and the travel times do not.",
                    (there_s - back_s) / 2.0
                );
                warnings.add_for(
                    WarningCode::ClocksDiffer,
                    About::SignalPair,
                    format!("{from} to {to}"),
                    message,
                );
            }
        }
    }

    fn doubt_detectors(&self, approach: &Studied, warnings: &mut Warnings) {
        /// A queued vehicle takes up the road that a moving one covers in this time.
        const PLACE_S: f64 = 0.5;
        let Some(counter) = self.counter(approach) else { return };
        let lanes =
            self.signals.heads[approach.signal][&approach.head].effective_lanes * counter.weight;
        let on_red = (approach.arrivals.iter().sum::<f64>() - approach.on_green(0)) / lanes;
        let (code, message) = if counter.setback_s == 0.0 {
            let message = "Its detectors have no setback, so vehicles count as at the stop line some seconds early, and its green will be placed too early by as much. Add the columns Setback and Speed, or setback_m and speed_kmh.";
            (WarningCode::SetbackMissing, message.to_owned())
        } else if on_red * PLACE_S > counter.setback_s {
            let message = format!(
                "About {on_red:.0} vehicles a lane arrive in each red, so the queue probably covers its detectors, which then count vehicles late. Retime, log again, and repeat."
            );
            (WarningCode::QueueOverDetector, message)
        } else {
            return;
        };
        warnings.add_for(code, About::SignalPart, self.name(approach), message);
    }
}
