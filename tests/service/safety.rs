//! Plans that were once called safe and were not.

use serde_json::{Value, json};

use crate::client::*;
use crate::streets::*;

pub fn case(name: &str) -> String {
    std::fs::read_to_string(project_file("tests/data/safety").join(name)).unwrap()
}

pub fn ask_file(job: &str, file: &str) -> Value {
    send("POST", &format!("/v1/street/{job}"), &[], file.to_owned()).ok()
}

pub fn retimed(query: &str, file: &str) -> (Value, String) {
    let answer = ask_file(&format!("retime?effort=quick&{query}"), file);
    let written = export(file, &answer);
    assert_eq!(written.status, 200, "{}", written.text());
    (answer, written.text().into())
}

fn export(file: &str, plan: &Value) -> Reply {
    post_form(
        "/v1/export/utdf",
        &[("file", file.as_bytes()), ("plan", plan.to_string().as_bytes())],
    )
}

pub fn report(file: &str, plan: &str) -> Reply {
    post_form("/v1/street/report", &[("file", file.as_bytes()), ("plan", plan.as_bytes())])
}

/// All before the map, with plain spaces.
pub fn first_page(report: &Reply) -> String {
    report.text().split("<h2>Map").next().unwrap().replace('\u{a0}', " ")
}

pub fn phase(sheet: &Value, id: &str, field: &str) -> f64 {
    number(&by_id(&sheet["phases"], id)[field])
}

#[test]
fn crossing_greens_are_named_by_every_job_and_never_called_safe() {
    let document = with(&example("junction.json"), &[("/roads/2/turns/1/protected", json!(["2"]))]);
    let utdf = edited(&example_text("three-signals.utdf.csv"), &[("Phase1,1,8,", "Phase1,1,2,")]);
    for (file, id) in [(document.to_string(), "A"), (utdf, "1")] {
        for job in ["evaluate", "simulate?seeds=1", "convert"] {
            assert_eq!(
                warned(&ask_file(job, &file), "conflicting_greens"),
                Some(vec![id]),
                "{job}"
            );
        }
        let (answer, new) = retimed("", &file);
        assert_eq!(answer["kept_plan_in_force"], false);
        assert_eq!(warned(&answer, "conflicting_greens"), Some(vec![id]));
        assert_eq!(answer["safety"]["faulty_signals"], json!([id]));
        let page = first_page(&report(&file, &new));
        assert!(
            page.contains("must not be used") && page.contains("green together in phase 2"),
            "{page}"
        );
        assert!(!page.contains("passed") && !page.contains("no fault"), "{page}");
    }
    for sound in ["junction.json", "street.json", "three-signals.utdf.csv"] {
        assert_eq!(
            ask_file("evaluate", &example_text(sound))["safety"]["faulty_signals"],
            json!([])
        );
    }
}

/// The first signal's findings: each code, and whether it is a fault.
pub fn findings(answer: &Value) -> Vec<(String, bool)> {
    let all = items(&answer["controllers"][0]["findings"]).iter();
    let mut found =
        Vec::from_iter(all.map(|finding| {
            (finding["code"].as_str().unwrap().to_owned(), finding["fault"] == true)
        }));
    found.dedup();
    found
}

#[test]
fn traffic_that_goes_across_the_cross_streets_green_is_named() {
    let found = |changes: &[(&str, Value)]| {
        findings(&ask("evaluate", &with(&example("junction.json"), changes)))
    };
    let free = |turn: usize| {
        let to = ["W", "An", "E"][turn];
        found(&[(
            &format!("/roads/2/turns/{turn}"),
            json!({"to": to, "flow_vph": 60, "free": true}),
        )])
    };
    let caution = [("across_side_green".to_owned(), false)];
    assert_eq!(free(0), caution);
    assert_eq!(free(1), [("conflicting_greens".to_owned(), true)]);
    assert_eq!(free(2), []);
    assert_eq!(found(&[("/roads/2/turns/1/on_red", json!(true))]), caution);
    assert_eq!(found(&[("/roads/2/turns/2/on_red", json!(true))]), []);
    assert!(found(&[("/roads/2/turns/0/permitted", json!(["2"]))]).contains(&caution[0]));
}

#[test]
fn a_signal_that_could_not_be_read_is_not_counted_as_sound() {
    let file =
        edited(&example_text("three-signals.utdf.csv"), &[("Control Type,2,0", "Control Type,2,")]);
    let safety = &ask_file("evaluate", &file)["safety"];
    assert!(safety["verdict"].to_string().contains("leave out 1 signal"), "{safety}");
    assert_eq!(safety["not_checked"][0], "Signals whose timing could not be read: 2.");
}

#[test]
fn a_missing_yellow_is_a_fault_and_a_blank_one_is_named() {
    let with_yellow = |row: &str| {
        ask_file("evaluate", &edited(&case("button.csv"), &[("Yellow,1,4,4,4,4", row)]))
    };
    assert!(findings(&with_yellow("Yellow,1,0,4,0,4")).contains(&("short_yellow".into(), true)));
    assert_eq!(with_yellow("Yellow,1,1,4,1,4")["safety"]["faulty_signals"], json!([]));
    assert_eq!(warned(&with_yellow("Yellow,1,4,,4,4"), "clearance_assumed"), Some(vec!["1"]));
    assert_eq!(warned(&with_yellow("Yellow,1,4,4,4,4"), "clearance_assumed"), None);
}

#[test]
fn turns_that_are_meant_to_run_together_are_no_conflict() {
    let with_right_arrow = |lanes: usize| {
        let exit = json!({"from": "A", "to": "E", "lanes": lanes});
        let mut street =
            with(&example("junction.json"), &[("/roads/2/turns/2/protected", json!(["2", "4"]))]);
        street["roads"].as_array_mut().unwrap().push(exit);
        warned(&ask("evaluate", &street), "conflicting_greens").is_some()
    };
    // Two through lanes and a right turn enter the same road.
    assert_eq!([with_right_arrow(2), with_right_arrow(3)], [true, false]);
}

#[test]
fn a_turn_without_a_phase_is_named_and_left_out_of_both_models() {
    for (turn, id) in [("/roads/2/turns/1", "As-A>An"), ("/roads/0/turns/0", "W-A>An")] {
        let [unserved, absent] =
            [("protected", json!([])), ("flow_vph", json!(0))].map(|(field, value)| {
                with(&example("junction.json"), &[(&format!("{turn}/{field}"), value)])
            });
        let [evaluated, simulated] = ["evaluate", "simulate"].map(|job| ask(job, &unserved));
        for answer in [&evaluated, &simulated, &ask("retime?effort=quick", &unserved)] {
            assert_eq!(warned(answer, "not_served"), Some(vec![id]));
        }
        assert_eq!(evaluated["safety"]["faulty_signals"], json!(["A"]));
        assert_close(index(&evaluated), index(&ask("evaluate", &absent)), 1e-9);
        assert_eq!(simulated["vehicles"], ask("simulate", &absent)["vehicles"]);
    }
}

#[test]
fn a_recalled_walk_gets_its_time_under_any_control() {
    // Phases 4 and 8 walk for 7 + 23 s, in a green of 15 s.
    let file = case("recalled-walk.csv");
    for controller in items(&ask_file("simulate?seeds=2", &file)["controllers"]) {
        assert_close(phase(controller, "4", "mean_green_s"), 30.0, 1.0);
    }
    let lowered = file.lines().map(|line| match line.starts_with("MinSplit") {
        true => line.replace("35", "12") + "\n",
        false => format!("{line}\n"),
    });
    for (file, query) in [(&file, ""), (&file, "change=splits"), (&lowered.collect(), "")] {
        let (answer, _) = retimed(query, file);
        assert!(warned(&answer, "plan_mended").is_some(), "{query}");
        for sheet in items(&answer["controllers"]) {
            assert!(
                phase(sheet, "4", "split_s").min(phase(sheet, "8", "split_s")) >= 35.0,
                "{sheet}"
            );
        }
    }
    assert!(warned(&retimed("change=offsets", &file).0, "walk_does_not_fit").is_some());
}

#[test]
fn a_split_that_is_short_today_stays_only_under_its_control_and_with_a_warning() {
    let file = case("button.csv");
    let (kept, _) = retimed("change=offsets,order", &file);
    assert_eq!(warned(&kept, "short_split"), Some(vec!["1"]));
    let (fixed, written) = retimed("fixed_time=true", &file);
    assert!(written.contains("Control Type,1,0") && fixed["kept_plan_in_force"] == false);
    assert!(phase(&fixed["controllers"][0], "4", "split_s") >= 35.0);
    let (held, written) = retimed("fixed_time=true&change=offsets", &file);
    assert!(written.contains("Control Type,1,3") && warned(&held, "control_kept").is_some());
    export(&file, &json!({"controllers": [{"id": "1", "control": "fixed_time"}]}))
        .problem(422, "invalid_request");
}

#[test]
fn a_low_minimum_split_takes_no_time_from_a_walk_that_must_be_called() {
    // The walk needs 35 s, and the side street's vehicles far less.
    let side_split_s = |edits: &[(&str, &str)]| {
        let low = [("MinSplit,1,15,35,15,35", "MinSplit,1,10,10,10,10")];
        let (answer, written) = retimed("", &edited(&case("button.csv"), &[&low, edits].concat()));
        assert_eq!(findings(&answer), findings(&ask_file("evaluate", &written)));
        phase(&answer["controllers"][0], "4", "split_s")
    };
    assert!(side_split_s(&[("MaxGreen,1,65,15,65,15", "MaxGreen,1,50,30,50,30")]) >= 35.0);
    assert!((20.0..35.0).contains(&side_split_s(&[])));
    assert!(side_split_s(&[("PedCalls,1,,2,,2", "PedCalls,1,,100,,100")]) >= 35.0);
}

#[test]
fn no_force_off_cuts_a_walk_that_was_called() {
    let file = edited(&case("button.csv"), &[("PedCalls,1,,2,,2", "PedCalls,1,,20,,")]);
    let heads = &ask_file("simulate?seeds=1&trajectories_s=3000", &file)["signal_heads"];
    let side =
        items(heads).iter().find(|head| items(&head["turns"]).contains(&json!("1-SBT"))).unwrap();
    let greens = items(&side["greens"])
        .iter()
        .filter(|green| number(&green["start_s"]) > 0.0 && number(&green["end_s"]) < 3000.0);
    let (walked, others): (Vec<f64>, Vec<f64>) = greens
        .map(|green| number(&green["end_s"]) - number(&green["start_s"]))
        .partition(|&green_s| green_s > 15.1);
    assert!(walked.len() > 3 && !others.is_empty(), "{walked:?}");
    walked.into_iter().for_each(|green_s| assert_close(green_s, 30.0, 0.1));
}

#[test]
fn arrows_that_may_be_skipped_do_not_both_lag() {
    let (answer, _) = retimed("change=order,offsets", &case("leading-arrows.csv"));
    for sheet in items(&answer["controllers"]) {
        let order = texts(&sheet["phases"], "id");
        // Only the eastbound left is permitted, in phase 2. Its own arrow may lag, but not the opposing one.
        assert!(order.starts_with(&["1", "2"]), "{order:?}");
        assert_eq!(sheet["back_up_prevention"], json!(["2"]));
    }
    let leading = case("lead-lead.csv");
    let lagging =
        edited(&leading, &[("BRP,1,111,112,212,121,122,222", "BRP,1,112,111,212,122,121,222")]);
    assert!(
        report(&leading, &lagging)
            .problem(422, "invalid_request")
            .to_string()
            .contains("could see yellow")
    );
    assert_eq!(warned(&ask_file("evaluate", &lagging), "yellow_trap"), Some(vec!["1"]));
    let on_recall = |file: &str| edited(file, &[("Recall,1,0,3,0,0,3,0", "Recall,1,1,3,0,1,3,0")]);
    assert_eq!(report(&on_recall(&leading), &on_recall(&lagging)).status, 200);
}

#[test]
fn a_trap_in_force_is_removed_before_the_control_changes() {
    let trapped = edited(&case("lead-lead.csv"), &[("BRP,1,111,112,", "BRP,1,112,111,")]);
    let (mended, _) = retimed("fixed_time=true", &trapped);
    assert_eq!(mended["controllers"][0]["control"], "fixed_time");
    assert_eq!(mended["safety"]["faulty_signals"], json!([]));
    let (kept, _) = retimed("fixed_time=true&change=splits,cycle", &trapped);
    assert_eq!(kept["controllers"][0]["control"], "coordinated");
    assert!(warned(&kept, "control_kept").and(warned(&kept, "yellow_trap")).is_some());
}

#[test]
fn an_all_stop_walk_keeps_its_length_and_meets_no_traffic() {
    let named = case("exclusive-walk.csv");
    let unnamed = edited(&named, &[("Phase1,1,8,4,2,6,,9,10", "Phase1,1,8,4,2,6,,,")]);
    for file in [&named, &unnamed] {
        let (answer, _) = retimed("", file);
        let sheet = &answer["controllers"][0];
        assert_eq!(sheet["changes"]["splits"], true);
        assert_eq!([phase(sheet, "9", "split_s"), phase(sheet, "10", "split_s")], [25.0; 2]);
        assert_eq!(phase(sheet, "6", "end_s"), phase(sheet, "9", "start_s"));
    }
    let phases = &ask_file("convert", &named)["street"]["controllers"][0]["phases"];
    assert_eq!(
        ["9", "10"].map(|id| by_id(phases, id)["reserved_for"].clone()),
        ["pedestrians", "hold"]
    );
    // If the hold is skipped, phase 6 rests in green beside the walk.
    let actuated = edited(
        &named,
        &[("Control Type,1,0", "Control Type,1,3"), ("3,3,3,3,3,3\nWalk", "3,3,3,3,3,0\nWalk")],
    );
    assert_eq!(warned(&ask_file("evaluate", &actuated), "walk_exposed"), Some(vec!["1"]));
    assert_eq!(findings(&ask_file("evaluate", &named)), []);
    for edit in [
        ("MaxGreen,1,35,20,35,20,21,21", "MaxGreen,1,35,20,46,20,21,10"),
        ("Phase1,1,8,4,2,6,,9,10", "Phase1,1,8,4,2,6,9,9,10"),
    ] {
        let answer = ask_file("evaluate", &edited(&named, &[edit]));
        assert_eq!(warned(&answer, "walk_beside_traffic"), Some(vec!["1"]), "{edit:?}");
    }
}

/// The answer for the lagging-left scenario, with its rings edited.
fn nema(job: &str, edits: &[(&str, &str)]) -> Value {
    let (net, routes, rings) =
        (case("nema.net.xml"), case("nema.rou.xml"), edited(&case("nema.add.xml"), edits));
    let parts =
        [("net", net.as_bytes()), ("routes", routes.as_bytes()), ("additional", rings.as_bytes())];
    post_form(&format!("/v1/street/{job}"), &parts).ok()
}

#[test]
fn a_nema_rings_slots_give_its_barriers() {
    let barriers = |answer: &Value| {
        let sheet = &answer["controllers"][0];
        assert_eq!(sheet["cycle_s"], 120.0);
        let phases = items(&sheet["phases"]).chunk_by(|a, b| a["barrier"] == b["barrier"]);
        Vec::from_iter(phases.map(|phases| {
            String::from_iter(phases.iter().map(|phase| phase["id"].as_str().unwrap()))
        }))
    };
    let lagging = nema("evaluate", &[]);
    assert_eq!(barriers(&lagging), ["2156", "3478"]);
    // SUMO 1.28 never serves phase 1 here, unless barrier2Phases names it.
    assert_eq!(warned(&lagging, "rings_not_run"), Some(vec!["A", "B"]));
    assert_eq!(lagging["safety"]["faulty_signals"], json!(["A", "B"]));
    assert_eq!(
        warned(
            &nema("evaluate", &[("2Phases\" value=\"2,6", "2Phases\" value=\"1,6")]),
            "rings_not_run"
        ),
        None
    );
    assert_eq!(barriers(&nema("evaluate", &[("2,1,3,4", "1,2,4,3")])), ["1256", "4378"]);
    assert_eq!(
        barriers(&nema("evaluate", &[("2,1,3,4", "3 4 1 2"), ("5,6,7,8", "7 8 5 6")])),
        ["1256", "3478"]
    );
    assert_eq!(
        barriers(&nema("evaluate", &[("2,1,3,4", "1,2,3,4"), ("5,6,7,8", "5,6,7,4")])),
        ["1256", "37", "4"]
    );
}
