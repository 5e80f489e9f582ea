//! Lane groups, and how traffic spreads over their lanes.

use super::{Direction, LoadedStreet, Set};

/// A lane group as a document states it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StatedGroup {
    pub id: Option<String>,
    pub name: Option<String>,
    pub lanes: Set,
    pub saturation_vph: Option<f64>,
    /// Worked out by another program for the plan in force: while permitted, and on red.
    pub permitted_vph: Option<f64>,
    pub on_red_vph: Option<f64>,
    /// Another program's own balance between the road's groups.
    pub flow_vph: Option<f64>,
}

/// The traffic of one turn in one lane.
#[derive(Debug, Clone, Copy)]
pub struct LaneUse {
    pub turn: usize,
    pub lane: usize,
    pub flow_vph: f64,
    pub headway_s: f64,
}

/// Traffic from the stop line of another lane group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Origin {
    pub group: usize,
    pub flow_vph: f64,
    pub mean_s: f64,
    pub sd_s: f64,
}

#[derive(Debug, Clone)]
pub struct LaneGroup {
    pub id: String,
    pub name: Option<String>,
    pub controller: usize,
    pub road: usize,
    pub lanes: Set,
    /// The turn whose lanes they are.
    pub lead: usize,
    pub uses: Vec<LaneUse>,
    pub flow_vph: f64,
    pub stated: StatedGroup,
    pub saturation_vph: f64,
    pub spacing_m: f64,
    /// From the signal upstream.
    pub length_m: Option<f64>,
    pub storage_veh: Option<f64>,
    pub origins: Vec<Origin>,
}

/// Traffic that is free to choose between some lanes.
#[derive(Debug, Clone)]
pub(super) struct Stream {
    /// Each is a turn and one of its lanes.
    pub choices: Vec<(usize, usize)>,
    pub flow_vph: f64,
}

impl Stream {
    fn lanes(&self) -> Set {
        Set::of(self.choices.iter().map(|&(_, lane)| lane))
    }
}

impl LoadedStreet {
    /// The groups of one road's streams, each with the places of its streams. Where the road
    /// states no groups, lanes that a stream may choose between form one.
    pub(super) fn form_groups(
        &self,
        road: usize,
        streams: &[Stream],
    ) -> Vec<(LaneGroup, Vec<usize>)> {
        let stated = self.roads[road].stated_groups.iter();
        let mut formed: Vec<(StatedGroup, Vec<usize>)> =
            stated.map(|group| (group.clone(), Vec::new())).collect();
        let stated_count = formed.len();
        for (place, stream) in streams.iter().enumerate() {
            let overlap = |group: &StatedGroup| group.lanes.and(stream.lanes()).len();
            let home = formed[..stated_count]
                .iter_mut()
                .filter(|(group, _)| overlap(group) > 0)
                .max_by_key(|(group, _)| overlap(group));
            if let Some((_, members)) = home {
                members.push(place);
                continue;
            }
            let (mut group, mut members) =
                (StatedGroup { lanes: stream.lanes(), ..StatedGroup::default() }, vec![place]);
            for (other, others) in
                formed.extract_if(stated_count.., |(other, _)| overlap(other) > 0)
            {
                group.lanes = group.lanes.or(other.lanes);
                members.extend(others);
            }
            formed.push((group, members));
        }
        formed[stated_count..].sort_by_key(|(group, _)| group.lanes.iter().next());
        formed.retain(|(_, members)| !members.is_empty());
        let group = |(stated, members): (StatedGroup, Vec<usize>)| {
            let joined: Vec<&Stream> = members.iter().map(|&place| &streams[place]).collect();
            (self.group(road, stated, &joined), members)
        };
        formed.into_iter().map(group).collect()
    }

    fn group(&self, road: usize, stated: StatedGroup, streams: &[&Stream]) -> LaneGroup {
        let uses = spread(streams);
        let claim = |&turn: &usize| {
            let turn = &self.turns[turn];
            (
                self.is_served(turn),
                turn.lanes.and(stated.lanes).len(),
                turn.direction == Direction::Through,
                turn.direction == Direction::Left,
            )
        };
        let signalled =
            self.roads[road].turns.clone().filter(|&turn| self.turns[turn].head.is_some());
        let lead = signalled
            .filter(|&turn| !self.turns[turn].lanes.and(stated.lanes).is_empty())
            .rev()
            .max_by_key(claim);
        let lead = lead.unwrap_or(uses[0].turn);
        let numbers: Vec<String> = stated.lanes.iter().map(|lane| lane.to_string()).collect();
        let mut group = LaneGroup {
            id: stated
                .id
                .clone()
                .unwrap_or_else(|| format!("{}_{}", self.roads[road].id, numbers.join("+"))),
            name: stated.name.clone().or_else(|| self.roads[road].name.clone()),
            controller: self.turns[uses[0].turn].head.map_or(0, |head| head.controller),
            road,
            lanes: stated.lanes,
            lead,
            flow_vph: streams.iter().map(|stream| stream.flow_vph).sum(),
            uses,
            stated,
            saturation_vph: 0.0,
            spacing_m: self.usual_vehicle.spacing_m(),
            length_m: None,
            storage_veh: None,
            origins: Vec::new(),
        };
        group.saturation_vph =
            group.stated.saturation_vph.unwrap_or_else(|| self.estimated_saturation_vph(&group));
        for place in 0..group.uses.len() {
            group.uses[place].headway_s = self.headway_s(&group, group.uses[place].turn);
        }
        if self.behaviour == super::Behaviour::Sumo && group.stated.saturation_vph.is_none() {
            let busy_s: f64 = group.uses.iter().map(|used| used.flow_vph * used.headway_s).sum();
            group.saturation_vph =
                crate::model::SECONDS_PER_HOUR * group.lanes.len() as f64 * group.flow_vph / busy_s;
        }
        group
    }
}

/// Drivers choose the emptier lane, until those that they may use carry the same flow.
fn spread(streams: &[&Stream]) -> Vec<LaneUse> {
    const ROUNDS: usize = 30;
    let mut weights: Vec<Vec<f64>> =
        streams.iter().map(|stream| vec![1.0; stream.choices.len()]).collect();
    let mut loads = [1.0_f64; 64];
    for _ in 0..ROUNDS {
        let before = std::mem::replace(&mut loads, [0.0; 64]);
        for (stream, weights) in streams.iter().zip(&mut weights) {
            for (&(_, lane), weight) in stream.choices.iter().zip(&mut *weights) {
                *weight /= before[lane].max(f64::MIN_POSITIVE);
            }
            let total: f64 = weights.iter().sum();
            for (&(_, lane), weight) in stream.choices.iter().zip(weights) {
                *weight *= stream.flow_vph / total;
                loads[lane] += *weight;
            }
        }
    }
    let mut uses: Vec<LaneUse> = Vec::new();
    for (stream, weights) in streams.iter().zip(weights) {
        for (&(turn, lane), flow_vph) in stream.choices.iter().zip(weights) {
            match uses.iter_mut().find(|used| (used.turn, used.lane) == (turn, lane)) {
                Some(used) => used.flow_vph += flow_vph,
                None => uses.push(LaneUse { turn, lane, flow_vph, headway_s: 0.0 }),
            }
        }
    }
    uses
}
