//! Regions: patches of a part that are searched while the rest keeps its shape.

use super::chance::Chance;
use crate::model::search::part::{Neighbour, Part, components};
use crate::model::search::tables::{PairTable, mean_depth};

/// A region reaches this far from its centre, in edges of the usual depth. On a corridor it is so
/// shorter than on a grid, where independent changes lie further apart.
const RADIUS: std::ops::Range<f32> = 3.0..9.0;
/// The least and most that one edge counts for.
const LENGTHS: [f32; 2] = [0.6, 2.0];

/// A graph of the patch's nodes, and of one node for each connected piece of what lies outside.
/// The two sides of a patch in a corridor can so slide against each other.
pub struct Region {
    /// The nodes in the patch.
    pub size: usize,
    pub neighbours: Vec<Vec<Neighbour>>,
    pub edges: Vec<usize>,
}

impl Region {
    /// From 2 to `most_nodes` nodes round `centre`, reaching further along strong edges.
    pub fn around(
        part: &Part,
        centre: usize,
        most_nodes: usize,
        tables: &[PairTable],
        chance: &mut Chance,
    ) -> Self {
        let radius = RADIUS.start + chance.fraction() * (RADIUS.end - RADIUS.start);
        let usual_depth = mean_depth(tables.iter());
        let (mut inside, mut size) = (vec![false; part.nodes.len()], 0);
        let mut frontier = vec![(centre, 0.0_f32)];
        while let Some(nearest) =
            (0..frontier.len()).min_by(|&a, &b| frontier[a].1.total_cmp(&frontier[b].1))
        {
            let (node, distance) = frontier.swap_remove(nearest);
            if size == most_nodes || (distance > radius && size >= 2) {
                break;
            }
            if !std::mem::replace(&mut inside[node], true) {
                size += 1;
                for next in part.neighbours[node].iter().filter(|next| !inside[next.node]) {
                    let weakness = usual_depth / (tables[next.edge].depth() + 1e-9);
                    let length = weakness.sqrt().clamp(LENGTHS[0], LENGTHS[1]);
                    frontier.push((next.node, distance + length * (0.5 + chance.fraction())));
                }
            }
        }

        let is_outside = |&[first, second]: &[usize; 2]| !inside[first] && !inside[second];
        let (group_of, count) =
            components(inside.len(), part.edges.iter().copied().filter(is_outside));
        let mut region = Self { size, neighbours: vec![Vec::new(); count], edges: Vec::new() };
        for (edge, ends) in part.edges.iter().enumerate().filter(|(_, ends)| !is_outside(ends)) {
            Neighbour::join(&mut region.neighbours, edge, ends.map(|node| group_of[node]));
            region.edges.push(edge);
        }
        region
    }
}
