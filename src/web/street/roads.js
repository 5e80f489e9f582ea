// Ways along a street's roads.

import { signalJunctions } from "./listing.js";
import { roadId, turnDirection } from "./names.js";

/** @import { Road, Street, Turn } from "./project.js" */

const USUAL_SPEED_KMH = 50;

/** @param {Street} street */
export function roadsOf(street) {
  const junctions = new Map(street.junctions.map((junction) => [junction.id, junction]));
  const signals = new Set(signalJunctions(street));
  /** @type {Map<string, Road[]>} */
  const leaving = new Map();
  for (const road of street.roads) leaving.set(road.from, [...(leaving.get(road.from) ?? []), road]);

  /** @param {Road} road */
  function length(road) {
    const [from, to] = [junctions.get(road.from), junctions.get(road.to)];
    return road.length_m ?? Math.hypot((to?.x_m ?? 0) - (from?.x_m ?? 0), (to?.y_m ?? 0) - (from?.y_m ?? 0));
  }

  /** The mean travel time that the models use. @param {Road} road */
  function time(road) {
    const { mean_s, samples_s } = road.travel_time ?? {};
    const speed_mps = ((road.speed_kmh ?? USUAL_SPEED_KMH) / 3.6) * (street.speed_factor ?? (street.behaviour === "sumo" ? 0.85 : 1));
    return mean_s ?? (samples_s?.length ? samples_s.reduce((sum, each) => sum + each) / samples_s.length : length(road) / speed_mps);
  }

  /** @type {(turn: Turn, next: Road) => boolean} */
  const leadsTo = (turn, next) => (turn.to_road === undefined ? turn.to === next.to : turn.to_road === roadId(next));

  /** @type {(road: Road, next?: Road) => Turn | undefined} */
  function turnFrom(road, next) {
    const turns = road.turns ?? [];
    if (next) return turns.find((turn) => leadsTo(turn, next));
    return turns.find((turn) => turnDirection(street, road, turn) === "through") ?? turns.toSorted((a, b) => (b.flow_vph ?? 0) - (a.flow_vph ?? 0))[0];
  }

  /** The road that lies straight ahead. @param {Road} road */
  function ahead(road) {
    const onward = (leaving.get(road.to) ?? []).filter(({ to }) => to !== road.from);
    const turn = turnFrom(road);
    return turn ? onward.find((next) => leadsTo(turn, next)) : onward.length === 1 ? onward[0] : undefined;
  }

  /**
   * The shortest way, if there is one.
   * @type {(from: string, to: string) => Road[] | undefined}
   */
  function between(from, to) {
    const open = [{ at: from, metres: 0, way: /** @type {Road[]} */ ([]) }];
    const done = new Set();
    for (let step = open.pop(); step; step = open.sort((a, b) => b.metres - a.metres).pop()) {
      if (step.at === to) return step.way;
      if (done.has(step.at)) continue;
      done.add(step.at);
      for (const road of leaving.get(step.at) ?? []) open.push({ at: road.to, metres: step.metres + length(road), way: [...step.way, road] });
    }
    return undefined;
  }

  /** The signals of the straight run that passes most of them. */
  function mainStreet() {
    /** @type {string[]} */
    let best = [];
    for (const first of street.roads.filter(({ from }) => signals.has(from))) {
      const passed = new Set([first.from]);
      for (let road = /** @type {Road | undefined} */ (first); road && !passed.has(road.to); road = ahead(road)) passed.add(road.to);
      const own = [...passed].filter((id) => signals.has(id));
      if (own.length > best.length) best = own;
    }
    return best;
  }

  return { signals, length, time, turnFrom, ahead, between, mainStreet };
}
