//! The best offsets for a network from logs, as moves, with Link Pivot's beside them.

use super::answer::{ImportedLog, LogOffsets, Move, PredictedApproach, Prediction, Predictions};
use super::{Arrivals, LoggedStreet};
use crate::api::network::{NetworkDocument, Optimization};
use crate::api::warning::{Warning, WarningCode};
use crate::api::{Cancel, Draft, Problem};
use crate::model::SECONDS_PER_HOUR;
use crate::model::coordination::link_pivot;
use crate::model::network::{LinkId, Network};

/// A smaller share of the index is within what the model gets wrong.
const CLEAR_GAIN: f64 = 0.03;

/// Vehicles an hour, those of them on green, their delay in veh-h/h, and their stops.
type Sums = [f64; 4];

fn prediction([flow_vph, on_green_vph, delay_veh_h_per_h, stops_per_h]: Sums) -> Prediction {
    let flow_vph = flow_vph.max(1e-9);
    Prediction {
        arrivals_on_green: on_green_vph / flow_vph,
        delay_s: delay_veh_h_per_h / flow_vph * SECONDS_PER_HOUR,
        delay_veh_h_per_h,
        stops_per_h,
    }
}

/// By link. Arrivals are on green as the log counts them: by the colours, and not the effective green.
fn predict(street: &LoggedStreet, network: &Network, offsets_s: &[f64]) -> Vec<Sums> {
    let evaluation = network.evaluate(offsets_s);
    let sums =
        street.linked().zip(&evaluation.links).enumerate().map(|(link, (approach, measures))| {
            let arrivals = evaluation.profiles(network, LinkId(link)).arrivals;
            let greens = approach.green.iter().cycle().skip(street.offset_steps(approach.signal));
            let on_green: f64 =
                arrivals.iter().zip(greens).map(|(arriving, green)| arriving * green).sum();
            let on_green_vph = on_green * SECONDS_PER_HOUR / network.cycle.length_s();
            [
                measures.arrivals_vph,
                on_green_vph,
                measures.delay_veh_h_per_h(),
                measures.stops_per_h,
            ]
        });
    sums.collect()
}

pub(super) fn find(
    imported: ImportedLog,
    draft: Draft<NetworkDocument>,
    street: &LoggedStreet,
    stop: &Cancel,
) -> Result<LogOffsets, Problem> {
    let (answer, checked) = Optimization::prepare(draft)?.run(stop, None);
    stop.check()?;
    let (mut network, model, cycle) = (checked.document, checked.network, street.study.cycle);
    let (now_s, pivot) = (model.offsets_s(), link_pivot(&street.study.approaches, cycle.steps));
    let moved_s: Vec<f64> = answer.signals.iter().map(|signal| signal.offset_s).collect();
    let mut pivoted_s = now_s.clone();
    let mut moves = Vec::new();
    for (place, signal) in street.tied().into_iter().enumerate() {
        let steps = pivot.moves.get(&signal).copied().unwrap_or(0);
        pivoted_s[place] = cycle.wrap_s(now_s[place] + steps as f64 * cycle.step_s);
        let is_half =
            street.plan.member(signal).is_some_and(|member| member.cycle_us < street.plan.cycle_us);
        let lap_s = cycle.length_s() / if is_half { 2.0 } else { 1.0 };
        let shortest = |to_s: f64| {
            crate::api::tidy(lap_s / 2.0 - (now_s[place] - to_s + lap_s / 2.0).rem_euclid(lap_s))
        };
        moves.push(Move {
            signal: street.signals.ids[signal].clone(),
            move_s: shortest(moved_s[place]),
            link_pivot_move_s: shortest(pivoted_s[place]),
            offset_s: now_s[place],
            new_offset_s: moved_s[place],
        });
        network.signals[place].offset_s = moved_s[place];
    }
    let sums = [&now_s, &moved_s, &pivoted_s].map(|offsets_s| predict(street, &model, offsets_s));
    let predictions = |of: &dyn Fn(&[Sums]) -> Sums| {
        let [now, moved, link_pivot] = sums.each_ref().map(|links| prediction(of(links)));
        Predictions { now, moved, link_pivot }
    };
    let approach = |(link, approach)| PredictedApproach {
        id: street.name(approach),
        predicted: predictions(&|all| all[link]),
    };
    let approaches: Vec<PredictedApproach> = street.linked().enumerate().map(approach).collect();

    let mut warnings = imported.warnings;
    warnings.extend(answer.warnings);
    let mut warn = |code: WarningCode, message: String| warnings.push(Warning::new(code, message));
    let before = answer.baseline.unwrap_or(answer.totals).performance_index;
    if answer.totals.performance_index > (1.0 - CLEAR_GAIN) * before {
        let message = format!(
            "The moves gain under {:.0} % in the model, which is within its errors. The offsets in force are about as good.",
            100.0 * CLEAR_GAIN
        );
        warn(WarningCode::NoClearGain, message);
    }
    if pivot.pairs_left_out > 0 {
        let message = format!(
            "The signals form loops and Link Pivot follows chains, so its answer leaves out the {} lightest pairs. Platoon's weighs them all.",
            pivot.pairs_left_out
        );
        warn(WarningCode::NotSeriesParallel, message);
    }
    let mut logged = imported.approaches;
    logged.retain(|approach| {
        approach.arrivals != Arrivals::Even
            || approaches.iter().any(|linked| linked.id == approach.id)
    });
    Ok(LogOffsets {
        moves,
        predicted: predictions(&|all| {
            std::array::from_fn(|part| all.iter().map(|link| link[part]).sum())
        }),
        approaches,
        network,
        plan: imported.plan.unwrap_or(1),
        plans: imported.plans,
        discharge: street.discharge(),
        logged,
        warnings,
    })
}
