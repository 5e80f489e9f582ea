//! The empty corridor: the count sheets' layout, with no traffic.

use serde_json::json;

use crate::client::*;

const CORRIDOR: &str = "/v1/street/corridor";

#[test]
fn it_has_what_was_asked_for_and_says_what_was_guessed() {
    let street = post(CORRIDOR, &example("empty-corridor.json")).ok();
    assert_eq!(texts(&street["controllers"], "name"), ["Main St & Oak St", "Main St & Elm St"]);
    assert_eq!(by_id(&street["junctions"], "2")["x_m"], 400.0);
    let [main, side] = ["2-EB", "2-NB"].map(|id| by_id(&street["roads"], id));
    assert_eq!(
        [&main["from"], &main["speed_kmh"], &main["lanes"]],
        [&json!("1"), &json!(60.0), &json!(3)]
    );
    assert_eq!(
        [&side["name"], &side["speed_kmh"], &side["lanes"]],
        [&json!("Elm St"), &json!(null), &json!(1)]
    );
    let evaluation = post("/v1/street/evaluate", &street).ok();
    assert!(warned(&evaluation, "corridor_assumed").is_some());
}

#[test]
fn every_size_is_safe_once_it_has_traffic() {
    for (lanes, count, spacing_m) in [(1, 1, 30), (3, 4, 300), (6, 200, 15_000)] {
        let request = json!({"name": "M".repeat(90), "cross_streets": vec!["C".repeat(90); count],
            "lanes": lanes, "spacing_m": spacing_m});
        let mut street = post(CORRIDOR, &request).ok();
        for road in street["roads"].as_array_mut().unwrap() {
            road["turns"]
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .for_each(|turn| turn["flow_vph"] = json!(50));
        }
        let evaluation = post("/v1/street/evaluate", &street).ok();
        assert_eq!(items(&evaluation["junctions"]).len(), count);
        assert!(
            items(&evaluation["controllers"]).iter().all(|sheet| sheet["findings"] == json!([]))
        );
    }
}

#[test]
fn every_size_is_bounded() {
    for (pointer, value) in [
        ("/name", json!("")),
        ("/cross_streets", json!([])),
        ("/cross_streets", json!(vec!["Oak St"; 201])),
        ("/cross_streets/1", json!("x".repeat(91))),
        ("/spacing_m", json!(29)),
        ("/speed_kmh", json!(0)),
        ("/lanes", json!(0)),
        ("/lanes", json!(7)),
    ] {
        let reply = post(CORRIDOR, &with(&example("empty-corridor.json"), &[(pointer, value)]));
        assert!((400..500).contains(&reply.status), "{pointer}");
        assert_eq!(reply.json()["errors"][0]["pointer"], pointer);
    }
}

#[test]
fn the_yellow_suits_the_speed() {
    // 1 s + v / (2 · 3.05 m/s²) is 3.3, 4.2 and 5.6 s.
    for (speed_kmh, yellow_s) in [(50, 4.0), (70, 5.0), (100, 6.0)] {
        let request = json!({"name": "Main", "cross_streets": ["Oak"], "speed_kmh": speed_kmh});
        let street = post(CORRIDOR, &request).ok();
        assert_eq!(street["controllers"][0]["phases"][0]["yellow_s"], yellow_s);
        assert_eq!(warned(&post("/v1/street/evaluate", &street).ok(), "short_yellow"), None);
    }
}
