// The panel from a detector's table to each simulator's parameters.

import { Refusal, post } from "./api.js";
import { find, fixed, hint, make, save } from "./dom.js";
import { unitsOf } from "./street/units.js";
import { shown, startUpload, table } from "./upload.js";

/**
 * @import { Warning } from "./api.js"
 * @typedef {{free_speed_kmh?: number, speed_at_capacity_kmh: number, capacity_vph: number, jam_density_vpkm?: number}} Stream
 * @typedef {{model: string, stream: Stream, error: number}} Ranked
 * @typedef {{simulator: string, dialog: {name: string, value: number, unit: string}[], limitations: string[], vtype?: string}} Guide
 */

const units = find("#units", HTMLSelectElement);
const SIMULATORS = ["vissim_w99", "vissim_w74", "aimsun", "corsim", "paramics", "sumo", "integration"];

/** @param {Guide} guide */
function guideCard({ simulator, dialog, limitations, vtype }) {
  const entries = table([simulator, "Value", "Unit"], dialog.map(({ name, value, unit }) => [name, fixed(value, value < 10 ? 2 : 1), unit]));
  if (vtype) entries.append(make("textarea", { value: vtype, readOnly: true, rows: 3, ariaLabel: "SUMO vType", className: "code" }));
  entries.append(...limitations.map((text) => hint(text)));
  return entries;
}

/** @param {Stream} stream */
function simulatorSection(stream) {
  const length = make("input", { type: "number", value: "4.5", min: "1", step: "0.1" });
  const cards = make("div", { className: "guides" });
  const request = (/** @type {string} */ accept) => post("stream/simulator-parameters", { stream, vehicle_length_m: length.valueAsNumber }, { accept });
  const download = make("button", { onclick: async () => save(await (await request("text/csv")).blob(), "simulator-parameters.csv") }, "Parameters as CSV");
  const update = async () => {
    try {
      /** @type {Record<string, Guide>} */
      const answer = await (await request("application/json")).json();
      cards.replaceChildren(...SIMULATORS.flatMap((name) => (answer[name] ? [guideCard(answer[name])] : [])));
      download.disabled = false;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      cards.replaceChildren(make("p", { className: "problem", role: "alert" }, error.message));
      download.disabled = true;
    }
  };
  length.onchange = update;
  update();
  const toolbar = make("div", { className: "toolbar" }, make("h2", {}, "What to enter in a simulator"), make("span", { className: "gap" }), make("label", {}, "Simulated vehicle's length (m) ", length), download);
  return make("div", {}, toolbar, cards);
}

/** @param {{stream: Stream, models: Ranked[], warnings: Warning[]}} answer */
function showStream({ stream, models }) {
  const [{ speed, kmh: km }, length] = [unitsOf(units.value), units.value === "us" ? "mi" : "km"];
  const scaled = (/** @type {number | undefined} */ value, /** @type {number} */ factor) => shown(value && value * factor, 1);
  const line = (/** @type {Ranked} */ { model, error, stream: fitted }) => [
    model, error.toFixed(6), scaled(fitted.free_speed_kmh, 1 / km), scaled(fitted.speed_at_capacity_kmh, 1 / km), fixed(fitted.capacity_vph, 0), scaled(fitted.jam_density_vpkm, km),
  ];
  const headings = ["Model, best first", "Error", `Free speed (${speed})`, `Speed at capacity (${speed})`, "Capacity (veh/h)", `Jam density (veh/${length})`];
  return [table(headings, models.map(line)), simulatorSection(stream)];
}

export function startStreamPanel() {
  const update = startUpload({
    panel: "stream", route: "stream/fit", show: showStream, examples: { file: "loops.csv" }, isPictureFirst: true,
    about: "A detector's table, with any two of flow or counts, speed, and density or occupancy.",
    labels: { units: "Units of the table", model: "Model", weighting: "Weighting", lanes: "Lanes in the sums", interval_s: "Counting interval (s)", jam_density_vpkm: "Pin jam density (veh/km)" },
  });
  units.addEventListener("change", update);
}
