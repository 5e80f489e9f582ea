//! The street document, and the figures of `evaluate`.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::streets::*;

fn group<'a>(evaluation: &'a Value, id: &str) -> &'a Value {
    lane_groups(evaluation).find(|group| group["id"] == id).unwrap()
}

#[test]
fn an_isolated_lane_has_the_manuals_capacity_and_delay() {
    let evaluation = ask("evaluate", &one_signal([600.0, 300.0], [34.0, 26.0]));
    let (own, ratio) = (group(&evaluation, "WA"), 600.0_f64 / 900.0);
    assert_close(number(&own["capacity_vph"]), 900.0, 0.01);
    let uniform_s = 0.5 * 60.0 * 0.25 / (1.0 - ratio * 0.5);
    let random_s = 225.0 * (ratio - 1.0 + ((ratio - 1.0).powi(2) + 4.0 * ratio / 225.0).sqrt());
    assert_close(number(&own["uniform_delay_s"]), uniform_s, 0.1);
    assert_close(number(&own["control_delay_s"]), uniform_s + random_s, 0.1);
    assert_eq!(own["level_of_service"], "B");
}

/// Highway Capacity Manual (2010), chapter 31, example problem 1, with its mean phase times and its lanes' flows.
#[test]
fn the_manuals_example_is_at_level_d() {
    let approach = |[from, left, ahead]: [&str; 3],
                    phase: &str,
                    arrow: &[&str],
                    lanes: [[f64; 2]; 3]| {
        let through = |lane: usize| json!({"id": format!("{from}{lane}"), "to": ahead, "lanes": [lane], "flow_vph": lanes[2 - lane][0], "protected": [phase]});
        let left = json!({"to": left, "lanes": [2], "flow_vph": lanes[0][0], "protected": arrow, "permitted": [phase]});
        let group =
            |lane: usize| json!({"lanes": [lane], "saturation_flow_vph": lanes[2 - lane][1]});
        json!({"from": from, "to": "A", "lanes": 3, "turns": [left, through(1), through(0)], "lane_groups": [group(0), group(1), group(2)]})
    };
    // The manual's 702 and 825 veh/h are rates while permitted, which Platoon works out for itself.
    let roads = json!([
        approach(["W", "N", "E"], "2", &[], [[71.0, 1603.0], [239.0, 1643.0], [185.0, 1201.0]]),
        approach(["E", "S", "W"], "6", &[], [[118.0, 1603.0], [337.0, 1643.0], [287.0, 1398.0]]),
        approach(["S", "W", "N"], "8", &["3"], [[133.0, 1603.0], [870.0, 1683.0], [863.0, 1648.0]]),
        approach(["N", "E", "S"], "4", &["7"], [[194.0, 1603.0], [513.0, 1683.0], [497.0, 1630.0]]),
    ]);
    let phases = [
        ("2", 1, 1, 34.0),
        ("6", 2, 1, 34.0),
        ("3", 1, 2, 10.2),
        ("4", 1, 2, 57.6),
        ("7", 2, 2, 13.8),
        ("8", 2, 2, 54.0),
    ];
    let phases = phases.map(|(id, ring, barrier, split_s)| json!({"id": id, "ring": ring, "barrier": barrier, "split_s": split_s, "recall": "maximum", "passage_s": 2}));
    let street =
        with(&crossroads(roads, json!(phases)), &[("/controllers/0/control", json!("actuated"))]);
    let junction = &ask("evaluate", &street)["junctions"][0];
    assert_eq!(junction["level_of_service"], "D");
    assert_close(number(&junction["control_delay_s"]), 45.9, 1.0);
}

#[test]
fn saturation_flow_is_estimated_by_the_manuals_factors() {
    let road = json!({
        "from": "W", "to": "A", "lanes": 3, "bays": [{"lane": 2, "length_m": 40}], "conditions": {"heavy_share": 0.1},
        "turns": [{"to": "N", "flow_vph": 100, "protected": ["side"]}, {"to": "E", "flow_vph": 800, "protected": ["main"]}],
    });
    let evaluation = ask("evaluate", &crossroads(json!([road]), two_phases([40.0, 20.0])));
    let flows_vph: Vec<f64> =
        lane_groups(&evaluation).map(|group| number(&group["saturation_flow_vph"])).collect();
    assert_close(flows_vph[0], 2.0 * 1900.0 * 0.952 / 1.1, 5.0);
    assert_close(flows_vph[1], 1900.0 / 1.05 / 1.1, 6.0);
}

#[test]
fn a_permitted_turn_goes_once_the_opposing_queue_has_cleared() {
    let left = json!({"from": "W", "to": "A", "turns": [{"to": "N", "flow_vph": 100, "permitted": ["main"]}], "lane_groups": [{"id": "left", "lanes": [0]}]});
    let street =
        crossroads(json!([left, lane(["E", "A", "W"], 450.0, "main")]), two_phases([64.0, 26.0]));
    // The queue of 30 s of red clears in 10 s. Two more vehicles turn as each green ends.
    let rate_vph = 450.0 * (-4.5_f64 / 8.0).exp() / (1.0 - (-2.5_f64 / 8.0).exp());
    let capacity_vph = number(&group(&ask("evaluate", &street), "left")["capacity_vph"]);
    assert_close(capacity_vph, rate_vph * 50.0 / 90.0 + 2.0 * 40.0, 20.0);
}

#[test]
fn a_right_turn_on_red_adds_the_gaps_of_the_cross_street() {
    let capacity_vph = |on_red: bool| {
        let right = json!({"from": "S", "to": "A", "turns": [{"to": "E", "flow_vph": 100, "protected": ["side"], "on_red": on_red}], "lane_groups": [{"id": "right", "lanes": [0]}]});
        let street = crossroads(
            json!([right, lane(["W", "A", "E"], 360.0, "main")]),
            two_phases([64.0, 16.0]),
        );
        number(&group(&ask("evaluate", &street), "right")["capacity_vph"])
    };
    // The cross street's queue clears 5 s into its 60 s of green.
    let rate_vph = 360.0 * (-0.62_f64).exp() / (1.0 - (-0.33_f64).exp());
    assert_close(capacity_vph(true) - capacity_vph(false), rate_vph * 55.0 / 80.0, 60.0);
}

#[test]
fn the_coordinated_phase_gets_the_time_that_an_actuated_one_leaves() {
    let street = with(
        &one_signal([600.0, 30.0], [50.0, 40.0]),
        &[("/controllers/0/control", json!("coordinated"))],
    );
    let phases = &ask("evaluate", &street)["controllers"][0]["phases"];
    let simulated = &ask("simulate", &street)["controllers"][0]["phases"];
    for id in ["main", "side"] {
        assert_close(
            number(&by_id(phases, id)["mean_green_s"]),
            number(&by_id(simulated, id)["mean_green_s"]),
            3.0,
        );
    }
    assert!(number(&by_id(phases, "main")["mean_green_s"]) > 75.0);
}

#[test]
fn a_fault_in_the_document_is_named_where_it_stands() {
    for (pointer, value, word) in [
        ("/roads/0/to", json!("X"), "X"),
        ("/roads/0/turns/1/protected/0", json!("9"), "9"),
        ("/roads/0/bays/0/lane", json!(7), "lane"),
        ("/controllers/0/cycle_s", json!(77), "100"),
        ("/version", json!(2), "1"),
    ] {
        let reply =
            post("/v1/street/evaluate", &with(&example("junction.json"), &[(pointer, value)]));
        let fault = &reply.problem(422, "invalid_request")["errors"][0];
        let is_there =
            fault["pointer"].as_str().is_some_and(|own| own.len() > 1 && pointer.starts_with(own));
        assert!(is_there && fault["detail"].as_str().unwrap().contains(word), "{pointer}: {fault}");
    }
}

#[test]
fn a_converted_file_evaluates_as_the_file_does() {
    let (utdf, net, routes) = (
        example_text("three-signals.utdf.csv"),
        example_text("sumo/two-signals.net.xml"),
        example_text("sumo/two-signals.rou.xml"),
    );
    let from_utdf = |path: &str| send("POST", path, &[], utdf.clone()).ok();
    let from_sumo = |path: &str| {
        post_form(path, &[("net", net.as_bytes()), ("routes", routes.as_bytes())]).ok()
    };
    for open in [&from_utdf as &dyn Fn(&str) -> Value, &from_sumo] {
        let street = &open("/v1/street/convert?to=street")["street"];
        assert_eq!(ask("evaluate", street)["junctions"], open("/v1/street/evaluate")["junctions"]);
    }
}

#[test]
fn a_street_written_for_sumo_reads_back_with_its_cycles_and_its_flows() {
    let files = &ask("convert?to=sumo", &example("street.json"))["files"];
    let text = |place: usize| files[place]["text"].as_str().unwrap().as_bytes();
    let back = post_form("/v1/street/evaluate", &[("net", text(0)), ("routes", text(1))]).ok();
    for junction in items(&ask("evaluate", &example("street.json"))["junctions"]) {
        let (id, flow_vph) = (junction["id"].as_str().unwrap(), number(&junction["flow_vph"]));
        assert_eq!(by_id(&back["controllers"], id)["cycle_s"], 100.0);
        assert_close(
            number(&by_id(&back["junctions"], id)["flow_vph"]),
            flow_vph,
            3.0 * flow_vph.sqrt(),
        );
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn moving_every_offset_alike_changes_nothing(offsets_s in [0..100, 0..100, 0..100, 0..100], shift_s in -300..300) {
        let index_at = |by_s: i32| {
            let mut street = example("street.json");
            (0..4).for_each(|place| street["controllers"][place]["offset_s"] = json!(offsets_s[place] + by_s));
            index(&ask("evaluate", &street))
        };
        assert_close(index_at(shift_s), index_at(0), 1e-6);
    }
}
