//! How fast a lane group discharges through the cycle, from the signal heads over its lanes.

use std::collections::BTreeMap;

use super::lane_groups::LaneGroup;
use super::net::Net;
use super::programs::Program;
use super::vehicles::VehicleType;
use crate::api::greens::Green;
use crate::formats::groups::tidy;

/// Measured on a standing queue of SUMO's default cars: the effective green starts this long after
/// the green and ends this far into the yellow, and headways exceed tau + spacing/speed by this.
const START_LOSS_S: f64 = 1.5;
const END_GAIN_S: f64 = 1.0;
const DAWDLE_S: f64 = 0.42;
/// Gap acceptance of a permitted turn, and the least that gets through in a cycle
/// (Highway Capacity Manual 2010).
const CRITICAL_GAP_S: f64 = 4.5;
const FOLLOW_UP_S: f64 = 2.5;
const SNEAKERS_VEH: f64 = 2.0;
/// Leaves room for a group's cycle to hold this one several times.
const MOST_GREENS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Aspect {
    Red,
    Permitted,
    Protected,
}

/// One signal's program, and the flow on each of its connections.
pub struct Junction<'a> {
    net: &'a Net,
    program: &'a Program,
    vehicle: VehicleType,
    flows_vph: BTreeMap<usize, f64>,
    /// The seconds of a cycle in which each of those may move.
    open_s: BTreeMap<usize, f64>,
    /// Starts and durations of stretches of the cycle in which no aspect changes.
    slices: Vec<(f64, f64)>,
}

impl<'a> Junction<'a> {
    pub fn new(
        net: &'a Net,
        program: &'a Program,
        groups: &[LaneGroup],
        vehicle: VehicleType,
    ) -> Self {
        let (cycle_s, mut start_s) = (program.cycle_s(), 0.0);
        let mut cuts_s = vec![cycle_s];
        for phase in &program.phases {
            cuts_s.extend(
                [0.0, END_GAIN_S, START_LOSS_S].map(|later_s| tidy((start_s + later_s) % cycle_s)),
            );
            start_s += phase.duration_s;
        }
        cuts_s.sort_by(f64::total_cmp);
        let slices = cuts_s
            .windows(2)
            .map(|pair| (pair[0], pair[1] - pair[0]))
            .filter(|(_, duration_s)| *duration_s > 0.02)
            .collect();
        let flows_vph = groups.iter().flat_map(|group| group.connections.clone()).collect();
        let mut junction =
            Self { net, program, vehicle, flows_vph, open_s: BTreeMap::new(), slices };
        junction.open_s = junction
            .flows_vph
            .keys()
            .map(|&connection| (connection, junction.time_open_s(connection)))
            .collect();
        junction
    }

    /// A lane group's saturation flow and effective greens. There are none if it never moves.
    pub fn greens(&self, group: &LaneGroup) -> (f64, Vec<Green>) {
        let mut greens: Vec<Green> = Vec::new();
        for &(start_s, duration_s) in &self.slices {
            let rate_vph: f64 = group
                .lanes
                .iter()
                .map(|&lane| self.lane_rate_vph(group, lane, start_s + duration_s / 2.0))
                .sum();
            let green = Green { start_s, duration_s, saturation_flow_vph: Some(rate_vph.round()) };
            match greens.last_mut() {
                Some(last)
                    if touch(last, &green)
                        && last.saturation_flow_vph == green.saturation_flow_vph =>
                {
                    last.duration_s += duration_s
                }
                _ => greens.extend((rate_vph >= 1.0).then_some(green)),
            }
        }
        while greens.len() > MOST_GREENS && merge_shortest(&mut greens) {}
        let highest_vph =
            greens.iter().filter_map(|green| green.saturation_flow_vph).fold(0.0, f64::max);
        for green in &mut greens {
            green.duration_s = tidy(green.duration_s);
            green.saturation_flow_vph.take_if(|rate_vph| *rate_vph == highest_vph);
        }
        (highest_vph, greens)
    }

    fn aspect(&self, connection: usize, time_s: f64) -> Aspect {
        let head = self.net.connections[connection].head.as_ref().map(|(_, head)| *head);
        let letter = |earlier_s: f64| {
            head.map_or(b'G', |head| {
                self.program.phase_at(time_s - earlier_s).state.get(head).copied().unwrap_or(b'r')
            })
        };
        let aspect = |letter: u8| match letter {
            b'G' | b'O' => Aspect::Protected,
            b'g' | b'o' | b's' => Aspect::Permitted,
            _ => Aspect::Red,
        };
        match letter(0.0) {
            _ if aspect(letter(START_LOSS_S)) == Aspect::Red => Aspect::Red,
            b'y' | b'Y' => aspect(letter(END_GAIN_S)),
            now => aspect(now),
        }
    }

    fn time_open_s(&self, connection: usize) -> f64 {
        let is_open = |&&(start_s, duration_s): &&(f64, f64)| {
            self.aspect(connection, start_s + duration_s / 2.0) != Aspect::Red
        };
        self.slices.iter().filter(is_open).map(|(_, duration_s)| duration_s).sum()
    }

    /// Vehicles leave a lane in order, so its headway is the mean of theirs, and one whose head
    /// shows red holds up all behind it.
    fn lane_rate_vph(&self, group: &LaneGroup, lane: usize, time_s: f64) -> f64 {
        let (mut moving_vph, mut held_vph, mut busy_s) = (0.0, 0.0, 0.0);
        for (&connection, &flow_vph) in group
            .connections
            .iter()
            .filter(|(connection, _)| self.net.connections[**connection].from_lane == lane)
        {
            let headway_s = match self.aspect(connection, time_s) {
                Aspect::Red => {
                    held_vph += flow_vph;
                    continue;
                }
                Aspect::Protected => self.headway_s(group.edge, connection),
                Aspect::Permitted => self
                    .headway_s(group.edge, connection)
                    .max(self.gap_headway_s(connection, time_s)),
            };
            (moving_vph, busy_s) = (moving_vph + flow_vph, busy_s + flow_vph * headway_s);
        }
        if moving_vph <= 0.0 {
            return 0.0;
        }
        let (rate_vph, held_share) =
            (3600.0 * moving_vph / busy_s, held_vph / (held_vph + moving_vph));
        // Of n vehicles, the run before the first that is held has the mean (1 − p)(1 − (1 − p)ⁿ)/p.
        let chances = (rate_vph * self.program.phase_at(time_s).duration_s / 3600.0).max(1.0);
        let passing = (1.0 - held_share) * (1.0 - (1.0 - held_share).powf(chances)) / held_share;
        if held_share < 1e-6 { rate_vph } else { rate_vph * passing / chances }
    }

    fn headway_s(&self, edge: usize, connection: usize) -> f64 {
        let speeds_mps = self.net.connections[connection].across.iter().map(|lane| lane.speed_mps);
        // A discharging queue is still well short of a high speed limit at the stop line.
        let speed_mps =
            speeds_mps.fold(self.net.edges[edge].main_lane().speed_mps.min(14.0), f64::min);
        self.vehicle.time_gap_s + DAWDLE_S + self.vehicle.spacing_m / speed_mps
    }

    fn gap_headway_s(&self, connection: usize, time_s: f64) -> f64 {
        let foes = self.net.connections[connection]
            .yields_to
            .iter()
            .filter(|&&foe| self.aspect(foe, time_s) != Aspect::Red);
        let during_green = |foe: &usize| {
            Some(self.flows_vph.get(foe)? / 3600.0 * self.program.cycle_s() / self.open_s[foe])
        };
        let opposing_per_s: f64 = foes.filter_map(during_green).sum();
        if opposing_per_s < 1e-6 {
            return 0.0;
        }
        let headway_s = -(-opposing_per_s * FOLLOW_UP_S).exp_m1()
            * (opposing_per_s * CRITICAL_GAP_S).exp()
            / opposing_per_s;
        headway_s.min(self.open_s[&connection] / SNEAKERS_VEH)
    }
}

fn touch(earlier: &Green, later: &Green) -> bool {
    (earlier.start_s + earlier.duration_s - later.start_s).abs() < 1e-6
}

/// Joins the touching pair with the shortest green in it, and keeps its capacity.
fn merge_shortest(greens: &mut Vec<Green>) -> bool {
    let shortest_s = |&place: &usize| greens[place - 1].duration_s.min(greens[place].duration_s);
    let touching = (1..greens.len()).filter(|&place| touch(&greens[place - 1], &greens[place]));
    let Some(place) = touching.min_by(|a, b| shortest_s(a).total_cmp(&shortest_s(b))) else {
        return false;
    };
    let later = greens.remove(place);
    let earlier = &mut greens[place - 1];
    let capacity = |green: &Green| green.duration_s * green.saturation_flow_vph.unwrap_or_default();
    let joint_capacity = capacity(earlier) + capacity(&later);
    earlier.duration_s += later.duration_s;
    earlier.saturation_flow_vph = Some((joint_capacity / earlier.duration_s).round());
    true
}
