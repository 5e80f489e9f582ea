//! The search for whole plans, over HTTP and on the command line.

use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;
use crate::streets::*;

fn retimed_file(query: &str, file: String) -> Vec<u8> {
    let reply = send(
        "POST",
        &format!("/v1/street/retime?{query}"),
        &[("accept", "application/octet-stream")],
        file,
    );
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.body
}

fn timed(street: &Value, cycle_s: i32, mains_s: &[i32], offset_s: i32) -> f64 {
    let mut street = street.clone();
    for (place, &main_s) in mains_s.iter().enumerate() {
        street["controllers"][place]["phases"] =
            two_phases([main_s, cycle_s - main_s].map(f64::from));
        street["controllers"][place]["offset_s"] = json!(place as i32 * offset_s);
    }
    index(&ask("evaluate", &street))
}

#[test]
fn one_signal_is_as_good_as_brute_force() {
    for flows_vph in [[700.0, 300.0], [300.0, 250.0], [850.0, 600.0]] {
        let street = one_signal(flows_vph, [30.0; 2]);
        let plans =
            (30..=90).flat_map(|cycle_s| (9..=cycle_s - 9).map(move |main_s| (cycle_s, main_s)));
        let best = plans
            .map(|(cycle_s, main_s)| timed(&street, cycle_s, &[main_s], 0))
            .fold(f64::MAX, f64::min);
        let found = index(&ask("retime?judge=profile&max_cycle_s=90", &street)["after"]);
        assert!(found <= best * (1.0 + 1e-6), "{flows_vph:?}: {found} against {best}");
    }
}

#[test]
fn two_signals_are_as_good_as_brute_force() {
    let (street, mut best) = (two_signals(250.0, [600.0, 350.0]), f64::MAX);
    for cycle_s in 36..=39 {
        // Any other split puts a lane over its capacity.
        let mains_s = 4 + cycle_s / 3 + 1..cycle_s - 4 - cycle_s * 7 / 36;
        for pair in
            mains_s.clone().flat_map(|first| mains_s.clone().map(move |second| [first, second]))
        {
            best = (0..cycle_s)
                .map(|offset_s| timed(&street, cycle_s, &pair, offset_s))
                .fold(best, f64::min);
        }
    }
    let found = index(&ask("retime?judge=profile&min_cycle_s=36&max_cycle_s=39", &street)["after"]);
    assert!(found <= best * (1.0 + 1e-6), "{found} against {best}");
}

#[test]
fn the_promised_gain_holds_on_other_traffic() {
    let answer = ask("retime?effort=quick", &example("street.json"));
    let new: Value =
        serde_json::from_slice(&retimed_file("effort=quick", example_text("street.json"))).unwrap();
    let [before_s, after_s] = [example("street.json"), new]
        .map(|street| mean(&ask("simulate?seed=99", &street)["loss_s"]));
    let promised_s = mean(&answer["simulated"]["gain_s"]);
    assert!(after_s < 0.75 * before_s && answer["kept_plan_in_force"] == false);
    assert_close(before_s - after_s, promised_s, 0.1 * promised_s);
    assert!(
        items(&answer["cycle_curve"]).iter().filter(|point| point["loss_s"].is_f64()).count() >= 5
    );
}

#[test]
fn a_plan_that_cannot_be_bettered_is_kept_and_written_back_as_the_same_bytes() {
    let good = retimed_file("", one_signal([700.0, 300.0], [30.0; 2]).to_string());
    let spaced = String::from_utf8(good).unwrap().replace(':', " : ");
    let answer = send("POST", "/v1/street/retime?seed=5", &[], spaced.clone()).ok();
    assert!(answer["kept_plan_in_force"] == true && warned(&answer, "plan_kept").is_some());
    assert_eq!(retimed_file("seed=5", spaced.clone()), spaced.as_bytes());
}

#[test]
fn only_what_may_change_does() {
    for (change, word) in [("offset", "offsets"), ("splits", "splits"), ("order", "order")] {
        let answer =
            ask(&format!("retime?effort=quick&lock=B&change={word}"), &example("street.json"));
        for sheet in items(&answer["controllers"]) {
            let mut changed = sheet["changes"]
                .as_object()
                .unwrap()
                .iter()
                .filter(|(_, is_changed)| **is_changed == true);
            assert!(changed.all(|(own, _)| own == change && sheet["id"] != "B"), "{word}: {sheet}");
        }
        assert!(word == "order" || answer["kept_plan_in_force"] == false, "{word}");
    }
}

#[test]
fn bounds_hold_even_where_the_plan_in_force_is_better() {
    let answer = ask(
        "retime?effort=quick&min_cycle_s=110&max_cycle_s=120&min_green_s=17",
        &example("street.json"),
    );
    for sheet in items(&answer["controllers"]) {
        assert!((110.0..=120.0).contains(&number(&sheet["cycle_s"])), "{sheet}");
        assert!(
            items(&sheet["phases"]).iter().all(|phase| number(&phase["split_s"]) >= 21.0),
            "{sheet}"
        );
    }
}

#[test]
fn a_request_that_no_plan_can_meet_names_the_signal_and_the_least_cycle() {
    let walk = [
        ("/controllers/2/phases/4/walk_s", json!(7)),
        ("/controllers/2/phases/4/dont_walk_s", json!(25)),
    ];
    let street = with(&example("street.json"), &walk);
    let problem = post("/v1/street/retime?max_cycle_s=50", &street).problem(422, "invalid_request");
    // 9 s each for the left turn and the through phase, and 36 s for the side street.
    assert!(
        problem.to_string().contains(r#"signal \"C\" need a cycle of at least 54 s"#),
        "{problem}"
    );
    assert_eq!(
        by_id(&ask("retime?max_cycle_s=54&effort=quick", &street)["controllers"], "C")["cycle_s"],
        54.0
    );
}

#[test]
fn actuated_signals_stay_actuated_unless_fixed_time_is_asked_for() {
    let mut street = two_signals(200.0, [800.0, 200.0]);
    (0..2).for_each(|place| street["controllers"][place]["control"] = json!("actuated"));
    let controls = |query: &str| {
        Vec::from_iter(
            texts(&ask(query, &street)["controllers"], "control").into_iter().map(str::to_owned),
        )
    };
    assert!(controls("retime?effort=quick").iter().all(|control| control != "fixed_time"));
    assert_eq!(controls("retime?effort=quick&fixed_time=true"), ["fixed_time"; 2]);
}

#[test]
fn a_search_cut_short_answers_with_a_safe_plan_and_says_so() {
    let answer = ask("retime?effort=thorough&time_limit_s=0.001", &example("street.json"));
    assert!(warned(&answer, "time_limit").is_some() && items(&answer["controllers"]).len() == 4);
}

#[test]
fn progress_comes_as_events_before_the_result() {
    let reply = post_accepting(
        "text/event-stream",
        "/v1/street/retime?effort=quick",
        &example("junction.json"),
    );
    let events: Vec<&str> =
        reply.text().lines().filter_map(|line| line.strip_prefix("event: ")).collect();
    assert_eq!((events.first(), events.last()), (Some(&"progress"), Some(&"result")));
}

#[test]
fn the_curve_shows_no_cycle_that_every_signal_would_halve() {
    // One signal cannot run half of a common cycle, and far above its best cycle it would like to.
    let answer = ask("retime?judge=profile", &example("junction.json"));
    let at = |cycle_s: f64| {
        let query = format!("retime?judge=profile&min_cycle_s={cycle_s}&max_cycle_s={cycle_s}");
        index(&ask(&query, &example("junction.json"))["after"])
    };
    let longest = items(&answer["cycle_curve"]).last().unwrap();
    assert_close(index(longest), at(number(&longest["cycle_s"])), 0.05 * index(longest));
    assert!(items(&answer["cycle_curve"]).iter().all(|point| point["half_cycles"] == 0));
}

#[test]
fn a_sumo_scenario_gets_whole_programs_with_its_states_and_yellows() {
    let directory = tempfile::tempdir().unwrap();
    let [net, routes] =
        ["net", "rou"].map(|kind| project_file(&format!("examples/sumo/two-signals.{kind}.xml")));
    let files = ["-n", net.to_str().unwrap(), "-r", routes.to_str().unwrap()];
    let run = |job: &[&str]| {
        let ran = platoon(directory.path(), &[job, &files, &["--json"]].concat());
        assert!(ran.succeeded, "{}", ran.stderr);
        serde_json::from_str::<Value>(&ran.stdout).unwrap()
    };
    let answer = run(&["retime", "--effort", "quick", "-o", "plan.add.xml"]);
    let text = std::fs::read_to_string(directory.path().join("plan.add.xml")).unwrap();
    let written = roxmltree::Document::parse(&text).unwrap();
    let phases: Vec<_> = written.descendants().filter(|node| node.has_tag_name("phase")).collect();
    let states: Vec<&str> = phases.iter().filter_map(|phase| phase.attribute("state")).collect();
    assert_eq!(states, ["Gr", "yr", "rG", "ry"].repeat(2));
    assert!(phases.iter().skip(1).step_by(2).all(|phase| phase.attribute("duration") == Some("3")));
    assert_close(index(&run(&["evaluate", "-a", "plan.add.xml"])), index(&answer["after"]), 1e-6);
}

#[test]
fn a_plan_that_a_client_brings_must_pass_the_safety_checker() {
    let plan = json!({"controllers": [{"id": "1", "phases": [
        {"id": "2", "split_s": 52}, {"id": "5", "split_s": 5}, {"id": "6", "split_s": 47}, {"id": "4", "split_s": 28}, {"id": "8", "split_s": 28}]}]});
    let (file, plan) = (example_text("three-signals.utdf.csv"), plan.to_string());
    let reply =
        post_form("/v1/export/utdf", &[("file", file.as_bytes()), ("plan", plan.as_bytes())]);
    assert!(reply.problem(422, "invalid_request").to_string().contains("a split is shorter"));
}
