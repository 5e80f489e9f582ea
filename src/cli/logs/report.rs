//! What logs show, as text for a terminal.

use crate::api::progression::comparison::{Change, ComparedApproach, ComparedPeriod, Comparison};
use crate::api::progression::offsets::{Arrivals, LogOffsets, LoggedApproach, Prediction};
use crate::api::{cells, shortened};
use crate::cli::report::{table, warnings};

pub fn moves(answer: &LogOffsets, in_full: bool) -> String {
    let mut plans = vec![cells(["Plan", "Cycle (s)", "Signals", "Days", "Hours in all", "Runs"])];
    for plan in &answer.plans {
        let mark = if plan.number == answer.plan { "  (retimed)" } else { "" };
        plans.push(vec![
            format!("{}{mark}", plan.number),
            plan.cycle_s.to_string(),
            plan.signals.len().to_string(),
            plan.dates.len().to_string(),
            format!("{:.1}", plan.logged_h),
            plan.hours.join(", "),
        ]);
    }
    let heading = [
        "Approach",
        "veh/h",
        "Fed by",
        "Sure",
        "Travel time (s)",
        "α",
        "β",
        "On green now (%)",
        "Predicted",
    ];
    let mut links = vec![cells(heading)];
    for (logged, approach) in answer.logged.iter().zip(&answer.approaches) {
        let shares = [logged.arrivals_on_green, approach.predicted.moved.arrivals_on_green];
        links.push(
            [link(logged), shares.map(|share| format!("{:.0}", 100.0 * share)).into()].concat(),
        );
    }
    let mut moves = vec![cells(["Signal", "Move (s)", "Link Pivot's (s)"])];
    let signed = |move_s: f64| if move_s == 0.0 { "0".into() } else { format!("{move_s:+}") };
    moves.extend(answer.moves.iter().map(|change| {
        vec![shortened(&change.signal), signed(change.move_s), signed(change.link_pivot_move_s)]
    }));
    let predicted = answer.predicted;
    let row = |name: &str, measure: fn(Prediction) -> String| {
        [
            vec![name.to_owned()],
            [predicted.now, predicted.moved, predicted.link_pivot].map(measure).into(),
        ]
        .concat()
    };
    let totals = [
        cells(["Predicted", "Now", "Moved", "Link Pivot"]),
        row("Arrivals on green (%)", |totals| format!("{:.1}", 100.0 * totals.arrivals_on_green)),
        row("Delay at each signal (s)", |totals| format!("{:.1}", totals.delay_s)),
        row("Stops an hour", |totals| format!("{:.0}", totals.stops_per_h)),
    ];
    let how = "Add each move to that controller's offset in this plan; + makes its greens later.\n";
    let sections = [table(&plans), table(&links), table(&moves) + how, table(&totals)];
    [sections.join("\n"), warnings(&answer.warnings, in_full)].join("\n")
}

fn link(approach: &LoggedApproach) -> Vec<String> {
    let upstream = approach.upstream.as_ref();
    let from = upstream.map(|source| shortened(source.approach.as_ref().unwrap_or(&source.signal)));
    let sure = upstream.map(|source| match source.confidence {
        Some(confidence) if !source.stated => format!("{:.1} %", (100.0 * confidence).min(99.9)),
        _ => "stated".into(),
    });
    let fit = match (&approach.fit, approach.arrivals) {
        (Some(fit), _) => {
            let reach_s = fit.confidence.mean_s[1] - fit.mean_s;
            [
                format!("{:.1} ± {reach_s:.1}", fit.mean_s),
                format!("{:.2}", fit.alpha),
                format!("{:.2}", fit.beta),
            ]
            .into()
        }
        (None, Arrivals::Even) => cells(["no platoons", "", ""]),
        (None, _) => cells(["as logged", "", ""]),
    };
    let flow = format!("{:.0}", approach.flow_vph);
    [vec![shortened(&approach.id), flow, from.unwrap_or_default(), sure.unwrap_or_default()], fit]
        .concat()
}

pub fn comparison(answer: &Comparison, in_full: bool) -> String {
    let period = |name: &str, period: &ComparedPeriod| {
        format!("{name}: {} to {}, {:.1} h logged\n", period.start, period.end, period.logged_h)
            .replace('T', " ")
    };
    let measure = |name: &str, scale: f64, decimals: usize, of: fn(&ComparedApproach) -> Change| {
        let row = |approach: &ComparedApproach| {
            let Change { before, after, change, clear } = of(approach);
            let [before, after] =
                [before, after].map(|side| format!("{:.decimals$}", scale * side.value));
            let [change, low, high] = [change.value, change.low, change.high]
                .map(|figure| format!("{:+.decimals$}", scale * figure));
            let name = format!("{} {}", shortened(&approach.signal), approach.drawn.0);
            vec![
                name,
                before,
                after,
                change,
                format!("{low} to {high}"),
                if clear { "yes" } else { "no" }.into(),
            ]
        };
        let heading = cells([name, "Before", "After", "Change", "95 % interval", "Clear"]);
        table(&[heading].into_iter().chain(answer.approaches.iter().map(row)).collect::<Vec<_>>())
    };
    [
        period("Before", &answer.before) + &period("After", &answer.after),
        measure("Arrivals on green (%)", 100.0, 1, |approach| approach.arrivals_on_green),
        measure("Platoon ratio", 1.0, 2, |approach| approach.platoon_ratio),
        warnings(&answer.warnings, in_full),
    ]
    .join("\n")
}
