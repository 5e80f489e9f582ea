//! Offsets alone for a street, and their check on simulated vehicles.

use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;

const ROUTE: &str = "/v1/street/optimize";
const FILE: [(&str, &str); 1] = [("accept", "application/octet-stream")];
/// Its actuated signals' vehicles lose by the profile model's best offsets.
const MISLEADING: &str = "tests/data/safety/whole-seconds.csv";

fn read(path: &str) -> Vec<u8> {
    std::fs::read(project_file(path)).unwrap()
}

fn simulated_loss_s(file: Vec<u8>) -> Value {
    send("POST", "/v1/street/simulate", &[], file).ok()["loss_s"].clone()
}

#[test]
fn offsets_that_vehicles_lose_by_are_not_written_into_a_synchro_file() {
    let answer = send("POST", ROUTE, &[], read(MISLEADING)).ok();
    let best = &answer["groups"][0]["best"];
    assert!(index(best) < index(&best["baseline"]));
    assert_eq!(answer["kept_offsets_in_force"], true);
    assert_eq!(offsets(&answer), offsets(&answer["groups"][0]["network"]));
    assert!(send("POST", ROUTE, &FILE, read(MISLEADING)).body == read(MISLEADING));

    let (file, offsets) = (read(MISLEADING), best.to_string());
    let written = post_form("/v1/export/utdf", &[("file", &file), ("offsets", offsets.as_bytes())]);
    let [before, after] = [file, written.body].map(simulated_loss_s);
    assert!(number(&after["low"]) > number(&before["high"]), "{before} {after}");
}

#[test]
fn offsets_that_vehicles_gain_by_are_written() {
    let file = read("examples/three-signals.utdf.csv");
    let written = send("POST", ROUTE, &FILE, file.clone()).body;
    let [before, after] = [file, written].map(simulated_loss_s);
    assert!(number(&after["high"]) < number(&before["low"]), "{before} {after}");
}

#[test]
fn a_band_that_was_asked_for_is_written_with_its_simulated_loss() {
    let answer = send("POST", &format!("{ROUTE}?objective=bandwidth"), &[], read(MISLEADING)).ok();
    assert_eq!(answer["kept_offsets_in_force"], false);
    assert_eq!(offsets(&answer), offsets(&answer["groups"][0]["best"]));
    assert_eq!(answer["simulated"]["seeds"], 10);
}

#[test]
fn offsets_that_were_not_tried_say_so() {
    let street = example("street.json");
    assert_eq!(warned(&post(ROUTE, &street).ok(), "offsets_not_simulated"), None);
    let answer = post(ROUTE, &with(&street, &[("/roads/0/turns/0/flow_vph", json!(5000))])).ok();
    assert!(warned(&answer, "offsets_not_simulated").is_some() && answer["simulated"].is_null());
}

#[test]
fn a_street_without_offsets_to_set_gives_the_reason_and_no_file() {
    let junction = read("examples/junction.json");
    assert!(
        warned(&send("POST", ROUTE, &[], junction.clone()).ok(), "nothing_to_coordinate").is_some()
    );
    send("POST", ROUTE, &FILE, junction).problem(422, "invalid_request");
}

#[test]
fn the_command_shows_the_offsets_that_it_did_not_take_only_if_asked() {
    for (flags, is_shown) in [(&[][..], false), (&["-v"], true)] {
        let ran = platoon(&project_file(""), &[&["optimize", MISLEADING], flags].concat());
        assert!(ran.stdout.contains("The offsets in force are kept."), "{}", ran.stdout);
        assert_eq!(ran.stdout.contains("Not taken: Group 1"), is_shown, "{}", ran.stdout);
    }
}
