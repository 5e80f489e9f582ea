// The travel times that any panel has calibrated, on offer to a street's links.

import { keep, recall } from "./storage.js";

/**
 * @import { Calibration } from "./calibration.js"
 * @typedef {{source: string, name: string, mean_s: number, sd_s: number, alpha: number, beta: number, signals?: [string, string]}} Measurement
 * @typedef {{id: string, flow_vph: number, reason?: string, upstream?: {signal: string},
 *   fit?: {mean_s: number, sd_s: number, alpha: number, beta: number}}} LoggedApproach
 */

const MOST = 500;
/** The newest first. @type {Measurement[]} */
let offered = [];
export const offers = new EventTarget();
export const measurements = () => offered;

const recalled = recall("measurements").then((saved) => {
  offered = /** @type {Measurement[] | undefined} */ (saved) ?? [];
  offers.dispatchEvent(new Event("change"));
});

/**
 * @param {string} source It replaces what the same source gave before.
 * @param {Omit<Measurement, "source">[]} found
 */
async function offer(source, found) {
  await recalled;
  offered = [...found.map((each) => ({ ...each, source })), ...offered.filter((each) => each.source !== source)].slice(0, MOST);
  offers.dispatchEvent(new Event("change"));
  // Values that were applied are in the project, which says so if it cannot be kept.
  await keep("measurements", offered).catch(() => undefined);
}

/**
 * @param {string} source
 * @param {Calibration & {groups?: Calibration[]}} answer
 */
export function offerCalibration(source, answer) {
  return offer(source, (answer.groups ?? [answer]).map(({ group = "all trips", travel_time: { mean_s, sd_s }, alpha, beta }) => ({ name: group, mean_s, sd_s, alpha, beta })));
}

/**
 * @param {string} source
 * @param {LoggedApproach[]} logged
 */
export function offerLog(source, logged) {
  return offer(source, logged.flatMap(({ id, upstream, fit }) => {
    if (!upstream || !fit) return [];
    const { mean_s, sd_s, alpha, beta } = fit;
    return [{ name: `${upstream.signal} to ${id}`, mean_s, sd_s, alpha, beta, signals: [upstream.signal, id.replace(/ (phase|overlap) \w+$/, "")] }];
  }));
}
