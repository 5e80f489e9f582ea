// The Counts page: the peak hour of the count sheets, and where neighbours do not balance.

import { Refusal } from "../api.js";
import { fileButton, fixed, hint, listing, make, signed } from "../dom.js";
import { copyOf } from "../files.js";
import { layoutForm, readingForm } from "./count-options.js";
import { redraw } from "./listing.js";
import { junctionName, turnName } from "./names.js";
import { readCounts } from "./open.js";
import { newPeriod, withStreet } from "./project.js";
import { store } from "./store.js";

/**
 * @import { Options } from "./count-options.js"
 * @import { Street } from "./document.js"
 * @import { Page, Shell } from "./panel.js"
 * @import { Counts } from "./project.js"
 */

/** @param {Counts["junctions"][number]} junction */
function turnsCard({ name, matched, peak_hour_factor, turns }) {
  const rows = turns.map(({ approach, movement, volume_veh, flow_vph, heavy_share }) =>
    [`${approach} ${turnName(movement)}`, fixed(volume_veh, 0), fixed(flow_vph, 0), typeof heavy_share === "number" ? fixed(100 * heavy_share, 1) : ""]);
  return make("div", { className: "card" }, make("h2", {}, name), hint(`Peak-hour factor ${fixed(peak_hour_factor, 2)}${matched === false ? ". Not applied: no junction has this name." : ""}`),
    listing(["Movement", "Counted (veh)", "Flow (veh/h)", "Heavy (%)"], rows));
}

/** @type {(street: Street, edit: Shell["edit"]) => Node[]} */
function guesses({ assumptions = [] }, edit) {
  return assumptions.map((text) => {
    const onclick = () => edit("mark a guess as corrected", (draft) => void (draft.assumptions = assumptions.filter((other) => other !== text)));
    return make("li", {}, `${text} `, make("button", { className: "link", onclick }, "I have corrected this"));
  });
}

/** @type {(street: Street, counts: Counts, layout: Node | string, guessed: Node[]) => Node[]} */
function summary(street, { peak_hour: { start, end, factor }, junctions, imbalances, notes, assumed, files }, layout, guessed) {
  const balance = imbalances.map(({ from, to, leaving_vph, arriving_vph }) => [
    `${junctionName(street, from)} to ${junctionName(street, to)}`, fixed(leaving_vph, 0), fixed(arriving_vph, 0), signed(arriving_vph - leaving_vph, 0),
    leaving_vph > 0 ? `${signed(100 * (arriving_vph / leaving_vph - 1), 0)} %` : "",
  ]);
  return [
    make("div", { className: "halves" },
      make("div", { className: "card" }, make("h2", {}, `Peak hour ${start} to ${end}, factor ${fixed(factor, 2)}`),
        hint(`From ${files.map(({ name }) => name).join(", ")}. Flow is the hour's count over its factor. For another peak, copy the period under Manage and give it other hours.`),
        make("ul", { className: "notes" }, ...guessed, ...[...assumed, ...notes].map((note) => make("li", {}, note)))),
      make("div", {}, make("div", { className: "card" }, make("h2", {}, "Balance between neighbours"),
        balance.length > 0 ? listing(["Link", "Leaving (veh/h)", "Arriving (veh/h)", "Difference", "Share"], balance) : "No imbalance was found."), layout)),
    make("div", { className: "guides" }, ...junctions.map(turnsCard)),
  ];
}

/** @type {(host: HTMLElement, shell: Shell) => Page} */
export function createCounts(host, { attempt, edit }) {
  /** Sheets that were refused, which other options may make readable. @type {File[] | undefined} */
  let refused;
  /** @type {(given: File[], options: Options) => Promise<void>} */
  const apply = (given, options) => attempt("Reading the counts…", async () => {
    const [{ period }, place] = [store, store.project?.period];
    if (!period) return;
    if (given.length === 0) throw new Refusal("There are no sheets to read again. Press Apply count sheets.");
    refused = await Promise.all(given.map(copyOf));
    const { street, counts } = await readCounts(refused, options, period.street);
    refused = undefined;
    const layout = given === period.counts?.files ? period.counts.layout : undefined;
    // What was assumed in laying out the corridor still holds.
    const assumed = period.counts?.assumed ?? [];
    store.setPeriod("apply counts", (old) => ({ ...withStreet(old, street), counts: { ...counts, layout, assumed } }), place);
  });
  /** @type {(files: File[], layout: Options) => Promise<void>} */
  const layOut = (files, layout) => attempt("Laying out the corridor…", async () => {
    const [options = {}, place] = [store.period?.counts?.options, store.project?.period];
    const { street, counts } = await readCounts(files, { ...options, ...layout });
    store.setPeriod("lay out the corridor", ({ name }) => newPeriod(street, { name, counts: { ...counts, options, layout } }), place);
  });
  const take = (/** @type {File[]} */ files) => apply(files, {});
  const [reading, results] = [make("div", {}), make("div", {})];
  host.append(make("div", { className: "toolbar" }, fileButton("Apply count sheets…", take), reading), results);
  return {
    take,
    show({ period: { counts, street }, units }) {
      refused = undefined;
      redraw(reading, readingForm(counts?.options ?? {}, (options) => apply(refused ?? counts?.files ?? [], options)));
      const none = make("p", { className: "card empty-card" }, "Drop 15-minute turning counts here, as xlsx or CSV. Their peak hour replaces the volumes of the junctions that they name.");
      const [guessed, layout] = [guesses(street, edit), counts?.layout ? layoutForm(counts.files, counts.layout, units, layOut) : ""];
      redraw(results, ...(counts ? summary(street, counts, layout, guessed) : [make("ul", { className: "notes" }, ...guessed), none]));
    },
  };
}
