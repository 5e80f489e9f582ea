//! Synchro UTDF: one small change to the example file for each rule of reading and writing.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;

pub fn file(edits: &[(&str, &str)]) -> String {
    edited(&example_text("three-signals.utdf.csv"), edits)
}

pub fn import(bytes: impl Into<Vec<u8>>) -> Reply {
    send("POST", "/v1/import/utdf", &[], bytes.into())
}

pub fn export(bytes: &[u8], offsets: &Value) -> Vec<u8> {
    let reply = post_form(
        "/v1/export/utdf",
        &[("file", bytes), ("offsets", offsets.to_string().as_bytes())],
    );
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.body
}

pub fn link(edits: &[(&str, &str)], id: &str) -> Value {
    by_id(&import(file(edits)).ok()["networks"][0]["links"], id).clone()
}

fn sources(link: &Value) -> Vec<(&str, f64)> {
    items(&link["sources"])
        .iter()
        .map(|source| {
            (source["link"].as_str().unwrap(), (number(&source["flow_vph"]) * 10.0).round() / 10.0)
        })
        .collect()
}

pub fn travel_s(edits: &[(&str, &str)]) -> f64 {
    number(&link(edits, "2-EBT")["sources"][0]["travel_time"]["mean_s"])
}

/// Optimises every group, exports, imports again, and checks that the promised index holds.
pub fn assert_round_trip(original: &[u8], search: &Value) -> Vec<u8> {
    let imported = import(original).ok();
    assert!(export(original, &imported) == original, "unchanged offsets must give the same bytes");
    let answers: Value = items(&imported["networks"])
        .iter()
        .map(|network| post(OPTIMIZE, &with(network, &[("/search", search.clone())])).ok())
        .collect();
    let retimed = export(original, &answers);
    let again = import(retimed.clone()).ok();
    assert_eq!(items(&again["networks"]).len(), items(&answers).len());
    for (network, answer) in items(&again["networks"]).iter().zip(items(&answers)) {
        assert_close(index(&post(EVALUATE, network).ok()), index(answer), 1e-7 * index(answer));
    }
    retimed
}

#[test]
fn a_lane_group_is_read_as_worked_by_hand() {
    let network = &import(file(&[])).ok()["networks"][0];
    assert_eq!(
        network["signals"][1],
        json!({"id": "2", "name": "Pine St & Main St", "offset_s": 10.0})
    );
    let through = by_id(&network["links"], "2-EBT");
    // 900 through and 45 right share two lanes, over a peak hour factor of 0.9.
    assert_eq!(
        (&through["flow_vph"], &through["saturation_flow_vph"]),
        (&json!(1050.0), &json!(3500.0))
    );
    assert_eq!(through["greens"], json!([{"start_s": 2.0, "duration_s": 48.0}]));
    // A quarter of a mile at 30 mph, and 25 ft for each vehicle.
    assert_eq!(through["sources"][0]["travel_time"], json!({"mean_s": 30.0, "sd_s": 4.5}));
    assert_eq!((&through["length_m"], &through["storage_veh"]), (&json!(402.336), &json!(105.6)));
    // 1000 through and 150 right leave upstream, and 1050 of those 1150 use this group.
    assert_eq!(sources(through), [("1-NBT", 137.0), ("1-EBT", 913.0)]);
}

#[test]
fn a_protected_and_permitted_turn_loses_time_once_and_keeps_to_its_bay() {
    let left = link(&[], "2-EBL");
    let greens = json!([{"start_s": 2.0, "duration_s": 10.0}, {"start_s": 12.0, "duration_s": 38.0, "saturation_flow_vph": 600.0}]);
    assert_eq!((&left["greens"], &left["storage_veh"]), (&greens, &json!(6.0)));
}

#[test]
fn lanes_are_shared_as_their_flags_say() {
    let no_bay = [
        ("Lanes,2,1,0,1,0,1,", "Lanes,2,1,0,1,0,0,"),
        ("Shared,2,2,,2,,0,2", "Shared,2,2,,2,,,3"),
        ("600,3500", "600,2400"),
    ];
    let shared = link(&no_bay, "2-EBT");
    // The left turn yields, and slows the lanes, only once its arrow has ended.
    let greens = json!([{"start_s": 2.0, "duration_s": 10.0}, {"start_s": 12.0, "duration_s": 38.0, "saturation_flow_vph": 2400.0}]);
    assert_eq!((&shared["flow_vph"], &shared["greens"]), (&json!(1150.0), &greens));
    let half_in_through_lane =
        [("Shared,2,2,,2,,0,2,,2,", "Shared,2,2,,2,,0,3,,2,\nTraffic in shared lane,2,,,,,*40")];
    assert_eq!(
        ["2-EBL", "2-EBT"].map(|id| number(&link(&half_in_through_lane, id)["flow_vph"])),
        [60.0, 1090.0]
    );
}

#[test]
fn synchros_group_flows_stand_unless_the_volumes_were_edited() {
    let flow_vph = |row: &str| {
        link(&[("PHF,2,", &format!("Lane Group Flow,2,{row}\nPHF,2,"))], "2-EBT")["flow_vph"]
            .clone()
    };
    assert_eq!(flow_vph("350,0,230,0,120,1030,0,750,0"), 1030.0);
    assert_eq!(flow_vph("350,0,230,0,120,700,0,750,0"), 1050.0);
    assert_eq!(
        link(&[("Growth,2,100,100,100,100,100,100", "Growth,2,100,100,100,100,100,110")], "2-EBT")
            ["flow_vph"],
        1150.0
    );
}

#[test]
fn free_flow_and_whole_cycle_phases_are_always_green() {
    let always = json!([{"start_s": 0.0, "duration_s": 80.0}]);
    assert_eq!(link(&[("PermPhase1,2,,,,,2", "PermPhase1,2,,,,,-1")], "2-EBL")["greens"], always);
    assert_eq!(
        link(&[("\nEnd,1,52,", "\nEnd,1,0,"), ("Yield,1,48,", "Yield,1,76,")], "1-EBT")["greens"],
        always
    );
}

#[test]
fn travel_time_is_computed_unless_a_user_typed_it() {
    assert_eq!(travel_s(&[("Time,2,13.6,13.6,30.0", "Time,2,13.6,13.6,99")]), 30.0);
    assert_eq!(travel_s(&[("Time,2,13.6,13.6,30.0", "Time,2,13.6,13.6,*41")]), 41.0);
    assert_eq!(travel_s(&[("Metric,0", "Metric,1")]), 158.4);
    let slower =
        send("POST", "/v1/import/utdf?speed_factor=0.75&travel_time_spread=0.1", &[], file(&[]))
            .ok();
    assert_eq!(
        by_id(&slower["networks"][0]["links"], "2-EBT")["sources"][0]["travel_time"],
        json!({"mean_s": 40.0, "sd_s": 4.0})
    );
}

/// Puts a node 7 of this type, 10 s from signal 1, on the way east to signal 2.
fn through_node<'a>(node: &'a str, links: &'a str, lanes: &'a str) -> [(&'a str, &'a str); 5] {
    [
        ("10,1,-800,0", node),
        ("Up ID,2,22,21,1,", "Up ID,2,22,21,7,"),
        ("Up ID,3,", links),
        ("Dest Node,1,11,2,12,10,11,2,", "Dest Node,1,11,7,12,10,11,7,"),
        ("Dest Node,3,", lanes),
    ]
}

#[test]
fn platoons_pass_bends_and_unsignalised_nodes() {
    let links = "Up ID,7,,,1,2\nDistance,7,,,440\nSpeed,7,,,30\nUp ID,3,";
    assert_eq!(travel_s(&through_node("10,1,-800,0\n7,2,0,0", links, "Dest Node,3,")), 40.0);
    // A fifth of the traffic turns off at the node.
    let lanes = "Dest Node,7,,,,,,2,12\nLanes,7,,,,,,1,0\nVolume,7,,,,,,800,200\nDest Node,3,";
    let past_a_side_street = link(&through_node("10,1,-800,0\n7,3,0,0", links, lanes), "2-EBT");
    assert_eq!(sources(&past_a_side_street), [("1-NBT", 109.6), ("1-EBT", 730.4)]);
}

#[test]
fn a_loop_of_bends_is_refused() {
    let edits = through_node(
        "10,1,-800,0\n7,2,0,0\n8,2,0,0\n9,2,0,0",
        "Up ID,7,,,8,2\nUp ID,8,,,9,7\nUp ID,9,,,7,8\nUp ID,3,",
        "Dest Node,3,",
    );
    assert!(
        import(file(&edits)).problem(422, "invalid_request")["detail"]
            .as_str()
            .unwrap()
            .contains("bends 7, 8, 9 form a loop")
    );
}

#[test]
fn unbalanced_volumes_are_scaled_and_named() {
    let imported =
        import(file(&[("Volume,2,180,135,162,45,90,900,45", "Volume,2,180,135,162,45,0,517.5,0")]))
            .ok();
    assert_eq!(
        sources(by_id(&imported["networks"][0]["links"], "2-EBT")),
        [("1-NBT", 75.0), ("1-EBT", 500.0)]
    );
    assert_eq!(warned(&imported, "unbalanced_volumes").unwrap(), ["2-EB", "3-EB"]);
}

#[test]
fn a_signal_that_is_left_out_is_listed_with_its_reason() {
    for (edit, code) in [
        (("Control Type,3,0", "Control Type,3,2"), "runs_free"),
        (("Cycle Length,3,80.0", "Cycle Length,3,90"), "no_neighbour_on_cycle"),
        (("Volume,3,180,135,162,45,90,900,45,630,45", "Volume,3,0,0,0,0,0,0,0,0,0"), "no_volumes"),
        (("\nStart,3,70.5,42.5,70.5,2.5,42.5", "\nStart,3,,,,,"), "no_timing"),
    ] {
        let imported = import(file(&[edit])).ok();
        assert_eq!(
            (texts(&imported["networks"][0]["signals"], "id"), warned(&imported, code)),
            (vec!["1", "2"], Some(vec!["3"]))
        );
    }
    let apart = file(&[("Cycle Length,2,80.0", "Cycle Length,2,91.5")]);
    let imported = import(apart.clone()).ok();
    assert_eq!(
        (&imported["networks"], warned(&imported, "nothing_to_coordinate")),
        (&json!([]), Some(vec![]))
    );
    assert_round_trip(apart.as_bytes(), &json!({}));
}

#[test]
fn a_cell_that_cannot_be_placed_is_not_dropped_in_silence() {
    let slipped = ("Speed,2,25,25,30,30", "Speed,2,25,25,30,30,30");
    for (edit, code) in [
        (slipped, "unread_cells"),
        ((",WBT,WBR", ",WBT,XYZ"), "unknown_movement"),
        (("Up ID,2,22,21,1,3", "Up ID,2,22,21,1,"), "no_link"),
    ] {
        assert_eq!(warned(&import(file(&[])).ok(), code), None);
        assert!(warned(&import(file(&[edit])).ok(), code).is_some(), "{code}");
    }
}

#[test]
fn a_master_keeps_its_offset_and_a_lock_does_on_request() {
    let text = file(&[("Master,3,0", "Master,3,1"), ("Lock Timings,2,0", "Lock Timings,2,1")]);
    for (query, fixed) in [("", [false, false, true]), ("?keep_locked=true", [false, true, true])] {
        let imported = send("POST", &format!("/v1/import/utdf{query}"), &[], text.clone()).ok();
        assert_eq!(
            [0, 1, 2].map(|signal| imported["networks"][0]["signals"][signal]["fixed"] == true),
            fixed
        );
    }
}

#[test]
fn shared_controllers_half_cycles_and_fractional_cycles_keep_their_promise() {
    let shared = file(&[("Node 1,2,0", "Node 1,2,3")]);
    assert_eq!(by_id(&import(shared.clone()).ok()["networks"][0]["links"], "3-EBT")["signal"], "2");
    let half = [
        ("Length,1,80.0", "Length,1,40"),
        ("\nStart,1,0,52,0,12,52", "\nStart,1,0,26,0,6,26"),
        ("\nEnd,1,52,0,12,52,0", "\nEnd,1,26,0,6,26,0"),
    ];
    assert_eq!(
        link(&half, "1-EBT")["greens"],
        json!([{"start_s": 2.0, "duration_s": 22.0}, {"start_s": 42.0, "duration_s": 22.0}])
    );
    for text in [file(&[]), shared, file(&half), file(&[(",80.0\nLock", ",82.5\nLock")])] {
        assert!(assert_round_trip(text.as_bytes(), &json!({"effort": "quick"})) != text.as_bytes());
    }
}

const MOVED: [(&str, &str); 5] = [
    ("\nOffset,2,10.0", "\nOffset,2,31.0"),
    ("\nStart,2,10,62,10,22,62", "\nStart,2,31,3,31,43,3"),
    ("End,2,62,10,22,62,10", "End,2,3,31,43,3,31"),
    ("Yield,2,58,6,18,58,6", "Yield,2,79,27,39,79,27"),
    ("Yield170,2,58,6,18,58,6", "Yield170,2,79,27,39,79,27"),
];

#[test]
fn however_it_was_saved_a_file_reads_the_same_and_only_its_offset_cells_change() {
    let savers: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', ",,,\r\n")).into(),
        |text| text.replace('\n', "\r").trim_end().into(),
        |text| text.replace(',', ";").replace('.', ",").into(),
        |text| {
            text.replace('.', "·")
                .lines()
                .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"").replace('·', ",")))
                .collect::<String>()
                .into()
        },
        |text| {
            format!("\u{feff}{}", text.replace(',', "\t"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    let accented =
        |edits: &[(&str, &str)]| edited(&file(edits), &[("Pine St", "Rue de la Liberté")]);
    let expected = import(accented(&[])).ok();
    for save in savers {
        assert_eq!(import(save(&accented(&[]))).ok(), expected);
        assert!(
            export(&save(&accented(&[])), &json!([{"id": "2", "offset_s": -48.96}]))
                == save(&accented(&MOVED))
        );
    }
}

#[test]
fn an_export_that_is_not_utf8_names_its_encoding() {
    let text = edited(&file(&[]), &[("Pine St", "Rue de la Liberté")]);
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (saved, media_type) in [
        (text.as_bytes(), "text/csv"),
        (&encoding_rs::WINDOWS_1252.encode(&text).0, "text/csv; charset=windows-1252"),
        (&wide, "text/csv; charset=UTF-16LE"),
    ] {
        let offsets = br#"[{"id": "2", "offset_s": 31}]"#;
        let reply = post_form("/v1/export/utdf", &[("file", saved), ("offsets", offsets)]);
        assert_eq!(reply.header("content-type"), media_type);
    }
}

#[test]
fn sections_may_come_in_any_order_and_twice() {
    let text = file(&[]);
    let sections: Vec<&str> = text.split("\n\n").collect();
    let shuffled = [5, 3, 0, 4, 2, 1, 4].map(|place| sections[place]).join("\n\n");
    assert_eq!(import(shuffled).ok(), import(text).ok());
}

#[test]
fn a_bad_file_is_told_what_is_wrong_and_where() {
    for (edit, words) in [
        (("UTDFVERSION,8", "UTDFVERSION,6"), "version 6"),
        (("[Phases]", "[Other]"), "[Phases] is missing"),
        (("Up ID,2,22,21,1", "Up ID,2,22,21,99"), "99 is not in [Nodes]"),
    ] {
        let problem = import(file(&[edit])).problem(422, "invalid_request");
        assert!(problem["detail"].as_str().unwrap().contains(words), "{problem}");
    }
    let text = file(&[("Volume,2,180", "Volume,2,lots"), ("Volume,3,180,135", "Volume,3,180,-1")]);
    let line = 1 + text.lines().position(|line| line.contains("lots")).unwrap();
    let errors = &import(text).problem(422, "invalid_request")["errors"];
    assert_eq!((texts(errors, "column"), &errors[0]["line"]), (vec!["NBT", "NBR"], &json!(line)));
    import("a,b\n1,2\n").problem(400, "unreadable_body");
    send("POST", "/v1/import/utdf?spread=1", &[], file(&[])).problem(422, "invalid_request");
    post_form(
        "/v1/export/utdf",
        &[("file", file(&[]).as_bytes()), ("offsets", br#"[{"id": "9", "offset_s": 1}]"#)],
    )
    .problem(422, "invalid_request");
}

#[test]
fn the_command_line_retimes_a_file_in_place_as_the_service_does() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("city.csv"), file(&[])).unwrap();
    let ran = platoon(directory.path(), &["optimize", "city.csv", "-o", "city.csv"]);
    assert!(
        ran.succeeded && ran.stdout.contains("Pine St & Main St"),
        "{}{}",
        ran.stdout,
        ran.stderr
    );
    assert!(
        std::fs::read(directory.path().join("city.csv")).unwrap()
            == assert_round_trip(file(&[]).as_bytes(), &json!({}))
    );
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn no_damage_causes_a_defect(changes in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(vec![
        "", "0", "-1", "1", "2", "80", "1e9", "0.0001", "NaN", "*", "\"", "\n", "[Lanes]", "é",
    ])), 1..4)) {
        let text = file(&[]);
        let mut cells: Vec<String> = text.split_inclusive([',', '\n']).map(str::to_owned).collect();
        for (place, value) in changes {
            let cell = place.get_mut(&mut cells);
            *cell = format!("{value}{}", cell.pop().unwrap());
        }
        let offsets = br#"[{"id": "2", "offset_s": 31}]"#;
        for reply in [import(cells.concat()), post_form("/v1/export/utdf", &[("file", cells.concat().as_bytes()), ("offsets", offsets)])] {
            prop_assert!(reply.status < 500 && !reply.text().contains("null"), "{}", reply.text());
        }
    }
}
