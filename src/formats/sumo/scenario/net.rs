//! The `.net.xml`, with the internal lanes and rights of way that netconvert would make.

use std::fmt::Write;

use quick_xml::escape::escape;

use super::shapes::{Point, Shapes, length_m, spelled};
use super::{DECLARATION, legal_ids};
use crate::api::street::document::Direction;
use crate::api::street::scene::{Connection, Light, Node, Scene};
use crate::formats::sumo::vehicles::class_name;

/// A turn that waits in the junction does so at this point of its curve.
const WAITING_POINT: usize = 2;

/// The parts of the file, in the order that SUMO wants them.
struct Writer<'a> {
    scene: &'a Scene,
    shapes: Shapes<'a>,
    edge_ids: &'a [String],
    program_ids: Vec<String>,
    internal_edges: String,
    junctions: String,
    internal_junctions: String,
    connections: String,
    internal_connections: String,
}

pub fn write(scene: &Scene, edge_ids: &[String]) -> String {
    let node_ids = legal_ids(scene.nodes.iter().map(|node| node.id.as_str()));
    let [internal_edges, junctions, internal_junctions, connections, internal_connections] =
        Default::default();
    let program_ids = legal_ids(scene.programs.iter().map(|program| program.id.as_str()));
    let mut writer = Writer {
        scene,
        shapes: Shapes::new(scene),
        edge_ids,
        program_ids,
        internal_edges,
        junctions,
        internal_junctions,
        connections,
        internal_connections,
    };
    let mut arriving = vec![Vec::new(); scene.nodes.len()];
    let mut is_used = vec![false; scene.nodes.len()];
    for (place, edge) in scene.edges.iter().enumerate() {
        arriving[edge.ends[1]]
            .extend((0..edge.lanes.len()).map(|lane| writer.lane_id([place, lane])));
        edge.ends.iter().for_each(|&node| is_used[node] = true);
    }
    for (place, node) in scene.nodes.iter().enumerate().filter(|&(place, _)| is_used[place]) {
        writer.add_node(node, &node_ids[place], &arriving[place]);
    }
    let corners = [f64::min, f64::max].map(|pick| {
        [0, 1].map(|axis| {
            scene.nodes.iter().map(|node| node.position_m[axis]).reduce(pick).unwrap_or(0.0)
        })
    });
    let (bounds, left_hand) = (
        spelled(&corners).replace(' ', ","),
        if scene.is_left_hand { " lefthand=\"true\"" } else { "" },
    );
    let opening = format!(
        "{DECLARATION}<net version=\"1.20\"{left_hand}>\n    <location netOffset=\"0.00,0.00\" convBoundary=\"{bounds}\" origBoundary=\"{bounds}\" projParameter=\"!\"/>\n"
    );
    let (edges, programs) = (writer.edges(&node_ids), writer.programs());
    [
        opening,
        writer.internal_edges,
        edges,
        programs,
        writer.junctions,
        writer.internal_junctions,
        writer.connections,
        writer.internal_connections,
        "</net>\n".into(),
    ]
    .concat()
}

impl Writer<'_> {
    fn lane_id(&self, [edge, lane]: [usize; 2]) -> String {
        format!("{}_{lane}", self.edge_ids[edge])
    }

    fn edges(&self, node_ids: &[String]) -> String {
        let mut text = String::new();
        for (place, (edge, id)) in self.scene.edges.iter().zip(self.edge_ids).enumerate() {
            let name = edge
                .name
                .as_ref()
                .map(|name| format!(" name=\"{}\"", escape(name.replace(char::is_control, " "))))
                .unwrap_or_default();
            let _ = writeln!(
                text,
                "    <edge id=\"{id}\" from=\"{}\" to=\"{}\"{name} priority=\"1\">",
                node_ids[edge.ends[0]], node_ids[edge.ends[1]]
            );
            for (lane, classes) in edge.lanes.iter().enumerate() {
                let names = |classes: &Vec<String>| {
                    classes
                        .iter()
                        .map(|class| class_name(class))
                        .filter(|&class| class != "ignoring")
                        .chain(["pedestrian"])
                        .collect::<Vec<_>>()
                        .join(" ")
                };
                let allowed = classes
                    .as_ref()
                    .map(|classes| format!(" allow=\"{}\"", names(classes)))
                    .unwrap_or_default();
                let (length_m, shape) = (
                    self.shapes.driven_m(edge).max(0.1),
                    spelled(&self.shapes.lane([place, lane])),
                );
                let _ = writeln!(
                    text,
                    "        <lane id=\"{id}_{lane}\" index=\"{lane}\"{allowed} speed=\"{:.2}\" length=\"{length_m:.2}\" shape=\"{shape}\"/>",
                    edge.speed_mps
                );
            }
            text += "    </edge>\n";
        }
        text
    }

    fn programs(&self) -> String {
        let mut text = String::new();
        for (program, id) in self
            .scene
            .programs
            .iter()
            .zip(&self.program_ids)
            .filter(|(program, _)| !program.stages[0].1.is_empty())
        {
            let _ = writeln!(
                text,
                "    <tlLogic id=\"{id}\" type=\"static\" programID=\"0\" offset=\"{}\">",
                program.offset_s
            );
            for (duration_s, lights) in &program.stages {
                let letter = |light: &Light| ['r', 'y', 's', 'g', 'G'][*light as usize];
                let _ = writeln!(
                    text,
                    "        <phase duration=\"{duration_s}\" state=\"{}\"/>",
                    lights.iter().map(letter).collect::<String>()
                );
            }
            text += "    </tlLogic>\n";
        }
        text
    }

    fn add_node(&mut self, node: &Node, id: &str, arriving: &[String]) {
        let (all, mut waiting) = (&node.connections, 0);
        // For each connection, its internal edges: one, or two if it waits between them.
        let parts = |(place, own): (usize, &Connection)| {
            let numbers = [place, all.len() + waiting]
                .into_iter()
                .take(usize::from(!own.is_within_road()) + usize::from(own.waits_inside));
            waiting += usize::from(own.waits_inside);
            numbers.map(|number| format!(":{id}_{number}")).collect::<Vec<_>>()
        };
        let parts: Vec<Vec<String>> = all.iter().enumerate().map(parts).collect();
        let kind = match all.iter().any(|own| own.head.is_some()) {
            true => "traffic_light",
            false if all.is_empty() => "dead_end",
            false if all.iter().any(|own| own.must_stop) => "priority_stop",
            false => "priority",
        };
        let (inside, [x, y]): (Vec<String>, _) = (
            parts.iter().filter_map(|own| Some(format!("{}_0", own.last()?))).collect(),
            node.position_m,
        );
        let _ = writeln!(
            self.junctions,
            "    <junction id=\"{id}\" type=\"{kind}\" x=\"{x:.2}\" y=\"{y:.2}\" incLanes=\"{}\" intLanes=\"{}\" shape=\"{x:.2},{y:.2} {:.2},{y:.2}\">",
            arriving.join(" "),
            inside.join(" "),
            x + 0.1
        );
        for (place, own) in all.iter().enumerate() {
            let bits = |members: &[usize]| {
                (0..all.len())
                    .rev()
                    .map(|other| if members.contains(&other) { '1' } else { '0' })
                    .collect::<String>()
            };
            let _ = writeln!(
                self.junctions,
                "        <request index=\"{place}\" response=\"{}\" foes=\"{}\" cont=\"{}\"/>",
                bits(&own.yields_to),
                bits(&own.conflicts),
                u8::from(own.waits_inside)
            );
            self.add_connection(own, &parts[place]);
            if let [first, second] = parts[place].as_slice() {
                let mut lanes: Vec<String> =
                    own.yields_to.iter().map(|&foe| self.lane_id(all[foe].from)).collect();
                lanes.dedup();
                let crossed: Vec<String> =
                    own.conflicts.iter().map(|&foe| format!("{}_0", parts[foe][0])).collect();
                let [x, y] = self.shapes.across(own.from, own.to)[WAITING_POINT];
                let _ = writeln!(
                    self.internal_junctions,
                    "    <junction id=\"{second}_0\" type=\"internal\" x=\"{x:.2}\" y=\"{y:.2}\" incLanes=\"{first}_0 {}\" intLanes=\"{}\"/>",
                    lanes.join(" "),
                    crossed.join(" ")
                );
            }
        }
        self.junctions += "    </junction>\n";
    }

    fn add_connection(&mut self, own: &Connection, parts: &[String]) {
        let curve = self.shapes.across(own.from, own.to);
        let pieces: Vec<&[Point]> = if own.waits_inside {
            vec![&curve[..=WAITING_POINT], &curve[WAITING_POINT..]]
        } else {
            vec![&curve]
        };
        let stretch = own.length_m.map_or(1.0, |stated_m| stated_m / length_m(&curve).max(0.1));
        let direction = match own.direction {
            Direction::UTurn => 't',
            Direction::Left => 'l',
            Direction::Through => 's',
            Direction::Right => 'r',
        };
        let (to, to_lane) = (&self.edge_ids[own.to[0]], own.to[1]);
        let via =
            |part: usize| parts.get(part).map(|id| format!(" via=\"{id}_0\"")).unwrap_or_default();
        for (part, (id, piece)) in parts.iter().zip(pieces).enumerate() {
            let (length_m, state) = (
                (stretch * length_m(piece)).max(0.1),
                if part + 1 < parts.len() { 'm' } else { 'M' },
            );
            let _ = writeln!(
                self.internal_edges,
                "    <edge id=\"{id}\" function=\"internal\">\n        <lane id=\"{id}_0\" index=\"0\" speed=\"{:.2}\" length=\"{length_m:.2}\" shape=\"{}\"/>\n    </edge>",
                own.speed_mps,
                spelled(piece)
            );
            let _ = writeln!(
                self.internal_connections,
                "    <connection from=\"{id}\" to=\"{to}\" fromLane=\"0\" toLane=\"{to_lane}\"{} dir=\"{direction}\" state=\"{state}\"/>",
                via(part + 1)
            );
        }
        let head = own
            .head
            .map(|[program, index]| {
                format!(" tl=\"{}\" linkIndex=\"{index}\"", self.program_ids[program])
            })
            .unwrap_or_default();
        let state = match (own.head.is_some(), own.yields_to.is_empty()) {
            (true, is_free) => {
                if is_free {
                    'O'
                } else {
                    'o'
                }
            }
            (false, _) if own.must_stop => 's',
            (false, is_free) => {
                if is_free {
                    'M'
                } else {
                    'm'
                }
            }
        };
        let from = &self.edge_ids[own.from[0]];
        let _ = writeln!(
            self.connections,
            "    <connection from=\"{from}\" to=\"{to}\" fromLane=\"{}\" toLane=\"{to_lane}\"{}{head} dir=\"{direction}\" state=\"{state}\"/>",
            own.from[1],
            via(0)
        );
    }
}
