// The pages of the Street panel, in the order of the job. The larger ones have files of their own.

import { fixed, levelBadge, listing, make } from "../dom.js";
import { createCounts } from "./counts.js";
import { USUAL_SPREAD, signalJunctions } from "./document.js";
import { inUserWords } from "./explain.js";
import { notesOf } from "./exports.js";
import { createJunctionPage } from "./junction.js";
import { createLinks } from "./links.js";
import { brief, junctionLink } from "./listing.js";
import { createMap } from "./map.js";
import { junctionName } from "./names.js";
import { createPlayback } from "./playback.js";
import { createRetime } from "./retime.js";
import { safetyScope, safetyVerdict } from "./safety.js";
import { createTimeSpace } from "./time-space.js";

/**
 * @import { Page, Shell } from "./panel.js"
 * @typedef {(host: HTMLElement, shell: Shell) => Page} Create
 */

/** @type {Create} */
function overview(host, { go }) {
  const [frame, totals, list] = [make("div", {}), make("p", {}), make("div", { className: "card scroll signals" })];
  const diagram = make("button", { onclick: () => go({ page: "Time-space" }) });
  const faults = make("button", { className: "link worse", hidden: true, onclick: () => go({ page: "Warnings" }) });
  host.append(make("div", { className: "overview" }, frame, make("aside", {}, make("div", { className: "card" }, totals, make("p", {}, faults), diagram), list)));
  const map = createMap(frame, { onJunction: (junctionId) => go({ page: "Junction", junctionId }), onRoute: (route) => go({ route }) });
  return {
    show({ street, evaluation, units, junctionId, route }) {
      map.show({ street, evaluation, units, junctionId, route });
      const over = evaluation?.overloaded_lane_groups;
      totals.textContent = evaluation ? `Mean delay at a signal: ${fixed(evaluation.control_delay_s, 1)} s. Lane groups over capacity: ${over || "none"}.` : "";
      const faulty = evaluation?.safety.faulty_signals.length;
      Object.assign(faults, { hidden: !faulty, textContent: `Safety faults at ${faulty} signal${faulty === 1 ? "" : "s"}` });
      diagram.textContent = `Time-space diagram of ${route.length > 1 ? "the chosen route" : "the main street"}`;
      const figures = new Map(evaluation?.junctions.map((each) => [each.id, each]));
      list.replaceChildren(listing(["Signal", "v/c", "Delay (s)", "LOS"], signalJunctions(street).map((id) => {
        const result = figures.get(id);
        const name = junctionLink(street, id, () => go({ page: "Junction", junctionId: id }));
        return result ? [name, fixed(result.volume_to_capacity, 2), fixed(result.control_delay_s, 1), levelBadge(result.level_of_service)] : [name, "", "", ""];
      })));
    },
  };
}

/** @type {Create} */
function junction(host, { go, edit }) {
  const choice = make("select", { id: "street-junction", onchange: () => go({ junctionId: choice.value }) });
  const [frame, scope] = [make("div", {}), make("span", { className: "hint" })];
  const name = make("input", { placeholder: "from its streets", size: 18 });
  name.onchange = () => edit("name a junction", (draft) => {
    const text = name.value.trim();
    for (const named of [...draft.junctions, ...(draft.controllers ?? [])].filter(({ id }) => id === choice.value)) {
      if (text) named.name = text;
      else delete named.name;
    }
  });
  host.append(make("div", { className: "toolbar page-bar" }, make("label", { htmlFor: choice.id }, "Go to"), choice, make("label", {}, "Junction name ", name), scope), frame);
  const page = createJunctionPage(frame, { edit });
  return {
    show({ period, street, evaluation, units, junctionId: wanted }) {
      const signals = signalJunctions(street);
      const ids = signals.includes(wanted) || !street.junctions.some(({ id }) => id === wanted) ? signals : [wanted, ...signals];
      const junctionId = ids.includes(wanted) ? wanted : (ids[0] ?? street.roads[0]?.to ?? "");
      choice.replaceChildren(...ids.map((value) => make("option", { value, selected: value === junctionId }, brief(junctionName(street, value), 40))));
      name.value = [...street.junctions, ...(street.controllers ?? [])].find((each) => each.id === junctionId && each.name)?.name ?? "";
      const plan = period.plans[period.plan];
      scope.textContent = plan ? "Timings change this plan. Lanes and volumes change all plans." : "This is the plan in force: the “before” of every comparison.";
      page.show({ street, evaluation, junctionId, units });
    },
  };
}

/** @type {Create} */
function vehicles(host) {
  const playback = createPlayback(host);
  return {
    show: ({ period, street, units }) => void playback.show({ before: period.street, after: period.plan < 0 ? null : street, units }),
    hide: () => playback.hide(),
  };
}

/** @type {Create} */
function warnings(host, { go }) {
  return {
    show({ period, street, evaluation }) {
      const plan = period.plans[period.plan];
      const warned = [...(evaluation?.warnings ?? []), ...((!plan?.isStale && plan?.found?.warnings) || [])];
      // By message, since a search that release 0.2 kept has no names for its subjects.
      const found = warned.filter(({ message }, at) => warned.findIndex((other) => other.message === message) === at).map((warning) => inUserWords(street, warning));
      const spread = `Where none were measured, travel times are taken to deviate by ${fixed(100 * (street.travel_time_spread ?? USUAL_SPREAD), 0)} % of their mean. Links shows where.`;
      const lines = [...new Set([...found, ...notesOf(period), spread])];
      const visit = (/** @type {string} */ junctionId) => go({ page: "Junction", junctionId });
      host.replaceChildren(
        evaluation ? make("div", { className: "card" }, make("h2", {}, "Safety checks"), ...safetyVerdict(street, evaluation, visit), ...safetyScope(evaluation)) : "",
        make("div", { className: "card" }, make("h2", {}, "Warnings and assumptions"), make("ul", { className: "remarks" }, ...lines.map((line) => make("li", {}, line)))));
    },
  };
}

/** @type {Record<string, Create>} */
export const PAGES = {
  Map: overview, Junction: junction, Counts: createCounts, Links: createLinks, Retime: createRetime, "Time-space": createTimeSpace, Vehicles: vehicles, Warnings: warnings,
};
