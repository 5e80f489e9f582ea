//! Writes a street as a scenario that SUMO runs as it is, without netconvert.

mod net;
mod shapes;

use std::collections::HashSet;
use std::fmt::Write;

use quick_xml::escape::escape;

use crate::api::KMH_PER_MPS;
use crate::api::street::exchange::{Converted, ScenarioFile};
use crate::api::street::scene::Scene;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// The files are named after `stem`. The configuration comes last.
pub fn write_scenario(scene: Scene, stem: &str) -> Converted {
    let edges = legal_ids(scene.edges.iter().map(|edge| edge.id.as_str()));
    let [net, routes] = ["net", "rou"].map(|kind| format!("{stem}.{kind}.xml"));
    let config = format!(
        "{DECLARATION}<configuration>\n    <input>\n        <net-file value=\"{}\"/>\n        <route-files value=\"{}\"/>\n    </input>\n    \
         <time>\n        <begin value=\"{}\"/>\n    </time>\n</configuration>\n",
        escape(&net),
        escape(&routes),
        scene.begin_s.floor().max(0.0),
    );
    let files = [
        (net, net::write(&scene, &edges)),
        (routes, write_routes(&scene, &edges)),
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

fn write_routes(scene: &Scene, edges: &[String]) -> String {
    let (mut text, types) = (
        format!("{DECLARATION}<routes>\n"),
        legal_ids(scene.vehicle_types.iter().map(|kind| kind.id.as_str())),
    );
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
        let stated: String = numbers
            .iter()
            .filter_map(|(name, value)| Some(format!(" {name}=\"{:.3}\"", (*value)?)))
            .collect();
        let _ = writeln!(
            text,
            "    <vType id=\"{id}\" vClass=\"{}\"{stated}/>",
            super::vehicles::class_name(kind.class.as_deref().unwrap_or("passenger"))
        );
    }
    for (place, vehicle) in scene.vehicles.iter().enumerate() {
        let way: Vec<&str> = vehicle.edges.iter().map(|&edge| edges[edge].as_str()).collect();
        let arrival = if vehicle.leaves_early { " arrivalPos=\"1\"" } else { "" };
        let _ = writeln!(
            text,
            "    <vehicle id=\"{place}\" type=\"{}\" depart=\"{:.2}\" departLane=\"best\" departSpeed=\"max\"{arrival}><route edges=\"{}\"/></vehicle>",
            types[vehicle.kind],
            vehicle.departure_s.max(0.0),
            way.join(" "),
        );
    }
    text + "</routes>\n"
}
