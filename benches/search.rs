//! Quality, speed and growth of the offset search, all in one run.
//!
//! `cargo bench --bench search [-- DIRECTORY]` measures simulated networks, and also the network
//! documents in DIRECTORY. An `expected.json` there gives each one's `best_known_index`.

#[path = "../tests/common/generate.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod generate;

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use generate::{Streets, corridor, grid};
use peak_alloc::PeakAlloc;
use platoon::unstable::yardsticks::{CANDIDATES, Tuned, hill_climb_with_restarts};
use platoon::unstable::{
    Criterion, Effort, Method, Network, Options, Search, Unobserved, network_from_json,
};
use serde_json::Value;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

struct Case {
    name: String,
    network: Network,
    best_known_index: Option<f64>,
}

fn main() {
    let directory = std::env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let mut cases =
        directory.map(|directory| documents_in(Path::new(&directory))).unwrap_or_default();
    cases.extend(
        [corridor(20, 100), grid(4, 5, 90), corridor(60, 110), grid(10, 12, 120).with_gaps(0.25)]
            .map(simulated),
    );
    cases.sort_by_key(|case| case.network.signals.len());
    compare_methods(&cases);
    let large: Vec<&Case> = cases.iter().filter(|case| case.network.signals.len() >= 17).collect();
    compare_evaluators_and_threads(&large);
    measure_growth();
}

fn simulated(streets: Streets) -> Case {
    let network = network_from_json(streets.document(2).to_string().as_bytes()).unwrap();
    Case {
        name: format!("simulated {}×{}", streets.rows, streets.columns),
        network,
        best_known_index: None,
    }
}

fn documents_in(directory: &Path) -> Vec<Case> {
    let expected: Value = std::fs::read(directory.join("expected.json"))
        .map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap());
    let paths = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let case = |path: std::path::PathBuf| {
        let name = path
            .file_name()?
            .to_str()?
            .strip_suffix(".json")
            .filter(|&name| name != "expected")?
            .to_owned();
        let network = network_from_json(&std::fs::read(&path).unwrap()).unwrap();
        Some(Case { best_known_index: expected[&name]["best_known_index"].as_f64(), name, network })
    };
    paths.filter_map(case).collect()
}

/// The result, and the shortest time in seconds of up to five runs, as many as fit in `budget_s`.
fn timed<T>(budget_s: f64, mut job: impl FnMut() -> T) -> (T, f64) {
    let (began, mut shortest_s) = (Instant::now(), f64::INFINITY);
    for runs in 1.. {
        let start = Instant::now();
        let result = black_box(job());
        shortest_s = shortest_s.min(start.elapsed().as_secs_f64());
        if runs == 5 || began.elapsed().as_secs_f64() + shortest_s > budget_s {
            return (result, shortest_s);
        }
    }
    unreachable!()
}

fn search(network: &Network, method: Method, effort: Effort) -> f64 {
    let options = Options { method, criterion: Criterion::PerformanceIndex, effort, seed: 0 };
    Search::prepare(network, options)
        .unwrap()
        .run(network, &[], &Unobserved)
        .best
        .totals
        .performance_index
}

fn compare_methods(cases: &[Case]) {
    println!(
        "| Network | Signals | Best known | `hill_climb` | Restarts | `combination` | `auto`, quick | `auto` | `auto` index |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    for Case { name, network, best_known_index } in cases {
        let run = |method, effort| timed(1.0, || search(network, method, effort));
        let auto = run(Method::Auto, Effort::Standard);
        let restarts = timed(0.0, || {
            let start = Instant::now();
            hill_climb_with_restarts(network, &|share| {
                start.elapsed().as_secs_f64() >= share * auto.1
            })
        });
        let reference = best_known_index.unwrap_or(auto.0);
        let cell = |(index, time_s): (f64, f64)| {
            format!("{:+.2} %, {time_s:.3} s", 100.0 * (index / reference - 1.0) + 1e-6)
        };
        let others = [
            run(Method::HillClimb, Effort::Standard),
            restarts,
            run(Method::Combination, Effort::Standard),
            run(Method::Auto, Effort::Quick),
            auto,
        ];
        let best_known = best_known_index.map_or("–".into(), |index| format!("{index:.2}"));
        println!(
            "| {name} | {} | {best_known} | {} | {:.2} |",
            network.signals.len(),
            others.map(cell).join(" | "),
            auto.0
        );
    }
}

fn compare_evaluators_and_threads(cases: &[&Case]) {
    println!(
        "\n| Network | Plain evaluation | Tuned, all signals moved | Tuned, one moved | Two threads against one |"
    );
    println!("|---|--:|--:|--:|--:|");
    for Case { name, network, .. } in cases {
        let (signals, steps) = (network.signals.len(), network.cycle.steps);
        let scattered = |lane: usize, signal: usize| {
            ((signal * signal * 7 + lane * (signal + 3) * 13) % steps) as u16
        };
        let all_moved: [Vec<u16>; CANDIDATES] = std::array::from_fn(|lane| {
            (0..signals).map(|signal| scattered(lane, signal)).collect()
        });
        let one_moved = |moved: usize| -> [Vec<u16>; CANDIDATES] {
            std::array::from_fn(|lane| {
                (0..signals)
                    .map(|signal| if signal == moved { scattered(lane, signal) } else { 0 })
                    .collect()
            })
        };
        let one_moved: Vec<_> = (0..signals).map(one_moved).collect();
        let plain = |moves: &Vec<u16>| {
            let moved =
                |(offset_s, &by): (&f64, &u16)| offset_s + f64::from(by) * network.cycle.step_s;
            network
                .evaluate(&network.offsets_s().iter().zip(moves).map(moved).collect::<Vec<_>>())
                .totals
                .performance_index
        };
        let tuned = Tuned::new(network, Criterion::PerformanceIndex).unwrap();
        let mut score = tuned.scorer();
        let plain_s = timed(2.0, || all_moved.iter().map(plain).sum::<f64>()).1;
        let all_s = timed(1.0, || score(&all_moved)).1;
        let one_s =
            timed(1.0, || one_moved.iter().map(|candidates| score(candidates)[0]).sum::<f32>()).1
                / signals as f64;

        let on_threads = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            timed(0.0, || pool.install(|| search(network, Method::Auto, Effort::Standard))).1
        };
        // Pairs taken in turn meet the same load on the machine.
        let mut speedups: Vec<f64> =
            (0..if signals > 50 { 3 } else { 9 }).map(|_| on_threads(1) / on_threads(2)).collect();
        speedups.sort_by(f64::total_cmp);
        let plain_ms = 1e3 * plain_s / CANDIDATES as f64;
        println!(
            "| {name} | {plain_ms:.2} ms | {:.0}× | {:.0}× | {:.2}× |",
            plain_s / all_s,
            plain_s / one_s,
            speedups[speedups.len() / 2]
        );
    }
}

fn measure_growth() {
    println!("\n| Simulated grid | Time of `auto` | Peak heap |\n|---|--:|--:|");
    let [small, large] = [grid(10, 10, 90), grid(25, 40, 90)].map(|streets| {
        let document = streets.document(2).to_string();
        let before_mb = HEAP.current_usage_as_mb();
        HEAP.reset_peak_usage();
        let (_, time_s) = timed(0.0, || {
            search(&network_from_json(document.as_bytes()).unwrap(), Method::Auto, Effort::Standard)
        });
        let peak_mb = HEAP.peak_usage_as_mb() - before_mb;
        println!(
            "| {} signals | {time_s:.2} s | {peak_mb:.1} MB |",
            streets.rows * streets.columns
        );
        (time_s, peak_mb)
    });
    println!("| Ratio | {:.1} | {:.1} |", large.0 / small.0, large.1 / small.1);
}
