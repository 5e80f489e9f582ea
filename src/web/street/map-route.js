// The way along the roads between two junctions.

/**
 * @typedef {import("./map-geometry.js").Place} Place
 * @typedef {import("./map-geometry.js").Way} Way
 */

/** What a right-angled turn costs, so that of two ways of like length the straighter wins. */
const TURN_M = 120;
/** A turn that the street does not list is the last resort: counts often leave a movement out. */
const UNLISTED_TURN_M = 5000;

/**
 * The shortest way that keeps to one-way streets, or null if there is none.
 * @param {Place} from
 * @param {Place} to
 * @returns {Way[] | null}
 */
export function wayBetween(from, to) {
  /** @typedef {{way: Way, cost: number, before?: Step}} Step */
  /** @type {Step[]} */
  const open = from.ways.filter((way) => way.from === from).map((way) => ({ way, cost: way.length }));
  const done = new Set();
  for (let step; (step = open.sort((a, b) => b.cost - a.cost).pop()); ) {
    const { way, cost } = step;
    if (done.has(way)) continue;
    done.add(way);
    if (way.to === to) {
      const path = [];
      for (let own = /** @type {Step | undefined} */ (step); own; own = own.before) path.unshift(own.way);
      return path;
    }
    for (const next of way.to.ways) {
      const bend = 1 - (way.ux * next.ux + way.uy * next.uy);
      const isListed = way.turns.some((turn) => turn.to === next.to.id || turn.to_road === next.id);
      if (next.from === way.to && !done.has(next)) open.push({ way: next, cost: cost + next.length + TURN_M * bend + (isListed ? 0 : UNLISTED_TURN_M), before: step });
    }
  }
  return null;
}

/**
 * The roads of a route, which may name only some of the junctions that it passes.
 * @param {Place[]} stops
 */
export function waysThrough(stops) {
  return stops.flatMap((to, place) => {
    const from = stops[place - 1];
    return from && from !== to ? (wayBetween(from, to) ?? wayBetween(to, from) ?? []) : [];
  });
}
