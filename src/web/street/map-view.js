// A window on the ground: a canvas that pans and zooms by mouse, touch and keyboard, with its scale bar.

import { fixed, make } from "../dom.js";
import { unitsOf } from "./units.js";

/**
 * @import { Bounds, Point } from "./map-geometry.js"
 * @typedef {{x: number, y: number, scale: number, whole: Bounds, framed: Bounds | null, units: string, watchers: (() => void)[]}} Camera
 *   `scale` is pixels to the metre. Until the user moves it, it keeps `framed` in view at any size. Panes that share one move together.
 * @typedef {{pen: CanvasRenderingContext2D, width: number, height: number, scale: number, toScreen: (point: Point) => Point,
 *   sees: (a: Point, b: Point, margin: number) => boolean}} Frame
 */

const MOST_SCALE = 14;
const MARGIN_PX = 36;
/** @type {Record<string, [number, number]>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @returns {Camera} */
export function createCamera() {
  const whole = { left: 0, right: 0, bottom: 0, top: 0 };
  return { x: 0, y: 0, scale: 1, whole, framed: whole, units: "metric", watchers: [] };
}

/**
 * @param {Camera} camera
 * @param {Partial<Camera>} change
 */
export function aim(camera, change) {
  Object.assign(camera, { framed: null }, change);
  for (const watcher of camera.watchers) watcher();
}

/**
 * @param {Point} point
 * @param {number} reach
 * @returns {Bounds}
 */
export const around = ({ x, y }, reach) => ({ left: x - reach, right: x + reach, bottom: y - reach, top: y + reach });

/**
 * The longest round distance within `most` metres.
 * @param {number} most
 * @param {string} units
 */
function roundDistance(most, units) {
  const { length, metres, kmh } = unitsOf(units);
  const [unit, unitM] = most >= 1000 * kmh ? [units === "us" ? "mi" : "km", 1000 * kmh] : [length, metres];
  const power = 10 ** Math.floor(Math.log10(most / unitM));
  const count = power * ([5, 2].find((step) => step * power * unitM <= most) ?? 1);
  return { metres: count * unitM, text: `${fixed(count, 0)} ${unit}` };
}

/**
 * @param {Camera} camera
 * @param {string} name
 * @param {(frame: Frame) => void} paint Called at most once a frame, and never while the pane is hidden.
 */
export function createPane(camera, name, paint) {
  const canvas = make("canvas", { ariaHidden: "true" });
  const overlay = make("div", { className: "map-overlay" });
  const bar = make("div", { className: "map-scale" });
  /** @type {(text: string, label: string, onclick: () => void) => HTMLElement} */
  const button = (text, label, onclick) => make("button", { type: "button", ariaLabel: label, title: label, onclick }, text);
  const showWhole = () => aim(camera, { framed: camera.whole });
  const tools = make("div", { className: "map-tools" }, button("+", "Zoom in", () => zoom(1.6)), button("−", "Zoom out", () => zoom(1 / 1.6)), button("Fit", "Fit the whole street", showWhole));
  const ariaLabel = `${name}. Arrow keys pan, plus and minus zoom, and 0 fits the whole street.`;
  const element = make("div", { className: "map-pane", tabIndex: 0, role: "application", ariaLabel }, canvas, overlay, tools, bar);
  let [width, height, isDue] = [0, 0, false];

  const scaleFor = (/** @type {Bounds} */ { left, right, bottom, top }) =>
    Math.min(Math.max(width - 4 * MARGIN_PX, width / 2) / Math.max(right - left, 60), Math.max(height - 2 * MARGIN_PX, height / 2) / Math.max(top - bottom, 60));

  /** @type {(point: Point) => Point} */
  const toScreen = ({ x, y }) => ({ x: width / 2 + (x - camera.x) * camera.scale, y: height / 2 - (y - camera.y) * camera.scale });

  /** @type {Frame["sees"]} */
  const sees = (a, b, margin) => {
    const [across, up] = [width / 2 / camera.scale + margin, height / 2 / camera.scale + margin];
    return Math.max(a.x, b.x) > camera.x - across && Math.min(a.x, b.x) < camera.x + across && Math.max(a.y, b.y) > camera.y - up && Math.min(a.y, b.y) < camera.y + up;
  };

  function settle() {
    const { framed } = camera;
    if (framed && width && height) Object.assign(camera, { x: (framed.left + framed.right) / 2, y: (framed.bottom + framed.top) / 2, scale: scaleFor(framed) });
  }

  function drawNow() {
    isDue = false;
    const pen = canvas.getContext("2d");
    if (!width || !height || !pen) return;
    settle();
    const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    pen.setTransform(across / width, 0, 0, down / height, 0, 0);
    pen.clearRect(0, 0, width, height);
    const { metres, text } = roundDistance(130 / camera.scale, camera.units);
    bar.style.width = `${metres * camera.scale}px`;
    if (bar.textContent !== text) bar.textContent = text;
    paint({ pen, width, height, scale: camera.scale, toScreen, sees });
  }

  function draw() {
    if (!isDue) requestAnimationFrame(() => isDue && drawNow());
    isDue = true;
  }

  /** @type {(right: number, down: number) => void} */
  const pan = (right, down) => {
    // The street cannot be lost off an edge.
    const { whole, x, y, scale } = camera;
    const within = (/** @type {number[]} */ ...three) => three.sort((a, b) => a - b)[1];
    const [across, up] = [width / 3 / scale, height / 3 / scale];
    aim(camera, { x: within(whole.left - across, x - right / scale, whole.right + across), y: within(whole.bottom - up, y + down / scale, whole.top + up) });
  };

  /** @type {(factor: number, about?: Point) => void} */
  const zoom = (factor, about = { x: width / 2, y: height / 2 }) => {
    settle();
    const scale = Math.min(MOST_SCALE, Math.max(scaleFor(camera.whole) / 2, camera.scale * factor));
    const shift = 1 / camera.scale - 1 / scale;
    aim(camera, { scale, x: camera.x + (about.x - width / 2) * shift, y: camera.y - (about.y - height / 2) * shift });
  };

  /** @param {MouseEvent} event */
  const spot = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };

  /** @type {Map<number, Point>} */
  const pointers = new Map();
  element.onpointerdown = (event) => {
    if (event.button === 0 && !tools.contains(/** @type {Node} */ (event.target))) pointers.set(event.pointerId, spot(event));
  };
  element.onpointermove = (event) => {
    if (!event.buttons) pointers.delete(event.pointerId);
    const [was, now] = [pointers.get(event.pointerId), spot(event)];
    // A press that hardly moves stays a click on whatever is under it.
    if (!was || (!element.hasPointerCapture(event.pointerId) && Math.hypot(now.x - was.x, now.y - was.y) < 5)) return;
    element.setPointerCapture(event.pointerId);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) {
      pan((now.x - was.x) / 2, (now.y - was.y) / 2);
      zoom(Math.hypot(now.x - other.x, now.y - other.y) / (Math.hypot(was.x - other.x, was.y - other.y) || 1), { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 });
    } else pan(now.x - was.x, now.y - was.y);
    pointers.set(event.pointerId, now);
  };
  element.onpointerup = element.onpointercancel = (event) => pointers.delete(event.pointerId);
  element.ondblclick = (event) => event.target instanceof HTMLButtonElement || zoom(2, spot(event));
  const onWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : event.ctrlKey ? 0.01 : 0.002)), spot(event));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
  element.onkeydown = (event) => {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow) pan(-80 * arrow[0], 80 * arrow[1]);
    else if (event.key === "+" || event.key === "=") zoom(1.6);
    else if (event.key === "-") zoom(1 / 1.6);
    else if (event.key === "0") showWhole();
    else return;
    event.preventDefault();
  };

  new ResizeObserver(() => {
    [width, height] = [element.clientWidth, element.clientHeight];
    drawNow();
  }).observe(element);
  camera.watchers.push(draw);

  /** Pans to a point if it is out of view. @param {Point} point */
  const reveal = (point) => {
    settle();
    const isInView = width ? sees(point, point, -20 / camera.scale) : camera.framed === camera.whole;
    if (!isInView) aim(camera, { x: point.x, y: point.y });
  };
  return { element, overlay, draw, reveal };
}
