//! /v1/network/evaluate: check values, and what must hold on any network.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::generate::grid;

#[test]
fn two_signals_match_the_check_values() {
    let document = example("two-signals.json");
    for (offset_s, expected) in [
        (0.0, 9.77215),
        (25.0, 4.49404),
        (55.0, 10.79639),
        (25.5, 4.51128),
        (-35.0, 4.49404),
        (6025.0, 4.49404),
    ] {
        assert_close(
            index(&post(EVALUATE, &with_offsets(&document, &[0.0, offset_s])).ok()),
            expected,
            6e-6,
        );
    }
}

#[test]
fn weights_and_penalties_enter_the_index_as_defined() {
    let changes = [
        ("/links/1/weight", json!(3)),
        ("/stop_penalty_s", json!(10)),
        ("/random_delay", json!(false)),
    ];
    let answer = post(EVALUATE, &with(&example("two-signals.json"), &changes)).ok();
    let cost = |link: &Value| {
        number(&link["delay_veh_h_per_h"]) + 10.0 * number(&link["stops_per_h"]) / 3600.0
    };
    // Webster: 10 s for each of 900 vehicles, two thirds of which stop.
    assert_close(cost(&answer["links"][0]), 2.5 + 10.0 * 600.0 / 3600.0, 1e-9);
    assert_close(index(&answer), cost(&answer["links"][0]) + 3.0 * cost(&answer["links"][1]), 1e-9);
}

#[test]
fn an_overloaded_link_passes_on_only_its_capacity() {
    let answer = post(
        EVALUATE,
        &with(&example("two-signals.json"), &[("/links/0/saturation_flow_vph", json!(900))]),
    )
    .ok();
    assert_close(number(&answer["links"][1]["arriving_flow_vph"]), 850.0 / 2.0 + 100.0, 1e-6);
    assert_eq!(answer["links"][0]["level_of_service"], "F");
    assert_eq!(
        (&answer["warnings"][0]["code"], &answer["warnings"][0]["subjects"]),
        (&json!("over_capacity"), &json!(["A-eb"]))
    );
}

#[test]
fn a_queue_that_outgrows_its_link_is_charged_for_apart() {
    // 0.25 veh/s meet a 30 s red, and discharge at 1 veh/s. By shock waves, the back of the queue
    // passes K vehicles from the line unless 7.5 + 0.25·K of them fit in those K places.
    let document = example("two-signals.json");
    for (storage_veh, spillback_veh) in [(4.0, 4.5), (6.5, 2.625), (10.0, 0.0), (500.0, 0.0)] {
        let changes = [("/links/0/storage_veh", json!(storage_veh)), ("/links/0/weight", json!(2))];
        let (answer, without) = (
            post(EVALUATE, &with(&document, &changes)).ok(),
            post(EVALUATE, &with(&document, &changes[1..])).ok(),
        );
        assert_close(number(&answer["links"][0]["spillback_veh"]), spillback_veh, 1e-9);
        assert_close(number(&answer["spillback_charge"]), 2.0 * spillback_veh, 1e-9);
        assert_close(index(&answer) - index(&without), 2.0 * spillback_veh, 1e-9);
        assert_eq!(warned(&answer, "spillback").is_some(), spillback_veh > 0.0);
    }
}

#[test]
fn a_sources_dispersion_replaces_the_networks() {
    let document = with(&example("two-signals.json"), &[("/dispersion", json!({"model": "none"}))]);
    assert!((index(&post(EVALUATE, &document).ok()) - 9.77215).abs() > 0.1);
    let overridden =
        with(&document, &[("/links/1/sources/0/dispersion", json!({"model": "robertson"}))]);
    assert_close(index(&post(EVALUATE, &overridden).ok()), 9.77215, 6e-6);
}

#[test]
fn links_without_traffic_give_numbers() {
    let zeros = ["/links/0/flow_vph", "/links/1/flow_vph", "/links/1/sources/0/flow_vph"]
        .map(|pointer| (pointer, json!(0)));
    let reply = post(OPTIMIZE, &with(&example("two-signals.json"), &zeros));
    assert!(!reply.text().contains("null"), "{}", reply.text());
    assert_eq!(
        (index(&reply.ok()), texts(&reply.ok()["warnings"], "code")),
        (0.0, vec!["nothing_to_coordinate"])
    );
}

#[test]
fn a_loop_that_never_settles_says_so() {
    // A platoon circles a ring of greens that all but never stop it, and so fades very slowly.
    let link = |id: &str, from: &str, duration_s: f64| {
        json!({"id": id, "signal": id, "flow_vph": 300, "saturation_flow_vph": 3600,
               "greens": [{"start_s": 0, "duration_s": duration_s}],
               "sources": [{"link": from, "flow_vph": 300, "travel_time": {"mean_s": 30.01, "sd_s": 0}}]})
    };
    let ring = json!({"cycle_s": 60, "signals": [{"id": "A"}, {"id": "B"}], "links": [link("A", "B", 59.0), link("B", "A", 60.0)]});
    assert_eq!(texts(&post(EVALUATE, &ring).ok()["warnings"], "code"), ["not_converged"]);
    assert_eq!(post(EVALUATE, &grid(3, 3, 60).document(1)).ok()["warnings"], json!([]));
}

#[test]
fn the_stated_limits_admit_a_large_city() {
    let city = with(&grid(50, 50, 300).document(1), &[("/step_s", json!(0.5))]);
    assert_eq!(items(&post(EVALUATE, &city).ok()["signals"]).len(), 2500);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn vehicles_are_conserved(seed: u64, model in prop::sample::select(vec!["robertson", "hcm", "normal_speed", "gamma_time"])) {
        let options = [("/profiles", json!(true)), ("/dispersion/model", json!(model))];
        let document = with(&grid(2, 3, 50).awkward().document(seed), &options);
        let answer = post(EVALUATE, &document).ok();
        let ids = texts(&answer["links"], "id");
        let mean = |link: usize, profile: &str| numbers(&answer["links"][link]["profiles"][profile]).iter().sum::<f64>() / 50.0;
        for (place, link) in items(&document["links"]).iter().enumerate() {
            let held_back = |source: &Value| {
                let from = ids.iter().position(|id| source["link"] == *id).unwrap();
                number(&source["flow_vph"]) * (1.0 - mean(from, "departures_vph") / number(&document["links"][from]["flow_vph"]))
            };
            let arriving = number(&link["flow_vph"]) - link["sources"].as_array().into_iter().flatten().map(held_back).sum::<f64>();
            assert_close(mean(place, "arrivals_vph"), arriving, 1e-5);
            assert_close(mean(place, "departures_vph"), arriving.min(number(&answer["links"][place]["capacity_vph"])), 1e-5);
        }
    }

    #[test]
    fn neither_a_common_shift_nor_the_order_of_links_matters(
        seed: u64,
        shift_s in -500.0..500.0,
        order in Just((0..36).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        let document = grid(3, 3, 60).awkward().document(seed);
        let expected = index(&post(EVALUATE, &document).ok());
        let shifted: Vec<f64> = offsets(&document).iter().map(|offset_s| offset_s + shift_s).collect();
        assert_close(index(&post(EVALUATE, &with_offsets(&document, &shifted)).ok()), expected, 1e-8 * expected);
        let links: Value = order.iter().map(|&place| document["links"][place].clone()).collect();
        assert_close(index(&post(EVALUATE, &with(&document, &[("/links", links)])).ok()), expected, 1e-8 * expected);
    }
}
