//! The vehicles in each lane, and the space that they leave.

use std::ops::{Index, IndexMut};

use super::layout::{LaneSpec, SPARE_PLACES};

/// One that finds a lane full looks again after its start-up wave's time, within these. Chosen.
const LOOK_AGAIN_S: [f32; 2] = [0.5, 8.0];

/// A vehicle in a lane.
#[derive(Debug, Clone, Copy, Default)]
pub struct Slot {
    /// When it reaches the lane's end if nothing holds it up, and how fast.
    pub arrives_s: f32,
    pub speed_mps: f32,
    /// Once it has left, when its space reaches the lane's entrance.
    pub freed_s: f32,
    pub spacing_m: f32,
    pub reaction: f32,
    pub vehicle: u32,
    pub traversal: u32,
    pub connector: u32,
}

/// Why a lane's first vehicle waits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Wait {
    #[default]
    Not,
    Green,
    Gap,
    Space,
}

/// A ring of slots. Its counters keep the order released ≤ first ≤ end. It fills one cache line.
#[derive(Default)]
#[repr(align(64))]
pub struct Lane {
    start: u32,
    mask: u32,
    released: u32,
    first: u32,
    end: u32,
    occupied_m: f32,
    /// What it holds while a queue stands in it or just beyond it, and while its traffic flows.
    standing_m: f32,
    moving_m: f32,
    pub is_standing: bool,
    wave_s: f32,
    allows_passing: bool,
    pub is_inside: bool,
    pub wait: Wait,
    /// Nothing leaves before these: the end of a wait, and a headway after the last to leave.
    pub held_s: f32,
    pub free_s: f32,
    /// The speed of one that follows the last at that headway.
    pub free_mps: f32,
    pub last_exit_s: f32,
    /// How many have left in an unbroken queue since one started from rest at the lane's end.
    pub starters: u8,
    pub loss_s: f32,
}

#[derive(Default)]
pub struct Lanes {
    pub all: Vec<Lane>,
    slots: Vec<Slot>,
}

impl Lane {
    #[inline]
    pub fn count(&self) -> u32 {
        self.end - self.first
    }

    #[inline]
    pub fn wait_for(&mut self, wait: Wait) {
        self.wait = wait;
        self.is_standing |= wait != Wait::Not;
    }

    #[inline]
    fn place(&self, counter: u32) -> usize {
        (self.start + (counter & self.mask)) as usize
    }
}

impl Index<u32> for Lanes {
    type Output = Lane;

    #[inline]
    fn index(&self, lane: u32) -> &Lane {
        &self.all[lane as usize]
    }
}

impl IndexMut<u32> for Lanes {
    #[inline]
    fn index_mut(&mut self, lane: u32) -> &mut Lane {
        &mut self.all[lane as usize]
    }
}

impl Lanes {
    pub fn reset(&mut self, specs: &[LaneSpec], shortest_m: f32) {
        let mut start = 0;
        self.all.clear();
        for spec in specs {
            let moving_m = spec.length_m + spec.junction_m;
            let size = ((moving_m / shortest_m) as u32 + SPARE_PLACES).next_power_of_two();
            self.all.push(Lane {
                start,
                mask: size - 1,
                standing_m: spec.standing_m,
                moving_m,
                wave_s: spec.wave_s,
                allows_passing: spec.allows_passing,
                is_inside: spec.is_inside,
                free_mps: f32::MAX,
                last_exit_s: f32::MIN,
                starters: u8::MAX,
                ..Lane::default()
            });
            start += size;
        }
        self.slots.resize(start as usize, Slot::default());
    }

    #[inline]
    pub fn first(&self, lane: &Lane) -> Option<Slot> {
        (lane.count() > 0).then(|| self.slots[lane.place(lane.first)])
    }

    /// If there is such a lane, where its first vehicle is, whether or not it has one.
    #[inline]
    pub fn front(&self, lane: u32) -> Option<&Slot> {
        self.all.get(lane as usize).map(|lane| &self.slots[lane.place(lane.first)])
    }

    /// From the front.
    #[inline]
    pub fn vehicles<'s>(&'s self, lane: &'s Lane) -> impl Iterator<Item = &'s Slot> {
        (lane.first..lane.end).map(|counter| &self.slots[lane.place(counter)])
    }

    /// `None` if a vehicle can enter at `time_s`, or else when to look again.
    #[inline]
    pub fn full_until(&mut self, lane: u32, time_s: f32) -> Option<f32> {
        let lane = &mut self.all[lane as usize];
        let space_m = if lane.is_standing { lane.standing_m } else { lane.moving_m };
        while lane.occupied_m >= space_m {
            if lane.released == lane.first {
                // Whatever leaves from now on needs the wave's time to be felt here.
                return Some(time_s + lane.wave_s.clamp(LOOK_AGAIN_S[0], LOOK_AGAIN_S[1]));
            }
            let left = &self.slots[lane.place(lane.released)];
            if left.freed_s > time_s {
                return Some(left.freed_s);
            }
            lane.released += 1;
            lane.occupied_m =
                if lane.released == lane.end { 0.0 } else { lane.occupied_m - left.spacing_m };
        }
        None
    }

    /// Returns whether it is the lane's first vehicle. The lane is not full.
    #[inline(always)]
    pub fn push(&mut self, lane: u32, slot: Slot, time_s: f32) -> bool {
        let lane = &mut self.all[lane as usize];
        // Starting again at the ring's start keeps a large street's slots in the cache.
        if lane.first == lane.end && lane.last_exit_s + lane.wave_s <= time_s {
            (lane.released, lane.first, lane.end, lane.occupied_m) = (0, 0, 0, 0.0);
        }
        let mut counter = lane.end;
        while lane.allows_passing
            && counter > lane.first
            && self.slots[lane.place(counter - 1)].arrives_s > slot.arrives_s
        {
            self.slots[lane.place(counter)] = self.slots[lane.place(counter - 1)];
            counter -= 1;
        }
        self.slots[lane.place(counter)] = slot;
        lane.end += 1;
        lane.occupied_m += slot.spacing_m;
        counter == lane.first
    }

    /// Returns when the next vehicle arrives, if there is one.
    #[inline]
    pub fn pop(&mut self, lane: u32, time_s: f32) -> Option<f32> {
        let lane = &mut self.all[lane as usize];
        self.slots[lane.place(lane.first)].freed_s = time_s + lane.wave_s;
        lane.first += 1;
        (lane.wait, lane.is_standing, lane.last_exit_s) = (Wait::Not, false, time_s);
        (lane.count() > 0).then(|| self.slots[lane.place(lane.first)].arrives_s)
    }
}
