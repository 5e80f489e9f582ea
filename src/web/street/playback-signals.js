// What each lane's signal shows at a moment, as far as the timing settles it.
//
// The service does not say when actuated greens ran. So a fixed-time signal is known throughout, a coordinated
// one only during the programmed green of its coordinated phases, and a free-running one never.

import { roadId, turnDirection } from "./names.js";

/**
 * @typedef {import("./map-geometry.js").Way} Way
 * @typedef {import("./map-geometry.js").Turn} Turn
 * @typedef {{id: string, ring: number, barrier: number, start_s: number, end_s: number, split_s: number, yellow_s: number, all_red_s: number}} Phase
 * @typedef {{id: string, control: string, cycle_s: number, offset_s: number, reference_phases: string[], phases: Phase[]}} Sheet
 * @typedef {"green" | "yellow" | "red" | "unknown"} Aspect
 * @typedef {{way: Way, lane: number, aspectAt: (time: number) => Aspect}} Head
 */

const SAME_S = 0.01;
/** A lane with several turns shows the first of these that any has. @type {Aspect[]} */
const PRECEDENCE = ["green", "unknown", "yellow", "red"];

/** @type {(time: number, cycle: number) => number} */
const wrap = (time, cycle) => ((time % cycle) + cycle) % cycle;

/**
 * @param {Sheet} sheet
 * @param {Turn} turn
 * @param {boolean} isFixed
 * @returns {(time: number) => Aspect}
 */
function timeline({ control, cycle_s, offset_s, reference_phases, phases }, turn, isFixed) {
  const among = (/** @type {string[]} */ ids = []) => phases.filter(({ id }) => ids.includes(id));
  const [greens, yellows, coordinated] = [among([...(turn.protected ?? []), ...(turn.permitted ?? [])]), among(turn.yellow), among(reference_phases)];
  /** The time until a phase's all-red ends, which is negative while it does not run. @type {(phase: Phase, time: number) => number} */
  const left = ({ start_s, end_s, split_s }, time) => (wrap(end_s - start_s, cycle_s) || (split_s && cycle_s)) - wrap(time - offset_s - start_s, cycle_s);
  const isGreen = (/** @type {Phase} */ phase, /** @type {number} */ time) => left(phase, time) > phase.yellow_s + phase.all_red_s;

  if (isFixed || control === "fixed_time") {
    return (time) => {
      const running = greens.filter((phase) => left(phase, time) > 0);
      // A green that goes on in the next phase has no yellow between.
      const goesOn = (/** @type {Phase} */ phase) => greens.some((next) => left(next, time + left(phase, time) + SAME_S) > 0);
      if (running.some((phase) => isGreen(phase, time) || goesOn(phase))) return "green";
      return running.some((phase) => left(phase, time) > phase.all_red_s) || yellows.some((phase) => left(phase, time) > 0) ? "yellow" : "red";
    };
  }
  // A program's phases, which have no clearance of their own, may all stretch.
  if (control !== "coordinated" || coordinated.some(({ yellow_s }) => !yellow_s)) return () => "unknown";
  return (time) => {
    const sure = coordinated.filter((phase) => isGreen(phase, time));
    if (sure.some((phase) => greens.includes(phase))) return "green";
    return sure.length && greens.every((own) => sure.some(({ ring, barrier }) => own.barrier !== barrier || own.ring === ring)) ? "red" : "unknown";
  };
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
 * @param {import("./map-geometry.js").Street} street
 * @param {import("./map-geometry.js").Ground} ground
 * @param {Sheet[]} sheets
 * @param {boolean} isFixed Whether every signal was run as fixed-time.
 * @returns {Head[]}
 */
export function headsOf(street, ground, sheets, isFixed) {
  const byId = new Map(sheets.map((sheet) => [sheet.id, sheet]));
  const runBy = new Map((street.controllers ?? []).flatMap(({ id, junctions = [id] }) => junctions.map((junction) => [junction, id])));
  return street.roads.flatMap((road) => {
    const way = ground.ways.get(roadId(road));
    if (!way) return [];
    const turns = (road.turns ?? []).flatMap((turn) => {
      const [sheet, direction] = [byId.get(turn.controller ?? runBy.get(road.to) ?? ""), turnDirection(street, road, turn)];
      const hasHead = sheet && !turn.free && (turn.protected?.length || turn.permitted?.length);
      return hasHead ? [{ direction, lanes: lanesOf(way, turn, direction, ground.side), aspectAt: timeline(sheet, turn, isFixed) }] : [];
    });
    return way.lanes.flatMap((_, lane) => {
      const own = turns.filter(({ lanes }) => lanes.includes(lane));
      const through = own.filter(({ direction }) => direction === "through");
      const shown = through.length ? through : own;
      const aspectAt = (/** @type {number} */ time) => {
        const aspects = shown.map((turn) => turn.aspectAt(time));
        return PRECEDENCE.find((aspect) => aspects.includes(aspect)) ?? "unknown";
      };
      return own.length ? [{ way, lane, aspectAt }] : [];
    });
  });
}
