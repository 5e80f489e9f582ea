//! Travel times with the distributions fitted to them, and the sizes of platoons.

use maud::{Markup, html};

use super::Picture;
use super::chart::Plot;
use super::panel::{
    CAPTION, PANEL, WIDTH, bar, caption, curve, highest, keys, plot, shown_of, stroke_key,
};
use super::svg::{BLUE, DARK_ORANGE, FAINT_INK, HEADER, INK, RED, page, short, swatch};
use crate::api::calibrate::Calibration;
use crate::api::calibrate::matches::MatchedCalibration;
use crate::api::calibrate::samples::Distribution;
use crate::api::calibrate::survey::CalibrateAnswer;
use crate::api::platoons::Platoons;
use crate::api::{named, rounded};

const MOST_PANELS: usize = 12;

fn describe(found: &Calibration) -> String {
    let travel = found.travel_time;
    let running = if found.waits.is_some() { "running " } else { "" };
    let count = travel.count.map(|count| format!("{count} trips, {running}")).unwrap_or_default();
    let within = |[low, high]: [f64; 2]| format!(" ({low:.3} to {high:.3})");
    let [alpha, beta] = found
        .samples
        .as_ref()
        .map(|samples| [samples.confidence.alpha, samples.confidence.beta].map(within))
        .unwrap_or_default();
    format!(
        "{count}{} ± {} s · α {:.3}{alpha} · β {:.3}{beta}",
        short(travel.mean_s),
        short(travel.sd_s.unwrap_or(0.0)),
        found.alpha,
        found.beta
    )
}

/// The pieces of a curve that lie under `ceiling`, each drawn up to it.
fn under(
    points: &[(f64, f64)],
    ceiling: f64,
) -> impl Iterator<Item = impl Iterator<Item = (f64, f64)>> {
    let pieces = points.chunk_by(move |a, b| a.1 <= ceiling || b.1 <= ceiling);
    pieces
        .filter(|piece| piece.len() > 1)
        .map(move |piece| piece.iter().map(move |&(x, y)| (x, y.min(ceiling))))
}

fn travel_time_panel(top: f64, found: &Calibration) -> Markup {
    const POINTS: u32 = 240;
    let (mean_s, sd_s) = (found.travel_time.mean_s, found.travel_time.sd_s.unwrap_or(0.0));
    let histogram = found.samples.as_ref().map(|samples| &samples.histogram);
    let (mut from_s, mut to_s) = (mean_s - 3.5 * sd_s - 1.0, mean_s + 4.5 * sd_s + 1.0);
    if let Some(classes) = histogram {
        (from_s, to_s) = (
            from_s.min(classes.start_s),
            to_s.max(classes.start_s + classes.counts.len() as f64 * classes.width_s),
        );
    }
    let from_s = from_s.max(0.0);
    // A density becomes the trips in a class, or without samples, the percentage in a second.
    let scale = histogram
        .map_or(100.0, |classes| classes.width_s * found.travel_time.count.unwrap_or(0) as f64);
    let times = |from_s: f64| {
        (0..=POINTS)
            .map(move |point| from_s + (to_s - from_s) * f64::from(point) / f64::from(POINTS))
    };

    let tail_s = (mean_s - found.lag_s).max((to_s - from_s) / 200.0);
    let robertson = times(found.lag_s)
        .map(|time_s| (time_s, scale * ((found.lag_s - time_s) / tail_s).exp() / tail_s));
    let mut curves = vec![(
        "Robertson".to_owned(),
        DARK_ORANGE,
        "6 3",
        [(found.lag_s, 0.0)].into_iter().chain(robertson).collect::<Vec<_>>(),
    )];
    let ranked: Vec<Distribution> = found
        .samples
        .iter()
        .flat_map(|samples| &samples.goodness_of_fit)
        .map(|fit| fit.distribution)
        .collect();
    let shown = if ranked.is_empty() { &[Distribution::Lognormal][..] } else { &ranked };
    for (rank, (distribution, (colour, dashes))) in
        shown.iter().zip([(INK, "none"), (FAINT_INK, "2 3"), (FAINT_INK, "9 3 2 3")]).enumerate()
    {
        let Some(density) = distribution.density(mean_s, sd_s) else { continue };
        let label =
            named(distribution) + if rank == 0 && !ranked.is_empty() { " (best fit)" } else { "" };
        curves.push((
            label,
            colour,
            dashes,
            times(from_s.max(1e-3)).map(|time_s| (time_s, scale * density(time_s))).collect(),
        ));
    }
    let classes = histogram.into_iter().flat_map(|classes| {
        let edges = |class: usize| {
            [class, class + 1].map(|edge| classes.start_s + edge as f64 * classes.width_s)
        };
        (0..classes.counts.len()).map(move |class| {
            (edges(class), classes.counts[class] as f64, classes.dropped_counts[class] as f64)
        })
    });
    let tallest = classes.clone().map(|(_, kept, dropped)| kept + dropped).fold(0.0, f64::max);
    let peak = highest(curves.iter().flat_map(|(.., points)| points).map(|(_, height)| height));
    let mut plot = plot(
        top,
        to_s,
        if tallest > 0.0 { peak.clamp(tallest, 1.4 * tallest) } else { peak.min(1e3) },
    );
    plot.x.values.start = from_s;

    let fate = if found.waits.is_some() { "may have waited" } else { "dropped" };
    let mut legend: Vec<_> =
        histogram.iter().map(|_| (swatch(BLUE, 0.4), "Trips".to_owned())).collect();
    legend.extend(
        found
            .samples
            .iter()
            .filter(|samples| samples.dropped_count > 0)
            .map(|samples| (swatch(RED, 0.8), format!("{} {fate}", samples.dropped_count))),
    );
    legend
        .extend(curves.iter().map(|(label, colour, dashes, _)| stroke_key(colour, dashes, label)));
    let unit = histogram.map_or("Share of trips (% a second)".into(), |classes| {
        format!("Trips in {} s", rounded(classes.width_s))
    });
    html! {
        (keys(top, &legend))
        (plot.frame("Travel time (s)", &unit))
        @for (edges, kept, dropped) in classes {
            (bar(&plot, edges, [0.0, kept], BLUE, 0.4))
            (bar(&plot, edges, [kept, kept + dropped], RED, 0.8))
        }
        @for (_, colour, dashes, points) in curves {
            @for piece in under(&points, plot.y.values.end) { (curve(&plot, piece, colour, dashes)) }
        }
    }
}

impl Picture for MatchedCalibration {
    fn to_svg(&self) -> String {
        self.calibration.to_svg()
    }
}

impl Picture for CalibrateAnswer {
    fn to_svg(&self) -> String {
        let groups = match self {
            Self::One(found) => {
                return page(
                    WIDTH,
                    HEADER + PANEL,
                    "Travel times",
                    &describe(found),
                    &travel_time_panel(HEADER, found),
                );
            }
            Self::Grouped(grouped) => &grouped.groups,
        };
        let (shown, top) = (groups.len().min(MOST_PANELS), |place: usize| {
            HEADER + place as f64 * (CAPTION + PANEL)
        });
        let panels = html! {
            @for (place, found) in groups[..shown].iter().enumerate() {
                (caption(top(place), found.group.as_deref().unwrap_or_default(), &describe(found)))
                (travel_time_panel(top(place) + CAPTION, found))
            }
        };
        let subtitle = format!(
            "In brackets, 95 % confidence intervals{}",
            shown_of(shown, groups.len(), "groups")
        );
        page(WIDTH, top(shown), "Travel times by group", &subtitle, &panels)
    }
}

impl Picture for Platoons {
    fn to_svg(&self) -> String {
        const LARGEST: usize = 60;
        let largest = self.platoons.iter().map(|platoon| platoon.size_veh).max().unwrap_or(0);
        let mut vehicles = vec![0.0; largest.clamp(12, LARGEST) + 1];
        self.platoons
            .iter()
            .for_each(|platoon| vehicles[platoon.size_veh.min(LARGEST)] += platoon.size_veh as f64);
        let mut plot: Plot = plot(HEADER - 20.0, vehicles.len() as f64 - 0.4, highest(&vehicles));
        plot.x.values.start = 0.4;
        let sizes = if largest > LARGEST {
            format!("Size of platoon (vehicles; the last bar is {LARGEST} or more)")
        } else {
            "Size of platoon (vehicles)".into()
        };
        let panel = html! {
            (plot.frame(&sizes, "Vehicles in such platoons"))
            @for (size, &count) in vehicles.iter().enumerate() {
                (bar(&plot, [-0.45, 0.45].map(|side| size as f64 + side), [0.0, count], BLUE, 0.6))
            }
        };
        let subtitle = format!(
            "{} platoons of {} vehicles on average hold {:.0} % of {} vehicles · critical headway {} s",
            self.platoons.len(),
            short(self.mean_size_veh),
            100.0 * self.share_in_platoons,
            self.vehicles,
            rounded(self.critical_headway_s)
        );
        page(WIDTH, HEADER + PANEL - 20.0, "Platoons", &subtitle, &panel)
    }
}
