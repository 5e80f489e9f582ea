//! What goes wrong in controller logs. Each is an invented log with one fault put in.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::progression::measure;

/// Seconds after 08:00, code and parameter.
pub type Logged = (f64, u32, u32);
pub const DETECTORS: &str = "Phase,Channel,Function\n2,3,Advance\n";
/// Four of six arrivals come in 28 s of 60.
const RATIO: f64 = (4.0 / 6.0) / (28.0 / 60.0);

/// Cycles of a minute.
pub fn cycles(minutes: std::ops::Range<u32>) -> Vec<Logged> {
    let arrivals = [4.5, 12.0, 14.2, 16.5, 19.0, 45.0].map(|at_s| (at_s, 82, 3));
    let cycle = [&[(10.0, 1, 2), (38.0, 8, 2), (42.0, 10, 2)], &arrivals[..]].concat();
    sorted(minutes.flat_map(|minute| shifted(&cycle, 60.0 * f64::from(minute))).collect())
}

fn shifted(events: &[Logged], by_s: f64) -> Vec<Logged> {
    events.iter().map(|&(at_s, code, parameter)| (at_s + by_s, code, parameter)).collect()
}

fn sorted(mut events: Vec<Logged>) -> Vec<Logged> {
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    events
}

fn without(mut events: Vec<Logged>, is_lost: impl Fn(&Logged) -> bool) -> Vec<Logged> {
    events.retain(|event| !is_lost(event));
    events
}

pub fn clock(at_s: f64) -> String {
    let tenths = (at_s * 10.0).round() as u32;
    format!(
        "{:02}:{:02}:{:02}.{}",
        8 + tenths / 36000,
        tenths / 600 % 60,
        tenths / 10 % 60,
        tenths % 10
    )
}

fn rows(events: &[Logged], zone: &str) -> String {
    let row = |&(at_s, code, parameter): &Logged| {
        format!("2024-05-14 {}{zone},7,{code},{parameter}\n", clock(at_s))
    };
    events.iter().map(row).collect()
}

pub fn log(events: &[Logged]) -> String {
    "TimeStamp,DeviceId,EventId,Parameter\n".to_owned() + &rows(events, "")
}

fn measured(events: &[Logged]) -> Value {
    measure("", &log(events), DETECTORS).ok()
}

pub fn codes(answer: &Value) -> Vec<&str> {
    texts(&answer["warnings"], "code")
}

fn column(answer: &Value, field: &str) -> Vec<f64> {
    items(&answer["bins"]).iter().map(|bin| number(&bin[field])).collect()
}

#[track_caller]
fn assert_true_ratio(answer: &Value) {
    assert!(!items(&answer["bins"]).is_empty());
    column(answer, "platoon_ratio").into_iter().for_each(|ratio| assert_close(ratio, RATIO, 1e-4));
}

#[test]
fn a_hole_of_whole_cycles_leaves_the_ratio_as_it_was() {
    for (from_s, minutes) in [(180.0, 10), (180.0, 1), (315.0, 2), (400.0, 5)] {
        let hole = from_s..from_s + 60.0 * f64::from(minutes);
        let answer = measured(&without(cycles(0..15), |event| hole.contains(&event.0)));
        assert_eq!(warned(&answer, "log_gaps"), Some(vec!["7"]), "{hole:?}");
        assert_close(column(&answer, "logged_s")[0], 900.0 - 60.0 * f64::from(minutes), 0.01);
        assert_true_ratio(&answer);
    }
}

#[test]
fn a_signal_that_rests_at_night_has_no_gaps() {
    let calls_s = [100.0, 190.0, 520.0, 610.0, 1250.0, 1400.0, 1900.0, 2020.0, 2700.0];
    let call = |at_s: f64| shifted(&[(0.0, 8, 2), (4.0, 10, 2), (20.0, 1, 2), (31.3, 82, 3)], at_s);
    assert_eq!(codes(&measured(&calls_s.map(call).concat())), ["no_steady_cycle"]);
}

#[test]
fn a_dead_detector_is_named_and_its_time_is_left_out() {
    let answer = measured(&without(cycles(0..45), |event| event.1 == 82 && event.0 > 1200.0));
    assert_eq!(warned(&answer, "detector_silent"), Some(vec!["7 channel 3"]));
    assert_eq!(
        answer["left_out"],
        json!([{"subject": "7 channel 3", "start": "2024-05-14T08:19:45", "end": "2024-05-14T08:45:00", "reason": "detector_silent"}])
    );
    assert_eq!(column(&answer, "logged_s"), [900.0, 285.0]);
    // Six vehicles a minute, and not the mean with the dead cycles.
    assert_close(
        numbers(&answer["profiles"][0]["link"]["flow_vph"]).iter().sum::<f64>() / 60.0,
        360.0,
        1e-6,
    );

    for dead in [0.0..900.0, 900.0..1500.0] {
        let events = without(cycles(0..45), |event| event.1 == 82 && dead.contains(&event.0));
        assert_eq!(codes(&measured(&events)), ["detector_silent"]);
    }
    let one_of_two = measure("", &log(&cycles(0..15)), &format!("{DETECTORS}2,4,Advance\n")).ok();
    assert_eq!(warned(&one_of_two, "detector_silent"), Some(vec!["7 channel 4"]));
    assert_true_ratio(&one_of_two);
}

#[test]
fn chatter_is_no_traffic() {
    for (pulses, step_s) in [(300, 0.4), (20, 0.1), (50, 0.3)] {
        let burst = (0..pulses).map(|pulse| (300.15 + step_s * f64::from(pulse), 82, 3));
        let answer = measured(&sorted(cycles(0..15).into_iter().chain(burst).collect()));
        assert_eq!(warned(&answer, "detector_chatter"), Some(vec!["7 channel 3"]));
        assert_true_ratio(&answer);
    }
}

#[test]
fn flash_and_power_failures_are_left_out() {
    for (begin, end) in [((173, 6), (173, 2)), ((182, 0), (184, 0))] {
        let mut events =
            without(cycles(0..15), |event| event.1 != 82 && (300.0..480.0).contains(&event.0));
        events.extend([(300.0, begin.0, begin.1), (480.0, end.0, end.1)]);
        let answer = measured(&events);
        assert_eq!(
            (codes(&answer), column(&answer, "logged_s")),
            (vec!["signal_outage"], vec![720.0])
        );
        assert_true_ratio(&answer);
    }
}

#[test]
fn a_phase_whose_events_stop_is_named() {
    for (from_s, code) in [(1245.0, "greens_missing"), (1220.0, "long_green")] {
        let answer = measured(&without(cycles(0..45), |event| event.1 != 82 && event.0 > from_s));
        assert_eq!(codes(&answer), [code]);
    }
}

#[test]
fn each_code_is_read_harmless_or_named() {
    for (event, expected) in [
        ((87, 3), &["detector_fault"][..]),
        ((87, 9), &[]),
        ((105, 1), &["plan_interrupted"]),
        ((178, 1), &["plan_interrupted"]),
        ((181, 20), &["clock_corrected"]),
        ((181, 1), &[]),
        ((173, 2), &[]),
        ((43, 2), &[]),
        ((75, 2), &["unknown_events"]),
        ((612, 2), &[]),
    ] {
        let answer = measured(&[cycles(0..15), vec![(100.0, event.0, event.1)]].concat());
        assert_eq!(codes(&answer), expected, "{event:?}");
        assert_eq!(answer["vendor_codes"], if event.0 > 255 { json!([612]) } else { json!([]) });
        assert_true_ratio(&answer);
    }
    // The ends of green and yellow serve as well as the starts of yellow and red, or beside them.
    let ends: Vec<Logged> = cycles(0..15)
        .into_iter()
        .filter(|event| [8, 10].contains(&event.1))
        .map(|(at_s, code, phase)| (at_s, code - 1, phase))
        .collect();
    for rest in [cycles(0..15), without(cycles(0..15), |event| [8, 10].contains(&event.1))] {
        let answer = measured(&[rest, ends.clone()].concat());
        assert_eq!((codes(&answer), &answer["profiles"][0]["cycle_s"]), (vec![], &json!(60.0)));
        assert_true_ratio(&answer);
    }
}

#[test]
fn an_hour_that_comes_twice_is_measured_twice() {
    let (first, second) = (cycles(0..15), shifted(&cycles(0..14), 30.0));
    for zones in [["-06:00", "-07:00"], [" MDT", " MST"], ["", ""]] {
        let text = log(&[]) + &rows(&first, zones[0]) + &rows(&second, zones[1]);
        let answer = measure("", &text, DETECTORS).ok();
        assert_eq!(
            (codes(&answer), column(&answer, "arrivals")),
            (vec!["clock_change"], vec![90.0, 84.0])
        );
        assert_eq!(column(&answer, "arrivals_on_green"), [4.0 / 6.0; 2]);
        assert!(
            items(&answer["profiles"])
                .iter()
                .map(|profile| &profile["cycle_s"])
                .eq([60.0; 2].iter())
        );
        assert_eq!(answer["bins"][1]["start"] == "2024-05-14T08:00:00-07:00", !zones[1].is_empty());
    }
    // Sorted into one, they cannot be parted.
    let tangled = sorted([first.clone(), shifted(&second, -15.0)].concat());
    assert!(
        measure("", &log(&tangled), DETECTORS).problem(422, "invalid_request")["detail"]
            .as_str()
            .unwrap()
            .contains("clocks go back")
    );
    let answer = measured(&[tangled, cycles(60..75)].concat());
    assert_eq!(
        (codes(&answer), column(&answer, "arrivals")),
        (vec!["events_out_of_turn"], vec![90.0])
    );
    // Downloads that overlap, and a log sorted by code, step back too.
    let mut by_code = first.clone();
    by_code.sort_by_key(|event| event.1);
    for (events, expected) in
        [([cycles(0..10), cycles(5..15)].concat(), &["duplicate_events"][..]), (by_code, &[])]
    {
        let answer = measured(&events);
        assert_eq!((&codes(&answer)[..], column(&answer, "arrivals")), (expected, vec![90.0]));
    }
    let set_back = [cycles(0..8), vec![(440.0, 181, 40)], shifted(&cycles(8..15), -40.0)].concat();
    assert_eq!(codes(&measured(&set_back)), ["clock_change", "clock_corrected"]);
    let autumn = log(&first).replace("2024-05-14 08", "2024-11-03 01");
    assert_eq!(codes(&measure("", &autumn, DETECTORS).ok()), ["clock_change"]);
}

#[test]
fn times_without_seconds_are_refused_or_left_out() {
    let flat = |minutes| -> Vec<Logged> {
        cycles(minutes).into_iter().map(|(at_s, code, of)| (at_s - at_s % 60.0, code, of)).collect()
    };
    assert!(
        measure("", &log(&flat(0..15)), DETECTORS).problem(422, "invalid_request")["detail"]
            .as_str()
            .unwrap()
            .contains("no seconds")
    );
    let answer = measured(&[cycles(0..15), flat(15..30)].concat());
    assert_eq!((codes(&answer), column(&answer, "arrivals")), (vec!["seconds_lost"], vec![90.0]));
}

#[test]
fn an_overlap_is_scored_against_its_own_green() {
    let as_overlap = |(at_s, code, of): Logged| {
        (
            at_s,
            [(1, 61), (8, 63), (10, 64)]
                .iter()
                .find(|pair| pair.0 == code)
                .map_or(code, |pair| pair.1),
            of,
        )
    };
    let phase = shifted(&without(cycles(0..14), |event| event.1 == 82), 30.0);
    let events = log(&cycles(0..15).into_iter().map(as_overlap).chain(phase).collect::<Vec<_>>());
    for table in [
        "Phase,Channel,Function,IsProtectedPhaseOverlap\n2,3,Advance,1\n",
        "ProtectedPhaseNumber,DetChannel,Function,IsProtectedPhaseOverlap,IsPermissivePhaseOverlap\n2,3,Advance,TRUE,FALSE\n",
        "Phase,Channel,Function,Overlap\n6,3,Advance,B\n",
        "Phase,Channel,Function,Overlap\n,3,Advance,2\n",
        "Phase,Channel,Function\nOLB,3,Advance\n",
        "Phase,Channel,Function\nOverlap 2,3,Advance\n",
        "Overlap,Channel,Function\n2,3,Advance\n",
    ] {
        let answer = measure("", &events, table).ok();
        assert_eq!(
            (&answer["bins"][0]["overlap"], codes(&answer)),
            (&json!(true), vec![]),
            "{table}"
        );
        assert_true_ratio(&answer);
    }
    assert!(measure("", &events, DETECTORS).ok()["bins"][0]["overlap"].is_null());
}

#[test]
fn only_advance_counters_count() {
    let twin =
        without(cycles(0..15), |event| event.1 != 82).into_iter().map(|(at_s, ..)| (at_s, 82, 4));
    let events = log(&cycles(0..15).into_iter().chain(twin).collect::<Vec<_>>());
    for (function, arrivals, expected) in [
        ("Advanced Speed", 90.0, &[][..]),
        ("Advance Presence", 90.0, &[]),
        ("Advance bike", 90.0, &[]),
        ("Lane-by-lane Count", 90.0, &[]),
        ("Radar 2", 90.0, &["unknown_detector_function"]),
        ("\"Advanced Count, Advanced Speed\"", 180.0, &["vehicles_counted_twice"]),
    ] {
        let answer = measure(
            "",
            &events,
            &format!("Phase,Channel,Function\n2,3,Advanced Count\n2,4,{function}\n"),
        )
        .ok();
        assert_eq!(
            (column(&answer, "arrivals"), &codes(&answer)[..]),
            (vec![arrivals], expected),
            "{function}"
        );
    }
    assert!(
        measure("", &events, "Phase,Channel,Function\n2,4,Advanced Speed\n")
            .text()
            .contains("for speed or presence")
    );
}

#[test]
fn setbacks_are_read_or_named() {
    // Ten seconds on, the vehicle of 4.5 s meets the green too.
    let events = log(&cycles(0..15));
    let table = |headings: &str, cells: &str| {
        format!("Phase,Channel,Function,{headings}\n2,3,Advance,{cells}\n")
    };
    for (headings, cells) in [
        ("Dist to stop bar (ft),Speed limit (mph)", "440,30"),
        ("DistanceFromStopBar,MPH,MinSpeedFilter,LatencyCorrection", "440,30,5,0"),
        ("Feet from stop bar,Posted speed (mph)", "440,30"),
        ("Location (ft),Design mph,Loop length (ft)", "440,30,6"),
        ("Travel time (s)", "10"),
    ] {
        let answer = measure("", &events, &table(headings, cells)).ok();
        assert_eq!(
            (column(&answer, "arrivals_on_green"), codes(&answer)),
            (vec![5.0 / 6.0], vec![]),
            "{headings}"
        );
    }
    for (headings, cells) in [("Abstand", "134"), ("LatencyCorrection", "1.2"), ("Enabled", "no")] {
        assert_eq!(codes(&measure("", &events, &table(headings, cells)).ok()), ["column_not_read"]);
    }
    let noted = format!("# Exported: 2024-05-15\n{}", table("Travel time (s)", "10"));
    assert_eq!(column(&measure("", &events, &noted).ok(), "arrivals_on_green"), [5.0 / 6.0]);
    for (second, code) in [("220", "detectors_in_series"), ("", "setback_missing")] {
        let two = table("Setback (ft),mph", &format!("440,30\n2,4,Advance,{second},30"));
        assert!(warned(&measure("", &events, &two).ok(), code).is_some(), "{code}");
    }
}

#[test]
fn a_channel_over_several_lanes_is_named_until_they_are_given() {
    let dense =
        (0..1800).map(|place| (0.5 * f64::from(place), 82, 3)).filter(|event| event.0 % 1.5 == 0.0);
    let events = log(&without(cycles(0..15), |event| event.1 == 82)
        .into_iter()
        .chain(dense)
        .collect::<Vec<_>>());
    assert_eq!(codes(&measure("", &events, DETECTORS).ok()), ["channel_covers_lanes"]);
    for (query, table) in
        [("lanes=3", DETECTORS), ("", "Phase,Channel,Function,Lanes\n2,3,Advance,3\n")]
    {
        let answer = measure(query, &events, table).ok();
        assert_eq!(
            (&answer["profiles"][0]["link"]["saturation_flow_vph"], codes(&answer)),
            (&json!(5400.0), vec![])
        );
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn random_traffic_raises_no_alarm(draws in prop::collection::vec(1e-9..1.0f64, 2000), flow_vph in 20.0..700.0f64) {
        let arrivals = draws.iter().scan(0.0, |at_s, draw| {
            *at_s += 1.0 - draw.ln() * (3600.0 / flow_vph - 1.0);
            Some((*at_s, 82, 3)).filter(|event| event.0 < 7190.0)
        });
        let arrivals: Vec<Logged> = arrivals.collect();
        let answer = measured(&[without(cycles(0..120), |event| event.1 == 82), arrivals.clone()].concat());
        prop_assert_eq!(codes(&answer), Vec::<&str>::new());
        prop_assert_eq!(column(&answer, "arrivals").iter().sum::<f64>(), arrivals.len() as f64);
    }
}
