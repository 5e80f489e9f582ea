// The user's words for the parts of a street, in place of ids, field names and JSON pointers.

/**
 * Only what names need, so that any fuller description of a street fits.
 * @typedef {{id?: string, to?: string, to_road?: string, direction?: string}} Turn
 * @typedef {{id?: string, name?: string, from: string, to: string, turns?: Turn[], lane_groups?: {id?: string}[]}} Road
 * @typedef {{id: string, name?: string, x_m?: number, y_m?: number}} Junction
 * @typedef {{id: string, name?: string, junctions?: string[], phases?: {id: string}[]}} Controller
 * @typedef {{junctions: Junction[], roads: Road[], controllers?: Controller[]}} Street
 * @typedef {{pointer?: string, detail?: string, file?: string, message?: string, subjects?: string[]}} Remark
 * @typedef {{size: number, junctions: Map<string, Junction>, controllers: Map<string, Controller>, roads: Map<string, Road>,
 *   touching: Map<string, Road[]>, owners: Map<string, Road>}} Index
 */

/** @type {Record<string, string>} */
const BOUND = { EB: "eastbound", WB: "westbound", NB: "northbound", SB: "southbound", NE: "north-eastbound", NW: "north-westbound", SE: "south-eastbound", SW: "south-westbound" };

/** @type {Record<string, string>} */
const TURNS = { u_turn: "U-turn", left: "left", through: "through", right: "right" };

/** Fields that do not read well with only their unit dropped. @type {Record<string, string>} */
const FIELDS = {
  flow_vph: "volume", length_m: "length", x_m: "position east", y_m: "position north", all_red_s: "all-red", dont_walk_s: "don't-walk",
  to_road: "next road", yields_to: "right of way", on_red: "turn on red", heavy_share: "heavy vehicles", u_turn: "U-turn",
  fixed_time: "fixed-time", protected: "protected phases", permitted: "permitted phases", passage_s: "passage time", to: "destination", from: "origin",
};

/** @type {WeakMap<Street, Index>} */
const indexes = new WeakMap();

/** @param {Street} street */
function indexOf(street) {
  const size = street.junctions.length + street.roads.length + (street.controllers?.length ?? 0);
  const known = indexes.get(street);
  if (known?.size === size) return known;
  /** @type {Index} */
  const index = {
    size,
    junctions: new Map(street.junctions.map((junction) => [junction.id, junction])),
    controllers: new Map(street.controllers?.map((controller) => [controller.id, controller])),
    roads: new Map(street.roads.map((road) => [roadId(road), road])),
    touching: new Map(),
    owners: new Map(),
  };
  for (const end of /** @type {const} */ (["to", "from"])) {
    for (const road of street.roads) index.touching.set(road[end], [...(index.touching.get(road[end]) ?? []), road]);
  }
  for (const road of street.roads) {
    for (const turn of road.turns ?? []) index.owners.set(turnId(road, turn), road);
    for (const { id } of road.lane_groups ?? []) if (id) index.owners.set(id, road);
  }
  indexes.set(street, index);
  return index;
}

/** @param {{id?: string, from: string, to: string}} road */
export function roadId(road) {
  return road.id ?? `${road.from}-${road.to}`;
}

/**
 * @param {Road} road
 * @param {Turn} turn
 */
export function turnId(road, turn) {
  return turn.id ?? `${roadId(road)}>${turn.to ?? turn.to_road}`;
}

/**
 * Its name, or its crossing streets, or else its id.
 * @param {Street} street
 * @param {string} id
 * @returns {string}
 */
export function junctionName(street, id) {
  const { junctions, controllers, touching } = indexOf(street);
  const streets = [...new Set(touching.get(id)?.map((road) => road.name).filter(Boolean))];
  // One street's name alone would be the same at every junction along it.
  const crossing = streets.length === 1 ? `${streets[0]} (${id})` : streets.slice(0, 3).join(" & ");
  // SUMO names a joined junction after every node in it. The report abridges such an id likewise.
  const abridged = (/** @type {string} */ text) => text.replace(/^(.{8}).{2,}(.{8})$/su, "$1…$2");
  const plain = () => {
    const signal = street.controllers?.find((known) => known.id === id || known.junctions?.includes(id));
    if (!signal || id.length <= 12) return id;
    const isTaken = street.controllers?.some((other) => other !== signal && abridged(other.id) === abridged(signal.id));
    return `Signal ${isTaken ? signal.id : abridged(signal.id)}`;
  };
  return junctions.get(id)?.name || controllers.get(id)?.name || crossing || plain();
}

/**
 * The way from one junction to another, in radians anticlockwise from east, if both have a position.
 * @param {Street} street
 * @param {string} from
 * @param {string} to
 */
export function bearing(street, from, to) {
  const [start, end] = [from, to].map((id) => indexOf(street).junctions.get(id));
  if (start?.x_m === undefined || start.y_m === undefined || end?.x_m === undefined || end.y_m === undefined) return undefined;
  return Math.atan2(end.y_m - start.y_m, end.x_m - start.x_m);
}

/**
 * Such as "EB", or "" if unknown. A Synchro file's own word for it comes first.
 * @param {Street} street
 * @param {Road} road
 */
export function heading(street, road) {
  const stated = /-(EB|WB|NB|SB|NE|NW|SE|SW)$/.exec(road.id ?? "")?.[1];
  if (stated) return stated;
  /** @type {(own: Road, points: string[]) => string} */
  const nearest = (own, points) => {
    const angle = bearing(street, own.from, own.to);
    return angle === undefined ? "" : (points.at(Math.round((angle * points.length) / (2 * Math.PI))) ?? "");
  };
  const four = ["EB", "NB", "WB", "SB"];
  const isShared = indexOf(street).touching.get(road.to)?.some((other) => other.to === road.to && other.from !== road.from && nearest(other, four) === nearest(road, four));
  return nearest(road, isShared ? ["EB", "NE", "NB", "NW", "WB", "SW", "SB", "SE"] : four);
}

/**
 * Such as "Main St eastbound".
 * @param {Street} street
 * @param {Road} road
 * @returns {string}
 */
export function roadName(street, road) {
  const bound = BOUND[heading(street, road)];
  if (!bound) return `${road.name || "Road"} from ${junctionName(street, road.from)}`;
  return road.name ? `${road.name} ${bound}` : `${bound.charAt(0).toUpperCase()}${bound.slice(1)} road`;
}

/**
 * The stated direction, or the one that the service takes from the positions.
 * @param {Street} street
 * @param {Road} road
 * @param {Turn} turn
 */
export function turnDirection(street, road, turn) {
  if (turn.direction) return turn.direction;
  const next = turn.to ?? indexOf(street).roads.get(turn.to_road ?? "")?.to ?? "";
  if (next === road.from) return "u_turn";
  const turned = (bearing(street, road.to, next) ?? NaN) - (bearing(street, road.from, road.to) ?? NaN);
  const degrees = (Math.atan2(Math.sin(turned), Math.cos(turned)) * 180) / Math.PI;
  return degrees < -40 ? "right" : degrees >= 40 ? "left" : "through";
}

/** @type {(street: Street, road: Road, turn?: Turn) => string} */
function placeOn(street, road, turn) {
  return `${roadName(street, road)}${turn ? ` ${TURNS[turnDirection(street, road, turn)]}` : ""} at ${junctionName(street, road.to)}`;
}

/** @type {(street: Street, controller: Controller) => string} */
function signalName(street, controller) {
  return controller.name || junctionName(street, controller.junctions?.[0] ?? controller.id);
}

/**
 * @param {Street} street
 * @param {string} id
 * @param {string} kind The word before the id, since a junction and a road may have the same one.
 */
function nameOf(street, id, kind) {
  const { junctions, controllers, roads, owners } = indexOf(street);
  const controller = controllers.get(id);
  const place = controller ? signalName(street, controller) : junctions.has(id) ? junctionName(street, id) : undefined;
  if (/signal|controller|junction|roundabout/i.test(kind)) return place;
  if (!/approach|road|group|turn|movement|link/i.test(kind)) return undefined;
  const road = roads.get(id) ?? owners.get(id) ?? roads.get(id.replace(/_[\d+]+$/, ""));
  if (!road) return place;
  const lanes = roads.has(id) || owners.has(id) ? [] : id.slice(id.lastIndexOf("_") + 1).split("+").map((lane) => Number(lane) + 1);
  const which = lanes.length ? ` (lane${lanes.length > 1 ? "s" : ""} ${lanes.join(", ")} from the kerb)` : "";
  return placeOn(street, road, road.turns?.find((turn) => turnId(road, turn) === id)) + which;
}

/** @param {string} field */
function fieldName(field) {
  return FIELDS[field] ?? field.replace(/_(s|m|kmh|vph|veh|mps2?)$/, "").replace(/_per_h$/, " an hour").replace(/^(min|max)_/, "$1imum_").replaceAll("_", " ");
}

/** @type {(street: Street, pointer: string) => string} */
function placeOf(street, pointer) {
  const parts = pointer.replace(/^\/street(?=\/|$)/, "").split("/").slice(1);
  const [list, at, inner, innerAt] = parts;
  const road = list === "roads" ? street.roads[Number(at)] : undefined;
  const controller = list === "controllers" ? street.controllers?.[Number(at)] : undefined;
  const junction = list === "junctions" ? street.junctions[Number(at)] : undefined;
  const turn = inner === "turns" ? road?.turns?.[Number(innerAt)] : undefined;
  const phase = inner === "phases" ? controller?.phases?.[Number(innerAt)] : undefined;
  const owner = road ? placeOn(street, road, turn) : controller ? signalName(street, controller) : junction && junctionName(street, junction.id);
  const rest = parts.slice(turn || phase ? 4 : owner ? 2 : 0).filter((part) => !/^\d+$/.test(part) && part !== "conditions");
  const text = [owner, phase && `phase ${phase.id}`, rest.map(fieldName).join(" ")].filter(Boolean).join(", ");
  return owner ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * A warning, a fault, a whole refusal or plain text, with street names and no field names.
 * @param {Street | null | undefined} street
 * @param {unknown} problemOrWarning
 * @returns {string}
 */
export function inUserWords(street, problemOrWarning) {
  const known = street ?? { junctions: [], roads: [] };
  const isObject = typeof problemOrWarning === "object" && problemOrWarning !== null;
  const remark = /** @type {Remark & {faults?: Remark[], errors?: Remark[]}} */ (isObject ? problemOrWarning : { message: String(problemOrWarning) });
  const faults = remark.faults ?? remark.errors;
  if (faults?.length) return [...new Set(faults.map((fault) => inUserWords(known, fault)))].join(" ");

  // Names are set aside until the end, so that an underscore in one is not taken for a field's.
  /** @type {string[]} */
  const kept = [];
  const keep = (/** @type {string} */ name) => `\uE000${kept.push(name) - 1}\uE001`;
  let text = remark.detail ?? remark.message ?? "";
  const first = remark.subjects?.[0];
  const end = first === undefined ? -1 : text.indexOf(` ${first}: `);
  if (first !== undefined && end > 0) {
    const kind = text.slice(0, end);
    const named = (/** @type {string} */ id) => keep(nameOf(known, id, kind) ?? id);
    const others = remark.subjects?.slice(1) ?? [];
    const body = text.slice(end + first.length + 3).replace(/ Likewise (?!.* Likewise ).*$/s, "");
    const more = others.length > 3 ? `; and ${others.length - 3} more` : "";
    const isRenamed = (nameOf(known, first, kind) ?? first) !== first;
    text = `${isRenamed ? "" : `${kind} `}${named(first)}: ${body}${others.length ? ` Likewise ${others.slice(0, 3).map(named).join("; ")}${more}.` : ""}`;
  }
  text = text
    .replace(/(\w+) "([^"]*)"/g, (_, kind, id) => `${kind} ${keep(nameOf(known, id, kind) ?? `"${id}"`)}`)
    .replace(/"[^"\uE000]*"|\S+\.(?:csv|xml|json|xlsx|sumocfg|gz)\b/g, keep)
    .replace(/(?<=^|\s)(?:\/[a-z_]+)(?:\/\w+)+/g, (pointer) => keep(placeOf(known, pointer)))
    .replace(/(?<![\w#-])[a-z]+(?:_[a-z]+2?)+\b/g, fieldName)
    .replace(/\uE000(\d+)\uE001/g, (whole, at) => kept[Number(at)] ?? whole);
  return [remark.file, placeOf(known, remark.pointer ?? ""), text].filter(Boolean).join(": ");
}
