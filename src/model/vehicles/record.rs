//! What one run leaves behind, when more than its outcome is wanted.

use std::collections::BTreeMap;

use super::lanes::Slot;
use super::layout::Layout;
use super::signals::{Greens, HeadLog, SignalRecord};
use super::traffic::Traffic;

/// Queues are sampled this often. Chosen.
const SAMPLE_S: f32 = 2.0;

/// One traversal as it went.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub lane: u32,
    pub entered_s: f32,
    pub arrives_s: f32,
    /// NaN until it has left.
    pub left_s: f32,
    /// In speeding up again.
    pub lost_s: f32,
}

pub struct Record {
    /// By traversal, if a window of time was asked for.
    pub(super) visits: Vec<Visit>,
    /// By lane group, from when and until when each vehicle that stopped was in its queue.
    waits_s: Vec<Vec<[f32; 2]>>,
    /// By lane: how long it was full while a vehicle waited to enter, and until when that is counted.
    blocking_s: Vec<[f32; 2]>,
    pub(super) signals: SignalRecord,
}

impl Record {
    /// With a window of time, it also keeps trajectories, and the greens that each head shows.
    pub fn new(layout: &Layout, traffic: &Traffic, window_s: Option<[f64; 2]>) -> Self {
        let visit =
            Visit { lane: 0, entered_s: 0.0, arrives_s: 0.0, left_s: f32::NAN, lost_s: 0.0 };
        Self {
            visits: vec![visit; window_s.map_or(0, |_| traffic.traversals.len())],
            waits_s: vec![Vec::new(); layout.street.lane_groups.len() + 1],
            blocking_s: vec![[0.0; 2]; layout.lanes.len()],
            signals: SignalRecord::new(&layout.street.controllers, window_s),
        }
    }

    pub(super) fn enter(&mut self, lane: u32, slot: &Slot, time_s: f32) {
        if let Some(visit) = self.visits.get_mut(slot.traversal as usize) {
            (visit.lane, visit.entered_s, visit.arrives_s) = (lane, time_s, slot.arrives_s);
        }
    }

    pub(super) fn leave(&mut self, slot: &Slot, time_s: f32, lost_s: f32) {
        if let Some(visit) = self.visits.get_mut(slot.traversal as usize) {
            (visit.left_s, visit.lost_s) = (time_s, lost_s);
        }
    }

    pub(super) fn queue(&mut self, lane_group: u32, from_s: f32, until_s: f32) {
        self.waits_s[lane_group as usize].push([from_s, until_s]);
    }

    pub(super) fn block(&mut self, lane: u32, from_s: f32, until_s: f32) {
        let [total_s, counted_s] = &mut self.blocking_s[lane as usize];
        *total_s += (until_s - from_s.max(*counted_s)).max(0.0);
        *counted_s = counted_s.max(until_s);
    }

    /// In one lane of a group: the longest queue, and the one that is exceeded a twentieth of the time.
    pub fn queues_veh(&self, layout: &Layout, traffic: &Traffic, lane_group: usize) -> [f64; 2] {
        let last = (traffic.duration_s / SAMPLE_S) as usize + 1;
        let sample = |time_s: f32| ((time_s / SAMPLE_S).ceil() as usize).min(last);
        let mut queues = vec![0_i32; last + 1];
        for &[from_s, until_s] in &self.waits_s[lane_group] {
            queues[sample(from_s)] += 1;
            queues[sample(until_s)] -= 1;
        }
        (0..last).for_each(|sample| queues[sample + 1] += queues[sample]);
        queues.sort_unstable();
        let lanes = layout.street.lane_groups[lane_group].lanes.len() as f64;
        [queues[last], queues[last * 19 / 20]].map(|queue| f64::from(queue) / lanes)
    }

    /// By road and lane number, the seconds for which the lane's worst section was full, if any was.
    pub fn blocking_s(&self, layout: &Layout) -> BTreeMap<(usize, usize), f64> {
        let mut all_s = BTreeMap::new();
        for (lane, &[total_s, _]) in layout.lanes.iter().zip(&self.blocking_s) {
            if total_s > 0.0 {
                let most_s = all_s.entry((lane.road as usize, lane.number.into())).or_default();
                *most_s = f64::from(total_s).max(*most_s);
            }
        }
        all_s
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
}
