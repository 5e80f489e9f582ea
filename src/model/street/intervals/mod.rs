//! Yellow, all-red, walk and pedestrian clearance: what is set, beside what a rule asks for.

mod programs;
mod widths;

use super::{Direction, LoadedStreet, Turn};
use crate::model::control::Aspect;
use widths::{Distance, Legs, Side};

const GRAVITY_MPS2: f64 = 9.81;
/// Needs are rounded to a tenth of a second, in which controllers count.
const ROUNDING_S: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct IntervalRules {
    pub reaction_s: f64,
    pub deceleration_mps2: f64,
    pub yellow_s: [f64; 2],
    pub vehicle_m: f64,
    /// The first vehicle of the next phase takes this long to reach the path of the last.
    pub start_up_s: f64,
    pub least_all_red_s: f64,
    /// The least where few walk, and the usual.
    pub walk_s: [f64; 2],
    pub walking_mps: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interval {
    Yellow,
    AllRed,
    Walk,
    /// The flashing don't-walk, with the yellow and all-red.
    PedestrianClearance,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Adequacy {
    Enough,
    Short,
    /// A walk that suits only a crossing with few pedestrians.
    Low,
    /// A yellow above the longest.
    Long,
    /// The distance is not known.
    Unknown,
}

#[derive(Debug, Clone, Copy)]
pub struct IntervalCheck {
    pub phase: usize,
    pub interval: Interval,
    pub set_s: f64,
    pub needed_s: Option<f64>,
    pub adequacy: Adequacy,
    pub speed_mps: Option<f64>,
    pub distance: Option<Distance>,
    /// It ends a green that only turning traffic has.
    pub is_for_turn: bool,
}

impl IntervalCheck {
    fn new(phase: usize, interval: Interval, set_s: f64, needed_s: Option<f64>) -> Self {
        let needed_s = needed_s.map(|needed_s| (needed_s * 10.0).round() / 10.0);
        let adequacy = match needed_s {
            None => Adequacy::Unknown,
            Some(needed_s) if set_s < needed_s - ROUNDING_S => Adequacy::Short,
            Some(_) => Adequacy::Enough,
        };
        Self {
            phase,
            interval,
            set_s,
            needed_s,
            adequacy,
            speed_mps: None,
            distance: None,
            is_for_turn: false,
        }
    }

    fn shortfall_s(&self) -> f64 {
        self.needed_s.map_or(f64::MIN, |needed_s| needed_s - self.set_s)
    }
}

impl IntervalRules {
    /// Yellow and all-red by the kinematic equations (McGee and others 2012, NCHRP Report 731). The
    /// bounds of yellow, and the pedestrian times, are the Manual on Uniform Traffic Control Devices' (2009).
    pub const UNITED_STATES: Self = Self {
        reaction_s: 1.0,
        deceleration_mps2: 3.05,
        yellow_s: [3.0, 6.0],
        vehicle_m: 6.1,
        start_up_s: 1.0,
        least_all_red_s: 1.0,
        walk_s: [4.0, 7.0],
        walking_mps: 3.5 * 0.3048,
    };

    pub fn needed_yellow_s(&self, speed_mps: f64, grade: f64) -> f64 {
        let braking_mps2 = (self.deceleration_mps2 + GRAVITY_MPS2 * grade).max(0.1);
        (self.reaction_s + speed_mps / (2.0 * braking_mps2))
            .clamp(self.yellow_s[0], self.yellow_s[1])
    }

    fn yellow(&self, phase: usize, set_s: f64, speed_mps: f64, grade: f64) -> IntervalCheck {
        let needed_s = self.needed_yellow_s(speed_mps, grade);
        let mut check = IntervalCheck::new(phase, Interval::Yellow, set_s, Some(needed_s));
        if set_s > self.yellow_s[1] + ROUNDING_S {
            check.adequacy = Adequacy::Long;
        }
        IntervalCheck { speed_mps: Some(speed_mps), ..check }
    }

    /// With no distance, it is held only to the least.
    fn all_red(
        &self,
        phase: usize,
        set_s: f64,
        speed_mps: f64,
        distance: Option<Distance>,
    ) -> IntervalCheck {
        let clearing_s = distance.map_or(0.0, |distance| {
            (distance.length_m + self.vehicle_m) / speed_mps - self.start_up_s
        });
        let needed_s = Some(clearing_s.max(self.least_all_red_s));
        let check = IntervalCheck::new(phase, Interval::AllRed, set_s, needed_s);
        IntervalCheck { speed_mps: Some(speed_mps), distance, ..check }
    }

    fn walk(&self, phase: usize, set_s: f64) -> IntervalCheck {
        let mut check = IntervalCheck::new(phase, Interval::Walk, set_s, Some(self.walk_s[1]));
        if check.adequacy == Adequacy::Short && set_s >= self.walk_s[0] - ROUNDING_S {
            check.adequacy = Adequacy::Low;
        }
        check
    }

    fn clearance(&self, phase: usize, set_s: f64, distance: Option<Distance>) -> IntervalCheck {
        let needed_s = distance.map(|distance| distance.length_m / self.walking_mps);
        let check = IntervalCheck::new(phase, Interval::PedestrianClearance, set_s, needed_s);
        IntervalCheck { distance, ..check }
    }
}

/// One controller's turns, held to the rules.
struct Survey<'a> {
    street: &'a LoadedStreet,
    controller: usize,
    turns: &'a [&'a Turn],
    legs: &'a Legs<'a>,
    rules: &'a IntervalRules,
}

impl LoadedStreet {
    /// By controller, and then by phase and interval. Each is that of the movement that falls shortest,
    /// through traffic first.
    pub fn intervals(&self, rules: &IntervalRules) -> Vec<Vec<IntervalCheck>> {
        let (legs, mut turns) = (Legs::new(self), vec![Vec::new(); self.controllers.len()]);
        for turn in &self.turns {
            turn.head.inspect(|head| turns[head.controller].push(turn));
        }
        let of_controller = |(controller, turns): (usize, &Vec<&Turn>)| {
            let survey = Survey { street: self, controller, turns, legs: &legs, rules };
            let mut checks = match self.controllers[controller].is_program {
                true => survey.of_program(),
                false => survey.of_rings(),
            };
            let key = |check: &IntervalCheck| (check.phase, check.interval);
            let is_grave =
                |check: &IntervalCheck| check.adequacy == Adequacy::Short && !check.is_for_turn;
            checks.sort_by(|a, b| {
                let graver = is_grave(b).cmp(&is_grave(a));
                key(a).cmp(&key(b)).then(graver).then(b.shortfall_s().total_cmp(&a.shortfall_s()))
            });
            checks.dedup_by_key(|check| key(check));
            checks
        };
        turns.iter().enumerate().map(of_controller).collect()
    }
}

impl Survey<'_> {
    /// Those that a phase is timed for: its through movements, or else its left turns, or else the rest.
    fn main_turns(&self, phase: usize) -> Vec<&Turn> {
        let is_served = |turn: &&Turn| {
            let head = turn.head.map(|head| self.street.head(head));
            head.is_some_and(|head| head.green_phases().any(|green| green == phase))
        };
        let rank = |turn: &Turn| (turn.direction == Direction::Through, turn.crosses_oncoming());
        let served = || self.turns.iter().copied().filter(is_served);
        let highest = served().map(rank).max();
        served().filter(|turn| Some(rank(turn)) == highest).collect()
    }

    fn vehicle_checks(&self, turn: &Turn, phase: usize, set_s: [f64; 2]) -> [IntervalCheck; 2] {
        let speed_mps = self.street.roads[turn.from].speed_mps;
        [
            self.rules.yellow(phase, set_s[0], speed_mps, turn.conditions.grade),
            self.rules.all_red(phase, set_s[1], turn.speed_mps, self.legs.across(turn)),
        ]
        .map(|check| IntervalCheck { is_for_turn: turn.direction != Direction::Through, ..check })
    }

    fn of_rings(&self) -> Vec<IntervalCheck> {
        let (controller, mut checks) = (&self.street.controllers[self.controller], Vec::new());
        for (place, phase) in controller.phases.iter().enumerate() {
            // A green that always goes on in the next phase needs no yellow.
            let goes_on = |turn: &&Turn| {
                let mut next = controller.follower(place).zip(turn.head).into_iter();
                phase.yellow_s == 0.0
                    && next.any(|(next, head)| self.street.head(head).aspect_in(next) > Aspect::Red)
            };
            for turn in self.main_turns(place).into_iter().filter(|turn| !goes_on(turn)) {
                checks.extend(self.vehicle_checks(turn, place, [phase.yellow_s, phase.all_red_s]));
            }
            if phase.pedestrian_green_s() > 0.0 && !controller.leads_a_walk(place) {
                let leading = (0..controller.phases.len()).filter(|&other| {
                    controller.follower(other) == Some(place) && controller.leads_a_walk(other)
                });
                let leading_s: f64 = leading.map(|other| controller.phases[other].walk_s).sum();
                let clearance_s = phase.dont_walk_s + phase.clearance_s();
                checks.push(self.rules.walk(place, leading_s + phase.walk_s));
                checks.push(self.rules.clearance(place, clearance_s, self.crossing(place)));
            }
        }
        checks
    }

    /// Pedestrians walk beside a phase's traffic, on its kerb side. Those with a phase of their own
    /// walk beside the traffic that runs with it, or else may cross any leg.
    fn crossing(&self, phase: usize) -> Option<Distance> {
        let controller = &self.street.controllers[self.controller];
        let beside = |phase: usize, side: Side| {
            let turns = self.main_turns(phase);
            Distance::longest(turns.into_iter().filter_map(|turn| self.legs.beside(turn, side)))
        };
        if controller.serves_vehicles(phase) {
            return beside(phase, Side::Kerb);
        }
        let spans = controller.phase_times(&self.street.in_force.timings[self.controller]).spans;
        let middle_s = (spans[phase].start_s + spans[phase].end_s) / 2.0;
        let companion = (0..spans.len()).find(|&other| {
            (spans[other].start_s..spans[other].end_s).contains(&middle_s)
                && controller.serves_vehicles(other)
        });
        match companion {
            Some(other) => beside(other, Side::Far).or_else(|| beside(other, Side::Kerb)),
            None => Distance::longest(self.turns.iter().filter_map(|turn| self.legs.widest(turn))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FOOT_M: f64 = 0.3048;
    const MPH_MPS: f64 = 0.44704;
    const RULES: IntervalRules = IntervalRules::UNITED_STATES;

    fn feet(length: f64) -> Option<Distance> {
        Some(Distance { length_m: length * FOOT_M, is_estimated: false })
    }

    /// In the sources' own units: 1 + 1.47 V / (20 + 64.4 g), and (W + 20) / 1.47 V − 1.
    #[test]
    fn needs_are_those_of_the_published_equations() {
        let yellow = |mph: f64, grade: f64| RULES.yellow(0, 4.0, mph * MPH_MPS, grade).needed_s;
        assert_eq!([yellow(45.0, 0.0), yellow(45.0, -0.04)], [Some(4.3), Some(4.8)]);
        assert_eq!([yellow(20.0, 0.0), yellow(75.0, 0.0)], [Some(3.0), Some(6.0)]);
        let all_red = |width: f64| RULES.all_red(0, 1.0, 45.0 * MPH_MPS, feet(width)).needed_s;
        assert_eq!([all_red(132.0), all_red(40.0)], [Some(1.3), Some(1.0)]);
        assert_eq!(RULES.clearance(0, 20.0, feet(84.0)).needed_s, Some(24.0));
    }

    #[test]
    fn a_walk_of_four_to_seven_seconds_is_low_and_not_short() {
        let walks = [3.9, 4.0, 6.9, 7.0].map(|set_s| RULES.walk(0, set_s).adequacy);
        assert_eq!(walks, [Adequacy::Short, Adequacy::Low, Adequacy::Low, Adequacy::Enough]);
    }
}
