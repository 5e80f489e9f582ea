//! A timing as a ring-and-barrier diagram.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use crate::api::rounded;
use crate::api::street::{PhaseSheet, TimingSheet};
use crate::render::svg::{GREEN, INK, ORANGE, RED, px, width_of};

const WIDTH: f64 = 900.0;
const BAR: f64 = 24.0;

fn phase(phase: &PhaseSheet, [left, top]: [f64; 2], scale: f64, is_yellow: bool) -> Markup {
    let width = scale * phase.split_s;
    let clearances = [(ORANGE, phase.yellow_s + phase.all_red_s), (RED, phase.all_red_s)];
    let green = width - scale * clearances[0].1;
    let labels = [
        format!("Phase {}: {} s", phase.id, rounded(phase.split_s)),
        format!("{}: {} s", phase.id, rounded(phase.split_s)),
        phase.id.clone(),
    ];
    let fill = if is_yellow { ORANGE } else { GREEN };
    html! {
        rect x=(px(left)) y=(px(top)) width=(px(width)) height=(BAR - 2.0) fill=(fill) stroke="#fff" {}
        @for (colour, time_s) in clearances.into_iter().filter(|(_, time_s)| *time_s > 0.0) {
            @let own = (scale * time_s).min(width);
            rect x=(px(left + width - own)) y=(px(top)) width=(px(own)) height=(BAR - 2.0) fill=(colour) {}
        }
        @if let Some(label) = labels.iter().find(|label| width_of(label) + 4.0 <= green) {
            text x=(px(left + 3.0)) y=(px(top + 15.0)) { (label) }
        }
    }
}

pub fn draw(timing: &TimingSheet, yellow_phases: &[String]) -> Markup {
    let rings: Vec<usize> =
        timing.phases.iter().map(|own| own.ring).collect::<BTreeSet<_>>().into_iter().collect();
    let (mut placed, mut barriers_s) = (Vec::new(), vec![0.0]);
    for phases in timing.phases.chunk_by(|a, b| a.barrier == b.barrier) {
        let (start_s, mut ends_s) = (barriers_s[barriers_s.len() - 1], BTreeMap::new());
        for own in phases {
            let end_s = ends_s.entry(own.ring).or_insert(start_s);
            placed.push((own, std::mem::replace(end_s, *end_s + own.split_s)));
        }
        barriers_s.push(ends_s.into_values().fold(start_s, f64::max));
    }
    let (scale, height) =
        ((WIDTH - 4.0) / barriers_s[barriers_s.len() - 1].max(1.0), BAR * rings.len() as f64 + 4.0);
    html! {
        svg viewBox={ "0 0 " (WIDTH) " " (height) } width=(WIDTH) height=(height) font-size="12" fill=(INK) role="img" aria-label="The phases in order, ring by ring" {
            @for (own, start_s) in placed {
                (phase(own, [2.0 + scale * start_s, 3.0 + BAR * rings.partition_point(|&ring| ring < own.ring) as f64], scale, yellow_phases.contains(&own.id)))
            }
            @for time_s in barriers_s { path d={ "M" (px(2.0 + scale * time_s)) ",0V" (height) } stroke=(INK) stroke-width="2.5" {} }
        }
    }
}
