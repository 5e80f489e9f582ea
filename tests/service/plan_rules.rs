//! What a retimed UTDF file must keep, read from its cells by code that the product does not share.

use std::collections::BTreeMap;
use std::fmt::Write;

use proptest::prelude::*;

use crate::client::*;

const MAY_CHANGE: [&str; 13] = [
    "BRP",
    "MaxGreen",
    "ActGreen",
    "Start",
    "End",
    "Yield",
    "Yield170",
    "LocalStart",
    "LocalYield",
    "LocalYield170",
    "Cycle Length",
    "Offset",
    "Control Type",
];

/// By controller, the numbers of each record. A time plan's record has one, and a phase record one for each phase.
type Controllers = BTreeMap<String, BTreeMap<String, BTreeMap<usize, f64>>>;

fn read(file: &str) -> Controllers {
    let (mut all, mut section, mut phases) = (Controllers::new(), "", Vec::new());
    for cells in file.lines().map(|line| Vec::from_iter(line.trim().split(','))) {
        if cells[0].starts_with('[') {
            section = cells[0];
        } else if cells[0] == "RECORDNAME" {
            phases = cells
                .iter()
                .map(|name| {
                    name.strip_prefix('D').and_then(|number| number.parse().ok()).unwrap_or(0)
                })
                .collect();
        } else if cells.len() > 2
            && (section == "[Phases]" || (section == "[Timeplans]" && cells[0] != "Yield"))
        {
            let numbers = cells
                .iter()
                .zip(&phases)
                .skip(2)
                .filter_map(|(cell, &phase)| Some((phase, cell.parse().ok()?)));
            all.entry(cells[1].into()).or_default().insert(cells[0].into(), numbers.collect());
        }
    }
    all
}

/// Returns how many controllers changed.
pub fn check_rules(old: &str, new: &str) -> usize {
    assert_eq!(old.lines().count(), new.lines().count());
    for (old, new) in old.lines().zip(new.lines()).filter(|(old, new)| old != new) {
        assert!(MAY_CHANGE.contains(&old.split(',').next().unwrap()), "{old} became {new}");
    }
    let (old, new) = (read(old), read(new));
    let changed = new.iter().filter(|(id, records)| old[*id] != **records);
    changed.inspect(|(id, records)| check_controller(id, &old[*id], records)).count()
}

fn check_controller(
    id: &str,
    old: &BTreeMap<String, BTreeMap<usize, f64>>,
    new: &BTreeMap<String, BTreeMap<usize, f64>>,
) {
    let cell = |record: &str, phase: usize| {
        new.get(record).and_then(|cells| cells.get(&phase)).copied().unwrap_or(0.0)
    };
    let (cycle_s, offset_s) = (cell("Cycle Length", 0), cell("Offset", 0));
    let same = |what: &str, found_s: f64, wanted_s: f64| {
        let apart_s = (found_s - wanted_s + 0.06).rem_euclid(cycle_s);
        assert!(apart_s <= 0.12, "signal {id}: {what} is {found_s}, not {wanted_s}\n{new:?}");
    };
    let clearance_s = |phase: usize| cell("Yellow", phase) + cell("AllRed", phase);
    let split_s = |phase: usize| cell("MaxGreen", phase) + clearance_s(phase);
    let mut phases: Vec<usize> =
        new["MaxGreen"].keys().copied().filter(|phase| new["Start"].contains_key(phase)).collect();
    phases.sort_by_key(|&phase| cell("BRP", phase) as u32);
    let digits = |phase: &usize, unit: u32| cell("BRP", *phase) as u32 / unit;
    let (first_s, mut barrier_s) = (cell("Start", phases[0]), 0.0);
    for barrier in phases.chunk_by(|a, b| digits(a, 100) == digits(b, 100)) {
        let rings = || barrier.chunk_by(|a, b| digits(a, 10) == digits(b, 10));
        let length_s = rings()
            .map(|ring| ring.iter().map(|&phase| split_s(phase)).sum::<f64>())
            .fold(0.0, f64::max);
        for ring in rings() {
            let mut time_s = first_s + barrier_s;
            for &phase in ring {
                same("Start", cell("Start", phase), time_s);
                time_s = if Some(&phase) == ring.last() {
                    first_s + barrier_s + length_s
                } else {
                    time_s + split_s(phase)
                };
                same("End", cell("End", phase), time_s);
            }
        }
        barrier_s += length_s;
    }
    assert_close(barrier_s, cycle_s, 0.06);
    let number = cell("Reference Phase", 0) as usize;
    let reference: Vec<usize> =
        [number / 100, number % 100].into_iter().filter(|phase| phases.contains(phase)).collect();
    for &phase in &phases {
        let least_s = cell("MinSplit", phase).min(old["MaxGreen"][&phase] + clearance_s(phase));
        assert!(
            split_s(phase) >= least_s - 0.06,
            "signal {id}: phase {phase} is under {least_s} s"
        );
        assert_eq!(digits(&phase, 10), old["BRP"][&phase] as u32 / 10);
        same("Yield", cell("Yield", phase), cell("End", phase) - clearance_s(phase));
        let rests = cell("Recall", phase) >= 2.0
            || (cell("Control Type", 0) == 3.0 && reference.contains(&phase));
        same(
            "Yield170",
            cell("Yield170", phase),
            cell("Yield", phase) - f64::from(rests) * cell("DontWalk", phase),
        );
        for record in ["Start", "Yield", "Yield170"] {
            same(record, cell(&format!("Local{record}"), phase), cell(record, phase) - offset_s);
        }
    }
    let since_first = |record: &'static str| {
        reference
            .iter()
            .map(move |&phase| (cell(record, phase) - first_s + 0.03).rem_euclid(cycle_s) - 0.03)
    };
    let point_s = match cell("Referenced To", 0) as u32 {
        0 => since_first("Start").reduce(f64::max),
        1 => since_first("Yield").reduce(f64::min),
        2 => since_first("End").reduce(f64::min),
        _ => since_first("Start").reduce(f64::min),
    };
    point_s.into_iter().for_each(|point_s| same("Offset", offset_s, first_s + point_s));
}

/// Retimes a file, checks it, and returns how many controllers changed.
pub fn retime_and_check(file: &[u8], query: &str) -> usize {
    let answer = send("POST", &format!("/v1/street/retime?{query}"), &[], file.to_vec());
    let promised = index(&answer.ok()["after"]);
    let new = post_form("/v1/export/utdf", &[("file", file), ("plan", &answer.body)]);
    assert_eq!(new.status, 200, "{}", new.text());
    let again = send("POST", "/v1/street/evaluate", &[], new.body.clone());
    assert_close(index(&again.ok()), promised, 1e-3 * promised);
    let unchanged = post_form("/v1/export/utdf", &[("file", &new.body), ("plan", &again.body)]);
    assert!(unchanged.body == new.body, "an unchanged plan changed the file");
    check_rules(&String::from_utf8_lossy(file), &String::from_utf8_lossy(&new.body))
}

#[derive(Debug, Clone)]
struct Random {
    control: u32,
    referenced_to: u32,
    offset_s: f64,
    lags: bool,
    is_locked: bool,
    /// For the phases 2, 4, 5, 6 and 8.
    recalls: [u32; 5],
    all_reds_s: [f64; 5],
    min_splits_s: [f64; 5],
    /// Of the phases 5, 6 and 4.
    splits_s: [f64; 3],
}

fn random_controller() -> impl Strategy<Value = Random> {
    let tenths = |range: std::ops::Range<u32>| range.prop_map(|tenths| f64::from(tenths) / 10.0);
    let times = (
        tenths(0..450),
        prop::array::uniform5(tenths(0..30)),
        prop::array::uniform5(tenths(110..300)),
        prop::array::uniform3(tenths(160..450)),
    );
    (
        0..4_u32,
        0..4_u32,
        any::<bool>(),
        prop::bool::weighted(0.15),
        prop::array::uniform5(0..4_u32),
        times,
    )
        .prop_map(
            |(
                control,
                referenced_to,
                lags,
                is_locked,
                recalls,
                (offset_s, all_reds_s, min_splits_s, splits_s),
            )| Random {
                control,
                referenced_to,
                offset_s,
                lags,
                is_locked,
                recalls,
                all_reds_s,
                min_splits_s,
                splits_s,
            },
        )
}

impl Random {
    /// Its rows of `[Timeplans]` and of `[Phases]`.
    fn write(&self, id: usize, plans: &mut String, phases: &mut String) {
        let [left_s, through_s, side_s] = self.splits_s;
        let (main_s, cycle_s) = (left_s + through_s, left_s + through_s + side_s);
        let splits_s = [main_s, side_s, left_s, through_s, side_s];
        let starts_s = if self.lags {
            [0.0, main_s, through_s, 0.0, main_s]
        } else {
            [0.0, main_s, 0.0, left_s, main_s]
        };
        let ends_s = |phase: usize| starts_s[phase] + splits_s[phase];
        let yields_s = |phase: usize| ends_s(phase) - 3.5 - self.all_reds_s[phase];
        let point_s =
            [starts_s[3], yields_s(0).min(yields_s(3)), main_s, 0.0][self.referenced_to as usize];
        let reference = if self.referenced_to == 2 { 2 } else { 206 };
        for (record, value) in [
            ("Control Type", self.control.into()),
            ("Cycle Length", cycle_s),
            ("Lock Timings", self.is_locked.into()),
            ("Referenced To", self.referenced_to.into()),
            ("Reference Phase", reference.into()),
            ("Offset", self.offset_s),
        ] {
            writeln!(plans, "{record},{id},{}", (value * 10.0).round() / 10.0).unwrap();
        }
        let mut row = |record: &str, value: &dyn Fn(usize) -> f64| {
            let cells =
                [0, 1, 2, 3, 4].map(|phase| ((value(phase) * 10.0).round() / 10.0).to_string());
            writeln!(phases, "{record},{id},{}", cells.join(",")).unwrap();
        };
        row("BRP", &|phase| if self.lags { [112.0, 212.0, 122.0, 121.0, 222.0] } else { [112.0, 212.0, 121.0, 122.0, 222.0] }[phase]);
        row("MinGreen", &|_| 4.0);
        row("MaxGreen", &|phase| yields_s(phase) - starts_s[phase]);
        row("Yellow", &|_| 3.5);
        row("AllRed", &|phase| self.all_reds_s[phase]);
        row("Recall", &|phase| self.recalls[phase].into());
        row("Walk", &|_| 1.0);
        row("DontWalk", &|_| 3.0);
        row("MinSplit", &|phase| self.min_splits_s[phase]);
        let is_reference = |phase: usize| phase == 0 || (phase == 3 && reference == 206);
        let rests =
            |phase: usize| self.recalls[phase] >= 2 || (self.control == 3 && is_reference(phase));
        for (clock, zero_s) in [("", self.offset_s), ("Local", 0.0)] {
            let on_clock = |time_s: f64| (time_s - point_s + zero_s + 1e-6).rem_euclid(cycle_s);
            row(&format!("{clock}Start"), &|phase| on_clock(starts_s[phase]));
            row(&format!("{clock}Yield"), &|phase| on_clock(yields_s(phase)));
            row(&format!("{clock}Yield170"), &|phase| {
                on_clock(yields_s(phase) - 3.0 * f64::from(rests(phase)))
            });
        }
        row("End", &|phase| (ends_s(phase) - point_s + self.offset_s + 1e-6).rem_euclid(cycle_s));
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn random_controllers_are_retimed_by_the_rules(controllers in prop::array::uniform3(random_controller()), query in 0..5_usize) {
        let (mut plans, mut phases) = (String::new(), String::new());
        controllers.iter().zip(1..).for_each(|(own, id)| own.write(id, &mut plans, &mut phases));
        let streets = example_text("three-signals.utdf.csv");
        let file = format!(
            "{}[Timeplans]\nTiming Plan Settings\nRECORDNAME,INTID,DATA\n{plans}\n[Phases]\nPhasing Data\nRECORDNAME,INTID,D2,D4,D5,D6,D8\n{phases}",
            streets.split("[Timeplans]").next().unwrap(),
        );
        let queries = ["judge=profile", "judge=profile&change=splits,order", "judge=profile&change=cycle", "judge=profile&fixed_time=true", "max_cycle_s=130"];
        let changed = retime_and_check(file.as_bytes(), &format!("effort=quick&{}", queries[query]));
        prop_assert!(changed <= controllers.iter().filter(|own| !own.is_locked).count());
    }
}
