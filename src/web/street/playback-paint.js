// Paints vehicles and stop lines. Each state has its own shape as well as its own colour.

import { make } from "../dom.js";
import { LANE_M, pointOn } from "./map-geometry.js";

/**
 * @typedef {Pick<import("./map-view.js").Frame, "pen" | "scale" | "toScreen">} Frame
 * @import { Aspect, Head } from "./playback-signals.js"
 * @import { Car } from "./playback-tracks.js"
 * @typedef {[number, number][]} Outline Corners, ahead of a point and to its right.
 */

/** @type {Record<"moving" | "stopped", {fill: string, edge: string, outline: Outline}>} */
const CARS = {
  moving: { fill: "#fff", edge: "#0063a0", outline: [[0, 0], [-0.35, 0.5], [-1, 0.5], [-1, -0.5], [-0.35, -0.5]] },
  stopped: { fill: "#1d2730", edge: "#1d2730", outline: [[0, 0.5], [-1, 0.5], [-1, -0.5], [0, -0.5]] },
};

/** In lane widths from the stop line. @type {Record<Aspect, {fill: string, outline: Outline}>} */
const HEADS = {
  green: { fill: "#009a4e", outline: [[0.1, 0.5], [1.1, 0], [0.1, -0.5]] },
  yellow: { fill: "#f5b800", outline: [[0.05, 0], [0.55, 0.5], [1.05, 0], [0.55, -0.5]] },
  red: { fill: "#e01b10", outline: [[0.15, 0.5], [0.7, 0.5], [0.7, -0.5], [0.15, -0.5]] },
};

/** @type {(frame: Frame, spot: {x: number, y: number, ux: number, uy: number}, outline: Outline, long: number, wide: number) => void} */
function trace({ pen, toScreen }, spot, outline, long, wide) {
  const [{ x, y }, { ux, uy }] = [toScreen(spot), spot];
  pen.beginPath();
  for (const [ahead, right] of outline) pen.lineTo(x + ux * ahead * long + uy * right * wide, y - uy * ahead * long + ux * right * wide);
  pen.closePath();
}

/**
 * @param {Frame} frame
 * @param {Car[]} cars
 */
export function paintCars(frame, cars) {
  const { pen, scale, toScreen } = frame;
  for (const isStopped of [false, true]) {
    const { fill, edge, outline } = isStopped ? CARS.stopped : CARS.moving;
    // From afar there is no room for a shape, so a stopped vehicle is the larger dot.
    const dot = scale < 0.6 ? (isStopped ? 3 : 1.6) : 0;
    Object.assign(pen, { fillStyle: dot ? edge : fill, strokeStyle: edge, lineWidth: 1 });
    for (const car of cars) {
      if (car.isStopped !== isStopped) continue;
      if (dot) {
        const { x, y } = toScreen(car);
        pen.fillRect(x - dot / 2, y - dot / 2, dot, dot);
        continue;
      }
      trace(frame, car, outline, car.length * scale, 2.1 * scale);
      pen.fill();
      if (!isStopped) pen.stroke();
    }
  }
}

/** @type {(frame: Frame, spot: {x: number, y: number, ux: number, uy: number}, aspect: Aspect) => void} */
function paintAspect(frame, spot, aspect) {
  const size = LANE_M * frame.scale;
  frame.pen.fillStyle = HEADS[aspect].fill;
  trace(frame, spot, HEADS[aspect].outline, Math.max(size, 7), size);
  frame.pen.fill();
}

/**
 * @param {Frame} frame
 * @param {Head} head
 * @param {number} time
 */
export function paintHead(frame, { way, lane, aspectAt }, time) {
  paintAspect(frame, { ...pointOn(way, way.stop, way.lanes[lane]?.offset ?? 0), ux: way.ux, uy: way.uy }, aspectAt(time));
}

/** The legend's entries, drawn as on the map. */
export function legend() {
  /** @type {(text: string, paint: (frame: Frame) => void) => HTMLElement} */
  const key = (text, paint) => {
    const canvas = make("canvas", { width: 52, height: 40, ariaHidden: "true" });
    const pen = canvas.getContext("2d");
    pen?.scale(2, 2);
    if (pen) paint({ pen, scale: 4, toScreen: (point) => point });
    return make("li", {}, canvas, text);
  };
  const car = (/** @type {boolean} */ isStopped) => (/** @type {Frame} */ frame) => paintCars(frame, [{ x: 24, y: 10, ux: 1, uy: 0, length: 5, isStopped }]);
  const head = (/** @type {Aspect} */ aspect) => (/** @type {Frame} */ frame) => paintAspect(frame, { x: 10, y: 10, ux: 1, uy: 0 }, aspect);
  const aspects = /** @type {const} */ (["green", "yellow", "red"]).map((aspect) => key(aspect, head(aspect)));
  return [key("moving", car(false)), key("stopped", car(true)), ...aspects];
}
