// What the service's safety checks say of one signal: its findings, its settings, and its intervals.

import { byNumber, fixed, hint, listing, make } from "../dom.js";
import { plain } from "./grid-text.js";

/** @import { IntervalCheck, Sheet } from "./figures.js" */

const INTERVALS = { yellow: "Yellow", all_red: "All-red", walk: "Walk", pedestrian_clearance: "Pedestrian clearance" };
/** @type {Record<string, string>} */
const VERDICTS = { short: "▲ short", low: "low", long: "long", unknown: "not checked" };

/** @type {(check: IntervalCheck | undefined, units: import("./units.js").Units) => Node | string} */
function cell(check, { length, metres }) {
  if (!check) return "";
  const mark = check.distance_estimated ? "≈" : "";
  const text = `${plain(check.set_s)} / ${check.needed_s === undefined ? "?" : mark + fixed(check.needed_s, 1)} ${VERDICTS[check.verdict] ?? ""}`;
  const title = check.distance_m === undefined ? "" : `For ${mark}${fixed(check.distance_m / metres, 0)} ${length}`;
  return make("span", { className: check.verdict === "short" ? "worse" : "", title }, text.trim());
}

/** @param {(isChecked: boolean) => void} setChecking */
export function createSafety(setChecking) {
  const faults = make("div", { className: "problem jn-faults", hidden: true });
  const [table, list] = [make("div", { className: "scroll" }), make("ul", { className: "remarks" })];
  const box = make("input", { type: "checkbox", onchange: () => setChecking(box.checked) });
  const legend = "Each cell has the seconds that are set / needed. No search changes them. A need marked ≈ rests on a width that was estimated from lanes; type the street's width above to replace it. Pedestrian clearance includes the yellow and all-red.";
  const card = make("section", { className: "card jn-intervals" }, make("label", {}, box, " Check intervals by the rules of the United States"), table, list, hint(legend));
  return {
    faults,
    card,
    /** @type {(sheet: Sheet | undefined, street: import("./document.js").Street, units: import("./units.js").Units) => void} */
    show(sheet, street, units) {
      const found = sheet?.findings.filter(({ fault }) => fault) ?? [];
      faults.replaceChildren(...found.map(({ message }) => make("p", {}, `Fault: ${message}`)));
      [faults.hidden, card.hidden] = [!found.length, !sheet];
      if (!sheet) return;
      box.checked = street.check_intervals ?? street.behaviour !== "sumo";
      const phases = [...new Set(sheet.intervals.map(({ phase }) => phase))].sort(byNumber);
      const rows = Object.entries(INTERVALS).map(([interval, name]) => [name, ...phases.map((phase) => cell(sheet.intervals.find((check) => check.phase === phase && check.interval === interval), units))]);
      table.replaceChildren(phases.length ? listing(["Set / needed (s)", ...phases.map((id) => `φ${id}`)], rows.filter((row) => row.slice(1).some(Boolean))) : "");
      const cautions = sheet.findings.filter(({ fault }) => !fault).map(({ message }) => `Caution: ${message}`);
      list.replaceChildren(...[...cautions, ...sheet.remarks.map((remark) => `${remark}.`)].map((text) => make("li", {}, text)));
    },
  };
}
