//! Checks on public data, which is not part of the project:
//! `PLATOON_DATA=<directory> cargo test --test service real_data -- --ignored`.

use std::path::PathBuf;

use serde_json::Value;

use crate::client::*;

pub fn data(path: &str) -> Vec<u8> {
    let path =
        PathBuf::from(std::env::var_os("PLATOON_DATA").expect("set PLATOON_DATA")).join(path);
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn reference_networks_evaluate_as_expected_and_reach_their_best_known_plans() {
    let expected: Value = serde_json::from_slice(&data("networks/expected.json")).unwrap();
    for (name, expected) in expected.as_object().unwrap() {
        let answer = send("POST", OPTIMIZE, &[], data(&format!("networks/{name}.json"))).ok();
        let (posted, best) =
            (number(&expected["posted_index"]), number(&expected["best_known_index"]));
        assert_close(index(&answer["baseline"]), posted, 1e-6 * posted);
        let allowed = match items(&answer["signals"]).len() {
            ..=4 => 1e-7,
            5..=25 => 1e-3,
            _ => 3e-3,
        };
        assert!(
            index(&answer) <= best * (1.0 + allowed),
            "{name}: {} against {best}",
            index(&answer)
        );
    }
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn synchro_exports_retime_and_keep_their_promise() {
    for (name, group_sizes) in
        [("grand-ave-us60", vec![10, 7]), ("tempe", vec![164, 10]), ("bullhead-seg4", vec![])]
    {
        let original = data(&format!("utdf/{name}.csv"));
        let imported = crate::utdf::import(original.clone()).ok();
        assert_eq!(
            items(&imported["networks"])
                .iter()
                .map(|network| items(&network["signals"]).len())
                .collect::<Vec<_>>(),
            group_sizes
        );
        assert_eq!(warned(&imported, "nothing_to_coordinate").is_some(), group_sizes.is_empty());

        let retimed =
            crate::utdf::assert_round_trip(&original, &serde_json::json!({"effort": "quick"}));
        let lines = |bytes: &[u8]| {
            String::from_utf8_lossy(bytes).split('\n').map(str::to_owned).collect::<Vec<_>>()
        };
        let (before, after) = (lines(&original), lines(&retimed));
        assert_eq!((before.len(), before == after), (after.len(), group_sizes.is_empty()));
        for (old, _) in before.iter().zip(&after).filter(|(old, new)| old != new) {
            assert!(
                ["Offset,", "Start,", "End,", "Yield,", "Yield170,"]
                    .iter()
                    .any(|record| old.starts_with(record)),
                "{old}"
            );
        }
    }
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn real_sumo_cities_import() {
    let ingolstadt =
        [("net", "ingolstadt7/ingolstadt7.net.xml"), ("routes", "ingolstadt7/ingolstadt7.rou.xml")];
    let bologna = [
        ("net", "bologna-acosta/acosta_buslanes.net.xml"),
        ("routes", "bologna-acosta/acosta.rou.xml"),
        ("additional", "bologna-acosta/acosta_vtypes.add.xml"),
        ("additional", "bologna-acosta/acosta_tls.add.xml"),
    ];
    for (files, signals) in [(&ingolstadt[..], 7), (&bologna[..], 3)] {
        let contents: Vec<_> =
            files.iter().map(|(part, path)| (*part, data(&format!("sumo/{path}")))).collect();
        let imported = post_form(
            "/v1/import/sumo",
            &contents.iter().map(|(part, bytes)| (*part, bytes.as_slice())).collect::<Vec<_>>(),
        )
        .ok();
        let answer = post(OPTIMIZE, &imported["networks"][0]).ok();
        assert_eq!(items(&answer["signals"]).len(), signals);
        assert!(index(&answer) < index(&answer["baseline"]));
    }
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn ordinary_files_raise_no_doubt_about_their_reading() {
    let root = PathBuf::from(std::env::var_os("PLATOON_DATA").expect("set PLATOON_DATA"));
    for file in [
        "sumo/bologna-acosta/run.sumocfg",
        "sumo/cologne3/cologne3.sumocfg",
        "sumo/ingolstadt1/ingolstadt1.sumocfg",
        "sumo/ingolstadt7/ingolstadt7.sumocfg",
        "utdf/bullhead-seg4.csv",
        "utdf/grand-ave-us60.csv",
        "utdf/tempe.csv",
    ] {
        let ran = crate::cli::platoon(&root, &["evaluate", file, "--json"]);
        let answer: Value = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
        let mut codes = texts(&answer["warnings"], "code");
        codes.retain(|code| !["over_capacity", "unbalanced_volumes", "no_volumes"].contains(code));
        // These are about the timings, which the file holds as they are.
        codes.retain(|code| !["short_", "low_", "long_"].iter().any(|kind| code.starts_with(kind)));
        let mut faulty = Vec::new();
        if file == "utdf/tempe.csv" {
            // By its rows: 73 protects a left against a through, three walks outlast their splits, and
            // two arrows lag opposite permitted lefts.
            faulty = vec!["73", "202", "204", "503", "516", "517"];
            // At three T-junctions a phase for pedestrians runs beside the stem's turns.
            assert_eq!(
                codes,
                ["conflicting_greens", "walk_does_not_fit", "yellow_trap", "walk_beside_traffic"]
            );
        } else {
            assert!(codes.is_empty(), "{file}: {codes:?}");
        }
        assert_eq!(answer["safety"]["faulty_signals"], serde_json::json!(faulty), "{file}");
    }
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn an_hour_of_oregon_events_agrees_with_atspm() {
    let text = |name: &str| String::from_utf8(data(&format!("events/{name}.csv"))).unwrap();
    let answer = crate::progression::measure("", &text("events"), &text("detectors")).ok();
    let expected = text("expected");
    assert_eq!(items(&answer["bins"]).len(), expected.lines().count() - 1);
    for (bin, row) in items(&answer["bins"]).iter().zip(expected.lines().skip(1)) {
        let cells: Vec<&str> = row.split(',').collect();
        assert!(
            bin["start"] == cells[0].replace(' ', "T") && bin["signal"] == cells[1],
            "{bin} against {row}"
        );
        // The log lacks a green's start here, and atspm counts that green from the bin's.
        let is_broken = row.starts_with("2024-05-13 16:45:00,227,4")
            || row.starts_with("2024-05-13 16:45:00,227,8");
        let fields = [
            ("phase", 2),
            ("arrivals", 3),
            ("arrivals_on_green", 5),
            ("platoon_ratio", 8),
            ("arrival_type", 9),
        ];
        for (field, cell) in &fields[..if is_broken { 3 } else { 5 }] {
            assert!(
                (number(&bin[field]) - cells[*cell].parse::<f64>().unwrap()).abs() < 1e-5,
                "{bin} against {row}"
            );
        }
    }
    for profile in items(&answer["profiles"]) {
        assert_eq!(profile["cycle_s"], 130.0);
        post("/v1/link/optimize", &profile["link"]).ok();
    }
    assert_eq!(items(&answer["profiles"]).len(), 8);
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn the_freeway_fit_passes_the_local_minimum_at_the_flat_top() {
    let fit = send("POST", "/v1/stream/fit?units=us", &[], data("detectors/freeway.csv")).ok();
    assert!((0.00484..0.004845).contains(&number(&fit["error"])), "{}", fit["error"]);
    assert_eq!((&fit["readings"], items(&fit["warnings"])), (&18_144.into(), &[][..]));
    crate::stream::assert_stream(&fit["stream"], [110.8, 90.5, 1630.0, 96.0], 0.01);
    let pipes = items(&fit["models"]).iter().find(|ranked| ranked["model"] == "pipes").unwrap();
    assert_close(number(&pipes["error"]), 0.004895, 2e-6);
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn oregons_signals_share_a_cycle_but_no_link_is_claimed() {
    let (events, detectors) = (data("events/events.csv"), data("events/detectors.csv"));
    let answer =
        post_form("/v1/import/events", &[("events", &events), ("detectors", &detectors)]).ok();
    // Most of their yellows are 130 s apart.
    assert!(items(&answer["plans"]).iter().all(|plan| plan["cycle_s"] == 130.0));
    assert!(
        items(&answer["networks"]).is_empty() && warned(&answer, "nothing_to_coordinate").is_some()
    );
}
