//! Which plan runs when.

use super::Plan;

/// Plans, each with the time on the demand's clock from which it runs. The first runs before its
/// start too.
#[derive(Debug, Clone)]
pub struct Schedule {
    /// At least one, in the order of their starts.
    entries: Vec<(f64, Plan)>,
}

impl Schedule {
    pub fn all_day(plan: Plan) -> Self {
        Self { entries: vec![(0.0, plan)] }
    }

    pub fn plan_at(&self, time_s: f64) -> &Plan {
        let begun = self.entries.partition_point(|(begin_s, _)| *begin_s <= time_s);
        &self.entries[begun.saturating_sub(1)].1
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Control, Timing};
    use super::*;

    #[test]
    fn a_plan_runs_from_its_start_until_the_next_one() {
        let plan = |cycle_s: f64| {
            let (control, phases, order) = (Control::FixedTime, Vec::new(), Vec::new());
            Plan { timings: vec![Timing { control, cycle_s, offset_s: 0.0, phases, order }] }
        };
        let schedule = Schedule { entries: vec![(100.0, plan(60.0)), (500.0, plan(90.0))] };
        let cycles_s = [0.0, 100.0, 499.0, 500.0, 1e6]
            .map(|time_s| schedule.plan_at(time_s).timings[0].cycle_s);
        assert_eq!(cycles_s, [60.0, 60.0, 60.0, 90.0, 90.0]);
    }
}
