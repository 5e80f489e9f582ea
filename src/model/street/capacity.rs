//! How fast each lane group can discharge through the cycle.

use super::lane_groups::{LaneGroup, LaneUse};
use super::{Behaviour, LoadedStreet};
use crate::model::SECONDS_PER_HOUR;
use crate::model::control::{Aspect, Control, PhaseDemand, PhaseTimes, SAME_S, Timing};
use crate::model::network::Green;

/// Left-turners who wait in the junction and go as the green ends (Highway Capacity Manual 2010).
const SNEAKERS_VEH: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fidelity {
    /// Programmed splits, and the rates that the file states. It holds for the plan in force.
    Stated,
    /// Mean actuated greens, opposing queues, and turns on red. It holds for any plan.
    Modelled,
}

/// A stretch of effective green under one aspect.
#[derive(Debug, Clone, Copy)]
struct Showing {
    start_s: f64,
    end_s: f64,
    aspect: Aspect,
    /// The red before it, or 0 where it follows another aspect.
    red_before_s: f64,
    is_last: bool,
}

/// One controller under one timing.
pub struct SignalState<'a> {
    street: &'a LoadedStreet,
    controller: usize,
    fidelity: Fidelity,
    pub times: PhaseTimes,
    /// By head.
    showings: Vec<Vec<Showing>>,
}

/// A lane group's effective greens, which may overlap where rates add.
#[derive(Debug, Clone, Default)]
pub struct Discharge {
    pub greens: Vec<Green>,
    pub capacity_vph: f64,
    /// The effective green of its leading turn.
    pub green_s: f64,
}

/// Traffic that a turn gives way to during one stretch, whose queue leaves no gaps until `clear_s`.
struct Opposing {
    start_s: f64,
    clear_s: f64,
    end_s: f64,
    per_s: f64,
}

impl LoadedStreet {
    pub fn signal_state(
        &self,
        controller: usize,
        timing: &Timing,
        fidelity: Fidelity,
    ) -> SignalState<'_> {
        let settings = &self.controllers[controller];
        let times = match fidelity == Fidelity::Stated || timing.control == Control::FixedTime {
            true => settings.phase_times(timing),
            false => settings.mean_phase_times(timing, &self.phase_demands(controller)),
        };
        self.signal_state_on(controller, times, fidelity)
    }

    pub fn signal_state_on(
        &self,
        controller: usize,
        times: PhaseTimes,
        fidelity: Fidelity,
    ) -> SignalState<'_> {
        let showings_of = |head| {
            let runs = crate::model::control::Head::runs(head, &times);
            let effective: Vec<[f64; 2]> =
                runs.iter().map(|run| self.behaviour.effective_green_s(head, run)).collect();
            let mut showings = Vec::new();
            for (place, (run, &[start_s, end_s])) in runs.iter().zip(&effective).enumerate() {
                let earlier_end_s = effective[(place + runs.len() - 1) % runs.len()][1];
                let mut red_before_s = if run.is_endless {
                    0.0
                } else {
                    (start_s - earlier_end_s).rem_euclid(times.cycle_s)
                };
                for (piece, &(from_s, aspect)) in run.aspects.iter().enumerate() {
                    let until_s =
                        run.aspects.get(piece + 1).map_or(end_s, |next| next.0.min(end_s));
                    if until_s > from_s.max(start_s) {
                        let (red_before_s, is_last) = (
                            std::mem::take(&mut red_before_s),
                            until_s == end_s && !run.is_endless,
                        );
                        showings.push(Showing {
                            start_s: from_s.max(start_s),
                            end_s: until_s,
                            aspect,
                            red_before_s,
                            is_last,
                        });
                    }
                }
            }
            showings
        };
        let showings = self.controllers[controller].heads.iter().map(showings_of).collect();
        SignalState { street: self, controller, fidelity, times, showings }
    }

    /// A lane group calls and extends the phases that protect it, or else those that permit it.
    pub fn phase_demands(&self, controller: usize) -> Vec<PhaseDemand> {
        let mut demands = vec![PhaseDemand::default(); self.controllers[controller].phases.len()];
        for group in &self.lane_groups[self.groups_of(controller)] {
            let Some(head) = self.turns[group.lead].head.map(|head| self.head(head)) else {
                continue;
            };
            let lanes = group.lanes.len() as f64;
            let (phases, rate_vph) = match head.protected.is_empty() {
                false => (&head.protected, group.saturation_vph),
                true => (&head.permitted, self.permitted_vph(group)),
            };
            // Most of a light right turn goes on red, and calls nothing.
            let turns_on_red =
                head.turns_on_red && self.turns[group.lead].direction == super::Direction::Right;
            let flow_vph = group.flow_vph * if turns_on_red { 0.5 } else { 1.0 };
            for &phase in phases {
                let (demand, lane_vph) =
                    (&mut demands[phase], flow_vph / lanes / phases.len() as f64);
                demand.calling_vph += flow_vph;
                if lane_vph * demand.saturation_vph >= demand.lane_vph * rate_vph / lanes {
                    (demand.lane_vph, demand.saturation_vph) = (lane_vph, rate_vph / lanes);
                }
            }
        }
        demands
    }

    /// Roughly, with the opposing traffic that shares its phases arriving evenly.
    fn permitted_vph(&self, group: &LaneGroup) -> f64 {
        let lead = &self.turns[group.lead];
        let barrier = |turn: &super::Turn| {
            let head = turn.head?;
            Some(
                self.controllers[head.controller].phases[self.head(head).green_phases().next()?]
                    .barrier,
            )
        };
        let foes = lead.yields_to.iter().filter(|&&foe| barrier(&self.turns[foe]) == barrier(lead));
        let opposing_per_s =
            foes.map(|&foe| self.counts[foe].flow_vph).sum::<f64>() / SECONDS_PER_HOUR;
        if !lead.crosses_oncoming() || self.controllers[group.controller].is_program {
            return group.saturation_vph;
        }
        let headway_s = self.behaviour.gap_acceptance(Aspect::Permitted).headway_s(opposing_per_s);
        group.saturation_vph.min(group.lanes.len() as f64 * SECONDS_PER_HOUR / headway_s)
    }
}

impl SignalState<'_> {
    fn showings_of(&self, turn: usize) -> &[Showing] {
        let head = self.street.turns[turn].head.filter(|head| head.controller == self.controller);
        head.map_or(&[], |head| &self.showings[head.head])
    }

    fn covers(&self, start_s: f64, end_s: f64, time_s: f64) -> bool {
        (time_s - start_s).rem_euclid(self.times.cycle_s) < end_s - start_s
    }

    fn aspect(&self, turn: usize, time_s: f64) -> Aspect {
        let showing = self
            .showings_of(turn)
            .iter()
            .find(|showing| self.covers(showing.start_s, showing.end_s, time_s));
        let on_red = self.fidelity == Fidelity::Modelled && self.turns_on_red(turn);
        showing
            .map_or(if on_red { Aspect::StopFirst } else { Aspect::Red }, |showing| showing.aspect)
    }

    fn turns_on_red(&self, turn: usize) -> bool {
        self.street.turns[turn].head.is_some_and(|head| self.street.head(head).turns_on_red)
    }

    fn green_s(&self, turn: usize) -> f64 {
        self.showings_of(turn).iter().map(|showing| showing.end_s - showing.start_s).sum()
    }

    pub fn discharge(&self, group: &LaneGroup) -> Discharge {
        let mut greens = match (self.fidelity, group.stated.saturation_vph) {
            (Fidelity::Stated, Some(saturation_vph)) => self.stated_greens(group, saturation_vph),
            _ => self.modelled_greens(group),
        };
        greens.dedup_by(|later, earlier| {
            let touches =
                (earlier.start_s + earlier.duration_s - later.start_s).abs() < Green::TOUCH_S;
            let joins =
                touches && earlier.saturation_flow_vph.round() == later.saturation_flow_vph.round();
            earlier.duration_s += if joins { later.duration_s } else { 0.0 };
            joins
        });
        greens.retain(|green| green.saturation_flow_vph >= 1.0 && green.duration_s > 0.0);
        let capacity_vph =
            greens.iter().map(|green| green.saturation_flow_vph * green.duration_s).sum::<f64>()
                / self.times.cycle_s;
        Discharge { greens, capacity_vph, green_s: self.green_s(group.lead) }
    }

    /// A turn that must yield slows the lanes that it shares to the permitted rate. Turns on red
    /// raise the rate of the green, so that capacity is right and the greens are still the signal's.
    fn stated_greens(&self, group: &LaneGroup, saturation_vph: f64) -> Vec<Green> {
        let green_s = self.green_s(group.lead);
        let on_red_vph =
            group.stated.on_red_vph.unwrap_or(0.0) * (self.times.cycle_s - green_s) / green_s;
        let guests = || {
            group
                .uses
                .iter()
                .map(|used| used.turn)
                .filter(|&turn| !self.street.turns[turn].lanes.and(group.lanes).is_empty())
        };
        let mut greens = Vec::new();
        for showing in self.showings_of(group.lead) {
            let edges = guests()
                .flat_map(|turn| self.showings_of(turn))
                .filter(|guest| !guest.is_last)
                .map(|guest| guest.end_s);
            for [start_s, end_s] in self.slices(showing.start_s, showing.end_s, edges) {
                let yields =
                    |turn: usize| self.aspect(turn, (start_s + end_s) / 2.0) == Aspect::Permitted;
                let is_permitted = yields(group.lead) || guests().any(yields);
                let rate_vph =
                    group.stated.permitted_vph.filter(|_| is_permitted).unwrap_or(saturation_vph);
                greens.push(Green {
                    start_s,
                    duration_s: end_s - start_s,
                    saturation_flow_vph: rate_vph + on_red_vph,
                });
            }
        }
        greens
    }

    /// From `start_s` to `end_s`, cut at each of `edges_s`.
    fn slices(
        &self,
        start_s: f64,
        end_s: f64,
        edges_s: impl Iterator<Item = f64>,
    ) -> Vec<[f64; 2]> {
        let inside =
            edges_s.map(|edge_s| start_s + (edge_s - start_s).rem_euclid(self.times.cycle_s));
        let mut cuts_s: Vec<f64> = inside
            .filter(|&cut_s| cut_s > start_s + SAME_S && cut_s < end_s - SAME_S)
            .chain([start_s, end_s])
            .collect();
        cuts_s.sort_by(f64::total_cmp);
        cuts_s.dedup_by(|later, earlier| *later - *earlier < SAME_S / 2.0);
        cuts_s.windows(2).map(|pair| [pair[0], pair[1]]).collect()
    }

    fn modelled_greens(&self, group: &LaneGroup) -> Vec<Green> {
        let cycle_s = self.times.cycle_s;
        let opposing: Vec<[Vec<Opposing>; 2]> =
            group.uses.iter().map(|used| self.opposing(used.turn)).collect();
        let showings = group.uses.iter().flat_map(|used| self.showings_of(used.turn));
        let mut greens = Vec::new();
        for [from_s, until_s] in
            self.slices(0.0, cycle_s, showings.flat_map(|showing| [showing.start_s, showing.end_s]))
        {
            let aspects: Vec<Aspect> = group
                .uses
                .iter()
                .map(|used| self.aspect(used.turn, (from_s + until_s) / 2.0))
                .collect();
            if aspects.iter().all(|&aspect| aspect == Aspect::Red) {
                continue;
            }
            let foes = |place: usize| match aspects[place] {
                Aspect::Permitted => opposing[place][0].as_slice(),
                Aspect::StopFirst => &opposing[place][1],
                _ => &[],
            };
            let edges = (0..aspects.len())
                .flat_map(foes)
                .flat_map(|foe| [foe.start_s, foe.clear_s, foe.end_s]);
            for [start_s, end_s] in self.slices(from_s, until_s, edges) {
                let headway_s = |place: usize| {
                    self.headway_s(
                        &group.uses[place],
                        aspects[place],
                        foes(place),
                        (start_s + end_s) / 2.0,
                    )
                };
                let lane_vph = |lane: usize| {
                    let uses = group.uses.iter().enumerate().filter(|(_, used)| used.lane == lane);
                    lane_rate_vph(
                        uses.map(|(place, used)| (used.flow_vph, headway_s(place))),
                        until_s - from_s,
                    )
                };
                greens.push(Green {
                    start_s,
                    duration_s: end_s - start_s,
                    saturation_flow_vph: group.lanes.iter().map(lane_vph).sum(),
                });
            }
        }
        if self.fidelity == Fidelity::Modelled {
            greens.extend(
                group
                    .uses
                    .iter()
                    .zip(&opposing)
                    .flat_map(|(used, [foes, _])| self.sneakers(group, used, foes)),
            );
        }
        greens
    }

    /// For a permitted green, and for a turn after stopping.
    fn opposing(&self, turn: usize) -> [Vec<Opposing>; 2] {
        let (street, cycle_s) = (self.street, self.times.cycle_s);
        let shows =
            |aspect: Aspect| self.showings_of(turn).iter().any(|showing| showing.aspect == aspect);
        let is_modelled = self.fidelity == Fidelity::Modelled;
        let of = |foes: &[usize], is_needed: bool| {
            let mut all = Vec::new();
            for &foe in foes.iter().filter(|&&foe| is_needed && street.counts[foe].flow_vph > 0.0) {
                let per_s = street.counts[foe].flow_vph / SECONDS_PER_HOUR;
                let mut groups = street.lane_groups[street.groups_of(self.controller)].iter();
                let load = groups
                    .find(|group| group.uses.iter().any(|used| used.turn == foe))
                    .map_or(0.0, |group| group.flow_vph / group.saturation_vph);
                for &Showing { start_s, end_s, red_before_s, .. } in self.showings_of(foe) {
                    // A turn that shares its lanes fills only its part of their queue.
                    let queue_s = if is_modelled {
                        red_before_s * load / (1.0 - load).max(0.01)
                    } else {
                        0.0
                    };
                    let per_s =
                        if is_modelled { per_s } else { per_s * cycle_s / self.green_s(foe) };
                    all.push(Opposing {
                        start_s,
                        clear_s: (start_s + queue_s).min(end_s),
                        end_s,
                        per_s,
                    });
                }
            }
            all
        };
        let yielding = &street.turns[turn];
        let stops = shows(Aspect::StopFirst) || (is_modelled && self.turns_on_red(turn));
        [of(&yielding.yields_to, shows(Aspect::Permitted)), of(&yielding.yields_on_red, stops)]
    }

    /// `None` while it cannot go.
    fn headway_s(
        &self,
        used: &LaneUse,
        aspect: Aspect,
        foes: &[Opposing],
        time_s: f64,
    ) -> Option<f64> {
        let mut opposing_per_s = 0.0;
        for foe in foes.iter().filter(|foe| self.covers(foe.start_s, foe.end_s, time_s)) {
            if self.covers(foe.start_s, foe.clear_s, time_s) {
                return None;
            }
            opposing_per_s += foe.per_s;
        }
        let behaviour = self.street.behaviour;
        let gap_s = behaviour.gap_acceptance(aspect).headway_s(opposing_per_s);
        match aspect {
            Aspect::Red => None,
            Aspect::Protected => Some(used.headway_s),
            Aspect::Permitted if opposing_per_s < 1e-6 => Some(used.headway_s),
            Aspect::Permitted if self.fidelity == Fidelity::Stated => {
                Some(used.headway_s.max(gap_s.min(self.green_s(used.turn) / SNEAKERS_VEH)))
            }
            // What lowers a lane's saturation flow lowers its permitted flow alike.
            _ if behaviour != Behaviour::Sumo => Some(gap_s * (used.headway_s / 2.0).max(1.0)),
            _ => Some(gap_s.max(used.headway_s)),
        }
    }

    /// Those who wait in the junction go once the opposing traffic has stopped.
    fn sneakers(&self, group: &LaneGroup, used: &LaneUse, foes: &[Opposing]) -> Vec<Green> {
        let turn = &self.street.turns[used.turn];
        let lane_vph: f64 = group
            .uses
            .iter()
            .filter(|other| other.lane == used.lane)
            .map(|other| other.flow_vph)
            .sum();
        let places = if self.street.behaviour == Behaviour::Sumo {
            (turn.waiting_m / group.spacing_m).ceil()
        } else {
            SNEAKERS_VEH
        };
        // In a shared lane, the second place is taken only if a turner comes next.
        let vehicles = places.min(1.0 + (places - 1.0) * used.flow_vph / lane_vph);
        let is_opposed = |end_s: f64| {
            foes.iter().any(|foe| self.covers(foe.start_s, foe.end_s + 2.0, end_s - 1.0))
        };
        let ends = self
            .showings_of(used.turn)
            .iter()
            .filter(|showing| showing.is_last && showing.aspect == Aspect::Permitted);
        let green = |showing: &Showing| Green {
            start_s: showing.end_s,
            duration_s: vehicles * used.headway_s,
            saturation_flow_vph: SECONDS_PER_HOUR / used.headway_s,
        };
        ends.filter(|showing| turn.crosses_oncoming() && is_opposed(showing.end_s))
            .map(green)
            .collect()
    }
}

/// Vehicles leave a lane in order, so its headway is the mean of theirs, and one that cannot go
/// holds up all behind it. `uses` are flows with their headways, which hold for `duration_s`.
fn lane_rate_vph(uses: impl Iterator<Item = (f64, Option<f64>)>, duration_s: f64) -> f64 {
    let (mut moving_vph, mut held_vph, mut busy_s) = (0.0, 0.0, 0.0);
    for (flow_vph, headway_s) in uses {
        match headway_s {
            Some(headway_s) => {
                (moving_vph, busy_s) = (moving_vph + flow_vph, busy_s + flow_vph * headway_s)
            }
            None => held_vph += flow_vph,
        }
    }
    if moving_vph <= 0.0 {
        return 0.0;
    }
    let (rate_vph, held_share) =
        (SECONDS_PER_HOUR * moving_vph / busy_s, held_vph / (held_vph + moving_vph));
    if held_share < 1e-6 {
        return rate_vph;
    }
    // Of n vehicles, the run before the first that is held has the mean (1 − p)(1 − (1 − p)ⁿ)/p.
    let chances = (rate_vph * duration_s / SECONDS_PER_HOUR).max(1.0);
    rate_vph * (1.0 - held_share) * (1.0 - (1.0 - held_share).powf(chances)) / held_share / chances
}
