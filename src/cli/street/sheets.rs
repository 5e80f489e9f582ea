//! Timing sheets and the safety checks, as text for a terminal.

use crate::api::street::document::Control;
use crate::api::street::{Interval, IntervalCheck, PhaseSheet, SafetySummary, TimingSheet};
use crate::api::{cells, rounded, shortened};
use crate::cli::report::{printable, table, titled};

/// More are listed only if all is asked for.
const FAULTS_SHOWN: usize = 10;

pub fn timing_sheet(sheet: &TimingSheet) -> String {
    let cycle = format!(
        "cycle {} s, offset {} s to the {}",
        rounded(sheet.cycle_s),
        rounded(sheet.offset_s),
        sheet.reference_in_words().replacen("Start", "start", 1).replacen("End", "end", 1)
    );
    let mut lines = vec![match sheet.control {
        Control::FixedTime => format!("Fixed-time, {cycle}"),
        Control::Coordinated => format!("Coordinated-actuated, {cycle}"),
        Control::Actuated => "Actuated, with no cycle".into(),
    }];
    if !sheet.coordinated_phases.is_empty() {
        let mode =
            sheet.force_off.map(|mode| format!("; force-offs: {}", mode.name().to_lowercase()));
        let phases = sheet.coordinated_phases.join(" and ");
        lines.push(format!("Coordinated phases: {phases}{}", mode.unwrap_or_default()));
    }
    let is_program = sheet.phases.iter().all(|phase| phase.yellow_s + phase.all_red_s == 0.0);
    lines.extend((!is_program).then(|| format!("Sequence: {}", sheet.sequence_in_words())));
    let indented = |line: &String| format!("  {}\n", printable(line));
    let remarks = sheet.remarks.iter().map(&indented);
    format!(
        "Signal {}\n{}{}{}",
        printable(&titled(&sheet.id, sheet.name.as_ref())),
        String::from_iter(lines.iter().map(indented)),
        phases(sheet, is_program),
        String::from_iter(remarks)
    )
}

fn phases(sheet: &TimingSheet, is_program: bool) -> String {
    let row = |name: &str, text: &dyn Fn(&PhaseSheet) -> Option<String>| {
        let texts: Vec<String> =
            sheet.phases.iter().map(|phase| printable(&text(phase).unwrap_or_default())).collect();
        let is_filled = texts.iter().any(|text| !["", "0"].contains(&text.as_str()));
        is_filled.then(|| [vec![format!("  {name}")], texts].concat())
    };
    let times = |name: &str, time_s: &dyn Fn(&PhaseSheet) -> Option<f64>| {
        row(name, &|phase| time_s(phase).map(rounded))
    };
    let has_rings = sheet.phases.iter().any(|phase| phase.ring > 1 || phase.barrier > 1);
    let is_actuated = sheet.is_actuated();
    let is_by_phase = sheet.forces_off_by_phase();
    let rows = [
        Some(
            [
                vec!["  Phase".into()],
                sheet.phases.iter().map(|phase| printable(&phase.id)).collect(),
            ]
            .concat(),
        ),
        times("Barrier", &|phase| has_rings.then_some(phase.barrier as f64)),
        times("Ring", &|phase| has_rings.then_some(phase.ring as f64)),
        times("Split before", &|phase| Some(phase.split_before_s)),
        times("Split", &|phase| Some(phase.split_s)),
        times("Yellow", &|phase| Some(phase.yellow_s)),
        times("All-red", &|phase| Some(phase.all_red_s)),
        times("Walk", &|phase| Some(phase.walk_s)),
        times("Flashing don't-walk", &|phase| Some(phase.dont_walk_s)),
        times("Starts at", &|phase| (sheet.control != Control::Actuated).then_some(phase.start_s)),
        times("Force-off at", &|phase| phase.force_off_s),
        row("Force-off", &|phase| {
            phase.force_off.filter(|_| is_by_phase).map(|mode| mode.name().into())
        }),
        times("Min green", &|phase| phase.min_green_s.filter(|_| is_actuated)),
        times("Max green", &|phase| phase.longest_green_s),
        times("Passage", &|phase| phase.longest_green_s.map(|_| phase.passage_s)),
        row("Recall", &|phase| (is_actuated && !is_program).then(|| phase.recall.name().into())),
    ];
    table(&rows.into_iter().flatten().collect::<Vec<_>>())
}

/// One row for each phase.
pub fn intervals(sheets: &[TimingSheet]) -> String {
    let mut rows = vec![cells(["Signal, phase", "Yellow", "All-red", "Walk", "Ped. clearance"])];
    let mut remarks = vec!["To review".to_owned()];
    for sheet in sheets {
        for checks in sheet.intervals.chunk_by(|a, b| a.phase == b.phase) {
            let cell = |interval: Interval| {
                let Some(check) = checks.iter().find(|check| check.interval == interval) else {
                    return String::new();
                };
                let mark = if check.distance_estimated == Some(true) { "≈" } else { "" };
                let needed =
                    check.needed_s.map_or("?".into(), |needed_s| format!("{mark}{needed_s:.1}"));
                format!("{:.1} / {needed}", check.set_s)
            };
            let name = format!("{}, {}", shortened(&sheet.id), checks[0].phase);
            rows.push([name].into_iter().chain(Interval::ALL.map(cell)).collect());
            remarks.push(IntervalCheck::remarks(checks));
        }
    }
    if rows.len() == 1 {
        return String::new();
    }
    let text = table(&rows);
    let width = text.lines().map(|line| line.chars().count()).max().unwrap_or(0);
    let line = |(line, remark): (&str, String)| {
        format!("{line:<width$}  {remark}").trim_end().to_owned() + "\n"
    };
    String::from_iter(text.lines().zip(remarks).map(line))
        + "Each is the seconds that are set / needed. A need marked ≈ rests on a width that was estimated from lanes.\n"
}

pub fn faults(faults: impl Iterator<Item = String>, in_full: bool) -> String {
    let mut lines: Vec<String> =
        faults.map(|fault| format!("Fault: {}\n", printable(&fault))).collect();
    if !in_full && lines.len() > FAULTS_SHOWN {
        let left_out = lines.split_off(FAULTS_SHOWN).len();
        lines.push(format!("and {left_out} more; the report and evaluate --verbose list them\n"));
    }
    lines.concat()
}

pub fn safety(summary: &SafetySummary, sheets: &[TimingSheet], in_full: bool) -> String {
    let all = sheets.iter().flat_map(|sheet| {
        sheet.faults().map(|fault| format!("Signal {}: {}", shortened(&sheet.id), fault.message))
    });
    let list = |label: &str, lines: &[String]| {
        String::from_iter(lines.iter().map(|line| format!("{label}: {line}\n")))
    };
    let scope = match in_full {
        true => list("Checked", &summary.checked) + &list("Not checked", &summary.not_checked),
        false => "--verbose lists what was checked, and what was not.\n".into(),
    };
    format!("{}\n{}{scope}", summary.verdict, faults(all, in_full))
}
