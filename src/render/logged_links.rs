//! Each approach's logged arrivals over the mean cycle, with those that its fitted link gives.

use maud::{Markup, html};

use super::Picture;
use super::panel::{
    CAPTION, PANEL, WIDTH, caption, curve, filled, highest, keys, plot, shown_of, stroke_key,
};
use super::svg::{BLUE, FAINT_INK, GREEN, HEADER, INK, MARGIN, fitted, page, px, swatch};
use crate::api::progression::offsets::{ImportedLog, LogOffsets, LoggedApproach, TimingPlan};

const MOST_PANELS: usize = 40;

fn source(approach: &LoggedApproach) -> String {
    let flow = format!(
        "{:.0} veh/h · {:.0} % on green",
        approach.flow_vph,
        100.0 * approach.arrivals_on_green
    );
    let Some(upstream) = &approach.upstream else { return flow };
    let from = fitted(upstream.approach.as_ref().unwrap_or(&upstream.signal), 200.0);
    format!("{flow} · from {from}{}", if upstream.stated { "" } else { ", inferred" })
}

fn finding(approach: &LoggedApproach) -> String {
    let Some(fit) = &approach.fit else { return approach.reason.clone().unwrap_or_default() };
    let ([low_s, high_s], [low, high]) = (fit.confidence.mean_s, fit.confidence.alpha);
    format!(
        "Travel time {:.1} s ({low_s:.1} to {high_s:.1}) · α {:.2} ({low:.2} to {high:.2}) · β {:.2} · R² {:.2}",
        fit.mean_s, fit.alpha, fit.beta, fit.r_squared
    )
}

fn panel(top: f64, approach: &LoggedApproach, cycle_s: f64) -> Markup {
    let step_s = cycle_s / approach.logged_vph.len() as f64;
    let fitted_vph = approach.fit.as_ref().map_or(&[][..], |fit| &fit.fitted_vph);
    let plot = plot(top + CAPTION, cycle_s, highest(approach.logged_vph.iter().chain(fitted_vph)));
    let middles =
        fitted_vph.iter().enumerate().map(|(step, &flow)| ((step as f64 + 0.5) * step_s, flow));
    let greens: Vec<f64> = approach.green.iter().map(|share| share * plot.y.values.end).collect();
    html! {
        (caption(top, &format!("Signal {}", approach.id), &source(approach)))
        text x=(MARGIN) y=(px(top + CAPTION + 12.0)) fill=(FAINT_INK) { (finding(approach)) }
        polygon points=(plot.stairs(&greens, step_s)) fill=(GREEN) fill-opacity="0.3" {}
        (plot.frame("Time of day, modulo the cycle (s)", "Flow (veh/h)"))
        (filled(&plot, &approach.logged_vph, step_s))
        @if !fitted_vph.is_empty() { (curve(&plot, middles, INK, "none")) }
    }
}

fn picture(approaches: &[LoggedApproach], plan: Option<&TimingPlan>) -> String {
    const KEYS: f64 = 24.0;
    let mut shown: Vec<&LoggedApproach> = approaches.iter().collect();
    shown.sort_by_cached_key(|approach| approach.upstream.is_none());
    shown.truncate(MOST_PANELS);
    let top = |place: usize| HEADER + KEYS + place as f64 * (CAPTION + PANEL - 10.0);
    let panels = html! {
        (keys(HEADER - 4.0, &[(swatch(BLUE, 0.35), "Logged arrivals".into()), stroke_key(INK, "none", "Fitted"), (swatch(GREEN, 0.3), "Share of cycles that are green".into())]))
        @for (place, approach) in shown.iter().enumerate() {
            (panel(top(place), approach, plan.map_or(1.0, |plan| plan.cycle_s)))
        }
    };
    let subtitle = plan.map_or("The log has no timing plan".into(), |plan| {
        let shown = shown_of(shown.len(), approaches.len(), "approaches");
        format!("The mean cycle of {} · 95 % intervals in brackets{shown}", plan.summary())
    });
    page(WIDTH, top(shown.len()), "Arrivals, logged and fitted", &subtitle, &panels)
}

impl Picture for ImportedLog {
    fn to_svg(&self) -> String {
        picture(&self.approaches, self.plans.iter().find(|plan| Some(plan.number) == self.plan))
    }
}

impl Picture for LogOffsets {
    fn to_svg(&self) -> String {
        picture(&self.logged, self.plans.iter().find(|plan| plan.number == self.plan))
    }
}
