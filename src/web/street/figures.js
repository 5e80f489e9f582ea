// The profile model's figures for a street, asked for once.

import { ask } from "../api.js";

/**
 * @import { Warning } from "../api.js"
 * @import { Phase, Street } from "./document.js"
 * @typedef {Phase & {start_s: number, yellow_s: number, all_red_s: number}} PhaseSheet
 * @typedef {{phase: string, interval: string, set_s: number, needed_s?: number, verdict: string, distance_m?: number, distance_estimated?: boolean}} IntervalCheck
 * @typedef {{id: string, control: string, cycle_s: number, offset_s: number, reference_phases: string[], phases: PhaseSheet[],
 *   changes: Record<"control" | "cycle" | "splits" | "order" | "offset", boolean>, findings: {fault: boolean, message: string}[], intervals: IntervalCheck[],
 *   remarks: string[]}} Sheet
 * @typedef {{delay_veh_h_per_h: number, stops_per_h: number, control_delay_s: number, overloaded_lane_groups: number}} Totals
 * @typedef {{id: string, flow_vph: number, capacity_vph: number, volume_to_capacity: number, control_delay_s: number, level_of_service: string}} Figures
 * @typedef {Figures & {queue_95_m: number, bay_m?: number, saturation_flow_vph: number}} GroupFigures
 * @typedef {Figures & {controller?: string, approaches: (Figures & {lane_groups: GroupFigures[]})[]}} JunctionResult
 * @typedef {Totals & {junctions: JunctionResult[], controllers: Sheet[], safety: {verdict: string, faulty_signals: string[], checked: string[], not_checked: string[]},
 *   period: {begin_s: number, end_s: number}, warnings: Warning[]}} Evaluation
 */

/** @type {Map<Street, Promise<Evaluation>>} */
const asked = new Map();
const MOST_KEPT = 6;

/** @type {(street: Street) => Promise<Evaluation>} */
export function evaluated(street) {
  const answer = asked.get(street) ?? ask("street/evaluate", street);
  asked.delete(street);
  asked.set(street, answer);
  answer.catch(() => asked.delete(street));
  [...asked.keys()].slice(0, -MOST_KEPT).forEach((old) => asked.delete(old));
  return answer;
}
