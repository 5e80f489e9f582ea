// Paints the roads: lines from afar, and lanes with their bays from close by.

import { LANE_M, pointOn } from "./map-geometry.js";

/**
 * @import { Ground, Lane, Point, Way } from "./map-geometry.js"
 * @import { Frame } from "./map-view.js"
 */

const PAVEMENT = "#c9d0d6";
const ROUTE = "#5b2a9d";

/** @param {Frame} frame */
export const showsLanes = ({ scale }) => scale * LANE_M >= 2;

/**
 * Adds a stretch of a way to the pen's path.
 * @param {Frame} frame
 * @param {Way} way
 * @param {number} from
 * @param {number} to
 * @param {number} offset
 */
function trace({ pen, toScreen }, way, from, to, offset) {
  const [a, b] = [toScreen(pointOn(way, from, offset)), toScreen(pointOn(way, to, offset))];
  pen.moveTo(a.x, a.y);
  pen.lineTo(b.x, b.y);
}

/**
 * @param {Frame} frame
 * @param {string} colour
 * @param {number} width
 * @param {() => void} path
 * @param {CanvasLineCap} [cap]
 */
function stroke({ pen }, colour, width, path, cap = "butt") {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: cap });
  pen.beginPath();
  path();
  pen.stroke();
}

/**
 * Where a lane begins, along its way.
 * @param {Way} way
 * @param {Lane} lane
 */
const laneStart = (way, lane) => Math.max(0, way.stop - lane.bay * Math.max(1, (way.stop - way.start) / way.length) - 6);

/**
 * @param {Frame} frame
 * @param {Ground} ground
 */
export function paintRoads(frame, ground) {
  const { pen, scale, toScreen } = frame;
  const ways = [...ground.ways.values()].filter((way) => frame.sees(way.from, way.to, 40));
  if (!showsLanes(frame)) return stroke(frame, "#b4bdc5", Math.max(1.5, 14 * scale), () => ways.forEach((way) => trace(frame, way, 0, way.span, 0)), "round");

  const lanes = ways.flatMap((way) => way.lanes.filter(({ isFootway }) => !isFootway).map((lane, place, all) => ({ way, lane, next: all[place + 1] })));
  stroke(frame, PAVEMENT, LANE_M * scale + 0.8, () => lanes.forEach(({ way, lane }) => trace(frame, way, laneStart(way, lane), way.span, lane.offset)));
  pen.fillStyle = PAVEMENT;
  for (const place of ground.places.values()) {
    if (place.ways.length < 2 || !frame.sees(place, place, 60)) continue;
    const corners = place.ways.flatMap((way) => [-1, 1].map((edge) => pointOn(way, way.to === place ? way.stop : way.start, way.middle + (edge * way.width) / 2)));
    corners.sort((a, b) => Math.atan2(a.y - place.y, a.x - place.x) - Math.atan2(b.y - place.y, b.x - place.x));
    pen.beginPath();
    for (const { x, y } of corners.map(toScreen)) pen.lineTo(x, y);
    pen.fill();
  }
  if (scale * LANE_M < 4) return;
  pen.setLineDash([3 * scale, 5 * scale]);
  stroke(frame, "#fff", Math.max(0.7, 0.18 * scale), () => {
    for (const { way, lane, next } of lanes) {
      if (next) trace(frame, way, way.stop, Math.max(way.start, laneStart(way, lane), laneStart(way, next)), (lane.offset + next.offset) / 2);
    }
  });
  pen.setLineDash([]);
}

/**
 * Each approach as a line on its own side of the road, the worst on top.
 * @param {Frame} frame
 * @param {Ground} ground
 * @param {{way: Way, grade: import("./map-grades.js").Grade}[]} approaches
 */
export function paintApproaches(frame, { side }, approaches) {
  const isClose = showsLanes(frame);
  for (const { way, grade } of approaches) {
    if (!frame.sees(way.from, way.to, 40)) continue;
    const width = grade.width * (isClose ? 1.7 : frame.scale < 0.06 ? 0.7 : 1);
    const offset = way.middle * Number(isClose) + (way.isTwoWay && !isClose ? (side * (width / 2 + 0.4)) / frame.scale : 0);
    stroke(frame, grade.colour, width, () => trace(frame, way, isClose ? way.start : 0, isClose ? way.stop : way.span, offset));
  }
}

/**
 * A band with an outline, under the roads.
 * @param {Frame} frame
 * @param {Way[]} ways
 */
export function paintRoute(frame, ways) {
  const width = Math.max(17, 2 * frame.scale * Math.max(0, ...ways.map((way) => Math.abs(way.middle) + way.width / 2)) + 10);
  const path = () => ways.forEach((way) => trace(frame, way, 0, way.span, 0));
  stroke(frame, ROUTE, width + 3, path, "round");
  stroke(frame, "#ece3f8", width, path, "round");
}

/**
 * A hairline from a junction to its name, if that found room.
 * @param {Frame} frame
 * @param {Point} junction
 * @param {import("./map-labels.js").Box} [name]
 */
export function paintLeader(frame, junction, name) {
  if (!name) return;
  const { x, y } = frame.toScreen(junction);
  stroke(frame, "#55616b", 0.8, () => {
    frame.pen.moveTo(x, y);
    frame.pen.lineTo(Math.min(Math.max(x, name.x - name.width / 2), name.x + name.width / 2), name.y);
  });
}
