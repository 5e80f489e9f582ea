// Tells what kind of files the user gave, and makes a period of them.

import { Refusal, ask, blame, form } from "../api.js";
import { copyOf, head, stem, sumoParts } from "../files.js";
import { inUserWords } from "./explain.js";
import { FORMAT } from "./project-file.js";
import { newPeriod } from "./project.js";

/**
 * @import { Warning } from "../api.js"
 * @import { Street } from "./document.js"
 * @import { CountSummary, Counts, Period, Source } from "./project.js"
 * @typedef {"project" | "network" | "logs" | "counts" | "utdf" | "sumo" | "street"} Kind
 * @typedef {{name: string, units?: "metric" | "us", period: Period}} Opened
 */

/**
 * @param {File[]} files
 * @returns {Promise<Kind>}
 */
export async function kindOf(files) {
  const heads = await Promise.all(files.map(head));
  const has = (/** @type {RegExp} */ pattern) => heads.some((text) => pattern.test(text));
  /** @type {(kind: Kind) => Kind} */
  const alone = (kind) => {
    if (files.length > 1) throw new Refusal("Open one project, document or UTDF file at a time. Add further periods under Manage.");
    return kind;
  };
  if (has(/^\{/)) {
    const text = (await files[0]?.text()) ?? "";
    return alone(text.includes(`"${FORMAT}"`) ? "project" : text.includes('"signals"') && !text.includes('"roads"') ? "network" : "street");
  }
  if (has(/RECORDNAME|\[Network\]/i)) return alone("utdf");
  if (has(/^[^<]{0,200}(channel.{0,80}phase|phase.{0,80}channel|event[ _]?(id|code))|<EventResponse/i) || files.some(({ name }) => name.endsWith(".parquet"))) return "logs";
  return has(/^</) ? "sumo" : "counts";
}

/**
 * @param {File[]} files
 * @param {Record<string, string>} options
 * @param {Street} [onto] The street that was counted. Without it, the sheets make a corridor.
 * @returns {Promise<{street: Street, counts: Counts}>}
 */
export async function readCounts(files, options, onto) {
  const body = form(files.map((file) => ["counts", file]));
  if (onto) body.append("street", JSON.stringify(onto));
  /** @type {CountSummary & {street: Street, warnings: Warning[]}} */
  const { street, warnings, ...summary } = await ask("import/counts", body, { query: options });
  const said = (/** @type {boolean} */ isAssumed) => warnings
    .filter(({ code, message }) => (code === "corridor_assumed") === isAssumed && !street.assumptions?.includes(message)).map((warning) => inUserWords(street, warning));
  return { street, counts: { ...summary, files, options, assumed: said(true), notes: said(false) } };
}

/**
 * @param {Kind} kind
 * @param {File[]} given
 * @param {Record<string, string>} [options] How to read count sheets.
 * @returns {Promise<Opened>}
 */
export async function openPeriod(kind, given, options = {}) {
  const files = await Promise.all(given.map(copyOf));
  if (kind === "counts") {
    const { street, counts } = await readCounts(files, options);
    return { name: street.name ?? "Counted corridor", period: newPeriod(street, { counts: { ...counts, layout: {} } }) };
  }
  /** @type {[string, File][]} */
  const parts = kind === "sumo" ? await sumoParts(files) : files.map((file) => ["file", file]);
  const main = parts.find(([part]) => part === "net" || part === "file")?.[1];
  if (!main || !["utdf", "sumo", "street"].includes(kind)) throw new Refusal("A period comes from a UTDF file, SUMO files, a street document or count sheets. Give one of those.");
  /** @type {{street: Street, warnings: Warning[]}} */
  const { street, warnings } = await ask("street/convert", kind === "sumo" ? form(parts) : main.slice()).catch(blame(main));
  /** @type {Source | undefined} */
  const source = kind === "utdf" || kind === "sumo" ? { kind, parts } : undefined;
  // A document's own warnings come again with every evaluation.
  const notes = source ? warnings.map((warning) => inUserWords(street, warning)) : [];
  const units = kind === "utdf" ? (/Metric\W*1/i.test(await head(main)) ? "metric" : "us") : kind === "sumo" ? "metric" : undefined;
  return { name: street.name ?? stem(main), units, period: newPeriod(street, { notes, source }) };
}
