//! Writes a street as a scenario that SUMO runs as it is, without netconvert.

mod net;
mod shapes;

use std::collections::HashSet;

use super::vehicles::class_name;
use super::writer::{Tag, Xml};
use crate::api::KMH_PER_MPS;
use crate::api::street::exchange::{Converted, ScenarioFile};
use crate::api::street::scene::Scene;
use shapes::hundredths;

/// The files are named after `stem`. The configuration comes last.
pub fn write_scenario(scene: Scene, stem: &str) -> Converted {
    let edges = legal_ids(scene.edges.iter().map(|edge| edge.id.as_str()));
    let [net, routes] = ["net", "rou"].map(|kind| format!("{stem}.{kind}.xml"));
    let config = Xml::document(Tag::new("configuration"), |xml| {
        xml.parent(Tag::new("input"), |xml| {
            xml.leaf(Tag::new("net-file").with("value", &net));
            xml.leaf(Tag::new("route-files").with("value", &routes));
        });
        let begin = Tag::new("begin").with("value", scene.begin_s.floor().max(0.0));
        xml.parent(Tag::new("time"), |xml| xml.leaf(begin));
    });
    let files = [
        (net, net::write(&scene, &edges)),
        (routes, Xml::document(Tag::new("routes"), |xml| write_routes(xml, &scene, &edges))),
        (format!("{stem}.sumocfg"), config),
    ];
    Converted {
        street: None,
        files: files.map(|(name, text)| ScenarioFile { name, text }).into(),
        warnings: scene.warnings,
    }
}

/// SUMO takes few characters in an id.
fn legal_ids<'a>(ids: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut taken = HashSet::new();
    let legal = |id: &str| {
        let mut id = id.replace(
            |letter: char| !letter.is_ascii_alphanumeric() && !"-_.#[]+()".contains(letter),
            "_",
        );
        while !taken.insert(id.clone()) {
            id += &format!("_{}", taken.len());
        }
        id
    };
    ids.map(legal).collect()
}

fn write_routes(xml: &mut Xml, scene: &Scene, edges: &[String]) {
    let types = legal_ids(scene.vehicle_types.iter().map(|kind| kind.id.as_str()));
    for (kind, id) in scene.vehicle_types.iter().zip(&types) {
        let numbers = [
            ("length", kind.length_m.or(Some(5.0))),
            ("minGap", kind.min_gap_m),
            ("tau", kind.time_gap_s),
            ("maxSpeed", kind.max_speed_kmh.map(|speed_kmh| speed_kmh / KMH_PER_MPS)),
            ("speedFactor", kind.speed_factor),
            ("speedDev", kind.speed_deviation),
            ("accel", kind.acceleration_mps2),
            ("decel", kind.deceleration_mps2),
            ("sigma", kind.imperfection),
        ];
        let class = class_name(kind.class.as_deref().unwrap_or("passenger"));
        let tag = Tag::new("vType").with("id", id).with("vClass", class);
        xml.leaf(numbers.into_iter().fold(tag, |tag, (name, value)| {
            tag.with_some(name, value.map(|value| format!("{value:.3}")))
        }));
    }
    for (place, vehicle) in scene.vehicles.iter().enumerate() {
        let way: Vec<&str> = vehicle.edges.iter().map(|&edge| edges[edge].as_str()).collect();
        let tag = Tag::new("vehicle")
            .with("id", place)
            .with("type", &types[vehicle.kind])
            .with("depart", hundredths(vehicle.departure_s.max(0.0)))
            .with("departLane", "best")
            .with("departSpeed", "max")
            .with_some("arrivalPos", vehicle.leaves_early.then_some(1));
        xml.inline(tag, Tag::new("route").with("edges", way.join(" ")));
    }
}
