// The Counts page: the peak hour of the count sheets, and where neighbours do not balance.

import { fileButton, fixed, make, signed } from "../dom.js";
import { copyOf } from "../files.js";
import { listing } from "./listing.js";
import { junctionName } from "./names.js";
import { readCounts } from "./open.js";
import { withStreet } from "./project.js";
import { store } from "./store.js";

/**
 * @import { Page, Shell } from "./panel.js"
 * @import { Counts, Street } from "./project.js"
 */

const clock = (/** @type {string} */ time) => /\d?\d:\d\d/.exec(time)?.[0] ?? time;

/** @param {Counts["junctions"][number]} junction */
function turnsCard({ name, peak_hour_factor, turns }) {
  const rows = turns.map(({ approach, movement, volume_veh, flow_vph, heavy_share }) =>
    [`${approach} ${movement.replace("u_turn", "U-turn")}`, fixed(volume_veh, 0), fixed(flow_vph, 0), typeof heavy_share === "number" ? fixed(100 * heavy_share, 1) : ""]);
  return make("div", { className: "card" }, make("h2", {}, name), make("p", { className: "hint" }, `Peak-hour factor ${fixed(peak_hour_factor, 2)}`),
    listing(["Movement", "Counted (veh)", "Flow (veh/h)", "Heavy (%)"], rows));
}

/** @type {(street: Street, counts: Counts) => Node[]} */
function summary(street, { peak_hour: { start, end, factor }, junctions, imbalances, notes, files }) {
  const balance = imbalances.map(({ from, to, leaving_vph, arriving_vph }) => [
    `${junctionName(street, from)} to ${junctionName(street, to)}`, fixed(leaving_vph, 0), fixed(arriving_vph, 0), signed(arriving_vph - leaving_vph, 0),
    leaving_vph > 0 ? `${signed(100 * (arriving_vph / leaving_vph - 1), 0)} %` : "",
  ]);
  return [
    make("div", { className: "halves" },
      make("div", { className: "card" }, make("h2", {}, `Peak hour ${clock(start)} to ${clock(end)}, factor ${fixed(factor, 2)}`),
        make("p", { className: "hint" }, `From ${files.map(({ name }) => name).join(", ")}. Flow is the hour's count over its factor. Edits under Junction do not show here.`),
        make("ul", { className: "notes" }, ...notes.map((note) => make("li", {}, note)))),
      make("div", { className: "card" }, make("h2", {}, "Balance between neighbours"),
        balance.length > 0 ? listing(["Link", "Leaving (veh/h)", "Arriving (veh/h)", "Difference", "Share"], balance) : "No imbalance was found.")),
    make("div", { className: "guides" }, ...junctions.map(turnsCard)),
  ];
}

/** @type {(host: HTMLElement, shell: Shell) => Page} */
export function createCounts(host, { attempt }) {
  const hours = make("input", { placeholder: "07:00-09:00", size: 12 });
  const results = make("div", {});
  /** @param {File[]} given */
  const take = (given) => attempt("Reading the counts…", async () => {
    const [{ period }, place] = [store, store.project?.period];
    if (!period) return;
    const { street, counts } = await readCounts(await Promise.all(given.map(copyOf)), hours.value.trim(), period.street);
    store.setPeriod("apply counts", (old) => ({ ...withStreet(old, street), counts }), place);
  });
  hours.onchange = () => store.period?.counts && take(store.period.counts.files);
  host.append(make("div", { className: "toolbar page-bar" }, fileButton("Apply count sheets…", take), make("label", {}, "Find the peak hour within ", hours),
    make("span", { className: "hint" }, "For another peak, copy the period under Manage and give it other hours.")), results);
  return {
    take,
    show({ period: { counts, street } }) {
      if (document.activeElement !== hours) hours.value = counts?.hours ?? "";
      const none = make("p", { className: "card empty-card" }, "Drop 15-minute turning counts here, as xlsx or CSV. Their peak hour replaces the volumes of the junctions that they name.");
      results.replaceChildren(...(counts ? summary(street, counts) : [none]));
    },
  };
}
