//! Running times from matches at stop lines, on a street whose truth is known.

use std::collections::HashMap;

use serde_json::Value;

use crate::client::*;
use crate::logged_street::*;

const MATCHES: &str = "/v1/calibrate/matches";

type Sightings = Vec<(usize, f64)>;

/// At the first signal and at the second, whose green starts at `offset_s`. The running time is 32 ± 3.2 s.
fn sightings(offset_s: f64, seed: u64) -> [Sightings; 2] {
    let street = Street {
        offsets_s: vec![10.0, offset_s],
        during_s: [28_800.0, 36_000.0],
        seed,
        ..Street::default()
    };
    let passed = street.traffic();
    [passed[0].departures.clone(), passed[1].departures[..passed[1].arrivals.len()].to_vec()]
}

fn list(sightings: &Sightings) -> String {
    "Plate,Time\n".to_owned()
        + &sightings
            .iter()
            .map(|(id, time_s)| format!("AB-{id},{}\n", moment(*time_s)))
            .collect::<String>()
}

fn matched(query: &str, [upstream, downstream]: &[String; 2]) -> Reply {
    post_form(
        &format!("{MATCHES}?{query}"),
        &[("upstream", upstream.as_bytes()), ("downstream", downstream.as_bytes())],
    )
}

fn calibrated(query: &str, [entries, exits]: &[Sightings; 2]) -> Reply {
    let entries: HashMap<usize, f64> = entries.iter().copied().collect();
    let rows =
        exits.iter().map(|(id, exit_s)| format!("{},{}\n", moment(entries[id]), moment(*exit_s)));
    send(
        "POST",
        &format!("/v1/calibrate?{query}"),
        &[("content-type", "text/csv")],
        "Entry,Exit\n".to_owned() + &rows.collect::<String>(),
    )
}

#[track_caller]
fn assert_running_time(calibration: &Value) {
    // Queues that outlast a green make it up to 6 % too long.
    assert_close(number(&calibration["travel_time"]["mean_s"]), 32.0, 0.06 * 32.0);
    assert_close(number(&calibration["travel_time"]["sd_s"]), 3.2, 0.2 * 3.2);
}

#[test]
fn the_running_time_is_recovered_or_warned_of_whatever_the_offset() {
    let mut recovered = 0;
    for offset_s in (0..80).step_by(10) {
        let answer = calibrated("", &sightings(offset_s.into(), offset_s as u64)).ok();
        if warned(&answer, "waits_not_separated").is_some() {
            let [found_s, timed_s] =
                [&answer["travel_time"]["mean_s"], &answer["waits"]["trip_mean_s"]].map(number);
            assert!(
                (0.95 * 32.0..(32.0 + timed_s) / 2.0).contains(&found_s),
                "{found_s} {timed_s}"
            );
            continue;
        }
        recovered += 1;
        assert_running_time(&answer);
        let (waits, timing) = (&answer["waits"], &answer["waits"]["timings"][0]);
        assert!(number(&waits["trip_sd_s"]) > 4.0 && warned(&answer, "waits_separated").is_some());
        assert!(timing["cycle_s"] == 80.0 && timing["given"] == false, "{timing}");
        assert_close(number(&timing["green_start_s"]), f64::from(offset_s) + 3.0, 1.0);
    }
    // At the others, nearly all meet the red or its queue.
    assert!(recovered >= 5, "{recovered}");
}

#[test]
fn a_timing_that_is_given_is_used_unless_the_exits_contradict_it() {
    let seen = sightings(30.0, 1);
    let answer = calibrated("cycle_s=80&green_start_s=28830&green_s=40", &seen).ok();
    assert!(answer["waits"]["timings"][0]["given"] == true);
    assert_running_time(&answer);
    let answer = calibrated("cycle_s=80&green_start_s=0&green_s=40", &seen).ok();
    assert!(
        answer["waits"]["timings"][0]["given"] == false
            && warned(&answer, "option_not_used").is_some()
    );
    calibrated("green_s=40", &seen).problem(422, "invalid_request");
    let kept = calibrated("waits=keep", &seen).ok();
    assert_eq!(kept["travel_time"]["mean_s"], answer["waits"]["trip_mean_s"]);
}

#[test]
fn a_change_of_plan_is_followed() {
    let [early, mut late] = [sightings(20.0, 1), sightings(55.0, 2)];
    late.iter_mut().flatten().for_each(|own| *own = (own.0 + 100_000, own.1 + 7_200.0));
    let answer = calibrated("", &[0, 1].map(|end| [&early[end][..], &late[end]].concat())).ok();
    assert!(items(&answer["waits"]["timings"]).len() > 1);
    assert_running_time(&answer);
}

#[test]
fn trips_without_waits_are_left_as_they_are_and_others_are_warned_of() {
    let passed = Street::default().traffic();
    let answer = calibrated("", &[passed[0].departures.clone(), passed[1].arrivals.clone()]).ok();
    assert!(answer.get("waits").is_none() && warned(&answer, "waits_not_separated").is_none());
    // No vehicle's time depends on its place in the platoon, and they were drawn from a lognormal.
    let error = |model: &str| {
        number(
            &items(&answer["held_out"]).iter().find(|own| own["model"] == model).unwrap()["fit_error"],
        )
    };
    assert!(
        error("lognormal_time") < error("robertson")
            && error("platoon_position") > 0.9 * error("lognormal_time")
    );

    // A clock that wanders leaves no steady cycle.
    let mut seen = sightings(10.0, 1);
    seen.iter_mut().flatten().for_each(|own| own.1 += 90.0 * (own.1 / 400.0).sin());
    let answer = calibrated("", &seen).ok();
    assert!(answer.get("waits").is_none() && warned(&answer, "waits_not_separated").is_some());
}

#[test]
fn raw_lists_are_matched_through_repeats_spellings_and_unread_plates() {
    let [mut entries, exits] = sightings(30.0, 1);
    let (vehicles, trips) = (entries.len(), exits.len());
    entries.extend(entries.clone().into_iter().map(|(id, time_s)| (id, time_s - 7.0)));
    let unread: String =
        exits.iter().step_by(9).map(|own| format!("NOREAD,{}\n", moment(own.1))).collect();
    let lists = [list(&entries) + &unread, list(&exits).replace("AB-", "ab ") + &unread];
    let answer = matched("", &lists).ok();
    assert_eq!((&answer["matches"], &answer["vehicles"][0]), (&trips.into(), &vehicles.into()));
    assert_running_time(&answer["calibration"]);
    assert!(
        warned(&answer["calibration"], "rows_skipped").is_some()
            && !answer.to_string().contains("AB")
    );
    assert_eq!(
        matched("period_s=3600", &lists).ok()["calibration"]["groups"][1]["group"],
        "09:00 to 10:00"
    );
    let headless = lists.clone().map(|own| own.replace("Plate,Time\n", ""));
    assert_eq!(matched("", &headless).ok()["matches"], trips);
    let swapped =
        matched("", &[lists[1].clone(), lists[0].clone()]).problem(422, "invalid_request");
    assert!(swapped["detail"].as_str().unwrap().contains("swapped"), "{swapped}");
}

#[test]
fn a_platoon_that_the_red_cuts_in_two_is_separated() {
    // Its head passes, and its tail waits for a whole red.
    let [entries, mut exits] = sightings(20.0, 3);
    let is_main = |id: usize| {
        entries.iter().any(|own| own.0 == id && (own.1 - 10.0).rem_euclid(80.0) <= GREEN_S + 2.0)
    };
    exits.retain(|own| is_main(own.0));
    let answer = calibrated("", &[entries, exits]).ok();
    assert!(warned(&answer, "waits_separated").is_some(), "{}", answer["warnings"]);
    assert_running_time(&answer);
}
