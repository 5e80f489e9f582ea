// The first page: every way to begin, and the empty corridor.

import { fileButton, find, make } from "../dom.js";
import { example } from "../files.js";
import { unitsOf } from "./units.js";

/** @import { Road, Street } from "./project.js" */

const SIDE_M = 150;

/**
 * Two-phase signals along a street from west to east, with no traffic yet.
 * @param {string} name
 * @param {string[]} crossings
 * @param {{spacing_m: number, speed_kmh: number, lanes: number}} main
 * @returns {Street}
 */
function emptyCorridor(name, crossings, { spacing_m, speed_kmh, lanes }) {
  const along = ["W", ...crossings.map((_, place) => String(place + 1)), "E"];
  /** @type {Street} */
  const street = { version: 1, name, junctions: along.map((id, place) => ({ id, x_m: (place - 1) * spacing_m, y_m: 0 })), roads: [], controllers: [] };
  crossings.forEach((crossing, place) => {
    const [west = "", id = "", east = ""] = along.slice(place);
    const clockwise = [west, `${id}N`, east, `${id}S`];
    street.junctions.push({ id: `${id}N`, x_m: place * spacing_m, y_m: SIDE_M }, { id: `${id}S`, x_m: place * spacing_m, y_m: -SIDE_M });
    street.roads.push(...clockwise.map((from, leg) => {
      const phases = [["2", "4", "6", "8"][leg] ?? ""];
      const turns = [1, 2, 3].map((step) => ({ to: clockwise[(leg + step) % 4], flow_vph: 0, [step === 1 ? "permitted" : "protected"]: phases }));
      return /** @type {Road} */ ({ from, to: id, turns, ...(leg % 2 === 0 ? { name, speed_kmh, lanes } : { name: crossing }) });
    }));
    street.controllers?.push({ id, name: `${name} & ${crossing}`, reference_phases: ["2", "6"], phases: [
      { id: "2", split_s: 54 }, { id: "6", ring: 2, split_s: 54 }, { id: "4", barrier: 2, split_s: 36 }, { id: "8", ring: 2, barrier: 2, split_s: 36 }] });
  });
  return street;
}

/** @param {(street: Street) => void} begin */
function corridorForm(begin) {
  const units = find("#units", HTMLSelectElement);
  const number = (/** @type {number} */ min, /** @type {number} */ max, step = "any") => make("input", { type: "number", required: true, min: `${min}`, max: `${max}`, step });
  const [spacing, speed, lanes] = [number(30, 15000), number(5, 130), Object.assign(number(1, 6, "1"), { value: "2" })];
  const [spacingLabel, speedLabel] = [make("span", {}), make("span", {})];
  const name = make("input", { required: true, value: "Main St" });
  const crossings = make("input", { required: true, value: "1st St, 2nd St, 3rd St", pattern: ".*[^,\\s].*" });
  const showUnits = () => {
    const { length, speed: pace } = unitsOf(units.value);
    [spacingLabel.textContent, speedLabel.textContent] = [`Spacing (${length.name})`, `Speed limit (${pace.name})`];
    [spacing.value, speed.value] = units.value === "us" ? ["1320", "35"] : ["400", "50"];
  };
  units.addEventListener("change", showUnits);
  showUnits();
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const { length, speed: pace } = unitsOf(units.value);
    const main = { spacing_m: spacing.valueAsNumber * length.size, speed_kmh: speed.valueAsNumber * pace.size, lanes: lanes.valueAsNumber };
    begin(emptyCorridor(name.value, crossings.value.split(",").map((each) => each.trim()).filter(Boolean), main));
  };
  const option = (/** @type {Node | string} */ label, /** @type {Node} */ input) => make("label", { className: "option" }, label, input);
  return make("form", { className: "card", onsubmit }, make("h2", {}, "An empty corridor"),
    option("Main street", name), option("Cross streets, from the west", crossings), option(spacingLabel, spacing), option(speedLabel, speed), option("Lanes each way", lanes),
    make("button", {}, "Make the corridor"));
}

/**
 * @param {HTMLElement} host
 * @param {(files: File[]) => void} open
 * @param {(street: Street) => void} begin
 */
export function createStart(host, open, begin) {
  const sample = (/** @type {string} */ label, /** @type {string[]} */ ...names) =>
    make("button", { onclick: async () => open(await Promise.all(names.map(example))) }, label);
  host.append(make("h2", {}, "Retime a street"), make("div", { className: "starts" },
    make("div", { className: "card" }, make("h2", {}, "Your files"),
      make("ul", {}, ...["Turning-count sheets, one or several, as xlsx or CSV", "A Synchro UTDF file", "A SUMO network with its routes",
        "Controller logs with their detector table", "A street or network document", "A project that you saved"].map((text) => make("li", {}, text))),
      fileButton("Open files…", open, { className: "primary" }), make("p", { className: "hint" }, "Or drop them anywhere on this page.")),
    make("div", { className: "card" }, make("h2", {}, "An example"), make("p", { className: "hint" }, "These streets are invented, and their counts and logs are simulated."),
      make("div", { className: "stack" }, sample("Three count sheets", "counts-oak.csv", "counts-elm.csv", "counts-ash.csv"), sample("A Synchro file", "three-signals.utdf.csv"),
        sample("Four signals that need retiming", "street.json"), sample("Controller logs", "corridor-events.csv", "corridor-detectors.csv"))),
    corridorForm(begin)));
}
