// Names on the map. Each takes the first free spot of a few, or is left out, so none ever overlap.

import { make } from "../dom.js";
import { pointOn } from "./map-geometry.js";

/**
 * @import { Ground, Place, Way } from "./map-geometry.js"
 * @import { Frame } from "./map-view.js"
 * @typedef {{x: number, y: number, width: number, height: number, angle?: number}} Box Its centre, and its size before it is turned.
 */

/** These two agree with .map-label in the style sheet. */
const FONT = "600 12px system-ui, Helvetica, Arial, sans-serif";
const HEIGHT = 16;
const WIDEST = 370;
const GAP = 2;
/** The same street is named again only this far away. */
const REPEAT_PX = 420;
/** The corners first, since roads mostly leave by the sides. */
const SIDES = /** @type {const} */ ([[1, -1], [-1, 1], [1, 1], [-1, -1], [0, -1], [0, 1], [1, 0], [-1, 0]]);

/**
 * How far a box reaches from its centre in a direction.
 * @param {Box} box
 * @param {number} direction
 */
const reach = ({ width, height, angle = 0 }, direction) => (width * Math.abs(Math.cos(direction - angle)) + height * Math.abs(Math.sin(direction - angle))) / 2;

/**
 * Two rectangles are apart if a line along one of their sides parts them.
 * @param {Box} a
 * @param {Box} b
 */
function areApart(a, b) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const axes = [a.angle ?? 0, b.angle ?? 0, (a.angle ?? 0) + Math.PI / 2, (b.angle ?? 0) + Math.PI / 2];
  return axes.some((axis) => Math.abs(dx * Math.cos(axis) + dy * Math.sin(axis)) >= reach(a, axis) + reach(b, axis) + GAP);
}

/**
 * The room on one frame. The zoom buttons and the scale bar have theirs already.
 * @param {Frame} frame
 */
export function createRoom({ width, height }) {
  /** @type {{box: Box, across: number, down: number}[]} */
  const taken = [];
  /** Takes the room for a box, if it is free and wholly in view. @param {Box} box */
  function claim(box) {
    const across = reach(box, 0);
    const down = reach(box, Math.PI / 2);
    if (box.x < across || box.x + across > width || box.y < down || box.y + down > height) return false;
    for (const other of taken) {
      const isNear = Math.abs(other.box.x - box.x) < across + other.across + GAP && Math.abs(other.box.y - box.y) < down + other.down + GAP;
      if (isNear && (!(box.angle || other.box.angle) || !areApart(box, other.box))) return false;
    }
    taken.push({ box, across, down });
    return true;
  }
  claim({ x: width - 24, y: 53, width: 48, height: 106 });
  claim({ x: 72, y: height - 15, width: 144, height: 30 });
  return { claim };
}

/**
 * The room that the roads in view cover.
 * @param {Frame} frame
 * @param {Ground} ground
 * @returns {Box[]}
 */
export function roadBoxes({ sees, toScreen, scale }, ground) {
  return [...ground.ways.values()].filter(({ from, to }) => sees(from, to, 20)).map((way) => (
    { ...toScreen(pointOn(way, way.span / 2, way.middle)), width: way.span * scale, height: way.width * scale, angle: -Math.atan2(way.uy, way.ux) }
  ));
}

/** @typedef {ReturnType<typeof createRoom>} Room */

/** @param {HTMLElement} overlay */
export function createLabels(overlay) {
  const layer = make("div", { ariaHidden: "true" });
  overlay.append(layer);
  /** @type {Map<string, number>} */
  const widths = new Map();
  /** @type {WeakMap<Ground, Way[][]>} */
  const streets = new WeakMap();
  /** Where names stood on the last frame. They are tried first, so that names do not hop about in a drag. @type {Set<Way>} */
  let named = new Set();
  let used = 0;

  /** @type {(frame: Frame, text: string) => number} */
  const measure = ({ pen }, text) => {
    if (!widths.has(text)) widths.set(text, Math.min(WIDEST, Math.ceil(Object.assign(pen, { font: FONT }).measureText(text).width) + 8));
    return widths.get(text) ?? WIDEST;
  };

  /** @type {(text: string, kind: string, box: Box, colours?: {colour: string, ink: string}) => void} */
  const write = (text, kind, { x, y, width, angle = 0 }, colours) => {
    const label = /** @type {HTMLElement} */ (layer.children[used++] ?? layer.appendChild(make("span", {})));
    if (label.textContent !== text) label.textContent = text;
    label.className = `map-label ${kind}`;
    const transform = `translate(${Math.round(x - width / 2)}px, ${Math.round(y - HEIGHT / 2)}px) rotate(${angle}rad)`;
    Object.assign(label.style, { width: `${width}px`, transform, background: colours?.colour ?? "", color: colours?.ink ?? "" });
  };

  return {
    /**
     * A junction's name, at least `clear` pixels from its centre, and off the roads if it can be.
     * @type {(frame: Frame, room: Room, roads: Box[], place: Place, clear: number, kind?: string) => Box | undefined}
     */
    junction(frame, room, roads, place, clear, kind = "") {
      const [{ x, y }, width] = [frame.toScreen(place), measure(frame, place.name)];
      const boxes = [clear, clear + 14].flatMap((far) => SIDES.map(([right, down]) => ({ x: x + right * (width / 2 + far), y: y + down * (HEIGHT / 2 + far), width, height: HEIGHT })));
      const box = boxes.find((spot) => roads.every((road) => areApart(spot, road)) && room.claim(spot)) ?? boxes.find(room.claim);
      if (box) write(place.name, `map-name ${kind}`, box);
      return box;
    },

    /** An approach's letter or figure, on it. @type {(frame: Frame, room: Room, way: Way, grade: import("./map-grades.js").Grade, side: number) => void} */
    approach(frame, room, way, grade, side) {
      if (way.span * frame.scale < 90 || frame.scale < 0.15) return;
      const offset = way.isTwoWay ? side * Math.max(Math.abs(way.middle), 7 / frame.scale) : 0;
      const box = { ...frame.toScreen(pointOn(way, way.stop - 36 / frame.scale, offset)), width: measure(frame, grade.text), height: HEIGHT };
      if (room.claim(box)) write(grade.text, "map-tag", box, grade);
    },

    /** Street names along their roads, the longest street first. @type {(frame: Frame, room: Room, ground: Ground) => void} */
    streets(frame, room, ground) {
      const total = (/** @type {Way[]} */ ways) => ways.reduce((sum, way) => sum + way.span / (way.isTwoWay ? 2 : 1), 0);
      if (!streets.has(ground)) {
        /** @type {Map<string, Way[]>} */
        const byName = new Map();
        for (const way of ground.ways.values()) if (way.name.trim()) byName.set(way.name, [...(byName.get(way.name) ?? []), way]);
        streets.set(ground, [...byName.values()].map((ways) => ways.sort((a, b) => b.span - a.span)).sort((a, b) => total(b) - total(a)));
      }
      const before = named;
      named = new Set();
      for (const ways of streets.get(ground) ?? []) {
        const name = ways[0]?.name ?? "";
        const width = measure(frame, name);
        if (total(ways) * frame.scale < 1.2 * width) continue;
        /** @type {Box[]} */
        const written = [];
        for (const way of ways.filter(({ from, to }) => frame.sees(from, to, 0)).sort((a, b) => Number(before.has(b)) - Number(before.has(a)))) {
          const clear = Math.abs(way.middle) + way.width / 2 + 14 / frame.scale;
          const [pixels, step] = [way.span * frame.scale, 150 / frame.scale];
          const alongs = pixels > 300 ? [way.span / 2, step, way.span - step] : pixels > 20 ? [way.span / 2] : [];
          const beside = alongs.flatMap((along) => [clear, -clear].map((offset) => pointOn(way, along, offset)));
          // In a crowd, the only room is beyond the street's end.
          const isEnd = way.from.ways.every(({ from, to }) => from === way.to || to === way.to);
          const spots = [...beside, ...(isEnd ? [pointOn(way, -(width / 2 + 12) / frame.scale, 0)] : [])].map(frame.toScreen);
          const angle = Math.abs(way.ux) < 0.05 ? -Math.PI / 2 : -Math.atan(way.uy / way.ux);
          const box = spots.map((spot) => ({ ...spot, width, height: HEIGHT, angle })).find((spot) => written.every(({ x, y }) => Math.hypot(x - spot.x, y - spot.y) > REPEAT_PX) && room.claim(spot));
          if (!box) continue;
          written.push(box);
          named.add(way);
          write(name, "map-street", box);
        }
      }
    },

    /** Ends a frame, and removes the labels that it did not write. */
    finish() {
      while (layer.children.length > used) layer.lastChild?.remove();
      used = 0;
    },
  };
}
