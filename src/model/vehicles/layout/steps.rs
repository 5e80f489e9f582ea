//! Lanes, links and steps, made as some way first needs them.

use std::ops::Range;

use super::{Builder, Choice, LaneSpec, Link, Step};
use crate::model::street::{Behaviour, Set, Sign};
use crate::model::vehicles::NONE;
use crate::model::vehicles::drivers::{
    Gap, LANE_CHANGE_M, LANE_CHANGE_VEH, MANUAL_HEADWAY_S, SUMO_YIELDING_MPS,
};

impl Builder<'_> {
    fn sections_of(&mut self, road: usize) -> Range<u32> {
        let all = &mut self.layout.sections;
        let own = self.sections[road].get_or_insert_with(|| {
            let first = all.len() as u32;
            all.extend(
                self.layout.street.roads[road]
                    .sections()
                    .into_iter()
                    .map(|section| (road, section)),
            );
            first..all.len() as u32
        });
        self.feeders.resize(all.len(), Vec::new());
        own.clone()
    }

    fn lane(&mut self, section: u32, number: usize) -> u32 {
        let (street, (road, own)) = (self.layout.street, self.layout.sections[section as usize]);
        *self.lanes.entry((section, number)).or_insert_with(|| {
            let car = &street.usual_vehicle;
            self.layout.lanes.push(LaneSpec {
                road: road as u32,
                number: number as u8,
                section,
                length_m: own.length_m as f32,
                travel_s: (own.length_m / street.roads[road].speed_mps) as f32,
                places: (own.length_m / car.spacing_m()) as u8,
                junction_m: 0.0,
                standing_m: own.length_m as f32,
                wave_s: (own.length_m / car.spacing_m()
                    * car.start_lag_s(street.behaviour, street.roads[road].speed_mps))
                    as f32,
                // Measured or assumed dispersion already holds what being unable to pass does.
                allows_passing: street.behaviour != Behaviour::Sumo
                    || street.spread.is_some()
                    || street.roads[road].travel.is_some(),
                is_inside: false,
            });
            self.layout.lanes.len() as u32 - 1
        })
    }

    /// With no turn, it leads on to the road's next section, or is where a trip ends.
    fn link(&mut self, lane: u32, turn: Option<usize>) -> u32 {
        let key = [lane, turn.map_or(NONE, |turn| turn as u32)];
        if let Some(&link) = self.links.get(&key) {
            return link;
        }
        let (spec, place) = (self.layout.lanes[lane as usize], self.layout.links.len() as u32);
        let mut link = Link {
            lane,
            turn: key[1],
            head: NONE,
            inside: NONE,
            arrives_in: [0, u8::MAX],
            length_m: 0.0,
            speed_mps: f32::MAX,
            headway_s: MANUAL_HEADWAY_S as f32,
            must_stop: false,
            gaps: [Gap::default(); 2],
            watches: [0..0, 0..0],
            crosses: 0..0,
        };
        let (road, section) = self.layout.sections[spec.section as usize];
        if let Some(turn) = turn {
            self.add_turn(&mut link, turn);
            let next = self.sections_of(self.layout.street.turns[turn].to).start;
            self.feeders[next as usize].push(place);
        } else if spec.section + 1 < self.sections_of(road).end {
            let next = self.layout.sections[spec.section as usize + 1].1.lanes;
            link.arrives_in = ends(Set::of(
                next.iter()
                    .filter(|&number| section.lane_towards(number) == usize::from(spec.number)),
            ));
            self.feeders[spec.section as usize + 1].push(place);
        }
        self.layout.links.push(link);
        self.links.insert(key, place);
        place
    }

    fn add_turn(&mut self, link: &mut Link, place: usize) {
        let street = self.layout.street;
        let (turn, spec) = (&street.turns[place], self.layout.lanes[link.lane as usize]);
        let sign = street.roads[turn.from].sign.filter(|_| turn.head.is_none());
        // Traffic that is carried past a signal without counts must not wait there for ever.
        let head = turn.head.filter(|&head| street.head(head).is_ever_green());
        link.head =
            head.map_or(NONE, |head| (self.layout.first_heads[head.controller] + head.head) as u32);
        (link.arrives_in, link.length_m) = (ends(turn.to_lanes), turn.length_m as f32);
        link.must_stop = sign == Some(Sign::Stop);
        let merges = turn.yields_to.iter().all(|&foe| street.turns[foe].to == turn.to);
        link.gaps = Gap::both(street.behaviour, turn.direction, sign, head.is_some(), merges);
        if street.behaviour == Behaviour::Sumo {
            let approaches_slowly = head.is_none() && !turn.yields_to.is_empty();
            link.speed_mps =
                turn.speed_mps.min(if approaches_slowly { SUMO_YIELDING_MPS } else { f64::MAX })
                    as f32;
        }
        let groups =
            head.map_or(&[][..], |head| &street.lane_groups[street.groups_of(head.controller)]);
        if let Some(group) = groups
            .iter()
            .find(|group| group.road == turn.from && group.lanes.has(spec.number.into()))
        {
            link.headway_s = (crate::model::SECONDS_PER_HOUR * group.lanes.len() as f64
                / group.saturation_vph) as f32;
        }
        let may_enter = match head {
            Some(head) => !street.head(head).permitted.is_empty(),
            None => {
                street.behaviour == Behaviour::Sumo && sign.is_none() && !turn.yields_to.is_empty()
            }
        };
        if turn.waiting_m > 0.0 && may_enter {
            link.inside = self.layout.lanes.len() as u32;
            let (length_m, allows_passing) = (turn.waiting_m as f32, false);
            self.layout.lanes.push(LaneSpec {
                length_m,
                standing_m: length_m,
                wave_s: 0.0,
                allows_passing,
                is_inside: true,
                ..spec
            });
        }
    }

    /// The step by which a vehicle leaves the street along `road`, where nothing can hold it up.
    pub(super) fn exit_step(&mut self, road: usize, length_m: f64) -> u32 {
        let section = self.sections_of(road).start;
        *self.steps.entry((section, NONE, length_m as u32, usize::MAX)).or_insert_with(|| {
            let step = Step {
                section,
                choices: 0..0,
                length_m: length_m as f32,
                lane_change_veh: 0.0,
                next_road: NONE,
                is_signalled: false,
            };
            self.layout.steps.push(step);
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
            next = self
                .steps
                .get(&key)
                .copied()
                .unwrap_or_else(|| self.add_step(section, turns, class, next));
            self.steps.insert(key, next);
            steps.push(next);
        }
        steps
    }

    fn add_step(&mut self, section: u32, turns: &[usize], class: usize, next: u32) -> u32 {
        let (street, (road, own)) = (self.layout.street, self.layout.sections[section as usize]);
        let of_turn = |&turn: &usize| {
            street.turns[turn].all_lanes().iter().map(move |lane| (lane, Some(turn)))
        };
        let mut ways: Vec<(usize, Option<usize>)> = match turns {
            [] => own.lanes.iter().map(|lane| (lane, None)).collect(),
            _ => turns.iter().flat_map(of_turn).collect(),
        };
        let is_admitted =
            |&(lane, _): &(usize, Option<usize>)| street.roads[road].lanes[lane].classes.has(class);
        if ways.iter().any(is_admitted) {
            ways.retain(is_admitted);
        }
        let mut choices = Vec::new();
        for (number, turn) in ways {
            let lane = self.lane(section, number);
            let link = self.link(lane, turn);
            choices.push(Choice {
                lane,
                link,
                number: number as u8,
                penalty_veh: self.penalty_veh(link, next),
            });
        }
        let least_veh = choices.iter().map(|choice| choice.penalty_veh).fold(f32::MAX, f32::min);
        let first = self.layout.choices.len() as u32;
        self.layout.choices.extend(
            choices
                .iter()
                .map(|choice| Choice { penalty_veh: choice.penalty_veh - least_veh, ..*choice }),
        );
        // A bay is entered where it begins.
        let spare_m = if own.start_m > 0.0 { 0.0 } else { own.length_m };
        self.layout.steps.push(Step {
            section,
            choices: first..self.layout.choices.len() as u32,
            length_m: own.length_m as f32,
            lane_change_veh: (LANE_CHANGE_VEH * (-spare_m / LANE_CHANGE_M).exp()) as f32,
            next_road: turns.first().map_or(NONE, |&turn| street.turns[turn].to as u32),
            is_signalled: turns.iter().any(|&turn| {
                street.turns[turn].head.is_some_and(|head| street.has_traffic(head.controller))
            }),
        });
        self.layout.steps.len() as u32 - 1
    }

    /// The cost of the lane changes that lie ahead of a link, the nearer weighing more.
    fn penalty_veh(&self, link: u32, next: u32) -> f32 {
        let (link, next) = (&self.layout.links[link as usize], &self.layout.steps[next as usize]);
        let fading = (-f64::from(next.length_m) / LANE_CHANGE_M).exp() as f32;
        let choices =
            self.layout.choices[next.choices.start as usize..next.choices.end as usize].iter();
        let costs = choices.map(|choice| {
            next.lane_change_veh * link.changes_to(choice.number) + fading * choice.penalty_veh
        });
        costs.reduce(f32::min).unwrap_or(0.0)
    }
}

impl Link {
    /// The lane changes from where it arrives to a lane of the next section.
    #[inline]
    pub fn changes_to(&self, number: u8) -> f32 {
        f32::from(
            self.arrives_in[0]
                .saturating_sub(number)
                .max(number.saturating_sub(self.arrives_in[1])),
        )
    }
}

fn ends(lanes: Set) -> [u8; 2] {
    [lanes.iter().next().unwrap_or(0) as u8, lanes.iter().next_back().unwrap_or(63) as u8]
}
