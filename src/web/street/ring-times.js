// When a controller's phases run, and how short or long each may be. Defaults are the service's.

/**
 * @import { Controller, Phase } from "./document.js"
 * @typedef {{phase: Phase, start: number, end: number, isLast: boolean}} Span
 */

export const TOLERANCE_S = 0.011;
export const USUAL_MIN_GREEN_S = 5;

/** @param {number} seconds */
export const tidy = (seconds) => Math.round(seconds * 1000) / 1000;

/** @type {(seconds: number, cycle: number) => number} */
export const wrap = (seconds, cycle) => tidy(((seconds % cycle) + cycle) % cycle) % cycle;

/** @param {Phase[]} phases */
export const lengthOf = (phases) => tidy(phases.reduce((sum, phase) => sum + phase.split_s, 0));

/** @type {(controller: Controller, phase: Phase) => number} */
export const yellowOf = (controller, phase) => phase.yellow_s ?? (controller.program ? 0 : 3);

/** @type {(controller: Controller, phase: Phase) => number} */
export const allRedOf = (controller, phase) => phase.all_red_s ?? (controller.program ? 0 : 1);

/** @type {(controller: Controller, phase: Phase) => number} */
export const clearanceOf = (controller, phase) => yellowOf(controller, phase) + allRedOf(controller, phase);

/** @param {Phase} phase */
export const walkOf = (phase) => (phase.walk_s ?? 0) + (phase.dont_walk_s ?? 0);

/** @type {(controller: Controller, phase: Phase) => number} */
export function impliedMinimum(controller, phase) {
  return tidy(Math.max(phase.min_green_s ?? USUAL_MIN_GREEN_S, walkOf(phase)) + clearanceOf(controller, phase));
}

/**
 * A stated minimum split holds beside the minimum green and the walk.
 * @type {(controller: Controller, phase: Phase) => number}
 */
export function minimumOf(controller, phase) {
  if (phase.min_split_s === undefined) return impliedMinimum(controller, phase);
  return tidy(Math.max(phase.min_split_s, Math.max(phase.min_green_s ?? 0, walkOf(phase)) + clearanceOf(controller, phase)));
}

/**
 * Real controllers often run outside their stated bounds, so the split that a phase has is always within these.
 * @type {(controller: Controller, phase: Phase) => [number, number]}
 */
export function boundsOf(controller, phase) {
  if (phase.fixed) return [phase.split_s, phase.split_s];
  return [Math.min(minimumOf(controller, phase), phase.split_s), Math.max((phase.max_green_s ?? Infinity) + clearanceOf(controller, phase), phase.split_s)];
}

/** @type {(phases: Phase[], field: "ring" | "barrier") => Phase[][]} */
export function partedBy(phases, field) {
  const numbers = [...new Set(phases.map((phase) => phase[field] ?? 1))].sort((a, b) => a - b);
  return numbers.map((number) => phases.filter((phase) => (phase[field] ?? 1) === number));
}

/**
 * The phases by barrier, then by ring, in the order in which they run.
 * @param {Controller} controller
 */
export const barriersOf = (controller) => partedBy(controller.phases, "barrier").map((phases) => partedBy(phases, "ring"));

/**
 * A phase's barrier, its ring there, and its place in that.
 * @type {(barriers: Phase[][][], id: string) => {at: number, ring: Phase[], place: number}}
 */
export function locate(barriers, id) {
  const ring = barriers.flat().find((phases) => phases.some((phase) => phase.id === id)) ?? [];
  return { at: barriers.findIndex((rings) => rings.includes(ring)), ring, place: ring.findIndex((phase) => phase.id === id) };
}

/** @param {Phase[][]} rings */
export const barrierLength = (rings) => Math.max(...rings.map(lengthOf));

/**
 * Times from the first barrier. A shorter ring's last phase stays green until the next.
 * @param {Controller} controller
 */
export function timesOf(controller) {
  /** @type {Map<string, Span>} */
  const spans = new Map();
  let cycle = 0;
  for (const rings of barriersOf(controller)) {
    const next = tidy(cycle + barrierLength(rings));
    for (const ring of rings) {
      let start = cycle;
      for (const phase of ring) {
        const isLast = phase === ring.at(-1);
        const end = isLast ? next : tidy(start + phase.split_s);
        spans.set(phase.id, { phase, start, end, isLast });
        start = end;
      }
    }
    cycle = next;
  }
  return { spans, cycle };
}

/** @param {Controller} controller */
export const referencesOf = (controller) => (controller.reference_phases?.length ? controller.reference_phases : controller.phases.slice(0, 1).map(({ id }) => id));

/**
 * The moment that the offset refers to, from the first barrier.
 * @param {Controller} controller
 */
export function referenceTime(controller) {
  const spans = [...timesOf(controller).spans.values()].filter(({ phase }) => referencesOf(controller).includes(phase.id));
  const point = controller.reference_point;
  if (point === "last_green") return Math.max(...spans.map(({ start }) => start));
  return Math.min(...spans.map(({ phase, start, end }) => (point === "end" ? end : point === "first_yellow" ? end - clearanceOf(controller, phase) : start)));
}
