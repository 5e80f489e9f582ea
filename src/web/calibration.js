// Travel times to α and β, the platoon that they spread, and what a wrong α and β would cost.

import { Refusal, ask, picture } from "./api.js";
import { find, fixed, latest, reporting, row, showPicture } from "./dom.js";
import { offerCalibration } from "./measurements.js";

/**
 * @import { Warning } from "./api.js"
 * @typedef {{group?: string, alpha: number, beta: number, smoothing_factor: number, lag_s: number,
 *   travel_time: {mean_s: number, sd_s: number, count?: number}, table?: import("./upload.js").TableReport,
 *   transyt: {alpha: number, travel_time_s: number, note: string}, warnings: Warning[]}} Calibration
 */

const QUEUE = { flow_vph: 1800, duration_s: 20 };
const pasted = find("#samples", HTMLTextAreaElement);
const note = find("#samples-note", HTMLElement);
const mean = find("#mean", HTMLInputElement);
const deviation = find("#deviation", HTMLInputElement);
const step = find("#step", HTMLInputElement);
const signal = ["#worth-cycle", "#worth-green", "#worth-flow"].map((selector) => find(selector, HTMLInputElement));
let usesSamples = false;

/**
 * @param {HTMLInputElement} slider
 * @param {number} value
 */
function setSlider(slider, value) {
  Object.assign(slider, { min: Math.min(Number(slider.min), Math.floor(value)), max: Math.max(Number(slider.max), Math.ceil(value)) });
  slider.valueAsNumber = value;
}

function showSliders() {
  [mean, deviation, step].forEach((slider) => (find(`#${slider.id}-value`, HTMLElement).textContent = `${slider.value} s`));
}

/** @param {{mean_s: number, sd_s: number}} travel_time */
async function showWorth(travel_time) {
  const [cycle_s = 0, green_s = 0, demand_vph = 0] = signal.map((field) => field.valueAsNumber);
  if (signal.some((field) => !field.validity.valid) || green_s >= cycle_s || demand_vph * cycle_s > QUEUE.flow_vph * green_s) {
    throw new Refusal("Give a cycle of 20 to 240 whole seconds, a shorter green, and a flow that the green can serve at 1,800 veh/h.");
  }
  const queue_s = (demand_vph * (cycle_s - green_s)) / (QUEUE.flow_vph - demand_vph);
  const share = (/** @type {number} */ until_s, /** @type {number} */ second) => Math.min(1, Math.max(0, until_s - second));
  const flow_vph = Array.from({ length: cycle_s }, (_, second) => demand_vph * share(green_s, second) + (QUEUE.flow_vph - demand_vph) * share(queue_s, second));
  const link = { travel_time, flow_vph, greens: [{ start_s: 0, duration_s: green_s }], saturation_flow_vph: QUEUE.flow_vph };
  showPicture(find("#worth", HTMLElement), await picture("link/sensitivity", link));
}

async function calibrate() {
  const step_s = step.valueAsNumber;
  const [body, query] = usesSamples
    ? [new Blob([pasted.value]), { step_s: step.value }]
    : [{ travel_time: { mean_s: mean.valueAsNumber, sd_s: deviation.valueAsNumber }, step_s }, undefined];
  /** @type {Calibration} */
  const found = await ask("calibrate", body, { query });
  const { count, ...travel_time } = found.travel_time;
  const flow_vph = Array.from({ length: Math.ceil(QUEUE.duration_s / step_s) }, (_, place) => QUEUE.flow_vph * Math.min(1, QUEUE.duration_s / step_s - place));
  showPicture(find("#histogram", HTMLElement), await picture("calibrate", body, query));
  showPicture(find("#platoon", HTMLElement), await picture("disperse", { travel_time, step_s, flow_vph, cyclic: false }));
  if (find("#worth-card", HTMLDetailsElement).open) await reporting("#worth-problem", () => showWorth(travel_time));
  if (usesSamples) {
    offerCalibration("Pasted travel times", found);
    note.textContent = `${count} travel times, from ${found.table?.columns.map(({ name }) => `“${name}”`).join(" and ")}.`;
    setSlider(mean, found.travel_time.mean_s);
    setSlider(deviation, found.travel_time.sd_s);
    showSliders();
  }
  find("#parameters tbody", HTMLElement).replaceChildren(
    row("Dispersion factor α", fixed(found.alpha, 3)),
    row("Travel time factor β", fixed(found.beta, 3)),
    row("Smoothing factor F", fixed(found.smoothing_factor, 3)),
    row("Lag", `${fixed(found.lag_s, 1)} s`),
    row("For TRANSYT: α", fixed(found.transyt.alpha, 3)),
    row("For TRANSYT: travel time", `${fixed(found.transyt.travel_time_s, 1)} s`),
  );
  find("#calibration-notes", HTMLElement).textContent = [found.transyt.note, ...found.warnings.map(({ message }) => message)].join(" ");
}

export function startCalibration() {
  const update = latest(() => {
    const [box, other] = usesSamples ? ["#samples-problem", "#slider-problem"] : ["#slider-problem", "#samples-problem"];
    find(other, HTMLElement).hidden = true;
    // The page's own fields say where the fault is, so the request's pointers would only confuse.
    return reporting(box, calibrate, ({ detail }) => detail);
  });
  signal.forEach((field) => (field.onchange = update));
  find("#worth-card", HTMLElement).ontoggle = update;
  for (const field of [pasted, mean, deviation, step]) {
    field.oninput = () => {
      if (field !== step) usesSamples = field === pasted && pasted.value.trim() !== "";
      if (field !== step) note.textContent = pasted.value.trim() && !usesSamples ? "The sliders are used instead of these." : "";
      showSliders();
      update();
    };
  }
  showSliders();
  update();
}
