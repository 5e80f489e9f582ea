//! What a technician needs from a timing sheet.

use serde_json::{Value, json};

use crate::client::*;
use crate::safety::*;
use crate::streets::*;

#[test]
fn new_times_are_whole_seconds_unless_a_finer_step_is_asked_for() {
    let file = case("whole-seconds.csv");
    let times_s = |query: &str| {
        let (answer, _) = retimed(query, &file);
        assert!(
            answer["kept_plan_in_force"] == false && warned(&answer, "fractional_times").is_none()
        );
        let of_sheet = |sheet: &Value| {
            let splits = items(&sheet["phases"]).iter().map(|phase| &phase["split_s"]);
            Vec::from_iter(splits.chain([&sheet["cycle_s"], &sheet["offset_s"]]).map(number))
        };
        Vec::from_iter(items(&answer["controllers"]).iter().flat_map(of_sheet))
    };
    for (query, step_s) in
        [("", 1.0), ("judge=profile", 1.0), ("judge=profile&resolution_s=2", 2.0)]
    {
        assert!(
            times_s(query).iter().all(|time_s| time_s % step_s == 0.0),
            "{query}: {:?}",
            times_s(query)
        );
    }
    assert!(times_s("judge=profile&resolution_s=0.1").iter().any(|time_s| time_s.fract() != 0.0));
    send("POST", "/v1/street/retime?resolution_s=0.25", &[], file).problem(422, "invalid_request");
}

#[test]
fn a_signal_whose_minimums_round_up_past_the_cycle_takes_its_neighbour_along() {
    // B's minimums fill the 60 s that both run, and need 61 s once they are whole.
    let tight = json!([{"id": "main", "split_s": 35.5, "min_split_s": 35.5}, {"id": "side", "split_s": 24.5, "min_split_s": 24.5}]);
    let street = with(&two_signals(450.0, [600.0, 200.0]), &[("/controllers/1/phases", tight)]);
    for judge in ["profile", "vehicles"] {
        let answer = ask(&format!("retime?effort=quick&min_cycle_s=56&judge={judge}"), &street);
        assert_eq!(
            (items(&answer["groups"]).len(), &answer["kept_plan_in_force"]),
            (1, &json!(false))
        );
    }
}

#[test]
fn a_cycle_near_a_whole_second_gets_a_plan() {
    let street = example("junction.json");
    let changes = [
        ("/controllers/0/control", json!("coordinated")),
        ("/controllers/0/phases/4/min_split_s", json!(19.95)),
    ];
    let rounded = ask("retime?effort=quick&judge=profile", &with(&street, &changes));
    assert!(phase(&rounded["controllers"][0], "4", "split_s") >= 20.0);
    let bounded = ask("retime?effort=quick&min_cycle_s=59.95&max_cycle_s=59.95", &street);
    assert_eq!(
        [&bounded["controllers"][0]["cycle_s"], &bounded["groups"][0]["cycle_s"]],
        [59.95; 2]
    );
    assert_eq!(warned(&bounded, "fractional_times"), Some(vec!["A"]));
}

#[test]
fn a_cycle_over_255_seconds_is_warned_of() {
    let warns = |least_s: u32| {
        let query = format!("judge=profile&min_cycle_s={least_s}&max_cycle_s={least_s}");
        warned(&retimed(&query, &case("long-cycle.csv")).0, "long_cycle").is_some()
    };
    assert_eq!([warns(255), warns(270)], [false, true]);
}

#[test]
fn the_sheet_and_the_figures_tell_fixed_force_offs_from_floating_ones() {
    let fixed = case("fixed-force-offs.csv");
    let floating: String = fixed
        .lines()
        .filter(|line| !line.starts_with("InhibitMax"))
        .flat_map(|line| [line, "\n"])
        .collect();
    let [with_fixed, with_floating] = [&fixed, &floating].map(|file| ask_file("evaluate", file));
    assert_eq!(
        [&with_fixed, &with_floating].map(|answer| answer["controllers"][0]["force_off"].clone()),
        ["fixed", "floating"]
    );
    assert_eq!(with_fixed["controllers"][0]["coordinated_phases"], json!(["2", "6"]));
    assert!(
        number(&with_fixed["control_delay_s"]) < 0.5 * number(&with_floating["control_delay_s"])
    );
    let simulated = ask_file("simulate", &fixed);
    let greens_s = [&with_fixed, &simulated]
        .map(|answer| phase(&answer["controllers"][0], "4", "mean_green_s"));
    assert_close(greens_s[0], greens_s[1], 0.15 * greens_s[1]);
    for (file, mode) in [(&fixed, "<td>Fixed</td>"), (&floating, "<td>Floating</td>")] {
        let page = report(file, "").text().replace(" class=\"\"", "");
        assert!(
            [mode, "Coordinated phases", "Recall", "Max. green"]
                .iter()
                .all(|text| page.contains(text)),
            "{page}"
        );
    }
}

#[test]
fn the_sheet_names_overlaps_and_a_signal_by_its_own_number() {
    let overlap = [
        ("/roads/2/turns/2/protected", json!(["1"])),
        ("/roads/2/turns/2/permitted", json!(["4"])),
    ];
    let street = with(&example("junction.json"), &overlap);
    let overlaps =
        json!([{"name": "NB right", "turns": ["As-A>E"], "protected": ["1"], "permitted": ["4"]}]);
    assert_eq!(ask("evaluate", &street)["controllers"][0]["overlaps"], overlaps);
    assert!(report(&street.to_string(), "").text().contains("NB right: 1, and permitted in 4"));

    let renumbered = two_signals(450.0, [600.0, 200.0])
        .to_string()
        .replace("\"A\"", "\"27\"")
        .replace("\"B\"", "\"1\"");
    let mut street: Value = serde_json::from_str(&renumbered).unwrap();
    (street["controllers"][0]["name"], street["controllers"][1]["name"]) =
        (json!("Oak"), json!("Elm"));
    let page = report(&street.to_string(), "");
    for label in ["No. 27: Oak", "No. 1: Elm", "Oak (27)", "Elm (1)", ">27</text>"] {
        assert!(page.text().contains(label), "{label}");
    }
}
