// What each lane's signal shows at a moment of a run.

import { roadId, turnDirection, turnId } from "./names.js";

/**
 * @typedef {import("./map-geometry.js").Way} Way
 * @typedef {import("./map-geometry.js").Turn} Turn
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
 * A turn's lanes, by the street document's default where it names none.
 * @param {Way} way
 * @param {Turn} turn
 * @param {string} direction
 * @param {number} side
 */
function lanesOf(way, turn, direction, side) {
  if (turn.lanes) return turn.lanes;
  const all = way.lanes.map((_, lane) => lane);
  const full = all.filter((lane) => way.lanes[lane]?.bay === Infinity);
  if (direction === "through") return full.length ? full : all;
  const isKerbside = direction === (side > 0 ? "right" : "left");
  const bays = all.filter((lane) => (isKerbside ? lane < (full[0] ?? 0) : lane > (full.at(-1) ?? Infinity)));
  return bays.length ? bays : [isKerbside ? 0 : all.length - 1];
}

/**
 * A lane shows the best that its through traffic has, or else that any of its turns has.
 * @param {import("./map-geometry.js").Street} street
 * @param {import("./map-geometry.js").Ground} ground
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
      return greens ? [{ direction, lanes: lanesOf(way, turn, direction, ground.side), greens }] : [];
    });
    return way.lanes.flatMap((_, lane) => {
      const own = turns.filter(({ lanes }) => lanes.includes(lane));
      const through = own.filter(({ direction }) => direction === "through");
      const greens = (through.length ? through : own).flatMap((turn) => turn.greens);
      return own.length ? [{ way, lane, aspectAt: (/** @type {number} */ time) => aspectOf(greens, time) }] : [];
    });
  });
}
