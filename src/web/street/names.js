// The names of src/api/street/names.rs, for a street that is being typed or that the service refuses. A test compares the two.

import { bearing, controllerOf, indexOf, roadLength } from "./document.js";

/** @import { Controller, Road, Street } from "./document.js" */

/** SUMO names a joined junction after every node in it. @param {string} id */
const abridged = (id) => id.replace(/^(.{8}).{2,}(.{8})$/su, "$1…$2");

/** By controller, the first junction that it runs, which shares its name. @type {WeakMap<Street, Map<Controller | undefined, string>>} */
const seats = new WeakMap();

/** @type {(street: Street, controller: Controller) => string | undefined} */
function seatOf(street, controller) {
  if (!seats.has(street)) seats.set(street, new Map(street.roads.toReversed().flatMap((road) => (road.turns ?? []).map((turn) => [controllerOf(street, road, turn), road.to]))));
  return seats.get(street)?.get(controller);
}

/** Such as "Main St & Oak St". @type {(street: Street, id: string) => string | undefined} */
function crossing(street, id) {
  const [first, second] = new Set(indexOf(street).arriving.get(id)?.flatMap((road) => road.name ?? []));
  // One street's name alone would be the same at every junction along it.
  return second ? `${first} & ${second}` : first && `${first} (${id})`;
}

/** @type {(street: Street, controller: Controller) => string} */
export function signalName(street, controller) {
  const [seat = "", short] = [seatOf(street, controller), abridged(controller.id)];
  const isTaken = () => short !== controller.id && street.controllers?.some((other) => other !== controller && abridged(other.id) === short);
  return controller.name || indexOf(street).junctions.get(seat)?.name || crossing(street, seat) || `Signal ${isTaken() ? controller.id : short}`;
}

/** @type {(street: Street, id: string) => string} */
export function junctionName(street, id) {
  const { junctions, arriving } = indexOf(street);
  const controllers = arriving.get(id)?.flatMap((road) => road.turns?.map((turn) => controllerOf(street, road, turn)) ?? []);
  const signal = controllers?.find((controller) => controller && seatOf(street, controller) === id);
  return junctions.get(id)?.name || (signal && signalName(street, signal)) || crossing(street, id) || id.replace(/^(.{32}).+$/su, "$1…");
}

/**
 * Such as "EB", or "" if unknown. A Synchro file's word for it comes first.
 * @type {(street: Street, road: Road) => string}
 */
export function heading(street, road) {
  const BOUNDS = ["EB", "NB", "WB", "SB", "NE", "NW", "SW", "SE"];
  const stated = BOUNDS.find((bound) => road.id === `${road.to}-${bound}`);
  if (stated || !roadLength(street, { from: road.from, to: road.to })) return stated ?? "";
  // A street is called by a main point unless it runs near a diagonal.
  const quarters = (4 + (2 * bearing(street, road.from, road.to)) / Math.PI) % 4;
  return BOUNDS[Math.abs((quarters % 1) - 0.5) < 0.17 ? 4 + Math.floor(quarters) : Math.round(quarters) % 4] ?? "";
}

/** Such as "Main St EB". @type {(street: Street, road: Road) => string} */
export function roadName(street, road) {
  const bound = heading(street, road);
  return bound ? [road.name, bound].filter(Boolean).join(" ") : `From ${junctionName(street, road.from)}`;
}

/** @param {string} direction */
export const turnName = (direction) => direction.replace("u_turn", "U-turn");
