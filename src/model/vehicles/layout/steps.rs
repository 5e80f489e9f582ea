//! Lanes, connectors and steps, made as some way first needs them.

use std::ops::Range;

use super::{Builder, Choice, Connector, LaneSpec, Step};
use crate::model::SECONDS_PER_HOUR;
use crate::model::street::{Set, Sign, Turn};
use crate::model::vehicles::NONE;
use crate::model::vehicles::drivers::{Path, TurnControl, USUAL_HEADWAY_S};

/// What a lane change just before it is needed costs, in vehicles of queue, and the distance over
/// which that fades to a third. Chosen.
const LANE_CHANGE_VEH: f64 = 20.0;
const LANE_CHANGE_M: f64 = 100.0;

impl Builder<'_> {
    fn sections_of(&mut self, road: usize) -> Range<u32> {
        let (street, all) = (self.layout.street, &mut self.layout.sections);
        let places = self.sections[road].get_or_insert_with(|| {
            let first = all.len() as u32;
            all.extend(street.roads[road].sections().into_iter().map(|section| (road, section)));
            first..all.len() as u32
        });
        self.feeders.resize(all.len(), Vec::new());
        places.clone()
    }

    fn lane(&mut self, section: u32, number: usize) -> u32 {
        let (layout, street) = (&self.layout, self.layout.street);
        let (road, stretch) = layout.sections[section as usize];
        let car = &street.usual_vehicle;
        let start_delay_s = layout.drivers.start_delay_s(car, street.roads[road].speed_mps);
        *self.lanes.entry((section, number)).or_insert_with(|| {
            self.layout.lanes.push(LaneSpec {
                road: road as u32,
                number: number as u8,
                section,
                length_m: stretch.length_m as f32,
                wave_s: (stretch.length_m / car.spacing_m() * start_delay_s) as f32,
                allows_passing: self.layout.is_dispersed || street.roads[road].travel.is_some(),
                ..LaneSpec::default()
            });
            self.layout.lanes.len() as u32 - 1
        })
    }

    /// With no turn, it leads on to the road's next section, or is where a trip ends.
    fn connector(&mut self, lane: u32, turn: Option<usize>) -> u32 {
        let key = [lane, turn.map_or(NONE, |turn| turn as u32)];
        if let Some(&place) = self.connectors.get(&key) {
            return place;
        }
        let (spec, place) = (self.layout.lanes[lane as usize], self.layout.connectors.len() as u32);
        let mut connector = Connector {
            lane,
            turn: key[1],
            head: NONE,
            inside: NONE,
            arrives_in: [0, u8::MAX],
            path: Path { length_m: 0.0, speed_mps: f32::MAX, headway_s: USUAL_HEADWAY_S as f32 },
            ..Connector::default()
        };
        let (road, section) = self.layout.sections[spec.section as usize];
        if let Some(turn) = turn.map(|turn| &self.layout.street.turns[turn]) {
            self.add_turn(&mut connector, turn);
            let next = self.sections_of(turn.to).start;
            self.feeders[next as usize].push(place);
        } else if spec.section + 1 < self.sections_of(road).end {
            let next = spec.section as usize + 1;
            let onward = self.layout.sections[next].1.lanes.iter();
            let is_fed = |&number: &usize| section.lane_towards(number) == spec.number as usize;
            connector.arrives_in = ends(Set::of(onward.filter(is_fed)));
            self.feeders[next].push(place);
        }
        self.layout.connectors.push(connector);
        self.connectors.insert(key, place);
        place
    }

    fn add_turn(&mut self, connector: &mut Connector, turn: &Turn) {
        let (street, drivers) = (self.layout.street, &self.layout.drivers);
        let spec = self.layout.lanes[connector.lane as usize];
        let sign = street.roads[turn.from].sign.filter(|_| turn.head.is_none());
        let mut control = if sign.is_some() { TurnControl::Sign } else { TurnControl::Priority };
        let mut may_enter = drivers.habits().waits_inside_unsignalled
            && sign.is_none()
            && !turn.yields_to.is_empty();
        // Traffic that is carried past a signal without counts must not wait there for ever.
        if let Some(head) = turn.head.filter(|&head| street.head(head).is_ever_green()) {
            (control, may_enter) = (TurnControl::Signal, !street.head(head).permitted.is_empty());
            connector.head = (self.layout.first_heads[head.controller] + head.head) as u32;
            let groups = street.lane_groups[street.groups_of(head.controller)].iter();
            let mut of_road = groups.filter(|group| group.road == turn.from);
            if let Some(group) = of_road.find(|group| group.lanes.has(spec.number.into())) {
                let headway_s = SECONDS_PER_HOUR * group.lanes.len() as f64 / group.saturation_vph;
                connector.path.headway_s = headway_s as f32;
            }
        }
        connector.arrives_in = ends(turn.to_lanes);
        connector.must_stop = sign == Some(Sign::Stop);
        connector.path.length_m = turn.length_m as f32;
        connector.path.speed_mps = drivers.turning_mps(turn, control);
        let merges = turn.yields_to.iter().all(|&foe| street.turns[foe].to == turn.to);
        [connector.rolling.gap, connector.after_stop.gap] = drivers.gaps(turn, control, merges);
        if turn.waiting_m > 0.0 && may_enter {
            connector.inside = self.layout.lanes.len() as u32;
            self.layout.lanes.push(LaneSpec {
                length_m: turn.waiting_m as f32,
                standing_m: turn.waiting_m as f32,
                wave_s: 0.0,
                allows_passing: false,
                is_inside: true,
                ..spec
            });
        }
    }

    /// The step by which a vehicle leaves the street along `road`, where nothing can hold it up.
    pub(super) fn exit_step(&mut self, road: usize, length_m: f64) -> u32 {
        let section = self.sections_of(road).start;
        *self.steps.entry((section, NONE, length_m as u32, usize::MAX)).or_insert_with(|| {
            let length_m = length_m as f32;
            self.layout.steps.push(Step { section, length_m, next_road: NONE, ..Step::default() });
            self.layout.steps.len() as u32 - 1
        })
    }

    /// The steps along `road`, last first, for a vehicle that leaves it by one of `turns` for the step `next`.
    pub(super) fn steps_along(
        &mut self,
        road: usize,
        turns: &[usize],
        class: usize,
        mut next: u32,
    ) -> Vec<u32> {
        let (sections, mut steps) = (self.sections_of(road), Vec::new());
        for section in sections.clone().rev() {
            let turns = if section + 1 == sections.end { turns } else { &[] };
            let key = (section, next, turns.first().map_or(NONE, |&turn| turn as u32), class);
            let known = self.steps.get(&key).copied();
            next = known.unwrap_or_else(|| self.add_step(section, turns, class, next));
            self.steps.insert(key, next);
            steps.push(next);
        }
        steps
    }

    fn add_step(&mut self, section: u32, turns: &[usize], class: usize, next: u32) -> u32 {
        let (street, (road, stretch)) =
            (self.layout.street, self.layout.sections[section as usize]);
        let of_turn = |&turn: &usize| {
            street.turns[turn].all_lanes().iter().map(move |lane| (lane, Some(turn)))
        };
        let mut ways: Vec<(usize, Option<usize>)> = match turns {
            [] => stretch.lanes.iter().map(|lane| (lane, None)).collect(),
            _ => turns.iter().flat_map(of_turn).collect(),
        };
        let is_admitted = |way: &(usize, _)| street.roads[road].lanes[way.0].classes.has(class);
        if ways.iter().any(is_admitted) {
            ways.retain(is_admitted);
        }
        let mut heads = turns.iter().filter_map(|&turn| street.turns[turn].head);
        let is_signalled = heads.any(|head| street.has_traffic(head.controller));
        let choice = |(number, turn)| {
            let lane = self.lane(section, number);
            let connector = self.connector(lane, turn);
            let penalty_veh = self.penalty_veh(connector, next);
            let group = self.lane_groups.get(&(road, number)).copied();
            let group = group.unwrap_or(street.lane_groups.len());
            let lane_group = if is_signalled { group as u32 } else { NONE };
            Choice { lane, connector, number: number as u8, penalty_veh, lane_group }
        };
        let mut choices: Box<[Choice]> = ways.into_iter().map(choice).collect();
        let least_veh = choices.iter().map(|choice| choice.penalty_veh).fold(f32::MAX, f32::min);
        choices.iter_mut().for_each(|choice| choice.penalty_veh -= least_veh);
        // A bay is entered where it begins.
        let spare_m = if stretch.start_m > 0.0 { 0.0 } else { stretch.length_m };
        self.layout.steps.push(Step {
            section,
            choices,
            length_m: stretch.length_m as f32,
            lane_change_veh: (LANE_CHANGE_VEH * (-spare_m / LANE_CHANGE_M).exp()) as f32,
            next_road: turns.first().map_or(NONE, |&turn| street.turns[turn].to as u32),
            is_signalled,
        });
        self.layout.steps.len() as u32 - 1
    }

    /// The cost of the lane changes that lie ahead of a connector, the nearer weighing more.
    fn penalty_veh(&self, connector: u32, next: u32) -> f32 {
        let connector = &self.layout.connectors[connector as usize];
        let next = &self.layout.steps[next as usize];
        let fading = (-f64::from(next.length_m) / LANE_CHANGE_M).exp() as f32;
        let costs = next.choices.iter().map(|choice| {
            next.lane_change_veh * connector.changes_to(choice.number) + fading * choice.penalty_veh
        });
        costs.reduce(f32::min).unwrap_or(0.0)
    }
}

impl Connector {
    /// The lane changes from where it arrives to a lane of the next section.
    #[inline]
    pub fn changes_to(&self, number: u8) -> f32 {
        let [lowest, highest] = self.arrives_in;
        f32::from(lowest.saturating_sub(number).max(number.saturating_sub(highest)))
    }
}

fn ends(lanes: Set) -> [u8; 2] {
    [lanes.iter().next().unwrap_or(0) as u8, lanes.iter().next_back().unwrap_or(63) as u8]
}
