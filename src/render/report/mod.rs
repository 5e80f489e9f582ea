//! A report as one HTML page that needs no other file, and prints on A4 or Letter.

mod map;
mod rings;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::Picture;
use crate::api::street::report::{Cell, Note, Report, SignalSheet, Table};

fn paired(heading: &str) -> (&str, Option<&str>) {
    let parts = heading.rsplit_once(", ");
    let parts = parts.filter(|(_, side)| ["before", "after", "set", "needed"].contains(side));
    parts.map_or((heading, None), |(shared, side)| (shared, Some(side)))
}

/// Headings such as `Delay (s), before` and `Delay (s), after`, or `Walk, set` and `Walk, needed`, share one above them.
fn headings(texts: &[&str], is_number: &[bool]) -> Markup {
    let parts: Vec<(&str, Option<&str>)> = texts.iter().map(|text| paired(text)).collect();
    let groups = parts.iter().zip(is_number).collect::<Vec<_>>();
    let groups = groups.chunk_by(|(a, _), (b, _)| a.0 == b.0 && a.1.is_some());
    html! {
        tr {
            @for group in groups {
                @match group[0] {
                    ((text, None), &is_number) => th.number[is_number] scope="col" rowspan="2" { (text) },
                    ((text, _), _) => th.pair scope="colgroup" colspan=(group.len()) { (text) },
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
        ["LOS", "Width (", "Crossing ("]
            .iter()
            .any(|start| table.headings[column].starts_with(start))
            || paired(&table.headings[column]).1.is_some()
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
            h3 { @if signal.name.strip_prefix("Signal ") != Some(&signal.number) { "No. " (signal.number) ": " } (signal.name) @if is_kept { " " small { "(unchanged)" } } }
            (table(&signal.settings))
            (rings::draw(&signal.timing, &signal.yellow_phases))
            (table(&signal.phases))
            @for row in &signal.remarks.rows {
                p.remark.fault[row[0] == Cell::text("Fault")] { b { (row[0].shown()) ": " } (unbroken(&row[1].shown())) }
            }
            (table(&signal.intervals))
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
    /// The faults that a first page has room for. The timing sheets have all.
    fn faults(&self) -> Markup {
        const LISTED: usize = 8;
        let (listed, others) = self.faults.split_at(self.faults.len().min(LISTED));
        html! {
            @if !listed.is_empty() {
                ul.fault {
                    @for fault in listed { li { (unbroken(fault)) } }
                    @if !others.is_empty() { li { "And " (others.len()) " more, each on its signal's timing sheet." } }
                }
            }
        }
    }

    fn safety(&self) -> Markup {
        html! {
            h2 { "Safety checks" }
            (table(&self.shortfalls))
            div.checks {
                @for (heading, lines) in [("Checked", &self.safety.checked), ("Not checked", &self.safety.not_checked)] {
                    div { b { (heading) } ul.note { @for line in lines { li { (line) } } } }
                }
            }
        }
    }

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
                    @for finding in &self.findings {
                        @let is_verdict = *finding == self.safety.verdict;
                        p.verdict[is_verdict && !self.faults.is_empty()] { (unbroken(finding)) }
                        @if is_verdict { (self.faults()) }
                    }
                    (table(&self.totals))
                    (self.safety())
                    @if !self.map.signals.is_empty() {
                        section.whole {
                            h2 { "Map" }
                            p.note { "Each signal has its level of service (LOS), from A, under 10 s of delay, to F, over 80 s. The number beside it is its controller's own." }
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
                    p.note { "Times are in seconds. A split is the green with its yellow and all-red. The bars show " (if self.compares { "the new plan" } else { "the plan" }) ", one for each ring; heavy lines are barriers, as is | in the order. A force-off is when a green must end, from the offset's reference point: a fixed one stays there, and a floating one comes earlier if its phase starts early. Pedestrian clearance is the flashing don't-walk with the yellow and all-red. A width marked ≈ was estimated from lanes." }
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
