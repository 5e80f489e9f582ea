// The first page: every way to begin, and the empty corridor.

import { fileButton, find, hint, labelled, make } from "../dom.js";
import { example } from "../files.js";
import { unitsOf } from "./units.js";

/** @param {(request: object) => void} begin */
function corridorForm(begin) {
  const units = find("#units", HTMLSelectElement);
  const number = (/** @type {number} */ min, /** @type {number} */ max, step = "any") => make("input", { type: "number", required: true, min: `${min}`, max: `${max}`, step });
  const [spacing, speed, lanes] = [number(30, 15000), number(5, 130), Object.assign(number(1, 6, "1"), { value: "2" })];
  const [spacingLabel, speedLabel] = [make("span", {}), make("span", {})];
  const name = make("input", { required: true, value: "Main St" });
  const crossings = make("input", { required: true, value: "1st St, 2nd St, 3rd St", pattern: ".*[^,\\s].*" });
  const showUnits = () => {
    const { length, speed: pace } = unitsOf(units.value);
    [spacingLabel.textContent, speedLabel.textContent] = [`Spacing (${length})`, `Speed limit (${pace})`];
    [spacing.value, speed.value] = units.value === "us" ? ["1320", "35"] : ["400", "50"];
  };
  units.addEventListener("change", showUnits);
  showUnits();
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const { metres, kmh } = unitsOf(units.value);
    const cross_streets = crossings.value.split(",").map((each) => each.trim()).filter(Boolean);
    begin({ name: name.value, cross_streets, spacing_m: spacing.valueAsNumber * metres, speed_kmh: speed.valueAsNumber * kmh, lanes: lanes.valueAsNumber });
  };
  return make("form", { className: "card", onsubmit }, make("h2", {}, "An empty corridor"),
    labelled("Main street", name), labelled("Cross streets, from the west", crossings), labelled(spacingLabel, spacing), labelled(speedLabel, speed), labelled("Lanes each way", lanes),
    make("button", {}, "Make the corridor"));
}

/**
 * @param {HTMLElement} host
 * @param {(files: File[]) => void} open
 * @param {(request: object) => void} begin Has the service lay out a corridor.
 */
export function createStart(host, open, begin) {
  const sample = (/** @type {string} */ label, /** @type {string[]} */ ...names) =>
    make("button", { onclick: async () => open(await Promise.all(names.map(example))) }, label);
  host.append(make("h2", {}, "Retime a street"), make("div", { className: "starts" },
    make("div", { className: "card" }, make("h2", {}, "Your files"),
      make("ul", {}, ...["Turning-count sheets, one or several, as xlsx or CSV", "A Synchro UTDF file", "A SUMO network with its routes",
        "Controller logs with their detector table", "A street or network document", "A project that you saved"].map((text) => make("li", {}, text))),
      fileButton("Open files…", open, { className: "primary" }), hint("Or drop them anywhere on this page.")),
    make("div", { className: "card" }, make("h2", {}, "An example"), hint("These streets are invented, and their counts and logs are simulated."),
      make("div", { className: "stack" }, sample("Three count sheets", "counts-oak.csv", "counts-elm.csv", "counts-ash.csv"), sample("A Synchro file", "three-signals.utdf.csv"),
        sample("Four signals that need retiming", "street.json"), sample("Controller logs", "corridor-events.csv", "corridor-detectors.csv"))),
    corridorForm(begin)));
}
