//! When each phase can be green, under any calls.
//!
//! An actuated phase may be skipped unless it is on recall, and may end at any time between its
//! shortest and longest green. One whose followers may all be skipped can rest in green until the
//! barrier. Rings begin their yellows together at a barrier.

use super::{TOLERANCE_S, same};
use crate::model::control::{Control, Controller, Head, Recall, Timing, whole_ms};

/// Two all-reds may differ by this much. A hazard that lasts no longer excuses none that does.
const BRIEF_S: f64 = 2.0;

/// When a hazard shows, from the least often to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    Never,
    /// Only if every other barrier is skipped, and the controller backs up to a leading phase.
    BackingUp,
    /// For a moment.
    Briefly,
    /// Under some pattern of calls.
    ByCalls,
    /// When every phase runs its split.
    Programmed,
}

/// The earliest start of a green, and its earliest and latest end.
#[derive(Clone, Copy, Default)]
struct Window {
    start_s: f64,
    ends_s: [f64; 2],
}

/// What one kind of control lets each phase do.
struct Latitude {
    /// From its barrier's real start, and from the programmed one. Under coordination the two differ,
    /// since a barrier may start early. Both hold at once.
    windows: Vec<[Window; 2]>,
    may_skip: Vec<bool>,
}

/// A timing as it runs.
pub struct Running<'a> {
    controller: &'a Controller,
    sequence: Vec<Vec<Vec<usize>>>,
    /// By phase: its barrier and ring in `sequence`, and its position there.
    places: Vec<[usize; 3]>,
    /// By phase, its programmed start and end, from the first barrier.
    spans_s: Vec<[f64; 2]>,
    programmed: Latitude,
    actuated: Option<Latitude>,
    pub cycle_s: f64,
    pub rings_meet: bool,
}

impl<'a> Running<'a> {
    pub fn new(controller: &'a Controller, timing: &Timing) -> Self {
        let (count, sequence) = (controller.phases.len(), controller.sequence(&timing.order));
        let (mut places, mut spans_s) = (vec![[0; 3]; count], vec![[0.0; 2]; count]);
        let (mut cycle_s, mut rings_meet) = (0.0, true);
        for (barrier, rings) in sequence.iter().enumerate() {
            let begin_s = cycle_s;
            for (ring, phases) in rings.iter().enumerate() {
                let mut start_s = begin_s;
                for (position, &phase) in phases.iter().enumerate() {
                    places[phase] = [barrier, ring, position];
                    spans_s[phase] = [start_s, start_s + timing.phases[phase].split_s];
                    start_s = spans_s[phase][1];
                }
                cycle_s = f64::max(cycle_s, start_s);
            }
            for &last in rings.iter().filter_map(|phases| phases.last()) {
                rings_meet &= same(spans_s[last][1], cycle_s);
                spans_s[last][1] = cycle_s;
            }
        }
        let mut programmed =
            Latitude { windows: vec![Default::default(); count], may_skip: vec![false; count] };
        for (phase, &[barrier, ring, position]) in places.iter().enumerate() {
            let end_s = spans_s[phase][1] - controller.phases[phase].clearance_s();
            let is_last = position + 1 == sequence[barrier][ring].len();
            let ends_s = [end_s, if is_last { f64::INFINITY } else { end_s }];
            programmed.windows[phase] = [Window { start_s: spans_s[phase][0], ends_s }; 2];
        }
        let mut running = Self {
            controller,
            sequence,
            places,
            spans_s,
            programmed,
            actuated: None,
            cycle_s,
            rings_meet,
        };
        // A program shows each of its states in turn, whatever the calls.
        if timing.control != Control::FixedTime && !controller.is_program {
            running.actuated = Some(running.latitude(timing));
        }
        running
    }

    fn latitude(&self, timing: &Timing) -> Latitude {
        let (controller, count) = (self.controller, self.places.len());
        let may_skip: Vec<bool> =
            (0..count).map(|phase| controller.may_skip(timing, phase)).collect();
        let longest_s = |phase: usize| {
            let walk_s = controller.phases[phase].pedestrian_green_s();
            controller.green_range_s(timing, phase)[1].max(walk_s)
        };
        // A walk or a minimum green that outlasts its split makes all that follows late.
        let keeps_time = (0..count).all(|phase| {
            let clearance_s = controller.phases[phase].clearance_s();
            longest_s(phase) + clearance_s <= timing.phases[phase].split_s + TOLERANCE_S
        });
        let mut windows = vec![[Window::default(); 2]; count];
        for ring in self.sequence.iter().flatten() {
            let (mut starts_s, mut latest_start_s) = ([0.0, f64::NEG_INFINITY], 0.0);
            for (position, &phase) in ring.iter().enumerate() {
                let settings = &controller.phases[phase];
                let is_coordinated = controller.is_coordinated_phase(timing, phase);
                let is_cut = is_coordinated || (timing.has_cycle() && !keeps_time);
                let shortest_s = match is_cut {
                    true => controller.unbroken_green_s(timing, phase),
                    false => controller.green_range_s(timing, phase)[0],
                };
                let may_rest = ring[position + 1..].iter().all(|&later| may_skip[later]);
                let takes_spare_time = is_coordinated
                    || (timing.has_cycle() && settings.inhibits_max && !settings.is_fixed);
                let force_off_s = self.spans_s[phase][1] - settings.clearance_s();
                let unless =
                    |is_open: bool, end_s: f64| if is_open { f64::INFINITY } else { end_s };
                let from_barrier = [
                    starts_s[0] + shortest_s,
                    unless(may_rest || takes_spare_time, latest_start_s + longest_s(phase)),
                ];
                let on_clock = [
                    if is_coordinated { force_off_s } else { starts_s[1] + shortest_s },
                    unless(may_rest || !keeps_time || !timing.has_cycle(), force_off_s),
                ];
                for (frame, ends_s) in [from_barrier, on_clock].into_iter().enumerate() {
                    windows[phase][frame] = Window { start_s: starts_s[frame], ends_s };
                    if !may_skip[phase] {
                        starts_s[frame] = ends_s[0] + settings.clearance_s();
                    }
                }
                latest_start_s = from_barrier[1] + settings.clearance_s();
            }
        }
        Latitude { windows, may_skip }
    }

    /// With the time that a shorter ring's last phase rests in green.
    pub fn length_s(&self, phase: usize) -> f64 {
        whole_ms(self.spans_s[phase][1] - self.spans_s[phase][0])
    }

    /// At the programmed times, with yellow and all-red.
    pub fn overlap_s(&self, a: usize, b: usize) -> f64 {
        let ([start_s, end_s], other_s) = (self.spans_s[a], self.spans_s[b]);
        (end_s.min(other_s[1]) - start_s.max(other_s[0])).max(0.0)
    }

    pub fn are_side_by_side(&self, a: usize, b: usize) -> bool {
        self.places[a][0] == self.places[b][0] && self.places[a][1] != self.places[b][1]
    }

    /// Whether two phases run at once, with yellow and all-red.
    pub fn meeting(&self, a: usize, b: usize) -> Exposure {
        let can_meet = |margin_s: f64| {
            self.actuated.as_ref().is_some_and(|latitude| {
                self.are_side_by_side(a, b)
                    && self.starts_before_end(latitude, [a, b], margin_s)
                    && self.starts_before_end(latitude, [b, a], margin_s)
            })
        };
        match self.overlap_s(a, b) {
            overlap_s if overlap_s > BRIEF_S + TOLERANCE_S => Exposure::Programmed,
            _ if can_meet(BRIEF_S) => Exposure::ByCalls,
            overlap_s if overlap_s > TOLERANCE_S || can_meet(0.0) => Exposure::Briefly,
            _ => Exposure::Never,
        }
    }

    fn starts_before_end(
        &self,
        latitude: &Latitude,
        [starting, ending]: [usize; 2],
        margin_s: f64,
    ) -> bool {
        let beyond_s = self.controller.phases[ending].clearance_s() - margin_s - TOLERANCE_S;
        let mut frames = latitude.windows[starting].iter().zip(latitude.windows[ending]);
        frames.all(|(first, second)| first.start_s < second.ends_s[1] + beyond_s)
    }

    /// Whether the green that `turning` has in `phase` can end while `oncoming` keeps its own. The
    /// turning driver, seeing yellow, takes that traffic to be stopping too.
    pub fn trap(&self, [turning, oncoming]: [&Head; 2], phase: usize) -> Exposure {
        let barrier = self.places[phase][0];
        let traps = |latitude: &Latitude, margin_s: f64| {
            self.traps_within_barrier(latitude, [turning, oncoming], phase, margin_s)
                || self.next_barriers(latitude, barrier).any(|next| {
                    (next != barrier || self.sequence.len() == 1)
                        && self.traps_at_barrier(latitude, [turning, oncoming], phase, next)
                })
        };
        let backs_up = |latitude: &Latitude| {
            self.next_barriers(latitude, barrier).any(|next| next == barrier)
                && self.traps_at_barrier(latitude, [turning, oncoming], phase, barrier)
        };
        match &self.actuated {
            _ if traps(&self.programmed, BRIEF_S) => Exposure::Programmed,
            Some(latitude) if traps(latitude, BRIEF_S) => Exposure::ByCalls,
            actuated if traps(actuated.as_ref().unwrap_or(&self.programmed), 0.0) => {
                Exposure::Briefly
            }
            Some(latitude) if backs_up(latitude) => Exposure::BackingUp,
            _ => Exposure::Never,
        }
    }

    fn followers(&self, phase: usize) -> &[usize] {
        let [barrier, ring, position] = self.places[phase];
        &self.sequence[barrier][ring][position + 1..]
    }

    fn traps_within_barrier(
        &self,
        latitude: &Latitude,
        [turning, oncoming]: [&Head; 2],
        phase: usize,
        margin_s: f64,
    ) -> bool {
        let [barrier, ring, _] = self.places[phase];
        let runs_on = |head: &Head, other: usize, margin_s: f64| {
            let is_carried =
                latitude.first_of(self.followers(other)).iter().any(|&next| head.shows(next));
            let carried_s =
                if is_carried { self.controller.phases[other].clearance_s() } else { 0.0 };
            let mut frames = latitude.windows[phase].iter().zip(latitude.windows[other]);
            self.starts_before_end(latitude, [other, phase], 0.0)
                && frames.all(|(ending, going)| {
                    ending.ends_s[0] < going.ends_s[1] + carried_s - margin_s - TOLERANCE_S
                })
        };
        let beside = || {
            let rings = self.sequence[barrier].iter().enumerate();
            rings.filter(|&(other, _)| other != ring).map(|(_, phases)| phases)
        };
        // Another ring keeps the turn green only if it is sure to, whichever phase it is in.
        let is_covered = beside().any(|phases| {
            !phases.iter().all(|&other| latitude.may_skip[other])
                && phases
                    .iter()
                    .all(|&other| turning.shows(other) || !runs_on(oncoming, other, margin_s))
                && phases.iter().any(|&other| runs_on(turning, other, 0.0))
        });
        let goes_on_beside = beside().flatten().any(|&other| {
            oncoming.shows(other) && !turning.shows(other) && runs_on(oncoming, other, margin_s)
        });
        let traps = |&next: &usize| {
            !turning.shows(next)
                && (goes_on_beside || (oncoming.shows(phase) && oncoming.shows(next)))
        };
        !is_covered && latitude.first_of(self.followers(phase)).iter().any(traps)
    }

    /// Those that can follow `barrier`: the next, and past each that may be skipped whole, the one after.
    fn next_barriers(&self, latitude: &Latitude, barrier: usize) -> impl Iterator<Item = usize> {
        let count = self.sequence.len();
        let is_sure = |next: usize| {
            self.sequence[next].iter().flatten().any(|&phase| !latitude.may_skip[phase])
        };
        let reach = (1..count).find(|step| is_sure((barrier + step) % count)).unwrap_or(count);
        (1..=reach).map(move |step| (barrier + step) % count)
    }

    fn traps_at_barrier(
        &self,
        latitude: &Latitude,
        [turning, oncoming]: [&Head; 2],
        phase: usize,
        next: usize,
    ) -> bool {
        let may_be_last =
            |&phase: &usize| self.followers(phase).iter().all(|&later| latitude.may_skip[later]);
        let is_beside = |&other: &usize| other == phase || self.are_side_by_side(phase, other);
        let may_stay_red = |ring: &Vec<usize>| {
            ring.iter().all(|&first| latitude.may_skip[first])
                || latitude.first_of(ring).iter().any(|&first| !turning.shows(first))
        };
        let mut firsts = self.sequence[next].iter().flat_map(|ring| latitude.first_of(ring));
        may_be_last(&phase)
            && oncoming.green_phases().filter(is_beside).any(|other| may_be_last(&other))
            && self.sequence[next].iter().all(may_stay_red)
            && firsts.any(|&first| oncoming.shows(first) && !turning.shows(first))
    }
}

impl Latitude {
    /// Those of `phases` that can be the first to run.
    fn first_of<'p>(&self, phases: &'p [usize]) -> &'p [usize] {
        let sure = phases.iter().position(|&phase| !self.may_skip[phase]);
        sure.map_or(phases, |position| &phases[..=position])
    }
}

impl Controller {
    fn may_skip(&self, timing: &Timing, phase: usize) -> bool {
        let settings = &self.phases[phase];
        settings.recall == Recall::None
            && !settings.is_fixed
            && !self.is_coordinated_phase(timing, phase)
    }
}
