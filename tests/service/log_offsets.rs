//! Networks and moves from logs of a street whose truth is known.

use std::io::Write;
use std::process::Command;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::logged_street::*;

const IMPORT: &str = "/v1/import/events";
const MOVES: &str = "/v1/progression/optimize";

fn moved(street: &Street, answer: &Value, name: &str) -> Street {
    let offsets_s =
        street.offsets_s.iter().zip(field(&answer["moves"], name)).map(|(own, more)| own + more);
    Street { offsets_s: offsets_s.collect(), seed: 99, ..street.clone() }
}

#[test]
fn links_are_traced_and_fitted_without_being_named() {
    let street = Street::default();
    let answer = post_log(IMPORT, &street.rows(), &UNSTATED).ok();
    assert_eq!(offsets(&answer["networks"][0]), street.offsets_s);
    assert_eq!(
        (number(&answer["networks"][0]["cycle_s"]), &answer["warnings"]),
        (80.0, &json!([]))
    );
    assert_eq!(answer["approaches"][0]["arrivals"], "even");
    for (place, (found, true_s)) in
        items(&answer["approaches"])[1..].iter().zip(&street.links_s).enumerate()
    {
        assert_eq!(found["upstream"]["approach"], format!("{} phase 2", place + 1));
        assert!(
            found["upstream"]["stated"] == false && number(&found["upstream"]["confidence"]) > 0.99
        );
        assert_close(number(&found["green_s"]), GREEN_S, 0.01);
        assert_close(number(&found["fit"]["mean_s"]), *true_s, 0.05 * true_s);
        assert_close(number(&found["fit"]["sd_s"]), 0.1 * true_s, 0.03 * true_s);
        let interval = numbers(&found["fit"]["confidence"]["mean_s"]);
        assert!((0.1..0.2 * true_s).contains(&(interval[1] - interval[0])), "{interval:?}");
    }
}

#[test]
fn the_moves_gain_what_was_predicted() {
    let street = Street::default();
    let answer = post_log(MOVES, &street.rows(), &UNSTATED).ok();
    for (plan, name) in [("moved", "move_s"), ("link_pivot", "link_pivot_move_s")] {
        let [on_green, _] = moved(&street, &answer, name).outcome();
        assert_close(number(&answer["predicted"][plan]["arrivals_on_green"]), on_green, 0.05);
    }
    let (before, after) = (street.outcome(), moved(&street, &answer, "move_s").outcome());
    assert_close(number(&answer["predicted"]["now"]["arrivals_on_green"]), before[0], 0.03);
    // On a one-way street, each green should follow the last by the running time.
    let wave = Street { offsets_s: vec![10.0, 42.0, 9.0, 33.0], seed: 99, ..street }.outcome();
    assert!(
        after[1] < 1.05 * wave[1] && after[1] < 0.6 * before[1],
        "{before:?} {after:?} {wave:?}"
    );
}

#[test]
fn link_pivot_puts_most_of_the_logged_arrivals_on_green() {
    let street = Street::default();
    let moves_s =
        field(&post_log(MOVES, &street.rows(), &UNSTATED).ok()["moves"], "link_pivot_move_s");
    for (signal, passed) in street.traffic().iter().enumerate().skip(1) {
        let on_green = |later_s: f64| {
            let start_s = street.offsets_s[signal] + later_s;
            passed
                .arrivals
                .iter()
                .filter(|own| (own.1 - start_s).rem_euclid(80.0) < GREEN_S)
                .count() as f64
        };
        let most = (0..80).map(|later_s| on_green(later_s.into())).fold(0.0, f64::max);
        assert_close(on_green(moves_s[signal] - moves_s[signal - 1]), most, 0.01 * most);
    }
}

#[test]
fn the_network_is_an_ordinary_one_whose_feeders_are_in_no_total() {
    let network = &post_log(IMPORT, &Street::default().rows(), &UNSTATED).ok()["networks"][0];
    let evaluated = post(EVALUATE, network).ok();
    let (counted, feeders) = items(&evaluated["links"]).split_at(4);
    assert!(
        !feeders.is_empty()
            && items(&network["links"])[4..].iter().all(|link| link["feeder"] == true)
    );
    for total in ["delay_veh_h_per_h", "stops_per_h", "performance_index"] {
        assert_close(
            number(&evaluated[total]),
            counted.iter().map(|link| number(&link[total])).sum(),
            1e-9,
        );
    }
    assert_eq!(
        evaluated["routes"][0]["links"],
        json!(["1 phase 2", "2 phase 2", "3 phase 2", "4 phase 2"])
    );
    assert!(post("/v1/network/diagram", network).text().contains("<svg"));
}

#[test]
fn plans_are_found_by_time_of_day_and_one_can_be_chosen() {
    let morning = Street::default();
    // The same cycle with other offsets is another plan.
    let noon = Street {
        offsets_s: vec![10.0, 40.0, 5.0, 70.0],
        during_s: [43_200.0, 45_000.0],
        ..morning.clone()
    };
    let evening = Street { cycle_s: 110.0, during_s: [61_200.0, 66_600.0], ..morning.clone() };
    let next_day = Street {
        during_s: morning.during_s.map(|time_s| time_s + 86_400.0),
        seed: 2,
        ..morning.clone()
    };
    let rows = [&morning, &noon, &evening, &next_day].map(Street::rows).concat();
    let answer = post_log(IMPORT, &rows, &UNSTATED).ok();
    assert_eq!(field(&answer["plans"], "cycle_s"), [80.0, 80.0, 110.0]);
    assert_eq!(answer["plans"][0]["dates"], json!(["2024-05-13", "2024-05-14"]));
    assert_eq!(answer["plans"][1]["hours"], json!(["12:00-12:30"]));
    assert!(answer["plan"] == 1 && warned(&answer, "other_plans").is_some());
    for query in ["plan=2", "hours=11:00-13:00&dates=2024-05-13"] {
        let answer = post_log(&format!("{IMPORT}?{query}"), &rows, &UNSTATED).ok();
        assert_eq!(offsets(&answer["networks"][0]), noon.offsets_s);
    }
    for query in ["plan=4", "hours=7", "hours=01:00-02:00", "dates=13/05/2024", "signals=1,9"] {
        post_log(&format!("{IMPORT}?{query}"), &morning.rows(), &UNSTATED)
            .problem(422, "invalid_request");
    }
}

#[test]
fn a_spoilt_log_still_gives_a_gain() {
    let street = Street::default();
    let spoilt = |spoil: &dyn Fn(usize, Row) -> Option<Row>| {
        let rows: Vec<Row> = street
            .rows()
            .into_iter()
            .enumerate()
            .filter_map(|(place, row)| spoil(place, row))
            .collect();
        let answer = post_log(MOVES, &rows, &UNSTATED).ok();
        assert!(moved(&street, &answer, "move_s").outcome()[1] < 0.65 * street.outcome()[1]);
        answer
    };
    spoilt(&|place, row| (row.2 != 82 || place % 10 != 0).then_some(row));
    spoilt(&|_, row| Some((row.0 + if row.1 == 2 { 5.0 } else { 0.0 }, row.1, row.2, row.3)));
    let dead =
        spoilt(&|_, row| ((row.1, row.2, row.3) != (2, 82, 1) || row.0 < 29_400.0).then_some(row));
    assert_eq!(warned(&dead, "detector_silent").unwrap(), ["2 channel 1"]);
    let flow_vph = street.traffic()[1].arrivals.len() as f64;
    assert_close(number(&dead["logged"][1]["flow_vph"]), flow_vph, 0.05 * flow_vph);
}

#[test]
fn a_clock_that_is_off_shows_in_the_two_directions() {
    let east = Street { offsets_s: vec![10.0, 0.0], ..Street::default() };
    let west = Street { offsets_s: vec![0.0, 10.0], seed: 2, ..Street::default() };
    let as_phase_6 = |(time_s, signal, code, own): Row| (time_s, 3 - signal, code, own + 4);
    let table = detectors(&UNSTATED[..2])
        + "1,5,6,Advance,10,,\n1,6,6,Advance,10,,\n2,5,6,Advance,10,,\n2,6,6,Advance,10,,\n";
    for (ahead_s, subjects) in [(0.0, None), (4.0, Some(vec!["1 to 2"]))] {
        let mut rows: Vec<Row> =
            east.rows().into_iter().chain(west.rows().into_iter().map(as_phase_6)).collect();
        rows.iter_mut().filter(|row| row.1 == 2).for_each(|row| row.0 += ahead_s);
        let answer = post_form(
            IMPORT,
            &[("events", log(&rows).as_bytes()), ("detectors", table.as_bytes())],
        )
        .ok();
        assert_eq!(warned(&answer, "clocks_differ"), subjects);
    }
}

#[test]
fn a_link_that_cannot_be_fitted_keeps_its_logged_arrivals() {
    let street = Street::default();
    let answer = post_log(MOVES, &street.rows(), &[(2, "1,2"), (3, "2,2"), (4, "9,")]).ok();
    assert_eq!(texts(&answer["logged"], "arrivals"), ["logged", "fitted", "logged_fixed"]);
    assert_eq!(warned(&answer, "link_not_fitted").unwrap(), ["2 phase 2", "4 phase 2"]);
    assert!(
        answer["logged"][0]["reason"].as_str().unwrap().contains("no working advance detector")
    );
    for link in [0, 2] {
        let predicted = number(&answer["approaches"][link]["now"]["arrivals_on_green"]);
        assert_close(predicted, number(&answer["logged"][link]["arrivals_on_green"]), 0.02);
    }
    let moves_s = field(&answer["moves"], "move_s");
    assert_close((moves_s[1] - moves_s[0]).rem_euclid(80.0), 42.0, 4.0);
}

#[test]
fn a_table_that_names_the_wrong_signal_is_doubted() {
    let mut rows = Street::default().rows();
    let elsewhere = Street { offsets_s: vec![50.0], seed: 7, ..Street::default() };
    rows.extend(elsewhere.rows().into_iter().map(|row| (row.0, 5, row.2, row.3)));
    let answer = post_log(IMPORT, &rows, &[(1, ","), (2, "5,2"), (5, ",")]).ok();
    assert_eq!(warned(&answer, "upstream_doubtful").unwrap(), ["2 phase 2"]);
}

#[test]
fn what_cannot_be_coordinated_is_named() {
    let alone = |signal: usize, cycle_s: f64| {
        let street =
            Street { cycle_s, offsets_s: vec![5.0], seed: signal as u64, ..Street::default() };
        street.rows().into_iter().map(move |row| (row.0, signal, row.2, row.3))
    };
    let table = [&UNSTATED[..], &[(5, ","), (6, ",")]].concat();
    let rows: Vec<Row> =
        Street::default().rows().into_iter().chain(alone(5, 80.0)).chain(alone(6, 100.0)).collect();
    let answer = post_log(MOVES, &rows, &table).ok();
    assert_eq!(texts(&answer["moves"], "signal"), ["1", "2", "3", "4"]);
    assert_eq!(warned(&answer, "signal_not_tied").unwrap(), ["5"]);
    assert!(answer["warnings"].to_string().contains("6 runs a cycle of 100 s"));
    for (signals, reason) in
        [("5,6", "No two signals keep step"), ("1,5", "no platoon could be followed")]
    {
        let refusal = post_log(&format!("{MOVES}?signals={signals}"), &rows, &table)
            .problem(422, "invalid_request");
        assert!(refusal["detail"].as_str().unwrap().contains(reason), "{refusal}");
        assert_eq!(
            post_log(&format!("{IMPORT}?signals={signals}"), &rows, &table).ok()["networks"],
            json!([])
        );
    }
}

#[test]
fn the_command_line_reads_several_logs_and_one_too_long_to_hold() {
    let (rows, directory) = (Street::default().rows(), tempfile::tempdir().unwrap());
    let (early, late): (Vec<Row>, Vec<Row>) = rows.iter().partition(|row| row.0 < 30_000.0);
    let path = |name: &str| directory.path().join(name);
    std::fs::write(path("early.csv.gz"), gzip(log(&early).as_bytes())).unwrap();
    std::fs::write(path("detectors.csv"), detectors(&UNSTATED)).unwrap();
    // Events that are passed over, with long blanks, carry the log past the 128 MiB of a table.
    let filler = format!("2024-05-13 08:20:00.0,1,81,1{:4000}\n", "");
    let (text, mut file) = (log(&late), std::fs::File::create(path("late.csv")).unwrap());
    let cut = text.match_indices('\n').nth(500).unwrap().0 + 1;
    for piece in [&text[..cut], &filler.repeat(34_000), &text[cut..], "soon,1,82,1\n"] {
        file.write_all(piece.as_bytes()).unwrap();
    }
    let flags = "optimize --events early.csv.gz late.csv --detectors detectors.csv --with saturation_flow_vph=900 --json -o network.json";
    let output = Command::new(env!("CARGO_BIN_EXE_platoon"))
        .args(flags.split(' '))
        .current_dir(&directory)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(answer["network"], post_log(MOVES, &rows, &UNSTATED).ok()["network"]);
    assert_eq!(
        answer["network"],
        serde_json::from_slice::<Value>(&std::fs::read(path("network.json")).unwrap()).unwrap()
    );
    assert!(
        answer["warnings"].to_string().contains(&format!("Line {}", late.len() + 34_002)),
        "{}",
        answer["warnings"]
    );
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn the_moves_do_not_depend_on_the_hour(laps in 1..500_u32, seed in 0..100_u64) {
        let rows = Street { seed, during_s: [28_800.0, 30_600.0], ..Street::default() }.rows();
        let later: Vec<Row> = rows.iter().map(|row| (row.0 + f64::from(laps) * 80.0, row.1, row.2, row.3)).collect();
        let [one, other] = [rows, later].map(|rows| field(&post_log(MOVES, &rows, &UNSTATED).ok()["moves"], "move_s"));
        prop_assert!(one.iter().zip(&other).all(|(one, other)| (one - other).abs() <= 1.0), "{one:?} {other:?}");
    }
}
