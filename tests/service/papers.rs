//! Reruns docs/papers.md. Each row's request comes from the page, and must give the page's figures.

use serde_json::{Value, json};

use crate::client::*;

/// A row's link: its text is the route, and it leads to the request.
struct Request {
    route: String,
    body: Value,
}

impl Request {
    fn with(&self, changes: &[(&str, Value)]) -> Value {
        post(&self.route, &with(&self.body, changes)).ok()
    }

    fn answer(&self) -> Value {
        self.with(&[])
    }
}

/// Each number in a cell, and half a unit of its last place.
fn figures(cell: &str) -> Vec<(f64, f64)> {
    let cell = cell.replace('−', "-").replace(',', "");
    let words = cell.split(|letter: char| letter.is_whitespace() || ";:()".contains(letter));
    let figure = |word: &str| {
        let places = word.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        Some((word.parse().ok()?, 0.501 * 0.1_f64.powi(places as i32)))
    };
    words.filter_map(figure).collect()
}

/// How near the paper's own figures must be, as a share of them, where the page says that they agree.
type Agreement = Option<f64>;
type Row = (Agreement, fn(&Request) -> Vec<f64>);

/// `rows` are those whose labels start with `paper`, in their order.
fn rerun(paper: char, rows: &[Row]) {
    let page = std::fs::read_to_string(project_file("docs/papers.md")).unwrap();
    let lines = page.lines().map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
    let is_row = |label: &str| label.strip_prefix(paper).is_some_and(|n| n.parse::<u8>().is_ok());
    let lines: Vec<_> = lines.filter(|cells| cells.len() == 8 && is_row(cells[1])).collect();
    assert_eq!(lines.len(), rows.len());
    let mut wrong = Vec::new();
    for (cells, (agreement, run)) in lines.iter().zip(rows) {
        let (route, file) = cells[5].trim_matches(['[', ')']).split_once("](../examples/").unwrap();
        let found = run(&Request { route: format!("/v1/{route}"), body: example(file) });
        println!("{}: the paper has {}; Platoon gives {found:.3?}", cells[1], cells[3]);
        let fits = |cell: &str, share: f64| {
            let (printed, near) =
                (figures(cell), |(&(printed, half), found): (&(f64, f64), &f64)| {
                    (printed - found).abs() <= half + share * printed.abs()
                });
            printed.len() == found.len() && printed.iter().zip(&found).all(near)
        };
        if !fits(cells[4], 0.0) || agreement.is_some_and(|share| !fits(cells[3], share)) {
            wrong.push(cells[1]);
        }
    }
    assert!(wrong.is_empty(), "the page is wrong in {wrong:?}");
}

fn pick(answer: &Value, pointers: &[&str]) -> Vec<f64> {
    pointers.iter().map(|pointer| number(answer.pointer(pointer).unwrap())).collect()
}

fn squares(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

#[test]
fn the_lecture() {
    rerun(
        'L',
        &[
            (Some(0.004), |ask| pick(&ask.answer(), &["/alpha", "/beta", "/smoothing_factor"])),
            (Some(0.0), |ask| numbers(&ask.answer()["counts_veh"])[2..6].to_vec()),
            (Some(0.0), |ask| {
                let again = [
                    ("/counts_veh", ask.answer()["counts_veh"].clone()),
                    ("/dispersion/lag_s", json!(10)),
                ];
                numbers(&ask.with(&again)["counts_veh"])[3..7].to_vec()
            }),
        ],
    );
}

/// The root mean square difference from dispersing at 1 s and summing, with the 6 s profile in shorter steps.
fn step_error(ask: &Request, formulation: &str, step_s: usize) -> f64 {
    let at = |step_s: usize| {
        let flows =
            numbers(&ask.body["flow_vph"]).into_iter().flat_map(|flow| vec![flow; 6 / step_s]);
        let changes = [
            ("/flow_vph", flows.collect()),
            ("/step_s", json!(step_s)),
            ("/dispersion/formulation", json!(formulation)),
        ];
        numbers(&ask.with(&changes)["flow_vph"])
    };
    let summed: Vec<f64> =
        at(1).chunks(step_s).map(|flows| flows.iter().sum::<f64>() / step_s as f64).collect();
    (squares(&at(step_s), &summed) / summed.len() as f64).sqrt()
}

#[test]
fn rakha_and_farzaneh() {
    rerun(
        'R',
        &[
            (Some(0.003), |ask| {
                let first_two = |formulation| {
                    numbers(
                        &ask.with(&[("/dispersion/formulation", json!(formulation))])["flow_vph"],
                    )[8..10]
                        .to_vec()
                };
                ["second_by_second", "interval", "equivalent"].map(first_two).concat()
            }),
            (Some(0.0), |ask| {
                [2, 4, 6]
                    .map(|step_s| number(&ask.with(&[("/step_s", json!(step_s))])["alpha"]))
                    .into()
            }),
            (None, |ask| {
                let errors = ["second_by_second", "equivalent", "interval", "yu_van_aerde"]
                    .map(|name| step_error(ask, name, 6));
                assert!(errors.is_sorted(), "{errors:?}");
                errors.into()
            }),
            (None, |ask| {
                let errors = [2, 3, 6].map(|step_s| step_error(ask, "yu_van_aerde", step_s));
                assert!(errors.is_sorted(), "{errors:?}");
                errors.into()
            }),
        ],
    );
}

fn travel_times(road: &Value) -> Vec<(f64, f64)> {
    let moments = |detector: &Value| {
        (number(&detector["travel_time"]["mean_s"]), number(&detector["travel_time"]["sd_s"]))
    };
    items(&road["detectors"]).iter().map(moments).collect()
}

/// A profile's fields, with a downstream signal that is timed as the arterial's own.
fn with_signal(request: &Value) -> Value {
    with(
        request,
        &[
            ("/greens", json!([{"start_s": 0, "duration_s": 35}])),
            ("/saturation_flow_vph", json!(3600)),
        ],
    )
}

fn fitted_profiles(ask: &Request) -> Value {
    post(PROFILES, &with_signal(&ask.answer()["signals"][0]["profiles_request"])).ok()
}

fn fitted_stream(ask: &Request) -> Vec<f64> {
    let fit = post(FIT, &ask.answer()["fit_request"]).ok();
    pick(
        &fit["stream"],
        &["/free_speed_kmh", "/speed_at_capacity_kmh", "/capacity_vph", "/jam_density_vpkm"],
    )
}

#[test]
fn farzaneh() {
    rerun(
        'F',
        &[
            (None, |ask| {
                travel_times(&ask.answer()).into_iter().flat_map(|(mean, sd)| [mean, sd]).collect()
            }),
            (None, |ask| {
                let mean_s = |length_m| {
                    number(
                        &ask.with(&[("/length_m", json!(length_m))])["parameters"]["modelled_mean_s"],
                    )
                };
                [200, 300].map(mean_s).into()
            }),
            (Some(0.02), |ask| {
                travel_times(&ask.with(&[("/flow_vph", json!(900))]))
                    .iter()
                    .map(|times| times.0)
                    .collect()
            }),
            (None, |ask| {
                let trips = ask.answer()["detectors"][0]["calibrate_request"]["passages"].clone();
                let speeds: Vec<f64> = items(&trips)
                    .iter()
                    .map(|trip| 3.6 * 300.0 / number(&trip["travel_time_s"]))
                    .collect();
                let (count, mean) =
                    (speeds.len() as f64, speeds.iter().sum::<f64>() / speeds.len() as f64);
                vec![
                    mean,
                    100.0 * (squares(&speeds, &vec![mean; speeds.len()]) / count).sqrt() / mean,
                ]
            }),
            (None, |ask| {
                let worst = |field: &str, fixed: f64| {
                    let sweep = ask.with(&[(field, json!([fixed]))]);
                    100.0
                        * items(&sweep["sweep"])
                            .iter()
                            .map(|pair| number(&pair["extra_share"]))
                            .fold(0.0, f64::max)
                };
                let (by_beta, by_alpha) = (worst("/alphas", 0.25), worst("/betas", 0.9));
                assert!(by_beta > by_alpha);
                vec![by_beta, by_alpha]
            }),
            (None, |ask| {
                let fits = fitted_profiles(ask);
                [0, 1, 4].map(|method| number(&fits["methods"][method]["extra_index"])).into()
            }),
            (None, |ask| {
                let likeness = |profiles: &Value, site: usize| {
                    let [normal, geometric] = ["normal_time", "robertson"].map(|model| {
                    let request = json!({"step_s": profiles["step_s"], "flow_vph": profiles["flow_vph"],
                        "travel_time": profiles["sites"][site]["travel_time"], "dispersion": {"model": model}});
                    numbers(&post(DISPERSE, &request).ok()["flow_vph"])
                });
                    let level =
                        vec![normal.iter().sum::<f64>() / normal.len() as f64; normal.len()];
                    100.0 * (1.0 - squares(&normal, &geometric) / squares(&normal, &level))
                };
                let varied = |variation: f64| {
                    let changes = [
                        ("/cycle_s", json!(80)),
                        ("/signals/0/green_s", json!(50)),
                        ("/speed_variation", json!(variation)),
                    ];
                    let road = ask.with(&changes);
                    [0, 2, 3].map(|site| likeness(&road["signals"][0]["profiles_request"], site))
                };
                [0.05, 0.1].map(varied).concat()
            }),
            (None, |ask| {
                let ranking = fitted_profiles(ask)["ranking_by_moments"].clone();
                assert_eq!(texts(&ranking, "model").len(), 8);
                assert_eq!(ranking[7]["model"], "robertson");
                [7, 0, 6].map(|place| 100.0 * number(&ranking[place]["fit_error"])).into()
            }),
            (None, |ask| {
                let sites = fitted_profiles(ask)["sites"].clone();
                items(&sites)
                    .iter()
                    .map(|site| number(&site["methods"][1]["offset_error_s"]).abs())
                    .collect()
            }),
            (None, |ask| {
                let profiles = ask.answer()["signals"][0]["profiles_request"].clone();
                let arrivals = json!({"step_s": profiles["step_s"], "flow_vph": profiles["sites"][3]["flow_vph"],
                "dispersion": {"smoothing_factor": 1, "lag_s": 0}});
                let link = post("/v1/link/optimize", &with_signal(&arrivals)).ok();
                vec![
                    100.0
                        * (1.0
                            - number(&link["performance_index"])
                                / number(&link["uncoordinated_index"])),
                ]
            }),
            (None, |ask| {
                let [alike, varied] = [0.1, 0.2].map(|variation| {
                    travel_times(&ask.with(&[("/speed_variation", json!(variation))]))
                });
                assert!(varied[3].0 > alike[3].0 && varied[3].1 > alike[3].1);
                [alike[0], alike[3], varied[3]].map(|(mean_s, sd_s)| 100.0 * sd_s / mean_s).into()
            }),
            (None, |ask| {
                let [alike, varied] = [0.1, 0.2].map(|variation| {
                    travel_times(&ask.with(&[("/speed_variation", json!(variation))]))
                });
                let alpha = |(mean_s, sd_s): (f64, f64)| {
                    let request =
                        json!({"step_s": 2, "travel_time": {"mean_s": mean_s, "sd_s": sd_s}});
                    number(&post("/v1/calibrate", &request).ok()["alpha"])
                };
                let alphas = [alike[0], alike[3], varied[3]].map(alpha);
                assert!(alphas.is_sorted(), "{alphas:?}");
                alphas.into()
            }),
            (Some(0.06), fitted_stream),
            (Some(0.06), fitted_stream),
            (None, fitted_stream),
            (None, |ask| {
                let answer = ask.answer();
                assert!(warned(&answer, "speed_at_capacity_depends_on_simulator").is_some());
                let seen = pick(
                    &answer,
                    &[
                        "/observed/speed_at_capacity_kmh",
                        "/observed/free_speed_kmh",
                        "/speed_variation",
                    ],
                );
                vec![seen[0] / seen[1], 100.0 * seen[2]]
            }),
        ],
    );
}

/// Under Van Aerde's model, Pipes's, Greenshields's and Greenberg's, which take their jam density from the capacity.
fn headways(ask: &Request, changes: &[(&str, Value)]) -> [Vec<f64>; 4] {
    ["van_aerde", "pipes", "greenshields", "greenberg"].map(|model| {
        let mut request = with(&ask.body, &[changes, &[("/model", json!(model))]].concat());
        if model.starts_with("green") {
            request["stream"].as_object_mut().unwrap().remove("jam_density_vpkm");
        }
        numbers(&post(DISCHARGE, &request).ok()["headways_s"])
    })
}

fn last_headways(ask: &Request, changes: &[(&str, Value)]) -> Vec<f64> {
    headways(ask, changes).map(|headways| headways[19]).into()
}

/// The flow at a lane drop, and the speeds 50 and 500 m past it.
fn dropped(ask: &Request, speed_kmh: u32, effort: f64, formulation: &str) -> Vec<f64> {
    let changes = [
        ("/bottleneck/speed_kmh", json!(speed_kmh)),
        ("/acceleration_factor", json!(effort)),
        ("/formulation", json!(formulation)),
    ];
    pick(&ask.with(&changes)["detectors"], &["/1/flow_vph", "/0/speed_kmh", "/1/speed_kmh"])
}

#[test]
fn pasumarthy() {
    rerun(
        'P',
        &[
            (None, |ask| {
                let spacing_m = |name| {
                    number(
                        &ask.with(&[("/formulation", json!(name))])["followers"][0]["spacing_m"]
                            [30],
                    )
                };
                ["speed", "molecular", "fluid"].map(spacing_m).into()
            }),
            (None, |ask| last_headways(ask, &[])),
            (Some(0.1), |ask| last_headways(ask, &[("/stream/capacity_vph", json!(1800))])),
            (None, |ask| {
                let [speed, molecular] = ["speed", "molecular"]
                    .map(|name| last_headways(ask, &[("/formulation", json!(name))]));
                vec![speed.iter().zip(molecular).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)]
            }),
            (None, |ask| {
                last_headways(
                    ask,
                    &[("/stream/capacity_vph", json!(1800)), ("/formulation", json!("fluid"))],
                )
            }),
            (None, |ask| {
                let (faster, base) = (
                    last_headways(ask, &[]),
                    last_headways(ask, &[("/stream/free_speed_kmh", json!(80))]),
                );
                assert!(warned(&ask.answer(), "speed_at_capacity_low").is_some());
                faster.iter().zip(base).map(|(faster, base)| faster - base).collect()
            }),
            (None, |ask| {
                [80, 100]
                    .map(|free| {
                        number(
                            &ask.with(&[("/stream/free_speed_kmh", json!(free))])["headways_s"][0],
                        )
                    })
                    .into()
            }),
            (None, |ask| {
                let truck = ("/mix", json!([{"preset": "truck", "positions": [1]}]));
                [ask.answer(), ask.with(&[truck])]
                    .map(|answer| number(&answer["headways_s"][0]))
                    .into()
            }),
            (None, |ask| {
                let (through, turned) = (ask.answer(), ask.with(&[("/turning_vehicle", json!(4))]));
                [
                    pick(&through, &["/headways_s/3"]),
                    pick(&turned, &["/headways_s/2"]),
                    pick(&through, &["/headways_s/4"]),
                    pick(&turned, &["/headways_s/3"]),
                ]
                .concat()
            }),
            (None, |ask| {
                pick(&ask.with(&[("/model", json!("cellular_automaton"))]), &["/headways_s/19"])
            }),
            (Some(0.01), |ask| {
                let flow_vph = |(name, effort)| {
                    let changes = [
                        ("/vehicles", json!(300)),
                        ("/formulation", json!(name)),
                        ("/acceleration_factor", json!(effort)),
                    ];
                    number(&ask.with(&changes)["saturation_flow_vph"])
                };
                [("speed", 0.85), ("speed", 0.45), ("molecular", 0.85)].map(flow_vph).into()
            }),
            (None, |ask| {
                [20, 45, 80].map(|speed_kmh| dropped(ask, speed_kmh, 0.65, "speed")[0]).into()
            }),
            (None, |ask| {
                let [speed, molecular] =
                    ["speed", "molecular"].map(|name| dropped(ask, 20, 0.65, name));
                vec![speed[0], speed[2], molecular[0], molecular[2]]
            }),
            (None, |ask| {
                let [gentle, brisk] = [0.45, 0.85].map(|effort| dropped(ask, 20, effort, "speed"));
                assert!(gentle[0] < brisk[0]);
                vec![gentle[0], brisk[0], gentle[1], brisk[1]]
            }),
        ],
    );
}

/// Gao's measure: the mean of all headways, the first ones included.
fn flow_of_all(crossings: &Value) -> f64 {
    let headways_s = numbers(&crossings["headways_s"]);
    3600.0 * headways_s.len() as f64 / headways_s.iter().sum::<f64>()
}

#[test]
fn gao() {
    rerun(
        'G',
        &[
            (Some(0.0), |ask| pick(&ask.answer(), &["/corsim/sensitivity_s"])),
            (None, |ask| pick(&ask.answer(), &["/jam_wave_speed_kmh"])),
            (None, |ask| {
                let models = post(FIT, &ask.answer()["fit_request"]).ok()["models"].clone();
                let error = |name| {
                    1e3 * number(
                        &items(&models).iter().find(|fit| fit["model"] == name).unwrap()["error"],
                    )
                };
                let errors = ["van_aerde", "gipps", "pipes"].map(error);
                assert!(errors[0].max(errors[1]) < errors[2], "{errors:?}");
                errors.into()
            }),
            (Some(0.05), |ask| vec![flow_of_all(&ask.answer())]),
            (None, |ask| vec![flow_of_all(&ask.with(&[("/parameters/ex", json!(1))]))]),
            (Some(0.03), |ask| vec![flow_of_all(&ask.with(&[("/model", json!("van_aerde"))]))]),
            (None, |ask| {
                let answer = ask.with(&[("/model", json!("van_aerde"))]);
                items(&answer["detectors"]).iter().map(flow_of_all).collect()
            }),
        ],
    );
}
