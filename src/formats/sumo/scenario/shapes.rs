//! Where lanes lie. SUMO finds where two paths cross from their shapes.

use crate::api::street::scene::{Edge, Node, Scene};

const LANE_M: f64 = 3.2;
/// From the outermost lane of the widest road to a junction's edge.
const KERB_M: f64 = 4.0;
const CURVE_POINTS: usize = 7;

pub type Point = [f64; 2];

pub struct Shapes<'a> {
    scene: &'a Scene,
    /// By node, how far its roads stop short of it.
    radii_m: Vec<f64>,
}

pub fn length_m(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1])).sum()
}

pub fn hundredths(value: f64) -> String {
    format!("{value:.2}")
}

pub fn spelled(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}

impl<'a> Shapes<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let radius_m = |node: &Node| {
            let crossing = node.connections.iter().filter(|turn| !turn.is_within_road());
            let widths = crossing.map(|turn| scene.edges[turn.from[0]].lanes.len());
            let is_bend = node.connections.iter().all(|turn| turn.conflicts.is_empty());
            widths
                .max()
                .map_or(0.0, |lanes| if is_bend { 1.0 } else { KERB_M + LANE_M * lanes as f64 })
        };
        Self { scene, radii_m: scene.nodes.iter().map(radius_m).collect() }
    }

    /// Its direction, its length on the map, and what the junctions take from each end.
    fn course(&self, edge: &Edge) -> (Point, f64, [f64; 2]) {
        let [from, to] = edge.ends.map(|node| self.scene.nodes[node].position_m);
        let apart_m = length_m(&[from, to]).max(0.1);
        let radii_m = edge.ends.map(|node| self.radii_m[node]);
        let share = (0.7 * apart_m / (radii_m[0] + radii_m[1]).max(0.1)).min(1.0);
        (
            [0, 1].map(|axis| (to[axis] - from[axis]) / apart_m),
            apart_m,
            radii_m.map(|radius_m| share * radius_m),
        )
    }

    pub fn lane(&self, [edge, lane]: [usize; 2]) -> [Point; 2] {
        let edge = &self.scene.edges[edge];
        let (([east, north], apart_m, cut_m), [x, y]) =
            (self.course(edge), self.scene.nodes[edge.ends[0]].position_m);
        let aside_m = ((edge.lanes.len() - lane) as f64 - 0.5)
            * if self.scene.is_left_hand { -LANE_M } else { LANE_M };
        [cut_m[0], apart_m - cut_m[1]].map(|along_m| {
            [x + east * along_m + north * aside_m, y + north * along_m - east * aside_m]
        })
    }

    /// Its stated length, less what the junction before it adds where that was not stated apart.
    pub fn driven_m(&self, edge: &Edge) -> f64 {
        let start = &self.scene.nodes[edge.ends[0]];
        let is_stated = start.connections.iter().any(|turn| turn.length_m.is_some());
        let across_m = if is_stated { 0.0 } else { 2.0 * self.course(edge).2[0] };
        (edge.length_m - across_m).max(edge.length_m / 2.0)
    }

    /// From the end of one lane to the start of another, leaving and joining each straight.
    pub fn across(&self, from: [usize; 2], to: [usize; 2]) -> Vec<Point> {
        let (start, end) = (self.lane(from)[1], self.lane(to)[0]);
        let (reach_m, [leaving, joining]) = (
            0.4 * length_m(&[start, end]).max(0.5),
            [from, to].map(|[edge, _]| self.course(&self.scene.edges[edge]).0),
        );
        let point = |step: usize| {
            let done = step as f64 / (CURVE_POINTS - 1) as f64;
            let weights = [
                (1.0 - done).powi(3),
                3.0 * done * (1.0 - done).powi(2),
                3.0 * done * done * (1.0 - done),
                done.powi(3),
            ];
            [0, 1].map(|axis| {
                let handles = [
                    start[axis],
                    start[axis] + reach_m * leaving[axis],
                    end[axis] - reach_m * joining[axis],
                    end[axis],
                ];
                handles.iter().zip(weights).map(|(handle, weight)| handle * weight).sum()
            })
        };
        (0..CURVE_POINTS).map(point).collect()
    }
}
