// Changes to a timing. Each says who gives the time and who gets it; ring-safety.js judges the result.

import { barrierLength, barriersOf, boundsOf, lengthOf, minimumOf, referencesOf, referenceTime, tidy, timesOf, wrap } from "./ring-times.js";

/**
 * @typedef {import("./junction-site.js").Controller} Controller
 * @typedef {import("./junction-site.js").Phase} Phase
 */

/**
 * Makes a move in which the phases with these ids give no time and take none.
 * @template T
 * @param {Controller} controller
 * @param {string[]} held
 * @param {() => T} move
 */
export function holding(controller, held, move) {
  const marked = controller.phases.filter(({ id, fixed }) => held.includes(id) && !fixed).map((phase) => ({ phase, fixed: phase.fixed }));
  for (const { phase } of marked) phase.fixed = true;
  try {
    return move();
  } finally {
    for (const { phase, fixed } of marked) {
      if (fixed === undefined) delete phase.fixed;
      else phase.fixed = fixed;
    }
  }
}

/**
 * How far these phases together can grow (`sign` 1) or shrink (-1).
 * @type {(controller: Controller, phases: Phase[], sign: number) => number}
 */
function roomOf(controller, phases, sign) {
  return phases.reduce((sum, phase) => sum + Math.abs(boundsOf(controller, phase)[sign < 0 ? 0 : 1] - phase.split_s), 0);
}

/** @type {(controller: Controller, rings: Phase[][], sign: number) => number} */
const barrierRoom = (controller, rings, sign) => Math.min(...rings.map((ring) => roomOf(controller, ring, sign)));

/**
 * Adds `seconds` to the first of `phases` that has room, and so on. What is left over goes to the
 * first one regardless, so that the checker can name the bound that it breaks.
 * @type {(controller: Controller, phases: Phase[], seconds: number) => void}
 */
function give(controller, phases, seconds) {
  const sign = Math.sign(seconds);
  let left = Math.abs(seconds);
  for (const phase of phases) {
    const taken = Math.min(left, roomOf(controller, [phase], sign));
    phase.split_s = tidy(phase.split_s + sign * taken);
    left -= taken;
  }
  const first = phases.find((phase) => !phase.fixed) ?? phases[0];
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

/** @type {(controller: Controller, ring: Phase[], length: number) => void} */
function scaleRing(controller, ring, length) {
  const seconds = length - lengthOf(ring);
  const parts = share(seconds, ring.map((phase) => phase.split_s), ring.map((phase) => roomOf(controller, [phase], Math.sign(seconds))));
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
 * @type {(controller: Controller, id: string, seconds: number) => void}
 */
export function moveEnd(controller, id, seconds) {
  const barriers = levelled(controller);
  const at = barriers.findIndex((rings) => rings.flat().some((phase) => phase.id === id));
  const ring = barriers[at]?.find((phases) => phases.some((phase) => phase.id === id)) ?? [];
  const cut = ring.findIndex((phase) => phase.id === id) + 1;
  const [earlier, later] = cut < ring.length ? [[ring.slice(0, cut)], [ring.slice(cut)]] : [barriers[at] ?? [], barriers[(at + 1) % barriers.length] ?? []];
  for (const phases of earlier) give(controller, phases === ring || cut < ring.length ? phases.slice(-1) : phases.toReversed(), seconds);
  for (const phases of later) give(controller, phases, -seconds);
}

/**
 * Keeps the cycle: the time comes from the phase's own ring, and then from across the barriers.
 * @type {(controller: Controller, id: string, split: number) => void}
 */
export function setSplit(controller, id, split) {
  const barriers = levelled(controller);
  const at = barriers.findIndex((rings) => rings.flat().some((phase) => phase.id === id));
  const ring = barriers[at]?.find((phases) => phases.some((phase) => phase.id === id)) ?? [];
  const place = ring.findIndex((phase) => phase.id === id);
  const [own, mates] = [ring[place], [...ring.slice(place + 1), ...ring.slice(0, place).reverse()]];
  if (!own) return;
  const seconds = split - own.split_s;
  const sign = Math.sign(seconds);
  const others = [...barriers.slice(at + 1), ...barriers.slice(0, at)];
  const across = others.length || !mates.length ? seconds - sign * Math.min(Math.abs(seconds), roomOf(controller, mates, -sign)) : 0;
  own.split_s = split;
  give(controller, mates, across - seconds);
  for (const phases of barriers[at] ?? []) if (phases !== ring) give(controller, phases.toReversed(), across);
  const parts = share(-across, others.map(barrierLength), others.map((rings) => barrierRoom(controller, rings, -sign)));
  others.forEach((rings, index) => rings.forEach((phases) => give(controller, phases.toReversed(), parts[index] ?? 0)));
}

/** @param {Controller} controller */
export function shortestCycle(controller) {
  return tidy(levelled(structuredClone(controller)).reduce((sum, rings) => sum + barrierLength(rings) - barrierRoom(controller, rings, -1), 0));
}

/**
 * Scales the splits, as far as each one's bounds allow.
 * @type {(controller: Controller, cycle: number) => void}
 */
export function setCycle(controller, cycle) {
  const barriers = levelled(controller);
  const seconds = cycle - timesOf(controller).cycle;
  const parts = share(seconds, barriers.map(barrierLength), barriers.map((rings) => barrierRoom(controller, rings, Math.sign(seconds))));
  barriers.forEach((rings, at) => rings.forEach((ring) => scaleRing(controller, ring, lengthOf(ring) + (parts[at] ?? 0))));
}

/**
 * Makes the rings meet again after phases came, went, moved or grew, on the old cycle if that is long enough.
 * @type {(controller: Controller, before: Controller) => void}
 */
export function refit(controller, before) {
  const barriers = barriersOf(controller);
  for (const rings of barriers) {
    const old = barriersOf(before).find((own) => (own[0]?.[0]?.barrier ?? 1) === (rings[0]?.[0]?.barrier ?? 1));
    const length = Math.max(barrierLength(old ?? rings), ...rings.map((ring) => lengthOf(ring) - roomOf(controller, ring, -1)));
    for (const ring of rings) scaleRing(controller, ring, length);
  }
  setCycle(controller, Math.max(timesOf(before).cycle, shortestCycle(controller)));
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
  holding(raised, held(), () => refit(raised, after));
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
