// One junction of a street document, as an engineer sees it: approaches, movements and a controller.

import { controllerOf, directionsOf, indexOf, junctionsOf, lanesOf, roadId, turnDirection, upTo } from "./document.js";
import { heading } from "./names.js";

/**
 * @import { Controller, Road, Street, Turn } from "./document.js"
 * A movement is all the turns from one road to another, since SUMO has one for each pair of lanes.
 * `lanes` are all that it uses, and `ownLanes` those that count as its own.
 * @typedef {{key: string, label: string, direction: string, road: Road, turn: Turn, turns: Turn[], lanes: number[], ownLanes: number[]}} Movement
 * @typedef {{key: string, label: string, road: Road, movements: Movement[]}} Approach
 * @typedef {{street: Street, id: string, controller: Controller | undefined, approaches: Approach[], movements: Movement[]}} Site
 */

const HEADINGS = ["EB", "WB", "NB", "SB", "SE", "NW", "NE", "SW", ""];

/** @type {Record<string, string>} */
export const LETTERS = { u_turn: "U", left: "L", through: "T", right: "R" };

/** @type {(street: Street, road: Road, label: string) => Movement[]} */
function movementsOf(street, road, label) {
  /** @type {Movement[]} */
  const movements = [];
  for (const turn of road.turns ?? []) {
    const direction = turnDirection(street, road, turn);
    const key = JSON.stringify([roadId(road), turn.to ?? turn.to_road, direction, turn.to_lanes ? "" : turn.id]);
    const movement = movements.find((known) => known.key === key) ?? { key, label: "", direction, road, turn, turns: [], lanes: [], ownLanes: [] };
    if (movement.turns.push(turn) === 1) movements.push(movement);
    movement.lanes = [...new Set([...movement.lanes, ...lanesOf(street, road, turn)])].sort((a, b) => a - b);
  }
  const sides = directionsOf(street);
  const side = (/** @type {Movement} */ movement) => sides.indexOf(movement.direction);
  movements.sort((a, b) => side(a) - side(b) || Math.max(...b.lanes) - Math.max(...a.lanes));
  const claim = (/** @type {Movement} */ movement) =>
    (road.lane_groups?.some(({ id }) => id && id === movement.turn.id) ? 0 : 4) + [2, 1, 3, 0].indexOf(side(movement));
  const claimants = movements.toSorted((a, b) => claim(a) - claim(b));
  for (const lane of upTo(road.lanes ?? 1)) claimants.find((movement) => movement.lanes.includes(lane))?.ownLanes.push(lane);
  for (const movement of movements) {
    const twins = movements.filter((other) => other.direction === movement.direction);
    const stated = /-[NSEW][BEW]([LR]2?)$/.exec(movement.turn.id ?? "")?.[1];
    movement.label = label + (stated ?? `${LETTERS[movement.direction]}${twins.indexOf(movement) ? twins.indexOf(movement) + 1 : ""}`);
  }
  return movements;
}

/** @type {(street: Street, id: string) => Site} */
export function siteOf(street, id) {
  const { arriving, controllers, controllerAt } = indexOf(street);
  const roads = (arriving.get(id) ?? []).map((road) => ({ road, bound: heading(street, road) }));
  roads.sort((a, b) => HEADINGS.indexOf(a.bound) - HEADINGS.indexOf(b.bound));
  const approaches = roads.map(({ road, bound }, at) => {
    const earlier = roads.slice(0, at).filter((other) => other.bound === bound).length;
    const label = bound && !earlier ? bound : `${bound || "A"}${earlier + 1}`;
    return { key: roadId(road), label, road, movements: movementsOf(street, road, label) };
  });
  const movements = approaches.flatMap((approach) => approach.movements);
  const named = movements.find(({ turn }) => turn.controller)?.turn.controller;
  const controller = controllerAt.get(id) ?? controllers.get(named ?? "");
  return { street, id, controller, approaches, movements };
}

/**
 * The movements of every junction that the site's controller runs.
 * @param {Site} site
 */
export function controlledMovements({ street, id, controller }) {
  if (!controller) return [];
  const movements = [...new Set([id, ...junctionsOf(controller)])].flatMap((junction) => siteOf(street, junction).movements);
  return movements.filter(({ road, turn }) => controllerOf(street, road, turn)?.id === controller.id);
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
