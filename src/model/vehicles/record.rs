//! What one run leaves behind, when more than its loss is wanted.

use super::NONE;
use super::lanes::Slot;
use super::layout::Layout;
use super::signals::{Greens, HeadLog, SignalRecord};
use super::traffic::Traffic;

/// A vehicle that loses this much on its way to one signal has stopped.
const STOP_S: f32 = 4.0;
/// Queues are sampled this often.
const SAMPLE_S: f32 = 2.0;

#[derive(Debug, Clone, Copy)]
struct Visit {
    lane: u32,
    entered_s: f32,
    ready_s: f32,
    left_s: f32,
    /// In speeding up again.
    lost_s: f32,
}

pub struct Record {
    /// By passage.
    visits: Vec<Visit>,
    /// By lane: how long it was full while a vehicle waited to enter, and until when that is counted.
    blocking_s: Vec<[f32; 2]>,
    pub(super) signals: SignalRecord,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct GroupTally {
    pub vehicles: f64,
    /// From the signal before, or from entering.
    pub loss_s: f64,
    pub stops: f64,
    /// In one lane: the longest, and the one that is exceeded a twentieth of the time.
    pub longest_queue_veh: f64,
    pub queue_95_veh: f64,
}

/// One vehicle's way.
pub struct Trajectory {
    pub kind: usize,
    /// Each is a road, a lane, a time, and the metres from the road's start.
    pub points: Vec<(usize, usize, f64, f64)>,
}

impl Record {
    /// With a window of time, it also keeps the greens that each head shows in it.
    pub fn new(layout: &Layout, traffic: &Traffic, window_s: Option<[f64; 2]>) -> Self {
        let visit =
            Visit { lane: NONE, entered_s: 0.0, ready_s: 0.0, left_s: f32::NAN, lost_s: 0.0 };
        Self {
            visits: vec![visit; traffic.passages.len()],
            blocking_s: vec![[0.0; 2]; layout.lanes.len()],
            signals: SignalRecord::new(&layout.street.controllers, window_s),
        }
    }

    pub(super) fn enter(&mut self, lane: u32, slot: &Slot, time_s: f32, is_inside: bool) {
        if !is_inside {
            self.visits[slot.passage as usize] = Visit {
                lane,
                entered_s: time_s,
                ready_s: slot.ready_s,
                left_s: f32::NAN,
                lost_s: 0.0,
            };
        }
    }

    pub(super) fn leave(&mut self, slot: &Slot, time_s: f32, lost_s: f32) {
        let visit = &mut self.visits[slot.passage as usize];
        (visit.left_s, visit.lost_s) = (time_s, lost_s);
    }

    pub(super) fn block(&mut self, lane: u32, from_s: f32, until_s: f32) {
        let [total_s, counted_s] = &mut self.blocking_s[lane as usize];
        *total_s += (until_s - from_s.max(*counted_s)).max(0.0);
        *counted_s = counted_s.max(until_s);
    }

    /// Each vehicle's visits that it has finished.
    fn ways<'s>(&'s self, traffic: &'s Traffic) -> impl Iterator<Item = (usize, &'s [Visit])> {
        traffic.vehicles.iter().map(|vehicle| {
            let (first, rest) =
                (vehicle.first_passage as usize, &self.visits[vehicle.first_passage as usize..]);
            (first, &rest[..rest.iter().take_while(|visit| !visit.left_s.is_nan()).count()])
        })
    }

    /// By lane group, and last the stops of all vehicles.
    pub fn tally(&self, layout: &Layout, traffic: &Traffic) -> (Vec<GroupTally>, f64) {
        let street = layout.street;
        let mut group_of = std::collections::HashMap::new();
        for (place, group) in street.lane_groups.iter().enumerate() {
            group_of
                .extend(group.lanes.iter().map(|lane| ((group.road as u32, lane as u8), place)));
        }
        let group_of: Vec<Option<usize>> = layout
            .lanes
            .iter()
            .map(|lane| group_of.get(&(lane.road, lane.number)).copied())
            .collect();
        let (mut tallies, mut stops) = (vec![GroupTally::default(); street.lane_groups.len()], 0.0);
        let mut waits_s: Vec<Vec<[f32; 2]>> = vec![Vec::new(); tallies.len()];
        for (first, way) in self.ways(traffic) {
            let (mut waited_s, mut lost_s) = (0.0, 0.0);
            for (visit, passage) in way.iter().zip(&traffic.passages[first..]) {
                (waited_s, lost_s) =
                    (waited_s + visit.left_s - visit.ready_s, lost_s + visit.lost_s);
                if !layout.steps[passage.step as usize].is_signalled {
                    continue;
                }
                let has_stopped = f64::from(waited_s >= STOP_S);
                if let Some(group) = group_of[visit.lane as usize] {
                    tallies[group].vehicles += 1.0;
                    tallies[group].loss_s += f64::from(waited_s + lost_s);
                    tallies[group].stops += has_stopped;
                    waits_s[group].extend(
                        (waited_s >= STOP_S).then_some([visit.left_s - waited_s, visit.left_s]),
                    );
                }
                (stops, waited_s, lost_s) = (stops + has_stopped, 0.0, 0.0);
            }
            stops += f64::from(waited_s >= STOP_S);
        }
        for ((tally, waits_s), group) in tallies.iter_mut().zip(waits_s).zip(&street.lane_groups) {
            [tally.longest_queue_veh, tally.queue_95_veh] =
                queues(&waits_s, traffic.duration_s).map(|queue| queue / group.lanes.len() as f64);
        }
        (tallies, stops)
    }

    /// Each lane that was ever full: its road, its number, whether it is a bay, and the seconds.
    pub fn blocking(&self, layout: &Layout) -> Vec<(usize, usize, bool, f64)> {
        let lanes =
            layout.lanes.iter().zip(&self.blocking_s).filter(|(_, [total_s, _])| *total_s > 0.0);
        let blocked = |(lane, [total_s, _]): (&super::layout::LaneSpec, &[f32; 2])| {
            let (road, number) = (lane.road as usize, usize::from(lane.number));
            (
                road,
                number,
                layout.street.roads[road].lanes[number].bay_m.is_some(),
                f64::from(*total_s),
            )
        };
        lanes.map(blocked).collect()
    }

    /// A phase's mean green over all cycles, the share of them that served it, and the mean cycle.
    pub fn mean_green(&self, controller: usize, phase: usize, duration_s: f64) -> Option<[f64; 3]> {
        let Greens { total_s, served, cycles } = self.signals.greens[controller][phase];
        (cycles > 0.0).then(|| [total_s / cycles, (served / cycles).min(1.0), duration_s / cycles])
    }

    /// By controller and head.
    pub fn into_head_logs(self) -> Vec<Vec<HeadLog>> {
        self.signals.heads
    }

    /// Those on the street at some time within `window_s`, from the period's start. A vehicle that
    /// waits stands where the queue ahead of it ends, until the start-up wave reaches it.
    pub fn trajectories(
        &self,
        layout: &Layout,
        traffic: &Traffic,
        window_s: [f64; 2],
    ) -> Vec<Trajectory> {
        let mut exits_s = vec![Vec::new(); layout.lanes.len()];
        self.visits
            .iter()
            .filter(|visit| !visit.left_s.is_nan())
            .for_each(|visit| exits_s[visit.lane as usize].push(visit.left_s));
        exits_s.iter_mut().for_each(|exits_s| exits_s.sort_by(f32::total_cmp));
        let spacing_m = layout.street.usual_vehicle.spacing_m() as f32;
        let is_seen = |way: &[Visit]| {
            way.first().zip(way.last()).is_some_and(|(first, last)| {
                f64::from(first.entered_s) < window_s[1] && f64::from(last.left_s) >= window_s[0]
            })
        };
        let trajectory =
            |((first, way), vehicle): ((usize, &[Visit]), &super::traffic::Vehicle)| {
                let mut points = Vec::new();
                for visit in way {
                    let (lane, exits_s) =
                        (&layout.lanes[visit.lane as usize], &exits_s[visit.lane as usize]);
                    let start_m = layout.sections[lane.section as usize].1.start_m;
                    let mut add = |time_s: f32, along_m: f32| {
                        points.push((
                            lane.road as usize,
                            lane.number.into(),
                            time_s.into(),
                            start_m + f64::from(along_m),
                        ))
                    };
                    add(visit.entered_s, 0.0);
                    if visit.left_s - visit.ready_s >= STOP_S / 2.0 {
                        let before =
                            |time_s: f32| exits_s.partition_point(|&exit_s| exit_s < time_s);
                        let back_m = ((before(visit.left_s) - before(visit.ready_s)) as f32
                            * spacing_m)
                            .min(lane.length_m);
                        let driving_s = (visit.ready_s - visit.entered_s) * back_m / lane.length_m;
                        add(visit.ready_s - driving_s, lane.length_m - back_m);
                        add(visit.left_s - driving_s, lane.length_m - back_m);
                    }
                    add(visit.left_s, lane.length_m);
                }
                let exit = traffic.passages[first + way.len()];
                let (step, left_s) = (&layout.steps[exit.step as usize], way[way.len() - 1].left_s);
                if step.choices.is_empty() && step.length_m > 0.0 {
                    let road = layout.sections[step.section as usize].0;
                    points.extend([
                        (road, 0, left_s.into(), 0.0),
                        (
                            road,
                            0,
                            (left_s + way[way.len() - 1].lost_s + exit.travel_s).into(),
                            step.length_m.into(),
                        ),
                    ]);
                }
                Trajectory { kind: vehicle.kind as usize, points }
            };
        self.ways(traffic)
            .zip(&traffic.vehicles)
            .filter(|((_, way), _)| is_seen(way))
            .map(trajectory)
            .collect()
    }
}

/// The most that wait at once, and the number exceeded a twentieth of the time.
fn queues(waits_s: &[[f32; 2]], duration_s: f32) -> [f64; 2] {
    let mut changes = vec![0_i32; (duration_s / SAMPLE_S) as usize + 2];
    let sample = |time_s: f32| {
        ((time_s / SAMPLE_S).ceil() as usize).min((duration_s / SAMPLE_S) as usize + 1)
    };
    for &[from_s, until_s] in waits_s {
        changes[sample(from_s)] += 1;
        changes[sample(until_s)] -= 1;
    }
    let mut queued = 0;
    for change in &mut changes {
        queued += *change;
        *change = queued;
    }
    changes.sort_unstable();
    [changes[changes.len() - 1], changes[(changes.len() - 1) * 19 / 20]].map(f64::from)
}
