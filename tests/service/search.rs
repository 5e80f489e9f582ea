//! /v1/network/optimize, against brute force through the plain evaluator.

use platoon::unstable::network_from_json;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::generate::{corridor, grid};

const METHODS: [&str; 4] = ["auto", "hill_climb", "combination", "exhaustive"];

fn optimize(document: &Value, search: Value) -> Value {
    post(OPTIMIZE, &with(document, &[("/search", search)])).ok()
}

/// The lowest index, and the highest share of arrivals on green, of all whole-step plans.
fn brute_force(document: &Value) -> (f64, f64) {
    let network = network_from_json(document.to_string().as_bytes()).unwrap();
    let totals = every_plan(document).map(|plan| network.evaluate(&plan).totals);
    totals.fold((f64::INFINITY, 0.0), |best, totals| {
        (best.0.min(totals.performance_index), best.1.max(totals.arrivals_on_green()))
    })
}

#[test]
fn every_method_finds_the_check_value() {
    for method in METHODS {
        let answer = optimize(&example("two-signals.json"), json!({"method": method}));
        assert_eq!(offsets(&answer), [0.0, 25.0], "{method}");
        assert_close(index(&answer), 4.49404, 6e-6);
        assert_close(index(&answer["baseline"]), 9.77215, 6e-6);
        let is_proved = ["auto", "exhaustive"].contains(&method);
        assert_eq!(
            answer["search"]["stop_reason"],
            if is_proved { "optimal" } else { "converged" }
        );
    }
}

#[test]
fn small_networks_get_the_brute_force_optimum() {
    for (seed, streets) in [corridor(3, 40).awkward(), grid(2, 2, 20).awkward(), corridor(4, 20)]
        .into_iter()
        .enumerate()
    {
        let document = streets.document(seed as u64);
        let (lowest_index, most_on_green) = brute_force(&document);
        for method in ["auto", "exhaustive"] {
            assert_close(
                index(&optimize(&document, json!({"method": method}))),
                lowest_index,
                1e-6 * lowest_index,
            );
            let answer =
                optimize(&document, json!({"method": method, "objective": "arrivals_on_green"}));
            assert_close(number(&answer["arrivals_on_green"]), most_on_green, 1e-6);
        }
    }
}

#[test]
fn auto_finds_the_optimum_that_it_cannot_prove() {
    for seed in 0..3 {
        let document = corridor(5, 36).document(seed);
        let (auto, exact) =
            (optimize(&document, json!({})), optimize(&document, json!({"method": "exhaustive"})));
        assert_eq!(auto["search"]["stop_reason"], "effort_spent");
        assert_close(index(&auto), index(&exact), 1e-6 * index(&exact));
    }
}

#[test]
fn auto_beats_the_classical_methods() {
    for document in [corridor(16, 80).document(4), grid(4, 4, 70).document(5)] {
        let auto = index(&optimize(&document, json!({})));
        for method in ["hill_climb", "combination"] {
            assert!(auto < index(&optimize(&document, json!({"method": method}))), "{method}");
        }
    }
}

/// Signals whose fed links feed nothing on, so that departures really are frozen.
fn pairwise(signals: usize, pairs: &[(usize, usize)]) -> Value {
    let links = pairs.iter().enumerate().flat_map(|(place, (from, to))| {
        let link = |role: &str, signal: &usize| {
            json!({"id": format!("{role}{place}"), "signal": signal.to_string(), "flow_vph": 300 + 40 * place,
                   "saturation_flow_vph": 1800, "greens": [{"start_s": (5 * place + 3 * signal) % 12, "duration_s": 5.5}]})
        };
        let source = json!([{"link": format!("from{place}"), "flow_vph": 290, "travel_time": {"mean_s": 10.0 + 3.7 * place as f64, "sd_s": 1}}]);
        [link("from", from), with(&link("to", to), &[("/sources", source)])]
    });
    let signals: Vec<Value> =
        (0..signals).map(|signal| json!({"id": signal.to_string(), "offset_s": 0})).collect();
    json!({"cycle_s": 12, "signals": signals, "links": links.collect::<Vec<_>>()})
}

#[test]
fn combination_is_exact_on_trees_and_series_parallel_networks() {
    let tree = pairwise(5, &[(0, 1), (1, 0), (1, 2), (3, 1), (3, 4), (4, 3)]);
    let two_loops = pairwise(5, &[(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 1), (2, 1)]);
    for document in [tree, two_loops] {
        let answer = optimize(&document, json!({"method": "combination"}));
        assert_close(index(&answer), brute_force(&document).0, 1e-5);
        assert_eq!(answer["warnings"], json!([]));
    }
    let complete = pairwise(4, &[(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]);
    assert_eq!(
        texts(&optimize(&complete, json!({"method": "combination"}))["warnings"], "code"),
        ["not_series_parallel"]
    );
}

#[test]
fn the_search_moves_a_queue_off_a_short_link() {
    let roomy = corridor(3, 40).document(1);
    let plain_best = with_offsets(&roomy, &offsets(&optimize(&roomy, json!({}))));
    let short = with(
        &plain_best,
        &[("/links/5/storage_veh", json!(2)), ("/links/1/storage_veh", json!(2))],
    );
    let answer = optimize(&short, json!({}));
    assert!(number(&answer["spillback_charge"]) < number(&answer["baseline"]["spillback_charge"]));
    assert_close(index(&answer), brute_force(&short).0, 1e-4);
}

#[test]
fn separate_groups_each_keep_their_first_offset() {
    let document = with_offsets(&pairwise(5, &[(0, 2), (3, 1)]), &[1.5, 7.0, 0.0, 0.0, 4.0]);
    let answer = optimize(&document, json!({}));
    assert_eq!([0, 1, 4].map(|signal| offsets(&answer)[signal]), [1.5, 7.0, 4.0]);
    assert_close(index(&answer), brute_force(&document).0, 1e-5);
}

#[test]
fn a_time_limit_returns_the_best_so_far_and_says_so() {
    let answer = optimize(
        &grid(10, 10, 90).document(1),
        json!({"effort": "thorough", "time_limit_s": 0.001}),
    );
    assert_eq!(answer["search"]["stop_reason"], "time_limit");
    assert_eq!(texts(&answer["warnings"], "code"), ["time_limit"]);
    assert!(index(&answer) <= index(&answer["baseline"]));
}

#[test]
fn effort_is_counted_in_work() {
    let document = grid(3, 3, 40).document(2);
    let work = ["quick", "standard", "thorough"].map(|effort| {
        number(&optimize(&document, json!({"effort": effort}))["search"]["evaluations"])
    });
    assert!(2.0 * work[0] < work[1] && 2.0 * work[1] < work[2], "{work:?}");
}

#[test]
fn events_report_progress_and_then_the_usual_answer() {
    let document = grid(4, 5, 80).document(3);
    let reply = post_accepting("text/event-stream", OPTIMIZE, &document);
    assert_eq!(reply.header("content-type"), "text/event-stream");
    let events: Vec<(&str, Value)> = (reply.text().split("\n\n"))
        .filter_map(|event| event.strip_prefix("event: ")?.split_once("\ndata: "))
        .map(|(name, data)| (name, serde_json::from_str(data).unwrap()))
        .collect();
    let (result, progress) = events.split_last().unwrap();
    assert_eq!(*result, ("result", post(OPTIMIZE, &document).ok()));
    assert_eq!(index(&progress[0].1), index(&result.1["baseline"]));
    assert!(events.is_sorted_by(|earlier, later| index(&later.1) <= index(&earlier.1) + 1e-3));
    for (name, data) in progress {
        assert_eq!(*name, "progress");
        assert_eq!(
            index(data),
            index(&post(EVALUATE, &with_offsets(&document, &offsets(data))).ok())
        );
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn an_answer_keeps_its_promises(
        seed: u64,
        (rows, columns, cycle_s) in (1..4usize, 1..5usize, prop_oneof![1..5u32, 20..70u32]),
        method in prop::sample::select(METHODS[..3].to_vec()),
        objective in prop::sample::select(vec!["performance_index", "arrivals_on_green", "bandwidth"]),
        fixed in prop::collection::vec(0..12usize, 0..3),
    ) {
        let mut document = grid(rows, columns, cycle_s).awkward().with_gaps(0.2).document(seed);
        let fixed: Vec<usize> = fixed.iter().map(|signal| signal % (rows * columns)).collect();
        fixed.iter().for_each(|&signal| document["signals"][signal]["fixed"] = json!(true));
        let answer = optimize(&document, json!({"method": method, "objective": objective, "effort": "quick", "seed": seed}));

        let fresh = post(EVALUATE, &with_offsets(&document, &offsets(&answer))).ok();
        prop_assert_eq!((index(&answer), &answer["links"]), (index(&fresh), &fresh["links"]));
        match objective {
            "performance_index" => prop_assert!(index(&answer) <= index(&answer["baseline"])),
            "arrivals_on_green" => prop_assert!(number(&answer["arrivals_on_green"]) >= number(&answer["baseline"]["arrivals_on_green"]) - 1e-9),
            _ => {}
        }
        for (signal, (found_s, posted_s)) in offsets(&answer).into_iter().zip(offsets(&document)).enumerate() {
            prop_assert!((0.0..f64::from(cycle_s)).contains(&found_s));
            let stays = fixed.contains(&signal) || (signal == 0 && fixed.is_empty());
            assert_close(found_s - posted_s, if stays { 0.0 } else { (found_s - posted_s).round() }, 1e-8);
        }
    }
}
