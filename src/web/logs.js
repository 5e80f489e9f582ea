// The Logs panel: new offsets from controllers' event logs, and a comparison of before with after.

import { Refusal, form, post } from "./api.js";
import { fileButton, find, fixed, labelled, latest, make, problemBox, save, showPicture, signed } from "./dom.js";
import { copyOf, example, stem } from "./files.js";
import { offerLog } from "./measurements.js";
import { openNetwork } from "./offsets.js";
import { keep, recall } from "./storage.js";
import { explaining, inUserWords } from "./street/explain.js";
import { unitsOf } from "./street/units.js";
import { shown, table, takers } from "./upload.js";

/**
 * @import { Network, Warning } from "./api.js"
 * @import { LoggedApproach } from "./measurements.js"
 * @typedef {{arrivals_on_green: number, delay_s: number, stops_per_h: number}} Prediction
 * @typedef {{moves: {signal: string, move_s: number, link_pivot_move_s: number}[], network: Network, plan: number, logged: LoggedApproach[],
 *   predicted: Record<"now" | "moved" | "link_pivot", Prediction>, plans: {number: number, cycle_s: number, hours: string[], signals: string[]}[],
 *   warnings: Warning[]}} LogOffsets
 * @typedef {{value: number, low: number, high: number}} Measured
 * @typedef {{signal: string, phase: number, overlap: boolean, arrivals_on_green: Record<"before" | "after" | "change", Measured> & {clear: boolean}}} Compared
 * @typedef {{files: File[], later?: File, options: Record<string, string>}} Work
 */

const ABOUT = "Two files: the controllers' event log, and the table of their detectors.";
const units = find("#units", HTMLSelectElement);
/** The log, and then its detectors. Options are metric. @type {Work} */
let work = { files: [], options: {} };

const plans = make("select", { name: "plan" });
const [setback, speed] = [make("span", {}), make("span", {})];
const field = (/** @type {Node | string} */ label, /** @type {Partial<HTMLInputElement>} */ properties) => labelled(label, make("input", properties));
const options = make("form", { onsubmit: (event) => event.preventDefault() },
  labelled("Timing plan", plans),
  field("Only these hours", { name: "hours", placeholder: "07:00-09:00" }),
  field("Only these dates", { name: "dates", placeholder: "2024-05-13/2024-05-17" }),
  field("Only these signals", { name: "signals", placeholder: "101,102" }),
  field(setback, { name: "setback_m", type: "number", step: "any", placeholder: "from the table" }),
  field(speed, { name: "speed_kmh", type: "number", step: "any", placeholder: "from the table" }),
  field("Compare at a change", { name: "change_at", placeholder: "2024-05-14T12:00" }));
const status = make("p", { className: "hint", role: "status" }, ABOUT);
const problem = problemBox();
const comparisonProblem = problemBox();
const notes = make("ul", { className: "notes" });
const results = make("div", {}, make("p", { className: "card empty-card" }, "Drop the two files here."));
const comparison = make("div", {});

/** How many metric units one shown unit of an option is. @param {string} name */
function scaleOf(name) {
  const { metres, kmh } = unitsOf(units.value);
  return { setback_m: metres, speed_kmh: kmh }[name];
}

function showOptions() {
  const { length, speed: pace } = unitsOf(units.value);
  [setback.textContent, speed.textContent] = [`Detector setback (${length})`, `Approach speed (${pace})`];
  for (const input of options.querySelectorAll("input")) {
    const [value = "", scale] = [work.options[input.name], scaleOf(input.name)];
    input.value = value && scale ? String(Math.round((10 * Number(value)) / scale) / 10) : value;
  }
}

/**
 * @param {string} route
 * @param {string} accept
 */
function request(route, accept) {
  const [events = "", detectors = ""] = work.files;
  const isComparison = route === "compare";
  const query = Object.fromEntries(Object.entries(work.options).filter(([name, value]) => value && name !== (isComparison ? "plan" : "change_at")));
  const body = form([["events", events], ["detectors", detectors]]);
  if (isComparison && work.later) body.append("after", work.later);
  return post(`progression/${route}`, body, { accept, query });
}

/** @param {string} route */
async function pictureOf(route) {
  const frame = make("div", {});
  showPicture(frame, await (await request(route, "image/svg+xml")).text());
  return make("div", { className: "card picture" }, frame);
}

/** @param {File} log */
async function showMoves(log) {
  /** @type {LogOffsets} */
  const answer = await (await request("optimize", "application/json")).json();
  offerLog(log.name, answer.logged);
  plans.replaceChildren(...answer.plans.map(({ number, cycle_s, hours }) =>
    make("option", { value: String(number), selected: number === answer.plan }, `${cycle_s} s, ${hours.join(", ")}`)));
  notes.replaceChildren(...answer.warnings.slice(0, 40).map((warning) => make("li", {}, inUserWords(null, warning))));
  const { now, moved, link_pivot } = answer.predicted;
  const line = (/** @type {string} */ name, /** @type {(prediction: Prediction) => string} */ text) => [name, ...[now, moved, link_pivot].map(text)];
  const download = () => explaining(problem, null, async () => save(await (await request("optimize", "text/csv")).blob(), `${stem(log)}-moves.csv`));
  const open = () => explaining(problem, null, () => openNetwork(log.name, answer.network, "These are the new offsets, on the log's clock."));
  results.replaceChildren(
    make("div", { className: "card toolbar" }, make("span", {}, "Add each move to its controller's offset."), make("span", { className: "gap" }),
      make("button", { onclick: open }, "Open in Offsets"), make("button", { className: "primary", onclick: download }, "Download the moves (CSV)")),
    make("div", { className: "pair" },
      table(["Signal", "Move (s)", "Link Pivot's move (s)"], answer.moves.map((move) => [move.signal, signed(move.move_s, 0), signed(move.link_pivot_move_s, 0)])),
      table(["Predicted", "Now", "Moved", "Link Pivot"], [
        line("Arrivals on green (%)", (each) => fixed(100 * each.arrivals_on_green, 1)),
        line("Delay at each signal (s)", (each) => fixed(each.delay_s, 1)),
        line("Stops an hour", (each) => fixed(each.stops_per_h, 0))])),
    table(["Approach", "Flow (veh/h)", "Fed by", "Travel time (s)", "α", "β", ""], answer.logged.map(({ id, flow_vph, upstream, fit, reason }) =>
      [id, fixed(flow_vph, 0), upstream?.signal ?? "", shown(fit?.mean_s, 1), shown(fit?.alpha, 3), shown(fit?.beta, 3),
        make("span", { className: "prose" }, reason ? inUserWords(null, reason) : "")])));
  results.append(await pictureOf("optimize"));
}

async function showComparison() {
  comparison.replaceChildren();
  if (!work.later && !work.options.change_at) return;
  /** @type {{approaches: Compared[], warnings: Warning[]}} */
  const { approaches, warnings } = await (await request("compare", "application/json")).json();
  const line = (/** @type {Compared} */ { signal, phase, overlap, arrivals_on_green: { before, after, change, clear } }) => [
    `${signal} ${overlap ? "overlap" : "phase"} ${phase}`, fixed(100 * before.value, 1), fixed(100 * after.value, 1), signed(100 * change.value, 1),
    `${signed(100 * change.low, 1)} to ${signed(100 * change.high, 1)}`, clear ? (change.value > 0 ? "Better" : "Worse") : "Not clear",
  ];
  comparison.append(make("h2", {}, `Measured before and after${work.later ? `, with ${work.later.name}` : ""}`),
    table(["Arrivals on green (%)", "Before", "After", "Change", "95 % interval", "Verdict"], approaches.map(line)),
    make("ul", { className: "notes" }, ...warnings.map((warning) => make("li", {}, inUserWords(null, warning)))), await pictureOf("compare"));
}

const update = latest(async () => {
  const [log, detectors] = work.files;
  showOptions();
  if (!log || !detectors) return void (status.textContent = log ? `${log.name}. Now give the other file.` : ABOUT);
  status.textContent = `Reading ${log.name}…`;
  const isKept = await keep("logs", work).then(() => true, () => false);
  [results, notes].forEach((stale) => stale.replaceChildren());
  await explaining(comparisonProblem, null, showComparison);
  await explaining(problem, null, () => showMoves(log));
  status.textContent = `${log.name} and ${detectors.name}.${isKept ? "" : " This browser cannot keep them for your next visit."}`;
});

/** @param {File[]} given */
function take(given) {
  return explaining(problem, null, async () => {
    const files = [...(given.length === 1 && work.files.length === 1 ? work.files : []), ...(await Promise.all(given.map(copyOf)))];
    if (files.length > 2) throw new Refusal("Give one log and one table of detectors. Join several logs into one file first.");
    work = { files: files.toSorted((a, b) => b.size - a.size), options: {} };
    update();
  });
}

export function startLogsPanel() {
  takers.set("logs", take);
  const openExample = async () => take(await Promise.all(["corridor-events.csv", "corridor-detectors.csv"].map(example)));
  const compare = (/** @type {File[]} */ [file]) => explaining(comparisonProblem, null, async () => {
    if (!file || work.files.length < 2) throw new Refusal("Open the earlier log and its table of detectors first.");
    work = { ...work, later: await copyOf(file), options: { ...work.options, change_at: "" } };
    update();
  });
  options.onchange = ({ target }) => {
    if (!(target instanceof HTMLInputElement || target instanceof HTMLSelectElement)) return;
    const [value, scale] = [target.value.trim(), scaleOf(target.name)];
    // Another part of the log numbers its plans anew.
    if (["hours", "dates", "signals"].includes(target.name)) work.options.plan = "";
    if (target.name === "change_at") work.later = undefined;
    work.options[target.name] = value && scale ? String(Number(value) * scale) : value;
    update();
  };
  units.addEventListener("change", showOptions);
  find('[data-panel="logs"]', HTMLElement).append(make("div", { className: "workspace" },
    make("aside", {}, make("div", { className: "card" },
      make("div", { className: "toolbar" }, fileButton("Open files…", take, { className: "primary" }), make("button", { onclick: openExample }, "Simulated example")),
      status, problem, options, fileButton("Compare with a later log…", compare), comparisonProblem), notes),
    make("div", {}, comparison, results)));
  showOptions();

  // A large log takes a while, so the last one is read again only when its panel is shown.
  const resume = async () => {
    if (location.hash !== "#logs") return;
    removeEventListener("hashchange", resume);
    const saved = /** @type {Work | undefined} */ (await recall("logs"));
    if (!saved || work.files.length > 0) return;
    work = saved;
    update();
  };
  addEventListener("hashchange", resume);
  resume();
}
