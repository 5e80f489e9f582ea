// Small helpers for the page. Text only ever enters it as text.

import { Refusal } from "./api.js";

const FORMATS = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T}
 */
export function find(selector, type) {
  const element = document.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`The page has no ${selector}.`);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} text */
export const hint = (text) => make("p", { className: "hint" }, text);

/** @param {string} level A level of service. */
export const levelBadge = (level) => make("span", { className: `level level-${level}` }, level);

export const problemBox = () => make("div", { className: "problem", role: "alert", hidden: true });

/** @type {(label: Node | string, control: Node) => HTMLLabelElement} */
export const labelled = (label, control) => make("label", { className: "option" }, label, control);

/** @type {(label: string, box: Partial<HTMLInputElement>) => HTMLElement} */
export const tick = (label, box) => make("label", { className: "tick" }, make("input", { type: "checkbox", ...box }), label);

/** The fields that are not blank. @type {(form: HTMLFormElement) => Record<string, string>} */
export const filledIn = (form) => Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()]).filter(([, value]) => value));

/** Sorts "2" before "10". */
export const byNumber = new Intl.Collator("en", { numeric: true }).compare;

/**
 * @param {Node | string} heading
 * @param {...(Node | string)} cells
 */
export function row(heading, ...cells) {
  return make("tr", {}, make("th", { scope: "row" }, heading), ...cells.map((cell) => make("td", {}, cell)));
}

/**
 * @param {(Node | string)[]} headings
 * @param {(Node | string)[][]} rows
 */
export function listing(headings, rows, className = "named") {
  return make("table", { className },
    make("thead", {}, make("tr", {}, ...headings.map((heading) => make("th", { scope: "col" }, heading)))),
    make("tbody", {}, ...rows.map(([first = "", ...cells]) => row(first, ...cells))));
}

/**
 * @param {number} value
 * @param {number} decimals
 */
export function fixed(value, decimals) {
  return FORMATS[decimals]?.format(value) ?? String(value);
}

/**
 * @param {Element} container
 * @param {string} svg
 */
export function showPicture(container, svg) {
  container.replaceChildren(new DOMParser().parseFromString(svg, "image/svg+xml").documentElement);
}

/** @typedef {(fault: import("./api.js").Fault) => string} Wording */

/** @type {(box: HTMLElement, error: unknown, wording: Wording, most?: number) => void} */
export function showFaults(box, error, wording, most) {
  const lines = error instanceof Refusal ? error.faults.slice(0, most).map(wording) : [`That did not work: ${error}`];
  box.replaceChildren(...[...new Set(lines)].map((line) => make("p", {}, line)));
  box.hidden = false;
}

/**
 * Runs `job`, and shows what goes wrong in the box at `selector`.
 * @param {string} selector
 * @param {() => Promise<void>} job
 * @param {Wording} [wording] The default gives the place in the user's document.
 */
export async function reporting(selector, job, wording = ({ file, pointer, detail }) => [file, pointer, detail].filter(Boolean).join(": ")) {
  const box = find(selector, HTMLElement);
  await job().then(() => (box.hidden = true), (error) => showFaults(box, error, wording));
}

/**
 * A button that asks for files.
 * @param {string} label
 * @param {(files: File[]) => unknown} take
 * @param {Partial<HTMLButtonElement>} [properties]
 */
export function fileButton(label, take, properties = {}) {
  const picker = make("input", { type: "file", multiple: true, hidden: true });
  picker.onchange = () => {
    const files = [...(picker.files ?? [])];
    picker.value = "";
    if (files.length > 0) take(files);
  };
  return make("span", {}, make("button", { type: "button", onclick: () => picker.click(), ...properties }, label), picker);
}

/**
 * With its sign, unless it rounds to zero.
 * @param {number} value
 * @param {number} decimals
 */
export function signed(value, decimals) {
  const size = fixed(Math.abs(value), decimals);
  return /[1-9]/.test(size) ? `${value > 0 ? "+" : "−"}${size}` : size;
}

/**
 * Puts a fault right under its field, or takes it away.
 * @param {HTMLInputElement} input
 * @param {string} [fault]
 */
export function markField(input, fault) {
  input.parentElement?.querySelector(".fault")?.remove();
  input.ariaInvalid = fault ? "true" : null;
  if (fault) input.after(make("span", { className: "fault", role: "alert" }, fault));
}

/**
 * A function that runs `job`, or if that is still running, runs it once more afterwards. A drag
 * so never queues requests, and its last position is always shown.
 * @param {() => Promise<void>} job
 */
export function latest(job) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    while (wanted && !running) {
      [wanted, running] = [false, true];
      await job().finally(() => (running = false));
    }
  };
}

/**
 * @param {Blob} content
 * @param {string} name
 */
export function save(content, name) {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
