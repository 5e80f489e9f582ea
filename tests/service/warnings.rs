//! A warning comes with its cause and not without it, and what it says of the answer is true.

use serde_json::{Value, json};

use crate::client::*;
use crate::{progression, sumo, utdf};

/// The warning's subjects.
#[track_caller]
fn only_second_warns<'a>(code: &str, [plain, doubtful]: &'a [Value; 2]) -> Vec<&'a str> {
    assert_eq!(warned(plain, code), None, "{code} came without its cause");
    warned(doubtful, code).unwrap_or_else(|| panic!("no {code} in {}", doubtful["warnings"]))
}

/// The answers without and with the changes, which must bring the warning.
#[track_caller]
fn provoked(code: &str, path: &str, request: &Value, changes: &[(&str, Value)]) -> [Value; 2] {
    let answers = [post(path, request).ok(), post(path, &with(request, changes)).ok()];
    only_second_warns(code, &answers);
    answers
}

#[track_caller]
fn provoked_by_table(code: &str, path: &str, tables: [&str; 2]) -> [Value; 2] {
    let answers = tables.map(|table| send("POST", path, &[], table.to_owned()).ok());
    only_second_warns(code, &answers);
    answers
}

#[track_caller]
fn assert_same_but_for_warnings(answers: [Value; 2]) {
    let [plain, doubtful] = answers.map(|answer| with(&answer, &[("/warnings", Value::Null)]));
    assert_eq!(plain, doubtful);
}

/// Trips whose travel time does not depend on when they leave a cycle of 60 s.
fn indifferent_passages() -> Value {
    (0..120)
        .map(|trip| json!({"departure_s": trip / 4 * 2, "travel_time_s": 24 + trip % 4 * 3}))
        .collect()
}

#[test]
fn the_manual_explains_exactly_the_published_codes() {
    let specification = get("/openapi.json").ok();
    let codes = specification["components"]["schemas"]["WarningCode"]["enum"].as_array().unwrap();
    let page = std::fs::read_to_string(project_file("docs/warnings.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `")).map(|row| {
        let cells: Vec<&str> = row.trim_end_matches(" |").split(" | ").collect();
        assert!(cells.len() == 3 && cells[1..].iter().all(|cell| cell.ends_with('.')), "{row}");
        cells[0].trim_end_matches('`')
    });
    assert_eq!(*codes, Vec::from_iter(rows));
}

#[test]
fn what_is_said_to_be_unused_changes_nothing() {
    let profile = json!({"step_s": 10, "counts_veh": [8, 6, 2, 0, 0, 0]});
    let factors = with(
        &profile,
        &[("/dispersion", json!({"alpha": 0.35, "beta": 0.8})), ("/travel_time/mean_s", json!(30))],
    );
    let [plain, given] =
        provoked("deviation_not_used", DISPERSE, &factors, &[("/travel_time/sd_s", json!(9))]);
    assert_eq!(plain["counts_veh"], given["counts_veh"]);

    let wave = with(
        &profile,
        &[
            ("/counts_veh", json!([4, 3, 1, 0, 0, 0])),
            ("/dispersion/model", json!("kinematic_wave")),
            ("/length_m", json!(400)),
            ("/stream", example("stream.json")["stream"].clone()),
        ],
    );
    assert_same_but_for_warnings(provoked(
        "travel_time_not_used",
        DISPERSE,
        &wave,
        &[("/travel_time", json!({"mean_s": 50, "sd_s": 9}))],
    ));

    assert_same_but_for_warnings(provoked(
        "unused_field",
        FOLLOWING,
        &example("following.json"),
        &[("/reaction_time_s", json!(1))],
    ));

    let bands = with(&example("corridor.json"), &[("/search/objective", json!("bandwidth"))]);
    let [plain, asked] =
        provoked("method_not_used", OPTIMIZE, &bands, &[("/search/method", json!("hill_climb"))]);
    assert_eq!(offsets(&plain), offsets(&asked));
}

#[test]
fn departures_that_tell_nothing_are_said_to() {
    let request = json!({"step_s": 10, "counts_veh": [8, 6, 2, 0, 0, 0], "passages": indifferent_passages(), "dispersion": {"model": "platoon_position"}});
    let [position, pooled] = provoked(
        "departures_not_used",
        DISPERSE,
        &request,
        &[("/dispersion/model", json!("lognormal_time"))],
    );
    for (position, pooled) in
        numbers(&position["counts_veh"]).into_iter().zip(numbers(&pooled["counts_veh"]))
    {
        assert_close(position, pooled, 0.2);
    }
    let later_is_slower: Value = (0..120)
        .map(|trip| json!({"departure_s": trip / 4, "travel_time_s": 24 + trip / 8 + trip % 2}))
        .collect();
    provoked(
        "weak_position_effect",
        DISPERSE,
        &with(&request, &[("/passages", later_is_slower)]),
        &[("/passages", indifferent_passages())],
    );
}

#[test]
fn doubts_about_a_survey_are_named() {
    let [_, minutes] = provoked_by_table(
        "whole_minutes",
        "/v1/calibrate",
        ["Travel time\n0:00:28\n0:00:30\n0:00:32\n", "Travel time\n0:28:00\n0:30:00\n0:32:00\n"],
    );
    assert_close(number(&minutes["travel_time"]["mean_s"]), 1800.0, 1e-9);
    for answer in provoked_by_table(
        "assumed_decimal_comma",
        "/v1/calibrate",
        ["28.5\n33.5\n31.0\n", "28,5\n33,5\n31,0\n"],
    ) {
        assert_close(number(&answer["travel_time"]["mean_s"]), 31.0, 1e-9);
    }
}

#[test]
fn doubts_about_profiles_are_named() {
    let request = example("profiles.json");
    provoked("assumed_signal", PROFILES, &request, &[("/saturation_flow_vph", Value::Null)]);

    let more: Vec<f64> =
        numbers(&request["sites"][0]["flow_vph"]).iter().map(|flow| 1.5 * flow).collect();
    let answers =
        provoked("flows_differ", PROFILES, &request, &[("/sites/0/flow_vph", json!(more))]);
    let [plain, scaled] = answers.map(|answer| number(&answer["sites"][0]["methods"][0]["alpha"]));
    assert_close(plain, scaled, 1e-3);

    // The closed form's β is negative once σ² passes T·(T + step), here at 16.9 s.
    let [_, wide] = provoked(
        "method_not_applicable",
        PROFILES,
        &request,
        &[("/sites/0/travel_time", json!({"mean_s": 15, "sd_s": 17}))],
    );
    assert!(!texts(&wide["sites"][0]["methods"], "method").contains(&"m2"));
}

#[test]
fn doubts_about_passages_are_named() {
    let plain = "Time (s),Speed (km/h)\n10,50\n12,50\n14,50\n";
    let [_, unread] = provoked_by_table(
        "speeds_not_read",
        "/v1/platoons",
        [plain, &edited(plain, &[("12,50", "12,999")])],
    );
    assert_eq!(
        (&unread["platoons"][0]["size_veh"], number(&unread["platoons"][0]["mean_speed_kmh"])),
        (&json!(3), 50.0)
    );
    provoked_by_table(
        "lanes_mixed",
        "/v1/platoons",
        [plain, &edited(plain, &[("12,50", "10.1,50")])],
    );
}

#[test]
fn approaches_that_a_log_cannot_measure_are_named() {
    let (events, detectors) = (example_text("events.csv"), example_text("detectors.csv"));
    let plain = progression::measure("", &events, &detectors).ok();
    let subjects = |code: &str, more_events: &str, detectors: &str| {
        let answers = [
            plain.clone(),
            progression::measure("", &(events.clone() + more_events), detectors).ok(),
        ];
        assert_eq!(answers[1]["bins"], plain["bins"], "{code}");
        only_second_warns(code, &answers).join(", ")
    };
    assert_eq!(
        subjects("no_advance_detectors", "2024-05-14 08:01:00.0,102,1,2\n", &detectors),
        "102"
    );
    let with_phase_6 = detectors.clone() + "101,6,Advance,9\n";
    assert_eq!(
        subjects("no_greens", "2024-05-14 08:01:00.0,101,82,9\n", &with_phase_6),
        "101 phase 6"
    );
    assert_eq!(
        subjects(
            "no_arrivals",
            "2024-05-14 08:01:00.0,101,1,6\n2024-05-14 08:01:30.0,101,8,6\n",
            &with_phase_6
        ),
        "101 phase 6"
    );
    subjects("all_detectors_advance", "", "DeviceId,Phase,Parameter\n101,2,3\n");
}

#[test]
fn doubts_about_a_diagram_are_named() {
    let flat = with(&example("curve.json"), &[("/stream/speed_at_capacity_kmh", json!(80))]);
    assert_same_but_for_warnings(provoked(
        "flat_top_assumed",
        "/v1/stream/curve",
        &flat,
        &[("/stream/speed_at_capacity_kmh", Value::Null)],
    ));

    let with_dead = example_text("loops.csv");
    let loops: String =
        with_dead.split_inclusive('\n').filter(|line| !line.contains(",0,0")).collect();
    let fit = |query: &str, table: &str| {
        send("POST", &format!("{FIT}?{query}"), &[], table.to_owned()).ok()
    };
    let capacity = |answer: &Value| number(&answer["stream"]["capacity_vph"]);
    let plain = fit("interval_s=300", &loops);
    for (code, doubtful, times) in [
        ("interval_assumed", fit("", &loops), 1.0),
        ("unusual_capacity", fit("interval_s=100", &loops), 3.0),
        ("readings_set_aside", fit("interval_s=300", &with_dead), 1.0),
    ] {
        assert_close(capacity(&doubtful), times * capacity(&plain), 1.0);
        only_second_warns(code, &[plain.clone(), doubtful]);
    }
    // Greenshields's capacity is a quarter of kj·uf, which is not this.
    let pinned =
        fit("interval_s=300&free_speed_kmh=100&capacity_vph=2000&jam_density_vpkm=140", &loops);
    assert!(!texts(&pinned["models"], "model").contains(&"greenshields"));
    only_second_warns("model_not_ranked", &[plain, pinned]);
}

#[test]
fn doubts_about_a_simulation_are_named() {
    let queue = example("discharge.json");
    provoked("reduced_model", DISCHARGE, &queue, &[("/model", json!("wiedemann_99"))]);

    let long_trucks = json!([{"preset": "truck", "share": 1, "extra_length_m": 12}]);
    let [long, short] = provoked(
        "truck_length_not_given",
        DISCHARGE,
        &with(&queue, &[("/mix", long_trucks.clone())]),
        &[("/mix/0/extra_length_m", Value::Null)],
    );
    assert!(number(&short["saturation_flow_vph"]) > number(&long["saturation_flow_vph"]));

    let road = with(&example("road.json"), &[("/duration_s", json!(600))]);
    provoked("fuel_of_saloons", "/v1/simulate/road", &road, &[("/mix", long_trucks)]);

    // 72 km/h is 20 m/s, and 200 m is 656 ft.
    let steady = with(
        &example("following.json"),
        &[("/leader", json!({"time_s": [0, 10], "speed_kmh": [72, 72], "position_m": [0, 200]}))],
    );
    provoked("leader_inconsistent", FOLLOWING, &steady, &[("/leader/position_m/1", json!(656))]);

    // Close behind at 72 km/h, no tyres can match a leader that stops dead.
    let close = with(
        &steady,
        &[("/stream/speed_at_capacity_kmh", json!(80)), ("/stream/capacity_vph", json!(3400))],
    );
    provoked(
        "forced_braking",
        FOLLOWING,
        &close,
        &[("/leader", json!({"time_s": [0, 5, 5.1, 10], "speed_kmh": [72, 72, 0, 0]}))],
    );
}

#[test]
fn what_a_utdf_import_assumes_or_leaves_out_is_named() {
    let import = |edits: &[(&str, &str)]| utdf::import(utdf::file(edits)).ok();
    let plain = import(&[]);
    assert!(warned(&plain, "assumed_spread").is_some());
    for (code, edit, subjects) in [
        ("programmed_splits", ("Control Type,2,0", "Control Type,2,3"), vec![]),
        ("lock_ignored", ("Lock Timings,2,0", "Lock Timings,2,1"), vec!["2"]),
        ("no_timing_plan", ("40,1,3880,0", "40,0,3880,0"), vec!["40"]),
        ("unused_timing", ("3,0,3080,0", "3,3,3080,0"), vec!["3"]),
        ("not_served", ("Phase1,2,8,", "Phase1,2,,"), vec!["2-NBT", "2-NBR"]),
    ] {
        assert_eq!(only_second_warns(code, &[plain.clone(), import(&[edit])]), subjects);
    }
}

#[test]
fn sumo_demand_that_is_not_counted_is_named() {
    let import =
        |more: &str| sumo::import(&sumo::net(&[]), &format!("{}{more}", sumo::THROUGH), "").ok();
    let plain = import("");
    for (code, more, subjects) in [
        (
            "demand_not_counted",
            r#"<person id="p" depart="5"><walk edges="WA AB"/></person>"#,
            vec![],
        ),
        (
            "demand_not_counted",
            r#"<vType id="b" vClass="bicycle"/><trip id="t" type="b" depart="5" from="WA" to="BE"/>"#,
            vec![],
        ),
        ("no_path", r#"<trip id="t" depart="5" from="BE" to="WA"/>"#, vec!["BE to WA"]),
        (
            "triggered_departure",
            r#"<trip id="t" depart="triggered" from="WA" to="BE"/>"#,
            vec!["t"],
        ),
    ] {
        let answers = [plain.clone(), import(more)];
        assert_eq!(only_second_warns(code, &answers), subjects);
        assert_eq!(answers[1]["networks"], plain["networks"], "{code}");
    }
    let answers = ["", r#"type="van""#]
        .map(|kind| import(&format!(r#"<trip id="t" {kind} depart="5" from="WA" to="BE"/>"#)));
    assert_eq!(only_second_warns("unknown_vehicle_type", &answers), ["van"]);
    assert_same_but_for_warnings(answers);
}

#[test]
fn doubts_about_sumo_programs_are_named() {
    let side = r#"<flow id="s" begin="0" end="3600" vehsPerHour="100" from="SB" to="BE"/>"#;
    let import = |net: &str, additional: &str| {
        sumo::import(net, &format!("{}{side}", sumo::THROUGH), additional).ok()
    };
    let (net, plain) = (sumo::net(&[]), import(&sumo::net(&[]), ""));
    let peak = sumo::program("", &[(30, "Gr"), (30, "rG")]);
    let timetable = r#"<WAUT id="w" startProg="0"><wautSwitch time="900" to="peak"/></WAUT><wautJunction wautID="w" junctionID="B"/>"#;
    let odd_cycle = sumo::net(&[(r#"duration="27" state="Gr""#, r#"duration="27.25" state="Gr""#)]);
    for (code, doubtful, subjects) in [
        ("programs_switched", import(&net, &(peak + timetable)), vec!["B"]),
        ("shorter_cycle", import(&net, &sumo::program("", &[(15, "Gr"), (15, "rG")])), vec!["B"]),
        (
            "not_served",
            import(&net, &sumo::program("", &[(30, "rG"), (30, "rr")])),
            vec!["SB_0>BE_0"],
        ),
        ("offsets_rounded", import(&odd_cycle, ""), vec![]),
    ] {
        assert_eq!(only_second_warns(code, &[plain.clone(), doubtful]), subjects);
    }
}
