//! The `.net.xml`, with the internal lanes and rights of way that netconvert would make.

use super::legal_ids;
use super::shapes::{Point, Shapes, hundredths, length_m, spelled};
use crate::api::street::document::Direction;
use crate::api::street::scene::{Connection, Light, Node, Scene};
use crate::formats::sumo::vehicles::class_name;
use crate::formats::sumo::writer::{Tag, Xml};

/// A turn that waits in the junction does so at this point of its curve.
const WAITING_POINT: usize = 2;

struct Net<'a> {
    scene: &'a Scene,
    shapes: Shapes<'a>,
    edge_ids: &'a [String],
    node_ids: Vec<String>,
    program_ids: Vec<String>,
}

struct Junction<'a> {
    node: &'a Node,
    id: &'a str,
    /// The ids of the lanes that end at it.
    arriving: Vec<String>,
    /// For each connection, its internal edges: one, or two if it waits between them.
    parts: Vec<Vec<String>>,
}

pub fn write(scene: &Scene, edge_ids: &[String]) -> String {
    let net = Net {
        scene,
        shapes: Shapes::new(scene),
        edge_ids,
        node_ids: legal_ids(scene.nodes.iter().map(|node| node.id.as_str())),
        program_ids: legal_ids(scene.programs.iter().map(|program| program.id.as_str())),
    };
    let junctions = net.junctions();
    let turns = || junctions.iter().flat_map(Junction::turns);
    let root = Tag::new("net").with("version", "1.20");
    // In the order that SUMO wants them.
    Xml::document(root.with_some("lefthand", scene.is_left_hand.then_some(true)), |xml| {
        xml.leaf(location(scene));
        turns().for_each(|(turn, parts)| net.write_internal_edges(xml, turn, parts));
        (0..scene.edges.len()).for_each(|edge| net.write_edge(xml, edge));
        net.write_programs(xml);
        junctions.iter().for_each(|junction| junction.write(xml));
        junctions.iter().for_each(|junction| net.write_waiting_points(xml, junction));
        turns().for_each(|(turn, parts)| net.write_connection(xml, turn, parts));
        turns().for_each(|(turn, parts)| net.write_internal_connections(xml, turn, parts));
    })
}

fn location(scene: &Scene) -> Tag {
    let corners = [f64::min, f64::max].map(|pick| {
        [0, 1].map(|axis| {
            scene.nodes.iter().map(|node| node.position_m[axis]).reduce(pick).unwrap_or(0.0)
        })
    });
    let bounds = spelled(&corners).replace(' ', ",");
    let tag = Tag::new("location").with("netOffset", "0.00,0.00");
    tag.with("convBoundary", &bounds).with("origBoundary", &bounds).with("projParameter", "!")
}

/// An internal edge has one lane.
fn only_lane(edge: &str) -> String {
    format!("{edge}_0")
}

fn with_course(lane: Tag, speed_mps: f64, length_m: f64, shape: &[Point]) -> Tag {
    lane.with("speed", hundredths(speed_mps))
        .with("length", hundredths(length_m.max(0.1)))
        .with("shape", spelled(shape))
}

fn junction_tag(id: &str, kind: &str, [x, y]: Point, arriving: &str, inside: &[String]) -> Tag {
    let tag = Tag::new("junction").with("id", id).with("type", kind);
    let tag = tag.with("x", hundredths(x)).with("y", hundredths(y));
    tag.with("incLanes", arriving).with("intLanes", inside.join(" "))
}

impl Junction<'_> {
    fn turns(&self) -> impl Iterator<Item = (&Connection, &Vec<String>)> {
        self.node.connections.iter().zip(&self.parts)
    }

    fn write(&self, xml: &mut Xml) {
        let (turns, [x, y]) = (&self.node.connections, self.node.position_m);
        let kind = match turns.iter().any(|turn| turn.head.is_some()) {
            true => "traffic_light",
            false if turns.is_empty() => "dead_end",
            false if turns.iter().any(|turn| turn.must_stop) => "priority_stop",
            false => "priority",
        };
        let inside: Vec<String> =
            self.parts.iter().filter_map(|parts| Some(only_lane(parts.last()?))).collect();
        let bits = |members: &[usize]| -> String {
            let others = (0..turns.len()).rev();
            others.map(|other| if members.contains(&other) { '1' } else { '0' }).collect()
        };
        let tag = junction_tag(self.id, kind, [x, y], &self.arriving.join(" "), &inside);
        xml.parent(tag.with("shape", spelled(&[[x, y], [x + 0.1, y]])), |xml| {
            for (place, turn) in turns.iter().enumerate() {
                let request = Tag::new("request")
                    .with("index", place)
                    .with("response", bits(&turn.yields_to))
                    .with("foes", bits(&turn.conflicts));
                xml.leaf(request.with("cont", u8::from(turn.waits_inside)));
            }
        });
    }
}

impl Net<'_> {
    fn lane_id(&self, [edge, lane]: [usize; 2]) -> String {
        format!("{}_{lane}", self.edge_ids[edge])
    }

    /// The nodes at which some edge starts or ends.
    fn junctions(&self) -> Vec<Junction<'_>> {
        let mut arriving = vec![None; self.scene.nodes.len()];
        for (place, edge) in self.scene.edges.iter().enumerate() {
            let lanes = (0..edge.lanes.len()).map(|lane| self.lane_id([place, lane]));
            arriving[edge.ends[0]].get_or_insert_with(Vec::new);
            arriving[edge.ends[1]].get_or_insert_with(Vec::new).extend(lanes);
        }
        let nodes = self.scene.nodes.iter().zip(&self.node_ids).zip(arriving);
        let junctions = nodes.filter_map(|((node, id), arriving)| {
            let mut waiting = 0;
            let parts = |(place, turn): (usize, &Connection)| {
                let count = usize::from(!turn.is_within_road()) + usize::from(turn.waits_inside);
                let numbers = [place, node.connections.len() + waiting];
                waiting += usize::from(turn.waits_inside);
                numbers[..count].iter().map(|number| format!(":{id}_{number}")).collect()
            };
            let parts = node.connections.iter().enumerate().map(parts).collect();
            Some(Junction { node, id, arriving: arriving?, parts })
        });
        junctions.collect()
    }

    fn write_internal_edges(&self, xml: &mut Xml, turn: &Connection, parts: &[String]) {
        let curve = self.shapes.across(turn.from, turn.to);
        let pieces: &[&[Point]] = match turn.waits_inside {
            true => &[&curve[..=WAITING_POINT], &curve[WAITING_POINT..]],
            false => &[&curve],
        };
        let stretch = turn.length_m.map_or(1.0, |stated_m| stated_m / length_m(&curve).max(0.1));
        for (id, piece) in parts.iter().zip(pieces) {
            let lane = Tag::new("lane").with("id", only_lane(id)).with("index", 0);
            xml.parent(Tag::new("edge").with("id", id).with("function", "internal"), |xml| {
                xml.leaf(with_course(lane, turn.speed_mps, stretch * length_m(piece), piece));
            });
        }
    }

    fn write_edge(&self, xml: &mut Xml, place: usize) {
        let edge = &self.scene.edges[place];
        let tag = Tag::new("edge")
            .with("id", &self.edge_ids[place])
            .with("from", &self.node_ids[edge.ends[0]])
            .with("to", &self.node_ids[edge.ends[1]])
            .with_some("name", edge.name.as_ref().map(|name| name.replace(char::is_control, " ")));
        let allowed = |classes: &Vec<String>| {
            let names = classes.iter().map(|class| class_name(class));
            Vec::from_iter(names.filter(|&name| name != "ignoring").chain(["pedestrian"])).join(" ")
        };
        xml.parent(tag.with("priority", 1), |xml| {
            for (lane, classes) in edge.lanes.iter().enumerate() {
                let tag = Tag::new("lane")
                    .with("id", self.lane_id([place, lane]))
                    .with("index", lane)
                    .with_some("allow", classes.as_ref().map(allowed));
                let shape = self.shapes.lane([place, lane]);
                xml.leaf(with_course(tag, edge.speed_mps, self.shapes.driven_m(edge), &shape));
            }
        });
    }

    fn write_programs(&self, xml: &mut Xml) {
        let letter = |light: &Light| ['r', 'y', 's', 'g', 'G'][*light as usize];
        let programs = self.scene.programs.iter().zip(&self.program_ids);
        for (program, id) in programs.filter(|(program, _)| !program.stages[0].1.is_empty()) {
            let tag = Tag::new("tlLogic").with("id", id).with("type", "static");
            xml.parent(tag.with("programID", 0).with("offset", program.offset_s), |xml| {
                for (duration_s, lights) in &program.stages {
                    let state: String = lights.iter().map(letter).collect();
                    xml.leaf(Tag::new("phase").with("duration", duration_s).with("state", state));
                }
            });
        }
    }

    fn write_waiting_points(&self, xml: &mut Xml, junction: &Junction) {
        for (turn, parts) in junction.turns() {
            let [first, second] = parts.as_slice() else { continue };
            let foe_lane = |&foe: &usize| self.lane_id(junction.node.connections[foe].from);
            let mut lanes: Vec<String> = turn.yields_to.iter().map(foe_lane).collect();
            lanes.dedup();
            let arriving = format!("{} {}", only_lane(first), lanes.join(" "));
            let crossed: Vec<String> =
                turn.conflicts.iter().map(|&foe| only_lane(&junction.parts[foe][0])).collect();
            let point = self.shapes.across(turn.from, turn.to)[WAITING_POINT];
            xml.leaf(junction_tag(&only_lane(second), "internal", point, &arriving, &crossed));
        }
    }

    fn write_connection(&self, xml: &mut Xml, turn: &Connection, parts: &[String]) {
        let state = match (turn.head.is_some(), turn.yields_to.is_empty()) {
            (true, true) => 'O',
            (true, false) => 'o',
            (false, _) if turn.must_stop => 's',
            (false, true) => 'M',
            (false, false) => 'm',
        };
        let tag = self
            .connection_tag(turn, &self.edge_ids[turn.from[0]], turn.from[1], parts.first())
            .with_some("tl", turn.head.map(|[program, _]| &self.program_ids[program]))
            .with_some("linkIndex", turn.head.map(|[_, index]| index));
        xml.leaf(tag.with("dir", direction(turn)).with("state", state));
    }

    fn write_internal_connections(&self, xml: &mut Xml, turn: &Connection, parts: &[String]) {
        for (part, id) in parts.iter().enumerate() {
            let next = parts.get(part + 1);
            let tag = self.connection_tag(turn, id, 0, next).with("dir", direction(turn));
            xml.leaf(tag.with("state", if next.is_some() { 'm' } else { 'M' }));
        }
    }

    /// From a lane of `edge` to where the turn ends.
    fn connection_tag(
        &self,
        turn: &Connection,
        edge: &str,
        lane: usize,
        via: Option<&String>,
    ) -> Tag {
        let tag = Tag::new("connection").with("from", edge).with("to", &self.edge_ids[turn.to[0]]);
        let tag = tag.with("fromLane", lane).with("toLane", turn.to[1]);
        tag.with_some("via", via.map(|edge| only_lane(edge)))
    }
}

fn direction(turn: &Connection) -> char {
    match turn.direction {
        Direction::UTurn => 't',
        Direction::Left => 'l',
        Direction::Through => 's',
        Direction::Right => 'r',
    }
}
