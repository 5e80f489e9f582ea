// Asks the service for one stretch of a street's traffic.

import { Refusal, ask } from "../api.js";
import { evaluated } from "./figures.js";
import { survey } from "./map-geometry.js";
import { headsOf } from "./playback-signals.js";
import { sortIntoLanes } from "./playback-tracks.js";

/**
 * @import { Street } from "./document.js"
 * @typedef {{seed: number, startS: number}} Settings `startS` is counted from the period's start.
 * @typedef {{ground: import("./map-geometry.js").Ground, tracks: import("./playback-tracks.js").Tracks,
 *   heads: import("./playback-signals.js").Head[], lossS: number, stops: number}} Run
 * @typedef {{runs: Run[], startS: number, from: number, seconds: number, periodS: number, busiest?: string}} Stretch
 */

const LONGEST_S = 600;
/** A city's trajectories run to tens of megabytes for these few minutes. */
const CITY_S = 180;
const CITY_SIGNALS = 60;
const SHORTEST_S = 30;

/**
 * Runs each street on the same seed and over the same time.
 * @param {Street[]} streets
 * @param {Settings} settings
 * @param {AbortSignal} signal
 * @returns {Promise<Stretch>}
 */
export async function runStretch(streets, settings, signal) {
  const { period, junctions } = await evaluated(/** @type {Street} */ (streets[0]));
  const periodS = period.end_s - period.begin_s;
  const startS = Math.max(0, Math.min(settings.startS, Math.floor(periodS / 60 - 0.5) * 60));
  const from = period.begin_s + startS;

  /** @type {(street: Street, seconds: number) => Promise<Run>} */
  const run = async (street, seconds) => {
    const query = { seeds: "1", seed: `${settings.seed}`, trajectories_s: `${seconds}`, trajectories_from_s: `${startS}` };
    const answer = await ask("street/simulate", street, { query, signal });
    const ground = survey(street);
    const heads = headsOf(street, ground, answer.signal_heads);
    return { ground, heads, tracks: sortIntoLanes(answer.trajectories, street, ground, from, seconds), lossS: answer.loss_s.mean, stops: answer.stops.mean };
  };

  const busiest = junctions.toSorted((a, b) => b.flow_vph * b.control_delay_s - a.flow_vph * a.control_delay_s)[0]?.id;
  for (let seconds = Math.ceil(Math.min(junctions.length > CITY_SIGNALS ? CITY_S : LONGEST_S, periodS - startS)); ; seconds = Math.ceil(seconds / 2)) {
    try {
      return { runs: await Promise.all(streets.map((street) => run(street, seconds))), startS, from, seconds, periodS, busiest };
    } catch (error) {
      if (!(error instanceof Refusal && error.faults.some(({ pointer }) => pointer === "/trajectories_s"))) throw error;
      if (seconds <= SHORTEST_S) throw new Refusal("This street has too many vehicles to play at once. Open a part of it.");
    }
  }
}
