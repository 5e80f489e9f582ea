//! Greens on a cycle: as seconds in each step, and as windows of time.

use super::Cycle;

/// An effective green on its signal's own clock. It may wrap past the cycle's end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Green {
    pub start_s: f64,
    pub duration_s: f64,
    pub saturation_flow_vph: f64,
}

impl Green {
    /// Greens this close touch; they neither overlap nor leave a red between them.
    pub const TOUCH_S: f64 = 1e-6;

    /// Whether `other` starts while this green is showing.
    pub fn covers_start_of(&self, other: &Green, cycle_s: f64) -> bool {
        let later_s = (other.start_s - self.start_s).rem_euclid(cycle_s);
        later_s < self.duration_s - Self::TOUCH_S
    }

    /// Each step that this green reaches into, with the seconds that it shows there.
    pub fn seconds_by_step(&self, cycle: Cycle) -> impl Iterator<Item = (usize, f64)> {
        let start = self.start_s.rem_euclid(cycle.length_s()) / cycle.step_s;
        let end = start + self.duration_s / cycle.step_s;
        (start as usize..end.ceil() as usize).map(move |step| {
            let inside = end.min(step as f64 + 1.0) - start.max(step as f64);
            (step % cycle.steps, inside * cycle.step_s)
        })
    }
}

/// A stretch of the cycle, which starts inside it and may wrap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Window {
    pub start_s: f64,
    pub duration_s: f64,
}

impl Window {
    /// How long the window stays open from `time_s`; 0 if it is shut then.
    pub fn open_after(&self, time_s: f64, cycle_s: f64) -> f64 {
        if self.duration_s >= cycle_s - Green::TOUCH_S {
            return cycle_s;
        }
        let elapsed_s =
            (time_s - self.start_s + Green::TOUCH_S).rem_euclid(cycle_s) - Green::TOUCH_S;
        (self.duration_s - elapsed_s).max(0.0)
    }
}

/// The union of `windows`, in order of their starts: those that touch or overlap become one.
pub fn merge_windows(windows: impl IntoIterator<Item = Window>, cycle_s: f64) -> Vec<Window> {
    let mut sorted: Vec<Window> = windows
        .into_iter()
        .map(|window| Window { start_s: window.start_s.rem_euclid(cycle_s), ..window })
        .collect();
    sorted.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
    let absorb = |earlier: &mut Window, start_s: f64, duration_s: f64| {
        let joins = start_s <= earlier.start_s + earlier.duration_s + Green::TOUCH_S;
        if joins {
            let joined_s = earlier.duration_s.max(start_s + duration_s - earlier.start_s);
            earlier.duration_s = joined_s.min(cycle_s);
        }
        joins
    };
    sorted.dedup_by(|later, earlier| absorb(earlier, later.start_s, later.duration_s));
    while let [first, .., last] = sorted.as_mut_slice() {
        if !absorb(last, first.start_s + cycle_s, first.duration_s) {
            break;
        }
        sorted.remove(0);
    }
    sorted
}
