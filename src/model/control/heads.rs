//! What a head shows through the cycle.

use super::{PhaseTimes, SAME_S};

/// From the least right of way to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Aspect {
    Red,
    /// Stop, then go through a gap, as in a turn on red.
    StopFirst,
    /// Go through a gap.
    Permitted,
    Protected,
}

/// The lists hold phases.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Head {
    pub protected: Vec<usize>,
    pub permitted: Vec<usize>,
    pub stop_first: Vec<usize>,
    /// A program's phases that show it yellow.
    pub yellow: Vec<usize>,
    /// What it shows whatever the phase.
    pub always: Option<Aspect>,
    pub turns_on_red: bool,
    /// Of each unbroken green with its yellow and all-red, the time that traffic does not use.
    pub lost_s: Option<f64>,
}

/// An unbroken green, which may span several phases and wrap past the cycle's end.
#[derive(Debug, Clone, PartialEq)]
pub struct GreenRun {
    pub start_s: f64,
    pub green_end_s: f64,
    pub yellow_end_s: f64,
    pub end_s: f64,
    /// How often its first and its last phase are served.
    pub served: [f64; 2],
    /// The start of each aspect, in order. The first is at `start_s`.
    pub aspects: Vec<(f64, Aspect)>,
    /// It lasts the whole cycle.
    pub is_endless: bool,
}

impl Head {
    pub fn aspect_in(&self, phase: usize) -> Aspect {
        let lists = [
            (&self.protected, Aspect::Protected),
            (&self.permitted, Aspect::Permitted),
            (&self.stop_first, Aspect::StopFirst),
        ];
        let listed = lists.into_iter().find(|(phases, _)| phases.contains(&phase));
        self.always.or(listed.map(|(_, aspect)| aspect)).unwrap_or(Aspect::Red)
    }

    /// Whether the phase gives it a green, with the right of way or without.
    pub fn shows(&self, phase: usize) -> bool {
        self.protected.contains(&phase) || self.permitted.contains(&phase)
    }

    pub fn green_phases(&self) -> impl Iterator<Item = usize> + Clone {
        self.protected.iter().chain(&self.permitted).chain(&self.stop_first).copied()
    }

    pub fn is_ever_green(&self) -> bool {
        self.always.is_some() || self.green_phases().next().is_some()
    }

    /// Phases that follow each other give one run, with no yellow between them.
    pub fn runs(&self, times: &PhaseTimes) -> Vec<GreenRun> {
        let cycle_s = times.cycle_s;
        if let Some(aspect) = self.always {
            let (aspects, served) = (vec![(0.0, aspect)], [1.0; 2]);
            let (green_end_s, yellow_end_s, end_s) = (cycle_s, cycle_s, cycle_s);
            return vec![GreenRun {
                start_s: 0.0,
                green_end_s,
                yellow_end_s,
                end_s,
                served,
                aspects,
                is_endless: true,
            }];
        }
        let mut spans: Vec<_> = self.green_phases().map(|phase| times.spans[phase]).collect();
        spans.retain(|span| span.end_s - span.start_s > SAME_S);
        spans.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        let mut runs: Vec<GreenRun> = Vec::new();
        for span in spans {
            let run = GreenRun {
                start_s: span.start_s,
                green_end_s: span.green_end_s,
                yellow_end_s: span.yellow_end_s,
                end_s: span.end_s,
                served: [span.served; 2],
                aspects: Vec::new(),
                is_endless: false,
            };
            if !runs.last_mut().is_some_and(|last| last.absorb(&run, 0.0)) {
                runs.push(run);
            }
        }
        if let [first, .., last] = runs.as_mut_slice()
            && last.absorb(first, cycle_s)
        {
            runs.remove(0);
        }
        for run in &mut runs {
            run.is_endless = run.end_s - run.start_s >= cycle_s - SAME_S;
            run.aspects = self.aspects_of(run, times);
            self.add_programs_yellow(run, times);
        }
        runs
    }

    fn aspects_of(&self, run: &GreenRun, times: &PhaseTimes) -> Vec<(f64, Aspect)> {
        if self.permitted.is_empty() && self.stop_first.is_empty() {
            return vec![(run.start_s, Aspect::Protected)];
        }
        let into_run =
            |time_s: f64| (time_s - run.start_s + SAME_S).rem_euclid(times.cycle_s) - SAME_S;
        let spans = || self.green_phases().map(|phase| (phase, times.spans[phase]));
        let mut changes_s: Vec<f64> =
            spans().flat_map(|(_, span)| [span.start_s, span.end_s]).map(into_run).collect();
        changes_s.retain(|&since_s| since_s > SAME_S && since_s < run.end_s - run.start_s - SAME_S);
        changes_s.push(0.0);
        changes_s.sort_by(f64::total_cmp);
        let showing = |since_s: f64| {
            let covering = spans().filter(|(_, span)| {
                (-SAME_S..span.end_s - span.start_s - SAME_S)
                    .contains(&(since_s - into_run(span.start_s)))
            });
            let aspect = covering.map(|(phase, _)| self.aspect_in(phase)).max();
            (run.start_s + since_s, aspect.unwrap_or(Aspect::Permitted))
        };
        let mut aspects: Vec<_> = changes_s.into_iter().map(showing).collect();
        aspects.dedup_by_key(|(_, aspect)| *aspect);
        aspects
    }

    fn add_programs_yellow(&self, run: &mut GreenRun, times: &PhaseTimes) {
        for _ in 0..self.yellow.len() {
            let follows = |start_s: f64| {
                (start_s - run.end_s + SAME_S).rem_euclid(times.cycle_s) < 2.0 * SAME_S
            };
            let mut yellows = self.yellow.iter().map(|&phase| times.spans[phase]);
            let Some(span) =
                yellows.find(|span| follows(span.start_s) && span.end_s > span.start_s)
            else {
                return;
            };
            run.end_s += span.end_s - span.start_s;
            run.yellow_end_s = run.end_s;
        }
    }
}

impl GreenRun {
    /// Takes in `later`, moved by `by_s`, if it starts before this one has ended.
    fn absorb(&mut self, later: &Self, by_s: f64) -> bool {
        let joins = later.start_s + by_s <= self.end_s + SAME_S;
        if joins && later.end_s + by_s > self.end_s + SAME_S {
            self.green_end_s = later.green_end_s + by_s;
            self.yellow_end_s = later.yellow_end_s + by_s;
            self.end_s = later.end_s + by_s;
            self.served[1] = later.served[1];
        }
        joins
    }

    /// The aspect at a time within the run, yellow and all-red included.
    pub fn aspect_at(&self, time_s: f64) -> Aspect {
        let showing = self.aspects.iter().rfind(|(start_s, _)| *start_s <= time_s);
        showing.unwrap_or(&self.aspects[0]).1
    }
}
