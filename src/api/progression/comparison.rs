//! Progression before and after a change, with intervals.

use serde::Serialize;
use utoipa::ToSchema;

use super::period::{self, Choice};
use super::signals::Signals;
use super::{Approach, ComparisonOptions, Head, Logs, local_time};
use crate::api::warning::{About, Warning, WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem};
use crate::model::progression::HOUR_US;
use crate::model::progression::compare::{Measure, Period};
use crate::model::progression::spans::{Span, common, total_us};

/// Two periods of the same signals.
#[derive(Debug, Serialize, ToSchema)]
pub struct Comparison {
    pub before: ComparedPeriod,
    pub after: ComparedPeriod,
    /// Those that were measured in both, in order of signal and phase.
    pub approaches: Vec<ComparedApproach>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
}

/// When one of the two periods was logged.
#[derive(Debug, Serialize, ToSchema)]
pub struct ComparedPeriod {
    /// On the log's clock, in ISO 8601.
    pub start: String,
    /// Likewise.
    pub end: String,
    /// The times of day, such as `07:00-09:30`.
    pub hours: Vec<String>,
    /// The time that is logged, in hours.
    pub logged_h: f64,
}

/// One approach in both periods.
#[derive(Debug, Serialize, ToSchema)]
pub struct ComparedApproach {
    /// The signal's id in the log.
    pub signal: String,
    /// The phase's number.
    pub phase: u32,
    /// Whether that is the number of an overlap.
    pub overlap: bool,
    /// Actuations an hour, before and after.
    pub flow_vph: [f64; 2],
    pub arrivals_on_green: Change,
    pub platoon_ratio: Change,
    /// Whether the intervals take in how days differ, which needs four days in each period. If not,
    /// they take in only how cycles differ.
    pub by_day: bool,
    /// Its name, and its log in each period, for the picture.
    #[serde(skip)]
    pub drawn: (Head, [Approach; 2]),
}

/// A measure in both periods.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(as = MeasuredChange)]
pub struct Change {
    pub before: Measured,
    pub after: Measured,
    pub change: Measured,
    /// Whether the change's interval leaves out 0.
    pub clear: bool,
}

/// A value with its 95 % interval.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
pub struct Measured {
    /// As measured.
    pub value: f64,
    /// The interval's lower bound.
    pub low: f64,
    /// Its upper bound.
    pub high: f64,
}

impl Change {
    fn new([before, after]: [Measure; 2], most: f64) -> Self {
        let measured = |measure: Measure, least: f64| {
            let [low, high] = measure.interval().map(|bound| bound.clamp(least, most));
            Measured { value: measure.value, low, high }
        };
        let change = measured(after.since(before), -most);
        let clear = change.low > 0.0 || change.high < 0.0;
        Self { before: measured(before, 0.0), after: measured(after, 0.0), change, clear }
    }
}

impl ComparedPeriod {
    fn new(times: &[Span]) -> Self {
        Self {
            start: local_time(times[0].start),
            end: local_time(times[times.len() - 1].end),
            hours: period::hours(times),
            logged_h: total_us(times) as f64 / HOUR_US as f64,
        }
    }
}

/// The times of `signals` before and after `change_at`.
fn cut(signals: &Signals, choice: &Choice, change_at: &str) -> Result<[Vec<Span>; 2], Problem> {
    let (change_us, times) = (period::moment_us("change_at", change_at)?, signals.during(choice)?);
    let sides = [i64::MIN..change_us, change_us..i64::MAX].map(|side| common(&times, &[side]));
    if sides.iter().any(Vec::is_empty) {
        let detail = format!("The log has no time on one side of this. {}", signals.extent());
        return Err(Problem::at(Code::InvalidRequest, "/change_at", detail));
    }
    Ok(sides)
}

/// Of two logs, or of one with `change_at`.
pub fn compare(
    logs: Logs,
    later: Option<Logs>,
    options: &ComparisonOptions,
    stop: &Cancel,
) -> Result<Comparison, Problem> {
    let choice = Choice::new(options.hours.as_deref(), options.dates.as_deref())?;
    let open = |logs: Logs| Signals::new(logs, options.signals.as_deref(), stop);
    let (first, second) = (open(logs)?, later.map(open).transpose()?);
    let times = match (&second, &options.change_at) {
        (Some(second), None) => [first.during(&choice)?, second.during(&choice)?],
        (None, Some(change_at)) => cut(&first, &choice, change_at)?,
        _ => {
            let detail =
                "Say what is after the change: give either a second log as after, or change_at.";
            return Err(Problem::at(Code::InvalidRequest, "/change_at", detail));
        }
    };
    let mut warnings = first.warnings.clone();
    second.iter().for_each(|side| warnings.absorb(side.warnings.clone(), "After the change: "));
    let sides = [&first, second.as_ref().unwrap_or(&first)];
    let mut wanted: Vec<(&str, Head)> = Vec::new();
    for (side, counter) in
        sides.iter().flat_map(|side| side.counters.iter().map(move |counter| (side, counter)))
    {
        let place = first.place_of(&side.ids[counter.signal]);
        wanted.push((
            place.map_or(&side.ids[counter.signal], |place| &first.ids[place]),
            counter.head,
        ));
    }
    wanted.sort_by_key(|&(id, head)| (id.len(), id, head));
    wanted.dedup();
    let mut approaches = Vec::new();
    for (id, head) in wanted {
        stop.check()?;
        let measured = |side: usize| {
            let approach =
                sides[side].heads[sides[side].place_of(id)?].get(&head)?.during(&times[side]);
            Some((approach.period()?, approach))
        };
        let Some(((before, earlier), (after, later))) = measured(0).zip(measured(1)) else {
            let message =
                "It has too few cycles with arrivals in one of the periods, so it is left out.";
            warnings.add_for(
                WarningCode::NoArrivals,
                About::SignalPart,
                format!("{id} {head}"),
                message,
            );
            continue;
        };
        approaches.push(ComparedApproach::new(id, [before, after], (head, [earlier, later])));
    }
    doubt(&times, &approaches, &mut warnings);
    let [before, after] = times.each_ref().map(|times| ComparedPeriod::new(times));
    Ok(Comparison { before, after, approaches, warnings: warnings.finish() })
}

impl ComparedApproach {
    fn new(signal: &str, periods: [Period; 2], drawn: (Head, [Approach; 2])) -> Self {
        /// A green of a hundredth of the time.
        const HIGHEST_RATIO: f64 = 100.0;
        let both = periods.each_ref();
        Self {
            signal: signal.to_owned(),
            phase: drawn.0.number,
            overlap: drawn.0.is_overlap,
            flow_vph: both.map(|period| {
                period.total.arrivals as f64 * HOUR_US as f64 / period.total.logged_us.max(1) as f64
            }),
            arrivals_on_green: Change::new(both.map(|period| period.arrivals_on_green), 1.0),
            platoon_ratio: Change::new(both.map(|period| period.platoon_ratio), HIGHEST_RATIO),
            by_day: both.iter().all(|period| period.is_by_day),
            drawn,
        }
    }
}

/// What else than the change may make the periods differ.
fn doubt(times: &[Vec<Span>; 2], approaches: &[ComparedApproach], warnings: &mut Warnings) {
    const UNLIKE_FLOWS: f64 = 1.25;
    let [before, after] = times.each_ref().map(|times| period::times_of_day(times));
    if 3 * total_us(&common(&before, &after)) < 2 * total_us(&before).max(total_us(&after)) {
        let [before, after] = times.each_ref().map(|times| period::hours(times).join(", "));
        let message = format!(
            "The periods cover different times of day, {before} and {after}, so their traffic may differ too. Compare the same times on other days, with hours."
        );
        warnings.add(WarningCode::PeriodsDiffer, message);
    }
    for compared in approaches {
        let [before, after] = compared.flow_vph;
        let counts = compared.drawn.1.each_ref().map(|approach| approach.arrivals_us.len() as f64);
        let chance = 3.0 * (1.0 / counts[0] + 1.0 / counts[1]).sqrt();
        if (after / before).ln().abs() > UNLIKE_FLOWS.ln().max(chance) {
            let message = format!(
                "It counts {before:.0} veh/h before and {after:.0} after, so the change is not the timing's alone. Check the detectors, and compare like days."
            );
            let subject = format!("{} {}", compared.signal, compared.drawn.0);
            warnings.add_for(WarningCode::PeriodsDiffer, About::SignalPart, subject, message);
        }
    }
}
