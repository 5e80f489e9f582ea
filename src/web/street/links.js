// The Links page: which travel times are measured, and field data applied to chosen links in one step.

import { Refusal, ask, form } from "../api.js";
import { fileButton, fixed, hint, listing, make } from "../dom.js";
import { measurements, offerCalibration, offerLog, offers } from "../measurements.js";
import { USUAL_SPREAD, indexOf, roadId, roadLength, travelTime } from "./document.js";
import { inUserWords } from "./explain.js";
import { brief, redraw } from "./listing.js";
import { junctionName, roadName } from "./names.js";
import { withStreet } from "./project.js";
import { store } from "./store.js";
import { unitsOf } from "./units.js";

/**
 * @import { Warning } from "../api.js"
 * @import { Measurement } from "../measurements.js"
 * @import { Road, Street } from "./document.js"
 * @import { Page, Shell, View } from "./panel.js"
 * @import { Period } from "./project.js"
 */

const MOST_LISTED = 400;

/**
 * @param {Period} period
 * @param {Map<string, Measurement | null>} values By road. Null takes its measured values away.
 * @param {boolean} withMean
 * @returns {Period}
 */
function withMeasurements(period, values, withMean) {
  const measured = { ...period.measured };
  const roads = period.street.roads.map((road) => {
    const value = values.get(roadId(road));
    if (value === undefined) return road;
    const next = { ...road };
    delete next.dispersion;
    delete next.travel_time;
    delete measured[roadId(road)];
    if (value === null) return next;
    measured[roadId(road)] = `${value.source}, ${value.name}`;
    const mean_s = withMean ? value.mean_s : road.travel_time?.mean_s;
    return { ...next, dispersion: { alpha: value.alpha, beta: value.beta }, ...(mean_s !== undefined && { travel_time: { mean_s } }) };
  });
  return { ...withStreet(period, { ...period.street, roads }), measured };
}

/**
 * The measurements that name their link: a log by its signals' ids, and a survey as "Oak St to Elm St".
 * @param {Street} street
 * @param {string} source
 */
function matches(street, source) {
  const isAt = (/** @type {string} */ id, /** @type {string} */ name) =>
    [id, junctionName(street, id), ...junctionName(street, id).split(" & ")].some((known) => known.toLowerCase() === name.trim().toLowerCase());
  return new Map(measurements().filter((value) => value.source === source).flatMap((value) => {
    const [from, to] = value.signals ?? value.name.split(" to ");
    const [road, other] = from && to ? street.roads.filter((each) => isAt(each.from, from) && isAt(each.to, to)) : [];
    return road && !other ? [/** @type {const} */ ([roadId(road), value])] : [];
  }));
}

/**
 * Calibrates from one survey, two lists of plates, or a log with its detectors.
 * @param {File[]} files
 * @returns {Promise<Warning[]>}
 */
async function readFieldData(files) {
  const [first, second] = files;
  if (!first || files.length > 2) throw new Refusal("Give one survey, two lists of plates, or a log with its table of detectors.");
  const headings = await Promise.all(files.map(async (file) => (await file.slice(0, 2000).text()).split("\n")[0] ?? ""));
  if (!second) {
    const group_by = headings[0]?.split(/[,;\t]/).map((name) => name.replaceAll('"', "").trim()).find((name) => /^(link|segment|section)$/i.test(name));
    const answer = await ask("calibrate", first, { query: group_by ? { group_by } : {} });
    await offerCalibration(first.name, answer);
    return [answer, ...(answer.groups ?? [])].flatMap((each) => each.warnings);
  }
  if (headings.some((text) => /channel/i.test(text))) {
    const [events, detectors] = first.size > second.size ? [first, second] : [second, first];
    const { logged, warnings } = await ask("progression/optimize", form([["events", events], ["detectors", detectors]]));
    await offerLog(events.name, logged);
    return warnings;
  }
  const [upstream, downstream] = /down|exit/i.test(first.name) || /up|entry/i.test(second.name) ? [second, first] : [first, second];
  const { calibration } = await ask("calibrate/matches", form([["upstream", upstream], ["downstream", downstream]]));
  await offerCalibration(`${upstream.name} to ${downstream.name}`, calibration);
  return calibration.warnings;
}

/** @type {(period: Period, road: Road) => Node} */
function provenance({ street, measured }, road) {
  const isStated = road.dispersion || road.travel_time?.sd_s !== undefined || road.travel_time?.samples_s;
  const source = Object.hasOwn(measured, roadId(road)) ? measured[roadId(road)] : isStated && "stated in the file";
  const assumed = `Assumed: ${fixed(100 * (street.travel_time_spread ?? USUAL_SPREAD), 0)} % spread`;
  return make("span", { className: source ? "prose better" : "prose" }, source ? `Measured: ${source}` : assumed);
}

/** @type {(host: HTMLElement, shell: Shell) => Page} */
export function createLinks(host, { attempt, say }) {
  /** @type {Set<string>} */
  const chosen = new Set();
  /** @type {View | undefined} */
  let view;
  const values = make("select", { id: "street-values", size: 6, className: "choices", onchange: showButtons });
  const figures = make("p", { className: "hint" });
  const withMean = make("input", { type: "checkbox", checked: true });
  const filter = make("input", { type: "search", oninput: showLinks });
  const [list, notes] = [make("div", { className: "scroll tall" }), make("ul", { className: "notes" })];
  const value = () => measurements()[values.selectedIndex];
  const named = () => (view ? matches(view.street, value()?.source ?? "") : new Map());

  /** @param {Map<string, Measurement | null>} assigned */
  function assign(assigned) {
    chosen.clear();
    store.setPeriod("change links' travel times", (period) => withMeasurements(period, assigned, withMean.checked));
    say(`${assigned.size} ${assigned.size === 1 ? "link" : "links"} changed.`);
  }
  const apply = make("button", { className: "primary", onclick: () => assign(new Map([...chosen].map((id) => [id, value() ?? null]))) }, "Apply to the ticked links");
  const applyNamed = make("button", { onclick: () => assign(named()) });
  const clear = make("button", { onclick: () => assign(new Map([...chosen].map((id) => [id, null]))) }, "Set the ticked links back to assumed");

  function showButtons() {
    const [measurement, count] = [value(), named().size];
    [apply.disabled, clear.disabled, applyNamed.hidden] = [!measurement || chosen.size === 0, chosen.size === 0, count === 0];
    applyNamed.textContent = `Apply this file to the ${count === 1 ? "link" : `${count} links`} that it names`;
    figures.textContent = measurement ? `α ${fixed(measurement.alpha, 3)}, β ${fixed(measurement.beta, 3)}. Mean ${fixed(measurement.mean_s, 1)} s, deviation ${fixed(measurement.sd_s, 1)} s.` : "";
  }

  function showValues() {
    values.replaceChildren(...measurements().map(({ source, name }, place) => make("option", { selected: place === 0 }, `${name} (${source})`)));
    showButtons();
  }

  function showLinks() {
    if (!view) return;
    const { street, period, units } = view;
    const [signals, { length, metres, speed, kmh }] = [indexOf(street).controllerAt, unitsOf(units)];
    const entered = new Set(street.roads.filter((road) => road.turns?.length || signals.has(road.to)).map(({ to }) => to));
    const links = street.roads.filter(({ from, to }) => entered.has(from) && entered.has(to))
      .map((road) => ({ road, name: `${roadName(street, road)}, ${brief(junctionName(street, road.from))} to ${brief(junctionName(street, road.to))}` }))
      .filter(({ name }) => name.toLowerCase().includes(filter.value.trim().toLowerCase()));
    // What is out of sight is not changed.
    const listed = new Set(links.slice(0, MOST_LISTED).map(({ road }) => roadId(road)));
    [...chosen].filter((id) => !listed.has(id)).forEach((id) => chosen.delete(id));
    /** @type {(name: string, label: string, ids: string[]) => Node} */
    const choice = (name, label, ids) => {
      const box = make("input", { type: "checkbox", name, checked: ids.length > 0 && ids.every((id) => chosen.has(id)) });
      box.onchange = () => {
        ids.forEach((id) => (box.checked ? chosen.add(id) : chosen.delete(id)));
        (name === "all" ? showLinks : showButtons)();
      };
      return make("label", { className: "tick" }, box, label);
    };
    const rows = links.slice(0, MOST_LISTED).map(({ road, name }) => [
      choice(`link ${roadId(road)}`, name, [roadId(road)]), fixed(roadLength(street, road) / metres, 0), fixed((3.6 * roadLength(street, road)) / travelTime(street, road) / kmh || 0, 0),
      fixed(travelTime(street, road), 1), ...[road.dispersion?.alpha, road.dispersion?.beta].map((factor) => (factor === undefined ? "" : fixed(factor, 3))), provenance(period, road),
    ]);
    redraw(list, listing([choice("all", "Every link listed", [...listed]), `Length (${length})`, `Speed (${speed})`, "Travel time (s)", "α", "β", make("span", { className: "prose" }, "Values")], rows),
      links.length > MOST_LISTED ? hint(`The first ${MOST_LISTED} of ${links.length}. Type a street's name to find the others.`) : "");
    showButtons();
  }

  /** @param {File[]} files */
  const take = (files) => attempt("Reading the field data…", async () => {
    notes.replaceChildren(...(await readFieldData(files)).slice(0, 10).map((warning) => make("li", {}, inUserWords(null, warning))));
  });
  offers.addEventListener("change", showValues);
  host.append(make("div", { className: "workspace" },
    make("aside", {}, make("div", { className: "card stack" }, make("h2", {}, "Field data"),
      hint("A survey of travel times, two lists of plates, or a controller log with its detectors. Results of the Calibrate, Survey and Logs panels are listed too."),
      fileButton("Open field data…", take), make("label", { htmlFor: values.id }, "Measured values"), values, figures,
      make("label", { className: "tick" }, withMean, "Take the mean travel time too, besides α and β"), apply, applyNamed, clear), notes),
    make("div", { className: "card" }, make("label", {}, "Find a link ", filter), list)));
  showValues();
  return {
    take,
    show(next) {
      view = next;
      showLinks();
    },
  };
}
