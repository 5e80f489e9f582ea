//! Fitting a diagram to detector readings, all of them simulated.

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::client::*;
use crate::pictures::draw_body;
use crate::stream::{assert_stream, roads, spacing, stream};

const ROAD: [f64; 4] = [100.0, 80.0, 2200.0, 140.0];

/// Speed, flow and density at densities spread over `shares` of the jam's, each off by up to `noise`.
fn readings(
    road: [f64; 4],
    shares: std::ops::Range<f64>,
    count: usize,
    noise: f64,
) -> Vec<[f64; 3]> {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut reading = || {
        let density = road[3] * random.random_range(shares.clone());
        let (mut slow, mut fast) = (0.0, road[0]);
        for _ in 0..50 {
            let middle = (slow + fast) / 2.0;
            *(if spacing(road, middle) * density > 1.0 { &mut fast } else { &mut slow }) = middle;
        }
        [slow, slow * density, density]
            .map(|value| value * (1.0 + noise * random.random_range(-1.0..1.0)))
    };
    (0..count).map(|_| reading()).collect()
}

fn lists(readings: &[[f64; 3]]) -> Value {
    let list = |axis: usize| readings.iter().map(|reading| reading[axis]).collect::<Vec<_>>();
    json!({"speed_kmh": list(0), "flow_vph": list(1), "density_vpkm": list(2)})
}

fn table(heading: &str, row: impl Fn(usize, [f64; 3]) -> String) -> String {
    let rows = readings(ROAD, 0.01..0.9, 200, 0.0)
        .into_iter()
        .enumerate()
        .map(|(index, reading)| row(index, reading));
    [heading.to_owned()].into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}

fn fit_table(query: &str, table: String) -> Reply {
    send("POST", &format!("{FIT}?{query}"), &[], table)
}

/// The objective by brute force.
fn error(road: [f64; 4], readings: &[[f64; 3]]) -> f64 {
    let scale =
        [0, 1, 2].map(|axis| readings.iter().map(|reading| reading[axis]).fold(0.0, f64::max));
    let state = |step: i32| {
        let speed = road[0] * (1.0 - (f64::from(step) / 6000.0).powi(3));
        [speed, speed / spacing(road, speed), 1.0 / spacing(road, speed)]
    };
    let curve: Vec<[f64; 3]> = (1..=6000).map(state).collect();
    let distance = |a: &[f64; 3], b: &[f64; 3]| {
        (0..3).map(|axis| ((a[axis] - b[axis]) / scale[axis]).powi(2)).sum::<f64>()
    };
    let nearest =
        |reading| curve.iter().map(|point| distance(reading, point)).fold(f64::MAX, f64::min);
    readings.iter().map(nearest).sum::<f64>() / readings.len() as f64
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn a_known_curve_comes_back(road in roads(0.3), count in 60..4000_usize) {
        let fit = post(FIT, &lists(&readings(road, 0.005..0.95, count, 0.0))).ok();
        assert_stream(&fit["stream"], road, 0.006);
        prop_assert!(number(&fit["error"]) < 1e-6 && items(&fit["warnings"]).is_empty(), "{}", fit["warnings"]);
    }
}

#[test]
fn with_noise_the_error_is_the_objective_and_no_neighbour_has_less() {
    let noisy = readings(ROAD, 0.01..0.8, 400, 0.1);
    let fit = post(FIT, &lists(&noisy)).ok();
    assert_stream(&fit["stream"], ROAD, 0.04);
    let found = crate::stream::FIELDS.map(|field| number(&fit["stream"][field]));
    let least = error(found, &noisy);
    assert_close(number(&fit["error"]), least, 1e-3 * least);
    for (moved, factor) in (0..4).flat_map(|moved| [(moved, 0.99), (moved, 1.01)]) {
        let mut other = found;
        other[moved] *= factor;
        assert!(error(other, &noisy) > least, "{other:?}");
    }
    let errors: Vec<f64> =
        items(&fit["models"]).iter().map(|ranked| number(&ranked["error"])).collect();
    assert!(errors.is_sorted() && errors.len() == 7 && fit["models"][0]["model"] == "van_aerde");
}

#[test]
fn every_model_is_recovered_from_its_own_curve() {
    for model in ["pipes", "greenshields", "greenberg", "underwood", "northwestern", "gipps"] {
        let lane = with(
            &stream([if model == "greenberg" { 300.0 } else { 100.0 }, 50.0, 2200.0, 140.0]),
            &[("/model", json!(model))],
        );
        let curve = post("/v1/stream/curve", &json!({"stream": lane})).ok();
        let states = items(&curve["points"]).iter().map(|state| {
            ["speed_kmh", "flow_vph", "density_vpkm"].map(|field| number(&state[field]))
        });
        let states: Vec<_> = states.filter(|state| state[0] < 150.0 && state[2] < 200.0).collect();
        let fit = post(FIT, &with(&lists(&states), &[("/model", json!(model))])).ok();
        for (field, found) in fit["stream"].as_object().unwrap().iter().skip(1) {
            assert_close(number(found), number(&curve["stream"][field]), 0.003 * number(found));
        }
    }
}

#[test]
fn one_road_in_any_layout_gives_one_diagram() {
    const MILE: f64 = 1.609344;
    let time = |index: usize| format!("2024-03-01 {:02}:{:02}", index / 12, index % 12 * 5);
    for (query, table) in [
        ("units=metric", table("Flow,Speed", |_, [u, q, _]| format!("{q},{u}"))),
        (
            "units=us",
            table("density;speed", |_, [u, _, k]| {
                format!("{};{}", k * MILE, u / MILE).replace('.', ",")
            }),
        ),
        ("", table("q (veh/h/ln)\tk (veh/mi/ln)", |_, [_, q, k]| format!("{q}\t{}", k * MILE))),
        (
            "",
            table("Time,Volume,Speed (mph)", |index, [u, q, _]| {
                format!("{},{},{}", time(index), q / 12.0, u / MILE)
            }),
        ),
        (
            "",
            table("Time,Count,Speed,Density", |index, [u, q, _]| {
                format!("{},{},{u},", &time(index)[11..], q / 12.0)
            }),
        ),
        ("interval_s=30&lanes=3", table("Count,km/h", |_, [u, q, _]| format!("{},{u}", q / 40.0))),
        (
            "",
            table("Flow (Veh/5 Minutes),Speed (km/h),Lanes", |_, [u, q, _]| {
                format!("{},{u},4", q / 3.0)
            }),
        ),
        (
            "vehicle_length_m=6.5",
            table("Flow,Occupancy", |_, [_, q, k]| format!("{q},{}", 0.65 * k)),
        ),
        (
            "vehicle_length_m=6.5",
            table("speed_kmh,occ", |_, [u, _, k]| format!("{u},{}", 0.0065 * k)),
        ),
        (
            "",
            table(
                "Lane 1 Flow,Lane 1 Speed,Lane 2 Flow,Lane 2 Speed,Flow,Speed",
                |_, [u, q, _]| format!("{q},{u},{q},{u},{},{u}", 2.0 * q),
            ),
        ),
        ("speed_column=2&flow_column=A", table("A,B,C", |_, [u, q, k]| format!("{q},{u},{k}"))),
    ] {
        let heading = table.lines().next().unwrap().to_owned();
        let fit = fit_table(query, table).ok();
        assert!(number(&fit["error"]) < 1e-6, "{heading}");
        assert_stream(&fit["stream"], ROAD, 0.003);
    }
    let rows = readings(ROAD, 0.01..0.9, 100, 0.0);
    let list = |value: fn(&[f64; 3]) -> f64| rows.iter().map(value).collect::<Vec<_>>();
    let request = json!({"counts_veh": list(|row| row[1] / 30.0), "interval_s": 60, "lanes": 2, "speed_mph": list(|row| row[0] / MILE)});
    let fit = post(FIT, &request).ok();
    assert_stream(&fit["stream"], ROAD, 0.003);
    assert_close(number(&fit["us"]["jam_density_vpmi"]), 140.0 * MILE, 0.7);
}

#[test]
fn what_a_table_leaves_open_is_named() {
    for (heading, pointer) in [
        ("Count,Speed", "/interval_s"),
        ("Flow,Occupancy", "/vehicle_length_m"),
        ("Flow,Other", "/speed_column"),
    ] {
        let problem = fit_table("", table(heading, |_, [u, q, _]| format!("{q},{u}")))
            .problem(422, "invalid_request");
        assert_eq!(problem["errors"][0]["pointer"], pointer);
    }
    let mixed =
        fit_table("", table("Flow,Speed,Density", |_, [u, q, k]| format!("{},{u},{k}", q / 12.0)))
            .ok();
    assert!(
        ["units_assumed", "readings_inconsistent"]
            .iter()
            .all(|code| warned(&mixed, code).is_some())
    );
    let uneven = post(FIT, &json!({"flow_vph": [1, 2, 3], "speed_kmh": [1, 2]}));
    assert_eq!(uneven.problem(422, "invalid_request")["errors"][0]["pointer"], "/flow_vph");
    post(FIT, &json!({"flow_vph": vec![900; 50], "speed_kmh": vec![60; 50]}))
        .problem(422, "invalid_request");
}

#[test]
fn faulty_readings_are_set_aside_by_line_and_do_not_move_the_fit() {
    let row = |index, [u, q, _]: [f64; 3]| match index {
        10..13 => "0,0".into(),
        20..28 => "1500,20".into(),
        40 => "900,255".into(),
        41 => "-1,-1".into(),
        42 => "700,NaN".into(),
        43 => "0,100".into(),
        _ => format!("{q},{u}"),
    };
    let fit = fit_table("units=metric", table("Flow,Speed", row)).ok();
    assert_stream(&fit["stream"], ROAD, 0.003);
    let found: Value = items(&fit["set_aside"])
        .iter()
        .map(|aside| (aside["reason"].as_str().unwrap(), aside["rows"].clone()))
        .collect();
    let stuck: Vec<usize> = (22..30).collect();
    assert_eq!(
        found,
        json!({"missing": [43, 44], "dead": [12, 13, 14], "no_vehicles": [45], "stuck": stuck, "implausible": [42]})
    );
    assert_eq!(fit["readings"], 185);

    // Lanes take turns in this table, and only the second is stuck.
    let row = |index: usize, [u, q, _]: [f64; 3]| {
        if index % 2 == 1 && index < 40 {
            "2,1500,20".into()
        } else {
            format!("{},{q},{u}", 1 + index % 2)
        }
    };
    assert_eq!(
        fit_table("units=metric", table("Lane,Flow,Speed", row)).ok()["set_aside"][0]["count"],
        20
    );
}

#[test]
fn without_congestion_the_jam_is_undetermined_until_it_is_pinned() {
    let light = lists(&readings(ROAD, 0.01..0.13, 500, 0.04));
    let fit = post(FIT, &light).ok();
    assert!(
        items(&fit["undetermined"]).contains(&json!("jam_density_vpkm"))
            && warned(&fit, "parameter_undetermined").is_some()
    );
    let pinned = post(
        FIT,
        &with(&light, &[("/pinned", json!({"jam_density_vpkm": 140, "capacity_vph": 2200}))]),
    )
    .ok();
    assert_eq!(
        [&pinned["stream"]["jam_density_vpkm"], &pinned["stream"]["capacity_vph"]],
        [140.0, 2200.0]
    );
    assert_eq!(
        (&pinned["undetermined"], items(&pinned["models"]).len()),
        (&json!(["speed_at_capacity_kmh"]), 3)
    );
    assert_close(number(&pinned["stream"]["free_speed_kmh"]), 100.0, 1.5);

    let impossible = post(
        FIT,
        &with(&light, &[("/pinned", json!({"free_speed_kmh": 100, "speed_at_capacity_kmh": 40}))]),
    );
    assert!(
        impossible.problem(422, "invalid_request")["detail"]
            .as_str()
            .unwrap()
            .contains("nearest valid value is 50")
    );
}

#[test]
fn weighted_by_density_more_light_traffic_does_not_move_the_fit() {
    // Greenshields's line cannot follow both parts, so the weights decide where it goes.
    let jam_density = |weighting: &str, light: usize| {
        let mixed =
            [readings(ROAD, 0.01..0.15, light, 0.0), readings(ROAD, 0.2..0.9, 500, 0.0)].concat();
        let options = [("/model", json!("greenshields")), ("/weighting", json!(weighting))];
        number(&post(FIT, &with(&lists(&mixed), &options)).ok()["stream"]["jam_density_vpkm"])
    };
    let [plain, weighted] = ["none", "density_bins"]
        .map(|weighting| (jam_density(weighting, 5000) / jam_density(weighting, 300) - 1.0).abs());
    assert!(weighted < 0.005 && plain > 0.03, "{plain} {weighted}");
}

#[test]
fn the_picture_has_three_plots_in_the_tables_units() {
    let svg = draw_body(
        &format!("{FIT}?units=us"),
        table("Flow,Speed", |_, [u, q, _]| format!("{q},{}", u / 1.609344)),
    );
    assert_eq!(
        [svg.matches("Speed (mph)").count(), svg.matches("Density (veh/mi)").count()],
        [2, 2]
    );
    assert!(svg.contains(">62.1<"));
}

/// Greenshields's diagram with 100 km/h and 80 veh/km, whose capacity is 2,000 veh/h.
#[test]
fn counts_lanes_and_speeds_are_understood_as_exports_give_them() {
    type Row = fn(usize, f64, f64) -> String;
    let layouts: [(&str, &str, Row); 7] = [
        ("", "Time,Volume,Speed (km/h)", |row, speed, flow| {
            format!("01/15/2024 {}:{:02},{},{speed}", row / 4, row % 4 * 15, flow / 4.0)
        }),
        ("", "Volume (15 min),Speed (km/h)", |_, speed, flow| format!("{},{speed}", flow / 4.0)),
        ("", "5-min Count,Speed (km/h)", |_, speed, flow| format!("{},{speed}", flow / 12.0)),
        ("", "Flow (15 min),speed_mph_avg", |_, speed, flow| {
            format!("{flow},{}", speed / 1.609344)
        }),
        ("", "Flow (vph),Avg mph", |_, speed, flow| format!("{flow},{}", speed / 1.609344)),
        ("", "Lane 1 Flow,Lane 2 Flow,KPH Speed", |_, speed, flow| {
            format!("{flow},{flow},{speed}")
        }),
        ("lanes=3", "Lane,Flow (vph),Speed (km/h)", |row, speed, flow| {
            format!("{},{flow},{speed}", row % 3 + 1)
        }),
    ];
    for (query, heading, row) in layouts {
        let rows = (1..20)
            .map(|place| (place, 5.0 * place as f64))
            .map(|(place, speed)| row(place, speed, 0.8 * speed * (100.0 - speed)));
        let answer =
            fit_table(query, format!("{heading}\n{}", Vec::from_iter(rows).join("\n"))).ok();
        for (field, expected) in [("free_speed_kmh", 100.0), ("capacity_vph", 2000.0)] {
            assert!(
                (number(&answer["stream"][field]) / expected - 1.0).abs() < 0.01,
                "{heading}: {}",
                answer["stream"]
            );
        }
    }
}

#[test]
fn gipps_fits_no_worse_than_pipes_which_it_includes() {
    let road = post(crate::road::ROAD, &example("papers/flat-top-10.json")).ok();
    let answer = post(FIT, &with(&road["fit_request"], &[("/model", json!("gipps"))])).ok();
    let pipes = items(&answer["models"]).iter().find(|fit| fit["model"] == "pipes").unwrap();
    assert!(number(&answer["error"]) <= number(&pipes["error"]), "{}", answer["models"]);
}
