// Says what is wrong or doubtful in the user's words, in place of ids, field names and JSON pointers.

import { showFaults } from "../dom.js";
import { indexOf, turnDirection, turnId } from "./document.js";
import { junctionName, roadName, signalName, turnName } from "./names.js";

/**
 * @import { Fault, Warning } from "../api.js"
 * @import { Road, Street, Turn } from "./document.js"
 * @typedef {Partial<Fault & Warning> & {faults?: Fault[], errors?: Fault[]}} Remark
 */

const NAMED_OTHERS = 3;
const MOST_FAULTS = 20;

/** Fields that do not read well with only their unit dropped. @type {Record<string, string>} */
const FIELDS = {
  flow_vph: "volume", length_m: "length", x_m: "position east", y_m: "position north", all_red_s: "all-red", dont_walk_s: "don't-walk",
  to_road: "next road", yields_to: "right of way", on_red: "turn on red", heavy_share: "heavy vehicles", u_turn: "U-turn",
  fixed_time: "fixed-time", protected: "protected phases", permitted: "permitted phases", passage_s: "passage time", to: "destination", from: "origin",
};

/** @param {string} field */
function fieldName(field) {
  return FIELDS[field] ?? field.replace(/_(s|m|kmh|vph|veh|mps2?)$/, "").replace(/_per_h$/, " an hour").replace(/^(min|max)_/, "$1imum_").replaceAll("_", " ");
}

/** @type {(street: Street, road: Road, turn?: Turn) => string} */
export function placeOn(street, road, turn) {
  return `${roadName(street, road)}${turn ? ` ${turnName(turnDirection(street, road, turn))}` : ""} at ${junctionName(street, road.to)}`;
}

/**
 * @param {Street} street
 * @param {string} id
 * @param {string} kind The word before the id, since a junction and a road may have the same one.
 */
function nameOf(street, id, kind) {
  const { junctions, controllers, roads } = indexOf(street);
  const controller = controllers.get(id);
  const place = controller ? signalName(street, controller) : junctions.has(id) ? junctionName(street, id) : undefined;
  if (/signal|controller|junction|roundabout/i.test(kind)) return place;
  if (!/approach|road|group|turn|movement|link/i.test(kind)) return undefined;
  const turnOn = (/** @type {Road} */ road) => road.turns?.find((turn) => turnId(road, turn) === id);
  const road = roads.get(id) ?? street.roads.find((each) => turnOn(each) || each.lane_groups?.some((group) => group.id === id));
  return road ? placeOn(street, road, turnOn(road)) : place;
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
  /** @type {Remark} */
  const said = typeof problemOrWarning === "object" && problemOrWarning !== null ? problemOrWarning : { message: String(problemOrWarning) };
  const faults = said.faults ?? said.errors;
  if (faults?.length) return [...new Set(faults.map((fault) => inUserWords(known, fault)))].join(" ");

  // Names are set aside until the end, so that an underscore in one is not taken for a field's.
  /** @type {string[]} */
  const kept = [];
  const keep = (/** @type {string} */ name) => `\uE000${kept.push(name) - 1}\uE001`;
  const text = (said.detail ?? said.remark ?? said.message ?? "")
    .replace(/(\w+) "([^"]*)"/g, (_, kind, id) => `${kind} ${keep(nameOf(known, id, kind) ?? `"${id}"`)}`)
    .replace(/"[^"\uE000]*"|\S+\.(?:csv|xml|json|xlsx|sumocfg|gz)\b/g, keep)
    .replace(/(?<=^|\s)(?:\/[a-z_]+)(?:\/\w+)+/g, (pointer) => keep(placeOf(known, pointer)))
    .replace(/(?<![\w#-])[a-z]+(?:_[a-z]+2?)+\b/g, fieldName)
    .replace(/\uE000(\d+)\uE001/g, (whole, at) => kept[Number(at)] ?? whole);
  const [subject, ...others] = said.about?.map(({ name }) => name) ?? [];
  const more = others.length > NAMED_OTHERS ? `; and ${others.length - NAMED_OTHERS} more` : "";
  const likewise = others.length ? ` Likewise ${others.slice(0, NAMED_OTHERS).join("; ")}${more}.` : "";
  return [said.file, subject ?? placeOf(known, said.pointer ?? ""), text + likewise].filter(Boolean).join(": ");
}

/** @type {(box: HTMLElement, street: Street | null | undefined, error: unknown) => void} */
export const explain = (box, street, error) => showFaults(box, error, (fault) => inUserWords(street, fault), MOST_FAULTS);

/**
 * @param {HTMLElement} box
 * @param {Street | null | undefined} street
 * @param {() => unknown} job
 */
export async function explaining(box, street, job) {
  box.hidden = true;
  try {
    await job();
  } catch (error) {
    explain(box, street, error);
  }
}
