//! Which way through the signals a diagram draws.

use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;

/// Main runs east through 1, 2 and 3. A ramp that carries more joins it at 2.
fn street_with_ramp(is_named: bool) -> Value {
    let link = |id: &str, name: &str, flow_vph: u32, sources: &[(&str, u32)]| {
        let source = |(link, flow_vph): &(&str, u32)| json!({"link": link, "flow_vph": flow_vph, "travel_time": {"mean_s": 25, "sd_s": 4}});
        json!({
            "id": id, "name": is_named.then_some(name), "signal": id[..1], "flow_vph": flow_vph, "saturation_flow_vph": 3600,
            "greens": [{"start_s": 0, "duration_s": 40}], "sources": Vec::from_iter(sources.iter().map(source)),
        })
    };
    json!({
        "cycle_s": 80,
        "signals": [{"id": "1", "offset_s": 0}, {"id": "2", "offset_s": 0}, {"id": "3", "offset_s": 0}],
        "links": [
            link("1 east", "Main", 400, &[]),
            link("1 side", "Side", 200, &[]),
            link("2 east", "Main", 600, &[("1 east", 400), ("1 side", 200)]),
            link("2 ramp", "Ramp", 650, &[]),
            link("3 east", "Main", 1250, &[("2 east", 600), ("2 ramp", 650)]),
        ],
    })
}

#[test]
fn a_found_route_keeps_to_the_main_street() {
    let busy_side = [
        ("/links/0/flow_vph", json!(200)),
        ("/links/1/flow_vph", json!(400)),
        ("/links/2/sources/0/flow_vph", json!(200)),
        ("/links/2/sources/1/flow_vph", json!(400)),
    ];
    for network in [street_with_ramp(false), with(&street_with_ramp(true), &busy_side)] {
        let routes = &post(EVALUATE, &network).ok()["routes"];
        assert_eq!(
            (items(routes).len(), &routes[0]["links"]),
            (1, &json!(["1 east", "2 east", "3 east"]))
        );
    }
}

#[test]
fn a_route_is_chosen_by_its_name_or_by_its_signals() {
    let draw = |query: &str| post(&format!("/v1/network/diagram?{query}"), &street_with_ramp(true));
    let whole = draw("");
    assert!(whole.text().contains("Main, 1 to 3"));
    for query in ["route=route-1", "route=main", "signals=1,2,3"] {
        assert_eq!(draw(query).text(), whole.text());
    }
    assert!(draw("signals=2,3").text().contains("Main, 2 to 3"));
    for (query, words) in [
        ("route=Side", "(Main, 1 to 3)"),
        ("signals=1,3", "from \"1\" to \"3\""),
        ("signals=1,9", "no signal \"9\""),
        ("signals=1", "List 2 to"),
        ("signals=1,2&route=main", "Keep one"),
    ] {
        let problem = draw(query).problem(422, "invalid_request");
        assert!(problem["detail"].as_str().unwrap().contains(words), "{problem}");
    }
    let ran = platoon(
        &project_file("examples"),
        &["diagram", "three-signals.utdf.csv", "--signals", "3,2"],
    );
    assert!(ran.stdout.contains("Main St WB, 3 to 2"), "{}", ran.stderr);
}
