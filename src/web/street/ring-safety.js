// The rules of src/model/control/safety.rs, so that a drag can stop at them without asking the service.

import { plain } from "./grid-text.js";
import { controlledMovements, directionsOf } from "./junction-site.js";
import { bearing, roadId, turnId } from "./names.js";
import { TOLERANCE_S, barrierLength, barriersOf, boundsOf, clearanceOf, lengthOf, timesOf } from "./ring-times.js";

/**
 * @typedef {import("./junction-site.js").Controller} Controller
 * @typedef {import("./junction-site.js").Movement} Movement
 * @typedef {import("./junction-site.js").Turn} Turn
 * @typedef {import("./ring-times.js").Span} Span
 * @typedef {{own: Movement, other: Movement, yields: boolean, isYieldedTo: boolean, isAcrossOncoming: boolean}} Conflict
 */

const WALKING_MPS = 1.2;

/**
 * The pairs of the controller's movements that cross or merge, each way round.
 * @param {import("./junction-site.js").Site} site
 * @returns {Conflict[]}
 */
export function conflictsOf(site) {
  // A program shows the same states in the same order, so its conflicts cannot change.
  if (site.controller?.program) return [];
  const { street } = site;
  const movements = controlledMovements(site);
  const exits = new Map(movements.map((own) => [own, own.turn.to ?? street.roads.find((road) => roadId(road) === own.turn.to_road)?.to ?? ""]));
  const aside = street.left_hand_traffic ? -1e-4 : 1e-4;
  /** Where it enters and leaves a circle round its junction. @type {(own: Movement) => [number, number]} */
  const chord = (own) => [(bearing(street, own.road.to, own.road.from) ?? NaN) + aside, (bearing(street, own.road.to, exits.get(own) ?? "") ?? NaN) - aside];
  const turned = (/** @type {number} */ angle) => (angle + 4 * Math.PI) % (2 * Math.PI);
  /** @type {(a: Movement, b: Movement) => boolean} */
  const names = (a, b) => Boolean(a.turn.yields_to?.includes(turnId(b.road, b.turn)));
  /** @type {(a: Movement, b: Movement) => boolean} */
  const meet = (a, b) => {
    if (a.turn.yields_to && b.turn.yields_to) return names(a, b) || names(b, a);
    if (a.road === b.road || a.road.to !== b.road.to) return false;
    const [start, end] = chord(a);
    const [one, two] = chord(b).map((angle) => turned(angle - start) < turned(end - start));
    return exits.get(a) === exits.get(b) || one !== two;
  };
  const rank = (/** @type {Movement} */ own) => [0, 1, 3, 2][directionsOf(street).indexOf(own.direction)] ?? 0;
  /** @type {(a: Movement, b: Movement) => boolean} */
  const yields = (a, b) => (a.turn.yields_to ? names(a, b) : rank(b) > rank(a));
  return movements.flatMap((own) =>
    movements
      .filter((other) => meet(own, other))
      .map((other) => ({ own, other, yields: yields(own, other), isYieldedTo: yields(other, own), isAcrossOncoming: rank(own) < 2 && rank(other) === 3 })),
  );
}

/**
 * Crossing greens and yellow traps, each in words under a key that a change of timing keeps.
 * @type {(controller: Controller, conflicts: Conflict[]) => Map<string, string>}
 */
export function hazardsOf(controller, conflicts) {
  const { spans } = timesOf(controller);
  const spansOf = (/** @type {string[]} */ ids = []) => ids.flatMap((id) => spans.get(id) ?? []);
  const greens = (/** @type {Turn} */ turn) => [...spansOf(turn.protected), ...spansOf(turn.permitted)];
  /** @type {(a: Span, b: Span) => boolean} */
  const overlap = (a, b) => Math.max(a.start, b.start) < Math.min(a.end, b.end) - TOLERANCE_S;
  const hazards = new Map();
  for (const { own, other, yields, isYieldedTo, isAcrossOncoming } of conflicts) {
    for (const mine of greens(own.turn)) {
      for (const theirs of greens(other.turn)) {
        const givesWay = (yields && !own.turn.protected?.includes(mine.phase.id)) || (isYieldedTo && !other.turn.protected?.includes(theirs.phase.id));
        if (givesWay || !overlap(mine, theirs)) continue;
        hazards.set([own.key + mine.phase.id, other.key + theirs.phase.id].sort().join(), `${own.label} and ${other.label} cross or merge, and are green together`);
      }
    }
    const isTrappedAfter = (/** @type {Span} */ mine) => {
      const goesOn = (/** @type {Span} */ span) => span.start <= mine.end + TOLERANCE_S && span.end > mine.end + TOLERANCE_S;
      // Under actuation, a phase that is not its ring's last may end at any time.
      const mayEndEarly = (controller.control ?? "fixed_time") !== "fixed_time" && !mine.isLast;
      return !greens(own.turn).some(goesOn) && greens(other.turn).some((theirs) => theirs !== mine && overlap(mine, theirs) && (goesOn(theirs) || mayEndEarly));
    };
    if (yields && isAcrossOncoming && spansOf(own.turn.permitted).some(isTrappedAfter)) {
      hazards.set(`trap${own.key}${other.key}`, `${own.label} sees yellow while ${other.label} keeps its green, which is a yellow trap`);
    }
  }
  return hazards;
}

/**
 * A crossing's unbroken greens, each at its shortest.
 * @type {(controller: Controller, ids: string[]) => number[]}
 */
function walkingTimes({ phases, control = "fixed_time" }, ids) {
  const red = phases.findIndex(({ id }) => !ids.includes(id));
  const runs = [0];
  for (const phase of red < 0 ? [] : [...phases.slice(red), ...phases.slice(0, red)]) {
    const shortest = control === "fixed_time" || phase.fixed ? phase.split_s : (phase.min_green_s ?? phase.split_s);
    runs.push(ids.includes(phase.id) ? (runs.pop() ?? 0) + shortest : 0);
  }
  return runs;
}

/**
 * What is wrong with the splits of `after`, and its remedy. `limits` has the splits that were, with the bounds that now hold.
 * @type {(limits: Controller, after: Controller) => string | undefined}
 */
export function splitFault(limits, after) {
  for (const phase of after.phases) {
    const old = limits.phases.find(({ id }) => id === phase.id) ?? phase;
    const [least, most] = boundsOf(limits, old);
    const walking = (old.walk_s ?? 0) + (old.dont_walk_s ?? 0);
    const need = walking > (old.min_green_s ?? 0) && least >= walking + clearanceOf(limits, old) - TOLERANCE_S ? "pedestrians" : "minimum green";
    if (old.fixed && Math.abs(phase.split_s - least) > TOLERANCE_S) return `Phase ${phase.id} is a clearance, and keeps its ${plain(least)} s.`;
    if (phase.split_s < least - TOLERANCE_S) return `Phase ${phase.id} needs ${plain(least)} s for its ${need}${after.program ? "" : " and clearance"}. Take the time from another phase, or lengthen the cycle.`;
    if (phase.split_s > most + TOLERANCE_S) return `Phase ${phase.id} may last ${plain(most)} s at most. Raise its maximum green first.`;
  }
  for (const rings of barriersOf(after)) {
    const short = rings.find((ring) => lengthOf(ring) < barrierLength(rings) - TOLERANCE_S);
    if (short) return `The rings do not meet at barrier ${short[0]?.barrier ?? 1}: they add up to ${rings.map((ring) => plain(lengthOf(ring))).join(" and ")} s. Make them the same.`;
  }
  for (const { length_m, phases } of after.crossings ?? []) {
    const had = walkingTimes(limits, phases);
    if (walkingTimes(after, phases).some((green, at) => green < Math.min(length_m / WALKING_MPS, had[at] ?? 0) - TOLERANCE_S)) {
      return `The crossing in phase ${phases.join(", ")} needs ${plain(length_m / WALKING_MPS)} s to walk. Take the time from another phase.`;
    }
  }
  return undefined;
}

/**
 * Why `after` may not replace `before`, if it may not.
 * @type {(before: Controller, after: Controller, conflicts: Conflict[], limits?: Controller) => string | undefined}
 */
export function violation(before, after, conflicts, limits = before) {
  const isLocked = (/** @type {string} */ lock) => before.locks?.includes(lock);
  const isReordered = after.phases.some(({ id }, at) => id !== before.phases[at]?.id);
  const isResplit = after.phases.some(({ id, split_s }) => split_s !== before.phases.find((old) => old.id === id)?.split_s);
  if (isLocked("offset") && (after.offset_s ?? 0) !== (before.offset_s ?? 0)) return "The offset is locked. Untick its lock to change it.";
  if (isLocked("splits") && (isResplit || isReordered)) return "The splits are locked, and with them the cycle and the order. Untick their lock to change them.";
  if (isLocked("order") && isReordered) return "Lead and lag are locked. Untick their lock to swap them.";
  const fault = isResplit ? splitFault(limits, after) : undefined;
  if (fault) return fault;
  const known = hazardsOf(before, conflicts);
  const added = [...hazardsOf(after, conflicts)].find(([key]) => !known.has(key));
  return added && `With that change ${added[1]}. Keep this timing, or change their phases first.`;
}
