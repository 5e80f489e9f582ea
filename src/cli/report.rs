//! Before and after, as text for a terminal.

use crate::api::network::{NetworkAnswer, NetworkDocument, StopReason, Totals};
use crate::api::warning::Warning;
use crate::api::{cells, named, rounded, shortened};

const ROUTES_SHOWN: usize = 8;

pub fn before_and_after(
    document: &NetworkDocument,
    answer: &NetworkAnswer,
    in_full: bool,
) -> String {
    let title =
        document.name.as_ref().map(|name| format!("{}: ", printable(name))).unwrap_or_default();
    let (signals, links) = (document.signals.len(), document.links.len());
    let heading =
        format!("{title}{signals} signals, {links} links, {} s cycle\n", rounded(document.cycle_s));
    let sections = [
        heading,
        offsets(document, answer),
        totals(answer),
        bands(document, answer),
        search(answer) + &warnings(&answer.warnings, in_full),
    ];
    sections.into_iter().filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n")
}

fn offsets(document: &NetworkDocument, answer: &NetworkAnswer) -> String {
    let mut rows = vec![cells(["Signal", "Offset before (s)", "After (s)"])];
    for (posted, found) in document.signals.iter().zip(&answer.signals) {
        let name = posted.name.as_ref().map(|name| format!("  {name}")).unwrap_or_default();
        let fixed = if posted.fixed { " (fixed)" } else { "" };
        let before_s = posted.offset_s.rem_euclid(document.cycle_s);
        rows.push(vec![
            format!("{}{name}{fixed}", shortened(&posted.id)),
            format!("{before_s:.1}"),
            format!("{:.1}", found.offset_s),
        ]);
    }
    table(&rows)
}

fn totals(answer: &NetworkAnswer) -> String {
    let row = |name: &str, decimals: usize, measure: fn(&Totals) -> f64| {
        let (before, after) =
            (measure(&answer.baseline.unwrap_or(answer.totals)), measure(&answer.totals));
        let change = if before > 0.0 {
            format!("{:+.1} %", 100.0 * (after / before - 1.0))
        } else {
            String::new()
        };
        vec![name.to_owned(), format!("{before:.decimals$}"), format!("{after:.decimals$}"), change]
    };
    let mut rows = vec![
        cells(["", "Before", "After", "Change"]),
        row("Performance index", 2, |totals| totals.performance_index),
        row("Delay (veh-h/h)", 2, |totals| totals.delay_veh_h_per_h),
        row("Spillback charge", 2, |totals| totals.spillback_charge),
        row("Stops an hour", 0, |totals| totals.stops_per_h),
        row("Arrivals on green (%)", 1, |totals| 100.0 * totals.arrivals_on_green),
    ];
    if answer.links.iter().all(|link| link.spillback_veh.is_none()) {
        rows.retain(|row| !row[0].starts_with("Spillback"));
    }
    if answer.totals.fuel_l_per_h.is_some() {
        rows.push(row("Fuel (L/h)", 1, |totals| totals.fuel_l_per_h.unwrap_or_default()));
        rows.push(row("CO₂ (kg/h)", 1, |totals| totals.co2_kg_per_h.unwrap_or_default()));
    }
    table(&rows)
}

fn bands(document: &NetworkDocument, answer: &NetworkAnswer) -> String {
    let mut rows = vec![cells(["Route", "Signals", "Band (s)", "Reverse (s)"])];
    for route in answer.routes.iter().take(ROUTES_SHOWN) {
        let ends = if document.routes.is_empty() {
            format!("{}  {}", route.id, route.name)
        } else {
            route.name.clone()
        };
        let reverse = if route.reverse_links.is_empty() {
            "one-way".into()
        } else {
            format!("{:.1}", route.reverse_band_s)
        };
        rows.push(vec![
            ends,
            route.links.len().to_string(),
            format!("{:.1}", route.band_s),
            reverse,
        ]);
    }
    match answer.routes.len() {
        0 => String::new(),
        1..=ROUTES_SHOWN => table(&rows),
        count => format!("{}and {} more routes\n", table(&rows), count - ROUTES_SHOWN),
    }
}

fn search(answer: &NetworkAnswer) -> String {
    let Some(search) = answer.search else { return String::new() };
    let ending = match search.stop_reason {
        StopReason::Optimal => "this one is optimal",
        StopReason::Converged => "its moves find nothing better",
        StopReason::EffortSpent => "it stopped when its effort was spent",
        StopReason::TimeLimit => "it stopped at the time limit",
    };
    format!(
        "The search ({}) scored {} plans; {ending}.\n",
        named(search.method),
        search.evaluations
    )
}

pub fn warnings(warnings: &[Warning], in_full: bool) -> String {
    let lines = |warning: &Warning| {
        let is_cut = warning.subjects.len() > Warning::NAMED_SUBJECTS;
        let all = if is_cut && in_full {
            format!("  All of them: {}\n", printable(&warning.subjects.join(", ")))
        } else {
            String::new()
        };
        format!("Warning: {}\n{all}", printable(&warning.message))
    };
    warnings.iter().map(lines).collect()
}

pub fn titled(id: &str, name: Option<&String>) -> String {
    shortened(id) + &name.map(|name| format!("  {name}")).unwrap_or_default()
}

/// The first column is text, and the others are numbers.
pub fn table(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let numbers: String = row
            .iter()
            .zip(&widths)
            .skip(1)
            .map(|(text, width)| format!("  {text:>width$}"))
            .collect();
        format!("{:<width$}{numbers}", printable(&row[0]), width = widths[0]).trim_end().to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

/// Keeps a name from a file from steering the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
