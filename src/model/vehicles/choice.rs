//! Lane choice, made as a vehicle enters a section.

use super::engine::Run;
use super::lanes::Lanes;
use super::layout::{Choice, Link, Step};
use crate::model::Bounded;

impl Run<'_> {
    /// The lane with the shortest queue, counting lane changes as queue. If none has space, the
    /// best of them and when to look again.
    #[inline(always)]
    pub(super) fn choose_lane(
        &mut self,
        step: &Step,
        from: Option<&Link>,
        time_s: f32,
    ) -> Result<Choice, (u32, f32)> {
        let choices = &self.layout.choices[step.choices.start as usize..step.choices.end as usize];
        if let &[only] = choices {
            return self
                .lanes
                .full_until(only.lane, time_s)
                .map_or(Ok(only), |until_s| Err((only.lane, until_s)));
        }
        let cost = |lanes: &Lanes, choice: &Choice| {
            let changes = from.map_or(0.0, |link| link.changes_to(choice.number));
            lanes.lanes[choice.lane as usize].count() as f32
                + choice.penalty_veh
                + step.lane_change_veh * changes
        };
        // Costs are positive, so their bits are in their order, and the lowest can hold the place.
        let ranked = |(place, choice): (usize, &Choice)| {
            cost(self.lanes, choice).to_bits() & !0xFFF | place as u32
        };
        let best = choices
            [choices.iter().enumerate().map(ranked).fold(u32::MAX, u32::min) as usize & 0xFFF];
        let Some(mut until_s) = self.lanes.full_until(best.lane, time_s) else { return Ok(best) };
        // A driver takes another lane only if it does not lead far off the way.
        for choice in choices.iter().filter(|choice| choice.penalty_veh <= best.penalty_veh + 3.0) {
            match self.lanes.full_until(choice.lane, time_s) {
                Some(own_s) => until_s = until_s.at_most(own_s),
                None => return Ok(*choice),
            }
        }
        Err((best.lane, until_s))
    }
}
