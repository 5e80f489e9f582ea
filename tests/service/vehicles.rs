//! The vehicle model against closed forms.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;
use crate::streets::*;

/// With routes in place of its counts. Each is the roads, the flow, and whether it is evenly spaced.
fn routed(mut street: Value, routes: &[(&[&str], f64, bool)]) -> Value {
    for road in street["roads"].as_array_mut().unwrap() {
        for turn in road["turns"].as_array_mut().unwrap() {
            turn.as_object_mut().unwrap().remove("flow_vph");
        }
    }
    let route = |(roads, flow_vph, evenly): &(&[&str], f64, bool)| json!({"roads": roads, "flow_vph": flow_vph, "evenly": evenly});
    with(
        &street,
        &[("/routes", routes.iter().map(route).collect()), ("/travel_time_spread", json!(0))],
    )
}

fn ways(street: &Value, seed: u64) -> Vec<Value> {
    items(
        &ask(&format!("simulate?seeds=1&seed={seed}&trajectories_s=20000"), street)["trajectories"],
    )
    .to_vec()
}

/// When a vehicle reached the start of a road and left its end.
fn on_road(way: &Value, road: &str) -> Option<[f64; 2]> {
    let mut times_s = items(&way["points"])
        .iter()
        .filter(|point| point["road"] == road)
        .map(|point| number(&point["time_s"]));
    times_s.next().zip(times_s.next_back()).map(Into::into)
}

/// The vehicles an hour that enter a road between the 10th and the 60th minute.
fn entering_vph(street: &Value, road: &str) -> f64 {
    let entries = |seed: u64| {
        ways(street, seed)
            .iter()
            .filter_map(|way| on_road(way, road))
            .filter(|[time_s, _]| (600.0..3600.0).contains(time_s))
            .count()
    };
    (0..6).map(entries).sum::<usize>() as f64 / 6.0 * 1.2
}

#[test]
fn even_arrivals_lose_websters_uniform_delay() {
    for (flow_vph, green_s) in [(413.0, 40.0), (707.0, 50.0), (301.0, 25.0)] {
        let street = routed(
            one_signal([0.0; 2], [green_s + 4.0, 86.0 - green_s]),
            &[(&["W-A", "A-E"], flow_vph, true)],
        );
        let webster_s = 0.5 * 90.0 * (1.0 - green_s / 90.0_f64).powi(2) / (1.0 - flow_vph / 1800.0);
        assert_close(mean(&ask("simulate", &street)["loss_s"]), webster_s, 0.06 * webster_s);
    }
}

#[test]
fn a_saturated_lane_passes_its_saturation_flow_for_its_effective_green() {
    assert_close(entering_vph(&one_signal([1500.0, 0.0], [34.0, 26.0]), "A-E"), 900.0, 18.0);
}

#[test]
fn a_permitted_turn_has_harders_capacity() {
    for opposing_vph in [300.0, 700.0] {
        let left = json!({"from": "W", "to": "A", "turns": [{"to": "N", "flow_vph": 1500, "permitted": ["main"]}]});
        // Four lanes, so that the opposing vehicles come at random and not a headway apart.
        let opposing = json!({"from": "E", "to": "A", "lanes": 4, "turns": [{"to": "W", "flow_vph": opposing_vph, "protected": ["main"]}]});
        let street = crossroads(json!([left, opposing]), two_phases([3900.0, 10.0]));
        let per_s: f64 = opposing_vph / 3600.0;
        let harders_vph = opposing_vph * (-4.5 * per_s).exp() / (1.0 - (-2.5 * per_s).exp());
        assert_close(entering_vph(&street, "A-N"), harders_vph, 0.06 * harders_vph);
    }
}

#[test]
fn a_bay_overflows_when_a_red_brings_more_than_it_holds() {
    let simulated = |bay_m: f64| {
        let road = json!({
            "from": "W", "to": "A", "lanes": 2, "bays": [{"lane": 1, "length_m": bay_m}],
            "turns": [{"to": "N", "protected": ["side"]}, {"to": "E", "protected": ["main", "side"]}],
            "lane_groups": [{"id": "through", "lanes": [0]}, {"lanes": [1]}],
        });
        let street = crossroads(json!([road]), two_phases([60.0, 30.0]));
        ask(
            "simulate",
            &routed(street, &[(&["W-A", "A-N"], 360.0, true), (&["W-A", "A-E"], 353.0, true)]),
        )
    };
    // 64 s of red bring up to 7 vehicles, and one more joins before the wave reaches the last. Each takes 7.5 m.
    let [long, short] = [70.0, 30.0].map(simulated);
    assert!(items(&long["blocking"]).is_empty(), "{}", long["blocking"]);
    assert_eq!(
        (&short["blocking"][0]["lane"], &short["blocking"][0]["bay"]),
        (&json!(1), &json!(true))
    );
    // The fifth comes 40 to 50 s into the red, and blocks the road until the wave of the green reaches it.
    assert_close(mean(&short["blocking"][0]["time_s"]) / 40.0, 27.0, 8.0);
    let delay_s = |answer: &Value| mean(&by_id(&answer["lane_groups"], "through")["delay_s"]);
    assert!(
        delay_s(&long) < 1.0 && delay_s(&short) > 4.0,
        "{} {}",
        delay_s(&long),
        delay_s(&short)
    );
}

#[test]
fn space_reaches_the_back_of_a_queue_with_the_start_up_wave() {
    // A is always green, and the road to B fills in each of B's reds.
    let changes = [
        ("/roads/0/turns/0/protected", json!(["main", "side"])),
        ("/controllers/1/phases", two_phases([64.0, 136.0])),
    ];
    let street = routed(
        with(&two_signals(150.0, [0.0; 2]), &changes),
        &[(&["W-A", "A-B", "B-E"], 1200.0, true)],
    );
    let entries_s: Vec<f64> =
        ways(&street, 0).iter().filter_map(|way| Some(on_road(way, "A-B")?[0])).collect();
    // In a triangular diagram each of the 20 vehicles starts a headway, less spacing over speed, after the one ahead.
    let wave_s = 20.0 * (1.8 - 7.5 / 15.0);
    for green_s in [400.0, 600.0, 800.0] {
        let first_s =
            entries_s.iter().filter(|&&time_s| time_s > green_s).fold(f64::MAX, |a, &b| a.min(b));
        assert_close(first_s - green_s, 3.0 + wave_s, 1.0);
    }
}

#[test]
fn sumos_drivers_enter_a_road_only_if_the_whole_vehicle_fits() {
    // A is always green, and B is red from 60 to 400 s.
    let changes = [
        ("/behaviour", json!("sumo")),
        ("/roads/0/turns/0/protected", json!(["main", "side"])),
        ("/roads/2/turns/0/protected", json!([])),
        ("/controllers/1/phases", two_phases([64.0, 336.0])),
    ];
    for (apart_m, places) in [(26.0, 3), (74.0, 9), (76.0, 10)] {
        let street = routed(
            with(&two_signals(apart_m, [0.0; 2]), &changes),
            &[(&["W-A", "A-B", "B-E"], 600.0, true)],
        );
        let is_queued = |[from_s, to_s]: &[f64; 2]| *from_s < 390.0 && *to_s > 390.0;
        let ways = ways(&street, 0);
        let queued = ways.iter().filter_map(|way| on_road(way, "A-B")).filter(is_queued);
        assert_eq!(queued.count(), places, "{apart_m} m");
    }
}

#[test]
fn platoons_spread_as_robertsons_recurrence_has_it() {
    let changes = [
        ("/roads/1/travel_time", json!({"mean_s": 40})),
        ("/roads/1/dispersion", json!({"alpha": 0.35, "beta": 0.74})),
        ("/roads/1/lanes", json!(8)),
        ("/roads/1/lane_groups", json!([])),
        ("/roads/1/turns/0/protected", json!(["main", "side"])),
    ];
    let street = with(&two_signals(500.0, [700.0, 0.0]), &changes);
    let mut counted = [[0.0; 60]; 2];
    for times_s in
        (0..20).flat_map(|seed| ways(&street, seed)).filter_map(|way| on_road(&way, "A-B"))
    {
        (0..2).for_each(|end| counted[end][times_s[end] as usize % 60] += 1.0);
    }
    let (smoothing, lag, mut flow, mut expected) =
        (1.0 / (1.0 + 0.35 * 0.74 * 40.0), 30, 0.0, [0.0; 60]);
    for second in 0..600 {
        flow = smoothing * counted[0][second % 60] + (1.0 - smoothing) * flow;
        expected[(second + lag) % 60] = flow;
    }
    let total: f64 = expected.iter().sum();
    for (found, expected) in counted[1].chunks(6).zip(expected.chunks(6)) {
        assert_close(
            found.iter().sum::<f64>() / total,
            expected.iter().sum::<f64>() / total,
            0.012,
        );
    }
}

#[test]
fn an_actuated_phase_is_skipped_gaps_out_or_maxes_out() {
    let side = |flow_vph: f64, recall: &str| {
        let changes = [
            ("/controllers/0/control", json!("coordinated")),
            ("/controllers/0/phases/1/recall", json!(recall)),
            ("/controllers/0/phases/1/min_green_s", json!(8)),
        ];
        let answer = ask("simulate", &with(&one_signal([500.0, flow_vph], [60.0, 30.0]), &changes));
        let phase = by_id(&answer["controllers"][0]["phases"], "side");
        assert_close(number(&answer["controllers"][0]["mean_cycle_s"]), 90.0, 2.0);
        [number(&phase["mean_green_s"]), number(&phase["served"])]
    };
    assert_close(side(1500.0, "none")[0], 26.0, 0.8);
    assert_close(side(1.0, "minimum")[0], 8.0, 0.3);
    assert_close(side(1.0, "maximum")[0], 26.0, 0.8);
    // It is called unless no vehicle has come since its last green.
    assert_close(side(30.0, "none")[1], 1.0 - (-30.0_f64 * 86.0 / 3600.0).exp(), 0.07);
}

#[test]
fn a_gridlock_is_named_and_the_run_ends() {
    // Every trip goes three quarters of the way round a small block.
    let corners = [("A", 0, 0), ("B", 30, 0), ("C", 30, 30), ("D", 0, 30)];
    let name = |place: usize| corners[place % 4].0;
    let road = |place: usize| format!("{}-{}", name(place), name(place + 1));
    let street = json!({
        "version": 1,
        "junctions": corners.map(|(id, x_m, y_m)| json!({"id": id, "x_m": x_m, "y_m": y_m})),
        "roads": Vec::from_iter((0..4).map(|place| json!({"from": name(place), "to": name(place + 1), "turns": [{"to": name(place + 2)}]}))),
        "routes": Vec::from_iter((0..4).map(|place| json!({"roads": [road(place), road(place + 1), road(place + 2)], "flow_vph": 1500, "end_s": 600}))),
    });
    assert!(
        warned(&ask("simulate?seeds=2", &street), "gridlock")
            .is_some_and(|roads| !roads.is_empty())
    );
}

#[test]
fn too_much_work_is_refused_before_it_starts() {
    let long = [("/period", json!({"begin_s": 0, "end_s": 1e7}))];
    let heavy = [
        ("/roads/0/turns/0/flow_vph", json!(1e5)),
        ("/period", json!({"begin_s": 0, "end_s": 86_400})),
    ];
    for changes in [&long[..], &heavy] {
        post("/v1/street/simulate?seeds=1000", &with(&one_signal([500.0; 2], [30.0; 2]), changes))
            .problem(422, "limit_exceeded");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn no_vehicle_is_lost(apart_m in 5.0..300.0, flow_vph in 100..1100_u32, split_s in 15.0..45.0_f64, offset_s in 0..60, is_sumo: bool) {
        let changes = [
            ("/controllers/1/phases", two_phases([split_s, 60.0 - split_s])),
            ("/controllers/1/offset_s", json!(offset_s)),
            ("/behaviour", json!(if is_sumo { "sumo" } else { "highway_capacity_manual" })),
        ];
        let street = routed(with(&two_signals(apart_m, [0.0; 2]), &changes), &[(&["W-A", "A-B", "B-E"], flow_vph.into(), true)]);
        let arrived = ways(&street, 0).iter().filter(|way| on_road(way, "B-E").is_some()).count();
        prop_assert_eq!(arrived, flow_vph as usize);
    }
}

/// The start, end and end of yellow of each green that a turn got from 1,000 to 1,400 s.
fn greens_shown(street: &Value, turn: &str) -> Vec<[f64; 3]> {
    let answer = ask("simulate?seeds=1&trajectories_from_s=1000&trajectories_s=400", street);
    let mut heads = items(&answer["signal_heads"]).iter();
    let head = heads.find(|head| items(&head["turns"]).contains(&json!(turn))).unwrap();
    let times = |green: &Value| ["start_s", "end_s", "yellow_end_s"].map(|own| number(&green[own]));
    items(&head["greens"]).iter().map(times).collect()
}

#[test]
fn trajectories_come_with_the_greens_that_were_shown() {
    // Phase 2 has 36 s of green and 3 s of yellow in a cycle of 100 s, and starts at the offset.
    let street = with(&example("junction.json"), &[("/controllers/0/offset_s", json!(80))]);
    let whole = [1080.0, 1180.0, 1280.0].map(|start_s| [start_s, start_s + 36.0, start_s + 39.0]);
    let expected = [&[[1000.0, 1016.0, 1019.0]], &whole[..], &[[1380.0, 1400.0, 1400.0]]].concat();
    assert_eq!(greens_shown(&street, "W-A>E"), expected);

    let actuated = with(&street, &[("/controllers/0/control", json!("actuated"))]);
    let [main, side] = ["W-A>E", "As-A>An"].map(|turn| greens_shown(&actuated, turn));
    assert!(main.len() > expected.len() && side.len() > 3, "greens end early: {main:?}");
    for (main, side) in main.iter().flat_map(|main| side.iter().map(move |side| (main, side))) {
        assert!(main[2] + 0.99 <= side[0] || side[2] + 0.99 <= main[0], "{main:?} {side:?}");
    }
}
