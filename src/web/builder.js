// The table in which a corridor is built from nothing.

import { toNetwork } from "./corridor.js";
import { find, make, markField, reporting } from "./dom.js";

/**
 * @import { Network } from "./api.js"
 * @import { Crossing, Settings } from "./corridor.js"
 */

/**
 * A number to type. `us` is its US title, and how many of its metric unit one US unit is.
 * @template Key
 * @typedef {{key: Key, title: string, least: number, most: number, us?: [string, number], isWhole?: boolean}} Field
 */

/** @type {Field<keyof Settings>[]} */
const SETTINGS = [
  { key: "cycle_s", title: "Cycle (s)", least: 20, most: 300, isWhole: true },
  { key: "lost_s", title: "Lost time per phase (s)", least: 0, most: 15 },
  { key: "through_percent", title: "Traffic that goes straight on (%)", least: 1, most: 100 },
  { key: "spread_percent", title: "Travel-time spread (%)", least: 0, most: 90 },
];

/** @type {Field<Exclude<keyof Crossing, "name">>[]} */
const COLUMNS = [
  { key: "distance_m", title: "Distance from last (m)", least: 15.24, most: 4572, us: ["Distance from last (ft)", 0.3048] },
  { key: "speed_kmh", title: "Speed (km/h)", least: 8, most: 130, us: ["Speed (mph)", 1.609344] },
  { key: "green_s", title: "Main-street green (s)", least: 1, most: 300 },
  { key: "outbound_vph", title: "Outbound (veh/h)", least: 0, most: 20000 },
  { key: "inbound_vph", title: "Inbound (veh/h)", least: 0, most: 20000 },
  { key: "lanes", title: "Lanes each way", least: 1, most: 8, isWhole: true },
  { key: "cross_vph", title: "Cross street, both ways (veh/h)", least: 0, most: 20000 },
  { key: "offset_s", title: "Offset now (s)", least: -300, most: 300 },
];

const units = find("#units", HTMLSelectElement);
/** @type {Settings} */
const settings = { cycle_s: 80, lost_s: 4, through_percent: 90, spread_percent: 15 };
const USUAL = { distance_m: 400, speed_kmh: 50, green_s: 42, outbound_vph: 1000, inbound_vph: 800, lanes: 2, cross_vph: 500, offset_s: 0 };
/** @type {Crossing[]} */
const crossings = ["First St", "Second St", "Third St"].map((name) => ({ ...USUAL, name }));
/** Every field on the page, with what is wrong with it, if anything. @type {Map<HTMLInputElement, () => string | undefined>} */
const checks = new Map();

/** @param {Field<string>} field */
function shown({ title, us }) {
  return units.value === "us" && us ? us : /** @type {const} */ ([title, 1]);
}

/**
 * @template {string} Key
 * @param {Record<Key, number>} values
 * @param {Field<Key>} field
 * @param {string} owner
 * @param {() => string | undefined} [check] Asked once the number is within its bounds.
 */
function numberInput(values, field, owner, check) {
  const [title, unit] = shown(field);
  const inUnit = (/** @type {number} */ value) => Math.round((10 * value) / unit) / 10;
  const input = make("input", { type: "number", step: "any", valueAsNumber: inUnit(values[field.key]), ariaLabel: `${title}${owner}` });
  input.oninput = () => {
    values[field.key] = input.valueAsNumber * unit;
    clearMended();
  };
  input.onchange = markFaults;
  checks.set(input, () => {
    const [value, least, most] = [input.valueAsNumber, inUnit(field.least), inUnit(field.most)];
    const fits = value >= least && value <= most && (!field.isWhole || Number.isInteger(value));
    return fits ? check?.() : `Use a ${field.isWhole ? "whole " : ""}number from ${least} to ${most}.`;
  });
  return input;
}

/**
 * @param {Crossing} crossing
 * @param {number} place
 */
function crossingRow(crossing, place) {
  const owner = `, signal ${place + 1}`;
  const name = make("input", { value: crossing.name, maxLength: 100, ariaLabel: `Name${owner}`, onchange: markFaults });
  name.oninput = () => {
    crossing.name = name.value.trim();
    clearMended();
  };
  checks.set(name, () => (crossing.name && crossings.findIndex((other) => other.name === crossing.name) === place ? undefined : "Give each signal its own name."));
  const checkGreen = () => {
    const longest = settings.cycle_s - 2 * settings.lost_s - 1;
    return crossing.green_s > longest ? `This leaves the cross street no green. Use at most ${longest} s, or a longer cycle.` : undefined;
  };
  const cells = COLUMNS.map((field) => (place === 0 && field.us ? "" : numberInput(crossing, field, owner, field.key === "green_s" ? checkGreen : undefined)));
  const onclick = () => {
    crossings.splice(place, 1);
    draw();
    find("#add-signal", HTMLElement).focus();
  };
  const remove = make("button", { disabled: crossings.length <= 2, ariaLabel: `Remove signal ${place + 1}`, onclick }, "Remove");
  return make("tr", {}, ...[name, ...cells, remove].map((cell) => make("td", {}, cell)));
}

function draw() {
  checks.clear();
  find("#corridor-settings", HTMLElement).replaceChildren(...SETTINGS.map((field) => make("label", {}, `${field.title} `, numberInput(settings, field, ""))));
  const titles = ["Signal", ...COLUMNS.map((field) => shown(field)[0])];
  find("#corridor thead", HTMLElement).replaceChildren(make("tr", {}, ...titles.map((title) => make("th", { scope: "col" }, title))));
  find("#corridor tbody", HTMLElement).replaceChildren(...crossings.map(crossingRow));
  markFaults();
}

/** A fault goes as soon as it is mended, but none appears in the middle of typing. */
function clearMended() {
  checks.forEach((check, input) => input.ariaInvalid && !check() && markField(input));
}

function markFaults() {
  checks.forEach((check, input) => markField(input, check()));
}

/** @param {(network: Network) => Promise<void>} use */
export function startBuilder(use) {
  draw();
  units.addEventListener("change", draw);
  find("#add-signal", HTMLElement).onclick = () => {
    crossings.push({ ...USUAL, ...crossings.at(-1), name: `Signal ${crossings.length + 1}` });
    draw();
    find("#corridor tr:last-child input", HTMLInputElement).select();
  };
  find("#use-corridor", HTMLElement).onclick = () => {
    markFaults();
    const [faulty] = [...checks].find(([, check]) => check()) ?? [];
    return faulty ? faulty.focus() : reporting("#corridor-problem", () => use(toNetwork(settings, crossings)));
  };
}
