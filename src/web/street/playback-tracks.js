// The service's trajectories, sorted into lanes, and where each vehicle is at a moment.

import { pointOn } from "./map-geometry.js";

/**
 * @import { Ground, Point, Way } from "./map-geometry.js"
 * @typedef {{vehicle_type: string, points: {road: string, lane: number, time_s: number, position_m: number}[]}} Trajectory
 * @typedef {{time: number, at: number}} Fix `at` is in metres from the road's start.
 * @typedef {{way: Way, lane: number, first: Fix, last: Fix, fixes: Fix[], length: number, gap: number, before?: Visit}} Visit
 *   One vehicle in one lane of a road, up to where a bay begins or the road ends.
 * @typedef {{lanes: Map<Way, Visit[][]>, from: number, standing: Float64Array, stood: Float64Array}} Tracks
 *   A lane's visits are listed from its front. The two series hold vehicles and vehicle-seconds, by the second from `from`.
 * @typedef {Point & {ux: number, uy: number, length: number, isStopped: boolean}} Car The point is its front.
 */

/** The start-up wave passes one waiting vehicle in this time. */
const WAVE_S = 1.3;
const MOVE_UP_S = 0.6;
const LANE_CHANGE_S = 1.2;

/**
 * When it would reach the lane's end if it did not wait, which is the order of the queue.
 * @param {Visit} visit
 */
const arrival = ({ fixes: [, halt, start], last }) => last.time - (halt && start ? start.time - halt.time : 0);

/**
 * The service gives a wait as one stand. Where it spans several greens, the vehicle moves up with those ahead.
 * @param {Visit} visit
 * @param {(places: number) => number | undefined} exitAhead When the vehicle so many places ahead leaves. One that is not listed has long gone.
 */
function moveUp(visit, exitAhead) {
  const [{ first, last }, [, halt, start]] = [visit, visit.fixes];
  if (!halt || !start) return;
  const places = Math.round((last.at - halt.at) / (visit.length + visit.gap));
  const at = (/** @type {number} */ back) => last.at - ((last.at - halt.at) * back) / places;
  const starts = (/** @type {number} */ back) => last.time - ((last.time - start.time) * back) / places;
  const fixes = [first, halt];
  let [back, time] = [places, halt.time];
  for (; back > 0; back--) {
    const freed = Math.max(time, (exitAhead(back) ?? -Infinity) + back * WAVE_S);
    if (freed + 4 > starts(back)) break;
    time = freed + MOVE_UP_S;
    fixes.push({ time: freed, at: at(back) }, { time, at: at(back - 1) });
  }
  if (back < places) visit.fixes = [...fixes, { time: starts(back), at: at(back) }, last];
}

/**
 * @param {Trajectory[]} trajectories
 * @param {import("./document.js").Street} street
 * @param {Ground} ground
 * @param {number} from
 * @param {number} seconds
 * @returns {Tracks}
 */
export function sortIntoLanes(trajectories, street, ground, from, seconds) {
  /** @type {Map<Way, Visit[][]>} */
  const lanes = new Map();
  const standing = new Float64Array(Math.ceil(seconds) + 2);
  const second = (/** @type {number} */ time) => Math.min(standing.length - 1, Math.max(0, Math.ceil(time - from)));
  for (const { vehicle_type, points } of trajectories) {
    const { length_m: length = 5, min_gap_m: gap = 2.5 } = street.vehicle_types?.find(({ id }) => id === vehicle_type) ?? {};
    /** @type {Visit | undefined} */
    let before;
    for (let place = 0, point; (point = points[place]); ) {
      // A visit is two points, or four with a wait between the middle two.
      const [halt, start] = [points[place + 1], points[place + 2]];
      const waits = halt && start && start.road === point.road && start.position_m === halt.position_m && start.time_s > halt.time_s;
      const fixes = points.slice(place, (place += waits ? 4 : 2)).map(({ time_s, position_m }) => ({ time: time_s, at: position_m }));
      if (waits) for (let at = second(halt.time_s); at < second(start.time_s); at++) standing[at] = (standing[at] ?? 0) + 1;
      const [way, first, last] = [ground.ways.get(point.road), fixes[0], fixes.at(-1)];
      if (!way || !first || !last) continue;
      // A vehicle's last road has no lanes in the model, so it keeps to the nearest to its own.
      const isLast = place >= points.length && !waits && point.lane === 0 && before?.way !== way;
      const lane = isLast && before ? exitLane(way, before) : Math.min(point.lane, way.lanes.length - 1);
      before = { way, lane, first, last, fixes, length, gap, before };
      if (last.time < from - 120 || first.time > from + seconds) continue;
      if (!lanes.has(way)) lanes.set(way, way.lanes.map(() => []));
      lanes.get(way)?.[lane]?.push(before);
    }
  }
  for (const visits of [...lanes.values()].flat()) {
    visits.sort((a, b) => b.last.at - a.last.at || arrival(a) - arrival(b));
    visits.forEach((visit, place) => moveUp(visit, (ahead) => (visits[place - ahead]?.last.at === visit.last.at ? visits[place - ahead]?.last.time : undefined)));
  }
  let sum = 0;
  return { lanes, from, standing, stood: standing.map((count) => (sum += count) - count) };
}

/**
 * @param {Way} way
 * @param {Visit} before
 */
function exitLane(way, before) {
  const full = (/** @type {Way} */ { lanes }) => lanes.flatMap(({ bay, isFootway }, lane) => (bay === Infinity && !isFootway ? [lane] : []));
  return full(way)[Math.min(full(before.way).filter((lane) => lane < before.lane).length, full(way).length - 1)] ?? 0;
}

/**
 * A road's first metres are the way across the junction behind it.
 * @param {Visit} visit
 * @param {number} at
 * @param {number} changed How much of a change of lane is done, from 0 to 1.
 * @returns {Point}
 */
function locate({ way, lane, before }, at, changed) {
  const drawn = way.stop - way.start;
  const crossing = Math.min(Math.max(way.length - drawn, Math.min(way.length / 4, way.start + 1)), 2 * way.start + 1, way.length / 2);
  const offsetOf = (/** @type {{way: Way, lane: number}} */ visit) => visit.way.lanes[visit.lane]?.offset ?? 0;
  let offset = offsetOf({ way, lane });
  if (before?.way === way) offset += (offsetOf(before) - offset) * (1 - changed);
  if (at >= crossing || !before || before.way === way) return pointOn(way, way.start + ((at - crossing) * drawn) / (way.length - crossing), offset);
  const [a, b, share] = [pointOn(before.way, before.way.stop, offsetOf(before)), pointOn(way, way.start, offset), at / crossing];
  // A curve that leaves the one lane, and joins the other, along its direction.
  const pull = Math.hypot(b.x - a.x, b.y - a.y) * share * (1 - share);
  const blend = share * share * (3 - 2 * share);
  return {
    x: a.x + (b.x - a.x) * blend + pull * ((1 - share) * before.way.ux - share * way.ux),
    y: a.y + (b.y - a.y) * blend + pull * ((1 - share) * before.way.uy - share * way.uy),
  };
}

/**
 * The vehicles on some of the roads. None is drawn nearer to the one ahead than it would stand.
 * @param {Tracks} tracks
 * @param {number} time
 * @param {(way: Way) => boolean} isWanted
 * @returns {Car[]}
 */
export function carsAt({ lanes }, time, isWanted) {
  const cars = [];
  for (const [way, byLane] of lanes) {
    if (!isWanted(way)) continue;
    for (const visits of byLane) {
      /** @type {{visit: Visit, at: number, isStopped: boolean} | undefined} */
      let ahead;
      for (const visit of visits) {
        if (time < visit.first.time || time >= visit.last.time) continue;
        const next = visit.fixes.findIndex((fix) => fix.time > time);
        const [a = visit.first, b = visit.last] = [visit.fixes[next - 1], visit.fixes[next]];
        let [at, isStopped] = [a.at + ((b.at - a.at) * (time - a.time)) / (b.time - a.time), a.at === b.at && b.time - a.time > 1];
        // The model lets a faster vehicle pass, and lets all pass one that waits inside the junction.
        const passes = ahead?.visit.last.at === visit.last.at && ahead.visit.last.time > visit.last.time && b === visit.last;
        const isHeld = ahead && !passes && (ahead.isStopped || ahead.at > at);
        const limit = ahead && isHeld ? ahead.at - ahead.visit.length - visit.gap : Infinity;
        if (at > limit) [at, isStopped] = [Math.max(0, limit), isStopped || ahead?.isStopped === true];
        if (!passes && (isHeld || isStopped || !ahead)) ahead = { visit, at, isStopped };
        const changed = isStopped ? 1 : Math.min(1, (time - visit.first.time) / LANE_CHANGE_S);
        const [front, back] = [locate(visit, at, changed), locate(visit, Math.max(0, at - 3), changed)];
        const apart = Math.hypot(front.x - back.x, front.y - back.y);
        const [ux, uy] = apart > 0.01 ? [(front.x - back.x) / apart, (front.y - back.y) / apart] : [(visit.before?.way ?? way).ux, (visit.before?.way ?? way).uy];
        cars.push({ x: front.x, y: front.y, ux, uy, length: visit.length, isStopped });
      }
    }
  }
  return cars;
}
