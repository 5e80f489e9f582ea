//! The time-space diagram: time to the right, and the route upwards.
//!
//! One cycle is drawn once and repeated. Each signal's row carries `data-signal`, and the plot
//! `data-pixels-per-second`, so that a page can let its user drag offsets.

use std::hash::{DefaultHasher, Hash, Hasher};

use maud::{Markup, html};

use super::Picture;
use super::chart::Scale;
use super::svg::{
    self, BLUE, DARK_ORANGE, FAINT_INK, GREEN, GRID, HEADER, INK, MARGIN, ORANGE, RED, fitted,
    points, px, short, swatch, width_of,
};
use crate::api::network::diagram::{Approach, Direction, PlatoonPart, TimeSpace, Units};

const WIDTH: f64 = 1040.0;
const RIGHT: f64 = WIDTH - 80.0;
const WIDEST_NAME: f64 = 230.0;
const OFFSET_COLUMN: f64 = 62.0;
const LABEL_PITCH: f64 = 15.0;

/// Room beyond the end signals for their queues.
const OVERHANG: f64 = 30.0;

/// How one direction is told from the other.
struct Look {
    fill: &'static str,
    line: &'static str,
    dashes: &'static str,
    arrow: char,
    /// The way, in pixels, from a stop line to its queue.
    upstream: f64,
}

const LOOKS: [Look; 2] = [
    Look { fill: BLUE, line: "#004a75", dashes: "none", arrow: '↑', upstream: 1.0 },
    Look { fill: ORANGE, line: DARK_ORANGE, dashes: "6 3", arrow: '↓', upstream: -1.0 },
];

struct Layout<'a> {
    diagram: &'a TimeSpace,
    time: Scale,
    distance: Scale,
    /// Each signal's height on the page.
    rows: Vec<f64>,
    /// The height of one direction's strip of red and green.
    strip: f64,
}

impl Picture for TimeSpace {
    fn to_svg(&self) -> String {
        let names = self
            .signals
            .iter()
            .map(|stop| width_of(&fitted(&stop.name, WIDEST_NAME)))
            .fold(40.0, f64::max);
        let (legend, legend_height) =
            svg::legend(MARGIN, HEADER, WIDTH - 2.0 * MARGIN, &keys(self));
        let top = HEADER + legend_height + 14.0;
        let bottom = top
            + (34.0 * self.signals.len() as f64).max(if self.signals.len() > 3 {
                440.0
            } else {
                340.0
            });
        let length = self.signals[self.signals.len() - 1].position;
        let distance = Scale { values: 0.0..length, pixels: bottom - OVERHANG..top + OVERHANG };
        let rows: Vec<f64> = self.signals.iter().map(|stop| distance.at(stop.position)).collect();
        let closest = rows.windows(2).map(|pair| pair[0] - pair[1]).fold(f64::INFINITY, f64::min);
        let layout = Layout {
            diagram: self,
            strip: px((closest / 3.0).clamp(2.5, 4.0)),
            time: Scale {
                values: 0.0..f64::from(self.cycles) * self.cycle_s,
                pixels: MARGIN + names + OFFSET_COLUMN..RIGHT,
            },
            rows,
            distance,
        };
        let (per_unit, axis_label) = match self.units {
            Some(Units::Metric) => (1.0, "Distance (m)"),
            Some(Units::Us) => (Units::Us.length().1, "Distance (ft)"),
            None => (1.0, "Travel time (s)"),
        };
        let content = html! {
            (legend)
            (layout.plot(top, bottom))
            (layout.labels(top, bottom))
            (layout.time.horizontal_axis(bottom, "Time (s)"))
            (Scale { values: 0.0..length * per_unit, ..layout.distance.clone() }.vertical_axis(RIGHT + 4.0, 1.0, axis_label))
        };
        let subtitle = format!(
            "Time-space diagram · {} s cycle · performance index of the network {:.1}",
            short(self.cycle_s),
            self.performance_index
        );
        svg::page(WIDTH, bottom + 46.0, &self.title, &subtitle, &content)
    }
}

fn keys(diagram: &TimeSpace) -> Vec<(Markup, String)> {
    let mut keys = Vec::new();
    for (direction, look) in diagram.directions.iter().zip(&LOOKS) {
        let band = if direction.band.width_s < 0.05 {
            "No band".into()
        } else {
            format!("Band {} s", short(direction.band.width_s))
        };
        let edges = html! { path d="M3,12l8,-12M15,12l8,-12" stroke=(look.line) stroke-width="1.5" stroke-dasharray=(look.dashes) {} };
        keys.push((edges, format!("{band} {}", look.arrow)));
        keys.push((swatch(look.fill, 0.4), format!("Platoons {}", look.arrow)));
    }
    keys.push((
        html! { path d="M0,12L18,0L26,12z" fill=(INK) fill-opacity="0.6" {} },
        "Queue".into(),
    ));
    keys.push((swatch(RED, 1.0), "Red".into()));
    keys.push((swatch(GREEN, 1.0), "Green, on the side that traffic comes from".into()));
    keys
}

impl Layout<'_> {
    /// Pixels from the plot's left edge.
    fn x(&self, time_s: f64) -> f64 {
        time_s * self.time.pixels_per_unit()
    }

    /// The whole cycles before `time_s`. Taking them off brings a shape into the first cycle.
    fn laps_s(&self, time_s: f64) -> f64 {
        time_s - time_s.rem_euclid(self.diagram.cycle_s)
    }

    fn plot(&self, top: f64, bottom: f64) -> Markup {
        const MOST_EARLIER_CYCLES: f64 = 40.0;
        let diagram = self.diagram;
        let (left, width) =
            (px(self.time.pixels.start), px(self.time.pixels.end - self.time.pixels.start));
        let layer = |draw: fn(&Self, &Direction, &Look) -> Markup| html! { @for (direction, look) in diagram.directions.iter().zip(&LOOKS) { (draw(self, direction, look)) } };
        let layers =
            [layer(Self::platoons), layer(Self::queues), layer(Self::band), layer(Self::strips)];
        // Two diagrams on one page must not share ids.
        let mut hasher = DefaultHasher::new();
        layers.iter().for_each(|layer| layer.0.hash(&mut hasher));
        let id = |place: usize| format!("cycle-{:x}-{place}", hasher.finish() as u32);
        let legs_s = diagram
            .directions
            .iter()
            .flat_map(|direction| direction.approaches.windows(2))
            .map(|pair| pair[1].travel_s - pair[0].travel_s);
        // How many cycles past the first each layer reaches. A platoon's tail takes longer than the mean.
        let leg_cycles = legs_s.fold(0.0, f64::max) / diagram.cycle_s;
        let earlier = [1.6 * leg_cycles + 0.1, 1.0, leg_cycles + 1.0, 1.0]
            .map(|cycles| cycles.ceil().min(MOST_EARLIER_CYCLES) as i32);
        let view = format!("0 {} {width} {}", px(top), px(bottom - top));
        html! {
            defs { @for (place, layer) in layers.iter().enumerate() { g id=(id(place)) { (layer) } } }
            svg x=(left) y=(px(top)) width=(width) height=(px(bottom - top)) viewBox=(view) data-pixels-per-second=(self.time.pixels_per_unit()) {
                @for cycle in 0..=diagram.cycles {
                    path d={ "M" (px(self.x(f64::from(cycle) * diagram.cycle_s))) "," (px(top)) "V" (px(bottom)) } stroke="#c3cad0" {}
                }
                @for (place, earlier) in earlier.into_iter().enumerate() {
                    // Red runs the whole way, under the last layer's greens.
                    @if place + 1 == layers.len() { (self.reds(width)) }
                    @for cycle in -earlier..i32::from(diagram.cycles) {
                        use href={ "#" (id(place)) } x=(self.x(f64::from(cycle) * diagram.cycle_s)) {}
                    }
                }
                (layer(Self::band_label))
                @for (stop, row) in diagram.signals.iter().zip(&self.rows) {
                    rect data-signal=(svg::printable(&stop.id)) y=(px(row - 2.0 * self.strip)) width=(width) height=(4.0 * self.strip) fill="none" pointer-events="all" {
                        title { (svg::printable(&stop.name)) ": offset " (short(stop.offset_s)) " s" }
                    }
                }
            }
        }
    }

    fn platoons(&self, direction: &Direction, look: &Look) -> Markup {
        let slice = |slice: &PlatoonPart, from: &Approach, to: &Approach| {
            let corner = |time_s: f64, at: &Approach| {
                (self.x(time_s - self.laps_s(slice.leave_s[0])), self.rows[at.signal])
            };
            let mean_width_s =
                (slice.leave_s[1] - slice.leave_s[0] + slice.arrive_s[1] - slice.arrive_s[0]) / 2.0;
            let density =
                (3600.0 * slice.vehicles / mean_width_s / to.saturation_flow_vph).min(1.0);
            let corners = [
                corner(slice.leave_s[0], from),
                corner(slice.leave_s[1], from),
                corner(slice.arrive_s[1], to),
                corner(slice.arrive_s[0], to),
            ];
            html! { @if density > 0.02 { polygon points=(points(corners)) fill-opacity=(format!("{:.2}", 0.5 * density)) {} } }
        };
        html! {
            g fill=(look.fill) shape-rendering="crispEdges" {
                @for pair in direction.approaches.windows(2) { @for part in &pair[1].platoon { (slice(part, &pair[0], &pair[1])) } }
            }
        }
    }

    fn queues(&self, direction: &Direction, look: &Look) -> Markup {
        let outline = |place: usize, approach: &Approach| {
            let base = self.rows[approach.signal] + look.upstream * self.strip;
            let room = place.checked_sub(1).map_or(OVERHANG, |before| {
                (self.rows[direction.approaches[before].signal] - base).abs()
            });
            let laps_s = self.laps_s(approach.queue[0].0);
            let corner = |&(time_s, length): &(f64, f64)| {
                (
                    self.x(time_s - laps_s),
                    base + look.upstream
                        * (length * self.distance.pixels_per_unit().abs()).min(room),
                )
            };
            let foot = |place: usize| corner(&(approach.queue[place].0, 0.0));
            points(
                approach.queue.iter().map(corner).chain([foot(approach.queue.len() - 1), foot(0)]),
            )
        };
        html! {
            g fill=(INK) fill-opacity="0.6" {
                @for (place, approach) in direction.approaches.iter().enumerate() { polygon points=(outline(place, approach)) {} }
            }
        }
    }

    fn band(&self, direction: &Direction, look: &Look) -> Markup {
        let band = direction.band;
        let edge =
            |pair: &[Approach], later_s: f64| {
                let start_s = band.start_s - self.laps_s(band.start_s + pair[0].travel_s) + later_s;
                points(pair.iter().map(|approach| {
                    (self.x(start_s + approach.travel_s), self.rows[approach.signal])
                }))
            };
        html! {
            g fill="none" stroke=(look.line) stroke-width="1.5" stroke-dasharray=(look.dashes) {
                @for pair in direction.approaches.windows(2).filter(|_| band.width_s >= 0.05) {
                    polyline points=(edge(pair, 0.0)) {} polyline points=(edge(pair, band.width_s)) {}
                }
            }
        }
    }

    /// The band's width, beside the stop line where it ends, which no queue of its own direction covers.
    fn band_label(&self, direction: &Direction, look: &Look) -> Markup {
        let (band, last) = (direction.band, &direction.approaches[direction.approaches.len() - 1]);
        let mut start_s = (band.start_s + last.travel_s).rem_euclid(self.diagram.cycle_s);
        if self.x(start_s + band.width_s / 2.0) < 45.0 && self.diagram.cycles > 1 {
            start_s += self.diagram.cycle_s;
        }
        let (from, to, y) = (
            px(self.x(start_s)),
            px(self.x(start_s + band.width_s)),
            self.rows[last.signal] - look.upstream * 9.0,
        );
        let text = |outline: &str| {
            html! {
                text x=(px((from + to) / 2.0)) y=(px(y + 4.0 - look.upstream * 10.0)) stroke=(outline) stroke-width="3" { (short(band.width_s)) " s " (look.arrow) }
            }
        };
        html! {
            @if band.width_s >= 0.05 {
                g text-anchor="middle" font-weight="bold" fill=(look.line) {
                    path d={ "M" (from) "," (px(y - 3.0)) "v6m0,-3H" (to) "m0,-3v6" } fill="none" stroke=(look.line) stroke-width="1.5" {}
                    (text("#fff")) (text("none"))
                }
            }
        }
    }

    fn strip_top(&self, approach: &Approach, look: &Look) -> f64 {
        px(self.rows[approach.signal] + (look.upstream - 1.0) * self.strip / 2.0)
    }

    fn reds(&self, width: f64) -> Markup {
        html! {
            @for (direction, look) in self.diagram.directions.iter().zip(&LOOKS) {
                @for approach in &direction.approaches { rect y=(self.strip_top(approach, look)) width=(width) height=(self.strip) fill=(RED) {} }
            }
        }
    }

    fn strips(&self, direction: &Direction, look: &Look) -> Markup {
        html! {
            @for approach in &direction.approaches {
                @for green in &approach.greens {
                    rect x=(px(self.x(green.start_s.rem_euclid(self.diagram.cycle_s)))) y=(self.strip_top(approach, look))
                        width=(px(self.x(green.duration_s))) height=(self.strip) fill=(GREEN) {}
                }
            }
        }
    }

    fn labels(&self, top: f64, bottom: f64) -> Markup {
        let left = self.time.pixels.start;
        html! {
            text x=(px(left - 18.0)) y=(px(top + 6.0)) text-anchor="end" fill=(FAINT_INK) { "Offset (s)" }
            @for ((stop, row), y) in self.diagram.signals.iter().zip(&self.rows).zip(spread_apart(&self.rows, top + 20.0, bottom)) {
                text x=(px(left - OFFSET_COLUMN)) y=(px(y + 4.0)) text-anchor="end" { (fitted(&stop.name, WIDEST_NAME)) }
                text x=(px(left - 18.0)) y=(px(y + 4.0)) text-anchor="end" font-weight="bold" { (short(stop.offset_s)) }
                path d={ "M" (px(left - 14.0)) "," (px(y)) "L" (px(left - 2.0)) "," (px(*row)) } stroke=(if (y - row).abs() > 0.5 { FAINT_INK } else { GRID }) {}
            }
        }
    }
}

/// Heights as near to `rows`, which fall, as a label's pitch allows. Crowded labels spread both ways.
fn spread_apart(rows: &[f64], top: f64, bottom: f64) -> Vec<f64> {
    // Adding each label's share of pitch leaves a plain ordering, which pooling neighbours solves.
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for (place, row) in rows.iter().enumerate() {
        let mut pool = (row + place as f64 * LABEL_PITCH, 1);
        while let Some(before) =
            pools.pop_if(|before| before.0 / (before.1 as f64) < pool.0 / pool.1 as f64)
        {
            pool = (pool.0 + before.0, pool.1 + before.1);
        }
        pools.push(pool);
    }
    let least = top + (rows.len() - 1) as f64 * LABEL_PITCH;
    let levels = pools.into_iter().flat_map(|(sum, count)| {
        std::iter::repeat_n((sum / count as f64).max(least).min(bottom), count)
    });
    levels.enumerate().map(|(place, level)| level - place as f64 * LABEL_PITCH).collect()
}
