//! /v1/calibrate, /v1/disperse and /v1/link/optimize.

use serde_json::{Value, json};

use crate::client::*;

#[test]
fn calibration_gives_the_published_values_and_transyts_inputs() {
    let answer = post("/v1/calibrate", &example("calibrate.json")).ok();
    for (pointer, expected) in [
        ("/alpha", 0.1384),
        ("/beta", 0.8784),
        ("/smoothing_factor", 0.7829),
        ("/lag_s", 0.8784 * 22.8),
        ("/transyt/alpha", 0.1384),
        ("/transyt/travel_time_s", 1.25 * 0.8784 * 22.8),
    ] {
        assert_close(number(answer.pointer(pointer).unwrap()), expected, 4e-4 * expected);
    }
    assert_eq!(answer["warnings"], json!([]));
}

#[test]
fn samples_calibrate_as_their_statistics_do() {
    // Mean 19, and deviation 7.6 with n − 1 degrees of freedom: the Montréal link.
    let answer =
        post("/v1/calibrate", &json!({"travel_time": {"samples_s": [11.4, 19, 26.6]}})).ok();
    assert_close(number(&answer["alpha"]), 0.5988, 6e-5);
    assert_eq!(answer["travel_time"]["count"], 3);
    assert_eq!(texts(&answer["warnings"], "code"), ["few_samples"]);
}

#[test]
fn other_formulations_calibrate_at_one_second() {
    let request = json!({"travel_time": {"mean_s": 19, "sd_s": 7.6}, "step_s": 6, "formulation": "yu_van_aerde"});
    let answer = post("/v1/calibrate", &request).ok();
    assert_close(number(&answer["smoothing_factor"]), 0.1232, 6e-5);
    assert_eq!(texts(&answer["warnings"], "code"), ["formulation_biased"]);
}

#[test]
fn counts_come_back_as_counts() {
    let answer = post("/v1/disperse", &example("disperse.json")).ok();
    let counts = numbers(&answer["counts_veh"]);
    assert_close(counts[2], 15.66, 0.006);
    assert_close(counts.iter().sum(), 89.0, 1e-9);
    assert_eq!((answer.get("flow_vph"), &answer["parameters"]["lag_s"]), (None, &json!(20.0)));
}

fn pulse(link: Value) -> Value {
    let mut request = json!({"flow_vph": [3600], "cyclic": false});
    request.as_object_mut().unwrap().extend(link.as_object().unwrap().clone());
    post("/v1/disperse", &request).ok()
}

fn mean_arrival_s(answer: &Value) -> f64 {
    numbers(&answer["flow_vph"])
        .iter()
        .enumerate()
        .map(|(step, flow)| step as f64 * flow / 3600.0)
        .sum()
}

#[test]
fn factors_stand_in_for_the_deviation() {
    for (dispersion, mean_s, warnings) in [
        (json!({"friction": "low"}), 50.0, vec![]),
        (json!({"friction": "moderate"}), 54.0, vec!["mean_travel_time_not_kept"]),
        (json!({"friction": "heavy"}), 60.0, vec!["mean_travel_time_not_kept"]),
        (json!({"alpha": 0.35}), 54.0, vec!["mean_travel_time_not_kept"]),
        (json!({"alpha": 1, "beta": 0.5}), 50.0, vec![]),
        (json!({"model": "hcm"}), 50.25, vec![]),
        (json!({"model": "none"}), 50.0, vec![]),
        (json!({"model": "none", "alpha": 0.3}), 50.0, vec!["unused_dispersion_field"]),
    ] {
        let answer = pulse(json!({"travel_time": {"mean_s": 50}, "dispersion": dispersion}));
        assert_close(mean_arrival_s(&answer), mean_s, 1e-5);
        assert_eq!(texts(&answer["warnings"], "code"), warnings, "{dispersion}");
    }
}

#[test]
fn speed_models_take_a_length_and_a_speed() {
    // E[1/V] in closed form, for 900 m at 15 ± 3 m/s. The normal's is its series in the variation.
    let half_range = 3.0 * 3f64.sqrt();
    for (model, mean_s) in [
        ("lognormal_speed", 60.0 * 1.04),
        (
            "uniform_speed",
            900.0 * ((15.0 + half_range) / (15.0 - half_range)).ln() / (2.0 * half_range),
        ),
        (
            "normal_speed",
            60.0 * (1.0 + 0.04 + 3.0 * 0.0016 + 15.0 * 6.4e-5 + 105.0 * 2.56e-6 + 945.0 * 1.024e-7),
        ),
    ] {
        let answer = pulse(
            json!({"length_m": 900, "speed": {"mean_kmh": 54, "sd_kmh": 10.8}, "dispersion": {"model": model}}),
        );
        assert_close(mean_arrival_s(&answer), mean_s, 0.01);
        assert_eq!(texts(&answer["warnings"], "code"), ["long_link"]);
    }
}

#[test]
fn the_best_offset_on_a_link_matches_the_check_values() {
    let answer = post("/v1/link/optimize", &example("link.json")).ok();
    assert_eq!(answer["offset_s"], 26.0);
    assert_close(index(&answer), 1.70455, 6e-6);
    let curve: Vec<f64> = items(&answer["curve"]).iter().map(index).collect();
    assert_eq!(curve.len(), 30);
    assert_close(curve[0], 8.23852, 6e-6);
    assert_close(number(&answer["uncoordinated_index"]), curve.iter().sum::<f64>() / 30.0, 1e-12);
    // On the downstream clock the green fills the first 13 steps.
    let departures = numbers(&answer["profiles"]["departures_vph"]);
    assert_close(departures[..13].iter().sum(), 5.0 * 3600.0 + 10.0 * 900.0, 1e-6);
}

#[test]
fn tables_come_as_csv() {
    for (path, file, header, rows) in [
        ("/v1/calibrate", "calibrate.json", "alpha,beta,smoothing_factor,", 1),
        ("/v1/link/optimize", "link.json", "offset_s,performance_index,", 30),
        (EVALUATE, "two-signals.json", "id,signal,offset_s,performance_index,", 2),
        (OPTIMIZE, "two-signals.json", "id,signal,offset_s,performance_index,", 2),
    ] {
        let reply = post_accepting("application/json;q=0.5, text/csv", path, &example(file));
        assert_eq!(reply.header("content-type"), "text/csv; charset=utf-8");
        assert!(reply.text().starts_with(header), "{}", reply.text());
        assert_eq!(reply.text().lines().count(), rows + 1);
    }
    let rigid = json!({"step_s": 5, "flow_vph": [10, 20], "travel_time": {"mean_s": 5, "sd_s": 0}});
    assert_eq!(
        post_accepting("text/csv", "/v1/disperse", &rigid).text(),
        "time_s,flow_vph\n0.0,20.0\n5.0,10.0\n"
    );
}

#[test]
fn a_name_never_becomes_a_formula() {
    let request = with(&example("two-signals.json"), &[("/links/1/id", json!("=SUM(1,2)"))]);
    assert!(post_accepting("text/csv", EVALUATE, &request).text().contains("\n\"'=SUM(1,2)\",B,"));
}

#[test]
fn a_given_factor_and_lag_disperse_as_the_alpha_and_beta_behind_them() {
    let (factors, mean_s) = (json!({"alpha": 0.25, "beta": 0.8}), 30.0);
    for (route, request, source, step_s, result) in [
        (
            DISPERSE,
            json!({"step_s": 2, "flow_vph": example("link.json")["flow_vph"]}),
            "",
            2.0,
            "/flow_vph/14",
        ),
        ("/v1/link/optimize", example("link.json"), "", 2.0, "/performance_index"),
        ("/v1/link/sensitivity", example("link.json"), "", 2.0, "/performance_index"),
        (
            EVALUATE,
            example("two-signals.json"),
            "/links/1/sources/0",
            1.0,
            "/links/1/performance_index",
        ),
    ] {
        let found = |dispersion: Value, travel_time: Value| {
            let places = ["dispersion", "travel_time"].map(|field| format!("{source}/{field}"));
            let answer = post(
                route,
                &with(&request, &[(&places[0], dispersion), (&places[1], travel_time)]),
            )
            .ok();
            assert_eq!(warned(&answer, "mean_travel_time_not_kept"), None);
            number(answer.pointer(result).unwrap())
        };
        let (factor, stated) = (1.0 / (1.0 + 0.25 * 24.0 / step_s), json!({"mean_s": mean_s}));
        let expected = found(factors.clone(), stated.clone());
        for (dispersion, travel_time) in [
            (json!({"smoothing_factor": factor, "lag_s": 24}), Value::Null),
            (json!({"smoothing_factor": factor}), stated.clone()),
            (json!({"lag_s": 24}), stated),
        ] {
            assert_close(found(dispersion, travel_time), expected, 1e-9);
        }
    }
}

#[test]
fn a_factor_or_lag_that_contradicts_the_rest_is_named() {
    let request =
        json!({"flow_vph": [900, 0], "travel_time": {"mean_s": 30}, "dispersion": {"lag_s": 24}});
    crate::refusals::assert_faults(
        DISPERSE,
        &request,
        "invalid_request",
        &[
            ("/dispersion/alpha", json!(0.3), "/dispersion/lag_s", "Give either"),
            ("/dispersion/lag_s", json!(31), "/travel_time", "shorter than the 31 s"),
        ],
    );
    let both =
        post(DISPERSE, &with(&request, &[("/dispersion/smoothing_factor", json!(0.5))])).ok();
    assert_close(number(&both["parameters"]["modelled_mean_s"]), 25.0, 1e-9);
    assert!(warned(&both, "mean_travel_time_not_kept").is_some());
}

#[test]
fn a_surveys_ranking_finds_the_distribution_that_it_was_drawn_from() {
    use rand::{RngExt, SeedableRng};
    type Quantile = fn(f64) -> f64;
    let laws: [(&str, Quantile); 3] = [
        ("uniform_time", |share| 20.0 + 20.0 * share),
        ("uniform_speed", |share| 400.0 / (8.0 + 10.0 * share)),
        ("robertson", |share| 20.0 + (share.ln() / 0.85_f64.ln()).floor()),
    ];
    for (model, time_s) in laws {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let samples_s: Vec<f64> = (0..2000).map(|_| time_s(random.random())).collect();
        let answer = post("/v1/calibrate", &json!({"travel_time": {"samples_s": samples_s}})).ok();
        let ranking = &answer["samples"]["distributions"];
        assert_eq!((texts(ranking, "model")[0], items(ranking).len()), (model, 8), "{ranking}");
        assert!(number(&ranking[0]["distance_s"]) < 0.25, "{ranking}");
    }
}
