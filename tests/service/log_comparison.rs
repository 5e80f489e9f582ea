//! Two periods of a street whose truth is known.

use serde_json::{Value, json};

use crate::client::*;
use crate::logged_street::*;

const COMPARE: &str = "/v1/progression/compare";

fn compared(before: &Street, after: &Street) -> Value {
    let [before, after] = [before, after].map(|street| log(&street.rows()));
    let table = detectors(&UNSTATED);
    post_form(
        COMPARE,
        &[
            ("events", before.as_bytes()),
            ("after", after.as_bytes()),
            ("detectors", table.as_bytes()),
        ],
    )
    .ok()
}

fn on_day(day: u64, street: &Street) -> Street {
    Street {
        during_s: street.during_s.map(|time_s| time_s + 86_400.0 * day as f64),
        seed: day,
        ..street.clone()
    }
}

#[test]
fn a_change_is_measured_as_counting_gives_it() {
    let streets =
        [Street::default(), Street { offsets_s: vec![10.0, 42.0, 9.0, 33.0], ..Street::default() }];
    let answer = compared(&streets[0], &streets[1]);
    for (street, period) in streets.iter().zip(["before", "after"]) {
        let arrivals = &street.traffic()[1].arrivals;
        let on_green =
            arrivals.iter().filter(|own| (own.1 - street.offsets_s[1]).rem_euclid(80.0) < GREEN_S);
        let share = on_green.count() as f64 / arrivals.len() as f64;
        assert_close(
            number(&answer["approaches"][1]["arrivals_on_green"][period]["value"]),
            share,
            0.01,
        );
        assert_close(
            number(&answer["approaches"][1]["platoon_ratio"][period]["value"]),
            2.0 * share,
            0.03,
        );
    }
    let is_clear =
        |signal: usize| answer["approaches"][signal]["arrivals_on_green"]["clear"] == true;
    assert!(!is_clear(0) && is_clear(1) && warned(&answer, "periods_differ").is_none());
}

#[test]
fn the_intervals_of_no_change_hold_nothing_nineteen_times_in_twenty() {
    let street = Street { during_s: [28_800.0, 30_600.0], ..Street::default() };
    let mut scores = Vec::new();
    for pair in 0..25 {
        let [before, after] = [0, 100].map(|more| Street { seed: pair + more, ..street.clone() });
        for own in items(&compared(&before, &after)["approaches"]) {
            let [value, high] =
                ["value", "high"].map(|name| number(&own["arrivals_on_green"]["change"][name]));
            scores.push(value.abs() / (high - value));
        }
    }
    let beyond = |share: f64| scores.iter().filter(|&&score| score > share).count();
    // A third lie beyond half of the interval.
    assert!(
        beyond(1.0) <= 11 && (20..45).contains(&beyond(0.5)),
        "{} {}",
        beyond(1.0),
        beyond(0.5)
    );
}

#[test]
fn one_log_is_cut_at_the_change_and_days_are_the_batches() {
    let street = Street { during_s: [28_800.0, 30_000.0], ..Street::default() };
    let rows: Vec<Row> = (0..8).flat_map(|day| on_day(day, &street).rows()).collect();
    let cut = |query: &str| post_log(&format!("{COMPARE}?{query}"), &rows, &UNSTATED);
    let answer = cut("change_at=2024-05-17T00:00").ok();
    assert!(
        answer["approaches"][0]["by_day"] == true
            && answer["after"]["start"].as_str().unwrap().starts_with("2024-05-17")
    );
    assert_eq!(
        cut("change_at=2024-05-17&dates=2024-05-16/2024-05-17").ok()["approaches"][0]["by_day"],
        false
    );
    for query in ["change_at=2024-06-01T00:00", "change_at=noon", "hours=8-9"] {
        cut(query).problem(422, "invalid_request");
    }
}

#[test]
fn other_times_of_day_are_warned_of() {
    let evening = Street { during_s: [61_200.0, 64_800.0], ..Street::default() };
    assert!(warned(&compared(&Street::default(), &evening), "periods_differ").is_some());
}

#[test]
fn a_warning_about_the_later_log_keeps_its_subjects() {
    let rows = Street::default().rows();
    let later = [&rows[..], &[(29_000.0, 9, 1, 2)]].concat();
    let files = [log(&rows), log(&later), detectors(&UNSTATED)];
    let [events, after, table] = files.each_ref().map(|text| text.as_bytes());
    let answer =
        post_form(COMPARE, &[("events", events), ("after", after), ("detectors", table)]).ok();
    assert_eq!(warned(&answer, "no_advance_detectors"), Some(vec!["9"]));
    let warning = &answer["warnings"][0];
    assert_eq!(warning["about"], json!([{"kind": "signal", "id": "9", "name": "Signal 9"}]));
    assert!(warning["message"].as_str().unwrap().starts_with("After the change: Signal 9: It"));
    assert!(warning["remark"].as_str().unwrap().starts_with("After the change: It"));
}
