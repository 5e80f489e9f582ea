//! Count sheets: the peak hour, the balance, and the street that carries them.

use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;

pub fn send_counts(query: &str, files: &[&[u8]]) -> Reply {
    let parts: Vec<_> = files.iter().map(|file| ("counts", *file)).collect();
    post_form(&format!("/v1/import/counts?{query}"), &parts)
}

pub fn read(query: &str, text: &str) -> Value {
    send_counts(query, &[text.as_bytes()]).ok()
}

#[track_caller]
pub fn refusal(query: &str, text: &str) -> String {
    send_counts(query, &[text.as_bytes()]).problem(422, "invalid_request")["detail"].to_string()
}

#[track_caller]
pub fn turn<'a>(junction: &'a Value, approach: &str, movement: &str) -> &'a Value {
    let is_it = |turn: &&Value| turn["approach"] == approach && turn["movement"] == movement;
    items(&junction["turns"]).iter().find(is_it).unwrap()
}

pub fn says(answer: &Value, code: &str, words: &str) -> bool {
    let is_it =
        |own: &Value| own["code"] == code && own["message"].as_str().unwrap().contains(words);
    items(&answer["warnings"]).iter().any(is_it)
}

fn examples(query: &str, names: [&str; 3]) -> Value {
    let files = names.map(|name| example_text(&format!("counts-{name}.csv")));
    send_counts(query, &files.each_ref().map(|file| file.as_bytes())).ok()
}

/// The same counts in each quarter from 7:00 to 8:00.
fn steady(title: &str, headings: &str, counts: &str) -> String {
    let rows = ["00", "15", "30", "45"].map(|minute| format!("7:{minute},{counts}\n"));
    format!("{title}\nTime,{headings}\n{}", rows.concat())
}

fn on_street(street: &[u8], sheets: &[&str]) -> Value {
    let sheets = sheets.iter().map(|sheet| ("counts", sheet.as_bytes()));
    post_form("/v1/import/counts", &Vec::from_iter(sheets.chain([("street", street)]))).ok()
}

#[test]
fn the_peak_hour_of_one_sheet_is_as_by_hand() {
    let answer = read("", &example_text("counts-oak.csv"));
    // 506 + 558 + 526 + 512, over 4 × 558.
    assert_eq!(
        answer["peak_hour"],
        json!({"start": "07:30", "end": "08:30", "factor": 0.942, "volume_veh": 2102.0})
    );
    let junction = &answer["junctions"][0];
    assert_eq!(junction["name"], "Main St & Oak St");
    // 176 + 200 + 180 + 180, times 2232 / 2102.
    let through = turn(junction, "EB", "through");
    assert_eq!([&through["volume_veh"], &through["flow_vph"]], [736.0, 781.5]);
    // Five in each of eight rows, and three rows of totals.
    assert_eq!((&answer["totals_checked"], warned(&answer, "totals_differ")), (&json!(43), None));
    // 360 + 430 + 506 + 558.
    assert_eq!(
        read("hours=07:00-08:00", &example_text("counts-oak.csv"))["peak_hour"]["volume_veh"],
        1854.0
    );
}

#[test]
fn the_corridor_can_be_evaluated_and_retimed() {
    let answer = examples("spacing_m=250", ["oak", "elm", "ash"]);
    let street = &answer["street"];
    assert_eq!(
        (&street["name"], &street["junctions"][2]["x_m"]),
        (&json!("Main St"), &json!(500.0))
    );
    assert_eq!(by_id(&street["roads"], "2-NB")["name"], "Elm St");
    assert_eq!(by_id(&street["roads"], "1-EB")["turns"][1]["flow_vph"], 781.5);
    let pairs = items(&answer["imbalances"]).iter().map(|own| [&own["from"], &own["to"]]);
    assert_eq!(Vec::from_iter(pairs), [["2", "3"]]);
    assert_eq!(warned(&post("/v1/street/evaluate", street).ok(), "not_served"), None);
    post("/v1/street/retime", street).ok();
}

#[test]
fn what_leaves_one_junction_is_held_against_what_reaches_the_next() {
    let headings = "NBL,NBT,NBR,SBL,SBT,EBR,WBL";
    let south = steady("Location: High St & First Ave", headings, "5,100,5,0,90,10,10");
    let north = steady("Location: High St & Second Ave", headings, "5,60,5,0,80,10,2");
    let answer = send_counts("", &[south.as_bytes(), north.as_bytes()]).ok();
    // Northwards 100 leave and 70 arrive in a quarter. Southwards 92 leave and 90 arrive.
    let found = items(&answer["imbalances"])
        .iter()
        .map(|own| json!([own["from"], own["leaving_vph"], own["arriving_vph"]]));
    assert_eq!(Vec::from_iter(found), [json!(["1", 400.0, 280.0])]);
    assert_eq!(answer["street"]["junctions"][1]["y_m"], 300.0);
    assert!(says(&answer, "corridor_assumed", "do not say which way High St runs"));
    let reversed = send_counts("reverse=true", &[north.as_bytes(), south.as_bytes()]).ok();
    assert_eq!(reversed["imbalances"][0]["leaving_vph"], 400.0);
}

#[test]
fn assumed_phasing_never_protects_two_turns_that_cross() {
    let all = "NBL,NBT,NBR,SBL,SBT,SBR,EBL,EBT,EBR,WBL,WBT,WBR";
    for (query, counts, arrows) in [
        ("", "5,30,5,5,30,5,5,99,5,5,99,5", vec![]),
        ("", "5,30,5,5,30,5,70,99,5,5,99,5", vec!["1", "5"]),
        ("", "70,30,5,0,30,5,5,99,5,5,99,5", vec!["7"]),
        // A T junction, whose missing leg has columns of zeros.
        ("", "70,0,20,0,0,0,0,99,5,70,99,0", vec!["1"]),
        ("left_hand_traffic=true", "5,30,5,5,30,5,70,99,5,5,99,70", vec!["1", "5"]),
    ] {
        let street = &read(query, &steady("", all, counts))["street"];
        let mut odd = texts(&street["controllers"][0]["phases"], "id");
        odd.retain(|id| "1357".contains(id));
        assert_eq!(odd, arrows, "{counts}");
        let across = if query.is_empty() { "left" } else { "right" };
        for road in items(&street["roads"]) {
            let is_opposed = items(&street["roads"]).len() == 4 || road["id"] != "1-NB";
            for own in items(&road["turns"]).iter().filter(|own| own["direction"] == across) {
                let has_arrow = own["protected"][0].as_str().is_some_and(|id| "1357".contains(id));
                assert!(!is_opposed || has_arrow != own["permitted"].is_array(), "{own}");
            }
        }
        post("/v1/street/retime", street).ok();
    }
}

#[test]
fn counts_go_on_a_given_street_by_names_and_bearings() {
    let street =
        with(&example("junction.json"), &[("/roads/2/name", json!("Oak Street"))]).to_string();
    let answer = on_street(
        street.as_bytes(),
        &[&example_text("counts-oak.csv"), &example_text("counts-elm.csv")],
    );
    assert_eq!(texts(&answer["junctions"], "id"), ["A", "unmatched count 2"]);
    let flows: Vec<f64> = items(&answer["street"]["roads"][0]["turns"])
        .iter()
        .map(|own| number(&own["flow_vph"]))
        .collect();
    // From the west: 57 left turns with 4 U-turns, 736 through and 72 right.
    for (flow, volume) in flows.into_iter().zip([61.0, 736.0, 72.0]) {
        assert_close(flow, volume * 2232.0 / 2102.0, 0.11);
    }
    assert!(says(&answer, "count_not_matched", "Main St & Elm St: The street has no junction"));
    assert!(says(&answer, "counts_assumed", "EB U-turn (4 vehicles)"));
    post("/v1/street/evaluate", &answer["street"]).ok();
}

#[test]
fn an_id_that_contradicts_the_streets_is_followed_and_named() {
    let street = examples("", ["oak", "elm", "ash"])["street"].to_string();
    let sheet = "INTID: 3\n".to_owned() + &example_text("counts-oak.csv");
    let answer = on_street(street.as_bytes(), &[&sheet]);
    assert_eq!(answer["junctions"][0]["id"], "3");
    assert!(says(&answer, "counts_assumed", "its streets are those of 1"));
}

#[test]
fn synchro_volumes_go_on_a_utdf_file_by_their_ids() {
    let rows = ["0700", "0715", "0730", "0745"]
        .map(|time| format!("5/12/2026,=\"{time}\",1,100,*\n5/12/2026,=\"{time}\",2,50,60\n"));
    let sheet = format!(
        "Turning Movement Count\n15 Minute Counts\nDATE,TIME,INTID,EBT,WBT\n{}",
        rows.concat()
    );
    let answer = on_street(example_text("three-signals.utdf.csv").as_bytes(), &[&sheet]);
    assert_eq!(texts(&answer["junctions"], "id"), ["1", "2"]);
    let turns = items(&by_id(&answer["street"]["roads"], "2-WB")["turns"]);
    assert_eq!(turns.iter().find(|own| own["direction"] == "through").unwrap()["flow_vph"], 240.0);
    assert!(says(&answer, "count_not_matched", "These signals have no count"));
    assert!(says(&answer, "count_not_matched", "These turns have no count"));
}

#[test]
fn doubts_are_named() {
    let oak = example_text("counts-oak.csv");
    let doubted = |edit: (&str, &str), code: &str, words: &str| {
        let answer = read("", &edited(&oak, &[edit]));
        assert!(says(&answer, code, words), "{}", answer["warnings"]);
    };
    doubted(
        ("7:15 AM,13,", "7:15 AM,31,"),
        "totals_differ",
        "line 9, column G has 54, but the counts add up to 72",
    );
    doubted(("Grand Total,126", "Grand Total,127"), "totals_differ", "line 18, column B has 127");
    doubted(("7:15 AM,13,", "7:15 AM,,"), "counts_assumed", "on the lines 9");
    doubted(("7:15 AM", "7:1S AM"), "rows_skipped", "not read: 9");
    doubted(("7:15 AM", "7:1S AM"), "other_periods", "07:00-07:15, 07:30-09:00");
    doubted(("Time,Left", "Time,Links"), "column_not_read", "B (\"Links\")");
    doubted(
        ("7:15 AM,13,", "7:15 AM,1.013,"),
        "counts_assumed",
        "not whole numbers, first at 07:15",
    );
    let cumulative = "Time,NBT,SBT\n7:00,10,10\n7:15,20,21\n7:30,31,30\n7:45,40,42\n";
    assert!(says(&read("", cumulative), "counts_assumed", "running totals"));
}

#[test]
fn refusals_name_the_place_and_the_remedy() {
    let oak = example_text("counts-oak.csv");
    let days =
        steady("Date: 5/12/2026", "NBT,SBT", "1,2") + &steady("Date: 5/13/2026", "NBT,SBT", "3,4");
    for (query, text, words) in [
        ("", edited(&oak, &[("7:15 AM,13,", "7:15 AM,-13,")]), "Line 9, column B"),
        ("", edited(&oak, &[("Westbound", "Southwestbound")]), "names no approach"),
        ("", edited(&oak, &[("Westbound", "")]), "same movement of the same approach as column B"),
        ("", edited(&oak, &[("bound", "")]), "option directions"),
        ("", edited(&oak, &[("7:15 AM", "7:20 AM")]), "overlap"),
        (
            "",
            oak.clone() + &edited(&oak, &[("7:15 AM,13,", "7:15 AM,14,")]),
            "two different counts for 07:15",
        ),
        ("hours=16:00-18:00", oak.clone(), "The counts cover 07:00-09:00"),
        ("hours=morning", oak.clone(), "as 07:00-09:00"),
        ("", example_text("survey.csv"), "No turning counts"),
        ("", steady("Trucks", "NBT,SBT", "1,2"), "No interval has cars"),
        ("", days.clone(), "option date"),
        ("date=2026-05-14", days.clone(), "Nothing was counted"),
    ] {
        let detail = refusal(query, &text);
        assert!(detail.contains(words), "{detail}");
    }
    assert_eq!(read("date=2026-05-13", &days)["peak_hour"]["volume_veh"], 28.0);
    let many: String = (0..201).map(|id| format!("7:00,{id},1,1\n")).collect();
    send_counts("", &[format!("Time,INTID,NBT,SBT\n{many}").as_bytes()])
        .problem(422, "limit_exceeded");
}

#[test]
fn the_command_gives_the_routes_answer_and_keeps_its_inputs() {
    let directory = tempfile::tempdir().unwrap();
    for name in ["oak", "elm", "ash"] {
        std::fs::write(directory.path().join(name), example_text(&format!("counts-{name}.csv")))
            .unwrap();
    }
    let ran =
        platoon(directory.path(), &["counts", "oak", "elm", "ash", "--json", "-o", "street.json"]);
    let (printed, answer): (Value, _) =
        (serde_json::from_str(&ran.stdout).unwrap(), examples("", ["oak", "elm", "ash"]));
    assert_eq!(
        [&printed["street"], &printed["junctions"]],
        [&answer["street"], &answer["junctions"]]
    );
    let again =
        platoon(directory.path(), &["counts", "ash", "elm", "oak", "--street", "street.json"]);
    assert!(again.stdout.contains("Main St & Elm St to Main St & Ash St"), "{}", again.stderr);
    assert!(!platoon(directory.path(), &["counts", "oak", "-o", "oak"]).succeeded);
}
