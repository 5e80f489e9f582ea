// Travel times to α and β, and the platoon that they spread.

import { Refusal, picture, post } from "./api.js";
import { find, fixed, latest, reporting, row, showPicture } from "./dom.js";

/**
 * @import { Warning } from "./api.js"
 * @typedef {{alpha: number, beta: number, smoothing_factor: number, lag_s: number, travel_time: {mean_s: number, sd_s: number},
 *   transyt: {alpha: number, travel_time_s: number, note: string}, warnings: Warning[]}} Calibration
 */

const QUEUE = { flow_vph: 1800, duration_s: 20 };
const pasted = find("#samples", HTMLTextAreaElement);
const note = find("#samples-note", HTMLElement);
const mean = find("#mean", HTMLInputElement);
const deviation = find("#deviation", HTMLInputElement);
const step = find("#step", HTMLInputElement);
let usesSamples = false;

/**
 * Seconds from 65.2, 65,2, 1:05.2 or 0:01:05; `NaN` from anything else.
 * @param {string} text
 */
function seconds(text) {
  if (!/^(\d+:){0,2}\d+([.,]\d+)?\s*s?$/.test(text)) return NaN;
  return text.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + parseFloat(part), 0);
}

/** One column or one row of times. Only a heading may be anything else. */
function readSamples() {
  const lines = pasted.value.split(/\r\n?|\n/).map((line) => line.trim());
  const isRow = lines.filter(Boolean).length === 1;
  const cells = (isRow ? lines.join("").split(/[\t;]|,?\s+(?=\d)/) : lines).map((text, place) => ({ text, place: `${isRow ? "Value" : "Line"} ${place + 1}` }));
  const filled = cells.filter(({ text }) => text);
  const heading = filled[0] && /^\p{L}/u.test(filled[0].text) ? filled.shift() : undefined;
  const faults = filled.filter(({ text }) => !(seconds(text) > 0 && seconds(text) <= 3600)).map(({ text, place }) => {
    const remedy = /[\t;]/.test(text) ? "Paste only the column of travel times." : "Use seconds or minutes:seconds, up to an hour.";
    return { pointer: "", detail: `${place}: “${text.slice(0, 40)}” is not a travel time. ${remedy}` };
  });
  if (faults.length > 0 || filled.length < 2) throw new Refusal(faults.length > 0 ? faults.slice(0, 20) : "Paste at least two travel times.");
  note.textContent = `${filled.length} travel times${heading ? `, under the heading “${heading.text.slice(0, 40)}”` : ""}.`;
  return filled.map(({ text }) => seconds(text));
}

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

async function calibrate() {
  const step_s = step.valueAsNumber;
  const travel_time = usesSamples ? { samples_s: readSamples() } : { mean_s: mean.valueAsNumber, sd_s: deviation.valueAsNumber };
  const flow_vph = Array.from({ length: Math.ceil(QUEUE.duration_s / step_s) }, (_, place) => QUEUE.flow_vph * Math.min(1, QUEUE.duration_s / step_s - place));
  /** @type {Calibration} */
  const found = await (await post("calibrate", { travel_time, step_s })).json();
  showPicture(find("#platoon", HTMLElement), await picture("disperse", { travel_time, step_s, flow_vph, cyclic: false }));
  if (usesSamples) {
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
    return reporting(box, () => calibrate().catch((error) => {
      throw error instanceof Refusal ? new Refusal(error.faults.map((fault) => ({ ...fault, pointer: "" }))) : error;
    }));
  });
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
