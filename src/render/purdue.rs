//! The Purdue coordination diagram (Day and others 2010): each arrival by its time of day and by
//! its time since the phase last turned red.

use std::fmt::Write;
use std::ops::Range;

use maud::{Markup, html};

use super::Picture;
use super::chart::{Plot, Scale};
use super::panel::{CAPTION, LEFT, PANEL, WIDTH, caption, dot_key, dots, keys, shown_of};
use super::svg::{FAINT_INK, GREEN, HEADER, INK, MARGIN, ORANGE, RED, page, px, swatch};
use crate::api::progression::comparison::{Change, ComparedPeriod, Comparison};
use crate::api::progression::{Approach, Head, Progression, SECOND_US, local_time};

const MOST_PANELS: usize = 12;
const KEYS: f64 = 24.0;

fn seconds(time_us: i64) -> f64 {
    time_us as f64 / SECOND_US as f64
}

/// From one red to the next: when it begins, turns green, turns yellow and ends.
fn cycles(approach: &Approach) -> Vec<[i64; 4]> {
    let red = |index: usize| approach.greens[index].red_us.unwrap_or(approach.greens[index].end_us);
    let cycle = |index: usize| {
        let green = approach.greens[index];
        [red(index - 1).min(green.start_us), green.start_us, green.end_us, red(index)]
    };
    (1..approach.greens.len()).map(cycle).collect()
}

fn clock_axis(x: &Scale, y: f64) -> Markup {
    const LABEL_PX: f64 = 67.0;
    const STEPS_MIN: [i64; 11] = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
    let least_min = LABEL_PX / x.pixels_per_unit() / 60.0;
    let step_s = 60
        * STEPS_MIN
            .into_iter()
            .find(|&step| step as f64 >= least_min)
            .unwrap_or(1440 * (least_min / 1440.0).ceil() as i64);
    let ticks = ((x.values.start / step_s as f64).ceil() as i64
        ..=(x.values.end / step_s as f64).floor() as i64)
        .map(|tick| tick * step_s);
    html! {
        g text-anchor="middle" fill=(FAINT_INK) {
            path d={ "M" (px(x.pixels.start)) "," (px(y)) "H" (px(x.pixels.end)) } stroke=(FAINT_INK) {}
            @for time_s in ticks {
                @let (at, time) = (px(x.at(time_s as f64)), local_time(time_s * SECOND_US));
                path d={ "M" (at) "," (px(y)) "v4" } stroke=(FAINT_INK) {}
                text x=(at) y=(px(y + 17.0)) { (time.get(if time_s % 86_400 == 0 { 5..10 } else { 11..16 }).unwrap_or_default()) }
            }
        }
    }
}

fn tallest_s(approach: &Approach) -> f64 {
    let mut lengths_s: Vec<f64> =
        cycles(approach).iter().map(|cycle| seconds(cycle[3] - cycle[0])).collect();
    lengths_s.sort_by(f64::total_cmp);
    // One long rest would squash every other cycle.
    lengths_s.last().map_or(60.0, |&longest_s| longest_s.min(2.2 * lengths_s[lengths_s.len() / 2]))
}

/// The whole minutes that hold their greens, in seconds.
fn span_s<'a>(approaches: impl Iterator<Item = &'a Approach> + Clone) -> Range<f64> {
    let greens = approaches.flat_map(|approach| &approach.greens);
    let edges = greens.flat_map(|green| [green.start_us, green.red_us.unwrap_or(green.end_us)]);
    let [first_s, last_s] = [edges.clone().min(), edges.max()].map(|us| seconds(us.unwrap_or(0)));
    (first_s / 60.0).floor() * 60.0..((last_s / 60.0).ceil() * 60.0).max(first_s + 60.0)
}

fn colour_keys() -> Markup {
    let colours = [(RED, 0.08, "Red"), (GREEN, 1.0, "Green"), (ORANGE, 1.0, "Yellow")];
    let colours = colours.map(|(colour, opacity, name)| (swatch(colour, opacity), name.into()));
    keys(HEADER - 4.0, &[&[dot_key(INK, "An arrival")], &colours[..]].concat())
}

fn approach_panel(top: f64, approach: &Approach, x: Scale, tallest_s: f64) -> Markup {
    let cycles = cycles(approach);
    let plot = Plot { x, y: Scale::up_to(tallest_s, top + PANEL - 56.0..top + 8.0) };
    let band = |from: usize| {
        let (mut path, mut drawn_to) = (String::new(), f64::MIN);
        for cycle in &cycles {
            let [left, right] = [cycle[0], cycle[3]].map(|time_us| plot.x.at(seconds(time_us)));
            // Of cycles narrower than a pixel, one stands for its neighbours.
            if right - drawn_to >= 0.5 {
                let [low, high] = [from, from + 1].map(|moment| {
                    px(plot.y.at(seconds(cycle[moment] - cycle[0]).min(plot.y.values.end)))
                });
                let _ =
                    write!(path, "M{},{low}H{}V{high}H{0}z", px(left.min(right - 0.5)), px(right));
                drawn_to = right;
            }
        }
        path
    };
    let arrivals = approach.arrivals_us.iter().filter_map(|&time_us| {
        let cycle = cycles[..cycles.partition_point(|cycle| cycle[0] <= time_us)].last()?;
        Some((
            seconds(time_us),
            seconds(time_us - if time_us < cycle[3] { cycle[0] } else { cycle[3] }),
        ))
    });
    html! {
        path d=(band(0)) fill=(RED) fill-opacity="0.08" {}
        path d=(band(1)) fill=(GREEN) {}
        path d=(band(2)) fill=(ORANGE) {}
        (plot.y.vertical_axis(plot.x.pixels.start, -1.0, "Time since the start of red (s)"))
        (clock_axis(&plot.x, plot.y.pixels.start))
        (dots(&plot, arrivals, INK, 2.2, 0.8))
    }
}

impl Picture for Progression {
    fn to_svg(&self) -> String {
        let shown = &self.approaches[..self.approaches.len().min(MOST_PANELS)];
        let span_s = span_s(shown.iter().map(|(.., approach)| approach));
        let x = Scale { values: span_s.clone(), pixels: LEFT..WIDTH - MARGIN - 10.0 };
        let top = |place: usize| HEADER + KEYS + place as f64 * (CAPTION + PANEL - 26.0);
        let remark = |signal: &str, head: Head| {
            let bins = || {
                self.bins.iter().filter(|bin| {
                    bin.signal == signal
                        && (bin.phase, bin.overlap) == (head.number, head.is_overlap)
                })
            };
            let arrivals: usize = bins().map(|bin| bin.arrivals).sum();
            let on_green =
                bins().map(|bin| bin.arrivals as f64 * bin.arrivals_on_green).sum::<f64>()
                    / arrivals as f64;
            let green_share = bins().map(|bin| bin.green_s).sum::<f64>()
                / bins().map(|bin| bin.logged_s).sum::<f64>().max(1e-3);
            format!(
                "{:.0} % of {arrivals} arrivals on green · green {:.0} % of the time · platoon ratio {:.2}",
                100.0 * on_green,
                100.0 * green_share,
                on_green / green_share.max(1e-6)
            )
        };
        let panels = html! {
            (colour_keys())
            @for (place, (signal, head, approach)) in shown.iter().enumerate() {
                (caption(top(place), &format!("Signal {signal}, {head}"), &remark(signal, *head)))
                (approach_panel(top(place) + CAPTION, approach, x.clone(), tallest_s(approach)))
            }
        };
        let [from, to] = [span_s.start, span_s.end]
            .map(|time_s| local_time(time_s as i64 * SECOND_US).replace('T', " "));
        let subtitle = if shown.is_empty() {
            "No approach has both greens and arrivals".into()
        } else {
            format!("{from} to {to}{}", shown_of(shown.len(), self.approaches.len(), "approaches"))
        };
        page(WIDTH, top(shown.len()), "Purdue coordination diagram", &subtitle, &panels)
    }
}

impl Picture for Comparison {
    fn to_svg(&self) -> String {
        const HALF: f64 = 560.0;
        let shown = &self.approaches[..self.approaches.len().min(MOST_PANELS)];
        let top = |place: usize| HEADER + KEYS + place as f64 * (2.0 * CAPTION + PANEL - 26.0);
        let scales = [0, 1].map(|side| Scale {
            values: span_s(shown.iter().map(|own| &own.drawn.1[side])),
            pixels: side as f64 * HALF + LEFT..(side + 1) as f64 * HALF - MARGIN - 10.0,
        });
        let remark = |Change { change, clear, .. }: Change| {
            let [value, low, high] =
                [change.value, change.low, change.high].map(|share| 100.0 * share);
            let verdict = if clear { "" } else { ": no clear change" };
            format!(
                "{value:+.1} points on green, with a 95 % interval of {low:+.1} to {high:+.1}{verdict}"
            )
        };
        let panels = html! {
            (colour_keys())
            @for (place, own) in shown.iter().enumerate() {
                @let (head, approaches) = &own.drawn;
                @let tallest_s = tallest_s(&approaches[0]).max(tallest_s(&approaches[1]));
                (caption(top(place), &format!("Signal {}, {head}", own.signal), &remark(own.arrivals_on_green)))
                @for (side, name) in ["Before", "After"].into_iter().enumerate() {
                    @let [on_green, ratio] = [own.arrivals_on_green, own.platoon_ratio].map(|own| [own.before, own.after][side].value);
                    text x=(px(scales[side].pixels.start)) y=(px(top(place) + CAPTION + 16.0)) {
                        (format!("{name}: {:.0} % on green · platoon ratio {ratio:.2} · {:.0} veh/h", 100.0 * on_green, own.flow_vph[side]))
                    }
                    (approach_panel(top(place) + 2.0 * CAPTION, &approaches[side], scales[side].clone(), tallest_s))
                }
            }
        };
        let when = |own: &ComparedPeriod| format!("{} to {}", own.start, own.end).replace('T', " ");
        let subtitle = format!(
            "Before: {} · After: {}{}",
            when(&self.before),
            when(&self.after),
            shown_of(shown.len(), self.approaches.len(), "approaches")
        );
        page(
            2.0 * HALF,
            top(shown.len()),
            "Purdue coordination diagrams, before and after",
            &subtitle,
            &panels,
        )
    }
}
