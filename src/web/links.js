// The sortable table of links, and the picture of one.

import { picture } from "./api.js";
import { byNumber, find, fixed, levelBadge, make, reporting, row, showPicture } from "./dom.js";

/**
 * @import { Answer, LinkResult } from "./api.js"
 * @import { Plan } from "./plan.js"
 * @typedef {{name: string, before: LinkResult, after: LinkResult}} Entry
 * @typedef {{title: string, value: (entry: Entry) => number | string, decimals?: number}} Column
 */

/** Redrawing more than this many rows would make a drag stutter. */
const FIRST_ROWS = 60;

/** @type {Column[]} */
const COLUMNS = [
  { title: "Link", value: ({ name }) => name },
  { title: "Flow (veh/h)", value: ({ after }) => after.arriving_flow_vph },
  { title: "v/c", value: ({ after }) => after.degree_of_saturation, decimals: 2 },
  { title: "Delay before (s)", value: ({ before }) => before.delay_s, decimals: 1 },
  { title: "Delay after (s)", value: ({ after }) => after.delay_s, decimals: 1 },
  { title: "Change (s)", value: ({ before, after }) => Math.round(10 * (after.delay_s - before.delay_s)) / 10 + 0, decimals: 1 },
  { title: "LOS before", value: ({ before }) => before.level_of_service },
  { title: "LOS after", value: ({ after }) => after.level_of_service },
  { title: "Stops before (/h)", value: ({ before }) => before.stops_per_h },
  { title: "Stops after (/h)", value: ({ after }) => after.stops_per_h },
  { title: "On green (%)", value: ({ after }) => 100 * after.arrivals_on_green },
  { title: "Queue (veh)", value: ({ after }) => after.longest_queue_veh, decimals: 1 },
  { title: "Index", value: ({ after }) => after.performance_index, decimals: 2 },
];

const more = find("#all-links", HTMLButtonElement);
const dialog = find("#link-dialog", HTMLDialogElement);
let sorting = { place: COLUMNS.length - 1, direction: -1 };
let showsAll = false;
let redraw = () => {};

const headings = COLUMNS.map(({ title }, place) => {
  const onclick = () => {
    sorting = { place, direction: sorting.place === place ? -sorting.direction : place === 0 ? 1 : -1 };
    redraw();
  };
  return make("th", { scope: "col" }, make("button", { className: "link", onclick }, title));
});
find("#links thead", HTMLElement).append(make("tr", {}, ...headings));
find("#close-link", HTMLElement).onclick = () => dialog.close();
more.onclick = () => {
  showsAll = !showsAll;
  redraw();
};

/**
 * @param {Plan} plan
 * @param {string} link
 */
async function showLink(plan, link) {
  const container = find("#link-picture", HTMLElement);
  container.replaceChildren();
  await reporting("#link-problem", async () => showPicture(container, await picture("network/diagram", plan.current(), { link })));
  dialog.showModal();
}

/**
 * @param {Plan} plan
 * @param {Answer} answer
 */
export function showLinks(plan, answer) {
  /** @type {Entry[]} */
  const entries = answer.links.map((after, place) => {
    const name = plan.network.links[place]?.name;
    return { name: name ? `${name} (${after.id})` : after.id, before: plan.before.links[place] ?? after, after };
  });
  const line = (/** @type {Entry} */ entry) => row(
    make("button", { className: "link", title: "Show arrivals and queue", onclick: () => showLink(plan, entry.after.id) }, entry.name),
    ...COLUMNS.slice(1).map(({ value, decimals = 0 }) => {
      const shown = value(entry);
      return typeof shown === "number" ? fixed(shown, decimals) : levelBadge(shown);
    }),
  );
  redraw = () => {
    const { place, direction } = sorting;
    entries.sort((first, second) => {
      const [a, b] = [first, second].map((entry) => COLUMNS[place]?.value(entry));
      return direction * (typeof a === "number" && typeof b === "number" ? a - b : byNumber(`${a}`, `${b}`));
    });
    headings.forEach((heading, column) => (heading.ariaSort = column !== place ? null : direction > 0 ? "ascending" : "descending"));
    find("#links tbody", HTMLElement).replaceChildren(...entries.slice(0, showsAll ? undefined : FIRST_ROWS).map(line));
    more.hidden = entries.length <= FIRST_ROWS;
    more.textContent = showsAll ? `Show the first ${FIRST_ROWS}` : `Show all ${entries.length}`;
  };
  redraw();
}
