//! Random controllers get new plans, which then run under random calls while their colours are watched.
//!
//! It talks to the built program, so an earlier release can be put in that one's place.
#![cfg(unix)]

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::cabinet::{Cabinet, Light};
use crate::client::*;
use crate::process::Server;

/// Each approach, with its through phase and its arrow. Approaches 2n and 2n + 1 oppose each other.
const APPROACHES: [(&str, &str, &str); 4] =
    [("EB", "2", "5"), ("WB", "6", "1"), ("NB", "8", "3"), ("SB", "4", "7")];
/// All-reds differ by up to this many tenths, and so may the starts of two yellows that end together.
const SLACK: i64 = 10;

fn random_phase(random: &mut ChaCha8Rng, id: &str, [barrier, ring]: [usize; 2]) -> Value {
    let recall = *["none", "none", "minimum", "pedestrian", "maximum"].choose(random).unwrap();
    let mut phase = json!({
        "id": id, "barrier": barrier, "ring": ring, "yellow_s": 3.5, "all_red_s": random.random_range(1..=2),
        "min_green_s": 4, "recall": recall, "inhibit_max": random.random_bool(0.3),
    });
    if id == "9" || ("2468".contains(id) && random.random_bool(0.6)) {
        (phase["walk_s"], phase["dont_walk_s"]) = (json!(5), json!(random.random_range(4..20)));
    }
    if random.random_bool(0.5) {
        phase["min_split_s"] = json!(f64::from(random.random_range(100..220)) / 10.0);
    }
    phase
}

/// New splits whose rings meet, which often end the first phases of two rings together.
fn deal_splits(random: &mut ChaCha8Rng, phases: &mut [Value], keeps_held: bool) {
    for barrier in phases.chunk_by_mut(|a, b| a["barrier"] == b["barrier"]) {
        let (length, together) = (random.random_range(500..750), random.random_bool(0.5));
        let first = random.random_range(120..380);
        for ring in barrier.chunk_by_mut(|a, b| a["ring"] == b["ring"]) {
            let is_held = |phase: &Value| phase["id"] == "9" || phase["id"] == "10";
            let mut open = Vec::new();
            let mut left = length + if ring.iter().any(is_held) { 300 } else { 0 };
            for phase in ring {
                if is_held(phase) {
                    let split = if keeps_held { 300 } else { random.random_range(250..350) };
                    (phase["split_s"], left) = (json!(f64::from(split) / 10.0), left - split);
                } else {
                    open.push(phase);
                }
            }
            let lead = if together { first } else { random.random_range(120..380) };
            let splits = if open.len() == 1 { vec![left] } else { vec![lead, left - lead] };
            for (phase, split) in open.into_iter().zip(splits) {
                phase["split_s"] = json!(f64::from(split) / 10.0);
            }
        }
    }
}

/// Adds a signal with four legs. Some have an all-stop walk, as phase 9 beside a hold, 10.
fn add_signal(random: &mut ChaCha8Rng, street: &mut Value, [west, id, east]: [&str; 3]) {
    let (north, south) = (format!("{id}n"), format!("{id}s"));
    let ways: [[&str; 3]; 4] = [
        [west, east, &north],
        [east, west, &south],
        [&south, &north, west],
        [&north, &south, east],
    ];
    let mut arrows = Vec::new();
    for ((bound, through, arrow), [from, ahead, left]) in APPROACHES.into_iter().zip(ways) {
        let (is_protected, is_permitted) =
            *[(true, false), (true, true), (true, true), (false, true)].choose(random).unwrap();
        arrows.extend(is_protected.then_some(arrow));
        let phases = |is_so: bool, phase: &str| Vec::from_iter(is_so.then(|| phase.to_owned()));
        let turns = json!([
            {"id": format!("{id}{bound}T"), "to": ahead, "flow_vph": random.random_range(100..600), "protected": [through]},
            {"id": format!("{id}{bound}L"), "to": left, "flow_vph": random.random_range(10..200),
                "protected": phases(is_protected, arrow), "permitted": phases(is_permitted, through)},
        ]);
        let road = json!({"from": from, "to": id, "lanes": 3, "bays": [{"lane": 2, "length_m": 60}], "turns": turns});
        street["roads"].as_array_mut().unwrap().push(road);
    }
    let (mut phases, has_walk) = (Vec::new(), random.random_bool(0.3));
    for (place, pair) in [["1", "2"], ["5", "6"], ["3", "4"], ["7", "8"]].into_iter().enumerate() {
        let mut ids = Vec::from_iter(
            pair.into_iter().filter(|id| "2468".contains(id) || arrows.contains(id)),
        );
        if random.random_bool(0.2) {
            ids.reverse();
        }
        ids.extend((has_walk && place < 2).then(|| ["9", "10"][place]));
        phases.extend(
            ids.into_iter().map(|id| random_phase(random, id, [1 + place / 2, 1 + place % 2])),
        );
    }
    deal_splits(random, &mut phases, true);
    let control = *["fixed_time", "actuated", "coordinated", "coordinated"].choose(random).unwrap();
    let controller =
        json!({"id": id, "control": control, "reference_phases": ["2", "6"], "phases": phases});
    street["controllers"].as_array_mut().unwrap().push(controller);
}

fn random_street(random: &mut ChaCha8Rng) -> Value {
    let places = [("W", -400, 0), ("A", 0, 0), ("B", 300, 0), ("E", 700, 0)].into_iter();
    let sides = [("An", 0, 300), ("As", 0, -300), ("Bn", 300, 300), ("Bs", 300, -300)];
    let junctions =
        places.chain(sides).map(|(id, x_m, y_m)| json!({"id": id, "x_m": x_m, "y_m": y_m}));
    let mut street = json!({"version": 1, "junctions": Vec::from_iter(junctions), "roads": [], "controllers": []});
    add_signal(random, &mut street, ["W", "A", "B"]);
    add_signal(random, &mut street, ["A", "B", "E"]);
    street
}

/// What a client might post for signal A: other splits, another order, perhaps another control.
fn random_plan(random: &mut ChaCha8Rng, street: &Value) -> Value {
    let mut controller = street["controllers"][0].clone();
    let phases = controller["phases"].as_array_mut().unwrap();
    for ring in
        phases.chunk_by_mut(|a, b| (&a["barrier"], &a["ring"]) == (&b["barrier"], &b["ring"]))
    {
        if ring.len() > 1 && random.random_bool(0.3) {
            ring.swap(0, 1);
        }
    }
    let keeps_held = random.random_bool(0.8);
    deal_splits(random, phases, keeps_held);
    if random.random_bool(0.3) {
        controller["control"] = json!(["fixed_time", "coordinated"].choose(random));
    }
    json!({"controllers": [controller]})
}

#[derive(Clone, Copy, PartialEq)]
enum Colour {
    Red,
    Yellow,
    Green,
}

/// A movement's protected and permitted phases.
type Head = [Vec<usize>; 2];

/// Its colour, and whether it has the right of way. A green that the next phase goes on with stays green.
fn shown(cabinet: &Cabinet, head: &Head) -> (Colour, bool) {
    let has = |phase: &usize| head.iter().any(|phases| phases.contains(phase));
    let serving = || cabinet.showing.iter().filter(|showing| has(&showing.phase));
    let is_protected = serving().any(|showing| head[0].contains(&showing.phase));
    let stays_green = |light: Light| match light {
        Light::Yellow(next) | Light::AllRed(next) => next.as_ref().is_some_and(has),
        Light::Green => true,
    };
    let colour = if serving().any(|showing| stays_green(showing.light)) {
        Colour::Green
    } else if serving().any(|showing| matches!(showing.light, Light::Yellow(_))) {
        Colour::Yellow
    } else {
        Colour::Red
    };
    (colour, is_protected)
}

/// All that goes wrong at one signal, under many patterns of calls.
fn hazards(street: &Value, signal: usize) -> BTreeSet<String> {
    let (controller, mut seen) = (&street["controllers"][signal], BTreeSet::new());
    let turns =
        items(&street["roads"])[4 * signal..][..4].iter().flat_map(|road| items(&road["turns"]));
    let ids = texts(&controller["phases"], "id");
    let places = |list: &Value| {
        let listed = list.as_array().into_iter().flatten();
        Vec::from_iter(listed.map(|id| ids.iter().position(|known| id == known).unwrap()))
    };
    // Through and left, for each approach.
    let heads: Vec<Head> =
        turns.map(|turn| [places(&turn["protected"]), places(&turn["permitted"])]).collect();
    let name = |turn: usize| format!("{}{}", APPROACHES[turn / 2].0, ["T", "L"][turn % 2]);
    let is_oncoming = |left: usize, through: usize| left % 2 == 1 && through == (left - 1) ^ 2;
    for pattern in 0..if controller["control"] == "fixed_time" { 1 } else { 24 } {
        let mut cabinet = Cabinet::new(controller, ChaCha8Rng::seed_from_u64(pattern));
        let (mut yellow_since, mut colours) = ([None; 8], Vec::new());
        let mut lights = Vec::new();
        while cabinet.time < 6000 {
            cabinet.tick();
            let state = |showing: &crate::cabinet::Showing| (showing.phase, showing.light);
            let is_watched = yellow_since.contains(&Some(cabinet.time - SLACK - 1));
            if !is_watched && cabinet.showing.iter().map(state).eq(lights.iter().copied()) {
                continue;
            }
            lights = cabinet.showing.iter().map(state).collect();
            colours.clear();
            colours.extend(heads.iter().map(|head| shown(&cabinet, head)));
            let walks = cabinet
                .showing
                .iter()
                .any(|showing| ids[showing.phase] == "9" && cabinet.is_walking(showing));
            for (turn, &(colour, is_protected)) in colours.iter().enumerate() {
                let was_permitted =
                    cabinet.showing.iter().any(|showing| heads[turn][1].contains(&showing.phase));
                yellow_since[turn] = (colour == Colour::Yellow && was_permitted)
                    .then(|| yellow_since[turn].unwrap_or(cabinet.time));
                if walks && colour != Colour::Red {
                    seen.insert(format!("{} moves during the all-stop walk", name(turn)));
                }
                for (other, &(other_colour, is_also_protected)) in colours.iter().enumerate() {
                    let cross = turn / 4 != other / 4 || is_oncoming(turn, other);
                    if cross
                        && is_protected
                        && is_also_protected
                        && colour != Colour::Red
                        && other_colour != Colour::Red
                    {
                        seen.insert(format!("{} conflicts with {}", name(turn), name(other)));
                    }
                    let is_trapped =
                        yellow_since[turn].is_some_and(|since| cabinet.time > since + SLACK);
                    if is_trapped && is_oncoming(turn, other) && other_colour == Colour::Green {
                        seen.insert(format!("{} is trapped", name(turn)));
                    }
                }
            }
        }
        seen.extend(cabinet.cut.iter().map(|&phase| format!("phase {} is cut short", ids[phase])));
    }
    seen
}

/// Returns what is wrong with the new plans, and how many signals they changed.
fn inspect(old: &Value, new: &Value) -> (Vec<String>, usize) {
    let (mut wrong, mut changed) = (Vec::new(), 0);
    for signal in 0..2 {
        let [before, after] = [old, new].map(|street| &street["controllers"][signal]);
        let mut splits_differ = false;
        for phase in items(&before["phases"]) {
            let now = by_id(&after["phases"], phase["id"].as_str().unwrap());
            for field in ["yellow_s", "all_red_s", "walk_s", "dont_walk_s", "min_green_s"] {
                assert_eq!(phase[field].as_f64(), now[field].as_f64(), "{field}");
            }
            let walk_s = phase["dont_walk_s"].as_f64().map_or(0.0, |flashing_s| {
                number(&phase["walk_s"]) + flashing_s + 3.5 + number(&phase["all_red_s"])
            });
            if number(&now["split_s"]) < walk_s.min(number(&phase["split_s"])) - 0.02 {
                wrong.push(format!(
                    "a walk's split is cut short\n  before: {before}\n  after: {after}"
                ));
            }
            splits_differ |= phase["split_s"].as_f64() != now["split_s"].as_f64();
        }
        let keeps_control = before["control"] == after["control"];
        if keeps_control
            && !splits_differ
            && texts(&before["phases"], "id") == texts(&after["phases"], "id")
        {
            continue;
        }
        changed += 1;
        let found = hazards(new, signal);
        let known =
            if keeps_control && !found.is_empty() { hazards(old, signal) } else { BTreeSet::new() };
        let is_excused = |hazard: &String| {
            known.contains(hazard) && !(splits_differ && hazard.ends_with("cut short"))
        };
        let faults = found.iter().filter(|hazard| !is_excused(hazard));
        wrong
            .extend(faults.map(|hazard| format!("{hazard}\n  before: {before}\n  after: {after}")));
    }
    (wrong, changed)
}

fn assert_none(wrong: &[String]) {
    let kinds = ["conflicts", "is trapped", "cut short", "all-stop walk"];
    let counts =
        kinds.map(|kind| (kind, wrong.iter().filter(|fault| fault.contains(kind)).count()));
    assert!(wrong.is_empty(), "{counts:?}\n{}", wrong[..wrong.len().min(3)].join("\n"));
}

#[test]
fn no_plan_that_a_search_finds_shows_a_new_hazard() {
    const QUERIES: [&str; 6] = [
        "",
        "&fixed_time=true",
        "&change=order,offsets",
        "&change=splits",
        "&max_cycle_s=140",
        "&change=offsets&fixed_time=true",
    ];
    let (server, mut wrong, mut changed) = (Server::start(&[]), Vec::new(), 0);
    for seed in 0..60 {
        let street = random_street(&mut ChaCha8Rng::seed_from_u64(seed));
        let route = format!(
            "POST /v1/street/retime?effort=quick&judge=profile{}",
            QUERIES[seed as usize % QUERIES.len()]
        );
        let reply = server.ask(&route, &["Accept: application/octet-stream"], &street.to_string());
        let (faults, count) = inspect(&street, &reply.ok());
        wrong.extend(faults);
        changed += count;
    }
    assert_none(&wrong);
    assert!(changed > 60, "only {changed} signals changed");
}

#[test]
fn no_posted_plan_that_passes_shows_a_new_hazard() {
    let (server, mut wrong, mut passed) = (Server::start(&[]), Vec::new(), 0);
    for seed in 0..1500 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut street = random_street(&mut random);
        // An arrow in the other ring's phase, as a slip of the pen would put it.
        if seed % 5 == 0
            && street["roads"][0]["turns"][1]["protected"][0] == "5"
            && street["roads"][1]["turns"][1]["protected"][0] == "1"
        {
            street["roads"][0]["turns"][1]["protected"] = json!(["1"]);
            street["roads"][1]["turns"][1]["protected"] = json!(["5"]);
        }
        let part = |name: &str, value: &Value| {
            format!("--cut\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
        };
        let form = part("file", &street)
            + &part("plan", &random_plan(&mut random, &street))
            + "--cut--\r\n";
        let reply = server.ask(
            "POST /v1/export/utdf",
            &["Content-Type: multipart/form-data; boundary=cut"],
            &form,
        );
        if reply.status == 200 {
            wrong.extend(inspect(&street, &reply.json()).0);
            passed += 1;
        } else {
            reply.problem(422, "invalid_request");
        }
    }
    assert_none(&wrong);
    assert!((60..1400).contains(&passed), "{passed} plans passed");
}
