// The street document, and the defaults that the service takes where it leaves a field out. Tests compare the two.

/**
 * @typedef {{id: string, name?: string, x_m?: number, y_m?: number}} Junction
 * @typedef {{heavy_share?: number}} Conditions
 * @typedef {{id?: string, to?: string, to_road?: string, direction?: string, flow_vph?: number, lanes?: number[], shared_lanes?: number[],
 *   in_shared_lanes?: number, to_lanes?: number[], conditions?: Conditions, controller?: string, protected?: string[], permitted?: string[],
 *   stop_first?: string[], yellow?: string[], free?: boolean, on_red?: boolean, yields_to?: string[]}} Turn
 * @typedef {{id?: string, name?: string, lanes: number[], saturation_flow_vph?: number, permitted_flow_vph?: number,
 *   on_red_flow_vph?: number, flow_vph?: number}} LaneGroup
 * @typedef {{id?: string, name?: string, from: string, to: string, length_m?: number, speed_kmh?: number, lanes?: number, width_m?: number,
 *   bays?: {lane: number, length_m: number}[], reserved_lanes?: {lane: number, classes: string[]}[], conditions?: Conditions, turns?: Turn[],
 *   lane_groups?: LaneGroup[], travel_time?: {mean_s?: number, sd_s?: number, samples_s?: number[]}, dispersion?: {alpha?: number, beta?: number}}} Road
 * @typedef {{id: string, ring?: number, barrier?: number, split_s: number, yellow_s?: number, all_red_s?: number, min_green_s?: number,
 *   max_green_s?: number, min_split_s?: number, passage_s?: number, recall?: string, walk_s?: number, dont_walk_s?: number, fixed?: boolean,
 *   earliest_end_s?: number, latest_end_s?: number, inhibit_max?: boolean, reserved_for?: string}} Phase
 * @typedef {{id: string, name?: string, junctions?: string[], control?: string, program?: boolean, cycle_s?: number, offset_s?: number,
 *   reference_phases?: string[], reference_point?: string, locks?: string[], phases: Phase[],
 *   crossings?: {length_m: number, phases: string[]}[]}} Controller
 * @typedef {{name?: string, assumptions?: string[], behaviour?: string, left_hand_traffic?: boolean, check_intervals?: boolean,
 *   speed_factor?: number, travel_time_spread?: number, junctions: Junction[], roads: Road[], controllers?: Controller[],
 *   vehicle_types?: {id: string, length_m?: number, min_gap_m?: number}[], routes?: object[]}} Street
 */

export const USUAL_SPEED_KMH = 50;
export const USUAL_SPREAD = 0.15;
export const LOCKS = ["offset", "splits", "order"];

/** @param {Road} road */
export const roadId = (road) => road.id ?? `${road.from}-${road.to}`;

/** @type {(road: Road, turn: Turn) => string} */
export const turnId = (road, turn) => turn.id ?? `${roadId(road)}>${turn.to ?? turn.to_road}`;

/** @param {Controller} controller */
export const junctionsOf = ({ id, junctions }) => (junctions?.length ? junctions : [id]);

/** @param {Street} street */
export const signalJunctions = (street) => [...new Set((street.controllers ?? []).flatMap(junctionsOf))];

/** The phases in which it may go. @param {Turn} [turn] */
export const greenPhases = (turn) => [...(turn?.protected ?? []), ...(turn?.permitted ?? [])];

/** @param {number} count */
export const upTo = (count) => [...Array(count).keys()];

/** @param {Street} street */
function buildIndex({ junctions, roads, controllers = [] }) {
  const byEnd = (/** @type {"from" | "to"} */ end) => {
    /** @type {Map<string, Road[]>} */
    const groups = new Map();
    for (const road of roads) groups.set(road[end], [...(groups.get(road[end]) ?? []), road]);
    return groups;
  };
  return {
    junctions: new Map(junctions.map((junction) => [junction.id, junction])),
    roads: new Map(roads.map((road) => [roadId(road), road])),
    controllers: new Map(controllers.map((controller) => [controller.id, controller])),
    controllerAt: new Map(controllers.flatMap((controller) => junctionsOf(controller).map((id) => [id, controller]))),
    arriving: byEnd("to"),
    leaving: byEnd("from"),
  };
}

/** No edit adds or removes a junction, a road or a controller. @type {WeakMap<Street, ReturnType<typeof buildIndex>>} */
const indexes = new WeakMap();

/** @param {Street} street */
export function indexOf(street) {
  const index = indexes.get(street) ?? buildIndex(street);
  indexes.set(street, index);
  return index;
}

/** @type {(street: Street, road: Road, turn?: Turn) => Controller | undefined} */
export function controllerOf(street, road, turn) {
  const { controllers, controllerAt } = indexOf(street);
  return turn?.controller ? controllers.get(turn.controller) : controllerAt.get(road.to);
}

/** The junction that a turn leads to. @type {(street: Street, turn: Turn) => string} */
export const exitOf = (street, turn) => turn.to ?? indexOf(street).roads.get(turn.to_road ?? "")?.to ?? "";

/**
 * The way from one junction to another, in radians anticlockwise from east. It is NaN unless both have a position.
 * @type {(street: Street, from: string, to: string) => number}
 */
export function bearing(street, from, to) {
  const [start, end] = [from, to].map((id) => indexOf(street).junctions.get(id));
  return Math.atan2((end?.y_m ?? NaN) - (start?.y_m ?? NaN), (end?.x_m ?? NaN) - (start?.x_m ?? NaN));
}

/** @type {(street: Street, road: Road) => number} */
export function roadLength(street, road) {
  const [from, to] = [road.from, road.to].map((id) => indexOf(street).junctions.get(id));
  return road.length_m ?? Math.hypot((to?.x_m ?? 0) - (from?.x_m ?? 0), (to?.y_m ?? 0) - (from?.y_m ?? 0));
}

/** The mean, in seconds. @type {(street: Street, road: Road) => number} */
export function travelTime(street, road) {
  const { mean_s, samples_s } = road.travel_time ?? {};
  const speed_mps = ((road.speed_kmh ?? USUAL_SPEED_KMH) / 3.6) * (street.speed_factor ?? (street.behaviour === "sumo" ? 0.85 : 1));
  return mean_s ?? (samples_s?.length ? samples_s.reduce((sum, each) => sum + each) / samples_s.length : roadLength(street, road) / speed_mps);
}

/** @type {(street: Street, road: Road, turn: Turn) => string} */
export function turnDirection(street, road, turn) {
  if (turn.direction) return turn.direction;
  const next = exitOf(street, turn);
  if (next === road.from) return "u_turn";
  const turned = bearing(street, road.to, next) - bearing(street, road.from, road.to);
  const degrees = (Math.atan2(Math.sin(turned), Math.cos(turned)) * 180) / Math.PI;
  return degrees < -40 ? "right" : degrees >= 40 ? "left" : "through";
}

/** From the middle of the road to the kerb. @param {Street} street */
export const directionsOf = (street) => (street.left_hand_traffic ? ["u_turn", "right", "through", "left"] : ["u_turn", "left", "through", "right"]);

/** @type {(street: Street, road: Road, turn: Turn) => number[]} */
export function lanesOf(street, road, turn) {
  if (turn.lanes) return turn.lanes;
  const all = upTo(road.lanes ?? 1);
  const full = all.filter((lane) => !road.bays?.some((bay) => bay.lane === lane));
  const side = directionsOf(street).indexOf(turnDirection(street, road, turn));
  if (side === 2) return full.length ? full : all;
  const bays = all.filter((lane) => full.length && (side === 3 ? lane < Math.min(...full) : lane > Math.max(...full)));
  return bays.length ? bays : [side === 3 ? 0 : all.length - 1];
}
