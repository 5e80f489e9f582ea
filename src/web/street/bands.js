// The greens along a route, and the band of time in which a vehicle meets them all. A test compares it with the service's.

import { greenPhases, indexOf, roadLength, travelTime } from "./document.js";
import { legsOf, roadAhead, turnFrom } from "./roads.js";

/**
 * @import { Street, Turn } from "./document.js"
 * @import { Evaluation, Sheet } from "./figures.js"
 * @typedef {[start_s: number, end_s: number]} Span
 * @typedef {{id: string, metres: number, time_s: number, sheet?: Sheet, greens: (from_s: number, to_s: number) => Span[]}} Stop
 *   A signal on the route. `time_s` is the travel time from the first.
 */

const ONE_GREEN_S = 0.05;

/** @type {(sheet: Sheet | undefined, turn: Turn | undefined) => Stop["greens"]} */
function greensOf(sheet, turn) {
  const serving = greenPhases(turn);
  // With no cycle or no signal head, there is no fixed red to miss.
  if (!sheet || sheet.control === "actuated" || serving.length === 0) return (from_s, to_s) => [[from_s, to_s]];
  const { cycle_s, offset_s } = sheet;
  const phases = sheet.phases.filter(({ id }) => serving.includes(id));
  return (from_s, to_s) => {
    /** @type {{start_s: number, green_end_s: number, end_s: number}[]} */
    const runs = [];
    const first = Math.floor((from_s - offset_s) / cycle_s) - 2;
    const starts = Array.from({ length: Math.ceil((to_s - from_s) / cycle_s) + 4 }, (_, count) => offset_s + (first + count) * cycle_s)
      .flatMap((zero_s) => phases.map((phase) => ({ phase, start_s: zero_s + phase.start_s }))).sort((a, b) => a.start_s - b.start_s);
    for (const { phase, start_s } of starts) {
      const [last, end_s] = [runs.at(-1), start_s + phase.split_s];
      const green_end_s = end_s - phase.yellow_s - phase.all_red_s;
      // A movement that the next phase serves too keeps its green through the change.
      if (last && start_s <= last.end_s + ONE_GREEN_S) Object.assign(last, { end_s: Math.max(last.end_s, end_s), green_end_s: Math.max(last.green_end_s, green_end_s) });
      else runs.push({ start_s, green_end_s, end_s });
    }
    return runs.map((run) => /** @type {Span} */ ([Math.max(from_s, run.start_s), Math.min(to_s, run.green_end_s)])).filter(([start, end]) => end > start);
  };
}

/**
 * @param {Street} street
 * @param {Evaluation} evaluation
 * @param {string[]} route Junctions in the order of travel.
 * @returns {Stop[] | undefined} Nothing, if traffic cannot go that way.
 */
export function stopsAlong(street, evaluation, route) {
  const legs = legsOf(street, route);
  const way = legs.flatMap((leg) => leg ?? []);
  const [first] = way;
  if (!first || legs.includes(undefined)) return undefined;
  const feeders = street.roads.filter((road) => road.to === first.from && road.from !== first.to && turnFrom(street, road, first));
  const entry = feeders.find((road) => roadAhead(street, road) === first) ?? feeders[0];
  let [metres, time_s] = [0, 0];
  /** @type {Stop[]} */
  const stops = [];
  [entry, ...way].forEach((road, place) => {
    const id = road?.to ?? first.from;
    if (road && place > 0) [metres, time_s] = [metres + roadLength(street, road), time_s + travelTime(street, road)];
    const signal = indexOf(street).controllerAt.get(id);
    if (!signal) return;
    const turn = road && turnFrom(street, road, way[place]);
    const sheet = evaluation.controllers.find((each) => each.id === (turn?.controller ?? signal.id));
    stops.push({ id, metres, time_s, sheet, greens: greensOf(sheet, turn) });
  });
  const [{ metres: start_m = 0, time_s: start_s = 0 } = {}] = stops;
  return stops.map((stop) => ({ ...stop, metres: stop.metres - start_m, time_s: stop.time_s - start_s }));
}

/**
 * When a vehicle may leave the first stop, and meet green at every one.
 * @type {(stops: Stop[], from_s: number, to_s: number) => Span[]}
 */
export function bandsOf(stops, from_s, to_s) {
  return stops.reduce(
    (open, { greens, time_s }) => open.flatMap(([start, end]) => greens(start + time_s, end + time_s).map(([a, b]) => /** @type {Span} */ ([a - time_s, b - time_s]))),
    /** @type {Span[]} */ ([[from_s, to_s]]));
}

/**
 * The widest band, in seconds; or nothing, where the signals share no cycle.
 * @param {Stop[]} stops
 */
export function bandWidth(stops) {
  const cycles = stops.flatMap(({ sheet }) => (sheet && sheet.control !== "actuated" ? [sheet.cycle_s] : []));
  const longest = Math.max(...cycles);
  if (cycles.length < 2 || cycles.some((cycle_s) => Math.abs(longest / cycle_s - Math.round(longest / cycle_s)) > 0.002)) return undefined;
  return Math.min(longest, Math.max(0, ...bandsOf(stops, 0, 2 * longest).map(([start, end]) => end - start)));
}
