//! A report as one HTML page that needs no other file, and prints on A4 or Letter.

mod map;
mod rings;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::Picture;
use crate::api::street::report::{Cell, Note, Report, SignalSheet, Table};

/// Headings such as `Delay (s), before` and `Delay (s), after` share one above them.
fn headings(texts: &[&str], is_number: &[bool]) -> Markup {
    let parts: Vec<(&str, Option<&str>)> = (texts.iter())
        .map(|text| {
            text.rsplit_once(", ")
                .filter(|(_, plan)| ["before", "after"].contains(plan))
                .map_or((*text, None), |(own, plan)| (own, Some(plan)))
        })
        .collect();
    html! {
        tr {
            @for (place, (text, plan)) in parts.iter().enumerate() {
                @match plan {
                    None => th.number[is_number[place]] scope="col" rowspan="2" { (text) },
                    Some("before") => th.pair scope="colgroup" colspan="2" { (text) },
                    Some(_) => {}
                }
            }
        }
        tr { @for plan in parts.iter().filter_map(|own| own.1) { th.number.plan scope="col" { (plan) } } }
    }
}

fn table(table: &Table) -> Markup {
    let columns = table.filled_columns();
    let texts: Vec<&str> = columns.iter().map(|&column| &*table.headings[column]).collect();
    let is_number = |&column: &usize| {
        table.headings[column].starts_with("LOS")
            || table.headings[column].ends_with("before")
            || table.headings[column].ends_with("after")
            || table.rows.iter().any(|row| matches!(row[column], Cell::Number(..)))
    };
    let is_number: Vec<bool> = columns.iter().map(is_number).collect();
    html! {
        @if !table.rows.is_empty() {
            table aria-label=(table.name) {
                thead { (headings(&texts, &is_number)) }
                tbody {
                    @for row in &table.rows {
                        tr { @for (&column, &is_number) in columns.iter().zip(&is_number) { td.number[is_number] { (row[column].shown()) } } }
                    }
                }
            }
        }
    }
}

fn sheet(signal: &SignalSheet, compares: bool) -> Markup {
    let is_kept = compares && !signal.timing.changes.is_any();
    html! {
        section.sheet {
            h3 { (signal.number) ". " (signal.name) @if is_kept { " " small { "(unchanged)" } } }
            (table(&signal.settings))
            (rings::draw(&signal.timing, &signal.yellow_phases))
            (table(&signal.phases))
            (table(&signal.lane_groups))
        }
    }
}

fn warning(Note { text, likewise }: &Note) -> Markup {
    const NAMED: usize = 20;
    let (named, others) = likewise.split_at(likewise.len().min(NAMED));
    html! {
        li {
            (text)
            @if !named.is_empty() { " Likewise " (named.join("; ")) "." }
            @if !others.is_empty() { " The report's workbook lists " (others.len()) " more." }
        }
    }
}

/// Keeps a unit on the line of its number.
fn unbroken(text: &str) -> String {
    ["s ", "s)", "s,", "%"].iter().fold(text.into(), |text: String, unit| {
        text.replace(&format!(" {unit}"), &format!("\u{a0}{unit}"))
    })
}

impl Report {
    pub fn to_html(&self) -> String {
        let plans = if self.compares { &["Before", "After"][..] } else { &["In force"] };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("report.css"))) }
                }
                body {
                    h1 { (self.title) }
                    h2 { "Summary" }
                    @for finding in &self.findings { p { (unbroken(finding)) } }
                    (table(&self.totals))
                    @if !self.map.signals.is_empty() {
                        section.whole {
                            h2 { "Map" }
                            p.note { "Each signal has its level of service (LOS), from A, under 10 s of delay, to F, over 80 s. The number beside it is that of the tables." }
                            (map::draw(&self.map, plans, self.units))
                        }
                    }
                    h2 { "Junctions" }
                    (table(&self.junctions))
                    @for (place, route) in self.routes.iter().enumerate() {
                        section.route {
                            @if place == 0 { h2 { "Time-space diagrams" } }
                            h3 { (route.name) }
                            @for (plan, diagram) in &route.diagrams {
                                @match diagram {
                                    Some(diagram) => figure.half[self.compares] { figcaption { (plan) } (PreEscaped(diagram.to_svg())) },
                                    None => p { (plan) ": these signals do not all share a cycle, so there is no diagram." },
                                }
                            }
                        }
                    }
                    h2.page { "Timing sheets" }
                    p.note { "Times are in seconds. A split is the green with its yellow and all-red. The bars show " (if self.compares { "the new plan" } else { "the plan" }) ", one for each ring; heavy lines are barriers." }
                    @for signal in &self.signals { (sheet(signal, self.compares)) }
                    h2.page { "Assumptions" }
                    ul { @for text in &self.assumptions { li { (text) } } }
                    h2 { "Warnings" }
                    @if self.warnings.is_empty() { p { "There are none." } }
                    ul.note { @for note in &self.warnings { (warning(note)) } }
                    @if !self.links.rows.is_empty() { h2 { "Travel times between signals" } }
                    (table(&self.links))
                    footer { "Made with Platoon " (env!("CARGO_PKG_VERSION")) ". Its figures are a model's, and were not measured on the street." }
                }
            }
        };
        page.into_string() + "\n"
    }
}
