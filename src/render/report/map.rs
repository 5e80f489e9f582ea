//! A street from its own coordinates, with each signal's level of service.

use std::collections::BTreeSet;

use maud::{Markup, html};

use crate::api::network::diagram::Units;
use crate::api::street::report::{MapSignal, StreetMap};
use crate::render::svg::{FAINT_INK, GREEN, GRID, INK, ORANGE, RED, fitted, px, width_of};

const EDGE: f64 = 26.0;
const RADIUS: f64 = 8.0;

/// Left, top, right and bottom.
type Area = [f64; 4];

struct Frame {
    size: [f64; 2],
    middle_m: [f64; 2],
    scale: f64,
}

impl Frame {
    fn at(&self, [x_m, y_m]: [f64; 2]) -> [f64; 2] {
        [
            self.size[0] / 2.0 + self.scale * (x_m - self.middle_m[0]),
            self.size[1] / 2.0 - self.scale * (y_m - self.middle_m[1]),
        ]
    }

    /// Takes the area, if it is on the map and nothing is there yet.
    fn claim(&self, taken: &mut Vec<Area>, own: Area) -> bool {
        let is_apart = |other: &Area| {
            own[2] <= other[0] || other[2] <= own[0] || own[3] <= other[1] || other[3] <= own[1]
        };
        let is_on =
            own[0] >= 0.0 && own[1] >= 0.0 && own[2] <= self.size[0] && own[3] <= self.size[1];
        let is_free = is_on && taken.iter().all(is_apart);
        taken.extend(is_free.then_some(own));
        is_free
    }

    /// A text beside a point, in the first place where there is room.
    fn label(
        &self,
        taken: &mut Vec<Area>,
        [x, y]: [f64; 2],
        away: f64,
        text: &str,
        ink: &str,
    ) -> Option<Markup> {
        let (width, height) = (width_of(text) * 10.0 / 12.0, 11.0);
        let corners = [
            [x + away, y - away - 3.0],
            [x + away, y + 2.0],
            [x - away - width, y - away - 3.0],
            [x - away - width, y + 2.0],
            [x - width / 2.0, y - away - height],
            [x - width / 2.0, y + away],
        ];
        let [left, top] = corners
            .into_iter()
            .find(|&[left, top]| self.claim(taken, [left, top, left + width, top + height]))?;
        Some(
            html! { text x=(px(left)) y=(px(top + 9.0)) fill=(ink) stroke="#fff" stroke-width="2.5" paint-order="stroke" { (text) } },
        )
    }

    fn scale_bar(&self, units: Units) -> Markup {
        let (unit, per_m) = units.length();
        let most = 90.0 / self.scale * per_m;
        let power = 10f64.powf(most.log10().floor());
        let length =
            [5.0, 2.0].map(|own| own * power).into_iter().find(|&own| own <= most).unwrap_or(power);
        let width = length / per_m * self.scale;
        html! {
            path d={ "M8," (px(self.size[1] - 12.0)) "v4h" (px(width)) "v-4" } fill="none" stroke=(INK) {}
            text x=(px(width + 13.0)) y=(px(self.size[1] - 7.0)) { (crate::api::rounded(length)) " " (unit) " · north is up" }
        }
    }
}

fn one(map: &StreetMap, frame: &Frame, plan: usize, units: Units) -> Markup {
    let roads: BTreeSet<String> = (map.roads.iter())
        .map(|(ends, _)| {
            let mut ends = ends.map(|end| frame.at(end).map(|own| own.round() as i32));
            ends.sort_unstable();
            format!("M{},{}L{},{}", ends[0][0], ends[0][1], ends[1][0], ends[1][1])
        })
        .collect();
    // Where signals crowd, the worst get their letters and the others are dots.
    let mut signals: Vec<&MapSignal> = map.signals.iter().collect();
    signals.sort_by_key(|own| std::cmp::Reverse(own.levels.iter().max()));
    let mut taken = vec![[0.0, frame.size[1] - 18.0, 230.0, frame.size[1]]];
    let (lettered, dots): (Vec<&MapSignal>, Vec<&MapSignal>) =
        signals.into_iter().partition(|own| {
            let [x, y] = frame.at(own.position_m);
            frame.claim(&mut taken, [x - RADIUS, y - RADIUS, x + RADIUS, y + RADIUS])
        });
    let number = |own: &&MapSignal| {
        frame.label(&mut taken, frame.at(own.position_m), RADIUS + 0.5, &own.number, INK)
    };
    let mut labels: Vec<Markup> = lettered.iter().filter_map(number).collect();
    let mut named: Vec<(&str, [[f64; 2]; 2])> =
        map.roads.iter().filter_map(|(ends, name)| Some((name.as_deref()?, *ends))).collect();
    let length = |[from, to]: [[f64; 2]; 2]| (to[0] - from[0]).hypot(to[1] - from[1]);
    named.sort_by(|a, b| length(b.1).total_cmp(&length(a.1)));
    let mut said = BTreeSet::new();
    for (name, [from, to]) in named.into_iter().take(3000) {
        let middle = frame.at([(from[0] + to[0]) / 2.0, (from[1] + to[1]) / 2.0]);
        let label = (!said.contains(name))
            .then(|| frame.label(&mut taken, middle, 3.0, &fitted(name, 170.0), FAINT_INK))
            .flatten();
        said.extend(label.is_some().then_some(name));
        labels.extend(label);
    }
    html! {
        svg viewBox={ "0 0 " (px(frame.size[0])) " " (px(frame.size[1])) } width="100%" font-size="10" fill=(INK) role="img" aria-label="The street's signals, with their levels of service" {
            rect width=(px(frame.size[0])) height=(px(frame.size[1])) fill="#fff" stroke=(GRID) {}
            path d=(roads.into_iter().collect::<String>()) stroke="#b5bec6" stroke-width="2" stroke-linecap="round" fill="none" {}
            @for [x, y] in dots.iter().map(|own| frame.at(own.position_m)) { circle cx=(px(x)) cy=(px(y)) r="2" fill=(FAINT_INK) {} }
            @for own in &lettered {
                @let ([x, y], level) = (frame.at(own.position_m), own.levels[plan]);
                @let (fill, ink) = match level { "F" => (RED, "#fff"), "E" => (ORANGE, INK), "D" => ("#f7e9a0", INK), _ => (GREEN, INK) };
                circle cx=(px(x)) cy=(px(y)) r=(RADIUS - 0.5) fill=(fill) stroke=(INK) stroke-width="0.6" {}
                text x=(px(x)) y=(px(y + 3.6)) text-anchor="middle" font-weight="bold" fill=(ink) { (level) }
            }
            @for label in labels { (label) }
            (frame.scale_bar(units))
        }
    }
}

/// One for each plan. It has some signals.
pub fn draw(map: &StreetMap, plans: &[&str], units: Units) -> Markup {
    /// With more, each map needs a page.
    const FEW_SIGNALS: usize = 40;
    let points = || {
        map.roads
            .iter()
            .flat_map(|(ends, _)| *ends)
            .chain(map.signals.iter().map(|own| own.position_m))
    };
    let [x, y] = [0, 1].map(|axis| {
        points().fold([f64::MAX, f64::MIN], |[least, most], own| {
            [least.min(own[axis]), most.max(own[axis])]
        })
    });
    let spans_m = [x, y].map(|[least, most]| (most - least).max(1.0));
    let is_small = map.signals.len() <= FEW_SIGNALS;
    let is_beside = is_small && plans.len() > 1 && spans_m[1] > 0.5 * spans_m[0];
    let (width, tallest) =
        (if is_beside { 350.0 } else { 700.0 }, if is_small { 420.0 } else { 830.0 });
    let scale = ((width - 2.0 * EDGE) / spans_m[0]).min((tallest - 2.0 * EDGE) / spans_m[1]);
    let frame = Frame {
        size: [width, scale * spans_m[1] + 2.0 * EDGE + 10.0],
        middle_m: [x, y].map(|[least, most]| (least + most) / 2.0),
        scale,
    };
    html! {
        div.maps {
            @for (place, plan) in plans.iter().enumerate() {
                figure.beside[is_beside] { figcaption { (plan) } (one(map, &frame, place, units)) }
            }
        }
    }
}
