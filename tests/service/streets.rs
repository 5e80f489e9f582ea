//! Small streets for the tests of `evaluate`, `simulate` and `retime`.

use serde_json::{Value, json};

use crate::client::*;

pub fn ask(job: &str, street: &Value) -> Value {
    post(&format!("/v1/street/{job}"), street).ok()
}

/// A signal A, with arms W, E, N and S of 600 m.
pub fn crossroads(roads: Value, phases: Value) -> Value {
    let places = [("A", 0, 0), ("W", -600, 0), ("E", 600, 0), ("N", 0, 600), ("S", 0, -600)];
    json!({
        "version": 1,
        "junctions": places.map(|(id, x_m, y_m)| json!({"id": id, "x_m": x_m, "y_m": y_m})),
        "roads": roads,
        "controllers": [{"id": "A", "phases": phases}],
    })
}

/// One lane of 1,800 veh/h, whose traffic goes straight on in one phase.
pub fn lane([from, via, to]: [&str; 3], flow_vph: f64, phase: &str) -> Value {
    json!({
        "from": from, "to": via, "speed_kmh": 54,
        "turns": [{"to": to, "flow_vph": flow_vph, "protected": [phase]}],
        "lane_groups": [{"id": format!("{from}{via}"), "lanes": [0], "saturation_flow_vph": 1800}],
    })
}

/// Each loses its 4 s of yellow and all-red.
pub fn two_phases(splits_s: [f64; 2]) -> Value {
    json!([{"id": "main", "split_s": splits_s[0]}, {"id": "side", "split_s": splits_s[1]}])
}

/// Two one-way streets that cross.
pub fn one_signal(flows_vph: [f64; 2], splits_s: [f64; 2]) -> Value {
    let roads = [lane(["W", "A", "E"], flows_vph[0], "main"), lane(["S", "A", "N"], flows_vph[1], "side")];
    crossroads(json!(roads), two_phases(splits_s))
}

/// Likewise, with a second signal B further east.
pub fn two_signals(apart_m: f64, flows_vph: [f64; 2]) -> Value {
    let places = [("W", -600.0, 0), ("A", 0.0, 0), ("N", 0.0, 600), ("S", 0.0, -600)];
    let later = [("B", apart_m, 0), ("E", apart_m + 600.0, 0), ("M", apart_m, 600), ("R", apart_m, -600)];
    let junction = |(id, x_m, y_m): (&str, f64, i32)| json!({"id": id, "x_m": x_m, "y_m": y_m});
    json!({
        "version": 1,
        "junctions": Vec::from_iter(places.into_iter().chain(later).map(junction)),
        "roads": [
            lane(["W", "A", "B"], flows_vph[0], "main"), lane(["A", "B", "E"], flows_vph[0], "main"),
            lane(["S", "A", "N"], flows_vph[1], "side"), lane(["R", "B", "M"], flows_vph[1], "side"),
        ],
        "controllers": [{"id": "A", "phases": two_phases([30.0; 2])}, {"id": "B", "phases": two_phases([30.0; 2])}],
    })
}

/// Of an evaluation.
pub fn lane_groups(evaluation: &Value) -> impl Iterator<Item = &Value> {
    let approaches = items(&evaluation["junctions"]).iter().flat_map(|junction| items(&junction["approaches"]));
    approaches.flat_map(|approach| items(&approach["lane_groups"]))
}

pub fn mean(estimate: &Value) -> f64 {
    number(&estimate["mean"])
}
