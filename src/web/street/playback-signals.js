// What each lane's signal shows at a moment of a run.

import { lanesOf, roadId, turnDirection, turnId } from "./document.js";

/**
 * @import { Street } from "./document.js"
 * @import { Ground, Way } from "./map-geometry.js"
 * @typedef {{start_s: number, end_s: number, yellow_end_s: number}} Green
 * @typedef {"green" | "yellow" | "red"} Aspect
 * @typedef {{way: Way, lane: number, aspectAt: (time: number) => Aspect}} Head
 */

/** @type {(greens: Green[], time: number) => Aspect} */
function aspectOf(greens, time) {
  const shown = greens.filter(({ start_s, yellow_end_s }) => start_s <= time && time <= yellow_end_s);
  if (shown.length === 0) return "red";
  return shown.some(({ end_s }) => time <= end_s) ? "green" : "yellow";
}

/**
 * A lane shows the best that its through traffic has, or else that any of its turns has.
 * @param {Street} street
 * @param {Ground} ground
 * @param {{turns: string[], greens: Green[]}[]} signalHeads
 * @returns {Head[]}
 */
export function headsOf(street, ground, signalHeads) {
  const greensOf = new Map(signalHeads.flatMap(({ turns, greens }) => turns.map((id) => [id, greens])));
  return street.roads.flatMap((road) => {
    const way = ground.ways.get(roadId(road));
    if (!way) return [];
    const turns = (road.turns ?? []).flatMap((turn) => {
      const [greens, direction] = [greensOf.get(turnId(road, turn)), turnDirection(street, road, turn)];
      return greens ? [{ direction, lanes: lanesOf(street, road, turn), greens }] : [];
    });
    return way.lanes.flatMap((_, lane) => {
      const inLane = turns.filter(({ lanes }) => lanes.includes(lane));
      const through = inLane.filter(({ direction }) => direction === "through");
      const greens = (through.length ? through : inLane).flatMap((turn) => turn.greens);
      return inLane.length ? [{ way, lane, aspectAt: (/** @type {number} */ time) => aspectOf(greens, time) }] : [];
    });
  });
}
