// Positions for junctions that have none: a sketch from the roads' lengths and turns.

import { exitOf } from "./document.js";

/**
 * @import { Road, Street } from "./document.js"
 * @import { Point } from "./map-geometry.js"
 */

const USUAL_LENGTH_M = 150;
/** @type {Record<string, number>} */
const BENDS = { through: 0, left: Math.PI / 2, right: -Math.PI / 2 };
/** Straight on and the two sides first, then ever finer. */
const SPARE_BENDS = [0, 4, -4, 2, -2, 6, -6, 1, -1, 3, -3, 5, -5, 7, -7, 8].map((sixteenth) => (sixteenth * Math.PI) / 8);

/** @param {Road} road */
const flow = (road) => (road.turns ?? []).reduce((sum, turn) => sum + (turn.flow_vph ?? 0), 0);

/**
 * @param {Street} street
 * @returns {{places: Map<string, Point>, sketched: number}}
 */
export function layOut(street) {
  /** @type {Map<string, Point>} */
  const places = new Map();
  for (const { id, x_m, y_m } of street.junctions) if (typeof x_m === "number" && typeof y_m === "number") places.set(id, { x: x_m, y: y_m });
  const sketched = street.junctions.length - places.size;
  if (!sketched) return { places, sketched };

  const roads = street.roads.toSorted((a, b) => flow(b) - flow(a));
  /** @type {Map<string, Map<string, number | undefined>>} */
  const neighbours = new Map(street.junctions.map(({ id }) => [id, new Map()]));
  /** @type {(a: string, b: string, length?: number) => void} */
  const join = (a, b, length) => {
    neighbours.get(a)?.set(b, neighbours.get(a)?.get(b) ?? length);
    neighbours.get(b)?.set(a, neighbours.get(b)?.get(a) ?? length);
  };
  for (const road of roads) join(road.from, road.to, road.length_m ?? undefined);
  for (const road of roads) for (const { to } of road.turns ?? []) if (to) join(road.to, to);

  /** @type {(id: string, here: Point) => string[]} */
  const placeAround = (id, here) => {
    const around = neighbours.get(id) ?? new Map();
    const bearing = (/** @type {string} */ other) => Math.atan2((places.get(other)?.y ?? 0) - here.y, (places.get(other)?.x ?? 0) - here.x);
    const known = () => [...around.keys()].filter((other) => places.has(other));
    /** @type {string[]} */
    const added = [];
    /** @type {(other: string, angles: number[]) => void} */
    const put = (other, angles) => {
      if (places.has(other) || !neighbours.has(other)) return;
      const [length, taken] = [around.get(other) ?? USUAL_LENGTH_M, known().map(bearing)];
      const at = (/** @type {number} */ angle) => ({ x: here.x + length * Math.cos(angle), y: here.y + length * Math.sin(angle) });
      const isClear = (/** @type {Point} */ spot) => [...places.values()].every(({ x, y }) => Math.hypot(x - spot.x, y - spot.y) > Math.min(20, length / 2));
      const free = angles.find((angle) => taken.every((used) => Math.cos(used - angle) < 0.95) && isClear(at(angle)));
      places.set(other, at(free ?? angles[0] ?? 0));
      added.push(other);
    };
    for (const road of roads.filter(({ from, to }) => to === id && places.has(from))) {
      const heading = bearing(road.from) + Math.PI;
      // With no direction stated, the heaviest turn is taken to go straight on.
      const turns = (road.turns ?? []).toSorted((a, b) => Number(!a.direction) - Number(!b.direction) || (b.flow_vph ?? 0) - (a.flow_vph ?? 0));
      for (const turn of turns) {
        const other = exitOf(street, turn);
        if (other) put(other, [BENDS[turn.direction ?? ""] ?? 0, ...SPARE_BENDS].map((bend) => heading + bend));
      }
    }
    const [behind] = known();
    const onward = behind === undefined ? 0 : bearing(behind) + Math.PI;
    for (const other of around.keys()) put(other, SPARE_BENDS.map((bend) => onward + bend));
    return added;
  };

  const spread = (/** @type {string[]} */ queue) => {
    for (const id of queue) queue.push(...placeAround(id, places.get(id) ?? { x: 0, y: 0 }));
  };
  spread([...places.keys()]);
  // A part that touches nothing placed starts below the rest, at an end of its busiest road.
  const ends = roads.filter(({ from }) => neighbours.get(from)?.size === 1);
  for (const id of [...[...ends, ...roads].map(({ from }) => from), ...neighbours.keys()]) {
    if (places.has(id) || !neighbours.has(id)) continue;
    const all = [...places.values()];
    places.set(id, all.length ? { x: Math.min(...all.map(({ x }) => x)), y: Math.min(...all.map(({ y }) => y)) - 2 * USUAL_LENGTH_M } : { x: 0, y: 0 });
    spread([id]);
  }
  return { places, sketched };
}
