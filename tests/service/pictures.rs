//! The pictures: well formed, to scale, and showing what the numbers say.

use roxmltree::{Document, Node};
use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;
use crate::generate::corridor;

const DIAGRAM: &str = "/v1/network/diagram";

#[track_caller]
pub fn draw(path: &str, request: &Value) -> String {
    draw_body(path, request.to_string())
}

#[track_caller]
pub fn draw_body(path: &str, body: String) -> String {
    let reply = send("POST", path, &[("accept", "image/svg+xml")], body);
    assert_eq!(
        (reply.status, reply.header("content-type")),
        (200, "image/svg+xml"),
        "{}",
        reply.text()
    );
    assert!(!reply.text().contains("NaN") && !reply.text().contains("inf"));
    Document::parse(reply.text()).unwrap();
    reply.text().to_owned()
}

fn attribute(node: Node, name: &str) -> f64 {
    node.attribute(name).unwrap().parse().unwrap()
}

fn having<'a>(svg: &'a Document, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    svg.descendants().filter(move |node| node.has_attribute(name))
}

/// Each signal's height above the first, as a share of the last one's.
fn heights(text: &str) -> Vec<f64> {
    let svg = Document::parse(text).unwrap();
    let rows: Vec<f64> = having(&svg, "data-signal").map(|row| attribute(row, "y")).collect();
    rows.iter().map(|row| (rows[0] - row) / (rows[0] - rows[rows.len() - 1])).collect()
}

#[test]
fn signals_are_spaced_by_length_or_else_by_travel_time() {
    let longer = with(&example("corridor.json"), &[("/links/3/length_m", json!(1990))]);
    assert_close(heights(&draw(DIAGRAM, &longer))[1], 0.5, 1e-3);
    let unmeasured = draw(DIAGRAM, &with(&longer, &[("/links/6/length_m", Value::Null)]));
    assert_close(heights(&unmeasured)[1], 420.0 / 2410.0, 1e-3);
    assert!(
        unmeasured.contains("Travel time (s)")
            && draw(&format!("{DIAGRAM}?units=us"), &longer).contains("Distance (ft)")
    );
}

#[test]
fn a_rigid_platoon_and_its_band_are_drawn_at_their_times() {
    // A's green runs from 10 to 40 s, and every vehicle takes 88 s: more than a cycle.
    let changes = [("/links/1/sources/0/travel_time", json!({"mean_s": 88, "sd_s": 0}))];
    let text =
        draw(DIAGRAM, &with_offsets(&with(&example("two-signals.json"), &changes), &[10.0, 48.0]));
    let svg = Document::parse(&text).unwrap();
    let per_second =
        attribute(having(&svg, "data-pixels-per-second").next().unwrap(), "data-pixels-per-second");
    let times_s = |shape: Node| -> Vec<f64> {
        let corners = shape.attribute("points").unwrap().split_whitespace();
        corners
            .map(|corner| corner.split(',').next().unwrap().parse::<f64>().unwrap() / per_second)
            .collect()
    };
    let slices: Vec<_> = having(&svg, "points")
        .filter(|shape| shape.has_attribute("fill-opacity"))
        .map(times_s)
        .collect();
    assert_close(slices[0][0], 10.0, 0.05);
    assert_close(slices[slices.len() - 1][1], 40.0, 0.05);
    for slice in &slices {
        assert_close(slice[3] - slice[0], 88.0, 0.3);
        assert_close(slice[2] - slice[1], 88.0, 0.3);
    }
    // B's green, from 108 s, lets through those that leave A from 20 s on.
    let edges: Vec<f64> = svg
        .descendants()
        .filter(|shape| shape.has_tag_name("polyline"))
        .flat_map(times_s)
        .map(f64::round)
        .collect();
    assert_eq!(edges, [20.0, 108.0, 40.0, 128.0]);
    assert!(text.contains("Band 20 s"));
}

#[test]
fn labels_do_not_collide_at_thirty_crowded_signals() {
    let mut street = corridor(30, 90).document(1);
    for link in street["links"].as_array_mut().unwrap().iter_mut().take(80).skip(8) {
        link["length_m"] = json!(15);
    }
    let text = draw(DIAGRAM, &street);
    let svg = Document::parse(&text).unwrap();
    let labels: Vec<f64> = having(&svg, "text-anchor")
        .filter(|node| node.text().is_some_and(|text| text.starts_with("r0c")))
        .map(|node| attribute(node, "y"))
        .collect();
    assert_eq!(labels.len(), 30);
    assert!(labels.windows(2).all(|pair| pair[0] - pair[1] >= 14.0), "{labels:?}");
}

#[test]
fn names_stay_text() {
    let name = "<script>\"a\" & b\u{1}";
    let text =
        draw(DIAGRAM, &with(&example("two-signals.json"), &[("/signals/1/name", json!(name))]));
    assert!(
        Document::parse(&text)
            .unwrap()
            .descendants()
            .any(|node| node.text() == Some("<script>\"a\" & b  (B)"))
    );
}

#[test]
fn the_query_chooses_what_is_drawn() {
    let mut street = example("corridor.json");
    street["routes"]
        .as_array_mut()
        .unwrap()
        .push(json!({"id": "7", "links": ["Cedar-wb", "Birch-wb"]}));
    assert_eq!(heights(&draw(&format!("{EVALUATE}?route=7"), &street)).len(), 2);
    assert!(draw(&format!("{DIAGRAM}?link=Birch-eb"), &street).contains("Queue (vehicles)"));
    let best = post(OPTIMIZE, &street).ok();
    assert_eq!(draw(OPTIMIZE, &street), draw(DIAGRAM, &with_offsets(&street, &offsets(&best))));
    for query in ["route=8", "link=none", "cycles=99", "units=miles"] {
        post(&format!("{DIAGRAM}?{query}"), &street).problem(422, "invalid_request");
    }
    post(DIAGRAM, &with(&example("two-signals.json"), &[("/links/1/sources", json!([]))]))
        .problem(422, "invalid_request");
}

#[test]
fn the_command_line_draws_what_the_service_does() {
    for (path, file) in [
        (DIAGRAM, "corridor.json"),
        ("/v1/disperse", "disperse.json"),
        ("/v1/link/optimize", "link.json"),
    ] {
        assert_eq!(
            platoon(&project_file("examples"), &["diagram", file]).stdout,
            draw(path, &example(file))
        );
    }
    assert!(
        draw("/v1/disperse", &json!({"flow_vph": [0], "travel_time": {"mean_s": 5, "sd_s": 1}}))
            .contains("Flow (veh/h)")
    );
}

#[test]
fn the_manuals_picture_is_current() {
    let committed = std::fs::read_to_string(project_file("docs/pictures/time-space.svg")).unwrap();
    let remedy = "post examples/corridor.json to /v1/network/optimize with Accept: image/svg+xml, and save the answer";
    let without_ids = |text: &str| {
        text.split('"')
            .filter(|piece| !piece.trim_start_matches('#').starts_with("cycle-"))
            .collect::<String>()
    };
    assert!(
        without_ids(&draw(OPTIMIZE, &example("corridor.json"))) == without_ids(&committed),
        "{remedy}"
    );
}

#[test]
fn every_file_of_the_workbench_is_served() {
    let root = project_file("src/web");
    let mut waiting = vec![root.clone()];
    while let Some(path) = waiting.pop() {
        if let Ok(entries) = std::fs::read_dir(&path) {
            waiting.extend(entries.map(|entry| entry.unwrap().path()));
            continue;
        }
        let name = path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
        let reply = get(&if name == "index.html" { "/".into() } else { format!("/web/{name}") });
        assert!(reply.body == std::fs::read(&path).unwrap(), "{name}");
        assert!(reply.header("content-security-policy").starts_with("default-src 'self'"));
    }
}

#[test]
fn field_data_are_drawn() {
    let file = |path: &str, name: &str| draw_body(path, example_text(name));
    let survey = file("/v1/calibrate?group_by=Link&filter=outliers", "survey.csv");
    assert!(
        survey.contains("Elm St to Oak St")
            && survey.contains("1 dropped")
            && survey.contains("(best fit)")
    );
    assert!(
        draw("/v1/calibrate", &json!({"travel_time": {"samples_s": [30, 30]}}))
            .contains("30 ± 0 s")
    );
    assert!(draw("/v1/calibrate", &example("calibrate.json")).contains("α 0.138"));
    assert_eq!(
        file("/v1/calibrate/profiles", "profiles.csv").matches("Robertson, textbook").count(),
        2
    );
    assert!(
        draw("/v1/platoons", &json!({"times_s": [0, 1, 9]})).contains("hold 67 % of 3 vehicles")
    );
    let sweep = draw("/v1/link/sensitivity", &example("link.json"));
    assert_eq!(sweep.matches("stroke=\"#fff\"").count(), 2 * 13 * 11);
}
