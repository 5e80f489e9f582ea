// The panels for field data: a survey, counted profiles, passages, and a controller's log.

import { ask } from "./api.js";
import { fixed, hint, make, save } from "./dom.js";
import { offerCalibration } from "./measurements.js";
import { shown, startUpload, table } from "./upload.js";

/**
 * @import { Warning } from "./api.js"
 * @import { Calibration } from "./calibration.js"
 * @typedef {{model: string, method?: string, fit_error: number, offset_error_s?: number, extra_index?: number}} Standing
 * @typedef {{lane?: string, start_s: number, size_veh: number, mean_headway_s?: number, mean_speed_kmh?: number, gap_s?: number}} Platoon
 * @typedef {{start: string, signal: string, phase: number, overlap?: boolean, arrivals: number, arrivals_on_green: number, platoon_ratio: number, arrival_type: number}} Bin
 * @typedef {{signal: string, phase: number, overlap?: boolean, cycle_s: number, cycles: number, link: object}} Profile
 */

/** @type {Record<string, string>} */
const METHODS = {
  m1: "M1: mean and deviation fitted", m2: "M2: closed form", m3: "M3: α and β fitted", m4: "M4: α fitted, β 0.8",
  m5: "M5: textbook", m6: "M6: M3 for all sites", m7: "M7: M4 for all sites",
};

/** @param {Calibration & {groups?: Calibration[]}} answer */
function showSurvey(answer) {
  offerCalibration("Survey panel", answer);
  const line = (/** @type {Calibration} */ { group = "All trips", travel_time, alpha, beta, smoothing_factor, transyt }) => [
    group, String(travel_time.count), fixed(travel_time.mean_s, 1), fixed(travel_time.sd_s, 1),
    ...[alpha, beta, smoothing_factor].map((value) => fixed(value, 3)), fixed(transyt.travel_time_s, 1),
  ];
  return [table(["Group", "Trips", "Mean (s)", "Deviation (s)", "α", "β", "F", "Time for TRANSYT (s)"], (answer.groups ?? [answer]).map(line)),
    hint("To use these in a plan, choose them under Street, Links.")];
}

/** @param {{ranking: Standing[], methods: Standing[], warnings: Warning[]}} answer */
function showFits({ ranking, methods }) {
  const headings = ["Fit error (%)", "Offset error (s)", "Extra index"];
  const line = (/** @type {Standing} */ { model, method = "", fit_error, offset_error_s, extra_index }) => [
    METHODS[method] ?? model, fixed(100 * fit_error, 1), shown(offset_error_s, 1), shown(extra_index, 2),
  ];
  return [make("div", { className: "pair" }, table(["Model, best first", ...headings], ranking.map(line)), table(["Robertson, by method", ...headings], methods.map(line)))];
}

/** @param {{platoons: Platoon[], warnings: Warning[]}} answer */
function showPlatoons({ platoons }) {
  const line = (/** @type {Platoon} */ { lane = "", start_s, size_veh, mean_headway_s, mean_speed_kmh, gap_s }) => [
    fixed(start_s, 1), lane, String(size_veh), shown(mean_headway_s, 2), shown(mean_speed_kmh, 1), shown(gap_s, 1),
  ];
  return [table(["Start (s)", "Lane", "Vehicles", "Headway (s)", "Speed (km/h)", "Gap to the next (s)"], platoons.map(line))];
}

/** @param {{bins: Bin[], profiles: Profile[], warnings: Warning[]}} answer */
async function showProgression({ bins, profiles }) {
  const OPTIMISED = 40;
  const head = (/** @type {number} */ phase, overlap = false) => (overlap ? `Overlap ${phase}` : String(phase));
  const bin = (/** @type {Bin} */ { start, signal, phase, overlap, arrivals, arrivals_on_green, platoon_ratio, arrival_type }) => [
    start.slice(0, 16).replace("T", " "), signal, head(phase, overlap), String(arrivals), fixed(100 * arrivals_on_green, 0), fixed(platoon_ratio, 2), String(arrival_type),
  ];
  const profile = async (/** @type {Profile} */ { signal, phase, overlap, cycle_s, link }, /** @type {number} */ place) => {
    /** @type {{offset_s?: number}} */
    const { offset_s } = place < OPTIMISED ? await ask("link/optimize", link) : {};
    const onclick = () => save(new Blob([JSON.stringify(link)]), `signal-${signal}-${overlap ? "overlap" : "phase"}-${phase}-${cycle_s}s.json`);
    const move_s = offset_s !== undefined && offset_s > cycle_s / 2 ? offset_s - cycle_s : offset_s;
    return [signal, head(phase, overlap), fixed(cycle_s, 0), shown(move_s, 0), make("button", { className: "link", onclick }, "Save")];
  };
  return [make("div", { className: "pair" },
    table(["Bin", "Signal", "Phase", "Arrivals", "On green (%)", "Platoon ratio", "Arrival type"], bins.map(bin)),
    table(["Signal", "Phase", "Cycle (s)", "Best move for this phase alone (s)", "Profile"], await Promise.all(profiles.map(profile))))];
}

export function startFieldPanels() {
  startUpload({
    panel: "survey", route: "calibrate", show: showSurvey, examples: { file: "survey.csv" },
    about: "A CSV, text or xlsx table of travel times, or of entry and exit times.",
    labels: { step_s: "Time step (s)", filter: "Drop", group_by: "Group by column", period_s: "Group by period (s)" },
  });
  startUpload({
    panel: "profiles", route: "calibrate/profiles", show: showFits, examples: { file: "profiles.csv" },
    about: "A column for the stop line and one for each site. Rows are the steps of a cycle, or vehicles with their passage times.",
    labels: { cycle_s: "Cycle, for passage times (s)", step_s: "Time step (s)", green_s: "Downstream green (s)", speed_kmh: "Rough speed (km/h)" },
  });
  startUpload({
    panel: "platoons", route: "platoons", show: showPlatoons, examples: { file: "passages.csv" },
    about: "The times at which vehicles passed one point, and perhaps their speeds and lanes.",
    labels: { critical_headway_s: "Critical headway (s)", least_size_veh: "Smallest platoon", units: "Units of speed" },
  });
  startUpload({
    panel: "progression", route: "progression", show: showProgression, examples: { events: "events.csv", detectors: "detectors.csv" },
    about: "Two files: a controller's event log, and the table of its detectors.",
    labels: { bin_s: "Bin (s)", signal: "Only signal", phase: "Only phase", setback_m: "Detector setback (m)", speed_kmh: "Approach speed (km/h)" },
  });
}
