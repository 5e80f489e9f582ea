// One junction of a street document, as an engineer sees it: approaches, movements and a controller.

import { heading, roadId, turnDirection } from "./names.js";

/**
 * @typedef {{heavy_share?: number}} Conditions
 * @typedef {{id?: string, to?: string, to_road?: string, direction?: string, flow_vph?: number, lanes?: number[], shared_lanes?: number[],
 *   in_shared_lanes?: number, to_lanes?: number[], conditions?: Conditions, controller?: string, protected?: string[], permitted?: string[],
 *   stop_first?: string[], yellow?: string[], free?: boolean, on_red?: boolean, lost_time_s?: number, yields_to?: string[]}} Turn
 * @typedef {{id?: string, name?: string, lanes: number[], saturation_flow_vph?: number, permitted_flow_vph?: number,
 *   on_red_flow_vph?: number, flow_vph?: number}} LaneGroup
 * @typedef {{id?: string, name?: string, from: string, to: string, length_m?: number, speed_kmh?: number, lanes?: number, width_m?: number,
 *   bays?: {lane: number, length_m: number}[], reserved_lanes?: {lane: number}[], travel_time?: object, conditions?: Conditions,
 *   turns?: Turn[], lane_groups?: LaneGroup[]}} Road
 * @typedef {{id: string, ring?: number, barrier?: number, split_s: number, yellow_s?: number, all_red_s?: number, min_green_s?: number,
 *   max_green_s?: number, min_split_s?: number, passage_s?: number, recall?: string, walk_s?: number, dont_walk_s?: number, fixed?: boolean,
 *   earliest_end_s?: number, latest_end_s?: number, inhibit_max?: boolean, pedestrian_calls_per_h?: number, reserved_for?: string}} Phase
 * @typedef {{id: string, name?: string, junctions?: string[], control?: string, program?: boolean, cycle_s?: number, offset_s?: number,
 *   reference_phases?: string[], reference_point?: string, locks?: string[], phases: Phase[],
 *   crossings?: {length_m: number, phases: string[]}[]}} Controller
 * @typedef {{junctions: import("./names.js").Junction[], roads: Road[], controllers?: Controller[], routes?: object[],
 *   left_hand_traffic?: boolean, behaviour?: string, check_intervals?: boolean}} Street
 *
 * A movement is all the turns from one road to another, since SUMO has one for each pair of lanes.
 * `lanes` are all that it uses, and `own` those that count as its own.
 * @typedef {{key: string, label: string, direction: string, road: Road, turn: Turn, turns: Turn[], lanes: number[], own: number[]}} Movement
 * @typedef {{key: string, label: string, road: Road, movements: Movement[]}} Approach
 * @typedef {{street: Street, id: string, controller: Controller | undefined, approaches: Approach[], movements: Movement[]}} Site
 */

const HEADINGS = ["EB", "WB", "NB", "SB", "SE", "NW", "NE", "SW", ""];

/** @type {Record<string, string>} */
export const LETTERS = { u_turn: "U", left: "L", through: "T", right: "R" };

/** @param {Controller} controller */
export const junctionsOf = (controller) => controller.junctions ?? [controller.id];

/** @param {number} count */
export const upTo = (count) => [...Array(count).keys()];

/**
 * From the middle of the road to the kerb.
 * @param {Street} street
 */
export const directionsOf = (street) => (street.left_hand_traffic ? ["u_turn", "right", "through", "left"] : ["u_turn", "left", "through", "right"]);

/**
 * A turn's lanes, with the service's defaults.
 * @type {(street: Street, road: Road, turn: Turn) => number[]}
 */
function lanesOf(street, road, turn) {
  if (turn.lanes) return turn.lanes;
  const all = upTo(road.lanes ?? 1);
  const full = all.filter((lane) => !road.bays?.some((bay) => bay.lane === lane));
  const side = directionsOf(street).indexOf(turnDirection(street, road, turn));
  if (side === 2) return full.length ? full : all;
  const bays = all.filter((lane) => full.length && (side === 3 ? lane < Math.min(...full) : lane > Math.max(...full)));
  return bays.length ? bays : [side === 3 ? 0 : all.length - 1];
}

/** @type {(street: Street, road: Road, label: string) => Movement[]} */
function movementsOf(street, road, label) {
  /** @type {Movement[]} */
  const movements = [];
  for (const turn of road.turns ?? []) {
    const direction = turnDirection(street, road, turn);
    const key = JSON.stringify([roadId(road), turn.to ?? turn.to_road, direction, turn.to_lanes ? "" : turn.id]);
    const movement = movements.find((known) => known.key === key) ?? { key, label: "", direction, road, turn, turns: [], lanes: [], own: [] };
    if (movement.turns.push(turn) === 1) movements.push(movement);
    movement.lanes = [...new Set([...movement.lanes, ...lanesOf(street, road, turn)])].sort((a, b) => a - b);
  }
  const sides = directionsOf(street);
  const side = (/** @type {Movement} */ movement) => sides.indexOf(movement.direction);
  movements.sort((a, b) => side(a) - side(b) || Math.max(...b.lanes) - Math.max(...a.lanes));
  const claim = (/** @type {Movement} */ movement) =>
    (road.lane_groups?.some(({ id }) => id && id === movement.turn.id) ? 0 : 4) + [2, 1, 3, 0].indexOf(side(movement));
  const claimants = movements.toSorted((a, b) => claim(a) - claim(b));
  for (const lane of upTo(road.lanes ?? 1)) claimants.find((movement) => movement.lanes.includes(lane))?.own.push(lane);
  for (const movement of movements) {
    const twins = movements.filter((other) => other.direction === movement.direction);
    const stated = /-[NSEW][BEW]([LR]2?)$/.exec(movement.turn.id ?? "")?.[1];
    movement.label = label + (stated ?? `${LETTERS[movement.direction]}${twins.indexOf(movement) ? twins.indexOf(movement) + 1 : ""}`);
  }
  return movements;
}

/** @type {(street: Street, id: string) => Site} */
export function siteOf(street, id) {
  const roads = street.roads.filter((road) => road.to === id).map((road) => ({ road, bound: heading(street, road) }));
  roads.sort((a, b) => HEADINGS.indexOf(a.bound) - HEADINGS.indexOf(b.bound));
  const approaches = roads.map(({ road, bound }, at) => {
    const earlier = roads.slice(0, at).filter((other) => other.bound === bound).length;
    const label = bound && !earlier ? bound : `${bound || "A"}${earlier + 1}`;
    return { key: roadId(road), label, road, movements: movementsOf(street, road, label) };
  });
  const movements = approaches.flatMap((approach) => approach.movements);
  const named = movements.find(({ turn }) => turn.controller)?.turn.controller;
  const controller = street.controllers?.find((own) => junctionsOf(own).includes(id)) ?? street.controllers?.find((own) => own.id === named);
  return { street, id, controller, approaches, movements };
}

/**
 * The movements of every junction that the site's controller runs.
 * @param {Site} site
 */
export function controlledMovements({ street, id, controller }) {
  if (!controller) return [];
  const own = junctionsOf(controller);
  const isRun = (/** @type {Movement} */ { road, turn }) => (turn.controller ? turn.controller === controller.id : own.includes(road.to));
  return [...new Set([id, ...own])].flatMap((junction) => siteOf(street, junction).movements).filter(isRun);
}

/**
 * Drops the rates that another program worked out for the timing and volumes as they were.
 * @param {Site} site
 */
export function forgetRates(site) {
  for (const group of controlledMovements(site).flatMap(({ road }) => road.lane_groups ?? [])) {
    delete group.permitted_flow_vph;
    delete group.on_red_flow_vph;
  }
}
