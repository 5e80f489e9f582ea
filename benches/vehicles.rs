//! The vehicle model's time for one run, on street documents: `cargo bench --bench vehicles -- FILE…`.
//! `checks/speed.py` sets it beside SUMO's.

use std::time::Instant;

use platoon::unstable::{Draw, Engine, Layout, Traffic, street_from_json};

/// The median of as many calls as fit into about a second, and at least five.
fn seconds<T>(mut job: impl FnMut(u64) -> T) -> f64 {
    let (began, mut times_s) = (Instant::now(), Vec::new());
    while times_s.len() < 5 || began.elapsed().as_secs_f64() < 1.0 {
        let started = Instant::now();
        std::hint::black_box(job(times_s.len() as u64));
        times_s.push(started.elapsed().as_secs_f64());
    }
    times_s.sort_by(f64::total_cmp);
    times_s[times_s.len() / 2]
}

fn main() {
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
        let street = street_from_json(&std::fs::read(&path).unwrap()).unwrap();
        let (layout, plan, mut engine) =
            (Layout::new(&street), street.in_force.clone(), Engine::default());
        let draw = |seed: u64| Traffic::draw(&layout, Draw::plain(seed));
        let all: Vec<Traffic> = (0..5).map(draw).collect();
        let run_s = seconds(|call| engine.run(&layout, &all[call as usize % all.len()], &plan));
        let figures = serde_json::json!({"file": path, "traversals": all[0].traversals(), "draw_s": seconds(draw), "run_s": run_s});
        println!("{figures}");
    }
}
