// Ways along a street's roads.

import { bearing, indexOf, roadId, roadLength, turnDirection } from "./document.js";

/** @import { Road, Street, Turn } from "./document.js" */

/** What a right-angled turn costs, so that of two ways of like length the straighter wins. */
const TURN_M = 120;
/** A turn that the street does not list is the last resort: counts often leave a movement out. */
const UNLISTED_TURN_M = 5000;

/** @type {(turn: Turn, next: Road) => boolean} */
const leadsTo = (turn, next) => (turn.to_road === undefined ? turn.to === next.to : turn.to_road === roadId(next));

/** The turn into `next`, or without one, the main turn. @type {(street: Street, road: Road, next?: Road) => Turn | undefined} */
export function turnFrom(street, road, next) {
  const turns = road.turns ?? [];
  if (next) return turns.find((turn) => leadsTo(turn, next));
  return turns.find((turn) => turnDirection(street, road, turn) === "through") ?? turns.toSorted((a, b) => (b.flow_vph ?? 0) - (a.flow_vph ?? 0))[0];
}

/** @type {(street: Street, road: Road) => Road | undefined} */
export function roadAhead(street, road) {
  const onward = (indexOf(street).leaving.get(road.to) ?? []).filter(({ to }) => to !== road.from);
  const turn = turnFrom(street, road);
  return turn ? onward.find((next) => leadsTo(turn, next)) : onward.length === 1 ? onward[0] : undefined;
}

/**
 * The shortest way that keeps to one-way streets, if there is one.
 * @type {(street: Street, from: string, to: string) => Road[] | undefined}
 */
export function roadsBetween(street, from, to) {
  const onward = (/** @type {string} */ id) => indexOf(street).leaving.get(id) ?? [];
  const open = onward(from).map((road) => ({ road, cost: roadLength(street, road), way: [road] }));
  const done = new Set();
  for (let step; (step = open.sort((a, b) => b.cost - a.cost).pop()); ) {
    const { road, cost, way } = step;
    if (road.to === to) return way;
    if (done.has(road)) continue;
    done.add(road);
    for (const next of onward(road.to)) {
      const bend = 1 - Math.cos(bearing(street, next.from, next.to) - bearing(street, road.from, road.to)) || 0;
      const turn_m = TURN_M * bend + (turnFrom(street, road, next) ? 0 : UNLISTED_TURN_M);
      open.push({ road: next, cost: cost + turn_m + roadLength(street, next), way: [...way, next] });
    }
  }
  return undefined;
}

/**
 * The roads from each junction of a route to the next, which need not be its neighbour.
 * @type {(street: Street, route: string[]) => (Road[] | undefined)[]}
 */
export const legsOf = (street, route) => route.slice(1).map((to, place) => roadsBetween(street, route[place] ?? "", to));

/** The signals of the straight run that passes most of them. @param {Street} street */
export function mainStreet(street) {
  const { controllerAt } = indexOf(street);
  /** @type {string[]} */
  let best = [];
  for (const first of street.roads.filter(({ from }) => controllerAt.has(from))) {
    const passed = new Set([first.from]);
    for (let road = /** @type {Road | undefined} */ (first); road && !passed.has(road.to); road = roadAhead(street, road)) passed.add(road.to);
    const signals = [...passed].filter((id) => controllerAt.has(id));
    if (signals.length > best.length) best = signals;
  }
  return best;
}
