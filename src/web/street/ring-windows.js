// When each phase can be green under any calls, as src/model/control/safety/windows.rs has it.

import { TOLERANCE_S, USUAL_MIN_GREEN_S, barriersOf, clearanceOf, referencesOf, timesOf, walkOf } from "./ring-times.js";

/**
 * @import { Controller, Phase } from "./document.js"
 * A green's earliest start, and its earliest and latest end.
 * @typedef {{start: number, earliest: number, latest: number}} Window
 * Each phase has a window from its barrier's real start, and one from the programmed start.
 * @typedef {{windows: Map<Phase, Window[]>, maySkip: (phase: Phase) => boolean}} Latitude
 * Whether a movement has a green in a phase.
 * @typedef {(phase: Phase) => boolean} Head
 */

/** When a hazard shows, from the least often to the most. */
export const EXPOSURE = { never: 0, backingUp: 1, briefly: 2, byCalls: 3, programmed: 4 };
const BRIEF_S = 2;

/** @type {(controller: Controller) => Latitude} */
function programmedLatitude(controller) {
  const windows = new Map();
  for (const { phase, start, end, isLast } of timesOf(controller).spans.values()) {
    const earliest = end - clearanceOf(controller, phase);
    windows.set(phase, [{ start, earliest, latest: isLast ? Infinity : earliest }]);
  }
  return { windows, maySkip: () => false };
}

/** @type {(controller: Controller) => Latitude} */
function actuatedLatitude(controller) {
  const [{ spans }, hasCycle] = [timesOf(controller), controller.control === "coordinated"];
  const isCoordinated = (/** @type {Phase} */ phase) => hasCycle && referencesOf(controller).includes(phase.id);
  const maySkip = (/** @type {Phase} */ phase) => (phase.recall ?? "none") === "none" && !phase.fixed && !isCoordinated(phase);
  const green = (/** @type {Phase} */ phase) => Math.max(phase.split_s - clearanceOf(controller, phase), 0);
  const unbroken = (/** @type {Phase} */ phase) =>
    phase.fixed ? green(phase) : Math.max(phase.min_green_s ?? Math.min(USUAL_MIN_GREEN_S, green(phase)), phase.recall === "pedestrian" ? walkOf(phase) : 0);
  const longest = (/** @type {Phase} */ phase) => Math.max(green(phase), unbroken(phase), walkOf(phase));
  const keepsTime = controller.phases.every((phase) => longest(phase) <= green(phase) + TOLERANCE_S);
  const windows = new Map();
  for (const ring of barriersOf(controller).flat()) {
    let [start, startOnClock, latestStart] = [0, -Infinity, 0];
    for (const [at, phase] of ring.entries()) {
      const clearance = clearanceOf(controller, phase);
      const isCut = isCoordinated(phase) || (hasCycle && !keepsTime);
      const shortest = phase.recall === "maximum" && !isCut ? Math.max(green(phase), unbroken(phase)) : unbroken(phase);
      const mayRest = ring.slice(at + 1).every(maySkip);
      const takesSpareTime = isCoordinated(phase) || (hasCycle && phase.inhibit_max && !phase.fixed);
      const forceOff = (spans.get(phase.id)?.end ?? 0) - clearance;
      const fromBarrier = { start, earliest: start + shortest, latest: mayRest || takesSpareTime ? Infinity : latestStart + longest(phase) };
      const onClock = { start: startOnClock, earliest: isCoordinated(phase) ? forceOff : startOnClock + shortest, latest: mayRest || !keepsTime || !hasCycle ? Infinity : forceOff };
      windows.set(phase, [fromBarrier, onClock]);
      if (!maySkip(phase)) [start, startOnClock] = [fromBarrier.earliest + clearance, onClock.earliest + clearance];
      latestStart = fromBarrier.latest + clearance;
    }
  }
  return { windows, maySkip };
}

/**
 * What one kind of control lets the phases do.
 * @type {(controller: Controller, latitude: Latitude) => {canMeet: (a: Phase, b: Phase, margin: number) => boolean,
 *   trapsAt: (turning: Head, oncoming: Head, phase: Phase, margin: number) => number}}
 */
function judge(controller, { windows, maySkip }) {
  const barriers = barriersOf(controller);
  const barrierOf = (/** @type {Phase} */ phase) => barriers.findIndex((rings) => rings.flat().includes(phase));
  const ringOf = (/** @type {Phase} */ phase) => barriers.flat().find((ring) => ring.includes(phase)) ?? [];
  const ringsBeside = (/** @type {Phase} */ phase) => barriers[barrierOf(phase)]?.filter((ring) => !ring.includes(phase)) ?? [];
  const followers = (/** @type {Phase} */ phase) => ringOf(phase).slice(ringOf(phase).indexOf(phase) + 1);
  const firstOf = (/** @type {Phase[]} */ phases) => phases.filter((_, at) => phases.slice(0, at).every(maySkip));
  /** @type {(a: Phase, b: Phase, holds: (first: Window, second: Window) => boolean) => boolean} */
  const inEveryFrame = (a, b, holds) => (windows.get(a) ?? []).every((window, frame) => holds(window, windows.get(b)?.[frame] ?? window));
  /** @type {(starting: Phase, ending: Phase, margin: number) => boolean} */
  const startsBeforeEnd = (starting, ending, margin) => inEveryFrame(starting, ending, (first, second) => first.start < second.latest + clearanceOf(controller, ending) - margin - TOLERANCE_S);

  /** @type {(turning: Head, oncoming: Head, phase: Phase, margin: number) => boolean} */
  function trapsWithinBarrier(turning, oncoming, phase, margin) {
    /** @type {(head: Head, other: Phase, least: number) => boolean} */
    const runsOn = (head, other, least) => {
      const carried = firstOf(followers(other)).some(head) ? clearanceOf(controller, other) : 0;
      return startsBeforeEnd(other, phase, 0) && inEveryFrame(phase, other, (ending, going) => ending.earliest < going.latest + carried - least - TOLERANCE_S);
    };
    const isCovered = ringsBeside(phase).some((ring) => !ring.every(maySkip) && ring.every((other) => turning(other) || !runsOn(oncoming, other, margin)) && ring.some((other) => runsOn(turning, other, 0)));
    const goesOnBeside = ringsBeside(phase).flat().some((other) => oncoming(other) && !turning(other) && runsOn(oncoming, other, margin));
    return !isCovered && firstOf(followers(phase)).some((next) => !turning(next) && (goesOnBeside || (oncoming(phase) && oncoming(next))));
  }

  /** @type {(turning: Head, oncoming: Head, phase: Phase, next: Phase[][]) => boolean} */
  function trapsAtBarrier(turning, oncoming, phase, next) {
    const mayBeLast = (/** @type {Phase} */ other) => followers(other).every(maySkip);
    return mayBeLast(phase) && [phase, ...ringsBeside(phase).flat()].some((other) => oncoming(other) && mayBeLast(other))
      && next.every((ring) => ring.every(maySkip) || firstOf(ring).some((first) => !turning(first)))
      && next.flatMap(firstOf).some((first) => oncoming(first) && !turning(first));
  }

  return {
    canMeet: (a, b, margin) => ringsBeside(a).flat().includes(b) && startsBeforeEnd(a, b, margin) && startsBeforeEnd(b, a, margin),
    trapsAt(turning, oncoming, phase, margin) {
      const at = barrierOf(phase);
      const later = [...barriers.slice(at + 1), ...barriers.slice(0, at + 1)];
      const reached = later.filter((_, step) => later.slice(0, step).flat(2).every(maySkip));
      const trapping = reached.filter((next) => trapsAtBarrier(turning, oncoming, phase, next));
      if (trapsWithinBarrier(turning, oncoming, phase, margin) || trapping.some((next) => next !== barriers[at] || barriers.length === 1)) return EXPOSURE.byCalls;
      return trapping.length ? EXPOSURE.backingUp : EXPOSURE.never;
    },
  };
}

/**
 * A timing as it runs.
 * @param {Controller} controller
 */
export function running(controller) {
  const { spans } = timesOf(controller);
  const programmed = judge(controller, programmedLatitude(controller));
  const actuated = (controller.control ?? "fixed_time") === "fixed_time" || controller.program ? undefined : judge(controller, actuatedLatitude(controller));
  /** @type {(a: Phase, b: Phase) => number} */
  const overlap = (a, b) => {
    const [first, second] = [spans.get(a.id), spans.get(b.id)];
    return first && second ? Math.max(Math.min(first.end, second.end) - Math.max(first.start, second.start), 0) : 0;
  };
  return {
    overlap,
    /** @type {(a: Phase, b: Phase) => number} */
    meeting(a, b) {
      if (overlap(a, b) > BRIEF_S + TOLERANCE_S) return EXPOSURE.programmed;
      if (actuated?.canMeet(a, b, BRIEF_S)) return EXPOSURE.byCalls;
      return overlap(a, b) > TOLERANCE_S || actuated?.canMeet(a, b, 0) ? EXPOSURE.briefly : EXPOSURE.never;
    },
    /** @type {(turning: Head, oncoming: Head, phase: Phase) => number} */
    trap(turning, oncoming, phase) {
      if (programmed.trapsAt(turning, oncoming, phase, BRIEF_S)) return EXPOSURE.programmed;
      if (actuated?.trapsAt(turning, oncoming, phase, BRIEF_S) === EXPOSURE.byCalls) return EXPOSURE.byCalls;
      return Math.min((actuated ?? programmed).trapsAt(turning, oncoming, phase, 0), EXPOSURE.briefly);
    },
  };
}
