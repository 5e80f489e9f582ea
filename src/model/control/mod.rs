//! Signal controllers and their timing.
//!
//! - A *phase* is a green with the yellow and all-red that end it. Its *split* is all three.
//! - A *ring* runs its phases one after another. All rings cross a *barrier* together.
//! - A *program* is a controller of one ring whose yellows are phases of their own, as SUMO's are.
//! - A *head* is a display that some turns share: the phases in which they may go.
//! - A *held* phase is one for pedestrians alone, or one that holds traffic, as for a tram.
//! - A *timing* is what a technician keys into one controller. A *plan* has one for each.
//! - A *schedule* says which plan runs from when.
//! - The *offset* is the time on the common clock of the controller's *reference point*, which is
//!   0 on its own clock.

mod actuation;
mod heads;
mod phase_times;
pub mod safety;
mod schedule;

pub use actuation::PhaseDemand;
pub use heads::{Aspect, GreenRun, Head};
pub use phase_times::PhaseTimes;
pub use schedule::Schedule;

/// Times closer than this are the same time: controllers count in tenths of a second.
pub const SAME_S: f64 = 0.02;
/// The shortest green where a controller states none.
pub const USUAL_MIN_GREEN_S: f64 = 5.0;
/// A slow walker (Manual on Uniform Traffic Control Devices 2003).
pub const WALKING_MPS: f64 = 1.2;
/// At random, these serve a walk in most cycles of 60 s, and in 19 of 20 at 180 s. It is a rate, so that
/// a new cycle cannot change which walks must fit.
const CONSTANT_CALLS_PER_H: f64 = 60.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Control {
    FixedTime,
    /// Greens follow the traffic, and there is no cycle.
    Actuated,
    /// Greens follow the traffic within a cycle, and the reference phases get what is left.
    Coordinated,
}

/// What a phase is given even when no vehicle calls it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recall {
    None,
    Minimum,
    Pedestrian,
    Maximum,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReferencePoint {
    FirstGreen,
    LastGreen,
    FirstYellow,
    /// The end of the all-red.
    End,
}

/// Whom a phase is for, other than vehicles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reserved {
    Pedestrians,
    Hold,
}

/// What a retiming must leave alone.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Locks {
    pub offset: bool,
    /// With the cycle and the order.
    pub splits: bool,
    pub order: bool,
}

/// What no retiming changes about a phase.
#[derive(Debug, Clone, PartialEq)]
pub struct Phase {
    pub id: String,
    pub ring: usize,
    pub barrier: usize,
    pub yellow_s: f64,
    pub all_red_s: f64,
    pub walk_s: f64,
    pub dont_walk_s: f64,
    pub pedestrian_calls_per_h: f64,
    pub recall: Recall,
    /// Where the agency states one, in place of the one that the other times imply.
    pub min_split_s: Option<f64>,
    /// Under coordination it may use time that earlier phases left, up to its force-off.
    pub inhibits_max: bool,
    /// Its length never changes.
    pub is_fixed: bool,
    pub reserved_for: Option<Reserved>,
    /// The earliest and latest end of its green on its own clock, in a coordinated program.
    pub end_window_s: Option<[f64; 2]>,
}

/// What a retiming may change about a phase.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PhaseTiming {
    pub split_s: f64,
    pub min_green_s: Option<f64>,
    /// Only a program's phases have one. In a ring, the split holds the longest green.
    pub max_green_s: Option<f64>,
    /// The gap between vehicles that ends an actuated green.
    pub passage_s: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Timing {
    pub control: Control,
    pub cycle_s: f64,
    pub offset_s: f64,
    pub phases: Vec<PhaseTiming>,
    /// Every phase once. Phases of one ring and barrier run in this order.
    pub order: Vec<usize>,
}

/// A pedestrian crossing of a program, and the phases that give it green.
#[derive(Debug, Clone, PartialEq)]
pub struct Crossing {
    pub length_m: f64,
    pub phases: Vec<usize>,
}

#[derive(Debug, Clone)]
pub struct Controller {
    pub id: String,
    pub name: Option<String>,
    pub phases: Vec<Phase>,
    pub heads: Vec<Head>,
    pub crossings: Vec<Crossing>,
    pub is_program: bool,
    /// At least one, all in one barrier.
    pub reference_phases: Vec<usize>,
    pub reference_point: ReferencePoint,
    pub locks: Locks,
}

/// A timing for each controller, in their order.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    pub timings: Vec<Timing>,
}

/// Controllers that run a common cycle, or a whole part of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    pub cycle_s: f64,
    pub controllers: Vec<usize>,
}

/// A time in seconds, without the noise that adding splits leaves.
pub fn whole_ms(time_s: f64) -> f64 {
    (time_s * 1e3).round() / 1e3
}

impl Phase {
    pub fn clearance_s(&self) -> f64 {
        self.yellow_s + self.all_red_s
    }

    pub fn pedestrian_green_s(&self) -> f64 {
        self.walk_s + self.dont_walk_s
    }
}

impl Timing {
    pub fn has_cycle(&self) -> bool {
        self.control != Control::Actuated
    }

    pub fn splits_s(&self) -> impl Iterator<Item = f64> {
        self.phases.iter().map(|phase| phase.split_s)
    }
}

impl Controller {
    /// The phases by barrier, then ring, then `order`. Rings with no phase in a barrier are left out.
    pub fn sequence(&self, order: &[usize]) -> Vec<Vec<Vec<usize>>> {
        let mut sorted = order.to_vec();
        sorted.sort_by_key(|&phase| (self.phases[phase].barrier, self.phases[phase].ring));
        let rings = |barrier: &[usize]| {
            let same_ring = |&a: &usize, &b: &usize| self.phases[a].ring == self.phases[b].ring;
            barrier.chunk_by(same_ring).map(<[usize]>::to_vec).collect()
        };
        sorted
            .chunk_by(|&a, &b| self.phases[a].barrier == self.phases[b].barrier)
            .map(rings)
            .collect()
    }

    pub fn is_coordinated_phase(&self, timing: &Timing, phase: usize) -> bool {
        timing.control == Control::Coordinated
            && !self.is_program
            && self.reference_phases.contains(&phase)
    }

    /// Whether its force-off is fixed in the cycle, so that it may use the time that earlier phases left.
    pub fn takes_spare_time(&self, timing: &Timing, phase: usize) -> bool {
        let settings = &self.phases[phase];
        timing.control == Control::Coordinated
            && !self.is_program
            && !self.reference_phases.contains(&phase)
            && settings.inhibits_max
            && !settings.is_fixed
            && settings.recall != Recall::Maximum
    }

    pub fn serves_vehicles(&self, phase: usize) -> bool {
        self.heads
            .iter()
            .any(|head| head.aspect_in(phase) >= Aspect::Permitted && head.always.is_none())
    }

    /// What such a phase needs is not in the counts, so no plan changes it.
    pub fn is_held(&self, phase: usize) -> bool {
        self.phases[phase].reserved_for.is_some() || !self.serves_vehicles(phase)
    }

    pub fn is_for_pedestrians(&self, phase: usize) -> bool {
        let settings = &self.phases[phase];
        settings.reserved_for == Some(Reserved::Pedestrians)
            || (settings.pedestrian_green_s() > 0.0 && !self.serves_vehicles(phase))
    }

    /// The phase that follows in its ring and barrier, as the phases are listed.
    pub fn follower(&self, phase: usize) -> Option<usize> {
        let place = |phase: usize| (self.phases[phase].barrier, self.phases[phase].ring);
        (phase + 1..self.phases.len()).find(|&other| place(other) == place(phase))
    }

    /// A leading pedestrian interval's walk goes on in the next phase, which has the clearance.
    pub fn leads_a_walk(&self, phase: usize) -> bool {
        self.phases[phase].dont_walk_s == 0.0
            && !self.serves_vehicles(phase)
            && self.follower(phase).is_some_and(|next| self.phases[next].dont_walk_s > 0.0)
    }

    /// Whether a phase's walk may be served in every cycle. No file says if a coordinated phase, or
    /// one on maximum recall, rests in its walk, so it is taken to.
    pub fn always_walks(&self, control: Control, phase: usize) -> bool {
        let settings = &self.phases[phase];
        settings.pedestrian_green_s() > 0.0
            && (control == Control::FixedTime
                || self.is_program
                || matches!(settings.recall, Recall::Pedestrian | Recall::Maximum)
                || (control == Control::Coordinated && self.reference_phases.contains(&phase))
                || settings.pedestrian_calls_per_h >= CONSTANT_CALLS_PER_H)
    }

    /// The green of an actuated ring's phase that neither its maximum nor a force-off cuts short:
    /// its minimum, and a recalled walk.
    pub fn unbroken_green_s(&self, timing: &Timing, phase: usize) -> f64 {
        let (fixed, set) = (&self.phases[phase], timing.phases[phase]);
        let green_s = (set.split_s - fixed.clearance_s()).max(0.0);
        let walk_s =
            if fixed.recall == Recall::Pedestrian { fixed.pedestrian_green_s() } else { 0.0 };
        match fixed.is_fixed {
            true => green_s,
            false => set.min_green_s.unwrap_or(USUAL_MIN_GREEN_S.min(green_s)).max(walk_s),
        }
    }

    /// The shortest and longest green that the phase can show when it is served, but for a walk that
    /// is called by button.
    pub fn green_range_s(&self, timing: &Timing, phase: usize) -> [f64; 2] {
        let (fixed, set) = (&self.phases[phase], timing.phases[phase]);
        let green_s = (set.split_s - fixed.clearance_s()).max(0.0);
        let is_recalled = fixed.recall == Recall::Maximum;
        if timing.control == Control::FixedTime
            || fixed.is_fixed
            || (self.is_program && is_recalled)
        {
            return [green_s; 2];
        }
        if self.is_program {
            let least_s = set.min_green_s.unwrap_or(green_s);
            return [least_s, set.max_green_s.unwrap_or(green_s).max(least_s)];
        }
        let least_s = self.unbroken_green_s(timing, phase);
        let most_s = green_s.max(least_s);
        [if is_recalled { most_s } else { least_s }, most_s]
    }

    /// The stretches of a program's `phases` that follow one another. There are none if they never end.
    pub fn green_runs(&self, phases: &[usize]) -> Vec<Vec<usize>> {
        let mut order: Vec<usize> = (0..self.phases.len()).collect();
        let Some(red) = order.iter().position(|phase| !phases.contains(phase)) else {
            return Vec::new();
        };
        order.rotate_left(red);
        let runs = order.split(|phase| !phases.contains(phase)).filter(|run| !run.is_empty());
        runs.map(<[usize]>::to_vec).collect()
    }

    /// The least that some phases of a program last together.
    pub fn shortest_s(&self, timing: &Timing, phases: &[usize]) -> f64 {
        phases.iter().map(|&phase| self.green_range_s(timing, phase)[0]).sum()
    }
}
