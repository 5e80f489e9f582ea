//! Models that are given their own published parameters, and results that a stream cannot carry.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::following::ARTERIAL;
use crate::refusals::assert_faults;
use crate::road::ROAD;
use crate::stream::{roads, stream};

/// A follower that comes up from 75 m behind a leader at 10 m/s.
fn approach(model: &str, parameters: Value) -> Value {
    json!({"model": model, "parameters": parameters, "stream": {"free_speed_kmh": 72},
        "leader": {"time_s": [0, 400], "speed_kmh": [36, 36]}, "initial_spacing_m": 75, "sample_step_s": 400})
}

fn final_spacing_m(request: &Value) -> f64 {
    number(&post(FOLLOWING, request).ok()["followers"][0]["spacing_m"][1])
}

#[test]
fn each_model_settles_at_the_spacing_of_its_own_equation() {
    let gipps = |b: f64, expected: f64| 6.5 + 1.5 * 0.8 * 10.0 + 50.0 * (1.0 / b - 1.0 / expected);
    let braking = |b: f64, expected: f64| json!({"jam_spacing_m": 6.5, "reaction_time_s": 0.8, "deceleration_mps2": b, "leader_deceleration_mps2": expected});
    for (model, parameters, expected_m) in [
        (
            "van_aerde",
            json!({"c1_km": 0.005, "c2_km2_per_h": 0.18, "c3_h": 0.0003}),
            5.0 + 10.8 + 5.0,
        ),
        ("pipes", json!({"jam_spacing_m": 7, "sensitivity_s": 1.4}), 21.0),
        ("pitt", json!({"jam_spacing_m": 7, "sensitivity_s": 1.1, "closing_factor": 0}), 18.0),
        ("greenshields", json!({"c2_km2_per_h": 0.72}), 20.0),
        ("gipps", braking(2.0, 3.0), gipps(2.0, 3.0)),
        // Its flow would peak above the free speed.
        ("gipps", braking(2.9, 3.0), gipps(2.9, 3.0)),
        // Gipps's own drivers brake harder than they expect the leader to.
        ("gipps", braking(3.4, 3.2), gipps(3.4, 3.2)),
        (
            "wiedemann_74",
            json!({"standstill_distance_m": 2, "bx_add": 2, "bx_mult": 3, "ex": 1.5}),
            6.5 + 3.5 * 1.5 * 10_f64.sqrt(),
        ),
        ("wiedemann_99", json!({"cc0_m": 1.5, "cc1_s": 0.9, "vehicle_length_m": 5}), 15.5),
        ("fritzsche", json!({"a0_m": 7, "desired_gap_s": 1.8, "risky_gap_s": 0.5}), 25.0),
        ("cellular_automaton", json!({"cell_m": 5}), 15.0),
    ] {
        let found_m = final_spacing_m(&approach(model, parameters));
        assert!((found_m - expected_m).abs() < 0.02, "{model}: {found_m}, not {expected_m}");
    }
    let greenberg = with(
        &approach("greenberg", json!({"jam_spacing_m": 7})),
        &[("/stream/speed_at_capacity_kmh", json!(36))],
    );
    assert_close(final_spacing_m(&greenberg), 7.0 * std::f64::consts::E, 0.02);
}

#[test]
fn a_driver_keeps_any_spacing_within_the_band_and_drops_back_to_its_near_edge() {
    let near_m = 6.5 + 3.0 * 10_f64.sqrt();
    for (model, parameters, near_m) in [
        ("wiedemann_74", json!({"standstill_distance_m": 2, "bx": 3}), near_m),
        ("fritzsche", json!({"a0_m": 7, "desired_gap_s": 1.8, "risky_gap_s": 0.5}), 12.0),
    ] {
        let from = |spacing_m: f64| {
            final_spacing_m(&with(
                &approach(model, parameters.clone()),
                &[("/initial_spacing_m", json!(spacing_m))],
            ))
        };
        assert_close(from(20.0), 20.0, 0.01);
        assert_close(from(near_m - 1.0), near_m, 0.01);
    }
}

#[test]
fn accelerations_from_rest_are_the_given_ones() {
    for (model, parameters, expected) in [
        ("gipps", json!({"acceleration_mps2": 2.4}), 2.5 * 2.4 * 0.025_f64.sqrt()),
        ("wiedemann_99", json!({"cc8_mps2": 1.2, "cc9_mps2": 1}), 1.2),
    ] {
        let changes = [
            ("/stream", stream(ARTERIAL)),
            ("/initial_speed_kmh", json!(0)),
            ("/sample_step_s", json!(0.1)),
        ];
        let answer = post(FOLLOWING, &with(&approach(model, parameters), &changes)).ok();
        assert_close(number(&answer["followers"][0]["acceleration_mps2"][1]), expected, 1e-3);
    }
}

#[test]
fn a_parameter_overrides_the_stream_and_the_answer_says_so() {
    let request = json!({"model": "pipes", "stream": stream([72.0, 72.0, 1800.0, 125.0]), "parameters": {"sensitivity_s": 1.1}});
    let answer = post(DISCHARGE, &request).ok();
    assert_close(number(&answer["stream"]["capacity_vph"]), 3600.0 / (1.1 + 8.0 / 20.0), 1e-6);
    assert!(warned(&answer, "stream_value_not_used").is_some());
}

#[test]
fn parameters_that_describe_no_driver_are_refused() {
    let own = json!({"jam_spacing_m": 6.5, "reaction_time_s": 0.5, "deceleration_mps2": 3, "leader_deceleration_mps2": 3});
    assert_faults(
        FOLLOWING,
        &approach("gipps", own),
        "invalid_request",
        &[
            ("/parameters/cc1_s", json!(1), "", "takes only"),
            ("/parameters/clearance_m", json!(2), "", "Keep one"),
            ("/parameters/vehicle_length_m", json!(5), "", "only added"),
            ("/parameters/deceleration_mps2", json!(9), "", "more closely"),
            (
                "/parameters",
                json!({"jam_spacing_m": 7, "deceleration_mps2": 3}),
                "/parameters/reaction_time_s",
                "needs reaction_time_s",
            ),
        ],
    );
    let own = json!({"c1_km": 0.005, "c2_km2_per_h": 0.18, "c3_h": 0.0003});
    assert_faults(
        FOLLOWING,
        &approach("van_aerde", own),
        "invalid_request",
        &[
            ("/parameters/c3_h", json!(-0.001), "", "would shrink"),
            ("/parameters/c1_km", json!(-0.1), "/parameters/c2_km2_per_h", "no lane"),
        ],
    );
    let own = json!({"a0_m": 7, "desired_gap_s": 1.8});
    assert_faults(
        FOLLOWING,
        &approach("fritzsche", own),
        "invalid_request",
        &[("/parameters/risky_gap_s", json!(2), "", "at most 1.8")],
    );
}

#[test]
fn a_capacity_stands_in_for_the_jam_density() {
    for (posted, jam) in [
        (json!({"model": "greenshields", "free_speed_kmh": 80, "capacity_vph": 1600}), 80.0),
        (
            json!({"model": "greenberg", "speed_at_capacity_kmh": 40, "capacity_vph": 1600}),
            40.0 * std::f64::consts::E,
        ),
    ] {
        let curve = post("/v1/stream/curve", &json!({"stream": posted})).ok();
        assert_close(number(&curve["stream"]["jam_density_vpkm"]), jam, 1e-9);
        assert_eq!(curve["warnings"], json!([]));
    }
}

#[test]
fn a_flow_above_the_streams_capacity_is_named_on_every_route() {
    let lane = json!({"model": "greenshields", "free_speed_kmh": 80, "jam_density_vpkm": 125});
    for (route, scene) in [
        (DISCHARGE, json!({})),
        (
            FOLLOWING,
            json!({"leader": {"time_s": [0, 10, 90], "speed_kmh": [0, 40, 40]}, "followers": 5}),
        ),
        (
            ROAD,
            json!({"length_m": 900, "flow_vph": 2000, "cycle_s": 60, "signals": [{"position_m": 700, "green_s": 27}]}),
        ),
    ] {
        let warns = ["speed", "fluid"].map(|formulation| {
            let request =
                with(&scene, &[("/stream", lane.clone()), ("/formulation", json!(formulation))]);
            warned(&post(route, &request).ok(), "above_stream_capacity").is_some()
        });
        assert_eq!(warns, [false, true], "{route}");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_simulators_parameters_drive_as_the_stream_that_they_came_from(road in roads(0.3)) {
        let reply = post("/v1/stream/simulator-parameters", &json!({"stream": stream(road)}));
        prop_assume!(reply.status == 200 && road[2] < 0.45 * road[3] * road[1]);
        let entries = reply.json();
        for (model, entry, fields) in [
            ("van_aerde", &entries["integration"], &["c1_km", "c2_km2_per_h", "c3_h"][..]),
            ("pitt", &entries["corsim"], &["sensitivity_s", "jam_spacing_m"]),
            ("wiedemann_99", &entries["vissim_w99"], &["cc0_m", "cc1_s"]),
            ("wiedemann_74", &entries["vissim_w74"], &["standstill_distance_m", "bx", "ex", "bx_add", "bx_mult"]),
            ("gipps", &entries["aimsun"], &["reaction_time_s", "deceleration_mps2", "leader_deceleration_mps2", "clearance_m"]),
            ("fritzsche", &entries["paramics"], &["a0_m", "desired_gap_s", "risky_gap_s"]),
        ] {
            let own: Value = fields.iter().map(|&field| (field, entry[field].clone())).collect();
            let [derived, given] = [
                json!({"model": model, "stream": stream(road)}),
                json!({"model": model, "stream": {"free_speed_kmh": road[0]}, "parameters": own}),
            ].map(|request| post(DISCHARGE, &request).ok());
            assert_close(number(&given["stream"]["capacity_vph"]), road[2], 1e-6 * road[2]);
            assert_close(number(&given["crossing_times_s"][20]), number(&derived["crossing_times_s"][20]), 1e-3);
        }
    }
}
