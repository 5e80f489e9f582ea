// The Time-space page: the greens and bands of the chosen route, before and after.

import { fixed, hint, make } from "../dom.js";
import { bandWidth, bandsOf, stopsAlong } from "./bands.js";
import { evaluated } from "./figures.js";
import { brief } from "./listing.js";
import { junctionName } from "./names.js";
import { mainStreet } from "./roads.js";
import { shape, ticks } from "./svg.js";
import { unitsOf } from "./units.js";

/**
 * @import { Stop } from "./bands.js"
 * @import { Street } from "./document.js"
 * @import { Page, Shell } from "./panel.js"
 */

const [LEFT, RIGHT, TOP, BOTTOM, LABEL, BAR] = [170, 58, 28, 42, 15, 4];
const ruler = make("canvas", {}).getContext("2d");

/**
 * Names that fit the margin, without the street that most of them share.
 * @param {string[]} names
 */
function labelsOf(names) {
  const parts = names.map((name) => name.split(" & "));
  const isCommon = (/** @type {string} */ part) => parts.filter((streets) => streets.includes(part)).length > Math.max(1, names.length / 2);
  if (ruler) ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return parts.map((streets) => {
    let text = streets.filter((part) => !isCommon(part)).join(" & ") || streets.join(" & ");
    while ((ruler?.measureText(text).width ?? 0) > LEFT - 18) text = `${text.slice(0, -2)}…`;
    return text;
  });
}

/** @param {Stop[]} stops */
function bandText(stops) {
  const width_s = bandWidth(stops);
  return width_s === undefined ? "no common cycle" : width_s > 0 ? `${fixed(width_s, 0)} s` : "none";
}

/**
 * @param {Street} street
 * @param {[Stop[], Stop[]]} ways Up the picture, and down it.
 * @param {{width: number, span_s: number, units: string, title: string}} frame
 */
function draw(street, [up, down], { width, span_s, units, title }) {
  const height = Math.max(470, TOP + BOTTOM + 2.4 * LABEL * up.length);
  const total_m = up.at(-1)?.metres || 1;
  const x = (/** @type {number} */ time_s) => LEFT + (time_s / span_s) * (width - LEFT - RIGHT);
  const levels = new Map(up.map(({ id, metres }) => [id, height - BOTTOM - 10 - (metres / total_m) * (height - TOP - BOTTOM - 20)]));
  const y = (/** @type {Stop} */ { id }) => levels.get(id) ?? 0;
  // An inner picture clips the bands to the plot.
  const box = { x: LEFT, y: TOP, width: width - LEFT - RIGHT, height: height - TOP - BOTTOM };
  const plot = shape("svg", { ...box, viewBox: Object.values(box).join(" ") });
  const picture = shape("svg", { viewBox: `0 0 ${width} ${height}`, class: "chart", role: "img", "aria-label": title }, shape("rect", { ...box, class: "frame" }), plot);
  for (const [stops, name, side] of /** @type {const} */ ([[up, "up", 0], [down, "down", -BAR]])) {
    const drawn = stops.filter(({ id }) => levels.has(id));
    // Where no band runs all the way, those from each signal to the next still show the progression.
    const isThrough = (bandWidth(stops) ?? 0) > 0;
    const stretches = isThrough ? [drawn] : drawn.slice(1).map((_, place) => drawn.slice(place, place + 2));
    for (const stretch of stretches.filter((each) => bandWidth(each))) {
      for (const [start, end] of bandsOf(isThrough ? stops : stretch, -(stretch.at(-1)?.time_s ?? 0) - span_s, 2 * span_s - (stretch[0]?.time_s ?? 0))) {
        const edge = (/** @type {number} */ at_s) => stretch.map((stop) => `${x(at_s + stop.time_s)},${y(stop)}`);
        plot.prepend(shape("polygon", { class: `band ${name}${isThrough ? "" : " partial"}`, points: [...edge(start), ...edge(end).reverse()].join(" ") }));
      }
    }
    for (const stop of drawn) {
      const level = y(stop) + side;
      const isFree = stop.sheet?.control === "actuated";
      plot.append(shape("line", { class: isFree ? "free" : "red", x1: x(0), x2: x(span_s), y1: level + BAR / 2, y2: level + BAR / 2 }));
      if (!isFree) plot.append(...stop.greens(0, span_s).map(([start, end]) => shape("rect", { class: "green", x: x(start), y: level, width: x(end) - x(start), height: BAR })));
    }
  }
  // Labels of close signals are pushed apart, upwards and then back under the top.
  const rows = up.map(y);
  rows.forEach((level, place) => (rows[place] = Math.min(level, (rows[place - 1] ?? Infinity) - LABEL)));
  const { length, metres: unit_m } = unitsOf(units);
  const labels = labelsOf(up.map(({ id }) => junctionName(street, id)));
  up.forEach((stop, place) => {
    const [name, level] = [junctionName(street, stop.id), Math.max(rows[place] ?? 0, TOP + 8 + LABEL * (up.length - 1 - place))];
    picture.append(
      shape("text", { x: LEFT - 14, y: level + 4, "text-anchor": "end" }, labels[place] ?? "", shape("title", {}, name)),
      shape("line", { class: "rule", x1: LEFT - 12, x2: LEFT, y1: level, y2: y(stop) }),
      shape("text", { x: width - 4, y: level + 4, "text-anchor": "end" }, fixed(stop.metres / unit_m, 0)));
  });
  picture.append(...ticks(0, span_s, 8).map((time_s) => shape("text", { x: x(time_s), y: height - BOTTOM + 16, "text-anchor": "middle" }, String(time_s))),
    shape("text", { x: x(span_s / 2), y: height - 6, "text-anchor": "middle" }, "Time (s)"), shape("text", { x: width - 4, y: TOP - 10, "text-anchor": "end" }, `Distance (${length})`));
  return picture;
}

/** @type {(host: HTMLElement, shell: Shell) => Page} */
export function createTimeSpace(host, { go }) {
  const [about, figures] = [make("span", {}), make("div", { className: "side-by-side" })];
  host.append(make("div", { className: "toolbar page-bar" }, about, make("button", { onclick: () => go({ page: "Map" }) }, "Choose a route on the map")), figures,
    hint("Thick bars are the programmed green, on the side that traffic comes from; thin lines are yellow and red. A dotted signal runs free and is left out of the band. Bands follow the mean travel times. Where none runs all the way, faint ones join neighbours."));
  return {
    async show({ period, street, evaluation, units, route: wanted }) {
      const isChosen = wanted.length > 1 && wanted.every((id) => street.junctions.some((junction) => junction.id === id));
      const route = isChosen ? wanted : mainStreet(street);
      const plan = period.plans[period.plan];
      const before = plan && (await evaluated(period.street).catch(() => null));
      const plans = [{ name: "In force", answer: before }, { name: plan?.name ?? "In force", answer: evaluation }].flatMap(({ name, answer }) => {
        const [up = [], down = []] = [route, route.toReversed()].map((ids) => (answer && stopsAlong(street, answer, ids)) || []);
        return up.length > 1 ? [{ name, up, down }] : [];
      });
      const ends = [route[0], route.at(-1)].map((id) => brief(junctionName(street, id ?? ""))).join(" to ");
      about.textContent = plans.length > 0 ? `${isChosen ? "The chosen route" : "The longest straight run"}: ${ends}` : "A diagram needs figures, and a route that traffic can drive through two signals or more.";
      const longest_s = Math.max(30, ...plans.flatMap(({ up }) => up.map(({ sheet }) => (sheet?.control === "actuated" ? 0 : (sheet?.cycle_s ?? 0)))));
      const frame = { width: Math.max(560, host.clientWidth / plans.length - 32), span_s: 3 * longest_s, units };
      figures.replaceChildren(...plans.map(({ name, up, down }) => {
        const title = `${name}. Band ↑ ${bandText(up)}${down.length > 1 ? `, ↓ ${bandText(down)}` : ""}`;
        return make("figure", { className: "card" }, make("figcaption", {}, title), draw(street, [up, down], { ...frame, title }));
      }));
    },
  };
}
