// A panel that posts a dropped table to one route. Its options are those in the specification.

import { Refusal, post } from "./api.js";
import { fileButton, filledIn, find, fixed, hint, latest, listing, make, reporting, save, showPicture } from "./dom.js";
import { example } from "./files.js";

/**
 * @import { Warning } from "./api.js"
 * @typedef {{rows: number, columns: {role: string, name: string}[]}} TableReport
 * @typedef {{name: string, description?: string, schema: {type?: string | string[], enum?: string[], oneOf?: {enum?: string[]}[], default?: unknown}}} Parameter
 */

/**
 * @template Answer
 * @typedef {object} Upload
 * @property {string} panel
 * @property {string} route
 * @property {string} about What the file must hold.
 * @property {Record<string, string>} examples The example file of each part of the form, or of the body.
 * @property {Record<string, string>} labels The options that are always shown.
 * @property {boolean} [isPictureFirst]
 * @property {(answer: Answer) => Node[] | Promise<Node[]>} show
 */

/** What each panel does with the files that are dropped on it. @type {Map<string, (files: File[]) => void>} */
export const takers = new Map();

/** @type {Promise<{paths: Record<string, {post: {parameters: Parameter[]}}>}> | undefined} */
let specification;

/**
 * @param {Parameter} parameter
 * @param {string} [label]
 */
function optionField({ name, description = "", schema }, label) {
  const types = [schema.type].flat();
  const choices = types.includes("boolean") ? ["true", "false"] : (schema.enum ?? schema.oneOf?.find((option) => option.enum)?.enum);
  const isNumber = types.includes("number") || types.includes("integer");
  const control = choices
    ? make("select", { name }, ...["", ...choices].map((value) => make("option", { value }, value.replaceAll("_", " ") || "default")))
    : make("input", { name, type: isNumber ? "number" : "text", step: "any", placeholder: String(schema.default ?? "") });
  return make("label", { className: "option", title: description.replaceAll("`", "") }, label ?? name, control);
}

/**
 * @param {number | undefined} value
 * @param {number} decimals
 */
export const shown = (value, decimals) => (value === undefined ? "" : fixed(value, decimals));

/**
 * @param {string[]} headings
 * @param {(Node | string)[][]} rows
 */
export function table(headings, rows) {
  const LISTED = 300;
  const more = rows.length > LISTED ? hint(`The first ${LISTED} of ${rows.length}. The CSV has them all.`) : "";
  return make("div", { className: "card scroll listing" }, listing(headings, rows.slice(0, LISTED), ""), more);
}

/**
 * @template {{warnings: Warning[], groups?: {group?: string, warnings: Warning[]}[], table?: TableReport, events?: TableReport}} Answer
 * @param {Upload<Answer>} upload
 * @returns {() => void} Shows the panel's files again.
 */
export function startUpload({ panel, route, about, examples, labels, isPictureFirst, show }) {
  const parts = Object.keys(examples);
  /** @type {File[]} */
  let files = [];
  const status = make("p", { className: "hint", role: "status" }, about);
  const reading = make("details", {}, make("summary", {}, "Columns and other options"));
  const form = make("form", {}, reading);
  const notes = make("ul", { className: "notes" });
  const [picture, results] = [make("div", {}, make("p", { className: "empty" }, "Drop a file here.")), make("div", {})];
  const download = make("button", { disabled: true }, "CSV");

  /** @param {string} accept */
  const request = (accept) => {
    if (files.length !== parts.length) throw new Refusal(parts.length > 1 ? `Give both files, the ${parts.join(" and the ")}.` : "Give one file.");
    const body = new FormData();
    // Of two files, the larger is the first part.
    files.toSorted((a, b) => b.size - a.size).forEach((file, place) => body.append(parts[place] ?? "", file));
    return post(route, parts.length > 1 ? body : (files[0] ?? {}), { accept, query: filledIn(form) });
  };
  const update = latest(() => reporting(`#${panel}-problem`, async () => {
    if (files.length === 0) return;
    const names = files.map(({ name }) => name).join(" and ");
    status.textContent = `Reading ${names}…`;
    try {
      /** @type {Answer} */
      const answer = await (await request("application/json")).json();
      showPicture(picture, await (await request("image/svg+xml")).text());
      results.replaceChildren(...(await show(answer)));
      const { rows = 0, columns = [] } = answer.table ?? answer.events ?? {};
      status.textContent = `${names}: ${rows.toLocaleString("en")} rows. Read ${columns.map(({ role, name }) => `“${name}” as ${role.replaceAll("_", " ")}`).join(", ")}.`;
      const ofGroups = (answer.groups ?? []).flatMap(({ group, warnings }) => warnings.map(({ message }) => `${group}: ${message}`));
      notes.replaceChildren(...[...answer.warnings.map(({ message }) => message), ...ofGroups].slice(0, 40).map((message) => make("li", {}, message)));
      download.disabled = false;
    } catch (error) {
      [picture, results, notes].forEach((stale) => stale.replaceChildren());
      [status.textContent, download.disabled, reading.open] = [names, true, true];
      throw error instanceof Refusal ? new Refusal(error.faults.slice(0, 20).map((fault) => ({ ...fault, pointer: "" }))) : error;
    }
  }));
  /** @param {File[]} given */
  const take = (given) => {
    files = given.length + files.length === parts.length && files.length < parts.length ? [...files, ...given] : given;
    update();
  };

  takers.set(panel, take);
  form.onchange = update;
  form.onsubmit = (event) => event.preventDefault();
  download.onclick = () => reporting(`#${panel}-problem`, async () => save(await (await request("text/csv")).blob(), `${panel}.csv`));
  const openExample = async () => {
    form.reset();
    take(await Promise.all(Object.values(examples).map(async (name) => new File([await example(name)], `simulated ${name}`))));
  };
  const toolbar = make("div", { className: "toolbar" },
    fileButton(parts.length > 1 ? "Open files…" : "Open a file…", take, { className: "primary" }),
    make("button", { onclick: openExample }, "Example"), make("span", { className: "gap" }), download);
  const framed = make("div", { className: "card picture" }, picture);
  const problem = make("div", { id: `${panel}-problem`, className: "problem", role: "alert", hidden: true });
  find(`[data-panel="${panel}"]`, HTMLElement).append(make("div", { className: "workspace" },
    make("aside", {}, make("div", { className: "card" }, toolbar, status, problem, form), notes),
    make("div", {}, ...(isPictureFirst ? [framed, results] : [results, framed]))));

  specification ??= fetch("openapi.json").then((response) => response.json());
  specification.then(({ paths }) => {
    for (const parameter of paths[`/v1/${route}`]?.post.parameters ?? []) {
      const field = optionField(parameter, labels[parameter.name]);
      if (parameter.name in labels) reading.before(field);
      else reading.append(field);
    }
  });
  return update;
}
