// Reading what is typed or pasted into a cell.

/** An entry that cannot be taken. The message says what would be. */
export class Unfit extends Error {
  /** @type {import("./grid.js").Entry | undefined} */
  entry;
}

/**
 * Runs `job`, and blames `entry` for what is unfit.
 * @template T
 * @param {import("./grid.js").Entry | undefined} entry
 * @param {() => T} job
 */
export function blaming(entry, job) {
  try {
    return job();
  } catch (error) {
    if (error instanceof Unfit) error.entry ??= entry;
    throw error;
  }
}

/** @type {(value: number | undefined, decimals?: number) => string} */
export const plain = (value, decimals = 1) => (value === undefined ? "" : String(Number(value.toFixed(decimals))));

/**
 * Takes 1,200 and 1 200 as thousands, and 4,5 as a decimal.
 * @type {(text: string, least: number, most: number, isWhole?: boolean) => number}
 */
export function readNumber(text, least, most, isWhole = false) {
  const bare = text.replace(/\s*%$/, "");
  const digits = /^[1-9]\d{0,2}([,\s]\d{3})+(\.\d+)?$/.test(bare) ? bare.replace(/[,\s]/g, "") : bare.replace(",", ".");
  const value = /^-?(\d+\.?\d*|\.\d+)$/.test(digits) ? Number(digits) : NaN;
  if (value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
  throw new Unfit(`${text ? `“${text}” does not fit. ` : ""}Enter a ${isWhole ? "whole " : ""}number from ${plain(least)} to ${plain(most)}.`);
}

/** @param {string} text */
export function readYes(text) {
  if (/^(yes|y|true|1|x)$/i.test(text)) return true;
  if (/^(no|n|false|0|)$/i.test(text)) return false;
  throw new Unfit(`“${text}” does not fit. Enter yes or no.`);
}

/**
 * The rows of a spreadsheet's clipboard, in which a cell with a tab or a line break is quoted.
 * @param {string} text
 */
export function readBlock(text) {
  /** @type {string[][]} */
  const rows = [[]];
  const lines = text.replace(/\r\n?/g, "\n").replace(/\n?$/, "\n");
  for (const [, quoted, bare, end] of lines.matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))([\t\n])/gy)) {
    rows.at(-1)?.push((quoted?.replaceAll('""', '"') ?? bare ?? "").replace(/\s+/g, " ").trim());
    if (end === "\n") rows.push([]);
  }
  return rows.slice(0, -1);
}
