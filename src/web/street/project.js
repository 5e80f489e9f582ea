// A project: periods, each with its street and its plans. None of it is changed in place, so that undo can share it.

import { Refusal } from "../api.js";
import { junctionsOf } from "./document.js";
import { siteOf } from "./junction-site.js";
import { withRaisedMinimums } from "./ring-moves.js";
import { rulesOf } from "./ring-safety.js";

/**
 * @import { Warning } from "../api.js"
 * @import { Controller, Phase, Street } from "./document.js"
 * @import { Sheet } from "./figures.js"
 * @typedef {{mean: number, low: number, high: number}} Estimate
 * @typedef {{cycle_s: number, performance_index: number, loss_s?: number, half_cycles?: number}} CyclePoint
 * @typedef {{kept_plan_in_force: boolean, simulated?: {before_loss_s: Estimate, after_loss_s: Estimate, gain_s: Estimate, seeds: number},
 *   cycle_curve: CyclePoint[], groups: {cycle_s: number}[], controllers: Sheet[], warnings: Warning[]}} Retiming
 * @typedef {{peak_hour: {start: string, end: string, factor: number}, imbalances: {from: string, to: string, leaving_vph: number, arriving_vph: number}[],
 *   junctions: {id: string, name: string, matched?: boolean, peak_hour_factor: number,
 *     turns: {approach: string, movement: string, volume_veh: number, flow_vph: number, heavy_share?: number}[]}[]}} CountSummary
 * @typedef {CountSummary & {files: File[], options: Record<string, string>, layout?: Record<string, string>, assumed: string[], notes: string[]}} Counts
 *   `layout` is there if the sheets made the street, and `assumed` is what they could not say of it.
 * @typedef {{kind: "utdf" | "sumo", parts: [string, File][]}} Source
 * @typedef {{name: string, timings: Controller[], found?: Retiming, isStale?: boolean}} Plan
 *   `found` is the search's answer. It is stale once the street or the plan has been edited.
 * @typedef {{name: string, street: Street, plans: Plan[], plan: number, notes: string[], measured: Record<string, string>, source?: Source, counts?: Counts}} Period
 *   `street` holds the plan in force, for which `plan` is -1. `measured` says where each road's travel times came from.
 * @typedef {{name: string, units: "metric" | "us", periods: Period[], period: number}} Project
 */

/** What a plan sets. All else belongs to the street. */
const OF_CONTROLLER = /** @type {const} */ (["control", "cycle_s", "offset_s", "reference_phases"]);
const OF_PHASE = /** @type {const} */ (["split_s"]);
/** A program's actuated settings are tuned by a search, too. */
const OF_PROGRAM_PHASE = /** @type {const} */ (["split_s", "min_green_s", "max_green_s", "passage_s"]);

/**
 * @template {object} T
 * @param {T} target
 * @param {T} source
 * @param {readonly (keyof T)[]} keys
 * @returns {T}
 */
function withFields(target, source, keys) {
  const merged = { ...target };
  for (const key of keys) {
    if (source[key] === undefined) delete merged[key];
    else merged[key] = source[key];
  }
  return merged;
}

/** @type {(one: Controller, other: Controller) => boolean} */
function hasSamePhases(one, other) {
  const layout = (/** @type {Controller} */ { phases }) => JSON.stringify(phases.map(({ id, ring = 1, barrier = 1 }) => [id, ring, barrier].join()).sort());
  return layout(one) === layout(other);
}

/**
 * A controller whose phases are no longer those of the timing keeps its own.
 * @type {(controllers: Controller[] | undefined, timings: Controller[]) => Controller[]}
 */
function withTimings(controllers = [], timings) {
  const byId = new Map(timings.map((timing) => [timing.id, timing]));
  return controllers.map((controller) => {
    const timing = byId.get(controller.id);
    if (!timing || !hasSamePhases(controller, timing)) return controller;
    const phases = timing.phases.map((phase) => withFields(controller.phases.find(({ id }) => id === phase.id) ?? phase, phase, controller.program ? OF_PROGRAM_PHASE : OF_PHASE));
    return { ...withFields(controller, timing, OF_CONTROLLER), phases };
  });
}

/**
 * The controllers with a search's answer in force.
 * @param {Street} street
 * @param {Retiming} found
 * @returns {Controller[]}
 */
export function timingsOf(street, found) {
  const sheets = new Map(found.controllers.map((sheet) => [sheet.id, sheet]));
  return (street.controllers ?? []).map((controller) => {
    const sheet = sheets.get(controller.id);
    if (!sheet || !Object.values(sheet.changes).includes(true)) return controller;
    const place = (/** @type {Phase} */ phase) => sheet.phases.findIndex(({ id }) => id === phase.id);
    const ordered = sheet.changes.order ? controller.phases.toSorted((a, b) => place(a) - place(b)) : controller.phases;
    const phases = ordered.map((phase) => withFields(phase, sheet.phases[place(phase)] ?? phase, controller.program ? OF_PROGRAM_PHASE : OF_PHASE));
    const { control, cycle_s, offset_s, reference_phases } = sheet;
    return { ...controller, control, offset_s, phases, ...(controller.cycle_s !== undefined && { cycle_s }), ...(sheet.changes.order && { reference_phases }) };
  });
}

/** @type {WeakMap<Plan, {base: Street, street: Street}>} */
const planned = new WeakMap();

/**
 * The street under the chosen plan: the same object for as long as neither changes.
 * @param {Period} period
 */
export function shownStreet({ street: base, plans, plan: place }) {
  const plan = plans[place];
  if (!plan) return base;
  const known = planned.get(plan);
  if (known?.base === base) return known.street;
  const street = { ...base, controllers: withTimings(base.controllers, plan.timings) };
  planned.set(plan, { base, street });
  return street;
}

/**
 * `fresh`, with every part that equals the old one replaced by it. A step of undo then costs only what it changed.
 * @template T
 * @param {unknown} old
 * @param {T} fresh
 * @returns {T}
 */
function sharing(old, fresh) {
  if (old === fresh || typeof old !== "object" || typeof fresh !== "object" || !old || !fresh || Array.isArray(old) !== Array.isArray(fresh)) return fresh;
  const before = /** @type {Record<string, unknown>} */ (old);
  const entries = Object.entries(fresh).map(([key, value]) => /** @type {const} */ ([key, sharing(before[key], value)]));
  if (entries.length === Object.keys(before).length && entries.every(([key, value]) => key in before && value === before[key])) return /** @type {T} */ (old);
  return /** @type {T} */ (Array.isArray(fresh) ? entries.map(([, value]) => value) : Object.fromEntries(entries));
}

/**
 * @param {Period} period
 * @param {Street} fresh With the plan in force.
 * @returns {Period}
 */
export function withStreet(period, fresh) {
  const street = sharing(period.street, fresh);
  return street === period.street ? period : { ...period, street, plans: period.plans.map((plan) => ({ ...plan, isStale: true })) };
}

/**
 * A plan's controllers on an edited street. A split whose minimum has grown follows it up, as in the plan that is shown,
 * or the next search would take it for one that is short today.
 * @type {(old: Street, street: Street, timings: Controller[]) => Controller[] | undefined} Nothing, if no split moves.
 */
function raisedTimings(old, street, timings) {
  const [olds, controllers] = [withTimings(old.controllers, timings), withTimings(street.controllers, timings)];
  const byId = new Map(olds.map((controller) => [controller.id, controller]));
  const raised = controllers.map((controller) => {
    const held = () => rulesOf(siteOf(street, junctionsOf(controller)[0] ?? controller.id)).held;
    return withRaisedMinimums(byId.get(controller.id) ?? controller, controller, held);
  });
  return raised.some((controller, at) => controller !== controllers[at]) ? raised : undefined;
}

/**
 * Edits the street as it is shown. New timings go to the chosen plan, and all else to the street of every plan.
 * @param {Period} period
 * @param {(draft: Street) => void} mutate
 * @returns {Period}
 */
export function edited(period, mutate) {
  const [shown, plan] = [shownStreet(period), period.plans[period.plan]];
  const copy = structuredClone(shown);
  mutate(copy);
  const draft = sharing(shown, copy);
  if (draft === shown) return period;
  const inForce = period.street.controllers ?? [];
  if (plan && draft.controllers?.some((controller) => inForce.some((old) => old.id === controller.id && !hasSamePhases(old, controller)))) {
    throw new Refusal("Phases belong to every plan. To add, remove or move one, choose “In force” under Plan.");
  }
  const next = withStreet(period, plan ? { ...draft, controllers: raisedTimings(shown, draft, inForce) ?? withTimings(draft.controllers, inForce) } : draft);
  const follow = (/** @type {Plan} */ other, /** @type {number} */ at) => {
    const timings = at === period.plan ? (draft.controllers ?? []) : raisedTimings(shown, draft, other.timings);
    return timings ? { ...other, timings, isStale: true } : other;
  };
  return { ...next, plans: next.plans.map(follow) };
}

/**
 * @param {string} wanted
 * @param {{name: string}[]} others
 */
export function freeName(wanted, others) {
  let name = wanted;
  for (let count = 2; others.some((other) => other.name === name); count += 1) name = `${wanted} (${count})`;
  return name;
}

/** @type {(period: Period, plan: Plan) => Period} */
export function withPlan(period, plan) {
  return { ...period, plans: [...period.plans, { ...plan, name: freeName(plan.name, period.plans) }], plan: period.plans.length };
}

/** @type {(street: Street, rest?: Partial<Period>) => Period} */
export function newPeriod(street, rest) {
  return { name: "Peak hour", street, plans: [], plan: -1, notes: [], measured: {}, ...rest };
}
