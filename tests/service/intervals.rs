//! Yellow, all-red and pedestrian times, held to the published rules.

use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;
use crate::safety::*;
use crate::streets::*;

/// Each is an interval of a phase: what is set, what is needed, and the verdict.
fn intervals<'a>(sheet: &'a Value, phase: &str) -> Vec<(f64, Option<f64>, &'a str)> {
    let checks = items(&sheet["intervals"]).iter().filter(|check| check["phase"] == phase);
    checks
        .map(|check| {
            (
                number(&check["set_s"]),
                check["needed_s"].as_f64(),
                check["verdict"].as_str().unwrap(),
            )
        })
        .collect()
}

#[test]
fn intervals_are_held_to_the_published_rules_and_never_changed() {
    // 45 mph across a side street of 132 ft, and a walk across 84 ft of the main street.
    let changes = [
        ("/roads/0/speed_kmh", json!(45.0 * 1.609344)),
        ("/roads/0/width_m", json!(84.0 * 0.3048)),
        ("/roads/2/width_m", json!(132.0 * 0.3048)),
        ("/controllers/0/phases/1/yellow_s", json!(1.5)),
        ("/controllers/0/phases/4/walk_s", json!(3)),
        ("/controllers/0/phases/4/dont_walk_s", json!(1)),
    ];
    let street = with(&example("junction.json"), &changes);
    for answer in [ask("evaluate", &street), ask("retime?effort=quick&judge=profile", &street)] {
        let sheet = &answer["controllers"][0];
        assert_eq!(intervals(sheet, "2"), [(1.5, Some(4.3), "short"), (1.0, Some(1.3), "short")]);
        assert_eq!(
            intervals(sheet, "4")[2..],
            [(3.0, Some(7.0), "short"), (5.0, Some(24.0), "short")]
        );
        for code in ["short_yellow", "short_all_red", "short_walk", "short_pedestrian_clearance"] {
            assert_eq!(warned(&answer, code), Some(vec!["A"]), "{code}");
        }
    }
    let page = first_page(&report(&street.to_string(), ""));
    assert!(
        ["short of the rules", "Not checked", "24.0"].iter().all(|text| page.contains(text)),
        "{page}"
    );
    let unchecked = ask("evaluate?check_intervals=false", &street);
    assert!(
        intervals(&unchecked["controllers"][0], "2").is_empty()
            && warned(&unchecked, "short_yellow").is_none()
    );
}

#[test]
fn a_width_that_is_not_given_is_estimated_from_lanes_and_called_so() {
    let walk = [("/controllers/0/phases/4/dont_walk_s", json!(9)), ("/roads/0/median_m", json!(2))];
    let sheet = ask("evaluate", &with(&example("junction.json"), &walk))["controllers"][0].take();
    let check = items(&sheet["intervals"])
        .iter()
        .find(|check| check["interval"] == "pedestrian_clearance")
        .unwrap();
    // Three lanes in, two out, and the median.
    assert_close(number(&check["distance_m"]), 5.0 * 3.6576 + 2.0, 0.001);
    assert_eq!(check["distance_estimated"], true);
}

#[test]
fn a_sumo_scenario_is_held_to_the_intervals_only_if_asked() {
    let [net, routes] = ["net", "rou"].map(|kind| format!("examples/sumo/two-signals.{kind}.xml"));
    let printed = |flags: &[&str]| {
        platoon(&project_file(""), &[&["evaluate", "-n", &net, "-r", &routes], flags].concat())
            .stdout
    };
    assert!(printed(&[]).contains("pedestrian times were not checked"));
    // Its yellows are 3 s, and the next green follows at once.
    let asked = printed(&["--check-intervals"]);
    assert!(asked.contains("3.0 / 3.") && asked.contains("0.0 / "), "{asked}");
}

#[test]
fn a_leading_walk_counts_towards_the_walk_that_it_leads() {
    let phases = json!([
        {"id": "1", "split_s": 20}, {"id": "2", "split_s": 40},
        {"id": "5", "ring": 2, "split_s": 20}, {"id": "6", "ring": 2, "split_s": 40},
        {"id": "lead", "barrier": 2, "split_s": 5, "walk_s": 5, "yellow_s": 0, "all_red_s": 0},
        {"id": "4", "barrier": 2, "split_s": 35, "walk_s": 2, "dont_walk_s": 20},
    ]);
    let answer =
        ask("evaluate", &with(&example("junction.json"), &[("/controllers/0/phases", phases)]));
    assert_eq!(intervals(&answer["controllers"][0], "4")[2], (7.0, Some(7.0), "enough"));
    assert_eq!(findings(&answer), []);
}
