// A street document as shapes on the ground, in metres east and north.

import { indexOf, roadId, signalJunctions } from "./document.js";
import { layOut } from "./map-layout.js";
import { junctionName } from "./names.js";

/**
 * @import { Road, Street } from "./document.js"
 * @typedef {{x: number, y: number}} Point
 * @typedef {{left: number, right: number, bottom: number, top: number}} Bounds
 * @typedef {Point & {id: string, name: string, isSignal: boolean, ways: Way[]}} Place
 * @typedef {{offset: number, bay: number, isFootway: boolean}} Lane Its middle lies `offset` to the right of the junctions' line.
 * @typedef {{id: string, name: string, from: Place, to: Place, ux: number, uy: number, span: number, length: number, lanes: Lane[],
 *   start: number, stop: number, middle: number, width: number, isTwoWay: boolean}} Way
 *   A road as drawn. `span` is the straight distance and `length` the driven one; its lanes run from `start` to `stop`.
 * @typedef {{places: Map<string, Place>, signals: Place[], ways: Map<string, Way>, bounds: Bounds, sketched: number, side: number}} Ground
 */

export const LANE_M = 3.5;
const MEDIAN_M = 0.6;

/**
 * The point `along` a way from its first junction, and `offset` to its right.
 * @param {Way} way
 * @param {number} along
 * @param {number} offset
 * @returns {Point}
 */
export function pointOn({ from, ux, uy }, along, offset) {
  return { x: from.x + ux * along + uy * offset, y: from.y + uy * along - ux * offset };
}

/**
 * @param {Point[]} points
 * @returns {Bounds}
 */
export function boundsOf(points) {
  const [xs, ys] = points.length ? [points.map(({ x }) => x), points.map(({ y }) => y)] : [[0], [0]];
  return { left: Math.min(...xs), right: Math.max(...xs), bottom: Math.min(...ys), top: Math.max(...ys) };
}

/**
 * Equal for two streets whose ground is the same, whatever their timing and counts.
 * @param {Street} street
 */
export function groundKey({ junctions, roads, controllers = [], left_hand_traffic }) {
  const shapes = roads.map((road) => [road.id, road.name, road.from, road.to, road.length_m, road.lanes, road.bays, road.reserved_lanes, road.turns?.map(({ to, to_road }) => to ?? to_road)]);
  return JSON.stringify([junctions, shapes, controllers.map((controller) => [controller.id, controller.name, controller.junctions]), left_hand_traffic]);
}

/**
 * The roads, with the exits that a document may leave out, under the ids that the service gives them.
 * @param {Street} street
 * @returns {(Road & {id: string})[]}
 */
function withExits(street) {
  const roads = street.roads.map((road) => ({ ...road, id: roadId(road) }));
  const [pairs, ids] = [new Set(roads.map(({ from, to }) => `${from}\n${to}`)), new Set(roads.map(({ id }) => id))];
  for (const { to: from, turns = [] } of street.roads) {
    for (const { to } of turns) {
      if (to === undefined || pairs.has(`${from}\n${to}`)) continue;
      pairs.add(`${from}\n${to}`);
      const opposite = indexOf(street).leaving.get(to)?.find((road) => road.to === from);
      const lanes = Math.max(1, (opposite?.lanes ?? 1) - (opposite?.bays?.length ?? 0));
      roads.push({ id: ids.has(`${from}-${to}`) ? `${from}-${to}-exit` : `${from}-${to}`, from, to, lanes });
    }
  }
  return roads;
}

/**
 * How far from a junction a way's lanes end, to stay clear of the roads that cross it.
 * @param {Way} way
 * @param {Place} place
 */
function setback(way, place) {
  const reach = (/** @type {Way} */ either) => Math.abs(either.middle) + either.width / 2;
  let clear = 0;
  for (const other of place.ways) {
    const [sine, cosine] = [Math.abs(way.ux * other.uy - way.uy * other.ux), Math.abs(way.ux * other.ux + way.uy * other.uy)];
    if (sine > 0.45) clear = Math.max(clear, (reach(other) + (reach(way) * cosine) / 2) / sine + 2);
  }
  return Math.min(clear, 35, 0.4 * way.span);
}

/**
 * @param {Street} street
 * @returns {Ground}
 */
export function survey(street) {
  const { places: positions, sketched } = layOut(street);
  const signalled = new Set(signalJunctions(street));
  for (const road of street.roads) if (road.turns?.some(({ controller }) => controller)) signalled.add(road.to);
  /** @type {Map<string, Place>} */
  const places = new Map();
  for (const [id, point] of positions) {
    const isSignal = signalled.has(id);
    places.set(id, { ...point, id, isSignal, name: isSignal ? junctionName(street, id) : "", ways: [] });
  }

  const roads = withExits(street);
  const pairs = new Set(roads.map(({ from, to }) => `${from}\n${to}`));
  const side = street.left_hand_traffic ? -1 : 1;
  /** @type {Map<string, Way>} */
  const ways = new Map();
  for (const road of roads) {
    const [from, to] = [places.get(road.from), places.get(road.to)];
    if (!from || !to) continue;
    const span = Math.hypot(to.x - from.x, to.y - from.y);
    const footways = (road.reserved_lanes ?? []).filter(({ classes }) => !classes.length).map(({ lane }) => lane);
    const width = Math.max(1, (road.lanes ?? 1) - footways.length) * LANE_M;
    const isTwoWay = pairs.has(`${road.to}\n${road.from}`);
    const middle = isTwoWay ? side * (width / 2 + MEDIAN_M) : 0;
    const lanes = Array.from({ length: road.lanes ?? 1 }, (_, lane) => ({
      offset: middle + side * (width / 2 - (lane - footways.filter((footway) => footway < lane).length + 0.5) * LANE_M),
      bay: road.bays?.find((bay) => bay.lane === lane)?.length_m ?? Infinity,
      isFootway: footways.includes(lane),
    }));
    const [ux, uy] = span ? [(to.x - from.x) / span, (to.y - from.y) / span] : [1, 0];
    const [name, length] = [road.name ?? "", road.length_m ?? (span || 1)];
    const way = { id: road.id, name, from, to, ux, uy, span, length, lanes, start: 0, stop: span, middle, width, isTwoWay };
    ways.set(way.id, way);
    from.ways.push(way);
    to.ways.push(way);
  }
  for (const way of ways.values()) [way.start, way.stop] = [setback(way, way.from), way.span - setback(way, way.to)];
  const all = [...places.values()];
  return { places, signals: all.filter(({ isSignal }) => isSignal), ways, bounds: boundsOf(all), sketched, side };
}

/**
 * What to tell the reader of a map that is partly made up.
 * @param {Ground} ground
 */
export function sketchNote({ sketched, places }) {
  if (!sketched) return "";
  const who = sketched === places.size ? "The junctions have no coordinates" : `${sketched} of ${places.size} junctions ${sketched === 1 ? "has" : "have"} no coordinates`;
  return `${who}, so the map is a sketch from the roads' lengths and turns.`;
}
