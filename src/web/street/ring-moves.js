// Changes to a timing. Each says who gives the time and who gets it; ring-safety.js judges the result.

import { barrierLength, barriersOf, boundsOf, lengthOf, locate, minimumOf, referenceTime, referencesOf, tidy, timesOf, wrap } from "./ring-times.js";

/**
 * @import { Controller, Phase } from "./document.js"
 * @typedef {{controller: Controller, held: string[]}} Timing The phases with the ids in `held` give no time and take none.
 */

/** @type {(timing: Timing, phase: Phase) => boolean} */
const isKept = ({ held }, phase) => phase.fixed || held.includes(phase.id);

/**
 * How far these phases together can grow (`sign` 1) or shrink (-1).
 * @type {(timing: Timing, phases: Phase[], sign: number) => number}
 */
function roomOf(timing, phases, sign) {
  return phases.filter((phase) => !isKept(timing, phase)).reduce((sum, phase) => sum + Math.abs(boundsOf(timing.controller, phase)[sign < 0 ? 0 : 1] - phase.split_s), 0);
}

/** @type {(timing: Timing, rings: Phase[][], sign: number) => number} */
const barrierRoom = (timing, rings, sign) => Math.min(...rings.map((ring) => roomOf(timing, ring, sign)));

/**
 * Adds `seconds` to the first of `phases` that has room, and so on. What is left over goes to the
 * first one regardless, so that the checker can name the bound that it breaks.
 * @type {(timing: Timing, phases: Phase[], seconds: number) => void}
 */
function give(timing, phases, seconds) {
  const sign = Math.sign(seconds);
  let left = Math.abs(seconds);
  for (const phase of phases) {
    const taken = Math.min(left, roomOf(timing, [phase], sign));
    phase.split_s = tidy(phase.split_s + sign * taken);
    left -= taken;
  }
  const first = phases.find((phase) => !isKept(timing, phase)) ?? phases[0];
  if (first) first.split_s = tidy(first.split_s + sign * left);
}

/**
 * Shares `seconds`, whole wherever they can be, in proportion to `weights` and within `rooms`. The heaviest takes what is left over.
 * @type {(seconds: number, weights: number[], rooms: number[]) => number[]}
 */
function share(seconds, weights, rooms) {
  const parts = weights.map((weight, at) => ({ weight: Math.max(weight, 0.1), room: rooms[at] ?? 0, got: 0 }));
  for (let left = tidy(Math.abs(seconds)); left > 0; ) {
    const wanting = parts.filter(({ room, got }) => room - got > 1e-3).sort((a, b) => (a.got + 0.5) / a.weight - (b.got + 0.5) / b.weight);
    const open = wanting.find(({ room, got }) => room - got > Math.min(1, left) - 1e-3) ?? wanting[0];
    const part = open ?? parts.toSorted((a, b) => b.weight - a.weight)[0];
    if (!part) break;
    const step = open ? Math.min(1, left, open.room - open.got) : left;
    [part.got, left] = [part.got + step, tidy(left - step)];
  }
  return parts.map(({ got }) => tidy(Math.sign(seconds) * got));
}

/** @type {(timing: Timing, ring: Phase[], length: number) => void} */
function scaleRing(timing, ring, length) {
  const seconds = length - lengthOf(ring);
  const parts = share(seconds, ring.map((phase) => phase.split_s), ring.map((phase) => roomOf(timing, [phase], Math.sign(seconds))));
  ring.forEach((phase, at) => (phase.split_s = tidy(phase.split_s + (parts[at] ?? 0))));
}

/**
 * Writes into a shorter ring's last split the time that it already rests in green.
 * @param {Controller} controller
 */
function levelled(controller) {
  for (const { phase, start, end } of timesOf(controller).spans.values()) phase.split_s = tidy(end - start);
  return barriersOf(controller);
}

/**
 * Moves the end of a phase. At a barrier, every ring moves with it.
 * @type {(timing: Timing, id: string, seconds: number) => void}
 */
export function moveEnd(timing, id, seconds) {
  const barriers = levelled(timing.controller);
  const { at, ring, place } = locate(barriers, id);
  const cut = place + 1;
  const [earlier, later] = cut < ring.length ? [[ring.slice(0, cut)], [ring.slice(cut)]] : [barriers[at] ?? [], barriers[(at + 1) % barriers.length] ?? []];
  for (const phases of earlier) give(timing, phases === ring || cut < ring.length ? phases.slice(-1) : phases.toReversed(), seconds);
  for (const phases of later) give(timing, phases, -seconds);
}

/**
 * Keeps the cycle: the time comes from the phase's own ring, and then from across the barriers.
 * @type {(timing: Timing, id: string, split: number) => void}
 */
export function setSplit(timing, id, split) {
  const barriers = levelled(timing.controller);
  const { at, ring, place } = locate(barriers, id);
  const [changed, mates] = [ring[place], [...ring.slice(place + 1), ...ring.slice(0, place).reverse()]];
  if (!changed) return;
  const seconds = split - changed.split_s;
  const sign = Math.sign(seconds);
  const others = [...barriers.slice(at + 1), ...barriers.slice(0, at)];
  const across = others.length || !mates.length ? seconds - sign * Math.min(Math.abs(seconds), roomOf(timing, mates, -sign)) : 0;
  changed.split_s = split;
  give(timing, mates, across - seconds);
  for (const phases of barriers[at] ?? []) if (phases !== ring) give(timing, phases.toReversed(), across);
  const parts = share(-across, others.map(barrierLength), others.map((rings) => barrierRoom(timing, rings, -sign)));
  others.forEach((rings, index) => rings.forEach((phases) => give(timing, phases.toReversed(), parts[index] ?? 0)));
}

/** @param {Timing} timing */
export function shortestCycle(timing) {
  return tidy(levelled(structuredClone(timing.controller)).reduce((sum, rings) => sum + barrierLength(rings) - barrierRoom(timing, rings, -1), 0));
}

/**
 * Scales the splits, as far as each one's bounds allow.
 * @type {(timing: Timing, cycle: number) => void}
 */
export function setCycle(timing, cycle) {
  const barriers = levelled(timing.controller);
  const seconds = cycle - timesOf(timing.controller).cycle;
  const parts = share(seconds, barriers.map(barrierLength), barriers.map((rings) => barrierRoom(timing, rings, Math.sign(seconds))));
  barriers.forEach((rings, at) => rings.forEach((ring) => scaleRing(timing, ring, lengthOf(ring) + (parts[at] ?? 0))));
}

/**
 * Makes the rings meet again after phases came, went, moved or grew, on the old cycle if that is long enough.
 * @type {(timing: Timing, before: Controller) => void}
 */
export function refit(timing, before) {
  const { controller } = timing;
  for (const rings of barriersOf(controller)) {
    const old = barriersOf(before).find((others) => (others[0]?.[0]?.barrier ?? 1) === (rings[0]?.[0]?.barrier ?? 1));
    const length = Math.max(barrierLength(old ?? rings), ...rings.map((ring) => lengthOf(ring) - roomOf(timing, ring, -1)));
    for (const ring of rings) scaleRing(timing, ring, length);
  }
  setCycle(timing, Math.max(timesOf(before).cycle, shortestCycle(timing)));
  // The service wants reference phases that run together.
  const kept = referencesOf(before).flatMap((id) => controller.phases.find((phase) => phase.id === id) ?? []);
  controller.reference_phases = kept.filter((phase) => (phase.barrier ?? 1) === (kept[0]?.barrier ?? 1)).map(({ id }) => id);
}

/**
 * `after` with each split raised whose minimum has outgrown it since `before`. It is `after` itself if none has.
 * @type {(before: Controller, after: Controller, held: () => string[]) => Controller}
 */
export function withRaisedMinimums(before, after, held) {
  const isOutgrown = (/** @type {Phase} */ phase) => {
    const old = before.phases.find(({ id }) => id === phase.id);
    return old && !phase.fixed && minimumOf(after, phase) > Math.max(phase.split_s, minimumOf(before, old));
  };
  if (!after.phases.some(isOutgrown)) return after;
  const raised = structuredClone(after);
  for (const phase of raised.phases.filter(isOutgrown)) phase.split_s = Math.ceil(minimumOf(after, phase));
  refit({ controller: raised, held: held() }, after);
  settle(raised, after);
  return raised;
}

/** @type {(controller: Controller, first: string, second: string) => void} */
export function swap(controller, first, second) {
  levelled(controller);
  // The default reference is whichever phase is listed first, and must not change with the order.
  controller.reference_phases = referencesOf(controller);
  const find = (/** @type {string} */ id) => controller.phases.find((phase) => phase.id === id);
  controller.phases = controller.phases.map((phase) => (phase.id === first ? find(second) : phase.id === second ? find(first) : phase) ?? phase);
}

/**
 * Brings up to date what follows from the splits: the stated cycle, the offset's range and a program's windows.
 * @type {(controller: Controller, before: Controller) => void}
 */
export function settle(controller, before) {
  const [now, then] = [timesOf(controller), timesOf(before)];
  if (controller.cycle_s !== undefined) controller.cycle_s = now.cycle;
  if (now.cycle !== then.cycle && controller.offset_s && !controller.locks?.includes("offset")) controller.offset_s = wrap(controller.offset_s, now.cycle);
  for (const { phase, end } of now.spans.values()) {
    for (const field of /** @type {const} */ (["earliest_end_s", "latest_end_s"])) {
      const time = phase[field];
      if (time === undefined) continue;
      const moved = end - referenceTime(controller) - ((then.spans.get(phase.id)?.end ?? end) - referenceTime(before));
      phase[field] = Math.max(0, tidy(time + moved));
    }
  }
}
