//! The vector kernels. Time runs along a profile, and the candidates lie across the lanes.

use fearless_simd::{f32x16, prelude::*};

use super::network::{Filter, Storage, TunedLink};
use super::{LANES, PerLane};
use crate::model::search::part::Shift;

/// A queue shorter than this, in vehicles, has cleared. It is just above `f32`'s rounding.
const EMPTY_VEH: f32 = 2e-6;

/// One step of a profile, for every candidate: one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Row(pub PerLane<f32>);

#[inline(always)]
fn load<S: Simd>(simd: S, row: &Row) -> f32x16<S> {
    f32x16::load_array_ref(simd, &row.0)
}

/// `target[(start + t) mod N]`, for t from 0, as two slices.
#[inline(always)]
pub fn starting_at<T>(target: &mut [T], start: usize) -> [&mut [T]; 2] {
    let (wrapped, first) = target.split_at_mut(start);
    [first, wrapped]
}

/// `target[start + t] += share · profile[t]`, round the cycle.
#[inline(always)]
pub fn add_scaled<S: Simd>(simd: S, target: &mut [Row], start: usize, profile: &[Row], share: f32) {
    let [first, wrapped] = starting_at(target, start);
    let (early, late) = profile.split_at(first.len().min(profile.len()));
    for (sums, rows) in [(first, early), (wrapped, late)] {
        for (sum, row) in sums.iter_mut().zip(rows) {
            (load(simd, sum) + load(simd, row) * share).store_array(&mut sum.0);
        }
    }
}

/// Adds the dispersed `leaving`, `transit` steps later, to `arrivals`.
#[inline(always)]
pub fn disperse<S: Simd>(
    simd: S,
    filter: &Filter,
    leaving: &[Row],
    transit: usize,
    arrivals: &mut [Row],
) {
    let steps = leaving.len();
    match filter {
        Filter::Recursive { taps, decay, history } => {
            // Two sums, so that each addition need not wait for the last.
            let mut sums = [f32x16::splat(simd, 0.0); 2];
            for (row, &weight) in leaving.iter().zip(history) {
                sums = [sums[1], sums[0] + load(simd, row) * weight];
            }
            let (mut level, mut previous) = (sums[0] + sums[1], load(simd, &leaving[steps - 1]));
            let (early, late) = leaving.split_at(steps - transit);
            let [first, wrapped] = starting_at(arrivals, transit);
            let (taps, decay) = (*taps, *decay);
            for (sums, rows) in [(first, early), (wrapped, late)] {
                for (sum, row) in sums.iter_mut().zip(rows) {
                    let now = load(simd, row);
                    let arriving = now * taps[0] + previous * taps[1] + level * taps[2];
                    (load(simd, sum) + arriving).store_array(&mut sum.0);
                    level = previous + level * decay;
                    previous = now;
                }
            }
        }
        Filter::Taps(taps) => {
            for (later, &share) in taps.iter().enumerate() {
                add_scaled(simd, arrivals, (transit + later) % steps, leaving, share);
            }
        }
    }
}

/// Spreads each step of `profile` by its own shares.
#[inline(always)]
pub fn scatter<S: Simd>(
    simd: S,
    shares: &[(usize, Vec<f32>)],
    profile: &mut Vec<Row>,
    spare: &mut Vec<Row>,
) {
    spare.fill(Row::default());
    for (row, (start, shares)) in profile.iter().zip(shares) {
        let (leaving, [first, wrapped]) = (load(simd, row), starting_at(spare, *start));
        let (early, late) = shares.split_at(first.len().min(shares.len()));
        for (sums, shares) in [(first, early), (wrapped, late)] {
            for (sum, &share) in sums.iter_mut().zip(shares) {
                (load(simd, sum) + leaving * share).store_array(&mut sum.0);
            }
        }
    }
    std::mem::swap(profile, spare);
}

/// Makes each lane of `profile` later by its own number of steps, one binary digit at a time.
#[inline(always)]
pub fn rotate_lanes<S: Simd>(
    simd: S,
    profile: &mut Vec<Row>,
    spare: &mut Vec<Row>,
    by: PerLane<Shift>,
) {
    let digits = by.iter().fold(0, |digits, steps| digits | steps);
    for digit in (0..Shift::BITS).map(|place| 1 << place).filter(|digit| digits & digit != 0) {
        let mut flags = [0.0; LANES];
        for (flag, steps) in flags.iter_mut().zip(by) {
            *flag = f32::from(steps & digit);
        }
        let moves = f32x16::load_array(simd, flags).simd_gt(0.0);
        let digit = usize::from(digit);
        let (unwrapped, wrapped) = profile.split_at(profile.len() - digit);
        let (head, tail) = spare.split_at_mut(digit);
        for (targets, stay, moved) in
            [(head, &profile[..digit], wrapped), (tail, &profile[digit..], unwrapped)]
        {
            for ((target, stay), moved) in targets.iter_mut().zip(stay).zip(moved) {
                moves.select(load(simd, moved), load(simd, stay)).store_array(&mut target.0);
            }
        }
        std::mem::swap(profile, spare);
    }
}

/// Runs the repeating queue and overwrites `departures`. Returns the link's cost, and how many
/// vehicles now leave in another step than before.
#[inline(always)]
pub fn discharge<S: Simd>(
    simd: S,
    link: &TunedLink,
    arrivals: &[Row],
    departures: &mut [Row],
) -> [f32x16<S>; 2] {
    let zero = f32x16::splat(simd, 0.0);
    let (red, green) = arrivals.split_at(link.red_steps);
    let (mut red_arrivals, mut red_queue_sum) = (zero, zero);
    for row in red {
        red_arrivals += load(simd, row);
        red_queue_sum += red_arrivals;
    }
    // One lap from empty gives the queue that the green leaves behind.
    let mut left_over = red_arrivals;
    for (row, &capacity) in green.iter().zip(&link.step_capacity_veh) {
        left_over = (left_over + (load(simd, row) - capacity)).max(zero);
    }

    let mut queue = left_over + red_arrivals;
    let mut twice_queue_sum = (red_queue_sum + left_over * red.len() as f32) * 2.0 - red_arrivals;
    let (mut stops, mut moved) = (red_arrivals, zero);
    for ((row, &capacity), departure) in
        green.iter().zip(&link.step_capacity_veh).zip(departures.iter_mut())
    {
        let arriving = load(simd, row);
        let spare_capacity = f32x16::splat(simd, capacity) - arriving;
        let next = (queue - spare_capacity).max(zero);
        let until_clear = (queue / spare_capacity.max(EMPTY_VEH * 100.0)).min(1.0);
        let queued = next.simd_gt(EMPTY_VEH).select(f32x16::splat(simd, 1.0), until_clear);
        twice_queue_sum += (queue + next) * queued;
        stops += arriving * queued;
        let leaving = (queue + arriving).min(capacity);
        moved += (leaving - load(simd, departure)).abs();
        leaving.store_array(&mut departure.0);
        queue = next;
    }

    let mut cost = twice_queue_sum * (link.queue_cost / 2.0) + stops * link.stop_cost;
    for (row, &arrival_cost) in arrivals.iter().zip(&link.arrival_costs) {
        cost += load(simd, row) * arrival_cost;
    }
    if let Some(storage) = link.storage {
        cost += spillback(simd, storage, arrivals, departures, left_over) * storage.cost;
    }
    [cost, moved * 0.5]
}

/// The vehicles that find the link full. `queue` is the one at the start of the leading red.
#[inline(always)]
fn spillback<S: Simd>(
    simd: S,
    storage: Storage,
    arrivals: &[Row],
    departures: &[Row],
    queue: f32x16<S>,
) -> f32x16<S> {
    let (steps, (whole, fraction)) = (arrivals.len(), storage.emptying);
    // All that has entered the link and not left it. It only grows until the green starts.
    let ahead = steps - departures.len() + whole;
    let mut on_link = queue;
    for lap in (0..ahead).step_by(steps) {
        for row in &arrivals[..steps.min(ahead - lap)] {
            on_link += load(simd, row);
        }
    }
    let mut entering = ahead % steps;
    let mut most = on_link + load(simd, &arrivals[entering]) * fraction;
    for departure in departures {
        on_link += load(simd, &arrivals[entering]) - load(simd, departure);
        entering = if entering + 1 == steps { 0 } else { entering + 1 };
        most = most.max(on_link + load(simd, &arrivals[entering]) * fraction);
    }
    (most - storage.vehicles).max(0.0)
}
