//! Finds the timing plans in a log: which signals kept step on which cycle, and when.
//!
//! A signal is *in step* while its steadiest green ends at the same point of a cycle that is
//! counted from midnight. A *regime* is such a cycle and point. A plan gives each signal one regime.

use super::Signal;
use crate::model::progression::spans::{Span, common, merged, total_us};
use crate::model::progression::{DAY_US, SECOND_US};

const CYCLES_US: std::ops::RangeInclusive<i64> = 20 * SECOND_US..=400 * SECOND_US;
/// A free-running signal seldom keeps step for this many cycles by chance.
pub const FEWEST_CYCLES: usize = 8;

#[derive(Debug, Clone)]
pub struct Plan {
    pub cycle_us: i64,
    pub spans: Vec<Span>,
    pub members: Vec<Member>,
}

impl Plan {
    pub fn member(&self, signal: usize) -> Option<&Member> {
        self.members.iter().find(|member| member.signal == signal)
    }
}

/// A signal in a plan, on its cycle or on half of it, and when it was in step.
#[derive(Debug, Clone)]
pub struct Member {
    pub signal: usize,
    pub cycle_us: i64,
    pub spans: Vec<Span>,
}

pub struct Timetable {
    /// By the time of day at which each first runs.
    pub plans: Vec<Plan>,
    /// By signal, the cycle on which it kept step for longest, and for how long.
    pub usual_cycles_us: Vec<Option<(i64, i64)>>,
}

#[derive(Debug, Clone)]
struct Run {
    span: Span,
    cycle_us: i64,
    point_us: i64,
    /// The mean distance of its greens' ends from that point, as a share of the tolerance.
    scatter: f64,
    regime: usize,
}

/// Actuation moves the end of a coordinated green by less than this.
fn tolerance_us(cycle_us: i64) -> i64 {
    (cycle_us / 10).clamp(4 * SECOND_US, 12 * SECOND_US)
}

/// How far a time of day lies after a point of the cycle, the short way round.
fn after_us(time_us: i64, point_us: i64, cycle_us: i64) -> i64 {
    (time_us.rem_euclid(DAY_US) - point_us + cycle_us / 2).rem_euclid(cycle_us) - cycle_us / 2
}

fn median(values: impl Iterator<Item = i64>) -> i64 {
    let mut values: Vec<i64> = values.collect();
    let middle = values.len() / 2;
    *values.select_nth_unstable(middle).1
}

/// The run that starts with the first of `ends_us`, and how many of them it takes.
fn grow(ends_us: &[i64], cycle_us: i64) -> Option<(usize, Run)> {
    const MISSES: usize = 2;
    const LONGEST_REST: i64 = 5;
    let centre_us = |ends_us: &[i64]| {
        let first_us = ends_us[0].rem_euclid(DAY_US);
        first_us + median(ends_us.iter().map(|&end_us| after_us(end_us, first_us, cycle_us)))
    };
    let (point_us, most_us) = (centre_us(&ends_us[..FEWEST_CYCLES]), tolerance_us(cycle_us));
    let (mut kept_us, mut taken) = (Vec::new(), 0);
    for (place, &end_us) in ends_us.iter().enumerate() {
        let has_rested = kept_us.last().is_some_and(|last| end_us - last > LONGEST_REST * cycle_us);
        if place > taken + MISSES || has_rested {
            break;
        }
        if after_us(end_us, point_us, cycle_us).abs() <= most_us {
            kept_us.push(end_us);
            taken = place + 1;
        }
    }
    if kept_us.len() < FEWEST_CYCLES || 4 * kept_us.len() < 3 * taken {
        return None;
    }
    let point_us = centre_us(&kept_us).rem_euclid(cycle_us);
    let away_us: i64 =
        kept_us.iter().map(|&end_us| after_us(end_us, point_us, cycle_us).abs()).sum();
    let scatter = away_us as f64 / (kept_us.len() as i64 * most_us) as f64;
    let span = kept_us[0]..kept_us[kept_us.len() - 1];
    Some((taken, Run { span, cycle_us, point_us, scatter, regime: 0 }))
}

impl Run {
    fn worth(&self) -> f64 {
        (self.span.end - self.span.start) as f64 * (1.0 - self.scatter)
    }
}

fn runs(mut ends_us: &[i64]) -> Vec<Run> {
    let mut runs = Vec::new();
    while ends_us.len() >= FEWEST_CYCLES {
        let first = &ends_us[..FEWEST_CYCLES];
        let lap_us = median(first.windows(2).map(|pair| pair[1] - pair[0]));
        let mean_us = (first[FEWEST_CYCLES - 1] - first[0]) / (FEWEST_CYCLES as i64 - 1);
        let nearest = |time_us: i64, unit_us: i64| (time_us + unit_us / 2) / unit_us * unit_us;
        let mut cycles_us =
            [-1, 0, 1].map(|more| nearest(mean_us, SECOND_US) + more * SECOND_US).to_vec();
        cycles_us.extend([nearest(lap_us, SECOND_US), nearest(lap_us, SECOND_US / 2)]);
        cycles_us.sort_unstable();
        cycles_us.dedup();
        let best = (cycles_us.into_iter().filter(|cycle_us| CYCLES_US.contains(cycle_us)))
            .filter_map(|cycle_us| grow(ends_us, cycle_us))
            .max_by(|a, b| a.1.worth().total_cmp(&b.1.worth()));
        ends_us = &ends_us[best.as_ref().map_or(1, |(taken, _)| *taken)..];
        runs.extend(best.map(|(_, run)| run));
    }
    runs
}

/// Those of its steadiest phase, in order. A run's regime is the place of the longest run like it.
fn runs_of(signal: &Signal, during: &[Span]) -> Vec<Run> {
    let of_head = signal.values().map(|approach| {
        let ends_us = approach.greens.iter().filter_map(|green| green.red_us.map(|_| green.end_us));
        runs(&ends_us.collect::<Vec<_>>())
    });
    let worth = |runs: &Vec<Run>| runs.iter().map(Run::worth).sum::<f64>();
    let mut runs = of_head.max_by(|a, b| worth(a).total_cmp(&worth(b))).unwrap_or_default();
    let mut order: Vec<usize> = (0..runs.len()).collect();
    order.sort_by_cached_key(|&place| runs[place].span.start - runs[place].span.end);
    let mut regimes: Vec<usize> = Vec::new();
    for place in order {
        let Run { cycle_us, point_us, .. } = runs[place];
        let known = regimes.iter().copied().find(|&other| {
            runs[other].cycle_us == cycle_us
                && after_us(point_us, runs[other].point_us, cycle_us).abs()
                    <= tolerance_us(cycle_us)
        });
        regimes.extend(known.is_none().then_some(place));
        runs[place].regime = known.unwrap_or(place);
    }
    let parts = |run: Run| {
        let spans = common(std::slice::from_ref(&run.span), during);
        spans.into_iter().map(move |span| Run { span, ..run.clone() })
    };
    runs.into_iter().flat_map(parts).collect()
}

/// The plans on one cycle. Stretches of time share a plan unless a signal's regime differs.
fn plans_on(cycle_us: i64, runs: &[Vec<Run>]) -> Vec<Plan> {
    let fits = |run: &&Run| run.cycle_us == cycle_us || 2 * run.cycle_us == cycle_us;
    let mut edges_us: Vec<i64> =
        runs.iter().flatten().filter(fits).flat_map(|run| [run.span.start, run.span.end]).collect();
    edges_us.sort_unstable();
    edges_us.dedup();
    let mut stretches: Vec<Span> = edges_us.windows(2).map(|pair| pair[0]..pair[1]).collect();
    stretches.sort_by_cached_key(|span| span.start - span.end);
    let mut found: Vec<(Vec<Option<&Run>>, Vec<Span>)> = Vec::new();
    for span in stretches {
        let running: Vec<Option<&Run>> = (runs.iter())
            .map(|runs| runs.get(runs.partition_point(|run| run.span.end <= span.start)))
            .map(|run| run.filter(|run| run.span.start <= span.start).filter(fits))
            .collect();
        let in_step = || running.iter().flatten();
        if in_step().count() < 2 || in_step().all(|run| run.cycle_us != cycle_us) {
            continue;
        }
        let agrees = |known: &[Option<&Run>]| {
            let mut both = known.iter().zip(&running).filter_map(|(one, other)| one.zip(*other));
            both.clone().next().is_some() && both.all(|(one, other)| one.regime == other.regime)
        };
        match found.iter_mut().find(|(known, _)| agrees(known)) {
            Some((known, spans)) => {
                known.iter_mut().zip(running).for_each(|(known, run)| *known = known.or(run));
                spans.push(span);
            }
            None => found.push((running, vec![span])),
        }
    }
    let plan = |(regimes, spans): (Vec<Option<&Run>>, Vec<Span>)| {
        let spans = merged(spans);
        let least_us = (total_us(&spans) / 4).max((FEWEST_CYCLES as i64 - 2) * cycle_us);
        let member = |(signal, like): (usize, &Option<&Run>)| {
            let like = (*like)?;
            let alike = runs[signal].iter().filter(|run| run.regime == like.regime);
            let in_step = common(&merged(alike.map(|run| run.span.clone()).collect()), &spans);
            (total_us(&in_step) >= least_us).then_some(Member {
                signal,
                cycle_us: like.cycle_us,
                spans: in_step,
            })
        };
        let members: Vec<Member> = regimes.iter().enumerate().filter_map(member).collect();
        (members.len() > 1).then_some(Plan { cycle_us, spans, members })
    };
    found.into_iter().filter_map(plan).collect()
}

impl Timetable {
    /// Only the times in `during` count.
    pub fn new(signals: &[Signal], during: &[Span]) -> Self {
        let runs: Vec<Vec<Run>> = signals.iter().map(|signal| runs_of(signal, during)).collect();
        let cycles_us: std::collections::BTreeSet<i64> =
            runs.iter().flatten().map(|run| run.cycle_us).collect();
        let mut plans: Vec<Plan> =
            cycles_us.iter().flat_map(|&cycle_us| plans_on(cycle_us, &runs)).collect();
        plans.sort_by_key(|plan| plan.spans.iter().map(|span| span.start.rem_euclid(DAY_US)).min());
        let usual = |runs: &Vec<Run>| {
            let on = |cycle_us: i64| {
                let alike = runs.iter().filter(|run| run.cycle_us == cycle_us);
                (cycle_us, alike.map(|run| run.span.end - run.span.start).sum::<i64>())
            };
            let cycles = cycles_us.iter().map(|&cycle_us| on(cycle_us));
            cycles.filter(|&(_, time_us)| time_us > 0).max_by_key(|&(_, time_us)| time_us)
        };
        Self { plans, usual_cycles_us: runs.iter().map(usual).collect() }
    }
}
