//! The order in which to visit links so that few sweeps settle a network.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{LinkId, Network};

impl Network {
    /// For each link, the links that it feeds and the flow that it sends to each.
    pub fn downstream(&self) -> Vec<Vec<(LinkId, f64)>> {
        let mut downstream = vec![Vec::new(); self.links.len()];
        for (index, link) in self.links.iter().enumerate() {
            for source in link.sources() {
                downstream[source.link.0].push((LinkId(index), source.flow_vph));
            }
        }
        downstream
    }

    /// Upstream links first. A loop is entered at the link that waits for the least of its flow.
    pub fn flow_order(&self) -> Vec<LinkId> {
        let downstream = self.downstream();
        let mut awaited_vph: Vec<f64> = self
            .links
            .iter()
            .map(|link| link.sources().map(|source| source.flow_vph).sum())
            .collect();
        let entry = |index: usize, awaited_vph: f64| {
            let share = awaited_vph / self.links[index].flow_vph.max(f64::MIN_POSITIVE);
            Reverse(((share * 1e9) as u64, index))
        };
        let mut waiting: BinaryHeap<_> =
            awaited_vph.iter().enumerate().map(|(index, &flow)| entry(index, flow)).collect();
        let mut placed = vec![false; self.links.len()];
        let mut order = Vec::with_capacity(self.links.len());
        while let Some(Reverse((_, index))) = waiting.pop() {
            if std::mem::replace(&mut placed[index], true) {
                continue;
            }
            order.push(LinkId(index));
            for &(LinkId(next), flow_vph) in &downstream[index] {
                awaited_vph[next] -= flow_vph;
                waiting.push(entry(next, awaited_vph[next]));
            }
        }
        order
    }
}
