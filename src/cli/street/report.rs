//! A street's figures, as text for a terminal.

use super::sheets::{intervals, safety, timing_sheet};
use crate::api::street::document::{Control, Period};
use crate::api::street::{
    Estimate, Figures, Retiming, SimulatedGain, Simulation, StreetEvaluation, StreetTotals,
};
use crate::api::{cells, rounded, shortened};
use crate::cli::report::{table, titled, warnings};

/// Longer tables are cut to their worst rows, unless all is asked for.
const ROWS_SHOWN: usize = 25;

fn sections(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

pub fn period(period: Period) -> String {
    format!("Demand from {:.0} to {:.0} s", period.begin_s, period.end_s)
}

fn within(estimate: Estimate, decimals: usize) -> String {
    format!("{:.decimals$} ± {:.decimals$}", estimate.mean, estimate.high - estimate.mean)
}

/// `rows` has a heading, and is cut after the first few.
fn worst(mut rows: Vec<Vec<String>>, in_full: bool) -> String {
    let left_out = if in_full { 0 } else { rows.len().saturating_sub(ROWS_SHOWN + 1) };
    rows.truncate(rows.len() - left_out);
    let rest = if left_out > 0 {
        format!("and {left_out} more; --verbose lists them\n")
    } else {
        String::new()
    };
    if rows.len() > 1 { table(&rows) + &rest } else { String::new() }
}

pub fn evaluation(answer: &StreetEvaluation, in_full: bool) -> String {
    let row = |name: String, figures: &Figures| {
        let numbers = [
            (figures.flow_vph, 0),
            (figures.capacity_vph, 0),
            (figures.volume_to_capacity, 2),
            (figures.control_delay_s, 1),
            (figures.queue_mean_veh, 1),
            (figures.queue_95_veh, 1),
        ];
        [name]
            .into_iter()
            .chain(numbers.map(|(value, decimals)| format!("{value:.decimals$}")))
            .chain([figures.level_of_service.to_owned()])
            .collect()
    };
    let mut rows = vec![cells([
        "Junction, approach, lane group",
        "Flow",
        "Capacity",
        "v/c",
        "Delay (s)",
        "Queue",
        "95th",
        "LOS",
    ])];
    for junction in &answer.junctions {
        rows.push(row(titled(&junction.id, junction.name.as_ref()), &junction.figures));
        for approach in &junction.approaches {
            rows.push(row(
                format!("  {}", titled(&approach.id, approach.name.as_ref())),
                &approach.figures,
            ));
            rows.extend(
                approach
                    .lane_groups
                    .iter()
                    .map(|group| row(format!("    {}", shortened(&group.id)), &group.figures)),
            );
        }
    }
    let totals = answer.totals;
    let summary = format!(
        "Flows are in veh/h, and queues in vehicles for each lane.\nDelay {:.1} veh-h/h, {:.1} s at each signal; {:.0} stops an hour; performance index {:.1}.\n",
        totals.delay_veh_h_per_h,
        totals.control_delay_s,
        totals.stops_per_h,
        totals.performance_index
    );
    sections([
        format!("{}, {} signalised junctions\n", period(answer.period), answer.junctions.len()),
        table(&rows),
        summary,
        intervals(&answer.controllers),
        safety(&answer.safety, &answer.controllers, in_full),
        warnings(&answer.warnings, in_full),
    ])
}

pub fn simulation(answer: &Simulation, in_full: bool) -> String {
    let heading = format!(
        "{}, {:.0} vehicles, {} seeds, with 95 % intervals\n",
        period(answer.period),
        answer.vehicles.mean,
        answer.seeds
    );
    let totals = [
        ("Loss for each vehicle (s)", answer.loss_s, 1),
        ("  of which waiting to enter", answer.wait_to_enter_s, 1),
        ("Delay (veh-h/h)", answer.delay_veh_h_per_h, 1),
        ("Stops for each vehicle", answer.stops, 2),
    ];
    let mut by_delay: Vec<_> = answer.lane_groups.iter().collect();
    by_delay.sort_by(|a, b| {
        (b.delay_s.mean * b.flow_vph.mean).total_cmp(&(a.delay_s.mean * a.flow_vph.mean))
    });
    let mut groups = vec![cells([
        "Lane group, most delay first",
        "Flow (veh/h)",
        "Delay (s)",
        "Stopped (%)",
        "95th queue",
        "Longest",
    ])];
    for group in by_delay {
        let [flow, stopped] =
            [group.flow_vph.mean, 100.0 * group.stops.mean].map(|value| format!("{value:.0}"));
        groups.push(vec![
            shortened(&group.id),
            flow,
            within(group.delay_s, 1),
            stopped,
            within(group.queue_95_veh, 1),
            within(group.longest_queue_veh, 1),
        ]);
    }
    let mut blocking = vec![cells(["Full lane that held up traffic", "Seconds"])];
    for lane in answer.blocking.iter().filter(|lane| in_full || lane.time_s.mean >= 30.0) {
        blocking.push(vec![
            format!(
                "{} lane {}{}",
                shortened(&lane.road),
                lane.lane,
                if lane.bay { " (bay)" } else { "" }
            ),
            within(lane.time_s, 0),
        ]);
    }
    let greens = answer.controllers.iter().map(|controller| {
        let phases: Vec<String> = controller
            .phases
            .iter()
            .map(|phase| format!("{}: {:.1}", phase.id, phase.mean_green_s))
            .collect();
        vec![format!(
            "{}, cycle {:.0}; {}",
            shortened(&controller.id),
            controller.mean_cycle_s,
            phases.join(", ")
        )]
    });
    sections([
        heading,
        table(
            &totals.map(|(name, estimate, decimals)| {
                vec![name.to_owned(), within(estimate, decimals)]
            }),
        ),
        worst(groups, in_full),
        worst(blocking, in_full),
        worst(
            [cells(["Mean greens (s), by signal and phase"])].into_iter().chain(greens).collect(),
            in_full,
        ),
        warnings(&answer.warnings, in_full),
    ])
}

pub fn retiming(answer: &Retiming, in_full: bool) -> String {
    let groups = answer.groups.iter().filter(|group| group.controllers.len() > 1);
    let groups: String = groups
        .map(|group| {
            format!(
                "{} signals share a cycle of {} s\n",
                group.controllers.len(),
                rounded(group.cycle_s)
            )
        })
        .collect();
    let sheets = answer
        .controllers
        .iter()
        .filter(|sheet| in_full || sheet.changes.is_any())
        .map(timing_sheet);
    let summary = [
        signals(answer),
        curve(answer),
        format!("{}\n{groups}", period(answer.period)),
        totals(answer),
        verdict(answer),
        safety(&answer.safety, &answer.controllers, in_full),
        warnings(&answer.warnings, in_full),
    ];
    sections(sheets.chain(summary))
}

fn signals(answer: &Retiming) -> String {
    let mut rows = vec![cells([
        "Signal",
        "Cycle before",
        "After",
        "Delay before (s)",
        "After",
        "Worst v/c before",
        "After",
    ])];
    for (signal, sheet) in answer.signals.iter().filter_map(|signal| {
        Some((signal, answer.controllers.iter().find(|sheet| sheet.id == signal.id)?))
    }) {
        let cycle =
            |cycle_s: f64, is_free: bool| if is_free { "free".into() } else { rounded(cycle_s) };
        let [delays, ratios] = [
            [signal.before, signal.after]
                .map(|side| format!("{:.1} {}", side.control_delay_s, side.level_of_service)),
            [signal.before, signal.after].map(|side| format!("{:.2}", side.volume_to_capacity)),
        ];
        let cycles = [
            cycle(signal.cycle_before_s, signal.control_before == Control::Actuated),
            cycle(sheet.cycle_s, sheet.control == Control::Actuated),
        ];
        rows.push(
            [titled(&signal.id, sheet.name.as_ref())]
                .into_iter()
                .chain(cycles)
                .chain(delays)
                .chain(ratios)
                .collect(),
        );
    }
    table(&rows)
}

fn curve(answer: &Retiming) -> String {
    let mut rows =
        vec![cells(["First plan at a common cycle of", "Performance index", "Simulated loss (s)"])];
    for point in &answer.cycle_curve {
        let halves = (point.half_cycles > 0).then(|| format!(", {} at half", point.half_cycles));
        rows.push(vec![
            format!("{} s{}", rounded(point.cycle_s), halves.unwrap_or_default()),
            format!("{:.1}", point.performance_index),
            point.loss_s.map(|loss_s| format!("{loss_s:.1}")).unwrap_or_default(),
        ]);
    }
    rows.iter_mut().filter(|_| answer.simulated.is_none()).for_each(|row| row.truncate(2));
    worst(rows, true)
}

fn totals(answer: &Retiming) -> String {
    let change = |before: f64, after: f64| {
        if before > 0.0 {
            format!("{:+.1} %", 100.0 * (after / before - 1.0))
        } else {
            String::new()
        }
    };
    let row = |name: &str, decimals: usize, of: fn(&StreetTotals) -> f64| {
        let [before, after] = [of(&answer.before), of(&answer.after)];
        vec![
            name.to_owned(),
            format!("{before:.decimals$}"),
            format!("{after:.decimals$}"),
            change(before, after),
        ]
    };
    let mut rows = vec![cells(["", "Before", "After", "Change"])];
    if let Some(simulated) = answer.simulated {
        let after = if answer.kept_plan_in_force {
            simulated.before_loss_s
        } else {
            simulated.after_loss_s
        };
        rows.push(vec![
            "Simulated loss for each vehicle (s)".into(),
            within(simulated.before_loss_s, 1),
            within(after, 1),
            change(simulated.before_loss_s.mean, after.mean),
        ]);
    }
    rows.extend([
        row("Profile model: delay (veh-h/h)", 1, |totals| totals.delay_veh_h_per_h),
        row("Profile model: stops and slowings an hour", 0, |totals| totals.stops_per_h),
        row("Lane groups over capacity", 0, |totals| totals.overloaded_lane_groups as f64),
    ]);
    table(&rows)
}

fn verdict(answer: &Retiming) -> String {
    answer.simulated.map_or_else(String::new, |SimulatedGain { gain_s, seeds, .. }| {
        let (subject, [mean, low, high]) = match (answer.kept_plan_in_force, gain_s.mean < 0.0) {
            (true, _) => ("The best plan found would save", [gain_s.mean, gain_s.low, gain_s.high]),
            (_, false) => ("The plan saves", [gain_s.mean, gain_s.low, gain_s.high]),
            (_, true) => ("To keep its bounds and minimums, the plan costs", [-gain_s.mean, -gain_s.high, -gain_s.low]),
        };
        format!("{subject} {mean:.1} s a vehicle (95 %: {low:.1} to {high:.1}), on {seeds} seeds that the search had not seen.\n")
    })
}
