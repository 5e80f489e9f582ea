//! UTDF from other tools and hands: what is missing, and what contradicts itself.

use serde_json::{Value, json};

use crate::client::*;
use crate::utdf::{assert_round_trip, export, file, import, link, travel_s};

fn without(text: &str, starts: &[&str], between: &str) -> String {
    let kept =
        text.split(between).filter(|part| !starts.iter().any(|start| part.starts_with(start)));
    kept.collect::<Vec<_>>().join(between)
}

fn rings() -> String {
    std::fs::read_to_string(project_file("tests/data/utdf/rings.csv")).unwrap()
}

fn message<'a>(imported: &'a Value, code: &str) -> &'a str {
    let warning = items(&imported["warnings"]).iter().find(|warning| warning["code"] == code);
    warning.unwrap_or_else(|| panic!("no {code} in {}", imported["warnings"]))["message"]
        .as_str()
        .unwrap()
}

#[test]
fn a_file_without_network_and_nodes_needs_only_its_units_assumed() {
    let imported = import(without(&file(&[]), &["[Network]", "[Nodes]"], "\n\n")).ok();
    assert_eq!(imported["networks"], import(file(&[])).ok()["networks"]);
    assert!(message(&imported, "units_assumed").contains("feet"));
}

#[test]
fn what_links_lacks_is_read_from_lanes() {
    let copies = "Up Node,1,12,,11,,,10,,2\nUp Node,2,22,,21,,,1,,3\nUp Node,3,32,,31,,,2,,40\n\
                  Distance,2,,,,,,880\nSpeed,2,,,,,,30\nDest Node,1,";
    let imported = import(without(&file(&[("Dest Node,1,", copies)]), &["[Links]"], "\n\n")).ok();
    let source = &by_id(&imported["networks"][0]["links"], "2-EBT")["sources"][0];
    // A sixth of a mile at 30 mph.
    assert_eq!(source["travel_time"]["mean_s"], 20.0);
    assert_eq!(
        travel_s(&[
            ("Speed,2,25,25,30,", "Speed,2,25,25,,"),
            ("Time,2,13.6,13.6,30.0", "Time,2,,,"),
            ("PHF,2,", "Speed,2,,,,,,45\nPHF,2,")
        ]),
        20.0
    );
    let refusal = import(without(&file(&[]), &["[Links]"], "\n\n")).problem(422, "invalid_request");
    assert!(refusal["detail"].as_str().unwrap().contains("[Links] is missing"));
}

#[test]
fn a_blank_peak_hour_factor_is_the_networks() {
    let text = without(&file(&[("Metric,0", "Metric,0\nPHF,0.75")]), &["PHF,2,"], "\n");
    assert_eq!(by_id(&import(text).ok()["networks"][0]["links"], "2-EBT")["flow_vph"], 1260.0);
}

#[test]
fn a_decimal_with_the_other_mark_is_read() {
    let mixed = edited(&file(&[]).replace(',', ";"), &[("PHF;2;0.9;0.9", "PHF;2;0,9;0,900")]);
    assert_eq!(import(mixed).ok(), import(file(&[])).ok());
}

#[test]
fn a_blank_saturation_flow_is_estimated_from_the_lanes() {
    let imported = import(without(&file(&[]), &["SatFlow"], "\n")).ok();
    assert_eq!(warned(&imported, "estimated_saturation_flow").unwrap().len(), 12);
    // Highway Capacity Manual 2000: two lanes, 2 % heavy, their use, and 50 of 1,050 turning right.
    let expected_vph = 2.0 * 1900.0 / 1.02 * 0.952 * (1.0 - 0.15 * 50.0 / 1050.0);
    let through = by_id(&imported["networks"][0]["links"], "2-EBT");
    assert_close(number(&through["saturation_flow_vph"]), expected_vph, 0.51);
}

#[test]
fn turns_on_red_add_to_capacity() {
    let side = link(&[("PHF,2,", "SatFlowRTOR,2,400\nPHF,2,")], "2-NBT");
    // 24 s of effective green in 80, and 400 veh/h in the rest.
    let capacity_vph =
        number(&side["saturation_flow_vph"]) * number(&side["greens"][0]["duration_s"]) / 80.0;
    assert_close(capacity_vph, 1750.0 * 0.3 + 400.0 * 0.7, 0.5);
}

#[test]
fn an_offset_that_was_edited_alone_is_named_and_written_anew() {
    let stale = file(&[("\nOffset,2,10.0", "\nOffset,2,35.0")]);
    let imported = import(stale.clone()).ok();
    assert_eq!(
        (warned(&imported, "offset_conflict"), offsets(&imported["networks"][0])[1]),
        (Some(vec!["2"]), 10.0)
    );
    let moved = json!([{"id": "2", "offset_s": 31}]);
    assert!(export(stale.as_bytes(), &moved) == export(file(&[]).as_bytes(), &moved));
}

#[test]
fn each_subject_of_one_warning_has_its_own_kind() {
    let text = file(&[("PHF,2,", "Volumes,2,5\nPHF,2,")]) + "\n[Parking]\nRECORDNAME,DATA\n";
    let imported = import(text).ok();
    let warnings = items(&imported["warnings"]);
    let warning = warnings.iter().find(|warning| warning["code"] == "unknown_input").unwrap();
    assert_eq!(texts(&warning["about"], "kind"), ["section", "record"]);
    assert_eq!(texts(&warning["about"], "id"), warned(&imported, "unknown_input").unwrap());
    let remark = warning["remark"].as_str().unwrap();
    assert_eq!(
        warning["message"],
        format!("Section [Parking]: {remark} Likewise [Lanes] Volumes.")
    );
}

#[test]
fn cells_that_contradict_each_other_are_named() {
    let clean = import(rings()).ok();
    assert_eq!(texts(&clean["warnings"], "code"), ["programmed_splits", "assumed_spread"]);
    assert_round_trip(rings().as_bytes(), &json!({"effort": "quick"}));
    for (edit, code, words) in [
        (
            ("Up Node,2,22,22,21,21,1,1", "Up Node,2,22,22,21,21,1,10"),
            "cells_conflict",
            "Up Node of EBT",
        ),
        (("PHF,2,", "Speed,2,,,,,,45\nPHF,2,"), "cells_conflict", "Speed of EBT"),
        (("Volume,2,", "Volume,2,9,9,9\nVolume,2,"), "cells_conflict", "another NBT"),
        (("Yield,2,58,", "Yield,2,50,"), "cells_conflict", "Yield of D2"),
        (
            ("Flow,2,350,0,230,0,100,1050", "Flow,2,350,0,230,0,100,700"),
            "cells_conflict",
            "2-EB: Its Lane Group Flow",
        ),
        (("MaxGreen,2,48,24", "MaxGreen,2,42,30"), "timing_conflict", "Start and End were read"),
        (("PHF,2,", "Volumes,2,5\nPHF,2,"), "unknown_input", "[Lanes] Volumes"),
        (("Recall,2,", "TimeToReduce,2,9\nRecall,2,"), "not_modelled", "TimeToReduce"),
    ] {
        let imported = import(edited(&rings(), &[edit])).ok();
        assert!(message(&imported, code).contains(words), "{}", imported["warnings"]);
        assert_eq!(imported["networks"], clean["networks"], "{words}");
    }
    let leading_to = |node: &str| {
        import(file(&[(
            "Dest Node,1,11,2,12,10,11,2,",
            &format!("Dest Node,1,11,2,12,10,11,{node},"),
        )]))
        .ok()
    };
    for astray in ["3", "77", "n/a"] {
        assert!(message(&leading_to(astray), "cells_conflict").contains("Dest Node of EBT"));
    }
    assert_eq!(leading_to("2.00E+00"), leading_to("2"));
}

#[test]
fn with_nothing_to_coordinate_the_cause_is_the_true_one() {
    for (lacking, words) in [
        (&["Volume"][..], "Add volumes"),
        (&["Phase1", "PermPhase1"], "its phase"),
        (&["Start,", "End,"], "no signal with a timing"),
    ] {
        let imported = import(without(&file(&[]), lacking, "\n")).ok();
        assert!(
            message(&imported, "nothing_to_coordinate").contains(words),
            "{}",
            imported["warnings"]
        );
    }
}
