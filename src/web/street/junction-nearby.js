// The part of a large street that decides one junction's figures, small enough to evaluate during a drag.

import { indexOf, junctionsOf, roadId } from "./document.js";

/** @import { Street } from "./document.js" */

/** A street with no more signals than this is evaluated whole. */
const FEW_SIGNALS = 30;

/** Each signal reshapes the platoons that pass it, so little of one further upstream is left. */
const SIGNALS_UPSTREAM = 3;

/** @type {(street: Street, id: string) => Street} */
export function neighbourhood(street, id) {
  const controllers = street.controllers ?? [];
  // Routes run from end to end, and cannot be cut without finding their paths.
  if (controllers.length <= FEW_SIGNALS || street.routes?.length || street.roads.some((road) => road.turns?.some((turn) => turn.controller))) return street;
  const { controllerAt, arriving } = indexOf(street);
  const isCounted = (/** @type {string} */ junction) => controllerAt.has(junction) && arriving.get(junction)?.some((road) => road.turns?.some((turn) => turn.flow_vph));

  const kept = new Set();
  let front = new Set([id]);
  for (let depth = 0; depth <= SIGNALS_UPSTREAM; depth++) {
    const next = new Set();
    for (const junction of front) {
      if (kept.has(junction)) continue;
      kept.add(junction);
      const controller = controllerAt.get(junction);
      for (const sibling of controller ? junctionsOf(controller) : []) front.add(sibling);
      if (depth < SIGNALS_UPSTREAM) for (const { from } of arriving.get(junction) ?? []) (isCounted(from) ? next : front).add(from);
    }
    front = next;
  }
  const inside = street.roads.filter((road) => kept.has(road.to));
  const named = new Set(inside.flatMap((road) => road.turns?.map((turn) => turn.to_road) ?? []));
  const exits = street.roads.filter((road) => !kept.has(road.to) && (kept.has(road.from) || named.has(roadId(road))));
  const roads = [...inside, ...exits.map((road) => ({ ...road, turns: [], lane_groups: [] }))];
  const ends = new Set([...kept, ...roads.flatMap((road) => [road.from, road.to, ...(road.turns ?? []).map((turn) => turn.to)])]);
  return {
    ...street,
    junctions: street.junctions.filter((junction) => ends.has(junction.id)),
    roads,
    controllers: controllers.filter((controller) => junctionsOf(controller).some((junction) => kept.has(junction))),
  };
}
