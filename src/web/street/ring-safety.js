// The rules of src/model/control/safety, so that a drag can stop at them without asking the service. A test compares the two.

import { bearing, directionsOf, exitOf, greenPhases, turnId } from "./document.js";
import { plain } from "./grid-text.js";
import { controlledMovements } from "./junction-site.js";
import { TOLERANCE_S, barrierLength, barriersOf, boundsOf, clearanceOf, lengthOf, locate, walkOf } from "./ring-times.js";
import { EXPOSURE, running } from "./ring-windows.js";

/**
 * @import { Controller, Phase, Turn } from "./document.js"
 * @import { Movement, Site } from "./junction-site.js"
 * @typedef {{movement: Movement, other: Movement, yields: boolean, isYieldedTo: boolean, isAcrossOncoming: boolean}} Conflict
 * `held` has the ids of the phases that keep their length, and `serving` those that serve vehicles.
 * @typedef {{conflicts: Conflict[], held: string[], serving: string[]}} Rules
 */

const WALKING_MPS = 1.2;

/**
 * The pairs of the controller's movements that cross or merge, each way round.
 * @param {Site} site
 * @returns {Conflict[]}
 */
function conflictsOf(site) {
  // A program shows the same states in the same order, so its conflicts cannot change.
  if (site.controller?.program) return [];
  const { street } = site;
  const movements = controlledMovements(site);
  const aside = street.left_hand_traffic ? -1e-4 : 1e-4;
  /** Where it enters and leaves a circle round its junction. @type {(movement: Movement) => [number, number]} */
  const chord = ({ road, turn }) => [bearing(street, road.to, road.from) + aside, bearing(street, road.to, exitOf(street, turn)) - aside];
  const turned = (/** @type {number} */ angle) => (angle + 4 * Math.PI) % (2 * Math.PI);
  /** @type {(a: Movement, b: Movement) => boolean} */
  const names = (a, b) => Boolean(a.turn.yields_to?.includes(turnId(b.road, b.turn)));
  /** @type {(a: Movement, b: Movement) => boolean} */
  const meet = (a, b) => {
    if (a.turn.yields_to && b.turn.yields_to) return names(a, b) || names(b, a);
    if (a.road === b.road || a.road.to !== b.road.to) return false;
    const [start, end] = chord(a);
    const [one, two] = chord(b).map((angle) => turned(angle - start) < turned(end - start));
    return exitOf(street, a.turn) === exitOf(street, b.turn) || one !== two;
  };
  const rank = (/** @type {Movement} */ movement) => [0, 1, 3, 2][directionsOf(street).indexOf(movement.direction)] ?? 0;
  /** @type {(a: Movement, b: Movement) => boolean} */
  const yields = (a, b) => (a.turn.yields_to ? names(a, b) : rank(b) > rank(a));
  return movements.flatMap((movement) =>
    movements
      .filter((other) => meet(movement, other))
      .map((other) => ({ movement, other, yields: yields(movement, other), isYieldedTo: yields(other, movement), isAcrossOncoming: rank(movement) < 2 && rank(other) === 3 })),
  );
}

/** @type {(site: Site) => Rules} */
export function rulesOf(site) {
  const serving = [...new Set(controlledMovements(site).flatMap(({ turns }) => turns).filter((turn) => !turn.free).flatMap(greenPhases))];
  // A signal that is still being built has no phase to hold.
  const held = site.controller?.phases.filter((phase) => serving.length && !phase.fixed && (phase.reserved_for || !serving.includes(phase.id))) ?? [];
  return { conflicts: conflictsOf(site), held: held.map(({ id }) => id), serving };
}

/**
 * Crossing greens and yellow traps, each under a key that a change of timing keeps.
 * @type {(controller: Controller, conflicts: Conflict[]) => Map<string, {exposure: number, words: string}>}
 */
function hazardsOf(controller, conflicts) {
  const [{ meeting, trap }, hazards] = [running(controller), new Map()];
  const phasesOf = (/** @type {string[]} */ ids = []) => controller.phases.filter(({ id }) => ids.includes(id));
  const head = (/** @type {Turn} */ turn) => (/** @type {Phase} */ phase) => greenPhases(turn).includes(phase.id);
  const when = (/** @type {number} */ exposure) => ["", "if the side street is skipped, ", "for a moment ", "under some calls ", ""][exposure];
  for (const { movement, other, yields, isYieldedTo, isAcrossOncoming } of conflicts) {
    for (const mine of phasesOf(greenPhases(movement.turn))) {
      for (const theirs of phasesOf(greenPhases(other.turn))) {
        const givesWay = (yields && !movement.turn.protected?.includes(mine.id)) || (isYieldedTo && !other.turn.protected?.includes(theirs.id));
        const exposure = givesWay ? EXPOSURE.never : meeting(mine, theirs);
        hazards.set([movement.key + mine.id, other.key + theirs.id].sort().join(), { exposure, words: `${movement.label} and ${other.label} cross or merge, and ${when(exposure)}are green together` });
      }
    }
    for (const phase of yields && isAcrossOncoming ? phasesOf(movement.turn.permitted) : []) {
      const exposure = trap(head(movement.turn), head(other.turn), phase);
      hazards.set(`trap${movement.key}${other.key}${phase.id}`, { exposure, words: `${when(exposure)}${movement.label} sees yellow while ${other.label} keeps its green, which is a yellow trap` });
    }
  }
  return hazards;
}

/**
 * What is more exposed in `after` than it was, in words.
 * @type {(before: [Controller, Rules], after: [Controller, Rules], least?: number) => string[]}
 */
export function addedHazards([before, oldRules], [after, rules], least = EXPOSURE.backingUp) {
  const known = hazardsOf(before, oldRules.conflicts);
  const added = [...hazardsOf(after, rules.conflicts)].filter(([key, { exposure }]) => exposure >= least && exposure > (known.get(key)?.exposure ?? EXPOSURE.never));
  return [...new Set(added.map(([, { words }]) => words))];
}

/**
 * A phase for pedestrians, or one that serves no vehicle, keeps its length and its place, and gains no overlap.
 * @type {(before: Controller, after: Controller, rules: Rules) => string | undefined}
 */
function heldFault(before, after, { held, serving }) {
  const [then, now] = [running(before), running(after)];
  for (const id of held) {
    const [old, phase] = [before, after].map(({ phases }) => phases.find((known) => known.id === id));
    if (!old || !phase) continue;
    const said = `Phase ${id} is for pedestrians, or serves no vehicle,`;
    if (![old.split_s, then.overlap(old, old)].some((length) => Math.abs(length - phase.split_s) <= TOLERANCE_S)) return `${said} and keeps its ${plain(old.split_s)} s. To correct it, type its split under the plan in force.`;
    const [oldPlace, place] = [before, after].map((controller) => {
      const { ring, place: at } = locate(barriersOf(controller), id);
      return JSON.stringify([at, ring[at + 1]?.id]);
    });
    if (place !== oldPlace) return `${said} and keeps its place.`;
    const gaining = after.phases.find((other) => {
      const oldOther = before.phases.find((known) => known.id === other.id) ?? other;
      return other !== phase && serving.includes(other.id) && (now.overlap(phase, other) > then.overlap(old, oldOther) + TOLERANCE_S || now.meeting(phase, other) > then.meeting(old, oldOther));
    });
    if (gaining) return `${said} and would overlap phase ${gaining.id} more than it does now. Let the phases before it end together.`;
  }
  return undefined;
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
    const walking = walkOf(old);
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
 * @type {(before: Controller, after: Controller, rules: Rules, limits?: Controller) => string | undefined}
 */
export function violation(before, after, rules, limits = before) {
  const isLocked = (/** @type {string} */ lock) => before.locks?.includes(lock);
  const isReordered = after.phases.some(({ id }, at) => id !== before.phases[at]?.id);
  const isResplit = after.phases.some(({ id, split_s }) => split_s !== before.phases.find((old) => old.id === id)?.split_s);
  if (isLocked("offset") && (after.offset_s ?? 0) !== (before.offset_s ?? 0)) return "The offset is locked. Untick its lock to change it.";
  if (isLocked("splits") && (isResplit || isReordered)) return "The splits are locked, and with them the cycle and the order. Untick their lock to change them.";
  if (isLocked("order") && isReordered) return "Lead and lag are locked. Untick their lock to swap them.";
  const fault = (isResplit ? splitFault(limits, after) : undefined) ?? heldFault(before, after, rules);
  if (fault) return fault;
  const [added] = addedHazards([before, rules], [after, rules]);
  return added && `With that change ${added}. Keep this timing, or change their phases first.`;
}
