//! Counts made to balance, so that single vehicles can drive them.

use super::LoadedStreet;

/// No traffic is carried past more uncounted junctions than this.
const LONGEST_CARRY: usize = 200;

/// By road.
pub struct BalancedFlows {
    /// At its end.
    pub leaving_vph: Vec<f64>,
    /// The share of what enters it that reaches its end, and what joins on the way.
    pub staying: Vec<f64>,
    pub joining_vph: Vec<f64>,
}

impl LoadedStreet {
    /// An uncounted junction passes its traffic straight on.
    pub fn balanced_flows(&self) -> BalancedFlows {
        let counted_vph: Vec<f64> =
            (0..self.roads.len()).map(|road| self.counted_vph(road)).collect();
        let mut entering_vph = vec![0.0; self.roads.len()];
        for (turn, count) in
            self.turns.iter().zip(&self.counts).filter(|(_, count)| count.flow_vph > 0.0)
        {
            let onward = |&road: &usize| {
                self.straight_on(road)
                    .filter(|_| counted_vph[road] == 0.0)
                    .map(|turn| self.turns[turn].to)
            };
            std::iter::successors(Some(turn.to), onward)
                .take(LONGEST_CARRY)
                .for_each(|road| entering_vph[road] += count.flow_vph);
        }
        let mut flows =
            BalancedFlows { leaving_vph: Vec::new(), staying: Vec::new(), joining_vph: Vec::new() };
        for (road, (counted_vph, entering_vph)) in
            counted_vph.into_iter().zip(entering_vph).enumerate()
        {
            let is_carried = counted_vph == 0.0 && self.straight_on(road).is_some();
            let leaving_vph = if is_carried { entering_vph } else { counted_vph };
            let through_vph = entering_vph.min(
                leaving_vph * if is_carried { 1.0 } else { 1.0 - self.roads[road].joining_share },
            );
            flows.leaving_vph.push(leaving_vph);
            flows.staying.push(if entering_vph > 0.0 { through_vph / entering_vph } else { 0.0 });
            flows.joining_vph.push(leaving_vph - through_vph);
        }
        flows
    }
}

impl BalancedFlows {
    /// The turns that a road's traffic makes, with their shares.
    pub fn turn_shares(
        &self,
        street: &LoadedStreet,
        road: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let counted_vph = street.counted_vph(road);
        let carried =
            street.straight_on(road).filter(|_| counted_vph == 0.0 && self.leaving_vph[road] > 0.0);
        let counted =
            street.roads[road].turns.clone().filter(|&turn| street.counts[turn].flow_vph > 0.0);
        counted
            .map(move |turn| (turn, street.counts[turn].flow_vph / counted_vph))
            .chain(carried.map(|turn| (turn, 1.0)))
    }
}
