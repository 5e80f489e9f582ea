// Changes to an approach's lanes and movements, which renumber its turns, bays and lane groups.

import { exitOf, greenPhases, indexOf, roadId, turnDirection, turnId, upTo } from "./document.js";
import { Unfit } from "./grid-text.js";
import { LETTERS, siteOf } from "./junction-site.js";
import { junctionName } from "./names.js";

/**
 * @import { LaneGroup, Road, Turn } from "./document.js"
 * @import { Approach, Movement, Site } from "./junction-site.js"
 * @typedef {Map<string, {count?: number, shares?: boolean}>} Wishes
 */

/**
 * Why this road's lanes cannot be changed here, if they cannot.
 * @type {(site: Site, road: Road) => string | undefined}
 */
export function lanesLocked({ street }, road) {
  const leadsHere = (/** @type {Road} */ other) => other.turns?.some((turn) => turn.to_lanes && (turn.to_road === roadId(road) || (other.to === road.from && turn.to === road.to)));
  const isWired = road.reserved_lanes?.length || road.turns?.some((turn) => turn.to_lanes) || street.roads.some(leadsHere);
  return isWired ? "This road is connected or reserved lane by lane. Change its lanes in the file that it came from." : undefined;
}

/** @param {Movement} movement */
export const isSharing = ({ turn, lanes, ownLanes }) => ownLanes.length < lanes.length || Boolean(turn.shared_lanes?.length);

/** @param {Movement} movement */
export const baysOf = ({ road, ownLanes }) => road.bays?.filter(({ lane }) => ownLanes.includes(lane)) ?? [];

/** @type {(road: Road, lanes: number[]) => LaneGroup[]} */
export const groupsOn = (road, lanes) => road.lane_groups?.filter((group) => group.lanes.some((lane) => lanes.includes(lane))) ?? [];

/**
 * Lays the lanes out anew from the kerb. A movement with none of its own uses its neighbour's nearest.
 * @type {(approach: Approach, wishes: Wishes) => void}
 */
export function layOut({ road, label, movements }, wishes) {
  let total = 0;
  const plans = movements.toReversed().map((movement) => {
    const { count = movement.ownLanes.length, shares = movement.ownLanes.length > 0 && isSharing(movement) } = wishes.get(movement.key) ?? {};
    const ownLanes = upTo(count).map((lane) => total + lane);
    total += count;
    const group = groupsOn(road, movement.ownLanes).find(({ lanes }) => lanes.every((lane) => movement.ownLanes.includes(lane)));
    return { movement, ownLanes, shares, group, bays: baysOf(movement), isStale: count !== movement.ownLanes.length };
  });
  if (!total) throw new Unfit(`${label} would have no lane. Give another of its movements one first.`);
  const isStated = Boolean(road.lane_groups?.length);
  for (const [at, plan] of plans.entries()) {
    const { turn } = plan.movement;
    const sides = [plans.slice(0, at).findLast(({ ownLanes }) => ownLanes.length), plans.slice(at + 1).find(({ ownLanes }) => ownLanes.length)];
    const host = sides.find((side) => side?.movement.direction === "through") ?? sides[1] ?? sides[0];
    const lane = plan.shares || !plan.ownLanes.length ? host?.ownLanes.at(host === sides[0] ? -1 : 0) : undefined;
    if (lane === undefined && wishes.get(plan.movement.key)?.shares) throw new Unfit(`No other movement of ${label} has a lane to share. Give one a lane first.`);
    const hadHost = plans.find((other) => other !== plan && other.movement.ownLanes.some((old) => [...plan.movement.lanes, ...(turn.shared_lanes ?? [])].includes(old)));
    const hasHost = lane === undefined ? undefined : host;
    if (hadHost !== hasHost) for (const changed of [hadHost, hasHost]) if (changed) changed.isStale = true;
    turn.lanes = plan.ownLanes.length || lane === undefined ? plan.ownLanes : [lane];
    if (host && lane !== undefined && plan.ownLanes.length) {
      // The share that loads all their lanes alike.
      const [flow, count] = [turn.flow_vph ?? 0, plan.ownLanes.length];
      const even = flow && 1 - ((flow + (host.movement.turn.flow_vph ?? 0)) * count) / (count + host.ownLanes.length) / flow;
      turn.shared_lanes = [lane];
      if (plan.isStale || host.isStale || turn.in_shared_lanes === undefined) turn.in_shared_lanes = Math.max(0, Math.round(100 * even) / 100);
    } else {
      delete turn.shared_lanes;
      delete turn.in_shared_lanes;
    }
  }
  road.lanes = total;
  road.bays = plans.flatMap(({ movement, ownLanes, bays }, at) => {
    const count = bays.length === movement.ownLanes.length ? ownLanes.length : Math.min(bays.length, ownLanes.length);
    const isKerbside = plans.slice(0, at).every((other) => !other.ownLanes.length);
    return (isKerbside ? ownLanes : ownLanes.toReversed()).slice(0, count).flatMap((lane) => (bays[0] ? [{ lane, length_m: bays[0].length_m }] : []));
  });
  if (!isStated) return;
  road.lane_groups = plans.filter(({ ownLanes }) => ownLanes.length).reverse().map(({ movement, ownLanes, group, isStale }) => {
    const saturation = isStale || !group?.saturation_flow_vph ? {} : { saturation_flow_vph: group.saturation_flow_vph };
    const id = group?.id ?? movement.turn.id;
    return { ...(id ? { id } : {}), ...(group?.name ? { name: group.name } : {}), lanes: ownLanes, ...saturation };
  });
}

/**
 * The movements that the junction's legs allow and that it does not have yet.
 * @param {Site} site
 */
export function missingMovements(site) {
  const { street, id, approaches, movements } = site;
  const legs = new Set([...(indexOf(street).leaving.get(id) ?? []).map((road) => road.to), ...movements.map(({ turn }) => exitOf(street, turn)), ...approaches.map(({ road }) => road.from)]);
  return approaches.filter(({ road }) => !lanesLocked(site, road)).flatMap((approach) =>
    [...legs].filter((to) => !approach.movements.some(({ turn }) => exitOf(street, turn) === to)).map((to) => {
      const direction = turnDirection(street, approach.road, { to });
      const name = approach.label + LETTERS[direction];
      const label = movements.some((movement) => movement.label === name) ? `${name} towards ${junctionName(street, to)}` : name;
      return { key: JSON.stringify([approach.key, to]), label, name, approach, to, direction };
    }),
  );
}

/**
 * It starts with no traffic, in a lane and in the phases that its approach already has.
 * @type {(site: Site, key: string) => void}
 */
export function addMovement(site, key) {
  const missing = missingMovements(site).find((movement) => movement.key === key);
  if (!missing) return;
  const { approach: { road, movements }, to, direction, name } = missing;
  const model = (movements.find((movement) => movement.direction === "through") ?? movements[0])?.turn;
  const phases = greenPhases(model);
  const id = `${site.id}-${name}`;
  /** @type {Turn} */
  const turn = { ...(model?.id && !road.turns?.some((other) => other.id === id) ? { id } : {}), to, direction };
  if (phases.length) turn[direction === "through" ? "protected" : "permitted"] = phases;
  road.turns = [...(road.turns ?? []), turn];
  const approach = siteOf(site.street, site.id).approaches.find((other) => other.road === road);
  if (!approach || !movements.length) return;
  for (const movement of approach.movements) {
    const old = movements.find((other) => other.key === movement.key);
    Object.assign(movement, { ownLanes: old?.ownLanes ?? [], lanes: old?.lanes ?? [] });
  }
  layOut(approach, new Map());
}

/**
 * Its own lanes go with it, unless they are the last.
 * @type {(site: Site, key: string) => void}
 */
export function removeMovement(site, key) {
  const approach = site.approaches.find(({ movements }) => movements.some((movement) => movement.key === key));
  const gone = site.movements.find((movement) => movement.key === key);
  if (!approach || !gone) return;
  const { road } = approach;
  const movements = approach.movements.filter((movement) => movement !== gone);
  const ids = gone.turns.map((turn) => turnId(road, turn));
  road.turns = road.turns?.filter((turn) => !gone.turns.includes(turn));
  for (const turn of site.street.roads.flatMap((other) => other.turns ?? [])) turn.yields_to &&= turn.yields_to.filter((id) => !ids.includes(id));
  for (const group of groupsOn(road, gone.lanes)) delete group.saturation_flow_vph;
  const heir = movements.some(({ ownLanes }) => ownLanes.length) ? undefined : movements[0];
  if (movements.length) layOut({ ...approach, movements }, new Map(heir && [[heir.key, { count: gone.ownLanes.length }]]));
  else delete road.lane_groups;
}
