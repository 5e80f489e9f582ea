//! A network cut into the parts that can be searched apart.
//!
//! - A *node* is what moves as one: a free signal, or all the fixed signals of a part together.
//! - A *shift* is how many steps later than posted a node runs.
//! - An *edge* joins two nodes that exchange traffic. Its *gap* is its second node's shift less
//!   its first's. The cost of a plan depends on the gaps alone, so any node may move; node 0 is
//!   moved back to its posted offset at the end.

use std::collections::BTreeMap;

use crate::model::network::{Cycle, LinkId, Network, SignalId};

/// A shift or a gap, in [0, steps).
pub type Shift = u16;

/// Signals joined by traffic, directly or through others.
#[derive(Debug, Clone)]
pub struct Part {
    pub steps: usize,
    /// Each node's signals. Node 0 holds the fixed ones, or else the first.
    pub nodes: Vec<Vec<SignalId>>,
    /// The lower node comes first.
    pub edges: Vec<[usize; 2]>,
    /// Upstream links first.
    pub links: Vec<LinkId>,
    pub neighbours: Vec<Vec<Neighbour>>,
    node_of: BTreeMap<SignalId, usize>,
}

/// An edge, seen from one of its ends.
#[derive(Debug, Clone, Copy)]
pub struct Neighbour {
    pub edge: usize,
    pub node: usize,
    /// Whether shifting the end that it is seen from widens the gap.
    pub widens: bool,
}

impl Neighbour {
    /// Enters an edge in the lists of both its ends.
    pub fn join(neighbours: &mut [Vec<Self>], edge: usize, [first, second]: [usize; 2]) {
        neighbours[first].push(Self { edge, node: second, widens: false });
        neighbours[second].push(Self { edge, node: first, widens: true });
    }
}

impl Part {
    /// The parts that have something to move, smallest first.
    pub fn split(network: &Network) -> Vec<Part> {
        let links = network.links.iter();
        let pairs = links.flat_map(|to| to.feeds.iter().map(|feed| [feed.signal.0, to.signal.0]));
        let (group_of, count) = components(network.signals.len(), pairs);
        let mut groups = vec![(Vec::new(), Vec::new()); count];
        for (signal, &group) in group_of.iter().enumerate() {
            groups[group].0.push(SignalId(signal));
        }
        for id in network.flow_order() {
            groups[group_of[network.link(id).signal.0]].1.push(id);
        }
        let mut parts: Vec<Part> = groups
            .into_iter()
            .map(|(signals, links)| Part::new(network, signals, links))
            .filter(|part| part.nodes.len() > 1)
            .collect();
        parts.sort_by_cached_key(|part| part.nodes.len());
        parts
    }

    fn new(network: &Network, signals: Vec<SignalId>, links: Vec<LinkId>) -> Self {
        let (fixed, free): (Vec<_>, Vec<_>) =
            signals.into_iter().partition(|id| network.signals[id.0].fixed);
        let anchor = (!fixed.is_empty()).then_some(fixed);
        let nodes: Vec<Vec<SignalId>> =
            anchor.into_iter().chain(free.into_iter().map(|id| vec![id])).collect();
        let mut node_of = BTreeMap::new();
        for (node, ids) in nodes.iter().enumerate() {
            node_of.extend(ids.iter().map(|&id| (id, node)));
        }

        let mut edges = Vec::new();
        for link in links.iter().map(|&id| network.link(id)) {
            let ends = link.feeds.iter().map(|feed| (node_of[&feed.signal], node_of[&link.signal]));
            edges.extend(ends.filter(|(a, b)| a != b).map(|(a, b)| [a.min(b), a.max(b)]));
        }
        edges.sort_unstable();
        edges.dedup();
        let mut neighbours = vec![Vec::new(); nodes.len()];
        for (edge, &ends) in edges.iter().enumerate() {
            Neighbour::join(&mut neighbours, edge, ends);
        }
        Self { steps: network.cycle.steps, nodes, edges, links, neighbours, node_of }
    }

    pub fn node_of(&self, signal: SignalId) -> Option<usize> {
        self.node_of.get(&signal).copied()
    }

    /// The edge from `signal` to `other`, unless both lie in one node.
    pub fn edge_between(&self, signal: SignalId, other: SignalId) -> Option<Neighbour> {
        let (here, node) = (self.node_of(signal)?, self.node_of(other)?);
        let edge = self.edges.binary_search(&[here.min(node), here.max(node)]).ok()?;
        Some(Neighbour { edge, node, widens: here > node })
    }

    /// `shift + by`, round the cycle.
    #[inline]
    pub fn add(&self, shift: Shift, by: Shift) -> Shift {
        let sum = shift + by;
        sum.min(sum.wrapping_sub(self.steps as Shift))
    }

    #[inline]
    pub fn negate(&self, shift: Shift) -> Shift {
        self.add(self.steps as Shift - shift, 0)
    }

    #[inline]
    pub fn subtract(&self, shift: Shift, by: Shift) -> Shift {
        self.add(shift, self.negate(by))
    }

    /// Any number of steps as a shift.
    pub fn wrap(&self, steps: i64) -> Shift {
        steps.rem_euclid(self.steps as i64) as Shift
    }

    /// An edge's gap once the end that sees it has moved `by`.
    #[inline]
    pub fn gap_after(&self, gap: Shift, seen: Neighbour, by: Shift) -> Shift {
        if seen.widens { self.add(gap, by) } else { self.subtract(gap, by) }
    }

    pub fn gaps(&self, shifts: &[Shift]) -> Vec<Shift> {
        let gap = |&[first, second]: &[usize; 2]| self.subtract(shifts[second], shifts[first]);
        self.edges.iter().map(gap).collect()
    }

    /// Writes this part's signals, moved from `posted_s` to have these gaps, into `offsets_s`.
    pub fn apply(&self, gaps: &[Shift], cycle: Cycle, posted_s: &[f64], offsets_s: &mut [f64]) {
        for (signals, shift) in self.nodes.iter().zip(self.shifts(gaps)) {
            for &SignalId(signal) in signals {
                offsets_s[signal] =
                    cycle.wrap_s(posted_s[signal] + f64::from(shift) * cycle.step_s);
            }
        }
    }

    /// The shifts that have these gaps, with node 0 where it was posted.
    pub fn shifts(&self, gaps: &[Shift]) -> Vec<Shift> {
        let mut shifts = vec![None; self.nodes.len()];
        let mut reached = vec![(0, 0)];
        while let Some((node, shift)) = reached.pop() {
            if shifts[node].is_some() {
                continue;
            }
            shifts[node] = Some(shift);
            for next in self.neighbours[node].iter().filter(|next| shifts[next.node].is_none()) {
                let ahead =
                    if next.widens { self.negate(gaps[next.edge]) } else { gaps[next.edge] };
                reached.push((next.node, self.add(shift, ahead)));
            }
        }
        shifts.into_iter().flatten().collect()
    }
}

/// Numbers the connected groups of `count` items in order of their first members.
/// Returns each item's group, and how many there are.
pub fn components(
    count: usize,
    pairs: impl IntoIterator<Item = [usize; 2]>,
) -> (Vec<usize>, usize) {
    fn root(parents: &mut [usize], mut item: usize) -> usize {
        while parents[item] != item {
            parents[item] = parents[parents[item]];
            item = parents[item];
        }
        item
    }
    let mut parents: Vec<usize> = (0..count).collect();
    for [a, b] in pairs {
        let (a, b) = (root(&mut parents, a), root(&mut parents, b));
        parents[a.max(b)] = a.min(b);
    }
    let (mut groups, mut found) = (vec![0; count], 0);
    for item in 0..count {
        let first = root(&mut parents, item);
        groups[item] = if first == item { found } else { groups[first] };
        found += usize::from(first == item);
    }
    (groups, found)
}
